//! Arithmetic, comparison and indexing of values.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{List, Record, Value};
use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Fallback, Result, invalid, job, limits};
use crate::syntax::Operator;

impl Value {
    pub fn apply(&self, operator: Operator, other: &Self) -> Result<Self> {
        Ok(match operator {
            Operator::And => (self.truth()? & other.truth()?).into(),
            Operator::Or => (self.truth()? | other.truth()?).into(),
            Operator::Equal => self.equals(other)?.into(),
            Operator::Unequal => (!self.equals(other)?).into(),
            Operator::Less => self.order(other)?.is_lt().into(),
            Operator::AtMost => self.order(other)?.is_le().into(),
            Operator::Greater => self.order(other)?.is_gt().into(),
            Operator::AtLeast => self.order(other)?.is_ge().into(),
            Operator::In => other.items()?.try_fold(false, |found, item| Ok(found || self.equals(&item)?))?.into(),
            Operator::Range => match (self, other) {
                (Self::Number(from, _), Self::Number(to, _)) => Self::Range(Arc::new((from.clone(), to.clone()))),
                _ => {
                    return Err(invalid!(
                        "a range needs two finite numbers, but got {} and {}",
                        self.describe(),
                        other.describe()
                    ));
                }
            },
            _ => self.arithmetic(operator, other)?,
        })
    }

    fn arithmetic(&self, operator: Operator, other: &Self) -> Result<Self> {
        // The result has no origin: a shift may have made lengths of the times, or have aligned them by hand.
        let like =
            |model: &Self, list: List| if let Self::Matrix(_) = model { Self::Matrix(list) } else { Self::List(list) };
        match (self, other, self.as_list(), other.as_list()) {
            (Self::Number(a, of_a), Self::Number(b, of_b), ..) => {
                Self::of_numbers([(a, of_a.methods), (b, of_b.methods)], |a, b| match operator {
                    Operator::Add => Ok(a + b),
                    Operator::Subtract => Ok(a - b),
                    Operator::Multiply => Ok(a * b),
                    Operator::Divide => a.checked_div(b),
                    _ => a.pow(b),
                })
            }
            (Self::Matrix(_), Self::Matrix(_), ..) if operator == Operator::Multiply => {
                Err(invalid!("* is not the matrix product").help("write the sums out with add and seq"))
            }
            (Self::Matrix(_), ..) if operator == Operator::Power => {
                Err(invalid!("^ is not the matrix power or inverse").help("map(x -> x^2, M) raises each entry"))
            }
            (.., Some(a), Some(b)) if a.len() == b.len() => {
                warn_if_mixed(operator, self, other);
                let b = b.counted_from(a.origin().filter(|_| operator == Operator::Subtract))?;
                Ok(like(self, List::collect(a.iter().zip(b.iter()).map(|(a, b)| a.arithmetic(operator, b)))?))
            }
            (Self::Matrix(_), _, Some(a), Some(b)) | (_, Self::Matrix(_), Some(a), Some(b)) => {
                Err(invalid!("the lists differ in length: {} and {}", a.len(), b.len())
                    .help("a matrix is taken row by row, and * is not the matrix product"))
            }
            (.., Some(a), Some(b)) => Err(invalid!("the lists differ in length: {} and {}", a.len(), b.len())),
            (.., Some(a), None) => Ok(like(self, a.map(|a| a.arithmetic(operator, other))?)),
            (.., None, Some(b)) => Ok(like(other, b.map(|b| self.arithmetic(operator, b))?)),
            (Self::Infinity { .. } | Self::Number(..), Self::Infinity { .. } | Self::Number(..), ..) => {
                self.infinite_arithmetic(operator, other)
            }
            _ if let Some(made) =
                self.profile_arithmetic(operator, other).or_else(|| self.law_arithmetic(operator, other)) =>
            {
                Ok(made?.resting_on(self.methods() | other.methods()))
            }
            _ => {
                let culprit = if let Self::Number(..) | Self::Infinity { .. } = self { other } else { self };
                let error = invalid!("arithmetic needs numbers or formulas, but got {}", culprit.describe());
                Err(if culprit.inner::<Law>().is_some() {
                    error.help("Convolution(X, Y) adds random variables")
                } else {
                    error
                })
            }
        }
    }

