//! The search for the best times: by gradient, on slots, or as a linear program.
//!
//! The cost is convex and submodular in the times. So a small price on each time, a tilt, makes every best time
//! earlier, and a small reward later (Topkis, 1978). With a tilt above the gradient's error, the two schedules bracket
//! the true best however flat the cost is.

use rug::Rational;

use super::discrete::{Discrete, MOST_STEPS};
use super::general::{ServiceTables, unit_of};
use super::objective::{Objective, Workloads};
use super::slots::Slots;
use super::workload::{Discretisation, Workload};
use super::{Clients, Costs};
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::numeric::Descent;
use crate::support::{ErrorKind, Result, limits, unsupported};

/// The error of a gradient, as a share of the steepest: for each `√(clients + stages in a gap)`, and with tabulated distributions.
const STAGE_NOISE: f64 = 4.0 * f64::EPSILON;
const TABLE_NOISE: f64 = 1e-12;
/// The same share for a schedule that only starts a search on whole steps.
const ROUGH: f64 = 1e-6;
/// The gaps are sought within so many mean services each, which keeps the workloads short. It grows if they near it.
const FIRST_HORIZON: f64 = 50.0;
/// Nanoseconds for judging discrete service exactly, and for finer lattices where they may matter and where they only add digits.
const EXACT_WORK: f64 = 5e9;
const SPARE_WORK: f64 = 2e8;
const QUICK_WORK: f64 = 5e6;
/// The most halvings of a lattice, and the steps in a distribution's scale that count as few.
const MOST_LEVELS: usize = 10;
const FEW_STEPS: f64 = 128.0;

/// The errors are estimates, in the times' own unit.
pub struct Found {
    pub times: Vec<Expr>,
    pub errors: Vec<f64>,
    /// How far the cost of these times may be above the least, through their errors and through near ties.
    pub excess: f64,
    pub tie: f64,
}

impl Found {
    pub fn exact(times: Vec<Expr>) -> Self {
        Self { errors: vec![0.0; times.len()], times, excess: 0.0, tie: 0.0 }
    }
}

fn running_sums(gaps: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0];
    gaps.iter().for_each(|gap| sums.push(sums[sums.len() - 1] + gap));
    sums
}

fn work_of(workloads: &Workloads) -> f64 {
    workloads.iter().map(|(_, workload)| workload.convolver.work()).sum()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// For at least two clients, each of whom may come.
pub fn best_times(clients: &Clients, costs: &Costs) -> Result<Found> {
    // BFGS takes some n steps of n² each, and a search over sets n times that.
    limits::WORK.check(30.0 * (clients.len() as f64).powi(if costs.slot.is_some() { 4 } else { 3 }))?;
    let unit = unit_of(clients)?;
    let objective = Objective::new(clients, costs, &unit)?;
    let guess = first_guess(clients, &objective, &unit)?;
    let laws = if super::stages::can_count(clients)? { None } else { Some(ServiceTables::new(clients)?) };
    let mut horizon = FIRST_HORIZON * objective.arriving.iter().map(|mean| mean + 1.0).sum::<f64>();
    loop {
        let descent = Descent::new(guess.clone(), horizon.min(objective.close));
        let mut search = Search { clients, costs, objective: &objective, unit: &unit, horizon, descent };
        let found = match &laws {
            None => search.with_stages()?,
            Some(laws) => search.with_tables(laws)?,
        };
        if let Some(found) = found {
            return Ok(found);
        }
        horizon *= 8.0;
    }
}

/// The mean work of each client and some of its spread, within the close.
fn first_guess(clients: &Clients, objective: &Objective, unit: &Expr) -> Result<Vec<f64>> {
    // The best gap of a long schedule in heavy traffic, by Kingman's formula, but at most two deviations.
    let deviations = ((1.0 - objective.weight) / (2.0 * objective.weight)).sqrt().min(2.0);
    let gap = |client: usize| {
        let spread = (clients.service(client).statistic(Statistic::StdDev)? / unit).to_f64()?;
        Ok(objective.arriving[client] + deviations * spread.min(objective.arriving[client]))
    };
    let gaps = (0..objective.inner_gaps).map(gap).collect::<Result<Vec<f64>>>()?;
    let shrink = (objective.close / gaps.iter().sum::<f64>()).min(1.0);
    Ok(gaps.iter().map(|gap| gap * shrink).collect())
}

/// Its searches give `None` if the horizon is too near.
struct Search<'a> {
    clients: &'a Clients,
    costs: &'a Costs,
    objective: &'a Objective,
    unit: &'a Expr,
    horizon: f64,
    descent: Descent,
}

