//! The models side by side.

use std::sync::Arc;

use super::day::per_flight;
use super::profiles::{demand, profile, rounded};
use super::steady::same_length;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::day::runway::{Day, Diffusion, Macro, Micro, dm1, kivestu, md1, mek1};
use crate::day::{Outcome, Profile};
use crate::fit::least_squares;
use crate::interpreter::call::{self, Call};
use crate::law::probabilities;
use crate::support::{ErrorKind, Result, invalid, job};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "CompareDelays",
        "demand, capacity, weights=, k=10, names=, method=\"exact\"",
        "A day's `total` and `mean` delay under every model, from deterministic to fully random. `demand`, `capacity` \
         or both may be a list of scenarios, with `weights` (equal by default); each scenario then also gets a column \
         of mean delays, headed by its entry in `names`. `k` is the number of Erlang stages, and `method` is that of \
         `DM1`.",
        "evalf(CompareDelays(Profile([16, 80], 60), Profile([60], 60)), 4)",
        compare,
    ),
    builtin(
        "Regression",
        "x, y, table=",
        "The least-squares line of `y` on `x`, with the fields `slope`, `intercept` and `r2`. They are two lists, or \
         the names of two models in a `table` from `CompareDelays`, whose mean delays are then compared over the \
         scenarios. `Plot` draws the points with the line.",
        "Regression([1, 2, 4], [1, 3, 4])",
        regression,
    ),
];

/// What a regression was of, for its picture.
pub struct Scatter {
    pub labels: [String; 2],
    pub x: Vec<Expr>,
    pub y: Vec<Expr>,
}

type Solver = fn(&Arc<Day>, usize, u32) -> Result<Arc<dyn Outcome>>;

/// Its name, its queue in Kendall's notation, and how to run it.
type Model = (&'static str, &'static str, Solver);

const MODELS: &[Model] = &[
    ("Macro", "D/D/1 by bin", |day, _, _| Ok(Arc::new(Macro::solve(day)?))),
    ("Micro", "D/D/1", |day, _, _| Ok(Arc::new(Micro::solve(day)?))),
    ("DM1", "D/M/1", |day, _, digits| dm1::solve(day, dm1::Recursion::Exact, digits)),
    ("MD1", "M/D/1", |day, _, digits| md1::solve(day, digits)),
    ("MEk1", "M/E{k}/1", mek1::solve),
    ("MM1", "M/M/1", |day, _, digits| mek1::solve(day, 1, digits)),
    ("Delays", "M/E{k}/1, approximate", |day, k, digits| kivestu::solve(day, Some(k), false, digits)),
    ("DelaysEff", "M/E{k}/1, approximate", |day, k, digits| kivestu::solve(day, Some(k), true, digits)),
    ("Diffusion", "M/E{k}/1, approximate", |day, k, digits| {
        let [arrival_variability, service_variability] = [1, k].map(|stages| Profile::constant((1, stages).into()));
        Diffusion {
            arrival_variability,
            service_variability,
            mesh: 1.into(),
            matched: true,
            drift: None,
            variance: None,
            start: None,
            barrier: None,
        }
        .solve(day, digits)
    }),
];

/// Any others are the scenarios.
const COLUMNS: [&str; 4] = ["model", "queue", "total", "mean"];

fn scenarios<T>(c: &mut Call, name: &str, count: usize, convert: fn(&str, &Value) -> Result<T>) -> Result<Vec<T>> {
    c.get(name, |name, value| match value.as_list() {
        Some(_) => call::each(name, value, convert),
        None => (0..count).map(|_| convert(name, value)).collect(),
    })
}

