//! What all chains in floats share, knowing no model: a truncated law, its error budget, and uniformization.
//!
//! Every step adds and multiplies positive numbers only, so errors cannot grow by cancellation and can simply be
//! counted. The bounds are derived in docs/methods.md, under "Counting the error".

mod absorption;
mod at_time;
mod budget;
#[cfg(test)]
mod chain_tests;
mod classes;
mod counts;
mod decay;
mod graph;
mod infinite;
mod kernels;
mod ladder;
mod linear;
mod long_run;
mod measure;
mod moves;
mod precision;
mod range;
mod rounds;
mod squaring;
mod states;
mod stationarity;
#[cfg(test)]
mod tests;
mod time_average;
mod truncated_law;
mod uniformize;

pub use absorption::{Absorbed, Absorption};
pub use budget::Budget;
pub use classes::Classes;
pub use counts::{Counts, PoissonCache, poisson_weights};
pub use graph::{Chain, Move, Rules, Successors};
pub use infinite::{
    Along, Blocks, Censored, FOR_EVER, FarMove, Levels, Loss, Obstacle, Piece, Polynomial, Quotient, Ray, Region,
    Repeating, Stretch, is_made_up,
};
pub use kernels::birth_death::{BirthDeath, Rates};
pub use kernels::level_chain::{LevelChain, LevelLinks, LevelShape, Links, Phases};
pub use kernels::level_law::LevelLaw;
pub use kernels::reversible::{Reversible, work as chebyshev_work};
pub use kernels::stencil::JumpRates;
pub use ladder::Ladder;
pub use linear::{Elimination, Field, Occupation};
pub use long_run::{LongRun, SteadyState};
pub use measure::{Arithmetic, Measure};
pub use moves::{Moves, Rate, Uniformized, in_degree};
pub use precision::Precision;
pub(crate) use precision::with_scalar;
pub use range::{binary_order, check_held, is_moderate, rate_above};
pub use rounds::Rounds;
pub use squaring::squaring_steps;
pub use states::StateTable;
pub use time_average::TimeAverage;
pub use truncated_law::TruncatedLaw;
pub use uniformize::{Generator, Outgrown, Weights, uniformize};
