//! A forecast of the weight of states outside a region, so that it grows where the probability is.
//!
//! In a queueing model the logarithm of a probability falls about linearly along each ray from the mode, at a rate that
//! depends on the direction. So a state that is `λ` times as far out as a known one has about the `λ`-th power of its
//! relative weight. That follows a ridge, and gives a short queue few levels and a long one many.

use std::hash::{BuildHasher, Hasher};

use super::Ray;
use crate::chain::Chain;

/// The factors `λ` that are tried. The last is the most by which a region stretches at once.
const STRETCHES: [f64; 7] = [1.1, 1.25, 1.5, 2.0, 3.0, 4.5, 7.0];
/// The nearest known state may be at the very edge, where weights come out too low. So this many are consulted.
const KNOWN_STATES_CONSULTED: usize = 2;

pub(super) struct Forecast<'a> {
    /// The places of the numbers that are stretched. Any others are phases.
    counters: &'a [usize],
    /// For each value of the counters, by its hash, the logarithm of the greatest weight over the phases.
    log_weights: foldhash::HashMap<u64, f64>,
    highest: f64,
    /// A value of each counter, from which the distances count.
    centre: Vec<f64>,
}

fn key(values: impl Iterator<Item = i64>) -> u64 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    values.for_each(|value| hasher.write_i64(value));
    hasher.finish()
}

fn value_at(state: &[i64], place: usize) -> i64 {
    state.get(place).copied().unwrap_or(0)
}

impl<'a> Forecast<'a> {
    /// `ranges` has the least and the greatest value of each number over the region.
    pub fn new(chain: &Chain, log_weights: &[f64], mode: usize, counters: &'a [usize], ranges: &[[i64; 2]]) -> Self {
        let mut greatest = foldhash::HashMap::default();
        let mut state = Vec::new();
        for (number, log_weight) in log_weights.iter().enumerate().filter(|(_, log_weight)| log_weight.is_finite()) {
            chain.states().read(number as u32, &mut state);
            let known =
                greatest.entry(key(counters.iter().map(|place| value_at(&state, *place)))).or_insert(*log_weight);
            *known = log_weight.max(*known);
        }
        // A mode in the outer half may only be where the probability piles up against the edge.
        let likeliest = chain.state(mode);
        let centre_of = |place: &usize| {
            let [least, most] = ranges[*place];
            let middle = least.midpoint(most);
            let value = value_at(&likeliest, *place);
            (if middle >= 0 { value.min(middle) } else { value.max(middle) }) as f64
        };
        Self {
            counters,
            log_weights: greatest,
            highest: log_weights[mode],
            centre: counters.iter().map(centre_of).collect(),
        }
    }

    /// Whether the logarithm of a state's weight is likely to be at least `cutoff`.
    pub fn reaches(&self, state: &[i64], cutoff: f64) -> bool {
        let by_stretching = |stretch: &f64| {
            let nearer = |(place, centre): (&usize, &f64)| {
                (centre + (value_at(state, *place) as f64 - centre) / stretch).round() as i64
            };
            let known = self.log_weights.get(&key(self.counters.iter().zip(&self.centre).map(nearer)))?;
            Some(self.highest + stretch * (known - self.highest))
        };
        !self.counters.is_empty()
            && STRETCHES
                .iter()
                .filter_map(by_stretching)
                .take(KNOWN_STATES_CONSULTED)
                .any(|forecast| forecast >= cutoff)
    }

    /// Whether a state is up to `reach` steps along a ray from a known one whose logarithm is at least `cutoff`. The
    /// known one is level with the start of the ray.
    pub fn lies_along(&self, state: &[i64], ray: &Ray, reach: u64, cutoff: f64) -> bool {
        let lead = ray.counters().next().expect("a ray has a counter");
        let steps = (value_at(state, lead) - ray.state[lead]) / ray.step[lead];
        let moved_back = |place: &usize| value_at(state, *place) - steps * value_at(&ray.step, *place);
        u64::try_from(steps).is_ok_and(|steps| steps <= reach)
            && self.log_weights.get(&key(self.counters.iter().map(moved_back))).is_some_and(|known| *known >= cutoff)
    }
}
