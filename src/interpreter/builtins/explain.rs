//! What kind of answer a value is.

use super::day::bound_on;
use super::{Builtin, Mode, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::Call;
use crate::law::Law;
use crate::simulate::standard_error_figure;
use crate::support::method::{self, Kind};
use crate::support::{Fallback, Method, Methods, Result, job};
use crate::value::{Record, Value};

pub const ENTRY: Builtin = builtin(
    "Explain",
    "x",
    "How `x` was computed, and how accurate it is. It gives the `value`; its `kind`, which is `\"exact\"`, \
     `\"proved\"` (a float with a proved error bound), `\"estimated\"` or `\"simulated\"`; its `error`, as a bound, an \
     estimate or a standard error; and the `methods` used. A list, table or result has the weakest kind and the \
     largest error of what it shows, and a random variable those of its mean.",
    "Explain(Mean(InSystem(Exp(1), Exp(2), 3))).kind",
    explain,
)
.mode(Mode::Comparing);

/// What the numbers of a value have been found to be.
#[derive(Default)]
struct Findings {
    has_floats: bool,
    /// Whether a number has an error that cannot be told, as a random draw or a formula with floats has.
    has_unknown_error: bool,
    floats: Vec<Expr>,
    standard_error: Option<f64>,
}

impl Findings {
    /// Notes the methods of each part, too.
    fn add(&mut self, value: &Value) -> Result<()> {
        job::checkpoint();
        value.methods().note();
        match value {
            Value::Number(number, provenance) => self.add_number(number, provenance.methods),
            Value::Range(ends) => [&ends.0, &ends.1].into_iter().try_for_each(|end| self.add(&end.clone().into())),
            Value::List(items) | Value::Matrix(items) => items.iter().try_for_each(|item| self.add(item)),
            Value::Table(table) => {
                table.columns().iter().flat_map(|(_, cells)| cells.iter()).try_for_each(|cell| self.add(cell))
            }
            Value::Record(record) => record.ready().try_for_each(|(_, field)| self.add(field)),
            Value::Object(object) => {
                let mean = |law: &Law| job::catch(|| Value::traced(value.methods(), || Ok(law.mean()?.into())));
                match value.inner::<Law>().and_then(|law| mean(law).unless_fatal().ok()) {
                    Some(mean) => self.add(&mean),
                    None => object.arguments.iter().try_for_each(|argument| self.add(argument)),
                }
            }
            _ => Ok(()),
        }
    }

    fn add_number(&mut self, number: &Expr, methods: Methods) -> Result<()> {
        self.has_floats |= !number.is_exact();
        match number {
            _ if methods.kind() == Kind::Simulated => match number.standard_error() {
                Some(error) => self.standard_error = Some(error.max(self.standard_error.unwrap_or(0.0))),
                None => self.has_unknown_error = true,
            },
            _ if number.is_exact() => {}
            _ if number.is_symbolic() => self.has_unknown_error = true,
            Expr::Float(_) => self.floats.push(number.clone()),
            _ => self.floats.push(number.evalf(crate::support::wanted::now().digits)?),
        }
        Ok(())
    }

    fn error(&self) -> Result<Value> {
        let bound = bound_on(&self.floats)?;
        Ok(match self.standard_error {
            Some(error) if error >= bound.to_f64()? => standard_error_figure(error).into(),
            None if self.has_unknown_error => Value::Nothing,
            _ => bound.into(),
        })
    }
}

fn explain(c: &mut Call) -> Result<Value> {
    let (value, mut findings) = (c.value("x")?, Findings::default());
    findings.add(&value)?;
    let mut methods = method::noted();
    if findings.has_floats && methods.kind() == Kind::Exact {
        methods |= Method::Intervals.into();
    }
    // A whole number that proved bounds single out, as a quantile of a count is, has no error.
    let kind = if methods.kind() == Kind::Proved && !findings.has_floats { Kind::Exact } else { methods.kind() };
    Ok(Record::new("Explain")
        .with("value", value)
        .with("kind", kind.name())
        .with("error", findings.error()?)
        .with("methods", Value::list(methods.names())?)
        .into())
}
