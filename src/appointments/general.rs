//! Any distributions of service, on ever finer lattices, with an estimated error.

use std::sync::Arc;

use rug::Rational;

use super::wait::Wait;
use super::workload::{Discretisation, Transition, Workload};
use super::{Clients, Measures, Session, WaitDistributions};
use crate::algebra::Expr;
use crate::law::table::Table;
use crate::law::{Law, Statistic};
use crate::numeric::binomial;
use crate::queue::lattice::{Errors, Estimate, Filter, extrapolate};
use crate::support::{ErrorKind, Result, job};

/// The work, roughly in nanoseconds, that is spent on seven digits, and on more.
const MOST_WORK: f64 = 1.5e9;
const SPARE_WORK: f64 = 6e7;
/// The rounding of one client's step, as a share of the times in it.
const ROUNDING: f64 = 4e-15;
/// The relative error of a table.
pub const TABLE_ERROR: f64 = 2e-12;
/// The relative errors that leave so many digits.
const FOUR_DIGITS: f64 = 2e-5;
const SEVEN_DIGITS: f64 = 2e-8;
/// Extrapolation needs five levels. Forty reach gaps that a rare, long service dwarfs.
const LEAST_LEVELS: usize = 5;
const MOST_LEVELS: usize = 40;
/// The work for each point of a lattice and each client, and for each level.
const POINT_WORK: f64 = 100.0;
const LEVEL_WORK: f64 = 1e4;

/// The distributions in `f64`, with times in multiples of a power of two.
pub struct ServiceTables {
    pub clients: Clients,
    pub unit: Expr,
    pub tables: Vec<Table>,
    /// A length over which no distribution changes much.
    pub scale: f64,
}

pub fn unit_of(clients: &Clients) -> Result<Expr> {
    let total = clients.services.iter().map(Law::mean).sum::<Result<Expr>>()? / Expr::from(clients.services.len());
    Table::unit_near(&total)
}

impl ServiceTables {
    pub fn new(clients: &Clients) -> Result<Self> {
        let (unit, mut scale) = (unit_of(clients)?, 1f64);
        for law in &clients.services {
            let (mean, spread) =
                ((law.mean()? / &unit).to_f64()?, (law.statistic(Statistic::StdDev)? / &unit).to_f64()?);
            // The deviation, but at least three points to a mean, and no more than twenty for a narrow peak.
            scale = scale.min(if spread > 0.0 { spread.clamp(mean / 20.0, mean / 3.0) } else { 0.25 });
        }
        let tables = job::parallel(clients.services.len(), |kind| Table::new(&clients.services[kind], &unit))?;
        Ok(Self { clients: clients.clone(), unit, tables, scale })
    }

    /// The longest time, in units, of which the lengths and the distributions' breaks are all multiples.
    pub fn span(&self, lengths: &[Expr]) -> Option<Rational> {
        let mut span = Rational::new();
        for length in lengths.iter().chain(self.tables.iter().flat_map(|table| &table.exact_breaks)) {
            let length = (length / &self.unit).as_rational()?.clone();
            let common = (span.numer().clone() * length.denom()).gcd(&(length.numer().clone() * span.denom()));
            span = Rational::from((common, span.denom().clone() * length.denom()));
        }
        Some(span)
    }

    /// A step of about `wanted`, and whether that span is a multiple of it.
    pub fn step_for(&self, lengths: &[Expr], wanted: f64) -> (f64, bool) {
        match self.span(lengths).map(|span| span.to_f64()) {
            Some(0.0) => (wanted, true),
            // Having every break on a point is worth sixteen times the points.
            Some(span) if span >= wanted / 16.0 => (span / (span / wanted).ceil(), true),
            _ => (wanted, false),
        }
    }

    pub fn has_atoms(&self) -> bool {
        self.tables.iter().any(|table| !table.atoms.is_empty())
    }

    /// Whether a distribution function has a jump or a corner past zero.
    pub fn has_corners(&self) -> bool {
        self.tables.iter().flat_map(|table| &table.breaks).any(|time| *time > 0.0)
    }

    /// Whether a density has a part too narrow for a lattice, which takes it for a mass at every coarser step too.
    pub fn has_spike(&self, workload: &Workload) -> bool {
        self.tables.iter().zip(&workload.services).filter(|(table, _)| !table.cells.is_empty()).any(
            |(table, [Filter { band, .. }, _])| {
                let within = |point: i64| {
                    let [from, to] = [-1.0, 1.0].map(|side| table.smooth_above((point as f64 + side) * workload.step));
                    from - to
                };
                let stands_out = |mass: &dyn Fn(i64) -> f64, point: i64| {
                    mass(point) > 2.0 * mass(point - 2).max(mass(point + 2)) + TABLE_ERROR
                };
                // The band is quick to scan, but holds the atoms too.
                (0..band.end()).any(|point| stands_out(&|point| band.at(point), point) && stands_out(&within, point))
                    || table.breaks.array_windows().any(|[a, b]| b - a < workload.step / 2.0)
            },
        )
    }
}

