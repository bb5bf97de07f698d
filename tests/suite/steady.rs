use crate::common::*;

#[test]
fn textbook_formulas() {
    holds(
        "S := SteadyState(Exp(lambda), Exp(mu)); r := lambda/mu; [S.P0, S.L, S.Lq, S.W] = [1 - r, r/(1 - r), r^2/(1 - r), 1/(mu - lambda)]",
    );
    holds("SteadyState(Exp(a), Uniform(0, 2), 2, capacity=2).blocked = (a^2/2)/(1 + a + a^2/2)");
    holds("S := SteadyState(Exp(3), Gamma(1, 1/2), infinity); [S.L, S.P0, S.Wq] = [3/2, exp(-3/2), 0]");
    holds("S := SteadyState(Exp(1), Exp(1), capacity=4); [S.L, S.blocked, S.W] = [2, 1/5, 5/2]");
    holds("Kingman(Exp(1/2), Uniform(0, 2)) = SteadyState(Exp(1/2), Uniform(0, 2)).Wq");
    shows("SteadyState(Erlang(1, 2), Exp(1)).Wq", "sqrt(5)/2 - 1/2");
    holds("Digits := 60; W := SteadyState(Deterministic(2), Exp(1)).Wq; s := evalf(W/(1 + W)); s = exp(-2*(1 - s))");
    refuses("SteadyState(Deterministic(1), Exp(1))", "rho = 1");
    refuses("SteadyState(Uniform(0, 3), Uniform(0, 2), 2)", "Kingman");
    close("SteadyState(Convolution(Exp(1), Deterministic(0)), Uniform(0, 1)).Wq", 1.0 / 3.0, 1e-7);
}

#[test]
fn limits_agree_with_long_simulations() {
    for queue in [
        "Deterministic(1), Exp(2/3), n, 0, 3",
        "Uniform(0, 2), Exp(1), n, 0, 2",
        "Gamma(1/2, 1/2), Exp(3), n",
        "Exp(1), LogNormal(-1, 1/2), n",
    ] {
        holds(&format!(
            "n := infinity; T := Queue({queue}); n := 60; S := Simulate({queue}, reps=40000);
             abs(S.mean - Mean(T)) < 4.5*S.stderr and abs(S.variance/Variance(T) - 1) < 0.1"
        ));
    }
}

#[test]
fn the_general_formulas_hold_for_an_exponential_law_in_disguise() {
    let disguised = "HyperExp([1/3, 1/3, 1/3], [2, 2, 2])";
    holds(&format!(
        "A := SteadyState({disguised}, Exp(3/4), 4); B := SteadyState(Exp(2), Exp(3/4), 4); [A.P0, A.L] = [B.P0, B.L]"
    ));
    let wait = |service| format!("Mean(Wait(Exp(1), {service}, infinity))");
    only_first_ran(&wait(disguised), &wait("Exp(2)"), "Pollaczek-Khinchine");
    for view in ["Queue", "Wait", "Seen"] {
        holds(&format!(
            "f := X -> [Moment(X, 3), Laplace(X, 1)]; f({view}(Exp(1), {disguised}, infinity)) = f({view}(Exp(1), Exp(2), infinity))"
        ));
    }
    close("W := Wait(Exp(1/2), Deterministic(1), infinity); add(evalf(SF(W, (j + 1/2)/20)), j=0..240)/20", 0.5, 1e-3);
}

#[test]
fn priorities_conserve_work_and_the_c_mu_order_is_best() {
    holds(
        "r := [1/8, 1/5, 1/9]; m := [1, 2, 1/3]; cost := [2, 3, 5];
         waits := order -> PriorityWait(seq(r[i], i in order), seq(Exp(m[i]), i in order));
         spent := order -> add(cost[order[j]]*r[order[j]]*waits(order)[j], j=1..3);
         all := [[1, 2, 3], [1, 3, 2], [2, 1, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]];
         fifo := SteadyState(Exp(add(r)), HyperExp(r/add(r), m)).Wq;
         spent(CMuOrder(cost, m)) = min(map(spent, all)) and add(r/m*waits(all[1])) = add(r/m)*fifo",
    );
}

#[test]
fn recursions_on_given_data() {
    shows("Lindley([1, 1/2, 4], [2, 2, 1, 1])", "[0, 1, 5/2, 0]");
    shows("Runway([2, 0, 1], [\"D\", \"A\", \"A\"], [[2, 3], [1, 1]])", "[3, 0, 1]");
    // With two operations, the second waits for its separation less the gap.
    holds(
        "S := SimulateRunway(Deterministic(1), 1/4, [[2, 1], [3, 5]], 2); abs(S.mean - (1 + 3*2 + 9*4)/32) < 4.5*S.stderr",
    );
}

