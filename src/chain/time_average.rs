//! The average over a stretch of time of a probability that chains produce, by Gauss's rule with a proved error.
//!
//! The function is a product of matrix exponentials of generators, each running forward or backward with the time.
//! Let `events` be the mean number of uniformization events of them all over the stretch. On the Bernstein ellipse
//! with parameter `exp(η)` the function is then at most `M = exp(events (cosh η - 1))`, and the error of the average
//! from `n` nodes is at most `(32/15) M exp(-2 (n - 1) η) / (exp(2η) - 1)` (Trefethen, 2008, theorem 4.5).

use rug::{Float, Rational};

use super::Precision;
use crate::numeric::{Interval, gauss_rule};

/// Longer stretches are cut into equal panels, as a rule takes time in the square of its nodes to make.
const EVENTS_IN_PANEL: f64 = 1000.0;

pub struct TimeAverage {
    /// Rising shares of the stretch, from 0 to 1.
    pub points: Vec<Rational>,
    weights: Vec<Interval>,
    error: Float,
}

/// The binary logarithm of the bound above, near its best `η`.
fn log_error(events: f64, nodes: usize) -> f64 {
    let degree = 2.0 * (nodes - 1) as f64;
    let eta = (degree / events.max(1e-30)).asinh();
    let log = events * (eta.cosh() - 1.0) - degree * eta + (32.0 / 15.0 / (2.0 * eta).exp_m1()).ln();
    log / std::f64::consts::LN_2
}

impl TimeAverage {
    /// For a function from 0 to 1. Its error is `2^35` thresholds, which is still past the digits.
    pub fn new(events: f64, precision: Precision) -> Self {
        Self::to_bits(events, precision.depth - 35)
    }

    /// With an error of at most `2^-target`.
    pub fn to_bits(events: f64, target: u32) -> Self {
        let panels = (events / EVENTS_IN_PANEL).ceil().max(1.0);
        let enough = |nodes: &usize| log_error(events / panels, *nodes) < -f64::from(target + 1);
        let nodes = (2..).step_by(2).find(enough).unwrap_or(2);
        // The slope is at most twice the events of a panel, so rounding the rule costs under half the target.
        let bits = target + 14;
        let rule = gauss_rule(nodes, bits);
        let panels = panels as usize;
        let share = Rational::from((1, panels));
        let mut average = Self { points: Vec::new(), weights: Vec::new(), error: Float::with_val(53, 1) >> target };
        for panel in 0..panels {
            for (node, weight) in rule.iter() {
                average.points.push((node.to_rational().unwrap_or_default() + panel) * &share);
                average.weights.push(Interval::point(bits + 32, weight).times(&share));
            }
        }
        average
    }

    /// From the function's values at the points.
    pub fn of(&self, values: &[Interval]) -> Interval {
        let terms = values.iter().zip(&self.weights).map(|(value, weight)| value * weight);
        terms.fold(Interval::point(64, 0), |sum, term| &sum + &term).widened(&self.error).not_negative()
    }
}
