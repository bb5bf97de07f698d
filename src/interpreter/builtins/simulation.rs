//! Lindley's recursion, the runway, and their simulation.

use super::day::plan;
use super::queue::{duration, queue, queue_or_unlimited};
use super::steady::{amounts, same_length};
use super::{Builtin, builtin, network};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::law::{Law, probabilities};
use crate::queue::UNLIMITED;
use crate::simulate::{Sojourn, Stage, draws, lindley, sample_path};
use crate::support::{Result, invalid, job};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Lindley",
        "gaps, services",
        "Each customer's exact wait at one server, from given data, by Lindley's recursion W' = max(W + S - A, 0). \
         `gaps[j]` is the interarrival time between customers j and j + 1, and `services[j]` the service time of \
         customer j.",
        "Lindley([1, 1/2, 4], [2, 2, 1, 1])",
        |c| {
            let (gaps, services) = (amounts(c, "gaps")?, amounts(c, "services")?);
            if gaps.len() + 1 != services.len() {
                return Err(invalid!(
                    "gaps must have one entry fewer than the {} services, but has {}",
                    services.len(),
                    gaps.len()
                ));
            }
            Value::list(lindley(services.into_iter().zip(gaps))?)
        },
    ),
    builtin(
        "Runway",
        "times, kinds, holds, classes=",
        "The wait of each operation on one runway, first come, first served, from given `times` and `kinds`. `holds[i, \
         j]` is the separation time between a leader of the i-th kind and a follower of the j-th. The kinds are \
         `\"A\"` (arrival) and `\"D\"` (departure) unless `classes` lists others.",
        "Runway([0, 1, 2, 9], [\"A\", \"A\", \"D\", \"A\"], [[2, 1], [3/2, 1]])",
        runway,
    ),
    builtin(
        "Simulate",
        "X, Y, n, k=0, s=1, reps=10000, seed=1, room=infinity, patience=infinity",
        "A Monte Carlo simulation of `Queue`, for any distributions (G/G/c/K+G), with `reps` replications. It gives \
         the `mean` sojourn time of the `n`-th arrival, its standard error `stderr`, and the `variance` of the sojourn \
         time. At one station, the field `wait` has the same three for the waiting time. With a `room` or a \
         `patience`, they are for a customer who is admitted and never abandons. `n = infinity` is the steady state. A \
         list for `Y` is a tandem queue of stations in series: `k` and `s` may then be lists, and so may `room`, the \
         capacity of each station after the first. A `seed` gives the same result on any number of cores.",
        "Simulate(Uniform(0, 2), LogNormal(-1/2, 1/2), 20)",
        |c| {
            let (plan, n) = (plan(c)?, c.count_or_infinity("n", 1)?);
            if c.value("Y")?.as_list().is_some() {
                return Ok(estimated("Simulate", plan.tandem(&duration(c, "X")?, &stages(c)?, n)?).into());
            }
            let [sojourn, wait] = plan.sojourn_and_wait(&queue_or_unlimited(c)?, n)?;
            Ok(estimated("Simulate", sojourn).with_unlisted("wait", estimated("Simulate", wait)).into())
        },
    ),
    builtin(
        "SimulateCov",
        "X, Y, a, b, k=0, s=1, reps=10000, seed=1",
        "A Monte Carlo estimate `cov` of the covariance of the sojourn times of customers `a` and `b`, for any \
         distributions, with its standard error `stderr`. Customers are numbered as in `Cov`.",
        "SimulateCov(Exp(1), Uniform(0, 3), 4, 5, s=2)",
        |c| {
            let estimate = plan(c)?.covariance(&queue(c)?, [c.count("a", 1)?, c.count("b", 1)?])?;
            Ok(Record::new("SimulateCov").with("cov", estimate.mean()).with("stderr", estimate.standard_error()).into())
        },
    ),
    builtin(
        "Sample",
        "X, n, seed=1",
        "A list of `n` random draws from the distribution `X`.",
        "Sample(Exp(2), 3)",
        |c| {
            let (law, digits) = (c.law("X")?, c.digits());
            let draws = draws(&law, c.count("n", 0)?, c.count("seed", 0)? as u64)?;
            Value::list(
                draws.into_iter().map(|draw| drawn(draw, law.is_discrete(), digits)).collect::<Result<Vec<_>>>()?,
            )
        },
    ),
    builtin(
        "SamplePath",
        "X, Y, n, k=0, s=1, seed=1",
        "One simulated run of the queue, as a table of each customer's `arrival`, `wait`, `service` and `departure` \
         times.",
        "evalf(SamplePath(Exp(1), Exp(2), 3), 4)",
        |c| {
            let (path, digits) = (sample_path(&queue(c)?, c.count("n", 1)?, c.count("seed", 0)? as u64)?, c.digits());
            let row = |([arrival, wait, service], customer): ([f64; 3], usize)| {
                let times = [arrival, wait, service, arrival + wait + service]
                    .map(|time| drawn(time, false, digits).map(Value::from));
                std::iter::once(Ok(customer.into())).chain(times).collect()
            };
            let rows = path.into_iter().zip(1..).map(row).collect::<Result<_>>()?;
            Ok(Table::from_rows(&["customer", "arrival", "wait", "service", "departure"], rows)?.into())
        },
    ),
    builtin(
        "SimulateRunway",
        "X, share, holds, n, reps=10000, seed=1",
        "A Monte Carlo estimate of the mean wait of `n` runway operations with interarrival times `X`. `share` is the \
         fraction that are arrivals, or a list for more kinds. `holds` is as in `Runway`.",
        "SimulateRunway(Exp(1/2), 1/2, [[2, 1], [3/2, 1]], 100).mean",
        |c| {
            let shares = match c.value("share")?.as_number() {
                Some(share) => vec![share.clone(), Expr::one() - share],
                None => c.numbers("share")?,
            };
            probabilities("shares", &shares, shares.len(), "kinds").map_err(|error| c.blame("share", error))?;
            let holds = holds(c, shares.len())?;
            let times = plan(c)?.runway(&duration(c, "X")?, &shares, &holds, c.count("n", 1)?)?;
            Ok(estimated("SimulateRunway", Sojourn { mean: times, times }).into())
        },
    ),
];

