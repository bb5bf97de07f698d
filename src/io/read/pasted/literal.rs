//! A matrix in the syntax of a language: `array([[1, 2], [3, 4]])`, `{{1, 2}, {3, 4}}`, `C = [1 2; 3 4]`,
//! `<1, 2; 3, 4>`, `matrix([1, 2], [3, 4])` or `matrix(c(1, 3, 2, 4), 2)`.

use super::words::{entries, is_data, respelt, split_outside};
use super::{Line, Pasted, second_matrix};
use crate::io::read::cell::{self, Mark};
use crate::io::read::notation::group;
use crate::io::read::sheet::Row;
use crate::support::{Result, excerpt, invalid, job};

/// How far down a matrix may start, below its titles.
const MOST_TITLES: usize = 30;

pub fn read(lines: &[Line], name: &str) -> Result<Option<Pasted>> {
    for (index, line) in lines.iter().enumerate().take(MOST_TITLES) {
        let respelt = with_rows_in_list(&lines[index..]);
        if let Some(found) = starting_at(respelt.as_deref().unwrap_or(&lines[index..]), name)? {
            return Ok(Some(found));
        }
        if is_data(&line.text) {
            break;
        }
    }
    Ok(None)
}

fn joined(lines: &[Line]) -> String {
    lines.iter().map(|line| line.text.as_str()).collect::<Vec<_>>().join("\n")
}

/// Maxima's `C: matrix([1, 2], [3, 4])$` as others write it: `C= matrix([[1, 2], [3, 4]]);`.
fn with_rows_in_list(lines: &[Line]) -> Option<Vec<Line>> {
    let (before, _) = lines[0].text.split_once("matrix(")?;
    let text = joined(lines);
    let (rows, after) = group(&text[before.len() + "matrix".len()..], '(', ')')?;
    let (first, others) = group(rows, '[', ']')?;
    if first.contains('[') || !others.trim_start().strip_prefix(',')?.trim_start().starts_with('[') {
        return None;
    }
    // wxMaxima labels a result with its name in brackets.
    let before = group(before, '(', ')').filter(|(_, rest)| rest.trim().is_empty()).map_or(before, |_| "");
    let text = format!("{}matrix([{rows}]){}", before.replace(':', "="), after.replace('$', ";"));
    Some(
        lines
            .iter()
            .zip(text.split('\n'))
            .map(|(line, text)| Line { number: line.number, text: text.into() })
            .collect(),
    )
}

fn starting_at(lines: &[Line], name: &str) -> Result<Option<Pasted>> {
    let first = &lines[0];
    let Some(start) =
        first.text.find(['[', '{', '<']).filter(|at| !first.text[*at..].starts_with("<-")).or_else(|| {
            let arrow = first.text.find("<-").map_or(0, |at| at + 2);
            let rest = &first.text[arrow..];
            rest.find("(c(").map(|at| at + 2).or_else(|| rest.find('[')).map(|at| arrow + at)
        })
    else {
        return Ok(None);
    };
    let Some(opening) = Opening::of(&first.text[..start]) else { return Ok(None) };
    let text = joined(lines);
    let (open, close) = match text.as_bytes()[start] {
        b'[' => ('[', ']'),
        b'{' => ('{', '}'),
        b'<' => ('<', '>'),
        _ => ('(', ')'),
    };
    let Some((inner, rest)) = group(&text[start..], open, close).filter(|(inner, _)| !inner.contains('"')) else {
        return Ok(None);
    };
    let (closing, below) = rest.split_once('\n').unwrap_or((rest, ""));
    let is_nested = inner.trim_start().starts_with(open);
    if below.lines().any(|line| is_data(line) || line.trim_start().starts_with(open)) {
        let next = below.lines().position(|line| line.contains(open)).filter(|_| is_nested || inner.contains(';'));
        let Some(next) = next else { return Ok(None) };
        return Err(second_matrix(name, lines[lines.len() - below.split('\n').count() + next].number));
    }
    let Some(closing) = Closing::of(closing, opening.is_call) else { return Ok(None) };
    let breaks: Vec<usize> = inner.match_indices('\n').map(|(at, _)| at).collect();
    let body = Body { text: inner, line_at: &|offset| lines[breaks.partition_point(|at| *at < offset)].number };
    let rows = match open {
        '(' => body.filled_as_in_r(rest),
        '<' if is_nested => body.maple_vectors(),
        '{' if inner.trim_start().starts_with('(') && inner.contains('=') => body.indexed(),
        _ if is_nested => body.nested(open, close),
        _ => Some(body.flat(opening.is_named)),
    };
    let Some(mut rows) = rows else { return Ok(None) };
    if closing.is_transposed && rows.iter().any(|row| row.cells.len() > 1) {
        rows = transposed(&rows).ok_or_else(|| invalid!("{name}: the rows to transpose differ in length"))?;
    }
    let factor = match (opening.factor, closing.factor) {
        ("", "") => None,
        ("", right) => Some(format!("1{right}")),
        ("-", right) => Some(format!("-1{right}")),
        (left, right) => Some(format!("({left})*1{right}")),
    };
    let line = if closing.factor.is_empty() { first.number } else { (body.line_at)(inner.len()) };
    let factor = factor.map(|factor| Row { line, cells: vec![respelt(&factor)] });
    if let Some(row) = factor.as_ref().filter(|row| !matches!(cell::quantity(row.cell(0), Mark::POINT), Ok(Some(_)))) {
        return Err(invalid!(
            "{name}, line {}: \"{}\" beside the matrix is not a plain factor",
            row.line,
            excerpt(row.cell(0))
        ));
    }
    Ok(Some(Pasted { rows, factor }))
}

