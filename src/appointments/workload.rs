//! The work as a number of equal steps, in `f64`: forward for the idle times, and backward for their gradient.
//!
//! The steps are exponential stages, or the points of a lattice. Work that outlasts the last gap never causes idle
//! time and is let go, so a heavy tail costs nothing. The mean work follows from the idle time.

use super::{Clients, stages};
use crate::chain::Precision;
use crate::law::table::Table;
use crate::queue::lattice::{Band, Convolver, Filter, Layers, spline};
use crate::support::{Result, limits};

/// A tail with less mass is let go.
const NEGLIGIBLE: f64 = 1e-16;
/// So is one with less than this, if each of its points is lost in the rounding of an FFT. It would grow with each
/// client.
const NOISE: f64 = 4e-15;
/// Stages are kept down to 2⁻⁶⁰, and Poisson weights to this share of the mode's: both below the rounding of a sum.
const STAGE_DEPTH: u32 = 60;
const LEAST_WEIGHT: f64 = 1e-19;
/// A gap this share of a step from a point is on it, but for rounding.
const SNAP: f64 = 1e-9;
/// The steps on each side of a point within which a lattice may have spread a mass.
pub const BLUR: i64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Discretisation {
    Stages,
    /// A lattice on which a gap that is a multiple of the step is exact.
    Sharp,
    /// One on which every gap is blurred alike, so that the error does not ripple as the gap changes.
    Smooth,
}

pub struct Workload {
    pub step: f64,
    kind: Discretisation,
    /// The steps that each distribution brings, and the same reversed.
    pub services: Vec<[Filter; 2]>,
    kinds: Vec<usize>,
    pub shows: Vec<f64>,
    pub convolver: Convolver,
}

/// The steps that a gap takes away, and how their probabilities change with its length.
struct Depletion {
    first: i64,
    weights: Vec<f64>,
    slopes: Vec<f64>,
}

/// One client and the gap that follows.
pub struct Transition {
    /// The work as the client is due.
    pub before: Vec<f64>,
    /// The work just after, without the probability `empty` that there is none as the client has not come.
    after: Vec<f64>,
    pub empty: f64,
    /// The probabilities that the work runs out with 0, 1, … steps of the gap to spare.
    pub spare: Vec<f64>,
    pub idle: f64,
    /// The mass by which it runs out just as the gap ends, less what a smooth density would have there.
    pub lump: f64,
    depletion: Depletion,
}

/// The steps that are kept past the last gap: each gap may take three more than its length, and `lump` looks further.
fn margin(gaps: usize) -> usize {
    3 * gaps + 2 + 2 * BLUR as usize
}

/// Twice a triangular window less one twice as wide is 1 at zero, and has no area.
fn lump_at_zero(band: &Band) -> f64 {
    let window = |point: i64, width: i64| (1.0 - point.abs() as f64 / width as f64).max(0.0);
    (-2 * BLUR..2 * BLUR).map(|point| band.at(point) * (2.0 * window(point, BLUR) - window(point, 2 * BLUR))).sum()
}

fn trim_tail(masses: &mut Vec<f64>) {
    let (rounding, mut tail) = (f64::EPSILON * masses.iter().fold(0.0, |most, own| own.max(most)), 0f64);
    while let [_, .., last] = masses[..]
        && (tail + last).abs() < if last.abs() < rounding { NOISE } else { NEGLIGIBLE }
    {
        tail += last;
        masses.pop();
    }
}

fn band(masses: &[f64]) -> Band {
    Band { first: 0, masses: masses.to_vec() }
}

fn reversed(first: i64, values: &[f64]) -> Band {
    Band { first: 1 - first - values.len() as i64, masses: values.iter().rev().copied().collect() }
}

