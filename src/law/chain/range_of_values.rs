//! The least and the greatest value of a function of the state, where not all the states of the chain are known.
//!
//! An end of the range may have a probability far below any that is computed. So it is found from the states that can
//! be reached, and not from their weights.

use super::{Process, StateFunction};
use crate::algebra::Expr;
use crate::chain::Chain;
use crate::law::Quantile;
use crate::support::{Result, unsupported};

/// The search visits this many states, or fewer where the rules are slow: some hundredths of a second.
const SEARCHED_STATES: f64 = 65_536.0;
const SEARCH_STEPS: f64 = 2e8;

/// Finds the greatest value, or for `false` the least.
pub(super) type EndOfRange = Box<dyn Fn(bool) -> Result<Quantile> + Send + Sync>;

impl Process {
    /// The states that can be reached from the `seeds` under the rules of the `periods` in turn, nearest first; and
    /// whether those are all.
    pub(super) fn reachable(
        &self,
        seeds: &[Vec<i64>],
        periods: std::ops::Range<usize>,
    ) -> Result<(Vec<Vec<i64>>, bool)> {
        let mut states = seeds.to_vec();
        let mut is_whole = !self.has_cut_start();
        for rules in &self.rules[periods] {
            let mut chain = Chain::for_trial(rules.clone());
            states.iter().for_each(|state| _ = chain.add_state(state));
            if !chain.is_finite()? {
                chain.explore_first(seeds.len() + SEARCHED_STATES.min(SEARCH_STEPS / rules.cost()) as usize)?;
            }
            is_whole &= chain.is_complete();
            states = (0..chain.len()).map(|state| chain.state(state)).collect();
        }
        Ok((states, is_whole))
    }

    /// The end of the range of `function` over those states. A value that still grows in the outer half of the search is taken to grow for ever.
    pub(super) fn end_of_range(
        &self,
        seeds: &[Vec<i64>],
        periods: std::ops::Range<usize>,
        function: &StateFunction,
        is_greatest: bool,
    ) -> Result<Quantile> {
        let (states, is_whole) = self.reachable(seeds, periods)?;
        let mut extreme: Option<(Expr, usize)> = None;
        for (place, state) in states.iter().enumerate() {
            let value = function.at(state)?.number();
            let is_beyond = match &extreme {
                Some((known, _)) => value.order(known)?.is_gt() == is_greatest && value != *known,
                None => true,
            };
            if is_beyond {
                extreme = Some((value, place));
            }
        }
        let (value, place) = extreme.expect("a chain has a state");
        if is_whole {
            return Ok(Quantile::At(value));
        }
        let value = super::estimated(value);
        match (2 * place > states.len(), is_greatest) {
            (false, _) => Ok(Quantile::At(value)),
            (true, true) => Ok(Quantile::Infinite),
            (true, false) => Err(unsupported!("the least value on this infinite chain is not known")),
        }
    }
}
