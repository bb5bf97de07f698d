//! What all times of a file share: the order of day and month, the zone, and the midnight that is time zero.

use jiff::civil::Date;
use rug::Rational;

use super::bare::BareNumbers;
use super::cell::is_missing;
use super::columns::Columns;
use super::datetime::{
    Day, DayOrder, Moment, Stamp, day, is_clock_time, is_date, is_midnight, is_month, moment, weekday, yearless,
};
use super::headings::{day_first, has_word, is_one_of, names_birth, names_day, names_other_day, subject};
use super::sheet::{Row, Sheet};
use super::times::{Choice, TimeOptions, Written};
use crate::support::{Result, invalid, job};
use crate::value::Origin;

/// Where the times of a column get their day, if they do not carry one.
#[derive(Clone, Copy)]
pub enum Dates {
    Nowhere,
    Column(usize),
    Serial(usize),
    YearMonthDay([usize; 3]),
    MonthDay([usize; 2]),
    /// The words from the first column up to that of the time, and whether the year follows it.
    Words([usize; 2], bool),
}

fn joined(row: &Row, [start, time]: [usize; 2], has_year: bool) -> String {
    (start..time).chain(has_year.then_some(time + 1)).map(|column| row.cell(column)).collect::<Vec<_>>().join(" ")
}

