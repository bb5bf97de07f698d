//! The distribution of any chain at a time, and its average up to then.
//!
//! It is stepped through stretches of time. A long time ends early if the distribution has become the long-run one
//! within its bound, and a small chain that does not settle is taken there by squaring its matrix.

use rug::{Complete, Float, Rational};

use super::kernels::sparse::{Rates, Sparse};
use super::{
    Budget, Chain, Counts, Measure, Precision, Region, TruncatedLaw, binary_order, squaring, uniformize, with_scalar,
};
use crate::numeric::Real;
use crate::support::{ErrorKind, Method, Result, job};

/// The steps past the mean number of events are about ten times its root, so longer stretches would save little.
const EVENTS_IN_STRETCH: f64 = 8000.0;
/// When a state is too fast for the events, they are made this much faster than it, so that few runs are wasted.
const SPEED_UP: f64 = 1.25;
/// The steady state is looked for if the steps ahead come to this many multiplications. One whose bound is an estimate
/// is a last resort.
const WORK_WORTH_A_LONG_RUN: f64 = 1e7;
const WORK_WORTH_AN_ESTIMATE: f64 = 2e10;
/// On an infinite chain it is not looked for while the states that hold probability grow by this factor in a stretch.
const STILL_SPREADING: f64 = 1.05;
/// A region of an infinite chain is made deeper by the bits of the events ahead, up
/// to this many, so that next to nothing leaks from it in all that time.
const MOST_BITS_OF_EVENTS: f64 = 64.0;
/// A leak of up to this many thresholds costs no digit that a rerun would not give back.
const MOST_LEAKED: f64 = 1e6;
/// A distribution that has not settled is given so many stretches, or this share of the limit on work, before the
/// work ahead is judged.
const STRETCHES_TO_SETTLE: f64 = 4.0;
const SHARE_TO_SETTLE: f64 = 1.0 / 40.0;

#[derive(Clone)]
pub struct Evolved {
    pub end: Measure,
    pub average: Option<Measure>,
    /// Whether it rests on a steady state whose bound is an estimate.
    pub is_estimate: bool,
}

/// A distribution that the chain keeps, within its error, for all the time that is left.
struct Steady<T> {
    law: TruncatedLaw<T>,
    is_estimate: bool,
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

    /// The steady state, if it can be found. About this many `events` are left.
    fn limit(&mut self, events: f64) -> Result<Option<Steady<T>>> {
        let precision = self.law.precision;
        let mut deeper = precision;
        if !self.chain.is_finite()? {
            deeper = Region::precision_for(precision.depth + events.log2().min(MOST_BITS_OF_EVENTS) as u32, precision);
        }
        let found = match job::catch(|| self.chain.long_run(&Measure::Floats(self.law.converted(deeper)))) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => return Ok(None),
            found => found?,
        };
        let Measure::Floats(mut law) = found.probabilities else { unreachable!("its start is in floats") };
        let mut is_estimate = false;
        if let Some(cut) = found.cut {
            // A region's steady state changes only by its leak, which leaves one place and arrives in another. That is
            // a proved bound for a finite time, whatever lies beyond the region.
            let leaked = (cut.leak * &self.left * 2u32) << deeper.depth;
            is_estimate = (leaked.clone() >> (deeper.depth - precision.depth)) > MOST_LEAKED;
            if !is_estimate {
                law.error.dropped = cut.dropped_within + leaked.to_f64();
            }
        }
        Ok(Some(Steady { law: law.converted(precision), is_estimate }))
    }

    fn run(&mut self) -> Result<()> {
        let precision = self.law.precision;
        let mut limit = None;
        let mut held_before = 0;
        while self.left > 0 {
            let done = (&self.left / self.length).complete().to_f64();
            job::progress("per cent of the time", (100.0 * (1.0 - done)) as usize, 100);
            let (events, step_work) = self.stretch()?;
            let ahead = events * step_work;
            if events < EVENTS_IN_STRETCH || ahead < WORK_WORTH_A_LONG_RUN {
                continue;
            }
            let is_finite = self.chain.is_finite()?;
            let held = self.law.chances.iter().filter(|probability| **probability > 0.0).count();
            let is_spreading = held as f64 > STILL_SPREADING * std::mem::replace(&mut held_before, held) as f64;
            let takes_estimate = ahead * precision.cost() > WORK_WORTH_AN_ESTIMATE;
            if limit.is_none() && (is_finite || !is_spreading || takes_estimate) {
                limit = Some(self.limit(events)?);
            }
            let steady = limit.as_ref().and_then(Option::as_ref).filter(|steady| takes_estimate || !steady.is_estimate);
            if let Some(steady) = steady.filter(|steady| self.law.settle_on(&steady.law)) {
                Method::Settling.note();
                self.is_estimate = steady.is_estimate;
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
