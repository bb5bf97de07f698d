//! A sheet as named columns: their names, their rows, and choosing one.

use std::collections::{HashMap, HashSet};

use super::cell::{is_missing, is_placeholder};
use super::datetime::{day, is_date, is_midnight};
use super::durations::is_bracketed_unit;
use super::margins::{is_data, without_notes, without_summaries};
use super::notation::plain;
use super::sheet::{Heading, Row, Sheet};
use crate::support::{Error, Result, excerpt, invalid, job, limits, memory, nearest};

/// A column by its heading, in any letter case, or by its number from 1.
pub enum Column {
    Named(String),
    Numbered(usize),
}

impl Column {
    pub fn name(&self) -> Option<&str> {
        if let Self::Named(name) = self { Some(name) } else { None }
    }
}

#[derive(Clone)]
pub struct Columns<'a> {
    pub sheet: &'a Sheet,
    /// Empty if the file has no heading.
    pub names: Vec<String>,
    /// The words of a comment in place of a heading. It may be prose, so they tell no unit or role.
    captions: Vec<String>,
    pub rows: &'a [Row],
    pub width: usize,
}

pub fn folded(name: &str) -> String {
    name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

pub fn heading(text: &str) -> String {
    text.strip_prefix('\'')
        .map_or_else(|| if text.contains(['\\', '$']) { plain(text) } else { text.into() }, String::from)
}

impl Sheet {
    pub fn columns(&self) -> Result<Columns<'_>> {
        self.find_columns(true)
    }

    /// The columns of the start of a file, whose last rows are no notes.
    pub(super) fn first_columns(&self) -> Result<Columns<'_>> {
        self.find_columns(false)
    }

    fn find_columns(&self, is_whole: bool) -> Result<Columns<'_>> {
        if let Some(factor) = &self.factor {
            return Err(self.bad_cell(factor, factor.cell(0), "multiplies a matrix: use ReadMatrix"));
        }
        if self.rows.is_empty() {
            return Err(invalid!("{} is empty", self.name));
        }
        let (header, mut rows) = self.split_at_heading();
        let mut names: Vec<String> = header.iter().flat_map(|row| &row.cells).map(|name| heading(name)).collect();
        // A number that stands apart, over no values, is no name.
        if let [.., gap, stray] = &names[..]
            && gap.is_empty()
            && is_data(stray)
            && !self.is_named
            && rows.iter().all(|row| row.width() < names.len())
        {
            names.pop();
        }
        while names.pop_if(|name| name.is_empty()).is_some() {}
        if is_whole
            && !self.is_named
            && let Some(first) = rows.first()
        {
            let width = header.unwrap_or(first).width();
            rows = &rows[..1 + without_notes(&rows[1..], first.line, width, &self.name).len()];
        }
        // A heading of several words above one column was split at its spaces.
        if !self.is_named && names.len() > 1 && !rows.is_empty() && rows.iter().all(|row| row.cells.len() == 1) {
            names = vec![names.join(" ")];
        }
        let width = rows.iter().map(Row::width).max().unwrap_or(0).max(names.len());
        let comment = if header.is_none() { self.naming_comment(rows, width) } else { None };
        let mut captions: Vec<String> = comment.iter().flat_map(|row| &row.cells).map(|name| heading(name)).collect();
        if width == 1 && captions.len() > 1 {
            captions = vec![captions.join(" ").trim_end().into()];
        }
        let columns = Columns { sheet: self, names, captions, rows, width };
        match rows.iter().find(|row| header.is_some_and(|header| row.width() > header.cells.len())) {
            Some(row) => Err(columns.too_wide(row)),
            None => Ok(columns),
        }
    }
}

impl<'a> Columns<'a> {
    pub fn name(&self, index: usize) -> String {
        self.names.get(index).filter(|name| !name.is_empty()).cloned().unwrap_or_else(|| format!("column{}", index + 1))
    }

