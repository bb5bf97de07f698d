//! Appointments against the n-th customer, enumeration, and one another's routes.

use rand::RngExt;

use crate::common::*;

#[test]
fn even_spacing_is_the_queue_with_constant_gaps() {
    for (service, tolerance) in [
        ("Exp(1/8)", 2e-9),
        ("HyperExp([1/3, 2/3], [1/20, 1/3])", 2e-9),
        ("LogNormal(2, 1/2)", 1e-6),
        ("Uniform(2, 17)", 1e-6),
        ("Gamma(1/16, 1/2)", 1e-6),
        ("Discrete([4, 13], [1/2, 1/2])", 2e-9),
    ] {
        for question in ["Mean(W)", "Variance(W)", "SF(W, 6)", "IDF(W, 0.95)"] {
            let expected = float(&format!("W := Wait(Deterministic(10), {service}, 6); {question}"));
            close(
                &format!("W := Delay(Appointments([seq(10*j, j=0..5)], {service}), 6); {question}"),
                expected,
                10.0 * tolerance,
            );
        }
    }
    holds("Appointments([0, d, 2*d], Exp(mu)).waits[3] = Mean(Wait(Deterministic(d), Exp(mu), 3))");
}

#[test]
fn constant_service_agrees_with_every_pattern_of_no_shows() {
    let (times, lengths, shows) = ([0.0, 0.0, 7.0, 12.0, 30.0], [6.0, 9.0, 4.0, 20.0, 5.0], [0.9, 0.5, 1.0, 0.75, 0.8]);
    let (mut wait, mut idle, mut overtime) = (0.0, 0.0, 0.0);
    for pattern in 0..32 {
        let comes = |client: usize| pattern >> client & 1 == 1;
        let chance: f64 =
            (0..5).map(|client| if comes(client) { shows[client] } else { 1.0 - shows[client] }).product();
        let mut free = 0f64;
        for client in 0..5 {
            idle += chance * (times[client] - free).max(0.0);
            free = free.max(times[client]);
            if comes(client) {
                wait += chance * (free - times[client]);
                free += lengths[client];
            }
        }
        overtime += chance * (free - 36.0).max(0.0);
    }
    let given = format!("A := Appointments({times:?}, map(Deterministic, {lengths:?}), show={shows:?}, close=36);");
    for (field, expected) in [("wait", wait), ("idle", idle), ("overtime", overtime)] {
        close(&format!("{given} A.{field}"), expected, 1e-9);
    }
}

#[test]
fn the_lattice_agrees_with_the_stages_and_those_with_the_formulas() {
    let random = &mut seeded(17);
    for round in 0..6 {
        let mut times: Vec<u32> = (0..5).map(|_| random.random_range(0..40)).collect();
        times.sort_unstable();
        let scale = if round % 2 == 0 { "1" } else { "sqrt(2)" };
        let judge = |laws: &str| {
            format!("A := Appointments({scale}*{times:?}, {laws}, show=[1, 1/2, 9/10, 0, 3/4], close=70);")
        };
        let laws = "[Exp(1/8), Erlang(1/3, 3), Exp(1/8), Exp(1), HypoExp([1/2, 1/7])]";
        let disguised = format!("map(Y -> Convolution(Y, Deterministic(0)), {laws})");
        for question in ["A.wait", "A.idle + 1", "A.overtime", "SF(Delay(A, 5), 3)"] {
            close(&format!("{} {question}", judge(&disguised)), float(&format!("{} {question}", judge(laws))), 1e-6);
            close(
                &format!("{} {question}", judge("Exp(evalf(1/8))")),
                float(&format!("{} {question}", judge("Exp(1/8)"))),
                2e-9,
            );
        }
    }
}

#[test]
fn the_best_times_are_the_published_ones_and_cannot_be_nudged() {
    close("BestAppointments(10, Exp(1)).cost", 4.693543137, 2e-9);
    close("BestAppointments(2, Exp(1), weight=1/5).times[2]", 5f64.ln(), 2e-9);
    close("BestAppointments(2, LogNormal(0, 1/2)).times[2]", 1.0, 1e-5);
    for (service, show, closing) in
        [("Erlang(1/5, 2)", "0.4", 60), ("LogNormal(2, 0.6)", "0.9", 45), ("Exp(1/10)", "1", 12)]
    {
        holds(&format!(
            "B := BestAppointments(5, {service}, weight=0.7, show={show}, close={closing}, overtime=1/10);
             judge := T -> Appointments(T, {service}, show={show}, close={closing});
             cost := A -> 0.7*A.idle + 0.3*A.wait + A.overtime/10;
             T := map(x -> round(1000*x)/1000, B.times);
             nudged := (j, d) -> sort([seq(min({closing}, max(0, T[i] + d*max(0, 1 - abs(i - j)))), i=1..5)]);
             min(seq(seq(cost(judge(nudged(j, d))), d in [-1/10, 1/10]), j=2..5)) > B.cost - 1e-5 and abs(cost(judge(T)) - B.cost) < 1e-5"
        ));
    }
}

#[test]
fn the_best_slots_are_those_that_enumeration_finds() {
    let random = &mut seeded(18);
    for service in [
        "Erlang(1/4, 2)",
        "Exp(1/9)",
        "Discrete([5, 15], [3/5, 2/5])",
        "[Exp(1/3), Exp(1/20), Erlang(1, 4), Exp(1/9), Exp(1/2)]",
    ] {
        for _ in 0..2 {
            let (weight, show, overtime) =
                (random.random_range(1..10), random.random_range(3..11), random.random_range(0..3));
            let (common, weight) = (format!("{service}, show=evalf({show}/10), close=30"), format!("{weight}/10"));
            let least = float(&format!(
                "cost := A -> {weight}*A.idle + (1 - {weight})*A.wait + {overtime}*A.overtime;
                 min(seq(seq(seq(seq(cost(Appointments(5*[0, a, b, c, d], {common})), d=c..6), c=b..6), b=a..6), a=0..6))"
            ));
            close(
                &format!("BestAppointments(5, {common}, weight={weight}, overtime={overtime}, slot=5).cost"),
                least,
                3e-9,
            );
        }
    }
}

#[test]
fn what_cannot_happen_is_exactly_zero_and_bad_input_is_named() {
    shows("Appointments([0, 20, 40], Uniform(5, 20)).waits", "[0, 0, 0]");
    shows("Appointments([3, 3], Erlang(1, 2)).idle", "0");
    refuses("Appointments([0, 20, 10], Exp(1))", "time 3 is 10, which is before 20");
    refuses("Appointments([0, 20], Exp(1), show=90)", "show must be from 0 to 1");
    refuses("Appointments([0, 20], Exp(1), close=10)", "close must not be before");
    refuses("BestAppointments(3, Exp(1), weight=0)", "no schedule is best");
    refuses("BestAppointments(3, Exp(1), overtime=1)", "needs a close");
}
