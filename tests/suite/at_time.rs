//! The queue at a time, against closed forms, Runge–Kutta on the forward equations, and the n-th customer.

use rand::RngExt;

use crate::common::*;

/// The law after `time` under the rates `(from, to, rate)`.
fn forward(mut law: Vec<f64>, rates: &[(usize, usize, f64)], time: f64) -> Vec<f64> {
    let slope = |law: &[f64]| {
        let mut slope = vec![0.0; law.len()];
        for (from, to, rate) in rates {
            slope[*from] -= rate * law[*from];
            slope[*to] += rate * law[*from];
        }
        slope
    };
    let step = time / 4000.0;
    for _ in 0..4000 {
        let mut term = law.clone();
        for order in 1..=4 {
            term = slope(&term).iter().map(|change| change * step / f64::from(order)).collect();
            law.iter_mut().zip(&term).for_each(|(chance, change)| *chance += change);
        }
    }
    law
}

#[test]
fn one_server_follows_the_bessel_formula() {
    let bessel = |order: i32, x: f64| -> f64 {
        let first = (1..=order).fold(1.0, |term, i| term * x / 2.0 / f64::from(i));
        (1..80)
            .scan(first, |term, m| Some(std::mem::replace(term, *term * x * x / 4.0 / f64::from(m * (m + order)))))
            .sum()
    };
    for (load, time, start, end) in [(0.9, 10.0, 0, 1), (1.5, 4.0, 3, 7), (1.0, 6.0, 2, 0), (0.5, 2.0, 5, 30)] {
        let (x, root): (f64, f64) = (2.0 * f64::sqrt(load) * time, f64::sqrt(load));
        let rest: f64 = (end + start + 2..120).map(|j| bessel(j, x) / root.powi(j)).sum();
        let sum = root.powi(end - start) * bessel((end - start).abs(), x)
            + root.powi(end - start - 1) * bessel(end + start + 1, x)
            + (1.0 - load) * load.powi(end) * rest;
        close(
            &format!("PDF(InSystem(Exp({load}), Exp(1), {time}, {start}), {end})"),
            (-(1.0 + load) * time).exp() * sum,
            2e-9,
        );
    }
    close("PDF(BusyPeriod(Exp(1), Exp(2)), 2)", 2f64.sqrt() * (-6f64).exp() * bessel(1, 32f64.sqrt()) / 2.0, 2e-9);
}

#[test]
fn every_option_agrees_with_the_forward_equations() {
    let random = &mut seeded(15);
    for _ in 0..12 {
        let (servers, patience) = (random.random_range(1..4usize), f64::from(random.random_range(1..5)) / 2.0);
        let (room, population) = (servers + random.random_range(1..5), random.random_range(4..9usize));
        let (most, rate) = (room.min(population), f64::from(random.random_range(1..9)) / 8.0);
        let present = random.random_range(0..most);
        let down = |n: usize| n.min(servers) as f64 + n.saturating_sub(servers) as f64 * patience;
        let rates: Vec<_> =
            (0..most).flat_map(|n| [(n, n + 1, rate * (population - n) as f64), (n + 1, n, down(n + 1))]).collect();
        let start: Vec<f64> = (0..=most).map(|n| f64::from(n == present)).collect();
        let law = forward(start.clone(), &rates, 2.0);
        let options = format!("s={servers}, room={room}, patience=Exp({patience}), population={population}");
        close(&format!("PDF(InSystem(Exp({rate}), Exp(1), 2, {present}, {options}), {most})"), law[most], 2e-9);

        let weight = |n: usize| law[n] * (population - n) as f64;
        let wait: f64 = (0..most).map(|n| weight(n) * (servers..=n).map(|ahead| 1.0 / down(ahead)).sum::<f64>()).sum();
        close(
            &format!("Mean(WaitAt(Exp({rate}), Exp(1), 2, {present}, {options}))"),
            wait / (0..most).map(weight).sum::<f64>(),
            2e-9,
        );

        let stopped: Vec<_> = rates.iter().copied().filter(|(from, ..)| *from != most).collect();
        close(
            &format!("CDF(PassageTime(Exp({rate}), Exp(1), {present}, {most}, {options}), 2)"),
            forward(start, &stopped, 2.0)[most],
            2e-9,
        );
        let steady = format!("SteadyState(Exp({rate}), Exp(1), {options}).L");
        holds(&format!("Mean(InSystem(Exp({rate}), Exp(1), infinity, {options})) = {steady}"));
        close(&format!("Mean(InSystem(Exp({rate}), Exp(1), 10^15, {options}))"), float(&steady), 2e-9);
    }
}

