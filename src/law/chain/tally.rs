//! A function of the state at a time: its distribution, its integral, and the table of the states themselves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::formula::value_at;
use super::process::Held;
use super::{Process, Reading, StateFunction};
use crate::algebra::Expr;
use crate::chain::{Arithmetic, Measure, Precision};
use crate::law::route::{Problem, Routes};
use crate::law::{Curve, Distribution, Form, Law, Quantile, Sampler, Statistic};
use crate::support::{Error, ErrorKind, Result, job, unsupported};

/// What was dropped from an endless chain is taken to lie within so many times the largest value that was seen.
const REACH: i32 = 4;
/// A mean is believed only if that comes to so many times less than the rest.
const LEAST_FALL: u32 = 10_000;
/// A probability within this power of two of what was dropped is at the edge of what was seen.
const FADED_BITS: u32 = 20;
/// A far tail of an endless chain is followed down to this power of two, as a true zero would be followed for ever.
const DEEPEST: u32 = 800;
/// A table of more states is not worked out again for the digits of its smallest probabilities.
const MOST_RERUN_STATES: usize = 5000;

/// `None` is the long run.
pub type Time = Option<Expr>;

/// Some states or values, each with its probability.
pub type Weighted<T> = Vec<(T, Expr)>;

/// The values of a function, with their weights.
pub(super) struct Tally {
    masses: Weighted<Expr>,
    /// A bound on the weight of other values, unless there are none.
    unseen: Option<Expr>,
    /// A bound on the weight that may belong to any value.
    dropped: Expr,
    /// Finds the greatest value, or for `false` the least, if that need not be among the `masses` or may have none.
    end_of_range: Option<Box<dyn Fn(bool) -> Result<Quantile> + Send + Sync>>,
    is_estimate: bool,
}

impl Held {
    /// The states that have a weight, or may have.
    fn listed(&self) -> Vec<usize> {
        match &self.possible {
            Some(possible) => (0..possible.len()).filter(|state| possible[*state]).collect(),
            None => self.weights.held(),
        }
    }

    pub(super) fn tally(&self, function: &StateFunction) -> Result<Tally> {
        let (mut groups, mut group_of, mut words) = (BTreeMap::new(), vec![None; self.states.len()], Vec::new());
        for state in self.listed() {
            job::checkpoint();
            self.states.read(state as u32, &mut words);
            let next = groups.len() as u32;
            group_of[state] = Some(*groups.entry(function(&words)?).or_insert(next));
        }
        // A condition has no values but these two, however many states there are.
        let is_condition = !groups.is_empty() && groups.keys().all(|reading| matches!(reading, Reading::Truth(_)));
        if is_condition && self.possible.is_none() {
            for holds in [false, true] {
                let next = groups.len() as u32;
                groups.entry(Reading::Truth(holds)).or_insert(next);
            }
        }
        let weights = self.weights.sums(groups.len(), |state| group_of[state].map(|group| group as usize));
        let masses = groups.into_iter().map(|(reading, group)| (reading.number(), weights[group as usize].clone()));
        let dropped = self.weights.dropped();
        let unseen = (self.possible.is_none() && !is_condition).then(|| dropped.clone());
        Ok(Tally { masses: masses.collect(), unseen, dropped, end_of_range: None, is_estimate: self.is_estimate })
    }
}

impl Tally {
    /// The sum of `(value - centre)^order` times its weight.
    pub(super) fn moment_about(&self, centre: &Expr, order: usize) -> Result<Expr> {
        let power = |value: &Expr| (value - centre).powi(order as i64);
        let seen: Expr = self.masses.iter().map(|(value, mass)| power(value) * mass).sum();
        let Some(unseen) = &self.unseen else { return Ok(self.marked(seen, false)) };
        let sizes = self.masses.iter().map(|(value, _)| Ok((value - centre).enclose(53)?.abs().hi));
        let largest =
            sizes.collect::<Result<Vec<_>>>()?.into_iter().fold(rug::Float::with_val(53, 1), |a, b| a.max(&b));
        let reach = Expr::from(largest.to_rational().unwrap_or_default()) * Expr::from(REACH);
        let beyond = reach.powi(order as i64) * unseen;
        // If the unseen states could matter at all, the terms may not be falling, and then nothing bounds them.
        let size: Expr = self.masses.iter().map(|(value, mass)| Ok(power(value).abs()? * mass)).sum::<Result<_>>()?;
        if beyond.enclose(53)?.hi * LEAST_FALL > size.enclose(53)?.lo.max(&rug::Float::with_val(53, 1)) {
            return Err(crate::law::numeric::beyond_the_band());
        }
        Ok(self.marked(seen + &beyond - beyond, true))
    }