    /// The name, and what a row of units under the heading says, such as `(s)`.
    pub(super) fn name_with_unit(&self, index: usize) -> String {
        let first = self.rows.first().map_or(0, |row| row.line);
        let above = self.sheet.rows.iter().take_while(|row| row.line < first).last();
        match above.map(|row| row.cell(index)).filter(|cell| is_bracketed_unit(cell)) {
            Some(unit) => format!("{} {unit}", self.name(index)),
            None => self.name(index),
        }
    }

    /// What a script calls the column.
    pub fn caption(&self, index: usize) -> String {
        self.captions.get(index).filter(|name| !name.is_empty()).cloned().unwrap_or_else(|| self.name(index))
    }

    /// The captions, made to differ: a second `id` is `id_2`.
    pub fn distinct_captions(&self) -> Vec<String> {
        let mut captions: Vec<String> = (0..self.width).map(|index| self.caption(index)).collect();
        let taken: HashSet<String> = captions.iter().cloned().collect();
        let mut uses: HashMap<String, usize> = HashMap::new();
        for caption in &mut captions {
            let count = uses.entry(caption.clone()).or_default();
            *count += 1;
            if *count > 1 {
                while taken.contains(&format!("{caption}_{count}")) {
                    *count += 1;
                }
                *caption = format!("{caption}_{count}");
            }
        }
        captions
    }

    /// The column with this heading, which tells its role.
    pub(super) fn headed(&self, name: &str) -> Option<usize> {
        self.find(&Column::Named(name.into())).ok().filter(|_| self.captions.is_empty())
    }

    pub fn find(&self, wanted: &Column) -> Result<usize> {
        let names: Vec<String> = (0..self.width).map(|index| self.caption(index)).collect();
        let listed = format!("its columns are {}", names.join(", "));
        let wanted = match wanted {
            Column::Numbered(number) if *number <= self.width => return Ok(number - 1),
            Column::Numbered(number) => return Err(invalid!("{} has no column {number}", self.sheet.name).help(listed)),
            Column::Named(name) => name,
        };
        let matching =
            |same: &dyn Fn(&String) -> bool| (0..self.width).filter(|index| same(&names[*index])).collect::<Vec<_>>();
        let exact = matching(&|name| name == wanted);
        let is_day = |text: &str| is_date(text) || is_midnight(text);
        let is_alike = |name: &String| {
            folded(name) == folded(wanted) || (is_day(name) && is_day(wanted) && day(name) == day(wanted))
        };
        match if exact.is_empty() { matching(&is_alike) } else { exact }[..] {
            [index] => Ok(index),
            [] if let Some(index) = (0..self.width).find(|index| folded(&self.name(*index)) == folded(wanted)) => {
                Ok(index)
            }
            [] if let Some(index) = self.distinct_captions().iter().position(|name| name == wanted) => Ok(index),
            [] if let Some(index) = (0..self.width).find(|index| *wanted == format!("column{}", index + 1)) => {
                Ok(index)
            }
            [] => {
                let near =
                    nearest(wanted, names.iter().map(String::as_str)).map(|near| format!("did you mean {near}?"));
                Err(invalid!("{} has no column {}", self.sheet.name, excerpt(wanted)).help(near.unwrap_or(listed)))
            }
            [first, ..] => Err(invalid!(
                "{} has several columns named {wanted}: give the number of one, as in column={}",
                self.sheet.name,
                first + 1
            )
            .help(format!("in Select, that column is named column{}", first + 1))),
        }
    }

    /// The columns in which most cells fit.
    pub fn fitting(&self, fits: impl Fn(&str) -> bool) -> Vec<usize> {
        let mostly = |index: &usize| {
            let cells: Vec<_> = self
                .rows
                .iter()
                .map(|row| row.cell(*index))
                .filter(|cell| !is_missing(cell) && !is_placeholder(cell))
                .take(100)
                .collect();
            !cells.is_empty() && 2 * cells.iter().filter(|cell| fits(cell)).count() >= cells.len()
        };
        (0..self.width).filter(mostly).collect()
    }

