//! Choosing a station's servers so that every bin meets a service level, in little staff time.
//!
//! Staff time is the servers times the width of a bin, and the time that leavers spend finishing their calls. Each
//! bin is first staffed from the state that the bins before leave. A local search then adds servers where a bin
//! misses its target, and removes one where none would miss and staff time falls. Its last sweep changes nothing,
//! and so checks the plan.

use std::collections::HashSet;

use rug::{Float, Rational};

use super::period::Chained;
use super::plan::{Plan, distance};
use super::{ShiftRule, Station};
use crate::chain::{Precision, with_scalar};
use crate::day::Start;
use crate::numeric::Real;
use crate::support::{Result, invalid, job, limits};

/// The search only compares levels with the target, so it keeps fewer states than a result does.
const SEARCH: Precision = Precision { digits: 6, bits: 53, depth: 62, is_rerun: false };
/// A target within `2^-20` of 1 leaves that precision too few digits of the share who miss it.
const SEARCH_MARGIN_BITS: u32 = 20;
/// A day that repeats is first staffed day after day, until it closes about as it opens or for so many days.
const ROUGHLY_PERIODIC: f64 = 1e-3;
const MOST_FIRST_DAYS: usize = 30;

/// The share of staff time that a plan which is less likely to saw may cost, and still be preferred.
const PRICE_OF_LEVEL_PLAN: f64 = 0.005;

/// Where the local search starts. With long calls neither is always the better, so both are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FirstPlan {
    /// Each bin has the fewest servers that meet its own target.
    Fewest,
    /// It also keeps those who are soon needed again.
    Lasting,
}

pub struct Goal {
    pub level: Rational,
    pub within: Rational,
    /// The fewest servers in a bin with demand.
    pub least: usize,
}

impl Goal {
    /// The bits that a level near 1 spends on its leading nines.
    pub(super) fn extra_bits(&self) -> u32 {
        let exponent = Float::with_val(53, 1 - self.level.clone()).get_exp().unwrap_or(0);
        Some(exponent.unsigned_abs()).filter(|bits| *bits > SEARCH_MARGIN_BITS).unwrap_or(0)
    }

    fn precision(&self) -> Result<Precision> {
        let nines = self.extra_bits() * 3 / 10;
        limits::LEVEL_NINES.check(nines.into())?;
        // Those nines, and ten digits after them.
        Ok(if nines == 0 { SEARCH } else { Precision::first(nines + 10) })
    }
}

impl Station {
    /// With the staff from which no server can be taken to save staff time.
    pub fn staffed(self, goal: &Goal) -> Result<Self> {
        crate::support::Method::StaffingSearch.note();
        let precision = goal.precision()?;
        with_scalar!(precision, T => {
            let plan = |first: FirstPlan| Plan::<T>::new(&self, goal, precision)?.optimised(first);
            let mut best = plan(FirstPlan::Fewest)?;
            if best.has_long_calls() {
                let level = plan(FirstPlan::Lasting)?;
                if level.staff_time() < best.staff_time() * (1.0 + PRICE_OF_LEVEL_PLAN) {
                    best = level;
                }
            }
            Ok(best.into_station())
        })
    }

    /// With each bin staffed as if it were a steady state, by Erlang's formulas.
    pub fn staffed_steadily(self, goal: &Goal) -> Result<Self> {
        crate::support::Method::StaffingSearch.note();
        let precision = goal.precision()?;
        with_scalar!(precision, T => {
            let mut plan = Plan::<T>::new(&self, goal, precision)?;
            (0..plan.bins.len()).try_for_each(|bin| plan.staff_steadily(bin))?;
            Ok(plan.into_station())
        })
    }

    /// The servers that a bin has whatever its level.
    pub fn least_servers(&self, bin: usize, goal: &Goal) -> usize {
        let must_clear = bin + 1 == self.bin_count() && self.patience.is_none() && self.start != Start::Periodic;
        let for_demand = if self.demand.counts[bin] > 0 { goal.least } else { 0 };
        for_demand.max(usize::from(must_clear))
    }

