//! What the papers ask beyond their main models.

use rand::RngExt;

use crate::common::*;

#[test]
fn profiles_ramp_scale_and_add() {
    shows("Ramp([20, 40, 20], 60, 30, steps=2)", "Profile([25/2, 35/2, 35/2, 25/2], 30, 30)");
    shows("Profile([1, 2], 60)/2 + 3*Profile([1, 1], 60, 60)", "Profile([1/2, 4, 3], 60, 0)");
    warns("Profile([1, 2], 60) + Profile([1], 60)", "counts as zero");
    refuses("Profile([1], 60) + Profile([1], 30)", "same bins");
    refuses("-1*Profile([1], 60)", "not negative");
    // Table 2.5 of Gupta's thesis.
    close("Delays(Ramp([seq(48 - 32*(-1)^h, h=0..12)], 60), Profile([60], 60), 100000).total", 3102.0, 1e-3);
}

#[test]
fn macro_delays_are_backlogs_and_come_to_the_total() {
    shows(
        "R := Macro(Profile([80, 50, 130], 60), Profile([60], 60)); [R.bins.delay, R.total]",
        "[[1200, 600, 6000], 7800]",
    );
}

#[test]
fn departures_are_all_who_came() {
    shows("Micro(Schedule([0, 0, 0, 9]), Profile([1], 4), start=1).departures.counts", "[1, 1, 1, 1, 1]");
    for model in
        ["MEk1(D, C, 2, start=3)", "DM1(D, C, start=3)", "MEk1(D, C, infinity, start=3)", "Macro(D, C, start=3)"]
    {
        close(
            &format!("D := Profile([9, 0, 4], 10); C := Profile([5, 0, 6], 10); add({model}.departures.counts)"),
            16.0,
            1e-9,
        );
    }
}

#[test]
fn two_queues_in_a_row_are_near_their_simulation() {
    let random = &mut seeded(19);
    let mut exponential = |rate: f64| -(1.0 - random.random::<f64>()).ln() / rate;
    let mut total = 0.0;
    for _ in 0..20_000 {
        let (mut time, mut first_free, mut second_free) = (exponential(0.6), 0f64, 0f64);
        while time < 120.0 {
            first_free = first_free.max(time) + exponential(1.0);
            total += (second_free - first_free).max(0.0);
            second_free = second_free.max(first_free) + exponential(0.8);
            time += exponential(0.6);
        }
    }
    let second = "MEk1(MEk1(Profile([seq(3, j=1..24)], 5), Profile([1], 1), 1).departures, Profile([4], 5), 1).total";
    close(second, total / 20_000.0, 0.05);
}

#[test]
fn flights_that_stray_far_are_like_poisson_ones() {
    let day = "Schedule([seq(2*j, j=1..3000)]), Profile([1], 1), reps=100";
    close(&format!("SimulateDay({day}, lateness=Uniform(-100, 100)).mean"), 1.0, 0.08);
    holds(&format!(
        "SimulateDay({day}, lateness=Deterministic(5)).total = SimulateDay({day}, arrivals=\"scheduled\").total"
    ));
    refuses(&format!("SimulateDay({day}, arrivals=\"poisson\", lateness=Exp(1))"), "Poisson");
}

#[test]
fn a_barrier_makes_the_room_finite() {
    holds(
        "Mean(InSystem(Diffusion(Profile([30], 20), Profile([1], 1), barrier=4), 20)) = evalf(Mean(InSystem(Exp(3/2), Exp(1), 20, room=4)), 8)",
    );
    // Between two barriers the steady density is exponential, with the rate 2 |drift| / variance.
    let table =
        "T := Density(Diffusion(Profile([20], 20), Profile([3], 1), mesh=1/50, variance=\"plain\", barrier=2), 20);";
    for (row, length) in [(1, 0.0), (51, 1.0), (101, 2.0f64)] {
        close(&format!("{table} T.density[{row}]"), (-length).exp() / -(-2f64).exp_m1(), 1e-4);
    }
    refuses("Diffusion(Profile([1], 1), Profile([1], 1), start=5, barrier=4)", "above the barrier");
}

#[test]
fn priority_variances_agree_with_a_simulation() {
    holds("PriorityVariance([lambda], [Erlang(mu, 2)])[1] = Variance(Wait(Exp(lambda), Erlang(mu, 2), infinity))");
    let random = &mut seeded(20);
    let mut gap = || -(1.0 - random.random::<f64>()).ln() * 5.0;
    let (mut next, mut now, mut waits) = ([gap(), gap(), gap()], 0f64, [Vec::new(), Vec::new(), Vec::new()]);
    for _ in 0..3_000_000 {
        now = now.max(next[0].min(next[1]).min(next[2]));
        let class = next.iter().position(|arrival| *arrival <= now).unwrap();
        waits[class].push(now - next[class]);
        now += [1.0, 1.5, 0.5][class];
        next[class] += gap();
    }
    for (class, waits) in (1..).zip(waits) {
        let moment = |order| waits.iter().map(|wait: &f64| wait.powi(order)).sum::<f64>() / waits.len() as f64;
        let code = format!("PriorityVariance([1/5, 1/5, 1/5], map(Deterministic, [1, 3/2, 1/2]))[{class}]");
        close(&code, moment(2) - moment(1).powi(2), 0.03);
    }
}

