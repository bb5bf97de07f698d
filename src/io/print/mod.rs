//! Values as text, CSV, JSON, Markdown and LaTeX.

mod blocks;
mod csv;
mod grid;
mod json;
mod latex;
mod markdown;
mod portrait;
mod terminal;
mod text;
mod wrap;

use std::path::Path;

pub use latex::latex;
pub use portrait::portrait;
pub use terminal::{Overflow, for_terminal};
pub use text::{line, plain_line, script_output, text};
pub use wrap::{fill, wrap_lines};

use crate::support::{Fallback, Result, invalid, limits};
use crate::value::{Record, Value};

/// A way to write values as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// The language's own syntax, with tables in columns
    Text,
    /// Comma-separated values
    Csv,
    /// One document a line
    Json,
    /// Tables between bars
    Markdown,
    /// Formulas for math mode, and tables for booktabs
    Latex,
}

/// A file for sojourn to read back marks the text that would otherwise be taken for a number or a formula.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reader {
    Anyone,
    Sojourn,
}

impl Format {
    pub(crate) fn render(self, value: &Value, digits: u32) -> Result<String> {
        check_room_for_text(value)?;
        match self {
            Self::Text => text(value, digits),
            Self::Csv => csv::csv(value, digits, b',', Reader::Anyone),
            Self::Json => json::json(value, digits, Reader::Anyone),
            Self::Markdown => with_faults(value, |part| markdown::markdown(part, digits)),
            Self::Latex => with_faults(value, |part| latex(part, digits)),
        }
    }

    /// What `print` shows: several values make one row.
    pub(crate) fn render_all(self, values: &[Value], digits: u32) -> Result<String> {
        let row = || Value::list(values.iter().cloned());
        match (self, values) {
            (Self::Text, _) => script_output(values, digits),
            (_, [only]) => self.render(only, digits),
            (Self::Json, _) => self.render(&row()?, digits),
            (Self::Csv, _) => self.render(&Value::list([row()?])?, digits),
            _ => Ok(values.iter().map(|value| self.render(value, digits)).collect::<Result<Vec<_>>>()?.join(" ")),
        }
    }
}

/// The peak memory of printing a large exact matrix, over the bytes of its numbers, as measured.
const PRINTING_FACTOR: f64 = 3.5;

/// Refuses a value whose long fractions would pass the limit on memory as text.
fn check_room_for_text(value: &Value) -> Result<()> {
    fn long_bytes(value: &Value) -> usize {
        match value {
            Value::List(items) | Value::Matrix(items) => items.iter().map(long_bytes).sum(),
            Value::Table(table) => table.columns().iter().flat_map(|(_, cells)| cells.iter()).map(long_bytes).sum(),
            Value::Number(number, _) if number.as_rational().is_some() => number.bytes().saturating_sub(100),
            _ => 0,
        }
    }
    limits::MEMORY
        .check(PRINTING_FACTOR * long_bytes(value) as f64)
        .map_err(|error| error.help("that counts its text; print a part of it, or evalf of it"))
}

/// A failed report is followed by its table of wrong cells.
fn with_faults(value: &Value, render: impl Fn(&Value) -> Result<String>) -> Result<String> {
    let cells = matches!(value, Value::Record(_)).then(|| value.field("cells").unless_fatal().ok()).flatten();
    let faults = cells.filter(|cells| matches!(cells, Value::Table(table) if table.height() > 0));
    Ok([value].into_iter().chain(&faults).map(render).collect::<Result<Vec<_>>>()?.join("\n\n"))
}

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The fields of a result whose values [`for_file`] does not write to a file with this extension.
pub fn fields_left_out<'a>(record: &'a Record, extension: &str) -> Vec<&'a str> {
    let is_text = matches!(extension, "txt" | "sj");
    let lists_faults = !matches!(extension, "csv" | "tsv");
    let is_written = |(name, value): &(&str, &Value)| match value {
        Value::Table(table) => table.height() == 0 || (*name == "cells" && lists_faults),
        Value::List(list) => list.is_empty() || (is_text && list.len() <= text::LONGEST_LIST_SHOWN),
        _ => true,
    };
    let written: Vec<&str> = record.ready().filter(is_written).map(|(name, _)| name).collect();
    record.names().filter(|name| extension != "json" && !written.contains(name)).collect()
}

/// The contents of a file, in the format that its extension names.
pub fn for_file(value: &Value, digits: u32, path: &Path) -> Result<String> {
    check_room_for_text(value)?;
    let contents = match extension(path).as_str() {
        "csv" => csv::csv(value, digits, b',', Reader::Sojourn),
        "tsv" => csv::csv(value, digits, b'\t', Reader::Sojourn),
        "json" => json::json(value, digits, Reader::Sojourn),
        "md" | "markdown" => Format::Markdown.render(value, digits),
        "tex" => Format::Latex.render(value, digits),
        "txt" | "sj" => text(value, digits),
        _ => Err(invalid!("cannot tell a format from the name {}", path.display())
            .help("end it in .csv, .tsv, .json, .md, .tex or .txt")),
    };
    Ok(contents? + "\n")
}
