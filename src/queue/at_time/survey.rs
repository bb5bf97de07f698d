//! What given rates do far out, judged from a sample of the states.
//!
//! Two series decide it (Karlin and McGregor, 1957). The steady weights are the products of `up(n) / down(n + 1)`, and
//! the gambler's odds those of `down(n) / up(n)`. The chain escapes if the odds have a finite sum. If not, it has a
//! steady state just when the weights have one. Each series is judged by Raabe's test, on a mean over many states.

use rug::Float;

use super::birth_death::GivenRates;
use crate::algebra::Expr;
use crate::queue::steady::Decay;
use crate::support::{Error, ErrorKind, Fallback, Result, job};

/// Every state is looked at for at least so many past the start.
const STATES_SURVEYED: usize = 10_000;
/// The states in a block: at first, and where the blocks disagree, as they do for a long period.
const BLOCK_LENGTHS: [usize; 2] = [256, STATES_SURVEYED / 2];
/// The logarithms of how much further out each block lies. No period is in step with them.
const STRIDES: [f64; 14] = [0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0];
/// Where a block cannot be had, the chain may have ended before it. Its end is looked for up to here.
const FARTHEST_BOUND: usize = 300_000;
/// Rates such as `2^n` are not sampled further once they take so many bytes.
const LARGEST_RATE: usize = 500;
/// Nor are rates such as `min(n!, 5)`, once a block takes so many machine steps. Ordinary rates take some million.
const MOST_BLOCK_STEPS: u64 = 2_000_000_000;
/// A verdict needs so many of the farthest blocks to agree.
const AGREEING_BLOCKS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Recurrence {
    /// The chain comes back in a time with a finite mean.
    Positive,
    /// It comes back, but the mean is infinite.
    Null,
    Transient,
    Unknown,
}

impl Recurrence {
    /// For rates that never change. A symbolic load is taken to be below one.
    pub fn of_constant([up, down]: &[Expr; 2]) -> Result<Self> {
        // Two floats with the same bounds are taken for one.
        if up != down {
            up.check_order_known(down)?;
        }
        Ok(match up.compare(down)? {
            Some(std::cmp::Ordering::Greater) => Self::Transient,
            Some(std::cmp::Ordering::Equal) => Self::Null,
            _ => Self::Positive,
        })
    }
}

/// In a range that no rate leaves, and with the bits to tell near equals apart.
pub fn magnitude(number: &Expr) -> Result<Float> {
    Ok(number.enclose_tightly(128)?.middle().max(&Float::new(2)))
}

/// `ln(a / b)`, which keeps its digits where the two are near.
pub fn log_ratio(a: &Float, b: &Float) -> f64 {
    let ratio = a.clone() / b;
    let (mantissa, exponent) = ratio.to_f64_exp();
    match exponent {
        0 | 1 => (ratio - 1u32).to_f64().ln_1p(),
        _ => mantissa.ln() + f64::from(exponent) * std::f64::consts::LN_2,
    }
}

/// Around a state, the terms of a series go as `n^-power`.
#[derive(Clone, Copy)]
struct Trend {
    power: f64,
    /// `None` where the steps are too uneven to tell.
    converges: Option<bool>,
    /// Whether the terms rise over some short stretch, which the mean may not show.
    rises: bool,
}

impl Trend {
    /// From the logarithms of the ratios of its terms. Under a smooth window a period averages out.
    fn new(steps: &[f64], state: usize) -> Self {
        if let Some(infinite) = steps.iter().find(|step| step.is_infinite()) {
            return Self { power: -infinite, converges: Some(*infinite < 0.0), rises: false };
        }
        let power_over = |steps: &[f64]| {
            let bump = |index: usize| {
                let place = (index as f64 + 0.5) / steps.len() as f64;
                (-1.0 / (place * (1.0 - place))).exp()
            };
            let sum: f64 = steps.iter().enumerate().map(|(index, step)| step * bump(index)).sum();
            -(state as f64) * sum / (0..steps.len()).map(bump).sum::<f64>()
        };
        let inner = |part: usize| power_over(&steps[steps.len() / part..steps.len() - steps.len() / part]);
        let power = power_over(steps);
        let rounding = 1e-14 * state as f64 * steps.iter().fold(0.0, |most, step| step.abs().max(most));
        let doubt = 4.0 * (power - inner(8)).abs().max((power - inner(5)).abs()) + rounding;
        // The harmonic series is on the edge, and a shift of its index moves the power by about so much.
        let edge = 1.0 + (100.0 / state as f64).max(1e-9);
        let rises = steps.rchunks_exact(BLOCK_LENGTHS[0]).any(|stretch| stretch.iter().sum::<f64>() > 0.0);
        Self { power, converges: ((power - edge).abs() > doubt).then_some(power > edge), rises }
    }
}

