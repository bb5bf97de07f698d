//! A quasi-birth-and-death chain that rises at the renewals of a phase-type clock, without its matrix.
//!
//! A state is a level, a state within the level, and the phase of the clock. The clock runs on its own, so only the
//! links between the states of the levels are listed.

use crate::chain::{Precision, Rate};
use crate::numeric::Real;

/// A phase-type distribution as rates, in flat lists for the kernels.
#[derive(Clone)]
pub struct Phases<S: Rate> {
    pub initial: Vec<S>,
    /// The rate of leaving each phase.
    pub rates: Vec<S::Total>,
    pub exits: Vec<S>,
    /// `(from, to, rate)`, sorted by `from`.
    pub moves: Vec<(usize, usize, S)>,
}

impl<S: Rate> Phases<S> {
    pub fn len(&self) -> usize {
        self.rates.len()
    }

    /// The phases in which it can start, with their probabilities.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &S)> {
        self.initial.iter().enumerate().filter(|(_, probability)| !probability.is_absent())
    }
}

impl<T: Real> Phases<T> {
    pub fn fastest_rate(&self) -> f64 {
        self.rates.iter().map(Real::to_f64).fold(0.0, f64::max)
    }
}

/// `(target, source, weight)`, sorted by target.
pub type Links<S> = Vec<(u32, u32, S)>;

/// The most links that lead into one state.
pub(in crate::chain) fn most_into<S>(links: &Links<S>) -> usize {
    links.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max().unwrap_or(0)
}

/// The links into the states of one level.
pub struct LevelLinks<S: Rate> {
    /// For each state, the rate of leaving it other than by the clock.
    pub totals: Vec<S::Total>,
    pub within: Links<S>,
    pub from_above: Links<S>,
    /// Probabilities, given a renewal at the level below.
    pub from_below: Links<S>,
}

impl<S: Rate> LevelLinks<S> {
    /// The number of states.
    pub fn width(&self) -> usize {
        self.totals.len()
    }

    pub fn in_degree(&self) -> usize {
        most_into(&self.within) + most_into(&self.from_above) + most_into(&self.from_below)
    }
}

/// What is known of the levels before their links are made.
#[derive(Clone, Copy)]
pub struct LevelShape {
    /// The levels above `boundary + 1` are all like that one.
    pub boundary: usize,
    /// At this level a renewal only restarts the clock.
    pub top: Option<usize>,
    /// No total at level `n` is above `min(n, boundary)` times this.
    pub unit_rate: f64,
    /// The states of level `n` are a simplex of this dimension, with sides of `min(n, boundary)`.
    pub dimension: usize,
}

pub struct LevelChain<T: Real> {
    pub clock: Phases<T>,
    pub shape: LevelShape,
    pub precision: Precision,
    links_into: Box<dyn Fn(usize) -> LevelLinks<T> + Send + Sync>,
    levels: Vec<LevelLinks<T>>,
}

impl<T: Real> LevelChain<T> {
    pub fn new(
        clock: Phases<T>,
        shape: LevelShape,
        links_into: impl Fn(usize) -> LevelLinks<T> + Send + Sync + 'static,
        precision: Precision,
    ) -> Self {
        Self { clock, shape, precision, links_into: Box::new(links_into), levels: Vec::new() }
    }

    pub fn built(&self) -> &[LevelLinks<T>] {
        &self.levels
    }

    /// A level that has been built.
    #[inline(always)]
    pub fn level(&self, number: usize) -> &LevelLinks<T> {
        &self.levels[number.min(self.shape.boundary + 1)]
    }

    pub fn build_to(&mut self, number: usize) {
        while self.levels.len() <= number.min(self.shape.boundary + 1) {
            self.levels.push((self.links_into)(self.levels.len()));
        }
    }
}
