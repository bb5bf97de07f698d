//! Sums of distributions with no closed form: the gamma series, and tables.

use rand::RngExt;

use crate::common::*;

const FIVE: &str = "S := Convolution(Gamma(1, 1.5), Gamma(2, 2.5), Gamma(3, 0.5), Gamma(4.13, 0.7), Gamma(0.37, 1.2)):";

/// The same distribution, which no method takes for what it is.
fn disguised(distribution: &str) -> String {
    format!("Maximum({distribution}, Deterministic(0))")
}

#[test]
fn gamma_sums_match_the_inverse_of_their_transform_far_into_both_tails() {
    // By Talbot's method, in 60 digits.
    for (question, truth) in [
        ("PDF(S, 3)", "0.11881802051381041660571"),
        ("CDF(S, 3)", "0.116422980786288700195314"),
        ("CDF(S, 0.013)", "4.33352295751717344742090e-15"),
        ("SF(S, 211.7)", "9.49636438170884559445106e-34"),
    ] {
        holds(&format!("{FIVE} abs(evalf({question}, 30)/{truth} - 1) < 10^(-22)"));
    }
    shows("evalf(CDF(Convolution(Gamma(1, 3/2), Gamma(2, 5/2), Gamma(3, 1/2)), 3))", "0.5954098643");
}

#[test]
fn nine_lognormal_terms_match_the_trapezoid_rule() {
    // On 6,000 points, where the rule converges faster than any power as the density is flat at zero.
    close("CDF(ConvolutionIID(LogNormal(0, 1), 9), 3)", 1.985262813e-5, 1e-9);
}

#[test]
fn tables_agree_with_the_gamma_series() {
    let mut random = seeded(29);
    for count in [3, 5] {
        let mut draw = |from: f64, to: f64| format!("{:.3}", random.random_range(from..to));
        let terms: Vec<_> = (0..count).map(|_| format!("Gamma({}, {})", draw(0.3, 4.0), draw(0.6, 3.0))).collect();
        let hidden: Vec<_> = terms.iter().map(|term| disguised(term)).collect();
        let sums = format!("G := Convolution({}): T := Convolution({}):", terms.join(", "), hidden.join(", "));
        let both =
            |of: &str| format!("[CDF({of}, 0.173), CDF({of}, 2.9), PDF({of}, 4.31), SF({of}, 61.7), IDF({of}, 0.93)]");
        let ratios = "seq(abs(t[i]/evalf(g[i]) - 1), i=1..5)";
        holds(&format!("{sums} t := {}: g := {}: max({ratios}) < 10^(-10)", both("T"), both("G")));
    }
}

#[test]
fn tables_with_corners_and_masses_agree_with_the_closed_form() {
    let with_mass = "Mixture([0.3, 0.7], [Deterministic(0.53), Exp(1.73)])";
    for (terms, least, far) in [
        (["Uniform(0.37, 1.21)", with_mass, "Triangular(0, 0.41, 0.9)"], "0.37", "9.3"),
        (["Uniform(0.38, 1.25)", "Triangular(0.52, 0.72, 1.12)", "Uniform(0.94, 1.81)"], "1.84", "4.13"),
    ] {
        // A negative term that is never the largest hides the closed form.
        let hidden = terms.map(|term| format!("Maximum({term}, -Gamma(1, 3/2))"));
        let sums = format!("F := Convolution({}): T := Convolution({}):", terms.join(", "), hidden.join(", "));
        let both = |of: &str| format!("[CDF({of}, {least} + 0.04), CDF({of}, 2.11), PDF({of}, 2.5), SF({of}, {far})]");
        let ratios = "seq(abs(t[i]/evalf(f[i]) - 1), i=1..4)";
        let agree = format!("CDF(T, {least}) = 0 and max({ratios}) < 10^(-10)");
        ran(&format!("{sums} CDF(T, 2.11)"), "Tabulated sum");
        holds(&format!("{sums} t := {}: f := {}: {agree}", both("T"), both("F")));
    }
}

