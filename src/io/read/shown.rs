//! The digits that a workbook shows of a number, which its format decides.

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use rug::Rational;
use rug::ops::Pow;

use super::sheet::Row;
use crate::numeric::{fixed, parse_decimal};
use crate::support::{Result, invalid, job};

/// Respells the numbers of rows that were read from this workbook. It is false if that is no `.xlsx`.
pub fn apply_formats(rows: &mut [Row], bytes: &[u8], name: &str, wanted: Option<&str>) -> Result<bool> {
    let Ok(mut workbook) = Xlsx::new(std::io::Cursor::new(bytes)) else { return Ok(false) };
    let mut is_workbook = false;
    for sheet in workbook.sheets_metadata().to_vec() {
        is_workbook = true;
        if !wanted.map_or(sheet.visible == SheetVisible::Visible, |wanted| wanted.eq_ignore_ascii_case(&sheet.name)) {
            continue;
        }
        let Ok(mut cells) = workbook.worksheet_cells_reader(&sheet.name) else { continue };
        let (mut formatted, mut margin) = (Vec::new(), None::<u32>);
        while let Some((cell, style)) =
            cells.next_cell_with_style_id().map_err(|cause| invalid!("cannot read {name}: {cause}"))?
        {
            job::checkpoint();
            let (row, column) = cell.get_position();
            let number = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::SharedString(text) if text.trim().is_empty() => continue,
                DataRef::String(text) if text.trim().is_empty() => continue,
                DataRef::Float(number) => Some(*number),
                DataRef::Int(whole) => Some(*whole as f64),
                _ => None,
            };
            margin = Some(margin.map_or(column, |margin| margin.min(column)));
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            if let Some(number) = number
                && let Some(text) = shown(number, format.map_or("General", |format| &format.format_code))
            {
                formatted.push((row as usize + 1, column, number, text));
            }
        }
        let Some(margin) = margin else { continue };
        for (line, column, number, text) in formatted {
            let row = rows.binary_search_by_key(&line, |row| row.line).ok();
            let cell = row.and_then(|row| rows[row].cells.get_mut((column - margin) as usize));
            let is_same =
                |cell: &&mut String| cell.parse::<f64>().is_ok_and(|own| (own - number).abs() <= 1e-13 * number.abs());
            match cell.filter(is_same) {
                Some(cell) => *cell = text,
                None => job::warn(format!("{name}, line {line}: a number's format is not taken into account")),
            }
        }
        break;
    }
    Ok(is_workbook)
}

/// The number with the digits that the format shows. `None` where it fixes none, as for text and fractions.
fn shown(number: f64, format: &str) -> Option<String> {
    if format.eq_ignore_ascii_case("General") {
        return shown_in_general(number);
    }
    let sections = placeholders(format);
    let sections: Vec<&str> = sections.split(';').collect();
    let own = if number < 0.0 { 1 } else { 2 * usize::from(number == 0.0) };
    let section = sections.get(own).filter(|section| section.contains(['0', '#'])).unwrap_or(&sections[0]);
    if section.contains('/') || !section.contains(['0', '#', '?']) {
        return None;
    }
    // Excel rounds the 15 digits that it keeps, and a half away from zero.
    let digits = format!("{number:.14e}");
    let (value, _) = parse_decimal(&digits).ok()??;
    let (mantissa, exponent) =
        section.split_once(['E', 'e']).map_or((*section, false), |(mantissa, _)| (mantissa, true));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let count = |part: &str, marks: &[char]| part.matches(marks).count().min(30) as i32;
    let scale = if exponent {
        let power: i32 = digits.split_once('e')?.1.parse().ok()?;
        power - power.rem_euclid(count(whole, &['0', '#', '?']).max(1))
    } else {
        // Each comma after the digits divides by a thousand.
        let last_digit = mantissa.rfind(['0', '#', '?'])?;
        3 * count(&mantissa[last_digit..], &[',']) - 2 * count(section, &['%'])
    };
    let mut place = scale - count(fraction, &['0', '#', '?']);
    let mut units = (value / Rational::from(10).pow(place)).round();
    while place < scale - count(fraction, &['0']) && units.numer().is_divisible_u(10) {
        units /= 10;
        place += 1;
    }
    Some(if place > 0 { format!("{units}e{place}") } else { fixed(&(units * Rational::from(10).pow(place)), place) })
}

/// General shows eleven characters. A number that is short enough to have been typed keeps all its digits.
fn shown_in_general(number: f64) -> Option<String> {
    const MOST_TYPED: usize = 12;
    let spelt = format!("{:.14e}", number.abs());
    let (mantissa, power) = spelt.split_once('e')?;
    if mantissa.replace('.', "").trim_end_matches('0').len() <= MOST_TYPED {
        return None;
    }
    match power.parse::<i32>().ok()? {
        power @ -4..=9 => shown(number, &format!("0.{}", "0".repeat(9 - power.max(0) as usize))),
        _ => shown(number, "0.00000E+00"),
    }
}

/// A format without its literal text, colours and padding.
fn placeholders(format: &str) -> String {
    let (mut kept, mut chars) = (String::new(), format.chars());
    while let Some(c) = chars.next() {
        match c {
            '"' => _ = chars.find(|c| *c == '"'),
            '[' => _ = chars.find(|c| *c == ']'),
            '\\' | '_' | '*' => _ = chars.next(),
            _ => kept.push(c),
        }
    }
    kept
}
