//! G/M/s, after Takács: the root that sets the geometric tail, and the chances below it.

use rug::Float;

use super::{ArrivalView, check_stable};
use crate::algebra::Expr;
use crate::law::{Curve, Law};
use crate::number::{binomial, positive_root};
use crate::support::{Result, job, limits, unsupported};

/// The root in (0, 1) of `σ = E[exp(-rate (1 - σ) X)]`.
fn root(arrivals: &Law, rate: &Expr) -> Result<Expr> {
    let (name, gap) = ("σ", Expr::one() - Expr::symbol("σ"));
    if arrivals.phase_type().is_some_and(|phases| phases.len() == 2) {
        // Two phases leave a quadratic once the root at 1 is taken out.
        let equation = (Expr::symbol(name) - arrivals.curve(Curve::Laplace, &(rate * &gap))?) / gap;
        let poly = equation.numer_denom().0;
        let [c, b, a] =
            [poly.clone(), poly.diff(name), poly.diff(name).diff(name)].map(|x| x.subs(&[(name.into(), Expr::zero())]));
        let c = c?;
        let (b, a) = (b? / &c, a? / Expr::from(2) / &c);
        return if a.is_zero() {
            Ok(-b.recip())
        } else {
            Ok((-&b - (b.square() - Expr::from(4) * &a).sqrt()?) / (Expr::from(2) * a))
        };
    }
    let probe = arrivals.curve(Curve::Laplace, rate)?;
    if let Some(symbol) = probe.symbols().first() {
        return Err(unsupported!(
            "this steady state rests on a root with no closed form, so the symbol {symbol} needs a value"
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

impl ArrivalView {
    /// With several servers the sums alternate, so they are taken in floats with room to cancel.
    pub fn renewal(arrivals: &Law, service_rate: &Expr, servers: usize, digits: u32) -> Result<Self> {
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
        let extra = 64 + 8 * servers as u32;
        let float = |x: Expr| match x.is_symbolic() {
            true => Err(unsupported!("G/M/s with several servers is computed in floats, so the symbols need values")),
            false => x.to_float(digits, extra),
        };
        let (ratio, mut product) = (float(sigma.clone())?, one.clone());
        let (mut products, mut terms) = (vec![one.clone()], Vec::new());
        for busy in 1..=servers {
            job::checkpoint();
            let stays = float(arrivals.curve(Curve::Laplace, &(Expr::from(busy) * service_rate))?)?;
            let (leaves, j) = (&one - &stays, Expr::from(busy));
            product = product * stays / &leaves;
            let slope = (&count * &leaves - &j).checked_div(&(&count * (&one - &ratio) - j))?;
            terms.push(Expr::from(binomial(servers, busy)) * slope / (&product * leaves));
            products.push(product.clone());
        }
        let moments: Vec<Expr> =
            (0..servers).map(|r| &products[r] * terms[r..].iter().cloned().sum::<Expr>()).collect();
        let found = |k: usize| {
            (k..servers).map(|r| Expr::from(-1).powi((r - k) as i64) * Expr::from(binomial(r, k)) * &moments[r]).sum()
        };
        let weights: Vec<Expr> = (0..servers).map(found).chain([(one - &ratio).recip()]).collect();
        Ok(Self::from_weights(&weights, ratio, service_rate))
    }
}
