//! Where a stopped chain ends, and the time that it spends on the way.

use std::sync::Arc;

use rug::Float;

use super::geometric::Geometric;
use super::process::{Held, warn_of_cut};
use super::{Condition, Process, Reading, StateFunction, Stop};
use crate::algebra::{Expr, Extended};
use crate::chain::{
    Arithmetic, Censored, Chain, Classes, Loss, Measure, Occupation, Precision, Region, StateTable, is_made_up,
};
use crate::support::{ErrorKind, Result, invalid, job};

/// Two regions in turn that lose the same probability, to this share, are taken to lose it for good.
const SAME_LOSS: f64 = 1e-13;
/// The estimate of what follows a leak is multiplied by this.
const SAFETY: u32 = 2;

/// What happens under the last rules.
pub(super) struct Absorption {
    pub states: StateTable,
    /// The states that are left for good, sooner or later.
    pub transient: Vec<bool>,
    /// The other states, apart from the targets.
    pub stuck: Vec<usize>,
    /// `start M⁻¹`, `start M⁻²`, …: the mean times in the transient states, and what the higher moments need.
    pub times: Vec<Measure>,
    /// The probabilities of reaching a target, and of never doing so.
    pub reached: Expr,
    pub never: Expr,
    /// The probability that may be missing from these, if they come from a part of an infinite chain.
    pub missing: Option<Expr>,
    /// Whether the chain may go outward for ever, or for a time whose mean is infinite.
    pub escapes: bool,
    /// If the `states` are those of a censored chain.
    censored: Option<Censored>,
}

impl Absorption {
    /// Within the states that are `kept`. It comes with its equations. A `has_valley` makes those be solved in MPFR.
    fn new(
        chain: &Chain,
        (kept, has_valley): (&[bool], bool),
        stop: &Stop,
        start: &Measure,
        orders: usize,
    ) -> Result<(Self, Occupation)> {
        let classes = Classes::new(chain, kept);
        let mut is_left = vec![false; classes.count];
        for state in classes.in_order() {
            let own = classes.of_state[state];
            is_left[own as usize] |= chain.moves(state).iter().any(|step| classes.of_state[step.to as usize] != own);
        }
        let (mut transient, mut endings, mut stuck) = (vec![false; chain.len()], vec![None; chain.len()], Vec::new());
        for state in classes.in_order() {
            if is_left[classes.of_state[state] as usize] {
                transient[state] = true;
            } else if stop.is_target(&chain.state(state))? {
                endings[state] = Some(0);
            } else {
                endings[state] = Some(1);
                stuck.push(state);
            }
        }
        let occupation = Occupation::new(chain, &transient).in_mpfr_if(has_valley);
        let mut times = Vec::<Measure>::new();
        for _ in 0..orders.max(1) {
            times.push(occupation.solve(times.last().unwrap_or(start))?);
        }
        let (later, at_once) =
            (chain.flows(&times[0], &transient, 2, |to| endings[to]), start.sums(2, |own| endings[own]));
        let [reached, never] =
            [0, 1].map(|ending| match (endings.contains(&Some(ending)), endings.contains(&Some(1 - ending))) {
                (false, _) => Expr::zero(),
                (true, false) if chain.is_complete() && !kept.contains(&false) => Expr::one(),
                _ => &at_once[ending] + &later[ending],
            });
        let states = chain.states().clone();
        Ok((
            Self { states, transient, stuck, times, reached, never, missing: None, escapes: false, censored: None },
            occupation,
        ))
    }

    fn of_finite(chain: &Chain, stop: &Stop, start: &Measure, orders: usize) -> Result<Self> {
        Ok(Self::new(chain, (&vec![true; chain.len()], false), stop, start, orders)?.0)
    }

    /// The probabilities and the mean times of a chain whose levels repeat. `None` for any other.
    fn by_levels(chain: &Chain, stop: &Stop, start: &Measure, precision: Precision) -> Result<Option<Self>> {
        let Some(structure) = chain.structure(start)? else { return Ok(None) };
        let Some(censored) = structure.censored(chain, start, precision)? else { return Ok(None) };
        let start = censored.start.clone().with_error(censored.error.unwrap_or_default());
        let found = Self::of_finite(&censored.chain, stop, &start, 1)?;
        let escapes = (0..censored.chain.len()).any(|state| censored.may_not_return_from(state));
        // With no drift it is known that each excursion ends, but not with which probability where.
        let is_known = censored.error.is_some() || found.reached.is_one() || found.never.is_one();
        Ok(is_known.then_some(Self { escapes, censored: Some(censored), ..found }))
    }

