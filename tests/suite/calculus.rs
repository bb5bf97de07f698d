use rand::RngExt;

use crate::common::*;

#[test]
fn textbook_limits() {
    for (formula, expected) in [
        ("(1 + a/n)^n, n=infinity", "exp(a)"),
        ("sqrt(x^2 + x) - x, x=infinity", "1/2"),
        ("x^x, x=0", "1"),
        ("(2^x - 1)/x, x=0", "log(2)"),
        ("(exp(x) - add(x^j/j!, j=0..19))*20!/x^20, x=0", "1"),
        ("exp(-1/x)/x^9, x=0", "0"),
        ("x^a*exp(-b*x), x=infinity", "0"),
        ("log(x)/log(2*x), x=infinity", "1"),
        ("log(1 + exp(x)) - x, x=infinity", "0"),
        ("log(x), x=0", "-infinity"),
        ("1/(x - 1)^2, x=1", "infinity"),
        ("1/(x - 1), x=1, left", "-infinity"),
        ("Heaviside(x - 1), x=1, \"left\"", "0"),
        ("sqrt(x - 1), x=1", "0"),
        ("[HF(Erlang(mu, 3)), CDF(HypoExp([a, b]))], t=infinity", "[mu, 1]"),
    ] {
        shows(&format!("x := 7; limit({formula})"), expected);
    }
}

#[test]
fn a_removable_point_has_the_value_of_the_law_made_there() {
    holds("limit(PDF(Convolution(Erlang(a, 9), Erlang(b, 8))), b=a) = PDF(Erlang(a, 17))");
    holds("f := r -> PDF(Queue(Exp(r), Exp(mu), infinity, s=2)); limit(f(lambda), lambda=mu) = f(mu)");
    holds("limit(Mean(Truncate(Exp(m), 0, 3)), m=0) = Mean(Uniform(0, 3))");
    refuses("subs(b=a, PDF(HypoExp([a, b])))", "limit(");
}

#[test]
fn a_limit_that_is_not_known_is_refused() {
    refuses("limit(1/(x - 1), x=1)", "-infinity from the left, and infinity from the right");
    refuses("limit(Heaviside(x - 1), x=1)", "no limit");
    refuses("limit(exp((a - b)*x), x=infinity)", "sign of a - b");
    refuses("limit(PDF(HypoExp([a, evalf(1/3)])), a=1/3)", "floats among symbols");
    refuses("limit(x, x)", "limit(expr, x=a)");
}

#[test]
fn integrals_of_densities_are_moments_and_chances() {
    for law in [
        "Queue(Exp(1), Exp(mu), 3, 1, 2)",
        "Triangular(2, 4, 7)",
        "Convolution(Uniform(0, 1), Exp(mu))",
        "Truncate(Erlang(1, 2), 1, 3)",
        "PhaseType([1, 0], [[-2, 2], [1, -4]])",
    ] {
        holds(&format!(
            "X := {law}; [int(t^2*PDF(X), t=0..infinity), int(SF(X), t=0..infinity), int(PDF(X), t=0..x)] =
                [Moment(X, 2), Mean(X), CDF(X, x)]"
        ));
    }
    shows("int(t^2*PDF(Uniform(-1, 2), t), t=-infinity..infinity)", "1");
    warns("int(PDF(Queue(Exp(a), Exp(b), infinity)), t=0..infinity)", "only if b - a is positive");
}

#[test]
fn textbook_integrals() {
    for (formula, expected) in [
        ("1/(x*(x + 1)), x=1..infinity", "log(2)"),
        ("1/((x + a)*(x + b)), x=0..infinity", "(log(a) - log(b))/(a - b)"),
        ("1/x, x=1..infinity", "infinity"),
        ("1/x, x=-2..-1", "-log(2)"),
        ("1/sqrt(x), x=0..1", "2"),
        ("x^a, x=0..1", "1/(a + 1)"),
        ("x, x=2..1", "-3/2"),
        ("exp(x), x=-infinity..0", "1"),
        ("exp(-mu*x), x=a..b", "(exp(-a*mu) - exp(-b*mu))/mu"),
        ("Heaviside(x - 1)/(x - 1/2)^2, x=0..infinity", "2"),
    ] {
        holds(&format!("int({formula}) = {expected}"));
    }
}

