//! The law of a number of events, on the window that matters: Poisson, or any other that is given.

use std::collections::HashMap;
use std::sync::Arc;

use rug::Rational;

use super::{Budget, Precision, TruncatedLaw};
use crate::numeric::{Real, vector::vectorised};
use crate::support::{job, limits};

#[derive(Clone)]
pub struct Counts<T> {
    pub first: usize,
    pub probabilities: Vec<T>,
    /// The probability of at least `first + i`.
    tails: Vec<T>,
    /// It holds for the tails too.
    pub error: Budget,
}

vectorised! {
    /// Appends each next Poisson weight, going from the count `peak` as far as `last`, while it is above `least`.
    fn walk_from_peak(weights: &mut Vec<T>, mean: &T, peak: usize, last: usize, least: &T, bits: u32) {
        let (mut weight, upward) = (T::of(1.0, bits), last > peak);
        for step in 1..=last.abs_diff(peak) {
            weight *= &match upward {
                true => mean.clone() / &T::of((peak + step) as f64, bits),
                false => T::of((peak + 1 - step) as f64, bits) / mean,
            };
            if weight <= *least {
                break;
            }
            weights.push(weight.clone());
        }
    }
}

/// A Poisson count, given that it is at most `most`: the first count that is kept, and the probabilities from there.
/// They are the weights above `least` relative to the largest, divided by their sum (Fox and Glynn, 1988).
pub fn poisson_weights<T: Real>(mean: &T, most: usize, least: &T, bits: u32) -> (usize, Vec<T>) {
    let (peak, mut weights) = ((mean.to_f64() as usize).min(most), Vec::new());
    walk_from_peak(&mut weights, mean, peak, 0, least, bits);
    let first = peak - weights.len();
    weights.reverse();
    weights.push(T::of(1.0, bits));
    walk_from_peak(&mut weights, mean, peak, most, least, bits);
    let scale = T::of(1.0, bits) / &T::sum(&weights, bits);
    weights.iter_mut().for_each(|weight| *weight *= &scale);
    (first, weights)
}

fn window<W: Real>(mean: &Rational, precision: Precision, bits: u32) -> (usize, Vec<W>) {
    // A time average divides the weights by the mean, so a small mean keeps smaller ones.
    let least = precision.threshold::<W>() * &W::of(mean.to_f64().min(1.0), bits);
    poisson_weights(&W::exact(mean, bits), usize::MAX, &least, bits)
}

impl<T: Real> Counts<T> {
    /// From probabilities in the wide scalar, whose own roundings come to far less than one in the narrow one.
    pub fn new(first: usize, probabilities: &[T::Wide], dropped: f64, precision: Precision) -> Self {
        let narrow = |value: &T::Wide| T::narrowed(value, precision.bits);
        let mut tail = T::Wide::of(0.0, precision.wide_bits());
        let mut tails = Vec::with_capacity(probabilities.len());
        for probability in probabilities.iter().rev() {
            tail += probability;
            tails.push(narrow(&tail));
        }
        tails.reverse();
        Self {
            first,
            probabilities: probabilities.iter().map(narrow).collect(),
            tails,
            error: Budget { roundings: 2.0, dropped },
        }
    }

    pub fn of(law: &TruncatedLaw<T>) -> Self {
        let mut tails = law.chances.clone();
        for index in (1..tails.len()).rev() {
            let above = tails[index].clone();
            tails[index - 1] += &above;
        }
        let error = law.error + Budget::roundings(tails.len() - 1);
        Self { first: law.first, probabilities: law.chances.clone(), tails, error }
    }

    pub fn poisson(mean: &Rational, precision: Precision) -> Self {
        let (size, bits) = (mean.to_f64(), precision.wide_bits());
        limits::MEMORY.enforce(precision.reach(size) * f64::from(bits + 400));
        // Double-doubles that only settle the last of a few digits have bits to spare, and their wide scalar is slow.
        let mut counts = if precision.bits > Precision::first(precision.digits).bits && precision.is_machine() {
            let (first, weights) = window::<T>(mean, precision, precision.bits);
            // A weight is up to three roundings for each count from the peak, in itself and in the total that scales
            // it.
            let error = Budget::roundings(7 * weights.len() + 2);
            Self::of(&TruncatedLaw::new(first, weights, error, precision))
        } else {
            let (first, weights) = window::<T::Wide>(mean, precision, bits);
            Self::new(first, &weights, 0.0, precision)
        };

        // Outside the window the weights start below the threshold and fall at least geometrically.
        let (first, end) = (counts.first, counts.end() as f64);
        let above = if *mean == 0 { 0.0 } else { 1.0 / (1.0 - size / (end + 1.0)) };
        let below = if first == 0 { 0.0 } else { 1.0 / (1.0 - (first - 1) as f64 / size) };
        // That mass is missing outside, and the scaling has put as much too much inside.
        counts.error += Budget::dropped(2.0 * (above + below));
        counts
    }

    /// One past the largest count.
    pub fn end(&self) -> usize {
        self.first + self.probabilities.len()
    }

    pub fn exactly(&self, count: usize) -> Option<&T> {
        self.probabilities.get(count.checked_sub(self.first)?)
    }

    pub fn at_least(&self, count: usize) -> Option<&T> {
        self.tails.get(count.saturating_sub(self.first))
    }
}

/// 8 MB of digits: many schedules' worth of gaps, and little beside the limit on memory.
const MOST_CACHED_BITS: usize = 1 << 26;

/// Schedules repeat their gaps, so Poisson laws are kept.
pub struct PoissonCache<T> {
    precision: Precision,
    known: HashMap<Rational, Arc<Counts<T>>, foldhash::fast::RandomState>,
    entries: usize,
}

impl<T: Real> PoissonCache<T> {
    pub fn new(precision: Precision) -> Self {
        Self { precision, known: HashMap::default(), entries: 0 }
    }

    pub fn get(&mut self, mean: &Rational) -> Arc<Counts<T>> {
        job::checkpoint();
        if let Some(counts) = self.known.get(mean) {
            return counts.clone();
        }
        if self.entries * self.precision.bits as usize > MOST_CACHED_BITS {
            *self = Self::new(self.precision);
        }
        let counts = Arc::new(Counts::poisson(mean, self.precision));
        self.entries += counts.probabilities.len();
        self.known.insert(mean.clone(), counts.clone());
        counts
    }

    /// A count falls `x` short of its mean with a probability of at most `exp(-x²/(2 mean))`, by Chernoff's bound. That
    /// is below the threshold once `x² > 2 ln 2 · mean · depth`.
    fn shortfall(&self, mean: f64) -> f64 {
        (1.39 * mean * f64::from(self.precision.depth)).sqrt()
    }

    /// Whether the count is at least `count`, but for a probability below the threshold.
    pub fn surely_at_least(&self, mean: &Rational, count: usize) -> bool {
        let mean = mean.to_f64().min(1e300);
        mean - self.shortfall(mean) > count as f64
    }

    /// The same for being below it. Bernstein's bound adds `2/3 ln 2 · depth` on this side, and less than `depth`.
    pub fn surely_below(&self, mean: &Rational, count: usize) -> bool {
        let mean = mean.to_f64();
        mean + self.shortfall(mean) + f64::from(self.precision.depth) < count as f64
    }
}
