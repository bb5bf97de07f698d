//! The diffusion approximation of Lovell, Vlachou, Rabbani and Bayen (2012).
//!
//! Hat functions with a lumped mass matrix turn the Fokker–Planck equation into a birth and death chain on the mesh,
//! with rates `(V ± M h) / 2h²`. Keeping `V ≥ |M| h` keeps both from being negative, and so every probability.
//! On the unit mesh that chain is solved by uniformization; finer meshes are stiff, and go to [`super::implicit`].

use std::sync::Arc;

use rug::{Complete, Rational};

use super::mek1::StageChain;
use super::{Day, Field, implicit};
use crate::chain::JumpRates;
use crate::day::{Outcome, Profile};
use crate::law::{Curve, Law};
use crate::support::{Result, invalid};

#[derive(Clone)]
pub struct Diffusion {
    pub arrival_variability: Profile,
    pub service_variability: Profile,
    pub mesh: Rational,
    /// Whether the variance is the one that gives Pollaczek and Khinchine's mean at every load.
    pub matched: bool,
    pub drift: Option<Field>,
    pub variance: Option<Field>,
    pub start: Option<Law>,
    /// The last node, at which the queue is reflected.
    pub barrier: Option<usize>,
}

impl Diffusion {
    /// The drift and variance that demand and capacity give.
    pub(super) fn moments(&self, time: &Rational, demand: &Rational, capacity: &Rational) -> [Rational; 2] {
        let (ca2, cs2) =
            (self.arrival_variability.value_at(time).clone(), self.service_variability.value_at(time).clone());
        let variance = if self.matched && demand < capacity {
            (ca2 + cs2 - 2u32) * demand * demand / capacity + demand + capacity
        } else {
            ca2 * demand + cs2 * capacity
        };
        [(demand - capacity).complete(), variance]
    }

    /// The rates up and down.
    pub(super) fn rates(&self, [drift, variance]: [Rational; 2]) -> [Rational; 2] {
        let push = drift * &self.mesh;
        let (spread, scale) = (variance.max(push.clone().abs()), self.mesh.clone().square() * 2u32);
        [(&spread + &push).complete() / &scale, (spread - push) / scale]
    }

    pub(super) fn changes(&self) -> Vec<Rational> {
        let edges = |profile: &Profile| (1..profile.counts.len()).map(|bin| profile.edge(bin)).collect::<Vec<_>>();
        let mut changes = [edges(&self.arrival_variability), edges(&self.service_variability)].concat();
        changes.sort();
        changes
    }

    pub fn solve(mut self, day: &Arc<Day>, digits: u32) -> Result<Arc<dyn Outcome>> {
        if self.mesh != 1
            || self.drift.is_some()
            || self.variance.is_some()
            || self.start.is_some()
            || self.barrier.is_some()
        {
            if day.present > 0 {
                self.start = Some(Law::deterministic(&day.present.into()));
            }
            if let Some((start, last)) = self.start.as_ref().zip(self.barrier.map(|node| self.mesh.clone() * node))
                && !start.curve(Curve::Survival, &last.clone().into())?.is_zero()
            {
                return Err(invalid!("start must not lie above the barrier, at {last}"));
            }
            return implicit::solve(self, day, digits);
        }
        let changes = self.changes();
        let rule = move |time: &Rational, demand: &Rational, capacity: &Rational| {
            let [up, down] = self.rates(self.moments(time, demand, capacity));
            JumpRates { up, down, jump: 1 }
        };
        StageChain { name: "Diffusion", day: day.clone(), stages: 1, rule: Box::new(rule), changes }.solve(digits)
    }
}