    fn infinite_arithmetic(&self, operator: Operator, other: &Self) -> Result<Self> {
        let zero = Self::from(0);
        let (left, right) = (self.as_number().is_none(), other.as_number().is_none());
        let sign = |value: &Self| value.order(&zero).map(|order| order as i8);
        let result = match operator {
            Operator::Add | Operator::Subtract => {
                let part = |infinite, value| if infinite { sign(value) } else { Ok(0) };
                part(left, self)? + part(right, other)? * if operator == Operator::Add { 1 } else { -1 }
            }
            Operator::Divide if !left => return Ok(zero),
            Operator::Multiply => sign(self)? * sign(other)?,
            Operator::Divide if !right => sign(self)? * sign(other)?,
            _ => 0,
        };
        match result {
            0 => Err(invalid!("this operation on {} and {} has no value", self.describe(), other.describe())),
            _ => Ok(Self::Infinity { negative: result < 0 }),
        }
    }

    pub fn negated(&self) -> Result<Self> {
        match self {
            Self::Number(number, provenance) => {
                Ok(Self::Number((-number).with_standard_error(number.standard_error()), *provenance))
            }
            _ => Self::from(Expr::from(-1)).arithmetic(Operator::Multiply, self),
        }
    }

    pub fn truth(&self) -> Result<bool> {
        if let Self::Bool(value) = self {
            Ok(*value)
        } else {
            Err(invalid!("expected true or false, but got {}", self.describe()))
        }
    }

    pub fn order(&self, other: &Self) -> Result<Ordering> {
        let rank = |value: &Self| match value {
            Self::Infinity { negative } => Ok(if *negative { -1 } else { 1 }),
            Self::Number(..) => Ok(0),
            _ => Err(invalid!("only numbers have an order, but got {}", value.describe())),
        };
        match (self, other) {
            (Self::Number(a, _), Self::Number(b, _)) => {
                let order = a.order(b)?;
                if order.is_eq() {
                    check_tie(a, b);
                }
                Ok(order)
            }
            _ => Ok(rank(self)?.cmp(&rank(other)?)),
        }
    }

