//! The values of a function of the state, with their weights: a distribution, or the terms of a total.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use rug::{Float, Rational};

use super::ceiling::Ceiling;
use super::process::Held;
use super::range_of_values::EndOfRange;
use super::{Reading, StateFunction, Weighted};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile, Sampler, Statistic};
use crate::support::{Result, job, unsupported};

/// Without a proved ceiling, what was dropped from an infinite chain is taken to lie within so many times the largest value that was seen.
const REACH: i32 = 4;
/// A mean is believed only if that comes to so many times less than the rest.
const LEAST_FALL: u32 = 10_000;
/// A probability within this power of two of what was dropped is at the edge of what was seen.
const FADED_BITS: u32 = 20;
/// The centre of the moments is this near to the mean, which keeps its fraction short.
const CENTRE_BITS: u32 = 24;

/// The values of a function, with their weights.
pub(super) struct Tally {
    pub masses: Weighted<Expr>,
    /// The same weights without what was dropped, which any one of them may lack but not all at once.
    kept: Vec<Expr>,
    /// A bound on the weight of other values, unless there are none.
    unseen: Option<Expr>,
    /// A bound on the weight that may belong to any value.
    dropped: Expr,
    /// How large the other values can be, as far as that is known.
    pub ceiling: Option<Ceiling>,
    /// It is needed if an end of the range may be missing from the `masses`, or may have no mass.
    pub end_of_range: Option<EndOfRange>,
    is_estimate: bool,
}

impl Held {
    /// The states that have a weight, or may have.
    pub(super) fn listed(&self) -> Vec<usize> {
        match &self.possible {
            Some(possible) => (0..possible.len()).filter(|state| possible[*state]).collect(),
            None => self.weights.held(),
        }
    }

    pub(super) fn tally(&self, function: &StateFunction) -> Result<Tally> {
        let (mut groups, mut group_of, mut words) = (BTreeMap::new(), vec![None; self.states.len()], Vec::new());
        for state in self.listed() {
            job::checkpoint();
            self.states.read(state as u32, &mut words);
            let next = groups.len() as u32;
            group_of[state] = Some(*groups.entry(function.at(&words)?).or_insert(next));
        }
        // A condition has no values but these two, however many states there are.
        let is_condition = !groups.is_empty() && groups.keys().all(|reading| matches!(reading, Reading::Truth(_)));
        if is_condition && self.possible.is_none() {
            for holds in [false, true] {
                let next = groups.len() as u32;
                groups.entry(Reading::Truth(holds)).or_insert(next);
            }
        }
        let group = |state: usize| group_of[state].map(|group| group as usize);
        let weights = self.weights.sums(groups.len(), group);
        let kept = if self.weights.error().dropped > 0.0 {
            self.weights.kept_sums(groups.len(), group)
        } else {
            weights.clone()
        };
        let kept = groups.values().map(|group| kept[*group as usize].clone()).collect();
        let masses = groups.into_iter().map(|(reading, group)| (reading.number(), weights[group as usize].clone()));
        let dropped = self.weights.dropped();
        let unseen = (self.possible.is_none() && !is_condition).then(|| dropped.clone());
        Ok(Tally {
            masses: masses.collect(),
            kept,
            unseen,
            dropped,
            ceiling: None,
            end_of_range: None,
            is_estimate: self.is_estimate,
        })
    }
}

/// A number whose error has grown, on both sides, by a float that lies between zero and its upper bound.
fn widened_by(number: Expr, error: Expr) -> Expr {
    number + &error - error
}

/// Whether a value counts towards a curve at a point, from its `order` against that point.
pub(super) fn is_counted(curve: Curve, order: Ordering) -> bool {
    match curve {
        Curve::Density => order.is_eq(),
        Curve::Cdf => order.is_le(),
        _ => order.is_gt(),
    }
}

/// A statistic from the moments about a point near the mean, which do not cancel.
pub(super) fn statistic_from(
    statistic: Statistic,
    moment_about: &dyn Fn(&Rational, usize) -> Result<Expr>,
) -> Result<Expr> {
    let mean = moment_about(&Rational::new(), 1)?;
    if statistic == Statistic::Mean {
        return Ok(mean);
    }
    let centre = if mean.is_symbolic() { Rational::new() } else { mean.midpoint(CENTRE_BITS)? };
    let moments = (1..=statistic.order()).map(|order| moment_about(&centre, order));
    let moments = std::iter::once(Ok(Expr::one())).chain(moments).collect::<Result<Vec<_>>>()?;
    match statistic {
        Statistic::CoefOfVar => Statistic::StdDev.of(&moments, false)?.checked_div(&mean),
        _ => statistic.of(&moments, false),
    }
}

