//! Values as JSON, and back, for Python's pickles. Data is stored whole. What is computed on demand is stored as the
//! call of a built-in on data, so that restoring it reads no file.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::{Run, builtins};
use crate::algebra::{Expr, damaged, stored_whole};
use crate::support::{Methods, Result, unsupported};
use crate::syntax::Name;
use crate::value::{List, Origin, Provenance, Record, Table, Value};

fn of_methods(methods: Methods) -> Json {
    methods.names().collect()
}

fn of_list(items: &List, digits: u32) -> Result<Json> {
    let stored = items.iter().map(|item| to_stored(item, digits)).collect::<Result<Json>>()?;
    Ok(json!([stored, of_methods(items.chosen_by())]))
}

fn of_record(record: &Record, digits: u32) -> Result<Json> {
    let pair = |name: Option<&str>, value: &Value| Ok(json!([name, to_stored(value, digits)?]));
    match &record.call {
        Some(call) => {
            let arguments = call.arguments.iter().map(|(name, value)| pair(*name, value)).collect::<Result<Json>>()?;
            Ok(json!(["call", call.function, arguments, call.digits]))
        }
        None if record.inner.is_some() => Err(unsupported!("this result of {} cannot be stored", record.origin)),
        None => {
            let fields = record.fields()?.into_iter().map(|(name, value)| pair(Some(name), value));
            Ok(json!(["record", record.origin, fields.collect::<Result<Json>>()?]))
        }
    }
}

/// An `Unsupported` error says that it holds code, which has no such form.
pub fn to_stored(value: &Value, digits: u32) -> Result<Json> {
    Ok(match value {
        Value::Nothing => Json::Null,
        Value::Bool(value) => Json::Bool(*value),
        Value::Text(text) => Json::String(text.to_string()),
        Value::Number(number, provenance) => {
            json!(["number", number.to_stored(digits)?, provenance.place, of_methods(provenance.methods)])
        }
        Value::Infinity { negative } => json!(["infinity", negative]),
        Value::List(items) => json!(["list", of_list(items, digits)?]),
        Value::Matrix(rows) => json!(["matrix", of_list(rows, digits)?]),
        Value::Range(ends) => json!(["range", ends.0.to_stored(digits)?, ends.1.to_stored(digits)?]),
        Value::Table(table) => {
            let columns = table.columns().iter().map(|(name, cells)| Ok(json!([&**name, of_list(cells, digits)?])));
            json!(["table", columns.collect::<Result<Json>>()?])
        }
        Value::Record(record) => of_record(record, digits)?,
        Value::Object(object) => {
            let origin = object.origin.map(|own| json!([own.readings.map(|date| date.to_string()), own.zone]));
            json!([
                "object",
                object.constructor,
                of_list(&object.arguments, digits)?,
                origin,
                of_methods(object.methods)
            ])
        }
        Value::Builtin(name) => json!(["builtin", name]),
        Value::Function(_) | Value::Foreign(_) => return Err(unsupported!("a function cannot be stored")),
    })
}

fn items(json: &Json) -> Result<&[Json]> {
    json.as_array().map(Vec::as_slice).ok_or_else(damaged)
}

fn text(json: &Json) -> Result<&str> {
    json.as_str().ok_or_else(damaged)
}

fn methods(json: &Json) -> Result<Methods> {
    items(json)?.iter().map(|name| Methods::named(text(name)?).ok_or_else(damaged)).collect()
}

fn builtin(name: &Json) -> Result<&'static str> {
    builtins::find(text(name)?).map(|builtin| builtin.name()).ok_or_else(damaged)
}

fn optional<T>(json: &Json, read: impl FnOnce(&Json) -> Result<T>) -> Result<Option<T>> {
    (!json.is_null()).then(|| read(json)).transpose()
}

fn origin(json: &Json) -> Result<Origin> {
    let date = |index: usize| -> Result<jiff::civil::Date> { text(&json[0][index])?.parse().map_err(|_| damaged()) };
    Ok(Origin { readings: [date(0)?, date(1)?], zone: optional(&json[1], stored_whole)? })
}

impl Run<'_> {
    fn restore_list(&mut self, json: &Json) -> Result<List> {
        Ok(List::collect(items(&json[0])?.iter().map(|item| self.restore(item)))?.with_chosen_by(methods(&json[1])?))
    }

    pub fn restore(&mut self, json: &Json) -> Result<Value> {
        let (kind, parts) = match json {
            Json::Null => return Ok(Value::Nothing),
            Json::Bool(value) => return Ok(Value::Bool(*value)),
            Json::String(text) => return Ok(text.as_str().into()),
            _ => items(json)?.split_first().ok_or_else(damaged)?,
        };
        Ok(match (text(kind)?, parts) {
            ("number", [number, place, used]) => {
                let provenance = Provenance { place: optional(place, stored_whole)?, methods: methods(used)? };
                Value::Number(Expr::from_stored(number)?, provenance)
            }
            ("infinity", [Json::Bool(negative)]) => Value::Infinity { negative: *negative },
            ("list", [list]) => Value::List(self.restore_list(list)?),
            ("matrix", [rows]) => Value::Matrix(self.restore_list(rows)?),
            ("range", [from, to]) => Value::Range(Arc::new((Expr::from_stored(from)?, Expr::from_stored(to)?))),
            ("table", [columns]) => {
                let column = |pair: &Json| Ok((Name::from(text(&pair[0])?), self.restore_list(&pair[1])?));
                Table::new(items(columns)?.iter().map(column).collect::<Result<_>>()?)?.into()
            }
            ("record", [name, fields]) => {
                let mut record = Record::new(builtin(name).unwrap_or("a stored call"));
                for pair in items(fields)? {
                    record = record.with(text(&pair[0])?, self.restore(&pair[1])?);
                }
                record.into()
            }
            ("call", [name, arguments, digits]) => {
                let argument = |pair: &Json| Ok((pair[0].as_str().map(Name::from), self.restore(&pair[1])?));
                let arguments = items(arguments)?.iter().map(argument).collect::<Result<_>>()?;
                let (name, own_digits) = (builtin(name)?, stored_whole(digits)?);
                let digits = self.swap_digits(own_digits);
                let result = self.call_by_name(name.into(), arguments);
                self.swap_digits(digits);
                result?
            }
            ("object", [name, arguments, midnight, used]) => {
                let arguments = self.restore_list(arguments)?;
                let mut value = self.apply(&Value::Builtin(builtin(name)?), arguments.iter().cloned())?;
                if let Value::Object(object) = &mut value {
                    let object = Arc::make_mut(object);
                    object.origin = optional(midnight, origin)?;
                    object.methods |= methods(used)?;
                }
                value
            }
            ("builtin", [name]) => Value::Builtin(builtin(name)?),
            _ => return Err(damaged()),
        })
    }

    fn swap_digits(&mut self, digits: u32) -> u32 {
        crate::support::wanted::set_digits(digits);
        std::mem::replace(&mut self.state.digits, digits)
    }
}
