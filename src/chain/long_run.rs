//! The limit of a chain's distribution from a start.
//!
//! Within a closed class, the long-run probabilities are in proportion to the mean times spent in each state between two
//! visits to any one of them, the anchor. The classes are weighted by the probabilities of ending in them.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rug::Float;

use super::classes::{Classes, NO_CLASS};
use super::infinite::Stability;
use super::{Arithmetic, Chain, Loss, Measure, Occupation, Precision, Region, Repeating};
use crate::algebra::Expr;
use crate::support::{Error, ErrorKind, Result};

/// The walk that looks for a likely anchor takes so many jumps for each state, up to a number that takes some
/// hundredths of a second.
const JUMPS_PER_STATE: usize = 16;
const MOST_JUMPS: usize = 1 << 20;
/// From the mode of a smaller region, it has less far to go.
const MOST_JUMPS_FROM_MODE: usize = 1 << 15;
/// The estimate of the probability that a region lacks is multiplied by this.
const SAFETY: u32 = 2;
/// In a region cut from an endless chain, a class with no way on counts as closed if it holds this share of the states.
/// Smaller ones are taken for scraps at the cut.
const LEAST_CLASS_SHARE: usize = 16;

#[derive(Clone)]
pub struct LongRun {
    pub probabilities: Measure,
    /// The states whose probability is not zero, if the chain is finite.
    pub recurrent: Option<Vec<bool>>,
    /// If it comes from a region of an infinite chain, so that its bound is an estimate.
    pub cut: Option<Cut>,
}

#[derive(Clone)]
pub struct Cut {
    /// A bound on the rate at which the probabilities flow out of the region.
    pub(super) leak: Float,
    /// The thresholds that were dropped within the region, apart from the estimate of what lies outside.
    pub(super) dropped_within: f64,
    pub warnings: Vec<String>,
}

#[derive(Clone)]
pub enum SteadyState {
    Listed(Arc<LongRun>),
    Repeating(Arc<Repeating>),
}

/// The equations of the times between two visits to an anchor.
struct Cycles {
    occupation: Occupation,
    /// The states of the closed classes but their anchors.
    inside: Vec<bool>,
    /// The mean times in the states, the anchors included.
    times: Measure,
}

/// Where the chain ends up, among the states of a region.
struct Endings {
    /// For each state, which of the closed classes it is in.
    class: Vec<Option<usize>>,
    members: Vec<Vec<usize>>,
    /// The other states that lead to one.
    transient: Vec<bool>,
    /// A state that is known to be likely.
    mode: Option<usize>,
    /// Whether some weights may be too small for machine floats, and yet matter.
    has_valley: bool,
}

