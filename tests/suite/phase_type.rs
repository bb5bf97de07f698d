use crate::common::*;

#[test]
fn an_exponential_law_in_disguise_gives_the_markov_answers() {
    let (x, y) = ("HyperExp([1/3, 2/3], [a, a])", "Coxian([2*b, b], [1/2])");
    only_first_ran(&format!("Mean(Queue({x}, {y}, 2))"), "Mean(Queue(Exp(a), Exp(b), 2))", "Phase sweep");
    for (k, s) in [(0, 1), (2, 1), (3, 2), (1, 3)] {
        for view in ["Queue", "Wait", "Seen"] {
            holds(&format!("a := 3; b := 2; {view}({x}, {y}, 4, {k}, {s}) = {view}(Exp(a), Exp(b), 4, {k}, {s})"));
        }
        holds(&format!("CovMatrix({x}, {y}, 3, {k}) = CovMatrix(Exp(a), Exp(b), 3, {k})"));
    }
}

#[test]
fn exact_answers_agree_with_simulation() {
    for queue in [
        "Erlang(2, 2), Coxian([1, 1/4], [3/10]), 6, 3, 2",
        "HyperExp([1/4, 3/4], [1/2, 3]), HypoExp([2, 3, 2]), 7, 1, 3",
        "Coxian([3, 1], [1/2]), HyperExp([1/2, 1/2], [1, 4]), 5, 2",
        "Deterministic(1/2), Exp(1), 6, 3, 2",
        "Discrete([0, 1], [1/3, 2/3]), Exp(2), 5",
        "Discrete([1/2, 2], [1/2, 1/2]), Discrete([1, 3/2], [1/4, 3/4]), 9, 2",
    ] {
        holds(&format!(
            "T := Queue({queue}); S := Simulate({queue}, reps=60000);
             VerifyPDF(T) and VerifyPDF(Seen({queue})) and abs(S.mean - Mean(T)) < 4.5*S.stderr and abs(S.variance/Variance(T) - 1) < 0.06"
        ));
    }
}

#[test]
fn the_second_customer_by_hand() {
    // With exponential gaps, E[(S - A)+] = E S - (1 - L(λ))/λ, and E[S (S - A)+] follows from L'.
    let setup = "Y := Coxian([3, 1], [1/2]); L := Laplace(Y, s); wait := Mean(Y) - (1 - L)/s;";
    holds(&format!("{setup} Mean(Wait(Exp(s), Y, 2)) = wait"));
    holds(&format!("{setup} Cov(Exp(s), Y, 1, 2) = Moment(Y, 2) - (Mean(Y) + diff(L, s))/s - Mean(Y)*wait"));
    shows("Mean(Wait(Deterministic(d), Exp(mu), 2))", "exp(-d*mu)/mu");
    holds(
        "Digits := 30; Mean(Wait(Deterministic(5/4), Exp(1), 12)) = DM1(Profile([12], 15), Profile([1], 1)).delays[12]",
    );
}

#[test]
fn discrete_laws_match_an_enumeration_of_all_paths() {
    holds(
        "X := Discrete([1, 2], [1/2, 1/2]); Y := Discrete([1, 3], [1/2, 1/2]);
         paths := f -> add(add(add(add(f([a, b], [c, d, 0]), a in [1, 2]), b in [1, 2]), c in [1, 3]), d in [1, 3])/16;
         seen := (g, v) -> 1 + add(if Lindley(g, v)[j] + v[j] > add(g[j..2]) then 1 else 0 end if, j=1..2);
         [Moment(Wait(X, Y, 3), 2), Moment(Seen(X, Y, 3), 2)] = [paths((g, v) -> Lindley(g, v)[3]^2), paths((g, v) -> seen(g, v)^2)]",
    );
}

#[test]
fn tables_floats_and_refusals() {
    holds(
        "MomentTable(Erlang(2, 2), Erlang(3, 2), [5, 2], 1, 2).variance = seq(Variance(Queue(Erlang(2, 2), Erlang(3, 2), n, 1, 2)), n in [5, 2])",
    );
    let figures = |rate: &str| {
        format!("T := Queue(Exp(1), Coxian([{rate}, 2.00001], [1/2]), 12, 1, 2); evalf([CDF(T, 1), IDF(T, 1/2)])")
    };
    assert_eq!(answer(&figures("evalf(2)")).to_string(), answer(&figures("2")).to_string());
    refuses("Queue(Exp(1), Uniform(0, 1), 3, s=2)", "Simulate");
    refuses("Mean(Queue(Erlang(1, 20), Erlang(1, 20), 500, 0, 50))", "limit");
}

#[test]
fn minima_and_maxima_are_phase_type() {
    // The first customer's sojourn is its service, by way of the phases; the law's own moments come from its density.
    for law in ["Maximum(Erlang(2, 2), HyperExp([1/3, 2/3], [1, 5]))", "Minimum(Coxian([1, 3], [1/2]), Erlang(a, 3))"] {
        holds(&format!("Y := {law}; seq(Moment(Queue(Exp(1), Y, 1), r), r=1..3) = seq(Moment(Y, r), r=1..3)"));
    }
    holds("Mean(Queue(Exp(1), Maximum(Exp(4), Exp(4)), 3)) = Mean(Queue(Exp(1), HypoExp([8, 4]), 3))");
}

#[test]
fn a_long_exact_schedule_matches_spitzers_identity() {
    // The n-th mean wait is the sum over j < n of E[(j services less j gaps)⁺]/j.
    holds(
        "m := 10/9; excess := j -> exp(-m*j)*add((j - i)*(m*j)^i/i!, i=0..j)/m;
         Mean(Wait(Deterministic(1), Exp(m), 40)) = add(excess(j)/j, j=1..39)",
    );
}
