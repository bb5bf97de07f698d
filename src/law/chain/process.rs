//! A chain with its start, and with rules that may change at set times.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rug::{Complete, Rational};

use super::FloatDigits;
use crate::algebra::Expr;
use crate::chain::{
    Arithmetic, Budget, Chain, Levels, LongRun, Measure, Precision, Repeating, Rules, StateTable, SteadyState,
};
use crate::law::route::Problem;
use crate::support::{Fallback, Method, Methods, Result, job, method, unsupported};

/// A picture or a quantile asks for many times, and each goes on from the nearest of so many earlier ones.
const TIMES_KEPT: usize = 8;
/// Up to so many states the exact route is as quick as floats, and up to the second it is within reach as a rule.
const FEW_STATES: usize = 30;
const EXACT_STATES: usize = 3000;
/// Most rules show all their rates within a few moves of the start.
const STATES_SEARCHED_FOR_SYMBOLS: usize = 32;

pub struct Process {
    pub rules: Vec<Arc<dyn Rules>>,
    /// When each of the rules but the last gives way to the next.
    pub ends: Vec<Rational>,
    pub start: Vec<(Vec<i64>, Expr)>,
    pub digits: FloatDigits,
    solved: Mutex<Solved>,
    /// The structure under all the rules together, if it has one unbounded counter.
    pub(super) levels: OnceLock<Option<Levels>>,
}

pub(super) struct Solved {
    /// One for each period. Each holds only states that can occur in it.
    pub chains: Vec<Chain>,
    /// The first so many periods hold all their states.
    finite_periods: usize,
    snapshots: VecDeque<Snapshot>,
    /// Each with the thresholds that were dropped from its start, unless all states are known.
    long_runs: Vec<(Arithmetic, SteadyState, f64)>,
}

#[derive(Clone)]
pub(super) struct Snapshot {
    pub time: Rational,
    pub period: usize,
    pub probabilities: Measure,
    pub is_estimate: bool,
    /// The shortcuts that led to it.
    methods: Methods,
}

/// Weights on states, apart from their chain, so that a function of the state may ask the chain questions of its own.
pub(super) struct Held {
    pub states: StateTable,
    pub weights: Measure,
    /// The states whose weight is not zero, where all of them are known.
    pub possible: Option<Vec<bool>>,
    /// Whether even the weights are estimates.
    pub is_estimate: bool,
}

impl Solved {
    /// Whether a period has finitely many states, all of which are then explored.
    pub fn is_finite(&mut self, period: usize) -> Result<bool> {
        while self.finite_periods <= period {
            let (earlier, later) = self.chains.split_at_mut(self.finite_periods);
            if let Some(before) = earlier.last() {
                (0..before.len()).for_each(|state| _ = later[0].add_state(&before.state(state)));
            }
            if !later[0].is_finite()? {
                return Ok(false);
            }
            self.finite_periods += 1;
        }
        Ok(true)
    }

    /// The same probabilities, on the next period's chain.
    fn hand_over(&mut self, snapshot: &mut Snapshot) {
        let (earlier, later) = self.chains.split_at_mut(snapshot.period + 1);
        let place = |state: usize| Some(later[0].add_state(&earlier[snapshot.period].state(state)));
        snapshot.probabilities = snapshot.probabilities.renumbered(place);
        snapshot.period += 1;
    }
}

impl Process {
    /// The rules are tried on the start, so that a slip in them shows at once.
    pub fn new(
        rules: Vec<Arc<dyn Rules>>,
        ends: Vec<Rational>,
        mut start: Vec<(Vec<i64>, Expr)>,
        digits: FloatDigits,
    ) -> Result<Arc<Self>> {
        start.retain(|(_, probability)| !probability.is_zero());
        start.iter().filter_map(|(_, probability)| probability.float_digits()).for_each(|own| digits.limit_to(own));
        let mut chains: Vec<Chain> = rules.iter().cloned().map(Chain::new).collect();
        start.iter().for_each(|(state, _)| _ = chains[0].add_state(state));
        chains[0].explore(0)?;
        let solved = Solved { chains, finite_periods: 0, snapshots: VecDeque::new(), long_runs: Vec::new() };
        Ok(Arc::new(Self { rules, ends, start, digits, solved: Mutex::new(solved), levels: OnceLock::new() }))
    }

