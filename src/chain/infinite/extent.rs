//! Whether a chain is finite.
//!
//! A search that ends proves it finite. A path of moves that can be repeated for ever, each time further out, proves it
//! infinite. Where the rules cannot be read along a ray, that it is infinite is a guess, made to spare a long search. A
//! wrong guess costs no digit, as all that rests on the far states of such a chain is named an estimate.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{FarMove, Obstacle, Polynomial, Ray};
use crate::chain::Chain;
use crate::support::{Error, ErrorKind, Fallback, Result, job, limits};

/// A proof is first tried after this many states, and again each time the search has grown fourfold.
const FIRST_SEARCH: usize = 1 << 6;
/// No guess is made before this many machine steps, some hundredths of a second, nor before this many states.
const STEPS_BEFORE_GUESS: f64 = 2e7;
const STATES_BEFORE_GUESS: usize = 1 << 12;
/// Where only a finite chain will do, the search goes on for about a second, whatever the guess.
const LAST_STEPS: f64 = 5e8;
/// A number that stays within this is a phase or a flag, and no counter.
const LEAST_COUNTER: u64 = 3;
/// For each counter, this many paths are tried, each of up to this many moves.
const PATHS_TRIED: usize = 3;
const LONGEST_PATH: usize = 256;
/// For a guess, counters are tried at these values. Rates such as `(9/10)^n` would be too long at the second, past the
/// limit on states, so it is tried only if they are short at the first.
pub(super) const FAR_VALUES: [i64; 2] = [1 << 14, 1 << 25];
pub(super) const SHORT_RATE_BYTES: usize = 200;
/// How far they must go on from there, beyond what the other variables could have handed to them.
const CLIMB: i128 = 16;
/// The states that one trial may explore.
const TRIAL_STATES: usize = 2000;

impl Ray {
    /// How far out along it a state lies: the sum of its counters, each with the sign of its step.
    pub(super) fn height(&self, state: &[i64]) -> i128 {
        state.iter().zip(&self.step).map(|(value, step)| i128::from(*value) * i128::from(step.signum())).sum()
    }

    /// The steps until its first counter is at least `far` in size.
    pub(super) fn steps_to(&self, far: i64) -> u64 {
        let place = self.counters().next().expect("a ray has a counter");
        let distance = far.saturating_sub(self.state[place] * self.step[place].signum());
        distance.max(0).unsigned_abs().div_ceil(self.step[place].unsigned_abs())
    }
}

impl Chain {
    /// Explores the whole chain and says that it is finite, unless it is infinite, seems so, or is past the limits.
    pub fn is_finite(&mut self) -> Result<bool> {
        if self.rules().is_known_endless() {
            return Ok(false);
        }
        let mut count = FIRST_SEARCH;
        while !self.is_complete() && self.runaway.is_none() {
            match self.explore_first(count) {
                Err(error) if error.kind() == ErrorKind::Limit => self.runaway = Some(self.describe(self.len() - 1)),
                Err(error) => return Err(error),
                Ok(()) if self.is_complete() || self.rules().is_known_finite() => {}
                Ok(()) => {
                    self.directions = self.proved_directions();
                    let may_guess =
                        count >= STATES_BEFORE_GUESS && count as f64 * self.rules().cost() >= STEPS_BEFORE_GUESS / 2.0;
                    if self.directions.is_empty() && may_guess {
                        self.directions = self.guessed_directions();
                    }
                    self.runaway = self.directions.first().map(|ray| self.rules().describe(&ray.state));
                }
            }
            count *= 4;
        }
        Ok(self.is_complete())
    }

    /// The same for a question that needs every state.
    pub fn require_finite(&mut self) -> Result<()> {
        if !self.is_finite()? && self.proved_directions().is_empty() {
            self.explore_first((LAST_STEPS / self.rules().cost()) as usize)?;
        }
        if self.is_complete() {
            return Ok(());
        }
        let far = self.runaway.clone().unwrap_or_else(|| self.describe(self.len() - 1));
        let memory = limits::MEMORY.most / 1e9;
        let message =
            format!("too large: the chain is infinite, or has more states than the limit of {memory} GB holds");
        Err(Error::new(ErrorKind::Limit, message)
            .help(format!("it goes on past {far}: bound a state variable with when=")))
    }

