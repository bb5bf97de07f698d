//! A file as rows of text cells, each row with its line for messages.

use std::path::Path;

use super::cell::{self, Mark};
use super::decode::{decode, read_bytes};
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
}

impl Sheet {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let (name, bytes) = (path.display().to_string(), read_bytes(path)?);
        let (mut has_heading, mut factor) = (false, None);
        let (mut rows, implied) = if bytes.starts_with(b"PK\x03\x04") {
            (workbook::rows(bytes, &name, options.sheet.as_deref())?, None)
        } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(invalid!("{name} is an old or encrypted Excel workbook").help("save it as .xlsx or CSV"));
        } else {
            let text = decode(&bytes, &name)?;
            let text = frame::unframed(&text);
            factor = super::factor::factor(&text, &name)?;
            has_heading = markup::has_markdown_rule(&text);
            let is_json = crate::io::print::extension(path) == "json";
            match json::rows(&text, &name, is_json)?.or_else(|| markup::rows(&text)) {
                Some(rows) => (rows, None),
                None => delimited::rows(&text, &name, options.decimal)?,
            }
        };
        for cell in rows.iter_mut().flat_map(|row| &mut row.cells).filter(|cell| !cell.starts_with('\'')) {
            let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
            if trimmed.len() != cell.len() {
                *cell = trimmed.into();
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
        let mark = Mark::infer(rows.iter().flat_map(Row::filled), options.decimal, implied);
        Ok(Self { name, rows, mark, has_heading, factor })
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
