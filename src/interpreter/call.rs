//! A built-in's view of its arguments: matched to the signature, then converted with checks that name the culprit.

use std::sync::Arc;

use super::builtins::{Builtin, ChainModel, Mode, is_itemwise, widening};
use super::{Run, uncertain};
use crate::algebra::{Expr, Extended};
use crate::law::Law;
use crate::support::{Error, ErrorKind, Fallback, Methods, Result, invalid, limits, method, nearest};
use crate::syntax::{Name, Node, Operator, Span};
use crate::value::{Marks, Scope, Value};

#[derive(Clone)]
pub enum Argument<'n> {
    Written(&'n Node),
    Ready(Value, Option<Span>),
}

impl Argument<'_> {
    pub fn value(&self, run: &mut Run, scope: &Scope) -> Result<Value> {
        match self {
            Self::Written(node) => run.evaluate(node, scope),
            Self::Ready(value, _) => Ok(value.clone()),
        }
    }

    fn span(&self) -> Option<Span> {
        match self {
            Self::Written(node) => Some(node.span.clone()),
            Self::Ready(_, span) => span.clone(),
        }
    }
}

type Slots<'n> = Vec<Option<Argument<'n>>>;

impl Run<'_> {
    /// Matches arguments to parameters: named ones first, then the others in order. Also gives those left over.
    pub(super) fn assign_slots<'n>(
        &self,
        function: &str,
        parameters: &[&str],
        arguments: Vec<Argument<'n>>,
        other_names_compare: bool,
    ) -> Result<(Slots<'n>, Vec<Argument<'n>>)> {
        let mut slots: Slots = vec![None; parameters.len()];
        let mut unnamed = Vec::new();
        for argument in arguments {
            let Argument::Written(node) = argument else {
                unnamed.push(argument);
                continue;
            };
            let Some((name, value)) = node.as_binding(Operator::Equal) else {
                unnamed.push(argument);
                continue;
            };
            let error = match parameters.iter().position(|parameter| *parameter == &**name) {
                Some(index) if slots[index].is_none() && index >= unnamed.len() => {
                    slots[index] = Some(Argument::Written(value));
                    continue;
                }
                Some(_) => invalid!("the parameter {name} of {function} is given twice"),
                None if other_names_compare => {
                    unnamed.push(argument);
                    continue;
                }
                None => invalid!("{function} has no parameter {name}").help(
                    match nearest(name, parameters.iter().copied()) {
                        Some(near) => format!("did you mean {near}?"),
                        None => format!("its parameters are {}", parameters.join(", ")),
                    },
                ),
            };
            return Err(error.at(&self.source, node.span.clone()));
        }
        let mut unnamed = unnamed.into_iter();
        slots.iter_mut().filter(|slot| slot.is_none()).for_each(|slot| *slot = unnamed.next());
        Ok((slots, unnamed.collect()))
    }
}

pub struct Call<'c, 'r> {
    pub run: &'c mut Run<'r>,
    pub scope: &'c Scope,
    builtin: &'static Builtin,
    names: Vec<&'static str>,
    slots: Slots<'c>,
    /// What a trailing `...` in the signature takes.
    pub rest: Vec<Argument<'c>>,
}

impl Builtin {
    fn is_named_by(&self, argument: &Argument) -> bool {
        let Argument::Written(node) = argument else { return false };
        node.as_binding(Operator::Equal).is_some_and(|(name, _)| self.parameters().any(|own| own.name == &**name))
    }
    /// Whether a call is for this form, which takes a model first. That argument is evaluated on the way.
    fn takes_model(&self, run: &mut Run, arguments: &mut [Argument], scope: &Scope) -> Result<bool> {
        let name_of = |argument: &Argument| match argument {
            Argument::Written(node) => node.as_binding(Operator::Equal).map(|(name, _)| name.clone()),
            Argument::Ready(..) => None,
        };
        let first = self.parameters().next().map(|parameter| parameter.name);
        if arguments.iter().filter_map(name_of).any(|name| Some(&*name) == first) {
            return Ok(true);
        }
        let is_short = arguments.len() <= 2;
        let Some(argument) = arguments.iter_mut().find(|argument| name_of(argument).is_none()) else {
            return Ok(false);
        };
        let value = argument.value(run, scope)?;
        let is_model =
            value.inner::<Law>().is_none() && (is_short || matches!(value, Value::Record(_) | Value::Object(_)));
        *argument = Argument::Ready(value, argument.span());
        Ok(is_model)
    }

