//! Chains with humps, periods, near-critical drift and extreme rates, against closed forms, the balance equations and
//! a matrix exponential.

use rand::RngExt;
use rug::{Float, Rational};

use crate::common::*;

const TWO_HUMPS: &str = "B := BirthDeath(n -> if n < 40 then 1/10 elif n < 100 then 10 else 1/10 end if, 1);";

/// Row `start` of `exp(Qt)`, by Taylor's series and squaring in 400 bits.
fn exponential(rates: &[[Rational; 2]], start: usize, time: &Rational) -> Vec<Float> {
    let (size, halvings) = (rates.len(), 80u32);
    let matrix = |entry: &dyn Fn(usize, usize) -> Float| -> Vec<Vec<Float>> {
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
    };
    let product = |a: &[Vec<Float>], b: &[Vec<Float>]| {
        matrix(&|i, j| (0..size).fold(Float::new(400), |sum, k| sum + &a[i][k] * &b[k][j]))
    };
    let step = matrix(&|i, j| {
        let [up, down] = rates[i].clone();
        let rate = match j as isize - i as isize {
            1 => up,
            -1 => down,
            0 => -(up + down),
            _ => Rational::new(),
        };
        Float::with_val(400, rate * time) >> halvings
    });
    let mut power = matrix(&|i, j| Float::with_val(400, u8::from(i == j)));
    for order in (1..12u32).rev() {
        let next = product(&step, &power);
        power = matrix(&|i, j| next[i][j].clone() / order + u8::from(i == j));
    }
    (0..halvings).fold(power, |power, _| product(&power, &power)).swap_remove(start)
}

/// Defines `B`, whose rates come from a list and go round its last `period` entries.
fn chain_of(rates: &[[Rational; 2]], period: usize, room: &str) -> String {
    let [up, down] = [0, 1].map(|way| rates.iter().map(|own| own[way].to_string()).collect::<Vec<_>>().join(", "));
    let head = rates.len() - period;
    let index = format!("if n < {head} then n + 1 else {head} + irem(n - {head}, {period}) + 1 end if");
    format!("U := [{up}]; V := [{down}]; B := BirthDeath(n -> U[{index}], n -> V[{index}], {room});")
}

#[test]
fn finite_chains_with_untidy_rates_follow_the_matrix_exponential() {
    let random = &mut seeded(51);
    for case in 0..12 {
        let room = random.random_range(3..11usize);
        let mut rate = || Rational::from((random.random_range(1000..99_999), 10i64.pow(random.random_range(4..8))));
        let mut rates: Vec<_> = (0..=room).map(|_| [rate(), rate()]).collect();
        let chain = chain_of(&rates, 1, &room.to_string());
        (rates[0][1], rates[room][0]) = Default::default();
        let start = random.random_range(0..room);
        let time = Rational::from((random.random_range(101..999) * 1000i64.pow(case % 4), 100));
        let (law, number) = (exponential(&rates, start, &time), format!("InSystem(B, {time}, {start})"));
        let moment: f64 = law.iter().zip(0..).map(|(own, n)| own.to_f64() * f64::from(n).powi(6)).sum();
        close(&format!("{chain} Moment({number}, 6)"), moment, 2e-9);
        close(&format!("{chain} PDF({number}, {room})"), law[room].to_f64(), 2e-9);
        rates[room][1] = Rational::new();
        let reached = exponential(&rates, start, &time)[room].to_f64();
        close(&format!("{chain} CDF(PassageTime(B, {start}, {room}), {time})"), reached, 2e-9);
    }
}

#[test]
fn endless_chains_with_periodic_rates_solve_the_balance_equations() {
    let random = &mut seeded(52);
    for _ in 0..6 {
        let (head, period) = (random.random_range(1..5usize), random.random_range(2..8usize));
        let mut rate = || Rational::from((random.random_range(100..9999), 1000));
        let rates: Vec<_> = (0..head + period).map(|_| [rate(), rate()]).collect();
        let chain = chain_of(&rates, period, "infinity");
        let at = |n: usize| &rates[if n < head { n } else { head + (n - head) % period }];
        let round: Rational = rates[head..].iter().map(|[up, down]| up.clone() / down).product();
        // The sum of a series whose terms are multiplied by `factor` with each period.
        let sum = |ratio: &dyn Fn(usize) -> Rational, factor: Rational| -> Rational {
            let terms: Vec<Rational> = (0..head + period).map(|n| (1..=n).map(ratio).product()).collect();
            terms[..head].iter().sum::<Rational>()
                + terms[head..].iter().sum::<Rational>() / (Rational::from(1) - factor)
        };
        if round < 1 {
            let total = sum(&|n| at(n - 1)[0].clone() / &at(n)[1], round).to_f64();
            let busy = (total - 1.0) / rates[0][0].to_f64();
            let both = "PDF(InSystem(B, infinity), 0)*Mean(PassageTime(B, 1, 0))";
            close(&format!("{chain} evalf({both})"), busy / total, 2e-9);
        } else {
            let odds = sum(&|n| at(n)[1].clone() / &at(n)[0], round.recip());
            close(&format!("{chain} evalf(SF(PassageTime(B, 1, 0), infinity))"), odds.recip().to_f64(), 2e-9);
        }
    }
}

