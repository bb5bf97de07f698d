//! Walking a formula: substitution, derivatives, and its numerator and denominator.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Expr;
use super::atom::Atom;
use super::formula::{Kernel, Term};
use super::fraction::Fraction;
use super::poly::Poly;
use crate::support::{Result, invalid};

impl Expr {
    /// The symbols inside, sorted.
    pub fn symbols(&self) -> Vec<Arc<str>> {
        let mut names = BTreeSet::new();
        self.collect_symbols(&mut names);
        names.into_iter().collect()
    }

    fn collect_symbols(&self, names: &mut BTreeSet<Arc<str>>) {
        let Self::Formula(formula) = self else { return };
        for term in formula.terms.iter().chain(&formula.divisor) {
            term.kernel.parts().for_each(|part| part.collect_symbols(names));
            for atom in term.coefficient.atoms() {
                match atom {
                    Atom::Symbol(name) => _ = names.insert(name.clone()),
                    Atom::Log(argument) => argument.collect_symbols(names),
                    _ => {}
                }
            }
        }
    }

    /// Replaces the symbols, all at once.
    pub fn subs(&self, values: &[(Arc<str>, Self)]) -> Result<Self> {
        if !self.symbols().iter().any(|symbol| values.iter().any(|(name, _)| name == symbol)) {
            return Ok(self.clone());
        }
        let divide = |above: Self, below: &Self| match below.is_zero() {
            true => Err(invalid!("division by zero: the substitution makes a denominator zero")
                .help("if the numerator is zero there too, limit(expr, x=a) gives the value")),
            false => above.checked_div(below),
        };
        if let Some((above, below)) = self.as_quotient() {
            return divide(above.subs(values)?, &below.subs(values)?);
        }
        let term = |Term { kernel, coefficient }: &Term| {
            let mut product = Self::from(coefficient.scale.clone());
            for step in &kernel.steps {
                product = product * step.subs(values)?.step()?;
            }
            if product.is_zero() {
                return Ok(product);
            }
            product = product * substitute(&coefficient.numer, values)?;
            for (factor, power) in &coefficient.denom {
                product = product * divide(Self::one(), &substitute(factor, values)?)?.powi(i64::from(*power));
            }
            Ok(product * substitute_in_power(&kernel.exponent, values)? * kernel.radicand.subs(values)?.sqrt()?)
        };
        self.terms().iter().map(term).sum()
    }

    /// The derivative. That of a step is taken as zero, which it is everywhere but at the jump.
    pub fn diff(&self, name: &str) -> Self {
        if !self.is_symbolic() {
            return Self::zero();
        }
        if let Some((above, below)) = self.as_quotient() {
            return (above.diff(name) * &below - above * below.diff(name)) / below.square();
        }
        let term = |term: &Term| {
            let Term { kernel, coefficient: Fraction { scale, numer, denom } } = term;
            let reciprocal = Fraction { scale: scale.clone(), numer: Poly::constant(1), denom: denom.clone() };
            let rest = Self::from_terms(vec![Term { kernel: kernel.clone(), coefficient: reciprocal }]);
            let mut growth =
                kernel.exponent.diff(name) + kernel.radicand.diff(name) / (Self::from(2) * &kernel.radicand);
            for (factor, power) in denom {
                growth = growth - Self::from(*power) * differentiate(factor, name) / Self::from(factor.clone());
            }
            rest * (differentiate(numer, name) + Self::from(numer.clone()) * growth)
        };
        self.terms().iter().map(term).sum()
    }

    /// The numerator and denominator over a common denominator.
    pub fn numer_denom(&self) -> (Self, Self) {
        if let Some((above, below)) = self.as_quotient() {
            let ((a, b), (c, d)) = (above.numer_denom(), below.numer_denom());
            let (d, b) = (d / b).numer_denom();
            return (a * d, c * b);
        }
        let mut common = Self::one();
        for term in self.terms().iter() {
            if let Some(left) = (Self::from(term.coefficient.clone()) * &common).as_fraction() {
                common = common * Self::from(left.split().1);
            }
        }
        (self * &common, common)
    }

    /// The parts of a sum that share their steps: `(steps, sum of the terms without them)`.
    pub(super) fn pieces(&self) -> Vec<(Vec<Self>, Self)> {
        let bare = |term: &Term| Term {
            kernel: Kernel { steps: Vec::new(), ..term.kernel.clone() },
            coefficient: term.coefficient.clone(),
        };
        let terms = self.terms();
        let groups = terms.chunk_by(|a, b| a.kernel.steps == b.kernel.steps);
        groups
            .map(|group| (group[0].kernel.steps.clone(), Self::from_terms(group.iter().map(bare).collect())))
            .collect()
    }
}

/// `exp(exponent)` at the values. A power is kept as `exp(b*log(a))`, but has a value where `a` is zero too.
fn substitute_in_power(exponent: &Expr, values: &[(Arc<str>, Expr)]) -> Result<Expr> {
    if let Some(fraction) = exponent.as_fraction() {
        for atom in fraction.numer.atoms() {
            let Atom::Log(base) = atom else { continue };
            if base.subs(values)?.is_zero() {
                let rest = Fraction { numer: Poly::constant(1), ..fraction.clone() };
                let power = Expr::from(fraction.numer.derivative(atom)) * Expr::from(rest);
                let others = exponent - &power * Expr::from(atom.clone());
                return Ok(Expr::zero().pow(&power.subs(values)?)? * substitute_in_power(&others, values)?);
            }
        }
    }
    Ok(exponent.subs(values)?.exp())
}

fn substitute(poly: &Poly, values: &[(Arc<str>, Expr)]) -> Result<Expr> {
    let mut replacements = Vec::new();
    for atom in poly.atoms() {
        let new = match atom {
            Atom::Symbol(symbol) => values.iter().find(|(name, _)| name == symbol).map(|(_, value)| value.clone()),
            Atom::Log(argument) => {
                Some(argument.subs(values)?).filter(|new| new != argument).map(|x| x.ln()).transpose()?
            }
            _ => None,
        };
        replacements.extend(new.map(|new| (atom.clone(), new)));
    }
    Ok(horner(poly, &replacements))
}

fn horner(poly: &Poly, replacements: &[(Atom, Expr)]) -> Expr {
    let found = |(at, (atom, _)): (usize, &(Atom, Expr))| Some((at, poly.atoms().binary_search(atom).ok()?));
    let Some((at, index)) = replacements.iter().enumerate().find_map(found) else { return poly.clone().into() };
    let (value, others) = (&replacements[at].1, &replacements[at + 1..]);
    let (mut sum, mut pending) = (Expr::zero(), poly.degree(index));
    for (power, coefficient) in poly.coefficients(index).into_iter().rev() {
        sum = sum * value.powi(i64::from(pending - power)) + horner(&coefficient, others);
        pending = power;
    }
    sum * value.powi(i64::from(pending))
}

fn differentiate(poly: &Poly, name: &str) -> Expr {
    let through = |atom: &Atom| match atom {
        Atom::Symbol(symbol) if **symbol == *name => poly.derivative(atom).into(),
        Atom::Log(argument) => Expr::from(poly.derivative(atom)) * argument.diff(name) / argument,
        _ => Expr::zero(),
    };
    poly.atoms().iter().map(through).sum()
}
