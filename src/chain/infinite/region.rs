//! A finite part of an infinite chain, which grows until next to nothing leaks out of it.
//!
//! It follows the probability, and then covers the thresholds of the rules. What lies beyond is never solved, so the
//! error that this leaves is an estimate.

use std::collections::VecDeque;
use std::sync::Arc;

use rug::Float;

use super::drift::Beyond;
use super::forecast::Forecast;
use super::loss::logarithm;
use super::{Loss, Ray};
use crate::chain::{Chain, Measure, Precision};
use crate::support::{Error, ErrorKind, Result, limits};

/// The first region is this many states around the start: enough to show how the weights fall.
const FIRST_STATES: usize = 1 << 10;
/// Where the rules cannot be read, no threshold is known. So the first region is larger, to meet any that is near.
const FIRST_STATES_UNREAD: usize = 1 << 12;
/// A first region loses less than the last digit, by this many bits: a mean's error is some hundred times the loss.
const GUARD_BITS: u32 = 10;
/// One that misses its aim by no more than this many bits is tried all the same, as it is enough for most questions.
const SLACK_BITS: u32 = 6;
/// A rerun lowers the threshold by 55 bits or more, though it seldom lacks more than a few digits, and the states of
/// several counters grow as a power of those bits. So a region ignores this share of the lowering, up to this many bits.
const SPARED_SHARE: f64 = 0.6;
const MOST_SPARED_BITS: u32 = 36;
/// Digits cost next to nothing in a region of fewer states, which goes on until it loses under `2^20` thresholds.
const SMALL_REGION: usize = 10_000;
const SPARE_DEPTH_IF_SMALL: u32 = 20;
/// A number with this many values in a region is taken for a counter, and one with fewer for a phase.
const COUNTER_VALUES: i64 = 8;
/// A forecast takes in states whose weight is less than it needs by this much, as a logarithm, since a miss costs
/// a whole further solution.
const FORECAST_MARGIN: f64 = 3.0;
/// Until it is settling, a region aims to lose only this much, and grows by at most this factor at once. That is cheap,
/// and gives weights that are good enough for a forecast of all the rest.
const FIRST_AIM: f64 = 1e-4;
const MOST_GROWTH: usize = 8;
/// It grows by at least this share, which rises fourfold each time that the forecast gives less, or falls far short.
const LEAST_GROWTH: f64 = 1.0 / 32.0;
/// While it loses more than this, nothing shows that the probability stays anywhere.
const UNSETTLED: f64 = 1e-3;
/// The states, and the machine steps of the rules, that are spent before such a chain is refused: some seconds.
const MOST_UNSETTLED_STATES: f64 = 3e5;
const MOST_UNSETTLED_STEPS: f64 = 5e9;
/// A region that is settling may grow this many times larger. A rerun, which only adds digits, may at most double a
/// region that is past the first limit.
const SETTLING_ALLOWANCE: f64 = 4.0;

/// The last region of a chain, with what it lost, from which a rerun goes on.
pub struct LastRegion {
    region: Region,
    loss: Loss,
    lost: Float,
    /// Whether it could grow no more, so that a rerun would gain nothing.
    is_full: bool,
}

#[derive(Clone)]
pub struct Region {
    pub kept: Vec<bool>,
    size: usize,
    /// The states that it may have, once it is settling.
    most_states: usize,
    precision: Precision,
    /// The places of the numbers that have been seen to lead out of it.
    counters: Vec<usize>,
    least_growth: f64,
    /// The logarithm of a loss that is halfway to what the last growth aimed for.
    halfway: f64,
    has_looked_beyond: bool,
    /// Whether it reaches through a valley, whose weights may be too small for machine floats.
    pub has_valley: bool,
    /// A state past every threshold from which the chain seems to drift outward.
    pub escaping_at: Option<String>,
    /// Rays that start at a wall from which the chain does not fall back.
    traps: Vec<Ray>,
    /// What the user should know of an answer that rests on it.
    pub warnings: Vec<String>,
}

