//! Polynomials with integer coefficients in `k`, the number of steps along a ray of states.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

use rug::{Complete, Integer};

use super::FOR_EVER;

/// The coefficients from the constant up. Invariant: the last is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Polynomial(Vec<Integer>);

/// `numer / denom`, where the denominator is at least 1 for every `k` in question.
#[derive(Clone)]
pub struct Quotient {
    pub numer: Polynomial,
    pub denom: Polynomial,
}

impl Quotient {
    pub fn whole(numer: Polynomial) -> Self {
        Self { numer, denom: Polynomial::constant(1) }
    }
}

impl Polynomial {
    fn new(mut coefficients: Vec<Integer>) -> Self {
        while coefficients.last().is_some_and(Integer::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    pub fn constant(value: impl Into<Integer>) -> Self {
        Self::new(vec![value.into()])
    }

    /// `start + slope * k`.
    pub fn line(start: i64, slope: i64) -> Self {
        Self::new(vec![start.into(), slope.into()])
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// It is 0 for any constant.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn coefficient(&self, power: usize) -> Integer {
        self.0.get(power).cloned().unwrap_or_default()
    }

    pub fn as_constant(&self) -> Option<Integer> {
        (self.degree() == 0).then(|| self.coefficient(0))
    }

    /// The start and the slope, if it is a line in machine integers.
    pub fn as_line(&self) -> Option<[i64; 2]> {
        if self.degree() > 1 {
            return None;
        }
        Some([self.coefficient(0).to_i64()?, self.coefficient(1).to_i64()?])
    }

    pub fn at(&self, k: u64) -> Integer {
        self.0.iter().rev().fold(Integer::new(), |value, coefficient| value * k + coefficient)
    }

    /// A bound on its size from 0 up to `k`.
    pub fn size_up_to(&self, k: u64) -> Integer {
        self.0.iter().rev().fold(Integer::new(), |size, coefficient| size * k + &*coefficient.as_abs())
    }

    /// The polynomial `p(k + steps)`.
    pub fn shifted(&self, steps: u64) -> Self {
        let shifted_k = Self::new(vec![steps.into(), 1.into()]);
        let horner = |value: Self, coefficient: &Integer| &(&value * &shifted_k) + &Self::constant(coefficient);
        self.0.iter().rev().fold(Self::default(), horner)
    }

    pub fn pow(&self, power: usize) -> Self {
        (0..power).fold(Self::constant(1), |product, _| &product * self)
    }

    /// The least `p` for which the remainder by `divisor` is sure to repeat after `p` steps, if that fits a word.
    pub fn period_modulo(&self, divisor: &Integer) -> Option<u64> {
        let common = self.0.iter().skip(1).fold(divisor.clone().abs(), |common, coefficient| common.gcd(coefficient));
        (divisor.clone().abs() / common).to_u64()
    }

    /// The floor of the quotient by a positive `divisor`, modulo which the period is 1.
    pub fn floor_divided(&self, divisor: &Integer) -> Self {
        Self::new(self.0.iter().map(|coefficient| coefficient.div_rem_euc_ref(divisor).complete().0).collect())
    }

    /// The sign at `k = 0`, and a number of steps for which it is sure to stay so. For a line that number is the most.
    pub fn sign_and_length(&self) -> (Ordering, u64) {
        let start = self.coefficient(0);
        let sign = start.cmp0();
        if self.degree() == 0 {
            return (sign, FOR_EVER);
        } else if sign.is_eq() {
            return (sign, 1);
        }
        // The sign holds while the constant outweighs all the terms of the opposite sign, whose sum only grows.
        let opposing = |term: &Integer| if term.cmp0() == sign.reverse() { term.clone().abs() } else { Integer::new() };
        let opposition = Self::new(self.0.iter().map(opposing).collect());
        let start = start.abs();
        // No counter may go this far, so a length past it is as good as any.
        let longest = FOR_EVER / 2;
        let length = match opposition.degree() {
            0 => FOR_EVER,
            1 => start.div_rem_ceil(opposition.coefficient(1)).0.to_u64().map_or(longest, |steps| steps.min(longest)),
            _ => {
                let mut holds = 0;
                let mut fails = longest;
                while fails - holds > 1 {
                    let middle = holds.midpoint(fails);
                    if opposition.at(middle) < start {
                        holds = middle;
                    } else {
                        fails = middle;
                    }
                }
                fails
            }
        };
        (sign, length)
    }

    /// Whether it is negative at `k = 0`, and a number of steps for which that stays as it is.
    pub fn is_negative_and_length(&self) -> (bool, u64) {
        // 2p + 1 is negative just where p is, and is never zero.
        let (sign, length) = (&(self + self) + &Self::constant(1)).sign_and_length();
        (sign.is_lt(), length)
    }

    fn combined(&self, other: &Self, combine: fn(Integer, Integer) -> Integer) -> Self {
        let powers = 0..self.0.len().max(other.0.len());
        Self::new(powers.map(|power| combine(self.coefficient(power), other.coefficient(power))).collect())
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;
    fn add(self, other: Self) -> Polynomial {
        self.combined(other, |a, b| a + b)
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;
    fn sub(self, other: Self) -> Polynomial {
        self.combined(other, |a, b| a - b)
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;
    fn mul(self, other: Self) -> Polynomial {
        let mut product = vec![Integer::new(); (self.0.len() + other.0.len()).saturating_sub(1)];
        for (i, a) in self.0.iter().enumerate() {
            for (j, b) in other.0.iter().enumerate() {
                product[i + j] += a * b;
            }
        }
        Polynomial::new(product)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_sign_holds_for_its_length_and_the_lengths_reach_past_every_root() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..200 {
            let mut polynomial = Polynomial::constant(random.random_range(-3..4));
            for _ in 0..random.random_range(1..4) {
                polynomial = &polynomial * &Polynomial::line(random.random_range(-300..50), random.random_range(1..4));
            }
            let mut start = 0;
            loop {
                let (sign, length) = polynomial.shifted(start).sign_and_length();
                assert!((start..start + length.min(400)).all(|k| polynomial.at(k).cmp0() == sign), "{polynomial:?}");
                if length == FOR_EVER {
                    break;
                }
                start += length;
                assert!(start <= 301, "{polynomial:?}");
            }
        }
    }
}