    /// Rays that lead outward for ever, as far as [`Self::is_finite`] has found any.
    pub fn directions(&self) -> &[Ray] {
        &self.directions
    }

    /// The states that were explored last, with their numbers, but for those from which nothing leads on.
    fn newest_states(&self) -> Vec<(usize, Vec<i64>)> {
        let leads_on = |number: &usize| self.is_explored(*number) && !self.moves(*number).is_empty();
        let newest = (self.len() / 4..self.len()).rev().filter(leads_on).take(STATES_BEFORE_GUESS);
        newest.map(|number| (number, self.state(number))).collect()
    }

    /// For each counter, a ray all of whose states can be reached, if the path to its largest value can be repeated.
    pub(super) fn proved_directions(&self) -> Vec<Ray> {
        let newest = self.newest_states();
        let width = newest.iter().map(|(_, state)| state.len()).min().unwrap_or(0);
        let mut parents = None;
        let mut directions: Vec<Ray> = Vec::new();
        for place in 0..width {
            let (farthest, state) = farthest_in(&newest, place);
            if state[place].unsigned_abs() <= LEAST_COUNTER {
                continue;
            }
            let parents = parents.get_or_insert_with(|| self.parents());
            let numbers =
                std::iter::successors(Some(*farthest), |number| parents[*number].map(|parent| parent as usize));
            let mut path: Vec<Vec<i64>> = numbers.take(LONGEST_PATH).map(|number| self.state(number)).collect();
            path.reverse();
            // The simplest shifts come first: those of the fewest counters, and then the shortest.
            let mut shifts: Vec<_> =
                (0..path.len() - 1).filter_map(|start| outward_shift(&path[start..], place)).collect();
            shifts.sort_by_key(|(ray, path)| (ray.counters().count(), path.len()));
            let proved = shifts.into_iter().take(PATHS_TRIED).find(|(ray, path)| self.repeats(path, &ray.step));
            directions
                .extend(proved.map(|(ray, _)| ray).filter(|ray| directions.iter().all(|known| known.step != ray.step)));
        }
        directions
    }

    /// For each state, an earlier one with a move to it.
    fn parents(&self) -> Vec<Option<u32>> {
        let mut parents = vec![None; self.len()];
        for state in (0..self.len()).filter(|state| self.is_explored(*state)) {
            for step in self.moves(state).iter().filter(|step| step.to as usize > state) {
                parents[step.to as usize].get_or_insert(state as u32);
            }
        }
        parents
    }

    /// Whether each move of the path is still a move after any number of shifts.
    fn repeats(&self, path: &[Vec<i64>], shift: &[i64]) -> bool {
        let with_period = |period: u64| -> std::result::Result<bool, Obstacle> {
            let long_step: Vec<i64> = shift.iter().map(|step| step * period as i64).collect();
            for (pair, offset) in path.windows(2).flat_map(|pair| (0..period).map(move |offset| (pair, offset))) {
                let ray_from = |state: &Vec<i64>| {
                    let ray =
                        Ray { state: state.clone(), step: shift.to_vec() }.after(offset).ok_or(Obstacle::Opaque)?;
                    Ok(Ray { step: long_step.clone(), ..ray })
                };
                let targets = ray_from(&pair[1])?;
                for (start, moves) in ray_from(&pair[0])?.stretches(&|ray| self.rules().moves_along(ray))? {
                    let wanted: Vec<Polynomial> = targets.after(start).ok_or(Obstacle::Opaque)?.polynomials();
                    if !moves.iter().any(|FarMove { to, .. }| *to == wanted) {
                        return Ok(false);
                    }
                }
            }
            Ok(true)
        };
        let mut period = 1;
        loop {
            match with_period(period) {
                Err(Obstacle::Period(more)) if period.saturating_mul(more) <= LONGEST_PATH as u64 => period *= more,
                found => return found == Ok(true),
            }
        }
    }

