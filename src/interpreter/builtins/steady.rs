//! The steady state and the classic formulas.

use super::queue::{queue, queue_or_unlimited};
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::queue::at_time::{Averages, BirthDeathChain};
use crate::queue::steady::{ArrivalView, Summary, c_mu_order, erlang_b, priority_variances, priority_waits};
use crate::support::{Result, invalid};
use crate::value::{Record, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "SteadyState",
        "X, Y, s=1, capacity=infinity, patience=infinity, population=infinity, room=, within=",
        "Steady-state performance measures of M/M/c, M/G/1, G/M/c and other queues, with interarrival times `X`, \
         service times `Y` and `s` servers (which may be `infinity`). It gives the traffic intensity `rho` = λ/(sμ), \
         which is the utilization if no customer is lost; the probability `P0` of an empty system; the mean numbers \
         `L` in the system and `Lq` in the queue; and the mean times `W` and `Wq` in each. A finite system `capacity` \
         or `room`, including those in service (M/M/c/K), adds the blocking probability `blocked`. An exponential \
         `patience` (Erlang A, M/M/c+M) adds the fraction of all arrivals `abandoned`. With a finite `population` \
         (machine repair), `X` is the time that each member spends outside the system, and `rho` is always the \
         utilization. `within` adds the service level `level`: the fraction of all arrivals whose service starts \
         within that time. `SteadyState(B, k=0, s=)` takes a `BirthDeath` chain, and also gives its `throughput`. \
         `SteadyState(N)` of a `Network` is a table with a row for each station.",
        "SteadyState(Exp(lambda), Exp(mu))",
        |c| {
            let (queue, within) = (queue_or_unlimited(c)?, c.optional("within", call::not_negative)?);
            let summary = queue.summary(c.digits())?;
            let level = within.map(|within| queue.service_level(&summary, &within, c.digits())).transpose()?;
            let Summary { load, empty, throughput, wait, sojourn, blocked, abandoned } = summary;
            let fields = [
                ("rho", Some(load)),
                ("P0", empty),
                ("L", Some(&throughput * &sojourn)),
                ("Lq", Some(throughput * &wait)),
                ("W", Some(sojourn)),
                ("Wq", Some(wait)),
                ("blocked", blocked),
                ("abandoned", abandoned),
                ("level", level),
            ];
            Ok(known_fields(fields))
        },
    )
    .or_of_chain(super::network::STEADY_STATE)
    .or_of_model(&builtin("SteadyState", "B, k=0, s=", "", "", of_birth_death)),
    builtin(
        "ErlangB",
        "load, s",
        "The Erlang B formula: the blocking probability of the loss system M/G/s/s, with `s` servers and no waiting \
         room. `load` is the offered load λ/μ, in erlangs.",
        "ErlangB(3, 6)",
        |c| Ok(erlang_b(&c.get("load", call::not_negative)?, c.count("s", 0)?)?.into()),
    ),
    builtin(
        "ErlangC",
        "load, s",
        "The Erlang C formula: the probability of waiting in M/M/s, with `s` servers and unlimited waiting room. \
         `load` is the offered load λ/μ, in erlangs.",
        "ErlangC(3, 6)",
        |c| {
            Ok(ArrivalView::poisson(&c.get("load", call::not_negative)?, &Expr::one(), c.count("s", 1)?)?
                .all_busy
                .into())
        },
    ),
    builtin(
        "Kingman",
        "X, Y, s=1",
        "Kingman's approximation (the VUT formula) to the steady-state mean wait in G/G/1, for any interarrival and \
         service time distributions `X` and `Y`. With several servers it is the Allen-Cunneen approximation.",
        "Kingman(Uniform(0, 2), Erlang(4, 3))",
        |c| Ok(queue(c)?.kingman()?.into()),
    ),
    builtin(
        "Little",
        "L=, lambda=, W=",
        "Little's law, L = λW: give two of the mean number `L`, the arrival rate `lambda` and the mean time `W` by \
         name, and get the third.",
        "Little(lambda=500, W=4)",
        |c| match (
            c.optional("L", call::not_negative)?,
            c.optional("lambda", call::not_negative)?,
            c.optional("W", call::not_negative)?,
        ) {
            (None, Some(rate), Some(time)) => Ok((rate * time).into()),
            (Some(number), None, Some(other)) | (Some(number), Some(other), None) => {
                Ok(number.checked_div(&other)?.into())
            }
            _ => Err(invalid!("Little needs exactly two of L, lambda and W")),
        },
    ),
    builtin(
        "PriorityWait",
        "rates, laws",
        "The steady-state mean wait of each class in M/G/1 with non-preemptive priorities (Cobham's formula). `rates` \
         lists the Poisson arrival rates and `laws` the service time distributions, highest priority first.",
        "PriorityWait([1/4, 1/4], [Exp(1), Exp(1/2)])",
        |c| classes(c).and_then(|(rates, laws)| Value::list(priority_waits(&rates, &laws)?)),
    ),
    builtin(
        "PriorityVariance",
        "rates, laws",
        "The variance of each class's waiting time, in the priority queue of `PriorityWait`.",
        "PriorityVariance([1/4, 1/4], [Exp(1), Exp(1/2)])",
        |c| classes(c).and_then(|(rates, laws)| Value::list(priority_variances(&rates, &laws)?)),
    ),
    builtin(
        "CMuOrder",
        "costs, rates",
        "The cμ rule: the class numbers in the priority order that minimises the cost of waiting. `costs` are per unit \
         of time waited, `rates` are service rates, and the highest product goes first.",
        "CMuOrder([1, 5, 2], [3, 1, 2])",
        |c| {
            let (costs, rates) = (amounts(c, "costs")?, amounts(c, "rates")?);
            same_length(("costs", costs.len()), ("rates", rates.len()))?;
            Value::list(c_mu_order(&costs, &rates).into_iter().map(|class| class + 1))
        },
    ),
];

