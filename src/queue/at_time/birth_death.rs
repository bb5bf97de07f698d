//! The rates at which a number rises and falls by one: those of an exponential queue, or any that are given.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::survey::{Recurrence, Survey, if_defined};
use crate::algebra::Expr;
use crate::chain::{BirthDeath, Precision, Rates, is_moderate};
use crate::numeric::Real;
use crate::queue::{Markov, UNLIMITED};
use crate::support::{Error, ErrorKind, Result, job, limits};

pub type RateFunction = Box<dyn Fn(usize) -> Result<Expr> + Send + Sync>;

/// So many states are searched for a rate that has lost digits. One that is first met further out is refused.
const STATES_SEARCHED: usize = 32;

/// Rates that a script gives as functions of the state.
pub struct GivenRates {
    up: RateFunction,
    down: RateFunction,
    room: Option<usize>,
    known: Mutex<BTreeMap<usize, [Expr; 2]>>,
    bytes: AtomicUsize,
    /// By their last state.
    surveys: Mutex<BTreeMap<usize, Arc<Survey>>>,
    /// Whether a rate has been met that is not for machine floats.
    is_extreme: AtomicBool,
}

impl GivenRates {
    /// Up, and down, without keeping them.
    pub fn evaluate(&self, present: usize) -> Result<[Expr; 2]> {
        job::checkpoint();
        let up = if self.room == Some(present) { Expr::zero() } else { (self.up)(present)? };
        Ok([up, if present == 0 { Expr::zero() } else { (self.down)(present)? }])
    }

    pub fn rates(&self, present: usize) -> Result<[Expr; 2]> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(rates) = known().get(&present) {
            return Ok(rates.clone());
        }
        let rates = self.evaluate(present)?;
        let bytes = 500 + rates.iter().map(Expr::bytes).sum::<usize>();
        limits::MEMORY.check((self.bytes.load(Relaxed) + bytes) as f64)?;
        self.bytes.fetch_add(bytes, Relaxed);
        known().insert(present, rates.clone());
        Ok(rates)
    }

    pub fn upper_bound(&self, present: usize, last: usize) -> Result<Option<usize>> {
        for state in present..=last {
            if self.rates(state)?[0].is_zero() {
                return Ok(Some(state));
            }
        }
        Ok(self.room)
    }

    pub fn survey(&self, present: usize) -> Result<Arc<Survey>> {
        crate::support::Method::SampledRates.note();
        let (last, known) =
            (Survey::last_from(present), || self.surveys.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(survey) = known().get(&last) {
            return Ok(survey.clone());
        }
        let survey = Arc::new(Survey::new(self, last)?);
        known().insert(last, survey.clone());
        Ok(survey)
    }
}

/// A birth-and-death chain.
#[derive(Clone)]
pub enum BirthDeathChain {
    Queue(Markov),
    Given(Arc<GivenRates>),
}

/// What lies above a state.
#[derive(Clone, Copy, PartialEq)]
pub enum Above {
    /// The number never passes this state.
    Bounded(usize),
    Endless(Recurrence),
}

impl BirthDeathChain {
    /// `up` is not asked about a full room, nor `down` about zero.
    pub fn given(up: RateFunction, down: RateFunction, room: Option<usize>) -> Self {
        let (known, bytes, surveys, is_extreme) = Default::default();
        Self::Given(Arc::new(GivenRates { up, down, room, known, bytes, surveys, is_extreme }))
    }

    /// The rates in its first states, up to any that cannot be worked out or passed.
    pub fn first_rates(&self) -> Vec<Expr> {
        let mut found = Vec::new();
        for rates in (0..STATES_SEARCHED).map_while(|state| if_defined(|| self.rates(state))) {
            let is_last = rates[0].is_zero();
            found.extend(rates);
            if is_last {
                break;
            }
        }
        found
    }

