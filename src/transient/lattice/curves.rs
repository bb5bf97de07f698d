//! The upper tail and the density of one customer's wait or sojourn.
//!
//! `P(W' > t) = P(W = 0) P(X > t) + P(W > 0, W + X > t)`. The jumps and corners come from the first term, which is
//! taken from the tables with no lattice. The second is smoother, and is read off the lattice through a spline.

use std::sync::Arc;

use super::band::{Band, FAR_INDEX, spline, spline_above};
use super::bracket::Bracket;
use super::cache::Cache;
use super::grid::{Grid, SPLINE_REACH, WORK_PER_INPUT_POINT, clearance};
use super::pair::{Pair, Probe, STEADY};
use super::plan::{Goal, Need, Plan};
use super::refine::{Errors, Estimate, GOOD, Reading, Refinement};
use super::spacing::Atoms;
use super::table::Lattice;
use super::walk::Walker;
use crate::law::Curve;
use crate::support::{Result, invalid, job};

/// A time within this share of a lattice point is on it, but for rounding.
const ON_POINT: f64 = 1e-14;
/// Near a load of one the steady wait is very wide, but its first so many services do not need the rest.
const LOWEST_STEADY_HEIGHT: f64 = 100.0;
/// Above this probability, rounding is not what costs an answer its digits.
const FAR_TAIL: f64 = 1e-3;
/// The points that clear the splines of a wait and a step, where the atoms stay whole.
const SHARP_CLEARANCE: i64 = SPLINE_REACH + 1;
/// In a peak that is wider than this, the rounding of a time moves a probability by less than 1e-12.
const WIDE_PEAK: f64 = 1e-3;
/// A bound on the height of a peak times its width, over its mass. A panel is up to some 20 standard deviations wide.
const PEAKEDNESS: f64 = 10.0;

/// The law of a wait plus a time, on one lattice.
#[derive(Default)]
struct Sum {
    /// The chance of no wait, which the other fields leave out.
    zero: f64,
    smooth: Band,
    smooth_tails: Band,
    atom_tails: Band,
    far: f64,
}

impl Sum {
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

struct Level {
    step: f64,
    /// The last wait plus a step, whose positive part is the wait.
    wait: Sum,
    /// The wait plus the part of the service that has a density.
    served: Sum,
    work: f64,
}

/// The lattices that serve the times up to some height.
struct Cover {
    plan: Plan,
    levels: Cache<usize, Level>,
}

pub struct Curves {
    pair: Arc<Pair>,
    customer: usize,
    with_service: bool,
    covers: Cache<(i32, bool), Cover>,
    bracket: Cache<(), Bracket>,
}

/// A time at which the wait is read, its weight, and the reading for a single step.
struct Term {
    time: f64,
    weight: f64,
    of_step: f64,
}

impl Curves {
    pub fn new(pair: Arc<Pair>, customer: usize, with_service: bool) -> Self {
        Self { pair, customer, with_service, covers: Cache::new(), bracket: Cache::new() }
    }

    /// A time that is past most of the law.
    pub fn bulk(&self) -> f64 {
        self.pair.bulk(self.pair.history(self.customer))
    }

    fn cover(&self, time: f64, deep: bool) -> Result<Arc<Cover>> {
        let lowest = if self.customer == STEADY { self.bulk().min(LOWEST_STEADY_HEIGHT) } else { self.bulk() };
        let mut rung = 0;
        loop {
            let height = lowest * 4f64.powi(rung);
            let cover = self.covers.get((rung, deep), || {
                let goal = Goal { need: Need::Curve(height), customers: &[self.customer], order: 0, deep };
                Ok(Cover { plan: Plan::new(&self.pair, goal)?, levels: Cache::new() })
            })?;
            if time <= height || cover.plan.cap.is_infinite() {
                return Ok(cover);
            }
            rung += 1;
        }
    }

