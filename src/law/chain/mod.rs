//! The random variables and totals of any Markov chain.

mod absorption;
mod at;
mod ceiling;
mod formula;
mod geometric;
mod handover;
mod of_state;
mod passage;
mod process;
mod range_of_values;
mod stopped;
mod tally;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use at::{Time, Weighted};
pub use handover::Handover;
pub use of_state::{Condition, Constant, Never, OfState, Reading, StateFunction};
pub use process::Process;
pub use stopped::Stop;

use crate::algebra::{Expr, too_few_digits};
use crate::chain::{Budget, Measure};
use crate::support::{Error, ErrorKind, Method, Result};

/// What is known of the floats that have gone into a chain. Its rules meet them only as it is explored.
#[derive(Clone, Default)]
pub struct FloatDigits(Arc<Mutex<(Option<u32>, f64)>>);

/// Rates that are off by a small share are taken to put each probability off by up to so many times that share.
const SENSITIVITY: f64 = 100.0;
/// Past this share a float leaves no digit.
const WIDEST: f64 = 1e-6;

impl FloatDigits {
    /// The fewest digits of any, and the widest bounds of any that is not narrow, as a share of its size.
    fn known(&self) -> MutexGuard<'_, (Option<u32>, f64)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self) -> Option<u32> {
        self.known().0
    }

    pub fn limit_to(&self, digits: u32) {
        let fewest = &mut self.known().0;
        *fewest = Some(fewest.map_or(digits, |fewest| fewest.min(digits)));
    }

    /// The exact number that stands for a rate or a length of time.
    pub fn admit(&self, number: &Expr) -> Result<Expr> {
        let Some(digits) = number.float_digits() else { return Ok(number.clone()) };
        if let Expr::Float(float) = number
            && !number.is_narrow()
        {
            let share = (float.range.width() / float.range.abs().lo).to_f64();
            if share > WIDEST {
                return Err(too_few_digits(&format!("the float {number}")));
            }
            let widest = &mut self.known().1;
            *widest = widest.max(share);
        }
        self.limit_to(digits);
        Ok(number.simplest_fraction().unwrap_or_else(|| number.clone()))
    }

    /// An exact answer, as a float if the chain was given any.
    pub fn shown(&self, exact: Expr) -> Result<Expr> {
        self.get().map_or(Ok(exact.clone()), |digits| exact.rounded(digits))
    }

    /// Whether each float stands for one exact number.
    fn are_narrow(&self) -> bool {
        self.known().1 == 0.0
    }

    /// The weights, with the error that the floats put into them.
    fn blurred(&self, weights: Measure) -> Result<Measure> {
        let (share, Some(precision)) = (self.known().1, weights.arithmetic().precision()) else { return Ok(weights) };
        if share == 0.0 {
            return Ok(weights);
        } else if precision.is_rerun && !precision.is_machine() {
            return Err(Error::new(ErrorKind::Limit, "the floats in the rules allow no more digits"));
        }
        Method::Widening.note();
        let roundings = SENSITIVITY * share * 2f64.powi(precision.bits.min(1000) as i32);
        Ok(weights.with_error(Budget { roundings, dropped: 0.0 }))
    }
}

/// Marks an answer that rests on states that were never seen.
fn estimated(answer: Expr) -> Expr {
    Method::Truncation.note();
    answer
}
