//! The REPL's view of a value: a float beside what is exact, and long output cut to fit.

use unicode_width::UnicodeWidthStr;

use super::blocks::in_blocks;
use super::text::{record, text};
use super::wrap::wrap_lines;
use crate::algebra::Expr;
use crate::support::{Fallback, Result, job, limits::rounded};
use crate::value::{List, Value};

const LONGEST_NUMBER: usize = 200;
const LONGEST_LINE: usize = 2000;
const MOST_ROWS: usize = 60;

/// What becomes of a line that is too wide.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overflow {
    /// A table or matrix loses columns, and anything else runs on.
    Cut,
    Wrap,
}

/// The text to show, and whether anything was left out of it.
pub fn for_terminal(value: &Value, digits: u32, width: usize, overflow: Overflow) -> Result<(String, bool)> {
    let (text, is_cut) = shortened(value, digits, width, overflow)?;
    Ok((if overflow == Overflow::Wrap { wrap_lines(&text, width) } else { text }, is_cut))
}

fn shortened(value: &Value, digits: u32, width: usize, overflow: Overflow) -> Result<(String, bool)> {
    match value {
        Value::Table(_) | Value::Matrix(_) => block(value, digits, width, overflow),
        Value::Record(fields) => {
            let cut = std::cell::Cell::new(false);
            let field = |field: &Value| {
                let (shown, is_cut) = shortened(field, digits, width, overflow)?;
                cut.set(cut.get() || is_cut);
                Ok(shown)
            };
            Ok((record(fields, &field)?, cut.get()))
        }
        _ => {
            let full = text(value, digits)?;
            let exact = shorten(&full, value.as_number());
            let cut = exact.len() != full.len();
            // The float is a courtesy: a value too extreme for one is still shown.
            let floats = has_fractions(value)
                .then(|| job::catch(|| text(&value.evalf(digits)?, digits)).unless_fatal().ok())
                .flatten();
            job::checkpoint();
            let Some(floats) = floats.map(|floats| shorten(&floats, None)) else { return Ok((exact, cut)) };
            let gap = if exact.width() + floats.width() + 3 <= width { " " } else { "\n" };
            Ok((format!("{exact}{gap}≈ {floats}"), cut))
        }
    }
}

/// Whether floats would tell the reader something: no symbols, and some exact number that is not a short integer.
fn has_fractions(value: &Value) -> bool {
    let (mut useful, mut symbolic) = (false, false);
    let _ = value.map_leaves(&mut |leaf| {
        if let Value::Number(number, _) = leaf {
            symbolic |= number.is_symbolic();
            useful |= number.is_exact() && number.as_integer().is_none_or(|whole| whole.significant_bits() > 64);
        }
        Ok(Value::Nothing)
    });
    useful && !symbolic
}

/// How many characters to keep, near `wanted`, so that no number is cut: what is left of one looks like a number
/// wrongly rounded. Only a whole number that fills all the room is cut, as its digits are all exact.
fn end_of_head(chars: impl Iterator<Item = char> + Clone, wanted: usize) -> usize {
    let start: Vec<char> = chars.clone().take(wanted).collect();
    if let Some(space) = start.iter().rposition(|c| *c == ' ') {
        return space + 1;
    }
    let word = chars.take_while(|c| *c != ' ');
    if word.clone().any(|c| c == '.') { word.count() } else { wanted }
}

/// Cuts the lines that are too wide, between two columns if there is such a place and otherwise between words.
fn clip(text: &str, width: usize) -> Vec<String> {
    let lines: Vec<Vec<char>> = text.lines().map(|line| line.chars().take(width + 1).collect()).collect();
    let is_gap = |line: &Vec<char>, place: usize| line.get(place).is_none_or(|c| *c == ' ');
    let last_place = width.saturating_sub(2);
    let shared = (width / 2..=last_place).rev().find(|place| lines.iter().all(|line| is_gap(line, *place)));
    let is_too_wide = lines.iter().any(|line| line.len() > width);
    let cut = |line: &Vec<char>| {
        let end = match shared {
            Some(place) if is_too_wide && line.len() > place => place,
            None if line.len() > width => (0..=last_place).rev().find(|place| is_gap(line, *place)).unwrap_or(0),
            _ => return String::from_iter(line),
        };
        String::from_iter(&line[..end]) + " …"
    };
    lines.iter().map(cut).collect()
}

fn shorten(full: &str, number: Option<&Expr>) -> String {
    let cut = |part: &str, kept: usize, unit: &str| {
        let chars: Vec<char> = part.chars().collect();
        if chars.len() <= 3 * kept {
            return part.to_owned();
        }
        let head = end_of_head(chars.iter().copied(), kept);
        let tail = end_of_head(chars.iter().rev().copied(), kept);
        if head + tail >= chars.len() {
            return part.to_owned();
        }
        let left_out = rounded((chars.len() - head - tail) as f64);
        let (head, tail) = (String::from_iter(&chars[..head]), String::from_iter(&chars[chars.len() - tail..]));
        format!("{head}…({left_out} {unit})…{tail}")
    };
    match number {
        Some(Expr::Rational(_)) if full.len() > LONGEST_NUMBER => {
            full.split('/').map(|part| cut(part, 10, "digits")).collect::<Vec<_>>().join("/")
        }
        Some(Expr::Float(_)) => full.into(),
        Some(constant) if !constant.is_symbolic() && full.len() > 2 * LONGEST_NUMBER => cut(full, 40, "characters"),
        _ if full.len() > LONGEST_LINE => cut(full, 200, "characters"),
        _ => full.into(),
    }
}

/// A table or matrix: exact if that fits, else in floats, and with the middle rows left out if it is long.
fn block(value: &Value, digits: u32, width: usize, overflow: Overflow) -> Result<(String, bool)> {
    let ends = |rows: &List| {
        let kept = |index: &usize| rows.len() <= MOST_ROWS || *index < 10 || *index >= rows.len() - 10;
        List::collect((0..rows.len()).filter(kept).map(|index| Ok(rows[index].clone())))
    };
    let (part, height, head) = match value {
        Value::Table(table) => (table.map_columns(ends)?.into(), table.height(), 12),
        Value::Matrix(rows) => (Value::Matrix(ends(rows)?), rows.len(), 10),
        _ => (value.clone(), 0, 0),
    };
    let fits = |text: &str| text.lines().all(|line| line.width() <= width);
    let mut shown = text(&part, digits)?;
    let mut cut = !fits(&shown);
    if cut && has_fractions(&part) {
        for digits in [digits, digits.min(6), digits.min(4)] {
            shown = text(&part.evalf(digits)?, digits)?;
            if fits(&shown) {
                break;
            }
        }
    }
    if overflow == Overflow::Wrap && !fits(&shown) {
        let omitted = if height > MOST_ROWS { height - 20 } else { 0 };
        let is_rounded = has_fractions(&part);
        let part = if is_rounded { part.evalf(digits.min(6))? } else { part };
        let (text, is_cut) = in_blocks(&part, digits, width, (10, omitted), |entry| shorten(entry, None))?;
        return Ok((text, is_cut || is_rounded || omitted > 0));
    }
    let mut lines = clip(&shown, width);
    if height > MOST_ROWS {
        lines.insert(head, format!("… {} more rows …", rounded((height - 20) as f64)));
        cut = true;
    }
    Ok((lines.join("\n"), cut))
}
