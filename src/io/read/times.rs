//! Clock times and dates in their usual spellings, as minutes from the first day's midnight.

use jiff::civil::Date;
use rug::Rational;

use super::cell::{self, Mark};
use super::sheet::{Row, Sheet};
use crate::algebra::Expr;
use crate::support::{Result, invalid, job};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BareNumbers {
    Minutes,
    Hhmm,
}

#[derive(Default)]
pub struct TimeOptions {
    pub clock: Option<BareNumbers>,
    pub day_first: Option<bool>,
}

#[derive(Clone, Copy)]
enum Day {
    Known(Date),
    /// Two numbers that are the day and the month in some order, and the year.
    Unordered(i8, i8, i16),
}

enum Moment {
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

fn moment(text: &str, mark: Mark) -> Result<Option<Moment>> {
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
    let (mut rest, mut zone, mut next_days) = (lower.trim_end_matches("uhr").trim_end(), None, 0);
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

pub fn is_date(text: &str) -> bool {
    matches!(moment(text, Mark::POINT), Ok(Some(Moment::Clock { minutes: None, .. })))
}

fn as_hhmm(number: &Rational) -> Option<Rational> {
    let digits = number.numer().to_u32().filter(|digits| number.is_integer() && digits % 100 < 60 && *digits < 4800)?;
    Some((digits / 100 * 60 + digits % 100).into())
}

impl Sheet {
    /// The cells as minutes. `dates` is a column that holds the day of each.
    pub(super) fn minutes(
        &self,
        cells: &[(&Row, &str)],
        dates: Option<usize>,
        options: &TimeOptions,
    ) -> Result<Vec<Rational>> {
        let read = |row: &Row, text: &str| {
            job::checkpoint();
            self.in_cell(row, text, moment(text, self.mark))?.ok_or_else(|| self.bad_cell(row, text, "is not a time"))
        };
        let mut moments = cells.iter().map(|(row, text)| read(row, text)).collect::<Result<Vec<_>>>()?;
        self.resolve_numbers(cells, &mut moments, options)?;
        let mut parts = Vec::with_capacity(cells.len());
        for ((row, text), moment) in cells.iter().zip(moments) {
            let Moment::Clock { mut day, minutes, zone } = moment else { continue };
            if let Some(cell) = dates.filter(|_| day.is_none()).map(|column| row.cell(column)) {
                let Some(Moment::Clock { day: Some(own), .. }) = self::moment(cell, self.mark)? else {
                    return Err(self.bad_cell(row, cell, "is not a date"));
                };
                day = Some(own);
            }
            if parts.first().is_some_and(|(first, _, first_zone): &(Option<Day>, _, Option<i32>)| {
                (first.is_some(), first_zone.is_some()) != (day.is_some(), zone.is_some())
            }) {
                return Err(self.bad_cell(
                    row,
                    text,
                    "differs from the first time in having or lacking a date or a time zone",
                ));
            }
            parts.push((day, minutes.unwrap_or_default(), zone));
        }
        let day_first = self.day_order(cells, parts.iter().map(|part| part.0), options)?;
        let first_zone = parts.first().and_then(|part| part.2).unwrap_or(0);
        let mut times = Vec::with_capacity(parts.len());
        let mut earliest = i64::MAX;
        for ((row, text), (day, minutes, zone)) in cells.iter().zip(parts) {
            let date = match day {
                None => Date::ZERO,
                Some(Day::Known(date)) => date,
                Some(Day::Unordered(a, b, year)) => {
                    (if day_first { Date::new(year, b, a) } else { Date::new(year, a, b) })
                        .map_err(|_| self.bad_cell(row, text, "has no such date"))?
                }
            };
            let midnight = date.duration_since(Date::ZERO).as_mins();
            earliest = earliest.min(midnight);
            times.push(minutes + midnight + (first_zone - zone.unwrap_or(0)));
        }
        Ok(times.into_iter().map(|time| time - earliest).collect())
    }

    /// Turns bare numbers into clock times, or says why it cannot.
    fn resolve_numbers(&self, cells: &[(&Row, &str)], moments: &mut [Moment], options: &TimeOptions) -> Result<()> {
        let bare: Vec<_> = moments
            .iter()
            .zip(cells)
            .filter_map(|(moment, cell)| if let Moment::Bare(number) = moment { Some((number, cell)) } else { None })
            .collect();
        let padded =
            bare.iter().any(|(_, (_, text))| text.len() == 4 && text.starts_with('0') && !text.contains(['.', ',']));
        let doubtful = bare.iter().filter(|(number, _)| **number >= 100).max_by_key(|(number, _)| *number);
        // One slip in a long column of clock times must not turn them all into minutes.
        let could_be_hhmm = 100
            * bare.iter().filter(|(number, _)| as_hhmm(number).is_none_or(|minutes| minutes > 1800)).count()
            <= 2 * bare.len();
        let like_serial = |number: &Rational| (30_000.0..60_000.0).contains(&number.to_f64());
        if let (None, Some((_, (row, text)))) =
            (options.clock, bare.first().filter(|_| bare.iter().all(|(number, _)| like_serial(number))))
        {
            return Err(self.bad_cell(
                row,
                text,
                "may be a spreadsheet's day number: format the column as dates, or say clock=\"minutes\"",
            ));
        }
        let reading = match (options.clock, bare.first(), doubtful) {
            (Some(chosen), ..) => chosen,
            (None, Some((_, (row, text))), _) if bare.len() < cells.len() => {
                return Err(self.bad_cell(
                    row,
                    text,
                    "is a bare number among clock times: say clock=\"hhmm\" or clock=\"minutes\"",
                ));
            }
            _ if padded => BareNumbers::Hhmm,
            (None, _, Some((_, (row, text)))) if could_be_hhmm => {
                return Err(self.bad_cell(
                    row,
                    text,
                    "may be a clock time or minutes: say clock=\"hhmm\" or clock=\"minutes\"",
                ));
            }
            _ => BareNumbers::Minutes,
        };
        for (moment, (row, text)) in moments.iter_mut().zip(cells) {
            let Moment::Bare(number) = moment else { continue };
            let minutes = if reading == BareNumbers::Hhmm { as_hhmm(number) } else { Some(number.clone()) };
            let minutes = minutes.ok_or_else(|| self.bad_cell(row, text, "is not a clock time in the form hhmm"))?;
            *moment = Moment::Clock { day: None, minutes: Some(minutes), zone: None };
        }
        Ok(())
    }

    /// Whether the day comes before the month. It does not matter if all the dates are one.
    fn day_order(
        &self,
        cells: &[(&Row, &str)],
        days: impl Iterator<Item = Option<Day>>,
        options: &TimeOptions,
    ) -> Result<bool> {
        let all: Vec<_> = days
            .zip(cells)
            .map(
                |(day, (row, _))| {
                    if let Some(Day::Unordered(a, b, year)) = day { Some(((a, b, year), row.line)) } else { None }
                },
            )
            .collect();
        let unordered = || all.iter().flatten();
        let shown = unordered().find_map(|((a, b, _), _)| (*a > 12 || *b > 12).then_some(*a > 12));
        match (options.day_first.or(shown), unordered().next()) {
            (Some(day_first), _) => Ok(day_first),
            (None, Some((first @ (a, b, year), line)))
                if all.iter().any(|day| day.is_none_or(|(date, _)| date != *first)) =>
            {
                Err(invalid!(
                    "{}, line {line}: in the date {a}/{b}/{year} either the day or the month may come first: say dates=\"dmy\" or dates=\"mdy\"",
                    self.name
                ))
            }
            _ => Ok(true),
        }
    }
}
