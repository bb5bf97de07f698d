//! A sheet as a list of numbers.

use super::cell;
use super::columns::{Column, Columns, plural};
use super::labels::Bracketed;
use super::sheet::{Heading, Row, Sheet};
use crate::support::{Result, job, memory};
use crate::value::Value;

impl Sheet {
    /// One column of numbers, or all of them in a file that is a single row.
    pub fn data(&self, wanted: Option<&Column>) -> Result<Vec<Value>> {
        let number = |row: &Row, text: &str, bracketed: Bracketed| match self.in_cell(
            row,
            text,
            bracketed.read(text.trim_start_matches('\''), self.mark),
        )? {
            Value::Text(_) if super::datetime::is_clock_time(text) => Err(self
                .bad_cell(row, text, "is not a number")
                .help("ReadTimes reads clock times as minutes, and ReadDurations lengths of time")),
            Value::Text(_) | Value::Bool(_) | Value::Nothing => Err(self.bad_cell(row, text, "is not a number")),
            value => Ok(value),
        };
        if let ([only], None, Heading::Inferred | Heading::Absent) = (&self.rows[..], wanted, self.options.heading) {
            let (missing, values): (Vec<&str>, Vec<&str>) = only.filled().partition(|text| cell::is_missing(text));
            if !missing.is_empty() {
                job::warn(format!("{}: left out {}", self.name, plural(missing.len(), "missing value")));
            }
            let bracketed = self.bracketed(values.iter().copied(), self.mark);
            return values.into_iter().map(|text| number(only, text, bracketed)).collect();
        }
        let columns = self.columns()?;
        let index = columns.choose(
            wanted,
            "numbers",
            |text| matches!(cell::any(text, self.mark), Ok(Value::Number(..))),
            &[],
        )?;
        columns.check_units(index)?;
        // A lone symbol at the top reads as a heading only if something below it is not a formula too.
        let is_symbol = |name: &String| columns.width == 1 && matches!(name.as_str(), "lambda" | "mu" | "rho");
        let symbolic = columns
            .rows
            .iter()
            .all(|row| row.cell(0).contains(char::is_alphabetic) && !cell::looks_numeric(row.cell(0)));
        let bracketed = self.bracketed(columns.rows.iter().map(|row| row.cell(index)), self.mark);
        let number = |row: &Row, text: &str| number(row, text, bracketed);
        let first =
            columns.names.first().filter(|name| is_symbol(name) && symbolic).map(|name| number(&self.rows[0], name));
        let values = first.into_iter().chain(columns.cells(index)?.into_iter().map(|(row, text)| number(row, text)));
        memory::collect(values, |value| value.size().bytes)
    }
}

impl<'a> Columns<'a> {
    /// Refuses numbers with differing units of time beside them, and warns of a heading that may be a value.
    fn check_units(&self, index: usize) -> Result<()> {
        const UNITS: &str = "ms s sec secs second seconds m min mins minute minutes h hr hrs hour hours d day days";
        let unit = |row: &'a Row| row.cell(index + 1).trim_end_matches('.');
        let kind = |row| (unit(row).chars().next(), unit(row) == "ms");
        if self.names.get(index + 1).is_none_or(|name| name.to_lowercase().starts_with("unit"))
            && self.rows.iter().all(|row| UNITS.split(' ').any(|known| known == unit(row)))
            && let Some(row) = self.rows.iter().find(|row| kind(row) != kind(&self.rows[0]))
        {
            let problem = format!("differs from the first unit, {}: give all values in one", unit(&self.rows[0]));
            return Err(self.sheet.bad_cell(row, unit(row), problem));
        }
        let above = &self.sheet.rows[..self.sheet.rows.len() - self.rows.len()];
        let is_like_value = |row: &&Row| {
            row.cell(0).trim_start_matches(['(', '<', '>', '~', '≈', ' ']).starts_with(|c: char| c.is_ascii_digit())
        };
        if let Some(row) = above
            .last()
            .filter(|_| self.width == 1 && self.sheet.options.heading == Heading::Inferred)
            .filter(is_like_value)
        {
            job::warn(
                self.sheet.bad_cell(row, &row.cells.join(" "), "is taken for a heading, and left out").to_string(),
            );
        }
        Ok(())
    }
}
