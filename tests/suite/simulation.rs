//! Simulation with a room, a patience, stations in a row and in the long run; staffing by it; and steady levels.

use rand::RngExt;

use crate::common::{close, float, holds, refuses, seeded, shows};

/// The error of a simulated mean, in its standard errors.
fn score(simulation: &str, truth: &str) -> f64 {
    float(&format!("S := {simulation}; evalf((S.mean - ({truth}))/S.stderr)"))
}

#[track_caller]
fn agrees(simulation: &str, truth: &str) {
    let score = score(simulation, truth);
    assert!(score.abs() < 4.0, "{simulation} is {score} standard errors from {truth}");
}

#[test]
fn the_nth_arrival_is_let_in_and_never_abandons() {
    // From the chain of the number that each arrival finds, in fractions.
    for (options, mean) in [
        ("room=4", "404297097151/257725962400"),
        ("patience=Exp(1/2)", "576615163581009727/317030826112000000"),
        ("room=4, patience=Exp(1/2)", "23017601573173/15335861226400"),
    ] {
        agrees(&format!("Simulate(Exp(3), Exp(1), 7, 1, 2, reps=30000, {options})"), mean);
    }
    refuses("Simulate(Exp(1), Exp(1), 2, k=5, room=4)", "at most 4");
    refuses("Simulate(Deterministic(1), Deterministic(9), 2, room=1)", "admitted only 0 times");
}

#[test]
fn the_wait_has_its_own_error() {
    agrees("Simulate(Exp(1.3), Exp(0.7), 9, 1, 3).wait", "Mean(Wait(Exp(1.3), Exp(0.7), 9, 1, 3))");
    agrees("Simulate(Exp(1.3), Exp(0.7), infinity, s=4, reps=999).wait", "SteadyState(Exp(1.3), Exp(0.7), 4).Wq");
    assert_eq!(float("Simulate(Deterministic(2), Uniform(0, 3.6), infinity, s=2, reps=2).wait.mean"), 0.0);
    holds("S := evalf(Simulate(Exp(1.3), Exp(0.7), 9, s=5)); S.wait.stderr < S.stderr/4");
}

#[test]
fn rounding_does_not_build_up_over_constant_times() {
    for (options, mean) in [("s=3", 0.3), ("room=2", 0.6), ("s=2, room=2", 0.3)] {
        close(&format!("Simulate(Deterministic(0.1), Deterministic(0.3), infinity, {options}).mean"), mean, 3e-11);
    }
}

#[test]
fn a_backlog_that_never_clears_has_no_long_run() {
    for rest in
        ["Deterministic(2), infinity, 4, 2", "Deterministic(1), infinity, 3, room=5", "[Deterministic(1)], infinity, 3"]
    {
        refuses(&format!("Simulate(Deterministic(1), {rest})"), "never clears");
    }
    close("Simulate(Deterministic(1), Deterministic(2), infinity, 1, 2, reps=2).mean", 2.0, 1e-12);
}

#[test]
fn ties_do_not_depend_on_the_unit_of_time() {
    for options in ["room=3", "patience=Deterministic(6*u)"] {
        let mean = |unit: &str| {
            float(&format!(
                "u := {unit}; Simulate(Deterministic(u), Deterministic(3*u), 301, reps=2, {options}).mean/u"
            ))
        };
        // Every third arrival comes just as one leaves, and finds two services ahead.
        assert_eq!(mean("1"), 9.0);
        assert!((mean("0.1") - 9.0).abs() < 1e-8 && (mean("0.37") - 9.0).abs() < 1e-8, "{options}");
    }
}

#[test]
fn the_long_run_agrees_with_the_steady_formulas() {
    for (laws, options) in [
        ("Exp(0.613), Uniform(0.21, 1.87)", "s=1"),
        ("Exp(3.17), Exp(0.93)", "s=2, room=7"),
        ("Exp(3.17), Exp(0.93)", "s=2, patience=Exp(0.213)"),
        ("Erlang(2.3, 2), Erlang(3.1, 3)", "s=1, room=4"),
    ] {
        let truth = format!("Mean(WaitAt({laws}, infinity, {options})) + Mean([{laws}][2])");
        agrees(&format!("Simulate({laws}, infinity, reps=1000, {options})"), &truth);
    }
    refuses("Simulate(Exp(2), Uniform(0, 1), infinity)", "unstable");
    refuses("Simulate(Exp(0.99999), Exp(1), infinity)", "needs a warm-up of");
}

#[test]
fn a_room_that_fills_slowly_is_waited_for() {
    let truth = "SteadyState(Exp(1.21), Exp(1), room=400).W";
    agrees("Simulate(Exp(1.21), Exp(1), infinity, room=400, reps=2)", truth);
}

