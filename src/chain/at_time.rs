//! The distribution of any chain at a time, and its average up to then.
//!
//! It is stepped through stretches of time. A long time ends early if the distribution has become the long-run one
//! within its bound, and a small chain that does not settle is taken there by squaring its matrix.

use rug::{Complete, Float, Rational};

use super::kernels::sparse::{Rates, Sparse};
use super::{Budget, Chain, Counts, Measure, Precision, TruncatedLaw, binary_order, squaring, uniformize, with_scalar};
use crate::numeric::Real;
use crate::support::{ErrorKind, Result, job};

/// The steps past the mean number of events are about ten times its root, so longer stretches would save little.
const EVENTS_IN_STRETCH: f64 = 8000.0;
/// When a state is too fast for the events, they are made this much faster than it, so that few runs are wasted.
const SPEED_UP: f64 = 1.25;
/// The long run is looked for if the steps ahead come to this many multiplications. An endless chain's is an estimate,
/// so it is a last resort.
const WORK_WORTH_A_LONG_RUN: f64 = 1e7;
const WORK_WORTH_AN_ESTIMATE: f64 = 2e10;
/// A distribution that has not settled is given so many stretches, or this share of the limit on work, before the
/// work ahead is judged.
const STRETCHES_TO_SETTLE: f64 = 4.0;
const SHARE_TO_SETTLE: f64 = 1.0 / 40.0;

#[derive(Clone)]
pub struct Evolved {
    pub end: Measure,
    pub average: Option<Measure>,
    /// Whether it rests on the long run of an endless chain.
    pub is_estimate: bool,
}

struct Evolution<'a, T: Real> {
    chain: &'a mut Chain,
    rates: Rates<T>,
    law: TruncatedLaw<T>,
    /// The sum so far, if it is wanted.
    average: Option<TruncatedLaw<T>>,
    length: &'a Rational,
    left: Rational,
    work: f64,
    is_estimate: bool,
}

