//! Choosing a station's servers so that every bin meets a service level.
//!
//! Each bin is staffed from the state that the bins before leave. Then sweeps mend the bins that a later choice has
//! spoilt, and take away any server that can be spared. The last sweep changes nothing, and so proves the plan.

use rug::Rational;

use super::level;
use super::period::{Chained, Stretch};
use super::{Station, refined};
use crate::at_time::Line;
use crate::day::Profile;
use crate::markov::{Precision, TruncatedLaw};
use crate::support::{Result, invalid, job};

/// The search only compares levels with the target, so it keeps fewer states than a result does.
const SEARCH: Precision = Precision { digits: 6, bits: 53, depth: 62, is_rerun: false };
/// Gauss's rule is made no finer than a comparison needs.
const RULE_BITS: [u32; 4] = [0, 6, 14, 40];
/// A change is taken to have died out once the laws with and without it are this near.
const FORGOTTEN: f64 = 1e-7;
/// After so many sweeps servers are only added, so that the search ends.
const MOST_SWEEPS: usize = 40;

pub struct Goal {
    pub level: Rational,
    pub within: Rational,
    /// The fewest servers in a bin with demand.
    pub least: usize,
}

struct Run {
    stretches: Vec<Stretch<f64>>,
    closing: TruncatedLaw<f64>,
}

struct Plan<'a> {
    station: &'a Station,
    goal: &'a Goal,
    /// One for each bin. The last one's staff stay for ever.
    bins: Vec<Chained>,
    cuts: Vec<Rational>,
    runs: Vec<Run>,
    /// How many later bins a wait that counts can reach into.
    reach: usize,
}

impl Station {
    /// With the staff from which no server can be taken.
    pub fn staffed(self, goal: &Goal) -> Result<Self> {
        let mut plan = Plan::new(&self, goal)?;
        plan.go_forward()?;
        for sweep in 0.. {
            if !plan.sweep(sweep < MOST_SWEEPS)? {
                break;
            }
        }
        Ok(plan.into_station())
    }

    /// With each bin staffed as if it were a steady state, by Erlang's formulas.
    pub fn staffed_steadily(self, goal: &Goal) -> Result<Self> {
        let mut plan = Plan::new(&self, goal)?;
        for bin in 0..plan.bins.len() {
            let pool = &plan.bins[bin].pool;
            let load = (pool.arrival.to_f64() / pool.service.to_f64()) as usize;
            plan.search(bin, load + 1, Plan::meets_steadily)?;
        }
        Ok(plan.into_station())
    }
}

impl<'a> Plan<'a> {
    fn new(station: &'a Station, goal: &'a Goal) -> Result<Self> {
        station.check()?;
        station.check_exponential()?;
        let mut bins = station.chained(SEARCH)?;
        let cuts = level::cuts(bins.iter().map(|bin| &bin.period.start), &goal.within);
        bins.truncate(station.bin_count());
        for Chained { pool, .. } in &mut bins {
            pool.servers = (pool.arrival.to_f64() / pool.service.to_f64()) as usize + 1;
        }
        SEARCH.check_work(20.0 * refined::size(&bins, station.present, SEARCH).multiplications)?;
        let reach = (goal.within.clone() / &station.demand.width).ceil().to_f64().min(bins.len() as f64) as usize;
        Ok(Self { station, goal, bins, cuts, runs: Vec::new(), reach })
    }

    fn into_station(self) -> Station {
        let staff = Profile {
            counts: self.bins.iter().map(|bin| bin.pool.servers.into()).collect(),
            ..self.station.demand.clone()
        };
        Station { staff, target: Some(self.goal.level.clone()), ..self.station.clone() }
    }

    fn fewest(&self, bin: usize) -> usize {
        let must_clear = bin + 1 == self.bins.len() && self.station.patience.is_none();
        let for_demand = if self.bins[bin].pool.arrival > 0 { self.goal.least } else { 0 };
        for_demand.max(usize::from(must_clear))
    }

    /// Goes through a bin, from the law with which the one before closes.
    fn run(&self, bin: usize, before: Option<&Run>) -> Result<Run> {
        let mut law =
            before.map_or_else(|| TruncatedLaw::certain(self.station.present, SEARCH), |run| run.closing.clone());
        self.station.shift.apply(&mut law, self.bins[bin.saturating_sub(1)].pool.servers, self.bins[bin].pool.servers);
        Ok(Run { stretches: self.bins[bin].stretches(&mut law, &self.cuts)?, closing: law })
    }

    fn rerun(&mut self, bin: usize) -> Result<()> {
        let run = self.run(bin, self.runs[..bin].last())?;
        match self.runs.get_mut(bin) {
            Some(old) => *old = run,
            None => self.runs.push(run),
        }
        Ok(())
    }

    /// A level that cannot be told from the target counts as missing it. With no `later` bins, the staff stay.
    fn meets(&self, bin: usize, run: &Run, later: usize) -> Result<bool> {
        let (pool, needed) = (&self.bins[bin].pool, self.goal.level.clone() * &self.station.demand.counts[bin]);
        if needed == 0 {
            return Ok(true);
        }
        let shifts = self.station.shift.shifts(&self.bins[bin..self.bins.len().min(bin + later + 1)]);
        for bits in RULE_BITS {
            let mut started = SEARCH.zero();
            for stretch in &run.stretches {
                started = &started + &stretch.fate(pool, &shifts, &self.goal.within, bits)?.started;
            }
            if started.lo >= needed || started.hi < needed {
                return Ok(started.lo >= needed);
            }
        }
        Ok(false)
    }

