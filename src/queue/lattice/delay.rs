//! A wait or a sojourn as a random variable.

use std::sync::Arc;

use super::curves::Curves;
use super::estimated::{Estimated, QuantileTail, too_far};
use super::moments::{CentralMoments, Moments};
use super::refine::Estimate;
use crate::algebra::Expr;
use crate::law::table::LONGEST;
use crate::law::{Curve, Quantile};
use crate::numeric::rough_root;
use crate::support::Result;

/// An atom is told from those below it at this share of its time.
const JUST_BELOW: f64 = 1.0 - 1e-9;
/// A tail below this has under seven digits after the rounding of an FFT.
const SMALL_TAIL: f64 = 1e-8;
/// The relative width at which the search for a quantile stops, which is past the digits of any estimate.
const ROOT_WIDTH: f64 = 1e-12;
/// No quantile is sought past so many services.
const FURTHEST_ROOT: f64 = 1e30;

pub struct Delay {
    moments: Arc<Moments>,
    row: usize,
    with_service: bool,
    curves: Curves,
}

impl Delay {
    pub fn new(moments: Arc<Moments>, row: usize, with_service: bool) -> Self {
        let curves = Curves::new(moments.inputs.clone(), moments.customers[row], with_service);
        Self { moments, row, with_service, curves }
    }

    fn mass(&self, at: &Expr) -> Result<Expr> {
        let inputs = &self.moments.inputs;
        if let Some(span) = &inputs.atom_span
            && (at / span).is_exact()
            && (at / span).as_integer().is_none()
        {
            return Ok(Expr::zero());
        }
        let time = inputs.scaled(at)?;
        let above = self.curves.best_estimate(Curve::Survival, time)?;
        let from = match at.is_zero() {
            true => Estimate { value: 1.0, error: 0.0, ..above },
            false => self.curves.best_estimate(Curve::Survival, time * JUST_BELOW)?,
        };
        let mass = Estimate { value: from.value - above.value, error: from.error + above.error, ..above };
        Ok(mass.not_negative(inputs.digits))
    }
}

impl Estimated for Delay {
    fn central(&self, order: usize) -> Result<CentralMoments> {
        if self.with_service { self.moments.sojourn(self.row, order) } else { self.moments.wait(self.row, order) }
    }

    fn support(&self) -> Result<(Expr, Option<Expr>)> {
        let (inputs, customer) = (&self.moments.inputs, self.moments.customers[self.row]);
        if self.with_service { inputs.sojourn_range(customer) } else { inputs.wait_range(customer) }
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let (inputs, (least, most)) = (&self.moments.inputs, self.support()?);
        let from_least = at.order(&least)?;
        let may_be_least = if self.with_service {
            inputs.service.exact_atoms.first() == Some(&inputs.service.least)
        } else {
            least.is_zero() || inputs.increment_has_atoms()
        };
        if from_least.is_lt() || (from_least.is_eq() && curve != Curve::Density && !may_be_least) {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let is_mass = curve == Curve::Density && inputs.is_discrete();
        if let Some(from_most) = most.map(|most| at.order(&most)).transpose()?
            && (from_most.is_gt() || (from_most.is_eq() && !is_mass))
        {
            return Ok(usize::from(curve == Curve::Cdf).into());
        }
        if is_mass {
            return self.mass(at);
        }
        let value = self.curves.best_estimate(curve, inputs.scaled(at)?.min(LONGEST))?.not_negative(inputs.digits);
        Ok(if curve == Curve::Density { value / &inputs.unit } else { value })
    }

    fn is_discrete(&self) -> bool {
        self.moments.inputs.is_discrete()
    }

    fn quantile(&self, target: &QuantileTail) -> Result<Quantile> {
        let (inputs, (least, _)) = (&self.moments.inputs, self.support()?);
        let for_tails = target.curve == Curve::Survival && target.probability < SMALL_TAIL;
        let tail = |time: f64, is_patient: bool| self.curves.estimate(target.curve, time, for_tails, is_patient);
        if let Some(span) = &inputs.atom_span
            && self.curves.is_exact()?
        {
            let step = inputs.scaled(span)?;
            return target.first_reached(0, |index| tail(index as f64 * step, true), |index| Expr::from(index) * span);
        }
        let excess = |time: f64, is_patient: bool| tail(time, is_patient).map(|tail| target.excess(tail));
        let start = inputs.scaled(&least)?;
        let at_start = excess(start, false)?;
        if at_start.value > at_start.error {
            return Ok(Quantile::At(least));
        }
        let (mut low, mut high) = (start, start + self.curves.bulk() / 4.0);
        while excess(high, false)?.value < 0.0 {
            if high > FURTHEST_ROOT {
                return Err(too_far());
            }
            (low, high) = (high, 2.0 * high);
        }
        let ends = [(low, excess(low, false)?.value), (high, excess(high, false)?.value)];
        let high = rough_root(&mut |time| Ok(excess(time, false)?.value), ends, ROOT_WIDTH, 0.0)?;
        // The root lies between times at which the sign is known.
        let edge = |side: f64| {
            let mut distance = 2.0 * ROOT_WIDTH * high;
            loop {
                let time = high + side * distance;
                if time <= start {
                    return Ok(start);
                }
                let excess = excess(time, true)?;
                if side * excess.value > excess.error {
                    return Ok(time);
                } else if distance > high + inputs.mean_service {
                    return Err(too_far());
                }
                distance *= 2.0;
            }
        };
        let (low, high) = (edge(-1.0)?, edge(1.0)?);
        let root = Estimate { value: low.midpoint(high), error: (high - low) / 2.0, is_floored: false };
        Ok(Quantile::At(root.not_negative(inputs.digits) * &inputs.unit))
    }
}
