//! A rough solution by iteration, for chains of many variables, on which elimination fills in.
//!
//! A symmetric Gauss–Seidel sweep is an affine map `x ↦ G x + c` whose fixed point is the solution. BiCGStab (van der
//! Vorst, 1992) solves `(I - G) x = c` in far fewer sweeps than repeating the map would. Nothing rests on it: the
//! enclosure checks what it gives.

use super::enclosure::{Approximate, Correction};
use super::{OUTSIDE, System};
use crate::chain::Move;
use crate::support::{Result, job, limits};

/// Machine floats do not reduce a residual by more than this in one run.
const BEST_REDUCTION: f64 = 1e-10;
/// A run ends after so many iterations without a new least residual.
const PATIENCE: usize = 150;
/// A move costs some loads that miss the cache, and the limit on work allows for vector instructions.
const STEPS_PER_MOVE: f64 = 30.0;

pub struct Krylov {
    /// The moves into each state, with `to` naming their source.
    row_starts: Vec<u32>,
    sources: Vec<Move>,
    rates: Vec<f64>,
    holding_times: Vec<f64>,
}

impl Krylov {
    pub(super) fn new(system: &System, rates: Vec<f64>) -> Self {
        let mut row_starts = vec![0u32; system.len() + 1];
        system.moves.iter().filter(|step| step.to != OUTSIDE).for_each(|step| row_starts[step.to as usize + 1] += 1);
        (0..system.len()).for_each(|state| row_starts[state + 1] += row_starts[state]);
        let (mut sources, mut free) =
            (vec![Move { to: 0, rate: 0 }; row_starts[system.len()] as usize], row_starts.clone());
        for state in 0..system.len() {
            for step in system.moves(state).iter().filter(|step| step.to != OUTSIDE) {
                sources[free[step.to as usize] as usize] = Move { to: state as u32, rate: step.rate };
                free[step.to as usize] += 1;
            }
        }
        let holding_times = system.totals(&rates, &0.0).into_iter().map(f64::recip).collect();
        Self { row_starts, sources, rates, holding_times }
    }

    /// Balances the flow of each state in turn, forward and then backward, with `entering` from outside.
    fn sweep(&self, x: &mut [f64], entering: impl Fn(usize) -> f64) {
        let size = x.len();
        let mut balance = |state: usize| {
            let sources = &self.sources[self.row_starts[state] as usize..self.row_starts[state + 1] as usize];
            let inflow: f64 = sources.iter().map(|from| x[from.to as usize] * self.rates[from.rate as usize]).sum();
            x[state] = (entering(state) + inflow) * self.holding_times[state];
        };
        (0..size).for_each(&mut balance);
        (0..size).rev().for_each(balance);
    }

    /// `image = (I - G) x`.
    fn apply(&self, x: &[f64], image: &mut [f64]) {
        job::checkpoint();
        image.copy_from_slice(x);
        self.sweep(image, |_| 0.0);
        image.iter_mut().zip(x).for_each(|(image, x)| *image = x - *image);
    }
}

fn add_multiple(sum: &mut [f64], factor: f64, row: &[f64]) {
    crate::numeric::vector::add_multiple(sum, &factor, row);
}

impl Approximate for Krylov {
    fn correct(&self, _: &System, wanted: Correction) -> Result<Vec<f64>> {
        // Each state is measured by its flow, over the scale that it is to be judged by.
        let weights: Vec<f64> =
            wanted.scale.iter().zip(&self.holding_times).map(|(own, time)| (own * time).recip()).collect();
        let dot =
            |a: &[f64], b: &[f64]| a.iter().zip(b).zip(&weights).map(|((a, b), w)| (a * w) * (b * w)).sum::<f64>();
        let norm = |a: &[f64]| a.iter().zip(&weights).map(|(a, w)| (a * w).abs()).fold(0.0, f64::max);
        let zeros = vec![0.0; weights.len()];
        let (mut x, mut r, mut v, mut t) = (zeros.clone(), zeros.clone(), zeros.clone(), zeros);
        self.sweep(&mut r, |state| wanted.residual[state]);
        // A shadow residual with no zero keeps the method from breaking down on a start in one state.
        let shadow: Vec<f64> = weights.iter().map(|weight| weight.recip()).collect();
        let goal = wanted.tolerance.max(BEST_REDUCTION * norm(&r));
        let (mut p, mut rho) = (r.clone(), dot(&shadow, &r));
        let (mut least, mut best, mut best_round) = (norm(&r), x.clone(), 0);
        for round in 1.. {
            limits::WORK.check(round as f64 * 4.0 * STEPS_PER_MOVE * self.sources.len() as f64)?;
            self.apply(&p, &mut v);
            let alpha = rho / dot(&shadow, &v);
            add_multiple(&mut x, alpha, &p);
            add_multiple(&mut r, -alpha, &v);
            self.apply(&r, &mut t);
            let omega = Some(dot(&t, &r) / dot(&t, &t)).filter(|omega| omega.is_finite()).unwrap_or(0.0);
            add_multiple(&mut x, omega, &r);
            add_multiple(&mut r, -omega, &t);
            let (size, next_rho) = (norm(&r), dot(&shadow, &r));
            if size < least && next_rho.is_finite() {
                (least, best_round) = (size, round);
                best.copy_from_slice(&x);
            }
            let beta = (next_rho / rho) * (alpha / omega);
            if least <= goal || !beta.is_finite() || round > best_round + PATIENCE {
                break;
            }
            p.iter_mut().zip(&r).zip(&v).for_each(|((p, r), v)| *p = r + beta * (*p - omega * v));
            rho = next_rho;
        }
        self.sweep(&mut best, |state| wanted.residual[state]);
        Ok(best)
    }

    fn is_iterative(&self) -> bool {
        true
    }
}