#[test]
fn a_sum_inside_another_distribution_agrees_with_the_closed_form() {
    // Two gamma halves are one exponential.
    let hidden = format!("S := Convolution({0}, {0}):", disguised("Gamma(1.37, 1/2)"));
    for question in [
        "Mean(Truncate(S, 0.2, 3))",
        "Variance(Maximum(S, Exp(0.83)))",
        "Mean(Wait(Exp(0.41), S, 5))",
        "Mean(Wait(Exp(0.41), Mixture([0.3, 0.7], [S, Exp(2.9)]), 5))",
    ] {
        close(&format!("{hidden} {question}"), float(&format!("S := Exp(1.37): evalf({question})")), 1e-8);
    }
}

#[test]
fn more_digits_than_a_table_has_come_from_the_integral_or_are_not_shown() {
    let two = format!("S := Convolution({0}, {0}):", disguised("Gamma(1.37, 1/2)"));
    holds(&format!("{two} abs(evalf(CDF(S, 1), 20) - 1 + exp(-1.37)) < 10^(-19)"));
    let six = format!("X := {}: S := Convolution(X, X, X, X, X, X):", disguised("Gamma(1.37, 1/2)"));
    warns(&format!("{six} evalf(CDF(S, 2), 20)"), "of the 20 digits");
    close(&format!("{six} CDF(S, 2)"), float("evalf(CDF(Erlang(1.37, 3), 2))"), 1e-10);
}

#[test]
fn a_rare_narrow_peak_stays_in_the_tail() {
    let rare = "Mixture([1 - 1e-13, 1e-13], [Weibull(1, 0.7), LogNormal(4.9, 0.001)])";
    // By quadrature in double precision.
    close(&format!("SF(Convolution({rare}, Weibull(9, 3.2), Weibull(8, 2.7)), 100)"), 1.289765269e-11, 1e-9);
}

#[test]
fn beside_its_least_value_a_sum_is_exact_or_within_its_bound() {
    shows("CDF(ConvolutionIID(Mixture([0.3, 0.7], [Deterministic(0), Weibull(1.1, 1.7)]), 3), 0)", "27/1000");
    // The density starts as `(1.1^0.8 Γ(1.8))^5 t³ / 6`, which is 1.71e-76 here.
    holds("Explain(PDF(ConvolutionIID(Weibull(1.1, 0.8), 5), 1e-25)).error > 1.71e-76");
    holds("PDF(Convolution(Gamma(4, 1/2), Gamma(9, 1/2)), 0) = 6");
    refuses("PDF(Convolution(Gamma(4, 0.3), Gamma(9, 0.4)), 0)", "infinite");
}

#[test]
fn shifted_singular_terms_are_tabulated() {
    let [disguised, plain] = [disguised("Gamma(1.3, 1/2) + 0.3"), "Gamma(1.3, 1/2) + 0.3".into()]
        .map(|gaps| format!("Mean(Wait({gaps}, Deterministic(1.79), 20, s=3))"));
    close(&disguised, float(&plain), 1e-7);
    ran(
        "CDF(Convolution(Weibull(1.448, 0.7329), Weibull(0.44, 0.7329), Uniform(0.06078, 1.157)), 2.7)",
        "Tabulated sum",
    );
}

#[test]
fn a_part_that_underflows_beside_another_is_tabulated() {
    // One service in a hundred outlasts all the others, and the second customer waits for what is left of it.
    let service = "Mixture([0.99, 0.01], [Weibull(1.13, 3.21), LogNormal(6.9, 0.001)])";
    close(&format!("Mean(Wait(Uniform(5, 6), {service}, 2))"), 0.01 * (f64::exp(6.9 + 5e-7) - 5.5), 1e-6);
}

#[test]
fn a_table_with_close_fits_has_twelve_digits() {
    // By nested tanh-sinh rules in extended precision.
    let sum = "Digits := 12: S := Convolution(LogNormal(0.13, 0.52), LogNormal(-0.4, 0.81), Weibull(0.77, 1.63)):";
    shows(&format!("{sum} [SF(S, 5.3), SF(S, 80)]"), "[0.0838831580409, 2.25731631073e-9]");
    ran(&format!("{sum} SF(S, 5.3)"), "Tabulated sum");
}

#[test]
fn a_gamma_time_plus_many_uniform_ones_has_its_quantile() {
    // By quadrature of the Irwin–Hall density in 30 digits.
    shows("IDF(Convolution(seq(Convolution(Gamma(1.3, 2.4), Uniform(0.2, 1.7)), i=1..12)), 0.95)", "41.14099153");
}
