//! The step of Gupta's thesis (2010), equations 2.7 to 2.11.
//!
//! It conditions the Poisson number served on being at most the number present, where the true queue puts the excess
//! on the empty state. It is kept to reproduce the thesis's tables.

use rug::Rational;

use super::band::Band;
use crate::number::Real;

pub fn serve<T: Real>(band: &mut Band<T>, mean: &Rational) {
    if *mean == 0 {
        return;
    }
    let (rate, mode) = (T::exact(mean, band.bits), mean.to_f64() as usize);
    let mut next = band.zeros(band.end());
    let (mut lowest, mut weights, mut longest, mut open_ended) = (0, Vec::new(), 0, false);
    for (present, chance) in band.states() {
        // Once the weights die out before the cap, they are the same for every larger number present.
        if !open_ended {
            let peak = mode.min(present);
            let step = |weight: &mut T, by: T| {
                *weight *= &by;
                (!band.is_negligible(weight)).then(|| weight.clone())
            };
            weights =
                (1..=peak).rev().scan(band.whole(1), |weight, count| step(weight, band.whole(count) / &rate)).collect();
            lowest = peak - weights.len();
            weights.reverse();
            weights.push(band.whole(1));
            weights.extend(
                (peak + 1..=present)
                    .scan(band.whole(1), |weight, count| step(weight, rate.clone() / &band.whole(count))),
            );
            open_ended = lowest + weights.len() <= present;
            let total = weights.iter().fold(band.whole(0), |sum, weight| sum + weight);
            weights.iter_mut().for_each(|weight| *weight /= &total);
            weights.reverse();
            longest = longest.max(weights.len());
        }
        T::add_multiple(&mut next[present + 1 - lowest - weights.len()..], chance, &weights);
    }
    band.replace(0, next, 8 * longest, 4.0 + longest as f64);
}
