//! A column of times as minutes from the first day's midnight.

use jiff::civil::Date;
use rug::Rational;

use super::datetime::{Day, Moment, day, moment};
use super::sheet::{Row, Sheet};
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

/// `1405`, or `14.05`.
fn as_hhmm(number: &Rational, text: &str) -> Option<Rational> {
    let number = if has_two_decimals(text) && *number < 48 { number.clone() * 100u32 } else { number.clone() };
    let digits = number.numer().to_u32().filter(|digits| number.is_integer() && digits % 100 < 60 && *digits < 4800)?;
    Some((digits / 100 * 60 + digits % 100).into())
}

fn has_two_decimals(text: &str) -> bool {
    text.rfind(['.', ',']).is_some_and(|mark| mark + 3 == text.len())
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
                day = Some(self::day(cell).ok_or_else(|| self.bad_cell(row, cell, "is not a date"))?);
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
        // In 2013-07-10 06:00-07:00 the second time ends a bin, if it keeps in step with the first, and is no zone.
        let length = |(_, minutes, zone): &(_, Rational, Option<i32>)| {
            zone.map(|zone| (-zone - minutes.to_f64() as i32).rem_euclid(1440))
        };
        let may_be_range = |(_, text): &(&Row, &str)| !text.contains(['T', 'Z', '+']) && text.matches(':').count() == 2;
        if parts.iter().any(|part| part.2 != parts[0].2)
            && cells.iter().all(may_be_range)
            && parts.iter().all(|part| length(part) == length(&parts[0]))
        {
            parts.iter_mut().for_each(|part| part.2 = None);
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
            * bare.iter().filter(|(number, _)| as_hhmm(number, "").is_none_or(|minutes| minutes > 1800)).count()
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
        if let (None, BareNumbers::Minutes, [(_, (row, first)), _, ..]) = (options.clock, reading, &bare[..]) {
            let is_share = |number: &Rational| (0.0..1.0).contains(&number.to_f64());
            let advice = if bare
                .iter()
                .all(|(number, (_, text))| has_two_decimals(text) && *number < &24 && as_hhmm(number, text).is_some())
            {
                Some("hours and minutes need clock=\"hhmm\"")
            } else {
                (bare.iter().all(|(number, _)| is_share(number)) && bare.iter().any(|(_, (_, text))| text.len() > 6))
                    .then_some("a spreadsheet's fractions of a day must be formatted as times")
            };
            if let Some(advice) = advice {
                job::warn(
                    self.bad_cell(row, first, format_args!("and the rest are read as minutes: {advice}")).to_string(),
                );
            }
        }
        for (moment, (row, text)) in moments.iter_mut().zip(cells) {
            let Moment::Bare(number) = moment else { continue };
            let minutes = if reading == BareNumbers::Hhmm { as_hhmm(number, text) } else { Some(number.clone()) };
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
