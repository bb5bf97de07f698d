//! The models of a day, and what can be asked of their results.

use std::sync::Arc;

use super::profiles::{demand, not_negative, profile, rounded};
use super::queue::duration;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::appointments::Evaluation;
use crate::day::runway::dm1::{self, Recursion};
use crate::day::runway::{Day, Macro, Micro, kivestu, md1, mek1};
use crate::day::{Instant, Outcome, Setting, Start};
use crate::interpreter::call::{self, Call};
use crate::law::{Law, Quantile, Statistic};
use crate::numeric::{Approx, Interval};
use crate::simulate::{Arrivals, Plan, SimulatedDay};
use crate::support::{ErrorKind, Result, invalid};
use crate::value::{List, Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "DM1",
        "demand, capacity, method=\"exact\", start=0",
        "Delays in D(t)/M(t)/1: scheduled arrivals and exponential service. `demand` is a profile or schedule of \
         flights, and `capacity` a profile of the services possible in each bin. Like the other delay models it gives \
         the `total` and `mean` waiting time, the number of `flights`, the error `bound` of `total`, the table `bins` \
         and, for scheduled flights, the list `delays`. The field `departures` is a profile of the expected service \
         completions. `start` is the initial number in the system; they count in `total` and `mean`, but not as \
         flights. `method=\"gupta\"` is the recursion of Gupta's thesis, which overstates the delay.",
        "DM1(Profile([16, 80], 60), Profile([60], 60)).total",
        |c| {
            let recursion =
                if c.choice("method", &["exact", "gupta"])? == "exact" { Recursion::Exact } else { Recursion::Gupta };
            report(dm1::solve(&day(c)?, recursion, c.digits())?)
        },
    ),
    builtin(
        "MEk1",
        "demand, capacity, k, start=0",
        "Delays in M(t)/E_k(t)/1, without approximation: Poisson arrivals and Erlang service with `k` stages. `k = 1` \
         is M(t)/M(t)/1, and `k = infinity` is M(t)/D(t)/1. The other parameters and the fields are as in `DM1`.",
        "MEk1(Profile([16, 80], 60), Profile([60], 60), 10).total",
        |c| match c.count_or_infinity("k", 1)? {
            Some(stages) => report(mek1::solve(&day(c)?, stages, c.digits())?),
            None => report(md1::solve(&day(c)?, c.digits())?),
        },
    ),
    builtin(
        "Delays",
        "demand, capacity, k",
        "Kivestu's DELAYS approximation to `MEk1`, reconstructed. A wait is computed from the service rate at the time \
         of arrival.",
        "Delays(Profile([16, 80], 60), Profile([60], 60), 10).total",
        |c| report(kivestu::solve(&day(c)?, c.count_or_infinity("k", 1)?, false, c.digits())?),
    ),
    builtin(
        "DelaysEff",
        "demand, capacity, k",
        "The approximation of `Delays`, with each wait computed from the service rates that follow the arrival (the \
         effective rate).",
        "DelaysEff(Profile([30, 30], 60), Profile([40, 4, 60], 60), 10).total",
        |c| report(kivestu::solve(&day(c)?, c.count_or_infinity("k", 1)?, true, c.digits())?),
    ),
    builtin(
        "Micro",
        "demand, capacity, start=0",
        "Delays in the deterministic queue D(t)/D(t)/1, flight by flight, exactly. The parameters are as in `DM1`.",
        "Micro(Schedule([0, 0, 1]), Profile([30], 60)).delays",
        |c| report(Arc::new(Micro::solve(&day(c)?)?)),
    ),
    builtin(
        "Macro",
        "demand, capacity, start=0",
        "Delays in the deterministic queue D(t)/D(t)/1, bin by bin, exactly: a bin's delay is the backlog at its end \
         times its width.",
        "Macro(Profile([16, 80], 60), Profile([60], 60)).total",
        |c| report(Arc::new(Macro::solve(&day(c)?)?)),
    ),
    super::diffusion::ENTRY,
    super::diffusion::DENSITY,
    builtin(
        "SimulateDay",
        "demand, capacity, arrivals=\"poisson\", service=, reps=10000, seed=1, start=0, lateness=",
        "A Monte Carlo simulation of a day's delays, with `\"poisson\"` or `\"scheduled\"` arrivals. The distribution \
         `service` is scaled to mean 1, so that `capacity` sets the rate; its default is `Exp(1)`. `lateness` is the \
         distribution of a flight's actual minus scheduled time. `stderr` is the standard error of `total`.",
        "SimulateDay(Profile([16, 80], 60), Profile([60], 60), service=Erlang(1, 10)).total",
        |c| {
            let arrivals = match (c.choice("arrivals", &["poisson", "scheduled"])?, c.optional("lateness", call::law)?)
            {
                ("poisson", None) => Arrivals::Poisson,
                ("poisson", Some(_)) if c.is_given("arrivals") => {
                    return Err(c.blame(
                        "lateness",
                        invalid!("lateness is measured from a schedule, which Poisson arrivals do not have"),
                    ));
                }
                (_, lateness) => Arrivals::Scheduled(lateness),
            };
            let service = if c.has("service") { duration(c, "service")? } else { Law::exponential(Expr::one())? };
            let model = SimulatedDay::run(&day(c)?, arrivals, &service, plan(c)?)?;
            let error = model.estimate.standard_error();
            Ok(record(Arc::new(model), Some(("stderr", error)))?.into())
        },
    ),
    builtin(
        "Delay",
        "R, j",
        "The waiting time of the `j`-th flight (in order of time) in the result `R`, or of the `j`-th client of \
         `Appointments`, as a random variable.",
        "SF(Delay(DM1(Schedule([0, 0]), Profile([1], 12)), 2), 15)",
        |c| {
            let law = match c.value("R")?.inner::<Evaluation>() {
                Some(appointments) => appointments.delay(c.count("j", 1)?, c.digits())?,
                None => c.get("R", outcome)?.delay(c.count("j", 1)?)?,
            };
            c.object(law)
        },
    ),
    builtin(
        "Late",
        "R, limit=15",
        "The fraction of flights, or of a `Station`'s customers, that wait longer than `limit` in the result `R`.",
        "Late(DM1(Schedule([0, 0]), Profile([1], 12)), 15)",
        |c| {
            let model = c.get("R", outcome)?;
            Ok(per_flight(model.late(&c.get("limit", not_negative)?)?, &model.flights()?).into())
        },
    ),
];

