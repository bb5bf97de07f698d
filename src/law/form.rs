//! The closed form of a law: point masses, and a density made of `polynomial × exponential` pieces.
//!
//! Such forms are closed under mixtures, sums, minima and maxima.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::{Curve, Distribution, ExpPolynomial, Piece};
use crate::algebra::Expr;
use crate::numeric::{binomial, rising};
use crate::support::{Result, invalid, job, limits};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    /// The probability of each value that has one. None is zero.
    pub masses: BTreeMap<Expr, Expr>,
    pub density: ExpPolynomial,
}

impl Form {
    pub fn point(value: &Expr) -> Self {
        Self { masses: [(value.clone(), Expr::one())].into(), density: ExpPolynomial::default() }
    }

    /// The mixture in which `weights[j]` is the chance of `j` stages, each at `rate`.
    pub fn erlang_mixture(rate: &Expr, weights: &[Expr]) -> Self {
        let mut form = Self::default();
        form.add_mass(Expr::zero(), weights[0].clone());
        let scaled =
            |(j, weight): (usize, &Expr)| if weight.is_zero() { Expr::zero() } else { weight * rate.powi(j as i64) };
        form.density.add_piece(&Expr::zero(), rate, weights.iter().enumerate().skip(1).map(scaled));
        form
    }

    pub fn exponential(rate: &Expr) -> Self {
        Self::erlang_mixture(rate, &[Expr::zero(), Expr::one()])
    }

    /// Where each mass lies and each piece of the density starts.
    pub(super) fn starts(&self) -> impl Iterator<Item = &Expr> {
        self.masses.keys().chain(self.density.pieces().map(|piece| piece.start))
    }

    pub fn add_mass(&mut self, value: Expr, mass: Expr) {
        let sum = self.masses.remove(&value).map_or(mass.clone(), |known| known + mass);
        if !sum.is_zero() {
            self.masses.insert(value, sum);
        }
    }

    /// Adds `weight` times `other`, delayed by `delay`.
    pub fn add_scaled(&mut self, other: &Self, weight: &Expr, delay: &Expr) {
        job::checkpoint();
        if weight.is_zero() {
            return;
        }
        other.masses.iter().for_each(|(value, mass)| self.add_mass(value + delay, mass * weight));
        self.density.add_scaled(&other.density, weight, delay);
        limits::TERMS.enforce(self.masses.len() as f64);
    }

    pub fn convolve(&self, other: &Self) -> Result<Self> {
        let size = |form: &Self| form.masses.values().map(|mass| mass.bytes() as f64).sum::<f64>();
        limits::WORK.check(size(self) * size(other))?;
        let mut sum = Self { masses: BTreeMap::new(), density: self.density.convolve(&other.density)? };
        self.masses.iter().for_each(|(value, mass)| sum.add_scaled(other, mass, value));
        other.masses.iter().for_each(|(value, mass)| sum.density.add_scaled(&self.density, mass, value));
        Ok(sum)
    }

    pub fn cdf(&self) -> ExpPolynomial {
        let mut cdf = self.density.integral();
        self.masses.iter().for_each(|(value, mass)| cdf.add_piece(value, &Expr::zero(), [mass.clone()]));
        cdf
    }

    pub fn from_cdf(cdf: &ExpPolynomial) -> Self {
        let mut form = Self::default();
        for piece in cdf.pieces() {
            let c = piece.coefficients;
            form.add_mass(piece.start.clone(), c[0].clone());
            let slope = (0..c.len()).map(|j| c.get(j + 1).cloned().unwrap_or_else(Expr::zero) - piece.rate * &c[j]);
            form.density.add_piece(piece.start, piece.rate, slope);
        }
        // Pieces with float coefficients leave rounding residue where they cancel.
        form.masses.retain(|_, mass| !matches!(mass.sign(), Ok(Some(Ordering::Equal))));
        form
    }

    pub fn moment(&self, order: usize) -> Expr {
        let n = order as i64;
        let of_masses: Expr = self.masses.iter().map(|(value, mass)| mass * value.powi(n)).sum();
        let mut terms = vec![of_masses];
        for piece in self.density.pieces() {
            for (j, c) in piece.coefficients.iter().enumerate().filter(|(_, c)| !c.is_zero()) {
                job::checkpoint();
                if piece.rate.is_zero() {
                    // Polynomial pieces cancel far out, so only the lower end of each integral counts.
                    let value = piece.start.powi(n + j as i64 + 1) / Expr::from(rising(order + 1, j + 1));
                    terms.push(c * value * Expr::from(-1).powi(j as i64 + 1));
                    continue;
                }
                let lowest = if piece.start.is_zero() { order } else { 0 };
                terms.extend((lowest..=order).map(|i| {
                    let count = Expr::from(binomial(order, i) * rising(j + 1, i));
                    c * count * piece.start.powi(n - i as i64) * piece.rate.powi(-((i + j + 1) as i64))
                }));
            }
        }
        terms.into_iter().sum()
    }

