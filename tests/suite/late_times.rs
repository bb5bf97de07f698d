//! The shortcuts through very many events: squaring, the Chebyshev series, and the exponential decay of a rare passage.

use crate::common::*;

#[test]
fn a_rare_passage_matches_the_inverse_of_its_transform() {
    // By Talbot's method, in 120 digits.
    let passage = "T := PassageTime(Exp(1.037), Exp(2.013), 0, 60):";
    shows(&format!("{passage} [PDF(T, 10^9), CDF(T, 10^9)]"), "[2.461244448e-18, 2.46124431e-9]");
    shows(&format!("{passage} [CDF(T, 3.7e17), SF(T, 2e19)]"), "[0.5977415344, 4.186993664e-22]");
    close(&format!("{passage} IDF(T, 0.59774153444859)"), 3.7e17, 1e-10);
    let rules = "C := MarkovChain(n -> [Move(1.037, n=n + 1), Move(2.013, n=n - 1, when=n > 0)]):";
    close(&format!("{rules} IDF(PassageTime(C, n -> n = 60), 0.59774153444859)"), 3.7e17, 1e-10);
}

#[test]
fn a_passage_near_a_utilization_of_one_does_too() {
    let passage = "T := PassageTime(Exp(1.037), Exp(1.041), 0, 300):";
    shows(&format!("{passage} [PDF(T, 70000), CDF(T, 70000)]"), "[5.980441699e-6, 0.6529723584]");
}

#[test]
fn many_servers_whose_patience_is_their_service_hold_a_poisson_number() {
    let number = "N := InSystem(Exp(1013.7), Exp(1/4), 43.1, s=4000, patience=Exp(1/4)): m := evalf(4054.8*(1 - exp(-43.1/4)), 30):";
    let poisson = "m^4100*exp(-m)/4100!";
    holds(&format!("{number} [Mean(N), Variance(N), PDF(N, 4100)] = evalf([m, m, {poisson}])"));
}

#[test]
fn the_mean_at_a_utilization_of_one_follows_the_bessel_formula() {
    // `exp(-2t) ((2t + 1/2) I₀(2t) + 2t I₁(2t)) - 1/2`, by the asymptotic series, whose next term is below 1e-12.
    let (t, pi) = (31_700.0, std::f64::consts::PI);
    let truth = (2.0 * t + 1.0 / 8.0 + 1.0 / (256.0 * t)) / f64::sqrt(pi * t) - 0.5;
    close("Mean(InSystem(Exp(1), Exp(1), 31700))", truth, 1e-9);
}

#[test]
fn stiff_abandonment_is_near_the_loss_system_and_equals_the_chain_of_rules() {
    let stiff = "Mean(InSystem(Exp(1.37), Exp(1/1000), 2.9, s=3, room=9, patience=Exp(10^6)))";
    let down = "min(n, 3)/1000 + 10^6*max(n - 3, 0)";
    let rules = format!("MarkovChain(n -> [Move(1.37, n=n + 1, when=n < 9), Move({down}, n=n - 1, when=n > 0)])");
    let found = float(&stiff.replace("room=9, ", ""));
    close(&format!("Mean(At({rules}, 2.9, n -> n))"), found, 1e-10);
    close("Mean(InSystem(Exp(1.37), Exp(1/1000), 2.9, s=3, room=3))", found, 1e-6);
}

#[test]
fn a_stiff_day_has_the_waiting_of_the_chain_of_rules() {
    let day = "Station(Profile([6.3], 7), Exp(0.213), 3, patience=Exp(10^5)).total";
    let down = "0.213*min(n, 3) + 10^5*max(n - 3, 0)";
    let rules = format!("MarkovChain(n -> [Move(0.9, n=n + 1, when=n < 9), Move({down}, n=n - 1, when=n > 0)])");
    // Those who wait as the day ends add about one patience each, which is a few millionths of the total.
    close(day, float(&format!("Total({rules}, n -> max(n - 3, 0), 7)")), 1e-5);
}

#[test]
fn arrivals_swept_together_agree_with_the_exact_recursion() {
    for queue in [
        "Exp(1.37), Exp(0.457), 150, 0, 3",
        "Exp(9.1), Exp(0.73), 90, 40, 7",
        "Exp(0.013), Exp(2.9), 70, 55, 1",
        "Exp(31.7), Exp(1.03), 120, 3, 40",
    ] {
        let exact = format!("N := Seen({queue}): p := [Mean(N), Variance(N), PDF(N, 2)]: evalf(p)");
        let in_floats = format!("N := Seen({queue}): evalf([Mean(N), Variance(N), PDF(N, 2)])");
        ran(&in_floats, "Service chain");
        shows(&in_floats, &answer(&exact).to_string());
    }
}

#[test]
fn a_long_line_with_abandonment_has_one_wait_by_every_route() {
    let wait = "W := WaitAt(Exp(10.37), Exp(1.093), infinity, s=8, room=70, patience=Exp(0.1437)):";
    holds(&format!(
        "{wait} x := SF(W, 1.3): evalf(x) = evalf(SF(W, 1.3)) and abs(IDF(W, 1 - evalf(x)) - 1.3) < 10^(-9)"
    ));
    holds(&format!("{wait} q := IDF(W, 0.9): evalf(q) = evalf(IDF(W, 0.9)) and IDF(W, 0.001) = 0"));
}
