//! Decimal notation, read and written.

use std::fmt;

use rug::ops::Pow;
use rug::{Float, Integer, Rational};

use crate::support::{Result, limits};

/// `±0.digits × 10^exponent`, rounded to nearest with ties away from zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    negative: bool,
    digits: String,
    pub exponent: i64,
}

impl Decimal {
    /// The digits of `whole`, placed at this exponent.
    pub(super) fn of(whole: i64, exponent: i32) -> Self {
        Self { negative: whole < 0, digits: whole.unsigned_abs().to_string(), exponent: exponent.into() }
    }

    pub fn round(value: &Float, count: u32) -> Self {
        // Cutting after one more digit shows on which side of a half the value lies.
        let (negative, cut, exponent) =
            value.to_sign_string_exp_round(10, Some(count as usize + 1), rug::float::Round::Zero);
        let Some(exponent) = exponent else {
            return Self { negative: false, digits: String::new(), exponent: 0 };
        };
        let digits = ((cut.parse::<Integer>().unwrap_or_default() + 5u32) / 10u32).to_string();
        let exponent = i64::from(exponent) + (digits.len() - count as usize) as i64;
        Self { negative, digits: digits[..count as usize].into(), exponent }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.digits.trim_end_matches('0');
        if digits.is_empty() {
            return f.write_str("0.0");
        }
        let sign = if self.negative { "-" } else { "" };
        // A zero after the point is written only if it is one of the digits.
        let tail = |rest: &str| match rest.trim_end_matches('0') {
            "" => rest[..rest.len().min(1)].to_owned(),
            trimmed => trimmed.to_owned(),
        };
        if self.exponent > self.digits.len() as i64 || self.exponent < -4 {
            let point = if self.digits.len() > 1 { "." } else { "" };
            write!(f, "{sign}{}{point}{}e{}", &digits[..1], tail(&self.digits[1..]), self.exponent - 1)
        } else if self.exponent <= 0 {
            write!(f, "{sign}0.{}{digits}", "0".repeat(-self.exponent as usize))
        } else {
            let (whole, fraction) = self.digits.split_at(self.exponent as usize);
            write!(f, "{sign}{whole}.{}", tail(fraction))
        }
    }
}

/// Reads `-12.50e3` exactly. Also gives the power of ten of the last digit written. `None` if it is no decimal.
pub fn parse_decimal(text: &str) -> Result<Option<(Rational, i32)>> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    let digits = [whole, fraction].concat();
    if !all_digits(&digits) || !all_digits(exponent.strip_prefix(['-', '+']).unwrap_or(exponent)) {
        return Ok(None);
    }
    let place = exponent.parse::<f64>().unwrap_or(f64::INFINITY) - fraction.len() as f64;
    limits::NUMBER_DIGITS.check(place.abs() + digits.len() as f64)?;
    let mut numer: Integer = digits.parse().unwrap_or_default();
    if text.starts_with('-') {
        numer = -numer;
    }
    let scale = Integer::from(10).pow(place.abs() as u32);
    let value = if place < 0.0 { Rational::from((numer, scale)) } else { Rational::from(numer * scale) };
    Ok(Some((value, place as i32)))
}

/// A decimal as it was written, with its last digit at `10^place`.
pub fn fixed(value: &Rational, place: i32) -> String {
    let places = place.min(0).unsigned_abs() as usize;
    let digits = (value.clone().abs() * Integer::from(10).pow(places as u32)).round().to_string();
    let padded = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{}{whole}{}{fraction}", if *value < 0 { "-" } else { "" }, if places > 0 { "." } else { "" })
}
