//! The Markov chain of a queue with phase-type laws on both sides, level by level and without its matrix.
//!
//! A state is the number in the system, the state of the pool of servers, and the phase of the next arrival. The
//! arrival phase moves independently of the pool, so only the pool's moves are listed.

use super::Precision;
use super::ServerPhases;
use crate::number::Real;

/// A phase-type law as rates in the working scalar.
#[derive(Clone)]
pub struct Phases<T: Real> {
    pub initial: Vec<T>,
    /// The rate of leaving each phase, with bits to spare, as chances of staying are differences of these.
    pub rates: Vec<T::Wide>,
    pub exits: Vec<T>,
    /// `(from, to, rate)`.
    pub moves: Vec<(usize, usize, T)>,
}

impl<T: Real> Phases<T> {
    pub fn len(&self) -> usize {
        self.rates.len()
    }

    pub fn fastest_rate(&self) -> f64 {
        self.rates.iter().map(Real::to_f64).fold(0.0, f64::max)
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, &T)> {
        self.initial.iter().enumerate().filter(|(_, chance)| **chance > 0.0)
    }
}

/// `(target, source, weight)`, sorted by target.
pub type Links<T> = Vec<(u32, u32, T)>;

/// The ways into one level.
pub struct Level<T: Real> {
    /// The total service rate in each state.
    pub busy_rate: Vec<T::Wide>,
    /// By a change of phase, and by a departure from the level above.
    pub within: Links<T>,
    pub from_above: Links<T>,
    /// The chances, given an arrival at the level below.
    pub from_below: Links<T>,
}

impl<T: Real> Level<T> {
    /// The most links that lead into one state.
    pub fn in_degree(&self) -> usize {
        let most = |links: &Links<T>| links.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max().unwrap_or(0);
        most(&self.within) + most(&self.from_above) + most(&self.from_below)
    }
}

pub struct PhaseChain<T: Real> {
    pub arrivals: Phases<T>,
    pub service: Phases<T>,
    pub servers: usize,
    /// An arrival that finds so many is turned away.
    pub room: Option<usize>,
    pub precision: Precision,
    levels: Vec<Level<T>>,
}

impl<T: Real> PhaseChain<T> {
    pub fn new(arrivals: Phases<T>, service: Phases<T>, servers: usize, precision: Precision) -> Self {
        Self { arrivals, service, servers, room: None, precision, levels: Vec::new() }
    }

    pub fn with_room(self, room: Option<usize>) -> Self {
        Self { room, ..self }
    }

    pub fn built(&self) -> &[Level<T>] {
        &self.levels
    }

    /// A level that has been built. Those past `s + 1` are all like that one.
    #[inline(always)]
    pub fn level(&self, number: usize) -> &Level<T> {
        &self.levels[number.min(self.servers + 1)]
    }

    pub fn build_to(&mut self, number: usize) {
        while self.levels.len() <= number.min(self.servers + 1) {
            self.levels.push(self.build(self.levels.len()));
        }
    }

    fn build(&self, number: usize) -> Level<T> {
        let (service, phases) = (&self.service, self.service.rates.len());
        let pool_at = |number: usize| ServerPhases::new(number.min(self.servers), phases);
        let (pool, whole) = (pool_at(number), |count: u32| T::of(f64::from(count), self.precision.bits));
        let (mut within, mut from_above, mut from_below) = (Vec::new(), Vec::new(), Vec::new());
        for (source, state) in pool.states.iter().enumerate() {
            for (from, to, rate) in service.moves.iter().filter(|(from, ..)| state[*from] > 0) {
                within.push((pool.after(state, Some(*from), Some(*to)), source, whole(state[*from]) * rate));
            }
        }
        for (source, state) in pool_at(number + 1).states.iter().enumerate() {
            for (from, rate) in service.exits.iter().enumerate().filter(|(from, rate)| state[*from] > 0 && **rate > 0.0)
            {
                let rate = whole(state[from]) * rate;
                if number < self.servers {
                    from_above.push((pool.after(state, Some(from), None), source, rate));
                } else {
                    from_above.extend(
                        service.entries().map(|(to, chance)| {
                            (pool.after(state, Some(from), Some(to)), source, rate.clone() * chance)
                        }),
                    );
                }
            }
        }
        for (source, state) in
            number.checked_sub(1).map_or(Vec::new(), |below| pool_at(below).states).iter().enumerate()
        {
            if number > self.servers {
                from_below.push((source, source, whole(1)));
            } else {
                from_below.extend(
                    service.entries().map(|(to, chance)| (pool.after(state, None, Some(to)), source, chance.clone())),
                );
            }
        }
        let busy = |state: &Vec<u32>| {
            let wide = |count: u32| T::Wide::of(f64::from(count), self.precision.wide_bits());
            state.iter().zip(&service.rates).fold(wide(0), |sum, (count, rate)| sum + &(wide(*count) * rate))
        };
        let [within, from_above, from_below] =
            [within, from_above, from_below].map(|mut links: Vec<(usize, usize, T)>| {
                links.sort_by_key(|(target, ..)| *target);
                links.into_iter().map(|(target, source, weight)| (target as u32, source as u32, weight)).collect()
            });
        Level { busy_rate: pool.states.iter().map(busy).collect(), within, from_above, from_below }
    }
}
