//! The least of a smooth convex function of lengths that are not negative and have a bounded sum, by BFGS.
//!
//! It uses gradients only, which still say where the least is once the values have stopped falling.

use super::bfgs::{InverseHessian, difference, dot};
use crate::support::{Result, job};

/// A step ends where its slope is between these shares of the first: Wolfe's curvature condition, on both sides.
const STILL_FALLING: f64 = 0.9;
const RISING_AGAIN: f64 = -0.6;
/// Enough trials to grow a step from the size of rounding, and to bisect it after that.
const MOST_TRIALS: usize = 60;
/// Steps this short, as a share of the lengths, that leave the gradient as it was are lost in its noise.
const SHORT: f64 = 1e-9;
const MOST_STALLS: usize = 30;
/// Where the function is this much flatter than was thought, the whole estimate is scaled (Oren and Luenberger): an
/// update alone would leave the other directions far too short to learn from.
const FLATTER: f64 = 1.5;
/// The relative rounding of a sum of lengths.
const ROUNDING: f64 = 1e-14;

pub struct Descent {
    pub x: Vec<f64>,
    most_sum: f64,
    h: InverseHessian,
}

impl Descent {
    pub fn new(x: Vec<f64>, most_sum: f64) -> Self {
        Self { h: InverseHessian::identity(x.len()), x, most_sum }
    }

    /// Forgets the curvature.
    pub fn restart(&mut self) {
        self.h = InverseHessian::identity(self.x.len());
    }

    fn is_full(&self) -> bool {
        self.x.iter().sum::<f64>() >= self.most_sum * (1.0 - ROUNDING)
    }

    /// The mean over the lengths that are not zero.
    fn mean_where_free(&self, values: &[f64]) -> f64 {
        let free = || values.iter().zip(&self.x).filter(|(_, x)| **x > 0.0).map(|(value, _)| value);
        free().sum::<f64>() / free().count() as f64
    }

    /// The gradient less what the bounds hold back, which is zero at the least, and the sum's Lagrange multiplier.
    fn projected(&self, gradient: &[f64]) -> (Vec<f64>, f64) {
        let multiplier = if self.is_full() { (-self.mean_where_free(gradient)).max(0.0) } else { 0.0 };
        let own = |(g, x): (&f64, &f64)| if *x > 0.0 { g + multiplier } else { (g + multiplier).min(0.0) };
        (gradient.iter().zip(&self.x).map(own).collect(), multiplier)
    }

    /// Newton's step among those that stay on the bounds that bind and break no other, by Hildreth's method.
    fn direction(&self, projected: &[f64], multiplier: f64) -> Vec<f64> {
        const MOST_SWEEPS: usize = 2000;
        let size = self.x.len();
        let mut d: Vec<f64> = self.h.times(projected).iter().map(|step| -step).collect();
        let at_zero: Vec<usize> = (0..size).filter(|i| self.x[*i] == 0.0).collect();
        let mut bounds: Vec<(Vec<f64>, bool)> =
            at_zero.iter().map(|i| ((0..size).map(|j| f64::from(j == *i)).collect(), projected[*i] == 0.0)).collect();
        bounds.extend(self.is_full().then(|| (vec![-1.0; size], multiplier > 0.0)));
        let pushes: Vec<_> = bounds.iter().map(|(normal, _)| self.h.times(normal)).collect();
        let mut duals = vec![0.0; bounds.len()];
        for _ in 0..MOST_SWEEPS {
            let mut largest = 0f64;
            for (((normal, binds), push), dual) in bounds.iter().zip(&pushes).zip(&mut duals) {
                let wanted = -dot(normal, &d) / dot(normal, push);
                let change = if *binds { wanted } else { wanted.max(-*dual) };
                *dual += change;
                d.iter_mut().zip(push).for_each(|(step, push)| *step += change * push);
                largest = largest.max((change * dot(normal, push)).abs());
            }
            if largest <= SHORT * dot(&d, &d).sqrt() {
                break;
            }
        }
        for (i, dual) in at_zero.into_iter().zip(duals) {
            d[i] = if dual == 0.0 && projected[i] < 0.0 { d[i].max(0.0) } else { 0.0 };
        }
        d
    }

