//! Demand and capacity.

use rug::Rational;

use super::files::{column, sheet};
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::day::runway::Day;
use crate::day::{Clock, Demand, Profile, Schedule};
use crate::interpreter::call::{self, Call};
use crate::io::read::{BareNumbers, TimeOptions};
use crate::number::bits_for;
use crate::support::{Result, invalid};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Profile",
        "counts, width, start=0",
        "A count for each bin. The unit of `width` is that of every time and delay. Demand ends with its last bin; capacity keeps its first value before its start and its last for ever. It has the fields `counts`, `width` and `start`.",
        "Profile([16, 80, 16], 60).counts",
        |c| {
            let counts = c.get("counts", |name, value| call::each(name, value, not_negative))?;
            if counts.is_empty() {
                return Err(c.blame("counts", invalid!("counts must hold at least one bin, but is empty")));
            }
            let profile =
                Profile { counts: counts.into(), width: c.get("width", width)?, start: c.get("start", fraction)? };
            let counts = c.get("counts", |name, value| call::each(name, value, call::number))?;
            Value::object(
                "Profile",
                vec![Value::list(counts)?, c.number("width")?.into(), c.number("start")?.into()],
                profile,
            )
        },
    ),
    builtin(
        "Schedule",
        "times",
        "Flights at these instants, in any order. Its field `times` has them sorted.",
        "Schedule([5, 0, 0, 12]).times",
        |c| {
            let both = |name: &str, value: &Value| Ok((fraction(name, value)?, call::number(name, value)?));
            let mut times = c.get("times", |name, value| call::each(name, value, both))?;
            times.sort();
            let (times, given): (_, Vec<Expr>) = times.into_iter().unzip();
            Value::object("Schedule", vec![Value::list(given)?], Schedule::new(times))
        },
    ),
    builtin("Bin", "schedule, width, start=0", "A schedule as a profile.", "Bin(Schedule([5, 0, 0, 32]), 15)", |c| {
        let schedule: Schedule = c.get("schedule", |name, value| {
            value.inner().cloned().ok_or_else(|| call::wrong(name, "a Schedule", value))
        })?;
        let profile = schedule.bin(&c.get("width", width)?, &c.get("start", fraction)?)?;
        let start = Expr::from(profile.start.clone());
        let start = rounded(c, &["width", "start"])?.map_or(Ok(start.clone()), |digits| start.evalf(digits))?;
        let arguments = vec![Value::list(profile.counts.iter().cloned())?, c.number("width")?.into(), start.into()];
        Value::object("Profile", arguments, profile)
    }),
    builtin(
        "ReadSchedule",
        "file, column=, clock=, dates=, decimal=, sheet=",
        "A schedule in minutes from the first day's midnight. It reads `14:05`, `2:05 PM`, date-times and plain minutes. `clock` is `\"hhmm\"` or `\"minutes\"` for bare numbers, and `dates` is `\"dmy\"` or `\"mdy\"`.",
        "nops(ReadSchedule(\"laguardia.csv\", column=\"sched_dep_time\", clock=\"hhmm\").times)",
        |c| schedule_value(Schedule::new(sheet(c)?.times(column(c, "column")?.as_ref(), &time_options(c)?)?)),
    ),
    builtin(
        "ReadTimes",
        "file, column=, clock=, dates=, decimal=, sheet=",
        "The same times as a list, in the order of the file, so that two columns of a log stay paired.",
        "ReadTimes(\"laguardia.csv\", column=\"sched_dep_time\", clock=\"hhmm\")[1..3]",
        |c| Value::list(sheet(c)?.times(column(c, "column")?.as_ref(), &time_options(c)?)?),
    ),
    builtin(
        "ReadProfile",
        "file, column=, width=, clock=, dates=, decimal=, sheet=",
        "A column of counts as a profile. A column of start times gives `start` and `width`.",
        "Write(Table(time=[\"06:00\", \"06:15\"], rate=[8, 3]), \"rates.csv\")\nReadProfile(\"rates.csv\")",
        |c| {
            profile_value(sheet(c)?.profile(
                column(c, "column")?.as_ref(),
                c.optional("width", width)?,
                &time_options(c)?,
            )?)
        },
    ),
    builtin(
        "EffectiveRate",
        "capacity, t, j",
        "`j` over the time that `j` services take from `t`.",
        "EffectiveRate(Profile([20, 40, 30], 1), 1/2, 65)",
        |c| {
            let (clock, time, count) =
                (Clock::of_capacity(&c.get("capacity", profile)?), c.get("t", fraction)?, c.get("j", width)?);
            let end = clock.reaches(&(clock.at(&time) + &count)).ok_or_else(Day::never_opens)?;
            let rate = Value::from(count / (end - time));
            rounded(c, &["capacity", "t", "j"])?.map_or(Ok(rate.clone()), |digits| rate.evalf(digits))
        },
    ),
];

