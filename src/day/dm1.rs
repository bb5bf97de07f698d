//! D(t)/M(t)/1: flights come on schedule, and a Poisson number are served between one and the next.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::wait_law::WaitLaw;
use super::{Day, Outcome, Precision, at_precision, gupta};
use crate::algebra::Expr;
use crate::law::Law;
use crate::number::{Interval, Real};
use crate::support::{Result, job, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recursion {
    Exact,
    Gupta,
}

pub struct Dm1 {
    day: Arc<Day>,
    recursion: Recursion,
    precision: Precision,
    delays: Vec<Interval>,
    total: Interval,
}

impl Dm1 {
    pub fn solve(day: &Arc<Day>, recursion: Recursion, digits: u32) -> Result<Self> {
        day.require_reopening()?;
        let run = |precision: Precision| {
            limits::WORK
                .check(day.times()?.len() as f64 * precision.cost() * f64::from(precision.bits).powi(2) / 4.0)?;
            let mut model =
                Self { day: day.clone(), recursion, precision, delays: Vec::new(), total: precision.zero() };
            model.delays = at_precision!(precision, model.mean_delays())?;
            model.total = model.delays.iter().fold(precision.zero(), |sum, delay| &sum + delay);
            Ok(model)
        };
        Precision::settle(digits, run, |model| &model.total)
    }

    /// Visits each of the first `count` flights with the law of the number ahead of it.
    fn walk<T: Real>(
        &self,
        count: usize,
        mut visit: impl FnMut(usize, &Band<T>, &mut Tables<T>) -> Result<()>,
    ) -> Result<()> {
        let (times, work) = (self.day.times()?, &self.day.work);
        let (mut ahead, mut tables) = (Band::empty_queue(self.precision.bits), Tables::new(self.precision.bits));
        for (flight, time) in times.iter().enumerate().take(count) {
            job::progress("flights", flight, count);
            if let Some(previous) = flight.checked_sub(1).map(|previous| &times[previous]) {
                ahead.first += 1;
                match self.recursion {
                    _ if previous == time => {}
                    Recursion::Exact => ahead.serve(&work.between(previous, time), &mut tables),
                    Recursion::Gupta => gupta::serve(&mut ahead, &((time - previous).complete() * work.rate(previous))),
                }
            }
            visit(flight, &ahead, &mut tables)?;
        }
        Ok(())
    }

    fn mean_delays<T: Real>(&self) -> Result<Vec<Interval>> {
        let (times, work, (_, ceiling)) = (self.day.times()?, &self.day.work, self.day.ceilings(self.precision.bits));
        let mut delays = Vec::with_capacity(times.len());
        self.walk::<T>(times.len(), |flight, ahead, tables| {
            delays.push(match self.recursion {
                Recursion::Exact => ahead.wait_behind_stages(work, &times[flight], 1, ceiling, tables),
                Recursion::Gupta => ahead.wait_behind_work(work, &times[flight], &1.into(), &0.into(), ceiling),
            });
            Ok(())
        })?;
        Ok(delays)
    }

    fn visit_counts<T: Real>(
        &self,
        instants: &[Rational],
        visit: &mut dyn FnMut(usize, Law) -> Result<()>,
    ) -> Result<()> {
        let times = self.day.times()?;
        let arrived = |instant: &Rational| times.partition_point(|time| time <= instant);
        let mut wanted = instants.iter().enumerate().peekable();
        while let Some((index, _)) = wanted.next_if(|(_, instant)| arrived(instant) == 0) {
            visit(index, Law::deterministic(&Expr::zero()))?;
        }
        self.walk::<T>(instants.last().map_or(0, arrived), |flight, ahead, tables| {
            while let Some((index, instant)) = wanted.next_if(|(_, instant)| arrived(instant) == flight + 1) {
                let mut present = ahead.with(ahead.first + 1, ahead.chances.clone());
                present.serve(&self.day.work.between(&times[flight], instant), tables);
                visit(index, present.law(Rational::from, (flight + 1) as f64, self.precision))?;
            }
            Ok(())
        })
    }

    fn delay_law<T: Real>(&self, flight: usize) -> Result<Law> {
        let time = self.day.flight_time(flight)?;
        let mut found = Band::empty_queue(self.precision.bits);
        self.walk::<T>(flight, |index, ahead, _| {
            if index + 1 == flight {
                found = ahead.clone();
            }
            Ok(())
        })?;
        Ok(match self.recursion {
            Recursion::Exact => {
                Law::new(WaitLaw { ahead: found, day: self.day.clone(), time: time.clone(), precision: self.precision })
            }
            Recursion::Gupta => {
                let wait = |count: usize| job::or_abort(self.day.wait(time, &count.into()));
                found.law(wait, wait(flight).to_f64(), self.precision)
            }
        })
    }

    fn count_late<T: Real>(&self, limit: &Rational) -> Result<Interval> {
        let (times, mut sum) = (self.day.times()?, self.precision.zero());
        self.walk::<T>(times.len(), |flight, ahead, tables| {
            let (done, closed) = self.day.work_within(&times[flight], limit);
            let chance = match self.recursion {
                _ if closed && done == 0 => self.precision.exact(&1.into()),
                Recursion::Exact => ahead.outlasts(&done, tables),
                Recursion::Gupta => ahead.expect(|count| usize::from(count > done || (closed && count == done)), 1.0),
            };
            sum = &sum + &chance;
            Ok(())
        })?;
        Ok(sum)
    }
}

impl Outcome for Dm1 {
    fn name(&self) -> &'static str {
        if self.recursion == Recursion::Exact { "DM1" } else { "DM1 with method=\"gupta\"" }
    }

    fn day(&self) -> &Day {
        &self.day
    }

    fn total(&self) -> Expr {
        self.precision.number(self.total.clone())
    }

    fn is_scheduled(&self) -> bool {
        true
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        Ok(self.delays.iter().map(|delay| self.precision.number(delay.clone())).collect())
    }

    fn in_system(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        if self.recursion == Recursion::Gupta {
            return Err(self.lacks("law between arrivals", "DM1 with the default method"));
        }
        at_precision!(self.precision, self.visit_counts(times, visit))
    }

    fn delay(&self, flight: usize) -> Result<Law> {
        at_precision!(self.precision, self.delay_law(flight))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        Ok(self.precision.number(at_precision!(self.precision, self.count_late(limit))?))
    }
}
