//! Each bound must hold a closed form, or the same result at a higher precision, on seeded inputs.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rug::ops::Pow;
use rug::{Float, Rational};

use super::*;
use crate::numeric::{Interval, Real};

fn precisions() -> [Precision; 4] {
    [Precision::first(10), Precision::first(10).widened(), Precision::first(20), Precision::first(30)]
}

fn holds(range: &Interval, truth: &Float) -> bool {
    range.lo <= *truth && *truth <= range.hi
}

fn poisson(mean: &Rational, count: usize) -> Float {
    let mean = Float::with_val(500, mean);
    (-mean.clone()).exp() * mean.pow(count as u32) / Float::with_val(500, Float::factorial(count as u32))
}

fn chance<T: Real>(law: &TruncatedLaw<T>, state: usize) -> Interval {
    law.expect(|own| usize::from(own == state), 1.0)
}

#[test]
fn poisson_counts_hold_the_formula_inside_and_outside_their_window() {
    for precision in precisions() {
        for mean in [(1, 1_000_000_000), (1, 3), (7, 1), (12_345, 10)].map(Rational::from) {
            with_scalar!(precision, T => {
                let mut law = TruncatedLaw::<T>::certain(0, precision);
                law.add(&Counts::poisson(&mean, precision));
                for count in (0..law.end() + 5).step_by(3) {
                    assert!(holds(&chance(&law, count), &poisson(&mean, count)), "{mean} {count}");
                }
                assert!(law.expect(|count| count + 1, 1e4).is_within(40));
            });
        }
    }
}

#[test]
fn the_time_average_of_a_poisson_process_is_half_its_end_even_for_a_tiny_mean() {
    for precision in precisions() {
        for up in [Rational::from(1) >> 120, Rational::from(3), Rational::from(700)] {
            with_scalar!(precision, T => {
                let rates = JumpRates { up: up.clone(), down: 0.into(), jump: 3 };
                let mut law = TruncatedLaw::<T>::certain(0, precision);
                let average = law.jump_averaged(&rates, &1.into(), &mut PoissonCache::new(precision));
                assert!(holds(&average.expect(|count| count, 1e4), &(Float::with_val(500, &up) * 1.5)), "{up}");
            });
        }
    }
}

#[test]
fn the_stencil_holds_its_result_at_a_higher_precision() {
    let mut random = StdRng::seed_from_u64(4);
    for _ in 0..12 {
        let mut rate = || Rational::from((random.random_range(1..60), 7));
        let (up, down, length) = (rate(), rate(), rate());
        let rates = JumpRates { up, down, jump: random.random_range(1..5) };
        let (start, fine) = (random.random_range(0..40), Precision::first(random.random_range(45..70)));
        let mut truth = TruncatedLaw::<Float>::certain(start, fine);
        let true_average = truth.jump_averaged(&rates, &length, &mut PoissonCache::new(fine));
        for precision in precisions() {
            with_scalar!(precision, T => {
                let mut law = TruncatedLaw::<T>::certain(start, precision);
                let average = law.jump_averaged(&rates, &length, &mut PoissonCache::new(precision));
                for state in (0..truth.end()).step_by(7).filter(|state| chance(&truth, *state).is_within(120)) {
                    assert!(holds(&chance(&law, state), &chance(&truth, state).middle()));
                    assert!(holds(&chance(&average, state), &chance(&true_average, state).middle()));
                }
            });
        }
    }
}

#[test]
fn a_time_average_holds_that_of_a_steep_decay() {
    for (precision, events) in precisions().into_iter().zip([0.01f64, 30.0, 800.0, 5000.0]) {
        let rule = TimeAverage::new(events, precision);
        let decay =
            |point: &Rational| Interval::point(500, &(point.clone() * Rational::from_f64(-events).unwrap())).exp();
        let average = rule.of(&rule.points.iter().map(decay).collect::<Vec<_>>());
        assert!(holds(&average, &((1u32 - Float::with_val(500, -events).exp()) / events)), "{events}");
        assert!(average.width() << (precision.depth - 37) < 1);
    }
}

#[test]
fn the_ladder_widens_the_band_for_a_far_tail() {
    let attempt = |precision: Precision| {
        with_scalar!(precision, T => {
            let mut law = TruncatedLaw::<T>::certain(0, precision);
            law.add(&Counts::poisson(&5.into(), precision));
            Ok(precision.number(chance(&law, 300)))
        })
    };
    let (answer, reached) = Precision::first(10).climb(attempt, crate::algebra::Expr::range_if_blurred).unwrap();
    assert!(answer.range_if_blurred().is_none() && holds(&answer.enclose(64).unwrap(), &poisson(&5.into(), 300)));
    assert!(reached.depth > 1300);
}
