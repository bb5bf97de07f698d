//! The scalars of the exact recursions, which never divide: integers for rational rates, polynomials in one ratio
//! for symbolic rates, and general expressions for everything else.

use rug::Integer;

use super::Expr;
use super::fraction::Fraction;
use super::poly::Poly;
use crate::numeric::{log2, reduce_over};

pub trait Ring: Clone + Send + Sync + 'static {
    /// What turns an element back into an expression.
    type Meaning: Clone + Send + Sync;

    fn whole(value: impl Into<Integer>) -> Self;
    fn add_assign(&mut self, other: &Self);
    fn sub_assign(&mut self, other: &Self);
    fn times(&self, other: &Self) -> Self;
    fn scale(&mut self, factor: &Integer);
    /// The machine words in the `power`-th power of this element, and the steps to pass over them once.
    fn power_size(&self, power: f64) -> (f64, f64);
    /// `self / Π factor^power`, in lowest terms. The factors are positive.
    fn quotient(self, factors: &[(Self, usize)], meaning: &Self::Meaning) -> Expr;

    fn mul_assign(&mut self, other: &Self) {
        *self = self.times(other);
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        self.add_assign(&a.times(b));
    }

    fn scaled(&self, factor: impl Into<Integer>) -> Self {
        let mut product = self.clone();
        product.scale(&factor.into());
        product
    }

    fn power(&self, power: usize) -> Self {
        if power == 0 {
            return Self::whole(1);
        }
        let half = self.power(power / 2);
        let square = half.times(&half);
        if power % 2 == 1 { square.times(self) } else { square }
    }
}

impl Ring for Integer {
    type Meaning = ();

    fn whole(value: impl Into<Integer>) -> Self {
        value.into()
    }

    fn add_assign(&mut self, other: &Self) {
        *self += other;
    }

    fn sub_assign(&mut self, other: &Self) {
        *self -= other;
    }

    fn times(&self, other: &Self) -> Self {
        (self * other).into()
    }

    fn scale(&mut self, factor: &Integer) {
        *self *= factor;
    }

    fn mul_assign(&mut self, other: &Self) {
        if *other != 1 {
            *self *= other;
        }
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }

    fn power(&self, power: usize) -> Self {
        rug::ops::Pow::pow(self, power as u32).into()
    }

    fn power_size(&self, power: f64) -> (f64, f64) {
        let words = log2(self) * power / 64.0 + 1.0;
        (words, words)
    }

    fn quotient(self, factors: &[(Self, usize)], (): &()) -> Expr {
        let factors = || factors.iter().filter(|(factor, power)| *factor != 1 && *power > 0);
        let denom =
            factors().map(|(factor, power)| factor.power(*power)).reduce(|a, b| a * b).unwrap_or_else(|| 1.into());
        reduce_over(self, denom, &factors().map(|(factor, _)| factor).product()).into()
    }
}

/// A polynomial in one variable, lowest power first.
#[derive(Clone, Debug)]
pub struct Dense(Vec<Integer>);

impl Dense {
    pub fn variable() -> Self {
        Self(vec![Integer::new(), Integer::from(1)])
    }

    /// Whether `value` can stand for the variable: it must be a rational function of symbols.
    pub fn can_mean(value: &Expr) -> bool {
        value.is_symbolic() && value.as_fraction().is_some()
    }

    fn grow(&mut self, len: usize) {
        if self.0.len() < len {
            self.0.resize(len, Integer::new());
        }
    }

    /// `denom^degree` times the value at `numer / denom`, and that degree.
    fn homogeneous(&self, numer: &Poly, denom: &Poly) -> (Poly, usize) {
        let degree = self.0.iter().rposition(|c| *c != 0).unwrap_or(0);
        let terms = self.0.iter().take(degree + 1).enumerate();
        if numer.terms().len() == 1 && denom.terms().len() == 1 {
            let monomial =
                |(i, c): (usize, &Integer)| numer.pow(i as u32).mul(&denom.pow((degree - i) as u32)).scaled(c);
            return (Poly::sum(&terms.map(monomial).collect::<Vec<_>>()), degree);
        }
        let (mut sum, mut power) = (Poly::default(), Poly::constant(1));
        for c in self.0.iter().take(degree + 1) {
            sum = sum.mul(denom).add(power.clone().scaled(c));
            power = power.mul(numer);
        }
        (sum, degree)
    }

