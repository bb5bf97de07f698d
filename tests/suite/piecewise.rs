//! Lindley's recursion in exact fractions, for distributions made of point masses and polynomial pieces.
//!
//! It shares no code with the library, and is the oracle for the methods that estimate their error.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::rngs::StdRng;
use rug::ops::Pow;
use rug::{Integer, Rational};

/// A signed measure of bounded support. Its distribution function is `Σ c (x - a)₊^k / k!`, kept as `(a, k) → c`.
/// A term with `k = 0` is a point mass.
#[derive(Clone, Default)]
pub struct Piecewise(BTreeMap<(Rational, u32), Rational>);

fn factorial(k: u32) -> Integer {
    Integer::factorial(k).into()
}

/// `x^k / k!`
fn scaled_power(x: Rational, k: u32) -> Rational {
    x.pow(k) / factorial(k)
}

/// The exact value of a decimal such as `-1.25e-3`, or of a fraction.
pub fn fraction(text: &str) -> Rational {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let digits: Rational = mantissa.replace('.', "").parse().unwrap_or_else(|_| panic!("not a number: {text}"));
    digits * Rational::from(10).pow(exponent.parse::<i32>().unwrap() - places)
}

/// Whether a printed number is off by less than one in its last place. A fraction must be equal, and `0e-9` stands
/// for anything below 1e-9.
pub fn is_printed_right(shown: &str, truth: &Rational) -> bool {
    let error = (fraction(shown) - truth).abs();
    if !shown.contains(['.', 'e']) {
        return error == 0;
    }
    let (mantissa, exponent) = shown.split_once('e').unwrap_or((shown, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    error < Rational::from(10).pow(exponent.parse::<i32>().unwrap() - places)
}

impl Piecewise {
    fn of(terms: impl IntoIterator<Item = (Rational, u32, Rational)>) -> Self {
        let mut sum = BTreeMap::<_, Rational>::new();
        for (a, k, c) in terms {
            *sum.entry((a, k)).or_default() += c;
        }
        sum.retain(|_, c| *c != 0);
        Self(sum)
    }

    fn terms(&self) -> impl Iterator<Item = (Rational, u32, Rational)> {
        self.0.iter().map(|((a, k), c)| (a.clone(), *k, c.clone()))
    }

    pub fn point(at: &Rational) -> Self {
        Self::of([(at.clone(), 0, 1.into())])
    }

    pub fn uniform(from: &Rational, to: &Rational) -> Self {
        let height = (to.clone() - from).recip();
        Self::of([(from.clone(), 1, height.clone()), (to.clone(), 1, -height)])
    }

    /// For `from < mode < to`.
    pub fn triangular(from: &Rational, mode: &Rational, to: &Rational) -> Self {
        let height = Rational::from(2) / (to.clone() - from);
        let (rise, fall) = (height.clone() / (mode.clone() - from), height / (to.clone() - mode));
        Self::of([(from.clone(), 2, rise.clone()), (mode.clone(), 2, -rise - &fall), (to.clone(), 2, fall)])
    }

    pub fn mixture(parts: &[(Rational, Self)]) -> Self {
        Self::of(parts.iter().flat_map(|(weight, part)| part.terms().map(move |(a, k, c)| (a, k, c * weight))))
    }

    /// Of `X + Y`, for independent variables.
    pub fn plus(&self, other: &Self) -> Self {
        Self::of(self.terms().flat_map(|(a, k, c)| other.terms().map(move |(b, l, d)| (b + &a, k + l, d * &c))))
    }

    /// Of `X - Y`. Reflection takes a term at `a` to `(-1)^k` times one at `-a`, as the support is bounded.
    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&Self::of(other.terms().map(|(a, k, c)| (-a, k, if k % 2 == 0 { c } else { -c }))))
    }

    /// Of `max(X, 0)`: each term that starts below zero is expanded about zero.
    pub fn positive_part(&self) -> Self {
        Self::of(self.terms().flat_map(|(a, k, c)| match a < 0 {
            true => (0..=k).map(|j| (Rational::new(), j, scaled_power(-a.clone(), k - j) * &c)).collect(),
            false => vec![(a, k, c)],
        }))
    }

    /// The measure `x P(dx)`.
    pub fn times_x(&self) -> Self {
        Self::of(self.terms().flat_map(|(a, k, c)| [(a.clone(), k, c.clone() * &a), (a, k + 1, c * k)]))
    }

    pub fn cdf(&self, x: &Rational) -> Rational {
        self.terms().filter(|(a, ..)| a <= x).map(|(a, k, c)| scaled_power(x - a, k) * c).sum()
    }

    pub fn sf(&self, x: &Rational) -> Rational {
        self.moment(0) - self.cdf(x)
    }

    /// From the right, and without the point masses.
    pub fn pdf(&self, x: &Rational) -> Rational {
        self.terms().filter(|(a, k, _)| a <= x && *k > 0).map(|(a, k, c)| scaled_power(x - a, k - 1) * c).sum()
    }

    pub fn moment(&self, order: u32) -> Rational {
        let term = |(a, k, c): (Rational, u32, Rational)| scaled_power(a, order + k) * if k % 2 == 0 { c } else { -c };
        self.terms().map(term).sum::<Rational>() * factorial(order)
    }

    pub fn variance(&self) -> Rational {
        self.moment(2) - self.moment(1).square()
    }

    /// Where the distribution function jumps or has a corner, rising.
    pub fn breaks(&self) -> Vec<Rational> {
        let mut breaks: Vec<_> = self.terms().map(|(a, ..)| a).collect();
        breaks.dedup();
        breaks
    }
}

