use rand::RngExt;

use crate::common::*;

fn drawn(seed: u64, count: usize, draw: impl Fn(&mut dyn FnMut(f64) -> f64) -> f64) -> String {
    let mut random = seeded(seed);
    let values: Vec<_> =
        (0..count).map(|_| format!("{:.6}", 1e-6 + draw(&mut |rate| -random.random::<f64>().ln() / rate))).collect();
    format!("data := [{}];", values.join(", "))
}

#[test]
fn the_likelihood_fit_beats_the_law_that_made_the_data() {
    let samples = [
        (drawn(1, 400, |e| e(1.0) + e(1.0) + e(1.0)), "Erlang(1, 3)", 3),
        (drawn(2, 400, |e| if e(1.0) < 4f64.ln() { e(10.0) } else { e(0.1) }), "HyperExp([3/4, 1/4], [10, 1/10])", 2),
        (
            drawn(3, 400, |e| e(5.0) + e(5.0) + if e(1.0) < 2f64.ln() { e(0.2) } else { 0.0 }),
            "Coxian([5, 5, 1/5], [1, 1/2])",
            3,
        ),
    ];
    for (data, law, phases) in samples {
        holds(&format!(
            "{data} X := FitCoxian(data); nops(X.rates) = {phases} and LogLikelihood(X, data) > LogLikelihood({law}, data) and
             abs(Mean(X)/Mean(Empirical(data)) - 1) < 1e-8 and X = FitCoxian(data)"
        ));
    }
}

#[test]
fn every_method_gives_a_valid_law_near_the_data() {
    for data in [drawn(4, 300, |e| e(1.0) + e(2.0)), drawn(5, 300, |e| 1e6 * e(1.0).powi(2))] {
        for (method, slack) in [("em", 1e-8), ("moments", 1e-8), ("histogram", 0.3), ("rsm", 1e-8)] {
            holds(&format!(
                "{data} X := FitCoxian(data, method=\"{method}\"); VerifyPDF(X) and abs(Mean(X)/Mean(Empirical(data)) - 1) < {slack}"
            ));
        }
        holds(&format!(
            "{data} abs(Moment(FitCoxian(data, method=\"moments\"), 2)/Moment(Empirical(data), 2) - 1) < 0.01"
        ));
    }
    holds(
        "Mean(FitCoxian([1, 1.001], phases=3)) = evalf(1.0005, 7) and nops(FitCoxian([1, 10^9, 5], phases=2).rates) = 2",
    );
}

#[test]
fn the_erlang_fit_is_the_most_likely_one() {
    let data = drawn(6, 200, |e| (0..6).map(|_| e(2.0)).sum());
    holds(&format!(
        "{data} m := Mean(Empirical(data)); score := k -> LogLikelihood(Erlang(k/m, k), data); score(FitErlang(data).stages) = max(map(score, 1..12))"
    ));
}

#[test]
fn measures_of_fit_by_hand() {
    holds("LogLikelihood(Exp(1/2), [1, 2, 4]) = -3*log(2) - 7/2 and LogLikelihood(Uniform(0, 1), [2]) = -infinity");
    holds("FitError(Exp(1), [1, 2, 5], bins=2) = ((exp(-2) - 1/3)^2 + (exp(-4) - 1/6)^2)/2");
    for (data, words) in
        [("[]", "empty"), ("[2, 2]", "constant"), ("[1, 0]", "data[2] is 0"), ("[1, -3]", "data[2] is -3")]
    {
        refuses(&format!("FitCoxian({data})"), words);
        refuses(&format!("FitErlang({data})"), words);
    }
}

#[test]
fn data_too_regular_for_the_default_fit_get_a_warning() {
    assert!(sojourn(&["-e", "X := FitCoxian([seq(50 + j/4, j=1..40)])"]).err.contains("FitErlang"));
    holds("CoefOfVar(Calibrate([seq(3*j, j=0..19)], [seq(3*j + 1 + j/9, j=0..19)], 60, phases=4).arrivals[1]) = 1/2");
}

#[test]
fn an_outlier_does_not_spoil_the_fit() {
    for outlier in ["10^5", "10^9"] {
        holds(&format!(
            "d := [seq(j/100, j=1..500), {outlier}]; score := X -> LogLikelihood(X, d); two := score(FitCoxian(d, phases=2));
             two > score(HyperExp([500/501, 1/501], [2/5, 1/{outlier}])) - 1/100 and score(FitCoxian(d)) > two - 1/100"
        ));
    }
}

#[test]
fn very_regular_data_get_their_stages_or_a_warning() {
    // Values of 1 ± 1/200 have a variance of 1/40,000.
    close("FitErlang([0.995, 1.005]).stages", 40_000.0, 1e-4);
    warns("FitErlang([0.9999, 1.0001])", "100,000 stages");
}

#[test]
fn zeros_can_be_spread_or_dropped() {
    refuses("FitErlang([0, 1, 2])", "zeros=\"spread\"");
    holds("FitCoxian([0, 1, 2, 6], zeros=\"drop\") = FitCoxian([1, 2, 6])");
    holds("FitErlang([0, 0, 2, 6], zeros=\"spread\") = FitErlang([1/4, 3/4, 2, 6])");
    refuses("FitErlang([0, 0], zeros=\"spread\")", "every duration is 0");
}

#[test]
fn poisson_arrivals_in_a_rounded_log_stay_poisson() {
    let mut random = seeded(7);
    let (mut time, mut entries, mut exits) = (0.0, Vec::new(), Vec::new());
    while time < 400.0 {
        entries.push(time as u32);
        exits.push((time - 3.0 * random.random::<f64>().ln()) as u32);
        time -= random.random::<f64>().ln() / 2.0;
    }
    let log = format!("L := Calibrate({entries:?}, {exits:?}, 200, phases=2);");
    close(&format!("{log} add(CoefOfVar(X), X in L.arrivals)/2"), 1.0, 0.1);
    close(&format!("{log} Mean(L.service)"), 3.0, 0.1);
    warns(&log, "rounded to multiples of 1, with ties");
}
