//! The distribution of one client's wait, read from ever finer lattices.

use std::sync::Arc;

use super::general::{Lattices, Level, Reading, TABLE_ERROR};
use super::workload::{BLUR, Transition, Workload};
use crate::algebra::Expr;
use crate::law::table::Table;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::numeric::rough_root;
use crate::support::{Result, unsupported};

/// A time this share of a step from a break is on it, but for rounding.
const SNAP: f64 = 1e-6;
/// Nearer to 0 or 1 than this, a table's error leaves a quantile two digits.
const LEAST_TAIL: f64 = 1e-10;
/// The relative error of a root, and the distance in units over which the density beside it is measured.
const ROOT_ERROR: f64 = 1e-11;
const SLOPE_REACH: f64 = 1e-3;
/// Nanoseconds to look a time up in a table.
const LOOKUP_WORK: f64 = 40.0;

pub struct Wait {
    pub lattices: Arc<Lattices>,
    pub client: usize,
    pub digits: u32,
}

/// The wait on one lattice.
struct OnLattice<'a> {
    lattices: &'a Lattices,
    workload: Workload,
    transitions: Vec<Transition>,
    blurs: bool,
}

impl OnLattice<'_> {
    /// The distribution function or the density, in two parts: where the last earlier client to come did not wait, and
    /// where they did. That client keeps their own distribution, so only the second part rests on the lattice's step.
    fn parts(&self, is_density: bool, wait: f64) -> [f64; 2] {
        let (Lattices { laws, gaps, .. }, workload) = (self.lattices, &self.workload);
        let (mut parts, mut none_since, mut time) = ([0.0; 2], 1.0, wait);
        for (client, transition) in self.transitions.iter().enumerate().rev() {
            let table = &laws.tables[laws.clients.kinds[client]];
            time += gaps[client];
            let within = transition.before.iter().enumerate().take((time / workload.step + SNAP) as usize + 1);
            workload.convolver.count(LOOKUP_WORK * within.len() as f64);
            for (point, mass) in within {
                let length = table.snapped(time - point as f64 * workload.step, SNAP * workload.step);
                let value = if is_density {
                    Table::density_in(table.cell_after(length), length)
                } else {
                    1.0 - table.above(length)
                };
                parts[point.min(1)] += none_since * workload.shows[client] * mass * value;
            }
            none_since *= 1.0 - workload.shows[client];
            if none_since < f64::EPSILON / 16.0 {
                break;
            }
        }
        [parts[0] + if is_density { 0.0 } else { none_since }, parts[1]]
    }

    fn cdf(&self, wait: f64) -> f64 {
        self.parts(false, wait).iter().sum()
    }

    /// The second part's mass between two numbers of steps from `wait`.
    fn mass(&self, wait: f64, from: i64, to: i64) -> f64 {
        let [from, to] = [from, to].map(|steps| self.parts(false, wait + steps as f64 * self.workload.step)[1]);
        to - from
    }

    /// The mass that the lattice may have spread across `wait`: what lies near, less what a smooth density would have.
    fn lump(&self, wait: f64) -> f64 {
        if self.blurs { (2.0 * self.mass(wait, -BLUR, BLUR) - self.mass(wait, -2 * BLUR, 2 * BLUR)).abs() } else { 0.0 }
    }

    /// With its blur. Sampling the last service's density would miss its masses and spikes, so they take a quotient.
    fn density(&self, wait: f64) -> (f64, f64) {
        let ([exact, sampled], step, laws) = (self.parts(true, wait), self.workload.step, &self.lattices.laws);
        if laws.clients.services.iter().all(Law::is_discrete) || !(self.blurs || laws.has_atoms()) {
            (exact + sampled, 0.0)
        } else if self.blurs {
            let [left, right] =
                [self.mass(wait, -BLUR, 0), self.mass(wait, 0, BLUR)].map(|own| own / BLUR as f64 / step);
            (exact + left.midpoint(right), (right - left).abs() / 2.0 + self.lump(wait) / step)
        } else {
            (exact + self.mass(wait, 1, 2) / step, 0.0)
        }
    }
}

