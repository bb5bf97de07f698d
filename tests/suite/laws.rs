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

#[test]
fn a_law_from_two_moments_has_them() {
    for family in ["Gamma", "LogNormal", "Weibull"] {
        shows(&format!("X := {family}(mean=3, sd=2); [Mean(X), StdDev(X)]"), "[3, 2]");
        shows(&format!("X := {family}(mean=evalf(3), sd=2); [Mean(X), StdDev(X)]"), "[3.0, 2.0]");
        close(&format!("StdDev(subs(m=4, {family}(mean=m, sd=m/2)))"), 2.0, 1e-14);
        close(&format!("StdDev({})", answer(&format!("{family}(mean=3, sd=2)"))), 2.0, 1e-8);
    }
    for (variance, phases) in [("36", 2), ("9", 1), ("9/2", 2), ("4", 3), ("3", 3), ("2", 5), ("1/10", 90)] {
        holds(&format!(
            "X := FitCoxian(mean=3, variance={variance}); [Mean(X), Variance(X), nops(X.rates)] = [3, {variance}, {phases}]"
        ));
    }
    refuses("Gamma(mean=3)", "needs a value for sd");
}

const CYCLE: &str = "X := PhaseType([1, 0, 0], [[-2, 2, 0], [1, -4, 2], [1, 0, -3]]);";

#[test]
fn a_cycle_agrees_with_the_matrix_exponential() {
    // From mpmath's expm.
    shows(&format!("{CYCLE} [evalf(CDF(X, 1), 24), SF(X, 2000)]"), "[0.407569175141350531629889, 4.260292494e-699]");
    holds(&format!("{CYCLE} Mean(X) = 11/7 and subs(s=0, diff(MGF(X, s), s, s)) = Moment(X, 2)"));
    holds(&format!("{CYCLE} Mean(Minimum(X, Exp(1))) = 1 - Laplace(X, 1)"));
    refuses(&format!("{CYCLE} MGF(X, 1)"), "infinite");
    refuses("PhaseType([1, 0], [[-1, 1], [1, -1]])", "absorption is impossible");
    refuses("PhaseType([1, 0], [[-1, 2], [0, -1]])", "row 1 of T");
}

#[test]
fn a_cycle_that_ends_at_one_rate_is_exponential_in_every_queue() {
    for cycle in ["[1, 0], [[-3, 2], [1, -2]]", "[1, 0, 0], [[-2, 1, 0], [1, -4, 2], [1, 0, -2]]"] {
        holds(&format!(
            "f := X -> evalf([SteadyState(X, X, 2).W, SteadyState(X, Erlang(5, 2)).W, SteadyState(X, Exp(2)).W,
                 SF(Queue(Exp(1/2), X, infinity), 3), IDF(X, 1/3), CoxianQueue([X, Exp(2)], X, 2, 3).averages]);
             f(PhaseType({cycle})) = f(Exp(1))"
        ));
    }
}

#[test]
fn phase_type_laws_give_their_matrices() {
    holds("X := 2*Maximum(Erlang(mu, 2), Exp(3)); PhaseType(X.start, X.T) = X");
    holds("PhaseType([0, 1], [[-1, 0], [2, -2]]) = HypoExp([2, 1])");
    refuses("Uniform(0, 1).T", "no field");
}

#[test]
fn laws_scale_and_shift() {
    shows("(3*Exp(2) + 1)/3 - b", "Affine(Exp(2), 1, 1/3 - b)");
    holds("subs(a=2, a*Exp(1)) = Exp(1/2) and 1 - Triangular(0, 0, 1) = Triangular(0, 1, 1)");
    holds("X := 5 - Exp(1); [CDF(X, 4), IDF(X, 1/2), MGF(X, 1)] = [exp(-1), 5 - log(2), exp(5)/2]");
    holds("X := -Truncate(Exp(1), 0, 2); VerifyPDF(X) and CDF(X, -1) = SF(Truncate(Exp(1), 0, 2), 1)");
    holds("D := Convolution(Exp(1), -Exp(1)); evalf([CDF(D, 1), IDF(D, 1/10)]) = [1 - exp(-1)/2, -log(5)]");
    refuses("1/Exp(1)", "scaled and shifted");
    refuses("Wait(Exp(1), Exp(1) - 1, 2)", "negative");
}

