//! One day of a station, event by event.

mod by_bin;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::day::station::{ShiftRule, Station};
use crate::law::{Random, Sampler};
use crate::support::Result;

#[derive(Clone, Copy)]
struct Period {
    end: f64,
    bin: usize,
    arrival_rate: f64,
    servers: usize,
    /// Whether the service law changes as it starts, in a list of exponential ones.
    changes_rate: bool,
}

/// A station in `f64`, with times counted from the start of its day.
pub struct Rules {
    periods: Vec<Period>,
    service: Vec<Sampler>,
    patience: Option<Sampler>,
    room: usize,
    present: usize,
    shift: ShiftRule,
    pub bins: usize,
    /// Whether each draw has a generator of its own, so that other staff would meet the same callers. The periods must
    /// then be the bins.
    pub is_common: bool,
}

/// What a random number is for.
#[derive(Clone, Copy)]
enum Draw {
    Gap,
    Service,
    Patience,
    Leaver,
}

fn keyed(key: u64) -> Random {
    Random::seed_from_u64(key)
}

#[derive(Clone, Copy, Default)]
pub struct Caller {
    /// `None` for one who was there at the start, or who is only a probe.
    pub bin: Option<usize>,
    pub is_blocked: bool,
    /// The wait before the first service, or before giving up; and all its waiting.
    pub first_wait: f64,
    pub waited: f64,
    pub was_served: bool,
    /// The bin in which it gave up.
    pub gave_up: Option<usize>,
    is_patient: bool,
    /// When it joined the queue, while it is there.
    queued: Option<f64>,
    /// When its service or its patience ends. An event for any other time is stale.
    due: f64,
    /// The service that is left, if that was interrupted.
    left: Option<f64>,
    /// Its index among those in service.
    seat: usize,
    /// How many came before it in the day.
    number: usize,
}

#[derive(Clone, Default)]
pub struct Log {
    pub callers: Vec<Caller>,
    /// By bin, the servers' busy time, if it is kept.
    pub busy: Vec<f64>,
    /// The number present at each time that was asked for.
    pub counts: Vec<usize>,
    /// The index of the probe among the callers.
    pub probe: Option<usize>,
}

/// What is to be noted beyond the callers.
#[derive(Clone, Copy, Default)]
pub struct Watch<'a> {
    /// In rising order; and whether a count there comes before a change of shift.
    pub times: &'a [f64],
    pub is_before: bool,
    /// When one comes who never gives up.
    pub probe: Option<f64>,
}

impl Rules {
    pub fn new(station: &Station) -> Result<Self> {
        let (given, origin) = (station.periods(), &station.demand.start);
        let is_exponential = station.service.iter().all(|law| law.exponential_rate().is_some());
        let rate_in = |bin: usize| station.service_in(bin).exponential_rate();
        let period = |(index, own): (usize, &crate::day::station::Period)| Period {
            end: own.end.as_ref().map_or(f64::INFINITY, |end| (end.clone() - origin).to_f64()),
            bin: own.bin,
            arrival_rate: own.arrival_rate.to_f64(),
            servers: own.servers,
            changes_rate: is_exponential && rate_in(given[index.saturating_sub(1)].bin) != rate_in(own.bin),
        };
        Ok(Self {
            periods: given.iter().enumerate().map(period).collect(),
            service: station.service.iter().map(|law| law.sampler()).collect::<Result<_>>()?,
            patience: station.patience.as_ref().map(|law| law.sampler()).transpose()?,
            room: station.room.unwrap_or(usize::MAX),
            present: station.start.present(),
            shift: station.shift,
            bins: station.bin_count(),
            is_common: false,
        })
    }

    fn open(&self, period: Period, random: Random, day: Option<u64>) -> Floor<'_> {
        let (serving, queue, events, log) = Default::default();
        let mut floor =
            Floor { rules: self, period, now: 0.0, waiting: 0, arrivals: 0, serving, queue, events, log, random, day };
        (0..self.present).for_each(|_| floor.arrive(Caller::default()));
        floor
    }

    pub fn replay(&self, mut watch: Watch, random: &mut Random) -> Log {
        let day = self.is_common.then(|| random.random());
        let mut floor = self.open(self.periods[0], random.clone(), day);
        floor.log.busy = vec![0.0; self.bins + 1];
        self.periods.iter().for_each(|period| floor.run(*period, &mut watch));
        if !self.is_common {
            *random = floor.random;
        }
        floor.log
    }
}

#[derive(Clone)]
pub struct Floor<'a> {
    rules: &'a Rules,
    period: Period,
    now: f64,
    arrivals: usize,
    serving: Vec<usize>,
    /// Those who have given up stay in it until they reach its head.
    queue: VecDeque<usize>,
    waiting: usize,
    /// The bits of a time that is not negative rise with it.
    events: BinaryHeap<Reverse<(u64, usize)>>,
    log: Log,
    random: Random,
    /// The key of the day, on common random numbers.
    day: Option<u64>,
}

