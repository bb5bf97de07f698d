//! G/M/s, after Takács: the root that sets the geometric tail, and the chances below it.

use rug::{Float, Rational};

use super::{ArrivalView, check_stable};
use crate::algebra::Expr;
use crate::law::{Curve, Law, PhaseType};
use crate::numeric::{Approx, Interval, binomial, bits_for, positive_root};
use crate::support::{Result, job, limits, unsupported};

/// With two phases the transform is `(b u + D) / (u² + τ u + D)`, for the density `b` at zero, and the sum `τ` and
/// product `D` of its rates of decay. For `u = rate (1 - σ)` that leaves `u² + (τ - rate) u + D - rate (τ - b) = 0`.
fn two_phase_root(phases: &PhaseType, rate: &Expr) -> Result<Expr> {
    let sum = &phases.rates[0] + &phases.rates[1];
    let product = phases.determinant_of_two();
    let at_zero = phases.density_at_zero();
    if (&product - &at_zero * (&sum - &at_zero)).is_zero() {
        // An exponential law in disguise, whose root would be hidden behind the sign of a symbol.
        return Ok(at_zero / rate);
    }
    let linear = &sum - rate;
    let constant = product - rate * (sum - at_zero);
    let decay = ((linear.square() - Expr::from(4) * constant).sqrt()? - linear) / Expr::from(2);
    Ok(Expr::one() - decay / rate)
}

/// The root in (0, 1) of `σ = E[exp(-rate (1 - σ) X)]`.
fn root(arrivals: &Law, rate: &Expr) -> Result<Expr> {
    if let Some(phases) = arrivals.phase_type().filter(|phases| phases.len() == 2) {
        return two_phase_root(&phases, rate);
    }
    let probe = arrivals.curve(Curve::Laplace, rate)?;
    if let Some(symbol) = probe.symbols().first() {
        return Err(unsupported!(
            "this steady state depends on a root with no closed form, so the symbol {symbol} needs a value"
        ));
    }
    let (arrivals, rate) = (arrivals.clone(), rate.clone());
    // In the odds σ/(1 - σ) the root is the only change of sign.
    let excess = move |odds: &Float, bits| {
        let gap = Expr::from((odds.to_rational().unwrap_or_default() + 1u32).recip());
        ((Expr::one() - &gap - arrivals.curve(Curve::Laplace, &(&rate * &gap))?) / gap).enclose(bits)
    };
    let odds = Expr::root_of(move |bits| positive_root(&excess, 1.0, bits), probe.float_digits())?;
    Ok(&odds / (&odds + Expr::one()))
}

/// Takács's sums for several servers, in intervals.
struct Sums<'a> {
    arrivals: &'a Law,
    service_rate: &'a Expr,
    servers: usize,
    sigma: Interval,
    bits: u32,
}

impl Sums<'_> {
    /// The chance that none of `busy` services ends in a gap. It is a convex function of `busy`, which may be any
    /// positive number, and is `σ` at `s (1 - σ)`.
    fn none_ends(&self, busy: Rational) -> Result<Interval> {
        self.arrivals.curve(Curve::Laplace, &(Expr::from(busy) * self.service_rate))?.enclose_tightly(self.bits)
    }

    /// The divided difference of that function between `busy`, where it is `value`, and `s (1 - σ)`.
    fn divided_difference(&self, busy: usize, value: &Interval) -> Result<Interval> {
        let whole = |count: usize| Interval::point(self.bits, count);
        let gap = &(&whole(self.servers) * &(&whole(1) - &self.sigma)) - &whole(busy);
        let reach = (gap.width() + (Float::with_val(53, 1) >> self.bits)).sqrt();
        if gap.abs().hi > reach || reach > 0.5 {
            return Ok(&(&self.sigma - value) * &gap.recip());
        }
        // The two points may be one. By convexity, the chords to either side enclose any shorter chord.
        let reach = reach.to_rational().unwrap_or_default();
        let chord = |step: Rational| Ok((&self.none_ends(step.clone() + busy)? - value).times(&step.recip()));
        Ok(chord(-reach.clone())?.hull(&chord(reach)?))
    }

    /// In one scale, the chances of finding `0, 1, …, s - 1` present, and of finding more.
    fn weights(&self) -> Result<Vec<Interval>> {
        let (zero, one) = (Interval::point(self.bits, 0), Interval::point(self.bits, 1));
        let (mut products, mut terms) = (vec![one.clone()], Vec::new());
        for busy in 1..=self.servers {
            job::checkpoint();
            let stays = self.none_ends(busy.into())?;
            let slope = &one + &self.divided_difference(busy, &stays)?.times(&self.servers.into());
            terms.push((&slope * &(&products[busy - 1] * &stays).recip()).times(&binomial(self.servers, busy).into()));
            products.push(&(&products[busy - 1] * &stays) * &(&one - &stays).recip());
        }
        let mut moments = vec![zero.clone(); self.servers];
        let mut later = zero.clone();
        for order in (0..self.servers).rev() {
            later = &later + &terms[order];
            moments[order] = &products[order] * &later;
        }
        // From binomial moments to chances: the polynomial with those coefficients, shifted by -1.
        for first in 0..self.servers {
            job::checkpoint();
            for order in (first..self.servers - 1).rev() {
                moments[order] = &moments[order] - &moments[order + 1];
            }
        }
        moments.push((&one - &self.sigma).recip());
        Ok(moments)
    }
}

impl ArrivalView {
    /// With several servers the sums alternate, so they are taken at a precision that rises until they have their digits.
    pub fn renewal(arrivals: &Law, service_rate: &Expr, servers: usize, digits: u32) -> Result<Self> {
        crate::support::Method::ErlangSums.note();
        if let Some(rate) = arrivals.exponential_rate() {
            return Self::poisson(&rate, service_rate, servers);
        }
        let (count, one) = (Expr::from(servers), Expr::one());
        check_stable(&one.checked_div(&(arrivals.mean()? * &count * service_rate))?)?;
        let sigma = root(arrivals, &(&count * service_rate))?;
        if servers == 1 {
            return Ok(Self::from_weights(&[one - &sigma, sigma.clone()], sigma, service_rate));
        }
        limits::WORK.check(1e3 * (servers as f64).powi(3))?;
        if sigma.is_symbolic() {
            return Err(unsupported!("G/M/s with several servers is computed in floats, so the symbols need values")
                .for_want_of_values());
        }
        let digits = digits.min(sigma.float_digits().unwrap_or(digits));
        // The share of time empty is one less the rest, which cancels up to two more bits for each server.
        let wanted = bits_for(digits) + 2 * servers as u32;
        let mut bits = wanted + 64 + 6 * servers as u32;
        loop {
            let sums = Sums { arrivals, service_rate, servers, sigma: sigma.enclose_tightly(bits)?, bits };
            let weights = sums.weights()?;
            // More bits do nothing for floats.
            if sigma.float_digits().is_some() || weights.iter().all(|weight| weight.is_within(wanted)) {
                let float = |range: Interval| Expr::float(Approx { range, digits });
                let weights: Vec<Expr> = weights.into_iter().map(float).collect();
                return Ok(Self::from_weights(&weights, float(sums.sigma), service_rate));
            }
            bits *= 2;
            limits::FLOAT_DIGITS.check(f64::from(bits) / 16.0)?;
        }
    }
}
