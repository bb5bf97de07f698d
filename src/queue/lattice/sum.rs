//! The table of a sum of times that have no closed form, from their own tables.
//!
//! The density is `∫ f(t) g(x - t) dt`, by Gauss's rule between the edges of both tables' cells. All its terms are
//! positive, so the tails keep their digits. It is fitted as an input is, and must keep its mass and its mean.

use super::cell::{Cell, NEGLIGIBLE, Panel, Shape, cut};
use super::chebyshev::{Series, nodes};
use super::fit::{LONGEST, MOST_BISECTIONS, MOST_FITS, fit, too_uneven};
use super::table::Table;
use crate::law::Law;
use crate::support::{ErrorKind, Result, job};

/// A piece of the integral with a smaller share, by the midpoint rule, is left out.
const UNFELT: f64 = 1e-20;
/// The ratio of the distances at the ends of a panel, before it is halved.
const PANEL_RATIO: f64 = 4.0;
/// No panel is nearer the break than this share of the mean, which is well clear of the terms' innermost cells.
const NEAREST: f64 = 1e-33;
/// The terms end at [`NEGLIGIBLE`], so a fit need be no better than the exponential of this.
const TRUNCATED: f64 = NEGLIGIBLE + 8.0;
/// It stands for the logarithm of a density that has vanished.
const FLOOR: f64 = NEGLIGIBLE - 20.0;
/// How far the mean of a sum may be from the sum of the means, as a share of it.
const MEAN_ERROR: f64 = 1e-11;

/// Whether the density of a sum of copies would be one integral inside another.
pub fn needs_tables(law: &Law) -> bool {
    law.as_gamma().is_none() && law.form().is_err_and(|error| error.kind() == ErrorKind::Unsupported)
}

/// Whether it has a density with no break but its start.
pub fn is_smooth(law: &Law) -> Result<bool> {
    let [start] = &law.breaks()?[..] else { return Ok(false) };
    Ok(!law.is_discrete() && law.curve(crate::law::Curve::Cdf, start)?.is_zero())
}

/// The density of the sum at a distance from its break. Each half of the integral is in the distance of the term that
/// is the shorter there, which keeps its digits beside a singular start.
fn density(terms: [&Table; 2], distance: f64) -> f64 {
    let at = |cell: &Cell, offset: f64| cell.density.at(cell.place(offset));
    let mut pieces = Vec::new();
    for [short, long] in [terms, [terms[1], terms[0]]] {
        for own in short.cells.iter().take_while(|own| own.from < distance / 2.0) {
            let end = own.to.min(distance / 2.0);
            let passed = long.cells.partition_point(|other| distance - other.to >= end);
            for other in long.cells[passed..].iter().take_while(|other| distance - other.from > own.from) {
                let (from, to) = (own.from.max(distance - other.to), end.min(distance - other.from));
                let middle = from.midpoint(to);
                pieces.push(((to - from) * at(own, middle) * at(other, distance - middle), own, other, from, to));
            }
        }
    }
    let least = UNFELT * pieces.iter().map(|(rough, ..)| rough).sum::<f64>();
    let felt = pieces.into_iter().filter(|(rough, ..)| *rough > least);
    felt.flat_map(|(_, own, other, from, to)| {
        own.samples(from, to).map(move |(t, mass)| mass * at(other, distance - t))
    })
    .sum()
}

/// The cells between two distances, from fits of the logarithm of the distance times the density.
fn cells_between(log_mass: &(dyn Fn(f64) -> f64 + Sync), anchor: f64, near: f64, far: f64) -> Result<Vec<Cell>> {
    let (mut cells, mut pending) = (Vec::new(), vec![(near, far, 0)]);
    for _ in 0..MOST_FITS {
        let Some((near, far, depth)) = pending.pop() else { return Ok(cells) };
        job::checkpoint();
        let values: Vec<f64> = nodes().map(|x| log_mass(near * (far / near).powf(0.5 + x / 2.0))).collect();
        let (highest, series) = (values.iter().copied().fold(FLOOR, f64::max), Series::through(&values));
        if highest < NEGLIGIBLE {
            continue;
        }
        let is_good_enough = series.residue() < 1.0 && highest + series.residue().ln() < TRUNCATED;
        if is_good_enough || fit(&values, f64::EPSILON * far / (far - near)).is_some() {
            cells.extend(cut(&Panel { anchor, side: 1.0, near, far, shape: Shape::Graded(series) }));
        } else if depth < MOST_BISECTIONS {
            let middle = (near * far).sqrt();
            pending.extend([(near, middle, depth + 1), (middle, far, depth + 1)]);
        } else {
            break;
        }
    }
    Err(too_uneven())
}

impl Table {
    fn mean(&self) -> f64 {
        self.moments(-1.0, f64::INFINITY, 1).central().centre
    }

    fn plus(&self, other: &Self) -> Result<Self> {
        let (anchor, mean) = (self.breaks[0] + other.breaks[0], self.mean() + other.mean());
        let log_mass = |distance: f64| (distance * density([self, other], distance)).ln().max(FLOOR);
        let (centre, mut panels) = (mean - anchor, Vec::new());
        for ratio in [PANEL_RATIO, PANEL_RATIO.recip()] {
            let mut edge = centre;
            while edge == centre || ((NEAREST * centre..LONGEST).contains(&edge) && log_mass(edge) > NEGLIGIBLE) {
                panels.push((edge.min(edge * ratio), edge.max(edge * ratio)));
                edge *= ratio;
            }
        }
        let cells =
            job::parallel(panels.len(), |index| cells_between(&log_mass, anchor, panels[index].0, panels[index].1))?;
        let narrowest = self.narrowest.max(other.narrowest).min(centre);
        let sum = Self::of_cells(cells.into_iter().flatten().collect(), &self.least + &other.least, narrowest)?;
        if (sum.mean() - mean).abs() <= MEAN_ERROR * mean { Ok(sum) } else { Err(too_uneven()) }
    }

    /// The sum of two copies or more, of a distribution that [`is_smooth`].
    pub fn repeated(&self, copies: usize) -> Result<Self> {
        let half = (copies >= 4).then(|| self.repeated(copies / 2)).transpose()?;
        let half = half.as_ref().unwrap_or(self);
        let doubled = half.plus(half)?;
        if copies % 2 == 1 { doubled.plus(self) } else { Ok(doubled) }
    }
}
