//! The wait with constant service, and the number seen, from the deficits of [`super::constant`].

use std::sync::Mutex;

use rug::{Complete, Rational};

use super::View;
use crate::algebra::Expr;
use crate::chain::{Absorbed, Budget, Counts, PoissonCache, Precision, TruncatedLaw};
use crate::law::numeric::{Count, Support, Timed};
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::numeric::{Interval, Real, binomial, factorial};
use crate::support::{Result, unsupported};

pub struct ConstantWait<T> {
    pub length: Expr,
    /// That length as a fraction, and the rate of the stages.
    pub service: Rational,
    pub rate: Rational,
    /// The wait is below this many services.
    pub epochs: usize,
    /// In the steady state it is so but for a probability that counts as dropped.
    pub is_steady: bool,
    /// For each `m`, as far as the wait may reach; for the number seen, for each customer back. Deficits beyond the
    /// events of an epoch count as one.
    pub deficits: Vec<TruncatedLaw<T>>,
    /// The chance of a longer wait than that, in thresholds.
    pub beyond: f64,
    pub poisson: Mutex<PoissonCache<T>>,
    pub precision: Precision,
}

impl<T: Real> ConstantWait<T> {
    pub fn into_law(self, view: View) -> Result<Law> {
        let length = self.length.clone();
        let wait = match view {
            View::Seen => return self.seen(),
            _ if self.epochs == 0 => Law::deterministic(&Expr::zero()),
            _ => Law::new(self),
        };
        Ok(if view == View::Wait { wait } else { wait.affine(&Expr::one(), &length) })
    }

    /// An arrival makes at most `j + 1` in the system if the customer `j + 1` back has left, which [`Timed::at`] gives
    /// for `j` services.
    fn seen(&self) -> Result<Law> {
        let (mut chances, mut errors) = (Vec::new(), Vec::new());
        let mut before = (self.precision.zero(), self.precision.exact(&1.into()));
        for services in 0..=self.deficits.len() {
            let Absorbed { by_then, later, .. } = self.at(&(self.service.clone() * services))?;
            let mass = if by_then.hi < 0.5 { &by_then - &before.0 } else { &before.1 - &later }.not_negative();
            let middle = T::rounded(&mass.middle(), self.precision.bits);
            errors.push(T::rounded(&mass.width(), self.precision.bits));
            chances.push(middle);
            before = (by_then, later);
        }
        let law = TruncatedLaw::new(1, chances, Budget { roundings: 1.0, dropped: self.beyond }, self.precision);
        let bounded = Support::between(1, self.epochs + 1);
        let support = if self.is_steady { Support::unbounded(1, bounded.ceiling) } else { bounded };
        Ok(Count::new(law, support).with_errors(errors).into_law())
    }

    /// `E[W^r]` is `r` times the sum over `m` of the integrals of `(m d + u)^(r - 1) P(W > m d + u)`. With `L` events
    /// in a service and a deficit of `j`, the integral of `u^i` times that chance is `i! E[C(L - j, i + 1)]` over the
    /// rate to the power `i + 1`; and those binomial moments are the tails of `L`, summed `i + 1` times.
    fn power_mean(&self, order: usize) -> Interval {
        let precision = self.precision;
        let events = Counts::<T>::poisson(&(&self.service * &self.rate).complete(), precision);
        let zero = T::of(0.0, precision.bits);
        let mut tails: Vec<T> =
            (0..events.end() + 2).map(|count| events.at_least(count).unwrap_or(&zero).clone()).collect();
        let mut sum = precision.zero();
        for power in 0..order {
            let mut above = zero.clone();
            for tail in tails.iter_mut().rev() {
                let own = std::mem::replace(tail, above.clone());
                above += &own;
            }
            let cost = events.error + Budget::roundings((power + 1) * tails.len());
            let ceiling = Interval::point(53, events.end() + 2 * order).pow(power as u32 + 1).hi;
            let mut of_power = precision.zero();
            for (m, deficit) in self.deficits.iter().enumerate() {
                let mean = crate::numeric::vector::dot(&deficit.chances, &tails[deficit.first..], precision.bits);
                let mean =
                    (deficit.error + cost).widen_by_dropped(&deficit.enclose(&mean, cost, 0.0), &ceiling, precision);
                of_power = &of_power
                    + &(&mean * &precision.exact(&(self.service.clone() * m)).pow((order - 1 - power) as u32));
            }
            let count = binomial(order - 1, power) * factorial(power) * order;
            sum = &sum + &(&of_power * &precision.exact(&self.rate).recip().pow(power as u32 + 1)).times(&count.into());
        }
        // Past the epochs a steady tail falls so fast that a moment feels none of it beyond `order` times as many.
        let epochs = self.epochs * if self.is_steady { order } else { 1 };
        let longest = precision.exact(&(self.service.clone() * epochs)).pow(order as u32).hi;
        Budget::dropped(self.beyond).widen_by_dropped(&sum, &longest, precision)
    }

    fn longest(&self) -> Expr {
        &self.length * Expr::from(self.epochs)
    }
}

impl<T: Real> Timed for ConstantWait<T> {
    fn precision(&self) -> Precision {
        self.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        let (part, whole) = (time / &self.service).complete().fract_floor(rug::Integer::new());
        let Some(deficit) = whole.to_usize().and_then(|m| self.deficits.get(m)) else {
            let beyond = Budget::dropped(if self.is_steady || whole < self.epochs { self.beyond } else { 0.0 });
            let [none, all] = [0.0, 1.0].map(|value: f64| beyond.enclose(&value, 1.0, self.precision));
            return Ok(Absorbed { density: none.times(&self.rate), by_then: all, later: none });
        };
        let mut left = deficit.clone();
        let mut poisson = self.poisson.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        left.serve(&((1 - part) * &self.service * &self.rate), &mut poisson);
        let chance = |test: fn(usize) -> bool| left.expect(|count| usize::from(test(count)), 1.0);
        Ok(Absorbed {
            density: chance(|count| count == 1).times(&self.rate),
            by_then: chance(|count| count > 0),
            later: chance(|count| count == 0),
        })
    }

    fn may_be_zero(&self) -> bool {
        true
    }

    fn scale(&self) -> Result<rug::Float> {
        Ok(rug::Float::with_val(53, &self.service))
    }
}

impl<T: Real> Distribution for ConstantWait<T> {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(self.precision.number(self.power_mean(order))))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let is_past = !self.is_steady
            && curve != Curve::Laplace
            && matches!(at.compare(&self.longest()), Ok(Some(order)) if order.is_ge());
        Some(if is_past { Ok(usize::from(curve == Curve::Cdf).into()) } else { self.value(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(if p.is_one() && !self.is_steady { Ok(Quantile::At(self.longest())) } else { self.locate(p) })
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok((0..=self.deficits.len()).map(|services| &self.length * Expr::from(services)).collect()))
    }
}
