//! The rates at which a number rises and falls by one: those of a pool of servers, or any that are given.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rug::Rational;

use crate::algebra::Expr;
use crate::markov::{BirthDeath, Precision, Rates};
use crate::number::Real;
use crate::support::{Result, job, limits};

/// More servers than can ever be busy.
pub const UNLIMITED: usize = usize::MAX / 4;
/// What given rates do in the end is judged from so many states past the start.
const STATES_SURVEYED: usize = 10_000;

/// Identical servers, with exponential laws throughout.
#[derive(Clone, PartialEq)]
pub struct Pool<R> {
    /// With a population, the rate of each member who is away.
    pub arrival: R,
    pub service: R,
    /// The rate at which each one who waits gives up.
    pub patience: R,
    pub servers: usize,
    pub room: Option<usize>,
    pub population: Option<usize>,
}

impl<R> Pool<R> {
    /// How many times the arrival rate is offered with so many present, whether there is room or not.
    pub fn sources(&self, present: usize) -> usize {
        self.population.map_or(1, |population| population.saturating_sub(present))
    }

    /// How many times the arrival rate is let in.
    pub fn admitted(&self, present: usize) -> usize {
        if self.room.is_some_and(|room| present >= room) { 0 } else { self.sources(present) }
    }

    pub fn busy(&self, present: usize) -> usize {
        present.min(self.servers)
    }

    pub fn waiting(&self, present: usize) -> usize {
        present.saturating_sub(self.servers)
    }

    pub fn most(&self) -> Option<usize> {
        self.room.into_iter().chain(self.population).min()
    }
}

impl Pool<Expr> {
    /// Near enough for a precision.
    pub fn in_fractions(&self, precision: Precision) -> Result<Pool<Rational>> {
        let fraction = |rate: &Expr| rate.to_rational(precision.wide_bits() + 16);
        let Self { servers, room, population, .. } = *self;
        let (arrival, service, patience) =
            (fraction(&self.arrival)?, fraction(&self.service)?, fraction(&self.patience)?);
        Ok(Pool { arrival, service, patience, servers, room, population })
    }
}

impl Pool<Rational> {
    pub fn in_floats<T: Real>(&self, precision: Precision) -> BirthDeath<T> {
        let (pool, bits) = (self.clone(), precision.wide_bits());
        let [arrival, service, patience] =
            [&self.arrival, &self.service, &self.patience].map(|rate| T::Wide::exact(rate, bits));
        let rates = move |present: usize| {
            let whole = |count: usize| T::Wide::of(count as f64, bits);
            Rates {
                up: whole(pool.admitted(present)) * &arrival,
                down: whole(pool.busy(present)) * &service + &(whole(pool.waiting(present)) * &patience),
                lost: whole(0),
            }
        };
        BirthDeath::new(rates, true, precision)
    }
}

pub type RateFunction = Box<dyn Fn(usize) -> Result<Expr> + Send + Sync>;

pub struct Given {
    up: RateFunction,
    down: RateFunction,
    room: Option<usize>,
    known: Mutex<BTreeMap<usize, [Expr; 2]>>,
}

#[derive(Clone)]
pub enum Chain {
    Pool(Pool<Expr>),
    Given(Arc<Given>),
}

/// What lies above a state.
#[derive(Clone, Copy, PartialEq)]
pub enum Above {
    /// The number never passes this one.
    Wall(usize),
    /// There is no end, and this is how the rate up compares with the rate down, far out.
    Open(Ordering),
}

impl Chain {
    /// `up` is not asked about a full room, nor `down` about zero.
    pub fn given(up: RateFunction, down: RateFunction, room: Option<usize>) -> Self {
        Self::Given(Arc::new(Given { up, down, room, known: Mutex::default() }))
    }

    pub fn most(&self) -> Option<usize> {
        match self {
            Self::Pool(pool) => pool.most(),
            Self::Given(given) => given.room,
        }
    }

    /// Up, and down.
    pub fn rates(&self, present: usize) -> Result<[Expr; 2]> {
        job::checkpoint();
        let given = match self {
            Self::Given(given) => given,
            Self::Pool(pool) => {
                let [admitted, busy, waiting] =
                    [pool.admitted(present), pool.busy(present), pool.waiting(present)].map(Expr::from);
                return Ok([admitted * &pool.arrival, busy * &pool.service + waiting * &pool.patience]);
            }
        };
        let known = || given.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(rates) = known().get(&present) {
            return Ok(rates.clone());
        }
        limits::MEMORY.check(500.0 * known().len() as f64)?;
        let up = if given.room == Some(present) { Expr::zero() } else { (given.up)(present)? };
        let down = if present == 0 { Expr::zero() } else { (given.down)(present)? };
        known().insert(present, [up.clone(), down.clone()]);
        Ok([up, down])
    }

    /// Judged by the states nearest to `present`.
    pub fn is_symbolic(&self, present: usize) -> Result<bool> {
        if let Self::Pool(pool) = self {
            return Ok([&pool.arrival, &pool.service, &pool.patience].into_iter().any(Expr::is_symbolic));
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
    pub fn wall(&self, present: usize, last: usize) -> Result<Option<usize>> {
        if let Self::Given(_) = self {
            for state in present..=last {
                if self.rates(state)?[0].is_zero() {
                    return Ok(Some(state));
                }
            }
        }
        Ok(self.most())
    }

    /// A symbolic load is taken to be below one.
    pub fn above(&self, present: usize) -> Result<Above> {
        let far = self.most().unwrap_or(present + STATES_SURVEYED);
        if let Some(wall) = self.wall(present, far)? {
            return Ok(Above::Wall(wall));
        }
        let [up, down] = match self {
            Self::Given(_) => self.rates(far)?,
            Self::Pool(pool) if self.constant_from().is_some() => self.rates(pool.servers)?,
            Self::Pool(_) => return Ok(Above::Open(Ordering::Less)),
        };
        Ok(Above::Open(up.compare(&down)?.unwrap_or(Ordering::Less)))
    }

    /// The state from which the rates never change, where that is known.
    pub fn constant_from(&self) -> Option<usize> {
        match self {
            Self::Pool(pool) if pool.patience.is_zero() && pool.servers < UNLIMITED && pool.most().is_none() => {
                Some(pool.servers)
            }
            _ => None,
        }
    }

    pub fn in_floats<T: Real>(&self, precision: Precision) -> Result<BirthDeath<T>> {
        if let Self::Pool(pool) = self {
            return Ok(pool.in_fractions(precision)?.in_floats(precision));
        }
        let (chain, bits) = (self.clone(), precision.wide_bits());
        let rates = move |present: usize| {
            let [up, down] = job::or_abort(chain.rates(present)).map(|rate| job::or_abort(rate.to_real(bits)));
            Rates { up, down, lost: T::Wide::of(0.0, bits) }
        };
        Ok(BirthDeath::new(rates, false, precision))
    }
}
