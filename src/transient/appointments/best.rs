//! The schedule of least cost.
//!
//! The cost is convex in the gaps. On slots it is L♮-convex in the times (Kaandorp and Koole, 2007): a schedule is
//! the best of all if no set of its appointments does better one slot earlier, or one slot later.

use std::collections::HashMap;

use rug::{Float, Rational};

use super::convex::{Descent, dot};
use super::general::{Tabulated, unit_of};
use super::grid::{Grid, Steps};
use super::submodular::negative_set;
use super::{Clients, Judged, Session, exact_twin};
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::number::{Approx, Interval, bits_for};
use crate::support::{Result, invalid, limits, unsupported};

pub struct Costs {
    /// That of idle time. Waiting has the rest of one.
    pub weight: Expr,
    pub overtime: Expr,
    /// No appointment is later.
    pub close: Option<Expr>,
    pub slot: Option<Expr>,
}

/// The cost in `f64`, as a function of the gaps between the appointments.
struct Objective {
    /// Their weighted sum is the cost.
    grids: Vec<(f64, Grid)>,
    close: f64,
    /// For each gap: the mean work that comes before it, and the price of the work that it leaves, and of idle time.
    brought: Vec<f64>,
    work_prices: Vec<f64>,
    idle_prices: Vec<f64>,
}

impl Objective {
    fn new(clients: &Clients, costs: &Costs, unit: &Expr) -> Result<Self> {
        let (weight, overtime, last) = (costs.weight.to_f64()?, costs.overtime.to_f64()?, clients.len() - 1);
        let shows = clients.shows.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
        let gaps = 0..last + usize::from(overtime > 0.0);
        let brought = gaps.clone().map(|client| Ok(shows[client] * (clients.law(client).mean()? / unit).to_f64()?));
        let work_prices: Vec<f64> =
            gaps.map(|client| overtime + (1.0 - weight) * shows[client + 1..].iter().sum::<f64>()).collect();
        let idle_prices = work_prices
            .iter()
            .enumerate()
            .map(|(client, price)| price + if client < last { weight } else { 0.0 })
            .collect();
        let close = costs.close.as_ref().map_or(Ok(f64::INFINITY), |close| (close / unit).to_f64())?;
        Ok(Self { grids: Vec::new(), close, brought: brought.collect::<Result<_>>()?, work_prices, idle_prices })
    }

    /// Richardson's mix of a lattice and one twice as fine.
    fn use_lattices(&mut self, laws: &Tabulated, kind: Steps, step: f64) -> Result<()> {
        // Far more than any best schedule spans.
        let horizon = self.close.min(50.0 * self.brought.iter().map(|mean| mean + 1.0).sum::<f64>());
        let grid = |step: f64| Grid::of_lattice(&laws.clients, &laws.tables, kind, step, horizon);
        self.grids = vec![(-1.0 / 3.0, grid(step)?), (4.0 / 3.0, grid(step / 2.0)?)];
        Ok(())
    }

    /// With the gap to the close, if overtime has a cost.
    fn all_gaps(&self, gaps: &[f64]) -> Vec<f64> {
        gaps.iter()
            .copied()
            .chain([(self.close - gaps.iter().sum::<f64>()).max(0.0)])
            .take(self.brought.len())
            .collect()
    }

    fn cost(&self, gaps: &[f64]) -> Result<f64> {
        let gaps = self.all_gaps(gaps);
        let mut cost = dot(&self.work_prices, &self.brought) - dot(&self.work_prices, &gaps);
        for (weight, grid) in &self.grids {
            cost += weight
                * grid
                    .forward(&gaps, 0.0)?
                    .iter()
                    .zip(&self.idle_prices)
                    .map(|(own, price)| own.idle * price)
                    .sum::<f64>();
            limits::WORK.check(4.0 * grid.convolver.work())?;
        }
        Ok(cost)
    }

    fn gradient(&self, between: &[f64]) -> Result<Vec<f64>> {
        let (gaps, mut slopes): (_, Vec<f64>) =
            (self.all_gaps(between), self.work_prices.iter().map(|price| -price).collect());
        for (weight, grid) in &self.grids {
            let own = grid.gradient(&gaps, &grid.forward(&gaps, 0.0)?, &self.idle_prices)?;
            slopes.iter_mut().zip(own).for_each(|(slope, own)| *slope += weight * own);
            limits::WORK.check(4.0 * grid.convolver.work())?;
        }
        let to_close = slopes.get(between.len()).copied().unwrap_or(0.0);
        Ok(slopes[..between.len()].iter().map(|slope| slope - to_close).collect())
    }

