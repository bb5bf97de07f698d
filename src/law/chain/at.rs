//! A function of the state at a time: its distribution, its integral, and the table of the states themselves.

use std::sync::Arc;

use rug::Rational;

use super::formula::value_at;
use super::geometric::Geometric;
use super::process::Held;
use super::range_of_values::EndOfRange;
use super::tally::Tally;
use super::{Process, StateFunction};
use crate::algebra::Expr;
use crate::chain::{Arithmetic, Budget, Measure, Precision, StateTable};
use crate::law::Law;
use crate::law::route::{Problem, Routes};
use crate::support::{Error, ErrorKind, Result, job, unsupported};

/// A far tail of an infinite chain is followed down to this power of two, as a true zero would be followed for ever.
const DEEPEST: u32 = 800;
/// A table of more states is not worked out again for the digits of its smallest probabilities.
const MOST_RERUN_STATES: usize = 5000;
/// A search of the closed classes starts from this many of their states.
const MOST_SEEDS: usize = 10_000;

/// `None` is the steady state.
pub type Time = Option<Expr>;

/// Some states or values, each with its probability.
pub type Weighted<T> = Vec<(T, Expr)>;

impl Process {
    fn has_formula_at(&self, time: &Expr) -> Result<bool> {
        self.is_finite()?;
        Ok(time.is_symbolic() || self.is_symbolic())
    }

    pub(super) fn problem_at(&self, time: &Time) -> Result<Problem> {
        let Some(time) = time else { return self.problem() };
        self.is_finite()?;
        let float_digits = self.digits.get().into_iter().chain(time.float_digits()).min();
        Ok(Problem { float_digits, is_large: false, has_exact_method: false })
    }

    /// In fractions or formulas, or an `Unsupported` error.
    pub(super) fn exactly(&self, time: &Time) -> Result<Held> {
        let Some(time) = time else { return self.long_run(Arithmetic::Exact) };
        let (states, weights) = if time.is_zero() && !self.has_cut_start() {
            let solved = &mut *self.solved();
            (solved.chains[0].states().clone(), self.start_in(solved, Arithmetic::Exact)?)
        } else if self.has_formula_at(time)? {
            let (chain, functions) = self.formulas()?;
            let weights: Vec<_> = functions.iter().map(|function| value_at(function, time)).enumerate().collect();
            (chain.states().clone(), Measure::new(&weights, Arithmetic::Exact)?)
        } else {
            return Err(unsupported!("at a time, a chain is solved in floats"));
        };
        let mut possible = vec![false; states.len()];
        weights.held().into_iter().for_each(|state| possible[state] = true);
        Ok(Held { states, weights, possible: Some(possible), is_estimate: false })
    }

    /// Ends the reruns that follow a far tail of an infinite chain.
    pub(super) fn check_depth(&self, precision: Precision) -> Result<()> {
        if precision.is_rerun
            && precision.depth > DEEPEST.max(8 * precision.bits.min(4 * precision.digits))
            && !self.is_finite()?
        {
            return Err(Error::new(ErrorKind::Limit, "too far out in the tail"));
        }
        Ok(())
    }

    pub(super) fn in_floats(&self, time: &Time, precision: Precision) -> Result<Held> {
        self.check_depth(precision)?;
        let Some(time) = time else { return self.long_run(Arithmetic::Floats(precision)) };
        if self.has_formula_at(time)? {
            return Err(self.formulas().err().unwrap_or_else(|| unsupported!("a formula has no route in floats")));
        }
        let solved = &mut *self.solved();
        let now = self.at(solved, &time.to_rational(precision.wide_bits() + 16)?, precision)?;
        self.held(solved, now.period, now.probabilities, now.is_estimate)
    }

    /// The values of a function under weights that hold at or before a time, with a ceiling for any that are unseen.
    pub(super) fn tally(&self, mut held: Held, time: Option<&Rational>, function: &StateFunction) -> Result<Tally> {
        let Some(precision) = held.weights.arithmetic().precision().filter(|_| held.possible.is_none()) else {
            return held.tally(function);
        };
        let ceiling = match time {
            Some(time) => self.ceiling(time, function, precision)?,
            None => self.estimated_ceiling(function),
        };
        // What lies past the ceiling counts as one threshold at it.
        held.weights = held.weights.with_error(Budget::dropped(1.0));
        let mut tally = held.tally(function)?;
        tally.ceiling = Some(ceiling);
        Ok(tally)
    }

    /// The random variable `function(state)`.
    pub fn law_at(self: &Arc<Self>, time: Time, function: StateFunction) -> Result<Law> {
        // A slip in the function shows at once.
        function.at(&self.start[0].0)?;
        Ok(Law::by_either_route(At { process: self.clone(), time, function }))
    }

