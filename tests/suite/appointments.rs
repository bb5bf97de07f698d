//! Appointments against the n-th customer, enumeration, and one another's routes.

use rand::RngExt;
use rand::rngs::StdRng;
use rug::Rational;

use crate::common::*;
use crate::piecewise::{Piecewise, fraction, is_printed_right, random_distribution, untidy};

#[test]
fn even_spacing_is_the_queue_with_constant_gaps() {
    for (service, tolerance) in [
        ("Exp(1/8)", 2e-9),
        ("HyperExp([1/3, 2/3], [1/20, 1/3])", 2e-9),
        ("LogNormal(2, 1/2)", 1e-6),
        ("Uniform(2, 17)", 1e-6),
        ("Gamma(1/16, 1/2)", 1e-6),
        ("Discrete([4, 13], [1/2, 1/2])", 2e-9),
    ] {
        for question in ["Mean(W)", "Variance(W)", "SF(W, 6)", "IDF(W, 0.95)"] {
            let expected = float(&format!("W := Wait(Deterministic(10), {service}, 6); {question}"));
            close(
                &format!("W := Delay(Appointments([seq(10*j, j=0..5)], {service}), 6); {question}"),
                expected,
                10.0 * tolerance,
            );
        }
    }
    holds("Appointments([0, d, 2*d], Exp(mu)).waits[3] = Mean(Wait(Deterministic(d), Exp(mu), 3))");
}

#[test]
fn constant_service_agrees_with_every_pattern_of_no_shows() {
    let (times, lengths, shows) = ([0.0, 0.0, 7.0, 12.0, 30.0], [6.0, 9.0, 4.0, 20.0, 5.0], [0.9, 0.5, 1.0, 0.75, 0.8]);
    let (mut wait, mut idle, mut overtime) = (0.0, 0.0, 0.0);
    for pattern in 0..32 {
        let comes = |client: usize| pattern >> client & 1 == 1;
        let chance: f64 =
            (0..5).map(|client| if comes(client) { shows[client] } else { 1.0 - shows[client] }).product();
        let mut free = 0f64;
        for client in 0..5 {
            idle += chance * (times[client] - free).max(0.0);
            free = free.max(times[client]);
            if comes(client) {
                wait += chance * (free - times[client]);
                free += lengths[client];
            }
        }
        overtime += chance * (free - 36.0).max(0.0);
    }
    let given = format!("A := Appointments({times:?}, map(Deterministic, {lengths:?}), show={shows:?}, close=36);");
    for (field, expected) in [("wait", wait), ("idle", idle), ("overtime", overtime)] {
        close(&format!("{given} A.{field}"), expected, 1e-9);
    }
}

#[test]
fn the_lattice_agrees_with_the_stages_and_those_with_the_formulas() {
    let random = &mut seeded(17);
    for round in 0..6 {
        let mut times: Vec<u32> = (0..5).map(|_| random.random_range(0..40)).collect();
        times.sort_unstable();
        let scale = if round % 2 == 0 { "1" } else { "sqrt(2)" };
        let judge = |laws: &str| {
            format!("A := Appointments({scale}*{times:?}, {laws}, show=[1, 1/2, 9/10, 0, 3/4], close=70);")
        };
        let laws = "[Exp(1/8), Erlang(1/3, 3), Exp(1/8), Exp(1), HypoExp([1/2, 1/7])]";
        let disguised = format!("map(Y -> Convolution(Y, Deterministic(0)), {laws})");
        let wait = |laws: &str| format!("{} A.wait", judge(laws));
        only_first_ran(&wait(&disguised), &wait(laws), "Appointment lattice");
        only_first_ran(&wait("Exp(evalf(1/8))"), &wait("Exp(1/8)"), "Appointment stages");
        for question in ["A.wait", "A.idle + 1", "A.overtime", "SF(Delay(A, 5), 3)"] {
            close(&format!("{} {question}", judge(&disguised)), float(&format!("{} {question}", judge(laws))), 1e-6);
            close(
                &format!("{} {question}", judge("Exp(evalf(1/8))")),
                float(&format!("{} {question}", judge("Exp(1/8)"))),
                2e-9,
            );
        }
    }
}

