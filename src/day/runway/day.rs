//! The input of every model of a runway.

use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use crate::algebra::Expr;
use crate::chain::Precision;
use crate::day::{Clock, Demand, Profile, Schedule};
use crate::numeric::{Approx, Interval, bits_for};
use crate::support::{Error, Fallback, Result, get_or_try, invalid, limits};

pub struct Day {
    /// The demand in bins; a schedule is put on the capacity's.
    pub demand: Profile,
    pub arrivals: Clock,
    pub work: Clock,
    schedule: OnceLock<Schedule>,
    /// How many are there as the day opens, and when that is. They are not among the flights.
    pub present: usize,
    opening: Rational,
    customers: OnceLock<Vec<Rational>>,
    /// The digits to show, if the input stands for floats or irrational numbers.
    rounded: Option<u32>,
    /// How far the rounding of the input can move a time, a count or a sum of delays.
    pub blur: Rational,
}

impl Day {
    pub fn new(demand: Demand, capacity: &Profile, present: usize, rounded: Option<u32>) -> Result<Arc<Self>> {
        limits::ITEMS.check(present as f64)?;
        let opening = match &demand {
            Demand::Profile(profile) => profile.start.clone(),
            Demand::Schedule(schedule) => {
                schedule.times().first().map_or(&capacity.start, |first| first.min(&capacity.start)).clone()
            }
        };
        let (demand, schedule) = match demand {
            Demand::Profile(profile) => (profile, OnceLock::new()),
            Demand::Schedule(schedule) => (schedule.bin(&capacity.width, &capacity.start)?, schedule.into()),
        };
        let blur = rounded.map_or_else(Rational::new, |digits| {
            let reach = demand.start.clone().abs() + demand.end().abs() + 1u32;
            (reach * (demand.total() + present + 1u32).square()) >> (bits_for(digits) - 4)
        });
        Ok(Arc::new(Self {
            arrivals: Clock::of_demand(&demand),
            demand,
            work: Clock::of_capacity(capacity),
            schedule,
            present,
            opening,
            customers: OnceLock::new(),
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

    /// A count or a time of the input. A whole one stays whole.
    pub fn shown(&self, value: Rational) -> Expr {
        if value.is_integer() { value.into() } else { self.number(value) }
    }

    /// The flights' times; a profile is spread evenly.
    pub fn times(&self) -> Result<&[Rational]> {
        get_or_try(&self.schedule, || self.demand.spread()).map(Schedule::times)
    }

    /// The times of those present as the day opens, and then of the flights.
    pub fn customers(&self) -> Result<&[Rational]> {
        if self.present == 0 {
            return self.times();
        }
        Ok(get_or_try(&self.customers, || Ok([&vec![self.opening.clone(); self.present], self.times()?].concat()))?)
    }

    /// When the day starts for a model that takes the demand in bins.
    pub fn start(&self) -> &Rational {
        if self.present > 0 { (&self.opening).min(&self.demand.start) } else { &self.demand.start }
    }

    pub fn is_empty(&self) -> bool {
        self.present == 0 && self.demand.total() == 0
    }

    pub fn never_opens() -> Error {
        invalid!("the capacity ends at zero and keeps that value for ever, so some flights are never served")
            .help("end the capacity with a bin in which the runway is open")
    }

    /// A random queue can outlast any finite capacity.
    pub fn require_reopening(&self) -> Result<()> {
        let closed = self.work.segments().last().is_some_and(|last| last.rate == 0);
        if closed && !self.is_empty() { Err(Self::never_opens()) } else { Ok(()) }
    }

    /// The wait of a flight that comes at `time` with so much work ahead of it.
    pub fn wait(&self, time: &Rational, ahead: &Rational) -> Result<Rational> {
        Ok(self.work.passes(&(self.work.at(time) + ahead)).ok_or_else(Self::never_opens)? - time)
    }

    /// A number of flights that is as good as never exceeded.
    pub fn most_flights(&self, precision: Precision) -> f64 {
        precision.poisson_ceiling(self.demand.total().to_f64()) + self.present as f64
    }

    /// A wait that is as good as never exceeded behind so many flights: the rest of the day, and then the time for
    /// twice their mean work.
    pub fn longest_wait(&self, flights: f64) -> f64 {
        let end = self.demand.end();
        let wait = Rational::from_f64(2.0 * flights)
            .and_then(|work| self.wait(&end, &work).unless_fatal().ok())
            .unwrap_or_default();
        (wait + end - self.start()).to_f64()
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
