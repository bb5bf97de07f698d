//! Rows with labels, and wide matrices that are printed a few columns at a time.

use std::ops::Range;

use super::words::{entries, is_data, row};
use super::{Line, broken_block};
use crate::io::read::cell::looks_numeric;
use crate::io::read::sheet::Row;
use crate::support::{Result, job};

/// Whole rows without their labels, if the lines are laid out as MATLAB, Octave, R or pandas do it.
pub fn joined(lines: &[Line], name: &str) -> Result<Option<Vec<Row>>> {
    if let Some(start) = lines.iter().position(|line| column_range(&line.text).is_some())
        && !lines[..start].iter().any(|line| is_data(&line.text))
    {
        return numbered_blocks(&lines[start..], name).map(Some);
    }
    if let Some(column) = r_vector(lines) {
        return Ok(Some(column));
    }
    for start in 0..lines.len().min(30) {
        if let Some(rows) = labelled_blocks(&lines[start..], name)? {
            return Ok(Some(rows));
        }
        if is_data(&lines[start].text) {
            break;
        }
    }
    Ok(None)
}

/// The ends of `Columns 1 through 7`, `Columns 8 and 9:` or `Column 10`.
fn column_range(line: &str) -> Option<(usize, usize)> {
    let line = line.trim().trim_end_matches(':').to_lowercase();
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["column", only] => Some((only.parse().ok()?, only.parse().ok()?)),
        ["columns", first, "through" | "and" | "to", last] => Some((first.parse().ok()?, last.parse().ok()?)),
        _ => None,
    }
}

fn numbered_blocks(lines: &[Line], name: &str) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = Vec::new();
    let mut width = 0;
    for block in lines.chunk_by(|_, next| column_range(&next.text).is_none()) {
        let (first, last) = column_range(&block[0].text).unwrap_or_default();
        let part: Vec<Row> = block[1..].iter().map(row).collect();
        let fits = part.iter().all(|row| width + row.cells.len() == last);
        if first != width + 1 || !fits || part.is_empty() || (width > 0 && part.len() != rows.len()) {
            return Err(broken_block(name, block[0].number));
        }
        append(&mut rows, part);
        width = last;
    }
    Ok(rows)
}

fn append(rows: &mut Vec<Row>, part: Vec<Row>) {
    if rows.is_empty() {
        *rows = part;
        return;
    }
    for (row, more) in rows.iter_mut().zip(part) {
        row.cells.extend(more.cells);
    }
}

/// Lines that each start with the place of their first entry, as `[1]` and `[8]`.
fn r_vector(lines: &[Line]) -> Option<Vec<Row>> {
    let mut column = Vec::new();
    for line in lines {
        let values = line.text.trim_start().strip_prefix(&format!("[{}] ", column.len() + 1))?;
        column.extend(entries(values).into_iter().map(|cell| Row { line: line.number, cells: vec![cell] }));
    }
    (!column.is_empty()).then_some(column)
}

/// A heading with nothing above the labels, and its rows.
struct Block {
    heading: Row,
    /// pandas names its index on a line of its own.
    index_name: Option<String>,
    labels: Vec<String>,
    rows: Vec<Row>,
}

fn words(line: &Line) -> Vec<String> {
    let words = line.text.trim_end().trim_end_matches('\\').split_whitespace();
    words.map(super::words::respelt).collect()
}

/// The columns of text that each word takes.
fn spans(line: &Line) -> Vec<Range<usize>> {
    let chars: Vec<char> = line.text.trim_end().trim_end_matches('\\').chars().collect();
    super::drawing::runs(chars.len(), 1, |at| !chars[at].is_whitespace())
}

/// Whether an entry ends under the end of a heading. pandas pads the numbers of columns to the length of the longest.
fn ends_under(entry: &Range<usize>, heading: &Range<usize>) -> bool {
    const MOST_PADDING: usize = 2;
    (heading.end..=heading.end + MOST_PADDING).contains(&entry.end)
}

/// The entries of a row with blanks in it, each under its heading.
fn spread(entries: Vec<String>, spans: &[Range<usize>], headings: &[Range<usize>]) -> Option<Vec<String>> {
    let mut cells = Vec::new();
    for (entry, span) in entries.into_iter().zip(spans) {
        let column = headings.iter().rposition(|heading| span.start == heading.start || ends_under(span, heading));
        cells.resize(column.filter(|column| *column >= cells.len() && is_data(&entry))?, String::new());
        cells.push(entry);
    }
    cells.resize(headings.len(), String::new());
    Some(cells)
}

