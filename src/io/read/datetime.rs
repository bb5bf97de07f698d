//! One cell as a clock time or a date, by the standards first, and then in the usual spellings.

use std::sync::LazyLock;

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;
use rug::Rational;

use super::cell::{self, Mark};
use crate::algebra::Expr;
use crate::support::{Error, Result, invalid, job};
use crate::value::Origin;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Day {
    Known(Date),
    /// Two numbers that are the day and the month in some order, and the year.
    Unordered(i8, i8, i16),
    /// A month and a day.
    Yearless(i8, i8),
}

impl Day {
    /// `None` if there is no such date in that order.
    pub fn date(self, day_first: bool) -> Option<Date> {
        match self {
            Self::Known(date) => Some(date),
            Self::Unordered(day, month, year) if day_first => Date::new(year, month, day).ok(),
            Self::Unordered(month, day, year) => Date::new(year, month, day).ok(),
            Self::Yearless(..) => None,
        }
    }

    pub fn in_doubt(self, file: &str, place: &str) -> Error {
        let date = match self {
            Self::Known(date) => date.to_string(),
            Self::Unordered(a, b, year) => format!("{a}/{b}/{year}"),
            Self::Yearless(month, day) => format!("{month}/{day}"),
        };
        invalid!(
            "{file}, {place}: in the date {date} either the day or the month may come first: say dates=\"dmy\" or dates=\"mdy\""
        )
    }
}

/// Whether the day comes before the month: as the user says, or as the first date that can tell.
pub struct DayOrder(Option<bool>);

impl DayOrder {
    pub fn new(day_first: Option<bool>) -> Self {
        Self(day_first)
    }

    pub fn note(&mut self, day: Day) {
        if let (None, Day::Unordered(a, b, _)) = (self.0, day)
            && a.max(b) > 12
        {
            self.0 = Some(a > 12);
        }
    }

    pub fn day_first(&self) -> Option<bool> {
        self.0
    }
}

/// A time as it is written.
pub struct Stamp {
    pub day: Option<Day>,
    pub minutes: Rational,
    /// Minutes ahead of UTC.
    pub zone: Option<i32>,
}

/// A year of two digits lies in the past, or in the five years that a timetable may look ahead.
fn full_year(short: i16) -> i16 {
    static LATEST: LazyLock<i16> =
        LazyLock::new(|| jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).year() + 5);
    *LATEST - (*LATEST - short).rem_euclid(100)
}

pub enum Moment {
    Bare(Rational),
    Clock { day: Option<Day>, minutes: Option<Rational>, zone: Option<i32> },
}

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// The place, from 0, of the name that a word spells or cuts short to three letters or more.
fn place_among(names: &str, word: &str) -> Option<i8> {
    if word.len() < 3 || !word.starts_with(char::is_alphabetic) {
        return None;
    }
    let starts = |name: &str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    names.split(' ').position(starts).map(|place| place as i8)
}

pub fn is_month(word: &str) -> bool {
    place_among(MONTHS, word).is_some()
}

/// The days after Monday.
pub fn weekday(word: &str) -> Option<i8> {
    place_among(WEEKDAYS, word)
}

/// From a month's number or name, and a day's number.
pub fn yearless(month: &str, day: &str) -> Option<Day> {
    let month = place_among(MONTHS, month).map(|place| place + 1).or(month.parse().ok())?;
    let day = day.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']).parse().ok()?;
    // A leap year has every date.
    Date::new(2000, month, day).is_ok().then_some(Day::Yearless(month, day))
}

fn date(text: &str) -> Option<Day> {
    let is_weekday = |word: &&str| word.get(..3).and_then(weekday).is_some();
    let words: Vec<&str> = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && !is_weekday(word) && *word != "at")
        .collect();
    let number = |word: &str| word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']).parse::<i8>().ok();
    let named = |word: &str| place_among(MONTHS, word.get(..3)?).map(|place| place + 1);
    let year = |word: &str| {
        word.parse::<i16>()
            .ok()
            .filter(|_| matches!(word.len(), 2 | 4))
            .map(|year| if word.len() == 2 { full_year(year) } else { year })
    };
    let known = |year, month, day| Date::new(year, month, day).ok().map(Day::Known);
    match words[..] {
        // No month is 19 or 20, so `17032024` ends in its year. A spreadsheet drops the first zero of `01032024`.
        [packed]
            if matches!(packed.len(), 7 | 8)
                && let Ok(digits) = packed.parse::<u32>()
                && (1900..2100).contains(&(digits % 10_000)) =>
        {
            let day =
                Day::Unordered((digits / 1_000_000) as i8, (digits / 10_000 % 100) as i8, (digits % 10_000) as i16);
            day.date(true).or(day.date(false)).map(|_| day)
        }
        [packed] if packed.len() == 8 && packed.is_ascii() => {
            known(year(&packed[..4])?, number(&packed[4..6])?, number(&packed[6..])?)
        }
        [y, m, d]
            if y.len() == 4
                && let Some(y) = year(y) =>
        {
            known(y, named(m).or(number(m))?, number(d)?)
        }
        [d, m, y] | [m, d, y] if let Some(month) = named(m) => known(year(y)?, month, number(d)?),
        [d, m, y] if text.contains('.') && !text.contains(['/', '-']) => known(year(y)?, number(m)?, number(d)?),
        [a, b, y] => Some(Day::Unordered(number(a)?, number(b)?, year(y)?)),
        [m, d] | [d, m] if is_month(m) => yearless(m, d),
        _ => None,
    }
}

