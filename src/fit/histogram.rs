//! Roongrat's histogram method: an Erlang block for each bin, with a chance to finish after it.

use super::{Coxian, Sample};
use crate::support::{Result, limits};

/// Bins of one width, from the least value to the greatest.
pub struct Histogram {
    pub low: f64,
    pub width: f64,
    pub counts: Vec<usize>,
}

impl Histogram {
    pub fn new(values: &[f64], bins: usize) -> Result<Self> {
        limits::PHASES.check(bins as f64)?;
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(*value), high.max(*value)));
        if low >= high {
            return Err(crate::support::invalid!(
                "a histogram needs at least two different values, but data is empty or constant"
            ));
        }
        let (width, mut counts) = ((high - low) / bins as f64, vec![0; bins]);
        values.iter().for_each(|value| counts[(((value - low) / width + 1e-9) as usize).min(bins - 1)] += 1);
        Ok(Self { low, width, counts })
    }

    pub fn middle(&self, bin: usize) -> f64 {
        self.low + (bin as f64 + 0.5) * self.width
    }
}

/// Each block adds the step from the previous midpoint; the thesis's (3.9) adds the whole midpoint, and overshoots.
pub(super) fn fit(sample: &Sample, bins: usize, stages: usize) -> Result<Coxian> {
    limits::PHASES.check(bins as f64 * stages as f64)?;
    let histogram = Histogram::new(&sample.values, bins)?;
    let (mut rates, mut go_on, mut left) = (Vec::new(), Vec::new(), sample.values.len());
    for (bin, count) in histogram.counts.iter().enumerate() {
        rates.extend(vec![stages as f64 / if bin == 0 { histogram.middle(0) } else { histogram.width }; stages]);
        go_on.extend(vec![1.0; stages - 1]);
        go_on.push((left - count) as f64 / left as f64);
        left -= count;
    }
    Ok(Coxian::from_chances(&rates, &go_on))
}
