//! Limits, from the leading term of a formula's series on each side of the point.

use std::cmp::Ordering;

use super::Expr;
use super::atom::Atom;
use super::formula::Term;
use super::poly::Poly;
use super::series::{LOG, Scale, Series, hidden_by_floats, known_sign, too_short};
use crate::support::{ErrorKind, Fallback, Result, Signal, invalid, job};

/// A number, or an end of the line.
#[derive(Clone, PartialEq)]
pub enum Extended {
    Finite(Expr),
    Infinite { negative: bool },
}

impl Extended {
    pub fn finite(&self) -> Option<&Expr> {
        if let Self::Finite(number) = self { Some(number) } else { None }
    }

    pub fn brief(&self) -> String {
        match self {
            Self::Finite(number) => number.brief(),
            Self::Infinite { negative } => if *negative { "-infinity" } else { "infinity" }.into(),
        }
    }

    pub fn times_sign(&self, sign: i32) -> Self {
        match self {
            Self::Finite(number) => Self::Finite(number * Expr::from(sign)),
            Self::Infinite { negative } => Self::Infinite { negative: *negative != (sign < 0) },
        }
    }

    /// The larger of this and zero.
    pub fn positive_part(self) -> Result<Self> {
        Ok(match self {
            Self::Finite(number) => Self::Finite(number.step()? * number),
            Self::Infinite { negative: true } => Self::Finite(Expr::zero()),
            infinity => infinity,
        })
    }

    /// `None` where it depends on the symbols.
    pub fn compare(&self, other: &Self) -> Result<Option<Ordering>> {
        let rank = |end: &Self| match end {
            Self::Finite(_) => 0,
            Self::Infinite { negative } => 1 - 2 * i32::from(*negative),
        };
        match (self, other) {
            (Self::Finite(a), Self::Finite(b)) => a.compare(b),
            _ => Ok(Some(rank(self).cmp(&rank(other)))),
        }
    }
}

/// A symbol on its way to a point: it is `point ± 1/w`, or `±w`, for a growing `w`.
#[derive(Clone, Copy)]
pub(super) struct Approach<'a> {
    pub name: &'a str,
    pub point: &'a Extended,
    /// For a finite point.
    pub from_below: bool,
}

struct Expansion<'a> {
    approach: Approach<'a>,
    length: usize,
}

