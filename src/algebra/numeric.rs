//! Numeric values and signs of exact expressions: interval arithmetic at a precision that rises until the answer
//! is settled, however much cancels.

use std::cmp::Ordering;

use rug::Rational;

use super::Expr;
use super::atom::Atom;
use super::formula::Term;
use super::fraction::Fraction;
use super::poly::Poly;
use crate::numeric::{Approx, Interval, bits_for};
use crate::support::{Error, ErrorKind, Fallback, Result, invalid, job, wanted};

/// Cancellation allowed beyond what the size of an expression's own numbers explains.
const SPARE_BITS: u32 = 1 << 16;
/// A binary exponent near the end of MPFR's range.
const UNDERFLOW_ORDER: i32 = -1_000_000_000;

impl Expr {
    /// An interval that holds the value, computed with `bits` bits.
    pub fn enclose(&self, bits: u32) -> Result<Interval> {
        match self {
            Self::Rational(value) => Ok(Interval::point(bits, value)),
            Self::Float(float) => Ok(float.range.clone()),
            Self::Formula(formula) if formula.divisor.is_empty() => enclose_sum(&formula.terms, bits),
            Self::Formula(formula) => {
                Ok(&enclose_sum(&formula.terms, bits)? * &enclose_sum(&formula.divisor, bits)?.recip())
            }
        }
    }

    /// An interval with about `bits` correct bits; for a float, the one it has.
    pub fn enclose_tightly(&self, bits: u32) -> Result<Interval> {
        match self {
            Self::Formula(_) => self.refine(bits + 16, |range| range.is_within(bits)),
            _ => self.enclose(bits),
        }
    }

    fn refine(&self, start: u32, good_enough: impl Fn(&Interval) -> bool) -> Result<Interval> {
        let spare = if self.summary().computed { SPARE_BITS / 32 } else { SPARE_BITS };
        let most = (4 * start as usize + 16 * self.bytes().min(1 << 18) + spare as usize) as u32;
        let mut bits = start;
        loop {
            job::checkpoint();
            let range = self.enclose(bits)?;
            if good_enough(&range) {
                return Ok(range);
            }
            // No number of bits brings back what has underflowed.
            let order = range.abs().hi.get_exp();
            if bits > most || order.is_some_and(|order| order <= UNDERFLOW_ORDER) {
                let problem = match range.is_finite() && order.is_some_and(|order| order > UNDERFLOW_ORDER) {
                    true => {
                        format!(
                            "cannot be distinguished from zero or from a rounding boundary within the limit of {bits} \
                             bits"
                        )
                    }
                    false => "is too large or too small for a float, whose limit is 10^±300,000,000".into(),
                };
                let name = if self.is_exact() { self.brief() } else { "the value".into() };
                return Err(Error::new(ErrorKind::Limit, format!("{name} {problem}")));
            }
            bits *= 2;
        }
    }

    /// The value as a float, correctly rounded to `digits`. In a formula, the numbers become floats.
    pub fn evalf(&self, digits: u32) -> Result<Self> {
        if matches!(self, Self::Float(float) if float.digits == digits) {
            return Ok(self.clone());
        } else if self.is_symbolic() {
            return Ok(self * Self::one().evalf(digits)?);
        }
        self.approximate(digits).map(Self::float)
    }

    pub fn approximate(&self, digits: u32) -> Result<Approx> {
        let bits = bits_for(digits);
        let settled = |range: &Interval| {
            let near_tie = self.summary().computed && range.is_within(2 * bits);
            range.is_within(bits - 16) && (near_tie || Approx { range: range.clone(), digits }.is_settled())
        };
        match self {
            Self::Rational(value) => Ok(Approx::from_rational(value, digits)),
            Self::Float(float) => Ok(Approx { range: float.range.clone(), digits }),
            Self::Formula(_) => Ok(Approx { range: self.refine(bits, settled)?, digits }),
        }
    }

    pub fn to_f64(&self) -> Result<f64> {
        Ok(self.enclose_tightly(64)?.middle().to_f64())
    }

