//! The language's float: an interval that holds the true value, and how many digits to show of it.

use std::cmp::Ordering;
use std::fmt;

use rug::float::Round;
use rug::ops::Pow;
use rug::{Float, Rational};

use super::{Decimal, Interval};

const GUARD_BITS: u32 = 64;

/// The working precision for a float of so many digits.
pub fn bits_for(digits: u32) -> u32 {
    (f64::from(digits) * std::f64::consts::LOG2_10).ceil() as u32 + GUARD_BITS
}

#[derive(Clone, Debug)]
pub struct Approx {
    pub range: Interval,
    pub digits: u32,
}

impl Approx {
    pub fn from_rational(value: &Rational, digits: u32) -> Self {
        let mut bits = bits_for(digits);
        // A tie such as 0.15 at one digit never settles, so stop once the interval is too narrow to hold a
        // rounding boundary other than the value itself.
        let enough = 2 * bits + 2 * super::rational_bits(value) as u32;
        loop {
            let approx = Self { range: Interval::point(bits, value), digits };
            if bits > enough || approx.is_settled() {
                return approx;
            }
            bits *= 2;
        }
    }

    /// Whether every number in the interval rounds to the same digits.
    pub fn is_settled(&self) -> bool {
        self.range.is_finite() && self.ends_agree(self.digits)
    }

    fn ends_agree(&self, digits: u32) -> bool {
        Decimal::round(&self.range.lo, digits) == Decimal::round(&self.range.hi, digits)
    }

    /// How many of the digits can be stood behind: the interval is at most half a unit of the last one wide.
    pub fn known_digits(&self) -> u32 {
        if self.range.lo == self.range.hi {
            return self.digits;
        }
        if self.range.sign().is_none() || !self.range.is_finite() {
            return 0;
        }
        let leading = Decimal::round(&self.range.abs().lo, 17).exponent;
        let last = (self.range.width() * 2u32).log10().to_f64().ceil() as i64;
        (leading - last).clamp(0, i64::from(self.digits)) as u32
    }

    /// The digits that are shown, or `None` where not even the first is known.
    pub fn shown(&self) -> Option<Decimal> {
        let known = self.known_digits();
        // An interval that straddles a boundary this closely holds a tie, and ties go away from zero.
        let tie = self.range.is_within(bits_for(known) - GUARD_BITS / 2);
        let value = match (tie, self.range.sign()) {
            (true, Some(Ordering::Less)) => self.range.lo.clone(),
            (true, _) => self.range.hi.clone(),
            _ => self.range.middle(),
        };
        (known > 0).then(|| Decimal::round(&value, known))
    }

    /// Floats are equal when they overlap or show the same digits.
    pub fn compare(&self, other: &Self) -> Ordering {
        let digits = self.known_digits().min(other.known_digits());
        let shown = |x: &Self| Self { range: x.range.clone(), digits }.shown();
        match (&self.range - &other.range).sign() {
            Some(order) if digits == 0 || shown(self) != shown(other) => order,
            _ => Ordering::Equal,
        }
    }
}

impl fmt::Display for Approx {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(decimal) = self.shown() {
            return decimal.fmt(f);
        }
        // `0e-24` is zero to 24 places: all that is known is that the size is below 1e-24.
        let size = Float::with_val_round(53, &self.range.abs().hi, Round::Up).0;
        let mut place = size.clone().log10().to_f64().ceil().clamp(-4e8, 4e8) as i32;
        place += i32::from(Float::with_val(53, 10).pow(place) < size);
        write!(f, "0e{place}")
    }
}

// A structural order, for use as a key. `compare` is the numeric one.
impl Ord for Approx {
    fn cmp(&self, other: &Self) -> Ordering {
        let (a, b) = (&self.range, &other.range);
        a.lo.total_cmp(&b.lo).then(a.hi.total_cmp(&b.hi)).then(self.digits.cmp(&other.digits))
    }
}

impl PartialOrd for Approx {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Approx {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Approx {}
