//! LaTeX: formulas for math mode, matrices as `bmatrix`, and tables for the `booktabs` package.

use super::grid::Grid;
use super::text::plain_line;
use crate::algebra::Notation;
use crate::io::read::latex_symbol;
use crate::support::{Result, job};
use crate::value::Value;

pub fn latex(value: &Value, digits: u32) -> Result<String> {
    let lines =
        |rows: Vec<Vec<String>>| rows.iter().map(|row| format!("  {} \\\\\n", row.join(" & "))).collect::<String>();
    if value.as_rows().is_some() {
        let grid = Grid::of(value)?;
        // amsmath allows ten columns unless told otherwise.
        let room = if grid.width() > 10 {
            format!("\\setcounter{{MaxMatrixCols}}{{{}}}\n", grid.width())
        } else {
            String::new()
        };
        return Ok(format!(
            "{room}\\begin{{bmatrix}}\n{}\\end{{bmatrix}}",
            lines(grid.render(|cell| math(cell, digits))?)
        ));
    }
    if !matches!(value, Value::Table(_) | Value::Record(_)) {
        return if let Value::Text(text) = value { Ok(escape(text)) } else { math(value, digits) };
    }
    let grid = Grid::of(value)?;
    let columns: String = (0..grid.width()).map(|column| if grid.is_numeric(column) { 'r' } else { 'l' }).collect();
    let header = lines(grid.header.iter().map(|names| names.iter().map(|name| escape(name)).collect()).collect());
    let body = lines(grid.render(|cell| match cell {
        Value::Number(..) | Value::Infinity { .. } | Value::List(_) => Ok(format!("${}$", math(cell, digits)?)),
        _ => Ok(escape(&plain_line(cell, digits)?)),
    })?);
    Ok(format!(
        "\\begin{{tabular}}{{{columns}}}\n  \\toprule\n{header}  \\midrule\n{body}  \\bottomrule\n\\end{{tabular}}"
    ))
}

fn math(value: &Value, digits: u32) -> Result<String> {
    Ok(match value {
        Value::Number(number, _) => {
            let mut out = String::new();
            number.render(Notation::Latex, digits).chars().for_each(|c| push_typeset(c, &mut out));
            out
        }
        Value::Infinity { negative } => if *negative { "-\\infty" } else { "\\infty" }.into(),
        Value::List(list) | Value::Matrix(list) => {
            format!(
                "\\left[{}\\right]",
                list.iter().map(|item| math(item, digits)).collect::<Result<Vec<_>>>()?.join(", ")
            )
        }
        Value::Nothing => String::new(),
        _ => format!("\\text{{{}}}", escape(&plain_line(value, digits)?)),
    })
}

fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => out.extend(['\\', c]),
            // After the \\ that ends a row, these two would be read as its arguments.
            '[' | '*' => out.extend(['{', c, '}']),
            '\\' => out += "\\textbackslash{}",
            '~' => out += "\\textasciitilde{}",
            '^' => out += "\\textasciicircum{}",
            '<' => out += "\\textless{}",
            '>' => out += "\\textgreater{}",
            '|' => out += "\\textbar{}",
            _ => push_typeset(c, &mut out),
        }
    }
    out
}

/// pdflatex knows Latin letters and common punctuation, and needs a command for the rest.
fn push_typeset(c: char, out: &mut String) {
    if c.is_control() {
        out.push(' ');
    } else if c.is_ascii() {
        out.push(c);
    } else if let Some(command) = latex_symbol(c) {
        *out += &command;
    } else {
        if c > 'ſ' && !"–—‘’“”†‡•…‰€™←↑→↓".contains(c) {
            job::warn("the LaTeX holds characters that pdflatex lacks; use lualatex, with a font that has them".into());
        }
        out.push(c);
    }
}
