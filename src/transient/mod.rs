//! The n-th customer of a queue that starts with `k` present.

pub mod appointments;
mod catalan;
mod covariance;
mod customer;
mod exact;
mod floats;
mod joint;
mod lattice;
mod markov;
mod phase_covariance;
mod phases;
mod reflection;
mod routes;
mod scheduled;
mod splitting;
mod walk;

pub use customer::View;
pub use markov::Markov;

use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::support::{Result, unsupported};

/// A first-come, first-served queue.
#[derive(Clone)]
pub struct System {
    pub arrivals: Law,
    pub service: Law,
    /// The number present at time zero.
    pub present: usize,
    pub servers: usize,
}

/// Some statistics of one sojourn. One that is undefined, because the sojourn is certain, is `None`.
pub type Row = Vec<Option<Expr>>;

fn row_of(sojourn: &Law, columns: &[Statistic]) -> Result<Row> {
    let certain = sojourn.statistic(Statistic::Variance)?.is_zero();
    let cell = |column: &Statistic| (!certain || column.order() <= 2).then(|| sojourn.statistic(*column)).transpose();
    columns.iter().map(cell).collect()
}

impl System {
    /// The queue as M/M/s, if both laws are exponential.
    pub fn markov(&self) -> Option<Markov> {
        let (arrival_rate, service_rate) = (self.arrivals.exponential_rate()?, self.service.exponential_rate()?);
        Some(Markov { arrival_rate, service_rate, present: self.present, servers: self.servers })
    }

    pub fn require_markov(&self, what: &str) -> Result<Markov> {
        self.markov().ok_or_else(|| unsupported!("{what} needs exponential laws for both X and Y"))
    }
}
