//! The law of the time until a finite chain is left, by uniformization.
//!
//! The probabilities of being inside and outside after each step do not depend on the time asked for, so they are kept
//! and extended. A time of very many steps is reached by its exponential decay, or by squaring the matrix.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rug::{Complete, Rational};

use super::decay::{Decay, QuasiStationary};
use super::{Budget, Counts, Moves, TruncatedLaw, Uniformized, in_degree, squaring_steps};
use crate::numeric::vector::dot;
use crate::numeric::{Interval, Real};
use crate::support::{Result, job, limits};

/// After so many machine steps, it pays to ask whether the rest are within the limit.
const WORK_BEFORE_FORECAST: f64 = 5e8;
/// A forecast looks back over an eighth of the steps, so it changes little in fewer than these.
const STEPS_BETWEEN_FORECASTS: usize = 1024;
/// Roughly the machine steps that one state's moves take.
const STEPS_PER_STATE: f64 = 10.0;
/// About a millisecond: stepping gets this much even where squaring is quicker, as its bound is the tighter.
const QUICK_WORK: f64 = 1e6;
/// The limit on work allows for vector instructions, which these scattered steps cannot use.
const STEPPING_SHARE: f64 = 0.1;
/// The decay is first looked for after so many steps, and again whenever they have doubled.
const FIRST_LOOK: usize = 512;
/// Up to so many states, or with no more moves than a line of states has, elimination in MPFR is quick enough for that.
const FEW_STATES: usize = 2000;
const MOVES_IN_LINE: usize = 3;
/// A [`Budget`] is a bound while its roundings come to under 1/2000.
const BITS_OF_MARGIN: u32 = 11;

/// The law at one time.
pub struct Absorbed {
    pub density: Interval,
    pub by_then: Interval,
    pub later: Interval,
}

pub struct Absorption<T> {
    chain: Uniformized<T>,
    step_roundings: usize,
    start: TruncatedLaw<T>,
    at_once: T,
    history: Mutex<History<T>>,
}

/// After each number of steps: the probability of having left, of being inside, and of leaving at the next.
struct History<T> {
    gone: Vec<T>,
    inside: Vec<T>,
    leaving: Vec<T>,
    law: Vec<T>,
    spare: Vec<T>,
    live: Range<usize>,
    dropped: f64,
    /// Once it has been looked for.
    quasi_stationary: Option<Option<QuasiStationary>>,
    decay: Option<Decay>,
}

impl<T: Real> History<T> {
    /// The steps until nothing is left inside, if that goes on falling as it has of late. Zero until most has left.
    fn steps_to_empty(&self, depth: u32) -> f64 {
        let (done, recent) = (self.inside.len(), self.inside.len() / 8);
        let [before, now] = [done - 1 - recent, done - 1].map(|step| self.inside[step].to_f64());
        if !(f64::MIN_POSITIVE..0.25).contains(&now) {
            return 0.0;
        }
        recent as f64 * (f64::from(depth) + now.log2()).max(0.0) / (before / now).log2().abs()
    }
}

impl<T: Real> Absorption<T> {
    /// It starts in the states of `start`, or with the probability `at_once` outside. The error of `start` covers both.
    pub fn new(chain: &[Moves<T::Wide>], start: TruncatedLaw<T>, at_once: T) -> Self {
        let chain = Uniformized::new(chain, start.precision);
        let mut law = start.zeros(chain.steps.len());
        law[start.first..start.end()].clone_from_slice(&start.chances);
        let history = History {
            gone: vec![at_once.clone()],
            inside: Vec::new(),
            leaving: Vec::new(),
            spare: start.zeros(chain.steps.len()),
            live: start.first..start.end(),
            law,
            dropped: 0.0,
            quasi_stationary: None,
            decay: None,
        };
        // A probability, its product and the sum into a state; and the running sum of those that have left.
        let step_roundings = 2 + in_degree(&chain.steps);
        Self { chain, step_roundings, start, at_once, history: Mutex::new(history) }
    }

    fn step(&self, history: &mut History<T>) {
        let History { law, spare, live, .. } = history;
        let (mut inside, mut leaving) = (self.start.whole(0), self.start.whole(0));
        let mut reached = Range { start: usize::MAX, end: 0 };
        for state in live.clone() {
            let probability = std::mem::replace(&mut law[state], self.start.whole(0));
            if self.start.is_negligible(&probability) {
                history.dropped += f64::from(probability > 0.0);
                continue;
            }
            inside += &probability;
            leaving.add_product(&probability, &self.chain.steps[state].exit);
            for (to, share) in &self.chain.steps[state].to {
                spare[*to].add_product(&probability, share);
                reached = reached.start.min(*to)..reached.end.max(to + 1);
            }
        }
        std::mem::swap(law, spare);
        *live = reached;
        history.gone.push(history.gone[history.gone.len() - 1].clone() + &leaving);
        history.inside.push(inside);
        history.leaving.push(leaving);
    }

