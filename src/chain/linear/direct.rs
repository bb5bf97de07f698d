//! The equations of a chain whose rates are written out, solved by elimination in the scalar of those rates.

use super::elimination::{Factors, Field};
use super::pattern::Pattern;
use super::{OUTSIDE, System};
use crate::chain::{Move, Moves};
use crate::support::Result;

pub struct Elimination<S> {
    system: System,
    pattern: Pattern,
    factors: Factors<S>,
}

impl<S: Field> Elimination<S> {
    /// With each rate taken `into` the scalar. An exit may be negative, as for a transform left of zero. `None` if a
    /// pivot is not positive: then the sums that the equations stand for diverge, or a float has underflowed.
    pub fn new<R>(chain: &[Moves<R>], into: impl Fn(&R) -> S, zero: S) -> Result<Option<Self>> {
        let (mut moves, mut rates, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for own in chain {
            for (to, rate) in own.to.iter().map(|(to, rate)| (*to as u32, rate)).chain([(OUTSIDE, &own.exit)]) {
                moves.push(Move { to, rate: rates.len() as u32 });
                rates.push(into(rate));
            }
            starts.push(moves.len());
        }
        let system =
            System::ordered(chain.len(), &vec![true; chain.len()], &|own| &moves[starts[own]..starts[own + 1]]);
        let pattern = Pattern::new(&system)?;
        Ok(Factors::new(&system, &pattern, rates, zero).map(|factors| Self { system, pattern, factors }))
    }

    /// Whether some state can be returned to. If none can, there was nothing to eliminate.
    pub fn has_cycle(&self) -> bool {
        self.system.class_ends.len() < self.system.len()
    }

    /// From each state, the mean of all that is earned until the chain is left, at these rates in each state.
    pub fn rewards(&self, earned: Vec<S>) -> Vec<S> {
        self.factors.solve_backward(&self.system, &self.pattern, earned)
    }

    /// The mean time in each state, from these probabilities of starting in each.
    pub fn occupation(&self, mut start: Vec<S>) -> Vec<S> {
        let states = &self.system.states;
        let times =
            self.factors.solve(&self.system, &self.pattern, states.iter().map(|own| start[*own].clone()).collect());
        states.iter().zip(times).for_each(|(state, time)| start[*state] = time);
        start
    }

    /// A bound on the roundings of [`Self::rewards`] in floats, by the rule at the head of `elimination.rs`.
    ///
    /// For a state with `d` moves and `c` later neighbours: taking in its rates and what it earns through other classes
    /// changes its row by `d + 2`; eliminating it changes `c` rows by `c + 5`; and substituting back costs `2 c + 4`.
    /// A class adds its own count to the largest of those of the classes that it leads to.
    pub fn roundings(&self) -> usize {
        let Self { system, pattern, .. } = self;
        let of_state = |place: usize| {
            let (d, c) = (system.moves(pattern.order[place]).len(), pattern.upper.row(place).len());
            2 * (d + 2) + 2 * c * (c + 5) + 2 * c + 4
        };
        let mut counts = vec![0; system.len()];
        for class in system.classes().rev() {
            let onward = class.clone().flat_map(|state| system.moves_beyond(state, class.end));
            let inherited = onward.map(|step| counts[step.to as usize]).max().unwrap_or(0);
            counts[class.clone()].fill(inherited + class.map(of_state).sum::<usize>());
        }
        counts.into_iter().max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};
    use rug::Rational;

    use super::*;
    use crate::algebra::Expr;

    #[test]
    fn exact_solutions_meet_their_equations_and_floats_are_within_their_roundings() {
        let mut random = StdRng::seed_from_u64(3);
        for _ in 0..40 {
            let size = random.random_range(1..14);
            let mut chain = Vec::new();
            for _ in 0..size {
                let count = random.random_range(0..4);
                let mut draw =
                    |scale: i64| (random.random_range(0..size), Expr::ratio(random.random_range(1..9999), scale));
                chain.push(Moves { to: (0..count).map(|_| draw(1000)).collect(), exit: draw(1_000_000_007).1 });
            }
            let given: Vec<Expr> = (1..=size).map(Expr::from).collect();
            let exact = Elimination::new(&chain, Expr::clone, Expr::zero()).unwrap().unwrap();
            let (rewards, times) = (exact.rewards(given.clone()), exact.occupation(given.clone()));
            let mut inflows = given.clone();
            for (state, moves) in chain.iter().enumerate() {
                let onward: Expr = moves.to.iter().map(|(to, rate)| rate * &rewards[*to]).sum();
                assert_eq!(moves.total() * &rewards[state], onward + &given[state]);
                moves.to.iter().for_each(|(to, rate)| inflows[*to] = &inflows[*to] + rate * &times[state]);
            }
            (0..size).for_each(|state| assert_eq!(chain[state].total() * &times[state], inflows[state]));

            let floats = Elimination::new(&chain, |rate| rate.to_real::<f64>(53).unwrap(), 0.0).unwrap().unwrap();
            for (found, truth) in floats.rewards((1..=size).map(|own| own as f64).collect()).iter().zip(&rewards) {
                let error = (Rational::from_f64(*found).unwrap() / truth.as_rational().unwrap() - 1u32).abs();
                assert!(error << 53 <= floats.roundings());
            }
        }
    }
}
