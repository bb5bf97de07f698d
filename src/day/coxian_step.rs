//! The law of the Coxian queue's state, and its uniformization, on the levels where the probability is.

use rayon::prelude::*;
use rug::Rational;

use super::Precision;
use super::band::Band;
use super::poisson::{SPARE_BITS, Tables};
use crate::law::Law;
use crate::number::{Interval, Real};
use crate::steady::{Chain, Level};
use crate::support::{job, limits};

/// A level this many bits below the rounding error is dropped, and counted.
const LEVEL_BITS: u32 = 10;

/// `levels[n]` holds level `n` by pool state and then arrival phase, or nothing if it is negligible. The error is
/// counted as for a [`Band`].
#[derive(Clone)]
pub struct Spread<T> {
    pub levels: Vec<Vec<T>>,
    pub roundings: f64,
    pub dropped: f64,
    pub bits: u32,
}

/// One level during uniformization, with arrival phases padded to whole lanes.
#[derive(Clone)]
struct Row<T> {
    values: Vec<T>,
    /// For each pool state, the rate at which arrivals happen.
    firing: Vec<T>,
    mass: T,
}

/// One step of the uniformized chain, with `LANES` arrival phases at a time.
struct Kernel<T, const LANES: usize> {
    groups: usize,
    /// The rate of all events, and its reciprocal.
    total: T,
    scale: T,
    idle: Vec<[T; LANES]>,
    initial: Vec<[T; LANES]>,
    exits: Vec<[T; LANES]>,
    /// For each group, the phases that move into it, with their rates.
    moves: Vec<Vec<(usize, [T; LANES])>>,
    zero: T,
}

#[inline(always)]
fn add_lanes<T: Real, const LANES: usize>(sum: &mut [T; LANES], weight: &T, values: &[T; LANES]) {
    for lane in 0..LANES {
        sum[lane].add_product(weight, &values[lane]);
    }
}

impl<T: Real, const LANES: usize> Kernel<T, LANES> {
    fn new(chain: &Chain<T>, total: &Rational) -> Self {
        let (arrivals, zero) = (&chain.arrivals, T::of(0.0, chain.bits));
        let groups = arrivals.rates.len().div_ceil(LANES);
        let lanes = |values: &[T]| -> Vec<[T; LANES]> {
            (0..groups)
                .map(|group| std::array::from_fn(|lane| values.get(group * LANES + lane).unwrap_or(&zero).clone()))
                .collect()
        };
        let mut moves = vec![Vec::new(); groups];
        for (from, to, rate) in &arrivals.moves {
            moves[to / LANES]
                .push((*from, std::array::from_fn(|lane| if lane == to % LANES { rate } else { &zero }.clone())));
        }
        let idle = lanes(&arrivals.rates.iter().map(|rate| -rate.clone()).collect::<Vec<_>>());
        let [total, scale] = [total.clone(), total.clone().recip()].map(|x| T::exact(&x, chain.bits));
        Self {
            groups,
            total,
            scale,
            idle,
            initial: lanes(&arrivals.initial),
            exits: lanes(&arrivals.exits),
            moves,
            zero,
        }
    }

    /// A few flat passes, which run faster than one that gathers everything for each state.
    #[inline(always)]
    fn step(&self, groups: usize, level: &Level<T>, [below, own, above]: [&Row<T>; 3], next: &mut Row<T>) {
        let states = level.busy_rate.len();
        next.values.resize(states * groups * LANES, self.zero.clone());
        next.firing.resize(states, self.zero.clone());
        let zeros = || std::array::from_fn::<T, LANES, _>(|_| self.zero.clone());
        let (here, higher) = (own.values.as_chunks::<LANES>().0, above.values.as_chunks::<LANES>().0);
        let out = next.values.as_chunks_mut::<LANES>().0;
        if here.is_empty() {
            out.fill(zeros());
        }
        let by_group = || self.idle[..groups].iter().zip(&self.moves[..groups]);
        for ((out, current), busy) in out.chunks_exact_mut(groups).zip(here.chunks_exact(groups)).zip(&level.busy_rate)
        {
            let rest = self.total.clone() - busy;
            for ((out, lanes), (idle, moves)) in out.iter_mut().zip(current).zip(by_group()) {
                let mut sum = std::array::from_fn(|lane| (rest.clone() + &idle[lane]) * &lanes[lane]);
                for (from, rates) in moves {
                    add_lanes(&mut sum, &current.as_flattened()[*from], rates);
                }
                *out = sum;
            }
        }
        for (links, sources) in [(&level.within, here), (&level.from_above, higher)] {
            for (target, source, rate) in if sources.is_empty() { &[][..] } else { links } {
                for group in 0..groups {
                    let lanes = sources[*source as usize * groups + group].clone();
                    add_lanes(&mut out[*target as usize * groups + group], rate, &lanes);
                }
            }
        }
        for group in 0..if below.values.is_empty() { 0 } else { groups } {
            let initial = self.initial[group].clone();
            for (target, source, chance) in &level.from_below {
                add_lanes(
                    &mut out[*target as usize * groups + group],
                    &(chance.clone() * &below.firing[*source as usize]),
                    &initial,
                );
            }
        }
        let (mut mass, scale) = (zeros(), self.scale.clone());
        for (out, total) in out.chunks_exact_mut(groups).zip(&mut next.firing) {
            let mut firing = zeros();
            for (out, exits) in out.iter_mut().zip(&self.exits[..groups]) {
                let lanes: [T; LANES] = std::array::from_fn(|lane| out[lane].clone() * &scale);
                (0..LANES).for_each(|lane| mass[lane] += &lanes[lane]);
                (0..LANES).for_each(|lane| firing[lane].add_product(&lanes[lane], &exits[lane]));
                *out = lanes;
            }
            *total = firing.iter().skip(1).fold(firing[0].clone(), |sum, part| sum + part);
        }
        next.mass = mass.iter().fold(self.zero.clone(), |sum, part| sum + part);
    }

