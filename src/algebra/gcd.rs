//! The greatest common divisor of polynomials.
//!
//! Cheap cases come first, among them a test modulo a prime that proves most pairs coprime. The rest go to the
//! heuristic gcd of Char, Geddes and Gonnet, whose answer is always confirmed by division.

use rug::Integer;
use rug::ops::Pow;

use super::atom::Atom;
use super::poly::Poly;
use crate::support::{job, limits};

const PRIME: u64 = 2_147_483_629;

/// The primitive gcd of two polynomials, neither of them zero.
pub fn gcd(a: &Poly, b: &Poly) -> Poly {
    if a.is_constant() || b.is_constant() {
        return Poly::constant(1);
    }
    let ((a_monomial, a), (b_monomial, b)) = (a.split_monomial(), b.split_monomial());
    let shared = a_monomial.iter().filter_map(|(atom, power)| {
        let (_, other) = b_monomial.iter().find(|(other, _)| other == atom)?;
        Some(Poly::atom(atom.clone()).pow(*power.min(other)))
    });
    shared.fold(without_monomials(&a.primitive().1, &b.primitive().1), |product, factor| product.mul(&factor))
}

/// The gcd of the coefficients of one atom's powers, starting from `start` if given.
pub fn content(poly: &Poly, index: usize, start: Option<&Poly>) -> Poly {
    let mut parts: Vec<Poly> = poly.coefficients(index).into_values().chain(start.cloned()).collect();
    parts.sort_by_key(|part| part.terms().len());
    parts.into_iter().reduce(|common, part| gcd(&common, &part)).unwrap_or_default().primitive().1
}

fn without_monomials(a: &Poly, b: &Poly) -> Poly {
    if a.is_constant() || b.is_constant() {
        return Poly::constant(1);
    }
    for (own, other) in [(a, b), (b, a)] {
        if let Some(index) = own.atoms().iter().position(|atom| !other.atoms().contains(atom)) {
            return content(own, index, Some(other));
        }
    }
    if (0..a.atoms().len()).all(|index| coprime_in(a, b, index)) {
        return Poly::constant(1);
    }
    for (small, large) in [(a, b), (b, a)] {
        if large.div_exact(small).is_some() {
            return small.clone();
        }
    }
    if let [_, .., last] = a.atoms()
        && a.is_homogeneous()
        && b.is_homogeneous()
    {
        let one = Integer::from(1);
        return homogenise(&gcd(&evaluate(a, last, &one), &evaluate(b, last, &one)), last);
    }
    heuristic(a, b).primitive().1
}

fn homogenise(poly: &Poly, last: &Atom) -> Poly {
    let degree = poly.total_degree();
    let mut terms = poly.terms().to_vec();
    terms.iter_mut().for_each(|(powers, _)| powers.push(degree - powers.iter().sum::<u32>()));
    Poly::new([poly.atoms(), std::slice::from_ref(last)].concat(), terms)
}

fn evaluate(poly: &Poly, atom: &Atom, point: &Integer) -> Poly {
    let Ok(index) = poly.atoms().binary_search(atom) else { return poly.clone() };
    let bits = f64::from(poly.degree(index)) * crate::numeric::log2(point);
    limits::enforce_bits(bits);
    limits::MEMORY.enforce(bits / 8.0 * poly.terms().len() as f64);
    poly.map_terms(|powers, c| {
        job::checkpoint();
        *c *= point.clone().pow(std::mem::take(&mut powers[index]));
    })
}

/// The gcd with its integer content: take it at a large point, and read the digits as coefficients.
fn heuristic(a: &Poly, b: &Poly) -> Poly {
    let ((a_content, a), (b_content, b)) = (a.clone().primitive(), b.clone().primitive());
    let content = a_content.gcd(&b_content);
    if a.is_constant() || b.is_constant() {
        return Poly::constant(content);
    }
    let atom = a.atoms()[0].clone().min(b.atoms()[0].clone());
    let mut bits = a.bits().min(b.bits()) + 8;
    loop {
        let point = (Integer::from(1) << bits) + 29;
        let (a_image, b_image) = (evaluate(&a, &atom, &point), evaluate(&b, &atom, &point));
        if !a_image.is_zero() && !b_image.is_zero() {
            let candidate = from_digits(heuristic(&a_image, &b_image), &atom, &point).primitive().1;
            if a.div_exact(&candidate).is_some() && b.div_exact(&candidate).is_some() {
                return candidate.scaled(&content);
            }
        }
        bits += bits / 2;
    }
}

fn from_digits(image: Poly, first: &Atom, base: &Integer) -> Poly {
    let mut terms = Vec::new();
    for (powers, value) in image.terms() {
        let (mut rest, mut power) = (value.clone(), 0);
        while rest != 0 {
            job::checkpoint();
            let digit;
            (rest, digit) = rest.div_rem_round(base.clone());
            terms.push((std::iter::once(power).chain(powers.iter().copied()).collect(), digit));
            power += 1;
        }
    }
    Poly::new([std::slice::from_ref(first), image.atoms()].concat(), terms)
}

/// True only if no common factor contains the atom at `index`. Both polynomials have the same atoms.
fn coprime_in(a: &Poly, b: &Poly, index: usize) -> bool {
    let (mut f, mut g) = (image(a, index), image(b, index));
    if f.last() == Some(&0) || g.last() == Some(&0) {
        return false;
    }
    while let Some(&lead) = g.last() {
        let inverse = power_mod(lead, PRIME - 2);
        while f.len() >= g.len() {
            job::checkpoint();
            let factor = PRIME - f[f.len() - 1] * inverse % PRIME;
            let shift = f.len() - g.len();
            f[shift..].iter_mut().zip(&g).for_each(|(f, g)| *f = (*f + factor * g) % PRIME);
            while f.pop_if(|c| *c == 0).is_some() {}
        }
        std::mem::swap(&mut f, &mut g);
    }
    f.len() == 1
}

/// The polynomial in one atom modulo the prime, with fixed arbitrary values for the others.
fn image(poly: &Poly, index: usize) -> Vec<u64> {
    let mut coefficients = vec![0; poly.degree(index) as usize + 1];
    let points: Vec<u64> = (0..poly.atoms().len() as u64).map(|i| power_mod(48_271 + i, 1_000_003)).collect();
    for (powers, c) in poly.terms() {
        let others = powers.iter().zip(&points).enumerate().filter(|(i, _)| *i != index);
        let value = others.fold(u64::from(c.mod_u(PRIME as u32)), |product, (_, (power, point))| {
            product * power_mod(*point, u64::from(*power)) % PRIME
        });
        let slot = &mut coefficients[powers[index] as usize];
        *slot = (*slot + value) % PRIME;
    }
    coefficients
}

fn power_mod(mut base: u64, mut power: u64) -> u64 {
    let mut result = 1;
    while power > 0 {
        if power % 2 == 1 {
            result = result * base % PRIME;
        }
        (base, power) = (base * base % PRIME, power / 2);
    }
    result
}
