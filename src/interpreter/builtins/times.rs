//! Schedules, profiles, times and durations from files, and back.

use std::sync::Arc;

use super::files::{column, column_in, day_first, sheet};
use super::profiles::{not_negative, width};
use super::{Builtin, builtin};
use crate::day::{Profile, Schedule};
use crate::interpreter::call::{self, Call};
use crate::io::read::{BareNumbers, Binning, Choice, DurationUnit, PROFILE_HEADINGS, Repeats, TimeOptions, origin_in};
use crate::support::{Result, job};
use crate::value::{List, Object, Origin, Table, Value};

pub const READ_SCHEDULE: Builtin = builtin(
    "ReadSchedule",
    "file, column=, clock=, dates=, decimal=, sheet=, origin=, date=, heading=, separator=, missing=",
    "A schedule read from a column of times, in minutes from midnight of the first day or of the date `origin`. It \
     reads `14:05`, `2:05 PM`, date-times and plain minutes. Unless the heading gives their unit, `clock` says what \
     bare numbers mean: `\"hhmm\"`, `\"milliseconds\"`, `\"seconds\"`, `\"minutes\"`, `\"hours\"`, `\"unix\"` or \
     `\"serial\"`. `dates` is `\"dmy\"` or `\"mdy\"`, and `date` is the column of dates, or `false`. \
     For the other options see `ReadTable`.",
    "nops(ReadSchedule(\"laguardia.csv\", column=\"sched_dep_time\", clock=\"hhmm\").times)",
    |c| {
        let mut times = sheet(c)?.times(column(c, "column")?.as_slice(), &time_options(c)?)?;
        let schedule = Schedule::new(times.columns.remove(0).1);
        dated(
            "Schedule",
            vec![Value::List(listed(schedule.times().iter().cloned(), times.origin)?)],
            schedule,
            times.origin,
        )
    },
);

pub const READ_TIMES: Builtin = builtin(
    "ReadTimes",
    "file, column=, clock=, dates=, decimal=, sheet=, origin=, date=, heading=, separator=, missing=",
    "The times that `ReadSchedule` reads, as a list in the order of the file. A list of columns gives a table, without \
     the rows that lack any of them. A list remembers its origin, so the difference of two is right whichever day each \
     starts on.",
    "ReadTimes(\"laguardia.csv\", column=\"sched_dep_time\", clock=\"hhmm\")[1..3]",
    |c| {
        if c.value("column")?.as_list().is_none() {
            let mut times = sheet(c)?.times(column(c, "column")?.as_slice(), &time_options(c)?)?;
            return listed(times.columns.remove(0).1, times.origin).map(Value::List);
        }
        let wanted = c.get("column", |name, value| call::each(name, value, column_in))?;
        let times = sheet(c)?.times(&wanted, &time_options(c)?)?;
        let mut columns = Vec::new();
        for (index, (heading, minutes)) in times.columns.into_iter().enumerate() {
            // The table's columns are spelt as they were asked for.
            let name = wanted.get(index).and_then(|column| column.name()).unwrap_or(&heading);
            columns.push((name.into(), listed(minutes, times.origin)?));
        }
        Ok(Table::new(columns)?.into())
    },
);

pub const READ_DURATIONS: Builtin = builtin(
    "ReadDurations",
    "file, column=, clock=, decimal=, sheet=, heading=, separator=, missing=",
    "A column of durations, such as service times, as a list of minutes. It reads `0:02:30`, `2m 30s` and a workbook's \
     durations. Unless the heading gives the unit, set `clock` to `\"mm:ss\"` or `\"hh:mm\"` for `02:30`, and to \
     `\"milliseconds\"`, `\"seconds\"`, `\"minutes\"` or `\"hours\"` for bare numbers.",
    "ReadDurations(Table(talk=[\"02:30\", \"00:45\"]), clock=\"mm:ss\")",
    |c| {
        let units = [
            ("mm:ss", DurationUnit::MinutesSeconds),
            ("hh:mm", DurationUnit::HoursMinutes),
            ("seconds", DurationUnit::Seconds),
            ("minutes", DurationUnit::Minutes),
            ("hours", DurationUnit::Hours),
            ("serial", DurationUnit::Serial),
            ("milliseconds", DurationUnit::Milliseconds),
        ];
        Value::list(sheet(c)?.durations(column(c, "column")?.as_ref(), meaning(c, "clock", &units)?)?)
    },
);

