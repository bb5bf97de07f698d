//! M/G/1, after Pollaczek and Khinchine.

use super::check_stable;
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law};
use crate::number::{binomial, factorial};
use crate::support::{Result, limits, unsupported};

#[derive(Clone)]
pub struct PoissonWait {
    rate: Expr,
    service: Law,
    idle: Expr,
}

fn moments_only() -> crate::support::Error {
    unsupported!("this M/G/1 law is known through its moments and its transform only")
        .help("take a large n, or use Simulate")
}

impl PoissonWait {
    pub fn new(rate: Expr, service: &Law) -> Result<Self> {
        let load = &rate * service.mean()?;
        check_stable(&load)?;
        Ok(Self { rate, service: service.clone(), idle: Expr::one() - load })
    }

    pub fn sojourn(&self) -> Law {
        Law::new(self.clone()).plus(&self.service)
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
            Curve::Survival => Ok(Expr::one() - self.value(Curve::Cdf, at)?),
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
}

/// One more than the number of arrivals during a sojourn.
struct PoissonSeen(PoissonWait);

impl Distribution for PoissonSeen {
    fn form(&self) -> Result<Form> {
        Err(moments_only())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let sojourn = self.0.sojourn();
        let binomial_moment = |j: usize| Ok(sojourn.moment(j)? * self.0.rate.powi(j as i64) / Expr::from(factorial(j)));
        Some((0..=order).map(|j| Ok(super::power_difference(1, order, j) * binomial_moment(j)?)).sum())
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let z = (-at).exp();
        match curve {
            Curve::Laplace => {
                Some(self.0.sojourn().curve(curve, &(&self.0.rate * (Expr::one() - &z))).map(|value| value * z))
            }
            Curve::Density | Curve::Cdf if at.is_one() => Some(Ok(self.0.idle.clone())),
            _ => None,
        }
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
