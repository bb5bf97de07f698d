//! Where a chain is when it enters one of its marked states for the n-th time, as a queue does at each arrival.
//!
//! Between two marks the chain must have no cycle. One sweep in the order of its moves then takes the distribution from
//! one mark to the next, with the probabilities of the jumps alone.

use std::collections::BTreeMap;

use rug::ops::Pow;
use rug::{Complete, Integer};

use super::{Arithmetic, Budget, Chain, Move, Precision, with_scalar};
use crate::algebra::Expr;
use crate::numeric::{Real, reduce_over};
use crate::support::{Result, job, limits, unsupported};

const UNSEEN: u32 = u32::MAX;
const ON_PATH: u32 = u32::MAX - 1;
/// Set in the target of a jump that leads to a mark, whose other bits are then its place among the marks.
const TO_MARK: u32 = 1 << 31;

/// The states in the order in which a depth-first search finishes them, so that every jump leads to an earlier one.
pub struct Rounds<'a> {
    chain: &'a mut Chain,
    is_mark: &'a dyn Fn(&[i64]) -> bool,
    /// For each of the chain's states, its place in that order, and its place among the marks.
    places: Vec<u32>,
    mark_places: Vec<u32>,
    marks: Vec<usize>,
    row_ends: Vec<u32>,
    /// With `rate` naming one of the `shares`, which are the probabilities of the jumps.
    jumps: Vec<Move>,
    shares: Vec<Expr>,
    share_places: BTreeMap<Vec<u32>, Vec<u32>>,
}

/// A fraction whose denominator is a power of the common denominator of the jumps. It needs no gcd.
#[derive(Clone, Default)]
struct OverPower(Integer, u32);

impl<'a> Rounds<'a> {
    pub fn new(chain: &'a mut Chain, is_mark: &'a dyn Fn(&[i64]) -> bool) -> Self {
        let (places, mark_places, marks, share_places) = Default::default();
        Self {
            chain,
            is_mark,
            places,
            mark_places,
            marks,
            row_ends: vec![0],
            jumps: Vec::new(),
            shares: Vec::new(),
            share_places,
        }
    }

    fn explore(&mut self, state: usize) -> Result<()> {
        self.chain.explore(state)?;
        self.places.resize(self.chain.len(), UNSEEN);
        for new in self.mark_places.len()..self.chain.len() {
            let is_mark = (self.is_mark)(&self.chain.state(new));
            self.mark_places.push(if is_mark { self.marks.len() as u32 } else { UNSEEN });
            self.marks.extend(is_mark.then_some(new));
        }
        self.places[state] = ON_PATH;
        Ok(())
    }

    /// Adds all that follows a state before the next mark, and gives that state's place.
    fn reach(&mut self, root: usize) -> Result<usize> {
        let mut path = Vec::new();
        if self.places.get(root).is_none_or(|place| *place == UNSEEN) {
            self.explore(root)?;
            path.push(root);
        }
        while let Some(&state) = path.last() {
            let targets = self.chain.moves(state).iter().map(|step| step.to as usize);
            match targets.filter(|to| self.mark_places[*to] == UNSEEN).find(|to| self.places[*to] >= ON_PATH) {
                Some(next) if self.places[next] == ON_PATH => {
                    return Err(unsupported!("the chain has a cycle between two marks"));
                }
                Some(next) => self.explore(next).map(|()| path.push(next))?,
                None => self.finish(path.pop().unwrap_or(state)),
            }
        }
        Ok(self.places[root] as usize)
    }

    fn finish(&mut self, state: usize) {
        let (chain, shares) = (&*self.chain, &mut self.shares);
        let moves = chain.moves(state);
        let own = self.share_places.entry(moves.iter().map(|step| step.rate).collect()).or_insert_with(|| {
            let total: Expr = moves.iter().map(|step| chain.rate(step).clone()).sum();
            shares.extend(moves.iter().map(|step| chain.rate(step) / &total));
            ((shares.len() - moves.len()) as u32..shares.len() as u32).collect()
        });
        for (step, share) in moves.iter().zip(own) {
            let mark = self.mark_places[step.to as usize];
            let to = if mark == UNSEEN { self.places[step.to as usize] } else { TO_MARK | mark };
            self.jumps.push(Move { to, rate: *share });
        }
        self.places[state] = self.row_ends.len() as u32 - 1;
        self.row_ends.push(self.jumps.len() as u32);
    }

