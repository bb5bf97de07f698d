//! One customer in a transient queue.

use super::twins::floats_in;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::law::{Law, Statistic};
use crate::queue::customer::View;
use crate::queue::{Markov, Queue, UNLIMITED};
use crate::support::{Result, invalid, unsupported};
use crate::value::{Table, Value, component_table};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Queue",
        "X, Y, n, k=0, s=1, room=infinity, patience=infinity",
        "The sojourn time (time in system: wait plus service) of the `n`-th arrival after time zero to a first-come, \
         first-served G/G/s queue, as a random variable. `X` is the interarrival time distribution and `Y` the service \
         time distribution, in the same unit of time. `k` is the number in the system at time zero, and `s` the number \
         of servers. `n = infinity` is the steady state. `room` is the system capacity, including those in service \
         (the K of M/M/c/K), and `patience` the exponential time until a waiting customer abandons. With either, `n` \
         counts every arrival, and the result is for a customer who is admitted and never abandons. Answers are exact \
         where an exact method exists, and otherwise floats.",
        "Mean(Queue(Exp(1), Exp(10/9), 4, 0, 1))",
        |c| customer(c, View::Sojourn),
    ),
    builtin(
        "Wait",
        "X, Y, n, k=0, s=1, room=infinity, patience=infinity",
        "The waiting time in queue of the `n`-th arrival, as a random variable. `SF(W, 0)` is the probability of \
         waiting. The parameters are those of `Queue`.",
        "CDF(Wait(Exp(1), Exp(1), 2, k=2, s=2), 0)",
        |c| customer(c, View::Wait),
    ),
    builtin(
        "Seen",
        "X, Y, n, k=0, s=1, room=infinity, patience=infinity",
        "The number in the system at the `n`-th arrival, including that customer, as a random variable. It is `room + \
         1` for a blocked arrival. The parameters are those of `Queue`.",
        "PDF(Seen(Exp(1), Exp(2), 3), [1, 2, 3])",
        |c| customer(c, View::Seen),
    ),
    builtin(
        "Components",
        "T",
        "A `Queue`, `Wait` or `Seen` with exponential service, as a mixture. Each row has a number `seen` in the \
         system (including the arrival), its `probability`, and the conditional distribution `law`. With a finite \
         `room`, the probabilities for `Queue` and `Wait` are conditional on being admitted.",
        "Components(Queue(Exp(1), Exp(4), 3))",
        components,
    ),
    builtin(
        "MMsQprob MMSQPROB",
        "n, k=0, s=1, rho=rho",
        "The probabilities of 1, 2, …, n + k in an M/M/s system at the `n`-th arrival, including that customer. `k` \
         are present at time zero, and `rho` is the traffic intensity λ/(sμ).",
        "MMsQprob(4, 0, 1, 9/10)",
        |c| {
            let (n, present, servers) = (c.count("n", 1)?, c.count("k", 0)?, c.count("s", 1)?);
            if !c.is_given("rho") {
                c.warn_if_bound(&["rho"], "MMsQprob(n, k, s, rho)");
            }
            let queue = Markov::plain(c.positive("rho")? * Expr::from(servers), Expr::one(), servers, present);
            Value::list(queue.customer(n)?.seen.probabilities()?)
        },
    ),
    builtin(
        "MomentTable",
        "X, Y, n, k=0, s=1, room=infinity, patience=infinity",
        "The mean, variance, skewness and kurtosis of the sojourn time, for each arrival in the range or list `n`; \
         `infinity` is the steady state. The other parameters are those of `Queue`.",
        "evalf(MomentTable(Exp(1), Exp(2), 1..3), 6)",
        moment_table,
    ),
    builtin(
        "SettlesAt",
        "verb, X, Y, k=0, s=1, tolerance=1/100",
        "The warm-up length, in customers: the first n from which a statistic of the sojourn time stays within a \
         relative `tolerance` of its steady-state value. `verb` is the statistic: `Mean`, `Variance`, `StdDev`, \
         `CoefOfVar`, `Skewness` or `Kurtosis`.",
        "SettlesAt(Mean, Exp(1), Exp(2), k=8)",
        |c| {
            let statistic = c.get("verb", |name, verb| {
                let named =
                    |statistic: &Statistic| matches!(verb, Value::Builtin(name) if *name == format!("{statistic:?}"));
                let wanted = "Mean, Variance, StdDev, CoefOfVar, Skewness or Kurtosis";
                Statistic::ALL.into_iter().find(named).ok_or_else(|| call::wrong(name, wanted, verb))
            })?;
            Ok(queue(c)?.settles_at(statistic, &c.positive("tolerance")?)?.into())
        },
    ),
];

/// A law of durations.
pub fn time_law(name: &str, value: &Value) -> Result<Law> {
    let law = call::law(name, value)?;
    if law.may_be_negative() {
        return Err(invalid!("{name} is a distribution of times, so it must not take negative values"));
    }
    Ok(law)
}

pub fn duration(c: &mut Call, name: &str) -> Result<Law> {
    c.get(name, time_law)
}

/// The queue that a call describes, with a finite `s`.
pub fn queue(c: &mut Call) -> Result<Queue> {
    read_queue(c, |c| match (c.count("s", 1), c.value("s")?) {
        (Err(error), Value::Infinity { negative: false }) => Err(error.help(
            "with unlimited servers nobody waits, and the time in the system is Y; InSystem and SteadyState take them",
        )),
        (servers, _) => servers,
    })
}

