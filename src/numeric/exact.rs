//! Integer and rational helpers.

use rug::{Complete, Integer, Rational};

pub fn factorial(n: usize) -> Integer {
    Integer::factorial(n as u32).complete()
}

pub fn binomial(n: usize, k: usize) -> Integer {
    Integer::from(n).binomial(k as u32)
}

/// `x (x + 1) … (x + count - 1)`.
pub fn rising(x: usize, count: usize) -> Integer {
    (0..count).fold(Integer::from(1), |product, j| product * (x + j))
}

pub fn log2(n: &Integer) -> f64 {
    let (mantissa, exponent) = n.to_f64_exp();
    if *n == 0 { 0.0 } else { mantissa.abs().log2() + f64::from(exponent) }
}

pub fn rational_bits(q: &Rational) -> f64 {
    f64::from(q.numer().significant_bits().max(q.denom().significant_bits()))
}

/// `numer / denom` in lowest terms, where `denom` is positive and every prime in it divides `base`.
///
/// Takes a few passes over the numbers, where a general gcd takes many.
pub fn reduce_over(mut numer: Integer, mut denom: Integer, base: &Integer) -> Rational {
    if numer == 0 {
        return Rational::new();
    }
    // A power that fills a machine word takes out most common factors in one pass.
    let mut candidate = rug::ops::Pow::pow(base.clone(), (64 / base.significant_bits()).max(1));
    loop {
        let common = candidate.gcd(&numer).gcd(&denom);
        if common == 1 {
            // SAFETY: the denominator is positive, and a prime shared with the numerator would divide `common`.
            return unsafe { Rational::from_canonical(numer, denom) };
        }
        numer.div_exact_mut(&common);
        denom.div_exact_mut(&common);
        candidate = common.square();
    }
}

/// Splits a positive integer into powers of small primes and, last, whatever is left.
pub fn small_factors(mut n: Integer) -> Vec<(Integer, u32)> {
    let mut factors = Vec::new();
    for trial in std::iter::once(2).chain((3..4096u32).step_by(2)) {
        if n < trial * trial {
            break;
        }
        if n.is_divisible_u(trial) {
            let prime = Integer::from(trial);
            let count = n.remove_factor_mut(&prime);
            factors.push((prime, count));
        }
    }
    let mut power = 1;
    for root in [2, 3, 5, 7] {
        while n > 1 && n.is_perfect_power() {
            let (candidate, remainder) = n.clone().root_rem(Integer::new(), root);
            if remainder != 0 {
                break;
            }
            (n, power) = (candidate, power * root);
        }
    }
    if n > 1 {
        factors.push((n, power));
    }
    factors
}
