//! Queues in the long run.

mod arrival;

mod cobham;
mod crommelin;
mod level;
mod neuts;
mod phase_wait;
mod poisson_seen;
mod pollaczek;
mod summary;
mod takacs;
mod weights;

pub use arrival::ArrivalView;

pub use cobham::{c_mu_order, priority_variances, priority_waits};
pub use neuts::{stationary, stationary_work};
pub use pollaczek::PoissonWait;
pub use summary::Summary;
pub use weights::{Decay, Factor, Weights};

use std::cmp::Ordering;

use crate::algebra::Expr;
use crate::law::{Form, Law};
use crate::queue::Queue;
use crate::support::{Result, invalid};

/// Refuses a load of one or more. A symbolic load is taken to be below one unless it cannot be.
pub fn check_stable(load: &Expr) -> Result<()> {
    if matches!(load.compare(&Expr::one())?, Some(Ordering::Greater | Ordering::Equal)) {
        let is_plain = load.is_symbolic() || load.as_integer().is_some() || load.float_digits().is_some();
        let decimal = if is_plain { String::new() } else { format!(" ≈ {}", load.evalf(4)?) };
        return Err(invalid!(
            "the queue is unstable and has no steady state: rho = {}{decimal} is not below 1",
            load.brief()
        )
        .help("Queue(X, Y, n), Wait and Seen follow the n-th arrival at any utilization"));
    }
    Ok(())
}

impl Queue {
    /// The number present over time in G/G/s, for exponential service or for constant times.
    pub fn time_average_number(&self, digits: u32) -> Result<Option<Law>> {
        if let Some(known) = self.steady_twin_digits()? {
            return Ok(self.exact_twin().time_average_number(digits)?.map(|law| law.rounded(known)));
        }
        let offered = self.service.mean()?.checked_div(&self.arrivals.mean()?)?;
        if self.arrivals.constant().is_some() && self.service.constant().is_some() {
            // It refuses an unstable queue.
            self.summary(digits)?;
            let fewer = Expr::from(offered.floor()?);
            let more = &offered - &fewer;
            let masses = [(&fewer + Expr::one(), more.clone()), (fewer, Expr::one() - more)];
            return Ok(Some(Law::new(Form::from_masses(masses))));
        }
        let Some(rate) = self.service.exponential_rate() else { return Ok(None) };
        let view = ArrivalView::renewal(&self.arrivals, &rate, self.servers, digits)?.over_time(&offered)?;
        Ok(Some(Law::new(view).affine(&Expr::one(), &Expr::from(-1))))
    }

    /// As [`Self::twin_digits`]. The steady formulas take wide floats as the intervals that they are.
    pub fn steady_twin_digits(&self) -> Result<Option<u32>> {
        if self.has_close_twin() && self.twin_digits()?.is_some() { self.steady_digits() } else { Ok(None) }
    }

    /// The digits that any floats support. In G/G/s, answers grow as one over the spare capacity, and are known no
    /// better than it is.
    fn steady_digits(&self) -> Result<Option<u32>> {
        let Some(digits) = self.float_digits().filter(|_| self.is_plain()) else { return Ok(self.float_digits()) };
        Ok(Some(match self.arrivals.mean()? * Expr::from(self.servers) - self.service.mean()? {
            Expr::Float(spare) if spare.range.sign().is_some() => digits.min(spare.known_digits().max(1)),
            _ => digits,
        }))
    }
}

/// Erlang's loss formula.
pub fn erlang_b(load: &Expr, servers: usize) -> Result<Expr> {
    let weights = Weights::erlang(load, servers);
    Ok(weights.at(servers)? / weights.sum(servers, |_| 1.into())?)
}

/// The `j`-th forward difference of `x^order` at `start`. By Newton's series, a moment of `start + N` is the sum of
/// these times the binomial moments of `N`.
pub fn power_difference(start: usize, order: usize, j: usize) -> Expr {
    let term = |i: usize| {
        Expr::from(crate::numeric::binomial(j, i))
            * Expr::from(-1).powi((j - i) as i64)
            * Expr::from(start + i).powi(order as i64)
    };
    (0..=j).map(term).sum()
}
