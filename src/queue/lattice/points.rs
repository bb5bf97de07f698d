//! A tabulated distribution on the points of a lattice.

use super::band::Band;
use crate::law::table::{Cell, Table};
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

impl Table {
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
