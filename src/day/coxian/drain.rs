//! The waiting after the last period, whose servers stay until the queue has gone.

use rug::Float;

use super::Period;
use crate::algebra::Expr;
use crate::chain::{Budget, LevelLaw};
use crate::numeric::{Interval, Real};
use crate::queue::level_chain;
use crate::support::Result;

/// `ceiling` is a number in the system that is as good as never exceeded.
pub fn waiting_to_come<T: Real>(closing: &LevelLaw<T>, last: &Period, ceiling: f64) -> Result<Interval> {
    let (precision, phases) = (closing.precision, last.arrivals.len());
    let mut chain = level_chain(&Period::no_arrivals(), &last.service, last.servers, None, precision)?;
    let without_gap = |level: &Vec<T>| level.chunks(phases).map(|by_gap| T::sum(by_gap, precision.bits)).collect();
    let levels = closing.levels.iter().map(without_gap).collect();
    let mut law = LevelLaw { levels, error: closing.error + Budget::roundings(phases), precision };
    let most_waiting = ceiling * ceiling * last.service.longest_mean()?;
    let mut sum = precision.zero();
    loop {
        // Where nobody waits, nobody will again.
        law.levels.iter_mut().take(last.servers + 1).for_each(Vec::clear);
        let waiting = law.levels.len().saturating_sub(last.servers);
        let left = if waiting > 1 { law.numbers().sum(|_| 1).to_float() << precision.depth } else { Float::new(53) };
        if left < 1e6 {
            let error = law.error + Budget::dropped(left.to_f64());
            return Ok(error.widen_by_dropped(&sum, &Float::with_val(53, most_waiting), precision));
        }
        let length = (&last.mean_service * Expr::from(waiting + 20) / Expr::from(last.servers)).to_rational(12)?;
        let average = law.evolve(&mut chain, &length, law.levels.len());
        sum = &sum + &average.expect(|number| number.saturating_sub(last.servers), 0.0).times(&length);
    }
}
