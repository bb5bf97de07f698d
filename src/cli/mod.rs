//! The command line.

mod editor;
mod interrupt;
mod repl;
mod screen;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{CommandFactory, Parser};

use crate::calculator::{Calculator, Error, ErrorKind, Format, Script};
use screen::Screen;

/// An exact calculator for queues that never reach steady state.
///
/// With no script it opens an interactive prompt (REPL) on a terminal, and otherwise runs standard input.
#[derive(Parser)]
#[command(
    name = "sojourn",
    version,
    after_help = "\
Example:
  sojourn -e 'Mean(Queue(Exp(1), Exp(10/9), 4, 0, 1))'

Exit status: 0 success; 1 a Verify or assert failed; 2 an error in the call, the script or an input file."
)]
struct Arguments {
    /// The script to run, or - for standard input; paths inside it are relative to it
    #[arg(value_name = "FILE", conflicts_with = "eval", value_hint = clap::ValueHint::FilePath)]
    file: Option<PathBuf>,

    /// Run this code
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    eval: Vec<String>,

    /// Assign a variable before running, as in --set n=30 or --set 'file="day.csv"'; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// Significant digits in floating-point results
    #[arg(long, value_name = "N", default_value_t = 10)]
    digits: u32,

    /// How results are printed; JSON is one document per line, with exact numbers as strings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// Stop after this many seconds; in the REPL, for each statement
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    /// Print the completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,

    /// Print the manual page
    #[arg(long, exclusive = true)]
    man: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| *seconds > 0.0);
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("expected a positive number of seconds")
}

/// Runs the `sojourn` command with this process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// The same with other arguments, of which the first is the command's name. It gives the exit status.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    // A fault is reported as an ordinary error by whoever catches it.
    std::panic::set_hook(Box::new(|_| {}));
    let (screen, mut calculator) = (Arc::new(Screen::new(arguments.format)), Calculator::new());
    calculator.set_sink(screen.clone());
    calculator.set_timeout(arguments.timeout);
    let result = run(&arguments, &mut calculator, &screen);
    drop(screen.clear_progress());
    let status = match result {
        _ if screen.is_closed() => 141,
        Ok(status) => status,
        Err(error) => {
            screen.report(&error);
            if error.kind() == ErrorKind::Assertion { 1 } else { 2 }
        }
    };
    interrupt::pass_on();
    // Freeing large bindings would only delay the exit.
    std::mem::forget(calculator);
    status
}

fn run(arguments: &Arguments, calculator: &mut Calculator, screen: &Screen) -> Result<u8, Error> {
    if arguments.man || arguments.completions.is_some() {
        let mut page = Vec::new();
        match arguments.completions {
            Some(shell) => clap_complete::generate(shell, &mut Arguments::command(), "sojourn", &mut page),
            None => clap_mangen::Man::new(Arguments::command())
                .render(&mut page)
                .map_err(|cause| Error::io("make the manual page", &cause))?,
        }
        return screen.print(String::from_utf8_lossy(&page).trim_end()).map(|()| 0);
    }
    let script = match &arguments.file {
        Some(file) if file != "-" => Some(Script::open(file)?),
        None if !arguments.eval.is_empty() => Some(Script::new("-e", arguments.eval.join("\n"))),
        None if std::io::stdin().is_terminal() => None,
        _ => Some(Script::read("standard input", std::io::stdin())?),
    };
    // Not before now, so that Ctrl-C still ends a process that waits for its script on standard input.
    interrupt::cancel_on_interrupt(calculator.canceller());
    calculator.bind("Digits", i64::from(arguments.digits).into())?;
    for binding in &arguments.set {
        calculator.execute(&assignment(binding)?)?;
    }
    calculator.keep_bindings();
    let Some(script) = script else { return repl::run(calculator, screen).map(|()| 0) };
    calculator.execute(&script)?;
    Ok(u8::from(calculator.has_failed_check()))
}

fn assignment(binding: &str) -> Result<Script, Error> {
    let malformed = || Error::new(ErrorKind::Invalid, format!("--set needs NAME=VALUE, but got {binding}"));
    let (name, value) = binding.split_once('=').ok_or_else(malformed)?;
    let script = Script::new("--set", format!("{} := {value}", name.trim_end_matches(':')));
    if script.statements()?.len() == 1 && !name.contains('#') { Ok(script) } else { Err(malformed()) }
}
