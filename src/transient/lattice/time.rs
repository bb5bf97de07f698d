//! A wait or a sojourn as a random variable.

use std::sync::Arc;

use super::curves::Curves;
use super::moments::{Central, Moments};
use super::refine::Estimate;
use crate::algebra::Expr;
use crate::law::numeric::beyond_the_band;
use crate::law::{Curve, Distribution, Form, Quantile, Statistic};
use crate::support::{Error, Result, unsupported};

pub fn floats_only() -> Error {
    unsupported!("this law is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number")
}

/// An estimate of the smaller tail, against the chance that a quantile leaves there.
pub struct Target {
    pub curve: Curve,
    pub chance: f64,
}

impl Target {
    pub fn new(p: &Expr) -> Result<Self> {
        if p.to_f64()? > 0.5 {
            return Ok(Self { curve: Curve::Survival, chance: (Expr::one() - p).to_f64()? });
        }
        Ok(Self { curve: Curve::Cdf, chance: p.to_f64()? })
    }

    /// By how much the distribution function passes `p`.
    pub fn excess(&self, tail: Estimate) -> Estimate {
        let value = if self.curve == Curve::Cdf { tail.value - self.chance } else { self.chance - tail.value };
        Estimate { value, ..tail }
    }

    /// The first whole number from `least` on at which the distribution function is not known to fall short.
    pub fn first_reached(
        &self,
        least: usize,
        tail: impl Fn(usize) -> Result<Estimate>,
        value: impl Fn(usize) -> Expr,
    ) -> Result<Quantile> {
        let is_short = |index| tail(index).map(|tail| self.excess(tail)).map(|excess| excess.value < -excess.error);
        let (mut low, mut high) = (least, least);
        while is_short(high)? {
            (low, high) = (high + 1, 2 * high + 1);
        }
        while low < high {
            let middle = low.midpoint(high);
            if is_short(middle)? {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        let excess = self.excess(tail(low)?);
        if excess.value > excess.error {
            Ok(Quantile::At(value(low)))
        } else if excess.error < 1e-4 * self.chance {
            Ok(Quantile::Tied(value(low)))
        } else {
            Err(too_far())
        }
    }
}

fn too_far() -> Error {
    beyond_the_band().help("for this pair of laws, ask for a chance that is further from 0 and 1")
}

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

    fn central(&self, order: usize) -> Result<Central> {
        if self.with_service { self.moments.sojourn(self.row, order) } else { self.moments.wait(self.row, order) }
    }

    fn range(&self) -> Result<(Expr, Option<Expr>)> {
        let (pair, customer) = (&self.moments.pair, self.moments.customers[self.row]);
        if self.with_service { pair.sojourn_range(customer) } else { pair.wait_range(customer) }
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Err(floats_only());
        }
        let (pair, (least, most)) = (&self.moments.pair, self.range()?);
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
        let value = self.curves.best_estimate(curve, pair.scaled(at)?.min(1e100))?.not_negative(pair.digits);
        Ok(if curve == Curve::Density { value / &pair.unit } else { value })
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
            false => self.curves.best_estimate(Curve::Survival, time * (1.0 - 1e-9))?,
        };
        let mass = Estimate { value: from.value - above.value, error: from.error + above.error, ..above };
        Ok(mass.not_negative(pair.digits))
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let (pair, (least, most)) = (&self.moments.pair, self.range()?);
        if p.is_zero() {
            return Ok(Quantile::At(least));
        } else if p.is_one() {
            return Ok(most.map_or(Quantile::Infinite, Quantile::At));
        }
        let target = Target::new(p)?;
        let deep = target.curve == Curve::Survival && target.chance < 1e-8;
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
            if high > 1e30 {
                return Err(too_far());
            }
            (low, high) = (high, 2.0 * high);
        }
        for _ in 0..120 {
            let middle = low.midpoint(high);
            if high - low <= 1e-12 * high {
                break;
            } else if excess(middle, false)?.value < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        // The root lies between times at which the sign is known.
        let edge = |side: f64| {
            let mut distance = 2e-12 * high;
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

impl Distribution for Time {
    fn form(&self) -> Result<Form> {
        Err(floats_only())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.central(order).map(|central| central.raw(order)))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(self.central(statistic.order()).and_then(|central| central.statistic(statistic)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        self.moments.pair.is_discrete()
    }
}
