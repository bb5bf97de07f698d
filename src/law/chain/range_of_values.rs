//! The least and the greatest value of a function of the state, where not all the states of the chain are known.
//!
//! An end of the range may have a probability far below any that is computed. So it is found from the states that can
//! be reached, and not from their weights.

use std::cmp::Ordering;

use rug::Rational;

use super::{Process, StateFunction};
use crate::algebra::Expr;
use crate::chain::{Chain, Quotient, Ray};
use crate::law::Quantile;
use crate::support::{Method, Result, unsupported};

/// The search visits this many states, or fewer where the rules are slow: some hundredths of a second.
const SEARCHED_STATES: f64 = 65_536.0;
const SEARCH_STEPS: f64 = 2e8;

/// Finds the greatest value, or for `false` the least.
pub(super) type EndOfRange = Box<dyn Fn(bool) -> Result<Quantile> + Send + Sync>;

pub(super) struct Reachable {
    /// The nearest come first.
    pub states: Vec<Vec<i64>>,
    /// Some rays that lead on from them for ever.
    rays: Vec<Ray>,
    /// Whether the `states` are all.
    is_whole: bool,
}

impl Process {
    /// What can be reached from the `seeds` under the rules of the `periods` in turn.
    pub(super) fn reachable(&self, seeds: &[Vec<i64>], periods: std::ops::Range<usize>) -> Result<Reachable> {
        let mut found = Reachable { states: seeds.to_vec(), rays: Vec::new(), is_whole: !self.has_cut_start() };
        for rules in &self.rules[periods] {
            let mut chain = Chain::for_trial(rules.clone());
            found.states.iter().for_each(|state| _ = chain.add_state(state));
            if !chain.is_finite()? {
                chain.explore_first(seeds.len() + SEARCHED_STATES.min(SEARCH_STEPS / rules.cost()) as usize)?;
            }
            found.is_whole &= chain.is_complete();
            found.rays.extend_from_slice(chain.directions());
            found.states = (0..chain.len()).map(|state| chain.state(state)).collect();
        }
        Ok(found)
    }

    /// The end of the range of `function` over those states. Where the rays tell no more than the search, a value that
    /// still grows in the outer half of the search is taken to grow for ever.
    pub(super) fn end_of_range(
        &self,
        seeds: &[Vec<i64>],
        periods: std::ops::Range<usize>,
        function: &StateFunction,
        is_greatest: bool,
    ) -> Result<Quantile> {
        let Reachable { states, rays, is_whole } = self.reachable(seeds, periods)?;
        let outward = if is_greatest { Ordering::Greater } else { Ordering::Less };
        let mut extreme = function.at(&states[0])?.number();
        let mut is_growing = false;
        for (place, state) in states.iter().enumerate() {
            let value = function.at(state)?.number();
            if value.order(&extreme)? == outward {
                extreme = value;
                is_growing = !is_whole && 2 * place > states.len();
            }
        }
        let far: Vec<_> = rays.iter().filter_map(|ray| values_at_thresholds(ray, function)).collect();
        for value in far.iter().flat_map(|(values, _)| values) {
            if value.order(&extreme)? == outward {
                extreme = value.clone();
                is_growing = false;
            }
        }
        if !is_whole {
            Method::Truncation.note();
        }
        match (is_growing || far.iter().any(|(_, trend)| *trend == outward), is_greatest) {
            (false, _) => Ok(Quantile::At(extreme)),
            (true, true) => Ok(Quantile::Infinite),
            (true, false) => Err(unsupported!("the least value on this infinite chain is not known")),
        }
    }
}

/// For a function that is a polynomial between thresholds along a ray: its values on both sides of each, and the sign
/// of the infinity that it tends to, or `Equal` if it ends as a constant.
fn values_at_thresholds(ray: &Ray, function: &StateFunction) -> Option<(Vec<Expr>, Ordering)> {
    let stretches = ray.stretches(&|ray| function.along(ray)).ok()?;
    let mut values = Vec::new();
    for (place, (start, Quotient { numer, denom })) in stretches.iter().enumerate() {
        let denom = denom.as_constant()?;
        let last_step = stretches.get(place + 1).map_or(0, |(next, _)| next - start - 1);
        values.extend([0, last_step].map(|step| Expr::from(Rational::from((numer.at(step), denom.clone())))));
    }
    let last = &stretches.last()?.1.numer;
    Some((values, if last.degree() == 0 { Ordering::Equal } else { last.coefficient(last.degree()).cmp0() }))
}
