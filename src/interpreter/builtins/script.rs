//! Output, checks and help.

use super::{Builtin, Mode, builtin};
use crate::interpreter::call::{self, Argument, Call};
use crate::interpreter::{Event, help};
use crate::io::print::{latex, plain_line};
use crate::support::{Error, ErrorKind, Result};
use crate::syntax::{Kind, Operator};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "print",
        "values...",
        "Shows the values in full, on one line, with text unquoted. Inside a loop it is the only way to show anything.",
        "for n to 2 do print(\"customer\", n, 1/n) end do",
        |c| {
            let values = c.rest_values()?;
            c.run.emit(Event::Printed(&values)).map(|()| Value::Nothing)
        },
    ),
    builtin(
        "assert",
        "condition, message=",
        "Stops the script with exit status 1 unless the condition holds.",
        "assert(Mean(Exp(2)) = 1/2, \"the mean is one over the rate\")",
        assert,
    )
    .mode(Mode::Comparing),
    super::explain::ENTRY,
    builtin(
        "cat",
        "values...",
        "The values joined into one text, for labels and file names.",
        "cat(\"table-\", 3, \".csv\")",
        |c| {
            crate::support::wanted::insist_on_exact();
            let pieces =
                c.rest_values()?.iter().map(|value| plain_line(value, c.digits())).collect::<Result<Vec<_>>>()?;
            crate::support::limits::FILE_BYTES.check(pieces.iter().map(String::len).sum::<usize>() as f64)?;
            Ok(pieces.concat().into())
        },
    ),
    builtin(
        "latex",
        "value",
        "Shows a formula, matrix or table as LaTeX.",
        "latex(Mean(Queue(Exp(lambda), Exp(mu), 2)))",
        |c| {
            let page = latex(&c.value("value")?, c.digits())?;
            c.run.emit(Event::Page(&page)).map(|()| Value::Nothing)
        },
    ),
    builtin("help", "name=", "Explains a function, as `?name` does. Alone, it lists them all.", "help(nops)", |c| {
        let topic = match c.argument("name") {
            Some(Argument::Written(node)) if let Some(name) = node.as_name() => Some(name.clone()),
            _ => c.optional("name", |name, value| match value {
                Value::Builtin(builtin) => Ok((*builtin).into()),
                _ => call::text(name, value),
            })?,
        };
        c.run.emit(Event::Page(&help::page(topic.as_deref())?)).map(|()| Value::Nothing)
    })
    .mode(Mode::Lazy),
];

fn assert(c: &mut Call) -> Result<Value> {
    let mut sides = None;
    let holds = match c.argument("condition") {
        Some(Argument::Written(node))
            if let Kind::Chain(left, rest) = &node.kind
                && let [(operator, right)] = &rest[..]
                && !matches!(operator, Operator::And | Operator::Or) =>
        {
            let (left, right) = (c.run.evaluate(left, c.scope)?, c.run.evaluate(right, c.scope)?);
            sides = Some(format!("the left side is {} and the right side is {}", left.describe(), right.describe()));
            left.apply(*operator, &right)?.truth()?
        }
        _ => c.get("condition", |_, value| value.field("ok").as_ref().unwrap_or(value).truth())?,
    };
    if holds {
        return Ok(Value::Nothing);
    }
    let message = c.optional("message", call::text)?.map_or(String::new(), |text| format!(": {text}"));
    let error = Error::new(ErrorKind::Assertion, format!("assertion failed{message}"));
    Err(c.blame("condition", sides.into_iter().fold(error, Error::help)))
}
