//! The parameters of a law with a given mean and spread, exactly.

use crate::algebra::Expr;
use crate::support::{Result, limits, unsupported};

/// The rate and the shape.
pub fn gamma_with(mean: &Expr, deviation: &Expr) -> [Expr; 2] {
    [mean / deviation.square(), (mean / deviation).square()]
}

/// The mean and the standard deviation of the logarithm.
pub fn lognormal_with(mean: &Expr, deviation: &Expr) -> Result<[Expr; 2]> {
    let variance = (Expr::one() + (deviation / mean).square()).ln()?;
    Ok([mean.ln()? - &variance / Expr::from(2), variance.sqrt()?])
}

/// The rates and the chances of going on. No law of `k` phases has a variance under the mean's square over `k`.
pub fn coxian_with(mean: &Expr, variance: &Expr) -> Result<[Vec<Expr>; 2]> {
    let (one, two, ratio) = (Expr::one(), Expr::from(2), variance / mean.square());
    if ratio.coincides(&one)? {
        return Ok([vec![mean.recip()], Vec::new()]);
    }
    // Marie's fit.
    if ratio.compare(&two.recip())?.is_some_and(|order| order.is_ge()) {
        return Ok([vec![&two / mean, (mean * &ratio).recip()], vec![(two * ratio).recip()]]);
    }
    if ratio.is_symbolic() {
        return Err(unsupported!("the number of phases depends on variance/mean^2, which is {}", ratio.brief())
            .help("give the symbols values"));
    }
    // A mixture of the Erlang laws with `k - 1` and `k` stages at one rate, after Tijms.
    let stages = -(-ratio.recip()).floor()?;
    limits::PHASES.check(stages.to_f64())?;
    let (count, k) = (stages.to_usize().unwrap_or(2), Expr::from(stages));
    let root = (&k * (&one + &ratio - &k * &ratio)).sqrt()?;
    let shorter = (&k * &ratio - root) / (&one + &ratio);
    let mut go_on = vec![one.clone(); count - 1];
    go_on[count - 2] = one - &shorter;
    Ok([vec![(k - shorter) / mean; count], go_on])
}