impl Endings {
    /// A class with no way on that `is_trapped` counts as closed, however small it is.
    fn new(chain: &Chain, kept: &[bool], is_trapped: &dyn Fn(usize) -> bool) -> Self {
        let classes = Classes::new(chain, kept);
        let states = classes.in_order();
        let mut endings = Self {
            class: vec![None; chain.len()],
            members: Vec::new(),
            transient: vec![false; chain.len()],
            mode: None,
            has_valley: false,
        };
        for members in states.chunk_by(|a, b| classes.of_state[*a] == classes.of_state[*b]).rev() {
            let own = classes.of_state[members[0]];
            let targets = members.iter().flat_map(|state| chain.moves(*state)).map(|step| step.to as usize);
            let mut exits = targets.filter(|to| classes.of_state[*to] != own).peekable();
            let is_closed = exits.peek().is_none();
            if exits
                .any(|to| classes.of_state[to] != NO_CLASS && (endings.transient[to] || endings.class[to].is_some()))
            {
                members.iter().for_each(|state| endings.transient[*state] = true);
            } else if is_closed || members.len() * LEAST_CLASS_SHARE >= states.len() || is_trapped(members[0]) {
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
        let mode = self.mode.filter(|mode| self.class[*mode] == Some(class));
        let most_jumps = if mode.is_some() { MOST_JUMPS_FROM_MODE } else { MOST_JUMPS };
        let mut state = mode.unwrap_or(members[0]);
        for _ in 0..most_jumps.min(JUMPS_PER_STATE * (members.len() - 1)) {
            times[state] += chain.moves(state).iter().map(|step| rates[step.rate as usize]).sum::<f64>().recip();
            state = chain.jump(state, rates, |to| self.class[to] == Some(class), random.random()).unwrap_or(state);
        }
        members.iter().copied().max_by(|a, b| times[*a].total_cmp(&times[*b])).unwrap_or(state)
    }

    fn cycles(&self, chain: &Chain, arithmetic: Arithmetic) -> Result<Cycles> {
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
        let occupation = Occupation::new(chain, &inside).in_mpfr_if(self.has_valley);
        // The unit of time is the anchor's own.
        let times = occupation.solve(&Measure::new(&start, arithmetic)?)?.with_ones_at(&anchors);
        Ok(Cycles { occupation, inside, times })
    }

    /// The limit, and the mean times in the transient states if they had to be found.
    fn limit(
        &self,
        chain: &Chain,
        times: Measure,
        start: &Measure,
        is_whole: bool,
    ) -> Result<(Measure, Option<Measure>)> {
        let (count, arithmetic) = (self.members.len(), start.arithmetic());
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

    /// The limit from `start`. An infinite chain has one only in floats.
    pub fn steady_state(&mut self, start: &Measure) -> Result<SteadyState> {
        let found = match start.arithmetic() {
            Arithmetic::Floats(precision) if !self.is_finite()? => match self.by_levels(start, precision)? {
                Some(repeating) => return Ok(SteadyState::Repeating(Arc::new(repeating))),
                None => self.by_regions(start, precision)?,
            },
            _ => self.of_finite(start)?,
        };
        Ok(SteadyState::Listed(Arc::new(found)))
    }

    /// The same, with every state that is not negligible listed.
    pub fn long_run(&mut self, start: &Measure) -> Result<LongRun> {
        match self.steady_state(start)? {
            SteadyState::Listed(found) => Ok(Arc::unwrap_or_clone(found)),
            SteadyState::Repeating(repeating) => {
                let probabilities = repeating.listed(&mut |state| self.add_state(state))?;
                Ok(LongRun { probabilities, recurrent: None, cut: None })
            }
        }
    }

    fn of_finite(&mut self, start: &Measure) -> Result<LongRun> {
        self.require_finite()?;
        let endings = Endings::new(self, &vec![true; self.len()], &|_| false);
        let times = endings.cycles(self, start.arithmetic())?.times;
        let (probabilities, _) = endings.limit(self, times, start, true)?;
        Ok(LongRun { probabilities, recurrent: Some(endings.class.iter().map(Option::is_some).collect()), cut: None })
    }

    /// The limit of a chain whose levels repeat. `None` for any other, or if its blocks are too wide.
    fn by_levels(&self, start: &Measure, precision: Precision) -> Result<Option<Repeating>> {
        let Some(structure) = self.structure(start)? else { return Ok(None) };
        if let Stability::Unstable { error, .. } = &structure.stability {
            return Err(error.clone());
        }
        let Some(mut censored) = structure.censored(self, start, precision)? else { return Ok(None) };
        let LongRun { probabilities, recurrent, .. } = censored.chain.of_finite(&censored.start)?;
        censored.with_tail(probabilities, recurrent.expect("the censored chain is finite"))
    }

    /// The limit in ever larger regions, until next to nothing is missing from it.
    fn by_regions(&mut self, start: &Measure, precision: Precision) -> Result<LongRun> {
        let mut region = Region::new(self, start, precision)?;
        let mut mode = None;
        loop {
            let endings = Endings {
                mode,
                has_valley: region.has_valley,
                ..Endings::new(self, &region.kept, &|state| region.is_trapped(self, state))
            };
            if endings.members.is_empty() {
                region.grow_everywhere(self)?;
                continue;
            }
            let Cycles { occupation, inside, times } = endings.cycles(self, start.arithmetic())?;
            let (probabilities, passing) = endings.limit(self, times, start, false)?;
            let is_lost = |state: usize| !endings.covers(state);
            let mut loss = Loss::new(self, (&occupation, &inside), &probabilities, &is_lost)?;
            drop(occupation);
            // By Little's law, the probability that is missing is the rate of the leaks times the time that follows.
            let missing = loss.flow.clone() * &loss.time_left * SAFETY;
            let lost = missing + loss.add_passing(self, passing.as_ref(), start, &is_lost)?;
            mode = Some(loss.mode());
            if region.grow(self, loss, &lost)? {
                continue;
            }
            if let Some(far) = region.escaping_at {
                let problem =
                    format!("too large: the chain drifts outward from {far}, so no region holds its probability");
                return Err(Error::new(ErrorKind::Limit, problem)
                    .help("ask at a finite time, or bound the state variable with when="));
            }
            let recurrent: Vec<bool> = endings.class.iter().map(Option::is_some).collect();
            let leak = self.flows(&probabilities, &recurrent, 1, |to| is_lost(to).then_some(0));
            let dropped_within = probabilities.error().dropped;
            let cut = Cut { leak: leak[0].enclose(53)?.hi, dropped_within, warnings: region.warnings };
            let probabilities = probabilities.with_dropped(&lost)?.with_error(super::Budget::dropped(1.0));
            return Ok(LongRun { probabilities, recurrent: None, cut: Some(cut) });
        }
    }
}
