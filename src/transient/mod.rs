//! The n-th customer of a queue that starts with `k` present.

mod catalan;
mod covariance;
mod customer;
mod joint;
mod markov;
mod phase_covariance;
mod phases;
mod reflection;
mod scheduled;
mod settle;
mod splitting;
mod walk;

pub use customer::View;
pub use markov::Markov;

use covariance::{Entries, Pairs};
use phases::PhaseQueue;

use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::steady::{ArrivalView, PoissonWait, check_stable, exact_twins};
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
        match self.markov() {
            Some(queue) => Ok(queue.customer(n)?.law(view)),
            None => Ok(self.general_laws(&[n], view)?.remove(0)),
        }
    }

    /// The laws for the listed arrivals, which are sorted, from one walk.
    fn general_laws(&self, wanted: &[usize], view: View) -> Result<Vec<Law>> {
        let Some(&last) = wanted.last() else { return Ok(Vec::new()) };
        let is_finite = |law: &Law| law.is_discrete() && law.form().is_ok();
        if let (Some(arrivals), Some(service)) = (self.arrivals.phase_type(), self.service.phase_type()) {
            let (queue, mut laws) =
                (PhaseQueue::new(&arrivals, &service, self.present, self.servers, last)?, Vec::new());
            queue.walk(last, |n, found| {
                laws.extend(wanted.binary_search(&n).is_ok().then(|| queue.law(found, view)));
                Ok(())
            })?;
            Ok(laws)
        } else if let (true, Some(rate)) = (is_finite(&self.arrivals), self.service.exponential_rate()) {
            self.walk_deaths(&rate, wanted, view)
        } else if is_finite(&self.arrivals) && is_finite(&self.service) && self.servers == 1 {
            self.walk_lindley(wanted, view)
        } else {
            Err(unsupported!("there is no exact method for this pair of laws: use Simulate(X, Y, n, k, s)")
                .help("exact pairs are phase-type on both sides, discrete gaps with exponential service, and discrete on both sides at one server"))
        }
    }

    pub fn steady(&self, view: View, digits: u32) -> Result<Law> {
        if let Some((arrivals, service, known)) = exact_twins(&self.arrivals, &self.service, Some(self.servers))? {
            return Ok(Self { arrivals, service, ..*self }.steady(view, digits)?.rounded(known));
        }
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
        match (self.markov(), self.arrivals.phase_type(), self.service.phase_type()) {
            (Some(queue), ..) => queue.covariances(pairs),
            (_, Some(arrivals), Some(service)) if self.servers == 1 => {
                let present = self.present.min(pairs.last());
                PhaseQueue::new(&arrivals, &service, present, 1, pairs.last() - present)?.covariances(pairs)
            }
            _ => Err(unsupported!("a covariance needs exponential laws, or phase-type laws and one server")
                .help("Simulate takes any laws")),
        }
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
        if let Some(queue) = self.markov() {
            return queue.for_each(arrivals, |customer| row(customer.law(View::Sojourn)));
        }
        let laws = self.general_laws(arrivals, View::Sojourn)?;
        crate::support::job::parallel(laws.len(), |index| row(laws[index].clone()))
    }
}
