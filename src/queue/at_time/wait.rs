//! The wait of one who arrives at an exponential queue and is let in.

use rug::Rational;

use super::stationary::Balanced;
use super::{BirthDeathChain, Shift, Start, WaitInLine, formula};
use crate::algebra::Expr;
use crate::chain::{Precision, with_scalar};
use crate::law::numeric::Whole;
use crate::law::route::Problem;
use crate::law::{Form, Law};
use crate::numeric::Real;
use crate::queue::Markov;
use crate::support::{Result, limits, unsupported};

/// A steady wait is exact for up to so many present.
const MOST_EXACT: usize = 200;

pub fn law(queue: &Markov, time: Option<&Expr>, start: Start) -> Result<Law> {
    let chain = BirthDeathChain::Queue(queue.clone());
    let is_symbolic = chain.is_symbolic(0)?;
    let exact = || exactly(queue, exact_probabilities(&chain, time, start, is_symbolic)?);
    let floats = |_| refined(queue, time, start);
    if is_symbolic || time.is_some_and(Expr::is_symbolic) {
        exact()
    } else {
        Problem::EXACT_FIRST.choose(&exact, &floats)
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
    let (mut parts, mut rates) = (vec![(places[0].clone(), Law::deterministic(&Expr::zero()))], Vec::new());
    for probability in &places[1..] {
        rates.push(&serving + Expr::from(rates.len()) * &queue.patience);
        parts.push((probability.clone(), Law::hypoexponential(rates.clone())?));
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
