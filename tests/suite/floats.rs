//! The n-th customer in floats.

use rand::RngExt;
use sojourn::Answer;

use crate::common::*;
use crate::properties_days::agree;

const GAPS: [&str; 6] = [
    "Exp(1)",
    "Erlang(3, 3)",
    "HyperExp([1/4, 3/4], [1/3, 3])",
    "Deterministic(1)",
    "Discrete([0, 3], [2/3, 1/3])",
    "Exp(sqrt(2))",
];
const SERVICES: [&str; 4] = ["Exp(5/4)", "Erlang(2, 2)", "Coxian([3, 1/2], [1/5])", "HyperExp([1/2, 1/2], [1, 4])"];

/// `evalf` around the call takes the route in floats, and around a value that is stored, the exact one.
#[track_caller]
fn routes_agree(call: &str, digits: u32) {
    let [exact, floats] = both_routes(call, digits);
    let ran_in_floats = |explained: &Answer| {
        let methods = explained.field("methods").unwrap().to_string();
        ["Service chain", "Discrete convolution", "Forward-backward"].iter().any(|method| methods.contains(method))
    };
    assert!(ran_in_floats(&floats) && !ran_in_floats(&exact), "{call}\n{exact}\n{floats}");
}

/// The two show the same digits. Gives what `Explain` says of each.
#[track_caller]
fn both_routes(call: &str, digits: u32) -> [Answer; 2] {
    let both = [format!("x := {call}: Explain(evalf(x, {digits}))"), format!("Explain(evalf({call}, {digits}))")];
    let both = both.map(|code| answer(&code));
    let [exact, floats] = both.each_ref().map(|explained| explained.field("value").unwrap().to_string());
    assert_eq!(floats, exact, "{call}");
    both
}

#[test]
fn floats_have_the_digits_of_the_exact_route() {
    let mut random = seeded(41);
    for round in 0..36 {
        let gaps = GAPS[round % GAPS.len()];
        let is_exponential = gaps.starts_with('D') || gaps.contains("sqrt") || random.random_bool(0.3);
        let service = if is_exponential { SERVICES[0] } else { SERVICES[random.random_range(1..4)] };
        let present = random.random_range(0..7);
        let (n, servers) = (11 - present, random.random_range(1..4));
        let view = ["Queue", "Wait", "Seen"][random.random_range(0..3)];
        let law = format!("{view}({gaps}, {service}, {n}, {present}, {servers})");
        let digits = [3, 10, 14, 22, 40][random.random_range(0..5)];
        let far = if view == "Seen" { "SF(T, 10)" } else { "SF(T, 150)" };
        routes_agree(
            &format!("(T -> [Mean(T), Kurtosis(T), CDF(T, 1), PDF(T, 2), {far}, IDF(T, 0.999)])({law})"),
            digits,
        );
    }
}

#[test]
fn tables_and_covariances_have_them_too() {
    let mut random = seeded(42);
    for (gaps, service, servers) in [(0, 0, 1), (0, 0, 3), (0, 0, 12), (1, 1, 1), (2, 2, 1), (0, 3, 1)] {
        let (laws, present) = (format!("{}, {}", GAPS[gaps], SERVICES[service]), random.random_range(0..6));
        let digits = random.random_range(4..30);
        routes_agree(&format!("MomentTable({laws}, 12, {present}, {servers})"), digits);
        routes_agree(&format!("CovMatrix({laws}, {}, {present}, {servers})", 14 - present), digits);
        routes_agree(&format!("Corr({laws}, 2, 13, {present}, {servers})"), digits);
    }
    for servers in [1, 2] {
        routes_agree(&format!("Cov(Exp(1), Exp(5), 3, 90, s={servers})"), 10);
    }
    routes_agree("[Mean(Queue(Exp(1), Exp(2), 3000)), Variance(Wait(Exp(2), Exp(1), 700, 300))]", 10);
    let finite = "Discrete([1, 5/2], [1/2, 1/2]), Discrete([1/2, 3], [2/3, 1/3])";
    routes_agree(&format!("(T -> [Variance(T), CDF(T, 3), IDF(T, 0.9)])(Queue({finite}, 25, 2))"), 15);
}

