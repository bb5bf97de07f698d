//! Making values of the language from Rust's own.

use std::sync::Arc;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;

use super::{Answer, Error};
use crate::algebra::Expr;
use crate::numeric::parse_decimal;
use crate::support::{excerpt, invalid, job, limits};
use crate::syntax;
use crate::value::{List, Table, Value};

/// A value that is made outside a calculator shows a number with no closed form to this many digits.
const DIGITS: u32 = 10;

fn made(value: impl Into<Value>) -> Answer {
    Answer { value: value.into(), digits: DIGITS }
}

fn list(items: impl IntoIterator<Item = Answer>) -> Result<List, Error> {
    List::collect(items.into_iter().map(|item| Ok(item.value)))
}

fn native(whole: &BigInt) -> rug::Integer {
    let size = rug::Integer::from_digits(&whole.magnitude().to_u64_digits(), rug::integer::Order::Lsf);
    if whole.sign() == Sign::Minus { -size } else { size }
}

impl Answer {
    /// `NULL`, which is also an empty cell.
    pub fn nothing() -> Self {
        made(Value::Nothing)
    }

    /// `infinity`, or `-infinity`.
    pub fn infinity(negative: bool) -> Self {
        made(Value::Infinity { negative })
    }

    /// A decimal such as `-1.25e3`, exactly. With `digits` it is a float that shows so many.
    pub fn decimal(text: &str, digits: Option<u32>) -> Result<Self, Error> {
        let (value, place) = parse_decimal(text)?.ok_or_else(|| invalid!("{} is not a decimal", excerpt(text)))?;
        let Some(digits) = digits else { return Ok(made(Value::decimal(value, place))) };
        limits::FLOAT_DIGITS.check(f64::from(digits))?;
        job::catch(|| Expr::from(value).evalf(digits.max(1))).map(made)
    }

    /// A name with no value, which is taken to be positive.
    pub fn symbol(name: &str) -> Result<Self, Error> {
        match syntax::canonical_name(name) {
            name if syntax::is_name(name) => Ok(made(Expr::symbol(name))),
            _ => Err(invalid!("{} is not a name", excerpt(name))),
        }
    }

    /// A list. `Matrix`, called on a list of lists, makes a matrix.
    pub fn list(items: impl IntoIterator<Item = Self>) -> Result<Self, Error> {
        list(items).map(Value::List).map(made)
    }

    /// A table, from columns of one length.
    pub fn table(columns: impl IntoIterator<Item = (String, Vec<Self>)>) -> Result<Self, Error> {
        let columns = columns.into_iter().map(|(name, cells)| Ok((name.into(), list(cells)?)));
        Table::new(columns.collect::<Result<_, Error>>()?).map(made)
    }

    /// A function of Rust's, for a built-in that takes one. It may be called from any thread, and with symbols.
    pub fn function(function: impl Fn(&[Self]) -> Result<Self, Error> + Send + Sync + 'static) -> Self {
        made(Value::Foreign(Arc::new(move |arguments, digits| {
            let arguments: Vec<Self> = arguments.into_iter().map(|value| Self { value, digits }).collect();
            function(&arguments).map(|answer| answer.value)
        })))
    }
}

impl From<bool> for Answer {
    fn from(value: bool) -> Self {
        made(value)
    }
}

impl From<i64> for Answer {
    fn from(value: i64) -> Self {
        made(Expr::from(value))
    }
}

impl From<BigInt> for Answer {
    fn from(value: BigInt) -> Self {
        made(native(&value))
    }
}

impl From<BigRational> for Answer {
    fn from(value: BigRational) -> Self {
        made(rug::Rational::from((native(value.numer()), native(value.denom()))))
    }
}

/// It is text, and never code.
impl From<&str> for Answer {
    fn from(text: &str) -> Self {
        made(text)
    }
}
