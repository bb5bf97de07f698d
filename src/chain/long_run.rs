//! The limit of a chain's distribution from a start.
//!
//! Within a closed class, the long-run probabilities are in proportion to the mean times spent in each state between two
//! visits to any one of them, the anchor. The classes are weighted by the probabilities of ending in them.

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::classes::{Classes, NO_CLASS};
use super::region::Region;
use super::{Arithmetic, Budget, Chain, Measure, Occupation, Precision};
use crate::algebra::Expr;
use crate::support::Result;

/// The walk that looks for a likely anchor takes so many jumps for each state, up to a number that takes some
/// hundredths of a second.
const JUMPS_PER_STATE: usize = 16;
const MOST_JUMPS: usize = 1 << 20;
/// In a region cut from an endless chain, a class with no way on counts as closed if it holds this share of the states.
/// Smaller ones are taken for scraps at the cut.
const LEAST_CLASS_SHARE: usize = 16;

pub struct LongRun {
    pub probabilities: Measure,
    /// The states whose probability is not zero, if the chain is finite. Otherwise the bound is an estimate.
    pub recurrent: Option<Vec<bool>>,
}

/// Where the chain ends up, among the states of a region.
struct Endings {
    /// For each state, which of the closed classes it is in.
    class: Vec<Option<usize>>,
    members: Vec<Vec<usize>>,
    /// The other states that lead to one.
    transient: Vec<bool>,
}

impl Endings {
    fn new(chain: &Chain, kept: &[bool]) -> Self {
        let classes = Classes::new(chain, kept);
        let states = classes.in_order();
        let mut endings =
            Self { class: vec![None; chain.len()], members: Vec::new(), transient: vec![false; chain.len()] };
        for members in states.chunk_by(|a, b| classes.of_state[*a] == classes.of_state[*b]).rev() {
            let own = classes.of_state[members[0]];
            let targets = members.iter().flat_map(|state| chain.moves(*state)).map(|step| step.to as usize);
            let mut exits = targets.filter(|to| classes.of_state[*to] != own).peekable();
            let is_closed = exits.peek().is_none();
            if exits
                .any(|to| classes.of_state[to] != NO_CLASS && (endings.transient[to] || endings.class[to].is_some()))
            {
                members.iter().for_each(|state| endings.transient[*state] = true);
            } else if is_closed || members.len() * LEAST_CLASS_SHARE >= states.len() {
                members.iter().for_each(|state| endings.class[*state] = Some(endings.members.len()));
                endings.members.push(members.to_vec());
            }
        }
        endings
    }

    fn covers(&self, state: usize) -> bool {
        self.transient[state] || self.class[state].is_some()
    }

    /// A state of a class that is often visited, which keeps the equations well conditioned: where a walk spends most.
    fn anchor(&self, chain: &Chain, class: usize, rates: &[f64], times: &mut [f64]) -> usize {
        let (members, mut random) = (&self.members[class], SmallRng::seed_from_u64(0));
        let mut state = members[0];
        for _ in 0..MOST_JUMPS.min(JUMPS_PER_STATE * (members.len() - 1)) {
            times[state] += chain.moves(state).iter().map(|step| rates[step.rate as usize]).sum::<f64>().recip();
            state = chain.jump(state, rates, |to| self.class[to] == Some(class), random.random()).unwrap_or(state);
        }
        members.iter().copied().max_by(|a, b| times[*a].total_cmp(&times[*b])).unwrap_or(state)
    }

    /// In each closed class, the mean times between two visits to its anchor.
    fn cycle_times(&self, chain: &mut Chain, arithmetic: Arithmetic) -> Result<Measure> {
        let anchors: Vec<usize> = if arithmetic == Arithmetic::Exact {
            self.members.iter().map(|members| members[0]).collect()
        } else {
            let rates = chain.rates().iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
            let mut times = vec![0.0; chain.len()];
            (0..self.members.len()).map(|class| self.anchor(chain, class, &rates, &mut times)).collect()
        };
        let mut inside: Vec<bool> = self.class.iter().map(Option::is_some).collect();
        anchors.iter().for_each(|anchor| inside[*anchor] = false);
        let leaving = anchors.iter().flat_map(|anchor| chain.moves(*anchor));
        let start: Vec<_> = leaving.map(|step| (step.to as usize, chain.rate(step).clone())).collect();
        // The unit of time is the anchor's own.
        Ok(Occupation::new(chain, &inside).solve(&Measure::new(&start, arithmetic)?)?.with_ones_at(&anchors))
    }

