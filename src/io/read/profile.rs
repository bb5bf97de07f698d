//! A sheet as a profile: a column of counts, and the starts of their bins.

use rug::{Complete, Rational};

use super::bare::{BareNumbers, is_padded};
use super::bins::{Binning, Entry, Repeats, unwrap_night};
use super::cell::{self, looks_numeric};
use super::columns::{Column, Columns};
use super::datetime::{Stamp, day, is_clock_time, is_midnight, range_length, time_of_day};
use super::headings::{has_word, is_one_of, names_bin_end, names_hour, words};
use super::layout::SHORTEST_RUN;
use super::sheet::{Row, Sheet, push_row};
use super::times::{Choice, TimeOptions, Written};
use crate::day::Profile;
use crate::support::{Result, invalid, job, memory};
use crate::value::{Origin, Value};

/// The headings of a profile that is written as a table. Beside a width, the starts are plain numbers.
pub const PROFILE_HEADINGS: [&str; 3] = ["start", "width", "count"];

/// About what a row takes on its way from a time to a bin: its entry, its place in the order, and its count.
const ENTRY_BYTES: usize = 128;

impl Columns<'_> {
    pub(super) fn number_at(&self, row: &Row, index: usize) -> Result<Option<Rational>> {
        let value = self.sheet.in_cell(row, row.cell(index), cell::any(row.cell(index), self.sheet.mark))?;
        // A root is taken to far more digits than are ever shown.
        value.as_number().filter(|number| !number.is_symbolic()).map(|number| number.to_rational(400)).transpose()
    }

    /// The column that says when each bin starts, or else when it ends.
    fn starts_column(&self, counts: Option<usize>, options: &TimeOptions) -> Option<usize> {
        let is_start =
            |index: &usize| is_one_of(&self.name(*index), "time start minute minutes binstart starttime from");
        let is_interval = |index: &usize| has_word(&self.name(*index), "interval period slot bin block blk hhmm");
        // As 0:03:10 under a heading that says nothing.
        let is_short =
            |text: &str| day(text).is_none() && time_of_day(text).is_some_and(|time| time < 60 && !time.is_integer());
        let short = self.fitting(is_short);
        let mut clocks = self.clock_columns(options);
        clocks.retain(|index| is_start(index) || is_interval(index) || !short.contains(index));
        if let Some(index) = clocks.into_iter().min_by_key(|index| names_bin_end(&self.name(*index))) {
            return Some(index);
        }
        // Intervals that are numbered 1, 2, 3 say nothing of the time.
        let holds_times = |index: &usize| {
            let numbers: Vec<u64> = self.rows.iter().filter_map(|row| row.cell(*index).parse().ok()).collect();
            let is_numbering = numbers.array_windows().any(|[a, b]| b.abs_diff(*a) == 1);
            self.rows.iter().any(|row| is_padded(row.cell(*index)))
                || (!is_numbering && numbers.iter().any(|number| *number >= 100))
        };
        let numbers = self.fitting(looks_numeric);
        let hour_ranges = self.fitting(|text| first_hour(text).is_some());
        let others = || (0..self.width).filter(|index| Some(*index) != counts && self.width > 1);
        others()
            .find(|index| numbers.contains(index) && names_hour(&self.name(*index)))
            .or_else(|| {
                others().find(|index| {
                    (is_start(index) || is_interval(index) || names_hour(&self.name(*index)))
                        && hour_ranges.contains(index)
                })
            })
            .or_else(|| others().find(is_start))
            .or_else(|| {
                others()
                    .filter(|index| is_interval(index) || is_one_of(&self.name(*index), "end endtime"))
                    .find(holds_times)
            })
    }

    /// A column such as `time (s)`.
    fn starts_with_unit(&self) -> Option<usize> {
        let is_start = |heading: String| match &words(&heading)[..] {
            [name, _unit] => is_one_of(name, "t time start from") && BareNumbers::unit_of_heading(&heading).is_some(),
            _ => false,
        };
        (0..self.width).find(|index| self.width > 1 && is_start(self.name(*index)))
    }

    /// Warns if such a column is not used, though it rises in uneven steps, as starts with a missing bin would.
    fn warn_of_unused_starts(&self, counts: usize) {
        let Some(index) = self.starts_with_unit().filter(|index| *index != counts) else { return };
        let times: Option<Vec<Rational>> = self.body().iter().map(|row| self.number_at(row, index).ok()?).collect();
        let steps: Vec<Rational> = times.unwrap_or_default().array_windows().map(|[a, b]| (b - a).complete()).collect();
        if steps.iter().all(|step| *step > 0) && steps.iter().any(|step| *step != steps[0]) {
            job::warn(format!(
                "{}: each row is the next bin, though {} rises in uneven steps; gaps=0 takes it for their starts",
                self.sheet.name,
                self.name(index)
            ));
        }
    }

    /// Puts times back into the unit of their heading, if the width is the step between them in that unit.
    fn keep_unit_of_width(&self, times: &mut [Rational], starts: usize, unit: Rational, width: &Rational) {
        let steps = times.array_windows().map(|[a, b]| (b - a).complete().abs());
        if unit != 1 && steps.filter(|step| *step > 0).min() == Some(width.clone() * &unit) {
            times.iter_mut().for_each(|time| *time /= &unit);
            job::warn(format!(
                "{}: the times stay in the unit of {}, as the width is in it; without width= they are in minutes",
                self.sheet.name,
                self.name(starts)
            ));
        }
    }

    fn minute_column(&self) -> Option<usize> {
        (0..self.width).find(|index| is_one_of(&self.name(*index), "minute"))
    }

    /// The hours of the day in a column, if that is what it holds.
    fn hours(&self, index: usize, rows: &[&Row]) -> Option<Vec<Rational>> {
        if let Some(hours) = rows.iter().map(|row| first_hour(row.cell(index))).collect() {
            return Some(hours);
        }
        let hour =
            |row: &&Row| self.number_at(row, index).ok()?.filter(|hour| *hour >= 0 && !is_padded(row.cell(index)));
        let hours: Vec<Rational> =
            rows.iter().map(hour).collect::<Option<_>>().filter(|_| names_hour(&self.name(index)))?;
        let counts_on = hours.array_windows().all(|[a, b]| (b - a).complete() == 1);
        (hours.iter().all(|hour| *hour <= 48) || (counts_on && hours.len() > 1)).then_some(hours)
    }

    /// Rows that share an hour are its parts, by their column of minutes or else in order.
    fn hour_stamps(&self, hours: &[Rational], rows: &[&Row], width: Option<&Rational>) -> Result<Vec<Stamp>> {
        let minute_column = self.minute_column();
        let mut stamps: Vec<Stamp> = Vec::new();
        for (at, (hour, row)) in hours.iter().zip(rows).enumerate() {
            let minutes = match (minute_column, width, stamps.last()) {
                (Some(column), ..) => {
                    hour.clone() * 60u32
                        + self
                            .number_at(row, column)?
                            .filter(|minute| *minute >= 0)
                            .ok_or_else(|| self.sheet.bad_cell(row, row.cell(column), "is not a minute"))?
                }
                (None, Some(width), Some(last)) if *width < 60 && hours[at - 1] == *hour => {
                    (&last.minutes + width).complete()
                }
                _ => hour.clone() * 60u32,
            };
            stamps.push(Stamp { day: None, minutes, zone: None });
        }
        Ok(stamps)
    }

    /// If times run across the heading, the same table with a row for each count, which stands last, after its time.
    fn lengthened(&self) -> Result<Option<Sheet>> {
        let named = |fits: &dyn Fn(&str) -> bool| {
            (0..self.names.len()).filter(|index| fits(&self.names[*index])).collect::<Vec<_>>()
        };
        let clocks =
            named(&|name| is_clock_time(name) || is_padded(name) || (name.len() == 4 && time_of_day(name).is_some()));
        let hours = named(&|name| first_hour(name).is_some() || name.parse::<u8>().is_ok_and(|hour| hour <= 24));
        // Dates and years are no times of day.
        let tells_time = |index: &usize| {
            let name = &self.names[*index];
            is_padded(name) || (is_clock_time(name) && !is_midnight(name))
        };
        let (times, unit) = match () {
            _ if clocks.len() > 1 && clocks.iter().any(tells_time) => (clocks, "time"),
            _ if hours.len() >= SHORTEST_RUN
                || hours.iter().filter(|index| first_hour(&self.names[**index]).is_some()).count() > 1 =>
            {
                (hours, "hour")
            }
            _ => return Ok(None),
        };
        let others = || (0..self.width).filter(|index| !times.contains(index));
        let names = others().map(|index| self.name(index)).chain([unit.into(), "count".into()]);
        let mut rows = vec![Row { line: 0, cells: names.collect() }];
        for row in self.body() {
            for time in &times {
                let cells = others().map(|index| row.cell(index)).chain([&*self.names[*time], row.cell(*time)]);
                push_row(&mut rows, Row { line: row.line, cells: cells.map(String::from).collect() })?;
            }
        }
        let plain = Sheet::of_rows(&self.sheet.name, rows);
        Ok(Some(Sheet { is_named: true, mark: self.sheet.mark, has_lines: self.sheet.has_lines, ..plain }))
    }
}

