//! Interval arithmetic. Invariant: the true value lies in `[lo, hi]`; every operation rounds outwards.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use rug::float::{Constant, Round, Special};
use rug::ops::{AssignRound, Pow};
use rug::{Float, Rational};

#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub lo: Float,
    pub hi: Float,
}

fn rounded<T>(bits: u32, value: T, direction: Round) -> Float
where
    Float: AssignRound<T, Round = Round, Ordering = Ordering>,
{
    Float::with_val_round(bits, value, direction).0
}

impl Interval {
    pub fn between<T>(bits: u32, lo: T, hi: T) -> Self
    where
        Float: AssignRound<T, Round = Round, Ordering = Ordering>,
    {
        let (lo, hi) = (rounded(bits, lo, Round::Down), rounded(bits, hi, Round::Up));
        if lo.is_nan() || hi.is_nan() { Self::everything(bits) } else { Self { lo, hi } }
    }

    pub fn point<T: Copy>(bits: u32, value: T) -> Self
    where
        Float: AssignRound<T, Round = Round, Ordering = Ordering>,
    {
        Self::between(bits, value, value)
    }

    pub fn around(centre: &Float, radius: &Float) -> Self {
        let bits = centre.prec() + 32;
        Self { lo: rounded(bits, centre - radius, Round::Down), hi: rounded(bits, centre + radius, Round::Up) }
    }

    pub fn everything(bits: u32) -> Self {
        Self { lo: Float::with_val(bits, Special::NegInfinity), hi: Float::with_val(bits, Special::Infinity) }
    }

    pub fn pi(bits: u32) -> Self {
        Self::point(bits, Constant::Pi)
    }

    pub fn bits(&self) -> u32 {
        self.lo.prec()
    }

    pub fn is_finite(&self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn is_zero(&self) -> bool {
        self.lo.is_zero() && self.hi.is_zero()
    }

    /// The sign, if the interval settles it.
    pub fn sign(&self) -> Option<Ordering> {
        if self.lo > 0 {
            Some(Ordering::Greater)
        } else if self.hi < 0 {
            Some(Ordering::Less)
        } else {
            self.is_zero().then_some(Ordering::Equal)
        }
    }

    pub fn middle(&self) -> Float {
        Float::with_val(self.bits() + 1, &self.lo + &self.hi) / 2
    }

    pub fn width(&self) -> Float {
        rounded(53, &self.hi - &self.lo, Round::Up)
    }

    /// Whether the width is below the value by a factor of `2^bits`.
    pub fn is_within(&self, bits: u32) -> bool {
        self.is_zero() || (self.sign().is_some() && self.is_finite() && (self.width() << bits) <= *self.lo.as_abs())
    }

    pub fn hull(&self, other: &Self) -> Self {
        let lo = if self.lo < other.lo { &self.lo } else { &other.lo };
        let hi = if self.hi > other.hi { &self.hi } else { &other.hi };
        Self::between(self.bits().max(other.bits()), lo, hi)
    }

    /// With a further error of up to `radius` on each side.
    pub fn widened(&self, radius: &Float) -> Self {
        let bits = self.bits();
        Self { lo: rounded(bits, &self.lo - radius, Round::Down), hi: rounded(bits, &self.hi + radius, Round::Up) }
    }

    /// Of a value that is known not to be negative.
    pub fn not_negative(mut self) -> Self {
        if self.lo < 0 {
            self.lo = Float::new(self.bits());
        }
        self
    }

    pub fn times(&self, factor: &Rational) -> Self {
        self * &Self::point(self.bits(), factor)
    }

    pub fn recip(&self) -> Self {
        match self.sign() {
            Some(Ordering::Less | Ordering::Greater) => {
                Self::between(self.bits(), self.hi.recip_ref(), self.lo.recip_ref())
            }
            _ => Self::everything(self.bits()),
        }
    }

    pub fn abs(&self) -> Self {
        match self.sign() {
            Some(Ordering::Less) => -self,
            Some(_) => self.clone(),
            None => Self { lo: Float::new(self.bits()), hi: self.hull(&-self).hi },
        }
    }

    pub fn pow(&self, power: u32) -> Self {
        let base = if power.is_multiple_of(2) { &self.abs() } else { self };
        Self::between(self.bits(), (&base.lo).pow(power), (&base.hi).pow(power))
    }

    pub fn exp(&self) -> Self {
        Self::between(self.bits(), self.lo.exp_ref(), self.hi.exp_ref())
    }

    pub fn ln(&self) -> Self {
        Self::between(self.bits(), self.lo.ln_ref(), self.hi.ln_ref())
    }

    /// The root of a value known not to be negative.
    pub fn sqrt(&self) -> Self {
        let lo = self.lo.clone().max(&Float::new(1));
        Self::between(self.bits(), lo.sqrt_ref(), self.hi.sqrt_ref())
    }
}

impl Neg for &Interval {
    type Output = Interval;
    fn neg(self) -> Interval {
        Interval { lo: -self.hi.clone(), hi: -self.lo.clone() }
    }
}

impl Add for &Interval {
    type Output = Interval;
    fn add(self, other: Self) -> Interval {
        Interval::between(self.bits().max(other.bits()), &self.lo + &other.lo, &self.hi + &other.hi)
    }
}

impl Sub for &Interval {
    type Output = Interval;
    fn sub(self, other: Self) -> Interval {
        Interval::between(self.bits().max(other.bits()), &self.lo - &other.hi, &self.hi - &other.lo)
    }
}

impl Mul for &Interval {
    type Output = Interval;
    fn mul(self, other: Self) -> Interval {
        let bits = self.bits().max(other.bits());
        let (a, b) = (self, other);
        match (a.lo >= 0, a.hi <= 0, b.lo >= 0, b.hi <= 0) {
            (true, _, true, _) => Interval::between(bits, &a.lo * &b.lo, &a.hi * &b.hi),
            (true, _, _, true) => Interval::between(bits, &a.hi * &b.lo, &a.lo * &b.hi),
            (true, ..) => Interval::between(bits, &a.hi * &b.lo, &a.hi * &b.hi),
            (_, true, ..) => -&(&-a * b),
            (_, _, false, false) => Interval::between(bits, &a.lo * &b.hi, &a.lo * &b.lo).hull(&Interval::between(
                bits,
                &a.hi * &b.lo,
                &a.hi * &b.hi,
            )),
            _ => b * a,
        }
    }
}
