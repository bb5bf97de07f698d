//! A small chain after very many events: its matrix over a time of under one event, squared up to the whole time.
//!
//! With `P(h)` the matrix and `A(h)` its average over `h`, `P(2h) = P(h)²` and `A(2h) = A(h) (I + P(h)) / 2`. Each
//! squaring doubles the error, so the work is done with that many more bits.

use rug::{Complete, Float, Rational};

use super::{Budget, Chain, Counts, Precision, TruncatedLaw};
use crate::algebra::Expr;
use crate::number::vector::add_multiple;
use crate::number::{Double, Matrix, Real};
use crate::support::{Result, job, limits};

/// Covers the roundings of the first matrix, beyond the doubling.
const SPARE_BITS: u32 = 16;

fn finer(precision: Precision, squarings: u32) -> Precision {
    let (bits, depth) = (precision.bits + squarings + SPARE_BITS, precision.depth + squarings + SPARE_BITS);
    let fits_machine = bits <= Double::BITS && precision.is_machine();
    Precision { bits: if fits_machine { Double::BITS } else { bits.max(Double::BITS + 1) }, depth, ..precision }
}

/// In multiplications at `precision`.
pub fn work(states: usize, events: f64, precision: Precision) -> f64 {
    let squarings = events.max(2.0).log2();
    (states as f64).powi(3) * squarings * finer(precision, squarings as u32).cost() / precision.cost()
}

/// The distribution after `length`, and its average. The chain is complete.
pub fn evolve(chain: &Chain, start: &TruncatedLaw<Float>, length: &Rational) -> Result<[TruncatedLaw<Float>; 2]> {
    let total =
        |state: usize| chain.moves(state).iter().map(|step| chain.rate(step).clone()).sum::<Expr>().to_rational(53);
    let fastest = (0..chain.len()).map(total).collect::<Result<Vec<_>>>()?.into_iter().max().unwrap_or_default();
    // Twice the fastest, so that the probability of staying is no difference of near equals.
    let rate: Rational = fastest * 2u32;
    let mean: Rational = (length * &rate).complete();
    let squarings = mean.numer().significant_bits().saturating_sub(mean.denom().significant_bits()) + 1;
    let precision = finer(start.precision, squarings);
    limits::MEMORY.check((chain.len() as f64).powi(2) * f64::from(precision.bits + 400) / 4.0)?;
    let squared = if precision.is_machine() { square::<Double> } else { square::<Float> };
    let found = squared(chain, start, &rate, &(mean >> squarings), squarings, precision)?;
    Ok(found.map(|own| {
        let mut law = own.converted::<Float>(start.precision);
        law.error += start.error;
        law
    }))
}

/// The errors are those of the squaring alone.
fn square<T: Real>(
    chain: &Chain,
    start: &TruncatedLaw<Float>,
    rate: &Rational,
    mean: &Rational,
    squarings: u32,
    precision: Precision,
) -> Result<[TruncatedLaw<Float>; 2]> {
    let (size, bits, unit) = (chain.len(), precision.bits, Expr::from(rate.clone()));
    let mut steps = Matrix::<T>::zeros(size, size, bits);
    for (state, row) in steps.rows.iter_mut().enumerate() {
        let mut stays = Expr::one();
        for step in chain.moves(state) {
            let weight = chain.rate(step) / &unit;
            row[step.to as usize] += &T::exact(&weight.to_rational(bits + 16)?, bits);
            stays = stays - weight;
        }
        row[state] = T::exact(&stays.to_rational(bits + 16)?, bits);
    }
    // Horner's rule for the series of uniformization, and the series itself for the average.
    let counts = Counts::<T>::poisson(mean, precision);
    let mut matrix = Matrix::<T>::zeros(size, size, bits);
    for count in (0..counts.end()).rev() {
        matrix = steps.times(&matrix);
        (0..size)
            .for_each(|state| counts.exactly(count).into_iter().for_each(|weight| matrix.rows[state][state] += weight));
    }
    let first: Vec<T> =
        (0..size).map(|state| start.chance(state).map_or(T::of(0.0, bits), |own| T::rounded(own, bits))).collect();
    let (mut average, mut stepped) = (vec![T::of(0.0, bits); size], first.clone());
    for tail in (1..).map_while(|count| counts.at_least(count)) {
        add_multiple(&mut average, &(tail.clone() / &T::exact(mean, bits)), &stepped);
        stepped = steps.apply(&stepped);
    }
    // A weight is a sum over a state's moves, and a product with a matrix adds a sum over the states.
    let widest = (0..size).map(|state| chain.moves(state).len()).max().unwrap_or(0);
    let product = Budget { roundings: (size + widest + 3) as f64, dropped: 1.0 };
    let terms = counts.end() as f64;
    let mut error = Budget { roundings: product.roundings * terms + 5.0, dropped: 4.0 * counts.error.dropped * terms };
    let half = T::of(0.5, bits);
    for done in 0..squarings {
        job::progress("squarings", done as usize, squarings as usize);
        let moved = matrix.apply(&average);
        average.iter_mut().zip(moved).for_each(|(own, moved)| *own = (moved + own) * &half);
        matrix = matrix.times(&matrix);
        // The average's error stays below the matrix's: it gains that once, where the matrix doubles it.
        error = error + error + product;
    }
    let law =
        |values: Vec<T>| TruncatedLaw::new(0, values.iter().map(T::to_float).collect(), error + product, precision);
    Ok([law(matrix.apply(&first)), law(average)])
}
