//! A plan that is being staffed: its servers by bin, the queue that they give, and whether a bin meets the target.

use std::collections::BTreeMap;

use rug::Rational;

use super::period::{Chained, Stretch};
use super::{Goal, ShiftRule, Station, erlang, level, refined};
use crate::chain::{Precision, TruncatedLaw};
use crate::day::repeat::MOST_ROUNDS;
use crate::day::{Profile, Start};
use crate::numeric::Real;
use crate::queue::at_time::Line;
use crate::support::{Fallback, Result, limits};

/// Gauss's rule is made no finer than a comparison needs.
const RULE_BITS: [u32; 4] = [0, 6, 14, 40];
/// A change is taken to have died out once the distributions with and without it are this near.
const FORGOTTEN: f64 = 1e-7;

/// The queue through one bin.
pub struct Run<T> {
    stretches: Vec<Stretch<T>>,
    pub closing: TruncatedLaw<T>,
    /// The mean time that those who leave as the bin opens spend finishing their calls.
    overtime: f64,
}

pub struct Plan<'a, T> {
    pub station: &'a Station,
    pub goal: &'a Goal,
    /// One for each bin. The last one's staff stay for ever, unless the day repeats.
    pub bins: Vec<Chained>,
    /// The number present just before the first bin.
    pub inherited: TruncatedLaw<T>,
    pub runs: Vec<Run<T>>,
    /// How many later bins a wait that counts can reach into.
    pub reach: usize,
    cuts: Vec<Rational>,
    precision: Precision,
}

impl<'a, T: Real> Plan<'a, T> {
    pub fn new(station: &'a Station, goal: &'a Goal, precision: Precision) -> Result<Self> {
        station.check()?;
        station.check_exponential()?;
        let (mut bins, present) = (station.chained(precision)?, station.start.present());
        bins.truncate(station.bin_count());
        for bin in &mut bins {
            bin.pool.servers = bin.offered_load() as usize + 1;
        }
        precision.check_work(20.0 * refined::size(&bins, present, precision).multiplications)?;
        let reach = (goal.within.clone() / &station.demand.width).ceil().to_f64();
        let (reach, beyond) = match station.start {
            Start::Periodic => limits::PLOTTED.check(reach).map(|()| (reach as usize, reach as usize))?,
            _ => (reach.min(bins.len() as f64) as usize, 0),
        };
        let edges: Vec<_> = (0..=bins.len() + beyond).map(|bin| station.demand.edge(bin)).collect();
        let (cuts, inherited) = (level::cuts(edges.iter(), &goal.within), TruncatedLaw::certain(present, precision));
        Ok(Self { station, goal, bins, inherited, runs: Vec::new(), reach, cuts, precision })
    }

    pub fn servers(&self) -> Vec<usize> {
        self.bins.iter().map(|bin| bin.pool.servers).collect()
    }

    /// The servers' time in the bins, and after them in finishing calls.
    pub fn staff_time(&self) -> f64 {
        let on_duty = self.servers().iter().sum::<usize>() as f64 * self.station.demand.width.to_f64();
        on_duty + self.runs.iter().map(|run| run.overtime).sum::<f64>()
    }

    pub fn into_station(self) -> Station {
        let counts = self.servers().into_iter().map(Rational::from).collect();
        let staff = Profile { counts, ..self.station.demand.clone() };
        Station { staff, target: Some(self.goal.level.clone()), ..self.station.clone() }
    }

    pub fn last(&self) -> usize {
        self.bins.len() - 1
    }

    pub fn repeats(&self) -> bool {
        self.station.start == Start::Periodic
    }

    /// The servers just before a bin opens.
    pub fn servers_before(&self, bin: usize) -> usize {
        let before_first = if self.station.start.is_inherited() { self.last() } else { 0 };
        self.bins[bin.checked_sub(1).unwrap_or(before_first)].pool.servers
    }

    /// Whether the long run from which the day starts exists.
    pub fn is_stable(&self) -> bool {
        let cycle = if self.repeats() { &self.bins[..] } else { &self.bins[self.last()..] };
        !self.station.start.is_inherited() || self.station.shift.check_stable(cycle).unless_fatal().is_ok()
    }

    /// Makes what the day inherits agree with its servers.
    pub fn reopen(&mut self) -> Result<()> {
        match self.station.start {
            Start::Present(_) => {}
            Start::Steady => self.inherited = self.bins[self.last()].steady(self.precision)?,
            Start::Periodic => self.inherited = self.station.shift.periodic(&self.bins, self.inherited.clone())?,
        }
        Ok(())
    }

    fn closing_before(&self, bin: usize) -> &TruncatedLaw<T> {
        self.runs[..bin].last().map_or(&self.inherited, |run| &run.closing)
    }

    /// Goes through a bin, from the distribution with which the one before closes.
    fn run_from(&self, bin: usize, before: &TruncatedLaw<T>) -> Result<Run<T>> {
        let (mut law, pool, servers) = (before.clone(), &self.bins[bin].pool, self.servers_before(bin));
        let mut overtime = 0.0;
        if self.station.shift == ShiftRule::Finish && pool.servers < servers {
            let utilization = law.sum(|present| present.min(servers)).to_f64() / servers as f64;
            overtime = (servers - pool.servers) as f64 * utilization / pool.service.to_f64();
        }
        self.station.shift.apply(&mut law, servers, pool.servers);
        Ok(Run { stretches: self.bins[bin].stretches(&mut law, &self.cuts)?, closing: law, overtime })
    }

    pub fn run(&self, bin: usize) -> Result<Run<T>> {
        self.run_from(bin, self.closing_before(bin))
    }

