//! Neuts's rate matrix `R` of a quasi-birth-death process, and a proof of its bounds.
//!
//! `R[i][j]` is the mean time in phase `j` of the next level, for each unit of time in phase `i` of this one, until the
//! chain is back. So the weights of the levels go as `x, x R, x R², …`. With `D` the total rates out of the phases, `R`
//! is the least solution, among those with no negative entry, of
//!
//! ```text
//! X D = F(X) = up + X within + X² down.
//! ```
//!
//! `F` is monotone, so if `F(H) < H D` wherever `H` is not zero, then `R ≤ H`. `F` is quadratic, so
//! `F(H) - F(R) = B (H - R)` for its derivative `B` at the midpoint, and the strict inequality makes `B D⁻¹` a
//! contraction. Now let `L ≤ H` and `L D ≤ F(L)`. The excess `E` of `L` over `R` has `E D ≤ B E`, and so is zero.
//!
//! Such an `H` and `L` are the rate matrices of the same chain with `D` a little smaller and a little larger. Only the
//! two inequalities are checked, and not the iteration that led to them.

use rug::Float;

use crate::numeric::{Matrix, Real};

/// Each reduction doubles the levels that are covered, so this many reach any load that the scalar can tell from 1.
const REDUCTIONS_PER_BIT: u32 = 2;
/// The shifts of `D` that are tried, as powers of two times the rounding error of a check.
const SHIFT_BITS: [i32; 2] = [6, 20];
/// In machine floats a product of three entries within this range neither underflows nor overflows.
const SAFE_ENTRIES: std::ops::RangeInclusive<f64> = 1e-90..=1e90;

/// The rates from the phases of a level to those of the next, the same, and the one below.
pub struct Blocks<T> {
    pub up: Matrix<T>,
    pub within: Matrix<T>,
    pub down: Matrix<T>,
    /// The rates of leaving the levels altogether.
    pub exits: Vec<T>,
}

/// A matrix with no negative entry. Each true entry is the one here times a factor within `exp(±log_error)`.
pub struct Bounded {
    pub value: Matrix<Float>,
    pub log_error: Float,
}

/// A lower and an upper bound.
type Bracket<T> = [Matrix<T>; 2];
/// The left and the right side of an equation at a matrix, for the lower bound (0) or the upper (1).
type Sides<'a, T> = &'a dyn Fn(&Matrix<T>, usize) -> [Matrix<T>; 2];

fn added<T: Real>(mut sum: Vec<T>, terms: &[T]) -> Vec<T> {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    sum
}

impl<T: Real> Blocks<T> {
    fn totals(&self) -> Vec<T> {
        [&self.up, &self.within, &self.down].iter().fold(self.exits.clone(), |sum, block| added(sum, &block.row_sums()))
    }

    /// `R` by cyclic reduction (Bini and Meini, 1996), which leaves out every second level again and again. No step
    /// subtracts. Each phase is also left at the share `shift` of its total rate, which may be slightly negative.
    pub fn rate_matrix(&self, shift: &T) -> Matrix<T> {
        let bits = self.up.bits();
        let rounding = T::rounded(&(Float::with_val(53, 1) >> bits), bits);
        let shifts: Vec<T> = self.totals().into_iter().map(|total| total * shift).collect();
        let mut up = self.up.clone();
        let mut within = self.within.clone();
        let mut down = self.down.clone();
        let mut exits = added(shifts, &self.exits);
        // The lowest level has no neighbour below that is left out.
        let mut lowest_within = within.clone();
        let mut lowest_exits = exits.clone();
        let mut quiet_reductions = 0;
        for _ in 0..REDUCTIONS_PER_BIT * bits {
            let times = within.clone().occupation(added(added(up.row_sums(), &down.row_sums()), &exits));
            let above = up.times(&times);
            let returns = above.times(&down);
            let is_negligible = |(more, known): (&T, &T)| *more <= known.clone() * &rounding;
            let is_quiet = returns.entries().zip(lowest_within.entries()).all(is_negligible);
            quiet_reductions = if is_quiet { quiet_reductions + 1 } else { 0 };
            if quiet_reductions == 2 {
                break;
            }
            let below = down.times(&times);
            let exits_above = above.times_column(&exits);
            lowest_within = lowest_within.plus(&returns);
            lowest_exits = added(lowest_exits, &exits_above);
            within = within.plus(&returns).plus(&below.times(&up));
            exits = added(added(below.times_column(&exits), &exits_above), &exits);
            up = above.times(&up);
            down = below.times(&down);
        }
        let leaving = added(added(self.down.row_sums(), &up.row_sums()), &lowest_exits);
        self.up.times(&lowest_within.occupation(leaving))
    }

