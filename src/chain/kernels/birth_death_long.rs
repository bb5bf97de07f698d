//! A birth-and-death chain through a time of any length.
//!
//! After each stretch of stepping there are three shortcuts. The distribution may have become the steady one. A
//! Chebyshev series may take it much further. And a stiff chain with few states may have its matrix squared.

use std::ops::Range;

use rug::{Complete, Float, Rational};

use super::birth_death::{BirthDeath, EVENTS_IN_STRETCH, Rates};
use super::reversible::{self, Reversible};
use crate::chain::{Budget, Moves, TruncatedLaw, rate_above, squaring};
use crate::numeric::Real;
use crate::support::Result;

/// Stepping has the tighter bound in the tails, so it does any job of fewer multiplications than this.
const QUICK_WORK: f64 = 3e7;
/// A step costs as much as this many more states would.
const STEP_OVERHEAD: f64 = 50.0;
/// Stepping through more events than this is done again in double-doubles, at about this many times the cost.
const EVENTS_IN_F64: f64 = 1e5;
const RERUN_COST: f64 = 8.0;
/// A series spans up to this many times the time so far, so that it does not run far past the steady state.
const SERIES_SPAN: u32 = 16;
/// The least number of states beyond the likely ones in a shortcut. It doubles whenever too much has passed it.
const FIRST_MARGIN: usize = 24;
/// Squaring may fail, so it gets only this share of the limit on work.
const SQUARING_SHARE: f64 = 0.05;
/// A rate has been through at most so many roundings in the wide scalar.
const RATE_ROUNDINGS: f64 = 4.0;
/// With more events than this, those come to over ten thousand roundings in the narrow one.
const MOST_EVENTS: f64 = 5e17;
/// The sink may hold as many thresholds as a stretch of stepping drops.
const MOST_LEAK: f64 = 1e4;

/// The distribution after `length`, and its average, by squaring on the `states`, which have these `rates`. What passes
/// an open end goes to a sink and counts as dropped; `None` if that is too much.
fn squared<T: Real>(
    states: Range<usize>,
    rates: &[Rates<T::Wide>],
    law: &TruncatedLaw<T>,
    length: &Rational,
) -> Result<Option<[TruncatedLaw<T>; 2]>> {
    let (precision, sink) = (law.precision, states.len());
    let events = (rate_above(rates.iter().map(Rates::total)) * length).to_f64();
    if events > MOST_EVENTS {
        return Ok(None);
    }
    let moves = |bits: u32| {
        let float = |rate: &T::Wide| Float::with_val(bits, rate.to_float());
        let of_state = |(state, own): (usize, &Rates<T::Wide>)| Moves {
            to: vec![(state + 1, float(&own.up)), (state.checked_sub(1).unwrap_or(sink), float(&own.down))],
            exit: float(&own.lost),
        };
        Ok(rates.iter().enumerate().map(of_state).chain([Moves { to: Vec::new(), exit: Float::new(bits) }]).collect())
    };
    let mut start = law.converted::<Float>(precision);
    start.first -= states.start;
    let found = squaring::evolve(&moves, &start, length)?;
    let leak = found[0].chance(sink).map_or(0.0, |mass| (mass.clone() << precision.depth).to_f64());
    if leak > MOST_LEAK {
        return Ok(None);
    }
    // A path's probability feels the error of the rates once for each move, and once for each event that might have
    // been.
    let wide_roundings = RATE_ROUNDINGS * (precision.poisson_ceiling(events) + events);
    let roundings = wide_roundings * 0.5f64.powi((precision.wide_bits() - precision.bits) as i32);
    Ok(Some(found.map(|own| {
        let inside: Vec<T> = (0..sink)
            .map(|state| own.chance(state).map_or_else(|| law.whole(0), |own| T::rounded(own, precision.bits)))
            .collect();
        let mut moved = TruncatedLaw { error: own.error, ..law.clone() };
        moved.replace(states.start, inside, Budget { roundings: roundings + 1.0, dropped: 2.0 * leak + 2.0 });
        moved
    })))
}

/// What is known of a long run after a stretch.
struct Progress<T> {
    /// The likely number of events in the time that is left.
    events: f64,
    work: f64,
    steady: Option<TruncatedLaw<T>>,
    doublings: u32,
}

impl<T: Real> Progress<T> {
    /// The states that hold probability now or in the steady state, and a margin.
    fn likely_states(&self, law: &TruncatedLaw<T>) -> Range<usize> {
        let limit = self.steady.as_ref().unwrap_or(law);
        let margin = (FIRST_MARGIN + limit.chances.len() / 4) << self.doublings;
        law.first.min(limit.first).saturating_sub(margin)..law.end().max(limit.end()) + margin
    }

    /// The events until it settles or the time ends, and the states that it will have spread over.
    fn ahead(&self, law: &TruncatedLaw<T>) -> (f64, f64) {
        let events = self.steady.as_ref().map_or(self.events, |steady| steady.events_to_settle().min(self.events));
        let limit = self.steady.as_ref().unwrap_or(law).chances.len() as f64;
        (events, limit.min(law.precision.reach(events)).max(law.chances.len() as f64))
    }
}

impl<T: Real> BirthDeath<T> {
    /// Moves the law on by `length`.
    pub fn evolve(&mut self, law: &mut TruncatedLaw<T>, length: &Rational) -> Result<()> {
        self.run(law, length, false).map(drop)
    }

