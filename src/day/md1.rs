//! M(t)/D(t)/1. On the work clock `N(w + 1) = max(N(w) - 1, 0) + arrivals` holds exactly.
//!
//! So each offset in `[0, 1)` has a chain of its own, and the total is an integral over the offset. The integrand
//! is smooth between the offsets at which a rate changes, where Gauss's rule converges faster than any power.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::{Day, Outcome, Precision, at_precision};
use crate::algebra::Expr;
use crate::law::Law;
use crate::number::{Interval, Real, integrate};
use crate::support::{Result, job, limits};

pub struct Md1 {
    day: Arc<Day>,
    precision: Precision,
    total: Interval,
}

/// The number in the system at the work points of one offset.
struct Chain<'a, T> {
    day: &'a Day,
    work: Rational,
    arrived: Rational,
    band: Band<T>,
    tables: Tables<T>,
    /// Whether it looks just before each point, and so before a closure there, and not just after.
    early: bool,
}

impl<'a, T: Real> Chain<'a, T> {
    /// Starts at the last point before any demand.
    fn new(day: &'a Day, offset: &Rational, early: bool, bits: u32) -> Self {
        let work = (day.work.at(&day.demand.start) - offset).floor() + offset - 1u32;
        Self { day, work, arrived: Rational::new(), band: Band::empty_queue(bits), tables: Tables::new(bits), early }
    }

    fn step_with(&mut self, time: Option<Rational>) {
        let arrived = time.map_or_else(Rational::new, |time| self.day.arrivals.at(&time));
        self.band.serve_one();
        self.band.add_arrivals(&(&arrived - &self.arrived).complete(), &mut self.tables);
        self.arrived = arrived;
    }

    /// Moves on one point, and gives its time. There is none before a server that starts closed has opened.
    fn step(&mut self) -> Option<Rational> {
        self.work += 1;
        let time = if self.early { self.day.work.reaches(&self.work) } else { self.day.work.passes(&self.work) };
        self.step_with(time.clone());
        time
    }

    fn advance(&mut self, to: &Rational) {
        let flights = self.day.arrivals.at(&self.day.demand.end());
        while self.work < *to && (self.arrived < flights || self.band.end() > 1) {
            self.step();
        }
    }
}

impl Md1 {
    pub fn solve(day: &Arc<Day>, digits: u32) -> Result<Self> {
        day.require_reopening()?;
        let run = |precision: Precision| {
            let mut model = Self { day: day.clone(), precision, total: precision.zero() };
            if day.demand.total() > 0 {
                model.total = at_precision!(precision, model.all_waiting())?;
            }
            Ok(model)
        };
        Precision::settle(digits, run, |model| &model.total)
    }

    fn all_waiting<T: Real>(&self) -> Result<Interval> {
        let (day, bits) = (&*self.day, self.precision.bits);
        let (start, end) = (&day.demand.start, day.demand.end());
        let (most, _) = day.ceilings(bits);
        let horizon = day.work.passes(&(day.work.at(&end) + most as usize)).ok_or_else(Day::never_opens)?;
        let breaks = day.breaks(start, &horizon);
        let mut offsets: Vec<Rational> =
            breaks.iter().map(|time| day.work.at(time).rem_floor()).chain([0.into(), 1.into()]).collect();
        offsets.sort();
        offsets.dedup();
        let epochs = day.work.between(start, &end).to_f64() + day.demand.total().to_f64();
        limits::WORK.check(
            epochs * offsets.len() as f64 * 24.0 * (4e3 + f64::from(bits).powi(2) / 2.0 * self.precision.cost()),
        )?;

        let at_offsets = |offsets: &[Rational]| {
            job::parallel(offsets.len(), |node| Ok(self.open_waiting::<T>(&offsets[node], most)))
        };
        let pieces = job::parallel(offsets.len() - 1, |i| {
            integrate(&offsets[i], &offsets[i + 1], self.precision.digits, at_offsets)
        })?;
        let mut total = pieces.iter().fold(self.precision.zero(), |sum, piece| &sum + piece);

        // Through a closure, those that had not started before it wait, and so does every arrival.
        let mut chains: BTreeMap<Rational, Chain<T>> = BTreeMap::new();
        for [from, to] in breaks.array_windows().filter(|[from, _]| *day.work.rate(from) == 0) {
            let work = day.work.at(from);
            let chain =
                chains.entry(work.clone().rem_floor()).or_insert_with_key(|offset| Chain::new(day, offset, true, bits));
            chain.advance(&work);
            let closing = day.work.reaches(&work).map_or_else(Rational::new, |time| day.arrivals.at(&time));
            let newcomers = (day.arrivals.at(from) + day.arrivals.at(to)) / 2u32 - closing;
            let waiting = &chain.band.expect(|count| count.saturating_sub(1), most) + &self.precision.exact(&newcomers);
            total = &total + &waiting.times(&(to - from).complete());
        }
        Ok(total)
    }

    /// The waiting while the server is open, for each unit of offset.
    fn open_waiting<T: Real>(&self, offset: &Rational, most: f64) -> Interval {
        let flights = self.day.demand.total();
        let (mut chain, mut sum) =
            (Chain::<T>::new(&self.day, offset, false, self.precision.bits), self.precision.zero());
        while chain.arrived < flights || chain.band.end() > 2 {
            if let Some(time) = chain.step() {
                let waiting = chain.band.expect(|count| count.saturating_sub(1), most);
                sum = &sum + &waiting.times(&self.day.work.rate(&time).recip_ref().complete());
            }
        }
        sum
    }

    fn visit_counts<T: Real>(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        let (day, bits) = (&*self.day, self.precision.bits);
        let (mut chains, most) = (BTreeMap::<Rational, Chain<T>>::new(), day.ceilings(bits).0);
        times.iter().enumerate().try_for_each(|(index, time)| {
            let work = day.work.at(time);
            let chain = chains
                .entry(work.clone().rem_floor())
                .or_insert_with_key(|offset| Chain::new(day, offset, false, bits));
            chain.advance(&(work - 1u32));
            let saved = (chain.band.clone(), chain.arrived.clone());
            chain.step_with(Some(time.clone()));
            let law = chain.band.law(Rational::from, most, self.precision);
            (chain.band, chain.arrived) = saved;
            visit(index, law)
        })
    }
}

impl Outcome for Md1 {
    fn name(&self) -> &'static str {
        "MEk1 with k = infinity"
    }

    fn day(&self) -> &Day {
        &self.day
    }

    fn total(&self) -> Expr {
        self.precision.number(self.total.clone())
    }

    fn in_system(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        at_precision!(self.precision, self.visit_counts(times, visit))
    }
}