/// A number as one lattice gives it.
pub struct Reading {
    pub value: f64,
    /// The error that a finer lattice would not remove.
    pub rounding: f64,
    /// The error from masses that the lattice has spread over a corner of what is read. It can be the same on many
    /// lattices in a row, so their agreement does not show it.
    pub blur: f64,
}

/// One lattice, and whether it spreads anything like a mass.
pub struct Level {
    pub workload: Workload,
    pub blurs: bool,
}

pub struct Lattices {
    pub laws: ServiceTables,
    exact_gaps: Vec<Expr>,
    pub gaps: Vec<f64>,
    /// The most work that can be left after each gap, as far as it has a bound.
    longest: Vec<Expr>,
}

impl Lattices {
    /// `read` gives some numbers and its work, from a lattice that it makes to reach so far past the last gap. A
    /// function that is read may have `corners` of its own, which are `None` if they are not known.
    pub fn refine(
        &self,
        digits: u32,
        corners: Option<&[Expr]>,
        mut read: impl FnMut(&dyn Fn(f64) -> Result<Level>) -> Result<(Vec<Reading>, f64)>,
    ) -> Result<Vec<Estimate>> {
        let (laws, horizon) = (&self.laws, self.gaps.iter().sum::<f64>());
        let lengths = [&self.exact_gaps, corners.unwrap_or_default()].concat();
        let (mut step, is_aligned) = laws.step_for(&lengths, laws.scale / 4.0);
        let errors = if is_aligned && corners.is_some() { Errors::Powers } else { Errors::Erratic };
        let span = laws.span(&lengths).map_or(0.0, |span| span.to_f64());
        let is_discrete = laws.clients.services.iter().all(Law::is_discrete) && corners.is_some();
        if is_discrete && POINT_WORK * self.gaps.len() as f64 * horizon.max(1.0) < MOST_WORK * span {
            step = span;
        } else if laws.has_atoms() && !is_aligned && span > 0.0 {
            // The halvings may then reach a step that has every mass on a point.
            step = span * (step / span).log2().floor().exp2();
        }
        let (mut levels, mut estimates, mut spent) = (Vec::<Vec<f64>>::new(), Vec::new(), 0.0);
        loop {
            let is_aligned = is_aligned || step <= span;
            let level = |beyond: f64| {
                let workload =
                    Workload::of_lattice(&laws.clients, &laws.tables, Discretisation::Sharp, step, horizon + beyond)?;
                Ok(Level { blurs: (laws.has_atoms() && !is_aligned) || laws.has_spike(&workload), workload })
            };
            let (readings, work) = match read(&level) {
                Err(error) if error.kind() == ErrorKind::Limit && !estimates.is_empty() => return Ok(estimates),
                other => other?,
            };
            if is_discrete && is_aligned {
                let exact = |own: &Reading| Estimate { value: own.value, error: own.rounding, is_floored: true };
                return Ok(readings.iter().map(exact).collect());
            }
            levels.push(readings.iter().map(|reading| reading.value).collect());
            (step, spent) = (step / 2.0, spent + work + LEVEL_WORK);
            if levels.len() < LEAST_LEVELS {
                continue;
            }
            let estimate = |(index, own): (usize, &Reading)| {
                let (value, error) = extrapolate(&levels.iter().map(|level| level[index]).collect::<Vec<_>>(), errors);
                let error = error + own.blur;
                Estimate { value, error: error + own.rounding, is_floored: error <= 4.0 * own.rounding }
            };
            estimates = readings.iter().enumerate().map(estimate).collect();
            let unsettled = estimates.iter().filter(|own| !own.is_floored);
            let worst = unsettled.map(|own| own.error / own.value.abs()).fold(0.0, f64::max);
            // With masses the error may fall only as the step does, and each digit then takes ten times the work.
            let enough = if laws.has_atoms() { FOUR_DIGITS } else { SEVEN_DIGITS };
            let allowed = if worst > enough { MOST_WORK } else { SPARE_WORK };
            // The next level takes a little over twice the work.
            let is_spent = spent + 2.2 * work > allowed || levels.len() >= MOST_LEVELS;
            if is_spent || worst <= 0.1f64.powi(digits.min(20) as i32 + 1) {
                return Ok(estimates);
            }
        }
    }

