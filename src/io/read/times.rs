//! Columns of times as minutes from the file's origin.

use rug::{Complete, Rational};

use super::bare::BareNumbers;
use super::calendar::{Calendar, Dates, Use};
use super::cell::looks_numeric;
use super::columns::{Column, Columns, plural};
use super::datetime::{Moment, Stamp, day, is_clock_time, moment};
use super::durations::{DurationUnit, minutes_and_seconds};
use super::headings::{day_first, has_word, names_duration};
use super::sheet::{Row, Sheet};
use crate::support::memory::{self, FRACTION_BYTES};
use crate::support::{Result, job, limits};
use crate::value::Origin;

/// An option that names a column, or is `false`, or is left out.
pub enum Choice {
    Inferred,
    Absent,
    Given(Column),
}

pub struct TimeOptions {
    pub clock: Option<BareNumbers>,
    pub day_first: Option<bool>,
    pub origin: Option<Origin>,
    pub date: Choice,
}

pub struct Times {
    /// Each heading, with its times in the order of the file.
    pub columns: Vec<(String, Vec<Rational>)>,
    pub origin: Option<Origin>,
}

/// A column as it is written, before it has an origin.
pub(super) struct Written {
    pub index: usize,
    pub stamps: Vec<Stamp>,
    /// How its bare numbers were read, if it has any.
    pub reading: Option<BareNumbers>,
}

