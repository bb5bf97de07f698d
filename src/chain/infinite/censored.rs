//! A quasi-birth-death process as a finite chain: its boundary, its first block, and a state for each excursion above.
//!
//! For each unit of time in phase `i` of the first block, the chain spends the time `t = (R + R² + …) 1` above it, and
//! comes back into the phases at the rates `R down`. So the excursion from `i` is one state that is left at the rates
//! `(R down)[i] / t[i]`. Then every real state keeps its weight, in the steady state and until absorption, and the
//! solvers of finite chains apply.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Float;

use super::levels::Target;
use super::rate_matrix::{Bounded, bracket_of_sum};
use super::{Blocks, Levels, Stability, Tail};
use crate::algebra::Expr;
use crate::chain::{Budget, Chain, Measure, Precision, Rules, StateTable, Successors, TruncatedLaw};
use crate::numeric::{Double, Matrix, Real};
use crate::support::{Error, ErrorKind, Method, Result, job, limits};

/// A larger boundary takes seconds to explore, and a truncation may do with less.
const MOST_BOUNDARY_STATES: usize = 1_000_000;
/// Both bounds together take about this many products of matrices.
const MATRIX_PRODUCTS: f64 = 150.0;
/// The machine steps that those may take: some seconds. Wider blocks are left to a truncation.
const MOST_STEPS: f64 = 6e10;
/// The bounds widen as the square of `1 / (1 - load)`, so the bits beyond those wanted are doubled until they suffice.
const SPARE_BITS: [u32; 6] = [64, 128, 256, 512, 1024, 2048];
/// The bounds may lack this many of the bits that are wanted, which leaves a first run its ten digits.
const LACKING_BITS: u32 = 8;
/// The levels that are listed one by one may have this many states, and take this many multiplications.
const MOST_LISTED_STATES: f64 = 1e6;
const MOST_LISTING_STEPS: f64 = 1e8;
/// A list that lacks more than this share of the weight is of no use.
const MOST_UNLISTED: f64 = 1e-3;

/// The first number of a state that stands for an excursion, `[MADE_UP, phase]`, or for never coming back, `[MADE_UP]`.
const MADE_UP: i64 = i64::MIN;

/// Whether a state is the engine's, so that no function of a model's states may be asked about it.
pub fn is_made_up(state: &[i64]) -> bool {
    state.first().is_none_or(|first| *first == MADE_UP)
}

/// How an excursion ends: each state that may follow, with its rate.
type Ends = Vec<(Vec<i64>, Expr)>;

struct CensoredRules {
    rules: Arc<dyn Rules>,
    levels: Arc<Levels>,
    /// For each phase.
    excursions: Vec<Ends>,
}

impl Rules for CensoredRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        match state {
            [MADE_UP] => {}
            [MADE_UP, phase] => self.excursions[*phase as usize].iter().for_each(|(to, rate)| moves.add(to, rate)),
            _ if self.levels.block_of(state).is_none() => return self.rules.moves(state, moves),
            _ => {
                let from = self.levels.phase_of(state);
                for step in &self.levels.moves[from] {
                    let to = match &step.to {
                        Target::Phase { blocks: 1, .. } => vec![MADE_UP, from as i64],
                        Target::Phase { phase, blocks, .. } => self.levels.state(*phase, *blocks),
                        Target::Fixed(to) => to.clone(),
                    };
                    moves.add(&to, step.constant_rate());
                }
            }
        }
        Ok(())
    }

    fn notice_negative(&self, state: &[i64]) {
        if !is_made_up(state) {
            self.rules.notice_negative(state);
        }
    }

    fn is_known_finite(&self) -> bool {
        true
    }
}

/// A chain whose levels repeat, with what it takes to censor it.
pub struct Structure {
    rules: Arc<dyn Rules>,
    levels: Arc<Levels>,
    pub stability: Stability,
}

pub struct Censored {
    /// All of it has been explored.
    pub chain: Chain,
    pub start: Measure,
    /// What the rates of the excursions add to the error of any weight or probability. `None` if the level has no
    /// drift: then they only show where an excursion can end.
    pub error: Option<Budget>,
    levels: Arc<Levels>,
    /// `R` and `I + R + R² + …`, if the chain is stable.
    matrices: Option<[Bounded; 2]>,
}

