//! Sums over the steady weights of a birth-and-death chain, from which Erlang's formulas and their relatives follow.
//!
//! The weight of 0 is one, and each next weight is the one before times a ratio. Rational ratios are summed in whole
//! numbers by binary splitting, and reduced once. Long or endless sums are enclosed to as many digits as are asked.

use std::sync::{Arc, Mutex, PoisonError};

use rug::{Float, Integer, Rational};

use crate::algebra::Expr;
use crate::law::route;
use crate::numeric::{Interval, rational_bits};
use crate::support::{Error, ErrorKind, Result, job, limits};

/// What a weight is multiplied by in a sum. It is not negative.
pub trait Factor: Fn(usize) -> Integer + Send + Sync + 'static {}
impl<F: Fn(usize) -> Integer + Send + Sync + 'static> Factor for F {}

/// Every period up to 10 divides it, so sums over so many levels can be compared.
const BLOCK: usize = 2520;

/// What a sample has shown of a series that converges.
#[derive(Clone, Copy)]
pub struct Decay {
    /// Up to this index the terms may rise again, however small they have become.
    pub from: usize,
    /// Within reach the terms fall no faster than `n^-steepest`, and in the end as `n^-final_power`.
    pub steepest: f64,
    pub final_power: f64,
}

impl Decay {
    /// The most states that an endless chain is followed for.
    pub const MOST_STATES: usize = 1_000_000;
    /// For a series with one mode, of which nothing else is known.
    pub const ONE_MODE: Self = Self { from: 0, steepest: f64::INFINITY, final_power: f64::INFINITY };

    /// Refuses a series whose terms, times `n^order`, cannot fall by so many more bits from `state` on.
    pub fn check(&self, state: usize, bits: f64, order: usize) -> Result<()> {
        let room = (Self::MOST_STATES as f64 / state.max(self.from) as f64).log2();
        let is_slow = state >= self.from && bits > 0.0 && self.steepest * room < bits;
        if room > 0.0 && !is_slow && self.final_power > order as f64 + 2.0 {
            return Ok(());
        }
        let most = limits::rounded(Self::MOST_STATES as f64);
        let problem =
            format!("the chain is too close to unstable: the answer depends on states past the limit of {most}");
        Err(Error::new(ErrorKind::Limit, problem).help("give a finite system capacity with room="))
    }
}

#[derive(Clone)]
pub struct Weights {
    /// The weight of a level over that of the one below.
    ratio: Arc<dyn Fn(usize) -> Expr + Send + Sync>,
    enclosed: Arc<Mutex<Vec<Interval>>>,
}

/// Over a stretch of levels, the product of the steps is `up / down`, and the sum is `sum / down`.
struct Stretch {
    up: Integer,
    down: Integer,
    sum: Integer,
}

impl Weights {
    pub fn new(ratio: impl Fn(usize) -> Expr + Send + Sync + 'static) -> Self {
        crate::support::Method::ProductForm.note();
        Self { ratio: Arc::new(ratio), enclosed: Arc::default() }
    }

    /// Those of M/M/s.
    pub fn erlang(offered: &Expr, servers: usize) -> Self {
        let offered = offered.clone();
        Self::new(move |level| &offered / Expr::from(level.min(servers)))
    }

    /// The sum of `factor(k)` times the weight of `k`, for `k` up to `last`.
    pub fn sum(&self, last: usize, factor: impl Factor) -> Result<Expr> {
        if last == 0 {
            return Ok(factor(0).into());
        }
        limits::MEMORY.check(400.0 * last as f64)?;
        let ends = [(self.ratio)(1), (self.ratio)(last)];
        let factor = Arc::new(factor);
        let in_floats = || {
            let (weights, factor) = (self.clone(), factor.clone());
            self.number(move |bits| {
                weights.enclose(bits, &*factor, |level, _, _| Ok((level == last).then(|| Float::new(53))))
            })
        };
        if ends.iter().any(Expr::is_symbolic) {
            self.exact_sum(last, &*factor)
        } else if ends.iter().any(|ratio| ratio.float_digits().is_some()) {
            in_floats()
        } else {
            route::recursion(last, &limits::EXACT_SUM_STATES, &|| self.exact_sum(last, &*factor), &in_floats)
        }
    }

    fn exact_sum(&self, last: usize, factor: &impl Factor) -> Result<Expr> {
        limits::MEMORY.check(4.0 * (last as f64).powi(2))?;
        let ratios: Vec<Expr> = std::iter::once(Expr::one()).chain((1..=last).map(&*self.ratio)).collect();
        let Some(ratios) = ratios.iter().map(Expr::as_rational).collect::<Option<Vec<_>>>() else {
            let mut weight = Expr::one();
            let term = |(level, ratio): (usize, &Expr)| {
                weight = &weight * ratio;
                &weight * Expr::from(factor(level))
            };
            return Ok(ratios.iter().enumerate().map(term).sum());
        };
        limits::enforce_bits(ratios.iter().map(|ratio| rational_bits(ratio)).sum());
        let Stretch { down, sum, .. } = split(&ratios, 0, factor);
        Ok(Rational::from((sum, down)).into())
    }

