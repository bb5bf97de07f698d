//! The manual's table of what each question takes, and the calls that refusals suggest.

use sojourn::{Calculator, ErrorKind, View};

use crate::common::*;

/// Runs each call that the refusal gives, and returns the last one's value.
#[track_caller]
fn follow(code: &str) -> String {
    let mut calculator = Calculator::new();
    let error = calculator.run(code).expect_err(code);
    assert!(matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit), "{}", error.report());
    let report = error.report();
    let advice = report.split_once("\nhelp: ").map_or("", |(_, advice)| advice);
    let calls = advice.lines().skip(1).map(str::trim).filter(|line| !line.starts_with('#'));
    let mut evaluate =
        |code: &str| calculator.evaluate(code).unwrap_or_else(|error| panic!("{report}\n{}", error.report()));
    let run = |call: &str| match evaluate(call) {
        // A random variable works nothing out until it is asked.
        answer if matches!(answer.view(), View::Law { .. }) => evaluate("evalf(Mean(%))").to_string(),
        answer => answer.to_string(),
    };
    calls.map(run).last().unwrap_or_else(|| panic!("a dead end:\n{report}"))
}

/// The call for a row of the table. `@` takes the option.
fn call_for(row: &str) -> Vec<&'static str> {
    match row {
        "`Queue`, `Wait`, `MomentTable`" => {
            vec!["Mean(Queue(X, Y, 5@))", "Mean(Wait(X, Y, 5@))", "MomentTable(X, Y, [5]@)"]
        }
        "The same with `n = infinity`" => vec!["Mean(Wait(X, Y, infinity@))"],
        "`Seen`" => vec!["Mean(Seen(X, Y, 5@))"],
        "`Cov`, `Corr`, `CovMatrix`" => vec!["Cov(X, Y, 2, 4@)", "Corr(X, Y, 2, 4@)", "CovMatrix(X, Y, 3@)"],
        "`InSystem`" => vec!["Mean(InSystem(X, Y, 2@))"],
        "`WaitAt`" => vec!["Mean(WaitAt(X, Y, 2@))"],
        "`PassageTime`" => vec!["Mean(PassageTime(X, Y, 0, 3@))"],
        "`SteadyState`" => vec!["SteadyState(X, Y@)"],
        "`Simulate`" => vec!["Simulate(X, Y, 5, reps=100@)"],
        "`SimulateCov`" => vec!["SimulateCov(X, Y, 2, 4, reps=100@)"],
        "`Station`" => vec!["Station(Profile([2], 2), Y@).mean"],
        "`Station` with `method=\"simulate\"`" => vec!["Station(Profile([2], 2), Y, method=\"simulate\"@).mean"],
        _ => panic!("no call for the row {row}"),
    }
}

fn distributions(pair: &str) -> String {
    let of_mean = |letter: &str, mean: &str| match letter {
        "M" => format!("Exp(mean={mean})"),
        "PH" => format!("Erlang(mean={mean}, stages=2)"),
        "D" => format!("Deterministic({mean})"),
        "G" => format!("Uniform(0, 2*{mean})"),
        _ => panic!("no distribution {letter}"),
    };
    let (gaps, service) = pair.split_once('/').expect(pair);
    format!("X := {}: Y := {}: Digits := 4:", of_mean(gaps, "1.37"), of_mean(service, "0.59"))
}

/// Each pair in the column answers. Any other question is refused, with a call that runs.
fn check_column(heading: &str, option: &str) {
    let page = std::fs::read_to_string("docs/exact-queues.md").unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| Question |")).take_while(|line| !line.is_empty());
    let rows: Vec<Vec<_>> = table.map(|line| line.trim_matches('|').split('|').map(str::trim).collect()).collect();
    assert_eq!((rows.len(), rows[0].len()), (14, 7));
    let column = rows[0].iter().position(|cell| *cell == heading).unwrap();
    for row in &rows[2..] {
        for call in call_for(row[0]) {
            let code = |pair| format!("{} evalf({})", distributions(pair), call.replace('@', &format!(", {option}")));
            match row[column] {
                "—" => assert_eq!(Calculator::new().run(&code("M/M")).unwrap_err().kind(), ErrorKind::Invalid),
                cell => {
                    cell.split(", ").for_each(|pair| drop(answer(&code(pair))));
                    if cell != "G/G" && !(cell.contains("M/G") && call.starts_with("Station")) {
                        follow(&code("G/G"));
                    }
                }
            }
        }
    }
}

#[test]
fn the_table_holds_for_one_server() {
    check_column("One server", "servers=1");
}

#[test]
fn the_table_holds_for_several_servers() {
    check_column("Several", "servers=2");
}

#[test]
fn the_table_holds_for_unlimited_servers() {
    check_column("Unlimited", "servers=infinity");
}

#[test]
fn the_table_holds_for_a_room() {
    check_column("`room`", "servers=2, room=3");
}

#[test]
fn the_table_holds_for_a_patience() {
    check_column("`patience`", "servers=2, patience=Exp(1/2)");
}

#[test]
fn the_table_holds_for_a_population() {
    check_column("`population`", "servers=2, population=4");
}

