//! Exact and floating numbers, precision, and correct rounding.

mod approx;
mod bfgs;
mod convex;
mod decimal;
mod double;
mod exact;
mod interval;
mod matrix;
mod quadrature;
mod real;
mod root;
#[cfg(test)]
mod tests;
pub mod vector;

pub use approx::{Approx, bits_for};
pub use bfgs::{dot, minimise};
pub use convex::Descent;
pub use decimal::{Decimal, fixed, parse_decimal};
pub use double::Double;
pub use exact::{binomial, factorial, log2, rational_bits, reduce_over, rising, small_factors};
pub use interval::Interval;
pub use matrix::Matrix;
pub use quadrature::{gauss_rule, graded_edges, integrate};
pub use real::Real;
pub use root::{positive_root, rough_root};
