//! The servers between arrivals: a chain that only ever loses customers.
//!
//! A state is the number in the system and how many of the busy servers are in each phase. The states are numbered
//! upward through the levels, and within a level so that every move of a law without cycles leads to a lower one.

use crate::law::PhaseType;
use crate::markov::{Budget, Moves, Precision, ServerPhases, TruncatedLaw};
use crate::number::Real;
use crate::support::{Result, limits};

pub struct ServiceChain<T: Real> {
    pub servers: usize,
    /// The first state of each level up to `s + 1`. Each level above is a copy of that one, `period` states on.
    offsets: Vec<usize>,
    pub period: usize,
    /// The moves of the states up to the end of level `s + 1`.
    pub moves: Vec<Moves<T::Wide>>,
    /// For the states with a free server: where an arrival leads, with the chances.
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
        let phases = service.in_floats::<T::Wide>(Precision { bits, ..precision })?;
        let pools: Vec<_> = (0..=servers).map(|busy| ServerPhases::new(busy, service.len())).collect();
        let pool = |level: usize| &pools[level.min(servers)];
        let mut offsets = vec![0];
        for level in 0..=servers {
            offsets.push(offsets[level] + pool(level).states.len());
        }
        let state_after = |level: usize, state: &[u32], from: Option<usize>, to: Option<usize>| {
            offsets[level] + pool(level).states.len() - 1 - pool(level).after(state, from, to)
        };

        let (mut moves, mut admissions) = (Vec::new(), Vec::new());
        for level in 0..=servers + 1 {
            for state in pool(level).states.iter().rev() {
                let by_all = |phase: usize, rate: &T::Wide| T::Wide::of(f64::from(state[phase]), bits) * rate;
                let mut to = Vec::new();
                for (from, next, rate) in phases.moves.iter().filter(|(from, ..)| state[*from] > 0) {
                    to.push((state_after(level, state, Some(*from), Some(*next)), by_all(*from, rate)));
                }
                for (from, rate) in
                    phases.exits.iter().enumerate().filter(|(from, rate)| state[*from] > 0 && **rate > 0.0)
                {
                    if level <= servers {
                        to.push((state_after(level - 1, state, Some(from), None), by_all(from, rate)));
                        continue;
                    }
                    for (next, chance) in phases.entries() {
                        to.push((state_after(level - 1, state, Some(from), Some(next)), by_all(from, rate) * chance));
                    }
                }
                moves.push(Moves { to, exit: T::Wide::of(0.0, bits) });
                if level < servers {
                    let admit = |(next, chance)| {
                        (state_after(level + 1, state, None, Some(next)), T::narrowed(chance, precision.bits))
                    };
                    admissions.push(phases.entries().map(admit).collect());
                }
            }
        }
        let mut into = vec![0; moves.len()];
        moves.iter().flat_map(|own| &own.to).for_each(|(to, _)| into[*to] += 1);
        let in_degree = into.into_iter().max().unwrap_or(0);
        let (period, entries) = (pool(servers).states.len(), phases.entries().count());
        Ok(Self { servers, offsets, period, moves, admissions, in_degree, entries })
    }

    /// The first state in which someone waits.
    pub fn first_waiting(&self) -> usize {
        self.offsets[self.servers + 1]
    }

    /// The state whose moves this one has, shifted.
    #[inline]
    pub fn kind(&self, state: usize) -> usize {
        match state.checked_sub(self.first_waiting()) {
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

    /// One more customer joins, and starts service if a server is free.
    pub fn admit(&self, law: &mut TruncatedLaw<T>) {
        if law.first >= self.admissions.len() {
            law.first += self.period;
            return;
        }
        let mut next = law.zeros(law.end().max(self.admissions.len()) + self.period - law.first);
        for (state, chance) in law.states() {
            match self.admissions.get(state) {
                Some(ways) => ways.iter().for_each(|(to, share)| next[to - law.first].add_product(chance, share)),
                None => next[state + self.period - law.first].clone_from(chance),
            }
        }
        // A share and its product, and the sum over the phases that the newcomer may have taken.
        law.replace(law.first, next, Budget::roundings(self.entries + 1));
    }
}
