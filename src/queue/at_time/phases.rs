//! The number and the wait at a time, with phase-type laws on both sides.

use std::sync::Arc;

use rug::{Float, Rational};

use super::Start;
use crate::algebra::Expr;
use crate::chain::{Budget, LevelChain, LevelLaw, Precision, TruncatedLaw, binary_order, is_moderate, with_scalar};
use crate::law::numeric::{AbsorbingChain, Count, Support, TimeLeft};
use crate::law::{Law, PhaseType};
use crate::numeric::Real;
use crate::numeric::vector::dot;
use crate::queue::steady::{check_stable, stationary, stationary_work};
use crate::queue::{ServerPhases, Servers, level_chain};
use crate::support::{Fallback, Result, limits};

/// Between two stretches of so many events, the law is compared with the steady one.
const EVENTS_IN_STRETCH: f64 = 4000.0;
/// The steady state is looked for only if the time has so many stretches, as it cannot be met in fewer.
const STRETCHES_TO_SETTLE: f64 = 3.0;
/// Each level of a finite room takes one inversion, and the steady state without one about so many.
const INVERSIONS_IN_STEADY_STATE: f64 = 40.0;
/// The steady tail falls by a threshold over the levels that are kept, so this many times as far is never reached.
const STEADY_CEILING: usize = 3;
/// The kernel's overhead for a level is about that of so many states.
const STATES_PER_LEVEL: f64 = 10.0;

#[derive(Clone)]
pub struct PhaseQueue {
    pub arrivals: PhaseType,
    pub service: PhaseType,
    pub servers: Option<usize>,
    pub room: Option<usize>,
    pub start: Start,
}

impl PhaseQueue {
    /// The queue and the time in a unit that keeps the rates in the range of machine floats, and that unit.
    fn rescaled(&self, time: Option<&Expr>) -> Result<(Self, Option<Expr>, Expr)> {
        let (mut queue, rate) = (self.clone(), self.service.rates[0].to_rational(16)?);
        let unit = Expr::from(2).powi(if is_moderate(&rate) { 0 } else { -binary_order(&rate) });
        queue.arrivals.rates.iter_mut().chain(&mut queue.service.rates).for_each(|rate| *rate = &*rate * &unit);
        Ok((queue, time.map(|time| time / &unit), unit))
    }

    pub fn number(&self, time: Option<&Expr>) -> Result<Law> {
        crate::support::Method::WindowUniformization.note();
        let (queue, time, _) = self.rescaled(time)?;
        Law::refined(self.start.precision(time.as_ref()), move |precision| {
            with_scalar!(precision, T => {
                let (law, ceiling) = queue.solve::<T>(time.as_ref(), precision)?;
                Ok(Count::new(law.numbers(), Support { least: 0, most: queue.room, ceiling }).into_law())
            })
        })
    }

    pub fn wait(&self, time: Option<&Expr>) -> Result<Law> {
        crate::support::Method::WindowUniformization.note();
        let (queue, time, unit) = self.rescaled(time)?;
        let wait = Law::refined(
            self.start.precision(time.as_ref()),
            move |precision| with_scalar!(precision, T => queue.wait_in_floats::<T>(time.as_ref(), precision)),
        )?;
        Ok(if unit.is_one() { wait } else { wait.affine(&unit, &Expr::zero()) })
    }

    fn offered(&self) -> Result<Expr> {
        self.service.clone().into_law().mean()?.checked_div(&self.arrivals.clone().into_law().mean()?)
    }

    /// Unlimited servers count as more than are ever busy.
    fn servers(&self, precision: Precision) -> Result<usize> {
        let enough = || Ok(self.start.present + 2 * precision.poisson_ceiling(self.offered()?.to_f64()?) as usize);
        self.servers.into_iter().chain(self.room).min().map_or_else(enough, Ok)
    }

    fn steady<T: Real>(&self, chain: &mut LevelChain<T>) -> Result<LevelLaw<T>> {
        let servers = chain.shape.boundary;
        let load = self.offered()? / Expr::from(servers);
        if self.room.is_none() {
            check_stable(&load)?;
        }
        let levels = self.room.unwrap_or(0).saturating_sub(servers) as f64;
        chain.precision.check_work(
            stationary_work(&self.arrivals, &self.service, servers) * (1.0 + levels / INVERSIONS_IN_STEADY_STATE),
        )?;
        stationary(chain, load.to_f64()?)
    }

