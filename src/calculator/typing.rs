//! Help while typing: completion, signature hints, and the pieces of unfinished text.

use super::Calculator;
use super::choices::values_of;
use crate::interpreter::{all_builtins, field_names, find_builtin};
use crate::syntax::{KEYWORDS, canonical_name, is_name_char};
use crate::value::Value;

/// What may follow some typed text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The byte of the text from which a candidate replaces it.
    pub start: usize,
    /// Sorted. A function ends in `(`, and a parameter in `=`.
    pub candidates: Vec<String>,
}

/// The class of a piece of code, for colouring it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Token {
    /// Text in quotes, closed or not.
    Text,
    /// From `#` to the end of the line.
    Comment,
    /// A word of the syntax.
    Keyword,
    /// The name of a built-in.
    Builtin,
    /// Any other word or character.
    Other,
}

/// The length of the text in quotes that starts here, or `None` if it is not closed.
fn quoted_length(text: &str) -> Option<usize> {
    let mut chars = text.char_indices().skip(1);
    while let Some((index, c)) = chars.next() {
        match c {
            '"' => return Some(index + 1),
            '\\' => _ = chars.next(),
            _ => {}
        }
    }
    None
}

fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let end = match first {
            '"' => quoted_length(text),
            '#' => text.find('\n'),
            _ if is_name_char(first) => text.find(|c| !is_name_char(c)),
            _ => Some(first.len_utf8()),
        };
        let piece;
        (piece, text) = text.split_at(end.unwrap_or(text.len()));
        Some(piece)
    })
}

impl Token {
    /// Splits any text, finished or not, into pieces that join up to it again.
    pub fn split(text: &str) -> Vec<(Self, &str)> {
        let class = |piece: &str| match piece {
            _ if piece.starts_with('"') => Self::Text,
            _ if piece.starts_with('#') => Self::Comment,
            _ if KEYWORDS.contains(&piece) => Self::Keyword,
            _ if find_builtin(canonical_name(piece)).is_some() => Self::Builtin,
            _ => Self::Other,
        };
        pieces(text).map(|piece| (class(piece), piece)).collect()
    }
}

/// The innermost call still open at the end of the text, and how many arguments it has before the present one.
fn open_call(text: &str) -> Option<(&str, usize)> {
    let (mut open, mut previous) = (Vec::new(), "");
    for piece in pieces(text) {
        match (piece, open.last_mut()) {
            (",", Some((_, given))) => *given += 1,
            ("(", _) => open.push((previous, 0)),
            ("[", _) => open.push(("", 0)),
            (")" | "]", _) => _ = open.pop(),
            _ => {}
        }
        previous = piece;
    }
    open.pop()
}

/// The values of the option that the text ends in, as after `method=` or `method="ca`.
fn option_values(typed: &str) -> Option<Completion> {
    let (before, started) = typed.rsplit_once('=')?;
    let (function, _) = open_call(before)?;
    let started = started.trim_start();
    let mut candidates = values_of(function, pieces(before.trim_end()).last()?);
    candidates.retain(|value| value.starts_with(started) || value.trim_start_matches('"').starts_with(started));
    (!candidates.is_empty()).then_some(Completion { start: typed.len() - started.len(), candidates })
}

impl Calculator {
    /// What may end the typed text: functions, parameters, an option's values, fields, keywords and bindings.
    ///
    /// ```
    /// let completion = sojourn::Calculator::new().complete("1 + Kurt");
    /// assert_eq!((completion.start, &completion.candidates[..]), (4, &["Kurtosis(".to_owned()][..]));
    /// ```
    pub fn complete(&self, typed: &str) -> Completion {
        if let Some(values) = option_values(typed) {
            return values;
        }
        let before = typed.trim_end_matches(is_name_char);
        let word = &typed[before.len()..];
        let owner = before.strip_suffix('.').and_then(|rest| self.state.globals.get(pieces(rest).last()?));
        let mut candidates = owner.map_or_else(|| self.names_for(before), field_names);
        candidates.retain(|name| name.to_lowercase().starts_with(&word.to_lowercase()));
        if candidates.iter().any(|name| name.starts_with(word)) {
            candidates.retain(|name| name.starts_with(word));
        }
        candidates.sort();
        candidates.dedup();
        Completion { start: before.len(), candidates }
    }

    fn names_for(&self, before: &str) -> Vec<String> {
        let bracket = if before.ends_with('?') { "" } else { "(" };
        let functions = all_builtins().flat_map(|builtin| builtin.names()).map(|name| format!("{name}{bracket}"));
        let called = open_call(before).and_then(|(name, _)| find_builtin(name));
        let mut options = Vec::new();
        if let Some(builtin) = called {
            options.extend(builtin.parameters().filter(|own| own.default.is_some()).map(|own| own.name));
            options.extend(builtin.synonyms().map(|(_, other)| other));
            options.extend(builtin.named_forms.iter().flat_map(|form| form.parameters()).map(|own| own.name));
        }
        let bound = self.state.globals.keys().map(|name| &**name);
        let words = KEYWORDS.into_iter().chain(["Digits", "lambda"]).chain(bound);
        functions.chain(options.iter().map(|option| format!("{option}="))).chain(words.map(String::from)).collect()
    }

    /// The rest of the signature of the call that the typed text leaves open.
    pub fn hint(&self, typed: &str) -> Option<String> {
        let (name, given) = open_call(typed)?;
        let parameters: Vec<&str> = match self.state.globals.get(name) {
            Some(Value::Function(closure)) => closure.lambda.parameters.iter().map(|name| &**name).collect(),
            _ => find_builtin(name)?.signature().collect(),
        };
        let started = !typed.trim_end().ends_with(['(', ',']);
        let left = parameters.get(given + usize::from(started)..)?;
        let lead = match () {
            () if started && !left.is_empty() => ", ",
            () if typed.ends_with(',') => " ",
            () => "",
        };
        Some(format!("{lead}{})", left.join(", ")))
    }
}
