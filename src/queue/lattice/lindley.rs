//! `W' = max(W + X, 0)` on one lattice.
//!
//! A wait is its mass at zero, a band of masses, and the moments of its *far* part, which is above the plan's cap.

use super::band::{Band, FAR_INDEX};
use super::bracket::failed_check;
use super::convolve::Convolver;
use super::inputs::Inputs;
use super::plan::{Plan, Quantity};
use super::points::Points;
use super::walk::CUSTOMER_OVERHEAD;
use crate::law::table::{PartialMoments, Table};
use crate::support::Result;

/// The points by which the splines of a service and a gap move an increment, and one for rounding down.
pub const SPLINE_REACH: i64 = 5;
/// The work for each point of putting an input on the lattice, and of a plain pass over a band.
pub const WORK_PER_INPUT_POINT: f64 = 150.0;
pub const WORK_PER_PASS: f64 = 5.0;
/// How closely an input must keep its mass and mean. Summing ten million points rounds by less.
const KEPT: f64 = 1e-9;
/// The most points that a reading looks to one side of its time.
pub const MARGIN: i64 = 48;

/// How many points to look aside, so as to be clear of an atom that the splines have spread by this customer.
/// Each customer adds a variance of 2/3, so this is over three standard deviations.
pub fn clearance(customer: usize) -> i64 {
    (SPLINE_REACH + 1 + 3 * customer.isqrt() as i64).min(MARGIN)
}

pub struct Lattice<'a> {
    pub inputs: &'a Inputs,
    pub plan: &'a Plan,
    pub step: f64,
    pub convolver: Convolver,
}

/// The distribution of a time that is added to a wait.
#[derive(Clone)]
pub struct Kernel {
    pub band: Band,
    /// The part of the band that is sharp atoms, if they are followed.
    pub atoms: Band,
    /// The part above the band, and the whole.
    pub far: PartialMoments,
    pub whole: PartialMoments,
}

/// The distribution of a wait, or of a wait with a time added.
#[derive(Clone)]
pub struct State {
    /// Kept apart, so that rounding is relative to the probability of waiting at all.
    pub zero: f64,
    pub band: Band,
    pub atoms: Band,
    /// The part that has been above the cap.
    pub far: PartialMoments,
}

impl<'a> Lattice<'a> {
    pub fn new(inputs: &'a Inputs, plan: &'a Plan, level: usize) -> Self {
        Self { inputs, plan, step: plan.spacing.step(level), convolver: Convolver::default() }
    }

    /// The first point past a height, with room for the splines.
    pub fn past(&self, height: f64) -> i64 {
        (height / self.step).min(FAR_INDEX) as i64 + SPLINE_REACH
    }

    /// A point before a height, likewise.
    pub fn before(&self, height: f64) -> i64 {
        (height / self.step).min(FAR_INDEX) as i64 - SPLINE_REACH
    }

    /// The points by which the splines of so many inputs can move their sum: each adds a variance of 1/3.
    pub fn blur(&self, inputs: usize) -> i64 {
        (2.0 * self.plan.depth * inputs as f64 / 3.0).sqrt() as i64
    }

    /// One more than is asked for, as the steady state needs it.
    pub fn order(&self) -> usize {
        self.plan.order + 1
    }

    pub fn nothing(&self) -> PartialMoments {
        PartialMoments::point(0.0, 0.0, self.order())
    }

    pub fn no_wait(&self) -> State {
        State { zero: 1.0, band: Band::default(), atoms: Band::default(), far: self.nothing() }
    }

    pub fn convolve(&self, a: &Band, b: &Band) -> Result<Band> {
        self.convolver.convolve(a, b, self.plan.layers)
    }

    pub fn convolve_finely(&self, a: &Band, b: &Band) -> Result<Band> {
        self.convolver.convolve(a, b, self.plan.layers.finer(self.plan.tolerance))
    }

    fn points(&self) -> Points {
        Points { origin: self.plan.spacing.origin, step: self.step, sharp: self.plan.spacing.keeps_atoms() }
    }

    pub fn follows_atoms(&self) -> bool {
        self.plan.spacing.keeps_atoms() && matches!(self.plan.quantity, Quantity::Curve(_) | Quantity::Seen(_))
    }

    /// The part of an input above `from` and up to `to`, and its atoms alone if they are followed.
    fn discretised(&self, table: &Table, from: f64, to: f64) -> Result<[Band; 2]> {
        let [mut whole, atoms] = table.on_lattice(self.points(), from, to)?;
        self.convolver.count(WORK_PER_INPUT_POINT * whole.masses.len() as f64);
        if self.plan.cancels_variance {
            // Its mass is 1 and its variance `-step²/3`.
            let correction = Band { first: -1, masses: vec![-1.0 / 6.0, 4.0 / 3.0, -1.0 / 6.0] };
            whole = self.convolve(&whole, &correction)?;
        }
        whole.add(&atoms, 1.0);
        let (own, given) = (whole.moments(self.step, 1), table.moments(from, to, 1));
        let shift = own.about(given.centre - self.plan.spacing.origin).powers[1] - given.powers[1];
        let is_kept = (own.mass() - given.mass()).abs() <= KEPT
            && shift.abs() <= KEPT * (given.centre + self.plan.spacing.origin + self.step);
        if !is_kept {
            return Err(failed_check(
                "the interarrival or service time distribution loses its mass or mean on the lattice",
            ));
        }
        Ok([whole, if self.follows_atoms() { atoms } else { Band::default() }])
    }

