//! A chain as data: its states, found from its rules as they are needed, and the moves between them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::states::StateTable;
use super::{Along, FarMove, Obstacle, Ray};
use crate::algebra::Expr;
use crate::support::{Result, job, limits};

/// A model. What the whole numbers of a state mean is its own affair.
pub trait Rules: Send + Sync {
    /// Lists the moves out of a state. No rate is negative, and none holds a float.
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()>;

    /// The moves of all the states on the first stretch of a ray. Rules that can give them have their infinite chains
    /// recognised at once, and solved with a proved bound if their levels repeat.
    fn moves_along(&self, _ray: &Ray) -> Along<Vec<FarMove>> {
        Err(Obstacle::Opaque)
    }

    /// A state in the user's terms, for a message.
    fn describe(&self, state: &[i64]) -> String {
        format!("{state:?}")
    }

    /// Is told of each state with a negative number that a question really explores, as that may show a slip.
    fn notice_negative(&self, _state: &[i64]) {}

    /// Roughly the machine steps of one call of `moves`, by which searches are limited.
    fn cost(&self) -> f64 {
        1000.0
    }

    /// Rules that know whether their chain has an end spare the search for it.
    fn is_known_finite(&self) -> bool {
        false
    }

    fn is_known_endless(&self) -> bool {
        false
    }
}

impl<F: Fn(&[i64], &mut Successors) -> Result<()> + Send + Sync> Rules for F {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        self(state, moves)
    }
}

/// A chain has few distinct rates, so a move holds an index into their table. The chain is taken into any scalar by
/// converting that table alone.
#[derive(Clone, Copy)]
pub struct Move {
    pub to: u32,
    pub rate: u32,
}

/// Takes the moves out of one state. A move of rate 0, or to the state itself, is no move.
#[derive(Clone, Default)]
pub struct Successors {
    from: u32,
    states: StateTable,
    moves: Vec<Move>,
    rates: Vec<Expr>,
    rate_numbers: BTreeMap<Expr, u32>,
    multiple_numbers: foldhash::HashMap<(u32, i64, i64), u32>,
    rate_bytes: usize,
}

impl Successors {
    /// For the moves of one state that is in no chain.
    pub fn apart() -> Self {
        Self { from: u32::MAX, ..Self::default() }
    }

    /// The state that each move leads to.
    pub fn targets(&self) -> Vec<Vec<i64>> {
        self.moves.iter().map(|step| self.states.state(step.to)).collect()
    }

    pub fn add(&mut self, to: &[i64], rate: &Expr) {
        if !rate.is_zero() {
            let rate = self.number_of(rate);
            self.push(to, rate);
        }
    }

    /// The same for the rate `factor * numer / denom`, without the cost of a big number. The rules give each of their
    /// factors a `key` of its own.
    pub fn add_multiple(&mut self, to: &[i64], (key, factor): (u32, &Expr), numer: i64, denom: i64) {
        if numer == 0 {
            return;
        }
        let rate = self.multiple_numbers.get(&(key, numer, denom)).copied().unwrap_or_else(|| {
            let rate = self.number_of(&(factor * Expr::ratio(numer, denom)));
            self.multiple_numbers.insert((key, numer, denom), rate);
            rate
        });
        self.push(to, rate);
    }

    fn number_of(&mut self, rate: &Expr) -> u32 {
        self.rate_numbers.get(rate).copied().unwrap_or_else(|| {
            let number = self.rates.len() as u32;
            self.rates.push(rate.clone());
            self.rate_numbers.insert(rate.clone(), number);
            // It is held twice, and each copy has its digits on the heap.
            self.rate_bytes += 4 * rate.bytes();
            number
        })
    }

    fn push(&mut self, to: &[i64], rate: u32) {
        let to = self.states.number(to);
        if to != self.from {
            self.moves.push(Move { to, rate });
        }
    }
}

/// The moves of a state that has not been explored.
const UNEXPLORED: Range<u32> = u32::MAX..u32::MAX;
/// A solver holds the moves again by source and by target, and some vectors for each state.
const SOLVER_BYTES_PER_MOVE: usize = 24;
const SOLVER_BYTES_PER_STATE: usize = 200;
/// So many states are explored between two looks at the limits.
const BETWEEN_CHECKS: usize = 64;

