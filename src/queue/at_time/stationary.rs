//! A birth-and-death chain in the long run: exact where it is finite, and otherwise to any number of digits.

use rug::Integer;
use rug::ops::Pow;

use super::birth_death::Above;
use super::survey::Recurrence;
use super::{BirthDeathChain, passage};
use crate::algebra::Expr;
use crate::law::numeric::Whole;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::queue::steady::{Decay, Factor, Summary, Weights, check_stable};
use crate::queue::{Markov, UNLIMITED};
use crate::support::{Result, invalid, job, limits, unsupported};

/// The steady law on states that all lead to one another.
pub struct Balanced {
    /// Counted from `least`.
    weights: Weights,
    least: usize,
    most: Option<usize>,
    /// For an endless chain of given rates. A queue's ratios never rise.
    decay: Option<Decay>,
    total: Expr,
}

impl Balanced {
    pub fn new(chain: &BirthDeathChain, least: usize, most: Option<usize>) -> Result<Self> {
        Self::with_decay(chain, least, most, None)
    }

    fn with_decay(chain: &BirthDeathChain, least: usize, most: Option<usize>, decay: Option<Decay>) -> Result<Self> {
        if most.is_none() && chain.is_symbolic(least)? {
            return Err(unsupported!(
                "with unlimited capacity this steady state has no formula: give numbers, or a finite room"
            ));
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

    /// The mean rate up. Its terms `w(n) up(n)` are a product of ratios too.
    fn throughput(&self, chain: &BirthDeathChain) -> Result<Expr> {
        let (own, least) = (chain.clone(), self.least);
        let weights = Weights::new(move |level| {
            let [up, down] = job::or_abort(own.rates(least + level));
            up / down
        });
        let flow = Self {
            weights,
            most: self.most.map(|most| least.max(most.saturating_sub(1))),
            total: self.total.clone(),
            ..*self
        };
        Ok(flow.expect(0, 0, |_| 1.into())? * &chain.rates(least)?[0])
    }

    fn into_law(self) -> Law {
        if self.most == Some(self.least) { Law::deterministic(&self.least.into()) } else { Law::new(self) }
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
            return Err(unsupported!(
                "this distribution has infinitely many values, and cannot be combined in closed form"
            ));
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
pub fn law(chain: &BirthDeathChain, present: usize) -> Result<Law> {
    let classes = classes(chain, present)?.into_iter();
    let mut parts: Vec<_> = classes.map(|(probability, class)| (probability, class.into_law())).collect();
    Ok(if parts.len() == 1 { parts.remove(0).1 } else { Law::weighted(parts) })
}

/// The closed classes that the chain may end in, each with its probability.
fn classes(chain: &BirthDeathChain, present: usize) -> Result<Vec<(Expr, Balanced)>> {
    let (floor, above) = (chain.floor(present)?, chain.above(present)?);
    let (most, survey) = match above {
        Above::Bounded(upper_bound) => (Some(upper_bound), None),
        Above::Endless(_) => (None, chain.survey(present)?),
    };
    let (mut closed_below, mut closed_above) = (None, None);
    if let BirthDeathChain::Given(_) = chain {
        // The nearest states on each side from which there is no way back.
        for state in floor..present {
            closed_below = if chain.rates(state)?[0].is_zero() { Some(state) } else { closed_below };
        }
        let last = most.or(survey.as_ref().map(|survey| survey.last)).unwrap_or(present);
        for state in present + 1..=last {
            // With no way out below, every one of them is passed.
            if (closed_above.is_none() || closed_below.is_none()) && chain.rates(state)?[1].is_zero() {
                closed_above = Some(state);
            }
        }
    }
    match above {
        Above::Endless(Recurrence::Positive) if closed_above.is_some_and(|state| state > Decay::MOST_STATES) => {
            return Err(passage::cannot_tell());
        }
        Above::Bounded(_) | Above::Endless(Recurrence::Positive) => {}
        Above::Endless(Recurrence::Null) if closed_below.is_some() => {}
        Above::Endless(Recurrence::Unknown) => return Err(passage::cannot_tell()),
        Above::Endless(_) => {
            return Err(invalid!(
                "the chain has no steady state: for large n the birth rate is at least the death rate"
            ));
        }
    }
    match (closed_below, closed_above) {
        (None, None) => {
            Ok(vec![(Expr::one(), Balanced::with_decay(chain, floor, most, survey.map(|survey| survey.decay()))?)])
        }
        (Some(next), None) | (None, Some(next)) => classes(chain, next),
        (Some(lower), Some(higher)) => {
            let (upward, mut all) = (passage::chance_of_never(chain, present, lower)?, Vec::new());
            for (share, next) in [(Expr::one() - &upward, lower), (upward, higher)] {
                all.extend(classes(chain, next)?.into_iter().map(|(probability, class)| (probability * &share, class)));
            }
            Ok(all)
        }
    }
}

/// Long-run averages over time.
pub struct Averages {
    pub empty: Expr,
    pub number: Expr,
    /// The number beyond the servers, if those are known.
    pub waiting: Option<Expr>,
    pub throughput: Expr,
}

impl BirthDeathChain {
    pub fn averages(&self, present: usize, servers: Option<usize>) -> Result<Averages> {
        super::check_within("k", present, self.most())?;
        let classes = classes(self, present)?;
        let mean = |of: &dyn Fn(&Balanced) -> Result<Expr>| {
            classes.iter().map(|(probability, class)| Ok(probability * of(class)?)).sum::<Result<Expr>>()
        };
        let beyond = |servers: usize| {
            mean(&|class| class.expect(servers + 1, 1, move |present| present.saturating_sub(servers).into()))
        };
        Ok(Averages {
            empty: mean(&|class| if class.least == 0 { class.exactly(0) } else { Ok(Expr::zero()) })?,
            number: beyond(0)?,
            waiting: servers.map(beyond).transpose()?,
            throughput: mean(&|class| class.throughput(self))?,
        })
    }
}

impl Markov {
    /// The long-run averages, with patience or a population.
    pub fn summary(&self) -> Result<Summary> {
        let chain = BirthDeathChain::Queue(self.clone());
        if chain.constant_from().is_some() {
            check_stable(&(&self.arrival / (Expr::from(self.servers) * &self.service)))?;
        }
        let steady = Balanced::new(&chain, 0, self.most())?;
        let mean = |first: usize, count: fn(&Self, usize) -> usize| {
            let queue = self.clone();
            steady.expect(first, 1, move |present| count(&queue, present).into())
        };
        let rate_of =
            |count| Ok(if self.most().is_some() { mean(0, count)? * &self.arrival } else { self.arrival.clone() });
        let (offered, throughput): (Expr, Expr) = (rate_of(Self::sources)?, rate_of(Self::admitted)?);
        let is_unlimited = self.servers == UNLIMITED;
        let waiting = if is_unlimited { Expr::zero() } else { mean(self.servers + 1, Self::waiting)? };
        let wait = &waiting / &throughput;
        let blocked = |room: usize| match self.most() == Some(room) {
            true => Ok(steady.exactly(room)? * Expr::from(self.sources(room)) * &self.arrival / &offered),
            false => Ok(Expr::zero()),
        };
        // A finite source has no arrival rate of its own, so its load is the utilization: the mean number busy, over s.
        let erlangs = if self.population.is_some() { mean(1, Self::busy)? } else { &offered / &self.service };
        Ok(Summary {
            load: if is_unlimited { Expr::zero() } else { erlangs / Expr::from(self.servers) },
            empty: Some(steady.exactly(0)?),
            // Those who do not give up are served.
            sojourn: &wait + (Expr::one() - &wait * &self.patience) / &self.service,
            blocked: self.room.map(blocked).transpose()?,
            abandoned: (!self.patience.is_zero()).then(|| waiting * &self.patience / &offered),
            throughput,
            wait,
        })
    }
}
