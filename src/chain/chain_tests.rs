//! The general chain against routes that share no code with it, and the special kernels against the general one.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rug::ops::Pow;
use rug::{Float, Rational};

use super::*;
use crate::algebra::Expr;
use crate::numeric::Interval;
use crate::support::{ErrorKind, Result};

fn chain_of(start: &[i64], rules: impl Fn(&[i64], &mut Successors) + Send + Sync + 'static) -> Chain {
    let mut chain = Chain::new(Arc::new(move |state: &[i64], moves: &mut Successors| -> Result<()> {
        rules(state, moves);
        Ok(())
    }));
    chain.add_state(start);
    chain
}

fn from_first(arithmetic: Arithmetic) -> Measure {
    Measure::new(&[(0, Expr::one())], arithmetic).unwrap()
}

fn floats(digits: u32) -> Arithmetic {
    Arithmetic::Floats(Precision::first(digits))
}

/// The bounds hold the truth, and are narrow unless it is tiny.
#[track_caller]
fn assert_holds(found: &Expr, truth: &Float, bits: u32) {
    let range = found.enclose(300).unwrap();
    assert!(range.lo <= *truth && *truth <= range.hi, "{range:?} lacks {truth}");
    assert!(range.is_within(bits) || range.width() < 1e-17, "{range:?}");
}

#[track_caller]
fn assert_overlaps(found: &Expr, other: &Interval) {
    let range = found.enclose(300).unwrap();
    assert!(range.lo <= other.hi && other.lo <= range.hi, "{range:?} misses {other:?}");
    assert!(range.hull(other).width() < 1e-11);
}

/// A sparse generator with untidy rates, some of them far slower than the rest. It is often reducible.
fn random_chain(random: &mut StdRng) -> (Chain, Vec<Vec<Rational>>) {
    let size = random.random_range(2..12);
    let mut rates = vec![vec![Rational::new(); size]; size];
    for _ in 0..2 * size {
        let scale = Rational::from(10).pow(-[2, 3, 3, 3, 5, 16][random.random_range(0..6)]);
        rates[random.random_range(0..size)][random.random_range(0..size)] = scale * random.random_range(1..9999);
    }
    (0..size).for_each(|state| rates[state][state] = Rational::new());
    let own = rates.clone();
    let mut chain = chain_of(&[0], move |state, moves| {
        (0..).zip(&own[state[0] as usize]).for_each(|(to, rate)| moves.add(&[to], &rate.clone().into()));
    });
    assert!(chain.is_finite().unwrap());
    (chain, rates)
}

/// The first row of `exp(Q t)`, by Taylor's series and squaring in 600 bits.
fn exponential(rates: &[Vec<Rational>], time: &Rational) -> Vec<Float> {
    let (size, halvings) = (rates.len(), 40 + time.numer().significant_bits());
    let entry = |i: usize, j: usize| if i == j { -rates[i].iter().sum::<Rational>() } else { rates[i][j].clone() };
    let table = |cell: &dyn Fn(usize, usize) -> Float| -> Vec<Vec<Float>> {
        (0..size).map(|i| (0..size).map(|j| cell(i, j)).collect()).collect()
    };
    let times = |a: &[Vec<Float>], b: &[Vec<Float>]| {
        table(&|i, j| (0..size).fold(Float::new(600), |sum, k| sum + &a[i][k] * &b[k][j]))
    };
    let step = table(&|i, j| Float::with_val(600, entry(i, j) * time) >> halvings);
    let mut sum = table(&|i, j| Float::with_val(600, u8::from(i == j)));
    for order in (1..14).rev() {
        let product = times(&step, &sum);
        sum = table(&|i, j| product[i][j].clone() / order + u8::from(i == j));
    }
    (0..halvings).for_each(|_| sum = times(&sum, &sum));
    sum.swap_remove(0)
}