#[derive(Clone)]
pub struct Chain {
    rules: Arc<dyn Rules>,
    found: Successors,
    rows: Vec<Range<u32>>,
    explored: usize,
    words: Vec<i64>,
    is_trial: bool,
    /// A state that shows that there is no end of them, once one is known.
    pub(super) runaway: Option<String>,
    /// The rays that show it.
    pub(super) directions: Vec<Ray>,
    pub(super) last_region: Option<Arc<super::infinite::LastRegion>>,
}

impl Chain {
    pub fn new(rules: Arc<dyn Rules>) -> Self {
        Self {
            rules,
            found: Successors::default(),
            rows: Vec::new(),
            explored: 0,
            words: Vec::new(),
            is_trial: false,
            runaway: None,
            directions: Vec::new(),
            last_region: None,
        }
    }

    /// A chain for a look at the rules. Its states may be made up, or play no part in the question.
    pub fn for_trial(rules: Arc<dyn Rules>) -> Self {
        Self { is_trial: true, ..Self::new(rules) }
    }

    /// The number of a state that the chain can start in.
    pub fn add_state(&mut self, state: &[i64]) -> usize {
        self.found.states.number(state) as usize
    }

    pub fn rules(&self) -> &Arc<dyn Rules> {
        &self.rules
    }

    /// The states found so far.
    pub fn len(&self) -> usize {
        self.found.states.len()
    }

    pub fn states(&self) -> &StateTable {
        &self.found.states
    }

    pub fn state(&self, state: usize) -> Vec<i64> {
        self.found.states.state(state as u32)
    }

    pub fn describe(&self, state: usize) -> String {
        self.rules.describe(&self.state(state))
    }

    pub fn rates(&self) -> &[Expr] {
        &self.found.rates
    }

    pub fn rate(&self, step: &Move) -> &Expr {
        &self.found.rates[step.rate as usize]
    }

    pub fn is_explored(&self, state: usize) -> bool {
        self.rows.get(state).is_some_and(|row| *row != UNEXPLORED)
    }

    /// Whether all the states that can be reached have been explored.
    pub fn is_complete(&self) -> bool {
        self.explored == self.len()
    }

    /// The moves of a state that has been explored. Two may lead to the same state.
    pub fn moves(&self, state: usize) -> &[Move] {
        let Range { start, end } = self.rows[state];
        &self.found.moves[start as usize..end as usize]
    }

    /// Finds the moves of a state, unless they are known.
    pub fn explore(&mut self, state: usize) -> Result<&[Move]> {
        if self.is_explored(state) {
            return Ok(self.moves(state));
        }
        if self.explored.is_multiple_of(BETWEEN_CHECKS) {
            self.check_size()?;
        }
        let start = self.found.moves.len() as u32;
        self.found.from = state as u32;
        self.found.states.read(state as u32, &mut self.words);
        if !self.is_trial && self.words.iter().any(|word| *word < 0) {
            self.rules.notice_negative(&self.words);
        }
        self.rules.moves(&self.words, &mut self.found)?;
        self.rows.resize(self.len(), UNEXPLORED);
        self.rows[state] = start..self.found.moves.len() as u32;
        self.explored += 1;
        Ok(self.moves(state))
    }

    fn check_size(&self) -> Result<()> {
        job::progress("states", self.explored, self.len());
        limits::STATES.check(self.len() as f64)?;
        let Successors { states, moves, rate_bytes, .. } = &self.found;
        let solving = SOLVER_BYTES_PER_MOVE * moves.len() + SOLVER_BYTES_PER_STATE * states.len();
        limits::MEMORY.check((states.memory() + rate_bytes + solving) as f64)
    }

    /// Explores the states in the order of their numbers, and so breadth first, up to `count` or until none is left.
    pub fn explore_first(&mut self, count: usize) -> Result<()> {
        let mut state = 0;
        while state < count.min(self.len()) {
            self.explore(state)?;
            state += 1;
        }
        Ok(())
    }
}
