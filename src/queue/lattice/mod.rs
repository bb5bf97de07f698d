//! Any gaps and any service at one server (GI/G/1), in `f64` with an estimated error.
//!
//! Lindley's recursion is `W' = max(W + X, 0)`. The *increment* `X = S - A` is a service less a gap, with mean `μ` and
//! standard deviation `σ`. An *atom* is a point mass, and a *break* is where a distribution function is not smooth.
//!
//! 1. Each input is tabulated once (`law::table`, `inputs`).
//! 2. Chernoff's bounds say how much of the inputs and the walk to keep (`bounds`, `plan`), and the work how fine a
//!    lattice to start from (`spacing`).
//! 3. The inputs go on the lattice in such a way that the error is a series in its *step* `h`. The recursion runs there
//!    by FFT (`lindley`, `walk`), and the steady state comes from a Wiener–Hopf factorisation (`steady`).
//! 4. Each *level* halves `h`, until Richardson's extrapolation settles. How it settles gives the error (`refine`).
//! 5. The answers are read off (`moments`, `curves`, `seen`, `covariance`).
//!
//! Three checks do not rest on that series. Each piece of a table must have the mass that the distribution function
//! gives it. Each input must keep its mass and mean on each lattice. And a mean or a tail probability must lie
//! between those of two queues whose inputs are rounded down and up.

mod band;
mod bounds;
mod bracket;
mod cache;
mod convolve;
mod covariance;
mod curves;
mod delay;
mod estimated;
mod inputs;
mod lindley;
mod moments;
mod plan;
mod points;
mod refine;
mod seen;
mod spacing;
mod steady;
mod turns;
mod walk;

pub use band::{Band, spline};
pub use convolve::{Convolver, Filter, Layers};
pub use refine::{Errors, Estimate, extrapolate};

use std::sync::Arc;

use delay::Delay;
use estimated::Estimated;
use inputs::{Inputs, STEADY};
use moments::Moments;
use seen::Seen;

use super::customer::View;
use super::customer::covariance::{Entries, Pairs};
use crate::law::Law;
use crate::queue::Queue;
use crate::support::Result;

impl Queue {
    /// For the listed arrivals, which are sorted. Their moments come from one walk, when first asked for.
    pub(in crate::queue) fn lattice_laws(&self, wanted: &[usize], view: View, digits: u32) -> Result<Vec<Law>> {
        if self.servers > 1 {
            return self.laws_in_turn(wanted, view, digits);
        }
        let customers: Vec<_> = wanted.iter().map(|n| n.saturating_add(self.present)).collect();
        laws(Inputs::new(self, digits)?, &customers, view)
    }

    /// For a load below one.
    pub(in crate::queue) fn lattice_steady(&self, view: View, digits: u32) -> Result<Law> {
        if self.servers > 1 {
            return self.one_server(self.servers, 0, view)?.lattice_steady(view, digits);
        }
        let inputs = Inputs { present: 0, ..Inputs::new(self, digits)? };
        Ok(laws(inputs, &[STEADY], view)?.remove(0))
    }

    pub(in crate::queue) fn lattice_covariances(&self, pairs: Pairs, digits: u32) -> Result<Entries> {
        covariance::covariances(&Inputs::new(self, digits)?, pairs)
    }
}

fn laws(inputs: Inputs, customers: &[usize], view: View) -> Result<Vec<Law>> {
    let inputs = Arc::new(inputs);
    if view == View::Seen {
        return customers.iter().map(|customer| Seen::law(inputs.clone(), *customer)).collect();
    }
    let certain = customers.iter().map(|customer| inputs.certain_wait(*customer)).collect::<Result<Vec<_>>>()?;
    let uncertain = customers.iter().zip(&certain).filter(|(_, wait)| wait.is_none());
    let moments = Arc::new(Moments::new(inputs.clone(), uncertain.map(|(customer, _)| *customer).collect()));
    let law = |(customer, wait): (&usize, Option<_>)| match wait {
        None => {
            crate::support::Method::Lattice.note();
            let row = moments.customers.partition_point(|other| other < customer);
            Delay::new(moments.clone(), row, view == View::Sojourn).into_law()
        }
        Some(wait) if view == View::Wait => Law::deterministic(&wait),
        Some(wait) if wait.is_zero() => inputs.service_distribution.clone(),
        Some(wait) => inputs.service_distribution.plus(&Law::deterministic(&wait)),
    };
    Ok(customers.iter().zip(certain).map(law).collect())
}
