//! The generator of a [`PhaseChain`], on the levels where the probability is.
//!
//! At an event a state stays, moves the phase of the gap, moves a server, or loses or gains a customer. The arrival
//! phases of one pool state lie side by side, so each move of the pool acts on a vector of them.

use rayon::prelude::*;
use rug::Rational;

use super::uniformize::{Generator, Outgrown, Weights, rate_above, uniformize};
use super::{Counts, Level, LevelLaw, PhaseChain, Precision, TruncatedLaw};
use crate::number::Real;
use crate::number::vector::add_multiple;
use crate::support::{job, limits};

/// A level is dropped when its mass is below this many thresholds, as it holds many states. Its mass is counted.
const LEVEL_THRESHOLDS: f64 = 65_536.0;
/// From this many bits of state on, a step pays for waking the other cores.
const PARALLEL_BITS: usize = 1_500_000;

/// One level during uniformization, with arrival phases padded to whole lanes.
#[derive(Clone)]
struct Row<T> {
    values: Vec<T>,
    /// For each pool state, the rate at which arrivals happen.
    firing: Vec<T>,
    mass: T,
}

/// The moves of the gap's phase, in groups of `LANES` phases.
struct Kernel<T, const LANES: usize> {
    groups: usize,
    /// One over the rate of all events.
    scale: T,
    /// By how much each phase is slower than the rate that is set aside for the gap.
    slack: Vec<[T; LANES]>,
    initial: Vec<[T; LANES]>,
    exits: Vec<[T; LANES]>,
    /// For each group, the phases that move into it, with their rates.
    moves: Vec<Vec<(usize, [T; LANES])>>,
    zero: T,
}

/// What a step into one level reads.
struct Neighbourhood<'a, T: Real> {
    level: &'a Level<T>,
    /// By how much each pool state is slower than the rate that is set aside for service.
    slack: &'a [T],
    below: &'a Row<T>,
    own: &'a Row<T>,
    above: &'a Row<T>,
    is_full: bool,
}

#[inline(always)]
fn add_lanes<T: Real, const LANES: usize>(sum: &mut [T; LANES], weight: &T, values: &[T; LANES]) {
    for lane in 0..LANES {
        sum[lane].add_product(weight, &values[lane]);
    }
}

impl<T: Real, const LANES: usize> Kernel<T, LANES> {
    fn new(chain: &PhaseChain<T>, gap_rate: &Rational, total: &Rational) -> Self {
        let (arrivals, precision) = (&chain.arrivals, chain.precision);
        let zero = T::of(0.0, precision.bits);
        let groups = arrivals.len().div_ceil(LANES);
        let in_lanes = |values: &[T]| -> Vec<[T; LANES]> {
            let group = |first: usize| std::array::from_fn(|lane| values.get(first + lane).unwrap_or(&zero).clone());
            (0..groups).map(|index| group(index * LANES)).collect()
        };
        let mut moves = vec![Vec::new(); groups];
        for (from, to, rate) in &arrivals.moves {
            let mut rates: [T; LANES] = std::array::from_fn(|_| zero.clone());
            rates[to % LANES] = rate.clone();
            moves[to / LANES].push((*from, rates));
        }
        Self {
            groups,
            scale: T::exact(&total.clone().recip(), precision.bits),
            slack: in_lanes(&slack_of(gap_rate, &arrivals.rates, precision)),
            initial: in_lanes(&arrivals.initial),
            exits: in_lanes(&arrivals.exits),
            moves,
            zero,
        }
    }

    #[inline(always)]
    fn zeros(&self) -> [T; LANES] {
        std::array::from_fn(|_| self.zero.clone())
    }

