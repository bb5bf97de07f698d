//! Uniformization, for every chain.
//!
//! Let events come at a rate at least that of leaving any state, and let `P` be the chain's step at an event. If `N`
//! is the number of events in the time, the law at its end is `Σ P(N = k) p Pᵏ`, and the law averaged over the time
//! is `Σ P(N > k) p Pᵏ / E N`. Every term is positive.

use std::ops::Range;

use super::{Budget, Counts, Precision};
use crate::numeric::Real;
use crate::support::job;

/// The weights with which the law before a step is added to the two sums, where it is.
#[derive(Clone)]
pub struct Weights<T> {
    pub average: Option<T>,
    pub end: Option<T>,
}

/// The law has reached states that are left faster than events come. The caller starts again with a higher rate.
pub struct Outgrown;

/// A chain's step `P`, with the law that it acts on and the two sums.
pub trait Generator<T> {
    /// The most roundings that a term meets in one step, that of its own weight included.
    fn step_roundings(&self) -> usize;

    /// The most steps to give to `advance` at once.
    fn batch(&self) -> usize {
        1
    }

    /// For each of the weights: adds the law to the sums, and takes a step.
    fn advance(&mut self, weights: &[Weights<T>]) -> Result<(), Outgrown>;

    /// Drops states whose chance is below `least`, and gives their mass in units of `least`, or more.
    fn trim(&mut self, least: &T) -> f64;

    /// Whether it has a `spread_average`, or needs none.
    fn spreads(&self) -> bool {
        self.batch() == 1
    }

    /// Adds to the average what it becomes in each of the next `batch() - 1` steps.
    fn spread_average(&mut self) {}
}

/// What a run has cost each of the two sums.
pub struct Costs {
    pub end: Budget,
    pub average: Budget,
}

/// Takes a step for each of the `events`. The average is summed only if their `mean` is given; they must then be
/// Poisson.
pub fn uniformize<T: Real>(
    generator: &mut dyn Generator<T>,
    events: &Counts<T>,
    mean: Option<&T>,
    precision: Precision,
) -> Result<Costs, Outgrown> {
    let threshold: T = precision.threshold();
    let batch = generator.batch();
    let average_weight = |step: usize| Some(events.at_least(step + 1)?.clone() / mean?);
    let mut cut = 0.0;
    let mut weights = Vec::with_capacity(batch);
    let mut run = |generator: &mut dyn Generator<T>, steps: Range<usize>, weigh: &dyn Fn(usize) -> Weights<T>| {
        for start in steps.clone().step_by(batch) {
            job::checkpoint();
            let end = steps.end.min(start + batch);
            weights.clear();
            weights.extend((start..end).map(weigh));
            generator.advance(&weights)?;
            // A state counts only if there are this many events, so the band narrows as that grows unlikely.
            if let Some(reached) = events.at_least(end) {
                cut += generator.trim(&(threshold.clone() / reached));
            }
        }
        Ok(())
    };

    // Steps that are sure to happen all weigh the same, so only the first of each batch need be added up.
    let sure = if generator.spreads() { events.first - events.first % batch } else { 0 };
    let first_of_batch = |step: usize| if step.is_multiple_of(batch) { average_weight(step) } else { None };
    run(generator, 0..sure, &|step| Weights { average: first_of_batch(step), end: None })?;
    if mean.is_some() && sure > 0 {
        generator.spread_average();
    }
    let both = |step: usize| Weights { average: average_weight(step), end: events.exactly(step).cloned() };
    run(generator, sure..events.end(), &both)?;

    // A term meets the steps, one product with its weight, and an addition for each term of its sum.
    let steps = Budget { roundings: (generator.step_roundings() * events.end() + 1) as f64, dropped: cut };
    let end = steps + events.error + Budget::roundings(events.probabilities.len());
    // Each weight of the average is a tail that lacks what the window does, over the mean; and the steps past the
    // window weigh no more than it lacks. The mean and the division by it add two roundings.
    let lacking = events.error.dropped * (1.0 + events.end() as f64 / mean.map_or(1.0, |mean| mean.to_f64().max(1.0)));
    let average = steps + Budget { roundings: events.error.roundings + events.end() as f64 + 2.0, dropped: lacking };
    Ok(Costs { end, average })
}
