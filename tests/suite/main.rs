//! The tests that go through the public surface. They are one binary, as linking takes longer than running them.

mod algebra;
mod command_line;
mod common;
mod covariance;
mod coxian;
mod day;
mod diffusion;
mod errors;
mod examples;
mod files;
mod fits;
mod grammar;
mod hardening;
mod language;
mod laws;
mod manual;
mod phase_type;
mod pictures;
mod properties_days;
mod properties_laws;
mod queue;
mod released;
mod repl;
mod schedules;
mod steady;
mod verify;
