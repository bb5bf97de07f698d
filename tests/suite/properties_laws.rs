//! Seeded properties of every law and verb, and of the transient and steady queues. `FUZZ_SEED` changes the draws.

use rand::RngExt;
use rand::rngs::StdRng;

use crate::common::*;

/// In each law, `@` stands for a parameter between 1 and 2.
const PLAIN: [&str; 27] = [
    "Exp(@)",
    "Erlang(@, 12)",
    "HypoExp([@, 3, @])",
    "HyperExp([1/3, 2/3], [@, 4])",
    "Coxian([@, 3, 1/2], [1/2, 1/3])",
    "Uniform(1/3, @)",
    "Discrete([1/2, 1, 3], [1/3, @/3, (2 - @)/3])",
    "Empirical([1/2, @, 3])",
    "Gamma(@, 3/2)",
    "LogNormal(@ - 1, 1/2)",
    "Convolution(Uniform(0, 1), Exp(@))",
    "Convolution(Deterministic(1/3), Erlang(@, 2))",
    "ConvolutionIID(HyperExp([1/2, 1/2], [@, 3]), 3)",
    "Mixture([1/4, 3/4], [Deterministic(1/2), Exp(@)])",
    "Minimum(Exp(@), Deterministic(3))",
    "Minimum(Erlang(@, 2), Exp(3))",
    "Maximum(Exp(@), Uniform(0, 1))",
    "Weibull(@, 3/2)",
    "Triangular(0, @, @ + 1)",
    "Gamma(mean=@, sd=2*@/3)",
    "FitCoxian(mean=@, variance=3*@^2/10)",
    "PhaseType([1, 0], [[-2, @], [1, -4]])",
    "PhaseType([1, 0, 0], [[-2, @, 0], [1, -4, 2], [1, 0, -3]])",
    "(Erlang(3, 2)/@ + 1/100)",
    "Truncate(Erlang(@, 2), 1/100, 3)",
    "OrderStat(Erlang(@, 2), 4, 2)",
    "Convolution(Gamma(@, 3/2), Empirical([0, 1/2]))",
];

const QUEUES: [&str; 10] = [
    "Exp(@), Exp(2), 5, 1, 1",
    "Exp(3), Exp(@), 4, 2, 3",
    "Erlang(@, 2), HypoExp([3, 5]), 3, 1, 2",
    "Deterministic(1), Exp(@), 3, 1, 2",
    "Exp(@), Exp(1), infinity, 0, 3",
    "HypoExp([@, 3]), Exp(2), infinity, 0, 1",
    "HypoExp([@, 3]), Exp(1), infinity, 0, 2",
    "Deterministic(1), Exp(@), infinity, 0, 3",
    "Exp(@), Erlang(6, 2), infinity, 0, 1",
    "Exp(@), Deterministic(1/4), infinity, 0, 1",
];

const STATIONS: [&str; 8] = [
    "Exp(@), Exp(1), 3",
    "Exp(@), Exp(1), 2, capacity=5",
    "Exp(@), Gamma(2, 1/2), 1",
    "HyperExp([1/2, 1/2], [@, 3]), Exp(3), 1",
    "Erlang(@, 3), Exp(1), 1",
    "Uniform(0, 1), Exp(@), 12",
    "Erlang(@, 2), Erlang(3, 2), 2",
    "Exp(@), Uniform(0, 1), infinity",
];

const MOMENTS: [&str; 7] =
    ["Mean(X)", "Variance(X)", "StdDev(X)", "CoefOfVar(X)", "Skewness(X)", "Kurtosis(X)", "Moment(X, 3)"];
const CURVES: [&str; 8] =
    ["PDF(X, 1)", "CDF(X, 1/50)", "CDF(X, 1)", "SF(X, 20)", "HF(X, 1)", "CHF(X, 1)", "Laplace(X, 2)", "MGF(X, 1/100)"];

fn random() -> StdRng {
    seeded(std::env::var("FUZZ_SEED").map_or(1, |seed| seed.parse().unwrap()))
}

fn parameter(random: &mut StdRng) -> String {
    format!("({}/97)", random.random_range(100..190))
}

fn laws() -> Vec<String> {
    let customers = QUEUES.iter().flat_map(|queue| ["Queue", "Wait", "Seen"].map(|view| format!("{view}({queue})")));
    PLAIN.into_iter().map(String::from).chain(customers).collect()
}

