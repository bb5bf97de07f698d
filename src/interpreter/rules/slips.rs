//! Warnings for the slips in a chain's rules that would otherwise give a plausible number.
//!
//! Each of them is legal in the language, and now and then meant, so none is an error.

use std::sync::{Mutex, PoisonError};

use super::codec::Variables;
use crate::algebra::Expr;
use crate::support::{excerpt, job, nearest};
use crate::syntax::{Kind, Name, Node, Operator};
use crate::value::Value;

/// A counter that still falls from both of these values is taken to have no lower bound.
const FAR_BELOW: [i64; 2] = [-(1 << 14), -(1 << 40)];
/// A move that lowers a counter may depend on the other variables, so the counter is tried in this many states.
const TRIALS_PER_COUNTER: usize = 64;

/// A comparison in a function of the state.
pub struct Comparison<'a> {
    pub operator: Operator,
    pub left: &'a Value,
    pub right: &'a Value,
    /// The first and the last of its operands, as they are written.
    pub nodes: [&'a Node; 2],
    pub source: &'a str,
}

pub fn is_comparison(operator: Operator) -> bool {
    use Operator::{AtLeast, AtMost, Equal, Greater, In, Less, Unequal};
    matches!(operator, Equal | Unequal | In | Less | AtMost | Greater | AtLeast)
}

impl Comparison<'_> {
    /// Warns if its outcome is settled by a name with no value, or by the kinds of its two sides.
    pub fn check(&self, variables: &[Name]) {
        // A quoted name is meant as a label.
        let has_label = self.nodes.iter().any(|node| matches!(node.kind, Kind::Quoted(_)));
        if let Some(symbol) = first_symbol(self.left).or_else(|| first_symbol(self.right)) {
            if !has_label {
                self.warn_of_symbol(&symbol, variables);
            }
        } else if let Some([left, right]) = self.unlike_kinds() {
            job::warn(format!(
                "{} compares {left} with {right}, which are never equal{}",
                self.written(),
                advice_on_kinds([left, right])
            ));
        }
    }

    fn written(&self) -> String {
        let [first, last] = self.nodes;
        excerpt(self.source.get(first.span.start..last.span.end).unwrap_or("a condition")).to_string()
    }

    fn warn_of_symbol(&self, symbol: &str, variables: &[Name]) {
        let is_against_text = [self.left, self.right].iter().any(|side| matches!(side, Value::Text(_)));
        let advice = if variables.iter().any(|variable| **variable == *symbol) {
            format!(": to use the chain's variable, add {symbol} to the function's parameters")
        } else if is_against_text {
            format!(": text needs quotes, as in \"{symbol}\"")
        } else {
            let near = nearest(symbol, variables.iter().map(|variable| &**variable));
            near.map_or(String::new(), |near| format!(": did you mean {near}?"))
        };
        job::warn(format!(
            "{symbol} has no value, so in {} it counts as a positive symbol that equals no number{advice}",
            self.written()
        ));
    }

    /// The kinds of the two sides, if they differ so that the sides can never be equal.
    fn unlike_kinds(&self) -> Option<[&'static str; 2]> {
        match (self.operator, self.right) {
            (Operator::Equal | Operator::Unequal, _) => unlike_kinds(self.left, self.right),
            (Operator::In, Value::Range(_)) => unlike_kinds(self.left, &0.into()),
            (Operator::In, Value::List(items)) => {
                let each: Option<Vec<_>> = items.iter().map(|item| unlike_kinds(self.left, item)).collect();
                each?.first().copied()
            }
            // An order between different kinds is an error already.
            _ => None,
        }
    }
}

const NUMBER: &str = "a number";
const LIST: &str = "a list";

fn kind_of(value: &Value) -> Option<&'static str> {
    match value {
        Value::Number(..) | Value::Infinity { .. } => Some(NUMBER),
        Value::Bool(_) => Some("true or false"),
        Value::Text(_) => Some("text"),
        Value::List(_) | Value::Matrix(_) => Some(LIST),
        Value::Builtin(_) => Some("a built-in function"),
        _ => None,
    }
}

fn unlike_kinds(left: &Value, right: &Value) -> Option<[&'static str; 2]> {
    if let (Some(left), Some(right)) = (left.as_list(), right.as_list()) {
        return left.iter().zip(right.iter()).find_map(|(left, right)| unlike_kinds(left, right));
    }
    let kinds = [kind_of(left)?, kind_of(right)?];
    (kinds[0] != kinds[1]).then_some(kinds)
}

fn advice_on_kinds(kinds: [&str; 2]) -> &'static str {
    if kinds.contains(&LIST) {
        ": take one item, as in n[1], or their sum, as in add(n)"
    } else {
        ": a variable keeps the kind that start=[...] gives it, and starts as the number 0 without that"
    }
}

fn first_symbol(value: &Value) -> Option<Name> {
    match value {
        Value::Number(number, _) => number.symbols().into_iter().next(),
        Value::List(items) => items.iter().find_map(first_symbol),
        _ => None,
    }
}

/// Warns if the value of a function of the state holds a variable of the chain as a symbol.
pub fn check_value(name: &str, value: &Expr, variables: &[Name]) {
    if let Some(symbol) = value.symbols().iter().find(|symbol| variables.contains(symbol)) {
        job::warn(format!(
            "{symbol} counts as a symbol in {name}: to use the chain's variable, add {symbol} to the function's parameters"
        ));
    }
}

/// Watches for a counter that was not negative at the start, and falls without bound.
pub struct Floors {
    /// For each number of the first state that the rules were given.
    counters: Mutex<Vec<Floor>>,
}

enum Floor {
    /// The trials that are left.
    Untested(usize),
    /// The counter has no floor, and this is the warning.
    Missing(String),
}

impl Floors {
    pub fn new(start: &[i64]) -> Self {
        let floor = |value: &i64| Floor::Untested(if *value < 0 { 0 } else { TRIALS_PER_COUNTER });
        Self { counters: Mutex::new(start.iter().map(floor).collect()) }
    }

    /// `can_fall(state, place)` tells whether some move lowers the number at that place.
    pub fn check(&self, state: &[i64], variables: &Variables, can_fall: &dyn Fn(&[i64], usize) -> bool) {
        let mut counters = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
        for (place, floor) in counters.iter_mut().enumerate().take(state.len()) {
            if state[place] >= 0 {
                continue;
            }
            if let Floor::Untested(trials @ 1..) = floor {
                *trials -= 1;
                let falls_from = |far: &i64| {
                    let mut far_state = state.to_vec();
                    far_state[place] = *far;
                    can_fall(&far_state, place)
                };
                if FAR_BELOW.iter().all(falls_from) {
                    let name = variables.name_at(state, place);
                    *floor = Floor::Missing(format!(
                        "{name} becomes negative, and nothing bounds it from below: a move may lack when={name} > 0"
                    ));
                }
            }
            if let Floor::Missing(warning) = floor {
                job::warn(warning.clone());
            }
        }
    }
}
