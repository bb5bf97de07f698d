//! Roongrat's random sample method: peel off one phase at a time, and keep the points that outlast it.
//!
//! A point that is dropped has used only part of its last draw, while the law charges a whole phase for it. As printed
//! the method therefore overshoots the mean, twofold for exponential data, so the result is scaled to the data's mean.

use rand::{RngExt, SeedableRng};

use super::{Coxian, Sample, erlang};
use crate::law::Random;

pub(super) fn fit(sample: &Sample, most_phases: usize, stop: Option<usize>, seed: u64) -> Coxian {
    let (mut random, mut left) = (Random::seed_from_u64(seed), sample.values.clone());
    let (mut rates, mut go_on) = (Vec::new(), Vec::new());
    let stop = stop.unwrap_or(left.len() / 100).clamp(2, left.len());
    while rates.len() < most_phases && left.len() >= stop {
        let count = left.len() as f64;
        // The last phase allowed must carry all that is left.
        let stages = erlang::stages(&left).min(most_phases - rates.len());
        let rate = stages as f64 * count / left.iter().sum::<f64>();
        left.retain_mut(|value| {
            *value -= random.sample::<f64, _>(rand_distr::Exp1) / rate;
            *value > 0.0
        });
        rates.push(rate);
        go_on.push(left.len() as f64 / count);
    }
    Coxian::from_chances(&rates, &go_on).with_mean(1.0)
}