#[test]
fn order_statistics_and_truncations() {
    shows("[Mean(MaximumIID(Uniform(0, 1), 5)), Mean(OrderStat(Exp(1), 5, 2))]", "[5/6, 9/20]");
    shows("evalf(Mean(OrderStat(Uniform(0, 1), 999, 300)))", "0.3");
    holds("X := Erlang(1, 2); MinimumIID(X, 3) = Minimum(X, X, X) and MaximumIID(X, 3) = Maximum([X, X, X])");
    holds("D := Empirical([1, 2, 4]); add(Mean(OrderStat(D, 3, r)), r=1..3) = 7 and Mean(Truncate(D, 2, 4)) = 3");
    holds("Truncate(Exp(mu), 2, infinity) = Exp(mu) + 2");
    refuses("Truncate(Uniform(0, 1), 2, 3)", "no probability");
    refuses("OrderStat(Exp(1), 2, 3)", "from 1 to n");
}

#[test]
fn laws_with_no_closed_form_agree_with_mpmath() {
    let sum = "X := Convolution(LogNormal(0, 1), Gamma(1, 1/2));";
    shows(&format!("{sum} evalf(CDF(X, 2), 22)"), "0.6271838593240800214155");
    shows(&format!("{sum} [CDF(X, 1/1000), SF(X, 2000)]"), "[2.770949377e-14, 1.473213568e-14]");
    shows("evalf(Laplace(LogNormal(0, 1), 1), 22)", "0.3817564647554833368963");
    shows("[Laplace(Weibull(1/3, 3/2), 1), Mean(Truncate(LogNormal(0, 1), 1, 3))]", "[0.1829317037, 1.72385978]");
    shows("Mean(Minimum(Weibull(1, 2), LogNormal(0, 1), Deterministic(1)))", "0.6010253012");
    shows("Mean(MaximumIID(LogNormal(0, 1), 10^6))", "133.7986815");
    refuses("MGF(LogNormal(0, 1), 1/1000)", "infinite");
    refuses("CDF(ConvolutionIID(LogNormal(0, 1), 10^5), 165000)", "Simulate");
    refuses("CDF(ConvolutionIID(LogNormal(0, 1) - 1, 9), 3)", "Simulate");
}

#[test]
fn quadrature_agrees_with_closed_forms() {
    // A shape that is a float makes an Erlang law go the way of any gamma law.
    for law in
        ["Convolution(G, Mixture([1/3, 2/3], [Deterministic(1), Uniform(0, 2)]))", "Maximum(G, Empirical([1, 2]))"]
    {
        holds(&format!(
            "f := G -> (X -> evalf([Mean(X), PDF(X, 3/2), CDF(X, 1), SF(X, 40), IDF(X, 0.9), Laplace(X, 1)]))({law});
             f(Gamma(3, evalf(2))) = f(Erlang(3, 2))"
        ));
    }
    holds("evalf(Variance(MinimumIID(Weibull(1, 1/2), 4)), 20) = Variance(Weibull(16, 1/2))");
    holds("evalf(SteadyState(Weibull(1, evalf(1)), Exp(2/3), 2).W) = SteadyState(Exp(1), Exp(2/3), 2).W");
}

#[test]
fn draws_have_the_mean_of_their_law() {
    for law in [
        "Weibull(1, 3/2)",
        "Triangular(1, 2, 5)",
        "7 - 2*Uniform(1, 2)",
        "Truncate(LogNormal(0, 1), 1, 3)",
        "Truncate(Exp(1), 20, 21)",
        "OrderStat(Gamma(1, 1/2), 5, 4)",
        "Convolution(Exp(1), Uniform(0, 1), Gamma(1, 1/2))",
        "PhaseType([1, 0], [[-2, 2], [1, -4]])",
    ] {
        holds(&format!("X := {law}; S := Simulate(Exp(1), X, 1, reps=4000); abs(S.mean - Mean(X)) < 4*S.stderr"));
    }
}

