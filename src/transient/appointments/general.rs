//! Any laws of service, on ever finer lattices, with an estimated error.

use std::sync::Arc;

use rug::Rational;

use super::grid::{Grid, Passage, Steps};
use super::{Clients, Figures, Session, WaitLaws};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::number::binomial;
use crate::support::{ErrorKind, Result, job, unsupported};
use crate::transient::lattice::{Errors, Estimate, Table, extrapolate};

/// The work, roughly in nanoseconds, that is spent on seven digits, and on more.
const MOST_WORK: f64 = 1.5e9;
const SPARE_WORK: f64 = 6e7;
/// The rounding of one client's step, as a share of the times in it.
const ROUNDING: f64 = 4e-15;

/// The laws in `f64`, with times in multiples of a power of two.
pub struct Tabulated {
    pub clients: Clients,
    pub unit: Expr,
    pub tables: Vec<Table>,
    /// A length over which no law changes much.
    pub scale: f64,
}

pub fn unit_of(clients: &Clients) -> Result<Expr> {
    let total = clients.laws.iter().map(Law::mean).sum::<Result<Expr>>()? / Expr::from(clients.laws.len());
    Ok(Expr::from(2).powi(total.enclose_tightly(32)?.hi.get_exp().unwrap_or(0).into()))
}

impl Tabulated {
    pub fn new(clients: &Clients) -> Result<Self> {
        let (unit, mut scale) = (unit_of(clients)?, 1f64);
        for law in &clients.laws {
            let (mean, spread) =
                ((law.mean()? / &unit).to_f64()?, (law.statistic(Statistic::StdDev)? / &unit).to_f64()?);
            scale = scale.min(if spread > 0.0 { spread.clamp(mean / 20.0, mean / 3.0) } else { 0.25 });
        }
        let tables = job::parallel(clients.laws.len(), |kind| Table::new(&clients.laws[kind], &unit))?;
        Ok(Self { clients: clients.clone(), unit, tables, scale })
    }

    /// The longest time, in units, of which the lengths and the laws' breaks are all multiples.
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
            Some(span) if span >= wanted / 16.0 => (span / (span / wanted).ceil(), true),
            _ => (wanted, false),
        }
    }
}

struct Lattices {
    laws: Tabulated,
    exact_gaps: Vec<Expr>,
    gaps: Vec<f64>,
}

impl Lattices {
    /// `read` gives some numbers, each with its rounding, from a lattice. A function that is read off the lattice
    /// may have `corners` of its own.
    fn refine(
        &self,
        digits: u32,
        corners: Option<&[Expr]>,
        mut read: impl FnMut(&dyn Fn(f64) -> Result<Grid>) -> Result<(Vec<[f64; 2]>, f64)>,
    ) -> Result<Vec<Estimate>> {
        let lengths = [&self.exact_gaps, corners.unwrap_or_default()].concat();
        let (mut step, is_aligned) = self.laws.step_for(&lengths, self.laws.scale / 4.0);
        let errors = if is_aligned && corners.is_some() { Errors::Powers } else { Errors::Erratic };
        let (mut levels, mut estimates, mut spent) = (Vec::<Vec<[f64; 2]>>::new(), Vec::new(), 0.0);
        loop {
            let horizon = self.gaps.iter().sum::<f64>();
            let grid = |beyond: f64| {
                Grid::of_lattice(&self.laws.clients, &self.laws.tables, Steps::Sharp, step, horizon + beyond)
            };
            let (readings, work) = match read(&grid) {
                Err(error) if error.kind() == ErrorKind::Limit && !estimates.is_empty() => return Ok(estimates),
                other => other?,
            };
            levels.push(readings);
            (step, spent) = (step / 2.0, spent + work + 1e4);
            if levels.len() < 5 {
                continue;
            }
            let estimate = |(index, [_, floor]): (usize, &[f64; 2])| {
                let (value, error) =
                    extrapolate(&levels.iter().map(|level| level[index][0]).collect::<Vec<_>>(), errors);
                Estimate { value, error: error + floor, is_floored: error <= 4.0 * floor }
            };
            estimates = levels[levels.len() - 1].iter().enumerate().map(estimate).collect();
            let unsettled = estimates.iter().filter(|own| !own.is_floored);
            let worst = unsettled.map(|own| own.error / own.value.abs()).fold(0.0, f64::max);
            let allowed = if worst > 2e-8 { MOST_WORK } else { SPARE_WORK };
            if worst <= 0.1f64.powi(digits.min(20) as i32 + 1) || spent + 2.2 * work > allowed || levels.len() > 20 {
                return Ok(estimates);
            }
        }
    }

