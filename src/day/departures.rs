//! The expected completions in each bin: those who came, less the growth of the number in the system.

use super::runway::Day;
use super::{Instant, Outcome};
use crate::algebra::Expr;
use crate::support::{Result, limits};

/// On the demand's bins, and on as many more as it takes for all but a negligible share to leave.
pub fn departures(model: &dyn Outcome, day: &Day, digits: u32) -> Result<Vec<Expr>> {
    let mut arrivals = match model.is_scheduled() {
        true => day.by_bin(&vec![Expr::one(); day.times()?.len()])?,
        false => day.demand.counts.iter().map(|count| day.shown(count.clone())).collect(),
    };
    let negligible = (day.demand.total().to_f64() + day.present as f64) * 0.1f64.powi(digits.min(200) as i32 + 1);
    let mut extra = 4;
    let left = loop {
        limits::PLOTTED.check(extra as f64)?;
        let ends: Vec<_> = (1..=arrivals.len() + extra).map(|bin| day.demand.edge(bin)).collect();
        let mut left = Vec::new();
        model.in_system(&ends, Instant::JustBefore, &mut |law| law.mean().map(|mean| left.push(mean)))?;
        let is_clear = |mean: &Expr| mean.is_undecided() || mean.to_f64().is_ok_and(|mean| mean <= negligible);
        if let Some(last) = (arrivals.len() - 1..left.len()).find(|bin| is_clear(&left[*bin])) {
            left.truncate(last + 1);
            break left;
        }
        extra *= 4;
    };
    arrivals.resize(left.len(), Expr::zero());
    let before = std::iter::once(Expr::from(day.present)).chain(left.clone());
    Ok(before.zip(arrivals).zip(left).map(|((before, arrived), left)| before + arrived - left).collect())
}
