//! The table of a density that is quick to work out in `f64`, as it comes from other tables.
//!
//! It is fitted on panels as an input is, and must keep its mass and its mean.

use super::accuracy::Accuracy;
use super::cell::{Cell, NEGLIGIBLE, Panel, Shape, cut};
use super::chebyshev::{Series, nodes};
use super::fit::{LONGEST, MOST_BISECTIONS, MOST_FITS, fit, too_uneven};
use super::{TABLE_DIGITS, Table};
use crate::algebra::Expr;
use crate::law::{Curve, Law, Statistic};
use crate::numeric::Approx;
use crate::support::{Result, job};

/// The ratio of the distances at the ends of a panel, before it is halved.
const PANEL_RATIO: f64 = 4.0;
/// The edges of the panels towards a break, in halvings of the distance. The last is clear of an input's innermost
/// cell.
const HALVINGS: [i32; 11] = [0, 2, 4, 6, 10, 16, 28, 46, 72, 100, 110];
/// Tables end at [`NEGLIGIBLE`], so a fit need be no better than the exponential of this.
const LOG_ERROR: f64 = NEGLIGIBLE + 8.0;
/// It stands for the logarithm of a density that has vanished.
const FLOOR: f64 = NEGLIGIBLE - 20.0;
/// How far the mean of a table may be from the true one, as a share of it.
const MEAN_ERROR: f64 = 1e-11;
/// Each break costs panels, and adds cells to every later integral.
pub const MOST_BREAKS: usize = 40;
/// How far a density that is read off a table strays from a smooth one, for each unit of its logarithm.
const READING_NOISE: f64 = 1e-13;
/// A density is level at a break, and neither vanishes nor is infinite there, if it changes by less than a share
/// between this share of a length and a multiple of that.
const BESIDE: f64 = 1e-18;
const LEVEL_SPAN: f64 = 1000.0;
const LEVEL_CHANGE: f64 = 1e-3;
/// The error of an offset that comes from other breaks, and the offset below which that leaves no density to fit. Both
/// are shares of the break's own time.
pub const OFFSET_ROUNDING: f64 = 16.0 * f64::EPSILON;
pub const LOST_OFFSET: f64 = 100.0 * OFFSET_ROUNDING;
/// The same as a share of the panels' length, below which the tables that a density comes from end.
const LOST_SHARE: f64 = 1e-27;
/// Over this ratio of distances, a power of the distance that a table can hold gains more mass than it had.
const NEAREST_RATIO: f64 = 1000.0;
/// No panel that is cut at a peak has a smaller ratio of distances.
const LEAST_RATIO: f64 = 1.001;
/// How far a tail may be from the true one, for each unit of its logarithm; and the least tail that is checked.
const TAIL_ERROR: f64 = 1e-12;
const LEAST_TAIL: f64 = 1e-80;
/// Enough for a break plus the innermost distance.
const BITS: u32 = 256;

/// At an offset from a break.
pub type Density<'a> = dyn Fn(f64, f64) -> Result<f64> + Sync + 'a;

/// What is known of a distribution apart from its density. The floats are in units.
pub struct Sketch {
    /// Rising.
    pub breaks: Vec<Expr>,
    /// Near where the density may have a narrow peak.
    pub peaks: Vec<f64>,
    pub atoms: Vec<(Expr, f64)>,
    pub least: Expr,
    pub most: Option<Expr>,
    pub mean: f64,
    /// The density is negligible past this.
    pub reach: f64,
    pub narrowest: f64,
}

fn is_close_fit(values: &[f64], blur: f64, noise: f64) -> bool {
    let highest = values.iter().copied().fold(FLOOR, f64::max);
    fit(values, blur).is_some() || Series::through(values).residue() < noise * (1.0 + highest.abs())
}

/// Distances from a break on one side of it.
#[derive(Clone, Copy)]
struct Span {
    anchor: f64,
    side: f64,
    near: f64,
    far: f64,
    /// Nearer than this, a panel that does not fit is left out.
    lost: f64,
}

impl Span {
    /// The panels from `length` in towards the break; and the cells of the rest, once one plain fit holds for it.
    fn towards(anchor: f64, side: f64, length: f64, density: &Density, noise: f64) -> Result<(Vec<Self>, Vec<Cell>)> {
        let at = |distance: f64| density(anchor, side * distance);
        let is_level = (at(BESIDE * length)? / at(LEVEL_SPAN * BESIDE * length)? - 1.0).abs() < LEVEL_CHANGE;
        let mut spans = Vec::new();
        for [outer, inner] in HALVINGS.array_windows() {
            let [near, far] = [inner, outer].map(|halvings| length / 2f64.powi(*halvings));
            if is_level {
                let log_mass = |x: f64| Ok((far * at(far * (0.5 + x / 2.0).max(BESIDE))?).ln().max(FLOOR));
                let values = nodes().map(log_mass).collect::<Result<Vec<_>>>()?;
                if is_close_fit(&values, f64::EPSILON, noise) {
                    let shape = Shape::Plain(Series::through(&values));
                    return Ok((spans, cut(&Panel { anchor, side, near: 0.0, far, shape })));
                }
            }
            spans.push(Self { anchor, side, near, far, lost: (LOST_OFFSET * anchor).max(LOST_SHARE * length) });
        }
        Ok((spans, Vec::new()))
    }

