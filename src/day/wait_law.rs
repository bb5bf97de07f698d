//! The law of one flight's wait behind exponential services, under a changing capacity.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::{Day, Precision};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Quantile};
use crate::number::{Interval, Real, binomial, positive_root, rising};
use crate::support::{Result, unsupported};

pub struct WaitLaw<T> {
    pub ahead: Band<T>,
    pub day: Arc<Day>,
    pub time: Rational,
    pub precision: Precision,
}

impl<T: Real> WaitLaw<T> {
    fn after(&self, done: &Rational) -> Band<T> {
        let mut left = self.ahead.clone();
        left.serve(done, &mut Tables::new(left.bits));
        left
    }

    /// `E[(S - done)^order; S > done]`, for the work `S` ahead.
    fn partial_moment(&self, left: &Band<T>, order: usize) -> Expr {
        let mut sum = left.whole(0);
        for (stages, chance) in left.states().filter(|(stages, _)| *stages > 0) {
            sum.add_product(chance, &T::exact(&rising(stages, order).into(), left.bits));
        }
        let ceiling = self.day.ceilings(left.bits).0.powi(order as i32).min(1e300);
        self.precision.number(left.enclose(&sum, 0.0, ceiling))
    }

    /// The wait is linear in the work on each open stretch, so its power is a sum of partial moments of the work.
    fn power_mean(&self, order: usize) -> Result<Expr> {
        let no_work_ahead = self.precision.number(self.ahead.expect(|stages| usize::from(stages == 0), 1.0));
        let mut sum = no_work_ahead * Expr::from(self.day.wait(&self.time, &0.into())?).powi(order as i64);
        let (mut done, mut elapsed, mut left) = (Rational::new(), Rational::new(), self.ahead.clone());
        for (rate, length) in self.day.work.ahead(&self.time) {
            let beyond = |left: &Band<T>, start: &Rational| -> Expr {
                let term =
                    |i: usize| Expr::from(binomial(order, i)) * Expr::from(start.clone()).powi((order - i) as i64);
                (0..=order)
                    .map(|i| term(i) * self.partial_moment(left, i) / Expr::from(rate.clone()).powi(i as i64))
                    .sum()
            };
            if *rate > 0 {
                sum = sum + beyond(&left, &elapsed);
            }
            let Some(length) = length.filter(|_| left.end() > 1) else { break };
            elapsed += &length;
            if *rate > 0 {
                done += length * rate;
                left = self.after(&done);
                sum = sum - beyond(&left, &elapsed);
            }
        }
        Ok(sum)
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Err(unsupported!(
                "a flight's delay is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number"
            ));
        }
        let at = at.to_rational(self.precision.bits + 32)?;
        let (done, closed) = self.day.work_within(&self.time, &at);
        if at < 0 || (closed && done == 0) {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let left = self.after(&done);
        let chance =
            |test: fn(usize) -> bool| self.precision.number(left.expect(|stages| usize::from(test(stages)), 1.0));
        Ok(match curve {
            Curve::Density => {
                chance(|stages| stages == 1) * Expr::from(self.day.work.rate(&(&self.time + &at).complete()).clone())
            }
            Curve::Survival => chance(|stages| stages > 0),
            _ => chance(|stages| stages == 0),
        })
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let done_by = |work: &Rational| self.after(work).expect(|stages| usize::from(stages == 0), 1.0);
        if p.is_zero() || self.precision.number(done_by(&0.into())).order(p)?.is_ge() {
            return Ok(Quantile::At(self.day.wait(&self.time, &0.into())?.into()));
        } else if p.is_one() {
            return Ok(Quantile::Infinite);
        }
        let excess =
            |work: &rug::Float, bits| Ok(&done_by(&work.to_rational().unwrap_or_default()) - &p.enclose(bits)?);
        let work = positive_root(excess, self.ahead.sum(|stages| stages).to_f64(), self.precision.bits)?;
        let wait = |work: &rug::Float| self.day.wait(&self.time, &work.to_rational().unwrap_or_default());
        Ok(Quantile::At(self.precision.number(Interval::between(work.bits(), &wait(&work.lo)?, &wait(&work.hi)?))))
    }
}

impl<T: Real> Distribution for WaitLaw<T> {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("a flight's delay has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.power_mean(order))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}
