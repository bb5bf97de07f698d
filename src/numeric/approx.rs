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
        self.quickly_rounded().is_some() || (self.range.is_finite() && self.ends_agree(self.digits))
    }

    /// The same, or it is narrow enough to be taken for a tie.
    pub fn is_rounded_correctly(&self) -> bool {
        self.is_settled() || self.holds_tie(self.digits)
    }

    /// An interval that straddles a boundary this closely holds a tie, and ties go away from zero.
    fn holds_tie(&self, digits: u32) -> bool {
        self.range.is_within(bits_for(digits) - GUARD_BITS / 2)
    }

    /// The digits, where machine floats show that both ends round to them with room to spare.
    fn quickly_rounded(&self) -> Option<Decimal> {
        let (lo, hi) = (self.range.lo.to_f64(), self.range.hi.to_f64());
        if self.digits > 12 || !(1e-200..1e200).contains(&lo.abs()) {
            return None;
        }
        let exponent = lo.abs().log10().floor() as i32 + 1;
        let scale = 10f64.powi(self.digits as i32 - exponent);
        let (lo, hi) = (lo * scale, hi * scale);
        let whole = lo.round();
        // The scaling is right to far better than a hundredth of the last digit, and the interval under half of it wide.
        let is_inside = (lo - whole).abs() < 0.49 && (hi - whole).abs() < 0.49 && hi - lo < 0.4;
        let has_its_length =
            whole.abs() > 10f64.powi(self.digits as i32 - 1) && whole.abs() < 10f64.powi(self.digits as i32);
        (is_inside && has_its_length).then(|| Decimal::of(whole as i64, exponent))
    }

    fn ends_agree(&self, digits: u32) -> bool {
        Decimal::round(&self.range.lo, digits) == Decimal::round(&self.range.hi, digits)
    }

    /// How many of the digits can be stood behind: the interval is at most half a unit of the last one wide.
    pub fn known_digits(&self) -> u32 {
        if self.range.lo == self.range.hi || self.quickly_rounded().is_some() {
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
        if let Some(decimal) = self.quickly_rounded() {
            return Some(decimal);
        }
        let known = self.known_digits();
        let value = match (self.holds_tie(known), self.range.sign()) {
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
