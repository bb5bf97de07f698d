//! M/G/1, after Pollaczek and Khinchine.

use std::sync::{Arc, OnceLock};

use super::poisson_seen::PoissonSeen;
use super::{check_stable, phase_wait};
use crate::algebra::Expr;
use crate::law::numeric::Passage;
use crate::law::{Atoms, Curve, Distribution, Form, Law, PhaseType, Quantile};
use crate::numeric::{binomial, factorial};
use crate::support::{Result, get_or_try, limits, unsupported};

#[derive(Clone)]
pub struct PoissonWait {
    pub(super) rate: Expr,
    pub(super) service: Law,
    pub(super) idle: Expr,
    /// For phase-type service, the chains of the wait and of the sojourn.
    passages: Arc<[OnceLock<Passage>; 2]>,
}

pub(super) fn moments_only() -> crate::support::Error {
    unsupported!("this M/G/1 distribution has no closed form, only moments and a transform")
        .help("with constant or phase-type service and numbers throughout, PDF, CDF and IDF work too; or use Simulate")
}

impl PoissonWait {
    pub fn new(rate: Expr, service: &Law) -> Result<Self> {
        crate::support::Method::PollaczekKhinchine.note();
        let load = &rate * service.mean()?;
        check_stable(&load)?;
        Ok(Self { rate, service: service.clone(), idle: Expr::one() - load, passages: Arc::default() })
    }

    fn passage(&self, service: &PhaseType, with_service: bool) -> Result<&Passage> {
        get_or_try(&self.passages[usize::from(with_service)], || phase_wait::passage(&self.rate, service, with_service))
    }

    /// Other service than phase-type may put a corner at every multiple of one of its own.
    fn own_breaks(&self) -> Result<Vec<Expr>> {
        self.service.phase_type().map(|_| vec![Expr::zero()]).ok_or_else(moments_only)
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
                self.passage(&phases, false)?.curve(curve, at)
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

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.own_breaks())
    }

    fn atoms(&self) -> Option<Result<Atoms>> {
        Some(Ok(vec![(Expr::zero(), self.idle.clone())]))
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
            _ if curve == Curve::Laplace => sum.curve(curve, at),
            _ if at.is_symbolic() => Err(moments_only()),
            (Some(length), _) => wait.value(curve, &(at - length)),
            (_, Some(phases)) => wait.passage(&phases, true).and_then(|passage| passage.curve(curve, at)),
            _ => Err(moments_only()),
        })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Law::new(self.clone()).quantile_by_search(p, &self.0.service.constant().unwrap_or_else(Expr::zero)))
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.0.own_breaks())
    }

    fn atoms(&self) -> Option<Result<Atoms>> {
        let with_no_wait = |(value, mass): (Expr, Expr)| (value, mass * &self.0.idle);
        Some(self.0.service.atoms().map(|atoms| atoms.into_iter().map(with_no_wait).collect()))
    }
}
