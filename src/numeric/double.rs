//! Double-double numbers: the unevaluated sum of two `f64`, which vectorises and is far quicker than MPFR.
//!
//! With u = 2^-53, the relative errors are at most 3u² for a sum, 5u² for a product and 15u² for a quotient
//! (Joldes, Muller and Popescu, 2017). So each operation counts as one rounding to 102 bits. The quick sum that is
//! used here has that bound for terms of one sign; otherwise it holds relative to the larger term.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use rug::{Float, Rational};

use super::real::is_subnormal_soon;
use super::{Real, vector};

/// Invariant: `low` is at most half a unit of the last place of `high`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[repr(C)]
pub struct Double {
    high: f64,
    low: f64,
}

impl Double {
    pub const BITS: u32 = 102;

    /// The exact sum, where `large` is the larger in size.
    #[inline(always)]
    fn normalised(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// The product, not yet normalised.
    #[inline(always)]
    fn raw_product(self, other: &Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self { high, low: self.low.mul_add(other.high, self.high.mul_add(other.low, error)) }
    }
}

impl Add<&Self> for Double {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: &Self) -> Self {
        let sum = self.high + other.high;
        let taken = sum - self.high;
        let error = (self.high - (sum - taken)) + (other.high - taken);
        Self::normalised(sum, error + (self.low + other.low))
    }
}

impl Neg for Double {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub<&Self> for Double {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: &Self) -> Self {
        self + &-*other
    }
}

impl Mul<&Self> for Double {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: &Self) -> Self {
        let product = self.raw_product(other);
        Self::normalised(product.high, product.low)
    }
}

impl Div<&Self> for Double {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: &Self) -> Self {
        let quotient = self.high / other.high;
        let covered = *other * &Self { high: quotient, low: 0.0 };
        let left = (self.high - covered.high) + (self.low - covered.low);
        Self::normalised(quotient, left / other.high)
    }
}

macro_rules! assigning {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl $trait<&Self> for Double {
            #[inline(always)]
            fn $method(&mut self, other: &Self) {
                *self = *self $operator other;
            }
        }
    )*};
}
assigning!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *, DivAssign div_assign /);

impl PartialEq<f64> for Double {
    fn eq(&self, other: &f64) -> bool {
        self.high == *other && self.low == 0.0
    }
}

impl PartialOrd<f64> for Double {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        (self.high, self.low).partial_cmp(&(*other, 0.0))
    }
}

impl Real for Double {
    type Wide = Float;
    const LANES: usize = vector::LANES;

    fn exact(value: &Rational, bits: u32) -> Self {
        match (value.numer().to_i32(), value.denom().to_i32()) {
            (Some(numer), Some(denom)) => Self::of(f64::from(numer), bits) / &Self::of(f64::from(denom), bits),
            _ => Self::rounded(&Float::with_val(128, value), bits),
        }
    }

    #[inline(always)]
    fn of(value: f64, _: u32) -> Self {
        Self { high: value, low: 0.0 }
    }

    fn to_float(&self) -> Float {
        Float::with_val(128, self.high) + self.low
    }

    fn rounded(value: &Float, _: u32) -> Self {
        let high = value.to_f64();
        Self { high, low: Float::with_val(53, value - high).to_f64() }
    }

    fn narrowed(value: &Float, bits: u32) -> Self {
        Self::rounded(value, bits)
    }

    #[inline(always)]
    fn to_f64(&self) -> f64 {
        self.high
    }

    fn is_tiny(&self) -> bool {
        is_subnormal_soon(self.high)
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += &a.raw_product(b);
    }
}