#[test]
fn the_best_times_are_the_published_ones_and_cannot_be_nudged() {
    close("BestAppointments(10, Exp(1)).cost", 4.693543137, 2e-9);
    close("BestAppointments(2, Exp(1), weight=1/5).times[2]", 5f64.ln(), 2e-9);
    close("BestAppointments(2, LogNormal(0, 1/2)).times[2]", 1.0, 1e-5);
    for (service, show, closing) in
        [("Erlang(1/5, 2)", "0.4", 60), ("LogNormal(2, 0.6)", "0.9", 45), ("Exp(1/10)", "1", 12)]
    {
        holds(&format!(
            "B := BestAppointments(5, {service}, weight=0.7, show={show}, close={closing}, overtime=1/10);
             judge := T -> Appointments(T, {service}, show={show}, close={closing});
             cost := A -> 0.7*A.idle + 0.3*A.wait + A.overtime/10;
             T := map(x -> round(1000*x)/1000, B.times);
             nudged := (j, d) -> sort([seq(min({closing}, max(0, T[i] + d*max(0, 1 - abs(i - j)))), i=1..5)]);
             min(seq(seq(cost(judge(nudged(j, d))), d in [-1/10, 1/10]), j=2..5)) > B.cost - 1e-5 and abs(cost(judge(T)) - B.cost) < 1e-5"
        ));
    }
}

#[test]
fn the_best_slots_are_those_that_enumeration_finds() {
    let random = &mut seeded(18);
    for service in [
        "Erlang(1/4, 2)",
        "Exp(1/9)",
        "Discrete([5, 15], [3/5, 2/5])",
        "[Exp(1/3), Exp(1/20), Erlang(1, 4), Exp(1/9), Exp(1/2)]",
    ] {
        for _ in 0..2 {
            let (weight, show, overtime) =
                (random.random_range(1..10), random.random_range(3..11), random.random_range(0..3));
            let (common, weight) = (format!("{service}, show=evalf({show}/10), close=30"), format!("{weight}/10"));
            let least = float(&format!(
                "cost := A -> {weight}*A.idle + (1 - {weight})*A.wait + {overtime}*A.overtime;
                 min(seq(seq(seq(seq(cost(Appointments(5*[0, a, b, c, d], {common})), d=c..6), c=b..6), b=a..6), a=0..6))"
            ));
            close(
                &format!("BestAppointments(5, {common}, weight={weight}, overtime={overtime}, slot=5).cost"),
                least,
                3e-9,
            );
        }
    }
}

#[test]
fn what_cannot_happen_is_exactly_zero_and_bad_input_is_named() {
    shows("Appointments([0, 20, 40], Uniform(5, 20)).waits", "[0, 0, 0]");
    shows("Appointments([3, 3], Erlang(1, 2)).idle", "0");
    refuses("Appointments([0, 20, 10], Exp(1))", "time 3 is 10, which is before 20");
    refuses("Appointments([0, 20], Exp(1), show=90)", "show must be from 0 to 1");
    refuses("Appointments([0, 20], Exp(1), close=10)", "close must not be before");
    refuses("BestAppointments(3, Exp(1), weight=0)", "no schedule is best");
    refuses("BestAppointments(3, Exp(1), overtime=1)", "needs a close");
}

/// The work at each time, in fractions.
fn works(times: &[Rational], service: &Piecewise, show: &Rational) -> Vec<Piecewise> {
    let none = Piecewise::point(&0.into());
    let arriving = Piecewise::mixture(&[(show.clone(), service.clone()), (1 - show.clone(), none.clone())]);
    let mut works = vec![none];
    for [time, next] in times.array_windows() {
        works.push(
            works[works.len() - 1].plus(&arriving).plus(&Piecewise::point(&(time.clone() - next))).positive_part(),
        );
    }
    works
}

fn list(numbers: &[Rational]) -> String {
    format!("[{}]", numbers.iter().map(Rational::to_string).collect::<Vec<_>>().join(", "))
}

fn items(code: &str) -> Vec<String> {
    answer(code).to_string().trim_matches(['[', ']']).split(", ").map(String::from).collect()
}

/// Every digit that is shown is right, and there are at least so many.
#[track_caller]
fn is_right(code: &str, truth: &str, digits: i32) {
    let (shown, truth) = (answer(code).to_string(), fraction(truth));
    let error = (fraction(&shown) - &truth).abs().to_f64();
    let is_right = is_printed_right(&shown, &truth) || (fraction(&shown).is_integer() && error < 1.0);
    assert!(is_right && (digits == 0 || error <= truth.to_f64() * 0.1f64.powi(digits - 1)), "{code}\n{shown}");
}

/// Two to four equally likely times, with two to five decimals.
struct Measured {
    code: String,
    service: Piecewise,
    show: Rational,
    weight: Rational,
    close: Rational,
    overtime: Rational,
}

impl Measured {
    fn draw(random: &mut StdRng, clients: usize) -> Self {
        let values: Vec<_> = (0..random.random_range(2..=4)).map(|_| untidy(random, 3)).collect();
        let parts: Vec<_> = values.iter().map(|value| ((1, values.len()).into(), Piecewise::point(value))).collect();
        let mut percent = |from: u32, to: u32| Rational::from((random.random_range(from..to).min(100), 100));
        let (show, weight, overtime) = (percent(50, 150), percent(1, 100), percent(0, 3) * 40);
        let close = untidy(random, 2 * clients as u32) + 1;
        let code = format!(
            "{clients}, Empirical({}), weight={weight}, show={show}, close={close}, overtime={overtime}",
            list(&values)
        );
        Self { code, service: Piecewise::mixture(&parts), show, weight, close, overtime }
    }