    pub(super) fn invoke(&'static self, run: &mut Run, mut arguments: Vec<Argument>, scope: &Scope) -> Result<Value> {
        if self.mode == Mode::Verbatim {
            return Call { run, scope, builtin: self, names: Vec::new(), slots: Vec::new(), rest: arguments }.make();
        }
        if let Some(form) = self.chain_form
            && form.takes_model(run, &mut arguments, scope)?
            && arguments.iter().all(|argument| match argument {
                Argument::Ready(value, _) => value.is_function() || value.inner::<ChainModel>().is_some(),
                Argument::Written(_) => true,
            })
        {
            return form.invoke(run, arguments, scope);
        }
        if let Some(form) = self.model_form
            && form.takes_model(run, &mut arguments, scope)?
        {
            return form.invoke(run, arguments, scope);
        }
        if let Some(short) = self.short_form.filter(|short| short.signature().count() == arguments.len()) {
            return short.invoke(run, arguments, scope);
        }
        if let Some(named) =
            self.named_form.filter(|named| arguments.iter().any(|argument| named.is_named_by(argument)))
        {
            return named.invoke(run, arguments, scope);
        }
        let usage = |error: Error| error.help(format!("the call is {}", self.usage()));
        let parameters: Vec<_> = self.parameters().collect();
        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
        let lenient = self.is_variadic() || self.mode == Mode::Comparing;
        let (mut slots, mut rest) = run.assign_slots(self.name(), &names, arguments, lenient)?;
        if !rest.is_empty() && !self.is_variadic() {
            let (most, found) = (names.len(), names.len() + rest.len());
            return Err(usage(invalid!("too many arguments: {} takes at most {most}, but got {found}", self.name())));
        }
        for (slot, parameter) in slots.iter_mut().zip(&parameters).filter(|(slot, _)| slot.is_none()) {
            match parameter.default {
                None => return Err(usage(invalid!("{} needs a value for {}", self.name(), parameter.name))),
                Some("") => {}
                Some(text) => *slot = Some(Argument::Ready(literal(text, scope), None)),
            }
        }
        if self.mode == Mode::Plain {
            for argument in slots.iter_mut().flatten() {
                *argument = Argument::Ready(argument.value(run, scope)?, argument.span());
            }
            for argument in std::mem::take(&mut rest) {
                let spliced = matches!(argument, Argument::Written(node) if run.is_sequence(node, scope));
                let value = argument.value(run, scope)?;
                let values =
                    value.as_list().filter(|_| spliced).map_or_else(|| vec![value.clone()], |items| items.to_vec());
                rest.extend(values.into_iter().map(|value| Argument::Ready(value, argument.span())));
            }
        }
        Call { run, scope, builtin: self, names, slots, rest }.make()
    }
}

/// The name under which `int`, `limit` and `fsolve` bind their variable for the calls that take it by default, as
/// `PDF(X)` takes `t`. No script can write it.
pub fn default_of(symbol: &str) -> Name {
    format!("{symbol}=").into()
}

/// A default as a signature writes it.
fn literal(text: &str, scope: &Scope) -> Value {
    match (text, text.parse::<rug::Rational>()) {
        ("infinity", _) => Value::INFINITY,
        (_, Ok(number)) => number.into(),
        _ if text.starts_with('"') => text.trim_matches('"').into(),
        _ => scope.get(&default_of(text)).cloned().unwrap_or_else(|| Expr::symbol(text).into()),
    }
}

