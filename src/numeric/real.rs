//! The scalar of the numeric algorithms: `f64`, a double-double, or an MPFR float of any precision.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use rug::{Float, Rational};

use super::{Double, vector};

pub trait Real:
    Clone
    + Send
    + Sync
    + PartialOrd
    + PartialOrd<f64>
    + Neg<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
    + for<'a> MulAssign<&'a Self>
    + for<'a> DivAssign<&'a Self>
    + 'static
{
    /// A scalar with at least 49 more bits, in which to prepare constants that are right to one rounding.
    type Wide: Real;

    /// How many are worked on at once.
    const LANES: usize = 1;

    /// The nearest value with a mantissa of `bits` bits, which only MPFR heeds.
    fn exact(value: &Rational, bits: u32) -> Self;
    fn of(value: f64, bits: u32) -> Self;
    fn rounded(value: &Float, bits: u32) -> Self;
    fn narrowed(value: &Self::Wide, bits: u32) -> Self;
    fn to_float(&self) -> Float;
    fn to_f64(&self) -> f64;
    /// Whether it is zero, or so near the end of the scalar's range that work on it would be slow and inexact.
    fn is_tiny(&self) -> bool;
    /// `self += a * b`, which counts as two roundings.
    fn add_product(&mut self, a: &Self, b: &Self);

    fn sum<'a>(terms: impl IntoIterator<Item = &'a Self>, bits: u32) -> Self {
        terms.into_iter().fold(Self::of(0.0, bits), |sum, term| sum + term)
    }
}

pub(super) fn is_subnormal_soon(value: f64) -> bool {
    value.abs() < 1e-290
}

impl Real for f64 {
    type Wide = Double;
    const LANES: usize = vector::LANES;

    fn exact(value: &Rational, _: u32) -> Self {
        match (value.numer().to_i32(), value.denom().to_i32()) {
            (Some(numer), Some(denom)) => f64::from(numer) / f64::from(denom),
            _ => Float::with_val(53, value).to_f64(),
        }
    }

    #[inline(always)]
    fn of(value: f64, _: u32) -> Self {
        value
    }

    fn rounded(value: &Float, _: u32) -> Self {
        value.to_f64()
    }

    #[inline(always)]
    fn narrowed(value: &Double, _: u32) -> Self {
        value.to_f64()
    }

    fn to_float(&self) -> Float {
        Float::with_val(53, self)
    }

    #[inline(always)]
    fn to_f64(&self) -> f64 {
        *self
    }

    fn is_tiny(&self) -> bool {
        is_subnormal_soon(*self)
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}

impl Real for Float {
    type Wide = Self;

    fn exact(value: &Rational, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn of(value: f64, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn rounded(value: &Float, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn narrowed(value: &Float, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn to_float(&self) -> Float {
        self.clone()
    }

    fn to_f64(&self) -> f64 {
        Float::to_f64(self)
    }

    fn is_tiny(&self) -> bool {
        self.is_zero()
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}
