//! What all chains in floats share, knowing no model: a truncated law, its error budget, and uniformization.
//!
//! Every step adds and multiplies positive numbers only, so errors cannot grow by cancellation and can simply be
//! counted. The bounds are derived in docs/methods.md, under "Counting the error".

mod absorbing;
mod absorption;
mod birth_death;
mod budget;
#[cfg(test)]
mod chain_tests;
mod classes;
mod counts;
mod extent;
mod graph;
mod ladder;
mod level_law;
mod linear;
mod link_runs;
mod long_run;
mod measure;
mod phase_chain;
mod phase_kernel;
mod precision;
mod range;
mod region;
mod server_phases;
mod settling;
mod sparse;
mod squaring;
mod states;
mod stencil;
#[cfg(test)]
mod tests;
mod time_average;
mod transient;
mod truncated_law;
mod uniformize;

pub use absorbing::{Moves, Rewards};
pub use absorption::{Absorbed, Absorption};
pub use birth_death::{BirthDeath, Rates};
pub use budget::Budget;
pub use classes::Classes;
pub use counts::{Counts, PoissonCache};
pub use graph::{Chain, Move, Rules, Successors};
pub use ladder::Ladder;
pub use level_law::LevelLaw;
pub use linear::Occupation;
pub use long_run::LongRun;
pub use measure::{Arithmetic, Measure};
pub use phase_chain::{Level, PhaseChain, Phases};
pub use precision::Precision;
pub(crate) use precision::with_scalar;
pub use range::{binary_order, check_held, is_moderate, rate_above};
pub use region::Region;
pub use server_phases::ServerPhases;
pub use states::StateTable;
pub use stencil::JumpRates;
pub use time_average::TimeAverage;
pub use truncated_law::TruncatedLaw;
pub use uniformize::{Generator, Outgrown, Weights, uniformize};
