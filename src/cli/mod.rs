//! The command line.

mod editor;
mod repl;
mod screen;
mod supervisor;

use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{CommandFactory, Parser};

use crate::algebra::Expr;
use crate::io::print::Format;
use crate::io::read::{decode, read_text};
use crate::support::{Error, ErrorKind, Result, Source, invalid, limits};
use crate::syntax;
use screen::Screen;
use supervisor::Supervisor;

/// An exact calculator for queues that never reach steady state.
///
/// With no script it opens a REPL on a terminal, and otherwise runs standard input.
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

    /// Bind a name first, as in --set n=30 or --set 'file="day.csv"'; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// Significant digits in floats
    #[arg(long, value_name = "N", default_value_t = 10)]
    digits: u32,

    /// How results are printed; JSON is one document a line, with exact numbers as strings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// Give up after so many seconds; in the REPL, for each statement
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    /// Print the completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,

    /// Print the manual page
    #[arg(long, exclusive = true)]
    man: bool,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| *seconds > 0.0);
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("expected a positive number of seconds")
}

/// Runs the `sojourn` command with this process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // A fault is reported as an ordinary error by whoever catches it.
    std::panic::set_hook(Box::new(|_| {}));
    let screen = Arc::new(Screen::new(arguments.format));
    let mut supervisor = Supervisor::new(screen.clone(), arguments.timeout);
    let result = run(&arguments, &mut supervisor);
    if screen.is_closed() {
        return ExitCode::from(141);
    }
    ExitCode::from(match result {
        Ok(()) => u8::from(supervisor.state.check_failed),
        Err(error) => {
            screen.report(&error);
            match error.kind() {
                ErrorKind::Assertion => 1,
                ErrorKind::Cancelled => 130,
                _ => 2,
            }
        }
    })
}

fn run(arguments: &Arguments, supervisor: &mut Supervisor) -> Result<()> {
    if arguments.man || arguments.completions.is_some() {
        let mut page = Vec::new();
        match arguments.completions {
            Some(shell) => clap_complete::generate(shell, &mut Arguments::command(), "sojourn", &mut page),
            None => clap_mangen::Man::new(Arguments::command())
                .render(&mut page)
                .map_err(|cause| Error::io("make the manual page", &cause))?,
        }
        return supervisor.screen.print(String::from_utf8_lossy(&page).trim_end());
    }
    let here = Path::new("");
    supervisor.state.assign(&"Digits".into(), Expr::from(arguments.digits).into())?;
    for binding in &arguments.set {
        supervisor.run_script(binding_source(binding)?, here)?;
    }
    supervisor.state.keep_as_preset();
    let (name, text, directory) = match &arguments.file {
        Some(file) if file != "-" => (file.display().to_string(), read_text(file)?, file.parent().unwrap_or(here)),
        None if !arguments.eval.is_empty() => ("-e".into(), arguments.eval.join("\n"), here),
        None if std::io::stdin().is_terminal() => return repl::run(supervisor),
        _ => ("standard input".into(), standard_input()?, here),
    };
    supervisor.run_script(Arc::new(Source { name, text }), directory)
}

fn binding_source(binding: &str) -> Result<Arc<Source>> {
    let malformed = || invalid!("--set needs NAME=VALUE, but got {binding}");
    let (name, value) = binding.split_once('=').ok_or_else(malformed)?;
    let source = Arc::new(Source { name: "--set".into(), text: format!("{} := {value}", name.trim_end_matches(':')) });
    match &syntax::parse(&source)?[..] {
        [syntax::Statement { action: syntax::Action::Assign(..), .. }] => Ok(source),
        _ => Err(malformed()),
    }
}

fn standard_input() -> Result<String> {
    let mut bytes = Vec::new();
    let mut input = std::io::stdin().take(limits::FILE_BYTES.most as u64 + 1);
    input.read_to_end(&mut bytes).map_err(|cause| Error::io("read standard input", &cause))?;
    limits::FILE_BYTES.check(bytes.len() as f64)?;
    decode(&bytes, "standard input")
}