    /// Proved bounds on `R`, for blocks whose entries are each right to a few roundings.
    pub(super) fn bracket_of_rate_matrix(&self) -> Option<Bracket<T>> {
        if ![&self.up, &self.within, &self.down].into_iter().all(is_in_range) {
            return None;
        }
        let totals = self.totals();
        let solve = |growth: &T, _: usize| self.rate_matrix(&-growth.clone());
        let sides = |x: &Matrix<T>, _: usize| {
            let mut scaled = x.clone();
            scaled
                .rows
                .iter_mut()
                .for_each(|row| row.iter_mut().zip(&totals).for_each(|(entry, total)| *entry *= total));
            [scaled, x.times(&x.times(&self.down).plus(&self.within)).plus(&self.up)]
        };
        bracket(&self.up, &solve, &sides)
    }
}

/// Proved bounds on `I + R + R² + …`, the least solution of `X = I + R X`. `None` if that sum may diverge.
pub(super) fn bracket_of_sum<T: Real>(ratio: &Bracket<T>) -> Option<Bracket<T>> {
    let bits = ratio[0].bits();
    let one = T::of(1.0, bits);
    let solve = |growth: &T, side: usize| {
        let factor = one.clone() + growth;
        let grown = ratio[side].clone().scaled(&factor);
        let leaks = grown.row_sums().iter().map(|sum| one.clone() - sum).collect();
        grown.occupation(leaks).scaled(&factor)
    };
    let sides = |x: &Matrix<T>, side: usize| {
        let mut image = ratio[side].times(x);
        image.rows.iter_mut().enumerate().for_each(|(phase, row)| row[phase] += &one);
        [x.clone(), image]
    };
    bracket(&ratio[0], &solve, &sides)
}

fn is_in_range<T: Real>(matrix: &Matrix<T>) -> bool {
    let is_machine = T::LANES > 1;
    let is_safe =
        |entry: &T| *entry > 0.0 && *entry < f64::INFINITY && (!is_machine || SAFE_ENTRIES.contains(&entry.to_f64()));
    matrix.entries().all(|entry| *entry == 0.0 || is_safe(entry))
}

/// Bounds on the least solution of a monotone equation in matrices of the size of `like`. `solve` solves it with its
/// right side grown by a share, and `sides` gives its left and right sides. Both are told which bound it is for.
fn bracket<T: Real>(like: &Matrix<T>, solve: &dyn Fn(&T, usize) -> Matrix<T>, sides: Sides<T>) -> Option<Bracket<T>> {
    let bits = like.bits();
    // A term of one side meets two sums of products over the phases, one of the other a total of three rows; and the
    // rates have a few roundings of their own.
    let check_error = Float::with_val(53, 8 * like.rows.len() + 32) >> bits;
    let margin = T::of(1.0, bits) + &T::rounded(&check_error, bits);
    let is_below = |small: &Matrix<T>, large: &Matrix<T>| {
        small.entries().zip(large.entries()).all(|(small, large)| small.clone() * &margin <= *large)
    };
    SHIFT_BITS.into_iter().find_map(|shift_bits| {
        let shift = T::rounded(&(check_error.clone() << shift_bits), bits);
        let upper = Some(solve(&shift, 1)).filter(is_in_range)?;
        let [left, right] = sides(&upper, 1);
        is_below(&right, &left).then_some(())?;
        let lower = Some(solve(&-shift, 0)).filter(is_in_range)?;
        let [left, right] = sides(&lower, 0);
        let is_nested =
            lower.entries().zip(upper.entries()).all(|(low, high)| low <= high && (*low > 0.0) == (*high > 0.0));
        (is_nested && is_below(&left, &right)).then_some([lower, upper])
    })
}

