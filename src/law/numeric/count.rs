//! A random variable with a value for each state of a truncated law.

use std::cmp::Ordering;
use std::sync::Arc;

use rug::{Float, Rational};

use crate::algebra::Expr;
use crate::chain::{Budget, TruncatedLaw};
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::numeric::{Interval, Real};
use crate::support::{Result, limits, unsupported};

/// The states that can occur at all, whether the band holds them or not.
#[derive(Clone, Copy)]
pub struct Support {
    pub least: usize,
    pub most: Option<usize>,
    /// What has been dropped counts as lying no higher. Above it, the chances fall by a factor of e for each state.
    pub ceiling: f64,
}

impl Support {
    pub fn between(least: usize, most: usize) -> Self {
        Self { least, most: Some(most), ceiling: most as f64 }
    }

    pub fn unbounded(least: usize, ceiling: f64) -> Self {
        Self { least, most: None, ceiling }
    }
}

type Values = Arc<dyn Fn(usize) -> Rational + Send + Sync>;

pub struct Count<T> {
    law: TruncatedLaw<T>,
    support: Support,
    /// The value of each state, rising and not negative, where that is not the state itself.
    values: Option<Values>,
    /// A further error of each chance, from a method that has one.
    errors: Vec<T>,
}

impl<T: Real> Count<T> {
    pub fn new(law: TruncatedLaw<T>, support: Support) -> Self {
        Self { law, support, values: None, errors: Vec::new() }
    }

    pub fn with_values(self, values: impl Fn(usize) -> Rational + Send + Sync + 'static) -> Self {
        Self { values: Some(Arc::new(values)), ..self }
    }

    pub fn with_errors(self, errors: Vec<T>) -> Self {
        Self { errors, ..self }
    }

    pub fn into_law(self) -> Law {
        if self.support.most == Some(self.support.least) {
            return Law::deterministic(&self.value(self.support.least).into());
        }
        Law::new(self)
    }

    fn value(&self, state: usize) -> Rational {
        self.values.as_ref().map_or_else(|| state.into(), |values| values(state))
    }

    /// Bounds on the mean of a weight that is right to `roundings`, not negative, and at most `ceiling`.
    fn expect(&self, weight: impl Fn(usize) -> T, roundings: usize, ceiling: f64) -> Interval {
        let (mut sum, mut error) = (self.law.whole(0), self.law.whole(0));
        for (index, (state, chance)) in self.law.states().enumerate() {
            let weight = weight(state);
            sum.add_product(chance, &weight);
            if let Some(own) = self.errors.get(index) {
                error.add_product(own, &weight);
            }
        }
        self.law.enclose(&sum, Budget::roundings(roundings), ceiling).widened(&error.to_float()).not_negative()
    }

    /// The chance of the states from `from` up to but not including `to`. It is exact only if it is none or all.
    fn chance_of(&self, from: usize, to: usize) -> Expr {
        let end = self.support.most.map_or(usize::MAX, |most| most + 1);
        if from.max(self.support.least) >= to.min(end) {
            return Expr::zero();
        }
        if from <= self.support.least && to >= end {
            return Expr::one();
        }
        let inside = |state: usize| self.law.whole(usize::from((from..to).contains(&state)));
        self.law.precision.number(self.expect(inside, 0, 1.0))
    }

    /// `E[(X - centre)^order]`, with the states on each side of the centre summed apart.
    fn moment_about(&self, centre: usize, order: usize) -> Expr {
        let origin = if centre == 0 { Rational::new() } else { self.value(centre) };
        let distance = |state: usize| match self.values {
            None => self.law.whole(state.abs_diff(centre)),
            Some(_) => self.law.exact(&(self.value(state) - &origin).abs()),
        };
        // Past the ceiling the terms of a moment fall by at least exp(-1/2) once it is raised by twice the order.
        let farthest = self.value(self.support.ceiling as usize + 2 * order).max(origin.clone());
        let side = |above: bool| {
            let power = |state: usize| {
                if (state >= centre) != above {
                    return self.law.whole(0);
                }
                let distance = distance(state);
                (1..order).fold(distance.clone(), |power, _| power * &distance)
            };
            // The distance's rounding counts once for each factor, and so does each product.
            let kept = self.expect(power, 2 * order, 0.0);
            let reach = Interval::point(64, &farthest).pow(order as u32).hi;
            self.law.error.widen_by_dropped(&kept, &reach, self.law.precision)
        };
        self.law.precision.number(match (centre, order % 2) {
            (0, _) => side(true),
            (_, 0) => &side(true) + &side(false),
            _ => &side(true) - &side(false),
        })
    }

