//! The questions that the result of any model of a day answers.

use rug::Rational;

use super::coxian::{CoxianDay, Period};
use super::departures::Balance;
use super::runway::Day;
use super::station::Station;
use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Error, Result, unsupported};

/// What a model was given, by its family.
pub enum Setting<'a> {
    Runway(&'a Day),
    Periods(&'a CoxianDay),
    Station(&'a Station),
}

/// Whether a count at a time leaves out, or takes in, the flights that are scheduled for that very instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Instant {
    JustBefore,
    JustAfter,
}

impl Instant {
    pub fn includes<T: PartialOrd>(self, arrival: &T, now: &T) -> bool {
        if self == Self::JustBefore { arrival < now } else { arrival <= now }
    }
}

pub type LawVisitor<'a> = dyn FnMut(Law) -> Result<()> + 'a;

/// A model's result. What a model cannot give is an error that names one that can.
pub trait Outcome: Send + Sync {
    fn name(&self) -> &'static str;
    fn setting(&self) -> Setting<'_>;

    /// All waiting before service, that after the last bin included.
    fn total(&self) -> Result<Expr> {
        Err(self.lacks("total waiting time", "MEk1"))
    }

    /// The figures that are shown with the result, and so must have all their digits.
    fn headline(&self) -> Result<Vec<Expr>> {
        Ok(vec![self.total()?])
    }

    /// Whether it follows the flights of a schedule one by one.
    fn is_scheduled(&self) -> bool {
        false
    }

    fn flights(&self) -> Result<Expr> {
        match self.setting() {
            Setting::Runway(day) if self.is_scheduled() => Ok(day.times()?.len().into()),
            Setting::Runway(day) => Ok(day.shown(day.demand.total())),
            Setting::Periods(day) => Ok(day.periods.iter().map(Period::arrivals_expected).sum()),
            Setting::Station(station) => Ok(station.demand.total().into()),
        }
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        Err(self.lacks("delays of single flights", "DM1 or Micro"))
    }

    /// The waiting of the flights that arrive in each bin.
    fn bin_delays(&self) -> Result<Vec<Expr>> {
        match self.setting() {
            Setting::Runway(day) => day.by_bin(&self.delays()?),
            _ => Err(self.lacks("delay by bin", "MEk1")),
        }
    }

    /// Visits the law of the number in the system at each of the times, which rise.
    fn in_system(&self, _times: &[Rational], _instant: Instant, _visit: &mut LawVisitor) -> Result<()> {
        Err(self.lacks("distribution of the number in the system", "MEk1 or DM1"))
    }

    /// That law at one time, for any question.
    fn in_system_at(&self, time: &Rational) -> Result<Law> {
        let mut found = Law::deterministic(&Expr::zero());
        self.in_system(std::slice::from_ref(time), Instant::JustAfter, &mut |law| {
            found = law;
            Ok(())
        })?;
        Ok(found)
    }

    /// What `departures` are found from, until a `negligible` number is left; `None` if `in_system` tells all that.
    fn balance(&self, _negligible: f64) -> Option<Result<Balance>> {
        None
    }

    /// Lengths of the queue at a time, each with the density there, where the length is continuous.
    fn density(&self, _time: &Rational) -> Result<Vec<[Expr; 2]>> {
        Err(self.lacks("density of the queue", "Diffusion with a mesh below 1, or InSystem"))
    }

    /// The wait of a flight, counted from 1 in order of time.
    fn delay(&self, _flight: usize) -> Result<Law> {
        Err(self.lacks("distribution of one flight's delay", "DM1"))
    }

    /// The wait of one who arrives at a time, is let in, and never gives up.
    fn wait_at(&self, _time: &Rational) -> Result<Law> {
        Err(self.lacks("distribution of the wait at a time", "Station, or MEk1 with a finite k"))
    }

    /// How many flights wait longer than `limit`, on average.
    fn late(&self, _limit: &Rational) -> Result<Expr> {
        Err(self.lacks("distribution of the delay", "DM1, or MEk1 with a finite k"))
    }

    fn lacks(&self, what: &str, others: &str) -> Error {
        unsupported!("{} has no {what}: use {others}", self.name())
    }
}
