//! Definite integrals, from an antiderivative that is continuous across the steps.

use std::cmp::Ordering;

use rug::{Float, Integer, Rational};

use super::Expr;
use super::atom::Atom;
use super::formula::{Kernel, Term};
use super::limit::{Approach, Extended};
use super::poly::Poly;
use crate::support::{Error, ErrorKind, Fallback, Result, invalid, job, unsupported};

struct Integration<'a> {
    name: &'a str,
    ends: [&'a Extended; 2],
}

impl Integration<'_> {
    fn variable(&self) -> Expr {
        Expr::symbol(self.name)
    }

    fn at(&self, formula: &Expr, value: &Expr) -> Result<Expr> {
        formula.subs(&[(self.name.into(), value.clone())])
    }

    fn no_method(&self, part: &Expr) -> Error {
        unsupported!("no integral of {} in {} is known", part.brief(), self.name).help(
            "int takes polynomials times exponentials, powers, and fractions whose denominators split into linear \
             factors, each in Heaviside pieces; CDF, Moment and Laplace integrate any distribution",
        )
    }

    /// Whether the whole range is known to lie above a point, or below it.
    fn side_of(&self, point: &Expr) -> Result<Option<Ordering>> {
        let point = Extended::Finite(point.clone());
        Ok(match (self.ends[0].compare(&point)?, self.ends[1].compare(&point)?) {
            (Some(a), Some(b)) if a.is_ge() && b.is_ge() => Some(Ordering::Greater),
            (Some(a), Some(b)) if a.is_le() && b.is_le() => Some(Ordering::Less),
            _ => None,
        })
    }

    fn antiderivative(&self, formula: &Expr) -> Result<Expr> {
        if let Some((above, below)) = formula.as_quotient() {
            return if below.mentions(self.name) {
                Err(self.no_method(formula))
            } else {
                Ok(self.antiderivative(&above)? / below)
            };
        }
        let formula = formula.terms().iter().map(|term| self.without_abs(term)).sum::<Result<Expr>>()?;
        formula.pieces().iter().map(|(steps, sum)| self.of_piece(steps, sum)).sum()
    }

    /// With the absolute value of a polynomial in pieces: `|x - r| = (x - r)(2 H(x - r) - 1)` for each root.
    fn without_abs(&self, term: &Term) -> Result<Expr> {
        let radicand = &term.kernel.radicand;
        let Some(fraction) = radicand.as_fraction().filter(|_| radicand.mentions(self.name)) else {
            return Ok(Expr::from_terms(vec![term.clone()]));
        };
        let (mut inside, mut outside) = (radicand.clone(), Expr::one());
        for (poly, _) in super::factor::factor(&fraction.numer).into_iter().filter(|(_, power)| *power == 2) {
            for root in self.roots(&poly)?.unwrap_or_default() {
                let distance = self.variable() - root;
                inside = inside / distance.square();
                outside = outside * (Expr::from(2) * distance.step()? - Expr::one()) * distance;
            }
        }
        let kernel = Kernel { radicand: Expr::one(), ..term.kernel.clone() };
        Ok(Expr::from_terms(vec![Term { kernel, coefficient: term.coefficient.clone() }]) * outside * inside.sqrt()?)
    }

    fn of_piece(&self, steps: &[Expr], sum: &Expr) -> Result<Expr> {
        let (mut factor, mut corners) = (Expr::one(), Vec::new());
        for step in steps {
            if !step.mentions(self.name) {
                factor = factor * step.step()?;
                continue;
            }
            let (intercept, slope) =
                step.as_line(self.name).ok_or_else(|| self.no_method(&job::or_abort(step.step())))?;
            let corner = -intercept.checked_div(&slope)?;
            match self.side_of(&corner)? {
                Some(side) => factor = factor * (slope * Expr::from(side as i32)).step()?,
                None => corners.push((step, corner)),
            }
        }
        if factor.is_zero() {
            return Ok(factor);
        }
        let is_off_at = |point: &Expr| {
            corners.iter().any(|(step, _)| {
                self.at(step, point).and_then(|x| x.sign()).unless_fatal().is_ok_and(|x| x == Some(Ordering::Less))
            })
        };
        let mut integral = sum.terms().iter().map(|term| self.of_term(term, &is_off_at)).sum::<Result<Expr>>()?;
        for (step, corner) in &corners {
            let at_corner = self.at(&integral, corner).unless_fatal().map_err(|_| self.diverges_at(corner))?;
            integral = (integral - at_corner) * step.step()?;
        }
        Ok(integral * factor)
    }

    fn diverges_at(&self, pole: &Expr) -> Error {
        invalid!(
            "the integrand is infinite at {} = {}, which is not known to lie outside the range",
            self.name,
            pole.brief()
        )
    }

    fn of_term(&self, term: &Term, is_off_at: &dyn Fn(&Expr) -> bool) -> Result<Expr> {
        let (name, whole) = (self.name, Expr::from_terms(vec![term.clone()]));
        let Term { kernel, coefficient } = term;
        let (fraction, outside) = (Expr::from(coefficient.clone()), Expr::from_kernel(kernel.clone()));
        let in_logarithm = coefficient.atoms().any(|atom| matches!(atom, Atom::Log(inner) if inner.mentions(name)));
        let below: Vec<&Poly> =
            coefficient.polys().skip(1).filter(|poly| Expr::from((*poly).clone()).mentions(name)).collect();
        let growth = kernel.exponent.as_line(name).filter(|_| !in_logarithm && !kernel.radicand.mentions(name));
        match growth {
            Some((_, growth)) if growth.is_zero() => Ok(self.of_fraction(&fraction, &below, is_off_at)? * outside),
            // By parts, until the polynomial is gone.
            Some((_, growth)) if below.is_empty() => {
                let (mut next, mut parts) = (fraction.checked_div(&growth)?, Vec::new());
                while !next.is_zero() {
                    job::checkpoint();
                    let later = -next.diff(name) / &growth;
                    parts.push(std::mem::replace(&mut next, later));
                }
                Ok(parts.into_iter().sum::<Expr>() * outside)
            }
            _ => {
                let power = whole.diff(name) * self.variable() / &whole;
                if power.mentions(name) || self.side_of(&Expr::zero())? != Some(Ordering::Greater) {
                    return Err(self.no_method(&whole));
                }
                (whole * self.variable()).checked_div(&(power + Expr::one()))
            }
        }
    }

    /// By partial fractions, which are the terms of its series that last: at infinity, and at each pole.
    fn of_fraction(&self, fraction: &Expr, below: &[&Poly], is_off_at: &dyn Fn(&Expr) -> bool) -> Result<Expr> {
        let powers_at = |point: &Extended| -> Result<Vec<(i64, Expr)>> {
            let terms = Approach { name: self.name, point, from_below: false }.lasting_terms(fraction)?;
            let whole = |power: Option<Expr>| power?.as_integer()?.to_i64();
            terms
                .into_iter()
                .map(|(scale, c)| Ok((whole(scale.as_power()).ok_or_else(|| self.no_method(fraction))?, c)))
                .collect()
        };
        let mut parts = Vec::new();
        for (power, coefficient) in powers_at(&Extended::Infinite { negative: false })? {
            parts.push(coefficient * self.variable().powi(power + 1) / Expr::from(power + 1));
        }
        for factor in below {
            for pole in self.roots(factor)?.ok_or_else(|| self.no_method(fraction))? {
                let distance = self.variable() - &pole;
                let logarithm = match self.side_of(&pole)? {
                    Some(side) => (&distance * Expr::from(side as i32)).ln()?,
                    None if is_off_at(&pole) => distance.square().ln()? / Expr::from(2),
                    None => return Err(self.diverges_at(&pole)),
                };
                for (order, coefficient) in powers_at(&Extended::Finite(pole))? {
                    parts.push(match order {
                        0 => continue,
                        1 => coefficient * &logarithm,
                        _ => coefficient * distance.powi(1 - order) / Expr::from(1 - order),
                    });
                }
            }
        }
        Ok(parts.into_iter().sum())
    }

    /// All the roots of a square-free polynomial, if they are known to be real and can be written down.
    fn roots(&self, poly: &Poly) -> Result<Option<Vec<Expr>>> {
        let Ok(index) = poly.atoms().binary_search(&Atom::Symbol(self.name.into())) else { return Ok(None) };
        let known = poly.coefficients(index);
        let coefficient = |power: u32| known.get(&power).map_or_else(Expr::zero, |own| own.clone().into());
        let (a, b, c) = (coefficient(2), coefficient(1), coefficient(0));
        match poly.degree(index) {
            1 => Ok(Some(vec![-c / b])),
            2 => {
                let square = b.square() - Expr::from(4) * &a * c;
                let (above, below) = square.numer_denom();
                // A square of unknown sign comes out of a root as an absolute value, but either sign serves here.
                let factors = above.as_fraction().map(|own| (super::factor::factor(&own.numer), own.scale));
                let gap = match factors {
                    Some((factors, scale)) if scale > 0 && factors.iter().all(|(_, power)| power % 2 == 0) => {
                        let halves = factors.into_iter().map(|(factor, power)| Expr::from(factor.pow(power / 2)));
                        halves.product::<Expr>() * (Expr::from(scale) / below).sqrt()?
                    }
                    _ if square.sign()? == Some(Ordering::Greater) => square.sqrt()?,
                    _ => return Ok(None),
                };
                Ok(Some([-&gap, gap].map(|gap| (gap - &b) / (Expr::from(2) * &a)).into()))
            }
            _ => {
                let Some((root, rest)) = rational_root(poly) else { return Ok(None) };
                Ok(self.roots(&rest)?.map(|others| [vec![root.into()], others].concat()))
            }
        }
    }

    fn at_end(&self, integral: &Expr, end: &Extended, from_below: bool) -> Result<Extended> {
        let approach = Approach { name: self.name, point: end, from_below };
        match end {
            Extended::Finite(point) => match job::catch(|| self.at(integral, point)).unless_fatal() {
                Err(error) if error.kind() == ErrorKind::Invalid => approach.limit(integral),
                value => value.map(Extended::Finite),
            },
            Extended::Infinite { negative } => approach.limit(&self.taken_to_converge(integral, *negative)?),
        }
    }

    /// Without the terms that grow at a rate of unknown sign, if they share one rate. A steady law has such a rate.
    fn taken_to_converge(&self, integral: &Expr, at_negative_end: bool) -> Result<Expr> {
        let (mut kept, mut rates) = (Vec::new(), Vec::new());
        for term in integral.terms().iter() {
            match term.kernel.exponent.as_line(self.name) {
                Some((_, growth)) if growth.sign()?.is_none() => {
                    rates.push(if at_negative_end { growth } else { -growth })
                }
                _ => kept.push(term.clone()),
            }
        }
        rates.dedup();
        let ([rate], None) = (&rates[..], integral.as_quotient()) else { return Ok(integral.clone()) };
        job::warn(format!("the integral is finite only if {} is positive, and is given for that case", rate.brief()));
        Ok(Expr::from_terms(kept))
    }
}

