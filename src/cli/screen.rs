//! Standard output and standard error, shared by the job and the progress line.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::interpreter::Event;
use crate::io::print::{Format, for_terminal, portrait};
use crate::support::{Error, Result, job};

pub struct Screen {
    /// Whether a progress line is showing. Holding it also keeps writers apart.
    progress_shown: Mutex<bool>,
    /// The terminal's width in the REPL, and zero in a script.
    pub width: AtomicUsize,
    closed: AtomicBool,
    format: Format,
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    is_capable(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn paint(code: &str, text: &str) -> String {
    if has_colour(&std::io::stdout()) { format!("\x1b[{code}m{text}\x1b[0m") } else { text.into() }
}

impl Screen {
    pub fn new(format: Format) -> Self {
        Self { format, progress_shown: Mutex::new(false), width: AtomicUsize::new(0), closed: AtomicBool::new(false) }
    }

    /// Whether the reader of standard output has gone.
    pub fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    pub fn clear_progress(&self) -> MutexGuard<'_, bool> {
        let mut shown = self.progress_shown.lock().unwrap_or_else(PoisonError::into_inner);
        if std::mem::take(&mut *shown) {
            let _ = write!(std::io::stderr(), "\r\x1b[K");
        }
        shown
    }

    pub fn show_progress(&self, line: &str) {
        if let (true, Ok(mut shown)) = (is_capable(&std::io::stderr()), self.progress_shown.try_lock()) {
            *shown = write!(std::io::stderr(), "\r\x1b[K{line}").is_ok();
        }
    }

    pub fn print(&self, text: &str) -> Result<()> {
        drop(self.clear_progress());
        let mut out = std::io::stdout().lock();
        let written = text.as_bytes().chunks(1 << 16).try_for_each(|chunk| {
            job::checkpoint();
            out.write_all(chunk)
        });
        written.and_then(|()| out.write_all(b"\n")).and_then(|()| out.flush()).map_err(|cause| {
            self.closed.store(cause.kind() == std::io::ErrorKind::BrokenPipe, Relaxed);
            Error::io("write to standard output", &cause)
        })
    }

    pub fn report(&self, error: &Error) {
        self.note(&error.render(has_colour(&std::io::stderr())));
    }

    pub fn note(&self, text: &str) {
        let _guard = self.clear_progress();
        let _ = writeln!(std::io::stderr(), "{text}");
    }

    pub fn show(&self, event: Event, digits: u32) -> Result<()> {
        let width = self.width.load(Relaxed);
        let (name, value) = match event {
            Event::Warning(warning) => {
                self.note(&format!("warning: {warning}"));
                return Ok(());
            }
            Event::Result(value) if width > 0 && self.format == Format::Text => (None, value),
            Event::Assigned(name, value) if width > 0 => (Some(name), value),
            Event::Assigned(..) => return Ok(()),
            Event::Page(page) => return self.print(&self.format.render_page(page)?),
            Event::Result(value) => return self.print(&self.format.render(value, digits)?),
            Event::Printed(values) => return self.print(&self.format.render_all(values, digits)?),
        };
        if std::io::stdout().is_terminal()
            && let Some(text) = portrait(value, name, digits, width)
        {
            return self.print(&text);
        }
        let (mut text, cut) = for_terminal(value, digits, width)?;
        let is_block = text.lines().count() > 1 + usize::from(text.contains("\n≈"));
        if let Some((exact, float)) = text.split_once('≈').filter(|_| !is_block) {
            text = format!("{exact}{}", paint("36", &format!("≈{float}")));
        }
        if let Some(name) = name {
            text = format!("{name} :={}{text}", if is_block { '\n' } else { ' ' });
        }
        if cut {
            text += &paint("2", &format!("\n(shortened to fit: print({}) shows all of it)", name.unwrap_or("%")));
        }
        self.print(&text)
    }
}