fn known_fields(fields: impl IntoIterator<Item = (&'static str, Option<Expr>)>) -> Value {
    let known = fields.into_iter().filter_map(|(name, value)| Some((name, value?)));
    known.fold(Record::new("SteadyState"), |record, (name, value)| record.with(name, value)).into()
}

fn of_birth_death(c: &mut Call) -> Result<Value> {
    let chain = c.get("B", |_, value| {
        let wanted = "a random variable such as Exp(1), or a BirthDeath chain";
        value.inner::<BirthDeathChain>().cloned().ok_or_else(|| call::wrong("X", wanted, value))
    })?;
    let servers = c.optional("s", |name, value| call::count(name, value, 1))?;
    let Averages { empty, number, waiting, throughput } = chain.averages(c.count("k", 0)?, servers)?;
    // Little's law. A chain that has come to rest has no times.
    let time = |number: &Expr| (!throughput.is_zero()).then(|| number / &throughput);
    let (sojourn, wait) = (time(&number), waiting.as_ref().and_then(time));
    Ok(known_fields([
        ("P0", Some(empty)),
        ("L", Some(number)),
        ("Lq", waiting),
        ("W", sojourn),
        ("Wq", wait),
        ("throughput", Some(throughput)),
    ]))
}

fn classes(c: &mut Call) -> Result<(Vec<Expr>, Vec<crate::law::Law>)> {
    let (rates, laws) = (amounts(c, "rates")?, c.get("laws", |name, value| call::each(name, value, call::law))?);
    same_length(("rates", rates.len()), ("laws", laws.len()))?;
    Ok((rates, laws))
}

pub fn amounts(c: &mut Call, name: &str) -> Result<Vec<Expr>> {
    c.get(name, |name, value| call::each(name, value, call::not_negative))
}

pub fn same_length((first, a): (&str, usize), (second, b): (&str, usize)) -> Result<()> {
    if a == b {
        Ok(())
    } else {
        Err(invalid!("{first} and {second} must have the same length, but have {a} and {b} entries"))
    }
}
