//! A closed form with many pieces, for the integrands that ask it at thousands of points.
//!
//! Summing every piece in fractions at each point is slow, and in floats the pieces cancel. So the pieces that have
//! started are summed once, exactly, as a series about the nearest break, and that is evaluated in interval arithmetic.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::exp_polynomial::Enclosed;
use super::numeric::special::bounds_of;
use super::{Curve, ExpPolynomial, Form};
use crate::algebra::Expr;
use crate::support::{Result, get_or_try, job};

/// Precisions are rounded up to a multiple of this, so that few copies of the coefficients are kept.
const BITS_STEP: u32 = 64;
/// Up to this many coefficients the closed form is as quick.
const FEW_COEFFICIENTS: usize = 4;

pub struct LocalForm {
    density: ExpPolynomial,
    cdf: ExpPolynomial,
    /// Rising.
    breaks: Vec<Expr>,
    /// For the stretch after each break, and for each curve: the series about its start, and about its end.
    series: Vec<[[OnceLock<Arc<Series>>; 2]; 3]>,
}

/// A curve on one stretch, as a function of the offset from a break.
struct Series {
    /// Every piece starts at zero.
    exact: ExpPolynomial,
    by_bits: Mutex<BTreeMap<u32, Arc<Enclosed>>>,
}

impl Series {
    fn enclosed(&self, bits: u32) -> Result<Arc<Enclosed>> {
        let known = || self.by_bits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(enclosed) = known().get(&bits) {
            return Ok(enclosed.clone());
        }
        let enclosed = Arc::new(self.exact.enclose_from(&Expr::zero(), bits)?);
        known().insert(bits, enclosed.clone());
        Ok(enclosed)
    }
}

impl LocalForm {
    /// `None` for a short form, and for one with floats or symbols.
    pub fn new(form: &Form) -> Option<Self> {
        let cdf = form.cdf();
        let coefficients: usize = form.density.pieces().map(|piece| piece.coefficients.len()).sum();
        if coefficients <= FEW_COEFFICIENTS || cdf.float_digits().is_some() || cdf.exprs().any(Expr::is_symbolic) {
            return None;
        }
        let mut breaks: Vec<Expr> = form.starts().cloned().collect();
        breaks.sort_by(|a, b| job::or_abort(a.order(b)));
        breaks.dedup();
        let series = breaks.iter().map(|_| Default::default()).collect();
        Some(Self { density: form.density.clone(), cdf, breaks, series })
    }

    /// The pieces that have started by the break `start`, about `origin`.
    fn expand(&self, curve: Curve, start: &Expr, origin: &Expr) -> Result<Arc<Series>> {
        let zero = Expr::zero();
        let mut exact = ExpPolynomial::default();
        let whole = if curve == Curve::Density { &self.density } else { &self.cdf };
        let sign = Expr::from(if curve == Curve::Survival { -1 } else { 1 });
        for piece in whole.pieces() {
            if piece.start.order(start)?.is_le() {
                exact.add_piece(
                    &zero,
                    piece.rate,
                    piece.restarted(origin).iter().map(|coefficient| coefficient * &sign),
                );
            }
        }
        if curve == Curve::Survival {
            exact.add_piece(&zero, &zero, [Expr::one()]);
        }
        Ok(Arc::new(Series { exact, by_bits: Mutex::default() }))
    }

    /// The density, distribution or survival function at an exact number.
    pub fn curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let passed = self.breaks.partition_point(|point| job::or_abort(point.order(at)).is_le());
        let Some(stretch) = passed.checked_sub(1) else { return Ok(usize::from(curve == Curve::Survival).into()) };
        let start = &self.breaks[stretch];
        let is_near_end = match self.breaks.get(passed) {
            Some(end) => (end - at).order(&(at - start))?.is_lt(),
            None => false,
        };
        let origin = &self.breaks[stretch + usize::from(is_near_end)];
        let cell = &self.series[stretch][curve as usize][usize::from(is_near_end)];
        let series = get_or_try(cell, || self.expand(curve, start, origin))?.clone();
        let offset = at - origin;
        let is_constant = series.exact.pieces().all(|piece| piece.rate.is_zero() && piece.coefficients.len() == 1);
        if is_constant || offset.is_zero() {
            return series.exact.at(&Expr::zero());
        }
        let enclose = move |bits: u32| {
            let bits = (bits + BITS_STEP / 4).next_multiple_of(BITS_STEP);
            Ok(series.enclosed(bits)?.over(&bounds_of(&offset, bits)?))
        };
        Expr::root_of(enclose, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::Law;

    #[test]
    fn it_agrees_with_the_closed_form_beside_breaks_and_in_the_tails() {
        let ratio = Expr::ratio;
        let uniform = Law::uniform(ratio(21, 100), ratio(173, 100)).unwrap();
        let maybe_exponential = Law::weighted(vec![
            (ratio(3, 10), Law::deterministic(&Expr::zero())),
            (ratio(7, 10), Law::exponential(ratio(137, 100)).unwrap()),
        ]);
        for law in [uniform.repeated(5), uniform.repeated(3).plus(&maybe_exponential)] {
            let form = law.form().unwrap();
            let local = LocalForm::new(form).unwrap();
            for at in [0, 63_000, 105_001, 257_000, 400_003, 864_999, 865_000, 9_000_000].map(|at| ratio(at, 100_000)) {
                for curve in [Curve::Density, Curve::Cdf, Curve::Survival] {
                    let found = local.curve(curve, &at).unwrap().to_f64().unwrap();
                    let exact = form.curve(curve, &at).unwrap().to_f64().unwrap();
                    assert!((found - exact).abs() <= 1e-15 * exact, "{found} for {exact} at {at}");
                }
            }
        }
    }
}
