//! The weights `x R, x R², …` of the blocks past the first, and their sums against polynomials.
//!
//! With `W = I + R + R² + …`, the sum of `C(k, j) Rᵏ` over all `k` is `Rʲ Wʲ⁺¹`. By Newton's series a polynomial is a
//! sum of such binomial coefficients, so its sum from any block on has a closed form. A sum over a range of blocks is
//! the difference of two of those. No cost depends on how near the load is to 1.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rug::{Float, Integer, Rational};

use super::Polynomial;
use super::rate_matrix::Bounded;
use crate::algebra::Expr;
use crate::numeric::vector::dot;
use crate::numeric::{Interval, Matrix, Real};
use crate::support::{Error, ErrorKind, Result, job};

/// MPFR takes a number below about `2^(-2^30)` for zero. No weight may come near that.
const LEAST_EXPONENT: f64 = -2e8;

/// A function that is `numer(k) / denom` in block `1 + start + k` of one phase, until that phase's next piece starts.
#[derive(Clone)]
pub struct Piece {
    pub start: u64,
    pub numer: Polynomial,
    pub denom: Integer,
}

pub struct Tail {
    ratio: Bounded,
    sum: Bounded,
    first_block: Weights,
    /// `R², R⁴, R⁸, …`, as far as they have been needed.
    squares: Mutex<Vec<Matrix<Float>>>,
}

/// A lower and an upper bound for each phase, up to a factor within `exp(±log_error)`.
#[derive(Clone)]
struct Weights {
    bounds: [Vec<Float>; 2],
    log_error: Float,
}

/// The blocks from the second on, each up to a factor within `exp(±log_error)`, and a bound on all that they lack.
pub(super) struct Listing {
    pub blocks: Vec<Vec<Float>>,
    pub log_error: Float,
    pub missing: Float,
}

impl Weights {
    fn times(&self, matrix: &Matrix<Float>, log_error: &Float) -> Self {
        Self {
            bounds: self.bounds.each_ref().map(|row| matrix.apply(row)),
            log_error: self.log_error.clone() + log_error,
        }
    }

    fn of_phase(&self, phase: usize) -> Interval {
        let [low, high] = self.bounds.each_ref().map(|row| &row[phase]);
        let bits = low.prec();
        &Interval::between(bits, low, high) * &Interval::between(bits, &-self.log_error.clone(), &self.log_error).exp()
    }
}

impl Bounded {
    /// The error that one product with it adds: its own, and the roundings of a sum over the phases.
    fn product_error(&self) -> Float {
        (Float::with_val(53, self.value.rows.len() + 2) >> self.value.bits()) + &self.log_error
    }
}

impl Piece {
    /// The coefficients of `C(k, 0), C(k, 1), …` in its polynomial, with `k` counted from `offset`.
    fn differences(&self, offset: u64) -> Vec<Rational> {
        let mut values: Vec<Integer> = (0..=self.numer.degree() as u64).map(|k| self.numer.at(offset + k)).collect();
        for order in 1..values.len() {
            for place in (order..values.len()).rev() {
                values[place] = values[place].clone() - &values[place - 1];
            }
        }
        values.into_iter().map(|value| Rational::from((value, self.denom.clone()))).collect()
    }
}

impl Tail {
    pub(super) fn new(ratio: Bounded, sum: Bounded, first_block: &[Expr]) -> Result<Self> {
        let bits = ratio.value.bits();
        let mut bounds = [Vec::new(), Vec::new()];
        for weight in first_block {
            let range = weight.enclose(bits)?.not_negative();
            let range = Interval::between(bits, &range.lo, &range.hi);
            bounds[0].push(range.lo);
            bounds[1].push(range.hi);
        }
        Ok(Self { ratio, sum, first_block: Weights { bounds, log_error: Float::new(53) }, squares: Mutex::default() })
    }

    /// The weights so many `blocks` further up.
    fn advanced(&self, weights: &Weights, blocks: u64) -> Result<Weights> {
        // A product of two matrices costs as much as one with a row for each phase.
        let width = self.ratio.value.rows.len() as u64;
        let doublings = (blocks / (2 * width)).checked_ilog2().unwrap_or(0) as usize;
        let mut squares = self.squares.lock().unwrap_or_else(PoisonError::into_inner);
        while squares.len() < doublings {
            let last = squares.last().unwrap_or(&self.ratio.value);
            let least = last.entries().filter_map(Float::get_exp).min().unwrap_or(0);
            if f64::from(least) * (8 * width) as f64 <= LEAST_EXPONENT {
                return Err(Error::new(ErrorKind::Limit, "too far out in the tail"));
            }
            let square = last.times(last);
            squares.push(square);
        }
        let power = |doublings: usize| doublings.checked_sub(1).map_or(&self.ratio.value, |place| &squares[place]);
        let whole_powers = std::iter::repeat_n(doublings, (blocks >> doublings) as usize);
        let rest = (0..doublings).filter(|bit| blocks >> bit & 1 == 1);
        let no_error = Float::new(53);
        let mut weights =
            whole_powers.chain(rest).fold(weights.clone(), |weights, bit| weights.times(power(bit), &no_error));
        // However the factors are grouped, a term meets one product for each.
        weights.log_error += self.ratio.product_error() * blocks;
        Ok(weights)
    }

