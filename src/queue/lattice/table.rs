//! A distribution in `f64`: its atoms, and its density in cells on each of which it is a polynomial.

use super::band::Band;
use super::cell::Cell;
use super::fit::{Fit, MASS_ERROR, too_uneven};
use super::partial_moments::PartialMoments;
use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Result, job};

/// A tail that cannot change a sum of one.
const UNFELT: f64 = 1e-17;

#[derive(Clone, Copy)]
pub struct Points {
    /// The time at its point zero.
    pub origin: f64,
    pub step: f64,
    /// Whether the atoms lie on it, and stay whole.
    pub sharp: bool,
}

pub struct Table {
    /// Rising, as are the cells.
    pub atoms: Vec<(f64, f64)>,
    pub cells: Vec<Cell>,
    pub breaks: Vec<f64>,
    pub exact_breaks: Vec<Expr>,
    pub exact_atoms: Vec<Expr>,
    /// The ends of its range.
    pub least: Expr,
    pub most: Option<Expr>,
    /// The width of the narrowest stretch or peak of its density.
    pub narrowest: f64,
    /// The mass of the atoms from each one on.
    atoms_from: Vec<f64>,
}

/// Sorts the cells and scales them by the total mass, which must be near one.
fn normalize(cells: &mut [Cell], total: f64) -> Result<()> {
    if (total - 1.0).abs() > MASS_ERROR || total.is_nan() {
        return Err(too_uneven());
    }
    cells.sort_by(|a, b| a.anchor.total_cmp(&b.anchor).then(a.from.total_cmp(&b.from)));
    let (mut before, mut after) = (0.0, 0.0);
    for cell in cells.iter_mut() {
        cell.density.scale(total.recip());
        cell.integral.scale(total.recip());
        cell.mass /= total;
        cell.before = before;
        before += cell.mass;
    }
    for cell in cells.iter_mut().rev() {
        cell.after = after;
        after += cell.mass;
    }
    Ok(())
}

impl Table {
    /// Its times are in multiples of `unit`.
    pub fn new(law: &Law, unit: &Expr) -> Result<Self> {
        if let Some([(term, copies @ 2..)]) = law.summands().as_deref()
            && super::sum::needs_tables(term)
            && super::sum::is_smooth(term)?
        {
            return Self::new(term, unit)?.repeated(*copies);
        }
        let mut fit = Fit::new(law, unit)?;
        let mut cells = std::mem::take(&mut fit.cells);
        let total: f64 = cells.iter().map(|cell| cell.mass).chain(fit.atoms.iter().map(|atom| atom.1)).sum();
        normalize(&mut cells, total)?;
        let scaled = |time: &Expr| (time / unit).to_f64();
        let atoms: Vec<_> =
            fit.atoms.iter().map(|(at, mass)| Ok((scaled(at)?, mass / total))).collect::<Result<_>>()?;
        let atoms_from = Band { first: 0, masses: atoms.iter().map(|atom| atom.1).collect() }.tails().masses;
        let exact_atoms: Vec<Expr> = fit.atoms.into_iter().map(|atom| atom.0).collect();
        let order = |a: &&Expr, b: &&Expr| job::or_abort(a.order(b));
        let starts = exact_atoms.first().into_iter().chain(fit.stretches.first().map(|stretch| &stretch.0));
        let least = starts.min_by(order).cloned().unwrap_or_else(Expr::zero);
        let most = match fit.stretches.last() {
            Some((_, None)) => None,
            Some((_, Some(end))) => exact_atoms.last().into_iter().chain([end]).max_by(order).cloned(),
            None => exact_atoms.last().cloned(),
        };
        let breaks = fit.breaks.iter().map(scaled).collect::<Result<_>>()?;
        Ok(Self {
            atoms,
            cells,
            breaks,
            exact_breaks: fit.breaks,
            exact_atoms,
            least,
            most,
            narrowest: fit.narrowest,
            atoms_from,
        })
    }

    /// Of a density whose only break is its `least` value, from which all the cells hang.
    pub fn of_cells(mut cells: Vec<Cell>, least: Expr, narrowest: f64) -> Result<Self> {
        let total = cells.iter().map(|cell| cell.mass).sum();
        normalize(&mut cells, total)?;
        let (breaks, exact_breaks) = (vec![cells[0].anchor], vec![least.clone()]);
        let (atoms, exact_atoms, atoms_from) = Default::default();
        Ok(Self { atoms, cells, breaks, exact_breaks, exact_atoms, least, most: None, narrowest, atoms_from })
    }

    /// The break within `slack` of a time that rounding may have moved, or else the time.
    pub fn snapped(&self, time: f64, slack: f64) -> f64 {
        let next = self.breaks.get(self.breaks.partition_point(|point| *point < time - slack));
        next.copied().filter(|point| *point <= time + slack).unwrap_or(time)
    }

    pub fn cell_after(&self, time: f64) -> Option<&Cell> {
        self.cells.get(self.cells.partition_point(|cell| time - cell.anchor >= cell.to))
    }

