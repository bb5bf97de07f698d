//! Sums of `rational function × exp(…) × sqrt(…) × Heaviside(…)`, and quotients of such sums.
//!
//! Invariant: terms are sorted by kernel, no two share one, and no coefficient is zero. Distinct kernels are
//! linearly independent, so a sum is zero exactly when it has no terms. A formula that is a rational number, or a
//! constant that contains a float, is never kept as a formula.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::Expr;
use super::atom::Atom;
use super::fraction::Fraction;
use super::poly::Poly;
use crate::numeric::{Approx, bits_for};
use crate::support::{job, limits};

/// The part of a term that is not a rational function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kernel {
    pub steps: Vec<Expr>,
    pub exponent: Expr,
    pub radicand: Expr,
}

impl Default for Kernel {
    fn default() -> Self {
        Self { steps: Vec::new(), exponent: Expr::zero(), radicand: Expr::one() }
    }
}

impl Kernel {
    pub fn is_trivial(&self) -> bool {
        self.steps.is_empty() && self.exponent.is_zero() && self.radicand.is_one()
    }

    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.steps.iter().chain([&self.exponent, &self.radicand])
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    pub kernel: Kernel,
    pub coefficient: Fraction,
}

impl From<Fraction> for Term {
    fn from(coefficient: Fraction) -> Self {
        Self { kernel: Kernel::default(), coefficient }
    }
}

/// Facts about a whole formula, kept so that no operation has to search it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Summary {
    pub symbolic: bool,
    pub computed: bool,
    pub logarithms: bool,
    /// The fewest digits of any float inside.
    pub digits: Option<u32>,
    pub depth: usize,
    pub bytes: usize,
}

impl Summary {
    fn include(&mut self, inner: Self) {
        self.symbolic |= inner.symbolic;
        self.computed |= inner.computed;
        self.logarithms |= inner.logarithms;
        self.digits = self.digits.into_iter().chain(inner.digits).min();
        self.depth = self.depth.max(inner.depth + 1);
        self.bytes += inner.bytes;
    }

