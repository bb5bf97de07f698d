//! Tables as they are pasted from papers: LaTeX, Markdown, and nested brackets.

use std::ops::Range;

use super::notation::group;
use super::sheet::{Row, push_row};
use crate::support::Result;

/// The rows, if the text is in one of these forms.
pub fn rows(text: &str) -> Option<Result<Vec<Row>>> {
    if text.trim_start().starts_with('"') {
        return None;
    }
    let barred = || text.lines().filter(|line| line.trim_start().starts_with('|')).count() > 1;
    if has_markdown_rule(text) || (text.contains('|') && barred()) {
        let lines = text.lines().zip(1..).filter(|(line, _)| line.contains('|') && !is_markdown_rule(line));
        return Some(collect(lines.map(|(line, number)| Row { line: number, cells: markdown_cells(line) })));
    }
    if is_latex(text) {
        return Some(latex(text));
    }
    brackets(text)
}

fn collect(mut rows: impl Iterator<Item = Row>) -> Result<Vec<Row>> {
    let mut kept = Vec::new();
    rows.try_for_each(|row| push_row(&mut kept, row))?;
    Ok(kept)
}

pub fn has_markdown_rule(text: &str) -> bool {
    text.contains('|') && text.lines().any(is_markdown_rule)
}

fn is_markdown_rule(line: &str) -> bool {
    let marks = line.trim().trim_matches('|').split('|').map(str::trim);
    line.contains('|')
        && marks.into_iter().all(|mark| mark.len() > 1 && mark.contains('-') && mark.chars().all(|c| "-:+".contains(c)))
}

fn markdown_cells(line: &str) -> Vec<String> {
    let line = line.trim().replace("\\|", "\u{1}");
    let inner = line.strip_prefix('|').unwrap_or(&line);
    let clean = |cell: &str| {
        let cell = cell.trim().trim_matches('`');
        let bare = cell.trim_matches(['*', '_']);
        let cell = if bare.is_empty() || !cell.starts_with(['*', '_']) { cell } else { bare };
        "_*[]<>#&~$!"
            .chars()
            .fold(cell.replace('\u{1}', "|"), |cell, c| cell.replace(&format!("\\{c}"), &c.to_string()))
    };
    inner.strip_suffix('|').unwrap_or(inner).split('|').map(clean).collect()
}

/// Where a LaTeX matrix or table lies in a text, and where its rows do.
pub struct Environment {
    pub start: usize,
    pub end: usize,
    /// A matrix or an array, and not a table.
    pub is_math: bool,
    body: Range<usize>,
}

pub fn environment(text: &str) -> Option<Environment> {
    text.match_indices("\\begin").find_map(|(start, _)| {
        let (name, mut body) = group(&text[start + 6..], '{', '}')?;
        let has_columns = ["array", "tabular", "longtable"].iter().any(|kind| name.contains(kind));
        for _ in 0..usize::from(has_columns) + usize::from(matches!(name, "tabular*" | "tabularx")) {
            body = group(group(body, '[', ']').map_or(body, |(_, rest)| rest), '{', '}')?.1;
        }
        let (first, closing) = (text.len() - body.len(), format!("\\end{{{name}}}"));
        let last = body.find(&closing).map_or(text.len(), |length| first + length);
        let end = (last + closing.len()).min(text.len());
        (has_columns || name.to_lowercase().contains("matrix")).then_some(Environment {
            start,
            end,
            is_math: !name.contains("tab"),
            body: first..last,
        })
    })
}

/// With the same lines.
pub fn without_comments(latex: &str) -> String {
    let uncommented = |line: &str| line.replace("\\%", "\u{2}").split('%').next().unwrap_or_default().to_owned();
    let mut text: String = latex.lines().map(|line| uncommented(line) + "\n").collect();
    text.pop();
    text
}

pub fn is_latex(text: &str) -> bool {
    !text.contains('"') && (text.contains("\\begin{") || (text.contains('&') && text.contains("\\\\")))
}

