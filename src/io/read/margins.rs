//! What stands around a table and is no part of it: a preamble above, and summaries and notes below.

use super::cell;
use super::columns::folded;
use super::headings::words;
use super::sheet::{Row, Sheet};
use crate::support::job;

/// Whether a cell is a number, a time or a date, and so no heading.
pub fn is_data(text: &str) -> bool {
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let starts_with_digit = text.trim_start_matches(['-', '+', '−', '.']).starts_with(|c: char| c.is_ascii_digit());
    let is_formula = || !matches!(text, "lambda" | "mu" | "rho") && cell::reads_as_number(text);
    (starts_with_digit && (letters <= 2 || text.contains(':'))) || is_formula()
}

/// As in `Airport: Alpha`.
fn is_labelled(row: &Row) -> bool {
    !is_data(row.cell(0)) && (row.cell(0).contains(": ") || row.cell(0).ends_with(':'))
}

/// The rows from the heading on, where a report's settings above it hold numbers and so look like data.
pub fn without_preamble<'a>(rows: &'a [Row], file: &str) -> &'a [Row] {
    let has_data = |row: &Row| row.filled().any(is_data);
    for (at, [heading, first]) in rows.array_windows().enumerate().take(40).skip(1) {
        let is_heading = heading.filled().count() > 1 && !has_data(heading) && !is_labelled(heading);
        if !is_heading || !has_data(first) || first.width() > heading.width() {
            continue;
        }
        let settings: Vec<&Row> = rows[..at].iter().filter(|row| has_data(row)).collect();
        if settings.is_empty() {
            break;
        }
        if settings.iter().all(|row| is_labelled(row)) {
            return &rows[at..];
        }
        let is_apart = heading.line > rows[at - 1].line + 1;
        if is_apart && rows[..at].iter().all(|row| row.width() < heading.width() && !is_data(row.cell(0))) {
            job::warn(format!("{file}: left out what stands above the heading in line {}", heading.line));
            return &rows[at..];
        }
        break;
    }
    rows
}

fn is_announced(first: &str) -> bool {
    let label = first.split_once(':').map(|(label, _)| folded(label));
    label.is_some_and(|label| ["source", "sources", "note", "notes", "quelle"].contains(&&*label))
}

/// Whether a row with this first cell, and so many that are filled, could belong to the notes below a table.
pub fn may_be_note(first: &str, filled: usize, width: usize) -> bool {
    (filled == 1 && width > 1 && first.contains(char::is_alphabetic) && !is_data(first))
        || (filled != width.max(2) && is_announced(first))
}

/// The rows above any notes. `line_above` is that of the row before the first.
pub fn without_notes<'a>(rows: &'a [Row], line_above: usize, width: usize, file: &str) -> &'a [Row] {
    let doubtful = rows.iter().rev().take_while(|row| may_be_note(row.cell(0), row.filled().count(), width)).count();
    let starts_notes = |at: &usize| {
        let row = &rows[*at];
        let is_apart = row.line > at.checked_sub(1).map_or(line_above, |above| rows[above].line) + 1;
        let words = row.cell(0).split_whitespace().count();
        let is_sentence = words > 3 && (row.cells.len() == 1 || row.cell(0).ends_with('.') || words > 6);
        is_labelled(row) || is_sentence || (is_apart && words > 1)
    };
    let Some(first) = (rows.len() - doubtful..rows.len()).find(starts_notes) else { return rows };
    job::warn(format!("{file}: left out the notes from line {}", rows[first].line));
    &rows[..first]
}

/// The rows that do not sum up others.
pub fn without_summaries<'a>(rows: &'a [Row], sheet: &Sheet) -> Vec<&'a Row> {
    const SURE: [&str; 13] = [
        "total",
        "totals",
        "subtotal",
        "grandtotal",
        "sum",
        "summe",
        "gesamt",
        "mean",
        "average",
        "avg",
        "median",
        "overall",
        "summary",
    ];
    // Alone, one of these may be somebody's name.
    const LIKELY: [&str; 9] = ["min", "max", "minimum", "maximum", "count", "sd", "std", "stdev", "stddev"];
    // Labels stand first, unless a lone "Total" near the end shows their column.
    let says_total = |cell: &String| cell.eq_ignore_ascii_case("total");
    let label_column = rows
        .iter()
        .rev()
        .take(8)
        .find_map(|row| row.cells.iter().position(says_total))
        .filter(|column| rows.iter().filter(|row| row.cells.get(*column).is_some_and(says_total)).count() == 1);
    let label = |row: &'a Row| {
        let label = label_column.map_or(row.filled().next(), |column| Some(row.cell(column)));
        label.filter(|label| label.starts_with(char::is_alphabetic)).unwrap_or_default()
    };
    let is_total =
        |row: &'a Row| words(label(row)).iter().any(|word| ["total", "totals", "subtotal"].contains(&&**word));
    let is_sure = |row: &'a Row| SURE.contains(&&*folded(label(row))) || is_total(row);
    let is_likely = |row: &'a Row| LIKELY.contains(&&*folded(label(row)));

    let mut end = rows.len() - rows.iter().rev().take_while(|row| is_sure(row) || is_likely(row)).count();
    if rows.get(end).is_some_and(is_likely) && !rows.get(end + 1).is_some_and(is_likely) {
        end += 1;
    }
    if end == 0 {
        return rows.iter().collect();
    }
    let is_subtotal =
        |row: &'a Row| if end < rows.len() { is_total(row) } else { label(row).eq_ignore_ascii_case("subtotal") };
    let (subtotals, kept): (Vec<&Row>, Vec<&Row>) = rows[..end].iter().partition(|row| is_subtotal(row));
    let lines: Vec<usize> = subtotals.into_iter().chain(&rows[end..]).map(|row| row.line).collect();
    let file = &sheet.name;
    match &lines[..] {
        [] => {}
        [line] => job::warn(format!("{file}: left out the summary in {}", sheet.place(*line))),
        [first, ..] => {
            job::warn(format!("{file}: left out {} rows of summaries, from {}", lines.len(), sheet.place(*first)))
        }
    }
    kept
}
