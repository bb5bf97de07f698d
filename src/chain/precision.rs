//! How finely a chain is worked out: the bits of its scalar, and how deep into the tails it keeps states.

use rug::Float;

use crate::algebra::Expr;
use crate::numeric::{Approx, Double, Interval, Real, bits_for};
use crate::support::{Result, limits};

/// The deepest that `f64` and double-doubles go: products of two kept values may underflow, but only by far less
/// than is dropped anyway.
const MACHINE_DEPTH: u32 = 800;
/// A rerun in MPFR, which only adds digits to an answer, gets this share of the limit on work.
const RERUN_SHARE: f64 = 1.0 / 40.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precision {
    /// The digits to show.
    pub digits: u32,
    /// 53 means `f64`, 102 a double-double, and anything else MPFR.
    pub bits: u32,
    /// A probability below `2^-depth`, the threshold, may be dropped.
    pub depth: u32,
    pub is_rerun: bool,
}

/// Evaluates an expression with `$scalar` as the type that a precision needs.
macro_rules! with_scalar {
    ($precision:expr, $scalar:ident => $body:expr) => {
        match $precision.bits {
            53 => {
                type $scalar = f64;
                $body
            }
            $crate::numeric::Double::BITS => {
                type $scalar = $crate::numeric::Double;
                $body
            }
            _ => {
                type $scalar = rug::Float;
                $body
            }
        }
    };
}
pub(crate) use with_scalar;

impl Precision {
    /// The cheapest precision that is likely to give so many digits.
    pub fn first(digits: u32) -> Self {
        let (bits, depth) = match digits {
            ..=12 => (53, 83),
            13..=24 => (Double::BITS, bits_for(digits) - 14),
            _ => (bits_for(digits), bits_for(digits) + 30),
        };
        Self { digits, bits, depth, is_rerun: false }
    }

    /// The same, but past `f64` if so many roundings are likely to leave the last digit in doubt.
    pub fn for_rounding(digits: u32, roundings: f64) -> Self {
        let first = Self::first(digits);
        let is_doubtful = first.bits == 53 && roundings * f64::EPSILON * 10f64.powi(digits as i32) > 0.5;
        if is_doubtful { Self { is_rerun: false, ..first.raised() } } else { first }
    }

    /// The next scalar, for an answer that rounding has blurred.
    pub fn raised(self) -> Self {
        let bits = if self.bits == 53 { Double::BITS } else { 2 * self.bits };
        let depth = self.depth.max(if self.bits == 53 { bits } else { bits + 30 });
        Self { bits, depth, is_rerun: true, ..self }
    }

    /// A wider band of states, for an answer that lies in the far tail.
    pub fn widened(self) -> Self {
        let depth = 3 * self.depth;
        let bits = if depth > MACHINE_DEPTH { self.bits.max(128) } else { self.bits };
        Self { bits, depth, is_rerun: true, ..self }
    }

    pub fn is_machine(self) -> bool {
        self.bits == 53 || self.bits == Double::BITS
    }

    /// The bits for [`Real::Wide`].
    pub fn wide_bits(self) -> u32 {
        self.bits + 49
    }

    pub fn threshold<T: Real>(self) -> T {
        T::rounded(&(Float::with_val(53, 1) >> self.depth), self.bits)
    }

    pub fn number(self, range: Interval) -> Expr {
        Expr::float(Approx { range, digits: self.digits })
    }

    pub fn exact(self, value: &rug::Rational) -> Interval {
        Interval::point(self.bits + 32, value)
    }

    pub fn zero(self) -> Interval {
        Interval::point(self.bits + 32, 0)
    }

    /// Roughly the machine steps of one multiplication and addition.
    pub fn cost(self) -> f64 {
        match self.bits {
            53 => 1.0,
            Double::BITS => 8.0,
            _ => 150.0 + (f64::from(self.bits) / 64.0).powf(1.6),
        }
    }

    /// Refuses a job of so many multiplications if it is past the limit.
    pub fn check_work(self, multiplications: f64) -> Result<()> {
        let share = if self.is_rerun && !self.is_machine() { RERUN_SHARE } else { 1.0 };
        limits::WORK.check(multiplications * self.cost() / share)
    }

    /// A number that a Poisson count with this mean exceeds only with a chance far below the threshold.
    ///
    /// By Chernoff's bound at 1, that chance is at most `exp((e - 1) mean - ceiling)`, and so `exp(-2 depth)`.
    pub fn poisson_ceiling(self, mean: f64) -> f64 {
        2.0 * mean + 2.0 * f64::from(self.depth)
    }

    /// How far from its mean a count with this variance is likely to be kept, for estimates of size.
    pub fn reach(self, variance: f64) -> f64 {
        (1.39 * variance * f64::from(self.depth)).sqrt() + f64::from(self.depth) / 5.0
    }
}