impl Columns<'_> {
    pub(super) fn written(&self, index: usize, rows: &[&Row], options: &TimeOptions) -> Result<Written> {
        let sheet = self.sheet;
        let heading = self.name_with_unit(index);
        let has_no_hours = DurationUnit::of_heading(&heading) == Some(DurationUnit::MinutesSeconds);
        let read = |row: &&Row| {
            job::checkpoint();
            let text = row.cell(index);
            if has_no_hours && let Some(minutes) = minutes_and_seconds(text) {
                return Ok(Moment::Clock { day: None, minutes: Some(minutes), zone: None });
            }
            sheet.in_cell(row, text, moment(text, sheet.mark))?.ok_or_else(|| {
                let lacks_year = text.contains(':') && text.matches('/').count() == 1;
                sheet.bad_cell(
                    row,
                    text,
                    if lacks_year { "is not a time, as its date has no year" } else { "is not a time" },
                )
            })
        };
        let moments = memory::collect(rows.iter().map(read), |_| FRACTION_BYTES)?;
        let mut bare = Vec::new();
        for (moment, row) in moments.iter().zip(rows) {
            if let Moment::Bare(number) = moment {
                memory::push(&mut bare, (number, *row, row.cell(index)), 0)?;
            }
        }
        let reading = match options.clock.or_else(|| BareNumbers::of_heading(&heading)) {
            Some(reading) => reading,
            None => sheet.infer_reading(&bare, &heading, bare.len() < rows.len(), options.day_first.is_some())?,
        };
        let has_bare = !bare.is_empty();
        drop(bare);
        let stamp = |(moment, row): (Moment, &&Row)| match moment {
            Moment::Clock { day, minutes, zone } => Ok(Stamp { day, minutes: minutes.unwrap_or_default(), zone }),
            Moment::Bare(number) => reading.read(&number, row.cell(index)).ok_or_else(|| {
                let form = match reading {
                    BareNumbers::Unix => "a Unix time",
                    BareNumbers::Serial => "a spreadsheet's day number",
                    _ => "a clock time in the form hhmm",
                };
                sheet.bad_cell(row, row.cell(index), format_args!("is not {form}"))
            }),
        };
        let mut stamps = moments.into_iter().zip(rows).map(stamp).collect::<Result<Vec<_>>>()?;
        if offsets_end_bins(&stamps, rows.iter().map(|row| row.cell(index))) {
            for stamp in &mut stamps {
                stamp.zone = None;
            }
        }
        Ok(Written { index, stamps, reading: has_bare.then_some(reading) })
    }

    /// Gives each time its day, and counts all from one origin.
    pub(super) fn place(&self, mut columns: Vec<Written>, rows: &[&Row], options: &TimeOptions) -> Result<Times> {
        let sheet = self.sheet;
        let mut calendar = Calendar::new(options.day_first.or(day_first(&self.names)));
        let mut use_of = Use::default();
        let mut first_kind = None;
        for Written { index, stamps, reading } in &mut columns {
            let dates = if stamps.first().is_some_and(|stamp| stamp.day.is_some()) {
                Dates::Nowhere
            } else if reading.is_none() && self.holds_durations(*index) && matches!(options.date, Choice::Inferred) {
                job::warn(format!(
                    "{}: {} seems to hold lengths of time, which ReadDurations reads",
                    sheet.name,
                    self.name(*index)
                ));
                Dates::Nowhere
            } else {
                self.dates_for(*index, rows, options)?
            };
            use_of.date_column |= !matches!(dates, Dates::Nowhere);
            use_of.bare =
                use_of.bare.or(reading.filter(|bare| matches!(bare, BareNumbers::Unix | BareNumbers::Serial)));
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                if matches!(options.date, Choice::Absent) {
                    stamp.day = None;
                } else if stamp.day.is_none() {
                    stamp.day = self.day_of(row, dates)?;
                }
            }
        }
        self.supply_years(&mut columns, rows, options.origin)?;
        for Written { index, stamps, .. } in &columns {
            for (stamp, row) in stamps.iter().zip(rows) {
                let kind = (stamp.day.is_some(), stamp.zone.is_some());
                if *first_kind.get_or_insert(kind) != kind {
                    let problem = "differs from the first time in having or lacking a date or a time zone";
                    return Err(sheet.bad_cell(row, row.cell(*index), problem));
                }
                calendar.note(stamp, row.line, *index);
            }
        }
        let asked: Vec<usize> = columns.iter().map(|column| column.index).collect();
        let (is_dated, is_zoned) = first_kind.unwrap_or_default();
        if is_dated || is_zoned {
            self.note_others(&mut calendar, &asked, Use { zone: is_zoned, ..use_of });
        }
        let timeline = calendar.settle(options, sheet)?;
        let mut placed = Vec::new();
        for Written { index, stamps, .. } in columns {
            let minutes = |(stamp, row): (Stamp, &&Row)| {
                timeline.minutes(stamp).ok_or_else(|| sheet.bad_cell(row, row.cell(index), "has no such date"))
            };
            placed.push((self.name(index), stamps.into_iter().zip(rows).map(minutes).collect::<Result<_>>()?));
        }
        Ok(Times { columns: placed, origin: timeline.origin.filter(|_| is_dated).or(options.origin) })
    }

    /// Logs write 00:00 for what did not happen. It shows by lying far from all other times, by coming before its
    /// row's first time, or by being too common.
    fn warn_of_zeros(&self, column: &Written, all: &[Written], rows: &[&Row]) {
        const NEAR_MINUTES: f64 = 120.0;
        let (zeros, mut others): (Vec<_>, Vec<_>) =
            column.stamps.iter().map(|stamp| stamp.minutes.to_f64()).partition(|time| *time == 0.0);
        let Some(first) = column.stamps.iter().position(|stamp| stamp.minutes == 0) else { return };
        others.sort_by(f64::total_cmp);
        let Some(commonest) = others.chunk_by(|a, b| a == b).map(<[f64]>::len).max() else { return };
        let is_near = |time: f64| time != 0.0 && (time + NEAR_MINUTES).rem_euclid(1440.0) <= 2.0 * NEAR_MINUTES;
        let is_apart = !all.iter().flat_map(|column| &column.stamps).any(|stamp| is_near(stamp.minutes.to_f64()));
        // A sorted list may well start at midnight.
        let only_starts = first == 0 && zeros.len() == 1 && all[0].index == column.index;
        let goes_back = |(left, own): (&Stamp, &Stamp)| own.minutes == 0 && left.minutes > 0 && left.minutes <= 720;
        let is_early = all[0].stamps.iter().zip(&column.stamps).any(goes_back);
        if (is_apart && !only_starts) || is_early || zeros.len() > 3 * commonest + 1 {
            let (row, count) = (rows[first], plural(zeros.len(), "row"));
            let (text, name) = (row.cell(column.index), self.name(column.index));
            let guess =
                format!("is read as midnight in {count} of {name}: if it means no time, say missing=\"{text}\"");
            job::warn(self.sheet.bad_cell(row, text, guess).to_string());
        }
    }

    pub(super) fn holds_durations(&self, index: usize) -> bool {
        names_duration(&self.name(index)) && self.rows.iter().take(100).all(|row| day(row.cell(index)).is_none())
    }

    /// The columns of clock times. Dates at midnight only give the day, if another column can give the time.
    pub(super) fn clock_columns(&self, options: &TimeOptions) -> Vec<usize> {
        let mut clocks = self.fitting(is_clock_time);
        clocks.retain(|index| !self.holds_durations(*index));
        // With no figures, `Noon` and `Midnight` may be the names of shifts.
        let has_figures = |index: &usize| {
            self.rows.iter().take(100).any(|row| row.cell(*index).contains(|c: char| c.is_ascii_digit()))
        };
        if clocks.iter().any(has_figures) || !self.fitting(looks_numeric).is_empty() {
            clocks.retain(|index| has_figures(index) || has_word(&self.name(*index), "time start from hour t"));
        }
        let is_undated = |index: &usize| self.rows.iter().take(100).all(|row| day(row.cell(*index)).is_none());
        let tells_time = |index: &usize| {
            options.clock.is_some() || has_word(&self.name(*index), "time hhmm hour hr interval dep arr")
        };
        if clocks.iter().any(is_undated) || self.fitting(looks_numeric).iter().any(tells_time) {
            clocks.retain(|index| !self.is_all_midnight(*index));
        }
        clocks
    }

    fn time_column(&self, options: &TimeOptions) -> Result<usize> {
        let clocks = self.clock_columns(options);
        if clocks.is_empty() {
            let numbers = self.fitting(looks_numeric);
            return self.choose(None, "times", if numbers.is_empty() { is_clock_time } else { looks_numeric }, &[]);
        }
        let others: Vec<usize> = (0..self.width).filter(|index| !clocks.contains(index)).collect();
        self.choose(None, "times", is_clock_time, &others)
    }
}

