//! The upper tail and the density of one customer's wait or sojourn.
//!
//! Their jumps and corners come from those who do not wait, so the next step of that part is taken with no lattice.
//! The rest is smoother, and is read off the lattice through a spline.

use std::sync::Arc;

use super::band::{Band, spline};
use super::cache::Cache;
use super::grid::{Grid, Walker, clearance};
use super::pair::{Pair, Probe, STEADY};
use super::plan::{Atoms, Goal, Need, Plan};
use super::refine::{Errors, Estimate, GOOD, Reading, Refinement};
use super::table::Lattice;
use crate::law::Curve;
use crate::support::{Result, invalid, job};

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
        let place = (time / step).min(1e17);
        let (below, past) = (place.floor() as i64 + shift, place - place.floor());
        let neighbours = (below - 1..).map(|index| self.smooth.at(index));
        if probe == Probe::Density {
            return neighbours.zip(spline(past)).map(|(mass, weight)| mass * weight).sum::<f64>() / step;
        }
        // The share of each neighbour's spline that lies above the place.
        let outer = |near: f64| near.powi(4) / 24.0;
        let inner = |near: f64| near * (2.0 / 3.0 - near * near * (1.0 / 3.0 - near / 8.0));
        let shares = [outer(1.0 - past), 0.5 - inner(past), 0.5 + inner(1.0 - past), 1.0 - outer(past)];
        let near: f64 = neighbours.zip(shares).map(|(mass, share)| mass * share).sum();
        let atoms = self.atom_tails.tail_at((place * (1.0 + 1e-14) + 1e-11).floor() as i64 + 1);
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
}

/// A time at which the wait is read, its weight, and the reading for a single step.
struct Term {
    time: f64,
    weight: f64,
    of_step: f64,
}

impl Curves {
    pub fn new(pair: Arc<Pair>, customer: usize, with_service: bool) -> Self {
        Self { pair, customer, with_service, covers: Cache::new() }
    }

    /// A time that is past most of the law.
    pub fn bulk(&self) -> f64 {
        let (pair, (served, steps)) = (&self.pair, self.pair.history(self.customer));
        let (served, steps) = (served as f64, steps as f64);
        let spread = pair.deviation.min(3.0 * pair.mean_service);
        let memory = if pair.drift < 0.0 { steps.min((spread / pair.drift).powi(2)) } else { steps };
        let centre = (served * pair.mean_service + steps * pair.drift).max(0.0);
        centre + 4.0 * pair.mean_service + 6.0 * spread * (1.0 + memory + served).sqrt()
    }

    fn cover(&self, time: f64, deep: bool) -> Result<Arc<Cover>> {
        // Near a load of one the steady law is very wide, but its start does not need the rest.
        let lowest = if self.customer == STEADY { self.bulk().min(100.0) } else { self.bulk() };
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
            grid.convolver.count(150.0 * smooth.masses.len() as f64);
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
        let place = time / plan.first_step;
        let is_pinned = time == 0.0 || (plan.is_aligned && (place - place.round()).abs() <= 1e-14 * place);
        // Beside a jump that the lattice blurs, a reading would settle on the middle. So both sides are read.
        let clearance = clearance(self.customer);
        let shifts = match (plan.atoms, probe) {
            (Atoms::Blurred, _) => vec![-clearance, clearance],
            (Atoms::Sharp, Probe::Density) if is_pinned => vec![6],
            (Atoms::Sharp, Probe::Density) => vec![-6, 6],
            _ => vec![0],
        };
        let errors = if is_pinned || shifts[0] != 0 { Errors::Powers } else { Errors::Fast };
        let floor = match curve {
            Curve::Density => 10.0 * plan.noise / plan.scale,
            Curve::Cdf => plan.noise + plan.relative_error,
            _ => plan.noise,
        };
        // Where the density starts it is tiny, and not worth a long wait.
        let size = if probe == Probe::Density && time < self.bulk() / 4.0 { 0.1 / self.bulk() } else { 0.0 };
        let enough = match (is_patient, probe) {
            (false, _) => f64::INFINITY,
            (true, Probe::Density) => 10.0 * GOOD,
            (true, Probe::Above) => GOOD,
        };
        let sides = Refinement { plan, digits: pair.digits, errors, enough }.run(|level| {
            let level = cover.levels.get(level, || self.solve(plan, level))?;
            let read = |sum: &Sum, time, exact: f64, shift| sum.zero * exact + sum.read(probe, time, level.step, shift);
            let reading = |shift: &i64| {
                let waits = terms.iter().map(|term| term.weight * read(&level.wait, term.time, term.of_step, *shift));
                let value = passed + waits.sum::<f64>() + read(&level.served, time, of_service, *shift);
                Reading { value: if curve == Curve::Cdf { 1.0 - value } else { value }, floor, size }
            };
            Ok((shifts.iter().map(reading).collect(), level.work))
        })?;
        Ok(sides[0].hull(sides[sides.len() - 1]))
    }

    /// With a deep try if the time is far out in the upper tail.
    pub fn best_estimate(&self, curve: Curve, time: f64) -> Result<Estimate> {
        let first = self.estimate(curve, time, false, true)?;
        if first.is_good() || !first.is_floored || self.estimate(Curve::Survival, time, false, false)?.value > 1e-3 {
            return Ok(first);
        }
        first.or_better(self.estimate(curve, time, true, true))
    }

    /// Whether the law is on the multiples of the atoms' span, and one lattice holds it exactly.
    pub fn is_exact(&self) -> Result<bool> {
        Ok(self.cover(0.0, false)?.plan.atoms == Atoms::Only)
    }
}
