//! M(t)/M/s(t)+M at one precision, by uniformization.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rug::{Complete, Rational};

use super::backlog::waiting_to_come;
use super::level::{self, Fate};
use super::period::{Chained, Stretch};
use super::{Bin, Levels, Losses, Report, Station};
use crate::algebra::Expr;
use crate::chain::{Budget, Precision, TruncatedLaw, with_scalar};
use crate::day::{Instant, LawVisitor, Outcome, Setting, Start};
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::numeric::{Interval, Real};
use crate::queue::at_time::{Shift, WaitInLine};
use crate::support::{Result, get_or_try, invalid, job};

pub struct Exact<T> {
    station: Arc<Station>,
    periods: Vec<Chained>,
    shifts: Arc<[Shift]>,
    precision: Precision,
    /// A number that is as good as never exceeded.
    ceiling: f64,
    nobody_waits: bool,
    /// The law as each period opens, as far as any question about one time has needed.
    openings: Mutex<Vec<TruncatedLaw<T>>>,
    day: OnceLock<WholeDay<T>>,
    fates: OnceLock<Vec<Fate>>,
}

/// By period.
struct WholeDay<T> {
    stretches: Vec<Vec<Stretch<T>>>,
    closings: Vec<TruncatedLaw<T>>,
    last_opening: TruncatedLaw<T>,
}

impl<T: Real> WholeDay<T> {
    fn opening(&self, period: usize) -> &TruncatedLaw<T> {
        self.stretches.get(period).map_or(&self.last_opening, |stretches| &stretches[0].opening)
    }
}

impl<T: Real> Exact<T> {
    pub fn new(station: Arc<Station>, mut periods: Vec<Chained>, precision: Precision) -> Result<Self> {
        let in_the_day = periods.partition_point(|own| own.period.bin < station.bin_count());
        let mut opening = station.opening::<T>(&periods[..in_the_day], precision)?;
        let at_first = station.certain_start().unwrap_or(2 * opening.end());
        let unlimited = at_first as f64 + precision.poisson_ceiling(station.demand.total().to_f64());
        let ceiling = station.room.map_or(unlimited, |room| unlimited.min(room as f64));
        if station.start == Start::Periodic && station.certain_start().is_none() {
            periods.truncate(in_the_day);
            periods.extend(station.later_days(&periods, ceiling, precision)?);
            opening.error += Budget::dropped(1.0);
        }
        Ok(Self {
            shifts: station.shift.shifts(&periods).into(),
            nobody_waits: station.nobody_waits(),
            station,
            periods,
            precision,
            ceiling,
            openings: Mutex::new(vec![opening]),
            day: OnceLock::new(),
            fates: OnceLock::new(),
        })
    }

    /// All that so many could wait: until the last period, and then each for all the others.
    fn most_waiting(&self) -> f64 {
        let Chained { period, pool } = &self.periods[self.periods.len() - 1];
        let slowest = (pool.service.to_f64() * pool.servers as f64 + pool.patience.to_f64()).max(1e-100);
        self.ceiling * ((&period.start - &self.station.demand.start).complete().to_f64() + self.ceiling / slowest)
    }

    /// Work on one bin adds few roundings to those of the day, and can be done in a quicker scalar.
    fn for_one_bin(&self) -> Precision {
        if self.precision.is_rerun { self.precision } else { Precision::first(self.precision.digits) }
    }

    fn change_shift(&self, law: &mut TruncatedLaw<T>, ended: usize) {
        self.station.shift.apply(law, self.periods[ended].pool.servers, self.periods[ended + 1].pool.servers);
    }

    fn walk(&self, within: Option<&Rational>) -> Result<WholeDay<T>> {
        let cuts =
            within.map_or(Vec::new(), |within| level::cuts(self.shifts.iter().map(|shift| &shift.start), within));
        let mut law = self.openings.lock().unwrap_or_else(PoisonError::into_inner)[0].clone();
        let (mut stretches, mut closings) = (Vec::new(), Vec::new());
        let count = match self.station.start {
            Start::Periodic => self.first_of(self.station.bin_count()),
            _ => self.periods.len() - 1,
        };
        for (index, period) in self.periods[..count].iter().enumerate() {
            job::progress("periods", index, count + 1);
            stretches.push(period.stretches(&mut law, &cuts)?);
            closings.push(law.clone());
            self.change_shift(&mut law, index);
        }
        Ok(WholeDay { stretches, closings, last_opening: law })
    }

    fn day(&self) -> Result<&WholeDay<T>> {
        get_or_try(&self.day, || self.walk(self.station.within.as_ref()))
    }

