//! A count that moves up or down by one, at rates that depend on it.
//!
//! Only a window of states around the probability is prepared, and events come at the fastest rate in it. If the law
//! reaches an edge, that stretch of time is done again in a wider window.

use std::cell::Cell;
use std::ops::Range;

use rug::{Complete, Float, Rational};

use crate::chain::uniformize::{Generator, Outgrown, Weights, uniformize};
use crate::chain::{Counts, Precision, TruncatedLaw, rate_above};
use crate::numeric::Real;
use crate::numeric::vector::{add_multiple, vectorised};
use crate::support::{job, limits};

/// A longer time is cut into stretches of about this many events, and the window follows the law between them.
pub(super) const EVENTS_IN_STRETCH: f64 = 8000.0;
/// The steps between two trims of the band.
const BATCH: usize = 8;

/// The ways out of one state. Nothing may go down from zero.
pub struct Rates<W> {
    pub up: W,
    pub down: W,
    /// The rate of leaving the chain for good.
    pub lost: W,
}

impl<W: Real> Rates<W> {
    pub fn total(&self) -> W {
        self.up.clone() + &self.down + &self.lost
    }
}

pub struct BirthDeath<T: Real> {
    rates: Box<dyn Fn(usize) -> Rates<T::Wide>>,
    /// Whether the steady chances are known not to rise again once they have become negligible.
    pub(super) has_one_mode: bool,
    pub(super) precision: Precision,
    window: Option<Window<T>>,
    /// How often the margin of the window has been doubled.
    doublings: u32,
}

/// The chances of one step. Cell `i` is the state `states.start + i - T::LANES`, so there are zeros at both ends.
struct Window<T> {
    states: Range<usize>,
    /// Whether nothing can pass the lower edge, and the upper.
    is_closed: [bool; 2],
    rate: Rational,
    from_below: Vec<T>,
    stay: Vec<T>,
    from_above: Vec<T>,
}

impl<T: Real> BirthDeath<T> {
    pub fn new(rates: impl Fn(usize) -> Rates<T::Wide> + 'static, has_one_mode: bool, precision: Precision) -> Self {
        Self { rates: Box::new(rates), has_one_mode, precision, window: None, doublings: 0 }
    }

    /// The steady law, if there is one within `most` states.
    pub fn steady(&self, most: usize) -> Option<TruncatedLaw<T>> {
        let is_one_way = Cell::new(false);
        let ratio = |state: usize| {
            job::checkpoint();
            let up = (self.rates)(state).up;
            if up == 0.0 {
                return up;
            }
            let down = (self.rates)(state + 1).down;
            is_one_way.set(down == 0.0);
            if down == 0.0 { down } else { up / &down }
        };
        TruncatedLaw::balanced(ratio, most, self.precision).filter(|_| !is_one_way.get())
    }

    /// Moves the law on by some of `most`. Gives that time, and the average over it if that is wanted.
    pub(super) fn stretch(
        &mut self,
        law: &mut TruncatedLaw<T>,
        most: &Rational,
        averaged: bool,
    ) -> (Rational, Option<TruncatedLaw<T>>) {
        loop {
            let known = self.window.take().filter(|window| window.covers(law));
            let window = known.unwrap_or_else(|| self.prepare(law));
            if window.rate == 0 {
                return (most.clone(), averaged.then(|| law.clone()));
            }
            let mut mean = (&window.rate * most).complete();
            let mut time = most.clone();
            if mean > 1.5 * EVENTS_IN_STRETCH {
                time = (Float::with_val(12, EVENTS_IN_STRETCH) / &window.rate).to_rational().unwrap_or_default();
                mean = (&window.rate * &time).complete();
            }
            job::or_abort(self.precision.check_work(mean.to_f64() * window.states.len() as f64));
            let mut run = Run::new(&window, law, averaged);
            let divisor = averaged.then(|| law.exact(&mean));
            let events = Counts::poisson(&mean, self.precision);
            let Ok(costs) = uniformize(&mut run, &events, divisor.as_ref(), self.precision) else {
                self.doublings += 1;
                continue;
            };
            let (first, Run { end, average, visited, .. }) = (window.state(run.visited.start), run);
            let average = averaged.then(|| {
                let mut over_time = law.clone();
                over_time.replace(first, average[visited.clone()].to_vec(), costs.average);
                over_time
            });
            law.replace(first, end[visited].to_vec(), costs.end);
            self.window = Some(window);
            return (time, average);
        }
    }

    /// Lets go of the window after a stretch, as the distribution has moved. Gives its rate of events.
    pub(super) fn leave_window(&mut self) -> Rational {
        self.doublings = self.doublings.saturating_sub(1);
        self.window.take().map(|window| window.rate).unwrap_or_default()
    }

    /// Those of the `wanted` states that the distribution can reach, and their rates.
    pub(super) fn rates_within(
        &self,
        law: &TruncatedLaw<T>,
        wanted: Range<usize>,
    ) -> (Range<usize>, Vec<Rates<T::Wide>>) {
        let mut rates: Vec<_> = (law.first..law.end()).rev().map(&self.rates).collect();
        let mut states = law.first..law.end();
        while states.start > wanted.start && rates[rates.len() - 1].down > 0.0 {
            states.start -= 1;
            rates.push((self.rates)(states.start));
        }
        rates.reverse();
        while states.end < wanted.end && rates[rates.len() - 1].up > 0.0 {
            rates.push((self.rates)(states.end));
            states.end += 1;
        }
        (states, rates)
    }

