//! What the waits, the sojourns and the number seen share as distributions.

use super::moments::CentralMoments;
use super::refine::Estimate;
use crate::algebra::Expr;
use crate::law::numeric::beyond_the_band;
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::support::{Error, Result, unsupported};

/// A distribution function that is within this share of `p`, but not known to be on either side, ties with it.
const TIE: f64 = 1e-4;

/// A distribution that is known by estimates only.
pub trait Estimated: Send + Sync + Sized + 'static {
    /// Up to at least this order.
    fn central(&self, order: usize) -> Result<CentralMoments>;
    /// The least and the greatest value. `None` is infinite.
    fn support(&self) -> Result<(Expr, Option<Expr>)>;
    /// The PDF, CDF or SF at a number.
    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr>;
    /// For a probability strictly between 0 and 1.
    fn quantile(&self, target: &QuantileTail) -> Result<Quantile>;
    fn is_discrete(&self) -> bool;

    fn form(&self) -> Result<Form> {
        Err(floats_only())
    }

    fn into_law(self) -> Law {
        Law::new(Adapter(self))
    }
}

struct Adapter<E>(E);

impl<E: Estimated> Distribution for Adapter<E> {
    fn form(&self) -> Result<Form> {
        self.0.form()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.0.central(order).map(|central| central.raw(order)))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(self.0.central(statistic.order()).and_then(|central| central.statistic(statistic)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(if curve == Curve::Laplace || at.is_symbolic() { Err(floats_only()) } else { self.0.value(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(if p.is_zero() {
            self.0.support().map(|(least, _)| Quantile::At(least))
        } else if p.is_one() {
            self.0.support().map(|(_, most)| most.map_or(Quantile::Infinite, Quantile::At))
        } else {
            QuantileTail::new(p).and_then(|target| self.0.quantile(&target))
        })
    }

    fn is_discrete(&self) -> bool {
        self.0.is_discrete()
    }
}

pub fn floats_only() -> Error {
    unsupported!(
        "this distribution is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number"
    )
}

/// The smaller tail at a quantile: `CDF = p`, or `SF = 1 - p`.
pub struct QuantileTail {
    pub curve: Curve,
    pub probability: f64,
}

impl QuantileTail {
    fn new(p: &Expr) -> Result<Self> {
        if p.to_f64()? > 0.5 {
            return Ok(Self { curve: Curve::Survival, probability: (Expr::one() - p).to_f64()? });
        }
        Ok(Self { curve: Curve::Cdf, probability: p.to_f64()? })
    }

    /// By how much the distribution function passes `p`.
    pub fn excess(&self, tail: Estimate) -> Estimate {
        let value =
            if self.curve == Curve::Cdf { tail.value - self.probability } else { self.probability - tail.value };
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
        } else if excess.error < TIE * self.probability {
            Ok(Quantile::Tied(value(low)))
        } else {
            Err(too_far())
        }
    }
}

pub fn too_far() -> Error {
    beyond_the_band().help("for this pair of distributions, ask for a probability that is further from 0 and 1")
}
