//! The distribution of the work at each time, exactly: as a number of exponential stages, or as masses.

use super::Session;
use crate::algebra::Expr;
use crate::law::{Form, Law};
use crate::support::{Fallback, Result, job, limits};

/// With numbers throughout, a longer schedule's formulas are too long to read.
const MOST_IN_FORMULA: usize = 8;
/// Past so many products in one step, masses are left to the lattice.
const MOST_PRODUCTS: usize = 20_000;

pub fn is_short(session: &Session) -> bool {
    session.times.len() <= MOST_IN_FORMULA
        && session.clients.services.iter().all(|law| law.exponential_rate().is_some())
}

/// `None` unless the distributions are Erlang with one rate.
pub fn with_stages(session: &Session) -> Result<Option<Vec<Law>>> {
    let clients = &session.clients;
    let Some(phases) = clients.services.iter().map(Law::phase_type).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let rate = &phases[0].rates[0];
    if !phases.iter().all(|own| own.is_erlang() && own.rates[0] == *rate) {
        return Ok(None);
    }
    let stages = |client: usize| phases[clients.kinds[client]].len();
    // The formulas have about n·stages terms, each a product of n factors, at some thousand steps a factor.
    limits::WORK
        .check(1e3 * (clients.len() as f64).powi(3) * ((0..clients.len()).map(stages).sum::<usize>() as f64).powi(2))?;
    let (mut probabilities, mut works) = (vec![Expr::one()], vec![Law::deterministic(&Expr::zero())]);
    for (client, gap) in session.gaps().iter().enumerate() {
        let (show, mean) = (&clients.shows[client], rate * gap);
        let mut ahead = vec![Expr::zero(); probabilities.len() + stages(client)];
        for (count, probability) in probabilities.iter().enumerate() {
            ahead[count] = &ahead[count] + probability * (Expr::one() - show);
            ahead[count + stages(client)] = probability * show;
        }
        let mut done = vec![(-&mean).exp()];
        for count in 1..ahead.len() {
            done.push(&done[count - 1] * &mean / Expr::from(count));
        }
        let left = |count: usize| {
            job::checkpoint();
            ahead[count..].iter().zip(&done).map(|(ahead, done)| ahead * done).sum()
        };
        probabilities = (1..ahead.len()).map(left).collect();
        probabilities.insert(0, Expr::one() - probabilities.iter().cloned().sum::<Expr>());
        works.push(Law::new(Form::erlang_mixture(rate, &probabilities)));
    }
    Ok(Some(works))
}

/// `None` unless the distributions are discrete, and the work has few values.
pub fn with_masses(session: &Session) -> Result<Option<Vec<Law>>> {
    let clients = &session.clients;
    if !clients.services.iter().all(|law| law.is_discrete() && law.form().unless_fatal().is_ok()) {
        return Ok(None);
    }
    let mut work = Form::point(&Expr::zero());
    let mut works = vec![Law::new(work.clone())];
    for (client, gap) in session.gaps().iter().enumerate() {
        let (service, show) = (clients.service(client).form()?, &clients.shows[client]);
        if work.masses.len() * (service.masses.len() + 1) > MOST_PRODUCTS {
            return Ok(None);
        }
        let arriving = service.masses.iter().map(|(length, mass)| (length.clone(), mass * show));
        let mut next = Form::default();
        for (length, probability) in arriving.chain([(Expr::zero(), Expr::one() - show)]) {
            job::checkpoint();
            for (before, mass) in &work.masses {
                let left = before + &length - gap;
                next.add_mass(
                    if left.order(&Expr::zero())?.is_gt() { left } else { Expr::zero() },
                    mass * &probability,
                );
            }
        }
        work = next;
        works.push(Law::new(work.clone()));
    }
    Ok(Some(works))
}
