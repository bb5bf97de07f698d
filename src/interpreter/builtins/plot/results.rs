//! Figures of tables, profiles and the results of a day.

use rug::Rational;

use super::sampling::warn_of_gaps;
use super::{coordinates, series, single};
use crate::algebra::Expr;
use crate::appointments::Evaluation;
use crate::day::coxian::CoxianDay;
use crate::day::runway::Day;
use crate::day::station::Station;
use crate::day::{Clock, Instant, Outcome, Profile, Setting};
use crate::interpreter::builtins::compare::Scatter;
use crate::interpreter::builtins::day::{describe_count, offered, outcome};
use crate::interpreter::call;
use crate::io::plot::{Body, Figure, Panel, Scale, Series, Style};
use crate::io::print::plain_line;
use crate::law::Quantile;
use crate::support::{Result, excerpt, invalid, job, limits};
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
        let heights = coordinates(quantity, cells)?;
        warn_of_gaps(quantity, &(1..).map(f64::from).zip(heights.iter().copied()).collect::<Vec<_>>(), None);
        let points = heights.into_iter().zip(1..).flat_map(bar).collect();
        let panels = vec![Panel {
            range: None,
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
    for curve in &curves {
        warn_of_gaps(&curve.name, &curve.points, None);
    }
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
    Ok(against_time(vec![Panel { range: None, label: "count in a bin".into(), series: vec![bars] }], &edges))
}

/// Each as a rate in the first one's bins, so that bins of other widths compare.
pub fn profiles(items: &[Value]) -> Result<Figure> {
    let all = call::each("value", &Value::list(items.to_vec())?, crate::interpreter::builtins::profiles::profile)?;
    let mut curves = Vec::new();
    for (profile, number) in all.iter().zip(1..) {
        limits::PLOTTED.check(profile.counts.len() as f64)?;
        let edges: Vec<f64> = (0..=profile.counts.len()).map(|bin| profile.edge(bin).to_f64()).collect();
        let scale = all[0].width.to_f64() / profile.width.to_f64();
        curves.push(levels(
            &format!("profile {number}"),
            Style::Steps,
            &edges,
            profile.counts.iter().map(|count| count.to_f64() * scale).collect(),
        ));
    }
    let edges: Vec<f64> = curves[0].points.iter().map(|(x, _)| *x).collect();
    Ok(against_time(vec![Panel::new(&format!("count in {}", all[0].width), curves)], &edges))
}

/// The first day's picture, with every day's last curve in its last panel.
pub fn days(results: &[Value]) -> Result<Figure> {
    limits::CURVES.check(results.len() as f64)?;
    let (mut figures, mut curves) = (results.iter().map(day).collect::<Result<Vec<_>>>()?, Vec::new());
    let mut quantity = None;
    for ((figure, result), number) in figures.iter_mut().zip(results).zip(1..) {
        let Body::Panels { panels, .. } = &mut figure.body else { continue };
        let Some(mut panel) = panels.pop() else { continue };
        let name = outcome("value", result)?.name();
        if *quantity.get_or_insert_with(|| panel.label.clone()) != panel.label {
            return Err(invalid!("result {number}, of {name}, shows the {}, which the first does not", panel.label));
        }
        curves.extend(panel.series.pop().map(|curve| Series { name: format!("{number}: {name}"), ..curve }));
    }
    let mut figure = figures.swap_remove(0);
    if let Body::Panels { panels, .. } = &mut figure.body {
        panels.push(Panel::new(&format!("mean {}", quantity.unwrap_or_default().trim_start_matches("mean ")), curves));
    }
    Ok(figure)
}

pub fn regression(scatter: &Scatter, fitted: &Value) -> Result<Figure> {
    let floats = |numbers: &[Expr]| numbers.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>();
    let (x, y) = (floats(&scatter.x)?, floats(&scatter.y)?);
    let field = |name: &str| super::coordinate(name, &fitted.field(name)?);
    let (slope, intercept) = (field("slope")?, field("intercept")?);
    let (low, high) = x.iter().fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(*x), high.max(*x)));
    // With this many points a line has no marks of its own.
    let along: Vec<f64> = (0..=32).map(|step| low + (high - low) * f64::from(step) / 32.0).collect();
    let line = series("least squares", Style::Line, &along, along.iter().map(|x| intercept + slope * x).collect());
    Ok(single(&scatter.labels[0], &scatter.labels[1], vec![line, series("", Style::Points, &x, y)]))
}

