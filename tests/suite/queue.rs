use std::collections::BTreeMap;

use num_rational::BigRational;
use rand::RngExt;

use crate::common::*;

/// The law of the number seen, by following every single event in plain fractions.
fn by_events(lambda: i32, mu: i32, n: usize, k: usize, s: usize) -> Vec<BigRational> {
    let whole = |value: i32| BigRational::from_integer(value.into());
    let mut seen = vec![whole(0); n + k];
    let mut states = BTreeMap::from([((0, k), whole(1))]);
    while !states.is_empty() {
        for ((arrived, present), chance) in std::mem::take(&mut states) {
            let arrival = whole(lambda) / whole(lambda + mu * present.min(s) as i32);
            if present > 0 {
                *states.entry((arrived, present - 1)).or_default() += &chance * (whole(1) - &arrival);
            }
            *(if arrived + 1 == n {
                &mut seen[present]
            } else {
                states.entry((arrived + 1, present + 1)).or_default()
            }) += chance * arrival;
        }
    }
    seen
}

#[test]
fn state_probabilities_match_an_event_by_event_count() {
    let mut random = seeded(5);
    for _ in 0..120 {
        let (lambda, mu) = (random.random_range(1..7), random.random_range(1..7));
        let (n, k, s) =
            (random.random_range(1..9), random.random_range(0..6), [1, 1, 2, 3, 5, 20][random.random_range(0..6)]);
        let rho = format!("{lambda}/({s}*{mu})");
        for code in [format!("MMsQprob({n}, {k}, {s}, {rho})"), format!("subs(rho={rho}, MMsQprob({n}, {k}, {s}))")] {
            let found: Vec<_> = answer(&code).items().unwrap().iter().map(|p| p.to_rational().unwrap()).collect();
            assert_eq!(found, by_events(lambda, mu, n, k, s), "{code}");
        }
    }
}

#[test]
fn the_published_examples() {
    shows("MMsQprob(4, 0, 1, 9/10)", "[865000/2476099, 778500/2476099, 29970/130321, 729/6859]");
    shows(
        "T := Queue(Exp(1), Exp(10/9), 4); [Mean(T), Variance(T)]",
        "[23323347/12380495, 383506725720906/153276656445025]",
    );
    shows("evalf(Mean(Queue(Exp(1), Exp(9/20), 30, 3, 2)))", "9.634524585");
    let row = |verb| format!("seq(SettlesAt({verb}, Exp(1), Exp(2), k), k in [0, 4, 8])");
    shows(
        &format!("[{}, {}, {}]", row("Mean"), row("Skewness"), row("Kurtosis")),
        "[19, 21, 36, 28, 29, 50, 34, 35, 56]",
    );
}

#[test]
fn the_three_one_server_routes_agree() {
    for (rate, n, k) in [("10/9", 520, 0), ("1", 300, 230), ("2/3", 1, 600), ("3", 499, 1)] {
        holds(&format!(
            "P := MMsQprob({n}, {k}, 1, 1/({rate})); N := Seen(Exp(1), Exp({rate}), {n}, {k});
             [seq(Moment(N, r), r=1..3)] = [seq(add(i^r*P[i], i=1..{n} + {k}), r=1..3)]"
        ));
    }
    holds("MomentTable(Exp(3), Exp(2), 1..25, 4).kurtosis = [seq(Kurtosis(Queue(Exp(3), Exp(2), n, 4)), n=1..25)]");
}

#[test]
fn every_kind_of_rate_gives_the_same_answer() {
    for s in 1..=3 {
        let mean = |x: &str, y: &str| format!("Variance(Queue(Exp({x}), Exp({y}), 6, 2, {s}))");
        let general = mean("lambda", "mu");
        for (x, y) in [("sqrt(2)", "2"), ("a + 1", "2*b/3"), ("mu/2", "mu"), ("evalf(1/3)", "1")] {
            holds(&format!("subs([lambda={x}, mu={y}], {general}) = {}", mean(x, y)));
        }
    }
}

#[test]
fn the_sojourn_is_the_wait_plus_a_service() {
    for s in 1..=3 {
        let queue = format!("(Exp(lambda), Exp(mu), 4, 2, {s})");
        holds(&format!("PDF(Queue{queue}) = PDF(Convolution(Wait{queue}, Exp(mu))) and VerifyPDF(Wait{queue})"));
        holds(&format!("CDF(Wait{queue}, 0) = CDF(Seen{queue}, {s})"));
    }
}

#[test]
fn digits_survive_cancellation() {
    // Summed from positive terms only: the wait is Erlang, and uniformizing the service makes that Erlang too.
    let positive = "P := MMsQprob(150, 3, 2, 10/9); Digits := 30; x := 9/100;
        tail := m -> evalf(add(x^j/j!, j=m..m + 25)*exp(-x));
        add(P[i]*add(tail(max(i - 2, 0) + g)/2^g, g=1..25), i=1..30)";
    close("CDF(Queue(Exp(1), Exp(9/20), 150, 3, 2), 1/10)", float(positive), 1e-14);
    close("Digits := 15; CDF(Queue(Exp(evalf(1)), Exp(9/20), 150, 3, 2), 1/10)", float(positive), 1e-14);
}

#[test]
fn settling_matches_a_long_exact_table() {
    for (mu, k, s, tolerance) in
        [("2", 3, 1, "1/50"), ("1", 9, 2, "1/100"), ("3", 1, 1, "10^-9"), ("2/3", 0, 3, "1/20"), ("2", 0, 1, "1/3")]
    {
        holds(&format!(
            "M := MomentTable(Exp(1), Exp({mu}), 1..110, {k}, {s}); T := Queue(Exp(1), Exp({mu}), infinity, s={s});
             last := (column, limit) -> max(0, seq(if abs(column[n]/limit - 1) > {tolerance} then n else 0 end if, n=1..110));
             [seq(SettlesAt(verb, Exp(1), Exp({mu}), {k}, {s}, {tolerance}), verb in [Mean, Variance])] =
                [last(M.mean, Mean(T)), last(M.variance, Variance(T))] + 1"
        ));
    }
}

#[test]
fn a_long_run_reaches_the_steady_state() {
    for view in ["Queue", "Wait", "Seen"] {
        holds(&format!(
            "f := X -> [Moment(X, 3), CDF(X, 2), MGF(X, -1)]; evalf(f({view}(Exp(1), Exp(1), 200, 5, 3))) = f({view}(Exp(1), Exp(1), infinity, s=3))"
        ));
    }
    shows("StdDev(Queue(Exp(lambda), Exp(mu), infinity))", "1/(mu - lambda)");
    shows("IDF(Seen(Exp(1), Exp(2), infinity), [1/2, 3/4, 0.76])", "[1, 2, 3]");
}