impl Wait {
    /// For waits up to `reach`.
    fn on_lattice(&self, level: &dyn Fn(f64) -> Result<Level>, reach: f64) -> Result<OnLattice<'_>> {
        let (Level { workload, blurs }, lattices) = (level(reach)?, &*self.lattices);
        Ok(OnLattice {
            transitions: workload.forward(&lattices.gaps[..self.client], reach)?,
            lattices,
            workload,
            blurs,
        })
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Err(unsupported!(
                "this distribution is known in floats only: it has moments, quantiles, and PDF, CDF and SF at a number"
            ));
        } else if at.order(&Expr::zero())?.is_lt() {
            return Ok(usize::from(curve == Curve::Survival).into());
        } else if curve != Curve::Density && self.lattices.is_surely_served(self.client, at)? {
            return Ok(usize::from(curve == Curve::Cdf).into());
        }
        let (own, corner) = (&*self.lattices, [super::exact_twin(at)]);
        let wait = (at / &own.laws.unit).to_f64()?;
        let mut is_lumpy = false;
        let estimate = own.refine(self.digits, Some(&corner), |level| {
            let lattice = self.on_lattice(level, wait)?;
            let mut rounding = TABLE_ERROR + f64::EPSILON * 16.0 * self.client as f64;
            let (value, blur) = match curve {
                Curve::Density => lattice.density(wait),
                Curve::Survival => (1.0 - lattice.cdf(wait), lattice.lump(wait)),
                _ => (lattice.cdf(wait), lattice.lump(wait)),
            };
            if curve == Curve::Density && (lattice.blurs || own.laws.has_atoms()) {
                rounding += 16.0 * f64::EPSILON / lattice.workload.step;
                is_lumpy = blur > value.max(rounding);
            }
            Ok((vec![Reading { value, rounding, blur }], lattice.workload.convolver.work()))
        })?[0];
        if is_lumpy {
            return Err(unsupported!(
                "the density at {} is too narrow, or too near a point mass, for the lattice",
                at.brief()
            )
            .help("CDF gives the probability of a range"));
        }
        let value = estimate.not_negative(self.digits);
        Ok(if curve == Curve::Density { value / &own.laws.unit } else { value })
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let (own, level) = (&*self.lattices, p.to_f64()?);
        if p.is_one() && own.laws.tables.iter().any(|table| table.most.is_none()) {
            return Ok(Quantile::Infinite);
        } else if self.value(Curve::Cdf, &Expr::zero())?.order(p)?.is_gt() {
            return Ok(Quantile::At(Expr::zero()));
        } else if !(LEAST_TAIL..=1.0 - LEAST_TAIL).contains(&level) {
            return Err(crate::law::numeric::beyond_the_band());
        }
        let mut high = 1.0;
        let estimate = own.refine(self.digits, None, |make| {
            loop {
                let lattice = self.on_lattice(make, high)?;
                let excess = |wait: f64| lattice.cdf(wait) - level;
                if excess(high) < 0.0 {
                    high *= 2.0;
                    continue;
                }
                let ends = [0.0, high].map(|wait| (wait, excess(wait)));
                let root = match excess(0.0) < 0.0 {
                    true => rough_root(&mut |wait| Ok(excess(wait)), ends, ROOT_ERROR / 100.0, 4.0 * f64::EPSILON)?,
                    false => 0.0,
                };
                let slope = (excess((root + SLOPE_REACH).min(high)) - excess((root - SLOPE_REACH).max(0.0)))
                    / (2.0 * SLOPE_REACH);
                let rounding = ROOT_ERROR * root + TABLE_ERROR / slope.max(TABLE_ERROR);
                let lump = lattice.lump(root);
                let share =
                    if lump > TABLE_ERROR { (lump / lattice.mass(root, -BLUR, BLUR).abs()).min(1.0) } else { 0.0 };
                let blur = share * BLUR as f64 * lattice.workload.step;
                return Ok((vec![Reading { value: root, rounding, blur }], lattice.workload.convolver.work()));
            }
        })?[0];
        Ok(Quantile::At(estimate.not_negative(self.digits) * &own.laws.unit))
    }
}

impl Distribution for Wait {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution is known in floats only, and has no closed form"))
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