/// The edges, and enough instants between them that no gap is a large part of the whole.
fn instants(edges: &[Rational]) -> Vec<Rational> {
    let span = (edges[edges.len() - 1].clone() - &edges[0]).to_f64();
    let mut instants = vec![edges[0].clone()];
    for [from, to] in edges.array_windows() {
        let length = to.clone() - from;
        let parts = (length.to_f64() / span * INSTANTS as f64 - 1e-9).ceil().max(1.0) as usize;
        instants.extend((1..=parts).map(|part| length.clone() * part / parts + from));
    }
    instants
}

/// The mean number in the system, and its band.
fn queue(times: &[Rational], described: Vec<[Value; 4]>) -> Result<Panel> {
    let x: Vec<f64> = times.iter().map(Rational::to_f64).collect();
    let column =
        |index: usize| coordinates("a count", &described.iter().map(|row| row[index].clone()).collect::<Vec<_>>());
    let (mean, low, high) = (column(0)?, column(2)?, column(3)?);
    let band = (low != high).then(|| series("5% to 95%", Style::Band(high), &x, low));
    Ok(Panel {
        range: None,
        label: "number in the system".into(),
        series: band.into_iter().chain([series("mean", Style::Line, &x, mean)]).collect(),
    })
}

/// Each client's mean wait, and its 95% point, at the time of the appointment.
pub fn appointments(evaluation: &Evaluation) -> Result<Figure> {
    let (times, means) = (&evaluation.session.times, &evaluation.measures.waits);
    let [times, means] = [times, means].map(|numbers| numbers.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>());
    let (times, means) = (times?, means?);
    let high = job::parallel(times.len(), |client| {
        match evaluation.delay(client + 1, 3)?.quantile(&Expr::ratio(19, 20))? {
            Quantile::At(wait) | Quantile::Tied(wait) => wait.to_f64(),
            Quantile::Infinite => Ok(f64::NAN),
        }
    })?;
    let curves = vec![series("95% point", Style::Line, &times, high), series("mean", Style::Stems, &times, means)];
    Ok(single("appointment time", "wait", curves))
}

/// What came in above, and the queue below.
pub fn day(result: &Value) -> Result<Figure> {
    let model = outcome("value", result)?;
    let (edges, mut panels) = match model.setting() {
        Setting::Runway(day) => runway(day, &*model)?,
        Setting::Periods(day) => arrival_rates(day)?,
        Setting::Station(station) => {
            limits::PLOTTED.check(station.bin_count() as f64)?;
            let edges: Vec<Rational> = (0..=station.bin_count()).map(|bin| station.demand.edge(bin)).collect();
            let panels = staff_and_level(station, result, &edges)?;
            (edges, panels)
        }
    };
    let x: Vec<f64> = edges.iter().map(Rational::to_f64).collect();
    let (times, mut described) = (instants(&edges), Vec::new());
    let counted = model.in_system(&times, Instant::JustBefore, &mut |law| {
        described.push(describe_count(&law)?);
        Ok(())
    });
    panels.push(match offered(counted)? {
        Some(()) => queue(&times, described)?,
        None => mean_delays(result)?,
    });
    Ok(against_time(panels, &x))
}

