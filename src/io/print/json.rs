//! JSON on one line. Exact numbers and formulas are strings, floats are numbers, and a table is its columns.

use super::Reader;
use super::grid::render_rows;
use super::text::plain_line;
use crate::algebra::Expr;
use crate::io::read::{enclosed_formula, reads_as_number, reads_as_text};
use crate::support::{Result, job};
use crate::value::Value;

pub fn json(value: &Value, digits: u32, reader: Reader) -> Result<String> {
    job::checkpoint();
    let inner = |value: &Value| json(value, digits, reader);
    let array = |items: &[Value]| Ok(enclosed("[", items.iter().map(inner).collect::<Result<_>>()?, "]"));
    let member = |name: &str, value: Result<String>| Ok(quoted(name) + ":" + &value?);
    Ok(match value {
        Value::Nothing => "null".into(),
        Value::Bool(value) => value.to_string(),
        Value::Number(Expr::Rational(_), _) => ["\"", &plain_line(value, digits)?, "\""].concat(),
        Value::Text(text) if reader == Reader::Sojourn && !reads_as_text(text) => {
            format!("{{\"text\":{}}}", quoted(text))
        }
        Value::Matrix(_) if let Some(rows) = value.as_rows() => {
            let rows = render_rows(&rows.iter().map(|row| &row[..]).collect::<Vec<_>>(), inner)?;
            enclosed("[", rows.into_iter().map(|row| enclosed("[", row, "]")).collect(), "]")
        }
        Value::List(items) | Value::Matrix(items) => array(items)?,
        Value::Table(table) => {
            let columns = table.columns().iter().map(|(name, cells)| member(name, array(cells)));
            enclosed("{", columns.collect::<Result<_>>()?, "}")
        }
        Value::Record(record) => {
            let fields = record.fields()?.into_iter().map(|(name, field)| member(name, inner(field)));
            enclosed("{", fields.collect::<Result<_>>()?, "}")
        }
        _ => {
            let shown = plain_line(value, digits)?;
            match value.as_number() {
                Some(number) if !number.is_exact() && !number.is_symbolic() => {
                    let parsed = shown.trim_end_matches('.').parse::<serde_json::Number>();
                    parsed.map_or_else(|_| quoted(&shown), |number| number.to_string())
                }
                Some(Expr::Formula(_)) if reader == Reader::Sojourn && !reads_as_number(&shown) => {
                    quoted(&enclosed_formula(&shown))
                }
                _ => quoted(&shown),
            }
        }
    })
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Each item is freed as it is copied, as a matrix can run to hundreds of megabytes.
fn enclosed(open: &str, items: Vec<String>, close: &str) -> String {
    let mut out = String::with_capacity(items.iter().map(|item| item.len() + 1).sum::<usize>() + 2);
    out += open;
    for (index, item) in items.into_iter().enumerate() {
        out.extend([if index == 0 { "" } else { "," }, &item]);
    }
    out + close
}
