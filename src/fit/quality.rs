//! How well a law fits data, with every digit right.

use super::Histogram;
use crate::algebra::Expr;
use crate::law::{Curve, Law};
use crate::support::{Result, job};

/// Past this many phases a law's formula takes longer than uniformization does.
const MOST_IN_FORMULA: usize = 30;

/// The law, ready to be evaluated often.
fn prepared(law: &Law) -> Law {
    match law.phase_type().filter(|phases| phases.len() > MOST_IN_FORMULA && !phases.is_erlang()) {
        Some(phases) if !phases.parameters().any(Expr::is_symbolic) => phases.without_formula(),
        _ => {
            // Built once here, and not by every thread.
            let _ = law.form();
            law.clone()
        }
    }
}

/// The density as a float. A law in floats is evaluated with room to cancel.
fn density(law: &Law, at: &Expr, digits: u32) -> Result<Expr> {
    let at = if law.is_discrete() || law.mean()?.is_exact() { at.clone() } else { at.to_float(digits, 1024)? };
    law.curve(Curve::Density, &at)?.to_float(digits, 0)
}

/// `None` stands for minus infinity: some value cannot occur.
pub fn log_likelihood(law: &Law, data: &[Expr], digits: u32) -> Result<Option<Expr>> {
    let law = &prepared(law);
    let term = |index: usize| {
        let density = density(law, &data[index], digits)?;
        (!density.is_zero()).then(|| density.ln()).transpose()
    };
    Ok(job::parallel(data.len(), term)?.into_iter().sum())
}

/// Schwarz's information criterion for `count` values. Less is better.
pub fn bic(log_likelihood: &Expr, free_parameters: usize, count: usize) -> Result<Expr> {
    Ok(Expr::from(free_parameters) * Expr::from(count).ln()? - Expr::from(2) * log_likelihood)
}

/// The mean over the bins of the squared difference between the law's density at the middle and the histogram's.
pub fn mean_square_error(law: &Law, data: &[Expr], bins: usize, digits: u32) -> Result<Expr> {
    let values = data.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
    let counts = Histogram::new(&values, bins)?.counts;
    let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
    let [low, high] =
        [(0..data.len()).min_by(order), (0..data.len()).max_by(order)].map(|index| &data[index.unwrap_or(0)]);
    let (width, law) = ((high - low) / Expr::from(bins), &prepared(law));
    let square = |(bin, count): (usize, &usize)| {
        let middle = low + &width * Expr::ratio(2 * bin as i64 + 1, 2);
        Ok((density(law, &middle, digits)? - Expr::from(*count) / Expr::from(data.len()) / &width).square())
    };
    Ok(counts.iter().enumerate().map(square).sum::<Result<Expr>>()? / Expr::from(bins))
}