#[test]
fn phase_type_laws_agree_with_exponential_ones_in_disguise() {
    let (plain, disguised) = ("Exp(3), Exp(1)", "Coxian([4, 3], [1/4]), Coxian([2, 1], [1/2])");
    let steady = |laws| format!("Mean(InSystem({laws}, infinity, s=2, room=6))");
    only_first_ran(&steady(disguised), &steady(plain), "Matrix-geometric");
    for question in [
        "PDF(InSystem(LAWS, 4, 1, s=2, room=4), 4)",
        "Variance(InSystem(LAWS, 2, 5, s=3))",
        "Mean(InSystem(LAWS, 10^7, s=4))",
        "Mean(InSystem(LAWS, infinity, s=2, room=6))",
        "Mean(InSystem(LAWS, 1, 2, s=infinity))",
        "SF(WaitAt(LAWS, 4, 1, s=2, room=4), 1/2)",
        "Variance(WaitAt(LAWS, 1, 6, s=2))",
        "IDF(WaitAt(LAWS, infinity, s=2, room=5), 0.9)",
        "Variance(PassageTime(LAWS, 1, 4, s=2))",
        "CDF(PassageTime(LAWS, 3, 1, s=2, room=4), 2)",
    ] {
        close(&question.replace("LAWS", disguised), float(&question.replace("LAWS", plain)), 3e-9);
    }
}

#[test]
fn steady_numbers_have_the_means_of_littles_law() {
    for queue in [
        "Deterministic(2), Exp(1/3), s=2",
        "Exp(1), Uniform(0, 1)",
        "Erlang(2, 2), Erlang(3, 2)",
        "Deterministic(2), Deterministic(3), s=2",
        "Exp(2), Uniform(0, 3), s=4, room=4",
        "Exp(2), Uniform(0, 3), s=infinity",
        "Exp(48), Exp(1), s=50, patience=Exp(1/2)",
    ] {
        close(&format!("Mean(InSystem({queue}, t=infinity))"), float(&format!("SteadyState({queue}).L")), 2e-9);
    }
}

#[test]
fn patience_at_the_rate_of_service_is_unlimited_servers() {
    holds("Digits := 40; PDF(InSystem(Exp(5), Exp(1), infinity, s=2, patience=Exp(1)), 60) = evalf(exp(-5)*5^60/60!)");
    holds(
        "Digits := 30; SF(InSystem(Exp(5), Exp(1), 2, 3, s=2, patience=Exp(1)), 40) = SF(InSystem(Exp(5), Exp(1), 2, 3, s=infinity), 40)",
    );
    close("Mean(PassageTime(Exp(5), Exp(1), 1, 0, s=2, patience=Exp(1)))", 5f64.exp_m1() / 5.0, 2e-9);
    close(
        "Mean(InSystem(Exp(sqrt(2)), Exp(evalf(Pi)), 1, s=3, patience=Exp(Pi)))",
        2f64.sqrt() * -(-std::f64::consts::PI).exp_m1() / std::f64::consts::PI,
        2e-9,
    );
}

#[test]
fn formulas_in_t_solve_the_forward_equations() {
    holds("P := PDF(InSystem(Exp(lambda), Exp(mu), t, room=2), [0, 1, 2]); diff(P[1], t) = mu*P[2] - lambda*P[1]");
    holds("B := BirthDeath(1, 0, 2); PDF(InSystem(B, t), 1) = t*exp(-t)");
    holds("Variance(InSystem(Exp(lambda), Exp(mu), t, 1, s=infinity)) = (lambda/mu + exp(-mu*t))*(1 - exp(-mu*t))");
    holds("Mean(InSystem(Exp(2), Uniform(0, 4), 2, 4, s=infinity)) = 5");
    refuses("InSystem(Exp(1), Exp(2), t)", "only for up to three states");
}

