//! The distribution of a birth-and-death chain's passage time, in floats.
//!
//! The chain is cut at a distance that makes under a threshold of difference, and what gets there stays there.

use std::sync::{Arc, Mutex, PoisonError};

use rug::{Float, Rational};

use super::passage::{Boundary, FirstPassage};
use super::reflection;
use super::survey::{Recurrence, log_ratio, magnitude};
use crate::algebra::Expr;
use crate::chain::{
    Absorbed, Absorption, Budget, Moves, Precision, Rates, Reversible, TruncatedLaw, chebyshev_work, squaring_steps,
    with_scalar,
};
use crate::law::numeric::Timed;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::numeric::Real;
use crate::support::{Error, ErrorKind, Fallback, Result, job, limits, unsupported};

/// The furthest past its start that a chain is cut. Spreading over more states would be past the limit on work.
const FARTHEST_CUT: usize = 200_000;
/// The odds at one state may stand for those of very many, whose logarithm this is.
const LOG_STATES: f64 = 28.0;
/// The rates of discount that are tried, in units of the threshold's exponent over the time.
const DISCOUNTS: [f64; 4] = [0.0, 0.25, 0.7, 2.0];

/// Up to so many events times states, stepping is quick.
const QUICK_WORK: f64 = 3e6;
/// The cost of stepping one state, and of squaring in a finer scalar, against multiplications in vectors.
const STEPPING_COST: f64 = 10.0;
const SQUARING_COST: f64 = 8.0;
/// A search for a quantile runs a series for each of about so many times, where they would share their steps.
const TIMES_IN_SEARCH: f64 = 8.0;

/// For questions about times of about `scale`.
pub fn law(way: &FirstPassage, scale: Float, digits: u32) -> Result<Law> {
    crate::support::Method::WindowUniformization.note();
    let (way, mut first) = (way.clone(), Precision::first(digits));
    let events = (magnitude(&way.rates(way.start)?.into_iter().sum())? * &scale).to_f64();
    let typical = scale.to_rational().unwrap_or_default();
    let in_floats =
        move |precision| InFloats { way: way.clone(), scale: scale.clone(), precision, known: Mutex::default() };
    // The roundings grow with the events, which for a rare passage are very many, unless a shortcut applies.
    let needed = events.log2().min(1100.0) + 3.33 * f64::from(digits) + 8.0;
    let is_sharp = || {
        let found = job::catch(|| in_floats(first).at(&typical)).unless_fatal();
        found.is_ok_and(|found| found.later.is_within(digits * 10 / 3))
    };
    let needed = if needed > f64::from(first.bits) && is_sharp() { 0.0 } else { needed };
    while f64::from(first.bits) < needed {
        first = Precision { is_rerun: false, ..first.raised() };
    }
    Law::refined(first, move |precision| Ok(Law::new(in_floats(precision))))
}

/// A chain up to its cut, at any time up to the longest that it serves for.
type Solved = Arc<dyn Fn(&Rational) -> Result<Absorbed> + Send + Sync>;

struct InFloats {
    way: FirstPassage,
    scale: Float,
    precision: Precision,
    /// The chain so far, and the longest time that it serves for.
    known: Mutex<Option<(Float, Solved)>>,
}

/// A bound on the probability of getting to a distance and then to the level by a time `t`, which is all that a cut
/// there misses. For the time `τ` that this takes and any rate `θ`, it is at most `exp(θt) E exp(-θτ)`.
///
/// With `θ = 0` it is the gambler's ruin. The way back is quickest if the chain can go no further out, and its
/// transform is then the product of the rates toward over the pivots of `θ - Q`, which the way out has found.
struct Excursion {
    discount: Float,
    /// One less the transform of the time to get one further, from the last distance.
    shortfall: Float,
    log_product: f64,
}

impl Excursion {
    fn pass(&mut self, toward: &Float, away: &Float, distance: usize, start: usize) {
        let failing = self.shortfall.clone() * toward + &self.discount;
        let pivot = failing.clone() + away;
        self.log_product += log_ratio(toward, &pivot);
        if distance >= start {
            self.log_product += log_ratio(away, &pivot);
        }
        if distance == 1 {
            // The density misses those who are one step short, too.
            self.log_product += log_ratio(&pivot, &(toward.clone() + away));
        }
        self.shortfall = failing / pivot;
    }

    /// The last pivot is at least the rate toward, times the shortfall.
    fn log_bound(&self) -> f64 {
        self.log_product + log_ratio(&Float::with_val(64, 1), &self.shortfall)
    }
}

