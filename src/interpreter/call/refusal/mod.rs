//! A queueing question that is refused, read back from its call, so that the error can give a call that answers it.

mod approximations;
mod ways;

use super::{Argument, Call};
use crate::interpreter::builtins;
use crate::io::print::line;
use crate::law::Law;
use crate::support::{Error, ErrorKind, Fallback, job};
use crate::value::Value;

/// A longer argument is shown as a blank to fill in, which cannot run.
const LONGEST_ARGUMENT: usize = 200;
const MOST_BYTES: usize = 20_000;
const VERBS: &str = "Mean Variance StdDev CoefOfVar Skewness Kurtosis Moment PDF CDF SF HF CHF IDF";

#[derive(Clone)]
struct Given {
    name: &'static str,
    value: Value,
    code: String,
}

/// A call, without the arguments that have their default values.
#[derive(Clone)]
struct Question {
    function: &'static str,
    given: Vec<Given>,
}

impl Call<'_, '_> {
    pub(super) fn with_way_out(&self, error: Error) -> Error {
        if !matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) || error.has_signal() {
            return error;
        }
        let ways = job::catch(|| Ok(self.question().and_then(|question| question.ways(error.kind()))));
        let ways = ways.unless_fatal().ok().flatten().unwrap_or_default();
        if ways.is_empty() {
            return error;
        }
        error.with_calls(
            ways.iter()
                .flat_map(|(meaning, call)| meaning.lines().map(|line| format!("# {line}")).chain([call.clone()])),
        )
    }

    /// Whether code is free of local names, of the last value, and of the counter that a suggested call binds.
    fn means_the_same_outside(&self, code: &str) -> bool {
        let mut words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_local = |word: &str| word == ways::COUNTER || self.scope.get(word).is_some();
        !code.contains('%') && !words.any(|word| crate::syntax::name_of(word).is_some_and(|name| is_local(&name)))
    }

    /// This call, or the one whose random variable it asks about. No other method takes symbols.
    fn question(&self) -> Option<Question> {
        let mut own = Vec::new();
        for (name, slot) in self.names.iter().zip(&self.slots) {
            if let Some(Argument::Ready(value, span)) = slot {
                own.push((*name, value, span.clone().and_then(|span| self.run.source.text.get(span))));
            }
        }
        // x and y are the variables of a joint density.
        if own.iter().any(|(name, value, _)| !matches!(*name, "x" | "y") && has_symbols(value)) {
            return None;
        }
        let mut builtin = self.builtin;
        if VERBS.split(' ').any(|verb| verb == self.function()) {
            let Value::Object(object) = own.first()?.1 else { return None };
            builtin = builtins::find(object.constructor)?;
            own = builtin.parameters().zip(&object.arguments[..]).map(|(own, value)| (own.name, value, None)).collect();
        }
        let mut given = Vec::new();
        for (name, value, written) in own {
            let shown = (value.size().bytes <= MOST_BYTES).then(|| line(value, self.digits()).unless_fatal().ok());
            let shown = shown.flatten();
            if builtin
                .parameters()
                .any(|own| own.name == name && own.default.is_some() && own.default == shown.as_deref())
            {
                continue;
            }
            let fits = |code: &String| (1..=LONGEST_ARGUMENT).contains(&code.len()) && !code.contains('\n');
            let written = written.filter(|code| self.means_the_same_outside(code)).map(String::from);
            let code = written.into_iter().chain(shown).find(fits).unwrap_or_else(|| format!("<your {name}>"));
            given.push(Given { name: if name == "capacity" { "room" } else { name }, value: value.clone(), code });
        }
        Some(Question { function: builtin.name(), given })
    }
}

fn has_symbols(value: &Value) -> bool {
    match value {
        Value::Number(number, _) => number.is_symbolic(),
        Value::List(items) | Value::Matrix(items) => items.iter().any(has_symbols),
        Value::Object(object) => object.arguments.iter().any(has_symbols),
        _ => false,
    }
}

fn to_f64(value: &Value) -> Option<f64> {
    match value {
        Value::Infinity { .. } => Some(f64::INFINITY),
        _ => value.as_number()?.to_f64().unless_fatal().ok(),
    }
}

impl Question {
    fn get(&self, name: &str) -> Option<&Given> {
        self.given.iter().find(|given| given.name == name)
    }

    fn code(&self, name: &str) -> Option<&str> {
        self.get(name).map(|given| &*given.code)
    }

    fn law(&self, name: &str) -> Option<&Law> {
        self.get(name)?.value.inner()
    }

    fn number(&self, name: &str) -> Option<f64> {
        to_f64(&self.get(name)?.value)
    }

    fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.get(name).is_some())
    }

    /// With an argument changed, added, or for `None` left out.
    fn with(mut self, name: &'static str, code: Option<String>) -> Self {
        match (self.given.iter().position(|given| given.name == name), code) {
            (Some(index), Some(code)) => self.given[index].code = code,
            (Some(index), None) => drop(self.given.remove(index)),
            (None, code) => self.given.extend(code.map(|code| Given { name, value: Value::Nothing, code })),
        }
        self
    }

    /// A call of any function, with those of the arguments that it takes.
    fn call_of(&self, function: &str) -> Option<String> {
        let (builtin, mut arguments) = (builtins::find(function)?, Vec::new());
        for own in builtin.parameters() {
            let name = builtin.synonym(own.name).filter(|other| *other != "s").unwrap_or(own.name);
            match (self.code(own.name), own.default) {
                (code, None) => arguments.push(code?.to_owned()),
                (code, Some(_)) => arguments.extend(code.map(|code| format!("{name}={code}"))),
            }
        }
        Some(format!("{function}({})", arguments.join(", ")))
    }
}