    /// The fewest servers that are `enough` for a bin, looking from a guess outwards. They are the last to be enough.
    pub fn fewest_servers(
        &self,
        bin: usize,
        least: usize,
        guess: usize,
        enough: &mut dyn FnMut(usize) -> Result<bool>,
    ) -> Result<usize> {
        // Fewer than `low` are too few.
        let (mut low, mut high) = (least, None);
        let (mut servers, mut step, mut has_failed) = (guess.max(low), 1, false);
        while high != Some(low) {
            job::checkpoint();
            if enough(servers)? {
                high = Some(servers);
            } else if self.room.is_some_and(|room| servers >= room) {
                return Err(invalid!(
                    "no number of servers can reach the service level in bin {}, as too many arrivals find the room \
                     full and are blocked",
                    bin + 1
                ));
            } else {
                limits::STATES.check(servers as f64)?;
                (low, has_failed) = (servers + 1, true);
            }
            servers = match high {
                Some(high) if has_failed => low.midpoint(high),
                Some(high) => high.saturating_sub(step).max(low),
                None => servers + step,
            };
            step *= 2;
        }
        Ok(low)
    }
}

impl<T: Real> Plan<'_, T> {
    /// Whether one who leaves during a call may be expected to work through half of the next bin.
    fn has_long_calls(&self) -> bool {
        let is_long = |bin: &Chained| bin.pool.service.clone() * &self.station.demand.width < 2;
        self.station.shift == ShiftRule::Finish && self.bins.iter().any(is_long)
    }

    fn optimised(mut self, first: FirstPlan) -> Result<Self> {
        self.first_plan(first)?;
        let (mut seen, mut may_take) = (HashSet::new(), true);
        while self.sweep(may_take)? {
            // Only a level all but equal to the target can lead in a circle. Adding servers alone ends that.
            if !seen.insert(self.servers()) && std::mem::take(&mut may_take) {
                job::warn(
                    "the search came back to an earlier plan: this one meets the level, but may have a server to spare"
                        .into(),
                );
            }
        }
        Ok(self)
    }

    fn fewest(&self, bin: usize) -> usize {
        self.station.least_servers(bin, self.goal)
    }

    /// Gives a bin the fewest servers with which it is `enough`.
    fn search(&mut self, bin: usize, guess: usize, enough: impl Fn(&Self) -> Result<bool>) -> Result<()> {
        self.bins[bin].pool.servers = self.station.fewest_servers(bin, self.fewest(bin), guess, &mut |servers| {
            self.bins[bin].pool.servers = servers;
            enough(self)
        })?;
        Ok(())
    }

    fn staff_steadily(&mut self, bin: usize) -> Result<()> {
        self.search(bin, self.bins[bin].offered_load() as usize + 1, |plan| plan.meets_steadily(&plan.bins[bin]))
    }

    fn first_plan(&mut self, first: FirstPlan) -> Result<()> {
        let last = self.last();
        if self.station.start.is_inherited() {
            self.search(last, self.bins[last].pool.servers, |plan| plan.can_stay(last, 0))?;
            self.inherited = self.bins[last].steady(self.inherited.precision)?;
        }
        for _ in 0..MOST_FIRST_DAYS {
            self.go_forward(first)?;
            if !self.repeats() || distance(&self.inherited, &self.runs[last].closing) < ROUGHLY_PERIODIC {
                break;
            }
            self.inherited = self.runs[last].closing.clone();
        }
        Ok(())
    }

    /// Whether a bin's servers would hold the target for ever, at the highest load of it and so many `later` bins.
    fn can_stay(&self, bin: usize, later: usize) -> Result<bool> {
        let (servers, ahead) = (self.bins[bin].pool.servers, self.ahead(bin, later));
        let busiest = ahead.into_iter().max_by(|a, b| a.offered_load().total_cmp(&b.offered_load()));
        let Some(mut busiest) = busiest else { return Ok(true) };
        busiest.pool.servers = servers;
        Ok(self.station.room.is_some_and(|room| servers >= room) || self.meets_steadily(&busiest)?)
    }

    /// A deep fall can meet its own bin's target on the calls that the leavers take, and leave a queue for the next
    /// bin to clear. So a lasting plan lets go only of servers that are not needed again within a mean service time,
    /// which is what it costs to let one go.
    fn is_lasting(&self, bin: usize, first: FirstPlan) -> Result<bool> {
        let pool = &self.bins[bin].pool;
        if self.station.start == Start::Steady && bin == self.last() && !self.can_stay(bin, 0)? {
            return Ok(false);
        } else if first == FirstPlan::Fewest || pool.servers >= self.servers_before(bin) {
            return Ok(true);
        }
        let bins_in_service = (pool.service.clone() * &self.station.demand.width).recip().to_f64();
        self.can_stay(bin, (bins_in_service as usize).min(self.bins.len()))
    }

    fn go_forward(&mut self, first: FirstPlan) -> Result<()> {
        // The mean number that unlimited servers would have busy, and how many more the last bin took.
        let (mut load, mut spare) = (self.inherited.sum(|present| present).to_f64(), 0.0);
        for bin in 0..self.bins.len() {
            job::progress("bins", bin, self.bins.len());
            let (pool, steady) = (&self.bins[bin].pool, self.bins[bin].offered_load());
            let decay = (-pool.service.to_f64() * self.station.demand.width.to_f64() / 2.0).exp();
            let halfway = steady + (load - steady) * decay;
            load = steady + (halfway - steady) * decay;
            let guess = if pool.arrival == 0 { 0 } else { (halfway + spare).round() as usize };
            self.search(bin, guess, |plan| Ok(plan.is_lasting(bin, first)? && plan.meets(bin, &plan.run(bin)?, 0)?))?;
            self.rerun(bin)?;
            if guess > 0 {
                spare = self.bins[bin].pool.servers as f64 - halfway;
            }
        }
        Ok(())
    }

    fn is_dip(&self, bin: usize) -> bool {
        let next = self.ahead(bin, 1).get(1).map_or(0, |next| next.pool.servers);
        self.bins[bin].pool.servers < next.min(self.servers_before(bin))
    }

    /// Says whether it changed anything.
    fn sweep(&mut self, may_take: bool) -> Result<bool> {
        // A low target can be met for a day by servers who fall ever further behind.
        while !self.is_stable() {
            let shortfall = |bin: &usize| self.bins[*bin].offered_load() - self.bins[*bin].pool.servers as f64;
            let worst = (0..self.bins.len()).max_by(|a, b| shortfall(a).total_cmp(&shortfall(b)));
            let bin = worst.filter(|_| self.repeats()).unwrap_or(self.last());
            self.bins[bin].pool.servers += 1;
        }
        self.reopen()?;
        let mut has_changed = false;
        for bin in 0..self.bins.len() {
            job::progress("bins", bin, self.bins.len());
            let before = self.bins[bin].pool.servers;
            self.rerun(bin)?;
            if !self.meets(bin, &self.runs[bin], self.reach)? {
                self.search(bin, before + 1, |plan| {
                    Ok(plan.bins[bin].pool.servers > before && plan.meets(bin, &plan.run(bin)?, plan.reach)?)
                })?;
                self.rerun(bin)?;
            }
            while may_take && self.bins[bin].pool.servers > self.fewest(bin) && self.take_server(bin)? {
                // A dip deepens by one in a sweep, so that it does not use up what the next bins could spare.
                if self.is_dip(bin) && self.has_long_calls() {
                    break;
                }
            }
            has_changed |= self.bins[bin].pool.servers != before;
        }
        Ok(has_changed)
    }
}