#[test]
fn a_random_chain_at_a_time_holds_the_matrix_exponential() {
    let mut random = StdRng::seed_from_u64(1);
    for round in 0..24 {
        let (mut chain, rates) = random_chain(&mut random);
        let time = Rational::from((random.random_range(1..9999), 1000)) * [1, 1, 30, 1_000_000_000][round % 4];
        let (digits, bits) = [(10, 28), (20, 64), (10, 28)][round % 3];
        let (found, truth) =
            (chain.evolve(&from_first(floats(digits)), &time, false).unwrap(), exponential(&rates, &time));
        (0..chain.len())
            .for_each(|own| assert_holds(&found.end.weight(own), &truth[chain.state(own)[0] as usize], bits));
    }
}

#[test]
fn a_random_long_run_is_the_exponential_far_out_both_exactly_and_in_floats() {
    let mut random = StdRng::seed_from_u64(2);
    for _ in 0..30 {
        let (mut chain, rates) = random_chain(&mut random);
        let far = exponential(&rates, &Rational::from(10).pow(70));
        let exact = chain.long_run(&from_first(Arithmetic::Exact)).unwrap().probabilities;
        let in_floats = [10, 30].map(|digits| chain.long_run(&from_first(floats(digits))).unwrap().probabilities);
        for state in 0..chain.len() {
            let truth = Float::with_val(600, exact.weight(state).as_rational().unwrap());
            assert!((truth.clone() - &far[chain.state(state)[0] as usize]).abs() < 1e-50);
            assert_holds(&in_floats[0].weight(state), &truth, 36);
            assert_holds(&in_floats[1].weight(state), &truth, 100);
        }
    }
}

#[test]
fn iteration_on_many_variables_holds_the_product_form() {
    // Independent switches: the i-th goes on at the rate i + 1.37, and off at 2.9.
    let mut chain = chain_of(&[0; 12], |state, moves| {
        for switch in 0..state.len() {
            let mut next = state.to_vec();
            next[switch] = 1 - state[switch];
            moves.add(&next, &Expr::ratio(if state[switch] == 0 { 100 * switch as i64 + 137 } else { 290 }, 100));
        }
    });
    let found = chain.long_run(&from_first(floats(10))).unwrap().probabilities;
    for state in (0..chain.len()).step_by(37) {
        let share = |(switch, on): (i64, i64)| {
            Rational::from((if on == 1 { 100 * switch + 137 } else { 290 }, 100 * switch + 427))
        };
        let truth: Rational = (0..).zip(chain.state(state)).map(share).product();
        assert_holds(&found.weight(state), &Float::with_val(200, truth), 36);
    }
    assert_eq!(chain.long_run(&from_first(Arithmetic::Exact)).err().unwrap().kind(), ErrorKind::Limit);
}

fn single_server(up: i64, down: i64, room: i64) -> Chain {
    chain_of(&[0], move |state, moves| {
        moves.add(&[state[0] + 1], &Expr::ratio(if state[0] >= room { 0 } else { up }, 100));
        moves.add(&[state[0] - 1], &Expr::ratio(if state[0] == 0 { 0 } else { down }, 100));
    })
}

#[test]
fn an_endless_chain_settles_on_the_geometric_distribution_and_a_long_one_is_finite() {
    let mut chain = single_server(93, 100, i64::MAX);
    assert!(!chain.is_finite().unwrap());
    let found = chain.long_run(&from_first(floats(10))).unwrap();
    assert!(found.recurrent.is_none());
    let truth = Rational::from((7, 100)) * Rational::from((93, 100)).pow(20);
    assert_holds(&found.probabilities.weight(20), &Float::with_val(200, truth), 36);
    assert!(single_server(93, 100, 30_000).is_finite().unwrap());
}

#[test]
fn the_time_to_fill_a_room_keeps_its_digits_however_long_it_is() {
    // With up = 1 and down = 3 the mean passage from 0 to n is (3^(n + 1) - 3) / 4 - n / 2.
    for level in [5, 90, 800] {
        let mut chain = single_server(100, 300, level);
        chain.require_finite().unwrap();
        let inside: Vec<bool> = (0..chain.len()).map(|state| chain.state(state)[0] < level).collect();
        let truth = (Rational::from(3).pow(level as i32 + 1) - 3u32) / 4u32 - Rational::from((level, 2));
        let mean = |arithmetic| Occupation::new(&chain, &inside).solve(&from_first(arithmetic)).unwrap().sum(|_| true);
        assert_holds(&mean(floats(10)), &Float::with_val(2000, &truth), 36);
        assert_eq!(mean(Arithmetic::Exact), truth.into());
    }
}