impl<'c> Call<'c, '_> {
    pub fn digits(&self) -> u32 {
        self.run.state.digits
    }

    fn make(&mut self) -> Result<Value> {
        let (value, ran) = method::trace(|| match widening(self.function()) {
            Some(widening) if self.builtin.mode == Mode::Plain => uncertain::solve(self, widening),
            _ => (self.builtin.run)(self),
        });
        ran.note();
        Ok(self.marked(value?, ran))
    }

    /// The result, resting on the methods of the arguments and on those that ran.
    fn marked(&self, result: Value, ran: Methods) -> Value {
        if is_itemwise(self.function()) {
            return result;
        }
        let of_argument = |argument: &Argument| match argument {
            Argument::Ready(value, _) => value.methods(),
            // Evaluating it has added its methods to those that ran.
            Argument::Written(_) => Methods::NONE,
        };
        let given: Methods = self.slots.iter().flatten().chain(&self.rest).map(of_argument).collect();
        let marks = Marks::new(given, ran);
        let is_own_call = matches!(&result, Value::Object(object)
            if object.constructor == self.function() && object.arguments.methods().contains(given));
        result.marked(if is_own_call { marks.sparing_arguments() } else { marks })
    }

    pub fn argument(&self, name: &str) -> Option<&Argument<'c>> {
        self.slots[self.names.iter().position(|known| *known == name).expect("named in the signature")].as_ref()
    }

    pub fn takes(&self, name: &str) -> bool {
        self.names.contains(&name)
    }

    /// Whether it was written in the call, and is not its default.
    pub fn is_given(&self, name: &str) -> bool {
        self.argument(name).is_some_and(|argument| argument.span().is_some())
    }

    pub fn has(&self, name: &str) -> bool {
        self.argument(name).is_some()
    }

    /// For a call that answers in symbols of these names, where Maple would use any values that they have.
    pub fn warn_if_bound(&self, names: &[&str], instead: &str) {
        if let Some(name) =
            names.iter().find(|name| self.scope.get(name).or(self.run.state.globals.get(**name)).is_some())
        {
            crate::support::job::warn(format!(
                "the answer is in the symbol {name}, and not its value: {instead} uses that"
            ));
        }
    }

    /// Marks an argument as the place of an error.
    pub fn blame(&self, name: &str, error: Error) -> Error {
        match self.argument(name).and_then(Argument::span) {
            Some(span) => error.at(&self.run.source, span),
            None => error,
        }
    }

    pub fn value(&mut self, name: &str) -> Result<Value> {
        self.argument(name).cloned().map_or(Ok(Value::Nothing), |argument| argument.value(self.run, self.scope))
    }

    pub fn get<T>(&mut self, name: &str, convert: impl FnOnce(&str, &Value) -> Result<T>) -> Result<T> {
        let value = self.value(name)?;
        convert(name, &value).map_err(|error| match value.as_number().and_then(Expr::as_symbol) {
            Some(symbol) => self.blame(name, self.run.suggest(error, &symbol)),
            None => self.blame(name, error),
        })
    }

    pub fn optional<T>(&mut self, name: &str, convert: impl FnOnce(&str, &Value) -> Result<T>) -> Result<Option<T>> {
        self.has(name).then(|| self.get(name, convert)).transpose()
    }

    pub fn number(&mut self, name: &str) -> Result<Expr> {
        self.get(name, number)
    }

    pub fn positive(&mut self, name: &str) -> Result<Expr> {
        self.get(name, positive)
    }

    pub fn numbers(&mut self, name: &str) -> Result<Vec<Expr>> {
        self.get(name, |name, value| each(name, value, number))
    }

    pub fn count(&mut self, name: &str, least: usize) -> Result<usize> {
        self.get(name, |name, value| count(name, value, least))
    }

    /// A count, or `None` for infinity.
    pub fn count_or_infinity(&mut self, name: &str, least: usize) -> Result<Option<usize>> {
        self.get(name, |name, value| match value {
            Value::Infinity { negative: false } => Ok(None),
            _ => count(name, value, least).map(Some),
        })
    }

    pub fn law(&mut self, name: &str) -> Result<Law> {
        self.get(name, law)
    }

    /// One of a few words, in any letter case.
    pub fn choice(&mut self, name: &str, options: &[&'static str]) -> Result<&'static str> {
        self.get(name, |name, value| {
            let found =
                options.iter().find(|option| matches!(value, Value::Text(text) if text.eq_ignore_ascii_case(option)));
            found.copied().ok_or_else(|| wrong(name, &format!("\"{}\"", options.join("\" or \"")), value))
        })
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.run.directory.join(name)
    }

    pub fn rest_values(&mut self) -> Result<Vec<Value>> {
        self.rest.iter().map(|argument| argument.value(self.run, self.scope)).collect()
    }

    /// The name of the function that is called.
    pub fn function(&self) -> &'static str {
        self.builtin.name()
    }

    /// The values of the parameters, in order, and of any further arguments.
    pub fn values(&mut self) -> Result<Vec<Value>> {
        self.slots.iter().flatten().chain(&self.rest).map(|argument| argument.value(self.run, self.scope)).collect()
    }

    /// The result of the same call, with each argument as `change` gives it.
    pub fn run_with(&mut self, change: impl Fn(&mut Run, &Value) -> Result<Value>) -> Result<Value> {
        let (mut slots, mut rest) = (self.slots.clone(), self.rest.clone());
        for argument in slots.iter_mut().flatten().chain(&mut rest) {
            let value = argument.value(self.run, self.scope)?;
            *argument = Argument::Ready(change(self.run, &value)?, argument.span());
        }
        let (builtin, names) = (self.builtin, self.names.clone());
        (builtin.run)(&mut Call { run: &mut *self.run, scope: self.scope, builtin, names, slots, rest })
    }

    /// Wraps a library value so that it prints as this call.
    pub fn object(&mut self, inner: impl std::any::Any + Send + Sync) -> Result<Value> {
        Value::object(self.function(), self.values()?, inner)
    }
}

