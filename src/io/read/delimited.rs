//! Text with separators: finding the separator, and splitting at it.

use super::cell::{is_missing, is_placeholder, looks_numeric, trimmed};
use super::datetime::{is_clock_time, is_month, weekday};
use super::durations::{is_bracketed_unit, is_duration_in_parts};
use super::margins::is_data;
use super::sheet::{Heading, ReadOptions, Row, push_row};
use crate::support::{Result, invalid, job};

/// How far down a comment may stand and yet be the heading.
const TOP_LINES: usize = 200;

/// The rows, and the separator unless that is white space. The comments near the top go into `comments`.
pub fn rows(
    text: &str,
    name: &str,
    extension: &str,
    options: &ReadOptions,
    comments: &mut Vec<Row>,
) -> Result<(Vec<Row>, Option<u8>)> {
    // Excel's own way to name the separator.
    let declared =
        text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    let first = if let Heading::Line(line) = options.heading { line } else { 1 };
    let text = &text[text.split_inclusive('\n').take(first - 1).map(str::len).sum::<usize>()..];
    let delimiter = match options.separator.or(declared) {
        Some(b' ') if options.separator.is_some() => None,
        // A lone column has no tab to be split at.
        None => sniff(text, options.decimal).or_else(|| is_column_of_names(text, name, extension).then_some(b'\t')),
        given => given,
    };
    let mut rows = Vec::new();
    let mut keep = |line: usize, cells: &[&str]| {
        let row = || Row { line, cells: cells.iter().map(|cell| (*cell).into()).collect() };
        if cells.iter().all(|cell| cell.is_empty()) {
            return Ok(());
        }
        if options.heading == Heading::Line(line) || (!is_decoration(cells) && (declared.is_none() || line > 1)) {
            push_row(&mut rows, row())?;
        } else if line <= TOP_LINES && cells.first().is_some_and(|first| first.starts_with('#')) {
            comments.push(row());
        }
        Ok(())
    };
    match delimiter {
        Some(delimiter) => split(text, delimiter, name, first, &mut keep)?,
        None => {
            // In a file with no separators, `2024-03-04 8.05` may be a date and a measurement.
            let promises_separator = matches!(extension, "csv" | "tsv");
            let is_one_time = |line: &str| {
                is_time_in_words(line)
                    || is_duration_in_parts(line.trim())
                    || (promises_separator && line.contains('.') && is_clock_time(line.trim()))
            };
            let keeps_times = is_column_of_times(text, &is_one_time);
            for (line, number) in text.lines().zip(first..) {
                job::checkpoint();
                let cells = if keeps_times && line.contains(' ') && is_one_time(line) {
                    vec![line.trim().into()]
                } else {
                    words(line)
                };
                keep(number, &cells.iter().map(String::as_str).collect::<Vec<_>>())?;
            }
        }
    }
    Ok((rows, delimiter))
}

/// Whether the spaces stand within names, such as `San Jose`: there are hardly any values, and the words form no columns.
fn is_column_of_names(text: &str, name: &str, extension: &str) -> bool {
    let lines: Vec<&str> =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line)).take(300).collect();
    let is_name = |line: &&str| {
        line.starts_with(char::is_alphabetic)
            && !line.contains("  ")
            && !line.contains(['\t', '"', '*', '^', '+', '=', '[', '\\'])
    };
    // `Gate 12` is a name under the heading `gate`, and a few such may stand among others.
    let has_value = |line: &&&str| {
        line.split(' ').any(|word| is_data(word) || is_missing(word))
            && !line.split(' ').next().is_some_and(|word| word.eq_ignore_ascii_case(lines[0]))
    };
    let values = lines.iter().filter(has_value).count();
    let is_symbols =
        |line: &&str| line.split(' ').all(|word| word.chars().count() <= 2 || super::cell::reads_as_number(word));
    let words = |line: &&str| line.split(' ').count();
    let may_be_names = lines.iter().all(is_name)
        && (values == 0 || (extension == "csv" && 2 * values + 3 < lines.len()))
        && !lines.iter().all(is_symbols)
        && lines.iter().any(|line| words(line) > 1);
    // In a file that should have separators, even a short line tells against columns.
    let promises_separator = matches!(extension, "csv" | "tsv");
    let breaks_columns =
        |line: &&str| words(line) > words(&lines[0]) || (promises_separator && words(line) < words(&lines[0]));
    let is_ragged = lines.iter().any(breaks_columns);
    if may_be_names && !is_ragged && promises_separator {
        job::warn(format!("{name} is split at spaces, which may stand within names; separator= settles that"));
    }
    may_be_names && is_ragged
}

