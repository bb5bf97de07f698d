//! The scalar of the language: an exact rational, a formula, or a float. Exactness travels with the value.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use rug::{Complete, Integer, Rational};

use super::atom::{Atom, Computed};
use super::formula::{Formula, Summary};
use crate::numeric::{Approx, Interval, bits_for, rational_bits};
use crate::support::{Error, ErrorKind, Result, invalid, job, limits};

/// The derived order is structural, for use as a key; [`Expr::compare`] is the numeric one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expr {
    Rational(Rational),
    Float(Arc<Approx>),
    Formula(Arc<Formula>),
}

impl Expr {
    pub fn zero() -> Self {
        Self::Rational(Rational::new())
    }

    pub fn one() -> Self {
        Self::from(1)
    }

    pub fn ratio(numer: i64, denom: i64) -> Self {
        Self::Rational(Rational::from((numer, denom)))
    }

    pub fn symbol(name: &str) -> Self {
        Atom::Symbol(name.into()).into()
    }

    pub fn pi() -> Self {
        Atom::Pi.into()
    }

    pub fn float(value: Approx) -> Self {
        if !value.range.is_finite() {
            let message = "a float is too large or too uncertain to hold: the limit is 10^300,000,000";
            job::abort(Error::new(ErrorKind::Limit, message));
        }
        Self::Float(Arc::new(value))
    }

    /// A number that `enclose` computes to about as many bits as it is asked for.
    pub fn computed(enclose: impl Fn(u32) -> Result<Interval> + Send + Sync + 'static) -> Self {
        Atom::Computed(Arc::new(Computed::new(Box::new(enclose)))).into()
    }

    pub fn as_rational(&self) -> Option<&Rational> {
        if let Self::Rational(value) = self { Some(value) } else { None }
    }

    pub fn as_integer(&self) -> Option<&Integer> {
        self.as_rational().filter(|value| value.is_integer()).map(Rational::numer)
    }

    pub fn as_symbol(&self) -> Option<Arc<str>> {
        let name = self.symbols().pop()?;
        (*self == Self::symbol(&name)).then_some(name)
    }

    pub fn is_zero(&self) -> bool {
        match self {
            Self::Rational(value) => *value == 0,
            Self::Float(value) => value.range.is_zero(),
            Self::Formula(_) => false,
        }
    }

    pub fn is_one(&self) -> bool {
        self.as_rational().is_some_and(|value| *value == 1)
    }

    pub fn is_symbolic(&self) -> bool {
        self.summary().symbolic
    }

    /// Whether the value can be printed without rounding.
    pub fn is_exact(&self) -> bool {
        let summary = self.summary();
        summary.digits.is_none() && !summary.computed
    }

    /// The digits of the least precise float inside, if there is one.
    pub fn float_digits(&self) -> Option<u32> {
        self.summary().digits
    }

    /// Roughly the memory it takes.
    pub fn bytes(&self) -> usize {
        self.summary().bytes
    }

    pub(super) fn summary(&self) -> Summary {
        match self {
            Self::Rational(value) => Summary { bytes: 48 + rational_bits(value) as usize / 4, ..Summary::default() },
            Self::Float(value) => Summary {
                digits: Some(value.digits),
                bytes: 128 + value.range.bits() as usize / 4,
                ..Summary::default()
            },
            Self::Formula(formula) => formula.summary,
        }
    }

    pub fn checked_div(&self, divisor: &Self) -> Result<Self> {
        match (self, divisor) {
            _ if divisor.is_zero() => Err(invalid!("division by zero")),
            (_, Self::Float(float)) if float.range.sign().is_none() => {
                Err(invalid!("division by a float that cannot be distinguished from zero: {float}")
                    .for_want_of_digits())
            }
            (Self::Rational(a), Self::Rational(b)) => Ok(exact(a, b, || (a / b).complete())),
            _ if self.is_zero() => Ok(self.clone()),
            _ => Ok(floating(self, divisor, |a, b| a * &b.recip()).unwrap_or_else(|| self.over(divisor))),
        }
    }

    pub fn recip(&self) -> Self {
        Self::one() / self
    }

    pub fn square(&self) -> Self {
        self.powi(2)
    }

    fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Rational(a), Self::Rational(b)) => exact(a, b, || (a + b).complete()),
            (Self::Rational(zero), x) | (x, Self::Rational(zero)) if *zero == 0 => x.clone(),
            _ => floating(self, other, |a, b| a + b).unwrap_or_else(|| self.add_formulas(other)),
        }
    }

    fn minus(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Rational(a), Self::Rational(b)) => exact(a, b, || (a - b).complete()),
            _ => floating(self, other, |a, b| a - b).unwrap_or_else(|| self + -other),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Rational(a), Self::Rational(b)) => exact(a, b, || (a * b).complete()),
            (Self::Rational(one), x) | (x, Self::Rational(one)) if *one == 1 => x.clone(),
            (Self::Rational(zero), _) | (_, Self::Rational(zero)) if *zero == 0 => Self::zero(),
            _ => floating(self, other, |a, b| a * b).unwrap_or_else(|| self.mul_formulas(other)),
        }
    }

    fn divided_by(&self, divisor: &Self) -> Self {
        job::or_abort(self.checked_div(divisor))
    }
}

fn exact(a: &Rational, b: &Rational, operation: impl FnOnce() -> Rational) -> Expr {
    let bits = rational_bits(a).max(rational_bits(b));
    if bits < 1e4 {
        return Expr::Rational(operation());
    }
    job::checkpoint();
    let result = operation();
    limits::enforce_bits(rational_bits(&result));
    Expr::Rational(result)
}

/// The result in interval arithmetic, if one side is a float and neither has symbols.
fn floating(a: &Expr, b: &Expr, operation: impl Fn(&Interval, &Interval) -> Interval) -> Option<Expr> {
    // A computed number keeps its finest bounds, so taking a float's precision would raise it at every operation.
    let beside = |float: &Approx, exact: &Expr| {
        let most = if exact.summary().computed { bits_for(float.digits) + 32 } else { u32::MAX };
        job::or_abort(exact.enclose_tightly(float.range.bits().min(most)))
    };
    let (range, digits) = match (a, b) {
        (Expr::Float(a), Expr::Float(b)) => (operation(&a.range, &b.range), a.digits.min(b.digits)),
        (Expr::Float(a), b) if !b.is_symbolic() => (operation(&a.range, &beside(a, b)), a.digits),
        (a, Expr::Float(b)) if !a.is_symbolic() => (operation(&beside(b, a), &b.range), b.digits),
        _ => return None,
    };
    Some(Expr::float(Approx { range, digits }))
}

macro_rules! operator {
    ($trait:ident, $method:ident, $inner:ident) => {
        operator!($trait, $method, $inner, Expr, Expr);
        operator!($trait, $method, $inner, Expr, &Expr);
        operator!($trait, $method, $inner, &Expr, Expr);
        operator!($trait, $method, $inner, &Expr, &Expr);
    };
    ($trait:ident, $method:ident, $inner:ident, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = Expr;
            fn $method(self, other: $right) -> Expr {
                self.$inner(&other)
            }
        }
    };
}
operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, divided_by);

impl Neg for &Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        self * Expr::from(-1)
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        -&self
    }
}

impl std::iter::Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(mut terms: I) -> Self {
        balanced(&mut terms, Self::plus).unwrap_or_else(Self::zero)
    }
}

impl std::iter::Product for Expr {
    fn product<I: Iterator<Item = Self>>(mut factors: I) -> Self {
        balanced(&mut factors, Self::times).unwrap_or_else(Self::one)
    }
}

/// Combines in a balanced tree, so that operands stay alike in size.
fn balanced(items: &mut dyn Iterator<Item = Expr>, combine: fn(&Expr, &Expr) -> Expr) -> Option<Expr> {
    let mut stack: Vec<Expr> = Vec::new();
    for (index, mut item) in items.enumerate() {
        job::checkpoint();
        for _ in 0..index.trailing_ones() {
            item = combine(&stack.pop()?, &item);
        }
        stack.push(item);
    }
    stack.into_iter().rev().reduce(|right, left| combine(&left, &right))
}

macro_rules! from_number {
    ($($type:ty),*) => {$(
        impl From<$type> for Expr {
            fn from(value: $type) -> Self {
                Self::Rational(value.into())
            }
        }
    )*};
}
from_number!(i32, i64, u32, usize, Integer, Rational);
