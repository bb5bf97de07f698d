//! A table's rows one at a time. A long file with separators is read in blocks, and is never held whole.

use std::io::{BufRead, Read};
use std::path::Path;

use super::archive::{check_lines, check_size, read_rest, unreadable, with_contents};
use super::columns::Columns;
use super::decode::decode;
use super::delimited::{self, count};
use super::margins::{may_be_note, without_notes};
use super::sheet::{ReadOptions, Row, Sheet, push_row};
use super::workbook::is_workbook;
use crate::support::Result;

const BLOCK_BYTES: u64 = 1 << 18;

pub struct Scan<'a> {
    /// The heading and the first rows, which settle the layout. In a short file that is all.
    pub head: Columns<'a>,
    rest: Option<Rest<'a>>,
}

struct Rest<'a> {
    contents: &'a mut dyn BufRead,
    delimiter: u8,
    lines_read: usize,
}

/// Takes a row's line and its cells.
type Visit<'v> = &'v mut dyn FnMut(usize, &[&str]) -> Result<()>;

/// Whole lines, ending outside quotes. It is empty at the end of the file.
fn next_block(contents: &mut dyn BufRead, name: &str) -> Result<Vec<u8>> {
    let mut block = Vec::with_capacity(2 * BLOCK_BYTES as usize);
    contents.take(BLOCK_BYTES).read_to_end(&mut block).map_err(|cause| unreadable(name, &cause))?;
    let mut quotes = count(&block, b'"');
    loop {
        let added =
            contents.take(BLOCK_BYTES).read_until(b'\n', &mut block).map_err(|cause| unreadable(name, &cause))?;
        quotes += count(&block[block.len() - added..], b'"');
        check_size(&block)?;
        if added == 0 || (quotes.is_multiple_of(2) && block.ends_with(b"\n")) {
            return Ok(block);
        }
    }
}

impl<'a> Scan<'a> {
    pub fn of_whole(sheet: &'a Sheet) -> Result<Self> {
        Ok(Self { head: sheet.columns()?, rest: None })
    }
    pub fn open<T>(path: &Path, options: &ReadOptions, consume: impl FnOnce(Scan) -> Result<T>) -> Result<T> {
        let name = path.display().to_string();
        with_contents(path, |contents, extension| {
            let block = next_block(contents, &name)?;
            let is_all = contents.fill_buf().map_err(|cause| unreadable(&name, &cause))?.is_empty();
            let may_stream = !is_all && !is_workbook(&block) && !block.contains(&0);
            if may_stream
                && let text = decode(&block, &name)?
                && !text.trim_start().starts_with(['[', '{'])
                && let head = Sheet::of_bytes(block.clone(), &name, extension, options)?
                && let Some(delimiter) = head.delimiter
            {
                let rest = Rest { contents, delimiter, lines_read: count(text.as_bytes(), b'\n') };
                return consume(Scan { head: head.first_columns()?, rest: Some(rest) });
            }
            let sheet = Sheet::of_bytes(read_rest(contents, block, &name)?, &name, extension, options)?;
            consume(Scan::of_whole(&sheet)?)
        })
    }

    pub fn for_each(&mut self, visit: Visit) -> Result<()> {
        let visit_all = |rows: &[Row], visit: Visit| {
            rows.iter().try_for_each(|row| visit(row.line, &row.cells.iter().map(String::as_str).collect::<Vec<_>>()))
        };
        let head = &self.head;
        visit_all(head.rows, visit)?;
        let Some(mut rest) = self.rest.take() else { return Ok(()) };
        let name = &head.sheet.name;
        // Rows that may be notes wait here until a row of the table follows them.
        let mut held: Vec<Row> = Vec::new();
        let mut last_line = rest.lines_read;
        loop {
            let block = next_block(rest.contents, name)?;
            if block.is_empty() {
                return visit_all(without_notes(&held, last_line, head.width, name), visit);
            }
            let text = decode(&block, name)?;
            check_lines(&text, name, rest.lines_read + 1)?;
            delimited::split(&text, rest.delimiter, name, rest.lines_read + 1, &mut |line, cells| {
                let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
                if filled == 0 || delimited::is_decoration(cells) {
                    return Ok(());
                }
                let (margin, inside) = cells.split_at(head.sheet.margin.min(cells.len() - 1));
                let row = |cells: &[&str]| Row { line, cells: cells.iter().map(|cell| (*cell).into()).collect() };
                if may_be_note(inside[0], filled, head.width) {
                    return push_row(&mut held, row(inside));
                }
                if margin.iter().chain(inside.iter().skip(head.width)).any(|cell| !cell.is_empty()) {
                    return Err(head.too_wide(&row(cells)));
                }
                visit_all(&std::mem::take(&mut held), visit)?;
                last_line = line;
                visit(line, inside)
            })?;
            rest.lines_read += count(text.as_bytes(), b'\n');
        }
    }
}
