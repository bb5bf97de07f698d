//! The number that an arrival makes in a steady M/G/1 queue.

use super::pollaczek::{PoissonWait, moments_only};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Quantile};
use crate::numeric::factorial;
use crate::support::{Result, job, limits};

/// One more than the number of arrivals during a sojourn.
pub struct PoissonSeen(pub PoissonWait);

impl PoissonSeen {
    /// Balances the crossings of each level at departures, up to the first number that, with the chance of at most
    /// that, is `enough`. Gives the number, its chance, and the chance of at most it.
    fn climb(&self, enough: impl Fn(usize, &Expr) -> Result<bool>) -> Result<(usize, Expr, Expr)> {
        let PoissonWait { rate, service, idle, .. } = &self.0;
        if enough(1, idle)? {
            return Ok((1, idle.clone(), idle.clone()));
        }
        // No script can write this name.
        let variable: std::sync::Arc<str> = "s'".into();
        let mut derivative = service.curve(Curve::Laplace, &Expr::symbol(&variable))?;
        let at_rate = |formula: &Expr| formula.subs(&[(variable.clone(), rate.clone())]);
        // The chance of no arrival in a service, and those of more than 0, 1, ….
        let none = at_rate(&derivative)?;
        let mut more = vec![Expr::one() - &none];
        // Each level would divide by `none`, which may be a sum, so these leave its powers out.
        let (mut chances, mut total, mut scale) = (vec![idle.clone()], idle.clone(), Expr::one());
        loop {
            let (level, at_most) = (chances.len(), &total / &scale);
            if enough(level, &at_most)? {
                return Ok((level, &chances[level - 1] / scale, at_most));
            }
            job::checkpoint();
            limits::STEADY_LEVELS.check((level + 1) as f64)?;
            let crossings = chances.iter().enumerate().map(|(from, chance)| chance * &more[level - from.max(1)]);
            let up = crossings.fold(Expr::zero(), |sum, crossing| sum * &none + crossing);
            (total, scale) = (total * &none + &up, scale * &none);
            chances.push(up);
            derivative = derivative.diff(&variable) * -rate / Expr::from(level);
            more.push(&more[level - 1] - at_rate(&derivative)?);
        }
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if at.is_symbolic() {
            return Err(moments_only());
        }
        let count = at.floor()?.to_f64().max(0.0);
        limits::STEADY_LEVELS.check(count)?;
        if count == 0.0 {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let (_, chance, at_most) = self.climb(|number, _| Ok(number >= count as usize))?;
        Ok(match curve {
            Curve::Density if !at.coincides(&(count as usize).into())? => Expr::zero(),
            Curve::Density => chance,
            Curve::Cdf => at_most,
            _ => Expr::one() - at_most,
        })
    }
}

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
        if curve != Curve::Laplace {
            return Some(self.value(curve, at));
        }
        let z = (-at).exp();
        Some(self.0.sojourn().curve(curve, &(&self.0.rate * (Expr::one() - &z))).map(|value| value * z))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        if p.is_one() && !self.0.idle.is_one() {
            return Some(Ok(Quantile::Infinite));
        }
        let reached = self.climb(|_, at_most| Ok(p.is_zero() || at_most.order(p)?.is_ge()));
        Some(reached.map(|(number, _, at_most)| Quantile::reached(number.into(), &(at_most - p))))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
