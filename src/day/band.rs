//! A law on the whole numbers, kept on the band of states where its probability is, with a bound on its error.
//!
//! Invariant: every step adds and multiplies positive numbers only. So each entry is within `roundings` units of
//! `2^-bits` of a true one, relatively, apart from a total mass of at most `dropped` thresholds.

use rug::{Float, Rational};

use super::Precision;
use super::poisson::{SPARE_BITS, Tables};
use crate::law::{Form, Law};
use crate::number::{Interval, Real};
use crate::support::limits;

#[derive(Clone)]
pub struct Band<T> {
    pub first: usize,
    pub chances: Vec<T>,
    pub roundings: f64,
    pub dropped: f64,
    pub bits: u32,
    threshold: T,
}

impl<T: Real> Band<T> {
    pub fn empty_queue(bits: u32) -> Self {
        let threshold = T::exact(&(Rational::from(1) >> (bits + SPARE_BITS)), bits);
        Self { first: 0, chances: vec![T::of(1.0, bits)], roundings: 0.0, dropped: 0.0, bits, threshold }
    }

    /// Other entries with the same error so far.
    pub fn with(&self, first: usize, chances: Vec<T>) -> Self {
        Self { first, chances, threshold: self.threshold.clone(), ..*self }
    }

    pub fn whole(&self, value: usize) -> T {
        T::of(value as f64, self.bits)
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

    pub fn is_negligible(&self, chance: &T) -> bool {
        *chance < self.threshold
    }

    /// Takes new entries that cost so many more roundings, and trims them. A queue that has emptied forgets its past.
    pub fn replace(&mut self, first: usize, mut chances: Vec<T>, roundings: usize, dropped: f64) {
        let kept = |chance: &T| !self.is_negligible(chance);
        let (low, high) = (chances.iter().position(kept).unwrap_or(0), chances.iter().rposition(kept).unwrap_or(0));
        let cut = chances[..low].iter().chain(&chances[high + 1..]).filter(|chance| **chance > 0.0).count();
        chances.truncate(high + 1);
        chances.drain(..low);
        (self.first, self.chances) = (first + low, chances);
        self.dropped += dropped + cut as f64;
        self.roundings += roundings as f64;
        if self.end() == 1 {
            (self.chances[0], self.roundings) = (self.whole(1), 0.0);
        }
    }

    /// Takes away a Poisson number, stopping at zero.
    pub fn serve(&mut self, mean: &Rational, tables: &mut Tables<T>) {
        if *mean == 0 || self.end() == 1 {
            return;
        }
        if tables.surely_at_least(mean, self.end()) {
            return self.replace(0, vec![self.whole(1)], 0, 1.0);
        }
        let served = tables.get(mean);
        let first = self.first.saturating_sub(served.end() - 1);
        let length = self.end().saturating_sub(served.first).max(1) - first;
        // The states below `lowest` cannot outlast the fewest services.
        let lowest = first + served.first;
        let (lead, row) =
            (self.first.saturating_sub(lowest), lowest.saturating_sub(self.first).min(self.chances.len()));
        let mut next = T::correlate(length, &served.chances, &self.chances[row..], lead, self.bits);
        if first == 0 {
            next[0] = self.whole(0);
            for (present, chance) in self.states().take(served.end().saturating_sub(self.first)) {
                served.at_least(present).into_iter().for_each(|enough| next[0].add_product(chance, enough));
            }
        }
        self.replace(first, next, self.chances.len().min(served.end()) + 2, served.dropped);
    }

    /// Takes away one, stopping at zero.
    pub fn serve_one(&mut self) {
        if self.first > 0 {
            self.first -= 1;
        } else if self.chances.len() > 1 {
            let idle = self.chances.remove(0);
            self.chances[0] += &idle;
            self.roundings += 1.0;
        }
    }

    /// Adds a Poisson number.
    pub fn add_arrivals(&mut self, mean: &Rational, tables: &mut Tables<T>) {
        let added = tables.get(mean);
        let (weights, lead): (Vec<T>, _) = (added.chances.iter().rev().cloned().collect(), added.chances.len() - 1);
        let length = self.chances.len() + lead;
        limits::MEMORY.enforce(length as f64 * f64::from(self.bits));
        let next = T::correlate(length, &weights, &self.chances, lead, self.bits);
        self.replace(self.first + added.first, next, weights.len().min(self.chances.len()) + 2, added.dropped);
    }

    /// The sum of `f(state)` times its chance, for a whole `f`.
    pub fn sum(&self, f: impl Fn(usize) -> usize) -> T {
        let mut sum = self.whole(0);
        self.states().for_each(|(state, chance)| sum.add_product(chance, &self.whole(f(state))));
        sum
    }

    /// Bounds on a positive linear function of the law that is at most `ceiling` in any state. `slack` is a further
    /// absolute error, in units of `2^-bits`.
    pub fn enclose(&self, value: &T, slack: f64, ceiling: f64) -> Interval {
        let roundings = self.roundings + self.chances.len() as f64 + 4.0;
        let absolute = slack + self.dropped * ceiling / f64::from(1 << SPARE_BITS);
        // The size is only needed roughly, and the floor covers one too small for an f64.
        let size = if *value == 0.0 { 0.0 } else { value.to_f64().abs().max(1e-300) };
        let radius = Float::with_val(53, (size * roundings + absolute) * 1.001) >> self.bits;
        let mut range = Interval::around(&value.to_float(), &radius);
        if range.lo < 0 {
            range.lo = Float::new(range.bits());
        }
        range
    }

    pub fn expect(&self, f: impl Fn(usize) -> usize, ceiling: f64) -> Interval {
        self.enclose(&self.sum(f), 0.0, ceiling)
    }

    /// The law of `value(state)`. The dropped mass may lie anywhere, as far out as `ceiling`.
    pub fn law(&self, value: impl Fn(usize) -> Rational, ceiling: f64, precision: Precision) -> Law {
        let mut groups: Vec<(Rational, T)> = Vec::new();
        for (state, chance) in self.states() {
            let value = value(state);
            match groups.last_mut().filter(|last| last.0 == value) {
                Some(last) => last.1 += chance,
                None => groups.push((value, chance.clone())),
            }
        }
        if self.dropped > 0.0 {
            groups
                .extend([0.0, ceiling.ceil()].map(|far| (Rational::from_f64(far).unwrap_or_default(), self.whole(0))));
        }
        let mass = |(value, chance): (Rational, T)| (value.into(), precision.number(self.enclose(&chance, 0.0, 1.0)));
        Law::new(Form::from_masses(groups.into_iter().map(mass)))
    }
}