    /// Minus a gap of up to `longest`, and its atoms.
    pub fn minus_gap(&self, longest: f64) -> Result<[Band; 2]> {
        let (from, to) = self.plan.gaps;
        Ok(self.discretised(&self.inputs.gaps, from, to.min(longest))?.map(Band::negated))
    }

    /// A service, from `from` up. The part above `to` is far.
    fn service_between(&self, from: f64, to: f64) -> Result<Kernel> {
        let (table, plan) = (&self.inputs.service, self.plan);
        let end = if plan.is_bounded { to.min(plan.services.1) } else { to };
        let [band, atoms] = self.discretised(table, from.max(plan.services.0), end)?;
        let above = |time: f64| table.moments(time, f64::INFINITY, self.order()).merged(&plan.untabulated);
        let far = if end < to { self.nothing() } else { above(end) };
        Ok(Kernel { band, atoms, far, whole: above(-1.0).central() })
    }

    pub fn service(&self) -> Result<Kernel> {
        self.service_between(f64::NEG_INFINITY, self.plan.cap)
    }

    /// A service less a gap, from `-fall` to `rise`. The part above is far.
    pub fn increment(&self, fall: f64, rise: f64) -> Result<Kernel> {
        self.increment_with(&self.inputs.gaps, self.plan.gaps.0, fall, rise)
    }

    /// The same with these gaps, of which those above `shortest` are kept.
    fn increment_with(&self, gaps: &Table, shortest: f64, fall: f64, rise: f64) -> Result<Kernel> {
        let (plan, fall) = (self.plan, fall + (MARGIN + 2 * SPLINE_REACH) as f64 * self.step);
        let service = self.service_between(shortest - fall, plan.gaps.1 + rise)?;
        let longest = plan.gaps.1.min(plan.spacing.origin + service.band.end() as f64 * self.step + fall);
        let [gap, gap_atoms] = self.discretised(gaps, shortest, longest)?.map(Band::negated);
        let minus_gap = gaps.moments(-1.0, plan.gaps.1, self.order()).central().negated();
        let band = self.convolve_finely(&service.band, &gap)?;
        let (first, end) = (-self.before(fall), self.past(rise));
        let overflow = band.between(end, i64::MAX).moments(self.step, self.order());
        Ok(Kernel {
            band: band.between(first, end),
            atoms: self.convolve_finely(&service.atoms, &gap_atoms)?.between(first, end),
            far: service.far.plus(&minus_gap).merged(&overflow),
            whole: service.whole.plus(&minus_gap),
        })
    }

    /// The increment for the waits that the plan keeps.
    pub fn kept_increment(&self) -> Result<Kernel> {
        self.increment(self.kept_rise(), self.kept_rise())
    }

    /// The same up to the first arrival, if its gap is a short one.
    pub fn first_increment(&self) -> Result<Option<Kernel>> {
        let rise = self.kept_rise();
        self.inputs.first_gap.as_ref().map(|gap| self.increment_with(gap, 0f64.next_down(), rise, rise)).transpose()
    }

    fn kept_rise(&self) -> f64 {
        if self.plan.cap.is_finite() { self.plan.cap } else { self.plan.peak }
    }

    fn near_moments(&self, state: &State) -> PartialMoments {
        state.band.moments(self.step, self.order()).merged(&PartialMoments::point(0.0, state.zero, self.order()))
    }

    pub fn moments(&self, state: &State) -> PartialMoments {
        self.near_moments(state).merged(&state.far)
    }

    /// [`Lattice::add`] without the far parts.
    pub fn add_near(&self, state: &State, kernel: &Kernel) -> Result<State> {
        let mut band = self.convolve(&state.band, &kernel.band)?;
        band.add(&kernel.band, state.zero);
        let mut atoms = self.convolve(&state.atoms, &kernel.atoms)?;
        atoms.add(&kernel.atoms, state.zero);
        self.convolver.count(CUSTOMER_OVERHEAD + WORK_PER_PASS * band.masses.len() as f64);
        Ok(State { zero: 0.0, band, atoms, far: self.nothing() })
    }

    /// The sum, which may be negative. Its band holds zero too.
    pub fn add(&self, state: &State, kernel: &Kernel) -> Result<State> {
        let mut sum = self.add_near(state, kernel)?;
        if self.plan.cap.is_finite() {
            sum.far = state.far.plus(&kernel.whole).merged(&self.near_moments(state).plus(&kernel.far));
        }
        Ok(sum)
    }

    /// A customer's wait, from the last one's and what comes between.
    pub fn next_wait(&self, state: &State, kernel: &Kernel, customer: usize) -> Result<State> {
        Ok(self.wait_from(self.add(state, kernel)?, customer))
    }

    /// `max(sum, 0)`, on the heights that are kept for this customer.
    pub fn wait_from(&self, sum: State, customer: usize) -> State {
        let (low, high) = self.plan.band(self.inputs, customer);
        let (first, end) = (self.before(low).max(1), self.past(high));
        let mut far = sum.far;
        if high >= self.plan.cap {
            far = far.merged(&sum.band.between(end, i64::MAX).moments(self.step, self.order()));
        }
        let mut band = sum.band.between(first, end);
        let mut zero = 1.0 - band.total() - far.mass();
        if first > 1 {
            // What is missing lies just below the band, or is rounding.
            band.masses.iter_mut().take(1).for_each(|mass| *mass += sum.band.between(i64::MIN, first).total());
            zero = 0.0;
        }
        State { zero, band, atoms: sum.atoms.between(first, end), far }
    }
}
