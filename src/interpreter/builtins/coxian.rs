//! The time-varying Coxian queue.

use std::sync::{Arc, OnceLock};

use rug::Rational;

use super::day::{COUNT_COLUMNS, bound_on, describe_count, per_flight, start};
use super::profiles::width;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::day::coxian::{CoxianDay, Period, UNLIMITED};
use crate::day::{Instant, Outcome, Profile, Setting};
use crate::interpreter::call::{self, Call};
use crate::law::PhaseType;
use crate::queue::ServerPhases;
use crate::support::{Result, get_or_try, invalid, limits};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "CoxianQueue",
        "arrivals, service, s, period=, projection=\"moments\", start=\"empty\"",
        "The time-varying queue C_m(t)/C_k(t)/s(t), whose phase-type distributions and servers change from period to \
         period. `arrivals` lists an interarrival time distribution for each period (`NULL` for no arrivals), or is a \
         profile of Poisson arrivals whose bins are the periods. `service`, `s` and the length `period` are each one \
         value or a list. When the arrivals change, `projection` matches the `\"moments\"` of the interarrival time in \
         progress, or makes it `\"restart\"`. `start` is `\"empty\"`, `\"steady\"`, `\"periodic\"` or an initial \
         number. It gives each period's time-average number in the system (`averages`) with an error `bound`, the \
         table `bins`, and the `total` and `mean` waiting time. `InSystem` takes the result.",
        "CoxianQueue([Erlang(4, 2), Exp(3)], Erlang(2, 2), 3, 10).averages",
        queue,
    ),
    builtin(
        "CoxianStates",
        "m, k, s, n",
        "The number of states of C_m/C_k/s, with `m` arrival phases, `k` service phases and at most `n` in the system.",
        "CoxianStates(4, 3, 40, 80)",
        |c| {
            let (phases, servers, customers) = (c.count("k", 1)?, c.count("s", 1)?, c.count("n", 0)?);
            limits::PHASES.check(phases as f64)?;
            Ok((ServerPhases::count(phases, servers, customers) * c.count("m", 1)?).into())
        },
    ),
];

/// A law's phases and its mean.
fn phases(name: &str, value: &Value) -> Result<(PhaseType, Expr)> {
    let law = call::law(name, value)?;
    let phases = law.phase_type().filter(|phases| !phases.parameters().any(Expr::is_symbolic));
    let wrong = || {
        call::wrong(name, "an exponential, Erlang or Coxian distribution with numbers for parameters", value)
            .for_want_of_values()
            .help("FitCoxian gives one for any data")
    };
    Ok((phases.ok_or_else(wrong)?, law.mean()?))
}

fn for_each_period<T: Clone>(
    c: &mut Call,
    name: &str,
    count: usize,
    convert: fn(&str, &Value) -> Result<T>,
) -> Result<Vec<T>> {
    c.get(name, |name, value| match value.as_list() {
        None => Ok(vec![convert(name, value)?; count]),
        Some(list) if list.len() == count => call::each(name, value, convert),
        Some(list) => Err(invalid!(
            "{name} must be one value or have one for each of the {count} periods, but has {}",
            list.len()
        )),
    })
}

/// For each period its gaps and their rate; the lengths of the periods; and when they start.
type Arrivals = (Vec<(PhaseType, Expr)>, Vec<Rational>, Rational);

