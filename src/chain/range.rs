//! Rates near or past the ends of the range of machine floats.

use rug::{Float, Rational};

use super::Precision;
use crate::numeric::Real;
use crate::support::{Error, ErrorKind, Result, job};

/// Within so many binary orders of one, quotients of rates stay in range too.
const MODERATE_ORDERS: i64 = 400;
/// Within so many, a rate keeps all the bits of a double-double.
const HELD_ORDERS: i64 = 960;

/// About the binary logarithm of a rate, and 0 for none.
pub fn binary_order(rate: &Rational) -> i64 {
    if *rate == 0 { 0 } else { i64::from(rate.numer().significant_bits()) - i64::from(rate.denom().significant_bits()) }
}

pub fn is_moderate(rate: &Rational) -> bool {
    binary_order(rate).abs() <= MODERATE_ORDERS
}

/// Refuses a rate that machine floats would take for zero or for infinity.
pub fn check_held(rate: &Rational) -> Result<()> {
    if binary_order(rate).abs() <= HELD_ORDERS {
        return Ok(());
    }
    let power = (binary_order(rate) as f64 * std::f64::consts::LOG10_2).round();
    let problem = format!("a rate of about 10^{power} is too extreme for this model, whose limit is 10^±288");
    Err(Error::new(ErrorKind::Limit, problem).help("use a unit of time in which the rates are nearer to 1"))
}

impl Precision {
    /// The same with MPFR, whose range no rate leaves.
    pub fn past_machine(self) -> Self {
        Self { bits: self.bits.max(128), ..self }
    }

    /// A rate in the wide scalar. It ends the job if that cannot hold it.
    pub fn wide_rate<W: Real>(self, rate: &Rational) -> W {
        if self.is_machine() {
            job::or_abort(check_held(rate));
        }
        W::exact(rate, self.wide_bits())
    }
}

/// A short fraction a little above all the rates, so that the chance of staying is never a difference of near equals.
pub fn rate_above<W: Real>(rates: impl IntoIterator<Item = W>) -> Rational {
    // A sum that has overflowed may be no number at all, which must not be passed over.
    let is_lost = |rate: &W| rate.partial_cmp(rate).is_none();
    let fastest = rates.into_iter().reduce(|most, rate| if rate > most || is_lost(&rate) { rate } else { most });
    let raised = fastest.map_or(Float::new(24), |rate| Float::with_val(24, rate.to_float() * 1.001));
    raised.to_rational().unwrap_or_else(|| job::abort(Error::new(ErrorKind::Limit, "the rates are too extreme")))
}
