//! Kivestu's DELAYS approximation to M(t)/E_k(t)/1, reconstructed: Gupta's thesis uses it but does not print it.
//!
//! With `c = (k + 1)/k`, an epoch is `c` units of work. It takes one flight away and adds a Poisson number with mean
//! the epoch's demand over `c`. A flight that arrives in it waits for `c (N - 1/2)` units of work, done at the rate
//! it finds, or in the "effective" variant at the rates that are to come.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::{Day, Outcome, Precision, at_precision};
use crate::algebra::Expr;
use crate::number::{Interval, Real};
use crate::support::{Result, limits};

pub struct Kivestu {
    day: Arc<Day>,
    epoch: Rational,
    effective: bool,
    precision: Precision,
    bins: Vec<Interval>,
    total: Interval,
}

impl Kivestu {
    /// `stages` is `None` for constant service.
    pub fn solve(day: &Arc<Day>, stages: Option<usize>, effective: bool, digits: u32) -> Result<Self> {
        day.require_reopening()?;
        let epoch = stages.map_or(1.into(), |k| Rational::from((k + 1, k)));
        let run = |precision: Precision| {
            let epochs = day.work.between(&day.demand.start, &day.demand.end()).to_f64();
            limits::WORK.check(epochs * (1e4 + f64::from(precision.bits).powi(2) / 2.0 * precision.cost()))?;
            let mut model = Self {
                day: day.clone(),
                epoch: epoch.clone(),
                effective,
                precision,
                bins: Vec::new(),
                total: precision.zero(),
            };
            model.bins = at_precision!(precision, model.waiting_by_bin())?;
            model.total = model.bins.iter().fold(precision.zero(), |sum, bin| &sum + bin);
            Ok(model)
        };
        Precision::settle(digits, run, |model| &model.total)
    }

    fn waiting_by_bin<T: Real>(&self) -> Result<Vec<Interval>> {
        let (Day { demand, arrivals, work, .. }, bits) = (&*self.day, self.precision.bits);
        let (mut band, mut tables) = (Band::<T>::empty_queue(bits), Tables::new(bits));
        let (mut bins, (most, longest)) = (vec![self.precision.zero(); demand.counts.len()], self.day.ceilings(bits));
        let (mut start, flights, half) = (demand.start.clone(), demand.total(), Rational::from((1, 2)));
        while arrivals.at(&start) < flights {
            let end = work.reaches(&(work.at(&start) + &self.epoch)).ok_or_else(Day::never_opens)?;
            band.serve_one();
            band.add_arrivals(&(arrivals.between(&start, &end) / &self.epoch), &mut tables);
            let mut breaks = self.day.breaks(&start, &end);
            let next_bin = demand.bin_at(&start).to_usize().unwrap_or(0) + 1;
            breaks.extend((next_bin..bins.len()).map(|bin| demand.edge(bin)).take_while(|edge| *edge < end));
            breaks.sort();
            for [from, to] in breaks.array_windows().filter(|[from, to]| from < to && *arrivals.rate(from) > 0) {
                let middle = (from + to).complete() / 2u32;
                let wait = if self.effective {
                    band.wait_behind_work(work, &middle, &self.epoch, &half, longest)
                } else {
                    let pause = self.day.wait(&middle, &0.into())?;
                    let per_half = (&self.epoch * &half).complete() / work.rate(&(&middle + &pause).complete());
                    &band.expect(|count| (2 * count).saturating_sub(1), 2.0 * most).times(&per_half)
                        + &self.precision.exact(&pause)
                };
                let bin = &mut bins[demand.bin_at(from).to_usize().unwrap_or(0)];
                *bin = &*bin + &wait.times(&arrivals.between(from, to));
            }
            start = end;
        }
        Ok(bins)
    }
}

impl Outcome for Kivestu {
    fn name(&self) -> &'static str {
        if self.effective { "DelaysEff" } else { "Delays" }
    }

    fn day(&self) -> &Day {
        &self.day
    }

    fn total(&self) -> Expr {
        self.precision.number(self.total.clone())
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        Ok(self.bins.iter().map(|bin| self.precision.number(bin.clone())).collect())
    }
}
