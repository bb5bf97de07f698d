//! The order in which to eliminate the states, and the entries that elimination fills in.
//!
//! Each class is ordered by approximate minimum degree (Amestoy, Davis and Duff, 1996). With the moves taken both ways,
//! the entries of a row lie on paths up the elimination tree (Liu, 1990), so they can be counted before any is made.

use super::System;
use crate::support::{Result, job, limits};

/// An entry takes an index and a machine float in each factor.
const BYTES_PER_ENTRY: f64 = 24.0;
/// An update of a scattered entry takes a few machine steps, and the limit on work allows for vector instructions.
const STEPS_PER_UPDATE: f64 = 10.0;
const NO_PARENT: u32 = u32::MAX;

/// Lists of positions, one after another.
pub struct Rows {
    starts: Vec<usize>,
    entries: Vec<u32>,
}

impl Rows {
    /// `pairs` is called twice, and each time lists the same `(row, entry)`.
    pub fn new(count: usize, pairs: impl Fn(&mut dyn FnMut(usize, usize))) -> Self {
        let mut starts = vec![0; count + 1];
        pairs(&mut |row, _| starts[row + 1] += 1);
        (0..count).for_each(|row| starts[row + 1] += starts[row]);
        let (mut entries, mut free) = (vec![0; starts[count]], starts.clone());
        pairs(&mut |row, entry| {
            entries[free[row]] = entry as u32;
            free[row] += 1;
        });
        Self { starts, entries }
    }

    #[inline]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.entries[self.span(row)]
    }
}

pub struct Pattern {
    /// The state at each position, and the position of each state. A class keeps its range.
    pub order: Vec<usize>,
    pub position: Vec<usize>,
    /// For each position, the earlier and the later ones of its class with which it has an entry, rising.
    pub lower: Rows,
    pub upper: Rows,
    /// The multiplications of one elimination.
    pub work: f64,
}

/// The states of one class in a good order.
pub(super) fn order_of(system: &System, class: std::ops::Range<usize>) -> Vec<usize> {
    if class.len() <= 2 {
        return class.collect();
    }
    let (mut starts, mut targets) = (vec![0], Vec::new());
    for state in class.clone() {
        // The library wants each row sorted and without repeats, and copes best with a diagonal.
        let all = system.moves(state).iter().map(|step| step.to as usize).chain([state]);
        let mut row: Vec<_> = all.filter(|to| class.contains(to)).map(|to| to - class.start).collect();
        row.sort_unstable();
        row.dedup();
        targets.extend(row);
        starts.push(targets.len());
    }
    let (order, ..) = amd::order(class.len(), &starts, &targets, &amd::Control::default()).expect("the rows are valid");
    order.into_iter().map(|state| class.start + state).collect()
}

impl Pattern {
    pub fn new(system: &System) -> Result<Self> {
        let size = system.len();
        let order: Vec<usize> = system.classes().flat_map(|class| order_of(system, class)).collect();
        let mut position = vec![0; size];
        order.iter().enumerate().for_each(|(place, state)| position[*state] = place);
        let earlier_neighbours = Rows::new(size, |add| {
            for class in system.classes() {
                for state in class.clone() {
                    for to in system.moves(state).iter().map(|step| step.to as usize).filter(|to| class.contains(to)) {
                        add(position[state].max(position[to]), position[state].min(position[to]));
                    }
                }
            }
        });
        // Visits each `(row, earlier position)` that has an entry, by rising rows, until `visit` says to stop.
        let fill = |visit: &mut dyn FnMut(usize, usize) -> bool| {
            let (mut parent, mut last_row) = (vec![NO_PARENT; size], vec![usize::MAX; size]);
            for row in 0..size {
                job::checkpoint();
                last_row[row] = row;
                for neighbour in earlier_neighbours.row(row) {
                    let mut node = *neighbour as usize;
                    while std::mem::replace(&mut last_row[node], row) != row {
                        if !visit(row, node) {
                            return;
                        }
                        parent[node] = parent[node].min(row as u32);
                        node = parent[node] as usize;
                    }
                }
            }
        };
        let (mut counts, mut entries) = (vec![0u32; size], 0.0);
        fill(&mut |_, node| {
            counts[node] += 1;
            entries += 1.0;
            entries * BYTES_PER_ENTRY <= limits::MEMORY.most
        });
        limits::MEMORY.check(entries * BYTES_PER_ENTRY)?;
        let work = counts.iter().map(|count| f64::from(count + 1).powi(2)).sum();
        limits::WORK.check(STEPS_PER_UPDATE * work)?;
        let upper = Rows::new(size, |add| {
            fill(&mut |row, node| {
                add(node, row);
                true
            });
        });
        let lower = Rows::new(size, |add| {
            (0..size).for_each(|node| upper.row(node).iter().for_each(|row| add(*row as usize, node)));
        });
        Ok(Self { order, position, lower, upper, work })
    }

    /// In both factors.
    pub fn entries(&self) -> usize {
        self.lower.entries.len() + self.upper.entries.len() + self.order.len()
    }
}
