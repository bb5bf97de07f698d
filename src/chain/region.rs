//! A finite part of an endless chain, which grows where probability leaks out of it.
//!
//! What lies beyond is never seen, so the error that this leaves is an estimate.

use std::collections::VecDeque;

use rug::Float;

use super::{Chain, Measure, Precision};
use crate::algebra::Expr;
use crate::support::{Error, Result, invalid, limits};

/// The first region has so many states, whatever their probability, so that a second mode is not missed nearby.
const FIRST_STATES: usize = 1 << 12;
/// A region is large enough once it leaks under `2^SPARE_DEPTH` thresholds: six digits past the ten of a first run.
const SPARE_DEPTH: u32 = 30;
/// While it leaks more than this, nothing shows that the probability stays anywhere.
const UNSETTLED: f64 = 1e-3;
/// The states, and the machine steps of the rules, that are spent before such a chain is refused: some seconds.
const MOST_UNSETTLED_STATES: f64 = 2e5;
const MOST_UNSETTLED_STEPS: f64 = 5e9;
/// A region that is settling may grow so many times larger, unless it is only to add digits.
const SETTLING_ALLOWANCE: f64 = 8.0;
/// A rate this far below the fastest is taken to belong to a move that plays no part, as in `(9/10)^n`.
const SLOWEST_SHARE: f64 = 1e-12;

pub struct Region {
    pub kept: Vec<bool>,
    size: usize,
    /// The most moves that it took to reach any of its states.
    depth: usize,
    depths: Vec<u32>,
    precision: Precision,
}

/// States just outside, each with the probability that is lost to it.
pub type Leaks = Vec<(usize, Float)>;

impl Region {
    pub fn new(chain: &mut Chain, start: &Measure, precision: Precision) -> Result<Self> {
        let mut region = Self { kept: Vec::new(), size: 0, depth: 0, depths: Vec::new(), precision };
        let held = start.held();
        region.extend(chain, &held, FIRST_STATES + held.len())?;
        Ok(region)
    }

    /// Adds up to `count` states, breadth first from `seeds`. Seeds that are kept already are searched through.
    fn extend(&mut self, chain: &mut Chain, seeds: &[usize], count: usize) -> Result<()> {
        let (mut pending, goal) = (VecDeque::from_iter(seeds.iter().copied()), self.size + count);
        let mut seen: foldhash::HashSet<usize> = seeds.iter().copied().collect();
        while let Some(state) = pending.pop_front().filter(|_| self.size < goal) {
            chain.explore(state)?;
            self.kept.resize(chain.len(), false);
            self.depths.resize(chain.len(), 0);
            self.size += usize::from(!std::mem::replace(&mut self.kept[state], true));
            self.depth = self.depth.max(self.depths[state] as usize);
            for to in chain.moves(state).iter().map(|step| step.to as usize) {
                if (!self.kept[to] || self.depths[to] > self.depths[state]) && seen.insert(to) {
                    if !self.kept[to] {
                        self.depths[to] = self.depths[state] + 1;
                    }
                    pending.push_back(to);
                }
            }
        }
        Ok(())
    }

    /// A generous guess at the moves that it takes to come back from the edge: those of a walk with no drift.
    pub fn longest_walk(&self) -> f64 {
        (self.depth as f64 + 1.0).powi(2)
    }

    /// The time of that walk, at the slowest rate.
    pub fn return_time(&self, chain: &Chain) -> Result<f64> {
        let rates = chain.rates().iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
        let (slowest, fastest) =
            rates.iter().fold((f64::INFINITY, 0f64), |(low, high), rate| (low.min(*rate), high.max(*rate)));
        Ok(self.longest_walk() / slowest.max(SLOWEST_SHARE * fastest))
    }

    /// The flows from states that hold these `weights` to states that are lost, each times `scale`.
    pub fn leaks(
        &self,
        chain: &Chain,
        weights: &Measure,
        scale: f64,
        is_lost: impl Fn(usize) -> bool,
    ) -> Result<Leaks> {
        let mut leaks = Vec::new();
        for state in weights.held() {
            for step in chain.moves(state).iter().filter(|step| is_lost(step.to as usize)) {
                leaks.push((step.to as usize, weights.rough(state) * chain.rate(step).enclose(53)?.hi * scale));
            }
        }
        Ok(leaks)
    }

    /// Doubles the region where it leaks most; or, if it is large enough or may grow no more, gives the probability
    /// that is lost, in thresholds.
    pub fn grow_at(&mut self, chain: &mut Chain, leaks: &Leaks) -> Result<Option<f64>> {
        let lost = leaks.iter().fold(Float::new(53), |sum, (_, leak)| sum + leak);
        let tolerance = Float::with_val(53, 1) >> (self.precision.depth - SPARE_DEPTH);
        let is_settling = lost < UNSETTLED;
        let may_grow_more = is_settling && !self.precision.is_rerun;
        let allowed = Self::most_states(chain) * if may_grow_more { SETTLING_ALLOWANCE } else { 1.0 };
        if lost <= tolerance || (is_settling && self.size as f64 > allowed) {
            return Ok(Some((lost << self.precision.depth).to_f64() + 1.0));
        }
        let least = tolerance / leaks.len() as f64;
        let mut largest: Vec<_> = leaks.iter().filter(|(_, leak)| *leak >= least).collect();
        largest.sort_by(|a, b| b.1.total_cmp(&a.1));
        let seeds: Vec<usize> = largest.into_iter().map(|(state, _)| *state).collect();
        self.grow(chain, &seeds, allowed).map(|()| None)
    }

    /// Doubles the region on all sides.
    pub fn grow_everywhere(&mut self, chain: &mut Chain) -> Result<()> {
        let inside = (0..self.kept.len()).filter(|state| self.kept[*state]);
        let targets = inside.flat_map(|state| chain.moves(state)).map(|step| step.to as usize);
        let seeds: Vec<usize> = targets.filter(|to| !self.kept[*to]).collect();
        self.grow(chain, &seeds, Self::most_states(chain))
    }

    fn most_states(chain: &Chain) -> f64 {
        MOST_UNSETTLED_STATES.min(MOST_UNSETTLED_STEPS / chain.rules().cost())
    }

    fn grow(&mut self, chain: &mut Chain, seeds: &[usize], allowed: f64) -> Result<()> {
        let before = self.size;
        if before as f64 <= allowed {
            self.extend(chain, seeds, before)?;
        }
        if self.size > before { Ok(()) } else { Err(self.never_settles(chain, seeds.first().copied().unwrap_or(0))) }
    }

    fn never_settles(&self, chain: &Chain, far: usize) -> Error {
        let (size, far) = (limits::rounded(self.size as f64), chain.describe(far));
        invalid!("the chain has no steady state within {size} states: probability keeps moving outward, past {far}")
            .help("it is unstable, or very nearly so. Ask at a finite time, or bound the state variable with when=")
    }
}
