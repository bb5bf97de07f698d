//! Comma- and tab-separated values.

use super::Reader;
use super::grid::Grid;
use super::text::plain_line;
use crate::io::read::{enclosed_formula, reads_as_number, reads_as_text};
use crate::support::{Result, invalid};
use crate::value::Value;

pub fn csv(value: &Value, digits: u32, delimiter: u8, reader: Reader) -> Result<String> {
    let grid = Grid::of(value)?;
    let cell = |cell: &Value| {
        let shown = plain_line(cell, digits)?;
        Ok(match cell {
            // A leading apostrophe is how spreadsheets mark text.
            Value::Text(text)
                if text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']) =>
            {
                format!("'{text}")
            }
            Value::Text(text) if reader == Reader::Sojourn && !reads_as_text(text) => format!("'{text}"),
            Value::Number(crate::algebra::Expr::Formula(_), _)
                if reader == Reader::Sojourn && !reads_as_number(&shown) =>
            {
                enclosed_formula(&shown)
            }
            Value::Nothing if reader == Reader::Sojourn => "NULL".into(),
            _ => shown,
        })
    };
    let header = grid.header.iter().map(|names| names.iter().map(|name| cell(&name.as_str().into())).collect());
    let rows = [header.collect::<Result<Vec<Vec<String>>>>()?, grid.render(cell)?].concat();
    // Quotes keep other separators inside a cell from being taken for the file's own.
    let lone_spaces = |cell: &String| grid.width() == 1 && cell.contains(' ');
    let confusing =
        rows.iter().flatten().any(|cell| cell.contains([';', '\t', '|', '&', '[', '{', '\\']) || lone_spaces(cell));
    let quoting =
        if confusing && reader == Reader::Sojourn { csv::QuoteStyle::NonNumeric } else { csv::QuoteStyle::Necessary };
    let mut bytes = Vec::new();
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(quoting).from_writer(&mut bytes);
    rows.iter().try_for_each(|row| writer.write_record(row)).map_err(|cause| invalid!("cannot write CSV: {cause}"))?;
    drop(writer);
    bytes.pop();
    Ok(String::from_utf8_lossy(&bytes).into())
}