    fn include_term(&mut self, term: &Term) {
        term.kernel.parts().for_each(|part| self.include(part.summary()));
        self.bytes += term.coefficient.polys().map(Poly::bytes).sum::<usize>();
        self.bytes += crate::numeric::rational_bits(&term.coefficient.scale) as usize / 4;
        for atom in term.coefficient.atoms() {
            self.include(match atom {
                Atom::Symbol(_) => Self { symbolic: true, ..Self::default() },
                Atom::Computed(_) => Self { computed: true, ..Self::default() },
                Atom::Float(float) => Self { digits: Some(float.digits), ..Self::default() },
                Atom::Log(argument) => Self { logarithms: true, ..argument.summary() },
                Atom::Pi => Self::default(),
            });
        }
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Formula {
    pub terms: Vec<Term>,
    /// A sum that divides the whole, as in a hazard function. Empty stands for one.
    pub divisor: Vec<Term>,
    pub summary: Summary,
}

impl Expr {
    pub(super) fn from_terms(mut terms: Vec<Term>) -> Self {
        terms.sort_by(|a, b| a.kernel.cmp(&b.kernel));
        let mut merged: Vec<Term> = Vec::with_capacity(terms.len());
        for term in terms {
            let rooted = !term.kernel.radicand.is_one();
            let alike = merged.iter_mut().rev().take(if rooted { 64 } else { 1 });
            match alike.filter_map(|kept| Some((kernel_ratio(&term.kernel, &kept.kernel)?, kept))).next() {
                Some((ratio, kept)) if ratio == 1 => kept.coefficient = kept.coefficient.add(&term.coefficient),
                Some((ratio, kept)) => kept.coefficient = kept.coefficient.add(&term.coefficient.scaled(&ratio)),
                None => merged.push(term),
            }
        }
        merged.retain(|term| !term.coefficient.is_zero());
        Self::from_canonical(merged, Vec::new())
    }

    fn from_canonical(mut terms: Vec<Term>, divisor: Vec<Term>) -> Self {
        match &mut terms[..] {
            [] => return Self::zero(),
            [only] if divisor.is_empty() && only.kernel.is_trivial() && only.coefficient.is_rational() => {
                return Self::Rational(std::mem::take(&mut only.coefficient.scale));
            }
            _ => {}
        }
        let mut summary = Summary::default();
        terms.iter().chain(&divisor).for_each(|term| summary.include_term(term));
        limits::NESTING.enforce(summary.depth as f64);
        limits::MEMORY.enforce(4.0 * summary.bytes as f64);
        let formula = Self::Formula(Arc::new(Formula { terms, divisor, summary }));
        match summary.digits {
            Some(digits) if !summary.symbolic => {
                Self::float(Approx { range: job::or_abort(formula.enclose(bits_for(digits))), digits })
            }
            _ => formula,
        }
    }

    pub(super) fn from_kernel(kernel: Kernel) -> Self {
        Self::from_terms(vec![Term { kernel, coefficient: Rational::from(1).into() }])
    }

    /// The terms of the numerator.
    pub(super) fn terms(&self) -> std::borrow::Cow<'_, [Term]> {
        match self {
            Self::Formula(formula) => formula.terms[..].into(),
            Self::Rational(value) if *value == 0 => Vec::new().into(),
            Self::Rational(value) => vec![Fraction::from(value.clone()).into()].into(),
            Self::Float(float) => vec![Fraction::from(Poly::atom(Atom::Float(float.clone()))).into()].into(),
        }
    }

    /// The sums above and below the line, if there is a line.
    pub(super) fn as_quotient(&self) -> Option<(Self, Self)> {
        let Self::Formula(formula) = self else { return None };
        let sum = |terms: &[Term]| Self::from_canonical(terms.to_vec(), Vec::new());
        (!formula.divisor.is_empty()).then(|| (sum(&formula.terms), sum(&formula.divisor)))
    }

    fn over_one(&self) -> (Self, Self) {
        self.as_quotient().unwrap_or_else(|| (self.clone(), Self::one()))
    }

    fn has_divisor(&self) -> bool {
        matches!(self, Self::Formula(formula) if !formula.divisor.is_empty())
    }

    pub(super) fn as_fraction(&self) -> Option<Fraction> {
        match &self.terms()[..] {
            [] => Some(Rational::new().into()),
            [only] if only.kernel.is_trivial() && !self.has_divisor() => Some(only.coefficient.clone()),
            _ => None,
        }
    }

    pub(super) fn add_formulas(&self, other: &Self) -> Self {
        if !self.has_divisor() && !other.has_divisor() {
            return Self::from_terms([self.terms(), other.terms()].concat());
        }
        let ((a, b), (c, d)) = (self.over_one(), other.over_one());
        if b == d { (a + c).over(&b) } else { (a * &d + c * &b).over(&(b * d)) }
    }

    pub(super) fn mul_formulas(&self, other: &Self) -> Self {
        if self.has_divisor() || other.has_divisor() {
            let ((a, b), (c, d)) = (self.over_one(), other.over_one());
            return match () {
                () if b == c => a.over(&d),
                () if a == d => c.over(&b),
                () => (a * c).over(&(b * d)),
            };
        }
        let (left, right) = (self.terms(), other.terms());
        limits::TERMS.enforce(left.len() as f64 * right.len() as f64);
        let (mut plain, mut rest) = (Vec::new(), Self::zero());
        for a in left.iter() {
            job::checkpoint();
            for b in right.iter() {
                match multiply(a, b) {
                    (term, None) => plain.push(term),
                    (term, Some(factor)) => rest = rest + Self::from_terms(vec![term]) * factor,
                }
            }
        }
        Self::from_terms(plain) + rest
    }

    /// `self / divisor`, where the divisor is not zero.
    pub(super) fn over(&self, divisor: &Self) -> Self {
        if self.has_divisor() || divisor.has_divisor() {
            let ((a, b), (c, d)) = (self.over_one(), divisor.over_one());
            return if b == d { a.over(&c) } else { (a * d).over(&(b * c)) };
        }
        let below = divisor.terms();
        if let [only] = &below[..]
            && only.kernel.steps.is_empty()
        {
            return self * invert(only);
        }
        if let [a, b] = &below[..]
            && a.kernel.is_trivial()
            && b.kernel.steps.is_empty()
            && b.kernel.exponent.is_zero()
            && b.kernel.radicand.as_rational().is_some()
        {
            let conjugate = Self::from_terms(vec![a.clone()]) - Self::from_terms(vec![b.clone()]);
            return (self * &conjugate).over(&(divisor * &conjugate));
        }
        let above = self.terms();
        if above.len() == below.len() && above.len() <= 16 && below[0].kernel.steps.is_empty() {
            let inverse = invert(&below[0]);
            let mut ratios = above.iter().map(|term| Self::from_terms(vec![term.clone()]) * &inverse);
            if let Some(ratio) = ratios.find(|ratio| ratio * divisor == *self) {
                return ratio;
            }
        }
        Self::from_canonical(above.into_owned(), below.into_owned())
    }
}

/// `a / b`, if it is rational. Whole radicands can hide a square too large for trial division to find.
fn kernel_ratio(a: &Kernel, b: &Kernel) -> Option<Rational> {
    if a.steps != b.steps || a.exponent != b.exponent {
        return None;
    }
    if a.radicand == b.radicand {
        return Some(Rational::from(1));
    }
    let (a, b) = (a.radicand.as_integer()?, b.radicand.as_integer()?);
    let product = (a * b).complete();
    product.is_perfect_square().then(|| Rational::from((product.sqrt(), b.clone())))
}

/// The product as one term, and a factor that did not fit into it.
fn multiply(a: &Term, b: &Term) -> (Term, Option<Expr>) {
    let coefficient = a.coefficient.mul(&b.coefficient);
    let (a, b) = (&a.kernel, &b.kernel);
    let Some(steps) = super::step::product(&a.steps, &b.steps) else {
        return (coefficient.into(), Some(Expr::zero()));
    };
    let mut kernel = Kernel { steps, exponent: &a.exponent + &b.exponent, radicand: Expr::one() };
    let mut factor = None;
    if a.radicand.is_one() || b.radicand.is_one() {
        kernel.radicand = &a.radicand * &b.radicand;
    } else if a.radicand == b.radicand {
        factor = Some(a.radicand.clone());
    } else {
        factor = Some(job::or_abort((&a.radicand * &b.radicand).sqrt()));
    }
    if a.exponent.summary().logarithms && b.exponent.summary().logarithms {
        let power = std::mem::replace(&mut kernel.exponent, Expr::zero()).exp();
        factor = Some(factor.map_or(power.clone(), |factor| factor * power));
    } else if let Some(joined) = super::functions::join_powers(&kernel.exponent, &kernel.radicand) {
        kernel = Kernel { steps: kernel.steps, ..Kernel::default() };
        factor = Some(joined);
    }
    (Term { kernel, coefficient }, factor)
}

fn invert(term: &Term) -> Expr {
    let Kernel { exponent, radicand, .. } = &term.kernel;
    let inverse = Expr::from(term.coefficient.recip());
    if term.kernel.is_trivial() {
        return inverse;
    }
    let root = Expr::from_kernel(Kernel { radicand: radicand.clone(), ..Kernel::default() });
    inverse * (-exponent).exp() * root / radicand
}

impl From<Fraction> for Expr {
    fn from(fraction: Fraction) -> Self {
        Self::from_terms(vec![fraction.into()])
    }
}

impl From<Poly> for Expr {
    fn from(poly: Poly) -> Self {
        Fraction::from(poly).into()
    }
}

impl From<Atom> for Expr {
    fn from(atom: Atom) -> Self {
        Poly::atom(atom).into()
    }
}
