use std::collections::HashMap;

use num_rational::BigRational;
use rand::RngExt;

use crate::common::*;

#[test]
fn the_recursion_equals_the_sum_over_orderings() {
    let mut random = seeded(6);
    for round in 0..60 {
        let [lambda, mu, a, b] = [0; 4].map(|_| random.random_range(1..9));
        let rates = if round % 6 == 0 { "Exp(lambda), Exp(mu)".into() } else { format!("Exp({lambda}), Exp({mu}/3)") };
        let k = random.random_range(0..6);
        holds(&format!(
            "c := Cov({rates}, {a}, {b}, {k}, method=\"catalan\"); [Cov({rates}, {a}, {b}, {k}), CovMatrix({rates}, 8, {k})[{a}, {b}]] = [c, c]"
        ));
    }
}

/// First-step analysis on the set of customers present: `[E T_a, E T_b, E T_a T_b]` of the times still to come.
fn by_sets(
    state: (usize, Vec<usize>),
    setting: [usize; 5],
    memo: &mut HashMap<(usize, Vec<usize>), [BigRational; 3]>,
) -> [BigRational; 3] {
    let whole = |n: usize| BigRational::from_integer(n.into());
    let ([lambda, mu, servers, a, b], (entered, present)) = (setting, &state);
    let mut moves =
        Vec::from_iter((*entered < b).then(|| (lambda, (entered + 1, [&present[..], &[entered + 1]].concat()))));
    moves
        .extend((0..present.len().min(servers)).map(|i| (mu, (*entered, [&present[..i], &present[i + 1..]].concat()))));
    if moves.is_empty() || memo.contains_key(&state) {
        return memo.get(&state).cloned().unwrap_or_default();
    }
    let total = whole(moves.iter().map(|(rate, _)| rate).sum());
    let [in_a, in_b] = [a, b].map(|customer| whole(usize::from(present.contains(&customer))) / &total);
    let mut sums = [in_a.clone(), in_b.clone(), whole(2) * &in_a * &in_b];
    for (rate, next) in moves {
        let [x, y, product] = by_sets(next, setting, memo).map(|value| value * whole(rate) / &total);
        sums[2] += product + &in_a * &y + &in_b * &x;
        sums[0] += x;
        sums[1] += y;
    }
    memo.insert(state, sums.clone());
    sums
}

#[test]
fn several_servers_match_an_analysis_of_who_is_present() {
    let mut random = seeded(7);
    for _ in 0..60 {
        let [lambda, mu, s] = [1..5, 1..5, 2..5].map(|range| random.random_range(range));
        let (b, k) = (random.random_range(1..9), random.random_range(0..7usize));
        let a = random.random_range(1..=b);
        let [x, y, product] = by_sets((k.min(b), (1..=k.min(b)).collect()), [lambda, mu, s, a, b], &mut HashMap::new());
        for code in [
            format!("Cov(Exp({lambda}), Exp({mu}), {b}, {a}, {k}, {s})"),
            format!("subs(lambda={lambda}, mu={mu}, CovMatrix(Exp(lambda), Exp(mu), 8, {k}, {s})[{a}, {b}])"),
        ] {
            assert_eq!(answer(&code).to_rational(), Some(&product - &x * &y), "{code}");
        }
    }
}

#[test]
fn the_forms_of_the_paper() {
    shows("Cov(1, 2, 3)", "lambda*(lambda + 2*mu)/(mu^2*(lambda + mu)^2)");
    shows("[kCov(Exp(1), Exp(2), 1, 5, 6, 4), kCov(Exp(1), Exp(2), 4, 10, 6, 4)]", "[211/972, 4646155/14348907]");
    holds(
        "C := CorrMatrix(Exp(1), Exp(2), 3); C[2, 2] = 1 and C[1, 2] = (5/36)/sqrt(7/72) and C[3, 1] = Corr(Exp(1), Exp(2), 1, 3)",
    );
    refuses("Cov(1, 4, 3)", "only 3 customers");
    refuses("Cov(Exp(1), Exp(2), 1, 60, method=\"catalan\")", "limit");
    refuses("CovMatrix(Exp(1), Exp(2), 10^5)", "limit");
}

#[test]
fn orderings_are_counted_by_catalan_and_sum_to_one() {
    holds(
        "O := Orderings(Exp(lambda), Exp(mu), 6); nops(O) = Catalan(6) and add(O.probability) = 1 and Catalan(6) = 132",
    );
    shows(
        "Orderings(Exp(1), Exp(2), 1, k=1)",
        "events    probability\n--------  -----------\na2 c1 c2          1/3\nc1 a2 c2          2/3",
    );
}

#[test]
fn the_joint_density_has_the_right_mass_marginals_and_covariance() {
    for (a, b, k) in [(1, 2, 0), (2, 4, 0), (1, 2, 3), (1, 4, 2), (4, 3, 1)] {
        // A double-exponential rule on each side of the line x = y, where the density has a kink.
        let setup = format!(
            "f := JointPDF(Exp(1), Exp(2), {a}, {b}, x, y, {k}); g := (u, v) -> subs([x=u, y=v], f); h := 1/4;
             nodes := seq(evalf([1, h*(1 + exp(-j*h))]*exp(j*h - exp(-j*h))), j=-12..14);"
        );
        let sums = "m := add(add(p[2]*q[2]*(g(p[1], p[1] + q[1])*[1, p[1], p[1] + q[1], p[1]*(p[1] + q[1])]
            + g(p[1] + q[1], p[1])*[1, p[1] + q[1], p[1], p[1]*(p[1] + q[1])]), q in nodes), p in nodes);";
        holds(&format!(
            "{setup} {sums} abs(m[1] - 1) < 1e-6 and abs(m[4] - m[2]*m[3] - Cov(Exp(1), Exp(2), {a}, {b}, {k})) < 1e-5"
        ));
        for (customer, at) in [(a, "g(3/2, z)"), (b, "g(z, 3/2)")] {
            let law = if customer <= k {
                format!("Erlang(2, {customer})")
            } else {
                format!("Queue(Exp(1), Exp(2), {}, {k})", customer - k)
            };
            let marginal = format!(
                "{setup} e := z -> {at}; add(p[2]*(e(3/2 + p[1]) + 3/2*exp(-p[1])*e(3/2*exp(-p[1]) - 1e-15*exp(-p[1]))), p in nodes)"
            );
            close(&marginal, float(&format!("PDF({law}, 3/2)")), 1e-5);
        }
    }
}
