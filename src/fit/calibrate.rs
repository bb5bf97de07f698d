//! The laws of a Coxian queue, from a log of when each customer entered and left.

use rand::{RngExt, SeedableRng};

use super::likelihood::MOST_CHOSEN_PHASES;
use super::rounding::{spread_zeros, unit};
use super::{Coxian, Method, Sample};
use crate::algebra::Expr;
use crate::law::Random;
use crate::support::{Result, invalid, job, limits};

/// Fewer gaps than this say nothing of a shape.
const FEWEST_GAPS: usize = 10;

pub struct Log {
    entries: Vec<Expr>,
    stays: Vec<Expr>,
}

fn floats(values: &[Expr]) -> Result<Vec<f64>> {
    values.iter().map(Expr::to_f64).collect()
}

impl Log {
    pub fn new(entries: Vec<Expr>, exits: &[Expr]) -> Result<Self> {
        let mut stays = Vec::new();
        for (index, (entry, exit)) in entries.iter().zip(exits).enumerate() {
            let (enters, leaves) = (entry.to_f64()?, exit.to_f64()?);
            if enters < 0.0 || leaves < enters {
                return Err(invalid!(
                    "customer {} enters at {enters} and leaves at {leaves}: an entry must not be negative, and its exit must be later",
                    index + 1
                )
                .help("in a file, write a time past midnight as 24:07 or 00:07+1, or with its date"));
            }
            stays.push(if leaves == enters { Expr::zero() } else { exit - entry });
        }
        Ok(Self { entries, stays })
    }

    pub fn service(&self, phases: Option<usize>, seed: u64) -> Result<Coxian> {
        let mut stays = self.stays.clone();
        let zeros = stays.iter().filter(|stay| stay.is_zero()).count();
        if zeros == 0 {
            return Sample::new(floats(&stays)?)?.fit(Method::Likelihood, phases, seed);
        }
        let unit = spread_zeros(&mut stays)?;
        job::warn(format!(
            "the log looks rounded to multiples of {}: stays of 0, {zeros} in all, are taken for short ones",
            unit.brief()
        ));
        // Rounding both ends of a stay leaves the mean as it was.
        let mean = floats(&self.stays)?.iter().sum::<f64>() / stays.len() as f64;
        Ok(Sample::new(floats(&stays)?)?.fit(Method::Likelihood, phases, seed)?.with_mean(mean))
    }

    /// A law for each period from time zero, or `None` where nobody came. The gaps give its shape, and the count its
    /// rate.
    pub fn arrivals(&self, period: f64, phases: Option<usize>, seed: u64) -> Result<Vec<Option<Coxian>>> {
        let mut times = floats(&self.entries)?;
        times.sort_by(f64::total_cmp);
        let bin = |time: f64| (time / period + 1e-12).floor();
        let periods = times.last().map_or(0.0, |last| bin(*last) + 1.0);
        limits::PHASES
            .check(periods)
            .map_err(|_| invalid!("the log spans {periods} periods from time zero, and the limit is 100,000"))?;
        let tick = self.tick(&times)?;
        job::parallel(periods as usize, |index| {
            let [from, to] = [index, index + 1].map(|edge| times.partition_point(|time| bin(*time) < edge as f64));
            if from == to {
                return Ok(None);
            }
            let gaps = gaps(&times[from..to], tick, &mut Random::seed_from_u64(seed.wrapping_add(index as u64)));
            let shape = match (gaps.len(), Sample::new(gaps)) {
                (..FEWEST_GAPS, _) => Coxian::erlang(1),
                (_, Ok(gaps)) => gaps.fit(Method::Likelihood, phases, seed)?,
                (_, Err(_)) => Coxian::erlang(phases.unwrap_or(MOST_CHOSEN_PHASES)),
            };
            Ok(Some(shape.with_mean(period / (to - from) as f64)))
        })
    }

    /// The unit to which the sorted entry times were rounded, if ties show that they were; and otherwise zero.
    fn tick(&self, times: &[f64]) -> Result<f64> {
        let ties = times.array_windows().filter(|[earlier, later]| earlier == later).count();
        if ties == 0 {
            return Ok(0.0);
        }
        let tick = unit(self.entries.iter().map(|entry| entry - &self.entries[0]))?;
        if tick.is_zero() {
            job::warn(
                "every entry is at the same time, so the log says nothing of the gaps: they are taken as exponential"
                    .into(),
            );
        } else {
            job::warn(format!(
                "the log looks rounded to multiples of {}, with ties in {ties} of its {} gaps: in periods that have any, entries are spread at random over that unit",
                tick.brief(),
                times.len() - 1
            ));
        }
        tick.to_f64()
    }
}

/// The gaps between sorted times. If some are tied, each time is first put at a random place in its tick, which is
/// where Poisson arrivals lie given their count; even spacing, or dropping the ties, would make them look regular.
fn gaps(times: &[f64], tick: f64, random: &mut Random) -> Vec<f64> {
    let has_ties = times.array_windows().any(|[earlier, later]| earlier == later);
    let spread = if has_ties { tick } else { 0.0 };
    // The shift is kept apart from the time, as it may be too small to add to it.
    let mut placed: Vec<(f64, f64)> = times.iter().map(|time| (*time, spread * random.random::<f64>())).collect();
    placed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    placed.array_windows().map(|[a, b]| (b.0 - a.0) + (b.1 - a.1)).filter(|gap| *gap > 0.0).collect()
}
