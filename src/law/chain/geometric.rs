//! A function of the state of a chain whose levels repeat, with the far levels summed in closed form.

use std::sync::{Arc, OnceLock};

use rug::{Integer, Rational};

use super::process::Held;
use super::tally::{Tally, is_counted, statistic_from};
use super::{StateFunction, range_of_values::EndOfRange};
use crate::algebra::Expr;
use crate::chain::{FOR_EVER, Piece, Polynomial, Repeating, StateTable};
use crate::law::{Curve, Distribution, Form, Law, Quantile, Sampler, Statistic, excess};
use crate::support::{Result, get_or_try, job};

pub(super) struct Geometric {
    weights: Arc<Repeating>,
    function: StateFunction,
    /// The values up to the first block of levels.
    near: Tally,
    /// The values in the other blocks, for each phase.
    far: Vec<Vec<Piece>>,
    pub end_of_range: Option<EndOfRange>,
    /// The same distribution from a list of the states, for the questions that have no closed form.
    listed: OnceLock<Law>,
}

impl Repeating {
    /// The states one by one, down to those that are negligible.
    pub(super) fn held(&self) -> Result<Held> {
        let mut states = StateTable::default();
        let weights = self.listed(&mut |state| states.number(state) as usize)?;
        Ok(Held { states, weights, possible: None, is_estimate: false })
    }
}

impl Geometric {
    /// `None` unless the function is a polynomial in the level between its thresholds.
    pub fn new(weights: Arc<Repeating>, function: &StateFunction) -> Result<Option<Self>> {
        let pieces_of = |phase: usize| {
            let stretches = weights.levels.ray(phase, 1).stretches(&|ray| function.along(ray)).ok()?;
            let pieces = stretches.into_iter();
            pieces
                .map(|(start, value)| Some(Piece { start, denom: value.denom.as_constant()?, numer: value.numer }))
                .collect()
        };
        let Some(far) = (0..weights.levels.width()).map(pieces_of).collect() else { return Ok(None) };
        let possible = Some(weights.possible.clone());
        let near =
            Held { states: weights.states.clone(), weights: weights.weights.clone(), possible, is_estimate: false };
        let near = near.tally(function)?;
        Ok(Some(Self { weights, function: function.clone(), near, far, end_of_range: None, listed: OnceLock::new() }))
    }

    fn far_sum(&self, pieces: &[Vec<Piece>]) -> Result<Expr> {
        let sum = self.weights.tail.sum(pieces)?;
        let precision = self.weights.weights.arithmetic().precision().expect("the levels are solved in floats");
        Ok(if sum.is_zero() { Expr::zero() } else { precision.number(sum) })
    }

    /// The sum of `(value - centre)^order` times its weight.
    pub fn moment_about(&self, centre: &Rational, order: usize) -> Result<Expr> {
        let power = |piece: &Piece| {
            job::checkpoint();
            let shift = Polynomial::constant(piece.denom.clone() * centre.numer());
            let centred = &(&piece.numer * &Polynomial::constant(centre.denom())) - &shift;
            let denom = rug::ops::Pow::pow(piece.denom.clone() * centre.denom(), order as u32);
            Piece { start: piece.start, numer: centred.pow(order), denom }
        };
        let powers: Vec<Vec<Piece>> = self.far.iter().map(|pieces| pieces.iter().map(power).collect()).collect();
        Ok(self.near.moment_about(&centre.clone().into(), order)? + self.far_sum(&powers)?)
    }

