//! From values to figures.

mod diagram;
mod results;
mod sampling;

use rug::Rational;

use super::fits::floats;
use super::{Builtin, Mode, builtin};
use crate::algebra::Expr;
use crate::fit::Histogram;
use crate::interpreter::Event;
use crate::interpreter::call::{self, Argument, Call};
use crate::io::plot::{Body, Figure, Panel, Scale, Series, Style};
use crate::io::print::plain_line;
use crate::io::write::write_atomically;
use crate::law::{Curve, Law, Quantile};
use crate::support::wanted::{self, Route};
use crate::support::{Fallback, Result, excerpt, invalid, limits};
use crate::syntax::{Name, Operator};
use crate::value::Value;

/// More than any picture resolves.
const PICTURE_DIGITS: u32 = 8;

pub const ENTRIES: &[Builtin] = &[builtin(
    "Plot PlotDist",
    "value, over=, file=, curve=\"pdf\", data=, labels=, title=, xlabel=, ylabel=, yrange=, bins=",
    "Draws a chart in the terminal, or to a `.svg` or `.png` `file`. `value` is a distribution, formula, function, \
     profile or day's result (or a list of one kind), a list of numbers, a table (its columns against the first), a \
     matrix, a small `MarkovChain`, a `Regression` or `Appointments`. `over` is the horizontal range, such as `0..5` \
     or `t=0..5`, and `yrange` the vertical one. A function that refuses fractions is drawn at whole numbers. For \
     distributions, `curve` is `\"pdf\"`, `\"cdf\"` or `\"sf\"`, and `data` adds a histogram with that many `bins`. \
     `labels` names the curves.",
    "Plot(Queue(Exp(1), Exp(10/9), 10), 0..10)",
    plot,
)
.mode(Mode::Comparing)];

fn coordinate(name: &str, value: &Value) -> Result<f64> {
    match value {
        Value::Nothing | Value::Infinity { .. } => Ok(f64::NAN),
        _ => call::number(name, value)?.to_f64(),
    }
}

fn coordinates(name: &str, cells: &[Value]) -> Result<Vec<f64>> {
    cells.iter().map(|cell| coordinate(name, cell)).collect()
}

fn series(name: &str, style: Style, x: &[f64], y: Vec<f64>) -> Series {
    Series { name: name.into(), style, points: x.iter().copied().zip(y).collect() }
}

fn single(x_label: &str, label: &str, series: Vec<Series>) -> Figure {
    Figure {
        title: String::new(),
        x_label: x_label.into(),
        body: Body::Panels { panels: vec![Panel { range: None, label: label.into(), series }], scale: Scale::Plain },
    }
}

