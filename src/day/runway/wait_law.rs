//! The law of one flight's wait behind exponential stages, under a changing capacity.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::Day;
use crate::algebra::Expr;
use crate::chain::{Budget, PoissonCache, TruncatedLaw};
use crate::law::numeric::{Support, beyond_the_band};
use crate::law::{Curve, Distribution, Form, Quantile};
use crate::numeric::{Interval, Real, binomial, positive_root, rising};
use crate::support::{Result, unsupported};

pub struct WaitLaw<T> {
    /// The stages ahead, `stages` of them to a unit of work.
    pub ahead: TruncatedLaw<T>,
    pub support: Support,
    pub stages: usize,
    pub day: Arc<Day>,
    pub time: Rational,
}

impl<T: Real> WaitLaw<T> {
    fn number(&self, range: Interval) -> Expr {
        self.ahead.precision.number(range)
    }

    /// The stages that are left once so much work is done.
    fn after(&self, done: &Rational) -> TruncatedLaw<T> {
        let mut left = self.ahead.clone();
        left.serve(&(done.clone() * self.stages), &mut PoissonCache::new(left.precision));
        left
    }

    /// `E[S^order; S > 0]`, for the work `S` that is left.
    fn partial_moment(&self, left: &TruncatedLaw<T>, order: usize) -> Expr {
        let mut sum = left.whole(0);
        for (stages, chance) in left.states().filter(|(stages, _)| *stages > 0) {
            sum.add_product(chance, &left.exact(&rising(stages, order).into()));
        }
        let kept = left.enclose(&sum, Budget::roundings(1), 0.0);
        let farthest = rising(self.support.ceiling as usize + 2 * order, order);
        self.number(left.error.widen_by_dropped(&kept, &rug::Float::with_val(53, farthest), left.precision))
            / Expr::from(self.stages).powi(order as i64)
    }

    /// The wait is linear in the work on each open stretch, so its power is a sum of partial moments of the work.
    fn power_mean(&self, order: usize) -> Result<Expr> {
        let no_work_ahead = self.number(self.ahead.expect(|stages| usize::from(stages == 0), 1.0));
        let mut sum = no_work_ahead * Expr::from(self.day.wait(&self.time, &0.into())?).powi(order as i64);
        let (mut done, mut elapsed) = (Rational::new(), Rational::new());
        let mut left = self.ahead.clone();
        for (rate, length) in self.day.work.ahead(&self.time) {
            let beyond = |left: &TruncatedLaw<T>, start: &Rational| -> Expr {
                let term =
                    |i: usize| Expr::from(binomial(order, i)) * Expr::from(start.clone()).powi((order - i) as i64);
                (0..=order)
                    .map(|i| term(i) * self.partial_moment(left, i) / Expr::from(rate.clone()).powi(i as i64))
                    .sum()
            };
            if *rate > 0 {
                sum = sum + beyond(&left, &elapsed);
            }
            let Some(length) = length else { break };
            if left.end() == 1 {
                // What was dropped may wait as long as anything can.
                let longest = Interval::point(53, self.day.longest_wait(self.support.ceiling + order as f64));
                let dropped = (longest.pow(order as u32).hi * left.error.dropped) >> left.precision.depth;
                return Ok(sum + self.number(left.precision.zero().widened(&dropped)));
            }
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
        let at = at.to_rational(self.ahead.precision.bits + 32)?;
        let (done, closed) = self.day.work_within(&self.time, &at);
        let surely_waiting = done == 0 && (closed || (self.support.least > 0 && curve != Curve::Density));
        if at < 0 || surely_waiting {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let left = self.after(&done);
        let chance = |test: fn(usize) -> bool| self.number(left.expect(|stages| usize::from(test(stages)), 1.0));
        Ok(match curve {
            Curve::Density if done == 0 && self.support.least > 1 => Expr::zero(),
            Curve::Density => {
                let rate = self.day.work.rate(&(&self.time + &at).complete()).clone() * self.stages;
                chance(|stages| stages == 1) * Expr::from(rate)
            }
            Curve::Survival => chance(|stages| stages > 0),
            _ => chance(|stages| stages == 0),
        })
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let precision = self.ahead.precision;
        let soonest = || Ok(Expr::from(self.day.wait(&self.time, &0.into())?));
        if p.is_zero() {
            return soonest().map(Quantile::At);
        } else if p.is_one() {
            return Ok(Quantile::Infinite);
        }
        // The smaller tail keeps its digits.
        let upper = p.to_f64()? > 0.5;
        let target = if upper { Expr::one() - p } else { p.clone() }.enclose_tightly(precision.bits + 32)?;
        let excess = |work: &Rational| {
            let tail = self.after(work).expect(|stages| usize::from((stages > 0) == upper), 1.0);
            if upper { &target - &tail } else { &tail - &target }
        };
        match excess(&0.into()).sign() {
            Some(sign) if sign.is_ge() => return soonest().map(Quantile::At),
            None if self.ahead.precision.is_rerun && target.lo.get_exp() > Some(-40) => {
                return soonest().map(Quantile::Tied);
            }
            None => return Err(beyond_the_band()),
            Some(_) => {}
        }
        let guess = self.ahead.sum(|stages| stages).to_f64() / self.stages as f64;
        let work = positive_root(|work, _| Ok(excess(&work.to_rational().unwrap_or_default())), guess, precision.bits)?;
        let wait = |work: &rug::Float| self.day.wait(&self.time, &work.to_rational().unwrap_or_default());
        Ok(Quantile::At(self.number(Interval::between(work.bits(), &wait(&work.lo)?, &wait(&work.hi)?))))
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