/// With those present at first, if the call has a number for `start`.
pub fn day(c: &mut Call) -> Result<Arc<Day>> {
    super::times::check_origins(c, "capacity")?;
    let present = if c.takes("start") && c.has("start") && c.value("start")?.inner::<Law>().is_none() {
        c.count("start", 0)?
    } else {
        0
    };
    Day::new(c.get("demand", demand)?, &c.get("capacity", profile)?, present, rounded(c, &["demand", "capacity"])?)
}

pub fn start(c: &mut Call) -> Result<Start> {
    if c.value("start")?.as_number().is_some_and(|number| !number.is_symbolic()) {
        return c.count("start", 0).map(Start::Present);
    }
    Ok(match c.choice("start", &["empty", "steady", "periodic"])? {
        "empty" => Start::Present(0),
        "steady" => Start::Steady,
        _ => Start::Periodic,
    })
}

pub fn plan(c: &mut Call) -> Result<Plan> {
    Ok(Plan { replications: c.count("reps", 2)?, seed: c.count("seed", 0)? as u64 })
}

pub fn outcome(name: &str, value: &Value) -> Result<Arc<dyn Outcome>> {
    value.inner().cloned().ok_or_else(|| call::wrong(name, "the result of a model such as DM1 or MEk1", value))
}

pub fn per_flight(total: Expr, flights: &Expr) -> Expr {
    if flights.is_zero() {
        return Expr::zero();
    }
    (&total / flights).with_standard_error(total.standard_error_of(&|total| total.checked_div(flights)))
}

pub fn report(model: Arc<dyn Outcome>) -> Result<Value> {
    record(model, None).map(Value::from)
}

