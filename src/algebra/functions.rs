//! Powers, roots, exponentials and logarithms, each brought to canonical form.
//!
//! `a^b` is kept as `exp(b*log(a))`, and `abs(x)` as `sqrt(x^2)`. The rational power of each base is kept
//! in one place: its whole part in the coefficient, and the rest under the root if it is a half, else in the exponent.

use std::cmp::Ordering;

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::Expr;
use super::atom::Atom;
use super::factor::factor;
use super::formula::Kernel;
use super::fraction::Fraction;
use super::numeric::poly_sign;
use super::poly::Poly;
use crate::numeric::{Approx, Interval, log2, small_factors};
use crate::support::{Fallback, Result, invalid, job, limits, unsupported};

impl Expr {
    fn map_float(float: &Approx, function: impl Fn(&Interval) -> Interval) -> Self {
        Self::float(Approx { range: function(&float.range), digits: float.digits })
    }

    pub fn powi(&self, power: i64) -> Self {
        if power < 0 {
            return self.recip().powi(power.saturating_neg());
        }
        if let Self::Rational(base) = self {
            limits::enforce_bits(log2(base.numer()).max(log2(base.denom())) * power as f64);
            // Only 0, 1 and -1 pass the limit with a huge power, and for them its parity is all that counts.
            return base.clone().pow(u32::try_from(power).unwrap_or(2 + (power % 2) as u32)).into();
        }
        if power <= 1 {
            return if power == 0 { Self::one() } else { self.clone() };
        }
        match (self, u32::try_from(power), self.as_fraction()) {
            (Self::Float(float), Ok(power), _) => Self::map_float(float, |x| x.pow(power)),
            (Self::Formula(_), Ok(power), Some(fraction)) => fraction.pow(power).into(),
            _ => {
                let half = self.powi(power / 2);
                &half * &half * self.powi(power % 2)
            }
        }
    }

    pub fn pow(&self, power: &Self) -> Result<Self> {
        if self.is_zero() {
            return match power.sign()? {
                Some(Ordering::Less) => Err(invalid!("division by zero: 0 to the power {}", power.brief())),
                Some(Ordering::Equal) => Ok(Self::one()),
                Some(Ordering::Greater) => Ok(self.clone()),
                None => Err(invalid!("0 to the power {} depends on its sign", power.brief())),
            };
        }
        if let Some(power) = power.as_rational().filter(|power| *power.denom() <= 2) {
            let numer = power.numer();
            let saturated = (i64::MAX - 1 + i64::from(numer.is_odd())) * if *numer < 0 { -1 } else { 1 };
            let count = numer.to_i64().unwrap_or(saturated);
            if power.is_integer() {
                return Ok(self.powi(count));
            }
            return Ok(self.sqrt()? * self.powi(count.div_euclid(2)));
        }
        if self.sign()? == Some(Ordering::Less) {
            return Err(invalid!("({})^({}) is not a real number", self.brief(), power.brief()));
        }
        Ok((power * self.ln()?).exp())
    }

    pub fn exp(&self) -> Self {
        if let Self::Float(float) = self {
            return Self::map_float(float, Interval::exp);
        }
        let (mut exponent, mut outside) = (self.clone(), Self::one());
        for (base, log, multiple) in self.logarithm_terms() {
            let kept = if *multiple.denom() == 2 { Rational::new() } else { multiple.clone().rem_floor() };
            let taken = Self::from(multiple - kept);
            outside = outside * job::or_abort(base.pow(&taken));
            exponent = exponent - taken * log;
        }
        outside * Self::from_kernel(Kernel { exponent, ..Kernel::default() })
    }

    /// Each `(a, log(a), q)` for which `q*log(a)` is a term of this sum, with `q` rational.
    fn logarithm_terms(&self) -> Vec<(Self, Self, Rational)> {
        let mut found = Vec::new();
        if !self.summary().logarithms || self.as_quotient().is_some() {
            return found;
        }
        for term in self.terms().iter().filter(|term| term.kernel.is_trivial() && term.coefficient.denom.is_empty()) {
            let Fraction { scale, numer, .. } = &term.coefficient;
            for (powers, c) in numer.terms().iter().filter(|(powers, _)| powers.iter().sum::<u32>() == 1) {
                let atom = powers.iter().position(|power| *power == 1).map(|index| &numer.atoms()[index]);
                if let Some(atom @ Atom::Log(base)) = atom {
                    found.push((base.clone(), atom.clone().into(), scale.clone() * c));
                }
            }
        }
        found
    }

