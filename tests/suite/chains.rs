//! `MarkovChain`, against closed forms, the hand-wired models and published benchmarks.

use rand::RngExt;

use crate::common::*;

const LINE: &str = "C := MarkovChain((a, b) -> [
    Move(1, a=a + 1, when=a < 3), Move(2, a=a - 1, b=b + 1, when=a > 0 and b < 3), Move(3, b=b - 1, when=b > 0)]):";

/// The tandem, polling and kanban models and their figures are from the Quantitative Verification Benchmark Set
/// (Hartmanns, Klauck, Parker, Quatmann and Ruijters, 2019; CC BY 4.0).
fn benchmark(model: &str, size: usize) -> String {
    format!("size := {size}: read \"benches/chains/{model}.sj\":")
}

#[test]
fn the_published_benchmarks_come_out() {
    let residues = "[irem(numer(x), 1000003), irem(denom(x), 1000003)]";
    let tandem = benchmark("tandem", 5);
    shows(&format!("{tandem} x := Mean(At(C, infinity, customers)): [C.size, {residues}]"), "[66, [138188, 993175]]");
    shows(&format!("{tandem} Mean(At(C, 0.2, customers))"), "3.576667592");
    shows(&format!("{tandem} CDF(PassageTime(C, a -> a = size), 0.2)"), "0.3352605619");
    let polling = benchmark("polling", 5);
    shows(&format!("{polling} x := Mean(At(C, infinity, waits)): [C.size, {residues}]"), "[240, [77358, 896099]]");
    shows(&format!("{polling} Total(C, waits, 16)"), "1.916684509");
    shows(&format!("{} C.size", benchmark("kanban", 2)), "4600");
}

#[test]
fn a_pool_of_servers_is_the_hand_wired_one() {
    let mut random = seeded(7);
    for _ in 0..6 {
        let [arrival, service, patience, t] = [(); 4].map(|()| f64::from(random.random_range(100..4000)) / 1000.0);
        let (servers, present) = (random.random_range(1..4), random.random_range(0..4));
        let room = if random.random_bool(0.5) { "7" } else { "infinity" };
        let chain = format!(
            "C := MarkovChain(n -> [Move({arrival}, n=n + 1, when=n < {room}),
                Move(min(n, {servers})*{service} + max(n - {servers}, 0)*{patience}, n=n - 1)], start=[{present}]):"
        );
        let (laws, options) =
            (format!("Exp({arrival}), Exp({service})"), format!("s={servers}, room={room}, patience=Exp({patience})"));
        for (own, other) in [
            (format!("At(C, {t}, n -> n)"), format!("InSystem({laws}, {t}, {present}, {options})")),
            ("At(C, infinity, n -> n)".into(), format!("InSystem({laws}, infinity, {options})")),
            ("PassageTime(C, n -> n = 5)".into(), format!("PassageTime({laws}, {present}, 5, {options})")),
        ] {
            let figures = |law: &str| format!("X := {law}: evalf([Mean(X), Variance(X), SF(X, 3), PDF(X, 2)], 8)");
            assert_eq!(
                answer(&(chain.clone() + &figures(&own))).to_string(),
                answer(&figures(&other)).to_string(),
                "{chain} {own}"
            );
        }
    }
}

