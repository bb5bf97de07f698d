//! Appointments: judging a schedule, and finding the best.

use std::sync::Arc;

use super::queue::time_law;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::appointments::{Clients, Costs, Evaluation, Measures, Session, best};
use crate::interpreter::call::{self, Call};
use crate::support::{Result, invalid, limits};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Appointments",
        "times, service, show=1, close=",
        "The performance of an appointment schedule at one server, such as a clinic, with punctual clients and \
         no-shows. The `service` time distribution and the probability `show` of attending are one value, or one for \
         each client. It gives each client's mean wait if they attend (`waits`), the expected total `wait`, the \
         server's `idle` time between the first and last appointments, the `overtime` past the closing time `close`, \
         and a `table`. `Delay` and `Plot` take the result.",
        "Appointments([0, 0, 20, 40], Erlang(1/10, 2), show=0.9, close=80)",
        |c| {
            let times = match c.value("times")?.inner::<crate::day::Schedule>() {
                Some(schedule) => schedule.times().iter().cloned().map(Expr::from).collect(),
                None => c.numbers("times")?,
            };
            if times.is_empty() {
                return Err(c.blame("times", invalid!("times must hold at least one appointment, but is empty")));
            }
            let session =
                Session { clients: clients(c, times.len())?, times, close: c.optional("close", call::number)? };
            Ok(record(session.evaluate(c.digits())?)?.into())
        },
    ),
    builtin(
        "BestAppointments",
        "n, service, weight=1/2, show=1, close=, overtime=0, slot=",
        "The optimal appointment schedule for `n` clients from time 0, as a result of `Appointments`. It minimises \
         `cost` = `weight` × idle time + (1 − `weight`) × total wait + `overtime` × expected overtime. No appointment \
         is after `close`. With `slot`, the times are multiples of it.",
        "BestAppointments(6, Erlang(1/10, 2), show=0.9, slot=5).times",
        |c| {
            let count = c.count("n", 1)?;
            limits::ITEMS.check(count as f64)?;
            let costs = Costs {
                weight: c.get("weight", probability)?,
                overtime: c.get("overtime", call::not_negative)?,
                close: c.optional("close", call::not_negative)?,
                slot: c.optional("slot", call::positive)?,
            };
            let (evaluation, cost) = best(&clients(c, count)?, &costs, c.digits())?;
            Ok(record(evaluation)?.with("cost", cost).into())
        },
    ),
];

fn probability(name: &str, value: &Value) -> Result<Expr> {
    let probability = call::not_negative(name, value)?;
    match probability.compare(&Expr::one())? {
        Some(std::cmp::Ordering::Greater) => Err(call::wrong(name, "from 0 to 1, such as 0.9 for 90%", value)),
        _ => Ok(probability),
    }
}

/// One value for all, or the items of a list with one for each.
fn one_or_each<T>(c: &mut Call, name: &str, count: usize, convert: fn(&str, &Value) -> Result<T>) -> Result<Vec<T>> {
    c.get(name, |name, value| match value.as_list() {
        None => Ok(vec![convert(name, value)?]),
        Some(list) if list.len() == count => call::each(name, value, convert),
        Some(list) => Err(invalid!(
            "{name} must be one value or have one for each of the {count} clients, but has {}",
            list.len()
        )),
    })
}

fn clients(c: &mut Call, count: usize) -> Result<Clients> {
    let given = one_or_each(c, "service", count, |name, value| Ok((value.clone(), time_law(name, value)?)))?;
    let (mut different, mut kinds) = (Vec::<&(Value, _)>::new(), Vec::new());
    for own in &given {
        let is_same = |other: &&(Value, _)| matches!((&other.0, &own.0), (Value::Object(a), Value::Object(b)) if Arc::ptr_eq(a, b));
        kinds.push(different.iter().position(is_same).unwrap_or(different.len()));
        if kinds[kinds.len() - 1] == different.len() {
            different.push(own);
        }
    }
    kinds.resize(count, 0);
    let mut shows = one_or_each(c, "show", count, probability)?;
    shows.resize(count, shows[0].clone());
    Ok(Clients { services: different.into_iter().map(|(_, law)| law.clone()).collect(), kinds, shows })
}

fn record(evaluation: Evaluation) -> Result<Record> {
    let (Session { times, clients, .. }, Measures { waits, wait, idle, overtime }) =
        (&evaluation.session, evaluation.measures.clone());
    let row = |index: usize| {
        vec![
            (index + 1).into(),
            times[index].clone().into(),
            clients.shows[index].clone().into(),
            waits[index].clone().into(),
        ]
    };
    let table = Table::from_rows(&["client", "time", "show", "wait"], (0..times.len()).map(row).collect())?;
    let mut record = Record::new("Appointments")
        .with("times", Value::list(times.clone())?)
        .with("waits", Value::list(waits)?)
        .with("wait", wait)
        .with("idle", idle);
    if let Some(overtime) = overtime {
        record = record.with("overtime", overtime);
    }
    record.inner = Some(Arc::new(evaluation));
    Ok(record.with("table", table))
}
