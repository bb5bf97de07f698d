//! A sheet as a schedule or a profile.

use rug::{Complete, Rational};

use super::cell::{self, looks_numeric};
use super::columns::{Column, Columns, folded};
use super::sheet::{Row, Sheet};
use super::times::{TimeOptions, is_clock_time, is_date};
use crate::algebra::Expr;
use crate::dynamic::Profile;
use crate::support::{Result, invalid};

impl Columns<'_> {
    /// Reads a column of times, with the day from a column of dates if there is one.
    fn times(&self, index: usize, cells: &[(&Row, &str)], options: &TimeOptions) -> Result<Vec<Rational>> {
        let dates: Vec<usize> = self.fitting(is_date).into_iter().filter(|other| *other != index).collect();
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
        if let ([], Some(day)) =
            (&dates[..], named("day").or_else(|| named("date")).or_else(|| named("datum")).filter(|day| *day != index))
        {
            let (Some(year), Some(month)) = (named("year"), named("month")) else {
                if cells.iter().any(|(row, _)| row.cell(day) != cells[0].0.cell(day)) {
                    return Err(invalid!(
                        "{} spans several days, but its column {} holds no dates: write them as 2013-07-10",
                        self.sheet.name,
                        self.name(day)
                    ));
                }
                return self.sheet.minutes(cells, None, options);
            };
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
        self.sheet.minutes(cells, dates.first().copied(), options)
    }
}

impl Sheet {
    /// One column as minutes, in the order of the file.
    pub fn times(&self, wanted: Option<&Column>, options: &TimeOptions) -> Result<Vec<Rational>> {
        let columns = self.columns()?;
        let has_clock_times = !columns.fitting(is_clock_time).is_empty();
        let index =
            columns.choose(wanted, "times", if has_clock_times { is_clock_time } else { looks_numeric }, &[])?;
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
        let starts = columns
            .fitting(is_clock_time)
            .first()
            .copied()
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
            columns.cells(index)?;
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
            width,
            start: bins[0].0.clone(),
        })
    }
}
