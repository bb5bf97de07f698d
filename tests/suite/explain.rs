//! What kind of answer a value is, and that it stays so wherever it goes.

use sojourn::Calculator;

use crate::common::*;

const ESTIMATE: &str = "x := Mean(Wait(Uniform(0, 2), Weibull(1, 2), 3)):";
const DAY: &str = "Profile([3, 5], 2), Profile([4], 2)";
const CALLS: &str = "Profile([3, 5], 2), Exp(1), 4";

/// Each is asked twice, as the second answer may come from a cache.
#[track_caller]
fn are(kind: &str, setup: &str, questions: &[&str]) {
    let mut calculator = Calculator::new();
    calculator.run(setup).expect(setup);
    for question in questions.iter().chain(questions) {
        let found = calculator.run(&format!("print(Explain({question}).kind)")).expect(question);
        assert_eq!(found.trim(), kind, "{setup} {question}");
    }
}

#[test]
fn each_model_names_its_method() {
    let cycle = "PhaseType([1/3, 2/3], [[-3, 2], [2, -3]])";
    for (call, method, kind) in [
        ("Mean(Queue(Exp(1), Exp(2), 4, s=2))", "Kelton-Law recursion", "exact"),
        ("Mean(Queue(Exp(a), Exp(2), 4))", "Reflection principle", "exact"),
        ("Cov(Exp(1), Exp(2), 2, 3)", "Backward table", "exact"),
        ("Mean(Queue(Erlang(2, 2), Erlang(3, 2), 3))", "Phase sweep", "exact"),
        ("Mean(Wait(Deterministic(1), Exp(2), 3))", "Discrete recursion", "exact"),
        ("SettlesAt(Mean, Exp(1), Exp(4), 2)", "Bracketing", "exact"),
        ("Mean(Wait(Exp(1), Uniform(0, 1), infinity))", "Pollaczek-Khinchine", "exact"),
        ("SteadyState(Exp(1), Exp(2), 2).L", "Erlang sums", "exact"),
        ("ErlangB(2, 3)", "Product form", "exact"),
        ("Mean(BusyPeriod(Exp(1), Exp(2)))", "Transform series", "exact"),
        ("Mean(InSystem(Exp(1), Exp(2), t, room=1))", "Transient formula", "exact"),
        ("Micro(DAY).total", "Deterministic queue", "exact"),
        ("evalf(1/3)", "Interval arithmetic", "proved"),
        ("evalf(Mean(Queue(Exp(1), Exp(2), 40)))", "Service chain", "proved"),
        ("evalf(Mean(Wait(Erlang(2, 2), Coxian([3, 1], [1/2]), 12, s=2)))", "Service chain", "proved"),
        ("Mean(Wait(Exp(1), Deterministic(1), 4))", "Arrivals per service", "proved"),
        ("evalf(Cov(Exp(1), Exp(2), 2, 13))", "Forward-backward", "proved"),
        ("DM1(DAY).total", "Poisson convolution", "proved"),
        ("MEk1(DAY, 2).total", "Stage uniformization", "proved"),
        ("Late(MEk1(DAY, 2), 1)", "Averaged wait", "proved"),
        ("Delays(DAY, 2).total", "Epochs", "proved"),
        ("Mean(InSystem(Exp(1), Exp(2), 3))", "Window uniformization", "proved"),
        ("Mean(WaitAt(Erlang(2, 2), Erlang(3, 2), 3, s=2))", "Window uniformization", "proved"),
        ("Station(CALLS).total", "Station uniformization", "proved"),
        ("Appointments([0, 1, 2], HyperExp([1/2, 1/2], [1, 3])).wait", "Appointment stages", "proved"),
        ("CoxianQueue([Exp(1)], Exp(2), 1, 2).averages", "Coxian uniformization", "proved"),
        ("Mean(Queue(Exp(1), CYCLE, 3))", "Elimination with cycles", "proved"),
        ("Mean(Wait(Uniform(0, 2), Weibull(1, 2), 3))", "Lattice", "estimated"),
        ("Appointments([0, 1], Uniform(0, 2)).wait", "Appointment lattice", "estimated"),
        ("BestAppointments(2, Exp(1)).times", "Schedule search", "estimated"),
        ("Mean(Wait(Uniform(0, 2), Exp(2), 3))", "Quadrature", "estimated"),
        ("Laplace(LogNormal(0, 1), 1)", "Quadrature", "estimated"),
        ("MEk1(DAY, infinity).total", "Graded quadrature", "estimated"),
        ("Diffusion(DAY, mesh=1/2).total", "Contour integral", "estimated"),
        (
            "Diffusion(Profile([1], 1), Profile([2], 1), drift=(x, t) -> -t, barrier=3).total",
            "Backward Euler",
            "estimated",
        ),
        ("CDF(Convolution(Gamma(1, 3/2), Gamma(2, 5/2)), 3)", "Gamma series", "proved"),
        ("CDF(Convolution(Gamma(1, 3/2), Weibull(1, 2), LogNormal(0, 1)), 3)", "Tabulated sum", "estimated"),
        ("SteadyState(Erlang(2, 2), Erlang(3, 2), 2).L", "Matrix-geometric", "estimated"),
        ("Station(CALLS, start=\"periodic\").total", "Repeated day", "estimated"),
        ("Mean(InSystem(BirthDeath(n -> 1, n -> n), infinity))", "Sampled rates", "estimated"),
        ("SettlesAt(Mean, Exp(1), Erlang(8, 2), 1)", "Assumed settling", "estimated"),
        ("Mean(FitCoxian([1, 2, 4, 9], phases=1))", "Fit search", "estimated"),
        ("Mean(InSystem(Exp(1), Exp(1), evalf(Pi/4 + 10^26) - 10^26))", "Widening", "estimated"),
        ("Simulate(Exp(1), Exp(2), 4, reps=100).mean", "Monte Carlo", "simulated"),
        ("Station(CALLS, method=\"simulate\", reps=100).bins", "Monte Carlo", "simulated"),
    ] {
        let call = call.replace("DAY", DAY).replace("CALLS", CALLS).replace("CYCLE", cycle);
        let found = answer(&format!("E := Explain({call}): [E.kind, \"{method}\" in E.methods]"));
        assert_eq!(found.to_string(), format!("[\"{kind}\", true]"), "{call}");
    }
}