    /// Names an answer as an estimate if its weights are, or if it `rests_on_far_states`.
    fn marked(&self, answer: Expr, rests_on_far_states: bool) -> Expr {
        if self.is_estimate || rests_on_far_states { super::estimated(answer) } else { answer }
    }

    fn form(&self) -> Form {
        Form::from_masses(self.masses.iter().cloned())
    }

    fn into_law(self) -> Law {
        match (&self.masses[..], &self.unseen) {
            ([(only, _)], None) => Law::deterministic(only),
            _ if self.masses.iter().all(|(_, mass)| mass.float_digits().is_none()) => Law::new(self.form()),
            _ => Law::new(self),
        }
    }

    /// The greatest value that can occur, or the least.
    fn extreme(&self, is_greatest: bool) -> Result<Quantile> {
        if let Some(end_of_range) = &self.end_of_range {
            return end_of_range(is_greatest);
        }
        let mut values: Vec<&Expr> = self.masses.iter().map(|(value, _)| value).collect();
        values.sort_by(|a, b| job::or_abort(a.order(b)));
        Ok(Quantile::At(values[if is_greatest { values.len() - 1 } else { 0 }].clone()))
    }

    /// Where no term is above 1, so that the unseen ones add no more than their probability.
    fn laplace(&self, s: &Expr, unseen: &Expr) -> Result<Expr> {
        for (value, _) in &self.masses {
            if s.is_symbolic() || (s * value).sign()?.is_none_or(|sign| sign.is_lt()) {
                return Err(unsupported!(
                    "on an infinite chain, a transform is known only where exp(-s*f) is at most 1"
                ));
            }
        }
        Ok(self.marked(self.form().curve(Curve::Laplace, s)? + unseen, false))
    }

    /// The probability of the values that are counted. It is exact if they are none or all.
    fn probability(&self, is_counted: impl Fn(&Expr) -> Result<bool>) -> Result<Expr> {
        let mut counted = Vec::new();
        for (value, mass) in &self.masses {
            counted.extend(is_counted(value)?.then(|| mass.clone()));
        }
        if self.unseen.is_none() && (counted.is_empty() || counted.len() == self.masses.len()) {
            return Ok(usize::from(!counted.is_empty()).into());
        }
        Ok(self.marked(counted.into_iter().chain(self.unseen.clone()).sum(), false))
    }
}

impl Distribution for Tally {
    fn form(&self) -> Result<Form> {
        match self.unseen {
            Some(_) => {
                Err(unsupported!("this distribution has infinitely many values, and cannot be combined in closed form"))
            }
            None => Ok(self.form()),
        }
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(Law::new(self.form()).sampler())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.moment_about(&Expr::zero(), order))
    }

    /// Moments about a point near the mean do not cancel.
    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        let mean = self.moment_about(&Expr::zero(), 1);
        Some(mean.and_then(|mean| {
            let centre = if mean.is_symbolic() { Expr::zero() } else { mean.midpoint(24)?.into() };
            let moments = (1..=statistic.order()).map(|order| self.moment_about(&centre, order));
            let moments = std::iter::once(Ok(Expr::one())).chain(moments).collect::<Result<Vec<_>>>()?;
            match statistic {
                Statistic::Mean => Ok(mean),
                Statistic::CoefOfVar => Statistic::StdDev.of(&moments, false)?.checked_div(&mean),
                _ => statistic.of(&moments, false),
            }
        }))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        match (&self.unseen, curve) {
            (None, _) if at.is_symbolic() || curve == Curve::Laplace => return None,
            (Some(unseen), Curve::Laplace) => return Some(self.laplace(at, unseen)),
            _ if at.is_symbolic() => return Some(Err(unsupported!("on an infinite chain, t must be a number"))),
            _ => {}
        }
        Some(self.probability(|value| {
            let order = value.order(at)?;
            Ok(match curve {
                Curve::Density => order.is_eq(),
                Curve::Cdf => order.is_le(),
                _ => order.is_gt(),
            })
        }))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        if p.is_symbolic() {
            return None;
        } else if p.is_zero() || p.is_one() {
            return Some(self.extreme(p.is_one()));
        }
        // Far more than the dropped probability must lie on each side.
        let is_beyond = |tail: Expr| Ok(tail.enclose(53)?.lo >> FADED_BITS < self.dropped.enclose(53)?.hi);
        match is_beyond(p.clone()).and_then(|low| Ok(low || is_beyond(Expr::one() - p)?)) {
            Ok(false) => Some(Law::new(self.form()).quantile(p)),
            Ok(true) => Some(Err(crate::law::numeric::beyond_the_band())),
            Err(error) => Some(Err(error)),
        }
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

