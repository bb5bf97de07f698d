//! The recursion of Kelton and Law, which moves the law of the number in the system on by one arrival.
//!
//! Between arrivals the number falls from `i` with chance `min(i, s) b / c_i`, where `c_i = a + min(i, s) b`. Let
//! `c = c_s` and `L = c_1 ⋯ c_(s-1)`. After `n` arrivals the chance of `i` is a whole number over
//! `c^(2n + k - i) L^n`, so one pass of suffix sums with small multipliers does each step. An arrival at a full
//! room changes nothing, and the same denominator serves.

use super::markov::{Rates, Weights};
use crate::algebra::Ring;
use crate::support::{Result, job, limits};

/// The multipliers of one level.
pub struct Level<R> {
    /// For the weight that starts the gap at this level.
    pub keep: R,
    /// For a departure from this level, and the part of that due to one server.
    pub fall: R,
    pub fall_each: R,
    /// For an arrival at this level.
    pub rise: R,
}

pub struct Levels<R: Ring> {
    pub rates: Rates<R>,
    /// Levels `0..=s`; the last stands for all above it too.
    levels: Vec<Level<R>>,
    /// `c_1, …, c_s`.
    pub totals: Vec<R>,
    room: Option<usize>,
}

impl<R: Ring> Levels<R> {
    pub fn new(rates: Rates<R>, servers: usize, n: usize, present: usize) -> Result<Self> {
        Self::with_room(rates, servers, n, present, None)
    }

    /// Refuses at once if a walk of `n` arrivals would be past the limits.
    pub fn with_room(rates: Rates<R>, servers: usize, n: usize, present: usize, room: Option<usize>) -> Result<Self> {
        let servers = servers.min(n + present).max(1);
        let base = rates.total(servers);
        let count = (n + present).min(room.map_or(usize::MAX, |room| room + 1)) as f64;
        let (words, steps) = base.power_size((servers + 1) as f64 * n as f64 + present as f64);
        limits::MEMORY.check(8.0 * words * count)?;
        let multiplier = base.power_size(servers as f64).1 / base.power_size(0.0).1;
        limits::WORK.check(steps * multiplier * n as f64 * (present as f64 + n as f64 / 2.0).min(count))?;

        let totals: Vec<R> = (1..=servers).map(|busy| rates.total(busy)).collect();
        let mut keeps = vec![R::whole(1); servers + 1];
        for level in (0..servers - 1).rev() {
            keeps[level] = keeps[level + 1].times(&totals[level]);
        }
        let mut below = rates.a.clone();
        let levels = keeps.into_iter().enumerate().map(|(level, keep)| {
            if level >= 2 {
                below.mul_assign(&totals[level - 2]);
            }
            let (fall_each, rise) = match level {
                0 => (R::whole(0), base.clone()),
                _ if level < servers => (rates.b.times(&base), below.times(&base)),
                _ => (rates.b.clone(), below.clone()),
            };
            Level { keep, fall: fall_each.scaled(level), fall_each, rise }
        });
        Ok(Self { levels: levels.collect(), totals, rates, room })
    }

    pub fn servers(&self) -> usize {
        self.totals.len()
    }

    pub fn base(&self) -> &R {
        &self.totals[self.servers() - 1]
    }

    pub fn at(&self, level: usize) -> &Level<R> {
        &self.levels[level.min(self.servers())]
    }

    /// `L^power`, in factors.
    pub fn idle_factors(&self, power: usize) -> Vec<(R, usize)> {
        self.totals[..self.servers() - 1].iter().map(|total| (total.clone(), power)).collect()
    }
}

pub struct Walk<'a, R: Ring> {
    levels: &'a Levels<R>,
    present: usize,
    arrivals: usize,
    values: Vec<R>,
}

impl<'a, R: Ring> Walk<'a, R> {
    pub fn new(levels: &'a Levels<R>, present: usize) -> Self {
        let values = (0..=present).map(|count| R::whole(u32::from(count == present))).collect();
        Self { levels, present, arrivals: 0, values }
    }

    fn step(&mut self) {
        if let Some(room) = self.levels.room.filter(|room| self.values.len() > room + 1) {
            let turned_away = self.values.remove(room + 1);
            self.values[room].add_product(&turned_away, self.levels.base());
        }
        let top = self.values.len() - 1;
        for level in (0..=top).rev() {
            job::checkpoint();
            let (lower, upper) = self.values.split_at_mut(level + 1);
            if level < self.levels.servers() {
                lower[level].mul_assign(&self.levels.at(level).keep);
            }
            if let Some(above) = upper.first_mut() {
                lower[level].add_product(above, &self.levels.at(level + 1).fall);
                above.mul_assign(&self.levels.at(level + 1).rise);
            }
        }
        self.values[0].mul_assign(&self.levels.at(0).rise);
        self.values.insert(0, R::whole(0));
        self.arrivals += 1;
    }

    /// The law as arrival `n` comes, on the way to arrival `last`.
    pub fn advance_to(&mut self, n: usize, last: usize) -> Weights<R> {
        crate::support::Method::KeltonLaw.note();
        while self.arrivals < n {
            job::progress("arrivals", self.arrivals, last);
            self.step();
        }
        Weights {
            values: self.values.clone(),
            base: self.levels.base().clone(),
            top: 2 * n + self.present,
            others: self.levels.idle_factors(n),
            meaning: self.levels.rates.meaning.clone(),
        }
    }
}
