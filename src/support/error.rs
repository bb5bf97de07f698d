//! The one error type, and how it is shown with its source line.

use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

pub type Result<T> = std::result::Result<T, Error>;

/// Where the lines of advice start.
const MARGIN: usize = "help: ".len();

/// What an error asks of the code that started the work, which may then try again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// A more precise run might not fail so.
    MoreDigits,
    /// A series has lost all its terms, and a longer one might not.
    MoreTerms,
    /// Floats stood in for exact values, and have met a decision that they cannot make. Only `evalf` answers it.
    ExactValues,
    /// A float is too wide for the method. The same work at each of its bounds may succeed.
    NarrowFloats,
    /// Symbols need values. The built-in that was called names them, as it can see its arguments.
    SymbolValues,
}

/// For code that goes on after an error.
pub trait Fallback {
    /// The same result, to be tried another way if it is a refusal. An error that no other way may hide ends the job.
    fn unless_fatal(self) -> Self;
}

impl<T> Fallback for Result<T> {
    fn unless_fatal(self) -> Self {
        match self {
            Err(error) if error.is_fatal() => super::job::abort(error),
            result => result,
        }
    }
}

/// Why a calculation gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not in the language.
    Syntax,
    /// The question has no answer: a negative rate, a division by zero, a malformed file.
    Invalid,
    /// The question has an answer, but sojourn has no method for it.
    Unsupported,
    /// The job is past a stated limit.
    Limit,
    /// An `assert` did not hold.
    Assertion,
    /// The job was cancelled.
    Cancelled,
    /// A file or stream could not be read or written.
    Io,
    /// A fault in sojourn itself.
    Internal,
}

/// A script and the name it goes by in messages.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// A range of bytes in a script.
#[derive(Clone, Debug)]
pub struct Place {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

/// A refusal or a failure. It displays as one line; [`Error::report`] adds the place and advice.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    signal: Option<Signal>,
    place: Option<Place>,
    printed: String,
}

macro_rules! invalid {
    ($($text:tt)*) => { $crate::support::Error::new($crate::support::ErrorKind::Invalid, format!($($text)*)) };
}
macro_rules! unsupported {
    ($($text:tt)*) => { $crate::support::Error::new($crate::support::ErrorKind::Unsupported, format!($($text)*)) };
}
pub(crate) use {invalid, unsupported};

