//! The generator of a [`LevelChain`], on the levels where the probability is.
//!
//! At an event a state stays, moves the clock, moves within its level, falls or rises. Each of these is a flat pass
//! over the level's states, for one group of the clock's phases at a time. Where a level has many states a group is one
//! phase, and vectors run along the level; where it has few, a group is as wide as a vector.

use rayon::prelude::*;
use rug::Rational;

use super::link_runs::LinkRuns;
use crate::chain::uniformize::{Generator, Outgrown, Weights, uniformize};
use crate::chain::{Counts, LevelChain, LevelLaw, LevelLinks, LevelShape, Precision, TruncatedLaw, rate_above};
use crate::numeric::Real;
use crate::numeric::vector::{self, add_multiple};
use crate::support::{job, limits};

/// A level is dropped when its mass is below this many thresholds, as it holds many states. Its mass is counted.
const LEVEL_THRESHOLDS: f64 = 65_536.0;
/// From this many bits of state on, a step pays for waking the other cores.
const PARALLEL_BITS: usize = 6_000_000;
/// From sides this long for each dimension on, a level's links come in runs that fill vectors.
const LONG_RUNS: usize = 16;

/// One level during uniformization: by group of the clock's phases, then state, then lane.
#[derive(Clone)]
struct Row<T> {
    values: Vec<T>,
    /// For each state, the rate of renewals.
    firing: Vec<T>,
    mass: T,
}

/// The moves of the clock's phase, in groups of `LANES` phases. Here and in [`Inflows`], a rate is given as a share of
/// that of all events.
struct Kernel<T, const LANES: usize> {
    groups: usize,
    /// By how much each phase is slower than the rate that is set aside for the clock.
    slack: Vec<[T; LANES]>,
    initial: Vec<[T; LANES]>,
    exits: Vec<[T; LANES]>,
    /// For each group, the phases that move into it, with their rates.
    moves: Vec<Vec<(usize, [T; LANES])>>,
    zero: T,
}

/// The links into one level, and the rates of staying.
struct Inflows<T> {
    /// By how much each state is slower than the rate that is set aside for the links.
    slack: Vec<T>,
    within: LinkRuns<T>,
    from_above: LinkRuns<T>,
    from_below: LinkRuns<T>,
}

impl<T: Real> Inflows<T> {
    fn new(level: &LevelLinks<T>, level_rate: &Rational, scale: &T, precision: Precision) -> Self {
        let [within, from_above] = [&level.within, &level.from_above].map(|links| LinkRuns::new(links).scaled(scale));
        let slack = scaled(slack_of(level_rate, &level.totals, precision), scale);
        Self { slack, within, from_above, from_below: LinkRuns::new(&level.from_below) }
    }
}

/// What a step into one level reads.
struct Neighbourhood<'a, T> {
    inflows: &'a Inflows<T>,
    below: &'a Row<T>,
    own: &'a Row<T>,
    above: &'a Row<T>,
    is_top: bool,
}

#[inline(always)]
fn add_lanes<T: Real, const LANES: usize>(sum: &mut [T; LANES], weight: &T, values: &[T; LANES]) {
    for lane in 0..LANES {
        sum[lane].add_product(weight, &values[lane]);
    }
}

impl<T: Real, const LANES: usize> Kernel<T, LANES> {
    fn new(chain: &LevelChain<T>, clock_rate: &Rational, scale: &T) -> Self {
        let (clock, precision) = (&chain.clock, chain.precision);
        let zero = T::of(0.0, precision.bits);
        let groups = clock.len().div_ceil(LANES);
        let in_lanes = |values: &[T]| -> Vec<[T; LANES]> {
            let group = |first: usize| std::array::from_fn(|lane| values.get(first + lane).unwrap_or(&zero).clone());
            (0..groups).map(|index| group(index * LANES)).collect()
        };
        let mut moves = vec![Vec::new(); groups];
        for (from, to, rate) in &clock.moves {
            let mut rates: [T; LANES] = std::array::from_fn(|_| zero.clone());
            rates[to % LANES] = rate.clone() * scale;
            moves[to / LANES].push((*from, rates));
        }
        Self {
            groups,
            slack: in_lanes(&scaled(slack_of(clock_rate, &clock.rates, precision), scale)),
            initial: in_lanes(&clock.initial),
            exits: in_lanes(&scaled(clock.exits.clone(), scale)),
            moves,
            zero,
        }
    }