/// The largest error of the numbers, rounded up to two digits.
pub fn bound_on<'a>(numbers: impl IntoIterator<Item = &'a Expr>) -> Result<Expr> {
    let widths = numbers
        .into_iter()
        .filter_map(|number| if let Expr::Float(float) = number { Some(float.range.width()) } else { None });
    let Some(width) = widths.reduce(|a, b| a.max(&b)).filter(|width| *width > 0) else { return Ok(Expr::zero()) };
    // Half the width, and enough more that rounding to two digits cannot bring it below that.
    Ok(Expr::float(Approx { range: Interval::point(64, &(width * 0.53)), digits: 2 }))
}

pub fn record(model: Arc<dyn Outcome>, error: Option<(&str, Expr)>) -> Result<Record> {
    let (total, flights) = (model.total()?, model.flights()?);
    let (name, error) = error.map_or_else(|| bound_on([&total]).map(|bound| ("bound", bound)), Ok)?;
    let present = if let Setting::Runway(day) = model.setting() { day.present } else { 0 };
    let origin = model.name().split(' ').next().unwrap_or_default();
    let mut record = Record::new(origin)
        .with("total", total.clone())
        .with("mean", per_flight(total, &(&flights + Expr::from(present))))
        .with("flights", flights)
        .with(name, error);
    record.inner = Some(Arc::new(model.clone()));
    let shared = model.clone();
    record = record.with_lazy("bins", "a table with a row for each bin", move || bins(&*shared).map(Value::from));
    Ok(if model.is_scheduled() {
        record.with_lazy("delays", "a list with each flight's mean delay", move || Value::list(model.delays()?))
    } else {
        record
    })
}

/// `None` where the model cannot give it.
pub fn offered<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
        other => other.map(Some),
    }
}

pub const COUNT_COLUMNS: [&str; 4] = ["in_system", "sd", "p05", "p95"];

pub fn describe_count(law: &Law) -> Result<[Value; 4]> {
    Ok([law.mean()?.into(), law.statistic(Statistic::StdDev)?.into(), quantile(law, 5)?, quantile(law, 95)?])
}

fn quantile(law: &Law, percent: i64) -> Result<Value> {
    Ok(match law.quantile(&Expr::ratio(percent, 100))? {
        Quantile::At(value) | Quantile::Tied(value) => value.into(),
        Quantile::Infinite => Value::INFINITY,
    })
}

fn bins(model: &dyn Outcome) -> Result<Table> {
    let Setting::Runway(day) = model.setting() else { return Err(model.lacks("bins of flights", "MEk1")) };
    let ends = day.bin_ends();
    let starts = || (0..ends.len()).map(|bin| day.demand.edge(bin));
    let flights = match model.is_scheduled() {
        true => day.by_bin(&vec![Expr::one(); day.times()?.len()])?,
        false => day.demand.counts.iter().map(|count| day.shown(count.clone())).collect(),
    };
    let mut columns: Vec<(&str, Vec<Value>)> = vec![
        ("start", starts().map(|start| day.shown(start).into()).collect()),
        ("demand", flights.iter().cloned().map(Value::from).collect()),
        ("capacity", starts().zip(&ends).map(|(start, end)| day.shown(day.work.between(&start, end)).into()).collect()),
    ];
    if let Some(delays) = offered(model.bin_delays())? {
        columns.push(("delay", delays.iter().cloned().map(Value::from).collect()));
        columns.push((
            "mean_delay",
            delays.into_iter().zip(&flights).map(|(delay, count)| per_flight(delay, count).into()).collect(),
        ));
    }
    let mut counts = [Vec::new(), Vec::new(), Vec::new(), Vec::new()];
    let described = model.in_system(&ends, Instant::JustBefore, &mut |law| {
        let row = describe_count(&law)?;
        counts.iter_mut().zip(row).for_each(|(column, cell)| column.push(cell));
        Ok(())
    });
    if offered(described)?.is_some() {
        // Scripts may count on where each model has them.
        let place = if model.name() == "Macro" { 3 } else { columns.len() };
        columns.splice(place..place, COUNT_COLUMNS.into_iter().zip(counts));
    }
    Table::new(
        columns
            .into_iter()
            .map(|(name, cells)| Ok((name.into(), List::collect(cells.into_iter().map(Ok))?)))
            .collect::<Result<_>>()?,
    )
}