/// Whether a heading of one word stands over nothing but times or durations, whose spaces then part no cells.
fn is_column_of_times(text: &str, is_one_time: &dyn Fn(&str) -> bool) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty() && !is_comment(line)).take(300);
    lines.next().is_some_and(|top| words(top).len() == 1)
        && lines.all(|line| words(line).len() == 1 || is_one_time(line))
}

/// As `Mar 4 09:00`, `12:00 Noon` or `Mon Mar 4 09:00:00 2024`. With no weekday, a last number may be a count.
fn is_time_in_words(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_name =
        |word: &&str| is_month(word) || ["noon", "midnight"].iter().any(|name| word.eq_ignore_ascii_case(name));
    let [first, .., last] = words[..] else { return false };
    words.iter().any(is_name)
        && (last.parse::<u16>().is_err() || last.starts_with('+') || weekday(first).is_some())
        && is_clock_time(line.trim())
}

/// A comment, or a rule of dashes.
pub fn is_decoration(cells: &[&str]) -> bool {
    let is_rule =
        cells.iter().all(|cell| cell.bytes().all(|b| b"-= ".contains(&b))) && cells.iter().any(|cell| cell.len() > 2);
    is_rule || cells.first().is_some_and(|first| is_comment(first))
}

pub fn count(bytes: &[u8], wanted: u8) -> usize {
    // Sums that fit in a byte use the widest vectors.
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|byte| u8::from(*byte == wanted)).sum::<u8>();
    bytes.chunks(128).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

/// Whether the lines, from the first that has the separator, make a table as RFC 4180 has it: each has as many fields.
fn is_rectangular(lines: &[&str], separator: u8) -> bool {
    let mut counts = lines.iter().map(|line| count(line.as_bytes(), separator)).skip_while(|count| *count == 0);
    let (Some(first), Some(second)) = (counts.next(), counts.next()) else { return false };
    first == second && counts.all(|count| count == first)
}

/// Whether commas make a table in which `rival` is only text: the heading lacks it, and the commas are no decimal marks.
fn commas_outrank(lines: &[&str], rival: char) -> bool {
    let mut table = lines.iter().skip_while(|line| !line.contains(','));
    let separates = |line: &&str| {
        line.as_bytes().array_windows().any(|[a, b, c]| *b == b',' && !(a.is_ascii_digit() && c.is_ascii_digit()))
    };
    let is_rival_above = lines.iter().take_while(|line| !line.contains(',')).any(|line| line.contains(rival));
    is_rectangular(lines, b',')
        && !is_rival_above
        && table.next().is_some_and(|heading| !heading.contains(rival))
        && table.any(separates)
}

/// A comment or a code fence. `#` alone or `#1` is a heading or a label.
fn is_comment(start: &str) -> bool {
    start.starts_with("```")
        || start.strip_prefix('#').is_some_and(|rest| rest.starts_with([' ', '#']) && !rest.trim().is_empty())
}

/// `None` stands for white space.
fn sniff(text: &str, decimal: Option<char>) -> Option<u8> {
    let sample: String =
        text.lines().filter(|line| !is_comment(line)).take(300).flat_map(|line| [line, "\n"]).collect();
    let bare: String = sample.split('"').enumerate().map(|(i, part)| if i % 2 == 0 { part } else { "q" }).collect();
    let lines: Vec<&str> = bare.lines().filter(|line| !line.trim().is_empty()).collect();
    let having = |c: char| lines.iter().filter(|line| line.trim().contains(c)).count();
    let rival = |c: char| having(c) > 0 && 2 * having(c) >= lines.len();
    // A tab beside another separator is padding.
    let padded = [",\t", ";\t", "\t,", "\t;"].iter().any(|pair| bare.contains(pair));
    if let Some(found) = ['\t', ';', '|'].into_iter().find(|c| rival(*c) && !(*c == '\t' && padded)) {
        return Some(if decimal != Some(',') && commas_outrank(&lines, found) { b',' } else { found as u8 });
    }
    let is_data = |word: &str| {
        is_placeholder(word) || (looks_numeric(word) && word.matches(',').count() <= 1 && !word.contains(".,"))
    };
    let with_commas: Vec<_> =
        lines.iter().filter(|line| line.contains(',') && line.contains(|c: char| c.is_ascii_digit())).collect();
    let in_numbers = |line: &str| {
        line.split_whitespace()
            .all(|word| !word.contains(',') || (is_data(word) && !word.contains('.') && !word.ends_with(',')))
    };
    if having(',') > 0 && decimal != Some(',') {
        // Commas are decimal marks if they all stand inside numbers, and something shows that they cannot separate.
        let spaced = with_commas.iter().any(|line| line.split_whitespace().count() > 1);
        let whole_numbers = lines.iter().filter(|line| !line.contains(',') && looks_numeric(line.trim())).count();
        let one_heading = !lines[0].contains(',') && !looks_numeric(lines[0].trim());
        let proof = spaced || one_heading || (whole_numbers > 0 && lines.len() > 2);
        let all_inside = lines.iter().filter(|line| line.contains(',')).all(|line| in_numbers(line));
        if (!(all_inside && proof) || decimal == Some('.'))
            && (rival(',') || !with_commas.is_empty() && with_commas.len() + 1 >= having(',') && lines.len() < 4)
        {
            return Some(b',');
        }
    }
    let quoted = sample.contains('"') && lines.iter().all(|line| !line.trim().contains(' '));
    quoted.then_some(b',')
}

