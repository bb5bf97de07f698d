//! Tables and files.

use super::{Builtin, Mode, builtin};
use crate::interpreter::call::{self, Argument, Call};
use crate::io::print::{extension, fields_left_out, for_file};
use crate::io::read::{Column, Heading, ReadOptions, Scan, Sheet};
use crate::io::write::write_atomically;
use crate::support::{Result, invalid, job, limits, wanted};
use crate::syntax::{Kind, Operator};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Table",
        "name=list...",
        "A table with the given columns; a name that is not a word goes in quotes. `T.name` is a column, and `T[2]` a \
         row.",
        "Table(n=1..3, \"mean wait\"=[seq(Mean(Wait(Exp(1), Exp(2), n)), n=1..3)])",
        table,
    )
    .mode(Mode::Lazy),
    super::select::ROWS,
    builtin(
        "Matrix",
        "rows",
        "A list of lists as a matrix, which prints in rows and columns.",
        "Matrix([[1, 1/2], [1/2, 1]])",
        |c| {
            c.get("rows", |name, value| match (value.as_rows(), value.as_list()) {
                (Some(_), Some(rows)) => Ok(Value::Matrix(rows.clone())),
                _ => Err(call::wrong(name, "a list of lists of one length", value)),
            })
        },
    ),
    builtin(
        "Write",
        "value, file",
        "Writes a value in the format that the extension names: `.csv`, `.tsv`, `.json`, `.md`, `.tex` or `.txt`. A \
         profile or schedule becomes a table that `ReadProfile` or `ReadSchedule` reads back. Of a model's result, \
         only `.json` holds the tables too. The file is replaced whole or not at all.",
        "Write(MomentTable(Exp(1), Exp(2), 1..5), \"moments.csv\")\nReadTable(\"moments.csv\").mean[2]",
        |c| {
            let name = c.get("file", call::text)?;
            wanted::insist_on_exact();
            let mut value = c.value("value")?;
            // Plain text holds the call, which reads back as code.
            if !matches!(&*extension(&c.path(&name)), "txt" | "sj") {
                value = super::times::as_table(&value)?.map_or(value, Value::from);
            }
            let contents = for_file(&value, c.digits(), &c.path(&name))?;
            write_atomically(&c.path(&name), contents.as_bytes())?;
            if let Value::Record(record) = &value {
                warn_of_fields_left_out(record, &name, &extension(&c.path(&name)));
            }
            Ok(Value::Nothing)
        },
    ),
    builtin(
        "ReadData",
        "file, column=, decimal=, sheet=, heading=, separator=, missing=",
        "One column of numbers, as a list. `column` is a heading or a number, and is needed if there are several.",
        "Write([1.5, 2], \"times.csv\")\nReadData(\"times.csv\")",
        |c| Value::list(sheet(c)?.data(column(c, "column")?.as_ref())?),
    ),
    builtin(
        "ReadTable",
        "file, decimal=, sheet=, heading=, separator=, missing=",
        "A file, such as CSV or an Excel workbook, as a table. Numbers and formulas are read exactly, and all else \
         stays text. In every reader, `decimal` is the decimal mark, `sheet` a workbook's sheet, `heading` the line \
         number of the heading or `false`, `separator` one character, and `missing` the text (or list of texts) that \
         marks a missing value.",
        "Write(Table(gate=[\"A1\"], share=[1/3]), \"gates.json\")\nReadTable(\"gates.json\")",
        read_table,
    ),
    builtin(
        "ReadMatrix",
        "file, decimal=, sheet=",
        "A file as a matrix, without its labels. A triangle is mirrored into a symmetric matrix.",
        "ReadMatrix(\"cov-rho-1-2.tex\")[1..2, 1..3]",
        |c| super::covariance::publication(c, "file", crate::io::read::Digits::Stored)?.matrix(),
    ),
];

fn warn_of_fields_left_out(record: &Record, file: &str, extension: &str) {
    let left_out = fields_left_out(record, extension);
    // A day's bins hold its other lists too, as columns.
    let Some(field) = left_out.iter().find(|name| **name == "bins").or(left_out.first()) else { return };
    job::warn(format!(
        "{file} leaves out these fields of the result: {}. For a result R, write R.{field} to a file of its own, or R \
         to a .json file, which holds them all",
        left_out.join(", ")
    ));
}

fn decimal_mark(name: &str, value: &Value) -> Result<char> {
    match value {
        Value::Text(mark) if matches!(&**mark, "." | ",") => Ok(if &**mark == "." { '.' } else { ',' }),
        _ => Err(call::wrong(name, "\".\" or \",\"", value)),
    }
}

