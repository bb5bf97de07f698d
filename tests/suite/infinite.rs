//! Infinite chains, against closed forms, and against the same chain with a room that is never reached.

use rand::RngExt;

use crate::common::*;

fn chain(moves: &str) -> String {
    format!("C := MarkovChain(n -> [{moves}]): N := At(C, infinity, n -> n):")
}

fn single_server(up: &str, down: &str, start: usize) -> String {
    format!("C := MarkovChain(n -> [Move({up}, n=n + 1), Move({down}, n=n - 1, when=n > 0)], start=[{start}]):")
}

#[track_caller]
fn is_of_kind(code: &str, kind: &str) {
    shows(&format!("{code}; Explain(%).kind"), &format!("\"{kind}\""));
}

#[test]
fn a_load_next_to_one_has_its_whole_distribution_proved() {
    let queue = single_server("1 - 10^(-9)", "1", 0) + "N := At(C, infinity, n -> n): r := 1 - 10^(-9):";
    for (question, truth) in [
        ("Mean(N)", "r/(1 - r)"),
        ("Variance(N)", "r/(1 - r)^2"),
        ("PDF(N, 5)", "(1 - r)*r^5"),
        ("SF(N, 3*10^9)", "exp((3*10^9 + 1)*log(evalf(r, 40)))"),
        ("Mean(At(C, infinity, n -> max(n - 10^9, 0)/3))", "exp((10^9 + 1)*log(evalf(r, 40)))/(3*(1 - r))"),
    ] {
        close(&format!("{queue} {question}"), float(&format!("{queue} evalf({truth}, 20)")), 1e-10);
        is_of_kind(&format!("{queue} {question}"), "proved");
    }
    // The least n with r^(n + 1) <= 1/2, where log(1/2)/log(r) = 693147180.2.
    shows(&format!("{queue} IDF(N, 1/2)"), "693147180");
    shows(&format!("Digits := 60: {queue} Mean(N)"), "999999999.0");
}

#[test]
fn repeating_levels_agree_with_a_large_room() {
    let mut random = seeded(11);
    for _ in 0..8 {
        let [arrival, service, failure, repair] = [(); 4].map(|()| f64::from(random.random_range(500..1500)) / 1000.0);
        let batch = random.random_range(1..4);
        let bulk = random.random_range(1..5);
        let threshold = random.random_range(1..12);
        let reset = if random.random_bool(0.3) { "Move(0.013, n=1)," } else { "" };
        let model = |room: &str| {
            format!(
                "C := MarkovChain((n, up) -> [{reset} Move({arrival}/{batch}, n=n + {batch}, when=n < {room}),
                    Move(if n < {threshold} then 1 else 9 end if*{service}, n=max(n - {bulk}, 0), when=up),
                    Move(if up then {failure}/4 else {repair} end if, up=not up)], start=[2, true]):
                N := At(C, infinity, (n, up) -> if up then n/2 else n^2 - 3 end if): T := PassageTime(C, n -> n <= 1):"
            )
        };
        for question in [
            "Mean(N)",
            "Variance(N)",
            "CDF(N, 2.5)",
            "PDF(N, 166)",
            "SF(N, 900)",
            "IDF(N, 0.999)",
            "Mean(T)",
            "Laplace(T, 0.37)",
            "Total(C, n -> n, n -> n <= 1)",
        ] {
            let infinite = format!("{} {question}", model("infinity"));
            close(&infinite, float(&format!("{} evalf({question})", model("900"))), 1e-9);
            ran(&infinite, "Matrix-analytic");
            assert_ne!(answer(&format!("{infinite}; Explain(%).kind")).to_string(), "\"estimated\"", "{infinite}");
        }
    }
}

#[test]
fn resets_shuttles_and_remainders_have_their_closed_forms() {
    // All leave at once: the number is geometric, with mean 20/1.37.
    close(&(chain("Move(20, n=n + 1), Move(1.37, n=0)") + "Mean(N)"), 20.0 / 1.37, 1e-12);
    // A shuttle of 40 has the ratio r = 20/(21 - r^40).
    let ratio = (0..500).fold(0.0f64, |r, _| 20.0 / (21.0 - r.powi(40)));
    close(&(chain("Move(20, n=n + 1), Move(1, n=max(n - 40, 0))") + "Mean(N)"), ratio / (1.0 - ratio), 1e-11);
    // Only even numbers occur, and the guard would miss an odd one.
    let pairs = chain("Move(1, n=n + 2), Move(3, n=n - 2, when=n <> 0)");
    shows(&format!("{pairs} [Mean(N), PDF(N, 7)]"), "[1.0, 0]");
    // The weights go as 1, 1/2, 1/6, 1/12, 1/36, …, so the even numbers hold 2/3.
    let alternating = chain("Move(1, n=n + 1), Move(if irem(n, 2) = 1 then 2 else 3 end if, n=n - 1, when=n > 0)");
    close(&format!("{alternating} Mean(At(C, infinity, n -> irem(n, 2) = 0))"), 2.0 / 3.0, 1e-12);
    ran(&format!("{alternating} Mean(N)"), "Matrix-analytic");
}

