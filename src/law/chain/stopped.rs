//! A chain that is stopped once a condition holds.

use std::sync::Arc;

use super::{Condition, Process};
use crate::algebra::Expr;
use crate::chain::{Along, FOR_EVER, FarMove, Polynomial, Quotient, Ray, Rules, Stretch, Successors, is_made_up};
use crate::support::Result;

/// It ends when `target` holds, and never does once `unless` has held first.
#[derive(Clone)]
pub struct Stop {
    pub target: Condition,
    pub unless: Option<Condition>,
}

/// The state that discounting leads to. No model has one so short.
const DISCOUNTED: &[i64] = &[];

impl Stop {
    pub(super) fn is_target(&self, state: &[i64]) -> Result<bool> {
        Ok(!is_made_up(state) && self.target.at(state)?)
    }

    pub(super) fn holds(&self, state: &[i64]) -> Result<bool> {
        Ok(state == DISCOUNTED
            || self.target.at(state)?
            || self.unless.as_ref().map_or(Ok(false), |unless| unless.at(state))?)
    }
}

struct Stopped {
    rules: Arc<dyn Rules>,
    stop: Stop,
    /// A rate of giving up from every state, so that the probability of ending is the Laplace transform there.
    discount: Expr,
}

impl Rules for Stopped {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        if self.stop.holds(state)? {
            return Ok(());
        }
        moves.add(DISCOUNTED, &self.discount);
        self.rules.moves(state, moves)
    }

    fn moves_along(&self, ray: &Ray) -> Along<Vec<FarMove>> {
        let mut length = FOR_EVER;
        for condition in std::iter::once(&self.stop.target).chain(&self.stop.unless) {
            let stretch = condition.along(ray)?;
            length = length.min(stretch.length);
            if !stretch.value.numer.is_zero() {
                return Ok(Stretch { value: Vec::new(), length });
            }
        }
        let mut moves = self.rules.moves_along(ray)?;
        if !self.discount.is_zero() {
            let multiple = Quotient::whole(Polynomial::constant(1));
            moves.value.push(FarMove { to: Vec::new(), factor: self.discount.clone(), multiple });
        }
        Ok(Stretch { length: length.min(moves.length), ..moves })
    }

    fn describe(&self, state: &[i64]) -> String {
        self.rules.describe(state)
    }

    fn notice_negative(&self, state: &[i64]) {
        // A target may well be negative.
        if self.stop.holds(state).is_ok_and(|holds| !holds) {
            self.rules.notice_negative(state);
        }
    }

    fn cost(&self) -> f64 {
        self.rules.cost()
    }

    fn is_known_finite(&self) -> bool {
        self.rules.is_known_finite()
    }
}

impl Process {
    pub(super) fn stopped(&self, stop: &Stop, discount: &Expr) -> Result<Arc<Self>> {
        self.with_rules(|rules| Arc::new(Stopped { rules, stop: stop.clone(), discount: discount.clone() }))
    }
}