    fn solve(&self, plan: &Plan, level: usize) -> Result<Level> {
        let grid = Grid::new(&self.pair, plan, level);
        let (last, step) = if plan.is_steady(self.customer) {
            (grid.steady_state()?, grid.kept_step()?)
        } else {
            let mut walker = Walker::new(&grid)?;
            (walker.advance_to(self.customer - 1)?.clone(), walker.step)
        };
        let far = last.far.mass() + last.band.total() * step.far.mass();
        let (smooth, atoms) = (grid.convolve(&last.band, &step.band)?, grid.convolve(&last.atoms, &step.atoms)?);
        let (wait, mut served) = (Sum::new(last.zero, smooth, atoms, far), Sum::default());
        let service = &self.pair.service;
        if self.with_service && !service.cells.is_empty() {
            let own = grid.next_wait(&last, &step, self.customer)?;
            let longest = plan.services.1.min(plan.cap);
            let lattice = Lattice { origin: 0.0, step: grid.step, sharp: false };
            let [smooth, _] = service.on_lattice(lattice, plan.services.0, longest)?;
            grid.convolver.count(WORK_PER_INPUT_POINT * smooth.masses.len() as f64);
            let far = own.far.mass() * service.smooth_above(-1.0) + own.band.total() * service.smooth_above(longest);
            served = Sum::new(own.zero, grid.convolve_finely(&own.band, &smooth)?, Band::default(), far);
        }
        Ok(Level { step: grid.step, wait, served, work: grid.convolver.work() })
    }

    /// The terms for the atoms of the service, and the mass of those that are past the time already.
    fn terms(&self, probe: Probe, time: f64) -> (Vec<Term>, f64) {
        let services = if self.with_service { &self.pair.service.atoms[..] } else { &[(0.0, 1.0)] };
        let time = if self.with_service { self.pair.service.snapped(time, self.pair.slack()) } else { time };
        let (shorter, longer) = services.split_at(services.partition_point(|(service, _)| *service <= time));
        let term = |(service, weight): &(f64, f64)| {
            job::checkpoint();
            Term { time: time - service, weight: *weight, of_step: self.pair.step(probe, time - service) }
        };
        let passed = if probe == Probe::Above { longer.iter().map(|(_, mass)| mass).sum() } else { 0.0 };
        (shorter.iter().map(term).collect(), passed)
    }

