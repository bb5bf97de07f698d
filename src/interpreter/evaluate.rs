//! Expressions and calls.

use std::sync::Arc;

use super::call::{self, Argument};
use super::rules::{Comparison, is_comparison};
use super::{Run, builtins, field};
use crate::algebra::Expr;

use crate::numeric::factorial;
use crate::support::{Error, Result, invalid, job, limits, method, nearest};
use crate::syntax::{Kind, Name, Node, Operator};
use crate::value::{Closure, List, Scope, Value};

impl Run<'_> {
    /// Notes the methods that the value rests on, and no others that ran on the way.
    pub(super) fn evaluate(&mut self, node: &Node, scope: &Scope) -> Result<Value> {
        let (value, ran) = method::trace(|| self.with_loop(false, |run| run.evaluate_kind(node, scope)));
        let value = value.map_err(|error| error.at(&self.source, node.span.clone()))?;
        match &value {
            // These have no place for methods of their own.
            Value::Bool(_) | Value::Infinity { .. } | Value::Range(_) => ran.note(),
            _ => value.methods().note(),
        }
        Ok(value)
    }

    /// Evaluates and converts, marking the node if either fails.
    pub(super) fn convert<T>(
        &mut self,
        node: &Node,
        scope: &Scope,
        convert: impl FnOnce(&Value) -> Result<T>,
    ) -> Result<T> {
        convert(&self.evaluate(node, scope)?).map_err(|error| error.at(&self.source, node.span.clone()))
    }

    fn evaluate_kind(&mut self, node: &Node, scope: &Scope) -> Result<Value> {
        match &node.kind {
            Kind::Number(value, place) => Ok(Value::decimal(value.clone(), *place)),
            Kind::Text(text) => Ok(Value::Text(text.clone())),
            Kind::Name(name) => Ok(self.look_up(name, scope)),
            Kind::Quoted(name) => Ok(Expr::symbol(name).into()),
            Kind::Bool(value) => Ok((*value).into()),
            Kind::Infinity => Ok(Value::INFINITY),
            Kind::Last => self.state.last.clone().ok_or_else(|| invalid!("% is the last value, and there is none yet")),
            Kind::List(items) => self.list(items, scope).map(Value::List),
            Kind::Negate(operand) => self.evaluate(operand, scope)?.negated(),
            Kind::Not(operand) => Ok((!self.convert(operand, scope, Value::truth)?).into()),
            Kind::Factorial(operand) => {
                let n = self.convert(operand, scope, |value| call::count("the number before !", value, 0))?;
                limits::enforce_bits(n as f64 * (n as f64 / std::f64::consts::E).log2().max(0.0));
                Ok(factorial(n).into())
            }
            Kind::Chain(first, rest) => self.chain(first, rest, scope),
            Kind::Call(callee, arguments) => {
                let function =
                    self.function(callee, scope).map_err(|error| error.at(&self.source, callee.span.clone()))?;
                self.call(&function, arguments.iter().map(Argument::Written).collect(), scope)
            }
            Kind::Index(target, indices) => {
                let (target, indices) = (self.evaluate(target, scope)?, self.list(indices, scope)?);
                Ok(target.index(&indices)?.resting_on(indices.methods().unproved()))
            }
            Kind::Field(target, name) => field(&self.evaluate(target, scope)?, name),
            Kind::Lambda(lambda) => Ok(Value::Function(Arc::new(Closure {
                lambda: lambda.clone(),
                source: self.source.clone(),
                scope: scope.clone(),
                returned: Default::default(),
            }))),
            Kind::If(branches, otherwise) => {
                let body = self.choose(branches, otherwise, scope)?;
                let decided_by = method::noted().unproved();
                Ok(self.block(body, scope, false)?.resting_on(decided_by))
            }
        }
    }

    pub(super) fn bound<'s>(&'s self, name: &str, scope: &'s Scope) -> Option<&'s Value> {
        scope.get(name).or_else(|| self.state.globals.get(name))
    }

    fn look_up(&self, name: &Name, scope: &Scope) -> Value {
        match (self.bound(name, scope), &**name) {
            (Some(value), _) => value.clone(),
            (None, "Digits") => Expr::from(self.state.digits).into(),
            (None, "Pi") => Expr::pi().into(),
            (None, "NULL") => Value::Nothing,
            (None, _) => {
                builtins::find(name).map_or_else(|| Expr::symbol(name).into(), |found| Value::Builtin(found.name()))
            }
        }
    }

    /// A name bound to data does not hide the built-in of that name, so new built-ins never break a script.
    pub(super) fn function(&mut self, callee: &Node, scope: &Scope) -> Result<Value> {
        let Some(name) = callee.as_name() else { return self.evaluate(callee, scope) };
        match (self.bound(name, scope), builtins::find(name)) {
            (Some(function), _) if function.is_function() => Ok(function.clone()),
            (_, Some(builtin)) => Ok(Value::Builtin(builtin.name())),
            (Some(value), None) => Err(invalid!("{name} is not a function: it is {}", value.describe())),
            (None, None) => {
                let error = invalid!("unknown function {name}");
                Err(if let Some(advice) = super::help::instead_of(name) {
                    error.help(advice)
                } else {
                    self.suggest(super::help::point_to_calls(error, name), name)
                })
            }
        }
    }

    pub(super) fn suggest(&self, error: Error, name: &str) -> Error {
        let known = builtins::all().flat_map(|builtin| builtin.names()).chain(["infinity", "true", "false"]);
        match nearest(name, known.map(|name| name as &str).chain(self.state.globals.keys().map(|name| &**name))) {
            Some(near) if near != name => error.help(format!("did you mean {near}?")),
            _ => error,
        }
    }

    /// Whether this is a call of `seq`, whose items are spliced into what holds it.
    pub(super) fn is_sequence(&self, node: &Node, scope: &Scope) -> bool {
        matches!(&node.kind, Kind::Call(callee, _) if callee.as_name().is_some_and(|name| &**name == "seq"))
            && !self.bound("seq", scope).is_some_and(Value::is_function)
    }

    pub(super) fn list(&mut self, items: &[Node], scope: &Scope) -> Result<List> {
        List::collect(items.iter().flat_map(|node| match self.evaluate(node, scope) {
            Ok(Value::List(inner)) if self.is_sequence(node, scope) => inner.iter().cloned().map(Ok).collect(),
            other => vec![other],
        }))
    }

    fn chain(&mut self, first: &Node, rest: &[(Operator, Node)], scope: &Scope) -> Result<Value> {
        let mut value = self.evaluate(first, scope)?;
        for (operator, node) in rest {
            job::checkpoint();
            if matches!((operator, &value), (Operator::And, Value::Bool(false)) | (Operator::Or, Value::Bool(true))) {
                break;
            }
            let other = self.evaluate(node, scope)?;
            if is_comparison(*operator) {
                self.check_comparison(*operator, [&value, &other], [first, node]);
            }
            value = value
                .apply(*operator, &other)
                .map_err(|error| error.at(&self.source, first.span.start..node.span.end))?;
        }
        Ok(value)
    }

    /// Looks for a slip in a comparison, if it is in a function of a chain's state.
    pub(super) fn check_comparison(&self, operator: Operator, [left, right]: [&Value; 2], nodes: [&Node; 2]) {
        if let Some(variables) = &self.state_variables {
            Comparison { operator, left, right, nodes, source: &self.source.text }.check(variables);
        }
    }

    pub(super) fn call(&mut self, function: &Value, arguments: Vec<Argument>, scope: &Scope) -> Result<Value> {
        job::checkpoint();
        match function {
            Value::Function(closure) => self.call_closure(closure, arguments, scope),
            Value::Foreign(function) => {
                let values =
                    arguments.iter().map(|argument| argument.value(self, scope)).collect::<Result<Vec<_>>>()?;
                Value::traced(values.iter().map(Value::methods).collect(), || function(values, self.state.digits))
            }
            Value::Builtin(name) if let Some(builtin) = builtins::find(name) => builtin.invoke(self, arguments, scope),
            _ => Err(invalid!("expected a function, but got {}", function.describe())
                .help("a product needs *, as in 2*(x + 1)")),
        }
    }

    /// Calls a function on values.
    pub(super) fn apply(&mut self, function: &Value, values: impl IntoIterator<Item = Value>) -> Result<Value> {
        let arguments = values.into_iter().map(|value| Argument::Ready(value, None)).collect();
        self.descend(|run| run.call(function, arguments, &Scope::default()))
    }

    fn call_closure(&mut self, closure: &Closure, arguments: Vec<Argument>, scope: &Scope) -> Result<Value> {
        let names = &closure.lambda.parameters;
        let parameters: Vec<&str> = names.iter().map(|name| &**name).collect();
        let (slots, extra) = self.assign_slots("the function", &parameters, arguments)?;
        if !extra.is_empty() {
            return Err(invalid!(
                "too many arguments: the function takes {}, but got {}",
                names.len(),
                names.len() + extra.len()
            ));
        }
        let mut inner = closure.scope.clone();
        for (name, slot) in names.iter().zip(slots) {
            let argument = slot.ok_or_else(|| invalid!("the function needs a value for its parameter {name}"))?;
            inner = inner.with(name, argument.value(self, scope)?);
        }
        limits::CALL_DEPTH.check((self.calls + 1) as f64)?;
        let outer = std::mem::replace(&mut self.source, closure.source.clone());
        self.calls += 1;
        let result = self.evaluate(&closure.lambda.body, &inner);
        self.calls -= 1;
        self.source = outer;
        result
    }
}
