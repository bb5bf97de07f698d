//! A day by simulation. Each question replays the same replications.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rand_distr::Exp1;
use rug::Rational;

use super::observed::Observed;
use super::{Estimate, Plan};
use crate::algebra::Expr;
use crate::day::runway::Day;
use crate::day::{Clock, Instant, LawVisitor, Outcome, Setting};
use crate::law::{Law, Random, Sampler};
use crate::support::{Result, invalid, limits};

pub enum Arrivals {
    Poisson,
    /// With the law of how late each is, if they stray.
    Scheduled(Option<Law>),
}

/// A clock in `f64`, as `[start, count, rate]`.
struct Fast(Vec<[f64; 3]>);

impl Fast {
    fn new(clock: &Clock) -> Self {
        Self(
            clock
                .segments()
                .iter()
                .map(|segment| [&segment.start, &segment.count, &segment.rate].map(Rational::to_f64))
                .collect(),
        )
    }

    /// Looks from the segment `cursor` on, as the arguments only rise.
    fn find(&self, cursor: &mut usize, axis: usize, value: f64) -> [f64; 3] {
        while self.0.get(*cursor + 1).is_some_and(|next| next[axis] <= value) {
            *cursor += 1;
        }
        self.0[*cursor]
    }

    fn at(&self, cursor: &mut usize, time: f64) -> f64 {
        let [start, count, rate] = self.find(cursor, 0, time);
        count + (time - start) * rate
    }

    /// Rounding must not carry a start from the end of a closure to just before it.
    fn passes(&self, cursor: &mut usize, value: f64) -> f64 {
        let [start, count, rate] = self.find(cursor, 1, value + 1e-13 * value.abs());
        if rate > 0.0 { start + (value - count) / rate } else { start }
    }
}

struct Flight {
    /// Counted from 0. It is `None` for one who is there as the day opens.
    number: Option<usize>,
    time: f64,
    delay: f64,
    /// On the work clock.
    finish: f64,
}

pub struct SimulatedDay {
    day: Arc<Day>,
    schedule: Option<Vec<f64>>,
    lateness: Option<Sampler>,
    clocks: [Fast; 2],
    service: Sampler,
    mean_service: f64,
    flights: f64,
    plan: Plan,
    pub estimate: Estimate,
}

impl SimulatedDay {
    pub fn run(day: &Arc<Day>, arrivals: Arrivals, service: &Law, plan: Plan) -> Result<Self> {
        day.require_reopening()?;
        let mean_service = service.mean()?.to_f64()?;
        if mean_service <= 0.0 {
            return Err(invalid!("service is scaled to mean 1, so its mean must be positive, but is {mean_service}"));
        }
        let (schedule, lateness) = match arrivals {
            Arrivals::Poisson => (None, None),
            Arrivals::Scheduled(lateness) => (Some(day.customers()?), lateness.map(|law| law.sampler()).transpose()?),
        };
        let schedule = schedule.map(|times| times.iter().map(Rational::to_f64).collect());
        let (clocks, flights) = ([Fast::new(&day.arrivals), Fast::new(&day.work)], day.demand.total().to_f64());
        limits::ITEMS.check(flights)?;
        let mut model = Self {
            day: day.clone(),
            schedule,
            lateness,
            clocks,
            service: service.sampler()?,
            mean_service,
            flights,
            plan,
            estimate: Estimate::default(),
        };
        model.estimate = model.average(|flight| flight.delay)?;
        Ok(model)
    }

    /// When each comes, and its place in the schedule, in order of coming. It is empty if all keep to their times.
    fn strayed(&self, random: &mut Random) -> Vec<(f64, usize)> {
        let (Some(times), Some(lateness)) = (&self.schedule, &self.lateness) else { return Vec::new() };
        let stray = |(time, index): (&f64, usize)| {
            (if index < self.day.present { *time } else { time + lateness(random) }, index)
        };
        let mut arrivals: Vec<_> = times.iter().zip(0..).map(stray).collect();
        arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
        arrivals
    }

