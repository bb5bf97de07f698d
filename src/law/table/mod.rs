//! A distribution in `f64`: its atoms, and its density in cells on each of which it is a polynomial.

mod accuracy;
mod cell;
mod chebyshev;
mod fit;
mod partial_moments;
mod reading;
mod sketch;
mod sum;

pub use cell::Cell;
pub(super) use chebyshev::{Series, nodes};
pub use fit::LONGEST;
pub use partial_moments::{PartialMoments, binomial_sum};
pub(super) use reading::{TABLE_DIGITS, Tabulated};

use accuracy::Accuracy;
use fit::{Fit, MASS_ERROR, too_uneven};

use crate::algebra::Expr;
use crate::law::Law;
use crate::support::{Fallback, Result, job};

/// The relative error of Gauss's rule on a cell, and of summing some hundreds of cells.
const SUM_ROUNDING: f64 = 4e-15;

#[derive(Clone)]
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
    /// Of a sum: the mass that it may lack beside its least value, and beside its largest.
    unresolved: [f64; 2],
    /// From its own fits, and from those of the tables that it was made from.
    accuracy: Accuracy,
}

/// The sum from each mass on, with Kahan's compensation.
pub fn tail_sums(mut masses: Vec<f64>) -> Vec<f64> {
    let (mut sum, mut lost) = (0.0, 0.0);
    for mass in masses.iter_mut().rev() {
        let term = *mass - lost;
        *mass = sum + term;
        lost = (*mass - sum) - term;
        sum = *mass;
    }
    masses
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
    /// A power of two near a mean, so that scaling by it rounds nothing.
    pub fn unit_near(mean: &Expr) -> Result<Expr> {
        Ok(Expr::from(2).powi(mean.enclose_tightly(32)?.hi.get_exp().unwrap_or(0).into()))
    }

    /// Its times are in multiples of `unit`.
    pub fn new(law: &Law, unit: &Expr) -> Result<Self> {
        // The density of a sum is an integral at each point, so its terms' tables are much the quicker way.
        if let Some(terms) = law.convolved_terms()? {
            match Self::of_sum(&terms, unit).unless_fatal() {
                Err(_) if law.outline()?.depth <= 1 => {}
                table => return table,
            }
        } else if law.phase_type().is_none()
            && law.outline().unless_fatal().is_ok_and(|outline| outline.depth > 0 || outline.is_tabulated)
            && let Ok(table) = Self::of_composite(law, unit).unless_fatal()
        {
            return Ok(table);
        }
        let Fit { cells, atoms, breaks, stretches, narrowest, is_from_sharp_values, .. } = Fit::new(law, unit)?;
        let order = |a: &&Expr, b: &&Expr| job::or_abort(a.order(b));
        let (first, last) = (atoms.first().map(|atom| &atom.0), atoms.last().map(|atom| &atom.0));
        let starts = first.into_iter().chain(stretches.first().map(|stretch| &stretch.0));
        let least = starts.min_by(order).cloned().unwrap_or_else(Expr::zero);
        let most = match stretches.last() {
            Some((_, None)) => None,
            Some((_, Some(end))) => last.into_iter().chain([end]).max_by(order).cloned(),
            None => last.cloned(),
        };
        let mut table = Self::of_parts(cells, atoms, breaks, (least, most), narrowest, unit)?;
        if !is_from_sharp_values.get() {
            table.accuracy = Accuracy::uniform(f64::INFINITY);
        }
        Ok(table)
    }

    fn of_parts(
        mut cells: Vec<Cell>,
        atoms: Vec<(Expr, f64)>,
        exact_breaks: Vec<Expr>,
        (least, most): (Expr, Option<Expr>),
        narrowest: f64,
        unit: &Expr,
    ) -> Result<Self> {
        let total: f64 = cells.iter().map(|cell| cell.mass).chain(atoms.iter().map(|atom| atom.1)).sum();
        normalize(&mut cells, total)?;
        let scaled = |time: &Expr| (time / unit).to_f64();
        let exact_atoms = atoms.iter().map(|atom| atom.0.clone()).collect();
        let atoms: Vec<_> = atoms.iter().map(|(at, mass)| Ok((scaled(at)?, mass / total))).collect::<Result<_>>()?;
        let atoms_from = tail_sums(atoms.iter().map(|atom| atom.1).collect());
        let breaks = exact_breaks.iter().map(scaled).collect::<Result<_>>()?;
        let unresolved = [0.0; 2];
        let mut accuracy = Accuracy::of_cells(&cells);
        accuracy.include(&Accuracy::uniform(SUM_ROUNDING));
        accuracy.include(&Accuracy::of_lost_mass(((total - 1.0).abs() - SUM_ROUNDING).max(0.0)));
        Ok(Self {
            atoms,
            cells,
            breaks,
            exact_breaks,
            exact_atoms,
            least,
            most,
            narrowest,
            atoms_from,
            unresolved,
            accuracy,
        })
    }

    /// The width of the narrowest peak of a sum or a difference of the two. A peak of one stays narrow only against an
    /// atom or a peak of the other.
    pub fn narrowest_with(&self, other: &Self) -> f64 {
        let against = |own: &Self, other: &Self| {
            if other.atoms.is_empty() { own.narrowest.max(other.narrowest) } else { own.narrowest }
        };
        against(self, other).min(against(other, self))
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
}