impl Workload {
    fn new(clients: &Clients, step: f64, kind: Discretisation, services: Vec<Band>) -> Result<Self> {
        let shows = clients.shows.iter().map(|show| show.to_f64()).collect::<Result<_>>()?;
        let both_ways = |own: Band| [own.clone(), reversed(own.first, &own.masses)].map(Filter::new);
        let services = services.into_iter().map(both_ways).collect();
        Ok(Self { step, kind, services, kinds: clients.kinds.clone(), shows, convolver: Convolver::default() })
    }

    /// Times are in multiples of `unit`, here and in the tables of a lattice.
    pub fn of_stages(clients: &Clients, unit: f64) -> Result<Self> {
        let (counts, rate) = stages::of_laws::<f64>(clients, Precision { depth: STAGE_DEPTH, ..Precision::first(10) })?;
        let services =
            counts.into_iter().map(|own| Band { first: own.first as i64, masses: own.probabilities }).collect();
        Self::new(clients, (rate.to_f64() * unit).recip(), Discretisation::Stages, services)
    }

    /// For gaps that come to at most `horizon`.
    pub fn of_lattice(
        clients: &Clients,
        tables: &[Table],
        kind: Discretisation,
        step: f64,
        horizon: f64,
    ) -> Result<Self> {
        let reach = horizon + (margin(clients.len()) + 2) as f64 * step;
        Self::new(
            clients,
            step,
            kind,
            tables.iter().map(|table| table.between_points(step, reach)).collect::<Result<_>>()?,
        )
    }