/// Weights on all the states of a stable chain whose levels repeat.
pub struct Repeating {
    /// The states up to the first block, with their weights, and whether each can have any.
    pub states: StateTable,
    pub weights: Measure,
    pub possible: Vec<bool>,
    pub levels: Arc<Levels>,
    pub tail: Tail,
}

impl Chain {
    /// The structure of an infinite chain from this `start`, if it is a quasi-birth-death process.
    pub fn structure(&self, start: &Measure) -> Result<Option<Structure>> {
        let starts: Vec<_> = start.held().into_iter().map(|state| self.state(state)).collect();
        let rules = self.rules().clone();
        let find = |counter| Levels::find(std::slice::from_ref(&rules), &starts, counter, MOST_BOUNDARY_STATES);
        let Some(levels) = self.only_counter().and_then(find).filter(Levels::has_constant_rates) else {
            return Ok(None);
        };
        let levels = Arc::new(levels);
        let stability = levels.stability(&rules, &starts)?;
        Ok(Some(Structure { rules, levels, stability }))
    }
}

impl Structure {
    /// The blocks in a unit of time in which no rate is above 1, which leaves `R` as it is.
    fn blocks<T: Real>(&self, bits: u32) -> Result<Blocks<T>> {
        let width = self.levels.width();
        let fine = bits + 32;
        let mut blocks = [(); 3].map(|()| Matrix::<Float>::zeros(width, width, fine));
        let mut exits = vec![Float::new(fine); width];
        let mut exponent = i32::MIN;
        for (from, moves) in self.levels.moves.iter().enumerate() {
            for step in moves {
                let rate = step.constant_rate().enclose_tightly(fine)?.middle();
                exponent = exponent.max(rate.get_exp().unwrap_or(i32::MIN));
                match step.to {
                    Target::Phase { phase, blocks: 0, .. } if phase == from => {}
                    Target::Phase { phase, blocks: change, .. } => {
                        blocks[(1 + change) as usize].rows[from][phase] += rate
                    }
                    Target::Fixed(_) => exits[from] += rate,
                }
            }
        }
        // A rate that underflows must not pass for none.
        let convert = |rate: &Float| match T::rounded(&(rate.clone() >> exponent), bits) {
            scaled if scaled.is_tiny() && !rate.is_zero() => T::of(f64::NAN, bits),
            scaled => scaled,
        };
        let [down, within, up] = blocks.map(|block| block.converted(&convert, bits));
        Ok(Blocks { up, within, down, exits: exits.iter().map(convert).collect() })
    }

    /// `R`, and its sum if the chain is stable, in the scalar `T` of so many `bits`.
    fn bounded<T: Real>(&self, bits: u32) -> Result<Option<(Bounded, Option<Bounded>)>> {
        let Some(ratio) = self.blocks::<T>(bits)?.bracket_of_rate_matrix() else { return Ok(None) };
        let kept_bits = bits + 26;
        Ok(match self.stability {
            Stability::Stable => {
                bracket_of_sum(&ratio).map(|sum| (Bounded::new(&ratio, kept_bits), Some(Bounded::new(&sum, kept_bits))))
            }
            _ => Some((Bounded::new(&ratio, kept_bits), None)),
        })
    }

