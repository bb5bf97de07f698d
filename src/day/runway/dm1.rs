//! D(t)/M(t)/1: flights come on schedule, and a Poisson number are served between one and the next.

use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use super::wait_law::WaitLaw;
use super::{Day, gupta};
use crate::algebra::Expr;
use crate::chain::{Budget, PoissonCache, Precision, TruncatedLaw, with_scalar};
use crate::day::refined::Refined;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::numeric::{Interval, Real};
use crate::support::{Result, get_or_try, job};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recursion {
    Exact,
    Gupta,
}

struct Dm1<T> {
    day: Arc<Day>,
    recursion: Recursion,
    precision: Precision,
    delays: OnceLock<Delays<T>>,
}

/// The customers' mean delays.
struct Delays<T> {
    /// Of those who come before the capacity last changes.
    early: Vec<Interval>,
    /// Of the rest, each with its error. An interval costs more than the step of the walk, so it is made on demand.
    late: Vec<(T, Budget)>,
    ceiling: f64,
    total: Interval,
}

/// So many delays share one interval in the total. Each then counts as many more roundings.
const SUMMED_TOGETHER: usize = 16;

pub fn solve(day: &Arc<Day>, recursion: Recursion, digits: u32) -> Result<Arc<dyn Outcome>> {
    crate::support::Method::PoissonConvolution.note();
    day.require_reopening()?;
    let day = day.clone();
    Refined::solve(Precision::first(digits), move |precision| {
        // Each flight convolves two laws, each about a third of the depth wide.
        precision.check_work(day.customers()?.len() as f64 * f64::from(precision.depth).powi(2) / 10.0)?;
        let day = day.clone();
        with_scalar!(precision, T => Ok(Arc::new(Dm1::<T> { day, recursion, precision, delays: OnceLock::new() })))
    })
}

impl<T: Real> Dm1<T> {
    /// Visits each of the first `count` customers with the law of the number ahead of it.
    fn walk(
        &self,
        count: usize,
        mut visit: impl FnMut(usize, &TruncatedLaw<T>, &mut PoissonCache<T>) -> Result<()>,
    ) -> Result<()> {
        let (times, work) = (self.day.customers()?, &self.day.work);
        let mut ahead = TruncatedLaw::certain(0, self.precision);
        let mut poisson = PoissonCache::new(self.precision);
        for (flight, time) in times.iter().enumerate().take(count) {
            job::progress("flights", flight, count);
            if flight > 0 {
                let previous = &times[flight - 1];
                ahead.first += 1;
                match self.recursion {
                    _ if previous == time => {}
                    Recursion::Exact => ahead.serve(&work.between(previous, time), &mut poisson),
                    Recursion::Gupta => gupta::serve(&mut ahead, &((time - previous).complete() * work.rate(previous))),
                }
            }
            visit(flight, &ahead, &mut poisson)?;
        }
        Ok(())
    }

    fn mean_delays(&self) -> Result<&Delays<T>> {
        get_or_try(&self.delays, || {
            let (times, work) = (self.day.customers()?, &self.day.work);
            let ceiling = self.day.longest_wait(self.day.most_flights(self.precision));
            let (mut early, mut late) = (Vec::new(), Vec::new());
            self.walk(times.len(), |flight, ahead, poisson| {
                let time = &times[flight];
                match self.recursion {
                    Recursion::Exact if let Some(delay) = ahead.wait_at_last_rate(work, time, 1) => late.push(delay),
                    Recursion::Exact => early.push(ahead.wait_behind_stages(work, time, 1, ceiling, poisson)),
                    Recursion::Gupta => early.push(ahead.wait_behind_work(work, time, &1.into(), &0.into(), ceiling)),
                }
                Ok(())
            })?;
            let mut total = early.iter().fold(self.precision.zero(), |sum, delay| &sum + delay);
            for delays in late.chunks(SUMMED_TOGETHER) {
                let errors = || delays.iter().map(|(_, error)| error);
                let error = Budget {
                    roundings: errors().map(|error| error.roundings).fold(0.0, f64::max) + delays.len() as f64,
                    dropped: errors().map(|error| error.dropped).sum(),
                };
                let sum = T::sum(delays.iter().map(|(delay, _)| delay), self.precision.bits);
                total = &total + &error.enclose(&sum, ceiling, self.precision);
            }
            Ok(Delays { early, late, ceiling, total })
        })
    }

