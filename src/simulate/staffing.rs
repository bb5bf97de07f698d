//! Staffing by simulation, for any service and patience.
//!
//! All the replications go through the day together, a bin at a time. Each bin gets the fewest servers with which it
//! meets the target, from the queues that the bins before leave, if its staff were to stay. Where the next bins' staff
//! then make it miss, it gets one more and the search goes on from there. Every trial meets the same callers.

use std::collections::BTreeMap;

use rand::RngExt;
use rug::Rational;

use super::calls::{Floor, Rules};
use super::{Plan, STEPS_PER_CUSTOMER, SimulatedStation};
use crate::algebra::Expr;
use crate::day::Profile;
use crate::day::station::{Goal, ShiftRule, Station};
use crate::law::Law;
use crate::support::{Fallback, Result, job, limits};

/// The work of the search for each caller, in steps of Lindley's recursion: about three trials of five steps.
const SEARCH_COST: f64 = 15.0;
/// The queues at the start of so many of the latest bins are kept. Earlier ones are simulated again if need be.
const OPENINGS_KEPT: usize = 3;
const CALLER_BYTES: f64 = 120.0;
const FLOOR_BYTES: f64 = 400.0;

/// The replications between two bins, in batches.
#[derive(Default)]
struct Opening<'a> {
    floors: Vec<Vec<Floor<'a>>>,
    /// By earlier bin, in all the replications: those who came, and those of them who have been served in time.
    arrived: Vec<usize>,
    in_time: Vec<usize>,
    /// With those who will be, if the staff stay.
    in_time_at_last: Vec<usize>,
}

struct Search<'a> {
    rules: &'a Rules,
    goal: &'a Goal,
    /// The key of each replication's random numbers, in batches.
    days: Vec<Vec<u64>>,
    servers: Vec<usize>,
    /// By the bin that they open.
    openings: BTreeMap<usize, Opening<'a>>,
}

impl<'a> Search<'a> {
    /// The opening of the next bin.
    fn trial(&self, bin: usize, servers: usize) -> Result<Opening<'a>> {
        let (opening, within) = (&self.openings[&bin], self.goal.within.to_f64());
        let batches = job::parallel(self.days.len(), |batch| {
            let (mut arrived, mut in_time, mut later) = (0, vec![0; bin + 1], vec![0; bin + 1]);
            let run = |(index, day): (usize, &u64)| {
                job::checkpoint();
                let mut floor = match bin {
                    0 => self.rules.open_common(*day, servers),
                    _ => opening.floors[batch][index].clone(),
                };
                arrived += floor.run_bin(bin, servers);
                floor.count_in_time(within, &mut in_time);
                let closing = floor.carried_over();
                floor.serve_on(within);
                floor.count_in_time(within, &mut later);
                closing
            };
            let floors: Vec<_> = self.days[batch].iter().enumerate().map(run).collect();
            Ok((floors, arrived, in_time, later))
        })?;
        let extended = |counts: &[usize]| [counts, &[0]].concat();
        let (arrived, in_time) = (extended(&opening.arrived), extended(&opening.in_time));
        let mut next = Opening { floors: Vec::new(), arrived, in_time_at_last: in_time.clone(), in_time };
        for (floors, arrived, in_time, later) in batches {
            next.floors.push(floors);
            next.arrived[bin] += arrived;
            for (earlier, (in_time, later)) in in_time.into_iter().zip(later).enumerate() {
                next.in_time[earlier] += in_time;
                next.in_time_at_last[earlier] += in_time + later;
            }
        }
        Ok(next)
    }

    fn meets(&self, after: &Opening, bin: usize) -> bool {
        self.goal.level.clone() * after.arrived[bin] <= after.in_time_at_last[bin]
    }

    fn keep(&mut self, bin: usize, opening: Opening<'a>) {
        self.openings.insert(bin, opening);
        self.openings.retain(|own, _| *own == 0 || own + OPENINGS_KEPT > bin);
    }

    fn go_back_to(&mut self, bin: usize) -> Result<()> {
        self.openings.split_off(&(bin + 1));
        for earlier in self.openings.keys().copied().max().unwrap_or(0)..bin {
            let next = self.trial(earlier, self.servers[earlier])?;
            self.keep(earlier + 1, next);
        }
        Ok(())
    }

    /// `steady` has the servers that each bin would need if it lasted for ever, roughly.
    fn run(mut self, station: &Station, means: &[f64], steady: &[usize]) -> Result<Vec<usize>> {
        let (count, width) = (station.bin_count(), &station.demand.width);
        let reach = (self.goal.within.clone() / width).ceil().to_f64() as usize;
        let mut least: Vec<_> = (0..count).map(|bin| station.least_servers(bin, self.goal)).collect();
        let mut bin = 0;
        while bin < count {
            job::progress("bins", bin, count);
            let [before, steady_before] =
                [&self.servers[..], steady].map(|own| own[..bin].last().copied().unwrap_or(0));
            // As in the exact search: with long calls, servers who are needed again within a mean service time stay.
            let bins_in_service = means[bin] / width.to_f64();
            let is_long = station.shift == ShiftRule::Finish && bins_in_service > 0.5;
            let soon = steady[bin..].iter().take((bins_in_service as usize).saturating_add(1));
            let lasting = soon.max().filter(|_| is_long).map_or(0, |needed| before.min(*needed));
            let guess = if steady[bin] == 0 { 0 } else { (steady[bin] + before).saturating_sub(steady_before) };
            let mut next = Opening::default();
            self.servers[bin] = station.fewest_servers(bin, least[bin].max(lasting), guess, &mut |servers| {
                let trial = self.trial(bin, servers)?;
                let is_enough = self.meets(&trial, bin);
                if is_enough {
                    next = trial;
                }
                Ok(is_enough)
            })?;
            // The levels of these bins depend on no staff that is yet to be chosen.
            let settled = if bin + 1 == count { count } else { (bin + 1).saturating_sub(reach) };
            if let Some(missed) = (bin.saturating_sub(reach)..settled).find(|own| !self.meets(&next, *own)) {
                (least[missed], bin) = (self.servers[missed] + 1, missed);
                self.go_back_to(missed)?;
            } else {
                bin += 1;
                self.keep(bin, next);
            }
        }
        Ok(self.servers)
    }
}