    /// `None` for times that are no schedule.
    fn cost(&self, times: &[Rational]) -> Option<Rational> {
        let (all, last) = ([times, std::slice::from_ref(&self.close)].concat(), times.len() - 1);
        all.is_sorted().then(|| {
            let means: Vec<_> = works(&all, &self.service, &self.show).iter().map(|work| work.moment(1)).collect();
            let idle = times[last].clone() + &means[last] - self.service.moment(1) * &self.show * last;
            let wait = means[..=last].iter().sum::<Rational>() * &self.show;
            idle * &self.weight + wait * (1 - self.weight.clone()) + means[last + 1].clone() * &self.overtime
        })
    }
}

#[test]
fn the_best_slots_for_measured_times_are_those_that_enumeration_finds_in_fractions() {
    shows("BestAppointments(2, Empirical([14.29, 24.25]), weight=0.8, slot=1/2).times", "[0, 14]");
    let random = &mut seeded(19);
    for _ in 0..25 {
        let (given, slot) = (Measured::draw(random, 3), fraction(["1/2", "1/4", "0.37"][random.random_range(0..3)]));
        let code = format!("BestAppointments({}, slot={slot}).times", given.code);
        let found: Vec<_> = items(&code).iter().map(|time| fraction(time)).collect();
        let all = (0..29).flat_map(|b| (0..=b).map(move |a| [0, a, b]));
        let least = all.filter_map(|slots| given.cost(&slots.map(|count| slot.clone() * count))).min();
        assert_eq!(given.cost(&found), least, "{code}");
    }
}

#[test]
fn no_set_of_the_best_times_for_measured_times_does_better_when_moved() {
    let two = "BestAppointments(2, Discrete([7.68, 15.46], [2/3, 1/3]), weight=0.47)";
    shows(&format!("{two}.times"), "[0, 192/25]");
    close(&format!("{two}.cost"), 0.53 * 7.78 / 3.0, 1e-9);
    is_right("BestAppointments(3, Deterministic(sqrt(2))).times[3]", "2.82842712474619", 9);
    let (random, nudge) = (&mut seeded(20), fraction("1e-9"));
    for round in 0..24 {
        let clients = 2 + round % 4;
        let given = Measured::draw(random, clients);
        let code = format!("A := BestAppointments({}); [seq(t, t in A.times), A.cost]", given.code);
        let mut shown = items(&code);
        let (cost, times) = (shown.pop().unwrap(), shown.iter().map(|time| fraction(time)).collect::<Vec<_>>());
        let least = given.cost(&times).unwrap();
        assert!((fraction(&cost) - &least).abs() <= nudge.clone() * &least, "{code}");
        for (set, way) in (2..1 << clients).step_by(2).flat_map(|set| [(set, 1), (set, -1)]) {
            let moved: Vec<_> = (0..clients).map(|j| nudge.clone() * (way * (set >> j & 1)) + &times[j]).collect();
            assert!(given.cost(&moved).is_none_or(|cost| cost >= least), "{code}\n{moved:?}");
        }
    }
}

#[test]
fn a_flat_cost_shows_only_the_digits_that_are_right() {
    is_right("BestAppointments(3, Exp(1/8), weight=0, close=480).times[2]", "240.0000000000", 2);
    is_right("BestAppointments(2, Mixture([1/2, 1/2], [Erlang(10, 50), Erlang(1, 50)])).times[2]", "12.7101110324", 0);
    is_right("BestAppointments(2, Exp(1), weight=10^(-10)).times[2]", "23.02585092994", 4);
    // The second of two comes at the quantile 1 - weight, here at one end of a long, nearly level stretch.
    let humps = "Mixture([1/2, 1/2], [Uniform(1, 2), Uniform(10, 11)])";
    is_right(&format!("BestAppointments(2, {humps}, weight=0.51).times[2]"), "1.98", 2);
    is_right(&format!("BestAppointments(2, {humps}, weight=0.49).times[2]"), "10.02", 2);
    is_right(&format!("BestAppointments(2, {humps}, weight=0.49999999).times[2]"), "10.00000002", 2);
    warns(&format!("BestAppointments(2, {humps})"), "nearly flat");
    is_right(&format!("BestAppointments(2, {humps}).cost"), "2.25", 3);
    warns("BestAppointments(3, Exp(1/8), weight=0, close=480, slot=5)", "cannot tell");
    is_right("BestAppointments(2, Exp(1), weight=10^(-30)).times[2]", "69.07755278982", 8);
    refuses("BestAppointments(3, Exp(1), weight=10^(-30))", "weight is too small");
}

