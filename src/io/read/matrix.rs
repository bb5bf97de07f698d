//! A sheet as a matrix: without its titles and labels, and with a triangle's rows put in their places.

use super::cell::{self, is_placeholder};
use super::columns::{heading, plural};
use super::publication::Publication;
use super::sheet::{Row, Sheet};
use crate::algebra::Expr;
use crate::support::{Fallback, Result, invalid, job, memory};
use crate::syntax::{Name, Operator};
use crate::value::Value;

/// A value as a file gives it.
#[derive(Clone)]
pub struct Printed {
    pub value: Value,
    pub text: String,
    pub line: Option<usize>,
}

pub struct Layout {
    /// The row above the values, if there is one.
    pub heading: Vec<String>,
    /// `None` where the file leaves a value out.
    pub rows: Vec<Vec<Option<Printed>>>,
}

/// Whether the cells count up by one from 0 or 1.
fn is_numbering<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<usize>> = cells
        .map(|cell| super::notation::plain(cell).trim_matches(['(', ')', '.', '[', ']', ',', '\'']).parse().ok())
        .collect();
    numbers.is_some_and(|numbers| {
        numbers.first().is_some_and(|first| *first <= 1) && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1)
    })
}

impl Sheet {
    /// Whether a cell is a label. A formula in the expected symbols is not one.
    fn is_label(&self, text: &str, symbols: &[Name]) -> bool {
        let in_symbols =
            |value: &Value| value.as_number().is_some_and(|x| x.symbols().iter().all(|name| symbols.contains(name)));
        matches!(cell::any(text, self.mark), Ok(Value::Text(_) | Value::Bool(_)))
            && !cell::quantity(text, self.mark).unless_fatal().ok().flatten().is_some_and(|value| in_symbols(&value))
    }

    /// The values, given how many rows are expected, if that is known, and the widths that would do.
    ///
    /// A row or column of numbers is taken for labels only if it counts 1, 2, 3 and the shape calls for that.
    pub fn layout(&self, height: Option<usize>, width: Option<usize>, symbols: &[Name]) -> Result<Layout> {
        /// What an entry takes as it is printed and as a value, with its digits.
        const ENTRY_BYTES: usize = size_of::<Printed>() + size_of::<Value>() + 3 * memory::BLOCK_BYTES;
        /// The shortest row has room for four entries.
        const SPARE_ENTRIES: usize = 3;
        memory::check_room(self.rows.iter().map(|row| (row.width() + SPARE_ENTRIES) * ENTRY_BYTES).sum())?;
        let is_prose = |row: &Row| {
            // Decimals with marks on them, as 0.25*, are a row that cannot be read, and no title.
            let is_decimal = |cell: &str| {
                cell.trim_start_matches('-').split_once('.').is_some_and(|(whole, rest)| {
                    whole.bytes().all(|byte| byte.is_ascii_digit()) && rest.starts_with(|c: char| c.is_ascii_digit())
                })
            };
            if row.filled().count() > 1 && row.filled().all(is_decimal) {
                return false;
            }
            let labels = row.filled().filter(|cell| self.is_label(cell, symbols)).count();
            let values = row.filled().filter(|cell| !is_placeholder(cell)).count() - labels;
            let is_factor = matches!(row.cell(0), "x" | "times") && row.cell(1).starts_with("10") && values == 1;
            labels > values
                || is_factor
                || (labels == 1 && values == 1 && ["table", "figure"].contains(&&*row.cell(0).to_lowercase()))
        };
        let mut rows = &self.rows[..];
        let mut top: Vec<String> = Vec::new();
        while let [first, rest @ ..] = rows {
            let corner = usize::from(first.cell(0).is_empty() || self.is_label(first.cell(0), symbols));
            let is_text = first.filled().all(|cell| cell.starts_with('\''));
            let is_spare = is_text
                || height.map_or(first.cell(0).is_empty(), |height| {
                    rows.iter().filter(|row| !is_prose(row)).count() > height
                });
            let numbered = is_spare
                && is_numbering(first.cells[corner..].iter().map(String::as_str).filter(|cell| !cell.is_empty()));
            if !is_prose(first) && !numbered {
                break;
            }
            (top, rows) = (first.cells.iter().map(|name| heading(name)).collect(), rest);
        }
        while let [rest @ .., last] = rows
            && is_prose(last)
            && height.is_none_or(|height| rows.len() > height)
        {
            rows = rest;
        }
        let length = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let widest = rows.iter().map(length).max().unwrap_or(0);
        let firsts = || rows.iter().map(|row| row.cell(0));
        let has_corner = top.len() > 1 && top[0].is_empty();
        let labelled = widest > 1
            && (firsts().all(|cell| self.is_label(cell, symbols))
                || (width.map_or(has_corner, |width| widest == width + 1 || (has_corner && top.len() == width + 1))
                    && is_numbering(firsts())));
        let skipped = usize::from(labelled);
        top.drain(..if top.len() >= widest { skipped } else { 0 });

        let printed = |row: &Row, text: &String| match is_placeholder(text) {
            true => Ok(None),
            false => Ok(Some(Printed {
                value: self.number(row, text)?,
                text: super::notation::plain(text),
                line: Some(row.line),
            })),
        };
        // The rows of an upper triangle may be padded on the right. With two rows, only empty cells prove that.
        let is_padding = |cell: &String| cell.is_empty() || (rows.len() > 2 && is_placeholder(cell));
        let unpadded = |row: &Row| row.cells.iter().rposition(|cell| !is_padding(cell)).map_or(0, |last| last + 1);
        let shrinks =
            widest == rows.len() + skipped && rows.iter().enumerate().all(|(i, row)| unpadded(row) == widest - i);
        let cells = |row: &Row| {
            row.cells[..if shrinks { unpadded(row) } else { row.cells.len().min(widest) }]
                .iter()
                .skip(skipped)
                .map(|text| printed(row, text))
                .collect()
        };
        Ok(Layout { heading: top, rows: rows.iter().map(cells).collect::<Result<_>>()? })
    }

