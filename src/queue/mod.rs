//! The one description of a queue. The n-th customer, the queue at a time and the steady state are its methods.

mod as_chain;
mod as_rules;
pub mod at_time;
pub mod customer;
mod exponential;
pub mod lattice;
mod levels;
pub mod network;
mod rules;
mod server_phases;
pub mod steady;

pub use as_chain::QueueChain;
pub use as_rules::QueueRules;
pub use exponential::Markov;
pub use levels::{WaitChain, level_chain};
pub use rules::Servers;
pub use server_phases::{ServerPhases, moved};

use crate::algebra::Expr;
use crate::law::Law;
use crate::support::Result;

/// More servers than can ever be busy.
pub const UNLIMITED: usize = usize::MAX / 4;

/// Identical servers and one line, first come, first served.
#[derive(Clone)]
pub struct Queue {
    /// The time between arrivals; with a population, each member's time away.
    pub arrivals: Law,
    pub service: Law,
    /// It may be [`UNLIMITED`], as `None` is in the next three.
    pub servers: usize,
    /// It counts those in service.
    pub room: Option<usize>,
    /// The time until one who waits abandons.
    pub patience: Option<Law>,
    pub population: Option<usize>,
    /// The number there at time zero, who start their service then.
    pub present: usize,
}

impl Queue {
    /// G/G/1, empty at first.
    pub fn new(arrivals: Law, service: Law) -> Self {
        Self { arrivals, service, servers: 1, room: None, patience: None, population: None, present: 0 }
    }

    pub fn laws(&self) -> impl Iterator<Item = &Law> {
        [&self.arrivals, &self.service].into_iter().chain(&self.patience)
    }

    /// The most that can be present.
    pub fn most(&self) -> Option<usize> {
        self.room.into_iter().chain(self.population).min()
    }

    /// Whether it is G/G/s, with nothing else to it.
    pub fn is_plain(&self) -> bool {
        self.servers < UNLIMITED && self.most().is_none() && self.patience.is_none()
    }

    /// Whether it is G/G/∞.
    pub fn is_unlimited(&self) -> bool {
        self.servers == UNLIMITED && self.most().is_none()
    }

    /// Whether everyone who is let in is served at once.
    pub fn has_no_line(&self) -> bool {
        self.most().unwrap_or(UNLIMITED) <= self.servers
    }

    pub fn has_symbolic_mean(&self) -> Result<bool> {
        Ok(self.laws().map(Law::mean).collect::<Result<Vec<_>>>()?.iter().any(Expr::is_symbolic))
    }

    /// The fewest digits known of any float among the parameters.
    pub fn float_digits(&self) -> Option<u32> {
        self.laws().filter_map(Law::float_digits).min()
    }

    /// Whether the twin answers to every digit that the floats show. A wide float is no fraction in disguise.
    pub fn has_close_twin(&self) -> bool {
        self.laws().all(|law| law.stand_in().is_some())
    }

    /// The queue with each float replaced by the simplest fraction within its bounds.
    pub fn exact_twin(&self) -> Self {
        Self {
            arrivals: self.arrivals.exact_twin(),
            service: self.service.exact_twin(),
            patience: self.patience.as_ref().map(Law::exact_twin),
            ..*self
        }
    }

    /// The digits to which the twin's answers are rounded, if it is to answer for this queue. It is not where there
    /// are symbols, as in a formula its long fractions would show as needlessly large coefficients.
    pub fn twin_digits(&self) -> Result<Option<u32>> {
        let Some(digits) = self.float_digits() else { return Ok(None) };
        Ok((!self.has_symbolic_mean()?).then_some(digits))
    }
}
