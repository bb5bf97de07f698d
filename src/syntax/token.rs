//! Tokens, white space, and the parser's errors.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{char, digit0, digit1, one_of, satisfy};
use nom::combinator::{not, opt, verify};
use nom::multi::many0_count;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};
use rug::Rational;

use super::tree::{Name, Node};
use crate::numeric::parse_decimal;
use crate::support::{Error, ErrorKind, excerpt, limits, memory};

pub const KEYWORDS: [&str; 21] = [
    "and", "by", "do", "elif", "else", "end", "false", "fi", "for", "from", "if", "in", "infinity", "not", "od", "or",
    "read", "then", "to", "true", "while",
];

pub type Parsed<'a, T> = IResult<&'a str, T, Fault>;
/// The result of a token parser, whose failure needs no message.
type Scanned<'a, T> = IResult<&'a str, T, ()>;

pub struct Fault {
    /// How much text was left, which gives the place.
    pub remaining: usize,
    pub error: Error,
}

impl Fault {
    pub fn new(rest: &str, error: Error) -> Self {
        Self { remaining: rest.len(), error }
    }
}

pub fn fail<'a, T>(rest: &'a str, error: Error) -> Parsed<'a, T> {
    Err(nom::Err::Failure(Fault::new(rest, error)))
}

/// Adds a node or a statement that starts at `input`, unless the script is too long for the memory.
pub fn push<'a, T>(input: &'a str, items: &mut Vec<T>, item: T) -> Parsed<'a, ()> {
    /// What an item holds besides the lists inside it: a boxed node, and a name or some digits.
    const ITEM_BYTES: usize = size_of::<Node>() + memory::FRACTION_BYTES;
    match memory::push(items, item, ITEM_BYTES) {
        Ok(()) => Ok((input, ())),
        Err(error) => fail(blank(input), error.help("put the data in a file, for ReadData or ReadTable")),
    }
}

pub fn expected<'a, T>(input: &'a str, what: &str) -> Parsed<'a, T> {
    let rest = blank(input);
    let token = &rest[..length(rest)];
    let found = if token.is_empty() { "the end of the input".into() } else { format!("`{}`", excerpt(token)) };
    let error = Error::new(ErrorKind::Syntax, format!("expected {what}, but found {found}"));
    let advice = match token {
        "!=" => "write <> for \"not equal\"",
        "==" => "write = to compare and := to assign",
        "=" if what.contains("expression") => "write = to compare and := to assign",
        ":=" => "only a name can be assigned to",
        "mod" => "write irem(a, b)",
        "{" => "there are no sets: write a list in square brackets",
        "$" => "write the items out, or use seq",
        "−" | "–" => "use the plain minus sign -",
        "“" | "”" => "use plain double quotes",
        _ if what.contains("operator") && token.starts_with(is_name_char) && !KEYWORDS.contains(&token) => {
            "a product needs *, as in 2*x"
        }
        _ => return fail(rest, error),
    };
    fail(rest, error.help(advice))
}

/// The length of the token at the start of the text, for marking it.
pub fn length(text: &str) -> usize {
    let token: Scanned<_> = alt((take_while1(is_name_char), tag("!="), tag("=="), tag(":="), tag("->"))).parse(text);
    token.map_or_else(|_| text.chars().next().map_or(0, char::len_utf8), |(_, token)| token.len())
}

#[derive(Clone, Copy)]
pub struct Context {
    pub length: usize,
    pub depth: usize,
    pub in_brackets: bool,
}

impl Context {
    pub fn offset(self, rest: &str) -> usize {
        self.length - rest.len()
    }

    pub fn deeper(self, input: &str) -> Parsed<'_, Self> {
        match limits::NESTING.check((self.depth + 1) as f64) {
            Ok(()) => Ok((input, Self { depth: self.depth + 1, ..self })),
            Err(error) => fail(blank(input), error),
        }
    }

    pub fn bracketed(self) -> Self {
        Self { in_brackets: true, ..self }
    }

    /// Skips the space after something complete, where a line break may end the statement.
    pub fn gap(self, input: &str) -> &str {
        if self.in_brackets { blank(input) } else { skip(input, |c| c != '\n') }
    }
}