pub const READ_PROFILE: Builtin = builtin(
    "ReadProfile",
    "file, column=, width=, clock=, dates=, decimal=, sheet=, origin=, date=, starts=, heading=, separator=, missing=, \
     gaps=, repeats=",
    "A column of counts as a profile. A column of times, dates, hours or ranges gives `start` and `width`; `starts` \
     names it, or is `false`. The times may run across the heading instead. `gaps` is the count to use for a bin with \
     no row, and `repeats` is `\"add\"` or `\"mean\"` for rows that share a bin. With `date=false` the mean is \
     over the file's days.",
    "Write(Table(time=[\"06:00\", \"06:15\"], rate=[8, 3]), \"rates.csv\")\nReadProfile(\"rates.csv\")",
    |c| {
        let (counts, width) = (column(c, "column")?, c.optional("width", width)?);
        let repeats = meaning(c, "repeats", &[("add", Repeats::Add), ("mean", Repeats::Mean)])?;
        let binning = Binning { width, gaps: c.optional("gaps", not_negative)?, repeats };
        let (profile, origin) =
            sheet(c)?.profile(counts.as_ref(), binning, &choice(c, "starts")?, &time_options(c)?)?;
        let arguments = vec![
            Value::list(profile.counts.iter().cloned())?,
            profile.width.clone().into(),
            profile.start.clone().into(),
        ];
        dated("Profile", arguments, profile, origin)
    },
);

fn meaning<T: Copy>(c: &mut Call, parameter: &str, meanings: &[(&'static str, T)]) -> Result<Option<T>> {
    if !c.has(parameter) {
        return Ok(None);
    }
    let chosen = c.choice(parameter, &meanings.iter().map(|(word, _)| *word).collect::<Vec<_>>())?;
    Ok(meanings.iter().find(|(word, _)| *word == chosen).map(|(_, meaning)| *meaning))
}

fn choice(c: &mut Call, parameter: &str) -> Result<Choice> {
    let given = c.optional(parameter, |name, value| match value {
        Value::Bool(false) => Ok(Choice::Absent),
        _ => column_in(name, value).map(Choice::Given),
    })?;
    Ok(given.unwrap_or(Choice::Inferred))
}

fn time_options(c: &mut Call) -> Result<TimeOptions> {
    let origin = |name: &str, value: &Value| {
        origin_in(&call::text(name, value)?).ok_or_else(|| call::wrong(name, "a date such as \"2024-03-04\"", value))
    };
    Ok(TimeOptions {
        clock: meaning(
            c,
            "clock",
            &[
                ("hhmm", BareNumbers::Hhmm),
                ("minutes", BareNumbers::Minutes),
                ("unix", BareNumbers::Unix),
                ("serial", BareNumbers::Serial),
                ("seconds", BareNumbers::Seconds),
                ("milliseconds", BareNumbers::Milliseconds),
                ("hours", BareNumbers::Hours),
            ],
        )?,
        day_first: c.optional("dates", day_first)?,
        origin: c.optional("origin", origin)?,
        date: choice(c, "date")?,
    })
}

pub fn listed<T: Into<Value>>(times: impl IntoIterator<Item = T>, origin: Option<Origin>) -> Result<List> {
    Ok(List::collect(times.into_iter().map(|time| Ok(time.into())))?.with_origin(origin))
}

/// A profile or schedule that remembers its origin.
pub fn dated(
    constructor: &'static str,
    arguments: Vec<Value>,
    inner: impl std::any::Any + Send + Sync,
    origin: Option<Origin>,
) -> Result<Value> {
    let arguments = List::collect(arguments.into_iter().map(Ok))?;
    Ok(Value::Object(Arc::new(Object {
        constructor,
        arguments,
        inner: Arc::new(inner),
        origin,
        methods: Default::default(),
    })))
}

pub fn origin_of(value: &Value) -> Option<Origin> {
    if let Value::Object(object) = value { object.origin } else { value.as_list()?.origin() }
}

/// Warns if the demand counts its times from another midnight than the argument `supply`, or any in a list of them.
pub fn check_origins(c: &mut Call, supply: &str) -> Result<()> {
    let Some(own) = origin_of(&c.value("demand")?) else { return Ok(()) };
    let value = c.value(supply)?;
    let all = value.as_list().map_or(std::slice::from_ref(&value), |list| &list[..]);
    if let Some(other) = all.iter().filter_map(origin_of).find(|other| other.differs_from(&own)) {
        job::warn(format!(
            "the demand counts its times from {own}, and the {supply} from {other}: read both with the same origin="
        ));
    }
    Ok(())
}

/// A profile or schedule as a table that its reader takes back.
pub fn as_table(value: &Value) -> Result<Option<Table>> {
    let Value::Object(object) = value else { return Ok(None) };
    let Some(items) = object.arguments.first().and_then(Value::as_list) else { return Ok(None) };
    if let Some(profile) = value.inner::<Profile>() {
        let row =
            |(bin, count): (usize, &Value)| vec![profile.edge(bin).into(), profile.width.clone().into(), count.clone()];
        return Table::from_rows(&PROFILE_HEADINGS, items.iter().enumerate().map(row).collect()).map(Some);
    }
    value.inner::<Schedule>().map(|_| Table::new(vec![("minutes".into(), items.clone())])).transpose()
}
