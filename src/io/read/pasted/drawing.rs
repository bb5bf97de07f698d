//! A matrix drawn in characters, by SymPy, Maple or a PDF: tall brackets, stacked fractions and raised powers.

use std::ops::Range;

use super::Line;
use super::words::{is_data, respelt};
use crate::io::read::sheet::Row;
use crate::support::{Result, invalid, job};

/// A piece of a tall bracket. The fonts of a PDF keep theirs in Unicode's private area.
fn is_piece(c: char) -> bool {
    matches!(c, '⎛'..='⎭' | '\u{f8e5}'..='\u{f8fe}')
}

/// Blanks the brackets around a matrix and the name before it, and says whether there were any.
pub fn unframe(lines: &mut Vec<Line>) -> bool {
    let mut is_framed = false;
    let is_square = |text: &str| {
        let inner = after_name(text).trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        inner.is_some_and(|inner| !inner.contains(['[', ']']) && !inner.starts_with(',') && !inner.ends_with(','))
    };
    let has_squares = lines.iter().filter(|line| is_square(&line.text)).count() > 1;
    for line in lines {
        line.text.truncate(without_punctuation(&line.text).len());
        let value = after_name(&line.text);
        let name_width = line.text.chars().count() - value.chars().count();
        let mut chars: Vec<char> = std::iter::repeat_n(' ', name_width).chain(value.chars()).collect();
        let is_bracket = |c: char| is_piece(c) || (has_squares && "[]".contains(c) && is_square(&line.text));
        let ends = [chars.iter().position(|c| !c.is_whitespace()), chars.iter().rposition(|c| !c.is_whitespace())];
        let mut changed =
            name_width > 0 && value.split_whitespace().nth(1).is_some() && !value.contains('=') && is_data(value);
        for (index, c) in chars.iter_mut().enumerate() {
            // Inside a drawing, only round pieces belong to a formula.
            let is_frame = if ends.contains(&Some(index)) { is_bracket(*c) } else { is_piece(*c) && *c > '⎠' };
            if is_frame {
                *c = ' ';
                changed = true;
            }
        }
        // The bar after the row numbers of a Julia DataFrame.
        if let Some(bar) = chars.iter().position(|c| *c == '│').filter(|bar| Some(*bar) != ends[0]) {
            chars[..=bar].fill(' ');
            changed = true;
        }
        if changed {
            line.text = chars.into_iter().collect();
            is_framed = true;
        }
    }
    is_framed
}

/// Without the full stop or the equation's number that follows a tall bracket.
fn without_punctuation(line: &str) -> &str {
    let end = line.trim_end_matches(|c| !is_piece(c)).len();
    let after = line[end..].trim_matches([' ', '.', ',']);
    let number = after.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let is_punctuation = after.is_empty() || number.is_some_and(|number| number.parse::<f64>().is_ok());
    if end > 0 && is_punctuation { &line[..end] } else { line }
}

/// What follows `C =` or `Σ :=`, or else all of it.
fn after_name(line: &str) -> &str {
    let is_name = |name: &str| !name.trim().trim_end_matches(':').trim_end().contains([' ', ',', ';', '\t']);
    line.split_once('=').filter(|(name, _)| is_name(name)).map_or(line, |(_, value)| value)
}

/// Puts together a wide drawing that SymPy has cut, anywhere, into blocks of equal height.
pub fn join_wrapped(lines: &mut Vec<Line>, name: &str) -> Result<()> {
    const OPENING: [char; 4] = ['[', '⎡', '⎢', '⎣'];
    const CLOSING: [char; 4] = [']', '⎤', '⎥', '⎦'];
    // From version 1.13, both sides of a cut have a mark.
    let cut_of = |line: &Line| match line.text.trim_end() {
        text if text.ends_with(" ↪") => Some((" ↪", "↪ ")),
        text if text.ends_with(" >") && text.contains('[') => Some((" >", "> ")),
        text if text.starts_with(OPENING) && !text.contains(CLOSING) => Some(("", "")),
        _ => None,
    };
    let Some((before, after)) = lines.iter().find_map(cut_of) else { return Ok(()) };
    let is_marked = !before.is_empty();
    if is_marked {
        lines.retain(|line| !line.text.trim().is_empty());
    }
    let start = lines.iter().position(|line| cut_of(line).is_some()).unwrap_or_default();
    let is_first = |line: &&Line| cut_of(line) == Some((before, after)) && !(is_marked && line.text.starts_with(after));
    let height = 1 + lines[start + 1..].iter().take_while(is_first).count();
    let (mut joined, mut end) = (lines[start..start + height].to_vec(), start + height);
    let is_cut = |line: &Line| match is_marked {
        true => line.text.trim_end().ends_with(before),
        false => !line.text.trim_end().ends_with(CLOSING),
    };
    while joined.iter().all(is_cut) {
        job::checkpoint();
        let gap = usize::from(!is_marked);
        // Without marks, only the lengths show where the cut was.
        let is_even = || joined.iter().all(|line| line.text.chars().count() == joined[0].text.chars().count());
        let block = lines.get(end + gap..end + gap + height).filter(|block| match is_marked {
            true => block.iter().all(|line| line.text.starts_with(after)),
            false => lines[end].text.trim().is_empty() && height > 1 && is_even(),
        });
        let Some(block) = block else {
            return if is_marked { Err(super::broken_block(name, lines[end - height].number)) } else { Ok(()) };
        };
        for (line, more) in joined.iter_mut().zip(block) {
            if is_marked {
                line.text.truncate(line.text.trim_end().len() - before.len());
            }
            line.text += &more.text[after.len()..];
        }
        end += gap + height;
    }
    lines.splice(start..end, joined);
    Ok(())
}

