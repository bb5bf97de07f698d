//! The waits of the customers in turn, on one lattice.
//!
//! A wait that is too high to reach zero within `m` steps moves by their sum, which is one convolution. So a long walk
//! goes in leaps: the high part moves at once, and the rest by two leaps of `m/2`.

use super::band::Band;
use super::grid::{Grid, Kernel, State};
use crate::support::{Result, job};

/// Within fewer steps a wait can fall nearly as far, so shorter leaps would save nothing.
pub const SHORTEST_LEAP: usize = 16;
/// The work of a step on a band of any length.
pub const STEP_OVERHEAD: f64 = 2e3;

/// The sum of some steps, and the points by which the walk can fall and rise within them.
struct Leap {
    sum: Kernel,
    fall: i64,
    rise: i64,
}

pub struct Walker<'a> {
    grid: &'a Grid<'a>,
    service: Option<Kernel>,
    pub step: Kernel,
    /// Of 1, 2, 4, … steps.
    leaps: Vec<Leap>,
    customer: usize,
    state: State,
}

impl<'a> Walker<'a> {
    pub fn new(grid: &'a Grid<'a>) -> Result<Self> {
        let service = (grid.pair.present > 1).then(|| grid.service()).transpose()?;
        Ok(Self { grid, service, step: grid.kept_step()?, leaps: Vec::new(), customer: 1, state: grid.no_wait() })
    }

    /// It goes no further once the law has settled.
    pub fn advance_to(&mut self, customer: usize) -> Result<&State> {
        let (grid, present) = (self.grid, self.grid.pair.present);
        let (target, may_leap) = (customer.min(grid.plan.settled), grid.plan.leaps && self.step.far.mass() == 0.0);
        while self.customer < target {
            job::progress("customers", self.customer, target);
            let (kernel, last_alike) = match &self.service {
                Some(service) if self.customer < present => (service, target.min(present)),
                _ => (&self.step, target),
            };
            // Leaps grow with the walk, as a wait that drifts up may soon be all above the cap.
            let longest = (target - self.customer).min(self.customer.saturating_sub(present));
            if self.state.band.is_empty() && self.state.zero == 0.0 {
                self.state.far = self.state.far.plus_copies(&kernel.whole, last_alike - self.customer);
                self.customer = last_alike;
            } else if may_leap && longest >= 2 * SHORTEST_LEAP {
                let doublings = longest.ilog2() as usize;
                self.prepare_leaps(doublings)?;
                let far = self.state.far.plus_copies(&self.step.whole, 1 << doublings);
                self.customer += 1 << doublings;
                self.state = grid.wait_from(State { far, ..self.leap(&self.state, doublings)? }, self.customer);
            } else {
                self.customer += 1;
                self.state = grid.next_wait(&self.state, kernel, self.customer)?;
            }
        }
        Ok(&self.state)
    }

    fn prepare_leaps(&mut self, doublings: usize) -> Result<()> {
        let (grid, plan) = (self.grid, self.grid.plan);
        while self.leaps.len() <= doublings {
            let steps = 1 << self.leaps.len();
            let blur = grid.blur(2 * steps);
            let fall = grid.past(plan.bounds.fall(plan.depth, steps)) + blur;
            let rise = grid.past(plan.bounds.peak(plan.depth, (0, steps))) + blur;
            let mut sum = self.step.clone();
            if let Some(Leap { sum: half, .. }) = self.leaps.last() {
                sum.band = grid.convolve(&half.band, &half.band)?.between(-fall, rise);
                sum.atoms = grid.convolve(&half.atoms, &half.atoms)?.between(-fall, rise);
            }
            self.leaps.push(Leap { sum, fall, rise });
        }
        Ok(())
    }

    /// A part of a wait, after `2^doublings` steps.
    fn leap(&self, wait: &State, doublings: usize) -> Result<State> {
        let (grid, Leap { sum, fall, rise }) = (self.grid, &self.leaps[doublings]);
        let part = |state: &State, first: i64, end: i64, zero: f64| State {
            zero,
            band: state.band.between(first, end),
            atoms: state.atoms.between(first, end),
            far: grid.nothing(),
        };
        let total = |state: &State| state.zero + state.band.total();
        let reflected = |sum: &State, end: i64, mass: f64| {
            let positive = part(sum, 1, end, 0.0);
            State { zero: mass - positive.band.total(), ..positive }
        };
        let mut low = part(wait, 1, fall + 1, wait.zero);
        let low_mass = total(&low);
        if low_mass != 0.0 && 1 << doublings > SHORTEST_LEAP {
            low = self.leap(&self.leap(&low, doublings - 1)?, doublings - 1)?;
        } else if low_mass != 0.0 {
            for _ in 0..SHORTEST_LEAP {
                low = reflected(&grid.add_near(&low, &self.step)?, fall + rise, low_mass);
            }
        }
        let mut both = grid.add_near(&part(wait, fall + 1, i64::MAX, 0.0), sum)?;
        let add_low = |own: &mut Band, low: &Band| own.add(&low.between(1, fall + rise), 1.0);
        add_low(&mut both.band, &low.band);
        add_low(&mut both.atoms, &low.atoms);
        Ok(reflected(&both, i64::MAX, total(wait)))
    }
}
