//! The table of a sum, from those of its terms.
//!
//! The density is `∫ f(t) g(x - t) dt`, by Gauss's rule between the edges of both tables' cells. All its terms are
//! positive, so the tails keep their digits.

use std::collections::{BTreeMap, BTreeSet};

use super::Table;
use super::cell::Cell;
use super::fit::too_uneven;
use super::sketch::{MOST_BREAKS, Sketch};
use crate::algebra::Expr;
use crate::law::Law;
use crate::law::sum::repeat;
use crate::support::{Result, job};

/// A piece of the integral with a smaller share, by the midpoint rule, is left out.
const UNFELT: f64 = 1e-20;
/// Each term adds to the error, and more would leave under seven digits.
const MOST_TERMS: f64 = 10_000.0;

/// The cells that hang from one break.
fn by_anchor(table: &Table) -> impl Iterator<Item = &[Cell]> {
    table.cells.chunk_by(|a, b| a.anchor == b.anchor)
}

/// `anchor - first - second`, which is zero where only rounding parts them.
fn lead(anchor: f64, first: f64, second: f64) -> f64 {
    let lead = anchor - first - second;
    if lead.abs() <= 4.0 * f64::EPSILON * anchor.abs() { 0.0 } else { lead }
}

/// The density of a table plus a `shift`, at an offset from a break of that sum.
fn shifted_density(table: &Table, shift: f64, anchor: f64, offset: f64) -> f64 {
    let hanging = by_anchor(table).find(|cells| lead(anchor, shift, cells[0].anchor) == 0.0).unwrap_or_default();
    if let Some(cell) = hanging.get(hanging.partition_point(|cell| cell.to < offset)).filter(|cell| cell.from <= offset)
    {
        return cell.density.at(cell.place(offset));
    }
    // Cells that hang from different breaks meet only to within rounding, so the side of the break decides.
    let (time, slack) = (anchor - shift + offset, 8.0 * f64::EPSILON * (anchor + offset.abs()));
    let inside = time + slack.copysign(offset);
    let cell = table.cell_after(inside - slack / 2.0).filter(|cell| cell.left() <= inside + slack / 2.0);
    cell.map_or(0.0, |cell| cell.density.at(cell.place(time - cell.anchor)))
}

/// The probability that the sum is above a time.
fn above([x, y]: [&Table; 2], time: f64) -> f64 {
    let edges = y.cells.iter().flat_map(|cell| [cell.left(), cell.right()]).chain(y.breaks.iter().copied());
    let mut cuts: Vec<f64> = edges.map(|edge| time - edge).collect();
    cuts.sort_by(f64::total_cmp);
    let mut sum: f64 = x.atoms.iter().map(|(value, mass)| mass * y.above(time - value)).sum();
    for cell in &x.cells {
        let inner = cuts[cuts.partition_point(|cut| *cut <= cell.left())..].iter().map(|cut| cut - cell.anchor);
        let mut from = cell.from;
        for to in inner.take_while(|cut| *cut < cell.to).chain([cell.to]) {
            if to > from {
                sum += cell.samples(from, to).map(|(t, mass)| mass * y.above(time - cell.anchor - t)).sum::<f64>();
                from = to;
            }
        }
    }
    sum
}

/// The density of the sum at an offset from one of its breaks.
fn density([x, y]: [&Table; 2], anchor: f64, offset: f64) -> f64 {
    let at = |cell: &Cell, offset: f64| cell.density.at(cell.place(offset));
    let (mut pieces, mut over_atoms) = (Vec::new(), 0.0);
    for (own_cells, other_cells) in by_anchor(x).flat_map(|own| by_anchor(y).map(move |other| (own, other))) {
        let total = lead(anchor, own_cells[0].anchor, other_cells[0].anchor) + offset;
        for own in own_cells {
            // The tests on both sides of each edge are loose, as a narrow cell is lost in a difference.
            let passed = other_cells.partition_point(|other| other.to < total - own.to && own.to < total - other.to);
            let meets = |other: &&Cell| other.from <= total - own.from || own.from <= total - other.from;
            for other in other_cells[passed..].iter().take_while(meets) {
                // The offset in the narrower cell is the variable, which keeps its digits beside a break.
                let (narrow, wide) =
                    if own.to - own.from <= other.to - other.from { (own, other) } else { (other, own) };
                let (from, to) = (narrow.from.max(total - wide.to), narrow.to.min(total - wide.from));
                if from < to {
                    let middle = from.midpoint(to);
                    let rough = (to - from) * at(narrow, middle) * at(wide, total - middle);
                    pieces.push((rough, narrow, wide, total, from..to));
                }
            }
        }
    }
    for (atoms, smooth) in [(&x.atoms, y), (&y.atoms, x)] {
        over_atoms +=
            atoms.iter().map(|(value, mass)| mass * shifted_density(smooth, *value, anchor, offset)).sum::<f64>();
    }
    let least = UNFELT * (over_atoms + pieces.iter().map(|(rough, ..)| rough).sum::<f64>());
    let felt = pieces.into_iter().filter(|(rough, ..)| *rough > least);
    let terms = felt.flat_map(|(_, narrow, wide, total, span)| {
        narrow.samples(span.start, span.end).map(move |(t, mass)| mass * at(wide, total - t))
    });
    over_atoms + terms.sum::<f64>()
}