    /// A search is not patient: it takes what the cheap lattices give.
    pub fn estimate(&self, curve: Curve, time: f64, deep: bool, is_patient: bool) -> Result<Estimate> {
        let probe = if curve == Curve::Density { Probe::Density } else { Probe::Above };
        let (pair, cover) = (&self.pair, self.cover(time, deep)?);
        let plan = &cover.plan;
        let (terms, passed) = self.terms(probe, time);
        let of_service = if self.with_service { pair.smooth_service(probe, time) } else { 0.0 };
        if of_service.is_infinite() || terms.iter().any(|term| term.of_step.is_infinite()) {
            return Err(invalid!("the density is infinite there, as that of the gaps or the service is"));
        }
        let place = time / plan.spacing.first_step;
        let is_pinned = plan.spacing.is_aligned && (place - place.round()).abs() <= ON_POINT * place;
        // At a jump or a corner that the lattice blurs, a reading would settle on the middle. So both sides are read.
        let is_sided = match (plan.spacing.atoms, probe) {
            (Atoms::Only, _) => false,
            (Atoms::Blurred, _) | (Atoms::Sharp, Probe::Density) => true,
            (Atoms::Sharp, Probe::Above) | (Atoms::None, Probe::Density) => time == 0.0 && !is_pinned,
            (Atoms::None, Probe::Above) => false,
        };
        let is_blurred = plan.spacing.atoms == Atoms::Blurred;
        let aside = if is_blurred { clearance(self.customer) } else { SHARP_CLEARANCE };
        let errors = if is_pinned || is_sided { Errors::Powers } else { Errors::Fast };
        let mut floor = match curve {
            // The rounding of a probability, on a step of a tenth of the scale.
            Curve::Density => 10.0 * plan.noise / plan.scale,
            Curve::Cdf => plan.noise + plan.relative_error,
            _ => plan.noise,
        };
        if deep || pair.narrowest() < WIDE_PEAK {
            // What the rounding of the time itself can change.
            let moved = 3.0 * (pair.slack() + f64::EPSILON * time);
            let change = |term: &Term| term.weight * (pair.step(probe, term.time + moved) - term.of_step).abs();
            floor += terms.iter().map(change).sum::<f64>();
            floor +=
                if self.with_service { (pair.smooth_service(probe, time + moved) - of_service).abs() } else { 0.0 };
        }
        // Where the density starts it is tiny, and not worth a long wait.
        let size = if probe == Probe::Density && time < self.bulk() / 4.0 { 0.1 / self.bulk() } else { 0.0 };
        let enough = match (is_patient, probe) {
            (false, _) => f64::INFINITY,
            (true, Probe::Density) => 10.0 * GOOD,
            (true, Probe::Above) => GOOD,
        };
        let estimate = Refinement { pair, plan, errors, enough }.run(|level| {
            let level = cover.levels.get(level, || self.solve(plan, level))?;
            let on_lattice = |probe: Probe, shift: i64| {
                let waits = terms.iter().map(|term| term.weight * level.wait.read(probe, term.time, level.step, shift));
                waits.sum::<f64>() + level.served.read(probe, time, level.step, shift)
            };
            let across = |probe: Probe, aside: i64| on_lattice(probe, -aside) - on_lattice(probe, aside);
            let (smooth, mut jump) = match probe {
                _ if !is_sided => (on_lattice(probe, 0), 0.0),
                Probe::Above if is_blurred => (on_lattice(probe, 0), across(probe, aside)),
                Probe::Density if is_pinned => (on_lattice(probe, aside), 0.0),
                _ => (on_lattice(probe, -aside).midpoint(on_lattice(probe, aside)), across(probe, aside) / 2.0),
            };
            // A peak may hide between the points that were read. Its mass does not.
            let (width, wide, mut floor) = (pair.narrowest_in_step(), clearance(self.customer), floor);
            let is_density = probe == Probe::Density;
            let unseen = level.step * if is_sided && is_density { 2.0 * aside as f64 } else { 1.0 };
            if unseen > width {
                let height = if is_density { PEAKEDNESS / width } else { 1.0 };
                jump += height * across(Probe::Above, wide);
                floor += height * plan.noise;
            } else if is_density && !is_sided && self.with_service && level.step > pair.service.narrowest {
                // A narrow service passes the jumps in the density of the wait on, nearly as they are.
                jump += across(probe, wide);
            }
            let of_step: f64 = terms.iter().map(|term| term.weight * term.of_step).sum();
            let value = passed + level.wait.zero * of_step + level.served.zero * of_service + smooth;
            let value = if curve == Curve::Cdf { 1.0 - value } else { value };
            Ok((vec![Reading { value, floor, size, jump }], level.work))
        })?[0];
        if probe == Probe::Above {
            let value = if curve == Curve::Cdf { 1.0 - estimate.value } else { estimate.value };
            let bracket = self.bracket.get((), || Bracket::new(pair, self.customer, self.with_service))?;
            bracket.check_survival(time, Estimate { value, ..estimate })?;
        }
        Ok(estimate)
    }

    /// With a deep try if the time is far out in the upper tail.
    pub fn best_estimate(&self, curve: Curve, time: f64) -> Result<Estimate> {
        let first = self.estimate(curve, time, false, true)?;
        if first.is_good() || !first.is_floored || self.estimate(Curve::Survival, time, false, false)?.value > FAR_TAIL
        {
            return Ok(first);
        }
        first.or_better(self.estimate(curve, time, true, true))
    }

    /// Whether the law is on the multiples of the atoms' span, and one lattice holds it exactly.
    pub fn is_exact(&self) -> Result<bool> {
        Ok(self.cover(0.0, false)?.plan.spacing.atoms == Atoms::Only)
    }
}