    /// The value itself if it is rational, and otherwise a rational that agrees with it to `bits` bits. A float is
    /// taken at its word, so one that has lost digits is refused, unless it is a remainder.
    pub fn to_rational(&self, bits: u32) -> Result<Rational> {
        if !matches!(self, Self::Float(float) if float.range.is_within(bits)) && !self.is_remainder() {
            self.check_digits()?;
        }
        self.midpoint(bits)
    }

    /// The same for any float, where the choice does not bear on a result or the float is kept beside it.
    pub fn midpoint(&self, bits: u32) -> Result<Rational> {
        match self {
            Self::Rational(value) => Ok(value.clone()),
            _ => {
                let middle = self.enclose_tightly(bits)?.middle();
                crate::support::limits::enforce_bits(f64::from(middle.get_exp().unwrap_or(0)).abs());
                Ok(middle.to_rational().unwrap_or_default())
            }
        }
    }

    /// The sign, or `None` where it depends on the symbols. A float that may be zero counts as zero.
    pub fn sign(&self) -> Result<Option<Ordering>> {
        match self {
            Self::Rational(value) => Ok(Some(value.cmp0())),
            Self::Float(float) => Ok(Some(float.range.sign().unwrap_or_else(|| {
                wanted::at_tie();
                Ordering::Equal
            }))),
            Self::Formula(formula) if self.is_symbolic() => {
                let below =
                    if formula.divisor.is_empty() { Some(Ordering::Greater) } else { sum_sign(&formula.divisor) };
                Ok(product_sign([sum_sign(&formula.terms), below]))
            }
            Self::Formula(formula) => match sum_sign(&formula.terms) {
                Some(sign) if formula.divisor.is_empty() => Ok(Some(sign)),
                _ => Ok(self.refine(64, |range| range.sign().is_some())?.sign()),
            },
        }
    }

    /// The sign of the difference, or `None` where it depends on the symbols. The digits that floats show play no
    /// part: they are equal only where their bounds overlap.
    pub fn compare(&self, other: &Self) -> Result<Option<Ordering>> {
        match (self, other) {
            (Self::Rational(a), Self::Rational(b)) => Ok(Some(a.cmp(b))),
            _ => (self - other).sign(),
        }
    }

    /// Like [`Expr::compare`], where an order must be known.
    pub fn order(&self, other: &Self) -> Result<Ordering> {
        self.compare(other)?.ok_or_else(|| {
            invalid!("cannot tell which of {} and {} is larger", self.brief(), other.brief())
                .help("give the symbols values, for example with subs")
        })
    }

    /// Whether the two are the same for all values of the symbols, floats to the digits they show.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        let is_equal = self.looks_equal(other)?;
        // Formulas are compared by their digits, which may differ though the values do not.
        let is_open = is_equal || self.is_symbolic() || other.is_symbolic();
        if is_open && self.float_digits().or(other.float_digits()).is_some() {
            wanted::at_tie();
        }
        Ok(is_equal)
    }

    fn looks_equal(&self, other: &Self) -> Result<bool> {
        if self == other {
            Ok(true)
        } else if self.is_exact() && other.is_exact() {
            Ok((self - other).is_zero())
        } else if self.is_symbolic() || other.is_symbolic() {
            let digits = self.float_digits().into_iter().chain(other.float_digits()).min().unwrap_or(30);
            Ok(self.evalf(digits)?.to_string() == other.evalf(digits)?.to_string())
        } else if let Some(digits) = self.float_digits().into_iter().chain(other.float_digits()).min() {
            if self.is_zero() || other.is_zero() {
                return self.coincides(other);
            }
            Ok(self.approximate(digits)?.compare(&other.approximate(digits)?).is_eq())
        } else {
            Ok((self.enclose_tightly(512)?.hull(&other.enclose_tightly(512)?)).is_within(500))
        }
    }

    /// Like [`Expr::equals`], for a decision inside a calculation: floats must overlap, whatever they show.
    pub fn coincides(&self, other: &Self) -> Result<bool> {
        match self - other {
            difference @ Self::Float(_) => Ok(difference.sign()? == Some(Ordering::Equal)),
            _ => self.equals(other),
        }
    }
}

