//! Kivestu's DELAYS approximation to M(t)/E_k(t)/1, reconstructed: Gupta's thesis uses it but does not print it.
//!
//! With `c = (k + 1)/k`, an epoch is `c` units of work. It takes one flight away and adds a Poisson number with mean
//! the epoch's demand over `c`. A flight that arrives in it waits for `c (N - 1/2)` units of work, done at the rate
//! it finds, or in the "effective" variant at the rates that are to come.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::Day;
use crate::algebra::Expr;
use crate::chain::{PoissonCache, Precision, TruncatedLaw, with_scalar};
use crate::day::refined::Refined;
use crate::day::{Outcome, Setting};
use crate::numeric::{Interval, Real};
use crate::support::Result;

struct Kivestu {
    day: Arc<Day>,
    epoch: Rational,
    effective: bool,
    precision: Precision,
    bins: Vec<Interval>,
}

/// `stages` is `None` for constant service.
pub fn solve(day: &Arc<Day>, stages: Option<usize>, effective: bool, digits: u32) -> Result<Arc<dyn Outcome>> {
    crate::support::Method::Epochs.note();
    day.require_reopening()?;
    let epoch = stages.map_or(1.into(), |k| Rational::from((k + 1, k)));
    let day = day.clone();
    Refined::solve(Precision::first(digits), move |precision| {
        let epochs = day.work.between(&day.demand.start, &day.demand.end()).to_f64();
        precision.check_work(epochs * (1e4 / precision.cost() + f64::from(precision.depth).powi(2) / 5.0))?;
        let mut model = Kivestu { day: day.clone(), epoch: epoch.clone(), effective, precision, bins: Vec::new() };
        model.bins = with_scalar!(precision, T => model.waiting_by_bin::<T>())?;
        Ok(Arc::new(model))
    })
}

impl Kivestu {
    fn waiting_by_bin<T: Real>(&self) -> Result<Vec<Interval>> {
        let Day { demand, arrivals, work, .. } = &*self.day;
        let mut band = TruncatedLaw::<T>::certain(0, self.precision);
        let mut poisson = PoissonCache::new(self.precision);
        let mut bins = vec![self.precision.zero(); demand.counts.len()];
        let most = self.day.most_flights(self.precision);
        let longest = self.day.longest_wait(most);
        let (mut start, flights, half) = (demand.start.clone(), demand.total(), Rational::from((1, 2)));
        while arrivals.at(&start) < flights {
            let end = work.reaches(&(work.at(&start) + &self.epoch)).ok_or_else(Day::never_opens)?;
            band.serve_one();
            band.add(&poisson.get(&(arrivals.between(&start, &end) / &self.epoch)));
            // Between changes of a rate, all arrivals are taken to wait as the middle one does.
            let breaks = self.day.breaks(&start, &end);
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
                let first_bin = demand.bin_at(from).to_usize().unwrap_or(0);
                for bin in (first_bin..bins.len()).take_while(|bin| demand.edge(*bin) < *to) {
                    let arrived = arrivals.between(from.max(&demand.edge(bin)), to.min(&demand.edge(bin + 1)));
                    bins[bin] = &bins[bin] + &wait.times(&arrived);
                }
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

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.precision.number(self.bins.iter().fold(self.precision.zero(), |sum, bin| &sum + bin)))
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        Ok(self.bins.iter().map(|bin| self.precision.number(bin.clone())).collect())
    }
}
