//! Seeded properties of every model of a day, and the corners that once printed wrong digits.

use rand::RngExt;
use rand::rngs::StdRng;

use crate::common::*;

const MODELS: [&str; 7] = [
    "DM1(D, C)",
    "MEk1(D, C, 1)",
    "MEk1(D, C, 3)",
    "MEk1(D, C, infinity)",
    "Diffusion(D, C, cs2=1/3)",
    "Delays(D, C, 2)",
    "DelaysEff(D, C, 2)",
];

/// Bins of demand and of capacity, some of them empty or closed.
fn bins(random: &mut StdRng) -> [Vec<u32>; 2] {
    let mut counts = |length: usize| -> Vec<u32> {
        (0..length).map(|_| if random.random_bool(0.25) { 0 } else { random.random_range(1..7) }).collect()
    };
    let (mut demand, mut capacity) = (counts(3), counts(3));
    demand[0] += 2;
    capacity.push(5);
    [demand, capacity]
}

fn questions(model: &str) -> Vec<&'static str> {
    let mut questions = vec!["R.total"];
    if !model.starts_with("Delays") {
        questions.extend(["Mean(InSystem(R, 7))", "Skewness(InSystem(R, 9))", "SF(InSystem(R, 11), 1)"]);
    }
    if model.starts_with("DM1") {
        questions.extend([
            "Late(R, 3)",
            "Variance(Delay(R, 2))",
            "SF(Delay(R, 2), 150)",
            "IDF(Delay(R, 2), 1 - 1e-30)",
        ]);
    } else if !model.starts_with("Delays") {
        questions.push("PDF(InSystem(R, 11), 70)");
    }
    if model.starts_with("MEk1") && !model.contains("infinity") {
        questions.extend(["Late(R, 3)", "Late(R, 60)"]);
    }
    questions
}

/// The two print the same number, to within a unit of the last of so many digits.
#[track_caller]
pub fn agree(first: &str, second: &str, digits: u32) {
    let (a, b) = (answer(first).to_string(), answer(second).to_string());
    assert!(!a.starts_with("0e"), "{first}\n{a}");
    let same = answer(&format!("abs({a} - ({b})) <= abs({b})/10^{}", digits - 1)).to_string();
    assert_eq!(same, "true", "{first}\n{second}\n{a} and {b}");
}

#[test]
fn every_digit_asked_for_is_that_of_a_higher_precision() {
    let mut random = seeded(31);
    for model in MODELS {
        let [demand, capacity] = bins(&mut random);
        let digits = random.random_range(6..17);
        let higher = digits + random.random_range(6..14);
        for question in questions(model) {
            let at = |digits: u32| {
                format!(
                    "Digits := {digits}; D := Profile({demand:?}, 4); C := Profile({capacity:?}, 3); R := {model}; {question}"
                )
            };
            agree(&at(digits), &at(higher), digits);
        }
    }
}

#[test]
fn split_bins_and_floats_and_an_irrational_unit_of_time_change_nothing() {
    let mut random = seeded(32);
    for model in MODELS {
        let [demand, capacity] = bins(&mut random);
        let whole = format!("D := Profile({demand:?}, 4); C := Profile({capacity:?}, 3); R := {model};");
        let halves = |counts: &[u32]| counts.iter().flat_map(|count| [*count; 2]).collect::<Vec<_>>();
        let split = format!(
            "D := Profile({:?}/2, 2); C := Profile({:?}/2, 3/2); R := {model};",
            halves(&demand),
            halves(&capacity)
        );
        let floats = format!("D := Profile({demand:?}, evalf(4)); C := Profile(evalf({capacity:?}), 3); R := {model};");
        for question in questions(model) {
            agree(&format!("{split} {question}"), &format!("{whole} {question}"), 10);
            agree(&format!("{floats} {question}"), &format!("{whole} {question}"), 10);
        }
        // Kivestu's epochs and a schedule can end just at a closure, where rounding the unit moves them across it.
        if model.starts_with("MEk1") || model.starts_with("Diffusion") {
            let scaled = format!("D := Profile({demand:?}, 4*sqrt(2)); C := Profile({capacity:?}, 3*sqrt(2));");
            agree(&format!("{scaled} {model}.total/sqrt(2)"), &format!("{whole} R.total"), 10);
        }
    }
}

#[test]
fn quantiles_of_a_count_invert_its_distribution_far_into_both_tails() {
    let laws = [
        "InSystem(MEk1(Profile([300], 10), Profile([100], 10), 2), 10)",
        "InSystem(MEk1(Profile([300], 10), Profile([100], 10), infinity), 10)",
        "InSystem(DM1(Profile([300], 10), Profile([150], 10)), 10)",
        "InSystem(CoxianQueue([Erlang(60, 2)], Exp(1/4), 70, 5), 5)",
    ];
    for law in laws {
        for p in ["1e-25", "1e-9", "1/3", "1 - 1e-9", "1 - 1e-40"] {
            holds(&format!(
                "X := {law}; p := {p}; x := IDF(X, p);
                 if p < 1/2 then CDF(X, x - 1) < p and p < CDF(X, x) else SF(X, x) < 1 - p and 1 - p < SF(X, x - 1) end if"
            ));
        }
    }
}

