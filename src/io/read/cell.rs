//! What one cell holds: a number in any usual spelling, a formula, text, or nothing.

use std::sync::Arc;

use super::notation::{plain, with_products};
use crate::algebra::Expr;
use crate::numeric::parse_decimal;
use crate::support::{Fallback, Result, Source, invalid, job};
use crate::syntax::{self, Action, Kind, Node, Operator, Statement};
use crate::value::Value;

/// The decimal mark of a file. `None` where nothing in the file shows it, and `1,234` could be either.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mark(Option<char>);

const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Whether the digits are in groups of three, as in `12,345,678`.
pub fn is_grouped(digits: &str, separator: char) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(separator);
    let first = groups.next().unwrap_or_default();
    digits.contains(separator)
        && (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

pub fn looks_numeric(text: &str) -> bool {
    let digits = text.trim_start_matches(['-', '+', '−', '–']).trim_end_matches('%');
    digits.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && digits.contains(|c: char| c.is_ascii_digit())
        && digits
            .split(['e', 'E'])
            .next()
            .unwrap_or_default()
            .chars()
            .all(|c| c.is_ascii_digit() || ".,".contains(c) || GROUPING[1..].contains(&c))
}

impl Mark {
    pub const POINT: Self = Self(Some('.'));
    pub const COMMA: Self = Self(Some(','));
    /// A comma and a point both mark decimals.
    pub const EITHER: Self = Self(Some(';'));
    pub const UNKNOWN: Self = Self(None);

    pub fn infer<'a>(cells: impl Iterator<Item = &'a str>, chosen: Option<char>, implied: Option<char>) -> Self {
        let (mut commas, mut points) = (false, false);
        for cell in cells.filter(|cell| cell.contains(['.', ','])).map(plain).filter(|cell| looks_numeric(cell)) {
            let Some(mark) = cell.chars().rfind(|c| ".,".contains(*c)) else { continue };
            if !is_grouped(&cell, mark) && cell.matches(mark).count() == 1 {
                *(if mark == ',' { &mut commas } else { &mut points }) = true;
            }
        }
        // A semicolon settles 1,234, but 1.234 stays as it looks unless the file has decimal commas.
        Self(chosen.or(match (commas, points) {
            (true, false) => Some(','),
            (false, true) => Some('.'),
            (false, false) => implied.map(|_| ';'),
            (true, true) => None,
        }))
    }
}

/// A blank, or the bullet or dash that stands for a value left out.
pub fn is_placeholder(text: &str) -> bool {
    !text.contains(|c: char| c.is_ascii_digit()) && {
        let text = plain(text).to_lowercase();
        text.chars().all(|c| "-•*.…∙●◦⋱ ".contains(c))
            || matches!(text.as_str(), "null" | "na" | "n/a" | "nan" | "sym" | "sym." | "symmetric")
    }
}

/// A blank, or a word that programs write for a missing value.
pub fn is_missing(text: &str) -> bool {
    ["", "na", "n/a", "nan", "null", "#n/a", "nat", "<na>", "\\n"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it is spelt as no program spells a number: `007`, `2/4` or `1234e1`.
pub fn is_code(text: &str) -> bool {
    if let Some((above, below)) = text.split_once('/') {
        let whole = |part: &str| part.parse::<u32>().ok().map(rug::Integer::from);
        return whole(above).zip(whole(below)).is_some_and(|(above, below)| below == 1 || above.gcd(&below) != 1);
    }
    match text.split_once(['e', 'E']) {
        Some((before, after)) => is_digits(before) && is_digits(after),
        None => text.len() > 1 && text.starts_with('0') && is_digits(text),
    }
}

/// The digits after the point of a plain decimal.
pub fn decimals(text: &str) -> Option<&str> {
    text.split_once('.').filter(|(whole, rest)| is_digits(whole) && is_digits(rest)).map(|(_, rest)| rest)
}

/// Without the space around it, unless it is marked as text.
pub fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'\'', ..] => cell,
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}'),
    }
}

