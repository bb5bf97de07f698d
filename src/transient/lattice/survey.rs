//! A law's atoms and density, read once through its verbs.
//!
//! The verbs are slow, so they are asked only for a fit of the logarithm of the density, against the logarithm of
//! the distance from a break. Powers, and tails of every weight, are smooth on those axes.

use super::chebyshev::{Series, nodes};
use crate::algebra::Expr;
use crate::law::{Curve, Law, Statistic};
use crate::number::{Approx, Interval};
use crate::support::{Result, job};

/// The logarithm of a chance that is left out: 1e-100.
pub const NEGLIGIBLE: f64 = -230.0;
/// The edges of the panels towards a singular end, in halvings of the distance.
const HALVINGS: [i32; 6] = [0, 2, 6, 16, 46, 126];
/// Enough for a break plus the least of those distances.
const BITS: u32 = 256;
const MOST_BISECTIONS: usize = 40;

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
    Sliver(f64),
}

impl Panel {
    pub fn density(&self, distance: f64) -> f64 {
        match &self.shape {
            Shape::Plain(series) => series.at(2.0 * distance / self.far - 1.0).exp() / self.far,
            Shape::Graded(series) => {
                let share = (distance / self.near).ln() / (self.far / self.near).ln();
                series.at(2.0 * share - 1.0).exp() / distance
            }
            Shape::Sliver(mass) => mass / self.far,
        }
    }
}

pub struct Survey<'a> {
    law: &'a Law,
    unit: &'a Expr,
    /// Into how many parts each panel is cut before it is tried, so that a narrow peak is not passed over.
    parts: usize,
    pub breaks: Vec<Expr>,
    pub atoms: Vec<(Expr, f64)>,
    pub panels: Vec<Panel>,
    /// The stretches that have a density.
    pub stretches: Vec<(Expr, Option<Expr>)>,
}

/// A break, and the direction in which distances from it go.
#[derive(Clone, Copy)]
struct Origin<'a>(&'a Expr, f64);

impl<'a> Survey<'a> {
    /// Times are in multiples of `unit`, but for those that stay exact.
    pub fn new(law: &'a Law, unit: &'a Expr, parts: usize) -> Result<Self> {
        let breaks = law.breaks()?;
        let mut survey =
            Self { law, unit, parts, breaks: breaks.clone(), atoms: vec![], panels: vec![], stretches: vec![] };
        let form = if law.is_discrete() { law.form().ok() } else { None };
        for (index, point) in breaks.iter().enumerate() {
            job::checkpoint();
            let mass = match form {
                Some(form) => form.masses.get(point).map_or(Ok(0.0), Expr::to_f64)?,
                None => survey.atom_at(point)?,
            };
            if mass > 0.0 {
                survey.atoms.push((point.clone(), mass));
            }
            if !law.is_discrete() {
                survey.add_stretch(point, breaks.get(index + 1))?;
            }
        }
        Ok(survey)
    }

    fn scaled(&self, time: &Expr) -> Result<f64> {
        (time / self.unit).to_f64()
    }

    fn point(&self, Origin(anchor, side): Origin, distance: f64) -> Result<Expr> {
        let offset = &Interval::point(BITS, side * distance) * &self.unit.enclose(BITS)?;
        Ok(Expr::float(Approx { range: &anchor.enclose_tightly(BITS)? + &offset, digits: 14 }))
    }

    /// On the left of a break it includes the atom there.
    fn mass_beside(&self, origin: Origin, distance: f64) -> Result<f64> {
        let above = |at: &Expr| self.law.curve(Curve::Survival, at)?.enclose(128);
        Ok((&above(origin.0)? - &above(&self.point(origin, distance)?)?).middle().to_f64().abs())
    }

    fn atom_at(&self, point: &Expr) -> Result<f64> {
        let jump = self.mass_beside(Origin(point, -1.0), 2f64.powi(-200))?;
        Ok(if jump > 1e-25 { jump } else { 0.0 })
    }

    /// The logarithm of `length` times the density.
    fn log_mass(&self, origin: Origin, distance: f64, length: f64) -> Result<f64> {
        let density =
            (self.law.curve(Curve::Density, &self.point(origin, distance)?)? * self.unit).enclose_tightly(64)?;
        Ok(if density.lo > 0 { (density.middle() * length).ln().to_f64() } else { f64::NEG_INFINITY })
    }

    fn add_stretch(&mut self, start: &Expr, end: Option<&Expr>) -> Result<()> {
        let rightwards = Origin(start, 1.0);
        let deviation = self.scaled(&self.law.statistic(Statistic::StdDev)?)?;
        let length = match end {
            Some(end) => self.scaled(&(end - start))?,
            None => deviation.max(self.scaled(&self.law.mean()?)? - self.scaled(start)?),
        };
        let is_zero_at = |share: f64| self.log_mass(rightwards, share * length, 1.0).map(f64::is_infinite);
        if is_zero_at(0.9)? && is_zero_at(0.37)? && is_zero_at(1e-3)? {
            return Ok(());
        }
        self.stretches.push((start.clone(), end.cloned()));
        let Some(end) = end else {
            self.add_end(rightwards, length)?;
            return self.add_tail(rightwards, length, deviation);
        };
        if !self.add_plain(rightwards, length)? {
            self.add_end(rightwards, length / 2.0)?;
            self.add_end(Origin(end, -1.0), length / 2.0)?;
        }
        Ok(())
    }

