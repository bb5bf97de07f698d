//! Any value as rows and columns, and their alignment.

use unicode_width::UnicodeWidthStr;

use crate::support::{Result, job};
use crate::value::Value;

pub struct Grid {
    pub header: Option<Vec<String>>,
    pub rows: Vec<Vec<Value>>,
}

impl Grid {
    /// A list is one column, and a record has a row for each field that is not itself a table or list.
    pub fn of(value: &Value) -> Result<Self> {
        let names = |names: &mut dyn Iterator<Item = &str>| Some(names.map(String::from).collect());
        Ok(match (value, value.as_rows()) {
            (_, Some(rows)) => Self { header: None, rows: rows.iter().map(|row| row.to_vec()).collect() },
            (Value::Table(table), _) => {
                let rows = (0..table.height()).map(|row| table.row(row).cloned().collect()).collect();
                Self { header: names(&mut table.names()), rows }
            }
            (Value::Record(record), _) => {
                let fields = record.ready().filter(|(_, value)| !matches!(value, Value::Table(_) | Value::List(_)));
                let rows = fields.map(|(name, value)| vec![name.into(), value.clone()]).collect();
                Self { header: names(&mut ["field", "value"].into_iter()), rows }
            }
            (Value::List(list), _) => Self { header: None, rows: list.iter().map(|item| vec![item.clone()]).collect() },
            _ => Self { header: None, rows: vec![vec![value.clone()]] },
        })
    }

    pub fn width(&self) -> usize {
        self.header.as_ref().map(Vec::len).or(self.rows.first().map(Vec::len)).unwrap_or(0)
    }

    /// Whether a column holds numbers, which go to the right, and not words or formulas.
    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| match &row[column] {
            Value::Number(number, _) => !number.is_symbolic(),
            other => matches!(other, Value::Nothing | Value::Infinity { .. }),
        })
    }

    pub fn render(&self, cell: impl Fn(&Value) -> Result<String> + Sync) -> Result<Vec<Vec<String>>> {
        render_rows(&self.rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), cell)
    }

    /// Pads the cells, and the header if given, so that columns line up; floats line up at the decimal point.
    pub fn align(&self, cells: &mut [Vec<String>], mut header: Option<&mut Vec<String>>) {
        for column in 0..self.width() {
            job::checkpoint();
            let numeric = self.is_numeric(column);
            let tail = |cell: &str| cell.find(['.', 'e']).map_or(0, |point| cell.len() - point);
            let is_decimal = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit() || b"-.e".contains(&byte));
            if numeric && cells.iter().all(|row| is_decimal(&row[column])) {
                let longest = cells.iter().map(|row| tail(&row[column])).max().unwrap_or(0);
                for row in cells.iter_mut() {
                    let padding = longest - tail(&row[column]);
                    row[column] += &" ".repeat(padding);
                }
            }
            let mut all: Vec<&mut String> =
                cells.iter_mut().chain(header.as_deref_mut()).map(|row| &mut row[column]).collect();
            let width = all.iter().map(|cell| cell.width()).max().unwrap_or(0);
            for cell in &mut all {
                let padding = " ".repeat(width - cell.width());
                cell.insert_str(if numeric { 0 } else { cell.len() }, &padding);
            }
        }
    }
}

/// The text of each cell. Long fractions are slow to write out, so one that mirrors another is copied from it.
pub fn render_rows(rows: &[&[Value]], cell: impl Fn(&Value) -> Result<String> + Sync) -> Result<Vec<Vec<String>>> {
    let mirrors = |row: usize, column: usize| {
        let number = |row: usize, column: usize| rows[row].get(column).and_then(Value::as_number);
        column < row && number(row, column).is_some_and(|own| own.is_exact() && Some(own) == number(column, row))
    };
    let own_cells = |row: usize| {
        let text = |(column, value)| (!mirrors(row, column)).then(|| cell(value)).transpose();
        rows[row].iter().enumerate().map(text).collect::<Result<Vec<_>>>()
    };
    let bytes: usize = rows.iter().copied().flatten().map(|value| value.size().bytes).sum();
    let mut rendered: Vec<Vec<String>> = Vec::with_capacity(rows.len());
    for (row, cells) in job::parallel_if(bytes > 1 << 20, rows.len(), own_cells)?.into_iter().enumerate() {
        let whole = |(column, text): (usize, Option<String>)| text.unwrap_or_else(|| rendered[column][row].clone());
        rendered.push(cells.into_iter().enumerate().map(whole).collect());
    }
    Ok(rendered)
}