    /// In ever larger regions, until next to nothing leaves them, or what leaves stays the same.
    fn by_regions(
        chain: &mut Chain,
        stop: &Stop,
        start: &Measure,
        orders: usize,
        precision: Precision,
    ) -> Result<Self> {
        let mut region = Region::new(chain, start, precision)?;
        let mut lost_before = f64::NAN;
        loop {
            let (mut found, occupation) = Self::new(chain, (&region.kept, region.has_valley), stop, start, orders)?;
            let is_outside = |state: usize| region.kept.get(state) != Some(&true);
            let loss = Loss::new(chain, (&occupation, &found.transient), &found.times[0], &is_outside)?;
            drop(occupation);
            let leak = loss.flow.clone();
            let outward = chain.flows(&found.times[0], &found.transient, 1, |to| is_outside(to).then_some(0)).remove(0);
            // A run that leaks has taken about as long to get there as it has left, on top of a usual one.
            let mean = found.times[0].rough_total();
            let duration = if leak > 0 { loss.time_left.clone() * 2u32 + &mean } else { mean.clone() };
            let power = |base: Float, order: usize| rug::ops::Pow::pow(base, order as u32) * &leak * SAFETY;
            let lost = if mean > 0 { power(duration.clone() / mean, orders) } else { Float::new(53) };
            let missing =
                |probability: &Float| Ok(Measure::new(&[], start.arithmetic())?.with_dropped(probability)?.dropped());
            match region.grow(chain, loss, &lost) {
                Ok(true) => lost_before = leak.to_f64(),
                Ok(false) => {
                    let least = Float::with_val(53, 1) >> precision.depth;
                    for (order, times) in (1..=orders).zip(&mut found.times) {
                        *times = times.clone().with_dropped(&power(duration.clone(), order))?;
                    }
                    region.warnings.into_iter().for_each(|warning| warn_of_cut(warning, start.arithmetic()));
                    if let Some(far) = &region.escaping_at {
                        job::warn(format!(
                            "the chain drifts outward from {far}, so it is assumed that it may never return"
                        ));
                    }
                    let missing = Some(missing(&(leak.clone() * SAFETY + least))?);
                    return Ok(Self { missing, escapes: region.escaping_at.is_some(), ..found });
                }
                Err(error) => {
                    let change = (leak.to_f64() - lost_before).abs();
                    if error.kind() != ErrorKind::Limit
                        || found.reached.is_zero()
                        || change.is_nan()
                        || change >= SAME_LOSS * lost_before
                    {
                        return Err(error);
                    }
                    job::warn(format!("part of the probability is assumed never to return, as the chain is {error}"));
                    found.never = found.never + outward;
                    let least = Float::with_val(53, 1) >> precision.depth;
                    return Ok(Self { missing: Some(missing(&(least + change))?), escapes: true, ..found });
                }
            }
        }
    }

    /// A figure from the `times`, named as an estimate if they come from a part of an infinite chain.
    pub fn marked(&self, figure: Expr) -> Expr {
        if self.missing.is_some() { super::estimated(figure) } else { figure }
    }

    /// A probability, widened by what may be missing.
    pub fn probability(&self, probability: &Expr) -> Expr {
        self.missing.as_ref().map_or(probability.clone(), |missing| super::estimated(probability + missing))
    }
}

impl Process {
    /// Of a process that has been stopped by `stop`, for the moments up to `orders`.
    pub(super) fn absorption(&self, stop: &Stop, orders: usize, arithmetic: Arithmetic) -> Result<Absorption> {
        self.check_arithmetic(arithmetic)?;
        let (solved, last) = (&mut *self.solved(), self.ends.len());
        let start = self.digits.blurred(self.last_start(solved, arithmetic)?)?;
        let has_all_states = self.has_all_states(solved, last)?;
        let chain = &mut solved.chains[last];
        // What the start has dropped may end in states that were never found.
        let cut_from_start = (!has_all_states && start.error().dropped > 0.0).then(|| start.dropped());
        let found = match arithmetic {
            Arithmetic::Floats(precision) if !chain.is_finite()? => {
                // The higher moments would need the times in all the levels as a start.
                let by_levels = if orders <= 1 { Absorption::by_levels(chain, stop, &start, precision)? } else { None };
                by_levels.map_or_else(|| Absorption::by_regions(chain, stop, &start, orders, precision), Ok)?
            }
            _ => Absorption::of_finite(chain, stop, &start, orders)?,
        };
        let missing = found.missing.iter().cloned().chain(cut_from_start).reduce(|a, b| a + b);
        Ok(Absorption { missing, ..found })
    }