    /// The usual single group gets a copy of its own, with no inner loops.
    #[inline(always)]
    fn step_by_size(&self, level: &Level<T>, rows: [&Row<T>; 3], next: &mut Row<T>) {
        if self.groups == 1 { self.step(1, level, rows, next) } else { self.step(self.groups, level, rows, next) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn step_wide(&self, level: &Level<T>, rows: [&Row<T>; 3], next: &mut Row<T>) {
        self.step_by_size(level, rows, next);
    }

    fn dispatch(&self, level: &Level<T>, rows: [&Row<T>; 3], next: &mut Row<T>) {
        #[cfg(target_arch = "x86_64")]
        if LANES > 1 && is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been seen to have these instructions.
            return unsafe { self.step_wide(level, rows, next) };
        }
        self.step_by_size(level, rows, next);
    }
}

impl<T: Real> Spread<T> {
    pub fn empty(chain: &Chain<T>) -> Self {
        Self { levels: vec![chain.arrivals.initial.clone()], roundings: 1.0, dropped: 0.0, bits: chain.bits }
    }

    pub fn sum(&self, values: &[T]) -> T {
        values.iter().fold(T::of(0.0, self.bits), |sum, x| sum + x)
    }

    pub fn distance(&self, other: &Self) -> f64 {
        let (none, zero) = (Vec::new(), T::of(0.0, self.bits));
        let level = |n: usize| {
            let (a, b) = (self.levels.get(n).unwrap_or(&none), other.levels.get(n).unwrap_or(&none));
            (0..a.len().max(b.len()))
                .map(|i| (a.get(i).unwrap_or(&zero).clone() - b.get(i).unwrap_or(&zero)).to_f64().abs())
                .sum::<f64>()
        };
        (0..self.levels.len().max(other.levels.len())).map(level).sum()
    }

    fn as_band(&self, masses: Vec<T>) -> Band<T> {
        let mut band = Band::empty_queue(self.bits).with(0, masses);
        band.roundings = self.roundings + self.levels.iter().map(Vec::len).max().unwrap_or(0) as f64;
        band.dropped = self.dropped;
        band
    }

    fn ceiling(&self) -> f64 {
        4.0 * self.levels.len() as f64 + 100.0
    }

    pub fn law(&self, precision: Precision) -> Law {
        self.as_band(self.levels.iter().map(|level| self.sum(level)).collect()).law(
            Rational::from,
            self.ceiling(),
            precision,
        )
    }

    /// Moves on by `length`, and gives the average number in the system on the way. The rate of events allows for
    /// `reach` busy servers, and if more turn out to matter it starts again.
    pub fn evolve(&mut self, chain: &mut Chain<T>, length: &Rational, mut reach: usize) -> Interval {
        let is_empty = self.levels.len() == 1 && self.dropped == 0.0;
        if is_empty && chain.arrivals.rates.iter().all(|rate| *rate == 0.0) {
            return Interval::point(self.bits, 0);
        }
        loop {
            reach = reach.max(self.levels.len() + 2);
            let wide = self.bits == 53 && chain.arrivals.rates.len() > 1;
            match if wide { self.attempt::<4>(chain, length, reach) } else { self.attempt::<1>(chain, length, reach) } {
                Some(average) => return average,
                None => reach *= 2,
            }
        }
    }

