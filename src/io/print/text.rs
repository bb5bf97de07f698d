//! The text format. Everything but tables and records reads back in.

use unicode_width::UnicodeWidthStr;

use super::grid::Grid;
use crate::algebra::Notation;
use crate::support::Result;
use crate::value::{Record, Value};

/// A value as a statement shows it: matrices, tables and records take several lines.
pub fn text(value: &Value, digits: u32) -> Result<String> {
    match value {
        Value::Matrix(_) if value.as_rows().is_some() => {
            let grid = Grid::of(value)?;
            let mut cells = grid.render(|cell| line(cell, digits))?;
            grid.align(&mut cells, None);
            let row = |cells: Vec<String>| {
                let last = cells.len() - 1;
                let with_comma = |(column, cell): (usize, String)| {
                    let content = cell.trim_end();
                    if column == last { cell } else { format!("{content}, {}", &cell[content.len()..]) }
                };
                format!("[{}]", cells.into_iter().enumerate().map(with_comma).collect::<String>())
            };
            Ok(format!("[{}]", cells.into_iter().map(row).collect::<Vec<_>>().join(",\n ")))
        }
        Value::Table(_) => table(&Grid::of(value)?, digits),
        Value::Record(record) => self::record(record, &|field| text(field, digits)),
        _ => line(value, digits),
    }
}

fn table(grid: &Grid, digits: u32) -> Result<String> {
    let mut cells = grid.render(|cell| Ok(printable(&plain_line(cell, digits)?)))?;
    let mut header: Vec<String> = grid.header.iter().flatten().map(|name| printable(name)).collect();
    grid.align(&mut cells, Some(&mut header));
    let mut rule: Vec<String> = header.iter().map(|name| "-".repeat(name.width())).collect();
    // A lone dash would read back as an empty cell.
    if rule.iter().all(|dashes| dashes.len() < 3)
        && let Some(last) = rule.last_mut()
    {
        *last = "---".into();
    }
    let lines = [header, rule].into_iter().chain(cells).map(|row| row.join("  ").trim_end().to_owned());
    Ok(lines.collect::<Vec<_>>().join("\n"))
}

/// In a result, a longer list would not fit on its line.
pub(super) const LONGEST_LIST_SHOWN: usize = 12;

/// A field a line. Long lists and tables are named, not shown, except the table of a failed check.
pub(super) fn record(record: &Record, show: &dyn Fn(&Value) -> Result<String>) -> Result<String> {
    let width = record.names().map(UnicodeWidthStr::width).max().unwrap_or(0);
    let (mut lines, mut tables) = (Vec::new(), Vec::new());
    for name in record.names() {
        let summary = record.summary(name).map(Value::from);
        let value = summary.as_ref().map_or_else(|| record.get(name), Ok)?;
        let shown = match value {
            Value::Text(words) if summary.is_some() => printable(words),
            Value::Table(table) if name == "cells" => {
                tables.extend((table.height() > 0).then(|| show(value).map(|table| format!("\n{table}"))).transpose()?);
                continue;
            }
            Value::Table(table) => {
                format!(
                    "a table of {} rows: {}",
                    table.height(),
                    printable(&table.names().collect::<Vec<_>>().join(", "))
                )
            }
            Value::List(list) if list.len() > LONGEST_LIST_SHOWN => format!("a list of {} values", list.len()),
            _ => show(value)?,
        };
        lines.push(format!("{}{}  {shown}", printable(name), " ".repeat(width - name.width())).trim_end().to_owned());
    }
    Ok([lines, tables].concat().join("\n"))
}

/// Text from a file must not be able to move the cursor or break a row.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn is_terminal_control(c: char) -> bool {
    c.is_control() && c != '\n' && c != '\t'
}

/// On one line, with text bare.
pub fn plain_line(value: &Value, digits: u32) -> Result<String> {
    match value {
        Value::Text(text) => Ok(text.to_string()),
        Value::Nothing => Ok(String::new()),
        _ => line(value, digits),
    }
}

/// On one line, in the syntax of the language.
pub fn line(value: &Value, digits: u32) -> Result<String> {
    let join =
        |items: &[Value]| Ok(items.iter().map(|item| line(item, digits)).collect::<Result<Vec<_>>>()?.join(", "));
    let named = |origin: &str, fields: Vec<(&str, &Value)>| {
        let fields =
            fields.into_iter().map(|(name, value)| Ok(format!("{}={}", printable(name), line(value, digits)?)));
        Ok(format!("{origin}({})", fields.collect::<Result<Vec<_>>>()?.join(", ")))
    };
    match value {
        Value::Nothing => Ok("NULL".into()),
        Value::Bool(_) | Value::Infinity { .. } => Ok(value.describe()),
        Value::Number(number, _) => Ok(number.render(Notation::Text, digits)),
        Value::Text(text) => {
            let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\t', "\\t");
            Ok(format!("\"{}\"", printable(&escaped)))
        }
        Value::List(list) | Value::Matrix(list) => join(list).map(|items| format!("[{items}]")),
        Value::Range(range) => {
            Ok(format!("{}..{}", range.0.render(Notation::Text, digits), range.1.render(Notation::Text, digits)))
        }
        Value::Table(table) => {
            let columns: Vec<_> = table.columns().iter().map(|(_, cells)| Value::List(cells.clone())).collect();
            named("Table", table.names().zip(&columns).collect())
        }
        Value::Record(record) => named(record.origin, record.ready().collect()),
        Value::Object(object) => {
            join(&object.arguments).map(|arguments| format!("{}({arguments})", object.constructor))
        }
        Value::Function(closure) => Ok(closure.source.text[closure.lambda.span.clone()].into()),
        Value::Foreign(_) => Ok("function".into()),
        Value::Builtin(name) => Ok((*name).into()),
    }
}

/// What `print` shows: values apart by commas, and a space after text.
pub fn script_output(values: &[Value], digits: u32) -> Result<String> {
    let mut out = String::new();
    for (index, value) in values.iter().enumerate() {
        super::check_room_for_text(value)?;
        let shown =
            if let Value::Text(bare) = value { bare.replace(is_terminal_control, " ") } else { text(value, digits)? };
        out += match index.checked_sub(1).map(|previous| &values[previous]) {
            None => "",
            Some(_) if shown.contains('\n') || out.contains('\n') => "\n",
            Some(Value::Text(_)) => " ",
            Some(_) if matches!(value, Value::Text(_)) => " ",
            Some(_) => ", ",
        };
        out += &shown;
    }
    Ok(out)
}