    /// The ends of each phase's excursion, and a bound on the logarithm of the error of their rates. `None` if the
    /// probability of never coming back is not known to be positive.
    fn excursions(&self, ratio: &Bounded, sum: Option<&Bounded>) -> Result<Option<(Vec<Ends>, Float)>> {
        let width = self.levels.width();
        let bits = ratio.value.bits();
        // For each state that may end an excursion, the rate into it from each phase of the second block.
        let mut falls: BTreeMap<usize, Vec<(usize, Float)>> = BTreeMap::new();
        let mut resets: BTreeMap<&Vec<i64>, Vec<Float>> = BTreeMap::new();
        let mut rises = vec![Float::new(bits); width];
        let mut terms = 2 * width + 8;
        for (from, step) in
            self.levels.moves.iter().enumerate().flat_map(|(from, moves)| moves.iter().map(move |step| (from, step)))
        {
            let rate = Float::with_val(bits, step.constant_rate().enclose_tightly(bits + 16)?.middle());
            terms += 1;
            match &step.to {
                Target::Phase { phase, blocks: -1, .. } => falls.entry(*phase).or_default().push((from, rate)),
                Target::Phase { blocks: 1, .. } => rises[from] += rate,
                Target::Phase { .. } => {}
                Target::Fixed(to) => resets.entry(to).or_insert_with(|| vec![Float::new(bits); width])[from] += rate,
            }
        }
        let over_all_levels = |rates: &[Float]| Some(ratio.value.times_column(&sum?.value.times_column(rates)));
        let ones = vec![Float::with_val(bits, 1); width];
        let times = over_all_levels(&ones).unwrap_or(ones);
        let Some(resets) = resets
            .into_iter()
            .map(|(to, rates)| Some((to, over_all_levels(&rates)?)))
            .collect::<Option<Vec<(&Vec<i64>, Vec<Float>)>>>()
        else {
            return Ok(None);
        };
        // Each rate is a quotient of two such sums of products.
        let of_matrices = ratio.log_error.clone() + sum.map_or(Float::new(53), |sum| sum.log_error.clone());
        let flow_error = (of_matrices + (Float::with_val(53, terms) >> bits)) * 2u32;
        let mut log_error = flow_error.clone();
        let mut excursions = Vec::new();
        for (from, row) in ratio.value.rows.iter().enumerate() {
            job::checkpoint();
            let flow = |rates: &[(usize, Float)]| {
                rates.iter().fold(Float::new(bits), |flow, (phase, rate)| flow + &row[*phase] * rate)
            };
            let mut flows: Vec<(Vec<i64>, Float)> =
                falls.iter().map(|(phase, rates)| (self.levels.state(*phase, 0), flow(rates))).collect();
            flows.extend(resets.iter().map(|(to, flows)| ((*to).clone(), flows[from].clone())));
            if matches!(self.stability, Stability::Unstable { is_critical: false, .. }) && rises[from] > 0 {
                let escape = flows.iter().fold(rises[from].clone(), |left, (_, flow)| left - flow);
                // The flows that are taken away come to less than the rate of rising. Twice that covers their errors
                // and its own, and twice again the step from an error to the logarithm of a ratio.
                let error = flow_error.clone() * &rises[from] * 4u32;
                if escape <= error {
                    return Ok(None);
                }
                log_error.max_mut(&(error / &escape));
                flows.push((vec![MADE_UP], escape));
            }
            let rate = |(to, flow): (Vec<i64>, Float)| {
                (to, Expr::from((flow / &times[from]).to_rational().unwrap_or_default()))
            };
            excursions.push(flows.into_iter().filter(|(_, flow)| *flow > 0).map(rate).collect());
        }
        Ok(Some((excursions, log_error)))
    }

    /// The finite chain, from a `start` on the states of `whole`. `None` if its bounds are not found within the limits.
    pub fn censored(&self, whole: &Chain, start: &Measure, precision: Precision) -> Result<Option<Censored>> {
        let width = self.levels.width() as f64;
        let machine_bits = (precision.bits == 53).then_some(Double::BITS);
        for bits in machine_bits.into_iter().chain(SPARE_BITS.map(|spare| precision.bits + spare)) {
            if MATRIX_PRODUCTS * width.powi(3) * (Precision { bits, ..precision }).cost() > MOST_STEPS {
                break;
            }
            let found = match self.stability {
                Stability::Unknown => break,
                Stability::Unstable { is_critical: true, .. } => {
                    let shift = Float::with_val(bits, 1) >> (bits / 2);
                    Some((
                        Bounded { value: self.blocks::<Float>(bits)?.rate_matrix(&shift), log_error: Float::new(53) },
                        None,
                    ))
                }
                _ if Some(bits) == machine_bits => self.bounded::<Double>(bits)?,
                _ => self.bounded::<Float>(bits)?,
            };
            let Some((ratio, sum)) = found else { continue };
            let Some((excursions, log_error)) = self.excursions(&ratio, sum.as_ref())? else { continue };
            // By the matrix-tree theorem, a weight or a probability is a ratio of sums of products with one rate from
            // each state: two errors for each excursion. The steady state of several classes has three such ratios.
            let roundings = (log_error << precision.bits).to_f64() * 6.0 * width;
            if roundings > f64::from(1 << LACKING_BITS) {
                continue;
            }
            Method::MatrixAnalytic.note();
            let rules = CensoredRules { rules: self.rules.clone(), levels: self.levels.clone(), excursions };
            let mut chain = Chain::new(Arc::new(rules));
            let start = start.renumbered(|state| Some(chain.add_state(&whole.state(state))));
            chain.require_finite()?;
            let is_critical = matches!(self.stability, Stability::Unstable { is_critical: true, .. });
            let error = (!is_critical).then_some(Budget { roundings, dropped: 0.0 });
            return Ok(Some(Censored {
                chain,
                start,
                error,
                levels: self.levels.clone(),
                matrices: sum.map(|sum| [ratio, sum]),
            }));
        }
        Ok(None)
    }
}

