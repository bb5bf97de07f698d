//! A finite chain with its rates written out, in any scalar. It may be left for good.

use std::ops::{Add, Mul};

use rug::Rational;

use super::{Precision, rate_above};
use crate::algebra::Expr;
use crate::numeric::Real;
use crate::support::Result;

/// A scalar in which the rates of a chain are made: a float, or an exact number or formula.
pub trait Rate:
    Clone + Send + Sync + 'static + for<'a> Add<&'a Self, Output = Self> + for<'a> Mul<&'a Self, Output = Self>
{
    /// For the total rate out of a state. In floats it has bits to spare, as the probability of staying is a difference.
    type Total: Rate;

    fn is_absent(&self) -> bool;
    fn multiple(&self, count: u32) -> Self;
}

impl<T: Real> Rate for T {
    type Total = T::Wide;

    fn is_absent(&self) -> bool {
        *self == 0.0
    }

    fn multiple(&self, count: u32) -> Self {
        self.clone() * &T::of(f64::from(count), u32::BITS)
    }
}

impl Rate for Expr {
    type Total = Self;

    fn is_absent(&self) -> bool {
        self.is_zero()
    }

    fn multiple(&self, count: u32) -> Self {
        self * Self::from(count)
    }
}

/// The moves out of one state. A chain is a slice of these.
#[derive(Clone)]
pub struct Moves<S> {
    pub to: Vec<(usize, S)>,
    /// The rate of leaving the chain.
    pub exit: S,
}

impl<S: Rate> Moves<S> {
    pub fn total(&self) -> S {
        self.to.iter().fold(self.exit.clone(), |sum, (_, rate)| sum + rate)
    }

    /// The same in another scalar.
    pub fn converted<U>(&self, convert: impl Fn(&S) -> Result<U>) -> Result<Moves<U>> {
        let to = self.to.iter().map(|(to, rate)| Ok((*to, convert(rate)?))).collect::<Result<_>>()?;
        Ok(Moves { to, exit: convert(&self.exit)? })
    }
}

/// The most moves that lead into one state.
pub fn in_degree<S>(chain: &[Moves<S>]) -> usize {
    let mut counts = vec![0; chain.len()];
    chain.iter().flat_map(|moves| &moves.to).for_each(|(to, _)| counts[*to] += 1);
    counts.into_iter().max().unwrap_or(0)
}

/// A chain that moves at the events of a Poisson process.
pub struct Uniformized<T> {
    pub rate: Rational,
    /// The probabilities of the moves at an event, staying included, each right to one rounding.
    pub steps: Vec<Moves<T>>,
}

impl<T: Real> Uniformized<T> {
    pub fn new(chain: &[Moves<T::Wide>], precision: Precision) -> Self {
        let fastest = rate_above(chain.iter().map(Moves::total));
        // Any rate will do where nothing moves.
        let rate = if fastest > 0 { fastest } else { 1.into() };
        let wide_rate = T::Wide::exact(&rate, precision.wide_bits());
        let probability = |own: &T::Wide| T::narrowed(&(own.clone() / &wide_rate), precision.bits);
        let step = |(state, moves): (usize, &Moves<T::Wide>)| {
            let staying = (state, probability(&(wide_rate.clone() - &moves.total())));
            let to = moves.to.iter().map(|(to, own)| (*to, probability(own))).chain([staying]).collect();
            Moves { to, exit: probability(&moves.exit) }
        };
        Self { steps: chain.iter().enumerate().map(step).collect(), rate }
    }
}
