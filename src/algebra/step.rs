//! Heaviside's step in canonical form: its argument has no positive factor, and no step in a product implies another.

use std::cmp::Ordering;

use super::Expr;
use super::factor::factor;
use super::formula::Kernel;
use super::numeric::poly_sign;
use crate::support::{Fallback, Result, invalid};

impl Expr {
    /// Heaviside's step: 1 from zero on, and 0 below.
    pub fn step(&self) -> Result<Self> {
        self.step_from(&Self::zero())
    }

    /// 1 from `start` on, and 0 below. Every jump is decided here, and not by a float that has lost digits.
    pub fn step_from(&self, start: &Self) -> Result<Self> {
        self.check_order_known(start)?;
        let gap = self - start;
        Ok(match gap.sign()? {
            Some(Ordering::Less) => Self::zero(),
            Some(_) => Self::one(),
            None => {
                let argument = gap.without_positive_factors()?.with_unit_slope();
                Self::from_kernel(Kernel { steps: vec![argument], ..Kernel::default() })
            }
        })
    }

    /// 1 at `point`, and 0 elsewhere.
    pub fn spike_at(&self, point: &Self) -> Result<Self> {
        // The answers at a float's bounds would miss a mass between them, so this refusal asks for none.
        if self.check_order_known(point).unless_fatal().is_err() {
            return Err(invalid!("a float has too few known digits to tell whether {self} is {point}"));
        }
        Ok(self.step_from(point)? * point.step_from(self)?)
    }

    fn without_positive_factors(&self) -> Result<Self> {
        let terms = self.terms();
        let ([term], None, None) = (&terms[..], self.as_quotient(), self.float_digits()) else {
            return Ok(self.clone());
        };
        if !term.kernel.steps.is_empty() || term.kernel.radicand.sign()? != Some(Ordering::Greater) {
            return Ok(self.clone());
        }
        let fraction = &term.coefficient;
        let above = factor(&fraction.numer).into_iter().map(|(poly, power)| (poly, i64::from(power)));
        let below = fraction.denom.iter().map(|(poly, power)| (poly.clone(), -i64::from(*power)));
        let mut rest = Self::from(fraction.scale.clone());
        for (poly, power) in above.chain(below) {
            let base = poly_sign(&poly).map_or_else(|| Self::from(poly), |sign| Self::from(sign as i32));
            rest = rest * base.powi(power);
        }
        Ok(rest)
    }

    /// Scaled so that the last symbolic term that is added, or else the last that is subtracted, has the factor one.
    fn with_unit_slope(&self) -> Self {
        let mut slopes = Vec::new();
        for term in self.terms().iter() {
            let fraction = &term.coefficient;
            for (powers, whole) in fraction.numer.terms() {
                let mut atoms = fraction.numer.atoms().iter().zip(powers);
                if atoms.any(|(atom, power)| *power > 0 && atom.is_symbolic()) {
                    slopes.push(fraction.scale.clone() * whole);
                }
            }
        }
        match slopes.iter().rfind(|slope| **slope > 0).or(slopes.last()) {
            Some(slope) => self / Self::from(slope.clone().abs()),
            None => self.clone(),
        }
    }
}

/// The steps of a product, sorted and without those that another implies. `None` if two exclude each other.
pub(super) fn product(left: &[Expr], right: &[Expr]) -> Option<Vec<Expr>> {
    let is_negative = |x: Expr| matches!(x.sign(), Ok(Some(Ordering::Less)));
    let mut steps = left.to_vec();
    for step in right {
        if left.iter().any(|other| is_negative(step + other)) {
            return None;
        }
        if !left.iter().any(|other| other == step || is_negative(other - step)) {
            steps.retain(|other| !is_negative(step - other));
            steps.push(step.clone());
        }
    }
    steps.sort();
    Some(steps)
}
