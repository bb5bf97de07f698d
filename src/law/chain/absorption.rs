//! A chain that is stopped once a condition holds: where it ends, and the time that it spends on the way.

use std::sync::Arc;

use super::process::Held;
use super::{Condition, Process, StateFunction};
use crate::algebra::{Expr, Extended};
use crate::chain::{
    Arithmetic, Budget, Chain, Classes, Measure, Occupation, Precision, Region, Rules, StateTable, Successors,
};
use crate::support::{ErrorKind, Result, invalid, job};

/// Two regions, one twice the other, that lose the same probability to this share are taken to lose it for good.
const SAME_LOSS: f64 = 1e-13;

/// It ends when `target` holds, and never does once `unless` has held first.
#[derive(Clone)]
pub struct Stop {
    pub target: Condition,
    pub unless: Option<Condition>,
}

/// The state that discounting leads to. No model has one so short.
const DISCOUNTED: &[i64] = &[];

impl Stop {
    pub(super) fn is_target(&self, state: &[i64]) -> Result<bool> {
        Ok(state != DISCOUNTED && (self.target)(state)?)
    }

    fn holds(&self, state: &[i64]) -> Result<bool> {
        Ok(state == DISCOUNTED
            || (self.target)(state)?
            || self.unless.as_ref().map_or(Ok(false), |unless| unless(state))?)
    }
}

struct Stopped {
    rules: Arc<dyn Rules>,
    stop: Stop,
    /// A rate of giving up from every state, so that the probability of ending is the Laplace transform there.
    discount: Expr,
}

impl Rules for Stopped {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        if self.stop.holds(state)? {
            return Ok(());
        }
        moves.add(DISCOUNTED, &self.discount);
        self.rules.moves(state, moves)
    }

    fn describe(&self, state: &[i64]) -> String {
        self.rules.describe(state)
    }

    fn notice_negative(&self, state: &[i64]) {
        // A target may well be negative.
        if self.stop.holds(state).is_ok_and(|holds| !holds) {
            self.rules.notice_negative(state);
        }
    }

    fn cost(&self) -> f64 {
        self.rules.cost()
    }

    fn is_known_finite(&self) -> bool {
        self.rules.is_known_finite()
    }
}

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
    /// The share of these that may be missing, if they come from a part of an endless chain.
    pub missing: Option<Expr>,
    /// Whether some probability goes outward for ever.
    pub escapes: bool,
}

impl Absorption {
    /// Within the states that are `kept`.
    fn new(chain: &Chain, kept: &[bool], stop: &Stop, start: &Measure, orders: usize) -> Result<Self> {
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
        let (occupation, mut times) = (Occupation::new(chain, &transient), Vec::<Measure>::new());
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
        Ok(Self {
            states: chain.states().clone(),
            transient,
            stuck,
            times,
            reached,
            never,
            missing: None,
            escapes: false,
        })
    }

