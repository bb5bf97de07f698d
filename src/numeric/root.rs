//! Roots by the Illinois method, with bisection to fall back on: verified on interval values, or roughly in `f64`.

use std::cmp::Ordering;

use rug::Float;

use super::Interval;
use crate::support::{Error, ErrorKind, Result, job};

/// One end of the bracket, once it is found, and the value there.
type End = Option<(Float, Float)>;

const MOST_BITS: u32 = 1 << 22;
/// A bracket is halved once this many steps of false position have not halved it, as happens at a jump.
const MOST_SLOW_STEPS: usize = 3;
/// Enough to narrow a bracket by 1e-36, even if only the bisections count.
const MOST_ROUGH_STEPS: usize = 120 * (MOST_SLOW_STEPS + 1);

/// The first point at which a rising function is not negative. The `ends` are a point below that and one not below it,
/// each with the value there. It stops at a value under `value_tolerance` in size, or where the bracket is narrower
/// than `relative_width` times its upper end.
pub fn rough_root(
    function: &mut dyn FnMut(f64) -> Result<f64>,
    mut ends: [(f64, f64); 2],
    relative_width: f64,
    value_tolerance: f64,
) -> Result<f64> {
    let mut last_side = None;
    let mut last_width = f64::INFINITY;
    let mut slow_steps = 0;
    for _ in 0..MOST_ROUGH_STEPS {
        let [(low, low_value), (high, high_value)] = ends;
        if high - low <= relative_width.max(f64::EPSILON) * high.abs() {
            break;
        }
        slow_steps += 1;
        if 2.0 * (high - low) <= last_width {
            last_width = high - low;
            slow_steps = 0;
        }
        let secant = low - low_value * (high - low) / (high_value - low_value);
        let is_useful = slow_steps < MOST_SLOW_STEPS && low < secant && secant < high;
        let point = if is_useful { secant } else { low.midpoint(high) };
        let value = function(point)?;
        if value.abs() < value_tolerance {
            return Ok(point);
        }
        let side = usize::from(value >= 0.0);
        ends[side] = (point, value);
        // The Illinois rule: an end that stays twice has its value halved, so that it too is approached.
        if last_side.replace(side) == Some(side) {
            ends[1 - side].1 /= 2.0;
        }
    }
    Ok(ends[1].0)
}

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
            () if slow_steps > MOST_SLOW_STEPS || !secant.is_finite() => (a.clone() + b) / 2u32,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rough_root_is_found_on_a_curve_at_a_jump_and_at_the_start_of_a_plateau() {
        let shapes: [fn(f64) -> f64; 3] = [|x| x.powi(9), |x| if x < 0.0 { -1e-9 } else { 5.0 }, |x| x.min(0.0)];
        for shape in shapes {
            let function = |x: f64| shape(x - 0.37);
            let root = rough_root(&mut |x| Ok(function(x)), [0.0, 41.0].map(|x| (x, function(x))), 1e-12, 0.0).unwrap();
            assert!((0.37..0.37 + 1e-12).contains(&root), "{root}");
        }
    }
}
