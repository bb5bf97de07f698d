//! The read-evaluate-print loop.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::editor::Assistant;
use super::interrupt;
use super::screen::{Screen, paint};
use crate::calculator::{Calculator, Error, ErrorKind, Script};

fn history_path() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let state = || variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    variable("SOJOURN_HISTORY").or_else(|| Some(state()?.join("sojourn/history")))
}

fn terminal_error(cause: ReadlineError) -> Error {
    Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
}

pub fn run(calculator: &mut Calculator, screen: &Screen) -> Result<(), Error> {
    let config =
        Config::builder().completion_type(CompletionType::List).max_history_size(5000).map_err(terminal_error)?;
    let mut editor: Editor<Assistant, FileHistory> = Editor::with_config(config.build()).map_err(terminal_error)?;
    let mut history = history_path();
    if let Some(path) = &history {
        let _ = path.parent().map(std::fs::create_dir_all);
        let _ = editor.load_history(path);
    }
    screen.print(&format!(
        "{} {}: exact answers for queues that never reach steady state\nTry  {}\n? lists the functions, ?Queue explains one, Tab completes, Ctrl-D leaves.",
        paint("1", "sojourn"),
        env!("CARGO_PKG_VERSION"),
        paint("1", "Queue(Exp(1), Exp(10/9), 4, 0, 1)"),
    ))?;
    while !calculator.has_quit() {
        editor.set_helper(Some(Assistant::new(calculator.clone())));
        let text = match editor.readline(&("> ", paint("1;32", "> "))) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => {
                screen.note("error: that input is not UTF-8");
                continue;
            }
            Err(cause) => return Err(terminal_error(cause)),
        };
        // Saved line by line, so that a killed terminal loses nothing.
        if editor.add_history_entry(text.trim_end()).unwrap_or(false)
            && let Some(Err(cause)) = history.as_ref().map(|path| editor.append_history(path))
        {
            let path = history.take().unwrap_or_default();
            screen.note(&format!("warning: history is not being saved to {}: {cause}", path.display()));
        }
        let width = editor.dimensions().map_or(80, |(columns, _)| usize::from(columns));
        screen.width.store(width.max(20), Relaxed);
        if let Some(width) = screen.room()
            && (text.trim() == "?" || (text.trim() == "help" && calculator.get("help").is_none()))
        {
            screen.print(&Calculator::contents(width))?;
            continue;
        }
        let word = text.trim().trim_end_matches([';', ':']).trim_end_matches("()");
        let text = match word {
            _ if calculator.get(word).is_some() => text,
            "quit" | "exit" => word.into(),
            "help" => "?".into(),
            _ => text,
        };
        let result = run_input(calculator, text);
        drop(screen.clear_progress());
        if interrupt::forget() {
            // One that came just as the input ended would cancel the next; an empty script takes it instead.
            let _ = calculator.run("");
        }
        if let Err(error) = result {
            if screen.is_closed() {
                return Err(error);
            }
            match error.kind() {
                ErrorKind::Cancelled => screen.note("\rcancelled; your variables are kept"),
                _ => screen.report(&error),
            }
        }
    }

    Ok(())
}

/// One job a statement, so that cancelling one keeps what those before it bound.
fn run_input(calculator: &mut Calculator, text: String) -> Result<(), Error> {
    for statement in Script::new("input", text).statements()? {
        calculator.execute(&statement)?;
        if calculator.has_quit() {
            break;
        }
    }
    Ok(())
}