#[test]
fn what_needs_the_exact_answer_still_gets_it_inside_evalf() {
    let mean = |n: u32| format!("Mean(Queue(Exp(1), Exp(2), {n}))");
    both_routes(&format!("{} - {}", mean(300), mean(299)), 10);
    both_routes(&format!("{} - {}", mean(900), mean(899)), 10);
    shows(&format!("evalf({0} - {0})", mean(50)), "0.0");
    both_routes(&format!("log(denom({}))", mean(50)), 10);
    shows(&format!("evalf(if {} = 1 then 1 else 0 end if)", mean(400)), "0.0");
    shows(&format!("evalf(if {} < 1 then 1 else 0 end if)", mean(400)), "1.0");
    shows(&format!("T := Queue(Exp(1), Exp(2), 20): evalf(Mean(T)): Mean(T) - {}", mean(20)), "0");
}

#[test]
fn past_the_exact_limit_the_answer_is_in_floats_and_says_so() {
    warns("Mean(Queue(Exp(1), Exp(2), 10^6, s=3))", "in floats");
    assert_eq!(warnings("evalf(Mean(Queue(Exp(1), Exp(2), 10^6, s=3)))"), "");
    agree("Mean(Queue(Exp(1), Exp(2), 10^7, s=3))", "evalf(SteadyState(Exp(1), Exp(2), 3).W, 20)", 10);
    refuses("Mean(Queue(Exp(lambda), Exp(2), 10^6, s=3))", "too large");
    refuses("Queue(Exp(1), Uniform(0, 1), 5, 1, 2)", "Simulate(Exp(1), Uniform(0, 1), 5, present=1, servers=2)");
}

#[test]
fn constant_service_follows_spitzers_identity_and_erlangs_formula() {
    // With j gaps of shape a, E(j d - gaps)⁺ is a difference of two gamma distribution functions.
    for (shape, length) in [(1, "9/10"), (3, "sqrt(2)"), (2, "1/50")] {
        let term = format!(
            "{length}*CDF(Erlang({shape}, {shape}*j), j*{length}) - CDF(Erlang({shape}, {shape}*j + 1), j*{length})"
        );
        let wait = format!("Wait(Erlang({shape}, {shape}), Deterministic({length}), 13)");
        agree(&format!("Digits := 25; Mean({wait})"), &format!("evalf(add({term}, j=1..12), 30)"), 25);
    }
    for (view, question) in [
        ("Wait", "SF(T, 7.3)"),
        ("Queue", "Skewness(T)"),
        ("Queue", "IDF(T, 0.99)"),
        ("Wait", "PDF(T, 1.5)"),
        ("Seen", "PDF(T, 4)"),
    ] {
        let asked = |n: &str| format!("T := {view}(Exp(1/2), Deterministic(1), {n}); evalf({question})");
        only_first_ran(&asked("400, 5"), &asked("infinity"), "Arrivals per service");
        agree(&asked("400, 5"), &asked("infinity"), 10);
    }
    // The first arrival behind three waits for what is left of their services.
    agree("Mean(Wait(Exp(1), Deterministic(1), 1, 3))", "evalf(2 + exp(-3), 20)", 10);
    shows(
        "W := Wait(Exp(1), Deterministic(1), 4); [SF(W, 3), IDF(W, 1), Mean(Wait(Exp(1), Deterministic(1), 1))]",
        "[0, 3, 0]",
    );
}

