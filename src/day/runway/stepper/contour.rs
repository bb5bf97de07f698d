//! One step of a birth-and-death chain with constant rates, however stiff, by a contour integral.
//!
//! `p exp(A) = (1 / 2πi) ∮ exp(z) p (z - A)⁻¹ dz`, and with a further factor `1/z` it is the average over the step. On
//! the parabola of Weideman and Trefethen (2007), the trapezoid rule gains a factor of 2.85 for each point. Half the
//! points are conjugates of the others, and each costs one tridiagonal solve.

use rug::Float;
use rug::float::Constant;

use crate::numeric::Real;
use crate::numeric::vector::{LANES, vectorised};
use crate::support::job;

/// With `n` points, `z = n (a - b θ² + i c θ)` for `θ` from -π to π.
const PARABOLA: [f64; 3] = [0.1309, 0.1194, 0.25];
/// The logarithm of what a pair of points gains.
const GAIN: f64 = 2.09;
/// The coarser rule beats the tolerance by this factor where there is little drift, and the finer has more pairs.
const MARGIN: f64 = 50.0;
const MORE_PAIRS: usize = 3;
/// Smaller values are taken as zero, as subnormal floats are slow.
const TINY: f64 = 1e-200;

/// The real and the imaginary parts of several numbers.
type Lanes<T> = [[T; LANES]; 2];

/// Points of one rule, with the weights for the end of the step and for its average. Spare lanes weigh nothing.
struct Points<T> {
    z: Lanes<T>,
    end: Lanes<T>,
    average: Lanes<T>,
}

/// Two rules, the finer first, whose difference is the estimate of the error.
pub struct Contour<T> {
    rules: [Vec<Points<T>>; 2],
    /// For each node, the inverse of its pivot and its value after the forward sweep.
    scratch: Vec<[Lanes<T>; 2]>,
    zero: T,
}

fn rule<T: Real>(pairs: usize, bits: u32) -> Vec<Points<T>> {
    let float = |value: f64| Float::with_val(bits + 32, value);
    let [a, b, c] = PARABOLA.map(|factor| float(factor) * (2 * pairs));
    let point = |index: usize| {
        let angle = Float::with_val(bits + 32, Constant::Pi) * (2 * index + 1) / (2 * pairs);
        let (x, y) = (a.clone() - angle.clone().square() * &b, angle.clone() * &c);
        // `exp(z) z'(θ) / i`, times the spacing over π.
        let (sin, cos) = y.clone().sin_cos(float(0.0));
        let (size, slope) = (x.clone().exp() * u32::from(index < pairs) / pairs, angle * &b * 2u32);
        let u = (cos.clone() * &c - sin.clone() * &slope) * &size;
        let v = (cos * &slope + sin * &c) * &size;
        let norm = x.clone().square() + y.clone().square();
        let average = [(u.clone() * &x + v.clone() * &y) / &norm, (v.clone() * &x - u.clone() * &y) / &norm];
        [[x, y], [u, v], average]
    };
    let group = |first: usize| {
        let points: [_; LANES] = std::array::from_fn(|lane| point(first + lane));
        let lanes = |kind: usize| [0, 1].map(|part| points.each_ref().map(|own| T::rounded(&own[kind][part], bits)));
        Points { z: lanes(0), end: lanes(1), average: lanes(2) }
    };
    (0..pairs).step_by(LANES).map(group).collect()
}

#[inline(always)]
fn product<T: Real>([a, b]: &Lanes<T>, [c, d]: &Lanes<T>) -> Lanes<T> {
    let mut out = [a.clone(), a.clone()];
    for lane in 0..LANES {
        out[0][lane] = a[lane].clone() * &c[lane] - &(b[lane].clone() * &d[lane]);
        out[1][lane] = a[lane].clone() * &d[lane] + &(b[lane].clone() * &c[lane]);
    }
    out
}

/// `values * factor + added`
#[inline(always)]
fn scaled<T: Real>(mut values: Lanes<T>, factor: &T, added: &Lanes<T>) -> Lanes<T> {
    for part in 0..2 {
        for lane in 0..LANES {
            values[part][lane] *= factor;
            values[part][lane] += &added[part][lane];
        }
    }
    values
}

