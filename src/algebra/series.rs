//! Asymptotic series in a variable `w` that grows without bound, cut off after a number of terms.
//!
//! A coefficient may hold the symbol [`LOG`], for `log(w)`, which grows more slowly than any step between two scales.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::Expr;
use crate::support::{Error, ErrorKind, Result, Signal, job, unsupported};

/// No script can write this name.
pub const LOG: &str = "log'";

/// `w^q exp(Σ c w^p)`, as a map from each positive `p` to its `c`, and from zero to `q`. No entry is zero.
#[derive(Clone, Default, PartialEq)]
pub struct Scale(BTreeMap<Expr, Expr>);

/// A float that may be zero counts as zero.
fn vanishes(number: &Expr) -> bool {
    number.is_zero() || number.is_undecided()
}

pub fn known_sign(number: &Expr) -> Result<Ordering> {
    number.sign()?.ok_or_else(|| {
        unsupported!("the answer depends on the sign of {}", number.brief())
            .help("give the symbols values, for example with subs")
    })
}

impl Scale {
    pub fn power(power: Expr) -> Self {
        Self::default().times(&Self([(Expr::zero(), power)].into()))
    }

    /// The power of `w`, if that is all it is.
    pub fn as_power(&self) -> Option<Expr> {
        self.0.keys().all(Expr::is_zero).then(|| self.0.values().cloned().sum())
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = self.0.clone();
        for (degree, factor) in &other.0 {
            let sum = product.remove(degree).map_or_else(|| factor.clone(), |own| own + factor);
            product.extend((!vanishes(&sum)).then(|| (degree.clone(), sum)));
        }
        Self(product)
    }

    fn raised(&self, power: &Expr) -> Self {
        Self(self.0.iter().map(|(degree, factor)| (degree.clone(), factor * power)).collect())
    }

    /// Whether it grows, falls or is one.
    pub fn trend(&self) -> Result<Ordering> {
        let mut leading: Option<(&Expr, &Expr)> = None;
        for (degree, factor) in &self.0 {
            if leading.map_or(Ok(Ordering::Greater), |(highest, _)| known_sign(&(degree - highest)))?.is_gt() {
                leading = Some((degree, factor));
            }
        }
        leading.map_or(Ok(Ordering::Equal), |(_, factor)| known_sign(factor))
    }

    fn compare(&self, other: &Self) -> Result<Ordering> {
        self.times(&other.raised(&Expr::from(-1))).trend()
    }
}

pub fn hidden_by_floats(coefficient: &Expr) -> Error {
    unsupported!("floats among symbols hide whether {} is zero", coefficient.brief())
        .help("write the numbers exactly, and take evalf of the result")
}

/// The error for a series that has lost all its terms. A longer one may do.
pub fn too_short() -> Error {
    Error::new(ErrorKind::Limit, "so much cancels that the leading term of this formula cannot be found")
        .signalling(Signal::MoreTerms)
}

#[derive(Clone)]
pub struct Series {
    /// The largest first. No coefficient is zero.
    pub terms: Vec<(Scale, Expr)>,
    /// The scale of what was cut off, which is below that of every term.
    pub rest: Option<Scale>,
    /// The most terms to keep.
    length: usize,
}

impl Series {
    pub fn term(scale: Scale, coefficient: Expr, length: usize) -> Self {
        Self { terms: Vec::from_iter((!vanishes(&coefficient)).then_some((scale, coefficient))), rest: None, length }
    }

    pub fn constant(value: Expr, length: usize) -> Self {
        Self::term(Scale::default(), value, length)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest.is_none()
    }

    /// The scale that bounds it, unless it is zero.
    pub fn size(&self) -> Option<&Scale> {
        self.terms.first().map(|(scale, _)| scale).or(self.rest.as_ref())
    }

    /// With a further unknown part of this scale.
    pub fn blurred(mut self, scale: Option<Scale>) -> Result<Self> {
        let Some(scale) = scale else { return Ok(self) };
        if self.rest.as_ref().map_or(Ok(Ordering::Greater), |rest| scale.compare(rest))?.is_gt() {
            while self.terms.last().map_or(Ok(Ordering::Greater), |(last, _)| last.compare(&scale))?.is_le() {
                self.terms.pop();
            }
            self.rest = Some(scale);
        }
        Ok(self)
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        job::checkpoint();
        let (mut left, mut right) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        let mut terms = Vec::new();
        while let (Some((a, c)), Some((b, d))) = (left.peek(), right.peek()) {
            let order = a.compare(b)?;
            let term = match order {
                Ordering::Greater => (a.clone(), c.clone()),
                Ordering::Less => (b.clone(), d.clone()),
                Ordering::Equal => (a.clone(), c + d),
            };
            left.next_if(|_| order.is_ge());
            right.next_if(|_| order.is_le());
            terms.extend((!vanishes(&term.1)).then_some(term));
        }
        terms.extend(left.chain(right).cloned());
        let cut = terms.get(self.length).map(|(scale, _)| scale.clone());
        terms.truncate(self.length);
        Self { terms, rest: cut, length: self.length }.blurred(self.rest.clone())?.blurred(other.rest.clone())
    }

