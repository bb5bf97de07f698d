//! The law of the time until a finite chain is left, by uniformization.
//!
//! The chances of being inside and outside after each step do not depend on the time asked for, so they are kept and
//! extended. A time of very many steps is reached by squaring the matrix instead.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rug::{Complete, Rational};

use super::{Budget, Counts, Moves, Precision, TruncatedLaw, rate_above};
use crate::number::vector::{add_multiple, dot};
use crate::number::{Interval, Matrix, Real};
use crate::support::{Result, job, limits};

/// After so many machine steps, it pays to ask whether the rest are within the limit.
const WORK_BEFORE_FORECAST: f64 = 5e8;

/// The law at one time.
pub struct Absorbed {
    pub density: Interval,
    pub by_then: Interval,
    pub later: Interval,
}

pub struct Absorption<T> {
    /// The rate of events, and at each, the chances of each state's moves (staying included) and of its exit.
    rate: Rational,
    steps: Vec<Moves<T>>,
    step_roundings: usize,
    start: TruncatedLaw<T>,
    at_once: T,
    history: Mutex<History<T>>,
}

/// After each number of steps: the chance of having left, of being inside, and of leaving at the next.
struct History<T> {
    gone: Vec<T>,
    inside: Vec<T>,
    leaving: Vec<T>,
    law: Vec<T>,
    spare: Vec<T>,
    live: Range<usize>,
    dropped: f64,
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
    /// It starts in the states of `start`, or with the chance `at_once` outside. The error of `start` covers both.
    pub fn new(chain: &[Moves<T::Wide>], start: TruncatedLaw<T>, at_once: T) -> Self {
        let Precision { bits, .. } = start.precision;
        // Any rate will do where nothing moves.
        let rate =
            Some(rate_above(chain.iter().map(Moves::total))).filter(|rate| *rate > 0).unwrap_or_else(|| 1.into());
        let wide_rate = T::Wide::exact(&rate, start.precision.wide_bits());
        let chance = |own: &T::Wide| T::narrowed(&(own.clone() / &wide_rate), bits);
        let mut in_degree = vec![1; chain.len()];
        let mut steps = Vec::with_capacity(chain.len());
        for (state, moves) in chain.iter().enumerate() {
            let mut to: Vec<_> = moves.to.iter().map(|(to, own)| (*to, chance(own))).collect();
            to.iter().for_each(|(to, _)| in_degree[*to] += 1);
            to.push((state, chance(&(wide_rate.clone() - &moves.total()))));
            steps.push(Moves { to, exit: chance(&moves.exit) });
        }
        let mut law = start.zeros(chain.len());
        law[start.first..start.end()].clone_from_slice(&start.chances);
        let history = History {
            gone: vec![at_once.clone()],
            inside: Vec::new(),
            leaving: Vec::new(),
            spare: start.zeros(chain.len()),
            live: start.first..start.end(),
            law,
            dropped: 0.0,
        };
        // A chance, its product and the sum into a state; and the running sum of those that have left.
        let step_roundings = 2 + in_degree.into_iter().max().unwrap_or(1);
        Self { rate, steps, step_roundings, start, at_once, history: Mutex::new(history) }
    }