    fn push(&mut self, origin: Origin, near: f64, far: f64, shape: Shape) -> Result<()> {
        self.panels.push(Panel { anchor: self.scaled(origin.0)?, side: origin.1, near, far, shape });
        Ok(())
    }

    /// Whether one plain panel was enough.
    fn add_plain(&mut self, origin: Origin, length: f64) -> Result<bool> {
        // The ends are sampled just inside, as the density may jump there.
        let sample = |x: f64| self.log_mass(origin, length * (0.5 + x / 2.0).clamp(1e-18, 1.0 - 1e-15), length);
        let values = nodes().map(sample).collect::<Result<Vec<_>>>()?;
        let Some(series) = fit(&values, f64::EPSILON).filter(|_| self.parts == 1) else { return Ok(false) };
        self.push(origin, 0.0, length, Shape::Plain(series))?;
        Ok(true)
    }

    fn add_end(&mut self, origin: Origin, length: f64) -> Result<()> {
        let mut edges = Vec::new();
        let mut has_vanished = false;
        for halvings in HALVINGS {
            let edge = length / 2f64.powi(halvings);
            edges.push(edge);
            // Further in, the density may be too small even for a big float.
            has_vanished = halvings > 0 && self.log_mass(origin, edge, edge)? < 1e3 * NEGLIGIBLE;
            if has_vanished {
                break;
            }
        }
        if !has_vanished && self.add_plain(origin, length)? {
            return Ok(());
        }
        for [far, near] in edges.array_windows() {
            self.add_graded(origin, *near, *far)?;
        }
        let innermost = edges[edges.len() - 1];
        if self.log_mass(origin, innermost, innermost)? > 0.99 * (innermost / length).ln() + 9.0 {
            let atom = if origin.1 < 0.0 { self.atom_at(origin.0)? } else { 0.0 };
            let mass = self.mass_beside(origin, innermost)? - atom;
            self.push(origin, 0.0, innermost, Shape::Sliver(mass.max(1e-60)))?;
        }
        Ok(())
    }

    fn add_tail(&mut self, origin: Origin, start: f64, deviation: f64) -> Result<()> {
        let least_reach = start * self.parts.pow(2) as f64;
        let (mut near, mut step) = (start, 3.0 * deviation);
        while near < 1e100 && (near < least_reach || self.log_mass(origin, near, near)? > NEGLIGIBLE) {
            self.add_graded(origin, near, near + step)?;
            near += step;
            step *= 4.0;
        }
        Ok(())
    }

    fn add_graded(&mut self, origin: Origin, near: f64, far: f64) -> Result<()> {
        let edge = |part: usize| near * (far / near).powf(part as f64 / self.parts as f64);
        let mut pending: Vec<_> = (0..self.parts).map(|part| (edge(part), edge(part + 1), 0)).collect();
        while let Some((near, far, depth)) = pending.pop() {
            job::checkpoint();
            let ends = [self.log_mass(origin, near, near)?, self.log_mass(origin, far, far)?];
            let sample = |x: f64| {
                let distance = near * (far / near).powf(0.5 + x / 2.0);
                self.log_mass(origin, distance, distance)
            };
            let highest_end = ends[0].max(ends[1]);
            // A fall this steep cannot be fitted, so it is not sampled.
            let is_steep = highest_end > NEGLIGIBLE && (ends[0] - ends[1]).abs() > 500.0;
            let values = if is_steep { vec![] } else { nodes().map(sample).collect::<Result<Vec<_>>>()? };
            if highest_end < NEGLIGIBLE && values.iter().all(|value| *value <= highest_end * (1.0 - 1e-9)) {
                continue;
            }
            if let Some(series) = fit(&values, f64::EPSILON * far / (far - near)) {
                self.push(origin, near, far, Shape::Graded(series))?;
            } else if depth < MOST_BISECTIONS {
                let middle = (near * far).sqrt();
                pending.extend([(near, middle, depth + 1), (middle, far, depth + 1)]);
            }
        }
        Ok(())
    }
}

/// The series through logarithms, if it is good to about their rounding where they matter most. The nodes are
/// off by `blur` of the panel's width.
fn fit(values: &[f64], blur: f64) -> Option<Series> {
    if values.is_empty() || !values.iter().all(|value| value.is_finite()) {
        return None;
    }
    let least = values.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
    let most = values.iter().fold(0.0f64, |most, value| most.max(value.abs()));
    let series = Series::through(values);
    let rounding = 3e-14 * (1.0 + least) + 2.0 * blur * (most - least);
    (most <= 60.0 + 4.0 * least && series.residue() <= rounding).then_some(series)
}
