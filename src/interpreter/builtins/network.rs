//! Stations in a row, and networks.

use std::collections::BTreeSet;
use std::sync::Arc;

use rug::Rational;

use super::chain::{chain, time};
use super::queue::{duration, time_law};
use super::{Builtin, ChainModel, builtin};
use crate::algebra::Expr;
use crate::day::Profile;
use crate::interpreter::call::{self, Call};
use crate::interpreter::rules::Variables;
use crate::io::print::plain_line;
use crate::law::Law;
use crate::law::chain::{FloatDigits, Reading};
use crate::queue::UNLIMITED;
use crate::queue::network::{Network, Period, Tandem};
use crate::support::{Error, Result, invalid, limits, unsupported};
use crate::value::{Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Tandem",
        "X, Y, n, k=0, room=infinity, s=1",
        "The total sojourn time of the `n`-th arrival in a tandem queue: single-server stations in series. It is exact \
         or symbolic for phase-type times. `X` is the interarrival time (`Deterministic(0)` brings all at once), `Y` \
         lists the service times, and `k` the initial number at each station. `room` is the capacity of each station \
         after the first, including the customer in service, as one number or a list; a customer who finds the next \
         station full stays and blocks the server. `n = infinity` needs exponential times and unlimited capacities. \
         `s` must be 1; `Simulate` takes several servers and any distributions.",
        "Mean(Tandem(Exp(1), [Exp(2), Exp(3)], 4))",
        tandem,
    ),
    builtin(
        "Network",
        "arrivals, services, routing, s=1, k=0",
        "An open or closed Jackson network, as a `MarkovChain` whose variable `n` lists the number at each station. \
         `arrivals` lists each station's external arrivals: an exponential interarrival time, a profile, or 0. A \
         single 0 makes the network closed. `services` lists exponential service times. `routing[i, j]` is the \
         probability of going from station i to j, and the remainder leave. A station's number of servers `s` may be \
         `infinity` or a profile. `k` lists the initial numbers. Pass it to `SteadyState(N)`, `InSystem(N, t, \
         station=)` or `At`.",
        "SteadyState(Network([Exp(1), 0], [Exp(3), Exp(2)], Matrix([[0, 1], [1/4, 0]])))",
        network,
    ),
];

pub const IN_SYSTEM: &Builtin = &builtin("InSystem", "N, t, station=", "", "", |c| {
    let (model, network) = network_of(c, "At(C, t, f) gives any function of a chain's state")?;
    let station = c.optional("station", |name, value| match call::count(name, value, 1)? {
        number if number > network.len() => {
            Err(invalid!("there is no station {number}: the network has {}", network.len()))
        }
        number => Ok(number - 1),
    })?;
    let law = match time(c, "t")? {
        None => network.steady_number(station, c.digits())?,
        time => {
            network.check_size(time.as_ref())?;
            let count = move |state: &[i64]| {
                Ok(Reading::Whole(station.map_or_else(|| state[1..].iter().sum(), |own| state[own + 1])))
            };
            model.process.law_at(time, Arc::new(count))?
        }
    };
    c.object(law)
});

pub const STEADY_STATE: &Builtin = &builtin("SteadyState", "N", "", "", |c| {
    let (_, network) = network_of(c, "States(C, infinity) and At(C, infinity, f) give a chain's steady state")?;
    let row = |(station, figures): (usize, [Expr; 6])| {
        std::iter::once(station.into()).chain(figures.map(Value::from)).collect()
    };
    let rows = (1..).zip(network.figures(c.digits())?).map(row).collect();
    Ok(Table::from_rows(&["station", "throughput", "rho", "L", "Lq", "W", "Wq"], rows)?.into())
});

fn network_of(c: &mut Call, instead: &str) -> Result<(ChainModel, Arc<Network>)> {
    let model = c.get("N", chain)?;
    let error = || c.blame("N", invalid!("{} takes a Network, and no other MarkovChain", c.function()).help(instead));
    model.network.clone().map(|network| (model, network)).ok_or_else(error)
}