impl Region {
    pub fn new(chain: &mut Chain, start: &Measure, precision: Precision) -> Result<Self> {
        if let Some(last) = chain.last_region.clone().filter(|_| precision.is_rerun) {
            return Self::going_on(chain, &last, start, precision);
        }
        let mut region = Self {
            kept: Vec::new(),
            size: 0,
            most_states: (SETTLING_ALLOWANCE * Self::most_unsettled_states(chain) as f64) as usize,
            precision,
            counters: Vec::new(),
            least_growth: LEAST_GROWTH,
            halfway: f64::INFINITY,
            has_looked_beyond: false,
            has_valley: false,
            escaping_at: None,
            traps: Vec::new(),
            warnings: Vec::new(),
        };
        let held = start.held();
        let is_read = chain.directions().first().is_some_and(|ray| chain.rules().moves_along(ray).is_ok());
        let count = if is_read { FIRST_STATES } else { FIRST_STATES_UNREAD };
        region.extend(chain, &held, count + held.len(), &|_| true)?;
        Ok(region)
    }

    /// The region of a rerun: the last one, grown to what this precision needs.
    fn going_on(chain: &mut Chain, last: &LastRegion, start: &Measure, precision: Precision) -> Result<Self> {
        if last.is_full {
            return Err(Error::new(ErrorKind::Limit, "too large: the region can grow no more"));
        }
        let most_states = last.region.most_states.min(Self::most_unsettled_states(chain).max(2 * last.region.size));
        let mut region =
            Self { precision, most_states, least_growth: LEAST_GROWTH, halfway: f64::INFINITY, ..last.region.clone() };
        region.kept.resize(chain.len(), false);
        if last.lost > region.tolerance() && region.size < most_states {
            region.follow_probability(chain, &last.loss, &last.lost)?;
        }
        let new_starts: Vec<usize> = start.held().into_iter().filter(|state| !region.kept[*state]).collect();
        region.extend(chain, &new_starts, new_starts.len(), &|_| true)?;
        Ok(region)
    }

    /// The share of the probability that it aims to lose.
    fn tolerance(&self) -> Float {
        let if_small = if self.size < SMALL_REGION { self.precision.depth - SPARE_DEPTH_IF_SMALL } else { 0 };
        Float::with_val(53, 1) >> Self::tolerance_bits(self.precision).max(if_small)
    }

    /// A large region may lose `2^-bits` of the probability at this precision.
    fn tolerance_bits(precision: Precision) -> u32 {
        // The bits by which the threshold is lower than that of a first run.
        let further = precision.depth.saturating_sub(Precision::first(precision.digits).depth);
        let spared = MOST_SPARED_BITS.min((SPARED_SHARE * f64::from(further)) as u32);
        (f64::from(precision.digits) * std::f64::consts::LOG2_10) as u32 + GUARD_BITS + further - spared
    }

    /// The inverse: a precision whose [`Self::tolerance_bits`] are at least these.
    pub fn precision_for(bits: u32, precision: Precision) -> Precision {
        let first = Precision::first(precision.digits);
        let depth = first.depth + bits.saturating_sub(Self::tolerance_bits(first)) + MOST_SPARED_BITS;
        Precision { depth: depth.max(precision.depth), is_rerun: false, ..precision }
    }

