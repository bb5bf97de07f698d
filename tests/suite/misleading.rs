//! Results that are right for the call, but that a user would take for something else.

use rand::RngExt;
use sojourn::Calculator;

use crate::common::*;

#[track_caller]
fn is_silent(code: &str) {
    assert_eq!(warnings(code), "", "{code}");
}

/// The SVG of `Plot(arguments)`, with the same words whatever is drawn.
#[track_caller]
fn picture(arguments: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    let mut calculator = Calculator::new();
    calculator.set_directory(directory.path());
    calculator.run(&format!(r#"Plot({arguments}, labels=["f"], xlabel="x", ylabel="y", file="p.svg")"#)).unwrap();
    std::fs::read_to_string(directory.path().join("p.svg")).unwrap()
}

#[test]
fn a_function_that_refuses_fractions_is_drawn_as_the_table_of_its_whole_numbers() {
    let cases = [
        ("Mean(Queue(Exp(1), Exp(2), n))", "1..20", "1..20"),
        ("Mean(Queue(Exp(1), Exp(2), n))", "0.5..7.3", "1..7"),
        ("Mean(Queue(Exp(1), Exp(2), n))", "0..12", "1..12"),
        ("ErlangB(30.5, n)", "0..120", "0..120"),
        ("ErlangC(3.2, n)", "1..30", "4..30"),
        ("[3, 1, 4][n]", "1..3", "1..3"),
        ("PDF(InSystem(Exp(1), Exp(2), infinity), n)", "1..20", "1..20"),
    ];
    for (formula, range, drawn) in cases {
        let table = format!("Table(n={drawn}, y=[seq({formula}, n={drawn})])");
        assert_eq!(picture(&format!("n -> {formula}, {range}")), picture(&table), "{formula} over {range}");
    }
    is_silent("Plot([n -> Mean(Queue(Exp(1), Exp(2), n)), n -> n/20], 1..20)");
    refuses("Plot(n -> Mean(Queue(Exp(1), Exp(-2), n)), 1..20)", "rate must be positive");
    refuses("Plot(n -> Mean(Queue(Exp(1), Exp(2), n)), 0.2..0.8)", "whole number");
    refuses("Plot(ErlangC(3, s), s=4..10)", "write a function, as in Plot(s -> ");
}

#[test]
fn a_gap_in_a_curve_has_a_warning_with_its_reason() {
    warns("Plot(s -> ErlangC(3.2, s), 1..10)", "a gap at 3 of its 10 points: at 1, ");
    warns("Plot(r -> SteadyState(Exp(r), Exp(1)).L, 0.5..1.5)", "a gap at 121 of its 241 points: at 1, ");
    warns("Plot(1/(x - 1), x=0..2)", "a gap at 1 of its 241 points: at 1, division by zero");
    warns("Plot(x -> if x > 1 then infinity else x end if, 0..2)", "a gap at 120 of its 241 points");
    warns("Plot([1, NULL, 3, infinity])", "a gap at 2 of its 4 points");
    warns("Plot(Table(n=[1, 2, infinity], mean=[1, 2, 3]))", "mean leaves a gap at 1 of its 3 points");
    warns(r#"Plot(Table(site=["a", "b"], wait=[1, infinity]))"#, "wait leaves a gap at 1 of its 2 points");
    is_silent("Plot(x^2, x=0..2, yrange=0..1); Plot(Gamma(1, 1/2)); Plot([1, 2, 3])");
}

#[test]
fn a_point_between_two_gaps_is_marked() {
    let svg = picture("[seq(n, n=1..30), NULL, 7, NULL, 8, 9]");
    assert_eq!(svg.matches("<circle").count(), 1);
}

#[test]
fn write_names_the_fields_that_it_leaves_out() {
    let said = |value: &str, file: &str| warnings_with_file("unused", "", &format!("Write({value}, \"{file}\")"));
    let plan = "Staffing(Profile([20, 45, 30], 15), Exp(1/6), 0.8, 1/3)";
    for file in ["plan.csv", "plan.TSV", "plan.md", "plan.tex"] {
        let warning = said(plan, file);
        assert!(warning.contains(": servers, bins. ") && warning.contains("R.bins"), "{warning}");
    }
    assert!(said(plan, "plan.txt").contains(": bins. "));
    assert!(said("Station(Profile([seq(1, i=1..13)], 15), Exp(1), 1)", "day.txt").contains(": servers, bins. "));
    assert!(said("DM1(Profile([4], 15), Profile([8], 15))", "day.csv").contains(": bins, delays. "));
    assert!(said("Verify([1/3], [0.5])", "report.csv").contains("R.cells"));

    assert_eq!(said(plan, "plan.json"), "");
    assert_eq!(said(&format!("{plan}.bins"), "plan.csv"), "");
    assert_eq!(said("SteadyState(Exp(1), Exp(2))", "steady.csv"), "");
    assert_eq!(said("Verify([1/3], [0.5])", "report.md"), "");
    assert_eq!(said("Verify([1/2], [0.5])", "report.csv"), "");
}

#[test]
fn a_range_that_lacks_its_step_has_a_warning_wherever_it_is_counted() {
    let uses = [
        "Table(load=0.1..0.9)",
        "seq(x^2, x=0.1..0.9)",
        "add(x, x in 0.1..0.9)",
        "map(sqrt, 0.1..0.9)",
        "for x in 0.1..0.9 do x end do",
        "for x from 0.1 to 0.9 do x end do",
        "0.5 in 0.1..0.9",
    ];
    for code in uses {
        warns(code, "the range 1/10..9/10 goes in steps of 1, so it has only the value 1/10");
    }
    warns("Table(load=0..0.9)", "has only the value 0");
    warns("Table(t=0.5..3)", "stops at 5/2");
    warns("Table(t=evalf(0.5)..3)", "stops at 2.5");
    shows("[seq(x, x=1/10..9/10, 2/5)]", "[1/10, 1/2, 9/10]");

    is_silent("Table(t=0.5..2.5); Table(t=evalf(1/3)..evalf(7/3)); Table(n=1..1); seq(i, i=1..0); seq(i, i=1..7/2)");
    is_silent("seq(x, x=0.1..0.9, 0.3); for x from 0.1 to 0.9 by 1 do x end do; Plot(x, x=0.1..0.9)");
}

#[test]
fn a_station_of_one_interval_says_that_it_opens_empty() {
    let station = |options: &str| format!("Station(Profile([200], 30), Exp(1/10), 70, within=1/3{options}).level");
    warns(&station(""), "start=\"steady\"");
    warns(&station(", method=\"simulate\", reps=10"), "put bins like it before it");
    for options in [", start=0", ", present=60", ", start=\"steady\""] {
        is_silent(&station(options));
    }
    is_silent("Station(Profile([200, 200], 30), Exp(1/10), 70); Station(Profile([200], 30), Exp(1/10), infinity)");

    // Erlang C: P(W ≤ t) = 1 - C exp(-(sμ - λ) t).
    close(&station(", start=\"steady\""), float("1 - ErlangC(200/3, 70)*exp(-(7 - 20/3)/3)"), 1e-8);
}

#[test]
fn a_plan_that_closes_on_a_queue_says_how_many_wait_and_for_how_long() {
    let plan = |counts: &str, options: &str| format!("Staffing(Profile([{counts}], 60), Exp(1/5), 0.9, 1{options})");
    let night = "15, 15, seq(0, i=1..22)";
    shows(&format!("{}.servers[1..3]", plan(night, "")), "[3, 4, 0]");

    // An hour brings M/M/4 to its steady state, and those in its line stay until the last bin opens.
    let left = float("SteadyState(Exp(1/4), Exp(1/5), 4).Lq");
    assert_eq!(format!("{left:.3} {:.0}", left * 1260.0), "0.019 24");
    warns(&plan(night, ""), "closed from 120 to 1380, and on average about 0.019 callers are left waiting");
    warns(&plan(night, ""), "adds about 24 to the total");

    for options in [", method=\"steady\"", ", method=\"simulate\"", ", start=\"periodic\"", ", shift=\"interrupt\""] {
        warns(&plan(night, options), "left waiting");
    }
    warns(&plan("15, 0, 15, 0, 0, 15", ""), "closed from 180 to 300");
    warns(&plan("15, 0, 15, 0, 0, 15", ""), "1 more of its closed times");

    is_silent(&plan("15, 15", ""));
    is_silent(&plan("0, 0, 15, 15", ""));
    is_silent(&plan(night, ", patience=Exp(1/4)"));
}

#[test]
fn the_hint_for_a_transition_matrix_says_what_it_keeps_and_what_it_changes() {
    let code = "MarkovChain(Matrix([[3/4, 1/4], [1/2, 1/2]]))";
    refuses(code, "keeps the steady state");
    refuses(code, "but not the probabilities after n steps");

    // In steps, the passage is geometric with p = 1/4: its mean is 1/p = 4, and its variance (1 - p)/p² = 12.
    let chain = "C := MarkovChain(Matrix([[-1/4, 1/4], [1/2, -1/2]])): T := PassageTime(C, state -> state = 2):";
    shows(&format!("{chain} [States(C, infinity).probability, Mean(T), Variance(T)]"), "[[2/3, 1/3], 4, 16]");
}

#[test]
fn the_hint_to_simulate_says_whose_time_it_gives() {
    refuses("SteadyState(Exp(1), Uniform(0, 2), patience=Exp(1))", "never abandons, so they exceed W and Wq");
    refuses("Mean(Wait(Exp(1), Uniform(0, 2), 5, patience=Exp(1)))", "# it is for a customer who never abandons");
    let model = "Exp(1), Exp(1), patience=Exp(1)";
    holds(&format!("S := Simulate({model}, n=infinity).wait: S.mean - 5*S.stderr > SteadyState({model}).Wq"));
}

#[test]
fn the_hint_to_sample_says_how_far_its_quantiles_reach() {
    let quantile = |n: &str| format!("IDF(Wait(Uniform(0, 2), Uniform(0, 3), {n}, s=2), 0.9999)");
    refuses(&quantile("5"), "a quantile above 0.99 rests on fewer than 10 values");
    refuses(&quantile("infinity"), "correlated, so a high quantile may be far off");
}

#[test]
fn a_finite_source_with_a_room_agrees_with_its_balance_equations() {
    shows("SteadyState(Exp(1), Exp(1), room=1, population=2).rho", "2/3");
    shows("SteadyState(Exp(a), Exp(b), room=1, population=2).rho", "2*a/(2*a + b)");

    let mut random = seeded(33);
    for round in 0..40 {
        let servers: usize = random.random_range(1..4);
        let room = servers + random.random_range(0..4);
        let population: usize = random.random_range(1..9);
        let [arrival, service, patience, within] = [(); 4].map(|()| f64::from(random.random_range(50..3000)) / 1000.0);
        let patience = if round % 2 == 0 { patience } else { 0.0 };

        let attempts = |n: usize| (population - n) as f64 * arrival;
        let busy = |n: usize| n.min(servers) as f64;
        let waiting = |n: usize| n.saturating_sub(servers) as f64;
        let mut weights = vec![1.0];
        for n in 1..=room.min(population) {
            weights.push(weights[n - 1] * attempts(n - 1) / (busy(n) * service + waiting(n) * patience));
        }
        let total: f64 = weights.iter().sum();
        let mean = |f: &dyn Fn(usize) -> f64| weights.iter().enumerate().map(|(n, w)| f(n) * w / total).sum::<f64>();
        let offered = mean(&attempts);
        let admitted = mean(&|n| if n < room { attempts(n) } else { 0.0 });
        let in_time = |n: usize| match n {
            _ if n >= room => 0.0,
            _ if n < servers => 1.0,
            _ => served_within(n - servers, servers as f64 * service, patience, within),
        };

        let mut expected = vec![
            ("rho", mean(&busy) / servers as f64),
            ("P0", 1.0 / total),
            ("L", mean(&|n| n as f64)),
            ("Lq", mean(&waiting)),
            ("W", mean(&|n| n as f64) / admitted),
            ("Wq", mean(&waiting) / admitted),
            ("blocked", 1.0 - admitted / offered),
            ("level", mean(&|n| attempts(n) * in_time(n)) / offered),
        ];
        let mut options = format!("s={servers}, room={room}, population={population}, within={within}");
        if patience > 0.0 {
            options += &format!(", patience=Exp({patience})");
            expected.push(("abandoned", mean(&waiting) * patience / offered));
        }
        let code = format!("SteadyState(Exp({arrival}), Exp({service}), {options})");
        let result = answer(&code);
        for (name, value) in expected {
            let found = result.field(name).and_then(|field| field.to_f64()).expect(name);
            assert!((found - value).abs() <= 1e-9 * value.abs() + 1e-14, "{code}.{name} is {found}, not {value}");
        }
    }
}

/// The probability that one who finds every server busy, and `ahead` waiting, starts service within a time. It is
/// found by uniformization on the number ahead, which falls at the rate `serving + ahead * patience`.
fn served_within(ahead: usize, serving: f64, patience: f64, time: f64) -> f64 {
    let rate = serving + (ahead + 1) as f64 * patience;
    // By the number ahead, the probability of starting within the events so far.
    let mut started = vec![0.0; ahead + 1];
    let mut poisson = (-rate * time).exp();
    let mut sum = 0.0;
    for events in 1..300 {
        for place in (0..=ahead).rev() {
            let advances = (serving + place as f64 * patience) / rate;
            let next = if place == 0 { 1.0 } else { started[place - 1] };
            started[place] = advances * next + (1.0 - advances - patience / rate) * started[place];
        }
        poisson *= rate * time / f64::from(events);
        sum += poisson * started[ahead];
    }
    sum
}

#[test]
fn a_step_at_the_end_of_the_range_is_not_drawn_as_a_ramp() {
    let ramp = picture("Table(x=0..3, y=[0, 0, 0, 1])");
    assert_ne!(picture("x -> CDF(Deterministic(3), x), 0..3"), ramp);
}
