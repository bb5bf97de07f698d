//! Splitting a printed row into entries, and each language's spelling of an entry.

use super::Line;
use crate::io::read::cell::{is_placeholder, looks_numeric};
use crate::io::read::sheet::Row;

/// The parts between the separators that stand outside all brackets, each with its offset.
pub fn split_outside<'a>(text: &'a str, separators: &[char]) -> Vec<(usize, &'a str)> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, c) in text.char_indices() {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        if depth == 0 && separators.contains(&c) {
            parts.push((start, &text[start..at]));
            start = at + c.len_utf8();
        }
    }
    parts.push((start, &text[start..]));
    parts
}

pub fn row(line: &Line) -> Row {
    Row { line: line.number, cells: entries(&line.text) }
}

/// The entries of one row, apart by commas, tabs or spaces.
pub fn entries(text: &str) -> Vec<String> {
    let is_decimal_comma = |word: &str| {
        !word.contains(',')
            || (word.matches(',').count() == 1 && looks_numeric(word) && !word.contains('.') && !word.ends_with(','))
    };
    let commas_are_decimal = text.split_whitespace().nth(1).is_some() && text.split_whitespace().all(is_decimal_comma);
    let by_commas = split_outside(text.trim().trim_end_matches(','), &[',']);
    if by_commas.len() > 1 && !commas_are_decimal {
        return by_commas.iter().map(|(_, entry)| respelt(entry)).collect();
    }
    if text.trim().contains('\t') && !text.contains(' ') {
        return text.split('\t').map(respelt).collect();
    }
    spaced(text.trim().trim_end_matches(',')).iter().map(|entry| respelt(entry)).collect()
}

/// Splits at white space, but not around an operator.
fn spaced(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    let mut is_open = false;
    // Among numbers, a dash or a star stands for an entry that is left out.
    let has_formulas = ["^", "**", "lambda", "mu", "rho", "λ", "μ"].iter().any(|sign| text.contains(sign));
    for (_, word) in split_outside(text, &[' ', '\t', '\n', '\u{a0}', '\u{2003}']) {
        if word.is_empty() {
            continue;
        }
        let is_sign = matches!(word, "+" | "/" | "//" | "×" | "^" | ".^" | ".*" | "./")
            || (matches!(word, "-" | "*") && has_formulas);
        let is_operator = is_sign && entries.last().is_some_and(|entry| !is_placeholder(entry));
        match entries.last_mut() {
            Some(entry) if is_open || is_operator => entry.extend([" ", word]),
            _ => entries.push(word.into()),
        }
        is_open = is_operator;
    }
    entries
}

/// An entry of Python, Julia, MATLAB or Mathematica, as sojourn spells it.
pub fn respelt(entry: &str) -> String {
    const SPELLINGS: [(&str, &str); 13] = [
        ("**", "^"),
        ("//", "/"),
        ("*^", "e"),
        (".^", "^"),
        ("./", "/"),
        (".*", "*"),
        ("lamda", "lambda"),
        ("\\[Lambda]", " lambda "),
        ("\\[Mu]", " mu "),
        ("\\[Rho]", " rho "),
        ("Sqrt[", "sqrt["),
        ("Exp[", "exp["),
        ("Log[", "log["),
    ];
    let entry = entry.trim().trim_matches(['"', '\'']);
    if is_placeholder(entry) {
        return entry.into();
    }
    if let Some((call, inner)) = entry.strip_suffix(')').and_then(|rest| rest.split_once('('))
        && !inner.contains('(')
    {
        match call.rsplit('.').next().unwrap_or(call) {
            "float64" | "float32" | "int64" | "mpf" | "Decimal" | "HFloat" => return respelt(inner),
            "Fraction" | "Rational" => return inner.replace(' ', "").replace(',', "/"),
            _ => {}
        }
    }
    let mut text = SPELLINGS.iter().fold(entry.replace('\n', " "), |text, (theirs, ours)| text.replace(theirs, ours));
    if ["sqrt[", "exp[", "log["].iter().any(|call| text.contains(call)) {
        text = text.replace('[', "(").replace(']', ")");
    }
    // Maxima's long floats have a b for the e.
    if text.contains('.') && text.contains('b') && text.replace('b', "e").parse::<f64>().is_ok() {
        text = text.replace('b', "e");
    }
    // Mathematica puts a number's precision after a backtick.
    if let Some((digits, rest)) = text.split_once('`').filter(|(digits, _)| looks_numeric(digits)) {
        text = format!("{digits}{}", rest.trim_start_matches(|c: char| c.is_ascii_digit() || ".`".contains(c)));
    }
    text.trim().into()
}

/// The number in MATLAB's `1.0e-03 *`.
pub fn common_factor(line: &str) -> Option<&str> {
    let number = line.trim().strip_suffix('*')?.trim_end();
    (looks_numeric(number) && number.contains('e')).then_some(number)
}

/// Whether a line is mostly numbers, as no title is.
pub fn is_data(line: &str) -> bool {
    let words = || line.split(|c: char| c.is_whitespace() || ",;[]{}()".contains(c)).filter(|word| !word.is_empty());
    2 * words().filter(|word| word.split('/').next().is_some_and(looks_numeric)).count() > words().count()
}
