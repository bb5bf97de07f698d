//! From what is ahead of a flight to its wait, under the capacity to come.
//!
//! Each function here is positive and linear in the law's entries. It is first bounded for the entries as they
//! stand, and then widened by the law's own error.

use rug::{Complete, Rational};

use crate::chain::{Budget, PoissonCache, TruncatedLaw};
use crate::day::Clock;
use crate::numeric::{Interval, Real};

/// Of the exponential stages ahead, after a Poisson number are done: the chance that any is left, and the mean left.
struct Left {
    any: Interval,
    mean: Interval,
    /// Whether all are done, but for a chance of `dropped` thresholds.
    is_cleared: bool,
    dropped: f64,
}

impl<T: Real> TruncatedLaw<T> {
    fn left_after(&self, done: &Rational, poisson: &mut PoissonCache<T>) -> Left {
        let (mut any, mut mean) = (self.whole(0), self.whole(0));
        // A sum over the states, then a product with the gap and one more sum.
        let mut cost = Budget::roundings(self.chances.len() + 3) + Budget::dropped(f64::from(*done > 0));
        if *done == 0 || poisson.surely_below(done, self.first) {
            any = self.sum(|stages| usize::from(stages > 0));
            let gap = self.exact(&(self.first - done.clone()));
            mean = self.sum(|stages| stages - self.first) + &(gap * &any);
        } else if !poisson.surely_at_least(done, self.end()) {
            let served = poisson.get(done);
            // The chance that fewer than `stages` are served, and the mean number that they fall short by.
            let (mut fewer, mut excess) = (self.whole(0), self.whole(0));
            for stages in served.first + 1..self.end() {
                if let Some(chance) = served.exactly(stages - 1) {
                    fewer += chance;
                }
                excess += &fewer;
                if let Some(chance) = self.chance(stages) {
                    any.add_product(chance, &fewer);
                    mean.add_product(chance, &excess);
                }
            }
            // Each of the two running sums adds a rounding for each state.
            cost += served.error + Budget::roundings(2 * self.end().saturating_sub(served.first));
        }
        let mass = self.sum(|_| 1).to_f64() * 1.001;
        Left {
            is_cleared: mean == 0.0,
            dropped: cost.dropped,
            any: cost.enclose(&any, mass, self.precision),
            mean: cost.enclose(&mean, mass * self.end() as f64, self.precision),
        }
    }

    /// The chance that a stage is left once `done` stages' worth of work is done.
    pub fn outlasts(&self, done: &Rational, poisson: &mut PoissonCache<T>) -> Interval {
        self.error.widen(&self.left_after(done, poisson).any, 1.0, self.precision)
    }

    /// The mean wait behind exponential stages and its error, if the server is open at one rate from `time` on.
    pub fn wait_at_last_rate(&self, work: &Clock, time: &Rational, stages: usize) -> Option<(T, Budget)> {
        let rate = self.exact(work.last_rate(time)?) * &self.whole(stages);
        Some((self.sum(|stages| stages) / &rate, self.error + Budget::roundings(3 + self.chances.len())))
    }

    /// The mean wait from `time` behind exponential stages, `stages` of them to a unit of work.
    ///
    /// The entries may be any positive measure. While the server is open, the time spent is the fall in the mean
    /// number of stages over the rate; while it is closed, all that have not started wait.
    pub fn wait_behind_stages(
        &self,
        work: &Clock,
        time: &Rational,
        stages: usize,
        ceiling: f64,
        poisson: &mut PoissonCache<T>,
    ) -> Interval {
        if let Some((wait, error)) = self.wait_at_last_rate(work, time, stages) {
            return error.enclose(&wait, ceiling, self.precision);
        }
        let mut done = Rational::new();
        let mut left = self.left_after(&done, poisson);
        let mut wait = self.precision.zero();
        let mut error = self.error;
        for (rate, length) in work.ahead(time) {
            if *rate == 0 {
                let everyone = || Budget::roundings(self.chances.len()).enclose(&self.sum(|_| 1), 0.0, self.precision);
                let waiting = if done == 0 { everyone() } else { left.any.clone() };
                wait = &wait + &waiting.times(&length.unwrap_or_default());
                continue;
            }
            let rate = rate.clone() * stages;
            let per_stage = rate.recip_ref().complete();
            let Some(length) = length.filter(|_| !left.is_cleared) else {
                wait = &wait + &left.mean.times(&per_stage);
                break;
            };
            done += rate * length;
            let next = self.left_after(&done, poisson);
            wait = &wait + &(&left.mean - &next.mean).times(&per_stage);
            left = next;
            if left.is_cleared {
                error += Budget::dropped(left.dropped);
                break;
            }
        }
        error.widen(&wait, ceiling, self.precision)
    }

    /// The mean wait from `time` behind a certain `max(0, state - offset) * size` units of work.
    pub fn wait_behind_work(
        &self,
        work: &Clock,
        time: &Rational,
        size: &Rational,
        offset: &Rational,
        ceiling: f64,
    ) -> Interval {
        let (mut wait, mut state) = (self.whole(0), self.first);
        let (mut done, mut elapsed) = (Rational::new(), Rational::new());
        for (rate, length) in work.ahead(time) {
            let next_done = length.as_ref().map(|length| (rate * length).complete() + &done);
            // The states whose work ends strictly inside this stretch.
            let past =
                |end: &Rational| ((end / size).complete() + offset).ceil().numer().to_usize().unwrap_or(usize::MAX);
            let end = next_done.as_ref().map_or(usize::MAX, past).min(self.end());
            if *rate > 0 && state < end {
                let time_for = |state: usize| ((state - offset.clone()).max(0.into()) * size - &done) / rate + &elapsed;
                wait.add_product(&self.chances[state - self.first], &self.exact(&time_for(state)));
                let next = self.exact(&time_for(state + 1));
                let step = self.exact(&(size / rate).complete());
                for (extra, chance) in self.chances[state + 1 - self.first..end - self.first].iter().enumerate() {
                    wait.add_product(chance, &(self.whole(extra) * &step + &next));
                }
                state = end;
            }
            if state == self.end() {
                break;
            }
            done = next_done.unwrap_or_default();
            elapsed += length.unwrap_or_default();
        }
        // A weight is a rounded step, times a count, plus a start.
        self.enclose(&wait, Budget::roundings(3), ceiling)
    }
}
