//! The wait of one who arrives at an exponential queue and is let in.

use rug::Rational;

use super::stationary::Balanced;
use super::{BirthDeathChain, Shift, Start, WaitInLine, formula};
use crate::algebra::Expr;
use crate::chain::{Precision, with_scalar};
use crate::law::numeric::Whole;
use crate::law::route::{Problem, Routes};
use crate::law::{Form, Law};
use crate::numeric::Real;
use crate::queue::Markov;
use crate::support::{Result, limits, unsupported};

/// A steady wait is exact for up to so many present.
const MOST_EXACT: usize = 200;
/// With fewer places in the line than this, its formula comes as quickly as a float.
const FEW_PLACES: usize = 40;

pub fn law(queue: &Markov, time: Option<&Expr>, start: Start) -> Result<Law> {
    let chain = BirthDeathChain::Queue(queue.clone());
    let is_symbolic = chain.is_symbolic(0)?;
    let exact = || exactly(queue, exact_probabilities(&chain, time, start, is_symbolic)?);
    if is_symbolic || time.is_some_and(Expr::is_symbolic) {
        return exact();
    }
    let has_long_line = queue.most().is_some_and(|most| most.saturating_sub(queue.servers) >= FEW_PLACES);
    let by_either_route = |exact: Law| match time.is_none() && has_long_line && !queue.patience.is_zero() {
        true => Law::by_either_route(LongLine { exact, queue: queue.clone(), present: start.present }),
        false => exact,
    };
    Problem::EXACT_FIRST.choose(&|| exact().map(by_either_route), &|_| refined(queue, time, start))
}

/// A steady wait with abandonment, whose exact density has a long fraction for each of many places.
struct LongLine {
    exact: Law,
    queue: Markov,
    present: usize,
}

impl Routes for LongLine {
    fn problem(&self) -> Result<Problem> {
        Ok(Problem { float_digits: None, is_large: true, has_exact_method: true })
    }

    fn exact(&self) -> Result<Law> {
        Ok(self.exact.clone())
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        refined(&self.queue, None, Start { present: self.present, digits })
    }

    fn is_discrete(&self) -> bool {
        false
    }
}

/// The same in floats.
pub fn refined(queue: &Markov, time: Option<&Expr>, start: Start) -> Result<Law> {
    let (chain, queue, time) = (BirthDeathChain::Queue(queue.clone()), queue.clone(), time.cloned());
    Law::refined(start.precision(time.as_ref()), move |precision| {
        chain.in_range(
            precision,
            |precision| with_scalar!(precision, T => in_floats::<T>(&queue, time.as_ref(), start.present, precision)),
        )
    })
}

/// Of each number present, in rising order.
fn exact_probabilities(
    chain: &BirthDeathChain,
    time: Option<&Expr>,
    start: Start,
    is_symbolic: bool,
) -> Result<Vec<(usize, Expr)>> {
    Ok(match (time, chain.most()) {
        (Some(time), _) if time.is_zero() && (is_symbolic || start.present <= MOST_EXACT) => {
            vec![(start.present, Expr::one())]
        }
        (Some(time), _) if time.is_symbolic() || is_symbolic => formula::masses(chain, start.present, time)?
            .into_iter()
            .map(|(_, probability)| probability)
            .enumerate()
            .collect(),
        (None, most) if is_symbolic || most.is_some_and(|most| most <= MOST_EXACT) => {
            let steady = Balanced::new(chain, 0, most)?;
            (0..most.unwrap_or(0)).map(|present| Ok((present, steady.exactly(present)?))).collect::<Result<_>>()?
        }
        _ => return Err(unsupported!("this wait has no exact method")),
    })
}

fn exactly(queue: &Markov, probabilities: Vec<(usize, Expr)>) -> Result<Law> {
    let mut places = vec![Expr::zero()];
    for (present, probability) in probabilities.into_iter().filter(|(present, _)| queue.admitted(*present) > 0) {
        let place = (present + 1).saturating_sub(queue.servers);
        limits::PHASES.check(place as f64)?;
        places.resize(place + 1, Expr::zero());
        places[place] = &places[place] + probability * Expr::from(queue.admitted(present));
    }
    let total: Expr = places.iter().cloned().sum();
    places.iter_mut().for_each(|probability| *probability = &*probability / &total);
    let serving = Expr::from(queue.servers) * &queue.service;
    if queue.patience.is_zero() {
        return Ok(Law::new(Form::erlang_mixture(&serving, &places)));
    }
    // The order of the stages does not matter, so the wait is Coxian: it goes on while the place is further back.
    while places.len() > 1 && places.pop_if(|probability| probability.is_zero()).is_some() {}
    let mut at_least = places.clone();
    (1..places.len()).rev().for_each(|place| at_least[place - 1] = &at_least[place - 1] + &at_least[place]);
    let mut parts = vec![(places[0].clone(), Law::deterministic(&Expr::zero()))];
    if let Some(waits) = at_least.get(1) {
        let rates = (0..places.len() - 1).map(|ahead| &serving + Expr::from(ahead) * &queue.patience).collect();
        let go_on: Vec<Expr> = at_least[1..].array_windows().map(|[own, next]| next / own).collect();
        parts.push((waits.clone(), Law::coxian(rates, &go_on)?));
    }
    Ok(Law::weighted(parts))
}

fn in_floats<T: Real>(queue: &Markov, time: Option<&Expr>, present: usize, precision: Precision) -> Result<Law> {
    let (mut found, support) = BirthDeathChain::Queue(queue.clone()).in_floats_at::<T>(time, present, precision)?;
    if queue.most().is_some() {
        let weights: Vec<T> = (found.first..found.end()).map(|present| found.whole(queue.admitted(present))).collect();
        found.reweigh(&weights, queue.admitted(0) as f64);
    }
    let Markov { service, patience, servers, .. } = queue.in_fractions(precision)?;
    let shift = Shift { start: Rational::new(), serving: service * servers, patience, setback: 0 };
    Ok(Law::new(WaitInLine {
        places: found.places(servers),
        ceiling: support.ceiling,
        may_be_zero: !time.is_some_and(Expr::is_zero) || present < servers,
        shifts: [shift].into(),
        arrival: Rational::new(),
    }))
}