fn enclose_atom(atom: &Atom, bits: u32) -> Result<Interval> {
    match atom {
        Atom::Pi => Ok(Interval::pi(bits)),
        Atom::Float(float) => Ok(float.range.clone()),
        Atom::Computed(number) => number.enclose(bits),
        Atom::Log(argument) => Ok(argument.enclose(bits)?.ln()),
        Atom::Symbol(name) => Err(invalid!("a number is needed, but the symbol {name} has no value")),
    }
}

fn enclose_poly(poly: &Poly, bits: u32) -> Result<Interval> {
    let values = poly.atoms().iter().map(|atom| enclose_atom(atom, bits)).collect::<Result<Vec<_>>>()?;
    Ok(poly.terms().iter().fold(Interval::point(bits, 0), |sum, (powers, c)| {
        job::checkpoint();
        let present = values.iter().zip(powers).filter(|(_, power)| **power > 0);
        &sum + &present.fold(Interval::point(bits, c), |product, (value, power)| &product * &value.pow(*power))
    }))
}

fn enclose_sum(terms: &[Term], bits: u32) -> Result<Interval> {
    let mut sum = Interval::point(bits, 0);
    for Term { kernel, coefficient } in terms {
        let mut value = enclose_poly(&coefficient.numer, bits)?.times(&coefficient.scale);
        for (factor, power) in &coefficient.denom {
            value = &value * &enclose_poly(factor, bits)?.pow(*power).recip();
        }
        if !kernel.is_trivial() {
            // A step of a constant is always resolved, so one that is left has a symbol to report.
            kernel.steps.iter().try_for_each(|step| step.enclose(bits).map(drop))?;
            value = &(&value * &kernel.exponent.enclose(bits)?.exp()) * &kernel.radicand.enclose(bits)?.sqrt();
        }
        sum = &sum + &value;
    }
    Ok(sum)
}

fn product_sign(signs: impl IntoIterator<Item = Option<Ordering>>) -> Option<Ordering> {
    signs.into_iter().try_fold(Ordering::Greater, |product, sign| match sign? {
        Ordering::Less => Some(product.reverse()),
        Ordering::Greater => Some(product),
        Ordering::Equal => None,
    })
}

fn common_sign(mut signs: impl Iterator<Item = Option<Ordering>>) -> Option<Ordering> {
    let first = signs.next()??;
    signs.all(|sign| sign == Some(first)).then_some(first)
}

fn power_sign(sign: Option<Ordering>, power: u32) -> Option<Ordering> {
    if power.is_multiple_of(2) { Some(Ordering::Greater) } else { sign }
}

pub(super) fn poly_sign(poly: &Poly) -> Option<Ordering> {
    if !poly.atoms().iter().any(Atom::is_symbolic) {
        return enclose_poly(poly, 128).unless_fatal().ok()?.sign();
    }
    let atom_sign = |atom: &Atom| match atom {
        Atom::Symbol(_) => Some(Ordering::Greater),
        Atom::Log(argument) => (argument - Expr::one()).sign().unless_fatal().ok()?,
        _ => enclose_atom(atom, 64).unless_fatal().ok()?.sign(),
    };
    let signs: Vec<_> = poly.atoms().iter().map(atom_sign).collect();
    common_sign(poly.terms().iter().map(|(powers, c)| {
        product_sign(signs.iter().zip(powers).map(|(sign, power)| power_sign(*sign, *power)).chain([Some(c.cmp0())]))
    }))
}

fn sum_sign(terms: &[Term]) -> Option<Ordering> {
    common_sign(terms.iter().map(|term| {
        let Fraction { scale, numer, denom } = &term.coefficient;
        let below = denom.iter().map(|(factor, power)| power_sign(poly_sign(factor), *power));
        product_sign(below.chain([Some(scale.cmp0()), poly_sign(numer)])).filter(|_| term.kernel.steps.is_empty())
    }))
}
