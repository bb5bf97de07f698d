//! The queue C_m(t)/C_k(t)/s(t) of Roongrat (2011): periods, each with its own phase-type laws and servers.

mod drain;
mod projection;

use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use super::refined::Refined;
use super::repeat::repeat_until_settled;
use super::{Instant, LawVisitor, Outcome, Setting, Start};
use crate::algebra::Expr;
use crate::chain::{LevelChain, LevelLaw, Precision, TruncatedLaw, with_scalar};
use crate::law::PhaseType;
use crate::law::numeric::{Count, Support};
use crate::numeric::{Interval, Real};
use crate::queue::steady::{check_stable, stationary, stationary_work};
use crate::queue::{ServerPhases, level_chain};
use crate::support::{Error, ErrorKind, Fallback, Result, get_or_try, invalid, job, limits};

/// More servers than any queue within the limits can keep busy.
pub const UNLIMITED: usize = 1 << 31;
/// A rerun in a slower scalar is made only within this many machine steps; a larger job shows a digit fewer instead.
const MOST_WORK_FOR_DIGITS: f64 = 1e10;

pub struct Period {
    pub arrivals: PhaseType,
    pub service: PhaseType,
    pub servers: usize,
    pub length: Rational,
    /// The arrival rate, and the mean service.
    pub rate: Expr,
    pub mean_service: Expr,
}

impl Period {
    /// The gaps of a period with no arrivals.
    pub fn no_arrivals() -> PhaseType {
        PhaseType { initial: vec![Expr::one()], rates: vec![Expr::zero()], moves: vec![Vec::new()] }
    }

    pub fn arrivals_expected(&self) -> Expr {
        &self.rate * Expr::from(self.length.clone())
    }

    fn services_possible(&self) -> Expr {
        Expr::from(self.length.clone() * self.servers) / &self.mean_service
    }
}

pub struct CoxianDay {
    pub periods: Vec<Period>,
    /// Whether a new arrival law starts a fresh gap, and does not match the moments of the one under way.
    pub restart: bool,
    pub start: Start,
    /// The time at which the first period starts.
    pub origin: Rational,
}

struct CoxianQueue<T> {
    day: Arc<CoxianDay>,
    precision: Precision,
    /// For each period, a guess at the most customers that will matter.
    reach: Vec<usize>,
    run: OnceLock<WholeDay<T>>,
}

struct WholeDay<T> {
    /// The state as each period starts, and as it ends.
    openings: Vec<LevelLaw<T>>,
    closings: Vec<TruncatedLaw<T>>,
    averages: Vec<Expr>,
    /// The waiting within the periods, and the state that they leave.
    waited: Interval,
    last: Option<LevelLaw<T>>,
    /// A number in the system that is as good as never exceeded.
    ceiling: f64,
}

impl CoxianDay {
    pub fn solve(self, digits: u32) -> Result<Arc<dyn Outcome>> {
        crate::support::Method::CoxianUniformization.note();
        self.check_stable().map_err(|error| error.help("start=\"empty\" works at any utilization"))?;
        let (day, first) = (Arc::new(self), Precision::first(digits));
        Refined::solve(first, move |precision| {
            let advise = |error: Error| match error.kind() {
                ErrorKind::Limit => {
                    error.help("fewer phases of service make it far smaller: give Calibrate or FitCoxian phases=2 or 3")
                }
                _ => error,
            };
            let (reach, work) = day.survey(precision).map_err(advise)?;
            precision.check_work(work).map_err(advise)?;
            let rounds = if day.start == Start::Periodic { 100.0 } else { 1.0 };
            if precision.bits > first.bits && rounds * work * precision.cost() > MOST_WORK_FOR_DIGITS {
                return Err(Error::new(ErrorKind::Limit, "more digits would take too long"));
            }
            let day = day.clone();
            with_scalar!(precision, T => Ok(Arc::new(CoxianQueue::<T> { day, precision, reach, run: OnceLock::new() })))
        })
    }

    /// The start of the first period, and the end of each.
    pub fn edges(&self) -> Vec<Rational> {
        let mut edges = vec![self.origin.clone()];
        for period in &self.periods {
            edges.push(period.length.clone() + &edges[edges.len() - 1]);
        }
        edges
    }

    /// Whether some of those who come in the day may never be served.
    pub fn ends_unstaffed(&self) -> bool {
        !self.start.is_inherited() && self.periods[self.periods.len() - 1].servers == 0
    }

