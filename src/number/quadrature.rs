//! Gauss–Legendre quadrature at any precision, for integrands that are analytic on the whole range.

use rug::{Complete, Float, Rational};

use super::{Interval, bits_for};
use crate::support::{Result, job};

/// Nodes on `[-1, 1]` with their weights, by Newton's method on the three-term recurrence.
fn rule(count: usize, bits: u32) -> Vec<(Float, Float)> {
    let node = |i: usize| {
        let mut x = Float::with_val(bits, -(std::f64::consts::PI * (i as f64 + 0.75) / (count as f64 + 0.5)).cos());
        let mut slope = Float::new(bits);
        for _ in 0..bits.ilog2() {
            job::checkpoint();
            let (mut lower, mut value) = (Float::with_val(bits, 1), x.clone());
            for n in 2..=count {
                (lower, value) = (value.clone(), (value * &x * (2 * n - 1) - lower * (n - 1)) / n);
            }
            slope = (value.clone() * &x - lower) * count / (x.clone().square() - 1u32);
            x -= value / &slope;
        }
        (x.clone(), 2u32 / ((1u32 - x.square()) * slope.square()))
    };
    (0..count).map(node).collect()
}

/// The integral of a function that `values` gives at rising points.
///
/// The rule grows until two results agree past `digits`. Their difference, which is the error of the coarser one,
/// is taken as the error of the finer.
pub fn integrate(
    from: &Rational,
    to: &Rational,
    digits: u32,
    values: impl Fn(&[Rational]) -> Result<Vec<Interval>>,
) -> Result<Interval> {
    let bits = bits_for(digits);
    let half = (to - from).complete() / 2u32;
    let apply = |count: usize| {
        let rule = rule(count, bits);
        let points: Vec<_> =
            rule.iter().map(|(x, _)| (x.to_rational().unwrap_or_default() + 1u32) * &half + from).collect();
        let terms =
            values(&points)?.into_iter().zip(&rule).map(|(value, (_, weight))| &value * &Interval::point(bits, weight));
        Ok(terms.fold(Interval::point(bits, 0), |sum, term| &sum + &term).times(&half))
    };
    let (mut count, mut coarse) = (4, apply(4)?);
    loop {
        count += count / 2;
        let fine = apply(count)?;
        let gap = Float::with_val(53, fine.middle() - coarse.middle()).abs();
        if gap <= fine.width() || gap <= fine.abs().hi >> (bits - 57) || count > 40 * digits as usize + 200 {
            return Ok(&fine + &Interval::around(&Float::new(bits), &(gap + (fine.abs().hi >> (bits - 16)))));
        }
        coarse = fine;
    }
}
