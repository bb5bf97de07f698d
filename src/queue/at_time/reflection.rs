//! The time that a walk at constant rates takes to fall by `k`, in work that grows only as the root of the time.
//!
//! Let `D` and `U` count the steps toward the level and away from it by the time `t`, as if the walk went on. By
//! reflection, `P(T ≤ t) = P(D - U ≥ k) + (toward / away)^k P(U - D > k)`, and the density is `k P(D - U = k) / t`.

use rug::{Complete, Rational};

use super::survey::{log_ratio, magnitude};
use crate::algebra::Expr;
use crate::chain::{Absorbed, Budget, Counts, Precision};
use crate::numeric::{Interval, Real};
use crate::support::{Method, Result};

/// Up to so many events, stepping the chain is quick.
const FEW_EVENTS: f64 = 1e4;
/// The most that the formula may lose, as a logarithm: to its factor, and by taking a small tail from one.
const MOST_LOSS: f64 = 20.0;
/// With rates so near to each other, stepping into the far tail takes longer than making up for any loss.
const NEAR_CRITICAL: f64 = 0.01;

/// `None` where stepping the chain is the better way.
pub fn at<T: Real>(rates: &[Expr; 2], k: usize, time: &Rational, precision: Precision) -> Result<Option<Absorbed>> {
    let (toward, away) = (magnitude(&rates[0])?, magnitude(&rates[1])?);
    let (events, tilt) = (((toward.clone() + &away) * time).to_f64(), log_ratio(&toward, &away).abs());
    // The tail falls as exp(-t (√toward - √away)²).
    let decay = events * tilt * tilt / 8.0;
    let is_worth_it = decay < MOST_LOSS || tilt < NEAR_CRITICAL;
    if !(events > FEW_EVENTS && tilt * (k as f64) < MOST_LOSS && is_worth_it) {
        return Ok(None);
    }
    Method::ReflectedWalk.note();
    let counts = |rate: &Expr| -> Result<Counts<T>> {
        Ok(Counts::poisson(&(rate.to_rational(2 * precision.wide_bits())? * time), precision))
    };
    let (down, up) = (counts(&rates[0])?, counts(&rates[1])?);
    let mean_over = |fewer: &Counts<T>, more: &Counts<T>, gap, of: fn(&Counts<T>, usize) -> Option<&T>| {
        let mut sum = T::of(0.0, precision.bits);
        for (count, probability) in (fewer.first + gap..).zip(&fewer.probabilities) {
            of(more, count).into_iter().for_each(|other| sum.add_product(probability, other));
        }
        (down.error + up.error + Budget::roundings(fewer.probabilities.len() + 1)).enclose(&sum, 1.0, precision)
    };
    let factor = rates[0].checked_div(&rates[1])?.enclose_tightly(precision.wide_bits())?.pow(k as u32);
    let reflected = &factor * &mean_over(&down, &up, k + 1, Counts::at_least);
    let by_then = &mean_over(&up, &down, k, Counts::at_least) + &reflected;
    let density = mean_over(&up, &down, k, Counts::exactly).times(&(time.recip_ref().complete() * k));
    let later = (&Interval::point(precision.wide_bits(), 1) - &by_then).not_negative();
    Ok(Some(Absorbed { density, by_then, later }))
}
