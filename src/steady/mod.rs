//! Queues in the long run.

mod arrival;

pub use arrival::ArrivalView;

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
