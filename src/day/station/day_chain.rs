//! The periodic steady state of a station, as the steady state of the chain from one day's close to the next.
//!
//! Near a utilization of 1 the queue forgets its start only over thousands of days, so repeating the day is slow. But
//! one day moves the number present by a bounded amount, so its transition matrix is banded. That is solved by
//! elimination with no subtraction (Grassmann, Taksar and Heyman, 1985), and the far tail keeps its digits.

use super::ShiftRule;
use super::period::Chained;
use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::numeric::Real;
use crate::numeric::vector::add_multiple;
use crate::support::{Result, job, limits};

/// A day that settles within this many repeats is quick either way, and repeating it needs no guess at its size.
const FEW_REPEATS: f64 = 200.0;
/// Preparing a period costs about this many multiplications for each state: its rates are in a wider scalar.
const PERIOD_OVERHEAD: f64 = 300.0;
/// Weights are scaled down past this size, as an overloaded room makes them grow geometrically.
const LARGEST_WEIGHT: f64 = 1e100;
/// A reflected Brownian motion with variance `v` a day and steady variance `σ²` relaxes in this times `σ²/v` days. A
/// queue with abandonment or with a room is quicker.
const RELAXATION: f64 = 8.0;

/// Takes a distribution from one day's close to the next.
pub type Day<'a, T> = dyn FnMut(&mut TruncatedLaw<T>) -> Result<()> + 'a;

/// The size of the chain.
pub struct DayChain {
    /// A guess at the number of states that are not negligible, and the number that there are in all.
    likely_states: f64,
    all_states: usize,
    /// But for a negligible probability, the most by which the number present falls within a day, and rises.
    fall: usize,
    rise: usize,
    /// From this state on every server stays busy all day, and nobody abandons. So each row of the matrix is the one
    /// before, shifted, until the room is near.
    always_busy_from: usize,
    /// The multiplications for each state in taking a distribution through the day.
    work_per_state: f64,
    /// A guess at the repeats of the day that would reach the steady state.
    repeats: f64,
    precision: Precision,
}

impl DayChain {
    /// For a day that has a steady state.
    pub fn new(day: &[Chained], shift: ShiftRule, precision: Precision) -> Self {
        let total = |rate: &dyn Fn(&Chained) -> f64| -> f64 {
            day.iter().map(|period| rate(period) * period.length().to_f64()).sum()
        };
        let arrival_rate = |period: &Chained| period.pool.arrival.to_f64();
        let service_rate = |period: &Chained| period.pool.service.to_f64() * period.pool.servers as f64;
        let arrivals = total(&arrival_rate);
        // Where the staff falls, servers leave with their calls, which shortens a long queue as services do.
        let calls_taken = shift.calls_taken(day) as f64;
        let services = total(&service_rate) + calls_taken;
        let impatience = total(&|period| period.pool.patience.to_f64());
        let servers = day.iter().map(|period| period.pool.servers).max().unwrap_or(0);
        let all_states = day[0].pool.room.map_or(usize::MAX, |room| room.saturating_add(1));

        // Bernstein's inequality for a walk with unit steps: it strays from its drift by more than
        // `√(2 v L) + 2L/3` with probability at most `exp(-L)`.
        let log_threshold = f64::from(precision.depth) * std::f64::consts::LN_2;
        let stray = |variance: f64| (2.0 * variance * log_threshold).sqrt() + 2.0 * log_threshold / 3.0;
        let surplus = total(&|period| (arrival_rate(period) - service_rate(period)).max(0.0));
        let rise = surplus + stray(arrivals + services);
        let fall = rise + services - arrivals;

        // The line has a geometric tail, and with abandonment it is at most about Poisson.
        let mut line = if services > arrivals { log_threshold / (services / arrivals).ln() } else { f64::INFINITY };
        if impatience > 0.0 {
            line = line.min((arrivals - services).max(0.0) / impatience + stray(arrivals / impatience));
        }
        let likely_states = (servers as f64 + rise + line).min(all_states as f64);

        // The daily decay of a start: by the drift, as in M/M/1, by diffusion across the room, and by abandonment.
        let across_room = (arrivals + services) / 2.0 * (std::f64::consts::PI / all_states as f64).powi(2);
        let decay = (services.sqrt() - arrivals.sqrt()).powi(2) + across_room + impatience;
        let steps = |period: &Chained| {
            let abandonment = period.pool.patience.to_f64() * likely_states;
            let events = (arrival_rate(period) + service_rate(period) + abandonment) * period.length().to_f64();
            events + precision.reach(events)
        };
        Self {
            likely_states,
            all_states,
            fall: fall.ceil() as usize,
            rise: rise.ceil() as usize,
            always_busy_from: if impatience > 0.0 { usize::MAX } else { servers.saturating_add(fall.ceil() as usize) },
            work_per_state: day.iter().map(|period| 3.0 * steps(period) + PERIOD_OVERHEAD).sum(),
            repeats: log_threshold / decay,
            precision,
        }
    }

