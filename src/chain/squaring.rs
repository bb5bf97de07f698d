//! A small chain after very many events: its matrix over a time of under one event, squared up to the whole time.
//!
//! With `P(h)` the matrix and `A(h)` its average over `h`, `P(2h) = P(h)²` and `A(2h) = A(h) (I + P(h)) / 2`. Each
//! squaring doubles the error, so the scalar must have that many bits to spare.

use rug::{Complete, Float, Rational};

use super::{Budget, Chain, Counts, Moves, Precision, TruncatedLaw, Uniformized, rate_above};
use crate::numeric::vector::add_multiple;
use crate::numeric::{Double, Matrix, Real};
use crate::support::{Result, job, limits};

/// Covers the roundings of the first matrix, beyond the doubling.
const SPARE_BITS: u32 = 16;
/// The first matrix, a series of about so many terms, costs no more than as many squarings.
const SERIES_TERMS: f64 = 30.0;
/// Dense products run in vectors, so one machine step takes so many multiplications.
const DENSE_SPEED: f64 = 4.0;

/// Roughly the machine steps of [`Uniformized::squared`] in `f64`.
pub fn squaring_steps(states: f64, events: f64) -> f64 {
    states.powi(3) * (events.max(1.0).log2() + SERIES_TERMS) / DENSE_SPEED
}

/// How often a mean number of events is halved to bring it below one.
fn halvings(mean: &Rational) -> u32 {
    mean.numer().significant_bits().saturating_sub(mean.denom().significant_bits()) + 1
}

impl<T: Real> Uniformized<T> {
    /// `Σ weights[k] Pᵏ`, by Horner's rule. The last state is the outside.
    fn series(&self, weights: &[T], bits: u32) -> Matrix<T> {
        let size = self.steps.len();
        let mut matrix = Matrix::<T>::zeros(size + 1, size + 1, bits);
        for weight in weights.iter().rev() {
            job::checkpoint();
            let mut next = Matrix::zeros(size + 1, size + 1, bits);
            for (state, moves) in self.steps.iter().enumerate() {
                moves.to.iter().for_each(|(to, share)| add_multiple(&mut next.rows[state], share, &matrix.rows[*to]));
                add_multiple(&mut next.rows[state], &moves.exit, &matrix.rows[size]);
            }
            next.rows[size].clone_from(&matrix.rows[size]);
            (0..=size).for_each(|state| next.rows[state][state] += weight);
            matrix = next;
        }
        matrix
    }

    /// The distribution at a time, and its average up to then if that is wanted. One more state is the outside.
    pub fn squared(
        &self,
        start: &TruncatedLaw<T>,
        time: &Rational,
        averaged: bool,
    ) -> (TruncatedLaw<T>, Option<TruncatedLaw<T>>) {
        crate::support::Method::Squaring.note();
        let (precision, size, mean) = (start.precision, self.steps.len(), (time * &self.rate).complete());
        let (bits, squarings) = (precision.bits, halvings(&mean));
        let mean = mean >> squarings;
        let counts = Counts::<T>::poisson(&mean, precision);
        let mut first = start.zeros(size + 1);
        first[start.first..start.end()].clone_from_slice(&start.chances);
        let mut matrix = self.series(&counts.probabilities, bits);
        // A product is a sum over the states. One threshold covers the terms that are too small for the scalar.
        let product = Budget { roundings: (size + 2) as f64, dropped: 1.0 };
        let widest = self.steps.iter().map(|moves| moves.to.len()).max().unwrap_or(0);
        let mut error = counts.error + Budget::roundings((widest + 3) * counts.end());
        let mut average = averaged.then(|| {
            // Each weight is a tail, which lacks what the window does, over the mean.
            error += product + Budget { roundings: 2.0, dropped: counts.error.dropped * counts.end() as f64 };
            let tails = (1..).map_while(|count| counts.at_least(count));
            self.series(&tails.map(|tail| tail.clone() / &start.exact(&mean)).collect::<Vec<_>>(), bits).apply(&first)
        });
        let half = T::of(0.5, bits);
        for done in 0..squarings {
            job::progress("squarings", done as usize, squarings as usize);
            if let Some(average) = &mut average {
                let moved = matrix.apply(average);
                average.iter_mut().zip(moved).for_each(|(own, moved)| *own = (moved + own) * &half);
            }
            matrix = matrix.times(&matrix);
            // The average's error stays below the matrix's: it gains that once, where the matrix doubles it.
            error = error + error + product;
        }
        let law = |values: Vec<T>| TruncatedLaw::new(0, values, start.error + error + product, precision);
        (law(matrix.apply(&first)), average.map(law))
    }
}

fn finer(precision: Precision, squarings: u32) -> Precision {
    let (bits, depth) = (precision.bits + squarings + SPARE_BITS, precision.depth + squarings + SPARE_BITS);
    let fits_machine = bits <= Double::BITS && precision.is_machine();
    Precision { bits: if fits_machine { Double::BITS } else { bits.max(Double::BITS + 1) }, depth, ..precision }
}

/// Of [`evolve`], in multiplications at `precision`.
pub fn work(states: usize, events: f64, precision: Precision) -> f64 {
    let squarings = events.max(2.0).log2();
    (states as f64).powi(3) * squarings * finer(precision, squarings as u32).cost() / precision.cost()
}

/// The distribution after `length`, and its average, in as fine a scalar as that takes. `moves` gives the chain with
/// its rates to so many bits.
pub fn evolve(
    moves: &dyn Fn(u32) -> Result<Vec<Moves<Float>>>,
    start: &TruncatedLaw<Float>,
    length: &Rational,
) -> Result<[TruncatedLaw<Float>; 2]> {
    let rough = moves(53)?;
    let precision = finer(start.precision, halvings(&(rate_above(rough.iter().map(Moves::total)) * length)) + 1);
    limits::MEMORY.check((rough.len() as f64).powi(2) * f64::from(precision.bits + 400) / 4.0)?;
    let in_scalar = if precision.is_machine() { evolve_in::<Double> } else { evolve_in::<Float> };
    Ok(in_scalar(&moves(precision.wide_bits())?, start, length, precision))
}

impl Chain {
    /// Of a complete chain.
    pub(super) fn moves_in_floats(&self, bits: u32) -> Result<Vec<Moves<Float>>> {
        let rates = self.rates().iter().map(|rate| Ok(Float::with_val(bits, rate.to_rational(bits + 16)?)));
        let rates = rates.collect::<Result<Vec<_>>>()?;
        let moves = |state: usize| Moves {
            to: self.moves(state).iter().map(|step| (step.to as usize, rates[step.rate as usize].clone())).collect(),
            exit: Float::new(bits),
        };
        Ok((0..self.len()).map(moves).collect())
    }
}

fn evolve_in<T: Real<Wide = Float>>(
    chain: &[Moves<Float>],
    start: &TruncatedLaw<Float>,
    length: &Rational,
    precision: Precision,
) -> [TruncatedLaw<Float>; 2] {
    let first = start.chances.iter().map(|own| T::rounded(own, precision.bits)).collect();
    let first = TruncatedLaw::new(start.first, first, Budget::roundings(1), precision);
    let (end, average) = Uniformized::<T>::new(chain, precision).squared(&first, length, true);
    [end, average.expect("it was asked for")].map(|own| {
        let mut law = own.converted::<Float>(start.precision);
        law.error += start.error;
        law
    })
}