impl Columns<'_> {
    /// Whether a column holds dates as databases write them, each with a time of 00:00.
    pub(super) fn is_all_midnight(&self, index: usize) -> bool {
        let mut cells = self.rows.iter().map(|row| row.cell(index)).filter(|text| text.contains(':'));
        cells.next().is_some_and(is_midnight) && cells.all(is_midnight)
    }

    pub(super) fn date_columns(&self) -> Vec<usize> {
        let plain = self.fitting(is_date);
        let mut dates = self.fitting(|text| day(text).is_some());
        // Under another heading, 20130710 or a date with a time may be anything.
        let is_the_day = |index: usize| {
            is_one_of(&self.name(index), "date day datum fldate flightdate depdate departuredate")
                || day_first(&[self.name(index)]).is_some()
        };
        dates.retain(|index| {
            plain.contains(index) || self.is_all_midnight(*index) || (plain.is_empty() && is_the_day(*index))
        });
        let yearless = self.fitting(|text| matches!(day(text), Some(Day::Yearless(..))));
        if dates.iter().any(|index| !yearless.contains(index)) || self.headed("year").is_some() {
            dates.retain(|index| !yearless.contains(index));
        }
        // Under such a heading, `Mar 24` is a month and its year.
        let is_month_and_year = |index: &usize| {
            has_word(&self.name(*index), "month monat") && !has_word(&self.name(*index), "day date tag")
        };
        dates.retain(|index| !yearless.contains(index) || !is_month_and_year(index));
        dates
    }

    /// A log with no heading, split at spaces, has a column for each word of `Mon Mar 4 09:00:00 2024`.
    fn date_in_words(&self, time: usize, rows: &[&Row]) -> Option<Dates> {
        let first = rows.first().filter(|_| self.names.is_empty() && self.sheet.delimiter.is_none())?;
        let is_start = |start: &usize| {
            (*start..time).any(|column| is_month(first.cell(column)))
                && day(&joined(first, [*start, time], false)).is_some()
        };
        let start = (time.saturating_sub(4)..time).find(is_start)?;
        // Only the weekday tells a year after the time from a count.
        let has_year = |row: &&Row| match day(&joined(row, [start, time], true)) {
            Some(Day::Known(date)) if row.cell(time + 1).len() == 4 => {
                weekday(row.cell(start)) == Some(date.weekday().to_monday_zero_offset())
            }
            _ => false,
        };
        Some(Dates::Words([start, time], rows.iter().all(has_year)))
    }

    pub(super) fn dates_for(&self, index: usize, rows: &[&Row], options: &TimeOptions) -> Result<Dates> {
        let is_day_number = |text: &str| text.parse::<f64>().is_ok_and(|days| (10_000.0..100_000.0).contains(&days));
        let is_serial =
            |column: &usize| options.clock == Some(BareNumbers::Serial) && self.fitting(is_day_number).contains(column);
        match &options.date {
            Choice::Given(column) => {
                let column = self.find(column)?;
                return Ok(if is_serial(&column) { Dates::Serial(column) } else { Dates::Column(column) });
            }
            Choice::Absent => return Ok(Dates::Nowhere),
            Choice::Inferred => {}
        }
        let file = &self.sheet.name;
        let mut dates = self.date_columns();
        dates.retain(|other| *other != index);
        let own_subject = subject(&self.name(index));
        if let Some(paired) =
            dates.iter().find(|other| !own_subject.is_empty() && subject(&self.name(**other)) == own_subject)
        {
            return Ok(Dates::Column(*paired));
        }
        dates.retain(|other| !names_other_day(&self.name(*other)));
        if let Some(&first) = dates.first() {
            if rows.iter().all(|row| dates.iter().all(|other| row.cell(*other) == row.cell(first))) {
                return Ok(Dates::Column(first));
            }
            let names: Vec<_> = dates.iter().map(|index| self.name(*index)).collect();
            return Err(invalid!(
                "{file} has several columns of dates ({}): say which, as in date=\"{}\"",
                names.join(", "),
                names[0]
            ));
        }
        if let Some(words) = self.date_in_words(index, rows) {
            return Ok(words);
        }
        let named = |name: &str| self.headed(name).filter(|other| *other != index);
        let day = ["dayofmonth", "day", "date", "datum"].into_iter().find_map(named);
        if let (Some(year), Some(month), Some(day)) = (named("year"), named("month"), day) {
            return Ok(Dates::YearMonthDay([year, month, day]));
        }
        let varies = |column: &usize| rows.iter().any(|row| row.cell(*column) != rows[0].cell(*column));
        if let Some(column) = day.filter(is_serial) {
            return Ok(Dates::Serial(column));
        }
        if let (Some(month), Some(day)) = (named("month"), day)
            && (varies(&month) || varies(&day))
            && yearless(rows[0].cell(month), rows[0].cell(day)).is_some()
        {
            return Ok(Dates::MonthDay([month, day]));
        }
        if let Some(day) = day.filter(varies) {
            let advice = if is_day_number(rows[0].cell(day)) {
                "clock=\"serial\" reads a spreadsheet's day numbers, and "
            } else {
                ""
            };
            return Err(invalid!(
                "{file} spans several days, but its column {} holds no dates with a year: write them as 2013-07-10",
                self.name(day)
            )
            .help(format!("{advice}date=false puts all times on one day")));
        }
        let is_day_and_month =
            |text: &str| text.split_once('/').is_some_and(|(a, b)| yearless(a, b).or(yearless(b, a)).is_some());
        let short_dates = self.fitting(is_day_and_month);
        let tells_day = |other: &usize| {
            *other != index
                && (names_day(&self.name(*other)) || short_dates.contains(other))
                && !names_birth(&self.name(*other))
        };
        if let Some(name) = (0..self.width).filter(tells_day).find(varies).map(|column| self.name(column)) {
            job::warn(format!(
                "{file}: the column {name} is not read as dates, which need a year, so all times are put on one day; date= settles that"
            ));
        }
        Ok(Dates::Nowhere)
    }

    pub(super) fn day_of(&self, row: &Row, dates: Dates) -> Result<Option<Day>> {
        let text = match dates {
            Dates::Nowhere => return Ok(None),
            Dates::Column(column) | Dates::Serial(column) => row.cell(column).to_owned(),
            Dates::YearMonthDay(parts) => parts.map(|part| row.cell(part)).join("-"),
            Dates::Words(columns, has_year) => joined(row, columns, has_year),
            Dates::MonthDay(parts) => parts.map(|part| row.cell(part)).join("-"),
        };
        let found = match dates {
            Dates::MonthDay([month, day]) => yearless(row.cell(month), row.cell(day)),
            Dates::Serial(_) if let Ok(Some(Moment::Bare(days))) = moment(&text, self.sheet.mark) => {
                BareNumbers::Serial.read(&days, &text).and_then(|stamp| stamp.day)
            }
            _ => day(&text),
        };
        found.map(Some).ok_or_else(|| self.sheet.bad_cell(row, &text, "is not a date"))
    }

    /// Gives each date that lacks a year the first that does not put it before the origin. One date alone needs none.
    pub(super) fn supply_years(&self, columns: &mut [Written], rows: &[&Row], origin: Option<Origin>) -> Result<()> {
        let mut first = None;
        for Written { index, stamps, .. } in columns {
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                let Some(Day::Yearless(month, day)) = stamp.day else { continue };
                let refuse = |problem| self.sheet.bad_cell(row, row.cell(*index), problem);
                if let Some(Origin { readings: [start, _], .. }) = origin {
                    let year = start.year() + i16::from((month, day) < (start.month(), start.day()));
                    stamp.day = Some(Day::Known(Date::new(year, month, day).map_err(|_| refuse("has no such date"))?));
                } else if *first.get_or_insert((month, day)) == (month, day) {
                    stamp.day = None;
                } else {
                    return Err(refuse("is on another day than the first time, and the dates have no year").help(
                        "give the first day, as in origin=\"2024-03-04\"; date=false puts all times on one day",
                    ));
                }
            }
        }
        Ok(())
    }

    /// Notes the file's other times, so that a column reads the same whichever others are asked for.
    pub(super) fn note_others(&self, calendar: &mut Calendar, asked: &[usize], use_of: Use) {
        let dates = self.date_columns();
        let clocks = self.fitting(is_clock_time);
        let stamp = |text: &str| match moment(text, self.sheet.mark).ok()?? {
            Moment::Clock { day, minutes, zone } => Some(Stamp { day, minutes: minutes.unwrap_or_default(), zone }),
            Moment::Bare(number) => use_of.bare?.read(&number, text),
        };
        for index in (0..self.width).filter(|index| !asked.contains(index)) {
            let stamps = self
                .rows
                .iter()
                .filter(|row| !is_missing(row.cell(index)))
                .map(|row| (row.line, stamp(row.cell(index))));
            let is_date = dates.contains(&index);
            if !is_date && !clocks.contains(&index) {
                // Telephone numbers and identifiers are as long as Unix times, but do not lie near them.
                let is_near = |(_, stamp): (_, Option<Stamp>)| stamp.is_some_and(|stamp| calendar.is_near(&stamp));
                // Whole numbers near a day number may well be identifiers.
                let is_whole = || self.rows.iter().all(|row| !row.cell(index).contains(['.', ',']));
                if use_of.bare.is_none_or(|bare| bare == BareNumbers::Serial && is_whole())
                    || !stamps.clone().all(is_near)
                {
                    continue;
                }
            }
            let shares_origin = !names_other_day(&self.name(index)) && (!is_date || use_of.date_column);
            for (line, stamp) in stamps {
                job::checkpoint();
                match stamp {
                    // Local times cannot be set against those in a zone.
                    Some(stamp) if shares_origin && (is_date || stamp.zone.is_some() == use_of.zone) => {
                        calendar.note(&stamp, line, index)
                    }
                    Some(Stamp { day: Some(day), .. }) => calendar.order.note(day),
                    _ => {}
                }
            }
        }
    }
}

