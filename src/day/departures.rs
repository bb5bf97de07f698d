//! The expected completions in each bin: those who were let in, less the growth of the number in the system.

use super::runway::Day;
use super::{Instant, Outcome};
use crate::algebra::Expr;
use crate::chain::{PoissonCache, TruncatedLaw};
use crate::numeric::{Interval, Real};
use crate::support::{Fallback, Result, job, limits};

/// Expected numbers, from the opening of a day until its queue has cleared.
pub struct Balance {
    pub opening: Expr,
    /// In each bin of the demand, or none at all.
    pub turned_away: Vec<Expr>,
    /// As each bin ends.
    pub left: Vec<Expr>,
}

fn is_clear(mean: &Expr, negligible: f64) -> bool {
    mean.is_undecided() || mean.to_f64().unless_fatal().is_ok_and(|mean| mean <= negligible)
}

impl Balance {
    /// For a model that lets everyone in, and whose number in the system falls to zero after the demand.
    fn of_numbers(model: &dyn Outcome, day: &Day, negligible: f64) -> Result<Self> {
        let (bins, mut extra) = (day.demand.counts.len(), 4);
        loop {
            limits::PLOTTED.check(extra as f64)?;
            let ends: Vec<_> = (1..=bins + extra).map(|bin| day.demand.edge(bin)).collect();
            let mut left = Vec::new();
            model.in_system(&ends, Instant::JustBefore, &mut |law| law.mean().map(|mean| left.push(mean)))?;
            if let Some(last) = (bins - 1..left.len()).find(|bin| is_clear(&left[*bin], negligible)) {
                left.truncate(last + 1);
                return Ok(Self { opening: day.present.into(), turned_away: Vec::new(), left });
            }
            extra *= 4;
        }
    }

    /// Goes on from the demand's last bin with exponential services. `mean` reads the number left from the `laws`.
    pub fn drained<T: Real, const N: usize>(
        mut self,
        day: &Day,
        mut laws: [TruncatedLaw<T>; N],
        mean: impl Fn(&[TruncatedLaw<T>; N]) -> Interval,
        negligible: f64,
    ) -> Result<Self> {
        let precision = laws[0].precision;
        let mut poisson = PoissonCache::new(precision);
        while self.left.last().is_some_and(|left| !is_clear(left, negligible)) {
            let bin = self.left.len();
            job::checkpoint();
            limits::PLOTTED.check(bin as f64)?;
            let work = day.work.between(&day.demand.edge(bin), &day.demand.edge(bin + 1));
            laws.iter_mut().for_each(|law| law.serve(&work, &mut poisson));
            self.left.push(precision.number(mean(&laws)));
        }
        Ok(self)
    }
}

/// On the demand's bins, and on as many more as it takes for all but a negligible share to leave.
pub fn departures(model: &dyn Outcome, day: &Day, digits: u32) -> Result<Vec<Expr>> {
    let arrivals = match model.is_scheduled() {
        true => day.by_bin(&vec![Expr::one(); day.times()?.len()])?,
        false => day.demand.counts.iter().map(|count| day.shown(count.clone())).collect(),
    };
    let negligible = (day.demand.total().to_f64() + day.present as f64) * 0.1f64.powi(digits.min(200) as i32 + 1);
    let Balance { opening, turned_away, left } =
        model.balance(negligible).unwrap_or_else(|| Balance::of_numbers(model, day, negligible))?;
    let (mut before, mut counts) = (opening, Vec::new());
    for (bin, left) in left.into_iter().enumerate() {
        let in_bin = |numbers: &[Expr]| numbers.get(bin).cloned().unwrap_or_else(Expr::zero);
        let available = before + in_bin(&arrivals) - in_bin(&turned_away);
        let count = &available - &left;
        // A diffusion can rise from zero by more than has arrived. That is set against the next bins.
        let is_negative = !count.is_undecided() && count.to_f64()? < 0.0;
        counts.push(if is_negative { Expr::zero() } else { count });
        before = if is_negative { available } else { left };
    }
    Ok(counts)
}
