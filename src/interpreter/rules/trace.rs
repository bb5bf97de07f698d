//! Compiling a function of the state by running it on registers in place of values.
//!
//! What does not depend on the state is left to the interpreter, once. Calls of other functions, and `seq` over a known
//! range, are written out.

use super::moves::MoveCall;
use super::program::{Operation, Register};
use super::slips::is_comparison;
use super::traced::{Arithmetic, Traced, TracedMove};
use crate::algebra::Expr;
use crate::interpreter::Run;
use crate::support::{Fallback, Result, job};
use crate::syntax::{Action, Kind, Name, Node, Operator, Statement};
use crate::value::{Closure, Scope, Value};

/// Recursion that the state ends is written out so deep; deeper calls are the interpreter's.
const MOST_CALLS: usize = 24;

/// The interpreter will meet any error again, and report it in its place.
pub fn attempt<T>(work: impl FnOnce() -> Result<T>) -> Option<T> {
    job::catch(work).unless_fatal().ok()
}

/// The names in force: those with known values, and those that depend on the state.
#[derive(Clone)]
struct Locals {
    scope: Scope,
    traced: Vec<(Name, Traced)>,
}

impl Locals {
    fn with(&self, name: &Name, value: Traced) -> Self {
        let mut inner = self.clone();
        inner.traced.retain(|(own, _)| own != name);
        match value {
            Traced::Known(value) => inner.scope = inner.scope.with(name, value),
            value => inner.traced.push((name.clone(), value)),
        }
        inner
    }

    fn get(&self, name: &str) -> Option<&Traced> {
        self.traced.iter().find(|(own, _)| **own == *name).map(|(_, value)| value)
    }

    /// Whether a node may depend on the state, or have an effect.
    fn touch(&self, node: &Node) -> bool {
        let any = |nodes: &[Node]| nodes.iter().any(|node| self.touch(node));
        let block = |body: &[Statement]| {
            body.iter().any(|own| !matches!(&own.action, Action::Evaluate(node) if !self.touch(node)))
        };
        match &node.kind {
            Kind::Name(name) => self.get(name).is_some(),
            Kind::List(items) => any(items),
            Kind::Negate(inner) | Kind::Not(inner) | Kind::Factorial(inner) | Kind::Field(inner, _) => {
                self.touch(inner)
            }
            Kind::Chain(first, rest) => self.touch(first) || rest.iter().any(|(_, node)| self.touch(node)),
            Kind::Call(target, items) | Kind::Index(target, items) => self.touch(target) || any(items),
            Kind::Lambda(lambda) => self.touch(&lambda.body),
            Kind::If(branches, otherwise) => {
                branches.iter().any(|(test, body)| self.touch(test) || block(body)) || block(otherwise)
            }
            Kind::Number(..) | Kind::Text(_) | Kind::Quoted(_) | Kind::Bool(_) | Kind::Infinity | Kind::Last => false,
        }
    }
}

pub struct Tracer<'a, 'r> {
    pub values: Arithmetic<'a>,
    pub run: &'a mut Run<'r>,
    pub calls: usize,
    /// The nodes that may still be visited.
    pub budget: usize,
}

impl Tracer<'_, '_> {
    pub fn apply(&mut self, closure: &Closure, arguments: Vec<Traced>) -> Option<Traced> {
        let parameters = &closure.lambda.parameters;
        if parameters.len() != arguments.len() || self.calls == MOST_CALLS {
            return None;
        }
        let outer = Locals { scope: closure.scope.clone(), traced: Vec::new() };
        let locals = parameters.iter().zip(arguments).fold(outer, |locals, (name, value)| locals.with(name, value));
        let outer_source = std::mem::replace(&mut self.run.source, closure.source.clone());
        self.calls += 1;
        let result = self.trace(&closure.lambda.body, &locals);
        self.calls -= 1;
        self.run.source = outer_source;
        result
    }

    /// Traces what is looked at only if `condition` holds. If that cannot be done, such states are the interpreter's.
    pub fn provided<T>(&mut self, condition: Register, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.values.code.value(condition) == Some(0) {
            return None;
        }
        let outer = self.values.path;
        self.values.path = self.values.code.apply(Operation::And, outer, condition);
        let result = work(self);
        self.values.path = outer;
        if result.is_none() {
            self.values.fail_if(condition);
        }
        result
    }

