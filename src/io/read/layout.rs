//! Which row is the heading, and where the body starts.

use super::cell::{is_missing, is_placeholder, reads_as_number};
use super::datetime::{is_clock_time, is_date, is_month, weekday};
use super::margins::{is_data, without_preamble};
use super::sheet::{Heading, Row, Sheet};
use crate::support::job;

/// How many rows are looked at.
const SAMPLE: usize = 200;

/// So many numbers that count up by one are labels, such as hours.
pub const SHORTEST_RUN: usize = 6;

/// No row of data counts up for so long.
const SURE_RUN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Word,
    Number,
    Time,
    /// Such as `2023-11` or `5-10`.
    Other,
}

fn kind(text: &str) -> Option<Kind> {
    Some(match text {
        _ if is_missing(text) || is_placeholder(text) => return None,
        _ if is_clock_time(text) || is_date(text) => Kind::Time,
        _ if !is_data(text) => Kind::Word,
        _ if reads_as_number(text) => Kind::Number,
        _ => Kind::Other,
    })
}

/// The row's numbers, if they count up by one, as years or hours do.
fn run_in(row: &Row) -> Option<Vec<u16>> {
    let numbers: Vec<u16> =
        row.filled().filter(|cell| is_data(cell)).map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
    let are_years = numbers.len() > 1 && (1900..2100).contains(&numbers[0]);
    let counts_up = numbers.array_windows().all(|[a, b]| b.checked_sub(*a) == Some(1));
    (counts_up && (are_years || numbers.len() >= SHORTEST_RUN)).then_some(numbers)
}

/// What a row of numbers that count up is taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    Heading,
    LikelyHeading,
    LikelyData,
}

/// A run is a heading if its first cell is unlike the labels below, and may be one if its numbers are of another size.
fn run(row: &Row, below: &[Row]) -> Option<Run> {
    let below = &below[..below.len().min(20)];
    let corner = row.cell(0);
    let numbers = run_in(row).filter(|_| kind(corner).is_none_or(|kind| kind == Kind::Word))?;
    if below.is_empty() || below.iter().any(|row| run_in(row).is_some()) {
        return None;
    }
    let look = |text: &str| (kind(text), weekday(text).is_some(), is_month(text), text.starts_with(char::is_lowercase));
    if corner.is_empty() || numbers.len() >= SURE_RUN {
        return Some(Run::Heading);
    }
    let near = f64::from(numbers[0]) / 2.0..=f64::from(numbers[numbers.len() - 1]) * 2.0;
    let values: Vec<f64> = below.iter().flat_map(Row::filled).filter_map(|cell| cell.parse().ok()).collect();
    let are_alike = 2 * values.iter().filter(|value| near.contains(*value)).count() >= values.len();
    Some(match below.iter().any(|row| look(row.cell(0)) == look(corner)) {
        false => Run::Heading,
        true if are_alike || weekday(corner).is_some() || is_month(corner) => Run::LikelyData,
        true => Run::LikelyHeading,
    })
}

/// Whether a comment could name columns. Prose gives itself away by a number, a date or a repeated word.
fn may_name_columns(comment: &Row) -> bool {
    let cells = &comment.cells;
    !comment.filled().flat_map(str::split_whitespace).any(is_data)
        && (1..cells.len()).all(|at| cells[at].is_empty() || !cells[..at].contains(&cells[at]))
}

/// How many of a row's cells differ in kind from the values below them, and how many are values like them.
fn contrast(row: &Row, below: &[Row]) -> (usize, usize) {
    let below = &below[..below.len().min(20)];
    let is_run = matches!(run(row, below), Some(Run::Heading | Run::LikelyHeading));
    let others = row.filled().filter(|cell| kind(cell) == Some(Kind::Other)).count();
    let (mut unlike, mut like) = (0, 0);
    for (column, text) in row.cells.iter().enumerate() {
        let kinds: Vec<Kind> = below.iter().filter_map(|row| kind(row.cell(column))).collect();
        let is_usual = |usual: Kind| 4 * kinds.iter().filter(|kind| **kind == usual).count() > 3 * kinds.len();
        let is_unlike = match kind(text).filter(|_| !kinds.is_empty()) {
            None => continue,
            Some(Kind::Word) if !is_usual(Kind::Number) && !is_usual(Kind::Time) => continue,
            Some(Kind::Word) => true,
            Some(Kind::Number) => is_run,
            Some(Kind::Time) => is_usual(Kind::Number) && (row.width() > 1 || !is_data(text)),
            Some(Kind::Other) => is_usual(Kind::Number) && others > 1,
        };
        *(if is_unlike { &mut unlike } else { &mut like }) += 1;
    }
    (unlike, like)
}

