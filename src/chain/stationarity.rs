//! The steady law of a birth-and-death chain, and noticing that a law has reached its steady one.

use super::{Budget, Precision, TruncatedLaw};
use crate::numeric::Real;

impl<T: Real> TruncatedLaw<T> {
    /// The law in which `ratio(n)` is the chance of `n + 1` over that of `n`. It ends where a ratio is zero, or
    /// where the chances have become negligible; `None` if that takes more than `most` states.
    ///
    /// The ratios must not rise again once the chances are negligible.
    pub fn balanced(ratio: impl Fn(usize) -> T::Wide, most: usize, precision: Precision) -> Option<Self> {
        let bits = precision.wide_bits();
        let (one, threshold) = (T::Wide::of(1.0, bits), precision.threshold::<T::Wide>());
        let (mut weights, mut total) = (vec![one.clone()], one.clone());
        // The weights before this are negligible.
        let mut first = 0;
        let dropped = loop {
            let step = ratio(weights.len() - 1);
            let next = weights[weights.len() - 1].clone() * &step;
            if step < 1.0 && next.clone() / &(one.clone() - &step) <= total.clone() * &threshold {
                // The rest is missing, and the scaling has put as much too much in what is kept.
                break if step == 0.0 { 0.0 } else { 2.0 };
            }
            if weights.len() >= most {
                return None;
            }
            total += &next;
            weights.push(next);
            if total > 1e30 {
                weights[first..].iter_mut().for_each(|weight| *weight /= &total);
                first += weights[first..].iter().take_while(|weight| **weight < threshold).count();
                total = one.clone();
            }
        };
        let chances = weights[first..].iter().map(|weight| T::narrowed(&(weight.clone() / &total), precision.bits));
        let mut law = Self::certain(0, precision);
        law.replace(first, chances.collect(), Budget { roundings: 2.0, dropped: dropped + first as f64 });
        Some(law)
    }

    /// About the fewest events in which a birth-and-death chain settles on this steady law: those to diffuse across
    /// it, and those to fill the lighter side of a valley through its floor.
    pub fn events_to_settle(&self) -> f64 {
        let (mut across, mut lighter) = ((self.chances.len() as f64).powi(2) / 16.0, 0.0);
        for upward in [true, false] {
            for index in 0..self.chances.len() {
                let own = self.chances[if upward { index } else { self.chances.len() - 1 - index }].to_f64();
                lighter += own;
                if lighter > 0.5 {
                    break;
                }
                // A side that is all but negligible need not be filled.
                if lighter > self.threshold.to_f64() * 1e9 {
                    across = across.max(lighter / own);
                }
            }
            lighter = 0.0;
        }
        across
    }

    /// Becomes the steady law, if it is that already to within its own error. It then holds for all later times.
    ///
    /// A step of the chain keeps the steady law as it is and has positive weights. So it cannot enlarge a relative
    /// difference from that law, nor the mass of any difference beyond it.
    pub fn settle_on(&mut self, steady: &Self) -> bool {
        let both = self.error + steady.error;
        // Roundings mostly cancel, so the two come much nearer than their bounds say.
        let allowed = steady.error.roundings + 2.0 + self.error.roundings / 8.0;
        let tolerance = T::rounded(&(rug::Float::with_val(53, allowed) >> self.precision.bits), self.precision.bits);
        let (zero, mut beyond) = (self.whole(0), self.whole(0));
        for state in self.first.min(steady.first)..self.end().max(steady.end()) {
            let (own, target) = (self.chance(state).unwrap_or(&zero), steady.chance(state).unwrap_or(&zero));
            let gap = if own > target { own.clone() - target } else { target.clone() - own };
            let excess = gap - &(tolerance.clone() * target);
            if excess > 0.0 {
                beyond += &excess;
            }
        }
        let beyond = (beyond / &self.precision.threshold()).to_f64();
        if beyond > 2.0 * both.dropped + steady.chances.len() as f64 {
            return false;
        }
        // The true law is within its own error of this one, which is within the tolerance of the steady one; and the
        // steady one as it stands may move by twice its own error.
        let error = both + steady.error + Budget { roundings: allowed + 2.0, dropped: beyond };
        *self = Self { error, ..steady.clone() };
        true
    }
}
