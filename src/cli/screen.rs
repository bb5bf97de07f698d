//! Standard output and standard error, shared by the job and the progress line.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use std::time::Duration;

use crate::calculator::{Answer, Calculator, Error, Event, Format, Progress, Sink, View};

/// A job that is quicker shows no progress.
const QUIET: Duration = Duration::from_secs(1);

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

/// The most columns that an error's advice takes on a terminal.
const ADVICE_WIDTH: usize = 80;

pub fn paint(code: &str, text: &str) -> String {
    if has_colour(&std::io::stdout()) { format!("\x1b[{code}m{text}\x1b[0m") } else { text.into() }
}

/// On a terminal, text from a file must not be able to move the cursor, whatever the format.
fn harmless(text: String, stream: &impl IsTerminal) -> String {
    if stream.is_terminal() { text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', " ") } else { text }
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

    pub fn print(&self, text: &str) -> Result<(), Error> {
        drop(self.clear_progress());
        let mut out = std::io::stdout().lock();
        let written = text
            .as_bytes()
            .chunks(1 << 16)
            .take_while(|_| !super::interrupt::is_pending())
            .try_for_each(|chunk| out.write_all(chunk));
        written.and_then(|()| out.write_all(b"\n")).and_then(|()| out.flush()).map_err(|cause| {
            self.closed.store(cause.kind() == std::io::ErrorKind::BrokenPipe, Relaxed);
            Error::io("write to standard output", &cause)
        })
    }

    pub fn report(&self, error: &Error) {
        let width = match self.width.load(Relaxed) {
            0 => ADVICE_WIDTH,
            width => width.min(ADVICE_WIDTH),
        };
        let error = if std::io::stderr().is_terminal() { error.clone().with_advice_in(width) } else { error.clone() };
        self.note(&if has_colour(&std::io::stderr()) { error.report_in_colour() } else { error.report() });
    }

    pub fn note(&self, text: &str) {
        let _guard = self.clear_progress();
        let _ = writeln!(std::io::stderr(), "{text}");
    }

    /// The width to wrap at: in the REPL, and only if the text goes to the terminal.
    pub fn room(&self) -> Option<usize> {
        let width = self.width.load(Relaxed);
        (width > 0 && self.format == Format::Text && std::io::stdout().is_terminal()).then_some(width)
    }

    /// As the REPL shows a value. To a pipe or a file, a random variable stays its call.
    fn summarise(&self, name: Option<&str>, answer: &Answer, width: usize) -> Result<(), Error> {
        if matches!(answer.view(), View::Law { .. }) && !std::io::stdout().is_terminal() {
            return self.print(&format!("{}{answer}", name.map_or(String::new(), |name| format!("{name} := "))));
        }
        let (mut text, is_cut) = match self.room() {
            Some(width) => answer.wrapped_summary(name, width)?,
            None => answer.summary(name, width)?,
        };
        if let Some((exact, float)) =
            text.split_once('≈').filter(|(exact, float)| exact.lines().count() <= 1 && !float.contains('\n'))
        {
            text = format!("{exact}{}", paint("36", &format!("≈{float}")));
        }
        if is_cut {
            text += &paint("2", &format!("\n(shortened to fit: print({}) shows all of it)", name.unwrap_or("%")));
        }
        self.print(&text)
    }

    /// In JSON, text that is laid out already is one string.
    fn page(&self, page: &str) -> Result<(), Error> {
        if self.format == Format::Json {
            self.print(&Answer::from(page).render(Format::Json)?)
        } else {
            self.print(page)
        }
    }
}

impl Sink for Screen {
    fn receive(&self, event: Event) -> Result<(), Error> {
        let width = self.width.load(Relaxed);
        match event {
            Event::Result(answer) if width > 0 && self.format == Format::Text => self.summarise(None, &answer, width),
            Event::Result(answer) => self.print(&harmless(answer.render(self.format)?, &std::io::stdout())),
            Event::Assigned(name, answer) if width > 0 => self.summarise(Some(&name), &answer, width),
            Event::Assigned(..) => Ok(()),
            Event::Printed(answers) => {
                self.print(&harmless(Answer::render_all(&answers, self.format)?, &std::io::stdout()))
            }
            Event::Page(page) if let Some(width) = self.room() => self.print(&Calculator::fit_page(&page, width)),
            Event::Page(page) => self.page(&page),
            Event::Figure(figure) if let Some(width) = self.room() => self.print(&figure.to_text(width)),
            Event::Figure(figure) => self.page(&figure.to_string()),
            Event::Warning(warning) => {
                self.note(&harmless(format!("warning: {warning}"), &std::io::stderr()));
                Ok(())
            }
        }
    }

    fn progress(&self, progress: &Progress) {
        if progress.elapsed >= QUIET
            && is_capable(&std::io::stderr())
            && let Ok(mut shown) = self.progress_shown.try_lock()
        {
            // With wrapping off, so that a line wider than the terminal is still one line.
            *shown = write!(std::io::stderr(), "\r\x1b[K\x1b[?7lworking {progress} (Ctrl-C cancels)\x1b[?7h").is_ok();
        }
    }
}
