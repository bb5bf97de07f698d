//! The library's public face.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;

use crate::interpreter::{Event, Run, State};
use crate::io::print::{script_output, text};
use crate::support::{Error, Result, Source, invalid, job};
use crate::syntax;
use crate::value::Value;

/// Runs the language, and keeps its bindings from one call to the next, after an error too.
#[derive(Clone, Default)]
pub struct Calculator {
    state: State,
    directory: PathBuf,
    warnings: Vec<String>,
}

/// A value of the language. It displays as a script prints it.
#[derive(Clone)]
pub struct Answer {
    value: Value,
    digits: u32,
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

    /// Runs a script, and gives what it prints.
    ///
    /// ```
    /// let printed = sojourn::Calculator::new().run("for n to 2 do print(1/n) end do")?;
    /// assert_eq!(printed, "1\n1/2\n");
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn run(&mut self, script: &str) -> std::result::Result<String, Error> {
        let mut printed = String::new();
        self.execute(script, |event, digits| {
            printed += &match event {
                Event::Result(value) => text(value, digits)?,
                Event::Printed(values) => script_output(values, digits)?,
                Event::Page(page) => page.into(),
                Event::Assigned(..) | Event::Warning(_) => return Ok(()),
            };
            printed.push('\n');
            Ok(())
        })?;
        Ok(printed)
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
        let mut last = None;
        self.execute(script, |event, digits| {
            if let Event::Result(value) | Event::Assigned(_, value) = event {
                last = Some(Answer { value: value.clone(), digits });
            }
            Ok(())
        })?;
        last.ok_or_else(|| invalid!("the script gives no value"))
    }

    /// The warnings of the script that ran last.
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

    fn execute(&mut self, script: &str, mut output: impl FnMut(Event, u32) -> Result<()> + Send) -> Result<()> {
        let source = Arc::new(Source { name: "script".into(), text: script.into() });
        self.state.has_quit = false;
        self.warnings.clear();
        let mut output = |event: Event, digits| {
            if let Event::Warning(warning) = event {
                self.warnings.push(warning.into());
            }
            output(event, digits)
        };
        let work = || {
            job::within(Some(Arc::default()), || {
                let statements = syntax::parse(&source)?;
                Run::new(&mut self.state, &mut output, source.clone(), &self.directory).statements(&statements)
            })
        };
        std::thread::scope(|scope| {
            let worker =
                job::thread().spawn_scoped(scope, work).map_err(|cause| Error::io("start a thread", &cause))?;
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

impl Answer {
    fn wrap(&self, value: Value) -> Self {
        Self { value, digits: self.digits }
    }

    /// The exact value, if it is a rational number.
    pub fn to_rational(&self) -> Option<BigRational> {
        let whole = |n: &rug::Integer| {
            BigInt::from_slice(if *n < 0 { Sign::Minus } else { Sign::Plus }, &n.to_digits(rug::integer::Order::Lsf))
        };
        let value = self.value.as_number()?.as_rational()?;
        Some(BigRational::new_raw(whole(value.numer()), whole(value.denom())))
    }

    /// The nearest `f64`, if it is a number without symbols.
    pub fn to_f64(&self) -> Option<f64> {
        job::catch(|| self.value.as_number().map(|number| number.to_f64()).transpose()).ok()?
    }

    /// The items of a list, or the rows of a matrix or table.
    ///
    /// ```
    /// let table = sojourn::Calculator::new().evaluate("MomentTable(Exp(1), Exp(2), 1..3)")?;
    /// let means = table.field("mean").and_then(|column| column.items()).unwrap();
    /// assert_eq!(means[0].to_f64(), Some(0.5));
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn items(&self) -> Option<Vec<Self>> {
        if let Value::Range(_) = self.value {
            return None;
        }
        Some(self.value.items().ok()?.map(|item| self.wrap(item)).collect())
    }

    /// A column of a table, or a field of a result.
    pub fn field(&self, name: &str) -> Option<Self> {
        job::catch(|| self.value.field(name)).ok().map(|value| self.wrap(value))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&job::catch(|| text(&self.value, self.digits)).unwrap_or_else(|error| error.report()))
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Answer({self})")
    }
}