    fn depletion(&self, gap: f64) -> Depletion {
        let mean = gap / self.step;
        if self.kind == Discretisation::Smooth {
            let (f, g) = (mean.fract(), 1.0 - mean.fract());
            let slopes = [-g * g, f * (3.0 * f - 4.0), g * (4.0 - 3.0 * g), f * f].map(|slope| slope / 2.0 / self.step);
            return Depletion { first: mean as i64 - 1, weights: spline(f).into(), slopes: slopes.into() };
        } else if self.kind == Discretisation::Sharp {
            // The cubic of Catmull and Rom adds no variance, has a continuous slope, and is exact on a point.
            let whole = (mean + SNAP).floor();
            let f = if mean - whole < SNAP { 0.0 } else { mean - whole };
            let weights = [
                f * (2.0 * f - f * f - 1.0),
                f * f * (3.0 * f - 5.0) + 2.0,
                f * (1.0 + 4.0 * f - 3.0 * f * f),
                f * f * (f - 1.0),
            ];
            let slopes =
                [4.0 * f - 3.0 * f * f - 1.0, f * (9.0 * f - 10.0), 1.0 + 8.0 * f - 9.0 * f * f, f * (3.0 * f - 2.0)];
            return Depletion {
                first: whole as i64 - 1,
                weights: weights.map(|w| w / 2.0).into(),
                slopes: slopes.map(|s| s / 2.0 / self.step).into(),
            };
        }
        let (mut first, mut weights) = (mean as usize, vec![1.0]);
        while first > 0 && weights[weights.len() - 1] > LEAST_WEIGHT {
            weights.push(weights[weights.len() - 1] * first as f64 / mean);
            first -= 1;
        }
        weights.reverse();
        while weights[weights.len() - 1] > LEAST_WEIGHT {
            weights.push(weights[weights.len() - 1] * mean / (first + weights.len()) as f64);
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let below = std::iter::once(&0.0).chain(&weights);
        let slopes = below.zip(&weights).map(|(below, own)| (below - own) / self.step).collect();
        Depletion { first: first as i64, weights, slopes }
    }

    fn convolve(&self, a: &Band, b: &Band) -> Result<Band> {
        self.convolver.convolve(a, b, Layers::NONE)
    }

    /// Keeps the work that could run out within `beyond` of the last gap's end.
    pub fn forward(&self, gaps: &[f64], beyond: f64) -> Result<Vec<Transition>> {
        let (mut before, mut left) = (vec![1.0], gaps.iter().sum::<f64>() + beyond);
        let mut transitions = Vec::new();
        for (client, gap) in gaps.iter().enumerate() {
            // What a gap can have to spare is kept for each of its steps.
            limits::MEMORY.check(8.0 * gap / self.step)?;
            let (show, depletion) = (self.shows[client], self.depletion(*gap));
            let with = self.convolver.filter(&band(&before), &self.services[self.kinds[client]][0])?;
            let mut after = vec![0.0; before.len().max(with.end() as usize)];
            after[with.first as usize..].iter_mut().zip(&with.masses).for_each(|(sum, mass)| *sum = show * mass);
            after[1..].iter_mut().zip(&before[1..]).for_each(|(sum, mass)| *sum += (1.0 - show) * mass);
            if self.kind != Discretisation::Stages {
                after.truncate((left / self.step) as usize + margin(gaps.len() - client));
            }
            trim_tail(&mut after);
            let empty = (1.0 - show) * before[0];
            let moved = self.convolve(&band(&after), &reversed(depletion.first, &depletion.weights))?;
            let spare: Vec<f64> = (moved.first..=0).rev().map(|point| moved.at(point)).collect();
            let idle = empty * gap
                + self.step
                    * spare.iter().enumerate().map(|(steps, probability)| steps as f64 * probability).sum::<f64>();
            let lump = if self.kind == Discretisation::Sharp { lump_at_zero(&moved) } else { 0.0 };
            let next =
                std::iter::once(empty + spare.iter().sum::<f64>()).chain((1..moved.end()).map(|point| moved.at(point)));
            let next = next.collect();
            transitions.push(Transition {
                before: std::mem::replace(&mut before, next),
                after,
                empty,
                spare,
                idle,
                lump,
                depletion,
            });
            left -= gap;
        }
        Ok(transitions)
    }

    /// The gradient in the gaps of the sum of the idle times, each at its price.
    pub fn gradient(&self, gaps: &[f64], transitions: &[Transition], prices: &[f64]) -> Result<Vec<f64>> {
        // From each amount of work, the cost of the idle times to come.
        let mut cost_to_go: Vec<f64> = vec![0.0];
        let mut gradient = vec![0.0; gaps.len()];
        for (client, Transition { before, after, empty, depletion, .. }) in transitions.iter().enumerate().rev() {
            let (price, show) = (prices[client], self.shows[client]);
            let lowest = 1 - depletion.first - depletion.weights.len() as i64;
            let cost_at = |point: i64| match usize::try_from(point) {
                Ok(point) => cost_to_go.get(point).copied().unwrap_or(0.0),
                Err(_) => cost_to_go[0] - price * self.step * point as f64,
            };
            let costs =
                Band { first: lowest, masses: (lowest..after.len() as i64 - depletion.first).map(cost_at).collect() };
            let through = |weights: &[f64]| -> Result<Vec<f64>> {
                let sums = self.convolve(&costs, &Band { first: depletion.first, masses: weights.to_vec() })?;
                Ok((0..after.len() as i64).map(|point| sums.at(point)).collect())
            };
            gradient[client] = price * empty
                + through(&depletion.slopes)?.iter().zip(after).map(|(slope, mass)| slope * mass).sum::<f64>();
            let from_after = through(&depletion.weights)?;
            let with = self.convolver.filter(&band(&from_after), &self.services[self.kinds[client]][1])?;
            let without = |point: usize| match point {
                0 => cost_to_go[0] + price * gaps[client],
                _ => from_after.get(point).copied().unwrap_or(0.0),
            };
            cost_to_go =
                (0..before.len()).map(|point| show * with.at(point as i64) + (1.0 - show) * without(point)).collect();
            // A constant changes no slope, but would round them. A lattice needs it for the work that it lets go.
            if self.kind == Discretisation::Stages {
                let from_empty = cost_to_go[0];
                cost_to_go.iter_mut().for_each(|cost| *cost -= from_empty);
            }
        }
        Ok(gradient)
    }
}