    /// The law at a time, and a number that is as good as never exceeded.
    fn solve<T: Real>(&self, time: Option<&Expr>, precision: Precision) -> Result<(LevelLaw<T>, f64)> {
        let (servers, present) = (self.servers(precision)?, self.start.present);
        let mut chain = level_chain::<T>(&self.arrivals, &self.service, servers, self.room, precision)?;
        let most = self.room.map_or(f64::INFINITY, |room| room as f64);
        let Some(time) = time else {
            let law = self.steady(&mut chain)?;
            let ceiling = most.min((STEADY_CEILING * law.levels.len()) as f64);
            return Ok((law, ceiling));
        };
        let (mut left, offered) = (time.to_rational(precision.wide_bits() + 16)?, self.offered()?.to_f64()?);
        let arrivals = chain.clock.exits.iter().map(T::to_f64).fold(0.0, f64::max) * left.to_f64();
        let ceiling = most.min(present as f64 + precision.poisson_ceiling(arrivals));
        let likely = (present as f64).max(offered.min(arrivals));
        let reach = (likely + precision.reach(likely)).min(ceiling) as usize + 2;
        let phases = self.service.len().min(1000);
        let states = ServerPhases::count(phases, servers, reach).to_f64() * self.arrivals.len() as f64;
        limits::STATES.check(states)?;
        let rate = chain.clock.fastest_rate() + chain.shape.unit_rate * servers.min(reach) as f64;
        // A state stays, rises and falls, and has a link for each phase that can be busy.
        let step = |states: f64| (states + STATES_PER_LEVEL * reach as f64) * (3 + phases.min(servers)) as f64;
        let (first_step, per_state) = (step(states), step(1.0) - step(0.0));
        let events = rate * left.to_f64();
        let is_worth_it = events > STRETCHES_TO_SETTLE * EVENTS_IN_STRETCH
            && stationary_work(&self.arrivals, &self.service, servers) < first_step * events;
        let (steady, of_steady) = crate::support::method::trace(|| {
            is_worth_it.then(|| self.steady(&mut chain).unless_fatal().ok()).flatten()
        });
        // The events that it takes to diffuse across the steady distribution.
        let settling = steady.as_ref().map_or(events, |steady| (steady.levels.len() as f64).powi(2) / 16.0);
        let stretch = Float::with_val(12, EVENTS_IN_STRETCH / rate).to_rational().unwrap_or_default();

        let (mut law, mut done) = (LevelLaw::starting_with(&mut chain, present), 0f64);
        while left > 0 {
            let held: usize = law.levels.iter().map(Vec::len).sum();
            precision.check_work(events.min(settling.max(done)) * first_step.max(held as f64 * per_state))?;
            let length: Rational = left.clone().min(stretch.clone());
            law.evolve(&mut chain, &length, reach);
            left -= length;
            done += EVENTS_IN_STRETCH;
            if let Some(steady) = steady.as_ref().filter(|steady| left > 0 && law.settle_on(steady)) {
                of_steady.note();
                return Ok((law, ceiling.min((present + STEADY_CEILING * steady.levels.len()) as f64)));
            }
        }
        Ok((law, ceiling))
    }

    /// The wait is the time until fewer than `s` are ahead, as nobody behind matters.
    fn wait_in_floats<T: Real>(&self, time: Option<&Expr>, precision: Precision) -> Result<Law> {
        let (law, ceiling) = self.solve::<T>(time, precision)?;
        let (servers, bits) = (self.servers(precision)?, precision.bits);
        if time.is_some_and(Expr::is_zero) && self.start.present < servers {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        let wide = Precision { bits: precision.wide_bits(), ..precision };
        let waits = Servers::<T::Wide>::in_floats(&self.service, servers, wide)?.wait_chain();
        let top = law.levels.len().min(self.room.unwrap_or(usize::MAX)).max(servers + 1);
        // State 0 is a free server, and the others are those of the wait.
        let mut found = vec![T::of(0.0, bits); 1 + (top - servers) * waits.width()];
        // At time zero the state of the servers does not depend on the gap.
        let exits = match time {
            Some(time) if time.is_zero() => vec![T::of(1.0, bits); self.arrivals.len()],
            _ => self.arrivals.in_floats::<T>(precision)?.exits,
        };
        // As shares of the fastest, so that the unit of time cannot make the weights negligible.
        let fastest = T::of(exits.iter().map(T::to_f64).fold(0.0, f64::max), bits);
        let exits: Vec<T> = exits.into_iter().map(|exit| exit / &fastest).collect();
        for (level, probabilities) in law.levels.iter().enumerate().take(top) {
            for (pool, by_gap) in probabilities.chunks(exits.len()).enumerate() {
                found[if level < servers { 0 } else { 1 + waits.state(level - servers, pool) }] +=
                    &dot(by_gap, &exits, bits);
            }
        }
        let terms = law.levels.iter().take(servers).map(Vec::len).sum::<usize>() + exits.len() + 2;
        let mut found = TruncatedLaw::new(0, found, law.error + Budget::roundings(terms), precision);
        found.reweigh(&vec![found.whole(1); found.chances.len()], 1.0);
        let at_once = found.chances.remove(0);

        let moves = waits.moves(top - servers);
        let chain = Arc::new(AbsorbingChain::new(moves, self.service.longest_mean()?, precision));
        let at_once = Some(at_once).filter(|_| !time.is_some_and(Expr::is_zero));
        Ok(TimeLeft::law(chain, found, at_once, ceiling as usize + 1))
    }
}