/// Skips white space of every kind, and comments.
pub fn blank(input: &str) -> &str {
    skip(input, |_| true)
}

fn skip(input: &str, allowed: fn(char) -> bool) -> &str {
    // Most tokens have no space before them, and each is looked at once for every level of precedence.
    if input.starts_with(|c: char| c.is_ascii_graphic() && c != '#') {
        return input;
    }
    let space = take_while1(|c: char| (c.is_whitespace() || c == '\u{feff}') && allowed(c));
    let skipped: Scanned<_> = many0_count(alt((space, preceded(char('#'), take_till(|c| c == '\n'))))).parse(input);
    skipped.map_or(input, |(rest, _)| rest)
}

pub fn is_name_char(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// The text after `symbol`, if it comes next and is not the start of a longer token.
pub fn eat<'a>(input: &'a str, symbol: &str) -> Option<&'a str> {
    if input.as_bytes().first() != symbol.as_bytes().first() {
        return None;
    }
    let extends = |c: char| match symbol {
        "-" => c == '>',
        "*" => c == '*',
        "<" => c == '>' || c == '=',
        ">" | ":" | "!" | "=" => c == '=',
        "." => c == '.',
        _ => symbol.starts_with(is_name_char) && is_name_char(c),
    };
    input.strip_prefix(symbol).filter(|rest| !rest.starts_with(extends))
}

pub fn require<'a>(input: &'a str, symbol: &str) -> Parsed<'a, ()> {
    eat(blank(input), symbol).map_or_else(|| expected(input, &format!("`{symbol}`")), |rest| Ok((rest, ())))
}

pub fn canonical_name(word: &str) -> &str {
    match word {
        "λ" => "lambda",
        "μ" | "µ" => "mu",
        "ρ" => "rho",
        "π" => "Pi",
        _ => word,
    }
}

pub fn name(input: &str) -> Option<(&str, Name)> {
    let word = recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(is_name_char)));
    let scanned: Scanned<_> = verify(word, |word: &str| !KEYWORDS.contains(&word)).parse(input);
    scanned.ok().map(|(rest, word)| (rest, canonical_name(word).into()))
}

pub fn require_name(input: &str) -> Parsed<'_, Name> {
    name(blank(input)).map_or_else(|| expected(input, "a name"), Ok)
}

/// The text that a parser takes. nom 8.0's own `recognize` cuts it short when `digit0` runs to the end of the input.
fn recognize<'a>(mut parser: impl Parser<&'a str, Error = ()>) -> impl Parser<&'a str, Output = &'a str, Error = ()> {
    move |input: &'a str| parser.parse(input).map(|(rest, _)| (rest, &input[..input.len() - rest.len()]))
}

/// `(rest, number)`, if the text starts with a number.
pub fn split_number(input: &str) -> Option<(&str, &str)> {
    let fraction = (char('.'), not(char('.')), digit0);
    let mantissa = alt((recognize((digit1, opt(fraction))), recognize((char('.'), digit1))));
    recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1)))).parse(input).ok()
}

pub fn number(input: &str) -> Parsed<'_, Option<(Rational, i32)>> {
    let Some((rest, text)) = split_number(input) else { return Ok((input, None)) };
    parse_decimal(text).map_or_else(|error| fail(input, error), |value| Ok((rest, value)))
}

/// A string, from after its opening quote. A backslash that starts no escape stands for itself, as in `C:\data`.
pub fn string<'a>(opening: &'a str, input: &'a str) -> Parsed<'a, String> {
    let piece = alt((
        take_while1(|c| !matches!(c, '"' | '\\' | '\n')),
        tag("\\\"").map(|_| "\""),
        tag("\\\\").map(|_| "\\"),
        tag("\\n").map(|_| "\n"),
        tag("\\t").map(|_| "\t"),
        tag("\\"),
    ));
    let scanned: Scanned<Vec<&str>> = terminated(nom::multi::many0(piece), char('"')).parse(input);
    match scanned {
        Ok((rest, pieces)) => Ok((rest, pieces.concat())),
        Err(_) => fail(opening, Error::new(ErrorKind::Syntax, "this string has no closing quote on its line")),
    }
}