    pub fn curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        match curve {
            Curve::Density if self.density.is_empty() => {
                self.masses.iter().map(|(value, mass)| Ok(mass * at.spike_at(value)?)).sum()
            }
            Curve::Density => self.density.at(at),
            Curve::Cdf => self.below(at),
            Curve::Survival => self.survival(at),
            Curve::Laplace => self.laplace(at),
        }
    }

    /// Summed from the start if floats lose digits in the closed form, as they do far into the lower tail.
    fn below(&self, t: &Expr) -> Result<Expr> {
        let closed = self.cdf().at(t)?;
        let Some(digits) = closed.float_digits().filter(|_| closed.lacks_digits()) else { return Ok(closed) };
        let of_masses = self.masses.iter().map(|(value, mass)| Ok(mass * t.step_from(value)?));
        of_masses.chain(self.density.pieces().map(|piece| piece.integral_to(t, digits))).sum()
    }

    /// Summed from the tail where it can be, so that floats keep their digits far out.
    fn survival(&self, t: &Expr) -> Result<Expr> {
        if self.density.pieces().any(|piece| piece.rate.is_zero()) {
            return Ok(Expr::one() - self.cdf().at(t)?);
        }
        let (mut tails, mut terms) = (ExpPolynomial::default(), Vec::new());
        for (value, mass) in &self.masses {
            terms.push(mass * (Expr::one() - t.step_from(value)?));
        }
        for piece in self.density.pieces() {
            let tail = piece.tail();
            terms.push(&tail[0] * (Expr::one() - t.step_from(piece.start)?));
            tails.add_piece(piece.start, piece.rate, tail);
        }
        Ok(tails.at(t)? + terms.into_iter().sum::<Expr>())
    }

    fn laplace(&self, s: &Expr) -> Result<Expr> {
        if s.is_zero() {
            return Ok(Expr::one());
        }
        let mut terms: Vec<Expr> = self.masses.iter().map(|(value, mass)| mass * (-s * value).exp()).collect();
        for piece in self.density.pieces() {
            let pole = s + piece.rate;
            if matches!(pole.sign()?, Some(Ordering::Less | Ordering::Equal)) && self.density.lasts(piece.rate)? {
                return Err(invalid!(
                    "the transform is infinite there, as the tail decays only at rate {}",
                    piece.rate.brief()
                ));
            }
            if pole.is_zero() {
                // The integrand is a polynomial. Those cancel far out, so each integral may end at zero.
                let integral = [&[Expr::zero()], piece.coefficients].concat();
                let to_zero = Piece { rate: &pole, coefficients: &integral, ..piece }.continued(&Expr::zero());
                terms.push(to_zero * (-s * piece.start).exp());
                continue;
            }
            let inverse = pole.recip();
            let sum = piece.coefficients.iter().rev().fold(Expr::zero(), |sum, c| (sum + c) * &inverse);
            terms.push(sum * (-s * piece.start).exp());
        }
        Ok(terms.into_iter().sum())
    }

    /// Whether the total is one, no mass is negative, and the density is not negative on a grid over its bulk.
    pub fn is_valid(&self) -> Result<bool> {
        let negative = |x: &Expr| Ok(x.sign()? == Some(Ordering::Less));
        let mut samples: Vec<Expr> = self.masses.values().cloned().collect();
        if !self.density.is_empty() && !self.density.exprs().any(Expr::is_symbolic) {
            let reach = Expr::from(self.moment(2).sqrt()?.midpoint(8)?);
            for step in 0..24 {
                samples.push(self.density.at(&(&reach * Expr::ratio(step, 6)))?);
            }
        }
        let any_negative = samples.iter().map(negative).collect::<Result<Vec<_>>>()?.contains(&true);
        Ok(!any_negative && self.moment(0).equals(&Expr::one())?)
    }
}

impl Distribution for Form {
    fn form(&self) -> Result<Form> {
        Ok(self.clone())
    }

    fn is_discrete(&self) -> bool {
        self.density.is_empty()
    }

    fn may_be_negative(&self) -> bool {
        self.starts().any(|start| matches!(start.sign(), Ok(Some(Ordering::Less))))
    }

    fn is_never_negative(&self) -> bool {
        self.starts().all(|start| matches!(start.sign(), Ok(Some(sign)) if sign.is_ge()))
    }
}
