//! A birth-and-death chain through `m` events in about `12 √m` steps, by a Chebyshev series.
//!
//! `exp(m (P - 1)) = Σ cₖ Tₖ(P)`, where `cₖ` is the probability that two Poisson counts of mean `m/2` differ by `k`
//! (Tal-Ezer and Kosloff, 1984). The terms have both signs, so the error is bounded in a norm, and counts as dropped.
//!
//! With the weights `w` of detailed balance, `P` is self-adjoint in the norm `‖p‖² = Σ p²/w`. So no `Tₖ(P)` enlarges
//! that norm, and an error made `j` steps earlier has grown at most `j + 1` times. As `Σ cₖ k² = m`, the roundings come
//! to a multiple of `m ‖p‖`. Their total size is at most their norm times `√Σw`, by the Cauchy–Schwarz inequality.

use rug::{Complete, Rational};

use super::birth_death::Rates;
use crate::chain::{Budget, Precision, TruncatedLaw, rate_above};
use crate::numeric::vector::vectorised;
use crate::numeric::{Double, Real};
use crate::support::job;

/// A step's error is under 48 roundings of the norm: twice 20 in `P`, those of its rates included, and its sums. The
/// errors of `k` steps grow to `k (k + 1) / 2` times that, and the rest is to spare.
const ROUNDINGS_PER_EVENT: f64 = 32.0;
/// Those of a coefficient and of the sum, the part of the above that is linear in `k`, and the truncation.
const ROUNDINGS_PER_TERM: f64 = 64.0;
/// The error of a run must be so many bits past the digits. A mean then keeps those, and a far tail is rerun by
/// stepping.
const SPARE_BITS: u32 = 22;
/// With fewer events the coefficients would overflow.
const FEWEST_EVENTS: f64 = 1000.0;
const BITS: u32 = Double::BITS;

/// It works in double-doubles.
pub struct Reversible {
    first: usize,
    rate: Rational,
    /// For each state, twice the probabilities of a step into it from below, from itself and from above.
    doubled: [Vec<Double>; 3],
    log_weights: Vec<f64>,
    /// Whether a move leads out of the states.
    is_open: bool,
    precision: Precision,
}

vectorised! {
    /// `older = 2 now P - older`, which is added to the `sum`. `now` has one more cell at each end.
    fn step(older: &mut [T], now: &[T], doubled: &[Vec<T>; 3], weight: &T, sum: &mut [T]) {
        let length = sum.len();
        let (below, own, above) = (&now[..length], &now[1..length + 1], &now[2..length + 2]);
        let (from_below, stay, from_above) = (&doubled[0][..length], &doubled[1][..length], &doubled[2][..length]);
        let older = &mut older[..length];
        for cell in 0..length {
            let mut next = -older[cell].clone();
            next.add_product(&stay[cell], &own[cell]);
            next.add_product(&from_below[cell], &below[cell]);
            next.add_product(&from_above[cell], &above[cell]);
            sum[cell].add_product(weight, &next);
            older[cell] = next;
        }
    }
}

/// The terms that leave out under one rounding, by Bernstein's bound `2 exp(-k² / (2m + 2k/3))`.
fn terms(events: f64) -> f64 {
    let exponent = f64::from(BITS + 1) * std::f64::consts::LN_2;
    (2.0 * events * exponent).sqrt() + exponent
}

/// Of so many events on so many states, in multiplications at `precision`.
pub fn work(states: f64, events: f64, precision: Precision) -> f64 {
    let wide = Precision { bits: BITS, ..precision };
    terms(events) * (states + 50.0) * wide.cost() / precision.cost()
}