/// How the columns that were asked for got their days.
#[derive(Clone, Copy, Default)]
pub struct Use {
    pub date_column: bool,
    /// How their bare numbers were read, if those hold dates.
    pub bare: Option<BareNumbers>,
    pub zone: bool,
}

pub struct Calendar {
    order: DayOrder,
    /// The first and the last date, if days come before months, and if they come after.
    spans: [Option<(Date, Date)>; 2],
    /// The first date that has two readings, with its line.
    doubtful: Option<(Day, usize)>,
    first_day: Option<Day>,
    has_several_days: bool,
    /// The first offset from UTC, with its column and line.
    zone: Option<((usize, usize), i32)>,
}

impl Calendar {
    pub fn new(day_first: Option<bool>) -> Self {
        Self {
            order: DayOrder::new(day_first),
            spans: [None; 2],
            doubtful: None,
            first_day: None,
            has_several_days: false,
            zone: None,
        }
    }

    pub fn note(&mut self, stamp: &Stamp, line: usize, column: usize) {
        if let Some(zone) = stamp.zone.filter(|_| self.zone.is_none_or(|(place, _)| (column, line) < place)) {
            self.zone = Some(((column, line), zone));
        }
        let Some(day) = stamp.day.filter(|day| !matches!(day, Day::Yearless(..))) else { return };
        self.order.note(day);
        self.has_several_days |= *self.first_day.get_or_insert(day) != day;
        let readings = [day.date(true), day.date(false)];
        if readings[0] != readings[1] {
            self.doubtful.get_or_insert((day, line));
        }
        for (span, date) in self.spans.iter_mut().zip(readings) {
            let Some(date) = date else { continue };
            *span = Some(span.map_or((date, date), |(first, last)| (first.min(date), last.max(date))));
        }
    }

    fn is_near(&self, stamp: &Stamp) -> bool {
        let (Some(Day::Known(date)), Some((first, last))) = (stamp.day, self.spans[0]) else { return false };
        first.duration_since(date).max(date.duration_since(last)).as_hours() <= 24 * 366
    }

    pub fn settle(self, options: &TimeOptions, sheet: &Sheet) -> Result<Timeline> {
        // The order does not matter if all the dates are one, and that one is time zero.
        let order_matters = self.has_several_days || options.origin.is_some();
        let known_order = self.order.day_first();
        if let (None, Some((day, line)), true) = (known_order, self.doubtful, order_matters) {
            return Err(day.in_doubt(&sheet.name, &sheet.place(line)));
        }
        let zone = options.origin.and_then(|origin| origin.zone).or(self.zone.map(|(_, zone)| zone));
        let first =
            |day_first: bool| self.spans[usize::from(!known_order.unwrap_or(day_first))].map(|(first, _)| first);
        let own = first(true).zip(first(false)).map(|(one, other)| [one, other]);
        let origin = options.origin.map(|origin| origin.readings).or(own).map(|readings| Origin { readings, zone });
        Ok(Timeline { day_first: known_order.unwrap_or(true), zone, origin })
    }
}

pub struct Timeline {
    day_first: bool,
    zone: Option<i32>,
    pub origin: Option<Origin>,
}

impl Timeline {
    /// `None` if there is no such date.
    pub fn minutes(&self, stamp: Stamp) -> Option<Rational> {
        let midnight = match stamp.day {
            Some(day) => day.date(self.day_first)?.duration_since(self.origin?.readings[0]).as_mins(),
            None => 0,
        };
        let shift = self.zone.zip(stamp.zone).map_or(0, |(shared, own)| shared - own);
        Some(stamp.minutes + (midnight + i64::from(shift)))
    }
}
