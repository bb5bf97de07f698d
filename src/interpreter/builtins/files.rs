//! Tables and files.

use super::{Builtin, Mode, builtin};
use crate::interpreter::call::{self, Argument, Call};
use crate::io::print::for_file;
use crate::io::read::{Column, ReadOptions, Sheet};
use crate::io::write::write_atomically;
use crate::support::{Result, invalid, limits};
use crate::syntax::{Kind, Operator};
use crate::value::{List, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Table",
        "name=list...",
        "A table with the given columns; a name that is not a word goes in quotes. `T.name` is a column, and `T[2]` a row.",
        "Table(n=1..3, \"mean wait\"=[seq(Mean(Wait(Exp(1), Exp(2), n)), n=1..3)])",
        table,
    )
    .mode(Mode::Lazy),
    builtin("Matrix", "rows", "A list of lists as a matrix, which prints in rows and columns.", "Matrix([[1, 1/2], [1/2, 1]])", |c| {
        c.get("rows", |name, value| match (value.as_rows(), value.as_list()) {
            (Some(_), Some(rows)) => Ok(Value::Matrix(rows.clone())),
            _ => Err(call::wrong(name, "a list of lists of one length", value)),
        })
    }),
    builtin(
        "Write",
        "value, file",
        "Writes a value in the format that the extension names: `.csv`, `.tsv`, `.json`, `.md`, `.tex` or `.txt`. The file is replaced whole or not at all.",
        "Write(MomentTable(Exp(1), Exp(2), 1..5), \"moments.csv\")\nReadTable(\"moments.csv\").mean[2]",
        |c| {
            let name = c.get("file", call::text)?;
            let contents = for_file(&c.value("value")?, c.digits(), &c.path(&name))?;
            write_atomically(&c.path(&name), contents.as_bytes()).map(|()| Value::Nothing)
        },
    ),
    builtin(
        "ReadData",
        "file, column=, decimal=, sheet=",
        "One column of numbers, as a list. `column` is a heading or a number, and is needed if there are several.",
        "Write([1.5, 2], \"times.csv\")\nReadData(\"times.csv\")",
        |c| Value::list(sheet(c)?.data(column(c, "column")?.as_ref())?),
    ),
    builtin(
        "ReadTable",
        "file, decimal=, sheet=",
        "A file as a table. Numbers and formulas are read exactly, and all else stays text.",
        "Write(Table(gate=[\"A1\"], share=[1/3]), \"gates.json\")\nReadTable(\"gates.json\")",
        |c| Ok(sheet(c)?.table()?.into()),
    ),
    builtin(
        "ReadMatrix",
        "file, decimal=, sheet=",
        "A file as a matrix, without its labels. A triangle is mirrored.",
        "ReadMatrix(\"cov-rho-1-2.tex\")[1..2, 1..3]",
        |c| super::covariance::publication(c, "file", crate::io::read::Digits::Stored)?.matrix(),
    ),
];

pub fn read_options(c: &mut Call) -> Result<ReadOptions> {
    let decimal =
        c.has("decimal").then(|| c.choice("decimal", &[".", ","])).transpose()?.and_then(|mark| mark.chars().next());
    Ok(ReadOptions { decimal, sheet: c.optional("sheet", call::text)?.map(|name| name.to_string()) })
}

pub fn sheet_at(c: &mut Call, parameter: &str, options: &ReadOptions) -> Result<Sheet> {
    let name = c.get(parameter, call::text)?;
    Sheet::open(&c.path(&name), options).map_err(|error| c.blame(parameter, error))
}

pub fn sheet(c: &mut Call) -> Result<Sheet> {
    let options = read_options(c)?;
    sheet_at(c, "file", &options)
}

pub fn column(c: &mut Call, parameter: &str) -> Result<Option<Column>> {
    c.optional(parameter, |name, value| match value {
        Value::Text(heading) => Ok(Column::Named(heading.to_string())),
        _ => call::count(name, value, 1)
            .map(Column::Numbered)
            .map_err(|_| call::wrong(name, "a heading in quotes or a number", value)),
    })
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
            List::collect(cells.items()?.map(Ok))
        })?;
        columns.push((name.clone(), cells));
    }
    Ok(Table::new(columns)?.into())
}
