//! Arithmetic of a law with a number. The result prints as a call of `Affine`.

use super::Value;
use crate::algebra::Expr;
use crate::law::{Floats, Law};
use crate::support::{Result, invalid};
use crate::syntax::Operator;

const CONSTRUCTOR: &str = "Affine";

impl Value {
    /// `None` unless one side is a law and the other a number.
    pub(super) fn law_arithmetic(&self, operator: Operator, other: &Self) -> Option<Result<Self>> {
        let (law, number, is_law_first) = match (self.as_number(), other.as_number()) {
            (None, Some(number)) => (self, number.clone(), true),
            (Some(number), None) => (other, number.clone(), false),
            _ => return None,
        };
        let (inner, zero, one) = (law.inner::<Law>()?, Expr::zero(), Expr::one());
        Some(match (operator, is_law_first) {
            (Operator::Add, _) => law.affine(inner, one, number),
            (Operator::Subtract, true) => law.affine(inner, one, -number),
            (Operator::Subtract, false) => law.affine(inner, -one, number),
            (Operator::Multiply, _) => law.affine(inner, number, zero),
            (Operator::Divide, true) => one.checked_div(&number).and_then(|scale| law.affine(inner, scale, zero)),
            _ => Err(invalid!("{} can be scaled and shifted, but cannot divide or be in a power", law.describe())
                .help("Moment(X, r) is the mean of X^r")),
        })
    }

    /// `scale * self + shift`, for the law that this is.
    pub fn affine(&self, law: &Law, scale: Expr, shift: Expr) -> Result<Self> {
        if let Self::Object(object) = self
            && let (CONSTRUCTOR, [base, Self::Number(a, _), Self::Number(b, _)]) =
                (object.constructor, &object.arguments[..])
            && let Some(law) = base.inner::<Law>()
        {
            return base.affine(law, &scale * a, scale * b + shift);
        }
        if scale.is_one() && shift.is_zero() {
            return Ok(self.clone());
        }
        let mut image = law.affine(&scale, &shift);
        if let Some(floats) =
            [law.floats(), Floats::of(&scale), Floats::of(&shift)].into_iter().flatten().reduce(Floats::join)
        {
            let exact = Some(law.twin_or_self()).filter(|twin| twin.floats().is_none());
            let twin =
                exact.and_then(|exact| Some(exact.affine(&scale.simplest_fraction()?, &shift.simplest_fraction()?)));
            image = image.with_twin(floats, twin);
        }
        Self::object(CONSTRUCTOR, vec![self.clone(), scale.into(), shift.into()], image)
    }
}
