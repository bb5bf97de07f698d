//! Statements and blocks.

use super::expression::expression;
use super::token::{self, Context, Parsed, blank, eat, expected, push, require, require_name};
use super::tree::{Action, Loop, Node, Sequence, Statement};

pub fn script(context: Context, input: &str) -> Parsed<'_, Vec<Statement>> {
    let (rest, statements) = block(context, input)?;
    if rest.is_empty() { Ok((rest, statements)) } else { expected(rest, "a statement") }
}

fn ends_block(input: &str) -> bool {
    input.is_empty() || ["end", "od", "fi", "elif", "else"].iter().any(|word| eat(input, word).is_some())
}

/// Statements up to the word that closes them, which is left unread.
pub fn block(context: Context, mut rest: &str) -> Parsed<'_, Vec<Statement>> {
    let context = Context { in_brackets: false, ..context };
    let mut statements = Vec::new();
    loop {
        rest = blank(rest);
        if let Some(after) = eat(rest, ";").or_else(|| eat(rest, ":")) {
            rest = after;
            continue;
        }
        if ends_block(rest) {
            return Ok((rest, statements));
        }
        let (after, action) = action(context, rest)?;
        let span = context.offset(rest)..context.offset(after);
        rest = context.gap(after);
        let silent = eat(rest, ":").is_some();
        if !(silent || rest.starts_with([';', '\n']) || ends_block(rest)) {
            return expected(rest, "an operator or the end of the statement");
        }
        push(after, &mut statements, Statement { action, span, silent })?;
    }
}

/// `end do` or `od`, and the same for `if`.
pub fn closing<'a>(input: &'a str, word: &str, short: &str) -> Parsed<'a, ()> {
    match (eat(input, "end"), eat(input, short)) {
        (Some(rest), _) => require(rest, word),
        (_, Some(rest)) => Ok((rest, ())),
        _ => expected(input, &format!("`end {word}`")),
    }
}

fn action(context: Context, input: &str) -> Parsed<'_, Action> {
    let wrap = |rest, make: &dyn Fn(Node) -> Action| expression(context, rest).map(|(rest, node)| (rest, make(node)));
    if let Some((rest, name)) = token::name(input)
        && let Some(rest) = eat(context.gap(rest), ":=")
    {
        wrap(rest, &|value| Action::Assign(name.clone(), value))
    } else if let Some(rest) = eat(input, "read") {
        wrap(rest, &Action::Read)
    } else if let Some(rest) = eat(input, "?") {
        let (rest, words) = topic(context, rest);
        Ok((rest, Action::Help((!words.is_empty()).then(|| words.into()))))
    } else if eat(input, "for").or_else(|| eat(input, "while")).is_some() {
        repetition(context.deeper(input)?.1, input)
    } else {
        wrap(input, &Action::Evaluate)
    }
}

/// Any text up to the end of the statement, so that help takes `M/M/1` and `time in system`.
fn topic(context: Context, input: &str) -> (&str, &str) {
    let mut rest = input;
    loop {
        let next = context.gap(rest);
        if ends_block(next) || next.starts_with([';', '\n']) || eat(next, ":").is_some() {
            return (rest, input[..input.len() - rest.len()].trim());
        }
        rest = &next[token::length(next)..];
    }
}

/// `word expression`, if that word comes next.
fn clause<'a>(context: Context, input: &'a str, word: &str) -> Parsed<'a, Option<Node>> {
    let Some(rest) = eat(blank(input), word) else { return Ok((input, None)) };
    expression(context.bracketed(), rest).map(|(rest, node)| (rest, Some(node)))
}

fn repetition(context: Context, input: &str) -> Parsed<'_, Action> {
    let (mut rest, mut variable) = (input, None);
    if let Some(after) = eat(input, "for") {
        let (after, name) = require_name(after)?;
        let (after, sequence) = sequence(context, after)?;
        (rest, variable) = (after, Some((name, sequence)));
    }
    let (rest, guard) = clause(context, rest, "while")?;
    let (rest, body) = block(context, require(rest, "do")?.0)?;
    Ok((closing(rest, "do", "od")?.0, Action::Loop(Box::new(Loop { variable, guard, body }))))
}

fn sequence(context: Context, input: &str) -> Parsed<'_, Sequence> {
    if let (rest, Some(items)) = clause(context, input, "in")? {
        return Ok((rest, Sequence::Items(items)));
    }
    let (rest, from) = clause(context, input, "from")?;
    let (rest, by) = clause(context, rest, "by")?;
    let (rest, Some(to)) = clause(context, rest, "to")? else {
        return expected(rest, if from.is_some() || by.is_some() { "`to`" } else { "`from`, `to` or `in`" });
    };
    let (rest, by) = if by.is_some() { (rest, by) } else { clause(context, rest, "by")? };
    Ok((rest, Sequence::Count { from, to, by }))
}