    /// The chain with `change` made to each rate: the first to those up, and the second to those down.
    pub fn with_rates(&self, change: [impl Fn(&Expr) -> Result<Expr> + Send + Sync + 'static; 2]) -> Self {
        let ([up, down], [rising, falling]) = (change, [self.clone(), self.clone()]);
        let rates = |chain: &Self, state: usize| match chain {
            Self::Given(given) => given.evaluate(state),
            Self::Queue(_) => chain.rates(state),
        };
        Self::given(
            Box::new(move |state| up(&rates(&rising, state)?[0])),
            Box::new(move |state| down(&rates(&falling, state)?[1])),
            self.most(),
        )
    }

    pub fn most(&self) -> Option<usize> {
        match self {
            Self::Queue(queue) => queue.most(),
            Self::Given(given) => given.room,
        }
    }

    /// Up, and down.
    pub fn rates(&self, present: usize) -> Result<[Expr; 2]> {
        job::checkpoint();
        match self {
            Self::Given(given) => given.rates(present),
            Self::Queue(queue) => {
                let [admitted, busy, waiting] =
                    [queue.admitted(present), queue.busy(present), queue.waiting(present)].map(Expr::from);
                Ok([admitted * &queue.arrival, busy * &queue.service + waiting * &queue.patience])
            }
        }
    }

    /// Judged by the states nearest to `present`.
    pub fn is_symbolic(&self, present: usize) -> Result<bool> {
        if let Self::Queue(queue) = self {
            return Ok([&queue.arrival, &queue.service, &queue.patience].into_iter().any(Expr::is_symbolic));
        }
        let own = self.rates(present)?;
        let above = if own[0].is_zero() { own.clone() } else { self.rates(present + 1)? };
        Ok(own.iter().chain(&above).any(Expr::is_symbolic))
    }

    /// The least number that can be reached from `present`.
    pub fn floor(&self, present: usize) -> Result<usize> {
        if let Self::Given(_) = self {
            for state in (0..=present).rev() {
                if self.rates(state)?[1].is_zero() {
                    return Ok(state);
                }
            }
        }
        Ok(0)
    }

    /// The first state from `present` up to `last` that cannot be passed.
    pub fn upper_bound(&self, present: usize, last: usize) -> Result<Option<usize>> {
        match self {
            Self::Given(given) => given.upper_bound(present, last),
            Self::Queue(queue) => Ok(queue.most()),
        }
    }

    pub fn above(&self, present: usize) -> Result<Above> {
        if let Some(upper_bound) = self.upper_bound(present, self.most().unwrap_or(Survey::last_from(present)))? {
            return Ok(Above::Bounded(upper_bound));
        }
        Ok(match (self.survey(present)?, self.constant_from()) {
            (Some(survey), _) => survey.upper_bound.map_or(Above::Endless(survey.recurrence), Above::Bounded),
            (None, Some(state)) => Above::Endless(Recurrence::of_constant(&self.rates(state)?)?),
            (None, None) => Above::Endless(Recurrence::Positive),
        })
    }

    /// For given rates that have no end near `present`. A queue needs none.
    pub fn survey(&self, present: usize) -> Result<Option<Arc<Survey>>> {
        match self {
            Self::Given(given) => given.survey(present).map(Some),
            Self::Queue(_) => Ok(None),
        }
    }

    /// The state from which the rates never change, where that is known.
    pub fn constant_from(&self) -> Option<usize> {
        match self {
            Self::Queue(queue) if queue.patience.is_zero() && queue.servers < UNLIMITED && queue.most().is_none() => {
                Some(queue.servers)
            }
            _ => None,
        }
    }

    /// Solves at a precision, but with MPFR if the rates are, or turn out to be, too extreme for machine floats.
    pub fn in_range<A>(&self, precision: Precision, solve: impl Fn(Precision) -> Result<A>) -> Result<A> {
        let is_extreme = || match self {
            Self::Given(given) => Ok(given.is_extreme.load(Relaxed)),
            Self::Queue(queue) => queue
                .in_fractions(precision)
                .map(|Markov { arrival, service, patience, .. }| ![arrival, service, patience].iter().all(is_moderate)),
        };
        if !is_extreme()? {
            match job::catch(|| solve(precision)) {
                Err(error) if error.kind() == ErrorKind::Limit && precision.is_machine() && is_extreme()? => {}
                answer => return answer,
            }
        }
        solve(precision.past_machine())
    }

    /// Up and down in the wide scalar, within [`Self::in_range`].
    pub fn wide_rates<W: Real>(&self, present: usize, precision: Precision) -> Result<[W; 2]> {
        let fraction = |rate: Expr| rate.check_digits().and_then(|()| rate.to_rational(precision.wide_bits() + 16));
        let [up, down] = self.rates(present)?.map(fraction);
        let rates = [up?, down?];
        if let Self::Given(given) = self
            && precision.is_machine()
            && !rates.iter().all(is_moderate)
        {
            given.is_extreme.store(true, Relaxed);
            return Err(Error::new(ErrorKind::Limit, "the rates are too extreme"));
        }
        Ok(rates.map(|rate| W::exact(&rate.max(0.into()), precision.wide_bits())))
    }

    pub fn in_floats<T: Real>(&self, precision: Precision) -> Result<BirthDeath<T>> {
        if let Self::Queue(queue) = self {
            return Ok(queue.in_fractions(precision)?.in_floats(precision));
        }
        let (chain, bits) = (self.clone(), precision.wide_bits());
        let rates = move |present: usize| {
            let [up, down] = job::or_abort(chain.wide_rates(present, precision));
            Rates { up, down, lost: T::Wide::of(0.0, bits) }
        };
        Ok(BirthDeath::new(rates, false, precision))
    }
}
