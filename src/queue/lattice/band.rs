//! Masses on a run of lattice points.

use crate::law::table::{PartialMoments, tail_sums};
use crate::support::{Result, limits};

/// The bytes that a point costs, over all the vectors and transforms that are alive at once.
const BYTES_PER_POINT: f64 = 170.0;
/// An index past any band, with room left in an `i64`.
pub const FAR_INDEX: f64 = 1e17;

pub fn check_length(points: f64) -> Result<()> {
    limits::MEMORY.check(points * BYTES_PER_POINT)
}

#[derive(Clone, Default)]
pub struct Band {
    pub first: i64,
    pub masses: Vec<f64>,
}

/// `∫ B` over each of the four splines of [`spline`], from that place up.
pub fn spline_above(past: f64) -> [f64; 4] {
    let outer = |near: f64| near.powi(4) / 24.0;
    let inner = |near: f64| near * (2.0 / 3.0 - near * near * (1.0 / 3.0 - near / 8.0));
    [outer(1.0 - past), 0.5 - inner(past), 0.5 + inner(1.0 - past), 1.0 - outer(past)]
}

/// The cubic B-spline at the four lattice points around a place that is `past` the second, by a share of a step.
pub fn spline(past: f64) -> [f64; 4] {
    let short = 1.0 - past;
    let inner = |near: f64| 2.0 / 3.0 - near * near * (1.0 - near / 2.0);
    [short.powi(3) / 6.0, inner(past), inner(short), past.powi(3) / 6.0]
}

impl Band {
    /// From `first` up to but not including `end`, as are all ranges here.
    pub fn zeros(first: i64, end: i64) -> Result<Self> {
        check_length(end as f64 - first as f64)?;
        Ok(Self { first, masses: vec![0.0; (end - first).max(0) as usize] })
    }

    pub fn single(at: i64, mass: f64) -> Self {
        Self { first: at, masses: vec![mass] }
    }

    pub fn end(&self) -> i64 {
        self.first + self.masses.len() as i64
    }

    pub fn is_empty(&self) -> bool {
        self.masses.is_empty()
    }

    pub fn at(&self, index: i64) -> f64 {
        if (self.first..self.end()).contains(&index) { self.masses[(index - self.first) as usize] } else { 0.0 }
    }

    pub fn points(&self) -> impl Iterator<Item = (i64, f64)> + Clone {
        (self.first..).zip(self.masses.iter().copied())
    }

    /// In blocks, so that rounding does not pile up.
    pub fn total(&self) -> f64 {
        self.masses.chunks(256).map(|block| block.iter().sum::<f64>()).sum()
    }

    pub fn moments(&self, step: f64, order: usize) -> PartialMoments {
        PartialMoments::of(self.points().map(|(index, mass)| (index as f64 * step, mass)), order)
    }

    pub fn between(&self, first: i64, end: i64) -> Self {
        let (first, end) = (first.max(self.first), end.min(self.end()));
        if first >= end {
            return Self::default();
        }
        Self { first, masses: self.masses[(first - self.first) as usize..(end - self.first) as usize].to_vec() }
    }

    /// Without the zeros at its ends.
    pub fn trimmed(&self) -> Self {
        let leading = self.masses.iter().take_while(|mass| **mass == 0.0).count();
        let trailing = self.masses.iter().rev().take_while(|mass| **mass == 0.0).count();
        self.between(self.first + leading as i64, self.end() - trailing as i64)
    }

    pub fn negated(mut self) -> Self {
        self.first = 1 - self.end();
        self.masses.reverse();
        self
    }

    /// Adds `weight` times `other`, and grows to hold it.
    pub fn add(&mut self, other: &Self, weight: f64) {
        if other.is_empty() || weight == 0.0 {
            return;
        }
        if self.is_empty() {
            self.first = other.first;
        }
        if other.first < self.first {
            self.masses.splice(..0, vec![0.0; (self.first - other.first) as usize]);
            self.first = other.first;
        }
        self.masses.resize((self.end().max(other.end()) - self.first) as usize, 0.0);
        let shared = &mut self.masses[(other.first - self.first) as usize..];
        shared.iter_mut().zip(&other.masses).for_each(|(mass, more)| *mass += weight * more);
    }

    /// Shares a mass that is `past` the point `below` among its neighbours.
    pub fn share(&mut self, below: i64, past: f64, mass: f64) {
        let neighbours = &mut self.masses[(below - 1 - self.first) as usize..];
        neighbours.iter_mut().zip(spline(past)).for_each(|(own, weight)| *own += weight * mass);
    }

    /// The mass from each point on, with Kahan's compensation.
    pub fn tails(mut self) -> Self {
        self.masses = tail_sums(self.masses);
        self
    }

    /// For [`Band::tails`], the mass from any point on.
    pub fn tail_at(&self, index: i64) -> f64 {
        self.at(index.max(self.first))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_keeps_mass_mean_and_skewness_and_adds_a_third_to_the_variance() {
        for past in [0.0, 0.137, 0.5, 0.999] {
            let moments = Band { first: -1, masses: spline(past).to_vec() }.moments(1.0, 3).about(past);
            for (found, expected) in moments.powers.iter().zip([1.0, 0.0, 1.0 / 3.0, 0.0]) {
                assert!((found - expected).abs() < 1e-15, "{found} at {past}");
            }
        }
    }

    #[test]
    fn the_share_above_falls_at_the_rate_of_the_spline() {
        let (past, change) = (0.317, 1e-6);
        let (before, after) = (spline_above(past - change), spline_above(past + change));
        for (index, height) in spline(past).into_iter().enumerate() {
            assert!(((before[index] - after[index]) / (2.0 * change) - height).abs() < 1e-9);
        }
    }
}
