//! The questions about a customer that have no method, and what to ask instead.

use std::cmp::Ordering;

use super::View;
use super::exact::is_finite;
use crate::algebra::Expr;
use crate::queue::Queue;
use crate::queue::steady::check_stable;
use crate::support::{Error, ErrorKind, Result, invalid, limits, unsupported};

pub(super) fn check_customers(customers: usize) -> Result<()> {
    if customers as f64 <= limits::ITEMS.most {
        return Ok(());
    }
    let (customers, most) = (limits::rounded(customers as f64), limits::rounded(limits::ITEMS.most));
    let message = format!("too large: n + k is {customers} customers, and the limit is {most}");
    Err(Error::new(ErrorKind::Limit, message))
}

impl Queue {
    /// Refuses an arrival that is too late to reach.
    pub(super) fn check_arrival(&self, n: usize) -> Result<()> {
        let Err(error) = check_customers(n + self.present) else { return Ok(()) };
        let growth = self.service.mean()?.checked_div(&Expr::from(self.servers))? - self.arrivals.mean()?;
        Err(error.help(match growth.compare(&Expr::zero())?.filter(|_| self.is_plain()) {
            Some(Ordering::Greater) => {
                format!(
                    "there is no steady state: in the end each arrival waits {} longer than the last, on average",
                    growth.brief()
                )
            }
            Some(Ordering::Equal) => "at rho = 1, with random times, the wait grows as the square root of n".into(),
            _ => "n = infinity gives the steady state".into(),
        }))
    }

    pub(super) fn require_plain(&self, what: &str) -> Result<()> {
        if self.is_plain() {
            Ok(())
        } else {
            Err(unsupported!("{what} has no method with a finite room or a patience"))
        }
    }

    pub(super) fn check_present(&self) -> Result<()> {
        match self.room {
            Some(room) if self.present > room => {
                Err(invalid!("k is {}, but there can be at most {room} present", self.present))
            }
            _ => Ok(()),
        }
    }

    /// With no time between arrivals, nobody leaves before the room is full.
    pub(super) fn check_admitted(&self, view: View) -> Result<()> {
        if view != View::Seen && self.room.is_some() && self.arrivals.mean()?.is_zero() {
            return Err(invalid!(
                "this arrival is never admitted, as the interarrival times are all 0 and the system is full"
            ));
        }
        Ok(())
    }

    /// Refuses what has no method for the n-th arrival.
    pub(super) fn check_method(&self, view: View) -> Result<()> {
        let servers = self.servers;
        if self.abandonment_rate().is_none() {
            Err(unsupported!("there is no method for a patience that is not exponential"))
        } else if self.service.phase_type().is_some() {
            Ok(())
        } else if !self.is_plain() {
            Err(unsupported!("a finite room or a patience needs exponential or phase-type service"))
        } else if !self.follows_lindley() {
            Err(unsupported!("with {servers} servers there is no method for this service time distribution").help(
                "several servers take any interarrival times with constant or phase-type service, such as \
                 FitCoxian(mean=…, variance=…) gives",
            ))
        } else if view == View::Seen && !is_finite(&self.arrivals) {
            self.check_seen_with_constant_service("phase-type or discrete")
        } else {
            Ok(())
        }
    }

    fn check_seen_with_constant_service(&self, gaps: &str) -> Result<()> {
        if self.servers == 1 || self.arrivals.phase_type().is_some() {
            return Ok(());
        }
        Err(unsupported!(
            "with constant service at {} servers, this Seen needs {gaps} interarrival times",
            self.servers
        )
        .help("FitCoxian(mean=…, variance=…) gives a phase-type distribution, and Queue and Wait take any"))
    }

    pub(super) fn check_float_steady(&self, view: View) -> Result<()> {
        check_stable(&self.service.mean()?.checked_div(&(self.arrivals.mean()? * Expr::from(self.servers)))?)?;
        if self.follows_lindley() {
            return if view == View::Seen { self.check_seen_with_constant_service("phase-type") } else { Ok(()) };
        } else if self.arrivals.phase_type().is_none() || self.service.phase_type().is_none() {
            return Err(unsupported!(
                "with {} servers the steady state needs exponential service, or phase-type distributions, or constant \
                 service",
                self.servers
            )
            .help("Kingman(X, Y, s) approximates the mean wait"));
        }
        Ok(())
    }

    pub(super) fn check_limited_steady(&self) -> Result<()> {
        if self.patience.is_some() && self.markov().is_none() {
            Err(unsupported!(
                "the steady state with a patience needs exponential interarrival, service and patience times"
            ))
        } else if self.laws().any(|law| law.phase_type().is_none()) {
            Err(unsupported!(
                "the steady state with a finite room needs exponential or phase-type interarrival and service times"
            ))
        } else {
            Ok(())
        }
    }
}
