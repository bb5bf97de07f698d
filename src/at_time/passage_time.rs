//! The distribution of a birth-and-death chain's passage time, in floats.
//!
//! The chain is cut at a distance that makes under a threshold of difference, and what gets there stays there.

use std::cmp::Ordering;
use std::sync::{Arc, Mutex, PoisonError};

use rug::Rational;

use super::passage::{End, Way};
use crate::algebra::Expr;
use crate::law::numeric::Timed;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::markov::{Absorbed, Absorption, Budget, Moves, Precision, TruncatedLaw, with_scalar};
use crate::number::Real;
use crate::support::{Result, limits, unsupported};

/// For questions about times of about `scale`.
pub fn law(way: &Way, scale: f64, digits: u32) -> Result<Law> {
    let (way, mut first) = (way.clone(), Precision::first(digits));
    // The roundings grow with the events, which for a rare passage are very many.
    let events = scale * way.rates(way.start)?.iter().cloned().sum::<Expr>().to_f64()?;
    while f64::from(first.bits) < events.log2().min(1100.0) + 3.33 * f64::from(digits) + 8.0 {
        first = Precision { is_rerun: false, ..first.raised() };
    }
    Law::refined(first, move |precision| {
        let way = way.clone();
        with_scalar!(precision, T => Ok(Law::new(InFloats::<T> { way, scale, precision, known: Mutex::default() })))
    })
}

struct InFloats<T> {
    way: Way,
    scale: f64,
    precision: Precision,
    /// The chain so far, and the longest time that it serves for.
    known: Mutex<Option<(f64, Arc<Absorption<T>>)>>,
}

impl<T: Real> InFloats<T> {
    /// The chain up to its cut, and the longest time that it serves for, which is at least `time`.
    ///
    /// By the gambler's ruin, the chance of reaching a distance before the level is at most the odds summed up to
    /// the start, over the odds there. Those are the products of the rates toward over the rates away.
    fn cut_chain(&self, time: f64) -> Result<(f64, Vec<Moves<T::Wide>>)> {
        let (precision, bits, start) = (self.precision, self.precision.wide_bits(), self.way.start);
        let (mut chain, mut fastest_away) = (Vec::new(), 0f64);
        let (mut log_odds, mut most_before_start) = (0f64, 0f64);
        for distance in 1.. {
            limits::MEMORY.check(distance as f64 * f64::from(bits + 500))?;
            let [toward, away] = self.way.rates(distance)?;
            let (toward, away): (T::Wide, T::Wide) = (toward.to_real(bits)?, away.to_real(bits)?);
            let mut moves = Moves { to: Vec::new(), exit: T::Wide::of(0.0, bits) };
            let depth = f64::from(precision.depth);
            let is_unreached = log_odds - most_before_start > depth + (start as f64).log2() + 1.0;
            let is_gone = self.way.end == End::Open(Ordering::Greater) && away > toward && log_odds < -depth - 40.0;
            let is_too_far = distance as f64 > start as f64 + precision.poisson_ceiling(fastest_away * time);
            if self.way.end == End::Trap(distance) || (distance > start && (is_unreached || is_gone || is_too_far)) {
                chain.push(moves);
                return Ok((if is_too_far { time } else { f64::INFINITY }, chain));
            }
            fastest_away = fastest_away.max(away.to_f64());
            // Nothing nearer than a one-way state leads past it, so the odds start afresh there.
            log_odds = if away == 0.0 { 0.0 } else { log_odds + (toward.to_f64() / away.to_f64()).log2() };
            if distance < start {
                most_before_start = most_before_start.max(log_odds);
            }
            if away > 0.0 {
                moves.to.push((distance, away));
            }
            if distance == 1 {
                moves.exit = toward;
            } else {
                moves.to.push((distance - 2, toward));
            }
            chain.push(moves);
            if self.way.end == End::Wall(distance) {
                break;
            }
        }
        Ok((f64::INFINITY, chain))
    }
}

impl<T: Real> Timed for InFloats<T> {
    fn precision(&self) -> Precision {
        self.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let absorption = match known.take().filter(|(longest, _)| *longest >= time.to_f64()) {
            Some(serving) => known.insert(serving).1.clone(),
            None => {
                let (longest, chain) = self.cut_chain(2.0 * time.to_f64())?;
                let mut start = TruncatedLaw::certain(self.way.start - 1, self.precision);
                start.error = Budget::dropped(1.0);
                let at_once = start.whole(0);
                known.insert((longest, Arc::new(Absorption::new(&chain, start, at_once)))).1.clone()
            }
        };
        drop(known);
        absorption.at(time)
    }

    fn may_be_zero(&self) -> bool {
        false
    }

    fn scale(&self) -> Result<f64> {
        Ok(self.scale)
    }

    fn root_bits(&self) -> u32 {
        self.precision.bits.min(self.precision.digits * 10 / 3 + 10)
    }
}

impl<T: Real> Distribution for InFloats<T> {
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
