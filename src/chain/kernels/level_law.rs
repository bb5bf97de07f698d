//! A distribution on the states of a [`LevelChain`].

use super::level_chain::most_into;
use crate::chain::{Budget, LevelChain, Precision, TruncatedLaw};
use crate::numeric::Real;
use crate::numeric::vector::add_multiple;
use crate::support::job;

/// `levels[n]` holds level `n` by state and then the clock's phase, or nothing if it is negligible.
#[derive(Clone)]
pub struct LevelLaw<T> {
    pub levels: Vec<Vec<T>>,
    pub error: Budget,
    pub precision: Precision,
}

impl<T: Real> LevelLaw<T> {
    pub fn empty(chain: &LevelChain<T>) -> Self {
        Self { levels: vec![chain.clock.initial.clone()], error: Budget::roundings(1), precision: chain.precision }
    }

    /// At the level that so many rises at once lead to, with a fresh clock.
    pub fn starting_with(chain: &mut LevelChain<T>, rises: usize) -> Self {
        let (mut law, phases) = (Self::empty(chain), chain.clock.len());
        let mut probabilities = std::mem::take(&mut law.levels[0]);
        for number in 1..=rises.min(chain.shape.boundary) {
            job::checkpoint();
            chain.build_to(number);
            let level = chain.level(number);
            let mut next = vec![T::of(0.0, law.precision.bits); level.width() * phases];
            for (target, source, probability) in &level.from_below {
                add_multiple(
                    &mut next[*target as usize * phases..],
                    probability,
                    &probabilities[*source as usize * phases..][..phases],
                );
            }
            probabilities = next;
            law.error += Budget::roundings(2 + most_into(&level.from_below));
        }
        law.levels = vec![Vec::new(); rises];
        law.levels.push(probabilities);
        law
    }

    pub(in crate::chain) fn of_masses(&self, masses: Vec<T>, error: Budget) -> TruncatedLaw<T> {
        let widest = self.levels.iter().map(Vec::len).max().unwrap_or(0);
        TruncatedLaw::new(0, masses, error + Budget::roundings(widest), self.precision)
    }

    /// The distribution of the level.
    pub fn numbers(&self) -> TruncatedLaw<T> {
        self.of_masses(self.levels.iter().map(|level| T::sum(level, self.precision.bits)).collect(), self.error)
    }

    /// As [`TruncatedLaw::settle_on`].
    pub fn settle_on(&mut self, steady: &Self) -> bool {
        let width =
            |number: usize| [&*self, steady].map(|law| law.levels.get(number).map_or(0, Vec::len)).into_iter().max();
        let in_a_row = |law: &Self| {
            let mut probabilities = Vec::new();
            for number in 0..self.levels.len().max(steady.levels.len()) {
                let end = probabilities.len() + width(number).unwrap_or(0);
                probabilities.extend(law.levels.get(number).into_iter().flatten().cloned());
                probabilities.resize(end, T::of(0.0, law.precision.bits));
            }
            TruncatedLaw::new(0, probabilities, law.error, law.precision)
        };
        let mut own = in_a_row(self);
        let has_settled = own.settle_on(&in_a_row(steady));
        if has_settled {
            *self = Self { error: own.error, ..steady.clone() };
        }
        has_settled
    }
}