#[test]
fn refusals_give_calls_that_run() {
    for code in [
        "SteadyState(Exp(1), Gamma(shape=9, scale=0.7), 12)",
        "Mean(Wait(Exp(1), Gamma(shape=9, scale=0.7), infinity, s=12))",
        "Mean(Wait(Exp(1), Gamma(shape=9, scale=1), 50, s=12))",
        "Y := LogNormal(mean=1, sd=0.4): SteadyState(Exp(1), Y, 2, within=1/3)",
        "SteadyState(Exp(1), Uniform(0, 1), 2, 4)",
        "SteadyState(Exp(1), Exp(1), patience=Deterministic(2))",
        "InSystem(Exp(1), Exp(1), 3, patience=Deterministic(2))",
        "InSystem(Exp(1), Uniform(0, 1), 3, 2, 2, room=5)",
        "InSystem(Uniform(0, 3), Uniform(0, 1), infinity)",
        "WaitAt(Exp(1), LogNormal(mean=0.5, sd=1), 3)",
        "WaitAt(Exp(1), Uniform(0, 1), infinity, s=2)",
        "Seen(Exp(1), Uniform(0, 1), infinity, s=2)",
        "Queue(Exp(1), Exp(2), 10^8)",
        "MomentTable(Exp(1), Uniform(0, 1), [2, infinity], s=2)",
        "SettlesAt(Mean, Exp(1), Uniform(0, 1), s=2)",
        "PassageTime(Uniform(0, 2), Exp(2), 3, 0)",
        "CDF(BusyPeriod(Exp(1), Uniform(0, 1)), 1)",
        "BusyPeriod(Uniform(0, 3), Exp(1))",
        "Cov(Exp(1), Erlang(4, 2), 1, 2, method=\"catalan\")",
        "JointPDF(Exp(1), Erlang(4, 2), 1, 2)",
        "Staffing(Profile([9, 5], 5), Uniform(0, 1), 0.8, 1/3)",
        "Station(Profile([9], 5), Uniform(0, 1), 2, start=\"steady\")",
        "Station(Profile([9], 5), Exp(2), 2, start=\"steady\", method=\"simulate\")",
    ] {
        follow(code);
    }
}

#[test]
fn a_suggested_call_asks_the_same_question() {
    let mean: f64 = follow("Wait(Deterministic(1/4), Uniform(0, 1), 3, s=2)").parse().unwrap();
    // It waits until one of the two before it leaves, so the mean is the integral of P(U > 1/2 + w) P(U > 1/4 + w).
    assert!((mean - 7.0 / 96.0).abs() < 0.015, "{mean}");
    refuses(
        "Y := Uniform(0, 1): Wait(Exp(1), Y, 9, 3, 2, 5)",
        "Simulate(Exp(1), Y, 9, present=3, servers=2, room=5).wait",
    );
}

fn refusal(code: &str) -> String {
    Calculator::new().run(code).expect_err(code).report()
}

#[test]
fn a_suggested_call_means_the_same_at_the_top_level() {
    let data =
        |count: u32| format!("Y := Exp(5): Wait(Exp(1), Empirical({:?}), 5, s=2)", Vec::from_iter(101..101 + count));
    refuses(&data(20), "Simulate(Exp(1), Empirical([101, 102,");
    refuses(&data(90), "Simulate(Exp(1), <your Y>, 5");
    assert_eq!(Calculator::new().run("Mean(<your Y>)").unwrap_err().kind(), ErrorKind::Syntax);
    refuses("[seq(Mean(Wait(Exp(a), Uniform(0, 3), 5, s=2)), a=3..4)]", "Simulate(Exp(3),");
    refuses("f := λ -> Wait(Exp(λ), Uniform(0, 3), 5, s=2): f(3)", "Simulate(Exp(3),");
    refuses("run := 3: Wait(Exp(run), Uniform(0, 3), 5, s=2)", "SamplePath(Exp(3),");
}

#[test]
fn the_long_run_is_suggested_only_where_it_answers() {
    refuses("Mean(Queue(Exp(1), Uniform(0, 3), 2*10^6, k=10^6, s=2))", "2000000, present=10^6, servers=2, reps=100)");
    refuses("Simulate(Exp(1), Exp(2), 10^9)", "Simulate(Exp(1), Exp(2), infinity)");
    refuses("Simulate(Exp(2), Exp(1), 10^9)", "make one of them smaller");
    refuses("Mean(Queue(Exp(2), Exp(1), 10^12))", "each arrival waits 1/2 longer");
    refuses("Queue(Exp(1), Exp(2), 5, s=infinity)", "the time in the system is Y");
    refuses("SteadyState(Exp(1), Uniform(0, 3), 2, within=1)", "the service level, roughly");
    // In heavy traffic the wait is (ca² + cs²)/2 times that of M/M/2, which is E(S) ρ²/(1 - ρ²).
    let wait: f64 = follow("SteadyState(Exp(1), Uniform(0, 3.999), 2)").parse().unwrap();
    assert!((wait / 2665.0 - 1.0).abs() < 0.01, "{wait}");
}

#[test]
fn a_busy_period_is_suggested_as_a_passage_with_no_room() {
    refuses("BusyPeriod(Uniform(0, 3), Exp(1))", "PassageTime(Erlang(mean=1.5, stages=3), Exp(1), 1, 0)");
    for code in ["BusyPeriod(Erlang(3, 3), Erlang(mean=0.99, stages=3))", "BusyPeriod(Uniform(0, 2), Uniform(0, 3))"] {
        assert!(refusal(code).contains("PassageTime(E") && !refusal(code).contains("room"), "{}", refusal(code));
    }
    // The stand-in is E3/M/1, whose mean busy period is 1/(1 - σ), where σ = (2/(3 - σ))³.
    let mean: f64 = follow("BusyPeriod(Uniform(0, 3), Exp(1))").parse().unwrap();
    assert!((mean - 2.13902).abs() < 0.001, "{mean}");
}
