//! A line of states, along which the rules are read all at once.
//!
//! On the states `state + k * step`, each number that the rules work out is a polynomial in `k`, until a comparison
//! changes its outcome. So a ray falls into stretches between thresholds, of which the last goes on for ever.

use super::{Polynomial, Quotient};
use crate::algebra::Expr;
use crate::support::job;

/// The length of a stretch that has no end.
pub const FOR_EVER: u64 = u64::MAX;
/// Rules with more thresholds than this, such as a long table of rates, are not read.
const MOST_STRETCHES: usize = 5000;

/// The states `state + k * step`, for `k = 0, 1, 2, …`.
#[derive(Clone, PartialEq)]
pub struct Ray {
    pub state: Vec<i64>,
    pub step: Vec<i64>,
}

/// What holds on the first `length` states of a ray.
#[derive(Clone)]
pub struct Stretch<T> {
    pub value: T,
    pub length: u64,
}

/// Why rules cannot be read along a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// They take a remainder, and could be read along a ray whose step is this many times longer.
    Period(u64),
    /// They are not compiled, or are no polynomials, or raise an error there.
    Opaque,
}

pub type Along<T> = Result<Stretch<T>, Obstacle>;

/// A move from each state of a stretch. Its rate is `factor * multiple`, which is positive all along.
#[derive(Clone)]
pub struct FarMove {
    pub to: Vec<Polynomial>,
    pub factor: Expr,
    pub multiple: Quotient,
}

impl FarMove {
    pub fn constant_rate(&self) -> Option<Expr> {
        let numer = self.multiple.numer.as_constant()?;
        let denom = self.multiple.denom.as_constant()?;
        Some(&self.factor * Expr::from(rug::Rational::from((numer, denom))))
    }
}

impl Ray {
    /// The ray from `state` on which only the number at `place` changes.
    pub fn of_counter(state: &[i64], place: usize, step: i64) -> Self {
        let mut steps = vec![0; state.len()];
        steps[place] = step;
        Self { state: state.to_vec(), step: steps }
    }

    /// The places of the numbers that change along it.
    pub fn counters(&self) -> impl Iterator<Item = usize> {
        (0..self.step.len()).filter(|place| self.step[*place] != 0)
    }

    /// Each number of the state, as a polynomial in `k`.
    pub fn polynomials(&self) -> Vec<Polynomial> {
        self.state.iter().zip(&self.step).map(|(start, step)| Polynomial::line(*start, *step)).collect()
    }

    /// The rest of the ray after `k` steps, unless a number overflows.
    pub fn after(&self, k: u64) -> Option<Self> {
        let k = i64::try_from(k).ok()?;
        let moved = |(start, step): (&i64, &i64)| start.checked_add(step.checked_mul(k)?);
        let state = self.state.iter().zip(&self.step).map(moved).collect::<Option<_>>()?;
        Some(Self { state, step: self.step.clone() })
    }

    /// What `read` gives on each stretch, with the step at which the stretch starts. Each counts `k` from its start.
    pub fn stretches<T>(&self, read: &dyn Fn(&Self) -> Along<T>) -> Result<Vec<(u64, T)>, Obstacle> {
        let mut stretches = Vec::new();
        let mut start = 0u64;
        while stretches.len() < MOST_STRETCHES {
            job::checkpoint();
            let Stretch { value, length } = read(&self.after(start).ok_or(Obstacle::Opaque)?)?;
            stretches.push((start, value));
            if length == FOR_EVER {
                return Ok(stretches);
            }
            start = start.saturating_add(length);
        }
        Err(Obstacle::Opaque)
    }
}