fn compare(c: &mut Call) -> Result<Value> {
    let lengths = [c.value("demand")?, c.value("capacity")?].map(|value| value.as_list().map(|list| list.len()));
    if let [Some(demands), Some(capacities)] = lengths {
        same_length(("demand", demands), ("capacity", capacities))?;
    }
    let (several, count) = (lengths != [None; 2], lengths[0].or(lengths[1]).unwrap_or(1));
    let (demands, capacities) = (scenarios(c, "demand", count, demand)?, scenarios(c, "capacity", count, profile)?);
    super::times::check_origins(c, "capacity")?;
    let weights =
        if c.has("weights") { c.numbers("weights")? } else { vec![Expr::ratio(1, count.max(1) as i64); count] };
    probabilities("weights", &weights, count, if lengths[0].is_some() { "scenarios" } else { "capacity scenarios" })?;
    let rounded = rounded(c, &["demand", "capacity"])?;
    let days = demands.into_iter().zip(&capacities).map(|(demand, capacity)| Day::new(demand, capacity, 0, rounded));
    let days = days.collect::<Result<Vec<_>>>()?;
    let mut models = MODELS.to_vec();
    if c.choice("method", &["exact", "gupta"])? == "gupta" {
        models[2] = ("DM1", "D/M/1, as in the thesis", |day, _, digits| dm1::solve(day, dm1::Recursion::Gupta, digits));
    }
    let labels: Vec<String> = match c.optional("names", |name, value| call::each(name, value, call::text))? {
        Some(names) => names.iter().map(ToString::to_string).collect(),
        None => (1..=count).filter(|_| several).map(|scenario| format!("scenario{scenario}")).collect(),
    };
    same_length(("names", labels.len()), ("the scenarios", if several { count } else { 0 }))?;
    let (stages, digits) = (c.count("k", 1)?, c.digits());
    let figures = job::parallel(MODELS.len() * count, |index| {
        let (name, _, solve) = models[index / count];
        match solve(&days[index % count], stages, digits) {
            Err(error) if error.kind() == ErrorKind::Limit => {
                job::warn(format!("{name} is left blank: {error}"));
                Ok(None)
            }
            model => model.and_then(|model| Ok(Some([model.total()?, per_flight(model.total()?, &model.flights()?)]))),
        }
    })?;
    let row = |((name, queue, _), figures): (&Model, &[Option<[Expr; 2]>])| {
        let mut row: Vec<Value> = vec![(*name).into(), queue.replace("{k}", &stages.to_string()).into()];
        let figures: Vec<_> = figures.iter().map(Option::as_ref).collect::<Option<_>>().unwrap_or_default();
        let weighted =
            |part: usize| figures.iter().zip(&weights).map(|(figure, weight)| &figure[part] * weight).sum::<Expr>();
        // Exact rows are shown as floats too, so that the column can be read down.
        for figure in [0, 1]
            .map(weighted)
            .iter()
            .take(2 * figures.len())
            .chain(figures.iter().filter(|_| several).map(|figure| &figure[1]))
        {
            row.push(figure.evalf(digits)?.into());
        }
        Ok(row)
    };
    let rows = models.iter().zip(figures.chunks(count)).map(row).collect::<Result<_>>()?;
    let names: Vec<&str> = COLUMNS.into_iter().chain(labels.iter().map(String::as_str)).collect();
    Ok(Table::from_rows(&names, rows)?.into())
}

fn series(c: &mut Call, name: &str) -> Result<Vec<Expr>> {
    if !c.has("table") {
        return c.numbers(name);
    }
    let table = c.get("table", |name, value| {
        if let Value::Table(table) = value { Ok(table.clone()) } else { Err(call::wrong(name, "a table", value)) }
    })?;
    let row = c.get(name, |name, value| {
        let wanted = if let Value::Builtin(model) = value { (*model).into() } else { call::text(name, value)? };
        let found =
            table.column("model")?.iter().position(|model| matches!(model, Value::Text(model) if *model == wanted));
        found.ok_or_else(|| invalid!("the table has no model {wanted}"))
    })?;
    let is_numbered = table.names().any(|column| column.starts_with("scenario"));
    table
        .names()
        .zip(table.row(row))
        .filter(|(column, _)| if is_numbered { column.starts_with("scenario") } else { !COLUMNS.contains(column) })
        .map(|(column, cell)| call::number(column, cell))
        .collect()
}

fn regression(c: &mut Call) -> Result<Value> {
    let (x, y) = (series(c, "x")?, series(c, "y")?);
    let line = least_squares(&x, &y)?;
    let mut record = Record::new("Regression")
        .with("slope", line.slope)
        .with("intercept", line.intercept)
        .with("r2", line.explained);
    let label = |c: &mut Call, name: &str| match c.value(name) {
        Ok(Value::Text(model)) => model.to_string(),
        Ok(Value::Builtin(model)) => model.into(),
        _ => name.into(),
    };
    record.inner = Some(Arc::new(Scatter { labels: [label(c, "x"), label(c, "y")], x, y }));
    Ok(record.into())
}
