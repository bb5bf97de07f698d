//! Uniformization for a count that jumps up by a fixed step and falls by one, at constant rates.
//!
//! It has positive terms only, so the band's error bound carries through.

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::stencil::Stencil;
use crate::number::Real;
use crate::support::job;

pub struct Rates {
    pub up: Rational,
    pub down: Rational,
    pub jump: usize,
}

impl<T: Real> Band<T> {
    /// Moves the law on by `length`. If `timed`, also gives the mean time spent in each state on the way.
    pub fn evolve(&mut self, rates: &Rates, length: &Rational, timed: bool, tables: &mut Tables<T>) -> Self {
        let total = (&rates.up + &rates.down).complete();
        if total == 0 || (rates.up == 0 && self.end() == 1) {
            let length = T::exact(length, self.bits);
            return self.with(self.first, self.chances.iter().map(|chance| chance.clone() * &length).collect());
        }
        let events = tables.get(&(&total * length).complete());
        let [up, down, pause] =
            [&rates.up, &rates.down, &Rational::from(1)].map(|rate| T::exact(&(rate / &total).complete(), self.bits));
        let mut stencil = Stencil::new(self, up, down, rates.jump);
        let weights = |step: usize| {
            let later = events.at_least(step + 1).filter(|_| timed).map(|later| later.clone() * &pause);
            [later, step.checked_sub(events.first).map(|index| events.chances[index].clone())]
        };
        let (batch, mut cut) = (stencil.batch(), 0);
        for start in (0..events.end()).step_by(batch) {
            job::checkpoint();
            stencil.advance(&(start..events.end().min(start + batch)).map(weights).collect::<Vec<_>>());
            cut += stencil.trim(|chance| self.is_negligible(chance));
        }
        let (first, [spent, result]) = stencil.sums();
        let (roundings, dropped) = (3 * events.end() + 4, cut as f64 + events.dropped);
        let mut spent = self.with(first, spent);
        spent.roundings += (roundings + events.end()) as f64;
        spent.dropped += dropped;
        self.replace(first, result, roundings + events.chances.len(), dropped);
        spent
    }
}