struct Block {
    middle: usize,
    weights: Trend,
    odds: Trend,
    /// The largest `up - down`, and `up + down`.
    rise: Float,
    total: Float,
    bytes: usize,
    /// The rates, if they are the same throughout.
    constant: Option<[Expr; 2]>,
}

impl Block {
    fn new(rates: impl Fn(usize) -> Result<[Expr; 2]>, last: usize, length: usize) -> Result<Self> {
        let exact = (last - length..=last).map(rates).collect::<Result<Vec<_>>>()?;
        let rates =
            exact.iter().map(|[up, down]| Ok([magnitude(up)?, magnitude(down)?])).collect::<Result<Vec<_>>>()?;
        let log = |up: &Float, down: &Float| if *up == 0 { f64::NEG_INFINITY } else { log_ratio(up, down) };
        let weights: Vec<f64> = rates.windows(2).map(|pair| log(&pair[0][0], &pair[1][1])).collect();
        let odds: Vec<f64> = rates.iter().map(|[up, down]| -log(up, down)).collect();
        let largest = |of: fn(&[Float; 2]) -> Float| rates.iter().map(of).fold(Float::new(53), |a, b| a.max(&b));
        let middle = last - length / 2;
        Ok(Self {
            middle,
            weights: Trend::new(&weights, middle),
            odds: Trend::new(&odds, middle),
            rise: largest(|[up, down]| up.clone() - down),
            total: largest(|[up, down]| up.clone() + down),
            bytes: exact[length].iter().map(Expr::bytes).sum(),
            constant: exact.iter().all(|own| *own == exact[0]).then(|| exact[0].clone()),
        })
    }

    fn recurrence(&self) -> Recurrence {
        match (self.odds.converges, self.weights.converges) {
            (Some(true), _) => Recurrence::Transient,
            (Some(false), Some(true)) => Recurrence::Positive,
            (Some(false), Some(false)) => Recurrence::Null,
            _ => Recurrence::Unknown,
        }
    }
}

pub struct Survey {
    /// Every state up to here has been looked at.
    pub last: usize,
    pub recurrence: Recurrence,
    /// From this state on the rates were all the same.
    pub constant_from: Option<usize>,
    /// A state past `last` that cannot be passed.
    pub upper_bound: Option<usize>,
    blocks: Vec<Block>,
}

/// `None` where the rates cannot be worked out. States that the chain may never reach are no cause for an error.
pub fn if_defined<T>(work: impl FnOnce() -> Result<T>) -> Option<T> {
    job::catch(work).unless_fatal().ok()
}

impl Survey {
    /// It is a round number, so that nearby starts share a survey.
    pub fn last_from(present: usize) -> usize {
        (present + STATES_SURVEYED).next_multiple_of(STATES_SURVEYED / 10)
    }

    pub fn new(given: &GivenRates, last: usize) -> Result<Self> {
        let rates = given.rates(last)?;
        let mut survey =
            Self { last, recurrence: Recurrence::Unknown, constant_from: None, upper_bound: None, blocks: Vec::new() };
        if rates.iter().any(Expr::is_symbolic) {
            return Ok(Self { recurrence: Recurrence::of_constant(&rates)?, ..survey });
        }
        for length in BLOCK_LENGTHS {
            survey.sample(given, length)?;
            if survey.upper_bound.is_some() || survey.verdicts().all(|verdict| verdict == survey.blocks[0].recurrence())
            {
                break;
            }
        }
        if survey.blocks.iter().all(|block| block.constant.as_ref() == Some(&rates)) {
            let mut first = last;
            while first > 0 && if_defined(|| given.rates(first - 1)).is_some_and(|below| below == rates) {
                first -= 1;
            }
            return Ok(Self { recurrence: Recurrence::of_constant(&rates)?, constant_from: Some(first), ..survey });
        }
        let farthest: Vec<_> = survey.verdicts().rev().take(AGREEING_BLOCKS).collect();
        if !survey.is_turning() && farthest.iter().all(|verdict| *verdict == farthest[0]) {
            survey.recurrence = farthest.first().copied().unwrap_or(Recurrence::Unknown);
        }
        Ok(survey)
    }