    /// The multiplications for the rows of this many states, and for their elimination.
    fn work(&self, states: f64) -> f64 {
        let fall = states.min(self.fall as f64);
        let rise = states.min(self.rise as f64);
        let near_room = if states >= self.all_states as f64 { rise } else { 0.0 };
        let distinct_rows = states.min(self.always_busy_from as f64 + near_room);
        distinct_rows * states.min(fall + rise) * self.work_per_state + states * fall * rise
    }

    fn check_memory(&self, states: f64) -> Result<()> {
        let bytes = f64::from(self.precision.bits) / if self.precision.is_machine() { 6.0 } else { 2.0 };
        limits::MEMORY.check(states * states.min(self.fall as f64 + self.rise as f64) * bytes)
    }

    pub fn is_quicker_than_repeating(&self) -> bool {
        // In a day with no events every state is steady, and repeating it keeps the one that was given.
        (FEW_REPEATS..f64::INFINITY).contains(&self.repeats)
            && self.work(self.likely_states) < self.repeats * self.likely_states * self.work_per_state
            && self.check_memory(self.likely_states).is_ok()
    }

    /// The distribution at the close of a day, from each of the first `states` at the close of the day before. What
    /// would pass the last of them stays in it.
    fn rows<T: Real>(&self, states: usize, day: &mut Day<T>) -> Result<Vec<TruncatedLaw<T>>> {
        let mut rows: Vec<TruncatedLaw<T>> = Vec::with_capacity(states);
        for present in 0..states {
            job::progress("states", present, states);
            let is_shifted = present > self.always_busy_from && present.saturating_add(self.rise) < self.all_states;
            let mut row = TruncatedLaw::certain(present, self.precision);
            match rows.last().filter(|_| is_shifted) {
                Some(before) => row = before.with(before.first + 1, before.chances.clone()),
                None => day(&mut row)?,
            }
            rows.push(row);
        }
        for row in rows.iter_mut().filter(|row| row.end() > states) {
            *row = row.grouped(|present| present.min(states - 1), row.end() - states + 1);
        }
        Ok(rows)
    }

    pub fn steady_state<T: Real>(&self, day: &mut Day<T>) -> Result<TruncatedLaw<T>> {
        crate::support::Method::RepeatedDay.note();
        let mut states = self.likely_states.ceil();
        loop {
            self.precision.check_work(self.work(states))?;
            self.check_memory(states)?;
            let rows = self.rows(states as usize, day)?;
            let steady = with_error(rows, self.precision);
            if steady.end() < states as usize || states as usize == self.all_states {
                return Ok(steady);
            }
            states = (2.0 * states).min(self.all_states as f64);
        }
    }
}

/// The steady state of the chain with these rows. Its error is an estimate: that of one day, for each of the days
/// that the chain takes to forget it.
fn with_error<T: Real>(rows: Vec<TruncatedLaw<T>>, precision: Precision) -> TruncatedLaw<T> {
    let square_about = |law: &TruncatedLaw<T>, centre: f64| -> f64 {
        law.states().map(|(state, probability)| probability.to_f64() * (state as f64 - centre).powi(2)).sum()
    };
    let daily_squares: Vec<f64> = rows.iter().enumerate().map(|(from, row)| square_about(row, from as f64)).collect();
    let mut daily = Budget::default();
    for row in &rows {
        // The elimination adds to an entry once for each state in its row, at most.
        daily.roundings = daily.roundings.max(row.error.roundings + row.chances.len() as f64);
        daily.dropped = daily.dropped.max(row.error.dropped + 1.0);
    }
    let states = rows.len();
    let mut steady = TruncatedLaw::certain(0, precision);
    steady.replace(0, balance(rows, precision), Budget::roundings(states));

    let variance = square_about(&steady, steady.sum(|state| state).to_f64());
    let daily_variance: f64 =
        steady.states().map(|(state, probability)| probability.to_f64() * daily_squares[state]).sum();
    let days = 1.0 + if daily_variance > 0.0 { RELAXATION * variance / daily_variance } else { 0.0 };
    // The geometric tail past the last state holds less than one negligible probability for each state.
    steady.error += Budget { roundings: daily.roundings * days, dropped: daily.dropped * days + states as f64 };
    steady
}

