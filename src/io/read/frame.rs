//! What stands around a printed matrix: its brackets, its row numbers, and a common factor.

use std::borrow::Cow;

use super::cell::{self, Mark, looks_numeric};
use super::markup::{Environment, environment, is_latex, without_comments};
use super::notation::{group, plain};
use super::sheet::Row;
use crate::support::{Result, invalid};

const TALL_BRACKETS: [char; 12] = ['⎡', '⎢', '⎣', '⎤', '⎥', '⎦', '⎛', '⎜', '⎝', '⎞', '⎟', '⎠'];

/// The text without the brackets of SymPy, Maple, R or a PDF, and with Mathematica's made square. Lines keep their numbers.
pub fn unframed(text: &str) -> Cow<'_, str> {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let by_line = |change: &dyn Fn(&str) -> String| text.lines().map(change).collect::<Vec<_>>().join("\n").into();
    if text.trim_start().starts_with("{{") {
        text.replace('{', "[").replace('}', "]").into()
    } else if lines().next().is_some_and(|line| line.starts_with(TALL_BRACKETS)) {
        text.replace(TALL_BRACKETS, " ").into()
    } else if lines().next().is_some_and(|line| line.starts_with("[,1]")) {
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

/// The factor beside a LaTeX matrix or above one of MATLAB's, as a row of one cell.
pub fn factor(text: &str, name: &str) -> Result<Option<Row>> {
    if is_latex(text) {
        return latex_factor(&without_comments(text), name);
    }
    let scale = |(text, line): (&str, usize)| {
        let scale = text.trim().strip_suffix(" *").filter(|scale| looks_numeric(scale) && scale.contains('e'))?;
        Some(Row { line, cells: vec![scale.into()] })
    };
    Ok(text.lines().zip(1..).take(6).find_map(scale))
}

fn latex_factor(text: &str, name: &str) -> Result<Option<Row>> {
    let row = |at: usize, factor: String| Row { line: 1 + text[..at].matches('\n').count(), cells: vec![factor] };
    let Some(Environment { start, end, .. }) = environment(text) else { return Ok(None) };
    if let Some(second) = environment(&text[end..]) {
        let line = row(end + second.start, String::new()).line;
        return Err(invalid!(
            "{name}, line {line}: a second matrix or table starts here, so give each a file of its own"
        ));
    }
    if !text[start..].starts_with("\\begin{array") && !text[start..end].to_lowercase().ends_with("matrix}") {
        return Ok(None);
    }
    let edges = ["=", "$", "\\[", "\\]", "\\approx", "\\begin", "\\end", "\\label", "\\tag", "\n\n", "&"];
    let past = |edge: &&str| {
        let rest = &text[text[..start].rfind(edge)? + edge.len()..start];
        Some(start - group(rest, '{', '}').filter(|_| edge.starts_with('\\')).map_or(rest, |(_, rest)| rest).len())
    };
    let from = edges.iter().filter_map(past).max().unwrap_or(0);
    let to = edges.iter().filter_map(|edge| text[end..].find(edge)).min().map_or(text.len(), |length| end + length);
    let is_filler = |c: char| c.is_whitespace() || "[]|*.,".contains(c);
    let before = plain(&text[from..start].replace("\\left(", ""));
    let after = plain(&text[end..to].replace("\\right)", ""));
    let (before, after) = (before.trim_matches(is_filler), after.trim_start_matches([' ', ']']));
    let after = if after.starts_with(['*', '/']) { after.trim_end_matches(is_filler) } else { "" };
    // A name or prose before the matrix is no factor.
    let is_factor =
        before.starts_with(|c: char| c.is_ascii_digit() || c == '(' || c == '-') || before.contains(['^', '/']);
    let before = Some(before).filter(|before| is_factor && matches!(cell::quantity(before, Mark::POINT), Ok(Some(_))));
    Ok(match (before, after) {
        (None, "") => None,
        (Some(before), "") => Some(row(start, before.into())),
        (before, after) => Some(row(end, format!("({}){after}", before.unwrap_or("1")))),
    })
}