    /// The limit, and the mean times in the transient states if they had to be found.
    fn limit(&self, chain: &mut Chain, start: &Measure, is_whole: bool) -> Result<(Measure, Option<Measure>)> {
        let (count, arithmetic) = (self.members.len(), start.arithmetic());
        let times = self.cycle_times(chain, arithmetic)?;
        let needs_passage = count > 1 || (!is_whole && self.transient.contains(&true));
        let passing = needs_passage.then(|| Occupation::new(chain, &self.transient).solve(start)).transpose()?;
        let Some(passing) = passing.as_ref().filter(|_| count > 1) else { return Ok((times.normalised(), passing)) };
        let entering = chain.flows(passing, &self.transient, count, |to| self.class[to]);
        let weights =
            start.sums(count, |state| self.class[state]).into_iter().zip(entering).map(|(now, later)| now + later);
        let factors: Vec<Expr> =
            weights.zip(times.sums(count, |state| self.class[state])).map(|(weight, total)| weight / total).collect();
        let share = |state: usize| Some((state, times.weight(state) * &factors[self.class[state]?]));
        let shares: Vec<_> = (0..chain.len()).filter_map(share).collect();
        Ok((Measure::new(&shares, arithmetic)?, Some(passing.clone())))
    }
}

impl Measure {
    /// With a weight of one in these states, which had none.
    fn with_ones_at(mut self, states: &[usize]) -> Self {
        let size = states.iter().map(|state| state + 1).max().unwrap_or(0);
        match &mut self {
            Self::Exact { numerators, denominator } => {
                numerators.resize(size.max(numerators.len()), Expr::zero());
                states.iter().for_each(|state| numerators[*state] = denominator.clone());
            }
            Self::Floats(law) => {
                law.chances.resize(size.max(law.end()), law.whole(0));
                states.iter().for_each(|state| law.chances[*state] = law.whole(1));
            }
        }
        self
    }
}

impl Chain {
    /// The flow from the states `inside`, which hold these `weights`, into each of `count` groups of other states.
    pub fn flows(
        &self,
        weights: &Measure,
        inside: &[bool],
        count: usize,
        group: impl Fn(usize) -> Option<usize>,
    ) -> Vec<Expr> {
        let mut terms = vec![Vec::new(); count];
        for state in (0..inside.len()).filter(|state| inside[*state]) {
            for step in self.moves(state) {
                if let Some(group) = group(step.to as usize) {
                    terms[group].push((state, self.rate(step)));
                }
            }
        }
        terms.into_iter().map(|terms| weights.dot(terms)).collect()
    }

    /// The limit from `start`. An endless chain has one only in floats.
    pub fn long_run(&mut self, start: &Measure) -> Result<LongRun> {
        match start.arithmetic() {
            Arithmetic::Floats(precision) if !self.is_finite()? => self.endless_long_run(start, precision),
            _ => {
                self.require_finite()?;
                let endings = Endings::new(self, &vec![true; self.len()]);
                let (probabilities, _) = endings.limit(self, start, true)?;
                Ok(LongRun { probabilities, recurrent: Some(endings.class.iter().map(Option::is_some).collect()) })
            }
        }
    }

    /// The limit in ever larger regions, until next to nothing flows out of them.
    fn endless_long_run(&mut self, start: &Measure, precision: Precision) -> Result<LongRun> {
        let mut region = Region::new(self, start, precision)?;
        loop {
            let endings = Endings::new(self, &region.kept);
            if endings.members.is_empty() {
                region.grow_everywhere(self)?;
                continue;
            }
            let (probabilities, passing) = endings.limit(self, start, false)?;
            let is_lost = |state: usize| !endings.covers(state);
            let mut leaks = region.leaks(self, &probabilities, region.return_time(self)?, is_lost)?;
            if let Some(passing) = &passing {
                leaks.extend(region.leaks(self, passing, 1.0, is_lost)?);
            }
            leaks.extend(
                start.held().into_iter().filter(|state| is_lost(*state)).map(|state| (state, start.rough(state))),
            );
            if let Some(lost) = region.grow_at(self, &leaks)? {
                self.check_far_drift(&region.kept)?;
                let probabilities = probabilities.with_error(Budget::dropped(lost));
                return Ok(LongRun { probabilities, recurrent: None });
            }
        }
    }
}
