//! As much factoring as lowest terms and readable denominators need: monomials, contents, repeated factors
//! (Yun's algorithm) and small linear factors.

use rug::Integer;
use smallvec::smallvec;

use super::gcd::{content, gcd};
use super::poly::Poly;

pub type Factors = Vec<(Poly, u32)>;

/// Splits a primitive polynomial into primitive, square-free, pairwise coprime factors.
///
/// None has a factor that lacks one of its atoms, so one that is linear in any atom is irreducible.
pub fn factor(poly: &Poly) -> Factors {
    let (monomial, rest) = poly.split_monomial();
    let mut factors: Factors = monomial.into_iter().map(|(atom, power)| (Poly::atom(atom), power)).collect();
    split_contents(rest, &mut factors);
    factors
}

pub fn is_known_irreducible(factor: &Poly) -> bool {
    (0..factor.atoms().len()).any(|index| factor.degree(index) == 1)
}

/// `a / b` where `b` is known to divide `a`.
pub fn quotient(a: &Poly, b: &Poly) -> Poly {
    a.div_exact(b).expect("a divisor divides")
}

fn split_contents(poly: Poly, factors: &mut Factors) {
    if poly.is_constant() {
        return;
    }
    if poly.total_degree() == 1 {
        return factors.push((poly, 1));
    }
    for index in 0..poly.atoms().len() {
        let common = content(&poly, index, None);
        if !common.is_constant() {
            split_contents(quotient(&poly, &common), factors);
            return split_contents(common, factors);
        }
    }
    if is_known_irreducible(&poly) {
        return factors.push((poly, 1));
    }
    let atom = poly.atoms()[0].clone();
    let (mut slope, mut rest) = (poly.derivative(&atom), poly);
    let mut power = 0;
    while !rest.is_constant() {
        let part = if slope.is_zero() { rest.clone() } else { gcd(&rest, &slope) };
        rest = quotient(&rest, &part);
        slope = quotient(&slope, &part).add(rest.derivative(&atom).scaled(&Integer::from(-1)));
        if power > 0 {
            split_linear(part, power, factors);
        }
        power += 1;
    }
}

/// Takes out factors `p x + q` or `p x + q y` with small whole `p` and `q`.
fn split_linear(mut poly: Poly, power: u32, factors: &mut Factors) {
    let atoms = poly.atoms().to_vec();
    if (atoms.len() == 1 || (atoms.len() == 2 && poly.is_homogeneous())) && poly.total_degree() <= 32 {
        let divisors = |c: &Integer| (1..=40).filter(|d| c.is_divisible_u(*d)).map(i64::from).collect::<Vec<_>>();
        let (leading, trailing) = (divisors(&poly.terms()[0].1), divisors(&poly.terms()[poly.terms().len() - 1].1));
        let pairs = leading.iter().flat_map(|&p| trailing.iter().flat_map(move |&q| [(p, q), (p, -q)]));
        for (p, q) in pairs {
            if poly.total_degree() <= 1 {
                break;
            }
            let (x, y) =
                if atoms.len() == 1 { (smallvec![1], smallvec![0]) } else { (smallvec![1, 0], smallvec![0, 1]) };
            let linear = Poly::new(atoms.clone(), vec![(x, p.into()), (y, q.into())]);
            if let Some(rest) = poly.div_exact(&linear) {
                factors.push((linear, power));
                poly = rest;
            }
        }
    }
    if !poly.is_constant() {
        factors.push((poly, power));
    }
}
