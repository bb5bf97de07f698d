//! A law on the whole numbers, kept on the band of states where its probability is, with a bound on its error.

use rug::Rational;

use super::{Budget, Counts, PoissonCache, Precision};
use crate::numeric::vector::{add_multiple, convolve, correlate, dot};
use crate::numeric::{Interval, Real};
use crate::support::limits;

/// Invariant: there is at least one entry.
#[derive(Clone)]
pub struct TruncatedLaw<T> {
    pub first: usize,
    pub chances: Vec<T>,
    pub error: Budget,
    pub precision: Precision,
    pub(super) threshold: T,
}

impl<T: Real> TruncatedLaw<T> {
    pub fn new(first: usize, chances: Vec<T>, error: Budget, precision: Precision) -> Self {
        Self { first, chances, error, precision, threshold: precision.threshold() }
    }

    pub fn certain(state: usize, precision: Precision) -> Self {
        Self::new(state, vec![T::of(1.0, precision.bits)], Budget::default(), precision)
    }

    /// Other entries with the same error so far.
    pub fn with(&self, first: usize, chances: Vec<T>) -> Self {
        Self { first, chances, threshold: self.threshold.clone(), ..*self }
    }

    pub fn whole(&self, value: usize) -> T {
        T::of(value as f64, self.precision.bits)
    }

    pub fn exact(&self, value: &Rational) -> T {
        T::exact(value, self.precision.bits)
    }

    pub fn zeros(&self, count: usize) -> Vec<T> {
        vec![self.whole(0); count]
    }

