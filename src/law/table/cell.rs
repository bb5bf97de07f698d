//! A piece of a density as a polynomial.

use super::chebyshev::{LONG_RULE, SHORT_RULE, Series, nodes};

/// The logarithm of a probability that is left out: 1e-100.
pub const NEGLIGIBLE: f64 = -230.0;
/// Within a cell the logarithm of the density changes by at most this, and the distance from a singular point by at
/// most this factor. A series of degree 20 then holds it to rounding.
const MOST_CHANGE: f64 = 2.0;
const MOST_RATIO: f64 = 2.1;
/// Three values can miss a hump in a whole panel, so each is halved twice at least.
const BISECTIONS: std::ops::RangeInclusive<usize> = 2..=40;
/// Over this share of a cell the density is a low polynomial, which the short rule integrates.
const SHORT_SHARE: f64 = 1.0 / 64.0;

/// The density at `anchor + side * distance`, for distances from `near` to `far`.
pub struct Panel {
    pub anchor: f64,
    pub side: f64,
    pub near: f64,
    pub far: f64,
    pub shape: Shape,
}

pub enum Shape {
    /// The logarithm of `far` times the density, against the distance.
    Plain(Series),
    /// The logarithm of the distance times the density, against the logarithm of the distance.
    Graded(Series),
    /// The mass next to a point where the density is infinite.
    Singular(f64),
}

impl Panel {
    pub fn density(&self, distance: f64) -> f64 {
        match &self.shape {
            Shape::Plain(series) => series.at(2.0 * distance / self.far - 1.0).exp() / self.far,
            Shape::Graded(series) => {
                let share = (distance / self.near).ln() / (self.far / self.near).ln();
                series.at(2.0 * share - 1.0).exp() / distance
            }
            Shape::Singular(mass) => mass / self.far,
        }
    }

    /// The relative error of the density, which is the absolute error of its logarithm.
    fn error(&self) -> f64 {
        match &self.shape {
            Shape::Plain(series) | Shape::Graded(series) => series.error(),
            Shape::Singular(_) => 1.0,
        }
    }
}

/// From `anchor + from` to `anchor + to`. The offsets keep their digits beside a singular point.
#[derive(Clone)]
pub struct Cell {
    pub anchor: f64,
    pub from: f64,
    pub to: f64,
    pub mass: f64,
    /// An estimate of the relative error of its density.
    pub error: f64,
    /// Whether it stands for a point where the density is infinite.
    pub is_singular: bool,
    pub density: Series,
    pub integral: Series,
    /// The mass of the cells on each side.
    pub before: f64,
    pub after: f64,
}

impl Cell {
    fn new(panel: &Panel, near: f64, far: f64) -> Self {
        let (from, to) = if panel.side > 0.0 { (near, far) } else { (-far, -near) };
        let values: Vec<_> = nodes().map(|x| panel.density((from + (to - from) * (0.5 + x / 2.0)).abs())).collect();
        let whole = Series::through(&values);
        let fit_error = whole.error() / values[values.len() / 2].max(f64::MIN_POSITIVE);
        let density = whole.shortened();
        let mut integral = density.integral();
        integral.scale((to - from) / 2.0);
        let is_singular = matches!(panel.shape, Shape::Singular(_));
        let mass = integral.at(1.0);
        // The rounding of an offset moves a density that changes by `MOST_CHANGE` across the cell.
        let moved = MOST_CHANGE * f64::EPSILON * far / (far - near);
        let error = panel.error() + fit_error + moved;
        Self { anchor: panel.anchor, from, to, mass, error, is_singular, density, integral, before: 0.0, after: 0.0 }
    }

    pub fn left(&self) -> f64 {
        self.anchor + self.from
    }

    pub fn right(&self) -> f64 {
        self.anchor + self.to
    }

    pub fn place(&self, offset: f64) -> f64 {
        (2.0 * (offset - self.from) / (self.to - self.from) - 1.0).clamp(-1.0, 1.0)
    }

    /// Offsets and masses that integrate a smooth function between two offsets.
    pub fn samples(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        self.samples_by(&LONG_RULE, from, to)
    }

    /// Visits samples of the part from the time `from` to `to`, cut at the points `origin + index × step`. Each has the
    /// index of the point below it, the share of a step by which it is past that, and its mass.
    pub fn sample_on(&self, (origin, step): (f64, f64), (from, to): (f64, f64), mut visit: impl FnMut(i64, f64, f64)) {
        let (mut start, last) = (self.from.max(from - self.anchor), self.to.min(to - self.anchor));
        let rule = if step < SHORT_SHARE * (self.to - self.from) { &SHORT_RULE } else { &LONG_RULE };
        let mut below = ((self.anchor + start - origin) / step).floor() as i64;
        while start < last {
            let lead = (self.anchor - origin) - below as f64 * step;
            let end = last.min(step - lead).max(start);
            self.samples_by(rule, start, end).for_each(|(offset, mass)| visit(below, (lead + offset) / step, mass));
            start = end;
            below += 1;
        }
    }

    fn samples_by(&self, rule: &'static [(f64, f64)], from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        rule.iter().map(move |(node, weight)| {
            let offset = from + (to - from) * node;
            (offset, weight * (to - from) * self.density.at(self.place(offset)))
        })
    }
}

/// Cuts a panel until neither the density nor the distance from a singular point changes much within a cell.
pub fn cut(panel: &Panel) -> Vec<Cell> {
    if let Shape::Singular(_) = panel.shape {
        return vec![Cell::new(panel, panel.near, panel.far)];
    }
    let is_graded = matches!(panel.shape, Shape::Graded(_));
    let (mut cells, mut pending) = (Vec::new(), vec![(panel.near, panel.far, 0)]);
    while let Some((near, far, depth)) = pending.pop() {
        let middle = if is_graded { (near * far).sqrt() } else { near.midpoint(far) };
        let [first, second, third] = [near, middle, far].map(|distance| (panel.density(distance) * far).ln());
        if depth >= *BISECTIONS.start() && first.max(second).max(third) < NEGLIGIBLE {
            continue;
        }
        let is_tame =
            (first - second).abs() + (second - third).abs() <= MOST_CHANGE && !(is_graded && far > MOST_RATIO * near);
        if depth > *BISECTIONS.end() || (is_tame && BISECTIONS.contains(&depth)) {
            cells.push(Cell::new(panel, near, far));
        } else {
            pending.extend([(near, middle, depth + 1), (middle, far, depth + 1)]);
        }
    }
    cells
}
