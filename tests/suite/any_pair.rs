//! Any gaps and any service at one server. Every digit shown is held against a route with no lattice.

use rand::RngExt;

use crate::common::{answer, close, float, holds, only_first_ran, refuses, seeded, shows};

/// The same law, in a shape that no exact route knows.
fn disguised(law: &str) -> String {
    format!("Convolution({law}, Deterministic(0))")
}

/// The last value of `code` shows at least `digits` digits of `truth`, and no wrong one.
#[track_caller]
fn shows_digits_of(code: &str, truth: f64, digits: i32) {
    let shown = answer(code).to_string();
    let (mantissa, exponent) = shown.split_once('e').unwrap_or((&shown, "0"));
    let places = mantissa.split_once('.').map_or(20, |(_, fraction)| fraction.len() as i32);
    let last_place = 10f64.powi(exponent.parse::<i32>().unwrap() - places);
    let error = (float(code) - truth).abs();
    assert!(error <= 0.75 * last_place, "{code}\nshows {shown}, but is {truth}");
    assert!(error <= 10f64.powi(-digits) * truth.abs(), "{code}\nshows only {shown} of {truth}");
}

/// Each question about `W` has the same answer under both definitions.
#[track_caller]
fn agree(own: &str, other: &str, questions: &[&str]) {
    let first = questions[0];
    only_first_ran(&format!("{own}; evalf({first})"), &format!("{other}; evalf({first}, 17)"), "Lattice");
    for question in questions {
        let truth = float(&format!("{other}; evalf({question}, 17)"));
        shows_digits_of(&format!("{own}; evalf({question})"), truth, 6);
    }
}

const OF_A_TIME: [&str; 7] =
    ["Mean(W)", "Kurtosis(W)", "Moment(W, 6)", "CDF(W, 1/2)", "SF(W, 1)", "PDF(W, 7/9)", "IDF(W, 0.99)"];

#[test]
fn a_disguised_phase_type_pair_keeps_its_answers() {
    let mut random = seeded(13);
    for verb in ["Wait", "Queue", "Seen"] {
        let gaps = format!("Erlang({}/4, 2)", random.random_range(3..12));
        let service = format!("Erlang({}, 3)", random.random_range(2..6));
        let place = format!("{}, {}", random.random_range(2..9), random.random_range(0..4));
        let own = format!("W := {verb}({}, {}, {place})", disguised(&gaps), disguised(&service));
        let counts = ["Mean(W)", "Skewness(W)", "PDF(W, 2)", "SF(W, 1)", "IDF(W, 0.9)"];
        let questions = if verb == "Seen" { &counts[..] } else { &OF_A_TIME };
        agree(&own, &format!("W := {verb}({gaps}, {service}, {place})"), questions);
    }
}

#[test]
fn corners_and_atoms_follow_lindleys_map_in_closed_form() {
    for (gap, minus_gap, service) in [
        ("Uniform(0, sqrt(3))", "Uniform(-sqrt(3), 0)", "Deterministic(sqrt(2))"),
        ("Deterministic(1)", "Deterministic(-1)", "Minimum(Exp(1/2), Deterministic(2))"),
        ("Deterministic(sqrt(2))", "Deterministic(-sqrt(2))", "Minimum(Exp(1/2), Deterministic(2))"),
        ("Uniform(1/2, 3/2)", "Uniform(-3/2, -1/2)", "Empirical([1/3, 1, 7/4])"),
    ] {
        let step = format!("W := Maximum(Convolution(Convolution(W, {service}), {minus_gap}), Deterministic(0))");
        let closed = format!("W := Deterministic(0); {step}; {step}");
        agree(&format!("W := Wait({gap}, {service}, 3)"), &closed, &OF_A_TIME);
        let served = format!("{closed}; W := Convolution(W, {service})");
        agree(&format!("W := Queue({gap}, {service}, 3)"), &served, &["Variance(W)", "SF(W, 2)"]);
    }
}

/// Spitzer's sum of `E (S_j)⁺/j`, where `S_j` is `j` uniform services less `j` gaps, by the Irwin–Hall law.
fn uniform_mean_wait(gap: f64, least: f64, most: f64, n: i32) -> f64 {
    let term = |j: i32| {
        let reach = f64::from(j) * (most - gap) / (most - least);
        let factorial = |k: i32| (1..=k).map(f64::from).product::<f64>();
        let part =
            |i: i32| (-1f64).powi(i) * (reach - f64::from(i)).max(0.0).powi(j + 1) / factorial(i) / factorial(j - i);
        (0..=j).map(part).sum::<f64>() * (most - least) / f64::from(j * (j + 1))
    };
    (1..n).map(term).sum()
}

