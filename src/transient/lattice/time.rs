//! A wait or a sojourn as a random variable.

use std::sync::Arc;

use super::curves::Curves;
use super::estimated::{Estimated, Target, too_far};
use super::moments::{Central, Moments};
use super::refine::Estimate;
use super::survey::LONGEST;
use crate::algebra::Expr;
use crate::law::{Curve, Quantile};
use crate::support::Result;

/// An atom is told from those below it at this share of its time.
const JUST_BELOW: f64 = 1.0 - 1e-9;
/// A tail below this has under seven digits after the rounding of an FFT.
const SMALL_TAIL: f64 = 1e-8;
/// The relative width at which bisection stops, which is past the digits of any estimate.
const ROOT_WIDTH: f64 = 1e-12;
/// Enough for that width at a root that is 1e-24 of the first bracket.
const MOST_BISECTIONS: usize = 120;
/// No quantile is sought past so many services.
const FURTHEST_ROOT: f64 = 1e30;

pub struct Time {
    moments: Arc<Moments>,
    row: usize,
    with_service: bool,
    curves: Curves,
}

impl Time {
    pub fn new(moments: Arc<Moments>, row: usize, with_service: bool) -> Self {
        let curves = Curves::new(moments.pair.clone(), moments.customers[row], with_service);
        Self { moments, row, with_service, curves }
    }

    fn mass(&self, at: &Expr) -> Result<Expr> {
        let pair = &self.moments.pair;
        if let Some(span) = &pair.atom_span
            && (at / span).is_exact()
            && (at / span).as_integer().is_none()
        {
            return Ok(Expr::zero());
        }
        let time = pair.scaled(at)?;
        let above = self.curves.best_estimate(Curve::Survival, time)?;
        let from = match at.is_zero() {
            true => Estimate { value: 1.0, error: 0.0, ..above },
            false => self.curves.best_estimate(Curve::Survival, time * JUST_BELOW)?,
        };
        let mass = Estimate { value: from.value - above.value, error: from.error + above.error, ..above };
        Ok(mass.not_negative(pair.digits))
    }
}

impl Estimated for Time {
    fn central(&self, order: usize) -> Result<Central> {
        if self.with_service { self.moments.sojourn(self.row, order) } else { self.moments.wait(self.row, order) }
    }

    fn support(&self) -> Result<(Expr, Option<Expr>)> {
        let (pair, customer) = (&self.moments.pair, self.moments.customers[self.row]);
        if self.with_service { pair.sojourn_range(customer) } else { pair.wait_range(customer) }
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let (pair, (least, most)) = (&self.moments.pair, self.support()?);
        let from_least = at.order(&least)?;
        let may_be_least = if self.with_service {
            pair.service.exact_atoms.first() == Some(&pair.service.least)
        } else {
            least.is_zero() || pair.step_has_atoms()
        };
        if from_least.is_lt() || (from_least.is_eq() && curve != Curve::Density && !may_be_least) {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let is_mass = curve == Curve::Density && pair.is_discrete();
        if let Some(from_most) = most.map(|most| at.order(&most)).transpose()?
            && (from_most.is_gt() || (from_most.is_eq() && !is_mass))
        {
            return Ok(usize::from(curve == Curve::Cdf).into());
        }
        if is_mass {
            return self.mass(at);
        }
        let value = self.curves.best_estimate(curve, pair.scaled(at)?.min(LONGEST))?.not_negative(pair.digits);
        Ok(if curve == Curve::Density { value / &pair.unit } else { value })
    }

    fn is_discrete(&self) -> bool {
        self.moments.pair.is_discrete()
    }

    fn quantile(&self, target: &Target) -> Result<Quantile> {
        let (pair, (least, _)) = (&self.moments.pair, self.support()?);
        let deep = target.curve == Curve::Survival && target.chance < SMALL_TAIL;
        let tail = |time: f64, is_patient: bool| self.curves.estimate(target.curve, time, deep, is_patient);
        if let Some(span) = &pair.atom_span
            && self.curves.is_exact()?
        {
            let step = pair.scaled(span)?;
            return target.first_reached(0, |index| tail(index as f64 * step, true), |index| Expr::from(index) * span);
        }
        let excess = |time: f64, is_patient: bool| tail(time, is_patient).map(|tail| target.excess(tail));
        let start = pair.scaled(&least)?;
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
        for _ in 0..MOST_BISECTIONS {
            let middle = low.midpoint(high);
            if high - low <= ROOT_WIDTH * high {
                break;
            } else if excess(middle, false)?.value < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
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
                } else if distance > high + pair.mean_service {
                    return Err(too_far());
                }
                distance *= 2.0;
            }
        };
        let (low, high) = (edge(-1.0)?, edge(1.0)?);
        let root = Estimate { value: low.midpoint(high), error: (high - low) / 2.0, is_floored: false };
        Ok(Quantile::At(root.not_negative(pair.digits) * &pair.unit))
    }
}
