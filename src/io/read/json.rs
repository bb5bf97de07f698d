//! JSON and JSON Lines as rows: lists, records, columns, and each way in which pandas writes a frame.

use std::collections::HashMap;

use serde_json::{Map, Value as Json};

use super::sheet::{Row, TYPED, typed_number};
use crate::support::{Result, invalid, limits};

type Object = Map<String, Json>;

/// The heading, which is empty if there is none, and the rows.
type Grid = (Vec<String>, Vec<Vec<String>>);

/// The rows and whether the first is a heading, if the text is JSON. `required` makes anything else an error.
pub fn rows(text: &str, name: &str, required: bool) -> Result<Option<(Vec<Row>, bool)>> {
    let plausible = text.trim_start().starts_with(['{', '[']) && text.contains('"');
    if !required && !plausible {
        return Ok(None);
    }
    super::archive::check_json_lines(text, name)?;
    let documents: Vec<Json> = match serde_json::Deserializer::from_str(text).into_iter().collect() {
        Ok(documents) => documents,
        Err(cause) if required => return Err(invalid!("{name} is not JSON: {cause}")),
        Err(_) => return Ok(None),
    };
    let (names, rows) = match &documents[..] {
        [only] if let Some(members) = object(only) => of_object(members, name)?,
        [only] => of_list(items(only))?,
        lines => of_list(lines)?,
    };
    let is_named = !names.is_empty();
    let heading = is_named.then(|| names.iter().map(|name| format!("'{}", name.trim_start_matches(TYPED))).collect());
    let rows = heading.into_iter().chain(rows).zip(1..).map(|(cells, line)| Row { line, cells });
    Ok(Some((rows.collect(), is_named)))
}

fn of_list(list: &[Json]) -> Result<Grid> {
    match list.iter().map(object).collect::<Option<Vec<_>>>() {
        Some(records) => of_records(&records),
        None => Ok((Vec::new(), list.iter().map(|row| items(row).iter().map(cell).collect()).collect())),
    }
}

/// A column for each key of any record.
fn of_records(records: &[&Object]) -> Result<Grid> {
    let mut names = Vec::new();
    let mut places = HashMap::new();
    let mut rows = Vec::new();
    for record in records {
        let mut row = vec!["NULL".to_owned(); names.len()];
        for (key, value) in flattened(record) {
            let place = *places.entry(key.clone()).or_insert(names.len());
            if place == names.len() {
                names.push(key);
                row.push(String::new());
            }
            row[place] = cell(value);
        }
        limits::MEMORY.check(32.0 * names.len() as f64 * records.len() as f64)?;
        rows.push(row);
    }
    Ok((names, rows))
}

/// The fields of a record, with `outer.inner` for those of a record inside it.
fn flattened(record: &Object) -> Vec<(String, &Json)> {
    let mut fields = Vec::new();
    for (key, value) in record {
        match object(value) {
            Some(inner) => {
                fields.extend(flattened(inner).into_iter().map(|(own, value)| (format!("{key}.{own}"), value)))
            }
            None => fields.push((key.clone(), value)),
        }
    }
    fields
}

fn of_object(members: &Object, file: &str) -> Result<Grid> {
    let holds = |value: &Json, fits: fn(&Json) -> bool| {
        value.as_array().is_some_and(|all| !all.is_empty() && all.iter().all(fits))
    };
    if let (Some(Json::Array(names)), Some(data)) = (members.get("columns"), members.get("data"))
        && holds(data, Json::is_array)
    {
        let rows = of_list(items(data))?.1;
        let index: Vec<String> = members.get("index").map_or(&[][..], items).iter().map(cell).collect();
        return Ok(with_index((names.iter().map(cell).collect(), rows), index));
    }
    let lists: Vec<_> = members.iter().filter(|(_, value)| holds(value, |item| object(item).is_some())).collect();
    match lists[..] {
        [] => {}
        [(_, records)] => return of_list(items(records)),
        [(first, _), (second, _), ..] => {
            return Err(invalid!("{file} holds several lists of records ({first}, {second}): keep one"));
        }
    }
    let arrays: Vec<&Json> = members.values().filter(|value| value.is_array()).collect();
    if let [rows] = arrays[..]
        && members.len() > 1
        && holds(rows, Json::is_array)
    {
        return of_list(items(rows));
    }
    if let Some(inner) = members.values().map(object).collect::<Option<Vec<_>>>().filter(|inner| !inner.is_empty()) {
        return match inner[..] {
            [wrapped] if wrapped.values().any(Json::is_array) => of_object(wrapped, file),
            _ => of_frame(members.keys().cloned().collect(), &inner),
        };
    }
    if arrays.is_empty() && members.len() > 1 && members.keys().all(|key| is_index(key)) {
        let rows = members.values().map(|value| vec![cell(value)]).collect();
        return Ok(with_index((vec!["value".into()], rows), members.keys().cloned().collect()));
    }
    let height = members.values().map(|cells| items(cells).len()).max().unwrap_or(0);
    limits::MEMORY.check(32.0 * height as f64 * members.len() as f64)?;
    let row = |index| members.values().map(|cells| items(cells).get(index).map_or(String::new(), cell)).collect();
    Ok((members.keys().cloned().collect(), (0..height).map(row).collect()))
}

/// An object of objects. They are columns, as pandas has it, unless their keys or their mixed types show them to be rows.
fn of_frame(keys: Vec<String>, inner: &[&Object]) -> Result<Grid> {
    let (inner_keys, lines) = of_records(inner)?;
    let is_mixed = |line: &&Object| line.values().any(Json::is_number) && line.values().any(Json::is_string);
    let are_rows = !inner_keys.iter().all(|key| is_index(key))
        && (keys.iter().all(|key| is_index(key)) || inner.iter().all(is_mixed));
    if are_rows {
        return Ok(with_index((inner_keys, lines), keys));
    }
    let row = |index: usize| lines.iter().map(|column| column.get(index).cloned().unwrap_or_default()).collect();
    Ok(with_index((keys, (0..inner_keys.len()).map(row).collect()), inner_keys))
}

fn is_index(key: &str) -> bool {
    key.starts_with(|c: char| c.is_ascii_digit())
}

/// Adds the labels of the rows as a column, unless they are only row numbers.
fn with_index((mut names, mut rows): Grid, index: Vec<String>) -> Grid {
    let is_row_number =
        |label: &String| label.trim_start_matches(TYPED).parse::<u32>().is_ok_and(|number| number < 100_000_000);
    if index.len() == rows.len() && !index.iter().all(is_row_number) {
        names.insert(0, "index".into());
        for (row, label) in rows.iter_mut().zip(index) {
            row.insert(0, label);
        }
    }
    (names, rows)
}

fn object(value: &Json) -> Option<&Object> {
    value.as_object().filter(|_| marked_text(value).is_none())
}

fn items(value: &Json) -> &[Json] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn marked_text(value: &Json) -> Option<&str> {
    value.as_object().filter(|fields| fields.len() == 1)?.get("text")?.as_str()
}

fn cell(value: &Json) -> String {
    match value {
        _ if let Some(text) = marked_text(value) => format!("'{text}"),
        Json::Null => "NULL".into(),
        Json::String(text) => text.clone(),
        Json::Array(items) => format!("[{}]", items.iter().map(cell).collect::<Vec<_>>().join(", ").replace(TYPED, "")),
        Json::Number(number) => typed_number(number.to_string()),
        _ => value.to_string(),
    }
}
