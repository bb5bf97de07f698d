//! The least of a smooth convex function of lengths that are not negative and have a bounded sum, by BFGS.
//!
//! It uses slopes only, which still say where the least is once the values have stopped falling.

use crate::support::{Result, job};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub struct Descent {
    pub point: Vec<f64>,
    /// The step that it would take next, which estimates what is left to go.
    pub next_step: Vec<f64>,
    most_sum: f64,
    /// An estimate of the inverse of the second derivatives.
    inverse: Vec<Vec<f64>>,
}

impl Descent {
    /// `scale` is a guess at the step for a slope of one.
    pub fn new(point: Vec<f64>, most_sum: f64, scale: f64) -> Self {
        let size = point.len();
        let inverse = (0..size).map(|i| (0..size).map(|j| if i == j { scale } else { 0.0 }).collect()).collect();
        Self { next_step: vec![0.0; size], point, most_sum, inverse }
    }

    fn apply(&self, vector: &[f64]) -> Vec<f64> {
        self.inverse.iter().map(|row| dot(row, vector)).collect()
    }

    fn is_full(&self) -> bool {
        self.point.iter().sum::<f64>() >= self.most_sum * (1.0 - 1e-14)
    }

    /// Newton's step among those that break no bound at once, by Hildreth's method on the bounds that are reached.
    fn direction(&self, slope: &[f64]) -> Vec<f64> {
        let size = self.point.len();
        let mut direction: Vec<f64> = self.apply(slope).iter().map(|step| -step).collect();
        let at_zero: Vec<usize> = (0..size).filter(|index| self.point[*index] == 0.0).collect();
        let mut normals: Vec<Vec<f64>> =
            at_zero.iter().map(|own| (0..size).map(|index| f64::from(index == *own)).collect()).collect();
        normals.extend(self.is_full().then(|| vec![-1.0; size]));
        let pushes: Vec<_> = normals.iter().map(|normal| self.apply(normal)).collect();
        let mut forces = vec![0.0; normals.len()];
        for _ in 0..2000 {
            let mut largest = 0f64;
            for ((normal, push), force) in normals.iter().zip(&pushes).zip(&mut forces) {
                let change = (-dot(normal, &direction) / dot(normal, push)).max(-*force);
                *force += change;
                direction.iter_mut().zip(push).for_each(|(step, push)| *step += change * push);
                largest = largest.max((change * dot(normal, push)).abs());
            }
            if largest <= 1e-9 * dot(&direction, &direction).sqrt() + 1e-18 {
                break;
            }
        }
        for (index, force) in at_zero.into_iter().zip(forces) {
            direction[index] = if force > 0.0 { 0.0 } else { direction[index].max(0.0) };
        }
        direction
    }

    /// The longest multiple of a direction that keeps the bounds, and is no wild jump.
    fn longest(&self, direction: &[f64]) -> f64 {
        let to_zero = self.point.iter().zip(direction).filter(|(_, step)| **step < 0.0).map(|(own, step)| -own / step);
        let growth: f64 = direction.iter().sum();
        let to_full =
            (growth > 0.0 && !self.is_full()).then(|| (self.most_sum - self.point.iter().sum::<f64>()) / growth);
        let calm = self.point.iter().zip(direction).map(|(own, step)| (1.0 + own) / step.abs());
        to_zero.chain(to_full).chain(calm).fold(f64::INFINITY, f64::min)
    }

    fn moved(&self, direction: &[f64], length: f64) -> Vec<f64> {
        let step =
            |(own, step): (&f64, &f64)| if own + length * step < 1e-14 * own { 0.0 } else { own + length * step };
        let point: Vec<f64> = self.point.iter().zip(direction).map(step).collect();
        let shrink = (self.most_sum / point.iter().sum::<f64>()).min(1.0);
        point.iter().map(|own| own * shrink).collect()
    }

    /// Goes on until a step is under `tolerance` of the lengths, or the slopes are only noise.
    pub fn run(&mut self, gradient: impl Fn(&[f64]) -> Result<Vec<f64>>, tolerance: f64) -> Result<()> {
        let mut slope = gradient(&self.point)?;
        let (mut least_step, mut stalls) = (f64::INFINITY, 0);
        for _ in 0..300 + 10 * self.point.len() {
            job::checkpoint();
            let direction = self.direction(&slope);
            let (fall, size) = (dot(&slope, &direction), direction.iter().map(|step| step.abs()).sum::<f64>());
            let total = self.point.iter().sum::<f64>() + 1.0;
            stalls = if size < least_step / 2.0 || size > 1e-7 * total { 0 } else { stalls + 1 };
            least_step = least_step.min(size);
            self.next_step.clone_from(&direction);
            if size <= tolerance * total || fall >= 0.0 || stalls > 25 {
                break;
            }
            let longest = self.longest(&direction);
            let (mut low, mut high, mut length) = (0.0, f64::INFINITY, longest.min(1.0));
            let mut accepted = None;
            for _ in 0..12 {
                let point = self.moved(&direction, length);
                let next_slope = gradient(&point)?;
                let own = dot(&next_slope, &direction);
                if own > -0.6 * fall {
                    high = length;
                } else if own < 0.9 * fall && length < longest {
                    low = length;
                } else {
                    accepted = Some((point, next_slope));
                    break;
                }
                let secant = (length * fall / (fall - own)).clamp(length / 10.0, length);
                length = if high.is_infinite() {
                    longest.min(4.0 * length)
                } else if low == 0.0 {
                    secant
                } else {
                    low.midpoint(high)
                };
            }
            let Some((point, next_slope)) = accepted else { break };
            let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
            self.learn(&difference(&point, &self.point), &difference(&next_slope, &slope));
            (self.point, slope) = (point, next_slope);
        }
        Ok(())
    }

    fn learn(&mut self, moved: &[f64], turned: &[f64]) {
        let curvature = dot(moved, turned);
        if curvature <= 0.0 {
            return;
        }
        let expected = self.apply(turned);
        let weight = (1.0 + dot(turned, &expected) / curvature) / curvature;
        for (i, row) in self.inverse.iter_mut().enumerate() {
            let (along, across) = (weight * moved[i] - expected[i] / curvature, moved[i] / curvature);
            for ((entry, moved), expected) in row.iter_mut().zip(moved).zip(&expected) {
                *entry += along * moved - across * expected;
            }
        }
    }
}
