//! Data that were rounded: to what unit, and what a zero then stands for.

use rug::Rational;

use crate::algebra::Expr;
use crate::support::{Result, invalid, job};

/// The longest unit of which every value is a whole multiple. It is zero only if they all are.
pub(super) fn unit(values: impl IntoIterator<Item = Expr>) -> Result<Expr> {
    let mut unit = Rational::new();
    for value in values {
        job::checkpoint();
        let (numer, denom) = value.simplest_fraction().unwrap_or(value).to_rational(53)?.into_numer_denom();
        unit = Rational::from((numer.gcd(unit.numer()), denom.lcm(unit.denom())));
        // Values with no common unit would make the fraction grow without end.
        if unit.denom().significant_bits() > 200 {
            break;
        }
    }
    Ok(unit.into())
}

/// Spreads the zeros evenly over the times that round to zero, which reach half the data's unit. Gives that unit.
pub fn spread_zeros(data: &mut [Expr]) -> Result<Expr> {
    let unit = unit(data.iter().cloned())?;
    let count = data.iter().filter(|value| value.is_zero()).count();
    if count > 0 && unit.is_zero() {
        return Err(invalid!("every duration is 0, so there is nothing to fit"));
    }
    for (rank, zero) in data.iter_mut().filter(|value| value.is_zero()).enumerate() {
        *zero = &unit * Expr::from(2 * rank + 1) / Expr::from(4 * count);
    }
    Ok(unit)
}
