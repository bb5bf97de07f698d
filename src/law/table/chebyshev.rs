//! Chebyshev series on `[-1, 1]` and Gauss rules on `[0, 1]`, in `f64`.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::numeric::gauss_rule;

const DEGREE: usize = 20;

static COSINES: LazyLock<Vec<f64>> =
    LazyLock::new(|| (0..2 * DEGREE).map(|k| (PI * k as f64 / DEGREE as f64).cos()).collect());

/// Nodes and weights.
type Rule = LazyLock<Vec<(f64, f64)>>;
pub static SHORT_RULE: Rule = LazyLock::new(|| rule(4));
pub static LONG_RULE: Rule = LazyLock::new(|| rule(10));

fn rule(count: usize) -> Vec<(f64, f64)> {
    gauss_rule(count, 64).iter().map(|(node, weight)| (node.to_f64(), weight.to_f64())).collect()
}

/// Where a function is sampled, from 1 down to -1.
pub fn nodes() -> impl Iterator<Item = f64> {
    COSINES[..=DEGREE].iter().copied()
}

#[derive(Clone)]
pub struct Series(Vec<f64>);

impl Series {
    /// The polynomial with these values at the [`nodes`].
    pub fn through(values: &[f64]) -> Self {
        let halved_at_ends = |k: usize| if k == 0 || k == DEGREE { 0.5 } else { 1.0 };
        let coefficient = |j: usize| {
            let term = |(k, value): (usize, &f64)| halved_at_ends(k) * value * COSINES[j * k % (2 * DEGREE)];
            values.iter().enumerate().map(term).sum::<f64>() * halved_at_ends(j) * 2.0 / DEGREE as f64
        };
        Self((0..=DEGREE).map(coefficient).collect())
    }

    /// The size of the last coefficients, which is about the error of the fit.
    pub fn residue(&self) -> f64 {
        self.0.iter().rev().take(3).map(|c| c.abs()).sum()
    }

    /// The error of the values between the nodes. The last two coefficients overstate what is cut off, and hold a share
    /// of the rounding; the rest of that is relative to the size of the values.
    pub fn error(&self) -> f64 {
        let size: f64 = self.0.iter().map(|c| c.abs()).sum();
        self.0.iter().rev().take(2).map(|c| c.abs()).sum::<f64>() + 2.0 * f64::EPSILON * size
    }

    /// Without the last coefficients, as far as they are mere rounding.
    pub fn shortened(mut self) -> Self {
        let rounding = 4.0 * f64::EPSILON * self.0[0].abs();
        while self.0.len() > 1 && self.0.pop_if(|c| c.abs() < rounding).is_some() {}
        self
    }

    pub fn scale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|c| *c *= factor);
    }

    pub fn at(&self, x: f64) -> f64 {
        let (mut last, mut before) = (0.0, 0.0);
        for c in self.0[1..].iter().rev() {
            (last, before) = (2.0 * x * last + (c - before), last);
        }
        x * last + (self.0[0] - before)
    }

    /// The integral from -1.
    pub fn integral(&self) -> Self {
        let own = |j: usize| self.0.get(j).map_or(0.0, |c| if j == 0 { 2.0 * c } else { *c });
        let higher = (1..=self.0.len()).map(|j| (own(j - 1) - own(j + 1)) / (2 * j) as f64);
        let mut integral = Self(std::iter::once(0.0).chain(higher).collect());
        integral.0[0] = -integral.at(-1.0);
        integral
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_holds_a_function_and_its_integral() {
        let series = Series::through(&nodes().map(f64::exp).collect::<Vec<_>>());
        assert!((series.at(0.37) - 0.37f64.exp()).abs() < 1e-14 && series.residue() < 1e-14);
        assert!((series.integral().at(0.37) - (0.37f64.exp() - (-1f64).exp())).abs() < 1e-14);
    }
}