fn plot(c: &mut Call) -> Result<Value> {
    let binding =
        if let Some(Argument::Written(node)) = c.argument("over") { node.as_binding(Operator::Equal) } else { None };
    let over = if let Some((_, range)) = binding { c.run.evaluate(range, c.scope)? } else { c.value("over")? };
    let scope = binding.iter().fold(c.scope.clone(), |scope, (name, _)| scope.with(name, Expr::symbol(name).into()));
    let value = c.argument("value").cloned().map_or(Ok(Value::Nothing), |value| value.value(c.run, &scope));
    let value = value.map_err(|error| match binding {
        Some((name, _)) if error.to_string().contains(&format!("the symbol {name}, ")) => {
            error.help(format!("where {name} must be a number, write a function, as in Plot({name} -> …, 1..20)"))
        }
        _ => error,
    })?;
    let (range, data) = match &over {
        Value::Range(ends) if ends.0.order(&ends.1)?.is_lt() => {
            (Some((ends.0.midpoint(40)?, ends.1.midpoint(40)?)), "data")
        }
        Value::List(_) if binding.is_none() => (None, "over"),
        Value::Nothing => (None, "data"),
        _ => {
            let error = call::wrong("over", "a rising range such as 0..5", &over)
                .help("several distributions or formulas go in one list, as in Plot([X, Y])");
            return Err(c.blame(
                "over",
                binding.map_or(error, |(name, _)| {
                    invalid!("{name} is neither a parameter of Plot nor a symbol with a range")
                }),
            ));
        }
    };
    let items = value.as_list().map_or_else(|| vec![value.clone()], |list| list.to_vec());
    limits::PLOTTED.check(items.len() as f64)?;
    check_options(c, &value, &over)?;
    let mut figure = match (&value, value.as_rows()) {
        (Value::Table(table), _) => results::columns(table)?,
        _ if let Some(chain) = value.inner() => diagram::figure(chain).map_err(|error| c.blame("value", error))?,
        _ if let Some(judged) = value.inner() => results::appointments(judged)?,
        _ if let Some(scatter) = value.inner() => results::regression(scatter, &value)?,
        (Value::List(_), _) if items.first().is_some_and(|item| item.inner::<crate::day::Profile>().is_some()) => {
            results::profiles(&items)?
        }
        (Value::List(_), _) if matches!(items.first(), Some(Value::Record(_))) => results::days(&items)?,
        (Value::Record(_), _) => results::day(&value).map_err(|error| c.blame("value", error))?,
        _ if let Some(profile) = value.inner() => results::profile(profile)?,
        _ if value.inner::<crate::day::Schedule>().is_some() => {
            return Err(c.blame("value", invalid!("a schedule is drawn in bins").help("write Plot(Bin(schedule, 15))")));
        }
        (_, Some(rows)) => {
            let rows = rows.iter().map(|row| coordinates("each entry", row)).collect::<Result<_>>()?;
            Figure { title: String::new(), x_label: "column".into(), body: Body::HeatMap(rows) }
        }
        _ if items.iter().any(|item| item.inner::<Law>().is_some()) => {
            wanted::on_route(Route::Floats, 0, || laws(c, &items, range, data)).0?
        }
        _ if let Some(range) = range => formulas(c, &items, binding.map(|(name, _)| name.clone()), &range)?,
        (Value::List(list), _) => {
            let numbers: Vec<f64> = (1..=list.len()).map(|index| index as f64).collect();
            let curve = series("", Style::Line, &numbers, coordinates("each item", list)?);
            sampling::warn_of_gaps("the list", &curve.points, None);
            single("index", "value", vec![curve])
        }
        _ => {
            return Err(c.blame(
                "value",
                call::wrong(
                    "value",
                    "a distribution, a list, a table, a matrix, a day's result, or a formula with a range such as \
                     t=0..5",
                    &value,
                ),
            ));
        }
    };
    name_parts(c, &mut figure)?;
    figure.check()?;
    match c.optional("file", call::text)? {
        Some(name) => write_atomically(&c.path(&name), &figure.for_file(&c.path(&name))?)?,
        None => c.run.emit(Event::Figure(&figure.into()))?,
    }
    Ok(Value::Nothing)
}

/// Refuses an option that would have no effect on this kind of picture.
fn check_options(c: &Call, value: &Value, over: &Value) -> Result<()> {
    let is_matrix = value.as_rows().is_some();
    let items = value.as_list().map_or(std::slice::from_ref(value), |list| list);
    let has_laws = items.iter().any(|item| item.inner::<Law>().is_some());
    let has_own_axis =
        is_matrix || matches!(items.first(), Some(Value::Table(_) | Value::Record(_) | Value::Object(_)));
    let over_is_data = matches!(over, Value::List(_));
    let options = [
        ("curve", has_laws, "distributions"),
        ("data", has_laws, "distributions"),
        ("over", has_laws || !over_is_data, "distributions, if it is a list of data"),
        ("over", has_laws || !has_own_axis, "distributions, formulas and functions"),
        ("bins", c.has("data") || over_is_data, "a histogram of data"),
        ("yrange", !is_matrix, "curves"),
        ("labels", !is_matrix, "curves"),
        ("ylabel", !is_matrix, "curves"),
    ];
    for (name, applies, scope) in options {
        if !applies && matches!(c.argument(name), Some(Argument::Written(_))) {
            return Err(
                c.blame(name, invalid!("{name} applies only to {scope}, but the value is {}", value.describe()))
            );
        }
    }
    if over_is_data && c.has("data") {
        return Err(c.blame("over", invalid!("over must be a range when data is given, but got {}", over.describe())));
    }
    Ok(())
}

