//! The upper tail and the density of one customer's wait or sojourn.
//!
//! `P(W' > t) = P(W = 0) P(X > t) + P(W > 0, W + X > t)`. The jumps and corners come from the first term, which is
//! taken from the tables with no lattice. The second is smoother, and is read off the lattice through a spline.

use std::sync::Arc;

use super::band::{Band, FAR_INDEX, spline, spline_above};
use super::bracket::Bracket;
use super::cache::Cache;
use super::inputs::{Inputs, Probe, STEADY};
use super::lindley::{Lattice, SPLINE_REACH, WORK_PER_INPUT_POINT, clearance};
use super::plan::{Plan, Quantity, Request};
use super::points::Points;
use super::refine::{Errors, Estimate, GOOD, Reading, Refinement};
use super::spacing::Atoms;
use super::walk::Walker;
use crate::law::Curve;
use crate::support::{Result, invalid, job};

/// A time within this share of a lattice point is on it, but for rounding.
const ON_POINT: f64 = 1e-14;
/// Near a load of one the steady wait is very wide, but its first so many services do not need the rest.
const LOWEST_STEADY_HEIGHT: f64 = 100.0;
/// Above this probability, rounding is not what costs an answer its digits.
const FAR_TAIL: f64 = 1e-3;
/// The points that clear the splines of a wait and an increment, where the atoms stay whole.
const SHARP_CLEARANCE: i64 = SPLINE_REACH + 1;
/// In a peak that is wider than this, the rounding of a time moves a probability by less than 1e-12.
const WIDE_PEAK: f64 = 1e-3;
/// A bound on the height of a peak times its width, over its mass. A panel is up to some 20 standard deviations wide.
const PEAKEDNESS: f64 = 10.0;

/// The distribution of a wait plus a time, on one lattice.
#[derive(Default)]
struct Unreflected {
    /// The probability of no wait, which the other fields leave out.
    zero: f64,
    smooth: Band,
    smooth_tails: Band,
    atom_tails: Band,
    far: f64,
}

impl Unreflected {
    fn new(zero: f64, mut smooth: Band, atoms: Band, far: f64) -> Self {
        smooth.add(&atoms, -1.0);
        Self { zero, smooth_tails: smooth.clone().tails(), smooth, atom_tails: atoms.tails(), far }
    }

    /// The smooth part is read `shift` points further on.
    fn read(&self, probe: Probe, time: f64, step: f64, shift: i64) -> f64 {
        let place = (time / step).min(FAR_INDEX);
        let (below, past) = (place.floor() as i64 + shift, place - place.floor());
        let neighbours = (below - 1..).map(|index| self.smooth.at(index));
        if probe == Probe::Density {
            return neighbours.zip(spline(past)).map(|(mass, weight)| mass * weight).sum::<f64>() / step;
        }
        let near: f64 = neighbours.zip(spline_above(past)).map(|(mass, share)| mass * share).sum();
        // An atom at the time is not above it. Near zero the time may be a difference of larger ones.
        let atoms = self.atom_tails.tail_at((place * (1.0 + ON_POINT) + 1e3 * ON_POINT).floor() as i64 + 1);
        near + self.smooth_tails.tail_at(below + 3) + atoms + self.far
    }
}

struct Distributions {
    step: f64,
    /// The last wait plus an increment, whose positive part is the wait.
    wait: Unreflected,
    /// The wait plus the part of the service that has a density.
    served: Unreflected,
    work: f64,
}

/// The lattices that serve the times up to some height.
struct Lattices {
    plan: Plan,
    levels: Cache<usize, Distributions>,
}

pub struct Curves {
    inputs: Arc<Inputs>,
    customer: usize,
    with_service: bool,
    lattices_by_height: Cache<(i32, bool), Lattices>,
    bracket: Cache<(), Bracket>,
}

/// A time at which the wait is read, its weight, and the reading for a single increment.
struct Term {
    time: f64,
    weight: f64,
    of_increment: f64,
}

/// The point mass within `aside` points of a time, from the `probability` within any number of points.
///
/// A density adds `c₁ a + c₂ a²` to the probability within `a` points, so a parabola through three wider windows
/// gives the rest at `a = 0`. A point mass at the edge of a window could cancel that by chance, so it is done twice.
fn point_mass_within(aside: i64, probability: impl Fn(i64) -> f64) -> f64 {
    let with_stride = |stride: i64| {
        let [near, middle, far] = [0, 1, 2].map(|count| probability(aside + count * stride));
        let strides = aside as f64 / stride as f64;
        // Newton's forward differences, taken back by that many strides.
        (near - strides * (middle - near) + strides * (strides + 1.0) / 2.0 * (far - 2.0 * middle + near)).abs()
    };
    with_stride(2).max(with_stride(3))
}

