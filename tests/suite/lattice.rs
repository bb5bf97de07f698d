//! The lattice on inputs that are hard for it: masses with no common step, rare and narrow parts, long walks.

use rand::RngExt;
use rand::rngs::StdRng;
use rug::Rational;

use crate::common::{answer, close, float, seeded};
use crate::piecewise::{Lindley, Piecewise, fraction, is_printed_right, random_distribution, untidy};

/// No printed digit is wrong, and at least `digits` are right.
#[track_caller]
fn prints(code: &str, truth: &str, digits: i32) {
    let (shown, truth) = (answer(&format!("evalf({code})")).to_string(), fraction(truth));
    assert!(is_printed_right(&shown, &truth), "{code}\nshows {shown}, but is {}", truth.to_f64());
    let error = ((fraction(&shown) - &truth) / &truth).abs();
    assert!(digits == 0 || error <= 10f64.powi(1 - digits), "{code}\nshows only {shown}");
}

#[test]
fn masses_in_both_inputs_need_no_common_step() {
    prints(
        "Mean(Wait(Deterministic(15), Maximum(LogNormal(mean=13, sd=6), Deterministic(5.123)), 2))",
        "1.560425284",
        6,
    );
    prints("Mean(Wait(Minimum(Exp(1), Deterministic(2)), Deterministic(0.7001), 2))", "0.1966356477439", 6);
    let service = "Mixture([1/2, 1/2], [Uniform(0, 4), Deterministic(1)])";
    prints(&format!("Mean(Wait(Deterministic(2.0001), {service}, 2))"), "0.249975000625", 6);
}

#[test]
fn a_tiny_mass_counts() {
    // exp(-59), of which the mass at 60 is exp(-60).
    prints("SF(Wait(Deterministic(1), Minimum(Exp(1), Deterministic(60)), 2), 58)", "2.380266408694e-26", 6);
    let service = "Mixture([1 - 10^(-40), 10^(-40)], [Uniform(0, 1), Deterministic(3)])";
    prints(&format!("Mean(Wait(Uniform(1.5, 2.5), {service}, 2))"), "1e-40", 6);
}

#[test]
fn a_rare_long_service_counts() {
    let service = "Mixture([1 - 10^(-13), 10^(-13)], [Weibull(1, 2), LogNormal(20, 1/100)])";
    prints(&format!("Mean(Wait(Uniform(0, 2), {service}, 2))"), "0.249615143913", 6);
    // Without the rare part the mean is 1/12, and that adds 1/1000 however rare it is.
    for power in [20, 60, 120] {
        let rare = format!("Uniform(10^{power}/2000, 3*10^{power}/2000)");
        let service = format!("Mixture([1 - 10^(-{power}), 10^(-{power})], [Uniform(0, 1), {rare}])");
        prints(&format!("Mean(Wait(Uniform(0, 2), {service}, 2))"), "253/3000", 6);
    }
}

#[test]
fn a_rare_short_gap_counts() {
    // Only the rare gap makes anyone wait, by E (1 - A)²/2 with E A = exp(-3 + 1/20000), E A² = exp(-6 + 1/5000).
    let gaps = "Mixture([1 - 10^(-14), 10^(-14)], [LogNormal(2, 1/100), LogNormal(-3, 1/100)])";
    let truth = 1e-14 * (1.0 - 2.0 * (-3.0f64 + 5e-5).exp() + (-6.0f64 + 2e-4).exp()) / 2.0;
    prints(&format!("Mean(Wait({gaps}, Uniform(0, 1), 2))"), &format!("{truth:e}"), 6);
}

#[test]
fn a_narrow_density_is_not_passed_over() {
    let service = "Mixture([1/2, 1/2], [Deterministic(1/2), Uniform(2.1234, 2.1235)])";
    prints(&format!("PDF(Wait(Deterministic(1), {service}, 3), 0.62345)"), "2500", 0);
    prints("Mean(Wait(Uniform(0, 2), Uniform(2, 2.00000001), 10))", "9.000000045", 8);
    // The server is never idle, so this is the variance of a service.
    let service = "Mixture([10^(-11), 1 - 10^(-11)], [Deterministic(1.95), Uniform(1.95, 1.9501)])";
    prints(&format!("Cov(Deterministic(0.14), {service}, 1, 4, 2)"), "8.3333333335e-10", 6);
}

