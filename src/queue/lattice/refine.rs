//! Halving the lattice's step, extrapolating to none, and estimating the error from how the results converge.

use rug::Float;

use super::inputs::Inputs;
use super::plan::Plan;
use super::spacing::Atoms;
use crate::algebra::Expr;
use crate::numeric::{Approx, Interval, bits_for};
use crate::support::{Error, ErrorKind, Result};

/// An estimate whose error is within this factor of its floor would gain little from a finer lattice.
const NEAR_FLOOR: f64 = 4.0;
/// The digits that are sought past those shown, so that the last one is settled.
const GUARD_DIGITS: i32 = 2;
/// Ratios of successive changes that agree within this share are taken for one power of the step.
const STEADY_RATIO: f64 = 0.15;
/// However slowly the changes shrink, they are taken to fall by this ratio: that of an error in `h^(1/4)`.
const SLOWEST_RATIO: f64 = 1.2;
/// Just above the ratio of an error in `h` itself.
const FASTER_THAN_LINEAR: f64 = 2.2;
/// Where changes are irregular, the last ones may be small by luck.
const ERRATIC_MARGIN: f64 = 3.0;
/// A level has twice the points of the last, and each costs a little more.
const LEVEL_GROWTH: f64 = 2.2;
/// Three values to judge, after two terms of the error are removed.
pub const LEAST_LEVELS: usize = 5;
const MOST_LEVELS: usize = 24;
/// A relative error that leaves seven digits.
pub const GOOD: f64 = 2e-8;
/// And one that leaves fewer than six.
const POOR: f64 = 2e-7;
/// The work that is spent on reaching seven digits, and on going further.
pub const MOST_WORK: f64 = 3e9;
const SPARE_WORK: f64 = 1e8;

/// A number as one lattice gives it.
#[derive(Clone, Copy)]
pub struct Reading {
    pub value: f64,
    /// The error that a finer lattice would not remove.
    pub floor: f64,
    /// The error need not be small beside a value that is below this.
    pub size: f64,
    /// How much lies too near the time for this lattice to tell on which side. Its limit counts as error.
    pub jump: f64,
    /// That limit as this lattice alone shows it, or infinity. It needs no coarser lattices, on which a point mass
    /// beside the time may still have been too near.
    pub sharp_jump: f64,
}

impl Reading {
    pub fn new(value: f64, floor: f64) -> Self {
        Self { value, floor, size: 0.0, jump: 0.0, sharp_jump: f64::INFINITY }
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
    /// Whether most of the error is the floor's.
    pub is_floored: bool,
}

impl Estimate {
    /// Whether it has six digits.
    pub fn is_good(self) -> bool {
        self.error <= 10.0 * GOOD * self.value.abs()
    }

    /// The better of the two. A second try that was too large counts for nothing.
    pub fn or_better(self, other: Result<Self>) -> Result<Self> {
        match other {
            Ok(other) if other.error < self.error => Ok(other),
            Err(error) if error.kind() != ErrorKind::Limit => Err(error),
            _ => Ok(self),
        }
    }

    pub fn range(self, digits: u32) -> Interval {
        Interval::point(bits_for(digits), self.value).widened(&Float::with_val(53, self.error))
    }

    pub fn number(self, digits: u32) -> Expr {
        Expr::float(Approx { range: self.range(digits), digits })
    }

    pub fn not_negative(self, digits: u32) -> Expr {
        let range = Self { value: self.value.max(0.0), ..self }.range(digits).not_negative();
        Expr::float(Approx { range, digits })
    }
}

/// What may be assumed of the error, as a function of the step.
#[derive(Clone, Copy, PartialEq)]
pub enum Errors {
    /// It falls faster than the step. A term that does not is a feature too fine to see yet, and must not be removed.
    Fast,
    /// It is a sum of any powers.
    Powers,
    /// Only its first term is regular.
    Erratic,
}

/// Richardson's extrapolation, which removes a term in `h^power`.
fn without_power(values: &[f64], power: i32) -> Vec<f64> {
    values.array_windows().map(|[coarse, fine]| fine + (fine - coarse) / (2f64.powi(power) - 1.0)).collect()
}

/// Aitken's Δ², for the fractional powers that an infinite density brings, as far back as the ratio is steady.
fn without_observed_power(values: &[f64], least_ratio: f64) -> Vec<f64> {
    let ratio = |[a, b, c]: &[f64; 3]| (b - a) / (c - b);
    let Some(last) = values.last_chunk().map(ratio).filter(|last| *last > least_ratio) else { return Vec::new() };
    let steady = values.array_windows().rev().take_while(|three| (ratio(three) / last - 1.0).abs() < STEADY_RATIO);
    let mut limits: Vec<f64> = steady.map(|three| three[2] + (three[2] - three[1]) / (ratio(three) - 1.0)).collect();
    limits.reverse();
    limits
}

/// The last value and its error: twice the geometric sum `last/(ratio - 1)` of the changes to come. One small change
/// may be luck, so the error is at least what the change before would leave of a term in `h²`.
fn judge(values: &[f64]) -> Option<(f64, f64)> {
    let [first, second, third] = *values.last_chunk()?;
    let (before, last) = ((second - first).abs(), (third - second).abs());
    let still_to_come = if last > 0.0 { last / ((before / last).clamp(SLOWEST_RATIO, 2.0) - 1.0) } else { 0.0 };
    Some((third, (2.0 * still_to_come).max(before / 3.0)))
}

/// The limit of values from steps that halve, and its error.
pub fn extrapolate(values: &[f64], errors: Errors) -> (f64, f64) {
    let (families, least_ratio): (&[&[i32]], f64) = match errors {
        Errors::Fast => (&[&[2, 4, 6], &[2, 3, 4]], FASTER_THAN_LINEAR),
        Errors::Powers => (&[&[2, 4, 6], &[2, 3, 4], &[1, 2, 3, 4]], SLOWEST_RATIO),
        Errors::Erratic => (&[&[2]], f64::INFINITY),
    };
    let mut candidates: Vec<_> = judge(values).into_iter().collect();
    for powers in families {
        let mut column = values.to_vec();
        for power in *powers {
            column = without_power(&column, *power);
            let once = without_observed_power(&column, least_ratio);
            let twice = without_observed_power(&once, least_ratio);
            candidates.extend([&column, &once, &twice].into_iter().filter_map(|column| judge(column)));
        }
    }
    let (value, error) = candidates.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0.0, f64::INFINITY));
    (value, if errors == Errors::Erratic { ERRATIC_MARGIN * error } else { error })
}