    /// The quotient by `x + root`, if nothing is left.
    fn divide_by_linear(&self, root: &Integer) -> Option<Self> {
        let mut quotient = self.0.clone();
        for i in (1..quotient.len()).rev() {
            let (low, high) = quotient.split_at_mut(i);
            low[i - 1] -= &high[0] * root;
        }
        (quotient.len() > 1 && quotient.remove(0) == 0).then_some(Self(quotient))
    }
}

impl Ring for Dense {
    type Meaning = Expr;

    fn whole(value: impl Into<Integer>) -> Self {
        Self(vec![value.into()])
    }

    fn add_assign(&mut self, other: &Self) {
        self.grow(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a += b);
    }

    fn sub_assign(&mut self, other: &Self) {
        self.grow(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a -= b);
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self(Vec::new());
        product.add_product(self, other);
        product
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        let present = |x: &Self| x.0.iter().filter(|c| **c != 0).count();
        let (sparse, full) = if present(a) <= present(b) { (a, b) } else { (b, a) };
        self.grow((a.0.len() + b.0.len()).saturating_sub(1));
        for (i, c) in sparse.0.iter().enumerate().filter(|(_, c)| **c != 0) {
            crate::support::job::checkpoint();
            self.0[i..].iter_mut().zip(&full.0).filter(|(_, d)| **d != 0).for_each(|(sum, d)| *sum += c * d);
        }
    }

    fn scale(&mut self, factor: &Integer) {
        self.0.iter_mut().for_each(|c| *c *= factor);
    }

    fn power_size(&self, power: f64) -> (f64, f64) {
        let coefficients = (self.0.len() - 1) as f64 * power + 1.0;
        let words = log2(&self.0.iter().sum()) * power / 64.0;
        (coefficients * (words + 5.0), coefficients * (words + 40.0))
    }

    fn quotient(mut self, factors: &[(Self, usize)], value: &Expr) -> Expr {
        let (numer, denom) = value.as_fraction().expect("checked by can_mean").split();
        let mut reciprocal = Expr::one();
        let mut excess = 0;
        for (factor, power) in factors {
            let mut power = *power;
            if let [root, lead] = &factor.0[..]
                && *lead == 1
            {
                while power > 0
                    && let Some(rest) = self.divide_by_linear(root)
                {
                    (self, power) = (rest, power - 1);
                }
            }
            let (factor, degree) = factor.homogeneous(&numer, &denom);
            reciprocal = reciprocal * Expr::from(factor).powi(-(power as i64));
            excess += (degree * power) as i64;
        }
        let (top, degree) = self.homogeneous(&numer, &denom);
        Expr::from(Fraction::from(top)) * Expr::from(denom).powi(excess - degree as i64) * reciprocal
    }
}

impl Ring for Expr {
    type Meaning = ();

    fn whole(value: impl Into<Integer>) -> Self {
        value.into().into()
    }

    fn add_assign(&mut self, other: &Self) {
        *self = &*self + other;
    }

    fn sub_assign(&mut self, other: &Self) {
        *self = &*self - other;
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn scale(&mut self, factor: &Integer) {
        *self = &*self * Self::from(factor.clone());
    }

    fn power_size(&self, power: f64) -> (f64, f64) {
        let words = self.bytes() as f64 / 8.0 * if matches!(self, Self::Float(_)) { 1.0 } else { power.max(1.0) };
        (words, 40.0 * words)
    }

    fn quotient(self, factors: &[(Self, usize)], (): &()) -> Expr {
        factors.iter().fold(self, |value, (factor, power)| value * factor.powi(-(*power as i64)))
    }
}
