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
pub use passage::{Chain, Passage};
pub use refined::beyond_the_band;
pub use time_left::{Course, TimeLeft};
pub use timed::Timed;
pub use whole::Whole;

use super::PhaseType;
use crate::algebra::Expr;
use crate::markov::{Phases, Precision, check_held};
use crate::number::Real;
use crate::support::Result;

impl Expr {
    /// The nearest value of a scalar with so many bits, for a number that is not negative.
    pub fn to_real<T: Real>(&self, bits: u32) -> Result<T> {
        Ok(T::exact(&self.to_rational(bits + 16)?.max(0.into()), bits))
    }
}

impl PhaseType {
    pub fn in_floats<T: Real>(&self, precision: Precision) -> Result<Phases<T>> {
        let bits = precision.bits;
        let mut phases = Phases { initial: Vec::new(), rates: Vec::new(), exits: Vec::new(), moves: Vec::new() };
        for (from, rate) in self.rates.iter().enumerate() {
            check_held(&rate.to_rational(16)?)?;
            phases.initial.push(self.initial[from].to_real(bits)?);
            phases.rates.push(rate.to_real(precision.wide_bits())?);
            phases.exits.push((self.exit(from) * rate).to_real(bits)?);
            for (to, chance) in &self.moves[from] {
                phases.moves.push((from, *to, (chance * rate).to_real(bits)?));
            }
        }
        Ok(phases)
    }
}
