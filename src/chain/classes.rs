//! The communicating classes of a chain, by Tarjan's search for strongly connected components.

use super::{Chain, Move};
use crate::support::job;

/// The class of a state that was left out.
pub const NO_CLASS: u32 = u32::MAX;

/// The classes are numbered so that no move leads to an earlier one.
pub struct Classes {
    pub of_state: Vec<u32>,
    pub count: usize,
}

impl Classes {
    /// Of the chain cut down to the states that are `kept`, all of which have been explored.
    pub fn new(chain: &Chain, kept: &[bool]) -> Self {
        Self::of(chain.len(), kept, &|state| chain.moves(state))
    }

    /// The same for any `size` states with these moves.
    pub(super) fn of<'a>(size: usize, kept: &[bool], moves: &dyn Fn(usize) -> &'a [Move]) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let mut of_state = vec![NO_CLASS; size];
        // The earliest place on `open` that each state is known to lead to.
        let mut lowest = vec![UNSEEN; size];
        let (mut open, mut count) = (Vec::new(), 0);
        // Each state on the path, its place on `open`, and how many of its moves have been followed.
        let mut path: Vec<(usize, u32, usize)> = Vec::new();
        for root in (0..kept.len()).filter(|root| kept[*root]) {
            let mut entered = (lowest[root] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entered.take() {
                    lowest[state] = open.len() as u32;
                    path.push((state, lowest[state], 0));
                    open.push(state);
                }
                let Some((state, place, followed)) = path.last_mut() else { break };
                for step in &moves(*state)[*followed..] {
                    let next = step.to as usize;
                    if kept.get(next) == Some(&true) && of_state[next] == NO_CLASS {
                        if lowest[next] == UNSEEN {
                            entered = Some(next);
                            break;
                        }
                        lowest[*state] = lowest[*state].min(lowest[next]);
                    }
                    *followed += 1;
                }
                if entered.is_none() {
                    if lowest[*state] == *place {
                        job::checkpoint();
                        open.drain(*place as usize..).for_each(|member| of_state[member] = count);
                        count += 1;
                    }
                    path.pop();
                }
            }
        }
        // The search finishes the last classes first.
        of_state.iter_mut().filter(|class| **class != NO_CLASS).for_each(|class| *class = count - 1 - *class);
        Self { of_state, count: count as usize }
    }

    /// The states that are in a class, by class and then by number.
    pub fn in_order(&self) -> Vec<usize> {
        let mut states: Vec<_> = (0..self.of_state.len()).filter(|state| self.of_state[*state] != NO_CLASS).collect();
        states.sort_by_key(|state| self.of_state[*state]);
        states
    }
}
