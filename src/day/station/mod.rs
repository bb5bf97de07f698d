//! Many servers through a day: changing demand and staff, a finite room, and callers who give up.

mod backlog;
mod exact;
mod level;
mod period;
mod refined;
mod staffing;
mod unlimited;

pub use period::Period;
pub use staffing::Goal;

use std::sync::Arc;

use rug::Rational;

use super::{Outcome, Profile};
use crate::algebra::Expr;
use crate::at_time::UNLIMITED;
use crate::law::Law;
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
    pub present: usize,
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
        self.staff.counts.last().is_some_and(|count| *count == 0)
    }

    pub fn check(&self) -> Result<()> {
        if let Some(room) = self.room.filter(|room| self.present > *room) {
            return Err(invalid!("start is {}, but there is room for only {room}", self.present));
        }
        if self.ends_unstaffed() && self.patience.is_none() && (self.present > 0 || self.demand.total() > 0) {
            return Err(invalid!("the servers end at zero and stay there for ever, so some are never served")
                .help("end the servers with a 1 or more, for those left after the last bin; or give a patience"));
        }
        Ok(())
    }

    /// One who never gives up might wait for ever.
    pub fn check_reopens(&self) -> Result<()> {
        if self.ends_unstaffed() {
            return Err(invalid!("the servers end at zero, so one who never gives up may wait for ever"));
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
        Err(unsupported!(
            "the exact method needs exponential service and patience: use Station with method=\"simulate\""
        )
        .help("Exp(1/Mean(Y)) is the exponential law with the mean of Y"))
    }

    pub fn solve(self, digits: u32) -> Result<Arc<dyn Report>> {
        self.check()?;
        if self.is_unlimited() && self.room.is_none() && !self.is_exponential() {
            return Ok(Arc::new(unlimited::NoWaiting::new(self, digits)));
        }
        self.check_exponential()?;
        refined::solve(self, digits)
    }
}
