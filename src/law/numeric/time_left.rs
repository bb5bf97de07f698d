//! The time until a finite chain of services is left, from a law on its states.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rug::Rational;

use super::Timed;
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::markov::{Absorbed, Absorption, Budget, Moves, Precision, Rewards, TruncatedLaw};
use crate::number::vector::dot;
use crate::number::{Interval, Real, rising};
use crate::support::{Result, unsupported};

/// The chain, which many starts may share.
pub struct Course<T: Real> {
    pub moves: Vec<Moves<T::Wide>>,
    rewards: Rewards<T>,
    /// `[order][state]`: the moments of the time that is left.
    moments: Mutex<Vec<Arc<[T]>>>,
    longest_mean: f64,
}

impl<T: Real> Course<T> {
    /// No service has a longer mean time left than `longest_mean`, in any phase.
    pub fn new(moves: Vec<Moves<T::Wide>>, longest_mean: f64, precision: Precision) -> Self {
        let ones = vec![T::of(1.0, precision.bits); moves.len()];
        Self { rewards: Rewards::new(&moves, precision), moves, moments: Mutex::new(vec![ones.into()]), longest_mean }
    }
}

pub struct TimeLeft<T: Real> {
    course: Arc<Course<T>>,
    start: TruncatedLaw<T>,
    /// For a wait, the chance that there is none.
    at_once: Option<T>,
    /// It lasts no longer than so many services in a row.
    services: usize,
    absorption: OnceLock<Absorption<T>>,
}

impl<T: Real> TimeLeft<T> {
    pub fn law(course: Arc<Course<T>>, start: TruncatedLaw<T>, at_once: Option<T>, services: usize) -> Law {
        Law::new(Self { course, start, at_once, services, absorption: OnceLock::new() })
    }

    fn power_mean(&self, order: usize) -> Interval {
        let Course { rewards, moments, longest_mean, .. } = &*self.course;
        let mut known = moments.lock().unwrap_or_else(PoisonError::into_inner);
        while known.len() <= order {
            let factor = self.start.whole(known.len());
            let earned = known[known.len() - 1].iter().map(|moment| moment.clone() * &factor).collect();
            known.push(rewards.solve(earned).into());
        }
        let given = known[order].clone();
        drop(known);
        let sum = dot(&self.start.chances, &given[self.start.first..], self.start.precision.bits);
        if !sum.to_float().is_finite() || given.iter().any(T::is_tiny) {
            return Interval::between(53, &rug::Float::new(53), &self.ceiling(order, *longest_mean));
        }
        let kept = self.start.enclose(&sum, Budget::roundings(order * (rewards.roundings + 1)), 0.0);
        self.start.error.widen_by_dropped(&kept, &self.ceiling(order, *longest_mean), self.start.precision)
    }

    /// A service has moments no larger than those of an exponential time with its longest mean.
    fn ceiling(&self, order: usize, longest_mean: f64) -> rug::Float {
        Interval::point(53, longest_mean).pow(order as u32).times(&rising(self.services, order).into()).hi
    }
}

impl<T: Real> Timed for TimeLeft<T> {
    fn precision(&self) -> Precision {
        self.start.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        let at_once = self.at_once.clone().unwrap_or_else(|| self.start.whole(0));
        self.absorption.get_or_init(|| Absorption::new(&self.course.moves, self.start.clone(), at_once)).at(time)
    }

    fn may_be_zero(&self) -> bool {
        self.at_once.is_some()
    }

    fn scale(&self) -> Result<rug::Float> {
        Ok(self.power_mean(1).hi.max(&rug::Float::with_val(53, self.course.longest_mean / 100.0)))
    }
}

impl<T: Real> Distribution for TimeLeft<T> {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this law is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(self.start.precision.number(self.power_mean(order))))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}
