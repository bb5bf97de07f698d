//! New laws from independent old ones: sums, mixtures, minima and maxima.

use super::sample::Lottery;
use super::{Curve, Distribution, Form, Law, PhaseType, Sampler, check};
use crate::algebra::Expr;
use crate::number::binomial;
use crate::support::{Result, limits};

/// A raw moment of a sum of two independent variables, from theirs.
fn sum_moment(order: usize, x: impl Fn(usize) -> Result<Expr>, y: impl Fn(usize) -> Result<Expr>) -> Result<Expr> {
    (0..=order).map(|i| Ok(Expr::from(binomial(order, i)) * x(i)? * y(order - i)?)).sum()
}

enum Combined {
    Sum(Law, Law),
    Repeated(Law, usize),
    Mixture(Vec<(Expr, Law)>),
    Minimum(Law, Law),
    Maximum(Law, Law),
}

impl Combined {
    fn parts(&self) -> Vec<&Law> {
        match self {
            Self::Sum(x, y) | Self::Minimum(x, y) | Self::Maximum(x, y) => vec![x, y],
            Self::Repeated(x, _) => vec![x],
            Self::Mixture(parts) => parts.iter().map(|(_, law)| law).collect(),
        }
    }
}

/// `x` combined with itself `count` times, by doubling.
fn repeat<T: Clone>(x: &T, count: usize, combine: &impl Fn(&T, &T) -> Result<T>) -> Result<T> {
    if count == 1 {
        return Ok(x.clone());
    }
    let half = repeat(x, count / 2, combine)?;
    let doubled = combine(&half, &half)?;
    if count % 2 == 1 { combine(&doubled, x) } else { Ok(doubled) }
}

impl Distribution for Combined {
    fn form(&self) -> Result<Form> {
        let origin = Expr::zero();
        match self {
            Self::Sum(x, y) => x.form()?.convolve(y.form()?),
            Self::Repeated(x, count) => {
                let form = x.form()?;
                let growth = (form.masses.len().saturating_sub(1) + form.density.pieces().count()) as f64;
                limits::WORK.check((growth * *count as f64).powi(2) * (1e3 + *count as f64))?;
                repeat(form, *count, &Form::convolve)
            }
            Self::Mixture(parts) => parts.iter().try_fold(Form::default(), |mut sum, (weight, law)| {
                sum.add_scaled(law.form()?, weight, &origin);
                Ok(sum)
            }),
            Self::Maximum(x, y) => Ok(Form::from_cdf(&x.form()?.cdf().product(&y.form()?.cdf())?)),
            Self::Minimum(x, y) => {
                let (mut either, other) = (x.form()?.cdf(), y.form()?.cdf());
                let both = either.product(&other)?;
                either.add_scaled(&other, &Expr::one(), &origin);
                either.add_scaled(&both, &Expr::from(-1), &origin);
                Ok(Form::from_cdf(&either))
            }
        }
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        match self {
            Self::Sum(x, y) => Some(sum_moment(order, |i| x.moment(i), |i| y.moment(i))),
            Self::Mixture(parts) => Some(parts.iter().map(|(weight, law)| Ok(weight * law.moment(order)?)).sum()),
            Self::Repeated(x, count) => {
                let add = |a: &Vec<Expr>, b: &Vec<Expr>| {
                    (0..=order).map(|r| sum_moment(r, |i| Ok(a[i].clone()), |i| Ok(b[i].clone()))).collect()
                };
                let own = (0..=order).map(|r| x.moment(r)).collect::<Result<Vec<_>>>();
                Some(own.and_then(|own| Ok(repeat(&own, *count, &add)?.swap_remove(order))))
            }
            Self::Minimum(..) | Self::Maximum(..) => None,
        }
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let product = || self.parts().iter().map(|law| law.curve(curve, at)).product();
        match (self, curve) {
            (Self::Sum(..), Curve::Laplace) => Some(product()),
            (Self::Repeated(x, count), Curve::Laplace) => Some(x.curve(curve, at).map(|x| x.powi(*count as i64))),
            (Self::Mixture(parts), _) => {
                // Beside a density, point masses have no part in the PDF.
                let counts = |law: &Law| curve != Curve::Density || law.is_discrete() == self.is_discrete();
                Some(parts.iter().filter(|(_, law)| counts(law)).map(|(w, law)| Ok(w * law.curve(curve, at)?)).sum())
            }
            (Self::Maximum(..), Curve::Cdf) | (Self::Minimum(..), Curve::Survival) if !at.is_symbolic() => {
                Some(product())
            }
            _ => None,
        }
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let small = |phases: PhaseType| limits::PHASES.check(phases.len() as f64).is_ok().then_some(phases);
        match self {
            Self::Sum(x, y) => small(x.phase_type()?.then(y.phase_type()?)),
            Self::Repeated(x, count) => {
                let one = x.phase_type()?;
                limits::PHASES.check(one.len() as f64 * *count as f64).ok()?;
                repeat(&one, *count, &|a, b| Ok(a.clone().then(b.clone()))).ok()
            }
            Self::Mixture(parts) => {
                let none = PhaseType { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
                parts.iter().try_fold(none, |mut all, (weight, law)| {
                    all.append(law.phase_type()?, weight);
                    small(all)
                })
            }
            Self::Minimum(x, y) | Self::Maximum(x, y) => {
                let (x, y) = (x.phase_type()?, y.phase_type()?);
                limits::PHASES.check((x.len() + 1) as f64 * (y.len() + 1) as f64).ok()?;
                Some(x.beside(&y, matches!(self, Self::Maximum(..))))
            }
        }
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.parts().into_iter().map(Law::sampler).collect::<Result<Vec<_>>>().and_then(|parts| {
            let pair: fn(f64, f64) -> f64 = match *self {
                Self::Sum(..) => |x, y| x + y,
                Self::Minimum(..) => f64::min,
                Self::Maximum(..) => f64::max,
                Self::Repeated(_, count) => {
                    limits::PHASES.check(count as f64)?;
                    return Ok(Box::new(move |random: &mut _| (0..count).map(|_| parts[0](random)).sum()) as Sampler);
                }
                Self::Mixture(ref weighted) => {
                    let lottery = Lottery::new(weighted.iter().map(|(weight, _)| weight).zip(parts))?;
                    return Ok(Box::new(move |random| lottery.draw_one(random)(random)));
                }
            };
            Ok(Box::new(move |random| pair(parts[0](random), parts[1](random))))
        }))
    }

