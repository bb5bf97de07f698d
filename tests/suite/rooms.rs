//! The n-th customer with a finite room and with abandonment.

use std::collections::BTreeMap;

use rand::RngExt;
use rug::Rational;

use crate::common::{close, float, holds, only_first_ran, refuses, seeded, shows};

/// The probability of each number that arrival `n` finds, by following every event.
fn found([arrival, service, patience]: &[Rational; 3], [n, k, s, room]: [usize; 4]) -> BTreeMap<usize, Rational> {
    let (mut found, mut open) = (BTreeMap::new(), BTreeMap::from([((n, k), Rational::from(1))]));
    while let Some(((to_come, present), probability)) = open.pop_last() {
        let leaving = service.clone() * present.min(s) + patience.clone() * present.saturating_sub(s);
        let arrives = probability.clone() * arrival / (leaving + arrival);
        if present > 0 {
            *open.entry((to_come, present - 1)).or_default() += probability - &arrives;
        }
        match to_come {
            1 => *found.entry(present).or_default() += arrives,
            _ => *open.entry((to_come - 1, room.min(present + 1))).or_default() += arrives,
        }
    }
    found
}

#[test]
fn exponential_queues_agree_with_following_every_event() {
    let mut random = seeded(25);
    for case in 0..24 {
        let mut rates = [(); 3].map(|()| Rational::from((random.random_range(31..4000), 1000)));
        let (n, s) = (random.random_range(1..9), random.random_range(1..4));
        let room = if case % 3 == 0 { 100 } else { s + random.random_range(0..4) };
        let k = random.random_range(0..=room.min(5));
        let mut arguments = format!("Exp({}), Exp({}), {n}, {k}, {s}, room={room}", rates[0], rates[1]);
        match case % 3 {
            1 => rates[2] = 0.into(),
            _ => arguments += &format!(", patience=Exp({})", rates[2]),
        }
        let [mut admitted, mut mean, mut square, mut transform] = [(); 4].map(|()| Rational::new());
        let mut checks = Vec::new();
        for (present, probability) in found(&rates, [n, k, s, room]) {
            checks.push(format!("PDF(N, {}) = {probability}", present + 1));
            if present < room {
                let line = || (s..=present).map(|level| rates[1].clone() * s + rates[2].clone() * (level - s));
                let own: Rational = line().map(Rational::recip).sum();
                square +=
                    (line().map(|rate| rate.recip().square()).sum::<Rational>() + own.clone().square()) * &probability;
                mean += own * &probability;
                transform += line().map(|rate| rate.clone() / (rate + 1)).product::<Rational>() * &probability;
                admitted += probability;
            }
        }
        let [mean, square, transform] = [mean, square, transform].map(|sum| sum / &admitted);
        let service = &rates[1];
        holds(
            &format!(
                "N := Seen({arguments}); W := Wait({arguments}); T := Queue({arguments}); C := Components(T);
             {} and Mean(W) = {mean} and Variance(T) = {square} - ({mean})^2 + 1/({service})^2
             and int(exp(-t)*PDF(T, t), t=0..infinity) = ({transform})*({service})/({service} + 1)
             and add(C.probability[i]*Mean(C.law[i]), i=1..nops(C.seen)) = {mean} + 1/({service})",
                checks.join(" and ")
            )
            .replace('\n', " "),
        );
    }
}

#[test]
fn formulas_take_the_values_of_numbers() {
    let call = |[a, b, c]: [&str; 3], rest: &str| format!("Wait(Exp({a}), Exp({b}), {rest}, patience=Exp({c}))");
    for rest in ["4, 1, 2, room=4", "3, 2, 1", "infinity, s=2, room=4"] {
        let numbers = call(["1.37", "0.82", "0.41"], rest);
        for symbols in [["a", "b", "c"], ["a", "b", "b/2"], ["a", "0.82", "0.41"], ["1.37", "0.82", "c"]] {
            let formula = call(symbols, rest);
            holds(&format!(
                "f := W -> [Mean(W), CDF(W, 0)]; subs(a=1.37, b=0.82, c=0.41, f({formula})) = f({numbers})"
            ));
        }
    }
    holds("Mean(Wait(Exp(a), Exp(b), infinity, room=2)) = a/(b*(a + b))");
    holds("PDF(Seen(Exp(a), Exp(b), 2, room=1), 2) = a/(a + b)");
}

#[test]
fn floats_round_as_the_exact_answers_do() {
    for arguments in [
        "Exp(3.17), Exp(0.93), 23, 2, 2, room=6",
        "Exp(3.17), Exp(0.93), 19, 2, 1, patience=Exp(0.057)",
        "Exp(0.317), Exp(0.93), 14, 5, 3, room=5, patience=Exp(41.3)",
        "Exp(3.17), Exp(0.93), infinity, s=3, room=13, patience=Exp(0.21)",
        "Erlang(4.31, 2), Coxian([2.3, 0.71], [0.37]), 9, 3, 2, room=4, patience=Exp(0.43)",
        "Deterministic(0.57), Exp(0.93), 2, 2, 1, room=3, patience=Exp(0.31)",
        "Empirical([0, 0.5]), Exp(0.93), 11, room=3",
    ] {
        for question in ["Variance(Queue(@))", "SF(Wait(@), 1.3)", "CDF(Queue(@), 0.7)", "Mean(Seen(@))"] {
            let question = question.replace('@', arguments);
            let (floats, exact) = (format!("evalf({question})"), format!("x := {question}; evalf(x)"));
            only_first_ran(&floats, &exact, "Service chain");
            close(&floats, float(&exact), 1e-9);
        }
    }
}

