//! A look at the states beyond a region, where a valley may hide a second mode or a chain that never comes back.
//!
//! The rules give their thresholds along each ray. Short walks from between those show which way the chain drifts
//! there. A walk is evidence, and no proof. Its start is made up, so none is
//! taken behind a wall: a stretch that the chain cannot get through.

use std::cmp::Ordering;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::extent::{FAR_VALUES, SHORT_RATE_BYTES};
use super::{FarMove, Obstacle, Ray};
use crate::algebra::Expr;
use crate::chain::Chain;
use crate::support::Result;

/// A walk takes up to this many jumps, or fewer where the rules are slow. A rise of this many standard deviations
/// shows a drift of about 3% for each jump, and comes by chance once in millions.
const WALK_JUMPS: usize = 40_000;
const WALK_STEPS: f64 = 1e8;
const CLEAR_RISE: f64 = 6.0;
/// Where the rates change with no threshold, walks start from 64, and from each such multiple up to a far value.
const NEAREST_WALK: i64 = 64;
const WALK_SPACING: i64 = 4;
/// Walks start from no more stretches than this, spread evenly among them.
const MOST_STRETCHES_WALKED: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Drift {
    Inward,
    Outward,
    Unclear,
}

/// What lies along a ray, past the edge of a region.
pub(super) struct Beyond {
    pub ray: Ray,
    /// The steps along it that a region should cover: past the last threshold, and past any outward drift.
    pub reach: u64,
    /// A state from which the chain drifts outward, though it turns back further out.
    pub rising_at: Option<String>,
    /// Whether every walk clearly drifted inward.
    pub is_falling: bool,
    /// A state past every threshold from which the chain drifts outward.
    pub escaping_at: Option<String>,
    /// The steps to a wall from which the chain does not fall back.
    pub trap: Option<u64>,
}

/// The changes of the rules along a ray.
#[derive(Default)]
struct Thresholds {
    /// The steps at which they change.
    steps: Vec<u64>,
    has_constant_rates: bool,
    /// Whether the last of them starts a wall.
    ends_at_wall: bool,
    /// Whether the chain, once at that wall, does not fall back.
    is_trap: bool,
}

impl Chain {
    /// Looks along a ray, whose first `edge` steps a region holds.
    pub(super) fn look_beyond(&self, ray: &Ray, edge: u64) -> Beyond {
        let Thresholds { steps: thresholds, has_constant_rates, ends_at_wall, is_trap } =
            self.thresholds_along(ray, edge);
        let mut beyond = Beyond {
            ray: ray.clone(),
            reach: 0,
            rising_at: None,
            is_falling: !is_trap,
            escaping_at: None,
            trap: thresholds.last().copied().filter(|_| is_trap),
        };
        // A lone bound, such as a large room, hides nothing: the rules are the same up to it, and turn back there.
        let is_lone_bound = ends_at_wall && !is_trap && thresholds.len() == 1;
        if (thresholds.is_empty() || is_lone_bound) && has_constant_rates {
            return beyond;
        }
        let last = thresholds.last().copied();
        beyond.reach = last.filter(|_| !is_lone_bound).map_or(0, |last| last + 1);
        let between = thresholds.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        let mut starts: Vec<u64> = between.step_by(thresholds.len() / MOST_STRETCHES_WALKED + 1).collect();
        if !has_constant_rates {
            let values = std::iter::successors(Some(NEAREST_WALK), |value| Some(value * WALK_SPACING));
            starts.extend(values.take_while(|value| *value < FAR_VALUES[0]).map(|value| ray.steps_to(value)));
        }
        let farthest = ray.steps_to(FAR_VALUES[0]).max(last.unwrap_or(edge).saturating_mul(WALK_SPACING as u64));
        let wall = if ends_at_wall { last.unwrap_or(edge) } else { u64::MAX };
        for steps in starts.into_iter().chain([farthest]).filter(|steps| (edge + 1..wall).contains(steps)) {
            let Some(far) = ray.after(steps) else { continue };
            let drift = self.trial(|trial| trial.drift_from(&far)).unwrap_or(Drift::Unclear);
            beyond.is_falling &= drift == Drift::Inward;
            let place = (drift == Drift::Outward).then(|| self.rules().describe(&far.state));
            if steps == farthest {
                beyond.escaping_at = place;
            } else if place.is_some() {
                beyond.reach = beyond.reach.max(wall.min(steps * WALK_SPACING as u64));
                beyond.rising_at = place;
            }
        }
        beyond
    }