    /// A few flat passes, which run faster than one that gathers everything for each state.
    #[inline(always)]
    fn step(&self, groups: usize, near: &Neighbourhood<T>, next: &mut Row<T>) {
        next.values.resize(near.slack.len() * groups * LANES, self.zero.clone());
        next.firing.resize(near.slack.len(), self.zero.clone());
        let here = near.own.values.as_chunks::<LANES>().0;
        let higher = near.above.values.as_chunks::<LANES>().0;
        let out = next.values.as_chunks_mut::<LANES>().0;
        if here.is_empty() {
            out.fill(self.zeros());
        }
        // The pool stays as it is.
        for ((out, current), idle) in out.chunks_exact_mut(groups).zip(here.chunks_exact(groups)).zip(near.slack) {
            let by_group = self.slack[..groups].iter().zip(&self.moves[..groups]);
            for ((out, lanes), (slack, moves)) in out.iter_mut().zip(current).zip(by_group) {
                let mut sum = std::array::from_fn(|lane| (idle.clone() + &slack[lane]) * &lanes[lane]);
                for (from, rates) in moves {
                    add_lanes(&mut sum, &current.as_flattened()[*from], rates);
                }
                *out = sum;
            }
        }
        // A server moves on, or finishes.
        for (links, sources) in [(&near.level.within, here), (&near.level.from_above, higher)] {
            if sources.is_empty() {
                continue;
            }
            for (target, source, rate) in links {
                for group in 0..groups {
                    let lanes = sources[*source as usize * groups + group].clone();
                    add_lanes(&mut out[*target as usize * groups + group], rate, &lanes);
                }
            }
        }
        // A customer comes, and a new gap starts.
        if !near.below.values.is_empty() {
            for group in 0..groups {
                let initial = self.initial[group].clone();
                for (target, source, chance) in &near.level.from_below {
                    let rate = chance.clone() * &near.below.firing[*source as usize];
                    add_lanes(&mut out[*target as usize * groups + group], &rate, &initial);
                }
            }
        }
        // One who is turned away only starts a new gap.
        if near.is_full && !here.is_empty() {
            for (out, firing) in out.chunks_exact_mut(groups).zip(&near.own.firing) {
                out.iter_mut().zip(&self.initial).for_each(|(out, initial)| add_lanes(out, firing, initial));
            }
        }
        // Rates become chances.
        let (mut mass, scale) = (self.zeros(), self.scale.clone());
        for (out, total) in out.chunks_exact_mut(groups).zip(&mut next.firing) {
            let mut firing = self.zeros();
            for (out, exits) in out.iter_mut().zip(&self.exits[..groups]) {
                let lanes: [T; LANES] = std::array::from_fn(|lane| out[lane].clone() * &scale);
                for lane in 0..LANES {
                    mass[lane] += &lanes[lane];
                    firing[lane].add_product(&lanes[lane], &exits[lane]);
                }
                *out = lanes;
            }
            *total = firing[1..].iter().fold(firing[0].clone(), |sum, part| sum + part);
        }
        next.mass = mass.iter().fold(self.zero.clone(), |sum, part| sum + part);
    }

    /// The usual single group gets a copy of its own, with no inner loops.
    #[inline(always)]
    fn step_by_size(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        if self.groups == 1 { self.step(1, near, next) } else { self.step(self.groups, near, next) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    fn step_wide(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        self.step_by_size(near, next);
    }

    fn dispatch(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        #[cfg(target_arch = "x86_64")]
        if const { T::LANES > 1 } && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the processor has just been seen to have these instructions.
            return unsafe { self.step_wide(near, next) };
        }
        self.step(self.groups, near, next);
    }
}

/// `allowed - rate` for each of the rates, right to one rounding.
fn slack_of<T: Real>(allowed: &Rational, rates: &[T::Wide], precision: Precision) -> Vec<T> {
    let allowed = T::Wide::exact(allowed, precision.wide_bits());
    rates.iter().map(|rate| T::narrowed(&(allowed.clone() - rate), precision.bits)).collect()
}

/// One level's part of the two sums.
#[derive(Clone)]
struct Sums<T> {
    end: Vec<T>,
    average: T,
}

struct Run<'a, T: Real, const LANES: usize> {
    chain: &'a mut PhaseChain<T>,
    kernel: Kernel<T, LANES>,
    /// The rate that is set aside for service, which allows for `reach` busy servers.
    service_rate: Rational,
    reach: usize,
    slack: Vec<Vec<T>>,
    now: Vec<Row<T>>,
    next: Vec<Row<T>>,
    sums: Vec<Sums<T>>,
    blank: Row<T>,
}

