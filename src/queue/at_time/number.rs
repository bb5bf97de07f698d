//! The number in a birth-and-death chain at a time.

use rug::{Float, Rational};

use super::survey::{Recurrence, Survey, if_defined, log_ratio, magnitude};
use super::{BirthDeathChain, Start, check_within, formula, stationary};
use crate::algebra::Expr;
use crate::chain::{
    Moves, Precision, TruncatedLaw, Uniformized, binary_order, rate_above, squaring_steps, with_scalar,
};
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::numeric::{Double, Real};
use crate::queue::Markov;
use crate::support::{ErrorKind, Result, job, limits};

/// The most states that a steady law in floats may have.
const MOST_STEADY_STATES: usize = 5_000_000;
/// The most states of a chain whose matrix may be squared.
const MOST_SQUARED_STATES: usize = 1000;
/// The machine steps that squaring may take before stepping is tried, and after that is refused.
const QUICK_WORK: f64 = 5e8;
const SQUARING_WORK: f64 = 4e10;
/// What is dropped from a chain that may explode counts as lying here.
const HIGHEST_CEILING: usize = 1 << 60;

impl Start {
    /// The first precision for a question about a time, which may itself be a float.
    pub(super) fn precision(self, time: Option<&Expr>) -> Precision {
        Precision::first(time.and_then(Expr::float_digits).map_or(self.digits, |digits| digits.min(self.digits)))
    }
}

impl BirthDeathChain {
    /// The law at a time, or in the steady state for `None`.
    pub fn number(&self, time: Option<&Expr>, start: Start) -> Result<Law> {
        check_within("k", start.present, self.most())?;
        let Some(time) = time.cloned() else { return stationary::law(self, start.present) };
        if time.is_zero() {
            return Ok(Law::deterministic(&start.present.into()));
        } else if time.is_symbolic() || self.is_symbolic(start.present)? {
            return Ok(Law::new(crate::law::Form::from_masses(formula::masses(self, start.present, &time)?)));
        }
        let chain = self.clone();
        Law::refined(start.precision(Some(&time)), move |precision| {
            // With given rates the ceiling may lie far above the band, so what is dropped can blur a large moment.
            let is_deeper = precision.is_rerun && matches!(chain, Self::Given(_));
            let depth = if is_deeper { precision.depth.max(3 * precision.bits) } else { precision.depth };
            chain.in_range(Precision { depth, ..precision }, |precision| {
                with_scalar!(precision, T => {
                    let (law, support) = chain.in_floats_at::<T>(Some(&time), start.present, precision)?;
                    Ok(Count::new(law, support).into_law())
                })
            })
        })
    }

    pub(super) fn in_floats_at<T: Real>(
        &self,
        time: Option<&Expr>,
        present: usize,
        precision: Precision,
    ) -> Result<(TruncatedLaw<T>, Support)> {
        crate::support::Method::WindowUniformization.note();
        let mut chain = self.in_floats::<T>(precision)?;
        let mut law = TruncatedLaw::certain(present, precision);
        match time {
            Some(time) => {
                let time = time.to_rational(precision.wide_bits() + 16)?;
                let squared = |most_work| self.by_squaring(present, &time, most_work, precision);
                // Given rates may have a valley, through which stepping would take very long to settle.
                let has_valleys = matches!(self, Self::Given(_)) && self.most().is_some();
                if let Some(found) = if has_valleys { squared(QUICK_WORK)? } else { None } {
                    law = found;
                } else if let Err(error) = chain.evolve(&mut law, &time) {
                    let found = if error.kind() == ErrorKind::Limit { squared(SQUARING_WORK)? } else { None };
                    law = found.ok_or(error)?;
                }
            }
            None => match chain.steady(MOST_STEADY_STATES) {
                Some(steady) => law = steady,
                None => limits::STATES.check(f64::INFINITY)?,
            },
        }
        let ceiling = match (self, time) {
            (Self::Queue(Markov { arrival, population, .. }), Some(time)) => {
                let arrivals = (arrival * time).to_f64()? * population.unwrap_or(1) as f64;
                // No more than those at the start can be added to what a steady queue holds.
                let steady = (arrivals > 1e4).then(|| chain.steady(4 * law.end() + 1000)).flatten();
                present as f64 + steady.map_or(precision.poisson_ceiling(arrivals), |steady| 3.0 * steady.end() as f64)
            }
            (Self::Given(_), Some(time)) => match self.upper_bound(present, law.end())? {
                Some(most) => most as f64,
                None => self.ceiling(present, law.end(), &magnitude(time)?, precision)?.max(3 * law.end()) as f64,
            },
            (_, None) => 3.0 * law.end().max(present) as f64,
        };
        let least = self.floor(present)?;
        Ok(match self.upper_bound(present, law.end())? {
            Some(most) => (law, Support { ceiling: ceiling.min(most as f64), ..Support::between(least, most) }),
            None => (law, Support::unbounded(least, ceiling)),
        })
    }