    /// By period.
    fn fates_in(&self, day: &WholeDay<T>, within: &Rational) -> Result<Vec<Fate>> {
        let precision = self.for_one_bin();
        job::parallel(day.stretches.len(), |index| {
            let pool = &self.periods[index].pool;
            let mut sum = Fate { started: precision.zero(), still_waiting: precision.zero() };
            for stretch in day.stretches[index].iter().filter(|_| pool.arrival > 0) {
                let fate = with_scalar!(precision, U => stretch.converted::<U>(precision).fate(pool, &self.shifts, within, precision.depth - 35))?;
                sum = Fate {
                    started: &sum.started + &fate.started,
                    still_waiting: &sum.still_waiting + &fate.still_waiting,
                };
            }
            Ok(sum)
        })
    }

    /// The integral over a period of the mean of a count.
    fn over_period(&self, period: usize, count: impl Fn(usize) -> usize, ceiling: f64) -> Result<Interval> {
        let parts = self.day()?.stretches[period]
            .iter()
            .map(|stretch| stretch.average.expect(&count, ceiling).times(&stretch.length()));
        Ok(parts.fold(self.precision.zero(), |sum, part| &sum + &part))
    }

    /// Over some periods that end: the numbers blocked, and the time spent waiting in them.
    fn blocked_and_waiting(&self, periods: std::ops::Range<usize>) -> Result<[Interval; 2]> {
        let (mut blocked, mut waiting) = (self.precision.zero(), self.precision.zero());
        for index in periods {
            let pool = &self.periods[index].pool;
            if let Some(room) = pool.room {
                blocked = &blocked
                    + &self.over_period(index, |present| usize::from(present == room), 1.0)?.times(&pool.arrival);
            }
            waiting = &waiting + &self.over_period(index, |present| pool.waiting(present), self.ceiling)?;
        }
        Ok([blocked, waiting])
    }

    /// It is exact if it is known to be zero.
    fn amount(&self, range: Interval) -> Expr {
        if range.is_zero() { Expr::zero() } else { self.precision.number(range.not_negative()) }
    }

    /// The waiting in a time gives those who give up in it.
    fn shown(&self, blocked: Interval, waiting_in_it: &Interval, waiting: Interval) -> Losses {
        let of_waiting = |range: Interval| if self.nobody_waits { Expr::zero() } else { self.amount(range) };
        let abandoned = waiting_in_it.times(&self.periods[0].pool.patience);
        Losses { blocked: self.amount(blocked), abandoned: of_waiting(abandoned), waiting: of_waiting(waiting) }
    }

    fn to_come(&self, period: usize) -> Result<Interval> {
        let (opening, precision) = (self.day()?.opening(period), self.for_one_bin());
        let (periods, most) = (&self.periods[period..], self.most_waiting());
        with_scalar!(precision, U => waiting_to_come(&opening.converted::<U>(precision), periods, self.station.shift, most))
    }

    /// The first period of a bin, or of the time after them.
    fn first_of(&self, bin: usize) -> usize {
        self.periods.partition_point(|own| own.period.bin < bin)
    }

    fn count(&self, law: TruncatedLaw<T>, time: &Rational) -> Law {
        let has_arrivals =
            self.periods.iter().find(|own| own.pool.arrival > 0).is_some_and(|own| own.period.start < *time);
        let support = match self.station.certain_start().filter(|_| !has_arrivals) {
            None => Support { least: 0, most: self.station.room, ceiling: self.ceiling },
            Some(present) if *time <= self.station.demand.start => Support::between(present, present),
            Some(present) => Support::between(0, present),
        };
        Count::new(law, support).into_law()
    }

    /// The law at a time, and its period.
    fn at(&self, time: &Rational, instant: Instant) -> Result<(TruncatedLaw<T>, &Chained)> {
        self.station.check_time(time)?;
        let index = self.periods.partition_point(|own| instant.includes(&own.period.start, time)).saturating_sub(1);
        let mut openings = self.openings.lock().unwrap_or_else(PoisonError::into_inner);
        while openings.len() <= index && self.day.get().is_none() {
            let (ended, mut law) = (openings.len() - 1, openings[openings.len() - 1].clone());
            let length = (&self.periods[ended + 1].period.start - &self.periods[ended].period.start).complete();
            self.periods[ended].pool.in_floats(self.precision).evolve(&mut law, &length)?;
            self.change_shift(&mut law, ended);
            openings.push(law);
        }
        let mut law = self.day.get().map_or_else(|| openings[index].clone(), |day| day.opening(index).clone());
        drop(openings);
        let own = &self.periods[index];
        own.pool.in_floats(self.precision).evolve(&mut law, &(time - &own.period.start).complete())?;
        Ok((law, own))
    }
}

