//! The tests that go through the public surface. They are one binary, as linking takes longer than running them.

mod algebra;
mod command_line;
mod common;
mod covariance;
mod day;
mod diffusion;
mod errors;
mod examples;
mod files;
mod grammar;
mod language;
mod laws;
mod manual;
mod queue;
mod repl;
mod schedules;
mod steady;
mod verify;
