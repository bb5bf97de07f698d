//! From the servers' state just after an arrival to that customer's wait, sojourn, or number seen.
//!
//! The wait is the time until the servers' chain comes down to level `s`, and the sojourn goes on through the
//! customer's own service. The chain for that is shared by all the customers of a walk. With a room, one
//! who is turned away is in the level above it, and the times are conditioned on the levels below.

use std::sync::Arc;

use super::View;
use super::service_chain::ServiceChain;
use crate::algebra::Expr;
use crate::chain::{Budget, Moves, Precision, TruncatedLaw, check_held};
use crate::law::numeric::{AbsorbingChain, Count, Support, TimeLeft};
use crate::law::{Law, PhaseType};
use crate::numeric::Real;
use crate::queue::customer::abandonment::add_abandonment;
use crate::queue::{Queue, ServerPhases};
use crate::support::{Result, limits};

pub struct Waits<'a, T: Real> {
    chain: &'a ServiceChain<T>,
    view: View,
    room: Option<usize>,
    /// The rate at which each who waits abandons.
    pub patience: T::Wide,
    /// The customer's own service, and the probabilities of starting in its phases.
    own: Vec<Moves<T::Wide>>,
    entries: Vec<T::Wide>,
    longest_mean: f64,
    /// The own phases come first, if there are any, and then the states in which someone waits.
    absorbing: Option<Arc<AbsorbingChain<T>>>,
    precision: Precision,
}

/// Refuses before the walk if the chain of the wait will not fit, for a law that is about `width` customers wide.
pub fn check_memory(queue: &Queue, phases: usize, width: f64, precision: Precision) -> Result<()> {
    const BYTES_PER_MOVE: f64 = 64.0;
    let servers = queue.servers as f64;
    if phases == 1 || width <= servers {
        return Ok(());
    }
    // At a light load the line is shorter, as its tail falls about as ρ^n.
    let load = queue.service.mean()?.to_f64()? / queue.arrivals.mean()?.to_f64()? / servers;
    let tail = if load < 1.0 { f64::from(precision.depth) / -load.log2() } else { f64::INFINITY };
    let places = (width - servers).min(queue.present as f64 + tail);
    let count = |customers| ServerPhases::count(phases.min(1000), queue.servers, customers);
    let period = (count(queue.servers + 1) - count(queue.servers)).to_f64();
    // A state has a move for each phase that some server is in.
    let moves = phases as f64 * servers / (phases as f64 + servers - 1.0);
    limits::MEMORY.check(places * period * (f64::from(precision.bits + 150) + BYTES_PER_MOVE * (moves - 1.0)))
}

impl<'a, T: Real> Waits<'a, T> {
    pub fn new(
        chain: &'a ServiceChain<T>,
        queue: &Queue,
        service: &PhaseType,
        view: View,
        precision: Precision,
    ) -> Result<Self> {
        let (own, entries) =
            if view == View::Sojourn { service.chain_in_floats(precision.wide_bits())? } else { Default::default() };
        let patience = queue.abandonment_rate().unwrap_or_else(Expr::zero);
        if !patience.is_zero() {
            check_held(&patience.to_rational(16)?)?;
        }
        let (room, patience) = (queue.room, patience.to_real(precision.wide_bits())?);
        Ok(Self {
            chain,
            view,
            room,
            patience,
            own,
            entries,
            longest_mean: service.longest_mean()?,
            absorbing: None,
            precision,
        })
    }

    /// The own phases, and then the states of a wait with fewer than `places` ahead, which ends in those phases.
    fn moves(&self, places: usize) -> Vec<Moves<T::Wide>> {
        let mut waiting = self.chain.waits.moves(places);
        add_abandonment(&mut waiting, 0, self.chain.period, &self.patience);
        if self.own.is_empty() {
            return waiting;
        }
        waiting.iter_mut().flat_map(|moves| &mut moves.to).for_each(|(to, _)| *to += self.own.len());
        for moves in waiting.iter_mut().filter(|moves| moves.exit > 0.0) {
            let exit = std::mem::replace(&mut moves.exit, T::Wide::of(0.0, self.precision.wide_bits()));
            let entries = self.entries.iter().enumerate().filter(|(_, probability)| **probability > 0.0);
            moves.to.extend(entries.map(|(phase, probability)| (phase, exit.clone() * probability)));
        }
        self.own.iter().cloned().chain(waiting).collect()
    }

    /// A chain that covers the states below `end`. It is made a half larger, so that it is seldom made again.
    fn absorbing_to(&mut self, end: usize) -> Result<Arc<AbsorbingChain<T>>> {
        let waiting = end.saturating_sub(self.chain.first_waiting()).max(1);
        if let Some(absorbing) =
            self.absorbing.as_ref().filter(|absorbing| absorbing.moves.len() >= self.own.len() + waiting)
        {
            return Ok(absorbing.clone());
        }
        let wanted = if self.absorbing.is_some() { waiting + waiting / 2 } else { waiting };
        let waiting = wanted.next_multiple_of(self.chain.period);
        limits::MEMORY.check(waiting as f64 * f64::from(self.precision.bits + 150))?;
        let moves = self.moves(waiting / self.chain.period);
        Ok(self.absorbing.insert(Arc::new(AbsorbingChain::new(moves, self.longest_mean, self.precision))).clone())
    }

    /// For a customer that would make at most so many in the system, with no limit on the room.
    pub fn law(&mut self, state: &TruncatedLaw<T>, most: usize) -> Result<Law> {
        if let Some(room) = self.room.filter(|room| most > *room) {
            if self.view == View::Seen {
                return self.law_within(state, Support::between(1, room + 1));
            }
            let is_admitted = |own: usize| state.whole(usize::from(own < self.chain.end_of(room)));
            let mut admitted = state.clone();
            admitted.reweigh(&(state.first..state.end()).map(is_admitted).collect::<Vec<_>>(), 1.0);
            return self.law(&admitted, room);
        }
        if self.view == View::Wait && most <= self.chain.servers {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        self.law_within(state, Support::between(1, most))
    }

    pub fn steady_law(&mut self, state: &TruncatedLaw<T>, ceiling: usize) -> Result<Law> {
        match self.room {
            Some(room) => self.law(state, room + 1),
            None => self.law_within(state, Support::unbounded(1, ceiling as f64)),
        }
    }

    fn law_within(&mut self, state: &TruncatedLaw<T>, support: Support) -> Result<Law> {
        if self.view == View::Seen {
            return Ok(Count::new(state.grouped(|own| self.chain.level(own), self.chain.period), support).into_law());
        }
        let (bits, first_waiting) = (self.precision.bits, self.chain.first_waiting());
        let (served, waiting) =
            state.chances.split_at(first_waiting.saturating_sub(state.first).min(state.chances.len()));
        let served_at_once = T::sum(served, bits);
        let mut start = if served.is_empty() {
            state.with(self.own.len() + state.first - first_waiting, waiting.to_vec())
        } else {
            let own = self.entries.iter().map(|own| T::narrowed(own, bits) * &served_at_once);
            state.with(0, own.chain(waiting.iter().cloned()).collect())
        };
        start.chances.resize(start.chances.len().max(1), state.whole(0));
        start.error += Budget::roundings(served.len() + 2);
        let at_once = (self.view == View::Wait).then_some(served_at_once);
        let absorbing = self.absorbing_to(state.end())?;
        Ok(TimeLeft::law(absorbing, start, at_once, support.ceiling as usize))
    }
}