/// The solution of `π = π P` for the banded matrix with these rows.
///
/// States are removed from the top. Without state `n`, `P(i, j)` gains `P(i, n) P(n, j) / d(n)`, where `d(n)` is the sum
/// of `P(n, j)` over `j < n`. Then `π(n) d(n) = Σ π(i) P(i, n)` over `i < n`.
fn balance<T: Real>(mut rows: Vec<TruncatedLaw<T>>, precision: Precision) -> Vec<T> {
    let zero = T::of(0.0, precision.bits);
    let one = T::of(1.0, precision.bits);
    // A row must have room for what the rows above it add.
    let mut first = rows.len();
    for row in rows.iter_mut().rev() {
        first = first.min(row.first);
        row.chances.splice(..0, vec![zero.clone(); row.first - first]);
        row.first = first;
    }
    let rise = rows.iter().enumerate().map(|(from, row)| row.end().saturating_sub(from)).max().unwrap_or(0);

    let mut downward = vec![one.clone(); rows.len()];
    let mut lowest = 0;
    for state in (1..rows.len()).rev() {
        job::checkpoint();
        let (below, rest) = rows.split_at_mut(state);
        let removed = &rest[0];
        let falls = &removed.chances[..state.saturating_sub(removed.first).min(removed.chances.len())];
        downward[state] = T::sum(falls, precision.bits);
        if removed.is_negligible(&downward[state]) {
            // The states below are never reached again.
            lowest = state;
            break;
        }
        for row in &mut below[state.saturating_sub(rise)..] {
            if let Some(probability) = row.chance(state).filter(|probability| !probability.is_tiny()) {
                let share = probability.clone() / &downward[state];
                add_multiple(&mut row.chances[removed.first - row.first..], &share, falls);
            }
        }
    }

    // Each entry is the flow into its state from below, until it becomes that state's weight.
    let mut weights = vec![zero; rows.len()];
    weights[lowest] = one;
    for (state, row) in rows.iter().enumerate().skip(lowest) {
        if state > lowest {
            weights[state] /= &downward[state];
        }
        if weights[state] > LARGEST_WEIGHT {
            let scale = weights[state].clone();
            weights.iter_mut().filter(|weight| !weight.is_tiny()).for_each(|weight| *weight /= &scale);
        }
        let from = row.first.max(state + 1).min(row.end());
        let weight = weights[state].clone();
        add_multiple(&mut weights[from..], &weight, &row.chances[from - row.first..]);
    }
    let total = T::sum(&weights, precision.bits);
    weights.into_iter().map(|weight| weight / &total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reflected_walk_is_geometric_far_into_both_tails() {
        // With a rise of 0.9 the weights pass the range of `f64`.
        for up in [0.493, 0.9] {
            let precision = Precision::first(10);
            let row = |first: usize, entries: Vec<f64>| TruncatedLaw::new(first, entries, Budget::default(), precision);
            let mut rows = vec![row(0, vec![1.0 - up, up])];
            rows.extend((0..398).map(|first| row(first, vec![1.0 - up, 0.0, up])));
            rows.push(row(398, vec![1.0 - up, up]));
            let steady = balance(rows, precision);
            for [lower, upper] in steady[300..].array_windows() {
                assert!((upper / lower * (1.0 - up) / up - 1.0).abs() < 1e-13, "{lower}, {upper}");
            }
            assert!((steady.iter().sum::<f64>() - 1.0).abs() < 1e-13);
        }
    }
}