/// The best times under a tilt, and its size.
struct Tilted {
    times: Vec<f64>,
    tilt: f64,
}

impl Search<'_> {
    fn is_cramped(&self) -> bool {
        self.horizon < self.objective.close && self.descent.x.iter().sum::<f64>() > self.horizon / 2.0
    }

    /// A bound on the best times from below, if `side` is -1, or from above, if it is 1. The tilt grows until the
    /// descent resolves it.
    fn bound(&mut self, workloads: &Workloads, side: f64, noise: f64) -> Result<Tilted> {
        let (objective, mut noise) = (self.objective, noise * self.objective.steepest());
        while noise < objective.steepest() {
            // A time's slope is the difference of two gaps', each off by the noise and by what the descent leaves.
            let tilt = 4.0 * noise;
            let gradient = |gaps: &[f64]| {
                let mut slopes = objective.gradient(workloads, gaps)?;
                slopes.iter_mut().rev().zip(1..).for_each(|(slope, later)| *slope -= side * tilt * f64::from(later));
                Ok(slopes)
            };
            if self.descent.run(gradient, noise)? {
                return Ok(Tilted { times: running_sums(&self.descent.x), tilt });
            }
            self.descent.restart();
            noise *= 16.0;
        }
        Err(unsupported!("the search for the best times does not converge").help("give a slot length with slot="))
    }

    /// The times to start a search on whole steps from.
    fn rough_times(&mut self, workloads: &Workloads) -> Result<Vec<f64>> {
        let objective = self.objective;
        self.descent.run(|gaps| objective.gradient(workloads, gaps), ROUGH * objective.steepest())?;
        Ok(running_sums(&self.descent.x))
    }

    fn with_stages(&mut self) -> Result<Option<Found>> {
        let workloads = vec![(1.0, Workload::of_stages(self.clients, self.unit.to_f64()?)?)];
        let rough = self.rough_times(&workloads)?;
        let stages = self.descent.x.iter().fold(0.0, |most, gap| gap.max(most)) / workloads[0].1.step;
        let noise = STAGE_NOISE * (self.clients.len() as f64 + stages).sqrt();
        if self.is_cramped() {
            return Ok(None);
        } else if let Some(slot) = &self.costs.slot {
            let mut slots = self.rounded(&rough, slot)?;
            slots.improve(self.objective, 10.0 * ROUGH, |gaps| self.objective.cost(&workloads, gaps))?;
            return self.on_slots(&slots, slot).map(Some);
        }
        let lower = self.bound(&workloads, -1.0, noise)?;
        if self.is_cramped() {
            return Ok(None);
        }
        let upper = self.bound(&workloads, 1.0, noise)?;
        self.between(&lower, upper, 0.0, 0.0).map(Some)
    }

    /// Richardson's mix of a lattice and one twice as fine.
    fn lattices(&self, laws: &ServiceTables, kind: Discretisation, step: f64) -> Result<Workloads> {
        let reach = if self.costs.overtime.is_zero() { self.horizon } else { f64::INFINITY }.min(self.objective.close);
        let workload = |step: f64| Workload::of_lattice(&laws.clients, &laws.tables, kind, step, reach);
        Ok(vec![(-1.0 / 3.0, workload(step)?), (4.0 / 3.0, workload(step / 2.0)?)])
    }

    fn with_tables(&mut self, laws: &ServiceTables) -> Result<Option<Found>> {
        // Long schedules get by with half the points.
        let wanted = laws.scale / if self.clients.len() <= 40 { 16.0 } else { 8.0 };
        let (step, is_discrete) = (laws.step_for(&[], wanted).0, self.clients.services.iter().all(Law::is_discrete));
        if self.costs.slot.is_some() || is_discrete {
            let rough = self.rough_times(&self.finer_alone(laws, 2.0 * step)?)?;
            return match &self.costs.slot {
                _ if self.is_cramped() => Ok(None),
                Some(slot) => self.slots_with_tables(laws, &rough, slot, is_discrete).map(Some),
                None => self.linear_program(laws, &rough).map(Some),
            };
        } else if let Some(times) = self.without_cost(laws)? {
            return Ok(Some(Found::exact(times)));
        }
        let (mut levels, mut step) = (Vec::<Tilted>::new(), step);
        loop {
            let workloads = self.lattices(laws, Discretisation::Smooth, step)?;
            // A slope is a difference over one step of the cost to come, which grows with the clients.
            let noise = TABLE_NOISE.max(f64::EPSILON * self.clients.len() as f64 / step);
            // The mix is not convex beside a corner, and could hold the descent at the wrong end of a plateau.
            let alone = laws.has_corners().then(|| self.finer_alone(laws, step)).transpose()?;
            let bound = |search: &mut Self, side: f64| {
                alone.iter().try_for_each(|alone| search.bound(alone, side, noise).map(drop))?;
                search.bound(&workloads, side, noise)
            };
            levels.push(bound(self, -1.0)?);
            step /= 2.0;
            if self.is_cramped() {
                return Ok(None);
            }
            let Some([coarse, middle, fine]) = levels.last_chunk() else { continue };
            let (before, last) = (distance(&coarse.times, &middle.times), distance(&middle.times, &fine.times));
            // One small change may be luck, so the one before counts too, and in full where a mass makes them erratic.
            let is_lumpy = laws.has_atoms() || laws.has_spike(&workloads[1].1);
            let error = (2.0 * last).max(if is_lumpy { before } else { before / 3.0 });
            if error > ROUGH && laws.has_corners() && levels.len() < MOST_LEVELS && work_of(&workloads) < QUICK_WORK {
                continue;
            }
            // The cost is level at its least, with a curvature of about 1/scale, unless a mass gives it a corner.
            let slope = if is_lumpy { 1.0 } else { (4.0 * error / laws.scale).min(1.0) };
            let upper = bound(self, 1.0)?;
            return self.between(fine, upper, error, slope).map(Some);
        }
    }

    fn finer_alone(&self, laws: &ServiceTables, step: f64) -> Result<Workloads> {
        Ok(vec![(1.0, self.lattices(laws, Discretisation::Smooth, step)?.swap_remove(1).1)])
    }

    /// The earliest times at which nobody can wait, if idle time is free and they fit.
    fn without_cost(&self, laws: &ServiceTables) -> Result<Option<Vec<Expr>>> {
        let Some(close) = self.costs.close.as_ref().filter(|_| self.costs.weight.is_zero()) else { return Ok(None) };
        let mut times = vec![Expr::zero()];
        for kind in &self.clients.kinds[..self.objective.arriving.len()] {
            let Some(longest) = &laws.tables[*kind].most else { return Ok(None) };
            times.push(&times[times.len() - 1] + longest);
        }
        Ok(times[times.len() - 1].order(close)?.is_le().then(|| times[..self.clients.len()].to_vec()))
    }

    /// The middle of a bracket, whose ends have some `error` of their own that costs at most `slope`.
    fn between(&self, lower: &Tilted, mut upper: Tilted, error: f64, slope: f64) -> Result<Found> {
        let (count, size) = (lower.times.len() as f64, self.unit.to_f64()?);
        if self.is_cramped() {
            if self.costs.close.is_none() {
                return Err(unsupported!("the weight is too small for the best times to be found in machine floats")
                    .help("give a larger weight, or a closing time with close="));
            }
            upper.times[1..].fill(self.objective.close);
        }
        let mut found = Found::exact(Vec::new());
        for (low, high) in lower.times.iter().zip(&upper.times) {
            let (middle, radius) = (low.midpoint(*high), (high - low).abs() / 2.0);
            // The noise is in the gaps' slopes, where the tilt is up to n times as large. Over a narrow bracket the
            // times are linear in both.
            let own = radius * (4.0 / count + radius).min(1.0) + error + count * f64::EPSILON * middle;
            let time = Expr::from(Rational::from_f64(middle).unwrap_or_default()) * self.unit;
            found.times.push(match &self.costs.close {
                Some(close) if time.order(close)?.is_gt() => close.clone(),
                _ => time,
            });
            found.errors.push(if middle == 0.0 { 0.0 } else { size * own });
            found.excess += size * 2.0 * own * lower.tilt.max(upper.tilt);
        }
        found.excess += size * 4.0 * self.objective.steepest() * error * slope;
        Ok(found)
    }

    fn linear_program(&self, laws: &ServiceTables, rough: &[f64]) -> Result<Found> {
        let close = self.costs.close.as_slice();
        let is_coarse = laws.span(close).is_some_and(|span| FEW_STEPS * span.to_f64() >= laws.scale);
        let discrete = Discrete::new(laws, close, if is_coarse { limits::WORK.most } else { EXACT_WORK })?;
        let (steps, error) = discrete.best_times(self.objective, rough, laws.scale / 2.0)?;
        let last = self.last_slot(&discrete.exact_step)?;
        let slots =
            Slots { slots: steps.iter().map(|own| last.min(*own)).collect(), length: discrete.step, last_slot: last };
        let mut found = self.on_slots(&slots, &discrete.exact_step)?;
        let error = error * self.unit.to_f64()?;
        found.errors[1..].fill(error);
        Ok(Found { excess: 2.0 * self.objective.steepest() * error, ..found })
    }

    fn last_slot(&self, slot: &Expr) -> Result<i64> {
        let Some(close) = &self.costs.close else { return Ok(MOST_STEPS) };
        Ok(((close / slot).floor()?.to_f64() as i64).min(MOST_STEPS))
    }

    fn rounded(&self, times: &[f64], slot: &Expr) -> Result<Slots> {
        let (length, last_slot) = ((slot / self.unit).to_f64()?, self.last_slot(slot)?);
        if times[times.len() - 1] / length > MOST_STEPS as f64 {
            return Err(unsupported!("slot is {}, which is too short to count in", slot.brief()).help("leave it out"));
        }
        let slots = times.iter().map(|time| ((time / length).round() as i64).min(last_slot)).collect();
        Ok(Slots { slots, length, last_slot })
    }

    fn on_slots(&self, slots: &Slots, slot: &Expr) -> Result<Found> {
        let times = slots.slots.iter().map(|count| slot * Expr::from(*count as usize)).collect();
        Ok(Found { tie: slots.tolerance(self.objective) * self.unit.to_f64()?, ..Found::exact(times) })
    }

    /// On lattices that divide the slot, ever finer while that is quick, or exactly for discrete service.
    fn slots_with_tables(&self, laws: &ServiceTables, rough: &[f64], slot: &Expr, is_discrete: bool) -> Result<Found> {
        let (objective, mut slots) = (self.objective, self.rounded(rough, slot)?);
        let lengths: Vec<Expr> = self.costs.close.iter().chain([slot]).cloned().collect();
        let mut step = match laws.step_for(&lengths, laws.scale / 8.0) {
            (step, true) => step,
            (wanted, false) => slots.length * (wanted / slots.length).log2().floor().exp2(),
        };
        for level in 0..MOST_LEVELS {
            let workloads = self.lattices(laws, Discretisation::Sharp, step)?;
            let evaluation = slots.improve(objective, step, |gaps| objective.cost(&workloads, gaps))?;
            if is_discrete && level == 0 {
                let discrete = Discrete::new(laws, &lengths, EXACT_WORK)?;
                let cost = |gaps: &[f64]| objective.cost_by(gaps, |gaps| discrete.idle_times(gaps));
                let exactly = cost(&slots.gaps(&slots.slots)).and_then(|_| {
                    discrete.afford(evaluation as f64 * discrete.convolver.work())?;
                    slots.improve(objective, step, cost)
                });
                match exactly {
                    Ok(_) => break,
                    Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
                    Err(_) => {}
                }
            }
            // Without corners the mix is right to order step⁴ already.
            if 2.0 * work_of(&workloads) > if laws.has_corners() { SPARE_WORK } else { QUICK_WORK } {
                break;
            }
            step /= 2.0;
        }
        self.on_slots(&slots, slot)
    }
}
