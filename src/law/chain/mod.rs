//! The random variables and totals of any Markov chain.

mod absorption;
mod formula;
mod passage;
mod process;
mod tally;

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

pub use absorption::Stop;
pub use process::Process;
pub use tally::{Time, Weighted};

use crate::algebra::Expr;
use crate::support::{Method, Result};

/// The value of a function of the state. Most are small whole numbers, which need no big number.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reading {
    Truth(bool),
    Whole(i64),
    Number(Expr),
}

impl Reading {
    pub fn number(&self) -> Expr {
        match self {
            Self::Truth(holds) => usize::from(*holds).into(),
            Self::Whole(whole) => (*whole).into(),
            Self::Number(number) => number.clone(),
        }
    }
}

pub type StateFunction = Arc<dyn Fn(&[i64]) -> Result<Reading> + Send + Sync>;
pub type Condition = Arc<dyn Fn(&[i64]) -> Result<bool> + Send + Sync>;

/// The fewest digits of any float that has gone into a chain. Its rules meet their floats only as it is explored.
#[derive(Clone, Default)]
pub struct FloatDigits(Arc<Admitted>);

#[derive(Default)]
struct Admitted {
    /// The complement of the digits, so that zero means none.
    complement: AtomicU32,
    has_lost_digits: AtomicBool,
    /// The digits when the chain was made, if a float had lost some by then.
    at_start: OnceLock<Option<u32>>,
}

/// A float that is not narrow is taken to move an answer by up to this power of ten times its own relative error.
const SENSITIVITY_DIGITS: f64 = 3.0;

impl FloatDigits {
    pub fn get(&self) -> Option<u32> {
        Some(self.0.complement.load(Ordering::Relaxed))
            .filter(|complement| *complement != 0)
            .map(|complement| !complement)
    }

    pub fn limit_to(&self, digits: u32) {
        self.0.complement.fetch_max(!digits, Ordering::Relaxed);
    }

    /// The digits that answers are widened to, if a float has lost some. The first call fixes them, and a float that
    /// would leave fewer is refused from then on.
    pub fn widened_to(&self) -> Option<u32> {
        *self.0.at_start.get_or_init(|| self.get().filter(|_| self.0.has_lost_digits.load(Ordering::Relaxed)))
    }

    /// The exact number that stands for a rate or a length of time.
    pub fn admit(&self, number: &Expr) -> Result<Expr> {
        let Some(mut digits) = number.float_digits() else { return Ok(number.clone()) };
        if let Expr::Float(float) = number
            && !number.is_zero()
        {
            let left = (float.range.abs().lo / float.range.width()).log10().to_f64() - SENSITIVITY_DIGITS;
            let is_covered = |widened: &Option<u32>| widened.is_some_and(|digits| left + 1.0 >= f64::from(digits));
            if left < 1.0 || !self.0.at_start.get().is_none_or(is_covered) {
                number.check_digits()?;
            }
            self.0.has_lost_digits.fetch_or(number.has_lost_digits(), Ordering::Relaxed);
            digits = left.clamp(1.0, f64::from(digits)) as u32;
        }
        self.limit_to(digits);
        Ok(number.simplest_fraction().unwrap_or_else(|| number.clone()))
    }
}

/// Marks an answer that rests on states that were never seen.
fn estimated(answer: Expr) -> Expr {
    Method::Truncation.note();
    answer
}