    /// How high what was dropped from an endless chain of given rates may have climbed. What is kept is below `end`.
    fn ceiling(&self, present: usize, end: usize, time: &Float, precision: Precision) -> Result<usize> {
        // By reversibility, a state's probability is never above its steady weight over that of the start.
        let (mut log_weight, mut last_likely) = (0.0, present);
        let negligible = -2.0 * f64::from(precision.depth);
        let (mut fastest_up, mut up_below) = (Float::new(53), None);
        let last = Survey::last_from(present.max(end));
        for state in present..=last {
            let rates =
                if_defined(|| self.rates(state).and_then(|[up, down]| Ok([magnitude(&up)?, magnitude(&down)?])));
            let Some([up, down]) = rates.filter(|[up, _]| *up > 0) else { return Ok(state) };
            fastest_up.max_mut(&up);
            log_weight += up_below.replace(up).map_or(0.0, |below| log_ratio(&below, &down));
            if log_weight > negligible {
                last_likely = state;
            }
            if (state - present) as f64 > precision.poisson_ceiling((fastest_up.clone() * time).to_f64()) {
                return Ok(state);
            }
        }
        let Some(survey) = if_defined(|| self.survey(present.max(end))).flatten() else {
            crate::support::Method::SampledRates.note();
            return Ok(3 * last);
        };
        let settled = (survey.recurrence == Recurrence::Positive).then(|| match survey.decay().from {
            from if from == last && last_likely < last => last_likely,
            from => 3 * from,
        });
        let ceiling = [survey.upper_bound, settled, survey.reach(time, precision.depth)].into_iter().flatten().min();
        Ok(ceiling.unwrap_or_else(|| {
            job::warn(
                "the rates rise so fast that the number may be infinite by then (the chain explodes), which the \
                 moments leave out"
                    .into(),
            );
            HIGHEST_CEILING
        }))
    }

    /// The law of a small chain at a time of too many events to step through.
    fn by_squaring<T: Real>(
        &self,
        present: usize,
        time: &Rational,
        most_work: f64,
        precision: Precision,
    ) -> Result<Option<TruncatedLaw<T>>> {
        let least = self.floor(present)?;
        let upper_bound = if_defined(|| self.upper_bound(present, present + MOST_SQUARED_STATES)).flatten();
        let Some(most) = upper_bound.filter(|most| most - least < MOST_SQUARED_STATES) else { return Ok(None) };
        let rates =
            (least..=most).map(|state| self.wide_rates::<Float>(state, precision)).collect::<Result<Vec<_>>>()?;
        let events = rate_above(rates.into_iter().map(|[up, down]| up + down)) * time;
        // The roundings and the dropped mass double with each squaring.
        let lost = binary_order(&events).max(0) as u32 + (most - least + 200).ilog2() + 4;
        let bits = precision.bits + lost;
        let is_double = precision.bits == 53 && bits <= Double::BITS + 12 && precision.depth < 400;
        let bits = if is_double { Double::BITS } else { bits.max(128) };
        let fine = Precision { bits, depth: precision.depth + lost, is_rerun: false, ..precision };
        let states = (most - least + 1) as f64;
        let work = squaring_steps(states, events.to_f64()) * fine.cost();
        // Past 2^1000 the roundings could not be counted.
        if lost > 1000 || work > most_work.min(events.to_f64() * states * precision.cost()) {
            return Ok(None);
        }
        let mut law: TruncatedLaw<T> = with_scalar!(fine, U => {
            let mut chain = Vec::new();
            for state in 0..=most - least {
                let [up, down] = self.wide_rates::<<U as Real>::Wide>(least + state, fine)?;
                let to = [(state + 1, up), (state.saturating_sub(1), down)].into_iter().filter(|(_, rate)| *rate > 0.0);
                chain.push(Moves { to: to.collect(), exit: Real::of(0.0, fine.wide_bits()) });
            }
            let start = TruncatedLaw::<U>::certain(present - least, fine);
            Uniformized::<U>::new(&chain, fine).squared(&start, time, false).0.converted(precision)
        });
        law.first += least;
        Ok(Some(law))
    }
}
