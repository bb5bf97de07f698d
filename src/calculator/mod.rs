//! The library's public face.

mod answer;
mod catalogue;
mod choices;
mod pages;
mod script;
mod sink;
mod stored;
mod supervisor;
mod typing;
mod values;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use answer::{Answer, View};
pub use catalogue::{Function, Parameter, functions};
pub use script::Script;
pub use sink::{Event, Figure, Progress, Sink};
pub use supervisor::Canceller;
pub use typing::{Completion, Token};

use crate::algebra::Expr;
use crate::interpreter::{Run, State, field};
pub use crate::io::print::Format;
pub use crate::support::{Error, ErrorKind};
use crate::support::{Result, invalid};
use crate::syntax::{self, Name};
use crate::value::Value;
use supervisor::{Gather, OwnCanceller};

/// Runs the language, and keeps its bindings from one call to the next, after an error too.
///
/// The work is done on a thread of the library's, so that the caller can watch it and give it up. It is safe to use
/// after a `fork`.
#[derive(Clone, Default)]
pub struct Calculator {
    state: State,
    directory: PathBuf,
    sink: Option<Arc<dyn Sink>>,
    timeout: Option<Duration>,
    canceller: OwnCanceller,
    warnings: Vec<String>,
}

impl Calculator {
    /// A calculator with no bindings and `Digits` at 10.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the folder that file names in scripts are relative to. At first it is the current one.
    pub fn set_directory(&mut self, directory: impl Into<PathBuf>) {
        self.directory = directory.into();
    }

    /// Sends all output, warnings, figures and progress to `sink`, as they come.
    pub fn set_sink(&mut self, sink: Arc<dyn Sink>) {
        self.sink = Some(sink);
    }

    /// Ends each call that takes longer, with an error of the kind [`ErrorKind::Limit`].
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// A handle by which another thread, or a signal handler, ends the running call.
    pub fn canceller(&self) -> Canceller {
        self.canceller.0.clone()
    }

    /// Runs a script, and gives what it prints. After an error, [`Error::printed`] has what came before it.
    ///
    /// ```
    /// let printed = sojourn::Calculator::new().run("for n to 2 do print(1/n) end do")?;
    /// assert_eq!(printed, "1\n1/2\n");
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn run(&mut self, script: &str) -> std::result::Result<String, Error> {
        Ok(self.run_script(Script::new("script", script), Gather::Text)?.printed)
    }

    /// Runs a script, and gives the last value that it shows or assigns.
    ///
    /// ```
    /// use sojourn::{Calculator, ErrorKind};
    ///
    /// let error = Calculator::new().evaluate("Exp(-1)").unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Invalid);
    /// assert_eq!(error.to_string(), "rate must be positive, but is -1");
    /// ```
    pub fn evaluate(&mut self, script: &str) -> std::result::Result<Answer, Error> {
        self.execute(&Script::new("script", script))?.ok_or_else(|| invalid!("the script gives no value"))
    }

    /// Runs a script whose output goes to the sink alone, and gives its last value, if it has one.
    pub fn execute(&mut self, script: &Script) -> std::result::Result<Option<Answer>, Error> {
        Ok(self.run_script(script.clone(), Gather::Values)?.last)
    }

    fn run_script(&mut self, script: Script, gather: Gather) -> Result<supervisor::Gathered> {
        let directory = script.directory().unwrap_or(&self.directory).to_owned();
        let ((), gathered) = self.supervise(gather, move |state, output| {
            script.with_statements(|source, statements| {
                Run::new(state, output, source, &directory).statements(statements)
            })
        })?;
        Ok(gathered)
    }

    /// Calls a built-in, or a function that is bound to a name, on values. An argument with a name is `name=value`.
    ///
    /// ```
    /// use sojourn::{Answer, Calculator};
    ///
    /// let mut calculator = Calculator::new();
    /// let law = calculator.call("Erlang", [(None, Answer::from(2)), (Some("stages"), Answer::from(3))])?;
    /// assert_eq!(calculator.call("Mean", [(None, law)])?.to_string(), "3/2");
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn call<'a>(
        &mut self,
        function: &str,
        arguments: impl IntoIterator<Item = (Option<&'a str>, Answer)>,
    ) -> std::result::Result<Answer, Error> {
        let function = Name::from(function);
        let named = |(name, answer): (Option<&str>, Answer)| (name.map(Name::from), answer.value);
        let arguments: Vec<_> = arguments.into_iter().map(named).collect();
        self.compute(move |run| run.call_by_name(function, arguments))
    }

    /// A field of a result, a table, a distribution or a profile. One computed on demand can be cancelled here.
    pub fn field(&mut self, answer: &Answer, name: &str) -> std::result::Result<Answer, Error> {
        let (value, name) = (answer.value.clone(), name.to_owned());
        self.compute(move |_| field(&value, &name)).map(|found| answer.wrap(found.value))
    }

    fn compute(&mut self, work: impl FnOnce(&mut Run) -> Result<Value> + Send + 'static) -> Result<Answer> {
        let directory = self.directory.clone();
        let (value, _) =
            self.supervise(Gather::Values, move |state, output| Run::unwritten(state, output, &directory, work))?;
        Ok(Answer { value, digits: self.state.digits })
    }

    /// Gives a name a value, as `:=` does. `Digits` sets the precision.
    pub fn bind(&mut self, name: &str, value: Answer) -> std::result::Result<(), Error> {
        let name = syntax::canonical_name(name);
        if !syntax::is_name(name) {
            return Err(invalid!("{} is not a name", crate::support::excerpt(name)));
        }
        crate::support::job::catch(|| self.state.assign(&name.into(), value.value))
    }

    /// The value of a name, if it has one.
    pub fn get(&self, name: &str) -> Option<Answer> {
        let digits = self.state.digits;
        let value = match name {
            "Digits" => Expr::from(digits).into(),
            _ => self.state.globals.get(syntax::canonical_name(name))?.clone(),
        };
        Some(Answer { value, digits })
    }

    /// Makes the present bindings, and `Digits`, those that `restart` goes back to.
    pub fn keep_bindings(&mut self) {
        self.state.keep_as_preset();
    }

    /// The warnings of the call that ran last.
    ///
    /// ```
    /// let mut calculator = sojourn::Calculator::new();
    /// calculator.run("subs(x=-2, abs(x))")?;
    /// assert!(calculator.warnings()[0].contains("positive"));
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the script that ran last ended by `quit`.
    pub fn has_quit(&self) -> bool {
        self.state.has_quit
    }

    /// Whether any script has shown a `Verify` report that failed.
    pub fn has_failed_check(&self) -> bool {
        self.state.check_failed
    }
}