fn name_parts(c: &mut Call, figure: &mut Figure) -> Result<()> {
    let mut rename = |name, slot: &mut String| {
        c.optional(name, call::text).map(|text| text.into_iter().for_each(|text| *slot = text.to_string()))
    };
    rename("title", &mut figure.title)?;
    rename("xlabel", &mut figure.x_label)?;
    let Body::Panels { panels, .. } = &mut figure.body else { return Ok(()) };
    let last = panels.len() - 1;
    rename("ylabel", &mut panels[last].label)?;
    let heights = |name: &str, value: &Value| match value {
        Value::Range(ends) if ends.0.order(&ends.1)?.is_lt() => Ok((ends.0.to_f64()?, ends.1.to_f64()?)),
        _ => Err(call::wrong(name, "a rising range such as 0..1", value)),
    };
    if let Some((low, high)) = c.optional("yrange", heights)? {
        panels[last].limit_to(low, high);
    }
    let mut curves: Vec<_> =
        panels[last].series.iter_mut().filter(|series| !matches!(series.style, Style::Bars | Style::Band(_))).collect();
    limits::CURVES.check(curves.len() as f64)?;
    if let Some(labels) =
        c.optional("labels", |name, value| call::each(name, value, |_, label| plain_line(label, 4)))?
    {
        super::steady::same_length(("labels", labels.len()), ("the curves", curves.len()))?;
        curves.iter_mut().zip(labels).for_each(|(curve, label)| curve.name = label);
    }
    Ok(())
}

/// For a legend only, as a law keeps its meaning while the numbers that it shows are rounded.
fn with_short_floats(value: &Value) -> Result<Value> {
    value.map_leaves(&mut |leaf| match leaf {
        Value::Number(number, _) if number.float_digits().is_some() => number.evalf(3).map(Value::from),
        Value::Object(object) => Value::object(
            object.constructor,
            object.arguments.iter().map(with_short_floats).collect::<Result<_>>()?,
            (),
        ),
        _ => Ok(leaf.clone()),
    })
}

fn short_name(value: &Value) -> Result<String> {
    let name = plain_line(&with_short_floats(value)?, 3)?;
    Ok(match value {
        Value::Object(object) if name.len() > 60 => format!("{}(…)", object.constructor),
        _ => excerpt(&name),
    })
}

fn formulas(c: &mut Call, items: &[Value], symbol: Option<Name>, range: &(Rational, Rational)) -> Result<Figure> {
    limits::CURVES.check(items.len() as f64)?;
    let symbol = symbol
        .or_else(|| items.iter().filter_map(Value::as_number).find_map(|formula| formula.symbols().pop()))
        .unwrap_or("x".into());
    if let Some(stray) =
        items.iter().filter_map(Value::as_number).flat_map(Expr::symbols).find(|other| *other != symbol)
    {
        return Err(invalid!("the plot runs over {symbol}, so the symbol {stray} needs a value"));
    }
    if items.iter().any(|item| item.as_number().is_some()) {
        super::formulas::warn_if_negative(&symbol, &range.0.clone().into());
    }
    let curve = |item: &Value| {
        let samples = sampling::across_or_at_whole_numbers(range, &mut |x| match item {
            Value::Number(formula, _) => formula.subs(&[(symbol.clone(), x.clone())])?.to_f64(),
            _ => coordinate("the function's value", &c.run.apply(item, [x.clone().into()])?),
        })?;
        let name = short_name(item)?;
        samples.warn_of_gaps(&name);
        Ok(Series { name, style: Style::Line, points: samples.points })
    };
    Ok(single(&symbol, "value", items.iter().map(curve).collect::<Result<_>>()?))
}

