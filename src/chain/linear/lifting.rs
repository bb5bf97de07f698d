//! The solution in fractions, without their gcds: factor once modulo a prime, lift the solution a digit at a time
//! (Dixon, 1982), recover the fractions over one denominator, and check the equations.

use rug::ops::{Pow, RemRounding};
use rug::{Complete, Integer, Rational};

use super::elimination::{Factors, Field};
use super::pattern::Pattern;
use super::{OUTSIDE, System};
use crate::algebra::Expr;
use crate::numeric::log2;
use crate::support::{Result, job, limits};

/// Just under a power of two, which makes remainders quick. A Mersenne prime would divide the geometric sums of queues.
const PRIME: u64 = (1 << PRIME_BITS) - PRIME_GAP;
const PRIME_BITS: u32 = 62;
const PRIME_GAP: u64 = 57;
/// A fraction is believed once it is so many bits shorter than chance would give. The equations then decide.
const MARGIN_BITS: u32 = 32;

#[derive(Clone, Copy)]
struct Residue(u64);

impl Residue {
    #[inline]
    fn reduced(value: u128) -> Self {
        let fold = |value: u128| (value >> PRIME_BITS) * u128::from(PRIME_GAP) + (value & ((1 << PRIME_BITS) - 1));
        let folded = fold(fold(value)) as u64;
        Self(if folded >= PRIME { folded - PRIME } else { folded })
    }

    fn of(value: &Integer) -> Self {
        Self(value.rem_euc(PRIME).complete().to_u64_wrapping())
    }
}

impl Field for Residue {
    #[inline]
    fn is_nothing(&self) -> bool {
        self.0 == 0
    }

    fn add(&mut self, other: &Self) {
        *self = Self::reduced(u128::from(self.0 + other.0));
    }

    #[inline]
    fn add_times(&mut self, a: &Self, b: &Self) {
        *self = Self::reduced(u128::from(self.0) + u128::from(a.0) * u128::from(b.0));
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Self::reduced(u128::from(self.0) * u128::from(other.0))
    }

    fn inverse(&self) -> Self {
        Self::of(&Integer::from(self.0).invert(&PRIME.into()).expect("the modulus is prime"))
    }
}

/// Whole numbers over their least common denominator, if all are fractions.
fn over_one_denominator(values: &[Expr]) -> Option<(Vec<Integer>, Integer)> {
    let fractions: Vec<&Rational> = values.iter().map(Expr::as_rational).collect::<Option<_>>()?;
    let denominator = fractions.iter().fold(Integer::from(1), |common, own| common.lcm(own.denom()));
    let whole = |own: &&Rational| denominator.div_exact_ref(own.denom()).complete() * own.numer();
    Some((fractions.iter().map(whole).collect(), denominator))
}

/// The denominator of the fraction that `value` is modulo `modulus`, if that fraction is clearly short (Wang, 1981).
fn denominator_of(value: &Integer, modulus: &Integer) -> Option<Integer> {
    let short = (modulus.significant_bits() / 2).checked_sub(MARGIN_BITS)?;
    let (mut remainders, mut factors) =
        ([modulus.clone(), value.rem_euc(modulus).complete()], [0, 1].map(Integer::from));
    while remainders[1].significant_bits() > short {
        job::checkpoint();
        let (quotient, remainder) = remainders[0].div_rem_ref(&remainders[1]).complete();
        remainders[0] = remainder;
        let [before, last] = &mut factors;
        *before -= quotient * &*last;
        remainders.swap(0, 1);
        factors.swap(0, 1);
    }
    let [_, denominator] = factors;
    (denominator.significant_bits() <= short).then(|| denominator.abs())
}

/// `x A = start` in whole numbers.
struct Equations<'a> {
    system: &'a System,
    rates: Vec<Integer>,
    start: Vec<Integer>,
}

