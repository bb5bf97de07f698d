//! The steady state and the classic formulas.

use super::queue::duration;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::steady::{Station, c_mu_order, priority_waits};
use crate::support::{Result, invalid};
use crate::value::{Record, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "SteadyState",
        "X, Y, s=1, capacity=infinity",
        "The long-run load `rho` = λ/(sμ), share of time empty `P0`, numbers `L` and `Lq`, and times `W` and `Wq`. With a finite `capacity`, which counts those in service, it also gives the share `blocked`. `s` may be `infinity`.",
        "SteadyState(Exp(lambda), Exp(mu))",
        |c| {
            let (servers, capacity) = (c.count_or_infinity("s", 1)?, c.count_or_infinity("capacity", 1)?);
            let station = Station { servers, capacity, ..station(c)? };
            let summary = station.summary(c.digits())?;
            let (sojourn, rate) = (&summary.wait + station.service.mean()?, &summary.throughput);
            let fields = [
                ("rho", Some(summary.load)),
                ("P0", summary.empty),
                ("L", Some(rate * &sojourn)),
                ("Lq", Some(rate * &summary.wait)),
                ("W", Some(sojourn)),
                ("Wq", Some(summary.wait)),
                ("blocked", summary.blocked),
            ];
            let known = fields.into_iter().filter_map(|(name, value)| Some((name, value?)));
            Ok(known.fold(Record::new("SteadyState"), |record, (name, value)| record.with(name, value)).into())
        },
    ),
    builtin(
        "Kingman",
        "X, Y, s=1",
        "Kingman's approximation to the steady mean wait, for any laws; with several servers, that of Allen and Cunneen.",
        "Kingman(Uniform(0, 2), Erlang(4, 3))",
        |c| Ok(station(c)?.kingman(c.count("s", 1)?)?.into()),
    ),
    builtin(
        "Little",
        "L=, lambda=, W=",
        "Little's law, L = λW: give two by name, and get the third.",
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
        "Each class's steady mean wait at one server with non-preemptive priorities, the first class first. The classes arrive at these Poisson rates.",
        "PriorityWait([1/4, 1/4], [Exp(1), Exp(1/2)])",
        |c| {
            let (rates, laws) =
                (amounts(c, "rates")?, c.get("laws", |name, value| call::each(name, value, call::law))?);
            same_length(("rates", rates.len()), ("laws", laws.len()))?;
            Value::list(priority_waits(&rates, &laws)?)
        },
    ),
    builtin(
        "CMuOrder",
        "costs, rates",
        "The class numbers in the order of least cost: the highest cost of waiting times service rate goes first.",
        "CMuOrder([1, 5, 2], [3, 1, 2])",
        |c| {
            let (costs, rates) = (amounts(c, "costs")?, amounts(c, "rates")?);
            same_length(("costs", costs.len()), ("rates", rates.len()))?;
            Value::list(c_mu_order(&costs, &rates).into_iter().map(|class| class + 1))
        },
    ),
];

fn station(c: &mut Call) -> Result<Station> {
    Ok(Station { arrivals: duration(c, "X")?, service: duration(c, "Y")?, servers: None, capacity: None })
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
