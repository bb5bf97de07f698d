use rand::RngExt;

use crate::common::*;

#[test]
fn one_server_matches_the_day_model() {
    for digits in [10, 25] {
        holds(&format!(
            "Digits := {digits}; R := CoxianQueue([Exp(1/2), NULL, Exp(2)], Erlang(3, 3), 1, 4); M := MEk1(Profile([2, 0, 8], 4), Profile([1], 1), 3);
             seq(Moment(InSystem(R, t), 2), t in [3, 8, 11]) = seq(Moment(InSystem(M, t), 2), t in [3, 8, 11])"
        ));
    }
}

#[test]
fn many_servers_match_the_unlimited_queue() {
    // The mean of M/M/∞ is a (1 - exp(-t)).
    holds("CoxianQueue([Exp(30)], Exp(1), 10^6, 2).averages[1] = 30*(1 - (1 - exp(-2))/2)");
}

/// The average number in each period by an event simulation, with Erlang laws given as `(rate, stages)`.
fn simulated(
    arrivals: &[(f64, u32)],
    service: &[(f64, u32)],
    servers: &[usize],
    length: f64,
    replications: usize,
) -> Vec<f64> {
    let (mut random, mut sums) = (seeded(11), vec![0.0; arrivals.len()]);
    for _ in 0..replications {
        let (mut finishes, mut waiting) = (Vec::<f64>::new(), 0);
        for (period, sum) in sums.iter_mut().enumerate() {
            while finishes.len() > servers[period]
                || (period > 0 && service[period] != service[period - 1] && !finishes.is_empty())
            {
                finishes.swap_remove(random.random_range(0..finishes.len()));
                waiting += 1;
            }
            let mut draw =
                |(rate, stages): (f64, u32)| (0..stages).map(|_| -random.random::<f64>().ln() / rate).sum::<f64>();
            let (mut now, end) = (period as f64 * length, (period + 1) as f64 * length);
            let mut arrival = now + draw(arrivals[period]);
            while now < end {
                while waiting > 0 && finishes.len() < servers[period] {
                    finishes.push(now + draw(service[period]));
                    waiting -= 1;
                }
                let next = finishes.iter().fold(arrival.min(end), |first, finish| first.min(*finish));
                *sum += (next - now) * (waiting + finishes.len()) as f64 / length / replications as f64;
                now = next;
                finishes.retain(|finish| *finish > now);
                if now == arrival {
                    (waiting, arrival) = (waiting + 1, now + draw(arrivals[period]));
                }
            }
        }
    }
    sums
}

#[test]
fn a_day_with_changing_laws_and_servers_agrees_with_simulation() {
    let code = "CoxianQueue([Erlang(6, 2), Erlang(9, 5), Exp(2), Erlang(3, 3)], [Erlang(2, 2), Erlang(2, 2), Erlang(2, 2), Erlang(4, 3)], [4, 2, 5, 3], 3, \"restart\").averages";
    let expected = simulated(
        &[(6.0, 2), (9.0, 5), (2.0, 1), (3.0, 3)],
        &[(2.0, 2), (2.0, 2), (2.0, 2), (4.0, 3)],
        &[4, 2, 5, 3],
        3.0,
        100_000,
    );
    for (found, expected) in answer(code).items().unwrap().iter().zip(expected) {
        assert!((found.to_f64().unwrap() / expected - 1.0).abs() < 0.01, "{found} {expected}");
    }
}

#[test]
fn projecting_onto_the_same_law_in_another_form_changes_nothing() {
    let day = |second: &str, how: &str| {
        format!("CoxianQueue([HypoExp([2, 5]), {second}], Erlang(3, 2), 2, 2, \"{how}\").averages[2]")
    };
    let unchanged = float(&day("HypoExp([2, 5])", "moments"));
    close(&day("Mixture([1/2, 1/2], [HypoExp([2, 5]), HypoExp([5, 2])])", "moments"), unchanged, 1e-9);
    close(&day("HypoExp([2, 5])", "restart"), unchanged, 1e-12);
    assert!(float(&day("HypoExp([5, 2])", "restart")) < 0.99 * unchanged);
}

#[test]
fn the_steady_state_by_three_routes() {
    let (x, y) = ("HyperExp([1/4, 3/4], [1/2, 3])", "Erlang(2, 2)");
    let limit = float(&format!("evalf(SteadyState({x}, {y}, 3).L, 30)"));
    close(&format!("SteadyState({x}, {y}, 3).L"), limit, 1e-11);
    let opening = |start| format!("CoxianQueue([{x}], {y}, 3, 5, start=\"{start}\").averages[1]");
    only_first_ran(&opening("periodic"), &opening("steady"), "Repeated day");
    for start in ["steady", "periodic"] {
        close(&opening(start), limit, 1e-10);
    }
    holds(
        "A := SteadyState(Erlang(4, 3), Coxian([2, 1], [1/2]), 2); B := SteadyState(Erlang(4, 3), Exp(1), 2); [A.L, A.P0] = [B.L, B.P0]",
    );
    holds(
        "R := CoxianQueue([Exp(3), Erlang(1, 2)], Exp(1), 3, 2, \"restart\", \"periodic\"); abs(Mean(InSystem(R, 0)) - Mean(InSystem(R, 4))) < 1e-9",
    );
    refuses("CoxianQueue([Exp(3)], Exp(1), 2, 1, start=\"periodic\")", "unstable");
    refuses("CoxianQueue([Exp(3)], Exp(1), 0, 1, start=\"steady\")", "unstable");
    refuses("CoxianQueue([Exp(400)], Erlang(30, 30), 500, 60)", "states");
    shows("[CoxianStates(2, 3, 3, 4), CoxianStates(1, 3, 3, 2)]", "[60, 10]");
}

#[test]
fn service_that_changes_its_pace_keeps_its_phases() {
    holds(
        "R := CoxianQueue([Exp(1), Exp(1), Exp(1)], [Erlang(3, 3), Erlang(6, 3), Erlang(3/2, 3)], 1, 4);
         M := MEk1(Profile([4, 4, 4], 4), Profile([4, 8, 2], 4), 3); Mean(InSystem(R, 11)) = Mean(InSystem(M, 11))",
    );
    for second in ["Erlang(3, 3)", "HyperExp([1/2, 1/2], [1, 5])"] {
        let code = format!("CoxianQueue([Exp(1), Exp(1)], [Erlang(2, 2), {second}], 1, 4).bound");
        assert!(sojourn(&["-e", &code]).err.contains("every service in progress restarts"));
    }
}

#[test]
fn periods_with_nobody_with_no_servers_and_with_no_limit() {
    holds("CoxianQueue([NULL, Exp(2), NULL], Erlang(2, 2), 0, 3).averages = [0, 3, 6]");
    shows("B := CoxianQueue([NULL, Exp(2)], Exp(1), 3, 5).bins; [B.average[1], B.in_system[1]]", "[0.0, 0]");
    holds("CoxianQueue([Exp(2), Exp(2)], Exp(1), [0, infinity], 1).averages[2] = 2");
}