impl Sheet {
    /// The heading, if there is one, and the rows below it.
    pub(super) fn split_at_heading(&self) -> (Option<&Row>, &[Row]) {
        match self.options.heading {
            _ if self.is_named => return (self.rows.first(), &self.rows[1..]),
            Heading::Absent => return (None, &self.rows),
            Heading::Line(_) => return (self.rows.first(), without_units(&self.rows[1..])),
            Heading::Inferred => {}
        }
        let rows = without_preamble(&self.rows, &self.name);
        let (header, start) = row_of_words(rows);
        let body = &rows[start..];
        let width = body.iter().take(SAMPLE).map(Row::width).max().unwrap_or(0);
        if let Some(at) = header.filter(|at| rows[*at].width() >= width) {
            // Where all cells are words, nothing tells a heading from a row.
            let comment = self.comment_above(&rows[at], width);
            if let Some(comment) = comment.filter(|_| width > 1 && contrast(&rows[at], body).0 == 0) {
                self.doubt(comment, "is taken for a comment", &format!("heading={}", comment.line));
            }
            // A lone column may start with words.
            let is_word = |row: &Row| row.width() == 1 && !row.cell(0).contains([' ', ':']);
            if width == 1 && at > 0 && rows[..=at].iter().all(is_word) && rows[at].line == rows[0].line + at {
                self.doubt(&rows[at], "is taken for the heading, and what stands above it is left out", "heading=");
            }
            return (Some(&rows[at]), without_units(body));
        }
        // Otherwise it is the first full row, if that holds no value like those below it.
        let fullest = body.iter().skip(1).take(SAMPLE).map(|row| row.filled().count()).max().unwrap_or(0);
        let full = body.iter().position(|row| row.filled().count() + usize::from(row.cell(0).is_empty()) >= fullest);
        let has_room = header.is_some_and(|at| rows[at].cells.len() >= width);
        if let Some(at) = full.filter(|at| *at == 0 || !has_room)
            && let (1.., 0) = contrast(&body[at], &body[at + 1..])
        {
            if at > 0 || has_room {
                self.doubt(&body[at], "is taken for the heading, and what stands above it is left out", "heading=");
            } else if run(&body[0], &body[1..]) == Some(Run::LikelyHeading) {
                self.doubt(&body[0], "is taken for the heading", &format!("heading={} or heading=false", body[0].line));
            }
            return (Some(&body[at]), without_units(&body[at + 1..]));
        }
        if let Some(at) = header {
            return (Some(&rows[at]), without_units(body));
        }
        let Some(first) = body.first() else { return (None, body) };
        if contrast(first, &body[1..]).0 > 0 || run(first, &body[1..]) == Some(Run::LikelyData) {
            self.doubt(
                first,
                "may be a heading, but is read as data",
                &format!("heading={} or heading=false", first.line),
            );
        } else if let [title] = &rows[..start]
            && (title.width(), self.delimiter, self.is_typed) == (1, None, false)
            && width > 1
            && !is_data(first.cell(0))
        {
            self.doubt(title, "is taken for a title, and the lines below are split at spaces", "separator=");
        }
        (None, without_units(body))
    }

    fn comment_above(&self, row: &Row, width: usize) -> Option<&Row> {
        let is_as_wide = |comment: &&Row| comment.width() == width || (width == 1 && comment.cell(0) == "# of");
        self.comments.iter().rfind(|comment| comment.line < row.line).filter(|_| self.margin == 0).filter(is_as_wide)
    }

    /// The comment that names the columns of rows with no heading.
    pub(super) fn naming_comment(&self, body: &[Row], width: usize) -> Option<&Row> {
        let comment = self.comment_above(body.first()?, width).filter(|_| self.options.heading == Heading::Inferred)?;
        let (unlike, like) = contrast(comment, body);
        (unlike > like && may_name_columns(comment)).then_some(comment)
    }

    fn doubt(&self, row: &Row, guess: &str, option: &str) {
        let text = row.filled().collect::<Vec<_>>().join(" ");
        job::warn(self.bad_cell(row, &text, format_args!("{guess}; {option} settles that")).to_string());
    }
}

/// The row of words above the first that looks like the usual one, if there is any, and where the body starts.
fn row_of_words(rows: &[Row]) -> (Option<usize>, usize) {
    // Some times start with a letter, as `Noon` and `Mar 4 09:00` do.
    let last = &rows[rows.len().min(SAMPLE) - 1];
    let has_times: Vec<bool> = last.cells.iter().map(|cell| rows.len() > 1 && is_clock_time(cell)).collect();
    let data_cells = |row: &Row| {
        let is_value = |(column, cell): &(usize, &String)| {
            is_data(cell) || (has_times.get(*column) == Some(&true) && is_clock_time(cell))
        };
        row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()).filter(is_value).count()
    };
    let mut shapes: Vec<_> = rows.iter().take(SAMPLE).map(|row| (data_cells(row), row.width())).collect();
    shapes.sort_unstable();
    let (usual_data, usual_width) = shapes[shapes.len() / 2];
    let usual_width = if usual_data == 0 { shapes[shapes.len() - 1].1 } else { usual_width };
    // pandas leaves the heading of its index blank.
    let heads_index = |row: &Row| usual_width == 2 && row.width() == 2;
    let is_title = |row: &Row| {
        let words = row.filled().count() - data_cells(row);
        (words > 0 && usual_width > 1 && row.filled().count() == 1)
            || (words > 0 && usual_width == 1 && usual_data == 1)
    };
    let first_data = rows.iter().position(|row| data_cells(row) > 0 && !is_title(row));
    let is_heading = |row: &Row| {
        data_cells(row) == 0
            && !row.filled().all(|cell| cell == "NULL")
            && (row.filled().count() > 1 || usual_width == 1 || heads_index(row))
    };
    let above = &rows[..first_data.unwrap_or(rows.len())];
    let reach = |row: &Row| row.filled().count().min(usual_width);
    let widest = above.iter().filter(|row| is_heading(row)).map(reach).max();
    let mut headings = (0..above.len()).filter(|at| is_heading(&above[*at]) && Some(reach(&above[*at])) == widest);
    let header = if usual_data > 0 && usual_width <= usual_data { headings.next_back() } else { headings.next() };
    (header, header.map_or(first_data.unwrap_or(0), |header| header + 1))
}

/// Without a first row such as `(code), (min)`.
fn without_units(rows: &[Row]) -> &[Row] {
    let [first, second, ..] = rows else { return rows };
    let is_unit = |cell: &str| cell.starts_with(['(', '[']) && !cell.contains(|c: char| c.is_ascii_digit());
    let are_units = first.filled().count() > 1 && first.filled().all(is_unit);
    if are_units && !second.cells.iter().any(|cell| cell.starts_with('(')) { &rows[1..] } else { rows }
}
