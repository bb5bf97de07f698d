//! The time until a birth-and-death chain first reaches a level: its moments, its transform, and the chance that
//! it never does.
//!
//! States are counted by their distance from the level. To come one nearer, the chain either steps there, or steps
//! away and then has to come one nearer twice. So each distance follows from the one beyond it.

use std::cmp::Ordering;
use std::sync::Arc;

use super::BirthDeathChain;
use super::birth_death::Above;
use super::survey::{Recurrence, Survey, log_ratio, magnitude};
use crate::algebra::Expr;
use crate::chain::Precision;
use crate::law::route;
use crate::numeric::{Interval, Real};
use crate::queue::steady::Decay;
use crate::support::{Error, ErrorKind, Result, limits, unsupported};

/// What lies at the far end.
#[derive(Clone, Copy, PartialEq)]
pub enum Boundary {
    /// The chain goes no further than this distance.
    Reflecting(usize),
    /// From this distance it never comes back.
    Absorbing(usize),
    Endless(Recurrence),
}

/// The chain as seen from the level to be reached.
#[derive(Clone)]
pub struct FirstPassage {
    pub chain: BirthDeathChain,
    /// For an endless chain of given rates.
    survey: Option<Arc<Survey>>,
    level: usize,
    is_upward: bool,
    /// The distance at the start.
    pub start: usize,
    pub end: Boundary,
}

/// What is worked out for each distance. Each has the value 1 or 0 for a time of zero.
#[derive(Clone)]
pub enum Quantity {
    /// `E[T^j] / j!` for each `j` up to this.
    Moments(usize),
    Never,
    Transform(Expr),
}

impl Quantity {
    fn at_once(&self) -> Vec<Expr> {
        match self {
            Self::Moments(order) => (0..=*order).map(|j| usize::from(j == 0).into()).collect(),
            Self::Never => vec![Expr::zero()],
            Self::Transform(_) => vec![Expr::one()],
        }
    }

    /// For a step that never comes.
    fn absorbed(&self) -> Vec<Expr> {
        vec![usize::from(matches!(self, Self::Never)).into()]
    }

    /// For the sum of two independent times.
    fn join(&self, a: &[Expr], b: &[Expr]) -> Vec<Expr> {
        match self {
            Self::Never => vec![&a[0] + (Expr::one() - &a[0]) * &b[0]],
            _ => (0..a.len()).map(|j| (0..=j).map(|i| &a[i] * &b[j - i]).sum()).collect(),
        }
    }

    /// For coming one nearer, from the same one further out.
    fn step(&self, [toward, away]: &[Expr; 2], beyond: &[Expr]) -> Vec<Expr> {
        match self {
            Self::Never => match away * &beyond[0] {
                // With the unknown in one place only, its bounds do not grow from step to step.
                lost @ Expr::Float(_) if !lost.is_undecided() && !lost.is_zero() => {
                    vec![Expr::one() / (Expr::one() + toward / lost)]
                }
                lost => vec![&lost / (toward + &lost)],
            },
            Self::Transform(s) => vec![toward / (toward + s + away * (Expr::one() - &beyond[0]))],
            Self::Moments(order) => {
                let mut own = vec![Expr::one()];
                for j in 1..=*order {
                    let twice: Expr = (1..=j).map(|i| &beyond[i] * &own[j - i]).sum();
                    own.push((&own[j - 1] + away * twice) / toward);
                }
                own
            }
        }
    }

    /// The same where the rates stay as they are for ever, or `None` if that makes the moments infinite.
    fn at_constant_rates(&self, [toward, away]: &[Expr; 2]) -> Result<Option<Vec<Expr>>> {
        let returns = away.compare(toward)?.is_none_or(Ordering::is_lt);
        Ok(Some(match self {
            Self::Never if returns => vec![Expr::zero()],
            Self::Never => vec![Expr::one() - toward / away],
            Self::Transform(s) => {
                let sum = toward + away + s;
                vec![Expr::from(2) * toward / (&sum + (sum.square() - Expr::from(4) * toward * away).sqrt()?)]
            }
            Self::Moments(_) if !returns => return Ok(None),
            Self::Moments(order) => {
                let mut own = vec![Expr::one()];
                for j in 1..=*order {
                    let twice: Expr = (1..j).map(|i| &own[i] * &own[j - i]).sum();
                    own.push((&own[j - 1] + away * twice) / (toward - away));
                }
                own
            }
        }))
    }
}