    /// The same start and periods, with each of the rules changed.
    pub(super) fn with_rules(&self, change: impl Fn(Arc<dyn Rules>) -> Arc<dyn Rules>) -> Result<Arc<Self>> {
        let rules = self.rules.iter().cloned().map(change).collect();
        Self::new(rules, self.ends.clone(), self.start.clone(), self.digits.clone())
    }

    pub(super) fn solved(&self) -> MutexGuard<'_, Solved> {
        self.solved.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_finite(&self) -> Result<bool> {
        self.solved().is_finite(self.ends.len())
    }

    /// Every state that can occur at any time.
    pub fn all_states(&self) -> Result<StateTable> {
        let mut solved = self.solved();
        for period in 0..self.rules.len() {
            if !solved.is_finite(period)? {
                solved.chains[period].require_finite()?;
            }
        }
        Ok(solved.chains[self.ends.len()].states().clone())
    }

    /// A bound on the probability of starting in a state that `start` does not list. `States` leaves out the negligible
    /// states of an infinite chain but for one, whose probability has no known digit and bounds them all.
    pub(super) fn cut_from_start(&self) -> Option<&Expr> {
        let is_faded = |probability: &&Expr| matches!(probability, Expr::Float(float) if float.known_digits() == 0);
        self.start.iter().map(|(_, probability)| probability).find(is_faded)
    }

    pub fn has_cut_start(&self) -> bool {
        self.cut_from_start().is_some()
    }

    /// Whether every state that can occur in a period is known.
    pub(super) fn has_all_states(&self, solved: &mut Solved, period: usize) -> Result<bool> {
        Ok(solved.is_finite(period)? && !self.has_cut_start())
    }

    pub(super) fn held(&self, solved: &mut Solved, period: usize, weights: Measure, is_estimate: bool) -> Result<Held> {
        let possible = self.has_all_states(solved, period)?.then(|| vec![true; solved.chains[period].len()]);
        let states = solved.chains[period].states().clone();
        Ok(Held { states, weights: self.digits.blurred(weights)?, possible, is_estimate })
    }

    /// The symbols in the rates and the start, sorted. They are judged by the first states, and any others explored.
    pub fn symbols(&self) -> Vec<Arc<str>> {
        let mut symbols: Vec<_> = self.start.iter().flat_map(|(_, probability)| probability.symbols()).collect();
        let solved = self.solved();
        for (rules, chain) in self.rules.iter().zip(&solved.chains) {
            let mut first_states = Chain::for_trial(rules.clone());
            first_states.add_state(&self.start[0].0);
            // A later period's rules need not accept the start.
            let _ = job::catch(|| first_states.explore_first(STATES_SEARCHED_FOR_SYMBOLS)).unless_fatal();
            symbols.extend(chain.rates().iter().chain(first_states.rates()).flat_map(Expr::symbols));
        }
        symbols.sort();
        symbols.dedup();
        symbols
    }

    pub(super) fn is_symbolic(&self) -> bool {
        let solved = self.solved();
        let rates = solved.chains.iter().flat_map(Chain::rates);
        rates.chain(self.start.iter().map(|(_, probability)| probability)).any(Expr::is_symbolic)
    }

    /// For a question about the long run, or until a condition holds.
    pub(super) fn problem(&self) -> Result<Problem> {
        let has_exact_method = self.is_finite()? && self.ends.is_empty();
        let (size, float_digits) = (self.solved().chains[0].len(), self.digits.get());
        Ok(Problem {
            float_digits,
            is_large: !self.is_symbolic() && (size > FEW_STATES || float_digits.is_some()),
            has_exact_method: has_exact_method && size <= EXACT_STATES,
        })
    }