/// An item for each station from `first` on, from a list or from one value for all.
pub(super) fn for_each_station<T>(
    c: &mut Call,
    name: &str,
    stations: std::ops::Range<usize>,
    convert: impl Fn(&str, &Value) -> Result<T>,
) -> Result<Vec<T>> {
    c.get(name, |name, value| {
        let items = value.as_list().map_or_else(|| vec![value.clone(); stations.len()], |items| items.to_vec());
        let (found, wanted, first) = (items.len(), stations.len(), stations.start + 1);
        if found < wanted {
            return Err(invalid!(
                "{name} has no entry for station {}: its length is {found}, and must be {wanted}",
                first + found
            ));
        } else if found > wanted {
            return Err(invalid!(
                "{name} has an entry for station {}, but there are only {}",
                first + wanted,
                stations.end
            ));
        }
        (first..).zip(&items).map(|(station, item)| convert(&format!("{name} of station {station}"), item)).collect()
    })
}

pub(super) fn services(c: &mut Call, name: &str) -> Result<Vec<Law>> {
    let count = c.get(name, |name, value| match value.as_list() {
        Some(items) if !items.is_empty() => Ok(items.len()),
        _ => Err(call::wrong(name, "a list with the service time of each station", value)),
    })?;
    limits::STATIONS.check(count as f64)?;
    for_each_station(c, name, 0..count, time_law)
}

/// A plain number is those at the first station.
pub(super) fn present(c: &mut Call, stations: usize) -> Result<Vec<usize>> {
    let listed = if c.value("k")?.as_list().is_some() { stations } else { 1 };
    let mut present = for_each_station(c, "k", 0..listed, |name, value| call::count(name, value, 0))?;
    present.resize(stations, 0);
    Ok(present)
}

pub(super) fn count_or_unlimited(name: &str, value: &Value) -> Result<Option<usize>> {
    call::count_or_infinity(name, value, 1)
}

/// For each station but the first.
pub(super) fn rooms(c: &mut Call, stations: usize) -> Result<Vec<Option<usize>>> {
    if stations == 1 && c.value("room")?.as_number().is_some() {
        return Err(
            c.blame("room", invalid!("room is the capacity of the stations after the first, and there is only one"))
        );
    }
    for_each_station(c, "room", 1..stations, count_or_unlimited)
        .map_err(|error| error.help("room is the capacity of the stations after the first, whose queue is unlimited"))
}

/// A refusal that gives the same question as a call of `Simulate`.
fn only_by_simulation(c: &mut Call, reason: &str) -> Result<Error> {
    let mut text = |name: &str| plain_line(&c.value(name)?, 10);
    let call = format!(
        "Simulate({}, {}, {}, {}, {}, room={})",
        text("X")?,
        text("Y")?,
        text("n")?,
        text("k")?,
        text("s")?,
        text("room")?
    );
    Ok(unsupported!("{reason}: use Simulate").help(call))
}

