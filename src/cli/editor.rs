//! The calculator's help while typing, in the line editor's terms.

use std::borrow::Cow;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper};

use super::screen::paint;
use crate::calculator::{Calculator, Script, Token};

pub struct Assistant {
    calculator: Calculator,
    files: FilenameCompleter,
}

impl Assistant {
    pub fn new(calculator: Calculator) -> Self {
        Self { calculator, files: FilenameCompleter::new() }
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        let completion = self.calculator.complete(typed);
        let is_value = completion.candidates.iter().any(|candidate| candidate.starts_with('"'));
        if !is_value && let Some((Token::Text, _)) = Token::split(typed).last() {
            return self.files.complete_path(line, cursor);
        }
        let pair = |name: String| Pair { display: name.trim_end_matches('(').into(), replacement: name };
        Ok((completion.start, completion.candidates.into_iter().map(pair).collect()))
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
        self.calculator.hint(line).filter(|_| cursor == line.len()).map(Signature)
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let painted = |(token, piece): (Token, &str)| match token {
            Token::Text => paint("32", piece),
            Token::Comment => paint("2", piece),
            Token::Keyword => paint("35", piece),
            Token::Builtin => paint("1;34", piece),
            Token::Other => piece.into(),
        };
        Token::split(line).into_iter().map(painted).collect::<String>().into()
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
        let wants_more = Script::new("input", input).is_unfinished() && !input.ends_with("\n\n");
        Ok(if wants_more { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Helper for Assistant {}