#[test]
fn every_law_is_drawn_from_correctly() {
    for law in [
        "Coxian([2, 1/2], [1/3])",
        "Erlang(3, 4)",
        "Uniform(1, 4)",
        "Gamma(2, 1/3)",
        "LogNormal(0, 1/2)",
        "Empirical([1, 1, 5])",
        "Mixture([1/4, 3/4], [Deterministic(2), Exp(1)])",
        "Maximum(Exp(1), Uniform(0, 1))",
        "Minimum(Exp(1), Deterministic(1))",
        "ConvolutionIID(Uniform(0, 1), 3)",
        "Convolution(Gamma(1, 1/2), Exp(2))",
        "Seen(Exp(1), Exp(1), 4)",
    ] {
        holds(&format!(
            "Y := {law}; S := Simulate(Exp(1), Y, 1, reps=40000); abs(S.mean - Mean(Y)) < 4.5*S.stderr and abs(S.variance/Variance(Y) - 1) < 0.1"
        ));
    }
}

#[test]
fn special_functions() {
    // Gamma(1/2, 1/2) is a squared standard normal, and erf(1/sqrt(2)) = 0.68268949213708589717.
    shows(
        "evalf([CDF(Gamma(1/2, 1/2), 1), 2*CDF(LogNormal(0, 1), exp(1)) - 1], 20)",
        "[0.68268949213708589717, 0.68268949213708589717]",
    );
    shows("evalf([log(IDF(LogNormal(0, 1), 0.975)), PDF(Gamma(1, 1/2), 1)*sqrt(Pi)*exp(1)])", "[1.959963985, 1.0]");
    shows(
        "U := Uniform(0, 1); [PDF(Convolution(U, U), 1/2), Mean(Maximum(U, U)), Kurtosis(Uniform(a, a + 1))]",
        "[1/2, 2/3, 9/5]",
    );
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let run = |threads, seed| {
        let code = format!("evalf(Simulate(Exp(1), Exp(2), 9, seed={seed}).mean, 12)");
        std::process::Command::new(BINARY)
            .args(["-e", &code])
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
            .stdout
    };
    assert_eq!(run("1", 1), run("5", 1));
    assert_ne!(run("1", 1), run("1", 2));
}

#[test]
fn the_steady_law_with_phase_type_service_is_the_limit_of_the_transient_one() {
    for view in ["Queue", "Wait"] {
        let law = |n| format!("{view}(Exp(1/5), Coxian([2, 3], [1/2]), {n})");
        for verb in ["PDF(X, 0)", "PDF(X, 3/2)", "CDF(X, 1/100)", "SF(X, 4)", "IDF(X, 0.99)"] {
            let value = |n| format!("evalf({}, 15)", verb.replace('X', &law(n)));
            close(&value("infinity"), float(&value("50")), 1e-11);
        }
    }
    // An exponential law in disguise, far into the tail.
    holds("evalf(SF(Queue(Exp(1), Coxian([5, 2], [3/5]), infinity), 200), 40) = evalf(exp(-200), 40)");
    holds("N := Seen(Exp(1), Coxian([5, 2], [3/5]), infinity); [PDF(N, 4), SF(N, 3), IDF(N, 0.9)] = [1/16, 1/8, 4]");
}

#[test]
fn the_steady_law_with_constant_service() {
    let laws = "W := Wait(Exp(1/2), Deterministic(1), infinity); T := Queue(Exp(1/2), Deterministic(1), infinity)";
    holds(&format!("{laws}; [CDF(T, 3/2), PDF(T, 3/2), CDF(T, 0.99)] = [exp(1/4)/2, exp(1/4)/4, 0]"));
    holds(&format!("{laws}; [IDF(W, 0.4), IDF(T, 0.4)] = [0, 1]"));
    close(&format!("{laws}; IDF(T, 0.6)"), 1.0 + 2.0 * 1.2f64.ln(), 1e-14);
    holds("N := Seen(Exp(1), Deterministic(1/2), infinity); PDF(N, evalf(2)) = (exp(1/2) - 1)/2");
    holds("PDF(Seen(Exp(1), LogNormal(-1, 1/2), infinity), 1) = 1 - exp(-7/8)");
    holds("IDF(Wait(Exp(1), Deterministic(0), infinity), 1) = 0");
    holds("N := Seen(Exp(r), Deterministic(1), infinity); PDF(N, 3) = (1 - r)*(exp(2*r) - (1 + r)*exp(r))");
}

#[test]
fn two_phases_with_irrational_or_float_rates() {
    close("SteadyState(HypoExp([sqrt(2), 2]), Exp(1), 1).Wq", 3.500624746266, 1e-12);
    close("SteadyState(HypoExp([evalf(2), 3]), Exp(3), 1).Wq", 0.1291419622409, 1e-12);
}

#[test]
fn removable_points_have_their_limits() {
    for rate in ["2", "evalf(2)", "2 + 10^-40"] {
        shows(&format!("evalf(SteadyState(HypoExp([{rate}, 3]), Exp(1), 2).Wq)"), "0.3529411765");
    }
    // A float that has lost its guard digits has no twin, and the chords keep half of its digits.
    shows("SteadyState(HypoExp([evalf(1/3) + 10^12 - 10^12 + 5/3, 3]), Exp(1), 2).Wq", "0.35294118");
    shows("PDF(Queue(Exp(evalf(1)), Exp(1), infinity, s=2), 1)", "0.3678794412");
}

