//! A verified root: the Illinois method on interval values, with bisection to fall back on.

use std::cmp::Ordering;

use rug::Float;

use super::Interval;
use crate::support::{Error, ErrorKind, Result, job};

/// One end of the bracket, once it is found, and the value there.
type End = Option<(Float, Float)>;

const MOST_BITS: u32 = 1 << 22;

/// The point above zero where `f` turns from negative to positive, to about `bits` bits.
///
/// `f(x, working bits)` encloses the function. If its inputs are floats the result is as narrow as they allow.
pub fn positive_root(mut f: impl FnMut(&Float, u32) -> Result<Interval>, guess: f64, bits: u32) -> Result<Interval> {
    search(&mut f, guess, bits)
}

/// Compiled once, for all the callers.
fn search(mut f: &mut dyn FnMut(&Float, u32) -> Result<Interval>, guess: f64, bits: u32) -> Result<Interval> {
    let precision = bits + 16;
    let mut working = bits + 64;
    let mut x = Float::with_val(precision, if guess.is_normal() { guess.abs() } else { 1.0 });
    let (mut below, mut above): (End, End) = (None, None);
    let (mut stride, mut last_side, mut slow_steps) = (1u32, Ordering::Equal, 0);
    let mut last_width = Float::with_val(53, f64::INFINITY);
    loop {
        job::checkpoint();
        let value = f(&x, working)?;
        let side = match value.sign() {
            Some(Ordering::Equal) => return Ok(Interval::point(precision, &x)),
            Some(side) => side,
            None => {
                if let Some(range) = straddle(&mut f, &x, bits, working)? {
                    return Ok(range);
                }
                working *= 2;
                if working > MOST_BITS || f(&x, working)?.width() * 2u32 > value.width() {
                    let wider = (2..bits).rev().step_by(2).map(|bits| straddle(&mut f, &x, bits, working).transpose());
                    return wider.flatten().next().unwrap_or_else(|| Err(not_found()));
                }
                continue;
            }
        };
        let (own, other) = if side.is_lt() { (&mut below, &mut above) } else { (&mut above, &mut below) };
        *own = Some((x.clone(), value.middle()));
        if let Some((_, stale)) = other.as_mut().filter(|_| side == last_side) {
            *stale /= 2;
        }
        last_side = side;
        let (Some((a, fa)), Some((b, fb))) = (&below, &above) else {
            if stride > 1 << 26 {
                return Err(not_found());
            }
            x = if side.is_lt() { x << stride } else { x >> stride };
            stride *= 2;
            continue;
        };
        let range = Interval::between(precision, a, b);
        if range.is_within(bits) {
            return Ok(range);
        }
        slow_steps += 1;
        if range.width() * 2u32 <= last_width {
            (last_width, slow_steps) = (range.width(), 0);
        }
        let secant = a.clone() - (b.clone() - a) * fa / (fb.clone() - fa);
        x = match () {
            () if a.clone() * 4u32 < *b => (a.clone() * b).sqrt(),
            () if slow_steps > 3 || !secant.is_finite() => (a.clone() + b) / 2u32,
            // Keeping clear of the ends closes the bracket once one end has converged.
            () => secant.clamp(&(a + (a.clone() >> (bits + 2))), &(b - (a.clone() >> (bits + 2)))),
        };
    }
}

fn straddle(
    f: &mut impl FnMut(&Float, u32) -> Result<Interval>,
    x: &Float,
    bits: u32,
    working: u32,
) -> Result<Option<Interval>> {
    let range = Interval::around(x, &(x.clone() >> (bits + 2)));
    let holds = f(&range.lo, working)?.hi < 0 && f(&range.hi, working)?.lo > 0;
    Ok(holds.then_some(range))
}

fn not_found() -> Error {
    Error::new(ErrorKind::Limit, "a root could not be located within the limits of precision").for_want_of_digits()
}
