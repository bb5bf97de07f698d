//! A station's day against its simulation, against steady formulas, and against the runway's models.

use rand::RngExt;

use crate::common::*;

#[track_caller]
fn within_error(exact: &str, simulated: &str, error: f64) {
    let (exact_value, simulated_value) = (float(exact), float(simulated));
    assert!(
        (exact_value - simulated_value).abs() <= 4.5 * error + 1e-3,
        "{exact}\n{exact_value} against {simulated_value} ± {error}"
    );
}

#[test]
fn random_days_agree_with_their_simulation() {
    let random = &mut seeded(16);
    for round in 0..12 {
        let mut counts = |most: u32| -> Vec<u32> {
            (0..4).map(|_| if random.random_bool(0.2) { 0 } else { random.random_range(1..most) }).collect()
        };
        let (mut demand, mut staff) = (counts(14), counts(7));
        demand[1] += 3;
        staff.push(3);
        let staff = if round % 3 == 0 { format!("Profile({staff:?}, 7, 2)") } else { format!("{staff:?}") };
        let service = if round % 4 == 1 { "[Exp(1/2), Exp(1/4), Exp(1/3), Exp(1)]" } else { "Exp(1/3)" };
        let options = [", patience=Exp(1/5)", ", room=9", "", ", patience=Exp(1/2), room=8"][round / 3];
        let (shift, within) = (["finish", "interrupt"][round % 2], [0, 2, 13][round % 3]);
        let call = format!(
            "Station(Profile({demand:?}, 5), {service}, {staff}, start=7, within={within}, shift=\"{shift}\"{options}"
        );
        let (exact, simulated) = (format!("R := {call});"), format!("R := {call}, method=\"simulate\", reps=20000);"));
        for (field, error) in [
            ("total", "stderr"),
            ("level", "level_stderr"),
            ("abandoned", "abandoned_stderr"),
            ("blocked", "blocked_stderr"),
        ] {
            within_error(
                &format!("{exact} R.{field}"),
                &format!("{simulated} R.{field}"),
                float(&format!("{simulated} R.{error}")),
            );
        }
        // Later on, a finite room may be all but sure to be full.
        let probe = if options.contains("room") { "1/4" } else { "8" };
        let (exact, simulated) = (format!("{exact} t := {probe};"), format!("{simulated} t := {probe};"));
        for (question, error) in [
            ("Mean(InSystem(R, 10))", 0.03),
            ("R.bins.in_system[2]", 0.03),
            ("R.bins.level[2]", 0.004),
            ("Late(R, 4)", 0.003),
            ("SF(WaitAt(R, t), 3)", 0.005),
            ("Mean(WaitAt(R, t))", 0.06),
            ("R.bins.mean_delay[2]", 0.06),
        ] {
            within_error(&format!("{exact} {question}"), &format!("{simulated} {question}"), error);
        }
    }
}

#[test]
fn a_long_constant_day_is_the_steady_state() {
    let day = "R := Station(Profile([48*10^9], 10^9), Exp(1), 50, patience=Exp(1/2));";
    close(&format!("{day} R.abandoned/R.offered"), 0.03091224916, 1e-7);
    let day = "R := Station(Profile([10^9], 10^8), Exp(1), 12, within=1/3);";
    close(&format!("{day} R.level"), float("CDF(Wait(Exp(10), Exp(1), infinity, s=12), 1/3)"), 1e-7);
    close(&format!("{day} R.bins.occupancy[1]"), 10.0 / 12.0, 1e-7);
}

#[test]
fn one_server_is_the_runway() {
    let given = "D := Profile([5, 0, 9], 6); R := Station(D, Exp(1), 1, start=4);";
    for other in [
        "MEk1(D, Profile([1], 1), 1, start=4)",
        "Diffusion(D, Profile([1], 1), start=4)",
        "CoxianQueue(D, Exp(1), 1, start=4)",
    ] {
        holds(&format!(
            "{given} M := {other}; [R.total, R.mean, Mean(InSystem(R, 7))] = [M.total, M.mean, Mean(InSystem(M, 7))]"
        ));
    }
    let given = format!("Digits := 25; {given} M := MEk1(D, Profile([1], 1), 1, start=4);");
    holds(&format!(
        "{given} [Late(R, 2), Variance(WaitAt(R, 13)), R.bins.mean_delay[3]] = [Late(M, 2), Variance(WaitAt(M, 13)), M.bins.mean_delay[3]]"
    ));
}