    /// The same, and gives the law averaged over that time.
    pub fn evolve_averaged(&mut self, law: &mut TruncatedLaw<T>, length: &Rational) -> Result<TruncatedLaw<T>> {
        Ok(self.run(law, length, true)?.unwrap_or_else(|| law.clone()))
    }

    fn run(&mut self, law: &mut TruncatedLaw<T>, length: &Rational, averaged: bool) -> Result<Option<TruncatedLaw<T>>> {
        let (mut left, mut average, mut progress) = (length.clone(), None, None);
        let mut include = |part: TruncatedLaw<T>, time: &Rational| match &mut average {
            None if time == length => average = Some(part),
            _ => average.get_or_insert_with(|| part.nothing()).add_share(&part, &(time / length).complete()),
        };
        while left > 0 {
            let (time, part) = self.stretch(law, &left, averaged);
            part.into_iter().for_each(|part| include(part, &time));
            left -= &time;
            if left == 0 {
                break;
            }
            let events = (self.leave_window() * &left).to_f64().min(1e300);
            let progress = progress.get_or_insert_with(|| {
                let steady = self.steady(law.end() + (events / 16.0).min(2e5) as usize);
                Progress { events, work: 0.0, steady, doublings: 0 }
            });
            progress.events = events;
            progress.work += EVENTS_IN_STRETCH * (law.chances.len() as f64 + STEP_OVERHEAD);
            if let Some(steady) = progress.steady.as_ref().filter(|steady| law.settle_on(steady)) {
                crate::support::Method::Settling.note();
                if !self.has_one_mode && steady.error.dropped > 0.0 {
                    // Each event may carry a threshold of probability off to another mode.
                    law.error += Budget::dropped(2.0 * events);
                }
                averaged.then(|| include(law.clone(), &left));
                break;
            }
            let (events_ahead, states_ahead) = progress.ahead(law);
            let is_allowed = self.precision.check_work(2.0 * progress.work.max(events_ahead * states_ahead));
            if let Some([end, over_time]) = self.by_squaring(law, &left, progress, is_allowed.is_ok())? {
                averaged.then(|| include(over_time, &left));
                *law = end;
                break;
            }
            let span = ((length - &left).complete() * SERIES_SPAN).min(left.clone());
            let share = (&span / &left).complete().to_f64();
            match if averaged { None } else { self.by_series(law, &span, share * events, progress)? } {
                Some(end) => (*law, left) = (end, left - span),
                None => is_allowed?,
            }
        }
        Ok(average)
    }

    /// All the time that is `left`. Stepping may yet settle, so if it `can_step` it first gets about as long a try.
    fn by_squaring(
        &self,
        law: &TruncatedLaw<T>,
        left: &Rational,
        progress: &mut Progress<T>,
        can_step: bool,
    ) -> Result<Option<[TruncatedLaw<T>; 2]>> {
        let wanted = progress.likely_states(law);
        let work = squaring::work(wanted.len(), progress.events, self.precision);
        let by_stepping = progress.events * (law.chances.len() as f64 + STEP_OVERHEAD);
        let is_worth_it = work < by_stepping && (work < 2.0 * progress.work || !can_step);
        if !is_worth_it || self.precision.check_work(work / SQUARING_SHARE).is_err() {
            return Ok(None);
        }
        let (states, rates) = self.rates_within(law, wanted);
        let found = squared(states, &rates, law, left)?;
        progress.doublings += u32::from(found.is_none());
        Ok(found)
    }

    /// The distribution after a `span` of about so many `events`.
    fn by_series(
        &self,
        law: &TruncatedLaw<T>,
        span: &Rational,
        events: f64,
        progress: &mut Progress<T>,
    ) -> Result<Option<TruncatedLaw<T>>> {
        let (precision, width) = (self.precision, law.chances.len() as f64 + STEP_OVERHEAD);
        let reach = precision.reach(events) * f64::from(progress.doublings).exp2();
        let mut wanted = law.first.saturating_sub(reach as usize)..law.end().saturating_add(reach as usize);
        if progress.steady.is_some() {
            let likely = progress.likely_states(law);
            wanted = wanted.start.max(likely.start)..wanted.end.min(likely.end);
        }
        let work = reversible::work(wanted.len() as f64, events, precision);
        let runs = if precision.bits == 53 && progress.events > EVENTS_IN_F64 { RERUN_COST } else { 1.0 };
        if progress.events * width < QUICK_WORK || work > runs * events * width || !precision.is_machine() {
            return Ok(None);
        }
        let (states, rates) = self.rates_within(law, wanted);
        let chain = Reversible::new(states.start, &rates, precision);
        let Some(chain) = chain.filter(|chain| chain.error(law, span).is_some()) else { return Ok(None) };
        let (events_ahead, states_ahead) = progress.ahead(law);
        let states_ahead = if progress.steady.is_some() { states_ahead } else { precision.reach(events_ahead) };
        progress.work += reversible::work(states.len() as f64, chain.events(span), precision);
        precision.check_work(2.0 * progress.work.max(reversible::work(states_ahead, events_ahead, precision)))?;
        let found = chain.evolve(law, span);
        progress.doublings += u32::from(found.is_none());
        Ok(found)
    }
}
