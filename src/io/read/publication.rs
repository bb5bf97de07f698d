//! A file that holds a matrix or a table of results, with the text around it.

use std::collections::HashSet;
use std::path::Path;

use super::archive::check_lines;
use super::cell::Mark;
use super::decode::{decode, read_bytes};
use super::delimited::count;
use super::notation::plain;
use super::sheet::{ReadOptions, Sheet};
use super::{pasted, shown};
use crate::support::{Error, Result, excerpt, invalid, job, memory};

/// Which digits of a workbook's number count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Digits {
    Stored,
    Shown,
}

pub struct Publication {
    pub sheet: Sheet,
    /// Every line by its number, with the titles, captions and comments that the sheet leaves out.
    lines: Vec<(usize, String)>,
}

impl Publication {
    pub fn of(sheet: Sheet) -> Self {
        let lines = sheet.rows.iter().map(|row| (row.line, row.cells.join(" "))).collect();
        Self { sheet, lines }
    }

    /// Besides what [`Sheet::open`] reads, it takes what programs print.
    pub fn open(path: &Path, options: &ReadOptions, digits: Digits) -> Result<Self> {
        let (name, bytes) = (path.display().to_string(), read_bytes(path)?);
        let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
        let Some(text) = decode(&bytes, &name).ok().filter(|_| !is_workbook) else {
            let mut sheet = Sheet::open(path, options)?;
            if digits == Digits::Shown
                && !shown::apply_formats(&mut sheet.rows, &bytes, &name, options.sheet.as_deref())?
                && matches!(crate::io::print::extension(path).as_str(), "ods" | "xls")
            {
                job::warn(format!("{name}: the digits stored are checked; save it as .xlsx to check those shown"));
            }
            return Ok(Self::of(sheet));
        };
        if crate::io::print::extension(path).contains("json") {
            return Sheet::open(path, options).map(Self::of);
        }
        check_lines(&text, &name, 1)?;
        check_room_for_lines(&text)?;
        let sheet = match pasted::read(&text, &name)? {
            Some(pasted::Pasted { mut rows, factor }) => {
                rows.retain(|row| row.filled().next().is_some());
                let mark = Mark::infer(rows.iter().flat_map(|row| row.filled()), options.decimal, None);
                Sheet { mark, factor, ..Sheet::of_rows(&name, rows) }
            }
            None => Sheet::open(path, options)?,
        };
        let lines = (1..).zip(text.lines().map(String::from)).collect();
        Ok(Self { sheet, lines })
    }

    /// Names what would otherwise be passed over: a NaN, and a factor on a line that gave no value.
    pub fn warn_of_unread(&self, read: &HashSet<usize>) {
        let name = &self.sheet.name;
        let is_nan = |cell: &&str| matches!(cell.trim_start_matches('-').to_lowercase().as_str(), "nan" | "na" | "n/a");
        let mut nans = self.sheet.rows.iter().flat_map(|row| row.filled().filter(is_nan).map(|cell| (row.line, cell)));
        if let Some((line, cell)) = nans.next() {
            let others = match nans.count() {
                0 => String::new(),
                count => format!(", with {count} more like it"),
            };
            job::warn(format!("{name}, line {line}: {cell} is not a number, and is left out{others}"));
        }
        let factor_line = self.sheet.factor.as_ref().map(|row| row.line);
        for (line, text) in self.lines.iter().filter(|(line, _)| !read.contains(line) && Some(*line) != factor_line) {
            if names_factor(text) {
                let text = excerpt(text.trim());
                job::warn(format!("{name}, line {line}: \"{text}\" may give a factor, and none is applied for it"));
            }
        }
    }

    /// Why no value was found.
    pub fn without_values(&self) -> Error {
        let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).count();
        let fullest = self.lines.iter().rev().max_by_key(|(_, text)| digits(text)).filter(|(_, text)| digits(text) > 0);
        let name = &self.sheet.name;
        match fullest {
            Some((line, text)) => {
                invalid!("{name}, line {line}: cannot read \"{}\" as a row of numbers", excerpt(text.trim()))
                    .help("give each row a line, with commas, tabs or spaces between its entries")
            }
            None => invalid!("{name} holds no value"),
        }
    }
}

/// Every line is kept, and is copied several times as it is tried in each form that a program prints.
fn check_room_for_lines(text: &str) -> Result<()> {
    const COPIES: usize = 4;
    let lines = count(text.as_bytes(), b'\n');
    memory::check_room(COPIES * (text.len() + lines * (size_of::<(usize, String)>() + memory::BLOCK_BYTES)))
}

fn names_factor(line: &str) -> bool {
    const PHRASES: &str =
        "percent|per cent|(%)|[%]|in %|thousand|million|hundred|units of|multiplied|divided by|scaled|factor of";
    let words = line.to_lowercase().replace("\\%", "%");
    if PHRASES.split('|').any(|phrase| words.contains(phrase)) {
        return true;
    }
    let packed: String = plain(&words).replace("**", "^").replace("times", "*").split_whitespace().collect();
    packed.match_indices('1').any(|(at, _)| {
        let (before, after) = (&packed[..at], &packed[at + 1..]);
        if before.ends_with(|c: char| c.is_ascii_digit() || c == '.') {
            return false;
        }
        // A PDF loses the raising of an exponent.
        let is_power = after.starts_with("0^")
            || (after.starts_with("0-") && !before.ends_with('-'))
            || after
                .strip_prefix('e')
                .is_some_and(|power| power.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c)));
        // The x that ends "matrix" is no sign, and the 10 of "10 x 10" no factor.
        let lead = before.trim_end_matches(['x', '*', '/']);
        let is_sign =
            lead.len() < before.len() && !lead.ends_with(|c: char| c.is_ascii_digit()) && !before.ends_with("matrix");
        let is_round =
            after.starts_with('0') && !after.trim_start_matches('0').starts_with(|c: char| c.is_ascii_digit());
        is_power || (is_sign && (is_round || after.starts_with(",000")))
    })
}
