//! The gamma function, its incomplete ratios and the normal tail, on intervals.

use rug::Float;

use crate::algebra::Expr;
use crate::numeric::{Interval, factorial, rising};
use crate::support::{Result, job, unsupported};

/// Refuses symbols, and gives the fewest digits of any float.
pub fn plain_numbers<'a>(numbers: impl IntoIterator<Item = &'a Expr>) -> Result<Option<u32>> {
    let mut digits = None;
    for number in numbers {
        if number.is_symbolic() {
            return Err(unsupported!("this has no closed form, so the symbol {} needs a value", number.symbols()[0]));
        }
        digits = digits.into_iter().chain(number.float_digits()).min();
    }
    Ok(digits)
}

/// Whether a size is so near the end of MPFR's range that it may only stand for something smaller.
pub fn underflows(size: &Float) -> bool {
    size.get_exp().is_some_and(|exponent| exponent < -900_000_000)
}

/// Like [`Expr::enclose_tightly`], but content with bounds near zero for a number that underflows or all but cancels.
pub fn bounds_of(number: &Expr, bits: u32) -> Result<Interval> {
    let mut working = bits + 8;
    loop {
        let range = number.enclose(working)?;
        let is_final = matches!(number, Expr::Float(_)) || underflows(&range.abs().hi);
        if range.is_within(bits) || is_final || working > 8 * bits + 1024 {
            return Ok(range);
        }
        working *= 2;
    }
}

/// A function of some numbers: a float if one of them is, and otherwise computed on demand.
pub fn numeric<const N: usize>(
    inputs: [&Expr; N],
    function: impl Fn([Interval; N]) -> Interval + Send + Sync + 'static,
) -> Result<Expr> {
    let (digits, inputs) = (plain_numbers(inputs)?, inputs.map(Expr::clone));
    let enclose = move |bits: u32| {
        // The spare bits pay for taking one tail from the other.
        let working = bits + bits / 5 + 24;
        let ranges = inputs.iter().map(|input| bounds_of(input, working)).collect::<Result<Vec<_>>>()?;
        Ok(function(std::array::from_fn(|i| Interval::between(working, &ranges[i].lo, &ranges[i].hi))))
    };
    Expr::root_of(enclose, digits)
}

/// A value that is right but for a factor of up to `exp(doubt)` either way, and a few roundings.
fn within_factor(value: &Float, doubt: Float) -> Interval {
    let doubt = doubt + (Float::with_val(53, 4) >> value.prec());
    let share = if doubt < 0.5 { doubt * 2u32 } else { doubt.exp() };
    Interval::point(value.prec(), value).widened(&(share * value)).not_negative()
}

/// For a positive number, at the cost of one logarithm where the bounds are close.
pub fn ln(x: &Interval) -> Interval {
    if !x.is_within(x.bits() / 2) {
        return x.ln();
    }
    let value = x.lo.clone().ln();
    let rounding = Float::with_val(53, &*value.as_abs()) >> (x.bits() - 2);
    Interval::point(x.bits(), &value).widened(&(x.width() / &x.lo * 2u32 + rounding))
}

/// For a positive number. The slope is at most `|log x| + 1/x`.
pub fn ln_gamma(x: &Interval) -> Interval {
    let value = Float::with_val(x.bits(), &x.lo).ln_gamma();
    let slope = Float::with_val(53, (&x.ln().abs() + &x.recip()).hi) * 2u32;
    let rounding = Float::with_val(53, &*value.as_abs()) >> (x.bits() - 2);
    Interval::point(x.bits(), &value).widened(&(slope * x.width() + rounding))
}

/// The gamma function of a positive number, exact at whole numbers and halves.
pub fn gamma(x: &Expr) -> Result<Expr> {
    match (x * Expr::from(2)).as_integer().and_then(rug::Integer::to_usize).filter(|twice| *twice < 20_000) {
        Some(twice) if twice % 2 == 0 => Ok(factorial(twice / 2 - 1).into()),
        Some(twice) => {
            let n = twice / 2;
            Ok(Expr::from(rising(n + 1, n)) / Expr::from(4).powi(n as i64) * Expr::pi().sqrt()?)
        }
        None => numeric([x], |[x]| ln_gamma(&x).exp()),
    }
}

/// `erfc(z)/2`. Its logarithm has a slope of at most `2|z| + 2`.
pub fn half_erfc(z: &Interval) -> Interval {
    let bits = z.bits();
    if z.lo > 3 {
        let half = Interval::point(bits, 0.5);
        let front = &(&(-&z.pow(2)).exp() * z) * &Interval::pi(bits).sqrt().recip();
        return &ratio_from_front(&half, &z.pow(2), &front, true) * &half;
    } else if z.hi < -3 {
        return &Interval::point(bits, 1) - &half_erfc(&-z);
    }
    let slope = Float::with_val(53, z.abs().hi) * 2u32 + 2u32;
    within_factor(&(z.lo.clone().erfc() / 2u32), slope * z.width())
}

/// The share of the gamma function of `shape` that lies below a positive `x`, or if `upper` above it.
pub fn gamma_ratio(shape: &Interval, x: &Interval, ln_gamma: &Interval, upper: bool) -> Interval {
    ratio_from_front(shape, x, &(&(&(shape * &ln(x)) - x) - ln_gamma).exp(), upper)
}

/// `front` is `x^shape exp(-x) / Γ(shape)`.
fn ratio_from_front(shape: &Interval, x: &Interval, front: &Interval, upper: bool) -> Interval {
    let bits = x.bits();
    let (a, point) = (Float::with_val(bits + 16, &shape.lo), Float::with_val(bits + 16, &x.lo));
    let is_far = point > a.clone() + 1u32 && point > bits / 9;
    let (factor, terms) = if is_far { upper_fraction(&a, &point) } else { lower_series(&a, &point) };
    // Neither factor changes faster with the logarithms of its inputs than this.
    let slope = Float::with_val(53, &shape.hi) + terms + 2u32;
    let spread = x.width() / &x.lo + shape.width() / &shape.lo + (Float::with_val(53, 1) >> bits);
    let ratio = front * &within_factor(&factor, slope * spread);
    if is_far == upper { ratio } else { (&Interval::point(bits, 1) - &ratio).not_negative() }
}

/// `Σ x^n / (a (a + 1) … (a + n))`, and how many terms it took.
fn lower_series(a: &Float, x: &Float) -> (Float, u32) {
    let (mut term, mut divisor, mut count) = (a.clone().recip(), a.clone(), 0);
    let mut sum = term.clone();
    while divisor < *x || sum.get_exp().zip(term.get_exp()).is_some_and(|(sum, term)| sum - term < a.prec() as i32) {
        job::checkpoint();
        divisor += 1u32;
        term *= x;
        term /= &divisor;
        sum += &term;
        count += 1;
    }
    (sum, count)
}

/// Legendre's continued fraction for `x^-a exp(x) Γ(a, x)`, as the sum of the steps between its convergents.
fn upper_fraction(a: &Float, x: &Float) -> (Float, u32) {
    let mut divisor = x.clone() - a + 1u32;
    let mut ratio = divisor.clone().recip();
    let (mut step, mut sum, mut count) = (ratio.clone(), ratio.clone(), 0);
    while sum.get_exp().zip(step.get_exp()).is_some_and(|(sum, step)| sum - step < a.prec() as i32) {
        job::checkpoint();
        count += 1u32;
        divisor += 2u32;
        let share = (count - a.clone()) * count * &ratio;
        ratio = (divisor.clone() - &share).recip();
        step *= share * &ratio;
        sum += &step;
    }
    (sum, count)
}