/// Hands `visit` each record's line and trimmed cells. The text starts in line `line` of its file.
pub fn split(
    text: &str,
    delimiter: u8,
    name: &str,
    mut line: usize,
    visit: &mut dyn FnMut(usize, &[&str]) -> Result<()>,
) -> Result<()> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    while reader.read_record(&mut record).map_err(|cause| invalid!("cannot read {name}: {cause}"))? {
        job::checkpoint();
        let end = reader.position().byte() as usize;
        let raw = text[start..end].trim_start_matches('\n');
        line += end - start - raw.len();
        start = end;
        let spans_lines = raw.trim_end().contains('\n');
        if spans_lines && count(raw.as_bytes(), b'"') % 2 == 1 {
            return Err(invalid!("{name}, line {line}: a quote is opened and never closed"));
        }
        let mut cells = Vec::with_capacity(record.len());
        cells.extend(record.iter().map(unpadded));
        visit(line, &cells)?;
        line += if spans_lines { count(raw.as_bytes(), b'\n') } else { 1 };
    }
    Ok(())
}

/// A space after the separator hides a cell's quotes from the CSV reader.
fn unpadded(cell: &str) -> &str {
    match cell.strip_prefix(' ').map(str::trim) {
        Some(padded) => trimmed(padded.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(padded)),
        None => trimmed(cell),
    }
}

/// Splits at white space, but keeps together a quoted text, a formula, a date with its time, a time with its PM, a
/// heading with its unit, and pandas' `0 days 00:01:30`.
fn words(line: &str) -> Vec<String> {
    if is_comment(line.trim_start()) {
        // The sign stays with the first word, so that the row is known for a comment.
        let mut cells: Vec<String> = line.split_whitespace().map(String::from).collect();
        let first = cells.drain(..cells.len().min(2)).collect::<Vec<_>>().join(" ");
        cells.insert(0, first);
        return cells;
    }
    if line.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'"') {
        return vec![line.into()];
    }
    let mut cells: Vec<String> = Vec::new();
    let mut parts = line.split([' ', '\t', '\u{2003}']).filter(|word| !word.is_empty()).peekable();
    while let Some(word) = parts.next() {
        if matches!(word, "day" | "days" | "day," | "days,")
            && let Some(days) = cells.last_mut().filter(|days| days.parse::<i32>().is_ok())
            && let Some(clock) = parts.next_if(|clock| clock.matches(':').count() == 2)
        {
            days.extend([" ", word, " ", clock]);
            continue;
        }
        let continues = |cell: &String| {
            let open = cell.matches(['(', '{']).count() > cell.matches([')', '}']).count()
                || cell.matches('"').count() % 2 == 1;
            let meridiem = matches!(word.replace('.', "").to_lowercase().as_str(), "am" | "pm" | "uhr" | "utc" | "z");
            let is_date = cell.len() >= 6 && cell.matches(['-', '/', '.']).count() == 2 && !cell.contains(':');
            let minus = word == "-" && cell.contains(char::is_alphabetic) && cell.contains(['*', '^', '/']);
            let operator =
                ["+", "*", "/", "×"].iter().any(|sign| word == *sign || cell.ends_with(sign)) || cell.ends_with(" -");
            let is_zone = cell.starts_with('[') && cell.contains(':') && !cell.contains(']') && word.ends_with(']');
            let is_unit = is_bracketed_unit(word)
                && cell.chars().all(char::is_alphabetic)
                && !line.split_whitespace().any(looks_numeric);
            open || is_unit || is_zone || meridiem || minus || operator || (is_date && word.contains(':'))
        };
        match cells.last_mut().filter(|cell| cell.len() < 100_000 && continues(cell)) {
            Some(cell) => cell.extend([" ", word]),
            None => cells.push(word.into()),
        }
    }
    cells.iter().map(|cell| cell.trim_matches('"').into()).collect()
}