fn tandem(c: &mut Call) -> Result<Value> {
    let (gaps, services) = (duration(c, "X")?, services(c, "Y")?);
    let (stations, n) = (services.len(), c.count_or_infinity("n", 1)?);
    let rooms = [vec![None], rooms(c, stations)?].concat();
    let present = present(c, stations)?;
    if let Some(station) = (0..stations).find(|own| rooms[*own].is_some_and(|room| room < present[*own])) {
        let error = invalid!(
            "station {} has {} present, which is more than its capacity (room)",
            station + 1,
            present[station]
        );
        return Err(c.blame("k", error));
    }
    if let Some(station) =
        for_each_station(c, "s", 0..stations, count_or_unlimited)?.iter().position(|own| *own != Some(1))
    {
        return Err(only_by_simulation(
            c,
            &format!("station {} has several servers, so customers can overtake", station + 1),
        )?);
    }
    let float_digits = services.iter().chain([&gaps]).filter_map(Law::float_digits).min();
    let (gaps, services): (Law, Vec<Law>) = (gaps.exact_twin(), services.iter().map(Law::exact_twin).collect());
    let law = match n {
        None => {
            let rates: Option<Vec<Expr>> = services.iter().map(Law::exponential_rate).collect();
            let Some((arrivals, rates)) =
                gaps.exponential_rate().zip(rates).filter(|_| rooms.iter().all(Option::is_none))
            else {
                return Err(only_by_simulation(
                    c,
                    "n = infinity needs exponential times and unlimited capacities (room)",
                )?);
            };
            let law = steady_tandem(&arrivals, &rates)?;
            float_digits.map_or(law.clone(), |digits| law.rounded(digits))
        }
        Some(n) => {
            if let Some(station) = services.iter().position(|law| law.phase_type().is_none()) {
                return Err(only_by_simulation(
                    c,
                    &format!("the service time of station {} is not phase-type", station + 1),
                )?);
            } else if gaps.phase_type().is_none() && !gaps.constant().is_some_and(|gap| gap.is_zero()) {
                return Err(only_by_simulation(c, "the time between arrivals is not phase-type")?);
            }
            let (gaps, services) = (gaps.phase_type(), services.iter().filter_map(Law::phase_type).collect());
            match (Tandem { gaps, services, rooms, present, n, float_digits }).sojourn() {
                Err(error) => return Err(only_by_simulation(c, &error.to_string())?.of_kind(error.kind())),
                Ok(law) => law,
            }
        }
    };
    let mut arguments = c.values()?;
    arguments.truncate(if matches!(arguments[4], Value::Infinity { .. }) { 4 } else { 5 });
    Value::object(c.function(), arguments, law)
}

/// The times at the stations are independent, and exponential (Reich, 1957).
fn steady_tandem(arrivals: &Expr, rates: &[Expr]) -> Result<Law> {
    for (station, rate) in (1..).zip(rates) {
        if arrivals.compare(rate)?.is_some_and(|order| order.is_ge()) {
            let load = (arrivals / rate).brief();
            return Err(invalid!("station {station} is unstable and has no steady state: rho = {load} is not below 1"));
        }
    }
    crate::support::Method::ProductForm.note();
    let stay = |rate: &Expr| Ok((Law::exponential(rate - arrivals)?, 1));
    Ok(Law::sum_of(rates.iter().map(stay).collect::<Result<_>>()?))
}

/// One value for all times, or a profile.
enum Varying<T> {
    Constant(T),
    Profile(Profile),
}

impl<T> Varying<T> {
    fn edges(&self) -> Vec<Rational> {
        let Self::Profile(profile) = self else { return Vec::new() };
        (0..=profile.counts.len()).map(|bin| profile.edge(bin)).collect()
    }
}

fn exponential_rate(name: &str, value: &Value, digits: &FloatDigits) -> Result<Expr> {
    let rate = value.inner::<Law>().and_then(Law::exponential_rate);
    let advice =
        "Tandem takes phase-type times at stations in series, and a MarkovChain can model phases in any network";
    digits.admit(&rate.ok_or_else(|| call::wrong(name, "exponential, such as Exp(2)", value).help(advice))?)
}

fn routing(c: &mut Call, stations: usize, digits: &FloatDigits) -> Result<Vec<Vec<Expr>>> {
    c.get("routing", |name, value| value.as_list().map(drop).ok_or_else(|| call::wrong(name, "a matrix", value)))?;
    for_each_station(c, "routing", 0..stations, |name, row| {
        let given = call::each(name, row, call::not_negative)?;
        if given.len() != stations {
            return Err(invalid!(
                "the {name} must have an entry for each of the {stations} stations, but has {}",
                given.len()
            ));
        }
        let (sum, mut row) = (
            given.iter().cloned().sum::<Expr>(),
            given.iter().map(|own| digits.admit(own)).collect::<Result<Vec<_>>>()?,
        );
        // Floats that sum to one within their bounds let nobody leave.
        if (&sum - Expr::one()).is_undecided() {
            let exact: Expr = row.iter().cloned().sum();
            row.iter_mut().for_each(|own| *own = &*own / &exact);
        } else if sum.compare(&Expr::one())?.is_some_and(|order| order.is_gt()) {
            return Err(invalid!("the {name} is a row of probabilities, but sums to {}", sum.brief()));
        }
        Ok(row)
    })
}

