//! An exact calculator for queues that never reach steady state.
//!
//! The library offers the whole language through [`Calculator`]. Its public surface is small on purpose: what is
//! here keeps working in every later release.
//!
//! ```
//! let mut calculator = sojourn::Calculator::new();
//! calculator.run("T := Queue(Exp(1), Exp(10/9), 4, 0, 1)")?;
//!
//! let mean = calculator.evaluate("Mean(T)")?;
//! assert_eq!(mean.to_string(), "23323347/12380495");
//! assert_eq!(mean.to_rational(), Some("23323347/12380495".parse()?));
//! assert_eq!(calculator.run("evalf(Mean(T), 20)")?, "1.8838783909690202209\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

// Each module uses only those before it.
mod support;

mod numeric;

mod algebra;

mod chain;

mod law;

mod queue;

mod appointments;

mod day;

mod fit;

mod simulate;

mod syntax;

mod value;

mod io;

mod interpreter;

mod calculator;

#[cfg(feature = "cli")]
mod cli;

pub use calculator::{
    Answer, Calculator, Canceller, Completion, Error, ErrorKind, Event, Figure, Format, Function, Parameter, Progress,
    Script, Sink, Token, View, functions,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main as run_command_line, main_with as run_command_line_with};