/// What stands before the first bracket, as in `C = 1e-2 * np.array(`.
struct Opening<'a> {
    is_named: bool,
    factor: &'a str,
    is_call: bool,
}

impl<'a> Opening<'a> {
    fn of(text: &'a str) -> Option<Self> {
        const CALLS: [&str; 7] = ["array", "matrix", "vector", "tensor", "structure", "sym", "dataframe"];
        let value = text.rsplit_once('=').or_else(|| text.split_once("<-")).map(|(_, value)| value);
        let mut rest = value.unwrap_or(text).trim().trim_end_matches("(c").trim_end_matches('(');
        // Maple gives the size first.
        if let Some((call, size)) = rest.rsplit_once('(')
            && size.chars().all(|c| c.is_ascii_digit() || ", ".contains(c))
        {
            rest = call;
        }
        let before_call = rest.trim_end_matches(|c: char| c.is_alphabetic() || c == '.');
        let call = rest[before_call.len()..].to_lowercase();
        if !call.is_empty() && !CALLS.iter().any(|known| call.ends_with(known)) {
            return None;
        }
        let factor = match before_call.trim() {
            sign @ ("" | "-") => sign,
            product => product.strip_suffix(".*").or_else(|| product.strip_suffix('*'))?.trim(),
        };
        Some(Self { is_named: value.is_some(), factor, is_call: !call.is_empty() })
    }
}

/// What follows the last bracket, as in `, dtype=float32).T / 100;`.
struct Closing<'a> {
    is_transposed: bool,
    /// With its sign of multiplication or division.
    factor: &'a str,
}

impl<'a> Closing<'a> {
    fn of(text: &'a str, is_call: bool) -> Option<Self> {
        let mut rest = text.trim();
        if is_call && rest.starts_with(',') {
            let mut depth = 1;
            let end = rest.find(|c| {
                depth += i32::from(c == '(') - i32::from(c == ')');
                depth == 0
            });
            rest = &rest[end.unwrap_or(rest.len())..];
        }
        let rest = rest.split(['#', '%']).next().unwrap_or_default().trim_end_matches("MatrixForm");
        let rest = rest.trim_start_matches(')').trim().trim_end_matches("//").trim_end_matches([';', ':', ' ']);
        let after_transpose = [".T", ".'", "'"].iter().find_map(|sign| rest.strip_prefix(sign));
        let factor = after_transpose.unwrap_or(rest).trim_start_matches([' ', '.']);
        (factor.is_empty() || factor.starts_with(['*', '/']))
            .then_some(Self { is_transposed: after_transpose.is_some(), factor })
    }
}

/// What is between the outer brackets.
struct Body<'a> {
    text: &'a str,
    /// The file's line at an offset into the text.
    line_at: &'a dyn Fn(usize) -> usize,
}

