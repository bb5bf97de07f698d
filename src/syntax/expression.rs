//! Expressions, one function for each level of precedence.

use std::sync::Arc;

use super::statement::{block, closing};
use super::token::{self, Context, Parsed, blank, eat, expected, fail, push, require, require_name};
use super::tree::{Kind, Lambda, Name, Node, Operator};
use crate::support::{Error, ErrorKind, limits};

type Rule = for<'a> fn(Context, &'a str) -> Parsed<'a, Node>;

fn node<'a>(context: Context, start: &str, rest: &'a str, kind: Kind) -> Parsed<'a, Node> {
    Ok((rest, Node { kind, span: context.offset(blank(start))..context.offset(rest) }))
}

pub fn expression(context: Context, input: &str) -> Parsed<'_, Node> {
    let (_, context) = context.deeper(input)?;
    let Some((rest, parameters)) = lambda_head(context, blank(input)) else {
        return chain(context, input, &[("or", Operator::Or)], conjunction, true);
    };
    if let Some(twice) = parameters.iter().enumerate().find(|(i, name)| parameters[..*i].contains(name)) {
        return fail(blank(input), Error::new(ErrorKind::Invalid, format!("the parameter {} is named twice", twice.1)));
    }
    let (rest, body) = expression(context, rest)?;
    let span = context.offset(blank(input))..context.offset(rest);
    node(context, input, rest, Kind::Lambda(Arc::new(Lambda { parameters, body, span })))
}

fn lambda_head(context: Context, input: &str) -> Option<(&str, Vec<Name>)> {
    let mut names = Vec::new();
    let rest = if let Some(mut rest) = eat(input, "(") {
        while eat(blank(rest), ")").is_none() {
            let next = if names.is_empty() { rest } else { eat(blank(rest), ",")? };
            let (after, name) = token::name(blank(next))?;
            names.push(name);
            rest = after;
        }
        eat(blank(rest), ")")?
    } else {
        let (rest, name) = token::name(input)?;
        names.push(name);
        rest
    };
    Some((eat(context.gap(rest), "->")?, names))
}

fn chain<'a>(
    context: Context,
    input: &'a str,
    operators: &[(&str, Operator)],
    operand: Rule,
    repeats: bool,
) -> Parsed<'a, Node> {
    let (mut rest, first) = operand(context, input)?;
    let mut others = Vec::new();
    while repeats || others.is_empty() {
        let ahead = context.gap(rest);
        if ends_expression(ahead) {
            break;
        }
        let Some((after, operator)) =
            operators.iter().find_map(|(text, operator)| Some((eat(ahead, text)?, *operator)))
        else {
            break;
        };
        let (after, next) = operand(context, after)?;
        push(ahead, &mut others, (operator, next))?;
        rest = after;
    }
    if others.is_empty() { Ok((rest, first)) } else { node(context, input, rest, Kind::Chain(first.into(), others)) }
}

/// It spares trying each operator in turn, which is most of the time that a long list takes.
fn ends_expression(ahead: &str) -> bool {
    matches!(ahead.as_bytes().first(), Some(b',' | b';' | b':' | b')' | b']' | b'\n'))
}

fn conjunction(context: Context, input: &str) -> Parsed<'_, Node> {
    chain(context, input, &[("and", Operator::And)], negation, true)
}

fn negation(context: Context, input: &str) -> Parsed<'_, Node> {
    use Operator::{AtLeast, AtMost, Equal, Greater, In, Less, Unequal};
    let Some(rest) = eat(blank(input), "not") else {
        let operators =
            [("=", Equal), ("<>", Unequal), ("<=", AtMost), ("<", Less), (">=", AtLeast), (">", Greater), ("in", In)];
        return chain(context, input, &operators, range, false);
    };
    let (rest, operand) = negation(context.deeper(rest)?.1, rest)?;
    node(context, input, rest, Kind::Not(operand.into()))
}

fn range(context: Context, input: &str) -> Parsed<'_, Node> {
    chain(context, input, &[("..", Operator::Range)], sum, false)
}

fn sum(context: Context, input: &str) -> Parsed<'_, Node> {
    chain(context, input, &[("+", Operator::Add), ("-", Operator::Subtract)], product, true)
}

fn product(context: Context, input: &str) -> Parsed<'_, Node> {
    chain(context, input, &[("*", Operator::Multiply), ("/", Operator::Divide)], signed, true)
}

fn signed(context: Context, input: &str) -> Parsed<'_, Node> {
    if let Some(rest) = eat(blank(input), "+") {
        return signed(context.deeper(rest)?.1, rest);
    }
    if let Some(rest) = eat(blank(input), "-") {
        let (rest, operand) = signed(context.deeper(rest)?.1, rest)?;
        return node(context, input, rest, Kind::Negate(operand.into()));
    }
    let (rest, base) = postfix(context, input)?;
    let Some(rest) = eat(context.gap(rest), "^").or_else(|| eat(context.gap(rest), "**")) else {
        return Ok((rest, base));
    };
    let (rest, power) = signed(context.deeper(rest)?.1, rest)?;
    node(context, input, rest, Kind::Chain(base.into(), vec![(Operator::Power, power)]))
}

