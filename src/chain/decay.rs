//! A chain that is left at a constant rate, once its distribution inside has become the quasi-stationary one.
//!
//! Let `u` be the mean number of steps in each state from a start `v`, so that `u P = u - v`. If each `v / u` lies
//! between two bounds on `θ`, then `u Pᵏ` lies between the bounds on `(1 - θ)ᵏ u`. Taking `u` for the next start makes
//! them meet (inverse iteration). Nothing is subtracted, so `θ` keeps its digits however rare an exit is.

use rug::{Float, Rational};

use super::{Absorbed, Budget, Elimination, Moves, Precision, TruncatedLaw};
use crate::numeric::{Interval, Real};
use crate::support::Result;

/// Each gains the ratio of the two slowest rates. Where that is near one, stepping soon empties the chain anyway.
const MOST_ITERATIONS: usize = 200;
/// So many iterations must halve the gap between the bounds.
const ITERATIONS_TO_HALVE: usize = 8;
/// The decay, followed back to time zero, must start from less than this, as it multiplies a dropped threshold.
const MOST_AMPLITUDE: f64 = 1e6;

pub struct QuasiStationary {
    /// Sums to one.
    shares: Vec<Float>,
    /// `θ`, the probability of leaving at a step.
    leaving: Interval,
    roundings: usize,
}

impl QuasiStationary {
    /// For the probabilities of a step, from a guess. `None` if the iteration does not converge.
    pub fn new<T: Real>(steps: &[Moves<T>], guess: &[T], precision: Precision) -> Result<Option<Self>> {
        let bits = precision.wide_bits();
        let wide = |value: &T| Float::with_val(bits, value.to_float());
        let Some(equations) = Elimination::new(steps, wide, Float::new(bits))?.filter(Elimination::has_cycle) else {
            return Ok(None);
        };
        // Each row is off by one rounding, which moves the solution by two (O'Cinneide). The wide scalar adds little.
        let roundings = 2 * steps.len() + 4;
        let (mut shares, mut last_gap) = (guess.iter().map(wide).collect::<Vec<_>>(), Float::with_val(53, 4));
        for iteration in 1..=MOST_ITERATIONS {
            let mut times = equations.occupation(shares.clone());
            let ratios = shares.iter().zip(&times).filter(|(_, time)| **time > 0).map(|(own, time)| own.clone() / time);
            let Some(ratios) = ratios.map(|own| Interval::point(bits, &own)).reduce(|all, own| all.hull(&own)) else {
                break;
            };
            let total = <Float as Real>::sum(&times, bits);
            times.iter_mut().for_each(|time| *time /= &total);
            shares = times;
            if ratios.is_within(precision.bits) {
                let leaving = ratios.widened(&(Float::with_val(53, &ratios.hi * (roundings + 1)) >> precision.bits));
                return Ok(Some(Self { shares, leaving, roundings }));
            } else if iteration.is_multiple_of(ITERATIONS_TO_HALVE) {
                let gap = ratios.width() / ratios.hi;
                if gap.clone() * 2u32 > last_gap {
                    break;
                }
                last_gap = gap;
            }
        }
        Ok(None)
    }

    /// The decay from `law` on, after so many `steps` in which `gone` has left, if it is this one within its error.
    pub fn reached<T: Real>(&self, mut law: TruncatedLaw<T>, gone: &T, steps: usize) -> Option<Decay> {
        let (precision, bits) = (law.precision, law.precision.wide_bits());
        let inside = Float::with_val(bits, T::sum(&law.chances, precision.bits).to_float());
        let scaled = self.shares.iter().map(|share| T::rounded(&(share.clone() * &inside), precision.bits));
        let error = Budget { roundings: self.roundings as f64, dropped: 1.0 };
        if !law.settle_on(&TruncatedLaw::new(0, scaled.collect(), error, precision)) {
            return None;
        }
        let staying = -&self.leaving;
        let log_staying = Interval::between(bits, staying.lo.ln_1p_ref(), staying.hi.ln_1p_ref());
        let (inside, delay) = (Interval::point(bits, &inside), -&log_staying.times(&steps.into()));
        let amplitude = (&inside * &delay.exp()).hi.to_f64();
        (amplitude < MOST_AMPLITUDE).then(|| Decay {
            steps,
            gone: Interval::point(bits, &gone.to_float()),
            inside,
            leaving: self.leaving.clone(),
            delay,
            // Fewer events than those steps have a probability below the threshold.
            error: law.error + Budget::dropped(amplitude + 1.0),
            precision,
        })
    }
}

/// With `N` Poisson of mean `m`, the probability inside is that after the `steps` times `E (1 - θ)^(N - steps)`, which
/// is `exp(delay - θ m)`.
pub struct Decay {
    steps: usize,
    gone: Interval,
    inside: Interval,
    leaving: Interval,
    delay: Interval,
    error: Budget,
    precision: Precision,
}

impl Decay {
    /// After a `mean` number of events at a `rate`, if those are surely more than the steps.
    pub fn at(&self, mean: &Rational, rate: &Rational) -> Option<Absorbed> {
        let events = mean.to_f64().min(1e300);
        if events - self.precision.reach(events) <= self.steps as f64 {
            return None;
        }
        let exponent = &self.delay - &self.leaving.times(mean);
        let fallen = -&Interval::between(exponent.bits(), exponent.lo.exp_m1_ref(), exponent.hi.exp_m1_ref());
        let later = &self.inside * &exponent.exp();
        let bounded = |value: &Interval| self.error.widen(value, 1.0, self.precision);
        Some(Absorbed {
            density: bounded(&(&later * &self.leaving)).times(rate),
            by_then: bounded(&(&self.gone + &(&self.inside * &fallen))),
            later: bounded(&later),
        })
    }
}
