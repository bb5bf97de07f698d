//! A passage time with phase-type laws. Its states are finite, so it is a phase-type law itself.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::algebra::Expr;
use crate::chain::Chain;
use crate::law::{Law, PhaseType};
use crate::queue::QueueRules;
use crate::support::{Result, limits};

pub fn law(
    arrivals: &PhaseType,
    service: &PhaseType,
    servers: usize,
    room: Option<usize>,
    present: usize,
    level: usize,
) -> Result<Law> {
    let rules = QueueRules::new(arrivals, service, servers, room);
    let start = rules.start(present, &limits::PASSAGE_STATES)?;
    let mut chain = Chain::new(Arc::new(rules));
    let start: BTreeMap<_, _> = start.into_iter().map(|(state, weight)| (chain.add_state(&state), weight)).collect();
    // The states short of the level, in order of the number present.
    let (mut inside, mut state) = (BTreeMap::new(), 0);
    while state < chain.len() {
        let words = chain.state(state);
        if words[0] != level as i64 {
            inside.insert(words, state);
            limits::PASSAGE_STATES.check(inside.len() as f64)?;
            chain.explore(state)?;
        }
        state += 1;
    }
    let phase_of: BTreeMap<usize, usize> = inside.values().copied().zip(0..).collect();
    let mut phases = PhaseType { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
    for state in inside.into_values() {
        let total: Expr = chain.moves(state).iter().map(|step| chain.rate(step).clone()).sum();
        let mut moves = BTreeMap::new();
        for step in chain.moves(state) {
            if let Some(to) = phase_of.get(&(step.to as usize)) {
                let sum = moves.entry(*to).or_insert_with(Expr::zero);
                *sum = &*sum + chain.rate(step) / &total;
            }
        }
        phases.initial.push(start.get(&state).cloned().unwrap_or_else(Expr::zero));
        phases.moves.push(moves.into_iter().collect());
        phases.rates.push(total);
    }
    phases.into_checked_law()
}
