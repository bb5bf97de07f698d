//! The elimination of `elimination.rs` in machine floats, on dense fronts, so that it runs in vector instructions.
//!
//! A front is stored by rows, with one more column for the rate of leaving the class. A pivot is the sum of its row,
//! and never a difference. Nothing rests on the result: the enclosure checks it.

use super::System;
use super::enclosure::{Approximate, Correction};
use super::fronts::{Front, Fronts};
use super::pattern::Rows;
use crate::numeric::Real;
use crate::numeric::vector::{LANES, add_multiple, vectorised};
use crate::support::{Result, job, limits};

/// The rows of this many pivots stay in the cache while they are added to all the later rows.
const PANEL: usize = 32;
/// The rows and the columns whose sums stay in registers meanwhile.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 2 * LANES;

/// Within each class `M = (I - L) (D - U)`.
pub(super) struct Multifrontal {
    plan: Fronts,
    /// For each front: the whole rows of its pivots, with `L` to the left of the diagonal; then `L` of the other rows.
    factors: Vec<f64>,
    inverse_pivots: Vec<f64>,
    rates: Vec<f64>,
}

/// The rows of some pivots, of which the first is number `first`, in a front of this `width`.
struct Panel<'a, T> {
    rows: &'a [T],
    width: usize,
    first: usize,
    inverse_pivots: &'a [T],
}

