//! The step of Gupta's thesis (2010), equations 2.7 to 2.11.
//!
//! It conditions the Poisson number served on being at most the number present, where the true queue puts the excess
//! on the empty state. It is kept to reproduce the thesis's tables.

use rug::Rational;

use crate::chain::{Budget, TruncatedLaw, poisson_weights};
use crate::numeric::Real;
use crate::numeric::vector::add_multiple;

pub fn serve<T: Real>(law: &mut TruncatedLaw<T>, mean: &Rational) {
    if *mean == 0 {
        return;
    }
    let (mean, threshold) = (law.exact(mean), law.precision.threshold());
    let mut next = law.zeros(law.end());
    let (mut fewest, mut weights) = (0, Vec::new());
    let mut longest = 0;
    // Once the weights die out before the cap, they are the same for every larger number present.
    let mut is_uncapped = false;
    for (present, chance) in law.states() {
        if !is_uncapped {
            (fewest, weights) = poisson_weights(&mean, present, &threshold, law.precision.bits);
            is_uncapped = fewest + weights.len() <= present;
            weights.reverse();
            longest = longest.max(weights.len());
        }
        add_multiple(&mut next[present + 1 - fewest - weights.len()..], chance, &weights);
    }
    // A weight takes three roundings for each step from the peak. So does their total, and one more for each term;
    // the sum into a state adds another, and the reciprocal one. The weights outside fall faster than by the threshold over as many states
    // again, and their mass is both missing there and too much inside.
    law.replace(0, next, Budget { roundings: 8.0 * longest as f64 + 1.0, dropped: 4.0 + longest as f64 });
    law.forget_if_empty();
}