    /// The column asked for, or else the only one outside `taken` that holds the right kind of thing.
    pub fn choose(
        &self,
        wanted: Option<&Column>,
        kind: &str,
        fits: impl Fn(&str) -> bool,
        taken: &[usize],
    ) -> Result<usize> {
        if let Some(wanted) = wanted {
            return self.find(wanted);
        }
        let candidates: Vec<usize> = self.fitting(fits).into_iter().filter(|index| !taken.contains(index)).collect();
        let file = &self.sheet.name;
        match candidates[..] {
            [only] => Ok(only),
            [] if self.width == 1 => Ok(0),
            [] => Err(invalid!("{file} has no column of {kind}")),
            [first, ..] if self.names.is_empty() => Err(invalid!(
                "{file} has {} columns of {kind}: say which with column={}{}",
                candidates.len(),
                first + 1,
                if self.sheet.delimiter == Some(b',') { ", or decimal=\",\" if commas mark decimals" } else { "" }
            )),
            [.., last] => {
                let names: Vec<_> = candidates.iter().map(|index| self.name(*index)).collect();
                Err(invalid!(
                    "{file} has several columns of {kind} ({}): say which, as in column=\"{}\"",
                    names.join(", "),
                    self.name(last)
                ))
            }
        }
    }

    pub(super) fn too_wide(&self, row: &Row) -> Error {
        let problem = format!("has {} cells, but the heading has {}", row.width(), self.names.len());
        let error = self.sheet.bad_cell(row, &row.cells.join(" "), problem);
        let is_digits = |cell: &String| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        let may_be_decimal =
            row.cells.array_windows().any(|[a, b]| a.ends_with(|c: char| c.is_ascii_digit()) && is_digits(b));
        match self.sheet.delimiter {
            Some(b',') if may_be_decimal => error.help("if the numbers have decimal commas, say decimal=\",\""),
            None if !self.sheet.is_typed => {
                error.help("if spaces do not separate the cells, name what does, as in separator=\",\"")
            }
            _ if self.sheet.options.heading == Heading::Inferred
                && self.rows.iter().take(5).any(|top| top.line == row.line) =>
            {
                error.help("if the heading is in another line, give its number with heading=")
            }
            _ => error,
        }
    }

    /// The rows without summaries, or the heading where it is repeated further down.
    pub fn body(&self) -> Vec<&'a Row> {
        let repeats_heading =
            |row: &Row| !self.names.is_empty() && row.filled().eq(self.names.iter().filter(|name| !name.is_empty()));
        let mut rows = without_summaries(self.rows, self.sheet);
        rows.retain(|row| !repeats_heading(row));
        rows
    }

    /// The rows that have a value in each of these columns. The others are left out with a warning.
    pub fn rows_with(&self, indices: &[usize]) -> Result<Vec<&'a Row>> {
        /// About the least that any reader takes for one value, from its cell to its place in a list.
        const VALUE_BYTES: usize = 128;
        let file = &self.sheet.name;
        let names = indices.iter().map(|index| self.name(*index)).collect::<Vec<_>>().join(" or ");
        let is_lacking = |row: &&Row| indices.iter().any(|index| is_missing(row.cell(*index)));
        let (lacking, rows): (Vec<_>, Vec<_>) = self.body().into_iter().partition(is_lacking);
        memory::check_room(rows.len() * indices.len() * VALUE_BYTES)?;
        if rows.is_empty() {
            return Err(invalid!("{file} has no values in {names}"));
        }
        if let Some(first) = lacking.first() {
            let count = plural(lacking.len(), "row");
            job::warn(format!(
                "{file}: left out {count} with nothing in {names}, from {}",
                self.sheet.place(first.line)
            ));
        }
        Ok(rows)
    }

    pub fn cells(&self, index: usize) -> Result<Vec<(&'a Row, &'a str)>> {
        let rows = self.rows_with(&[index])?;
        limits::ITEMS.check(rows.len() as f64)?;
        Ok(rows.into_iter().map(|row| (row, row.cell(index))).collect())
    }
}

pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
