//! What all chains in floats share, knowing no model: a truncated law, its error budget, and uniformization.
//!
//! Every step adds and multiplies positive numbers only, so errors cannot grow by cancellation and can simply be
//! counted. The bounds are derived in docs/methods.md, under "Counting the error".

mod absorbing;
mod absorption;
mod birth_death;
mod budget;
mod counts;
mod ladder;
mod level_law;
mod link_runs;
mod phase_chain;
mod phase_kernel;
mod precision;
mod range;
mod server_phases;
mod settling;
mod stencil;
#[cfg(test)]
mod tests;
mod time_average;
mod truncated_law;
mod uniformize;

pub use absorbing::{Moves, Rewards};
pub use absorption::{Absorbed, Absorption};
pub use birth_death::{BirthDeath, Rates};
pub use budget::Budget;
pub use counts::{Counts, PoissonCache};
pub use ladder::Ladder;
pub use level_law::LevelLaw;
pub use phase_chain::{Level, PhaseChain, Phases};
pub use precision::Precision;
pub(crate) use precision::with_scalar;
pub use range::{binary_order, check_held, is_moderate, rate_above};
pub use server_phases::ServerPhases;
pub use stencil::JumpRates;
pub use time_average::TimeAverage;
pub use truncated_law::TruncatedLaw;
pub use uniformize::{Generator, Outgrown, Weights, uniformize};