    fn sample(&mut self, given: &GivenRates, length: usize) -> Result<()> {
        self.blocks = vec![Block::new(|state| given.rates(state), self.last, STATES_SURVEYED / 2)?];
        let mut state = self.last;
        for stride in STRIDES {
            if self.blocks[self.blocks.len() - 1].bytes > LARGEST_RATE {
                // The end of what is known still shows which way the trend is bending.
                let end = Block::new(|state| given.evaluate(state), state, BLOCK_LENGTHS[0])?;
                self.blocks.extend((state == self.last).then_some(end));
                break;
            }
            state = (state as f64 * stride.exp()) as usize;
            let steps = job::step_meter();
            let is_slow = || steps() > MOST_BLOCK_STEPS;
            let rates = |state| match is_slow() {
                true => Err(Error::new(ErrorKind::Limit, "the rates take too many steps to work out")),
                false => given.evaluate(state),
            };
            let block = if_defined(|| Block::new(rates, state, length));
            let may_have_ended = block.as_ref().is_none_or(|block| block.weights.power == f64::INFINITY);
            if may_have_ended && state <= FARTHEST_BOUND && !is_slow() {
                self.upper_bound = if_defined(|| given.upper_bound(self.last, state)).flatten();
            }
            let Some(block) = block.filter(|_| self.upper_bound.is_none()) else { break };
            self.blocks.push(block);
        }
        Ok(())
    }

    fn verdicts(&self) -> impl DoubleEndedIterator<Item = Recurrence> {
        self.blocks.iter().map(Block::recurrence).filter(|verdict| *verdict != Recurrence::Unknown)
    }

    /// Whether the sample was cut short while the drift was fading, so that it may yet change its sign.
    fn is_turning(&self) -> bool {
        let drift = |block: &Block| (block.odds.power / block.middle as f64).abs();
        let is_cut_short = self.blocks.len() <= STRIDES.len();
        matches!(&self.blocks[..], [.., nearer, farther] if is_cut_short && drift(farther) < 0.9 * drift(nearer))
    }

    /// How the series that converges falls: the odds if the chain is transient, and otherwise the weights.
    pub fn decay(&self) -> Decay {
        let trend = |block: &Block| if self.recurrence == Recurrence::Transient { block.odds } else { block.weights };
        // A period makes most blocks uneven. Without one, an uneven block may straddle the foot of a hump.
        let is_uneven = |block: &Block| trend(block).rises || trend(block).converges.is_none();
        let has_period = 2 * self.blocks.iter().filter(|block| is_uneven(block)).count() > self.blocks.len().max(2);
        let may_rise = |block: &Block| match trend(block) {
            Trend { converges: Some(false), .. } => true,
            _ if has_period => false,
            _ if block.middle < FARTHEST_BOUND => is_uneven(block),
            Trend { rises, .. } => rises && !trend(&self.blocks[0]).rises,
        };
        let falling = self.blocks.iter().rposition(may_rise).map_or(0, |i| i + 1);
        let in_reach = self.blocks.iter().filter(|block| block.middle < 3 * Decay::MOST_STATES);
        let mut told = self.blocks.iter().map(trend).filter(|trend| trend.converges.is_some());
        Decay {
            from: self.blocks.get(falling).map_or(usize::MAX / 8, |block| block.middle.max(self.last)),
            steepest: in_reach.map(|block| trend(block).power).fold(0.0, f64::max),
            final_power: told.next_back().map_or(0.0, |trend| trend.power),
        }
    }

    /// About the highest state that drift and `depth` times the variance could reach from `last` in a time. `None`
    /// if that is past all the blocks.
    pub fn reach(&self, time: &Float, depth: u32) -> Option<usize> {
        let mut left = time.clone();
        for pair in self.blocks.windows(2) {
            let distance = pair[1].middle - pair[0].middle;
            let speed = |block: &Block| block.total.clone() * depth / distance + &block.rise;
            left -= speed(&pair[0]).max(&speed(&pair[1])).recip() * distance;
            if left < 0 && pair[1].middle > self.last {
                return Some(pair[1].middle);
            }
        }
        None
    }
}
