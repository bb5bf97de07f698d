use crate::common::*;

#[test]
fn the_unit_mesh_is_the_markov_queue() {
    let day = "D := Profile([9, 30, 4], 15); C := Profile([12, 0, 20, 0, 9], 10);";
    holds(&format!("{day} Diffusion(D, C).total = MEk1(D, C, 1).total"));
    // A starting law sends it through the other solver.
    close(
        &format!("{day} Diffusion(D, C, start=Deterministic(0)).total"),
        float(&format!("{day} MEk1(D, C, 1).total")),
        1e-9,
    );
    let small = "D := Profile([2], 1); C := Profile([3], 1); Digits := 16;";
    holds(&format!("{small} Diffusion(D, C, drift=(x, t) -> -1).total = MEk1(D, C, 1).total"));
}

#[test]
fn the_matched_variance_gives_the_steady_mean_at_every_load() {
    for (rate, cs2) in [("1/10", "0"), ("1/2", "1/7"), ("2/3", "3")] {
        holds(&format!(
            "r := {rate}; Mean(InSystem(Diffusion(Profile([4000*r], 4000), Profile([1], 1), cs2={cs2}), 4000)) = r + r^2*(1 + {cs2})/(2*(1 - r))"
        ));
    }
    holds(
        "D := Profile([300], 600); C := Profile([1], 1); R := Diffusion(D, C, cs2=Profile([1, 0], 300)); [Mean(InSystem(R, 300)), Mean(InSystem(R, 600))] = evalf([1, 3/4], 7)",
    );
}

#[test]
fn a_fine_mesh_converges_to_reflected_brownian_motion_at_second_order() {
    // From zero with drift -1 and variance 1, the mean at t is 1/2 - (t + 1) Q(√t) + √t φ(√t).
    let exact = float("evalf(1/2 - 2*SF(LogNormal(0, 1), exp(1)) + exp(-1/2)/sqrt(2*Pi), 15)");
    let error = |mesh: u32| {
        let model =
            format!("Diffusion(Profile([1], 1), Profile([2], 1), ca2=1/2, cs2=1/4, mesh=1/{mesh}, variance=\"plain\")");
        float(&format!("Mean(InSystem({model}, 1))")) - exact
    };
    let errors = [8, 16, 32].map(error);
    assert!(errors.windows(2).all(|pair| (pair[0] / pair[1] - 4.0).abs() < 0.1), "{errors:?}");
}

#[test]
fn the_general_form_follows_its_drift_and_variance() {
    // Far from the barrier, a drift of 30 + 2t - x relaxes the mean to 28 + 2t.
    holds(
        "R := Diffusion(Profile([1], 1), Profile([1], 1), drift=(x, t) -> 30 + 2*t - x, variance=(x, t) -> 12, start=Deterministic(28));
         N := InSystem(R, 1); abs(Mean(N) - 30) < 1e-6 and abs(Variance(N) - 6*(1 - exp(-2))) < 1e-4 and CDF(N, 1000) = 1",
    );
    refuses("Diffusion(Profile([1], 1), Profile([1], 1), variance=(x, t) -> 1 - x)", "variance must not be negative");
}

#[test]
fn those_turned_away_do_not_depart() {
    close("Diffusion(Profile([100], 60), Profile([50], 60), barrier=10).departures.counts[1]", 48.9848613526, 1e-8);
    // On the unit mesh it is M/M/1 with a room, whose server completes μ times its busy time.
    let given = "D := Profile([23.7, 4.1, 31.9], 15); S := Station(D, Exp(14.3/15), 1, room=6, start=2);";
    for extra in ["", ", drift=(x, t) -> (9.4 - 19.6*Heaviside(t - 15) + 27.8*Heaviside(t - 30))/15"] {
        let counts = format!("Diffusion(D, Profile([14.3], 15), barrier=6, start=2{extra}).departures.counts");
        close(&format!("{given} {counts}[3]"), float(&format!("{given} 14.3*S.bins.occupancy[3]")), 1e-7);
        close(&format!("{given} add({counts})"), float(&format!("{given} 2 + S.offered - S.blocked")), 1e-7);
    }
    // Brownian motion with drift m and variance v on [0, b] loses m/(1 - exp(-2mb/v)) in unit time in the long run.
    let fine = "Diffusion(Profile([61.5, 61.5], 30), Profile([45], 30), mesh=1/16, barrier=3).departures.counts[2]";
    close(fine, 61.5 - 16.5 / (1.0 - (-6.0 * 16.5 / 106.5f64).exp()), 1e-4);
}

#[test]
fn all_who_are_let_in_depart() {
    for (options, present) in [
        ("mesh=1/4", 0.0),
        ("variance=\"plain\", cs2=2.3", 0.0),
        ("start=Discrete([1, 4], [1/2, 1/2])", 2.5),
        ("drift=(x, t) -> 0.3 - x/10", 0.0),
    ] {
        let counts =
            format!("c := Diffusion(Profile([0, 9.3, 14.1], 10), Profile([11], 10), {options}).departures.counts;");
        close(&format!("{counts} add(c)"), 23.4 + present, 1e-7);
        holds(&format!("{counts} c[1] > -1e-6"));
    }
}
