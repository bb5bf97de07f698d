//! The moves of a queue with phase-type service, in any scalar.
//!
//! The servers are alike, so their state is the number present and `busy[i]`, how many of them are in phase `i`. Every
//! chain of such a queue comes from the three kinds of move of [`Servers`]: as rules in `as_rules.rs`, and as tables in
//! `levels.rs`.

use super::server_phases::moved;
use crate::algebra::Expr;
use crate::chain::{Phases, Precision, Rate};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::support::Result;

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