#[test]
fn any_gaps_at_many_servers_reach_their_steady_state() {
    for gaps in ["Uniform(0, 2)", "Gamma(1/2, 1/2)", "LogNormal(0, 1/3)"] {
        let asked = |n: &str| format!("T := Wait({gaps}, Exp(1), {n}, s=3); evalf(Mean(T) + SF(T, 1), 12)");
        only_first_ran(&asked("250"), &asked("infinity"), "Service chain");
        agree(&asked("250"), &asked("infinity"), 12);
    }
    let asked =
        |n: &str| format!("T := Queue(Erlang(2, 2), Coxian([3, 1], [1/2]), {n}, s=2); evalf(Variance(T) + CDF(T, 1))");
    only_first_ran(&asked("infinity"), &asked("300"), "Matrix-geometric");
    agree(&asked("300"), &asked("infinity"), 10);
}

#[test]
fn cycles_and_scheduled_phase_type_service_agree_with_other_routes() {
    // Going round two phases at rate 2, and leaving each at rate 1, is an exponential time.
    let cycle = "PhaseType([1/3, 2/3], [[-3, 2], [2, -3]])";
    let question = "evalf(Variance(T) + SF(T, 3), 15)";
    let plain = format!("T := Queue(Exp(1), Exp(1), 9, 2, 2); {question}");
    only_first_ran(&format!("T := Queue(Exp(1), {cycle}, 9, 2, 2); {question}"), &plain, "Elimination with cycles");
    agree(&format!("T := Queue(Exp(1), {cycle}, 9, 2, 2); {question}"), &plain, 15);
    agree(&format!("T := Queue({cycle}, Exp(1), 9, 2, 2); {question}"), &plain, 15);
    holds(
        "R := SimulateCov(Deterministic(1), Erlang(3, 3), 4, 7, 2, reps=40000); abs(Cov(Deterministic(1), Erlang(3, 3), 4, 7, 2) - R.cov) < 4*R.stderr",
    );
    holds(
        "R := Simulate(Deterministic(1), Erlang(1, 2), 15, 3, 2, reps=40000); abs(Mean(Queue(Deterministic(1), Erlang(1, 2), 15, 3, 2)) - R.mean) < 4*R.stderr",
    );
}

#[test]
fn other_laws_settle_where_their_table_does() {
    for (laws, present) in [("Erlang(2, 2), Erlang(4, 2)", 0), ("Exp(1/2), Deterministic(1)", 6)] {
        holds(&format!(
            "n := SettlesAt(Mean, {laws}, {present}); gap := evalf(MomentTable({laws}, 150, {present})).mean/SteadyState({laws}).W - 1;
             abs(gap[n - 1]) > 1/100 and max(abs(gap[n..150])) < 1/100"
        ));
    }
}

#[test]
fn a_step_inside_evalf_is_decided_on_exact_values() {
    // The mean is below 1, by less than 1e-50.
    for (step, expected) in [
        ("floor(m)", "0.0"),
        ("ceil(2 - m)", "2.0"),
        ("round(m - 1/2)", "0.0"),
        ("Heaviside(m - 1)", "0.0"),
        ("nops([seq(j, j=0..m)])", "1.0"),
        ("CDF(Deterministic(1), m)", "0.0"),
        ("PDF(Discrete([m, 2], [1/2, 1/2]), 1)", "0.0"),
        ("CDF(InSystem(Exp(1), Exp(2), infinity), m)", "0.5"),
        ("PDF(Uniform(1, 2), m)", "0.0"),
        ("IDF(Discrete([1, 2], [1/2, 1/2]), 1 - m/2)", "2.0"),
        ("evalf(floor(m))", "0.0"),
    ] {
        shows(&format!("evalf((m -> {step})(Mean(Queue(Exp(1), Exp(2), 1000))))"), expected);
    }
    refuses("evalf(Mean(Erlang(1, Mean(Queue(Exp(1), Exp(2), 1000)))))", "whole number");
}