/// In `2013-07-10 06:00-07:00` the second time ends a bin, if it keeps in step with the first, and is no zone.
fn offsets_end_bins<'a>(stamps: &[Stamp], mut texts: impl Iterator<Item = &'a str>) -> bool {
    let length =
        |stamp: &Stamp| stamp.zone.map(|zone| (-i64::from(zone) - stamp.minutes.to_f64() as i64).rem_euclid(1440));
    stamps.iter().any(|stamp| stamp.zone != stamps[0].zone)
        && texts.all(|text| {
            !text.contains(['Z', '+']) && text.matches(':').count() == if text.contains('T') { 4 } else { 2 }
        })
        && stamps.iter().all(|stamp| length(stamp) == length(&stamps[0]))
}

impl Sheet {
    /// The columns that are wanted, or else the only one of times. A row that lacks any of them is left out.
    pub fn times(&self, wanted: &[Column], options: &TimeOptions) -> Result<Times> {
        let columns = self.columns()?;
        let mut indices = wanted.iter().map(|column| columns.find(column)).collect::<Result<Vec<_>>>()?;
        if indices.is_empty() {
            indices.push(columns.time_column(options)?);
        }
        let rows = columns.rows_with(&indices)?;
        limits::ITEMS.check(rows.len() as f64)?;
        let written =
            indices.iter().map(|index| columns.written(*index, &rows, options)).collect::<Result<Vec<_>>>()?;
        let is_time_of_day =
            |column: &Written| column.reading.and_then(BareNumbers::unit).is_none() && column.stamps[0].day.is_none();
        let may_wrap: Vec<bool> = written.iter().map(is_time_of_day).collect();
        for (column, _) in written.iter().zip(&may_wrap).filter(|(_, is_undated)| **is_undated) {
            columns.warn_of_zeros(column, &written, &rows);
        }
        let mut times = columns.place(written, &rows, options)?;
        for later in (1..indices.len()).filter(|later| may_wrap[*later]) {
            let (before, after) = times.columns.split_at_mut(later);
            self.carry_past_midnight(&before[later - 1], &mut after[0], &rows);
        }
        Ok(times)
    }

    /// A time of day that lies over twelve hours before the one to its left is on the next day.
    fn carry_past_midnight(&self, left: &(String, Vec<Rational>), right: &mut (String, Vec<Rational>), rows: &[&Row]) {
        let mut lines = Vec::new();
        for ((earlier, later), row) in left.1.iter().zip(&mut right.1).zip(rows) {
            let lead = (earlier - &*later).complete();
            if lead > 720 && lead < 1440 {
                *later += 1440;
                lines.push(row.line);
            }
        }
        if let Some(first) = lines.first() {
            let rows = plural(lines.len(), "row");
            job::warn(format!(
                "{}: {} is put on the day after {} in {rows}, from {}",
                self.name,
                right.0,
                left.0,
                self.place(*first)
            ));
        }
    }
}