    fn step(&self, history: &mut History<T>) {
        let History { law, spare, live, .. } = history;
        let (mut inside, mut leaving) = (self.start.whole(0), self.start.whole(0));
        let mut reached = Range { start: usize::MAX, end: 0 };
        for state in live.clone() {
            let chance = std::mem::replace(&mut law[state], self.start.whole(0));
            if self.start.is_negligible(&chance) {
                history.dropped += f64::from(chance > 0.0);
                continue;
            }
            inside += &chance;
            leaving.add_product(&chance, &self.steps[state].exit);
            for (to, share) in &self.steps[state].to {
                spare[*to].add_product(&chance, share);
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
        let chances = std::iter::once(&self.at_once).chain(&history.leaving).cloned().collect();
        law.replace(0, chances, self.cost(&history, history.inside.len()));
        Ok((law, self.rate.clone()))
    }

    fn cost(&self, history: &History<T>, steps: usize) -> Budget {
        Budget { roundings: (self.step_roundings * steps + self.steps.len()) as f64, dropped: history.dropped }
    }

    pub fn at(&self, time: &Rational) -> Result<Absorbed> {
        let precision = self.start.precision;
        let mean = (time * &self.rate).complete();
        let (size, events) = (self.steps.len() as f64, mean.to_f64().min(1e300));
        let by_squaring = Self::work_of_squaring(size, events);
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        // The chain may well be left long before the time, so stepping gets as long a try as squaring would take.
        let (wanted, mut work) = (events + precision.reach(events) + f64::from(precision.depth), 0.0);
        while (history.inside.len() as f64) < wanted && !history.live.is_empty() {
            job::checkpoint();
            let step = 10.0 * (history.live.len() + 4) as f64;
            work += step;
            if work > by_squaring.max(1e6) {
                drop(history);
                precision.check_work(by_squaring)?;
                return Ok(self.by_squaring(&mean));
            }
            precision.check_work(10.0 * work)?;
            self.step(&mut history);
            if work > WORK_BEFORE_FORECAST && history.inside.len().is_multiple_of(1024) {
                let ahead = history.steps_to_empty(precision.depth).min(wanted - history.inside.len() as f64);
                precision.check_work((10.0 * step * ahead).min(by_squaring))?;
            }
        }
        let done = history.inside.len();
        let error = self.start.error + self.cost(&history, done);
        if events - precision.reach(events) > done as f64 {
            let zero = self.start.whole(0);
            return Ok(self.enclose([&zero, &history.gone[done], &zero], error + Budget::dropped(1.0)));
        }
        let counts = Counts::<T>::poisson(&mean, precision);
        let mixed = |values: &[T]| dot(&counts.chances, &values[counts.first.min(done)..done], precision.bits);
        let mut gone = mixed(&history.gone);
        if let Some(beyond) = counts.at_least(done) {
            gone.add_product(beyond, &history.gone[done]);
        }
        let error = error + counts.error + Budget::roundings(counts.chances.len() + 1) + Budget::dropped(1.0);
        Ok(self.enclose([&mixed(&history.leaving), &gone, &mixed(&history.inside)], error))
    }

    fn enclose(&self, [leaving, gone, inside]: [&T; 3], error: Budget) -> Absorbed {
        let precision = self.start.precision;
        // Past this the count of roundings is no bound, and all that is known is that they are chances.
        let is_lost = error.roundings.log2() > f64::from(precision.bits) - 11.0;
        let chance =
            |value: &T| if is_lost { Interval::between(53, 0, 1) } else { error.enclose(value, 1.0, precision) };
        Absorbed { density: chance(leaving).times(&self.rate), by_then: chance(gone), later: chance(inside) }
    }

    fn by_squaring(&self, mean: &Rational) -> Absorbed {
        let (bits, size) = (self.start.precision.bits, self.steps.len());
        let (law, error) = self.squared(mean);
        let exits: Vec<T> = self.steps.iter().map(|moves| moves.exit.clone()).collect();
        let (leaving, inside) = (dot(&law, &exits, bits), T::sum(&law[..size], bits));
        self.enclose([&leaving, &law[size], &inside], error + Budget::roundings(size + 1))
    }

    pub fn work_of_squaring(states: f64, events: f64) -> f64 {
        states.powi(3) * (events.max(1.0).log2() + 30.0) / 4.0
    }

    /// The law on the states at a time, by squaring. The scalar must have bits to spare for the number of events.
    pub fn states_at(&self, time: &Rational) -> TruncatedLaw<T> {
        let (mut states, error) = self.squared(&(time * &self.rate).complete());
        states.pop();
        TruncatedLaw::new(0, states, error, self.start.precision)
    }

    /// The matrix over a time of under one event, squared up to the whole time. Each squaring doubles the error.
    fn squared(&self, mean: &Rational) -> (Vec<T>, Budget) {
        let (precision, size) = (self.start.precision, self.steps.len());
        let squarings = mean.numer().significant_bits().saturating_sub(mean.denom().significant_bits()) + 1;
        let counts = Counts::<T>::poisson(&(mean.clone() >> squarings), precision);
        // The last state is the outside.
        let mut matrix = Matrix::<T>::zeros(size + 1, size + 1, precision.bits);
        for weight in counts.chances.iter().rev() {
            job::checkpoint();
            let mut next = Matrix::zeros(size + 1, size + 1, precision.bits);
            for (state, moves) in self.steps.iter().enumerate() {
                moves.to.iter().for_each(|(to, share)| add_multiple(&mut next.rows[state], share, &matrix.rows[*to]));
                add_multiple(&mut next.rows[state], &moves.exit, &matrix.rows[size]);
            }
            next.rows[size].clone_from(&matrix.rows[size]);
            (0..=size).for_each(|state| next.rows[state][state] += weight);
            matrix = next;
        }
        let widest = self.steps.iter().map(|moves| moves.to.len()).max().unwrap_or(0);
        let mut error = counts.error + Budget::roundings((widest + 3) * counts.chances.len());
        for _ in 0..squarings {
            matrix = matrix.times(&matrix);
            // One more threshold covers the products that are too small for the scalar.
            error = error + error + Budget { roundings: (size + 1) as f64, dropped: 1.0 };
        }
        let mut law = self.start.zeros(size + 1);
        law[self.start.first..self.start.end()].clone_from_slice(&self.start.chances);
        law[size] = self.at_once.clone();
        (matrix.apply(&law), error + self.start.error + Budget::roundings(size + 2))
    }
}
