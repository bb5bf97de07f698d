//! A matrix as another program prints it, or as it is copied from a PDF.

mod blocks;
mod drawing;
mod literal;
mod session;
mod words;

use super::markup::{has_markdown_rule, is_latex};
use super::sheet::Row;
use crate::support::{Error, Result, invalid};

/// A line, and its number in the file.
#[derive(Clone)]
struct Line {
    number: usize,
    text: String,
}

pub struct Pasted {
    pub rows: Vec<Row>,
    /// What multiplies every entry.
    pub factor: Option<Row>,
}

/// The matrix, if the text shows signs of a program or a PDF. Plain tables are left to the other readers.
pub fn read(text: &str, name: &str) -> Result<Option<Pasted>> {
    if is_latex(text) || has_markdown_rule(text) {
        return Ok(None);
    }
    let mut lines = text.lines().zip(1..).map(|(text, number)| Line { number, text: text.into() }).collect();
    drawing::join_wrapped(&mut lines, name)?;
    let output = session::output(&lines, name)?;
    if let Some(found) = literal::read(&output.lines, name)? {
        return Ok(Some(found));
    }
    let mut lines = output.lines;
    let scale = lines.iter().position(|line| words::common_factor(&line.text).is_some());
    let factor = scale.map(|index| lines.remove(index)).map(|line| Row {
        line: line.number,
        cells: words::common_factor(&line.text).into_iter().map(String::from).collect(),
    });
    let is_framed = drawing::unframe(&mut lines);
    if is_framed && let Some(rows) = drawing::rows(&lines, name)? {
        return Ok(Some(Pasted { rows, factor }));
    }
    lines.retain(|line| !line.text.trim().is_empty());
    let rows = match blocks::joined(&lines, name)? {
        Some(rows) => rows,
        None if is_framed || output.is_session || has_commas_in_title_only(&lines) => {
            lines.iter().map(words::row).collect()
        }
        None => return Ok(None),
    };
    Ok(Some(Pasted { rows, factor }))
}

/// As in `lambda = 1, mu = 2` above rows with spaces, which is no CSV.
fn has_commas_in_title_only(lines: &[Line]) -> bool {
    let (title, body) = lines.split_at(lines.iter().take_while(|line| !words::is_data(&line.text)).count());
    let is_spaced = |line: &Line| line.text.trim().contains(' ') && !line.text.contains([',', ';', '\t', '|']);
    title.iter().any(|line| line.text.contains(", ")) && !body.is_empty() && body.iter().all(is_spaced)
}

fn second_matrix(name: &str, line: usize) -> Error {
    invalid!("{name}, line {line}: a second matrix or table starts here, so give each a file of its own")
}

fn broken_block(name: &str, line: usize) -> Error {
    invalid!(
        "{name}, line {line}: this block of columns has rows or columns missing, or does not follow the one before"
    )
}
