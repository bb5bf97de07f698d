//! From the servers' state just after an arrival to that customer's wait, sojourn, or number seen.
//!
//! The wait is the time until the servers' chain comes down to level `s`, and the sojourn goes on through the
//! customer's own service. The chain for that is shared by all the customers of a walk.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rug::Rational;

use super::View;
use super::ahead::longest_mean;
use super::service_chain::ServiceChain;
use crate::algebra::Expr;
use crate::law::numeric::{Count, Support, Timed};
use crate::law::{Curve, Distribution, Form, Law, PhaseType, Quantile};
use crate::markov::{Absorbed, Absorption, Budget, Moves, Precision, Rewards, TruncatedLaw};
use crate::number::vector::dot;
use crate::number::{Interval, Real, rising};
use crate::support::{Result, limits, unsupported};

/// The own phases come first, if there are any, and then the states in which someone waits.
struct Course<T: Real> {
    moves: Vec<Moves<T::Wide>>,
    rewards: Rewards<T>,
    /// `[order][state]`: the moments of the time that is left.
    moments: Mutex<Vec<Arc<[T]>>>,
    longest_mean: f64,
}

pub struct Waits<'a, T: Real> {
    chain: &'a ServiceChain<T>,
    view: View,
    /// The customer's own service, and the chances of starting in its phases.
    own: Vec<Moves<T::Wide>>,
    entries: Vec<T::Wide>,
    longest_mean: f64,
    course: Option<Arc<Course<T>>>,
    precision: Precision,
}

impl<'a, T: Real> Waits<'a, T> {
    pub fn new(chain: &'a ServiceChain<T>, service: &PhaseType, view: View, precision: Precision) -> Result<Self> {
        let (own, entries) =
            if view == View::Sojourn { service.chain(precision.wide_bits())? } else { Default::default() };
        Ok(Self { chain, view, own, entries, longest_mean: longest_mean(service)?, course: None, precision })
    }

    fn moves_of(&self, state: usize) -> Moves<T::Wide> {
        let (first_waiting, kind) = (self.chain.first_waiting(), self.chain.kind(state));
        let mut moves = Moves { to: Vec::new(), exit: T::Wide::of(0.0, self.precision.wide_bits()) };
        for (to, rate) in &self.chain.moves[kind].to {
            match (to + state - kind).checked_sub(first_waiting) {
                Some(waiting) => moves.to.push((self.own.len() + waiting, rate.clone())),
                None if self.own.is_empty() => moves.exit += rate,
                None => {
                    let entries = self.entries.iter().enumerate().filter(|(_, chance)| **chance > 0.0);
                    moves.to.extend(entries.map(|(phase, chance)| (phase, rate.clone() * chance)));
                }
            }
        }
        moves
    }

    /// A course that covers the states below `end`. It is made a half larger, so that it is seldom made again.
    fn course_to(&mut self, end: usize) -> Result<Arc<Course<T>>> {
        let waiting = end.saturating_sub(self.chain.first_waiting()).max(1);
        if let Some(course) = self.course.as_ref().filter(|course| course.moves.len() >= self.own.len() + waiting) {
            return Ok(course.clone());
        }
        let wanted = if self.course.is_some() { waiting + waiting / 2 } else { waiting };
        let waiting = wanted.next_multiple_of(self.chain.period);
        limits::MEMORY.check(waiting as f64 * f64::from(self.precision.bits + 150))?;
        let mut moves = self.own.clone();
        moves.extend((0..waiting).map(|index| self.moves_of(self.chain.first_waiting() + index)));
        let ones = vec![T::of(1.0, self.precision.bits); moves.len()];
        let (rewards, moments) = (Rewards::new(&moves, self.precision), Mutex::new(vec![ones.into()]));
        Ok(self.course.insert(Arc::new(Course { moves, rewards, moments, longest_mean: self.longest_mean })).clone())
    }

    /// For a customer that makes at most so many in the system.
    pub fn law(&mut self, state: &TruncatedLaw<T>, most: usize) -> Result<Law> {
        if self.view == View::Wait && most <= self.chain.servers {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        self.law_within(state, Support::between(1, most))
    }

    pub fn steady_law(&mut self, state: &TruncatedLaw<T>, ceiling: usize) -> Result<Law> {
        self.law_within(state, Support::unbounded(1, ceiling as f64))
    }

    fn law_within(&mut self, state: &TruncatedLaw<T>, support: Support) -> Result<Law> {
        if self.view == View::Seen {
            return Ok(Count::new(state.grouped(|own| self.chain.level(own), self.chain.period), support).into_law());
        }
        let (bits, first_waiting) = (self.precision.bits, self.chain.first_waiting());
        let (served, waiting) =
            state.chances.split_at(first_waiting.saturating_sub(state.first).min(state.chances.len()));
        let served_at_once = T::sum(served, bits);
        let mut start = if served.is_empty() {
            state.with(self.own.len() + state.first - first_waiting, waiting.to_vec())
        } else {
            let own = self.entries.iter().map(|chance| T::narrowed(chance, bits) * &served_at_once);
            state.with(0, own.chain(waiting.iter().cloned()).collect())
        };
        start.chances.resize(start.chances.len().max(1), state.whole(0));
        start.error += Budget::roundings(served.len() + 2);
        let at_once = (self.view == View::Wait).then_some(served_at_once);
        let course = self.course_to(state.end())?;
        Ok(Law::new(TimeLeft {
            course,
            start,
            at_once,
            services: support.ceiling as usize,
            absorption: OnceLock::new(),
        }))
    }
}

struct TimeLeft<T: Real> {
    course: Arc<Course<T>>,
    start: TruncatedLaw<T>,
    /// For a wait, the chance that there is none.
    at_once: Option<T>,
    /// It lasts no longer than so many services in a row.
    services: usize,
    absorption: OnceLock<Absorption<T>>,
}

impl<T: Real> TimeLeft<T> {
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
        if !sum.to_float().is_finite() {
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

    fn scale(&self) -> Result<f64> {
        Ok(self.power_mean(1).hi.to_f64().max(self.course.longest_mean / 100.0))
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
