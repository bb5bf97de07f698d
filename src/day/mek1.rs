//! M(t)/E_k(t)/1 in full. The state is the number of service stages left, and each flight brings `k`.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use super::uniformize::Rates;
use super::{Day, Outcome, Precision, at_precision};
use crate::algebra::Expr;
use crate::law::Law;
use crate::number::{Interval, Real, integrate};
use crate::support::{Result, job, limits};

/// The rates of the chain on a stretch, from its start, its demand rate and its capacity rate.
pub type RateRule = dyn Fn(&Rational, &Rational, &Rational) -> Rates + Send + Sync;

pub struct Mek1 {
    name: &'static str,
    day: Arc<Day>,
    stages: usize,
    rule: Arc<RateRule>,
    /// Further instants at which the rule changes.
    changes: Arc<[Rational]>,
    precision: Precision,
    total: Interval,
    /// Some states on the way, as `Checkpoints<T>`, so that later questions need not start from the beginning.
    checkpoints: Box<dyn std::any::Any + Send + Sync>,
}

type Checkpoints<T> = Vec<(Rational, Band<T>)>;

struct Walker<'a, T> {
    model: &'a Mek1,
    time: Rational,
    band: Band<T>,
    tables: Tables<T>,
    /// The waiting so far, if it is wanted.
    waited: Option<Interval>,
    /// While the server is closed: the chance that a flight was in service as it closed.
    frozen: Option<Interval>,
    ceilings: (f64, f64),
}

impl<T: Real> Clone for Walker<'_, T> {
    fn clone(&self) -> Self {
        let (time, band, tables) = (self.time.clone(), self.band.clone(), Tables::new(self.band.bits));
        Self { time, band, tables, waited: self.waited.clone(), frozen: self.frozen.clone(), ..*self }
    }
}

impl<T: Real> Walker<'_, T> {
    fn advance(&mut self, to: &Rational) {
        if *to <= self.time {
            return;
        }
        let Mek1 { day, stages, rule, changes, precision, .. } = self.model;
        let mut breaks = day.breaks(&self.time, to);
        breaks.extend(
            changes[changes.partition_point(|at| *at <= self.time)..].iter().take_while(|at| *at < to).cloned(),
        );
        breaks.sort();
        for [from, to] in breaks.array_windows() {
            let (length, capacity) = ((to - from).complete(), day.work.rate(from));
            let rates = rule(from, day.arrivals.rate(from), capacity);
            let busy = || self.band.expect(|left| usize::from(left > 0), 1.0);
            self.frozen = (*capacity == 0).then(|| self.frozen.take().unwrap_or_else(busy));
            if self.waited.is_none() && rates.up == 0 {
                self.band.serve(&(length * rates.down), &mut self.tables);
                continue;
            }
            let spent = self.band.evolve(&rates, &length, self.waited.is_some(), &mut self.tables);
            let Some(waited) = &mut self.waited else { continue };
            let ceiling = self.ceilings.0 * length.to_f64();
            *waited = &*waited
                + &match &self.frozen {
                    None => spent.expect(|left| left.div_ceil(*stages).saturating_sub(1), ceiling),
                    Some(busy) => {
                        &spent.expect(|left| left.div_ceil(*stages), ceiling) - &(busy * &precision.exact(&length))
                    }
                };
        }
        self.time = to.clone();
    }

    /// All the waiting, past and to come, of the flights that have arrived.
    fn committed(&mut self) -> Interval {
        let Mek1 { day, stages, precision, .. } = self.model;
        // Each waiting flight has some number of stages ahead of it; sum the chances for each number.
        let mut ahead = self.band.zeros(self.band.end().saturating_sub(*stages).max(1));
        for left in (1..ahead.len()).rev() {
            let own = (left + stages).checked_sub(self.band.first).map(|index| &self.band.chances[index]);
            ahead[left] =
                own.into_iter().chain(ahead.get(left + stages)).fold(self.band.whole(0), |sum, part| sum + part);
        }
        let ceiling = self.ceilings.0 * self.ceilings.1;
        let mut total =
            self.band.with(0, ahead).wait_behind_stages(&day.work, &self.time, *stages, ceiling, &mut self.tables);
        if let (Some(frozen), Ok(pause)) = (&self.frozen, day.wait(&self.time, &0.into())) {
            let unstarted = &self.band.expect(|left| usize::from(left > 0), 1.0) - frozen;
            total = &total + &(&unstarted * &precision.exact(&pause));
        }
        self.waited.iter().fold(total, |sum, waited| &sum + waited)
    }
}

impl Mek1 {
    pub fn solve(day: &Arc<Day>, stages: usize, digits: u32) -> Result<Self> {
        let rule = move |_: &Rational, demand: &Rational, capacity: &Rational| Rates {
            up: demand.clone(),
            down: capacity.clone() * stages,
            jump: stages,
        };
        Self::with_rule("MEk1", day, stages, Arc::new(rule), Vec::new(), digits)
    }

    pub(super) fn with_rule(
        name: &'static str,
        day: &Arc<Day>,
        stages: usize,
        rule: Arc<RateRule>,
        changes: Vec<Rational>,
        digits: u32,
    ) -> Result<Self> {
        day.require_reopening()?;
        let changes: Arc<[Rational]> = changes.into();
        let run = |precision: Precision| {
            let (day, rule, changes) = (day.clone(), rule.clone(), changes.clone());
            let mut model = Self {
                name,
                day,
                stages,
                rule,
                changes,
                precision,
                total: precision.zero(),
                checkpoints: Box::new(()),
            };
            model.check_size()?;
            at_precision!(precision, model.run());
            Ok(model)
        };
        Precision::settle(digits, run, |model| &model.total)
    }

