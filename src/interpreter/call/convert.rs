//! From a value to what a built-in needs, with checks that name the culprit.

use std::sync::Arc;

use crate::algebra::{Expr, Extended};
use crate::law::Law;
use crate::support::{Error, ErrorKind, Fallback, Result, invalid, limits};
use crate::value::Value;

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

/// `None` for infinity.
pub fn count_or_infinity(name: &str, value: &Value, least: usize) -> Result<Option<usize>> {
    if let Value::Infinity { negative: false } = value { Ok(None) } else { count(name, value, least).map(Some) }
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
