//! A station's day as periods in which nothing changes, and the number present through one of them.

use rug::{Complete, Rational};

use super::{ShiftRule, Station};
use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::day::Clock;
use crate::law::Law;
use crate::numeric::Real;
use crate::queue::Markov;
use crate::queue::at_time::Shift;
use crate::support::{Result, job};

#[derive(Clone)]
pub struct Period {
    pub start: Rational,
    /// The last goes on for ever.
    pub end: Option<Rational>,
    /// It is one past the last bin for the time after the demand.
    pub bin: usize,
    pub arrival_rate: Rational,
    pub servers: usize,
}

/// A period with exponential laws.
#[derive(Clone)]
pub struct Chained {
    pub period: Period,
    pub pool: Markov<Rational>,
}

/// A part of a period, with the law as it starts and its average.
#[derive(Clone)]
pub struct Stretch<T> {
    pub from: Rational,
    pub to: Rational,
    pub opening: TruncatedLaw<T>,
    pub average: TruncatedLaw<T>,
}

impl Station {
    pub fn periods(&self) -> Vec<Period> {
        let (demand, staff) = (&self.demand, Clock::of_capacity(&self.staff));
        let mut edges: Vec<Rational> = (0..=self.bin_count()).map(|bin| demand.edge(bin)).collect();
        edges.extend(
            staff.segments()[1..].iter().map(|segment| segment.start.clone()).filter(|start| *start > demand.start),
        );
        edges.sort();
        edges.dedup();
        let period = |(index, start): (usize, &Rational)| {
            let bin = demand.bin_at(start).to_usize().map_or(self.bin_count(), |bin| bin.min(self.bin_count()));
            let arrival_rate =
                demand.counts.get(bin).map_or_else(Rational::new, |count| (count / &demand.width).complete());
            Period {
                start: start.clone(),
                end: edges.get(index + 1).cloned(),
                bin,
                arrival_rate,
                servers: self.servers_at(start),
            }
        };
        edges.iter().enumerate().map(period).collect()
    }

    /// The laws must be exponential.
    pub(super) fn chained(&self, precision: Precision) -> Result<Vec<Chained>> {
        let rate = |law: &Law| law.exact_twin().mean()?.recip().to_rational(precision.wide_bits() + 16);
        let services = self.service.iter().map(rate).collect::<Result<Vec<_>>>()?;
        let patience = self.patience.as_ref().map(rate).transpose()?.unwrap_or_default();
        let chained = |period: Period| {
            let pool = Markov {
                arrival: period.arrival_rate.clone(),
                service: services[period.bin.min(services.len() - 1)].clone(),
                patience: patience.clone(),
                servers: period.servers,
                room: self.room,
                population: None,
                present: 0,
            };
            Chained { period, pool }
        };
        Ok(self.periods().into_iter().map(chained).collect())
    }
}

impl ShiftRule {
    /// Changes the number present as the servers change.
    pub(super) fn apply<T: Real>(self, law: &mut TruncatedLaw<T>, before: usize, after: usize) {
        if self == Self::Interrupt {
            return;
        }
        // One server at a time, which comes to a hypergeometric number of calls.
        for servers in (after + 1..=before).rev() {
            job::checkpoint();
            if law.end() == 1 {
                return;
            }
            let (first, whole) = (law.first.saturating_sub(1), law.whole(servers));
            let mut next = law.zeros(law.end() - first);
            for (present, chance) in law.states() {
                let (busy, share) = (present.min(servers), chance.clone() / &whole);
                next[present - first].add_product(&share, &law.whole(servers - busy));
                if busy > 0 {
                    next[present - 1 - first].add_product(&share, &law.whole(busy));
                }
            }
            law.replace(first, next, Budget::roundings(3));
        }
    }

    /// How the line moves in these periods.
    pub(super) fn shifts(self, periods: &[Chained]) -> Vec<Shift> {
        let mut shifts = Vec::new();
        for (index, Chained { period, pool }) in periods.iter().enumerate() {
            let before = &periods[index.saturating_sub(1)].pool;
            if index > 0 && before.servers == pool.servers && before.service == pool.service {
                continue;
            }
            // Where those who leave take their calls with them, a fall leaves the line as it is.
            let fall = before.servers as isize - pool.servers as isize;
            shifts.push(Shift {
                start: period.start.clone(),
                serving: pool.service.clone() * pool.servers,
                patience: pool.patience.clone(),
                setback: if self == Self::Finish { fall.min(0) } else { fall },
            });
        }
        shifts
    }
}

impl Chained {
    /// λ/μ.
    pub fn offered_load(&self) -> f64 {
        self.pool.arrival.to_f64() / self.pool.service.to_f64()
    }

    /// Takes the law through the period, which must end, in stretches that part at any of the sorted `cuts`.
    pub fn stretches<T: Real>(&self, law: &mut TruncatedLaw<T>, cuts: &[Rational]) -> Result<Vec<Stretch<T>>> {
        let Period { start, end: Some(end), .. } = &self.period else { return Ok(Vec::new()) };
        let inside = cuts[cuts.partition_point(|cut| cut <= start)..].iter().take_while(|cut| *cut < end);
        let (mut chain, mut from) = (self.pool.in_floats(law.precision), start);
        let mut stretches = Vec::new();
        for to in inside.chain([end]) {
            let opening = law.clone();
            let average = chain.evolve_averaged(law, &(to - from).complete())?;
            stretches.push(Stretch { from: from.clone(), to: to.clone(), opening, average });
            from = to;
        }
        Ok(stretches)
    }
}

impl<T: Real> Stretch<T> {
    pub fn length(&self) -> Rational {
        (&self.to - &self.from).complete()
    }

    pub fn converted<U: Real>(&self, precision: Precision) -> Stretch<U> {
        let [opening, average] = [&self.opening, &self.average].map(|law| law.converted(precision));
        Stretch { from: self.from.clone(), to: self.to.clone(), opening, average }
    }
}
