//! Uniformization for a count that jumps up by a fixed step and falls by one, at constant rates.
//!
//! It has positive terms only, so the band's error bound carries through.

use std::ops::Range;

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
        let mut stencil = Stencil::new(self.first, &self.chances, [up, down], rates.jump, self.bits);
        let later = |step: usize| events.at_least(step + 1).filter(|_| timed).map(|later| later.clone() * &pause);
        let chance = |step: usize| step.checked_sub(events.first).map(|index| events.chances[index].clone());
        let (batch, mut cut) = (stencil.batch(), 0);
        let mut run = |stencil: &mut Stencil<T>, steps: Range<usize>, weights: &dyn Fn(usize) -> [Option<T>; 2]| {
            for start in steps.clone().step_by(batch) {
                job::checkpoint();
                let end = steps.end.min(start + batch);
                stencil.advance(&(start..end).map(weights).collect::<Vec<_>>());
                // A state counts only if there are this many events, so the band narrows as that grows unlikely.
                if let Some(reached) = events.at_least(end) {
                    cut += stencil.trim(|chance| self.is_negligible(&(chance.clone() * reached)));
                }
            }
        };
        // Steps that are sure to happen all weigh the same, so only the first of each batch need be added up.
        let sure = events.first - events.first % batch;
        run(&mut stencil, 0..sure, &|step| [later(step).filter(|_| step % batch == 0), None]);
        if timed && sure > 0 {
            stencil.spread_first_sum(batch);
        }
        run(&mut stencil, sure..events.end(), &|step| [later(step), chance(step)]);
        let (first, [spent, result]) = stencil.sums();
        let (roundings, dropped) = (3 * events.end() + 4, cut as f64 + events.dropped);
        let mut spent = self.with(first, spent);
        spent.roundings += (roundings + events.end()) as f64;
        spent.dropped += dropped;
        self.replace(first, result, roundings + events.chances.len(), dropped);
        spent
    }
}
