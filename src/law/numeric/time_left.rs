//! The time until a finite chain of services is left, from a law on its states.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rug::Rational;

use super::Timed;
use crate::algebra::Expr;
use crate::chain::{Absorbed, Absorption, Budget, Elimination, Moves, Precision, TruncatedLaw};
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::numeric::vector::dot;
use crate::numeric::{Interval, Real, rising};
use crate::support::{Method, Result, get_or_try, unsupported};

/// A search for a quantile starts from no less than this share of a service, as a wait's mean may be next to nothing.
const LEAST_SCALE: f64 = 0.01;

/// The chain, which many starts may share.
pub struct AbsorbingChain<T: Real> {
    pub moves: Vec<Moves<T::Wide>>,
    /// The roundings of one solution, and the solver; `None` if the rates are past the range of the scalar.
    equations: OnceLock<Option<(usize, Elimination<T>)>>,
    /// `[order][state]`: the moments of the time that is left.
    moments: Mutex<Vec<Arc<[T]>>>,
    longest_mean: f64,
}

impl<T: Real> AbsorbingChain<T> {
    /// No service has a longer mean time left than `longest_mean`, in any phase.
    pub fn new(moves: Vec<Moves<T::Wide>>, longest_mean: f64, precision: Precision) -> Self {
        let ones = vec![T::of(1.0, precision.bits); moves.len()];
        Self { moves, equations: OnceLock::new(), moments: Mutex::new(vec![ones.into()]), longest_mean }
    }

    /// The moments of one order from each state, and their roundings: `M mₖ = k mₖ₋₁`.
    fn moments(&self, order: usize, bits: u32) -> Result<Option<(Arc<[T]>, usize)>> {
        let mut known = self.moments.lock().unwrap_or_else(PoisonError::into_inner);
        let eliminate = || {
            let equations = Elimination::new(&self.moves, |rate| T::narrowed(rate, bits), T::of(0.0, bits))?;
            Ok(equations.map(|equations| (equations.roundings(), equations)))
        };
        let Some((roundings, equations)) = get_or_try(&self.equations, eliminate)? else { return Ok(None) };
        if equations.has_cycle() {
            Method::CyclicElimination.note();
        }
        while known.len() <= order {
            let factor = T::of(known.len() as f64, bits);
            let earned = known[known.len() - 1].iter().map(|moment| moment.clone() * &factor).collect();
            known.push(equations.rewards(earned).into());
        }
        Ok(Some((known[order].clone(), order * (roundings + 1))))
    }
}

pub struct TimeLeft<T: Real> {
    chain: Arc<AbsorbingChain<T>>,
    start: TruncatedLaw<T>,
    /// For a wait, the probability that there is none.
    at_once: Option<T>,
    /// It lasts no longer than so many services in a row.
    services: usize,
    absorption: OnceLock<Absorption<T>>,
}

impl<T: Real> TimeLeft<T> {
    pub fn law(chain: Arc<AbsorbingChain<T>>, start: TruncatedLaw<T>, at_once: Option<T>, services: usize) -> Law {
        Law::new(Self { chain, start, at_once, services, absorption: OnceLock::new() })
    }

    fn power_mean(&self, order: usize) -> Result<Interval> {
        let (precision, ceiling) = (self.start.precision, self.ceiling(order));
        if let Some((given, roundings)) = self.chain.moments(order, precision.bits)? {
            let sum = dot(&self.start.chances, &given[self.start.first..], precision.bits);
            if sum.to_float().is_finite() && !given.iter().any(T::is_tiny) {
                let kept = self.start.enclose(&sum, Budget::roundings(roundings), 0.0);
                return Ok(self.start.error.widen_by_dropped(&kept, &ceiling, precision));
            }
        }
        Ok(Interval::between(53, &rug::Float::new(53), &ceiling))
    }

    /// A service has moments no larger than those of an exponential time with its longest mean.
    fn ceiling(&self, order: usize) -> rug::Float {
        Interval::point(53, self.chain.longest_mean).pow(order as u32).times(&rising(self.services, order).into()).hi
    }
}

impl<T: Real> Timed for TimeLeft<T> {
    fn precision(&self) -> Precision {
        self.start.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        let at_once = self.at_once.clone().unwrap_or_else(|| self.start.whole(0));
        self.absorption.get_or_init(|| Absorption::new(&self.chain.moves, self.start.clone(), at_once)).at(time)
    }

    fn may_be_zero(&self) -> bool {
        self.at_once.is_some()
    }

    fn scale(&self) -> Result<rug::Float> {
        Ok(self.power_mean(1)?.hi.max(&rug::Float::with_val(53, self.chain.longest_mean * LEAST_SCALE)))
    }
}

impl<T: Real> Distribution for TimeLeft<T> {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.power_mean(order).map(|range| self.start.precision.number(range)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}
