//! A phase-type law as a random number of exponential stages of one rate.

use rug::Rational;

use crate::chain::{Absorption, Budget, Counts, Moves, Precision, TruncatedLaw, check_held};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::support::Result;

impl PhaseType {
    /// The moves of each phase, and the probabilities of starting in it.
    pub fn chain_in_floats<W: Real>(&self, bits: u32) -> Result<(Vec<Moves<W>>, Vec<W>)> {
        self.rates.iter().try_for_each(|rate| check_held(&rate.to_rational(16)?))?;
        let moves =
            self.chain().iter().map(|moves| moves.converted(|rate| rate.to_real(bits))).collect::<Result<_>>()?;
        Ok((moves, self.initial.iter().map(|probability| probability.to_real(bits)).collect::<Result<_>>()?))
    }

    /// The longest mean time that is left, in any phase.
    pub fn longest_mean(&self) -> Result<f64> {
        self.residual_moments(1)[1].iter().try_fold(0.0f64, |longest, mean| Ok(longest.max(mean.to_f64()?)))
    }

    pub fn is_erlang(&self) -> bool {
        self.is_coxian()
            && self.rates.iter().all(|rate| *rate == self.rates[0])
            && (0..self.len() - 1).all(|phase| self.exit(phase).is_zero())
    }

    /// The law of the number of stages, and their rate.
    pub fn stages<T: Real>(&self, precision: Precision) -> Result<(Counts<T>, Rational)> {
        if self.is_erlang() {
            let rate = self.rates[0].to_rational(precision.bits + 64)?;
            return Ok((Counts::of(&TruncatedLaw::certain(self.len(), precision)), rate));
        }
        self.stages_faster_than(0.0, precision)
    }

    /// The same at a rate that depends on `least_rate` alone, if that is above those of the phases.
    pub fn stages_faster_than<T: Real>(&self, least_rate: f64, precision: Precision) -> Result<(Counts<T>, Rational)> {
        let (mut moves, entries) = self.chain_in_floats::<T::Wide>(precision.wide_bits())?;
        // A phase that is never entered sets the rate.
        moves.push(Moves { to: Vec::new(), exit: T::Wide::of(least_rate, precision.wide_bits()) });
        let entries = entries.iter().map(|chance| T::narrowed(chance, precision.bits)).collect();
        let start = TruncatedLaw::new(0, entries, Budget::roundings(1), precision);
        let (stages, rate) = Absorption::new(&moves, start, T::of(0.0, precision.bits)).stages()?;
        Ok((Counts::of(&stages), rate))
    }
}
