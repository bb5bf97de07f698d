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
        let row = |index: usize| self.rows[index].iter().map(&cell).collect();
        job::parallel_if(self.rows.len() * self.width() >= 1000, self.rows.len(), row)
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