    /// Refuses an arithmetic that cannot answer for the last period, and notes the method of one that can.
    pub(super) fn check_arithmetic(&self, arithmetic: Arithmetic) -> Result<()> {
        let has_exact_method = self.is_finite()? && self.ends.is_empty();
        let has_float_start = self.start.iter().any(|(_, probability)| probability.float_digits().is_some());
        match arithmetic {
            Arithmetic::Exact if !has_exact_method || (has_float_start && !self.is_symbolic()) => {
                Err(unsupported!("an exact answer needs a finite chain whose rules do not change"))
            }
            Arithmetic::Exact => {
                Method::ExactElimination.note();
                Ok(())
            }
            Arithmetic::Floats(_) => self.check_numeric().inspect(|()| Method::BoundedSolution.note()),
        }
    }

    pub(super) fn check_numeric(&self) -> Result<()> {
        if !self.is_symbolic() {
            return Ok(());
        }
        Err(unsupported!("with symbols, this has no formula").naming_symbols(&self.symbols()).help(
            "a finite chain has formulas for its steady state and the moments of a passage time, and at a time if no \
             state can be entered twice",
        ))
    }

    pub(super) fn start_in(&self, solved: &mut Solved, arithmetic: Arithmetic) -> Result<Measure> {
        let number = |(state, probability): &(Vec<i64>, Expr)| (solved.chains[0].add_state(state), probability.clone());
        Measure::new(&self.start.iter().map(number).collect::<Vec<_>>(), arithmetic)
    }

    fn first_snapshot(&self, solved: &mut Solved, precision: Precision) -> Result<Snapshot> {
        let probabilities = self.start_in(solved, Arithmetic::Floats(precision))?;
        Ok(Snapshot { time: Rational::new(), period: 0, probabilities, is_estimate: false, methods: Methods::NONE })
    }

    /// Moves on to `time` or the end of the period. Gives the length passed, and the average over it if that is wanted.
    fn step(
        &self,
        solved: &mut Solved,
        now: &mut Snapshot,
        time: &Rational,
        averaged: bool,
    ) -> Result<(Rational, Option<Measure>)> {
        if self.ends.get(now.period) == Some(&now.time) {
            solved.hand_over(now);
        }
        let until = self.ends.get(now.period).map_or(time, |end| end.min(time));
        let length = (until - &now.time).complete();
        let (evolved, methods) =
            method::trace(|| solved.chains[now.period].evolve(&now.probabilities, &length, averaged));
        let evolved = evolved?;
        methods.note();
        now.methods |= methods;
        (now.time, now.probabilities) = (until.clone(), evolved.end);
        now.is_estimate |= evolved.is_estimate;
        Ok((length, evolved.average))
    }

    /// At the end of a period, it is still in that one.
    pub(super) fn at(&self, solved: &mut Solved, time: &Rational, precision: Precision) -> Result<Snapshot> {
        Method::SparseUniformization.note();
        let fits = |known: &&Snapshot| {
            known.time <= *time && known.probabilities.arithmetic() == Arithmetic::Floats(precision)
        };
        let nearest = solved.snapshots.iter().filter(fits).max_by_key(|known| &known.time).cloned();
        let mut now = nearest.map_or_else(|| self.first_snapshot(solved, precision), Ok)?;
        // The one that it goes on from is kept, as the lower end of a search.
        let from = now.clone();
        solved.snapshots.retain(|known| {
            known.time != from.time || known.probabilities.arithmetic() != Arithmetic::Floats(precision)
        });
        while now.time < *time {
            self.step(solved, &mut now, time, false)?;
        }
        let is_new = now.time != from.time;
        solved.snapshots.extend(std::iter::once(from).chain(is_new.then(|| now.clone())));
        now.methods.note();
        now.is_estimate.then(|| Method::Truncation.note());
        solved.snapshots.drain(..solved.snapshots.len().saturating_sub(TIMES_KEPT));
        Ok(now)
    }