impl Censored {
    /// Whether a state stands for an excursion that may never end, or whose mean length is infinite.
    pub fn may_not_return_from(&self, state: usize) -> bool {
        let is_stable = self.matrices.is_some();
        !is_stable && self.chain.state(state).first() == Some(&MADE_UP)
    }

    /// The weights of all the levels, from those of the finite chain, if it is stable.
    pub fn with_tail(self, weights: Measure, mut possible: Vec<bool>) -> Result<Option<Repeating>> {
        let (Some([ratio, sum]), Some(error)) = (self.matrices, self.error) else { return Ok(None) };
        let weights = weights.with_error(error);
        let mut first_block = vec![Expr::zero(); self.levels.width()];
        for (number, possible) in possible.iter_mut().enumerate() {
            let state = self.chain.state(number);
            *possible &= !is_made_up(&state);
            if *possible && self.levels.block_of(&state).is_some() {
                first_block[self.levels.phase_of(&state)] = weights.weight(number);
            }
        }
        let tail = Tail::new(ratio, sum, &first_block)?;
        let weights = weights.renumbered(|state| possible[state].then_some(state));
        Ok(Some(Repeating { states: self.chain.states().clone(), weights, possible, levels: self.levels, tail }))
    }
}

impl Repeating {
    /// The weights of the states one by one, each under the `number` that it is given, until the rest are negligible.
    pub fn listed(&self, number: &mut dyn FnMut(&[i64]) -> usize) -> Result<Measure> {
        let Measure::Floats(near) = &self.weights else { unreachable!("the levels are solved in floats") };
        let precision = near.precision;
        let width = self.levels.width() as f64;
        let most_blocks = (MOST_LISTED_STATES / width).min(MOST_LISTING_STEPS / width.powi(2)) as u64;
        let threshold = Float::with_val(53, 1) >> precision.depth;
        let total = self.tail.weight_past(0)? + self.weights.sum(|_| true).enclose(53)?.hi;
        if self.tail.weight_past(most_blocks)? > total * MOST_UNLISTED {
            let states = limits::rounded(MOST_LISTED_STATES);
            return Err(Error::new(
                ErrorKind::Limit,
                format!("too large: this needs more than {states} states, one by one"),
            )
            .help(
                "moments, probabilities and quantiles have no such limit, where f is a polynomial between thresholds",
            ));
        }
        let listing = self.tail.listed(most_blocks, &threshold);
        let mut weights = Vec::new();
        let mut add = |state: &[i64], weight: &Float| {
            if *weight > 0 {
                let place = number(state);
                weights.resize(weights.len().max(place + 1), near.whole(0));
                weights[place] = weight.clone();
            }
        };
        near.states().for_each(|(state, weight)| add(&self.states.state(state as u32), weight));
        for (block, row) in (1..).zip(&listing.blocks) {
            job::checkpoint();
            row.iter().enumerate().for_each(|(phase, weight)| add(&self.levels.state(phase, block), weight));
        }
        weights.resize(weights.len().max(1), near.whole(0));
        let error = Budget {
            roundings: (listing.log_error << precision.bits).to_f64(),
            dropped: (listing.missing << precision.depth).to_f64(),
        };
        Ok(Measure::Floats(TruncatedLaw::new(0, weights, near.error + error, precision)))
    }
}