    /// What every entry is to be multiplied by, if the file has a factor outside its matrix.
    pub fn factor(&self) -> Result<Option<Expr>> {
        let Some(row) = &self.factor else { return Ok(None) };
        let factor = self.number(row, row.cell(0))?.as_number().filter(|factor| !factor.is_zero()).cloned();
        let factor = factor.ok_or_else(|| self.bad_cell(row, row.cell(0), "cannot be the factor of a matrix"))?;
        job::warn(format!("{}, line {}: the entries are taken in units of {}", self.name, row.line, factor.brief()));
        Ok(Some(factor))
    }
}

impl Publication {
    /// A full matrix; a triangle is mirrored.
    pub fn matrix(&self) -> Result<Value> {
        let sheet = &self.sheet;
        let mut layout = sheet.layout(None, None, &[])?;
        if layout.rows.is_empty() {
            return Err(self.without_values());
        }
        // Markdown must have a heading, and one that only numbers the columns is not part of the matrix.
        if sheet.has_heading && layout.heading.is_empty() && is_numbering(sheet.rows[0].filled()) {
            layout.rows.remove(0);
        }
        if let [first, _, ..] = &layout.rows[..]
            && let Some(Some(Printed { line: Some(line), text, .. })) = first.first()
            && text == "0"
            && first.len() > 2
            && is_numbering(first.iter().map(|cell| cell.as_ref().map_or("", |cell| &cell.text)))
            && layout.rows[1].iter().flatten().any(|cell| cell.text.contains('.'))
        {
            job::warn(format!(
                "{}, line {line}: 0, 1, 2 is taken for a row; remove it if it numbers the columns",
                sheet.name
            ));
        }
        self.warn_of_unread(&layout.rows.iter().flatten().flatten().filter_map(|cell| cell.line).collect());
        let rows = squared(layout.rows).map_err(|problem| invalid!("{} is not a matrix: {problem}", sheet.name))?;
        let entry = |i: usize, j: usize| {
            let mirrored = || rows.get(j).filter(|_| rows.len() == rows[0].len())?.get(i)?.as_ref();
            let found = rows[i][j].as_ref().or_else(mirrored);
            found
                .map(|cell| cell.value.clone())
                .ok_or_else(|| invalid!("{} has no value in row {}, column {}", sheet.name, i + 1, j + 1))
        };
        let matrix = Value::matrix(
            (0..rows.len()).map(|i| (0..rows[0].len()).map(|j| entry(i, j)).collect()).collect::<Result<_>>()?,
        )?;
        sheet.factor()?.map_or(Ok(matrix.clone()), |factor| matrix.apply(Operator::Multiply, &factor.into()))
    }
}

/// Rows of one length. Rows that shrink by one are an upper triangle, and rows that grow by one a lower.
pub fn squared<T: Clone>(mut rows: Vec<Vec<Option<T>>>) -> std::result::Result<Vec<Vec<Option<T>>>, String> {
    let (height, width) = (rows.len(), rows.iter().map(Vec::len).max().unwrap_or(0));
    if width == 0 {
        return Err("it holds no values".into());
    }
    let used = |row: &Vec<Option<T>>| row.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    let upper = height == width && rows.iter().enumerate().all(|(i, row)| row.len() == height - i);
    let lower = height == width && rows.iter().enumerate().all(|(i, row)| used(row) <= i + 1 && row.len() > i);
    if let Some((index, row)) = rows.iter().enumerate().find(|(_, row)| !upper && !lower && row.len() != width) {
        return Err(format!("row {} has {}, and the longest has {width}", index + 1, plural(row.len(), "cell")));
    }
    for (index, row) in rows.iter_mut().enumerate() {
        row.resize(width, None);
        row.rotate_right(if upper { index } else { 0 });
    }
    Ok(rows)
}