    /// A fit samples its ends, so a peak there cannot be missed.
    fn cut_at(self, peaks: &[f64]) -> Vec<Self> {
        let mut distances: Vec<f64> = peaks.iter().map(|peak| self.side * (peak - self.anchor)).collect();
        distances.sort_by(f64::total_cmp);
        let (mut parts, mut near) = (Vec::new(), self.near);
        for distance in distances.into_iter().filter(|distance| *distance > LOST_OFFSET.sqrt() * self.anchor) {
            if distance > LEAST_RATIO * near && LEAST_RATIO * distance < self.far {
                parts.push(Self { near, far: distance, ..self });
                near = distance;
            }
        }
        parts.push(Self { near, ..self });
        parts
    }

    /// From fits of the logarithm of the distance times the density; and the distance up to which some are left out.
    fn cells(self, density: &Density, noise: f64) -> Result<(Vec<Cell>, f64)> {
        let Self { anchor, side, .. } = self;
        let log_mass = |distance: f64| Ok((distance * density(anchor, side * distance)?).ln().max(FLOOR));
        let (mut cells, mut pending) = (Vec::new(), vec![(self.near, self.far, 0)]);
        let mut dropped = 0f64;
        for _ in 0..MOST_FITS {
            let Some((near, far, depth)) = pending.pop() else { return Ok((cells, dropped)) };
            job::checkpoint();
            let values =
                nodes().map(|x| log_mass(near * (far / near).powf(0.5 + x / 2.0))).collect::<Result<Vec<_>>>()?;
            let (highest, series) = (values.iter().copied().fold(FLOOR, f64::max), Series::through(&values));
            if highest < NEGLIGIBLE {
                continue;
            }
            let is_good_enough = series.residue() < 1.0 && highest + series.residue().ln() < LOG_ERROR;
            // A term's cells may hang from another break, and then reach this one only to within rounding.
            let is_blurred = far <= PANEL_RATIO * near && series.residue() * near < OFFSET_ROUNDING * anchor;
            let is_lost = far < self.lost;
            if is_close_fit(&values, f64::EPSILON * far / (far - near), noise)
                || (!is_lost && (is_good_enough || is_blurred))
            {
                cells.extend(cut(&Panel { anchor, side, near, far, shape: Shape::Graded(series) }));
            } else if is_lost {
                dropped = dropped.max(far);
            } else if depth < MOST_BISECTIONS {
                let middle = (near * far).sqrt();
                pending.extend([(near, middle, depth + 1), (middle, far, depth + 1)]);
            } else {
                break;
            }
        }
        Err(too_uneven())
    }
}

impl Sketch {
    /// The `density` has a relative `noise` of its own.
    pub fn tabulate(self, density: &Density, noise: f64, unit: &Expr) -> Result<Table> {
        let Self { breaks, peaks, mut atoms, least, most, mean, reach, narrowest } = self;
        if breaks.len() > MOST_BREAKS {
            return Err(too_uneven());
        }
        let anchors = breaks.iter().map(|time| (time / unit).to_f64()).collect::<Result<Vec<_>>>()?;
        let (first, last, mut ends, mut spans) = (anchors[0], anchors[anchors.len() - 1], Vec::new(), Vec::new());
        for [left, right] in anchors.array_windows() {
            let half = (right - left) / 2.0;
            ends.extend([(*left, 1.0, half), (*right, -1.0, half)]);
        }
        if most.is_none() {
            let mut near = mean - first;
            ends.push((last, 1.0, near));
            while last + near < reach && near > 0.0 {
                spans.push(Span { anchor: last, side: 1.0, near, far: near * PANEL_RATIO, lost: 0.0 });
                near *= PANEL_RATIO;
            }
        }
        let towards = |(anchor, side, length): (f64, f64, f64)| Span::towards(anchor, side, length, density, noise);
        let (graded, plain): (Vec<_>, Vec<Vec<Cell>>) =
            job::parallel(ends.len(), |index| towards(ends[index]))?.into_iter().unzip();
        spans.extend(graded.into_iter().flatten());
        let spans: Vec<Span> = spans.into_iter().flat_map(|span| span.cut_at(&peaks)).collect();
        let fitted = job::parallel(spans.len(), |index| spans[index].cells(density, noise))?;
        let (cells, dropped): (Vec<_>, Vec<_>) = fitted.into_iter().unzip();
        // What is left out beside an end of the range is less than what the nearest cells hold.
        let lacking = |end: &Expr| -> Result<f64> {
            let anchor = (end / unit).to_f64()?;
            let beside = || (0..spans.len()).filter(|index| spans[*index].anchor == anchor);
            let innermost = beside().map(|index| spans[index].near).fold(f64::INFINITY, f64::min);
            // A plain panel reaches the break.
            let is_whole = plain.iter().flatten().any(|cell| cell.anchor == anchor);
            let floor = beside().map(|index| dropped[index]).fold(if is_whole { 0.0 } else { innermost }, f64::max);
            let nearest =
                beside().flat_map(|index| &cells[index]).filter(|cell| cell.from.abs() < NEAREST_RATIO * floor);
            Ok(nearest.map(|cell| cell.mass).sum())
        };
        let unresolved = [lacking(&least)?, most.as_ref().map_or(Ok(0.0), lacking)?];
        atoms.sort_by(|a, b| job::or_abort(a.0.order(&b.0)));
        let (cells, narrowest) = (cells.into_iter().chain(plain).flatten().collect(), narrowest.min(mean - first));
        let table = Table { unresolved, ..Table::of_parts(cells, atoms, breaks, (least, most), narrowest, unit)? };
        if (table.mean() - mean).abs() <= MEAN_ERROR * mean { Ok(table) } else { Err(too_uneven()) }
    }
}