/// A single-server queue that starts with `present` customers. They are numbered from 1, those present first.
pub struct Lindley {
    pub gap: Piecewise,
    pub service: Piecewise,
    pub present: usize,
}

impl Lindley {
    /// The wait of `customer`, from the sojourn `T` of the one before: `max(T - A, 0)`, or `T` if both were present.
    fn next_wait(&self, sojourn: &Piecewise, customer: usize) -> Piecewise {
        if customer <= self.present { sojourn.clone() } else { sojourn.minus(&self.gap).positive_part() }
    }

    pub fn wait(&self, customer: usize) -> Piecewise {
        if customer == 1 { Piecewise::point(&0.into()) } else { self.next_wait(&self.sojourn(customer - 1), customer) }
    }

    pub fn sojourn(&self, customer: usize) -> Piecewise {
        self.wait(customer).plus(&self.service)
    }

    /// Of the sojourns of `a ≤ b`. The recursion is linear, so it carries the measure `E[T_a; T ∈ dx]` along.
    pub fn covariance(&self, a: usize, b: usize) -> Rational {
        let next = |sojourn: Piecewise, customer| self.next_wait(&sojourn, customer).plus(&self.service);
        let weighted = (a + 1..=b).fold(self.sojourn(a).times_x(), next);
        weighted.moment(1) - self.sojourn(a).moment(1) * self.sojourn(b).moment(1)
    }

    /// The probability that an arrival finds at least `others` there, which is from 1 to `customer - 1`.
    pub fn finds_at_least(&self, customer: usize, others: usize) -> Rational {
        let gaps = others.min(customer - self.present);
        (0..gaps).fold(self.sojourn(customer - others), |left, _| left.minus(&self.gap)).sf(&0.into())
    }
}

/// A number above zero and up to `most`, with two to five decimals.
pub fn untidy(random: &mut StdRng, most: u32) -> Rational {
    let scale = 10u32.pow(random.random_range(2..=5));
    (random.random_range(1..=most * scale), scale).into()
}

/// A point mass, or a uniform, triangular or very narrow density, with its text in the language.
fn random_part(random: &mut StdRng) -> (String, Piecewise) {
    let from = untidy(random, 2);
    let (middle, kind) = (untidy(random, 1) + &from, random.random_range(0..8));
    let to = match kind {
        0 => Rational::from((1, 10u32.pow(random.random_range(3..=8)))) + &from,
        _ => untidy(random, 1) + &middle,
    };
    match kind {
        0..=3 => (format!("Uniform({from}, {to})"), Piecewise::uniform(&from, &to)),
        4 => (format!("Triangular({from}, {middle}, {to})"), Piecewise::triangular(&from, &middle, &to)),
        _ => (format!("Deterministic({middle})"), Piecewise::point(&middle)),
    }
}

/// One such part or a mixture of two, of which one may be very rare, with its text in the language.
pub fn random_distribution(random: &mut StdRng) -> (String, Piecewise) {
    let (first_text, first) = random_part(random);
    let weight = match random.random_range(0..8) {
        0..=2 => return (first_text, first),
        3 => Rational::from(10).pow(-random.random_range(4..30i32)),
        _ => Rational::from((random.random_range(1..100), 100)),
    };
    let ((second_text, second), rest) = (random_part(random), Rational::from(1) - &weight);
    let text = format!("Mixture([{rest}, {weight}], [{first_text}, {second_text}])");
    (text, Piecewise::mixture(&[(rest, first), (weight, second)]))
}

#[test]
fn the_oracle_gives_what_is_known_by_hand() {
    let uniform = Piecewise::uniform(&0.into(), &1.into());
    let queue = Lindley { gap: uniform.clone(), service: uniform, present: 0 };
    // S - A is triangular on (-1, 1).
    let (wait, half) = (queue.wait(2), fraction("0.5"));
    assert_eq!([wait.moment(1), wait.sf(&half), wait.pdf(&half)], ["1/6", "1/8", "1/2"].map(fraction));
    assert_eq!(queue.finds_at_least(2, 1), half);
    // E[S (S - A)₊] = 1/8.
    assert_eq!(queue.covariance(1, 2), fraction("1/24"));
    // Spitzer: E W₃ = E (S₁)₊ + E (S₂)₊ / 2, with the Irwin–Hall distribution of four terms.
    assert_eq!(queue.wait(3).moment(1), fraction("1/6") + fraction("7/60"));
    let triangle = Piecewise::triangular(&0.into(), &1.into(), &3.into());
    assert_eq!([triangle.moment(1), triangle.variance()], ["4/3", "7/18"].map(fraction));
    assert_eq!(triangle.breaks(), [0, 1, 3]);
    assert!(is_printed_right("0.333", &fraction("1/3")) && !is_printed_right("3.35e-1", &fraction("1/3")));
    let (_, drawn) = random_distribution(&mut crate::common::seeded(1));
    assert_eq!(drawn.moment(0), 1);
}
