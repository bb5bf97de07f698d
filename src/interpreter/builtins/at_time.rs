//! The queue at a time.

use super::chain::time;
use super::day::outcome;
use super::profiles::fraction;
use super::queue::{duration, queue_or_unlimited};
use super::{Builtin, builtin};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::queue::at_time::{BirthDeathChain, RateFunction, Start, busy_period};
use crate::support::{Result, invalid, unsupported};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "InSystem",
        "X, Y, t, k=0, s=1, room=infinity, patience=infinity, population=infinity",
        "The number in the system at time `t`, as a random variable: its `PDF` gives the transient state \
         probabilities. `t = infinity` is the steady state. `X` and `Y` are the interarrival and service time \
         distributions, `k` the number in the system at time zero, and `s` the number of servers. `room` is the system \
         capacity, including those in service, and `patience` the exponential time until a waiting customer abandons. \
         With a finite `population`, `X` is the time that each member spends outside the system. `InSystem(R, t)` \
         takes the result of a time-varying model such as `Station`, `InSystem(B, t, k)` a `BirthDeath` chain, and \
         `InSystem(N, t, station=)` a `Network` or one of its stations.",
        "PDF(InSystem(Exp(9/10), Exp(1), 10), [0, 1, 2])",
        |c| {
            let law = queue_or_unlimited(c)?.number(time(c, "t")?.as_ref(), c.digits())?;
            object(c, law, 3)
        },
    )
    .or_of_chain(super::network::IN_SYSTEM)
    .or_of_model(&builtin("InSystem", "R, t, k=", "", "", |c| {
        let law = match c.value("R")?.inner::<BirthDeathChain>() {
            Some(chain) => {
                let present = c.optional("k", |name, value| call::count(name, value, 0))?.unwrap_or(0);
                chain.number(time(c, "t")?.as_ref(), Start { present, digits: c.digits() })?
            }
            None if c.has("k") => {
                return Err(c.blame("k", invalid!("a day's result has its own start, so k does not apply")));
            }
            None => c.get("R", outcome)?.in_system_at(&c.get("t", fraction)?)?,
        };
        c.object(law)
    })),
    builtin(
        "WaitAt",
        "X, Y, t, k=0, s=1, room=infinity, patience=infinity, population=infinity",
        "The virtual waiting time at time `t`, as a random variable: the wait of a customer who arrives then, is \
         admitted, and never abandons. The parameters are those of `InSystem`. `WaitAt(R, t)` takes the result of \
         `Station` or `MEk1`.",
        "SF(WaitAt(Exp(3), Exp(1), 4, s=2, room=4), 1/2)",
        |c| {
            let law = queue_or_unlimited(c)?.wait(time(c, "t")?.as_ref(), c.digits())?;
            object(c, law, 3)
        },
    )
    .or_of_model(&builtin("WaitAt", "R, t", "", "", |c| {
        let law = c.get("R", outcome)?.wait_at(&c.get("t", fraction)?)?;
        c.object(law)
    })),
    builtin(
        "PassageTime",
        "X, Y, k, level, s=1, room=infinity, patience=infinity, population=infinity",
        "The first passage (hitting) time from `k` in the system to `level`, up or down: for example, until the `room` \
         first fills or the system empties. The other parameters are those of `InSystem`. `PassageTime(B, k, level)` \
         takes a `BirthDeath` chain. `PassageTime(C, condition, unless=)` is the time until the state of a \
         `MarkovChain` first meets a condition; it is infinite if `unless` is met first.",
        "Mean(PassageTime(Exp(lambda), Exp(mu), 0, 2))",
        |c| {
            c.warn_of_time_in_rates();
            let law = queue_or_unlimited(c)?.passage(c.count("level", 0)?, c.digits())?;
            object(c, law, 4)
        },
    )
    .or_of_chain(super::chain::PASSAGE)
    .or_of_model(&builtin("PassageTime", "B, k, level", "", "", |c| {
        c.warn_of_time_in_rates();
        let chain = |name: &str, value: &Value| {
            value.inner::<BirthDeathChain>().cloned().ok_or_else(|| call::wrong(name, "a BirthDeath chain", value))
        };
        let law = c
            .get("B", chain)?
            .passage(c.count("level", 0)?, Start { present: c.count("k", 0)?, digits: c.digits() })?;
        c.object(law)
    })),
    builtin(
        "BusyPeriod",
        "X, Y",
        "The length of an M/G/1 busy period, as a random variable. It has moments for any service time `Y`, and a full \
         distribution if `Y` is exponential or deterministic.",
        "Mean(BusyPeriod(Exp(lambda), Exp(mu)))",
        |c| {
            let poisson = |name: &str, value: &Value| {
                call::law(name, value)?.exponential_rate().ok_or_else(|| {
                    unsupported!("{name} must be an exponential distribution, but got {}", value.describe())
                })
            };
            let law = busy_period(&c.get("X", poisson)?, &duration(c, "Y")?, 1, c.digits())?;
            c.object(law)
        },
    ),
    builtin(
        "BirthDeath",
        "up, down, room=infinity",
        "A birth-and-death Markov chain, for state-dependent rates such as balking. `up` and `down` give the arrival \
         and departure rates as functions of the number in the system, and `room` is the system capacity. It replaces \
         `X, Y` in `InSystem`, `PassageTime` and `SteadyState`.",
        "Mean(InSystem(BirthDeath(n -> 2/(n + 1), n -> 1, 3), infinity))",
        |c| {
            let chain = BirthDeathChain::given(
                rate_function(c, "up")?,
                rate_function(c, "down")?,
                c.count_or_infinity("room", 0)?,
            );
            chain.rates(0)?;
            c.object(chain)
        },
    ),
];

/// The law as its call, without the unlimited options at the end.
fn object(c: &mut Call, law: Law, needed: usize) -> Result<Value> {
    let mut arguments = c.values()?;
    while arguments.len() > needed + 2 && matches!(arguments.last(), Some(Value::Infinity { .. })) {
        arguments.pop();
    }
    Value::object(c.function(), arguments, law)
}

/// A function of the number present, or one rate for all.
fn rate_function(c: &mut Call, name: &'static str) -> Result<RateFunction> {
    let value = c.value(name)?;
    if !value.is_function() {
        let wanted = "a function such as n -> 2/(n + 1), or a number";
        let rate = c.get(name, |name, value| match value.as_number() {
            Some(number) if !number.symbols().iter().any(|symbol| &**symbol == "n") => call::not_negative(name, value),
            _ => Err(call::wrong(name, wanted, value)),
        })?;
        return Ok(Box::new(move |_| Ok(rate.clone())));
    }
    let function = c.run.detached(value);
    Ok(Box::new(move |present| call::not_negative(&format!("{name}({present})"), &function(vec![present.into()])?)))
}
