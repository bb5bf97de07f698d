//! A day with changing demand and capacity: what every family of models takes and answers, and a folder for each.

mod clock;
pub mod coxian;
mod departures;
mod outcome;
mod profile;
mod refined;
mod repeat;
pub mod runway;
mod start;
pub mod station;

pub use clock::Clock;
pub use departures::departures;
pub use outcome::{Instant, LawVisitor, Outcome, Setting};
pub use profile::{Demand, Profile, Schedule, warn_of_empty_days};
pub use start::Start;
