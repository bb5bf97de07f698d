use num_rational::BigRational;
use rand::RngExt;
use rand::rngs::StdRng;

use crate::common::*;

/// A random rational function of `a`, `b` and `c`, and its value at one point by other arithmetic.
fn random_formula(random: &mut StdRng, depth: usize) -> (String, BigRational) {
    let ratio = |numer: i32, denom: i32| BigRational::new(numer.into(), denom.into());
    if depth == 0 {
        let n = random.random_range(1..4);
        let leaves = [
            ("a".into(), ratio(1009, 37)),
            ("b".into(), ratio(53, 997)),
            ("c".into(), ratio(71, 67)),
            (n.to_string(), ratio(n, 1)),
        ];
        return leaves[random.random_range(0..4)].clone();
    }
    let ((x, u), (y, v)) = (random_formula(random, depth - 1), random_formula(random, depth - 1));
    match random.random_range(0..6) {
        0 => (format!("({x} - {y})"), u - v),
        1 => (format!("({x}*{y})"), u * v),
        2 | 3 if v != ratio(0, 1) => (format!("({x}/({y}))"), u / v),
        4 => (format!("({x}^2)"), &u * &u),
        _ => (format!("({x} + {y})"), u + v),
    }
}

#[test]
fn formulas_have_the_right_values_and_read_back() {
    let mut random = seeded(2);
    for _ in 0..150 {
        let (formula, value) = random_formula(&mut random, 4);
        assert_eq!(
            answer(&format!("subs(a=1009/37, b=53/997, c=71/67, {formula})")).to_rational(),
            Some(value),
            "{formula}"
        );
        shows(&format!("{} - {formula}", answer(&formula)), "0");
    }
}

#[test]
fn common_factors_cancel() {
    let mut random = seeded(3);
    for _ in 0..80 {
        let [p, q, g] = [0; 3].map(|_| random_formula(&mut random, 3).0);
        holds(&format!(
            "p := numer({p} + c); q := numer({q} + 7*a + 11); g := numer({g} + 5*b + 13);
             [numer((p*g^2)/(q*g^2)), denom((p*g)/(q*g))] = [numer(p/q), denom(p/q)]"
        ));
    }
}

#[test]
fn exponentials_roots_and_logarithms_obey_their_laws() {
    let mut random = seeded(4);
    for _ in 0..40 {
        let [p, q] = [0; 2].map(|_| random_formula(&mut random, 2).0);
        let setup =
            format!("p := {p}; q := {q}; f := p*exp(q) + sqrt(a + 2*p^2); g := log(1 + a*q^2) + exp(-p)/(b + exp(a));");
        shows(
            &format!("{setup} [exp(p)*exp(q) - exp(p + q), diff(f*g, a) - diff(f, a)*g - f*diff(g, a), f*g/g - f]"),
            "[0, 0, 0]",
        );
        shows(&format!("{setup} {} - (f + g)", answer(&format!("{setup} f + g"))), "0");
    }
    shows(
        "[sqrt(6) - sqrt(2)*sqrt(3), log(6) - log(2) - log(3), exp(log(x)/2)^2, 8^(2/3), 2^n*2^(1 - n)]",
        "[0, 0, x, 4, 2]",
    );
    shows("sqrt(1000003^2*1000033) - 1000003*sqrt(1000033)", "0");
    shows("[sqrt((a - b)^2), subs(a=1, b=3, sqrt(1/(a - b)^2)), sqrt((a + b)^2)]", "[abs(a - b), 1/2, a + b]");
}

#[test]
fn denominators_print_in_factors() {
    shows("1/(mu*lambda^2 + 2*lambda*mu^2 + mu^3)", "1/(mu*(lambda + mu)^2)");
    shows("1/(a^2 + 3*a*b + 2*b^2)", "1/((a + b)*(a + 2*b))");
    shows(
        "[1/(mu - lambda), x/2 + 1/3, -x/(a + b), (x^2 - 1)/(x + 1)^2]",
        "[1/(mu - lambda), x/2 + 1/3, -x/(a + b), (x - 1)/(x + 1)]",
    );
}

