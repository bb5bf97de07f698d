//! Rational functions in lowest terms.
//!
//! Invariant: the value is `scale * numer / Π factor^power`. The numerator is expanded and primitive. The factors
//! are as [`factor`] gives them, sorted, and coprime to the numerator. Zero has a scale of zero and nothing else.

use std::cmp::Ordering;

use rug::ops::Pow;
use rug::{Complete, Integer, Rational};

use super::atom::Atom;
use super::factor::{Factors, factor, is_known_irreducible, quotient};
use super::gcd::gcd;
use super::poly::Poly;
use crate::numeric::rational_bits;
use crate::support::limits;

#[derive(Clone, Debug)]
pub struct Fraction {
    pub scale: Rational,
    pub numer: Poly,
    pub denom: Factors,
}

impl From<Rational> for Fraction {
    fn from(scale: Rational) -> Self {
        Self { scale, numer: Poly::constant(1), denom: Factors::new() }
    }
}

impl From<Poly> for Fraction {
    fn from(poly: Poly) -> Self {
        let (content, numer) = poly.primitive();
        Self { scale: content.into(), numer, denom: Factors::new() }
    }
}

impl Fraction {
    pub fn is_zero(&self) -> bool {
        self.scale == 0
    }

    pub fn is_rational(&self) -> bool {
        self.numer.is_constant() && self.denom.is_empty()
    }

    pub fn polys(&self) -> impl Iterator<Item = &Poly> {
        std::iter::once(&self.numer).chain(self.denom.iter().map(|(factor, _)| factor))
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.polys().flat_map(Poly::atoms)
    }

    pub fn expanded_denom(&self) -> Poly {
        self.denom.iter().fold(Poly::constant(1), |product, (factor, power)| product.mul(&factor.pow(*power)))
    }

    pub fn scaled(&self, by: &Rational) -> Self {
        limits::enforce_bits(rational_bits(&self.scale) + rational_bits(by));
        if *by == 0 {
            return Rational::new().into();
        }
        Self { scale: (&self.scale * by).complete(), numer: self.numer.clone(), denom: self.denom.clone() }
    }

    pub fn add(&self, other: &Self) -> Self {
        limits::enforce_bits(rational_bits(&self.scale) + rational_bits(&other.scale));
        if self.numer == other.numer && self.denom == other.denom {
            let scale = (&self.scale + &other.scale).complete();
            return if scale == 0 { scale.into() } else { Self { scale, ..self.clone() } };
        }
        let common = self.scale.denom().clone().lcm(other.scale.denom());
        let whole =
            |x: &Self| x.numer.clone().scaled(&(common.div_exact_ref(x.scale.denom()).complete() * x.scale.numer()));
        let (mut left, mut right) = (whole(self), whole(other));
        // Only a factor that has the same power on both sides can divide the sum.
        let (mut kept, mut shared) = (Factors::new(), Factors::new());
        for (factor, a, b) in common_basis(&self.denom, &other.denom) {
            match a.cmp(&b) {
                Ordering::Less => left = left.mul(&factor.pow(b - a)),
                Ordering::Greater => right = right.mul(&factor.pow(a - b)),
                Ordering::Equal => {}
            }
            if a == b { &mut shared } else { &mut kept }.push((factor, a.max(b)));
        }
        let (content, mut numer) = left.add(right).primitive();
        if content == 0 {
            return Rational::new().into();
        }
        kept.extend(cancel(&mut numer, shared));
        kept.sort();
        Self { scale: Rational::from((content, common)), numer, denom: kept }
    }

    pub fn mul(&self, other: &Self) -> Self {
        if other.is_rational() {
            return self.scaled(&other.scale);
        }
        if self.is_rational() {
            return other.scaled(&self.scale);
        }
        limits::enforce_bits(rational_bits(&self.scale) + rational_bits(&other.scale));
        let (mut left, mut right) = (self.numer.clone(), other.numer.clone());
        let basis = common_basis(&cancel(&mut right, self.denom.clone()), &cancel(&mut left, other.denom.clone()));
        let mut denom: Factors = basis.into_iter().map(|(factor, a, b)| (factor, a + b)).collect();
        denom.iter().for_each(|(_, power)| limits::DEGREE.enforce(f64::from(*power)));
        denom.sort();
        Self { scale: (&self.scale * &other.scale).complete(), numer: left.mul(&right), denom }
    }