#[test]
fn symbols_give_a_formula() {
    let (up, down) = (Expr::symbol("up"), Expr::symbol("down"));
    let truth = up.square() / (up.square() + &up * &down + down.square());
    let mut chain = chain_of(&[0], move |state, moves| {
        moves.add(&[(state[0] + 1).min(2)], &up);
        moves.add(&[(state[0] - 1).max(0)], &down);
    });
    assert_eq!(chain.long_run(&from_first(Arithmetic::Exact)).unwrap().probabilities.weight(2), truth);
}

/// The end and the average of a kernel on the whole numbers are those of the sparse one.
fn assert_same_as_sparse(mut chain: Chain, time: &Rational, special: [&TruncatedLaw<f64>; 2]) {
    let found = chain.evolve(&from_first(floats(10)), time, true).unwrap();
    for (sparse, special) in [found.end, found.average.unwrap()].iter().zip(special) {
        for state in 0..chain.len() {
            let number = chain.state(state)[0] as usize;
            assert_overlaps(&sparse.weight(state), &special.expect(|own| usize::from(own == number), 1.0));
        }
    }
}

#[test]
fn the_stencil_agrees_with_the_sparse_kernel() {
    let (precision, time) = (Precision::first(10), Rational::from((731, 100)));
    let rates = JumpRates { up: (4137, 1000).into(), down: (1153, 100).into(), jump: 3 };
    let mut law = TruncatedLaw::<f64>::certain(4, precision);
    let average = law.jump_averaged(&rates, &time, &mut PoissonCache::new(precision));
    let chain = chain_of(&[4], |state, moves| {
        moves.add(&[state[0] + 3], &Expr::ratio(4137, 1000));
        moves.add(&[(state[0] - 1).max(0)], &Expr::ratio(1153, 100));
    });
    assert_same_as_sparse(chain, &time, [&law, &average]);
}

#[test]
fn the_birth_death_kernel_agrees_with_the_sparse_kernel() {
    // In thousandths: three servers, abandonment from the line, and arrivals that thin out until they stop.
    let up = |n: i64| (9137 - 211 * n).max(0);
    let down = |n: i64| 1153 * n.min(3) + 379 * (n - 3).max(0);
    let precision = Precision::first(10);
    let wide = move |rate: i64| precision.wide_rate::<crate::numeric::Double>(&(rate, 1000).into());
    for time in [(37, 1000), (731, 100)].map(Rational::from) {
        let rates = move |n: usize| Rates { up: wide(up(n as i64)), down: wide(down(n as i64)), lost: wide(0) };
        let mut law = TruncatedLaw::<f64>::certain(5, precision);
        let average = BirthDeath::new(rates, true, precision).evolve_averaged(&mut law, &time).unwrap();
        let chain = chain_of(&[5], move |state, moves| {
            moves.add(&[state[0] + 1], &Expr::ratio(up(state[0]), 1000));
            moves.add(&[state[0] - 1], &Expr::ratio(down(state[0]), 1000));
        });
        assert_same_as_sparse(chain, &time, [&law, &average]);
    }
}

#[test]
fn squaring_gives_the_average_that_stepping_does() {
    let mut random = StdRng::seed_from_u64(5);
    for _ in 0..8 {
        let (mut chain, _) = random_chain(&mut random);
        let time = Rational::from((random.random_range(1..9999), 1000));
        let stepped = chain.evolve(&from_first(floats(10)), &time, true).unwrap().average.unwrap();
        let [_, squared] = squaring::evolve(
            &|bits| chain.moves_in_floats(bits),
            &TruncatedLaw::certain(0, Precision::first(10)),
            &time,
        )
        .unwrap();
        for state in 0..chain.len() {
            assert_overlaps(&stepped.weight(state), &squared.expect(|own| usize::from(own == state), 1.0));
        }
    }
}
