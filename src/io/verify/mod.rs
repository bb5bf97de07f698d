//! Checking published values against computed ones.

mod fault;
mod headings;
mod zeros;

use std::collections::HashSet;

use fault::{decimal_fault, exact_hint, is_nearest_double};
use zeros::Decimal;

use super::print::plain_line;
use super::read::{Layout, Printed, Publication, Sheet, printed_text, squared};
use crate::algebra::Expr;
use crate::support::{Result, excerpt, invalid, job};
use crate::syntax::{Name, Operator};
use crate::value::{Provenance, Record, Table, Value};

pub enum Published {
    File(Publication),
    Value(Value),
}

/// What was computed, as rows. A list is one column.
struct Computed {
    rows: Vec<Vec<Value>>,
    names: Vec<String>,
}

fn rows_of(value: &Value) -> Result<(Vec<Vec<Value>>, Vec<String>)> {
    let cells = |item: Value| item.as_list().map_or_else(|| vec![item.clone()], |row| row.to_vec());
    Ok(match value {
        Value::Table(table) => (
            (0..table.height()).map(|row| table.row(row).cloned().collect()).collect(),
            table.names().map(String::from).collect(),
        ),
        Value::List(_) | Value::Matrix(_) => (value.items()?.map(cells).collect(), Vec::new()),
        _ => (vec![vec![value.clone()]], Vec::new()),
    })
}

pub fn verify(computed: &Value, published: &Published, digits: u32) -> Result<Record> {
    let (rows, names) = rows_of(computed)?;
    let is_checkable = |cell: &Value| !names.is_empty() || matches!(cell, Value::Number(..) | Value::Infinity { .. });
    if rows.is_empty()
        || rows.iter().any(|row| row.is_empty() || row.len() != rows[0].len() || !row.iter().all(is_checkable))
    {
        return Err(invalid!(
            "computed must be a number, a list of numbers, a table or a matrix, but got {}",
            computed.describe()
        ));
    }
    let mut computed = Computed { rows, names };
    if let Published::File(file) = published
        && let Some(factor) = file.sheet.factor()?
    {
        for cell in computed.rows.iter_mut().flatten() {
            *cell = cell.apply(Operator::Divide, &factor.clone().into())?;
        }
    }
    let source = if let Published::File(file) = published { file.sheet.name.as_str() } else { "published" };
    let mut cells = computed.place(published, source, digits)?;
    if let Published::File(file) = published {
        file.warn_of_unread(&cells.iter().filter_map(|(.., cell)| cell.line).collect());
    }
    computed.drop_zero_triangle(&mut cells, source);
    let has_decimals = cells
        .iter()
        .any(|(.., cell)| matches!(cell.value, Value::Number(_, Provenance { place: Some(place), .. }) if place != 0));
    // Among fractions and formulas, a whole number is exact too, and not a rounded decimal.
    let all_exact = !has_decimals
        && cells.iter().any(|(.., cell)| matches!(cell.value, Value::Number(_, Provenance { place: None, .. })));
    // A bare 0 shows no digit of its own, so it claims those of the roughest number beside it.
    let place_of = |cell: &Printed| match &cell.value {
        Value::Number(number, Provenance { place, .. }) if !number.is_zero() || *place != Some(0) => *place,
        _ => None,
    };
    let places = || cells.iter().filter_map(|(.., cell)| place_of(cell));
    let zero_place = places().filter(|place| *place < 0).max().or(places().next().map(|_| 0));
    computed.warn_of_holes(&cells, source);

    let (mut wrong, mut agreeing, mut doubles) = (Vec::new(), Vec::new(), 0);
    for (row, column, cell) in &cells {
        job::checkpoint();
        let truth = &computed.rows[*row][*column];
        let fault = match (truth, &cell.value) {
            (Value::Number(truth, _), Value::Number(Expr::Rational(shown), Provenance { place: Some(_), .. }))
                if let Some(place) = place_of(cell).or(zero_place).filter(|_| !all_exact && !truth.is_symbolic()) =>
            {
                let fault = decimal_fault(truth, shown, place)
                    .map_err(|error| invalid!("cannot check {} in row {}: {error}", cell.text, row + 1))?;
                if fault.is_none() {
                    agreeing.push(Decimal { row: *row, column: *column, cell, truth, shown, place });
                }
                let is_double = fault.is_some() && is_nearest_double(truth, shown, place)?;
                doubles += usize::from(is_double);
                fault.filter(|_| !is_double)
            }
            _ if truth.equals(&cell.value)? => None,
            _ => Some((truth.clone(), exact_hint(truth, &cell.value))),
        };
        if let Some((truth, hint)) = fault {
            let column = computed.names.get(*column).map_or(Value::from(column + 1), |name| name.as_str().into());
            let text = if cell
                .value
                .as_number()
                .is_some_and(|_| matches!(cell.value, Value::Number(_, Provenance { place: None, .. })))
            {
                plain_line(&cell.value, digits)?
            } else {
                cell.text.clone()
            };
            wrong.push(vec![
                (row + 1).into(),
                column,
                cell.line.map_or(Value::Nothing, Value::from),
                text.into(),
                truth,
                hint.into(),
            ]);
        }
    }
    if let Published::File(_) = published {
        computed.warn_of_dropped_zeros(&agreeing, source)?;
    }
    let report =
        Record::new("Verify").with("ok", wrong.is_empty()).with("checked", cells.len()).with("mismatches", wrong.len());
    let report =
        report.with("cells", Table::from_rows(&["row", "column", "line", "published", "computed", "hint"], wrong)?);
    if doubles == 0 {
        return Ok(report);
    }
    let verb = if doubles == 1 { "agrees" } else { "agree" };
    Ok(report.with("note", format!("{doubles} {verb} only as the double nearest the true value")))
}

