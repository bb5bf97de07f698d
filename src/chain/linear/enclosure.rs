//! A proved bound on each unknown, from any solver that is roughly right.
//!
//! No entry of `M⁻¹` is negative. So if `u M ≥ g / 2`, and the residual `r = b - x M` has `|r| ≤ ρ g`, the error of `x`
//! is at most `2 ρ u` in each state. With `g` the flow through each state, `u / x` is about the number of jumps until
//! the set is left, and the bound is relative: small probabilities keep their digits. Both `x` and `u` are refined
//! against residuals in a wider scalar, whose own roundings are counted.

use std::ops::RangeInclusive;

use rug::Float;

use super::{OUTSIDE, System};
use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::numeric::Real;
use crate::support::Result;

/// Rates and starts in this range leave room for the products and residuals of machine floats.
pub const MACHINE_RANGE: RangeInclusive<f64> = 1e-100..=1e100;
/// More than underflow can take from a residual, in a double-double too.
const UNDERFLOW: f64 = 1e-280;
/// Past this a count of roundings is no bound.
const WORST_RELATIVE_ERROR: f64 = 1e-4;
/// The error of a state whose flow is within this factor of the floor is counted as dropped mass.
const NEAR_FLOOR: f64 = 1e6;
/// Covers the roundings in working out the bound itself.
const SAFETY: f64 = 1.01;

/// What a solver is asked: to bring the residual of each state down to `tolerance` times its `scale`.
pub(super) struct Correction<'a> {
    pub residual: Vec<f64>,
    pub scale: &'a [f64],
    pub tolerance: f64,
}

pub(super) trait Approximate: Send + Sync {
    /// Roughly the solution of `x M = residual`.
    fn correct(&self, system: &System, wanted: Correction) -> Result<Vec<f64>>;

    /// Whether each further digit costs about as much as the first.
    fn is_iterative(&self) -> bool;
}

pub(super) struct Enclosure<'a> {
    pub system: &'a System,
    pub solver: &'a dyn Approximate,
    pub precision: Precision,
}

/// The equations in the wide scalar.
struct Wide<'a, W> {
    of: &'a Enclosure<'a>,
    rates: Vec<W>,
    totals: Vec<W>,
    bits: u32,
    /// The relative error of the flow into a state and of the flow out.
    rounding: f64,
}

impl<W: Real> Wide<'_, W> {
    /// `b - x M`, and a bound on its error.
    fn residual(&self, b: &[W], x: &[W]) -> (Vec<f64>, Vec<f64>) {
        let mut inflows = b.to_vec();
        for (state, own) in x.iter().enumerate() {
            for step in self.of.system.moves(state).iter().filter(|step| step.to != OUTSIDE) {
                inflows[step.to as usize].add_product(own, &self.rates[step.rate as usize]);
            }
        }
        let balance = |((inflow, own), total): ((W, &W), &W)| {
            let outflow = own.clone() * total;
            let error = self.rounding * (inflow.to_f64() + outflow.to_f64()) + UNDERFLOW;
            ((inflow - &outflow).to_f64(), error)
        };
        inflows.into_iter().zip(x).zip(&self.totals).map(balance).unzip()
    }

    /// Improves `x` until the residual is at most `goal` times `scale(x)`, or stops falling. Gives the ratio reached.
    fn refine(&self, b: &[W], x: &mut [W], scale: &dyn Fn(&[W]) -> Vec<f64>, goal: f64) -> Result<f64> {
        let (mut least_ratio, mut least_excess, mut stalls) = (f64::INFINITY, f64::INFINITY, 0);
        loop {
            let ((residual, errors), mut scale) = (self.residual(b, x), scale(x));
            let (mut ratio, mut excess) = (0f64, 0f64);
            for ((residual, error), scale) in residual.iter().zip(errors).zip(&scale) {
                if !(residual + error + scale).is_finite() {
                    return Ok(f64::INFINITY);
                }
                ratio = ratio.max((residual.abs() + error) / scale);
                if residual.abs() > error.max(goal * scale / 2.0) {
                    excess = excess.max(residual.abs());
                }
            }
            stalls += usize::from(ratio > least_ratio / 2.0 && excess > least_excess / 2.0);
            if ratio <= goal || excess == 0.0 || stalls > 1 {
                return Ok(ratio);
            }
            (least_ratio, least_excess) = (least_ratio.min(ratio), least_excess.min(excess));
            // A flow below the largest residual is not known yet, even roughly.
            scale.iter_mut().for_each(|scale| *scale += excess);
            let wanted = Correction { residual, scale: &scale, tolerance: goal / 4.0 };
            for (own, change) in x.iter_mut().zip(self.of.solver.correct(self.of.system, wanted)?) {
                if !change.is_finite() {
                    return Ok(f64::INFINITY);
                }
                *own += &W::of(change, self.bits);
                if *own < 0.0 {
                    *own = W::of(0.0, self.bits);
                }
            }
        }
    }
}

