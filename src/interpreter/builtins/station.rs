//! Many servers through a day.

use std::sync::Arc;

use rug::Rational;

use super::day::{COUNT_COLUMNS, bound_on, describe_count, per_flight, plan, start};
use super::profiles::{demand, not_negative, rounded};
use super::queue::time_law;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::day::station::{Goal, Losses, Report, ShiftRule, Station};
use crate::day::{Clock, Demand, Outcome, Profile};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::queue::UNLIMITED;
use crate::simulate::SimulatedStation;
use crate::support::{Fallback, Result, invalid, job, limits, method};
use crate::value::{Record, Table, Value};

/// The width of the bins for a schedule, where the servers do not have bins of their own.
const SCHEDULE_BIN: u32 = 15;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Station",
        "demand, service, servers, patience=, room=infinity, start=0, within=, shift=\"finish\", method=\"exact\", \
         reps=1000, seed=1",
        "Time-varying Erlang C and Erlang A, M(t)/M/s(t)+M: a call centre, checkpoint or ward through a day. `demand` \
         is a profile of expected arrivals. `service` and `patience` are the distributions of the service time and the \
         time to abandonment: exponential, or any with `method=\"simulate\"`. `servers` is a number, a list by bin, or \
         a profile. `room` is the system capacity, including those in service. `start` is the initial number in the \
         system, `\"steady\"` for the steady state of the last bin, or `\"periodic\"` for a day that repeats. `shift` \
         says whether a server going off shift will `\"finish\"` or `\"interrupt\"` a service. It gives the expected \
         numbers `offered`, `blocked` and `abandoned`, the `total` and `mean` waiting time, the table `bins`, and the \
         service level `level`: the fraction of arrivals whose service starts `within` that time.",
        "Station(Profile([20, 45, 30], 15), Exp(1/6), [9, 18, 14], patience=Exp(1/8), within=1/3).level",
        |c| {
            super::times::check_origins(c, "servers")?;
            let servers = c.value("servers")?;
            let mut station = station(c, servers.inner())?;
            station.staff = c.get("servers", |name, value| staff(name, value, &station.demand))?;
            station.within = c.optional("within", not_negative)?;
            let method = c.choice("method", &["exact", "simulate"])?;
            // With unlimited servers and room nobody is delayed, however the interval opens.
            let may_delay = !station.is_unlimited() || station.room.is_some();
            let result = match method {
                "exact" => solved(c, station.clone())?,
                _ => {
                    let model = SimulatedStation::new(station.clone(), plan(c)?)?;
                    simulated(c, model)?
                }
            };
            if may_delay {
                warn_if_one_interval_opens_empty(c, &station, method, "it may give better service");
            }
            Ok(result)
        },
    ),
    builtin(
        "Staffing",
        "demand, service, level, within, patience=, room=infinity, start=0, shift=\"finish\", least=1, \
         method=\"exact\", reps=1000, seed=1",
        "How many agents are needed in each bin to meet a service `level`, such as 0.8 answered `within` 1/3 minute. \
         The result is a `Station`, whose `servers` meet the level in every bin with demand. It is a local optimum: no \
         single server can be removed to save staff time, including time spent finishing calls after a shift. `least` \
         is the minimum in a bin with demand, and the other parameters are as in `Station`; by default the day starts \
         empty. `method=\"steady\"` staffs each bin separately by Erlang C or Erlang A (SIPP), and gives that plan's \
         true performance. `method=\"simulate\"` takes any service and patience distributions, and gives each bin in \
         turn the fewest servers that meet the level over `reps` simulated days.",
        "Staffing(Profile([20, 45, 30], 15), Exp(1/6), 0.8, 1/3).servers",
        |c| {
            let level = c.get("level", |name, value| match not_negative(name, value)? {
                level if level < 1 => Ok(level),
                _ => Err(call::wrong(
                    name,
                    "a fraction below 1, as no number of servers can serve everyone in time",
                    value,
                )
                .help("for 80% within 20 seconds, with times in minutes, write 0.8, 1/3")),
            })?;
            let goal = Goal { level, within: c.get("within", not_negative)?, least: c.count("least", 0)? };
            let station = Station { within: Some(goal.within.clone()), ..station(c, None)? };
            let method = c.choice("method", &["exact", "steady", "simulate"])?;
            let result = match method {
                "exact" => solved(c, station.clone().staffed(&goal)?)?,
                "steady" => solved(c, station.clone().staffed_steadily(&goal)?)?,
                _ => {
                    let model = SimulatedStation::staffed(station.clone(), &goal, plan(c)?)?;
                    simulated(c, model)?
                }
            };
            if method != "steady" {
                warn_if_one_interval_opens_empty(c, &station, method, "it may need fewer servers");
            }
            Ok(result)
        },
    ),
];

