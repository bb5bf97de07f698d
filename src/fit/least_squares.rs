//! The line of least squares, exactly.

use crate::algebra::Expr;
use crate::support::{Result, invalid};

pub struct Line {
    pub slope: Expr,
    pub intercept: Expr,
    /// The share of the variance of `y` that the line explains.
    pub explained: Expr,
}

fn mean(values: &[Expr]) -> Expr {
    values.iter().cloned().sum::<Expr>() / Expr::from(values.len())
}

fn sum_of_products(a: &[Expr], b: &[Expr]) -> Expr {
    let (a_mean, b_mean) = (mean(a), mean(b));
    a.iter().zip(b).map(|(a, b)| (a - &a_mean) * (b - &b_mean)).sum()
}

pub fn least_squares(x: &[Expr], y: &[Expr]) -> Result<Line> {
    if x.len() != y.len() || x.len() < 2 {
        let (x, y) = (x.len(), y.len());
        return Err(invalid!("a line needs two or more points or scenarios, but x has {x} and y has {y}"));
    }
    let shared = sum_of_products(x, y);
    let slope = shared.checked_div(&sum_of_products(x, x));
    let slope = slope.map_err(|_| invalid!("no line fits, as every x is {}", x[0].brief()))?;
    let explained = (&slope * shared).checked_div(&sum_of_products(y, y)).unwrap_or_else(|_| Expr::one());
    Ok(Line { intercept: mean(y) - &slope * mean(x), slope, explained })
}