pub struct Refinement<'a> {
    pub inputs: &'a Inputs,
    pub plan: &'a Plan,
    pub errors: Errors,
    /// The relative error that is worth working long for.
    pub enough: f64,
}

impl<'a> Refinement<'a> {
    pub fn new(inputs: &'a Inputs, plan: &'a Plan) -> Self {
        Self { inputs, plan, errors: Errors::Fast, enough: GOOD }
    }

    /// A peak narrower than the step is an atom between the points, for all that the lattice can tell.
    fn errors_at(&self, level: usize) -> Errors {
        let step = self.plan.spacing.step(level);
        if self.plan.spacing.atoms == Atoms::BetweenPoints || step > self.inputs.narrowest_in_increment() {
            Errors::Erratic
        } else if step > self.inputs.narrowest() {
            Errors::Fast
        } else {
            self.errors
        }
    }

    /// `read` gives the readings at a level, and the work that the level took.
    pub fn run(&self, mut read: impl FnMut(usize) -> Result<(Vec<Reading>, f64)>) -> Result<Vec<Estimate>> {
        let wanted = 10f64.powi(-GUARD_DIGITS - self.inputs.digits.clamp(6, 20) as i32);
        let (mut levels, mut estimates, mut spent) = (Vec::<Vec<Reading>>::new(), Vec::new(), 0.0);
        while levels.len() < MOST_LEVELS {
            let (readings, work) = match read(levels.len()) {
                Err(error) if error.kind() == ErrorKind::Limit && !estimates.is_empty() => break,
                other => other?,
            };
            if !readings.iter().all(|reading| reading.value.is_finite() && reading.floor.is_finite()) {
                return Err(Error::new(ErrorKind::Limit, "this is too large for the lattice, whose limit is 1e308"));
            }
            spent += work;
            levels.push(readings.clone());
            let is_exact = self.plan.spacing.atoms == Atoms::Discrete;
            if !is_exact && levels.len() < LEAST_LEVELS {
                continue;
            }
            let mut worst = 0.0f64;
            estimates.clear();
            for (index, reading) in readings.iter().enumerate() {
                let (values, jumps): (Vec<_>, Vec<_>) =
                    levels.iter().map(|level| (level[index].value, level[index].jump)).unzip();
                let errors = self.errors_at(levels.len() - 1);
                let (value, mut error) = if is_exact { (reading.value, 0.0) } else { extrapolate(&values, errors) };
                if !is_exact && jumps.iter().any(|jump| *jump != 0.0) {
                    let (jump, doubt) = extrapolate(&jumps, Errors::Powers);
                    error += (jump.abs() + doubt).min(reading.sharp_jump);
                }
                let floor = reading.floor + self.plan.relative_error * value.abs();
                estimates.push(Estimate { value, error: error + floor, is_floored: error <= NEAR_FLOOR * floor });
                if error > floor {
                    worst = worst.max(error / value.abs().max(reading.size));
                }
            }
            let mut allowed = if worst > self.enough { MOST_WORK } else { SPARE_WORK };
            // A long walk starts from a coarse lattice, where one more level gives two more digits.
            if self.plan.leaps && worst > POOR.max(self.enough) {
                allowed *= LEVEL_GROWTH;
            }
            if worst <= wanted || spent + LEVEL_GROWTH * work > allowed {
                break;
            }
        }
        Ok(estimates)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels(error: impl Fn(f64) -> f64) -> Vec<f64> {
        (1..=8).map(|level| 1.0 + error(0.5f64.powi(level))).collect()
    }

    #[test]
    fn whole_and_fractional_powers_are_removed() {
        for values in [levels(|h| h * h - 3.0 * h.powi(4)), levels(|h| h.powf(1.3))] {
            let (value, error) = extrapolate(&values, Errors::Fast);
            assert!(error < 1e-12 && (value - 1.0).abs() < 1e-12, "{value} ± {error}");
        }
    }

    #[test]
    fn a_linear_term_may_hide_a_finer_feature_and_stays_in_the_error() {
        // An atom at 1e-6 from zero looks like one at zero, until the step is as small.
        let (value, error) = extrapolate(&levels(|h| h - 1e-6), Errors::Fast);
        assert!((value - 1.0).abs() <= error);
    }
}