/// Whether a value is, or a list holds, a report that failed.
pub fn is_failed_report(value: &Value) -> bool {
    match value {
        Value::Record(record) => record.origin == "Verify" && matches!(record.get("ok"), Ok(Value::Bool(false))),
        _ => value.as_list().is_some_and(|items| items.iter().any(is_failed_report)),
    }
}

impl Computed {
    fn symbols(&self) -> Vec<Name> {
        let mut symbols: Vec<Name> =
            self.rows.iter().flatten().filter_map(Value::as_number).flat_map(Expr::symbols).collect();
        symbols.sort();
        symbols.dedup();
        symbols
    }

    /// A triangle stands for the whole matrix, but any other gap is an entry that nobody has checked.
    fn warn_of_holes(&self, cells: &[(usize, usize, Printed)], source: &str) {
        let (height, width) = (self.rows.len(), self.rows[0].len());
        let given: HashSet<_> = cells.iter().map(|(row, column, _)| (*row, *column)).collect();
        let is_hole = |(row, column): &(usize, usize)| {
            !(given.contains(&(*row, *column))
                || (height == width && self.names.is_empty() && given.contains(&(*column, *row))))
        };
        // A table may leave out whole rows and columns.
        let (rows, columns): (HashSet<_>, HashSet<_>) = given.iter().copied().unzip();
        let is_shown =
            |(row, column): &(usize, usize)| self.names.is_empty() || (rows.contains(row) && columns.contains(column));
        let all = (0..height).flat_map(|row| (0..width).map(move |column| (row, column)));
        if let Some((row, column)) = all.filter(is_shown).find(is_hole) {
            job::warn(format!(
                "{source} leaves entries unchecked, the first in row {}, column {}",
                row + 1,
                column + 1
            ));
        }
    }

