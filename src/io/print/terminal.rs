//! The REPL's view of a value: a float beside what is exact, and long output cut to fit.

use unicode_width::UnicodeWidthStr;

use super::text::{record, text};
use crate::algebra::Expr;
use crate::support::{Result, job, limits::rounded};
use crate::value::{List, Value};

const LONGEST_NUMBER: usize = 200;
const LONGEST_LINE: usize = 2000;
const MOST_ROWS: usize = 60;

/// The text to show, and whether anything was left out of it.
pub fn for_terminal(value: &Value, digits: u32, width: usize) -> Result<(String, bool)> {
    match value {
        Value::Table(_) | Value::Matrix(_) => block(value, digits, width),
        Value::Record(fields) => {
            let cut = std::cell::Cell::new(false);
            let field = |field: &Value| {
                let (shown, shortened) = for_terminal(field, digits, width)?;
                cut.set(cut.get() || shortened);
                Ok(shown)
            };
            Ok((record(fields, &field)?, cut.get()))
        }
        _ => {
            let full = text(value, digits)?;
            let exact = shorten(&full, value.as_number());
            let cut = exact.len() != full.len();
            // The float is a courtesy: a value too extreme for one is still shown.
            let floats =
                has_fractions(value).then(|| job::catch(|| text(&value.evalf(digits)?, digits)).ok()).flatten();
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

fn shorten(full: &str, number: Option<&Expr>) -> String {
    let cut = |part: &str, kept: usize, unit: &str| {
        let chars: Vec<char> = part.chars().collect();
        if chars.len() <= 3 * kept {
            return part.to_owned();
        }
        let (head, tail) = (String::from_iter(&chars[..kept]), String::from_iter(&chars[chars.len() - kept..]));
        format!("{head}…({} {unit})…{tail}", rounded((chars.len() - 2 * kept) as f64))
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
fn block(value: &Value, digits: u32, width: usize) -> Result<(String, bool)> {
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
    let clip = |line: &str| match line.width() > width {
        true => line.chars().take(width.saturating_sub(1)).chain(['…']).collect(),
        false => line.to_owned(),
    };
    let mut lines: Vec<String> = shown.lines().map(clip).collect();
    if height > MOST_ROWS {
        lines.insert(head, format!("… {} more rows …", rounded((height - 20) as f64)));
        cut = true;
    }
    Ok((lines.join("\n"), cut))
}