impl Error {
    /// An error of a sink, or of a function that is given to a calculator.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            signal: None,
            place: None,
            printed: String::new(),
        }))
    }

    /// It reads "cannot `action`: `cause`".
    pub fn io(action: impl fmt::Display, cause: &std::io::Error) -> Self {
        let cause = cause.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::new(ErrorKind::Io, format!("cannot {action}: {}", cause.to_lowercase()))
    }

    pub(crate) fn help(mut self, advice: impl Into<String>) -> Self {
        self.0.help = Some(advice.into());
        self
    }

    /// Adds lines of code under the advice.
    pub(crate) fn with_calls(mut self, lines: impl IntoIterator<Item = String>) -> Self {
        let advice = self.0.help.take().map_or("try instead".into(), |advice| format!("{advice}; or try"));
        self.help(lines.into_iter().fold(advice, |advice, line| format!("{advice}\n{:MARGIN$}{line}", "")))
    }

    /// Breaks the advice between words. Its later lines are calls to copy, and stay whole.
    #[cfg(feature = "cli")]
    pub(crate) fn with_advice_in(mut self, width: usize) -> Self {
        let Some(advice) = self.0.help.take() else { return self };
        let (prose, calls) = advice.split_at(advice.find('\n').unwrap_or(advice.len()));
        let mut lines: Vec<String> = Vec::new();
        for word in prose.split(' ') {
            match lines.last_mut() {
                Some(line) if MARGIN + line.width() + word.width() < width => line.extend([" ", word]),
                _ => lines.push(word.into()),
            }
        }
        self.help(lines.join(&format!("\n{:MARGIN$}", "")) + calls)
    }

    pub(crate) fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Adds the circumstances to the message.
    pub(crate) fn noting(mut self, circumstances: &str) -> Self {
        if !self.is_fatal() {
            self.0.message += &format!(", {circumstances}");
        }
        self
    }

    pub(crate) fn signalling(mut self, signal: Signal) -> Self {
        self.0.signal = Some(signal);
        self
    }

    pub(crate) fn has_signal(&self) -> bool {
        self.0.signal.is_some()
    }

    pub(crate) fn signals(&self, signal: Signal) -> bool {
        self.0.signal == Some(signal)
    }

    /// Marks it as coming from too few digits, and tells the user so.
    pub(crate) fn for_want_of_digits(self) -> Self {
        self.signalling(Signal::MoreDigits).help("raise Digits")
    }

    /// Marks it as coming from symbols that have no values.
    pub(crate) fn for_want_of_values(self) -> Self {
        self.signalling(Signal::SymbolValues)
    }

    /// Names the symbols whose values are wanted, if any is known. One of them is often a typo.
    pub(crate) fn naming_symbols(mut self, symbols: &[Arc<str>]) -> Self {
        match symbols {
            [] => return self,
            [symbol] => self.0.message += &format!("; {symbol} has no value"),
            [others @ .., last] => self.0.message += &format!("; {} and {last} have no values", others.join(", ")),
        }
        self.0.signal = None;
        self
    }

    pub(crate) fn wants_digits(&self) -> bool {
        self.signals(Signal::MoreDigits)
    }

    fn is_fatal(&self) -> bool {
        matches!(self.0.kind, ErrorKind::Internal | ErrorKind::Cancelled) || self.signals(Signal::ExactValues)
    }

    /// Marks the place, unless a more exact one is already marked.
    pub(crate) fn at(mut self, source: &Arc<Source>, span: Range<usize>) -> Self {
        if !source.text.is_empty() {
            self.0.place.get_or_insert_with(|| Place { source: source.clone(), span });
        }
        self
    }

    pub(crate) fn after_printing(mut self, printed: String) -> Self {
        self.0.printed = printed;
        self
    }

    /// What [`Calculator::run`](crate::Calculator::run) had printed before the error.
    pub fn printed(&self) -> &str {
        &self.0.printed
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, the source line with the place marked, and any advice.
    pub fn report(&self) -> String {
        self.render(false)
    }

    /// The same, with a terminal's colours.
    pub fn report_in_colour(&self) -> String {
        self.render(true)
    }

    fn render(&self, colour: bool) -> String {
        let paint = |code: &str, text: &str| if colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text.into() };
        let mut out = format!("{}: {}", paint("1;31", "error"), self.0.message);
        if let Some(Place { source, span }) = &self.0.place {
            let text = &source.text;
            let line_start = text[..span.start].rfind('\n').map_or(0, |i| i + 1);
            let line_end = text[span.start..].find(['\r', '\n']).map_or(text.len(), |i| span.start + i);
            let number = (text[..span.start].matches('\n').count() + 1).to_string();
            let before = &text[line_start..span.start];
            let column = before.chars().count() + 1;
            let marked_end = span.end.clamp(span.start, line_end);
            let before: String = clip(before.chars().rev()).chars().rev().collect();
            let (marked, after) =
                (clip(text[span.start..marked_end].chars()), clip(text[marked_end..line_end].chars()));
            let (margin, bar) = (" ".repeat(number.len()), paint("34", "|"));
            let carets = paint("1;31", &"^".repeat(marked.width().max(1)));
            let _ = write!(out, "\n{margin}{} {}:{number}:{column}", paint("34", "-->"), source.name);
            let _ = write!(out, "\n{} {bar} {before}{marked}{after}", paint("34", &number));
            let _ = write!(out, "\n{margin} {bar} {}{carets}", " ".repeat(before.width()));
        }
        if let Some(advice) = &self.0.help {
            let _ = write!(out, "\n{}: {advice}", paint("1;36", "help"));
        }
        out
    }
}

fn clip(mut chars: impl Iterator<Item = char>) -> String {
    let mut kept: String = chars.by_ref().take(70).map(|c| if c.is_control() { ' ' } else { c }).collect();
    kept.extend(chars.next().map(|_| '…'));
    kept
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