pub fn day_first(name: &str, value: &Value) -> Result<bool> {
    match value {
        Value::Text(order) if order.eq_ignore_ascii_case("dmy") => Ok(true),
        Value::Text(order) if order.eq_ignore_ascii_case("mdy") => Ok(false),
        _ => Err(call::wrong(name, "\"dmy\" or \"mdy\"", value)),
    }
}

pub const READ_OPTIONS: [&str; 5] = ["decimal", "sheet", "heading", "separator", "missing"];

/// Sets the one of [`READ_OPTIONS`] that has this name.
pub fn set_option(options: &mut ReadOptions, name: &str, value: &Value) -> Result<()> {
    match (name, value) {
        ("decimal", _) => options.decimal = Some(decimal_mark(name, value)?),
        ("sheet", _) => options.sheet = Some(call::text(name, value)?.to_string()),
        ("heading", Value::Bool(false)) => options.heading = Heading::Absent,
        ("heading", _) => {
            let line =
                call::count(name, value, 1).map_err(|_| call::wrong(name, "the number of a line, or false", value))?;
            options.heading = Heading::Line(line);
        }
        ("separator", _) => match call::text(name, value)?.as_bytes() {
            [byte] if !b"\"\r\n".contains(byte) => options.separator = Some(*byte),
            _ => return Err(call::wrong(name, "one character, such as \";\", \"\\t\" or \" \"", value)),
        },
        (_, Value::List(items)) => items.iter().try_for_each(|item| set_option(options, name, item))?,
        (_, Value::Text(text)) => options.missing.push(text.trim().into()),
        (_, Value::Number(number, _)) if !number.is_symbolic() => options.missing.push(number.to_f64()?.to_string()),
        _ => return Err(call::wrong(name, "a text, a number or a list of them", value)),
    }
    Ok(())
}

pub fn read_options(c: &mut Call) -> Result<ReadOptions> {
    let mut options = ReadOptions::default();
    for name in READ_OPTIONS {
        if c.takes(name) {
            c.optional(name, |name, value| set_option(&mut options, name, value))?;
        }
    }
    Ok(options)
}

/// The file that an argument names, or the table that it is.
pub fn sheet_at(c: &mut Call, parameter: &str, options: &ReadOptions) -> Result<Sheet> {
    if let Value::Table(table) = c.value(parameter)? {
        return Sheet::of_table_with(&table, c.digits(), options);
    }
    let name = c.get(parameter, call::text)?;
    Sheet::open(&c.path(&name), options).map_err(|error| c.blame(parameter, error))
}

pub fn sheet(c: &mut Call) -> Result<Sheet> {
    let options = read_options(c)?;
    sheet_at(c, "file", &options)
}

pub fn column(c: &mut Call, parameter: &str) -> Result<Option<Column>> {
    c.optional(parameter, column_in)
}

pub fn column_in(name: &str, value: &Value) -> Result<Column> {
    match value {
        Value::Text(heading) => Ok(Column::Named(heading.to_string())),
        _ => call::count(name, value, 1)
            .map(Column::Numbered)
            .map_err(|_| call::wrong(name, "a heading in quotes or a number", value)),
    }
}

fn read_table(c: &mut Call) -> Result<Value> {
    if let table @ Value::Table(_) = c.value("file")? {
        return if c.has("missing") { sheet(c)?.table().map(Value::from) } else { Ok(table) };
    }
    let options = read_options(c)?;
    let name = c.get("file", call::text)?;
    let table = Scan::open(&c.path(&name), &options, |scan| scan.table());
    table.map(Value::from).map_err(|error| c.blame("file", error))
}

fn table(c: &mut Call) -> Result<Value> {
    let mut columns = Vec::new();
    for argument in c.rest.clone() {
        let malformed = || invalid!("each argument of Table is a column, as in n=[1, 2]");
        let Argument::Written(node) = argument else { return Err(malformed()) };
        let (name, cells) = match &node.kind {
            Kind::Chain(left, rest)
                if let (Kind::Name(name) | Kind::Text(name), [(Operator::Equal, cells)]) = (&left.kind, &rest[..]) =>
            {
                (name, cells)
            }
            _ => return Err(malformed().at(&c.run.source, node.span.clone())),
        };
        let cells = c.run.convert(cells, c.scope, |cells| {
            limits::ITEMS.check(cells.items()?.len() as f64)?;
            super::times::listed(cells.items()?, super::times::origin_of(cells))
        })?;
        columns.push((name.clone(), cells));
    }
    Ok(Table::new(columns)?.into())
}
