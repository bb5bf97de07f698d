//! One cell as a clock time or a date, in the usual spellings.

use jiff::civil::Date;
use rug::Rational;

use super::cell::{self, Mark};
use crate::algebra::Expr;
use crate::support::Result;

#[derive(Clone, Copy)]
pub enum Day {
    Known(Date),
    /// Two numbers that are the day and the month in some order, and the year.
    Unordered(i8, i8, i16),
}

pub enum Moment {
    Bare(Rational),
    Clock { day: Option<Day>, minutes: Option<Rational>, zone: Option<i32> },
}

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

fn date(text: &str) -> Option<Day> {
    let is_weekday = |word: &&str| WEEKDAYS.iter().any(|day| word.starts_with(day));
    let words: Vec<&str> = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && !is_weekday(word) && *word != "at")
        .collect();
    let number = |word: &str| word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']).parse::<i8>().ok();
    let named = |word: &str| MONTHS.iter().position(|month| word.starts_with(month)).map(|index| index as i8 + 1);
    let year = |word: &str| {
        word.parse::<i16>()
            .ok()
            .filter(|_| matches!(word.len(), 2 | 4))
            .map(|year| if word.len() == 2 { 2000 + year } else { year })
    };
    let known = |year, month, day| Date::new(year, month, day).ok().map(Day::Known);
    match words[..] {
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
        Some(part) => cell::decimal(&part.replace(',', "."), mark)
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

/// The first time of a range such as `06:00-07:00`, or else the whole text. Only a date can carry an offset that looks so.
fn range_start(text: &str) -> &str {
    let is_time = |part: &str| {
        let bare = part.trim().trim_end_matches(['a', 'p', 'm', ' ']);
        bare.matches(':').count() == 1 && bare.bytes().all(|byte| byte.is_ascii_digit() || byte == b':')
    };
    let halves = ["-", "–", "—", " to "].into_iter().find_map(|dash| text.split_once(dash));
    match halves {
        Some((start, end)) if is_time(start) && is_time(end) && start.contains('m') == end.contains('m') => {
            start.trim()
        }
        _ => text,
    }
}

pub fn moment(text: &str, mark: Mark) -> Result<Option<Moment>> {
    let text = text.trim_start_matches('\'');
    // The commonest spelling in long files, without the search that the others need.
    if let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _] = text.as_bytes()
        && let Ok(moment) = text.parse::<jiff::civil::DateTime>()
    {
        let minutes = i32::from(moment.hour()) * 60 + i32::from(moment.minute());
        return Ok(Some(Moment::Clock {
            day: Some(Day::Known(moment.date())),
            minutes: Some(minutes.into()),
            zone: None,
        }));
    }
    if !text.contains(':')
        && let Some(Expr::Rational(number)) = cell::decimal(text, mark)?.as_ref().and_then(|value| value.as_number())
    {
        return Ok(Some(Moment::Bare(number.clone())));
    }
    let lower = text.to_lowercase().replace(['\u{a0}', '\u{202f}'], " ").replace("a.m.", "am").replace("p.m.", "pm");
    let (mut rest, mut zone, mut next_days) = (range_start(lower.trim_end_matches("uhr").trim_end()), None, 0);
    if let Some(bare) = ["z", "utc", "gmt"].iter().find_map(|name| rest.strip_suffix(name)) {
        (rest, zone) = (bare.trim_end(), Some(0));
    } else if let Some(at) = rest.rfind(['+', '-']).filter(|at| rest[..*at].contains(':') && !rest[*at..].contains(' '))
    {
        // An offset from UTC, or a timetable's +1 for the next day.
        let digits = rest[at..].replace(':', "");
        let Ok(signed) = digits.parse::<i32>() else { return Ok(None) };
        match digits.len() {
            2 => next_days = signed,
            3 => zone = Some(signed * 60),
            5 => zone = Some(signed / 100 * 60 + signed % 100),
            _ => return Ok(None),
        }
        rest = rest[..at].trim_end();
    }
    let afternoon = rest.ends_with("pm").then_some(true).or(rest.ends_with("am").then_some(false));
    rest = rest[..rest.len() - 2 * usize::from(afternoon.is_some())].trim_end();
    let (before, last) = rest.rsplit_once([' ', 't', '_']).unwrap_or(("", rest));
    if zone == Some(0) && rest.len() == 4 && rest.bytes().all(|byte| byte.is_ascii_digit()) {
        let minutes = clock(&format!("{}:{}", &rest[..2], &rest[2..]), None, Mark::POINT);
        return Ok(minutes.map(|minutes| Moment::Clock { day: None, minutes: Some(minutes), zone }));
    }
    if !last.contains([':', 'h']) && afternoon.is_none() {
        return Ok(date(rest).map(|day| Moment::Clock { day: Some(day), minutes: None, zone }));
    }
    let day = if before.is_empty() { Some(None) } else { date(before).map(Some) };
    let minutes = clock(last, afternoon, Mark::POINT).map(|minutes| minutes + 1440 * next_days);
    Ok(day.zip(minutes).map(|(day, minutes)| Moment::Clock { day, minutes: Some(minutes), zone }))
}

pub fn is_clock_time(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { minutes: Some(_), .. })))
}

/// The day in a cell, whatever time stands with it.
pub fn day(text: &str) -> Option<Day> {
    match moment(text, Mark::POINT).ok()?? {
        Moment::Clock { day, .. } => day,
        Moment::Bare(_) => date(text).filter(|_| text.len() == 8 && !text.contains(['.', ','])),
    }
}

pub fn is_date(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { minutes: None, .. })))
}

/// A date as databases write one.
pub fn is_midnight(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { day: Some(_), minutes: Some(minutes), .. })) if minutes == 0)
}