    fn replay(&self, random: &mut Random, mut visit: impl FnMut(&Flight)) {
        let ([demand, work], mut cursors) = (&self.clocks, [0; 3]);
        let (mut count, mut free, start) = (0.0, f64::NEG_INFINITY, self.day.start().to_f64());
        let strayed = self.strayed(random);
        for turn in 0usize.. {
            let index = strayed.get(turn).map_or(turn, |(_, index)| *index);
            let number = index.checked_sub(self.day.present);
            let time = match &self.schedule {
                Some(_) if self.lateness.is_some() => strayed.get(turn).map(|(time, _)| *time),
                Some(times) => times.get(index).copied(),
                None if number.is_none() => Some(start),
                None => {
                    count += random.sample::<f64, _>(Exp1);
                    (count < self.flights).then(|| demand.passes(&mut cursors[0], count))
                }
            };
            let Some(time) = time else { return };
            let found = work.at(&mut cursors[1], time);
            let at_once = free <= found + 1e-13 * (found.abs() + time.abs() * work.0[cursors[1]][2])
                && work.0[cursors[1]][2] > 0.0;
            let start = free.max(found);
            free = start + (self.service)(random) / self.mean_service;
            let delay = if at_once { 0.0 } else { (work.passes(&mut cursors[2], start) - time).max(0.0) };
            visit(&Flight { number, time, delay, finish: free });
        }
    }

    /// The mean over the replications of a sum over the flights.
    fn average(&self, value: impl Fn(&Flight) -> f64 + Sync) -> Result<Estimate> {
        self.plan.estimate(self.flights + self.day.present as f64, |random| {
            let mut sum = 0.0;
            self.replay(random, |flight| sum += value(flight));
            sum
        })
    }

    fn delays_in(&self, groups: usize, group: impl Fn(usize, f64) -> usize + Sync) -> Result<Vec<Expr>> {
        let add = |estimates: &mut Vec<Estimate>, random: &mut Random| {
            let mut sums = vec![0.0; groups];
            self.replay(random, |flight| {
                if let Some(number) = flight.number {
                    sums[group(number, flight.time).min(groups - 1)] += flight.delay;
                }
            });
            for (estimate, sum) in estimates.iter_mut().zip(sums) {
                *estimate = estimate.merge(Estimate::of(sum));
            }
        };
        let batches = self.plan.batches(self.flights + groups as f64, || vec![Estimate::default(); groups], add)?;
        let merged = |index: usize| batches.iter().map(|batch| batch[index]).fold(Estimate::default(), Estimate::merge);
        Ok((0..groups).map(|index| merged(index).mean()).collect())
    }
}

impl Outcome for SimulatedDay {
    fn name(&self) -> &'static str {
        "SimulateDay"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.estimate.mean())
    }

    fn is_scheduled(&self) -> bool {
        self.schedule.is_some()
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        self.delays_in(self.day.times()?.len(), |number, _| number)
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        let ends: Vec<f64> = self.day.bin_ends().iter().map(Rational::to_f64).collect();
        // A flight that strays still counts in the bin that it was scheduled for.
        let due =
            |number: usize, time: f64| self.schedule.as_ref().map_or(time, |times| times[self.day.present + number]);
        self.delays_in(ends.len(), |number, time| ends.partition_point(|end| *end <= due(number, time)))
    }

    fn in_system(&self, times: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        let (instants, works): (Vec<f64>, Vec<f64>) =
            times.iter().map(|time| (time.to_f64(), self.day.work.at(time).to_f64())).unzip();
        let tally = |counts: &mut BTreeMap<(usize, usize), usize>, random: &mut Random| {
            let mut present = vec![0; times.len()];
            self.replay(random, |flight| {
                let from = instants.partition_point(|now| !instant.includes(&flight.time, now));
                (from..times.len())
                    .take_while(|index| works[*index] + 1e-13 * flight.finish.abs() < flight.finish)
                    .for_each(|index| present[index] += 1);
            });
            present.into_iter().enumerate().for_each(|key| *counts.entry(key).or_default() += 1);
        };
        let batches = self.plan.batches(self.flights + times.len() as f64, BTreeMap::new, tally)?;
        (0..times.len()).try_for_each(|index| {
            let seen = batches.iter().flat_map(|counts| counts.range((index, 0)..(index + 1, 0)));
            visit(Observed::law(seen.map(|((_, present), count)| (Rational::from(*present), *count))))
        })
    }

    fn delay(&self, wanted: usize) -> Result<Law> {
        if !self.is_scheduled() {
            return Err(self.lacks("numbered flights with Poisson arrivals", "arrivals=\"scheduled\", or DM1"));
        }
        self.day.flight_time(wanted)?;
        let note = |seen: &mut Vec<f64>, random: &mut Random| {
            self.replay(random, |flight| seen.extend((flight.number == Some(wanted - 1)).then_some(flight.delay)))
        };
        Ok(Observed::of_times(self.plan.batches(self.flights, Vec::new, note)?.concat()))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        let limit = limit.to_f64() * (1.0 + 1e-12);
        Ok(self.average(|flight| f64::from(u8::from(flight.number.is_some() && flight.delay > limit)))?.mean())
    }
}
