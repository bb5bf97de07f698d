//! A slip in a chain's rules or conditions is named, and the ends of a chain's distributions are right.

use crate::common::*;

const LINE: &str = "C := MarkovChain((a, b) -> [
    Move(1, a=a + 1, when=a < 2), Move(2, a=a - 1, b=b + 1, when=a > 0 and b < 2), Move(3, b=b - 1, when=b > 0)]):";
const QUEUE: &str = "C := MarkovChain(n -> [Move(0.8, n=n + 1), Move(1, n=n - 1, when=n > 0)]):";

/// The size of a chain whose second move has this condition: with compiled rules, and with interpreted ones.
fn guarded(when: &str, start: &str) -> [String; 2] {
    let moves = format!("[Move(1, n=n + 1, when=n < 3), Move(2, n=n - 1, when=n > 0 and {when})]");
    // A block of two statements is not compiled.
    [moves.clone(), format!("if true then 0; {moves} end if")]
        .map(|body| format!("MarkovChain((n, busy) -> {body}, start=[0, {start}]).size"))
}

#[test]
fn a_name_with_no_value_in_a_comparison_is_named() {
    for (when, start, words) in [
        ("bussy = 0", "0", "bussy has no value, so in bussy = 0 it counts as a positive symbol"),
        ("bussy > 0", "0", "did you mean busy?"),
        ("n <> K", "0", "K has no value"),
        ("n in [1, K]", "0", "K has no value"),
        ("busy = up", "\"up\"", "text needs quotes, as in \"up\""),
    ] {
        guarded(when, start).iter().for_each(|code| warns(code, words));
    }
    warns(&format!("{LINE} Mean(At(C, infinity, a -> a + b = 2))"), "add b to the function's parameters");
    warns(&format!("{LINE} Mean(At(C, infinity, a -> a + b))"), "add b to the function's parameters");
    warns(&format!("{LINE} Mean(PassageTime(C, b -> b = K))"), "K has no value");
    warns(&format!("{LINE} Total(C, 1, b -> b = K)"), "K has no value");
    warns("BirthDeath(n -> if n = K then 0 else 1 end if, n -> 2, 5)", "K has no value");
}

#[test]
fn a_comparison_of_different_kinds_is_named() {
    for (when, start, words) in [
        ("busy = \"up\"", "0", "busy = \"up\" compares a number with text"),
        ("busy <> 1", "true", "compares true or false with a number"),
        ("busy in [\"up\", \"slow\"]", "0", "start="),
        ("busy = [0, 0]", "[false, true]", "compares true or false with a number"),
    ] {
        guarded(when, start).iter().for_each(|code| warns(code, words));
    }
    warns("N := Network([Exp(1), 0], [Exp(2), Exp(3)], [[0, 1], [0, 0]]): Mean(At(N, 1, n -> n = 0))", "as in add(n)");
}

#[test]
fn sound_rules_get_no_warning() {
    for (when, start) in
        [("busy in [0, \"up\"]", "0"), ("busy <> []", "[1]"), ("n < infinity", "0"), ("'a' <> 'b'", "0")]
    {
        guarded(when, start).iter().for_each(|code| assert_eq!(warnings(code), ""));
    }
    let bounded = "MarkovChain(n -> [Move(lambda, n=n + 1, when=n < 2), Move(mu, n=n - 1, when=n > -3)])";
    assert_eq!(warnings(&format!("Mean(At({bounded}, infinity, n -> cost*n))")), "");
    assert_eq!(warnings("Mean(InSystem(Exp(1), Deterministic(t), infinity))"), "");
    assert_eq!(warnings("Mean(At(MarkovChain(n -> Move(mu, n=1)), 1/mu, n -> n)); 1 + x = y"), "");
}

#[test]
fn a_counter_that_falls_without_bound_is_named() {
    warns("Mean(At(MarkovChain(n -> [Move(3, n=n + 1, when=n < 5), Move(1, n=n - 1)]), 2, n -> n))", "when=n > 0");
    let line = "(a, b) -> [Move(1, a=a + 1), Move(2, a=a - 1, b=b + 1, when=b < 2), Move(3, b=b - 1, when=b > 0)]";
    warns(&format!("Mean(At(MarkovChain({line}), 1, b -> b))"), "a becomes negative");
    warns("Mean(At(MarkovChain(n -> Move(1, n=n - [0, 1]), start=[[0, 3]]), 1, n -> n[1]))", "n[2] becomes negative");
    // It stops before the guard is missed.
    let falling = "MarkovChain(n -> [Move(1, n=n + 1), Move(2, n=n - 1)], start=[1])";
    assert_eq!(warnings(&format!("Mean(PassageTime({falling}, n -> n = 0))")), "");
}

