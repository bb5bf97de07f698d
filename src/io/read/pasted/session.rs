//! What a session prints around a matrix: prompts, the name of the result, its type, and marks of elision.

use super::words::is_data;
use super::{Line, second_matrix};
use crate::io::read::cell::looks_numeric;
use crate::support::{Result, excerpt, invalid, job};

pub struct Output {
    pub lines: Vec<Line>,
    /// Whether anything was taken away that only a program prints.
    pub is_session: bool,
}

/// The lines that the program printed or, if it printed no digit, those that were typed.
pub fn output(lines: &[Line], name: &str) -> Result<Output> {
    let (mut printed, mut typed) = (Vec::new(), Vec::new());
    let (mut is_session, mut is_typing) = (false, false);
    let (mut has_data, mut has_earlier_result) = (false, false);
    // knitr and reprex put a comment sign before all output.
    let is_commented = !lines.iter().any(|line| !line.text.trim_start().starts_with('#') && is_data(&line.text));
    for (line, number) in lines.iter().map(|line| (line.text.as_str(), line.number)) {
        job::checkpoint();
        if let Some(input) = after_prompt(line).or_else(|| after_continuation(line).filter(|_| is_typing)) {
            typed.push(Line { number, text: input.into() });
            is_session = true;
            is_typing = true;
            has_earlier_result = has_data;
            continue;
        }
        is_typing = false;
        let uncommented = line.strip_prefix("## ").or_else(|| line.strip_prefix("#> ")).filter(|_| is_commented);
        let bare = without_result_label(uncommented.unwrap_or(line));
        is_session |= bare != line;
        refuse_elision(&bare, name, number)?;
        if is_description(bare.trim()) {
            is_session = true;
        } else if !bare.starts_with("```") && !bare.starts_with("# ") {
            if has_earlier_result && is_data(&bare) {
                return Err(second_matrix(name, number));
            }
            has_data = has_data || is_data(&bare);
            printed.push(Line { number, text: bare });
        }
    }
    let has_digits = printed.iter().any(|line| line.text.contains(|c: char| c.is_ascii_digit()));
    Ok(Output { lines: if has_digits || typed.is_empty() { printed } else { typed }, is_session })
}

fn after_prompt(line: &str) -> Option<&str> {
    let line = line.trim_start();
    if let Some((count, rest)) = line.strip_prefix("In").and_then(|rest| rest.trim_start().split_once("]:")) {
        return count.starts_with('[').then(|| rest.trim_start_matches('='));
    }
    if let Some(rest) = line.strip_prefix("(%i") {
        return rest.split_once(')').map(|(_, input)| input);
    }
    let (program, rest) = line.split_once('>')?;
    let input = rest.trim_start_matches('>');
    let is_known = matches!(program, "" | "julia" | "R" | "K") || program.starts_with("octave");
    // A row of a table may be labelled "> 5".
    let is_label = input.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '=') && rest == input;
    (is_known && !is_label).then_some(input)
}

fn after_continuation(line: &str) -> Option<&str> {
    ["...:", "...", "+ "].iter().find_map(|prompt| line.trim_start().strip_prefix(prompt))
}

/// With spaces for `Out[3]:`, `Out[3]//MatrixForm=` or Maxima's `(%o3)`, so that columns stay in line.
fn without_result_label(line: &str) -> String {
    let label = match line.trim_start() {
        text if text.starts_with("Out[") => line.find([':', '=']),
        text if text.starts_with("(%o") => line.find(')'),
        _ => None,
    };
    match label {
        Some(end) => " ".repeat(line[..=end].chars().count()) + &line[end + 1..],
        None => line.into(),
    }
}

/// Whether a line only gives the name, the size or the type of a result.
fn is_description(line: &str) -> bool {
    const KINDS: &str = "matrix vector array symmetric triangular diagonal adjoint transpose dataframe table tibble";
    let size = line.trim_start_matches("# A tibble: ");
    let after_size = size.trim_start_matches(|c: char| c.is_ascii_digit() || " ×x".contains(c));
    let has_size = size.starts_with(|c: char| c.is_ascii_digit())
        && (size[..size.len() - after_size.len()].contains(['×', 'x']) || after_size.starts_with("-element"));
    let names_kind = || KINDS.split(' ').any(|kind| line.to_lowercase().contains(kind));
    let is_type = |word: &str| {
        matches!(word, "<dbl>" | "<int>" | "<num>" | "Float64" | "Int64" | "│")
            || (word.chars().count() > 2 && word.chars().all(|c| c == '_'))
    };
    (has_size && names_kind())
        || (line.starts_with('[') && line.contains(" rows x ") && line.ends_with(" columns]"))
        || (line.contains("dtype: ") && !is_data(line))
        || (!line.is_empty() && line.split_whitespace().all(is_type))
        || line.contains("─┼─")
        || line.strip_suffix('=').is_some_and(|name| !name.is_empty() && name.trim().chars().all(char::is_alphanumeric))
}

fn refuse_elision(line: &str, name: &str, number: usize) -> Result<()> {
    const NOTICES: [&str; 8] = [
        "reached getOption",
        "reached 'max'",
        " more row",
        " more variable",
        " rows omitted",
        " columns omitted",
        "Data Type: ",
        "\\[Ellipsis]",
    ];
    let words: Vec<&str> = line
        .split(|c: char| c.is_whitespace() || "[]{}".contains(c))
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
        .collect();
    let is_dots = |word: &str| {
        matches!(word, "..." | ".." | "…" | "⋯" | "⋮" | "⋱")
            || (word.starts_with("<<") && word.ends_with(">>") && looks_numeric(word.trim_matches(['<', '>'])))
    };
    // Dots at the start of a row, or after its label, stand for the other half of a symmetric matrix.
    let skips_columns = words.windows(3).enumerate().any(|(index, three)| {
        let follows_value = looks_numeric(three[0]) && (index > 0 || three[0].contains('.'));
        follows_value && is_dots(three[1]) && looks_numeric(three[2])
    });
    let skips_rows = !words.is_empty() && words.iter().all(|word| is_dots(word));
    if skips_columns || skips_rows || NOTICES.iter().any(|notice| line.contains(notice)) {
        let error = invalid!("{name}, line {number}: \"{}\" shows that entries were left out", excerpt(line.trim()));
        return Err(error.help("print all of it, or save it: savetxt, to_csv, write.csv, writematrix or writedlm"));
    }
    Ok(())
}
