//! M/G/1, after Pollaczek and Khinchine.

use super::poisson_seen::PoissonSeen;
use super::{check_stable, phase_wait};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::number::{binomial, factorial};
use crate::support::{Result, limits, unsupported};

#[derive(Clone)]
pub struct PoissonWait {
    pub(super) rate: Expr,
    pub(super) service: Law,
    pub(super) idle: Expr,
}

pub(super) fn moments_only() -> crate::support::Error {
    unsupported!("this M/G/1 law has no closed form, only moments and a transform")
        .help("with constant or phase-type service and numbers throughout, PDF, CDF and IDF work too; or use Simulate")
}

impl PoissonWait {
    pub fn new(rate: Expr, service: &Law) -> Result<Self> {
        let load = &rate * service.mean()?;
        check_stable(&load)?;
        Ok(Self { rate, service: service.clone(), idle: Expr::one() - load })
    }

    pub fn sojourn(&self) -> Law {
        Law::new(PoissonSojourn(self.clone(), Law::new(self.clone()).plus(&self.service)))
    }

    pub fn seen(&self) -> Law {
        Law::new(PoissonSeen(self.clone()))
    }

    /// Takács's recursion.
    fn moments(&self, highest: usize) -> Result<Vec<Expr>> {
        let mut moments = vec![Expr::one()];
        for order in 1..=highest {
            let term = |i: usize| {
                Ok(Expr::from(binomial(order, i)) * self.service.moment(i + 1)? / Expr::from(i + 1)
                    * &moments[order - i])
            };
            moments.push((1..=order).map(term).sum::<Result<Expr>>()? * &self.rate / &self.idle);
        }
        Ok(moments)
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        match curve {
            Curve::Laplace if at.is_zero() => Ok(Expr::one()),
            Curve::Laplace => {
                let ratio = (at - &self.rate + &self.rate * self.service.curve(curve, at)?) / at;
                if ratio.sign()?.is_some_and(|sign| sign.is_le()) {
                    return Err(crate::support::invalid!("the transform is infinite there"));
                }
                Ok(&self.idle / ratio)
            }
            _ if let Some(phases) = self.service.phase_type().filter(|_| !at.is_symbolic() && !at.is_zero()) => {
                phase_wait::curve(&self.rate, &phases, false, curve, at)
            }
            Curve::Survival => Ok(Expr::one() - self.value(Curve::Cdf, at)?),
            // Crossings of a level balance: down at rate one, and up when an arrival's work carries the wait past it.
            Curve::Density if at.is_zero() => Ok(&self.rate * &self.idle * self.service.curve(Curve::Survival, at)?),
            Curve::Density if let Some(length) = self.service.constant() => {
                Ok(&self.rate * (self.value(Curve::Cdf, at)? - self.value(Curve::Cdf, &(at - length))?))
            }
            Curve::Cdf if at.sign()?.is_some_and(|sign| sign.is_le()) => Ok(&self.idle * at.step()?),
            // Erlang's formula for constant service.
            Curve::Cdf if let (Some(length), false) = (self.service.constant(), at.is_symbolic()) => {
                let services = at.checked_div(&length)?.floor()?.to_f64();
                limits::WORK.check(1e3 * services.powi(3))?;
                let term = |j: usize| {
                    let mean = &self.rate * (Expr::from(j) * &length - at);
                    mean.powi(j as i64) / Expr::from(factorial(j)) * (-mean).exp()
                };
                Ok(&self.idle * (0..=services as usize).map(term).sum::<Expr>())
            }
            _ => Err(moments_only()),
        }
    }
}

impl Distribution for PoissonWait {
    fn form(&self) -> Result<Form> {
        Err(moments_only())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.moments(order).map(|mut moments| moments.swap_remove(order)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Law::new(self.clone()).quantile_by_search(p, &Expr::zero()))
    }
}

/// The wait, and its sum with the service.
#[derive(Clone)]
struct PoissonSojourn(PoissonWait, Law);

impl Distribution for PoissonSojourn {
    fn form(&self) -> Result<Form> {
        Err(moments_only())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.1.moment(order))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let Self(wait, sum) = self;
        Some(match (wait.service.constant(), wait.service.phase_type()) {
            _ if curve == Curve::Laplace || at.is_symbolic() => sum.curve(curve, at),
            (Some(length), _) => wait.value(curve, &(at - length)),
            (_, Some(phases)) => phase_wait::curve(&wait.rate, &phases, true, curve, at),
            _ => Err(moments_only()),
        })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Law::new(self.clone()).quantile_by_search(p, &self.0.service.constant().unwrap_or_else(Expr::zero)))
    }
}