    /// From a schedule in slots, whose first entry stays at zero.
    fn best_on_slots(&self, mut slots: Vec<i64>, length: f64, last_slot: i64) -> Result<Vec<i64>> {
        let mut known: HashMap<Vec<i64>, f64> = HashMap::new();
        let mut cost = |slots: &[i64]| -> Result<f64> {
            if !known.contains_key(slots) {
                let gaps: Vec<f64> = slots.array_windows().map(|[a, b]| (b - a) as f64 * length).collect();
                known.insert(slots.to_vec(), self.cost(&gaps)?);
            }
            Ok(known[slots])
        };
        // More than moving one appointment by a slot can save.
        let penalty = 2.0 * length * self.idle_prices[0];
        let (mut way, mut failures) = (1, 0);
        while failures < 2 {
            let here = cost(&slots)?;
            let free: Vec<usize> =
                (1..slots.len()).filter(|client| (0..=last_slot).contains(&(slots[*client] + way))).collect();
            // Those who share a slot with one who moves, on the side that it moves to, go along. Each is charged for,
            // which keeps the function submodular.
            let moved = |set: &[bool]| {
                let (mut next, mut dragged) = (slots.clone(), 0.0);
                free.iter().zip(set).filter(|(_, moves)| **moves).for_each(|(client, _)| next[*client] += way);
                for step in 1..slots.len() {
                    let (leader, follower) =
                        if way > 0 { (step - 1, step) } else { (slots.len() - step, slots.len() - step - 1) };
                    if (next[leader] - next[follower]) * way > 0 {
                        next[follower] += way;
                        dragged += 1.0;
                    }
                }
                (next, dragged)
            };
            let change = |set: &[bool]| {
                let (next, dragged) = moved(set);
                Ok(cost(&next)? - here + penalty * dragged)
            };
            match negative_set(free.len(), change, 1e-11 * (here + penalty))? {
                Some(set) => (slots, failures) = (moved(&set).0, 0),
                None => (way, failures) = (-way, failures + 1),
            }
        }
        Ok(slots)
    }
}

fn running_sums(gaps: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    gaps.into_iter().for_each(|gap| sums.push(sums[sums.len() - 1] + gap));
    sums
}

/// The mean work of each client and some of its spread, within the close.
fn first_guess(clients: &Clients, objective: &Objective, weight: f64, unit: &Expr) -> Result<Vec<f64>> {
    let caution = ((1.0 - weight) / (2.0 * weight)).sqrt().min(2.0);
    let gap = |client: usize| {
        let spread = (clients.law(client).statistic(Statistic::StdDev)? / unit).to_f64()?;
        Ok(objective.brought[client] + caution * spread.min(objective.brought[client]))
    };
    let gaps = (0..clients.len() - 1).map(gap).collect::<Result<Vec<f64>>>()?;
    let shrink = (0.95 * objective.close / gaps.iter().sum::<f64>()).min(1.0);
    Ok(gaps.iter().map(|gap| gap * shrink).collect())
}

/// The best times, and an estimate of the error of each.
fn best_times(clients: &Clients, costs: &Costs) -> Result<(Vec<Expr>, Vec<f64>)> {
    let count = clients.len();
    if count == 1 || costs.weight.is_one() || costs.close.as_ref().is_some_and(Expr::is_zero) {
        return Ok((vec![Expr::zero(); count], vec![0.0; count]));
    }
    limits::WORK.check(30.0 * (count as f64).powi(if costs.slot.is_some() { 4 } else { 3 }))?;
    let unit = unit_of(clients)?;
    let mut objective = Objective::new(clients, costs, &unit)?;
    let mut descent =
        Descent::new(first_guess(clients, &objective, costs.weight.to_f64()?, &unit)?, objective.close, 0.5);
    let mut slot = costs.slot.clone();
    let mut errors = vec![0.0; count];
    if clients.laws.iter().all(|law| law.phase_type().is_some()) {
        objective.grids = vec![(1.0, Grid::of_stages(clients, unit.to_f64()?)?)];
        descent.run(|gaps| objective.gradient(gaps), if slot.is_some() { 1e-5 } else { 2e-13 })?;
    } else {
        let laws = Tabulated::new(clients)?;
        if slot.is_none() && clients.laws.iter().all(Law::is_discrete) {
            // The cost is then linear between the multiples of the laws' common span, and least at one of them.
            let span = laws.span(costs.close.as_slice()).filter(|span| span.to_f64() >= laws.scale / 128.0);
            slot = span.map(|span| Expr::from(span) * &unit);
        }
        let (step, _) = laws.step_for(slot.as_slice(), laws.scale / if count <= 40 { 16.0 } else { 8.0 });
        let mut times = Vec::new();
        for fineness in if slot.is_some() { &[1.0][..] } else { &[1.0, 2.0, 4.0] } {
            objective.use_lattices(&laws, Steps::Smooth, step / fineness)?;
            descent.run(|gaps| objective.gradient(gaps), if slot.is_some() { 1e-5 } else { 1e-11 })?;
            times.push(running_sums(descent.point.clone()));
        }
        if slot.is_some() {
            objective.use_lattices(&laws, Steps::Sharp, laws.step_for(slot.as_slice(), laws.scale / 8.0).0)?;
        }
        if let [coarse, middle, fine] = &times[..] {
            let largest = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            errors = vec![(2.0 * largest(middle, fine)).max(largest(coarse, middle) / 3.0); count];
        }
    }
    let times = running_sums(descent.point.clone());
    if let Some(slot) = &slot {
        let length = (slot / &unit).to_f64()?;
        let last_slot = costs
            .close
            .as_ref()
            .map_or(Ok(1e15), |close| (close / slot).floor().map(|last| last.to_f64().min(1e15)))?;
        let slots = times.iter().map(|time| (time / length).round().min(last_slot) as i64).collect();
        let slots = objective.best_on_slots(slots, length, last_slot as i64)?;
        return Ok((slots.into_iter().map(|count| slot * Expr::from(count as usize)).collect(), vec![0.0; count]));
    }
    let to_go = running_sums(descent.next_step.iter().map(|step| step.abs()));
    let longest = descent.next_step.iter().map(|step| step.abs()).fold(0.0, f64::max);
    let size = unit.to_f64()?;
    let error = |client: usize| match times[client] {
        0.0 => 0.0,
        time => size * (errors[client] + 20.0 * (to_go[client] + longest) + 1e-12 * time),
    };
    let exact = |time: &f64| {
        let time = Expr::from(Rational::from_f64(*time).unwrap_or_default()) * &unit;
        Ok(costs.close.iter().fold(time, |time, close| {
            if time.order(close).is_ok_and(|side| side.is_gt()) { close.clone() } else { time }
        }))
    };
    Ok((times.iter().map(exact).collect::<Result<_>>()?, (0..count).map(error).collect()))
}

