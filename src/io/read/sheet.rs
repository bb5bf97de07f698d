//! A file as rows of text cells, each row with its line for messages.

use std::collections::BTreeSet;
use std::path::Path;

use super::archive::{STREAMING_HELP, read_rest, with_contents};
use super::cell::{self, Mark, is_code, is_group_label, is_grouped, is_missing, is_placeholder, trimmed};
use super::datetime::{day, time_of_day};
use super::decode::decode;
use super::{delimited, frame, json, markup, workbook};
use crate::support::{Error, Result, excerpt, invalid, job, limits, memory};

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

/// The memory that a row's cells hold.
pub(super) fn heap_bytes(cells: &Vec<String>) -> usize {
    let texts = cells.iter().map(|cell| cell.capacity().next_multiple_of(memory::BLOCK_BYTES));
    cells.capacity() * size_of::<String>() + texts.sum::<usize>()
}

pub(super) fn check_rows(count: usize) -> Result<()> {
    limits::FILE_ROWS.check(count as f64).map_err(|error| error.help(STREAMING_HELP))
}

/// Adds a row, if there is room for it.
pub(super) fn push_row(rows: &mut Vec<Row>, row: Row) -> Result<()> {
    check_rows(rows.len() + 1)?;
    let bytes = heap_bytes(&row.cells);
    memory::push(rows, row, bytes)
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Heading {
    #[default]
    Inferred,
    Absent,
    /// The line of a text, or the row of a worksheet, from 1.
    Line(usize),
}

#[derive(Clone, Default)]
pub struct ReadOptions {
    /// The decimal mark, where the file leaves it in doubt.
    pub decimal: Option<char>,
    /// The worksheet of a workbook.
    pub sheet: Option<String>,
    pub heading: Heading,
    /// A space stands for any white space.
    pub separator: Option<u8>,
    /// What else means that there is no value.
    pub missing: Vec<String>,
}

impl ReadOptions {
    /// The cell, or `NULL` if it is one of the `missing`. A number or a time of day matches however it is spelt.
    pub(super) fn unless_missing<'a>(&self, text: &'a str) -> &'a str {
        let is_same = |word: &String| {
            let is_same_time = || {
                let time = Some(text).filter(|text| text.contains(':') && day(text) == day(word)).and_then(time_of_day);
                time.is_some() && time == time_of_day(word)
            };
            text.eq_ignore_ascii_case(word)
                || (!is_code(word) && word.parse::<f64>().is_ok_and(|number| text.parse() == Ok(number)))
                || (word.contains(':') && is_same_time())
        };
        if self.missing.iter().any(is_same) { "NULL" } else { text }
    }
}

/// Stands before a number that its source has typed, until the decimal mark of the texts is settled.
pub(super) const TYPED: char = '\u{1}';

