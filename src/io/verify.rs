//! Checking published values against computed ones.

use rug::Rational;

use super::print::plain_line;
use super::read::{Layout, Printed, Sheet, folded, printed_text, squared};
use crate::algebra::Expr;
use crate::support::{Result, excerpt, invalid, job};
use crate::syntax::Name;
use crate::value::{Record, Table, Value};

pub enum Published {
    File(Sheet),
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
    let computed = Computed { rows, names };
    let source = if let Published::File(sheet) = published { sheet.name.as_str() } else { "published" };
    let cells = computed.place(published, source, digits)?;
    let has_decimals = cells.iter().any(|(.., cell)| matches!(cell.value, Value::Number(_, Some(place)) if place != 0));
    // Among fractions and formulas, a whole number is exact too, and not a rounded decimal.
    let all_exact = !has_decimals && cells.iter().any(|(.., cell)| matches!(cell.value, Value::Number(_, None)));

    let mut wrong = Vec::new();
    for (row, column, cell) in &cells {
        job::checkpoint();
        let truth = &computed.rows[*row][*column];
        let fault = match (truth, &cell.value) {
            (Value::Number(truth, _), Value::Number(Expr::Rational(shown), Some(place)))
                if !all_exact && !truth.is_symbolic() =>
            {
                decimal_fault(truth, shown, *place)
                    .map_err(|error| invalid!("cannot check {} in row {}: {error}", cell.text, row + 1))?
            }
            _ if truth.equals(&cell.value)? => None,
            _ => Some((truth.clone(), exact_hint(truth, &cell.value))),
        };
        if let Some((truth, hint)) = fault {
            let column = computed.names.get(*column).map_or(Value::from(column + 1), |name| name.as_str().into());
            let text = if cell.value.as_number().is_some_and(|_| matches!(cell.value, Value::Number(_, None))) {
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
    let report =
        Record::new("Verify").with("ok", wrong.is_empty()).with("checked", cells.len()).with("mismatches", wrong.len());
    Ok(report.with("cells", Table::from_rows(&["row", "column", "line", "published", "computed", "hint"], wrong)?))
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

    /// Each published value with the row and column that it claims to be.
    fn place(&self, published: &Published, source: &str, digits: u32) -> Result<Vec<(usize, usize, Printed)>> {
        let (height, width) = (self.rows.len(), self.rows[0].len());
        let Layout { heading, rows } = match published {
            Published::File(sheet) if !self.names.is_empty() && self.has_columns_of(sheet) => {
                layout_of(&sheet.table()?.into(), digits, Some(sheet))?
            }
            Published::File(sheet) => {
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
            return Err(invalid!("{source} holds no value to check"));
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
            return Err(invalid!(
                "{source} has the wrong shape: it is {} by {}, and the computed value is {height} by {width}",
                rows.len(),
                rows[0].len()
            ));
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

    fn column_named(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| folded(own) == folded(name))
    }

    fn has_columns_of(&self, sheet: &Sheet) -> bool {
        sheet.columns().is_ok_and(|columns| {
            !columns.names.is_empty() && columns.names.iter().all(|name| self.column_named(name).is_some())
        })
    }
}

fn layout_of(value: &Value, digits: u32, sheet: Option<&Sheet>) -> Result<Layout> {
    let (rows, heading) = rows_of(value)?;
    let line = |index: usize| sheet.map(|sheet| sheet.rows[sheet.rows.len() - rows.len() + index].line);
    let printed = |cell: &Value, line| {
        let text = match cell {
            Value::Number(Expr::Rational(value), Some(place)) => crate::number::fixed(value, *place),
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

/// `None` if `shown` is the true value rounded at the place `10^place`; else that value with more digits, and a hint.
fn decimal_fault(truth: &Expr, shown: &Rational, place: i32) -> Result<Option<(Value, String)>> {
    let unit = Expr::from(10).powi(i64::from(place));
    let (scaled, shown) = (truth / &unit, Expr::from(shown.clone()) / &unit);
    let miss = (&scaled - &shown).abs()?;
    let half = Expr::ratio(1, 2);
    if let Expr::Float(float) = &miss
        && float.range.width() > 0.1
        && float.range.lo < 0.5
    {
        return Err(invalid!("the computed float has too few digits, so raise Digits"));
    }
    if (miss - &half).sign()?.is_some_and(|order| order.is_le()) {
        return Ok(None);
    }
    let (nearest, cut, own) = ((scaled.abs()? + half).floor()?, scaled.abs()?.floor()?, shown.abs()?.floor()?);
    let (right, wrong) = (nearest.to_string(), own.to_string());
    let differing: Vec<_> = right.bytes().zip(wrong.bytes()).enumerate().filter(|(_, (a, b))| a != b).collect();
    let shifted =
        |power: i64| Ok(((scaled.abs()? * Expr::from(10).powi(power)) + Expr::ratio(1, 2)).floor()? == own && own > 99);
    let opposite = (&scaled * &shown).sign()?.is_some_and(|sign| sign.is_lt());
    let hint = match differing[..] {
        _ if opposite && own == nearest => "wrong sign",
        _ if opposite => "",
        _ if own == cut => "truncated rather than rounded",
        _ if (own.clone() - &nearest).abs() == 1 => "last digit off by one",
        [(i, (a, b)), (j, (c, d))] if right.len() == wrong.len() && j == i + 1 && (a, b) == (d, c) => {
            "two digits swapped"
        }
        [_] if right.len() == wrong.len() && right.len() > 2 => "one digit differs",
        _ if [-3, -2, -1, 1, 2, 3].into_iter().map(shifted).collect::<Result<Vec<_>>>()?.contains(&true) => {
            "decimal point misplaced"
        }
        _ => "",
    };
    Ok(Some((truth.evalf(right.len().min(1000) as u32 + 3)?.into(), hint.into())))
}

fn exact_hint(truth: &Value, published: &Value) -> String {
    let (Some(truth), Some(published)) = (truth.as_number(), published.as_number()) else { return String::new() };
    if let Some(stray) = published.symbols().into_iter().find(|symbol| !truth.symbols().contains(symbol)) {
        return format!("the true value has no {}", excerpt(&stray));
    }
    let ((above, below), (own_above, own_below)) = (truth.numer_denom(), published.numer_denom());
    match published.checked_div(truth).ok().filter(|ratio| ratio.as_rational().is_some() && ratio.bytes() < 50) {
        Some(ratio) if ratio == Expr::from(-1) => "wrong sign".into(),
        Some(ratio) if !ratio.is_zero() => format!("{ratio} times the true value"),
        _ if below == own_below && truth.is_symbolic() => {
            format!("the numerator is off by {}", (own_above - above).brief())
        }
        _ if below == own_below => "the denominator is right".into(),
        _ if above == own_above => "the numerator is right".into(),
        _ => String::new(),
    }
}