    /// Adds up to `count` states that are `admitted`, breadth first from the `seeds`, and says how many. Seeds that are
    /// kept already are searched through.
    fn extend(
        &mut self,
        chain: &mut Chain,
        seeds: &[usize],
        count: usize,
        admitted: &dyn Fn(&[i64]) -> bool,
    ) -> Result<usize> {
        let size_before = self.size;
        let mut is_seen = vec![false; chain.len()];
        let mut pending: VecDeque<usize> =
            seeds.iter().copied().filter(|seed| !std::mem::replace(&mut is_seen[*seed], true)).collect();
        let mut words = Vec::new();
        self.kept.resize(chain.len(), false);
        let was_kept = self.kept.clone();
        while let Some(state) = pending.pop_front().filter(|_| self.size < size_before + count) {
            let is_old = was_kept.get(state) == Some(&true);
            chain.states().read(state as u32, &mut words);
            if !is_old && !admitted(&words) {
                continue;
            }
            chain.explore(state)?;
            self.kept.resize(chain.len(), false);
            is_seen.resize(chain.len(), false);
            self.size += usize::from(!std::mem::replace(&mut self.kept[state], true));
            for to in chain.moves(state).iter().map(|step| step.to as usize) {
                // A kept state that is lost leads only to others that are, and at last out of the region.
                if (is_old || !self.kept[to]) && !std::mem::replace(&mut is_seen[to], true) {
                    pending.push_back(to);
                }
            }
        }
        Ok(self.size - size_before)
    }

    fn most_unsettled_states(chain: &Chain) -> usize {
        MOST_UNSETTLED_STATES.min(MOST_UNSETTLED_STEPS / chain.rules().cost()) as usize
    }

    /// The least and the greatest value of each number, over the states that are kept.
    fn ranges(&self, chain: &Chain) -> Vec<[i64; 2]> {
        let mut ranges: Vec<[i64; 2]> = Vec::new();
        let mut words = Vec::new();
        for state in (0..self.kept.len()).filter(|state| self.kept[*state]) {
            chain.states().read(state as u32, &mut words);
            ranges.resize(ranges.len().max(words.len()), [i64::MAX, i64::MIN]);
            for ([least, most], value) in ranges.iter_mut().zip(&words) {
                *least = (*least).min(*value);
                *most = (*most).max(*value);
            }
        }
        ranges
    }

    /// The states just outside.
    fn frontier(&self, chain: &Chain) -> Vec<usize> {
        let inside = (0..self.kept.len()).filter(|state| self.kept[*state]);
        let targets = inside.flat_map(|state| chain.moves(state)).map(|step| step.to as usize);
        targets.filter(|to| !self.kept[*to]).collect()
    }

    /// Takes for a counter each number that has a wide range, or leaves it just outside. Gives those ranges.
    fn find_counters(&mut self, chain: &Chain) -> Vec<[i64; 2]> {
        let ranges = self.ranges(chain);
        for (place, [least, most]) in ranges.iter().enumerate() {
            if most.saturating_sub(*least) >= COUNTER_VALUES && !self.counters.contains(&place) {
                self.counters.push(place);
            }
        }
        for state in self.frontier(chain).into_iter().map(|state| chain.state(state)) {
            for (place, (value, [least, most])) in state.iter().zip(&ranges).enumerate() {
                if !(least..=most).contains(&value) && !self.counters.contains(&place) {
                    self.counters.push(place);
                }
            }
        }
        ranges
    }

    /// Grows, unless the share of the answer that is `lost` is small enough or the region may grow no more. Says
    /// whether it grew, so that the chain must be solved again.
    pub fn grow(&mut self, chain: &mut Chain, loss: Loss, lost: &Float) -> Result<bool> {
        let slack = if self.precision.is_rerun { 0 } else { SLACK_BITS };
        let is_enough = *lost <= self.tolerance() << slack;
        let is_full = !is_enough && *lost < UNSETTLED && self.size >= self.most_states;
        if is_full {
            let size = limits::rounded(self.size as f64);
            self.warnings
                .push(format!("the chain is too large to follow past {size} states, so digits may be missing"));
        } else if !is_enough {
            return self.follow_probability(chain, &loss, lost).map(|()| true);
        } else if self.cover_thresholds(chain, &loss)? {
            return Ok(true);
        }
        chain.last_region = Some(Arc::new(LastRegion { region: self.clone(), loss, lost: lost.clone(), is_full }));
        Ok(false)
    }