impl FirstPassage {
    pub fn new(chain: &BirthDeathChain, present: usize, level: usize) -> Result<Self> {
        let (is_upward, start) = (level > present, level.abs_diff(present));
        let end = match is_upward {
            true => Boundary::Reflecting(level - chain.floor(present)?),
            false => match chain.above(present)? {
                Above::Bounded(upper_bound) => Boundary::Reflecting(upper_bound - level),
                Above::Endless(recurrence) => Boundary::Endless(recurrence),
            },
        };
        let survey = if let Boundary::Endless(_) = end { chain.survey(present)? } else { None };
        let surveyed = survey.as_ref().map_or(start, |survey| survey.last - level);
        let mut passage = Self { chain: chain.clone(), survey, level, is_upward, start, end };
        if let BirthDeathChain::Given(_) = chain {
            let last = if let Boundary::Reflecting(last) = end { last } else { surveyed };
            // From the start inward first, as the rates past a dead end need not make sense.
            for distance in (1..=start).rev().chain(start + 1..=last) {
                if passage.rates(distance)?[0].is_zero() {
                    passage.end = Boundary::Absorbing(distance.max(start));
                    break;
                }
            }
        }
        Ok(passage)
    }

    /// Toward the level, and away from it.
    pub fn rates(&self, distance: usize) -> Result<[Expr; 2]> {
        if self.is_upward {
            return self.chain.rates(self.level - distance);
        }
        self.chain.rates(self.level + distance).map(|[up, down]| [down, up])
    }

    /// The same in the wide scalar, within [`BirthDeathChain::in_range`].
    pub fn wide_rates<W: Real>(&self, distance: usize, precision: Precision) -> Result<[W; 2]> {
        if self.is_upward {
            return self.chain.wide_rates(self.level - distance, precision);
        }
        self.chain.wide_rates(self.level + distance, precision).map(|[up, down]| [down, up])
    }

    /// The distance from which the rates of an endless chain never change: surely so, or in all that was sampled.
    pub fn constant_from(&self) -> Option<usize> {
        let state = self.survey.as_ref().map_or(self.chain.constant_from(), |survey| survey.constant_from);
        state.filter(|_| matches!(self.end, Boundary::Endless(_))).map(|state| state.saturating_sub(self.level))
    }

    /// By distance.
    pub fn decay(&self) -> Decay {
        let decay = self.survey.as_ref().map_or(Decay::ONE_MODE, |survey| survey.decay());
        Decay { from: decay.from.saturating_sub(self.level), ..decay }
    }

    pub fn is_symbolic(&self) -> Result<bool> {
        self.chain.is_symbolic(if self.is_upward { self.level - self.start } else { self.level + self.start })
    }

    /// The last entry for the whole passage, given what holds one past the distance `last`.
    fn inward(&self, quantity: &Quantity, last: usize, mut own: Vec<Expr>, digits: Option<u32>) -> Result<Expr> {
        limits::WORK.check(2e4 * last as f64 * (own.len() as f64).powi(2))?;
        let convert = |number: Expr| digits.map_or(Ok(number.clone()), |digits| number.to_float(digits, 0));
        own = own.into_iter().map(convert).collect::<Result<_>>()?;
        let mut whole = quantity.at_once();
        for distance in (1..=last).rev() {
            let [toward, away] = self.rates(distance)?;
            own = quantity.step(&[convert(toward)?, away], &own);
            if distance <= self.start {
                whole = quantity.join(&whole, &own);
            }
        }
        Ok(whole.swap_remove(whole.len() - 1))
    }

    pub fn solve(&self, quantity: Quantity) -> Result<Expr> {
        crate::support::Method::TransformSeries.note();
        let (last, beyond) = match (self.end, self.chain.constant_from()) {
            (Boundary::Absorbing(absorbing), _) if absorbing == self.start => return Ok(quantity.absorbed().remove(0)),
            (Boundary::Absorbing(absorbing), _) => (absorbing - 1, quantity.absorbed()),
            (Boundary::Reflecting(last), _) => (last, quantity.at_once()),
            (Boundary::Endless(_), Some(constant)) => {
                let last = self.start.max(constant.saturating_sub(self.level));
                (last, quantity.at_constant_rates(&self.rates(last)?)?.expect("the moments are finite"))
            }
            (Boundary::Endless(_), None) => return self.endless(quantity),
        };
        let has_symbols = self.is_symbolic()? || matches!(&quantity, Quantity::Transform(s) if s.is_symbolic());
        let exact = || {
            limits::MEMORY.check(100.0 * (last as f64).powi(2))?;
            self.inward(&quantity, last, beyond.clone(), None)
        };
        let in_floats = || {
            let (passage, quantity, beyond) = (self.clone(), quantity.clone(), beyond.clone());
            Ok(Expr::computed(move |bits| {
                passage.inward(&quantity, last, beyond.clone(), Some(bits / 3))?.enclose(bits)
            }))
        };
        if has_symbols { exact() } else { route::recursion(last, &limits::EXACT_PASSAGE_STATES, &exact, &in_floats) }
    }

