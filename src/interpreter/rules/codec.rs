//! A state's variables as a row of whole numbers, and back.
//!
//! The first number stands for the state's shape: the kind of each value, and the length of each list. The others are
//! the values in order, with a text as its place among the texts seen.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::algebra::Expr;
use crate::io::print::plain_line;
use crate::support::{Error, Result, excerpt, invalid, limits, nearest};
use crate::syntax::Name;
use crate::value::{List, Value};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Whole,
    Truth,
    Text,
    List(Vec<Shape>),
}

impl Shape {
    pub fn is_same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    fn kind(&self) -> &'static str {
        match self {
            Self::Whole => "a whole number",
            Self::Truth => "true or false",
            Self::Text => "text",
            Self::List(_) => "a list",
        }
    }
}

/// Numbers each distinct item from 0.
pub struct Numbering<T> {
    items: Vec<T>,
    numbers: HashMap<T, i64>,
}

impl<T: Clone + Eq + std::hash::Hash> Numbering<T> {
    fn new() -> Self {
        Self { items: Vec::new(), numbers: HashMap::new() }
    }

    pub fn number(&mut self, item: T) -> i64 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as i64 - 1
        })
    }

    /// A search for the end of a chain makes up states, so a number may stand for nothing.
    pub fn item(&self, number: i64) -> Result<&T> {
        usize::try_from(number).ok().and_then(|number| self.items.get(number)).ok_or_else(no_such_state)
    }
}

fn no_such_state() -> Error {
    invalid!("there is no such state")
}

pub struct Known {
    pub shapes: Numbering<Arc<[Shape]>>,
    pub texts: Numbering<Arc<str>>,
}

/// The variables of one chain.
pub struct Variables {
    pub names: Vec<Name>,
    known: Mutex<Known>,
}

impl Known {
    fn encode(&mut self, name: &str, value: &Value, words: &mut Vec<i64>) -> Result<Shape> {
        let whole = value.as_number().and_then(Expr::as_integer);
        let (shape, word) = match value {
            Value::Bool(holds) => (Shape::Truth, i64::from(*holds)),
            Value::Text(text) => (Shape::Text, self.texts.number(text.clone())),
            Value::List(items) | Value::Matrix(items) => {
                limits::STATE_VALUES.check((words.len() + items.len()) as f64)?;
                return items.iter().map(|item| self.encode(name, item, words)).collect::<Result<_>>().map(Shape::List);
            }
            _ if let Some(whole) = whole => {
                limits::COUNTER.check(whole.to_f64().abs())?;
                (Shape::Whole, whole.to_i64_wrapping())
            }
            _ => {
                let wanted = "a whole number, text, true or false, or a list of these";
                return Err(invalid!("the variable {name} must hold {wanted}, but got {}", value.describe()));
            }
        };
        words.push(word);
        Ok(shape)
    }

    fn decode(&self, shape: &Shape, words: &mut std::slice::Iter<i64>) -> Result<Value> {
        if let Shape::List(items) = shape {
            return List::collect(items.iter().map(|item| self.decode(item, words))).map(Value::List);
        }
        let word = *words.next().ok_or_else(no_such_state)?;
        Ok(match shape {
            Shape::Whole => Expr::from(word).into(),
            Shape::Truth => (word != 0).into(),
            _ => Value::Text(self.texts.item(word)?.clone()),
        })
    }
}

impl Variables {
    pub fn new(names: Vec<Name>) -> Arc<Self> {
        Arc::new(Self { names, known: Mutex::new(Known { shapes: Numbering::new(), texts: Numbering::new() }) })
    }

    pub fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn place(&self, name: &str) -> Result<usize> {
        self.names.iter().position(|own| **own == *name).ok_or_else(|| {
            let names = || self.names.iter().map(|own| &**own);
            let advice = match nearest(name, names()) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("its variables are {}", names().collect::<Vec<_>>().join(", ")),
            };
            invalid!("the chain has no variable {}", excerpt(name)).help(advice)
        })
    }

    /// A variable keeps the kind that it has in the first state, so that `0` and `false` cannot be two states by a slip.
    pub fn encode(&self, values: &[Value]) -> Result<Vec<i64>> {
        let (mut known, mut words) = (self.known(), vec![0]);
        let shapes = self.names.iter().zip(values).map(|(name, value)| known.encode(name, value, &mut words));
        let shapes: Arc<[Shape]> = shapes.collect::<Result<_>>()?;
        let first = known.shapes.item(0).map_or(&shapes[..], |first| first);
        if let Some(place) = (0..shapes.len()).find(|place| !shapes[*place].is_same_kind(&first[*place])) {
            let (name, kind, value) = (&self.names[place], first[place].kind(), values[place].describe());
            return Err(invalid!("the variable {name} holds {kind}, but got {value}")
                .help("a variable keeps the kind that it starts with, and start=[...] sets that"));
        }
        words[0] = known.shapes.number(shapes);
        Ok(words)
    }

    pub fn decode(&self, state: &[i64]) -> Result<Vec<Value>> {
        let (known, mut words) = (self.known(), state.iter());
        let shapes = known.shapes.item(*words.next().ok_or_else(no_such_state)?)?;
        shapes.iter().map(|shape| known.decode(shape, &mut words)).collect()
    }

    /// The variable, or the item of one, that the number at this `place` of a state stands for: `n`, or `n[2]`.
    pub fn name_at(&self, state: &[i64], place: usize) -> String {
        fn add_names(name: String, shape: &Shape, names: &mut Vec<String>) {
            match shape {
                Shape::List(items) => {
                    (1..).zip(items).for_each(|(index, item)| add_names(format!("{name}[{index}]"), item, names));
                }
                _ => names.push(name),
            }
        }
        // The first number of a state is its shape.
        let mut names = vec![String::new()];
        if let Ok(shapes) = self.known().shapes.item(state[0]) {
            self.names
                .iter()
                .zip(shapes.iter())
                .for_each(|(name, shape)| add_names(name.to_string(), shape, &mut names));
        }
        names.get(place).cloned().unwrap_or_default()
    }

    /// As `a = 1, b = "up"`.
    pub fn describe(&self, state: &[i64]) -> String {
        let values = self.decode(state).unwrap_or_default();
        let shown = |value: &Value| match value {
            Value::Text(text) => format!("\"{text}\""),
            _ => plain_line(value, 10).unwrap_or_default(),
        };
        let parts = self.names.iter().zip(&values).map(|(name, value)| format!("{name} = {}", excerpt(&shown(value))));
        parts.collect::<Vec<_>>().join(", ")
    }
}

/// The order of the states in a table: by the first variable, then the second, and so on.
pub fn compare_states(a: &[Value], b: &[Value]) -> Ordering {
    let rank =
        |value: &Value| [matches!(value, Value::List(_)), matches!(value, Value::Text(_)), value.as_number().is_some()];
    let compare = |(a, b): (&Value, &Value)| match (a, b) {
        (Value::Number(a, _), Value::Number(b, _)) => a.cmp(b),
        (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => a.cmp(b),
        (Value::List(a), Value::List(b)) => compare_states(a, b),
        _ => rank(a).cmp(&rank(b)),
    };
    a.iter().zip(b).map(compare).find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}
