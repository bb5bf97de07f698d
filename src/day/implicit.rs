//! The diffusion's general solver: backward Euler, extrapolated to a high order, with a step that follows the error.
//!
//! The error is estimated, not bounded: it is the difference between the two highest orders, carried forward.

use std::sync::Arc;

use rug::{Complete, Float, Rational};

use super::band::Band;
use super::diffusion::{Diffusion, Field};
use super::poisson::Tables;
use super::{Day, Outcome, Precision, at_precision};
use crate::algebra::Expr;
use crate::law::{Curve, Form, Law};
use crate::number::{Interval, Real, bits_for};
use crate::support::{Error, ErrorKind, Result, invalid, job, limits};

pub struct Implicit {
    setup: Diffusion,
    day: Arc<Day>,
    precision: Precision,
    order: usize,
    tolerance: f64,
    total: Interval,
}

struct Solver<'a, T> {
    model: &'a Implicit,
    time: Rational,
    step: f64,
    masses: Vec<T>,
    errors: Vec<T>,
    /// The rates at each node on the present stretch; `None` where they change with time.
    steady_rates: Vec<Option<[T; 2]>>,
    waited: Interval,
    /// While the server is closed: the share of a flight that was in service as it closed.
    frozen: Option<Interval>,
    work: f64,
}

impl Implicit {
    pub fn solve(setup: Diffusion, day: &Arc<Day>, digits: u32) -> Result<Self> {
        day.require_reopening()?;
        limits::DIFFUSION_DIGITS.check(f64::from(digits))?;
        let order = (digits as usize * 3 / 4).max(8);
        let precision = Precision { digits, bits: if digits <= 10 { 53 } else { bits_for(digits) + 2 * order as u32 } };
        let tolerance = 0.1f64.powi(digits.max(6) as i32 + if digits <= 10 { 0 } else { 3 });
        limits::WORK.check(3e7 * precision.cost() / setup.mesh.to_f64())?;
        let mut model = Self { setup, day: day.clone(), precision, order, tolerance, total: precision.zero() };
        model.total = at_precision!(precision, model.all_waiting())?;
        Ok(model)
    }

    fn solver<T: Real>(&self) -> Result<Solver<'_, T>> {
        let (bits, mesh) = (self.precision.bits, &self.setup.mesh);
        let mut masses = vec![T::of(1.0, bits)];
        if let Some(start) = &self.setup.start {
            let (mut above, cell_top) = (Expr::one(), |node: usize| Expr::from((Rational::from((1, 2)) + node) * mesh));
            masses.clear();
            while above.to_f64()? > self.tolerance * 1e-6 {
                limits::PHASES
                    .check(masses.len() as f64 / 10.0)
                    .map_err(|_| invalid!("start spreads over more nodes than the limit of a million"))?;
                let next =
                    start.curve(Curve::Survival, &cell_top(masses.len()))?.to_float(self.precision.digits, 64)?;
                masses.push(T::exact(&(above - &next).to_rational(bits)?.max(0.into()), bits));
                above = next;
            }
        }
        masses.resize(2 * masses.len() + 32, T::of(0.0, bits));
        let (errors, time) = (vec![T::of(0.0, bits); masses.len()], self.day.demand.start.clone());
        let step = self.day.demand.width.to_f64() / 64.0;
        Ok(Solver {
            model: self,
            time,
            step,
            masses,
            errors,
            steady_rates: Vec::new(),
            waited: self.precision.zero(),
            frozen: None,
            work: 0.0,
        })
    }

    fn all_waiting<T: Real>(&self) -> Result<Interval> {
        let mut solver = self.solver::<T>()?;
        solver.advance(&self.day.demand.end())?;
        // Whoever is left is served as in the queue itself: the j-th in line waits for j exponential services.
        let (bits, mesh) = (self.precision.bits, &self.setup.mesh);
        let levels = (solver.masses.len() as f64 * mesh.to_f64()) as usize + 2;
        let remaining = |masses: &[T]| {
            let mut behind = vec![T::of(0.0, bits); levels];
            for (node, mass) in masses.iter().enumerate() {
                let (part, whole) = (mesh.clone() * node).fract_floor(rug::Integer::new());
                let whole = whole.to_usize().unwrap_or(0);
                behind[..whole].iter_mut().skip(1).for_each(|level| *level += mass);
                behind[whole].add_product(mass, &T::exact(&if whole > 0 { part } else { 0.into() }, bits));
            }
            Band::empty_queue(bits).with(0, behind).wait_behind_stages(
                &self.day.work,
                &solver.time,
                1,
                0.0,
                &mut Tables::new(bits),
            )
        };
        let mut total = &(&solver.waited + &remaining(&solver.masses))
            + &Interval::around(&Float::new(64), &remaining(&solver.errors).hi);
        if let Some(frozen) = &solver.frozen {
            total = &total + &(&solver.in_service() - frozen).times(&self.day.wait(&solver.time, &0.into())?);
        }
        Ok(total)
    }

    fn visit_counts<T: Real>(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        let mut solver = self.solver::<T>()?;
        times.iter().enumerate().try_for_each(|(index, time)| {
            solver.advance(time)?;
            let masses = solver
                .enclosed()
                .enumerate()
                .map(|(node, mass)| ((self.setup.mesh.clone() * node).into(), self.precision.number(mass)));
            visit(index, Law::new(Form::from_masses(masses)))
        })
    }
}

