//! What all the models share: their input, and the questions that their results answer.

use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use super::{Clock, Demand, Profile, Schedule};
use crate::algebra::Expr;
use crate::law::Law;
use crate::number::{Approx, Interval, bits_for};
use crate::support::{Error, Result, invalid, unsupported};

pub struct Day {
    /// The demand in bins; a schedule is put on the capacity's.
    pub demand: Profile,
    pub arrivals: Clock,
    pub work: Clock,
    schedule: OnceLock<Schedule>,
    /// The digits to show, if the input stands for floats or irrational numbers.
    rounded: Option<u32>,
    /// How far the rounding of the input can move a time, a count or a sum of delays.
    pub blur: Rational,
}

impl Day {
    pub fn new(demand: Demand, capacity: &Profile, rounded: Option<u32>) -> Result<Arc<Self>> {
        let (demand, schedule) = match demand {
            Demand::Profile(profile) => (profile, OnceLock::new()),
            Demand::Schedule(schedule) => (schedule.bin(&capacity.width, &capacity.start)?, schedule.into()),
        };
        let blur = rounded.map_or_else(Rational::new, |digits| {
            let reach = demand.start.clone().abs() + demand.end().abs() + 1u32;
            (reach * (demand.total() + 1u32).square()) >> (bits_for(digits) - 4)
        });
        Ok(Arc::new(Self {
            arrivals: Clock::of_demand(&demand),
            demand,
            work: Clock::of_capacity(capacity),
            schedule,
            rounded,
            blur,
        }))
    }

    /// A result of exact arithmetic on the input, which is exact only if the input was.
    pub fn number(&self, value: Rational) -> Expr {
        let Some(digits) = self.rounded else { return value.into() };
        let blur = if value == 0 { Rational::new() } else { self.blur.clone() };
        let ends = [(&value - &blur).complete(), value + blur];
        Expr::float(Approx { range: Interval::between(bits_for(digits), &ends[0], &ends[1]), digits })
    }

    /// The flights' times; a profile is spread evenly.
    pub fn times(&self) -> Result<&[Rational]> {
        if self.schedule.get().is_none() {
            let _ = self.schedule.set(self.demand.spread()?);
        }
        Ok(self.schedule.get().map_or(&[], Schedule::times))
    }

    pub fn never_opens() -> Error {
        invalid!("the capacity ends at zero and keeps that value for ever, so some flights are never served")
            .help("end the capacity with a bin in which the runway is open")
    }

    /// A random queue can outlast any finite capacity.
    pub fn require_reopening(&self) -> Result<()> {
        let closed = self.work.segments().last().is_some_and(|last| last.rate == 0);
        if closed && self.demand.total() > 0 { Err(Self::never_opens()) } else { Ok(()) }
    }

    /// The wait of a flight that comes at `time` with so much work ahead of it.
    pub fn wait(&self, time: &Rational, ahead: &Rational) -> Result<Rational> {
        Ok(self.work.passes(&(self.work.at(time) + ahead)).ok_or_else(Self::never_opens)? - time)
    }

    /// A number of flights, and a wait, that are exceeded only with a chance far below `2^-bits`.
    pub fn ceilings(&self, bits: u32) -> (f64, f64) {
        let flights = 2.0 * self.demand.total().to_f64() + 2.0 * f64::from(bits);
        let end = self.demand.end();
        let wait = Rational::from_f64(2.0 * flights).and_then(|work| self.wait(&end, &work).ok()).unwrap_or_default();
        (flights, (wait + end - &self.demand.start).to_f64())
    }

    /// The instants from one to another, both included, between which demand and capacity are constant.
    pub fn breaks(&self, from: &Rational, to: &Rational) -> Vec<Rational> {
        let mut breaks: Vec<_> = [from, to]
            .into_iter()
            .chain(self.arrivals.changes(from, to))
            .chain(self.work.changes(from, to))
            .cloned()
            .collect();
        breaks.sort();
        breaks.dedup();
        breaks
    }

    pub fn bin_ends(&self) -> Vec<Rational> {
        (1..=self.demand.counts.len()).map(|bin| self.demand.edge(bin)).collect()
    }

    /// Sums something known for each flight over each bin.
    pub fn by_bin(&self, each: &[Expr]) -> Result<Vec<Expr>> {
        let mut sums = vec![Expr::zero(); self.demand.counts.len()];
        for (time, value) in self.times()?.iter().zip(each) {
            let bin = self.demand.bin_at(time).to_usize().unwrap_or(0);
            sums[bin] = &sums[bin] + value;
        }
        Ok(sums)
    }

    pub fn flight_time(&self, flight: usize) -> Result<&Rational> {
        let times = self.times()?;
        times.get(flight - 1).ok_or_else(|| invalid!("there is no flight {flight}: the day has {}", times.len()))
    }

    /// The work done in the `limit` after `time`, and whether the server is closed at its end.
    pub fn work_within(&self, time: &Rational, limit: &Rational) -> (Rational, bool) {
        let end = (time + limit).complete();
        (self.work.between(time, &end), *self.work.rate(&end) == 0)
    }
}

/// A model's result. What a model cannot give is an error that names one that can.
pub trait Outcome: Send + Sync {
    fn name(&self) -> &'static str;
    fn day(&self) -> &Day;
    /// All waiting before service, that after the last bin included.
    fn total(&self) -> Expr;

    /// Whether it follows the flights of a schedule one by one.
    fn is_scheduled(&self) -> bool {
        false
    }

    fn flights(&self) -> Result<Rational> {
        Ok(if self.is_scheduled() { self.day().times()?.len().into() } else { self.day().demand.total() })
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        Err(self.lacks("single flights", "DM1 or Micro"))
    }

    /// The waiting of the flights that arrive in each bin.
    fn bin_delays(&self) -> Result<Vec<Expr>> {
        self.day().by_bin(&self.delays()?)
    }

    /// Visits the law of the number in the system at each of the times, which rise.
    fn in_system(&self, _times: &[Rational], _visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        Err(self.lacks("law of the number in the system", "MEk1 or DM1"))
    }

    /// The wait of a flight, counted from 1 in order of time.
    fn delay(&self, _flight: usize) -> Result<Law> {
        Err(self.lacks("law of one flight's delay", "DM1"))
    }

    /// How many flights wait longer than `limit`, on average.
    fn late(&self, _limit: &Rational) -> Result<Expr> {
        Err(self.lacks("law of the delay", "DM1, or MEk1 with a finite k"))
    }

    fn lacks(&self, what: &str, others: &str) -> Error {
        unsupported!("{} has no {what}: use {others}", self.name())
    }
}
