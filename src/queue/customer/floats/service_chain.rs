//! The servers between arrivals: a chain that only ever loses customers.
//!
//! A state is the number in the system and how many of the busy servers are in each phase. The states are numbered
//! upward through the levels, and within a level so that every move of a law without cycles leads to a lower one.

use crate::chain::{Budget, Moves, Precision, TruncatedLaw, in_degree};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::queue::customer::abandonment::add_abandonment;
use crate::queue::{ServerPhases, Servers, WaitChain};
use crate::support::{Result, limits};

pub struct ServiceChain<T: Real> {
    pub servers: usize,
    /// The first state of each level up to `s + 1`. Each level above is a copy of that one, `period` states on.
    offsets: Vec<usize>,
    pub period: usize,
    /// The moves of the states up to the end of level `s + 1`; with abandonment, of as many levels as are needed.
    pub moves: Vec<Moves<T::Wide>>,
    /// Its states are those from `first_waiting` on, in the same order.
    pub waits: WaitChain<T::Wide>,
    /// For the states with a free server: where an arrival leads, with the probabilities.
    admissions: Vec<Vec<(usize, T)>>,
    /// The most moves that lead into one state.
    pub in_degree: usize,
    entries: usize,
}

impl<T: Real> ServiceChain<T> {
    pub fn new(service: &PhaseType, servers: usize, precision: Precision) -> Result<Self> {
        let states = ServerPhases::count(service.len().min(1000), servers, servers + 1).to_f64();
        limits::STATES.check(states * service.len() as f64)?;
        let bits = precision.wide_bits();
        let rules = Servers::<T::Wide>::in_floats(service, servers, Precision { bits, ..precision })?;
        let (mut offsets, mut moves, mut admissions) = (Vec::new(), Vec::new(), Vec::new());
        // The departures from a level are links into the one below.
        let mut departures = Vec::new();
        for number in 0..=servers + 1 {
            let (level, first) = (rules.level(number), moves.len());
            offsets.push(first);
            moves.resize(first + level.width(), Moves { to: Vec::new(), exit: T::Wide::of(0.0, bits) });
            let (here, below) =
                (|own: u32| first + level.totals.len() - 1 - own as usize, |own: u32| first - 1 - own as usize);
            for (to, from, rate) in level.within {
                moves[here(from)].to.push((here(to), rate));
            }
            for (to, from, rate) in std::mem::replace(&mut departures, level.from_above) {
                moves[here(from)].to.push((below(to), rate));
            }
            if number <= servers {
                admissions.resize(first, Vec::new());
                for (to, from, probability) in &level.from_below {
                    admissions[below(*from)].push((here(*to), T::narrowed(probability, precision.bits)));
                }
            }
        }
        let (period, entries) = (moves.len() - offsets[servers + 1], rules.service.entries().count());
        let (in_degree, waits) = (in_degree(&moves), rules.wait_chain());
        Ok(Self { servers, offsets, period, moves, waits, admissions, in_degree, entries })
    }

    /// With abandonment no level is a copy of another, so the moves are written out up to the level `top`.
    pub fn abandoning(mut self, rate: &T::Wide, top: usize) -> Result<Self> {
        let end = self.end_of(top.max(self.servers));
        limits::STATES.check(end as f64)?;
        for state in self.moves.len()..end {
            let mut moves = self.moves[state - self.period].clone();
            moves.to.iter_mut().for_each(|(to, _)| *to += self.period);
            self.moves.push(moves);
        }
        add_abandonment(&mut self.moves, self.offsets[self.servers], self.period, rate);
        Ok(Self { in_degree: in_degree(&self.moves), ..self })
    }

    /// One past the last state of a level, from `s` on.
    pub fn end_of(&self, level: usize) -> usize {
        self.first_waiting() + (level - self.servers) * self.period
    }

    /// The first state in which someone waits.
    pub fn first_waiting(&self) -> usize {
        self.offsets[self.servers + 1]
    }

    /// The state whose moves this one has, shifted.
    #[inline]
    pub fn kind(&self, state: usize) -> usize {
        match state.checked_sub(self.moves.len()) {
            Some(_) if self.period == 1 => self.first_waiting(),
            Some(beyond) => self.first_waiting() + beyond % self.period,
            None => state,
        }
    }

    pub fn level(&self, state: usize) -> usize {
        match state.checked_sub(self.first_waiting()) {
            Some(beyond) => self.servers + 1 + beyond / self.period,
            None => self.offsets.partition_point(|first| *first <= state) - 1,
        }
    }

    /// One who has joined past the room leaves again.
    pub fn turn_away(&self, law: &mut TruncatedLaw<T>, room: usize) {
        let end = self.end_of(room);
        if law.end() <= end {
            return;
        }
        let first = law.first.min(end - self.period);
        let mut next = law.zeros(end - first);
        for (state, probability) in law.states() {
            next[if state < end { state } else { state - self.period } - first] += probability;
        }
        law.replace(first, next, Budget::roundings(1));
    }

    /// One more customer joins, and starts service if a server is free.
    pub fn admit(&self, law: &mut TruncatedLaw<T>) {
        if law.first >= self.admissions.len() {
            law.first += self.period;
            return;
        }
        let mut next = law.zeros(law.end().max(self.admissions.len()) + self.period - law.first);
        for (state, probability) in law.states() {
            match self.admissions.get(state) {
                Some(targets) => {
                    targets.iter().for_each(|(to, share)| next[to - law.first].add_product(probability, share))
                }
                None => next[state + self.period - law.first].clone_from(probability),
            }
        }
        // A share and its product, and the sum over the phases that the newcomer may have taken.
        law.replace(law.first, next, Budget::roundings(self.entries + 1));
    }
}