    /// A number from whichever route suits, with all its digits.
    pub(super) fn by_either_route(&self, solve: &dyn Fn(Arithmetic) -> Result<Expr>) -> Result<Expr> {
        let attempt = |precision| self.check_depth(precision).and_then(|()| solve(Arithmetic::Floats(precision)));
        let floats = |digits| Precision::first(digits).climb_past_refusals(&attempt, &Expr::range_if_blurred);
        self.problem()?.choose(&|| self.digits.shown(solve(Arithmetic::Exact)?), &floats)
    }

    /// The states in which the chain may stay for ever, and whether those are all.
    fn stuck_states(&self, found: &Absorption) -> Result<(Vec<Vec<i64>>, bool)> {
        let states = found.stuck.iter().map(|state| found.states.state(*state as u32));
        let (excursions, real): (Vec<_>, Vec<_>) = states.partition(|state| is_made_up(state));
        if excursions.is_empty() || real.is_empty() {
            return Ok((real, true));
        }
        Ok((self.reachable(&real, self.ends.len()..self.rules.len())?.states, false))
    }

    /// The sum of `function(state)` times the mean time in each transient state.
    fn earned(&self, found: Absorption, function: &StateFunction) -> Result<Expr> {
        let Absorption { states, transient, mut times, missing, censored, .. } = found;
        let weights = times.swap_remove(0);
        let is_estimate = missing.is_some();
        let held = match censored {
            None => Held { states, weights, possible: (!is_estimate).then_some(transient), is_estimate },
            Some(censored) => match censored.with_tail(weights.clone(), transient.clone())?.map(Arc::new) {
                // No excursion can be reached.
                None => Held { states, weights, possible: Some(transient), is_estimate },
                Some(repeating) => match Geometric::new(repeating.clone(), function)?.filter(|_| !is_estimate) {
                    Some(geometric) => return geometric.moment_about(&0.into(), 1),
                    None => Held { is_estimate, ..repeating.held()? },
                },
            },
        };
        self.tally(held, None, function)?.moment_about(&Expr::zero(), 1)
    }

    /// The mean of the integral of `function(state)` until it is stopped, for a process that has been.
    pub(super) fn reward(&self, stop: &Stop, function: &StateFunction, arithmetic: Arithmetic) -> Result<Extended> {
        let found = self.absorption(stop, 1, arithmetic)?;
        let (stuck, has_all_stuck) = self.stuck_states(&found)?;
        let mut for_ever = None;
        for state in &stuck {
            let value = function.at(state)?.number();
            let unknown =
                || invalid!("the chain may go on for ever where f is {}, whose sign is unknown", value.brief());
            let is_negative = value.sign()?.ok_or_else(unknown)?.is_lt();
            if !value.is_zero() && for_ever.replace(is_negative) == Some(!is_negative) {
                return Err(invalid!("the chain may go on for ever, where f has both signs: give a time"));
            }
        }
        if let Some(negative) = for_ever {
            return Ok(Extended::Infinite { negative });
        } else if found.escapes {
            return Err(invalid!("the chain may move outward for ever, so the total may be infinite: give a time"));
        }
        let mut total = self.earned(found, function)?;
        if !has_all_stuck {
            total = super::estimated(total);
        }
        if let Some((end, precision)) = self.ends.last().zip(arithmetic.precision()) {
            let (stop, function) = (stop.clone(), function.clone());
            let until_stopped: StateFunction =
                Arc::new(
                    move |state: &[i64]| if stop.holds(state)? { Ok(Reading::Whole(0)) } else { function.at(state) },
                );
            total = total + self.integral(end, &until_stopped, precision)?;
        }
        Ok(Extended::Finite(total))
    }

    /// The mean of the integral of `function(state)` until `condition` holds.
    pub fn total_before(&self, condition: Condition, function: &StateFunction) -> Result<Extended> {
        let stop = Stop { target: condition, unless: None };
        let (stopped, infinite) = (self.stopped(&stop, &Expr::zero())?, std::cell::Cell::new(None));
        let total = stopped.by_either_route(&|arithmetic| match stopped.reward(&stop, function, arithmetic)? {
            Extended::Finite(total) => Ok(total),
            Extended::Infinite { negative } => {
                infinite.set(Some(negative));
                Ok(Expr::zero())
            }
        })?;
        Ok(infinite.get().map_or(Extended::Finite(total), |negative| Extended::Infinite { negative }))
    }
}
