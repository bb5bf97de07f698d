//! What becomes, within a time, of those who arrive in a stretch.
//!
//! If the staff stay the same for all of them, that follows from the law averaged over the stretch. Otherwise it
//! depends on how soon the change comes, and is averaged by Gauss's rule.

use rug::{Complete, Rational};

use super::period::Stretch;
use crate::chain::{TimeAverage, TruncatedLaw};
use crate::numeric::{Interval, Real};
use crate::queue::Markov;
use crate::queue::at_time::{Line, Shift};
use crate::support::Result;

/// Chances, or expected numbers.
#[derive(Clone)]
pub struct Fate {
    pub started: Interval,
    pub still_waiting: Interval,
}

/// The instants at which a stretch must part, so that all in it meet the same changes within the time.
pub fn cuts<'a>(changes: impl Iterator<Item = &'a Rational>, within: &Rational) -> Vec<Rational> {
    changes.map(|change| (change - within).complete()).collect()
}

/// Of one who arrives at `time` and finds a number with this law.
pub fn of_one<T: Real>(
    found: &TruncatedLaw<T>,
    pool: &Markov<Rational>,
    line: &mut Line<T>,
    time: &Rational,
    within: &Rational,
) -> Result<Fate> {
    let mut places = found.admitted(pool.room).places(pool.servers);
    line.follow(&mut places, time, &(time + within).complete())?;
    let chance = |is_waiting: bool| places.expect(|place| usize::from((place > 0) == is_waiting), 1.0);
    Ok(Fate { started: chance(false), still_waiting: chance(true) })
}

/// Whether these changes of staff bring even the last place in the room into service.
fn clears_line(pool: &Markov<Rational>, changes: &[Shift]) -> bool {
    let Some(room) = pool.room else { return false };
    let mut place = room.saturating_sub(pool.servers);
    place == 0
        || changes.iter().any(|shift| {
            place = place.saturating_add_signed(shift.setback);
            place == 0
        })
}

impl<T: Real> TruncatedLaw<T> {
    /// Without the chance that the room is full.
    pub(super) fn admitted(&self, room: Option<usize>) -> Self {
        let mut law = self.clone();
        if room == Some(self.end() - 1) {
            law.chances[self.chances.len() - 1] = self.whole(0);
        }
        law
    }
}

impl<T: Real> Stretch<T> {
    /// The expected numbers, with Gauss's rule good to so many bits.
    pub fn fate(&self, pool: &Markov<Rational>, shifts: &[Shift], within: &Rational, bits: u32) -> Result<Fate> {
        let (length, mut line) = (self.length(), Line::new(shifts, true));
        let offered = (&length * &pool.arrival).complete();
        let horizon = (&self.to + within).complete();
        let later = shifts.partition_point(|shift| shift.start <= self.from);
        let next_change = shifts.get(later);
        let met = &shifts[later..shifts.partition_point(|shift| shift.start < horizon)];
        let mut chances = if *within == 0 || next_change.is_none_or(|change| change.start >= horizon) {
            of_one(&self.average, pool, &mut line, &self.from, within)?
        } else if bits == 0 {
            let at_once = of_one(&self.average, pool, &mut line, &self.from, &Rational::new())?;
            let either = Interval::point(53, 0).hull(&at_once.still_waiting);
            Fate { started: &at_once.started + &either, still_waiting: either }
        } else {
            // The bound of the rule counts the states that the law has in it.
            let farthest = self.opening.end().max(self.average.end()) + 16;
            let (busy, waiting) = (pool.busy(farthest), pool.waiting(farthest));
            let pool_rate =
                pool.arrival.to_f64() + busy as f64 * pool.service.to_f64() + waiting as f64 * pool.patience.to_f64();
            let line_rate =
                if waiting == 0 { 0.0 } else { line.fastest_rate(&self.from, &horizon, waiting as f64 + 1.0) };
            let events = (pool_rate + 2.0 * line_rate) * length.to_f64();
            // The nodes, and the steps from each to the next, both grow with the bits.
            let steps = 30.0 * events + f64::from(bits).powi(2) / 100.0;
            self.opening.precision.check_work(steps * (farthest - self.average.first) as f64)?;
            let rule = TimeAverage::to_bits(events, bits);
            let (mut chain, mut law, mut now) =
                (pool.in_floats(self.opening.precision), self.opening.clone(), self.from.clone());
            let (mut started, mut still_waiting) = (Vec::new(), Vec::new());
            for share in &rule.points {
                let time = (share * &length).complete() + &self.from;
                chain.evolve(&mut law, &(&time - &now).complete())?;
                let fate = of_one(&law, pool, &mut line, &time, within)?;
                started.push(fate.started);
                still_waiting.push(fate.still_waiting);
                now = time;
            }
            Fate { started: rule.of(&started), still_waiting: rule.of(&still_waiting) }
        };
        // No precision can tell a true zero from a small probability, so those are found from the staff.
        if pool.servers == 0 && met.iter().all(|shift| shift.serving == 0) {
            chances.started = self.opening.precision.zero();
        }
        if clears_line(pool, met) {
            chances.still_waiting = self.opening.precision.zero();
        }
        Ok(Fate { started: chances.started.times(&offered), still_waiting: chances.still_waiting.times(&offered) })
    }
}