/// A station's demand, its servers, and its service level against any target.
fn staff_and_level(station: &Station, result: &Value, edges: &[Rational]) -> Result<Vec<Panel>> {
    let (bins, x) = (result.field("bins")?, edges.iter().map(Rational::to_f64).collect::<Vec<_>>());
    let column = |name: &str, legend: &str, style: Style| {
        Ok(levels(legend, style, &x, call::each(name, &bins.field(name)?, super::coordinate)?))
    };
    let mut panels =
        vec![Panel { range: None, label: "demand in a bin".into(), series: vec![column("demand", "", Style::Bars)?] }];
    if !station.is_unlimited() {
        panels.push(Panel { range: None, label: "servers".into(), series: vec![column("servers", "", Style::Steps)?] });
    }
    if station.within.is_some() {
        let level = column("level", if station.target.is_some() { "level" } else { "" }, Style::Steps)?;
        let mut panel = Panel::new("service level", vec![level]);
        if let Some(target) = station.target.as_ref().map(Rational::to_f64) {
            let heights = panel.series[0].points.iter().map(|(_, level)| *level);
            let (low, high) = heights.fold((target, target), |(low, high), own| (low.min(own), high.max(own)));
            // The target is the lowest line of a good plan, and would lie on the axis.
            let margin = ((high - low) / 3.0).max((1.0 - target) / 10.0);
            panel.range = Some(((low - margin).max(0.0), (high + margin).min(1.0)));
            panel.series.push(series("target", Style::Steps, &[x[0], x[x.len() - 1]], vec![target; 2]));
        }
        panels.push(panel);
    }
    Ok(panels)
}

/// A bin without flights has no mean delay, and is a gap.
fn mean_delays(result: &Value) -> Result<Panel> {
    let bins = result.field("bins")?;
    let column = |name: &str| bins.field(name).and_then(|cells| call::each(name, &cells, super::coordinate));
    let model = outcome("value", result)?;
    let Setting::Runway(day) = model.setting() else { return Err(model.lacks("delay by bin", "MEk1")) };
    let edges: &Vec<f64> = &(0..=day.demand.counts.len()).map(|bin| day.demand.edge(bin).to_f64()).collect();
    let by_bin = column("mean_delay")?.into_iter().zip(column("demand")?);
    let delays = by_bin.map(|(delay, flights)| if flights > 0.0 { delay } else { f64::NAN }).collect();
    Ok(Panel { range: None, label: "mean delay".into(), series: vec![levels("", Style::Steps, edges, delays)] })
}

/// The edges of the demand's bins, and of as many more as the mean queue then needs to clear, within reason.
fn runway(day: &Day, model: &dyn Outcome) -> Result<(Vec<Rational>, Vec<Panel>)> {
    let mut left = 0.0;
    offered(model.in_system(&[day.demand.end()], Instant::JustAfter, &mut |law| {
        left = law.mean()?.to_f64()?;
        Ok(())
    }))?;
    let bins = day.demand.counts.len();
    let is_clear = |edge: &usize| day.work.between(&day.demand.end(), &day.demand.edge(*edge)).to_f64() + 2.0 >= left;
    let last = (bins..4 * bins).find(is_clear).unwrap_or(4 * bins);
    limits::PLOTTED.check(last as f64)?;
    let first = day.demand.counts.iter().position(|count| *count > 0).filter(|_| day.present == 0);
    let edges: Vec<Rational> = (first.unwrap_or(0)..=last).map(|edge| day.demand.edge(edge)).collect();
    let x: Vec<f64> = edges.iter().map(Rational::to_f64).collect();
    let by_bin = |clock: &Clock| edges.array_windows().map(|[from, to]| clock.between(from, to).to_f64()).collect();
    let series = vec![
        levels("demand", Style::Bars, &x, by_bin(&day.arrivals)),
        levels("capacity", Style::Steps, &x, by_bin(&day.work)),
    ];
    Ok((edges, vec![Panel { range: None, label: "flights in a bin".into(), series }]))
}

fn arrival_rates(day: &CoxianDay) -> Result<(Vec<Rational>, Vec<Panel>)> {
    let (periods, edges) = (&day.periods, day.edges());
    let x: Vec<f64> = edges.iter().map(Rational::to_f64).collect();
    let rates = periods.iter().map(|period| period.rate.to_f64()).collect::<Result<_>>()?;
    Ok((
        edges,
        vec![Panel { range: None, label: "arrival rate".into(), series: vec![levels("", Style::Bars, &x, rates)] }],
    ))
}