impl<T: Real> Evolution<'_, T> {
    fn pass(&mut self, time: &Rational, average: impl FnOnce(&Self) -> TruncatedLaw<T>) {
        if let Some(mut sum) = self.average.take() {
            sum.add_share(&average(self), &(time / self.length).complete());
            self.average = Some(sum);
        }
        self.left -= time;
    }

    /// The rest of the time, in which the distribution stays as it is.
    fn rest(&mut self) {
        self.pass(&self.left.clone(), |own| own.law.clone());
    }

    /// Moves on by one stretch. Gives the events that are likely to be left, and the multiplications of each.
    fn stretch(&mut self) -> Result<(f64, f64)> {
        let (precision, mut least_rate) = (self.law.precision, 0.0);
        loop {
            let mut kernel = Sparse::new(self.chain, &mut self.rates, &self.law, least_rate)?;
            let rate = kernel.event_rate();
            if rate == 0 {
                self.rest();
                return Ok((0.0, 0.0));
            }
            let mut time = self.left.clone();
            if (&rate * &time).complete() > 1.5 * EVENTS_IN_STRETCH {
                time = (Float::with_val(12, EVENTS_IN_STRETCH) / &rate).to_rational().unwrap_or_default();
            }
            let mean = (&rate * &time).complete();
            if binary_order(&mean) < -i64::from(precision.depth) - 1 {
                // Any event is less likely than a threshold, and the scalar may not even hold their mean.
                self.law.error += Budget::dropped(2.0);
                self.rest();
                return Ok((0.0, 0.0));
            }
            let divisor = self.average.is_some().then(|| self.law.exact(&mean));
            let costs = uniformize(&mut kernel, &Counts::poisson(&mean, precision), divisor.as_ref(), precision);
            self.work += kernel.work;
            precision.check_work(self.work)?;
            let Ok(costs) = costs else {
                least_rate = SPEED_UP * kernel.outgrown_by;
                continue;
            };
            let (step_work, [end, average]) = (kernel.step_work(), kernel.finish());
            self.pass(&time, |own| {
                let mut law = own.law.clone();
                law.replace(0, average, costs.average);
                law
            });
            self.law.replace(0, end, costs.end);
            self.law.clear_negligible();
            return Ok(((rate * &self.left).to_f64().min(1e300), step_work));
        }
    }

    /// The long run, if it can be found.
    fn limit(&mut self) -> Result<Option<TruncatedLaw<T>>> {
        let precision = self.law.precision;
        match job::catch(|| self.chain.long_run(&Measure::Floats(self.law.converted(precision)))) {
            Ok(found) => Ok(found.probabilities.in_scalar(precision)),
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn run(&mut self) -> Result<()> {
        let (precision, mut limit) = (self.law.precision, None);
        while self.left > 0 {
            let done = (&self.left / self.length).complete().to_f64();
            job::progress("per cent of the time", (100.0 * (1.0 - done)) as usize, 100);
            let (events, step_work) = self.stretch()?;
            let ahead = events * step_work;
            if events < EVENTS_IN_STRETCH || ahead < WORK_WORTH_A_LONG_RUN {
                continue;
            }
            let is_finite = self.chain.is_finite()?;
            if limit.is_none() && (is_finite || ahead * precision.cost() > WORK_WORTH_AN_ESTIMATE) {
                limit = Some(self.limit()?);
            }
            let steady = limit.as_ref().and_then(Option::as_ref);
            if steady.is_some_and(|steady| self.law.settle_on(steady)) {
                self.is_estimate = !is_finite;
                self.rest();
            } else if is_finite && squaring::work(self.chain.len(), events, precision) < self.work.min(ahead) {
                let law = self.law.converted(precision);
                let [end, average] = squaring::evolve(&|bits| self.chain.moves_in_floats(bits), &law, &self.left)?
                    .map(|own| own.converted(precision));
                self.pass(&self.left.clone(), |_| average);
                self.law = end;
            } else if steady.is_none() || self.work > STRETCHES_TO_SETTLE * EVENTS_IN_STRETCH * step_work {
                let by_squaring = if is_finite { squaring::work(self.chain.len(), events, precision) } else { ahead };
                let may_settle = steady.is_some() && precision.check_work(self.work / SHARE_TO_SETTLE).is_ok();
                if !may_settle {
                    precision.check_work(ahead.min(by_squaring))?;
                }
            }
        }
        Ok(())
    }
}

impl<T: Real> TruncatedLaw<T> {
    /// Drops the negligible entries inside the band too, as the states of a general chain are in no order.
    fn clear_negligible(&mut self) {
        let zero = self.whole(0);
        for own in self.chances.iter_mut().filter(|own| **own > 0.0 && **own < self.threshold) {
            own.clone_from(&zero);
            self.error.dropped += 1.0;
        }
    }
}

impl Measure {
    fn in_scalar<T: Real>(&self, precision: Precision) -> Option<TruncatedLaw<T>> {
        if let Self::Floats(law) = self { Some(law.converted(precision)) } else { None }
    }
}

impl Chain {
    /// From probabilities in floats, after `length`.
    pub fn evolve(&mut self, start: &Measure, length: &Rational, averaged: bool) -> Result<Evolved> {
        let precision = start.arithmetic().precision().expect("a distribution at a time is in floats");
        if *length == 0 {
            return Ok(Evolved { end: start.clone(), average: averaged.then(|| start.clone()), is_estimate: false });
        }
        with_scalar!(precision, T => {
            let law: TruncatedLaw<T> = start.in_scalar(precision).expect("it has a precision");
            let (rates, average, left) = (Rates::new(precision), averaged.then(|| law.nothing()), length.clone());
            let mut evolution = Evolution { chain: self, rates, law, average, length, left, work: 0.0, is_estimate: false };
            evolution.run()?;
            let measure = |law: TruncatedLaw<T>| Measure::Floats(law.converted(precision));
            let Evolution { law, average, is_estimate, .. } = evolution;
            Ok(Evolved { end: measure(law), average: average.map(measure), is_estimate })
        })
    }
}
