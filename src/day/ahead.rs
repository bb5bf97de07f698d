//! From what is ahead of a flight to its wait, under the capacity to come.

use rug::{Complete, Rational};

use super::Clock;
use super::band::Band;
use super::poisson::Tables;
use crate::number::{Interval, Real};

/// Of the exponential stages ahead, after a Poisson number are done: the chance that any is left, and the mean left.
pub struct Left<T> {
    pub any: T,
    pub mean: T,
    /// The error of each, in roundings of `mean` and in dropped thresholds.
    roundings: f64,
    dropped: f64,
}

impl<T: Real> Band<T> {
    pub fn left_after(&self, done: &Rational, tables: &mut Tables<T>) -> Left<T> {
        let (mut any, mut mean) = (self.whole(0), self.whole(0));
        let mut roundings = self.chances.len() as f64 + 4.0;
        let mut dropped = f64::from(u8::from(*done > 0));
        if *done == 0 || tables.surely_below(done, self.first) {
            any = self.sum(|stages| usize::from(stages > 0));
            let gap = T::exact(&(self.first - done.clone()), self.bits);
            mean = self.sum(|stages| stages - self.first) + &(gap * &any);
        } else if !tables.surely_at_least(done, self.end()) {
            let served = tables.get(done);
            let (mut fewer, mut excess) = (self.whole(0), self.whole(0));
            for stages in served.first + 1..self.end() {
                served.chances.get(stages - 1 - served.first).into_iter().for_each(|chance| fewer += chance);
                excess += &fewer;
                if let Some(chance) = stages.checked_sub(self.first).map(|index| &self.chances[index]) {
                    any.add_product(chance, &fewer);
                    mean.add_product(chance, &excess);
                }
            }
            roundings += 2.0 * self.end().saturating_sub(served.first) as f64;
            dropped = served.dropped;
        }
        Left { any, mean, roundings, dropped }
    }

    /// The chance that a stage is left once `done` stages' worth of work is done.
    pub fn outlasts(&self, done: &Rational, tables: &mut Tables<T>) -> Interval {
        let left = self.left_after(done, tables);
        self.enclose(&left.any, left.any.to_f64() * left.roundings + left.dropped * 1e-9, 1.0)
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
        tables: &mut Tables<T>,
    ) -> Interval {
        if let Some((rate, None)) = work.ahead(time).next().filter(|(rate, _)| **rate > 0) {
            let wait = self.sum(|stages| stages) / &(T::exact(rate, self.bits) * &self.whole(stages));
            return self.enclose(&wait, 0.0, ceiling);
        }
        let mut done = Rational::new();
        let mut left = self.left_after(&done, tables);
        let (mut wait, mut slack) = (self.whole(0), 0.0);
        for (rate, length) in work.ahead(time) {
            let before = wait.to_f64();
            if *rate == 0 {
                let waiting = if done == 0 { self.sum(|_| 1) } else { left.any.clone() };
                wait.add_product(&waiting, &T::exact(&length.unwrap_or_default(), self.bits));
                slack += (wait.to_f64() - before) * left.roundings + wait.to_f64();
                continue;
            }
            let rate = rate.clone() * stages;
            let per_stage = T::exact(&rate.recip_ref().complete(), self.bits);
            slack += 2.0 * left.mean.to_f64() * left.roundings * per_stage.to_f64() + before;
            let Some(length) = length.filter(|_| left.mean > 0.0) else {
                wait.add_product(&left.mean, &per_stage);
                break;
            };
            done += rate * length;
            let next = self.left_after(&done, tables);
            slack += next.mean.to_f64() * next.roundings * per_stage.to_f64() + next.dropped * ceiling * 1e-9;
            wait.add_product(&(left.mean - &next.mean), &per_stage);
            left = next;
            if left.mean <= 0.0 {
                break;
            }
        }
        self.enclose(&wait, slack, ceiling)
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
                let [own, next, step] =
                    [time_for(state), time_for(state + 1), (size / rate).complete()].map(|x| T::exact(&x, self.bits));
                wait.add_product(&self.chances[state - self.first], &own);
                for (extra, chance) in self.chances[state + 1 - self.first..end - self.first].iter().enumerate() {
                    wait.add_product(chance, &(self.whole(extra) * &step + &next));
                }
                state = end;
            }
            if state == self.end() {
                break;
            }
            (done, elapsed) = (next_done.unwrap_or_default(), elapsed + length.unwrap_or_default());
        }
        self.enclose(&wait, 2.0 * wait.to_f64(), ceiling)
    }
}
