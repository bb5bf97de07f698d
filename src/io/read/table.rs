//! From cells of text to typed columns, and from a table back to a sheet. Each distinct text is read once.

use std::collections::HashMap;

use super::cell::{self, Mark};
use super::columns::Columns;
use super::labels::Labels;
use super::scan::Scan;
use super::sheet::{ReadOptions, Row, Sheet, typed_number};
use crate::io::print::plain_line;
use crate::support::{Result, job, limits};
use crate::value::{List, Table, Value};

/// The texts that a column holds, each with a number.
#[derive(Default)]
pub struct Distinct {
    numbers: HashMap<Box<str>, u32, foldhash::fast::RandomState>,
    /// Each text with the line where it first stands.
    texts: Vec<(Box<str>, usize)>,
}

impl Distinct {
    fn number(&mut self, text: &str, line: usize) -> u32 {
        if let Some(number) = self.numbers.get(text) {
            return *number;
        }
        let number = self.texts.len() as u32;
        self.numbers.insert(text.into(), number);
        self.texts.push((text.into(), line));
        number
    }
}

/// The rows that are to become a table.
pub struct Gathered(Vec<(Distinct, Vec<u32>)>);

impl Gathered {
    pub fn new(width: usize) -> Self {
        Self((0..width).map(|_| Default::default()).collect())
    }

    pub fn push(&mut self, line: usize, cells: &[&str]) -> Result<()> {
        for (index, (distinct, column)) in self.0.iter_mut().enumerate() {
            column.push(distinct.number(cells.get(index).unwrap_or(&""), line));
        }
        let cells = self.0.first().map_or(0, |(_, column)| column.len()) * self.0.len();
        limits::MEMORY.check((cells * size_of::<Value>()) as f64)
    }

    /// The rows at `which`.
    pub fn retain(&mut self, which: &[bool]) {
        for (_, column) in &mut self.0 {
            let mut kept = which.iter();
            column.retain(|_| kept.next() == Some(&true));
        }
    }

    pub fn table(&self, head: &Columns) -> Result<Table> {
        let sheet = head.sheet;
        let texts = self.0.iter().flat_map(|(distinct, _)| &distinct.texts).map(|(text, _)| &**text);
        let mark = sheet.mark_with(texts);
        let column = |index: usize| {
            let (distinct, column) = &self.0[index];
            let first_texts = head.rows.iter().take(1000).map(|row| row.cell(index));
            let labels = sheet.labels(index, first_texts.chain(distinct.texts.iter().map(|(text, _)| &**text)), mark);
            let read = |(text, line): &(Box<str>, usize)| typed(sheet, *line, text, labels, mark);
            let values = distinct.texts.iter().map(read).collect::<Result<Vec<_>>>()?;
            let cells = List::collect(column.iter().map(|number| Ok(values[*number as usize].clone())))?;
            Ok((head.caption(index).into(), cells))
        };
        let is_large = self.0.first().is_some_and(|(_, column)| column.len() > 10_000);
        Table::new(job::parallel_if(is_large, self.0.len(), column)?)
    }
}

pub fn typed(sheet: &Sheet, line: usize, text: &str, labels: Labels, mark: Mark) -> Result<Value> {
    job::checkpoint();
    if labels.include(text) {
        return Ok(text.into());
    }
    if text == "#N/A" {
        return Ok(Value::Nothing);
    }
    sheet.in_cell(&Row { line, cells: Vec::new() }, text, cell::any(text, mark))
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
        Value::Number(number, _) if number.as_rational().is_none() => format!("({})", plain_line(value, digits)?),
        _ => plain_line(value, digits)?,
    })
}

impl Sheet {
    pub fn table(&self) -> Result<Table> {
        Scan::of_whole(self)?.table()
    }
    /// A table in place of a file. Its lines are the numbers of its rows.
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
            rows.push(Row { line: index + 1, cells });
        }
        Self { is_named: true, is_typed: true, ..Self::of_rows("the table", rows) }.settled(options, Mark::POINT)
    }
}
