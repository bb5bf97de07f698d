//! Quantiles: exact where the equation can be solved, and a verified root elsewhere.

use std::cmp::Ordering;

use super::exp_polynomial::Enclosed;
use super::twin::or_retry;
use super::{Curve, ExpPolynomial, Form, Law, Quantile};
use crate::algebra::Expr;
use crate::numeric::{Approx, bits_for, positive_root};
use crate::support::{Result, job, unsupported};

fn is_upper(p: &Expr) -> Result<bool> {
    Ok(p.compare(&Expr::ratio(1, 2))? == Some(Ordering::Greater))
}

/// By how much a distribution function passes `p`. It is taken from the nearer tail, where floats keep their digits.
pub fn excess(p: &Expr, curve: impl FnOnce(Curve) -> Result<Expr>) -> Result<Expr> {
    if is_upper(p)? { Ok(Expr::one() - p - curve(Curve::Survival)?) } else { Ok(curve(Curve::Cdf)? - p) }
}

impl Quantile {
    /// The first value at which the distribution function was not found short of `p`, by this [`excess`].
    pub fn reached(value: Expr, excess: &Expr) -> Self {
        if excess.is_undecided() { Self::Tied(value) } else { Self::At(value) }
    }
}

impl Law {
    /// From the distribution function alone, for an unbounded law that has no mass above its `least` value.
    pub fn quantile_by_search(&self, p: &Expr, least: &Expr) -> Result<Quantile> {
        if p.is_one() && !self.mean()?.coincides(least)? {
            return Ok(Quantile::Infinite);
        }
        if p.is_zero() || excess(p, |curve| self.curve(curve, least))?.order(&Expr::zero())?.is_ge() {
            return Ok(Quantile::At(least.clone()));
        }
        let (law, p, square) = (self.clone(), p.clone(), self.moment(2)?);
        let (guess, digits) = (square.to_f64()?.sqrt(), (square + &p).float_digits());
        p.to_f64()?;
        let excess_at = move |x: &rug::Float, bits| {
            excess(&p, |curve| law.curve(curve, &x.to_rational().unwrap_or_default().into()))?.enclose(bits)
        };
        Expr::root_of(move |bits| positive_root(&excess_at, guess, bits), digits).map(Quantile::At)
    }
}

pub fn of_form(form: &Form, p: &Expr) -> Result<Quantile> {
    if form.density.is_empty() {
        return of_masses(form, p);
    }
    let mut cdf = form.cdf();
    let mut breaks: Vec<Expr> = cdf.pieces().map(|piece| piece.start.clone()).collect();
    breaks.dedup();
    breaks.sort_by(|a, b| job::or_abort(a.order_of_points(b)));
    if p.is_zero() {
        return Ok(Quantile::At(breaks.swap_remove(0)));
    }
    if p.is_one() {
        for piece in cdf.pieces() {
            if cdf.lasts(piece.rate)? {
                return Ok(Quantile::Infinite);
            }
        }
        return Ok(Quantile::At(breaks.swap_remove(breaks.len() - 1)));
    }
    let excess_at = |point: &Expr| excess(p, |curve| form.curve(curve, point));
    let is_short = |point: &Expr| Ok(excess_at(point)?.order(&Expr::zero())?.is_lt());
    let reached = breaks.partition_point(|point| job::or_abort(is_short(point)));
    if let Some(point) = breaks.get(reached) {
        let before = excess_at(point)? - form.masses.get(point).cloned().unwrap_or_else(Expr::zero);
        if reached == 0 || before.order(&Expr::zero())?.is_le() {
            return Ok(Quantile::reached(point.clone(), &excess_at(point)?));
        }
    }
    let origin = breaks[reached - 1].clone();
    let mut level = p.clone();
    if reached == breaks.len() && is_upper(p)? {
        // Past the last break the polynomial pieces sum to one, which would swamp a far tail.
        let mut tail = ExpPolynomial::default();
        for piece in cdf.pieces().filter(|piece| !piece.rate.is_zero()) {
            tail.add_piece(piece.start, piece.rate, piece.coefficients.to_vec());
        }
        cdf = tail;
        level = p - Expr::one();
    }
    let span = breaks.get(reached).map(|end| end - &origin);
    let solve = || match solve_exactly(&cdf, &origin, &level)? {
        Some(offset) => Ok(offset),
        None => solve_numerically(cdf.clone(), origin.clone(), span, level, form.moment(1)),
    };
    // Far into the lower tail the closed form cancels, and only `Form::curve` keeps the digits of floats.
    let search = |digits| {
        let excess = |x: &rug::Float, bits| {
            excess_at(&(&origin + Expr::from(x.to_rational().unwrap_or_default())))?.enclose(bits)
        };
        Ok(Expr::float(Approx { range: positive_root(excess, 1.0, bits_for(digits))?, digits }))
    };
    let offset = match cdf.float_digits() {
        Some(digits) if !is_upper(p)? => or_retry(solve, |offset| !offset.lacks_digits(), || search(digits))?,
        _ => solve()?,
    };
    Ok(Quantile::At(origin + offset))
}

fn of_masses(form: &Form, p: &Expr) -> Result<Quantile> {
    let mut masses: Vec<_> = form.masses.iter().collect();
    masses.sort_by(|a, b| job::or_abort(a.0.order_of_points(b.0)));
    let mut above = vec![Expr::zero(); masses.len()];
    if is_upper(p)? {
        for index in (1..masses.len()).rev() {
            above[index - 1] = &above[index] + masses[index].1;
        }
    }
    let (mut total, mut last) = (Expr::zero(), Expr::zero());
    for ((value, mass), above) in masses.into_iter().zip(above) {
        total = total + mass;
        // A float mass that may be zero only stands for what a numeric method dropped.
        if mass.is_undecided() {
            continue;
        }
        if p.is_zero() {
            return Ok(Quantile::At(value.clone()));
        }
        if !p.is_one() {
            let excess = excess(p, |curve| Ok(if curve == Curve::Cdf { total.clone() } else { above }))?;
            if excess.order(&Expr::zero())?.is_ge() {
                return Ok(Quantile::reached(value.clone(), &excess));
            }
        }
        last = value.clone();
    }
    Ok(Quantile::At(last))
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
    let no_level = [Expr::zero()];
    Ok(match (flat.first().map_or(&no_level[..], |piece| piece.coefficients), &decaying[..]) {
        ([level, slope], []) => Some((p - level) / slope),
        ([level], [only]) if only.coefficients.len() == 1 => {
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
