//! The test of stability for a quasi-birth-death process (Neuts, 1981).
//!
//! Far from the boundary the phases form a chain of their own, which a reset leaves. In each of its closed classes the
//! level has a mean drift: the rates of the jumps, times their lengths, weighted by the class's steady state. The chain
//! comes back from every level, in a time with a finite mean, just when each such drift is negative.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::sync::Arc;

use super::Levels;
use super::levels::Target;
use crate::algebra::Expr;
use crate::chain::{Arithmetic, Chain, Classes, Measure, Precision, Rules, Successors};
use crate::support::{Error, ErrorKind, Result, invalid, job};

/// The search for states that can really be reached goes up this many blocks, before the phases' moves take over.
const BLOCKS_SEARCHED: i64 = 3;

pub enum Stability {
    Stable,
    /// Some class that can be reached drifts upward, or for `is_critical` has no drift. The error says so.
    Unstable {
        is_critical: bool,
        error: Error,
    },
    /// The level stands still in some class, or an unstable class may be out of reach.
    Unknown,
}

/// The chain of the phases. Its state is `[phase]`, or `[]` after a reset.
struct PhaseRules(Arc<Levels>);

impl Rules for PhaseRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        for step in state.first().map_or(&[][..], |phase| &self.0.moves[*phase as usize]) {
            match step.to {
                Target::Phase { phase, .. } => moves.add(&[phase as i64], step.constant_rate()),
                Target::Fixed(_) => moves.add(&[], step.constant_rate()),
            }
        }
        Ok(())
    }

    fn is_known_finite(&self) -> bool {
        true
    }
}

impl Levels {
    /// For a structure with constant rates, which was found from these `rules` and `starts`.
    pub fn stability(self: &Arc<Self>, rules: &Arc<dyn Rules>, starts: &[Vec<i64>]) -> Result<Stability> {
        let mut unstable = Vec::new();
        for class in self.closed_classes()? {
            if self.stands_still_in(&class) {
                return Ok(Stability::Unknown);
            }
            let (drift, [rise, fall]) = match self.drift_in(&class) {
                Err(error) if error.kind() == ErrorKind::Limit => return Ok(Stability::Unknown),
                drift => drift?,
            };
            if drift.is_ge() {
                unstable.push((class[0], drift, [rise, fall]));
            }
        }
        if unstable.is_empty() {
            return Ok(Stability::Stable);
        }
        // From so high, the chain can go all round its class without meeting the boundary.
        let high = 2 * self.width() as i64 + 2;
        let highest = self.highest_blocks(rules, starts, high)?;
        let is_critical = unstable.iter().all(|(_, drift, _)| drift.is_eq());
        let reached =
            |(phase, drift, _): &&(usize, Ordering, _)| highest[*phase] >= high && drift.is_eq() == is_critical;
        let Some((phase, _, [rise, fall])) = unstable.iter().find(reached) else { return Ok(Stability::Unknown) };
        let error = invalid!(
            "the chain is unstable and has no steady state: from {} on, its counter rises at a mean rate of {} and \
             falls at {}",
            rules.describe(&self.state(*phase, 0)),
            rise.evalf(6)?,
            fall.evalf(6)?
        );
        let error = error.help("ask at a finite time, or bound the state variable with when=");
        Ok(Stability::Unstable { is_critical, error })
    }

    fn closed_classes(self: &Arc<Self>) -> Result<Vec<Vec<usize>>> {
        let mut chain = Chain::new(Arc::new(PhaseRules(self.clone())));
        (0..self.width()).for_each(|phase| _ = chain.add_state(&[phase as i64]));
        chain.explore_first(self.width())?;
        let classes = Classes::new(&chain, &vec![true; self.width()]);
        let class_of = |state: usize| classes.of_state[state];
        let phases = classes.in_order();
        let is_closed = |class: &&[usize]| {
            let mut moves = class.iter().flat_map(|phase| chain.moves(*phase));
            moves.all(|step| class_of(step.to as usize) == class_of(class[0]))
        };
        Ok(phases.chunk_by(|a, b| class_of(*a) == class_of(*b)).filter(is_closed).map(<[_]>::to_vec).collect())
    }