#[test]
fn a_wait_across_shifts_has_the_mean_of_its_tail() {
    let given = "R := Station(Profile([0, 0, 0], 10), Exp(1/4), [0, 2, 5], start=1); W := WaitAt(R, 4);";
    shows(&format!("{given} [Mean(W), IDF(W, 1/2), SF(W, 5)]"), "[6.0, 6, 1]");
    // Alone behind one caller, who is served from time 10 until a second server comes at 20.
    let given = "R := Station(Profile([0, 0, 0], 10), Exp(1/4), [0, 1, 2], start=1); W := WaitAt(R, 4);";
    close(&format!("{given} Mean(W)"), 6.0 - 4.0 * (-2.5f64).exp_m1(), 2e-9);
    shows(&format!("{given} IDF(W, 0.99)"), "16");
}

#[test]
fn unlimited_servers_take_any_service() {
    let given = "R := Station(Profile([20, 0, 10], 10), Uniform(0, 20), infinity, start=4, within=0);";
    close(&format!("{given} Mean(InSystem(R, 15))"), 2.0 * 5.0 + 4.0 * 0.25, 1e-9);
    shows(&format!("{given} [R.total, R.level]"), "[0, 1]");
}

#[test]
fn staffing_meets_the_level_with_no_server_to_spare() {
    for options in [
        "",
        ", patience=Exp(1/4)",
        ", shift=\"interrupt\", start=20",
        ", room=30, shift=\"interrupt\", patience=Exp(1)",
    ] {
        for within in ["1/3", "12"] {
            holds(&format!(
                "D := Profile([10, 40, 0, 25, 4], 10);
                 worst := s -> min(seq(level, level in select(x -> x <> NULL, Station(D, Exp(1/3), s, within={within}{options}).bins.level)));
                 S := Staffing(D, Exp(1/3), 0.8, {within}{options}).servers;
                 less := j -> [seq(S[i] - max(0, 1 - abs(i - j)), i=1..5)];
                 worst(S) >= 0.8 and max(seq(worst(less(j)), j in select(j -> S[j] > 1, [1, 2, 3, 4, 5]))) < 0.8"
            ));
        }
    }
    // The usual example of Erlang's formula: 10 erlangs, three-minute calls, and 80% within 20 seconds.
    shows("Staffing(Profile([100], 30), Exp(1/3), 0.8, 1/3, method=\"steady\").servers", "[14]");
}

#[test]
fn staffing_does_not_saw_on_flat_demand() {
    for (calls, mean, within) in
        [("30", "30", "5"), ("21.37", "47.3", "2.5"), ("41.9", "18.6", "1/3"), ("30", "12.3", "5")]
    {
        let plan = format!(
            "P := Staffing(Profile([seq({calls}, j=1..16)], 15), Exp(1/{mean}), 0.8, {within}); s := P.servers;"
        );
        holds(&format!("{plan} min(P.bins.level) >= 0.8 and max([seq(abs(s[j] - s[j - 1]), j=12..16)]) <= 2"));
    }
}

#[test]
fn staffing_counts_the_calls_that_leavers_finish() {
    // The calls that leave with their servers are the fall in the number present at each edge.
    holds(
        "D := Profile([14.2, 14.2, 14.2, 13.1, 14.2, 14.2], 15); Y := Exp(1/33.7);
         R := s -> Station(D, Y, s, within=4, start=30);
         taken := r -> add(r.bins.in_system[j] - Mean(InSystem(r, 15*j)), j=1..5);
         hours := s -> 15*add(s) + 33.7*taken(R(s));
         S := Staffing(D, Y, 0.8, 4, start=30).servers;
         less := j -> [seq(S[i] - max(0, 1 - abs(i - j)), i=1..6)];
         spare := select(j -> min(R(less(j)).bins.level) >= 0.8, [1, 2, 3, 4, 5, 6]);
         min(R(S).bins.level) >= 0.8 and min(seq(hours(less(j)), j in spare)) > hours(S)",
    );
}

