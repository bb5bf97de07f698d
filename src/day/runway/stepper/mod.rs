//! Time steps for the diffusion: a contour integral while the rates are constant, and otherwise backward Euler,
//! extrapolated to a high order. The length of a step follows the error.
//!
//! That is estimated as the difference between two rules or two orders, and is carried forward like the law. That
//! estimate only sees what a step samples, so no step crosses an instant at which a rate jumps.

mod contour;
mod euler;

use std::sync::Arc;

use rug::{Complete, Float, Rational};

use super::field::{Course, SAMPLES_IN_BIN};
use super::{Day, Diffusion, Field};
use crate::algebra::Expr;
use crate::chain::Precision;
use crate::law::{Curve, Law};
use crate::numeric::{Interval, Real};
use crate::support::{Error, ErrorKind, Method, Result, invalid, job, limits};
use contour::Contour;

pub struct Scheme {
    pub setup: Diffusion,
    pub day: Arc<Day>,
    pub precision: Precision,
    pub order: usize,
    pub tolerance: f64,
}

/// What a stepper integrates over time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tally {
    Waiting,
    TurnedAway,
}

pub struct Stepper<'a, T> {
    scheme: &'a Scheme,
    time: Rational,
    step: f64,
    pub masses: Vec<T>,
    pub errors: Vec<T>,
    tally: Tally,
    pub tallied: Interval,
    /// While the server is closed: the share of a flight that was in service as it closed.
    pub frozen: Option<Interval>,
    /// The most mass that has been in the last nodes, which stands for what would have gone beyond them.
    pub at_the_edge: f64,
    /// For each node, the courses of the drift and the variance, where those are given.
    courses: Vec<[Option<Course>; 2]>,
    /// No rate jumps from now until then.
    piece_end: Rational,
    /// The rates up and down at each node on this piece; `None` where they change with time.
    steady_rates: Vec<Option<[T; 2]>>,
    /// Whether some function can only be sampled, which bounds the step.
    is_sampled: bool,
    work: f64,
    contour: Contour<T>,
}

fn starting_masses<T: Real>(start: &Law, scheme: &Scheme) -> Result<Vec<T>> {
    let (mut masses, mut above) = (Vec::new(), Expr::one());
    while above.to_f64()? > scheme.tolerance * 1e-6 {
        if masses.len() >= 1_000_000 {
            return Err(invalid!("start spreads over more nodes than the limit of a million"));
        }
        let cell_top = (Rational::from((1, 2)) + masses.len()) * &scheme.setup.mesh;
        let next = start.curve(Curve::Survival, &cell_top.into())?.to_float(scheme.precision.digits, 64)?;
        masses.push((above - &next).to_real(scheme.precision.bits)?);
        above = next;
    }
    Ok(masses)
}

impl<'a, T: Real> Stepper<'a, T> {
    pub fn new(scheme: &'a Scheme, tally: Tally) -> Result<Self> {
        let (bits, demand) = (scheme.precision.bits, &scheme.day.demand);
        let mut masses = match &scheme.setup.start {
            Some(start) => starting_masses(start, scheme)?,
            None => vec![T::of(1.0, bits)],
        };
        masses.resize(2 * masses.len() + 32, T::of(0.0, bits));
        Ok(Self {
            scheme,
            time: demand.start.clone(),
            step: demand.width.to_f64() / 64.0,
            errors: vec![T::of(0.0, bits); masses.len()],
            masses,
            tally,
            tallied: scheme.precision.zero(),
            frozen: None,
            at_the_edge: if scheme.setup.start.is_some() { scheme.tolerance * 1e-6 } else { 0.0 },
            courses: Vec::new(),
            piece_end: demand.start.clone(),
            steady_rates: Vec::new(),
            is_sampled: false,
            work: 0.0,
            contour: Contour::new(scheme.tolerance, bits),
        })
    }

    fn real(&self, value: f64) -> T {
        T::of(value, self.scheme.precision.bits)
    }

    fn fields(&self) -> [&'a Option<Field>; 2] {
        [&self.scheme.setup.drift, &self.scheme.setup.variance]
    }

    fn length(&self, node: usize) -> Rational {
        self.scheme.setup.mesh.clone() * node
    }