    fn attempt<const LANES: usize>(
        &mut self,
        chain: &mut Chain<T>,
        length: &Rational,
        reach: usize,
    ) -> Option<Interval> {
        let fastest = |rates: &[T]| rates.iter().map(T::to_f64).fold(0.0, f64::max);
        // A sixteenth to spare keeps the chance of no event from being a difference of near equals.
        let total =
            (fastest(&chain.arrivals.rates) + fastest(&chain.service.rates) * chain.servers.min(reach) as f64) * 1.0625;
        // With no arrivals and no servers nothing happens, at any rate of events.
        let total = if chain.servers == 0 && total == 0.0 { 1.0 / length.to_f64() } else { total };
        let total = Rational::from_f64(f64::from(total as f32))
            .filter(|total| *total > 0)
            .unwrap_or_else(|| job::abort(crate::support::invalid!("the rates are too extreme")));
        let (kernel, phases) = (Kernel::<T, LANES>::new(chain, &total), chain.arrivals.rates.len());
        let mean_events = total * length;
        let (events, stride, zero) =
            (Tables::<T>::new(self.bits).get(&mean_events), kernel.groups * LANES, &kernel.zero);
        let threshold = T::exact(&(Rational::from(1) >> (self.bits + LEVEL_BITS)), self.bits);
        let blank = Row { values: Vec::new(), firing: Vec::new(), mass: zero.clone() };
        let row = |level: &Vec<T>| Row {
            values: level
                .chunks(phases)
                .flat_map(|state| state.iter().chain(std::iter::repeat(zero)).take(stride).cloned())
                .collect(),
            firing: level
                .chunks(phases)
                .map(|state| {
                    state
                        .iter()
                        .zip(&chain.arrivals.exits)
                        .fold(zero.clone(), |sum, (x, rate)| sum + &(x.clone() * rate))
                })
                .collect(),
            mass: self.sum(level),
        };
        let (mut now, mut next): (Vec<Row<T>>, Vec<Row<T>>) = (self.levels.iter().map(row).collect(), Vec::new());
        let (mut result, mut spent, mut cut, mut high) = (Vec::<Vec<T>>::new(), Vec::new(), 0, now.len());
        for step in 0..events.end() {
            job::checkpoint();
            if high >= reach && reach < chain.servers {
                return None;
            }
            for rows in [&mut now, &mut next] {
                rows.resize(rows.len().max(high + 2), blank.clone());
            }
            result.resize(result.len().max(high), Vec::new());
            spent.resize(result.len(), zero.clone());
            let (chance, later) =
                (step.checked_sub(events.first).map(|i| &events.chances[i]), events.at_least(step + 1).unwrap_or(zero));
            for ((row, sum), spent) in now[..high].iter().zip(&mut result).zip(&mut spent) {
                spent.add_product(later, &row.mass);
                if let Some(chance) = chance {
                    sum.resize(sum.len().max(row.values.len()), zero.clone());
                    T::add_multiple(sum, chance, &row.values);
                }
            }
            chain.build_to(high);
            let (chain, states) = (&*chain, now.iter().map(|row| row.values.len()).sum::<usize>());
            limits::STATES.enforce(states as f64);
            let advance = |(number, target): (usize, &mut Row<T>)| {
                let rows = [
                    number.checked_sub(1).map_or(&blank, |below| &now[below]),
                    &now[number],
                    now.get(number + 1).unwrap_or(&blank),
                ];
                let alive = rows.iter().any(|row| !row.values.is_empty());
                if alive {
                    kernel.dispatch(chain.level(number), rows, target);
                }
                if !alive || target.mass < threshold {
                    target.values.clear();
                    target.mass.clone_from(zero);
                    return usize::from(alive);
                }
                0
            };
            cut += match states * self.bits as usize > 1_500_000 {
                true => next.par_iter_mut().enumerate().map(advance).sum::<usize>(),
                false => next.iter_mut().enumerate().map(advance).sum::<usize>(),
            };
            high = next.iter().rposition(|row| !row.values.is_empty()).map_or(1, |top| top + 1);
            std::mem::swap(&mut now, &mut next);
        }
        self.levels = result
            .iter()
            .map(|level| level.chunks(stride).flat_map(|state| state[..phases].to_vec()).collect())
            .collect();
        while self.levels.pop_if(|level| level.is_empty()).is_some() {}
        self.roundings +=
            (events.end() * (8 + 2 * chain.service.rates.len().min(chain.servers) + phases.min(4))) as f64;
        self.dropped += cut as f64 * f64::from(1 << (SPARE_BITS - LEVEL_BITS)) + events.dropped;
        let per_event = T::exact(&mean_events.recip(), self.bits);
        Some(
            self.as_band(spent.into_iter().map(|time| time * &per_event).collect())
                .expect(|number| number, self.ceiling()),
        )
    }
}