    fn trace(&mut self, node: &Node, locals: &Locals) -> Option<Traced> {
        self.budget = self.budget.checked_sub(1)?;
        if !locals.touch(node) {
            return attempt(|| self.run.evaluate(node, &locals.scope)).map(Traced::Known);
        }
        match &node.kind {
            Kind::Name(name) => locals.get(name).cloned(),
            Kind::List(items) => self.list(items, locals).map(Traced::List),
            Kind::Negate(inner) => {
                let inner = self.trace(inner, locals)?;
                self.values.apply(Operator::Multiply, &Traced::Known(Expr::from(-1).into()), &inner)
            }
            Kind::Not(inner) => self.truth(inner, locals).map(|holds| Traced::Truth(self.values.code.not(holds))),
            Kind::Chain(first, rest) => {
                let mut value = self.trace(first, locals)?;
                for (operator, right) in rest {
                    value = self.operate(&value, *operator, [first, right], locals)?;
                }
                Some(value)
            }
            Kind::Index(target, indices) => {
                let (target, indices) = (self.trace(target, locals)?, self.list(indices, locals)?);
                // After a range, a further index applies to each item.
                if indices.len() > 1 && indices.iter().any(|index| matches!(index, Traced::Known(Value::Range(_)))) {
                    return None;
                }
                indices.iter().try_fold(target, |list, index| self.values.index(&list, index))
            }
            Kind::If(branches, otherwise) => self.conditional(branches, otherwise, locals),
            Kind::Call(callee, arguments) => {
                match (!locals.touch(callee)).then(|| attempt(|| self.run.function(callee, &locals.scope)))?? {
                    Value::Builtin(name) => self.builtin(name, arguments, locals),
                    Value::Function(closure) if !arguments.iter().any(is_named) => {
                        let arguments = arguments.iter().map(|node| self.trace(node, locals)).collect::<Option<_>>()?;
                        self.apply(&closure, arguments)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn truth(&mut self, node: &Node, locals: &Locals) -> Option<Register> {
        self.trace(node, locals).and_then(|value| self.values.truth(&value))
    }

    fn list(&mut self, nodes: &[Node], locals: &Locals) -> Option<Vec<Traced>> {
        let mut items = Vec::new();
        for node in nodes {
            let item = self.trace(node, locals)?;
            items.extend(if self.run.is_sequence(node, &locals.scope) {
                self.values.items(&item)?
            } else {
                vec![item]
            });
        }
        Some(items)
    }

    /// `nodes` are the first operand of the chain of operators, and the right one of this operator.
    fn operate(&mut self, left: &Traced, operator: Operator, nodes: [&Node; 2], locals: &Locals) -> Option<Traced> {
        let [_, right] = nodes;
        let operation = match operator {
            Operator::And => Operation::And,
            Operator::Or => Operation::Or,
            _ => {
                let right = self.trace(right, locals)?;
                if is_comparison(operator) {
                    self.run.check_comparison(operator, [&left.example(), &right.example()], nodes);
                }
                return self.values.apply(operator, left, &right);
            }
        };
        let left = self.values.truth(left)?;
        let goes_on = if operator == Operator::And { left } else { self.values.code.not(left) };
        let right = self.provided(goes_on, |tracer| tracer.truth(right, locals));
        Some(Traced::Truth(right.map_or(left, |right| self.values.code.apply(operation, left, right))))
    }

    fn block(&mut self, body: &[Statement], locals: &Locals) -> Option<Traced> {
        match body {
            [] => Some(Traced::Known(Value::Nothing)),
            [Statement { action: Action::Evaluate(node), .. }] => self.trace(node, locals),
            _ => None,
        }
    }

    fn conditional(
        &mut self,
        branches: &[(Node, Vec<Statement>)],
        otherwise: &[Statement],
        locals: &Locals,
    ) -> Option<Traced> {
        let Some(((test, body), rest)) = branches.split_first() else { return self.block(otherwise, locals) };
        let holds = self.truth(test, locals)?;
        let fails = self.values.code.not(holds);
        let yes = self.provided(holds, |tracer| tracer.block(body, locals));
        match (yes, self.provided(fails, |tracer| tracer.conditional(rest, otherwise, locals))) {
            (Some(yes), Some(no)) => self.values.choose(holds, &yes, &no),
            (yes, no) => yes.or(no),
        }
    }

    fn builtin(&mut self, name: &str, nodes: &[Node], locals: &Locals) -> Option<Traced> {
        match name {
            "Move" => return self.one_move(nodes, locals),
            "seq" => return self.sequence(nodes, locals).map(Traced::List),
            "add" | "mul" => {
                let (operator, unit) = if name == "add" { (Operator::Add, 0) } else { (Operator::Multiply, 1) };
                let items = self.sequence(nodes, locals)?;
                return items
                    .iter()
                    .try_fold(Traced::Known(unit.into()), |total, item| self.values.apply(operator, &total, item));
            }
            _ if nodes.iter().any(is_named) => return None,
            _ => {}
        }
        let (arguments, values) =
            (nodes.iter().map(|node| self.trace(node, locals)).collect::<Option<Vec<_>>>()?, &mut self.values);
        let (zero, minus_one) = (Traced::Known(0.into()), Traced::Known(Expr::from(-1).into()));
        let whole = match (name, &arguments[..]) {
            ("min" | "max", _) => {
                let mut leaves = Vec::new();
                arguments.iter().for_each(|own| leaves.extend(values.items(own).unwrap_or_else(|| vec![own.clone()])));
                values.fraction(leaves.first()?)?;
                return leaves[1..]
                    .iter()
                    .try_fold(leaves[0].clone(), |best, next| {
                        let is_better =
                            if name == "min" { values.less(next, &best) } else { values.less(&best, next) }?;
                        values.choose(is_better, next, &best)
                    })
                    .filter(|_| !arguments.iter().any(|own| matches!(own, Traced::Known(Value::Range(_)))));
            }
            ("abs", [x]) => {
                let (is_negative, negated) = (values.less(x, &zero)?, values.apply(Operator::Multiply, &minus_one, x)?);
                return values.choose(is_negative, &negated, x);
            }
            ("replace", [list @ (Traced::List(_) | Traced::Known(Value::List(_))), index, new]) => {
                let items = values.items(list)?;
                let matches = values.matches(index, items.len())?;
                return items
                    .iter()
                    .zip(matches)
                    .map(|(old, is)| values.choose(is, new, old))
                    .collect::<Option<_>>()
                    .map(Traced::List);
            }
            ("nops", [list]) => return Some(Traced::Known(values.items(list)?.len().into())),
            ("floor", [x]) => {
                values.fraction(x).map(|x| values.code.apply(Operation::FloorDivide, x.numer, x.denom))?
            }
            ("ceil", [x]) => {
                let negated =
                    values.apply(Operator::Multiply, &minus_one, x).and_then(|negated| values.fraction(&negated))?;
                let (zero, floor) =
                    (values.code.constant(0), values.code.apply(Operation::FloorDivide, negated.numer, negated.denom));
                values.code.apply(Operation::Subtract, zero, floor)
            }
            ("irem", [a, b]) => {
                let (a, b) = (values.integer(a)?, values.integer(b)?);
                let is_zero = values.code.not(b);
                values.fail_if(is_zero);
                values.code.apply(Operation::Remainder, a, b)
            }
            _ => return None,
        };
        Some(Traced::Number(values.whole(whole)))
    }

    /// The items that `seq`, `add` or `mul` goes over.
    fn sequence(&mut self, nodes: &[Node], locals: &Locals) -> Option<Vec<Traced>> {
        let [body, index] = nodes else {
            let [list] = nodes else { return None };
            return self.trace(list, locals).and_then(|list| self.values.items(&list));
        };
        let (name, source) = index.as_binding(Operator::Equal).or_else(|| index.as_binding(Operator::In))?;
        let source = self.trace(source, locals)?;
        let items = self.values.items(&source)?.into_iter().map(|item| self.trace(body, &locals.with(name, item)));
        let items = items.collect::<Option<Vec<_>>>()?;
        // The interpreter puts the index into a stored formula that holds it as a symbol.
        let holds_index = |number: &Expr| number.symbols().contains(name);
        let is_formula = |item: &Traced| matches!(item, Traced::Known(Value::Number(number, _)) if holds_index(number));
        (!self.values.factors.iter().any(holds_index) && !items.iter().any(is_formula)).then_some(items)
    }

    fn one_move(&mut self, nodes: &[Node], locals: &Locals) -> Option<Traced> {
        let call = attempt(|| MoveCall::new(nodes.iter()))?;
        let when = match call.when {
            Some(when) => self.truth(when, locals)?,
            None => self.values.code.constant(1),
        };
        let found = self.provided(when, |tracer| {
            let rate = tracer.trace(call.rate, locals).and_then(|rate| tracer.values.number(&rate))?;
            let changes = call.changes.iter().map(|(name, node)| Some(((*name).clone(), tracer.trace(node, locals)?)));
            Some(TracedMove { when, rate, changes: changes.collect::<Option<_>>()? })
        });
        Some(Traced::Moves(Vec::from_iter(found)))
    }
}

fn is_named(argument: &Node) -> bool {
    argument.as_binding(Operator::Equal).is_some()
}