    fn check_stable(&self) -> Result<()> {
        let periods = match self.start {
            Start::Present(_) => return Ok(()),
            Start::Steady => &self.periods[self.periods.len() - 1..],
            Start::Periodic => &self.periods,
        };
        let arrivals: Expr = periods.iter().map(Period::arrivals_expected).sum();
        let load = arrivals.checked_div(&periods.iter().map(Period::services_possible).sum());
        check_stable(
            &load
                .unless_fatal()
                .map_err(|_| invalid!("the queue is unstable and has no steady state: it has no servers"))?,
        )
    }

    /// The likely reach of each period, and the multiplications of one day, from a fluid approximation.
    fn survey(&self, precision: Precision) -> Result<(Vec<usize>, f64)> {
        let (mut reach, mut work, mut memory) = (Vec::new(), 0.0, 0.0);
        let mut present = self.start.present() as f64;
        let days = if self.start.is_inherited() { 2 } else { 1 };
        for period in self.periods.iter().cycle().take(days * self.periods.len()) {
            let (rate, mean) = (period.rate.to_f64()?, period.mean_service.to_f64()?);
            let (length, servers) = (period.length.to_f64(), period.servers as f64);
            let before = present;
            let with_enough_servers = rate * mean + (present - rate * mean) * (-length / mean).exp();
            present = with_enough_servers.min(servers).max(present + (rate - servers / mean) * length);
            let peak = before.max(present);
            let most = (peak + 0.93 * precision.reach(peak) + 10.0).min(1e15) as usize;
            let phases = period.service.len().min(1000);
            let states_up_to = |number: usize| ServerPhases::count(phases, period.servers, number).to_f64();
            let states = states_up_to(most) * period.arrivals.len() as f64;
            limits::STATES.check(states)?;
            let busy = period.servers.min(most);
            let events = (period.arrivals.fastest_rate()? + period.service.fastest_rate()? * busy as f64) * length;
            // A level costs as much as ten states, however few it has.
            let step = (states + 10.0 * most as f64) * (3 + phases.min(period.servers)) as f64;
            work += step * (events + precision.reach(events));
            memory += 8.0 * (states + states_up_to(busy) * phases as f64 / self.periods.len() as f64);
            reach.push(most);
        }
        limits::MEMORY.check(memory)?;
        Ok((reach.split_off(reach.len() - self.periods.len()), work))
    }
}

impl<T: Real> CoxianQueue<T> {
    fn chain(&self, index: usize) -> Result<LevelChain<T>> {
        let Period { arrivals, service, servers, .. } = &self.day.periods[index];
        level_chain(arrivals, service, *servers, None, self.precision)
    }

    /// Carries the state from the end of one period to the start of the next.
    fn hand_over(&self, mut state: LevelLaw<T>, from: usize, to: usize) -> Result<LevelLaw<T>> {
        let (old, new) = (&self.day.periods[from], &self.day.periods[to]);
        let keeps_phases = old.service == new.service
            || (old.service.len() == new.service.len() && old.service.is_coxian() && new.service.is_coxian());
        if !keeps_phases && new.service.len() > 1 {
            job::warn(
                "where the service time distribution changes its kind or its number of phases, every service in \
                 progress restarts"
                    .into(),
            );
        }
        if !keeps_phases || old.servers != new.servers {
            projection::reassign(&mut state, old, new, keeps_phases)?;
        }
        if old.arrivals != new.arrivals {
            let restart = self.day.restart || old.rate.is_zero() || new.rate.is_zero();
            projection::project(&mut state, &old.arrivals, &new.arrivals, restart)?;
        }
        Ok(state)
    }

    fn steady(&self, index: usize) -> Result<LevelLaw<T>> {
        let (period, mut chain) = (&self.day.periods[index], self.chain(index)?);
        if period.rate.is_zero() {
            return Ok(LevelLaw::empty(&chain));
        }
        if stationary_work(&period.arrivals, &period.service, period.servers) * self.precision.cost() < 1e11 {
            return stationary(&mut chain, (&period.rate * &period.mean_service).to_f64()? / period.servers as f64);
        }
        let stretch = (&period.mean_service * Expr::from(4)).to_rational(20)?;
        repeat_until_settled(LevelLaw::empty(&chain), |mut state| {
            state.evolve(&mut chain, &stretch, self.reach[index]);
            Ok(state)
        })
    }

