//! What calamine does not report of an `.ods` workbook: its merged cells, and how far its repeated cells reach.

use std::collections::HashMap;
use std::io::{BufReader, Cursor};

use calamine::Dimensions;
use quick_xml::events::Event;

use crate::support::job;

/// One element of a row, which may stand for a whole block of equal cells.
struct Cell<'a> {
    sheet: &'a str,
    /// The row and the column, from 0.
    start: (u32, u32),
    /// The same just past its last repeat.
    end: (u32, u32),
    /// The rows that it is merged over.
    height: u32,
    is_filled: bool,
}

/// The cells of one sheet that span several rows. `None` if the workbook is damaged.
pub fn merged_cells(bytes: &[u8], sheet: &str) -> Option<Vec<Dimensions>> {
    let mut merged = Vec::new();
    for_each_cell(bytes, &mut |cell| {
        let (row, column) = cell.start;
        if cell.sheet == sheet && cell.height > 1 {
            merged.push(Dimensions { start: cell.start, end: (row.saturating_add(cell.height - 1), column) });
        }
    })?;
    Some(merged)
}

/// How many cells lie in the rectangles that hold each sheet's values. A few bytes may repeat a value a billion times.
pub fn spanned_cells(bytes: &[u8]) -> usize {
    let mut sheets: HashMap<String, Dimensions> = HashMap::new();
    // Damage is reported when the workbook is opened.
    let _ = for_each_cell(bytes, &mut |Cell { sheet, start, end, is_filled, .. }| {
        if is_filled {
            let span = sheets.entry(sheet.into()).or_insert(Dimensions { start, end });
            span.start.1 = span.start.1.min(start.1);
            span.end = (end.0, span.end.1.max(end.1));
        }
    });
    let cells = |Dimensions { start, end }: &Dimensions| {
        end.0.saturating_sub(start.0) as usize * end.1.saturating_sub(start.1) as usize
    };
    sheets.values().map(cells).fold(0, usize::saturating_add)
}

fn for_each_cell(bytes: &[u8], visit: &mut dyn FnMut(Cell)) -> Option<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml").ok()?));
    let mut buffer = Vec::new();
    let mut sheet = String::new();
    let mut row = 0u32;
    let mut next_row = 0u32;
    let mut column = 0u32;
    loop {
        job::checkpoint();
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Some(()),
            _ => continue,
        };
        let attribute = |name: &str| Some(tag.try_get_attribute(name).ok()??.value.into_owned());
        let count = |name: &str| attribute(name).and_then(|count| count.parse::<u32>().ok()).unwrap_or(1);
        match tag.name().0 {
            "table:table" => {
                sheet = quick_xml::escape::unescape(&attribute("table:name")?).ok()?.into_owned();
                next_row = 0;
            }
            "table:table-row" => {
                row = next_row;
                next_row = row.saturating_add(count("table:number-rows-repeated"));
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let next_column = column.saturating_add(count("table:number-columns-repeated"));
                visit(Cell {
                    sheet: &sheet,
                    start: (row, column),
                    end: (next_row, next_column),
                    height: count("table:number-rows-spanned"),
                    is_filled: attribute("office:value-type").is_some(),
                });
                column = next_column;
            }
            _ => {}
        }
    }
}