    /// The moves of a phase but its resets: the next phase, and the change of block.
    fn steps_from(&self, phase: usize) -> impl Iterator<Item = (usize, i64)> {
        self.moves[phase].iter().filter_map(|step| match step.to {
            Target::Phase { phase, blocks, .. } => Some((phase, blocks)),
            Target::Fixed(_) => None,
        })
    }

    /// Whether every cycle within a class ends in the block where it began.
    fn stands_still_in(&self, class: &[usize]) -> bool {
        let mut blocks = foldhash::HashMap::from_iter([(class[0], 0)]);
        let mut pending = vec![class[0]];
        while let Some(phase) = pending.pop() {
            for (next, change) in self.steps_from(phase) {
                let block = blocks[&phase] + change;
                match blocks.insert(next, block) {
                    None => pending.push(next),
                    Some(known) if known != block => return false,
                    Some(_) => {}
                }
            }
        }
        true
    }

    /// The sign of the drift in a closed class, and the mean rates at which the level rises and falls. Floats with a
    /// proved bound decide most cases, and fractions the rest.
    fn drift_in(self: &Arc<Self>, class: &[usize]) -> Result<(Ordering, [Expr; 2])> {
        let mut chain = Chain::new(Arc::new(PhaseRules(self.clone())));
        class.iter().for_each(|phase| _ = chain.add_state(&[*phase as i64]));
        let mut speeds = [Vec::new(), Vec::new()];
        for (state, phase) in class.iter().enumerate() {
            for step in &self.moves[*phase] {
                if let Target::Phase { jump, .. } = step.to {
                    speeds[usize::from(jump < 0)].push((state, step.constant_rate() * Expr::from(jump.abs())));
                }
            }
        }
        let mut mean_speeds = |arithmetic| -> Result<[Expr; 2]> {
            let steady = chain.long_run(&Measure::new(&[(0, Expr::one())], arithmetic)?)?.probabilities;
            Ok(speeds.each_ref().map(|speeds| steady.dot(speeds.iter().map(|(state, speed)| (*state, speed)))))
        };
        let [rise, fall] = mean_speeds(Arithmetic::Floats(Precision::first(10)))?;
        if let Some(sign) = (&rise - &fall).enclose(64)?.sign() {
            return Ok((sign, [rise, fall]));
        }
        let [rise, fall] = mean_speeds(Arithmetic::Exact)?;
        Ok((rise.order(&fall)?, [rise, fall]))
    }

    /// For each phase, a block in which it can really be reached, as high as is found up to `enough`; or -1.
    fn highest_blocks(&self, rules: &Arc<dyn Rules>, starts: &[Vec<i64>], enough: i64) -> Result<Vec<i64>> {
        let mut chain = Chain::for_trial(rules.clone());
        starts.iter().for_each(|state| _ = chain.add_state(state));
        let mut highest = vec![-1; self.width()];
        let mut number = 0;
        while number < chain.len() {
            let state = chain.state(number);
            let block = self.block_of(&state);
            if let Some(block) = block {
                let phase = self.phase_of(&state);
                highest[phase] = highest[phase].max(block);
            }
            if block.is_none_or(|block| block < BLOCKS_SEARCHED) {
                chain.explore(number)?;
            }
            number += 1;
        }
        let mut pending: VecDeque<usize> = (0..self.width()).filter(|phase| highest[*phase] >= 0).collect();
        while let Some(phase) = pending.pop_front() {
            job::checkpoint();
            for (next, change) in self.steps_from(phase) {
                let block = enough.min(highest[phase] + change);
                if block > highest[next] {
                    highest[next] = block;
                    pending.push_back(next);
                }
            }
        }
        Ok(highest)
    }
}