    fn prepare(&self, law: &TruncatedLaw<T>) -> Window<T> {
        let Precision { bits, .. } = self.precision;
        let margin = (3 * BATCH + law.chances.len() / 8) << self.doublings;
        limits::MEMORY.enforce((law.chances.len() + 2 * margin) as f64 * f64::from(bits + 100));
        let (states, rates) = self.rates_within(law, law.first.saturating_sub(margin)..law.end() + margin);
        let totals: Vec<_> = rates.iter().map(Rates::total).collect();
        let rate = rate_above(totals.iter().cloned());
        let zeros = law.zeros(states.len() + 3 * T::LANES);
        let is_closed = [rates[0].down == 0.0, rates[rates.len() - 1].up == 0.0];
        let mut window =
            Window { states, is_closed, rate, from_below: zeros.clone(), stay: zeros.clone(), from_above: zeros };
        if window.rate > 0 {
            let wide_rate = T::Wide::exact(&window.rate, self.precision.wide_bits());
            let scale = T::Wide::of(1.0, self.precision.wide_bits()) / &wide_rate;
            let chance = |own: T::Wide| T::narrowed(&(own * &scale), bits);
            for (cell, (own, total)) in (T::LANES..).zip(rates.into_iter().zip(totals)) {
                window.from_below[cell + 1] = chance(own.up);
                window.stay[cell] = chance(wide_rate.clone() - &total);
                window.from_above[cell - 1] = chance(own.down);
            }
        }
        window
    }
}

impl<T: Real> Window<T> {
    fn covers(&self, law: &TruncatedLaw<T>) -> bool {
        let [below, above] = self.is_closed.map(|is_closed| if is_closed { 0 } else { 2 * BATCH });
        self.states.start + below <= law.first && law.end() + above <= self.states.end
    }

    fn cell(&self, state: usize) -> usize {
        state - self.states.start + T::LANES
    }

    fn state(&self, cell: usize) -> usize {
        cell + self.states.start - T::LANES
    }
}

vectorised! {
    /// `law` starts one cell before the others.
    fn step(next: &mut [T], law: &[T], from_below: &[T], stay: &[T], from_above: &[T]) {
        let length = next.len();
        let (below, own, above) = (&law[..length], &law[1..length + 1], &law[2..length + 2]);
        let (from_below, stay, from_above) = (&from_below[..length], &stay[..length], &from_above[..length]);
        for cell in 0..length {
            next[cell].clone_from(&own[cell]);
            next[cell] *= &stay[cell];
            next[cell].add_product(&from_below[cell], &below[cell]);
            next[cell].add_product(&from_above[cell], &above[cell]);
        }
    }
}

struct Run<'a, T> {
    window: &'a Window<T>,
    law: Vec<T>,
    next: Vec<T>,
    end: Vec<T>,
    average: Vec<T>,
    /// The cells that matter now, and all that ever have.
    live: Range<usize>,
    visited: Range<usize>,
    zero: T,
}

impl<'a, T: Real> Run<'a, T> {
    fn new(window: &'a Window<T>, start: &TruncatedLaw<T>, averaged: bool) -> Self {
        let zeros = start.zeros(window.stay.len());
        let live = window.cell(start.first)..window.cell(start.end());
        let mut law = zeros.clone();
        law[live.clone()].clone_from_slice(&start.chances);
        let average = if averaged { zeros.clone() } else { Vec::new() };
        Self {
            window,
            law,
            next: zeros.clone(),
            end: zeros,
            average,
            visited: live.clone(),
            live,
            zero: start.whole(0),
        }
    }
}

impl<T: Real> Generator<T> for Run<'_, T> {
    /// Its weight, the product, and two sums.
    fn step_roundings(&self) -> usize {
        4
    }

    fn batch(&self) -> usize {
        BATCH
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> std::result::Result<(), Outgrown> {
        let Window { states, is_closed, from_below, stay, from_above, .. } = self.window;
        let [lowest, highest] = [states.start, states.end].map(|state| self.window.cell(state));
        let passes = [self.live.start < lowest + weights.len(), self.live.end + weights.len() > highest];
        if (passes[0] && !is_closed[0]) || (passes[1] && !is_closed[1]) {
            return Err(Outgrown);
        }
        let reach =
            self.live.start.saturating_sub(weights.len()).max(lowest)..highest.min(self.live.end + weights.len());
        // Whole vectors are quicker than their remainders.
        let (from, to) = (reach.start, reach.start + reach.len().next_multiple_of(T::LANES));
        self.law[from - 1..self.live.start].fill(self.zero.clone());
        self.law[self.live.end..=to].fill(self.zero.clone());
        self.next[from - 1].clone_from(&self.zero);
        self.next[to].clone_from(&self.zero);
        for weights in weights {
            for (weight, sum) in [(&weights.average, &mut self.average), (&weights.end, &mut self.end)] {
                if let Some(weight) = weight {
                    add_multiple(&mut sum[from..], weight, &self.law[from..to]);
                }
            }
            step(
                &mut self.next[from..to],
                &self.law[from - 1..],
                &from_below[from..],
                &stay[from..],
                &from_above[from..],
            );
            std::mem::swap(&mut self.law, &mut self.next);
        }
        self.visited = self.visited.start.min(reach.start)..self.visited.end.max(reach.end);
        self.live = reach;
        Ok(())
    }

    fn trim(&mut self, least: &T) -> f64 {
        let law = &self.law[self.live.clone()];
        let above = law[1..].iter().rev().take_while(|chance| *chance < least).count();
        let below = law[..law.len() - above - 1].iter().take_while(|chance| *chance < least).count();
        self.live = self.live.start + below..self.live.end - above;
        (below + above) as f64
    }
}