impl Expansion<'_> {
    fn constant(&self, value: Expr) -> Series {
        Series::constant(value, self.length)
    }

    fn of(&self, formula: &Expr) -> Result<Series> {
        if !formula.mentions(self.approach.name) {
            return Ok(self.constant(formula.clone()));
        }
        if let Some((above, below)) = formula.as_quotient() {
            return self.of(&above)?.times(&self.of(&below)?.pow(&Expr::from(-1))?);
        }
        formula.terms().iter().try_fold(self.constant(Expr::zero()), |sum, term| sum.plus(&self.of_term(term)?))
    }

    fn of_term(&self, Term { kernel, coefficient }: &Term) -> Result<Series> {
        let mut factor = Expr::from(coefficient.scale.clone());
        for step in &kernel.steps {
            factor = factor * self.step(step)?;
        }
        if factor.is_zero() {
            return Ok(self.constant(factor));
        }
        let mut product = self.of_poly(&coefficient.numer)?.times(&self.constant(factor))?;
        for (factor, power) in &coefficient.denom {
            product = product.times(&self.of_poly(factor)?.pow(&-Expr::from(*power))?)?;
        }
        product = product.times(&self.of(&kernel.radicand)?.pow(&Expr::ratio(1, 2))?)?;
        product.times(&self.of(&kernel.exponent)?.exp()?)
    }

    fn step(&self, argument: &Expr) -> Result<Expr> {
        let series = self.of(argument)?;
        match series.terms.first() {
            None if series.is_zero() => Ok(Expr::one()),
            None => Err(too_short()),
            Some((_, coefficient)) => eventually(coefficient)?.step(),
        }
    }

    fn of_poly(&self, poly: &Poly) -> Result<Series> {
        let name = self.approach.name;
        let varies = |atom: &Atom| matches!(atom, Atom::Log(argument) if argument.mentions(name));
        if let Some(index) = poly.atoms().iter().position(varies)
            && let Atom::Log(argument) = &poly.atoms()[index]
        {
            let logarithm = self.of(argument)?.ln()?;
            let mut sum = self.constant(Expr::zero());
            for (power, coefficient) in poly.coefficients(index) {
                let raised = (0..power).try_fold(self.of_poly(&coefficient)?, |product, _| product.times(&logarithm));
                sum = sum.plus(&raised?)?;
            }
            return Ok(sum);
        }
        let Ok(index) = poly.atoms().binary_search(&Atom::Symbol(name.into())) else {
            return Ok(self.constant(poly.clone().into()));
        };
        let mut sum = self.constant(Expr::zero());
        let term = |power: i64, coefficient: Expr, is_negated: bool| {
            let sign = Expr::from(if is_negated && power % 2 != 0 { -1 } else { 1 });
            Series::term(Scale::power(power.into()), coefficient * sign, self.length)
        };
        match self.approach.point {
            Extended::Infinite { negative } => {
                for (power, coefficient) in poly.coefficients(index).into_iter().rev() {
                    sum = sum.plus(&term(power.into(), coefficient.into(), *negative))?;
                }
            }
            // Taylor's coefficients.
            Extended::Finite(point) => {
                let (mut derivative, mut order) = (Expr::from(poly.clone()), 0);
                while !derivative.is_zero() && sum.rest.is_none() {
                    let value = derivative.subs(&[(name.into(), point.clone())])?;
                    sum = sum.plus(&term(-order, value, self.approach.from_below))?;
                    order += 1;
                    derivative = derivative.diff(name) / Expr::from(order);
                }
            }
        }
        Ok(sum)
    }
}

/// Something with the sign that a coefficient has in the end.
fn eventually(coefficient: &Expr) -> Result<Expr> {
    if !coefficient.mentions(LOG) {
        return Ok(coefficient.clone());
    }
    let (name, formula) = renamed_logarithm(coefficient)?;
    let approach = Approach { name: &name, point: &Extended::Infinite { negative: false }, from_below: true };
    approach.expanded(&formula, |series| eventually(&series.terms.first().ok_or_else(too_short)?.1))
}

/// A coefficient as a formula in a new symbol, so that it can be expanded in its turn.
fn renamed_logarithm(coefficient: &Expr) -> Result<(String, Expr)> {
    let name = format!("{LOG}'");
    let formula = coefficient.subs(&[(LOG.into(), Expr::symbol(&name))])?;
    Ok((name, formula))
}