#[test]
fn a_gamma_shape_may_be_past_the_limit_of_its_distribution_function() {
    // E (2 - A)²/4 = (1 + 1/shape)/4.
    prints("Mean(Wait(Gamma(200000.5, 200000.5), Uniform(0, 2), 2))", "0.250001249996875", 6);
    prints("Mean(Wait(Erlang(10000, 10000), Uniform(0, 2), 2))", "0.250025", 6);
}

#[test]
fn a_long_walk_at_load_one_keeps_its_digits() {
    // Spitzer's sum, by incomplete gamma functions.
    prints("Mean(Wait(Gamma(1.5, 1.5), Gamma(2.5, 2.5), 10000))", "81.7303455462", 6);
}

#[test]
fn leaps_agree_with_the_proved_method() {
    for (rate, present) in [("2.013", 0), ("1.87", 3), ("2.2", 40)] {
        for question in ["Variance(W)", "SF(W, 9.37)"] {
            let ask = |service: &str| format!("W := Wait(Exp(1), {service}, 400, {present}); evalf({question})");
            let truth = float(&ask(&format!("Erlang({rate}, 2)")));
            let found = float(&ask(&format!("Convolution(Erlang({rate}, 2), Deterministic(0))")));
            assert!((found / truth - 1.0).abs() < 1e-6, "{question} at {rate}: {found} for {truth}");
        }
    }
}

/// A drawn queue: the oracle, the text of its two inputs, and the number of an arrival.
struct Case {
    queue: Lindley,
    inputs: String,
    n: usize,
}

impl Case {
    fn draw(random: &mut StdRng) -> Self {
        let ((gap_text, gap), (service_text, service)) = (random_distribution(random), random_distribution(random));
        let present = [0, 0, 1, 2][random.random_range(0..4)];
        let n = random.random_range(2..=4 - present.min(1));
        Self { queue: Lindley { gap, service, present }, inputs: format!("{gap_text}, {service_text}"), n }
    }

    fn customer(&self) -> usize {
        self.n + self.queue.present
    }

    fn call(&self, name: &str) -> String {
        format!("{name}({}, {}, {})", self.inputs, self.n, self.queue.present)
    }

    fn time(&self, random: &mut StdRng) -> (String, Piecewise) {
        match random.random() {
            true => (self.call("Wait"), self.queue.wait(self.customer())),
            false => (self.call("Queue"), self.queue.sojourn(self.customer())),
        }
    }
}