    /// Grows from the leaks, as far as the forecast weights are not negligible.
    fn follow_probability(&mut self, chain: &mut Chain, loss: &Loss, lost: &Float) -> Result<()> {
        let is_settling = *lost < UNSETTLED;
        let most_states = if is_settling { self.most_states } else { Self::most_unsettled_states(chain) };
        let room = most_states.saturating_sub(self.size);
        let likeliest = loss.leaks.iter().max_by(|a, b| a.flow.total_cmp(&b.flow)).expect("what is lost has leaked");
        // The weights at the edge must fall by the factor by which too much is lost.
        let aim = if is_settling { logarithm(&self.tolerance()) } else { FIRST_AIM.ln() };
        let fall = aim - logarithm(lost).min(0.0);
        // Now a few states may cause most of the loss, but at the new edge all will have about the weight of the
        // cutoff. So it is lowered by the logarithm of: the loss if each leak were the largest, over the real loss.
        let evenness = (loss.leaks.len() as f64).ln() + logarithm(&likeliest.flow) - logarithm(&loss.flow);
        let cutoff = loss.log_weights[likeliest.from] + fall - evenness.clamp(0.0, -fall) - FORECAST_MARGIN;
        // If the last growth did not get halfway to its aim, the forecast is poor, and the region is made to grow more.
        let has_fallen_short = logarithm(lost) > self.halfway;
        self.halfway = logarithm(lost) + fall / 2.0;
        if has_fallen_short && is_settling {
            self.least_growth = (4.0 * self.least_growth).min(1.0);
        }
        let least_flow = logarithm(&likeliest.flow) + fall - (loss.leaks.len() as f64).ln();
        let mut leaks: Vec<_> = loss.leaks.iter().filter(|leak| logarithm(&leak.flow) >= least_flow).collect();
        leaks.sort_by(|a, b| b.flow.total_cmp(&a.flow));
        let seeds: Vec<usize> = leaks.into_iter().map(|leak| leak.to).collect();

        let ranges = self.find_counters(chain);
        let counters = self.counters.clone();
        let forecast = Forecast::new(chain, &loss.log_weights, loss.mode(), &counters, &ranges);
        let most = if is_settling { room } else { room.min(MOST_GROWTH * self.size) };
        let least = ((self.least_growth * self.size as f64) as usize).clamp(1, room.max(1));
        let mut added = self.extend(chain, &seeds, most, &|state| forecast.reaches(state, cutoff))?;
        if added < least && room > 0 {
            // The forecast fails on a tail that falls as a power, and on probability that is only passing through.
            added += self.extend(chain, &seeds, least, &|_| true)?;
            self.least_growth = (4.0 * self.least_growth).min(1.0);
        }
        if added == 0 { Err(self.never_settles(chain, likeliest.to)) } else { Ok(()) }
    }

    /// Whether a state lies at a wall from which the chain does not fall back.
    pub fn is_trapped(&self, chain: &Chain, state: usize) -> bool {
        self.traps.iter().any(|trap| trap.height(&chain.state(state)) >= trap.height(&trap.state))
    }

    /// Doubles the region on all sides.
    pub fn grow_everywhere(&mut self, chain: &mut Chain) -> Result<()> {
        let seeds = self.frontier(chain);
        let room = Self::most_unsettled_states(chain).saturating_sub(self.size);
        match self.extend(chain, &seeds, room.min(self.size), &|_| true)? {
            0 => Err(self.never_settles(chain, seeds.first().copied().unwrap_or(0))),
            _ => Ok(()),
        }
    }

