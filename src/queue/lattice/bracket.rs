//! A check on the estimates: two queues whose times are rounded, one in the customers' favour and one against them.
//!
//! `W' = max(W + S - A, 0)` rises with `W` and `S` and falls with `A`, so their waits enclose the true one. That needs
//! no smoothness, no series and no plan. The bracket is coarse, and catches a gross error, not a wrong last digit.

use super::band::Band;
use super::convolve::{Convolver, Layers};
use super::inputs::Inputs;
use super::refine::Estimate;
use crate::law::table::Table;
use crate::support::{Error, Result, unsupported};

/// Rounding adds up, so a longer walk would say little. A later wait is only bounded from below, by this one.
const MOST_CUSTOMERS: usize = 64;
/// The lattice points of all increments together, which keeps the check to a millisecond or two.
const POINTS: usize = 8192;
/// More than the rounding of the walk, as a share of the whole mass.
const ROUNDING: f64 = 1e-10;

pub fn failed_check(what: &str) -> Error {
    unsupported!("the estimate for this pair of distributions fails its own check: {what}")
        .help("Simulate takes any distributions")
}

/// A time on the points from zero to the top, at which it is clipped.
struct Clipped {
    band: Band,
    /// Bounds on the probability that anything was clipped, and on the mean that this took off, in points.
    probability: f64,
    excess: f64,
}

pub struct Bracket {
    step: f64,
    lower: Clipped,
    upper: Option<Clipped>,
}

/// A time rounded down or up to the points from zero to `top`, without its mass above them.
fn rounded(table: &Table, step: f64, top: i64, up: bool) -> Band {
    let above: Vec<f64> = (0..=top).map(|index| table.above(index as f64 * step)).collect();
    let mut band = Band { first: up.into(), masses: above.array_windows().map(|[from, to]| from - to).collect() };
    band.add(&Band::single(0, 1.0), 1.0 - above[0]);
    band
}

impl Bracket {
    /// Of a customer's wait, or its sojourn.
    pub fn new(inputs: &Inputs, customer: usize, with_service: bool) -> Result<Self> {
        let (served, increments) = inputs.history(customer);
        let is_whole = served + increments <= MOST_CUSTOMERS;
        // From an empty start, waits rise with the customer's number.
        let (served, increments) = if is_whole { (served, increments) } else { (0, increments.min(MOST_CUSTOMERS)) };
        let top = (POINTS / (served + increments + 4)) as i64;
        let height = inputs.bulk((served, increments));
        let (step, convolver) = (height / top as f64, Convolver::default());
        let long_service = inputs.service.above(height);
        let long_mean = inputs.service.moments(height, f64::INFINITY, 1).about(height).powers[1];
        let long_mean = (long_mean + inputs.untabulated(1)?.powers[1]) / step;
        let walk = |up: bool| -> Result<Clipped> {
            let mut service = rounded(&inputs.service, step, top, up);
            service.add(&Band::single(top, 1.0), long_service);
            let increment_with = |gaps: &Table| {
                let mut gap = rounded(gaps, step, top, !up);
                // A gap past the top is cut to it, or else left out, which empties the queue.
                gap.add(&Band::single(top, 1.0), if up { gaps.above(height) } else { 0.0 });
                convolver.convolve(&service, &gap.negated(), Layers::NONE)
            };
            let increment = increment_with(&inputs.gaps)?;
            let first = inputs.first_gap.as_ref().filter(|_| is_whole).map(increment_with).transpose()?;
            let mut time = Clipped { band: Band::single(0, 1.0), probability: 0.0, excess: 0.0 };
            for index in 0..served + increments + usize::from(with_service) {
                let added = if (served..served + increments).contains(&index) { &increment } else { &service };
                let added = first.as_ref().filter(|_| index == served).unwrap_or(added);
                let sum = convolver.convolve(&time.band, added, Layers::NONE)?;
                let over = sum.between(top + 1, i64::MAX);
                time.probability += over.total() + long_service;
                time.excess += over.points().map(|(at, mass)| (at - top) as f64 * mass).sum::<f64>() + long_mean;
                time.band = sum.between(1, top + 1);
                time.band.add(&Band::single(top, 1.0), over.total());
                time.band.add(&Band::single(0, 1.0), 1.0 - time.band.total());
            }
            Ok(time)
        };
        Ok(Self { step, lower: walk(false)?, upper: is_whole.then(|| walk(true)).transpose()? })
    }

    pub fn check_mean(&self, mean: Estimate) -> Result<()> {
        let points = |time: &Clipped| time.band.points().map(|(at, mass)| at as f64 * mass).sum::<f64>();
        let upper = self.upper.as_ref().map_or(f64::INFINITY, |upper| points(upper) + upper.excess);
        let slack = ROUNDING * POINTS as f64;
        check(mean, (points(&self.lower) - slack) * self.step, (upper * (1.0 + ROUNDING) + slack) * self.step)
    }

    /// Of `P(X > time)`. Each bound is read a point aside, as the time is rounded too.
    pub fn check_survival(&self, time: f64, survival: Estimate) -> Result<()> {
        let index = (time / self.step).min(POINTS as f64) as i64;
        let from = |time: &Clipped, first: i64| time.band.between(first, i64::MAX).total();
        let upper = self.upper.as_ref().map_or(1.0, |upper| from(upper, index) + upper.probability);
        check(survival, from(&self.lower, index + 2) - ROUNDING, upper + ROUNDING)
    }
}

fn check(estimate: Estimate, lower: f64, upper: f64) -> Result<()> {
    if estimate.value + estimate.error < lower || estimate.value - estimate.error > upper {
        return Err(failed_check("it is not between the answers for times that are rounded down and up"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Expr;
    use crate::law::Law;
    use crate::queue::Queue;

    #[test]
    fn it_passes_the_true_answers_and_refuses_wrong_ones() {
        // In M/M/1 with rates 1 and 2, `P(W₂ > t) = exp(-2t)/3`.
        let [arrivals, service] = [1, 2].map(|rate| Law::exponential(Expr::from(rate)).unwrap());
        let inputs = Inputs::new(&Queue::new(arrivals, service), 10).unwrap();
        let (bracket, unit) = (Bracket::new(&inputs, 2, false).unwrap(), inputs.unit.to_f64().unwrap());
        let exactly = |value| Estimate { value, error: 0.0, is_floored: false };
        for (factor, is_right) in [(0.9, false), (1.0, true), (1.1, false)] {
            assert_eq!(bracket.check_mean(exactly(factor / 6.0 / unit)).is_ok(), is_right);
            assert_eq!(bracket.check_survival(0.5 / unit, exactly(factor * (-1f64).exp() / 3.0)).is_ok(), is_right);
        }
    }
}
