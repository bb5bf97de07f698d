//! Stations in a row, event by event. One who finds the next station full stays on the server.
//!
//! The line at the first station is not stored: an arrival is drawn when a server there is free for it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Plan;
use super::long_run::{Sojourn, load, relaxation};
use crate::law::{Law, Random, Sampler};
use crate::queue::UNLIMITED;
use crate::queue::steady::check_stable;
use crate::support::{Result, invalid, job, limits};

/// An event takes about so many times the work of a step of Lindley's recursion.
const EVENT_COST: usize = 3;
const CUSTOMER_BYTES: f64 = 100.0;
/// The most that a row with blocking can pass is measured over so many runs, each of at least so many customers.
const SATURATED_RUNS: usize = 32;
const SATURATED_CUSTOMERS: usize = 4000;
/// A load counts as below 1 if it is so by this many standard errors.
const STABLE_ERRORS: f64 = 3.0;

/// One station of the row.
pub struct Stage {
    pub service: Law,
    /// It may be [`UNLIMITED`].
    pub servers: usize,
    /// It counts those in service. The first station has none.
    pub room: Option<usize>,
    pub present: usize,
}

/// Its times are kept as bits, which sort as they do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Customer {
    /// Counted from 1 at the first station, and 0 for one who starts at a later one.
    number: usize,
    arrival: u64,
    in_service: u64,
}

#[derive(Clone, Default)]
struct Occupants {
    waiting: VecDeque<Customer>,
    /// Those who are done but still hold a server.
    blocked: VecDeque<Customer>,
    /// The servers that are held, by those too.
    held: usize,
}

struct Row<'a> {
    stages: &'a [Stage],
    gap: Sampler,
    services: Vec<Sampler>,
}

struct Flow<'a> {
    row: &'a Row<'a>,
    random: &'a mut Random,
    now: f64,
    stations: Vec<Occupants>,
    /// When each service ends, and at which station.
    ends: BinaryHeap<Reverse<(u64, Customer, usize)>>,
    /// The next to start at the first station.
    next: Customer,
    /// The number of the last who needs to start.
    last: usize,
    /// So many are at the first station at time zero.
    at_first: usize,
    /// Once this customer has left this station, no later arrival can get ahead of it.
    last_chance: Option<(usize, usize)>,
}

impl<'a> Row<'a> {
    fn new(arrivals: &Law, stages: &'a [Stage]) -> Result<Self> {
        let services = stages.iter().map(|stage| stage.service.sampler()).collect::<Result<_>>()?;
        Ok(Self { stages, gap: arrivals.sampler()?, services })
    }

    /// With arrivals without end, and nobody at the later stations.
    fn flow(&'a self, random: &'a mut Random, at_first: usize) -> Flow<'a> {
        let (stations, (ends, next)) = (vec![Occupants::default(); self.stages.len()], Default::default());
        let mut flow =
            Flow { row: self, random, now: 0.0, stations, ends, next, last: usize::MAX, at_first, last_chance: None };
        flow.draw_arrival();
        flow
    }
}

impl Flow<'_> {
    fn draw_arrival(&mut self) {
        self.next.number += 1;
        if self.next.number > self.at_first {
            self.next.arrival = (f64::from_bits(self.next.arrival) + (self.row.gap)(self.random)).to_bits();
        }
    }

    fn enter(&mut self, station: usize, mut customer: Customer) {
        if self.stations[station].held == self.row.stages[station].servers {
            return self.stations[station].waiting.push_back(customer);
        }
        let service = self.row.services[station](self.random);
        customer.in_service = (f64::from_bits(customer.in_service) + service).to_bits();
        self.stations[station].held += 1;
        self.ends.push(Reverse(((self.now + service).to_bits(), customer, station)));
    }

    fn free_server(&mut self, station: usize) {
        self.stations[station].held -= 1;
        if let Some(customer) = self.stations[station].waiting.pop_front() {
            self.enter(station, customer);
        }
    }

    /// Lets in the one who has been blocked longest. That frees a place in the station before, and so on back.
    fn pull_into(&mut self, station: usize) {
        for to in (1..=station).rev() {
            let present = self.stations[to].held + self.stations[to].waiting.len();
            if self.row.stages[to].room == Some(present) {
                return;
            }
            let Some(customer) = self.stations[to - 1].blocked.pop_front() else { return };
            if self.last_chance == Some((customer.number, to - 1)) {
                self.last = customer.number;
            }
            self.enter(to, customer);
            self.free_server(to - 1);
        }
    }

    /// The next to leave the last station, at `now`.
    fn departure(&mut self) -> Option<Customer> {
        loop {
            job::checkpoint();
            let is_first = self.ends.peek().is_none_or(|Reverse((end, ..))| self.next.arrival <= *end);
            if is_first && self.next.number <= self.last && self.stations[0].held < self.row.stages[0].servers {
                self.now = self.now.max(f64::from_bits(self.next.arrival));
                self.enter(0, self.next);
                self.draw_arrival();
                continue;
            }
            let Reverse((end, customer, station)) = self.ends.pop()?;
            self.now = f64::from_bits(end);
            if station + 1 == self.stations.len() {
                self.free_server(station);
                self.pull_into(station);
                return Some(customer);
            }
            self.stations[station].blocked.push_back(customer);
            self.pull_into(station + 1);
        }
    }
}

