//! Phase-type service, with a proved bound. The work is a number of exponential stages of one rate, and a Poisson
//! number of them is done in each gap.

use std::sync::Arc;

use rug::Rational;

use super::{Clients, Measures, Session, WaitDistributions};
use crate::algebra::Expr;
use crate::chain::{Budget, Counts, Moves, PoissonCache, Precision, TruncatedLaw, with_scalar};
use crate::law::numeric::{AbsorbingChain, TimeLeft};
use crate::law::{Law, PhaseType};
use crate::numeric::Real;
use crate::support::{Result, limits};

/// The common rate is this much above the fastest, so that rounding leaves no probability negative.
const RATE_MARGIN: f64 = 1.001;

/// A phase is followed for about so many of its means, after which 2⁻⁶⁰ is left.
const TAIL_MEANS: f64 = 42.0;

/// Whether every service is phase-type, with rates near enough for the slowest to be counted in stages of the fastest.
pub fn can_count(clients: &Clients) -> Result<bool> {
    let Some(phases) = clients.services.iter().map(Law::phase_type).collect::<Option<Vec<_>>>() else {
        return Ok(false);
    };
    let rates = phases.iter().flat_map(|own| &own.rates).map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
    let fastest = rates.iter().copied().fold(0.0, f64::max);
    Ok(rates.iter().all(|rate| TAIL_MEANS * fastest <= limits::ITEMS.most * rate))
}

/// The stages of each distribution, and their rate.
pub fn of_laws<T: Real>(clients: &Clients, precision: Precision) -> Result<(Vec<Counts<T>>, Rational)> {
    let phases: Vec<PhaseType> = clients.services.iter().filter_map(Law::phase_type).collect();
    let is_alike = phases.iter().all(|own| own.is_erlang() && own.rates[0] == phases[0].rates[0]);
    let fastest =
        phases.iter().map(PhaseType::fastest_rate).collect::<Result<Vec<_>>>()?.into_iter().fold(0.0, f64::max);
    let stages = |own: &PhaseType| {
        if is_alike { own.stages(precision) } else { own.stages_faster_than(RATE_MARGIN * fastest, precision) }
    };
    let (counts, mut rates): (Vec<_>, Vec<_>) =
        phases.iter().map(stages).collect::<Result<Vec<_>>>()?.into_iter().unzip();
    Ok((counts, rates.swap_remove(0)))
}

/// Visits the stages that are left as each gap ends, with a number that they as good as never exceed, and their rate.
fn walk<T: Real>(
    session: &Session,
    gaps: &[Expr],
    precision: Precision,
    mut visit: impl FnMut(&TruncatedLaw<T>, usize, &Rational),
) -> Result<()> {
    let (clients, bits) = (&session.clients, precision.wide_bits());
    let (stages, rate) = of_laws::<T>(clients, precision)?;
    let (mut law, mut poisson, mut ceiling) = (TruncatedLaw::certain(0, precision), PoissonCache::new(precision), 0);
    for (client, gap) in gaps.iter().enumerate() {
        let (own, show) = (&stages[clients.kinds[client]], clients.shows[client].to_rational(bits)?);
        precision
            .check_work((gaps.len() - client) as f64 * law.chances.len() as f64 * own.probabilities.len() as f64)?;
        if show > 0 {
            let without = law.clone();
            law.add(own);
            ceiling += 2 * own.end();
            if show < 1 {
                let with = std::mem::replace(&mut law, without.nothing());
                law.add_share(&with, &show);
                law.add_share(&without, &(Expr::one() - &clients.shows[client]).to_rational(bits)?);
            }
        }
        law.serve(&(gap.to_rational(bits)? * &rate), &mut poisson);
        visit(&law, ceiling, &rate);
    }
    Ok(())
}

fn wait_law<T: Real>(session: &Session, client: usize, precision: Precision) -> Result<Law> {
    let mut found = None;
    walk::<T>(session, &session.gaps()[..client], precision, |law, ceiling, rate| {
        found = Some((law.clone(), ceiling, rate.clone()))
    })?;
    let (law, ceiling, rate) = found.expect("the first client's wait is zero, and is not asked for");
    // State `i` has `i + 1` stages to go.
    let (wide_rate, none) = (T::Wide::exact(&rate, precision.wide_bits()), T::Wide::of(0.0, precision.wide_bits()));
    let moves = |state: usize| match state {
        0 => Moves { to: Vec::new(), exit: wide_rate.clone() },
        _ => Moves { to: vec![(state - 1, wide_rate.clone())], exit: none.clone() },
    };
    let chain = AbsorbingChain::new((0..law.end()).map(moves).collect(), RATE_MARGIN / rate.to_f64(), precision);
    let waiting = (1..=law.end()).map(|stages| law.chance(stages).cloned().unwrap_or_else(|| law.whole(0)));
    let at_once = law.chance(0).cloned().unwrap_or_else(|| law.whole(0));
    let can_be_zero = (0..client).any(|earlier| session.times[earlier] != session.times[client])
        || !session.clients.shows[..client].iter().any(Expr::is_one);
    Ok(TimeLeft::law(Arc::new(chain), law.with(0, waiting.collect()), can_be_zero.then_some(at_once), ceiling))
}

pub fn solve(session: &Session, digits: u32) -> Result<(Measures, WaitDistributions)> {
    crate::support::Method::AppointmentStages.note();
    let attempt = |precision: Precision| {
        let mut works = vec![Expr::zero()];
        with_scalar!(precision, T => walk::<T>(session, &session.gaps(), precision, |law, ceiling, rate| {
            let mean = law.enclose(&law.sum(|stages| stages), Budget::default(), ceiling as f64).times(&rate.clone().recip());
            works.push(if ceiling == 0 { Expr::zero() } else { precision.number(mean) });
        }))?;
        session.measures(works)
    };
    let doubt = |measures: &Measures| {
        measures.waits.iter().chain([&measures.idle]).chain(&measures.overtime).find_map(Expr::range_if_blurred)
    };
    let (measures, _) = Precision::first(digits).climb(attempt, doubt)?;
    let session = session.clone();
    let laws = move |client: usize, digits: u32| {
        let session = session.clone();
        Law::refined(
            Precision::first(digits),
            move |precision| with_scalar!(precision, T => wait_law::<T>(&session, client, precision)),
        )
    };
    Ok((measures, Arc::new(laws)))
}
