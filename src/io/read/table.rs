//! From cells of text to typed columns, and from a table back to a sheet. Each distinct text is read once.

use std::collections::HashMap;
use std::sync::Arc;

use super::cell::{Mark, enclosed_formula};
use super::columns::Columns;
use super::labels::Labels;
use super::scan::Scan;
use super::sheet::{ReadOptions, Row, Sheet, push_row, typed_number};
use crate::io::print::plain_line;
use crate::support::memory::{self, BLOCK_BYTES};
use crate::support::{Result, job, limits};
use crate::value::{Lines, List, Table, Value};

const ROWS_BETWEEN_CHECKS: usize = 1 << 18;

/// The texts that a column holds, each with a number.
#[derive(Default)]
pub struct Distinct {
    numbers: HashMap<Box<str>, u32, foldhash::fast::RandomState>,
    /// Each text with the line where it first stands.
    texts: Vec<(Box<str>, usize)>,
}

impl Distinct {
    fn number(&mut self, text: &str, line: usize) -> Result<u32> {
        if let Some(number) = self.numbers.get(text) {
            return Ok(*number);
        }
        let number = self.texts.len() as u32;
        self.numbers.try_reserve(1).map_err(memory::exhausted)?;
        self.numbers.insert(text.into(), number);
        // The map grows with the list, and takes about as much.
        memory::push(
            &mut self.texts,
            (text.into(), line),
            2 * (text.len() + BLOCK_BYTES + size_of::<(Box<str>, u32)>()),
        )?;
        Ok(number)
    }
}

/// The rows that are to become a table.
pub struct Gathered {
    columns: Vec<(Distinct, Vec<u32>)>,
    lines: Vec<usize>,
}

impl Gathered {
    pub fn new(width: usize) -> Self {
        Self { columns: (0..width).map(|_| Default::default()).collect(), lines: Vec::new() }
    }

    pub fn push(&mut self, line: usize, cells: &[&str]) -> Result<()> {
        for (index, (distinct, column)) in self.columns.iter_mut().enumerate() {
            memory::push(column, distinct.number(cells.get(index).unwrap_or(&""), line)?, 0)?;
        }
        memory::push(&mut self.lines, line, 0)?;
        limits::ITEMS.check(self.lines.len() as f64)?;
        // A file that will not fit is refused long before its end.
        if self.lines.len().is_multiple_of(ROWS_BETWEEN_CHECKS) {
            memory::check_room(self.value_bytes())?;
        }
        let cells = self.lines.len() * self.columns.len();
        limits::MEMORY.check((cells * size_of::<Value>()) as f64)
    }

    /// The least that the rows will take as values. Each distinct text has its digits or its letters,
    /// and those of a column wait in a list of their own.
    fn value_bytes(&self) -> usize {
        let places = self.columns.len() * List::capacity_for(self.lines.len());
        let distinct = self.columns.iter().map(|(distinct, _)| distinct.texts.len());
        (places + distinct.clone().max().unwrap_or(0)) * size_of::<Value>() + distinct.sum::<usize>() * BLOCK_BYTES
    }

    /// The rows at `which`.
    pub fn retain(&mut self, which: &[bool]) {
        self.columns.iter_mut().for_each(|(_, column)| retain(column, which));
        retain(&mut self.lines, which);
    }

    pub fn table(mut self, head: &Columns) -> Result<Table> {
        memory::check_room(self.value_bytes())?;
        // This frees about as much as that estimate leaves out, so a file that has come this far is seldom refused.
        self.columns.iter_mut().for_each(|(distinct, _)| distinct.numbers = HashMap::default());
        let sheet = head.sheet;
        let texts = self.columns.iter().flat_map(|(distinct, _)| &distinct.texts).map(|(text, _)| &**text);
        let mark = sheet.mark_with(texts);
        let names = head.distinct_captions();
        if let Some(index) = (0..head.width).find(|index| names[*index] != head.caption(*index)) {
            let repeated = head.caption(index);
            job::warn(format!("{} has several columns named {repeated}: the second is {}", sheet.name, names[index]));
        }
        let column = |index: usize| {
            let (distinct, column) = &self.columns[index];
            let first_texts = head.rows.iter().take(1000).map(|row| row.cell(index));
            let labels = sheet.labels(index, first_texts.chain(distinct.texts.iter().map(|(text, _)| &**text)), mark);
            let read = |(text, line): &(Box<str>, usize)| typed(sheet, *line, text, labels, mark);
            let values = memory::collect(distinct.texts.iter().map(read), |value| value.size().bytes)?;
            let cells = List::collect(column.iter().map(|number| Ok(values[*number as usize].clone())))?;
            Ok((names[index].as_str().into(), cells))
        };
        let is_large = self.lines.len() > 10_000;
        let mut table = Table::new(job::parallel_if(is_large, self.columns.len(), column)?)?;
        let name = if sheet.is_table { sheet.name.clone() } else { format!("the table from {}", sheet.name) };
        table.lines = sheet.has_lines.then(|| Arc::new(Lines { name, numbers: self.lines }));
        Ok(table)
    }
}