fn network(c: &mut Call) -> Result<Value> {
    let (stations, digits) = (services(c, "services")?.len(), FloatDigits::default());
    let service_rates =
        for_each_station(c, "services", 0..stations, |name, value| exponential_rate(name, value, &digits))?;
    if c.value("arrivals")?.as_list().is_none()
        && stations > 1
        && !c.value("arrivals")?.as_number().is_some_and(Expr::is_zero)
    {
        let error = invalid!("arrivals must list the external arrivals at each of the {stations} stations, or be 0");
        return Err(c.blame("arrivals", error.help("write 0 for a station that has none, as in [Exp(1), 0]")));
    }
    let arrivals = for_each_station(c, "arrivals", 0..stations, |name, value| match value.inner::<Profile>() {
        Some(profile) => Ok(Varying::Profile(profile.clone())),
        None if value.as_number().is_some_and(Expr::is_zero) => Ok(Varying::Constant(Expr::zero())),
        None => exponential_rate(name, value, &digits).map(Varying::Constant),
    })?;
    let servers = for_each_station(c, "s", 0..stations, |name, value| match value.inner::<Profile>() {
        Some(profile) if let Some(odd) = profile.counts.iter().find(|count| !count.is_integer()) => {
            Err(invalid!("{name} must hold whole numbers, but has {odd}"))
        }
        Some(profile) => Ok(Varying::Profile(profile.clone())),
        None => Ok(Varying::Constant(count_or_unlimited(name, value)?.unwrap_or(UNLIMITED))),
    })?;
    for name in ["arrivals", "s"] {
        c.value(name)?.map_leaves(&mut |item| {
            if let Value::Object(object) = item {
                let floats = super::twins::floats_in(&object.arguments).filter(|_| item.inner::<Profile>().is_some());
                floats.into_iter().for_each(|floats| digits.limit_to(floats.digits()));
            }
            Ok(Value::Nothing)
        })?;
    }
    let edges = arrivals.iter().flat_map(Varying::edges).chain(servers.iter().flat_map(Varying::edges));
    let (mut periods, mut ends): (Vec<Period>, _) = (Vec::new(), Vec::new());
    for start in edges.filter(|edge| *edge > 0).chain([Rational::new()]).collect::<BTreeSet<_>>() {
        // Nobody arrives outside a profile, and the first and last servers stay.
        let rate = |stream: &Varying<Expr>| match stream {
            Varying::Constant(rate) => rate.clone(),
            Varying::Profile(own) if start < own.start || start >= own.end() => Expr::zero(),
            Varying::Profile(own) => (own.value_at(&start).clone() / &own.width).into(),
        };
        let count = |staff: &Varying<usize>| match staff {
            Varying::Constant(count) => *count,
            Varying::Profile(own) => (own.value_at(&start).to_f64() as usize).min(UNLIMITED),
        };
        let period =
            Period { arrivals: arrivals.iter().map(rate).collect(), servers: servers.iter().map(count).collect() };
        if periods.last() != Some(&period) {
            ends.extend((!periods.is_empty()).then_some(start));
            periods.push(period);
        }
    }
    let (routing, present) = (routing(c, stations, &digits)?, present(c, stations)?);
    let network = Network { periods, ends, service_rates, routing, present, digits };
    network.check_exits().map_err(|error| c.blame("routing", error))?;
    // This gives the list `n` the shape number 0, with which the network's states begin.
    let variables = Variables::new(vec!["n".into()]);
    variables.encode(&[Value::list(network.present.iter().copied())?])?;
    c.object(ChainModel { process: network.process()?, variables, matrix_rows: None, network: Some(Arc::new(network)) })
}
