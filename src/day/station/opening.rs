//! The number present as a station's day opens, and the days that follow one that repeats.

use rug::{Complete, Rational};

use super::day_chain::DayChain;
use super::period::{Chained, Period};
use super::{ShiftRule, Station, refined};
use crate::chain::{Budget, LevelLaw, Precision, TruncatedLaw};
use crate::day::Start;
use crate::day::repeat::repeat_until_settled;
use crate::numeric::Real;
use crate::queue::steady::check_stable;
use crate::support::{Error, ErrorKind, Result, invalid, limits};

/// A wider steady distribution could not be taken through a day within the limit on work.
const MOST_STEADY_STATES: usize = 2_000_000;
/// About what one period takes in memory, with its shift.
const PERIOD_BYTES: f64 = 1000.0;

impl Chained {
    pub(super) fn length(&self) -> Rational {
        self.period.end.as_ref().map_or_else(Rational::new, |end| (end - &self.period.start).complete())
    }

    /// The mean number of services in the period, if every server is busy throughout.
    fn capacity(&self) -> Rational {
        self.length() * &self.pool.service * self.pool.servers
    }

    pub(super) fn steady<T: Real>(&self, precision: Precision) -> Result<TruncatedLaw<T>> {
        self.pool.in_floats(precision).steady(MOST_STEADY_STATES).ok_or_else(|| {
            let most = limits::rounded(MOST_STEADY_STATES as f64);
            Error::new(ErrorKind::Limit, format!("the steady state spreads over more states than the limit of {most}"))
        })
    }

    /// The same period so much later.
    pub(super) fn delayed(&self, delay: &Rational) -> Self {
        let Period { start, end, .. } = &self.period;
        let (start, end) = ((start + delay).complete(), end.as_ref().map(|end| (end + delay).complete()));
        Self { period: Period { start, end, ..self.period.clone() }, pool: self.pool.clone() }
    }
}

impl ShiftRule {
    /// The calls that leave with their servers in one cycle, behind a long queue.
    pub(super) fn calls_taken(self, cycle: &[Chained]) -> usize {
        if self == Self::Interrupt {
            return 0;
        }
        let changes = cycle.iter().zip(cycle.iter().cycle().skip(1));
        let falls = changes.map(|(before, after)| before.pool.servers.saturating_sub(after.pool.servers));
        falls.fold(0, usize::saturating_add)
    }

    /// Refuses periods that, repeated for ever, have no long run.
    pub(super) fn check_stable(self, cycle: &[Chained]) -> Result<()> {
        let arrivals: Rational = cycle.iter().map(|own| own.length() * &own.pool.arrival).sum();
        let services = cycle.iter().map(Chained::capacity).sum::<Rational>() + self.calls_taken(cycle);
        let pool = &cycle[0].pool;
        if arrivals == 0 || pool.patience > 0 || (pool.room.is_some() && services > 0) {
            return Ok(());
        } else if services == 0 {
            return Err(invalid!("the queue is unstable and has no steady state: it has no servers"));
        }
        check_stable(&(arrivals / services).into())
    }

    /// The distribution with which a day that repeats closes, from a guess at it.
    pub(super) fn periodic<T: Real>(self, day: &[Chained], guess: TruncatedLaw<T>) -> Result<TruncatedLaw<T>> {
        let (precision, last) = (guess.precision, &day[day.len() - 1]);
        if day.iter().all(|own| own.pool == last.pool) {
            return last.steady(precision);
        }
        let mut chains: Vec<_> = day.iter().map(|period| period.pool.in_floats(precision)).collect();
        let mut through_day = |law: &mut TruncatedLaw<T>| {
            let mut servers = last.pool.servers;
            for (period, chain) in day.iter().zip(&mut chains) {
                self.apply(law, std::mem::replace(&mut servers, period.pool.servers), period.pool.servers);
                chain.evolve(law, &period.length())?;
            }
            Ok(())
        };
        let day_chain = DayChain::new(day, self, precision);
        if day_chain.is_quicker_than_repeating() {
            return day_chain.steady_state(&mut through_day);
        }
        let in_levels = |law: TruncatedLaw<T>| {
            let levels = (0..law.end()).map(|present| law.chance(present).into_iter().cloned().collect());
            LevelLaw { levels: levels.collect(), error: law.error, precision }
        };
        let in_a_band = |state: LevelLaw<T>| {
            let mut law = state.numbers();
            law.replace(0, law.chances.clone(), Budget::default());
            law
        };
        let (mut work, work_of_day) = (0.0, refined::size(day, 0, precision).multiplications);
        let settled = repeat_until_settled(in_levels(guess), |state| {
            work += work_of_day;
            precision.check_work(work)?;
            let mut law = in_a_band(state);
            through_day(&mut law)?;
            Ok(in_levels(law))
        })?;
        Ok(in_a_band(settled))
    }
}

impl Station {
    /// From the periods that lie within the demand's bins.
    pub(super) fn opening<T: Real>(&self, day: &[Chained], precision: Precision) -> Result<TruncatedLaw<T>> {
        if let Some(present) = self.certain_start() {
            return Ok(TruncatedLaw::certain(present, precision));
        }
        let cycle = if self.start == Start::Steady { &day[day.len() - 1..] } else { day };
        self.shift.check_stable(cycle).map_err(|error| error.help("start=0 works at any utilization"))?;
        let mut law = self.shift.periodic(cycle, TruncatedLaw::certain(0, precision))?;
        self.shift.apply(&mut law, day[day.len() - 1].pool.servers, day[0].pool.servers);
        Ok(law)
    }

    /// The periods that a wait meets after a day that repeats. They need no arrivals, as those delay nobody ahead.
    ///
    /// They last until a line of `longest` has cleared but for less than a threshold of probability: a Poisson count
    /// with mean `m` is below `m/2` with probability at most `2^(-m/5)`.
    pub(super) fn later_days(&self, day: &[Chained], longest: f64, precision: Precision) -> Result<Vec<Chained>> {
        let fullest =
            day.iter().fold(&day[0], |most, own| if own.pool.servers > most.pool.servers { own } else { most });
        let capacity = day.iter().map(Chained::capacity).sum::<Rational>().to_f64();
        let needed = (2.0 * longest).max(5.0 * f64::from(precision.depth));
        let days = if fullest.pool.servers == 0 { 0.0 } else { (needed / capacity).ceil() };
        limits::MEMORY.check(days * day.len() as f64 * PERIOD_BYTES)?;
        let (days, length) = (days as usize, self.demand.end() - &self.demand.start);
        let mut later: Vec<Chained> = Vec::new();
        for count in 1..=days {
            later.extend(day.iter().map(|own| own.delayed(&(length.clone() * count))));
        }
        let start = length * (days + 1) + &self.demand.start;
        later.push(Chained { period: Period { start, end: None, ..fullest.period.clone() }, ..fullest.clone() });
        for Chained { period, pool } in &mut later {
            (period.bin, period.arrival_rate, pool.arrival) = (self.bin_count(), Rational::new(), Rational::new());
        }
        Ok(later)
    }
}