/// `cₖ`, by Miller's backward recurrence for the Bessel functions `Iₖ(m)`. Its false start changes each by less than
/// the first that is left out.
fn coefficients(mean: &Rational, count: usize) -> Vec<Double> {
    let two_over_mean = Double::exact(&(mean.clone().recip() * 2u32), BITS);
    let mut values = vec![Double::of(0.0, BITS); count + 2];
    values[count] = Double::of(1.0, BITS);
    for k in (1..=count).rev() {
        values[k - 1] = Double::of(k as f64, BITS) * &two_over_mean * &values[k] + &values[k + 1];
    }
    values.pop();
    values[1..].iter_mut().for_each(|value| *value *= &Double::of(2.0, BITS));
    let total = Double::sum(&values, BITS);
    values.into_iter().map(|value| value / &total).collect()
}

fn log_sum(logarithms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = logarithms.clone().fold(f64::NEG_INFINITY, f64::max);
    largest + logarithms.map(|own| (own - largest).exp()).sum::<f64>().ln()
}

impl Reversible {
    /// On the states from `first` that have these rates. `None` if some move has no way back, or for a precision
    /// that it cannot serve.
    pub fn new<W: Real>(first: usize, rates: &[Rates<W>], precision: Precision) -> Option<Self> {
        // A deeper threshold is for a far tail, and MPFR for more digits or for extreme rates.
        if precision.depth > BITS || !precision.is_machine() {
            return None;
        }
        let double = |rate: &W| Double::rounded(&rate.to_float(), BITS);
        let in_doubles =
            |own: &Rates<W>| Rates { up: double(&own.up), down: double(&own.down), lost: double(&own.lost) };
        let rates: Vec<_> = rates.iter().map(in_doubles).collect();
        let mut log_weights = vec![0.0];
        for [lower, upper] in rates.array_windows() {
            let ratio = (upper.down > 0.0).then(|| (lower.up / &upper.down).to_f64());
            log_weights.push(log_weights[log_weights.len() - 1] + ratio.filter(|ratio| ratio.is_normal())?.ln());
        }
        let rate = rate_above(rates.iter().map(Rates::total));
        let half_rate = Double::exact(&(rate.clone() / 2u32), BITS);
        let (zero, two) = (Double::of(0.0, BITS), Double::of(2.0, BITS));
        let doubled = [
            [zero].into_iter().chain(rates.iter().map(|own| own.up / &half_rate)).collect(),
            rates.iter().map(|own| two - &(own.total() / &half_rate)).collect(),
            rates[1..].iter().map(|own| own.down / &half_rate).chain([zero]).collect(),
        ];
        let is_open = rates[0].down > 0.0 || rates[rates.len() - 1].up > 0.0;
        (rate > 0).then_some(Self { first, rate, doubled, log_weights, is_open, precision })
    }

    pub fn events(&self, length: &Rational) -> f64 {
        (&self.rate * length).complete().to_f64()
    }

    /// The bound on the error, in thresholds, if it is small enough. It grows as `law` departs from the weights.
    pub fn error<T: Real>(&self, law: &TruncatedLaw<T>, length: &Rational) -> Option<f64> {
        let (events, precision) = (self.events(length), self.precision);
        let squares = law.states().map(|(state, own)| 2.0 * own.to_f64().ln() - self.log_weights[state - self.first]);
        let squares: Vec<f64> = squares.collect();
        let log_norms = (log_sum(squares.into_iter()) + log_sum(self.log_weights.iter().copied())) / 2.0;
        let roundings = ROUNDINGS_PER_EVENT * events + ROUNDINGS_PER_TERM * terms(events);
        let unit = f64::from(precision.depth) - f64::from(BITS);
        // The factor of two covers the logarithms' own errors.
        let error = 2.0 * roundings * (log_norms + unit * std::f64::consts::LN_2).exp();
        (error <= self.most_error() && events > FEWEST_EVENTS).then_some(error + 1.0)
    }

    fn most_error(&self) -> f64 {
        (f64::from(self.precision.depth) - f64::from(self.precision.digits.max(10) * 10 / 3 + SPARE_BITS)).exp2()
    }

