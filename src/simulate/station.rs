//! A station by simulation, for any laws. Each question replays the same replications.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rug::{Complete, Rational};

use super::calls::{Log, Rules, Watch};
use super::observed::Observed;
use super::{Estimate, Plan, estimated, figure};
use crate::algebra::Expr;
use crate::day::station::{Bin, Levels, Losses, Report, Station};
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::{Law, Random};
use crate::support::{Result, get_or_try, invalid, limits, unsupported};

/// What is summed over a bin, or over the day.
#[derive(Clone, Copy, Default)]
struct Sums<N> {
    arrived: N,
    in_time: N,
    missed: N,
    blocked: N,
    abandoned: N,
    waiting: N,
    busy: N,
}

impl Sums<Estimate> {
    fn merge<N>(self, other: Sums<N>, estimate: impl Fn(N) -> Estimate) -> Self {
        Self {
            arrived: self.arrived.merge(estimate(other.arrived)),
            in_time: self.in_time.merge(estimate(other.in_time)),
            missed: self.missed.merge(estimate(other.missed)),
            blocked: self.blocked.merge(estimate(other.blocked)),
            abandoned: self.abandoned.merge(estimate(other.abandoned)),
            waiting: self.waiting.merge(estimate(other.waiting)),
            busy: self.busy.merge(estimate(other.busy)),
        }
    }

    fn losses(&self) -> Losses {
        Losses { blocked: self.blocked.mean(), abandoned: self.abandoned.mean(), waiting: self.waiting.mean() }
    }

    /// The share of those who came that were served in time, and its standard error by the delta method.
    fn level(&self) -> Option<[f64; 2]> {
        let level = self.in_time.mean / self.arrived.mean;
        let [arrived, in_time, missed] = [self.arrived, self.in_time, self.missed].map(|sum| sum.error().powi(2));
        let variance = (1.0 - level) * in_time + level * missed - level * (1.0 - level) * arrived;
        (self.arrived.mean > 0.0).then(|| [level, variance.max(0.0).sqrt() / self.arrived.mean])
    }
}

pub struct SimulatedStation {
    pub station: Station,
    pub(super) rules: Rules,
    plan: Plan,
    /// For each bin, and last for the whole day.
    sums: OnceLock<Vec<Sums<Estimate>>>,
}

impl SimulatedStation {
    pub fn new(station: Station, plan: Plan) -> Result<Self> {
        crate::support::Method::MonteCarlo.note();
        station.check()?;
        if station.start.is_inherited() {
            return Err(unsupported!("a simulation must start from a number present, not a steady or periodic state")
                .help("put bins before the day to warm it up, and read the later rows of bins"));
        }
        limits::ITEMS.check(station.demand.total().to_f64() + station.start.present() as f64)?;
        Ok(Self { rules: Rules::new(&station)?, station, plan, sums: OnceLock::new() })
    }

    fn batches<T: Send>(
        &self,
        watch: Watch,
        start: impl Fn() -> T + Sync,
        note: impl Fn(&mut T, Log) + Sync,
    ) -> Result<Vec<T>> {
        let callers = self.station.demand.total().to_f64() + self.station.start.present() as f64;
        let steps = 5.0 * (callers + (self.rules.bins + watch.times.len()) as f64);
        self.plan.batches(steps, start, |state, random: &mut Random| note(state, self.rules.replay(watch, random)))
    }

    fn since_start(&self, time: &Rational) -> f64 {
        (time - &self.station.demand.start).complete().to_f64()
    }

    fn sums_of(&self, log: &Log) -> Vec<Sums<f64>> {
        let (day, within) = (self.rules.bins, self.station.within.as_ref().map_or(0.0, Rational::to_f64));
        let mut sums = vec![Sums::default(); day + 1];
        for caller in &log.callers {
            let is_in_time = f64::from(u8::from(caller.is_in_time(within)));
            for bin in caller.bin.into_iter().flat_map(|bin| [bin, day]) {
                sums[bin].arrived += 1.0;
                sums[bin].in_time += is_in_time;
                sums[bin].missed += 1.0 - is_in_time;
                sums[bin].blocked += f64::from(u8::from(caller.is_blocked));
            }
            caller.bin.into_iter().chain([day]).for_each(|bin| sums[bin].waiting += caller.waited);
            if let Some(bin) = caller.gave_up {
                sums[day].abandoned += 1.0;
                sums[bin].abandoned += f64::from(u8::from(bin < day));
            }
        }
        sums.iter_mut().zip(&log.busy).for_each(|(sums, busy)| sums.busy = *busy);
        sums
    }