/// A decimal number, which remembers the place of its last digit.
pub fn decimal(text: &str, mark: Mark) -> Result<Option<Value>> {
    let exact = |text: &str| Ok(parse_decimal(text)?.map(|(value, place)| Value::decimal(value, place)));
    if mark.0 != Some(',')
        && let Some(value) = exact(text)?
    {
        return Ok(Some(value));
    }
    if text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).is_some_and(looks_numeric) {
        return Err(invalid!("parentheses may mark a negative number or a standard error; write it without them"));
    }
    let text = plain(text);
    let (mantissa, power) = match (text.strip_suffix('%'), text.split_once('*')) {
        (Some(percent), _) => (percent.trim(), "e-2".to_owned()),
        (_, Some((mantissa, power))) if let Some(power) = power.trim().strip_prefix("10^") => {
            (mantissa.trim(), format!("e{}", power.trim_matches(['(', ')'])))
        }
        _ => (text.as_str(), String::new()),
    };
    let mantissa = mantissa.replacen("- ", "-", 1);
    let point = match (mantissa.rfind(','), mantissa.rfind('.'), mark.0) {
        (Some(comma), Some(point), _) => {
            if comma > point {
                ','
            } else {
                '.'
            }
        }
        (Some(_), None, _) if !is_grouped(&mantissa, ',') => ',',
        (Some(_), None, known) if known == Some('.') || mantissa.matches(',').count() > 1 => '.',
        (Some(_), None, None) => {
            return Err(invalid!("the comma may mark decimals or thousands; say decimal=\",\" or decimal=\".\""));
        }
        (Some(_), None, _) => ',',
        (None, Some(_), Some(',')) if is_grouped(&mantissa, '.') => ',',
        (None, ..) => '.',
    };
    let (whole, fraction) =
        mantissa.split_once(point).map_or((&*mantissa, String::new()), |(whole, rest)| (whole, format!(".{rest}")));
    let separator = GROUPING.into_iter().chain([',', '.']).find(|separator| is_grouped(whole, *separator));
    exact(&format!("{}{fraction}{power}", separator.map_or(whole.into(), |separator| whole.replace(separator, ""))))
}

/// A number or formula in any notation, where one is expected.
pub fn quantity(text: &str, mark: Mark) -> Result<Option<Value>> {
    let text = text.strip_prefix('\'').unwrap_or(text);
    match decimal(text, mark)? {
        None => formula(&with_products(&plain(text))),
        number => Ok(number),
    }
}

fn formula(text: &str) -> Result<Option<Value>> {
    match syntax::parse(&Arc::new(Source { name: String::new(), text: text.into() })).as_deref() {
        Ok([Statement { action: Action::Evaluate(node), silent: false, .. }]) if !text.contains(['#', ';']) => {
            job::catch(|| arithmetic(node))
        }
        _ => Ok(None),
    }
}

/// Arithmetic and nothing else: a file can never run a statement or see a binding.
fn arithmetic(node: &Node) -> Result<Option<Value>> {
    macro_rules! inner {
        ($node:expr) => {
            match arithmetic($node)? {
                Some(value) => value,
                None => return Ok(None),
            }
        };
    }
    Ok(Some(match &node.kind {
        Kind::Number(value, _) => value.clone().into(),
        Kind::Infinity => Value::INFINITY,
        Kind::Name(name) if name.eq_ignore_ascii_case("inf") || &**name == "Infinity" => Value::INFINITY,
        Kind::Name(name) => if &**name == "Pi" { Expr::pi() } else { Expr::symbol(name) }.into(),
        Kind::Negate(operand) => inner!(operand).negated()?,
        Kind::List(items) => {
            let Some(items) = items.iter().map(arithmetic).collect::<Result<Option<Vec<_>>>>()? else {
                return Ok(None);
            };
            Value::list(items)?
        }
        Kind::Chain(first, rest) => {
            let mut value = inner!(first);
            for (operator, operand) in rest {
                use Operator::{Add, Divide, Multiply, Power, Subtract};
                let (Add | Subtract | Multiply | Divide | Power) = operator else { return Ok(None) };
                value = value.apply(*operator, &inner!(operand))?;
            }
            value
        }
        Kind::Call(callee, arguments) if let (Some(name), [argument]) = (callee.as_name(), &arguments[..]) => {
            let Some(x) = inner!(argument).as_number().cloned() else { return Ok(None) };
            Value::from(match &**name {
                "exp" => x.exp(),
                "log" | "ln" => x.ln()?,
                "sqrt" => x.sqrt()?,
                "abs" => x.abs()?,
                "Heaviside" => x.step()?,
                _ => return Ok(None),
            })
        }
        _ => return Ok(None),
    }))
}

