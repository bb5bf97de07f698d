//! An order of elimination for a large grid of states, by nested dissection (George and Liu, 1978).
//!
//! A level of a breadth-first search cuts the states in two. If it is eliminated last, nothing ever joins the halves,
//! and each is ordered in the same way. On a grid of `n` states with two counters, that takes work of order `n^1.5`.

use std::ops::Range;

use super::pattern::Rows;
use crate::support::job;

/// A part of no more states, or with no wider level, is left in the order of its search: it is one small band.
const LEAF_STATES: usize = 24;
const NARROW_LEVEL: usize = 6;

struct Search<'a> {
    neighbours: &'a Rows,
    /// For each state, the number of the last search that may visit it or has done so.
    marks: Vec<u32>,
    searches: u32,
    visited: Vec<u32>,
    /// Where each level starts among those visited, and then their end.
    level_starts: Vec<usize>,
}

impl Search<'_> {
    /// Opens the states of a `part`, and no others, to be visited.
    fn open(&mut self, part: &[u32]) {
        self.searches += 2;
        part.iter().for_each(|state| self.marks[*state as usize] = self.searches - 1);
    }

    fn is_open(&self, state: u32) -> bool {
        self.marks[state as usize] == self.searches - 1
    }

    /// Visits the open states that are connected to `root`, level by level.
    fn run(&mut self, root: u32) {
        self.marks[root as usize] = self.searches;
        self.visited.clear();
        self.visited.push(root);
        self.level_starts.clear();
        self.level_starts.push(0);
        let mut next = 0;
        while next < self.visited.len() {
            let level_end = self.visited.len();
            for place in next..level_end {
                for neighbour in self.neighbours.row(self.visited[place] as usize) {
                    if self.is_open(*neighbour) {
                        self.marks[*neighbour as usize] = self.searches;
                        self.visited.push(*neighbour);
                    }
                }
            }
            self.level_starts.push(level_end);
            next = level_end;
        }
    }

    /// The level that best cuts those visited: the one with the fewest states for the pairs that it separates.
    fn best_cut(&self) -> Option<Range<usize>> {
        let size = self.visited.len();
        let levels = || self.level_starts.windows(2).map(|pair| pair[0]..pair[1]);
        let cost = |level: &Range<usize>| level.len() as f64 / (level.start * (size - level.end)) as f64;
        let is_worth_cutting = levels().any(|level| level.len() > NARROW_LEVEL);
        levels().min_by(|a, b| cost(a).total_cmp(&cost(b))).filter(|best| is_worth_cutting && cost(best).is_finite())
    }
}

/// The `states`, which are joined both ways to their `neighbours`, in a good order.
pub(super) fn dissected(neighbours: &Rows, states: Range<usize>) -> Vec<usize> {
    let marks = vec![0; states.end];
    let mut search = Search { neighbours, marks, searches: 0, visited: Vec::new(), level_starts: Vec::new() };
    let mut order: Vec<u32> = states.map(|state| state as u32).collect();
    let mut parts = Vec::from_iter(std::iter::once(0..order.len()));
    while let Some(range) = parts.pop() {
        job::checkpoint();
        let part = &mut order[range.clone()];
        if part.len() <= LEAF_STATES {
            continue;
        }
        search.open(part);
        search.run(part[0]);
        if search.visited.len() < part.len() {
            // Each connected piece is a part of its own.
            let mut pieces = search.visited.clone();
            parts.push(range.start..range.start + pieces.len());
            for state in part.iter() {
                if search.is_open(*state) {
                    search.run(*state);
                    let start = range.start + pieces.len();
                    parts.push(start..start + search.visited.len());
                    pieces.extend(&search.visited);
                }
            }
            part.copy_from_slice(&pieces);
            continue;
        }
        // A search from the farthest state has many narrow levels.
        search.open(part);
        search.run(search.visited[part.len() - 1]);
        part.copy_from_slice(&search.visited);
        if let Some(cut) = search.best_cut() {
            part[cut.start..].rotate_left(cut.len());
            parts.extend([range.start..range.start + cut.start, range.start + cut.start..range.end - cut.len()]);
        }
    }
    order.into_iter().map(|state| state as usize).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_state_of_a_grid_comes_once_and_the_last_ones_cut_it_in_two() {
        let side = 40;
        let neighbours = Rows::new(side * side, |add| {
            for state in 0..side * side {
                let right = (state % side + 1 < side).then_some(state + 1);
                for next in right.into_iter().chain(Some(state + side).filter(|below| *below < side * side)) {
                    add(state, next);
                    add(next, state);
                }
            }
        });
        let mut order = dissected(&neighbours, 0..side * side);
        let diagonal = |state: &usize| state / side + state % side;
        assert!(order.iter().rev().take(side / 2).all(|state| diagonal(state) == diagonal(&order[order.len() - 1])));
        order.sort_unstable();
        assert!(order.into_iter().eq(0..side * side));
    }
}
