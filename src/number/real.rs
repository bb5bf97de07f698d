//! The scalar of the numeric algorithms: `f64`, or an MPFR float of any precision.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use rug::{Float, Rational};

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
    /// The nearest value with a mantissa of `bits` bits, which `f64` ignores.
    fn exact(value: &Rational, bits: u32) -> Self;
    fn of(value: f64, bits: u32) -> Self;
    fn to_float(&self) -> Float;
    /// `self += a * b`.
    fn add_product(&mut self, a: &Self, b: &Self);
}

impl Real for f64 {
    fn exact(value: &Rational, _: u32) -> Self {
        match (value.numer().to_i32(), value.denom().to_i32()) {
            (Some(numer), Some(denom)) => f64::from(numer) / f64::from(denom),
            _ => Float::with_val(53, value).to_f64(),
        }
    }

    #[inline]
    fn of(value: f64, _: u32) -> Self {
        value
    }

    fn to_float(&self) -> Float {
        Float::with_val(53, self)
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}

impl Real for Float {
    fn exact(value: &Rational, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn of(value: f64, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn to_float(&self) -> Float {
        self.clone()
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}
