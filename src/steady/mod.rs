//! Queues in the long run.

mod arrival;

mod cobham;
mod neuts;
mod phase_wait;
mod poisson_seen;
mod pollaczek;
mod summary;
mod takacs;
mod weights;

pub use arrival::ArrivalView;

pub use cobham::{c_mu_order, priority_variances, priority_waits};
pub use neuts::{stationary, stationary_work};
pub use pollaczek::PoissonWait;
pub use summary::{LongRun, Summary};
pub use weights::{Decay, Factor, Weights, is_for_floats};

use std::cmp::Ordering;

use crate::algebra::Expr;
use crate::law::{Form, Law};
use crate::support::{Result, invalid};

/// Refuses a load of one or more. A symbolic load is taken to be below one unless it cannot be.
pub fn check_stable(load: &Expr) -> Result<()> {
    if matches!(load.compare(&Expr::one())?, Some(Ordering::Greater | Ordering::Equal)) {
        let is_plain = load.is_symbolic() || load.as_integer().is_some() || load.float_digits().is_some();
        let decimal = if is_plain { String::new() } else { format!(" ≈ {}", load.evalf(4)?) };
        return Err(invalid!(
            "the queue is unstable and has no steady state: rho = {}{decimal} is not below 1",
            load.brief()
        )
        .help("Queue(X, Y, n), Wait and Seen follow the n-th arrival at any load"));
    }
    Ok(())
}

/// The number present over time with unlimited room, for exponential service or for constant laws.
pub fn time_average_number(arrivals: &Law, service: &Law, servers: usize, digits: u32) -> Result<Option<Law>> {
    if let Some((arrivals, service, known)) = exact_twins(arrivals, service, Some(servers))? {
        return Ok(time_average_number(&arrivals, &service, servers, digits)?.map(|law| law.rounded(known)));
    }
    let offered = service.mean()?.checked_div(&arrivals.mean()?)?;
    if arrivals.constant().is_some() && service.constant().is_some() {
        LongRun { arrivals: arrivals.clone(), service: service.clone(), servers: Some(servers), capacity: None }
            .summary(digits)?;
        let fewer = Expr::from(offered.floor()?);
        let more = &offered - &fewer;
        return Ok(Some(Law::new(Form::from_masses([
            (&fewer + Expr::one(), more.clone()),
            (fewer, Expr::one() - more),
        ]))));
    }
    let Some(rate) = service.exponential_rate() else { return Ok(None) };
    let view = ArrivalView::renewal(arrivals, &rate, servers, digits)?.over_time(&offered)?;
    Ok(Some(Law::new(view).affine(&Expr::one(), &Expr::from(-1))))
}

/// Erlang's loss formula.
pub fn erlang_b(load: &Expr, servers: usize) -> Result<Expr> {
    let weights = Weights::erlang(load, servers);
    Ok(weights.at(servers)? / weights.sum(servers, |_| 1.into())?)
}

/// The exact laws on which a steady state is computed if either has floats, and the digits of the answer.
pub fn exact_twins(arrivals: &Law, service: &Law, servers: Option<usize>) -> Result<Option<(Law, Law, u32)>> {
    let digits = float_digits(arrivals, service, servers)?;
    // In a formula the twin's long fractions would show as needlessly large coefficients.
    if digits.is_none() || (arrivals.mean()? + service.mean()?).is_symbolic() {
        return Ok(None);
    }
    Ok(match (arrivals.stand_in(), service.stand_in(), digits) {
        (Some(arrivals), Some(service), Some(digits)) => Some((arrivals, service, digits)),
        _ => None,
    })
}

/// The digits that the laws' floats support. With `servers` and unlimited room, answers grow as one over the spare
/// capacity, and are known no better than it is.
fn float_digits(arrivals: &Law, service: &Law, servers: Option<usize>) -> Result<Option<u32>> {
    let Some(digits) = arrivals.float_digits().into_iter().chain(service.float_digits()).min() else { return Ok(None) };
    let Some(servers) = servers else { return Ok(Some(digits)) };
    Ok(Some(match arrivals.mean()? * Expr::from(servers) - service.mean()? {
        Expr::Float(spare) if spare.range.sign().is_some() => digits.min(spare.known_digits().max(1)),
        _ => digits,
    }))
}

/// The `j`-th forward difference of `x^order` at `start`. By Newton's series, a moment of `start + N` is the sum of
/// these times the binomial moments of `N`.
pub fn power_difference(start: usize, order: usize, j: usize) -> Expr {
    let term = |i: usize| {
        Expr::from(crate::number::binomial(j, i))
            * Expr::from(-1).powi((j - i) as i64)
            * Expr::from(start + i).powi(order as i64)
    };
    (0..=j).map(term).sum()
}