    /// The rays from the mode along which the chain may go on: those that are known, and each counter alone.
    fn rays_from(&self, chain: &Chain, mode: &[i64], ranges: &[[i64; 2]]) -> Vec<Ray> {
        let known = chain.directions().iter().filter(|ray| ray.step.len() == mode.len());
        let mut rays: Vec<Ray> = known.map(|ray| Ray { state: mode.to_vec(), step: ray.step.clone() }).collect();
        for place in self.counters.iter().copied().filter(|place| *place < mode.len()) {
            let [least, most] = ranges[place];
            let ray = Ray::of_counter(mode, place, if least.midpoint(most) < 0 { -1 } else { 1 });
            if !rays.contains(&ray) {
                rays.push(ray);
            }
        }
        rays
    }

    /// Draws the cross-section at the mode out along each ray, past what is worth seeing there. It is done once, and
    /// says whether the region grew.
    fn cover_thresholds(&mut self, chain: &mut Chain, loss: &Loss) -> Result<bool> {
        if std::mem::replace(&mut self.has_looked_beyond, true) {
            return Ok(false);
        }
        let ranges = self.find_counters(chain);
        let mode = loss.mode();
        let outside: Vec<Vec<i64>> = self.frontier(chain).into_iter().map(|state| chain.state(state)).collect();
        // A counter that never leaves its range is bounded, whatever the rules would do past the bound.
        let leads_out = |ray: &Ray| {
            let place = ray.counters().next().expect("a ray has a counter");
            let [least, most] = ranges[place];
            let is_past = |value: &i64| if ray.step[place] > 0 { *value > most } else { *value < least };
            outside.iter().any(|state| state.get(place).is_some_and(is_past))
        };
        let mut is_grown = false;
        for ray in self.rays_from(chain, &chain.state(mode), &ranges).into_iter().filter(leads_out) {
            let is_known = |steps: &u64| {
                let number = ray.after(*steps).and_then(|far| chain.states().find(&far.state));
                number.is_some_and(|number| self.kept.get(number as usize) == Some(&true))
            };
            let edge = (1..).take_while(is_known).count() as u64;
            let Beyond { ray, reach, rising_at, is_falling, escaping_at, trap } = chain.look_beyond(&ray, edge);
            self.escaping_at = self.escaping_at.take().or(escaping_at);
            if reach <= edge || self.escaping_at.is_some() {
                continue;
            }
            // Past the threshold the weights get as long to show their trend as they had before the edge.
            let reach = reach.saturating_add(edge);
            let room = Self::most_unsettled_states(chain).saturating_sub(self.size);
            if (self.size as f64 / (edge + 1) as f64) * reach as f64 > room as f64 {
                let far = ray.after(reach - edge).map_or(String::new(), |far| chain.rules().describe(&far.state));
                self.warnings.extend((!is_falling).then(|| {
                    format!("the chain is too large to follow as far as {far}, so this may miss a second mode there")
                }));
                continue;
            }
            let mut counters = self.counters.clone();
            counters.extend(ray.counters().filter(|place| !self.counters.contains(place)));
            let forecast = Forecast::new(chain, &loss.log_weights, mode, &counters, &ranges);
            let cutoff =
                loss.log_weights[mode] - f64::from(Self::tolerance_bits(self.precision)) * std::f64::consts::LN_2;
            let seeds = self.frontier(chain);
            is_grown |= self.extend(chain, &seeds, room, &|state| forecast.lies_along(state, &ray, reach, cutoff))? > 0;
            self.has_valley |= rising_at.is_some();
            self.traps.extend(trap.and_then(|steps| ray.after(steps)));
        }
        Ok(is_grown && self.escaping_at.is_none())
    }

    fn never_settles(&self, chain: &Chain, far: usize) -> Error {
        let size = limits::rounded(self.size as f64);
        let far = chain.describe(far);
        Error::new(
            ErrorKind::Limit,
            format!("too large: after {size} states the probability still moves outward, past {far}"),
        )
        .help("a load near 1, or above it, does this. Ask at a finite time, or bound the state variable with when=")
    }
}
