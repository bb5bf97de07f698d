//! Markdown tables.

use unicode_width::UnicodeWidthStr;

use super::grid::Grid;
use super::text::plain_line;
use crate::support::Result;
use crate::value::Value;

pub fn markdown(value: &Value, digits: u32) -> Result<String> {
    let cell = |cell: &Value| {
        let shown = plain_line(cell, digits)?;
        Ok(
            if (cell.as_number().is_some() && shown.contains(['*', '_', '^']))
                || (cell.as_list().is_some() && !shown.contains(['"', '`', '|']))
            {
                format!("`{shown}`")
            } else {
                escape(&shown)
            },
        )
    };
    if value.as_rows().is_none() && !matches!(value, Value::Table(_) | Value::Record(_)) {
        return cell(value);
    }
    let grid = Grid::of(value)?;
    let names = grid.header.clone().unwrap_or_else(|| (1..=grid.width()).map(|column| column.to_string()).collect());
    let mut header: Vec<String> = names.iter().map(|name| escape(name)).collect();
    let mut cells = grid.render(cell)?;
    grid.align(&mut cells, Some(&mut header));
    let rule = |(column, name): (usize, &String)| {
        "-".repeat(name.width() + 1) + if grid.is_numeric(column) { ":" } else { "-" }
    };
    let rule = format!("|{}|", header.iter().enumerate().map(rule).collect::<Vec<_>>().join("|"));
    let line = |row: Vec<String>| format!("| {} |", row.join(" | "));
    Ok([line(header), rule].into_iter().chain(cells.into_iter().map(line)).collect::<Vec<_>>().join("\n"))
}

fn escape(text: &str) -> String {
    let mut out = String::new();
    for (index, c) in text.char_indices() {
        let starts_list = index == 0 && (text.starts_with("- ") || text.starts_with("+ "));
        out.extend(("\\`*_[]<>|#&~$!".contains(c) || starts_list).then_some('\\'));
        out.push(if c.is_control() { ' ' } else { c });
    }
    out
}