    pub fn equals(&self, other: &Self) -> Result<bool> {
        fn all<'a>(pairs: impl Iterator<Item = (&'a Value, &'a Value)>) -> Result<bool> {
            pairs.map(|(a, b)| a.equals(b)).find(|equal| !matches!(equal, Ok(true))).unwrap_or(Ok(true))
        }
        let lists = |a: &List, b: &List| Ok(a.len() == b.len() && all(a.iter().zip(b.iter()))?);
        match (self, other) {
            (Self::Nothing, Self::Nothing) => Ok(true),
            (Self::Bool(a), Self::Bool(b)) | (Self::Infinity { negative: a }, Self::Infinity { negative: b }) => {
                Ok(a == b)
            }
            (Self::Number(a, _), Self::Number(b, _)) => {
                let equal = a.equals(b)?;
                if equal {
                    check_tie(a, b);
                }
                Ok(equal)
            }
            (Self::Text(a), Self::Text(b)) => Ok(a == b),
            (Self::List(a) | Self::Matrix(a), Self::List(b) | Self::Matrix(b)) => lists(a, b),
            (Self::Range(a), Self::Range(b)) => Ok(a.0.equals(&b.0)? && a.1.equals(&b.1)?),
            (Self::Table(a), Self::Table(b)) => Ok(a.names().eq(b.names())
                && a.height() == b.height()
                && all((0..a.height()).flat_map(|row| a.row(row).zip(b.row(row))))?),
            (Self::Record(a), Self::Record(b)) => {
                Ok(a.names().eq(b.names()) && all(a.fields()?.into_iter().zip(b.fields()?).map(|(a, b)| (a.1, b.1)))?)
            }
            (Self::Object(a), Self::Object(b))
                if a.constructor == b.constructor && lists(&a.arguments, &b.arguments)? =>
            {
                Ok(true)
            }
            (Self::Function(a), Self::Function(b)) => Ok(Arc::ptr_eq(a, b)),
            (Self::Foreign(a), Self::Foreign(b)) => Ok(Arc::ptr_eq(a, b)),
            (Self::Builtin(a), Self::Builtin(b)) => Ok(a == b),
            _ => match (self.inner::<Law>(), other.inner::<Law>()) {
                (Some(a), Some(b)) => Ok(a.mean()?.equals(&b.mean()?)? && a.form()? == b.form()?),
                _ => Ok(false),
            },
        }
    }

    /// The items of a list, the rows of a matrix or table, or the numbers of a range.
    pub fn items(&self) -> Result<Box<dyn ExactSizeIterator<Item = Self> + '_>> {
        match self {
            Self::List(list) | Self::Matrix(list) => Ok(Box::new(list.iter().cloned())),
            Self::Range(range) => {
                let items = Self::progression(range.0.clone(), &range.1, Expr::one())?;
                Self::warn_if_step_is_missing(&range.0, &range.1, items.len());
                Ok(Box::new(items))
            }
            Self::Table(table) => Ok(Box::new((0..table.height()).map(|row| {
                let cells = table.names().zip(table.row(row));
                cells.fold(Record::new("Table"), |record, (name, cell)| record.with(name, cell.clone())).into()
            }))),
            _ => Err(invalid!("expected a list or a range, but got {}", self.describe())),
        }
    }

    /// For a range that has `count` values in steps of 1. One that stops short of its end was meant to have a finer
    /// step, as in `0.1..0.9`, unless it counts whole numbers up to a bound, as in `1..n/2`.
    pub fn warn_if_step_is_missing(from: &Expr, to: &Expr, count: usize) {
        let counts_whole_numbers = from.as_integer().is_some() && (count > 1 || to.as_integer().is_some());
        if count == 0 || counts_whole_numbers {
            return;
        }
        let last = from + Expr::from(count - 1);
        if last.coincides(to).unless_fatal().unwrap_or(true) {
            return;
        }
        let range = format!("{}..{}", from.brief(), to.brief());
        let values = match count {
            1 => format!("has only the value {}", from.brief()),
            _ => format!("stops at {}", last.brief()),
        };
        job::warn(format!(
            "the range {range} goes in steps of 1, so it {values}: for another step, write [seq(x, x={range}, step)]"
        ));
    }

    pub fn progression(from: Expr, to: &Expr, by: Expr) -> Result<impl ExactSizeIterator<Item = Self> + use<>> {
        if by.is_zero() {
            return Err(invalid!("the step must not be zero"));
        }
        let steps = (to - &from).checked_div(&by)?;
        if let Some(symbol) = steps.symbols().first() {
            return Err(invalid!(
                "cannot count from {} to {}: the symbol {symbol} has no value",
                from.brief(),
                to.brief()
            ));
        }
        let count = (steps.floor()? + 1u32).max(0.into());
        limits::ROUNDS.check(count.to_f64())?;
        Ok((0..count.to_usize().unwrap_or(0)).map(move |i| Self::from(&from + Expr::from(i) * &by)))
    }

    pub fn field(&self, name: &str) -> Result<Self> {
        match self {
            Self::Record(record) => record.get(name).cloned(),
            Self::Table(table) => table.column(name).cloned().map(Self::List),
            _ => Err(invalid!("only a table or a result has fields such as .{name}, but got {}", self.describe())),
        }
    }

    /// `self[first, rest…]`, counting from 1, or from the end if negative.
    pub fn index(&self, indices: &[Self]) -> Result<Self> {
        let Some((first, rest)) = indices.split_first() else { return Ok(self.clone()) };
        match (self, first) {
            (Self::Table(_) | Self::Record(_), Self::Text(name)) => self.field(name)?.index(rest),
            (Self::Record(record), _) => {
                let names: Vec<_> = record.names().collect();
                record.get(names[position(first, names.len())?])?.index(rest)
            }
            (Self::Table(table), Self::Range(_)) if rest.is_empty() => {
                let rows = span(first, table.height())?;
                let part = |cells: &List| {
                    Ok(List::collect(cells[rows.clone()].iter().cloned().map(Ok))?.with_origin(cells.origin()))
                };
                Ok(table.map_columns(part)?.into())
            }
            (Self::Table(table), _) => {
                self.items()?.nth(position(first, table.height())?).unwrap_or(Self::Nothing).index(rest)
            }
            (Self::List(list) | Self::Matrix(list), Self::Range(_)) => {
                let part = Self::List(
                    List::collect(list[span(first, list.len())?].iter().map(|item| item.index(rest)))?
                        .with_origin(list.origin()),
                );
                Ok(match (self, &part) {
                    (Self::Matrix(_), Self::List(rows)) if part.as_rows().is_some() => Self::Matrix(rows.clone()),
                    _ => part,
                })
            }
            (Self::List(list) | Self::Matrix(list), _) => list[position(first, list.len())?].index(rest),
            _ => Err(invalid!("only a list, matrix or table can be indexed, but got {}", self.describe())),
        }
    }
}

