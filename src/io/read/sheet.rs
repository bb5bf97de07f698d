//! A file as rows of text cells, each row with its line for messages.

use std::path::Path;

use super::archive::{read_rest, with_contents};
use super::cell::{self, Mark, trimmed};
use super::decode::decode;
use super::{delimited, frame, json, markup, workbook};
use crate::support::{Error, Result, excerpt, invalid};

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The number of cells up to the last that is filled.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

#[derive(Default)]
pub struct ReadOptions {
    /// The decimal mark, where the file leaves it in doubt.
    pub decimal: Option<char>,
    /// The worksheet of a workbook.
    pub sheet: Option<String>,
}

pub struct Sheet {
    pub name: String,
    /// No row is blank, and cells are trimmed.
    pub rows: Vec<Row>,
    pub(super) mark: Mark,
    /// Whether the format demands a heading, as Markdown does.
    pub(super) has_heading: bool,
    /// What multiplies every entry of a matrix.
    pub(super) factor: Option<Row>,
    /// Whether the first row is known to be the heading, and all others data, as in a table or in JSON records.
    pub(super) is_named: bool,
    pub(super) delimiter: Option<u8>,
    /// How many empty columns were taken off the left.
    pub(super) margin: usize,
    pub(super) decimal: Option<char>,
}

impl Sheet {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let name = path.display().to_string();
        with_contents(path, |contents, extension| {
            Self::of_bytes(read_rest(contents, Vec::new(), &name)?, &name, extension, options)
        })
    }

    pub(super) fn of_bytes(bytes: Vec<u8>, name: &str, extension: &str, options: &ReadOptions) -> Result<Self> {
        let name = name.to_owned();
        let (mut has_heading, mut factor) = (false, None);
        let mut is_named = false;
        let (mut rows, delimiter) = if workbook::is_workbook(&bytes) {
            (workbook::rows(bytes, &name, options.sheet.as_deref())?, None)
        } else {
            let text = decode(&bytes, &name)?;
            if let Some(found) = json::rows(&text, &name, matches!(extension, "json" | "jsonl" | "ndjson"))? {
                is_named = found.1;
                (found.0, None)
            } else {
                super::archive::check_lines(&text, &name, 1)?;
                let text = frame::unframed(&text);
                factor = super::factor::factor(&text, &name)?;
                has_heading = markup::has_markdown_rule(&text);
                match markup::rows(&text) {
                    Some(rows) => (rows, None),
                    None => delimited::rows(&text, &name, options.decimal)?,
                }
            }
        };
        for cell in rows.iter_mut().flat_map(|row| &mut row.cells) {
            if trimmed(cell).len() != cell.len() {
                *cell = trimmed(cell).into();
            }
        }
        let is_factor = |row: &Row| {
            factor.as_ref().is_some_and(|own: &Row| {
                row.filled().collect::<String>().replace(' ', "") == own.cell(0).to_owned() + "*"
            })
        };
        rows.retain(|row| row.filled().next().is_some() && !is_factor(row));
        // Empty columns at the left are a margin.
        let margin =
            rows.iter().map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count()).min().unwrap_or(0);
        rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
        let decimal = options.decimal;
        let mut sheet =
            Self { name, rows, mark: Mark::POINT, has_heading, factor, is_named, delimiter, margin, decimal };
        sheet.mark = sheet.mark_with(std::iter::empty());
        Ok(sheet)
    }

    /// Rows that need no tidying.
    pub(super) fn of_rows(name: &str, rows: Vec<Row>) -> Self {
        Self {
            name: name.into(),
            rows,
            mark: Mark::POINT,
            has_heading: false,
            factor: None,
            is_named: false,
            delimiter: None,
            margin: 0,
            decimal: None,
        }
    }

    /// The decimal mark, given more cells of the same file.
    pub(super) fn mark_with<'a>(&'a self, more: impl Iterator<Item = &'a str>) -> Mark {
        let implied = (self.delimiter == Some(b';')).then_some(',');
        Mark::infer(self.rows.iter().flat_map(Row::filled).chain(more), self.decimal, implied)
    }

    /// An error about one cell.
    pub fn bad_cell(&self, row: &Row, text: &str, problem: impl std::fmt::Display) -> Error {
        invalid!("{}, line {}: \"{}\" {problem}", self.name, row.line, excerpt(text))
    }

    /// A cell that should hold a number or a formula, however it is spelt.
    pub fn number(&self, row: &Row, text: &str) -> Result<crate::value::Value> {
        match self.in_cell(row, text, cell::quantity(text, self.mark))? {
            Some(value) => Ok(value),
            None => Err(self.bad_cell(row, text, "is not a number or a formula")),
        }
    }

    pub(super) fn in_cell<T>(&self, row: &Row, text: &str, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.bad_cell(row, text, format_args!("cannot be read: {error}")))
    }
}