fn postfix(mut context: Context, input: &str) -> Parsed<'_, Node> {
    let (mut rest, mut target) = primary(context, input)?;
    loop {
        let ahead = context.gap(rest);
        let (after, kind) = if let Some(inside) = eat(ahead, "(") {
            let (after, arguments) = items(context, inside, ")", true, is_move(&target))?;
            (after, Kind::Call(target.into(), arguments))
        } else if let Some(inside) = eat(ahead, "[") {
            let (after, indices) = items(context, inside, "]", false, false)?;
            (after, Kind::Index(target.into(), indices))
        } else if let Some(after) = eat(ahead, ".") {
            let (after, field) = require_name(after)?;
            (after, Kind::Field(target.into(), field))
        } else if let Some(after) = eat(ahead, "!") {
            (after, Kind::Factorial(target.into()))
        } else {
            return Ok((rest, target));
        };
        context = context.deeper(ahead)?.1;
        (rest, target) = node(context, input, after, kind)?;
    }
}

/// In a `Move` a whole expression follows `name=`, as in `when=a > 0 and b < 2`. Elsewhere `x = 1 and y = 2` is two tests.
fn is_move(callee: &Node) -> bool {
    callee.as_name().is_some_and(|name| &**name == "Move")
}

fn items<'a>(
    context: Context,
    input: &'a str,
    close: &str,
    may_be_empty: bool,
    in_move: bool,
) -> Parsed<'a, Vec<Node>> {
    let mut items = Vec::new();
    if let Some(rest) = eat(blank(input), close).filter(|_| may_be_empty) {
        return Ok((rest, items));
    }
    let mut rest = input;
    loop {
        let (after, next) = item(context.bracketed(), rest, in_move)?;
        push(rest, &mut items, next)?;
        if let Err(error) = limits::ITEMS.check(items.len() as f64) {
            return fail(blank(rest), error);
        }
        match (eat(blank(after), ","), eat(blank(after), close)) {
            (Some(next), _) => rest = next,
            (_, Some(end)) => return Ok((end, items)),
            _ => return expected(after, &format!("an operator, `,` or `{close}`")),
        }
    }
}

fn item(context: Context, input: &str, in_move: bool) -> Parsed<'_, Node> {
    if let Some((after_name, name)) = token::name(blank(input))
        && let Some(value) =
            eat(blank(after_name), "=").filter(|value| in_move || lambda_head(context, blank(value)).is_some())
    {
        let (_, name) = node(context, input, after_name, Kind::Name(name))?;
        let (rest, value) = expression(context, value)?;
        return node(context, input, rest, Kind::Chain(name.into(), vec![(Operator::Equal, value)]));
    }
    expression(context, input)
}

fn primary(context: Context, input: &str) -> Parsed<'_, Node> {
    let input = blank(input);
    let constant =
        [("true", Kind::Bool(true)), ("false", Kind::Bool(false)), ("infinity", Kind::Infinity), ("%", Kind::Last)];
    let (rest, kind) = if let Some((rest, name)) = token::name(input) {
        let is_foreign = match &*name {
            "proc" => eat(context.gap(rest), "(").is_some(),
            "return" => context.gap(rest).starts_with(token::is_name_char),
            _ => false,
        };
        if is_foreign {
            let error = Error::new(ErrorKind::Syntax, format!("the language has no {name}"));
            return fail(input, error.help("a function is written f := (a, b) -> a + b, and its body may be an if"));
        }
        (rest, Kind::Name(name))
    } else if let (rest, Some((value, place))) = token::number(input)? {
        (rest, Kind::Number(value, place))
    } else if let Some(inside) = eat(input, "(") {
        let (rest, inner) = expression(context.bracketed(), inside)?;
        let Some(rest) = eat(blank(rest), ")") else { return expected(rest, "an operator or `)`") };
        (rest, inner.kind)
    } else if let Some(inside) = eat(input, "[") {
        let (rest, items) = items(context, inside, "]", true, false)?;
        (rest, Kind::List(items))
    } else if let Some(inside) = eat(input, "\"") {
        let (rest, text) = token::string(input, inside)?;
        (rest, Kind::Text(text.into()))
    } else if let Some(inside) = eat(input, "'") {
        let (rest, name) = require_name(inside)?;
        (require(rest, "'")?.0, Kind::Quoted(name))
    } else if let Some(rest) = eat(input, "if") {
        conditional(context, rest)?
    } else if let Some(found) = constant.into_iter().find_map(|(word, kind)| Some((eat(input, word)?, kind))) {
        found
    } else {
        return expected(input, "an expression");
    };
    node(context, input, rest, kind)
}

fn conditional(context: Context, mut rest: &str) -> Parsed<'_, Kind> {
    let (mut branches, mut otherwise) = (Vec::new(), Vec::new());
    loop {
        let (after, condition) = expression(context.bracketed(), rest)?;
        let (after, body) = block(context, require(after, "then")?.0)?;
        push(rest, &mut branches, (condition, body))?;
        rest = eat(after, "elif").unwrap_or(after);
        if rest.len() == after.len() {
            break;
        }
    }
    if let Some(after) = eat(rest, "else") {
        (rest, otherwise) = block(context, after)?;
    }
    Ok((closing(rest, "if", "fi")?.0, Kind::If(branches, otherwise)))
}