impl Bounded {
    /// The lower bound, in MPFR floats of so many `bits`, with the distance to the upper as its error.
    pub(super) fn new<T: Real>([lower, upper]: &Bracket<T>, bits: u32) -> Self {
        let mut widest = Float::new(53);
        for (low, high) in lower.entries().zip(upper.entries()).filter(|(low, _)| **low > 0.0) {
            widest.max_mut(&Float::with_val(53, (high.to_float() - low.to_float()) / low.to_float()));
        }
        // The doubling covers the roundings of this very bound.
        Self {
            value: lower.converted(&|entry| Float::with_val(bits, entry.to_float()), bits),
            log_error: (widest + (Float::with_val(53, 1) >> bits)) * 2,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::numeric::Double;

    fn blocks<T: Real>(rates: &[[Vec<f64>; 3]], bits: u32) -> Blocks<T> {
        let block = |which: usize| {
            let mut block = Matrix::zeros(rates.len(), rates.len(), bits);
            block.rows = rates.iter().map(|row| row[which].iter().map(|rate| T::of(*rate, bits)).collect()).collect();
            block
        };
        Blocks { up: block(0), within: block(1), down: block(2), exits: vec![T::of(0.0, bits); rates.len()] }
    }

    #[test]
    fn one_phase_has_the_load_for_its_ratio_or_one_if_that_is_less() {
        for (up, ratio) in [(0.25, 0.25), (1.0 - 0.5f64.powi(30), 1.0 - 0.5f64.powi(30)), (3.0, 1.0)] {
            let bracket =
                blocks::<Double>(&[[vec![up], vec![0.0], vec![1.0]]], Double::BITS).bracket_of_rate_matrix().unwrap();
            assert!(bracket[0].rows[0][0] <= ratio && bracket[1].rows[0][0] >= ratio);
            assert!(Bounded::new(&bracket, 128).log_error < 1e-17);
            let sum = bracket_of_sum(&bracket).map(|sum| sum.map(|bound| bound.rows[0][0]));
            assert_eq!(sum.is_some(), up < 1.0);
            assert!(sum.is_none_or(|[low, high]| low <= 1.0 / (1.0 - up) + 1e-15 && high >= 1.0 / (1.0 - up) - 1e-15));
        }
    }

    #[test]
    fn the_bounds_enclose_what_plain_iteration_converges_to() {
        let mut random = StdRng::seed_from_u64(5);
        for _ in 0..10 {
            let size = random.random_range(1..5);
            let mut row = |scale: f64| {
                (0..size).map(|_| scale * f64::from(random.random_range(0..3) * random.random_range(1..999))).collect()
            };
            let mut rates: Vec<[Vec<f64>; 3]> = (0..size).map(|_| [row(1e-3), row(1e-3), row(1e-2)]).collect();
            rates.iter_mut().for_each(|[_, _, down]| down[0] += 12.5);
            let [low, high] = blocks::<Double>(&rates, Double::BITS).bracket_of_rate_matrix().unwrap();
            let fine = blocks::<Float>(&rates, 200);
            let mut iterate = Matrix::<Float>::zeros(size, size, 200);
            for _ in 0..400 {
                iterate = iterate.times(&iterate.times(&fine.down).plus(&fine.within)).plus(&fine.up);
                iterate
                    .rows
                    .iter_mut()
                    .for_each(|row| row.iter_mut().zip(fine.totals()).for_each(|(entry, total)| *entry /= total));
            }
            for ((low, high), truth) in low.entries().zip(high.entries()).zip(iterate.entries()) {
                assert!(low.to_float() <= *truth && *truth <= high.to_float());
            }
        }
    }
}
