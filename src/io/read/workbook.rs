//! Excel workbooks as rows of text. Dates and times are spelt in ISO form.

use calamine::{DataRef, Reader, Xlsx};

use super::sheet::Row;
use crate::support::{Result, invalid, job, limits};

/// The named worksheet, or else the first that holds anything.
pub fn rows(bytes: Vec<u8>, name: &str, wanted: Option<&str>) -> Result<Vec<Row>> {
    let unreadable = |cause| invalid!("cannot read {name} as an .xlsx workbook: {cause}");
    let mut workbook = Xlsx::new(std::io::Cursor::new(bytes)).map_err(unreadable)?;
    let all = workbook.sheet_names();
    let names: Vec<_> =
        all.iter().filter(|sheet| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(sheet))).collect();
    if let (Some(wanted), true) = (wanted, names.is_empty()) {
        return Err(invalid!("{name} has no sheet {wanted}").help(format!("it has {}", all.join(", "))));
    }
    let mut found: Option<(&String, Vec<Row>)> = None;
    for sheet in names {
        let (mut rows, mut size): (Vec<Row>, usize) = (Vec::new(), 0);
        let Ok(mut cells) = workbook.worksheet_cells_reader(sheet) else { continue };
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            job::checkpoint();
            let ((row, column), text) = (cell.get_position(), spell(cell.get_value()));
            if text.is_empty() {
                continue;
            }
            if let Some((first, rows)) = found {
                job::warn(format!("{name} has several sheets, and {first} was read; sheet=\"{sheet}\" reads another"));
                return Ok(rows);
            }
            rows.extend(
                rows.last()
                    .is_none_or(|last| last.line != row as usize + 1)
                    .then(|| Row { line: row as usize + 1, cells: Vec::new() }),
            );
            let last = rows.len() - 1;
            let cells = &mut rows[last].cells;
            size += text.len() + 24 * (column as usize + 1).saturating_sub(cells.len());
            limits::MEMORY.check(size as f64)?;
            cells.resize(cells.len().max(column as usize + 1), String::new());
            cells[column as usize] = text;
        }
        found = found.or((!rows.is_empty()).then_some((sheet, rows)));
    }
    Ok(found.map(|(_, rows)| rows).unwrap_or_default())
}

fn spell(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(whole) => whole.to_string(),
        // Excel shows 15 digits; the rest is binary noise.
        DataRef::Float(number) => format!("{number:.14e}").parse::<f64>().unwrap_or(*number).to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(moment) => {
            let clock = |millis: i64| {
                format!(
                    "{:02}:{:02}:{:02}.{:03}",
                    millis / 3_600_000,
                    millis / 60_000 % 60,
                    millis / 1000 % 60,
                    millis % 1000
                )
            };
            let millis = (moment.as_f64() * 86_400_000.0).round() as i64;
            let text = if moment.is_duration() || moment.as_f64() < 60.0 || moment.as_f64() > 3e6 {
                clock(millis)
            } else {
                let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
                format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
            };
            text.trim_end_matches(".000").into()
        }
    }
}
