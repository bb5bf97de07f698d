//! The generator of a count that jumps up by a fixed step or falls by one, stopping at zero.
//!
//! A step is `next[i] = up · law[i - jump] + down · law[i + 1]`, with the same two weights in every state. Memory sets
//! the pace, so a few steps go together, a tile of states at a time, each step trailing the one before.

use std::ops::Range;

use rug::{Complete, Rational};

use crate::chain::uniformize::{Generator, Outgrown, Weights, uniformize};
use crate::chain::{PoissonCache, TruncatedLaw};
use crate::numeric::Real;
use crate::numeric::vector::blend;
use crate::support::limits;

pub struct JumpRates {
    pub up: Rational,
    pub down: Rational,
    pub jump: usize,
}

impl<T: Real> TruncatedLaw<T> {
    /// Moves the law on by `length`.
    pub fn jump(&mut self, rates: &JumpRates, length: &Rational, poisson: &mut PoissonCache<T>) {
        if rates.up == 0 {
            self.serve(&(length * &rates.down).complete(), poisson);
        } else {
            self.run_stencil(rates, length, false, poisson);
        }
    }

    /// The same, and gives the law averaged over that time.
    pub fn jump_averaged(&mut self, rates: &JumpRates, length: &Rational, poisson: &mut PoissonCache<T>) -> Self {
        self.run_stencil(rates, length, true, poisson)
    }

    fn run_stencil(
        &mut self,
        rates: &JumpRates,
        length: &Rational,
        averaged: bool,
        poisson: &mut PoissonCache<T>,
    ) -> Self {
        let total = (&rates.up + &rates.down).complete();
        if total == 0 || *length == 0 || (rates.up == 0 && self.end() == 1) {
            return self.clone();
        }
        let mean = (&total * length).complete();
        let chances = [&rates.up, &rates.down].map(|rate| self.exact(&(rate / &total).complete()));
        let mut stencil = Stencil::new(self.first, &self.chances, chances, rates.jump, self.precision.bits);
        let divisor = averaged.then(|| self.exact(&mean));
        let Ok(costs) = uniformize(&mut stencil, &poisson.get(&mean), divisor.as_ref(), self.precision) else {
            unreachable!("every state has the same rates")
        };
        let (first, [average, end]) = stencil.sums();
        let mut average = self.with(first, average);
        average.error += costs.average;
        self.replace(first, end, costs.end);
        self.forget_if_empty();
        average
    }
}

/// The states in a tile. Four rows of it, with the trailing steps, fit in a first-level cache of 32 kB.
const TILE: usize = 512;

struct Stencil<T> {
    up: T,
    down: T,
    jump: usize,
    frame: Frame<T>,
    /// The states that matter now, and all that ever have.
    live: Range<isize>,
    visited: Range<isize>,
    steps: usize,
}

impl<T: Real> Stencil<T> {
    fn new(first: usize, law: &[T], [up, down]: [T; 2], jump: usize, bits: u32) -> Self {
        let live = first as isize..(first + law.len()) as isize;
        let mut frame = Frame::new(live.start - 1..live.end, bits);
        frame.rows()[0][1..=law.len()].clone_from_slice(law);
        Self { up, down, jump, frame, visited: live.clone(), live, steps: 0 }
    }

    /// How far a step trails, so that it overwrites nothing that the step before has still to read.
    fn lag(&self) -> usize {
        self.jump.next_multiple_of(T::LANES)
    }

    /// The average and the law at the end, with the state that they start from.
    fn sums(mut self) -> (usize, [Vec<T>; 2]) {
        let [low, high] = self.frame.indices(&self.visited);
        let [_, _, sums @ ..] = self.frame.rows();
        (self.visited.start as usize, sums.map(|sum| sum[low - 1..high - 1].to_vec()))
    }
}

impl<T: Real> Generator<T> for Stencil<T> {
    /// Its weight, the product, and one sum: state zero has two terms like any other, as nothing jumps into it.
    fn step_roundings(&self) -> usize {
        3
    }