#[test]
fn the_long_run_has_an_honest_standard_error() {
    let simulation = |seed| format!("Simulate(Exp(0.47), Exp(1), infinity, reps=2, seed={seed})");
    let scores: Vec<f64> = (1..=60).map(|seed| score(&simulation(seed), "1/0.53")).collect();
    let covered = scores.iter().filter(|score| score.abs() < 2.0).count();
    let mean_square = scores.iter().map(|score| score * score).sum::<f64>() / 60.0;
    assert!(covered >= 52 && (0.5..1.8).contains(&mean_square), "{covered} covered, mean square {mean_square}");
}

#[test]
fn stations_in_a_row_agree_with_their_chains() {
    agrees("Simulate(Exp(1), [Exp(2), Exp(3)], 4)", "13725439/10800000");
    agrees("Simulate(Deterministic(0), [Exp(1), Exp(1), Exp(1)], 5)", "1332815/139968");
    agrees("Simulate(Exp(1), [Erlang(4, 2), Exp(3), Exp(2)], 5, k=[2, 1, 1], room=[1, 2])", "2.397368603");
    agrees("Simulate(Exp(1.3), [Exp(0.71)], 6, 3, 2)", "Mean(Queue(Exp(1.3), Exp(0.71), 6, 3, 2))");
}

#[test]
fn later_arrivals_overtake() {
    // While the first is served, the other server feeds an M/M/1 queue, whose length is then geometric.
    let (first, second): (f64, f64) = (1.37, 0.83);
    let sum = 2.0 * first + second;
    let ratio = (sum - (sum * sum - 4.0 * first * second).sqrt()) / (2.0 * second);
    let mean = 1.0 / first + 1.0 / (1.0 - ratio) / second;
    agrees("Simulate(Deterministic(0), [Exp(1.37), Exp(0.83)], 1, s=[2, 1])", &mean.to_string());
}

#[test]
fn a_row_in_the_long_run() {
    let jackson = "SteadyState(Exp(0.9), Exp(0.77), 2).W + 1/(1.9 - 0.9)";
    agrees("Simulate(Exp(0.9), [Exp(0.77), Exp(1.9)], infinity, s=[2, 1], reps=2)", jackson);
    // From the balance equations of the line, the second server, and whether the first is blocked.
    agrees("Simulate(Exp(1), [Exp(2), Exp(3)], infinity, room=1, reps=2)", "1.742424");
    refuses("Simulate(Exp(1), [Exp(2), Exp(0.9)], infinity)", "station 2 is unstable");
    // With no room between them, two equal servers pass 2/3 of their rate.
    refuses("Simulate(Exp(0.7), [Exp(1), Exp(1)], infinity, room=1)", "with blocking");
}

#[test]
fn a_row_names_the_station_at_fault() {
    let row = |options: &str| format!("Simulate(Exp(1), [Exp(2), Exp(3), Exp(4)], 3, {options})");
    refuses(&row("s=[1, 2]"), "no entry for station 3");
    refuses(&row("room=[1, 2, 3]"), "an entry for station 4");
    refuses(&row("k=[0, 3, 0], room=2"), "k is 3 at station 2");
    refuses(&row("s=[1, 1, 3], room=2"), "at station 3");
    refuses(&row("patience=Exp(1)"), "single station");
    refuses("Simulate(Deterministic(0), [Exp(1), Exp(1)], 2, s=[infinity, 1])", "infinitely many arrivals");
}

#[test]
fn the_steady_level_is_that_of_a_station_in_its_steady_state() {
    let mut random = seeded(5);
    for options in [
        "",
        ", room=9",
        ", patience=Exp(0.317)",
        ", room=7, patience=Exp(1.93)",
        ", room=90, patience=Exp(0.04)",
        ", room=4",
    ] {
        let [arrival, within] = [random.random_range(1000..3300), random.random_range(50..900)];
        let common = format!("Exp(0.87), 4, within={within}/1000{options}");
        let station = float(&format!("Station(Profile([{arrival}/1000], 1), {common}, start=\"steady\").level"));
        close(&format!("evalf(SteadyState(Exp({arrival}/1000), {common}).level)"), station, 1e-9);
    }
}

#[test]
fn the_steady_level_in_symbols() {
    holds("SteadyState(Exp(a), Exp(b), within=1).level = 1 - a/b*exp(a - b)");
    holds(
        "SteadyState(Exp(a), Exp(b), population=2, patience=Exp(c), within=1).level
            = (1 + a/(b + c)*(1 - exp(-b - c)))/(1 + a/b)"
            .replace('\n', " ")
            .as_str(),
    );
    holds("SteadyState(Exp(0.3), Uniform(1, 2), within=0).level = 0.55");
    holds("SteadyState(Deterministic(1), Deterministic(1.5), 2, within=0).level = 1");
}