#[test]
fn the_time_in_a_rate_is_said_to_be_constant() {
    let once = |rate: &str| format!("MarkovChain(n -> Move({rate}, n=1, when=n = 0))");
    for code in [
        format!("Mean(At({}, t, n -> n))", once("t")),
        format!("Mean(At({}, 2, n -> n))", once("1 + t")),
        format!("Mean(At({}, u, n -> n))", once("2*u")),
        format!("Total({}, n -> n, u)", once("u")),
        format!("Mean(PassageTime({}, n -> n = 1))", once("t")),
        "Mean(InSystem(Exp(t), Exp(1), t, room=1))".into(),
        "Mean(InSystem(BirthDeath(n -> t, 1, 1), t))".into(),
    ] {
        warns(&code, "in a rate is held constant");
    }
}

#[test]
fn a_refusal_for_a_symbol_names_it() {
    let typo = "C := MarkovChain(n -> [Move(lamda, n=n + 1), Move(2, n=n - 1, when=n > 0)]):";
    for code in [
        format!("{typo} Mean(At(C, 3, n -> n))"),
        format!("{typo} Mean(At(C, infinity, n -> n))"),
        format!("{QUEUE} Mean(At(C, lamda, n -> n))"),
        "Mean(InSystem(Exp(lamda), Erlang(2, 2), 3))".into(),
        "Mean(Wait(Weibull(lamda, 2), LogNormal(0, 1), 3))".into(),
        "Mean(InSystem(BirthDeath(n -> lamda, 2), 3))".into(),
        "BestAppointments(3, Exp(lamda))".into(),
        "Station(Profile([20, 30], 30), Exp(lamda), 4)".into(),
    ] {
        refuses(&code, "lamda has no value");
    }
}

#[test]
fn a_passage_time_has_its_quantiles_at_a_mass_and_at_its_ends() {
    let half = "C := MarkovChain(x -> Move(1, x=1, when=x = 0), start=Table(x=[0, 1], probability=[0.37, 0.63])):";
    shows(&format!("{half} IDF(PassageTime(C, x -> x = 0), [0, 0.2, 0.37, 0.371])"), "[0, 0, 0, infinity]");
    shows(&format!("{half} IDF(PassageTime(C, x -> x = 1), [0.63, 1])"), "[0, infinity]");
    shows(&format!("{half} IDF(PassageTime(C, x -> x = 2), 0)"), "infinity");
    shows("IDF(PassageTime(MarkovChain([n -> [], n -> Move(1, n=1)], period=2.5), n -> n = 1), 0)", "5/2");
}

#[test]
fn the_ends_of_a_range_do_not_depend_on_their_probability() {
    for (time, function, ends) in [
        ("3", "n > 40", "[0, 1]"),
        ("3", "n < 0", "[0, 0]"),
        ("3", "min(n, 500)", "[0, 500]"),
        ("infinity", "min(n, 10^6)", "[0, 1000000]"),
        ("infinity", "max(n - 10^6, 0)", "[0, infinity]"),
        ("3", "n + 2", "[2, infinity]"),
        ("infinity", "if n > 900 then 7 else 1 end if", "[1, 7]"),
    ] {
        shows(&format!("{QUEUE} IDF(At(C, {time}, n -> {function}), [0, 1])"), ends);
    }
    let deaths = "C := MarkovChain(n -> Move(n, n=n - 1), start=[300]):";
    shows(&format!("{deaths} [IDF(At(C, 0.001, n -> n), 0), IDF(At(C, 50, n -> n), 1)]"), "[0, 300]");
    // P(n = 1) = exp(-70), or 3.98e-31.
    let last = "N := At(MarkovChain(n -> Move(n, n=0), start=[1]), 70, n -> n):";
    shows(&format!("{last} IDF(N, [1 - 4*10^(-31), 1 - 3*10^(-31)])"), "[0, 1]");
}

#[test]
fn a_start_that_was_cut_from_an_infinite_chain_gives_no_exact_zero() {
    let cut = format!("{QUEUE} D := MarkovChain(n -> Move(1, n=n - 1, when=n > 0), start=States(C, 3)):");
    for question in ["SF(At(D, 0, n -> n), 60)", "SF(At(D, 1, n -> n), 60)", "CDF(PassageTime(D, n -> n > 60), 0)"] {
        let bound = answer(&format!("{cut} {question}")).to_string();
        assert!(bound.starts_with("0e-"), "{question} is {bound}");
    }
    let at_once = "D := MarkovChain(n -> [], start=States(MarkovChain(n -> Move(1, n=n + 1)), 10^(-40))):";
    holds(&format!("{at_once} Explain(SF(At(D, 0, n -> n), 5)).kind <> \"exact\""));
}
