//! Bare numbers in a column of times: minutes or another unit, `1405`, `17032024`, Unix time, or a spreadsheet's day numbers.

use jiff::civil::Date;
use rug::Rational;

use super::columns::folded;
use super::datetime::{Day, Stamp, day};
use super::durations::DurationUnit;
use super::headings::{has_word, is_one_of, words};
use super::sheet::{Row, Sheet};
use crate::support::{Result, job};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BareNumbers {
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    Hhmm,
    /// `20240317` or `17032024`.
    Date,
    Unix,
    Serial,
}

/// Unix time in March 1973. No count of minutes is as large.
const EARLY_UNIX: f64 = 1e8;

impl BareNumbers {
    pub(super) fn of_heading(heading: &str) -> Option<Self> {
        if folded(heading).ends_with("hhmm") {
            Some(Self::Hhmm)
        } else if has_word(heading, "unix unixtime") {
            Some(Self::Unix)
        } else {
            is_one_of(heading, "minutes").then_some(Self::Minutes)
        }
    }

    /// The unit that a heading ends with, as `arrival (s)` does. The `hours` of `after_hours_arrival` is none.
    pub(super) fn unit_of_heading(heading: &str) -> Option<Self> {
        let words = words(heading);
        let last = format!("({})", words.last()?);
        let is_second = words.len() > 1 && last == "(second)";
        // `time (24 hr)` and `hr_min` name a form of the clock.
        let names_clock = has_word(heading, "12 24 min mins minutes");
        // A clock's form, such as `hh:mm:ss`, may end in a unit too.
        let whole = DurationUnit::of_heading(heading);
        let is_clock = heading.contains(':') || whole.is_some_and(|unit| unit.scale().is_none());
        let unit = if is_second { Some(DurationUnit::Seconds) } else { DurationUnit::of_heading(&last) };
        // A lone `s` or `h` is a name, and the `s` of `driver's` no unit.
        let is_name = whole.is_none() && (words.len() == 1 || heading.contains(['\'', '’']));
        match unit.filter(|_| !is_clock && !is_name)? {
            DurationUnit::Milliseconds => Some(Self::Milliseconds),
            DurationUnit::Seconds => Some(Self::Seconds),
            DurationUnit::Minutes if !has_word(heading, "h hour") => Some(Self::Minutes),
            DurationUnit::Hours if !names_clock => Some(Self::Hours),
            _ => None,
        }
    }

    /// The minutes in a bare 1, if the numbers count the time from zero.
    pub(super) fn unit(self) -> Option<Rational> {
        match self {
            Self::Milliseconds => DurationUnit::Milliseconds.scale(),
            Self::Seconds => DurationUnit::Seconds.scale(),
            Self::Minutes => DurationUnit::Minutes.scale(),
            Self::Hours => DurationUnit::Hours.scale(),
            Self::Hhmm | Self::Date | Self::Unix | Self::Serial => None,
        }
    }

    /// What `clock=` calls it, if it is a unit, and else `minutes`.
    fn unit_name(self) -> &'static str {
        match self {
            Self::Milliseconds => "milliseconds",
            Self::Seconds => "seconds",
            Self::Hours => "hours",
            _ => "minutes",
        }
    }

    pub(super) fn read(self, number: &Rational, text: &str) -> Option<Stamp> {
        let undated = |minutes| Stamp { day: None, minutes, zone: None };
        match self {
            Self::Minutes => Some(undated(number.clone())),
            Self::Milliseconds | Self::Seconds | Self::Hours => self.unit().map(|unit| undated(unit * number)),
            Self::Date => day(text).map(|day| Stamp { day: Some(day), minutes: Rational::new(), zone: None }),
            Self::Hhmm => as_hhmm(number, text).map(undated),
            Self::Unix => as_unix(number),
            Self::Serial => as_serial(number),
        }
    }
}

/// Whether a heading has the word for a unit other than minutes, though not as a unit that is taken.
fn may_name_unit(heading: &str) -> bool {
    let others = "days (day) µs μs (us) micros microseconds ns nanos nanoseconds";
    let is_other = |unit: &str| {
        if unit.starts_with('(') { heading.to_lowercase().contains(unit) } else { has_word(heading, unit) }
    };
    others.split(' ').any(is_other) || has_word(heading, "seconds secs milliseconds millis")
}

/// `1405`, or `14.05`.
fn as_hhmm(number: &Rational, text: &str) -> Option<Rational> {
    let number = if has_two_decimals(text) && *number < 48 { number.clone() * 100u32 } else { number.clone() };
    let digits = number.numer().to_u32().filter(|digits| number.is_integer() && digits % 100 < 60 && *digits < 4800)?;
    Some((digits / 100 * 60 + digits % 100).into())
}

fn has_two_decimals(text: &str) -> bool {
    text.rfind(['.', ',']).is_some_and(|mark| mark + 3 == text.len())
}

/// Seconds, or their thousandths, millionths or billionths: only one of these gives a year from 1973 to 2200.
fn as_unix(number: &Rational) -> Option<Stamp> {
    let is_plausible = |seconds: &Rational| (EARLY_UNIX..7.3e9).contains(&seconds.to_f64());
    let seconds =
        [1u32, 1_000, 1_000_000, 1_000_000_000].into_iter().map(|unit| number.clone() / unit).find(is_plausible)?;
    let (share, days) = (seconds / 86_400u32).fract_floor(rug::Integer::new());
    let date = Date::constant(1970, 1, 1).checked_add(jiff::SignedDuration::from_hours(24 * days.to_i64()?)).ok()?;
    Some(Stamp { day: Some(Day::Known(date)), minutes: share * 1440u32, zone: Some(0) })
}