    /// The thresholds past the `edge`, up to any wall. Rules that cannot be read have none.
    fn thresholds_along(&self, ray: &Ray, edge: u64) -> Thresholds {
        let read = |stride: u64| {
            let step = ray.step.iter().map(|step| step.checked_mul(i64::try_from(stride).ok()?)).collect::<Option<_>>();
            let long = ray.after(edge).zip(step).map(|(far, step)| Ray { step, ..far }).ok_or(Obstacle::Opaque)?;
            Ok((stride, long.stretches(&|ray| self.rules().moves_along(ray))?, long))
        };
        let found = match read(1) {
            Err(Obstacle::Period(period)) => read(period),
            found => found,
        };
        let Ok((stride, mut stretches, long)) = found else { return Thresholds::default() };
        // Whether some move of a stretch leads up the ray, or for `Less` down it.
        let leads = |(start, moves): &(u64, Vec<FarMove>), way: Ordering| {
            let here = long.after(*start).map_or(0, |far| ray.height(&far.state));
            let target = |step: &FarMove| {
                step.to.iter().map(|number| number.coefficient(0).to_i64_wrapping()).collect::<Vec<_>>()
            };
            moves.iter().any(|step| !step.to.is_empty() && ray.height(&target(step)).cmp(&here) == way)
        };
        // A counter may rise only in other phases than the ray's. Then only a stretch with no move at all is a wall.
        let rises_at_edge = leads(&stretches[0], Ordering::Greater);
        let is_wall = |stretch: &(u64, Vec<FarMove>)| {
            stretch.1.is_empty() || (rises_at_edge && !leads(stretch, Ordering::Greater))
        };
        let wall = stretches.iter().position(is_wall);
        stretches.truncate(wall.map_or(usize::MAX, |wall| wall + 1));
        Thresholds {
            steps: stretches[1..].iter().map(|(start, _)| edge.saturating_add(start.saturating_mul(stride))).collect(),
            has_constant_rates: stretches
                .iter()
                .flat_map(|(_, moves)| moves)
                .all(|step| step.constant_rate().is_some()),
            ends_at_wall: wall.is_some(),
            is_trap: wall
                .is_some_and(|wall| leads(&stretches[0], Ordering::Less) && !leads(&stretches[wall], Ordering::Less)),
        }
    }

    /// Whether a walk from the start of a ray rises, or falls, by more than chance would give.
    fn drift_from(&mut self, ray: &Ray) -> Result<Drift> {
        let mut random = SmallRng::seed_from_u64(0);
        let first_height = ray.height(&ray.state);
        let mut state = self.add_state(&ray.state);
        let mut height = first_height;
        let mut rates = Vec::new();
        let mut variance = 0f64;
        let mut explored = 0.0;
        for _ in 0..WALK_JUMPS {
            explored += f64::from(!self.is_explored(state));
            self.explore(state)?;
            let new_rates = &self.rates()[rates.len()..];
            if explored * self.rules().cost() > WALK_STEPS
                || new_rates.iter().any(|rate| rate.bytes() > SHORT_RATE_BYTES)
            {
                break;
            }
            rates.extend(new_rates.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?);
            let Some(next) = self.jump(state, &rates, |_| true, random.random()) else { return Ok(Drift::Inward) };
            let next_height = ray.height(&self.state(next));
            variance += ((next_height - height) as f64).powi(2);
            state = next;
            height = next_height;
            let rise = (height - first_height) as f64;
            if rise > CLEAR_RISE * variance.sqrt() {
                return Ok(Drift::Outward);
            } else if -rise > CLEAR_RISE * variance.sqrt() || 2 * height < first_height {
                return Ok(Drift::Inward);
            }
        }
        Ok(Drift::Unclear)
    }

    /// The state that follows `state`, among those that are allowed, for a number drawn from 0 to 1.
    pub(in crate::chain) fn jump(
        &self,
        state: usize,
        rates: &[f64],
        is_allowed: impl Fn(usize) -> bool,
        drawn: f64,
    ) -> Option<usize> {
        let moves = self.moves(state).iter().filter(|step| is_allowed(step.to as usize));
        let mut left = drawn * moves.clone().map(|step| rates[step.rate as usize]).sum::<f64>();
        let mut chosen = moves.skip_while(|step| {
            left -= rates[step.rate as usize];
            left > 0.0
        });
        chosen.next().map(|step| step.to as usize)
    }
}