    /// The reciprocal of a fraction that is not zero.
    pub fn recip(&self) -> Self {
        let mut denom = factor(&self.numer);
        denom.sort();
        Self { scale: self.scale.clone().recip(), numer: self.expanded_denom(), denom }
    }

    /// A power of at least one.
    pub fn pow(&self, power: u32) -> Self {
        let size = crate::numeric::log2(self.scale.numer()).max(crate::numeric::log2(self.scale.denom()));
        limits::enforce_bits(size * f64::from(power));
        let raise = |(factor, own): &(Poly, u32)| {
            limits::DEGREE.enforce(f64::from(*own) * f64::from(power));
            (factor.clone(), own * power)
        };
        let denom = self.denom.iter().map(raise).collect();
        Self { scale: self.scale.clone().pow(power), numer: self.numer.pow(power), denom }
    }

    /// The whole-number numerator and denominator, both expanded.
    pub fn split(&self) -> (Poly, Poly) {
        let scale: &Integer = self.scale.numer();
        (self.numer.clone().scaled(scale), self.expanded_denom().scaled(self.scale.denom()))
    }
}

/// Divides out of `numer` all it shares with `factors`, and gives what is left of them.
fn cancel(numer: &mut Poly, mut factors: Factors) -> Factors {
    let mut left = Factors::new();
    while let Some((factor, mut power)) = factors.pop() {
        if let ([atom], [_]) = (factor.atoms(), factor.terms()) {
            if let Ok(index) = numer.atoms().binary_search(atom) {
                let shared = numer.terms().iter().fold(power, |low, term| low.min(term.0[index]));
                if shared > 0 {
                    *numer = numer.map_terms(|powers, _| powers[index] -= shared);
                    power -= shared;
                }
            }
        } else if is_known_irreducible(&factor) {
            while power > 0
                && let Some(rest) = numer.div_exact(&factor)
            {
                (*numer, power) = (rest, power - 1);
            }
        } else {
            while power > 0 {
                let shared = gcd(numer, &factor);
                if shared.is_constant() {
                    break;
                } else if shared == factor {
                    (*numer, power) = (quotient(numer, &factor), power - 1);
                } else {
                    factors.extend([(quotient(&factor, &shared), power), (shared, power)]);
                    power = 0;
                }
            }
        }
        if power > 0 {
            left.push((factor, power));
        }
    }
    left
}

/// Pairwise coprime factors in which both products can be written, with their power in each.
fn common_basis(a: &Factors, b: &Factors) -> Vec<(Poly, u32, u32)> {
    let mut basis: Vec<_> = a.iter().map(|(factor, power)| (factor.clone(), *power, 0)).collect();
    for (factor, power) in b {
        if let Some(entry) = basis.iter_mut().find(|entry| entry.0 == *factor) {
            entry.2 = *power;
            continue;
        }
        let mut rest = factor.clone();
        for index in 0..basis.len() {
            let (known, own_power, _) = &basis[index];
            if known.atoms() != rest.atoms()
                || (is_known_irreducible(known) && is_known_irreducible(&rest) && *known != rest)
            {
                continue;
            }
            let shared = gcd(known, &rest);
            if !shared.is_constant() {
                let (apart, own_power) = (quotient(known, &shared), *own_power);
                rest = quotient(&rest, &shared);
                basis[index] = (shared, own_power, *power);
                basis.extend((!apart.is_constant()).then_some((apart, own_power, 0)));
            }
        }
        basis.extend((!rest.is_constant()).then_some((rest, 0, *power)));
    }
    basis
}

// One denominator can be split in more than one way, so differing lists are compared expanded.
impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        let denominators = || match self.denom == other.denom {
            true => Ordering::Equal,
            false => self.expanded_denom().cmp(&other.expanded_denom()),
        };
        self.numer.cmp(&other.numer).then_with(|| self.scale.cmp(&other.scale)).then_with(denominators)
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fraction {}