#[test]
fn busy_periods_have_the_moments_of_takacs() {
    let given = "Y := Uniform(0, b); r := lambda*Mean(Y); B := BusyPeriod(Exp(lambda), Y);";
    holds(&format!("{given} Moment(B, 2) = Moment(Y, 2)/(1 - r)^3"));
    holds(&format!("{given} Moment(B, 3) = Moment(Y, 3)/(1 - r)^4 + 3*lambda*Moment(Y, 2)^2/(1 - r)^5"));
    holds(&format!("{given} Variance(PassageTime(Exp(lambda), Y, 5, 2)) = 3*Variance(B)"));
    holds("B := BusyPeriod(Exp(1/3), Deterministic(2)); PDF(B, 4) = 2/3*exp(-4/3) and IDF(B, 1/2) = 2");
    holds("B := BusyPeriod(Exp(1/3), Deterministic(2)); evalf(CDF(B, 60)) = evalf(add(PDF(B, 2*n), n=1..30))");
}

#[test]
fn a_passage_that_may_never_happen_has_a_mass_at_infinity() {
    let overloaded = "T := PassageTime(Exp(2), Exp(1), 3, 0);";
    warns(overloaded, "never reaches 0 with a probability of 7/8");
    shows(
        &format!("{overloaded} [Mean(T), CDF(T, infinity), SF(T, infinity), IDF(T, 1/2)]"),
        "[infinity, 1/8, 7/8, infinity]",
    );
    close(&format!("{overloaded} CDF(T, 10^9)"), 0.125, 1e-9);
    shows("T := BusyPeriod(Exp(1), Exp(1)); [Mean(T), CDF(T, infinity)]", "[infinity, 1]");
    close("CDF(PassageTime(BirthDeath(n -> 2*n, n -> n), 3, 0), infinity)", 0.125, 1e-9);
    holds("PDF(InSystem(BirthDeath(n -> n*(5 - n), n -> n*(5 - n)), infinity, 2), [0, 5]) = [3/5, 2/5]");
    close("q := CDF(BusyPeriod(Exp(2), Deterministic(1)), infinity); q/exp(-2*(1 - q))", 1.0, 1e-9);
}

#[test]
fn a_rare_passage_is_nearly_exponential() {
    close("T := PassageTime(Exp(1), Exp(2), 0, 40); IDF(T, 1/2)/Mean(T)", std::f64::consts::LN_2, 2e-9);
}

#[test]
fn long_sums_in_floats_have_the_digits_of_the_exact_ones() {
    for value in [
        "ErlangB(480, 500)",
        "ErlangC(480, 500)",
        "SteadyState(Exp(1/9), Exp(1), s=40, population=400).Wq",
        "Variance(PassageTime(Exp(290), Exp(1), 0, 320, s=300))",
    ] {
        shows(&format!("evalf({value})"), &answer(&format!("exact := {value}; evalf(exact)")).to_string());
    }
}

#[test]
fn bad_input_is_named_and_help_is_found() {
    refuses("InSystem(Exp(1), Exp(2), 1, k=5, room=4)", "k is 5, but there can be at most 4");
    refuses("InSystem(Exp(1), Exp(2), 1, patience=4)", "patience=Exp(1/4)");
    refuses("Mean(InSystem(BirthDeath(n -> 5/2 - n, 1), 1))", "up(3) must not be negative");
    refuses("InSystem(Exp(2), Exp(1), 10^12)", "too large");
    refuses("Wait(Exp(12), Exp(1), infinity, 14)", "s=14");
    refuses("SteadyState(Exp(12/7), Exp(1))", "12/7 ≈ 1.714");
    refuses("Abandonment(1)", "SteadyState");
    for (words, call) in [
        ("Erlang C", "ErlangC"),
        ("erlang a", "SteadyState"),
        ("service level", "Staffing"),
        ("percentile", "IDF"),
        ("covariance", "CovMatrix"),
    ] {
        assert!(sojourn(&["-e", &format!("?{words}")]).out.contains(call), "{words}");
    }
}
