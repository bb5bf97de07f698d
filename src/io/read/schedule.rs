//! A sheet as a schedule or a profile.

use rug::{Complete, Rational};

use super::cell::{self, looks_numeric};
use super::columns::{Column, Columns, folded};
use super::datetime::{day, is_clock_time, is_date, is_midnight};
use super::sheet::{Row, Sheet};
use super::times::TimeOptions;
use crate::algebra::Expr;
use crate::day::Profile;
use crate::support::{Result, invalid, job};

impl Columns<'_> {
    /// Reads a column of times, with the day from a column of dates if there is one.
    fn times(&self, index: usize, cells: &[(&Row, &str)], options: &TimeOptions) -> Result<Vec<Rational>> {
        if cells.first().is_some_and(|(_, text)| is_clock_time(text) && day(text).is_some()) {
            return self.sheet.minutes(cells, None, options);
        }
        let others = |columns: Vec<usize>| columns.into_iter().filter(|other| *other != index);
        let tells_day = |other: &usize| {
            let name = folded(&self.name(*other));
            ["date", "day", "datum"].iter().any(|word| name.starts_with(word) || name.ends_with(word))
        };
        // Under another heading, 20130710 or a date with a time may be anything.
        let is_flight_date = |other: &usize| {
            ["date", "day", "datum", "fldate", "flightdate", "depdate", "departuredate"]
                .contains(&&*folded(&self.name(*other)))
        };
        let mut dates: Vec<usize> = others(self.fitting(is_date)).collect();
        if dates.is_empty() {
            dates.extend(others(self.fitting(|text| day(text).is_some())).filter(is_flight_date));
        }
        if dates.len() > 1
            && cells.iter().any(|(row, _)| dates.iter().any(|other| row.cell(*other) != row.cell(dates[0])))
        {
            let names: Vec<_> = dates.iter().map(|index| self.name(*index)).collect();
            return Err(invalid!(
                "{} has several columns of dates ({}): keep one, or put the date with the time",
                self.sheet.name,
                names.join(", ")
            ));
        }
        let named = |name: &str| self.names.iter().position(|own| folded(own) == name);
        let day = ["day", "dayofmonth", "date", "datum"].into_iter().find_map(named).filter(|day| *day != index);
        let varies = |column: &usize| cells.iter().any(|(row, _)| row.cell(*column) != cells[0].0.cell(*column));
        if let ([], Some(year), Some(month), Some(day)) = (&dates[..], named("year"), named("month"), day) {
            let dated = |(row, _): &(&Row, &str)| Row {
                line: row.line,
                cells: vec![[year, month, day].map(|part| row.cell(part)).join("-")],
            };
            let rows: Vec<Row> = cells.iter().map(dated).collect();
            return self.sheet.minutes(
                &rows.iter().zip(cells).map(|(row, (_, text))| (row, *text)).collect::<Vec<_>>(),
                Some(0),
                options,
            );
        }
        if let Some(day) = day.filter(|day| dates.is_empty() && varies(day)) {
            return Err(invalid!(
                "{} spans several days, but its column {} holds no dates: write them as 2013-07-10",
                self.sheet.name,
                self.name(day)
            ));
        }
        if let Some(column) =
            others((0..self.width).collect()).filter(|_| dates.is_empty()).filter(tells_day).find(varies)
        {
            job::warn(format!(
                "{}: the column {} is not read as dates, so all times are put on one day",
                self.sheet.name,
                self.name(column)
            ));
        }
        self.sheet.minutes(cells, dates.first().copied(), options)
    }

    /// The columns of clock times. Beside times that have no date, dates at midnight only give the day.
    fn clock_columns(&self) -> Vec<usize> {
        let undated = self.fitting(|text| is_clock_time(text) && day(text).is_none());
        let at_midnight = if undated.is_empty() { Vec::new() } else { self.fitting(is_midnight) };
        self.fitting(is_clock_time).into_iter().filter(|index| !at_midnight.contains(index)).collect()
    }
}