impl Tally {
    /// The sum of `(value - centre)^order` times its weight.
    pub(super) fn moment_about(&self, centre: &Expr, order: usize) -> Result<Expr> {
        let power = |value: &Expr| (value - centre).powi(order as i64);
        let is_symbolic = self.masses.iter().any(|(value, _)| value.is_symbolic());
        if self.unseen.is_none() && (self.dropped.is_zero() || is_symbolic) {
            return Ok(self.marked(self.masses.iter().map(|(value, mass)| power(value) * mass).sum(), false));
        }
        let seen: Expr = self.masses.iter().zip(&self.kept).map(|((value, _), mass)| power(value) * mass).sum();
        let mut largest = Float::new(53);
        for (value, _) in &self.masses {
            largest.max_mut(&(value - centre).enclose(53)?.abs().hi);
        }
        let Some(unseen) = &self.unseen else {
            let reach = Expr::from(largest.to_rational().unwrap_or_default());
            return Ok(self.marked(widened_by(seen, reach.powi(order as i64) * &self.dropped), false));
        };
        // A function that is zero wherever it was seen need not be so everywhere.
        largest.max_mut(&Float::with_val(53, 1));
        let far =
            self.ceiling.as_ref().map_or(Float::new(53), |ceiling| ceiling.size.clone()) + centre.enclose(53)?.abs().hi;
        let reach = Expr::from(largest.max(&far).to_rational().unwrap_or_default());
        if self.ceiling.as_ref().is_some_and(|ceiling| order <= ceiling.proved_orders) {
            return Ok(self.marked(widened_by(seen, reach.powi(order as i64) * unseen), false));
        }
        let beyond = (reach * Expr::from(REACH)).powi(order as i64) * unseen;
        // If the unseen states could matter at all, the terms may not be falling, and then nothing bounds them.
        let size: Expr = self.masses.iter().map(|(value, mass)| Ok(power(value).abs()? * mass)).sum::<Result<_>>()?;
        if beyond.enclose(53)?.hi * LEAST_FALL > size.enclose(53)?.lo.max(&Float::with_val(53, 1)) {
            return Err(crate::law::numeric::beyond_the_band());
        }
        Ok(self.marked(widened_by(seen, beyond), true))
    }

    /// Names an answer as an estimate if its weights are, or if it `rests_on_far_states`.
    fn marked(&self, answer: Expr, rests_on_far_states: bool) -> Expr {
        if self.is_estimate || rests_on_far_states { super::estimated(answer) } else { answer }
    }

    fn form(&self) -> Form {
        Form::from_masses(self.masses.iter().cloned())
    }

    pub(super) fn into_law(self) -> Law {
        match (&self.masses[..], &self.unseen) {
            ([(only, _)], None) => Law::deterministic(only),
            _ if self.masses.iter().all(|(_, mass)| mass.float_digits().is_none()) => Law::new(self.form()),
            _ => Law::new(self),
        }
    }

    /// The greatest value that can occur, or the least.
    fn extreme(&self, is_greatest: bool) -> Result<Quantile> {
        if let Some(end_of_range) = &self.end_of_range {
            return end_of_range(is_greatest);
        }
        let mut values: Vec<&Expr> = self.masses.iter().map(|(value, _)| value).collect();
        values.sort_by(|a, b| job::or_abort(a.order(b)));
        Ok(Quantile::At(values[if is_greatest { values.len() - 1 } else { 0 }].clone()))
    }

    /// Where no term is above 1, so that the unseen ones add no more than their probability.
    fn laplace(&self, s: &Expr, unseen: &Expr) -> Result<Expr> {
        for (value, _) in &self.masses {
            if s.is_symbolic() || (s * value).sign()?.is_none_or(|sign| sign.is_lt()) {
                return Err(unsupported!(
                    "on an infinite chain, a transform is known only where exp(-s*f) is at most 1"
                ));
            }
        }
        Ok(self.marked(self.form().curve(Curve::Laplace, s)? + unseen, false))
    }

    /// The places of the values that count towards a curve at a point.
    pub(super) fn places_counted(&self, curve: Curve, at: &Expr) -> Result<Vec<usize>> {
        let mut counted = Vec::new();
        for (place, (value, _)) in self.masses.iter().enumerate() {
            counted.extend(is_counted(curve, value.order(at)?).then_some(place));
        }
        Ok(counted)
    }

    /// The weight of the values at some places, and of any that are unseen. What was dropped counts with the first.
    pub(super) fn weight_of(&self, places: &[usize]) -> Expr {
        let Some((first, others)) = places.split_first() else { return self.unseen.clone().unwrap_or_else(Expr::zero) };
        others.iter().map(|place| self.kept[*place].clone()).sum::<Expr>() + &self.masses[*first].1
    }

    /// It is exact if no value counts, or all do.
    fn probability(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let counted = self.places_counted(curve, at)?;
        if self.unseen.is_none() && (counted.is_empty() || counted.len() == self.masses.len()) {
            return Ok(usize::from(!counted.is_empty()).into());
        }
        Ok(self.marked(self.weight_of(&counted), false))
    }
}

impl Distribution for Tally {
    fn form(&self) -> Result<Form> {
        match self.unseen {
            Some(_) => {
                Err(unsupported!("this distribution has infinitely many values, and cannot be combined in closed form"))
            }
            None => Ok(self.form()),
        }
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(Law::new(self.form()).sampler())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.moment_about(&Expr::zero(), order))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(statistic_from(statistic, &|centre, order| self.moment_about(&centre.clone().into(), order)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        match (&self.unseen, curve) {
            (None, _) if at.is_symbolic() || curve == Curve::Laplace => return None,
            (Some(unseen), Curve::Laplace) => return Some(self.laplace(at, unseen)),
            _ if at.is_symbolic() => return Some(Err(unsupported!("on an infinite chain, t must be a number"))),
            _ => {}
        }
        Some(self.probability(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        if p.is_symbolic() {
            return None;
        } else if p.is_zero() || p.is_one() {
            return Some(self.extreme(p.is_one()));
        }
        // Far more than the dropped probability must lie on each side.
        let is_beyond = |tail: Expr| Ok(tail.enclose(53)?.lo >> FADED_BITS < self.dropped.enclose(53)?.hi);
        match is_beyond(p.clone()).and_then(|low| Ok(low || is_beyond(Expr::one() - p)?)) {
            Ok(false) => Some(Law::new(self.form()).quantile(p)),
            Ok(true) => Some(Err(crate::law::numeric::beyond_the_band())),
            Err(error) => Some(Err(error)),
        }
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