impl Enclosure<'_> {
    /// The relative error to aim for.
    fn tolerance(&self) -> f64 {
        let Precision { digits, bits, is_rerun, .. } = self.precision;
        let all = 0.5f64.powi(bits as i32);
        // A last digit is seldom left in doubt by a thousandth of it.
        if self.solver.is_iterative() && !is_rerun { all.max(0.1f64.powi(digits as i32 + 3)) } else { all }
    }

    fn in_scalar<W: Real>(&self, bits: u32) -> Result<Wide<'_, W>> {
        let rates: Vec<W> = self.system.rates_in_floats(bits + 16)?.iter().map(|rate| W::rounded(rate, bits)).collect();
        let mut degrees: Vec<usize> = (0..self.system.len()).map(|state| self.system.moves(state).len()).collect();
        self.system.moves.iter().filter(|step| step.to != OUTSIDE).for_each(|step| degrees[step.to as usize] += 1);
        // A term meets the rounding of its rate, a product, the sums at its state, and the subtraction.
        let roundings = degrees.into_iter().max().unwrap_or(0) + 5;
        let totals = self.system.totals(&rates, &W::of(0.0, bits));
        Ok(Wide { of: self, rates, totals, bits, rounding: roundings as f64 * 0.5f64.powi(bits as i32) })
    }

    /// With residuals in the scalar `W` of so many bits. `None` if no useful bound is found.
    pub fn solve<W: Real>(&self, start: &[Float], bits: u32) -> Result<Option<TruncatedLaw<Float>>> {
        let (precision, tolerance) = (self.precision, self.tolerance());
        let b: Vec<W> = start.iter().map(|own| W::rounded(own, bits)).collect();
        let entering = W::sum(&b, bits).to_f64();
        let floor = entering * 0.5f64.powi(precision.depth as i32);
        if !MACHINE_RANGE.contains(&entering) || floor * 0.5f64.powi(bits as i32) < UNDERFLOW {
            return Ok(None);
        }
        let wide = self.in_scalar::<W>(bits)?;
        let flows =
            |x: &[W]| x.iter().zip(&wide.totals).map(|(own, total)| own.to_f64() * total.to_f64() + floor).collect();
        let zeros = vec![W::of(0.0, bits); b.len()];
        // As a rule the set is left in fewer jumps than it has states.
        let mut x = zeros.clone();
        let mut ratio = wide.refine(&b, &mut x, &flows, tolerance / b.len() as f64)?;
        if ratio > WORST_RELATIVE_ERROR {
            return Ok(None);
        }
        let g: Vec<f64> = flows(&x);
        let (mut u, fixed) = (zeros, |_: &[W]| g.clone());
        let wide_g: Vec<W> = g.iter().map(|own| W::of(*own, bits)).collect();
        if wide.refine(&wide_g, &mut u, &fixed, 0.5)? > 0.5 {
            return Ok(None);
        }
        let is_relative = |state: &usize| g[*state] > NEAR_FLOOR * floor;
        let condition = |x: &[W]| {
            (0..x.len())
                .filter(is_relative)
                .map(|state| 2.0 * u[state].to_f64() / x[state].to_f64())
                .fold(1.0, f64::max)
        };
        if ratio * condition(&x) > 4.0 * tolerance {
            let goal = tolerance / condition(&x);
            ratio = wide.refine(&b, &mut x, &fixed, goal)?;
        }
        let relative = SAFETY * ratio * condition(&x);
        // Elimination in MPFR is worth its time only if digits are missing.
        if relative.is_nan() || relative > (1e3 * tolerance).min(WORST_RELATIVE_ERROR) {
            return Ok(None);
        }
        let absolute: f64 = (0..x.len()).filter(|state| !is_relative(state)).map(|state| u[state].to_f64()).sum();
        let error = Budget {
            // The start and the solution are each rounded once on the way.
            roundings: relative * 2f64.powi(precision.bits as i32) + 2.0,
            dropped: SAFETY * 2.0 * ratio * absolute * 2f64.powi(precision.depth as i32),
        };
        Ok(Some(TruncatedLaw::new(0, x.iter().map(W::to_float).collect(), error, precision)))
    }
}