impl Curves {
    pub fn new(inputs: Arc<Inputs>, customer: usize, with_service: bool) -> Self {
        Self { inputs, customer, with_service, lattices_by_height: Cache::new(), bracket: Cache::new() }
    }

    /// A time that is past most of the distribution.
    pub fn bulk(&self) -> f64 {
        self.inputs.bulk(self.inputs.history(self.customer))
    }

    fn lattices(&self, time: f64, for_tails: bool) -> Result<Arc<Lattices>> {
        let lowest = if self.customer == STEADY { self.bulk().min(LOWEST_STEADY_HEIGHT) } else { self.bulk() };
        let mut rung = 0;
        loop {
            let height = lowest * 4f64.powi(rung);
            let lattices = self.lattices_by_height.get((rung, for_tails), || {
                let request =
                    Request { quantity: Quantity::Curve(height), customers: &[self.customer], order: 0, for_tails };
                Plan::solve(&self.inputs, request, |plan| {
                    let levels = Cache::new();
                    levels.get(0, || self.solve(&plan, 0))?;
                    Ok(Lattices { plan, levels })
                })
            })?;
            if time <= height || lattices.plan.cap.is_infinite() {
                return Ok(lattices);
            }
            rung += 1;
        }
    }

    fn solve(&self, plan: &Plan, level: usize) -> Result<Distributions> {
        let lattice = Lattice::new(&self.inputs, plan, level);
        let (last, increment) = if plan.is_steady(self.customer) {
            (lattice.steady_state()?, lattice.kept_increment()?)
        } else {
            let mut walker = Walker::new(&lattice)?;
            (walker.advance_to(self.customer - 1)?.clone(), walker.increment)
        };
        let far = last.far.mass() + last.band.total() * increment.far.mass();
        let (smooth, atoms) =
            (lattice.convolve(&last.band, &increment.band)?, lattice.convolve(&last.atoms, &increment.atoms)?);
        let (wait, mut served) = (Unreflected::new(last.zero, smooth, atoms, far), Unreflected::default());
        let service = &self.inputs.service;
        if self.with_service && !service.cells.is_empty() {
            let own = lattice.next_wait(&last, &increment, self.customer)?;
            let longest = plan.services.1.min(plan.cap);
            let points = Points { origin: 0.0, step: lattice.step, sharp: false };
            let [smooth, _] = service.on_lattice(points, plan.services.0, longest)?;
            lattice.convolver.count(WORK_PER_INPUT_POINT * smooth.masses.len() as f64);
            let far = own.far.mass() * service.smooth_above(-1.0) + own.band.total() * service.smooth_above(longest);
            served = Unreflected::new(own.zero, lattice.convolve_finely(&own.band, &smooth)?, Band::default(), far);
        }
        Ok(Distributions { step: lattice.step, wait, served, work: lattice.convolver.work() })
    }

    /// The terms for the atoms of the service, and the mass of those that are past the time already.
    fn terms(&self, probe: Probe, time: f64) -> (Vec<Term>, f64) {
        let services = if self.with_service { &self.inputs.service.atoms[..] } else { &[(0.0, 1.0)] };
        let time = if self.with_service { self.inputs.service.snapped(time, self.inputs.slack()) } else { time };
        let (shorter, longer) = services.split_at(services.partition_point(|(service, _)| *service <= time));
        let term = |(service, weight): &(f64, f64)| {
            job::checkpoint();
            Term { time: time - service, weight: *weight, of_increment: self.inputs.increment(probe, time - service) }
        };
        let passed = if probe == Probe::Survival { longer.iter().map(|(_, mass)| mass).sum() } else { 0.0 };
        (shorter.iter().map(term).collect(), passed)
    }