    pub fn at(&self, level: usize) -> Result<Expr> {
        self.sum(level, move |other| u8::from(other == level).into())
    }

    /// The same over all levels, for a factor of at most `k^order` that is positive at `first`.
    ///
    /// The ratios must not rise again once the rest is negligible.
    pub fn endless_sum(&self, first: usize, order: usize, factor: impl Factor) -> Result<Expr> {
        let weights = self.clone();
        self.number(move |bits| {
            weights.enclose(bits, &factor, |level, weight, sum| {
                if level < first.max(1) || weight.hi.clone() << bits > sum.lo {
                    return Ok(None);
                }
                // The later terms fall at least as fast as a geometric series does.
                let growth = (order as f64 / level as f64).exp();
                let fall = (weights.ratio)(level + 1).to_f64()? * growth * (1.0 + 1e-12);
                let rest = Interval::point(53, level).pow(order as u32).hi * &weight.hi * (1.001 * fall / (1.0 - fall));
                Ok((fall < 1.0 && rest.clone() << bits <= sum.lo).then_some(rest))
            })
        })
    }

    /// The same for any ratios, and a factor that grows as `k^order`. The rest is estimated from how the last two
    /// blocks of terms compare.
    pub fn sampled_sum(&self, first: usize, order: usize, decay: Decay, factor: impl Factor) -> Result<Expr> {
        crate::support::Method::SampledRates.note();
        decay.check(1, 0.0, order)?;
        let (weights, start) = (self.clone(), first.max(decay.from.saturating_sub(2 * BLOCK)));
        self.number(move |bits| {
            let (mut before, mut block) = (Float::new(53), Float::new(53));
            weights.enclose(bits, &factor, |level, weight, sum| {
                let Some(taken) = (level + 1).checked_sub(start).filter(|taken| *taken > 0) else { return Ok(None) };
                block += weight.hi.clone() * factor(level);
                if !taken.is_multiple_of(BLOCK) {
                    return Ok(None);
                }
                let last = std::mem::replace(&mut block, Float::new(53));
                let fall = last.clone() / std::mem::replace(&mut before, last.clone());
                if taken == BLOCK {
                    return Ok(None);
                } else if last.clone() << (2 * bits) <= sum.lo {
                    return Ok(Some(last));
                }
                // Twice the geometric series covers a power law too.
                let rest = (fall < 1).then(|| last.clone() * 2u32 / (1u32 - fall));
                if let Some(rest) = rest.filter(|rest| rest.clone() << bits <= sum.lo) {
                    return Ok(Some(rest));
                }
                decay.check(level, (last / &sum.hi).log2().to_f64() + f64::from(bits), order).map(|()| None)
            })
        })
    }

    fn number(&self, enclose: impl Fn(u32) -> Result<Interval> + Send + Sync + 'static) -> Result<Expr> {
        Expr::root_of(enclose, (self.ratio)(1).float_digits())
    }

    /// Adds terms until `rest`, given the level, its weight and the sum so far, gives a bound on those to come.
    fn enclose(
        &self,
        wanted_bits: u32,
        factor: &impl Factor,
        mut rest: impl FnMut(usize, &Interval, &Interval) -> Result<Option<Float>>,
    ) -> Result<Interval> {
        let bits = (wanted_bits + 24).next_multiple_of(64);
        let mut known = self.enclosed.lock().unwrap_or_else(PoisonError::into_inner);
        if known.first().is_none_or(|one| one.bits() < bits) {
            *known = vec![Interval::point(bits, 1)];
        }
        let (bits, mut sum) = (known[0].bits(), Interval::point(bits, 0));
        for level in 0.. {
            if level == known.len() {
                job::checkpoint();
                limits::MEMORY.check(level as f64 * f64::from(bits + 300))?;
                let weight = &known[level - 1] * &(self.ratio)(level).enclose(bits)?;
                known.push(weight);
            }
            let factor = factor(level);
            if factor == 1 {
                sum = &sum + &known[level];
            } else if factor != 0 {
                sum = &sum + &(&known[level] * &Interval::point(bits, &factor));
            }
            if let Some(rest) = rest(level, &known[level], &sum)? {
                return Ok(sum.widened(&rest));
            }
        }
        unreachable!("the limit on memory ends the loop")
    }
}

/// The ratios lead into the levels from `first` on.
fn split(ratios: &[&Rational], first: usize, factor: &impl Factor) -> Stretch {
    if let [ratio] = ratios {
        return Stretch { sum: factor(first) * ratio.numer(), up: ratio.numer().clone(), down: ratio.denom().clone() };
    }
    job::checkpoint();
    let (lower, higher) = ratios.split_at(ratios.len() / 2);
    let (low, high) = (split(lower, first, factor), split(higher, first + lower.len(), factor));
    let sum = low.sum * &high.down + high.sum * &low.up;
    Stretch { up: low.up * high.up, down: low.down * high.down, sum }
}