impl<T: Real, const LANES: usize> Generator<T> for Run<'_, T, LANES> {
    /// An arrival costs most. Its rate of firing takes two roundings and a sum over the phases; the chance of the
    /// pool's state, that of the new gap's phase and the scale take two each. The rest is the sum into a state.
    fn step_roundings(&self) -> usize {
        let gap_moves = self.kernel.moves.iter().map(Vec::len).max().unwrap_or(0).min(self.chain.arrivals.len() - 1);
        let links = self.chain.built().iter().map(Level::in_degree).max().unwrap_or(0);
        let firing = self.chain.arrivals.exits.iter().filter(|rate| **rate > 0.0).count();
        7 + firing + gap_moves + links + usize::from(self.chain.room.is_some())
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> Result<(), Outgrown> {
        let high = self.now.iter().rposition(|row| !row.values.is_empty()).map_or(1, |top| top + 1);
        let high = self.chain.room.map_or(high, |room| high.min(room));
        if high >= self.reach && self.reach < self.chain.servers {
            return Err(Outgrown);
        }
        let size = self.now.len().max(high + 1);
        self.now.resize(size, self.blank.clone());
        self.next.resize(size, self.blank.clone());
        self.sums.resize(size, Sums { end: Vec::new(), average: self.kernel.zero.clone() });
        self.chain.build_to(high);
        for level in &self.chain.built()[self.slack.len()..] {
            self.slack.push(slack_of(&self.service_rate, &level.busy_rate, self.chain.precision));
        }
        let states: usize = self.now.iter().map(|row| row.values.len()).sum();
        limits::STATES.enforce(states as f64);

        let (chain, kernel) = (&*self.chain, &self.kernel);
        let (slack, now, blank) = (&self.slack, &self.now, &self.blank);
        let step_level = |(number, (next, sums)): (usize, (&mut Row<T>, &mut Sums<T>))| {
            let own = &now[number];
            if let Some(weight) = &weights[0].average {
                sums.average.add_product(weight, &own.mass);
            }
            if let Some(weight) = &weights[0].end {
                sums.end.resize(sums.end.len().max(own.values.len()), kernel.zero.clone());
                add_multiple(&mut sums.end, weight, &own.values);
            }
            let below = if number == 0 { blank } else { &now[number - 1] };
            let above = now.get(number + 1).unwrap_or(blank);
            if [below, own, above].iter().all(|row| row.values.is_empty()) {
                next.values.clear();
                next.mass.clone_from(&kernel.zero);
            } else {
                let slack = &slack[number.min(slack.len() - 1)];
                let is_full = chain.room == Some(number);
                kernel.dispatch(&Neighbourhood { level: chain.level(number), slack, below, own, above, is_full }, next);
            }
        };
        if states * chain.precision.bits as usize > PARALLEL_BITS {
            job::on_all_cores(|| self.next.par_iter_mut().zip(&mut self.sums).enumerate().for_each(step_level));
        } else {
            self.next.iter_mut().zip(&mut self.sums).enumerate().for_each(step_level);
        }
        std::mem::swap(&mut self.now, &mut self.next);
        Ok(())
    }

    fn trim(&mut self, least: &T) -> f64 {
        let lightest = least.clone() * &T::of(LEVEL_THRESHOLDS, self.chain.precision.bits);
        let mut cut = 0.0;
        for row in self.now.iter_mut().filter(|row| !row.values.is_empty() && row.mass < lightest) {
            // One more stands for whatever underflowed.
            cut += (row.mass.clone() / least).to_f64() + 1.0;
            row.values.clear();
            row.mass.clone_from(&self.kernel.zero);
        }
        cut
    }
}

impl<T: Real> LevelLaw<T> {
    /// Moves on by `length`, and gives the law of the number in the system averaged over that time. The rate of
    /// events allows for `reach` busy servers, and if more turn out to matter it starts again.
    pub fn evolve(&mut self, chain: &mut PhaseChain<T>, length: &Rational, mut reach: usize) -> TruncatedLaw<T> {
        let is_empty = self.levels.len() == 1 && self.error.dropped == 0.0;
        if chain.arrivals.fastest_rate() == 0.0 && (is_empty || chain.servers == 0) {
            return self.numbers();
        }
        loop {
            reach = reach.max(self.levels.len() + 2);
            let attempt = match const { T::LANES > 1 } && chain.arrivals.len() > 1 {
                true => self.attempt::<4>(chain, length, reach),
                false => self.attempt::<1>(chain, length, reach),
            };
            match attempt {
                Ok(average) => return average,
                Err(Outgrown) => reach *= 2,
            }
        }
    }

    fn attempt<const LANES: usize>(
        &mut self,
        chain: &mut PhaseChain<T>,
        length: &Rational,
        reach: usize,
    ) -> Result<TruncatedLaw<T>, Outgrown> {
        let (precision, phases) = (self.precision, chain.arrivals.len());
        let gap_rate = rate_above(chain.arrivals.fastest_rate());
        let service_rate = rate_above(chain.service.fastest_rate() * chain.servers.min(reach) as f64);
        let total = gap_rate.clone() + &service_rate;
        let kernel = Kernel::<T, LANES>::new(chain, &gap_rate, &total);
        let stride = kernel.groups * LANES;
        let zero = kernel.zero.clone();
        let row = |level: &Vec<T>| {
            let mut row = Row { values: Vec::new(), firing: Vec::new(), mass: T::sum(level, precision.bits) };
            for state in level.chunks(phases) {
                row.values.extend(state.iter().chain(std::iter::repeat(&zero)).take(stride).cloned());
                let firing: Vec<T> =
                    state.iter().zip(&chain.arrivals.exits).map(|(x, rate)| x.clone() * rate).collect();
                row.firing.push(T::sum(&firing, precision.bits));
            }
            row
        };
        let now = self.levels.iter().map(row).collect();
        let blank = Row { values: Vec::new(), firing: Vec::new(), mass: zero };
        let mut run = Run {
            chain,
            kernel,
            service_rate,
            reach,
            slack: Vec::new(),
            now,
            next: Vec::new(),
            sums: Vec::new(),
            blank,
        };
        let mean = total * length;
        let divisor = T::exact(&mean, precision.bits);
        let costs = uniformize(&mut run, &Counts::poisson(&mean, precision), Some(&divisor), precision)?;

        let unpadded = |sums: &Sums<T>| sums.end.chunks(stride).flat_map(|state| state[..phases].to_vec()).collect();
        self.levels = run.sums.iter().map(unpadded).collect();
        let average =
            self.of_masses(run.sums.into_iter().map(|sums| sums.average).collect(), self.error + costs.average);
        while self.levels.pop_if(|level| level.is_empty()).is_some() {}
        self.error += costs.end;
        Ok(average)
    }
}