impl Equations<'_> {
    /// Takes `weight` times the row of `state` from `sums`.
    fn subtract_row(&self, sums: &mut [Integer], state: usize, weight: &Integer) {
        for step in self.system.moves(state) {
            let rate = &self.rates[step.rate as usize];
            sums[state] -= weight * rate;
            if step.to != OUTSIDE {
                sums[step.to as usize] += weight * rate;
            }
        }
    }

    /// The numerators and their denominator, if so many digits of each unknown settle them.
    fn recover(&self, digits: &[Vec<Residue>], mut denominator: Integer) -> Option<(Vec<Integer>, Integer)> {
        let modulus = Integer::from(PRIME).pow(digits.len() as u32);
        let mut numerators: Vec<Integer> = Vec::new();
        for state in 0..self.system.len() {
            job::checkpoint();
            let value = digits.iter().rev().fold(Integer::new(), |value, digit| value * PRIME + digit[state].0);
            let mut numerator = value * &denominator % &modulus;
            // No unknown is negative, so a long remainder shows a factor that the denominator still lacks.
            if numerator.significant_bits() + MARGIN_BITS > modulus.significant_bits() {
                let factor = denominator_of(&numerator, &modulus)?;
                numerators.iter_mut().for_each(|earlier| *earlier *= &factor);
                numerator = numerator * &factor % &modulus;
                denominator *= factor;
            }
            numerators.push(numerator);
        }
        let mut left: Vec<Integer> = self.start.iter().map(|own| (own * &denominator).complete()).collect();
        numerators.iter().enumerate().for_each(|(state, own)| self.subtract_row(&mut left, state, own));
        left.iter().all(Integer::is_zero).then_some((numerators, denominator))
    }

    /// Refuses a solution of so many digits if it is past the limits.
    fn check_size(&self, pattern: &Pattern, digits: f64) -> Result<()> {
        let states = self.system.len() as f64;
        // An entry costs a multiplication modulo the prime, a move two calls of GMP, and recovery is quadratic.
        let each_digit = 3.0 * pattern.entries() as f64 + 40.0 * self.system.moves.len() as f64 + states * digits;
        limits::EXACT_CHAIN_STEPS.check(3.0 * pattern.work + digits * each_digit)?;
        limits::MEMORY.check(24.0 * states * digits)
    }
}

/// Numerators and their denominator. `None` unless all is in fractions, or if the prime divides a pivot.
pub fn solve(system: &System, pattern: &Pattern, start: &[Expr]) -> Result<Option<(Vec<Integer>, Integer)>> {
    let Some(((rates, rate_unit), (start, start_unit))) =
        over_one_denominator(&system.rates).zip(over_one_denominator(start))
    else {
        return Ok(None);
    };
    let equations = Equations { system, rates, start };
    // The denominator of a class has a factor for each state: at least a bit or two, as a rule.
    let largest_class = system.classes().map(|class| class.len()).max().unwrap_or(0) as f64;
    let given_bits = equations.start.iter().map(log2).fold(0.0, f64::max);
    equations.check_size(pattern, (4.0 * largest_class + 2.0 * given_bits) / f64::from(PRIME_BITS))?;
    let Some(factors) = Factors::new(system, pattern, equations.rates.iter().map(Residue::of).collect(), Residue(0))
    else {
        return Ok(None);
    };
    let (mut residual, mut digits) = (equations.start.clone(), Vec::new());
    // A combination of all the unknowns has the common denominator as a rule, and is quicker to watch.
    let (mut combination, mut modulus, mut next_look) = (Integer::new(), Integer::from(1), 2);
    loop {
        equations.check_size(pattern, digits.len() as f64)?;
        let digit = factors.solve(system, pattern, residual.iter().map(Residue::of).collect());
        let (mut weight, mut combined) = (Integer::new(), 0u128);
        for (state, own) in digit.iter().enumerate() {
            rug::Assign::assign(&mut weight, own.0);
            equations.subtract_row(&mut residual, state, &weight);
            combined += u128::from(own.0) * (state as u128 + 1);
        }
        residual.iter_mut().for_each(|own| *own /= PRIME);
        combination += &modulus * Integer::from(combined);
        modulus *= PRIME;
        digits.push(digit);
        if digits.len() < next_look {
            continue;
        }
        next_look += next_look / 4 + 1;
        let found = denominator_of(&combination, &modulus).and_then(|common| equations.recover(&digits, common));
        if let Some((numerators, denominator)) = found {
            return Ok(Some((numerators.into_iter().map(|own| own * &rate_unit).collect(), denominator * start_unit)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn remainders_are_those_of_long_division_and_short_fractions_are_recovered() {
        assert_ne!(Integer::from(PRIME).is_probably_prime(30), rug::integer::IsPrime::No);
        for value in [0, u128::from(PRIME), u128::from(PRIME - 1) * u128::from(PRIME), (1 << 123) + 12_345] {
            assert_eq!(u128::from(Residue::reduced(value).0), value % u128::from(PRIME));
        }
        let modulus = Integer::from(PRIME).pow(3);
        let fraction = Integer::from(86_413).invert(&modulus).unwrap() * 1_234_577;
        assert_eq!(denominator_of(&fraction, &modulus), Some(86_413.into()));
        assert_eq!(denominator_of(&Integer::from(3).pow(400), &modulus), None);
    }
}
