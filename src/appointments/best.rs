//! The schedule of least cost, with only the digits that the search has settled.

use rug::Float;

use super::general::unit_of;
use super::search::{Found, best_times};
use super::{Clients, Evaluation, Session, exact_twin};
use crate::algebra::Expr;
use crate::law::{Curve, Quantile};
use crate::numeric::{Approx, Decimal, Interval, bits_for};
use crate::support::{Result, invalid, job, unsupported};

/// A time that is off by this share of a mean service leaves the waits no digit, and the user is told.
const VAGUE: f64 = 0.02;
/// So they are if near ties reach this share of the cost, which leaves it seven digits.
const TIED: f64 = 1e-7;
/// With more phases a quantile takes longer than the search does.
const MOST_PHASES: usize = 200;

pub struct Costs {
    /// That of idle time. Waiting has the rest of one.
    pub weight: Expr,
    pub overtime: Expr,
    /// No appointment is later.
    pub close: Option<Expr>,
    pub slot: Option<Expr>,
}

/// For two clients the slope of the cost is `w - p₁ (w + (1 - w) p₂) P(S > t)`, with the weight `w` and the
/// probabilities `p` that they come. So the best time is a quantile, which phase-type service gives to any digits.
fn by_quantile(clients: &Clients, costs: &Costs, digits: u32) -> Result<Option<Found>> {
    let ([first, second], None, weight) = (&clients.shows[..], &costs.slot, &costs.weight) else { return Ok(None) };
    if !costs.overtime.is_zero() || clients.service(0).phase_type().is_none_or(|phases| phases.len() > MOST_PHASES) {
        return Ok(None);
    }
    let tail = weight / (first * (weight + (Expr::one() - weight) * second));
    if tail.order(&Expr::one())?.is_ge() {
        return Ok(Some(Found::exact(vec![Expr::zero(); 2])));
    }
    let level = Expr::one() - tail;
    if let Some(close) = &costs.close
        && (level.is_one() || clients.service(0).curve(Curve::Cdf, close)?.order(&level)?.is_le())
    {
        return Ok(Some(Found::exact(vec![Expr::zero(), close.clone()])));
    }
    let Quantile::At(time) = clients.service(0).quantile(&level)? else { return Ok(None) };
    let range = time.enclose_tightly(bits_for(digits))?;
    let error = range.width().to_f64().max(f64::MIN_POSITIVE);
    let times = vec![Expr::zero(), range.lo.to_rational().unwrap_or_default().into()];
    // No slope of the cost is steeper than one.
    Ok(Some(Found { times, errors: vec![0.0, error], excess: error, tie: 0.0 }))
}

/// A client who never comes changes no cost, and shares the time of the one before.
fn search(clients: &Clients, costs: &Costs, digits: u32) -> Result<Found> {
    let coming: Vec<usize> = (0..clients.len()).filter(|client| !clients.shows[*client].is_zero()).collect();
    if coming.len() <= 1 || costs.weight.is_one() || costs.close.as_ref().is_some_and(Expr::is_zero) {
        return Ok(Found::exact(vec![Expr::zero(); clients.len()]));
    }
    let kinds = coming.iter().map(|client| clients.kinds[*client]).collect();
    let shows = coming.iter().map(|client| clients.shows[*client].clone()).collect();
    let present = Clients { services: clients.services.clone(), kinds, shows };
    let found = by_quantile(&present, costs, digits)?.map_or_else(|| best_times(&present, costs), Ok)?;
    let places = (0..clients.len()).map(|client| coming.partition_point(|own| *own <= client).max(1) - 1);
    let (times, errors) = places.map(|place| (found.times[place].clone(), found.errors[place])).unzip();
    Ok(Found { times, errors, ..found })
}

fn blurred(number: &Expr, error: f64, digits: u32) -> Result<Expr> {
    if error == 0.0 || number.is_zero() {
        return Ok(number.clone());
    }
    let range: Interval = number.enclose(bits_for(digits))?.widened(&Float::with_val(53, error));
    Ok(Expr::float(Approx { range: range.not_negative(), digits }))
}

/// The best schedule from time zero, and its cost.
pub fn best(given: &Clients, costs: &Costs, digits: u32) -> Result<(Evaluation, Expr)> {
    crate::support::Method::ScheduleSearch.note();
    let numbers = || [&costs.weight, &costs.overtime].into_iter().chain(&costs.close).chain(&costs.slot);
    if given.is_symbolic()? || numbers().any(Expr::is_symbolic) {
        return Err(
            unsupported!("the best schedule is found in floats, so every symbol needs a value").for_want_of_values()
        );
    } else if costs.close.is_none() && costs.weight.is_zero() {
        return Err(invalid!(
            "with weight 0 idle time is free, so no schedule is best: give a weight above 0, or a closing time with \
             close="
        ));
    } else if costs.close.is_none() && !costs.overtime.is_zero() {
        return Err(invalid!("overtime is the work left at closing time, so its cost needs a close="));
    }
    let (clients, known) = given.twin();
    let digits = numbers().filter_map(Expr::float_digits).chain(known).fold(digits, u32::min);
    let [weight, overtime] = [&costs.weight, &costs.overtime].map(exact_twin);
    let costs = Costs {
        weight,
        overtime,
        close: costs.close.as_ref().map(exact_twin),
        slot: costs.slot.as_ref().map(exact_twin),
    };
    let Found { times, errors, excess, tie } = search(&clients, &costs, digits)?;
    let count = clients.len() as f64;
    let mut evaluation = Session { clients, times, close: costs.close.clone() }.solve(Some(digits), digits)?;
    let measures = &evaluation.measures;
    let overtime = measures.overtime.as_ref().map_or_else(Expr::zero, |work| work * &costs.overtime);
    let cost = &costs.weight * &measures.idle + (Expr::one() - &costs.weight) * &measures.wait + overtime;

    // No wait moves by more than twice the times do.
    let error = 2.0 * errors.iter().copied().fold(0.0, f64::max);
    let unit = unit_of(&evaluation.session.clients)?.to_f64()?;
    let vague = errors.iter().position(|error| *error > VAGUE * unit);
    if let Some(client) = vague {
        let (time, error) = (evaluation.session.times[client].to_f64()?, errors[client]);
        let [low, high] =
            [(time - error).max(0.0), time + error].map(|end| Decimal::round(&Float::with_val(53, end), 4));
        job::warn(format!(
            "time {} is only known to be from {low} to {high}, where the cost is nearly flat: give a slot to get one schedule",
            client + 1
        ));
    } else if !cost.is_zero() && tie > TIED * cost.to_f64()? {
        job::warn("the cost is so near zero that the search cannot tell this schedule from a better one".into());
    }
    let cost = blurred(&cost, excess, digits)?;
    let wait = blurred(&measures.wait, count * error, digits)?;
    evaluation.measures = super::Measures { wait, ..measures.map(|measure| blurred(measure, error, digits))? };
    evaluation.session.times = evaluation
        .session
        .times
        .iter()
        .zip(errors)
        .map(|(time, error)| blurred(time, error, digits))
        .collect::<Result<_>>()?;
    // A tail moves some hundred times as much as the times do.
    let known = ((unit / error).log10() - 2.0).max(1.0) as u32;
    evaluation.digits = if vague.is_some() { 0 } else { digits.min(known) };
    Ok((evaluation, cost))
}