    /// The law of the number of events until the chain is left, and the rate of those events.
    pub fn stages(&self) -> Result<(TruncatedLaw<T>, Rational)> {
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        while !history.live.is_empty() {
            job::checkpoint();
            limits::ITEMS.check(history.inside.len() as f64)?;
            self.step(&mut history);
        }
        let mut law = self.start.clone();
        let probabilities = std::iter::once(&self.at_once).chain(&history.leaving).cloned().collect();
        law.replace(0, probabilities, self.cost(&history, history.inside.len()));
        Ok((law, self.chain.rate.clone()))
    }

    fn cost(&self, history: &History<T>, steps: usize) -> Budget {
        Budget { roundings: (self.step_roundings * steps + self.chain.steps.len()) as f64, dropped: history.dropped }
    }

    fn look_for_decay(&self, history: &mut History<T>) -> Result<()> {
        let (steps, done, precision) = (&self.chain.steps, history.inside.len(), self.start.precision);
        if history.quasi_stationary.is_none() {
            let is_quick = steps.len() <= FEW_STATES || steps.iter().all(|moves| moves.to.len() <= MOVES_IN_LINE);
            let found = if is_quick { QuasiStationary::new(steps, &history.law, precision)? } else { None };
            history.quasi_stationary = Some(found);
        }
        if let Some(Some(limit)) = &history.quasi_stationary {
            let law = TruncatedLaw::new(0, history.law.clone(), self.start.error + self.cost(history, done), precision);
            history.decay = limit.reached(law, &history.gone[done], done);
        }
        Ok(())
    }

    pub fn at(&self, time: &Rational) -> Result<Absorbed> {
        let precision = self.start.precision;
        let mean = (time * &self.chain.rate).complete();
        let (size, events) = (self.chain.steps.len() as f64, mean.to_f64().min(1e300));
        let by_squaring = squaring_steps(size, events);
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        // The chain may well be left long before the time, so stepping gets as long a try as squaring would take.
        let (wanted, mut work) = (events + precision.reach(events) + f64::from(precision.depth), 0.0);
        while (history.inside.len() as f64) < wanted && !history.live.is_empty() {
            job::checkpoint();
            let done = history.inside.len();
            if history.decay.is_none() && done >= FIRST_LOOK && done.is_power_of_two() && wanted > 8.0 * done as f64 {
                self.look_for_decay(&mut history)?;
            }
            if let Some(found) = history.decay.as_ref().and_then(|decay| decay.at(&mean, &self.chain.rate)) {
                crate::support::Method::ExponentialDecay.note();
                return Ok(found);
            }
            let step = STEPS_PER_STATE * (history.live.len() + 4) as f64;
            work += step;
            if work > by_squaring.max(QUICK_WORK) {
                drop(history);
                precision.check_work(by_squaring)?;
                return Ok(self.by_squaring(time));
            }
            precision.check_work(work / STEPPING_SHARE)?;
            self.step(&mut history);
            if work > WORK_BEFORE_FORECAST && history.inside.len().is_multiple_of(STEPS_BETWEEN_FORECASTS) {
                let ahead = history.steps_to_empty(precision.depth).min(wanted - history.inside.len() as f64);
                precision.check_work((step * ahead / STEPPING_SHARE).min(by_squaring))?;
            }
        }
        let done = history.inside.len();
        let error = self.start.error + self.cost(&history, done);
        if events - precision.reach(events) > done as f64 {
            let zero = self.start.whole(0);
            return Ok(self.enclose([&zero, &history.gone[done], &zero], error + Budget::dropped(1.0)));
        }
        let counts = Counts::<T>::poisson(&mean, precision);
        let mixed = |values: &[T]| dot(&counts.probabilities, &values[counts.first.min(done)..done], precision.bits);
        let mut gone = mixed(&history.gone);
        if let Some(beyond) = counts.at_least(done) {
            gone.add_product(beyond, &history.gone[done]);
        }
        let error = error + counts.error + Budget::roundings(counts.probabilities.len() + 1) + Budget::dropped(1.0);
        Ok(self.enclose([&mixed(&history.leaving), &gone, &mixed(&history.inside)], error))
    }

    fn enclose(&self, [leaving, gone, inside]: [&T; 3], error: Budget) -> Absorbed {
        let precision = self.start.precision;
        // Past this the count of roundings is no bound, and all that is known is that they are probabilities.
        let is_lost = error.roundings.log2() > f64::from(precision.bits) - f64::from(BITS_OF_MARGIN);
        let probability =
            |value: &T| if is_lost { Interval::between(53, 0, 1) } else { error.enclose(value, 1.0, precision) };
        Absorbed {
            density: probability(leaving).times(&self.chain.rate),
            by_then: probability(gone),
            later: probability(inside),
        }
    }

    fn by_squaring(&self, time: &Rational) -> Absorbed {
        let (bits, size) = (self.start.precision.bits, self.chain.steps.len());
        let TruncatedLaw { chances: law, error, .. } = self.chain.squared(&self.start, time, false).0;
        let exits: Vec<T> = self.chain.steps.iter().map(|moves| moves.exit.clone()).collect();
        let (leaving, inside) = (dot(&law, &exits, bits), T::sum(&law[..size], bits));
        self.enclose([&leaving, &(law[size].clone() + &self.at_once), &inside], error + Budget::roundings(size + 1))
    }
}
