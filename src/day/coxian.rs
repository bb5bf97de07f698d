//! The queue C_m(t)/C_k(t)/s(t) of Roongrat (2011): periods, each with its own phase-type laws and servers.

use rug::{Complete, Rational};

use super::coxian_step::Spread;
use super::{Precision, at_precision};
use crate::algebra::Expr;
use crate::law::{Law, PhaseType, ServerPhases};
use crate::number::{Interval, Real};
use crate::steady::{Chain, check_stable, stationary_work};
use crate::support::{Result, invalid, job, limits};

/// More servers than any queue within the limits can keep busy.
pub const UNLIMITED: usize = 1 << 31;

pub struct Period {
    pub arrivals: PhaseType,
    pub service: PhaseType,
    pub servers: usize,
    pub length: Rational,
    /// The arrival rate, and the mean service.
    pub rate: Expr,
    pub mean_service: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Empty,
    Steady,
    Periodic,
}

pub struct CoxianQueue {
    pub periods: Vec<Period>,
    /// Whether a new arrival law starts a fresh gap, and does not match the moments of the one under way.
    restart: bool,
    precision: Precision,
    /// For each period, a guess at the most customers that will matter.
    reach: Vec<usize>,
    pub averages: Vec<Expr>,
    pub ends: Vec<Law>,
    /// The state as each period starts, as a `Vec<Spread<T>>`.
    openings: Box<dyn std::any::Any + Send + Sync>,
}

/// Is given the state as a period opens, its average number in the system, and the state as it ends.
type PeriodVisitor<'a, T> = dyn FnMut(&Spread<T>, Interval, &Spread<T>) + 'a;

/// The likely reach of each period, and the multiplications of one day.
fn survey(periods: &[Period], start: Start) -> Result<(Vec<usize>, f64)> {
    let (mut reach, mut work, mut present, mut memory) = (Vec::new(), 0.0, 0.0f64, 0.0);
    for period in periods.iter().cycle().take(periods.len() * if start == Start::Empty { 1 } else { 2 }) {
        let (rate, mean, length, servers) =
            (period.rate.to_f64()?, period.mean_service.to_f64()?, period.length.to_f64(), period.servers as f64);
        let before = present;
        let settled = rate * mean + (present - rate * mean) * (-length / mean).exp();
        present = settled.min(servers).max(present + (rate - servers / mean) * length);
        let peak = before.max(present);
        let most = (peak + 10.0 * peak.sqrt() + 25.0).min(1e15) as usize;
        let phases = period.service.len().min(1000);
        let states = ServerPhases::count(phases, period.servers, most).to_f64() * period.arrivals.len() as f64;
        limits::STATES.check(states)?;
        let events = (period.arrivals.fastest_rate()?
            + period.service.fastest_rate()? * period.servers.min(most) as f64)
            * length;
        // A level costs as much as ten states, however few it has.
        work +=
            (states + 10.0 * most as f64) * (events + 10.0 * events.sqrt()) * (3 + phases.min(period.servers)) as f64;
        memory += 8.0 * states
            + ServerPhases::count(phases, period.servers, most.min(period.servers)).to_f64() * 8.0 * phases as f64
                / periods.len() as f64;
        reach.push(most);
    }
    limits::MEMORY.check(memory)?;
    Ok((reach.split_off(reach.len() - periods.len()), work))
}

impl CoxianQueue {
    pub fn solve(periods: Vec<Period>, restart: bool, start: Start, digits: u32) -> Result<Self> {
        let over_day = |value: &dyn Fn(&Period) -> Expr| {
            periods.iter().map(|period| value(period) * Expr::from(period.length.clone())).sum::<Expr>()
        };
        let last = &periods[periods.len() - 1];
        let load = match start {
            Start::Empty => Ok(Expr::zero()),
            Start::Steady => (&last.rate * &last.mean_service).checked_div(&last.servers.into()),
            Start::Periodic => {
                over_day(&|p| p.rate.clone()).checked_div(&over_day(&|p| Expr::from(p.servers) / &p.mean_service))
            }
        };
        load.map_err(|_| invalid!("the queue is unstable and has no steady state: it has no servers"))
            .and_then(|load| check_stable(&load))
            .map_err(|error| error.help("start=\"empty\" works at any load"))?;
        let (reach, work) = survey(&periods, start)?;
        let mut precision = Precision::first(digits);
        let mut queue =
            Self { periods, restart, precision, reach, averages: Vec::new(), ends: Vec::new(), openings: Box::new(()) };
        loop {
            limits::WORK.check(work * precision.cost())?;
            at_precision!(precision, queue.run(start))?;
            let all_known = queue
                .averages
                .iter()
                .all(|average| average.approximate(digits).is_ok_and(|x| x.known_digits() == digits));
            precision = precision.raised();
            // Near saturation the queue reaches far past the survey's guess.
            let levels = queue.ends.iter().filter_map(|end| Some(end.form().ok()?.masses.len())).max().unwrap_or(1);
            let depth = (levels as f64 / queue.reach.iter().copied().max().unwrap_or(1) as f64).max(1.0);
            // MPFR is a hundred times slower, so a large job shows a digit fewer instead.
            if all_known
                || queue.precision.bits > 53
                || work * depth * precision.cost() > 1e10
                || start == Start::Periodic
            {
                return Ok(queue);
            }
            queue.precision = precision;
        }
    }