vectorised! {
    /// Adds the points' terms to the distribution at the `end`, and gives their terms of the mean of `weights`.
    /// The pivots are sums, as in a backward Euler step, so stiffness costs no digits.
    fn add_terms(points: &Points<T>, rates: &[[T; 2]], masses: &[T], weights: &[T], scratch: &mut [[Lanes<T>; 2]], end: &mut [T], zero: &T) -> T {
        let zeros: Lanes<T> = std::array::from_fn(|_| std::array::from_fn(|_| zero.clone()));
        let (mut spare, mut carried) = (zeros.clone(), zeros.clone());
        for (([up, down], mass), [inverse, value]) in rates.iter().zip(masses).zip(scratch.iter_mut()) {
            let kept = scaled(spare, down, &points.z);
            for lane in 0..LANES {
                let (real, imaginary) = (kept[0][lane].clone() + up, &kept[1][lane]);
                let norm = real.clone() * &real + &(imaginary.clone() * imaginary);
                inverse[0][lane] = real / &norm;
                inverse[1][lane] = -imaginary.clone() / &norm;
                carried[0][lane] += mass;
            }
            spare = product(&kept, inverse);
            value.clone_from(&carried);
            carried = scaled(product(value, inverse), up, &zeros);
            if carried.iter().flatten().fold(true, |all, own| all & (*own < TINY) & (*own > -TINY)) {
                carried.clone_from(&zeros);
            }
        }
        let (mut solution, mut above, mut tally) = (zeros.clone(), zero, zeros.clone());
        for ((([_, down], weight), [inverse, value]), end) in rates.iter().zip(weights).zip(&*scratch).zip(end).rev() {
            solution = product(&scaled(solution, above, value), inverse);
            above = down;
            tally = scaled(solution.clone(), weight, &tally);
            product(&solution, &points.end)[0].iter().for_each(|term| *end += term);
        }
        product(&tally, &points.average)[0].iter().fold(zero.clone(), |sum, term| sum + term)
    }
}

impl<T: Real> Contour<T> {
    pub fn new(tolerance: f64, bits: u32) -> Self {
        let pairs = ((MARGIN / tolerance).ln() / GAIN).ceil() as usize;
        let rules = [pairs + MORE_PAIRS, pairs].map(|pairs| rule(pairs, bits));
        Self { rules, scratch: Vec::new(), zero: T::of(0.0, bits) }
    }

    /// By each rule, the masses after `length`, and then the integral of the mean of `weights` over it. Nothing leaves
    /// the last node upwards.
    pub fn step<'a>(
        &mut self,
        rates: impl Iterator<Item = &'a [T; 2]>,
        masses: &[T],
        weights: &[T],
        length: &T,
    ) -> [Vec<T>; 2] {
        let Self { rules, scratch, zero } = self;
        let mut rates: Vec<_> = rates.map(|own| own.clone().map(|rate| rate * length)).collect();
        rates[masses.len() - 1][0].clone_from(zero);
        scratch.resize(masses.len(), [rules[0][0].z.clone(), rules[0][0].z.clone()]);
        rules.each_ref().map(|rule| {
            let (mut end, mut tally) = (vec![zero.clone(); masses.len()], zero.clone());
            for points in rule {
                job::checkpoint();
                tally += &add_terms(points, &rates, masses, weights, scratch, &mut end, zero);
            }
            end.push(tally * length);
            end
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_states_relax_exponentially_however_stiff() {
        for (up, down) in [(0.731, 1.917), (7.31e6, 1.917e7)] {
            let rates = [[up, 0.0], [0.0, down]];
            let (share, decay) = (up / (up + down), 1.3 * (up + down));
            let truth = [share * -f64::exp_m1(-decay), 1.3 * share * (1.0 + f64::exp_m1(-decay) / decay)];
            let [fine, coarse] = Contour::new(1e-10, 53).step(rates.iter(), &[1.0, 0.0], &[0.0, 1.0], &1.3);
            // The factor `1/z` of the integral makes a double pole at zero, which costs the rules two digits.
            for (index, (truth, error)) in truth.into_iter().zip([1e-11, 1e-9]).enumerate() {
                let errors = [&fine, &coarse].map(|found| (found[index + 1] - truth).abs());
                assert!(errors[0] < error / 100.0 && errors[1] < error, "{up} {errors:?}");
            }
        }
    }
}