    fn check_size(&self) -> Result<()> {
        let Day { demand, arrivals, work, .. } = &*self.day;
        let (mut steps, mut backlog) = (0.0, 0.0f64);
        for [from, to] in self.day.breaks(&demand.start, &demand.end()).array_windows() {
            let (rates, length) =
                ((self.rule)(from, arrivals.rate(from), work.rate(from)), (to - from).complete().to_f64());
            backlog = (backlog + (arrivals.between(from, to) - work.between(from, to)).to_f64()).max(0.0);
            let width = self.stages as f64 * f64::from(self.precision.bits) * (0.3 + backlog.sqrt() / 3.0);
            steps +=
                if rates.up == 0 && backlog == 0.0 { 0.0 } else { (rates.up + rates.down).to_f64() * length * width };
        }
        let advice = "k = infinity is quick, and so are Delays and DelaysEff for any k";
        limits::WORK.check(2.0 * steps * self.precision.cost()).map_err(|error| error.help(advice))
    }

    fn walker<T: Real>(&self, timed: bool) -> Walker<'_, T> {
        let (bits, time) = (self.precision.bits, self.day.demand.start.clone());
        let (band, tables, ceilings) = (Band::empty_queue(bits), Tables::new(bits), self.day.ceilings(bits));
        Walker { model: self, time, band, tables, waited: timed.then(|| self.precision.zero()), frozen: None, ceilings }
    }

    fn run<T: Real>(&mut self) {
        let (mut walker, mut checkpoints) = (self.walker::<T>(true), Checkpoints::<T>::new());
        let breaks = self.day.breaks(&self.day.demand.start, &self.day.demand.end());
        for part in breaks.chunks(breaks.len().div_ceil(100)) {
            job::progress("parts of the day", checkpoints.len(), breaks.len().min(100));
            walker.advance(&part[part.len() - 1]);
            checkpoints.push((walker.time.clone(), walker.band.clone()));
        }
        (self.total, self.checkpoints) = (walker.committed(), Box::new(checkpoints));
    }

    fn waiting_by_bin<T: Real>(&self) -> Vec<Expr> {
        let mut walker = self.walker::<T>(true);
        let bin = |(end, count): (&Rational, &Rational)| {
            walker.waited = Some(self.precision.zero());
            let before = walker.committed();
            walker.advance(end);
            if *count == 0 { Expr::zero() } else { self.precision.number(&walker.committed() - &before) }
        };
        self.day.bin_ends().iter().zip(&*self.day.demand.counts).map(bin).collect()
    }

    fn visit_counts<T: Real>(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        let mut walker = self.walker::<T>(false);
        times.iter().enumerate().try_for_each(|(index, time)| {
            let passed = self
                .checkpoints
                .downcast_ref::<Checkpoints<T>>()
                .and_then(|all| all.iter().rfind(|(at, _)| at <= time));
            if let Some(checkpoint) = passed.filter(|(at, _)| *at > walker.time) {
                (walker.time, walker.band) = checkpoint.clone();
            }
            walker.advance(time);
            visit(index, walker.band.law(|left| left.div_ceil(self.stages).into(), walker.ceilings.0, self.precision))
        })
    }

    /// An arrival at `t` is late if the stages it finds outlast the work done by `t + limit`.
    fn count_late<T: Real>(&self, limit: &Rational) -> Result<Interval> {
        let Day { demand, arrivals, work, .. } = &*self.day;
        let (start, end) = (&demand.start, demand.end());
        let mut breaks = self.day.breaks(start, &end);
        breaks.extend(
            work.changes(&(start + limit).complete(), &(end + limit)).map(|change| (change - limit).complete()),
        );
        breaks.sort();
        let (mut walker, mut sum) = (self.walker::<T>(false), self.precision.zero());
        for [from, to] in breaks.array_windows().filter(|[from, to]| from < to && *arrivals.rate(from) > 0) {
            walker.advance(from);
            let chances = |times: &[Rational]| {
                let mut walker = walker.clone();
                let chance = |time: &Rational| {
                    walker.advance(time);
                    match self.day.work_within(time, limit) {
                        (done, true) if done == 0 => self.precision.exact(&1.into()),
                        (done, _) => walker.band.outlasts(&(done * self.stages), &mut walker.tables),
                    }
                };
                Ok(times.iter().map(chance).collect())
            };
            sum = &sum + &integrate(from, to, self.precision.digits, chances)?.times(arrivals.rate(from));
        }
        Ok(sum)
    }
}

impl Outcome for Mek1 {
    fn name(&self) -> &'static str {
        self.name
    }

    fn day(&self) -> &Day {
        &self.day
    }

    fn total(&self) -> Expr {
        self.precision.number(self.total.clone())
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        Ok(at_precision!(self.precision, self.waiting_by_bin()))
    }

    fn in_system(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        at_precision!(self.precision, self.visit_counts(times, visit))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        if self.name != "MEk1" {
            return Err(self.lacks("law of the delay", "MEk1 or DM1"));
        }
        Ok(self.precision.number(at_precision!(self.precision, self.count_late(limit))?))
    }
}
