//! The plan of a multifrontal elimination (Duff and Reid, 1983): which states are eliminated together.
//!
//! Eliminating a state joins all its later neighbours to each other. States in a row that have about the same later
//! neighbours are taken as one front: a dense matrix of those states, its pivots, and their neighbours. What a front
//! leaves among the neighbours is added into the front of the first of them.

use std::ops::Range;

use super::System;
use super::dissection::dissected;
use super::pattern::{Rows, order_of};
use crate::support::job;

const NONE: u32 = u32::MAX;
/// From this many states on, nested dissection gives less work than minimum degree does.
const DISSECTED_STATES: usize = 10_000;
/// A state joins the front before it if that adds no more entries that are zero than this, or than this share of all.
const FREE_ZEROS: usize = 32;
const SHARE_OF_ZEROS: f64 = 0.15;

pub(super) struct Front {
    /// The positions that it eliminates.
    pub pivots: Range<usize>,
    /// Where its other positions are, in `Fronts::neighbours`.
    neighbours: Range<usize>,
    /// How many of the earlier fronts, whose leavings are still waiting, are added into it. They are the latest.
    pub children: usize,
}

pub(super) struct Fronts {
    /// The state at each position, and the position of each state. A class keeps its range.
    pub order: Vec<usize>,
    pub position: Vec<usize>,
    pub fronts: Vec<Front>,
    neighbours: Vec<u32>,
}

/// Gives `add` the two states of each move within a class.
fn each_move(system: &System, add: &mut dyn FnMut(usize, usize)) {
    for class in system.classes() {
        for state in class.clone() {
            let targets = system.moves(state).iter().map(|step| step.to as usize);
            targets.filter(|to| class.contains(to)).for_each(|to| add(state, to));
        }
    }
}

/// For each position, the others of its class that a move joins it to: the earlier ones, or the `later`.
fn adjacency(system: &System, position: &[usize], later: bool) -> Rows {
    Rows::new(system.len(), |add| {
        each_move(system, &mut |from, to| {
            let first = position[from].min(position[to]);
            let second = position[from].max(position[to]);
            if later { add(first, second) } else { add(second, first) }
        });
    })
}

/// The states class by class, each in an order that fills in little.
fn sparing_order(system: &System) -> Vec<usize> {
    let both_ways = std::cell::LazyCell::new(|| {
        Rows::new(system.len(), |add| {
            each_move(system, &mut |from, to| {
                add(from, to);
                add(to, from);
            });
        })
    });
    let order = |class: Range<usize>| {
        if class.len() < DISSECTED_STATES { order_of(system, class) } else { dissected(&both_ways, class) }
    };
    system.classes().flat_map(order).collect()
}

fn inverse(order: &[usize]) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, state)| position[*state] = place);
    position
}

/// The elimination tree, in which a position's parent is its first later neighbour once it is eliminated (Liu, 1990).
fn parents(earlier: &Rows, size: usize) -> Vec<u32> {
    let mut parents = vec![NONE; size];
    let mut ancestors = vec![NONE; size];
    for place in 0..size as u32 {
        for neighbour in earlier.row(place as usize) {
            let mut node = *neighbour;
            while node < place {
                let next = std::mem::replace(&mut ancestors[node as usize], place);
                if next == NONE {
                    parents[node as usize] = place;
                }
                node = next;
            }
        }
    }
    parents
}

/// New positions in which each subtree is a run that ends with its root. That changes no entry of the factors.
fn postorder(parents: &[u32]) -> Vec<usize> {
    let mut sizes = vec![1; parents.len()];
    for (node, parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[*parent as usize] += sizes[node];
    }
    let mut places = vec![0; parents.len()];
    // For each node, the end of the part of its run that no child has taken yet.
    let mut free_ends = vec![0; parents.len()];
    let mut end_of_roots = parents.len();
    for node in (0..parents.len()).rev() {
        let end = if parents[node] == NONE { &mut end_of_roots } else { &mut free_ends[parents[node] as usize] };
        places[node] = *end - 1;
        *end -= sizes[node];
        free_ends[node] = places[node];
    }
    places
}

