//! The waits of the customers in turn, on one lattice.
//!
//! A wait that is too high to reach zero within `m` increments moves by their sum, which is one convolution. So a
//! long walk goes in leaps: the high part moves at once, and the rest by two leaps of `m/2`.

use super::band::Band;
use super::lindley::{Kernel, Lattice, State};
use crate::support::{Result, job};

/// Within fewer increments a wait can fall nearly as far, so shorter leaps would save nothing.
pub const SHORTEST_LEAP: usize = 16;
/// The work of an increment on a band of any length.
pub const CUSTOMER_OVERHEAD: f64 = 2e3;

/// The sum of some increments, and the points by which the walk can fall and rise within them.
struct Leap {
    sum: Kernel,
    fall: i64,
    rise: i64,
}

pub struct Walker<'a> {
    lattice: &'a Lattice<'a>,
    service: Option<Kernel>,
    first_increment: Option<Kernel>,
    pub increment: Kernel,
    /// Of 1, 2, 4, … increments.
    leaps: Vec<Leap>,
    customer: usize,
    state: State,
}

impl<'a> Walker<'a> {
    pub fn new(lattice: &'a Lattice<'a>) -> Result<Self> {
        let service = (lattice.inputs.present > 1).then(|| lattice.service()).transpose()?;
        Ok(Self {
            lattice,
            service,
            first_increment: lattice.first_increment()?,
            increment: lattice.kept_increment()?,
            leaps: Vec::new(),
            customer: 1,
            state: lattice.no_wait(),
        })
    }

    /// It goes no further once the distribution has settled.
    pub fn advance_to(&mut self, customer: usize) -> Result<&State> {
        let (lattice, present) = (self.lattice, self.lattice.inputs.present);
        let (target, may_leap) =
            (customer.min(lattice.plan.settled), lattice.plan.leaps && self.increment.far.mass() == 0.0);
        while self.customer < target {
            job::progress("customers", self.customer, target);
            let (kernel, last_alike) = match (&self.service, &self.first_increment) {
                (Some(service), _) if self.customer < present => (service, target.min(present)),
                (_, Some(first)) if self.customer == present => (first, present + 1),
                _ => (&self.increment, target),
            };
            // Leaps grow with the walk, as a wait that drifts up may soon be all above the cap.
            let longest = (target - self.customer).min(self.customer.saturating_sub(present));
            if self.state.band.is_empty() && self.state.zero == 0.0 {
                self.state.far = self.state.far.plus_copies(&kernel.whole, last_alike - self.customer);
                self.customer = last_alike;
            } else if may_leap && longest >= 2 * SHORTEST_LEAP {
                let doublings = longest.ilog2() as usize;
                self.prepare_leaps(doublings)?;
                let far = self.state.far.plus_copies(&self.increment.whole, 1 << doublings);
                self.customer += 1 << doublings;
                self.state = lattice.wait_from(State { far, ..self.leap(&self.state, doublings)? }, self.customer);
            } else {
                self.customer += 1;
                self.state = lattice.next_wait(&self.state, kernel, self.customer)?;
            }
        }
        Ok(&self.state)
    }

    fn prepare_leaps(&mut self, doublings: usize) -> Result<()> {
        let (lattice, plan) = (self.lattice, self.lattice.plan);
        while self.leaps.len() <= doublings {
            let increments = 1 << self.leaps.len();
            let blur = lattice.blur(2 * increments);
            let fall = lattice.past(plan.bounds.fall(plan.depth, increments)) + blur;
            let rise = lattice.past(plan.bounds.peak(plan.depth, (0, increments))) + blur;
            let mut sum = self.increment.clone();
            if let Some(Leap { sum: half, .. }) = self.leaps.last() {
                sum.band = lattice.convolve(&half.band, &half.band)?.between(-fall, rise);
                sum.atoms = lattice.convolve(&half.atoms, &half.atoms)?.between(-fall, rise);
            }
            self.leaps.push(Leap { sum, fall, rise });
        }
        Ok(())
    }

    /// A part of a wait, after `2^doublings` increments.
    fn leap(&self, wait: &State, doublings: usize) -> Result<State> {
        let (lattice, Leap { sum, fall, rise }) = (self.lattice, &self.leaps[doublings]);
        let part = |state: &State, first: i64, end: i64, zero: f64| State {
            zero,
            band: state.band.between(first, end),
            atoms: state.atoms.between(first, end),
            far: lattice.nothing(),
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
                low = reflected(&lattice.add_near(&low, &self.increment)?, fall + rise, low_mass);
            }
        }
        let mut both = lattice.add_near(&part(wait, fall + 1, i64::MAX, 0.0), sum)?;
        let add_low = |own: &mut Band, low: &Band| own.add(&low.between(1, fall + rise), 1.0);
        add_low(&mut both.band, &low.band);
        add_low(&mut both.atoms, &low.atoms);
        Ok(reflected(&both, i64::MAX, total(wait)))
    }
}