impl Floor<'_> {
    fn run(&mut self, period: Period, watch: &mut Watch) {
        self.change_to(period);
        let mut arrival = self.next_arrival();
        loop {
            let due = self.events.peek().map_or(f64::INFINITY, |Reverse((time, _))| f64::from_bits(*time));
            let next = due.min(arrival).min(watch.probe.unwrap_or(f64::INFINITY)).min(period.end);
            let is_reached = |time: &f64| *time < next || (*time == next && watch.is_before);
            while watch.times.get(self.log.counts.len()).is_some_and(is_reached) {
                self.log.counts.push(self.serving.len() + self.waiting);
            }
            if next == f64::INFINITY {
                return;
            }
            if let Some(busy) = self.log.busy.get_mut(period.bin) {
                *busy += self.serving.len() as f64 * (next - self.now);
            }
            self.now = next;
            if next == due {
                self.end_event();
            } else if next == period.end {
                return;
            } else if watch.probe.take_if(|probe| *probe == next).is_some() {
                self.log.probe = Some(self.log.callers.len());
                self.arrive(Caller { is_patient: true, ..Caller::default() });
            } else {
                self.arrive(Caller { bin: Some(period.bin), ..Caller::default() });
                arrival = self.next_arrival();
            }
        }
    }

    /// The generator for a draw, of which a bin has at most one for each `number`.
    fn random_for(&mut self, draw: Draw, number: usize) -> &mut Random {
        if let Some(day) = self.day {
            self.random = keyed(day.wrapping_add((self.period.bin as u64) << 32 | (number as u64) << 2 | draw as u64));
        }
        &mut self.random
    }

    fn next_arrival(&mut self) -> f64 {
        match self.period.arrival_rate {
            0.0 => f64::INFINITY,
            rate => self.now + self.random_for(Draw::Gap, self.arrivals).sample::<f64, _>(Exp1) / rate,
        }
    }

    fn schedule(&mut self, caller: usize, length: f64) {
        self.log.callers[caller].due = self.now + length;
        self.events.push(Reverse(((self.now + length).to_bits(), caller)));
    }

    fn draw_service(&mut self, caller: usize) -> f64 {
        let service = &self.rules.service[self.period.bin.min(self.rules.service.len() - 1)];
        service(self.random_for(Draw::Service, self.log.callers[caller].number))
    }

    fn arrive(&mut self, caller: Caller) {
        let is_blocked = self.serving.len() + self.waiting >= self.rules.room;
        let index = self.log.callers.len();
        self.log.callers.push(Caller { is_blocked, number: self.arrivals, ..caller });
        self.arrivals += 1;
        if is_blocked {
            return;
        }
        if self.serving.len() < self.period.servers {
            self.start_service(index);
        } else {
            self.queue.push_back(index);
            self.start_waiting(index);
        }
    }

    fn start_waiting(&mut self, index: usize) {
        self.waiting += 1;
        self.log.callers[index].queued = Some(self.now);
        self.log.callers[index].due = f64::INFINITY;
        if let Some(patience) = self.rules.patience.as_ref().filter(|_| !self.log.callers[index].is_patient) {
            let length = patience(self.random_for(Draw::Patience, self.log.callers[index].number));
            self.schedule(index, length);
        }
    }

    fn stop_waiting(&mut self, index: usize) {
        let caller = &mut self.log.callers[index];
        caller.waited += self.now - caller.queued.take().unwrap_or(self.now);
        if !caller.was_served {
            caller.first_wait = caller.waited;
        }
        self.waiting -= 1;
    }

    fn start_service(&mut self, index: usize) {
        let length = self.log.callers[index].left.take().unwrap_or_else(|| self.draw_service(index));
        self.log.callers[index].was_served = true;
        self.log.callers[index].seat = self.serving.len();
        self.serving.push(index);
        self.schedule(index, length);
    }

    fn unseat(&mut self, seat: usize) -> usize {
        let index = self.serving.swap_remove(seat);
        if let Some(moved) = self.serving.get(seat) {
            self.log.callers[*moved].seat = seat;
        }
        self.log.callers[index].due = f64::INFINITY;
        index
    }

    fn fill_seats(&mut self) {
        while self.serving.len() < self.period.servers
            && let Some(index) = self.queue.pop_front()
        {
            if self.log.callers[index].queued.is_some() {
                self.stop_waiting(index);
                self.start_service(index);
            }
        }
    }

    fn end_event(&mut self) {
        let Some(Reverse((_, index))) = self.events.pop() else { return };
        let caller = self.log.callers[index];
        if caller.due != self.now {
            return;
        }
        if caller.queued.is_some() {
            self.stop_waiting(index);
            self.log.callers[index].gave_up = Some(self.period.bin);
            self.log.callers[index].due = f64::INFINITY;
        } else {
            self.unseat(caller.seat);
            self.fill_seats();
        }
    }

    fn change_to(&mut self, period: Period) {
        let before = std::mem::replace(&mut self.period, period).servers;
        if self.rules.shift == ShiftRule::Finish {
            for servers in (period.servers + 1..=before).rev() {
                let leaving = self.random_for(Draw::Leaver, servers).random_range(0..servers);
                if leaving < self.serving.len() {
                    self.unseat(leaving);
                }
            }
        }
        // Those who came last lose their servers.
        while self.serving.len() > period.servers {
            let latest = self.serving.iter().copied().max().unwrap_or(0);
            self.log.callers[latest].left = Some(self.log.callers[latest].due - self.now);
            self.unseat(self.log.callers[latest].seat);
            self.queue.push_front(latest);
            self.start_waiting(latest);
        }
        if period.changes_rate {
            self.queue.iter().for_each(|index| self.log.callers[*index].left = None);
            for seat in 0..self.serving.len() {
                let length = self.draw_service(self.serving[seat]);
                self.schedule(self.serving[seat], length);
            }
        }
        self.fill_seats();
    }
}
