use rand::RngExt;

use crate::common::*;

/// Random days with bunched flights, fractional counts, closures, and bins that do not line up.
fn random_days(seed: u64, count: usize) -> Vec<String> {
    let mut random = seeded(seed);
    let mut list = |length: usize, options: &[&str]| {
        (0..length).map(|_| options[random.random_range(0..options.len())]).collect::<Vec<_>>().join(", ")
    };
    let day = |round| {
        let demand = match round % 2 {
            0 => format!("Profile([{}, 3], 12, 5)", list(3, &["0", "2", "7/2", "9"])),
            _ => format!("Schedule([{}])", list(12, &["0", "3", "10", "10.5", "20", "27", "30", "44"])),
        };
        format!("D := {demand}; C := Profile([{}, 3], 10);", list(5, &["0", "0", "2", "5/2", "6"]))
    };
    (0..count).map(day).collect()
}

#[test]
fn every_random_model_agrees_with_simulation() {
    for day in random_days(8, 8) {
        for (model, how) in [
            ("DM1(D, C)", "arrivals=\"scheduled\""),
            ("MEk1(D, C, 3)", "service=Erlang(1, 3)"),
            ("MEk1(D, C, infinity)", "service=Deterministic(2)"),
        ] {
            let setup = format!("{day} R := {model}; S := SimulateDay(D, C, {how}, reps=20000);");
            holds(&format!(
                "{setup} near := t -> abs(Mean(InSystem(R, t)) - Mean(InSystem(S, t))) < 0.1;
                 abs(R.total - S.total) < 4.5*S.stderr and near(20) and near(33) and near(58)"
            ));
            if !model.contains("infinity") {
                holds(&format!(
                    "{setup} abs(Late(R, 7.3) - Late(S, 7.3)) < 0.01 and max(abs(R.bins.delay - S.bins.delay)) < R.total/50 and add(R.bins.delay) = R.total"
                ));
            }
        }
    }
}

#[test]
fn a_regular_day_is_its_own_simulation() {
    for day in random_days(9, 20) {
        holds(&format!(
            "{day} R := Micro(D, C); S := SimulateDay(D, C, \"scheduled\", Deterministic(1), 2);
             max(abs(R.delays - S.delays)) < 1e-9 and Late(R, 4.9) = Late(S, 4.9) and R.bins.p95 = S.bins.p95"
        ));
    }
}

#[test]
fn the_bound_holds_against_high_precision() {
    for day in
        random_days(10, 4).into_iter().chain(["D := Profile([16, 80, 16, 80], 60); C := Profile([60], 60);".into()])
    {
        for model in [
            "DM1(D, C)",
            "DM1(D, C, \"gupta\")",
            "MEk1(D, C, 2)",
            "MEk1(D, C, infinity)",
            "Delays(D, C, 3)",
            "DelaysEff(D, C, 3)",
        ] {
            let setup = format!("{day} R := {model}; Digits := 18; H := {model};");
            let values = answer(&format!("{setup} [R.total, H.total, R.bound, H.bound]")).items().unwrap();
            let [low, high, bound, fine] = [0, 1, 2, 3].map(|index| values[index].to_f64().unwrap());
            assert!(
                (low - high).abs() <= bound + 2e-16 * high && bound < 1e-10 * high && fine < 1e-18 * high,
                "{setup} {values:?}"
            );
        }
    }
}

#[test]
fn closed_forms() {
    // Two flights at once: the second waits for one exponential service.
    let two = "R := DM1(Schedule([0, 0]), Profile([1], 12)); W := Delay(R, 2);";
    holds(&format!(
        "{two} [R.total, Late(R, 15), Variance(W), IDF(W, 1/2), PDF(W, 6)] = [12, exp(-5/4)/2, 144, 12*log(2), exp(-1/2)/12]"
    ));
    holds("Digits := 40; DM1(Schedule([0, 5]), Profile([1], 1)).total = exp(-5)");
    holds("DM1(Schedule([0, 200]), Profile([1], 1)).total < 1e-60");
    // Pollaczek and Khinchine, at load 1/2 after a long run.
    let long = "D := Profile([300], 600); C := Profile([1], 1);";
    holds(&format!("{long} seq(Mean(InSystem(MEk1(D, C, k), 600)), k in [1, 4, infinity]) = [1, 13/16, 3/4]"));
    shows("Macro(Profile([100], 60), Profile([30], 60)).total", "7200");
    shows("Micro(Schedule([3]), Profile([0, 1], 10)).delays", "[7]");
}

#[test]
fn a_flights_delay_is_a_whole_law() {
    let setup = "R := DM1(Schedule([0, 0, 1, 5, 12, 14]), Profile([6, 0, 12, 4], 15)); W := Delay(R, 6);";
    holds(&format!(
        "{setup} Mean(W) = R.delays[6] and abs(CDF(W, IDF(W, 0.9)) - 0.9) < 1e-9 and CDF(W, 2) = CDF(W, 15)"
    ));
    close(
        &format!("{setup} add(2*(j + 1/2)/20*SF(W, (j + 1/2)/20), j=0..1400)/20"),
        float(&format!("{setup} Moment(W, 2)")),
        1e-4,
    );
    refuses("Delay(MEk1(Profile([5], 60), Profile([9], 60), 2), 1)", "use DM1");
}

