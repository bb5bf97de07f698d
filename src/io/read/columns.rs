//! A sheet as named columns: finding the heading below any titles, and choosing a column.

use super::cell::{self, is_placeholder};
use super::notation::plain;
use super::sheet::{Row, Sheet};
use crate::support::{Result, excerpt, invalid, job, nearest};

/// A column by its heading, in any letter case, or by its number from 1.
pub enum Column {
    Named(String),
    Numbered(usize),
}

pub struct Columns<'a> {
    pub sheet: &'a Sheet,
    /// Empty if the file has no heading.
    pub names: Vec<String>,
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

/// Whether a cell is a number, a time or a date, and so no heading.
fn is_data(text: &str) -> bool {
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let starts_with_digit = text.trim_start_matches(['-', '+', '−', '.']).starts_with(|c: char| c.is_ascii_digit());
    let is_formula = || !matches!(text, "lambda" | "mu" | "rho") && cell::reads_as_number(text);
    (starts_with_digit && (letters <= 2 || text.contains(':'))) || is_formula()
}

impl Sheet {
    pub fn columns(&self) -> Result<Columns<'_>> {
        if let Some(factor) = &self.factor {
            return Err(self.bad_cell(factor, factor.cell(0), "multiplies a matrix: use ReadMatrix"));
        }
        let filled_width = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let data_cells = |row: &Row| row.filled().filter(|cell| is_data(cell)).count();
        // The body starts at the first row that looks like the usual one; the heading is the row just above it.
        let mut shapes: Vec<_> = self.rows.iter().take(200).map(|row| (data_cells(row), filled_width(row))).collect();
        shapes.sort_unstable();
        let (usual_data, usual_width) =
            *shapes.get(shapes.len() / 2).ok_or_else(|| invalid!("{} is empty", self.name))?;
        let usual_width = if usual_data == 0 { shapes[shapes.len() - 1].1 } else { usual_width };
        // pandas leaves the heading of its index blank.
        let heads_index = |row: &Row| usual_width == 2 && filled_width(row) == 2;
        let is_title = |row: &Row| {
            let words = row.filled().count() - data_cells(row);
            (words > 0 && usual_width > 1 && row.filled().count() == 1)
                || (words > 0 && usual_width == 1 && usual_data == 1)
        };
        let first_data = self.rows.iter().position(|row| data_cells(row) > 0 && !is_title(row));
        let is_heading =
            |row: &Row| data_cells(row) == 0 && (row.filled().count() > 1 || usual_width == 1 || heads_index(row));
        let above = &self.rows[..first_data.unwrap_or(self.rows.len())];
        let widest = above.iter().filter(|row| is_heading(row)).map(|row| row.filled().count().min(usual_width)).max();
        let mut headings = (0..above.len())
            .filter(|at| is_heading(&above[*at]) && Some(above[*at].filled().count().min(usual_width)) == widest);
        let header = if usual_data > 0 && usual_width <= usual_data { headings.next_back() } else { headings.next() };
        let rows = &self.rows[header.map_or(first_data.unwrap_or(0), |header| header + 1)..];
        let is_units = |row: &Row| {
            row.filled().all(|cell| cell.starts_with(['(', '[']) && !cell.contains(|c: char| c.is_ascii_digit()))
        };
        let rows = match rows {
            [units, rest @ ..]
                if is_units(units)
                    && rest.first().is_some_and(|row| !row.cells.iter().any(|cell| cell.starts_with('(')))
                    && units.filled().count() > 1 =>
            {
                rest
            }
            _ => rows,
        };
        let mut names: Vec<String> =
            header.map_or(Vec::new(), |at| self.rows[at].cells.iter().map(|name| heading(name)).collect());
        while names.pop_if(|name| name.is_empty()).is_some() {}
        if usual_width == 1 && names.len() > 1 && rows.iter().all(|row| row.cells.len() == 1) {
            names = vec![names.join(" ")];
        }
        let width = rows.iter().map(filled_width).max().unwrap_or(0).max(names.len());
        if let Some(row) =
            rows.iter().find(|row| header.is_some_and(|at| filled_width(row) > self.rows[at].cells.len()))
        {
            let problem = format!("has {} cells, but the heading has {}", filled_width(row), names.len());
            return Err(self
                .bad_cell(row, &row.cells.join(" "), problem)
                .help("if the numbers have decimal commas, say decimal=\",\""));
        }
        Ok(Columns { sheet: self, names, rows, width })
    }
}

