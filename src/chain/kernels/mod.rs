//! The steps of uniformization. The sparse kernel takes any chain; each of the others is quicker on its own kind, and
//! is tested against it.

pub mod birth_death;
mod birth_death_long;
pub mod level_chain;
mod level_kernel;
pub mod level_law;
mod link_runs;
pub(super) mod reversible;
pub mod sparse;
pub mod stencil;