/// Calls with `x`, which is near 0.785, for a rate, a time, a count or a probability. `D` and `C` are profiles.
const CALLS_WITH_A_FLOAT: &[&str] = &[
    "Mean(InSystem(Exp(x), Exp(1), 3))",
    "Mean(InSystem(Exp(1), Erlang(x, 2), 3))",
    "Mean(InSystem(Exp(1), Exp(1), x))",
    "Mean(InSystem(Exp(1), Exp(1), 3, patience=Exp(x)))",
    "Mean(InSystem(Exp(1), Uniform(0, x), 3, s=infinity))",
    "Mean(InSystem(Exp(1), HyperExp([x, 1 - x], [1, 3]), 2))",
    "PDF(InSystem(Exp(x), Exp(1), infinity), 300)",
    "SF(WaitAt(Exp(x), Exp(1), 3), 1)",
    "SF(WaitAt(Exp(1), Exp(1), x), 1)",
    "SF(WaitAt(Exp(1), Exp(1), 3), x)",
    "IDF(WaitAt(Exp(1), Exp(1), 3), x)",
    "Mean(PassageTime(Exp(x), Exp(1), 0, 400))",
    "CDF(PassageTime(Exp(1), Exp(1), 0, 3), x)",
    "Mean(BusyPeriod(Exp(x), Exp(1)))",
    "Mean(InSystem(BirthDeath(x, 1, 5), 2))",
    "Mean(InSystem(BirthDeath(n -> x/(n + 1), 1, 5), 2))",
    "Mean(PassageTime(BirthDeath(n -> x, 1), 0, 40))",
    "Mean(Queue(Exp(x), Exp(1), 40))",
    "Mean(Wait(Exp(1), Deterministic(x), 5))",
    "SF(Wait(Uniform(0, 2), Uniform(0, 1), 3), x)",
    "IDF(Wait(Uniform(0, 2), Uniform(0, 1), 3), x)",
    "Mean(FitErlang([x, 1, 2]))",
    "Cov(Exp(x), Exp(1), 2, 14)",
    "SteadyState(Exp(x), Exp(1)).W",
    "SteadyState(Exp(1), Exp(1), patience=Exp(x)).W",
    "SteadyState(Erlang(2*x, 2), Erlang(2, 2), 2).W",
    "ErlangC(x, 30)",
    "Kingman(Exp(x), Exp(1))",
    "PriorityWait([x/2, 1/4], [Exp(1), Exp(1)])[2]",
    "Appointments([0, 1, 2], Exp(1), show=x).wait",
    "Appointments([0, x, 2], Exp(1)).wait",
    "Appointments([0, 1, 2], Exp(x)).idle",
    "Appointments([0, 1/2], Exp(1), close=x).overtime",
    "Appointments([seq(j*x + j^2/100, j=0..7)], Exp(1)).wait",
    "BestAppointments(2, Exp(1), weight=x).cost",
    "Station(Profile([3*x, 4], 2), Exp(1), 2).total",
    "Station(Profile([3, 4], 2*x), Exp(1), 2).total",
    "Station(D, Exp(x), 2).bins.mean_delay[2]",
    "Station(D, Exp(1), 2, patience=Exp(x)).abandoned",
    "Station(D, Exp(1), 2, within=x).level",
    "Mean(InSystem(Station(D, Exp(x), 2), 3))",
    "Mean(InSystem(Station(D, Exp(1), 2), x))",
    "Staffing(D, Exp(x), 0.8, 1/3).level",
    "Staffing(D, Exp(1), x, x).level",
    "CoxianQueue([Exp(x), Exp(1)], Erlang(2, 2), 2, 3).averages[2]",
    "CoxianQueue([Exp(1), Exp(2)], Erlang(2, 2), 2, x).averages[2]",
    "MEk1(x*D, C, 2).total",
    "MEk1(D, Profile([5*x], 2), 2).departures.counts[1]",
    "MEk1(Ramp([x, 3, 1], 2, steps=4), C, 2).total",
    "DM1(Schedule([0, x, 1]), C).total",
    "Mean(Delay(DM1(Schedule([0, x, 1]), C), 3))",
    "Late(MEk1(x*D, C, 2), 1)",
    "Late(MEk1(D, C, 2), x)",
    "SF(WaitAt(MEk1(D, C, 2), 3), x)",
    "Micro(Schedule([0, x/4]), C).total",
    "Macro(Profile([10*x, 4], 2), C).total",
    "Diffusion(D, C, cs2=x).total",
    "EffectiveRate(Profile([2, 4], 1), x, 3)",
];

