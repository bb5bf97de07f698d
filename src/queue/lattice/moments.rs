//! The moments of the waits of many customers, from one walk on each lattice.

use std::sync::Arc;

use super::bracket::Bracket;
use super::cache::Cache;
use super::inputs::Inputs;
use super::lindley::Lattice;
use super::plan::{Plan, Quantity, Request, TABLE_ROUNDING};
use super::refine::{Estimate, Reading, Refinement};
use super::walk::Walker;
use crate::algebra::Expr;
use crate::law::Statistic;
use crate::law::table::PartialMoments;
use crate::numeric::binomial;
use crate::support::{ErrorKind, Result};

/// A mean, and the moments about it from the zeroth on.
pub struct CentralMoments {
    pub mean: Expr,
    pub moments: Vec<Expr>,
}

impl CentralMoments {
    /// From the mean and then the central moments from the second on, of a variable that is never negative.
    pub fn new(estimates: &[Estimate], unit: &Expr, digits: u32) -> Self {
        let mut moments = vec![Expr::one(), Expr::zero()];
        for (order, estimate) in (2..).zip(&estimates[1..]) {
            let number = if order % 2 == 0 { estimate.not_negative(digits) } else { estimate.number(digits) };
            moments.push(number * unit.powi(order));
        }
        Self { mean: estimates[0].not_negative(digits) * unit, moments }
    }

    /// The readings that [`CentralMoments::new`] takes. `floor` is given the order and the mean.
    pub fn readings(
        sums: &PartialMoments,
        order: usize,
        floor: impl Fn(usize, f64) -> f64,
    ) -> impl Iterator<Item = Reading> {
        let central = sums.central();
        (1..=order).map(move |power| match power {
            1 => Reading::new(central.centre, floor(1, central.centre)),
            _ => {
                // An odd moment may be near zero, and is then known only beside the spread.
                let size = central.powers[2].abs().powf(power as f64 / 2.0);
                Reading {
                    size: size / 10.0,
                    ..Reading::new(central.powers[power], floor(power, central.centre) + TABLE_ROUNDING * size)
                }
            }
        })
    }

    /// Of the sum with an independent variable.
    fn plus(&self, other: &Self) -> Self {
        let moment = |order: usize| {
            (0..=order).map(|i| Expr::from(binomial(order, i)) * &self.moments[i] * &other.moments[order - i]).sum()
        };
        Self { mean: &self.mean + &other.mean, moments: (0..self.moments.len()).map(moment).collect() }
    }

    pub fn raw(&self, order: usize) -> Expr {
        about(&self.moments, &self.mean, order)
    }

    pub fn statistic(&self, statistic: Statistic) -> Result<Expr> {
        match statistic {
            Statistic::Mean => Ok(self.mean.clone()),
            Statistic::CoefOfVar => self.statistic(Statistic::StdDev)?.checked_div(&self.mean),
            _ => statistic.of(&self.moments, false),
        }
    }
}

/// `E (Y + shift)^order`, from the moments of `Y`.
fn about(moments: &[Expr], shift: &Expr, order: usize) -> Expr {
    (0..=order).map(|i| Expr::from(binomial(order, i)) * &moments[i] * shift.powi((order - i) as i64)).sum()
}

/// The estimates of a first try, or where rounding has cost them digits, of a second that keeps the far tails.
pub fn retried_for_tails(solve: impl Fn(bool) -> Result<Vec<Estimate>>) -> Result<Vec<Estimate>> {
    let first = solve(false)?;
    if !first.iter().any(|estimate| estimate.is_floored && !estimate.is_good()) {
        return Ok(first);
    }
    match solve(true) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(first),
        for_tails => {
            first.into_iter().zip(for_tails?).map(|(first, for_tails)| first.or_better(Ok(for_tails))).collect()
        }
    }
}

pub struct Moments {
    pub inputs: Arc<Inputs>,
    /// Rising. None has a certain wait.
    pub customers: Vec<usize>,
    waits: Cache<usize, Vec<Estimate>>,
    service: Cache<usize, CentralMoments>,
}

impl Moments {
    pub fn new(inputs: Arc<Inputs>, customers: Vec<usize>) -> Self {
        Self { inputs, customers, waits: Cache::new(), service: Cache::new() }
    }

    /// Up to at least this order.
    pub fn wait(&self, row: usize, order: usize) -> Result<CentralMoments> {
        // A table wants four moments of every row.
        let order = order.max(if self.customers.len() > 1 { 4 } else { 1 });
        let all = self.waits.get(order, || {
            let (all, last) = (retried_for_tails(|for_tails| self.solve(order, for_tails))?, self.customers.len() - 1);
            Bracket::new(&self.inputs, self.customers[last], false)?.check_mean(all[last * order])?;
            Ok(all)
        })?;
        Ok(CentralMoments::new(&all[row * order..][..order], &self.inputs.unit, self.inputs.digits))
    }

    pub fn sojourn(&self, row: usize, order: usize) -> Result<CentralMoments> {
        let wait = self.wait(row, order)?;
        let order = wait.moments.len() - 1;
        let service = self.service.get(order, || {
            // Spare bits, for what cancels about the mean.
            let moment = |order| self.inputs.service_distribution.moment(order)?.to_float(self.inputs.digits, 256);
            let raw = (0..=order).map(moment).collect::<Result<Vec<_>>>()?;
            let moments = (0..=order).map(|order| about(&raw, &-&raw[1], order)).collect();
            Ok(CentralMoments { mean: raw[1].clone(), moments })
        })?;
        Ok(wait.plus(&service))
    }

    fn solve(&self, order: usize, for_tails: bool) -> Result<Vec<Estimate>> {
        let request = Request { quantity: Quantity::Moments, customers: &self.customers, order, for_tails };
        Plan::solve(&self.inputs, request, |plan| self.refine(&plan, order))
    }

    fn refine(&self, plan: &Plan, order: usize) -> Result<Vec<Estimate>> {
        let inputs = &*self.inputs;
        let (walked, settled) =
            self.customers.split_at(self.customers.partition_point(|customer| !plan.is_steady(*customer)));
        // The work present at the start leaves its rounding behind, however little of it is left.
        let noise = if inputs.present > 0 { plan.noise } else { 0.0 };
        let floor = |power: usize, mean: f64| plan.lost(power, mean) + noise * plan.scale.powi(power as i32);
        Refinement::new(inputs, plan).run(|level| {
            let (lattice, mut readings) = (Lattice::new(inputs, plan, level), Vec::new());
            if !walked.is_empty() {
                let mut walker = Walker::new(&lattice)?;
                for customer in walked {
                    let state = walker.advance_to(*customer)?;
                    lattice.convolver.count((2 * order * state.band.masses.len()) as f64);
                    readings.extend(CentralMoments::readings(&lattice.moments(state), order, floor));
                }
            }
            if !settled.is_empty() {
                let steady: Vec<_> = CentralMoments::readings(&lattice.steady_moments()?, order, floor).collect();
                settled.iter().for_each(|_| readings.extend(&steady));
            }
            Ok((readings, lattice.convolver.work()))
        })
    }
}
