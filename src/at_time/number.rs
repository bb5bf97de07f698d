//! The number in a birth-and-death chain at a time.

use super::{Chain, Pool, Start, check_within, formula, stationary};
use crate::algebra::Expr;
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::markov::{Precision, TruncatedLaw, with_scalar};
use crate::number::Real;
use crate::support::{Result, limits};

/// The most states that a steady law in floats may have.
const MOST_STEADY_STATES: usize = 5_000_000;

impl Start {
    /// The first precision for a question about a time, which may itself be a float.
    pub(super) fn precision(self, time: Option<&Expr>) -> Precision {
        Precision::first(time.and_then(Expr::float_digits).map_or(self.digits, |digits| digits.min(self.digits)))
    }
}

impl Chain {
    /// The law at a time, or in the steady state for `None`.
    pub fn number(&self, time: Option<&Expr>, start: Start) -> Result<Law> {
        check_within("k", start.present, self.most())?;
        let Some(time) = time.cloned() else { return stationary::law(self, start.present) };
        if time.is_zero() {
            return Ok(Law::deterministic(&start.present.into()));
        } else if time.is_symbolic() || self.is_symbolic(start.present)? {
            return Ok(Law::new(crate::law::Form::from_masses(formula::masses(self, start.present, &time)?)));
        }
        let chain = self.clone();
        Law::refined(start.precision(Some(&time)), move |precision| {
            with_scalar!(precision, T => {
                let (law, support) = chain.in_floats_at::<T>(Some(&time), start.present, precision)?;
                Ok(Count::new(law, support).into_law())
            })
        })
    }

    pub(super) fn in_floats_at<T: Real>(
        &self,
        time: Option<&Expr>,
        present: usize,
        precision: Precision,
    ) -> Result<(TruncatedLaw<T>, Support)> {
        let mut chain = self.in_floats::<T>(precision)?;
        let mut law = TruncatedLaw::certain(present, precision);
        match time {
            Some(time) => chain.evolve(&mut law, &time.to_rational(precision.wide_bits() + 16)?)?,
            None => match chain.steady(MOST_STEADY_STATES) {
                Some(steady) => law = steady,
                None => limits::STATES.check(f64::INFINITY)?,
            },
        }
        let ceiling = match (self, time) {
            (Self::Pool(Pool { arrival, population, .. }), Some(time)) => {
                let arrivals = (arrival * time).to_f64()? * population.unwrap_or(1) as f64;
                // No more than those at the start can be added to what a steady queue holds.
                let steady = (arrivals > 1e4).then(|| chain.steady(4 * law.end() + 1000)).flatten();
                present as f64 + steady.map_or(precision.poisson_ceiling(arrivals), |steady| 3.0 * steady.end() as f64)
            }
            _ => 3.0 * law.end().max(present) as f64,
        };
        let least = self.floor(present)?;
        Ok(match self.wall(present, law.end())? {
            Some(most) => (law, Support { ceiling: ceiling.min(most as f64), ..Support::between(least, most) }),
            None => (law, Support::unbounded(least, ceiling)),
        })
    }
}
