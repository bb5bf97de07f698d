//! The scalar of the numeric algorithms: `f64`, or an MPFR float of any precision.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use rug::{Float, Rational};

use super::vector;
use crate::support::job;

/// A weight, and the row that it multiplies.
pub type Term<'a, T> = (&'a T, &'a [T]);
/// A weight, and the row that a multiple is added to.
pub type Sum<'a, T> = (&'a T, &'a mut [T]);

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
    /// How many are worked on at once.
    const LANES: usize = 1;

    /// The nearest value with a mantissa of `bits` bits, which `f64` ignores.
    fn exact(value: &Rational, bits: u32) -> Self;
    fn of(value: f64, bits: u32) -> Self;
    fn to_float(&self) -> Float;
    fn rounded(value: &Float, bits: u32) -> Self;
    fn to_f64(&self) -> f64;
    /// `self += a * b`.
    fn add_product(&mut self, a: &Self, b: &Self);

    /// `sum += weight * row`, over the length of `row`.
    fn add_multiple(sum: &mut [Self], weight: &Self, row: &[Self]) {
        sum[..row.len()].iter_mut().zip(row).for_each(|(sum, value)| sum.add_product(weight, value));
    }

    /// For each `j` below `length`, the sum of `weights[i] * row[i + j - lead]` where that is inside the row.
    fn correlate(length: usize, weights: &[Self], row: &[Self], lead: usize, bits: u32) -> Vec<Self> {
        let mut out = vec![Self::of(0.0, bits); length];
        for (index, weight) in weights.iter().enumerate() {
            job::checkpoint();
            let (start, from) = (lead.saturating_sub(index).min(length), index.saturating_sub(lead).min(row.len()));
            Self::add_multiple(&mut out[start..], weight, &row[from..row.len().min(from + length - start)]);
        }
        out
    }

    /// `out = a * x + b * y`, and each `sum += weight * y`, over the length of `out`.
    fn blend(out: &mut [Self], (a, x): Term<Self>, (b, y): Term<Self>, sums: [Option<Sum<Self>>; 2]) {
        for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
            out.clone_from(x);
            *out *= a;
            out.add_product(b, y);
        }
        sums.into_iter().flatten().for_each(|(weight, sum)| Self::add_multiple(sum, weight, &y[..out.len()]));
    }
}

impl Real for f64 {
    const LANES: usize = vector::LANES;

    fn rounded(value: &Float, _: u32) -> Self {
        value.to_f64()
    }

    #[inline]
    fn to_f64(&self) -> f64 {
        *self
    }

    #[inline]
    fn add_multiple(sum: &mut [Self], weight: &Self, row: &[Self]) {
        vector::add_multiple(sum, *weight, row);
    }

    #[inline]
    fn blend(out: &mut [Self], (&a, x): Term<Self>, (&b, y): Term<Self>, sums: [Option<Sum<Self>>; 2]) {
        match sums {
            [None, None] => vector::blend(out, a, x, b, y),
            [Some((&c, sum)), None] | [None, Some((&c, sum))] => vector::blend_and_add(out, a, x, b, y, c, sum),
            [Some((&c, first)), Some((&d, second))] => {
                vector::blend_and_add_twice(out, [a, b, c, d], x, y, first, second);
            }
        }
    }

    fn correlate(length: usize, weights: &[Self], row: &[Self], lead: usize, _: u32) -> Vec<Self> {
        vector::correlate(length, weights, row, lead)
    }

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
    fn rounded(value: &Float, bits: u32) -> Self {
        Float::with_val(bits, value)
    }

    fn to_f64(&self) -> f64 {
        Float::to_f64(self)
    }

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