impl Fronts {
    pub fn new(system: &System) -> Self {
        let size = system.len();
        let first_position = inverse(&sparing_order(system));
        let parents = parents(&adjacency(system, &first_position, false), size);
        let places = postorder(&parents);
        let position: Vec<usize> = first_position.iter().map(|place| places[*place]).collect();
        let mut child_counts = vec![0; size];
        parents.iter().filter(|parent| **parent != NONE).for_each(|parent| child_counts[places[*parent as usize]] += 1);
        let later = adjacency(system, &position, true);
        let mut plan = Self { order: inverse(&position), position, fronts: Vec::new(), neighbours: Vec::new() };
        plan.gather(&later, &child_counts);
        plan
    }

    /// Goes through the positions, and either adds each to the open front or starts a new one.
    fn gather(&mut self, later: &Rows, child_counts: &[usize]) {
        // The positions of the open front, and for each position the first pivot of the last front that held it.
        let mut members: Vec<u32> = Vec::new();
        let mut marks = vec![usize::MAX; child_counts.len()];
        let mut open = Front { pivots: 0..0, neighbours: 0..0, children: 0 };
        let mut zeros = 0;
        // The fronts whose leavings have not been taken yet.
        let mut waiting: Vec<usize> = Vec::new();
        for (place, child_count) in child_counts.iter().enumerate() {
            job::checkpoint();
            // The position before is the last child, if there is any, and its front is still open.
            let other_children = waiting.split_off(waiting.len() - child_count.saturating_sub(1));
            let joined = |plan: &Self, members: &mut Vec<u32>, marks: &mut [usize], mark: usize| {
                let inherited = other_children.iter().flat_map(|child| plan.neighbours(&plan.fronts[*child]));
                for neighbour in inherited.chain(later.row(place)).chain([&(place as u32)]) {
                    if std::mem::replace(&mut marks[*neighbour as usize], mark) != mark {
                        members.push(*neighbour);
                    }
                }
            };
            let size_before = members.len();
            if *child_count > 0 {
                joined(self, &mut members, &mut marks, open.pivots.start);
                zeros += (members.len() - size_before) * open.pivots.len();
                if zeros <= FREE_ZEROS || (zeros as f64) < SHARE_OF_ZEROS * (members.len() * open.pivots.len()) as f64 {
                    open.pivots.end += 1;
                    open.children += other_children.len();
                    continue;
                }
            }
            let next = Front { pivots: place..place + 1, neighbours: 0..0, children: *child_count };
            let has_leavings = self.close(std::mem::replace(&mut open, next), &members[..size_before]);
            zeros = 0;
            if *child_count > 0 {
                members.retain(|member| *member as usize >= place);
                members.iter().for_each(|member| marks[*member as usize] = place);
            } else {
                waiting.extend(has_leavings.then(|| self.fronts.len() - 1));
                members.clear();
                joined(self, &mut members, &mut marks, place);
            }
        }
        self.close(open, &members);
    }

    /// Adds a front, unless it is empty. Says whether it has neighbours.
    fn close(&mut self, front: Front, members: &[u32]) -> bool {
        let start = self.neighbours.len();
        self.neighbours.extend(members.iter().filter(|member| **member as usize >= front.pivots.end));
        self.neighbours[start..].sort_unstable();
        if !front.pivots.is_empty() {
            self.fronts.push(Front { neighbours: start..self.neighbours.len(), ..front });
        }
        self.neighbours.len() > start
    }

    /// The positions of a front that are not its pivots, rising.
    pub fn neighbours(&self, front: &Front) -> &[u32] {
        &self.neighbours[front.neighbours.clone()]
    }

    /// The entries of both factors.
    pub fn entries(&self) -> usize {
        self.fronts.iter().map(|front| front.pivots.len() * (front.pivots.len() + 2 * front.neighbours.len() + 1)).sum()
    }

    /// The multiplications of the elimination.
    pub fn work(&self) -> f64 {
        let cube = |size: usize| (size as f64).powi(3) / 3.0;
        self.fronts
            .iter()
            .map(|front| cube(front.pivots.len() + front.neighbours.len()) - cube(front.neighbours.len()))
            .sum()
    }
}
