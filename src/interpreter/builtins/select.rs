//! Choosing rows of a table or a file, and items of a list.

use super::files::{READ_OPTIONS, day_first, set_option};
use super::{Builtin, Mode, builtin};
use crate::interpreter::call::{self, Argument, Call};
use crate::io::read::{Column, ReadOptions, Scan, Selection, Wanted};
use crate::support::{Result, invalid, job, method};
use crate::syntax::{Kind, Node, Operator};
use crate::value::Value;

pub const ROWS: Builtin = builtin(
    "Select",
    "table, conditions...",
    "The rows that meet every condition: `name=value`, with a list or a range for several values, or a function of the \
     row. A date matches in any format, or by its weekday. A name that is not a word goes in quotes. A file name in \
     place of the table is read row by row, and takes `dates` and the options of `ReadTable`.",
    "Select(Table(n=1..5, x=[5, 1, 4, 2, 3]), n=2..5, row -> row.x > 2)",
    rows,
)
.mode(Mode::Lazy);

pub const SELECT: Builtin =
    builtin("select", "f, list", "The items for which `f` is true.", "select(x -> x > 2, [5, 1, 4])", |c| {
        items(c, true)
    });

pub const REMOVE: Builtin =
    builtin("remove", "f, list", "The items for which `f` is false.", "remove(x -> x > 2, [5, 1, 4])", |c| {
        items(c, false)
    });

fn items(c: &mut Call, kept: bool) -> Result<Value> {
    let function = c.get("f", call::function)?;
    let list = c.value("list")?;
    if let Value::Table(table) = &list {
        let digits = c.digits();
        let mut predicate = |row| Ok(c.run.apply(&function, [row])?.truth()? == kept);
        let selection = Selection { conditions: Vec::new(), predicate: Some(&mut predicate), day_first: None };
        let rows = selection.of_table(table, digits)?;
        let mut marked = rows.map_columns(|cells| Ok(cells.clone().with_chosen_by(method::noted().unproved())))?;
        marked.lines = rows.lines;
        return Ok(marked.into());
    }
    let mut chosen = Vec::new();
    for item in list.items().map_err(|error| c.blame("list", error))? {
        job::checkpoint();
        if c.run.apply(&function, [item.clone()])?.truth()? == kept {
            chosen.push(item);
            crate::support::limits::ITEMS.check(chosen.len() as f64)?;
        }
    }
    Ok(Value::List(
        super::times::listed(chosen, super::times::origin_of(&list))?.with_chosen_by(method::noted().unproved()),
    ))
}

/// The two sides of `left operator right`.
fn sides(node: &Node, operator: Operator) -> Option<(&Node, &Node)> {
    let Kind::Chain(left, rest) = &node.kind else { return None };
    let [(own, right)] = &rest[..] else { return None };
    (*own == operator).then_some((left, right))
}

fn wanted(c: &mut Call, node: &Node, day_first: Option<bool>) -> Result<Vec<Wanted>> {
    // A range of dates is no value of the language, so its ends are taken apart.
    if let Some((from, to)) = sides(node, Operator::Range) {
        return Ok(vec![Wanted::range(&c.run.evaluate(from, c.scope)?, &c.run.evaluate(to, c.scope)?, day_first)?]);
    }
    let value = c.run.evaluate(node, c.scope)?;
    let all = value.as_list().map_or(std::slice::from_ref(&value), |list| &list[..]);
    all.iter().map(|value| Wanted::value(value, day_first)).collect()
}

/// A column may be named like an option, as an aircraft's heading is. Looking for it leaves no warning.
fn has_column(path: &std::path::Path, options: &ReadOptions, name: &str) -> bool {
    let earlier = job::take_warnings();
    let found = Scan::open(path, options, |scan| scan.head.find(&Column::Named(name.into())));
    job::take_warnings();
    earlier.into_iter().for_each(job::warn);
    found.is_ok()
}

fn rows(c: &mut Call) -> Result<Value> {
    let source = c.value("table")?;
    let mut options = ReadOptions::default();
    let mut order = None;
    let mut named = Vec::new();
    let mut undecided = Vec::new();
    let mut functions = Vec::new();
    for argument in c.rest.clone() {
        let binding = if let Argument::Written(node) = argument { sides(node, Operator::Equal) } else { None };
        let Some((Node { kind: kind @ (Kind::Name(name) | Kind::Text(name)), .. }, node)) = binding else {
            let function = argument.value(c.run, c.scope)?;
            if !function.is_function() {
                return Err(invalid!(
                    "a condition is name=value or a function such as row -> row.x > 2, but got {}",
                    function.describe()
                ));
            }
            functions.push(function);
            continue;
        };
        let is_file = matches!(source, Value::Text(_));
        match if matches!(kind, Kind::Name(_)) { &**name } else { "" } {
            "dates" => order = Some(c.run.convert(node, c.scope, |value| day_first(name, value))?),
            "decimal" | "sheet" if is_file => {
                c.run.convert(node, c.scope, |value| set_option(&mut options, name, value))?
            }
            word if is_file && READ_OPTIONS.contains(&word) => undecided.push((name.to_string(), node)),
            _ => named.push((name.to_string(), node)),
        }
    }
    let path = match &source {
        Value::Table(_) => Default::default(),
        Value::Text(name) => c.path(name),
        _ => return Err(c.blame("table", call::wrong("table", "a table, or a file's name in double quotes", &source))),
    };
    for (name, node) in undecided {
        if has_column(&path, &options, &name) {
            named.push((name, node));
        } else {
            c.run.convert(node, c.scope, |value| set_option(&mut options, &name, value))?;
        }
    }
    let mut conditions = Vec::new();
    for (name, node) in named {
        conditions.push((name, wanted(c, node, order).map_err(|error| error.at(&c.run.source, node.span.clone()))?));
    }
    let digits = c.digits();
    let mut passes = |row: Value| {
        for function in &functions {
            if !c.run.apply(function, [row.clone()])?.truth()? {
                return Ok(false);
            }
        }
        Ok(true)
    };
    let selection = Selection {
        conditions,
        predicate: if functions.is_empty() { None } else { Some(&mut passes) },
        day_first: order,
    };
    match &source {
        Value::Table(table) => selection.of_table(table, digits).map(Value::from),
        _ => Scan::open(&path, &options, |scan| selection.of_file(scan)).map(Value::from),
    }
}