    /// The moment of the work after each of the first gaps. The work is the work before, and what is brought, less
    /// the gap, but for the part of that which is negative.
    fn moments(&self, count: usize, order: usize, digits: u32) -> Result<Vec<Expr>> {
        let (clients, unit, gaps) = (&self.laws.clients, &self.laws.unit, &self.gaps[..count]);
        let of_law =
            |law: &Law| (0..=order).map(|power| (law.moment(power)? / unit.powi(power as i64)).to_f64()).collect();
        let of_laws: Vec<Vec<f64>> = clients.laws.iter().map(of_law).collect::<Result<_>>()?;
        let of_sum = |a: &[f64], b: &[f64]| -> Vec<f64> {
            (0..=order)
                .map(|power| (0..=power).map(|i| binomial(power, i).to_f64() * a[i] * b[power - i]).sum())
                .collect()
        };
        let powers = |value: f64| (0..=order as i32).map(|power| value.powi(power)).collect::<Vec<_>>();
        let estimates = self.refine(digits, Some(&[]), |grid| {
            let (grid, mut work, mut rounding) = (grid(0.0)?, powers(0.0), 0.0);
            let mut readings = Vec::new();
            for (client, Passage { spare, empty, .. }) in grid.forward(gaps, 0.0)?.iter().enumerate() {
                let mut brought: Vec<f64> =
                    of_laws[clients.kinds[client]].iter().map(|moment| grid.shows[client] * moment).collect();
                brought[0] = 1.0;
                let after = of_sum(&work, &brought);
                rounding += ROUNDING * of_sum(&after, &powers(gaps[client]))[order] * (order * order) as f64;
                work = of_sum(&after, &powers(-gaps[client]));
                for (power, moment) in work.iter_mut().enumerate().skip(1) {
                    let parts = spare
                        .iter()
                        .enumerate()
                        .map(|(steps, chance)| chance * (-(steps as f64) * grid.step).powi(power as i32));
                    *moment -= parts.sum::<f64>() + empty * (-gaps[client]).powi(power as i32);
                }
                readings.push([work[order], rounding + 2e-12 * work[order].abs()]);
            }
            Ok((readings, grid.convolver.work()))
        })?;
        Ok(estimates.into_iter().map(|estimate| estimate.not_negative(digits) * unit.powi(order as i64)).collect())
    }

    /// The distribution function or the density of a client's wait. The last earlier client to come keeps its own
    /// law, which smooths the lattice.
    fn curve(&self, grid: &Grid, passages: &[Passage], is_density: bool, wait: f64) -> f64 {
        let (mut sum, mut none_since, mut time) = (0.0, 1.0, wait);
        for (client, passage) in passages.iter().enumerate().rev() {
            let table = &self.laws.tables[self.laws.clients.kinds[client]];
            time += self.gaps[client];
            let at = |(point, mass): (usize, &f64)| {
                let length = table.snapped(time - point as f64 * grid.step, 1e-6 * grid.step);
                mass * if is_density {
                    Table::density_in(table.cell_after(length), length)
                } else {
                    1.0 - table.above(length)
                }
            };
            let within = passage.before.iter().enumerate().take((time / grid.step + 1e-6) as usize + 1);
            grid.convolver.count(40.0 * within.len() as f64);
            sum += none_since * grid.shows[client] * within.map(at).sum::<f64>();
            none_since *= 1.0 - grid.shows[client];
            if none_since < 1e-17 {
                break;
            }
        }
        if is_density { sum } else { sum + none_since }
    }

    /// Whether no earlier client can still be there.
    fn surely_free(&self, client: usize) -> Result<bool> {
        let mut longest = Expr::zero();
        for earlier in 0..client {
            match &self.laws.tables[self.laws.clients.kinds[earlier]].most {
                _ if self.laws.clients.shows[earlier].is_zero() => {}
                Some(most) => longest = longest + most,
                None => return Ok(false),
            }
            longest = longest - &self.exact_gaps[earlier];
            longest = &longest * longest.step()?;
        }
        Ok(longest.is_zero())
    }
}

