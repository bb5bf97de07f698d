//! D(t)/D(t)/1 bin by bin, exactly: the backlog at each bin's end times the width, until it is gone.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::Day;
use crate::algebra::Expr;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::Law;
use crate::support::{Result, job, limits};

pub struct Macro {
    day: Arc<Day>,
    /// At the end of each bin, for as long as demand or capacity still changes.
    backlogs: Vec<Rational>,
    /// What each later bin clears.
    drain: Rational,
    total: Rational,
}

impl Macro {
    pub fn solve(day: &Arc<Day>) -> Result<Self> {
        crate::support::Method::DeterministicQueue.note();
        let Day { demand, work, .. } = &**day;
        let last = &work.segments()[work.segments().len() - 1];
        let (mut backlogs, mut backlog) = (Vec::new(), Rational::from(day.present));
        // What is served before the first bin.
        backlog = (backlog - work.between(day.start(), &demand.start)).max(0.into());
        while backlogs.len() < demand.counts.len() || (backlog > 0 && demand.edge(backlogs.len()) < last.start) {
            job::checkpoint();
            let bin = backlogs.len();
            limits::ITEMS.check(bin as f64)?;
            backlog += demand.counts.get(bin).cloned().unwrap_or_default()
                - work.between(&demand.edge(bin), &demand.edge(bin + 1));
            backlog = backlog.max(0.into());
            backlogs.push(backlog.clone());
        }
        let (mut sum, drain): (Rational, _) = (backlogs.iter().sum(), (&last.rate * &demand.width).complete());
        if backlog > 0 {
            if drain == 0 {
                return Err(Day::never_opens());
            }
            let bins = (&backlog / &drain).complete().floor();
            sum += (backlog - (bins.clone() + 1u32) * &drain / 2u32) * bins;
        }
        Ok(Self { day: day.clone(), backlogs, drain, total: sum * &demand.width })
    }
}

impl Outcome for Macro {
    fn name(&self) -> &'static str {
        "Macro"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.day.number(self.total.clone()))
    }

    /// The last bin has what comes after it too.
    fn bin_delays(&self) -> Result<Vec<Expr>> {
        let demand = &self.day.demand;
        let mut delays: Vec<Rational> = self.backlogs[..demand.counts.len() - 1]
            .iter()
            .map(|backlog| (backlog * &demand.width).complete())
            .collect();
        delays.push(&self.total - delays.iter().sum::<Rational>());
        Ok(delays.into_iter().map(|delay| self.day.number(delay)).collect())
    }

    /// The backlog at the end of the last whole bin.
    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        times.iter().try_for_each(|time| {
            let ended = self.day.demand.bin_at(time).max(0.into());
            let known = ended.to_usize().unwrap_or(usize::MAX).min(self.backlogs.len());
            let backlog =
                known.checked_sub(1).map_or_else(|| self.day.present.into(), |bin| self.backlogs[bin].clone());
            visit(Law::deterministic(&self.day.number((backlog - self.drain.clone() * (ended - known)).max(0.into()))))
        })
    }
}