pub fn wrong(name: &str, wanted: &str, value: &Value) -> Error {
    invalid!("{name} must be {wanted}, but got {}", value.describe())
}

pub fn number(name: &str, value: &Value) -> Result<Expr> {
    value.as_number().cloned().ok_or_else(|| wrong(name, "a finite number or a formula", value))
}

pub fn extended(name: &str, value: &Value) -> Result<Extended> {
    match value {
        Value::Infinity { negative } => Ok(Extended::Infinite { negative: *negative }),
        Value::Number(number, _) => Ok(Extended::Finite(number.clone())),
        _ => Err(wrong(name, "a number, a formula or infinity", value)),
    }
}

pub fn positive(name: &str, value: &Value) -> Result<Expr> {
    let number = number(name, value)?;
    crate::law::positive(name, &number).map(|()| number)
}

pub fn not_negative(name: &str, value: &Value) -> Result<Expr> {
    let number = number(name, value)?;
    match number.sign()? {
        Some(std::cmp::Ordering::Less) => Err(invalid!("{name} must not be negative, but is {}", number.brief())),
        _ => Ok(number),
    }
}

pub fn count(name: &str, value: &Value, least: usize) -> Result<usize> {
    let whole = match value.as_number() {
        Some(float @ Expr::Float(_)) => {
            float.floor().unless_fatal().ok().filter(|whole| float.coincides(&whole.clone().into()).unwrap_or(false))
        }
        other => other.and_then(Expr::as_integer).cloned(),
    };
    let whole = whole.filter(|whole| *whole >= least);
    let whole = whole.ok_or_else(|| wrong(name, &format!("a whole number of at least {least}"), value))?;
    whole.to_usize().filter(|count| *count <= 1 << 50).ok_or_else(|| {
        Error::new(ErrorKind::Limit, format!("too large: {name} is {}, which is past every limit", value.describe()))
    })
}

pub fn digits(name: &str, value: &Value) -> Result<u32> {
    let digits = count(name, value, 1)?;
    limits::FLOAT_DIGITS.check(digits as f64).map(|()| digits as u32)
}

pub fn text(name: &str, value: &Value) -> Result<Arc<str>> {
    if let Value::Text(text) = value { Ok(text.clone()) } else { Err(wrong(name, "text in double quotes", value)) }
}

pub fn symbol(name: &str, value: &Value) -> Result<Arc<str>> {
    value.as_number().and_then(Expr::as_symbol).ok_or_else(|| {
        wrong(name, "a symbol", value)
            .help("'x' is the symbol x even where x has a value, and x := 'x' clears that value")
    })
}

pub fn law(name: &str, value: &Value) -> Result<Law> {
    value.inner().cloned().ok_or_else(|| wrong(name, "a random variable such as Exp(1)", value))
}

/// Converts each item of a list or range.
pub fn each<T>(name: &str, value: &Value, convert: impl Fn(&str, &Value) -> Result<T>) -> Result<Vec<T>> {
    if !matches!(value, Value::List(_) | Value::Matrix(_) | Value::Range(_)) {
        return Err(wrong(name, "a list", value));
    }
    let items = value.items()?;
    limits::ITEMS.check(items.len() as f64)?;
    // The place is spelt out only for an item that fails.
    items
        .enumerate()
        .map(|(i, item)| convert(name, &item).unless_fatal().or_else(|_| convert(&format!("{name}[{}]", i + 1), &item)))
        .collect()
}

pub fn function(name: &str, value: &Value) -> Result<Value> {
    if value.is_function() { Ok(value.clone()) } else { Err(wrong(name, "a function", value)) }
}