    /// The distribution after `length`. `None` if its error is too large, or too much leaves the states.
    pub fn evolve<T: Real>(&self, law: &TruncatedLaw<T>, length: &Rational) -> Option<TruncatedLaw<T>> {
        crate::support::Method::ChebyshevSeries.note();
        let (error, precision, size) = (self.error(law, length)?, self.precision, self.log_weights.len());
        let mean = (&self.rate * length).complete();
        let weights = coefficients(&mean, terms(mean.to_f64()).ceil() as usize);
        let mut older = vec![Double::of(0.0, BITS); size + 2];
        let mut now = older.clone();
        law.states().for_each(|(state, own)| now[state - self.first + 1] = Double::rounded(&own.to_float(), BITS));
        let before = Double::sum(&now, BITS);
        let mut sum: Vec<_> = now[1..=size].iter().map(|own| *own * &weights[0]).collect();
        // `T₁(P) = P`, which is half of what the recurrence gives from nothing.
        let half = Double::of(0.5, BITS);
        step(&mut older[1..], &now, &self.doubled, &(weights[1] * &half), &mut sum);
        older.iter_mut().for_each(|own| *own *= &half);
        for weight in &weights[2..] {
            job::checkpoint();
            std::mem::swap(&mut older, &mut now);
            step(&mut older[1..], &now, &self.doubled, weight, &mut sum);
        }
        let lost = ((before - &Double::sum(&sum, BITS)) / &precision.threshold()).to_f64().max(0.0);
        // Each of the two totals has a rounding for each state.
        let blur = 2.0 * size as f64 * (f64::from(precision.depth) - f64::from(BITS)).exp2();
        let leak = if self.is_open { lost + error + blur } else { 0.0 };
        let narrow = |own: &Double| if *own > 0.0 { T::rounded(&own.to_float(), precision.bits) } else { law.whole(0) };
        let mut moved = law.clone();
        moved.replace(self.first, sum.iter().map(narrow).collect(), Budget { roundings: 2.0, dropped: error + leak });
        (leak <= 2.0 * self.most_error()).then_some(moved)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};
    use rug::Float;

    use super::*;
    use crate::chain::{Moves, squaring};

    #[test]
    fn its_total_error_is_within_its_bound() {
        let (mut random, precision, size) = (StdRng::seed_from_u64(29), Precision::first(10), 12);
        for time in [700, 3000, 50_000] {
            // The middle link is slow, so that the chain does not settle.
            let mut draw = |state: usize| random.random_range(0.5..2.0) * if state == size / 2 { 1e-4 } else { 1.0 };
            let rates: Vec<[f64; 2]> = (0..size)
                .map(|state| [f64::from(state + 1 < size) * draw(state + 1), f64::from(state > 0) * draw(state)])
                .collect();
            let wide = |rate: f64| Double::of(rate, 0);
            let own = |[up, down]: &[f64; 2]| Rates { up: wide(*up), down: wide(*down), lost: wide(1e-5) };
            let chain = Reversible::new(0, &rates.iter().map(own).collect::<Vec<_>>(), precision).unwrap();
            let found = chain.evolve(&TruncatedLaw::<f64>::certain(2, precision), &time.into()).unwrap();

            let moves = |bits: u32| {
                let float = |rate: f64| Float::with_val(bits, rate);
                let of_state = |(state, [up, down]): (usize, &[f64; 2])| Moves {
                    to: vec![((state + 1) % size, float(*up)), (state.saturating_sub(1), float(*down))],
                    exit: float(1e-5),
                };
                Ok(rates.iter().enumerate().map(of_state).collect())
            };
            let start = TruncatedLaw::certain(2, Precision::first(40));
            let [truth, _] = squaring::evolve(&moves, &start, &time.into()).unwrap();
            for (state, probability) in truth.states().take(size) {
                let range = found.expect(|own| usize::from(own == state), 1.0);
                assert!(range.lo <= *probability && *probability <= range.hi && range.is_within(40), "{time} {state}");
            }
        }
    }
}
