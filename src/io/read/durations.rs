//! A column of lengths of time, as minutes.

use rug::Rational;

use super::cell::{self, Mark, looks_numeric};
use super::columns::Column;
use super::headings::{has_word, names_duration};
use super::sheet::{Row, Sheet};
use crate::support::memory::{self, FRACTION_BYTES};
use crate::support::{Result, invalid, job};

/// How to read what does not show its own unit: `02:30`, or a bare number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DurationUnit {
    MinutesSeconds,
    HoursMinutes,
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    /// A spreadsheet's fractions of a day.
    Serial,
}

impl DurationUnit {
    pub(super) fn of_heading(heading: &str) -> Option<Self> {
        let lower = heading.to_lowercase().replace(['（', '［'], "(").replace(['）', '］'], ")");
        let has = |spellings: &[&str]| spellings.iter().any(|spelling| lower.contains(spelling));
        if has(&["h:mm:ss", "h:m:s", "hhmmss", "hh_mm_ss"]) {
            None
        } else if has(&["m:ss", "mmss", "mm_ss", "min:sec", "m:s"]) {
            Some(Self::MinutesSeconds)
        } else if has(&["h:mm", "hhmm", "hh_mm", "h:m"]) {
            Some(Self::HoursMinutes)
        } else if has_word(heading, "ms msec msecs millis millisecond milliseconds") {
            Some(Self::Milliseconds)
        } else if has_word(heading, "sec secs seconds sekunden billsec")
            || has(&["(s)", "[s]"])
            || lower.ends_with("_s")
        {
            Some(Self::Seconds)
        } else if has_word(heading, "hr hrs hours stunden") || has(&["(h)", "[h]"]) {
            Some(Self::Hours)
        } else {
            has_word(heading, "min mins minutes minuten").then_some(Self::Minutes)
        }
    }

    /// The minutes in a bare 1.
    pub(super) fn scale(self) -> Option<Rational> {
        match self {
            Self::Milliseconds => Some((1, 60_000).into()),
            Self::Seconds => Some((1, 60).into()),
            Self::Minutes => Some(1.into()),
            Self::Hours => Some(60.into()),
            Self::MinutesSeconds | Self::HoursMinutes | Self::Serial => None,
        }
    }
}

enum Length {
    Minutes(Rational),
    /// `a:b` as a + b/60, in hours or in minutes.
    TwoParts(Rational),
    Bare(Rational),
}

fn length(text: &str, mark: Mark) -> Result<Option<Length>> {
    let text = text.trim_start_matches('\'');
    let number =
        |text: &str, mark| Ok(cell::decimal(text, mark)?.and_then(|value| value.as_number()?.as_rational().cloned()));
    if text.contains(char::is_alphabetic) && !looks_numeric(text) || text.contains(' ') {
        let span = text.to_lowercase().replace(['\u{a0}', '\u{202f}'], " ").parse::<jiff::Span>();
        let length = span.and_then(|span| span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()));
        return Ok(length.ok().map(|length| Length::Minutes((length.as_nanos(), 60_000_000_000u64).into())));
    }
    if !text.contains(':') {
        return number(text, mark).map(|number| number.map(Length::Bare));
    }
    let whole = |part: &str| part.parse::<u32>().ok();
    let sixtieths = |part: &str| {
        let part = number(&part.replace(',', "."), Mark::POINT).ok().flatten();
        part.filter(|part: &Rational| *part >= 0 && *part < 60).map(|part| part / 60u32)
    };
    let clock = || match text.split(':').collect::<Vec<_>>()[..] {
        // Telephone switches print :45 for 45 seconds.
        ["", seconds] => Some(Length::Minutes(sixtieths(seconds)?)),
        [first, second] => Some(Length::TwoParts(sixtieths(second)? + whole(first)?)),
        [hours, minutes, seconds] => {
            let minutes = whole(minutes).filter(|minutes| *minutes < 60)?;
            Some(Length::Minutes(sixtieths(seconds)? + minutes + 60 * u64::from(whole(hours)?)))
        }
        _ => None,
    };
    Ok(clock())
}