#[test]
fn a_far_mode_is_found() {
    let hump = |down: &str| single_server("if n < 760 then 1/2 elif n < 1600 then 2 else 1/2 end if", down, 0);
    close(&(hump("1") + "Mean(At(C, infinity, n -> n))"), 1600.0, 1e-10);
    // These rates never repeat, so a region must reach the mode.
    let question = "evalf(Mean(At(C, infinity, n -> n)))";
    let drifting = hump("1 + n/10^6");
    close(
        &format!("{drifting} {question}"),
        float(&format!("{} {question}", drifting.replace("n=n + 1", "n=n + 1, when=n < 1800"))),
        1e-9,
    );
}

#[test]
fn only_a_proof_calls_a_chain_unstable() {
    let slowing = single_server("1", "if n < 50 then 3 else 0.999 end if", 0);
    refuses(&format!("{slowing} Mean(At(C, infinity, n -> n))"), "rises at a mean rate of 1.0 and falls at 0.999");
    refuses(&(chain("Move(1, n=n + 40), Move(40, n=n - 1, when=n > 0)") + "Mean(N)"), "unstable");
    let bursts = |rate: &str| {
        format!(
            "Mean(At(MarkovChain((n, mode) -> [Move([0.5, {rate}][mode], n=n + 1), Move(1, n=n - 1, when=n > 0),
                Move([0.1, 0.4][mode], mode=3 - mode)], start=[0, 1]), infinity, n -> n))"
        )
    };
    refuses(&bursts("3"), "unstable");
    assert!(float(&bursts("3 - 10^(-20)")) > 1e20);
    let growing = "MarkovChain(n -> [Move(n + 1, n=n + 1), Move(n, n=n - 1)])";
    let error = sojourn::Calculator::new().run(&format!("Mean(At({growing}, infinity, n -> n))")).unwrap_err();
    assert!(error.report().contains("too large") && !error.report().contains("unstable"), "{}", error.report());
}

#[test]
fn a_passage_that_may_never_end_has_an_infinite_mean() {
    let slowing = single_server("1", "if n < 50 then 3 else 0.5 end if", 1) + "T := PassageTime(C, n -> n = 0):";
    // The gambler's ruin: the odds of the first 50 states are powers of 3, and then halve.
    let odds = (3f64.powi(50) - 1.0) / 2.0 + 3f64.powi(49);
    shows(&format!("{slowing} Mean(T)"), "infinity");
    close(&format!("{slowing} SF(T, infinity)"), 1.0 / odds, 1e-10);
    shows(&(single_server("1", "2", 0) + "Mean(PassageTime(C, n -> n < 0))"), "infinity");
    shows(
        &(single_server("1.3", "1.3", 2) + "T := PassageTime(C, n -> n = 0): [Mean(T), CDF(T, infinity)]"),
        "[infinity, 1]",
    );
    shows(&(single_server("1", "2", 0) + "Total(C, n -> n > 30, infinity)"), "infinity");
}

#[test]
fn a_total_counts_the_states_that_a_first_region_lacks() {
    let line = "C := MarkovChain((a, b) -> [Move(1, a=a + 1), Move(2, a=a - 1, b=b + 1, when=a > 0),
        Move(2, b=b - 1, when=b > 0)], start=[1, 0]):";
    // A cycle has the mean length 4, of which an idle time of 1 is not counted; and a is geometric in the steady state.
    close(&format!("{line} Total(C, a -> a >= 60, (a, b) -> a + b = 0)"), 4.0 * 0.5f64.powi(60), 1e-9);
    close(&format!("{line} Total(C, a -> 1.2^a, (a, b) -> a + b = 0)"), 4.0 * 0.5 / 0.4 - 1.0, 1e-9);
}

