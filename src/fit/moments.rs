//! Roongrat's moment method: match the first moments, the low ones most, starting from the Erlang fit.

use super::likelihood::starts;
use super::{Coxian, Sample, erlang};
use crate::numeric::minimise;
use crate::support::{Result, job};

pub(super) fn fit(sample: &Sample, phases: Option<usize>, seed: u64) -> Result<Coxian> {
    let phases = phases.unwrap_or((erlang::stages(&sample.values) + 1).min(30));
    let moment =
        |order: usize| sample.values.iter().map(|x| x.powi(order as i32)).sum::<f64>() / sample.values.len() as f64;
    let targets: Vec<f64> = (1..=(2 * phases - 1).min(5)).map(moment).collect();
    let miss = |point: &[f64]| {
        let own = Coxian::from_point(point).moments(targets.len());
        // The mean is set afterwards, so the others are compared at that scale.
        (1..own.len())
            .map(|i| (own[i] / own[0].powi(i as i32 + 1) / targets[i]).ln().powi(2) / 10f64.powi(i as i32))
            .sum::<f64>()
            + own[0].ln().powi(2)
    };
    let objective = |point: &[f64]| {
        let nudged = |i: usize, by: f64| miss(&[&point[..i], &[point[i] + by], &point[i + 1..]].concat());
        (miss(point), (0..point.len()).map(|i| (nudged(i, 1e-6) - nudged(i, -1e-6)) / 2e-6).collect())
    };
    let starts = starts(sample, phases, 8, seed);
    let found = job::parallel(starts.len(), |index| Ok(minimise(objective, starts[index].to_point(), 1000, 1e-18)))?;
    let best = found.into_iter().reduce(|best, next| if next.0 < best.0 - 1e-12 { next } else { best });
    Ok(Coxian::from_point(&best.unwrap_or_default().1).with_mean(1.0))
}
