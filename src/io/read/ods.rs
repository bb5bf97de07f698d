//! The merged cells of an `.ods` workbook, which calamine does not report.

use std::io::{BufReader, Cursor};

use calamine::Dimensions;
use quick_xml::events::Event;

/// The cells of one sheet that span several rows. `None` if the workbook is damaged.
pub fn merged_cells(bytes: &[u8], sheet: &str) -> Option<Vec<Dimensions>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml").ok()?));
    let mut buffer = Vec::new();
    let mut merged = Vec::new();
    let mut is_wanted = false;
    let (mut row, mut next_row, mut column) = (0u32, 0u32, 0u32);
    loop {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Some(merged),
            _ => continue,
        };
        let attribute = |name: &str| Some(tag.try_get_attribute(name).ok()??.value.into_owned());
        let count = |name: &str| attribute(name).and_then(|count| count.parse::<u32>().ok()).unwrap_or(1);
        match tag.name().0 {
            "table:table" => {
                is_wanted = quick_xml::escape::unescape(&attribute("table:name")?).ok()? == sheet;
                next_row = 0;
            }
            "table:table-row" => {
                row = next_row;
                next_row = row.saturating_add(count("table:number-rows-repeated"));
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let height = count("table:number-rows-spanned");
                if is_wanted && height > 1 {
                    merged.push(Dimensions { start: (row, column), end: (row.saturating_add(height - 1), column) });
                }
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}
