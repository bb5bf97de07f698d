//! The n-th customer of a queue that starts with `k` present.

mod abandonment;
mod catalan;
pub(super) mod covariance;
mod exact;
mod floats;
mod joint;
mod markov;
mod phase_covariance;
mod phases;
mod reflection;
mod refusals;
mod routes;
mod scheduled;
mod seen;
mod splitting;
mod walk;

pub use seen::View;

use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::support::Result;

/// Some statistics of one sojourn. One that is undefined, because the sojourn is certain, is `None`.
pub type Row = Vec<Option<Expr>>;

fn row_of(sojourn: &Law, columns: &[Statistic]) -> Result<Row> {
    let certain = sojourn.statistic(Statistic::Variance)?.is_zero();
    let cell = |column: &Statistic| (!certain || column.order() <= 2).then(|| sojourn.statistic(*column)).transpose();
    columns.iter().map(cell).collect()
}