#[test]
fn a_hump_beyond_a_valley_is_counted() {
    let rising = "n -> if n < 30 then 1/10 else 100 end if";
    close(&format!("Moment(InSystem(BirthDeath({rising}, 1, 1000), 200), 8)"), 19.944_522_155_8, 2e-9);
    close(&format!("{TWO_HUMPS} evalf(PDF(InSystem(B, infinity), 100))"), 9.0 / 11.0, 2e-9);
    close(&format!("{TWO_HUMPS} evalf(Mean(InSystem(B, infinity)))"), 100.0, 2e-9);
    shows(&format!("{TWO_HUMPS} IDF(InSystem(B, infinity), 1/2)"), "100");
    close(&format!("{TWO_HUMPS} evalf(Mean(PassageTime(B, 1, 0)))"), 11e21 / 9.0, 2e-9);
    close("evalf(Mean(InSystem(BirthDeath(15000, n -> n), infinity)))", 15000.0, 2e-9);
}

#[test]
fn the_drift_is_judged_from_many_states() {
    for parity in [0, 1] {
        let chain = format!("BirthDeath(n -> if irem(n, 2) = {parity} then 1 else 1/10 end if, 1)");
        close(&format!("evalf(Mean(PassageTime({chain}, 2, 0)))"), 31.0 / 9.0, 2e-9);
    }
    shows("Mean(BusyPeriod(Exp(1), Exp(1)))", "infinity");
    shows("Mean(PassageTime(BirthDeath(n -> if irem(n, 2) = 0 then 3 else 1/3 end if, 1), 1, 0))", "infinity");
    refuses("InSystem(BirthDeath(n -> if n < 50000 then 1/2 else 2 end if, 1), infinity)", "no steady state");
    // The weights are 2 / ((n + 1) (n + 2)), whose sum no truncation gives.
    refuses("evalf(Mean(InSystem(BirthDeath(1, n -> 1 + 2/n), infinity)))", "too close to unstable");
}

#[test]
fn passages_near_the_critical_load_have_their_closed_forms() {
    let linear = "T := PassageTime(BirthDeath(n -> n, n -> n), 1, 0);";
    close(&format!("{linear} CDF(T, 3)"), 0.75, 2e-9);
    close(&format!("{linear} IDF(T, 2/3)"), 2.0, 2e-9);
    // At load 1 the tail is exp(-2t) (I0(2t) + I1(2t)), which is (1 - 1/(16t) + O(1/t²)) / sqrt(πt).
    let tail = (1.0 - 1.0 / 16e6) / (std::f64::consts::PI * 1e6).sqrt();
    close("SF(BusyPeriod(Exp(1), Exp(1)), 10^6)", tail, 2e-9);
    // A room that is never filled makes the same passage go by stepping.
    for question in ["CDF(T, 6000)", "PDF(T, 6000)", "IDF(T, 1/2)"] {
        let ask = |room: &str| format!("T := PassageTime(Exp(0.9993), Exp(1), 3, 0, room={room}); {question}");
        close(&ask("infinity"), float(&ask("5000")), 2e-9);
        // The median is too short a time for the reflection principle to pay.
        if question.ends_with("6000)") {
            only_first_ran(&ask("infinity"), &ask("5000"), "Reflected walk");
        }
    }
    close("evalf(Mean(PassageTime(BirthDeath(1 - 10^(-9), 1), 1, 0)))", 1e9, 2e-9);
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for question in [
        "Mean(InSystem(Exp(u), Exp(2*u), 1/u))",
        "Mean(InSystem(BirthDeath(n -> u/(n + 1), 2*u), 1/u))",
        "Mean(InSystem(Erlang(2*u, 2), Exp(2*u), 1/u))",
        "Moment(WaitAt(Exp(u), Exp(2*u), 1/u), 4)*u^4",
        "IDF(WaitAt(Exp(u), Exp(2*u), 1/u), 0.9)*u",
        "SF(WaitAt(Erlang(2*u, 2), Exp(2*u), 1/u), 1/u)",
        "CDF(BusyPeriod(Exp(u), Exp(2*u)), 1/u)",
        "IDF(PassageTime(Exp(u), Exp(2*u), 0, 3), 1/2)*u",
        "CDF(PassageTime(Erlang(2*u, 2), Exp(2*u), 0, 3), 1/u)",
    ] {
        let ask = |power: i32| format!("u := 10^({power}); evalf({question})");
        [-330, -100, 100, 310].into_iter().for_each(|power| close(&ask(power), float(&ask(0)), 2e-9));
    }
    close("Mean(InSystem(Exp(10^(-400)), Exp(1), 1))*10^400", 1.0 - (-1f64).exp(), 2e-9);
}

#[test]
fn rates_that_are_ever_more_work_end_the_sample() {
    // The weights are 1, 2, and then (2/5)^j from j = 0.
    close("Mean(InSystem(BirthDeath(2, n -> min(n^n, 5)), infinity))", 29.0 / 21.0, 1e-9);
}

#[test]
fn a_hump_whose_foot_lies_inside_a_sampled_block_is_counted() {
    // The weights fall and rise by halves, so the mass lies evenly about the peak.
    for (foot, peak) in [(20000, 40100), (7600, 16000)] {
        let up = format!("n -> if n < {foot} then 1/2 elif n < {peak} then 2 else 1/2 end if");
        close(&format!("evalf(Mean(InSystem(BirthDeath({up}, 1), infinity)))"), f64::from(peak), 1e-9);
    }
}
