//! Laws that are known in floats only, with a bound on their error.

mod count;
mod events;
pub(super) mod panels;
mod passage;
mod refined;
pub(super) mod special;
mod stages;
#[cfg(test)]
mod tests;
mod time_left;
mod timed;
mod whole;

pub use count::{Count, Support};
pub use passage::Passage;
pub use refined::beyond_the_band;
pub use time_left::{AbsorbingChain, TimeLeft};
pub use timed::Timed;
pub use whole::Whole;

use super::PhaseType;
use crate::algebra::Expr;
use crate::chain::{Phases, Precision, check_held};
use crate::numeric::Real;
use crate::support::Result;

impl Expr {
    /// The nearest value of a scalar with so many bits, for a number that is not negative.
    pub fn to_real<T: Real>(&self, bits: u32) -> Result<T> {
        Ok(T::exact(&self.to_rational(bits + 16)?.max(0.into()), bits))
    }
}

impl PhaseType {
    pub fn in_rates(&self) -> Phases<Expr> {
        let moves = (0..self.len()).flat_map(|from| self.flows(from).map(move |(to, rate)| (from, to, rate))).collect();
        let exits = (0..self.len()).map(|phase| self.exit_rate(phase)).collect();
        Phases { initial: self.initial.clone(), rates: self.rates.clone(), exits, moves }
    }

    pub fn in_floats<T: Real>(&self, precision: Precision) -> Result<Phases<T>> {
        self.rates.iter().try_for_each(|rate| check_held(&rate.to_rational(16)?))?;
        let (exact, narrow) = (self.in_rates(), |value: &Expr| value.to_real(precision.bits));
        Ok(Phases {
            initial: exact.initial.iter().map(narrow).collect::<Result<_>>()?,
            rates: exact.rates.iter().map(|rate| rate.to_real(precision.wide_bits())).collect::<Result<_>>()?,
            exits: exact.exits.iter().map(narrow).collect::<Result<_>>()?,
            moves: exact.moves.iter().map(|(from, to, rate)| Ok((*from, *to, narrow(rate)?))).collect::<Result<_>>()?,
        })
    }
}
