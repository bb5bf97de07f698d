//! From text to a tree with spans. The grammar is in `grammar/sojourn.ebnf`.

mod expression;
mod statement;
mod token;
mod tree;

use std::sync::Arc;

pub use token::{KEYWORDS, canonical_name, is_name_char, split_number};
pub use tree::*;

use crate::support::{Error, Result, Source};
use token::{Context, Fault};

pub fn parse(source: &Arc<Source>) -> Result<Vec<Statement>> {
    attempt(&source.text).map_err(|fault| {
        let start = source.text.len() - fault.remaining;
        let start = if fault.remaining == 0 { source.text.trim_end().len() } else { start };
        fault.error.at(source, start..start + token::length(&source.text[start..]))
    })
}

/// Whether a script could write this as a name.
pub fn is_name(text: &str) -> bool {
    let is_word = text.chars().all(is_name_char) && text.chars().next().is_some_and(|first| !first.is_ascii_digit());
    is_word && !KEYWORDS.contains(&text)
}

/// Whether the text could still become a script if more lines followed.
pub fn is_unfinished(text: &str) -> bool {
    attempt(text).is_err_and(|fault| fault.remaining == 0)
}

fn attempt(text: &str) -> std::result::Result<Vec<Statement>, Fault> {
    let context = Context { length: text.len(), depth: 0, in_brackets: false };
    match statement::script(context, text) {
        Ok((_, statements)) => Ok(statements),
        Err(nom::Err::Error(fault) | nom::Err::Failure(fault)) => Err(fault),
        Err(nom::Err::Incomplete(_)) => {
            Err(Fault::new("", Error::new(crate::support::ErrorKind::Syntax, "unfinished input")))
        }
    }
}

/// The name that a word stands for, however it is spelt.
pub fn name_of(word: &str) -> Option<Name> {
    token::name(word).map(|(_, name)| name)
}