    fn sums(&self) -> Result<&Vec<Sums<Estimate>>> {
        get_or_try(&self.sums, || {
            let start = || vec![Sums::<Estimate>::default(); self.rules.bins + 1];
            let batches = self.batches(Watch::default(), start, |all, log| {
                all.iter_mut().zip(self.sums_of(&log)).for_each(|(all, own)| *all = all.merge(own, Estimate::of));
            })?;
            let merge = |all: Vec<Sums<Estimate>>, batch| {
                all.into_iter().zip(batch).map(|(all, own)| all.merge(own, |own| own)).collect()
            };
            Ok(batches.into_iter().fold(start(), merge))
        })
    }

    /// The standard errors of the day's losses, and of its level.
    pub fn standard_errors(&self) -> Result<(Losses, Option<Expr>)> {
        let day = &self.sums()?[self.rules.bins];
        let [blocked, abandoned, waiting] = [day.blocked, day.abandoned, day.waiting].map(Estimate::standard_error);
        Ok((Losses { blocked, abandoned, waiting }, day.level().map(|[_, error]| figure(error, 3))))
    }
}

impl Outcome for SimulatedStation {
    fn name(&self) -> &'static str {
        "Station"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Station(&self.station)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.losses()?.waiting)
    }

    fn in_system(&self, times: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        let instants: Vec<f64> = times.iter().map(|time| self.since_start(time)).collect();
        let watch = Watch { times: &instants, is_before: instant == Instant::JustBefore, probe: None };
        let batches = self.batches(watch, BTreeMap::<(usize, usize), usize>::new, |tally, log| {
            log.counts.into_iter().enumerate().for_each(|key| *tally.entry(key).or_default() += 1);
        })?;
        (0..times.len()).try_for_each(|index| {
            let seen = batches.iter().flat_map(|tally| tally.range((index, 0)..(index + 1, 0)));
            visit(Observed::law(seen.map(|((_, present), count)| (Rational::from(*present), *count))))
        })
    }

    fn wait_at(&self, time: &Rational) -> Result<Law> {
        self.station.check_reopens()?;
        if *time < self.station.demand.start {
            return Err(invalid!(
                "t must not be before the day starts, at {}, but is {time}",
                self.station.demand.start
            ));
        }
        let watch = Watch { probe: Some(self.since_start(time)), ..Watch::default() };
        let note = |waits: &mut Vec<f64>, log: Log| {
            let probe = log.probe.map(|index| log.callers[index]).filter(|probe| !probe.is_blocked);
            waits.extend(probe.map(|probe| probe.first_wait));
        };
        let waits = self.batches(watch, Vec::new, note)?.concat();
        if waits.len() < 2 {
            return Err(invalid!(
                "the system was full at {time} in nearly every replication, so hardly anyone was admitted"
            ));
        }
        Ok(Observed::of_times(waits))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        let limit = limit.to_f64() * (1.0 + 1e-12);
        let batches = self.batches(Watch::default(), Estimate::default, |estimate, log| {
            let late = log.callers.iter().filter(|caller| caller.bin.is_some() && caller.first_wait > limit);
            *estimate = estimate.merge(Estimate::of(late.count() as f64));
        })?;
        Ok(Estimate::pooled(batches).mean())
    }
}

impl Report for SimulatedStation {
    fn losses(&self) -> Result<Losses> {
        Ok(self.sums()?[self.rules.bins].losses())
    }

    fn bins(&self) -> Result<Vec<Bin>> {
        let (sums, mut bins) = (self.sums()?, Vec::new());
        let ends: Vec<_> = (1..=self.rules.bins).map(|bin| self.station.demand.edge(bin)).collect();
        self.in_system(&ends, Instant::JustBefore, &mut |closing| {
            let own = &sums[bins.len()];
            bins.push(Bin { losses: own.losses(), busy: own.busy.mean(), closing });
            Ok(())
        })?;
        Ok(bins)
    }

    fn levels(&self) -> Result<Levels> {
        let level = |sums: &Sums<Estimate>| sums.level().map(|[level, error]| estimated(level, error));
        let mut by_bin: Vec<_> = self.sums()?.iter().map(level).collect();
        Ok(Levels { overall: by_bin.pop().flatten(), by_bin })
    }
}