/// What a spreadsheet's pivot table puts in parentheses for rows with no value, in several languages.
const BLANK_LABELS: &str = "blank blanks leer vide vacío vacías vazio vuoto leeg";
/// What reports put in parentheses for a group that has no name. Each might also be the name of a symbol.
const GROUP_LABELS: &str = "empty none null nil na n/a nan missing unknown unassigned unspecified undefined unnamed \
    untitled unset unlabeled unlabelled uncategorized uncategorised unclassified other others all multiple various \
    direct default pending closed cancelled canceled deleted anonymous withheld suppressed redacted tbd alle keine \
    unbekannt sonstige tous aucun inconnu autre autres todas";

/// The inside of `(blank)`, `(Q1)`, `(walk-in)` or `(9-5)`. `Write` spells a symbol so too, but puts spaces around a
/// minus.
pub fn bracketed_word(text: &str) -> Option<&str> {
    let word = text.strip_prefix('(')?.strip_suffix(')')?;
    let is_part = |part: &str| !part.is_empty() && part.chars().all(char::is_alphanumeric) && !is_known(part);
    let is_word = word.split('-').all(is_part) && !looks_numeric(word);
    (is_word || word.eq_ignore_ascii_case("n/a")).then_some(word)
}

fn is_listed(text: &str, labels: &str) -> bool {
    bracketed_word(text).map(str::to_lowercase).is_some_and(|word| labels.split(' ').any(|label| label == word))
}

/// Whether it is `(blank)`, or a compound such as `(walk-in)`: a label even with nothing beside it to tell. `(n-1)` and
/// `(a-b)` are formulas.
fn is_sure_label(text: &str) -> bool {
    let is_compound = |word: &str| {
        let is_letters = word.chars().all(|letter| letter.is_alphabetic() || letter == '-');
        is_letters && word.contains('-') && word.split('-').any(|part| part.chars().count() > 2)
    };
    is_listed(text, BLANK_LABELS) || bracketed_word(text).is_some_and(is_compound)
}

/// Whether it is a label if it stands among words.
pub fn is_group_label(text: &str) -> bool {
    is_sure_label(text) || is_listed(text, GROUP_LABELS)
}

/// A formula in the parentheses that keep it from being read as text.
pub fn enclosed_formula(formula: &str) -> String {
    let enclosed = format!("({formula})");
    if is_group_label(&enclosed) { format!("({enclosed})") } else { enclosed }
}

/// Whether a word is enough to make a cell a formula.
fn is_known(word: &str) -> bool {
    matches!(word, "lambda" | "mu" | "rho" | "exp" | "log" | "sqrt" | "Pi" | "infinity")
}

/// A cell that may hold anything. Words, codes, dates and times stay text, so a formula must show that it is one.
pub fn any(text: &str, mark: Mark) -> Result<Value> {
    if let Some(marked) = text.strip_prefix('\'') {
        return Ok(marked.into());
    }
    if let Some(number) = decimal(text, mark)? {
        return Ok(number);
    }
    let bare = plain(text);
    let words = || bare.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let fraction = bare.split_once('/').is_some_and(|(above, below)| {
        looks_numeric(above.trim()) && looks_numeric(below.trim()) && !below.starts_with('0')
    });
    let known_words = words().next().is_some() && words().all(is_known);
    Ok(match text {
        "true" | "false" => (text == "true").into(),
        _ if is_placeholder(text) => Value::Nothing,
        _ if is_sure_label(text) => text.into(),
        _ if fraction
            || known_words
            || bare.contains(['*', '^'])
            || bare.trim_start_matches('-').starts_with(['(', '[']) =>
        {
            let strict = formula(text).unless_fatal().ok().flatten();
            strict
                .or_else(|| quantity(text, mark).unless_fatal().ok().flatten().filter(|_| known_words || bare != text))
                .unwrap_or_else(|| text.into())
        }
        _ => text.into(),
    })
}

/// Whether text written bare would come back as that same text.
pub fn reads_as_text(text: &str) -> bool {
    let is_safe = text.trim() == text
        && !text.starts_with(['#', '\'', '-', '='])
        && !text.starts_with("sep=")
        && !looks_numeric(text)
        && !is_group_label(text);
    is_safe && matches!(any(text, Mark::POINT), Ok(Value::Text(_)))
}

pub fn reads_as_number(text: &str) -> bool {
    matches!(any(text, Mark::POINT), Ok(Value::Number(..)))
}

/// A published value given as text in a script. `None` for a blank or a dash.
pub fn printed_text(text: &str) -> Result<Option<Value>> {
    if is_placeholder(text) {
        return Ok(None);
    }
    quantity(text, Mark::POINT)?
        .map(Some)
        .ok_or_else(|| invalid!("\"{}\" is not a number or a formula", crate::support::excerpt(text)))
}