#[test]
fn phase_type_service_agrees_with_a_chain_written_by_hand() {
    // `a` is 6 once the fifth arrival is turned away. If it is let in, `q` goes on to count those ahead of it.
    holds(
        "C := MarkovChain((a, q, second) -> [
            Move(1.73, a=a + 1, q=min(q + 1, 3), when=a < 4), Move(1.73, a=5, when=a = 4 and q < 3),
            Move(1.73, a=6, when=a = 4 and q = 3), Move(2.19, second=1, when=q > 0 and second = 0),
            Move(2.19, second=0, q=q - 1, when=second = 1), Move(0.37*(q - 1), q=q - 1, when=q > 1)], start=[0, 2, 0]);
         admitted := Mean(At(C, infinity, a -> a = 5));
         waiting := Total(C, a -> a = 5, (a, q) -> a > 4 and q = 0);
         f := F -> F(Exp(1.73), Erlang(2.19, 2), 5, 2, 1, 3, Exp(0.37));
         Mean(f(Wait)) = waiting/admitted and CDF(f(Seen), 3) = admitted",
    );
}

#[test]
fn a_late_customer_meets_the_steady_state() {
    shows("Mean(Wait(Exp(3), Exp(1), infinity, s=2, room=4))", "36/61");
    close("evalf(Mean(Wait(Exp(3), Exp(1), 100000, 1, 2, room=4)))", 36.0 / 61.0, 1e-9);
    close("Mean(Wait(Exp(evalf(3)), Exp(1), 100000, 1, 2, room=4))", 36.0 / 61.0, 1e-9);
    for (times, options) in [
        ("Exp(7.13), Exp(0.93)", "s=3, patience=Exp(0.21)"),
        ("Erlang(4.31, 2), Coxian([2.3, 0.71], [0.37])", "s=2, room=5"),
    ] {
        let steady = float(&format!("evalf(SF(Queue({times}, infinity, {options}), 2.1))"));
        close(&format!("evalf(SF(Queue({times}, 2500, {options}), 2.1))"), steady, 1e-9);
    }
    let arguments = "Exp(1.91), Exp(0.77), s=2, room=5, patience=Exp(0.13)";
    holds(&format!("PDF(Seen({arguments}, n=infinity), 6) = SteadyState({arguments}).blocked"));
}

#[test]
fn a_table_has_the_rows_of_each_customer() {
    holds(
        "f := (F, n) -> F(Exp(1.91), Exp(0.77), n, 1, 2, 5, Exp(0.13)); M := f(MomentTable, [9, infinity, 1, 4]);
         M.variance = map(n -> Variance(f(Queue, n)), [9, infinity, 1, 4])",
    );
}

#[test]
fn a_call_prints_the_options_that_it_has() {
    shows("Queue(Exp(1), Exp(2), 3)", "Queue(Exp(1), Exp(2), 3, 0, 1)");
    shows("Wait(Exp(1), Exp(2), 3, room=2)", "Wait(Exp(1), Exp(2), 3, 0, 1, 2)");
    shows("Seen(Exp(1), Exp(2), 3, patience=Exp(4))", "Seen(Exp(1), Exp(2), 3, 0, 1, infinity, Exp(4))");
}

#[test]
fn an_option_without_a_method_is_refused() {
    refuses("Wait(Exp(1), Uniform(0, 1), 5, room=3)", "Simulate(Exp(1), Uniform(0, 1), 5, room=3)");
    refuses("Queue(Exp(1), Deterministic(1), 5, s=2, patience=Exp(2))", "5, servers=2, patience=Exp(2))");
    refuses("MomentTable(Exp(1), Exp(1), 5, patience=Erlang(1, 2))", "patience=Erlang(1, 2))");
    refuses("Wait(Uniform(0, 1), Exp(1), infinity, room=3)", "infinity, room=3)");
    for call in
        ["Wait(Exp(1), Uniform(0, 1), 5, 1, room=3)", "Queue(Uniform(0, 1), Exp(1), infinity, patience=Erlang(1, 2))"]
    {
        let report = sojourn::Calculator::new().run(call).expect_err(call).report();
        let suggested = report.lines().find(|line| line.trim_start().starts_with("Simulate(")).expect(call);
        let suggested = suggested.split_once(".mean").map_or(suggested, |(call, _)| call);
        holds(&format!("{suggested}.mean > 0"));
    }
    refuses("Wait(Exp(a), Exp(1), infinity, patience=Exp(1))", "need values");
    refuses("Wait(Exp(1), Exp(1), 2, k=4, room=3)", "k is 4, but there can be at most 3");
    refuses("Wait(Deterministic(0), Exp(1), 4, room=3)", "never admitted");
    // A room that cannot fill asks nothing of the distributions.
    holds("Mean(Wait(Empirical([1, 2]), Deterministic(3), 2, room=2)) = 3/2");
}
