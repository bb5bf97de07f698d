//! Whether a chain has an end, and whether an endless one drifts outward.
//!
//! Only a search that ends proves a chain finite. That it is endless is a guess, made to spare a long search; a wrong
//! one costs no digit, as all that rests on the far states of an endless chain is named an estimate.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::Chain;
use crate::algebra::Expr;
use crate::support::{Error, ErrorKind, Fallback, Result, invalid, job, limits};

/// A chain is simply searched for so many machine steps, some hundredths of a second, or so many states if that is more.
/// After that, a guess is tried each time the search has grown fourfold.
const FIRST_STEPS: f64 = 2e7;
const FIRST_SEARCH: usize = 1 << 12;
/// Where only a finite chain will do, the search goes on for about a second, whatever the guess.
const LAST_STEPS: f64 = 5e8;
/// A number that stays within this is a phase or a flag, and no counter.
const LEAST_COUNTER: u64 = 3;
/// Counters are tried at these values. Rates such as `(9/10)^n` would be too long at the second, past the limit on
/// states, so it is tried only if they are short at the first.
const FAR_VALUES: [i64; 2] = [1 << 14, 1 << 25];
const SHORT_RATE_BYTES: usize = 200;
/// How far they must go on from there, beyond what the other variables could have handed to them.
const CLIMB: i128 = 16;
/// The states that one trial may explore.
const TRIAL_STATES: usize = 2000;
/// The drift is sampled by walks of so many jumps, or fewer where the rules are slow. A rise of so many standard
/// deviations shows one of about 3% for each jump, and comes by chance once in millions.
const WALK_JUMPS: usize = 40_000;
const WALK_STEPS: f64 = 1e8;
const CLEAR_RISE: f64 = 6.0;
/// The walks start from 64, and from each such multiple up to the first far value.
const WALK_SPACING: i64 = 4;

/// Some counters, and a state in which they have grown.
struct Direction {
    state: Vec<i64>,
    counters: Vec<usize>,
}

impl Direction {
    fn height(&self, state: &[i64]) -> i128 {
        let outward = |own: &usize| Some(i128::from(*state.get(*own)?) * i128::from(self.state[*own].signum()));
        self.counters.iter().filter_map(outward).sum()
    }

    /// Its state, moved outward until the first of the counters is at `far`.
    fn state_at(&self, far: i64) -> Vec<i64> {
        let (mut state, shift) = (self.state.clone(), far - self.state[self.counters[0]].abs());
        self.counters.iter().for_each(|own| state[*own] += shift * state[*own].signum());
        state
    }
}

impl Chain {
    /// Explores the whole chain and says that it is finite, unless it seems endless or is past the limits.
    pub fn is_finite(&mut self) -> Result<bool> {
        if self.rules().is_known_endless() {
            return Ok(false);
        }
        let mut count = FIRST_SEARCH.max((FIRST_STEPS / self.rules().cost()) as usize);
        while !self.is_complete() && self.runaway.is_none() {
            match self.explore_first(count) {
                Err(error) if error.kind() == ErrorKind::Limit => self.runaway = Some(self.describe(self.len() - 1)),
                Err(error) => return Err(error),
                Ok(()) if self.is_complete() || self.rules().is_known_finite() => {}
                Ok(()) => {
                    let direction = self.endless_directions().next();
                    self.runaway = direction.map(|own| self.rules().describe(&own.state));
                }
            }
            count *= 4;
        }
        Ok(self.is_complete())
    }

    /// The same for a question that needs every state.
    pub fn require_finite(&mut self) -> Result<()> {
        if !self.is_finite()? {
            self.explore_first((LAST_STEPS / self.rules().cost()) as usize)?;
        }
        if self.is_complete() {
            return Ok(());
        }
        let (far, memory) =
            (self.runaway.clone().unwrap_or_else(|| self.describe(self.len() - 1)), limits::MEMORY.most / 1e9);
        let message =
            format!("too large: the chain is infinite, or has more states than the limit of {memory} GB holds");
        Err(Error::new(ErrorKind::Limit, message)
            .help(format!("it goes on past {far}: bound a state variable with when=")))
    }