    /// Each state that can occur, or of an endless chain each that is not negligible.
    pub fn states_at(&self, time: &Time) -> Result<Weighted<Vec<i64>>> {
        let rows = |held: Held| -> Result<Weighted<Vec<i64>>> {
            let row = |state: usize| {
                let (mut words, weight) = (Vec::new(), held.weights.weight(state));
                held.states.read(state as u32, &mut words);
                (words, if held.is_estimate { super::estimated(weight) } else { weight })
            };
            let is_shown = |(_, weight): &(_, Expr)| held.possible.is_some() || !weight.is_undecided();
            let mut rows: Vec<_> = held.listed().into_iter().map(row).collect();
            // The first of the negligible rows stays, as its bound covers all of them.
            let mut negligible = rows.iter().find(|row| !is_shown(row)).cloned();
            if negligible.is_none() && held.possible.is_none() {
                negligible = (0..held.states.len()).find(|state| held.weights.rough(*state) == 0).map(row);
            }
            rows.retain(is_shown);
            Ok(rows.into_iter().chain(negligible).collect())
        };
        let exact = || {
            rows(self.exactly(time)?)?
                .into_iter()
                .map(|(state, weight)| Ok((state, self.digits.shown(weight)?)))
                .collect()
        };
        let floats = |digits| {
            let is_rerun = self.is_finite()?;
            let doubt = |rows: &Weighted<_>| {
                let blurred = rows.iter().filter_map(|(_, weight)| weight.range_if_blurred());
                let likeliest = blurred.max_by(|a, b| a.hi.total_cmp(&b.hi));
                likeliest.filter(|range| (is_rerun && rows.len() <= MOST_RERUN_STATES) || range.hi > 1e-6)
            };
            Ok(Precision::first(digits).climb(|precision| rows(self.in_floats(time, precision)?), doubt)?.0)
        };
        self.problem_at(time)?.choose(&exact, &floats)
    }

    /// The mean of the integral of `function(state)` up to a time.
    pub fn total_until(&self, time: &Expr, function: &StateFunction) -> Result<Expr> {
        if time.is_zero() {
            return Ok(Expr::zero());
        } else if self.has_formula_at(time)? {
            let (chain, functions) = self.formulas()?;
            let term = |(state, own): (usize, &crate::law::ExpPolynomial)| {
                Ok(function.at(&chain.state(state))?.number() * value_at(&own.integral(), time))
            };
            return self.digits.shown(functions.iter().enumerate().map(term).sum::<Result<Expr>>()?);
        }
        let digits = self.problem_at(&Some(time.clone()))?.float_digits.unwrap_or(crate::support::wanted::now().digits);
        let attempt = |precision: Precision| {
            self.check_depth(precision)?;
            self.integral(&time.to_rational(precision.wide_bits() + 16)?, function, precision)
        };
        Precision::first(digits).climb_past_refusals(&attempt, &Expr::range_if_blurred)
    }

    pub(super) fn integral(&self, time: &Rational, function: &StateFunction, precision: Precision) -> Result<Expr> {
        let part = |(length, held): (Rational, Held)| {
            Ok(self.tally(held, Some(time), function)?.moment_about(&Expr::zero(), 1)? * Expr::from(length))
        };
        self.averages(time, precision)?.into_iter().map(part).sum()
    }
}

#[derive(Clone)]
struct At {
    process: Arc<Process>,
    time: Time,
    function: StateFunction,
}

impl At {
    /// Judged by the states nearest to the start.
    fn is_ever(&self, holds: impl Fn(Expr) -> Result<bool>) -> bool {
        let starts: Vec<_> = self.process.start.iter().map(|(state, _)| state.clone()).collect();
        let states = job::or_abort(self.process.reachable(&starts, 0..self.process.rules.len())).states;
        states.iter().any(|state| job::or_abort(self.function.at(state).and_then(|value| holds(value.number()))))
    }

    /// The ends of the range, among the states that can be reached by its time. In the steady state, those are the
    /// closed classes of the states that have these `weights`.
    fn end_of_range(&self, states: &StateTable, weights: &Measure) -> Result<EndOfRange> {
        let Self { process, function, .. } = self.clone();
        let (seeds, periods): (Vec<_>, _) = match &self.time {
            Some(time) => {
                let time = time.to_rational(64)?;
                let periods = if time == 0 { 0 } else { 1 + process.ends.iter().filter(|end| **end < time).count() };
                (process.start.iter().map(|(state, _)| state.clone()).collect(), 0..periods)
            }
            None => {
                let recurrent = weights.held().into_iter().take(MOST_SEEDS).map(|state| states.state(state as u32));
                (recurrent.collect(), process.ends.len()..process.rules.len())
            }
        };
        Ok(Box::new(move |is_greatest| process.end_of_range(&seeds, periods.clone(), &function, is_greatest)))
    }

    fn at_precision(&self, precision: Precision) -> Result<Law> {
        if self.time.is_none()
            && let Some(repeating) = self.process.repeating(precision)?
            && let Some(mut geometric) = Geometric::new(repeating.clone(), &self.function)?
        {
            geometric.end_of_range = Some(self.end_of_range(&repeating.states, &repeating.weights)?);
            return Ok(Law::new(geometric));
        }
        let held = self.process.in_floats(&self.time, precision)?;
        let end_of_range =
            held.possible.is_none().then(|| self.end_of_range(&held.states, &held.weights)).transpose()?;
        let time = self.time.as_ref().map(|time| time.to_rational(64)).transpose()?;
        let mut tally = self.process.tally(held, time.as_ref(), &self.function)?;
        tally.end_of_range = end_of_range;
        Ok(tally.into_law())
    }
}

impl Routes for At {
    fn problem(&self) -> Result<Problem> {
        self.process.problem_at(&self.time)
    }

    fn exact(&self) -> Result<Law> {
        let law = self.process.exactly(&self.time)?.tally(&self.function)?.into_law();
        Ok(self.process.digits.get().map_or(law.clone(), |digits| law.rounded(digits)))
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        let question = self.clone();
        Law::refined(Precision::first(digits), move |precision| question.at_precision(precision))
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn may_be_negative(&self) -> bool {
        self.is_ever(|value| Ok(value.sign()?.is_some_and(|sign| sign.is_lt())))
    }

    fn is_count(&self) -> bool {
        !self.is_ever(|value| Ok(value.as_integer().is_none_or(|whole| *whole < 0)))
    }
}
