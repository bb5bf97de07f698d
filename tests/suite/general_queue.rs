//! The queues that only the general chain takes: phases together with abandonment or a population.

use rand::RngExt;

use crate::common::*;

/// An exponential time in two phases, so that no special method takes it.
fn disguised(rate: f64) -> String {
    format!("Coxian([{rate} + 0.7, {rate}], [0.7/({rate} + 0.7)])")
}

#[test]
fn exponential_times_in_disguise_give_what_the_special_methods_do() {
    let mut random = seeded(23);
    for options in
        ["patience=Exp(0.417)", "population=5", "population=6, room=4, patience=Exp(1.29)", "room=5, patience=Exp(0.3)"]
    {
        let [arrival, service] = [(); 2].map(|()| f64::from(random.random_range(300..2000)) / 1000.0);
        let plain = format!("Exp({arrival}), Exp({service})");
        let general = format!("{}, {}", disguised(arrival), disguised(service));
        for question in [
            "Mean(InSystem(LAWS, 1.37, 3, OPTIONS))",
            "Variance(InSystem(LAWS, infinity, OPTIONS))",
            "SF(WaitAt(LAWS, 1.37, 3, OPTIONS), 0.41)",
            "Mean(WaitAt(LAWS, 0, 3, OPTIONS))",
            "Mean(WaitAt(LAWS, infinity, OPTIONS))",
            "Mean(PassageTime(LAWS, 3, 0, OPTIONS))",
            "CDF(PassageTime(LAWS, 1, 4, OPTIONS), 2.2)",
            "add(SteadyState(LAWS, OPTIONS, within=0.2)[name], name in [\"rho\", \"P0\", \"L\", \"W\", \"Wq\", \"level\"])",
        ] {
            let ask = |laws: &str| {
                format!("evalf({})", question.replace("LAWS", laws).replace("OPTIONS", &format!("s=2, {options}")))
            };
            close(&ask(&general), float(&ask(&plain)), 1e-9);
        }
        let number = |laws: &str| format!("Mean(InSystem({laws}, 1.37, s=2, {options}))");
        only_first_ran(&number(&general), &number(&plain), "Sparse uniformization");
    }
}

#[test]
fn a_chain_written_by_hand_agrees() {
    // M/E2/3 with abandonment: a and b serve in the first and the second stage, and w wait.
    let by_hand =
        "C := MarkovChain((a, b, w) -> [Move(2.83, a=a + 1, when=a + b < 3), Move(2.83, w=w + 1, when=a + b = 3),
        Move(2*a, a=a - 1, b=b + 1), Move(2*b, b=b - 1, a=a + min(w, 1), w=max(w - 1, 0)), Move(0.45*w, w=w - 1)]):";
    let laws = "Exp(2.83), Erlang(2, 2)";
    let options = "s=3, patience=Exp(0.45)";
    for (built_in, question) in [
        (format!("Mean(InSystem({laws}, 4, {options}))"), "Mean(At(C, 4, (a, b, w) -> a + b + w))"),
        (format!("SteadyState({laws}, {options}).abandoned"), "Mean(At(C, infinity, w -> 0.45*w/2.83))"),
        (format!("SF(WaitAt({laws}, infinity, {options}), 0)"), "Mean(At(C, infinity, (a, b) -> a + b = 3))"),
    ] {
        close(&built_in, float(&format!("{by_hand} {question}")), 1e-9);
    }
}

#[test]
fn a_finite_queue_with_phases_has_formulas() {
    // In M/G/1/2 a departure leaves nobody with the probability that no one comes during a service.
    let loss = "1 - 1/((mu/(mu + lambda))^2 + 2*lambda/mu)";
    holds(&format!("SteadyState(Exp(lambda), Erlang(mu, 2), room=2).blocked = {loss}"));
}

#[test]
fn a_passage_needs_no_room_and_has_no_limit_of_its_own() {
    let passage =
        |room: &str| format!("evalf(Mean(PassageTime(Erlang(2.1, 2), Erlang(1.7, 2), 3, 0, s=2, room={room})))");
    close(&passage("infinity"), float(&passage("150")), 1e-10);
    let long = |laws: &str| format!("evalf(Mean(PassageTime({laws}, 0, 700)))");
    close(&long(&format!("{}, {}", disguised(1.31), disguised(1.0))), float(&long("Exp(1.31), Exp(1)")), 1e-10);
    shows("Mean(PassageTime(Erlang(5, 2), Erlang(2, 2), 3, 0, s=2))", "infinity");
}