/// `02:30` as 5/2.
pub fn minutes_and_seconds(text: &str) -> Option<Rational> {
    if let Ok(Some(Length::TwoParts(minutes))) = length(text, Mark::POINT) { Some(minutes) } else { None }
}

/// As the `(s)` of `arrival (s)`.
pub fn is_bracketed_unit(word: &str) -> bool {
    word.starts_with(['(', '['])
        && word.ends_with([')', ']'])
        && (DurationUnit::of_heading(word).is_some() || has_word(word, "days"))
}

/// Whether it is one duration in several parts, as `2m 30s` or `1 h 5 min`. In `90 s` the unit may be a column.
pub fn is_duration_in_parts(text: &str) -> bool {
    let numbers = text.split_whitespace().filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    numbers.count() > 1 && matches!(length(text, Mark::POINT), Ok(Some(Length::Minutes(_))))
}

impl Sheet {
    pub fn durations(&self, wanted: Option<&Column>, unit: Option<DurationUnit>) -> Result<Vec<Rational>> {
        let columns = self.columns()?;
        let fits = |text: &str| matches!(length(text, self.mark), Ok(Some(_)));
        let is_headed = |index: &usize| {
            names_duration(&columns.name(*index)) || DurationUnit::of_heading(&columns.name(*index)).is_some()
        };
        let (headed, others): (Vec<usize>, Vec<usize>) = columns.fitting(fits).into_iter().partition(is_headed);
        let index = columns.choose(wanted, "durations", fits, if headed.is_empty() { &[] } else { &others })?;
        if wanted.is_none() && headed.is_empty() && columns.width > 1 {
            job::warn(format!(
                "{}: the column {} is taken for the durations; column= settles that",
                self.name,
                columns.name(index)
            ));
        }
        let unit = unit.or_else(|| DurationUnit::of_heading(&columns.name_with_unit(index)));
        let cells = columns.cells(index)?;
        let has_clocks = cells.iter().any(|(_, text)| text.contains(':'));
        let mut is_assumed = false;
        let mut minutes = |text: &str| match (length(text, self.mark)?, unit) {
            (None, _) => Err(invalid!("it is not a duration")),
            (Some(Length::Minutes(length) | Length::Bare(length)), _) if length < 0 => Err(invalid!("it is negative")),
            (Some(Length::Minutes(length)), _)
            | (Some(Length::TwoParts(length)), Some(DurationUnit::MinutesSeconds)) => Ok(length),
            (Some(Length::TwoParts(length)), Some(DurationUnit::HoursMinutes)) => Ok(length * 60u32),
            (Some(Length::TwoParts(_)), _) => {
                Err(invalid!("it may start with hours or minutes; say clock=\"mm:ss\" or clock=\"hh:mm\""))
            }
            (Some(Length::Bare(number)), _) if number == 0 => Ok(number),
            (Some(Length::Bare(days)), Some(DurationUnit::Serial)) => Ok(super::bare::serial_minutes(&days)),
            (Some(Length::Bare(number)), Some(unit)) if let Some(scale) = unit.scale() => Ok(number * scale),
            (Some(Length::Bare(number)), None) if !has_clocks => {
                is_assumed = true;
                Ok(number)
            }
            (Some(Length::Bare(_)), _) => Err(invalid!("it has no unit; say clock=\"seconds\" or clock=\"minutes\"")),
        };
        // `90 s` has been split at its space.
        let with_unit = |row: &Row| format!("{} {}", row.cell(index), row.cell(index + 1));
        let has_unit = |row: &Row| !row.cell(index + 1).is_empty() && fits(&with_unit(row));
        let has_units =
            unit.is_none() && columns.names.len() <= index + 1 && cells.iter().all(|(row, _)| has_unit(row));
        let read = |(row, text): &(&Row, &str)| {
            self.in_cell(row, text, if has_units { minutes(&with_unit(row)) } else { minutes(text) })
        };
        let lengths = memory::collect(cells.iter().map(read), |_| FRACTION_BYTES)?;
        if is_assumed {
            job::warn(format!(
                "{}: the numbers in {} are taken as minutes: say clock=\"minutes\" or clock=\"seconds\"",
                self.name,
                columns.name(index)
            ));
        }
        Ok(lengths)
    }
}