#[test]
fn ties_that_are_exact_give_the_earliest_times() {
    shows("BestAppointments(2, Empirical([7.25, 15.46])).times", "[0, 29/4]");
    shows("BestAppointments(3, Empirical([7.25, 15]), weight=0, close=480).times", "[0, 15, 30]");
    shows("BestAppointments(3, Uniform(5, 20), weight=0, close=480).times", "[0, 20, 40]");
    shows("BestAppointments(3, Uniform(5, 20), weight=1).times", "[0, 0, 0]");
    shows("BestAppointments(4, Exp(1), show=[0, 1, 0, 1]).times", "[0, 0, 0, 0.6931471806]");
}

#[test]
fn the_lattice_agrees_with_lindleys_recursion_in_fractions() {
    let random = &mut seeded(21);
    for _ in 0..6 {
        let ((text, service), show) = (random_distribution(random), fraction(["1", "0.87"][random.random_range(0..2)]));
        let mut times = vec![Rational::new()];
        (0..3).for_each(|last| times.push(untidy(random, 1) + &times[last]));
        let (wait, at) = (works(&times, &service, &show).remove(3), untidy(random, 2));
        let code = format!("A := Appointments({}, {text}, show={show});", list(&times));
        let shown = items(&format!("{code} evalf([A.waits[4], evalf(SF(Delay(A, 4), {at}), 4)])"));
        for (shown, truth) in shown.iter().zip([wait.moment(1), wait.sf(&at)]) {
            assert!(is_printed_right(shown, &truth), "{code} {at}\n{shown}, {}", truth.to_f64());
            assert!((fraction(shown) - truth).abs() < 1e-3, "{code} {at}\n{shown}");
        }
    }
}

#[test]
fn masses_near_a_corner_and_narrow_or_rare_services_are_counted() {
    let mixed = "Mixture([1/2, 1/2], [Uniform(0, 4), Deterministic(1)])";
    is_right(&format!("Appointments([0, 2.0001], {mixed}).wait"), "0.249975000625", 6);
    is_right(&format!("Appointments([0, 1.0000001], {mixed}).wait"), "0.562499962500000625", 5);
    is_right("Appointments([0, 2], Uniform(2, 2.00000001)).wait", "5e-9", 0);
    let spike = "Mixture([0.64, 0.36], [Uniform(0, 1), Uniform(1.707, 1.70700001)])";
    is_right(&format!("Appointments([0, 0, 2.9], {spike}).waits[3]"), "0.066614401296", 8);
    // The second client waits with density 1/8, and the third with that and more.
    is_right(&format!("PDF(Delay(Appointments([0, 2, 2], {mixed}), 3), 1.5)"), "0.1796875", 6);
    let rare = "Mixture([0.999, 0.001], [Uniform(0, 2), Uniform(10^6, 2*10^6)])";
    is_right(&format!("Appointments([0, 1.3], {rare}).idle"), "0.4220775", 4);
    let narrow = "Mixture([1/2, 1/2], [Deterministic(1/2), Uniform(2.1234, 2.1235)])";
    is_right(&format!("PDF(Delay(Appointments([0, 1, 2], {narrow}), 3), 0.62345)"), "2500.0", 0);
}

#[test]
fn a_wait_past_the_longest_has_probability_zero() {
    let session = |longest| format!("Appointments([0, 0.5068, 1.0568, 1.8987], Uniform(0, {longest}), show=0.908)");
    shows(&format!("SF(Delay({}, 4), 0.9701)", session("0.09475")), "0");
    shows(&format!("CDF(Delay({}, 3), 0.2)", session("0.61")), "1");
}

#[test]
fn two_clients_with_phase_type_service_get_every_digit() {
    shows("evalf(BestAppointments(2, Mixture([1/2, 1/2], [Erlang(10, 50), Erlang(1, 50)])).times[2])", "12.71011103");
    // The root of 999 exp(-1000 t) + exp(-t/1000) = 1.
    shows("BestAppointments(2, HyperExp([0.999, 0.001], [1000, 0.001]), weight=0.001).times[2]", "0.01784078702");
    // P(S > t) = 0.3 / (0.9 (0.3 + 0.7·0.9)).
    close("BestAppointments(2, Exp(1), weight=0.3, show=0.9).times[2]", 2.79f64.ln(), 1e-9);
}

#[test]
fn slots_of_countless_services_are_refused() {
    refuses("BestAppointments(3, Exp(10^30), weight=4/5, close=6, slot=2)", "too large");
}
