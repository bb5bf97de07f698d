//! Any queue with phase-type times as the rules of a chain: with a room, an exponential patience and a population.
//!
//! A state is `[present, busy..., away...]`. `busy` counts the servers in each phase of service, and `away` the clocks
//! in each phase of the time to an arrival. An open queue has one such clock, and a population one for each member who
//! is not present.

use std::collections::BTreeMap;

use super::server_phases::moved;
use super::{Queue, ServerPhases, Servers};
use crate::algebra::Expr;
use crate::chain::{Along, FOR_EVER, FarMove, Obstacle, Polynomial, Quotient, Ray, Rules, Stretch, Successors};
use crate::law::PhaseType;
use crate::law::chain::Weighted;
use crate::support::{Result, job, limits};

pub struct QueueRules {
    /// The clocks, as a pool with no limit.
    sources: Servers<Expr>,
    pub(super) servers: Servers<Expr>,
    /// An arrival that finds so many is turned away.
    room: Option<usize>,
    population: Option<usize>,
    /// The rate at which each waiting customer abandons.
    pub(super) patience: Expr,
}

pub(super) struct State {
    pub present: usize,
    pub busy: Vec<u32>,
    away: Vec<u32>,
}

/// Takes the next state and the rate of a move. `true` says that each waiting customer has that rate.
type Visit<'a> = dyn FnMut(Vec<i64>, Expr, bool) + 'a;

pub(super) fn words(present: usize, busy: &[u32], away: &[u32]) -> Vec<i64> {
    std::iter::once(present as i64).chain(busy.iter().chain(away).map(|count| i64::from(*count))).collect()
}

/// The phases of so many members of a pool that all start now, with their probabilities.
fn fresh(pool: &Servers<Expr>, members: usize) -> Result<BTreeMap<Vec<u32>, Expr>> {
    limits::STATES.check(ServerPhases::count(pool.service.entries().count(), members, members).to_f64())?;
    let mut states = BTreeMap::from([(vec![0; pool.service.len()], Expr::one())]);
    for started in 0..members {
        job::checkpoint();
        for (phases, probability) in std::mem::take(&mut states) {
            pool.admissions(started, &phases, &mut |next, share| {
                let sum = states.entry(next).or_insert_with(Expr::zero);
                *sum = &*sum + share * &probability;
            });
        }
    }
    Ok(states)
}

impl Queue {
    /// `None` unless the times are phase-type, and any patience is exponential.
    pub fn rules(&self) -> Option<QueueRules> {
        let rules = QueueRules::new(&self.arrivals.phase_type()?, &self.service.phase_type()?, self.servers, self.room);
        Some(QueueRules { population: self.population, patience: self.abandonment_rate()?, ..rules })
    }
}

impl QueueRules {
    /// An open queue in which nobody abandons.
    pub fn new(arrivals: &PhaseType, service: &PhaseType, servers: usize, room: Option<usize>) -> Self {
        let sources = Servers::exact(arrivals, usize::MAX);
        Self { sources, servers: Servers::exact(service, servers), room, population: None, patience: Expr::zero() }
    }

    pub(super) fn state(&self, words: &[i64]) -> State {
        let counts: Vec<u32> = words[1..].iter().map(|count| *count as u32).collect();
        let (busy, away) = counts.split_at(self.servers.service.len());
        State { present: words[0] as usize, busy: busy.to_vec(), away: away.to_vec() }
    }

    /// The states, with their probabilities, when the services and the times to the next arrivals all start now.
    pub fn start(&self, present: usize) -> Result<Weighted<Vec<i64>>> {
        let services = fresh(&self.servers, present.min(self.servers.count))?;
        let clocks = fresh(&self.sources, self.population.map_or(1, |population| population - present))?;
        limits::STATES.check(services.len() as f64 * clocks.len() as f64)?;
        let mut start = Vec::new();
        for (busy, probability) in &services {
            start.extend(clocks.iter().map(|(away, share)| (words(present, busy, away), share * probability)));
        }
        Ok(start)
    }

    /// The rate at which customers come, whether there is room or not.
    pub(super) fn arrival_rate(&self, state: &State) -> Expr {
        state.away.iter().zip(&self.sources.service.exits).map(|(count, exit)| exit * Expr::from(*count)).sum()
    }

    /// No state has a higher one.
    pub(super) fn highest_arrival_rate(&self) -> Expr {
        self.sources.service.exits.iter().cloned().sum::<Expr>() * Expr::from(self.population.unwrap_or(1))
    }

    pub(super) fn is_full(&self, present: usize) -> bool {
        self.room == Some(present)
    }

    /// The clocks with one more that starts, if `starts_one`, each way with its probability.
    fn clocks_after(&self, away: &[u32], starts_one: bool) -> Vec<(Vec<u32>, Expr)> {
        if !starts_one {
            return vec![(away.to_vec(), Expr::one())];
        }
        self.sources.service.entries().map(|(phase, share)| (moved(away, None, Some(phase)), share.clone())).collect()
    }

    fn each_move(&self, State { present, busy, away }: &State, visit: &mut Visit) {
        let present = *present;
        self.sources.phase_changes(away, &mut |away, rate| visit(words(present, busy, &away), rate, false));
        self.servers.phase_changes(busy, &mut |busy, rate| visit(words(present, &busy, away), rate, false));
        self.sources.departures(0, away, &mut |others, rate| {
            // A member of a population who is let in has no clock until he leaves.
            for (away, share) in self.clocks_after(&others, self.population.is_none() || self.is_full(present)) {
                let rate = share * &rate;
                if self.is_full(present) {
                    visit(words(present, busy, &away), rate, false);
                } else {
                    self.servers.admissions(present, busy, &mut |busy, share| {
                        visit(words(present + 1, &busy, &away), share * &rate, false);
                    });
                }
            }
        });
        for (away, share) in self.clocks_after(away, self.population.is_some()) {
            self.servers.departures(present, busy, &mut |busy, rate| {
                visit(words(present - 1, &busy, &away), rate * &share, false)
            });
            if present > self.servers.count && !self.patience.is_zero() {
                visit(words(present - 1, busy, &away), &self.patience * &share, true);
            }
        }
    }
}

impl Rules for QueueRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let state = self.state(state);
        let waiting = Expr::from(state.present.saturating_sub(self.servers.count));
        self.each_move(&state, &mut |to, rate, is_for_each| {
            moves.add(&to, &if is_for_each { rate * &waiting } else { rate })
        });
        Ok(())
    }

    /// Once someone waits, more of them change nothing but the rate of abandoning.
    fn moves_along(&self, ray: &Ray) -> Along<Vec<FarMove>> {
        let state = self.state(&ray.state);
        if self.is_known_finite() || state.present < self.servers.count || !ray.counters().eq([0]) || ray.step[0] < 0 {
            return Err(Obstacle::Opaque);
        }
        let waiting = Polynomial::line((state.present - self.servers.count) as i64, ray.step[0]);
        let mut moves = Vec::new();
        self.each_move(&state, &mut |to, factor, is_for_each| {
            let multiple = Quotient::whole(if is_for_each { waiting.clone() } else { Polynomial::constant(1) });
            moves.push(FarMove { to: Ray { state: to, step: ray.step.clone() }.polynomials(), factor, multiple });
        });
        Ok(Stretch { value: moves, length: if state.present > self.servers.count { FOR_EVER } else { 1 } })
    }

    fn describe(&self, state: &[i64]) -> String {
        format!("{} in the system", state[0])
    }

    fn is_known_finite(&self) -> bool {
        self.room.is_some() || self.population.is_some()
    }
}
