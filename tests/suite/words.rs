//! One name for one thing, distributions as textbooks give them, and help in a newcomer's words.

use sojourn::Calculator;

use crate::common::*;

fn help(topic: &str) -> String {
    Calculator::new().run(&format!("?{topic}")).unwrap_or_else(|error| panic!("{}", error.report()))
}

/// What the example on a page of help prints.
fn example(topic: &str) -> String {
    let page = help(topic);
    let code = page.split_once("\nExample\n").expect(&page).1.split("\n\n").next().unwrap();
    Calculator::new().run(code).unwrap_or_else(|error| panic!("?{topic}\n{}", error.report()))
}

#[test]
fn a_synonym_goes_only_where_the_letter_means_it() {
    let without = |name: &str| -> Vec<_> {
        let lacks = |function: &sojourn::Function| {
            function.parameters.iter().any(|own| own.name == name && own.synonym.is_none())
        };
        sojourn::functions().into_iter().filter(lacks).map(|function| function.names[0]).collect()
    };
    assert_eq!(without("s"), ["MGF", "Laplace"]);
    assert_eq!(without("k"), ["CoxianStates", "binomial"]);
    assert_eq!(without("start"), ["MarkovChain", "Profile", "Ramp", "Bin", "PhaseType"]);
    refuses("Laplace(Exp(1), servers=2)", "Laplace has no parameter servers");
    refuses("MEk1(Profile([9], 5), Profile([10], 5), present=3)", "needs a value for k");
}

#[test]
fn a_synonym_gives_the_same_answer() {
    let day = "Profile([9], 5), Profile([10], 5)";
    for (call, pairs) in [
        ("Mean(Queue(Exp(1), Exp(1), 2, @))".to_owned(), ["present=3, servers=2", "3, 2"]),
        ("Cov(Exp(1), Exp(1), 2, 4, @)".into(), ["servers=2, k=3", "3, 2"]),
        ("ErlangB(3, @)".into(), ["servers=4", "4"]),
        ("Mean(InSystem(BirthDeath(1, 2, 5), 1, @))".into(), ["present=3", "3"]),
        ("Mean(PassageTime(Exp(1), Exp(2), @))".into(), ["present=3, level=0", "3, 0"]),
        ("Station(Profile([9], 5), Exp(1), @).total".into(), ["s=2, present=3", "2, start=3"]),
        ("CoxianQueue([Exp(1)], Exp(2), @).total".into(), ["servers=2, period=3, present=4", "2, 3, start=4"]),
        (format!("MEk1({day}, @).total"), ["stages=3, present=2", "3, 2"]),
        (format!("Delays({day}, @).total"), ["stages=3", "3"]),
    ] {
        let [new, old] = pairs.map(|arguments| answer(&call.replace('@', arguments)).to_string());
        assert_eq!(new, old, "{call}");
    }
    holds("Mean(InSystem(Diffusion(Profile([90], 5), Profile([1], 5), room=4), 5)) > 3.9");
    holds("Mean(InSystem(Diffusion(Profile([90], 5), Profile([1], 5), room=4), 5)) <= 4");
}

#[test]
fn errors_speak_of_the_names_that_were_written() {
    refuses("Queue(Exp(1), Exp(1), 2, s=2, servers=2)", "servers is another name for s, so give only one");
    refuses("Queue(Exp(1), Exp(1), 2, 0, 2, servers=2)", "servers of Queue is given twice");
    refuses("Queue(Exp(1), Exp(1), 2, servers=0)", "servers must be a whole number");
    refuses("Queue(Exp(1), Exp(1), 2, server=2)", "did you mean servers?");
    refuses("Queue(Exp(1), Exp(1), 2, reps=9)", "reps belongs to Simulate");
    refuses("Wait(Exp(1), Exp(1), 2, population=9)", "population belongs to InSystem");
    refuses("Gamma(rate=2, scale=3)", "Gamma(rate, shape), Gamma(mean, sd) and Gamma(shape, scale)");
    refuses("Exp(rate=2, mean=3)", "rate does not go with");
    refuses("Exp(mean=0)", "mean must be positive");
    refuses("Erlang(mean=1, stages=1.5)", "stages must be a whole number");
}

#[test]
fn completion_and_help_know_the_names() {
    let offered = |typed: &str| Calculator::new().complete(typed).candidates;
    assert_eq!(offered("Queue(X, Y, 3, serv"), ["servers="]);
    assert_eq!(offered("Gamma(sca"), ["scale="]);
    assert_eq!(offered("MEk1(D, C, stag"), ["stages="]);
    assert!(offered("Laplace(X, serv").is_empty());
    assert!(help("Queue").contains("present is another name for k."));
}

