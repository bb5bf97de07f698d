//! `Tandem` and `Network`.

use rand::RngExt;
use rand_distr::{Distribution, Exp};

use crate::common::*;

#[test]
fn one_station_is_a_queue_and_the_order_of_exponential_stations_does_not_matter() {
    holds(
        "Variance(Tandem(Erlang(2.1, 2), [HyperExp([0.3, 0.7], [1.13, 4])], 4, k=2)) = Variance(Queue(Erlang(2.1, 2), HyperExp([0.3, 0.7], [1.13, 4]), 4, 2))",
    );
    let cyclic = "Y := PhaseType([1, 0], Matrix([[-3, 2], [1, -2.5]])):";
    holds(&format!("{cyclic} Mean(Tandem(Exp(1), [Y], 2)) = Mean(Y) + Mean(Y) - 1 + Laplace(Y, 1)"));
    holds("Mean(Tandem(Exp(lambda), [Exp(mu), Exp(nu)], 3)) = Mean(Tandem(Exp(lambda), [Exp(nu), Exp(mu)], 3))");
    holds(
        "CDF(Tandem(Exp(1.3), [Exp(2.07), Exp(1.1), Exp(5)], 3), 2) = CDF(Tandem(Exp(1.3), [Exp(5), Exp(2.07), Exp(1.1)], 3), 2)",
    );
}

#[test]
fn all_at_once_is_the_determinant() {
    shows("Mean(Tandem(Deterministic(0), [Exp(1), Exp(1), Exp(1)], 3))", "313/48");
    // For four customers through two stations, the entries are incomplete gamma functions of 3, 4, 4 and 5.
    holds(
        "g := k -> (k - 1)!*CDF(Erlang(1, k), t): CDF(Tandem(Deterministic(0), [Exp(1), Exp(1)], 4), t) = (g(3)*g(5) - g(4)^2)/12",
    );
}

#[test]
fn blocking_agrees_with_the_recursion_on_leaving_times() {
    let (gap, rates, rooms, n, runs) = (1.17, [2.3, 1.41, 1.9], [usize::MAX, 1, 2], 7, 60_000);
    let (mut random, mut total) = (seeded(3), 0.0);
    for _ in 0..runs {
        let (mut leaves, mut arrives) = (vec![[0f64; 3]; n + 1], 0.0);
        for own in 1..=n {
            arrives += Exp::new(gap).unwrap().sample(&mut random);
            for station in 0..3 {
                let enters = if station == 0 { arrives } else { leaves[own][station - 1] };
                let done = enters.max(leaves[own - 1][station]) + Exp::new(rates[station]).unwrap().sample(&mut random);
                let has_room =
                    rooms.get(station + 1).map_or(0.0, |room| leaves[own.saturating_sub(*room)][station + 1]);
                leaves[own][station] = done.max(has_room);
            }
        }
        total += leaves[n][2] - arrives;
    }
    close("Mean(Tandem(Exp(1.17), [Exp(2.3), Exp(1.41), Exp(1.9)], 7, room=[1, 2]))", total / f64::from(runs), 0.01);
}

#[test]
fn floats_round_the_exact_answer_and_a_late_customer_is_in_the_steady_state() {
    let line = "T := Tandem(Exp(1.07), [Erlang(4.3, 2), Exp(1.9)], 12, k=[1, 2], room=3):";
    shows(
        &format!("{line} evalf([Mean(T), Variance(T)], 12)"),
        &answer(&format!("{line} x := [Mean(T), Variance(T)]: evalf(x, 12)")).to_string(),
    );
    shows(&format!("{line} Explain(evalf(Mean(T))).kind"), "\"proved\"");
    shows("evalf(Mean(Tandem(Exp(1), [Exp(5), Exp(3)], 300)))", "0.75");
    shows("Mean(Tandem(Exp(1), [Exp(5), Exp(3)], infinity))", "3/4");
}

#[test]
fn the_product_form_is_the_long_run_of_the_chain() {
    let mut random = seeded(11);
    for _ in 0..4 {
        let [a, b, c, p, q] = [(); 5].map(|()| f64::from(random.random_range(100..990)) / 1000.0);
        let servers = ["[1, 2, infinity]", "[2, 1, 1]", "infinity"][random.random_range(0..3)];
        let closed = format!(
            "N := Network(0, [Exp({a}), Exp({b}), Exp({c})], Matrix([[{p}, 1 - {p}, 0], [{q}, 0, 1 - {q}], [1, 0, 0]]), s={servers}, k=[3, 0, 2]):"
        );
        holds(&format!("{closed} SteadyState(N).L = [seq(Mean(At(N, infinity, n -> n[j])), j=1..3)]"));
        holds(&format!("{closed} PDF(InSystem(N, infinity, station=3), 2) = PDF(At(N, infinity, n -> n[3]), 2)"));
    }
    let open = "N := Network([Exp(0.31), Exp(0.1)], [Exp(1.7), Exp(0.9)], Matrix([[0.1, 0.5], [0.25, 0]]), s=[1, 2]):";
    for question in ["Variance(X)", "SF(X, 3)"] {
        close(
            &format!("{open} X := At(N, infinity, n -> add(n)): {question}"),
            float(&format!("{open} X := InSystem(N, infinity): {question}")),
            1e-10,
        );
    }
    holds("SteadyState(Network([Exp(lambda)], [Exp(mu)], Matrix([[1/3]]))).L[1] = 3*lambda/(2*mu - 3*lambda)");
}