#[test]
fn floats_are_correctly_rounded() {
    shows("evalf(Pi, 40)", "3.141592653589793238462643383279502884197");
    shows(
        "evalf([2/3, 1/2, 2, 1.5e-7, 10^10, -99999.99999999])",
        "[0.6666666667, 0.5, 2.0, 1.5e-7, 1.0e10, -100000.0]",
    );
    shows("[evalf(0.15, 1), evalf(-0.25, 1), evalf(0.15 - 10^-200, 1)]", "[0.2, -0.3, 0.1]");
    shows("[evalf(2722.6, 4), evalf(2722.6, 1), evalf(2723, 5)]", "[2723., 3e3, 2723.0]");
    shows("evalf(exp(10^-500) - 1 - 10^-500)", "5.0e-1001");
    // Ramanujan's constant misses a whole number by less than 1e-12.
    shows("evalf(exp(Pi*sqrt(163)) - 262537412640768744)", "-7.499274028e-13");
    shows("[floor(exp(Pi*sqrt(163))), ceil(-sqrt(2))]", "[262537412640768743, -1]");
}

#[test]
fn floats_show_only_digits_that_are_known() {
    shows("evalf(1/3)*3", "1.0");
    assert!(answer("evalf(1/3) - 1/3").to_string().starts_with("0e-"));
    let shown = answer("x := evalf(1/3); evalf(x, 60)").to_string();
    assert!(shown.len() < 40 && shown[2..].bytes().all(|digit| digit == b'3'), "{shown}");
    holds("evalf(1/3) = 0.3333333333 and evalf(1/3) = 1/3 and evalf(1/3) <> 0.333333333");
    shows("evalf(x/3 + exp(-t/4))", "0.3333333333*x + exp(-0.25*t)");
}

#[test]
fn decisions_do_not_rest_on_the_digits_shown() {
    shows("[ceil(evalf(exp(25))), floor(evalf(2.9999, 2)), floor(3*evalf(1/3))]", "[72004899338, 2, 1]");
    holds("evalf(1.0001, 3) > 1 and evalf(1.0001, 3) = 1 and max(1, evalf(1.0001, 3)) > 1");
    refuses("floor((evalf(1/3) + 10^27 - 10^27)*3)", "too few digits");
    refuses("Erlang(1, evalf(2.001, 2))", "whole number");
}

#[test]
fn a_comparison_that_no_digit_supports_warns() {
    let unknown = "x := evalf(1/3) + 10^40 - 10^40;";
    for comparison in ["x = 7", "x = 0", "x <= 7", "[x] = [7]", "evalf(1/3) - 1/3 = 10^-40"] {
        warns(&format!("{unknown} {comparison}"), "too few digits");
    }
    assert_eq!(warnings(&format!("{unknown} [evalf(1/3) - 1/3 = 0, x < 10^20, evalf(1/3, 1) = 0.3]")), "");
}

#[test]
#[should_panic(expected = "too few digits")]
fn such_a_comparison_fails_a_test() {
    holds("evalf(1/3) + 10^40 - 10^40 = 7");
}

#[test]
fn powers_and_steps_are_canonical() {
    let mut random = seeded(5);
    for base in ["2", "12", "x", "(x + 1)", "(2*x/y)", "Pi"] {
        for _ in 0..12 {
            let [p, q] = [0; 2].map(|_| format!("({}/12)", random.random_range(-20..20)));
            shows(
                &format!("[{base}^{p}*{base}^{q} - {base}^({p} + {q}), ({base}^{p})^{q} - {base}^({p}*{q})]"),
                "[0, 0]",
            );
        }
    }
    shows("subs(x=0, [x^(1/3), x^(4/3) + 1, x^n])", "[0, 1, 0]");
    refuses("subs(x=0, x^(-1/3))", "division by zero");
    shows(
        "H := Heaviside; [H(2*t - 2), H(mu*t - mu), H(t/a - 2), H(t - 1)*H(t - 2), H(t - 2)*H(1 - t)]",
        "[Heaviside(t - 1), Heaviside(t - 1), Heaviside(t - 2*a), Heaviside(t - 2), 0]",
    );
}

#[test]
fn what_may_not_mean_what_it_says_warns() {
    warns("subs(x=-2, abs(x))", "positive");
    warns("f := abs(x); seq(f, x=-1..1)", "positive");
    warns("Plot(abs(x), x=-1..1)", "positive");
    warns("exp(Matrix([[-2, 2], [1, -1]]))", "entry by entry");
    assert_eq!(warnings("subs(x=2, abs(x)); exp([1, 2]); map(exp, Matrix([[-2, 2], [1, -1]]))"), "");
}
