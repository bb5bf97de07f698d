//! The states of a pool of identical phase-type servers: how many of the busy ones are in each phase.

use std::cell::OnceCell;

use rug::Integer;

use crate::numeric::binomial;

/// The states with one number of busy servers. A change of phase always leads to a later state.
pub struct ServerPhases {
    pub states: Vec<Vec<u32>>,
    /// Made when a move first leads here.
    index: OnceCell<foldhash::HashMap<Vec<u32>, usize>>,
}

fn spread(busy: u32, phases: usize) -> Vec<Vec<u32>> {
    let mut state = vec![0; phases];
    state[0] = busy;
    let next = |state: &Vec<u32>| {
        crate::support::job::checkpoint();
        let (mut state, from) = (state.clone(), state[..phases - 1].iter().rposition(|count| *count > 0)?);
        let rest = std::mem::take(&mut state[phases - 1]);
        (state[from], state[from + 1]) = (state[from] - 1, rest + 1);
        Some(state)
    };
    std::iter::successors(Some(state), next).collect()
}

impl ServerPhases {
    pub fn new(busy: usize, phases: usize) -> Self {
        Self { states: spread(busy as u32, phases), index: OnceCell::new() }
    }

    /// How many states there are with at most `customers` in the system.
    pub fn count(phases: usize, servers: usize, customers: usize) -> Integer {
        let busy = servers.min(customers);
        binomial(busy + phases, phases.min(busy))
            + binomial(busy + phases - 1, (phases - 1).min(busy)) * (customers - busy)
    }

    pub fn index(&self, state: &[u32]) -> usize {
        self.index.get_or_init(|| self.states.iter().cloned().zip(0..).collect())[state]
    }
}

/// The state with one server out of phase `from` and one into phase `to`.
pub fn moved(state: &[u32], from: Option<usize>, to: Option<usize>) -> Vec<u32> {
    let mut state = state.to_vec();
    from.into_iter().for_each(|phase| state[phase] -= 1);
    to.into_iter().for_each(|phase| state[phase] += 1);
    state
}
