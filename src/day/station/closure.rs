//! The times when a station is closed, and the callers who are left waiting through them.

use rug::Rational;

use super::Station;
use crate::day::{Instant, Outcome};
use crate::support::Result;

/// A mean number below this may be no more than the error of a true zero.
const NEGLIGIBLE_CALLERS: f64 = 1e-9;

/// A stretch of the day with no servers and no arrivals.
pub struct Closure {
    pub from: Rational,
    pub to: Rational,
    /// The mean number who wait through it.
    pub callers: f64,
}

impl Closure {
    /// The mean time that they wait in it, all together.
    pub fn waiting(&self) -> f64 {
        self.callers * (self.to.clone() - &self.from).to_f64()
    }
}

impl Station {
    /// The closures that callers wait through. There are none with a patience, as callers then abandon.
    pub fn closures_with_callers(&self, model: &dyn Outcome) -> Result<Vec<Closure>> {
        if self.patience.is_some() {
            return Ok(Vec::new());
        }
        let mut closures: Vec<Closure> = Vec::new();
        for period in self.periods().into_iter().filter(|period| period.servers == 0 && period.arrival_rate == 0) {
            let Some(end) = period.end else { break };
            match closures.last_mut() {
                Some(closure) if closure.to == period.start => closure.to = end,
                _ => closures.push(Closure { from: period.start, to: end, callers: 0.0 }),
            }
        }
        if closures.is_empty() {
            return Ok(closures);
        }

        // Nobody comes or goes during a closure, so the number at its end is the number throughout.
        let ends: Vec<Rational> = closures.iter().map(|closure| closure.to.clone()).collect();
        let mut means = Vec::new();
        model.in_system(&ends, Instant::JustBefore, &mut |number| {
            means.push(number.mean()?.to_f64()?);
            Ok(())
        })?;
        for (closure, mean) in closures.iter_mut().zip(means) {
            closure.callers = mean;
        }
        closures.retain(|closure| closure.callers > NEGLIGIBLE_CALLERS);
        Ok(closures)
    }
}