/// `14:05`, `14:05:30.5`, `14h05` or, with a meridiem, `2`.
fn clock(text: &str, afternoon: Option<bool>, mark: Mark) -> Option<Rational> {
    let text = if text.contains([':', 'h']) { text.replace('h', ":") } else { text.replace('.', ":") };
    let mut parts = text.splitn(3, ':');
    let whole = |part: &str| part.parse::<u32>().ok().filter(|_| part.bytes().all(|b| b.is_ascii_digit()));
    let hours = whole(parts.next()?)?;
    let minutes =
        parts.next().map_or(Some(0), |part| whole(part).filter(|minutes| part.len() == 2 && *minutes < 60))?;
    let seconds = match parts.next() {
        None => Rational::new(),
        // Some logs put a third colon before the milliseconds.
        Some(part) if part.split_once(':').is_some_and(|(_, milliseconds)| milliseconds.len() != 3) => return None,
        Some(part) => cell::decimal(&part.replace([',', ':'], "."), mark)
            .ok()??
            .as_number()?
            .as_rational()
            .filter(|s| **s >= 0 && **s < 60)?
            .clone(),
    };
    let hours = match afternoon {
        Some(afternoon) => (hours <= 12).then_some(hours % 12 + 12 * u32::from(afternoon))?,
        None => hours,
    };
    Some(seconds / 60u32 + u64::from(hours) * 60 + minutes)
}

/// The two ends of `06:00-07:00` or `0600-0659`, in lower case. Only a date can carry an offset that looks so.
fn range(text: &str) -> Option<(Rational, Rational)> {
    let (start, end) = ["-", "–", "—", " to "].into_iter().find_map(|dash| text.split_once(dash))?;
    let ((start, start_half), (end, end_half)) = (without_meridiem(start.trim()), without_meridiem(end.trim()));
    let time = |bare: &str, afternoon: Option<bool>| match afternoon {
        None if !bare.contains(':') => packed_clock(bare),
        _ => clock(bare, afternoon, Mark::POINT),
    };
    let last = time(end, end_half)?;
    let first = match (start_half, end_half) {
        (None, None) if start.matches(':').count() == end.matches(':').count() => time(start, None)?,
        (Some(_), Some(_)) => time(start, start_half)?,
        // In `11:30-12:30 pm` the start is the last such time before the end.
        (None, Some(half)) => {
            time(start, Some(half)).filter(|first| *first < last).or_else(|| time(start, Some(!half)))?
        }
        _ => return None,
    };
    Some((first, last))
}

/// A range of times, and any date before it. After a date, a bare `06:00-07:00` is left to pass for an offset.
fn dated_range(text: &str) -> Option<(Option<Day>, (Rational, Rational))> {
    if let Some(ends) = range(text) {
        return Some((None, ends));
    }
    let (before, times) = text.split_at(text[..text.find(':')?].rfind(' ')?);
    let is_plain = times.matches(':').count() == 4 || times.contains(" - ") || times.contains(" to ");
    let ends = Some(times).filter(|_| is_plain).and_then(range)?;
    Some((Some(date(before)?), ends))
}

/// The minutes that a range of times covers. `0600-0659` takes in its last minute, and `06:00:00-06:59:59` its second.
pub fn range_length(text: &str) -> Option<Rational> {
    let (_, (start, end)) = dated_range(&in_usual_form(text))?;
    let seconds = ((end - start) * 60u32).round().numer().mod_u(86_400);
    let last = if seconds % 300 == 240 { 60 } else { u32::from(seconds % 60 == 59) };
    Some(Rational::from((seconds + last, 60))).filter(|length| *length > 0)
}