    /// A distance past which the terms of the series are negligible: the odds for `Never`, and otherwise the weights.
    fn negligible_from(&self, quantity: &Quantity, bits: u32) -> Result<usize> {
        let order = if let Quantity::Moments(order) = quantity { 2 * (order - 1) } else { 0 };
        let (decay, mut fallen, mut away_before) = (self.decay(), 0f64, None);
        for distance in self.start.. {
            let [toward, away] = self.rates(distance)?;
            let (toward, away) = (magnitude(&toward)?, magnitude(&away)?);
            let step = match quantity {
                Quantity::Never => log_ratio(&away, &toward),
                _ => away_before.replace(away).map_or(0.0, |away| log_ratio(&toward, &away)),
            };
            fallen = (fallen + step / std::f64::consts::LN_2).max(0.0);
            let lacking = f64::from(bits + 8) - fallen;
            if lacking < 0.0 && distance >= decay.from {
                return decay.check(distance - self.start + 1, 0.0, order).map(|()| distance);
            }
            decay.check(distance - self.start + 1, lacking, order)?;
        }
        unreachable!("the limit on states ends the loop")
    }

    /// Goes ever further out, until it makes no difference what lies beyond.
    fn endless(&self, quantity: Quantity) -> Result<Expr> {
        if self.is_symbolic()? || matches!(&quantity, Quantity::Transform(s) if s.is_symbolic()) {
            return Err(unsupported!(
                "with unlimited capacity this passage time has no formula: give numbers, or a finite room"
            ));
        }
        let passage = self.clone();
        Expr::root_of(
            move |bits| passage.enclose(&quantity, bits),
            self.rates(self.start)?.iter().find_map(Expr::float_digits),
        )
    }

    fn enclose(&self, quantity: &Quantity, bits: u32) -> Result<Interval> {
        let from = |last: usize, beyond| self.inward(quantity, last, beyond, Some(bits / 3))?.enclose(bits + 16);
        if let Some(last) = self.constant_from().map(|constant| constant.max(self.start)) {
            return from(last, quantity.at_constant_rates(&self.rates(last)?)?.expect("the moments are finite"));
        }
        let escapes = self.end == Boundary::Endless(Recurrence::Transient);
        let mut last = match quantity {
            Quantity::Transform(_) if escapes => self.decay().from.max(self.start + 16),
            Quantity::Transform(_) => self.start + 16,
            _ => self.negligible_from(quantity, bits)?,
        };
        loop {
            Decay::ONE_MODE.check(last - self.start, 0.0, 0)?;
            let extreme = || if escapes { quantity.absorbed() } else { quantity.at_once() };
            let one = from(last, extreme())?;
            let other = match quantity {
                // A transform lies between 0 and 1.
                Quantity::Transform(_) if !escapes => Some(from(last, quantity.absorbed())?),
                // A queue only comes back faster from further out.
                _ if self.survey.is_none() => {
                    quantity.at_constant_rates(&self.rates(last + 1)?)?.map(|beyond| from(last, beyond)).transpose()?
                }
                // An estimate: all that lies beyond adds no more than a few times what the next eighth does.
                _ => {
                    let further = from(last + last / 8, extreme())?;
                    Some(further.widened(&((further.middle() - one.middle()).abs() * 4u32)))
                }
            };
            if let Some(both) = other.map(|other| one.hull(&other))
                && (both.is_within(bits) || both.width() <= (one.width() << 2))
            {
                return Ok(both);
            }
            last += (last - self.start) / 2 + 16;
        }
    }

    /// `None` if the level is surely reached, in a time with finite moments.
    pub fn never(&self) -> Result<Option<Expr>> {
        match self.end {
            Boundary::Reflecting(_) | Boundary::Endless(Recurrence::Positive) => Ok(None),
            Boundary::Endless(Recurrence::Null) => Ok(Some(Expr::zero())),
            Boundary::Endless(Recurrence::Unknown) => Err(cannot_tell()),
            _ => self.solve(Quantity::Never).map(Some),
        }
    }
}

pub fn chance_of_never(chain: &BirthDeathChain, present: usize, level: usize) -> Result<Expr> {
    Ok(FirstPassage::new(chain, present, level)?.never()?.unwrap_or_else(Expr::zero))
}

pub fn cannot_tell() -> Error {
    Error::new(
        ErrorKind::Limit,
        "the rates that were sampled do not tell whether the chain is recurrent, or how soon it returns",
    )
    .help("give a finite system capacity with room=")
}