impl<T: Real> Panel<'_, T> {
    /// Turns the entries of a row in the pivots' columns into their multipliers.
    #[inline(always)]
    fn find_shares(&self, row: &mut [T]) {
        let shares = &mut row[self.first..][..self.inverse_pivots.len()];
        for (place, pivot_row) in self.rows.chunks_exact(self.width).enumerate() {
            let share = shares[place].clone() * &self.inverse_pivots[place];
            for (entry, rate) in shares[place + 1..].iter_mut().zip(&pivot_row[self.first + place + 1..]) {
                entry.add_product(&share, rate);
            }
            // A subnormal number would slow every product that it enters.
            shares[place] = if share.is_tiny() { T::of(0.0, f64::MANTISSA_DIGITS) } else { share };
        }
    }

    /// Adds the multiples of the pivots' rows to so many `ROWS`, in so many `COLUMNS` from this one on.
    #[inline(always)]
    fn add_to_tile<const ROWS: usize, const COLUMNS: usize>(&self, rows: &mut [T], column: usize) {
        let pivots = self.inverse_pivots.len();
        let tile = |row: &[T]| row[column..].first_chunk::<COLUMNS>().expect("the tile is within the front").clone();
        let mut sums: [[T; COLUMNS]; ROWS] = std::array::from_fn(|row| tile(&rows[row * self.width..]));
        let shares: [&[T]; ROWS] = std::array::from_fn(|row| &rows[row * self.width + self.first..][..pivots]);
        for (place, pivot_row) in (0..pivots).zip(self.rows.chunks_exact(self.width)) {
            let rates = tile(pivot_row);
            for row in 0..ROWS {
                for lane in 0..COLUMNS {
                    sums[row][lane].add_product(&shares[row][place], &rates[lane]);
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            rows[row * self.width + column..][..COLUMNS].clone_from_slice(sums);
        }
    }

    #[inline(always)]
    fn reduce_rows<const ROWS: usize>(&self, rows: &mut [T]) {
        for row in rows.chunks_exact_mut(self.width) {
            self.find_shares(row);
        }
        let mut column = self.first + self.inverse_pivots.len();
        while column < self.width {
            column += match self.width - column {
                TILE_COLUMNS.. => {
                    self.add_to_tile::<ROWS, TILE_COLUMNS>(rows, column);
                    TILE_COLUMNS
                }
                4.. => {
                    self.add_to_tile::<ROWS, 4>(rows, column);
                    4
                }
                _ => {
                    self.add_to_tile::<ROWS, 1>(rows, column);
                    1
                }
            };
        }
    }
}

vectorised! {
    /// Takes the pivots of a panel out of each of the `rows`, which keep their multipliers in those columns.
    fn reduce(rows: &mut [T], panel: &Panel<T>) {
        let mut groups = rows.chunks_exact_mut(TILE_ROWS * panel.width);
        for group in &mut groups {
            panel.reduce_rows::<TILE_ROWS>(group);
        }
        for row in groups.into_remainder().chunks_exact_mut(panel.width) {
            panel.reduce_rows::<1>(row);
        }
    }
}

/// Eliminates the first `pivots` states of a front. `None` if a pivot underflows.
fn eliminate(matrix: &mut [f64], width: usize, inverse_pivots: &mut [f64]) -> Option<()> {
    for first in (0..inverse_pivots.len()).step_by(PANEL) {
        let end = inverse_pivots.len().min(first + PANEL);
        for pivot in first..end {
            let (above, below) = matrix.split_at_mut(pivot * width);
            reduce(
                &mut below[..width],
                &Panel { rows: &above[first * width..], width, first, inverse_pivots: &inverse_pivots[first..pivot] },
            );
            // The diagonal is a return to the state itself, and so no way out of it.
            let total: f64 = below[pivot + 1..width].iter().sum();
            inverse_pivots[pivot] = Some(total).filter(|total| !total.is_tiny())?.recip();
        }
        let (above, below) = matrix.split_at_mut(end * width);
        reduce(
            below,
            &Panel { rows: &above[first * width..], width, first, inverse_pivots: &inverse_pivots[first..end] },
        );
    }
    Some(())
}

impl Multifrontal {
    /// `None` if it is past the limits, or if a pivot underflows.
    pub fn new(system: &System, rates: Vec<f64>) -> Option<Self> {
        let plan = Fronts::new(system);
        limits::MEMORY.check((size_of::<f64>() * plan.entries()) as f64).and(limits::WORK.check(plan.work())).ok()?;
        // A move within a class goes into the front of the earlier of its two states, and any other is an exit.
        let mut moves = Vec::with_capacity(system.moves.len());
        for class in system.classes() {
            for state in class.clone() {
                moves.extend(system.moves(state).iter().map(|step| {
                    let to = Some(step.to as usize)
                        .filter(|to| class.contains(to))
                        .map_or(system.len(), |to| plan.position[to]);
                    [plan.position[state] as u32, to as u32, step.rate]
                }));
            }
        }
        let by_pivot = Rows::new(system.len(), |add| {
            moves.iter().enumerate().for_each(|(number, [from, to, _])| add(*from.min(to) as usize, number));
        });
        let mut factors = Vec::with_capacity(plan.entries());
        let mut inverse_pivots = vec![0.0; system.len()];
        // The column of each position in the present front. One past the last position stands for the exit.
        let mut columns = vec![0; system.len() + 1];
        let mut matrix = Vec::new();
        // What the fronts have left among their neighbours, one after another, and those fronts.
        let mut leavings: Vec<f64> = Vec::new();
        let mut waiting: Vec<&Front> = Vec::new();
        for front in &plan.fronts {
            job::progress("states", front.pivots.start, system.len());
            let neighbours = plan.neighbours(front);
            let pivots = front.pivots.len();
            let width = pivots + neighbours.len() + 1;
            let positions =
                front.pivots.clone().chain(neighbours.iter().map(|place| *place as usize)).chain([system.len()]);
            positions.enumerate().for_each(|(column, place)| columns[place] = column);
            matrix.clear();
            matrix.resize(width * (width - 1), 0.0);
            for number in front.pivots.clone().flat_map(|pivot| by_pivot.row(pivot)) {
                let [from, to, rate] = moves[*number as usize].map(|number| number as usize);
                matrix[columns[from] * width + columns[to]] += rates[rate];
            }
            for child in waiting.drain(waiting.len() - front.children..).rev() {
                let places: Vec<usize> =
                    plan.neighbours(child).iter().map(|place| columns[*place as usize]).chain([width - 1]).collect();
                let start = leavings.len() - places.len() * (places.len() - 1);
                for (left, row) in leavings[start..].chunks_exact(places.len()).zip(&places) {
                    let row = &mut matrix[row * width..][..width];
                    places.iter().zip(left).for_each(|(column, rate)| row[*column] += rate);
                }
                leavings.truncate(start);
            }
            eliminate(&mut matrix, width, &mut inverse_pivots[front.pivots.clone()])?;
            factors.extend_from_slice(&matrix[..pivots * width]);
            for row in matrix[pivots * width..].chunks_exact(width) {
                factors.extend_from_slice(&row[..pivots]);
                leavings.extend_from_slice(&row[pivots..]);
            }
            waiting.extend((!neighbours.is_empty()).then_some(front));
        }
        Some(Self { plan, factors, inverse_pivots, rates })
    }

    /// The solution of `x M = start`.
    pub fn solve(&self, system: &System, mut start: Vec<f64>) -> Vec<f64> {
        job::checkpoint();
        let Self { plan, inverse_pivots, .. } = self;
        let mut x: Vec<f64> = plan.order.iter().map(|state| start[*state]).collect();
        let mut fronts = plan.fronts.iter().peekable();
        let mut factors = &self.factors[..];
        let mut passed = Vec::new();
        let mut local: Vec<f64> = Vec::new();
        for class in system.classes() {
            while let Some(front) = fronts.next_if(|front| front.pivots.start < class.end) {
                let neighbours = plan.neighbours(front);
                let pivots = front.pivots.len();
                let width = pivots + neighbours.len() + 1;
                let (pivot_rows, later) = factors.split_at(pivots * width);
                let (other_rows, later) = later.split_at(pivots * neighbours.len());
                factors = later;
                local.clear();
                local.extend_from_slice(&x[front.pivots.clone()]);
                local.resize(width, 0.0);
                for (pivot, row) in pivot_rows.chunks_exact(width).enumerate() {
                    let time = local[pivot] * inverse_pivots[front.pivots.start + pivot];
                    x[front.pivots.start + pivot] = time;
                    add_multiple(&mut local[pivot + 1..], &time, &row[pivot + 1..]);
                }
                neighbours.iter().zip(&local[pivots..]).for_each(|(place, inflow)| x[*place as usize] += inflow);
                passed.push((front, pivot_rows, other_rows));
            }
            while let Some((front, pivot_rows, other_rows)) = passed.pop() {
                let neighbours = plan.neighbours(front);
                let pivots = front.pivots.len();
                let (earlier, later) = x.split_at_mut(front.pivots.end);
                let times = &mut earlier[front.pivots.start..];
                for (row, place) in other_rows.chunks_exact(pivots).zip(neighbours) {
                    let time = later[*place as usize - front.pivots.end];
                    times.iter_mut().zip(row).for_each(|(sum, share)| *sum += time * share);
                }
                for (pivot, row) in pivot_rows.chunks_exact(pivots + neighbours.len() + 1).enumerate().rev() {
                    let time = times[pivot];
                    times[..pivot].iter_mut().zip(row).for_each(|(sum, share)| *sum += time * share);
                }
            }
            for state in class.clone() {
                start[state] = x[plan.position[state]];
                for step in system.moves_beyond(state, class.end) {
                    x[plan.position[step.to as usize]] += start[state] * self.rates[step.rate as usize];
                }
            }
        }
        start
    }
}

impl Approximate for Multifrontal {
    fn correct(&self, system: &System, wanted: Correction) -> Result<Vec<f64>> {
        Ok(self.solve(system, wanted.residual))
    }

    fn is_iterative(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::super::OUTSIDE;
    use super::super::elimination::Factors;
    use super::super::pattern::Pattern;
    use super::*;
    use crate::chain::Move;

    #[test]
    fn it_agrees_with_elimination_state_by_state() {
        let mut random = StdRng::seed_from_u64(9);
        for round in 0..60 {
            // Few moves give many classes and deep trees, and more give fronts that are wider than a panel.
            let size = random.random_range(1..300);
            let rates: Vec<f64> = (0..20).map(|_| 10f64.powf(random.random_range(-3.0..3.0))).collect();
            let mut moves = vec![Vec::new(); size];
            for (state, moves) in moves.iter_mut().enumerate() {
                let targets: Vec<u32> =
                    (0..random.random_range(0..2 + round % 5)).map(|_| random.random_range(0..size) as u32).collect();
                let targets = targets.into_iter().filter(|to| *to != state as u32).chain([OUTSIDE]);
                moves.extend(targets.map(|to| Move { to, rate: random.random_range(0..20) }));
            }
            let system = System::ordered(size, &vec![true; size], &|state| &moves[state]);
            let start: Vec<f64> = (0..size).map(|_| random.random()).collect();
            let pattern = Pattern::new(&system).unwrap();
            let truth =
                Factors::new(&system, &pattern, rates.clone(), 0.0).unwrap().solve(&system, &pattern, start.clone());
            let found = Multifrontal::new(&system, rates).unwrap().solve(&system, start);
            assert!(found.iter().zip(&truth).all(|(found, truth)| (found / truth - 1.0).abs() < 1e-12));
        }
    }
}