fn blurred(number: &Expr, error: f64, digits: u32) -> Result<Expr> {
    if error == 0.0 || number.is_zero() {
        return Ok(number.clone());
    }
    let range: Interval = number.enclose(bits_for(digits))?.widened(&Float::with_val(53, error));
    Ok(Expr::float(Approx { range: range.not_negative(), digits }))
}

/// The best schedule from time zero, and its cost.
pub fn best(given: &Clients, costs: &Costs, digits: u32) -> Result<(Judged, Expr)> {
    let numbers = || [&costs.weight, &costs.overtime].into_iter().chain(&costs.close).chain(&costs.slot);
    if given.is_symbolic()? || numbers().any(Expr::is_symbolic) {
        return Err(unsupported!("the best schedule is found in floats, so every symbol needs a value"));
    } else if costs.close.is_none() && costs.weight.is_zero() {
        return Err(invalid!(
            "with weight 0 idle time is free, so no schedule is best: give a weight above 0, or a close"
        ));
    } else if costs.close.is_none() && !costs.overtime.is_zero() {
        return Err(invalid!("overtime is the work left at the close, so its cost needs a close"));
    }
    let (clients, known) = given.twin();
    let digits = numbers().filter_map(Expr::float_digits).chain(known).fold(digits, u32::min);
    let [weight, overtime] = [&costs.weight, &costs.overtime].map(exact_twin);
    let costs = Costs {
        weight,
        overtime,
        close: costs.close.as_ref().map(exact_twin),
        slot: costs.slot.as_ref().map(exact_twin),
    };
    let (times, errors) = best_times(&clients, &costs)?;
    let count = clients.len() as f64;
    let mut judged = Session { clients, times, close: costs.close.clone() }.without_formulas(Some(digits), digits)?;
    let figures = &judged.figures;
    let overtime = figures.overtime.as_ref().map_or_else(Expr::zero, |work| work * &costs.overtime);
    let cost = &costs.weight * &figures.idle + (Expr::one() - &costs.weight) * &figures.wait + overtime;

    // No wait moves by more than twice the times do. The cost is level at its least, unless masses give it a corner.
    let error = 2.0 * errors.iter().copied().fold(0.0, f64::max);
    let has_masses = given.laws.iter().any(|law| law.atoms().is_ok_and(|atoms| !atoms.is_empty()));
    let unit = unit_of(&judged.session.clients)?.to_f64()?;
    let slope = if has_masses { 1.0 } else { (20.0 * error / unit).min(1.0) };
    let cost = blurred(&cost, (count + costs.overtime.to_f64()?) * error * slope, digits)?;
    let wait = blurred(&figures.wait, count * error, digits)?;
    judged.figures = super::Figures { wait, ..figures.map(|figure| blurred(figure, error, digits))? };
    judged.session.times = judged
        .session
        .times
        .iter()
        .zip(errors)
        .map(|(time, error)| blurred(time, error, digits))
        .collect::<Result<_>>()?;
    judged.digits = digits.min(((unit / error).log10() - 2.0).clamp(1.0, 1e6) as u32);
    Ok((judged, cost))
}
