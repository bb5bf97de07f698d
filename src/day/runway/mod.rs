//! One server through a day, with a file for each model.
//!
//! A flight needs a random amount of work of mean one, and the server works at a rate that may be zero. On the clock
//! of work done the service is stationary. A delay ends when the flights ahead are done and the server is open.

mod day;
mod diffusion;
pub mod dm1;
mod field;
mod gupta;
mod implicit;
pub mod kivestu;
mod macroscopic;
pub mod md1;
pub mod mek1;
mod micro;
mod stepper;
mod wait_from_backlog;
mod wait_law;

pub use day::Day;
pub use diffusion::Diffusion;
pub use field::Field;
pub use macroscopic::Macro;
pub use micro::Micro;