    /// Each published value with the row and column that it claims to be.
    fn place(&self, published: &Published, source: &str, digits: u32) -> Result<Vec<(usize, usize, Printed)>> {
        let (height, width) = (self.rows.len(), self.rows[0].len());
        let Layout { heading, rows } = match published {
            Published::File(Publication { sheet, .. }) if !self.names.is_empty() && self.has_columns_of(sheet) => {
                layout_of(&self.known_columns(&sheet.table()?, source)?.into(), digits, Some(sheet))?
            }
            Published::File(Publication { sheet, .. }) => {
                let upright = sheet.layout(Some(height), Some(width), &self.symbols())?;
                if width == 1 && upright.rows.len() != height {
                    sheet.layout(Some(1), Some(height), &self.symbols())?
                } else {
                    upright
                }
            }
            Published::Value(value) => layout_of(value, digits, None)?,
        };
        if rows.iter().flatten().all(Option::is_none) {
            return Err(match published {
                Published::File(file) if rows.is_empty() => file.without_values(),
                _ => invalid!("{source} holds no value to check"),
            });
        }
        let mut rows = squared(rows).map_err(|problem| invalid!("{source} has the wrong shape: {problem}"))?;
        if width == 1 && rows.len() == 1 && self.names.is_empty() {
            rows = rows.remove(0).into_iter().map(|cell| vec![cell]).collect();
        }
        let named: Option<Vec<usize>> = heading.iter().map(|name| self.column_named(name)).collect();
        let columns = named.filter(|columns| columns.len() == rows[0].len()).unwrap_or_else(|| (0..width).collect());
        let key = columns
            .iter()
            .position(|column| *column == 0)
            .filter(|_| !self.names.is_empty() && rows.len() < height && columns.len() > 1);
        if columns.len() != rows[0].len() || (rows.len() != height && key.is_none()) {
            let error = invalid!(
                "{source} has the wrong shape: it is {} by {}, and the computed value is {height} by {width}",
                rows.len(),
                rows[0].len()
            );
            let unknown = heading.iter().find(|name| !self.names.is_empty() && self.column_named(name).is_none());
            return Err(unknown.into_iter().fold(error, |error, name| {
                error.help(format!(
                    "the computed table has no column {}, only {}",
                    excerpt(name),
                    self.names.join(", ")
                ))
            }));
        }
        if !self.names.is_empty() {
            self.check_order(&heading, source)?;
        }
        let mut cells = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            // A shorter table is matched row by row through its first column.
            let index = match key.map(|key| &row[key]) {
                None => index,
                Some(cell) => {
                    let same = |own: &Vec<Value>| {
                        cell.as_ref().is_some_and(|cell| own[0].equals(&cell.value).unwrap_or(false))
                    };
                    let text = cell.as_ref().map_or("", |cell| &cell.text);
                    self.rows.iter().position(same).ok_or_else(|| {
                        invalid!("{source} has a row with {} = {text}, and the computed table has none", self.names[0])
                    })?
                }
            };
            cells.extend(row.into_iter().zip(&columns).filter_map(|(cell, column)| Some((index, *column, cell?))));
        }
        Ok(cells)
    }
}

fn layout_of(value: &Value, digits: u32, sheet: Option<&Sheet>) -> Result<Layout> {
    let (rows, heading) = rows_of(value)?;
    let line = |index: usize| sheet.map(|sheet| sheet.rows[sheet.rows.len() - rows.len() + index].line);
    let printed = |cell: &Value, line| {
        let text = match cell {
            Value::Number(Expr::Rational(value), Provenance { place: Some(place), .. }) => {
                crate::numeric::fixed(value, *place)
            }
            _ => plain_line(cell, digits)?,
        };
        Ok(match cell {
            Value::Nothing => None,
            Value::Text(_) if !heading.is_empty() => Some(Printed { value: cell.clone(), text, line }),
            Value::Text(_) | Value::Number(Expr::Float(_), _) => {
                printed_text(&text)?.map(|value| Printed { value, text, line })
            }
            Value::Number(..) | Value::Infinity { .. } | Value::Bool(_) => {
                Some(Printed { value: cell.clone(), text, line })
            }
            _ => return Err(invalid!("published must be a file name, or numbers, but holds {}", cell.describe())),
        })
    };
    let cells = rows.iter().enumerate().map(|(index, row)| row.iter().map(|cell| printed(cell, line(index))).collect());
    Ok(Layout { rows: cells.collect::<Result<_>>()?, heading })
}