#[test]
fn the_steady_state_of_any_rates() {
    shows("S := SteadyState(BirthDeath(n -> 2/(n + 1), 1, 9)); [S.L, S.W]", "[41886/20947, 20943/9056]");
    holds(
        "B := SteadyState(BirthDeath(a, n -> min(n, 2)*b, 5), s=2); Q := SteadyState(Exp(a), Exp(b), 2, 5)
         [B.P0, B.L, B.Lq, B.W, B.Wq] = [Q.P0, Q.L, Q.Lq, Q.W, Q.Wq]",
    );
    // The number is Poisson, and the one server works whenever it is not 0.
    close("evalf(SteadyState(BirthDeath(n -> 1.73/(n + 1), 1)).throughput)", 1.0 - (-1.73f64).exp(), 1e-9);
    shows("S := SteadyState(BirthDeath(n -> n, n -> 2*n*(4 - n), 4), k=2); [S.throughput, S.L/4 + S.P0]", "[0, 1]");
    refuses("SteadyState(BirthDeath(2, 1))", "no steady state");
}

#[test]
fn steady_staffing_has_the_fewest_servers_that_reach_the_steady_level() {
    let mut random = seeded(8);
    for options in ["", ", patience=Exp(0.317)", ", room=60", ", room=55, patience=Exp(0.09)"].repeat(3) {
        let [calls, level, within] = [100..9000, 500..970, 0..1500].map(|range| random.random_range(range));
        holds(&format!(
            "level := s -> SteadyState(Exp({calls}/1500), Exp(0.173), s, within={within}/1000{options}).level
             s := Staffing(Profile([{calls}/100], 15), Exp(0.173), {level}/1000, {within}/1000, method=\"steady\"{options}).servers[1]
             level(s) >= {level}/1000 and (s - 1 <= {calls}/1500/0.173 or level(s - 1) < {level}/1000)"
        ));
    }
    // One server gives 3/4, which is too near these targets for the quick comparison.
    shows("Staffing(Profile([1], 4), Exp(1), 3/4 - 10^(-11), 0, method=\"steady\").servers", "[1]");
    shows("Staffing(Profile([1], 4), Exp(1), 3/4 + 10^(-11), 0, method=\"steady\").servers", "[2]");
}

#[test]
fn simulated_staffing_is_near_the_exact_plan() {
    for options in ["", ", patience=Exp(0.27), shift=\"interrupt\", start=3"] {
        holds(&format!(
            "D := Profile([11.3, 27.9, 8.6], 15); Y := Exp(0.213)
             P := Staffing(D, Y, 0.8, 0.4, method=\"simulate\"{options}); E := Staffing(D, Y, 0.8, 0.4{options})
             L := Station(D, Y, P.servers, within=0.4{options}).bins.level
             min(L) > 0.775 and max([seq(abs(P.servers[i] - E.servers[i]), i=1..3)]) <= 1
             % and max([seq(abs(P.bins.level[i] - L[i]), i=1..3)]) < 0.035"
        ));
    }
}

#[test]
fn simulated_staffing_meets_the_level_on_its_own_random_numbers() {
    for (within, options) in [
        ("0.4", ""),
        ("4.3", ", patience=Uniform(1.1, 9.7), room=30"),
        ("23", ", shift=\"interrupt\", start=7"),
        ("0", ", patience=Deterministic(2)"),
    ] {
        let level = float(&format!(
            "P := Staffing(Profile([9.3, 21.7, 1.2, 14.4, 17.1, 0.6, 0.3], 5), LogNormal(mean=4.1, sd=3.3), 0.83, {within}, \
             method=\"simulate\", reps=100{options}); min(P.bins.level)"
        ));
        assert!((0.83..0.97).contains(&level), "{within}{options}: {level}");
    }
    refuses("Staffing(Profile([90], 5), Uniform(1, 2), 0.9, 1, room=3, method=\"simulate\", reps=9)", "room full");
}

#[test]
fn draws_of_a_queue_have_its_mean_and_its_point_masses() {
    const DRAWS: f64 = 20_000.0;
    for (time, point) in [
        ("Queue(Exp(1.13), Exp(1.37), 17)", 2.9),
        ("Wait(Exp(1.13), Erlang(2.71, 2), infinity)", 0.0),
        ("Wait(Uniform(0.3, 2.1), LogNormal(-0.3, 0.5), 6)", 0.0),
        ("Wait(Empirical([1.5, 2.25, 4.75]), Deterministic(2.5), infinity)", 0.25),
        ("InSystem(Exp(1.13), Exp(1.37), infinity)", 3.0),
    ] {
        let setup = format!("X := {time}: S := Empirical(Sample(X, {DRAWS})):");
        let mean = "(Mean(S) - Mean(X))^2/Variance(X)";
        let share = format!("(CDF(S, {point}) - CDF(X, {point}))^2/(CDF(X, {point})*SF(X, {point}))");
        let squared_scores = DRAWS * float(&format!("{setup} evalf({mean} + {share})"));
        assert!(squared_scores < 20.0, "{time}: {squared_scores}");
    }
}