impl Approach<'_> {
    /// What `read` finds in the series, which is made longer while that is too short.
    fn expanded<T>(self, formula: &Expr, read: impl Fn(Series) -> Result<T>) -> Result<T> {
        let (most, mut length) = (16 + 2 * formula.highest_degree(), 1);
        loop {
            match (Expansion { approach: self, length }).of(formula).and_then(&read) {
                Err(error) if length < most && error.signals(Signal::MoreTerms) => length *= 2,
                found => return found,
            }
        }
    }

    /// The terms of the series that do not fall to zero.
    pub fn lasting_terms(self, formula: &Expr) -> Result<Vec<(Scale, Expr)>> {
        self.expanded(formula, |series| {
            if series.rest.as_ref().map_or(Ok(Ordering::Less), Scale::trend)?.is_ge() {
                return Err(too_short());
            }
            let mut terms = series.terms;
            while terms.last().map_or(Ok(Ordering::Equal), |(scale, _)| scale.trend())?.is_lt() {
                terms.pop();
            }
            Ok(terms)
        })
    }

    /// A sum without the terms that fall to zero, whose order among themselves may depend on the symbols.
    fn without_vanishing(self, sum: &Expr) -> Result<Expr> {
        let mut kept = Vec::new();
        for term in sum.terms().iter() {
            let trend = |series: Series| series.size().map_or(Ok(Ordering::Less), Scale::trend);
            if self.expanded(&Expr::from_terms(vec![term.clone()]), trend)?.is_ge() {
                kept.push(term.clone());
            }
        }
        Ok(Expr::from_terms(kept))
    }

    pub fn limit(self, formula: &Expr) -> Result<Extended> {
        if !formula.mentions(self.name) {
            return Ok(Extended::Finite(formula.clone()));
        }
        let formula = match formula.as_quotient() {
            None => self.without_vanishing(formula)?,
            Some((above, below)) => {
                match job::catch(|| Ok((self.limit(&above)?, self.limit(&below)?))).unless_fatal() {
                    Ok((Extended::Finite(above), Extended::Finite(below)))
                        if below.sign()? != Some(Ordering::Equal) && below.float_digits().is_none() =>
                    {
                        return Ok(Extended::Finite(above / below));
                    }
                    _ => formula.clone(),
                }
            }
        };
        let leading = self.expanded(&formula, |series| match series.terms.first() {
            None if series.rest.as_ref().map_or(Ok(Ordering::Less), Scale::trend)?.is_ge() => Err(too_short()),
            first => Ok(first.cloned()),
        })?;
        let Some((scale, coefficient)) = leading else { return Ok(Extended::Finite(Expr::zero())) };
        match scale.trend()? {
            Ordering::Less => Ok(Extended::Finite(Expr::zero())),
            Ordering::Greater
                if coefficient.float_digits().is_some() && eventually(&coefficient)?.sign()?.is_none() =>
            {
                Err(hidden_by_floats(&coefficient))
            }
            Ordering::Greater => Ok(Extended::Infinite { negative: known_sign(&eventually(&coefficient)?)?.is_lt() }),
            Ordering::Equal => {
                let (name, formula) = renamed_logarithm(&coefficient)?;
                Approach { name: &name, point: &Extended::Infinite { negative: false }, from_below: true }
                    .limit(&formula)
            }
        }
    }
}

impl Expr {
    /// A bound on the order of a zero or a pole that its polynomials can make.
    fn highest_degree(&self) -> usize {
        let Self::Formula(formula) = self else { return 0 };
        let of_term = |Term { kernel, coefficient }: &Term| {
            let below =
                coefficient.denom.iter().map(|(factor, power)| factor.total_degree() as usize * *power as usize);
            let inside = kernel.parts().map(Self::highest_degree).sum::<usize>();
            coefficient.numer.total_degree() as usize + below.sum::<usize>() + inside
        };
        [&formula.terms, &formula.divisor].iter().map(|terms| terms.iter().map(of_term).max().unwrap_or(0)).sum()
    }

    /// The limit from one side, or from both. As symbols are positive, zero is reached from above.
    pub fn limit(&self, name: &str, point: &Extended, from_below: Option<bool>) -> Result<Extended> {
        if point.finite().is_some_and(|point| point.mentions(name)) {
            return Err(invalid!("the limit point must not contain {name} itself, but is {}", point.brief()));
        }
        let from = |from_below| job::catch(|| Approach { name, point, from_below }.limit(self)).unless_fatal();
        if from_below.is_some() || point.finite().is_none_or(Self::is_zero) {
            return from(from_below.unwrap_or(false));
        }
        // A side on which the formula is not real does not count.
        let (left, right) = match (from(true), from(false)) {
            (Err(error), other) | (other, Err(error)) if error.kind() == ErrorKind::Invalid => return other,
            (left, right) => (left?, right?),
        };
        let agree = match (&left, &right) {
            (Extended::Finite(left), Extended::Finite(right)) => left.equals(right)?,
            _ => left == right,
        };
        if agree {
            return Ok(right);
        }
        let (point, left, right) = (point.brief(), left.brief(), right.brief());
        Err(invalid!("there is no limit at {name} = {point}: it is {left} from the left, and {right} from the right")
            .help("a third argument, \"left\" or \"right\", takes one side"))
    }
}