#[test]
fn compiled_rules_give_the_generator_that_the_interpreter_does() {
    let models = [
        ("(a, b)", "[0, 0]", "[Move(1.37/(a + 1), a=a + 1, when=a^2 < 10), Move(abs(a - b)/3, b=irem(b + a, 3), a=floor(a/2)),
            if a > b then Move(mu*a, b=ceil(a/3)) elif a = b then [Move(2, a=0), Move(sqrt(2)/(b + 1), b=-1)] end if]"),
        ("(n, up)", "[[0, 0, 0], true]", "[seq(Move(rates[i], n=replace(n, i, n[i] + 1), when=up and add(n) < 3 and n[i] = min(n)), i=1..3),
            Move(rates[add(x, x in n) + 1], n=n - [1, 0, 0], up=not up, when=n[1] > 0 or false), Move(1/n[2], n=0*n, when=n[2] in [1, 2]),
            Move(n[-1], up=n[1..2] <> [1, 1]), Move(1, up=true, n=replace(n, -1, 0), when=not up)]"),
        ("(line, mode)", "[[], \"idle\"]", "[seq(Move(k/7, line=[seq(x, x in line), k], mode=\"busy\", when=nops(line) < 3), k in [1, 2]),
            Move(line[1], line=line[2..-1], mode=if nops(line) = 1 then \"idle\" else mode end if, when=mode <> \"idle\")]"),
        ("n", "[2]", "[Move(fact(n), n=n - 1, when=n > 0), Move(10^18*(n + 9), n=n + 1, when=n < 4), seq(Move(1, n=n - k), k=1..n), twice(n)]"),
    ];
    let prelude = "rates := [1.1, 2.03, 0.7, 5]: fact := n -> if n <= 1 then 1 else n*fact(n - 1) end if:
        twice := m -> [Move(1/2, n=2*m, when=m = 1), Move(3, n=0)]:";
    for (number, (variables, start, moves)) in models.into_iter().enumerate() {
        let size = |body: &str| format!("{prelude} MarkovChain({variables} -> {body}, start={start}).size");
        // The others have states that are left to the interpreter, which tests that the two work together.
        if number == 0 {
            only_first_ran(&size(&format!("if true then 0; {moves} end if")), &size(moves), "Interpreted rules");
        }
        // A block of two statements is not compiled.
        let [compiled, interpreted] = [moves.to_owned(), format!("if true then 0; {moves} end if")].map(|body| {
            answer(&format!(
                "{prelude} C := MarkovChain({variables} -> {body}, start={start}): [C.size > 4, C.generator]"
            ))
            .to_string()
        });
        assert!(compiled.starts_with("[true"), "{compiled}");
        assert_eq!(compiled, interpreted, "{moves}");
    }
}

#[test]
fn finite_chains_have_fractions_and_formulas() {
    shows(&format!("{LINE} Mean(At(C, infinity, (a, b) -> a + b))"), "7405221/6333035");
    shows(
        &format!("{LINE} T := PassageTime(C, b -> b = 3): [Mean(T), Variance(T)]"),
        "[662885/28104, 378182600225/789834816]",
    );
    shows(&format!("{LINE} Total(C, a -> a, b -> b = 3)"), "1436731/84312");
    let cut_short = "T := PassageTime(C, b -> b = 3, unless=a -> a = 3):";
    shows(
        &format!("{LINE} {cut_short} [SF(T, infinity), Mean(T), IDF(T, 1/2), Laplace(T, 0)]"),
        "[1037/1233, infinity, infinity, 196/1233]",
    );
    let ruin =
        "C := MarkovChain(n -> [Move(p, n=n + 1, when=n in [1, 2]), Move(q, n=n - 1, when=n in [1, 2])], start=[1]):";
    holds(&format!("{ruin} PDF(At(C, infinity, n -> n), [1, 3]) = [0, p^2/(p^2 + p*q + q^2)]"));
    let deaths = "C := MarkovChain(n -> [Move(n*mu, n=n - 1)], start=[4]): T := PassageTime(C, n -> n = 0):";
    holds(&format!("{deaths} [Mean(At(C, t, n -> n)), CDF(T, t)] = [4*exp(-mu*t), (1 - exp(-mu*t))^4]"));
    holds(&format!("{deaths} [Total(C, n -> n, t), Total(C, n -> n, infinity)] = [4*(1 - exp(-mu*t))/mu, 4/mu]"));
    holds(&format!("{deaths} Laplace(T, s) = mul(k*mu/(k*mu + s), k=1..4)"));
    shows(&format!("{deaths} Total(C, 1, infinity)"), "infinity");
}

#[test]
fn endless_chains_agree_with_their_closed_forms() {
    // Batches of two: L = rho (1 + 2) / (2 (1 - rho)).
    let batches = "C := MarkovChain(n -> [Move(1.13, n=n + 2), Move(3.07, n=n - 1, when=n > 0)]):";
    close(&format!("{batches} Mean(At(C, infinity, n -> n))"), 1.5 * 2.26 / (3.07 - 2.26), 1e-11);
    close(&format!("{batches} Mean(At(C, 10^12, n -> n))"), 1.5 * 2.26 / (3.07 - 2.26), 1e-9);
    close(
        &format!("{batches} Mean(PassageTime(MarkovChain(C.rules, start=[5]), n -> n = 0))"),
        5.0 / (3.07 - 2.26),
        1e-11,
    );
    let births = "C := MarkovChain(n -> [Move(0.7*n, n=n + 1)], start=[1]):";
    close(&format!("{births} SF(At(C, 2, n -> n), 300)"), (1.0 - (-1.4f64).exp()).powi(300), 1e-10);
    let rising = "C := MarkovChain(n -> [Move(3, n=n + 1), Move(2, n=n - 1, when=n > 0)], start=[2]):";
    refuses(&format!("{rising} Mean(At(C, infinity, n -> n))"), "no steady state");
    close(&format!("{rising} CDF(PassageTime(C, n -> n = 0), infinity)"), 4.0 / 9.0, 1e-10);
    refuses(&format!("{rising} C.size"), "the chain is infinite");
}

#[test]
fn rules_that_change_give_a_station_s_day() {
    let day = "calls := [60, 150, 90]: staff := [7, 14, 12]:
        C := MarkovChain([seq(n -> [Move(calls[h]/60, n=n + 1), Move(min(n, staff[h])/6, n=n - 1)], h=1..3)], period=60):";
    let station =
        float("Mean(InSystem(Station(Profile([60, 150, 90], 60), Exp(1/6), [7, 14, 12], shift=\"interrupt\"), 151.5))");
    close(&format!("{day} Mean(At(C, 151.5, n -> n))"), station, 1e-10);
    // A rate of 1 for two units of time, and then of 3.
    let steps = "T := PassageTime(MarkovChain([n -> Move(1, n=1), n -> Move(3, n=1)], period=2), n -> n = 1):";
    close(&format!("{steps} Mean(T)"), 1.0 - (-2f64).exp() * 2.0 / 3.0, 1e-11);
    close(&format!("{steps} IDF(T, 0.99)"), 2.0 + (100f64.ln() - 2.0) / 3.0, 1e-10);
}

#[test]
fn one_chain_starts_where_another_stands() {
    let tagged = "serve := n -> Move(2.1, n=n - 1, when=n > 0): C := MarkovChain(n -> [serve(n), Move(1.3, n=n + 1)]):
        W := PassageTime(MarkovChain(serve, start=States(C, 3)), n -> n = 0):";
    for question in ["Mean(W)", "CDF(W, 0)", "SF(W, 1.7)", "IDF(W, 0.9)"] {
        close(&format!("{tagged} {question}"), float(&format!("W := WaitAt(Exp(1.3), Exp(2.1), 3): {question}")), 1e-9);
    }
}

#[test]
fn a_generator_matrix_keeps_all_its_states() {
    let chain = "Q := Matrix([[-3, 3, 0], [1, -1, 0], [4, 0, -4]]): C := MarkovChain(Q):";
    shows(&format!("{chain} [C.size, C.generator = Q, States(C, infinity).probability]"), "[3, true, [1/4, 3/4, 0]]");
    close(
        &format!("{chain} Mean(At(MarkovChain(Q, start=[0, 0.3, 0.7]), 0.2, state -> state = 3))"),
        0.7 * (-0.8f64).exp(),
        1e-12,
    );
}

#[test]
fn floats_in_the_rules_give_floats_and_a_float_without_digits_is_refused() {
    let chain =
        |rate: &str| format!("x := {rate}: Mean(At(MarkovChain(n -> [Move(x, n=1), Move(1, n=0)]), infinity, n -> n))");
    shows(&chain("evalf(1/3)"), "0.25");
    shows(&chain("sqrt(2)").replace("Mean(", "evalf(Mean(").replace("n -> n))", "n -> n)))"), "0.5857864376");
    refuses(&chain("evalf(Pi/4 + 10^26) - 10^26"), "too few known digits");
}

#[test]
fn a_slip_in_the_rules_names_the_state() {
    for (moves, words) in [
        ("Move(3 - 2*n, n=n + 1, when=n < 5)", "must not be negative, but is -1, in the state n = 2"),
        ("Move(1, m=n + 1)", "no variable m, in the state n = 0"),
        (
            "Move(1, n=(n + 2)/2)",
            "must hold a whole number, text, true or false, or a list of these, but got 3/2, in the state n = 1",
        ),
        ("Move(1, n=true)", "holds a whole number, but got true"),
        ("Move(\"fast\", n=1)", "the rate must be"),
        ("Move(1/(2 - n), n=n + 1)", "division by zero, in the state n = 2"),
        ("Move(1, n=n + 1, when=n)", "expected true or false"),
        ("n + 1", "must be a Move"),
    ] {
        refuses(&format!("MarkovChain(n -> [{moves}]).size"), words);
    }
    refuses(&format!("{LINE} At(C, 1, c -> c)"), "no variable c");
    refuses(&format!("{LINE} Mean(At(C, t, a -> a))"), "entered twice");
    refuses(&format!("{LINE} PassageTime(C, a -> a)"), "must be true or false");
    refuses("MarkovChain(Matrix([[-1, 2], [1, -1]]))", "row 1 sums to 1");
}

#[test]
fn a_whole_condition_follows_when_in_a_move_alone() {
    shows("Move(2, up=not false, when=1 < 2 and 2 < 3).up", "true");
    shows("when := 1: y := 2: assert(when = 1 and y = 2); Move(1/0, when=false); replace([4, 5], -1, 6)", "[4, 6]");
}

#[test]
fn the_repl_shows_a_chain_and_plot_draws_it() {
    let chain = answer(&format!("{LINE} C"));
    assert_eq!(
        chain.summary(Some("C"), 80).unwrap().0,
        "C := a Markov chain\nvariables  a, b\nstart      a = 0, b = 0\nstates     16"
    );
    assert_eq!(chain.to_svg().unwrap().matches("rx=").count(), 16);
    let marked_up = answer("MarkovChain(s -> Move(1, s=\"<b>\"), start=[\"&\"])").to_svg().unwrap();
    assert!(marked_up.contains("&lt;b&gt;") && marked_up.contains("&amp;"));
    refuses("Plot(MarkovChain(n -> Move(1, n=n + 1, when=n < 99)))", "draws a mean against the time");
    for word in ["batch", "bulk", "unequal", "breakdown", "retrial", "MMPP", "tagged", "shorter"] {
        assert!(sojourn::Calculator::new().run(&format!("?{word}")).unwrap().contains("MarkovChain"), "{word}");
    }
}

#[test]
fn only_what_rests_on_far_states_is_an_estimate() {
    let endless = "E := MarkovChain(n -> [Move(1, n=n + 1), Move(2, n=n - 1, when=n > 0)]):";
    let from_lattice = "x := Mean(Wait(Uniform(0, 2), Weibull(1, 2), 3)): L := MarkovChain(n -> [Move(x, n=1)]):";
    for (question, kind) in [
        ("Mean(At(C, infinity, a -> a))", "exact"),
        ("Mean(At(C, 2, a -> a))", "proved"),
        ("Mean(At(MarkovChain(n -> [Move(evalf(1/3), n=1), Move(1, n=0)]), infinity, n -> n))", "proved"),
        ("SF(At(E, 2, n -> n), 3)", "proved"),
        ("Mean(At(E, 2, n -> n > 3))", "proved"),
        ("CDF(PassageTime(MarkovChain(E.rules, start=[2]), n -> n = 0), 3)", "proved"),
        ("Mean(At(E, 2, n -> n))", "proved"),
        ("SF(At(E, infinity, n -> n), 3)", "proved"),
        ("Mean(PassageTime(MarkovChain(E.rules, start=[2]), n -> n = 0))", "proved"),
        ("Mean(At(E, infinity, n -> sqrt(evalf(n))))", "estimated"),
        ("Variance(PassageTime(MarkovChain(E.rules, start=[2]), n -> n = 0))", "estimated"),
        ("Mean(At(L, 1, n -> n))", "estimated"),
    ] {
        shows(&format!("{LINE} {endless} {from_lattice} {question}: Explain({question}).kind"), &format!("\"{kind}\""));
    }
}

#[test]
fn what_is_never_seen_of_an_endless_chain_is_not_taken_for_nothing() {
    let counting = "P := MarkovChain(n -> Move(1, n=n + 1)):";
    refuses(&format!("{counting} Mean(At(P, 1, n -> n!))"), "too far out");
    refuses(&format!("{counting} Laplace(At(P, 1, n -> -n), 5)"), "at most 1");
    close(&format!("{counting} Mean(At(P, 1, n -> 3^n))"), 2f64.exp(), 1e-10);
    close(
        &format!("{counting} SF(Maximum(At(P, 1, n -> n), At(P, 2, n -> n)), 80)"),
        float("SF(InSystem(Exp(2), Exp(1), infinity, s=infinity), 80)"),
        1e-9,
    );
    let stopping = "MarkovChain([n -> Move(1, n=n + 1), n -> Move(1, n=n - 1, when=n > 0 and n < 30)], period=1)";
    close(
        &format!("Mean(At({stopping}, infinity, n -> n >= 30))"),
        float("SF(InSystem(Exp(1), Exp(1), infinity, s=infinity), 29)"),
        1e-9,
    );
    assert!(
        answer(&format!("{counting} SF(At(MarkovChain(n -> [], start=States(P, 1)), 1, n -> n), 24)"))
            .to_string()
            .starts_with("0e-")
    );
    let unstable_far_out = "MarkovChain((a, b) -> [Move(1, a=a + 1), Move(3, b=b - 1, when=b > 0),
        Move(if a < 500 then 2 else 0.8 end if, a=a - 1, b=b + 1, when=a > 0)])";
    refuses(&format!("Mean(At({unstable_far_out}, infinity, a -> a))"), "drifts outward");
}

