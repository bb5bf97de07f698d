//! The distribution of a sum of many terms, read off its table.

use rug::Float;

use super::Table;
use super::sketch::{LOST_OFFSET, OFFSET_ROUNDING};
use crate::algebra::Expr;
use crate::law::{Curve, Law};
use crate::numeric::{Approx, Interval};
use crate::support::{Method, Result};

/// The digits that any table is taken to support. One whose fits were close supports one or two more.
pub const TABLE_DIGITS: u32 = 11;
/// The relative error of a value that the fits allow, and what each term adds to it for each unit of the value's
/// logarithm.
const TABLE_ERROR: f64 = 2e-12;
const TERM_ERROR: f64 = 5e-14;
/// A density is taken to be as uncertain as an event with this share of the probability near it.
const DENSITY_SHARE: f64 = 1.0 / 64.0;
/// The mass that the tables leave out of their tails, with a wide margin.
const TRUNCATED: f64 = 1e-90;
/// A distance from a break, in units, at which a density with no cell is negligible, and not just unresolved.
const CLEAR: f64 = 1e-26;

pub struct Tabulated {
    table: Table,
    unit: Expr,
    terms: f64,
}

struct Values {
    below: f64,
    above: f64,
    density: f64,
    /// About that of the density, in size.
    slope: f64,
    /// By how much rounding may have moved the table along the axis there.
    blur: f64,
    /// The distance to the nearest break.
    nearest: f64,
    /// Whether it is far enough from every break for a missing cell to mean a negligible density.
    is_clear: bool,
}

impl Tabulated {
    pub fn new(terms: &[(Law, usize)], mean: &Expr) -> Result<Self> {
        let unit = Table::unit_near(mean)?;
        let count = terms.iter().map(|(_, copies)| *copies as f64).sum();
        Ok(Self { table: Table::of_sum(terms, &unit)?, unit, terms: count })
    }

    /// At a time inside the range.
    fn values(&self, at: &Expr) -> Result<Values> {
        let table = &self.table;
        let (mut below, mut above, mut density, mut slope, mut blur) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (value, (_, mass)) in table.exact_atoms.iter().zip(&table.atoms) {
            *(if value.order(at)?.is_le() { &mut below } else { &mut above }) += mass;
        }
        let (mut nearest, mut is_clear) = (f64::INFINITY, true);
        // An offset is taken exactly, as the time itself would lose it beside a break.
        for (exact, anchor) in table.exact_breaks.iter().zip(&table.breaks) {
            let offset = ((at - exact) / &self.unit).to_f64()?;
            nearest = nearest.min(offset.abs());
            is_clear &= offset.abs() > CLEAR.max(LOST_OFFSET * anchor);
            for cell in table.cells.iter().filter(|cell| cell.anchor == *anchor) {
                if cell.to <= offset {
                    below += cell.mass;
                } else if cell.from > offset {
                    above += cell.mass;
                } else {
                    below += cell.samples(cell.from, offset).map(|(_, mass)| mass).sum::<f64>();
                    above += cell.samples(offset, cell.to).map(|(_, mass)| mass).sum::<f64>();
                    density = cell.density.at(cell.place(offset));
                    slope = (cell.density.at(1.0) - cell.density.at(-1.0)).abs() / (cell.to - cell.from);
                    // Offsets from the least value come from no other break.
                    blur = if *exact == table.least { 0.0 } else { 4.0 * OFFSET_ROUNDING * anchor };
                }
            }
        }
        Ok(Values { below, above, density, slope, blur, nearest, is_clear })
    }

    fn enclose(&self, curve: Curve, at: &Expr) -> Result<Option<Interval>> {
        let Values { below, above, density, slope, blur, nearest, is_clear } = self.values(at)?;
        let [lacks_below, lacks_above] = self.table.unresolved.map(|mass| mass + TRUNCATED);
        let has_vanished = below == 0.0 && self.table.unresolved[0] == 0.0 && at.order(&self.table.least)?.is_gt();
        let (value, lacking) = match curve {
            Curve::Cdf => (below, lacks_below + density * blur),
            Curve::Survival => (above, lacks_above + density * blur),
            // No cell holds the time: it is in a far tail, or at a break.
            _ if density == 0.0 && (has_vanished || is_clear) => (0.0, TRUNCATED / nearest.min(1.0)),
            _ if density == 0.0 => return Ok(None),
            _ => (
                density,
                density * (lacks_below / below + lacks_above / above)
                    + slope * blur
                    + TRUNCATED / nearest.clamp(CLEAR, 1.0),
            ),
        };
        let logarithm = below.min(above).max(TRUNCATED).ln().abs();
        let logarithm = if curve != Curve::Density && value > 0.5 { 0.0 } else { logarithm };
        let allowed = TABLE_ERROR + TERM_ERROR * self.terms * (1.0 + logarithm);
        let probability = match curve {
            Curve::Density => DENSITY_SHARE * below.min(above).min(density * nearest),
            _ => value,
        };
        // The rounding of the time itself moves the value too.
        let steepness = if curve == Curve::Density { slope } else { density };
        let moved = 4.0 * f64::EPSILON * (at / &self.unit).to_f64()?.abs() * steepness;
        let observed = value * self.table.accuracy.relative_error(probability) + moved;
        let error = (value * allowed).min(observed) + lacking;
        let range = Interval::around(&Float::with_val(53, value), &Float::with_val(53, error));
        let range = if curve == Curve::Density { &range * &self.unit.recip().enclose(64)? } else { range };
        Ok(Some(range).filter(Interval::is_finite))
    }

    /// The density, distribution or survival function at a number, if the table can tell.
    pub fn curve(&self, curve: Curve, at: &Expr, digits: u32) -> Result<Option<Expr>> {
        let Table { least, most, exact_atoms, .. } = &self.table;
        let start = at.order(least)?;
        if start.is_eq() && exact_atoms.contains(least) {
            // That mass is known exactly.
            return Ok(None);
        } else if start.is_lt() || (start.is_eq() && curve != Curve::Density) {
            return Ok(Some(usize::from(curve == Curve::Survival).into()));
        } else if let Some(end) = most.as_ref().map(|most| at.order(most)).transpose()?
            && (end.is_gt() || (end.is_eq() && curve != Curve::Density))
        {
            return Ok(Some(usize::from(curve == Curve::Cdf).into()));
        }
        Method::TabulatedSum.note();
        let range = match at.bounds().filter(|_| !at.is_narrow()) {
            Some([low, high]) => {
                let both = self.enclose(curve, &low.into())?.zip(self.enclose(curve, &high.into())?);
                both.map(|(low, high)| low.hull(&high))
            }
            None => self.enclose(curve, at)?,
        };
        let digits = digits.min(at.float_digits().unwrap_or(u32::MAX));
        Ok(range.map(|range| Expr::float(Approx { range, digits })))
    }
}