    /// The bits to which a user's function and its breaks are taken.
    fn field_bits(&self) -> u32 {
        self.scheme.precision.bits + 32
    }

    pub fn in_service(&self) -> Interval {
        let mut sum = self.scheme.precision.zero();
        for (node, (mass, error)) in self.masses.iter().zip(&self.errors).enumerate() {
            sum = &sum + &Interval::around(&mass.to_float(), &error.to_float()).times(&self.length(node).min(1.into()));
        }
        sum
    }

    /// The rates at a node were there no barriers, from the values of the user's functions where they are given.
    fn free_rates(&self, node: usize, given: [Option<Rational>; 2]) -> Result<[Rational; 2]> {
        let Scheme { setup, day, .. } = self.scheme;
        let [drift, variance] = setup.moments(&self.time, day.arrivals.rate(&self.time), day.work.rate(&self.time));
        let [given_drift, given_variance] = given;
        if let Some(variance) = given_variance.as_ref().filter(|variance| **variance < 0) {
            let (variance, length) = (Expr::from(variance.clone()).brief(), self.length(node));
            return Err(invalid!("variance must not be negative, but is {variance} at a queue length of {length}"));
        }
        Ok(setup.rates([given_drift.unwrap_or(drift), given_variance.unwrap_or(variance)]))
    }

    fn rates(&self, node: usize, given: [Option<Rational>; 2]) -> Result<[T; 2]> {
        let Scheme { setup, precision, .. } = self.scheme;
        let [up, down] = self.free_rates(node, given)?;
        // The hat at a barrier has half the mass of the others, except on the unit mesh, whose nodes are states.
        let reflected = |rate: Rational| if setup.mesh == 1 { rate } else { rate * 2u32 };
        let rates = match node {
            0 => [reflected(up), 0.into()],
            _ if setup.barrier == Some(node) => [0.into(), reflected(down)],
            _ => [up, down],
        };
        Ok(rates.map(|rate| T::exact(&rate, precision.bits)))
    }

    fn given_at(&self, node: usize, time: &Rational) -> Result<[Option<Rational>; 2]> {
        let [drift, variance] = self
            .fields()
            .map(|field| field.as_ref().map(|field| field.at(&self.length(node), time, self.field_bits())).transpose());
        Ok([drift?, variance?])
    }

    /// The rate at which flights are turned away at the barrier: the drift that its reflection takes away.
    fn overflow(&self, barrier: usize, time: &Rational) -> Result<T> {
        let ([up, down], mesh) = (self.free_rates(barrier, self.given_at(barrier, time)?)?, &self.scheme.setup.mesh);
        Ok(T::exact(&if *mesh == 1 { up } else { (up + down) * mesh }, self.scheme.precision.bits))
    }

    /// The first jump after now of one function at one node.
    fn next_jump(&self, field: &Field, course: &Course, node: usize) -> Result<Option<Rational>> {
        let Course::Pieces { breaks, .. } = course else {
            if node > 0 && !node.is_power_of_two() {
                return Ok(None);
            }
            let spacing = self.scheme.day.demand.width.clone() / SAMPLES_IN_BIN;
            let span = (&self.piece_end - &self.time).complete();
            let count = (&span / &spacing).complete().to_f64().ceil().clamp(1.0, 1e6) as usize;
            let samples: Vec<_> = (0..=count).map(|sample| span.clone() * sample / count + &self.time).collect();
            let jumps = field.sampled_jumps(&self.length(node), &samples, self.scheme.precision.bits)?;
            return Ok(jumps.into_iter().find(|jump| *jump > self.time));
        };
        Ok(breaks.iter().find(|jump| **jump > self.time).cloned())
    }

