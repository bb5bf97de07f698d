//! The time until a chain with cycles is left. Its exponents are roots of a polynomial, so it is known in floats only.

use std::sync::Arc;

use rug::Float;

use super::special::plain_numbers;
use crate::algebra::Expr;
use crate::chain::{Absorption, Budget, Ladder, Moves, Precision, TruncatedLaw};
use crate::law::Curve;
use crate::numeric::Interval;
use crate::support::Result;

/// The deepest that a far tail is followed, in bits.
const MOST_DEPTH: u32 = 1 << 22;

/// The exact numbers that it is worked out from, at any precision.
struct Given {
    initial: Vec<Expr>,
    at_once: Expr,
    states: Vec<Moves<Expr>>,
}

impl Given {
    fn numbers(&self) -> impl Iterator<Item = &Expr> {
        let rates = self.states.iter().flat_map(|moves| moves.to.iter().map(|(_, rate)| rate).chain([&moves.exit]));
        rates.chain(&self.initial).chain([&self.at_once])
    }

    fn in_floats(&self, precision: Precision) -> Result<Absorption<Float>> {
        let float =
            |number: &Expr, bits| if number.is_undecided() { Ok(Float::new(bits)) } else { number.to_real(bits) };
        let (bits, wide) = (precision.bits, precision.wide_bits());
        let states = self.states.iter().map(|moves| moves.converted(|rate| float(rate, wide)));
        let states = states.collect::<Result<Vec<_>>>()?;
        let initial = self.initial.iter().map(|probability| float(probability, bits)).collect::<Result<_>>()?;
        let start = TruncatedLaw::new(0, initial, Budget::roundings(2), precision);
        Ok(Absorption::new(&states, start, float(&self.at_once, bits)?))
    }
}

/// The width of a float as a share of its size.
fn spread(number: &Expr) -> Float {
    match number {
        Expr::Float(float) if !number.is_undecided() && !number.is_zero() => float.range.width() / float.range.abs().lo,
        _ => Float::new(53),
    }
}

#[derive(Clone)]
pub struct Passage {
    chain: Arc<Given>,
    solved: Arc<Ladder<Arc<Absorption<Float>>>>,
    fastest: Float,
    digits: Option<u32>,
    spread: Float,
}

impl Passage {
    /// The chain starts in each of its states with the `initial` probabilities, and outside with that `at_once`.
    pub fn new(initial: Vec<Expr>, at_once: Expr, states: Vec<Moves<Expr>>) -> Result<Self> {
        let chain = Given { initial, at_once, states };
        let digits = plain_numbers(chain.numbers())?;
        let spread = chain.numbers().map(spread).fold(Float::new(53), |most, own| most.max(&own));
        let mut fastest = Float::new(53);
        for moves in &chain.states {
            fastest.max_mut(&moves.total().enclose_tightly(64)?.hi);
        }
        let chain = Arc::new(chain);
        let own = chain.clone();
        let solved = Ladder::new(Precision::first(30), move |precision| own.in_floats(precision).map(Arc::new));
        Ok(Self { chain, solved: Arc::new(solved), fastest, digits, spread })
    }

    /// The density, distribution or survival function at a number.
    pub fn curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let digits = plain_numbers([at])?.into_iter().chain(self.digits).min();
        let Given { initial, at_once, states } = &*self.chain;
        let side = at.order(&Expr::zero())?;
        if side.is_lt() {
            return Ok(usize::from(curve == Curve::Survival).into());
        } else if side.is_eq() {
            return Ok(match curve {
                Curve::Density => {
                    initial.iter().zip(states).map(|(probability, moves)| probability * &moves.exit).sum()
                }
                Curve::Cdf => at_once.clone(),
                _ => Expr::one() - at_once,
            });
        }
        let (passage, at) = (self.clone(), at.clone());
        Expr::root_of(move |bits| passage.enclose(curve, &at, bits), digits)
    }

    fn enclose(&self, curve: Curve, at: &Expr, wanted: u32) -> Result<Interval> {
        let events = (at.enclose_tightly(64)?.hi * &self.fastest).to_f64().min(1e300);
        // Round sizes, so that nearby questions share their steps.
        let bits = (wanted + 32 + (events + 1.0).log2() as u32).next_multiple_of(64).max(128);
        let time = at.to_rational(bits + 32)?;
        let mut precision = Precision { bits, depth: bits + 32, ..self.solved.first() };
        let value = loop {
            let found = self.solved.at(precision)?.at(&time)?;
            let value = match curve {
                Curve::Density => found.density,
                Curve::Cdf => found.by_then,
                _ => found.later,
            };
            if value.is_within(wanted) {
                break value;
            } else if precision.depth > MOST_DEPTH {
                return Err(super::beyond_the_band());
            }
            precision.depth *= 3;
            precision.bits += if value.sign().is_some() { 64 } else { 0 };
        };
        // A share of doubt in the rates, or in the time, tells once for each event on the way. Given an outcome of
        // probability p, the mean number of events is under twice the usual, plus log(1/p).
        let orders = |number: &Float| f64::from(number.get_exp().unwrap_or(0).abs());
        let on_the_way = 4.0 * events + orders(&value.hi) + orders(&self.fastest) + 5.0;
        let doubt = (spread(at) + &self.spread) * on_the_way;
        Ok(&value * &Interval::between(bits, &-doubt.clone(), &doubt).exp())
    }
}
