//! Counts with no largest value, such as the number in a steady queue, cut short or compared with others.
//!
//! They have no list of masses, so what is built from them is found from their tails.

use std::sync::Arc;

use super::numeric::Whole;
use super::{Curve, Distribution, Form, Law, Quantile};
use crate::algebra::Expr;
use crate::numeric::Interval;
use crate::support::{Fallback, Result, job, limits, unsupported};

/// A distribution on 0, 1, 2, … that is built from endless counts.
#[derive(Clone)]
struct Derived {
    /// The distribution or survival function at a whole number.
    tail: Arc<dyn Fn(Curve, usize) -> Result<Expr> + Send + Sync>,
    least: usize,
    /// Counts and weights, with `P(X > k) ≤ Σ weight P(count > k)` for every `k`.
    envelope: Vec<(Expr, Law)>,
    /// From where that is an equality, if it ever is.
    equal_from: Option<usize>,
}

impl Derived {
    fn envelope_at(&self, number: usize) -> Result<Expr> {
        self.envelope.iter().map(|(weight, law)| Ok(weight * law.curve(Curve::Survival, &number.into())?)).sum()
    }

    /// `E X^r = Σ ((k + 1)^r - k^r) P(X > k)`. The envelope's own moment gives what is left of its sum.
    fn summed_moment(&self, order: usize) -> Result<Expr> {
        let weight = move |k: usize| Expr::from(k + 1).powi(order as i64) - Expr::from(k).powi(order as i64);
        let whole: Expr =
            self.envelope.iter().map(|(weight, law)| Ok(weight * law.moment(order)?)).sum::<Result<_>>()?;
        if let Some(count) = self.equal_from {
            limits::PHASES.check(count as f64)?;
            let term = |k: usize| Ok(weight(k) * (self.more_than(k)? - self.envelope_at(k)?));
            return Ok(whole + (0..count).map(term).sum::<Result<Expr>>()?);
        } else if let Some(symbol) = whole.symbols().first() {
            return Err(unsupported!("this moment is an infinite sum, so the symbol {symbol} needs a value"));
        }
        let (own, digits) = (self.clone(), whole.float_digits());
        let enclose = move |bits: u32| {
            let working = bits + 64;
            let (mut sum, mut left) = (Interval::point(working, 0), whole.enclose_tightly(working)?);
            let mut k = 0;
            while left.lo > 0 && left.hi.clone() << bits > sum.lo {
                job::checkpoint();
                limits::PHASES.check(k as f64)?;
                sum = &sum + &(weight(k) * own.more_than(k)?).enclose_tightly(working)?;
                left = &left - &(weight(k) * own.envelope_at(k)?).enclose_tightly(working)?;
                k += 1;
            }
            Ok(sum.hull(&(&sum + &left)))
        };
        Expr::root_of(enclose, digits)
    }
}

impl Whole for Derived {
    fn range(&self) -> (usize, Option<usize>) {
        (self.least, None)
    }

    /// From the smaller tail, where floats keep their digits.
    fn exactly(&self, number: usize) -> Result<Expr> {
        let below = self.at_most(number)?;
        if number == self.least {
            Ok(below)
        } else if !below.is_symbolic() && below.to_f64()? < 0.5 {
            Ok(below - self.at_most(number - 1)?)
        } else {
            Ok(self.more_than(number - 1)? - self.more_than(number)?)
        }
    }

    fn at_most(&self, number: usize) -> Result<Expr> {
        if number < self.least { Ok(Expr::zero()) } else { (self.tail)(Curve::Cdf, number) }
    }

    fn more_than(&self, number: usize) -> Result<Expr> {
        if number < self.least { Ok(Expr::one()) } else { (self.tail)(Curve::Survival, number) }
    }
}

