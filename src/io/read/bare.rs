//! Bare numbers in a column of times: minutes, `1405`, Unix time, or a spreadsheet's day numbers.

use jiff::civil::Date;
use rug::Rational;

use super::columns::folded;
use super::datetime::{Day, Stamp};
use super::headings::{has_word, is_one_of};
use super::sheet::{Row, Sheet};
use crate::support::{Result, job};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BareNumbers {
    Minutes,
    Hhmm,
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

    pub(super) fn read(self, number: &Rational, text: &str) -> Option<Stamp> {
        let undated = |minutes| Stamp { day: None, minutes, zone: None };
        match self {
            Self::Minutes => Some(undated(number.clone())),
            Self::Hhmm => as_hhmm(number, text).map(undated),
            Self::Unix => as_unix(number),
            Self::Serial => as_serial(number),
        }
    }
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
    /// The one reading that a column's bare numbers can have. `among_clocks` says that it has clock times too.
    pub(super) fn infer_reading(&self, bare: &[(&Rational, &Row, &str)], among_clocks: bool) -> Result<BareNumbers> {
        let Some((_, row, text)) = bare.first() else { return Ok(BareNumbers::Minutes) };
        let all = |fits: &dyn Fn(f64) -> bool| bare.iter().all(|(number, ..)| fits(number.to_f64()));
        if all(&|number| (30_000.0..60_000.0).contains(&number)) {
            let problem = "may be a spreadsheet's day number: say clock=\"serial\" or clock=\"minutes\"";
            return Err(self.bad_cell(row, text, problem));
        }
        if let Some((_, row, text)) = bare.iter().find(|(number, ..)| number.to_f64() >= EARLY_UNIX) {
            return Err(self.bad_cell(row, text, "may be Unix time: say clock=\"unix\" or clock=\"minutes\""));
        }
        if among_clocks {
            return Err(self.bad_cell(
                row,
                text,
                "is a bare number among clock times: say clock=\"hhmm\" or clock=\"minutes\"",
            ));
        }
        if bare.iter().any(|(.., text)| is_padded(text)) {
            return Ok(BareNumbers::Hhmm);
        }
        // One slip in a long column of clock times must not turn them all into minutes.
        let slips = bare.iter().filter(|(number, ..)| as_hhmm(number, "").is_none_or(|minutes| minutes > 1800)).count();
        let doubtful = bare.iter().filter(|(number, ..)| **number >= 100).max_by_key(|(number, ..)| *number);
        if let Some((_, row, text)) = doubtful.filter(|_| 50 * slips <= bare.len()) {
            return Err(self.bad_cell(
                row,
                text,
                "may be a clock time or minutes: say clock=\"hhmm\" or clock=\"minutes\"",
            ));
        }
        let warn = |advice: &str| {
            job::warn(self.bad_cell(row, text, format_args!("and the rest are read as minutes: {advice}")).to_string())
        };
        let is_dotted_clock = |(number, _, text): &(&Rational, &Row, &str)| {
            has_two_decimals(text) && **number < 24 && as_hhmm(number, text).is_some()
        };
        if bare.len() > 1 && bare.iter().all(is_dotted_clock) {
            warn("hours and minutes need clock=\"hhmm\"");
        } else if bare.len() > 1
            && all(&|number| (0.0..1.0).contains(&number))
            && bare.iter().any(|(.., text)| text.len() > 6)
        {
            warn("a spreadsheet's fractions of a day need clock=\"serial\"");
        }
        Ok(BareNumbers::Minutes)
    }
}