/// In lower case, with the date first and apart from the time, and with figures for noon and midnight.
fn in_usual_form(text: &str) -> String {
    let text = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let mut text = text.to_lowercase().replace(['\u{a0}', '\u{202f}'], " ").replace("a.m.", "am").replace("p.m.", "pm");
    for (word, of_twelve, of_day) in [("midnight", "12am", "00:00"), ("noon", "12pm", "12:00")] {
        if text.contains(word) {
            let is_of_day = text.contains(':') && !text.contains("am") && !text.contains("pm");
            for twelve in ["12:00 ", "12 ", "12"] {
                // In `Mar 12 Noon` the number is the day.
                let is_month_alone = |before: &str| {
                    !before.contains(|c: char| c.is_ascii_digit()) && before.split([' ', '.', ',']).any(is_month)
                };
                let spelling = format!(" {twelve}{word}");
                if !text.split_once(&spelling).is_some_and(|(before, _)| is_month_alone(before)) {
                    text = text.replace(&spelling, &format!(" {word}"));
                }
                text =
                    text.strip_prefix(twelve).filter(|rest| rest.starts_with(word)).map_or(text.clone(), String::from);
            }
            text = text.replace(word, if is_of_day { of_day } else { of_twelve });
        }
    }
    let is_year = |word: &str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((before, after)) = text.split_once(':') {
        // Web servers write `04/Mar/2024:09:00:00`, and C's ctime `Mon Mar 4 09:00:00 2024`.
        if before.rsplit_once('/').is_some_and(|(_, year)| is_year(year)) {
            return format!("{before} {after}");
        } else if let Some((date, hours)) = before.rsplit_once(' ')
            && let Some((rest, year)) = after.rsplit_once(' ').filter(|(_, year)| is_year(year))
        {
            return format!("{date} {year} {hours}:{rest}");
        }
    }
    text.trim_end_matches("uhr").trim_end().into()
}

/// The text without `am` or `pm`, and whether it was the second.
fn without_meridiem(text: &str) -> (&str, Option<bool>) {
    match (text.strip_suffix("am"), text.strip_suffix("pm")) {
        (Some(bare), _) => (bare.trim_end(), Some(false)),
        (_, Some(bare)) => (bare.trim_end(), Some(true)),
        _ => (text, None),
    }
}

/// `0600`.
fn packed_clock(text: &str) -> Option<Rational> {
    let is_packed = text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit());
    is_packed.then(|| clock(&format!("{}:{}", &text[..2], &text[2..]), None, Mark::POINT))?
}

/// A date or date-time of ISO 8601, RFC 3339 or RFC 9557.
fn standard(text: &str) -> Result<Option<Moment>> {
    let Ok(pieces) = Pieces::parse(text) else { return Ok(None) };
    // An offset seldom has seconds, so `13:00:00-13:15:00` after a space is a range.
    if text.matches(':').count() == 4 && !text.contains(['[', 'T', '+']) {
        return Ok(None);
    }
    let minutes = pieces.time().map(|time| match time.duration_since(Time::midnight()) {
        since if time.second() == 0 && time.subsec_nanosecond() == 0 => Rational::from(since.as_mins()),
        since => Rational::from((since.as_nanos(), 60_000_000_000u64)),
    });
    let offset = match pieces.to_numeric_offset() {
        None if text.contains('[') => {
            let Ok(zoned) = text.parse::<jiff::ZonedDateTime>() else { return Ok(None) };
            if pieces.time().is_some_and(|time| time != zoned.time()) {
                return Err(invalid!("the clocks skip that time"));
            }
            if zoned.checked_add(jiff::SignedDuration::from_hours(1)).is_ok_and(|later| later.time() == zoned.time()) {
                job::warn(format!(
                    "the clocks show an hour of {} twice: a time in it with no offset is taken for the first",
                    pieces.date()
                ));
            }
            Some(zoned.offset())
        }
        offset => offset,
    };
    let zone = offset.map(|offset| offset.seconds() / 60);
    Ok(Some(Moment::Clock { day: Some(Day::Known(pieces.date())), minutes, zone }))
}

/// The text without what follows its time; the offset from UTC in minutes; and the days of a timetable's `+1`.
fn without_offset(text: &str) -> Option<(&str, Option<i32>, i32)> {
    let without_utc =
        |text| ["z", "utc", "gmt"].iter().find_map(|name| str::strip_suffix(text, name)).map(str::trim_end);
    let text_before_utc = without_utc(text);
    let text = text_before_utc.unwrap_or(text);
    let Some(at) = text.rfind(['+', '-']).filter(|at| text[..*at].contains(':') && !text[*at..].contains(' ')) else {
        return Some((text, text_before_utc.map(|_| 0), 0));
    };
    let digits = text[at..].replace(':', "");
    let signed = digits.parse::<i32>().ok()?;
    let before = text[..at].trim_end();
    let zone = match digits.len() {
        // Beyond these, -5 is more likely a zone than a count of days, and is refused.
        2 if without_utc(before).is_none() => return (-1..=2).contains(&signed).then_some((before, None, signed)),
        2 | 3 => signed * 60,
        5 if signed.abs() % 100 < 60 => signed / 100 * 60 + signed % 100,
        _ => return None,
    };
    // The end of a range such as 23:00-24:00 passes for an offset until its column is seen.
    (-24 * 60..=14 * 60).contains(&zone).then_some((without_utc(before).unwrap_or(before), Some(zone), 0))
}

