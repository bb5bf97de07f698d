//! Constant service at several servers.

use rand::RngExt;

use crate::common::{close, float, holds, only_first_ran, ran, refuses, seeded};

/// The last arrival's wait and the number that it makes, with each customer taking the first server to be free.
fn follow(gaps: &[f64], service: f64, present: usize, servers: usize) -> (f64, usize) {
    let (mut free, mut leaving, mut now, mut last) = (vec![0.0; servers], Vec::new(), 0.0, (0.0, 0));
    for gap in std::iter::repeat_n(&0.0, present).chain(gaps) {
        now += gap;
        free.sort_by(f64::total_cmp);
        let start = free[0].max(now);
        free[0] = start + service;
        leaving.push(free[0]);
        last = (start - now, leaving.iter().filter(|time| **time > now).count());
    }
    last
}

#[test]
fn discrete_gaps_agree_with_enumeration() {
    let mut random = seeded(7);
    for _ in 0..12 {
        let (n, k, s) = (random.random_range(4..10), random.random_range(0..8), random.random_range(2..5));
        let [short, long, service] = [0..30, 31..130, 100..400].map(|range| f64::from(random.random_range(range)));
        let (mut wait, mut seen) = (0.0, 0);
        for pattern in 0..1 << n {
            let gaps: Vec<f64> = (0..n).map(|gap| if pattern >> gap & 1 == 1 { long } else { short }).collect();
            let own = follow(&gaps, service, k, s);
            (wait, seen) = (wait + own.0, seen + own.1.pow(2));
        }
        let arguments = format!("Empirical([{short}/100, {long}/100]), Deterministic({service}/100), {n}, {k}, {s}");
        holds(&format!("Mean(Wait({arguments})) = {wait}/100/2^{n}"));
        holds(&format!("N := Seen({arguments}); Variance(N) + Mean(N)^2 = {seen}/2^{n}"));
        close(&format!("evalf(Mean(Wait({arguments})))"), wait / 100.0 / f64::from(1 << n), 1e-9);
    }
}

#[test]
fn phase_type_gaps_agree_with_simulation() {
    const RUNS: usize = 20_000;
    let mut random = seeded(11);
    for (n, k, s) in [(7, 4, 3), (9, 0, 2), (2, 5, 3)] {
        let (mut waits, mut seen) = (Vec::new(), Vec::new());
        for _ in 0..RUNS {
            let gaps: Vec<f64> =
                (0..n).map(|_| -(random.random::<f64>() * random.random::<f64>()).ln() / 3.71).collect();
            let own = follow(&gaps, 1.43, k, s);
            waits.push(own.0);
            seen.push(own.1 as f64);
        }
        for (view, draws) in [("Wait", waits), ("Seen", seen)] {
            let law = format!("{view}(Erlang(3.71, 2), Deterministic(1.43), {n}, {k}, {s})");
            let error = float(&format!("StdDev({law})")) / (RUNS as f64).sqrt();
            let mean = draws.iter().sum::<f64>() / RUNS as f64;
            assert!((float(&format!("Mean({law})")) - mean).abs() < 4.0 * error, "{law}: {mean}");
        }
    }
}

#[test]
fn the_lattice_agrees_with_the_proved_method() {
    // The first gap of the server is a sum of one gap, of two, and of two with no later arrival.
    for rest in ["7, 4, 3", "5, 2, 3", "2, 5, 3"] {
        for question in ["Mean", "(W -> SF(W, 0.61))"] {
            let [disguised, plain] = ["Maximum(Exp(1.87), Deterministic(0))", "Exp(1.87)"]
                .map(|gaps| format!("{question}(Wait({gaps}, Deterministic(1.43), {rest}))"));
            only_first_ran(&disguised, &plain, "Lattice");
            close(&disguised, float(&plain), 1e-7);
        }
    }
}

#[test]
fn sums_of_gaps_with_no_closed_form_agree_with_those_of_gamma_gaps() {
    let [disguised, plain] = ["Maximum(Gamma(1.37, 2.61), Deterministic(0))", "Gamma(1.37, 2.61)"]
        .map(|gaps| format!("Mean(Wait({gaps}, Deterministic(4.93), 5, 2, 3))"));
    close(&disguised, float(&plain), 1e-8);
    let [disguised, plain] = ["Maximum(Minimum(Gamma(1.37, 2.61), Deterministic(1/1000)), U)", "U"]
        .map(|gaps| format!("U := Uniform(0.37, 1.21): Mean(Wait({gaps}, Deterministic(1.73), 5, 2, 2))"));
    close(&disguised, float(&plain), 1e-8);
}

/// Crommelin's series for the mean wait of M/D/s in services, and for the probability of no wait.
fn series(offered: f64, servers: usize) -> (f64, f64) {
    let (mut wait, mut exponent) = (0.0, 0.0);
    for services in 1..600 {
        let (mean, mut log_probability) = (offered * services as f64, -offered * services as f64);
        for count in 1..services * servers + 400 {
            log_probability += (mean / count as f64).ln();
            if let Some(excess) = count.checked_sub(services * servers) {
                wait += excess as f64 * log_probability.exp() / mean;
                exponent += log_probability.exp() / services as f64;
            }
        }
    }
    (wait, (-exponent).exp())
}

#[test]
fn the_steady_state_is_crommelins() {
    for (rate, service, s) in [(1.0, 1.5, 2), (2.713, 1.37, 5), (0.0313, 2.9, 4), (9.17, 1.03, 13)] {
        let (wait, at_once) = series(rate * service, s);
        let times = format!("Exp({rate}), Deterministic({service})");
        close(&format!("SteadyState({times}, {s}).Wq"), wait * service, 1e-9);
        close(&format!("Mean(Wait({times}, infinity, s={s}))"), wait * service, 1e-9);
        let seen = format!("N := Seen({times}, infinity, s={s})");
        close(&format!("{seen}; CDF(N, {s})"), at_once, 1e-9);
        close(&format!("{seen}; PDF(N, 1)"), float(&format!("SteadyState({times}, {s}).P0")), 1e-9);
        close(&format!("{seen}; Mean(N) - 1"), rate * service * (1.0 + wait), 1e-9);
    }
    ran("SteadyState(Exp(1), Deterministic(1.5), 2).Wq", "Crommelin's roots");
    let late = float("Mean(Wait(Uniform(0, 1.9), Deterministic(1.31), 401, 3, 2))");
    close("SteadyState(Uniform(0, 1.9), Deterministic(1.31), 2).Wq", late, 1e-7);
    refuses("Wait(Exp(2), Deterministic(1), infinity, s=2)", "unstable");
    refuses("Seen(Uniform(0, 1), Deterministic(1), 5, s=2)", "phase-type or discrete interarrival times");
}
