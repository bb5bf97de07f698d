//! The error of a law in floats.

use std::ops::{Add, AddAssign};

use rug::Float;

use super::Precision;
use crate::numeric::{Interval, Real};

/// Invariant: apart from a signed measure whose total size is at most `dropped` thresholds, each entry is the true
/// one after at most `roundings` relative errors of `2^-bits`.
///
/// A step with positive weights keeps the invariant. It adds the roundings that any one term meets in it, and the
/// mass that it drops; it cannot enlarge what was dropped before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub roundings: f64,
    pub dropped: f64,
}

/// Covers the second-order terms of `(1 + u)^roundings`, as the limit on work keeps `u * roundings` below 1/2000,
/// and the few roundings in working out the bound itself.
const SECOND_ORDER: f64 = 1.001;

impl Budget {
    pub fn roundings(count: usize) -> Self {
        Self { roundings: count as f64, dropped: 0.0 }
    }

    pub fn dropped(thresholds: f64) -> Self {
        Self { roundings: 0.0, dropped: thresholds }
    }

    /// Bounds on a positive linear function of the law, which came out as `value` and is at most `ceiling` in any
    /// state that was dropped.
    pub fn enclose<T: Real>(self, value: &T, ceiling: f64, precision: Precision) -> Interval {
        let centre = value.to_float();
        Interval::around(&centre, &self.radius(&centre, ceiling, precision)).not_negative()
    }

    /// The same for a function that is already bounded for the entries as they stand.
    pub fn widen(self, range: &Interval, ceiling: f64, precision: Precision) -> Interval {
        range.widened(&self.radius(&range.hi, ceiling, precision)).not_negative()
    }

    /// Adds only what was dropped, for a ceiling that may be too large for an `f64`.
    pub fn widen_by_dropped(self, range: &Interval, ceiling: &Float, precision: Precision) -> Interval {
        range.widened(&(Float::with_val(53, ceiling * (self.dropped * SECOND_ORDER)) >> precision.depth)).not_negative()
    }

    fn radius(self, value: &Float, ceiling: f64, precision: Precision) -> Float {
        // Far from the ends of its range, an `f64` does the same without allocating.
        const SAFE: std::ops::Range<f64> = 1e-280..1e280;
        let (unit, threshold) = (0.5f64.powi(precision.bits as i32), 0.5f64.powi(precision.depth as i32));
        if SAFE.contains(&unit) && SAFE.contains(&threshold) {
            let radius = value.to_f64().abs() * self.roundings * unit + self.dropped * ceiling * threshold;
            if SAFE.contains(&radius) {
                return Float::with_val(53, radius * SECOND_ORDER);
            }
        }
        let rounding = Float::with_val(53, value * (self.roundings * SECOND_ORDER)).abs() >> precision.bits;
        if self.dropped == 0.0 {
            return rounding;
        }
        rounding + ((Float::with_val(53, self.dropped * SECOND_ORDER) * ceiling) >> precision.depth)
    }
}

impl Add for Budget {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { roundings: self.roundings + other.roundings, dropped: self.dropped + other.dropped }
    }
}

impl AddAssign for Budget {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