    fn batch(&self) -> usize {
        (TILE * 3 / 4 / self.lag()).clamp(1, T::LANES)
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> Result<(), Outgrown> {
        let (count, jump, lag) = (weights.len(), self.jump, self.lag());
        let reach = (self.live.start - count as isize).max(-1)..self.live.end + (count * jump) as isize;
        let margin = (jump + 2 * T::LANES) as isize;
        self.frame.cover(reach.start - margin..reach.end + margin);
        let ([low, high], live) = (self.frame.indices(&reach), self.frame.indices(&self.live));
        let (from, to) = (low - low % T::LANES, high.next_multiple_of(T::LANES));
        let zero = T::of(0.0, self.frame.bits);
        let [even, odd, average_sum, end_sum] = self.frame.rows();
        let mut laws = if self.steps.is_multiple_of(2) { [even, odd] } else { [odd, even] };
        for (law, [start, end]) in laws.iter_mut().zip([live, [from, to]]) {
            law[from - jump..start].fill(zero.clone());
            law[end..=to].fill(zero.clone());
        }
        for tile in (from..to + (count - 1) * lag).step_by(TILE) {
            for (step, weights) in weights.iter().enumerate() {
                let [start, end] = [tile, tile + TILE].map(|edge| edge.saturating_sub(step * lag).clamp(from, to));
                let [now, next] = laws.get_disjoint_mut([step % 2, 1 - step % 2]).expect("the two rows differ");
                let sums = [
                    weights.average.as_ref().zip(Some(&mut average_sum[start..])),
                    weights.end.as_ref().zip(Some(&mut end_sum[start..])),
                ];
                blend(&mut next[start..end], (&self.up, &now[start - jump..]), (&self.down, &now[start + 1..]), sums);
                if tile == from && reach.start < 0 {
                    // The fall from zero stays at zero.
                    let stays = std::mem::replace(&mut next[low], zero.clone());
                    next[low + 1] += &stays;
                }
            }
        }
        self.live = reach.start.max(0)..reach.end;
        self.visited = self.visited.start.min(self.live.start)..self.visited.end.max(self.live.end);
        self.steps += count;
        Ok(())
    }

    fn spreads(&self) -> bool {
        true
    }

    fn spread_average(&mut self) {
        let ([low, high], bits) = (self.frame.indices(&self.visited), self.frame.bits);
        let (first, chances) = (self.visited.start as usize, [self.up.clone(), self.down.clone()]);
        let mut moving = Self::new(first, &self.frame.rows()[2][low - 1..high - 1], chances, self.jump, bits);
        let _ = moving.advance(&vec![Weights { average: Some(T::of(1.0, bits)), end: None }; self.batch()]);
        self.visited = moving.visited.clone();
        self.frame.cover(self.visited.start - 1..self.visited.end);
        let [low, high] = self.frame.indices(&self.visited);
        self.frame.rows()[2][low - 1..high - 1].swap_with_slice(&mut moving.sums().1[0]);
    }

    fn trim(&mut self, least: &T) -> f64 {
        let is_negligible = |chance: &T| chance < least;
        let ([low, high], row) = (self.frame.indices(&self.live), self.steps % 2);
        let law = &self.frame.rows()[row][low..high];
        let above = law[1..].iter().rev().take_while(|chance| is_negligible(chance)).count();
        let below = law[..law.len() - above - 1].iter().take_while(|chance| is_negligible(chance)).count();
        self.live = self.live.start + below as isize..self.live.end - above as isize;
        (below + above) as f64
    }
}

/// Four rows over one range of states: the law at even and at odd steps, and the two sums.
///
/// They share a buffer so that an index is on a vector boundary in all four. A law's cell `i` is the state
/// `origin + i`, and a sum's is one higher: the state that falls into it.
struct Frame<T> {
    cells: Vec<T>,
    skip: usize,
    length: usize,
    origin: isize,
    bits: u32,
}

impl<T: Real> Frame<T> {
    fn new(states: Range<isize>, bits: u32) -> Self {
        let length = states.len().next_multiple_of(T::LANES);
        limits::MEMORY.enforce(length as f64 * f64::from(bits));
        let cells = vec![T::of(0.0, bits); 4 * length + T::LANES];
        Self { skip: cells.as_ptr().align_offset(64) % T::LANES, cells, length, origin: states.start, bits }
    }

    fn rows(&mut self) -> [&mut [T]; 4] {
        let mut rows = self.cells[self.skip..].chunks_exact_mut(self.length);
        std::array::from_fn(|_| rows.next().expect("the buffer holds four rows"))
    }

    fn indices(&self, states: &Range<isize>) -> [usize; 2] {
        [states.start, states.end].map(|state| (state - self.origin) as usize)
    }

    /// Makes room for these states, and for half as many again so that it seldom happens.
    fn cover(&mut self, states: Range<isize>) {
        let (start, end, spare) = (self.origin, self.origin + self.length as isize, self.length as isize / 2);
        if states.start >= start && states.end <= end {
            return;
        }
        let start = if states.start < start { states.start - spare.min(states.start.max(0)) } else { start };
        let mut wider = Self::new(start..if states.end > end { states.end + spare } else { end }, self.bits);
        let shift = (self.origin - start) as usize;
        for (new, old) in wider.rows().into_iter().zip(self.rows()) {
            new[shift..shift + old.len()].swap_with_slice(old);
        }
        *self = wider;
    }
}