/// One interval is mostly meant as in an Erlang calculator, which gives the steady state.
/// Call this once the station is solved, so that a refusal is not preceded by advice on a result that never comes.
fn warn_if_one_interval_opens_empty(c: &Call, station: &Station, method: &str, effect: &str) {
    if station.bin_count() != 1 || station.demand.total() == 0 || c.is_given("start") {
        return;
    }
    let remedy = match method {
        "exact" => "give start=\"steady\" for the steady state, or start=0",
        _ => "put bins like it before it for the steady state, or give start=0",
    };
    job::warn(format!(
        "this one interval opens empty, so {effect} than one in a running day: {remedy} if it does open empty"
    ));
}

/// A plan meets its level without serving everyone, so it may close on a queue, whose wait then swamps the mean.
fn warn_if_plan_closes_on_callers(station: &Station, model: &dyn Outcome) {
    if station.target.is_none() {
        return;
    }
    // The plan does not rest on the methods of this check, and stands even if the check is past a limit.
    let closures = method::trace(|| station.closures_with_callers(model)).0.unless_fatal().unwrap_or_default();
    let Some(worst) = closures.iter().max_by(|a, b| a.waiting().total_cmp(&b.waiting())) else { return };
    let two_digits = |x: f64| format!("{x:.1e}").parse().unwrap_or(x);
    let others = match closures.len() - 1 {
        0 => String::new(),
        count => format!(", and others through {count} more of its closed times"),
    };
    job::warn(format!(
        "the plan is closed from {} to {}, and on average about {} callers are left waiting until it reopens{others}. \
         That adds about {} to the total waiting time, and so raises the mean: staff the open hours alone, as a day \
         that starts empty, whose last servers stay until all are served",
        worst.from,
        worst.to,
        two_digits(worst.callers),
        two_digits(closures.iter().map(|closure| closure.waiting()).sum()),
    ));
}

/// All but the staff and the time to be served in.
fn station(c: &mut Call, grid: Option<&Profile>) -> Result<Station> {
    let demand = match (c.get("demand", demand)?, grid) {
        (Demand::Profile(profile), _) => profile,
        (Demand::Schedule(schedule), Some(grid)) => schedule.bin(&grid.width, &grid.start)?,
        (Demand::Schedule(schedule), None) => {
            let first = schedule.times().first().cloned().unwrap_or_default();
            schedule.bin(&SCHEDULE_BIN.into(), &((first / SCHEDULE_BIN).floor() * SCHEDULE_BIN))?
        }
    };
    let service = c.get("service", |name, value| match value.as_list() {
        None => Ok(vec![numeric_law(name, value)?]),
        Some(list) if list.len() == demand.counts.len() => call::each(name, value, numeric_law),
        Some(list) => Err(one_for_each(name, &demand, list.len())),
    })?;
    let patience = c.optional("patience", any_patience)?;
    let shift =
        if c.choice("shift", &["finish", "interrupt"])? == "finish" { ShiftRule::Finish } else { ShiftRule::Interrupt };
    let (room, start) = (c.count_or_infinity("room", 1)?, start(c)?);
    let staff = Profile::constant(1.into());
    Ok(Station { demand, staff, service, patience: patience.flatten(), room, start, within: None, shift, target: None })
}

pub fn any_patience(name: &str, value: &Value) -> Result<Option<Law>> {
    match value {
        Value::Infinity { negative: false } => Ok(None),
        _ => numeric_law(name, value)
            .map(Some)
            .map_err(|error| error.help("for a mean patience of 4, write patience=Exp(1/4)")),
    }
}

fn one_for_each(name: &str, demand: &Profile, found: usize) -> crate::support::Error {
    invalid!("{name} must be one value or have one for each of the {} bins, but has {found}", demand.counts.len())
}

fn numeric_law(name: &str, value: &Value) -> Result<Law> {
    let law = time_law(name, value)?;
    if law.mean()?.is_symbolic() {
        Err(call::wrong(name, "a distribution with numbers for parameters", value).for_want_of_values())
    } else {
        Ok(law)
    }
}

fn staff(name: &str, value: &Value, demand: &Profile) -> Result<Profile> {
    let whole = |name: &str, value: &Value| {
        let count = call::count(name, value, 0)?;
        limits::ITEMS.check(count as f64).map(|()| Rational::from(count))
    };
    if let Some(profile) = value.inner::<Profile>() {
        call::each(name, &Value::list(profile.counts.iter().cloned())?, whole)?;
        return Ok(profile.clone());
    }
    let counts = match value {
        Value::Infinity { negative: false } => vec![UNLIMITED.into(); demand.counts.len()],
        Value::List(_) | Value::Range(_) => call::each(name, value, whole)?,
        _ => vec![whole(name, value)?; demand.counts.len()],
    };
    if counts.len() < demand.counts.len() {
        return Err(one_for_each(name, demand, counts.len()));
    }
    Ok(Profile { counts: counts.into(), ..demand.clone() })
}

fn optional(number: Option<Expr>) -> Value {
    number.map_or(Value::Nothing, Value::from)
}