    /// The weight of each mark after `count` rounds. `flow` adds a weight times a share to a sum, and `is_left_out`
    /// is asked about each weight before it moves on.
    fn run<S: Clone>(
        &mut self,
        mut held: Vec<(usize, S)>,
        count: usize,
        zero: &S,
        share_of: &dyn Fn(&Expr) -> Result<S>,
        flow: impl Fn(&mut S, &S, &S),
        mut is_left_out: impl FnMut(&S) -> bool,
    ) -> Result<Vec<(usize, S)>> {
        let (mut weights, mut shares) = (Vec::new(), Vec::new());
        for round in 0..count {
            let places = held.iter().map(|(state, _)| self.reach(*state)).collect::<Result<Vec<_>>>()?;
            job::progress("arrivals", round, count);
            shares.extend(self.shares[shares.len()..].iter().map(share_of).collect::<Result<Vec<_>>>()?);
            weights.resize(self.row_ends.len() - 1, zero.clone());
            places.into_iter().zip(held).for_each(|(place, (_, weight))| weights[place] = weight);
            let mut marked = vec![zero.clone(); self.marks.len()];
            for place in (0..weights.len()).rev() {
                let weight = std::mem::replace(&mut weights[place], zero.clone());
                if is_left_out(&weight) {
                    continue;
                }
                for Move { to, rate } in &self.jumps[self.row_ends[place] as usize..self.row_ends[place + 1] as usize] {
                    let sum = if to & TO_MARK == 0 {
                        &mut weights[*to as usize]
                    } else {
                        &mut marked[(to ^ TO_MARK) as usize]
                    };
                    flow(sum, &weight, &shares[*rate as usize]);
                }
            }
            held = self.marks.iter().copied().zip(marked).filter(|(_, weight)| !is_left_out(weight)).collect();
        }
        Ok(held)
    }

    /// From distinct states with exact probabilities. No path through all the rounds has more than `jumps` jumps.
    pub fn after(
        &mut self,
        start: &[(usize, Expr)],
        count: usize,
        jumps: usize,
        arithmetic: Arithmetic,
    ) -> Result<Vec<(usize, Expr)>> {
        let Arithmetic::Floats(precision) = arithmetic else { return self.exactly(start, count) };
        with_scalar!(precision, T => self.in_floats::<T>(start, count, jumps, precision))
    }

    fn exactly(&mut self, start: &[(usize, Expr)], count: usize) -> Result<Vec<(usize, Expr)>> {
        // A first pass finds the states, and so all the shares.
        let reached = start.iter().map(|(state, _)| (*state, true)).collect();
        self.run(reached, count, &false, &|_| Ok(true), |sum, _, _| *sum = true, |is_reached| !is_reached)?;
        let all = self.shares.iter().chain(start.iter().map(|(_, probability)| probability));
        let Some(base) =
            all.map(Expr::as_rational).try_fold(Integer::from(1), |base, own| Some(base.lcm(own?.denom())))
        else {
            let flow = |sum: &mut Expr, weight: &Expr, share: &Expr| {
                job::checkpoint();
                *sum = &*sum + weight * share;
                limits::CHAIN_FORMULA.enforce(sum.bytes() as f64);
            };
            return self.run(start.to_vec(), count, &Expr::zero(), &|share| Ok(share.clone()), flow, Expr::is_zero);
        };
        let scaled =
            |own: &Expr| OverPower((own * Expr::from(base.clone())).as_integer().cloned().unwrap_or_default(), 1);
        let flow = |sum: &mut OverPower, weight: &OverPower, share: &OverPower| {
            let power = weight.1 + share.1;
            if power > sum.1 && sum.0 != 0 {
                sum.0 *= (&base).pow(power - sum.1).complete();
            }
            sum.1 = sum.1.max(power);
            match sum.1 - power {
                0 => sum.0 += &weight.0 * &share.0,
                lack => sum.0 += &weight.0 * ((&base).pow(lack).complete() * &share.0),
            }
        };
        let start = start.iter().map(|(state, probability)| (*state, scaled(probability))).collect();
        let found =
            self.run(start, count, &OverPower::default(), &|share| Ok(scaled(share)), flow, |weight| weight.0 == 0)?;
        let reduced =
            |(state, OverPower(numer, power))| (state, reduce_over(numer, (&base).pow(power).complete(), &base).into());
        Ok(found.into_iter().map(reduced).collect())
    }

    fn in_floats<T: Real>(
        &mut self,
        start: &[(usize, Expr)],
        count: usize,
        jumps: usize,
        precision: Precision,
    ) -> Result<Vec<(usize, Expr)>> {
        let scalar = |own: &Expr| Ok(T::exact(&own.to_rational(precision.bits + 16)?, precision.bits));
        let (zero, threshold) = (T::of(0.0, precision.bits), precision.threshold::<T>());
        let mut dropped = zero.clone();
        let is_negligible = |weight: &T| (*weight < threshold).then(|| dropped += weight).is_some();
        let start = start.iter().map(|(state, own)| Ok((*state, scalar(own)?))).collect::<Result<_>>()?;
        let mut found = self.run(start, count, &zero, &scalar, T::add_product, is_negligible)?;
        let mut in_degrees = BTreeMap::new();
        self.jumps.iter().for_each(|jump| *in_degrees.entry(jump.to).or_insert(0) += 1);
        // A jump costs the rounding of its share, a product, and the sum into its target.
        let rounding = Budget::roundings((jumps + 1) * (3 + in_degrees.into_values().max().unwrap_or(0)));
        // The bound of the least weight covers all that was dropped, underflow included.
        let least = (0..found.len()).min_by(|a, b| found[*a].1.to_f64().total_cmp(&found[*b].1.to_f64()));
        let lost = Budget::dropped(2.0 * (dropped / &threshold).to_f64() + f64::from(precision.is_machine()));
        let bounded = |(place, (state, weight)): (usize, (usize, T))| {
            let error = if Some(place) == least { rounding + lost } else { rounding };
            (state, precision.number(error.enclose(&weight, 1.0, precision)))
        };
        Ok(found.drain(..).enumerate().map(bounded).collect())
    }
}