/// Formulas for lists of numbers that depend on `@`.
fn questions() -> Vec<String> {
    let of_law = |law: String| {
        let is_finite = |verb: &&str| !(law.starts_with("LogNormal") && verb.contains("MGF"));
        let verbs: Vec<&str> = MOMENTS.into_iter().chain(CURVES).filter(is_finite).collect();
        format!("(X -> [{}, IDF(X, 0.3), IDF(X, 0.99)])({law})", verbs.join(", "))
    };
    let of_station = |station| format!("(S -> [S.P0, S.L, S.Lq, S.W, S.Wq])(SteadyState({station}))");
    laws().into_iter().map(of_law).chain(STATIONS.map(of_station)).collect()
}

/// Checks that two lists agree in `digits` digits, and that the first has them all: a float that has lost one cannot
/// be told from a number that differs in the last.
#[track_caller]
fn agree(setup: &str, digits: u32) {
    let fault = format!("(x, y) -> if y = 0 then abs(x) > 10^-{digits} else not abs(x/y - 1) < 2*10^-{digits} end if");
    let code = format!(
        "{setup}; fault := {fault}; [seq(if fault(A[i], B[i]) then [i, A[i], B[i]] else 0 end if, i=1..nops(A))]"
    );
    let found = answer(&code).to_string();
    assert!(found.chars().all(|c| "[0, ]".contains(c)), "{setup}\n{found}");
}

#[test]
fn a_result_has_its_digits_and_agrees_with_a_finer_one() {
    let mut random = random();
    for question in questions() {
        let question = question.replace('@', &parameter(&mut random));
        let digits = random.random_range(2..25);
        let finer = digits + random.random_range(5..25);
        agree(&format!("A := evalf({question}, {digits}); B := evalf({question}, {finer})"), digits);
    }
}

#[test]
fn float_parameters_agree_with_rational_ones() {
    let mut random = random();
    for question in questions() {
        let (value, digits) = (parameter(&mut random), random.random_range(3..25));
        let [float, exact] = [format!("evalf{value}"), value].map(|value| question.replace('@', &value));
        agree(&format!("Digits := {digits}; A := evalf({float}); B := evalf({exact}, {digits} + 10)"), digits);
    }
}

#[test]
fn irrational_parameters_agree_with_rational_ones_near_them() {
    let mut random = random();
    for question in questions() {
        let root = format!("sqrt({})", random.random_range(2..4));
        let near = format!("(floor({root}*10^20)/10^20)");
        let [irrational, rational] = [root, near].map(|value| question.replace('@', &value));
        agree(&format!("A := evalf({irrational}); B := evalf({rational}, 15)"), 10);
    }
}

#[test]
fn symbolic_parameters_agree_with_rational_ones() {
    let mut random = random();
    // These steady states rest on a root or on sums in floats, and take no symbols.
    let is_numeric = |law: &String| law.contains("]), Exp(1), infinity") || law.contains("Exp(@), infinity");
    for law in laws().into_iter().filter(|law| !is_numeric(law)) {
        let value = parameter(&mut random);
        let by_quadrature = law.starts_with("LogNormal") || law.starts_with("Weibull");
        let verbs = if by_quadrature { MOMENTS.join(", ") } else { MOMENTS.join(", ") + ", Laplace(X, 2)" };
        let [symbolic, exact] = ["r", &value].map(|value| format!("(X -> [{verbs}])({})", law.replace('@', value)));
        agree(&format!("Digits := 20; A := evalf(subs(r={value}, {symbolic})); B := evalf({exact})"), 20);
    }
}

#[test]
fn quantiles_invert_the_distribution_function_far_into_both_tails() {
    let mut random = random();
    for law in laws() {
        let value = parameter(&mut random);
        // The number seen in a steady M/G/1 has a limit of its own.
        let depth =
            if law.starts_with("Seen(Exp(@)") { random.random_range(8..12) } else { random.random_range(30..45) };
        for value in [format!("evalf{value}"), value] {
            // Just below the quantile the chance is short of p, and just above it is not.
            holds(&format!(
                "X := {}; Y := {}; e := 10^-{depth};
                 near := p -> evalf(IDF(X, p))*[1 - 10^-10, 1 + 10^-10] - [e^2, 0];
                 low := near(e); high := near(1 - e);
                 CDF(Y, low[1]) < e and CDF(Y, low[2]) >= e and SF(Y, high[1]) > e and SF(Y, high[2]) <= e",
                law.replace('@', &value),
                law.replace('@', value.trim_start_matches("evalf")),
            ));
        }
    }
}