#[test]
fn the_thesis_totals_come_out() {
    let day = |rate: u32| format!("Profile([seq({rate}, h=1..12)], 60), Profile([60], 60)");
    for (rate, printed) in [(6, 4.0), (30, 179.0), (48, 1134.0), (54, 2723.0)] {
        assert!((float(&format!("Delays({}, 100000).total", day(rate))) - printed).abs() <= 1.0);
    }
    assert!((float(&format!("DM1({}, \"gupta\").total", day(30))) - 250.0).abs() <= 1.0);
    holds(&format!("Delays({0}, 3).total = DelaysEff({0}, 3).total", day(48)));
}

#[test]
fn a_backlog_of_thousands_does_not_underflow() {
    // With all there at once, flight j waits for j - 1 services.
    holds("DM1(Schedule([seq(0, j=1..3000)]), Profile([1], 1)).total = 3000*2999/2");
    holds(
        "R := MEk1(Profile([3000], 10), Profile([0, 1], 10), 1); [R.total, Variance(InSystem(R, 10))] = [3000*5 + 10*3000^2/2, 3000]",
    );
    refuses("MEk1(Profile([500], 60), Profile([500], 60), 10^6)", "limit");
    refuses("DM1(Profile([5], 60), Profile([3, 0], 60))", "capacity");
}

#[test]
fn scenarios_are_weighted_and_lines_are_fitted() {
    holds(
        "D := Profile([9, 14], 15); A := Profile([12], 15); B := Profile([6], 15); T := CompareDelays(D, [A, B], weights=[1/4, 3/4]);
         T.total[3] = DM1(D, A).total/4 + 3*DM1(D, B).total/4 and T.scenario2[2] = Micro(D, B).mean and Regression(\"Micro\", \"DM1\", T).r2 = 1",
    );
    shows("R := Regression([1, 2, 4], [1, 3, 4]); [R.slope, R.intercept, R.r2]", "[13/14, 1/2, 169/196]");
}

#[test]
fn floats_in_a_day_never_give_an_exact_answer() {
    for model in ["Micro", "Macro"] {
        let total = |count| format!("{model}(Profile([20, 3], 15), Profile([{count}], 15)).total");
        assert_eq!(answer(&total("evalf(25/3)")).to_string(), answer(&format!("evalf({})", total("25/3"))).to_string());
    }
    shows("Micro(Schedule([0, sqrt(2)]), Profile([1], 2)).delays[2]", "0.5857864376");
    let on_time = "R := Micro(Profile([3], 3*sqrt(2)), Profile([1], sqrt(2)))";
    assert!(answer(&format!("{on_time}; R.total")).to_string().starts_with("0e-"));
    shows(&format!("{on_time}; Late(R, 0)"), "0");
    shows("Profile([sqrt(2)], 1)", "Profile([sqrt(2)], 1, 0)");
}

#[test]
fn a_simulated_flight_that_comes_as_another_leaves_does_not_wait() {
    let day = "SimulateDay(Profile([7, 7, 7], 15), Profile([7], 15), \"scheduled\", Deterministic(1), reps=10)";
    holds(&format!("S := {day}; [S.total, Late(S, 0)] = [0, 0]"));
}

#[test]
fn a_bin_ends_before_the_flights_of_the_next() {
    let day = "Schedule([14, 15, 15, 15]), Profile([1], 15)";
    shows(&format!("Micro({day}).bins.in_system"), "[1, 3]");
    close(&format!("DM1({day}).bins.in_system[1]"), (-1.0f64 / 15.0).exp(), 1e-12);
}

#[test]
fn the_tiled_stencil_matches_single_steps() {
    // Above 12 digits the steps go one at a time. The stages range over every batch size, and the queue over many tiles.
    for stages in [1, 7, 9, 41, 100, 400] {
        let day = format!(
            "R := MEk1(Profile([3, 0, 1], 1), Profile([1, 0, 2], 1), {stages}); R.total + Mean(InSystem(R, 2.5))"
        );
        close(&day, float(&format!("Digits := 15; {day}")), 1e-11);
    }
}

#[test]
fn the_total_of_dm1_is_the_sum_of_its_delays_before_and_after_the_last_change() {
    for capacity in ["Profile([7.31], 15)", "Profile([6.17, 0, 9.43], 15)"] {
        let day = format!("D := DM1(Schedule([seq(1.73*i, i=1..70)]), {capacity}, start=3)");
        let alone = day.replace(", start=3", "");
        close(&format!("{alone}: D.total/add(x, x in D.delays)"), 1.0, 1e-9);
        shows(&format!("{day}: nops(D.delays)"), "70");
    }
}
