//! A finite chain that is left sooner or later, and the mean of a reward that is earned until then.

use std::collections::BTreeMap;

use super::Precision;
use crate::number::Real;
use crate::support::job;

/// The ways out of one state, as rates.
#[derive(Clone)]
pub struct Moves<W> {
    pub to: Vec<(usize, W)>,
    /// The rate of leaving the chain.
    pub exit: W,
}

impl<W: Real> Moves<W> {
    pub fn total(&self) -> W {
        self.to.iter().fold(self.exit.clone(), |sum, (_, rate)| sum + rate)
    }
}

/// One state's equation, with the states above it eliminated.
struct Row<T> {
    /// The states above, whose rewards it takes a share of.
    borrowed: Vec<(usize, T)>,
    /// The rates to the states below.
    lower: Vec<(usize, T)>,
    exit: T,
    /// One over the rate of leaving for a lower state or for good.
    holding: T,
}

/// Gaussian elimination from the highest state down, in which pivots are sums and never differences (Grassmann,
/// Taksar and Heyman). Where every move leads to a lower state there is nothing to eliminate.
pub struct Rewards<T> {
    rows: Vec<Row<T>>,
    /// The roundings of one solution. The part for states with moves upward is an estimate.
    pub roundings: usize,
}

impl<T: Real> Rewards<T> {
    pub fn new(chain: &[Moves<T::Wide>], precision: Precision) -> Self {
        let narrow = |rate: &T::Wide| T::narrowed(rate, precision.bits);
        let (zero, one) = (T::of(0.0, precision.bits), T::of(1.0, precision.bits));
        let size = chain.len();
        // From the top, so that the row of `state` is `rows[size - 1 - state]`.
        let mut rows: Vec<Row<T>> = Vec::with_capacity(size);
        let mut roundings = 0;
        for (state, moves) in chain.iter().enumerate().rev() {
            job::checkpoint();
            let mut rates = BTreeMap::new();
            for (to, rate) in &moves.to {
                *rates.entry(*to).or_insert_with(|| zero.clone()) += &narrow(rate);
            }
            let (mut exit, mut borrowed) = (narrow(&moves.exit), Vec::new());
            while let Some(highest) = rates.last_entry().filter(|entry| *entry.key() >= state) {
                let (above, rate) = highest.remove_entry();
                if above == state {
                    continue;
                }
                crate::support::Method::CyclicElimination.note();
                let row = &rows[size - 1 - above];
                let share = rate * &row.holding;
                for (to, onward) in &row.lower {
                    rates.entry(*to).or_insert_with(|| zero.clone()).add_product(&share, onward);
                }
                exit.add_product(&share, &row.exit);
                borrowed.push((above, share));
            }
            let holding = one.clone() / &(T::sum(rates.values(), precision.bits) + &exit);
            // A rate, its product and the sum; then the pivot's own rates, sum and reciprocal, and the product with it.
            roundings += (2 * moves.to.len().max(rates.len()) + 5) * (1 + 2 * borrowed.len());
            rows.push(Row { borrowed, lower: rates.into_iter().collect(), exit, holding });
        }
        rows.reverse();
        Self { rows, roundings }
    }

    /// From each state, the mean of all that is earned, at these rates in each state.
    pub fn solve(&self, mut earned: Vec<T>) -> Vec<T> {
        for (state, row) in self.rows.iter().enumerate().rev() {
            let (own, above) = earned[state..].split_at_mut(1);
            for (other, share) in &row.borrowed {
                own[0].add_product(share, &above[other - state - 1]);
            }
        }
        for (state, row) in self.rows.iter().enumerate() {
            let (below, own) = earned.split_at_mut(state);
            for (other, rate) in &row.lower {
                own[0].add_product(rate, &below[*other]);
            }
            own[0] *= &row.holding;
        }
        earned
    }
}