    /// The sum of a function times the weights, over all the blocks past the first. It has `pieces` for each phase.
    pub fn sum(&self, pieces: &[Vec<Piece>]) -> Result<Interval> {
        // Where a piece starts its polynomial is added from there on, and that of the one before is taken away.
        let mut changes: BTreeMap<u64, BTreeMap<(usize, usize), Rational>> = BTreeMap::new();
        for (phase, pieces) in pieces.iter().enumerate() {
            for (place, piece) in pieces.iter().enumerate() {
                let change = changes.entry(piece.start).or_default();
                for (order, difference) in piece.differences(0).into_iter().enumerate() {
                    *change.entry((order, phase)).or_default() += difference;
                }
                let before = place.checked_sub(1).map(|before| &pieces[before]);
                let ended = before.map_or(Vec::new(), |before| before.differences(piece.start - before.start));
                for (order, difference) in ended.into_iter().enumerate() {
                    *change.entry((order, phase)).or_default() -= difference;
                }
            }
        }
        let mut total = Interval::point(self.ratio.value.bits(), 0);
        let mut weights = self.first_block.clone();
        let mut block = 0;
        for (start, mut change) in changes {
            change.retain(|_, coefficient| *coefficient != 0);
            if change.is_empty() {
                continue;
            }
            weights = self.advanced(&weights, start + 1 - block)?;
            block = start + 1;
            let mut binomial_sums = weights.times(&self.sum.value, &self.sum.product_error());
            let mut reached_order = 0;
            for ((order, phase), coefficient) in change {
                for _ in reached_order..order {
                    let onward = binomial_sums.times(&self.ratio.value, &self.ratio.product_error());
                    binomial_sums = onward.times(&self.sum.value, &self.sum.product_error());
                }
                reached_order = order;
                total = &total + &binomial_sums.of_phase(phase).times(&coefficient);
            }
        }
        Ok(total)
    }

    /// For each phase, the weight of it and all the blocks that follow, for each unit of its own. It is rounded up.
    fn onward_weights(&self) -> Vec<Float> {
        self.sum.value.row_sums().into_iter().map(|sum| sum * 1.01).collect()
    }

    /// A bound on the weight of all the blocks past this one.
    pub(super) fn weight_past(&self, block: u64) -> Result<Float> {
        let onward = self.onward_weights();
        let weight_from = |weights: &Weights| dot(&weights.bounds[1], &onward, 53) * weights.log_error.clone().exp();
        // It only falls, so doubling the distance may stop as soon as nothing worth counting is left.
        let mut weights = self.advanced(&self.first_block, 1)?;
        let negligible = weight_from(&weights) >> 64;
        let mut reached = 0;
        while reached < block && weight_from(&weights) > negligible {
            let stride = (reached + 1).min(block - reached);
            weights = self.advanced(&weights, stride)?;
            reached += stride;
        }
        Ok(weight_from(&weights))
    }

    /// Up to `most_blocks`, or until what is left is below the `threshold`.
    pub(super) fn listed(&self, most_blocks: u64, threshold: &Float) -> Listing {
        let bits = self.ratio.value.bits();
        let onward = self.onward_weights();
        // The first block's bounds are apart by a share of each weight, and for negligible weights by more.
        let [low, high] = &self.first_block.bounds;
        let likeliest = (0..high.len()).max_by(|a, b| high[*a].total_cmp(&high[*b])).unwrap_or(0);
        let share = (Float::with_val(53, &high[likeliest] - &low[likeliest]) / &high[likeliest] * 2u32)
            .min(&Float::with_val(53, 1e-6));
        let beyond_share =
            |(low, high): (&Float, &Float)| (high.clone() - low - low.clone() * &share).max(&Float::new(2));
        let excess: Vec<Float> = low.iter().zip(high).map(beyond_share).collect();
        let mut blocks: Vec<Vec<Float>> = Vec::new();
        let left = loop {
            job::checkpoint();
            let next = self.ratio.value.apply(blocks.last().unwrap_or(low));
            let left = dot(&next, &onward, bits);
            if left < *threshold || blocks.len() as u64 == most_blocks {
                break left;
            }
            blocks.push(next);
        };
        let log_error = self.ratio.product_error() * (blocks.len() + 1) + share;
        Listing { missing: <Float as Real>::sum([&left, &dot(&excess, &onward, bits)], 53), log_error, blocks }
    }
}
