//! A law that is known by its bounds at any time, such as the time until a chain is left.

use rug::{Float, Rational};

use super::beyond_the_band;
use crate::algebra::Expr;
use crate::chain::{Absorbed, Precision};
use crate::law::{Curve, Quantile};
use crate::numeric::{Interval, positive_root};
use crate::support::{Result, unsupported};

/// After so many, the search for a quantile takes longer strides.
const MOST_DOUBLINGS: usize = 40;

/// A time that is never negative, with a density but for a mass at zero.
pub trait Timed {
    fn precision(&self) -> Precision;
    fn at(&self, time: &Rational) -> Result<Absorbed>;
    /// Whether it can be zero.
    fn may_be_zero(&self) -> bool;
    /// A rough size, to start a search from.
    fn scale(&self) -> Result<Float>;

    /// How finely a quantile is searched for.
    fn root_bits(&self) -> u32 {
        self.precision().bits
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Err(unsupported!(
                "this distribution is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number"
            ));
        }
        let side = at.order(&Expr::zero())?;
        if side.is_lt() || (side.is_eq() && curve != Curve::Density && !self.may_be_zero()) {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let precision = self.precision();
        let value_at = |time: Rational| {
            self.at(&time.max(Rational::new())).map(|found| match curve {
                Curve::Density => found.density,
                Curve::Cdf => found.by_then,
                _ => found.later,
            })
        };
        // A float that is not narrow may be anywhere within its bounds.
        let range = match at.bounds().filter(|_| !at.is_narrow()) {
            Some([low, high]) => value_at(low)?.hull(&value_at(high)?),
            None => value_at(at.to_rational(precision.bits + 64)?)?,
        };
        let digits = precision.digits.min(at.float_digits().unwrap_or(u32::MAX));
        Ok(Precision { digits, ..precision }.number(range))
    }

    /// The quantile of a law with no largest value.
    fn locate(&self, p: &Expr) -> Result<Quantile> {
        if p.is_zero() {
            return Ok(Quantile::At(Expr::zero()));
        } else if p.is_one() {
            return Ok(Quantile::Infinite);
        }
        // The smaller tail keeps its digits.
        let (precision, upper) = (self.precision(), p.to_f64()? > 0.5);
        let target = if upper { Expr::one() - p } else { p.clone() }.enclose_tightly(precision.bits + 32)?;
        let excess = |time: &Rational| -> Result<Interval> {
            let found = self.at(time)?;
            Ok(if upper { &target - &found.later } else { &found.by_then - &target })
        };
        let at_zero = excess(&Rational::new())?;
        match at_zero.sign() {
            _ if !self.may_be_zero() => {}
            Some(sign) if sign.is_ge() => return Ok(Quantile::At(Expr::zero())),
            None if at_zero.width() << 20 < target.lo => return Ok(Quantile::Tied(Expr::zero())),
            None => return Err(beyond_the_band()),
            Some(_) => {}
        }
        if target.lo.clone() << precision.depth < Float::with_val(53, 1 << 30) {
            return Err(beyond_the_band());
        }
        // A long time may be dear, so the search must not overshoot by much.
        let mut guess = Some(self.scale()?).filter(Float::is_normal).unwrap_or_else(|| Float::with_val(53, 1));
        let excess_at = |time: &Float| excess(&time.to_rational().unwrap_or_default());
        for _ in 0..MOST_DOUBLINGS {
            if excess_at(&guess)?.sign().is_none_or(|sign| sign.is_ge()) {
                break;
            }
            guess <<= 1;
        }
        // The unit is a power of two, as the guess may be past the range of an `f64`.
        let (guess, unit) = guess.to_f64_exp();
        let root = positive_root(|time, _| excess_at(&(time.clone() << unit)), guess, self.root_bits())?;
        Ok(Quantile::At(precision.number(root.times(&(Rational::from(1) << unit)))))
    }
}