    /// Each counter that is large in the newest states, and all of them together, if they still grow from a far value.
    pub(super) fn guessed_directions(&self) -> Vec<Ray> {
        let newest = self.newest_states();
        let width = newest.iter().map(|(_, state)| state.len()).min().unwrap_or(0);
        let outward = |state: &[i64], among: std::ops::Range<usize>| {
            let is_counter = |place: usize| among.contains(&place) && state[place].unsigned_abs() > LEAST_COUNTER;
            let step =
                (0..state.len()).map(|place| if is_counter(place) { state[place].signum() } else { 0 }).collect();
            Ray { state: state.to_vec(), step }
        };
        let alone = (0..width).map(|place| outward(&farthest_in(&newest, place).1, place..place + 1));
        let together =
            newest.first().map(|(_, state)| outward(state, 0..width)).filter(|ray| ray.counters().count() > 1);
        alone.chain(together).filter(|ray| ray.counters().count() > 0 && self.climbs_for_ever(ray)).collect()
    }

    /// The state of a trial is made up, so the rules need not accept it.
    pub(super) fn trial<T>(&self, work: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        job::catch(|| work(&mut Self::for_trial(self.rules().clone()))).unless_fatal().ok()
    }

    fn has_long_rates(&self) -> bool {
        self.rates().iter().rev().take(TRIAL_STATES).any(|rate| rate.bytes() > SHORT_RATE_BYTES)
    }

    fn climbs_for_ever(&self, direction: &Ray) -> bool {
        let climbs_from = |far: i64| {
            let ray = direction.after(direction.steps_to(far))?;
            self.trial(|trial| Ok((trial.climbs(&ray)?, trial.has_long_rates())))
        };
        match climbs_from(FAR_VALUES[0]) {
            Some((true, false)) => climbs_from(FAR_VALUES[1]).is_some_and(|(climbs, _)| climbs),
            found => found.is_some_and(|(climbs, _)| climbs),
        }
    }

    /// A search from the start of a ray, highest state first.
    fn climbs(&mut self, ray: &Ray) -> Result<bool> {
        let mut pending = BinaryHeap::from([(0, Reverse(self.add_state(&ray.state)))]);
        for _ in 0..TRIAL_STATES {
            let Some((height, Reverse(next))) = pending.pop() else { break };
            if height >= size(&ray.state) + CLIMB {
                return Ok(true);
            }
            let known = self.len();
            self.explore(next)?;
            pending.extend((known..self.len()).map(|new| (ray.height(&self.state(new)), Reverse(new))));
        }
        Ok(false)
    }
}

/// The state in which the number at `place` most outweighs the others.
fn farthest_in(states: &[(usize, Vec<i64>)], place: usize) -> &(usize, Vec<i64>) {
    let lead = |(_, state): &&(usize, Vec<i64>)| (state[place].unsigned_abs(), Reverse(size(state)));
    states.iter().max_by_key(lead).expect("a chain has a state")
}

/// The shift from the first state of a path to its last, if it moves the number at `place`, and none towards zero.
fn outward_shift(path: &[Vec<i64>], place: usize) -> Option<(Ray, &[Vec<i64>])> {
    let first = path.first()?;
    let last = path.last()?;
    let step: Vec<i64> = last.iter().zip(first).map(|(last, first)| last.checked_sub(*first)).collect::<Option<_>>()?;
    let is_outward = step.iter().zip(last).all(|(step, last)| *step == 0 || step.signum() == last.signum());
    let keeps_shape = path.iter().all(|state| state.len() == last.len());
    (keeps_shape && is_outward && step[place] != 0).then(|| (Ray { state: last.clone(), step }, path))
}

fn size(state: &[i64]) -> i128 {
    state.iter().map(|word| i128::from(word.unsigned_abs())).sum()
}
