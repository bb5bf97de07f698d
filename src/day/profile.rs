//! Demand and capacity, as counts in bins or as instants.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::Clock;
use crate::support::{Result, invalid, job, limits};

#[derive(Clone)]
pub struct Profile {
    pub counts: Arc<[Rational]>,
    pub width: Rational,
    pub start: Rational,
}

/// Instants in rising order.
#[derive(Clone)]
pub struct Schedule(Arc<[Rational]>);

pub enum Demand {
    Profile(Profile),
    Schedule(Schedule),
}

impl Profile {
    pub fn constant(value: Rational) -> Self {
        Self { counts: [value].into(), width: 1.into(), start: 0.into() }
    }

    /// The start of a bin, counted from 0.
    pub fn edge(&self, bin: usize) -> Rational {
        self.width.clone() * bin + &self.start
    }

    pub fn end(&self) -> Rational {
        self.edge(self.counts.len())
    }

    pub fn total(&self) -> Rational {
        self.counts.iter().sum()
    }

    /// The bin that holds a time, which may lie outside the profile.
    pub fn bin_at(&self, time: &Rational) -> rug::Integer {
        ((time - &self.start).complete() / &self.width).floor().into_numer_denom().0
    }

    /// The count at a time, keeping the first and last values outside.
    pub fn value_at(&self, time: &Rational) -> &Rational {
        &self.counts[self.bin_at(time).max(0.into()).to_usize().unwrap_or(usize::MAX).min(self.counts.len() - 1)]
    }

    /// Flight `i + 1` comes as the running count passes `i`: even spacing from each bin's start, fractions carried.
    pub fn spread(&self) -> Result<Schedule> {
        let flights = self.total().ceil();
        limits::ITEMS.check(flights.to_f64())?;
        let clock = Clock::of_demand(self);
        let times = (0..flights.to_f64() as usize).filter_map(|flight| clock.passes(&flight.into()));
        Ok(Schedule(times.collect()))
    }
}

impl Schedule {
    pub fn new(mut times: Vec<Rational>) -> Self {
        times.sort();
        Self(times.into())
    }

    pub fn times(&self) -> &[Rational] {
        &self.0
    }

    /// Counts on the grid of bins through `start`, from there or from the first flight if that is earlier.
    pub fn bin(&self, width: &Rational, start: &Rational) -> Result<Profile> {
        let mut grid = Profile { counts: [Rational::new()].into(), width: width.clone(), start: start.clone() };
        let (Some(first), Some(last)) = (self.0.first(), self.0.last()) else { return Ok(grid) };
        // Times far from the grid's start, such as minutes since 1970, need no bins before them.
        let lead = grid.bin_at(first);
        if lead.to_usize().is_none_or(|bins| bins > 100_000) {
            grid.start += width.clone() * lead;
        }
        let bins = grid.bin_at(last) + 1u32;
        limits::ITEMS.check(bins.to_f64()).map_err(|error| invalid!("the schedule spans too many bins: {error}"))?;
        let (mut edge, mut left) = (grid.start.clone(), &self.0[..]);
        let count = |_| {
            edge += width;
            let inside = left.iter().take_while(|time| **time < edge).count();
            left = &left[inside..];
            Rational::from(inside)
        };
        Ok(Profile { counts: (0..bins.to_usize().unwrap_or(1)).map(count).collect(), ..grid })
    }

    /// The mean count in each bin of one day from `start`, over the days that have an entry.
    pub fn mean_day(&self, width: &Rational, start: &Rational, day: &Rational) -> Result<Profile> {
        let bins = (day / width).complete();
        if !bins.is_integer() {
            return Err(invalid!("the day, {day}, must be a whole number of bins of width {width}"));
        }
        limits::ITEMS.check(bins.to_f64())?;
        let grid = Profile { counts: [].into(), width: width.clone(), start: start.clone() };
        let mut counts = vec![0usize; bins.to_f64() as usize];
        for time in self.times() {
            job::checkpoint();
            counts[grid.bin_at(time).mod_u(bins.to_f64() as u32) as usize] += 1;
        }
        let days_from = |start: Rational| {
            let days = Profile { width: day.clone(), start, ..grid.clone() };
            let mut numbers: Vec<f64> = self.0.iter().map(|time| days.bin_at(time).to_f64()).collect();
            numbers.dedup();
            numbers
        };
        // A night shift is one day from `start`, and an entry just before `start` adds none.
        let days = std::cmp::min_by_key(days_from(Rational::new()), days_from(start.clone()), Vec::len);
        warn_of_empty_days(&days, 1.0);
        Ok(Profile {
            counts: counts.into_iter().map(|count| Rational::from(count) / days.len().max(1)).collect(),
            ..grid
        })
    }
}

/// `days` has the start of each day with an entry, in rising order.
pub fn warn_of_empty_days(days: &[f64], length: f64) {
    let [first, .., last] = days else { return };
    let empty = ((last - first) / length).round() + 1.0 - days.len() as f64;
    if empty > 0.0 {
        job::warn(format!(
            "the mean is over the {} days that have an entry, and leaves out {empty} between them",
            days.len()
        ));
    }
}