/// A rational root of a polynomial in one symbol whose roots are all real, and the polynomial without it.
///
/// Newton's method falls from above all the roots to the largest, and each is taken out before the next is sought.
fn rational_root(poly: &Poly) -> Option<(Rational, Poly)> {
    let [atom] = poly.atoms() else { return None };
    let (degree, leading) = (poly.degree(0), &poly.terms()[0].1);
    let bits = 64 + 2 * degree.checked_mul(poly.bits()).filter(|size| *size < 1 << 14)?;
    let mut coefficients = vec![Float::new(bits); degree as usize + 1];
    poly.terms().iter().for_each(|(powers, c)| coefficients[(degree - powers[0]) as usize] += c);
    let mut x = Float::with_val(bits, 1) << (poly.bits() + 1);
    while coefficients.len() > 1 {
        let mut quotient = Vec::new();
        for _ in 0..degree * bits {
            job::checkpoint();
            let (mut value, mut slope) = (Float::new(bits), Float::new(bits));
            quotient.clear();
            for c in &coefficients {
                slope = slope * &x + &value;
                value = value * &x + c;
                quotient.push(value.clone());
            }
            let next = x.clone() - value / slope;
            if next.partial_cmp(&x) != Some(Ordering::Less) {
                break;
            }
            x = next;
        }
        let root = Rational::from(((x.clone() * leading).to_integer()?, leading.clone()));
        let linear = Poly::atom(atom.clone()).scaled(root.denom()).add(Poly::constant(Integer::from(-root.numer())));
        if let Some(rest) = poly.div_exact(&linear) {
            return Some((root, rest));
        }
        quotient.pop();
        coefficients = quotient;
    }
    None
}

impl Expr {
    pub fn integral(&self, name: &str, from: &Extended, to: &Extended) -> Result<Extended> {
        if let Some(end) = [from, to].into_iter().find(|end| end.finite().is_some_and(|end| end.mentions(name))) {
            return Err(invalid!("a limit of integration must not contain {name} itself, but is {}", end.brief()));
        }
        let order = from.compare(to)?;
        if order == Some(Ordering::Equal) {
            return Ok(Extended::Finite(Self::zero()));
        }
        let (integration, is_reversed) = (Integration { name, ends: [from, to] }, order == Some(Ordering::Greater));
        let integral = integration.antiderivative(self)?;
        let first = integration.at_end(&integral, from, is_reversed)?;
        match (first, integration.at_end(&integral, to, !is_reversed)?) {
            (Extended::Finite(first), Extended::Finite(last)) => Ok(Extended::Finite(last - first)),
            (first, last) if first == last => {
                Err(invalid!("the integral has no value: it is infinite at both ends, with opposite signs"))
            }
            (Extended::Infinite { negative }, _) => Ok(Extended::Infinite { negative: !negative }),
            (_, last) => Ok(last),
        }
    }
}
