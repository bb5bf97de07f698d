//! Answering a question at rising precision, until the answer has all its digits.

use std::sync::{Mutex, PoisonError};

use rug::Float;

use super::Precision;
use crate::algebra::Expr;
use crate::numeric::{Approx, Interval};
use crate::support::{ErrorKind, Result, job};

/// An answer that is zero, or a tie, is never settled; so the climb ends after this many reruns.
const MOST_RERUNS: usize = 5;

/// A wider band drops more states, each with less, so it gains fewer bits than it is deeper.
const SPARE_BITS: u32 = 16;

type Solve<M> = dyn Fn(Precision) -> Result<M> + Send + Sync;

/// A model that can be solved at any precision, with the solutions so far.
pub struct Ladder<M> {
    first: Precision,
    solve: Box<Solve<M>>,
    solved: Mutex<Vec<(Precision, M)>>,
}

impl<M: Clone> Ladder<M> {
    pub fn new(first: Precision, solve: impl Fn(Precision) -> Result<M> + Send + Sync + 'static) -> Self {
        Self { first, solve: Box::new(solve), solved: Mutex::default() }
    }

    pub fn first(&self) -> Precision {
        self.first
    }

    pub fn at(&self, precision: Precision) -> Result<M> {
        let solved = || self.solved.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, model)) = solved().iter().find(|(known, _)| *known == precision) {
            return Ok(model.clone());
        }
        let model = (self.solve)(precision)?;
        solved().push((precision, model.clone()));
        Ok(model)
    }

    /// Asks at rising precision from `start`, while `doubt` finds a range in the answer that is too wide.
    pub fn ask<A>(
        &self,
        start: Precision,
        question: impl Fn(M) -> Result<A>,
        doubt: impl Fn(&A) -> Option<Interval>,
    ) -> Result<(A, Precision)> {
        start.climb(|precision| question(self.at(precision)?), doubt)
    }
}

impl Precision {
    /// Works out an answer at rising precision, while `doubt` finds a range in it that is too wide. Where a rerun
    /// would be past the limits the last answer stands, with the digits that it has.
    pub fn climb<A>(
        self,
        mut attempt: impl FnMut(Self) -> Result<A>,
        doubt: impl Fn(&A) -> Option<Interval>,
    ) -> Result<(A, Self)> {
        let mut precision = self;
        let mut answer = attempt(precision)?;
        let mut previous: Option<(bool, Float)> = None;
        let mut failures = 0;
        for _ in 0..MOST_RERUNS {
            let Some(range) = doubt(&answer) else { break };
            let failed = previous.take().filter(|(_, width)| range.sign().is_some() && range.width() << 8 > *width);
            failures = if failed.is_some() { failures + 1 } else { 0 };
            // What did not help is not tried again at once; and if neither did, the error lies in what was given.
            let widen = failed.map_or_else(|| precision.is_in_far_tail(&range), |(widened, _)| !widened);
            let next = match widen {
                _ if failures == 2 => break,
                true => precision.deep_enough_for(&range),
                false => precision.raised(),
            };
            match job::catch(|| attempt(next)) {
                Err(error) if error.kind() == ErrorKind::Limit => break,
                better => answer = better?,
            }
            precision = next;
            previous = Some((widen, range.width()));
        }
        Ok((answer, precision))
    }

    /// The same for a question that may be refused for want of digits, as with a number that is too small to divide by
    /// or to find. That is a doubt like any other.
    pub fn climb_past_refusals<A>(
        self,
        attempt: &dyn Fn(Self) -> Result<A>,
        doubt: &dyn Fn(&A) -> Option<Interval>,
    ) -> Result<A> {
        let keeping_refusal = |precision| match attempt(precision) {
            Err(error) if !error.wants_digits() => Err(error),
            answer => Ok(answer),
        };
        // It looks like a value far out in a tail, so the band is widened first.
        let unknown = || Interval::between(64, &Float::new(53), &(Float::with_val(53, 1) >> (1 << 20)));
        self.climb(keeping_refusal, |answer: &Result<A>| answer.as_ref().map_or_else(|_| Some(unknown()), doubt))?.0
    }

    /// The states of several variables grow as a power of the depth, so a range that lacks little gets a shorter step.
    fn deep_enough_for(self, range: &Interval) -> Self {
        let (more, wanted) = (2 * self.depth / 3, self.digits * 10 / 3 + SPARE_BITS);
        let lacks_little = !self.is_rerun && range.is_within(wanted.saturating_sub(more)) && self.is_machine();
        if lacks_little { Self { depth: self.depth + more, is_rerun: true, ..self } } else { self.widened() }
    }

    /// A guess that dropped mass, and not rounding, has made the range wide: it is narrow in absolute terms, and
    /// wider in relative terms than any likely count of roundings.
    fn is_in_far_tail(self, range: &Interval) -> bool {
        range.width() << self.depth.saturating_sub(44) < 1 && !range.is_within(self.bits - 24)
    }
}

impl Expr {
    fn range_unless(&self, is_good: impl Fn(&Approx) -> bool) -> Option<Interval> {
        match self {
            Self::Float(float) if !is_good(float) => Some(float.range.clone()),
            _ => None,
        }
    }

    /// The range of a float whose digits may not be those of the true value, correctly rounded.
    pub fn range_if_unsettled(&self) -> Option<Interval> {
        self.range_unless(Approx::is_rounded_correctly)
    }

    /// The range of a float that has fewer digits than it should show.
    pub fn range_if_blurred(&self) -> Option<Interval> {
        self.range_unless(|float| float.known_digits() == float.digits)
    }
}
