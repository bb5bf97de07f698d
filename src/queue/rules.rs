//! The moves of a queue with phase-type service, in any scalar.
//!
//! The servers are alike, so their state is the number present and `busy[i]`, how many of them are in phase `i`. Every
//! chain of such a queue comes from the three kinds of move of [`Servers`]: as [`Rules`] here, and as tables in
//! `levels.rs`.

use std::collections::BTreeMap;

use super::server_phases::moved;
use crate::algebra::Expr;
use crate::chain::{Phases, Precision, Rate, Rules, Successors};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::support::{Result, job, limits};

pub struct Servers<S: Rate> {
    pub count: usize,
    pub service: Phases<S>,
    pub(super) one: S,
}

/// Takes `busy` after a move, with the move's rate or probability.
pub(super) type Visit<'a, S> = dyn FnMut(Vec<u32>, S) + 'a;

impl Servers<Expr> {
    pub fn exact(service: &PhaseType, count: usize) -> Self {
        Self { count, service: service.in_rates(), one: Expr::one() }
    }
}

impl<T: Real> Servers<T> {
    pub fn in_floats(service: &PhaseType, count: usize, precision: Precision) -> Result<Self> {
        Ok(Self { count, service: service.in_floats(precision)?, one: T::of(1.0, precision.bits) })
    }
}

impl<S: Rate> Servers<S> {
    /// A service goes on to another phase.
    pub(super) fn phase_changes(&self, busy: &[u32], visit: &mut Visit<S>) {
        for (from, to, rate) in self.service.moves.iter().filter(|(from, ..)| busy[*from] > 0) {
            visit(moved(busy, Some(*from), Some(*to)), rate.multiple(busy[*from]));
        }
    }

    /// A service ends, and the next starts if someone waits.
    pub(super) fn departures(&self, present: usize, busy: &[u32], visit: &mut Visit<S>) {
        let exits = self.service.exits.iter().enumerate();
        for (from, exit) in exits.filter(|(from, exit)| busy[*from] > 0 && !exit.is_absent()) {
            let rate = exit.multiple(busy[from]);
            if present <= self.count {
                visit(moved(busy, Some(from), None), rate);
                continue;
            }
            for (to, probability) in self.service.entries() {
                visit(moved(busy, Some(from), Some(to)), rate.clone() * probability);
            }
        }
    }

    /// One more joins those present, and starts service if a server is free. These are probabilities.
    pub(super) fn admissions(&self, present: usize, busy: &[u32], visit: &mut Visit<S>) {
        if present >= self.count {
            return visit(busy.to_vec(), self.one.clone());
        }
        for (to, probability) in self.service.entries() {
            visit(moved(busy, None, Some(to)), probability.clone());
        }
    }

    /// The sum of the rates of the phase changes and departures.
    pub(super) fn total_rate(&self, busy: &[u32]) -> S::Total {
        let rates = busy.iter().zip(&self.service.rates).map(|(count, rate)| rate.multiple(*count));
        rates.reduce(|sum, rate| sum + &rate).expect("a service has a phase")
    }
}

/// PH/PH/s, for the general chain. A state is `[present, busy..., phase of the time between arrivals]`.
pub struct QueueRules {
    arrivals: Phases<Expr>,
    servers: Servers<Expr>,
    /// An arrival that finds so many is turned away.
    room: Option<usize>,
}

fn state_of(present: usize, busy: &[u32], phase: usize) -> Vec<i64> {
    std::iter::once(present as i64).chain(busy.iter().map(|count| i64::from(*count))).chain([phase as i64]).collect()
}

impl QueueRules {
    pub fn new(arrivals: &PhaseType, service: &PhaseType, servers: usize, room: Option<usize>) -> Self {
        Self { arrivals: arrivals.in_rates(), servers: Servers::exact(service, servers), room }
    }

    /// The states, with their probabilities, when services and the time to the next arrival all start now.
    pub fn start(&self, present: usize, most_states: &limits::Limit) -> Result<Vec<(Vec<i64>, Expr)>> {
        let mut states = BTreeMap::from([(vec![0; self.servers.service.len()], Expr::one())]);
        for admitted in 0..present.min(self.servers.count) {
            job::checkpoint();
            most_states.check((states.len() * self.arrivals.entries().count()) as f64)?;
            for (busy, probability) in std::mem::take(&mut states) {
                self.servers.admissions(admitted, &busy, &mut |next, share| {
                    let sum = states.entry(next).or_insert_with(Expr::zero);
                    *sum = &*sum + share * &probability;
                });
            }
        }
        let mut start = Vec::new();
        for (busy, probability) in &states {
            let entries = self.arrivals.entries();
            start.extend(entries.map(|(phase, share)| (state_of(present, busy, phase), share * probability)));
        }
        Ok(start)
    }
}

impl Rules for QueueRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let (present, phase) = (state[0] as usize, state[state.len() - 1] as usize);
        let busy: Vec<u32> = state[1..state.len() - 1].iter().map(|count| *count as u32).collect();
        for (_, next, rate) in self.arrivals.moves.iter().filter(|(from, ..)| *from == phase) {
            moves.add(&state_of(present, &busy, *next), rate);
        }
        for (next, share) in self.arrivals.entries() {
            let rate = &self.arrivals.exits[phase] * share;
            if self.room == Some(present) {
                moves.add(&state_of(present, &busy, next), &rate);
                continue;
            }
            self.servers.admissions(present, &busy, &mut |busy, probability| {
                moves.add(&state_of(present + 1, &busy, next), &(probability * &rate));
            });
        }
        self.servers.phase_changes(&busy, &mut |busy, rate| moves.add(&state_of(present, &busy, phase), &rate));
        self.servers.departures(present, &busy, &mut |busy, rate| {
            moves.add(&state_of(present - 1, &busy, phase), &rate);
        });
        Ok(())
    }
}