    /// The moment of the work after each of the first gaps. `W' = max(X, 0)` with `X = W + S - gap`, so its moments
    /// are those of `X`, which follow from the exact ones of `S`, less the part below zero.
    pub fn moments(&self, count: usize, order: usize, digits: u32) -> Result<Vec<Expr>> {
        if order == 0 {
            return Ok(vec![Expr::one(); count]);
        }
        let (clients, unit, gaps) = (&self.laws.clients, &self.laws.unit, &self.gaps[..count]);
        let of_law =
            |law: &Law| (0..=order).map(|power| (law.moment(power)? / unit.powi(power as i64)).to_f64()).collect();
        let of_laws: Vec<Vec<f64>> = clients.services.iter().map(of_law).collect::<Result<_>>()?;
        let of_sum = |a: &[f64], b: &[f64]| -> Vec<f64> {
            (0..=order)
                .map(|power| (0..=power).map(|i| binomial(power, i).to_f64() * a[i] * b[power - i]).sum())
                .collect()
        };
        let powers = |value: f64| (0..=order as i32).map(|power| value.powi(power)).collect::<Vec<_>>();
        let estimates = self.refine(digits, Some(&[]), |level| {
            let (Level { workload, blurs }, mut work, mut rounding, mut blur) = (level(0.0)?, powers(0.0), 0.0, 0.0);
            let mut readings = Vec::new();
            for (client, Transition { spare, empty, lump, .. }) in workload.forward(gaps, 0.0)?.iter().enumerate() {
                let mut arriving: Vec<f64> =
                    of_laws[clients.kinds[client]].iter().map(|moment| workload.shows[client] * moment).collect();
                arriving[0] = 1.0;
                let after = of_sum(&work, &arriving);
                rounding += ROUNDING * of_sum(&after, &powers(gaps[client]))[order] * (order * order) as f64;
                work = of_sum(&after, &powers(-gaps[client]));
                for (power, moment) in work.iter_mut().enumerate().skip(1) {
                    let parts = spare
                        .iter()
                        .enumerate()
                        .map(|(steps, probability)| probability * (-(steps as f64) * workload.step).powi(power as i32));
                    *moment -= parts.sum::<f64>() + empty * (-gaps[client]).powi(power as i32);
                }
                // Each client adds noise of about a step, and a mass at the corner gains about its deviation.
                if blurs && gaps[client] > 0.0 {
                    blur += lump.abs() * workload.step * ((client + 1) as f64).sqrt();
                }
                if self.is_surely_served(client + 1, &Expr::zero())? {
                    (work, blur) = (powers(0.0), 0.0);
                    readings.push(Reading { value: 0.0, rounding: 0.0, blur });
                    continue;
                }
                readings.push(Reading {
                    value: work[order],
                    rounding: rounding + TABLE_ERROR * work[order].abs(),
                    blur: blur * order as f64 * after[order - 1].abs(),
                });
            }
            Ok((readings, workload.convolver.work()))
        })?;
        let moment = |(estimate, client): (Estimate, usize)| match self.is_surely_served(client, &Expr::zero())? {
            true => Ok(Expr::zero()),
            false => Ok(estimate.not_negative(digits) * unit.powi(order as i64)),
        };
        estimates.into_iter().zip(1..).map(moment).collect()
    }

    /// Whether a client after the first, counted from 0, never waits longer than `wait`.
    pub fn is_surely_served(&self, client: usize, wait: &Expr) -> Result<bool> {
        self.longest.get(client - 1).map_or(Ok(false), |longest| Ok((wait - longest).enclose_tightly(64)?.lo >= 0))
    }
}

/// Lindley's recursion on the longest services, up to the first that has no bound.
fn longest_waits(laws: &ServiceTables, gaps: &[Expr]) -> Result<Vec<Expr>> {
    let (mut waits, mut longest) = (Vec::new(), Expr::zero());
    for (client, gap) in gaps.iter().enumerate() {
        match &laws.tables[laws.clients.kinds[client]].most {
            _ if laws.clients.shows[client].is_zero() => {}
            Some(most) => longest = longest + most,
            None => break,
        }
        longest = longest - gap;
        longest = &longest * longest.step()?;
        waits.push(longest.clone());
    }
    Ok(waits)
}

pub fn solve(session: &Session, digits: u32) -> Result<(Measures, WaitDistributions)> {
    crate::support::Method::AppointmentLattice.note();
    let (laws, exact_gaps) = (ServiceTables::new(&session.clients)?, session.gaps());
    let gaps = exact_gaps.iter().map(|gap| (gap / &laws.unit).to_f64()).collect::<Result<Vec<_>>>()?;
    let lattices = Arc::new(Lattices { longest: longest_waits(&laws, &exact_gaps)?, laws, exact_gaps, gaps });
    let works = [vec![Expr::zero()], lattices.moments(lattices.gaps.len(), 1, digits)?].concat();
    let laws = move |client: usize, digits: u32| Ok(Law::new(Wait { lattices: lattices.clone(), client, digits }));
    Ok((session.measures(works)?, Arc::new(laws)))
}
