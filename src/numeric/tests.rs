//! Each scalar and kernel against MPFR at a far higher precision, on seeded inputs.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rug::{Float, Rational};

use super::vector::{convolve, correlate, dot};
use super::*;

fn draw(random: &mut StdRng) -> Float {
    let mantissa = Float::with_val(400, random.random::<u128>()) + random.random::<f64>();
    mantissa >> random.random_range(100..160u32)
}

fn is_within(found: &Float, truth: &Float, roundings: u32, bits: u32) -> bool {
    Float::with_val(400, found - truth).abs() <= (truth.clone().abs() * roundings) >> bits
}

#[test]
fn a_double_double_operation_is_one_rounding() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..20_000 {
        let [a, b, c] = std::array::from_fn(|_| Double::rounded(&draw(&mut random), 0));
        let [x, y, z] = [a, b, c].map(|value| Float::with_val(400, value.to_float()));
        assert!(is_within(&(a + &b).to_float(), &(x.clone() + &y), 1, Double::BITS));
        assert!(is_within(&(a * &b).to_float(), &(x.clone() * &y), 1, Double::BITS));
        assert!(is_within(&(a / &b).to_float(), &(x.clone() / &y), 1, Double::BITS));
        let mut sum = c;
        sum.add_product(&a, &b);
        assert!(is_within(&sum.to_float(), &(x * y + z), 2, Double::BITS));
    }
}

fn check_kernels<T: Real>(bits: u32) {
    let mut random = StdRng::seed_from_u64(2);
    for _ in 0..40 {
        let mut row = |most: usize| -> Vec<T> {
            (0..random.random_range(1..most)).map(|_| T::rounded(&draw(&mut random), bits)).collect()
        };
        let (a, b) = (row(20), row(60));
        let product = |i: usize, j: Option<usize>| match j.and_then(|j| b.get(j)) {
            Some(value) => Float::with_val(400, a[i].to_float()) * value.to_float(),
            None => Float::new(400),
        };
        let holds = |found: &T, partner: &dyn Fn(usize) -> Option<usize>| {
            let truth = (0..a.len()).fold(Float::new(400), |sum, i| sum + product(i, partner(i)));
            is_within(&found.to_float(), &truth, a.len() as u32 + 2, bits)
        };
        assert!(holds(&dot(&a, &b, bits), &Some));
        for (total, found) in convolve(&a, &b, bits).iter().enumerate() {
            assert!(holds(found, &|i| total.checked_sub(i)));
        }
        for (j, found) in correlate(70, &a, &b, 5, bits).iter().enumerate() {
            assert!(holds(found, &|i| (i + j).checked_sub(5)));
        }
    }
}

#[test]
fn the_vector_kernels_are_their_sums() {
    check_kernels::<f64>(53);
    check_kernels::<Double>(Double::BITS);
    check_kernels::<Float>(150);
}

#[test]
fn interval_arithmetic_holds_the_true_value() {
    let mut random = StdRng::seed_from_u64(3);
    for _ in 0..2000 {
        let [x, y] = std::array::from_fn(|_| draw(&mut random).ln());
        let bits = random.random_range(10..100);
        let (a, b) = (Interval::point(bits, &x), Interval::point(bits, &y));
        let holds = |range: Interval, truth: Float| range.lo <= truth && truth <= range.hi;
        assert!(holds(&a + &b, x.clone() + &y) && holds(&a - &b, x.clone() - &y) && holds(&a * &b, x.clone() * &y));
        assert!(holds(a.recip(), x.clone().recip()) && holds(a.exp(), x.clone().exp()));
        assert!(holds(a.pow(3), x.clone().square() * &x) && holds(a.abs().sqrt(), x.abs().sqrt()));
    }
}

#[test]
fn gauss_rules_are_exact_for_polynomials_of_their_degree() {
    for count in [1, 2, 5, 16, 41] {
        let degree = 2 * count as u32 - 1;
        let terms =
            gauss_rule(count, 200).iter().map(|(x, w)| rug::ops::Pow::pow(x.clone(), degree) * w).collect::<Vec<_>>();
        let sum = terms.into_iter().fold(Float::new(400), |sum, term| sum + term);
        assert!(is_within(&sum, &Float::with_val(400, degree + 1).recip(), 2 * degree + 2, 200), "{count}");
    }
}

#[test]
fn graded_panels_find_a_narrow_transient() {
    let edges = graded_edges(&0.into(), &1.into(), 1e-5);
    let decay = |points: &[Rational]| {
        Ok(points.iter().map(|x| Interval::point(128, &(x.clone() * -1_000_000i32)).exp()).collect())
    };
    let pieces = edges.array_windows().map(|[from, to]| integrate(from, to, 10, decay).unwrap().middle().to_f64());
    assert!((pieces.sum::<f64>() * 1e6 - 1.0).abs() < 1e-11);
}

#[test]
fn only_supported_digits_are_shown() {
    let shown = |lo: f64, hi: f64| Approx { range: Interval::between(53, lo, hi), digits: 6 }.to_string();
    assert_eq!(shown(1.234_567_1, 1.234_567_2), "1.23457");
    assert_eq!(shown(1.2341, 1.2344), "1.234");
    assert_eq!(shown(-1e-8, 3e-8), "0e-7");
}

#[test]
fn occupation_times_keep_their_digits_beyond_the_range_of_f64() {
    let rare = Float::with_val(200, 1) >> 2000u32;
    let mut rates: Matrix<Float> = Matrix::zeros(2, 2, 200);
    rates.rows[1][0] = rare.clone();
    let times: Matrix<Float> = rates.occupation(vec![Float::with_val(200, 1); 2]);
    assert!(is_within(&times.rows[1][0], &rare, 4, 200));
}
