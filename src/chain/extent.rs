//! Whether a chain has an end.
//!
//! Only a search that ends proves a chain finite. That it is endless is a guess, made to spare a long search; a wrong
//! one costs no digit, as all that rests on the far states of an endless chain is named an estimate.

use std::collections::BinaryHeap;

use super::Chain;
use crate::support::{Error, ErrorKind, Result, job, limits};

/// A chain is simply searched for so many machine steps, some hundredths of a second, or so many states if that is more.
/// After that, a guess is tried each time the search has grown fourfold.
const FIRST_STEPS: f64 = 2e7;
const FIRST_SEARCH: usize = 1 << 12;
/// Where only a finite chain will do, the search goes on for about a second, whatever the guess.
const LAST_STEPS: f64 = 5e8;
/// A counter is tried at these values. Rates such as `(9/10)^n` would be too long at the second, past the limit on
/// states, so it is tried only if they are short at the first.
const FAR_VALUES: [i64; 2] = [1 << 14, 1 << 25];
const SHORT_RATE_BYTES: usize = 200;
/// How far the counter must go on from there, beyond what the other variables could have handed to it.
const CLIMB: i64 = 16;
/// The states that one trial may explore.
const TRIAL_STATES: usize = 2000;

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
                Ok(()) => self.runaway = self.far_state()?,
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
        let (far, memory) = (self.runaway.clone().unwrap_or_else(|| self.describe(self.len() - 1)), limits::MEMORY.most / 1e9);
        let message =
            format!("too large: the chain is endless, or has more states than the limit of {memory} GB holds");
        Err(Error::new(ErrorKind::Limit, message).help(format!("it goes on past {far}: bound a counter with when=")))
    }

    /// Takes each counter that has grown large in the newest states to a far value, and sees whether it still grows.
    fn far_state(&self) -> Result<Option<String>> {
        let newest: Vec<_> = (self.len().saturating_sub(FIRST_SEARCH)..self.len()).map(|own| self.state(own)).collect();
        let width = newest.iter().map(Vec::len).min().unwrap_or(0);
        for counter in 0..width {
            // The state that has come farthest in this counter alone.
            let lead = |state: &&Vec<i64>| 2 * i128::from(state[counter].unsigned_abs()) - size(state);
            let Some(state) = newest.iter().max_by_key(lead).filter(|state| state[counter].unsigned_abs() > 3) else {
                continue;
            };
            if self.climbs_for_ever(state, counter)? {
                return Ok(Some(self.rules().describe(state)));
            }
        }
        Ok(None)
    }

    fn climbs_for_ever(&self, state: &[i64], counter: usize) -> Result<bool> {
        for far in FAR_VALUES {
            let mut trial = Self::new(self.rules().clone());
            // The state is made up, so the rules need not accept it.
            match job::catch(|| trial.climbs(state, counter, far)) {
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => return Err(error),
                Err(_) | Ok(false) => return Ok(false),
                Ok(true) if trial.rates().iter().any(|rate| rate.bytes() > SHORT_RATE_BYTES) => break,
                Ok(true) => {}
            }
        }
        Ok(true)
    }

    /// A search, highest counter first, from `state` with that counter at `far`.
    fn climbs(&mut self, state: &[i64], counter: usize, far: i64) -> Result<bool> {
        let (mut start, direction) = (state.to_vec(), state[counter].signum());
        start[counter] = direction * far;
        let goal = size(&start) + i128::from(CLIMB);
        let mut pending = BinaryHeap::from([(0, std::cmp::Reverse(self.add_state(&start)))]);
        for _ in 0..TRIAL_STATES {
            let Some((height, std::cmp::Reverse(next))) = pending.pop() else { break };
            if height >= goal {
                return Ok(true);
            }
            let known = self.len();
            self.explore(next)?;
            for new in known..self.len() {
                let height = self.state(new).get(counter).map_or(0, |word| i128::from(*word) * i128::from(direction));
                pending.push((height, std::cmp::Reverse(new)));
            }
        }
        Ok(false)
    }
}

fn size(state: &[i64]) -> i128 {
    state.iter().map(|word| i128::from(word.unsigned_abs())).sum()
}