/// The breaks of a sum, rising.
fn sums_of(first: &[Expr], second: &[Expr]) -> Result<Vec<Expr>> {
    if first.len().max(second.len()) > MOST_BREAKS {
        return Err(too_uneven());
    }
    let sums: BTreeSet<Expr> = first.iter().flat_map(|a| second.iter().map(move |b| a + b)).collect();
    let mut breaks = Vec::from_iter(sums);
    breaks.sort_by(|a, b| job::or_abort(a.order(b)));
    breaks.dedup_by(|a, b| job::or_abort(a.order(b)).is_eq());
    if breaks.len() > MOST_BREAKS { Err(too_uneven()) } else { Ok(breaks) }
}

impl Table {
    /// The largest time that it holds.
    fn reach(&self) -> f64 {
        self.cells.last().map(Cell::right).into_iter().chain(self.atoms.last().map(|atom| atom.0)).fold(0.0, f64::max)
    }

    /// Its breaks, and the middles of the cells that are denser than both their neighbours.
    fn peaks(&self) -> Vec<f64> {
        let height = |cell: &Cell| cell.mass / (cell.to - cell.from);
        // Rounding makes no peak of a level stretch, or of the narrow cells beside a break.
        let is_peak = |[a, b, c]: &&[Cell; 3]| height(b) > height(a).max(height(c)) * (1.0 + 1e-9);
        let middles = self.cells.array_windows().filter(is_peak).map(|[_, cell, _]| cell.left().midpoint(cell.right()));
        middles.chain(self.breaks.iter().copied()).collect()
    }

    fn plus(&self, other: &Self, unit: &Expr) -> Result<Self> {
        let breaks = sums_of(&self.exact_breaks, &other.exact_breaks)?;
        let mut atoms = BTreeMap::<Expr, f64>::new();
        for (a, (_, p)) in self.exact_atoms.iter().zip(&self.atoms) {
            for (b, (_, q)) in other.exact_atoms.iter().zip(&other.atoms) {
                *atoms.entry(a + b).or_default() += p * q;
            }
        }
        let others = other.peaks();
        let sketch = Sketch {
            breaks,
            peaks: self.peaks().iter().flat_map(|a| others.iter().map(move |b| a + b)).collect(),
            atoms: Vec::from_iter(atoms),
            least: &self.least + &other.least,
            most: self.most.as_ref().zip(other.most.as_ref()).map(|(own, other)| own + other),
            mean: self.mean() + other.mean(),
            reach: self.reach() + other.reach(),
            narrowest: self.narrowest_with(other),
        };
        let mut sum = sketch.tabulate(&|anchor, offset| Ok(density([self, other], anchor, offset)), 0.0, unit)?;
        sum.check_tail(&|time| Ok(above([self, other], time)))?;
        sum.accuracy.include(&self.accuracy);
        sum.accuracy.include(&other.accuracy);
        sum.unresolved[0] += self.unresolved[0] + other.unresolved[0];
        if sum.most.is_some() {
            sum.unresolved[1] += self.unresolved[1] + other.unresolved[1];
        }
        Ok(sum)
    }

    /// Of so many copies of each term. There is at least one, and none is ever negative.
    pub(super) fn of_sum(terms: &[(Law, usize)], unit: &Expr) -> Result<Self> {
        // What is past the limits is refused before any work.
        if terms.iter().map(|(_, copies)| *copies as f64).sum::<f64>() > MOST_TERMS {
            return Err(too_uneven());
        }
        terms.iter().try_fold(vec![Expr::zero()], |all, (law, copies)| {
            sums_of(&all, &repeat(&law.breaks()?, *copies, &|x, y| sums_of(x, y))?)
        })?;
        let mut tables = job::parallel(terms.len(), |index| {
            repeat(&Self::new(&terms[index].0, unit)?, terms[index].1, &|x, y| x.plus(y, unit))
        })?;
        // Breaks make every later sum dearer.
        tables.sort_by_key(|table| table.breaks.len());
        let first = tables.remove(0);
        tables.iter().try_fold(first, |sum, next| sum.plus(next, unit))
    }
}