#[test]
fn a_rare_end_and_a_computed_rate_keep_only_right_digits() {
    let rare = "T := PassageTime(MarkovChain(n -> [Move(evalf(0.5), n=n + 1), Move(1, n=n - 1)], start=[1]), n -> n = 60, unless=n -> n = 0):";
    close(&format!("{rare} CDF(T, infinity)"), 1.0 / (2f64.powi(60) - 1.0), 1e-10);
    let mean = |rate: &str| {
        format!(
            "p := {rate}: evalf(Mean(At(MarkovChain(n -> [Move(p, n=min(n + 1, 2)), Move(0.63212, n=max(n - 1, 0))]), infinity, n -> n - 1)))"
        )
    };
    let computed = answer(&mean("Mean(At(MarkovChain(n -> Move(1, n=1)), 1, n -> n))"));
    let ((low, high), truth) = (computed.bounds().unwrap(), answer(&mean("1 - exp(-1)")).bounds().unwrap());
    assert!(low < truth.0 && truth.1 < high && computed.to_string().starts_with("5.89"), "{computed}");
    refuses("subs(mu=2, MarkovChain(n -> Move(mu, n=1)))", "substitute in the answer");
}

#[test]
fn a_time_too_short_for_machine_floats_has_its_total() {
    let chain = "C := MarkovChain(n -> [Move(1.37, n=n + 2, when=n < 3), Move(2, n=n - 1, when=n > 0)]):";
    shows(&format!("{chain} [Total(C, n -> n = 0, 10^-400), Total(C, n -> n, 10^-400)]*10^400"), "[1.0, 1.37e-400]");
}