#[test]
fn a_quantile_does_not_depend_on_the_digits_shown() {
    shows("evalf(IDF(Seen(Erlang(2, 2), Exp(0.6), infinity, s=2), 0.9999), 3)", "39.0");
    shows("SteadyState(Exp(evalf(0.9999, 2)), Exp(1)).L", "1.0e4");
}

#[test]
fn many_servers() {
    close("SteadyState(Exp(4900), Exp(1), 5000).Lq", 4.89695598449, 1e-11);
    holds(
        "f := X -> SteadyState(X, Exp(1), 100); A := f(HyperExp([1/3, 1/3, 1/3], evalf([271/3, 271/3, 271/3]))); B := f(Exp(271/3));
         [A.Wq, A.P0] = [B.Wq, B.P0]",
    );
}

/// With Erlang gaps and exponential service, the number that an arrival finds is a chain of its own.
#[test]
fn a_room_with_erlang_gaps_agrees_with_the_chain_at_arrivals() {
    let (stage_rate, service_rate) = (7.319, 1.137);
    for (stages, servers, room) in [(3, 1, 1), (2, 1, 6), (3, 2, 5), (2, 4, 4), (4, 3, 40)] {
        let mut found = vec![0.0; room + 1];
        found[0] = 1.0;
        for _ in 0..3000 {
            found[room - 1] += found.pop().unwrap();
            found.insert(0, 0.0);
            for _ in 0..stages {
                let mut from_above = 0.0;
                for number in (0..=room).rev() {
                    let (leaving, passing) = (number.min(servers) as f64 * service_rate, found[number] + from_above);
                    found[number] = passing * stage_rate / (stage_rate + leaving);
                    from_above = passing * leaving / (stage_rate + leaving);
                }
            }
        }
        let ahead = (servers..room).map(|number| (number + 1 - servers) as f64 * found[number]).sum::<f64>();
        let wait = ahead / (servers as f64 * service_rate) / (1.0 - found[room]);
        let call = format!("SteadyState(Erlang({stage_rate}, {stages}), Exp({service_rate}), {servers}, room={room})");
        close(&format!("{call}.blocked"), found[room], 1e-9);
        close(&format!("{call}.Wq"), wait, 1e-9);
        close(
            &format!("{call}.L"),
            stage_rate / stages as f64 * (1.0 - found[room]) * (wait + 1.0 / service_rate),
            1e-9,
        );
    }
}

#[test]
fn a_room_with_phase_type_times_meets_closed_forms() {
    // M/G/1/2: a departure leaves nobody just if nobody came during the service.
    let (load, none_came) = (1.273 * 3.0 / 4.19, (4.19f64 / (4.19 + 1.273)).powi(3));
    for unit in ["1", "10^400", "10^(-400)"] {
        let call = format!("SteadyState(Exp(1.273*{unit}), Erlang(4.19*{unit}, 3), room=2)");
        close(&format!("{call}.P0"), none_came / (none_came + load), 1e-9);
        close(&format!("{call}.blocked"), 1.0 - 1.0 / (none_came + load), 1e-9);
    }
    // In a large room the share blocked falls by the root of G/M/1 for each place.
    let blocked = |room| format!("SteadyState(Erlang(1, 2), Exp(1), room={room}).blocked");
    close(&format!("{}/{}", blocked(151), blocked(150)), (3.0 - 5f64.sqrt()) / 2.0, 1e-9);
    shows("SteadyState(Erlang(3, 2), Erlang(1, 2), infinity, room=3).Wq", "0");
    refuses("SteadyState(Uniform(0, 2), Exp(1), room=3)", "FitCoxian");
    let mean_number = |rate: &str| format!("SteadyState(Erlang({rate}, 2), Exp(1), room=3).L");
    close(&format!("subs(a=1.37, {})", mean_number("a")), float(&mean_number("1.37")), 1e-10);
}

#[test]
fn the_averages_are_those_of_the_number_present() {
    for queue in [
        "Erlang(5.31, 2), HyperExp([0.27, 0.73], [0.61, 2.9]), s=2, room=7",
        "Erlang(evalf(sqrt(2)), 2), Erlang(1.7, 3), s=3, room=3",
        "Exp(9.13), Erlang(2.07, 2), s=infinity, room=5",
        "Exp(9.13), Erlang(2.07, 2), room=30",
    ] {
        let number = format!("S := SteadyState({queue}); N := InSystem({queue}, t=infinity);");
        close(&format!("{number} S.L/Mean(N)"), 1.0, 1e-8);
        close(&format!("{number} S.P0/PDF(N, 0)"), 1.0, 1e-8);
    }
}
