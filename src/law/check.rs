//! Checks on a law's parameters. A formula whose sign depends on its symbols is given the benefit of the doubt.

use std::cmp::Ordering;

use crate::algebra::Expr;
use crate::support::{Result, invalid};

pub fn positive(name: &str, value: &Expr) -> Result<()> {
    match value.sign()? {
        Some(Ordering::Less | Ordering::Equal) => Err(invalid!("{name} must be positive, but is {}", value.brief())),
        _ => Ok(()),
    }
}

pub fn probability(name: &str, value: &Expr) -> Result<()> {
    if value.sign()? == Some(Ordering::Less) || value.compare(&Expr::one())? == Some(Ordering::Greater) {
        return Err(invalid!("{name} must be a probability from 0 to 1, but is {}", value.brief()));
    }
    Ok(())
}

/// Checks that there are `count` probabilities, one for each of the `items`, and that they sum to one. Floats may miss
/// that by their rounding, and are then scaled.
pub fn probabilities(name: &str, values: &[Expr], count: usize, items: &str) -> Result<Vec<Expr>> {
    if values.len() != count || count == 0 {
        return Err(invalid!(
            "{name} and {items} must have the same length, at least 1, but have {} and {count} entries",
            values.len()
        ));
    }
    values.iter().try_for_each(|value| probability(&format!("each of the {name}"), value))?;
    let total: Expr = values.iter().cloned().sum();
    if total.coincides(&Expr::one())? {
        Ok(values.to_vec())
    } else if matches!(total, Expr::Float(_)) && is_rounding(&(&total - Expr::one()), count)? {
        Ok(values.iter().map(|value| value / &total).collect())
    } else if total.brief() == "1.0" {
        Err(invalid!("the {name} must sum to 1, but miss it by {}", (total - Expr::one()).abs()?.brief()))
    } else {
        Err(invalid!("the {name} must sum to 1, but sum to {}", total.brief()))
    }
}

/// Whether the rounding of so many doubles explains this relative miss of their sum.
pub fn is_rounding(miss: &Expr, count: usize) -> Result<bool> {
    Ok(!miss.is_symbolic() && miss.to_f64()?.abs() <= 2.0 * count as f64 * f64::EPSILON)
}
