//! Many servers through a day: changing demand and staff, a finite room, and callers who give up.

mod backlog;
mod closure;
mod day_chain;
mod erlang;
mod exact;
mod level;
mod opening;
mod period;
mod plan;
mod refined;
mod staffing;
mod unlimited;

pub use period::Period;
pub use staffing::Goal;

use std::sync::Arc;

use rug::Rational;

use super::{Outcome, Profile, Start};
use crate::algebra::Expr;
use crate::law::Law;
use crate::queue::UNLIMITED;
use crate::support::{Result, invalid, unsupported};

/// What happens when the servers fall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShiftRule {
    /// Any of them is as likely to leave, and takes a call with them.
    Finish,
    /// Idle ones leave first, and calls go back to the head of the queue.
    Interrupt,
}

#[derive(Clone)]
pub struct Station {
    pub demand: Profile,
    /// Whole numbers, which keep their first and last values outside.
    pub staff: Profile,
    /// One law, or one for each bin.
    pub service: Vec<Law>,
    pub patience: Option<Law>,
    pub room: Option<usize>,
    pub start: Start,
    pub within: Option<Rational>,
    pub shift: ShiftRule,
    /// The service level that the staff were chosen for.
    pub target: Option<Rational>,
}

/// Expected amounts, in a bin or in all.
#[derive(Clone)]
pub struct Losses {
    pub blocked: Expr,
    pub abandoned: Expr,
    /// In a bin, that of those who arrive in it.
    pub waiting: Expr,
}

pub struct Bin {
    pub losses: Losses,
    /// The time that the servers are busy, all together.
    pub busy: Expr,
    /// The number in the system as it ends.
    pub closing: Law,
}

/// The shares of the offered who are served in time.
pub struct Levels {
    pub overall: Option<Expr>,
    /// `None` where there is no demand.
    pub by_bin: Vec<Option<Expr>>,
}

/// What a station's result has beyond that of any day.
pub trait Report: Outcome {
    fn losses(&self) -> Result<Losses>;
    fn bins(&self) -> Result<Vec<Bin>>;
    /// The station must have a `within`.
    fn levels(&self) -> Result<Levels>;
}

impl Station {
    pub fn bin_count(&self) -> usize {
        self.demand.counts.len()
    }

    pub fn servers_at(&self, time: &Rational) -> usize {
        self.staff.value_at(time).numer().to_usize().unwrap_or(UNLIMITED)
    }

    /// After the last bin its law goes on.
    pub fn service_in(&self, bin: usize) -> &Law {
        &self.service[bin.min(self.service.len() - 1)]
    }

    pub fn is_unlimited(&self) -> bool {
        self.staff.counts.iter().all(|count| *count == UNLIMITED)
    }

    fn ends_unstaffed(&self) -> bool {
        match self.start {
            Start::Periodic => self.periods().iter().all(|period| period.servers == 0),
            _ => self.staff.counts.last().is_some_and(|count| *count == 0),
        }
    }

    /// The number there as the day opens, if that is certain.
    fn certain_start(&self) -> Option<usize> {
        match self.start {
            Start::Present(present) => Some(present),
            Start::Steady => (self.demand.counts[self.bin_count() - 1] == 0).then_some(0),
            Start::Periodic => (self.demand.total() == 0).then_some(0),
        }
    }

    /// Whether there is always a server for the most who can be present.
    fn nobody_waits(&self) -> bool {
        let full = self.room.unwrap_or(UNLIMITED).min(UNLIMITED);
        let mut most = self.certain_start().unwrap_or(full);
        let periods = self.periods();
        let last = periods.iter().rfind(|period| period.bin < self.bin_count());
        if self.start.is_inherited() && last.is_some_and(|last| last.servers < most) {
            return false;
        }
        periods.iter().enumerate().all(|(index, period)| {
            if period.arrival_rate > 0 {
                most = full;
            } else if index > 0 && self.shift == ShiftRule::Finish {
                most = most.min(period.servers);
            }
            most <= period.servers
        })
    }

    /// A day that follows others says nothing of the time before it, nor one that repeats of the time after.
    fn check_time(&self, time: &Rational) -> Result<()> {
        let (start, end) = (&self.demand.start, self.demand.end());
        if self.start == Start::Periodic && (time < start || *time > end) {
            return Err(invalid!("t must lie within the day that repeats, from {start} to {end}, but is {time}"));
        } else if self.start == Start::Steady && time < start {
            return Err(invalid!("t must not be before the day starts, at {start}, but is {time}"));
        }
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        let (present, end) = (self.start.present(), self.demand.end());
        if let Some(room) = self.room.filter(|room| present > *room) {
            return Err(invalid!("start is {present}, but there is room for only {room}"));
        }
        if self.start == Start::Periodic
            && let [.., before, last] = &self.periods()[..]
            && before.servers != last.servers
        {
            return Err(invalid!("the day repeats from {end}, but the servers change at {}", last.start)
                .help("give the demand bins of 0 up to the end of the servers' day"));
        }
        if self.ends_unstaffed() && self.patience.is_none() && (present > 0 || self.demand.total() > 0) {
            return Err(invalid!(
                "the servers end at zero and stay there for ever, so some customers are never served"
            )
            .help("end the servers with a 1 or more, for the customers left after the last bin; or give a patience"));
        }
        Ok(())
    }

    /// One who never gives up might wait for ever.
    pub fn check_reopens(&self) -> Result<()> {
        if self.ends_unstaffed() {
            return Err(invalid!("the servers end at zero, so a customer who never abandons may wait for ever"));
        }
        Ok(())
    }

    fn is_exponential(&self) -> bool {
        self.service.iter().chain(&self.patience).all(|law| law.exponential_rate().is_some())
    }

    fn check_exponential(&self) -> Result<()> {
        if self.is_exponential() {
            return Ok(());
        }
        Err(unsupported!("the exact method needs exponential service and patience: use method=\"simulate\"")
            .help("Exp(1/Mean(Y)) is the exponential distribution with the mean of Y"))
    }

    pub fn solve(mut self, digits: u32) -> Result<Arc<dyn Report>> {
        self.check()?;
        // A patience that is never used must not choose the method.
        if self.nobody_waits() {
            self.patience = None;
        }
        if self.is_unlimited() && self.room.is_none() && !self.is_exponential() {
            if self.start == Start::Periodic {
                return Err(unsupported!("start=\"periodic\" needs exponential service")
                    .help("repeat the demand for some days, and read the last of them"));
            }
            return Ok(Arc::new(unlimited::NoWaiting::new(self, digits)));
        }
        self.check_exponential()?;
        refined::solve(self, digits)
    }
}
