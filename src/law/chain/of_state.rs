//! Functions of a chain's state: the values that are asked about, and the conditions that end a passage.

use std::sync::Arc;

use crate::algebra::Expr;
use crate::chain::{Along, FOR_EVER, Obstacle, Polynomial, Quotient, Ray, Stretch};
use crate::support::Result;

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

/// A function of the state. A closure is one, but cannot be read along a ray, so on an infinite chain its moments are
/// estimates.
pub trait OfState<T>: Send + Sync {
    fn at(&self, state: &[i64]) -> Result<T>;

    /// Its values on the first stretch of a ray, with true as 1.
    fn along(&self, _ray: &Ray) -> Along<Quotient> {
        Err(Obstacle::Opaque)
    }
}

impl<T, F: Fn(&[i64]) -> Result<T> + Send + Sync> OfState<T> for F {
    fn at(&self, state: &[i64]) -> Result<T> {
        self(state)
    }
}

pub type StateFunction = Arc<dyn OfState<Reading>>;
pub type Condition = Arc<dyn OfState<bool>>;

/// The same number in every state.
pub struct Constant(pub Expr);

impl OfState<Reading> for Constant {
    fn at(&self, _: &[i64]) -> Result<Reading> {
        Ok(Reading::Number(self.0.clone()))
    }

    fn along(&self, _: &Ray) -> Along<Quotient> {
        let number = self.0.as_rational().ok_or(Obstacle::Opaque)?;
        let value =
            Quotient { numer: Polynomial::constant(number.numer()), denom: Polynomial::constant(number.denom()) };
        Ok(Stretch { value, length: FOR_EVER })
    }
}

/// The condition that no state meets.
pub struct Never;

impl OfState<bool> for Never {
    fn at(&self, _: &[i64]) -> Result<bool> {
        Ok(false)
    }

    fn along(&self, _: &Ray) -> Along<Quotient> {
        Ok(Stretch { value: Quotient::whole(Polynomial::default()), length: FOR_EVER })
    }
}