    fn is_discrete(&self) -> bool {
        if self.parts().into_iter().all(Law::is_discrete) {
            return true;
        }
        // The values that have a density may never be the smaller, or the larger.
        matches!(self, Self::Minimum(..) | Self::Maximum(..))
            && self.parts().into_iter().any(|law| law.phase_type().is_none())
            && self.form().is_ok_and(|form| form.density.is_empty())
    }

    fn may_be_negative(&self) -> bool {
        match self {
            Self::Maximum(x, y) => x.may_be_negative() && y.may_be_negative(),
            _ => self.parts().into_iter().any(Law::may_be_negative),
        }
    }

    fn is_never_negative(&self) -> bool {
        self.parts().into_iter().all(Law::is_never_negative)
    }
}

impl Law {
    pub fn plus(&self, other: &Self) -> Self {
        Self::new(Combined::Sum(self.clone(), other.clone()))
    }

    /// The sum of `count` independent copies, at least one.
    pub fn repeated(&self, count: usize) -> Self {
        Self::new(Combined::Repeated(self.clone(), count))
    }

    pub fn mixture(weights: &[Expr], laws: Vec<Self>) -> Result<Self> {
        check::probabilities("weights", weights, laws.len(), "laws")?;
        Ok(Self::weighted(weights.iter().cloned().zip(laws).collect()))
    }

    /// A mixture whose total mass is known to be one.
    pub fn weighted(mut parts: Vec<(Expr, Self)>) -> Self {
        parts.retain(|(weight, _)| !weight.is_zero());
        Self::new(Combined::Mixture(parts))
    }

    pub fn minimum(&self, other: &Self) -> Self {
        Self::new(Combined::Minimum(self.clone(), other.clone()))
    }

    pub fn maximum(&self, other: &Self) -> Self {
        Self::new(Combined::Maximum(self.clone(), other.clone()))
    }
}
