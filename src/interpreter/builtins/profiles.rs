//! Demand and capacity.

use rug::Rational;

use super::{Builtin, builtin, times};
use crate::algebra::Expr;
use crate::day::runway::Day;
use crate::day::{Clock, Demand, Profile, Schedule};
use crate::interpreter::call::{self, Call};

use crate::numeric::bits_for;
use crate::support::{Result, invalid, limits};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Profile",
        "counts, width, start=0",
        "A time-varying demand or capacity: a count for each interval (bin) of length `width`, from time `start`. The \
         unit of `width` is that of every time and delay. Demand ends with its last bin; capacity keeps its first \
         value before its start and its last for ever. It has the fields `counts`, `width` and `start`. `1.1*P` scales \
         a profile, and `P + Q` adds two.",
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
        "Ramp",
        "counts, width, start=0, steps=60",
        "A profile with a piecewise linear rate, which goes from each of the `counts` to the next over one `width`, in \
         `steps` small bins.",
        "Ramp([20, 40, 20], 60, steps=2).counts",
        |c| {
            c.get("counts", |name, value| call::each(name, value, not_negative))?;
            let (levels, steps) = (c.numbers("counts")?, c.count("steps", 1)?);
            if levels.len() < 2 {
                return Err(c.blame("counts", invalid!("counts must hold at least two, but has {}", levels.len())));
            }
            limits::ITEMS.check(levels.len() as f64 * steps as f64)?;
            let parts = Expr::from(steps);
            let at_middle = |[from, to]: &[Expr; 2], step: usize| {
                (from + (to - from) * Expr::ratio(2 * step as i64 + 1, 2) / &parts) / &parts
            };
            let counts = levels.array_windows().flat_map(|ends| (0..steps).map(|step| at_middle(ends, step))).collect();
            let grid = Profile {
                width: c.get("width", width)? / steps,
                start: c.get("start", fraction)?,
                ..Profile::constant(0.into())
            };
            Value::profile(counts, &grid, [(c.number("width")? / &parts).into(), c.number("start")?.into()], None)
        },
    ),
    builtin(
        "Schedule",
        "times",
        "Scheduled arrivals, such as flights, at these `times` in any order. Its field `times` has them sorted.",
        "Schedule([5, 0, 0, 12]).times",
        |c| {
            let both = |name: &str, value: &Value| Ok((fraction(name, value)?, call::number(name, value)?));
            let mut times = c.get("times", |name, value| call::each(name, value, both))?;
            times.sort();
            let (times, given): (_, Vec<Expr>) = times.into_iter().unzip();
            let origin = times::origin_of(&c.value("times")?);
            times::dated("Schedule", vec![Value::List(times::listed(given, origin)?)], Schedule::new(times), origin)
        },
    ),
    builtin(
        "Bin",
        "schedule, width, start=0, day=",
        "A schedule counted in bins of length `width`, as a profile. Given the length of a `day`, it is the average \
         day from `start`, over the days that have an entry.",
        "Bin(Schedule([5, 0, 0, 32]), 15)",
        bin,
    ),
    times::READ_SCHEDULE,
    times::READ_TIMES,
    times::READ_DURATIONS,
    times::READ_PROFILE,
    builtin(
        "EffectiveRate",
        "capacity, t, j",
        "The effective service rate of a `capacity` profile: `j` divided by the time that `j` services take from time \
         `t`.",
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

fn bin(c: &mut Call) -> Result<Value> {
    let schedule: Schedule =
        c.get("schedule", |name, value| value.inner().cloned().ok_or_else(|| call::wrong(name, "a Schedule", value)))?;
    let (length, start) = (c.get("width", width)?, c.get("start", fraction)?);
    let (profile, origin) = match c.optional("day", width)? {
        Some(day) => (schedule.mean_day(&length, &start, &day)?, None),
        None => (schedule.bin(&length, &start)?, times::origin_of(&c.value("schedule")?)),
    };
    let start = Expr::from(profile.start.clone());
    let start = rounded(c, &["width", "start"])?.map_or(Ok(start.clone()), |digits| start.evalf(digits))?;
    let arguments = vec![Value::list(profile.counts.iter().cloned())?, c.number("width")?.into(), start.into()];
    times::dated("Profile", arguments, profile, origin)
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

/// A number as a fraction. A float or a root is taken to far more digits than it shows; `uncertain.rs` sees to
/// the floats for which that would be too many.
pub fn fraction(name: &str, value: &Value) -> Result<Rational> {
    let number =
        value.as_number().filter(|number| !number.is_symbolic()).ok_or_else(|| call::wrong(name, "a number", value))?;
    let fraction = number.midpoint(bits_for(number.float_digits().unwrap_or(120)))?;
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