#[test]
fn a_closed_runway_holds_a_poisson_number() {
    let closed = "X := InSystem(MEk1(Profile([5], 1), Profile([0, 1], 1), 1), 1);";
    for count in [45, 400] {
        agree(&format!("{closed} PDF(X, {count})"), &format!("evalf(exp(-5)*5^{count}/{count}!, 20)"), 10);
    }
    agree(&format!("{closed} MGF(X, 1/4)"), "evalf(exp(5*(exp(1/4) - 1)), 20)", 10);
    shows(
        &format!("{closed} [IDF(X, 1 - 10^(-20)), IDF(X, 1), IDF(X, 0), PDF(X, 1/2), SF(X, -1)]"),
        "[37, infinity, 0, 0, 1]",
    );
    // Combined with another law, the far tail is unknown, and does not pass for zero.
    assert!(answer(&format!("{closed} PDF(Convolution(X, Deterministic(1)), 60)")).to_string().starts_with("0e-"));
}

#[test]
fn a_schedule_bounds_the_number_exactly() {
    let count = "X := InSystem(DM1(Schedule([0, 50, 50]), Profile([1], 1)), 50);";
    shows(&format!("{count} [CDF(X, 1), SF(X, 3), IDF(X, 0), IDF(X, 1)]"), "[0, 0, 2, 3]");
    agree(&format!("{count} PDF(X, 3)"), "evalf(exp(-50), 20)", 10);
    agree("DM1(Schedule([0, 300]), Profile([1], 1)).total", "evalf(exp(-300), 20)", 10);
}

#[test]
fn steady_and_periodic_starts_have_their_geometric_tails() {
    agree("SF(InSystem(CoxianQueue([Exp(1)], Exp(2), 1, 1, start=\"steady\"), 0), 170)", "evalf(2^(-171), 20)", 10);
    agree("SF(InSystem(CoxianQueue([Exp(1)], Exp(10), 1, 1/100, start=\"periodic\"), 0), 25)", "1e-26", 10);
    agree("Digits := 320; CoxianQueue([Exp(1)], Exp(3), 1, 1, start=\"steady\").averages[1]", "1/2", 320);
}

#[test]
fn late_counts_the_opening_of_a_long_stretch() {
    // From empty, M/M/1 is busy for (λT - L)/μ of a long time T, where L = ρ/(1 - ρ) are left at its end.
    agree("Late(MEk1(Profile([240], 1440), Profile([2], 1), 1), 0)", "evalf((240 - 1/11)/2/1440, 20)", 10);
    // Behind a closure everyone waits, but for those who find it empty in the last unit of time.
    agree("Late(MEk1(Profile([5000], 5000), Profile([0, 1], 5000), 1), 1)", "1", 10);
}

#[test]
fn a_nearly_closed_runway_is_integrated_through_its_steep_start() {
    // No service ends in the first 1000, so a Poisson number comes, and then leaves one by one after one ends.
    let total = "MEk1(Profile([1000], 1000), Profile([1/2, 1000], 1000), infinity).total";
    agree(total, &format!("Digits := 18; {total}"), 10);
}

#[test]
fn diffusion_follows_a_short_pulse_of_drift() {
    let day = "Profile([30], 60), Profile([60], 60)";
    let pulse = "Heaviside(t - 40)*Heaviside(41 - t)";
    let formula = format!("Diffusion({day}, drift=(x, t) -> -1 + 21*{pulse}, variance=(x, t) -> 1 + 19*{pulse})");
    // Twenty arrive at a rate of 20 with no service, and the queue then falls at rate one: the same as MEk1, but for
    // the 1 - (1 - exp(-20))/20 of the pulse in which one of them is not counted as waiting.
    let same = "MEk1(Profile([20], 1), Profile([0, 1], 1), 1).total - 1 + (1 - exp(-20))/20";
    agree(&format!("{formula}.total"), same, 8);
    let branches = "p := t -> if t >= 40 and t < 41 then 1 else 0 end if;";
    let sampled =
        format!("{branches} Diffusion({day}, drift=(x, t) -> 21*p(t) - 1, variance=(x, t) -> 1 + 19*p(t)).total");
    let ran = sojourn(&["-e", &sampled]);
    assert!(ran.err.contains("may be missed"), "{}", ran.err);
    agree(ran.out.trim(), same, 8);
}

#[test]
fn a_comparison_of_models_knows_that_its_input_was_rounded() {
    let total = answer("CompareDelays(Profile([3], 3*sqrt(2)), Profile([1], sqrt(2))).total[2]").to_string();
    assert!(total == "0.0" || total.starts_with("0e-"), "{total}");
}

#[test]
fn a_simulated_day_shows_each_figure_as_far_as_its_own_error_allows() {
    let day =
        "R := SimulateDay(Profile([20, 30], 30), Profile([25], 30), \"scheduled\", reps=100); X := InSystem(R, 50);";
    for question in [
        "R.delays[40]",
        "R.bins.delay[2]",
        "R.bins.sd[1]",
        "Mean(X)",
        "Kurtosis(X)",
        "SF(X, 3)",
        "IDF(Delay(R, 40), 0.9)",
    ] {
        let shown = answer(&format!("{day} {question}")).to_string();
        let digits = shown.trim_start_matches(['0', '.']).chars().filter(char::is_ascii_digit).count();
        assert!((1..=3).contains(&digits), "{question}: {shown}");
    }
    shows(&format!("{day} SF(X, 45)"), "0e-1");
}

#[test]
fn a_day_too_large_at_a_load_of_one_is_refused() {
    refuses("MEk1(Profile([10^9], 60), Profile([10^9], 60), 1)", "too large");
}