/// By Erlang's formulas, for exponential times with the same means.
fn steady_servers(station: &Station, goal: &Goal) -> Result<Vec<usize>> {
    let exponential = |law: &Law| Law::exponential(Expr::one().checked_div(&law.mean()?)?);
    let service = station.service.iter().map(exponential).collect::<Result<_>>()?;
    let patience = station.patience.as_ref().map(exponential).transpose()?;
    let staffed = Station { service, patience, ..station.clone() }.staffed_steadily(goal)?;
    Ok(staffed.periods().iter().take(station.bin_count()).map(|period| period.servers).collect())
}

impl SimulatedStation {
    /// With staff that meet the goal in every bin, on the random numbers that its report is made from.
    pub fn staffed(station: Station, goal: &Goal, plan: Plan) -> Result<Self> {
        let rules = Self::new(station.clone(), plan)?.rules;
        let (demand, count) = (&station.demand, station.bin_count());
        let means = (0..count).map(|bin| station.service_in(bin).mean()?.to_f64()).collect::<Result<Vec<_>>>()?;
        let load = |bin: usize| (demand.counts[bin].to_f64() / demand.width.to_f64() * means[bin]).ceil() as usize;
        let steady = steady_servers(&station, goal).unless_fatal().unwrap_or_else(|_| (0..count).map(load).collect());
        let callers = demand.total().to_f64() + station.start.present() as f64;
        let at_once = callers.min((steady.iter().max().unwrap_or(&0) + station.start.present()) as f64);
        let replications = plan.replications as f64;
        limits::WORK
            .check(replications * (callers + count as f64 * (at_once + 1.0)) * SEARCH_COST * STEPS_PER_CUSTOMER)?;
        // Two trials are in hand beside the openings.
        limits::MEMORY.check(replications * (OPENINGS_KEPT + 2) as f64 * (FLOOR_BYTES + CALLER_BYTES * at_once))?;

        let days = plan.batches(0.0, Vec::new, |days, random| days.push(random.random::<u64>()))?;
        let openings = BTreeMap::from([(0, Opening::default())]);
        let search = Search { rules: &rules, goal, days, servers: vec![0; count], openings };
        let counts = search.run(&station, &means, &steady)?.into_iter().map(Rational::from).collect();
        let staff = Profile { counts, ..demand.clone() };
        let mut staffed = Self::new(Station { staff, target: Some(goal.level.clone()), ..station }, plan)?;
        staffed.rules.is_common = true;
        Ok(staffed)
    }
}