    /// For one phase: 1 where the value counts towards a curve at a point, and 0 elsewhere.
    fn indicator(pieces: &[Piece], curve: Curve, at: &Expr) -> Result<Vec<Piece>> {
        let mut indicator = Vec::new();
        for (place, piece) in pieces.iter().enumerate() {
            let end = pieces.get(place + 1).map_or(FOR_EVER, |next| next.start);
            // The numerator is whole, so it compares with `at * denom` as it does with the half above its floor.
            let scaled = at * Expr::from(piece.denom.clone());
            let floor = scaled.floor()?;
            let is_whole = scaled.order(&floor.clone().into())?.is_eq();
            let doubled_gap = &(&piece.numer + &piece.numer) - &Polynomial::constant(floor * 2 + i32::from(!is_whole));
            let mut start = piece.start;
            while start < end {
                let (order, length) = doubled_gap.shifted(start - piece.start).sign_and_length();
                indicator.push(Piece {
                    start,
                    numer: Polynomial::constant(i64::from(is_counted(curve, order))),
                    denom: 1.into(),
                });
                start = start.saturating_add(length);
            }
        }
        Ok(indicator)
    }

    /// It is exact if no value counts, or all do.
    fn probability(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let far = self.far.iter().map(|pieces| Self::indicator(pieces, curve, at)).collect::<Result<Vec<_>>>()?;
        let near = self.near.places_counted(curve, at)?;
        if near.len() == self.near.masses.len() && far.iter().flatten().all(|piece| !piece.numer.is_zero()) {
            return Ok(Expr::one());
        }
        Ok(self.near.weight_of(&near) + self.far_sum(&far)?)
    }

    /// A number of which every value is a multiple, if they are all fractions.
    fn unit(&self) -> Option<Rational> {
        let near = self.near.masses.iter().map(|(value, _)| Some(value.as_rational()?.denom()));
        let far = self.far.iter().flatten().map(|piece| Some(&piece.denom));
        let common = near.chain(far).try_fold(Integer::from(1), |common, denom| Some(common.lcm(denom?)))?;
        Some(Rational::from(common).recip())
    }

    /// By bisection among the multiples of `unit`, for a `p` between 0 and 1.
    fn search(&self, p: &Expr, unit: &Rational) -> Result<Quantile> {
        let value = |multiple: &Integer| Expr::from(unit.clone() * multiple);
        let excess_at = |multiple: &Integer| excess(p, |curve| self.probability(curve, &value(multiple)));
        let is_reached =
            |multiple: &Integer| -> Result<bool> { Ok(excess_at(multiple)?.order(&Expr::zero())?.is_ge()) };
        let mut short = Integer::from(-1);
        let mut reached = Integer::from(1);
        for _ in 0..MOST_DOUBLINGS {
            if is_reached(&short)? {
                short <<= 1;
            } else if !is_reached(&reached)? {
                reached <<= 1;
            } else {
                while reached.clone() - &short > 1 {
                    let middle = (reached.clone() + &short) >> 1;
                    if is_reached(&middle)? {
                        reached = middle;
                    } else {
                        short = middle;
                    }
                }
                return Ok(Quantile::reached(value(&reached), &excess_at(&reached)?));
            }
        }
        Err(crate::law::numeric::beyond_the_band())
    }

    fn listed(&self) -> Result<&Law> {
        get_or_try(&self.listed, || Ok(self.weights.held()?.tally(&self.function)?.into_law()))
    }
}

/// A search for a quantile that has gone out this many binary orders has met a tail that floats cannot tell from `p`.
const MOST_DOUBLINGS: usize = 400;

impl Distribution for Geometric {
    fn form(&self) -> Result<Form> {
        self.listed()?.form().cloned()
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.listed().and_then(Law::sampler))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.moment_about(&Rational::new(), order))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(statistic_from(statistic, &|centre, order| self.moment_about(centre, order)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        if curve == Curve::Laplace || at.is_symbolic() {
            return Some(self.listed().and_then(|listed| listed.curve(curve, at)));
        }
        Some(self.probability(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(match (&self.end_of_range, self.unit()) {
            (Some(end_of_range), _) if p.is_zero() || p.is_one() => end_of_range(p.is_one()),
            (_, Some(unit)) if !p.is_symbolic() => self.search(p, &unit),
            _ => self.listed().and_then(|listed| listed.quantile(p)),
        })
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