fn laws(c: &mut Call, items: &[Value], range: Option<(Rational, Rational)>, data: &str) -> Result<Figure> {
    limits::CURVES.check(items.len() as f64)?;
    let laws = items.iter().map(|item| call::law("each item", item)).collect::<Result<Vec<_>>>()?;
    laws.iter().try_for_each(|law| law.moment(2)?.to_f64().map(drop))?;
    let (curve, label) = match c.choice("curve", &["pdf", "cdf", "sf"])? {
        "pdf" => (Curve::Density, if laws.iter().all(Law::is_discrete) { "probability" } else { "density" }),
        "cdf" => (Curve::Cdf, "P(X ≤ t)"),
        _ => (Curve::Survival, "P(X > t)"),
    };
    let (mut all, mut ends) = (Vec::new(), vec![0.0]);
    if c.has(data) {
        let mut values = floats(c, data)?;
        values.sort_by(f64::total_cmp);
        let count = values.len() as f64;
        // The last hundredth would squeeze the rest into a few bars.
        values.truncate(values.len() - values.len() / 100);
        let bins = c.optional("bins", |name, value| call::count(name, value, 1))?;
        let histogram = Histogram::new(&values, bins.unwrap_or((values.len().isqrt() * 2).min(40)))?;
        let edges: Vec<f64> =
            (0..=histogram.counts.len()).map(|bin| histogram.low + bin as f64 * histogram.width).collect();
        let shares = (1..=values.len())
            .map(|rank| if curve == Curve::Cdf { rank as f64 / count } else { 1.0 - rank as f64 / count });
        all.push(match curve {
            Curve::Density => series(
                "data",
                Style::Bars,
                &edges,
                histogram.counts.iter().chain([&0]).map(|n| *n as f64 / count / histogram.width).collect(),
            ),
            _ => series("data", Style::Bars, &values, shares.collect()),
        });
        ends.extend([values[0], values[values.len() - 1]]);
    }
    for (law, p) in laws.iter().flat_map(|law| [(law, 1), (law, 995)]).filter(|_| range.is_none()) {
        if let Quantile::At(value) | Quantile::Tied(value) = law.quantile(&Expr::ratio(p, 1000))? {
            ends.push(value.to_f64()? * if all.is_empty() { 1.05 } else { 0.0 });
        }
    }
    let exact = |end: f64| Rational::from_f64(f64::from(end as f32)).unwrap_or_default();
    let (low, high) = ends.iter().fold((0.0f64, 0.0f64), |(low, high), end| (low.min(*end), high.max(*end)));
    let range = range.unwrap_or((exact(low), exact(if high > low { high } else { 1.0 })));
    let names = items.iter().map(short_name).collect::<Result<Vec<_>>>()?;
    for ((law, own), number) in laws.iter().zip(&names).zip(1..) {
        let stems = law.is_discrete() && curve == Curve::Density;
        let points = if stems {
            let whole = (range.0.to_f64().ceil() as i64..=range.1.to_f64() as i64).take(2000).map(Expr::from);
            let values: Vec<Expr> = law
                .form()
                .unless_fatal()
                .map_or_else(|_| whole.collect(), |form| form.masses.keys().cloned().collect());
            let inside =
                values.iter().filter(|x| x.to_f64().unless_fatal().is_ok_and(|x| range.0 <= x && range.1 >= x));
            let mass = |x: &Expr| {
                law.form()
                    .unless_fatal()
                    .map_or_else(|_| law.curve(curve, x), |form| Ok(form.masses[x].clone()))?
                    .to_f64()
            };
            inside.map(|x| Ok((x.to_f64()?, mass(x)?))).collect::<Result<_>>()?
        } else {
            // At a float, a sum with no closed form is read off a table, and not integrated anew.
            let is_integral = law.summands().is_some() && law.form().unless_fatal().is_err();
            let value = |x: &Expr| match is_integral && !x.is_zero() {
                true => law.quick_curve(curve, &x.evalf(PICTURE_DIGITS)?),
                false => law.curve(curve, x),
            };
            sampling::across(&range, &mut |x| value(x)?.to_f64())?.points
        };
        let is_shared = names.iter().filter(|other| *other == own).count() > 1;
        let mut name = if is_shared { format!("{number}: {own}") } else { own.clone() };
        let at_zero = || {
            law.curve(Curve::Cdf, &Expr::zero())
                .unless_fatal()
                .ok()
                .filter(|mass| mass.to_f64().unless_fatal().is_ok_and(|mass| mass > 1e-12))
        };
        if let Some(mass) = (curve == Curve::Density && !stems && !law.may_be_negative()).then(at_zero).flatten() {
            name += &format!(", and {} at zero", mass.evalf(3)?);
        }
        all.push(Series { name, style: if stems { Style::Stems } else { Style::Line }, points });
    }
    Ok(single(if curve == Curve::Density && laws.iter().all(Law::is_discrete) { "value" } else { "t" }, label, all))
}
