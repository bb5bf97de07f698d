//! The brackets and row numbers around a printed matrix.

use std::borrow::Cow;

use super::cell::{self, looks_numeric};
use super::notation::group;

const TALL_BRACKETS: [char; 12] = ['⎡', '⎢', '⎣', '⎤', '⎥', '⎦', '⎛', '⎜', '⎝', '⎞', '⎟', '⎠'];

/// The text without the brackets of SymPy, Maple, R or a PDF, and with Mathematica's made square. Lines keep their numbers.
pub fn unframed(text: &str) -> Cow<'_, str> {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let by_line =
        |change: &dyn Fn(&str) -> String| text.lines().map(|line| change(line) + "\n").collect::<String>().into();
    if text.trim_start().starts_with("{{") {
        text.replace('{', "[").replace('}', "]").into()
    } else if lines().next().is_some_and(|line| line.starts_with(TALL_BRACKETS)) {
        text.replace(TALL_BRACKETS, " ").into()
    } else if lines().next().is_some_and(|line| line.starts_with("[,1]"))
        // R prints a wide matrix in several blocks, which must not be stacked.
        && !lines().skip(1).any(|line| line.starts_with("[,"))
    {
        let is_index = |word: &&str| word.starts_with('[') && word.ends_with(']');
        by_line(&|line| line.split_whitespace().skip_while(is_index).collect::<Vec<_>>().join(" "))
    } else if lines().nth(1).is_some() && lines().all(|line| inside_row(line).is_some()) {
        by_line(&|line| inside_row(line.trim()).unwrap_or_default().into())
    } else {
        text.into()
    }
}

/// The numbers of a line that has a bracket or a bar at each end.
fn inside_row(line: &str) -> Option<&str> {
    let barred = || Some((line.strip_prefix('|')?.strip_suffix('|')?, ""));
    let (inner, rest) = group(line, '[', ']').or_else(|| group(line, '(', ')')).or_else(barred)?;
    let is_value = |word: &str| cell::is_placeholder(word) || word.split('/').all(looks_numeric);
    let words = inner.split_whitespace().count();
    (rest.is_empty() && words != 1 && !inner.contains(", ") && inner.split_whitespace().all(is_value)).then_some(inner)
}
