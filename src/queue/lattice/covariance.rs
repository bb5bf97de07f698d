//! Covariances of two sojourns.
//!
//! One more unit in the wait of customer `a + 1` reaches `b` if the server is never idle between them. So
//! `Cov(T_a, T_b)` is the integral over `x` of that probability, from a wait of `x`, times `Cov(T_a, 1{W_(a+1) > x})`.
//! The second factor comes from the forward walk, and the first from a backward one that all pairs share.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::band::Band;
use super::inputs::Inputs;
use super::lindley::{Kernel, Lattice, State};
use super::moments::retried_for_tails;
use super::plan::{FFT_ROUNDING, Plan, Quantity, Request};
use super::refine::{Estimate, Reading, Refinement};
use super::walk::Walker;
use crate::algebra::Expr;
use crate::law::Statistic;
use crate::numeric::vector;
use crate::queue::customer::covariance::{Entries, Pairs};
use crate::support::{Result, job, limits};

/// The work of an entry beside its dot product, and the bytes for each point of an influence, with its transforms.
const ENTRY_WORK: f64 = 300.0;
const BYTES_PER_POINT: f64 = 40.0;
/// In a matrix, an entry below this share of the variance is not refined for its own sake.
const SMALL_CORRELATION: f64 = 1e-4;

/// What one customer's sojourn passes on.
struct Influence {
    wait_variance: f64,
    mean: f64,
    deviation: f64,
    /// Its covariance with the next wait's being above each point from zero up.
    above: Vec<f64>,
    /// The same summed over the heights past those, from which the server is never idle.
    beyond: f64,
}

struct Solver<'a> {
    lattice: &'a Lattice<'a>,
    service: Kernel,
    minus_gap: Band,
    /// The first point from which the server is never idle, or that is never reached.
    end: i64,
}

impl Solver<'_> {
    fn influence(&self, wait: &State) -> Result<Influence> {
        let (lattice, end) = (self.lattice, self.end);
        let sojourn = lattice.add(wait, &self.service)?;
        let whole = lattice.moments(&sojourn).central();
        // The centre is the mean as rounded, and what is left counts beside a spread that is far less than the mean.
        let left = whole.powers[1];
        let weigh = |(index, mass): (i64, f64)| mass * (index as f64 * lattice.step - whole.centre - left);
        let weighted = Band { first: sojourn.band.first, masses: sojourn.band.points().map(weigh).collect() };
        let tails = lattice.convolve(&weighted, &self.minus_gap)?.tails();
        let mut far = sojourn.far.about(whole.centre).powers;
        far[1] -= left * far[0];
        let mut beyond = 0.0;
        if lattice.plan.cap.is_finite() {
            let mean_gap = lattice.inputs.mean_service - lattice.inputs.drift;
            let near: f64 = (end + 1..tails.end()).map(|index| tails.tail_at(index)).sum();
            beyond = near * lattice.step + far[2] + far[1] * (whole.centre - mean_gap - end as f64 * lattice.step);
        }
        Ok(Influence {
            wait_variance: lattice.moments(wait).central().powers[2],
            mean: whole.centre,
            deviation: whole.powers[2].abs().sqrt(),
            above: (1..=end).map(|index| tails.tail_at(index) + far[1]).collect(),
            beyond,
        })
    }

    /// `wanted` is sorted by how far apart the two are. For one customer the reading is the variance of its wait.
    fn readings(&self, firsts: &[usize], wanted: &[(usize, usize)]) -> Result<Vec<Reading>> {
        let (lattice, plan) = (self.lattice, self.lattice.plan);
        limits::MEMORY.check(BYTES_PER_POINT * firsts.len() as f64 * self.end as f64)?;
        let (mut walker, mut influences) = (Walker::new(lattice)?, BTreeMap::new());
        for first in firsts {
            influences.insert(*first, self.influence(walker.advance_to(*first)?)?);
        }
        let (backwards, tails) = (walker.increment.band.clone().negated(), walker.increment.band.clone().tails());
        let mut escapes = Band::zeros(0, self.end)?;
        if plan.cap.is_finite() {
            let escape = |index: i64| tails.tail_at(self.end - index) + walker.increment.far.mass();
            escapes.masses = (0..self.end).map(escape).collect();
        }
        let (mut busy, mut apart) = (Band { first: 0, masses: vec![1.0; self.end as usize] }, 1);
        let mut readings = Vec::new();
        for (a, b) in wanted {
            let first = &influences[a];
            while apart < (b - a).min(plan.settled) {
                job::progress("diagonals", apart, b - a);
                busy = lattice.convolve(&busy, &backwards)?.between(0, self.end);
                busy.add(&escapes, 1.0);
                apart += 1;
            }
            lattice.convolver.count(ENTRY_WORK + self.end as f64 / 2.0);
            let value = match b - a {
                0 => first.wait_variance,
                _ => vector::dot(&busy.masses, &first.above, f64::MANTISSA_DIGITS) * lattice.step + first.beyond,
            };
            let noise = if plan.for_tails { plan.noise } else { plan.noise.max(FFT_ROUNDING) };
            let floor = plan.lost(2, first.mean) + noise * first.deviation * (first.deviation + plan.top());
            let size = if wanted.len() > 1 { SMALL_CORRELATION * first.deviation.powi(2) } else { 0.0 };
            readings.push(Reading { size, ..Reading::new(value, floor) });
        }
        Ok(readings)
    }
}

