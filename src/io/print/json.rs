//! JSON on one line. Exact numbers and formulas are strings, floats are numbers, and a table is its columns.

use serde_json::{Map, Value as Json, json};

use super::Reader;
use super::text::plain_line;
use crate::algebra::Expr;
use crate::io::read::{reads_as_number, reads_as_text};
use crate::support::{Result, job};
use crate::value::Value;

pub fn json(value: &Value, digits: u32, reader: Reader) -> Result<String> {
    Ok(convert(value, digits, reader)?.to_string())
}

fn convert(value: &Value, digits: u32, reader: Reader) -> Result<Json> {
    job::checkpoint();
    let array = |items: &[Value]| {
        items.iter().map(|item| convert(item, digits, reader)).collect::<Result<_>>().map(Json::Array)
    };
    Ok(match value {
        Value::Nothing => Json::Null,
        Value::Bool(value) => Json::Bool(*value),
        Value::Text(text) if reader == Reader::Sojourn && !reads_as_text(text) => json!({ "text": &**text }),
        Value::List(items) | Value::Matrix(items) => array(items)?,
        Value::Table(table) => Json::Object(
            table
                .columns()
                .iter()
                .map(|(name, cells)| Ok((name.to_string(), array(cells)?)))
                .collect::<Result<Map<_, _>>>()?,
        ),
        Value::Record(record) => {
            let fields = record
                .fields()?
                .into_iter()
                .map(|(name, field)| Ok((name.to_owned(), convert(field, digits, reader)?)));
            Json::Object(fields.collect::<Result<Map<_, _>>>()?)
        }
        _ => {
            let shown = plain_line(value, digits)?;
            match value.as_number() {
                Some(number) if !number.is_exact() && !number.is_symbolic() => {
                    shown.trim_end_matches('.').parse().map_or(Json::String(shown), Json::Number)
                }
                Some(Expr::Formula(_)) if reader == Reader::Sojourn && !reads_as_number(&shown) => {
                    format!("({shown})").into()
                }
                _ => shown.into(),
            }
        }
    })
}
