//! The events during a draw, against the transform and against each other.

use rug::{Float, Rational};

use crate::algebra::Expr;
use crate::chain::{Counts, Precision};
use crate::law::{Curve, Law};

fn laws() -> Vec<Law> {
    let (n, ratio) = (Expr::from, Expr::ratio);
    let cycle = [[-2, 2, 0], [1, -4, 2], [1, 0, -3]].map(|row| row.map(n).to_vec());
    let lognormal = Law::lognormal(n(0), ratio(1, 2));
    vec![
        Law::deterministic(&ratio(9, 10)),
        Law::empirical(&[n(0), n(2).sqrt().unwrap(), n(90)]).unwrap(),
        Law::gamma(n(2), ratio(1, 3)).unwrap(),
        Law::coxian(vec![n(3), ratio(1, 4)], &[ratio(1, 3)]).unwrap(),
        Law::from_subgenerator(&[n(1), n(0), n(0)], &cycle).unwrap(),
        Law::uniform(n(1), n(2)).unwrap(),
        Law::triangular(n(0), n(1), n(3)).unwrap(),
        Law::weibull(n(1), ratio(1, 2)).unwrap(),
        Law::extreme(&[lognormal.clone(), Law::deterministic(&n(1))], false),
        lognormal.repeated(3).affine(&n(2), &n(1)),
        lognormal,
    ]
}

#[test]
fn the_generating_function_of_the_events_is_the_transform() {
    let (rate, most) = (Rational::from((5, 2)), 100);
    for (index, law) in laws().iter().enumerate() {
        let events: Counts<Float> = law.poisson_events(&rate, most, Precision::first(25)).unwrap();
        let at_a_quarter =
            (events.first..).zip(&events.probabilities).map(|(k, chance)| chance.clone() >> (2 * k as u32));
        let found = at_a_quarter.fold(Float::new(200), |sum, term| sum + term);
        let expected = law.curve(Curve::Laplace, &Expr::ratio(15, 8)).unwrap().enclose_tightly(160).unwrap();
        assert!((found / expected.middle() - 1u32).abs() < 1e-42, "law {index}");
        assert!(events.end() <= most + 1, "law {index}");
        assert!((events.at_least(0).unwrap().clone() - 1u32).abs() < 1e-42, "law {index}");
    }
}

#[test]
fn quadrature_gives_each_chance_that_a_recursion_does() {
    let precision = Precision::first(10);
    for (law, rate, most) in [(2, 1, 1000), (2, 300, 40), (3, 7, 1000), (4, 2, 5), (4, 2, 0)] {
        let law = &laws()[law];
        let hidden = law.truncated(None, None).unwrap();
        let [own, other] = [law, &hidden].map(|law| law.poisson_events::<f64>(&rate.into(), most, precision).unwrap());
        let allowed = (own.error.dropped + other.error.dropped) * 0.5f64.powi(precision.depth as i32);
        for count in 0..=most {
            let [a, b] = [&own, &other].map(|events| events.exactly(count).copied().unwrap_or(0.0));
            assert!((a - b).abs() <= allowed + 5e-16 * a, "{count} of {most} at {rate}: {a} and {b}");
        }
    }
}
