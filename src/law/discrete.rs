//! Laws with finitely many values.

use super::{Form, Law, check};
use crate::algebra::Expr;
use crate::support::Result;

impl Law {
    pub fn deterministic(value: &Expr) -> Self {
        Self::new(Form::point(value))
    }

    pub fn empirical(data: &[Expr]) -> Result<Self> {
        if data.is_empty() {
            return Err(crate::support::invalid!("data must hold at least one value, but is empty"));
        }
        Self::discrete(data, &vec![Expr::from(data.len()).recip(); data.len()])
    }

    pub fn discrete(values: &[Expr], probs: &[Expr]) -> Result<Self> {
        let probs = check::probabilities("probs", probs, values.len(), "values")?;
        Ok(Self::new(Form::from_masses(values.iter().cloned().zip(probs))))
    }
}

impl Form {
    pub fn from_masses(masses: impl IntoIterator<Item = (Expr, Expr)>) -> Self {
        let mut form = Self::default();
        masses.into_iter().for_each(|(value, mass)| form.add_mass(value, mass));
        form
    }
}
