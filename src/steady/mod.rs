//! Queues in the long run.

mod arrival;

mod cobham;
mod neuts;
mod phase_wait;
mod poisson_seen;
mod pollaczek;
mod summary;
mod takacs;

pub use arrival::ArrivalView;

pub use cobham::{c_mu_order, priority_waits};
pub use neuts::{stationary, stationary_work};
pub use pollaczek::PoissonWait;
pub use summary::Station;

use std::cmp::Ordering;

use crate::algebra::Expr;
use crate::support::{Result, invalid};

/// Refuses a load of one or more. A symbolic load is taken to be below one unless it cannot be.
pub fn check_stable(load: &Expr) -> Result<()> {
    if matches!(load.compare(&Expr::one())?, Some(Ordering::Greater | Ordering::Equal)) {
        return Err(invalid!("the queue is unstable and has no steady state: rho = {} is not below 1", load.brief())
            .help("Queue(X, Y, n), Wait and Seen follow the n-th arrival at any load"));
    }
    Ok(())
}

/// The `j`-th forward difference of `x^order` at `start`. By Newton's series, a moment of `start + N` is the sum of
/// these times the binomial moments of `N`.
fn power_difference(start: usize, order: usize, j: usize) -> Expr {
    let term = |i: usize| {
        Expr::from(crate::number::binomial(j, i))
            * Expr::from(-1).powi((j - i) as i64)
            * Expr::from(start + i).powi(order as i64)
    };
    (0..=j).map(term).sum()
}