    /// Of the first `arrived` flights, any may be there at `time`; those since which no work was done must be.
    fn support(&self, arrived: usize, time: &Rational) -> Result<Support> {
        let done = self.day.work.at(time);
        let untouched = self.day.customers()?[..arrived].iter().rev().take_while(|own| self.day.work.at(own) == done);
        Ok(Support::between(untouched.count(), arrived))
    }
}

impl<T: Real> Outcome for Dm1<T> {
    fn name(&self) -> &'static str {
        if self.recursion == Recursion::Exact { "DM1" } else { "DM1 with method=\"gupta\"" }
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.precision.number(self.mean_delays()?.total.clone()))
    }

    fn is_scheduled(&self) -> bool {
        true
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        let Delays { early, late, ceiling, .. } = self.mean_delays()?;
        let late = late.iter().map(|(delay, error)| error.enclose(delay, *ceiling, self.precision));
        Ok(early.iter().cloned().chain(late).skip(self.day.present).map(|delay| self.precision.number(delay)).collect())
    }

    fn in_system(&self, wanted: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        if self.recursion == Recursion::Gupta {
            return Err(self.lacks("distribution between arrivals", "DM1 with the default method"));
        }
        let times = self.day.customers()?;
        let arrived = |now: &Rational| times.partition_point(|time| instant.includes(time, now));
        let mut left = wanted.iter().peekable();
        while left.next_if(|now| arrived(now) == 0).is_some() {
            visit(Law::deterministic(&Expr::zero()))?;
        }
        self.walk(wanted.last().map_or(0, arrived), |flight, ahead, poisson| {
            while let Some(now) = left.next_if(|now| arrived(now) == flight + 1) {
                let mut present = ahead.with(ahead.first + 1, ahead.chances.clone());
                present.serve(&self.day.work.between(&times[flight], now), poisson);
                visit(Count::new(present, self.support(flight + 1, now)?).into_law())?;
            }
            Ok(())
        })
    }

    fn delay(&self, flight: usize) -> Result<Law> {
        let time = self.day.flight_time(flight)?.clone();
        let (flight, mut found) = (self.day.present + flight, TruncatedLaw::certain(0, self.precision));
        self.walk(flight, |index, ahead, _| {
            if index + 1 == flight {
                found = ahead.clone();
            }
            Ok(())
        })?;
        let day = self.day.clone();
        if flight == 1 {
            return Ok(Law::deterministic(&day.number(day.wait(&time, &0.into())?)));
        }
        let support = self.support(flight - 1, &time)?;
        Ok(match self.recursion {
            Recursion::Exact => Law::new(WaitLaw { ahead: found, support, stages: 1, day, time }),
            Recursion::Gupta => {
                let wait = move |count: usize| job::or_abort(day.wait(&time, &count.into()));
                Count::new(found, Support::between(0, flight - 1)).with_values(wait).into_law()
            }
        })
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        let (times, mut sum) = (self.day.customers()?, self.precision.zero());
        self.walk(times.len(), |flight, ahead, poisson| {
            let (done, closed) = self.day.work_within(&times[flight], limit);
            let chance = match self.recursion {
                _ if flight < self.day.present => self.precision.zero(),
                _ if closed && done == 0 => self.precision.exact(&1.into()),
                _ if flight == 0 => self.precision.zero(),
                Recursion::Exact => ahead.outlasts(&done, poisson),
                Recursion::Gupta if flight < done => self.precision.zero(),
                Recursion::Gupta => ahead.expect(|count| usize::from(count > done || (closed && count == done)), 1.0),
            };
            sum = &sum + &chance;
            Ok(())
        })?;
        Ok(self.precision.number(sum))
    }
}
