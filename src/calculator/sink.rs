//! Where a calculator's output goes.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::{Answer, Error};
use crate::io::plot;
use crate::support::limits::rounded;

/// Takes what a calculator shows, as it comes.
///
/// ```
/// use std::sync::{Arc, Mutex};
/// use sojourn::{Calculator, Error, Event, Sink};
///
/// #[derive(Default)]
/// struct Pictures(Mutex<Vec<String>>);
///
/// impl Sink for Pictures {
///     fn receive(&self, event: Event) -> Result<(), Error> {
///         if let Event::Figure(figure) = event {
///             self.0.lock().unwrap().push(figure.to_svg());
///         }
///         Ok(())
///     }
/// }
///
/// let (mut calculator, pictures) = (Calculator::new(), Arc::new(Pictures::default()));
/// calculator.set_sink(pictures.clone());
/// calculator.run("Plot(Exp(1))")?;
/// assert!(pictures.0.lock().unwrap()[0].starts_with("<svg"));
/// # Ok::<(), Error>(())
/// ```
pub trait Sink: Send + Sync {
    /// It is called on the thread that does the work, so long work in it can be cancelled. An error ends the call.
    fn receive(&self, event: Event) -> Result<(), Error>;

    /// It is called on the caller's own thread, some twenty times a second while a call runs.
    fn progress(&self, _progress: &Progress) {}
}

/// One thing that a script shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// The value of a statement.
    Result(Answer),
    /// A name and its new value. A script does not print these, and a REPL does.
    Assigned(String, Answer),
    /// The arguments of `print`.
    Printed(Vec<Answer>),
    /// Text that is laid out already, such as help.
    Page(String),
    /// A `Plot` with no file.
    Figure(Figure),
    /// Something that the user should know, though the work goes on.
    Warning(String),
}

/// A picture. It displays in characters.
#[derive(Clone)]
pub struct Figure(pub(super) Arc<plot::Figure>);

impl Figure {
    /// The picture in characters, in so many columns.
    pub fn to_text(&self, width: usize) -> String {
        self.0.in_columns(width)
    }

    /// The picture as an SVG document.
    pub fn to_svg(&self) -> String {
        self.0.to_svg()
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.for_terminal())
    }
}

impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Figure({:?})", self.0.title)
    }
}

/// How far a call has come. It displays as a bar, with the count and the seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The time since the call began.
    pub elapsed: Duration,
    /// How many are done, of how many, and of what; where the job can tell.
    pub count: Option<(usize, usize, &'static str)>,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CELLS: usize = 10;
        if let Some((done, total, unit)) = self.count {
            let filled = "#".repeat((done * CELLS / total).min(CELLS));
            write!(f, "[{filled:-<CELLS$}] {} of {} {unit}, ", rounded(done as f64), rounded(total as f64))?;
        }
        write!(f, "{} s", self.elapsed.as_secs())
    }
}
