//! Figures of tables, profiles and the results of a day.

use std::sync::Arc;

use rug::Rational;

use super::{coordinates, series, single};
use crate::day::{Clock, CoxianQueue, Outcome, Profile};
use crate::interpreter::builtins::day::{describe_count, just_before, offered, outcome};
use crate::interpreter::call;
use crate::io::plot::{Body, Figure, Panel, Scale, Series, Style};
use crate::io::print::plain_line;
use crate::support::{Result, excerpt, limits};
use crate::value::{Table, Value};

/// The fewest instants at which a day's queue is drawn, and the most rows that are drawn as named bars.
const INSTANTS: usize = 96;
const BARS: usize = 12;

pub fn columns(table: &Table) -> Result<Figure> {
    limits::PLOTTED.check(table.height() as f64)?;
    let is_numeric = |cells: &[Value]| {
        cells.iter().all(|cell| matches!(cell, Value::Number(..) | Value::Nothing | Value::Infinity { .. }))
    };
    if let [(name, labels), rest @ ..] = table.columns()
        && (1..=BARS).contains(&labels.len())
        && labels.iter().all(|label| matches!(label, Value::Text(_)))
        && let Some((quantity, cells)) = rest.iter().find(|(_, cells)| is_numeric(cells))
    {
        let bar = |(height, place): (f64, u32)| [(f64::from(place) - 0.35, height), (f64::from(place) + 0.35, 0.0)];
        let points = coordinates(quantity, cells)?.into_iter().zip(1..).flat_map(bar).collect();
        let panels = vec![Panel {
            label: quantity.to_string(),
            series: vec![Series { name: String::new(), style: Style::Bars, points }],
        }];
        let names = labels.iter().map(|label| Ok(excerpt(&plain_line(label, 1)?))).collect::<Result<_>>()?;
        return Ok(Figure {
            title: String::new(),
            x_label: name.to_string(),
            body: Body::Panels { panels, scale: Scale::Named(names) },
        });
    }
    let rows: Vec<f64> = (1..=table.height()).map(|row| row as f64).collect();
    let (x_label, x, rest) = match table.columns() {
        [(name, cells), rest @ ..] if is_numeric(cells) && !rest.is_empty() => {
            (&**name, coordinates(name, cells)?, rest)
        }
        all => ("row", rows, all),
    };
    let curves = rest
        .iter()
        .filter(|(_, cells)| is_numeric(cells))
        .map(|(name, cells)| Ok(series(name, Style::Line, &x, coordinates(name, cells)?)));
    let curves: Vec<Series> = curves.collect::<Result<_>>()?;
    let label = if let [only] = &curves[..] { only.name.clone() } else { "value".into() };
    Ok(single(x_label, &label, curves))
}

fn levels(name: &str, style: Style, edges: &[f64], mut heights: Vec<f64>) -> Series {
    heights.push(heights[heights.len() - 1]);
    series(name, style, edges, heights)
}

/// Bins of five or more whole units, over an hour or more, are taken to be in minutes.
fn against_time(panels: Vec<Panel>, edges: &[f64]) -> Figure {
    let width = edges[1] - edges[0];
    let clock = width >= 5.0 && width.fract() == 0.0 && edges[edges.len() - 1] - edges[0] >= 60.0;
    let (x_label, scale) = if clock { ("time of day", Scale::Clock) } else { ("time", Scale::Plain) };
    Figure { title: String::new(), x_label: x_label.into(), body: Body::Panels { panels, scale } }
}

pub fn profile(profile: &Profile) -> Result<Figure> {
    limits::PLOTTED.check(profile.counts.len() as f64)?;
    let edges: Vec<f64> = (0..=profile.counts.len()).map(|bin| profile.edge(bin).to_f64()).collect();
    let bars = levels("", Style::Bars, &edges, profile.counts.iter().map(Rational::to_f64).collect());
    Ok(against_time(vec![Panel { label: "count in a bin".into(), series: vec![bars] }], &edges))
}