/// For two numbers that were found equal.
fn check_tie(a: &Expr, b: &Expr) {
    if a.is_too_wide_to_equal(b) || b.is_too_wide_to_equal(a) {
        job::warn(format!(
            "too few digits are known to compare {} with {}, so they count as equal",
            a.brief(),
            b.brief()
        ));
    }
}

/// Lists pair off item by item, which for a matrix is row by row. A reader may expect linear algebra instead.
fn warn_if_mixed(operator: Operator, a: &Value, b: &Value) {
    let is_matrix = |value: &Value| matches!(value, Value::Matrix(_));
    let is_vector = |value: &Value| value.as_list().is_some_and(|items| items.iter().all(|x| x.as_list().is_none()));
    let is_product = operator == Operator::Multiply;
    for (rows, other) in [(a, b), (b, a)] {
        if is_vector(other) && (is_matrix(rows) || is_product) && rows.as_rows().is_some() {
            let advice = "; this is not the matrix product, which for v M is add(v[i]*M[i], i=1..nops(v))";
            let advice = if is_product { advice } else { "" };
            job::warn(format!("item i of the list goes with all of row i of the matrix{advice}"));
        } else if is_product && is_matrix(rows) && other.as_rows().is_some() {
            job::warn("* is taken entry by entry, and is not the matrix product".into());
        }
    }
}

/// The index counted from 1, which may lie outside the list.
fn from_one(index: &Value, length: usize) -> Result<i64> {
    let whole = index.as_number().and_then(Expr::as_integer);
    let whole = whole.ok_or_else(|| invalid!("an index must be a whole number, but got {}", index.describe()))?;
    let index = whole.to_i32().map_or(i64::MAX, i64::from);
    Ok(if index < 0 { index + length as i64 + 1 } else { index })
}

/// The place, from 0, of the item that an index names.
pub fn position(index: &Value, length: usize) -> Result<usize> {
    match from_one(index, length)? {
        found if (1..=length as i64).contains(&found) => Ok(found as usize - 1),
        _ => Err(invalid!("the index {} is out of range: there are {length} items, counted from 1", index.describe())),
    }
}

fn span(range: &Value, length: usize) -> Result<std::ops::Range<usize>> {
    let Value::Range(ends) = range else { return Ok(0..length) };
    let (from, to) = (from_one(&ends.0.clone().into(), length)?, from_one(&ends.1.clone().into(), length)?);
    if from < 1 || to > length as i64 || to < from - 1 {
        return Err(invalid!("{} is out of range: there are {length} items, counted from 1", range.describe()));
    }
    Ok(from as usize - 1..to as usize)
}
