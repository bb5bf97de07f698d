//! Phase-type gaps and a constant service `d` at one server.
//!
//! Read backward from the customer, the wait exceeds `x` if for some `j` the last `j` gaps are shorter than
//! `j d - x`. A gap is a random number of exponential stages, so this says that more Poisson events than stages have
//! happened by one of the epochs `j d - x`. For `x = m d + u` the first epoch is `d - u` long, has `m + 1` gaps, and
//! only it depends on `u`. The most that the later epochs add follows Lindley's recursion on whole numbers. So each
//! `m` has one law, of the *deficit* of events that the first epoch must make up.

use std::sync::Mutex;

use rug::{Complete, Rational};

use super::{View, Visitor};
use crate::algebra::Expr;
use crate::chain::{Absorbed, Budget, Counts, PoissonCache, Precision, TruncatedLaw};
use crate::law::numeric::{Count, Support, Timed};
use crate::law::{Curve, Distribution, Form, Law, PhaseType, Quantile};
use crate::numeric::{Interval, Real, binomial, factorial};
use crate::queue::Queue;
use crate::support::{Result, job, limits, unsupported};

struct ConstantWait<T> {
    length: Expr,
    /// That length as a fraction, and the rate of the stages.
    service: Rational,
    rate: Rational,
    /// The wait is below this many services.
    epochs: usize,
    /// For each `m`, as far as the wait may reach; deficits beyond the events of an epoch count as one.
    deficits: Vec<TruncatedLaw<T>>,
    /// The chance of a longer wait than that, in thresholds.
    beyond: f64,
    poisson: Mutex<PoissonCache<T>>,
    precision: Precision,
}

/// Visits the law of the most that the last `r` epochs add, for each `r` below `count`.
fn maxima<T: Real>(
    count: usize,
    without_gap: usize,
    [events, stages]: [&Counts<T>; 2],
    precision: Precision,
    mut visit: impl FnMut(usize, &TruncatedLaw<T>),
) {
    let mut most = TruncatedLaw::certain(0, precision);
    for epochs in 0..count {
        job::progress("services", epochs, count);
        visit(epochs, &most);
        most.add(events);
        if epochs >= without_gap {
            most.subtract(stages);
        }
    }
}

pub fn walk<T: Real>(
    system: &Queue,
    arrivals: &PhaseType,
    length: &Expr,
    wanted: &[usize],
    view: View,
    precision: Precision,
    visit: &mut Visitor,
) -> Result<()> {
    crate::support::Method::ArrivalsPerService.note();
    let (last, service) = (wanted[wanted.len() - 1], length.to_rational(precision.bits + 64)?);
    let (stages, rate) = arrivals.stages::<T>(precision)?;
    let events = Counts::<T>::poisson(&(&service * &rate).complete(), precision);
    let epochs_of = |n: usize| n - 1 + system.present;
    // The last of those present have no gap before them.
    let without_gap = system.present.saturating_sub(1);
    let customers_wide = system.likely_size(last, precision)?.0;
    let width = customers_wide * (rate.to_f64() * system.arrivals.mean()?.to_f64()?).max(1.0);
    precision.check_work(
        2.0 * epochs_of(last) as f64 * width * (events.probabilities.len() + stages.probabilities.len()) as f64,
    )?;

    let (mut reach, mut dropped) = (0, 0.0);
    maxima(epochs_of(last), without_gap, [&events, &stages], precision, |_, most| {
        reach = reach.max(most.end() + events.end());
        dropped = most.error.dropped;
    });
    // The stages of 1, 2, … gaps, until no events can make them up.
    let mut sums = vec![TruncatedLaw::certain(0, precision)];
    while sums.len() <= last && sums[sums.len() - 1].first <= reach {
        let mut next = sums[sums.len() - 1].clone();
        next.add(&stages);
        limits::MEMORY.check((sums.len() * next.chances.len()) as f64 * f64::from(precision.bits) / 4.0)?;
        sums.push(next);
    }
    let longest = &sums[sums.len() - 1];
    let beyond = dropped + longest.error.dropped + events.error.dropped;
    let spans = |n: usize| if longest.first > reach && sums.len() <= n { sums.len() - 1 } else { epochs_of(n) };
    let kept: usize = wanted.iter().map(|n| spans(*n)).sum();
    limits::MEMORY.check(kept as f64 * (events.end() + 16) as f64 * f64::from(precision.bits) / 6.0)?;
    precision.check_work(kept as f64 * width * longest.chances.len() as f64 / 4.0)?;

    let mut deficits = vec![Vec::new(); wanted.len()];
    maxima(epochs_of(last), without_gap, [&events, &stages], precision, |later, most| {
        let mut counts = None;
        for (n, own) in wanted.iter().zip(&mut deficits).skip(wanted.partition_point(|n| epochs_of(*n) <= later)) {
            let m = epochs_of(*n) - 1 - later;
            if m < spans(*n) {
                let mut deficit = sums[(m + 1).min(*n)].clone();
                deficit.subtract(counts.get_or_insert_with(|| Counts::of(most)));
                own.push(deficit.grouped(|count| count.min(events.end() + 1), deficit.chances.len()));
            }
        }
    });
    for (n, mut deficits) in wanted.iter().zip(deficits) {
        deficits.reverse();
        let (length, service, rate) = (length.clone(), service.clone(), rate.clone());
        let poisson = Mutex::new(PoissonCache::new(precision));
        let wait = ConstantWait { length, service, rate, epochs: epochs_of(*n), deficits, beyond, poisson, precision };
        visit(wait.into_law(view)?)?;
    }
    Ok(())
}

impl<T: Real> ConstantWait<T> {
    fn into_law(self, view: View) -> Result<Law> {
        let length = self.length.clone();
        let wait = match view {
            View::Seen => return self.seen(),
            _ if self.epochs == 0 => Law::deterministic(&Expr::zero()),
            _ => Law::new(self),
        };
        Ok(if view == View::Wait { wait } else { wait.affine(&Expr::one(), &length) })
    }

    /// An arrival makes at most `j + 1` in the system if it waits at most `j` services.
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
        Ok(Count::new(law, Support::between(1, self.epochs + 1)).with_errors(errors).into_law())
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
        let longest = precision.exact(&(self.service.clone() * self.epochs)).pow(order as u32).hi;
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
            let beyond = Budget::dropped(if whole < self.epochs { self.beyond } else { 0.0 });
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
        Err(unsupported!("this law is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(self.precision.number(self.power_mean(order))))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let is_past =
            curve != Curve::Laplace && matches!(at.compare(&self.longest()), Ok(Some(order)) if order.is_ge());
        Some(if is_past { Ok(usize::from(curve == Curve::Cdf).into()) } else { self.value(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(if p.is_one() { Ok(Quantile::At(self.longest())) } else { self.locate(p) })
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok((0..=self.deficits.len()).map(|services| &self.length * Expr::from(services)).collect()))
    }
}
