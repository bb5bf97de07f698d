//! Chains with infinitely many states.
//!
//! The rules are read along a [`Ray`] of states at once, which shows their thresholds, and their rates and jumps beyond
//! those. `extent` uses that to prove a chain infinite. Then there are two routes:
//!
//! - One counter whose [`Levels`] repeat has an exact test of [`Stability`]. Its [`Censored`] chain is finite, and a
//!   matrix-geometric [`Tail`] gives the other levels. Every bound is proved.
//! - Any other chain is cut to a [`Region`] that follows the probability. The error of the cut is an estimate.

mod censored;
mod drift;
mod extent;
mod forecast;
mod levels;
mod loss;
mod polynomial;
mod rate_matrix;
mod ray;
mod region;
mod stability;
mod tail;

pub use censored::{Censored, Repeating, is_made_up};
pub use levels::Levels;
pub use loss::Loss;
pub(super) use loss::logarithm;
pub use polynomial::{Polynomial, Quotient};
pub use rate_matrix::Blocks;
pub use ray::{Along, FOR_EVER, FarMove, Obstacle, Ray, Stretch};
pub(super) use region::LastRegion;
pub use region::Region;
pub use stability::Stability;
pub use tail::{Piece, Tail};
