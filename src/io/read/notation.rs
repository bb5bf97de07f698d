//! From mathematics as it is typeset to the syntax of the language: LaTeX, Unicode, and products without a sign.

use crate::syntax::canonical_name;

/// The inside of the bracketed group that starts the text, and what follows it.
pub fn group(text: &str, open: char, close: char) -> Option<(&str, &str)> {
    let inner = text.trim_start().strip_prefix(open)?;
    let mut depth = 1;
    let end = inner.find(|c| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    })?;
    Some((&inner[..end], &inner[end + 1..]))
}

/// A braced group, a command, or one character.
fn argument(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let length = match text.strip_prefix('\\') {
        Some(name) => 1 + name.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(name.len()),
        None => text.chars().next().map_or(0, char::len_utf8),
    };
    group(text, '{', '}').unwrap_or(text.split_at(length))
}

/// The text with no LaTeX and with plain signs. Numbers keep their digits as written.
pub fn plain(text: &str) -> String {
    let mut out = String::new();
    unwrap(&text.replace("{,}", ",").replace("{.}", "."), 0, &mut out);
    out.trim().into()
}

fn unwrap(mut text: &str, depth: usize, out: &mut String) {
    const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    let enclose = |before: &str, inner: &str, out: &mut String| {
        out.extend([before, "("]);
        if depth < 100 {
            unwrap(inner, depth + 1, out)
        } else {
            out.push('…')
        }
        out.push(')');
    };
    while let Some(c) = text.chars().next() {
        let (token, mut rest) = if c == '\\' { argument(text) } else { text.split_at(c.len_utf8()) };
        match token {
            "\\frac" | "\\dfrac" | "\\tfrac" | "\\cfrac" | "\\nicefrac" | "\\sfrac" => {
                let (above, below);
                (above, rest) = argument(rest);
                (below, rest) = argument(rest);
                enclose("(", above, out);
                enclose("/", below, out);
                out.push(')');
            }
            "\\sqrt" | "\\phantom" | "\\hphantom" | "\\color" | "\\cellcolor" | "\\textcolor" | "\\hspace" => {
                let inner;
                (inner, rest) = argument(rest);
                if token == "\\sqrt" {
                    enclose(" sqrt", inner, out);
                }
            }
            "^" if let Some((inner, after)) = group(rest, '{', '}') => {
                enclose("^", inner, out);
                rest = after;
            }
            "_" if let Some((inner, after)) = group(rest, '{', '}') => {
                (*out, rest) = (out.trim_end().to_owned() + inner, after)
            }
            "\\" => rest = rest.strip_prefix([',', ';', '!', ':', ' ', '(', ')']).unwrap_or(rest),
            "\\cdot" | "\\times" | "×" | "·" | "⋅" => out.push('*'),
            "\\bullet" | "\\ast" | "\\ddots" | "\\cdots" | "\\vdots" | "\\dots" | "\\ldots" | "\\textendash"
            | "\\textemdash" => out.push('•'),
            "\\infty" | "∞" => out.push_str("infinity"),
            "\\pi" => out.push_str(" Pi "),
            "−" | "–" | "—" | "‐" | "‑" | "﹣" | "－" | "\\textminus" => out.push('-'),
            _ if ('！'..='～').contains(&c) => out.extend(char::from_u32(c as u32 - 0xfee0)),
            "⁄" | "∕" => out.push('/'),
            "√" => out.push_str(" sqrt"),
            "$" | "{" | "}" | "~" | "\\left" | "\\right" | "\\big" | "\\Big" | "\\bigl" | "\\bigr"
            | "\\displaystyle" | "\\quad" | "\\num" | "\\bf" | "\\bm" | "\\boldsymbol" | "\\emph" | "\\underline"
            | "\\operatorname" | "\\mbox" | "\\bfseries" => {}
            _ if token.starts_with("\\text") || token.starts_with("\\math") => {}
            _ if c == '\\' => out.extend([" ", &token[1..], " "]),
            _ if SUPERSCRIPTS.contains(c) => {
                let power;
                (power, rest) = text.split_at(text.find(|c| !SUPERSCRIPTS.contains(c)).unwrap_or(text.len()));
                let digit = |c| {
                    SUPERSCRIPTS
                        .chars()
                        .zip("0123456789-".chars())
                        .find(|(raised, _)| *raised == c)
                        .map(|(_, plain)| plain)
                };
                enclose("^", &power.chars().filter_map(digit).collect::<String>(), out);
            }
            _ if canonical_name(token) != token => out.extend([" ", canonical_name(token), " "]),
            _ => out.push(c),
        }
        text = rest;
    }
}

/// Puts `*` between factors that stand side by side, and writes `e^x` as the exponential.
pub fn with_products(mut text: &str) -> String {
    let (mut out, mut previous) = (String::new(), "");
    while let Some(c) = {
        text = text.trim_start();
        text.chars().next()
    } {
        let length = match c {
            _ if let Some((_, number)) = crate::syntax::split_number(text) => number.len(),
            _ if c.is_alphabetic() => text.find(|c| !crate::syntax::is_name_char(c)).unwrap_or(text.len()),
            _ => c.len_utf8(),
        };
        let token;
        (token, text) = text.split_at(length);
        let is_function = matches!(previous, "exp" | "log" | "ln" | "sqrt" | "abs" | "Heaviside");
        let ends_factor = previous.ends_with(|c: char| c.is_alphanumeric() || c == ')') && !is_function;
        // A number after a word or another number is no product, and is left for the parser to refuse.
        let stray_number = c.is_ascii_digit() && previous != ")";
        out += if ends_factor && !stray_number && (c.is_alphanumeric() || c == '(') { "*" } else { " " };
        previous = if token == "e" && text.starts_with("^(") {
            text = &text[1..];
            "exp"
        } else {
            token
        };
        out += previous;
    }
    out
}
