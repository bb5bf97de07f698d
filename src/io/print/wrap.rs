//! Breaking a long line where a reader would.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Code or a formula in lines of at most `room` columns. A line ends after an operator or a comma, outside as many
/// brackets as it can. A number or a text in quotes is never broken, so one that is too long overflows.
pub fn wrap(text: &str, room: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut rest = text;
    while rest.width() > room
        && let Some(end) = line_end(rest, room)
    {
        lines.push(rest[..end].trim_end().to_owned());
        rest = &rest[end..];
    }
    lines.push(rest.to_owned());
    lines
}

fn line_end(text: &str, room: usize) -> Option<usize> {
    let (mut depth, mut column, mut is_quoted) = (0, 0, false);
    let (mut good, mut last) = (Vec::new(), None);
    for (place, c) in text.char_indices() {
        column += c.width().unwrap_or(0);
        if column > room && last.is_some() {
            break;
        }
        is_quoted ^= c == '"' && !text[..place].ends_with('\\');
        if is_quoted || place + 1 == text.len() {
            continue;
        }
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        let ends_factor = "*/".contains(c);
        let ends_word = c == ' ' && !text[place..].starts_with(" + ") && !text[place..].starts_with(" - ");
        if ends_factor || ends_word {
            last = Some(place + 1);
        }
        if (ends_word || (ends_factor && text[..place].ends_with(')'))) && column > room / 3 {
            good.push((-depth, ends_word, place + 1));
        }
    }
    good.into_iter().max().map(|(.., end)| end).or(last)
}

/// The same for each line that is too wide, with what follows a break indented.
pub fn wrap_lines(text: &str, width: usize) -> String {
    let fit = |line: &str| {
        if line.width() <= width {
            return line.to_owned();
        }
        let content = line.trim_start();
        let indent = &line[..line.len() - content.len()];
        let lines = wrap(content, width.saturating_sub(indent.len() + 2));
        format!("{indent}{}", lines.join(&format!("\n{indent}  ")))
    };
    text.split('\n').map(fit).collect::<Vec<_>>().join("\n")
}

/// Prose in lines of at most `width` columns, each after the indent.
pub fn fill(text: &str, indent: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + word.width() < width => line.extend([" ", word]),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n")
}