fn time_options(c: &mut Call) -> Result<TimeOptions> {
    let clock = c.has("clock").then(|| c.choice("clock", &["hhmm", "minutes"])).transpose()?;
    let dates = c.has("dates").then(|| c.choice("dates", &["dmy", "mdy"])).transpose()?;
    let clock = clock.map(|clock| if clock == "hhmm" { BareNumbers::Hhmm } else { BareNumbers::Minutes });
    Ok(TimeOptions { clock, day_first: dates.map(|order| order == "dmy") })
}

fn profile_value(profile: Profile) -> Result<Value> {
    let arguments =
        vec![Value::list(profile.counts.iter().cloned())?, profile.width.clone().into(), profile.start.clone().into()];
    Value::object("Profile", arguments, profile)
}

fn schedule_value(schedule: Schedule) -> Result<Value> {
    Value::object("Schedule", vec![Value::list(schedule.times().iter().cloned())?], schedule)
}

/// The digits that results can have, if any of these arguments holds a number that `fraction` rounds.
pub fn rounded(c: &mut Call, names: &[&str]) -> Result<Option<u32>> {
    fn digits_in(value: &Value, usual: u32) -> Option<u32> {
        let items = match value {
            Value::Number(Expr::Rational(_), _) => return None,
            Value::Number(number, _) => return Some(number.float_digits().unwrap_or(usual).min(usual).min(120)),
            Value::Object(object) => &object.arguments,
            _ => value.as_list()?,
        };
        items.iter().filter_map(|item| digits_in(item, usual)).min()
    }
    Ok(digits_in(&Value::list(names.iter().map(|name| c.value(name)).collect::<Result<Vec<_>>>()?)?, c.digits()))
}

/// A number as a fraction. A float or a root is taken to far more digits than it shows.
pub fn fraction(name: &str, value: &Value) -> Result<Rational> {
    let number =
        value.as_number().filter(|number| !number.is_symbolic()).ok_or_else(|| call::wrong(name, "a number", value))?;
    let fraction = number.to_rational(bits_for(number.float_digits().unwrap_or(120)))?;
    if fraction.to_f64().abs() > 1e15 || (fraction != 0 && fraction.to_f64().abs() < 1e-100) {
        return Err(invalid!(
            "{name} is {}, and the limit is a size from 1e-100 to 1e15",
            Expr::from(fraction).brief()
        ));
    }
    Ok(fraction)
}

pub fn not_negative(name: &str, value: &Value) -> Result<Rational> {
    call::not_negative(name, value).and_then(|_| fraction(name, value))
}

pub fn width(name: &str, value: &Value) -> Result<Rational> {
    call::positive(name, value).and_then(|_| fraction(name, value))
}

pub fn profile(name: &str, value: &Value) -> Result<Profile> {
    value.inner().cloned().ok_or_else(|| call::wrong(name, "a profile such as Profile([8, 8, 3], 15)", value))
}

pub fn demand(name: &str, value: &Value) -> Result<Demand> {
    let found = value.inner().cloned().map(Demand::Profile).or_else(|| value.inner().cloned().map(Demand::Schedule));
    found.ok_or_else(|| call::wrong(name, "a Profile or a Schedule", value))
}
