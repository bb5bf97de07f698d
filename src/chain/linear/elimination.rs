//! Gaussian elimination in which a pivot is the sum of the rates that leave its state, and never a difference
//! (Grassmann, Taksar and Heyman, 1985). One routine serves floats, formulas and remainders modulo a prime.
//!
//! In floats no digit cancels. By the matrix-tree theorem each unknown is a ratio of sums of products with one rate from
//! each row, so changing `m` rows by `r` roundings changes it by at most `2 m r` (O'Cinneide, 1993). Eliminating a state
//! with `c` neighbours changes `c + 1` rows, the start included, by `c + 3` roundings.

use super::System;
use super::pattern::Pattern;
use crate::algebra::Expr;
use crate::numeric::Real;
use crate::support::{job, limits};

/// A sum of products of fractions is mostly the greatest common divisors that reduce it.
const STEPS_PER_BYTE: f64 = 100.0;

pub trait Field: Clone {
    fn is_nothing(&self) -> bool;
    fn add(&mut self, other: &Self);
    fn add_times(&mut self, a: &Self, b: &Self);
    fn times(&self, other: &Self) -> Self;
    /// Of what is not nothing.
    fn inverse(&self) -> Self;

    /// Whether it can be the rate of leaving a state.
    fn is_pivot(&self) -> bool {
        !self.is_nothing()
    }

    /// Roughly the machine steps of a product with it, where its size is not known beforehand.
    fn growing_cost(&self) -> f64 {
        0.0
    }
}

impl<T: Real> Field for T {
    #[inline]
    fn is_nothing(&self) -> bool {
        self.is_tiny()
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    #[inline]
    fn add_times(&mut self, a: &Self, b: &Self) {
        self.add_product(a, b);
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self.clone() * other
    }

    fn inverse(&self) -> Self {
        self.clone() / self / self
    }
}

impl Field for Expr {
    fn is_nothing(&self) -> bool {
        self.is_zero()
    }

    fn add(&mut self, other: &Self) {
        *self = &*self + other;
    }

    fn add_times(&mut self, a: &Self, b: &Self) {
        job::checkpoint();
        *self = &*self + a * b;
        limits::CHAIN_FORMULA.enforce(self.bytes() as f64);
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn inverse(&self) -> Self {
        self.recip()
    }

    fn is_pivot(&self) -> bool {
        job::or_abort(self.sign()).is_none_or(|sign| sign.is_gt())
    }

    fn growing_cost(&self) -> f64 {
        STEPS_PER_BYTE * self.bytes() as f64
    }
}

/// Within each class `M = (I - L) (D - U)`, where no entry of `L`, `D` or `U` is negative.
pub struct Factors<S> {
    lower: Vec<S>,
    upper: Vec<S>,
    inverse_pivots: Vec<S>,
    rates: Vec<S>,
    zero: S,
}

impl<S: Field> Factors<S> {
    /// `None` if a pivot is none: by underflow, as a multiple of the prime, or as an exact one that is not positive.
    pub(super) fn new(system: &System, pattern: &Pattern, rates: Vec<S>, zero: S) -> Option<Self> {
        let (mut lower, mut upper, mut inverse_pivots) = (Vec::new(), Vec::<S>::new(), Vec::<S>::new());
        // The rate at which each state leaves its class, and the row that is being reduced.
        let (mut exits, mut row) = (Vec::<S>::new(), vec![zero.clone(); system.len()]);
        let mut work = 0.0;
        for class in system.classes() {
            for place in class.clone() {
                job::progress("states", place, system.len());
                limits::WORK.enforce(work);
                let mut exit = zero.clone();
                for step in system.moves(pattern.order[place]) {
                    let to = step.to as usize;
                    let entry = if class.contains(&to) { &mut row[pattern.position[to]] } else { &mut exit };
                    entry.add(&rates[step.rate as usize]);
                }
                for earlier in pattern.lower.row(place).iter().map(|earlier| *earlier as usize) {
                    let share = std::mem::replace(&mut row[earlier], zero.clone()).times(&inverse_pivots[earlier]);
                    if !share.is_nothing() {
                        work += share.growing_cost() * pattern.upper.row(earlier).len() as f64;
                        add_scattered(
                            &mut row,
                            &share,
                            pattern.upper.row(earlier),
                            &upper[pattern.upper.span(earlier)],
                        );
                        exit.add_times(&share, &exits[earlier]);
                    }
                    lower.push(share);
                }
                // A return to the state itself is no way out of it.
                row[place] = zero.clone();
                let mut pivot = exit.clone();
                for later in pattern.upper.row(place) {
                    pivot.add(&row[*later as usize]);
                    upper.push(std::mem::replace(&mut row[*later as usize], zero.clone()));
                }
                if !pivot.is_pivot() {
                    return None;
                }
                inverse_pivots.push(pivot.inverse());
                exits.push(exit);
            }
        }
        Some(Self { lower, upper, inverse_pivots, rates, zero })
    }

    /// The solution of `x M = start`.
    pub(super) fn solve(&self, system: &System, pattern: &Pattern, mut start: Vec<S>) -> Vec<S> {
        job::checkpoint();
        let mut x: Vec<S> = pattern.order.iter().map(|state| start[*state].clone()).collect();
        for class in system.classes() {
            for place in class.clone() {
                let own = x[place].times(&self.inverse_pivots[place]);
                add_scattered(&mut x, &own, pattern.upper.row(place), &self.upper[pattern.upper.span(place)]);
                x[place] = own;
            }
            for place in class.clone().rev() {
                let (state, own) = (pattern.order[place], std::mem::replace(&mut x[place], self.zero.clone()));
                add_scattered(&mut x, &own, pattern.lower.row(place), &self.lower[pattern.lower.span(place)]);
                for step in system.moves_beyond(state, class.end) {
                    x[pattern.position[step.to as usize]].add_times(&own, &self.rates[step.rate as usize]);
                }
                start[state] = own;
            }
        }
        start
    }

    /// The solution of `M x = given`. Both are by the chain's own numbers, and all its states are inside.
    pub(super) fn solve_backward(&self, system: &System, pattern: &Pattern, mut x: Vec<S>) -> Vec<S> {
        job::checkpoint();
        let index = |place: usize| system.states[pattern.order[place]];
        // An entry is swapped out while it is summed into, as a copy of a big number is dear.
        let mut own = self.zero.clone();
        for class in system.classes().rev() {
            for place in class.clone() {
                std::mem::swap(&mut own, &mut x[index(place)]);
                for step in system.moves_beyond(pattern.order[place], class.end) {
                    own.add_times(&self.rates[step.rate as usize], &x[system.states[step.to as usize]]);
                }
                for (earlier, share) in pattern.lower.row(place).iter().zip(&self.lower[pattern.lower.span(place)]) {
                    own.add_times(share, &x[index(*earlier as usize)]);
                }
                std::mem::swap(&mut own, &mut x[index(place)]);
            }
            for place in class.rev() {
                std::mem::swap(&mut own, &mut x[index(place)]);
                for (later, rate) in pattern.upper.row(place).iter().zip(&self.upper[pattern.upper.span(place)]) {
                    own.add_times(rate, &x[index(*later as usize)]);
                }
                x[index(place)] = own.times(&self.inverse_pivots[place]);
            }
        }
        x
    }
}

#[inline]
fn add_scattered<S: Field>(sums: &mut [S], factor: &S, places: &[u32], values: &[S]) {
    for (place, value) in places.iter().zip(values) {
        sums[*place as usize].add_times(factor, value);
    }
}