/// Keeps the items at `which`.
pub fn retain<T>(items: &mut Vec<T>, which: &[bool]) {
    let mut kept = which.iter();
    items.retain(|_| kept.next() == Some(&true));
}

/// The line of a table's row in its file, or else the row's number.
pub fn line_of(table: &Table, index: usize) -> usize {
    table.lines.as_ref().map_or(index + 1, |lines| lines.numbers[index])
}

pub fn typed(sheet: &Sheet, line: usize, text: &str, labels: Labels, mark: Mark) -> Result<Value> {
    job::checkpoint();
    if text == "#N/A" {
        return Ok(Value::Nothing);
    }
    sheet.in_cell(&Row { line, cells: Vec::new() }, text, labels.read(text, mark))
}

impl Scan<'_> {
    /// Each row, with `NULL` for whatever was named as missing.
    pub(super) fn for_each_row(&mut self, visit: &mut dyn FnMut(usize, &[&str]) -> Result<()>) -> Result<()> {
        let options = &self.head.sheet.options;
        if options.missing.is_empty() {
            return self.for_each(visit);
        }
        self.for_each(&mut |line, cells| {
            visit(line, &cells.iter().map(|cell| options.unless_missing(cell)).collect::<Vec<_>>())
        })
    }

    pub fn table(mut self) -> Result<Table> {
        let mut gathered = Gathered::new(self.head.width);
        self.for_each_row(&mut |line, cells| gathered.push(line, cells))?;
        gathered.table(&self.head)
    }
}

/// A value as a cell of a file would hold it.
pub fn spelt(value: &Value, digits: u32) -> Result<String> {
    Ok(match value {
        Value::Nothing => "NULL".into(),
        Value::Text(text) => text.to_string(),
        Value::Number(number, crate::value::Provenance { place: Some(place), .. })
            if let Some(exact) = number.as_rational() =>
        {
            crate::numeric::fixed(exact, *place)
        }
        Value::Number(number, _) if let Some((whole, place)) = number.as_whole_double() => {
            crate::numeric::fixed(&whole, place)
        }
        Value::Number(number, _) if !number.is_exact() => plain_line(value, digits)?,
        Value::Number(number, _) if number.as_rational().is_none() => enclosed_formula(&plain_line(value, digits)?),
        _ => plain_line(value, digits)?,
    })
}

impl Sheet {
    pub fn table(&self) -> Result<Table> {
        Scan::of_whole(self)?.table()
    }
    /// A table in place of a file.
    pub fn of_table(table: &Table, digits: u32) -> Result<Self> {
        Self::of_table_with(table, digits, &ReadOptions::default())
    }

    pub fn of_table_with(table: &Table, digits: u32, options: &ReadOptions) -> Result<Self> {
        let cell = |value: &Value| {
            spelt(value, digits).map(|text| if value.as_number().is_some() { typed_number(text) } else { text })
        };
        let mut rows = vec![Row { line: 0, cells: table.names().map(|name| format!("'{name}")).collect() }];
        for index in 0..table.height() {
            job::checkpoint();
            let cells = table.row(index).map(cell).collect::<Result<_>>()?;
            push_row(&mut rows, Row { line: line_of(table, index), cells })?;
        }
        let plain = Self::of_rows(table.lines.as_ref().map_or("the table", |lines| &lines.name), rows);
        Self { is_named: true, is_typed: true, is_table: true, has_lines: table.lines.is_some(), ..plain }
            .settled(options, Mark::POINT)
    }
}