impl Distribution for Derived {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution has infinitely many values, and so no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.summed_moment(order))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        (curve != Curve::Laplace).then(|| self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

/// The whole number at or below a bound, or `None` below zero.
fn floor_of(bound: &Expr) -> Result<Option<usize>> {
    let floor = bound.floor()?;
    limits::PHASES.check(floor.to_f64()).map(|()| floor.to_usize())
}

/// `scale × count + shift`, for an infinite count. What is built from it is built from the count, and mapped back.
pub(super) struct ScaledCount {
    count: Law,
    scale: Expr,
    shift: Expr,
    /// Whether the scale is negative, so that the largest count gives the least value.
    is_reversed: bool,
}

impl ScaledCount {
    /// `None` for an infinite count itself, and where the sign of the scale is unknown.
    pub fn of(law: &Law) -> Option<Self> {
        if !law.is_discrete() || law.is_endless_count() {
            return None;
        }
        let mut count = law.clone();
        let mut scale = Expr::one();
        let mut shift = Expr::zero();
        while !count.is_endless_count() {
            let (inner, inner_scale, inner_shift) = count.0.distribution.as_affine()?;
            shift = shift + &scale * inner_shift;
            scale = scale * inner_scale;
            count = inner;
        }
        let is_reversed = scale.sign().unless_fatal().ok()??.is_lt();
        Some(Self { count, scale, shift, is_reversed })
    }

    fn mapped_back(&self, law: &Law) -> Law {
        law.affine(&self.scale, &self.shift)
    }

    /// `max(aN + b, Y) = a max(N, (Y - b)/a) + b`, with the minimum on the right for a negative `a`.
    ///
    /// `None` if `Y` is a scaled count too, and does not become a count on this scale.
    pub fn extreme(&self, other: &Law, larger: bool) -> Option<Law> {
        let scale = self.scale.recip();
        let shift = -&self.shift * &scale;
        let other = match Self::of(other) {
            Some(other) => other.count.affine(&(&other.scale * &scale), &(&other.shift * &scale + shift)),
            None => other.affine(&scale, &shift),
        };
        let extreme = || Law::extreme(&[self.count.clone(), other.clone()], larger != self.is_reversed);
        Self::of(&other).is_none().then(|| self.mapped_back(&extreme()))
    }

    pub fn order_statistic(&self, copies: usize, rank: usize) -> Result<Law> {
        let rank = if self.is_reversed { copies + 1 - rank } else { rank };
        Ok(self.mapped_back(&self.count.order_statistic(copies, rank)?))
    }

    /// `kept` is the probability that it lies between the bounds.
    pub fn truncated(&self, from: Option<&Expr>, to: Option<&Expr>, kept: Expr) -> Result<Law> {
        let mut bounds = [from, to].map(|bound| bound.map(|bound| (bound - &self.shift) / &self.scale));
        if self.is_reversed {
            bounds.reverse();
        }
        Ok(self.mapped_back(&self.count.truncated_count(bounds[0].as_ref(), bounds[1].as_ref(), kept)?))
    }
}

impl Law {
    /// Whether its values are known to be among 0, 1, 2, ….
    pub fn is_count(&self) -> bool {
        let is_whole = |value: &Expr| value.as_integer().is_some_and(|value| *value >= 0);
        self.is_discrete()
            && match self.form().unless_fatal() {
                Ok(form) => form.masses.keys().all(is_whole),
                Err(_) => self.0.distribution.is_count(),
            }
    }

    /// Whether it is a count with no list of its masses.
    pub(super) fn is_endless_count(&self) -> bool {
        self.0.distribution.is_count() && self.is_discrete() && !self.has_form()
    }

    /// The least value, or the largest. `None` is infinite.
    fn end(&self, is_upper: bool) -> Result<Option<Expr>> {
        Ok(match self.quantile(&usize::from(is_upper).into())? {
            Quantile::At(value) | Quantile::Tied(value) => Some(value),
            Quantile::Infinite => None,
        })
    }

    fn least_count(&self) -> Result<usize> {
        Ok(self.end(false)?.as_ref().map(floor_of).transpose()?.flatten().unwrap_or(0))
    }

    /// An endless count, given that it lies between the bounds. `kept` is the probability of that.
    pub(super) fn truncated_count(&self, from: Option<&Expr>, to: Option<&Expr>, kept: Expr) -> Result<Self> {
        let ceiling = from.map(|from| (-from).floor().map(|floor| Expr::from(-floor))).transpose()?;
        let least = ceiling.as_ref().map(floor_of).transpose()?.flatten().unwrap_or(0).max(self.least_count()?);
        let (law, scale) = (self.clone(), kept.recip());
        let envelope = vec![(scale.clone(), self.clone())];
        if let Some(to) = to {
            let mass = |k: usize| Ok((k.into(), law.curve(Curve::Density, &k.into())? * &scale));
            let masses = (least..=floor_of(to)?.unwrap_or(0)).map(mass).collect::<Result<Vec<_>>>()?;
            return Ok(Self::new(Form::from_masses(masses)));
        }
        let tail = move |curve: Curve, k: usize| {
            let above = law.curve(Curve::Survival, &k.into())? * &scale;
            Ok(if curve == Curve::Cdf { Expr::one() - above } else { above })
        };
        Ok(Self::new(Derived { tail: Arc::new(tail), least, envelope, equal_from: Some(least) }))
    }

    /// A count whose distribution and survival functions are those of `self`.
    fn derived(self, least: usize, envelope: Vec<(Expr, Self)>) -> Self {
        let tail = Arc::new(move |curve: Curve, k: usize| self.curve(curve, &k.into()));
        Self::new(Derived { tail, least, envelope, equal_from: None })
    }

    /// An order statistic of `count` copies of an endless count, of which `pointwise` has the tails.
    pub(super) fn order_of_counts(&self, count: usize, pointwise: Self) -> Result<Self> {
        Ok(pointwise.derived(self.least_count()?, vec![(count.into(), self.clone())]))
    }

    /// The smaller or the larger of an endless count and another distribution, of which `pointwise` has the tails.
    pub(super) fn extreme_of_count(&self, other: &Self, larger: bool, pointwise: Self) -> Result<Self> {
        if other.is_endless_count() {
            let (a, b) = (self.least_count()?, other.least_count()?);
            let envelope = [self, other].map(|law| (Expr::one(), law.clone())).into();
            return Ok(pointwise.derived(if larger { a.max(b) } else { a.min(b) }, envelope));
        }
        let most = other.end(true).unless_fatal().ok().flatten().filter(|most| !most.is_symbolic());
        let Some(most) = most else { return Ok(pointwise) };
        // Past the other's largest value, the count is the larger.
        let (below, above) = (self.curve(Curve::Cdf, &most)?, self.curve(Curve::Survival, &most)?);
        if below.is_zero() {
            return Ok(if larger { self } else { other }.clone());
        }
        let past = floor_of(&most)?.map_or(0, |floor| floor + 1);
        if larger && other.is_count() {
            let least = self.least_count()?.max(other.least_count()?);
            let tail = Arc::new(move |curve: Curve, k: usize| pointwise.curve(curve, &k.into()));
            let envelope = vec![(Expr::one(), self.clone())];
            return Ok(Self::new(Derived { tail, least, envelope, equal_from: Some(past) }));
        }
        let near = Self::extreme(&[self.truncated_count(None, Some(&most), below.clone())?, other.clone()], larger);
        let far = if larger { self.truncated_count(Some(&past.into()), None, above.clone())? } else { other.clone() };
        Ok(Self::weighted(vec![(below, near), (above, far)]))
    }
}
