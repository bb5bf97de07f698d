//! A sum of gamma variables with unequal rates, by the series of Moschopoulos (1985).
//!
//! A gamma variable of rate `r` is one of a faster rate `β` whose shape is raised by a negative binomial number. So the
//! sum is gamma with rate `β` and shape `ρ + K`, where `ρ` is the sum of the shapes and `K` that of those numbers. With
//! `x = βt` and `gⱼ = x^(ρ + j) exp(-x) / Γ(ρ + j + 1)`, the distribution function is `Σ gⱼ P(K ≤ j)`, the survival
//! function `Q(ρ, x) + Σ gⱼ P(K > j)`, and the density `β Σ gⱼ₋₁ P(K = j)`.

use std::cmp::Ordering;

use rug::Float;

use super::Curve;
use super::numeric::special::{bounds_of, gamma_ratio, ln, ln_gamma, plain_numbers};
use crate::algebra::Expr;
use crate::numeric::Interval;
use crate::support::{Method, Result, invalid, job};

/// The series has about `βt` terms. A sum takes it if that is below this over the bulk of its values, and a point if
/// it is below ten times this.
const MOST_TERMS: f64 = 1e4;
/// `P(K > j)` is a difference, which costs about `r t` bits at the slowest rate. Past this it is too dear.
const MOST_DECAY: f64 = 2000.0;
/// The bulk reaches so many standard deviations past the mean.
const DEVIATIONS: f64 = 10.0;
/// The bits for the roundings of all the terms, and for the first term's logarithm.
const SPARE_BITS: u32 = 48;

#[derive(Clone)]
pub struct GammaSum {
    /// Rates and shapes, from the slowest rate to the fastest.
    terms: Vec<(Expr, Expr)>,
}

impl GammaSum {
    /// `None` with symbols, or if the rates are too far apart for the series to be quick.
    pub fn new(mut terms: Vec<(Expr, Expr)>) -> Result<Option<Self>> {
        if terms.iter().any(|(rate, shape)| rate.is_symbolic() || shape.is_symbolic()) {
            return Ok(None);
        }
        terms.sort_by(|a, b| job::or_abort(a.0.order(&b.0)));
        let (fastest, mut mean, mut variance) = (&terms[terms.len() - 1].0, 0.0, 0.0);
        for (rate, shape) in &terms {
            let (scale, shape) = ((fastest / rate).to_f64()?, shape.to_f64()?);
            mean += shape * scale;
            variance += shape * scale * scale;
        }
        Ok((mean + DEVIATIONS * variance.sqrt() <= MOST_TERMS).then_some(Self { terms }))
    }

    fn fastest(&self) -> &Expr {
        &self.terms[self.terms.len() - 1].0
    }

    /// The density, distribution or survival function; `None` at a point that the series does not reach.
    pub fn curve(&self, curve: Curve, at: &Expr) -> Result<Option<Expr>> {
        if at.is_zero() && curve == Curve::Density {
            return self.density_at_zero().map(Some);
        } else if at.is_symbolic() || at.order(&Expr::zero())?.is_le() {
            return Ok(None);
        }
        let decay = (&self.terms[0].0 * at).to_f64()?;
        if (self.fastest() * at).to_f64()? > 10.0 * MOST_TERMS || decay > MOST_DECAY {
            return Ok(None);
        }
        Method::GammaSeries.note();
        let digits = plain_numbers(self.terms.iter().flat_map(|(rate, shape)| [rate, shape]).chain([at]))?;
        let cancelled = if curve == Curve::Survival { (decay * std::f64::consts::LOG2_E) as u32 } else { 0 };
        let (sum, at) = (self.clone(), at.clone());
        Expr::root_of(move |bits| sum.enclose(curve, &at, bits, bits + cancelled + SPARE_BITS), digits).map(Some)
    }

    /// From the right, where it goes as `t^(ρ - 1)`.
    fn density_at_zero(&self) -> Result<Expr> {
        let shape: Expr = self.terms.iter().map(|(_, shape)| shape.clone()).sum();
        match shape.order(&Expr::one())? {
            Ordering::Greater => Ok(Expr::zero()),
            Ordering::Equal => self.terms.iter().map(|(rate, shape)| rate.pow(shape)).product(),
            Ordering::Less => Err(invalid!("the density is infinite at 0, as the shapes sum to {}", shape.brief())),
        }
    }

    fn enclose(&self, curve: Curve, at: &Expr, wanted: u32, bits: u32) -> Result<Interval> {
        let bounds = |number: &Expr| bounds_of(number, bits).map(|own| Interval::between(bits, &own.lo, &own.hi));
        let [zero, one] = [0, 1].map(|value| Interval::point(bits, value));
        let x = bounds(&(self.fastest() * at))?;
        let mut shape = bounds(&self.terms.iter().map(|(_, shape)| shape.clone()).sum())?;
        // For each slower term: its shape, `q = 1 - r/β`, and `Σ q^(i + 1) P(K = j - i)`.
        let (mut slower, mut log_first) = (Vec::new(), zero.clone());
        for (rate, own) in &self.terms[..self.terms.len() - 1] {
            let (share, own) = (rate / self.fastest(), bounds(own)?);
            log_first = &log_first + &(&own * &ln(&bounds(&share)?));
            slower.push((own, bounds(&(Expr::one() - share))?.not_negative(), zero.clone()));
        }
        let (mut exactly, mut at_most, log_gamma) = (log_first.exp(), zero.clone(), ln_gamma(&shape));
        let mut before = &(&(&(&shape * &ln(&x)) - &x) - &log_gamma).exp() * &x.recip();
        let mut sum = if curve == Curve::Survival { gamma_ratio(&shape, &x, &log_gamma, true) } else { zero.clone() };
        for count in 1u32.. {
            job::checkpoint();
            let ratio = &x * &shape.recip();
            let g = &before * &ratio;
            at_most = &at_most + &exactly;
            sum = &sum
                + &match curve {
                    Curve::Density => &before * &exactly,
                    Curve::Cdf => &g * &at_most,
                    _ => &g * &(&one - &at_most).not_negative(),
                };
            // From here on `g` falls at least geometrically, and no probability is above one.
            if ratio.hi < 1 {
                let rest = Float::with_val(53, &g.hi) * 2u32 / Float::with_val(53, 1u32 - &ratio.hi);
                if rest.clone() << (wanted + 4) <= sum.hi {
                    sum = sum.widened(&rest).not_negative();
                    break;
                }
            }
            let mut next = zero.clone();
            for (own, q, partial) in &mut slower {
                *partial = &(&*partial + &exactly) * q;
                next = &next + &(&*own * partial);
            }
            exactly = &next * &Interval::point(bits, count).recip();
            (before, shape) = (g, &shape + &one);
        }
        Ok(if curve == Curve::Density { &sum * &bounds(self.fastest())? } else { sum })
    }
}
