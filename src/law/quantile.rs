//! Quantiles: exact where the equation can be solved, and a verified root elsewhere.

use std::cmp::Ordering;

use super::exp_polynomial::Enclosed;
use super::{Curve, ExpPolynomial, Form, Law, Quantile};
use crate::algebra::Expr;
use crate::number::positive_root;
use crate::support::{Result, job, unsupported};

impl Law {
    /// From the distribution function alone, for an unbounded law that has no mass above its `least` value.
    pub fn quantile_by_search(&self, p: &Expr, least: &Expr) -> Result<Quantile> {
        if p.is_one() && !self.mean()?.equals(least)? {
            return Ok(Quantile::Infinite);
        }
        if p.is_zero() || p.order(&self.curve(Curve::Cdf, least)?)?.is_le() {
            return Ok(Quantile::At(least.clone()));
        }
        let (law, p, square) = (self.clone(), p.clone(), self.moment(2)?);
        let (guess, digits) = (square.to_f64()?.sqrt(), (square + &p).float_digits());
        p.to_f64()?;
        let excess = move |x: &rug::Float, bits| {
            (law.curve(Curve::Cdf, &x.to_rational().unwrap_or_default().into())? - &p).enclose(bits)
        };
        Expr::root_of(move |bits| positive_root(&excess, guess, bits), digits).map(Quantile::At)
    }
}

pub fn of_form(form: &Form, p: &Expr) -> Result<Quantile> {
    if form.density.is_empty() {
        return of_masses(form, p).map(Quantile::At);
    }
    let cdf = form.cdf();
    let mut breaks: Vec<&Expr> = cdf.pieces().map(|piece| piece.start).collect();
    breaks.dedup();
    breaks.sort_by(|a, b| job::or_abort(a.order(b)));
    if p.is_zero() {
        return Ok(Quantile::At(breaks[0].clone()));
    }
    let unbounded = cdf.pieces().any(|piece| !piece.rate.is_zero());
    if p.is_one() {
        return Ok(if unbounded { Quantile::Infinite } else { Quantile::At(breaks[breaks.len() - 1].clone()) });
    }
    let reached = breaks.partition_point(|point| job::or_abort(cdf.at(point).and_then(|value| value.order(p))).is_lt());
    if let Some(&point) = breaks.get(reached) {
        let before = cdf.at(point)? - form.masses.get(point).cloned().unwrap_or_else(Expr::zero);
        if reached == 0 || before.order(p)? != Ordering::Greater {
            return Ok(Quantile::At(point.clone()));
        }
    }
    let origin = breaks[reached - 1].clone();
    let offset = match solve_exactly(&cdf, &origin, p)? {
        Some(offset) => offset,
        None => {
            let span = breaks.get(reached).map(|&end| end - &origin);
            solve_numerically(cdf.clone(), origin.clone(), span, p.clone(), form.moment(1))?
        }
    };
    Ok(Quantile::At(origin + offset))
}

fn of_masses(form: &Form, p: &Expr) -> Result<Expr> {
    // A float mass that may be zero only stands for what a numeric method dropped.
    let mut masses: Vec<_> =
        form.masses.iter().filter(|(_, mass)| !matches!(mass.sign(), Ok(Some(Ordering::Equal)))).collect();
    masses.sort_by(|a, b| job::or_abort(a.0.order(b.0)));
    let (mut total, mut reached) = (Expr::zero(), Expr::zero());
    for (value, mass) in masses {
        (total, reached) = (total + mass, value.clone());
        if p.is_zero() || (!p.is_one() && (&total - p).order(&Expr::zero())?.is_ge()) {
            break;
        }
    }
    Ok(reached)
}

/// The distance past `origin`, if the distribution function there is a line or one exponential.
fn solve_exactly(cdf: &ExpPolynomial, origin: &Expr, p: &Expr) -> Result<Option<Expr>> {
    let mut local = ExpPolynomial::default();
    for piece in cdf.pieces() {
        if piece.start.order(origin)?.is_le() {
            local.add_piece(origin, piece.rate, piece.restarted(origin));
        }
    }
    let (flat, decaying): (Vec<_>, Vec<_>) = local.pieces().partition(|piece| piece.rate.is_zero());
    Ok(match (flat.first().map(|piece| piece.coefficients), &decaying[..]) {
        (Some([level, slope]), []) => Some((p - level) / slope),
        (Some([level]), [only]) if only.coefficients.len() == 1 => {
            Some(-((p - level) / &only.coefficients[0]).ln()? / only.rate)
        }
        _ => None,
    })
}

fn solve_numerically(cdf: ExpPolynomial, origin: Expr, span: Option<Expr>, p: Expr, scale: Expr) -> Result<Expr> {
    if let Some(symbol) = cdf.exprs().chain([&p]).find_map(|x| x.symbols().pop()) {
        return Err(unsupported!("this quantile has no closed form, so the symbol {symbol} needs a value"));
    }
    let digits = cdf.float_digits().into_iter().chain(p.float_digits()).min();
    let guess = span.as_ref().map_or(scale, |span| span / Expr::from(2)).to_f64()?;
    let locate = move |bits| {
        let mut enclosed: Option<Enclosed> = None;
        let excess = |offset: &rug::Float, working| {
            let known = enclosed.take().filter(|known| known.bits == working);
            let cdf = enclosed.insert(known.map_or_else(|| cdf.enclose_from(&origin, working), Ok)?);
            // Past the next break the pieces no longer describe the law, so the function is held level there.
            let end = span.as_ref().map(|span| span.enclose(working)).transpose()?.map(|end| end.hi);
            Ok(&cdf.at(end.as_ref().filter(|end| *end < offset).unwrap_or(offset)) - &p.enclose(working)?)
        };
        positive_root(excess, guess, bits)
    };
    Expr::root_of(locate, digits)
}