/// A draw is a machine float, which has at most 15 digits. A whole one of a discrete law stays whole.
fn drawn(value: f64, is_discrete: bool, digits: u32) -> Result<Expr> {
    let exact = rug::Rational::from_f64(value)
        .ok_or_else(|| invalid!("a draw came out as {value}, past the range of machine floats"))?;
    if is_discrete && exact.is_integer() { Ok(exact.into()) } else { Expr::from(exact).evalf(digits.min(15)) }
}

fn estimated(origin: &'static str, Sojourn { mean, times }: Sojourn) -> Record {
    Record::new(origin)
        .with("mean", mean.mean())
        .with("stderr", mean.standard_error())
        .with("variance", times.variance())
}

fn stages(c: &mut Call) -> Result<Vec<Stage>> {
    let services = network::services(c, "Y")?;
    if !matches!(c.value("patience")?, Value::Infinity { negative: false }) {
        return Err(c.blame("patience", invalid!("patience is for a single station, but Y is a list")));
    }
    let count = services.len();
    let servers = network::for_each_station(c, "s", 0..count, network::count_or_unlimited)?;
    let (rooms, present) = (network::rooms(c, count)?, network::present(c, count)?);
    let stage = |(index, service): (usize, Law)| {
        let (station, present, room) = (index + 1, present[index], rooms[..index].last().copied().flatten());
        match (room, servers[index]) {
            (Some(room), Some(servers)) if room < servers => Err(c.blame(
                "room",
                invalid!(
                    "room is the capacity, including those in service, so at station {station} it must be at least s = \
                     {servers}, but is {room}"
                ),
            )),
            (Some(room), _) if room < present => {
                Err(c.blame("k", invalid!("k is {present} at station {station}, but there is room for only {room}")))
            }
            (_, servers) => Ok(Stage { service, servers: servers.or(room).unwrap_or(UNLIMITED), room, present }),
        }
    };
    services.into_iter().enumerate().map(stage).collect()
}

fn holds(c: &mut Call, kinds: usize) -> Result<Vec<Vec<Expr>>> {
    c.get("holds", |name, value| {
        let rows = call::each(name, value, |name, row| call::each(name, row, call::not_negative))?;
        let square = rows.len() == kinds && rows.iter().all(|row| row.len() == kinds);
        square
            .then_some(rows)
            .ok_or_else(|| call::wrong(name, &format!("{kinds} lists of {kinds} times, one for each kind"), value))
    })
}

fn runway(c: &mut Call) -> Result<Value> {
    let classes = c
        .optional("classes", |name, value| call::each(name, value, call::text))?
        .unwrap_or_else(|| vec!["A".into(), "D".into()]);
    let kind = |name: &str, value: &Value| {
        let found = classes.iter().position(|class| matches!(value, Value::Text(text) if text == class));
        found.ok_or_else(|| call::wrong(name, &format!("\"{}\"", classes.join("\" or \"")), value))
    };
    let (times, kinds) = (c.numbers("times")?, c.get("kinds", |name, value| call::each(name, value, kind))?);
    same_length(("times", times.len()), ("kinds", kinds.len()))?;
    let holds = holds(c, classes.len())?;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|a, b| job::or_abort(times[*a].order(&times[*b])));
    let waits =
        lindley(order.array_windows().map(|[a, b]| (holds[kinds[*a]][kinds[*b]].clone(), &times[*b] - &times[*a])))?;
    let mut as_given: Vec<_> = order.into_iter().zip(waits).collect();
    as_given.sort_by_key(|(index, _)| *index);
    Value::list(as_given.into_iter().map(|(_, wait)| wait))
}
