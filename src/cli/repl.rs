//! The read-evaluate-print loop.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::editor::Assistant;
use super::screen::paint;
use super::supervisor::Supervisor;
use crate::support::{Error, ErrorKind, Result, Source};
use crate::syntax::{self, Statement};

fn history_path() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let state = || variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    variable("SOJOURN_HISTORY").or_else(|| Some(state()?.join("sojourn/history")))
}

fn terminal_error(cause: ReadlineError) -> Error {
    Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
}

pub fn run(supervisor: &mut Supervisor) -> Result<()> {
    let config =
        Config::builder().completion_type(CompletionType::List).max_history_size(5000).map_err(terminal_error)?;
    let mut editor: Editor<Assistant, FileHistory> = Editor::with_config(config.build()).map_err(terminal_error)?;
    let mut history = history_path();
    if let Some(path) = &history {
        let _ = path.parent().map(std::fs::create_dir_all);
        let _ = editor.load_history(path);
    }
    supervisor.screen.print(&format!(
        "{} {}: exact answers for queues that never reach steady state\nTry  {}\n? lists the functions, ?Queue explains one, Tab completes, Ctrl-D leaves.",
        paint("1", "sojourn"),
        env!("CARGO_PKG_VERSION"),
        paint("1", "Queue(Exp(1), Exp(10/9), 4, 0, 1)"),
    ))?;
    while !supervisor.state.has_quit {
        editor.set_helper(Some(Assistant::new(supervisor.state.globals.clone())));
        let text = match editor.readline(&("> ", paint("1;32", "> "))) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => {
                supervisor.screen.note("error: that input is not UTF-8");
                continue;
            }
            Err(cause) => return Err(terminal_error(cause)),
        };
        // Saved line by line, so that a killed terminal loses nothing.
        if editor.add_history_entry(text.trim_end()).unwrap_or(false)
            && let Some(Err(cause)) = history.as_ref().map(|path| editor.append_history(path))
        {
            let path = history.take().unwrap_or_default();
            supervisor.screen.note(&format!("warning: history is not being saved to {}: {cause}", path.display()));
        }
        let word = text.trim().trim_end_matches([';', ':']).trim_end_matches("()");
        let text = match word {
            _ if supervisor.state.globals.contains_key(word) => text,
            "quit" | "exit" => word.into(),
            "help" => "?".into(),
            _ => text,
        };
        let width = editor.dimensions().map_or(80, |(columns, _)| usize::from(columns));
        supervisor.screen.width.store(width.max(20), Relaxed);
        if let Err(error) = run_input(supervisor, text) {
            if supervisor.screen.is_closed() {
                return Err(error);
            }
            match error.kind() {
                ErrorKind::Cancelled => supervisor.screen.note("\rcancelled; your bindings are kept"),
                _ => supervisor.screen.report(&error),
            }
        }
    }
    supervisor.state.check_failed = false;
    Ok(())
}

/// One job a statement, so that cancelling one keeps what those before it bound.
fn run_input(supervisor: &mut Supervisor, text: String) -> Result<()> {
    let source = Arc::new(Source { name: "input".into(), text });
    let statements: Arc<[Statement]> = syntax::parse(&source)?.into();
    (0..statements.len()).try_for_each(|index| supervisor.run(&source, &statements, index..index + 1, Path::new("")))
}