/// The block that starts the lines, and the lines after it. It may continue an `earlier` one.
fn block<'a>(lines: &'a [Line], earlier: Option<&Block>) -> Option<(Block, &'a [Line])> {
    let (top, mut rest) = lines.split_first()?;
    let (mut heading, mut columns) = (Row { line: top.number, cells: words(top) }, spans(top));
    // A pivot in pandas names its numbered columns in the corner, above the name of its index.
    let has_corner = top.text.starts_with(char::is_alphabetic)
        && heading.cells.len() > 1
        && heading.cells[1..].iter().all(|word| word.parse::<usize>().is_ok())
        && matches!(&words(rest.first()?)[..], [only] if only.starts_with(char::is_alphabetic));
    let corner = has_corner.then(|| (heading.cells.remove(0), columns.remove(0)).0);
    let is_name = |word: &String| word.starts_with('[') || !is_data(word) || word.parse::<usize>().is_ok();
    let is_separated = top.text.contains([',', ';']) && !top.text.contains("[,");
    if !(has_corner || top.text.starts_with([' ', '"', '['])) || is_separated || !heading.cells.iter().all(is_name) {
        return None;
    }
    let mut index_name = None;
    if let [only] = &words(rest.first()?)[..]
        && earlier.map_or(!only.starts_with('['), |earlier| earlier.index_name.is_some())
    {
        index_name = Some(only.clone());
        rest = &rest[1..];
    }
    let (mut labels, mut rows): (Vec<String>, Vec<Row>) = Default::default();
    let (mut label_end, mut is_aligned) = (usize::MAX, top.text.starts_with('"'));
    while let Some((line, after)) = rest.split_first() {
        job::checkpoint();
        let (mut cells, spans) = (words(line), spans(line));
        // The next heading has nothing under the labels.
        if spans.first().is_none_or(|first| first.start >= label_end)
            || cells[0].starts_with("[,")
            || [labels.first(), corner.as_ref()].contains(&cells.first())
        {
            break;
        }
        let label = cells.remove(0);
        if cells.len() != columns.len() {
            let follows = rows.last().is_none_or(|above| above.line + 1 == line.number);
            let has_room = earlier.is_none_or(|earlier| rows.len() < earlier.rows.len());
            let is_label = spans[0].end < columns.first()?.start;
            match spread(cells, &spans[1..], &columns) {
                Some(placed) if is_label && follows && has_room && !line.text.contains('\t') => cells = placed,
                _ => break,
            }
        }
        is_aligned |= ends_under(spans.last()?, columns.last()?);
        label_end = spans[0].end;
        labels.push(label);
        rows.push(Row { line: line.number, cells });
        rest = after;
    }
    // A word alone at the very end is a note.
    if earlier.is_none() && rest.is_empty() && rows.pop_if(|row| row.width() == 0).is_some() {
        labels.pop();
    }
    // Whole numbers are labels if they count up, and the heading ends where the rows do or is in quotes.
    let counts: Option<Vec<i64>> = labels.iter().map(|label| label.parse().ok()).collect();
    let are_labels = match counts {
        Some(counts) => is_aligned && counts.is_sorted_by(|a, b| a < b),
        None => labels.iter().all(|label| label.starts_with(|c: char| c.is_alphabetic() || c == '[')),
    };
    let has_numbers = rows.iter().flat_map(|row| &row.cells).any(|cell| is_data(cell));
    // Under an empty first heading, the labels are that column, out of line.
    let has_first = rows.iter().any(|row| !row.cell(0).is_empty());
    let has_formula = labels.iter().any(|label| label.contains(['*', '/', '^']));
    (are_labels && has_numbers && has_first && !has_formula)
        .then_some((Block { heading, index_name, labels, rows }, rest))
}

fn labelled_blocks(lines: &[Line], name: &str) -> Result<Option<Vec<Row>>> {
    let Some((mut whole, mut rest)) = block(lines, None) else { return Ok(None) };
    let mut is_wrapped = false;
    while let Some((next, after)) = block(rest, Some(&whole)) {
        if next.heading.cells.iter().any(|name| whole.heading.cells.contains(name)) {
            return Err(super::second_matrix(name, next.heading.line));
        }
        if next.labels != whole.labels {
            return Err(broken_block(name, next.heading.line));
        }
        whole.heading.cells.extend(next.heading.cells);
        append(&mut whole.rows, next.rows);
        rest = after;
        is_wrapped = true;
    }
    match rest.iter().find(|line| is_data(&line.text) || line.text.contains("[,")) {
        Some(line) if is_wrapped => return Err(broken_block(name, line.number)),
        Some(_) => return Ok(None),
        None => {}
    }
    let Block { mut heading, index_name, labels, mut rows } = whole;
    if heading.cells.iter().all(|name| looks_numeric(name) || name.starts_with("[,")) {
        return Ok(Some(rows));
    }
    if let Some(index_name) = index_name {
        heading.cells.insert(0, index_name);
        for (row, label) in rows.iter_mut().zip(labels) {
            row.cells.insert(0, label);
        }
    }
    rows.insert(0, heading);
    Ok(Some(rows))
}