/// About how many more start at the first station while one of so many `customers` goes through these stations.
fn later_arrivals(arrivals: &Law, stages: &[Stage], customers: f64) -> Result<f64> {
    let means = stages.iter().map(|stage| stage.service.mean()?.to_f64()).collect::<Result<Vec<_>>>()?;
    let quickest = if stages[0].servers == UNLIMITED { 0.0 } else { means[0] / stages[0].servers as f64 };
    let gap = arrivals.mean()?.to_f64()?.max(quickest);
    if gap == 0.0 {
        return Err(invalid!(
            "interarrival times of 0 bring infinitely many arrivals, and station 1 holds none of them back, so any \
             number could overtake"
        )
        .help("give station 1 a finite number of servers and a positive service time"));
    }
    let time = |(stage, mean): (&Stage, &f64)| mean + customers * (mean / stage.servers as f64 - gap).max(0.0);
    Ok(stages.iter().zip(&means).map(time).sum::<f64>() / gap)
}

impl Plan {
    /// The time that the n-th arrival takes through all the stations, or the steady time for `None`.
    pub fn tandem(self, arrivals: &Law, stages: &[Stage], n: Option<usize>) -> Result<Sojourn> {
        let row = Row::new(arrivals, stages)?;
        let Some(n) = n else { return self.steady_tandem(arrivals, &row) };
        let present: f64 = stages.iter().map(|stage| stage.present as f64).sum();
        // To overtake at the last station delays nobody.
        let overtaking = stages[..stages.len() - 1].iter().rposition(|stage| stage.servers > 1);
        let mut customers = present + n as f64;
        if let Some(station) = overtaking {
            customers += later_arrivals(arrivals, &stages[..=station], customers)?;
        }
        limits::MEMORY.check(CUSTOMER_BYTES * customers)?;
        let wanted = stages[0].present + n;
        let times = self.estimate(customers * (EVENT_COST * stages.len()) as f64, |random| {
            let mut flow = row.flow(random, stages[0].present);
            match overtaking {
                Some(station) => flow.last_chance = Some((wanted, station)),
                None => flow.last = wanted,
            }
            for (station, stage) in stages.iter().enumerate().skip(1) {
                (0..stage.present).for_each(|_| flow.enter(station, Customer::default()));
            }
            let customer = std::iter::from_fn(|| flow.departure()).find(|customer| customer.number == wanted);
            flow.now - f64::from_bits(customer.expect("everyone who starts leaves").arrival)
        })?;
        Ok(Sojourn { mean: times, times })
    }

    fn steady_tandem(self, arrivals: &Law, row: &Row) -> Result<Sojourn> {
        let mut loads = Vec::new();
        for (index, Stage { service, servers, .. }) in row.stages.iter().enumerate() {
            let load = load(arrivals, service, *servers)?;
            let is_regular = load.is_one()
                && arrivals.constant().is_some()
                && row.stages[..=index].iter().all(|stage| stage.service.constant().is_some());
            if !is_regular && check_stable(&load).is_err() {
                let (station, load) = (index + 1, load.brief());
                return Err(invalid!(
                    "station {station} is unstable and has no steady state: rho = {load} is not below 1"
                ));
            }
            if is_regular {
                let later = row.stages[1..=index].iter().map(|stage| stage.present).sum::<usize>();
                super::long_run::check_no_backlog(row.stages[0].present.max(usize::from(later > 0)) + later)?;
            }
            loads.push(load.to_f64()?);
        }
        if row.stages.iter().any(|stage| stage.room.is_some()) {
            loads[0] = loads[0].max(self.load_with_blocking(arrivals, row)?);
        }
        let of_stage = |(stage, load): (&Stage, f64)| relaxation(arrivals, &stage.service, Some(load));
        let relaxation = row.stages.iter().zip(loads).map(of_stage).sum::<Result<f64>>()?;
        let [sojourn, _] = self.long_run(relaxation, EVENT_COST * row.stages.len(), &|random, customers, visit| {
            let mut flow = row.flow(random, 0);
            for count in 1..=customers {
                let Some(customer) = flow.departure() else { return };
                let sojourn = flow.now - f64::from_bits(customer.arrival);
                visit(count, sojourn - f64::from_bits(customer.in_service), sojourn);
            }
        })?;
        Ok(sojourn)
    }

    /// The arrival rate over the most that the row can pass. An unlimited room cuts the row into parts that do not
    /// block each other, and each part is run with an endless line before it.
    fn load_with_blocking(self, arrivals: &Law, row: &Row) -> Result<f64> {
        let (gap, mut first, mut highest) = (arrivals.mean()?.to_f64()?, 0, 0f64);
        for part in row.stages.chunk_by(|_, next| next.room.is_some()) {
            let number = first + 1;
            first += part.len();
            // Unlimited servers are an endless line themselves.
            let part = &part[usize::from(part[0].servers == UNLIMITED)..];
            if part.len() < 2 {
                continue;
            }
            let places: f64 = part.iter().map(|stage| stage.room.unwrap_or(stage.servers) as f64).sum();
            let customers = SATURATED_CUSTOMERS.max((10.0 * places) as usize);
            let steps = 2.0 * customers as f64 * (EVENT_COST * part.len()) as f64;
            limits::MEMORY.check(CUSTOMER_BYTES * places)?;
            let saturated = Row::new(arrivals, part)?;
            let load = Self { replications: SATURATED_RUNS, ..self }.estimate(steps, |random| {
                let mut flow = saturated.flow(random, usize::MAX);
                let [warm, end] = [(); 2].map(|()| {
                    std::iter::from_fn(|| flow.departure()).nth(customers - 1);
                    flow.now
                });
                (end - warm) / customers as f64 / gap
            })?;
            if load.mean + STABLE_ERRORS * load.error() > 1.0 {
                return Err(invalid!(
                    "with blocking, the queue at station {number} is unstable or too near it to tell: rho is about \
                     {:.3}",
                    load.mean
                )
                .help("give a larger room, or a finite n"));
            }
            highest = highest.max(load.mean);
        }
        Ok(highest)
    }
}