impl Body<'_> {
    fn row(&self, offset: usize, text: &str) -> Row {
        job::checkpoint();
        let start = offset + text.len() - text.trim_start().len();
        Row { line: (self.line_at)(start), cells: entries(&text.replace("\\\n", "").replace('\t', " ")) }
    }

    fn nested(&self, open: char, close: char) -> Option<Vec<Row>> {
        let (mut rows, mut rest) = (Vec::new(), self.text.trim_start());
        while !rest.is_empty() {
            let (inner, after) = group(rest, open, close).filter(|(inner, _)| !inner.trim_start().starts_with(open))?;
            rows.push(self.row(self.text.len() - rest.len(), inner));
            rest = after.trim_start_matches(|c: char| c.is_whitespace() || ",;\\".contains(c));
        }
        Some(rows)
    }

    /// Rows that end at semicolons or line ends, or else a vector, which becomes one column.
    fn flat(&self, is_named: bool) -> Vec<Row> {
        // Of the same length, so that offsets hold.
        let text = self.text.replace("...\n", "    ").replace(",\n", ", ");
        let parts = split_outside(&text, &[';', '\n']).into_iter().filter(|(_, part)| !part.trim().is_empty());
        let rows: Vec<Row> = parts.map(|(offset, part)| self.row(offset, part)).collect();
        // NumPy wraps a long vector, but prints no name before it.
        let is_square = rows.iter().all(|row| row.cells.len() == rows.len());
        if text.contains(';') || (rows.len() > 1 && (is_named || is_square)) {
            return rows;
        }
        let column = |row: Row| row.cells.into_iter().map(move |cell| Row { line: row.line, cells: vec![cell] });
        rows.into_iter().flat_map(column).collect()
    }

    /// `<<1 | 2>, <3 | 4>>` has rows, and `<<1, 3> | <2, 4>>` columns.
    fn maple_vectors(&self) -> Option<Vec<Row>> {
        let has_columns = group(self.text, '<', '>')?.1.trim_start().starts_with('|');
        let rows = Body { text: &self.text.replace('|', ","), line_at: self.line_at }.nested('<', '>')?;
        if has_columns { transposed(&rows) } else { Some(rows) }
    }

    /// Maple's `(1, 1) = a, (1, 2) = b`. An entry that is not listed is left out.
    fn indexed(&self) -> Option<Vec<Row>> {
        let (mut rows, items): (Vec<Row>, _) = (Vec::new(), split_outside(self.text, &[',']));
        for (offset, item) in &items {
            let (place, value) = group(item, '(', ')')?;
            let (row, column) = place.split_once(',')?;
            let index = |text: &str| text.trim().parse::<usize>().ok().filter(|at| (1..=items.len()).contains(at));
            let (row, column) = (index(row)?, index(column)?);
            rows.resize(rows.len().max(row), Row { line: (self.line_at)(*offset), cells: Vec::new() });
            let cells = &mut rows[row - 1].cells;
            cells.resize(cells.len().max(column), String::new());
            cells[column - 1] = respelt(&value.trim_start().strip_prefix('=')?.replace("\\\n", ""));
        }
        Some(rows)
    }

    /// R fills a matrix column by column, unless the arguments after the data say `byrow=TRUE`.
    fn filled_as_in_r(&self, arguments: &str) -> Option<Vec<Row>> {
        let Row { line, cells } = self.row(0, self.text);
        let arguments: String = arguments.to_lowercase().split_whitespace().collect();
        let count_after = |key: &str| {
            let digits = arguments.split_once(key)?.1.split(|c: char| !c.is_ascii_digit()).next()?;
            digits.parse::<usize>().ok().filter(|count| *count > 0 && cells.len().is_multiple_of(*count))
        };
        let from_width = || Some(cells.len() / count_after("ncol=")?);
        let height = ["nrow=", "dim=c(", ","].into_iter().find_map(count_after).or_else(from_width)?;
        let cut = |length: usize| {
            cells.chunks(length.max(1)).map(|part| Row { line, cells: part.to_vec() }).collect::<Vec<_>>()
        };
        let by_row = arguments.contains("byrow=t") || arguments.contains(",t");
        if by_row { Some(cut(cells.len() / height)) } else { transposed(&cut(height)) }
    }
}

fn transposed(rows: &[Row]) -> Option<Vec<Row>> {
    let first = rows.first()?;
    let column = |index| Row { line: first.line, cells: rows.iter().map(|row| row.cell(index).into()).collect() };
    rows.iter().all(|row| row.cells.len() == first.cells.len()).then(|| (0..first.cells.len()).map(column).collect())
}