fn solved(c: &mut Call, station: Station) -> Result<Value> {
    let laws = station.service.iter().chain(&station.patience).filter_map(Law::float_digits);
    let digits = laws.chain(rounded(c, &["demand", "within"])?).fold(c.digits(), u32::min);
    let model = station.clone().solve(digits)?;
    let own = model.clone();
    Ok(record(c, &station, model, ("bound", move || Ok(bound_on([&own.total()?])?.into())))?.into())
}

fn simulated(c: &mut Call, model: SimulatedStation) -> Result<Value> {
    let model = Arc::new(model);
    let error = |pick: fn(Losses, Option<Expr>) -> Option<Expr>| {
        let model = model.clone();
        move || model.standard_errors().map(|(losses, level)| optional(pick(losses, level)))
    };
    let mut record = record(c, &model.station, model.clone(), ("stderr", error(|losses, _| Some(losses.waiting))))?
        .with_deferred("blocked_stderr", error(|losses, _| Some(losses.blocked)))
        .with_deferred("abandoned_stderr", error(|losses, _| Some(losses.abandoned)));
    if model.station.within.is_some() {
        record = record.with_deferred("level_stderr", error(|_, level| level));
    }
    Ok(record.into())
}

/// Nothing is worked out until its field is asked for or shown.
fn record(
    c: &mut Call,
    station: &Station,
    model: Arc<dyn Report>,
    (error_name, error): (&str, impl Fn() -> Result<Value> + Send + Sync + 'static),
) -> Result<Record> {
    warn_if_plan_closes_on_callers(station, &*model);
    let digits = rounded(c, &["demand"])?;
    let offered = shown(station.demand.total(), digits)?;
    let callers = &offered + Expr::from(station.start.present());
    let of_losses = |pick: fn(Losses) -> Expr| {
        let model = model.clone();
        move || Ok(pick(model.losses()?).into())
    };
    let [for_mean, for_level, for_bins] = [(); 3].map(|()| model.clone());
    let mut record = Record::new("Station")
        .with("offered", offered)
        .with_deferred("blocked", of_losses(|losses| losses.blocked))
        .with_deferred("abandoned", of_losses(|losses| losses.abandoned))
        .with_deferred("total", of_losses(|losses| losses.waiting))
        .with_deferred("mean", move || Ok(per_flight(for_mean.total()?, &callers).into()))
        .with_deferred(error_name, error);
    if station.within.is_some() {
        record = record.with_deferred("level", move || Ok(optional(for_level.levels()?.overall)));
    }
    let is_by_bin = station.staff.width == station.demand.width && station.staff.start == station.demand.start;
    let bins = if is_by_bin { station.staff.counts.len().max(station.bin_count()) } else { station.bin_count() };
    let own = station.clone();
    record = record.with("servers", Value::list(mean_staff(station, bins).into_iter().map(servers_value))?).with_lazy(
        "bins",
        "a table with a row for each bin",
        move || table(&own, &*for_bins, digits),
    );
    record.inner = Some(Arc::new(model as Arc<dyn Outcome>));
    Ok(record)
}

/// A count or a time of the input, as a float if it stands for one.
fn shown(value: Rational, digits: Option<u32>) -> Result<Expr> {
    match digits {
        Some(digits) if !value.is_integer() => Expr::from(value).evalf(digits),
        _ => Ok(value.into()),
    }
}

/// The servers averaged over each bin.
fn mean_staff(station: &Station, bins: usize) -> Vec<Rational> {
    let (clock, demand) = (Clock::of_capacity(&station.staff), &station.demand);
    (0..bins)
        .map(|bin| clock.between(&demand.edge(bin), &demand.edge(bin + 1)) * &station.staff.width / &demand.width)
        .collect()
}

fn servers_value(servers: Rational) -> Value {
    if servers == UNLIMITED { Value::INFINITY } else { servers.into() }
}

fn table(station: &Station, model: &dyn Report, digits: Option<u32>) -> Result<Value> {
    let (demand, count) = (&station.demand, station.bin_count());
    let levels = if station.within.is_some() { model.levels()?.by_bin } else { vec![None; count] };
    let mut rows = Vec::new();
    for ((index, bin), (level, servers)) in
        model.bins()?.into_iter().enumerate().zip(levels.into_iter().zip(mean_staff(station, count)))
    {
        let (Losses { blocked, abandoned, waiting }, offered) =
            (bin.losses, shown(demand.counts[index].clone(), digits)?);
        let occupancy =
            (servers > 0 && servers != UNLIMITED).then(|| bin.busy / Expr::from(servers.clone() * &demand.width));
        let mut row = vec![
            shown(demand.edge(index), digits)?.into(),
            offered.clone().into(),
            servers_value(servers),
            optional(level),
        ];
        row.extend([abandoned.into(), blocked.into(), per_flight(waiting, &offered).into(), optional(occupancy)]);
        row.extend(describe_count(&bin.closing)?);
        rows.push(row);
    }
    let names = ["start", "demand", "servers", "level", "abandoned", "blocked", "mean_delay", "occupancy"];
    Ok(Table::from_rows(&[&names[..], &COUNT_COLUMNS].concat(), rows)?.into())
}