#[test]
fn an_estimate_stays_one() {
    let questions = [
        "2*x + Mean(InSystem(Exp(1), Exp(2), 3))",
        "-exp(sqrt(x))",
        "min(x, 7)",
        "evalf(x, 3)",
        "floor(100*x)",
        "subs(t=2, x*t)",
        "subs(t=x, t^2)",
        "diff(x*t^2, t)",
        "add(x*i, i=1..3)",
        "sort([2, x])[1]",
        "Table(a=[1, x])[2].a",
        "Matrix([[1, x]])",
        "if x > 1 then 1 else 2 end if",
        "Mean(Exp(x))",
        "CDF(Exp(1), [1, x])",
        "IDF(Exp(x), 1/2)",
        "Mean(x*Exp(1))",
        "Mean(Queue(Exp(x), Exp(2), 3))",
        "Mean(InSystem(B, 1))",
        "(x*Profile([1], 1)).counts",
        "Wait(Uniform(0, 2), Weibull(1, 2), 2)",
    ];
    are("estimated", &format!("{ESTIMATE} B := BirthDeath(n -> evalf(floor(10*x) + 1), n -> 2, 3):"), &questions);
}

#[test]
fn nothing_is_weaker_than_what_went_into_it() {
    let setup = format!("{ESTIMATE} L := [1/3, x]: T := Queue(Exp(1), Exp(2), 20): evalf(Mean(T)):");
    let exact = [
        "L[1]",
        "(2*L + 1)[1]",
        "exp(L)[1]",
        "map(y -> y^2, L)[1]",
        "seq(y, y in L)[1]",
        "subs(t=x, [a, t])[1]",
        "Table(a=L).a[1]",
        "nops(L)",
        "CDF(Exp(1), L)[1]",
        "(y -> 1)(x)",
        "Mean(T)",
        "IDF(InSystem(Exp(1), Exp(2), 3), 1/2)",
        "SamplePath(Exp(1), Exp(2), 3).customer",
    ];
    are("exact", &setup, &exact);
    are("proved", &setup, &["evalf(L)[1]", "evalf(Mean(T))", "IDF(Erlang(1, 2), 1/2)"]);
}

