//! The laws of a Coxian queue, from a log of when each customer entered and left.

use rand::{RngExt, SeedableRng};

use super::likelihood::MOST_CHOSEN_PHASES;
use super::rounding::{spread_zeros, unit};
use super::{Coxian, Method, Sample};
use crate::algebra::Expr;
use crate::day::warn_of_empty_days;
use crate::law::Random;
use crate::support::{Result, invalid, job, limits};

/// Fewer gaps than this say nothing of a shape.
const FEWEST_GAPS: usize = 10;

pub struct Log {
    entries: Vec<Expr>,
    stays: Vec<Expr>,
}

#[derive(Clone, Copy)]
pub struct Fitting {
    pub method: Method,
    pub phases: Option<usize>,
    pub seed: u64,
}

impl Fitting {
    fn of(self, sample: &Sample) -> Result<Coxian> {
        sample.fit(self.method, self.phases, self.seed)
    }
}

/// The periods of a day from time zero, and of each further day that is pooled with it.
pub struct Periods {
    edges: Vec<f64>,
    /// When each day with any entry starts.
    days: Vec<f64>,
}

impl Periods {
    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn days(&self) -> usize {
        self.days.len()
    }

    /// A period on each of the days.
    fn spans(&self, index: usize) -> impl Iterator<Item = [f64; 2]> {
        self.days.iter().map(move |day| [day + self.edges[index], day + self.edges[index + 1]])
    }

    fn time_in(&self, index: usize) -> f64 {
        (self.edges[index + 1] - self.edges[index]) * self.days.len() as f64
    }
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

    /// One length repeats for as long as there are entries. With a `day`, the log is folded onto one, which it fills.
    pub fn periods(&self, lengths: &[f64], repeats: bool, day: Option<f64>) -> Result<Periods> {
        let times = floats(&self.entries)?;
        let day_of = |time: &f64| day.map_or(0.0, |day| (time / day + 1e-12).floor() * day);
        let latest = times.iter().map(|time| time - day_of(time)).fold(0.0, f64::max);
        let mut days: Vec<f64> = times.iter().map(day_of).collect();
        days.sort_by(f64::total_cmp);
        days.dedup();
        warn_of_empty_days(&days, day.unwrap_or(1.0));
        let mut edges = vec![0.0];
        if repeats {
            let count = day
                .map_or((latest / lengths[0] + 1e-12).floor() + 1.0, |day| (day / lengths[0] * (1.0 - 1e-12)).ceil());
            limits::PHASES
                .check(count)
                .map_err(|_| invalid!("the log spans {count} periods from time zero, and the limit is 100,000"))?;
            edges.extend((1..=count as usize).map(|edge| (edge as f64 * lengths[0]).min(day.unwrap_or(f64::INFINITY))));
            return Ok(Periods { edges, days });
        }
        lengths.iter().for_each(|length| edges.push(edges[edges.len() - 1] + length));
        let end = edges[lengths.len()];
        if latest >= end {
            return Err(invalid!("the periods end at {end}, but there is an entry at {latest}"));
        } else if let Some(day) = day.filter(|day| end > day * (1.0 + 1e-12)) {
            return Err(invalid!("the periods come to {end}, which is more than the day, {day}"));
        }
        Ok(Periods { edges, days })
    }

    /// The average number present in each period.
    pub fn occupancy(&self, periods: &Periods) -> Result<Vec<f64>> {
        let stays: Vec<_> = floats(&self.entries)?.into_iter().zip(floats(&self.stays)?).collect();
        limits::WORK.check(5.0 * stays.len() as f64 * periods.len() as f64 * periods.days.len() as f64)?;
        let within = |[from, to]: [f64; 2]| {
            job::checkpoint();
            stays.iter().map(|(entry, stay)| ((entry + stay).min(to) - entry.max(from)).max(0.0)).sum::<f64>()
        };
        Ok((0..periods.len())
            .map(|index| periods.spans(index).map(within).sum::<f64>() / periods.time_in(index))
            .collect())
    }

    pub fn service(&self, fitting: Fitting) -> Result<Coxian> {
        let mut stays = self.stays.clone();
        let zeros = stays.iter().filter(|stay| stay.is_zero()).count();
        if zeros == 0 {
            return fitting.of(&Sample::new(floats(&stays)?)?);
        }
        let unit = spread_zeros(&mut stays)?;
        job::warn(format!(
            "the log looks rounded to multiples of {}: stays of 0, {zeros} in all, are taken for short ones",
            unit.brief()
        ));
        // Rounding both ends of a stay leaves the mean as it was.
        let mean = floats(&self.stays)?.iter().sum::<f64>() / stays.len() as f64;
        Ok(fitting.of(&Sample::new(floats(&stays)?)?)?.with_mean(mean))
    }

    /// A law for each period from time zero, or `None` where nobody came. The gaps give its shape, and the count its
    /// rate.
    pub fn arrivals(&self, periods: &Periods, fitting: Fitting) -> Result<Vec<Option<Coxian>>> {
        let mut times = floats(&self.entries)?;
        times.sort_by(f64::total_cmp);
        let tick = self.tick(&times)?;
        job::parallel(periods.len(), |index| {
            let mut random = Random::seed_from_u64(fitting.seed.wrapping_add(index as u64));
            let (mut pooled, mut count) = (Vec::new(), 0);
            for span in periods.spans(index) {
                // An entry that rounding has put just before an edge is on it.
                let [from, to] = span.map(|edge| times.partition_point(|time| *time < edge * (1.0 - 1e-14)));
                pooled.extend(gaps(&times[from..to], tick, &mut random));
                count += to - from;
            }
            if count == 0 {
                return Ok(None);
            }
            let shape = match (pooled.len(), Sample::new(pooled)) {
                (..FEWEST_GAPS, _) => Coxian::erlang(1),
                (_, Ok(gaps)) => fitting.of(&gaps)?,
                (_, Err(_)) => Coxian::erlang(fitting.phases.unwrap_or(MOST_CHOSEN_PHASES)),
            };
            Ok(Some(shape.with_mean(periods.time_in(index) / count as f64)))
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
                "every entry is at the same time, so the log says nothing of the interarrival times: they are taken as \
                 exponential"
                    .into(),
            );
        } else {
            job::warn(format!(
                "the log looks rounded to multiples of {}, with ties in {ties} of its {} interarrival times: in \
                 periods that have any, entries are spread at random over that unit",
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