impl Sheet {
    /// One column as minutes, in the order of the file.
    pub fn times(&self, wanted: Option<&Column>, options: &TimeOptions) -> Result<Vec<Rational>> {
        let columns = self.columns()?;
        let clocks = columns.clock_columns();
        let others: Vec<usize> =
            (0..columns.width).filter(|index| !clocks.is_empty() && !clocks.contains(index)).collect();
        let index =
            columns.choose(wanted, "times", if clocks.is_empty() { looks_numeric } else { is_clock_time }, &others)?;
        columns.times(index, &columns.cells(index)?, options)
    }

    pub fn profile(&self, wanted: Option<&Column>, width: Option<Rational>, options: &TimeOptions) -> Result<Profile> {
        let columns = self.columns()?;
        let is_count = |text: &str| matches!(cell::any(text, self.mark), Ok(crate::value::Value::Number(..)));
        let asked = wanted.map(|wanted| columns.find(wanted)).transpose()?;
        let headed = |index: &usize| {
            ["time", "start", "minute", "minutes", "binstart", "starttime", "from"]
                .contains(&folded(&columns.name(*index)).as_str())
        };
        let is_end =
            |index: &usize| ["end", "to", "until", "endtime", "binend"].contains(&&*folded(&columns.name(*index)));
        let starts = (columns.clock_columns().into_iter().min_by_key(is_end))
            .or_else(|| (0..columns.width).filter(|index| Some(*index) != asked && columns.width > 1).find(headed));
        let index = columns.choose(wanted, "counts", is_count, starts.as_slice())?;
        let count =
            |row: &Row| match self.in_cell(row, row.cell(index), cell::any(row.cell(index), self.mark))?.as_number() {
                Some(Expr::Rational(count)) if *count >= 0 => Ok(count.clone()),
                _ => Err(self.bad_cell(
                    row,
                    row.cell(index),
                    format_args!("in {} is not a count of zero or more", columns.name(index)),
                )),
            };
        let Some(starts) = starts else {
            let width = width.ok_or_else(|| {
                invalid!("{} has no column of start times, so give the width of a bin, as in width=15", self.name)
            })?;
            let first = columns.cells(index)?[0].0;
            let is_hour = |other: &usize| *other != index && ["hour", "hr"].contains(&&*folded(&columns.name(*other)));
            if let Some(hour) =
                (0..columns.width).find(is_hour).map(|hour| first.cell(hour)).filter(|hour| !["0", "1"].contains(hour))
            {
                job::warn(format!(
                    "{}: the profile starts at 0, and not at hour {hour}: write start times as 06:00",
                    self.name
                ));
            }
            return Ok(Profile {
                counts: columns.without_total().iter().map(count).collect::<Result<_>>()?,
                width,
                start: Rational::new(),
            });
        };
        let cells = columns.cells(starts)?;
        let mut times = columns.times(starts, &cells, options)?;
        // Bins that run on past midnight: each step is the first one again, once a day is added.
        let step = |pair: &[Rational]| (((&pair[1] - &pair[0]).complete() / 1440u32).rem_floor()) * 1440u32;
        if times.len() > 1
            && step(&times) > 0
            && step(&times) < 720
            && times.windows(2).all(|pair| step(pair) == step(&times))
            && times.iter().all(|time| *time < 1440)
        {
            times = (0..times.len()).map(|bin| step(&times) * bin + &times[0]).collect();
        }
        let mut bins: Vec<_> = times.into_iter().zip(&cells).collect();
        bins.sort_by(|a, b| a.0.cmp(&b.0));
        let smallest = bins.windows(2).map(|pair| (&pair[1].0 - &pair[0].0).complete()).filter(|step| *step > 0).min();
        let width = width
            .or(smallest)
            .ok_or_else(|| invalid!("{} has one start time, so give the width of a bin, as in width=15", self.name))?;
        if let Some([(previous, _), (time, (row, text))]) =
            bins.array_windows().find(|[a, b]| (&b.0 - &a.0).complete() != width)
        {
            let gap = (time - previous).complete();
            return Err(self.bad_cell(
                row,
                text,
                format_args!("starts {gap} after the bin before it, but the width is {width}: give every bin one row"),
            ));
        }
        Ok(Profile {
            counts: bins.iter().map(|(_, (row, _))| count(row)).collect::<Result<_>>()?,
            start: if is_end(&starts) { (&bins[0].0 - &width).complete() } else { bins[0].0.clone() },
            width,
        })
    }
}