fn arrivals(c: &mut Call) -> Result<Arrivals> {
    if let Some(profile) = c.value("arrivals")?.inner::<Profile>() {
        if c.optional("period", width)?.is_some_and(|length| length != profile.width) {
            return Err(c.blame(
                "period",
                invalid!("the profile's bins are the periods, so period must be {} or left out", profile.width),
            ));
        }
        let poisson = |count: &Rational| {
            let rate = Expr::from(count.clone() / &profile.width);
            (PhaseType { rates: vec![rate.clone()], ..Period::no_arrivals() }, rate)
        };
        let lengths = vec![profile.width.clone(); profile.counts.len()];
        return Ok((profile.counts.iter().map(poisson).collect(), lengths, profile.start.clone()));
    }
    let count = c.value("arrivals")?.as_list().map_or(1, |list| list.len());
    if count == 0 {
        return Err(
            c.blame("arrivals", invalid!("arrivals must hold a distribution for at least one period, but is empty"))
        );
    } else if !c.has("period") {
        return Err(invalid!("CoxianQueue needs a value for period, unless arrivals is a profile"));
    }
    let arrivals = for_each_period(c, "arrivals", count, |name, value| match value {
        Value::Nothing => Ok((Period::no_arrivals(), Expr::zero())),
        Value::Number(..) => Err(call::wrong(name, "a distribution, or NULL for a period with no arrivals", value)),
        _ => phases(name, value).map(|(phases, mean)| (phases, mean.recip())),
    })?;
    Ok((arrivals, for_each_period(c, "period", count, width)?, Rational::new()))
}

fn queue(c: &mut Call) -> Result<Value> {
    let (arrivals, lengths, origin) = arrivals(c)?;
    let count = arrivals.len();
    let service = for_each_period(c, "service", count, phases)?;
    let servers = for_each_period(c, "s", count, |name, value| match value {
        Value::Infinity { negative: false } => Ok(UNLIMITED),
        _ => call::count(name, value, 0).map(|servers| servers.min(UNLIMITED)),
    })?;
    let periods = arrivals.into_iter().zip(service).zip(servers.into_iter().zip(lengths));
    let periods = periods.map(|(((arrivals, rate), (service, mean_service)), (servers, length))| Period {
        arrivals,
        service,
        servers,
        length,
        rate,
        mean_service,
    });
    let restart = c.choice("projection", &["moments", "restart"])? == "restart";
    let day = CoxianDay { periods: periods.collect(), restart, start: start(c)?, origin };
    limits::STATES.check(day.start.present() as f64)?;
    let (present, is_endless) = (Expr::from(day.start.present()), day.ends_unstaffed());
    let queue = day.solve(c.digits())?;
    let averages = queue.headline()?;
    let mut record =
        Record::new("CoxianQueue").with("averages", Value::list(averages.clone())?).with("bound", bound_on(&averages)?);
    record.inner = Some(Arc::new(queue.clone()));
    let (customers, known) = (queue.flights()? + present, Arc::new(OnceLock::new()));
    let waiting_over = |divisor: Expr| {
        let (queue, known) = (queue.clone(), known.clone());
        move || {
            Ok(if is_endless {
                Value::INFINITY
            } else {
                per_flight(get_or_try(&known, || queue.total())?.clone(), &divisor).into()
            })
        }
    };
    let (total, mean) = (waiting_over(Expr::one()), waiting_over(customers));
    let record = record.with_lazy("bins", "a table with a row for each period", move || bins(&*queue));
    Ok(record.with_lazy("total", "all the time spent waiting", total).with_lazy("mean", "the mean wait", mean).into())
}

fn bins(queue: &dyn Outcome) -> Result<Value> {
    let Setting::Periods(day) = queue.setting() else { return Err(queue.lacks("periods", "CoxianQueue")) };
    let (edges, averages) = (day.edges(), queue.headline()?);
    let mut rows: Vec<Vec<Value>> = Vec::new();
    queue.in_system(&edges[1..], Instant::JustBefore, &mut |at_the_end| {
        let (index, period) = (rows.len(), &day.periods[rows.len()]);
        let servers = if period.servers == UNLIMITED { Value::INFINITY } else { period.servers.into() };
        let own = [edges[index].clone().into(), period.rate.clone().into(), servers, averages[index].clone().into()];
        rows.push([own, describe_count(&at_the_end)?].concat());
        Ok(())
    })?;
    Ok(Table::from_rows(&[["start", "rate", "servers", "average"], COUNT_COLUMNS].concat(), rows)?.into())
}