#[test]
fn staffing_reaches_a_level_of_many_nines() {
    for nines in [7, 13, 30] {
        let given = format!("Digits := 40; level := 1 - 10^(-{nines}); D := Profile([5.3, 9.1], 15);");
        holds(&format!(
            "{given} S := Staffing(D, Exp(1/3), level, 0).servers;
             worst := s -> min(Station(D, Exp(1/3), s, within=0).bins.level);
             worst(S) >= level and worst(S - [1, 0]) < level and worst(S - [0, 1]) < level"
        ));
        holds(&format!(
            "{given} s := Staffing(D, Exp(1/3), level, 1/3, method=\"steady\").servers[2];
             late := s -> SF(Wait(Exp(9.1/15), Exp(1/3), infinity, s=s), 1/3);
             late(s) <= 1 - level and late(s - 1) > 1 - level"
        ));
    }
}

#[test]
fn one_interval_is_staffed_for_the_long_run_on_request() {
    let call = "Staffing(Profile([200], 30), Exp(1/10), 0.8, 1/3";
    warns(&format!("{call}).servers"), "start=\"steady\"");
    for start in ["0", "\"steady\""] {
        assert_eq!(warnings(&format!("{call}, start={start}).servers")), "");
    }
    for start in ["steady", "periodic"] {
        holds(&format!(
            "s := {call}, start=\"{start}\").servers[1]; level := s -> CDF(Wait(Exp(20/3), Exp(1/10), infinity, s=s), 1/3);
             s = 75 and level(s) >= 0.8 and level(s - 1) < 0.8"
        ));
    }
}

#[test]
fn a_steady_start_is_the_long_run_of_the_last_bin() {
    let given = "R := Station(Profile([101.7], 30), Exp(1/3.1), 14, within=0.35, start=\"steady\");
                 W := Wait(Exp(101.7/30), Exp(1/3.1), infinity, s=14);";
    for (own, erlang) in [("R.level", "CDF(W, 0.35)"), ("R.mean", "Mean(W)"), ("SF(WaitAt(R, 0), 2)", "SF(W, 2)")] {
        close(&format!("{given} {own}"), float(&format!("{given} evalf({erlang})")), 2e-9);
    }
    let day = "Profile([31.3, 12.9], 10), Exp(1/2.3), [8, 5], start=\"steady\"";
    let coxian = "CoxianQueue(Profile([31.3, 12.9], 10), Exp(1/2.3), [8, 5], start=\"steady\")";
    close(&format!("Mean(InSystem(Station({day}), 7))"), float(&format!("Mean(InSystem({coxian}, 7))")), 2e-9);
    // At rate 3 for ever, and then at rate 1 for 5: 3 E(S - 5)⁺ + E min(S, 5).
    let unlimited = "Station(Profile([10, 30], 10), Uniform(0, 20), infinity, start=\"steady\")";
    close(&format!("Mean(InSystem({unlimited}, 5))"), 3.0 * 5.625 + 4.375, 2e-9);
}