#[test]
fn an_endless_count_can_be_cut_and_compared() {
    // P(N = k) = (1 - r) r^k with r = 3/5, and K has r = 1/3.
    let counts = "N := InSystem(Exp(3/10), Exp(1/2), infinity); K := InSystem(Exp(1), Exp(3), infinity);";
    for claim in [
        "PDF(Truncate(N, 0, 1), 1) = 3/8",
        "Mean(Truncate(N, 0.5, 2.5)) = 11/8",
        // It has no memory.
        "T := Truncate(N, 2.5, infinity); [Mean(T), Variance(T), PDF(T, 3), CDF(T, 2), IDF(T, 1/2)] = [9/2, 15/4, 2/5, 0, 4]",
        "T := Maximum(N, Deterministic(2)); [Mean(T), PDF(T, 2), PDF(T, 3), IDF(T, 0)] = [127/50, 98/125, 54/625, 2]",
        "Mean(Minimum(Deterministic(2), N)) = 24/25",
        "Y := Uniform(0.3, 2.7); Mean(Minimum(N, Y)) + Mean(Maximum(N, Y)) = 3",
        "Y := Discrete([-1, 5/2], [1/4, 3/4]); Moment(Minimum(N, Y), 2) + Moment(Maximum(N, Y), 2) = Moment(N, 2) + Moment(Y, 2)",
        // The smaller of two is geometric with r = 1/5.
        "[PDF(Minimum(N, K), 2), evalf(Mean(Minimum(N, K)), 30), evalf(Mean(Maximum(N, K)))] = [4/125, 1/4, 7/4]",
        "evalf(Mean(MinimumIID(N, 2))) = 9/16 and PDF(MaximumIID(N, 3), 0) = 8/125",
        "PDF(Truncate(2*N + 1, 0, 4), [1, 2, 3]) = [5/8, 0, 3/8]",
        "PDF(Truncate(InSystem(Exp(1), Exp(1), infinity, s=infinity), 0, 2), 2) = 1/5",
    ] {
        holds(&format!("{counts} {claim}"));
    }
}

#[test]
fn a_shifted_or_scaled_infinite_count_has_extremes_and_truncations() {
    // `P(N = k) = (1/4)(3/4)^k`, and the values are direct sums over `k`.
    let counts = "N := InSystem(Exp(3), Exp(4), infinity): M := InSystem(Exp(1.3), Exp(2.17), infinity):";
    for (question, exact) in [
        ("Mean(Maximum(N - 1, Deterministic(0)))", "9/4"),
        ("Variance(Maximum(N - 3, Deterministic(0)))", "29727/4096"),
        ("Mean(Minimum(N - 1, Deterministic(2)))", "47/64"),
        ("Mean(Maximum(5 - N, Deterministic(0)))", "2777/1024"),
        ("Mean(Maximum(0.37*N - 1.21, Deterministic(0.113)))", "26311/51200"),
        ("Mean(Maximum(Convolution(N, Deterministic(-1)), Deterministic(0)))", "9/4"),
        ("Mean(Truncate(3.5 - N, 0, 2))", "15/14"),
    ] {
        shows(&format!("{counts} {question}"), exact);
    }
    for (distribution, mean) in [
        ("Maximum(N - 1, M - 2)", 2.4063867647766),
        ("Maximum(N/2, M)", 2.4012902323816),
        ("Maximum(N - 1, Uniform(0.3, 2.7))", 3.0016845703125),
        ("OrderStat(1 - N, 3, 1)", -4.8725868725869),
    ] {
        close(&format!("{counts} Mean({distribution})"), mean, 1e-12);
    }
    holds("Mean(Maximum(InSystem(Exp(a), Exp(b), infinity) - 1, Deterministic(0))) = a^2/(b*(b - a))");
}
