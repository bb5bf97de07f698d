//! Help while typing: completion, signature hints, colour, and knowing when a statement is unfinished.

use std::borrow::Cow;
use std::collections::HashMap;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper};

use super::screen::paint;
use crate::interpreter::{all_builtins, find_builtin};
use crate::syntax::{KEYWORDS, Name, canonical_name, is_name_char, is_unfinished};
use crate::value::Value;

pub struct Assistant {
    bindings: HashMap<Name, Value>,
    files: FilenameCompleter,
}

impl Assistant {
    pub fn new(bindings: HashMap<Name, Value>) -> Self {
        Self { bindings, files: FilenameCompleter::new() }
    }
}

/// Splits unfinished input into words, strings, comments and single characters.
fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let mut escaped = true;
        let closes = |c: char| {
            !std::mem::replace(&mut escaped, false) && {
                escaped = c == '\\';
                c == '"'
            }
        };
        let end = match first {
            '"' => text.find(closes).map(|quote| quote + 1),
            '#' => text.find('\n'),
            _ if is_name_char(first) => text.find(|c| !is_name_char(c)),
            _ => Some(first.len_utf8()),
        };
        let piece;
        (piece, text) = text.split_at(end.unwrap_or(text.len()));
        Some(piece)
    })
}

/// The innermost call still open at the end of the text, and how many arguments it has before the present one.
fn open_call(text: &str) -> Option<(&str, usize)> {
    let (mut open, mut previous) = (Vec::new(), "");
    for piece in pieces(text) {
        match piece {
            "(" => open.push((previous, 0)),
            "[" => open.push(("", 0)),
            ")" | "]" => drop(open.pop()),
            "," => open.last_mut().into_iter().for_each(|call| call.1 += 1),
            _ => {}
        }
        previous = piece;
    }
    open.pop()
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        if pieces(typed).last().is_some_and(|last| last.starts_with('"')) {
            return self.files.complete_path(line, cursor);
        }
        let before = typed.trim_end_matches(is_name_char);
        let prefix = typed[before.len()..].to_lowercase();
        let owner =
            before.strip_suffix('.').and_then(|rest| pieces(rest).last()).and_then(|name| self.bindings.get(name));
        let mut names: Vec<String> = match owner {
            Some(Value::Table(table)) => table.names().map(String::from).collect(),
            Some(Value::Record(record)) => record.names().map(String::from).collect(),
            _ => {
                let bracket = if before.ends_with('?') { "" } else { "(" };
                let functions =
                    all_builtins().flat_map(|builtin| builtin.names()).map(|name| format!("{name}{bracket}"));
                let called = open_call(typed).and_then(|(name, _)| find_builtin(name));
                let options =
                    called.into_iter().flat_map(|builtin| builtin.parameters()).filter(|p| p.default.is_some());
                let words =
                    KEYWORDS.into_iter().chain(["Digits", "lambda"]).chain(self.bindings.keys().map(|name| &**name));
                functions
                    .chain(options.map(|option| format!("{}=", option.name)))
                    .chain(words.map(String::from))
                    .collect()
            }
        };
        names.retain(|name| name.to_lowercase().starts_with(&prefix));
        if names.iter().any(|name| name.starts_with(&typed[before.len()..])) {
            names.retain(|name| name.starts_with(&typed[before.len()..]));
        }
        names.sort();
        let pair = |name: String| Pair { display: name.trim_end_matches('(').into(), replacement: name };
        Ok((before.len(), names.into_iter().map(pair).collect()))
    }
}

/// Shown after the cursor, and never inserted.
pub struct Signature(String);

impl Hint for Signature {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Assistant {
    type Hint = Signature;

    fn hint(&self, line: &str, cursor: usize, _: &Context) -> Option<Signature> {
        let (name, given) = open_call(line).filter(|_| cursor == line.len())?;
        let parameters: Vec<&str> = match self.bindings.get(name) {
            Some(Value::Function(closure)) => closure.lambda.parameters.iter().map(|name| &**name).collect(),
            _ => find_builtin(name)?.signature().collect(),
        };
        let started = !line.trim_end().ends_with(['(', ',']);
        let left = parameters.get(given + usize::from(started)..)?;
        let lead = if started && !left.is_empty() {
            ", "
        } else if line.ends_with(',') {
            " "
        } else {
            ""
        };
        Some(Signature(format!("{lead}{})", left.join(", "))))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let painted = |piece: &str| match piece {
            _ if piece.starts_with('"') => paint("32", piece),
            _ if piece.starts_with('#') => paint("2", piece),
            _ if KEYWORDS.contains(&piece) => paint("35", piece),
            _ if find_builtin(canonical_name(piece)).is_some() => paint("1;34", piece),
            _ => piece.into(),
        };
        pieces(line).map(painted).collect::<String>().into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        paint("2", hint).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        // Two empty lines hand the text over anyway, so that the error can say what is missing.
        let input = context.input();
        Ok(if is_unfinished(input) && !input.ends_with("\n\n") {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Helper for Assistant {}
