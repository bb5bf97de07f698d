//! Minimising by BFGS (Nocedal and Wright, *Numerical Optimization*, chapter 6).
//!
//! `x` is the point, `g` the gradient, `s` a step in `x`, `y` its change in `g`, and `H` the estimate of the inverse
//! Hessian. `minimise` steps by values, for any function; `convex.rs` steps by gradients alone, within bounds.

use crate::support::job;

/// Armijo's condition: a step must gain this share of what its slope promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A step a billionth of the first that still gains nothing ends the search.
const MOST_HALVINGS: i32 = 30;
/// One small gain may come from a poor `H`, so it takes several in a row to stop.
const MOST_STALLS: usize = 5;
/// `H` stays positive definite only if `s·y > 0`, and finite only if that is well within the range of `f64`.
const LEAST_CURVATURE: f64 = 1e-300;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(super) struct InverseHessian(Vec<Vec<f64>>);

impl InverseHessian {
    pub fn identity(size: usize) -> Self {
        Self((0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect())
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, vector)).collect()
    }

    pub fn scale(&mut self, factor: f64) {
        self.0.iter_mut().flatten().for_each(|entry| *entry *= factor);
    }

    /// `H += ((1 + y·Hy / s·y) s sᵀ - Hy sᵀ - s Hyᵀ) / s·y`, after which `Hy = s`.
    pub fn update(&mut self, s: &[f64], y: &[f64]) {
        let sy = dot(s, y);
        if sy > LEAST_CURVATURE {
            let hy = self.times(y);
            let gain = 1.0 + dot(y, &hy) / sy;
            for ((row, s_i), hy_i) in self.0.iter_mut().zip(s).zip(&hy) {
                for ((entry, s_j), hy_j) in row.iter_mut().zip(s).zip(&hy) {
                    *entry += (gain * s_i * s_j - hy_i * s_j - s_i * hy_j) / sy;
                }
            }
        }
    }
}

/// The value at a local minimum near `x`, and that point. `objective` gives the value and the gradient.
pub fn minimise(
    mut objective: impl FnMut(&[f64]) -> (f64, Vec<f64>),
    mut x: Vec<f64>,
    steps: usize,
    tolerance: f64,
) -> (f64, Vec<f64>) {
    let mut h = InverseHessian::identity(x.len());
    let ((mut value, mut g), mut stalls) = (objective(&x), 0);
    for _ in 0..steps {
        job::checkpoint();
        let d: Vec<f64> = h.times(&g).iter().map(|step| -step).collect();
        // No step is longer than half of `x`, which keeps it near the minimum that it started by.
        let longest = (0.5 * dot(&x, &x).sqrt() / dot(&d, &d).sqrt()).min(1.0);
        let accepted = (0..MOST_HALVINGS).map(|halvings| longest * 0.5f64.powi(halvings)).find_map(|alpha| {
            let next: Vec<f64> = x.iter().zip(&d).map(|(x, d)| x + alpha * d).collect();
            let (next_value, next_g) = objective(&next);
            (next_value < value + SUFFICIENT_DECREASE * alpha * dot(&g, &d).min(0.0))
                .then_some((next_value, next_g, next))
        });
        let Some((next_value, next_g, next)) = accepted else { break };
        h.update(&difference(&next, &x), &difference(&next_g, &g));
        stalls = if value - next_value < tolerance { stalls + 1 } else { 0 };
        (value, g, x) = (next_value, next_g, next);
        if stalls == MOST_STALLS {
            break;
        }
    }
    (if value.is_nan() { f64::INFINITY } else { value }, x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Descent;

    #[track_caller]
    fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
        assert!(difference(found, expected).iter().all(|error| error.abs() < tolerance), "{found:?}");
    }

    #[test]
    fn an_update_meets_the_secant_equation_unless_the_curvature_is_negative() {
        let (mut h, s, y) = (InverseHessian::identity(3), [0.3, -1.2, 0.7], [1.1, -0.4, 2.5]);
        h.update(&s, &y);
        h.update(&s, &y.map(|change| -change));
        assert_near(&h.times(&y), &s, 1e-14);
    }

    #[test]
    fn it_finds_the_end_of_rosenbrocks_valley() {
        let rosenbrock = |x: &[f64]| {
            let (along, across) = (1.0 - x[0], x[1] - x[0] * x[0]);
            (along * along + 100.0 * across * across, vec![-2.0 * along - 400.0 * x[0] * across, 200.0 * across])
        };
        assert_near(&minimise(rosenbrock, vec![-1.2, 1.0], 500, 1e-20).1, &[1.0, 1.0], 1e-7);
    }

    #[test]
    fn within_bounds_it_projects_onto_the_simplex() {
        let mut descent = Descent::new(vec![0.1; 3], 1.0);
        assert!(descent.run(|x| Ok(difference(x, &[0.9, 0.5, -0.3])), 1e-13).unwrap());
        assert_near(&descent.x, &[0.7, 0.3, 0.0], 1e-12);
    }

    #[test]
    fn gradients_alone_find_a_minimum_that_no_value_shows() {
        // Of 1 + Σ exp(-x) + 1e-20 x.
        let mut descent = Descent::new(vec![1.0, 2.0], f64::INFINITY);
        assert!(descent.run(|x| Ok(x.iter().map(|x| 1e-20 - (-x).exp()).collect()), 1e-26).unwrap());
        assert_near(&descent.x, &[1e20f64.ln(); 2], 1e-5);
    }
}
