//! Non-preemptive priorities with Poisson arrivals at one server, after Cobham.

use super::check_stable;
use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Result, job};

/// Each class's mean wait, the first class first in line.
pub fn priority_waits(rates: &[Expr], services: &[Law]) -> Result<Vec<Expr>> {
    let weighted =
        |order| rates.iter().zip(services).map(|(rate, law)| Ok(rate * law.moment(order)?)).collect::<Result<Vec<_>>>();
    let (loads, residual) = (weighted(1)?, weighted(2)?.into_iter().sum::<Expr>() / Expr::from(2));
    check_stable(&loads.iter().cloned().sum())?;
    let mut spare = Expr::one();
    let wait = |load: Expr| {
        let before = spare.clone();
        spare = &before - load;
        &residual / before / &spare
    };
    Ok(loads.into_iter().map(wait).collect())
}

/// The variances of those waits (Kesten and Runnenburg, 1957).
pub fn priority_variances(rates: &[Expr], services: &[Law]) -> Result<Vec<Expr>> {
    let means = priority_waits(rates, services)?;
    // Over the first so many classes.
    let weighted = |order, classes: usize| {
        (0..classes).map(|class| Ok(&rates[class] * services[class].moment(order)?)).sum::<Result<Expr>>()
    };
    let (second, third) = (weighted(2, rates.len())?, weighted(3, rates.len())?);
    let variance = |(class, mean): (usize, Expr)| {
        let (before, with) = (Expr::one() - weighted(1, class)?, Expr::one() - weighted(1, class + 1)?);
        let queued = weighted(2, class + 1)? / &with + weighted(2, class)? / &before;
        Ok((&third / Expr::from(3) + &second * queued / Expr::from(2)) / before.square() / with - mean.square())
    };
    means.into_iter().enumerate().map(variance).collect()
}

/// The classes, from 0, with the highest cost times service rate first: the order of least mean cost.
pub fn c_mu_order(costs: &[Expr], rates: &[Expr]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by(|a, b| job::or_abort((&costs[*b] * &rates[*b]).order(&(&costs[*a] * &rates[*a]))));
    order
}
