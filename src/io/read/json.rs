//! JSON as rows: a list, a list of lists, a list of objects, or an object of columns.

use serde_json::Value as Json;

use super::sheet::Row;
use crate::support::{Result, invalid};

/// The rows, if the text is JSON. `required` makes anything else an error.
pub fn rows(text: &str, name: &str, required: bool) -> Result<Option<Vec<Row>>> {
    let plausible = text.trim_start().starts_with(['{', '[']) && text.contains('"');
    if !required && !plausible {
        return Ok(None);
    }
    let document = match serde_json::from_str(text) {
        Ok(document) => document,
        Err(cause) if required => return Err(invalid!("{name} is not JSON: {cause}")),
        Err(_) => return Ok(None),
    };
    let heading = |name: &String| format!("'{name}");
    let rows: Vec<Vec<String>> = match &document {
        Json::Object(columns) if marked_text(&document).is_none() => {
            let columns: Vec<(_, &[Json])> = columns.iter().map(|(name, cells)| (name, items(cells))).collect();
            let height = columns.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
            let row = |index| columns.iter().map(|(_, cells)| cells.get(index).map_or(String::new(), cell)).collect();
            std::iter::once(columns.iter().map(|(name, _)| heading(name)).collect())
                .chain((0..height).map(row))
                .collect()
        }
        Json::Array(records)
            if let Some(first @ Json::Object(fields)) = records.first()
                && marked_text(first).is_none() =>
        {
            let row = |record: &Json| fields.keys().map(|key| cell(&record[key])).collect();
            std::iter::once(fields.keys().map(heading).collect()).chain(records.iter().map(row)).collect()
        }
        _ => items(&document).iter().map(|row| items(row).iter().map(cell).collect()).collect(),
    };
    Ok(Some(rows.into_iter().zip(1..).map(|(cells, line)| Row { line, cells }).collect()))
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
        Json::Array(items) => format!("[{}]", items.iter().map(cell).collect::<Vec<_>>().join(", ")),
        _ => value.to_string(),
    }
}