impl Process {
    fn has_formula_at(&self, time: &Expr) -> Result<bool> {
        self.is_finite()?;
        Ok(time.is_symbolic() || self.is_symbolic())
    }

    fn problem_at(&self, time: &Time) -> Result<Problem> {
        let Some(time) = time else { return self.problem() };
        self.is_finite()?;
        let float_digits = self.digits.get().into_iter().chain(time.float_digits()).min();
        Ok(Problem { float_digits, is_large: false, has_exact_method: false })
    }

    /// In fractions or formulas, or an `Unsupported` error.
    fn exactly(&self, time: &Time) -> Result<Held> {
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

    fn in_floats(&self, time: &Time, precision: Precision) -> Result<Held> {
        if precision.is_rerun
            && precision.depth > DEEPEST.max(8 * precision.bits.min(4 * precision.digits))
            && !self.is_finite()?
        {
            return Err(Error::new(ErrorKind::Limit, "too far out in the tail"));
        }
        let Some(time) = time else { return self.long_run(Arithmetic::Floats(precision)) };
        if self.has_formula_at(time)? {
            return Err(self.formulas().err().unwrap_or_else(|| unsupported!("a formula has no route in floats")));
        }
        let solved = &mut *self.solved();
        let now = self.at(solved, &time.to_rational(precision.wide_bits() + 16)?, precision)?;
        self.held(solved, now.period, now.probabilities, now.is_estimate)
    }

    /// Some states, and the periods whose rules lead from them to all the states that can occur at a time.
    fn reach_of(&self, held: &Held, time: &Time) -> Result<(Vec<Vec<i64>>, std::ops::Range<usize>)> {
        let Some(time) = time else {
            // Only states of a closed class have a steady weight, and they lead to the rest of their class.
            let recurrent = held.weights.held().into_iter().map(|state| held.states.state(state as u32));
            return Ok((recurrent.collect(), self.ends.len()..self.rules.len()));
        };
        let time = time.to_rational(64)?;
        let periods = if time == 0 { 0 } else { 1 + self.ends.iter().filter(|end| **end < time).count() };
        Ok((self.start.iter().map(|(state, _)| state.clone()).collect(), 0..periods))
    }

    /// The random variable `function(state)`.
    pub fn law_at(self: &Arc<Self>, time: Time, function: StateFunction) -> Result<Law> {
        // A slip in the function shows at once.
        function(&self.start[0].0)?;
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
                Ok(function(&chain.state(state))?.number() * value_at(&own.integral(), time))
            };
            return self.digits.shown(functions.iter().enumerate().map(term).sum::<Result<Expr>>()?);
        }
        let digits = self.problem_at(&Some(time.clone()))?.float_digits.unwrap_or(crate::support::wanted::now().digits);
        let attempt =
            |precision: Precision| self.integral(&time.to_rational(precision.wide_bits() + 16)?, function, precision);
        Ok(Precision::first(digits).climb(attempt, Expr::range_if_blurred)?.0)
    }

    pub(super) fn integral(
        &self,
        time: &rug::Rational,
        function: &StateFunction,
        precision: Precision,
    ) -> Result<Expr> {
        let part = |(length, held): (rug::Rational, Held)| {
            Ok(held.tally(function)?.moment_about(&Expr::zero(), 1)? * Expr::from(length))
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
    /// Judged by the states that have been found.
    fn is_ever(&self, holds: impl Fn(Expr) -> Result<bool>) -> bool {
        job::or_abort(self.process.is_finite());
        let tables: Vec<_> = self.process.solved().chains.iter().map(|own| own.states().clone()).collect();
        let mut words = Vec::new();
        tables.iter().flat_map(|states| (0..states.len() as u32).map(move |state| (states, state))).any(
            |(states, state)| {
                states.read(state, &mut words);
                job::or_abort((self.function)(&words).and_then(|value| holds(value.number())))
            },
        )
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
        let Self { process, time, function } = self.clone();
        Law::refined(Precision::first(digits), move |precision| {
            let held = Arc::new(process.in_floats(&time, precision)?);
            let mut tally = held.tally(&function)?;
            if held.possible.is_none() {
                let (process, time, function) = (process.clone(), time.clone(), function.clone());
                tally.end_of_range = Some(Box::new(move |is_greatest| {
                    let (seeds, periods) = process.reach_of(&held, &time)?;
                    process.end_of_range(&seeds, periods, &function, is_greatest)
                }));
            }
            Ok(tally.into_law())
        })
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