impl<'a> Columns<'a> {
    pub fn name(&self, index: usize) -> String {
        self.names.get(index).filter(|name| !name.is_empty()).cloned().unwrap_or_else(|| format!("column{}", index + 1))
    }

    pub fn find(&self, wanted: &Column) -> Result<usize> {
        let names: Vec<String> = (0..self.width).map(|index| self.name(index)).collect();
        let listed = format!("its columns are {}", names.join(", "));
        let wanted = match wanted {
            Column::Numbered(number) if *number <= self.width => return Ok(number - 1),
            Column::Numbered(number) => return Err(invalid!("{} has no column {number}", self.sheet.name).help(listed)),
            Column::Named(name) => name,
        };
        let matching =
            |same: &dyn Fn(&String) -> bool| (0..self.width).filter(|index| same(&names[*index])).collect::<Vec<_>>();
        let exact = matching(&|name| name == wanted);
        match if exact.is_empty() { matching(&|name| folded(name) == folded(wanted)) } else { exact }[..] {
            [index] => Ok(index),
            [] => {
                let near =
                    nearest(wanted, names.iter().map(String::as_str)).map(|near| format!("did you mean {near}?"));
                Err(invalid!("{} has no column {}", self.sheet.name, excerpt(wanted)).help(near.unwrap_or(listed)))
            }
            _ => Err(invalid!(
                "{} has several columns named {wanted}: give the number of one, as in column=2",
                self.sheet.name
            )),
        }
    }

    /// The columns in which most cells fit.
    pub fn fitting(&self, fits: impl Fn(&str) -> bool) -> Vec<usize> {
        let mostly = |index: &usize| {
            let cells: Vec<_> =
                self.rows.iter().map(|row| row.cell(*index)).filter(|cell| !is_placeholder(cell)).take(100).collect();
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
                "{file} has {} columns of {kind}: say which with column={}, or decimal=\",\" if commas mark decimals",
                candidates.len(),
                first + 1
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

    /// The rows above a last one that sums them up.
    pub fn without_total(&self) -> &'a [Row] {
        let is_total = |row: &Row| {
            row.filled().next().is_some_and(|label| {
                ["total", "totals", "sum", "grandtotal", "summe", "mean", "average"].contains(&&*folded(label))
            })
        };
        match self.rows {
            [rows @ .., last] if is_total(last) && !rows.iter().any(is_total) => {
                job::warn(format!("{}: left out the summary in line {}", self.sheet.name, last.line));
                rows
            }
            rows => rows,
        }
    }

    /// A column's cells. A heading repeated further down is passed over; an empty cell is too, with a warning.
    pub fn cells(&self, index: usize) -> Result<Vec<(&'a Row, &'a str)>> {
        let repeats_heading =
            |row: &&Row| !self.names.is_empty() && row.filled().eq(self.names.iter().filter(|name| !name.is_empty()));
        let all = self.without_total().iter().filter(|row| !repeats_heading(row)).map(|row| (row, row.cell(index)));
        let (empty, cells): (Vec<_>, Vec<_>) = all.partition(|(_, text)| text.is_empty());
        if cells.is_empty() {
            return Err(invalid!("{} has no values in {}", self.sheet.name, self.name(index)));
        }
        if let Some((row, _)) = empty.first() {
            job::warn(format!(
                "{}: left out {} with nothing in {}, from line {}",
                self.sheet.name,
                plural(empty.len(), "row"),
                self.name(index),
                row.line
            ));
        }
        Ok(cells)
    }
}

pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