#[test]
fn a_periodic_day_is_a_late_one_of_many() {
    for options in ["", ", shift=\"interrupt\"", ", patience=Exp(1/8.3)", ", room=9, shift=\"interrupt\""] {
        let given = format!(
            "c := [7.3, 15.1, 4.9]; s := [5, 9, 0]; days := x -> [seq(x[irem(j, 3) + 1], j=0..35)];
             P := Station(Profile(c, 10), Exp(1/2.7), s, within=12, start=\"periodic\"{options});
             L := Station(Profile(days(c), 10), Exp(1/2.7), [seq(x, x in days(s)), 5], within=12{options});"
        );
        holds(&format!(
            "{given} B := L.bins; gaps := [P.bins.level[3] - B.level[27], P.bins.mean_delay[3] - B.mean_delay[27],
                 P.total - add(c[j]*B.mean_delay[24 + j], j=1..3), P.abandoned - add(B.abandoned[25..27]),
                 Mean(InSystem(P, 0)) - Mean(InSystem(L, 240)), Mean(WaitAt(P, 24)) - Mean(WaitAt(L, 264))];
             add(x^2, x in gaps) < 1e-14"
        ));
    }
}

#[test]
fn staffing_allows_for_the_queue_that_a_day_inherits() {
    for start in ["steady", "periodic"] {
        for options in ["", ", shift=\"interrupt\"", ", patience=Exp(1/4.1)"] {
            holds(&format!(
                "D := Profile([6.4, 19.3, 41.7], 10);
                 worst := s -> min(Station(D, Exp(1/3.2), s, within=1.5, start=\"{start}\"{options}).bins.level);
                 S := Staffing(D, Exp(1/3.2), 0.85, 1.5, start=\"{start}\"{options}).servers;
                 worst(S) >= 0.85 and max(worst(S - [1, 0, 0]), worst(S - [0, 1, 0]), worst(S - [0, 0, 1])) < 0.85"
            ));
        }
    }
}

#[test]
fn a_patience_that_nobody_uses_changes_nothing() {
    // Each bin's rate holds for all in service, so the mean relaxes to λ/μ at that rate.
    let mean = 4.0 / 3.0 + (-8.0 * (-2.5f64).exp_m1() - 4.0 / 3.0) * (-5f64).exp();
    for servers in ["infinity", "infinity, room=200", "90, room=90"] {
        let call = format!("Station(Profile([20, 20], 15), [Exp(1/6), Exp(1)], {servers}, patience=Deterministic(1))");
        close(&format!("Mean(InSystem({call}, 20))"), mean, 2e-9);
    }
    let mixed = "Station(Profile([20, 20, 5], 15), [Exp(1/6), Exp(1), Uniform(0, 2)], infinity";
    within_error(
        &format!("Mean(InSystem({mixed}), 20))"),
        &format!("Mean(InSystem({mixed}, method=\"simulate\", reps=4000), 20))"),
        0.04,
    );
}

#[test]
fn a_share_that_the_staff_make_zero_is_exactly_zero() {
    shows("Late(Station(Profile([20, 20], 15), Exp(1/6), [0, 10], room=10), 15)", "0");
    shows("Late(Station(Profile([20, 20], 15), Exp(1/6), [3, 10], room=10, shift=\"interrupt\"), 17.3)", "0");
    shows("Station(Profile([20, 0, 0], 15), Exp(1/6), [0, 0, 4], within=7.1).level", "0");
    shows("Station(Profile([20, 0], 15), Exp(1/6), [10, 4], room=10).total", "0");
    // Only those who come in the first unit of time wait over 14, and the room is all but never full then.
    close("Late(Station(Profile([0.15, 0], 15), Exp(1/6), [0, 10], room=10), 14)", 1.0 / 15.0, 2e-9);
}

#[test]
fn those_present_at_first_are_like_flights_then_but_not_among_them() {
    let given = "C := Profile([0, 3, 2], 5);";
    for model in
        ["DM1(D, C", "Micro(D, C", "DM1(D, C, method=\"gupta\"", "SimulateDay(D, C, arrivals=\"scheduled\", reps=50"]
    {
        holds(&format!(
            "{given} D := Schedule([0, 0, 0, 2, 9]); A := {model}); D := Schedule([2, 9]); B := {model}, start=3);
             [A.total, A.mean, A.delays[4..5], 2] = [B.total, B.mean, B.delays, B.flights]"
        ));
    }
    shows("Macro(Profile([4, 0], 10), Profile([3], 10), start=5).total", "90");
    for (stages, law) in [("3", "Erlang(1, 3)"), ("infinity", "Deterministic(1)")] {
        for capacity in ["Profile([0, 3, 2], 5)", "Profile([4, 0, 2], 5)"] {
            let (day, exact) = (format!("Profile([2, 4], 5), {capacity}"), format!("{stages}, start=3"));
            let simulated = format!("R := SimulateDay({day}, service={law}, reps=40000, start=3);");
            within_error(
                &format!("MEk1({day}, {exact}).total"),
                &format!("{simulated} R.total"),
                float(&format!("{simulated} R.stderr")),
            );
            within_error(
                &format!("Mean(InSystem(MEk1({day}, {exact}), 8))"),
                &format!("{simulated} Mean(InSystem(R, 8))"),
                0.012,
            );
        }
    }
}

#[test]
fn the_coxian_queue_waits_as_a_simulated_station_does() {
    let simulated =
        "R := Station(Profile([9, 20], 10, 600), Erlang(1, 2), 3, start=5, method=\"simulate\", reps=20000);";
    let coxian = "CoxianQueue(Profile([9, 20], 10, 600), Erlang(1, 2), 3, start=5)";
    within_error(&format!("{coxian}.total"), &format!("{simulated} R.total"), float(&format!("{simulated} R.stderr")));
    within_error(&format!("Mean(InSystem({coxian}, 612))"), &format!("{simulated} Mean(InSystem(R, 612))"), 0.02);
}

#[test]
fn bad_input_is_named() {
    refuses("Station(Profile([5], 60), Exp(1), [3, 0])", "never served");
    refuses("Station(Profile([5, 5, 5], 60), Exp(1), [3, 2])", "one for each of the 3 bins");
    refuses("Station(Profile([5], 60), Uniform(0, 1), 2)", "method=\"simulate\"");
    refuses("Station(Profile([5], 60), Exp(1), 2).level", "within");
    refuses("Station(Profile([50, 130], 60), Exp(1), 2, start=\"steady\")", "unstable");
    refuses("Station(Profile([150, 130], 60), Exp(1), 2, start=\"periodic\")", "unstable");
    refuses("Station(Profile([5], 60), Exp(1), [2, 1], start=\"periodic\")", "the day repeats from 60");
    refuses("InSystem(Station(Profile([5], 60), Exp(1), 2, start=\"periodic\"), 61)", "within the day");
    refuses("Station(Profile([5], 60), Exp(1), 2, start=\"steady\", method=\"simulate\")", "number present");
    refuses("Staffing(Profile([50, 9], 60), Exp(1), 1 - 10^(-300), 1/3)", "nines");
    refuses("Staffing(Profile([50], 60), Exp(1), 80, 1/3)", "below 1");
    refuses("Staffing(Profile([500], 60), Exp(1), 0.8, 1/3, room=3)", "room full");
}

#[test]
fn a_day_that_repeats_near_full_load_matches_the_steady_state_of_its_dense_matrix() {
    // The matrices of the periods by uniformization on up to 1,000 states, and their product solved by LU.
    for (station, end, mean) in [
        ("Profile([7.13, 3.71, 5.87], 3.7), Exp(1/2.83), [5, 3, 4]", 11.1, 18.18304521957),
        ("Profile([6.13, 3.21, 5.87], 3.7), Exp(1/2.83), [5, 3, 4], shift=\"interrupt\"", 11.1, 33.95957075701),
        ("Profile([9.37, 11.21], 5), Exp(1/2), 4, room=400", 10.0, 365.9332186835),
        ("Profile([9.37, 11.21], 5), Exp(1/2), 4, patience=Exp(1/1370)", 10.0, 90.65170912667),
    ] {
        close(&format!("Digits := 8: Mean(InSystem(Station({station}, start=\"periodic\"), {end}))"), mean, 1e-9);
    }
    let heavy = "Station(Profile([28, 31], 30), Exp(1/10), 10, within=0.33, start=\"periodic\")";
    shows(&format!("{heavy}.level"), "0.06494352504");
}