    /// The longest multiple of a direction that keeps the bounds, and about doubles no length.
    fn longest(&self, d: &[f64]) -> f64 {
        let to_zero = self.x.iter().zip(d).filter(|(_, step)| **step < 0.0).map(|(x, step)| -x / step);
        let growth: f64 = d.iter().sum();
        let to_full = (growth > 0.0 && !self.is_full()).then(|| (self.most_sum - self.x.iter().sum::<f64>()) / growth);
        let doubling = self.x.iter().zip(d).map(|(x, step)| (1.0 + x) / step.abs());
        to_zero.chain(to_full).chain(doubling).fold(f64::INFINITY, f64::min)
    }

    fn moved(&self, d: &[f64], alpha: f64, stays_full: bool) -> Vec<f64> {
        let step = |(x, step): (&f64, &f64)| if x + alpha * step < ROUNDING * x { 0.0 } else { x + alpha * step };
        let next: Vec<f64> = self.x.iter().zip(d).map(step).collect();
        let fit = self.most_sum / next.iter().sum::<f64>();
        if stays_full || fit < 1.0 { next.iter().map(|x| x * fit).collect() } else { next }
    }

    /// Whether it reaches a point where no entry of the projected gradient is above `tolerance`.
    pub fn run(&mut self, gradient: impl Fn(&[f64]) -> Result<Vec<f64>>, tolerance: f64) -> Result<bool> {
        let mut g = gradient(&self.x)?;
        let (mut least, mut stalls) = (f64::INFINITY, 0);
        // A quadratic takes n steps, and an exponential tail a step or two for each factor of e.
        for _ in 0..300 + 10 * self.x.len() {
            job::checkpoint();
            let (projected, multiplier) = self.projected(&g);
            let residual = projected.iter().fold(0.0, |most, own| own.abs().max(most));
            if residual <= tolerance {
                return Ok(true);
            } else if residual < least / 2.0 {
                (least, stalls) = (residual, 0);
            }
            let d = self.direction(&projected, multiplier);
            let slope = |g: &[f64]| g.iter().zip(&d).map(|(g, step)| (g + multiplier) * step).sum::<f64>();
            let (first, longest) = (slope(&g), self.longest(&d));
            if first >= 0.0 || first.is_nan() || stalls > MOST_STALLS {
                break;
            }
            let (mut low, mut high, mut alpha) = (0.0, f64::INFINITY, longest.min(1.0));
            let mut accepted = None;
            for _ in 0..MOST_TRIALS {
                let next = self.moved(&d, alpha, multiplier > 0.0);
                let next_g = gradient(&next)?;
                let share = slope(&next_g) / first;
                if share < RISING_AGAIN {
                    high = alpha;
                } else if share > STILL_FALLING && alpha < longest {
                    low = alpha;
                } else {
                    accepted = Some((next, next_g));
                    break;
                }
                if (high - low) * dot(&d, &d).sqrt() < f64::EPSILON * dot(&next, &next).sqrt() {
                    break;
                }
                alpha = if high.is_infinite() {
                    longest.min(4.0 * alpha)
                } else if low == 0.0 {
                    (alpha / (1.0 - share)).max(alpha / 10.0)
                } else {
                    low.midpoint(high)
                };
            }
            let Some((next, next_g)) = accepted else { break };
            let (s, y) = (difference(&next, &self.x), difference(&next_g, &g));
            stalls += usize::from(dot(&s, &s).sqrt() < SHORT * (1.0 + next.iter().sum::<f64>()));
            // A change within the noise says nothing of the curvature.
            if y.iter().any(|change| change.abs() > tolerance / 16.0) {
                let gamma = dot(&s, &y) / dot(&y, &self.h.times(&y));
                if gamma > FLATTER {
                    self.h.scale(gamma);
                }
                self.h.update(&s, &y);
            }
            (self.x, g) = (next, next_g);
        }
        Ok(false)
    }
}