impl Table {
    pub(super) fn mean(&self) -> f64 {
        self.moments(-1.0, f64::INFINITY, 1).central().centre
    }

    /// Samples can miss a rare part, which the total mass does not show. So the upper tail must be what `above` gives.
    pub(super) fn check_tail(&self, above: &dyn Fn(f64) -> Result<f64>) -> Result<()> {
        let (first, mut distance) = (self.breaks[0], self.mean() - self.breaks[0]);
        while self.most.is_none() && distance > 0.0 && distance < LONGEST {
            distance *= PANEL_RATIO;
            let (own, truth) = (self.above(first + distance), above(first + distance)?);
            if own.max(truth) < LEAST_TAIL {
                break;
            } else if (own - truth).abs() > TAIL_ERROR * (4.0 - own.max(truth).ln()) * truth + LEAST_TAIL {
                return Err(too_uneven());
            }
        }
        Ok(())
    }

    /// Of a mixture, a maximum or the like with a sum inside. At a float, that sum is read off its own table.
    pub(super) fn of_composite(law: &Law, unit: &Expr) -> Result<Self> {
        let (outline, breaks, scaled) = (law.outline()?, law.breaks()?, |time: &Expr| (time / unit).to_f64());
        let anchors = breaks.iter().map(scaled).collect::<Result<Vec<_>>>()?;
        let value = |curve: Curve, anchor: f64, offset: f64| {
            let exact = &breaks[anchors.partition_point(|own| *own < anchor)];
            let time = exact + Expr::from(rug::Rational::from_f64(offset).unwrap_or_default()) * unit;
            let at = Expr::float(Approx { range: time.enclose_tightly(BITS)?, digits: TABLE_DIGITS });
            Ok(law.quick_curve(curve, &at)?.enclose(64)?.middle().to_f64())
        };
        let [mean, deviation] = [law.mean()?, law.statistic(Statistic::StdDev)?].each_ref().map(scaled);
        let (mean, last, size) = (mean?, anchors[anchors.len() - 1], unit.to_f64()?);
        let density = |anchor: f64, offset: f64| value(Curve::Density, anchor, offset).map(|own| own * size);
        let mut far = mean;
        while outline.most.is_none() && far < LONGEST && (far * density(last, far)?).ln() > NEGLIGIBLE {
            far *= PANEL_RATIO;
        }
        let atoms = law.atoms()?.into_iter().map(|(at, mass)| Ok((at, mass.to_f64()?))).collect::<Result<_>>()?;
        let gaps = anchors.array_windows().map(|[left, right]| right - left);
        let sketch = Sketch {
            breaks: breaks.clone(),
            peaks: outline.marks.iter().map(|mark| mark / size).collect(),
            atoms,
            least: outline.least.ok_or_else(too_uneven)?,
            most: outline.most,
            mean,
            reach: last + far,
            narrowest: gaps.fold(deviation?, f64::min),
        };
        let table = sketch.tabulate(&density, READING_NOISE, unit)?;
        table.check_tail(&|time| value(Curve::Survival, anchors[0], time - anchors[0]))?;
        // The errors of the tables inside are not known here.
        Ok(Self { accuracy: Accuracy::uniform(f64::INFINITY), ..table })
    }
}