    fn meets_steadily(&mut self, bin: usize) -> Result<bool> {
        let pool = &self.bins[bin].pool;
        if pool.arrival == 0 {
            return Ok(true);
        }
        let most = 20_000 + 200 * pool.servers + (2.0 * pool.arrival.to_f64() / pool.service.to_f64()) as usize;
        let Some(steady) = pool.in_floats::<f64>(SEARCH).steady(most) else { return Ok(false) };
        let shifts = self.station.shift.shifts(&self.bins[bin..=bin]);
        let fate = level::of_one(&steady, pool, &mut Line::new(&shifts, true), &shifts[0].start, &self.goal.within)?;
        Ok(fate.started.lo >= self.goal.level)
    }

    /// Gives a bin the fewest servers with which it is `enough`, looking from a guess outwards.
    fn search(&mut self, bin: usize, guess: usize, enough: impl Fn(&mut Self, usize) -> Result<bool>) -> Result<()> {
        // Fewer than `low` are too few.
        let (mut low, mut high) = (self.fewest(bin), None);
        let (mut servers, mut step, mut has_failed) = (guess.max(low), 1, false);
        while high != Some(low) {
            job::checkpoint();
            self.bins[bin].pool.servers = servers;
            if enough(self, bin)? {
                high = Some(servers);
            } else if self.station.room.is_some_and(|room| servers >= room) {
                return Err(invalid!(
                    "no staff can reach the level in bin {}, as too many find the room full",
                    bin + 1
                ));
            } else {
                (low, has_failed) = (servers + 1, true);
            }
            servers = match high {
                Some(high) if has_failed => low.midpoint(high),
                Some(high) => high.saturating_sub(step).max(low),
                None => servers + step,
            };
            step *= 2;
        }
        self.bins[bin].pool.servers = low;
        Ok(())
    }

    fn go_forward(&mut self) -> Result<()> {
        // The mean number that unlimited servers would have busy, and how many more the last bin took.
        let (mut load, mut spare) = (self.station.present as f64, 0.0);
        for bin in 0..self.bins.len() {
            job::progress("bins", bin, self.bins.len());
            let pool = &self.bins[bin].pool;
            let steady = pool.arrival.to_f64() / pool.service.to_f64();
            let decay = (-pool.service.to_f64() * self.station.demand.width.to_f64() / 2.0).exp();
            let halfway = steady + (load - steady) * decay;
            load = steady + (halfway - steady) * decay;
            let guess = if pool.arrival == 0 { 0 } else { (halfway + spare).round() as usize };
            self.search(bin, guess, |plan, bin| plan.meets(bin, &plan.run(bin, plan.runs.last())?, 0))?;
            self.rerun(bin)?;
            if guess > 0 {
                spare = self.bins[bin].pool.servers as f64 - halfway;
            }
        }
        Ok(())
    }

    /// Says whether it changed anything.
    fn sweep(&mut self, may_take: bool) -> Result<bool> {
        let mut has_changed = false;
        for bin in 0..self.bins.len() {
            job::progress("bins", bin, self.bins.len());
            let before = self.bins[bin].pool.servers;
            self.rerun(bin)?;
            if !self.meets(bin, &self.runs[bin], self.reach)? {
                self.search(bin, before + 1, |plan, bin| {
                    plan.meets(bin, &plan.run(bin, plan.runs[..bin].last())?, plan.reach)
                })?;
                self.rerun(bin)?;
            }
            while may_take && self.bins[bin].pool.servers > self.fewest(bin) {
                self.bins[bin].pool.servers -= 1;
                let Some(runs) = self.runs_if_all_meet(bin)? else {
                    self.bins[bin].pool.servers += 1;
                    break;
                };
                self.runs.splice(bin..bin + runs.len(), runs);
            }
            has_changed |= self.bins[bin].pool.servers != before;
        }
        Ok(has_changed)
    }

    /// The runs from a bin whose servers have changed, for as long as that tells; or `None` if a bin now misses.
    fn runs_if_all_meet(&self, changed: usize) -> Result<Option<Vec<Run>>> {
        let mut runs: Vec<Run> = Vec::new();
        for bin in changed..self.bins.len() {
            let run = self.run(bin, runs.last().or(self.runs[..changed].last()))?;
            if !self.meets(bin, &run, self.reach)? {
                return Ok(None);
            }
            let is_forgotten = bin > changed && distance(&run.closing, &self.runs[bin].closing) < FORGOTTEN;
            runs.push(run);
            if is_forgotten {
                break;
            }
        }
        for bin in changed.saturating_sub(self.reach)..changed {
            if !self.meets(bin, &self.runs[bin], self.reach)? {
                return Ok(None);
            }
        }
        Ok(Some(runs))
    }
}

fn distance(a: &TruncatedLaw<f64>, b: &TruncatedLaw<f64>) -> f64 {
    let gap = |state: usize| (a.chance(state).unwrap_or(&0.0) - b.chance(state).unwrap_or(&0.0)).abs();
    (a.first.min(b.first)..a.end().max(b.end())).map(gap).sum()
}