    /// Times one term, which is not zero.
    fn scaled(&self, scale: &Scale, coefficient: &Expr) -> Self {
        let terms = self.terms.iter().map(|(own, c)| (own.times(scale), c * coefficient)).collect();
        Self { terms, rest: self.rest.as_ref().map(|rest| rest.times(scale)), length: self.length }
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        let mut product = Self::constant(Expr::zero(), self.length);
        for (rest, size) in [(&self.rest, other.size()), (&other.rest, self.size())] {
            product = product.blurred(rest.as_ref().zip(size).map(|(rest, size)| rest.times(size)))?;
        }
        for (scale, coefficient) in &other.terms {
            product = product.plus(&self.scaled(scale, coefficient))?;
        }
        Ok(product)
    }

    /// `Σ a[n] self^n` for a series that falls, with `a[0]` given and `next(n, a[n - 1])` for the others.
    fn composed(&self, first: Expr, next: impl Fn(usize, &Expr) -> Expr) -> Result<Self> {
        let mut sum = Self::constant(first.clone(), self.length);
        let (mut power, mut coefficient) = (Self::constant(Expr::one(), self.length), first);
        for n in 1..=self.length {
            (power, coefficient) = (power.times(self)?, next(n, &coefficient));
            if power.is_zero() || coefficient.is_zero() {
                return Ok(sum);
            }
            // What lies below the part that is cut off already need not be carried on.
            power = power.blurred(sum.rest.clone())?;
            sum = sum.plus(&power.scaled(&Scale::default(), &coefficient))?;
            if power.terms.is_empty() {
                return Ok(sum);
            }
        }
        sum.blurred(power.size().zip(self.size()).map(|(power, own)| power.times(own)))
    }

    /// The leading term, and `u` for which this is that term times `1 + u`.
    fn factored(&self) -> Result<(&Scale, &Expr, Self)> {
        let (scale, coefficient) = self.terms.first().ok_or_else(too_short)?;
        // Among symbols, floats that cancel are not seen to, and the next term would lead.
        if coefficient.sign()?.is_none() && coefficient.float_digits().is_some() && self.terms.len() > 1 {
            return Err(hidden_by_floats(coefficient));
        }
        let later = Self { terms: self.terms[1..].to_vec(), ..self.clone() };
        Ok((scale, coefficient, later.scaled(&scale.raised(&Expr::from(-1)), &Expr::one().checked_div(coefficient)?)))
    }

    pub fn pow(&self, power: &Expr) -> Result<Self> {
        if self.is_zero() {
            return Ok(Self::constant(Expr::zero().pow(power)?, self.length));
        }
        let (scale, coefficient, small) = self.factored()?;
        let factor = coefficient.pow(power)?;
        let binomial = |n: usize, before: &Expr| before * (power - Expr::from(n - 1)) / Expr::from(n);
        Ok(small.composed(Expr::one(), binomial)?.scaled(&scale.raised(power), &factor))
    }

    pub fn ln(&self) -> Result<Self> {
        let (scale, coefficient, small) = self.factored()?;
        let mut sum = Self::constant(coefficient.ln()?, self.length);
        for (degree, factor) in &scale.0 {
            let factor = if degree.is_zero() { factor * Expr::symbol(LOG) } else { factor.clone() };
            sum = sum.plus(&Self::term(Scale::power(degree.clone()), factor, self.length))?;
        }
        sum.plus(&small.composed(Expr::zero(), |n, _| Expr::ratio(if n % 2 == 1 { 1 } else { -1 }, n as i64))?)
    }

    pub fn exp(&self) -> Result<Self> {
        if self.rest.as_ref().map_or(Ok(Ordering::Less), Scale::trend)?.is_ge() {
            return Err(too_short());
        }
        let too_fast = || unsupported!("this exponent grows in a way that no limit is known for");
        let (mut growth, mut factor) = (Scale::default(), Expr::one());
        let mut small = Self { terms: Vec::new(), ..self.clone() };
        for (scale, coefficient) in &self.terms {
            let entry = match scale.trend()? {
                Ordering::Less => {
                    small.terms.push((scale.clone(), coefficient.clone()));
                    continue;
                }
                Ordering::Equal => {
                    let (constant, power) = coefficient.as_line(LOG).ok_or_else(too_fast)?;
                    factor = constant.exp();
                    (Expr::zero(), power)
                }
                Ordering::Greater if coefficient.mentions(LOG) => return Err(too_fast()),
                Ordering::Greater => (scale.as_power().ok_or_else(too_fast)?, coefficient.clone()),
            };
            growth = growth.times(&Scale([entry].into()));
        }
        Ok(small.composed(Expr::one(), |n, before| before / Expr::from(n))?.scaled(&growth, &factor))
    }
}