#[test]
fn caches_and_lazy_fields_keep_the_kind() {
    let setup = format!(
        "W := Wait(Uniform(0, 2), Weibull(1, 2), 3): V := Wait(Uniform(0, 2), Exp(2), 3): \
         R := Station({CALLS}, start=\"periodic\"): y := Laplace(LogNormal(0, 1), 1): \
         P := PassageTime(BirthDeath(n -> 1, n -> 2*n), 2, 0):"
    );
    let questions =
        ["Mean(W)", "Variance(W)", "Mean(V)", "CDF(V, 1)", "R.bins", "Mean(InSystem(R, 1))", "y", "Mean(P)"];
    are("estimated", &setup, &questions);
}

#[test]
fn whole_numbers_from_a_simulation_are_not_exact() {
    let setup = format!("S := Sample(Discrete([1, 2], [1/2, 1/2]), 9): R := SimulateDay({DAY}, reps=100):");
    are("simulated", &setup, &["S[1]", "Mean(S)", "nops(select(y -> y > 1, S))", "[4, 5][S[1]]", "R.bins.delay"]);
    are("exact", &setup, &["R.flights", "R.bins.demand"]);
}

#[test]
fn the_error_is_a_bound_or_a_standard_error() {
    shows("Explain([1/3, sqrt(2)]).error", "0");
    holds(&format!("{ESTIMATE} e := Explain(x).error: 0 < e and e < 10^(-6) and Explain([1, x, x/9]).error = e"));
    let simulated = "R := Simulate(Exp(1), Exp(2), 4, reps=400):";
    holds(&format!("{simulated} Explain(R.mean).error = R.stderr and Explain(R).error = R.stderr"));
    close(&format!("{simulated} Explain(1 - 3*R.mean).error/R.stderr"), 3.0, 1e-9);
    close(&format!("{simulated} Explain(log(R.mean)).error*R.mean/R.stderr"), 1.0, 1e-2);
    close(&format!("R := SimulateDay({DAY}, reps=100): Explain(R.mean).error*R.flights/R.stderr"), 1.0, 1e-9);
    holds("Explain(Sample(Exp(1), 2)).error = NULL");
}

#[test]
fn the_repl_marks_what_is_not_proved_and_a_script_does_not() {
    let summary = |code: &str| answer(code).summary(None, 80).unwrap().0;
    for (code, mark) in [
        (format!("{ESTIMATE} x"), " (estimated)"),
        ("Simulate(Exp(1), Exp(2), 4, reps=100).mean".into(), " (simulated)"),
        ("Mean(InSystem(Exp(1), Exp(2), 3))".into(), ""),
    ] {
        assert_eq!(summary(&code), format!("{}{mark}", answer(&code)));
    }
}

#[test]
fn a_list_that_is_picked_by_a_draw_stays_exact_itself() {
    let picks = "M := [[1, 2], [3, 4]]: k := Sample(Discrete([1, 2], [1/2, 1/2]), 1)[1]:";
    let kinds = "map(x -> Explain(x).kind, [M[k][1], M[k][2], M[1][1], M[2][1]])";
    shows(&format!("{picks} {kinds}"), r#"["simulated", "simulated", "exact", "exact"]"#);
}
