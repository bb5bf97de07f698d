//! Whether one published value is wrong, and a hint at how.

use rug::ops::Pow;
use rug::{Float, Rational};

use crate::algebra::Expr;
use crate::support::{Result, excerpt, invalid};
use crate::value::Value;

/// `None` if `shown` is the true value rounded at the place `10^place`; else that value with more digits, and a hint.
pub fn decimal_fault(truth: &Expr, shown: &Rational, place: i32) -> Result<Option<(Value, String)>> {
    let unit = Expr::from(10).powi(i64::from(place));
    let (scaled, shown) = (truth / &unit, Expr::from(shown.clone()) / &unit);
    let miss = (&scaled - &shown).abs()?;
    let half = Expr::ratio(1, 2);
    if let Expr::Float(float) = &miss
        && float.range.width() > 0.1
        && float.range.lo < 0.5
    {
        return Err(invalid!("the computed float has too few digits, so raise Digits"));
    }
    if (miss - &half).sign()?.is_some_and(|order| order.is_le()) {
        return Ok(None);
    }
    let (nearest, cut, own) = ((scaled.abs()? + half).floor()?, scaled.abs()?.floor()?, shown.abs()?.floor()?);
    let (right, wrong) = (nearest.to_string(), own.to_string());
    let differing: Vec<_> = right.bytes().zip(wrong.bytes()).enumerate().filter(|(_, (a, b))| a != b).collect();
    let shifted =
        |power: i64| Ok(((scaled.abs()? * Expr::from(10).powi(power)) + Expr::ratio(1, 2)).floor()? == own && own > 99);
    let opposite = (&scaled * &shown).sign()?.is_some_and(|sign| sign.is_lt());
    let hint = match differing[..] {
        _ if opposite && own == nearest => "wrong sign",
        _ if opposite => "",
        _ if own == cut => "truncated rather than rounded",
        _ if (own.clone() - &nearest).abs() == 1 => "last digit off by one",
        _ if (own.clone() - &nearest).abs() * 10_i64.pow(14) < nearest => "off by the rounding errors of doubles",
        [(i, (a, b)), (j, (c, d))] if right.len() == wrong.len() && j == i + 1 && (a, b) == (d, c) => {
            "two digits swapped"
        }
        [_] if right.len() == wrong.len() && right.len() > 2 => "one digit differs",
        _ if [-3, -2, -1, 1, 2, 3].into_iter().map(shifted).collect::<Result<Vec<_>>>()?.contains(&true) => {
            "decimal point misplaced"
        }
        _ => "",
    };
    Ok(Some((truth.evalf(right.len().min(1000) as u32 + 3)?.into(), hint.into())))
}

pub fn exact_hint(truth: &Value, published: &Value) -> String {
    let (Some(truth), Some(published)) = (truth.as_number(), published.as_number()) else { return String::new() };
    if let Some(stray) = published.symbols().into_iter().find(|symbol| !truth.symbols().contains(symbol)) {
        return format!("the true value has no {}", excerpt(&stray));
    }
    let ((above, below), (own_above, own_below)) = (truth.numer_denom(), published.numer_denom());
    match published.checked_div(truth).ok().filter(|ratio| ratio.as_rational().is_some() && ratio.bytes() < 50) {
        Some(ratio) if ratio == Expr::from(-1) => "wrong sign".into(),
        Some(ratio) if !ratio.is_zero() => format!("{ratio} times the true value"),
        _ if below == own_below && truth.is_symbolic() => {
            format!("the numerator is off by {}", (own_above - above).brief())
        }
        _ if below == own_below => "the denominator is right".into(),
        _ if above == own_above => "the numerator is right".into(),
        _ => String::new(),
    }
}

/// Whether a long decimal is what a program prints of the double nearest the truth: with 16 digits or more it reads
/// back as that double, and with 15 or more it may be that double rounded again.
pub fn is_nearest_double(truth: &Expr, shown: &Rational, place: i32) -> Result<bool> {
    let unit = Rational::from(10).pow(place);
    let digits = (shown.clone() / &unit).abs().round().to_string().len();
    if digits < 15 {
        return Ok(false);
    }
    let bounds = match truth.as_rational() {
        Some(exact) => Some([exact.clone(), exact.clone()]),
        None => truth.evalf(truth.float_digits().unwrap_or(40))?.bounds(),
    };
    let double = |value: &Rational| Float::with_val(f64::MANTISSA_DIGITS, value).to_rational();
    let Some([Some(nearest), other]) = bounds.map(|bounds| bounds.each_ref().map(double)) else { return Ok(false) };
    if other.as_ref() != Some(&nearest) {
        return Ok(false);
    }
    let reads_back = digits >= 16 && double(shown) == other;
    Ok(reads_back || (nearest - shown).abs() * 2 <= unit)
}
