//! Reading a value of the language: its type, its bounds, and its text in each format.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;

use super::{Error, Format};
use crate::algebra::Expr;
use crate::interpreter::{ChainModel, Event, Run, State, field, field_names};
use crate::io::print::{Overflow, for_terminal, portrait, text, wrap_lines};
use crate::law::Law;
use crate::support::method::{self, Kind};
use crate::support::{invalid, job};
use crate::value::Value;

/// A value of the language. It displays as a script prints it, and is cheap to clone.
#[derive(Clone)]
pub struct Answer {
    pub(super) value: Value,
    pub(super) digits: u32,
}

/// What an [`Answer`] is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum View {
    /// `NULL`, an empty cell, or the result of a call that has none.
    Nothing,
    /// `true` or `false`.
    Bool(bool),
    /// A whole number or a fraction.
    Rational(BigRational),
    /// A float, or a number with no closed form. [`Answer::bounds`] gives its bounds.
    Float {
        /// How many digits it shows, all within its bounds, which `Explain` calls proved or estimated. With none,
        /// only a bound on its size is known.
        digits: u32,
    },
    /// A formula, or an exact number that is not rational.
    Formula {
        /// The names without a value in it, sorted.
        symbols: Vec<String>,
    },
    /// `infinity` or `-infinity`.
    Infinity {
        /// Which of the two.
        negative: bool,
    },
    /// Text in quotes.
    Text(String),
    /// A list's items.
    List(Vec<Answer>),
    /// A matrix's rows, each a list.
    Matrix(Vec<Answer>),
    /// The two ends of `a..b`.
    Range(Answer, Answer),
    /// A table's columns, each a name and a list.
    Table(Vec<(String, Answer)>),
    /// A result with fields, or a profile or a schedule.
    Record {
        /// The function that made it.
        origin: &'static str,
        /// Its fields' names.
        fields: Vec<String>,
    },
    /// A random variable.
    Law {
        /// The function that made it.
        origin: &'static str,
        /// Its fields' names.
        fields: Vec<String>,
    },
    /// A function.
    Function,
}

fn foreign(value: &rug::Rational) -> BigRational {
    let whole = |n: &rug::Integer| {
        BigInt::from_slice(if *n < 0 { Sign::Minus } else { Sign::Plus }, &n.to_digits(rug::integer::Order::Lsf))
    };
    BigRational::new_raw(whole(value.numer()), whole(value.denom()))
}

impl Answer {
    pub(super) fn wrap(&self, value: Value) -> Self {
        Self { value, digits: self.digits }
    }

    fn float(&self, number: &Expr) -> Result<Expr, Error> {
        job::catch(|| number.evalf(number.float_digits().unwrap_or(self.digits)))
    }

    /// Its type, with its parts.
    ///
    /// ```
    /// use sojourn::{Calculator, View};
    ///
    /// let total = Calculator::new().evaluate("MEk1(Profile([16, 80], 60), Profile([60], 60), 10).total")?;
    /// assert!(matches!(total.view(), View::Float { digits: 10 }));
    /// let (low, high) = total.bounds().unwrap();
    /// assert!(low < high && low.to_integer() == high.to_integer());
    /// # Ok::<(), sojourn::Error>(())
    /// ```
    pub fn view(&self) -> View {
        let all = |items: &[Value]| items.iter().map(|item| self.wrap(item.clone())).collect();
        match &self.value {
            Value::Nothing => View::Nothing,
            Value::Bool(value) => View::Bool(*value),
            Value::Number(Expr::Rational(value), _) => View::Rational(foreign(value)),
            Value::Number(number, _) if number.is_exact() || number.is_symbolic() => {
                View::Formula { symbols: number.symbols().iter().map(ToString::to_string).collect() }
            }
            Value::Number(number, _) => match self.float(number) {
                Ok(Expr::Float(float)) => View::Float { digits: float.known_digits() },
                _ => View::Float { digits: 0 },
            },
            Value::Infinity { negative } => View::Infinity { negative: *negative },
            Value::Text(text) => View::Text(text.to_string()),
            Value::List(items) => View::List(all(items)),
            Value::Matrix(rows) => View::Matrix(all(rows)),
            Value::Range(ends) => View::Range(self.wrap(ends.0.clone().into()), self.wrap(ends.1.clone().into())),
            Value::Table(table) => {
                let columns = table.columns().iter();
                View::Table(
                    columns.map(|(name, cells)| (name.to_string(), self.wrap(Value::List(cells.clone())))).collect(),
                )
            }
            Value::Record(record) => View::Record { origin: record.origin, fields: field_names(&self.value) },
            Value::Object(object) if self.value.inner::<Law>().is_some() => {
                View::Law { origin: object.constructor, fields: field_names(&self.value) }
            }
            Value::Object(object) => View::Record { origin: object.constructor, fields: field_names(&self.value) },
            Value::Function(_) | Value::Builtin(_) | Value::Foreign(_) => View::Function,
        }
    }

