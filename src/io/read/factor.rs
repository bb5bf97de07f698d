//! A factor that stands outside a matrix. Notes and parameter values stand there too, so only plain arithmetic that
//! touches the matrix counts.

use super::cell::{self, Mark, looks_numeric};
use super::markup::{Environment, environment, is_latex, without_comments};
use super::notation::{group, plain};
use super::sheet::Row;
use crate::support::{Result, excerpt, invalid, job};

/// What a factor does not reach across.
const EDGES: &str = r"= $ & \\ \[ \] \( \) \approx \sim \simeq \equiv \quad \qquad \begin \end \label \tag";
const BRACKETS: &str = r"( ) [ ] | \| \{ \} \lbrack \rbrack";
const SIZES: &str = r"\left \right \big \bigl \bigr \Big \Bigl \Bigr \bigg \biggl \biggr \Bigg \Biggl \Biggr";
const SPACES: &str = r"\, \; \! \small \footnotesize \scriptsize \tiny \displaystyle";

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
    let line = |at: usize| 1 + text[..at].matches('\n').count();
    let Some(Environment { start, end, is_math, .. }) = environment(text) else { return Ok(None) };
    if let Some(second) = environment(&text[end..]).filter(|second| second.is_math == is_math) {
        let line = line(end + second.start);
        return Err(invalid!(
            "{name}, line {line}: a second matrix or table starts here, so give each a file of its own"
        ));
    }
    if !is_math {
        return Ok(None);
    }
    let unclear = |at: usize, part: &str| {
        invalid!("{name}, line {}: \"{}\" beside the matrix is not a plain factor", line(at), excerpt(part))
    };
    let (before, after) = (touching_before(&text[..start]), touching_after(&text[end..]));
    let is_product =
        |part: &str| ["\\frac", "\\dfrac", "\\tfrac", "\\times", "\\cdot"].iter().any(|sign| part.contains(sign));
    let left = match plain(before).trim_end_matches(['*', ' ']) {
        "-" => Some("-1".to_owned()),
        left if !is_arithmetic(left) => is_product(before).then(|| Err(unclear(start, before))).transpose()?,
        // A number that ends the line above is more often a parameter's value or a title.
        left if !before.contains(['\\', '^']) && text[..start].trim_end_matches(' ').ends_with('\n') => {
            job::warn(format!(
                "{name}, line {}: {left} is not taken for a factor of the matrix below it",
                line(start) - 1
            ));
            None
        }
        left => Some(left.to_owned()),
    };
    let right = match plain(after).trim_end_matches(['.', ',', ';', ' ']) {
        right if right.starts_with('^') => return Err(unclear(end, after)),
        right if !is_product(after) && !right.starts_with(['*', '/']) => None,
        right if is_arithmetic(right.trim_start_matches(['*', '/'])) => Some(right.to_owned()),
        _ => is_product(after).then(|| Err(unclear(end, after))).transpose()?,
    };
    Ok(match (left, right) {
        (left, None) => left.map(|left| Row { line: line(start), cells: vec![left] }),
        (left, Some(right)) => {
            Some(Row { line: line(end), cells: vec![format!("({}){right}", left.as_deref().unwrap_or("1"))] })
        }
    })
}

/// Whether it is a number, or a formula in the rates.
fn is_arithmetic(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.all(|word| matches!(word, "lambda" | "mu" | "rho" | "sqrt"))
        && matches!(cell::quantity(text, Mark::POINT), Ok(Some(_)))
}

/// Whether a command ends here, so that `\big` is not found in `\bigg`.
fn is_whole(token: &str, rest: &str) -> bool {
    !(token.ends_with(char::is_alphabetic) && rest.starts_with(char::is_alphabetic))
}

/// What lies between the last edge and the matrix's own bracket.
fn touching_before(mut text: &str) -> &str {
    let openers = BRACKETS.split(' ').filter(|bracket| ![")", "]"].contains(bracket));
    let tokens: Vec<&str> = openers.chain(SIZES.split(' ')).chain(SPACES.split(' ')).collect();
    let without = |text: &str, token: &str| text.strip_suffix(token).filter(|rest| !rest.ends_with('\\')).map(str::len);
    while let Some(length) = tokens.iter().find_map(|token| without(text.trim_end(), token)) {
        text = &text[..length];
    }
    let past = |edge: &str| {
        let mut ends = text.rmatch_indices(edge).map(|(at, _)| &text[at + edge.len()..]);
        let mut rest = ends.find(|rest| is_whole(edge, rest))?;
        while let Some((_, after)) = group(rest, '{', '}').filter(|_| edge.ends_with(char::is_alphabetic)) {
            rest = after;
        }
        Some(rest)
    };
    let text = EDGES.split(' ').filter_map(past).min_by_key(|rest| rest.len()).unwrap_or(text).trim();
    text.rsplit('\n').next().unwrap_or_default().trim()
}

fn touching_after(mut text: &str) -> &str {
    let closers = BRACKETS.split(' ').filter(|bracket| !["(", "["].contains(bracket));
    let tokens: Vec<&str> = closers.chain(SIZES.split(' ')).chain(SPACES.split(' ')).collect();
    while let Some(rest) =
        tokens.iter().find_map(|token| text.trim_start().strip_prefix(token).filter(|rest| is_whole(token, rest)))
    {
        text = rest;
    }
    let text = text.trim_start();
    text[..EDGES.split(' ').chain(["\n"]).filter_map(|edge| text.find(edge)).min().unwrap_or(text.len())].trim()
}
