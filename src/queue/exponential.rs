//! A queue whose times are all exponential, as its rates.

use rug::Rational;

use super::Queue;
use crate::algebra::Expr;
use crate::chain::{BirthDeath, Precision, Rates};
use crate::law::Law;
use crate::numeric::Real;
use crate::support::{Result, unsupported};

/// The fields of [`Queue`], with a rate for each distribution.
#[derive(Clone, PartialEq)]
pub struct Markov<R = Expr> {
    pub arrival: R,
    pub service: R,
    /// Zero where nobody abandons.
    pub patience: R,
    pub servers: usize,
    pub room: Option<usize>,
    pub population: Option<usize>,
    pub present: usize,
}

impl Queue {
    /// Its rates, if every time is exponential.
    pub fn markov(&self) -> Option<Markov> {
        Some(self.with_rates(self.laws().map(Law::exponential_rate).collect::<Option<_>>()?))
    }

    /// Zero where nobody abandons, and `None` if the patience is not exponential.
    pub fn abandonment_rate(&self) -> Option<Expr> {
        self.patience.as_ref().map_or_else(|| Some(Expr::zero()), Law::exponential_rate)
    }

    pub fn require_markov(&self, what: &str) -> Result<Markov> {
        self.markov().ok_or_else(|| unsupported!("{what} needs exponential distributions for both X and Y"))
    }

    /// An exponential queue with the same steady number present, if there is one. Only the mean of service counts
    /// where nobody waits, and only the mean of the time away in a population.
    pub fn steady_markov(&self) -> Result<Option<Markov>> {
        let arrivals_fit = self.population.is_some() || self.arrivals.exponential_rate().is_some();
        if !arrivals_fit || !(self.has_no_line() || self.service.exponential_rate().is_some()) {
            return Ok(None);
        }
        let rates = self.laws().map(|law| Expr::one().checked_div(&law.mean()?));
        Ok(Some(self.with_rates(rates.collect::<Result<_>>()?)))
    }

    /// With a rate for each of [`Self::laws`].
    fn with_rates(&self, rates: Vec<Expr>) -> Markov {
        let [arrival, service, patience] = [0, 1, 2].map(|index| rates.get(index).cloned().unwrap_or_else(Expr::zero));
        let Self { servers, room, population, present, .. } = *self;
        Markov { arrival, service, patience, servers, room, population, present }
    }
}

impl<R> Markov<R> {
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

impl Markov {
    /// Whether it is M/M/s, with nothing else to it.
    pub fn is_plain(&self) -> bool {
        self.most().is_none() && self.patience.is_zero()
    }

    /// M/M/s.
    pub fn plain(arrival: Expr, service: Expr, servers: usize, present: usize) -> Self {
        Self { arrival, service, patience: Expr::zero(), servers, room: None, population: None, present }
    }

    /// Near enough for a precision.
    pub fn in_fractions(&self, precision: Precision) -> Result<Markov<Rational>> {
        let fraction = |rate: &Expr| rate.to_rational(precision.wide_bits() + 16);
        let Self { servers, room, population, present, .. } = *self;
        let (arrival, service, patience) =
            (fraction(&self.arrival)?, fraction(&self.service)?, fraction(&self.patience)?);
        Ok(Markov { arrival, service, patience, servers, room, population, present })
    }
}

impl Markov<Rational> {
    pub fn in_floats<T: Real>(&self, precision: Precision) -> BirthDeath<T> {
        let (queue, bits) = (self.clone(), precision.wide_bits());
        let [arrival, service, patience] =
            [&self.arrival, &self.service, &self.patience].map(|rate| precision.wide_rate::<T::Wide>(rate));
        let rates = move |present: usize| {
            let whole = |count: usize| T::Wide::of(count as f64, bits);
            Rates {
                up: whole(queue.admitted(present)) * &arrival,
                down: whole(queue.busy(present)) * &service + &(whole(queue.waiting(present)) * &patience),
                lost: whole(0),
            }
        };
        BirthDeath::new(rates, true, precision)
    }
}