fn solve(inputs: &Inputs, wanted: &[(usize, usize)], for_tails: bool) -> Result<Vec<Estimate>> {
    let sorted = |mut customers: Vec<usize>| {
        customers.sort_unstable();
        customers.dedup();
        customers
    };
    let firsts = sorted(wanted.iter().map(|(a, _)| *a).collect());
    let customers = sorted(wanted.iter().flat_map(|(a, b)| [*a, *b]).collect());
    let plan =
        Plan::new(inputs, Request { quantity: Quantity::Covariance, customers: &customers, order: 2, for_tails })?;
    Refinement::new(inputs, &plan).run(|level| {
        let lattice = Lattice::new(inputs, &plan, level);
        let height = if plan.cap.is_finite() { plan.cap - plan.gaps.1 } else { plan.peak };
        let [minus_gap, _] =
            lattice.minus_gap(if plan.cap.is_finite() { plan.cap } else { plan.peak + plan.services.1 })?;
        let solver = Solver { lattice: &lattice, service: lattice.service()?, minus_gap, end: lattice.past(height) };
        Ok((solver.readings(&firsts, wanted)?, lattice.convolver.work()))
    })
}

pub fn covariances(inputs: &Inputs, pairs: Pairs) -> Result<Entries> {
    crate::support::Method::Lattice.note();
    let asked: Vec<(usize, usize)> = match pairs {
        Pairs::One(a, b) => vec![(a, b)],
        Pairs::UpTo(last) => {
            limits::ITEMS.check((last as f64).powi(2))?;
            (1..=last).flat_map(|a| (a..=last).map(move |b| (a, b))).collect()
        }
    };
    let (present, variance) = (inputs.present, inputs.service_distribution.statistic(Statistic::Variance)?);
    let mut is_certain = BTreeMap::new();
    for customer in asked.iter().flat_map(|(a, b)| [*a, *b]) {
        if let Entry::Vacant(entry) = is_certain.entry(customer) {
            entry.insert(inputs.certain_wait(customer)?.is_some());
        }
    }
    let exact = |(a, b): (usize, usize)| {
        if b <= present {
            return Some(Expr::from(a) * &variance);
        }
        let is_constant = variance.is_zero() && is_certain[&a];
        (is_certain[&b] || is_constant).then(|| if a == b { variance.clone() } else { Expr::zero() })
    };
    // The services of those present count alike, so the last of them speaks for all.
    let by_distance = |(a, b): &(usize, usize)| (b - a, *a);
    let open = asked.iter().filter(|own| exact(**own).is_none());
    let mut wanted: Vec<_> = open.map(|(a, b)| (present.max(*a), *b)).collect();
    wanted.sort_unstable_by_key(by_distance);
    wanted.dedup();
    let estimates = match wanted.len() {
        0 => Vec::new(),
        1 => retried_for_tails(|for_tails| solve(inputs, &wanted, for_tails))?,
        _ => solve(inputs, &wanted, false)?,
    };
    let area = inputs.unit.square();
    let entry = |(a, b): (usize, usize)| {
        let first = a.max(present);
        let index = wanted.partition_point(|other| by_distance(other) < by_distance(&(first, b)));
        let found = estimates[index].not_negative(inputs.digits) * &area;
        if a == b { found + &variance } else { found * Expr::from(a) / Expr::from(first) }
    };
    Ok(asked.into_iter().map(|own| (own, exact(own).unwrap_or_else(|| entry(own)))).collect())
}