pub fn moment(text: &str, mark: Mark) -> Result<Option<Moment>> {
    let text = text.trim_start_matches('\'');
    if text.len() > 8
        && let Some(moment) = standard(text)?.filter(|_| !text.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return Ok(Some(moment));
    }
    if !text.contains(':')
        && let Some(Expr::Rational(number)) = cell::decimal(text, mark)?.as_ref().and_then(|value| value.as_number())
    {
        return Ok(Some(Moment::Bare(number.clone())));
    }
    if text.starts_with(['(', '$']) || (text.matches('/').count() == 1 && !text.contains(':')) {
        return fraction(text, mark);
    }
    let lower = in_usual_form(text);
    if let Some((day, (start, _))) = dated_range(&lower) {
        return Ok(Some(Moment::Clock { day, minutes: Some(start), zone: None }));
    }
    let Some((rest, zone, next_days)) = without_offset(&lower) else { return Ok(None) };
    let (rest, afternoon) = without_meridiem(rest);
    let (before, last) = rest.rsplit_once([' ', 't', '_']).unwrap_or(("", rest));
    if let Some(minutes) = packed_clock(rest).filter(|_| zone == Some(0)) {
        return Ok(Some(Moment::Clock { day: None, minutes: Some(minutes), zone }));
    }
    let is_dotted_time = || last.contains('.') && last.find('.') <= Some(2) && date(before).is_some();
    if !last.contains([':', 'h']) && afternoon.is_none() && !is_dotted_time() {
        // Excel writes March 2024 as `Mar-24`, and 24 March as `24-Mar`.
        if rest.split_once(['-', '\'']).is_some_and(|(month, year)| is_month(month.trim_end()) && year.len() == 2) {
            return Ok(None);
        }
        return Ok(date(rest).map(|day| Moment::Clock { day: Some(day), minutes: None, zone }));
    }
    let day = if before.is_empty() { Some(None) } else { date(before).map(Some) };
    let minutes = clock(last, afternoon, Mark::POINT).map(|minutes| minutes + 1440 * next_days);
    Ok(day.zip(minutes).map(|(day, minutes)| Moment::Clock { day, minutes: Some(minutes), zone }))
}

/// A time that was written exactly, as `7/2`, `(sqrt(2))` or in LaTeX.
fn fraction(text: &str, mark: Mark) -> Result<Option<Moment>> {
    let value = cell::any(text, mark)?;
    let number = value.as_number().filter(|number| !number.is_symbolic());
    Ok(number.map(|number| number.to_rational(400)).transpose()?.map(Moment::Bare))
}

/// A date, with or without an offset from UTC at its midnight.
pub fn origin_in(text: &str) -> Option<Origin> {
    let Moment::Clock { day: Some(Day::Known(date)), minutes, zone } = moment(text, Mark::POINT).ok()?? else {
        return None;
    };
    minutes.is_none_or(|minutes| minutes == 0).then_some(Origin { readings: [date; 2], zone })
}

/// The minutes since midnight in a cell, which may be written `600` for 06:00.
pub fn time_of_day(text: &str) -> Option<Rational> {
    match moment(text, Mark::POINT).ok()?? {
        Moment::Clock { minutes, .. } => minutes,
        Moment::Bare(_) => packed_clock(&format!("{text:0>4}")),
    }
}

pub fn is_clock_time(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { minutes: Some(_), .. })))
}

/// The day in a cell, whatever time stands with it.
pub fn day(text: &str) -> Option<Day> {
    match moment(text, Mark::POINT).ok()?? {
        Moment::Clock { day, .. } => day,
        // No day or month is over 31, so 990101 starts with its year.
        Moment::Bare(number) if text.len() == 6 && number.is_integer() && number >= 320_000 => {
            date(&format!("{}{}", full_year(text.get(..2)?.parse().ok()?), text.get(2..)?))
        }
        Moment::Bare(_) => date(text).filter(|_| matches!(text.len(), 7 | 8) && !text.contains(['.', ','])),
    }
}

pub fn is_date(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { minutes: None, .. })))
}

/// A date as databases write one.
pub fn is_midnight(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { day: Some(_), minutes: Some(minutes), .. })) if minutes == 0)
}