#[test]
fn a_float_that_has_lost_digits_gives_no_wrong_digit() {
    let exact = "0.78539816339744831";
    let mut wrong = Vec::new();
    for call in CALLS_WITH_A_FLOAT {
        let script = |x: &str| format!("D := Profile([3, 4], 2); C := Profile([5], 2); x := {x}; evalf({call})");
        let truth = float(&script(exact));
        // These leave 3, 7 and 11 digits.
        for lost in [26, 22, 18] {
            let script = script(&format!("evalf({exact} + 10^{lost}) - 10^{lost}"));
            match sojourn::Calculator::new().evaluate(&script).map(|answer| answer.to_string()) {
                Ok(shown) => {
                    let (digits, exponent) = shown.split_once('e').unwrap_or((&shown, "0"));
                    let places = digits.split_once('.').map_or(0, |(_, places)| places.len() as i32);
                    let unit = 10f64.powi(exponent.parse::<i32>().unwrap() - places);
                    let error = (shown.parse::<f64>().unwrap() - truth).abs();
                    if error > unit || (lost == 18 && error > 1e-6 * truth.abs()) {
                        wrong.push(format!("{call}, {lost}: {shown} for {truth}"));
                    }
                }
                Err(error) if lost > 18 && error.to_string().contains("too few known digits") => {}
                Err(error) => wrong.push(format!("{call}, {lost}: {error}")),
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_models_answer_serves_as_a_parameter() {
    let rate = "r := Mean(InSystem(Exp(1), Exp(1), 1));";
    agree(
        &format!("{rate} Mean(InSystem(Exp(r), Exp(1), 2))"),
        &format!("Digits := 25; {rate} Mean(InSystem(Exp(r), Exp(1), 2))"),
        10,
    );
    shows("x := evalf(Pi/4 + 10^26) - 10^26; Mean(InSystem(Exp(1), Exp(1), x))", "0.584");
    refuses("x := evalf(2 + 10^29 + 1/10^9) - 10^29; InSystem(Exp(1), Exp(1), 1, s=x)", "digits");
}

const THREE_DIGITS: &str = "x := evalf(Pi/4 + 10^26) - 10^26;";
const REMAINDER: &str = "z := evalf(1/10^35 + 1/3) - 1/3;";

/// The error of a printed float, in units of its last digit.
fn units_off(shown: &str, truth: f64) -> f64 {
    let (digits, exponent) = shown.split_once('e').unwrap_or((shown, "0"));
    let places = digits.split_once('.').map_or(0, |(_, places)| places.len() as i32);
    (shown.parse::<f64>().unwrap() - truth).abs() / 10f64.powi(exponent.parse::<i32>().unwrap() - places)
}

#[test]
fn a_float_of_eight_digits_is_answered_and_passes_its_bounds_on() {
    for call in [
        "Mean(Wait(Exp(1/m), Uniform(0, 2), 3))",
        "Mean(Wait(Deterministic(m), Uniform(0, 2), 3))",
        "Mean(Queue(Exp(1/m), Exp(2), 10^6, s=3))",
        "SteadyState(Exp(1/m), Erlang(2, 2), 2).Lq",
        "Cov(Exp(1/m), Uniform(0, 1), 2, 3)",
        "SettlesAt(Mean, Exp(1/m), Exp(2))",
        "subs(t=1, PDF(FitErlang([m, 1, 2, 3])))",
        "Calibrate([1, 4, 9, 12], [3 + m, 5, 14, 15], 10, phases=1).observed[1]",
        "Mean(InSystem(BirthDeath(n -> 1/m, 2), 3))",
        "Mean(At(MarkovChain(n -> Move(n*m, n=n - 1), start=[4]), 1, n -> n))",
        "States(MarkovChain(Matrix([[-m - 1, m, 1], [1, -1, 0], [2, 0, -2]])), 1).probability[1]",
        "States(MarkovChain(n -> Move(m + n, n=1 - n)), infinity).probability[1]",
        "subs(t=1, PDF(PassageTime(BirthDeath(n -> 1/m, 2, 3), 0, 1)))",
        "Laplace(PassageTime(MarkovChain(n -> Move(n, n=n - 1), start=[4]), n -> n = 0), m)",
        "CDF(Truncate(Exp(1), 0, m), m)",
        "CDF(Uniform(0, m), m)",
        "Mean(Truncate(Uniform(0, m), 1, m))",
        "Sample(Exp(m), 2)[2]",
        "SamplePath(Exp(m), Exp(2), 2).departure[2]",
    ] {
        let truth = float(&format!("m := 1.2345678123; evalf({call})"));
        let shown = answer(&format!("m := evalf(1.2345678123 + 10^21) - 10^21; evalf({call})")).to_string();
        let is_near = (shown.parse::<f64>().unwrap() / truth - 1.0).abs() < 1e-3;
        assert!(is_near && units_off(&shown, truth) <= 1.0, "{call}: {shown} for {truth}");
    }
}

#[test]
fn lost_digits_decide_no_jump() {
    for call in [
        "Heaviside(x - 0.7854)",
        "PDF(Deterministic(x), 0.7853)",
        "PDF(Discrete([0.7854, 2], [1/2, 1/2]), x)",
        "Mean(PassageTime(Exp(x), Exp(0.7854), 1, 0))",
        "Mean(PassageTime(Exp(x), Erlang(2*0.7854, 2), 1, 0))",
        "Mean(PassageTime(BirthDeath(n -> x, 0.7854), 1, 0))",
        "Variance(BusyPeriod(Exp(x), Exp(0.7854)))",
    ] {
        refuses(&format!("{THREE_DIGITS} {call}"), "too few known digits");
    }
    shows(&format!("{THREE_DIGITS} Mean(Minimum(Deterministic(x), Deterministic(0.7854)))"), "0.785");
    shows(&format!("{THREE_DIGITS} Mean(BusyPeriod(Exp(x), Exp(0.7)))"), "infinity");
    for (call, truth) in [
        ("CDF(Deterministic(x), 0.7853)", 0.0),
        ("CDF(Deterministic(x/10^15), 0.7853/10^15)", 0.0),
        ("Mean(Truncate(Discrete([0.7854, 0.1], [1/2, 1/2]), 0, x))", 0.1),
    ] {
        let shown = answer(&format!("{THREE_DIGITS} {call}")).to_string();
        assert!(shown.starts_with("0e") && units_off(&shown, truth) <= 1.0, "{call}: {shown}");
    }
}

#[test]
fn a_remainder_is_not_an_exact_zero() {
    for (call, truth) in [
        ("Mean(InSystem(BirthDeath(n -> z, 1, 3), 10^40))", 1e-35),
        ("Mean(Wait(Uniform(0, 2), Mixture([z, 1 - z], [Uniform(0, 10^36), Uniform(0, 1)]), 2))", 5.0833),
    ] {
        match sojourn::Calculator::new().evaluate(&format!("{REMAINDER} {call}")) {
            Ok(shown) => assert!(units_off(&shown.to_string(), truth) <= 1.0, "{call}: {shown}"),
            Err(error) => assert!(error.to_string().contains("too few known digits"), "{call}: {error}"),
        }
    }
    let total = |tail: &str| format!("{REMAINDER} evalf(MEk1(Profile([3, 4, {tail}], 2), Profile([5], 2), 2).total)");
    agree(&total("z"), &total("0"), 10);
}
