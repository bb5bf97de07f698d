//! A station with unlimited servers and any service. Each caller keeps the law of the bin in which it came.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rug::{Complete, Rational};

use super::{Bin, Levels, Losses, Report, Station};
use crate::algebra::Expr;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::Law;
use crate::queue::at_time::{Unlimited, limited_mean};
use crate::support::{Methods, Result, job, limits, method};

pub struct NoWaiting {
    station: Station,
    digits: u32,
    /// By the index of a law and a time: the mean of the smaller of the two.
    known: Mutex<BTreeMap<(usize, Rational), (Expr, Methods)>>,
}

fn no_losses() -> Losses {
    Losses { blocked: Expr::zero(), abandoned: Expr::zero(), waiting: Expr::zero() }
}

impl NoWaiting {
    pub fn new(station: Station, digits: u32) -> Self {
        Self { station, digits, known: Mutex::default() }
    }

    fn limited_mean(&self, bin: usize, time: Rational) -> Result<Expr> {
        if time <= 0 {
            return Ok(Expr::zero());
        }
        let key = (bin.min(self.station.service.len() - 1), time);
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((mean, methods)) = known().get(&key) {
            methods.note();
            return Ok(mean.clone());
        }
        let mean = limited_mean(self.station.service_in(bin), &key.1.clone().into())?.to_float(self.digits, 0)?;
        known().insert(key, (mean.clone(), method::noted()));
        Ok(mean)
    }

    /// The mean is the integral of the arrival rate times the chance of still being there.
    fn law_at(&self, time: &Rational) -> Result<Law> {
        self.station.check_time(time)?;
        let (demand, mut mean) = (&self.station.demand, Expr::zero());
        for (bin, count) in
            demand.counts.iter().enumerate().filter(|(bin, count)| **count > 0 && demand.edge(*bin) < *time)
        {
            job::checkpoint();
            let stay = self.limited_mean(bin, time - demand.edge(bin))?
                - self.limited_mean(bin, time - demand.edge(bin + 1))?;
            mean = mean + stay * Expr::from((count / &demand.width).complete());
        }
        let (present, last) = (self.station.start.present(), self.station.bin_count() - 1);
        if self.station.certain_start().is_none() {
            // Those who came before the day, at the last bin's rate: λ E(S - t)⁺.
            let stay = self.station.service_in(last).mean()?.to_float(self.digits, 0)?
                - self.limited_mean(last, (time - &demand.start).complete())?;
            mean = mean + stay * Expr::from((&demand.counts[last] / &demand.width).complete());
        } else if *time <= demand.start {
            return Ok(Law::deterministic(&present.into()));
        }
        let age = (time - &demand.start).complete().into();
        Ok(Law::new(Unlimited::poisson(mean, self.digits).with_present(present, self.station.service_in(0), &age)?))
    }
}

impl Outcome for NoWaiting {
    fn name(&self) -> &'static str {
        "Station"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Station(&self.station)
    }

    fn total(&self) -> Result<Expr> {
        Ok(Expr::zero())
    }

    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        limits::WORK.check(5e3 * times.len() as f64 * self.station.bin_count() as f64)?;
        times.iter().try_for_each(|time| visit(self.law_at(time)?))
    }

    fn wait_at(&self, _: &Rational) -> Result<Law> {
        Ok(Law::deterministic(&Expr::zero()))
    }

    fn late(&self, _: &Rational) -> Result<Expr> {
        Ok(Expr::zero())
    }
}

impl Report for NoWaiting {
    fn losses(&self) -> Result<Losses> {
        Ok(no_losses())
    }

    /// No share of unlimited servers is busy, so their time is left at zero.
    fn bins(&self) -> Result<Vec<Bin>> {
        let ends: Vec<_> = (1..=self.station.bin_count()).map(|bin| self.station.demand.edge(bin)).collect();
        let mut bins = Vec::new();
        self.in_system(&ends, Instant::JustBefore, &mut |closing| {
            bins.push(Bin { losses: no_losses(), busy: Expr::zero(), closing });
            Ok(())
        })?;
        Ok(bins)
    }

    fn levels(&self) -> Result<Levels> {
        let (demand, share) = (&self.station.demand, |offered: &Rational| (*offered > 0).then(Expr::one));
        Ok(Levels { overall: share(&demand.total()), by_bin: demand.counts.iter().map(share).collect() })
    }
}