#[test]
fn a_sample_path_obeys_lindleys_recursion() {
    holds(
        "P := SamplePath(Exp(1), Uniform(0, 2), 30); max(map(abs, Lindley(P.arrival[2..30] - P.arrival[1..29], P.service) - P.wait)) < 1e-9",
    );
    holds("Sample(Exp(2), 5, seed=3) = Sample(Exp(2), 5, seed=3) and Sample(Exp(2), 5) <> Sample(Exp(2), 5, seed=3)");
    close("Variance(Sample(Erlang(2, 3), 20000))", 0.75, 0.05);
}

#[test]
fn calibration_pools_days_and_gives_what_was_observed() {
    let log = "entries := [1, 4, 12, 101, 115, 118]; exits := entries + [2, 8, 3, 1, 6, 2];";
    let pooled = format!("{log} L := Calibrate(entries, exits, [5, 15], day=100, method=\"moments\", phases=2);");
    holds(&format!("{pooled} map(Mean, L.arrivals) = [10/3, 10] and L.observed = [4/10, 17/30]"));
    refuses(&format!("{log} Calibrate(entries, exits, [5, 15])"), "there is an entry at 118");
    refuses("CoxianQueue(Exp(100), Erlang(20, 20), 200, 60)", "phases=");
}

#[test]
fn fits_take_their_stages_and_stopping_count_and_long_ones_are_scored() {
    let data = "d := ReadData(\"examples/data/crossing-times.txt\");";
    holds(&format!("{data} X := FitErlang(d, stages=7); X.stages = 7 and Mean(X) = evalf(Mean(d), 9)"));
    holds(&format!(
        "{data} phases := stop -> nops(FitCoxian(d, method=\"rsm\", stop=stop).rates); phases(20) < phases(2)"
    ));
    holds(&format!(
        "{data} X := FitCoxian(d, method=\"histogram\", phases=2, bins=16); LogLikelihood(X, d) = add(log(PDF(X, x)), x in d)"
    ));
}

#[test]
fn comparisons_take_demands_names_and_the_thesis_method() {
    let table = "D := Profile([16, 80], 60); C := Profile([60], 60);
                 T := CompareDelays([D, D/2, D/4], C, names=[\"peak\", \"half\", \"night\"], method=\"gupta\");";
    holds(&format!("{table} T.half[3] = DM1(D/2, C, method=\"gupta\").mean"));
    holds(&format!(
        "{table} Regression(\"MM1\", \"MEk1\", T).r2 = Regression([T.peak[6], T.half[6], T.night[6]], [T.peak[5], T.half[5], T.night[5]]).r2"
    ));
}

#[test]
fn the_papers_short_forms_say_that_they_use_symbols() {
    warns("mu := 2; Cov(1, 2, 3)", "Cov(Exp(lambda), Exp(mu), a, b)");
    warns("rho := 1/2; MMSQPROB(2)", "MMsQprob(n, k, s, rho)");
    assert_eq!(warnings("rho := 1/2; MMSQPROB(2, 0, 1, rho); Cov(1, 2, 3)"), "");
}

#[test]
fn many_servers_of_two_phases_are_as_good_as_unlimited_ones() {
    // The number in M/G/infinity has the mean rate * E min(S, t), whatever phases the gaps are written with.
    for gaps in ["Exp(2)", "Coxian([3, 2], [1/3])"] {
        close(
            &format!("Mean(InSystem(CoxianQueue([{gaps}], Erlang(1, 2), 40, 3), 3))"),
            4.0 - 10.0 * (-3f64).exp(),
            1e-9,
        );
    }
}

#[test]
fn the_limit_on_memory_counts_printed_text() {
    refuses("x := 3^(10^6): print([seq(x, j=1..2000)])", "counts its text");
}

#[test]
fn pictures_hold_several_results_a_scatter_and_a_range() {
    let drawn =
        |code: &str| sojourn(&["-e", &format!("D := Profile([0, 0, 16, 80], 60): C := Profile([60], 60): {code}")]).out;
    let both = drawn("Plot([MEk1(D, C, 10), DM1(D, C)])");
    assert!(
        both.contains("1: MEk1") && both.contains("2: DM1") && both.contains("02:00") && !both.contains("00:00"),
        "{both}"
    );
    assert!(drawn("Plot([D, 2*D], labels=[\"now\", \"later\"])").contains("later"));
    assert_eq!(drawn("Plot(Regression([1, 2, 4], [1, 3, 4]))").matches('×').count(), 3);
    assert!(drawn("Plot(1/x, 0..1, yrange=0..4)").contains(" 4 ┤"));
    assert!(drawn("Plot(Exp(evalf(1/3)), data=[1, 2, 4], bins=2)").contains("Exp(0.333)"));
    refuses("Plot(Exp(1), bins=3)", "bins applies only");
}
