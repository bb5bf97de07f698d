//! A built-in's view of its arguments: matched to the signature, then converted with checks that name the culprit.

mod convert;
mod matching;
mod names;
mod refusal;
mod symbols;

use std::sync::Arc;

pub use convert::*;
pub use matching::default_of;

use super::builtins::{Builtin, Mode, is_itemwise, widening};
use super::{Run, uncertain};
use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Error, Methods, Result, method};
use crate::syntax::{Node, Operator, Span};
use crate::value::{MadeBy, Marks, Scope, Value};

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

    /// The name in `name=value`.
    fn name(&self) -> Option<&str> {
        let Self::Written(node) = self else { return None };
        node.as_binding(Operator::Equal).map(|(name, _)| &**name)
    }

    fn span(&self) -> Option<Span> {
        match self {
            Self::Written(node) => Some(node.span.clone()),
            Self::Ready(_, span) => span.clone(),
        }
    }
}

type Slots<'n> = Vec<Option<Argument<'n>>>;

pub struct Call<'c, 'r> {
    pub run: &'c mut Run<'r>,
    pub scope: &'c Scope,
    builtin: &'static Builtin,
    names: Vec<&'static str>,
    /// The same parameters as the call spells them, for messages.
    spelt: Vec<&'static str>,
    slots: Slots<'c>,
    /// What a trailing `...` in the signature takes.
    pub rest: Vec<Argument<'c>>,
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
        let mut value = self.marked(value.map_err(|error| self.with_way_out(self.naming_symbols(error)))?, ran);
        if let Value::Record(record) = &mut value
            && record.call.is_none()
            && record.has_more_than_it_shows()
        {
            Arc::make_mut(record).call = self.made_by().map(Arc::new);
        }
        Ok(value)
    }

    /// The call as it was written, if all its arguments are values by now.
    fn made_by(&self) -> Option<MadeBy> {
        self.slots.first()?.as_ref()?.span()?;
        let named = self.names.iter().zip(&self.slots).filter_map(|(name, slot)| Some((Some(*name), slot.as_ref()?)));
        let written = named.filter(|(_, argument)| argument.span().is_some());
        let arguments = written.map(|(name, argument)| match argument {
            Argument::Ready(value, _) => Some((name, value.clone())),
            Argument::Written(_) => None,
        });
        let arguments = arguments.collect::<Option<_>>().filter(|_| self.rest.is_empty())?;
        Some(MadeBy { function: self.function(), arguments, digits: self.digits() })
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
        self.slots[self.position(name)].as_ref()
    }

    fn position(&self, name: &str) -> usize {
        self.names.iter().position(|known| *known == name).expect("named in the signature")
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
        convert(self.spelt[self.position(name)], &value).map_err(|error| {
            match value.as_number().and_then(Expr::as_symbol) {
                Some(symbol) => self.blame(name, self.run.suggest(error, &symbol)),
                None => self.blame(name, error),
            }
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
        self.get(name, |name, value| count_or_infinity(name, value, least))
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
        let (builtin, names, spelt) = (self.builtin, self.names.clone(), self.spelt.clone());
        (builtin.run)(&mut Call { run: &mut *self.run, scope: self.scope, builtin, names, spelt, slots, rest })
    }

    /// Wraps a library value so that it prints as this call.
    pub fn object(&mut self, inner: impl std::any::Any + Send + Sync) -> Result<Value> {
        Value::object(self.function(), self.values()?, inner)
    }
}
