//! The best schedule in whole slots.
//!
//! The cost is L♮-convex in the times (Kaandorp and Koole, 2007): a schedule is the best of all if no set of its
//! appointments does better one slot earlier, or one slot later. The change is submodular in the set.

use std::collections::HashMap;

use super::objective::Objective;
use super::submodular::negative_set;
use crate::support::Result;

/// Costs tie if they differ by less than this share of their terms, which is somewhat above their rounding.
pub const TIE: f64 = 1e-12;

/// A descent by moves of a set of appointments. The first stays at zero.
pub struct Moves {
    /// The slots that a move spans, and the last that may be used.
    pub stride: i64,
    pub last_slot: i64,
    /// More than moving one appointment can save.
    pub penalty: f64,
    pub tolerance: f64,
    /// A move must save this share of what the best might.
    pub share: f64,
}

impl Moves {
    /// `change(from, to)` is the change in cost.
    pub fn descend(&self, slots: &mut Vec<i64>, mut change: impl FnMut(&[i64], &[i64]) -> Result<f64>) -> Result<()> {
        let (mut shift, mut failures) = (self.stride, 0);
        while failures < 2 {
            let free = self.free(slots, shift);
            // Whoever would be overtaken moves too, at a penalty, which keeps the function submodular.
            let moved = |set: &[bool]| {
                let (mut next, mut pushed) = (slots.clone(), 0.0);
                free.iter().zip(set).filter(|(_, moves)| **moves).for_each(|(client, _)| next[*client] += shift);
                for step in 1..slots.len() {
                    let (mover, ahead) =
                        if shift > 0 { (step - 1, step) } else { (slots.len() - step, slots.len() - step - 1) };
                    if (next[mover] - next[ahead]).signum() == shift.signum() {
                        next[ahead] += shift;
                        pushed += 1.0;
                    }
                }
                (next, pushed)
            };
            let penalised = |set: &[bool]| {
                let (next, pushed) = moved(set);
                Ok(change(slots, &next)? + self.penalty * pushed)
            };
            match negative_set(free.len(), penalised, self.tolerance, self.share)? {
                Some(set) => (*slots, failures) = (moved(&set).0, 0),
                None => (shift, failures) = (-shift, failures + 1),
            }
        }
        Ok(())
    }

    /// The appointments that can move without pushing any past zero or the last slot.
    fn free(&self, slots: &[i64], shift: i64) -> Vec<usize> {
        let mut free: Vec<usize> = (1..slots.len()).collect();
        let mut wall = if shift > 0 { self.last_slot } else { 0 };
        while let Some(&nearest) = if shift > 0 { free.last() } else { free.first() }
            && (wall - slots[nearest]).abs() < self.stride
        {
            wall = slots[nearest];
            free.retain(|client| *client != nearest);
        }
        free
    }
}

/// A schedule in slots of some `length`.
#[derive(Clone)]
pub struct Slots {
    pub slots: Vec<i64>,
    pub length: f64,
    pub last_slot: i64,
}

impl Slots {
    /// The difference in cost that counts as a tie.
    pub fn tolerance(&self, objective: &Objective) -> f64 {
        TIE * objective.steepest() * self.length * (self.slots[self.slots.len() - 1] + 1) as f64
    }

    pub fn gaps(&self, slots: &[i64]) -> Vec<f64> {
        slots.array_windows().map(|[a, b]| (b - a) as f64 * self.length).collect()
    }

    /// Moves to the best by a `cost` of the gaps, which may be some `distance` away. Gives the schedules judged.
    pub fn improve(
        &mut self,
        objective: &Objective,
        distance: f64,
        cost: impl Fn(&[f64]) -> Result<f64>,
    ) -> Result<usize> {
        let (mut known, mut slots) = (HashMap::<Vec<i64>, f64>::new(), self.slots.clone());
        let mut cached = |slots: &[i64]| -> Result<f64> {
            if !known.contains_key(slots) {
                known.insert(slots.to_vec(), cost(&self.gaps(slots))?);
            }
            Ok(known[slots])
        };
        for doublings in (0..=((distance / self.length) as i64).clamp(1, self.last_slot.max(1)).ilog2()).rev() {
            let stride = 1 << doublings;
            let penalty = 2.0 * stride as f64 * self.length * objective.steepest();
            // Each cost is dear, so any saving is taken.
            let moves =
                Moves { stride, last_slot: self.last_slot, penalty, tolerance: self.tolerance(objective), share: 0.0 };
            moves.descend(&mut slots, |from, to| Ok(cached(to)? - cached(from)?))?;
        }
        self.slots = slots;
        Ok(known.len())
    }
}