    /// A search is not patient: it takes what the cheap lattices give.
    pub fn estimate(&self, curve: Curve, time: f64, for_tails: bool, is_patient: bool) -> Result<Estimate> {
        let probe = if curve == Curve::Density { Probe::Density } else { Probe::Survival };
        let (inputs, lattices) = (&self.inputs, self.lattices(time, for_tails)?);
        let plan = &lattices.plan;
        let (terms, passed) = self.terms(probe, time);
        let of_service = if self.with_service { inputs.smooth_service(probe, time) } else { 0.0 };
        if of_service.is_infinite() || terms.iter().any(|term| term.of_increment.is_infinite()) {
            return Err(invalid!("the density is infinite there, as that of the interarrival or service time is"));
        }
        let place = time / plan.spacing.first_step;
        let is_pinned = plan.spacing.is_aligned && (place - place.round()).abs() <= ON_POINT * place;
        // At a jump or a corner that the lattice blurs, a reading would settle on the middle. So both sides are read.
        let is_sided = match (plan.spacing.atoms, probe) {
            (Atoms::Discrete, _) => false,
            (Atoms::BetweenPoints, _) | (Atoms::OnPoints, Probe::Density) => true,
            (Atoms::OnPoints, Probe::Survival) | (Atoms::None, Probe::Density) => time == 0.0 && !is_pinned,
            (Atoms::None, Probe::Survival) => false,
        };
        let is_blurred = plan.spacing.atoms == Atoms::BetweenPoints;
        let aside = if is_blurred { clearance(self.customer) } else { SHARP_CLEARANCE };
        let errors = if is_pinned || is_sided { Errors::Powers } else { Errors::Fast };
        let mut floor = match curve {
            // The rounding of a probability, on a step of a tenth of the scale.
            Curve::Density => 10.0 * plan.noise / plan.scale,
            Curve::Cdf => plan.noise + plan.relative_error,
            _ => plan.noise,
        };
        if for_tails || inputs.narrowest() < WIDE_PEAK {
            // What the rounding of the time itself can change.
            let moved = 3.0 * (inputs.slack() + f64::EPSILON * time);
            let change =
                |term: &Term| term.weight * (inputs.increment(probe, term.time + moved) - term.of_increment).abs();
            floor += terms.iter().map(change).sum::<f64>();
            floor +=
                if self.with_service { (inputs.smooth_service(probe, time + moved) - of_service).abs() } else { 0.0 };
        }
        // Where the density starts it is tiny, and not worth a long wait.
        let size = if probe == Probe::Density && time < self.bulk() / 4.0 { 0.1 / self.bulk() } else { 0.0 };
        let enough = match (is_patient, probe) {
            (false, _) => f64::INFINITY,
            (true, Probe::Density) => 10.0 * GOOD,
            (true, Probe::Survival) => GOOD,
        };
        let estimate = Refinement { inputs, plan, errors, enough }.run(|level| {
            let level = lattices.levels.get(level, || self.solve(plan, level))?;
            let on_lattice = |probe: Probe, shift: i64| {
                let waits = terms.iter().map(|term| term.weight * level.wait.read(probe, term.time, level.step, shift));
                waits.sum::<f64>() + level.served.read(probe, time, level.step, shift)
            };
            let across = |probe: Probe, aside: i64| on_lattice(probe, -aside) - on_lattice(probe, aside);
            let (smooth, mut jump) = match probe {
                _ if !is_sided => (on_lattice(probe, 0), 0.0),
                Probe::Survival if is_blurred => (on_lattice(probe, 0), across(probe, aside)),
                Probe::Density if is_pinned => (on_lattice(probe, aside), 0.0),
                _ => (on_lattice(probe, -aside).midpoint(on_lattice(probe, aside)), across(probe, aside) / 2.0),
            };
            let mut sharp_jump = f64::INFINITY;
            if is_sided && probe == Probe::Survival {
                let spread = aside.min(clearance(inputs.longest_atom_run()));
                sharp_jump = point_mass_within(spread, |aside| across(probe, aside));
            }
            // A peak may hide between the points that were read. Its mass does not.
            let (width, wide, mut floor) = (inputs.narrowest_in_increment(), clearance(self.customer), floor);
            let is_density = probe == Probe::Density;
            let unseen = level.step * if is_sided && is_density { 2.0 * aside as f64 } else { 1.0 };
            if unseen > width {
                let height = if is_density { PEAKEDNESS / width } else { 1.0 };
                jump += height * across(Probe::Survival, wide);
                sharp_jump = f64::INFINITY;
                floor += height * plan.noise;
            } else if is_density && !is_sided && self.with_service && level.step > inputs.service.narrowest {
                // A narrow service passes the jumps in the density of the wait on, nearly as they are.
                jump += across(probe, wide);
            }
            let of_increment: f64 = terms.iter().map(|term| term.weight * term.of_increment).sum();
            let value = passed + level.wait.zero * of_increment + level.served.zero * of_service + smooth;
            let value = if curve == Curve::Cdf { 1.0 - value } else { value };
            Ok((vec![Reading { value, floor, size, jump, sharp_jump }], level.work))
        })?[0];
        if probe == Probe::Survival {
            let value = if curve == Curve::Cdf { 1.0 - estimate.value } else { estimate.value };
            let bracket = self.bracket.get((), || Bracket::new(inputs, self.customer, self.with_service))?;
            bracket.check_survival(time, Estimate { value, ..estimate })?;
        }
        Ok(estimate)
    }

    /// With a second try if the time is far out in the upper tail.
    pub fn best_estimate(&self, curve: Curve, time: f64) -> Result<Estimate> {
        let first = self.estimate(curve, time, false, true)?;
        if first.is_good() || !first.is_floored || self.estimate(Curve::Survival, time, false, false)?.value > FAR_TAIL
        {
            return Ok(first);
        }
        first.or_better(self.estimate(curve, time, true, true))
    }

    /// Whether the distribution is on the multiples of the atoms' span, and one lattice holds it exactly.
    pub fn is_exact(&self) -> Result<bool> {
        Ok(self.lattices(0.0, false)?.plan.spacing.atoms == Atoms::Discrete)
    }
}
