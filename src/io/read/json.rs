//! JSON and JSON Lines as rows: lists, records, columns, and each way in which pandas writes a frame.

use std::collections::HashMap;

use serde_json::{Deserializer, Map, Value as Json};

use super::delimited::count;
use super::sheet::{Row, TYPED, check_rows, heap_bytes, typed_number};
use crate::support::memory::{self, BLOCK_BYTES};
use crate::support::{Result, invalid, job, limits};

type Object = Map<String, Json>;

/// The heading, which is empty if there is none, and the rows.
type Grid = (Vec<String>, Vec<Vec<String>>);

pub struct Rows {
    pub rows: Vec<Row>,
    /// Whether the first row is a heading.
    pub is_named: bool,
    /// Whether each row is a document with a line of its own. Otherwise they are numbered from 1.
    pub has_lines: bool,
}

/// The rows, if the text is JSON. `required` makes anything else an error.
pub fn rows(text: &str, name: &str, required: bool) -> Result<Option<Rows>> {
    let plausible = text.trim_start().starts_with(['{', '[']) && text.contains('"');
    if !required && !plausible {
        return Ok(None);
    }
    super::archive::check_json_lines(text, name)?;
    memory::check_room(tree_bytes(text))?;
    // JSON Lines are read one document at a time.
    let mut documents = Deserializer::from_str(text).into_iter::<Json>();
    let mut lines = Vec::new();
    let mut records = Records::default();
    let mut only = None;
    let mut line = 1;
    let mut start = 0;
    while let Some(document) = documents.next() {
        let document = match document {
            Ok(document) => document,
            Err(cause) if required => return Err(invalid!("{name} is not JSON: {cause}")),
            Err(_) => return Ok(None),
        };
        let end = documents.byte_offset();
        if start == 0 && text[end..].trim_start().is_empty() {
            only = Some(document);
            break;
        }
        if let Some(record) = object(&document).filter(|_| records.rows.len() == lines.len()) {
            records.push(record)?;
        }
        line += count(&text.as_bytes()[start..end], b'\n');
        memory::push(&mut lines, line - count(text[start..end].trim_start().as_bytes(), b'\n'), 0)?;
        check_rows(lines.len())?;
        start = end;
    }
    let has_lines = only.is_none();
    let (names, rows) = match only {
        Some(only) => object(&only).map_or_else(|| of_list(items(&only)), |members| of_object(members, name))?,
        None if records.rows.len() == lines.len() => (records.names, records.rows),
        None => {
            let documents = Deserializer::from_str(text).into_iter::<Json>().flatten();
            (Vec::new(), collect_cells(documents.map(|document| items(&document).iter().map(cell).collect()))?)
        }
    };
    let is_named = !names.is_empty();
    let cells = names.iter().map(|name| format!("'{}", name.trim_start_matches(TYPED))).collect();
    let heading = is_named.then_some(Row { line: 0, cells });
    let row = |(index, cells)| Row { line: if has_lines { lines[index] } else { index + 1 }, cells };
    let rows = memory::collect(heading.into_iter().chain(rows.into_iter().enumerate().map(row)).map(Ok), |_| 0)?;
    Ok(Some(Rows { rows, is_named, has_lines }))
}

/// About what the largest document of a text takes once it is parsed, which may be sixty times its length.
fn tree_bytes(text: &str) -> usize {
    /// A member has its value, its key, its hash and a slot in the index.
    const MEMBER_BYTES: usize = size_of::<Json>() + size_of::<String>() + 2 * size_of::<usize>();
    /// The parser refuses anything deeper.
    const DEEPEST: usize = 128;
    /// An array of more items may be the last thing to grow, and its old half is then still there.
    const LONG: usize = 1 << 20;
    // Both kinds double as they grow, and an object does so before it is full.
    let array_bytes = |length: usize| {
        let slots = length.next_power_of_two().max(4);
        (slots + if length > LONG { slots / 2 } else { 0 }) * size_of::<Json>() + length * BLOCK_BYTES
    };
    let object_bytes = |length: usize| {
        let slots = (length * 8).div_ceil(7).next_power_of_two().max(4);
        slots * MEMBER_BYTES / 8 * 7 + length * BLOCK_BYTES
    };
    let mut largest = 0;
    let mut total = 0;
    // The items so far in each array or object that is open.
    let mut lengths: Vec<usize> = Vec::new();
    let mut in_string = false;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next().filter(|_| lengths.len() <= DEEPEST) {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => _ = bytes.next(),
            _ if in_string => {}
            b'[' | b'{' if lengths.is_empty() => {
                largest = largest.max(std::mem::take(&mut total));
                lengths.push(1);
            }
            b'[' | b'{' => lengths.push(1),
            b',' if let Some(length) = lengths.last_mut() => *length += 1,
            b']' => total += lengths.pop().map_or(0, array_bytes),
            b'}' => total += lengths.pop().map_or(0, object_bytes),
            _ => {}
        }
    }
    largest.max(total + lengths.into_iter().map(array_bytes).sum::<usize>())
}

fn collect_cells(rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<Vec<String>>> {
    check_rows(rows.size_hint().0)?;
    memory::collect(rows.map(Ok), heap_bytes)
}

fn of_list(list: &[Json]) -> Result<Grid> {
    match list.iter().map(object).collect::<Option<Vec<_>>>() {
        Some(records) => of_records(&records),
        None => Ok((Vec::new(), collect_cells(list.iter().map(|row| items(row).iter().map(cell).collect()))?)),
    }
}

/// Records as rows, with a column for each key of any record.
#[derive(Default)]
struct Records {
    names: Vec<String>,
    places: HashMap<String, usize>,
    rows: Vec<Vec<String>>,
}

impl Records {
    fn push(&mut self, record: &Object) -> Result<()> {
        job::checkpoint();
        let mut row = vec!["NULL".to_owned(); self.names.len()];
        for (key, value) in flattened(record) {
            let place = *self.places.entry(key.clone()).or_insert(self.names.len());
            if place == self.names.len() {
                self.names.push(key);
                row.push(String::new());
            }
            row[place] = cell(value);
        }
        limits::MEMORY.check(32.0 * self.names.len() as f64 * (self.rows.len() + 1) as f64)?;
        let bytes = heap_bytes(&row);
        memory::push(&mut self.rows, row, bytes)
    }
}

fn of_records(list: &[&Object]) -> Result<Grid> {
    let mut records = Records::default();
    list.iter().try_for_each(|record| records.push(record))?;
    Ok((records.names, records.rows))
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
        let rows = collect_cells(members.values().map(|value| vec![cell(value)]))?;
        return Ok(with_index((vec!["value".into()], rows), members.keys().cloned().collect()));
    }
    let height = members.values().map(|cells| items(cells).len()).max().unwrap_or(0);
    limits::MEMORY.check(32.0 * height as f64 * members.len() as f64)?;
    let row = |index| members.values().map(|cells| items(cells).get(index).map_or(String::new(), cell)).collect();
    Ok((members.keys().cloned().collect(), collect_cells((0..height).map(row))?))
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
    Ok(with_index((keys, collect_cells((0..inner_keys.len()).map(row))?), inner_keys))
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