struct Wait {
    lattices: Arc<Lattices>,
    client: usize,
    digits: u32,
}

impl Wait {
    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Err(unsupported!(
                "this law is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number"
            ));
        } else if at.order(&Expr::zero())?.is_lt() {
            return Ok(usize::from(curve == Curve::Survival).into());
        }
        let (own, corner) = (&*self.lattices, [super::exact_twin(at)]);
        let wait = (at / &own.laws.unit).to_f64()?;
        let estimate = own.refine(self.digits, Some(&corner), |grid| {
            let grid = grid(wait)?;
            let value = own.curve(&grid, &grid.forward(&own.gaps[..self.client], wait)?, curve == Curve::Density, wait);
            let rounding = 2e-12 + ROUNDING * self.client as f64;
            Ok((vec![[if curve == Curve::Survival { 1.0 - value } else { value }, rounding]], grid.convolver.work()))
        })?[0];
        let value = estimate.not_negative(self.digits);
        Ok(if curve == Curve::Density { value / &own.laws.unit } else { value })
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let (own, level) = (&*self.lattices, p.to_f64()?);
        if p.is_one() && own.laws.tables.iter().any(|table| table.most.is_none()) {
            return Ok(Quantile::Infinite);
        } else if self.value(Curve::Cdf, &Expr::zero())?.order(p)?.is_gt() {
            return Ok(Quantile::At(Expr::zero()));
        } else if !(1e-10..=1.0 - 1e-10).contains(&level) {
            return Err(crate::law::numeric::beyond_the_band());
        }
        let mut high = 1.0;
        let estimate = own.refine(self.digits, None, |grid| {
            loop {
                let grid = grid(high)?;
                let passages = grid.forward(&own.gaps[..self.client], high)?;
                let excess = |wait: f64| own.curve(&grid, &passages, false, wait) - level;
                if excess(high) < 0.0 {
                    high *= 2.0;
                    continue;
                }
                let root = root_below(&excess, high);
                let slope = (excess((root + 1e-3).min(high)) - excess((root - 1e-3).max(0.0))) / 2e-3;
                return Ok((vec![[root, 1e-11 * root + 2e-12 / slope.max(1e-12)]], grid.convolver.work()));
            }
        })?[0];
        Ok(Quantile::At(estimate.not_negative(self.digits) * &own.laws.unit))
    }
}

/// Where a rising function passes zero between 0 and `high`, by false position with the Illinois rule.
fn root_below(function: &dyn Fn(f64) -> f64, high: f64) -> f64 {
    let (mut kept, mut last) = ((0.0, function(0.0)), (high, function(high)));
    for _ in 0..100 {
        if kept.1 * last.1 >= 0.0 || last.1.abs() < 1e-15 || (kept.0 - last.0).abs() < 1e-13 * high {
            break;
        }
        let point = last.0 - last.1 * (last.0 - kept.0) / (last.1 - kept.1);
        let value = function(point);
        kept = if value * last.1 < 0.0 { last } else { (kept.0, kept.1 / 2.0) };
        last = (point, value);
    }
    if kept.1 >= 0.0 && kept.0 == 0.0 { 0.0 } else { last.0 }
}

impl Distribution for Wait {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this law is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.lattices.moments(self.client, order, self.digits).map(|mut all| all.swap_remove(self.client - 1)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}

pub fn solve(session: &Session, digits: u32) -> Result<(Figures, WaitLaws)> {
    let (laws, exact_gaps) = (Tabulated::new(&session.clients)?, session.gaps());
    let gaps = exact_gaps.iter().map(|gap| (gap / &laws.unit).to_f64()).collect::<Result<Vec<_>>>()?;
    let lattices = Arc::new(Lattices { laws, exact_gaps, gaps });
    let mut works = vec![Expr::zero()];
    for mean in lattices.moments(lattices.gaps.len(), 1, digits)? {
        works.push(if mean.is_undecided() && lattices.surely_free(works.len())? { Expr::zero() } else { mean });
    }
    let laws = move |client: usize, digits: u32| Ok(Law::new(Wait { lattices: lattices.clone(), client, digits }));
    Ok((session.figures(works)?, Arc::new(laws)))
}
