//! Choosing a built-in's form, and matching the arguments to its parameters.

use super::{Argument, Call, Slots};
use crate::algebra::Expr;
use crate::interpreter::Run;
use crate::interpreter::builtins::{Builtin, ChainModel, Mode};
use crate::law::Law;
use crate::support::{Error, Result, invalid};
use crate::syntax::{Name, Operator};
use crate::value::{Scope, Value};

impl Run<'_> {
    /// Matches arguments to parameters: named ones first, then the others in order. Also gives those left over.
    /// `x = 1` is a comparison unless `x` is a parameter.
    pub(in crate::interpreter) fn assign_slots<'n>(
        &self,
        function: &str,
        parameters: &[&str],
        arguments: Vec<Argument<'n>>,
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
            match parameters.iter().position(|parameter| *parameter == &**name) {
                Some(index) if slots[index].is_none() && index >= unnamed.len() => {
                    slots[index] = Some(Argument::Written(value));
                }
                Some(_) => {
                    let error = invalid!("the parameter {name} of {function} is given twice");
                    return Err(error.at(&self.source, node.span.clone()));
                }
                None => unnamed.push(argument),
            }
        }
        let mut unnamed = unnamed.into_iter();
        slots.iter_mut().filter(|slot| slot.is_none()).for_each(|slot| *slot = unnamed.next());
        Ok((slots, unnamed.collect()))
    }
}

impl Builtin {
    /// Whether a call is for this form, which takes a model first. That argument is evaluated on the way.
    fn takes_model(&self, run: &mut Run, arguments: &mut [Argument], scope: &Scope) -> Result<bool> {
        let first = self.parameters().next().map(|parameter| parameter.name);
        if arguments.iter().filter_map(Argument::name).any(|name| Some(name) == first) {
            return Ok(true);
        }
        let is_short = arguments.len() <= 2;
        let Some(argument) = arguments.iter_mut().find(|argument| argument.name().is_none()) else {
            return Ok(false);
        };
        let value = argument.value(run, scope)?;
        let is_model =
            value.inner::<Law>().is_none() && (is_short || matches!(value, Value::Record(_) | Value::Object(_)));
        *argument = Argument::Ready(value, argument.span());
        Ok(is_model)
    }

    pub(in crate::interpreter) fn invoke(
        &'static self,
        run: &mut Run,
        mut arguments: Vec<Argument>,
        scope: &Scope,
    ) -> Result<Value> {
        if self.mode == Mode::Verbatim {
            let (names, spelt, slots) = Default::default();
            return Call { run, scope, builtin: self, names, spelt, slots, rest: arguments }.make();
        }
        if let Some(form) = self.chain_form
            && form.takes_model(run, &mut arguments, scope)?
            && arguments.iter().find(|argument| argument.name().is_none()).is_none_or(|model| match model {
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
        if let Some(form) = self.named_form_for(&arguments) {
            return form.invoke(run, arguments, scope);
        }
        let usage = |error: Error| error.help(format!("the call is {}", self.usage()));
        let parameters: Vec<_> = self.parameters().collect();
        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
        let spelt = self.spelling(run, &names, &arguments)?;
        let (mut slots, mut rest) = run.assign_slots(self.name(), &spelt, arguments)?;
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
        Call { run, scope, builtin: self, names, spelt, slots, rest }.make()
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
