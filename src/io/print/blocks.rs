//! A matrix or table that is too wide for the terminal, a few columns at a time.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::grid::Grid;
use super::text::{plain_line, printable};
use super::wrap::wrap_lines;
use crate::support::{Result, limits::rounded};
use crate::value::Value;

const GAP: &str = "  ";
const MOST_BLOCKS: usize = 8;
const MOST_ENTRIES: usize = 60;

/// The text, and whether anything was left out of it. A table repeats its first column in each block.
///
/// `omitted` rows are missing from the value after the first `head`, and `shorten` cuts an entry that is very long.
pub fn in_blocks(
    value: &Value,
    digits: u32,
    width: usize,
    (head, omitted): (usize, usize),
    shorten: fn(&str) -> String,
) -> Result<(String, bool)> {
    let grid = Grid::of(value)?;
    let mut cells = grid.render(|cell| Ok(printable(&plain_line(cell, digits)?)))?;
    let mut header: Option<Vec<String>> =
        grid.header.as_ref().map(|names| names.iter().map(|name| printable(name)).collect());
    grid.align(&mut cells, header.as_mut());
    let widths: Vec<usize> = header.as_ref().or(cells.first()).into_iter().flatten().map(|cell| cell.width()).collect();
    if widths.iter().any(|own| *own > width) {
        let row_number = |index: usize| index + 1 + if index < head { 0 } else { omitted };
        return Ok(entry_by_entry(&cells, header.as_deref(), width, row_number, shorten));
    }
    let has_key =
        header.is_some() && widths.len() > 1 && widths[1..].iter().all(|own| widths[0] + GAP.len() + own <= width);
    let keys = 0..usize::from(has_key);
    let room = if has_key { width - widths[0] - GAP.len() } else { width };
    let block = |columns: &Range<usize>| {
        let line =
            |row: &Vec<String>| [&row[keys.clone()], &row[columns.clone()]].concat().join(GAP).trim_end().to_owned();
        let mut lines = match &header {
            Some(names) => vec![line(names), line(&widths.iter().map(|own| "-".repeat(*own)).collect())],
            None if columns.len() == 1 => vec![format!("column {}", columns.end)],
            None => vec![format!("columns {} to {}", columns.start + 1, columns.end)],
        };
        let top = lines.len();
        lines.extend(cells.iter().map(line));
        if omitted > 0 {
            lines.insert(top + head, format!("… {} more rows …", rounded(omitted as f64)));
        }
        lines.join("\n")
    };
    let ranges = column_ranges(&widths, keys.end, room);
    let blocks = match &ranges[..] {
        [first, .., last] if ranges.len() > MOST_BLOCKS => {
            vec![block(first), format!("… {} more columns …", rounded((last.start - first.end) as f64)), block(last)]
        }
        _ => ranges.iter().map(block).collect(),
    };
    Ok((blocks.join("\n\n"), ranges.len() > MOST_BLOCKS))
}

/// Runs of columns from `first` on, each as long as the room allows.
fn column_ranges(widths: &[usize], first: usize, room: usize) -> Vec<Range<usize>> {
    let (mut ranges, mut used): (Vec<Range<usize>>, usize) = (Vec::new(), 0);
    for (column, own) in widths.iter().enumerate().skip(first) {
        used += GAP.len() + own;
        match ranges.last_mut() {
            Some(range) if used <= room => range.end += 1,
            _ => {
                ranges.push(column..column + 1);
                used = *own;
            }
        }
    }
    ranges
}

/// For entries that need more than a line each.
fn entry_by_entry(
    cells: &[Vec<String>],
    header: Option<&[String]>,
    width: usize,
    row_number: impl Fn(usize) -> usize,
    shorten: fn(&str) -> String,
) -> (String, bool) {
    let count: usize = cells.iter().map(Vec::len).sum();
    let entries =
        cells.iter().enumerate().flat_map(|(row, cells)| cells.iter().enumerate().map(move |entry| (row, entry)));
    let (mut lines, mut is_cut) = (Vec::new(), count > MOST_ENTRIES);
    for (row, (column, text)) in entries.take(MOST_ENTRIES) {
        let label = match header {
            Some(names) => format!("{}[{}]", names[column].trim(), row_number(row)),
            None => format!("[{}, {}]", row_number(row), column + 1),
        };
        let shown = shorten(text.trim());
        is_cut |= shown != text.trim();
        let gap = if label.width() + GAP.len() + shown.width() <= width { "" } else { "\n" };
        lines.push(wrap_lines(&format!("{label}{gap}{GAP}{shown}"), width));
    }
    if count > MOST_ENTRIES {
        lines.push(format!("… {} more entries …", rounded((count - MOST_ENTRIES) as f64)));
    }
    (lines.join("\n"), is_cut)
}