    /// Works out a node's rates on this piece, and ends the piece where they next jump.
    fn add_node(&mut self) -> Result<()> {
        let (node, bits) = (self.steady_rates.len(), self.field_bits());
        if node > 1
            && self.scheme.setup.barrier.is_none_or(|last| last > 1 && last != node)
            && self.fields().iter().all(|field| field.is_none())
        {
            self.steady_rates.push(self.steady_rates[1].clone());
            return Ok(());
        }
        if self.courses.len() == node {
            let [drift, variance] = self
                .fields()
                .map(|field| field.as_ref().map(|field| field.course(&self.length(node), bits)).transpose());
            self.courses.push([drift?, variance?]);
        }
        let (mut given, mut is_steady) = ([None, None], true);
        for (index, field) in self.fields().into_iter().enumerate() {
            let Some(field) = field else { continue };
            let Some(course) = &self.courses[node][index] else { continue };
            if matches!(course, Course::Unknown) && !self.is_sampled {
                self.is_sampled = true;
                job::warn(format!(
                    "the formula of drift or variance does not show where it changes quickly, so it is sampled: \
                     a pulse shorter than 1/{SAMPLES_IN_BIN} of a bin may be missed. Heaviside of a line in t is followed exactly"
                ));
            }
            if let Some(jump) = self.next_jump(field, course, node)?.filter(|jump| *jump < self.piece_end) {
                self.piece_end = jump;
            }
            given[index] = field.constant_on(course, &((&self.time + &self.piece_end).complete() / 2u32), bits)?;
            is_steady &= given[index].is_some();
        }
        self.steady_rates.push(if is_steady { Some(self.rates(node, given)?) } else { None });
        Ok(())
    }

    pub fn advance(&mut self, to: &Rational) -> Result<()> {
        let Scheme { setup, day, .. } = self.scheme;
        let mut breaks = day.breaks(&self.time, to);
        breaks.extend(setup.changes().into_iter().filter(|at| *at < *to));
        breaks.sort();
        for (index, end) in breaks.iter().enumerate().filter(|(_, end)| *end <= to) {
            job::progress("periods", index, breaks.len());
            while self.time < *end {
                let is_closed = *day.work.rate(&self.time) == 0;
                self.frozen = is_closed.then(|| self.frozen.take().unwrap_or_else(|| self.in_service()));
                self.steady_rates.clear();
                self.piece_end = end.clone();
                while self.time < self.piece_end {
                    self.try_step()?;
                }
            }
        }
        Ok(())
    }

    /// How many wait at each node: all beyond the first, and that one too while the server is closed.
    fn waiting(&self) -> Vec<T> {
        if self.tally != Tally::Waiting {
            return vec![self.real(0.0); self.masses.len()];
        }
        let mesh = T::exact(&self.scheme.setup.mesh, self.scheme.precision.bits);
        let served = self.real(f64::from(self.frozen.is_none()));
        let beyond = |node: usize| self.real(node as f64) * &mesh - &served;
        (0..self.masses.len()).map(beyond).map(|count| if count > 0.0 { count } else { self.real(0.0) }).collect()
    }

    /// The masses after `length` at constant rates, by a finer and a coarser rule. Each ends with the tally.
    fn integrate(&mut self, length: &Rational, waiting: &[T]) -> Result<Vec<Vec<T>>> {
        Method::ContourIntegral.note();
        let mut weights = waiting.to_vec();
        if let Some(node) = self.turning_node() {
            weights[node] = self.overflow(node, &(length.clone() / 2u32 + &self.time))?;
        }
        let length = T::exact(length, self.scheme.precision.bits);
        Ok(self.contour.step(self.steady_rates.iter().flatten(), &self.masses, &weights, &length).into())
    }

    /// The barrier, if what it turns away is tallied and the nodes reach it.
    fn turning_node(&self) -> Option<usize> {
        self.scheme.setup.barrier.filter(|node| self.tally == Tally::TurnedAway && *node < self.masses.len())
    }

