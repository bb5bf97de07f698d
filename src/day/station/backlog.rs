//! The waiting that is still to come for those who are present, whom no later arrival can delay.

use rug::{Complete, Float, Rational};

use super::ShiftRule;
use super::period::Chained;
use crate::chain::{BirthDeath, Budget, Rates, TruncatedLaw};
use crate::numeric::{Interval, Real};
use crate::support::Result;

/// From the law as the first of the periods opens. `most_waiting` is the most that it can come to.
pub fn waiting_to_come<T: Real>(
    opening: &TruncatedLaw<T>,
    periods: &[Chained],
    rule: ShiftRule,
    most_waiting: f64,
) -> Result<Interval> {
    let (mut law, precision) = (opening.clone(), opening.precision);
    let fewest = periods.iter().map(|own| own.pool.servers).min().unwrap_or(0);
    let mut sum = precision.zero();
    for (index, Chained { period, pool }) in periods.iter().enumerate() {
        if rule == ShiftRule::Finish && index > 0 {
            law.first -= periods[index - 1].pool.servers.saturating_sub(pool.servers);
        }
        // With this many or fewer, nobody will ever wait again.
        let floor = if rule == ShiftRule::Finish { pool.servers } else { fewest };
        law = law.grouped(|present| present.max(floor), law.chances.len());
        let Some(end) = &period.end else { return Ok(&sum + &in_last_period(&law, &periods[index], most_waiting)) };
        let [service, patience] =
            [&pool.service, &pool.patience].map(|rate| T::Wide::exact(rate, precision.wide_bits()));
        let own = pool.clone();
        let rates = move |present: usize| {
            let whole = |count: usize| T::Wide::of(count as f64, precision.wide_bits());
            let down = whole(own.busy(present)) * &service + &(whole(own.waiting(present)) * &patience);
            Rates { up: whole(0), down: if present > floor { down } else { whole(0) }, lost: whole(0) }
        };
        let (mut chain, mut left) = (BirthDeath::new(rates, true, precision), (end - &period.start).complete());
        while left > 0 && law.end() > floor + 1 {
            // Short pieces, so that the work ends with the queue.
            let rate = pool.busy(law.end()) as f64 * pool.service.to_f64()
                + pool.waiting(law.end()) as f64 * pool.patience.to_f64();
            let events = 3.0 * (law.end() - floor) as f64 + 200.0;
            let piece = Float::with_val(12, events / rate)
                .to_rational()
                .map_or(left.clone(), |piece: Rational| piece.min(left.clone()));
            let average = chain.evolve_averaged(&mut law, &piece)?;
            sum = &sum + &average.expect(|present| pool.waiting(present), 0.0).times(&piece);
            left -= piece;
        }
        if law.end() <= floor + 1 {
            break;
        }
    }
    Ok(law.error.widen_by_dropped(&sum, &Float::with_val(53, most_waiting), precision))
}

/// With `j` waiting, they wait `j / (sμ + jθ)` in all until there is one fewer.
fn in_last_period<T: Real>(law: &TruncatedLaw<T>, last: &Chained, most_waiting: f64) -> Interval {
    let pool = &last.pool;
    let (serving, patience) = (law.exact(&(pool.service.clone() * pool.servers)), law.exact(&pool.patience));
    let (mut from_here, mut sum) = (law.whole(0), law.whole(0));
    for waiting in 1..=pool.waiting(law.end() - 1) {
        from_here += &(law.whole(waiting) / &(law.whole(waiting) * &patience + &serving));
        if let Some(chance) = law.chance(pool.servers + waiting) {
            sum.add_product(chance, &from_here);
        }
    }
    law.enclose(&sum, Budget::roundings(pool.waiting(law.end()) + 5), most_waiting)
}
