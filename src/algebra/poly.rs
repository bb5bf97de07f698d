//! Sparse polynomials over the integers.
//!
//! Invariant: `atoms` is sorted and each occurs in some term; terms have no zero coefficient and descend in
//! lexicographic order of their powers. Equal polynomials are therefore equal as data.

use std::borrow::Cow;
use std::collections::BTreeMap;

use rug::ops::Pow;
use rug::{Complete, Integer};
use smallvec::{SmallVec, smallvec};

use super::atom::Atom;
use crate::support::{job, limits};

pub type Powers = SmallVec<[u32; 4]>;
type Terms = Vec<(Powers, Integer)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Poly {
    atoms: Vec<Atom>,
    terms: Terms,
}

impl Poly {
    pub fn constant(value: impl Into<Integer>) -> Self {
        Self::from_sorted(Vec::new(), vec![(Powers::new(), value.into())])
    }

    pub fn atom(atom: Atom) -> Self {
        Self { atoms: vec![atom], terms: vec![(smallvec![1], Integer::from(1))] }
    }

    /// From terms in any order, which may repeat.
    pub fn new(atoms: Vec<Atom>, mut terms: Terms) -> Self {
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += &next.1;
            }
            same
        });
        Self::from_sorted(atoms, terms)
    }

    fn from_sorted(mut atoms: Vec<Atom>, mut terms: Terms) -> Self {
        terms.retain(|term| term.1 != 0);
        for index in (0..atoms.len()).rev() {
            if terms.iter().all(|term| term.0[index] == 0) {
                atoms.remove(index);
                terms.iter_mut().for_each(|term| _ = term.0.remove(index));
            }
        }
        Self { atoms, terms }
    }

    pub fn sum(parts: &[Self]) -> Self {
        let atoms = union(parts);
        let terms = parts.iter().flat_map(|part| part.terms_over(&atoms).into_owned()).collect();
        Self::new(atoms, terms)
    }

    pub fn atoms(&self) -> &[Atom] {
        &self.atoms
    }

    pub fn terms(&self) -> &[(Powers, Integer)] {
        &self.terms
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.atoms.is_empty()
    }

    pub fn degree(&self, index: usize) -> u32 {
        self.terms.iter().map(|term| term.0[index]).max().unwrap_or(0)
    }

    pub fn total_degree(&self) -> u32 {
        self.terms.iter().map(|term| term.0.iter().sum()).max().unwrap_or(0)
    }

    pub fn is_homogeneous(&self) -> bool {
        let degree = self.total_degree();
        self.terms.iter().all(|term| term.0.iter().sum::<u32>() == degree)
    }

    /// The size of the largest coefficient.
    pub fn bits(&self) -> u32 {
        self.terms.iter().map(|term| term.1.significant_bits()).max().unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        self.terms.iter().map(|term| 48 + 4 * term.0.len() + term.1.significant_bits() as usize / 8).sum()
    }

    fn terms_over(&self, atoms: &[Atom]) -> Cow<'_, Terms> {
        if self.atoms.len() == atoms.len() {
            return Cow::Borrowed(&self.terms);
        }
        let own: Vec<_> = atoms.iter().map(|atom| self.atoms.binary_search(atom).ok()).collect();
        let widen = |powers: &Powers| own.iter().map(|index| index.map_or(0, |i| powers[i])).collect();
        Cow::Owned(self.terms.iter().map(|(powers, c)| (widen(powers), c.clone())).collect())
    }

    pub fn map_terms(&self, change: impl Fn(&mut Powers, &mut Integer)) -> Self {
        let mut terms = self.terms.clone();
        terms.iter_mut().for_each(|(powers, c)| change(powers, c));
        Self::new(self.atoms.clone(), terms)
    }

    pub fn scaled(mut self, factor: &Integer) -> Self {
        if *factor != 1 {
            self.terms.iter_mut().for_each(|term| term.1 *= factor);
        }
        if *factor == 0 { Self::default() } else { self }
    }

    pub fn add(self, other: Self) -> Self {
        if self.atoms != other.atoms {
            return Self::sum(&[self, other]);
        }
        let mut terms = self.terms;
        terms.extend(other.terms);
        Self::new(self.atoms, terms)
    }

    pub fn mul(&self, other: &Self) -> Self {
        if self.terms.len() > other.terms.len() {
            return other.mul(self);
        }
        let atoms = union([self, other]);
        self.check_product(other, atoms.len());
        let (short, long) = (self.terms_over(&atoms), other.terms_over(&atoms));
        let raised = |a: &Powers, b: &Powers| -> Powers { a.iter().zip(b).map(|(a, b)| a + b).collect() };
        if short.len() <= 2 {
            let row = |(p, c): &(Powers, Integer)| -> Terms {
                long.iter().map(|(q, d)| (raised(p, q), (c * d).complete())).collect()
            };
            return Self::new(atoms, short.iter().flat_map(row).collect());
        }
        let mut sums: BTreeMap<Powers, Integer> = BTreeMap::new();
        let term_bytes = f64::from(self.bits() + other.bits()) / 8.0 + 64.0 + 4.0 * atoms.len() as f64;
        for (p, c) in short.iter() {
            job::checkpoint();
            for (q, d) in long.iter() {
                *sums.entry(raised(p, q)).or_default() += c * d;
            }
            limits::TERMS.enforce(sums.len() as f64);
            limits::MEMORY.enforce(sums.len() as f64 * term_bytes);
        }
        Self::from_sorted(atoms, sums.into_iter().rev().collect())
    }

    fn check_product(&self, other: &Self, atoms: usize) {
        job::checkpoint();
        let (a, b) = (f64::from(self.bits()), f64::from(other.bits()));
        limits::DEGREE.enforce(f64::from(self.total_degree()) + f64::from(other.total_degree()));
        limits::enforce_bits(a + b);
        limits::TERMS.enforce(other.terms.len() as f64);
        limits::MEMORY.enforce(other.terms.len() as f64 * ((a + b) / 4.0 + 8.0 * atoms as f64));
        let pairs = self.terms.len() as f64 * other.terms.len() as f64;
        limits::WORK.enforce(pairs * (400.0 + (a / 64.0 * b / 64.0).powf(0.8)));
    }

    pub fn pow(&self, power: u32) -> Self {
        let n = f64::from(power);
        limits::DEGREE.enforce(f64::from(self.total_degree()) * n);
        let norm: Integer = self.terms.iter().map(|term| term.1.clone().abs()).sum();
        let bits = crate::numeric::log2(&norm) * n;
        limits::enforce_bits(bits);
        let choices = (1..self.terms.len()).fold(1.0, |count, j| count * (n + j as f64) / j as f64);
        let grid = (0..self.atoms.len()).map(|i| f64::from(self.degree(i)) * n + 1.0);
        let count = choices.min(grid.skip(usize::from(self.is_homogeneous())).product());
        limits::TERMS.enforce(count);
        limits::MEMORY.enforce(count * bits / 8.0);
        match &self.terms[..] {
            _ if power == 0 => Self::constant(1),
            [_] => self.map_terms(|powers, c| {
                powers.iter_mut().for_each(|p| *p *= power);
                *c = std::mem::take(c).pow(power);
            }),
            [(p, a), (q, b)] => {
                let mut coefficient = a.clone().pow(power);
                let terms = (0..=power).map(|j| {
                    job::checkpoint();
                    let powers = p.iter().zip(q).map(|(p, q)| p * (power - j) + q * j).collect();
                    let next = ((&coefficient * b).complete() * (power - j)).div_exact(&(a * (j + 1)).complete());
                    (powers, std::mem::replace(&mut coefficient, next))
                });
                Self::new(self.atoms.clone(), terms.collect())
            }
            _ => {
                limits::WORK.enforce(count * n * self.terms.len() as f64 * (200.0 + bits / 128.0));
                (1..power).fold(self.clone(), |product, _| product.mul(self))
            }
        }
    }

    /// The quotient, if `divisor` goes into `self` with nothing left.
    pub fn div_exact(&self, divisor: &Self) -> Option<Self> {
        let Some(last) = self.terms.last() else { return Some(Self::default()) };
        if divisor.atoms.iter().any(|atom| self.atoms.binary_search(atom).is_err()) {
            return None;
        }
        let divisor = divisor.terms_over(&self.atoms);
        let ((lead_powers, lead), tail) = divisor.split_first()?;
        if !last.1.is_divisible(&divisor.last()?.1) {
            return None;
        }
        let degrees: Powers = (0..self.atoms.len()).map(|i| self.degree(i)).collect();
        let mut rest: BTreeMap<Powers, Integer> = self.terms.iter().cloned().collect();
        let mut quotient = Terms::new();
        // No coefficient of a true quotient is larger (Mignotte's bound), so a failing division stops early.
        let most_bits = self.bits() + degrees.iter().sum::<u32>() + 64;
        while let Some((powers, c)) = rest.pop_last() {
            if c == 0 {
                continue;
            }
            job::checkpoint();
            let too_high = powers.iter().zip(&degrees).any(|(p, most)| p > most);
            if too_high || c.significant_bits() > most_bits + lead.significant_bits() || !c.is_divisible(lead) {
                return None;
            }
            let powers: Powers =
                powers.iter().zip(lead_powers).map(|(p, q)| p.checked_sub(*q)).collect::<Option<_>>()?;
            let c = c.div_exact(lead);
            for (q, d) in tail {
                *rest.entry(powers.iter().zip(q).map(|(p, q)| p + q).collect()).or_default() -= &c * d;
            }
            quotient.push((powers, c));
            limits::TERMS.enforce(quotient.len() as f64);
        }
        Some(Self::from_sorted(self.atoms.clone(), quotient))
    }

    /// The signed content, and the rest, whose leading coefficient is positive.
    pub fn primitive(mut self) -> (Integer, Self) {
        let Some((first, others)) = self.terms.split_first() else { return (Integer::new(), Self::constant(1)) };
        let mut content = first.1.clone().abs();
        for term in others.iter().rev() {
            if content == 1 {
                break;
            }
            content.gcd_mut(&term.1);
        }
        if first.1 < 0 {
            content = -content;
        }
        if content != 1 {
            self.terms.iter_mut().for_each(|term| term.1.div_exact_mut(&content));
        }
        (content, self)
    }

    /// The power of each atom that divides every term, and the rest.
    pub fn split_monomial(&self) -> (Vec<(Atom, u32)>, Self) {
        let lowest = |i: usize| self.terms.iter().map(|term| term.0[i]).min().unwrap_or(0);
        let common: Powers = (0..self.atoms.len()).map(lowest).collect();
        let rest = self.map_terms(|powers, _| powers.iter_mut().zip(&common).for_each(|(p, low)| *p -= low));
        (self.atoms.iter().cloned().zip(common).filter(|(_, power)| *power > 0).collect(), rest)
    }

    /// The coefficient of each power of one atom.
    pub fn coefficients(&self, index: usize) -> BTreeMap<u32, Self> {
        let mut groups: BTreeMap<u32, Terms> = BTreeMap::new();
        for (powers, c) in &self.terms {
            let mut powers = powers.clone();
            let power = std::mem::take(&mut powers[index]);
            groups.entry(power).or_default().push((powers, c.clone()));
        }
        groups.into_iter().map(|(power, terms)| (power, Self::from_sorted(self.atoms.clone(), terms))).collect()
    }

    pub fn derivative(&self, atom: &Atom) -> Self {
        let Ok(index) = self.atoms.binary_search(atom) else { return Self::default() };
        self.map_terms(|powers, c| {
            *c *= powers[index];
            powers[index] = powers[index].saturating_sub(1);
        })
    }
}

fn union<'a>(polys: impl IntoIterator<Item = &'a Poly>) -> Vec<Atom> {
    let mut atoms: Vec<&Atom> = polys.into_iter().flat_map(|poly| &poly.atoms).collect();
    atoms.sort();
    atoms.dedup();
    atoms.into_iter().cloned().collect()
}