/// The same where `s` may be infinity.
pub fn queue_or_unlimited(c: &mut Call) -> Result<Queue> {
    read_queue(c, |c| Ok(c.count_or_infinity("s", 1)?.unwrap_or(UNLIMITED)))
}

/// Reads each option that the function takes.
fn read_queue(c: &mut Call, servers: fn(&mut Call) -> Result<usize>) -> Result<Queue> {
    let mut queue = Queue::new(duration(c, "X")?, duration(c, "Y")?);
    if c.takes("k") {
        queue.present = c.count("k", 0)?;
    }
    if c.takes("s") {
        queue.servers = servers(c)?;
    }
    if c.takes("room") {
        queue.room = room(c, queue.servers)?;
    }
    if c.takes("patience") {
        let convert = if c.function() == "Simulate" { super::station::any_patience } else { patience };
        queue.patience = c.get("patience", convert)?;
    }
    if c.takes("population") {
        queue.population = c.count_or_infinity("population", 1)?;
    }
    Ok(queue)
}

/// `SteadyState` also calls it the capacity.
fn room(c: &mut Call, servers: usize) -> Result<Option<usize>> {
    let name = if c.has("room") { "room" } else { "capacity" };
    if name == "room" && c.takes("capacity") && c.count_or_infinity("capacity", 1)?.is_some() {
        return Err(c.blame("room", invalid!("room is another name for capacity, so give only one of them")));
    }
    match c.count_or_infinity(name, 1)? {
        Some(room) if room < servers && servers < UNLIMITED => {
            let error = invalid!(
                "{name} is the system capacity, including those in service, so it must be at least s = {servers}, but \
                 is {room}"
            );
            Err(c.blame(name, error))
        }
        room => Ok(room),
    }
}

fn patience(name: &str, value: &Value) -> Result<Option<Law>> {
    match (value, value.inner::<Law>()) {
        (Value::Infinity { negative: false }, _) => Ok(None),
        (_, Some(law)) if law.exponential_rate().is_some() => Ok(Some(law.clone())),
        (_, Some(_)) => {
            time_law(name, value).and(Err(unsupported!("there is no method for a patience that is not exponential")))
        }
        _ => Err(call::wrong(name, "an exponential distribution", value)
            .help("for a mean patience of 4, write patience=Exp(1/4)")),
    }
}

fn customer(c: &mut Call, view: View) -> Result<Value> {
    let (queue, n) = (queue(c)?, c.count_or_infinity("n", 1)?);
    let mut law = match n {
        Some(n) => queue.customer(n, view),
        None if queue.present > 1 && queue.servers == 1 && queue.is_plain() => {
            queue.steady(view, c.digits()).map_err(|error| {
                let present = queue.present;
                error.help(format!(
                    "the fourth argument is k, the initial number in the system: for {present} servers write \
                     s={present}"
                ))
            })
        }
        None => queue.steady(view, c.digits()),
    }?;
    // A steady law has its twin already, and that of the n-th customer would cost far more than the floats do.
    if let Some(floats) = floats_in(&[c.value("X")?, c.value("Y")?, c.value("patience")?]) {
        law = law.with_twin(floats, None);
    }
    // It prints without the last options where they set no limit.
    let mut arguments = c.values()?;
    while arguments.pop_if(|last| matches!(last, Value::Infinity { .. })).is_some() {}
    Value::object(c.function(), arguments, law)
}

fn components(c: &mut Call) -> Result<Value> {
    let Some(components) = c.law("T")?.components() else {
        let error = unsupported!("{} is not a finite mixture over the number seen", c.value("T")?.describe()).help(
            "Components takes Queue, Wait or Seen with a finite n, exponential service, and exponential or discrete \
             interarrival times; with a finite room and exponential times, n may be infinity",
        );
        return Err(c.blame("T", error));
    };
    Ok(component_table(&components?)?.into())
}

fn moment_table(c: &mut Call) -> Result<Value> {
    use Statistic::{Kurtosis, Mean, Skewness, Variance};
    let queue = queue(c)?;
    let arrival = |name: &str, n: &Value| match n {
        Value::Infinity { negative: false } => Ok(None),
        _ => call::count(name, n, 1).map(Some),
    };
    let wanted = c.get("n", |name, value| match value {
        Value::Number(..) => Ok((1..=call::count(name, value, 1).and_then(within_limit)?).map(Some).collect()),
        Value::Infinity { .. } => Ok(vec![arrival(name, value)?]),
        _ => call::each(name, value, arrival),
    })?;
    let mut sorted: Vec<usize> = wanted.iter().flatten().copied().collect();
    sorted.sort_unstable();
    sorted.dedup();
    let columns = [Mean, Variance, Skewness, Kurtosis];
    let mut computed = queue.moment_rows(&sorted, &columns)?;
    if wanted.contains(&None) {
        computed.push(queue.steady_row(&columns, c.digits())?);
    }
    let row = |n: Option<usize>| {
        let cells = computed[sorted.partition_point(|other| n.is_none_or(|n| *other < n))].iter();
        let cells = cells.map(|cell| cell.clone().map_or(Value::Nothing, Value::from));
        std::iter::once(n.map_or(Value::INFINITY, Value::from)).chain(cells).collect()
    };
    Ok(Table::from_rows(&["n", "mean", "variance", "skewness", "kurtosis"], wanted.into_iter().map(row).collect())?
        .into())
}

fn within_limit(count: usize) -> Result<usize> {
    crate::support::limits::ITEMS.check(count as f64).map(|()| count)
}
