//! The Erlang law of greatest likelihood. It has the data's mean.

use super::Sample;
use crate::support::limits;

/// The most that a law can have.
pub const MOST_STAGES: usize = limits::PHASES.most as usize;

/// The stages, for positive values. Going from k to k + 1 pays while `(k + 1) ln(1 + 1/k) - 1` exceeds the gap
/// between the logarithms of the arithmetic and geometric means.
pub(super) fn stages(values: &[f64]) -> usize {
    let count = values.len() as f64;
    let gap = (values.iter().sum::<f64>() / count).ln() - values.iter().map(|value| value.ln()).sum::<f64>() / count;
    (1..MOST_STAGES).find(|k| (*k as f64 + 1.0) * (1.0 / *k as f64).ln_1p() - 1.0 <= gap).unwrap_or(MOST_STAGES)
}

/// The rate and the stages.
pub fn fit_erlang(sample: &Sample) -> (f64, usize) {
    let stages = stages(&sample.values);
    (stages as f64 / sample.mean, stages)
}