    /// Goes through the periods, and notes each in `record`.
    fn go_through(&self, mut state: LevelLaw<T>, mut record: Option<&mut WholeDay<T>>) -> Result<LevelLaw<T>> {
        for (index, period) in self.day.periods.iter().enumerate() {
            job::progress("periods", index, self.day.periods.len());
            if index > 0 {
                state = self.hand_over(state, index - 1, index)?;
            }
            let opening = record.is_some().then(|| state.clone());
            let average = state.evolve(&mut self.chain(index)?, &period.length, self.reach[index]);
            if let Some(record) = &mut record {
                record.openings.extend(opening);
                record.closings.push(state.numbers());
                let waiting = average.expect(|number| number.saturating_sub(period.servers), record.ceiling);
                if period.servers != UNLIMITED {
                    record.waited = &record.waited + &waiting.times(&period.length);
                }
                record.averages.push(self.precision.number(average.expect(|number| number, record.ceiling)));
            }
        }
        Ok(state)
    }

    fn whole_day(&self) -> Result<&WholeDay<T>> {
        get_or_try(&self.run, || {
            let (periods, empty) = (&self.day.periods, LevelLaw::empty(&self.chain(0)?));
            let last = periods.len() - 1;
            let first = match self.day.start {
                Start::Present(present) => LevelLaw::starting_with(&mut self.chain(0)?, present),
                Start::Steady => self.hand_over(self.steady(last)?, last, 0)?,
                Start::Periodic => {
                    repeat_until_settled(empty, |state| self.hand_over(self.go_through(state, None)?, last, 0))?
                }
            };
            // Arrivals come no faster than their quickest way to end a gap.
            let mut arrivals = 0.0;
            for (index, period) in periods.iter().enumerate() {
                let quickest = self.chain(index)?.clock.exits.iter().map(T::to_f64).fold(0.0, f64::max);
                arrivals += quickest * period.length.to_f64();
            }
            let ceiling = 2.0 * first.levels.len() as f64 + self.precision.poisson_ceiling(arrivals);
            let waited = self.precision.zero();
            let mut run = WholeDay {
                openings: Vec::new(),
                closings: Vec::new(),
                averages: Vec::new(),
                waited,
                last: None,
                ceiling,
            };
            run.last = Some(self.go_through(first, Some(&mut run))?);
            Ok(run)
        })
    }
}

impl<T: Real> Outcome for CoxianQueue<T> {
    fn name(&self) -> &'static str {
        "CoxianQueue"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Periods(&self.day)
    }

    /// A day that follows others like it has only the waiting within it.
    fn total(&self) -> Result<Expr> {
        let (run, last) = (self.whole_day()?, &self.day.periods[self.day.periods.len() - 1]);
        let later = match run.last.as_ref().filter(|_| !self.day.start.is_inherited() && last.servers != UNLIMITED) {
            Some(state) => drain::waiting_to_come(state, last, run.ceiling)?,
            None => self.precision.zero(),
        };
        let total = &run.waited + &later;
        Ok(if total.is_zero() { Expr::zero() } else { self.precision.number(total) })
    }

    /// The average number in the system in each period.
    fn headline(&self) -> Result<Vec<Expr>> {
        Ok(self.whole_day()?.averages.clone())
    }

    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        let (periods, run) = (&self.day.periods, self.whole_day()?);
        let (origin, last) = (&self.day.origin, &self.day.edges()[periods.len()]);
        if let Some(time) = times.iter().find(|time| *time < origin || *time > last) {
            return Err(invalid!("t must lie within the periods, from {origin} to {last}, but is {time}"));
        }
        let mut can_be_occupied = run.openings[0].levels.len() > 1;
        let (mut start, mut left) = (origin.clone(), times.iter().peekable());
        for (index, period) in periods.iter().enumerate() {
            let end = (&start + &period.length).complete();
            let mut on_the_way = None;
            while let Some(time) = left.next_if(|time| **time <= end) {
                let law = if *time == end {
                    run.closings[index].clone()
                } else {
                    let (now, state) = on_the_way.get_or_insert_with(|| (start.clone(), run.openings[index].clone()));
                    if *time > *now {
                        state.evolve(&mut self.chain(index)?, &(time - &*now).complete(), self.reach[index]);
                        now.clone_from(time);
                    }
                    state.numbers()
                };
                let support = match can_be_occupied || (*time > start && !period.rate.is_zero()) {
                    _ if time == origin && self.day.start.present() > 0 => {
                        Support::between(self.day.start.present(), self.day.start.present())
                    }
                    true => Support::unbounded(0, run.ceiling),
                    false => Support::between(0, 0),
                };
                visit(Count::new(law, support).into_law())?;
            }
            can_be_occupied |= !period.rate.is_zero();
            start = end;
        }
        Ok(())
    }
}
