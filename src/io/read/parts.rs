//! The size of a workbook's parts. A workbook is a `.zip`, which may unpack to hundreds of times its own size.

use std::io::{BufReader, Cursor};

use quick_xml::events::Event;
use zip::ZipArchive;

use crate::support::{Result, limits, memory};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The name and the unpacked size of each part.
fn parts(archive: &mut Archive) -> Vec<(String, u64)> {
    let part = |index| {
        let part = archive.by_index_raw(index).ok()?;
        Some((String::from_utf8_lossy(part.name_raw()).to_lowercase(), part.size()))
    };
    (0..).map_while(part).collect()
}

fn check_size(bytes: u64, name: &str) -> Result<()> {
    let advice = format!("save the sheet of {name} as CSV, which Select reads at any size");
    limits::WORKBOOK_BYTES.check(bytes as f64).map_err(|error| error.help(advice))
}

/// Checks the parts that are read whole when a workbook is opened: all sheets of an `.ods`, the texts of an `.xlsx`.
pub fn check_shared_parts(bytes: &[u8], name: &str) -> Result<()> {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else { return Ok(()) };
    let is_shared =
        |part: &str| ["content.xml", "sharedstrings.xml", "styles.xml"].iter().any(|end| part.ends_with(end));
    let size = parts(&mut archive).iter().filter(|(part, _)| is_shared(part)).map(|(_, size)| size).sum();
    check_size(size, name)?;
    // A short text takes about twice as much in memory as in XML.
    memory::check_room(2 * size as usize)
}

/// Checks one worksheet of an `.xlsx`, together with the texts that it refers to.
pub fn check_worksheet(bytes: &[u8], sheet: &str, name: &str) -> Result<()> {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else { return Ok(()) };
    let target = attribute(&mut archive, "xl/workbook.xml", ("name", sheet), "id")
        .and_then(|id| attribute(&mut archive, "xl/_rels/workbook.xml.rels", ("Id", &id), "Target"));
    // In a workbook that is laid out otherwise, any part may be the sheet.
    let target = target.map_or(".xml".into(), |target| target.trim_start_matches('/').to_lowercase());
    let is_read = |part: &str| part.ends_with(&target) || part.ends_with("sharedstrings.xml");
    check_size(parts(&mut archive).iter().filter(|(part, _)| is_read(part)).map(|(_, size)| size).sum(), name)
}

/// The attribute `wanted` of the first element of a part whose attribute `key` has this `value`.
fn attribute(archive: &mut Archive, part: &str, (key, value): (&str, &str), wanted: &str) -> Option<String> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_name(part).ok()?));
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return None,
            _ => continue,
        };
        let get = |name: &str| {
            let found = tag.attributes().flatten().find(|found| found.key.0.rsplit(':').next() == Some(name))?;
            Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
        };
        if get(key).as_deref() == Some(value) {
            return get(wanted);
        }
    }
}
