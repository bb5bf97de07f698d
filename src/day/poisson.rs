//! Poisson probabilities on the window that matters, each correct to one rounding.

use std::collections::HashMap;
use std::sync::Arc;

use rug::{Float, Rational};

use crate::number::Real;
use crate::support::{job, limits};

/// Probability below `2^-(bits + SPARE_BITS)` is dropped, and counted.
pub const SPARE_BITS: u32 = 30;

pub struct Poisson<T> {
    pub first: usize,
    pub chances: Vec<T>,
    /// The chance of at least `first + i`.
    pub tails: Vec<T>,
    /// A bound on what lies outside the window, in units of the threshold.
    pub dropped: f64,
}

impl<T: Real> Poisson<T> {
    fn new(mean: &Rational, bits: u32) -> Self {
        let size = mean.to_f64();
        limits::MEMORY.enforce((size * f64::from(bits)).sqrt() * f64::from(bits + 400));
        let precision = bits + 24 + 2 * (size + 2.0).log2() as u32;
        let (rate, mode) = (Float::with_val(precision, mean), size as usize);
        let log_peak = if mode == 0 {
            -rate.clone()
        } else {
            rate.clone().ln() * mode - &rate - Float::with_val(precision, mode + 1).ln_gamma()
        };
        let peak = log_peak.exp();
        let matters =
            |chance: &Float| chance.get_exp().is_some_and(|exponent| exponent > -((bits + SPARE_BITS) as i32));
        let down = (1..=mode).rev().scan(peak.clone(), |chance, count| {
            *chance *= count;
            *chance /= &rate;
            Some(chance.clone())
        });
        let mut chances: Vec<Float> = down.take_while(matters).collect();
        let first = mode - chances.len();
        chances.reverse();
        let up = std::iter::successors(Some((mode, peak)), |(count, chance)| {
            Some((count + 1, chance.clone() * &rate / (count + 1)))
        });
        chances.extend(up.map(|(_, chance)| chance).take_while(matters));
        let mut sum = Float::new(precision);
        let mut tails: Vec<T> = chances
            .iter()
            .rev()
            .map(|chance| {
                sum += chance;
                T::rounded(&sum, bits)
            })
            .collect();
        tails.reverse();
        let dropped = if *mean == 0 { 0.0 } else { 4.0 + size.sqrt() };
        Self { first, chances: chances.iter().map(|chance| T::rounded(chance, bits)).collect(), tails, dropped }
    }

    /// One past the largest count.
    pub fn end(&self) -> usize {
        self.first + self.chances.len()
    }

    pub fn at_least(&self, count: usize) -> Option<&T> {
        self.tails.get(count.saturating_sub(self.first))
    }
}

/// Schedules repeat their gaps, so tables are kept.
pub struct Tables<T> {
    pub bits: u32,
    known: HashMap<Rational, Arc<Poisson<T>>>,
    entries: usize,
}

impl<T: Real> Tables<T> {
    pub fn new(bits: u32) -> Self {
        Self { bits, known: HashMap::new(), entries: 0 }
    }

    pub fn get(&mut self, mean: &Rational) -> Arc<Poisson<T>> {
        job::checkpoint();
        if let Some(table) = self.known.get(mean) {
            return table.clone();
        }
        if self.entries * self.bits as usize > 1 << 26 {
            *self = Self::new(self.bits);
        }
        let table = Arc::new(Poisson::new(mean, self.bits));
        self.entries += table.chances.len();
        self.known.insert(mean.clone(), table.clone());
        table
    }

    /// How far below its mean a count can fall with a chance above the threshold, by Chernoff's bound.
    fn reach(&self, mean: f64) -> f64 {
        (1.39 * mean * f64::from(self.bits + SPARE_BITS)).sqrt()
    }

    pub fn surely_at_least(&self, mean: &Rational, count: usize) -> bool {
        let mean = mean.to_f64().min(1e300);
        mean - self.reach(mean) > count as f64
    }

    pub fn surely_below(&self, mean: &Rational, count: usize) -> bool {
        let mean = mean.to_f64();
        mean + self.reach(mean) + f64::from(self.bits + SPARE_BITS) < count as f64
    }
}
