//! The state that a round of the queue leaves as it found it, by repeating the round.
//!
//! The distance that is left is an estimate: the last change, summed on at the rate at which the changes shrink. Like
//! any error it has a relative part and an absolute one, so that the far tail claims only what has settled there.

use rug::Float;

use crate::chain::{Budget, LevelLaw};
use crate::numeric::Real;
use crate::support::{Error, ErrorKind, Result};

pub const MOST_ROUNDS: usize = 10_000;

/// The distance between two states, and the part of it beyond a `relative` error in each level.
fn change<T: Real>(old: &LevelLaw<T>, new: &LevelLaw<T>, relative: &Float) -> (Float, Float) {
    let (none, zero) = (Vec::new(), T::of(0.0, new.precision.bits));
    let (mut whole, mut beyond) = (Float::new(53), Float::new(53));
    for number in 0..old.levels.len().max(new.levels.len()) {
        let (before, after) = (old.levels.get(number).unwrap_or(&none), new.levels.get(number).unwrap_or(&none));
        let mut distance = zero.clone();
        for state in 0..before.len().max(after.len()) {
            let gap = before.get(state).unwrap_or(&zero).clone() - after.get(state).unwrap_or(&zero);
            distance += &if gap < 0.0 { -gap } else { gap };
        }
        let excess = distance.to_float() - T::sum(after, new.precision.bits).to_float() * relative;
        whole += distance.to_float();
        beyond += excess.max(&Float::new(53));
    }
    (whole, beyond)
}

pub fn repeat_until_settled<T: Real>(
    mut state: LevelLaw<T>,
    mut round: impl FnMut(LevelLaw<T>) -> Result<LevelLaw<T>>,
) -> Result<LevelLaw<T>> {
    crate::support::Method::RepeatedDay.note();
    let precision = state.precision;
    let mut previous = Float::with_val(53, f64::INFINITY);
    let mut shrinking = 0.0f64;
    for _ in 0..MOST_ROUNDS {
        state.error = Budget::default();
        let mut next = round(state.clone())?;
        // The count of roundings is far above what they come to, so a change can settle well inside it.
        let relative = Float::with_val(53, next.error.roundings / 16.0) >> precision.bits;
        let (whole, beyond) = change(&state, &next, &relative);
        if whole > relative {
            shrinking = Float::with_val(53, &whole / &previous).to_f64().min(0.9999);
        }
        previous = whole;
        let beyond = (beyond << precision.depth).to_f64();
        if beyond <= 4.0 * next.error.dropped + 4.0 {
            let rounds_left = 1.0 / (1.0 - shrinking);
            next.error = Budget {
                roundings: next.error.roundings * (1.0 + 1.0 / 16.0) * rounds_left,
                dropped: (next.error.dropped + beyond) * rounds_left,
            };
            return Ok(next);
        }
        state = next;
    }
    Err(Error::new(
        ErrorKind::Limit,
        "the queue has not reached a periodic steady state within the limit of 10,000 repeats",
    ))
}
