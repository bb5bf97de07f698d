//! The steady service level of M/M/s/K+M in machine floats, to settle at once the comparisons that are not close.

use rug::Rational;

use crate::queue::Markov;

/// The level is within this of the truth. Its sums have positive terms, each with a few roundings of 1e-16 for each
/// state before it, and there are at most twice `MOST_STATES` of them.
pub const ERROR: f64 = 1e-9;
const MOST_STATES: usize = 100_000;
/// The share of the probability that the sums may leave out.
const NEGLIGIBLE: f64 = 1e-12;

/// For a stable queue with arrivals. `None` where the floats' range or the number of states does not allow it.
pub fn steady_level(pool: &Markov<Rational>, within: &Rational) -> Option<f64> {
    let [arrival, service, patience, within] =
        [&pool.arrival, &pool.service, &pool.patience, within].map(Rational::to_f64);
    let room = pool.room.unwrap_or(usize::MAX);
    let servers = Some(pool.servers.min(room)).filter(|servers| *servers <= MOST_STATES)?;
    let (serving, holding) = (servers as f64 * service, service / arrival);
    // Weights are relative to that of all servers busy and nobody waiting.
    let at_once = (1..=servers).fold(0.0, |below, busy| (below + 1.0) * (busy as f64 * holding));
    // The line moves up as a Yule process does, so the number of places gained in time is negative binomial: Poisson
    // if nobody abandons.
    let span = if patience > 0.0 { -(-patience * within).exp_m1() / patience } else { within };
    let mut gains_exactly = Some((-(serving + patience) * within).exp()).filter(|none| none.is_normal())?;
    if pool.patience == 0 && pool.room.is_none() {
        let spare = (pool.service.clone() * servers - &pool.arrival).to_f64();
        return Some(1.0 - (-spare * within).exp() / (1.0 + at_once * spare / serving))
            .filter(|level| level.is_finite());
    }
    let (mut started, mut total, mut weight, mut gains_more) = (at_once, at_once, 1.0, 1.0);
    for ahead in 0..MOST_STATES {
        total += weight;
        let rate = serving + (ahead + 1) as f64 * patience;
        if servers + ahead == room || weight * rate < NEGLIGIBLE * total * (rate - arrival) {
            return total.is_finite().then(|| started / total);
        }
        gains_more -= gains_exactly;
        gains_exactly *= rate * span / (ahead + 1) as f64;
        started += weight * serving / rate * gains_more;
        weight *= arrival / rate;
    }
    None
}