impl<T: Real> Outcome for Exact<T> {
    fn name(&self) -> &'static str {
        "Station"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Station(&self.station)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.losses()?.waiting)
    }

    fn in_system(&self, times: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        times.iter().try_for_each(|time| visit(self.count(self.at(time, instant)?.0, time)))
    }

    fn wait_at(&self, time: &Rational) -> Result<Law> {
        self.station.check_reopens()?;
        let (start, room) = (&self.station.demand.start, self.station.room);
        if time < start {
            return Err(invalid!("t must not be before the day starts, at {start}, but is {time}"));
        } else if let Some(room) = room.filter(|room| time == start && *room == self.station.start.present()) {
            return Err(invalid!("nobody is admitted as the day starts, as all the {room} places are taken"));
        }
        let (found, own) = self.at(time, Instant::JustAfter)?;
        let is_known = (time == start && self.station.certain_start().is_some())
            || (found.end() == 1 && found.error.dropped == 0.0);
        if (is_known && found.end() <= own.pool.servers)
            || room.is_some_and(|room| room <= own.pool.servers)
            || self.station.is_unlimited()
        {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        let mut found = found.admitted(room);
        if room.is_some() {
            found.reweigh(&vec![found.whole(1); found.chances.len()], 1.0);
        }
        Ok(Law::new(WaitInLine {
            places: found.places(own.pool.servers),
            ceiling: self.ceiling + 1.0,
            may_be_zero: !is_known && own.pool.servers > 0,
            shifts: self.shifts.clone(),
            arrival: time.clone(),
        }))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        if self.nobody_waits {
            return Ok(Expr::zero());
        }
        let fates = self.fates_in(&self.walk(Some(limit))?, limit)?;
        Ok(self.amount(fates.iter().fold(self.precision.zero(), |sum, fate| &sum + &fate.still_waiting)))
    }
}

impl<T: Real> Report for Exact<T> {
    fn losses(&self) -> Result<Losses> {
        // A day that follows others has only the waiting within it.
        if self.station.start.is_inherited() {
            let [blocked, waiting] = self.blocked_and_waiting(0..self.first_of(self.station.bin_count()))?;
            return Ok(self.shown(blocked, &waiting, waiting.clone()));
        }
        let last = self.periods.len() - 1;
        let [blocked, in_the_day] = self.blocked_and_waiting(0..last)?;
        let waiting = &in_the_day + &self.to_come(last)?;
        Ok(self.shown(blocked, &waiting, waiting.clone()))
    }

    fn bins(&self) -> Result<Vec<Bin>> {
        let (day, count) = (self.day()?, self.station.bin_count());
        let to_come = job::parallel(count + 1, |bin| self.to_come(self.first_of(bin)))?;
        job::parallel(count, |bin| {
            let periods = self.first_of(bin)..self.first_of(bin + 1);
            let [blocked, in_the_bin] = self.blocked_and_waiting(periods.clone())?;
            let has_demand = self.station.demand.counts[bin] > 0;
            let waiting =
                if has_demand { &(&in_the_bin + &to_come[bin + 1]) - &to_come[bin] } else { self.precision.zero() };
            let mut busy = self.precision.zero();
            for index in periods.clone() {
                let pool = &self.periods[index].pool;
                busy = &busy
                    + &self.over_period(index, |present| pool.busy(present), self.ceiling.min(pool.servers as f64))?;
            }
            let closing = self.count(day.closings[periods.end - 1].clone(), &self.station.demand.edge(bin + 1));
            Ok(Bin { losses: self.shown(blocked, &in_the_bin, waiting), busy: self.amount(busy), closing })
        })
    }

    fn levels(&self) -> Result<Levels> {
        let (demand, within) = (&self.station.demand, self.station.within.clone().unwrap_or_default());
        let fates = get_or_try(&self.fates, || self.fates_in(self.day()?, &within))?;
        let share = |fates: &[Fate], offered: &Rational| {
            let started = fates.iter().fold(self.precision.zero(), |sum, fate| &sum + &fate.started);
            let is_certain = self.station.is_unlimited() && self.station.room.is_none();
            (*offered > 0)
                .then(|| if is_certain { Expr::one() } else { self.amount(started.times(&offered.clone().recip())) })
        };
        let of_bin =
            |(bin, offered): (usize, &Rational)| share(&fates[self.first_of(bin)..self.first_of(bin + 1)], offered);
        Ok(Levels {
            overall: share(fates, &demand.total()),
            by_bin: demand.counts.iter().enumerate().map(of_bin).collect(),
        })
    }
}