    fn try_step(&mut self) -> Result<()> {
        let Scheme { precision, order, tolerance, day, .. } = self.scheme;
        let nodes = self.masses.len();
        while self.steady_rates.len() < nodes {
            self.add_node()?;
        }
        let varies = self.steady_rates.iter().any(Option::is_none);
        self.work += (nodes * order * order) as f64 * if varies { 1e4 } else { 20.0 * precision.cost() };
        limits::WORK.check(self.work)?;
        limits::MEMORY.check((nodes * order) as f64 * f64::from(precision.bits))?;
        if self.is_sampled {
            self.step = self.step.min(day.demand.width.to_f64() * *order as f64 / f64::from(SAMPLES_IN_BIN));
        }
        let Some(step) = Rational::from_f64(self.step).filter(|_| self.step > 1e-200) else {
            let message = "the time step fell below the limit of floats: drift or variance is too rough";
            return Err(Error::new(ErrorKind::Limit, message));
        };
        let length = step.min((&self.piece_end - &self.time).complete());
        let waiting = self.waiting();
        // In MPFR nothing runs in vectors, and complex solves cost more than they save.
        let by_euler = varies || !precision.is_machine();
        let mut table =
            if by_euler { self.extrapolate(&length, &waiting)? } else { self.integrate(&length, &waiting)? };

        let gaps: Vec<f64> = table[0].iter().zip(&table[1]).map(|(a, b)| (a.clone() - b).to_f64().abs()).collect();
        // A contour that is too long for the drift may overflow.
        let error = (gaps[..nodes].iter().sum::<f64>() / tolerance).min(f64::MAX);
        // Unlike its extrapolations, a plain Euler step is never negative.
        let edge = &table[if by_euler { order - 1 } else { 0 }][nodes - nodes / 8..nodes];
        if error <= 1.0 && edge.iter().map(|mass| mass.to_f64().abs()).sum::<f64>() > tolerance * 1e-5 {
            self.masses.resize(nodes + nodes / 2, self.real(0.0));
            self.errors.resize(nodes + nodes / 2, self.real(0.0));
            self.step = length.to_f64() / 2.0;
            return Ok(());
        }
        // As many as lie in the last node would lie in each of those beyond, for no more than as many again.
        let beyond = edge[edge.len() - 1].to_f64().abs() * nodes as f64;
        let proposed = length.to_f64() * (0.8 * error.powf(-1.0 / *order as f64)).clamp(0.1, 4.0);
        let was_cut_short = length.to_f64() < self.step;
        self.step = if error <= 1.0 && was_cut_short { self.step.max(proposed) } else { proposed };
        if error <= 1.0 {
            self.at_the_edge = self.at_the_edge.max(beyond.min(tolerance * 1e-5));
            self.accept(table.swap_remove(0), &gaps, &length, &waiting)?;
        }
        Ok(())
    }

    /// `masses` and their `gaps` end with the tally during the step.
    fn accept(&mut self, mut masses: Vec<T>, gaps: &[f64], length: &Rational, waiting: &[T]) -> Result<()> {
        let zero = self.real(0.0);
        let mut errors = self.euler(&self.errors, length, 1, waiting)?.swap_remove(0);
        let waited = masses.pop().unwrap_or(zero.clone());
        let slack = errors.pop().map_or(0.0, |slack| slack.to_f64()) + gaps[masses.len()];
        self.tallied = &self.tallied + &Interval::around(&waited.to_float(), &Float::with_val(53, slack));
        if let Some(frozen) = self.frozen.as_ref().filter(|_| self.tally == Tally::Waiting) {
            self.tallied = &self.tallied - &frozen.times(length);
        }
        // Extrapolation can overshoot zero by less than the tolerance.
        masses.iter_mut().filter(|mass| **mass < 0.0).for_each(|mass| mass.clone_from(&zero));
        let total = T::sum(&masses, self.scheme.precision.bits);
        masses.iter_mut().for_each(|mass| *mass /= &total);
        errors.iter_mut().zip(gaps).for_each(|(error, gap)| *error += &self.real(*gap));
        self.masses = masses;
        self.errors = errors;
        self.time += length;
        self.shed_empty_nodes();
        Ok(())
    }

    /// Gives up the last quarter of the nodes once a queue has shrunk well below them.
    fn shed_empty_nodes(&mut self) {
        let nodes = self.masses.len();
        let from = |first: usize| self.masses[first..].iter().chain(&self.errors[first..]).map(T::to_f64).sum::<f64>();
        if nodes > 1000 && from(nodes * 5 / 8) < self.scheme.tolerance * 1e-8 {
            let kept = nodes * 3 / 4;
            self.at_the_edge += from(kept);
            self.masses.truncate(kept);
            self.errors.truncate(kept);
            self.steady_rates.truncate(kept);
        }
    }
}