#[test]
fn a_large_closed_network_in_floats_keeps_its_customers_and_the_exact_digits() {
    let ring = "N := Network(0, [seq(Exp(1 + j/7), j=1..9)], Matrix([seq([seq(if j = irem(i, 9) + 1 then 1 else 0 end if, j=1..9)], i=1..9)]),
        s=[3, 1, 2, infinity, 1, 1, 4, 1, 2], k=60):";
    shows(&format!("{ring} evalf(add(SteadyState(N).L))"), "60.0");
    shows(
        &format!("{ring} evalf(SteadyState(N).Wq)"),
        &answer(&format!("{ring} S := SteadyState(N): evalf(S.Wq)")).to_string(),
    );
}

#[test]
fn a_network_of_unlimited_servers_through_a_day_is_poisson() {
    // With a rate of 2 until time 3, the second station holds a Poisson number with this mean at time 5.
    let mean = 2.0 * (2.0 * ((-1f64).exp() - (-2.5f64).exp()) - ((-2f64).exp() - (-5f64).exp())) * 2.0;
    let day = "N := Network([Profile([6], 3), 0], [Exp(1), Exp(1/2)], Matrix([[0, 1], [0, 0]]), s=infinity):";
    close(&format!("{day} PDF(InSystem(N, 5, station=2), 0)"), (-mean).exp(), 1e-10);
    let staffed =
        "Mean(InSystem(Network([Profile([20, 45], 15)], [Exp(1/6)], Matrix([[0]]), s=[Profile([9, 7], 15)]), 26))";
    close(
        staffed,
        float("Mean(InSystem(Station(Profile([20, 45], 15), Exp(1/6), [9, 7], shift=\"interrupt\"), 26))"),
        1e-10,
    );
}

#[test]
fn a_refusal_names_the_station_or_the_simulation() {
    let network = |rest: &str| format!("SteadyState(Network([Exp(1), 0], [Exp(3), Exp(1)], {rest}))");
    refuses(&network("Matrix([[0, 1], [1/2, 0]])"), "station 2 is unstable");
    refuses(
        &network("Matrix([[0, 1], [1/2, 3/4]])"),
        "routing of station 2 is a row of probabilities, but sums to 5/4",
    );
    refuses(&network("Matrix([[0, 1/2], [0, 1]])"), "nobody who gets to station 2 can ever leave");
    refuses(&network("Matrix([[0, 1/2], [0, 0]]), s=[1]"), "no entry for station 2");
    refuses("Tandem(Exp(1), [Exp(2), Exp(1)], infinity)", "station 2 is unstable");
    refuses(
        "InSystem(Network([seq(Exp(1), j=1..12)], [seq(Exp(2), j=1..12)], [seq([seq(0, j=1..12)], i=1..12)]), 5)",
        "too large",
    );
    for call in ["Tandem(Exp(1), [Exp(2), Exp(1)], 3, s=[1, 2])", "Tandem(Exp(1), [Exp(2), Uniform(0, 1)], 3, room=2)"]
    {
        let report = sojourn::Calculator::new().run(call).unwrap_err().report();
        let suggested = report.split_once("help: ").unwrap().1;
        assert!(report.contains("station 2") && float(&format!("{suggested}.mean")) > 1.0, "{report}");
    }
}

#[test]
fn a_computed_rate_and_a_float_route_keep_only_right_digits() {
    let rate = "x := Mean(InSystem(Exp(0.93), Exp(1.37), 2.7, 1, room=4)):";
    let length = answer(&format!("{rate} SteadyState(Network([Exp(x)], [Exp(1.124676406)], [[0]])).L[1]"));
    let (low, high) = length.bounds().unwrap();
    // From the matrix exponential of the five states.
    let truth = answer("915030184").bounds().unwrap().0;
    assert!(low < truth && truth < high, "{length}");
    let leaking = "Network([Exp(1), 0], [Exp(3), Exp(2)], [[0, 1], [evalf(0.9999999996), 0]], s=infinity)";
    close(&format!("SteadyState({leaking}).throughput[1]"), 2.5e9, 1e-9);
}

#[test]
fn the_total_in_an_open_network_has_a_far_tail() {
    let total = "L := InSystem(Network([Exp(1), 0], [Exp(3), Exp(2)], [[0, 1], [0, 0]]), infinity):";
    // The sum of two geometric counts has P(L > n) = 2^-n - 3^-(n + 1).
    shows(&format!("{total} SF(L, 7) - (1/2^7 - 1/3^8)"), "0");
    close(&format!("{total} evalf(SF(L, 400))"), 0.5f64.powi(400), 1e-10);
    shows(&format!("{total} IDF(L, 0.999)"), "10");
}

#[test]
fn a_network_that_cannot_be_solved_is_refused_at_once() {
    let overloaded = "Network([seq(Exp(3), i=1..5)], [seq(Exp(1), i=1..5)], [seq([0, 0, 0, 0, 0], i=1..5)])";
    refuses(&format!("Mean(InSystem({overloaded}, 30))"), "states");
    refuses("SteadyState(Network(0, [Exp(3), Exp(2)], [[0, 1], [1, 0]], s=[1, Profile([0], 60)], k=3))", "no server");
    refuses("Tandem(Exp(1), [Exp(2)], 3, room=2)", "after the first");
    refuses("Simulate(Exp(1), [Exp(2)], 3, room=2)", "after the first");
}

#[test]
fn a_network_is_known_for_one_when_its_arguments_come_as_values() {
    let network = "N := Network([Exp(1), 0], [Exp(3), Exp(2)], Matrix([[0, 1], [1/4, 0]])):";
    shows(&format!("{network} Mean(map(InSystem, [N], infinity, 2)[1])"), "2");
}