#[test]
fn help_is_found_by_the_terms_of_the_field_and_by_everyday_words() {
    for (phrases, function) in [
        (["distribution", "law"], "Mixture"),
        (["probability", "chance"], "ErlangB"),
        (["interarrival", "gaps"], "Tandem"),
        (["abandonment", "gives up"], "WaitAt"),
        (["steady state", "long run"], "At"),
        (["utilization", "load"], "SteadyState"),
        (["system capacity", "room"], "Queue"),
    ] {
        for phrase in phrases {
            assert!(help(phrase).lines().any(|line| line.starts_with(&format!("{function} "))), "{phrase}");
        }
    }
}

#[test]
fn distributions_take_a_mean_or_a_scale() {
    shows("[Exp(mean=m), Erlang(mean=m, stages=3)]", "[Exp(1/m), Erlang(3/m, 3)]");
    holds("X := Gamma(shape=a, scale=b): [Mean(X), Variance(X)] = [a*b, a*b^2]");
    holds("SF(Weibull(scale=b, shape=2), 2*b) = exp(-4)");
    holds(
        "[Gamma(2, scale=0.45), Gamma(2, shape=3), Gamma(shape=3, rate=2)] = [Gamma(20/9, 2), Gamma(2, 3), Gamma(2, 3)]",
    );
    holds("Gamma(3, sd=2) = Gamma(mean=3, sd=2) and Erlang(2, stages=3) = Erlang(2, 3)");
    for law in ["Exp(mean=@)", "Erlang(mean=@, stages=3)", "Gamma(shape=1.37, scale=@)", "Weibull(shape=1.37, scale=@)"]
    {
        let wait = |scale| format!("evalf(SteadyState(Exp(1), {}).Wq)", law.replace('@', scale));
        close(&wait("evalf(0.4537)"), float(&wait("0.4537")), 1e-8);
    }
}

#[test]
fn every_term_has_a_call_that_runs() {
    let index = help("terms");
    let terms: Vec<_> = index.lines().filter_map(|line| line.strip_prefix("  ?")).collect();
    assert!(terms.len() > 20);
    for term in terms {
        assert!(help(term).starts_with(term), "{term}");
        assert!(!example(term).is_empty(), "{term}");
    }
    assert_eq!(example("what is the probability of waiting?"), "[4/9, 4/9]\n");
    // Engset's formula: C(9, 4) a^4 / sum of C(9, i) a^i, with a = 1/4.
    assert_eq!(example("engset"), "63/935\n");
    assert!(help("queue lengths").starts_with("queue length") && help("ASA").starts_with("average speed"));
    refuses("SteadyState(Poisson(15), Exp(20))", "Exp(15)");
    refuses("Engset(1, 2)", "?Engset");
    refuses("MM1(1, 2)", "?MM1");
}

#[test]
fn kendalls_notation_gives_the_model() {
    for (notation, call) in [
        ("M/M/1", "SteadyState(X, Y))"),
        ("the m/m/1 queue", "SteadyState(X, Y))"),
        ("MMcK", "SteadyState(X, Y, servers=3, room=8)"),
        ("M / M / c / c", "SteadyState(X, Y, servers=3, room=3)"),
        ("M/M/2/∞/7", "SteadyState(X, Y, servers=2, population=7)"),
        ("M/M/4/FCFS/9/inf", "SteadyState(X, Y, servers=4, room=9)"),
        ("M/E_3/1", "Y := Erlang(mean=4, stages=3)"),
        ("M/M/n+M", "SteadyState(X, Y, servers=3, patience=Exp("),
        ("M/G/12", "Simulate(X, Y, infinity, servers=12)"),
        ("M(t)/M/s(t)+M", "Station("),
        ("M[X]/M/1", "in batches"),
        ("M/M^b/1", "in batches"),
        ("M/G/1//N", "?MarkovChain"),
        ("M/M/1/LCFS", "in order of arrival"),
    ] {
        assert!(help(notation).contains(call), "{notation}\n{}", help(notation));
    }
    assert!(help("M/M/1; 6*7").ends_with("\n42\n"));
    refuses("?Q/Z/0", "there is no help");
}

#[test]
fn the_calls_for_kendalls_notation_run() {
    let models = "M/M/1 M/M/c/K M/M/∞ M/M/c/K/N M/M/c/K+M G/M/1//N M/D/1 M/D/c M/G/1 M/G/c M/G/c/c M/G/1/K M/G/∞ G/G/∞ \
                  D/M/c D/D/1 U/U/1 Ek/H2/2 PH/M/2/4 M/E9/40 G/G/c/K+G M/M/c+D M(t)/M/s(t)+M Mt/G/c/K Mt/G/∞";
    for model in models.split(' ') {
        assert!(!example(model).is_empty(), "{model}");
    }
}