    /// Each counter that is large in the newest states, and all of them together, if they still grow from a far value.
    fn endless_directions(&self) -> impl Iterator<Item = Direction> {
        let newest: Vec<_> = (self.len().saturating_sub(FIRST_SEARCH)..self.len()).map(|own| self.state(own)).collect();
        let width = newest.iter().map(Vec::len).min().unwrap_or(0);
        let large = |state: &Vec<i64>, among: std::ops::Range<usize>| Direction {
            state: state.clone(),
            counters: among.filter(|own| state[*own].unsigned_abs() > LEAST_COUNTER).collect(),
        };
        let alone = |counter: usize| {
            let lead = |state: &&Vec<i64>| 2 * i128::from(state[counter].unsigned_abs()) - size(state);
            Some(large(newest.iter().max_by_key(lead)?, counter..counter + 1))
        };
        let together = newest.last().map(|state| large(state, 0..width)).filter(|all| all.counters.len() > 1);
        let directions: Vec<_> = (0..width).filter_map(alone).chain(together).collect();
        directions.into_iter().filter(|direction| !direction.counters.is_empty() && self.climbs_for_ever(direction))
    }

    /// The state of a trial is made up, so the rules need not accept it.
    fn trial<T>(&self, work: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        job::catch(|| work(&mut Self::for_trial(self.rules().clone()))).unless_fatal().ok()
    }

    fn has_long_rates(&self) -> bool {
        self.rates().iter().rev().take(TRIAL_STATES).any(|rate| rate.bytes() > SHORT_RATE_BYTES)
    }

    fn climbs_for_ever(&self, direction: &Direction) -> bool {
        let climbs_from = |far: i64| self.trial(|trial| Ok((trial.climbs(direction, far)?, trial.has_long_rates())));
        match climbs_from(FAR_VALUES[0]) {
            Some((true, false)) => climbs_from(FAR_VALUES[1]).is_some_and(|(climbs, _)| climbs),
            found => found.is_some_and(|(climbs, _)| climbs),
        }
    }

    /// A search from far out, highest state first.
    fn climbs(&mut self, direction: &Direction, far: i64) -> Result<bool> {
        let start = direction.state_at(far);
        let mut pending = BinaryHeap::from([(0, Reverse(self.add_state(&start)))]);
        for _ in 0..TRIAL_STATES {
            let Some((height, Reverse(next))) = pending.pop() else { break };
            if height >= size(&start) + CLIMB {
                return Ok(true);
            }
            let known = self.len();
            self.explore(next)?;
            pending.extend((known..self.len()).map(|new| (direction.height(&self.state(new)), Reverse(new))));
        }
        Ok(false)
    }

    /// Whether a walk from far out rises by more than chance would give.
    fn drifts_outward(&mut self, direction: &Direction, far: i64) -> Result<bool> {
        let (mut random, start) = (SmallRng::seed_from_u64(0), direction.state_at(far));
        let (mut state, mut rates, mut height) = (self.add_state(&start), Vec::new(), direction.height(&start));
        let (mut variance, mut explored) = (0f64, 0.0);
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
            let Some(next) = self.jump(state, &rates, |_| true, random.random()) else { break };
            let next_height = direction.height(&self.state(next));
            variance += ((next_height - height) as f64).powi(2);
            (state, height) = (next, next_height);
            let rise = (height - direction.height(&start)) as f64;
            if rise.abs() > CLEAR_RISE * variance.sqrt() {
                return Ok(rise > 0.0);
            } else if 2 * height < direction.height(&start) {
                break;
            }
        }
        Ok(false)
    }

    /// The state that follows `state`, among those that are allowed, for a number drawn from 0 to 1.
    pub(super) fn jump(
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

    /// A valley may hide that a chain is unstable, or has a second mode, beyond the states that were `kept`.
    pub(super) fn check_far_drift(&self, kept: &[bool]) -> Result<()> {
        for direction in self.endless_directions() {
            let own = (0..kept.len())
                .filter(|state| kept[*state])
                .map(|state| self.state(state).get(direction.counters[0]).map_or(0, |own| own.abs()));
            let edge = own.max().unwrap_or(0);
            let farthest = FAR_VALUES[0].max(edge.saturating_mul(WALK_SPACING));
            let nearer =
                std::iter::successors(Some(64), |far| Some(far * WALK_SPACING)).take_while(|far| *far < FAR_VALUES[0]);
            for far in std::iter::once(farthest).chain(nearer.filter(|far| *far > edge)) {
                if self.trial(|trial| trial.drifts_outward(&direction, far)) != Some(true) {
                    continue;
                }
                let place = self.rules().describe(&direction.state_at(far));
                if far == farthest {
                    return Err(invalid!(
                        "the chain has no steady state: it is unstable, as it drifts outward from {place}"
                    )
                    .help("ask at a finite time, or bound the state variable with when="));
                }
                job::warn(format!(
                    "the chain drifts outward near {place}, so this may miss a second mode there: bound the state \
                     variable with when= to be sure"
                ));
                break;
            }
        }
        Ok(())
    }
}

fn size(state: &[i64]) -> i128 {
    state.iter().map(|word| i128::from(word.unsigned_abs())).sum()
}