fn latex(text: &str) -> Result<Vec<Row>> {
    let text = without_comments(text).replace("\\&", "\u{1}");
    let Range { start, end } = environment(&text).map_or(0..text.len(), |found| found.body);
    let mut line = 1 + text[..start].matches('\n').count();
    let body =
        text[start..end].replace("\\tabularnewline", "\\\\").replace("\\cr ", "\\\\").replace("\\cr\n", "\\\\\n");
    let row = |raw: &str| {
        let content = without_rules(raw);
        let row = Row {
            line: line + raw[..raw.len() - content.len()].matches('\n').count(),
            cells: content.split('&').flat_map(latex_cells).collect(),
        };
        line += raw.matches('\n').count();
        row
    };
    collect(body.split("\\\\").map(row))
}

fn without_rules(row: &str) -> &str {
    const RULES: [&str; 9] =
        ["hline", "toprule", "midrule", "bottomrule", "cmidrule", "cline", "addlinespace", "rowcolor", "noalign"];
    let mut row = if row.starts_with('[') { group(row, '[', ']').map_or(row, |(_, rest)| rest) } else { row };
    while let Some((rule, rest)) =
        RULES.iter().find_map(|rule| Some((rule, row.trim_start().strip_prefix('\\')?.strip_prefix(rule)?)))
    {
        row = rest;
        let takes_arguments = !matches!(*rule, "hline" | "toprule" | "midrule" | "bottomrule" | "addlinespace");
        for (open, close) in [('[', ']'), ('(', ')'), ('{', '}')].into_iter().take(if takes_arguments { 3 } else { 1 })
        {
            row = group(row, open, close).map_or(row, |(_, rest)| rest);
        }
    }
    row.trim_start()
}

/// One cell, or several for a `\multicolumn`.
fn latex_cells(cell: &str) -> Vec<String> {
    let spanning = || {
        let (count, rest) = group(cell.trim().strip_prefix("\\multicolumn")?, '{', '}')?;
        Some((group(group(rest, '{', '}')?.1, '{', '}')?.0, count.trim().parse::<usize>().ok()?.clamp(1, 1000)))
    };
    let (content, count) = spanning().unwrap_or((cell, 1));
    let mut cells = vec![String::new(); count];
    cells[0] = super::symbols::with_symbols(content)
        .replace('\u{1}', "&")
        .replace('\u{2}', "%")
        .replace("\\_", "_")
        .replace('\n', " ");
    cells
}

/// `[[1, 2], [3, 4]]` as sojourn, Maple or NumPy print it, or `[1, 2]`.
fn brackets(text: &str) -> Option<Result<Vec<Row>>> {
    let start = text.find('[')?;
    let opening = text[..start].trim().to_lowercase();
    let (inner, rest) = group(&text[start..], '[', ']')?;
    if !(opening.is_empty() || opening.ends_with("matrix(") || opening.ends_with("array("))
        || !rest.chars().all(|c| ");: \n".contains(c))
    {
        return None;
    }
    let cells = |row: &str| -> Vec<String> {
        if row.contains(',') {
            row.split(',').map(String::from).collect()
        } else {
            row.split_whitespace().map(String::from).collect()
        }
    };
    let mut line = 1 + text[..start].matches('\n').count();
    if !inner.contains('[') {
        let lone = |cell: &str| Row { line, cells: vec![cell.into()] };
        return Some(if inner.contains(';') {
            collect(inner.split(';').map(|row| Row { line, cells: cells(row) }))
        } else if inner.contains(',') {
            collect(inner.split(',').map(lone))
        } else {
            collect(inner.split_whitespace().map(lone))
        });
    }
    let row = |part: &str| {
        let row = part
            .split_once('[')
            .map(|(before, row)| Row { line: line + before.matches('\n').count(), cells: cells(row) });
        line += part.matches('\n').count();
        row
    };
    Some(collect(inner.split(']').filter_map(row)))
}