    /// How many states have a value of at most `at`, and whether the last of them has just that value.
    fn states_up_to(&self, at: &Expr) -> Result<(usize, bool)> {
        let last = self.support.most.unwrap_or(usize::MAX / 4);
        let order = |state: usize| Expr::from(self.value(state)).order(at);
        let (mut low, mut high) = (0, last + 1);
        while low < high {
            let middle = low.midpoint(high);
            if order(middle)?.is_le() {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok((low, low > 0 && order(low - 1)?.is_eq()))
    }

    /// Terms far out may grow for a negative `s`, so then the support must end.
    fn laplace(&self, s: &Expr) -> Result<Expr> {
        let at_most = match (s.order(&Expr::zero())?, self.support.most) {
            (Ordering::Equal, _) => return Ok(Expr::one()),
            (Ordering::Greater, _) => self.value(self.support.least).into(),
            // Up to here the tail past the ceiling falls fast enough.
            (Ordering::Less, None) if s.to_f64()? * self.value(1).to_f64() >= -0.5 => {
                Expr::from(self.value(self.support.ceiling as usize))
            }
            (Ordering::Less, None) => {
                return Err(unsupported!(
                    "this distribution is known in floats only, which leave its transform unknown there"
                ));
            }
            (Ordering::Less, Some(most)) => self.value(most).into(),
        };
        let bits = self.law.precision.bits + 32;
        let mut sum = Interval::point(bits, 0);
        let without_dropped = Budget { dropped: 0.0, ..self.law.error };
        for (index, (state, chance)) in self.law.states().enumerate() {
            let own = self.errors.get(index).map_or_else(|| Float::new(53), Real::to_float);
            let chance = without_dropped.enclose(chance, 0.0, self.law.precision).widened(&own);
            sum = &sum + &(&chance * &(-s * Expr::from(self.value(state))).enclose(bits)?.exp());
        }
        let dropped = ((-s * at_most).enclose(bits)?.exp().hi * self.law.error.dropped) >> self.law.precision.depth;
        Ok(self.law.precision.number(sum.widened(&dropped).not_negative()))
    }

    /// How the distribution function at a state compares with `p`, from whichever tail is the smaller.
    fn compare_at(&self, state: usize, p: &Expr, upper: bool) -> Result<Ordering> {
        match upper {
            true => (Expr::one() - p).order(&self.chance_of(state + 1, usize::MAX)),
            false => self.chance_of(0, state + 1).order(p),
        }
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let at = |state: usize| Expr::from(self.value(state));
        if p.is_zero() {
            return Ok(Quantile::At(at(self.support.least)));
        }
        if p.is_one() {
            return Ok(self.support.most.map_or(Quantile::Infinite, |most| Quantile::At(at(most))));
        }
        let upper = p.to_f64()? > 0.5;
        let (mut low, mut high) = (self.law.first.saturating_sub(1).max(self.support.least), self.law.end());
        while low < high {
            let middle = low.midpoint(high);
            if self.compare_at(middle, p, upper)?.is_lt() {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        match self.compare_at(low, p, upper)? {
            Ordering::Greater => Ok(Quantile::At(at(low))),
            // The tail is a tie with `p` only if it has digits; otherwise the quantile lies beyond the band.
            _ if self.chance_of(low, low + 1).sign()? == Some(Ordering::Greater)
                && self.compare_at(low + 1, p, upper)?.is_gt() =>
            {
                Ok(Quantile::Tied(at(low)))
            }
            _ => Err(super::refined::beyond_the_band()),
        }
    }
}

impl<T: Real> Distribution for Count<T> {
    /// Every state up to the ceiling has a mass, if only as a bound.
    fn form(&self) -> Result<Form> {
        let end = self.law.end().max(self.support.ceiling as usize + 1);
        limits::TERMS.check(end as f64)?;
        let mass = |state: usize| {
            let index = state.checked_sub(self.law.first).filter(|index| *index < self.law.chances.len());
            let chance = index.map_or_else(|| self.law.whole(0), |index| self.law.chances[index].clone());
            let own = index.and_then(|index| self.errors.get(index)).map_or_else(|| Float::new(53), Real::to_float);
            let range = self.law.error.enclose(&chance, 1.0, self.law.precision).widened(&own).not_negative();
            (self.value(state).into(), self.law.precision.number(range))
        };
        Ok(Form::from_masses((self.support.least..end).map(mass)))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(self.moment_about(0, order)))
    }

    /// Moments about a state near the mean do not cancel.
    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        if statistic == Statistic::Mean {
            return None;
        }
        let centre = self.law.sum(|state| state).to_f64().round() as usize;
        let higher = (1..=statistic.order()).map(|order| self.moment_about(centre, order));
        let moments: Vec<Expr> = std::iter::once(Expr::one()).chain(higher).collect();
        Some(match statistic {
            Statistic::CoefOfVar => {
                Statistic::StdDev.of(&moments, false).and_then(|spread| spread.checked_div(&self.moment_about(0, 1)))
            }
            _ => statistic.of(&moments, false),
        })
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        if at.is_symbolic() {
            return None;
        }
        if curve == Curve::Laplace {
            return Some(self.laplace(at));
        }
        Some(self.states_up_to(at).map(|(count, is_value)| match curve {
            Curve::Density if is_value => self.chance_of(count - 1, count),
            Curve::Density => Expr::zero(),
            Curve::Cdf => self.chance_of(0, count),
            _ => self.chance_of(count, usize::MAX),
        }))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