#[test]
fn the_mean_wait_is_spitzers_sum() {
    let mut random = seeded(14);
    for _ in 0..6 {
        let (square, n) = (random.random_range(120..620), random.random_range(2..12));
        let truth = uniform_mean_wait(f64::from(square).sqrt(), 5.0, 25.0, n);
        shows_digits_of(&format!("Mean(Wait(Deterministic(sqrt({square})), Uniform(5, 25), {n}))"), truth, 7);
    }
    let tiny = uniform_mean_wait(15.0, 5.0, 15.001, 9);
    shows_digits_of("Mean(Wait(Deterministic(15), Uniform(5, 15001/1000), 9))", tiny, 7);
}

#[test]
fn the_steady_wait_is_pollaczek_and_khinchines() {
    for (rate, service) in [("999/1000", "Gamma(1/2, 1/2)"), ("1/1000", "Uniform(0, 2)"), ("1/10", "LogNormal(0, 2)")] {
        let own = format!("W := Wait({}, {service}, infinity)", disguised(&format!("Exp({rate})")));
        agree(&own, &format!("W := Wait(Exp({rate}), {service}, infinity)"), &["Mean(W)", "Variance(W)", "CDF(W, 0)"]);
    }
}

#[test]
fn a_steady_queue_with_exponential_service_is_geometric() {
    for verb in ["Queue", "Seen"] {
        let own = format!("W := {verb}(Uniform(0, 2), {}, infinity)", disguised("Exp(3/2)"));
        let other = format!("W := {verb}(Uniform(0, 2), Exp(3/2), infinity)");
        agree(&own, &other, &["Mean(W)", "Variance(W)", "SF(W, 2)", "PDF(W, 3)", "SF(W, 50)"]);
    }
}

#[test]
fn very_light_traffic_keeps_its_digits() {
    for verb in ["Wait", "Seen"] {
        let own = format!("W := {verb}(Deterministic(100), {}, infinity)", disguised("Exp(1)"));
        agree(&own, &format!("W := {verb}(Deterministic(100), Exp(1), infinity)"), &["Mean(W)", "Variance(W)"]);
    }
}

#[test]
fn a_huge_n_settles_or_drifts() {
    let steady = float("Mean(Wait(Uniform(0, 2), Uniform(0, 3/2), infinity))");
    close("Mean(Wait(Uniform(0, 2), Uniform(0, 3/2), 10^7 - 5, 5))", steady, 1e-7);
    close("Mean(Wait(Uniform(0, 2), Uniform(0, 3/2), 300))", steady, 1e-6);
    close("V := n -> Variance(Wait(Uniform(0, 2), Uniform(0, 3), n)); V(10^7) - V(10^6)", 9e6 * 13.0 / 12.0, 1e-7);
    refuses("Mean(Wait(Uniform(0, 2), Uniform(0, 2), 10^7))", "too large");
}

#[test]
fn what_is_certain_is_exact() {
    shows("Mean(Wait(Uniform(2, 3), Uniform(0, 2), 30))", "0");
    shows("Mean(Seen(Uniform(2, 3), Uniform(0, 2), infinity))", "1");
    shows("Mean(Queue(Uniform(2, 3), Uniform(0, 2), 40, 1))", "1");
    shows("Cov(Uniform(2, 3), Uniform(0, 2), 2, 3)", "0");
    shows("SF(Wait(Uniform(1, 3), Uniform(0, 2), 4), 3)", "0");
    shows("IDF(Wait(Uniform(1, 3), Uniform(0, 2), 4), [0, 1/10, 1])", "[0, 0, 3]");
}

#[test]
fn covariances_and_tables_match_the_exact_ones() {
    let own = format!("X := {}; Y := {}", disguised("Erlang(2, 2)"), disguised("Erlang(7/2, 3)"));
    let questions = [
        "Cov(X, Y, 3, 9)",
        "Cov(X, Y, 2, 6, 4)",
        "CovMatrix(X, Y, 4, 2)[3, 6]",
        "CovMatrix(X, Y, 4, 2)[5, 5]",
        "MomentTable(X, Y, 1..9, 2).kurtosis[7]",
    ];
    agree(&own, "X := Erlang(2, 2); Y := Erlang(7/2, 3)", &questions);
}

#[test]
fn heavy_tails_agree_with_simulation() {
    holds(
        "X := Uniform(0, 5); Y := LogNormal(0, 1); R := Simulate(X, Y, 20, 2, reps=200000, seed=1);
         abs(Mean(Queue(X, Y, 20, 2)) - R.mean) < 4*R.stderr",
    );
}