    pub fn rerun(&mut self, bin: usize) -> Result<()> {
        let run = self.run(bin)?;
        match self.runs.get_mut(bin) {
            Some(old) => *old = run,
            None => self.runs.push(run),
        }
        Ok(())
    }

    /// A bin and so many after it, as far as there are any.
    pub fn ahead(&self, bin: usize, later: usize) -> Vec<Chained> {
        let (count, width) = (self.bins.len(), &self.station.demand.width);
        let last = if self.repeats() { bin + later } else { self.last().min(bin + later) };
        (bin..=last).map(|index| self.bins[index % count].delayed(&(width.clone() * (index - index % count)))).collect()
    }

    /// A level that cannot be told from the target counts as missing it. With no `later` bins, the staff stay.
    pub fn meets(&self, bin: usize, run: &Run<T>, later: usize) -> Result<bool> {
        let (pool, needed) = (&self.bins[bin].pool, self.goal.level.clone() * &self.station.demand.counts[bin]);
        if needed == 0 {
            return Ok(true);
        }
        let shifts = self.station.shift.shifts(&self.ahead(bin, later));
        for bits in RULE_BITS.map(|bits| if bits == 0 { 0 } else { bits + self.goal.extra_bits() }) {
            let mut started = self.precision.zero();
            for stretch in &run.stretches {
                started = &started + &stretch.fate(pool, &shifts, &self.goal.within, bits)?.started;
            }
            if started.lo >= needed || started.hi < needed {
                return Ok(started.lo >= needed);
            }
        }
        Ok(false)
    }

    /// Whether a bin would meet the target if it lasted for ever.
    pub fn meets_steadily(&self, bin: &Chained) -> Result<bool> {
        let (pool, alone) = (&bin.pool, std::slice::from_ref(bin));
        if pool.arrival == 0 {
            return Ok(true);
        } else if self.station.shift.check_stable(alone).unless_fatal().is_err() {
            return Ok(false);
        }
        let surplus = erlang::steady_level(pool, &self.goal.within).map(|level| level - self.goal.level.to_f64());
        if let Some(surplus) = surplus.filter(|surplus| surplus.abs() > erlang::ERROR) {
            return Ok(surplus > 0.0);
        }
        let most = 20_000 + 200 * pool.servers + (2.0 * bin.offered_load()) as usize;
        let Some(steady) = pool.in_floats::<T>(self.precision).steady(most) else { return Ok(false) };
        let shifts = self.station.shift.shifts(alone);
        let fate = level::of_one(&steady, pool, &mut Line::new(&shifts, true), &shifts[0].start, &self.goal.within)?;
        Ok(fate.started.lo >= self.goal.level)
    }

    /// Takes a server from a bin, if that saves staff time and every bin still meets the target. Says whether it did.
    pub fn take_server(&mut self, bin: usize) -> Result<bool> {
        self.bins[bin].pool.servers -= 1;
        let saves_time = |runs: &BTreeMap<usize, Run<T>>| {
            let overtime: f64 = runs.iter().map(|(bin, run)| run.overtime - self.runs[*bin].overtime).sum();
            overtime < self.station.demand.width.to_f64()
        };
        let Some(runs) = self.runs_if_all_meet(bin)?.filter(saves_time) else {
            self.bins[bin].pool.servers += 1;
            return Ok(false);
        };
        runs.into_iter().for_each(|(bin, run)| self.runs[bin] = run);
        if self.repeats() {
            self.inherited = self.runs[self.last()].closing.clone();
        } else if bin == self.last() {
            self.reopen()?;
        }
        Ok(true)
    }

    /// The runs that a change of one bin's servers alters, for as long as that tells; or `None` if a bin then misses.
    fn runs_if_all_meet(&self, changed: usize) -> Result<Option<BTreeMap<usize, Run<T>>>> {
        if !self.is_stable() {
            return Ok(None);
        }
        let (count, mut runs) = (self.bins.len(), BTreeMap::<usize, Run<T>>::new());
        let (first, mut law) = match self.station.start == Start::Steady && changed == self.last() {
            true => (0, self.bins[changed].steady(self.precision)?),
            false => (changed, self.closing_before(changed).clone()),
        };
        let mut days = 1;
        for step in first..if self.repeats() { count * MOST_ROUNDS } else { count } {
            let (bin, run) = (step % count, self.run_from(step % count, &law)?);
            // On the way to a new periodic state, a look at ever rarer days finds a miss soon enough.
            days = (step - first) / count + 1;
            if days.is_power_of_two() && !self.meets(bin, &run, self.reach)? {
                return Ok(None);
            }
            let before = &runs.get(&bin).unwrap_or(&self.runs[bin]).closing;
            let is_forgotten = step > changed && distance(&run.closing, before) < FORGOTTEN;
            law = run.closing.clone();
            runs.insert(bin, run);
            if is_forgotten {
                break;
            }
        }
        let earlier = self.reach.min(if self.repeats() { count } else { changed });
        let earlier = (1..=earlier).map(|back| (changed + count - back) % count).filter(|bin| !runs.contains_key(bin));
        let unchecked = runs.iter().filter(|_| days > 2).map(|(bin, run)| (*bin, run));
        for (bin, run) in earlier.map(|bin| (bin, &self.runs[bin])).chain(unchecked) {
            if !self.meets(bin, run, self.reach)? {
                return Ok(None);
            }
        }
        Ok(Some(runs))
    }
}

pub fn distance<T: Real>(a: &TruncatedLaw<T>, b: &TruncatedLaw<T>) -> f64 {
    let at = |law: &TruncatedLaw<T>, state: usize| law.chance(state).map_or(0.0, T::to_f64);
    (a.first.min(b.first)..a.end().max(b.end())).map(|state| (at(a, state) - at(b, state)).abs()).sum()
}
