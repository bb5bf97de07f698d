//! Inputs that are too large are refused, and the process lives on.

use std::io::{Cursor, Write};
use std::process::Command;

use zip::write::SimpleFileOptions;

use crate::common::*;

fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Changes the unpacked size that a `.zip` lists for a part, as packing so much would take long.
fn set_listed_size(archive: &mut [u8], part: &str, size: u32) {
    // In the directory at the end, the size stands 22 bytes before the name.
    let name = archive.windows(part.len()).rposition(|window| window == part.as_bytes()).unwrap();
    archive[name - 22..name - 18].copy_from_slice(&size.to_le_bytes());
}

#[test]
fn only_the_sheet_that_is_read_counts_towards_a_workbook_s_size() {
    let sheet = r#"<worksheet><sheetData><row r="1"><c r="A1"><v>7</v></c></row></sheetData></worksheet>"#;
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation =
        |id: &str, kind: &str, target: &str| format!(r#"<Relationship Id="{id}" Type="{kind}" Target="{target}"/>"#);
    let worksheet = format!("{kind}/worksheet");
    let sheets = relation("a", &worksheet, "worksheets/one.xml") + &relation("b", &worksheet, "/xl/worksheets/two.xml");
    let root = relation("a", &format!("{kind}/officeDocument"), "xl/workbook.xml");
    let names = r#"<sheet name="small" sheetId="1" r:id="a"/><sheet name="A&amp;E" sheetId="2" r:id="b"/>"#;
    let mut workbook = zipped(&[
        ("_rels/.rels", &format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml", &format!(r#"<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels", &format!("<Relationships>{sheets}</Relationships>")),
        ("xl/worksheets/one.xml", sheet),
        ("xl/worksheets/two.xml", sheet),
    ]);
    set_listed_size(&mut workbook, "xl/worksheets/two.xml", 461_000_000);
    assert_eq!(with_file("f.xlsx", &workbook, "ReadData(FILE)"), "[7]");
    let said = with_file("f.xlsx", &workbook, "ReadData(FILE, sheet=\"A&E\")");
    assert!(said.contains("461,000,000 bytes in the sheet of a workbook"), "{said}");
}

#[test]
fn the_repeats_of_an_ods_cell_are_counted_before_they_are_made() {
    let content = r#"<office:document-content><table:table table:name="a">
        <table:table-row table:number-rows-repeated="90000"><table:table-cell table:number-columns-repeated="1000"
        office:value-type="float" office:value="1"/></table:table-row></table:table></office:document-content>"#;
    let workbook = zipped(&[("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), ("content.xml", content)]);
    let said = with_file("f.ods", workbook, "ReadData(FILE)");
    assert!(said.contains("too large"), "{said}");
}

#[test]
#[cfg(target_os = "linux")]
fn an_input_that_does_not_fit_under_a_cap_is_refused() {
    // The program and its stack take most of this, so that a few megabytes of input are enough.
    const CAP_KILOBYTES: usize = 640 << 10;
    let log: String = (0..1_500_000).map(|row| format!("{row},a{row},b{row}\n")).collect();
    let directory = tempfile::tempdir().unwrap();
    for (name, text, code) in [
        ("f.csv", "1,2,3,4,5,6,7,8,9\n".repeat(1_000_000), "ReadData(\"f.csv\", 1)"),
        ("log.csv", log, "ReadTable(\"log.csv\")"),
        ("f.json", format!("[{}{{}}]", "{\"t\":1},".repeat(1_000_000)), "ReadTable(\"f.json\")"),
        ("f.sj", "x := x + 1:\n".repeat(1_000_000), "read \"f.sj\""),
    ] {
        std::fs::write(directory.path().join(name), text).unwrap();
        let line = format!("ulimit -v {CAP_KILOBYTES}; exec '{BINARY}' -e '{code}'");
        let ran = Command::new("sh").args(["-c", &line]).current_dir(directory.path()).output().unwrap();
        let said = String::from_utf8_lossy(&ran.stderr);
        assert!(ran.status.code() == Some(2) && said.contains("more memory than"), "{code}\n{said}");
    }
}
