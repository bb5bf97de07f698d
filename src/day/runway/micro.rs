//! D(t)/D(t)/1 flight by flight, exactly: a service starts once one unit of work is done since the last start.

use std::sync::Arc;

use rug::Rational;

use super::Day;
use crate::algebra::Expr;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::Law;
use crate::support::{Result, job};

pub struct Micro {
    day: Arc<Day>,
    /// On the work clock.
    finishes: Vec<Rational>,
    delays: Vec<Rational>,
}

impl Micro {
    pub fn solve(day: &Arc<Day>) -> Result<Self> {
        crate::support::Method::DeterministicQueue.note();
        let (mut finishes, mut delays) = (Vec::<Rational>::new(), Vec::new());
        for time in day.customers()? {
            job::checkpoint();
            let start = finishes.last().cloned().into_iter().fold(day.work.at(time), Rational::max);
            delays.push(day.work.passes(&start).ok_or_else(Day::never_opens)? - time);
            finishes.push(start + 1u32);
        }
        Ok(Self { day: day.clone(), finishes, delays })
    }
}

impl Outcome for Micro {
    fn name(&self) -> &'static str {
        "Micro"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.day.number(self.delays.iter().sum()))
    }

    fn is_scheduled(&self) -> bool {
        true
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        Ok(self.delays[self.day.present..].iter().map(|delay| self.day.number(delay.clone())).collect())
    }

    fn in_system(&self, times: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        times.iter().try_for_each(|time| {
            let arrived = self.day.customers()?.partition_point(|own| instant.includes(own, time));
            let work = self.day.work.at(time);
            let gone = self.finishes.partition_point(|finish| *finish <= work);
            visit(Law::deterministic(&(arrived - gone).into()))
        })
    }

    fn delay(&self, flight: usize) -> Result<Law> {
        self.day.flight_time(flight)?;
        Ok(Law::deterministic(&self.day.number(self.delays[self.day.present + flight - 1].clone())))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        let limit = limit.clone() + &self.day.blur;
        Ok(self.delays[self.day.present..].iter().filter(|delay| **delay > limit).count().into())
    }
}