    fn chain<T: Real>(&self, index: usize) -> Result<Chain<T>> {
        let period = &self.periods[index];
        Chain::new(&period.arrivals, &period.service, period.servers, self.precision.bits)
    }

    /// Carries the state from the end of one period to the start of the next.
    fn hand_over<T: Real>(&self, mut state: Spread<T>, from: usize, to: usize) -> Result<Spread<T>> {
        let (old, new) = (&self.periods[from], &self.periods[to]);
        let keeps_phases = old.service == new.service
            || (old.service.len() == new.service.len() && old.service.is_coxian() && new.service.is_coxian());
        if !keeps_phases && new.service.len() > 1 {
            job::warn(
                "where the service law changes its kind or its number of phases, everyone in service starts afresh"
                    .into(),
            );
        }
        if !keeps_phases || old.servers != new.servers {
            state.reassign(&self.chain(from)?, &self.chain(to)?, keeps_phases);
        }
        if old.arrivals != new.arrivals {
            state.project(&old.arrivals, &new.arrivals, self.restart || old.rate.is_zero() || new.rate.is_zero())?;
        }
        Ok(state)
    }

    fn steady<T: Real>(&self, index: usize) -> Result<Spread<T>> {
        let (period, mut chain) = (&self.periods[index], self.chain::<T>(index)?);
        let load = (&period.rate * &period.mean_service).to_f64()? / period.servers as f64;
        let mut state = Spread::empty(&chain);
        if !period.rate.is_zero()
            && stationary_work(&period.arrivals, &period.service, period.servers) * self.precision.cost() < 1e11
        {
            state.levels = chain.stationary()?;
            state.roundings = 1e3 / (1.0 - load).powi(2);
            return Ok(state);
        }
        let stretch = (&period.mean_service * Expr::from(4)).to_rational(20)?;
        self.repeat_until_settled(state, |mut state| {
            state.evolve(&mut chain, &stretch, self.reach[index]);
            Ok(state)
        })
    }

    /// Repeats a round until the state stops moving. The distance left is estimated from the rate of approach.
    fn repeat_until_settled<T: Real>(
        &self,
        mut state: Spread<T>,
        mut round: impl FnMut(Spread<T>) -> Result<Spread<T>>,
    ) -> Result<Spread<T>> {
        let (mut previous, unit) = (f64::INFINITY, 0.5f64.powi(self.precision.bits.min(1000) as i32));
        for _ in 0..10_000 {
            (state.roundings, state.dropped) = (0.0, 0.0);
            let next = round(state.clone())?;
            let change = next.distance(&state);
            let left = change / (1.0 - change / previous).max(1e-3);
            (state, previous) = (next, change);
            if left < 0.1f64.powi(self.precision.digits as i32 + 2) || change < state.roundings * unit / 20.0 {
                state.roundings += left / unit;
                return Ok(state);
            }
        }
        Err(invalid!("the queue has not settled within the limit of 10,000 repeats"))
    }

    fn run<T: Real>(&mut self, start: Start) -> Result<()> {
        let last = self.periods.len() - 1;
        let day = |mut state: Spread<T>, visit: &mut PeriodVisitor<T>| {
            for (index, period) in self.periods.iter().enumerate() {
                job::progress("periods", index, last + 1);
                state = if index > 0 { self.hand_over(state, index - 1, index)? } else { state };
                let opening = state.clone();
                let average = state.evolve(&mut self.chain(index)?, &period.length, self.reach[index]);
                visit(&opening, average, &state);
            }
            Ok(state)
        };
        let empty = Spread::empty(&self.chain(0)?);
        let first = match start {
            Start::Empty => empty,
            Start::Steady => self.hand_over(self.steady(last)?, last, 0)?,
            Start::Periodic => {
                self.repeat_until_settled(empty, |state| self.hand_over(day(state, &mut |_, _, _| {})?, last, 0))?
            }
        };
        let (mut openings, mut averages, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        day(first, &mut |opening, average, end| {
            openings.push(opening.clone());
            averages.push(self.precision.number(average));
            ends.push(end.law(self.precision));
        })?;
        (self.averages, self.ends, self.openings) = (averages, ends, Box::new(openings));
        Ok(())
    }

    pub fn in_system(&self, time: &Rational) -> Result<Law> {
        at_precision!(self.precision, self.law_at(time))
    }

    fn law_at<T: Real>(&self, time: &Rational) -> Result<Law> {
        let mut start = Rational::new();
        for (index, (period, opening)) in
            self.periods.iter().zip(self.openings.downcast_ref::<Vec<Spread<T>>>().into_iter().flatten()).enumerate()
        {
            let inside = (time - &start).complete();
            if inside == period.length {
                return Ok(self.ends[index].clone());
            } else if inside >= 0 && inside < period.length {
                let mut state = opening.clone();
                if inside > 0 {
                    state.evolve(&mut self.chain(index)?, &inside, self.reach[index]);
                }
                return Ok(state.law(self.precision));
            }
            start += &period.length;
        }
        Err(invalid!("t must lie within the periods, from 0 to {start}, but is {time}"))
    }
}