impl InFloats {
    /// The distance of the cut or of the end, and the longest time that it serves for, which is at least `time`.
    fn cut(&self, time: &Float) -> Result<(usize, Float)> {
        let (way, depth) = (&self.way, f64::from(self.precision.depth));
        let (negligible, for_ever) = (-depth * std::f64::consts::LN_2 - 1.0, Float::with_val(53, f64::INFINITY));
        let mut excursions = DISCOUNTS.map(|share| Excursion {
            discount: Float::with_val(64, share * depth) / time,
            shortfall: Float::with_val(64, 1),
            log_product: share * depth,
        });
        // From where the odds stay negligible, a transient chain as good as never returns.
        let (mut log_odds, mut gone_from) = (0f64, None);
        let falling_from = (way.end == Boundary::Endless(Recurrence::Transient)).then(|| match way.constant_from() {
            Some(constant) => constant,
            None => way.decay().from,
        });
        for distance in 1..=way.start + FARTHEST_CUT {
            if way.end == Boundary::Absorbing(distance) {
                return Ok((distance, for_ever));
            } else if way.end == Boundary::Reflecting(distance) {
                return Ok((distance + 1, for_ever));
            } else if let Some(gone) = gone_from.filter(|_| falling_from.is_some_and(|from| distance > from)) {
                return Ok((gone, for_ever));
            }
            let unreached =
                excursions.iter().position(|excursion| distance > way.start && excursion.log_bound() < negligible);
            // It pays to learn first whether the chain is gone, as that cut is the nearer.
            let may_be_gone = gone_from.is_some() && falling_from.is_some_and(|from| from < FARTHEST_CUT);
            if let Some(index) = unreached.filter(|_| !may_be_gone) {
                return Ok((distance, if index == 0 { for_ever } else { time.clone() }));
            }
            let [toward, away] = way.rates(distance)?;
            let (toward, away) = (magnitude(&toward)?, magnitude(&away)?);
            excursions.iter_mut().for_each(|excursion| excursion.pass(&toward, &away, distance, way.start));
            // Nothing nearer than a one-way state leads past it, so the odds start afresh there.
            log_odds = if away == 0 { 0.0 } else { log_odds + log_ratio(&toward, &away) };
            let is_gone = falling_from.is_some() && distance > way.start && log_odds < negligible - LOG_STATES;
            gone_from = is_gone.then(|| gone_from.unwrap_or(distance + 1));
        }
        let most = limits::rounded(FARTHEST_CUT as f64);
        Err(Error::new(
            ErrorKind::Limit,
            format!("too large: by then the chain spreads past the limit of {most} states"),
        ))
    }

    fn solve<T: Real>(&self, cut: usize, precision: Precision) -> Result<Solved> {
        let (mut chain, zero) = (Vec::new(), T::Wide::of(0.0, precision.wide_bits()));
        limits::MEMORY.check(cut as f64 * f64::from(precision.bits + 550))?;
        for distance in 1..cut {
            let [toward, away] = self.way.wide_rates::<T::Wide>(distance, precision)?;
            let mut moves = Moves { to: Vec::from_iter((away > 0.0).then_some((distance, away))), exit: zero.clone() };
            match distance {
                1 => moves.exit = toward,
                _ => moves.to.push((distance - 2, toward)),
            }
            chain.push(moves);
        }
        if self.way.end != Boundary::Reflecting(cut - 1) {
            chain.push(Moves { to: Vec::new(), exit: zero });
        }
        let mut start = TruncatedLaw::<T>::certain(self.way.start - 1, precision);
        start.error = Budget::dropped(1.0);
        let absorption = Absorption::new(&chain, start.clone(), T::of(0.0, precision.bits));
        let (series, leaving) =
            (self.reflected::<T>(cut, precision)?, self.way.rates(1)?[0].enclose(precision.wide_bits())?);
        let by_series = move |time: &Rational| {
            let (chain, states) = (series.as_ref()?, cut as f64);
            let events = chain.events(time);
            let otherwise = (STEPPING_COST * events * states).min(SQUARING_COST * squaring_steps(states, events));
            let is_quicker = TIMES_IN_SEARCH * chebyshev_work(states, events, precision) < otherwise;
            let inside = (is_quicker && events * states > QUICK_WORK).then(|| chain.evolve(&start, time))??;
            let later = inside.expect(|_| 1, 1.0);
            let by_then = (&precision.exact(&1.into()) - &later).not_negative();
            Some(Absorbed { density: &inside.expect(|state| usize::from(state == 0), 1.0) * &leaving, by_then, later })
        };
        Ok(Arc::new(move |time| by_series(time).map_or_else(|| absorption.at(time), Ok)))
    }

    /// The chain turned back at the cut, which misses no more than stopping it there. That takes a chain that returns.
    fn reflected<T: Real>(&self, cut: usize, precision: Precision) -> Result<Option<Reversible>> {
        let last = match self.way.end {
            Boundary::Reflecting(end) => end.min(cut),
            Boundary::Absorbing(_) | Boundary::Endless(Recurrence::Transient) => return Ok(None),
            Boundary::Endless(_) => cut,
        };
        let zero = || T::Wide::of(0.0, precision.wide_bits());
        let of_distance = |distance: usize| {
            let [toward, away] = self.way.wide_rates::<T::Wide>(distance, precision)?;
            let up = if distance == last { zero() } else { away };
            Ok(if distance == 1 {
                Rates { up, down: zero(), lost: toward }
            } else {
                Rates { up, down: toward, lost: zero() }
            })
        };
        Ok(Reversible::new(0, &(1..=last).map(of_distance).collect::<Result<Vec<_>>>()?, precision))
    }
}

impl Timed for InFloats {
    fn precision(&self) -> Precision {
        self.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        if self.way.constant_from().is_some_and(|distance| distance <= 1) {
            let (rates, precision) = (self.way.rates(1)?, self.precision);
            if let Some(found) =
                with_scalar!(precision, T => reflection::at::<T>(&rates, self.way.start, time, precision))?
            {
                return Ok(found);
            }
        }
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let solved = match known.take().filter(|(longest, _)| longest >= time) {
            Some(serving) => known.insert(serving).1.clone(),
            None => {
                // A search asks about nearby times next.
                let longest = if *time == 0 { self.scale.clone() >> 20 } else { Float::with_val(53, time) * 1.1 };
                let (cut, longest) = self.cut(&longest)?;
                let solve = |precision: Precision| with_scalar!(precision, T => self.solve::<T>(cut, precision));
                known.insert((longest, self.way.chain.in_range(self.precision, solve)?)).1.clone()
            }
        };
        drop(known);
        solved(time)
    }

    fn may_be_zero(&self) -> bool {
        false
    }

    fn scale(&self) -> Result<Float> {
        Ok(self.scale.clone())
    }

    fn root_bits(&self) -> u32 {
        self.precision.bits.min(self.precision.digits * 10 / 3 + 10)
    }
}

impl Distribution for InFloats {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this passage time has no closed form"))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}