    pub fn cell_before(&self, time: f64) -> Option<&Cell> {
        self.cells[..self.cells.partition_point(|cell| time - cell.anchor > cell.from)].last()
    }

    /// Without the atoms, as is the next.
    pub fn smooth_above(&self, time: f64) -> f64 {
        let above = |cell: &Cell| cell.after + (cell.mass - cell.integral.at(cell.place(time - cell.anchor)));
        self.cell_after(time).map_or(0.0, above)
    }

    pub fn smooth_below(&self, time: f64) -> f64 {
        self.cell_before(time).map_or(0.0, |cell| cell.before + cell.integral.at(cell.place(time - cell.anchor)))
    }

    pub fn above(&self, time: f64) -> f64 {
        let passed = self.atoms.partition_point(|atom| atom.0 <= time);
        self.smooth_above(time) + self.atoms_from.get(passed).unwrap_or(&0.0)
    }

    /// The density in a cell that was looked up for this time.
    pub fn density_in(cell: Option<&Cell>, time: f64) -> f64 {
        let Some(cell) = cell else { return 0.0 };
        // Cells that hang from two breaks meet only to within rounding.
        let slack = 4.0 * f64::EPSILON * time.abs();
        let offset = time - cell.anchor;
        if offset < cell.from - slack || offset > cell.to + slack {
            return 0.0;
        }
        cell.density.at(cell.place(offset))
    }

    /// The atoms, and each cell's mass split between its ends so as to keep its mean. Rising.
    /// It overstates the mean of any convex function.
    pub fn outline(&self) -> Vec<(f64, f64)> {
        let mut points = self.atoms.clone();
        for cell in &self.cells {
            let samples = cell.samples(cell.from, cell.to);
            let upper = samples.map(|(offset, mass)| mass * (offset - cell.from)).sum::<f64>() / (cell.to - cell.from);
            points.extend([(cell.left(), cell.mass - upper), (cell.right(), upper)]);
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by(|next, kept| {
            let is_same = next.0 - kept.0 <= f64::EPSILON * kept.0;
            if is_same {
                kept.1 += next.1;
            }
            is_same
        });
        points
    }

    /// The moments of the part above `from` and up to `to`.
    pub fn moments(&self, from: f64, to: f64, order: usize) -> PartialMoments {
        let mut points: Vec<_> = self.atoms.iter().copied().filter(|(at, _)| from < *at && *at <= to).collect();
        for cell in &self.cells {
            let (start, end) = (cell.from.max(from - cell.anchor), cell.to.min(to - cell.anchor));
            if start < end {
                points.extend(cell.samples(start, end).map(|(offset, mass)| (cell.anchor + offset, mass)));
            }
        }
        PartialMoments::of(points.into_iter(), order)
    }

    /// The part up to `to`, with each time shared between the multiples of `step` beside it so as to keep its mean.
    pub fn between_points(&self, step: f64, to: f64) -> Result<Band> {
        let last_cell = self.cells.iter().rfind(|cell| cell.mass + cell.after > UNFELT).map(Cell::right);
        // A step further, as the rounding of a narrow cell's end would cut off some of its mass.
        let to = to.min(last_cell.into_iter().chain(self.atoms.last().map(|atom| atom.0)).fold(0.0, f64::max) + step);
        let mut band = Band::zeros(0, (to / step) as i64 + 3)?;
        let mut share = |below: usize, past: f64, mass: f64| {
            band.masses[below] += mass * (1.0 - past);
            band.masses[below + 1] += mass * past;
        };
        for (at, mass) in self.atoms.iter().filter(|(at, _)| *at <= to) {
            share((at / step) as usize, (at / step).fract(), *mass);
        }
        for cell in &self.cells {
            job::checkpoint();
            cell.sample_on((0.0, step), (f64::NEG_INFINITY, to), |below, past, mass| {
                share(below.max(0) as usize, past, mass)
            });
        }
        Ok(band)
    }

    /// The part above `from` and up to `to` on a lattice: the density, and then the atoms.
    ///
    /// Each point is shared among four neighbours by a cubic B-spline. That keeps its mean and third moment, and
    /// adds a variance of `step²/3`, wherever it lies.
    pub fn on_lattice(&self, Points { origin, step, sharp }: Points, from: f64, to: f64) -> Result<[Band; 2]> {
        let index = |time: f64| ((time - origin) / step).floor() as i64;
        let mut smooth = Band::zeros(index(from) - 3, index(to.max(from)) + 4)?;
        let mut atoms = if self.atoms.is_empty() { Band::default() } else { smooth.clone() };
        for (at, mass) in self.atoms.iter().filter(|(at, _)| from < *at && *at <= to) {
            if sharp {
                atoms.masses[(index(at + step / 2.0) - atoms.first) as usize] += mass;
            } else {
                atoms.share(index(*at), (at - origin) / step - index(*at) as f64, *mass);
            }
        }
        for cell in &self.cells {
            job::checkpoint();
            cell.sample_on((origin, step), (from, to), |below, past, mass| smooth.share(below, past, mass));
        }
        Ok([smooth.trimmed(), atoms.trimmed()])
    }
}