    /// The average probabilities over each period up to `time`, with its length.
    pub(super) fn averages(&self, time: &Rational, precision: Precision) -> Result<Vec<(Rational, Held)>> {
        Method::SparseUniformization.note();
        let solved = &mut *self.solved();
        let (mut now, mut averages) = (self.first_snapshot(solved, precision)?, Vec::new());
        while now.time < *time {
            if let (length, Some(average)) = self.step(solved, &mut now, time, true)? {
                averages.push((length, self.held(solved, now.period, average, now.is_estimate)?));
            }
        }
        Ok(averages)
    }

    /// The probabilities as the last rules take over.
    pub(super) fn last_start(&self, solved: &mut Solved, arithmetic: Arithmetic) -> Result<Measure> {
        let Some((end, precision)) = self.ends.last().zip(arithmetic.precision()) else {
            return self.start_in(solved, arithmetic);
        };
        let mut now = self.at(solved, end, precision)?;
        solved.hand_over(&mut now);
        Ok(now.probabilities)
    }

    /// The steady state, and the thresholds that its start has dropped, which may end in states that were never found.
    fn steady_state(&self, arithmetic: Arithmetic) -> Result<(SteadyState, f64)> {
        self.check_arithmetic(arithmetic)?;
        let solved = &mut *self.solved();
        let last = self.ends.len();
        if solved.long_runs.iter().all(|(known, ..)| *known != arithmetic) {
            let start = self.last_start(solved, arithmetic)?;
            let found = solved.chains[last].steady_state(&start)?;
            let dropped = if self.has_all_states(solved, last)? { 0.0 } else { start.error().dropped };
            solved.long_runs.push((arithmetic, found, dropped));
        }
        let (_, found, dropped) =
            solved.long_runs.iter().find(|(known, ..)| *known == arithmetic).expect("it was just added");
        if let SteadyState::Repeating(_) = found {
            Method::MatrixAnalytic.note();
        }
        Ok((found.clone(), *dropped))
    }

    /// The steady state with its far levels in closed form, if they repeat, and if nothing else blurs it.
    pub(super) fn repeating(&self, precision: Precision) -> Result<Option<Arc<Repeating>>> {
        Ok(match self.steady_state(Arithmetic::Floats(precision))? {
            (SteadyState::Repeating(repeating), 0.0) if self.digits.are_narrow() => Some(repeating),
            _ => None,
        })
    }

    /// The steady state, with its states listed.
    pub(super) fn long_run(&self, arithmetic: Arithmetic) -> Result<Held> {
        let (found, dropped) = self.steady_state(arithmetic)?;
        let held = match found {
            SteadyState::Repeating(repeating) => repeating.held()?,
            SteadyState::Listed(found) => {
                let LongRun { probabilities, recurrent, cut } = Arc::unwrap_or_clone(found);
                let solved = &mut *self.solved();
                let has_all_states = self.has_all_states(solved, self.ends.len())?;
                let is_estimate = cut.is_some();
                cut.into_iter().flat_map(|cut| cut.warnings).for_each(|warning| warn_of_cut(warning, arithmetic));
                let states = solved.chains[self.ends.len()].states().clone();
                Held { states, weights: probabilities, possible: recurrent.filter(|_| has_all_states), is_estimate }
            }
        };
        held.is_estimate.then(|| Method::Truncation.note());
        Ok(Held { weights: self.digits.blurred(held.weights.with_error(Budget::dropped(dropped)))?, ..held })
    }
}

/// Passes on what a region says of itself, unless it was only to add digits.
pub(super) fn warn_of_cut(warning: String, arithmetic: Arithmetic) {
    if arithmetic.precision().is_some_and(|precision| !precision.is_rerun) {
        job::warn(warning);
    }
}