    /// In ever larger regions, until next to nothing leaves them, or what leaves stays the same.
    fn of_endless(
        chain: &mut Chain,
        stop: &Stop,
        start: &Measure,
        orders: usize,
        precision: Precision,
    ) -> Result<Self> {
        let (mut region, mut lost_before) = (Region::new(chain, start, precision)?, f64::NAN);
        loop {
            let mut found = Self::new(chain, &region.kept, stop, start, orders)?;
            let is_outside = |state: usize| region.kept.get(state) != Some(&true);
            // What leaves takes far longer than the rest: as long as a walk with no drift would, at a guess.
            let weight = region.longest_walk().powi(orders as i32).min(1e200);
            let leaks = region.leaks(chain, &found.times[0], weight, is_outside)?;
            let lost = leaks.iter().map(|(_, leak)| leak.to_f64()).sum::<f64>() / weight;
            let outward = chain.flows(&found.times[0], &found.transient, 1, |to| is_outside(to).then_some(0)).remove(0);
            let missing = |thresholds: f64| {
                precision.number(Budget::dropped(thresholds).widen(&precision.zero(), 1.0, precision))
            };
            match region.grow_at(chain, &leaks) {
                Ok(None) => lost_before = lost,
                Ok(Some(thresholds)) => return Ok(Self { missing: Some(missing(thresholds)), ..found }),
                Err(error)
                    if error.kind() == ErrorKind::Invalid
                        && (lost - lost_before).abs() < SAME_LOSS * lost
                        && !found.reached.is_zero() =>
                {
                    job::warn(format!("part of the probability is assumed never to return, as {error}"));
                    found.never = found.never + outward;
                    let change = (lost - lost_before).abs() * 2f64.powi(precision.depth as i32);
                    return Ok(Self { missing: Some(missing(change)), escapes: true, ..found });
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// A positive figure, widened by what may be missing.
    pub fn bounded(&self, figure: Expr) -> Expr {
        match &self.missing {
            Some(missing) => super::estimated(&figure * (Expr::one() + missing)),
            None => figure,
        }
    }

    /// The same for a probability.
    pub fn probability(&self, probability: &Expr) -> Expr {
        self.missing.as_ref().map_or(probability.clone(), |missing| super::estimated(probability + missing))
    }
}

impl Process {
    pub(super) fn stopped(&self, stop: &Stop, discount: &Expr) -> Result<Arc<Self>> {
        self.with_rules(|rules| Arc::new(Stopped { rules, stop: stop.clone(), discount: discount.clone() }))
    }

    /// Of a process that has been stopped by `stop`, for the moments up to `orders`.
    pub(super) fn absorption(&self, stop: &Stop, orders: usize, arithmetic: Arithmetic) -> Result<Absorption> {
        self.check_arithmetic(arithmetic)?;
        let (solved, last) = (&mut *self.solved(), self.ends.len());
        let start = self.digits.blurred(self.last_start(solved, arithmetic)?)?;
        let has_all_states = self.has_all_states(solved, last)?;
        let chain = &mut solved.chains[last];
        match arithmetic {
            Arithmetic::Floats(precision) if !chain.is_finite()? => {
                Absorption::of_endless(chain, stop, &start, orders, precision)
            }
            _ => {
                // What the start has dropped may end in states that were never found.
                let missing = (!has_all_states).then(|| start.dropped());
                Ok(Absorption { missing, ..Absorption::new(chain, &vec![true; chain.len()], stop, &start, orders)? })
            }
        }
    }

    /// A number from whichever route suits, with all its digits.
    pub(super) fn by_either_route(&self, solve: &dyn Fn(Arithmetic) -> Result<Expr>) -> Result<Expr> {
        let floats = |digits| {
            Ok(Precision::first(digits)
                .climb(|precision| solve(Arithmetic::Floats(precision)), Expr::range_if_blurred)?
                .0)
        };
        self.problem()?.choose(&|| self.digits.shown(solve(Arithmetic::Exact)?), &floats)
    }

    /// The mean of the integral of `function(state)` until it is stopped, for a process that has been.
    pub(super) fn reward(&self, stop: &Stop, function: &StateFunction, arithmetic: Arithmetic) -> Result<Extended> {
        let found = self.absorption(stop, 1, arithmetic)?;
        let (mut words, mut for_ever) = (Vec::new(), None);
        for state in &found.stuck {
            found.states.read(*state as u32, &mut words);
            let value = function(&words)?.number();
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
        let (states, weights, possible) = (found.states.clone(), found.times[0].clone(), Some(found.transient.clone()));
        let last = Held { states, weights, possible, is_estimate: false }.tally(function)?;
        let mut total = found.bounded(last.moment_about(&Expr::zero(), 1)?);
        if let Some((end, precision)) = self.ends.last().zip(arithmetic.precision()) {
            let (stop, function) = (stop.clone(), function.clone());
            let until_stopped: StateFunction =
                Arc::new(move |state| if stop.holds(state)? { Ok(super::Reading::Whole(0)) } else { function(state) });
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
