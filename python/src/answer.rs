//! A value of the language, made from its parts and taken apart again.

use num_bigint::BigInt;
use num_rational::BigRational;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sojourn::{Error, ErrorKind, View};

use crate::failure;

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub struct Answer(pub sojourn::Answer);

fn wrapped(answers: Vec<sojourn::Answer>) -> Vec<Answer> {
    answers.into_iter().map(Answer).collect()
}

fn unwrapped(answers: Vec<Answer>) -> Vec<sojourn::Answer> {
    answers.into_iter().map(|answer| answer.0).collect()
}

#[pymethods]
impl Answer {
    #[staticmethod]
    fn nothing() -> Self {
        Self(sojourn::Answer::nothing())
    }

    #[staticmethod]
    fn truth(value: bool) -> Self {
        Self(value.into())
    }

    #[staticmethod]
    fn fraction(numerator: BigInt, denominator: BigInt) -> Self {
        Self(BigRational::new_raw(numerator, denominator).into())
    }

    /// Exact, unless it is given digits.
    #[staticmethod]
    fn decimal(text: &str, digits: Option<u32>) -> PyResult<Self> {
        sojourn::Answer::decimal(text, digits).map(Self).map_err(failure)
    }

    /// A list of floats, each from its shortest decimal.
    #[staticmethod]
    fn of_doubles(py: Python, values: Vec<f64>, digits: u32) -> PyResult<Self> {
        let item = |value: &f64| match value {
            _ if value.is_nan() => Ok(sojourn::Answer::nothing()),
            _ if value.is_infinite() => Ok(sojourn::Answer::infinity(*value < 0.0)),
            _ => sojourn::Answer::decimal(&format!("{value:e}"), Some(digits)),
        };
        let list = || sojourn::Answer::list(values.iter().map(item).collect::<Result<Vec<_>, Error>>()?);
        py.detach(list).map(Self).map_err(failure)
    }

    #[staticmethod]
    fn infinity(negative: bool) -> Self {
        Self(sojourn::Answer::infinity(negative))
    }

    #[staticmethod]
    fn text(text: &str) -> Self {
        Self(text.into())
    }

    #[staticmethod]
    fn symbol(name: &str) -> PyResult<Self> {
        sojourn::Answer::symbol(name).map(Self).map_err(failure)
    }

    #[staticmethod]
    fn of_items(items: Vec<Self>) -> PyResult<Self> {
        sojourn::Answer::list(unwrapped(items)).map(Self).map_err(failure)
    }

    #[staticmethod]
    fn of_columns(columns: Vec<(String, Vec<Self>)>) -> PyResult<Self> {
        let columns = columns.into_iter().map(|(name, cells)| (name, unwrapped(cells)));
        sojourn::Answer::table(columns).map(Self).map_err(failure)
    }

    /// `function` takes a list of answers, and gives one.
    #[staticmethod]
    fn function(function: Py<PyAny>) -> Self {
        Self(sojourn::Answer::function(move |arguments| {
            let call =
                |py: Python| -> PyResult<Self> { Ok(function.call1(py, (wrapped(arguments.to_vec()),))?.extract(py)?) };
            let raised = |cause: PyErr| Error::new(ErrorKind::Invalid, format!("the Python function raised {cause}"));
            Python::attach(|py| call(py).map(|answer| answer.0).map_err(raised))
        }))
    }

    /// The name of its type, and its parts.
    fn view(&self, py: Python) -> PyResult<(&'static str, Py<PyAny>)> {
        Ok(match self.0.view() {
            View::Nothing => ("nothing", py.None()),
            View::Bool(value) => ("plain", value.into_py_any(py)?),
            View::Text(text) => ("plain", text.into_py_any(py)?),
            View::Infinity { negative } => {
                ("plain", if negative { f64::NEG_INFINITY } else { f64::INFINITY }.into_py_any(py)?)
            }
            View::Rational(value) if value.is_integer() => ("plain", value.to_integer().into_py_any(py)?),
            View::Rational(value) => ("fraction", value.into_raw().into_py_any(py)?),
            View::Float { digits } => ("float", (self.0.to_string(), digits).into_py_any(py)?),
            View::Formula { symbols } => ("formula", symbols.into_py_any(py)?),
            View::List(items) => ("list", wrapped(items).into_py_any(py)?),
            View::Matrix(rows) => ("matrix", wrapped(rows).into_py_any(py)?),
            View::Range(first, last) => ("range", wrapped(vec![first, last]).into_py_any(py)?),
            View::Table(columns) => {
                let columns: Vec<_> = columns.into_iter().map(|(name, cells)| (name, Self(cells))).collect();
                ("table", columns.into_py_any(py)?)
            }
            View::Record { fields, .. } => ("result", fields.into_py_any(py)?),
            View::Law { fields, .. } => ("law", fields.into_py_any(py)?),
            _ => ("other", py.None()),
        })
    }

    fn to_f64(&self, py: Python) -> Option<f64> {
        py.detach(|| self.0.to_f64())
    }

    /// The best double for each item of a list, if all are numbers. One with no known digit is zero.
    fn to_doubles(&self, py: Python) -> Option<Vec<f64>> {
        let double = |item: &sojourn::Answer| match item.view() {
            View::Infinity { negative } => Some(if negative { f64::NEG_INFINITY } else { f64::INFINITY }),
            View::Float { digits: 0 } => Some(0.0),
            _ => item.to_f64(),
        };
        py.detach(|| self.0.items()?.iter().map(double).collect())
    }

    fn to_stored(&self, py: Python) -> PyResult<Option<String>> {
        py.detach(|| self.0.to_stored()).map_err(failure)
    }

    fn as_call(&self) -> Option<(&'static str, Vec<Self>)> {
        self.0.as_call().map(|(function, arguments)| (function, wrapped(arguments)))
    }

    fn to_text(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.0.render(sojourn::Format::Text)).map_err(failure)
    }

    fn to_latex(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.0.to_latex()).map_err(failure)
    }

    /// What a REPL shows in so many columns.
    fn summary(&self, py: Python, width: usize) -> PyResult<String> {
        py.detach(|| self.0.wrapped_summary(None, width)).map(|(text, _)| text).map_err(failure)
    }
}
