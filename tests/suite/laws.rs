use crate::common::*;

const LAWS: [&str; 10] = [
    "Erlang(3/2, 4)",
    "HypoExp([1, 2, 1, 5/2])",
    "HyperExp([1/5, 4/5], [1/2, 3])",
    "Coxian([2, 2, 1/2], [1/2, 3/4])",
    "Convolution(Discrete([0, 1/2], [1/3, 2/3]), Erlang(2, 2))",
    "ConvolutionIID(HyperExp([1/2, 1/2], [1, 4]), 3)",
    "Maximum(Erlang(2, 2), Convolution(Deterministic(1/2), Exp(3)))",
    "Minimum(Erlang(1, 3), Coxian([1, 2], [1/2]))",
    "Mixture([1/4, 3/4], [Exp(1), Erlang(3, 2)])",
    "Queue(Exp(2), Exp(1), 5, 2, 3)",
];

#[test]
fn moments_agree_with_the_transform() {
    for law in LAWS {
        holds(&format!(
            "X := {law}; M := MGF(X, s);
             VerifyPDF(X) and subs(s=0, [M, diff(M, s), diff(M, s, s), diff(M, s, s, s)]) = [seq(Moment(X, r), r=0..3)]"
        ));
    }
}

#[test]
fn the_curves_agree_with_each_other() {
    for law in LAWS {
        shows(
            &format!(
                "X := {law}; [diff(CDF(X), t) - PDF(X), CDF(X) + SF(X), HF(X, 2)*SF(X, 2) - PDF(X, 2), exp(-CHF(X, 2)) - SF(X, 2)]"
            ),
            "[0, 1, 0, 0]",
        );
        holds(&format!("X := {law}; Digits := 40; evalf(CDF(X, evalf(IDF(X, [1/1000, 7/10])))) = [1/1000, 7/10]"));
    }
}

#[test]
fn the_survival_function_integrates_to_the_mean() {
    for law in LAWS {
        let simpson = format!(
            "X := {law}; h := 1/16; f := j -> evalf(SF(X, j*h)); add(f(2*j) + 4*f(2*j + 1) + f(2*j + 2), j=0..300)*h/3"
        );
        close(&simpson, float(&format!("Mean({law})")), 1e-5);
    }
}

#[test]
fn textbook_values() {
    shows(
        "[Mean(Maximum(Exp(a), Exp(b))) - (1/a + 1/b - 1/(a + b)), Kurtosis(Erlang(mu, 3)), Skewness(Erlang(mu, 4))]",
        "[0, 5, 1]",
    );
    shows(
        "[IDF(Exp(mu), 1/2), Mean(Minimum(Exp(1), Deterministic(2))), IDF(Exp(1), 1)]",
        "[log(2)/mu, 1 - exp(-2), infinity]",
    );
    holds("Convolution(Exp(mu), Exp(mu)) = Erlang(mu, 2) and Minimum(Exp(1), Exp(2)) = Exp(3)");
    shows("PDF(subs(b=a, HypoExp([a, b])))", "a^2*t*exp(-a*t)");
    shows("Variance(ConvolutionIID(Exp(2), 10^12))", "250000000000");
}

#[test]
fn discrete_laws() {
    let die = "D := Discrete(1..6, [seq(1/6, j=1..6)]);";
    shows(
        &format!("{die} [PDF(Convolution(D, D), 7), Mean(Maximum(D, D)), Mean(Minimum(D, D)), HF(D, 5)]"),
        "[1/6, 161/36, 91/36, 1/2]",
    );
    shows(
        &format!(
            "{die} [IDF(D, [0, 1/2, 0.51, 1]), CDF(D, [0, 2, 5/2]), PDF(D, 5/2), subs(t=2, [PDF(D), CDF(D), SF(D)])]"
        ),
        "[[1, 3, 4, 6], [0, 1/3, 1/3], 0, [1/6, 1/3, 2/3]]",
    );
}

#[test]
fn a_quantile_has_as_many_digits_as_are_asked_for_later() {
    // The median of Erlang(1, 2) is -1 - W(-1/(2e)) on the lower branch of Lambert's function.
    shows("m := IDF(Erlang(1, 2), 1/2); evalf(m, 25)", "1.678346990016660653412885");
    close("IDF(Erlang(1, 2), 10^-40)", 2f64.sqrt() * 1e-20, 1e-12);
}

#[test]
fn a_density_that_is_infinite_is_not_zero() {
    refuses("PDF(Gamma(2, 1/2), 0)", "infinite at 0");
    shows("PDF(Gamma(2, 3/2), 0)", "0");
}

#[test]
fn a_law_that_is_cut_off_is_bounded() {
    let cut = "X := Minimum(Exp(1), Deterministic(2));";
    holds(&format!("{cut} [IDF(X, 1), MGF(X, 1), MGF(X, 3)] = [2, 3, (3*exp(4) - 1)/2]"));
    holds(&format!("{cut} IDF(Convolution(X, X), 1) = 4 and IDF(Convolution(X, Exp(5)), 1) = infinity"));
    holds(
        "X := Minimum(Exp(evalf(1/3)), Uniform(0, 2)); IDF(X, 1) = 2 and MGF(X, 1/3) = MGF(Minimum(Exp(1/3), Uniform(0, 2)), 1/3)",
    );
    refuses(&format!("{cut} MGF(Convolution(X, Exp(5)), 5)"), "infinite");
}

#[test]
fn a_spread_is_never_negative() {
    holds("subs(a=1/4, StdDev(Uniform(a - 2, a))) = sqrt(1/3)");
    holds("X := Discrete([a - b, 0], [1/4, 3/4]); subs(a=1, b=3, [StdDev(X), Skewness(X)]) = [sqrt(3)/2, -2/sqrt(3)]");
}

#[test]
fn masses_are_not_densities() {
    shows("HF(Maximum(Discrete([3, 4], [1/4, 3/4]), Uniform(0, 1)), 3)", "1/4");
    shows("PDF(Mixture([1/2, 1/2], [Wait(Exp(1), Exp(2), 1), Wait(Exp(1), Exp(2), 2)]), 0)", "1/3");
    shows("PDF(Mixture([1/2, 1/2], [Minimum(Deterministic(1), Uniform(2, 3)), Uniform(0, 2)]), 1)", "1/4");
}

#[test]
fn float_rates_may_be_equal() {
    for rate in ["evalf(1)", "3*evalf(1/3)", "evalf(1/3) + 10^15 - 10^15 + 2/3"] {
        holds(&format!("PDF(Convolution(Exp({rate}), Exp(1)), 2) = 2*exp(-2)"));
        holds(&format!("f := r -> CDF(Queue(Exp(1/2), HypoExp([r, 1]), 3, s=2), 2); f({rate}) = f(1)"));
    }
}

#[test]
fn the_components_make_up_the_law() {
    shows("Components(Queue(Exp(1), Exp(4), 4)).probability", "[2368/3125, 592/3125, 28/625, 1/125]");
    for view in ["Queue", "Wait", "Seen"] {
        for queue in ["Exp(1), Exp(mu), 3", "Exp(2), Exp(1), 3, 2, 2", "Deterministic(1), Exp(1), 3, 1, 2"] {
            holds(&format!(
                "T := {view}({queue}); C := Components(T); CDF(Mixture(C.probability, C.law), 2) = CDF(T, 2)"
            ));
        }
    }
    refuses("Components(Exp(1))", "not a finite mixture");
}