    #[inline(always)]
    fn zeros(&self) -> [T; LANES] {
        std::array::from_fn(|_| self.zero.clone())
    }

    /// Whether the clock has one phase. Renewals are then in proportion to the values, and need no row of their own.
    #[inline(always)]
    fn is_poisson(&self) -> bool {
        LANES == 1 && self.groups == 1
    }

    /// The row in proportion to which renewals come, and the share of them that restarts the clock in each phase.
    #[inline(always)]
    fn renewals<'a>(&self, row: &'a Row<T>, group: usize) -> (&'a [T], [T; LANES]) {
        match self.is_poisson() {
            true => (&row.values, self.exits[group].clone()),
            false => (&row.firing, self.initial[group].clone()),
        }
    }

    /// A level of one vector gets a copy of the step with no loops.
    #[inline(always)]
    fn step_by_size(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        match (self.groups, near.inflows.slack.len()) {
            (1, 1) => self.step(1, 1, near, next),
            (groups, size) => self.step(groups, size, near, next),
        }
    }

    #[inline(always)]
    fn step(&self, groups: usize, size: usize, near: &Neighbourhood<T>, next: &mut Row<T>) {
        next.values.resize(groups * size * LANES, self.zero.clone());
        let out = next.values.as_chunks_mut::<LANES>().0;
        for group in 0..groups {
            let (out, exits) = (&mut out[group * size..][..size], self.exits[group].clone());
            self.gather(group, near, out);
            if self.is_poisson() {
                break;
            }
            next.firing.resize(size, self.zero.clone());
            for (out, firing) in out.iter().zip(&mut next.firing) {
                let mut rate = out[0].clone() * &exits[0];
                (1..LANES).for_each(|lane| rate.add_product(&out[lane], &exits[lane]));
                *firing = if group == 0 { rate } else { rate + &*firing };
            }
        }
        next.mass = self.total(&next.values);
    }

    /// The rates into one group's states.
    #[inline(always)]
    fn gather(&self, group: usize, near: &Neighbourhood<T>, out: &mut [[T; LANES]]) {
        let (inflows, size) = (near.inflows, out.len());
        let (own, above) = (near.own.values.as_chunks::<LANES>().0, near.above.values.as_chunks::<LANES>().0);
        let (firing_below, initial) = self.renewals(near.below, group);
        if own.is_empty() {
            out.fill(self.zeros());
        } else {
            let (here, slack) = (&own[group * size..][..size], self.slack[group].clone());
            // Nothing moves.
            for ((out, lanes), idle) in out.iter_mut().zip(here).zip(&inflows.slack) {
                *out = std::array::from_fn(|lane| (idle.clone() + &slack[lane]) * &lanes[lane]);
            }
            // The clock moves on.
            for (from, rates) in &self.moves[group] {
                let rates = rates.clone();
                for (out, lanes) in out.iter_mut().zip(&own[from / LANES * size..]) {
                    add_lanes(out, &lanes[from % LANES], &rates);
                }
            }
            // It moves within the level.
            inflows.within.for_each(out, here, add_lanes);
            // At the top, a renewal only restarts the clock.
            if near.is_top {
                out.iter_mut()
                    .zip(self.renewals(near.own, group).0)
                    .for_each(|(out, firing)| add_lanes(out, firing, &initial));
            }
        }
        // It falls.
        if !above.is_empty() {
            inflows.from_above.for_each(out, &above[group * near.above.firing.len()..], add_lanes);
        }
        // It rises, and the clock restarts.
        if !near.below.values.is_empty() && initial.iter().any(|probability| *probability > 0.0) {
            let rise =
                |out: &mut _, probability: &T, firing: &T| add_lanes(out, &(probability.clone() * firing), &initial);
            inflows.from_below.for_each(out, firing_below, rise);
        }
    }

    /// The sum, in several parts at once so that no addition waits for the one before.
    #[inline(always)]
    fn total(&self, values: &[T]) -> T {
        let (blocks, rest) = values.as_chunks::<{ vector::LANES }>();
        let mut sum = rest.iter().fold(self.zero.clone(), |sum, value| sum + value);
        if let Some((first, others)) = blocks.split_first() {
            let mut parts = first.clone();
            for block in others {
                parts.iter_mut().zip(block).for_each(|(part, value)| *part += value);
            }
            sum = parts.iter().fold(sum, |sum, part| sum + part);
        }
        sum
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    fn step_wide(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        self.step_by_size(near, next);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn step_widest(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        self.step_by_size(near, next);
    }

    fn dispatch(&self, near: &Neighbourhood<T>, next: &mut Row<T>) {
        #[cfg(target_arch = "x86_64")]
        if const { T::LANES > 1 && LANES == 1 } && is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has just been seen to have these instructions.
            return unsafe { self.step_widest(near, next) };
        } else if const { T::LANES > 1 } && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the processor has just been seen to have these instructions.
            return unsafe { self.step_wide(near, next) };
        }
        self.step(self.groups, near.inflows.slack.len(), near, next);
    }
}

