//! The cost of a schedule in `f64`, as a function of its gaps. Times are in multiples of a unit near the mean service.
//!
//! With `W' = W + S - gap + idle`, each wait is a sum over the earlier gaps. So the cost is, but for a constant,
//! `Σ idle_price·E[idle] - work_price·gap`, and needs only the idle times, which no heavy tail reaches.

use super::workload::Workload;
use super::{Clients, Costs};
use crate::algebra::Expr;
use crate::numeric::dot;
use crate::support::{Result, limits};

/// Machine steps in each nanosecond that a convolver counts.
const STEPS_PER_NANOSECOND: f64 = 4.0;

/// The weighted sum of their costs is the cost.
pub type Workloads = Vec<(f64, Workload)>;

pub struct Objective {
    pub weight: f64,
    pub close: f64,
    /// The number of gaps between appointments. One more, to the close, counts if overtime has a cost.
    pub inner_gaps: usize,
    /// For each gap: the mean work that arrives at its start, and the price of the work that it leaves.
    pub arriving: Vec<f64>,
    pub work_prices: Vec<f64>,
    idle_prices: Vec<f64>,
}

impl Objective {
    pub fn new(clients: &Clients, costs: &Costs, unit: &Expr) -> Result<Self> {
        let (weight, overtime, last) = (costs.weight.to_f64()?, costs.overtime.to_f64()?, clients.len() - 1);
        let waiting = (Expr::one() - &costs.weight).to_f64()?;
        let shows = clients.shows.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
        let gaps = 0..last + usize::from(overtime > 0.0);
        let arriving =
            gaps.clone().map(|client| Ok(shows[client] * (clients.service(client).mean()? / unit).to_f64()?));
        let work_prices: Vec<f64> =
            gaps.map(|client| overtime + waiting * shows[client + 1..].iter().sum::<f64>()).collect();
        let idle_price = |(client, price): (usize, &f64)| price + if client < last { weight } else { 0.0 };
        Ok(Self {
            weight,
            close: costs.close.as_ref().map_or(Ok(f64::INFINITY), |close| (close / unit).to_f64())?,
            inner_gaps: last,
            arriving: arriving.collect::<Result<_>>()?,
            idle_prices: work_prices.iter().enumerate().map(idle_price).collect(),
            work_prices,
        })
    }

    /// No slope of the cost is steeper.
    pub fn steepest(&self) -> f64 {
        self.idle_prices[0]
    }

    fn all_gaps(&self, inner: &[f64]) -> Vec<f64> {
        let to_close = (self.close - inner.iter().sum::<f64>()).max(0.0);
        inner.iter().copied().chain([to_close]).take(self.arriving.len()).collect()
    }

    /// Less a constant. `idle` gives the mean idle time in each gap.
    pub fn cost_by(&self, inner: &[f64], idle: impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<f64> {
        let gaps = self.all_gaps(inner);
        Ok(dot(&self.idle_prices, &idle(&gaps)?) - dot(&self.work_prices, &gaps))
    }

    pub fn cost(&self, workloads: &Workloads, inner: &[f64]) -> Result<f64> {
        self.cost_by(inner, |gaps| {
            let mut idle = vec![0.0; gaps.len()];
            for (weight, workload) in workloads {
                idle.iter_mut().zip(workload.forward(gaps, 0.0)?).for_each(|(sum, own)| *sum += weight * own.idle);
                limits::WORK.check(STEPS_PER_NANOSECOND * workload.convolver.work())?;
            }
            Ok(idle)
        })
    }

    pub fn gradient(&self, workloads: &Workloads, inner: &[f64]) -> Result<Vec<f64>> {
        let gaps = self.all_gaps(inner);
        let mut slopes: Vec<f64> = self.work_prices.iter().map(|price| -price).collect();
        for (weight, workload) in workloads {
            let own = workload.gradient(&gaps, &workload.forward(&gaps, 0.0)?, &self.idle_prices)?;
            slopes.iter_mut().zip(own).for_each(|(slope, own)| *slope += weight * own);
            limits::WORK.check(STEPS_PER_NANOSECOND * workload.convolver.work())?;
        }
        let to_close = slopes.get(inner.len()).copied().unwrap_or(0.0);
        Ok(slopes[..inner.len()].iter().map(|slope| slope - to_close).collect())
    }
}