/// The 6 of `6-7`.
fn first_hour(text: &str) -> Option<Rational> {
    let (start, end) = text.split_once(['-', '–'])?;
    let start: u8 = start.trim().parse().ok().filter(|start| *start < 24)?;
    (end.trim().parse::<u8>().ok()? % 24 == (start + 1) % 24).then(|| start.into())
}

/// Adds a day to the times past midnight, if each step is then the first one again.
fn unwrap_midnight(times: &mut [Rational], are_ends: bool) {
    let [first, second, ..] = &*times else { return };
    let step = ((second - first).complete() / 1440u32).rem_floor() * 1440u32;
    let even: Vec<Rational> = (0..times.len()).map(|bin| step.clone() * bin + first).collect();
    let is_one_day = times.iter().all(|time| *time < 1440);
    let fits = |(time, even): (&Rational, &Rational)| {
        let days = (even - time).complete() / 1440u32;
        // The bin that ends at 00:00 bears the date on which it starts.
        let closes_day = are_ends && days == 1 && (time.clone() / 1440u32).is_integer();
        days == 0 || (is_one_day && days.is_integer()) || closes_day
    };
    if step > 0 && step < 720 && times.iter().zip(&even).all(fits) {
        times.clone_from_slice(&even);
    }
}

impl Sheet {
    pub fn profile(
        &self,
        wanted: Option<&Column>,
        mut binning: Binning,
        starts: &Choice,
        options: &TimeOptions,
    ) -> Result<(Profile, Option<Origin>)> {
        let columns = self.columns()?;
        if wanted.is_none()
            && matches!(starts, Choice::Inferred)
            && let Some(long) = columns.lengthened()?
        {
            let last = long.rows[0].cells.len();
            return long.profile(
                Some(&Column::Numbered(last)),
                binning,
                &Choice::Given(Column::Numbered(last - 1)),
                options,
            );
        }
        if columns.names == PROFILE_HEADINGS && matches!(starts, Choice::Inferred) && options.clock.is_none() {
            let rows = columns.rows_with(&[0])?;
            let start = |row: &&Row| columns.number_at(row, 0).ok()?.filter(|_| !is_padded(row.cell(0)));
            if let Some(times) = rows.iter().map(start).collect::<Option<Vec<_>>>() {
                binning.width = binning.width.or(columns.number_at(rows[0], 1)?.filter(|width| *width > 0));
                let entries = times.into_iter().zip(rows).map(|(time, row)| Entry { time, row, day: None }).collect();
                return Ok((columns.profile(entries, [0, 2], binning)?, options.origin));
            }
        }
        let may_use_dates = matches!(starts, Choice::Inferred);
        let starts = match starts {
            Choice::Given(column) => Some(columns.find(column)?),
            Choice::Absent => None,
            Choice::Inferred => {
                let counts = wanted.map(|wanted| columns.find(wanted)).transpose()?;
                // `time (s)` may be a length of time, so it is only taken where the bins cannot do without starts.
                let needs_starts = binning.width.is_none() || binning.gaps.is_some() || binning.repeats.is_some();
                let with_unit = || columns.starts_with_unit().filter(|index| needs_starts && Some(*index) != counts);
                columns.starts_column(counts, options).or_else(with_unit)
            }
        };
        let is_count = |text: &str| matches!(cell::any(text, self.mark), Ok(Value::Number(..)));
        let taken: Vec<usize> = starts.into_iter().chain(starts.and(columns.minute_column())).collect();
        let counts = columns.choose(wanted, "counts", is_count, &taken)?;
        let Some(starts) = starts else {
            if may_use_dates && let Some(dated) = columns.profile_of_dates(counts, &binning, options)? {
                return Ok(dated);
            }
            let width = binning.width.ok_or_else(|| {
                invalid!("{} has no column of start times, so give the width of a bin, as in width=15", self.name)
                    .help("or name that column with starts=")
            })?;
            columns.rows_with(&[counts])?;
            if may_use_dates {
                columns.warn_of_unused_starts(counts);
            }
            let counts = columns
                .body()
                .into_iter()
                .map(|row| columns.count_at(row, counts, binning.gaps.as_ref()))
                .collect::<Result<_>>()?;
            return Ok((Profile { counts, width, start: Rational::new() }, options.origin));
        };

        let rows = columns.rows_with(&[starts])?;
        let mut are_ends = names_bin_end(&columns.name(starts));
        let hours = columns.hours(starts, &rows).filter(|_| options.clock.is_none());
        let written = match &hours {
            Some(hours) => {
                // Hours that run from 1 to 24 are named for their ends.
                are_ends |= hours.iter().min().is_some_and(|first| *first == 1) && hours.iter().any(|hour| *hour == 24);
                let stamps =
                    columns.hour_stamps(hours, &rows, binning.width.as_ref().filter(|_| binning.repeats.is_none()))?;
                Written { index: starts, stamps, reading: Some(BareNumbers::Minutes) }
            }
            None => columns.written(starts, &rows, options)?,
        };
        let unit_of_heading = written.reading.filter(|_| options.clock.is_none()).and_then(BareNumbers::unit);
        let is_mean = binning.repeats == Some(Repeats::Mean);
        let mut days = if is_mean { columns.day_numbers(&written, counts, &rows) } else { None };
        let mut placed = columns.place(vec![written], &rows, options)?;
        let mut times = placed.columns.remove(0).1;
        memory::check_room(rows.len() * ENTRY_BYTES)?;
        if let (Some(unit), Some(width)) = (unit_of_heading, &binning.width) {
            columns.keep_unit_of_width(&mut times, starts, unit, width);
        }
        let last_time = times[times.len() - 1].clone();
        // Whole days that are to be joined into one must not be laid end to end.
        let joins_days =
            matches!(options.date, Choice::Absent) && binning.repeats.is_some() && times[1..].contains(&times[0]);
        if !joins_days {
            unwrap_midnight(&mut times, are_ends);
        }
        if placed.origin.is_none() && (binning.gaps.is_some() || binning.repeats.is_some()) {
            unwrap_night(&mut times);
        }
        // Where the times run on past midnight, no two dates share a bin.
        let runs_on = placed.origin.is_some() && !matches!(options.date, Choice::Absent);
        if let Some(days) = days.as_mut().filter(|_| runs_on || times[times.len() - 1] != last_time) {
            days.fill(0);
        }
        // A width of 1 beside hours makes the hour the unit of time.
        if hours.is_some()
            && columns.minute_column().is_none()
            && binning.width.as_ref().is_some_and(|width| *width == 1)
        {
            for time in &mut times {
                *time /= 60;
            }
        }
        if let Some(length) = range_length(rows[0].cell(starts)) {
            binning.width.get_or_insert(length);
            are_ends = false;
        }
        if hours.is_some() && rows.len() == 1 {
            binning.width.get_or_insert(60.into());
        }
        let entry = |(at, (time, row))| Entry { time, row, day: days.as_ref().map(|days| days[at]) };
        let entries = times.into_iter().zip(rows).enumerate().map(entry).collect();
        let mut profile = columns.profile(entries, [starts, counts], binning)?;
        if are_ends {
            profile.start -= &profile.width;
        }
        Ok((profile, placed.origin))
    }
}
