//! A passage time with phase-type laws. Its states are finite, so it is a phase-type law itself.

use std::collections::BTreeMap;

use crate::algebra::Expr;
use crate::law::{Law, PhaseType};
use crate::support::{Result, job, limits};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    present: usize,
    /// How many servers are in each phase.
    serving: Vec<usize>,
    gap: usize,
}

/// States, each with a rate or a chance.
type Outcomes = Vec<(State, Expr)>;

struct Rules<'a> {
    arrivals: &'a PhaseType,
    service: &'a PhaseType,
    servers: usize,
    room: Option<usize>,
}

impl Rules<'_> {
    /// Puts someone who waits into service, if a server is free.
    fn seat(&self, state: State, weight: Expr) -> Outcomes {
        if state.serving.iter().sum::<usize>() == state.present.min(self.servers) {
            return vec![(state, weight)];
        }
        let enter = |(phase, chance): (usize, &Expr)| {
            let mut next = state.clone();
            next.serving[phase] += 1;
            (next, &weight * chance)
        };
        self.service.entries().map(enter).collect()
    }

    fn moves(&self, state: &State) -> Outcomes {
        let mut moves: Outcomes =
            self.arrivals.flows(state.gap).map(|(gap, rate)| (State { gap, ..state.clone() }, rate)).collect();
        let present = state.present + usize::from(self.room != Some(state.present));
        for (gap, chance) in self.arrivals.entries() {
            moves.extend(
                self.seat(State { present, gap, ..state.clone() }, self.arrivals.exit_rate(state.gap) * chance),
            );
        }
        for (phase, count) in state.serving.iter().enumerate().filter(|(_, count)| **count > 0) {
            let mut left = state.clone();
            left.serving[phase] -= 1;
            for (onward, rate) in self.service.flows(phase) {
                let mut next = left.clone();
                next.serving[onward] += 1;
                moves.push((next, rate * Expr::from(*count)));
            }
            moves.extend(self.seat(
                State { present: state.present - 1, ..left },
                self.service.exit_rate(phase) * Expr::from(*count),
            ));
        }
        moves.retain(|(_, rate)| !rate.is_zero());
        moves
    }

    fn start(&self, present: usize) -> Result<BTreeMap<State, Expr>> {
        let empty = |gap: usize| State { present, serving: vec![0; self.service.len()], gap };
        let mut chances: BTreeMap<State, Expr> =
            self.arrivals.entries().map(|(gap, chance)| (empty(gap), chance.clone())).collect();
        for _ in 0..present.min(self.servers) {
            job::checkpoint();
            limits::PASSAGE_STATES.check(chances.len() as f64)?;
            for (state, chance) in
                std::mem::take(&mut chances).into_iter().flat_map(|(state, chance)| self.seat(state, chance))
            {
                let sum = chances.entry(state).or_insert_with(Expr::zero);
                *sum = &*sum + chance;
            }
        }
        Ok(chances)
    }
}

pub fn law(
    arrivals: &PhaseType,
    service: &PhaseType,
    servers: usize,
    room: Option<usize>,
    present: usize,
    level: usize,
) -> Result<Law> {
    let rules = Rules { arrivals, service, servers, room };
    let start = rules.start(present)?;
    let (mut moves, mut pending) = (BTreeMap::new(), Vec::from_iter(start.keys().cloned()));
    while let Some(state) = pending.pop() {
        if state.present != level && !moves.contains_key(&state) {
            limits::PASSAGE_STATES.check(moves.len() as f64 + 1.0)?;
            let own = rules.moves(&state);
            pending.extend(own.iter().map(|(next, _)| next.clone()));
            moves.insert(state, own);
        }
    }
    let index: BTreeMap<&State, usize> = moves.keys().zip(0..).collect();
    let mut rows = vec![vec![Expr::zero(); moves.len()]; moves.len()];
    for ((from, row), own) in rows.iter_mut().enumerate().zip(moves.values()) {
        for (next, rate) in own {
            row[from] = &row[from] - rate;
            if let Some(to) = index.get(next) {
                row[*to] = &row[*to] + rate;
            }
        }
    }
    let initial: Vec<Expr> = moves.keys().map(|state| start.get(state).cloned().unwrap_or_else(Expr::zero)).collect();
    Law::from_subgenerator(&initial, &rows)
}