#[test]
fn a_region_follows_the_probability() {
    let fork = "MarkovChain((a, b) -> [Move(0.713, a=a + 1, b=b + 1), Move(1, a=a - 1, when=a > 0), Move(1, b=b - 1, when=b > 0)])";
    close(&format!("Mean(At({fork}, infinity, (a, b) -> max(a, b)))"), 0.713 * (12.0 - 0.713) / (8.0 * 0.287), 1e-10);
    let classes = "MarkovChain((high, low) -> [Move(0.31, high=high + 1), Move(0.66, low=low + 1),
        Move(1, high=high - 1, when=high > 0), Move(1, low=low - 1, when=high = 0 and low > 0)])";
    close(&format!("Mean(At({classes}, infinity, low -> low))"), 0.97 / 0.03 - 0.31 / 0.69, 1e-10);
    // The tail falls only as a power.
    close(&(single_server("n + 1", "n + 7.5", 0) + "Mean(At(C, infinity, n -> n))"), 1.0 / 5.5, 1e-10);
}

#[test]
fn a_mean_at_a_time_is_proved_if_the_rate_of_rising_is_bounded() {
    let unlimited = single_server("3.17", "0.41*n", 0);
    close(&format!("{unlimited} Mean(At(C, 2, n -> n))"), 3.17 / 0.41 * (1.0 - (-0.82f64).exp()), 1e-12);
    for question in ["Mean(At(C, 2, n -> n))", "Variance(At(C, 2, n -> n^2))", "Total(C, n -> n, 2)"] {
        is_of_kind(&format!("{unlimited} {question}"), "proved");
    }
    is_of_kind(&format!("{unlimited} Mean(At(C, 2, n -> 2^n))"), "estimated");
    is_of_kind(&(single_server("n + 1", "2*n", 0) + "Mean(At(C, 2, n -> n))"), "estimated");
    // A cost that starts far out is not taken for none: P(n >= 60) is 3.3e-83 for a Poisson count of mean 1.
    let rare = "Mean(At(MarkovChain(n -> Move(1, n=n + 1)), 1, n -> if n >= 60 then 10^90 else 0 end if))";
    close(rare, float("10^90*SF(InSystem(Exp(1), Exp(1), infinity, s=infinity), 59)"), 1e-9);
}

#[test]
fn a_long_time_settles_with_a_proved_bound() {
    let retrials = "C := MarkovChain((busy, orbit) -> [if busy then [Move(1, orbit=orbit + 1), Move(2, busy=false)]
        else [Move(1, busy=true), Move(orbit/2, busy=true, orbit=orbit - 1)] end if], start=[false, 0]):
        Mean(At(C, 10000, orbit -> orbit))";
    close(retrials, 2.5, 1e-10);
    ran(retrials, "Settling");
    is_of_kind(retrials, "proved");
}

#[test]
fn what_lies_behind_a_wall_plays_no_part() {
    let counted = "C := MarkovChain((n, k) -> [Move(0.5, n=n + 1), Move(1, n=n - 1, k=k + 1, when=n > 0)]):";
    let tenth_departure = float("20 + Mean(Queue(Exp(0.5), Exp(1), 10))");
    close(&format!("{counted} Mean(PassageTime(C, k -> k = 10))"), tenth_departure, 1e-10);
    let beside = |moves: &str| format!("C := MarkovChain((a, b) -> [{moves}, Move(0.3, b=b + 1), Move(b, b=b - 1)]):");
    let rising = beside("Move(2, a=a + 1), Move(1, a=a - 1, when=a > 0)");
    close(&format!("{rising} Mean(PassageTime(C, a -> a = 20))"), 19.0 + 0.5f64.powi(20), 1e-10);
    let bounded = beside("Move(2, a=a + 1, when=a <> 20), Move(1, a=a - 1, when=a > 0)");
    close(&format!("{bounded} Mean(At(C, infinity, a -> a))"), float("SteadyState(Exp(2), Exp(1), room=20).L"), 1e-10);
    let far_bound =
        beside("Move(if a < 300 then 0.5 else 2 end if, a=a + 1, when=a <> 200), Move(1, a=a - 1, when=a > 0)");
    close(&format!("{far_bound} Mean(At(C, infinity, a -> a))"), 1.0, 1e-10);
    let trap = beside("Move(0.5, a=a + 1, when=a < 110), Move(1, a=a - 1, when=a > 0 and a < 110)");
    close(&format!("{trap} Mean(At(C, infinity, a -> a))"), 110.0, 1e-9);
}