    pub fn ln(&self) -> Result<Self> {
        if matches!(self.sign()?, Some(Ordering::Less | Ordering::Equal)) {
            return Err(invalid!("log needs a positive number, but got {}", self.brief()));
        }
        let log = |x: Self| Self::from(Atom::Log(x));
        match self {
            Self::Float(float) => return Ok(Self::map_float(float, Interval::ln)),
            Self::Rational(value) => {
                let part = |n: &Integer| -> Self {
                    small_factors(n.clone()).into_iter().map(|(p, count)| Self::from(count) * log(p.into())).sum()
                };
                return Ok(part(value.numer()) - part(value.denom()));
            }
            Self::Formula(_) => {}
        }
        let terms = self.terms();
        let ([term], None) = (&terms[..], self.as_quotient()) else { return Ok(log(self.clone())) };
        let Fraction { scale, numer, denom } = &term.coefficient;
        let above = factor(numer).into_iter().map(|(poly, power)| (poly, i64::from(power)));
        let factors: Vec<_> =
            above.chain(denom.iter().map(|(poly, power)| (poly.clone(), -i64::from(*power)))).collect();
        let positive = factors.iter().all(|(poly, _)| poly_sign(poly) == Some(Ordering::Greater));
        if !positive || *scale < 0 || !term.kernel.steps.is_empty() {
            return Ok(log(self.clone()));
        }
        let of_factors: Self = factors.into_iter().map(|(poly, power)| Self::from(power) * log(poly.into())).sum();
        let of_kernel = &term.kernel.exponent + term.kernel.radicand.ln()? / Self::from(2);
        Ok(Self::from(scale.clone()).ln()? + of_factors + of_kernel)
    }

    pub fn sqrt(&self) -> Result<Self> {
        if self.sign()? == Some(Ordering::Less) {
            return Err(invalid!("sqrt needs a number that is not negative, but got {}", self.brief()));
        }
        if let Self::Float(float) = self {
            return Ok(Self::map_float(float, Interval::sqrt));
        }
        let root = |radicand: Self| Self::from_kernel(Kernel { radicand, ..Kernel::default() });
        let terms = self.terms();
        match &terms[..] {
            [] => Ok(Self::zero()),
            [term] if self.as_quotient().is_none() && term.kernel.radicand.is_one() && term.kernel.steps.is_empty() => {
                let (outside, inside) = split_square(&term.coefficient)?;
                Ok(outside * root(inside) * (&term.kernel.exponent / Self::from(2)).exp())
            }
            [term] if self.as_quotient().is_none() && is_root_of_positive(&term.kernel)? => {
                let radicand = &term.kernel.radicand;
                Ok((self / root(radicand.clone())).sqrt()? * radicand.pow(&Self::ratio(1, 4))?)
            }
            _ => Ok(root(self.clone())),
        }
    }

    pub fn abs(&self) -> Result<Self> {
        if let Self::Float(float) = self {
            return Ok(Self::map_float(float, Interval::abs));
        }
        match self.sign()? {
            Some(Ordering::Less) => Ok(-self),
            Some(_) => Ok(self.clone()),
            None => self.square().sqrt(),
        }
    }

    pub fn floor(&self) -> Result<Integer> {
        if let Self::Rational(value) = self {
            return Ok(value.floor_ref().into());
        }
        if self.is_symbolic() {
            return Err(unsupported!("only a number can be rounded, but got {}", self.brief()));
        }
        let size = self.enclose_tightly(64)?.abs().hi.get_exp().unwrap_or(0).max(0);
        limits::enforce_bits(f64::from(size));
        if let Self::Float(float) = self {
            return super::floats::floor_of(float).ok_or_else(|| {
                invalid!("{} has too few digits to be rounded to a whole number", self.brief()).for_want_of_digits()
            });
        }
        let range = self.enclose_tightly(size as u32 + 64)?;
        let nearest = range.middle().to_integer().unwrap_or_default();
        let below = self.compare(&nearest.clone().into())? == Some(Ordering::Less);
        Ok(nearest - u32::from(below))
    }
}

fn is_root_of_positive(kernel: &Kernel) -> Result<bool> {
    let radicand = &kernel.radicand;
    Ok(kernel.steps.is_empty() && radicand.as_fraction().is_some() && radicand.sign()? == Some(Ordering::Greater))
}

/// `exp(exponent) * sqrt(radicand)` with a base that is in both moved into the exponent, if there is one.
pub(super) fn join_powers(exponent: &Expr, radicand: &Expr) -> Option<Expr> {
    if radicand.is_one() {
        return None;
    }
    exponent.logarithm_terms().into_iter().find_map(|(base, log, _)| {
        let rest = radicand / base;
        rest.as_fraction().filter(|rest| rest.denom.is_empty() && rest.scale.is_integer())?;
        Some(rest.sqrt().unless_fatal().ok()? * (exponent + log / Expr::from(2)).exp())
    })
}

/// `(outside, inside)` with `sqrt(fraction) = outside * sqrt(inside)`, and `inside` a polynomial.
fn split_square(fraction: &Fraction) -> Result<(Expr, Expr)> {
    let (mut outside, mut inside) = (Expr::one(), Expr::from(fraction.scale.clone().signum()));
    let whole = |n: &Integer| small_factors(n.clone().abs()).into_iter().map(|(p, count)| (Poly::constant(p), count));
    let above = whole(fraction.scale.numer()).chain(factor(&fraction.numer)).map(|(f, power)| (f, i64::from(power)));
    let below = whole(fraction.scale.denom()).chain(fraction.denom.clone()).map(|(f, power)| (f, -i64::from(power)));
    for (poly, power) in above.chain(below) {
        let mut base = Expr::from(poly);
        let sign = base.sign()?;
        if sign == Some(Ordering::Less) {
            base = -base;
            inside = inside * Expr::from(-1).powi(power);
        }
        // A factor of unknown sign may leave the root only as an even power.
        let out = if sign.is_some() { power.div_euclid(2) } else { 2 * power.div_euclid(4) };
        outside = outside * base.powi(out);
        inside = inside * base.powi(power - 2 * out);
    }
    Ok((outside, inside))
}
