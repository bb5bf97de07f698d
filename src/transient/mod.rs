//! The n-th customer of a queue that starts with `k` present.

mod catalan;
mod covariance;
mod customer;
mod joint;
mod markov;
mod reflection;
mod settle;
mod splitting;
mod walk;

pub use customer::View;
pub use markov::Markov;

use covariance::{Entries, Pairs};

use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::steady::{ArrivalView, PoissonWait, check_stable};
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

impl System {
    /// The queue as M/M/s, if both laws are exponential.
    pub fn markov(&self) -> Option<Markov> {
        let (arrival_rate, service_rate) = (self.arrivals.exponential_rate()?, self.service.exponential_rate()?);
        Some(Markov { arrival_rate, service_rate, present: self.present, servers: self.servers })
    }

    pub fn require_markov(&self, what: &str) -> Result<Markov> {
        self.markov().ok_or_else(|| unsupported!("{what} needs exponential laws for both X and Y"))
    }

    /// The law of something about the n-th arrival.
    pub fn customer(&self, n: usize, view: View) -> Result<Law> {
        Ok(self.require_markov("an exact answer")?.customer(n)?.law(view))
    }

    pub fn steady(&self, view: View, digits: u32) -> Result<Law> {
        let Some(service_rate) = self.service.exponential_rate() else {
            let Some(rate) = self.arrivals.exponential_rate().filter(|_| self.servers == 1) else {
                check_stable(&self.service.mean()?.checked_div(&(self.arrivals.mean()? * Expr::from(self.servers)))?)?;
                let error = unsupported!(
                    "the steady law is known for exponential service, or exponential arrivals at one server"
                );
                return Err(error.help("try SteadyState or Kingman for the mean, a large n, or Simulate"));
            };
            let wait = PoissonWait::new(rate, &self.service)?;
            return Ok(match view {
                View::Sojourn => wait.sojourn(),
                View::Wait => Law::new(wait),
                View::Seen => wait.seen(),
            });
        };
        let arrival = ArrivalView::renewal(&self.arrivals, &service_rate, self.servers, digits)?;
        match view {
            View::Sojourn => arrival.sojourn(),
            View::Wait => Ok(arrival.wait()),
            View::Seen => Ok(Law::new(arrival)),
        }
    }

    fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        self.require_markov("a covariance")?.covariances(pairs)
    }

    /// Of the sojourns of two customers, numbered from 1 with those present at time zero first.
    pub fn covariance(&self, a: usize, b: usize) -> Result<Expr> {
        Ok(self.covariances(Pairs::One(a.min(b), a.max(b)))?.remove(0).1)
    }

    pub fn covariance_matrix(&self, customers: usize) -> Result<Vec<Vec<Expr>>> {
        let entries = self.covariances(Pairs::UpTo(customers))?;
        let mut rows = vec![vec![Expr::zero(); customers]; customers];
        for ((a, b), value) in entries {
            rows[a - 1][b - 1] = value.clone();
            rows[b - 1][a - 1] = value;
        }
        Ok(rows)
    }

    /// The statistics of the sojourn of each listed arrival, from one walk. The list is sorted, without repeats.
    /// A statistic that is undefined because the sojourn is certain is `None`.
    pub fn moment_rows(&self, arrivals: &[usize], columns: &[Statistic]) -> Result<Vec<Vec<Option<Expr>>>> {
        let row = |law: Law| {
            let certain = law.statistic(Statistic::Variance)?.is_zero();
            columns
                .iter()
                .map(|column| (!certain || column.order() <= 2).then(|| law.statistic(*column)).transpose())
                .collect()
        };
        self.require_markov("an exact answer")?.for_each(arrivals, |customer| row(customer.law(View::Sojourn)))
    }
}