/// Draws questions with their true answers. None may print a wrong digit, and most must be right to six digits.
fn differential(seed: u64, count: usize, ask: impl Fn(&Case, &mut StdRng) -> (String, Rational)) {
    let (mut random, mut wrong, mut precise) = (seeded(seed), Vec::new(), 0);
    for _ in 0..count {
        let (code, truth) = ask(&Case::draw(&mut random), &mut random);
        let shown = answer(&format!("evalf({code})")).to_string();
        if !is_printed_right(&shown, &truth) {
            wrong.push(format!("{code}\nshows {shown}, but is {:e}", truth.to_f64()));
        }
        precise += usize::from((fraction(&shown) - &truth).abs().to_f64() <= 1e-6 * truth.to_f64().abs() + 1e-12);
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(4 * precise >= 3 * count, "only {precise} of {count} have six digits");
}

/// A time at a break, just beside one, or anywhere.
fn awkward_time(distribution: &Piecewise, random: &mut StdRng) -> Rational {
    let breaks = distribution.breaks();
    let point = breaks[random.random_range(0..breaks.len())].clone();
    match random.random_range(0..6) {
        0 => point,
        1 => point + fraction(&format!("3e-{}", random.random_range(3..10))),
        _ => untidy(random, 1) * &breaks[breaks.len() - 1],
    }
}

#[test]
fn moments_match_the_exact_recursion() {
    differential(1, 24, |case, random| {
        let (call, time) = case.time(random);
        match random.random_range(0..3) {
            0 => (format!("Mean({call})"), time.moment(1)),
            1 => (format!("Variance({call})"), time.variance()),
            _ => (format!("Moment({call}, 3)"), time.moment(3)),
        }
    });
}

#[test]
fn tails_match_the_exact_recursion() {
    differential(2, 16, |case, random| {
        let (call, time) = case.time(random);
        let at = awkward_time(&time, random);
        match random.random() {
            true => (format!("SF({call}, {at})"), time.sf(&at)),
            false => (format!("CDF({call}, {at})"), time.cdf(&at)),
        }
    });
}

#[test]
fn densities_match_the_exact_recursion() {
    differential(3, 12, |case, random| {
        let (call, time) = case.time(random);
        let at = awkward_time(&time, random);
        // Of a discrete distribution, PDF gives the mass.
        match time.breaks().iter().any(|point| time.pdf(&(point + fraction("1e-20"))) != 0) {
            true => (format!("PDF({call}, {at})"), time.pdf(&at)),
            false => (format!("CDF({call}, {at})"), time.cdf(&at)),
        }
    });
}

#[test]
fn covariances_match_the_exact_recursion() {
    differential(4, 12, |case, random| {
        let (a, b) = (random.random_range(1..=case.customer()), case.customer());
        (format!("Cov({}, {a}, {b}, {})", case.inputs, case.queue.present), case.queue.covariance(a, b))
    });
}

#[test]
fn the_number_seen_matches_the_exact_recursion() {
    differential(5, 12, |case, random| {
        let others = random.random_range(1..case.customer());
        (format!("SF({}, {others})", case.call("Seen")), case.queue.finds_at_least(case.customer(), others))
    });
}

#[test]
fn a_few_measured_gaps_have_a_steady_state() {
    // By Spitzer's identity, with the multinomial distribution of each partial sum.
    for (gaps, service, mean, no_wait) in [
        ("146.86, 165.29, 364.68", 182.68, 57.858957269405, 0.31285379579016),
        ("14.317, 22.903, 51.277", 21.731, 7.2344747624296, 0.48049633549429),
    ] {
        let wait = format!("Wait(Empirical([{gaps}]), Deterministic({service}), infinity)");
        close(&format!("Mean({wait})"), mean, 1e-9);
        close(&format!("CDF({wait}, 0)"), no_wait, 1e-9);
    }
}

#[test]
fn the_probability_of_no_wait_keeps_its_digits_beside_a_point_mass() {
    // By Sparre Andersen's identity, from the probability that each partial sum is not positive.
    for (mass, truth) in [(6.25, "0.3189304431445095"), (6.2713, "0.2817522679124963")] {
        let service = format!("Mixture([0.22, 0.78], [Empirical([{mass}, 2.9]), Gamma(0.58, 3.69)])");
        let shown = answer(&format!("Digits := 7: CDF(Wait(Deterministic(6.26), {service}, 9), 0)")).to_string();
        assert!(shown.len() >= 9 && is_printed_right(&shown, &fraction(truth)), "{shown} for {truth}");
    }
}

#[test]
fn a_discrete_steady_wait_is_not_taken_for_a_whole_number() {
    // `E min(W, 1) = ∫ P(W > t) dt` up to 1, and `W` is a multiple of 1/4.
    let wait = "W := Wait(Empirical([1.5, 2.25, 4.75]), Deterministic(2.5), infinity):";
    let integral = float(&format!("{wait} add(SF(W, j/4), j=0..3)/4"));
    close(&format!("{wait} Mean(Minimum(W, Deterministic(1)))"), integral, 1e-9);
    close(
        &format!("{wait} Mean(Maximum(W, Deterministic(1))) + Mean(Minimum(W, Deterministic(1))) - Mean(W)"),
        1.0,
        1e-8,
    );
}