#[test]
fn integrals_of_fractions_agree_with_simpsons_rule() {
    let mut random = seeded(1);
    for _ in 0..10 {
        let [a, b, c] = [(); 3].map(|()| random.random_range(3..200));
        let f = format!("f := x -> (x^5 + {c})/((x + {a}/7)^2*(x + {b})*(x - {c})*(x + {c})*(x^2 - 5));");
        let simpson = format!("{f} h := 1/200; add(evalf(f(2*j*h) + 4*f((2*j + 1)*h) + f((2*j + 2)*h)), j=0..99)*h/3");
        close(&format!("{f} int(f(x), x=0..1)"), float(&simpson), 1e-7);
    }
}

#[test]
fn an_integral_that_is_not_known_is_refused() {
    refuses("int(1/(x - 1)^2, x=0..2)", "infinite at x = 1");
    refuses("int(1/(x - a), x=0..2)", "infinite at x = a");
    refuses("int(1/x, x=-1..1)", "no value");
    refuses("int(exp(-x^2), x=0..1)", "no integral");
    refuses("int(1/(x^2 + 1), x=0..1)", "no integral");
    refuses("f := PDF(Exp(1)); int(f, t=-infinity..infinity)", "made for a positive t");
}

#[test]
fn roots_have_all_their_digits() {
    holds("Digits := 60; fsolve(x^2 = 2, x=0..infinity) = sqrt(2)");
    holds("fsolve(x -> CDF(Gamma(1, 1/2), x) - 1/2, 0..9) = IDF(Gamma(1, 1/2), 1/2)");
    shows("fsolve(mu -> SteadyState(Exp(1), Exp(mu)).W - 3, 0..10)", "1.333333333");
    shows("f := (x - 1/3)^3; [fsolve(f, x=0..1), fsolve(x - 10^-30, x=-1..1)]", "[0.3333333333, 1.0e-30]");
    shows("fsolve((x - 7/3)/(x - 1/3), x=0..3)", "2.333333333");
}

#[test]
fn a_pole_or_a_jump_is_not_a_root() {
    refuses("fsolve(1/(x - 1/3), x=0..2)", "not a root");
    refuses("fsolve(Heaviside(x - 1/3) - 1/2, x=0..2)", "not a root");
    refuses("fsolve(1/(x - 1), x=0..2)", "division by zero");
    refuses("fsolve(x^2 + 1, x=0..2)", "no change of sign");
}

#[test]
fn the_variable_may_be_negative() {
    shows("[int(PDF(Uniform(-2, -1)), t=-2..-1), int(PDF(Exp(1)), t=-infinity..infinity)]", "[1, 1]");
    holds("X := Triangular(-2.31, -0.4, 1.07); int(t*PDF(X), t=-3..2) = Mean(X)");
    shows("fsolve(CDF(Triangular(-2, 0, 1)) = 1/6, t=-2..1)", "-1.0");
    shows(
        "[limit(abs(x)/x, x=0, left), limit(CDF(Uniform(-2, 2)), t=-1), limit(abs(x)/x, x=-infinity)]",
        "[-1, 1/4, -1]",
    );
    shows("slope := f -> diff(f, x); [int(slope(x^3), x=-2..1), limit(slope(x^2), x=-1)]", "[9, -2]");
    shows("[limit(diff(x^2, x), x=-1), int(subs(t=1, CDF(Uniform(0, 2))), t=-1..1)]", "[-2, 1]");
    refuses("limit(Heaviside(x + 1), x=-1)", "no limit");
    warns("f := CDF(Triangular(-2, 0, 1)); fsolve(f = 1/2, t=-2..1)", "taken to be positive");
    assert_eq!(warnings("fsolve(x^3 + 1, x=-2..0); f := x - 1/2; fsolve(f, x=-1..1); limit(1/x, x=-2)"), "");
}

#[test]
fn absolute_values_are_integrated_in_pieces() {
    shows("[int(abs(x - 1), x=0..2), int(abs(x), x=-1..2), int(abs(x^2 - 1), x=-2..2)]", "[1, 5/2, 4]");
    shows("int(abs(2*x - 3)*abs(x - 1), x=0..2)", "17/12");
    holds("int(abs(t - 1)*PDF(Exp(1)), t=0..infinity) = 2*exp(-1)");
}
