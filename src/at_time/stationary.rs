//! A birth-and-death chain in the long run: exact where it is finite, and otherwise to any number of digits.

use rug::Integer;
use rug::ops::Pow;

use super::chain::Above;
use super::survey::Recurrence;
use super::{Chain, Pool, UNLIMITED, passage};
use crate::algebra::Expr;
use crate::law::numeric::Whole;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::steady::{Decay, Factor, Summary, Weights, check_stable};
use crate::support::{Result, invalid, job, limits, unsupported};

/// The steady law on states that all lead to one another.
pub struct Balanced {
    /// Counted from `least`.
    weights: Weights,
    least: usize,
    most: Option<usize>,
    /// For an endless chain of given rates. A pool's ratios never rise.
    decay: Option<Decay>,
    total: Expr,
}

impl Balanced {
    pub fn new(chain: &Chain, least: usize, most: Option<usize>) -> Result<Self> {
        Self::with_decay(chain, least, most, None)
    }

    fn with_decay(chain: &Chain, least: usize, most: Option<usize>, decay: Option<Decay>) -> Result<Self> {
        if most.is_none() && chain.is_symbolic(least)? {
            return Err(unsupported!("with unlimited room this steady state has no formula: give numbers, or a room"));
        }
        let chain = chain.clone();
        let rates = move |state: usize| job::or_abort(chain.rates(state));
        let weights = Weights::new(move |level| &rates(least + level - 1)[0] / &rates(least + level)[1]);
        let mut law = Self { weights, least, most, decay, total: Expr::one() };
        law.total = law.expect(0, 0, |_| 1.into())?;
        Ok(law)
    }

    /// The mean of a factor that is at most `(n + 1)^order` for the number `n`, and positive at `first`.
    fn expect(&self, first: usize, order: usize, factor: impl Factor) -> Result<Expr> {
        let least = self.least;
        let factor = move |level: usize| factor(least + level);
        let sum = match (self.most, self.decay) {
            (Some(most), _) if first > most => return Ok(Expr::zero()),
            (Some(most), _) => self.weights.sum(most - least, factor)?,
            (None, Some(decay)) => {
                let decay = Decay { from: decay.from - least, ..decay };
                self.weights.sampled_sum(first.saturating_sub(least), order, decay, factor)?
            }
            // From there on, the number and one is under the square of the level.
            (None, None) => self.weights.endless_sum(first.max(least + 2), 2 * order, factor)?,
        };
        Ok(sum / &self.total)
    }
}

impl Whole for Balanced {
    fn range(&self) -> (usize, Option<usize>) {
        (self.least, self.most)
    }

    fn exactly(&self, number: usize) -> Result<Expr> {
        Ok(self.weights.at(number - self.least)? / &self.total)
    }

    fn at_most(&self, number: usize) -> Result<Expr> {
        Ok(self.weights.sum(number - self.least, |_| 1.into())? / &self.total)
    }

    fn more_than(&self, number: usize) -> Result<Expr> {
        self.expect(number + 1, 0, move |present| u8::from(present > number).into())
    }
}

impl Distribution for Balanced {
    fn form(&self) -> Result<Form> {
        let Some(most) = self.most else {
            return Err(unsupported!("this law has infinitely many values, and cannot be combined in closed form"));
        };
        limits::WORK.check(100.0 * ((most - self.least) as f64).powi(3))?;
        let masses = (self.least..=most).map(|number| Ok((number.into(), self.exactly(number)?)));
        Ok(Form::from_masses(masses.collect::<Result<Vec<_>>>()?))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.expect(1, order, move |present| Integer::from(present).pow(order as u32)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        (curve != Curve::Laplace && !at.is_symbolic()).then(|| self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

/// The steady law from a start, which matters where some states are never returned to.
pub fn law(chain: &Chain, present: usize) -> Result<Law> {
    let (floor, above) = (chain.floor(present)?, chain.above(present)?);
    let (most, survey) = match above {
        Above::Wall(wall) => (Some(wall), None),
        Above::Open(_) => (None, chain.survey(present)?),
    };
    let (mut way_down, mut way_up) = (None, None);
    if let Chain::Given(_) = chain {
        // The nearest states on each side from which there is no way back.
        for state in floor..present {
            way_down = if chain.rates(state)?[0].is_zero() { Some(state) } else { way_down };
        }
        let last = most.or(survey.as_ref().map(|survey| survey.last)).unwrap_or(present);
        for state in present + 1..=last {
            // With no way out below, every one of them is passed.
            if (way_up.is_none() || way_down.is_none()) && chain.rates(state)?[1].is_zero() {
                way_up = Some(state);
            }
        }
    }
    match above {
        Above::Open(Recurrence::Positive) if way_up.is_some_and(|state| state > Decay::MOST_STATES) => {
            return Err(passage::cannot_tell());
        }
        Above::Wall(_) | Above::Open(Recurrence::Positive) => {}
        Above::Open(Recurrence::Null) if way_down.is_some() => {}
        Above::Open(Recurrence::Unknown) => return Err(passage::cannot_tell()),
        Above::Open(_) => {
            return Err(invalid!("the chain has no steady state: far out it rises at least as fast as it falls"));
        }
    }
    match (way_down, way_up) {
        (None, None) if most == Some(floor) => Ok(Law::deterministic(&floor.into())),
        (None, None) => Ok(Law::new(Balanced::with_decay(chain, floor, most, survey.map(|survey| survey.decay()))?)),
        (Some(next), None) | (None, Some(next)) => law(chain, next),
        (Some(lower), Some(higher)) => {
            let upward = passage::chance_of_never(chain, present, lower)?;
            Ok(Law::weighted(vec![(Expr::one() - &upward, law(chain, lower)?), (upward, law(chain, higher)?)]))
        }
    }
}

/// The long-run averages of a pool with patience or a population.
pub fn summary(pool: &Pool<Expr>) -> Result<Summary> {
    let chain = Chain::Pool(pool.clone());
    if chain.constant_from().is_some() {
        check_stable(&(&pool.arrival / (Expr::from(pool.servers) * &pool.service)))?;
    }
    let steady = Balanced::new(&chain, 0, pool.most())?;
    let mean = |first: usize, count: fn(&Pool<Expr>, usize) -> usize| {
        let pool = pool.clone();
        steady.expect(first, 1, move |present| count(&pool, present).into())
    };
    let rate_of =
        |count| Ok(if pool.most().is_some() { mean(0, count)? * &pool.arrival } else { pool.arrival.clone() });
    let (offered, throughput): (Expr, Expr) = (rate_of(Pool::sources)?, rate_of(Pool::admitted)?);
    let is_unlimited = pool.servers == UNLIMITED;
    let waiting = if is_unlimited { Expr::zero() } else { mean(pool.servers + 1, Pool::waiting)? };
    let wait = &waiting / &throughput;
    let blocked = |room: usize| match pool.most() == Some(room) {
        true => Ok(steady.exactly(room)? * Expr::from(pool.sources(room)) * &pool.arrival / &offered),
        false => Ok(Expr::zero()),
    };
    Ok(Summary {
        load: if is_unlimited { Expr::zero() } else { &offered / (Expr::from(pool.servers) * &pool.service) },
        empty: Some(steady.exactly(0)?),
        // Those who do not give up are served.
        sojourn: &wait + (Expr::one() - &wait * &pool.patience) / &pool.service,
        blocked: pool.room.map(blocked).transpose()?,
        abandoned: (!pool.patience.is_zero()).then(|| waiting * &pool.patience / &offered),
        throughput,
        wait,
    })
}