/// A spreadsheet's days as minutes, to the nearest millisecond.
pub fn serial_minutes(days: &Rational) -> Rational {
    (days.clone() * 86_400_000u32).round() / 60_000u32
}

/// Spreadsheets agree on the dates from March 1900, which is day 61. A smaller number is a time with no date.
fn as_serial(number: &Rational) -> Option<Stamp> {
    let minutes = Some(serial_minutes(number)).filter(|_| *number >= 0 && *number < 3_000_000)?;
    if *number < 61 {
        return Some(Stamp { day: None, minutes, zone: None });
    }
    let (share, days) = (minutes / 1440u32).fract_floor(rug::Integer::new());
    let date = Date::constant(1899, 12, 30).checked_add(jiff::SignedDuration::from_hours(24 * days.to_i64()?)).ok()?;
    Some(Stamp { day: Some(Day::Known(date)), minutes: share * 1440u32, zone: None })
}

/// As in `0600`, which no one writes for minutes.
pub fn is_padded(text: &str) -> bool {
    text.len() == 4 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Sheet {
    /// The one reading that a column's bare numbers can have. `among_clocks` says that it has clock times too, and
    /// `expects_dates` that an option has given the order of day and month.
    pub(super) fn infer_reading(
        &self,
        bare: &[(&Rational, &Row, &str)],
        heading: &str,
        among_clocks: bool,
        expects_dates: bool,
    ) -> Result<BareNumbers> {
        let Some((_, row, text)) = bare.first() else { return Ok(BareNumbers::Minutes) };
        let named = BareNumbers::unit_of_heading(heading);
        let reading = named.unwrap_or(BareNumbers::Minutes);
        let unit = reading.unit_name();
        let doubt = |row: &Row, text: &str, problem: &str, other: &str| {
            let error = self.bad_cell(row, text, format_args!("{problem}: say clock=\"{other}\" or clock=\"{unit}\""));
            Err(match named {
                Some(_) => error,
                None => error.help("clock= also takes \"seconds\", \"milliseconds\" and \"hours\""),
            })
        };
        let warn = |advice: &str| {
            job::warn(self.bad_cell(row, text, format_args!("and the rest are read as {unit}: {advice}")).to_string())
        };
        let all = |fits: &dyn Fn(f64) -> bool| bare.iter().all(|(number, ..)| fits(number.to_f64()));
        if named.is_none() && all(&|number| (30_000.0..60_000.0).contains(&number)) {
            return doubt(row, text, "may be a spreadsheet's day number", "serial");
        }
        let early_unix = if reading == BareNumbers::Milliseconds { 1000.0 * EARLY_UNIX } else { EARLY_UNIX };
        if let Some((_, row, text)) = bare.iter().find(|(number, ..)| number.to_f64() >= early_unix) {
            return doubt(row, text, "may be Unix time", "unix");
        }
        if among_clocks {
            return doubt(row, text, "is a bare number among clock times", "hhmm");
        }
        // The `(s)` of `time(s)` may be a plural, and no one pads seconds as `0805`.
        let has_padded = bare.iter().any(|(.., text)| is_padded(text));
        if matches!(reading, BareNumbers::Milliseconds | BareNumbers::Seconds) && !has_padded {
            return Ok(reading);
        }
        if named.is_none() && bare.iter().all(|(.., text)| text.len() >= 7 && day(text).is_some()) {
            if expects_dates || has_word(heading, "date datum") {
                return Ok(BareNumbers::Date);
            }
            warn("dates need dates=\"dmy\" or dates=\"mdy\"");
        }
        if has_padded {
            return Ok(BareNumbers::Hhmm);
        }
        if named == Some(BareNumbers::Minutes) {
            return Ok(reading);
        }
        // Under `time (hrs)` stand both 14.5 and 1430.
        // One slip in a long column of clock times must not turn them all into minutes.
        let slips = bare.iter().filter(|(number, ..)| as_hhmm(number, "").is_none_or(|minutes| minutes > 1800)).count();
        let doubtful = bare.iter().filter(|(number, ..)| **number >= 100).max_by_key(|(number, ..)| *number);
        if let Some((_, row, text)) = doubtful.filter(|_| 50 * slips <= bare.len()) {
            return doubt(row, text, &format!("may be a clock time or {unit}"), "hhmm");
        }
        let is_dotted_clock = |(number, _, text): &(&Rational, &Row, &str)| {
            has_two_decimals(text) && **number < 24 && as_hhmm(number, text).is_some()
        };
        if bare.len() > 1 && bare.iter().all(is_dotted_clock) {
            warn("hours and minutes need clock=\"hhmm\"");
        } else if named.is_none() && may_name_unit(heading) {
            warn(&format!("if {heading} is in another unit, say clock=\"minutes\" and scale the result"));
        } else if named.is_none()
            && bare.len() > 1
            && all(&|number| (0.0..1.0).contains(&number))
            && bare.iter().any(|(.., text)| text.len() > 6)
        {
            warn("a spreadsheet's fractions of a day need clock=\"serial\"");
        }
        Ok(reading)
    }
}
