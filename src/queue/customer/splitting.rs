//! One server and very many customers: expectations without the list of probabilities.
//!
//! The sums in [`reflection`](super::reflection) have terms whose ratios are small fractions. Each step is then a
//! small triangular matrix, and multiplying those in a balanced tree (binary splitting) takes nearly linear time.

use std::ops::Range;

use rug::{Complete, Integer};

use super::markov::Rates;
use super::reflection::{self, steps_and_start};
use super::seen::Seen;
use crate::algebra::{Expr, Ring};
use crate::numeric::log2;
use crate::support::{Result, job, limits};

/// A lower triangular matrix, row by row, that is to be divided by its last entry.
type Step<const N: usize> = [[Integer; N]; N];

pub struct BySplitting {
    rates: Rates<Integer>,
    n: usize,
    present: usize,
}

impl BySplitting {
    pub fn new(rates: Rates<Integer>, n: usize, present: usize) -> Result<Self> {
        crate::support::Method::Reflection.note();
        let bits = (2 * n + present) as f64 * log2(&rates.total(1));
        limits::NUMBER_DIGITS.check(bits * std::f64::consts::LOG10_2)?;
        Ok(Self { rates, n, present })
    }
}

fn compose<const N: usize>(later: &Step<N>, earlier: &Step<N>, first_column_only: bool) -> Step<N> {
    job::checkpoint();
    std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            let mut sum = Integer::new();
            if !first_column_only || column == 0 || column == N - 1 {
                (column..=row).for_each(|inner| sum += &later[row][inner] * &earlier[inner][column]);
            }
            sum
        })
    })
}

/// The product of the steps. The earliest ones act on the first unit vector only, so they need one column.
fn product<const N: usize>(range: Range<usize>, step: &impl Fn(usize) -> Step<N>) -> Step<N> {
    if range.len() == 1 {
        return step(range.start);
    }
    let middle = range.start.midpoint(range.end);
    compose(&product(middle..range.end, step), &product(range.start..middle, step), range.start == 0)
}

/// `scale` times the last component after `count` steps from the first unit vector. It must be whole.
fn run<const N: usize>(count: usize, scale: Integer, step: impl Fn(usize) -> Step<N>) -> Integer {
    if count == 0 {
        return Integer::new();
    }
    let last = &product(0..count, &step)[N - 1];
    (scale * &last[0]).div_exact(&last[N - 1])
}

impl Seen for BySplitting {
    fn expect(&self, f: &(dyn Fn(usize) -> Integer + Sync)) -> Result<Expr> {
        let (m, x) = steps_and_start(self.n, self.present);
        let (a, b, c) = (&self.rates.a, &self.rates.b, self.rates.total(1));
        let zero = Integer::new;
        let direct = || {
            run(m + x + 1, a.power(m) * c.power(m + x), |downs| {
                let below = (&c * (downs + 1)).complete();
                [[(b * (m + downs)).complete(), zero()], [f(m + x - downs + 1) * &below, below]]
            })
        };
        let reflected = || {
            run(m, a.power(m.saturating_sub(1)) * b.power(x + 2) * c.power(m.saturating_sub(1)), |i| {
                let j = m - 1 - i;
                let weight = if j == 0 { f(1) } else { f(j + 1) - f(j) };
                let (below, carried) = ((a * &c).complete() * (i + 1), (b * &c).complete() * (i + 1));
                let last = [(&weight * &below).complete(), weight * &carried, below.clone()];
                [[(a * b).complete() * (2 * m + x - j), zero(), zero()], [below, carried, zero()], last]
            })
        };
        let parts = job::parallel(2, |part| Ok(if part == 0 { reflected() } else { direct() }))?;
        Ok(parts.into_iter().sum::<Integer>().quotient(&[(c, 2 * m + x)], &()))
    }

    fn probabilities(&self) -> Result<Vec<Expr>> {
        reflection::weights(&self.rates, self.n, self.present)?.probabilities()
    }
}
