//! Workbooks as rows of text. Their typed dates and times are spelt in ISO form, which has one reading.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsx};

use super::archive::ZIP;
use super::parts::{check_shared_parts, check_worksheet};
use super::sheet::{Row, typed_number};
use crate::support::{Error, Result, invalid, job, limits, memory};

type Workbook = Sheets<Cursor<Vec<u8>>>;

const XLS: &[u8] = b"\xd0\xcf\x11\xe0";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(XLS)
}

fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    invalid!("cannot read {name} as a workbook: {cause}").help("save it as .xlsx or CSV, with no password")
}

fn open(bytes: Vec<u8>, name: &str) -> Result<Workbook> {
    check_shared_parts(&bytes, name)?;
    let is_ods =
        zip::ZipArchive::new(Cursor::new(&bytes)).is_ok_and(|parts| parts.index_for_name("mimetype").is_some());
    if bytes.starts_with(XLS) {
        Xls::new(Cursor::new(bytes)).map(Sheets::Xls).map_err(|cause| unreadable(name, cause))
    } else if is_ods {
        // Each sheet is laid out in full as the workbook is opened, and then copied.
        let cell_bytes = super::ods::spanned_cells(&bytes).saturating_mul(size_of::<Data>());
        limits::MEMORY.check(cell_bytes as f64)?;
        memory::check_room(2 * cell_bytes)?;
        Ods::new(Cursor::new(bytes)).map(Sheets::Ods).map_err(|cause| unreadable(name, cause))
    } else {
        Xlsx::new(Cursor::new(bytes)).map(Sheets::Xlsx).map_err(|cause| unreadable(name, cause))
    }
}

/// The named worksheet, or else the first visible one that holds anything.
pub fn rows(bytes: Vec<u8>, name: &str, wanted: Option<&str>) -> Result<Vec<Row>> {
    let mut workbook = open(bytes.clone(), name)?;
    let is_candidate = |sheet: &&calamine::Sheet| match wanted {
        Some(wanted) => wanted.eq_ignore_ascii_case(&sheet.name),
        None => sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet,
    };
    let names: Vec<String> =
        workbook.sheets_metadata().iter().filter(is_candidate).map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = wanted.filter(|_| names.is_empty()) {
        return Err(
            invalid!("{name} has no sheet {wanted}").help(format!("it has {}", workbook.sheet_names().join(", ")))
        );
    }
    for (index, sheet) in names.iter().enumerate() {
        if matches!(workbook, Sheets::Xlsx(_)) {
            check_worksheet(&bytes, sheet, name)?;
        }
        let mut grid = cells(&mut workbook, sheet, name, usize::MAX)?;
        if grid.rows.is_empty() {
            continue;
        }
        for merged in merged_cells(&mut workbook, sheet, &bytes) {
            grid.fill_down(merged)?;
        }
        let is_empty = |grid: Grid| grid.rows.is_empty();
        if let Some(other) =
            names[index + 1..].iter().find(|other| !cells(&mut workbook, other, name, 1).is_ok_and(is_empty))
        {
            job::warn(format!("{name} has several sheets, and {sheet} was read; sheet=\"{other}\" reads another"));
        }
        return memory::collect(
            grid.rows.into_iter().map(|(row, cells)| Ok(Row { line: row as usize + 1, cells })),
            |_| 0,
        );
    }
    Ok(Vec::new())
}

/// The rows that hold anything, by their number from 0.
#[derive(Default)]
struct Grid {
    rows: BTreeMap<u32, Vec<String>>,
    bytes: usize,
}

impl Grid {
    fn set(&mut self, (row, column): (u32, u32), text: String) -> Result<()> {
        job::checkpoint();
        if text.is_empty() {
            return Ok(());
        }
        let cells = self.rows.entry(row).or_default();
        let width = cells.len().max(column as usize + 1);
        let bytes = text.len() + size_of::<String>() * (width - cells.len());
        self.bytes += bytes;
        // A row's cells double as they grow.
        memory::count(2 * bytes + memory::BLOCK_BYTES)?;
        limits::MEMORY.check(self.bytes as f64)?;
        cells.resize(width, String::new());
        cells[column as usize] = text;
        Ok(())
    }

    /// A merged cell belongs to each row that it spans.
    fn fill_down(&mut self, Dimensions { start: (top, column), end: (bottom, _) }: Dimensions) -> Result<()> {
        let text = self.rows.get(&top).and_then(|cells| cells.get(column as usize)).cloned().unwrap_or_default();
        let spanned: Vec<u32> = self.rows.range(top..=bottom.max(top)).map(|(row, _)| *row).collect();
        spanned.into_iter().try_for_each(|row| self.set((row, column), text.clone()))
    }
}

/// It may stop once it has `enough` rows.
fn cells(workbook: &mut Workbook, sheet: &str, name: &str, enough: usize) -> Result<Grid> {
    let mut grid = Grid::default();
    let Sheets::Xlsx(workbook) = workbook else {
        let range = workbook.worksheet_range(sheet).map_err(|cause| unreadable(name, cause))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            grid.set((top + row as u32, left + column as u32), spell(value))?;
        }
        return Ok(grid);
    };
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(|cause| unreadable(name, cause))?;
    while grid.rows.len() < enough
        && let Some(cell) = reader.next_cell_with_formula().map_err(|cause| unreadable(name, cause))?
    {
        let value = Data::from(cell.value);
        if let (Data::Empty, Some(formula)) = (&value, cell.formula) {
            let formula = crate::support::excerpt(&formula);
            return Err(invalid!("{name}, line {}: the formula ={formula} has no stored value", cell.pos.0 + 1)
                .help("open the workbook in a spreadsheet program, and save it"));
        }
        grid.set(cell.pos, spell(&value))?;
    }
    Ok(grid)
}

fn merged_cells(workbook: &mut Workbook, sheet: &str, bytes: &[u8]) -> Vec<Dimensions> {
    match workbook {
        Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
        Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
        _ => super::ods::merged_cells(bytes, sheet).unwrap_or_default(),
    }
}

fn spell(value: &Data) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(whole) => typed_number(whole.to_string()),
        // Excel shows 15 digits; the rest is binary noise.
        Data::Float(number) => typed_number(format!("{number:.14e}").parse::<f64>().unwrap_or(*number).to_string()),
        Data::String(text) | Data::DateTimeIso(text) => text.clone(),
        Data::DurationIso(text) => {
            text.parse().map_or_else(|_| text.clone(), |length: jiff::SignedDuration| clock(length.as_secs_f64()))
        }
        Data::Bool(value) => value.to_string(),
        Data::Error(error) => error.to_string(),
        Data::DateTime(days) if days.is_duration() || !(60.0..=3e6).contains(&days.as_f64()) => {
            clock(days.as_f64() * 86_400.0)
        }
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let text = format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
            text.trim_end_matches(".000").into()
        }
    }
}

fn clock(seconds: f64) -> String {
    let millis = (seconds.abs() * 1000.0).round() as u64;
    let sign = if seconds < 0.0 { "-" } else { "" };
    let (hours, minutes, seconds) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
    format!("{sign}{hours:02}:{minutes:02}:{seconds:02}.{:03}", millis % 1000).trim_end_matches(".000").into()
}