/// The edges, with each bin cut into parts if there are few.
fn instants(edges: &[Rational]) -> Vec<Rational> {
    let parts = INSTANTS.div_ceil(edges.len() - 1);
    let cut = |[from, to]: &[Rational; 2]| {
        (1..=parts).map(|part| (to.clone() - from) * part / parts + from).collect::<Vec<_>>()
    };
    std::iter::once(edges[0].clone()).chain(edges.array_windows().flat_map(cut)).collect()
}

/// The mean number in the system, and its band.
fn queue(times: &[Rational], described: Vec<[Value; 4]>) -> Result<Panel> {
    let x: Vec<f64> = times.iter().map(Rational::to_f64).collect();
    let column =
        |index: usize| coordinates("a count", &described.iter().map(|row| row[index].clone()).collect::<Vec<_>>());
    let (mean, low, high) = (column(0)?, column(2)?, column(3)?);
    let band = (low != high).then(|| series("5% to 95%", Style::Band(high), &x, low));
    Ok(Panel {
        label: "number in the system".into(),
        series: band.into_iter().chain([series("mean", Style::Line, &x, mean)]).collect(),
    })
}

/// What came in above, and the queue below.
pub fn day(result: &Value) -> Result<Figure> {
    if let Some(queue) = result.inner::<Arc<CoxianQueue>>() {
        return periods(queue);
    }
    let model = outcome("value", result)?;
    let (day, edges) = (model.day(), edges_until_clear(&*model)?);
    let x: Vec<f64> = edges.iter().map(Rational::to_f64).collect();
    let by_bin = |clock: &Clock| edges.array_windows().map(|[from, to]| clock.between(from, to).to_f64()).collect();
    let series = vec![
        levels("demand", Style::Bars, &x, by_bin(&day.arrivals)),
        levels("capacity", Style::Steps, &x, by_bin(&day.work)),
    ];
    let (times, mut described) = (instants(&edges), Vec::new());
    let below =
        match offered(just_before(&*model, &times, &mut |law| describe_count(&law).map(|row| described.push(row))))? {
            Some(()) => queue(&times, described)?,
            None => {
                let Value::Table(bins) = result.field("bins")? else {
                    return Err(call::wrong("value", "a day's result", result));
                };
                let delays = coordinates("mean_delay", bins.column("mean_delay")?)?;
                Panel { label: "mean delay".into(), series: vec![levels("", Style::Steps, &x, delays)] }
            }
        };
    Ok(against_time(vec![Panel { label: "flights in a bin".into(), series }, below], &x))
}

/// The edges of the demand's bins, and of as many more as the mean queue then needs to clear, within reason.
fn edges_until_clear(model: &dyn Outcome) -> Result<Vec<Rational>> {
    let (day, mut left) = (model.day(), 0.0);
    offered(model.in_system(&[day.demand.end()], &mut |_, law| law.mean()?.to_f64().map(|mean| left = mean)))?;
    let bins = day.demand.counts.len();
    let is_clear = |edge: &usize| day.work.between(&day.demand.end(), &day.demand.edge(*edge)).to_f64() + 2.0 >= left;
    let last = (bins..4 * bins).find(is_clear).unwrap_or(4 * bins);
    limits::PLOTTED.check(last as f64)?;
    Ok((0..=last).map(|edge| day.demand.edge(edge)).collect())
}

fn periods(model: &CoxianQueue) -> Result<Figure> {
    let mut edges = vec![Rational::new()];
    model.periods.iter().for_each(|period| edges.push(period.length.clone() + &edges[edges.len() - 1]));
    let x: Vec<f64> = edges.iter().map(Rational::to_f64).collect();
    let rates = model.periods.iter().map(|period| period.rate.to_f64()).collect::<Result<_>>()?;
    let above = Panel { label: "arrival rate".into(), series: vec![levels("", Style::Bars, &x, rates)] };
    // A time inside a period costs that period's work again, so only the edges are drawn.
    let described = edges.iter().map(|time| describe_count(&model.in_system(time)?)).collect::<Result<_>>()?;
    Ok(against_time(vec![above, queue(&edges, described)?], &x))
}
