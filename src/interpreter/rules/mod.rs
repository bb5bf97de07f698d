//! From a user's functions to the rules of a chain.

mod along;
mod codec;
mod function;
mod moves;
mod program;
mod slips;
mod trace;
mod traced;

pub use codec::{Variables, compare_states};
pub use function::Function;
pub use moves::{Move, MoveCall, UserRules};
pub use slips::{Comparison, is_comparison};
