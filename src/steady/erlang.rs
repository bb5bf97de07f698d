//! Sums over the weights of M/M/s, from which Erlang's formulas follow.
//!
//! The weight of `k` present is `offered^k / Π min(j, s)` over `j` from 1 to `k`. For a rational load the sum is taken
//! in whole numbers by binary splitting, and reduced once.

use std::ops::Range;

use rug::{Integer, Rational};

use crate::algebra::Expr;
use crate::number::rational_bits;
use crate::support::{job, limits};

#[derive(Clone)]
pub struct Weights {
    pub offered: Expr,
    pub servers: usize,
}

/// Over a stretch of levels, the product of the steps is `up / down`, and the sum is `sum / down`.
struct Stretch {
    up: Integer,
    down: Integer,
    sum: Integer,
}

impl Weights {
    /// The sum of `factor(k)` times the weight of `k`, for `k` up to `last`.
    pub fn sum(&self, last: usize, factor: impl Fn(usize) -> Integer) -> Expr {
        let Some(offered) = self.offered.as_rational() else {
            return self.list(last).into_iter().enumerate().map(|(k, weight)| weight * Expr::from(factor(k))).sum();
        };
        limits::enforce_bits(last as f64 * rational_bits(offered));
        let Stretch { down, sum, .. } = self.split(offered, 0..last + 1, &factor);
        Rational::from((sum, down)).into()
    }

    pub fn at(&self, present: usize) -> Expr {
        self.sum(present, |k| u8::from(k == present).into())
    }

    pub fn list(&self, last: usize) -> Vec<Expr> {
        let mut weights = vec![Expr::one()];
        for present in 1..=last {
            weights.push(&weights[present - 1] * &self.offered / Expr::from(present.min(self.servers)));
        }
        weights
    }

    fn split(&self, offered: &Rational, levels: Range<usize>, factor: &impl Fn(usize) -> Integer) -> Stretch {
        if levels.len() > 1 {
            job::checkpoint();
            let middle = levels.start.midpoint(levels.end);
            let low = self.split(offered, levels.start..middle, factor);
            let high = self.split(offered, middle..levels.end, factor);
            let sum = low.sum * &high.down + high.sum * &low.up;
            return Stretch { up: low.up * high.up, down: low.down * high.down, sum };
        }
        let (up, down) = match levels.start {
            0 => (Integer::from(1), Integer::from(1)),
            level => (offered.numer().clone(), offered.denom().clone() * level.min(self.servers)),
        };
        Stretch { sum: factor(levels.start) * &up, up, down }
    }
}