    /// One past the highest state.
    pub fn end(&self) -> usize {
        self.first + self.chances.len()
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = (usize, &T)> {
        (self.first..self.end()).zip(&self.chances)
    }

    pub fn chance(&self, state: usize) -> Option<&T> {
        self.chances.get(state.checked_sub(self.first)?)
    }

    pub fn is_negligible(&self, chance: &T) -> bool {
        *chance < self.threshold
    }

    /// Takes the entries after a step that had this cost, and drops the negligible ones at both ends.
    pub fn replace(&mut self, first: usize, mut chances: Vec<T>, cost: Budget) {
        let kept = |chance: &T| !self.is_negligible(chance);
        let low = chances.iter().position(kept).unwrap_or(0);
        let high = chances.iter().rposition(kept).unwrap_or(0);
        let cut = chances[..low].iter().chain(&chances[high + 1..]).filter(|chance| **chance > 0.0).count();
        chances.truncate(high + 1);
        chances.drain(..low);
        self.first = first + low;
        self.chances = chances;
        self.error += cost + Budget::dropped(cut as f64);
    }

    /// A queue that has emptied forgets its roundings, as its one chance is 1 but for what was dropped.
    pub fn forget_if_empty(&mut self) {
        if self.end() == 1 {
            self.chances[0] = self.whole(1);
            self.error.roundings = 0.0;
        }
    }

    /// Takes away an independent number, stopping at zero.
    pub fn subtract(&mut self, taken: &Counts<T>) {
        let first = self.first.saturating_sub(taken.end() - 1);
        let length = self.end().saturating_sub(taken.first).max(1) - first;
        // The states below `lowest` cannot outlast the fewest that are taken.
        let lowest = first + taken.first;
        let lead = self.first.saturating_sub(lowest);
        let skipped = lowest.saturating_sub(self.first).min(self.chances.len());
        let mut next = correlate(length, &taken.probabilities, &self.chances[skipped..], lead, self.precision.bits);
        if first == 0 {
            next[0] = self.whole(0);
            for (present, chance) in self.states() {
                let Some(enough) = taken.at_least(present) else { break };
                next[0].add_product(chance, enough);
            }
        }
        // A term is one product, in a sum of at most this many.
        let terms = self.chances.len().min(taken.end());
        self.replace(first, next, taken.error + Budget::roundings(terms));
        self.forget_if_empty();
    }

    /// Takes away a Poisson number, stopping at zero.
    pub fn serve(&mut self, mean: &Rational, poisson: &mut PoissonCache<T>) {
        if *mean == 0 || self.end() == 1 {
            return;
        }
        if poisson.surely_at_least(mean, self.end()) {
            // What would have been left is missing there, and too much at zero.
            self.replace(0, vec![self.whole(1)], Budget::dropped(2.0));
            return self.forget_if_empty();
        }
        self.subtract(&poisson.get(mean));
    }

    /// Takes away one, stopping at zero.
    pub fn serve_one(&mut self) {
        if self.first > 0 {
            self.first -= 1;
        } else if self.chances.len() > 1 {
            let idle = self.chances.remove(0);
            self.chances[0] += &idle;
            self.error += Budget::roundings(1);
        }
    }

    /// Adds an independent number.
    pub fn add(&mut self, added: &Counts<T>) {
        limits::MEMORY
            .enforce((self.chances.len() + added.probabilities.len()) as f64 * f64::from(self.precision.bits));
        let next = convolve(&added.probabilities, &self.chances, self.precision.bits);
        let terms = added.probabilities.len().min(self.chances.len());
        self.replace(self.first + added.first, next, added.error + Budget::roundings(terms));
        self.forget_if_empty();
    }

    /// The same law at a precision that is no finer.
    pub fn converted<U: Real>(&self, precision: Precision) -> TruncatedLaw<U> {
        let scale = |own: u32, new: u32| 0.5f64.powi(own as i32 - new as i32);
        let roundings = self.error.roundings * scale(self.precision.bits, precision.bits);
        let dropped = self.error.dropped * scale(self.precision.depth, precision.depth);
        let convert = |chance: &T| match precision.bits {
            53 => U::of(chance.to_f64(), 53),
            bits => U::rounded(&chance.to_float(), bits),
        };
        let mut law = TruncatedLaw::certain(0, precision);
        law.replace(
            self.first,
            self.chances.iter().map(convert).collect(),
            Budget { roundings: roundings + 1.0, dropped },
        );
        law
    }

    /// The start of a mixture.
    pub fn nothing(&self) -> Self {
        Self::new(self.first, self.zeros(1), Budget::default(), self.precision)
    }

    /// Adds a part to a mixture, whose shares come to at most one.
    pub fn add_share(&mut self, part: &Self, share: &Rational) {
        let first = self.first.min(part.first);
        let mut chances = self.zeros(self.end().max(part.end()) - first);
        chances[self.first - first..][..self.chances.len()].clone_from_slice(&self.chances);
        add_multiple(&mut chances[part.first - first..], &self.exact(share), &part.chances);
        let roundings = self.error.roundings.max(part.error.roundings + 2.0) + 1.0;
        let error = Budget { roundings, dropped: self.error.dropped.max(part.error.dropped) };
        *self = Self { error, ..self.with(first, chances) };
    }

    /// The law given an event that has this weight in each state. No state's weight is above `heaviest`.
    pub fn reweigh(&mut self, weights: &[T], heaviest: f64) {
        self.chances.iter_mut().zip(weights).for_each(|(chance, weight)| *chance *= weight);
        let total = T::sum(&self.chances, self.precision.bits);
        let total = if self.is_negligible(&total) { self.threshold.clone() } else { total };
        self.chances.iter_mut().for_each(|chance| *chance /= &total);
        // Each error is in the chance, and again in the total.
        let dropped = (self.whole(2) / &total).to_f64().min(1e280) * heaviest * self.error.dropped;
        self.error = Budget { roundings: 2.0 * self.error.roundings + self.chances.len() as f64 + 3.0, dropped };
    }

    /// The law of `group(state)`, which rises by at most one from each state to the next.
    pub fn grouped(&self, group: impl Fn(usize) -> usize, largest_group: usize) -> Self {
        let first = group(self.first);
        let mut chances = self.zeros(group(self.end() - 1) + 1 - first);
        for (state, chance) in self.states() {
            chances[group(state) - first] += chance;
        }
        Self { error: self.error + Budget::roundings(largest_group - 1), ..self.with(first, chances) }
    }

    /// The sum of `f(state)` times its chance, for a whole `f`.
    pub fn sum(&self, f: impl Fn(usize) -> usize) -> T {
        let weights: Vec<T> = (self.first..self.end()).map(|state| self.whole(f(state))).collect();
        dot(&self.chances, &weights, self.precision.bits)
    }

    /// Bounds on a sum over the states of their chances times positive weights, which came out as `value`. The
    /// weights have this `cost`, and are at most `ceiling` in any state.
    pub fn enclose(&self, value: &T, cost: Budget, ceiling: f64) -> Interval {
        (self.error + cost + Budget::roundings(self.chances.len())).enclose(value, ceiling, self.precision)
    }

    pub fn expect(&self, f: impl Fn(usize) -> usize, ceiling: f64) -> Interval {
        self.enclose(&self.sum(f), Budget::default(), ceiling)
    }
}