    /// The exact value, if it is a rational number.
    pub fn to_rational(&self) -> Option<BigRational> {
        self.value.as_number()?.as_rational().map(foreign)
    }

    /// The nearest `f64`, if it is a number without symbols.
    pub fn to_f64(&self) -> Option<f64> {
        job::catch(|| self.value.as_number().map(|number| number.to_f64()).transpose()).ok()?
    }

    /// Two fractions between which the true value lies, if it is a number without symbols and of a size that
    /// fractions can hold, 10^±4,900.
    pub fn bounds(&self) -> Option<(BigRational, BigRational)> {
        if let Some(exact) = self.to_rational() {
            return Some((exact.clone(), exact));
        }
        let [low, high] = self.float(self.value.as_number()?).ok()?.bounds()?;
        Some((foreign(&low), foreign(&high)))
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

    /// A column of a table, or a field of a result. [`Answer::try_field`] says why there is none.
    pub fn field(&self, name: &str) -> Option<Self> {
        self.try_field(name).ok()
    }

    /// The same, or the error: that there is no such field, or why it could not be computed.
    pub fn try_field(&self, name: &str) -> Result<Self, Error> {
        job::catch(|| field(&self.value, name)).map(|value| self.wrap(value))
    }

    /// The text that `--format` prints.
    pub fn render(&self, format: Format) -> Result<String, Error> {
        job::catch(|| format.render(&self.value, self.digits))
    }

    /// The text that `print` prints of these values.
    pub fn render_all(answers: &[Self], format: Format) -> Result<String, Error> {
        let values: Vec<Value> = answers.iter().map(|answer| answer.value.clone()).collect();
        job::catch(|| format.render_all(&values, answers.first().map_or(10, |answer| answer.digits)))
    }

    /// It as LaTeX: a formula or a matrix for math mode, or a table for `booktabs`.
    pub fn to_latex(&self) -> Result<String, Error> {
        self.render(Format::Latex)
    }

    /// The picture that `Plot` draws of it, as an SVG document.
    pub fn to_svg(&self) -> Result<String, Error> {
        let (mut state, mut svg) = (State::default(), None);
        let mut output = |event: Event, _| {
            if let Event::Figure(figure) = event {
                svg = Some(Arc::clone(figure).to_svg());
            }
            Ok(())
        };
        let plot = |run: &mut Run| run.call_by_name("Plot".into(), vec![(None, self.value.clone())]);
        Run::unwritten(&mut state, &mut output, Path::new(""), plot)?;
        svg.ok_or_else(|| invalid!("there is nothing to plot"))
    }

    /// What a REPL shows in so many columns: a float beside what is exact, and a random variable's density and moments.
    /// Also whether anything was left out. `name` is the one that it has just been given.
    pub fn summary(&self, name: Option<&str>, width: usize) -> Result<(String, bool), Error> {
        self.laid_out(name, width, Overflow::Cut)
    }

    /// The same for a screen: a wide matrix or table comes in blocks of columns, and a formula breaks between terms.
    pub fn wrapped_summary(&self, name: Option<&str>, width: usize) -> Result<(String, bool), Error> {
        let (text, is_cut) = self.laid_out(name, width, Overflow::Wrap)?;
        Ok((wrap_lines(&text, width), is_cut))
    }

    /// With a mark on what is estimated or simulated.
    fn laid_out(&self, name: Option<&str>, width: usize, overflow: Overflow) -> Result<(String, bool), Error> {
        let (shown, ran) = method::trace(|| self.unmarked(name, width, overflow));
        let ((mut text, is_cut), kind) = (shown?, (ran | self.value.methods()).kind());
        if kind >= Kind::Estimated && !self.value.is_function() {
            let mark = format!("({})", kind.name());
            let fits = !text.contains('\n') && text.chars().count() + 1 + mark.len() <= width;
            text.push(if fits { ' ' } else { '\n' });
            text += &mark;
        }
        Ok((text, is_cut))
    }

    fn unmarked(&self, name: Option<&str>, width: usize, overflow: Overflow) -> Result<(String, bool), Error> {
        job::catch(|| {
            if let Some(chain) = self.value.inner::<ChainModel>() {
                return Ok((chain.portrait(name), false));
            }
            if let Some(text) = portrait(&self.value, name, self.digits, width) {
                return Ok((text, false));
            }
            let (text, is_cut) = for_terminal(&self.value, self.digits, width, overflow)?;
            let is_block = text.lines().count() > 1 + usize::from(text.contains("\n≈"));
            let heading = name.map(|name| format!("{name} :={}", if is_block { '\n' } else { ' ' }));
            Ok((heading.unwrap_or_default() + &text, is_cut))
        })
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