impl<T: Real> Solver<'_, T> {
    fn real(&self, value: f64) -> T {
        T::of(value, self.model.precision.bits)
    }

    fn enclosed(&self) -> impl Iterator<Item = Interval> {
        self.masses.iter().zip(&self.errors).map(|(mass, error)| Interval::around(&mass.to_float(), &error.to_float()))
    }

    fn in_service(&self) -> Interval {
        let share = |node: usize| (self.model.setup.mesh.clone() * node).min(1.into());
        self.enclosed()
            .enumerate()
            .fold(self.model.precision.zero(), |sum, (node, mass)| &sum + &mass.times(&share(node)))
    }

    fn node_rates(&self, node: usize, time: Option<&Rational>) -> Result<Option<[T; 2]>> {
        let Implicit { setup, day, precision, .. } = self.model;
        let [drift, variance] = setup.moments(&self.time, day.arrivals.rate(&self.time), day.work.rate(&self.time));
        let length = setup.mesh.clone() * node;
        let value = |field: &Option<Field>, usual| field.as_ref().map_or(Ok(Some(usual)), |field| field(&length, time));
        let (Some(drift), Some(variance)) = (value(&setup.drift, drift)?, value(&setup.variance, variance)?) else {
            return Ok(None);
        };
        if variance < 0 && setup.variance.is_some() {
            return Err(invalid!(
                "variance must not be negative, but is {} at a queue length of {length}",
                Expr::from(variance).brief()
            ));
        }
        let [up, down] = setup.rates([drift, variance]);
        // The hat at the barrier has half the mass of the others, except on the unit mesh, whose nodes are states.
        let rates = if node > 0 { [up, down] } else { [if setup.mesh == 1 { up } else { up * 2u32 }, 0.into()] };
        Ok(Some(rates.map(|rate| T::exact(&rate, precision.bits))))
    }

    /// `count` backward Euler steps over `length`, by an elimination that never subtracts. Appends the waiting.
    fn euler(&self, masses: &[T], length: &Rational, count: usize, waiting: &[T]) -> Result<Vec<T>> {
        let step = length.clone() / count;
        let (dt, one) = (T::exact(&step, self.model.precision.bits), self.real(1.0));
        let (mut masses, mut waited) = (masses.to_vec(), self.real(0.0));
        let mut factors: Vec<[T; 3]> = Vec::new();
        for done in 1..=count {
            job::checkpoint();
            if done == 1 || self.steady_rates.iter().any(Option::is_none) {
                let (time, mut spare) = (step.clone() * done + &self.time, self.real(0.0));
                factors.clear();
                for (node, known) in self.steady_rates.iter().enumerate() {
                    let rates = if known.is_some() { known.clone() } else { self.node_rates(node, Some(&time))? };
                    let [up, down] =
                        rates.ok_or_else(|| invalid!("drift and variance must give numbers"))?.map(|rate| rate * &dt);
                    let up = if node + 1 == masses.len() { self.real(0.0) } else { up };
                    let kept = down.clone() * &spare + &one;
                    let inverse = one.clone() / &(kept.clone() + &up);
                    spare = kept * &inverse;
                    factors.push([up * &inverse, down, inverse]);
                }
            }
            let mut carried = self.real(0.0);
            for (mass, [onward, ..]) in masses.iter_mut().zip(&factors) {
                *mass += &carried;
                carried = if *mass < 1e-250 { self.real(0.0) } else { mass.clone() * onward };
            }
            let (mut carried, mut sum) = (self.real(0.0), self.real(0.0));
            for ((mass, [_, down, inverse]), weight) in masses.iter_mut().zip(&factors).zip(waiting).rev() {
                *mass = (carried + &*mass) * inverse;
                carried = mass.clone() * down;
                sum.add_product(mass, weight);
            }
            waited.add_product(&sum, &dt);
        }
        masses.push(waited);
        Ok(masses)
    }

    fn advance(&mut self, to: &Rational) -> Result<()> {
        let Implicit { setup, day, .. } = self.model;
        let mut breaks = day.breaks(&self.time, to);
        breaks.extend(setup.changes().into_iter().filter(|at| *at < *to));
        breaks.sort();
        for (index, end) in breaks.iter().enumerate().filter(|(_, end)| *end <= to) {
            job::progress("periods", index, breaks.len());
            if *end > self.time {
                self.frozen =
                    (*day.work.rate(&self.time) == 0).then(|| self.frozen.take().unwrap_or_else(|| self.in_service()));
                self.steady_rates.clear();
            }
            while self.time < *end {
                self.try_step(end)?;
            }
        }
        Ok(())
    }

    fn try_step(&mut self, end: &Rational) -> Result<()> {
        let Implicit { setup, precision, order, tolerance, .. } = self.model;
        let nodes = self.masses.len();
        while self.steady_rates.len() < nodes {
            let same = self.steady_rates.len() > 1 && setup.drift.is_none() && setup.variance.is_none();
            self.steady_rates.push(if same {
                self.steady_rates[1].clone()
            } else {
                self.node_rates(self.steady_rates.len(), None)?
            });
        }
        self.work += (nodes * order * order) as f64
            * if self.steady_rates.iter().any(Option::is_none) { 1e4 } else { 20.0 * precision.cost() };
        limits::WORK.check(self.work)?;
        limits::MEMORY.check((nodes * order) as f64 * f64::from(precision.bits))?;
        let too_rough = || {
            Error::new(ErrorKind::Limit, "the time step fell below the limit of floats: drift or variance is too rough")
        };
        let length = Rational::from_f64(self.step)
            .filter(|_| self.step > 1e-200)
            .ok_or_else(too_rough)?
            .min((end - &self.time).complete());
        let (mesh, served) =
            (T::exact(&setup.mesh, precision.bits), self.real(f64::from(u8::from(self.frozen.is_none()))));
        let beyond = |node: usize| {
            Some(self.real(node as f64) * &mesh - &served).filter(|x| *x > 0.0).unwrap_or_else(|| self.real(0.0))
        };
        let waiting: Vec<T> = (0..nodes).map(beyond).collect();

        // Neville's scheme in the step size: afterwards `table[0]` has the highest order, and `table[1]` one less.
        let mut table: Vec<Vec<T>> = Vec::new();
        for count in 1..=*order {
            table.push(self.euler(&self.masses, &length, count, &waiting)?);
            for lower in (1..count).rev() {
                let weight = self.real(lower as f64) / &self.real((count - lower) as f64);
                let (coarse, fine) = table.split_at_mut(lower);
                coarse[lower - 1]
                    .iter_mut()
                    .zip(&fine[0])
                    .for_each(|(old, new)| *old = (new.clone() - old) * &weight + new);
            }
        }
        let gaps: Vec<f64> = table[0].iter().zip(&table[1]).map(|(a, b)| (a.clone() - b).to_f64().abs()).collect();
        if table[order - 1][nodes - nodes / 8..nodes].iter().map(T::to_f64).sum::<f64>() > tolerance * 1e-5 {
            [&mut self.masses, &mut self.errors]
                .into_iter()
                .for_each(|row| row.resize(nodes + nodes / 2, T::of(0.0, precision.bits)));
            self.step = length.to_f64() / 2.0;
            return Ok(());
        }
        let error = gaps[..nodes].iter().sum::<f64>() / tolerance;
        let proposed = length.to_f64() * (0.8 * error.powf(-1.0 / *order as f64)).clamp(0.1, 4.0);
        self.step = if error <= 1.0 && length.to_f64() < self.step { self.step.max(proposed) } else { proposed };
        if error > 1.0 {
            return Ok(());
        }
        let mut errors = self.euler(&self.errors, &length, 1, &waiting)?;
        let (mut masses, zero) = (table.swap_remove(0), self.real(0.0));
        let (waited, slack) =
            (masses.pop().unwrap_or(zero.clone()), errors.pop().map_or(0.0, |slack| slack.to_f64()) + gaps[nodes]);
        self.waited = &self.waited + &Interval::around(&waited.to_float(), &Float::with_val(53, slack));
        if let Some(frozen) = &self.frozen {
            self.waited = &self.waited - &frozen.times(&length);
        }
        // Extrapolation can overshoot zero by less than the tolerance.
        masses.iter_mut().filter(|mass| **mass < 0.0).for_each(|mass| mass.clone_from(&zero));
        let total = masses.iter().fold(zero, |sum, mass| sum + mass);
        masses.iter_mut().for_each(|mass| *mass /= &total);
        errors.iter_mut().zip(&gaps).for_each(|(error, gap)| *error += &self.real(*gap));
        (self.masses, self.errors) = (masses, errors);
        self.time += length;
        Ok(())
    }
}

impl Outcome for Implicit {
    fn name(&self) -> &'static str {
        "Diffusion"
    }

    fn day(&self) -> &Day {
        &self.day
    }

    fn total(&self) -> Expr {
        self.precision.number(self.total.clone())
    }

    fn in_system(&self, times: &[Rational], visit: &mut dyn FnMut(usize, Law) -> Result<()>) -> Result<()> {
        at_precision!(self.precision, self.visit_counts(times, visit))
    }
}
