//! Pictures: one description of a figure, drawn in the terminal or as SVG or PNG.

mod axis;
mod diagram;
mod png;
mod svg;
mod terminal;

use std::path::Path;

pub use diagram::Diagram;

use crate::support::{Result, invalid};

#[derive(Clone, PartialEq)]
pub enum Style {
    Line,
    /// A level from each point to the next; the last point only ends the last level. Likewise for bars.
    Steps,
    Bars,
    Stems,
    Points,
    /// The area from the points up to these heights.
    Band(Vec<f64>),
}

pub struct Series {
    pub name: String,
    pub style: Style,
    /// A point that is not finite is a gap.
    pub points: Vec<(f64, f64)>,
}

pub struct Panel {
    pub label: String,
    pub series: Vec<Series>,
    /// The heights to show, if they are not to follow the series.
    pub range: Option<(f64, f64)>,
}

impl Panel {
    pub fn new(label: &str, series: Vec<Series>) -> Self {
        Self { label: label.into(), series, range: None }
    }

    /// Lines and points outside the range are left out, and areas end at its edges.
    pub fn limit_to(&mut self, low: f64, high: f64) {
        self.range = Some((low, high));
        for Series { style, points, .. } in &mut self.series {
            let is_cut = matches!(style, Style::Line | Style::Steps | Style::Points);
            for (_, y) in points.iter_mut().filter(|(_, y)| !(low..=high).contains(y)) {
                *y = if is_cut { f64::NAN } else { y.clamp(low, high) };
            }
            if let Style::Band(upper) = style {
                upper.iter_mut().for_each(|y| *y = y.clamp(low, high));
            }
        }
    }
}

/// What the numbers on a horizontal axis are.
pub enum Scale {
    Plain,
    /// Minutes, shown as a clock.
    Clock,
    /// The places of these names, from 1.
    Named(Vec<String>),
}

pub enum Body {
    /// One above the other, on one horizontal axis.
    Panels {
        panels: Vec<Panel>,
        scale: Scale,
    },
    HeatMap(Vec<Vec<f64>>),
    Diagram(Diagram),
}

pub struct Figure {
    pub title: String,
    pub x_label: String,
    pub body: Body,
}

impl Series {
    /// The points as they are joined by straight lines.
    fn outline(&self) -> Vec<(f64, f64)> {
        match self.style {
            Style::Steps | Style::Bars => {
                self.points.array_windows().flat_map(|[(x, y), (next, _)]| [(*x, *y), (*next, *y)]).collect()
            }
            _ => self.points.clone(),
        }
    }

    fn heights(&self) -> impl Iterator<Item = f64> {
        let upper = if let Style::Band(upper) = &self.style { &upper[..] } else { &[] };
        self.points.iter().map(|(_, y)| *y).chain(upper.iter().copied())
    }
}

impl Figure {
    pub fn check(&self) -> Result<()> {
        let has_points = match &self.body {
            Body::Panels { panels, .. } => {
                panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points).any(is_finite)
            }
            Body::HeatMap(rows) => rows.iter().flatten().all(|value| is_drawable(*value)),
            Body::Diagram(_) => true,
        };
        if has_points {
            Ok(())
        } else {
            Err(invalid!("there is nothing to plot: the values are missing, or too large"))
        }
    }

    pub fn for_terminal(&self) -> String {
        self.in_columns(usize::MAX)
    }

    pub fn in_columns(&self, width: usize) -> String {
        terminal::draw(self, width)
    }

    pub fn to_svg(&self) -> String {
        svg::draw(self)
    }

    pub fn for_file(&self, path: &Path) -> Result<Vec<u8>> {
        match super::print::extension(path).as_str() {
            "svg" => Ok(svg::draw(self).into_bytes()),
            "png" => png::render(&svg::draw(self)),
            _ => Err(invalid!("a picture's file must end in .svg or .png, but is {}", path.display())),
        }
    }
}

/// Whether a coordinate is a number that an axis can hold without overflow.
pub fn is_drawable(coordinate: f64) -> bool {
    coordinate.abs() < 1e300
}

fn is_finite((x, y): &(f64, f64)) -> bool {
    is_drawable(*x) && is_drawable(*y)
}

/// At most `most` rows and columns, evenly picked.
fn thinned(rows: &[Vec<f64>], most: usize) -> Vec<Vec<f64>> {
    let picks = |count: usize| (0..count.min(most)).map(move |index| index * count / count.min(most));
    picks(rows.len()).map(|row| picks(rows[0].len()).map(|column| rows[row][column]).collect()).collect()
}
