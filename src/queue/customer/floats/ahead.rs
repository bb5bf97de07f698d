//! Phase-type service with any gaps: the law of the servers' state, from one arrival to the next.

use std::rc::Rc;

use super::gap::Gap;
use super::poisson_sweep::{BETWEEN_LOOKS, PoissonSweep};
use super::service_chain::ServiceChain;
use super::wait::{self, Waits};
use super::{View, Visitor};
use crate::algebra::Expr;
use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::law::{Law, PhaseType};
use crate::numeric::Real;
use crate::queue::steady::{stationary, stationary_work};
use crate::queue::{Markov, Queue, level_chain};
use crate::support::{Method, Result, job, limits};

/// With abandonment the chain is first written out for so many who wait, beyond those present at the start.
const FIRST_PLACES: usize = 8;
/// The most states that a steady distribution in floats may have.
const MOST_STEADY_STATES: usize = 5_000_000;

/// The steady distribution of the number that a Poisson arrival makes, if it has at most so many states.
fn steady_seen<T: Real>(queue: &Markov, most: usize, precision: Precision) -> Result<Option<TruncatedLaw<T>>> {
    let mut found = queue.in_fractions(precision)?.in_floats::<T>(precision).steady(most);
    found.iter_mut().for_each(|law| law.first += 1);
    Ok(found)
}

/// Visits the law of something about each wanted arrival.
pub fn walk<T: Real>(
    system: &Queue,
    service: &PhaseType,
    wanted: &[usize],
    view: View,
    precision: Precision,
    visit: &mut Visitor,
) -> Result<()> {
    Method::ServiceChain.note();
    let (last, markov) = (wanted[wanted.len() - 1], system.markov());
    let (customers, (width, settling)) = (last + system.present, system.likely_size(last, precision)?);
    if view != View::Seen {
        wait::check_memory(system, service.len(), width, precision)?;
    }
    let new_chain = || ServiceChain::<T>::new(service, system.servers.min(customers), precision);
    let chain = Rc::new(new_chain()?);
    let mut waits = Waits::new(&chain, system, service, view, precision)?;
    let width = width * chain.period as f64;
    precision.check_work(4.0 * width * wanted.len() as f64)?;
    let states = width * if markov.is_some() { settling.min(last as f64) } else { last as f64 };
    if let Some(queue) = markov.as_ref().filter(|queue| queue.is_plain()) {
        precision.check_work(states)?;
        let mut sweep = PoissonSweep::new(queue, customers, precision)?;
        return wanted.iter().try_for_each(|n| visit(waits.law(sweep.advance_to(*n, last)?, n + system.present)?));
    }

    let (most, patience) = (system.most_present(last), waits.patience.clone());
    let gap_up_to = |top: usize| -> Result<Gap<T>> {
        let own = if patience > 0.0 { Rc::new(new_chain()?.abandoning(&patience, top)?) } else { chain.clone() };
        Gap::new(system, service, own, customers, states, precision)
    };
    let mut top = if patience > 0.0 { most.min(system.present.max(chain.servers) + FIRST_PLACES) } else { most };
    let mut gap = gap_up_to(top)?;
    let mut law = TruncatedLaw::<T>::certain(0, precision);
    law.error += Budget::roundings(system.present * gap.roundings_of_present);
    (0..system.present).for_each(|_| chain.admit(&mut law));
    let (mut arrivals, mut is_settled) = (0, false);
    for &n in wanted {
        while arrivals < n && !is_settled {
            job::progress("arrivals", arrivals, last);
            if let Some(room) = system.room {
                chain.turn_away(&mut law, room);
            }
            if chain.level(law.end() - 1) > top {
                top = most.min(2 * top - chain.servers);
                gap = gap_up_to(top)?;
            }
            gap.pass(&mut law);
            chain.admit(&mut law);
            arrivals += 1;
            if let Some(queue) = markov.as_ref().filter(|_| arrivals % BETWEEN_LOOKS == 0)
                && let Some(steady) = steady_seen(queue, 2 * law.end() + 100, precision)?
            {
                is_settled = law.settle_on(&steady);
            }
        }
        visit(waits.law(&law, n + system.present)?)?;
    }
    Ok(())
}

/// The same in the steady state of an exponential queue with a room or a patience.
pub fn exponential_steady<T: Real>(system: &Queue, queue: &Markov, view: View, precision: Precision) -> Result<Law> {
    Method::ServiceChain.note();
    let Some(law) = steady_seen::<T>(queue, MOST_STEADY_STATES, precision)? else {
        return Err(limits::STATES.check(f64::INFINITY).expect_err("infinity is past any limit"));
    };
    let service = PhaseType { initial: vec![Expr::one()], rates: vec![queue.service.clone()], moves: vec![Vec::new()] };
    let chain = ServiceChain::<T>::new(&service, system.servers, precision)?;
    Waits::new(&chain, system, &service, view, precision)?.steady_law(&law, 3 * law.end().max(system.servers))
}

/// The same in the steady state, which an arrival finds in proportion to the rate at which arrivals come there.
pub fn steady<T: Real>(
    system: &Queue,
    arrivals: &PhaseType,
    service: &PhaseType,
    view: View,
    precision: Precision,
) -> Result<Law> {
    // Each waiting place costs one elimination, of the 40 or so that the rest does.
    let places = system.room.map_or(0.0, |room| (room - system.servers) as f64);
    limits::STATES.check(places)?;
    precision.check_work(stationary_work(arrivals, service, system.servers) * (1.0 + places / 40.0))?;
    let load = (system.service.mean()? / system.arrivals.mean()? / Expr::from(system.servers)).to_f64()?;
    let mut whole = level_chain::<T>(arrivals, service, system.servers, system.room, precision)?;
    let in_time = stationary(&mut whole, load)?;
    let mean_gap: T = system.arrivals.mean()?.to_real(precision.bits)?;
    let mut found = Vec::new();
    for state in in_time.levels.iter().flat_map(|level| level.chunks(arrivals.len()).rev()) {
        found.push(crate::numeric::vector::dot(state, &whole.clock.exits, precision.bits) * &mean_gap);
    }
    let quickest = (whole.clock.fastest_rate() * mean_gap.to_f64()).max(1.0);
    let error = Budget {
        roundings: in_time.error.roundings + arrivals.len() as f64 + 3.0,
        dropped: in_time.error.dropped * quickest,
    };
    let mut law = TruncatedLaw::new(0, found, error, precision);
    let chain = ServiceChain::<T>::new(service, system.servers, precision)?;
    chain.admit(&mut law);
    Waits::new(&chain, system, service, view, precision)?.steady_law(&law, 2 * in_time.levels.len())
}
