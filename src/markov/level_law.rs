//! A law on the states of a [`PhaseChain`].

use super::{Budget, PhaseChain, Precision, TruncatedLaw};
use crate::number::Real;
use crate::number::vector::add_multiple;
use crate::support::job;

/// `levels[n]` holds level `n` by pool state and then arrival phase, or nothing if it is negligible.
#[derive(Clone)]
pub struct LevelLaw<T> {
    pub levels: Vec<Vec<T>>,
    pub error: Budget,
    pub precision: Precision,
}

impl<T: Real> LevelLaw<T> {
    pub fn empty(chain: &PhaseChain<T>) -> Self {
        Self { levels: vec![chain.arrivals.initial.clone()], error: Budget::roundings(1), precision: chain.precision }
    }

    /// With a fresh gap, and so many present whose services start now.
    pub fn starting_with(chain: &mut PhaseChain<T>, present: usize) -> Self {
        let (mut law, phases) = (Self::empty(chain), chain.arrivals.len());
        let mut chances = std::mem::take(&mut law.levels[0]);
        for number in 1..=present.min(chain.servers) {
            job::checkpoint();
            chain.build_to(number);
            let level = chain.level(number);
            let mut next = vec![T::of(0.0, law.precision.bits); level.busy_rate.len() * phases];
            for (target, source, chance) in &level.from_below {
                add_multiple(
                    &mut next[*target as usize * phases..],
                    chance,
                    &chances[*source as usize * phases..][..phases],
                );
            }
            chances = next;
            law.error += Budget::roundings(2 + chain.service.len());
        }
        law.levels = vec![Vec::new(); present];
        law.levels.push(chances);
        law
    }

    pub(super) fn of_masses(&self, masses: Vec<T>, error: Budget) -> TruncatedLaw<T> {
        let widest = self.levels.iter().map(Vec::len).max().unwrap_or(0);
        TruncatedLaw::new(0, masses, error + Budget::roundings(widest), self.precision)
    }

    /// The law of the number in the system.
    pub fn numbers(&self) -> TruncatedLaw<T> {
        self.of_masses(self.levels.iter().map(|level| T::sum(level, self.precision.bits)).collect(), self.error)
    }

    /// As [`TruncatedLaw::settle_on`].
    pub fn settle_on(&mut self, steady: &Self) -> bool {
        let width =
            |number: usize| [&*self, steady].map(|law| law.levels.get(number).map_or(0, Vec::len)).into_iter().max();
        let in_a_row = |law: &Self| {
            let mut chances = Vec::new();
            for number in 0..self.levels.len().max(steady.levels.len()) {
                let end = chances.len() + width(number).unwrap_or(0);
                chances.extend(law.levels.get(number).into_iter().flatten().cloned());
                chances.resize(end, T::of(0.0, law.precision.bits));
            }
            TruncatedLaw::new(0, chances, law.error, law.precision)
        };
        let mut own = in_a_row(self);
        let has_settled = own.settle_on(&in_a_row(steady));
        if has_settled {
            *self = Self { error: own.error, ..steady.clone() };
        }
        has_settled
    }
}
