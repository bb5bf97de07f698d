//! Where a formula in pieces changes from one to the next.

use super::Expr;
use super::atom::Atom;
use super::formula::{Kernel, Term};
use crate::support::{Fallback, Result};

impl Expr {
    pub(super) fn mentions(&self, name: &str) -> bool {
        self.symbols().iter().any(|symbol| **symbol == *name)
    }

    /// `(a, b)` for which this is `a + b * name`, with neither holding that symbol.
    pub fn as_line(&self, name: &str) -> Option<(Self, Self)> {
        let slope = self.diff(name);
        let intercept = self - &slope * Self::symbol(name);
        let intercept =
            if self.is_exact() { intercept } else { self.subs(&[(name.into(), Self::zero())]).unless_fatal().ok()? };
        let has_steps = self.terms().iter().any(|term| !term.kernel.steps.is_empty());
        (!has_steps && !slope.mentions(name) && !intercept.mentions(name)).then_some((intercept, slope))
    }

    /// The points at which its steps switch, if it has one symbol and is otherwise made of polynomials and of
    /// exponentials of lines. Such a formula has no narrow peak away from those points.
    pub fn corners(&self, name: &str) -> Option<Vec<Self>> {
        if self.as_quotient().is_some() && self.mentions(name) {
            return None;
        }
        let mut corners = Vec::new();
        for Term { kernel, coefficient } in self.terms().iter() {
            let in_logarithm = coefficient.atoms().any(|atom| matches!(atom, Atom::Log(inner) if inner.mentions(name)));
            let below = coefficient.denom.iter().any(|(factor, _)| Self::from(factor.clone()).mentions(name));
            if in_logarithm || below || kernel.radicand.mentions(name) {
                return None;
            }
            kernel.exponent.as_line(name)?;
            for step in &kernel.steps {
                let (intercept, slope) = step.as_line(name)?;
                corners.push(-intercept.checked_div(&slope).ok().filter(|corner| !corner.is_symbolic())?);
            }
        }
        Some(corners)
    }

    /// The piece that holds where the symbol has this value: the steps are settled, and the rest is left as it is.
    pub fn piece_at(&self, name: &str, value: &Self) -> Result<Self> {
        if self.as_quotient().is_some() || !self.is_symbolic() {
            return Ok(self.clone());
        }
        let settle = |term: &Term| {
            let kernel = Kernel { steps: Vec::new(), ..term.kernel.clone() };
            let mut piece = Self::from_terms(vec![Term { kernel, coefficient: term.coefficient.clone() }]);
            for step in &term.kernel.steps {
                piece = piece * step.subs(&[(name.into(), value.clone())])?.step()?;
            }
            Ok(piece)
        };
        self.terms().iter().map(settle).sum()
    }
}