fn scaled<T: Real>(mut values: Vec<T>, scale: &T) -> Vec<T> {
    values.iter_mut().for_each(|value| *value *= scale);
    values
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
    chain: &'a mut LevelChain<T>,
    kernel: Kernel<T, LANES>,
    /// The rate that is set aside for the links, which allows for the levels up to `reach`.
    level_rate: Rational,
    /// One over the rate of all events.
    scale: T,
    reach: usize,
    inflows: Vec<Inflows<T>>,
    now: Vec<Row<T>>,
    next: Vec<Row<T>>,
    sums: Vec<Sums<T>>,
    blank: Row<T>,
}

impl<T: Real, const LANES: usize> Generator<T> for Run<'_, T, LANES> {
    /// A rise costs most. Its rate of firing takes two roundings and a sum over the phases; the probability of
    /// the link, that of the clock's new phase and the scale take two each. The rest is the sum into a state.
    fn step_roundings(&self) -> usize {
        let clock_moves = self.kernel.moves.iter().map(Vec::len).max().unwrap_or(0).min(self.chain.clock.len() - 1);
        let links = self.chain.built().iter().map(LevelLinks::in_degree).max().unwrap_or(0);
        let firing = self.chain.clock.exits.iter().filter(|rate| **rate > 0.0).count();
        7 + firing + clock_moves + links + usize::from(self.chain.shape.top.is_some())
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> Result<(), Outgrown> {
        let high = self.now.iter().rposition(|row| !row.values.is_empty()).map_or(1, |top| top + 1);
        let high = self.chain.shape.top.map_or(high, |room| high.min(room));
        if high >= self.reach && self.reach < self.chain.shape.boundary {
            return Err(Outgrown);
        }
        let size = self.now.len().max(high + 1);
        self.now.resize(size, self.blank.clone());
        self.next.resize(size, self.blank.clone());
        self.sums.resize(size, Sums { end: Vec::new(), average: self.kernel.zero.clone() });
        self.chain.build_to(high);
        for level in &self.chain.built()[self.inflows.len()..] {
            self.inflows.push(Inflows::new(level, &self.level_rate, &self.scale, self.chain.precision));
        }
        let states: usize = self.now.iter().map(|row| row.values.len()).sum();
        limits::STATES.enforce(states as f64);

        let (chain, kernel) = (&*self.chain, &self.kernel);
        let (inflows, now, blank) = (&self.inflows, &self.now, &self.blank);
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
                let inflows = &inflows[number.min(inflows.len() - 1)];
                let is_top = chain.shape.top == Some(number);
                kernel.dispatch(&Neighbourhood { inflows, below, own, above, is_top }, next);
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
    /// Moves on by `length`, and gives the distribution of the level averaged over that time. The rate of
    /// events allows for the levels up to `reach`, and if more turn out to matter it starts again.
    pub fn evolve(&mut self, chain: &mut LevelChain<T>, length: &Rational, mut reach: usize) -> TruncatedLaw<T> {
        let is_empty = self.levels.len() == 1 && self.error.dropped == 0.0;
        if chain.clock.fastest_rate() == 0.0 && (is_empty || chain.shape.boundary == 0) {
            return self.numbers();
        }
        loop {
            reach = reach.max(self.levels.len() + 2);
            let LevelShape { boundary, dimension, .. } = chain.shape;
            let runs_are_long = dimension > 0 && boundary.min(reach) >= LONG_RUNS * dimension;
            let attempt = match const { T::LANES > 1 } && chain.clock.len() > 1 && !runs_are_long {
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
        chain: &mut LevelChain<T>,
        length: &Rational,
        reach: usize,
    ) -> Result<TruncatedLaw<T>, Outgrown> {
        let (precision, phases) = (self.precision, chain.clock.len());
        let clock_rate = rate_above([chain.clock.fastest_rate()]);
        let level_rate = rate_above([chain.shape.unit_rate * chain.shape.boundary.min(reach) as f64]);
        let total = clock_rate.clone() + &level_rate;
        let scale = T::exact(&total.clone().recip(), precision.bits);
        let kernel = Kernel::<T, LANES>::new(chain, &clock_rate, &scale);
        let groups = kernel.groups;
        let place = |state: usize, phase: usize, size: usize| (phase / LANES * size + state) * LANES + phase % LANES;
        let zero = kernel.zero.clone();
        let row = |level: &Vec<T>| {
            let size = level.len() / phases;
            let values = vec![zero.clone(); groups * size * LANES];
            let mut row = Row { values, firing: Vec::new(), mass: T::sum(level, precision.bits) };
            for (index, state) in level.chunks(phases).enumerate() {
                state.iter().enumerate().for_each(|(phase, x)| row.values[place(index, phase, size)].clone_from(x));
                let firing: Vec<T> = state.iter().zip(&chain.clock.exits).map(|(x, rate)| x.clone() * rate).collect();
                row.firing.push(T::sum(&firing, precision.bits) * &scale);
            }
            row
        };
        let now = self.levels.iter().map(row).collect();
        let blank = Row { values: Vec::new(), firing: Vec::new(), mass: zero };
        let mut run = Run {
            chain,
            kernel,
            level_rate,
            scale,
            reach,
            inflows: Vec::new(),
            now,
            next: Vec::new(),
            sums: Vec::new(),
            blank,
        };
        let mean = total * length;
        let divisor = T::exact(&mean, precision.bits);
        let costs = uniformize(&mut run, &Counts::poisson(&mean, precision), Some(&divisor), precision)?;

        let by_state = |sums: &Sums<T>| {
            let size = sums.end.len() / (groups * LANES);
            (0..size * phases).map(|index| sums.end[place(index / phases, index % phases, size)].clone()).collect()
        };
        self.levels = run.sums.iter().map(by_state).collect();
        let average =
            self.of_masses(run.sums.into_iter().map(|sums| sums.average).collect(), self.error + costs.average);
        while self.levels.pop_if(|level| level.is_empty()).is_some() {}
        self.error += costs.end;
        Ok(average)
    }
}