/// The rows, if some of them take several lines. Blank lines part the rows, and two blank columns the entries.
pub fn rows(lines: &[Line], name: &str) -> Result<Option<Vec<Row>>> {
    // The brackets have become spaces, so the lines of a drawing are all as long as each other.
    let length = |line: &Line| line.text.chars().count();
    let Some(width) = lines.iter().rfind(|line| line.text.ends_with(' ')).map(length) else { return Ok(None) };
    let drawn: Vec<&Line> = lines.iter().filter(|line| length(line) == width).collect();
    let grid: Vec<Vec<char>> = drawn.iter().map(|line| line.text.chars().collect()).collect();
    let bands = runs(grid.len(), 1, |row| grid[row].iter().any(|c| *c != ' '));
    let has = |test: fn(&char) -> bool| grid.iter().flatten().any(test);
    let is_stacked = has(|c| *c == '─') || (bands.len() > 1 && has(|c| c.is_alphabetic() || *c == '-'));
    let is_whole = lines.iter().all(|line| length(line) == width || !is_data(&line.text));
    if !is_stacked || !is_whole || bands.iter().all(|band| band.len() == 1) {
        return Ok(None);
    }
    let columns = runs(width, 2, |column| grid.iter().any(|row| row[column] != ' '));
    let row = |band: &Range<usize>| {
        let line = drawn[band.start].number;
        let entry = |columns: &Range<usize>| {
            let text = Area { grid: &grid, rows: band.clone(), columns: columns.clone(), depth: 0 }.formula();
            text.map(|text| respelt(&text)).ok_or_else(|| {
                invalid!("{name}, line {line}: cannot read the formula that is drawn here")
                    .help("print the matrix on one line, with print in SymPy or lprint in Maple")
            })
        };
        Ok(Row { line, cells: columns.iter().map(entry).collect::<Result<_>>()? })
    };
    bands.iter().map(row).collect::<Result<_>>().map(Some)
}

/// The stretches of filled places that lie at least `gap` apart.
pub fn runs(count: usize, gap: usize, is_filled: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for place in (0..count).filter(|place| is_filled(*place)) {
        match runs.last_mut() {
            Some(run) if place - run.end < gap => run.end = place + 1,
            _ => runs.push(place..place + 1),
        }
    }
    runs
}

struct Area<'a> {
    grid: &'a [Vec<char>],
    rows: Range<usize>,
    columns: Range<usize>,
    depth: usize,
}

impl Area<'_> {
    fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self { grid: self.grid, rows, columns, depth: self.depth + 1 }
    }

    fn is_blank(&self) -> bool {
        self.rows.clone().all(|row| self.grid[row][self.columns.clone()].iter().all(|c| *c == ' '))
    }

    fn filled_rows(&self, column: usize) -> Vec<usize> {
        self.rows.clone().filter(|row| self.grid[*row][column] != ' ').collect()
    }

    fn tall_bracket(&self, column: usize) -> Option<char> {
        let pieces: String = self.filled_rows(column).iter().map(|row| self.grid[*row][column]).collect();
        match pieces.replace(['|', '⎜', '⎟'], "").as_str() {
            "⎛⎝" | "/\\" => Some('('),
            "⎞⎠" | "\\/" => Some(')'),
            _ => None,
        }
    }

    /// The numerator and the denominator, if a fraction's bar starts here.
    fn fraction(&self, row: usize, column: usize) -> Option<[Self; 2]> {
        let length = self.grid[row][column..self.columns.end].iter().take_while(|c| "─-".contains(**c)).count();
        let span = column..column + length;
        let parts = [self.part(self.rows.start..row, span.clone()), self.part(row + 1..self.rows.end, span)];
        parts.iter().all(|part| !part.is_blank()).then_some(parts)
    }

    /// On one line. `None` if any character has no place in it.
    fn formula(&self) -> Option<String> {
        job::checkpoint();
        let is_start = |column: &usize| !self.filled_rows(*column).is_empty() && self.tall_bracket(*column).is_none();
        let start = self.columns.clone().find(is_start).filter(|_| self.depth < 20)?;
        let bar_length = |row: &usize| self.fraction(*row, start).map_or(0, |[above, _]| above.columns.len());
        let baseline = self.filled_rows(start).into_iter().max_by_key(bar_length)?;
        let (mut text, mut column) = (String::new(), self.columns.start);
        while column < self.columns.end {
            let filled = self.filled_rows(column);
            if let Some(bracket) = self.tall_bracket(column) {
                text.push(bracket);
                column += 1;
            } else if let Some([above, below]) = self.fraction(baseline, column) {
                text += &format!("(({})/({}))", above.formula()?, below.formula()?);
                column = above.columns.end;
            } else if filled.is_empty() || filled == [baseline] {
                text.push(self.grid[baseline][column]);
                column += 1;
            } else {
                let is_raised = |column: &usize| self.filled_rows(*column).iter().all(|row| *row < baseline);
                let end = (column..self.columns.end).take_while(is_raised).last()? + 1;
                text += &format!("^({}) ", self.part(self.rows.start..baseline, column..end).formula()?);
                column = end;
            }
        }
        Some(text.trim().into())
    }
}