pub(super) fn typed_number(spelling: String) -> String {
    format!("{TYPED}{spelling}")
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
    /// Whether the source tells numbers from texts, as a workbook, JSON and a table do.
    pub(super) is_typed: bool,
    pub(super) is_workbook: bool,
    /// Whether it is a table in place of a file.
    pub(super) is_table: bool,
    /// Whether the rows have their lines in a file. In one JSON document, or a table of a script, they are counted.
    pub(super) has_lines: bool,
    /// The columns in which it has typed a number.
    pub(super) typed_columns: BTreeSet<usize>,
    /// The comments near the top, split like the rows. One may be the heading.
    pub(super) comments: Vec<Row>,
    pub(super) options: ReadOptions,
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
        let (mut is_named, mut is_typed, mut comments) = (false, true, Vec::new());
        let is_workbook = workbook::is_workbook(&bytes);
        let mut has_lines = true;
        let (mut rows, delimiter) = if is_workbook {
            (workbook::rows(bytes, &name, options.sheet.as_deref())?, None)
        } else {
            let text = decode(&bytes, &name)?;
            drop(bytes);
            if let Some(found) = json::rows(&text, &name, matches!(extension, "json" | "jsonl" | "ndjson"))? {
                is_named = found.is_named;
                has_lines = found.has_lines;
                (found.rows, None)
            } else {
                super::archive::check_lines(&text, &name, 1)?;
                let text = frame::unframed(&text);
                factor = super::factor::factor(&text, &name)?;
                has_heading = markup::has_markdown_rule(&text);
                is_typed = false;
                match markup::rows(&text).filter(|_| options.separator.is_none()) {
                    Some(rows) => (rows?, None),
                    None => delimited::rows(&text, &name, extension, options, &mut comments)?,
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
        if let (Heading::Line(line), false) = (options.heading, is_named) {
            rows.retain(|row| row.line >= line);
            if rows.first().is_none_or(|row| row.line != line) {
                return Err(invalid!("{name} has no heading in line {line}, which holds nothing"));
            }
        }
        // Empty columns at the left are a margin.
        let margin =
            rows.iter().map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count()).min().unwrap_or(0);
        rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
        let plain = Self::of_rows(&name, rows);
        Self { has_heading, factor, is_named, delimiter, margin, is_typed, is_workbook, has_lines, comments, ..plain }
            .settled(options, Mark::UNKNOWN)
    }

    /// With its decimal mark found, and its missing values blanked. `usual` is for typed cells that show no mark.
    pub(super) fn settled(mut self, options: &ReadOptions, usual: Mark) -> Result<Self> {
        if self.is_named && options.heading != Heading::Inferred {
            return Err(invalid!("{} names its own columns, so it takes no heading=", self.name));
        }
        self.options = options.clone();
        self.mark = self.mark_of_texts(std::iter::empty());
        if self.mark == Mark::COMMA && options.decimal.is_none() && self.delimiter != Some(b';') {
            // A comma in another column may only part the items of a list.
            let has_commas = |column: usize| self.rows.iter().any(|row| row.cell(column).contains(','));
            self.warn_of_thousands('.', |column| !has_commas(column));
        }
        if self.is_typed {
            self.settle_typed(usual);
        }
        if !options.missing.is_empty() {
            let headings = usize::from(self.is_named || matches!(options.heading, Heading::Line(_)));
            for cell in self.rows.iter_mut().skip(headings).flat_map(|row| &mut row.cells) {
                *cell = options.unless_missing(cell).into();
                memory::count(memory::BLOCK_BYTES)?;
            }
        }
        Ok(self)
    }

    /// Leaves the sheet with a mark under which a point always marks decimals, as it does in typed numbers.
    fn settle_typed(&mut self, usual: Mark) {
        let has_decimals =
            self.rows.iter().flat_map(Row::filled).any(|cell| cell.starts_with(TYPED) && cell.contains('.'));
        if self.mark == Mark::UNKNOWN && (has_decimals || usual == Mark::POINT) {
            self.warn_of_thousands(',', |_| true);
            self.mark = Mark::POINT;
        }
        for (column, cell) in self.rows.iter_mut().flat_map(|row| row.cells.iter_mut().enumerate()) {
            if cell.starts_with(TYPED) {
                self.typed_columns.insert(column);
                cell.remove(0);
            } else if self.mark == Mark::COMMA && is_grouped(cell, '.') {
                cell.retain(|c| c != '.');
            }
        }
        if self.mark == Mark::COMMA {
            self.mark = Mark::EITHER;
        }
    }

    fn warn_of_thousands(&self, separator: char, is_doubtful: impl Fn(usize) -> bool) {
        let has_two_readings = |text: &str| is_grouped(text, separator) && text.matches(separator).count() == 1;
        for column in 0..self.rows.iter().map(Row::width).max().unwrap_or(0) {
            if let Some(row) = self.rows.iter().find(|row| has_two_readings(row.cell(column)))
                && is_doubtful(column)
            {
                let problem = "is read as thousands: say decimal=\",\" or decimal=\".\"";
                return job::warn(self.bad_cell(row, row.cell(column), problem).to_string());
            }
        }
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
            is_typed: false,
            is_workbook: false,
            is_table: false,
            has_lines: true,
            typed_columns: BTreeSet::new(),
            comments: Vec::new(),
            options: ReadOptions::default(),
        }
    }

    /// The decimal mark, given more cells of the same file.
    pub(super) fn mark_with<'a>(&'a self, more: impl Iterator<Item = &'a str>) -> Mark {
        if self.is_typed { self.mark } else { self.mark_of_texts(more) }
    }

    fn mark_of_texts<'a>(&'a self, more: impl Iterator<Item = &'a str>) -> Mark {
        let texts = self.rows.iter().flat_map(Row::filled).filter(|cell| !cell.starts_with(TYPED));
        let implied = (self.delimiter == Some(b';')).then_some(',');
        Mark::infer(texts.chain(more), self.options.decimal, implied)
    }

    /// Where a row stands, for a message.
    pub(super) fn place(&self, line: usize) -> String {
        format!("{} {line}", if self.has_lines { "line" } else { "row" })
    }

    /// An error about one cell.
    pub fn bad_cell(&self, row: &Row, text: &str, problem: impl std::fmt::Display) -> Error {
        let error = invalid!("{}, {}: \"{}\" {problem}", self.name, self.place(row.line), excerpt(text));
        let may_be_missing = is_placeholder(text) || is_group_label(text) || matches!(text, "?" | "None" | "none");
        if may_be_missing && !is_missing(text) {
            return error.help(format!("if it marks a missing value, say missing=\"{}\"", excerpt(text)));
        }
        error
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
