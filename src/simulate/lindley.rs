//! Lindley's recursion: on given data exactly, and on random draws.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;

use super::long_run::{Sojourn, check_no_backlog, load, relaxation};
use super::{Estimate, Plan};
use crate::algebra::Expr;
use crate::law::{Law, Lottery, Random, Sampler};
use crate::queue::Queue;
use crate::queue::steady::check_stable;
use crate::support::{ErrorKind, Result, invalid, job, limits};

/// Times that differ by less than this share of the clock are equal but for rounding. Where gaps and services both
/// take separate values, ties come at the end of long sums.
const TIE: f64 = 1e-14;
const DISCRETE_TIE: f64 = 1e-11;
/// A long run looks for an interrupt once in so many customers.
const CHECK_EVERY: usize = 1 << 12;

/// The waits, given for each customer but the last how long it holds the server and the gap to the next.
pub fn lindley(holds_and_gaps: impl Iterator<Item = (Expr, Expr)>) -> Result<Vec<Expr>> {
    let mut waits = vec![Expr::zero()];
    for (hold, gap) in holds_and_gaps {
        let wait = &waits[waits.len() - 1] + hold - gap;
        waits.push(if wait.order(&Expr::zero())?.is_gt() { wait } else { Expr::zero() });
    }
    Ok(waits)
}

struct SamplePath {
    gap: Sampler,
    service: Sampler,
    patience: Option<Sampler>,
    present: usize,
    servers: usize,
    room: Option<usize>,
    has_ties: bool,
}

impl SamplePath {
    fn new(queue: &Queue) -> Result<Self> {
        let Queue { arrivals, service, patience, present, servers, room, .. } = queue;
        let has_ties = (room.is_some() || patience.is_some()) && arrivals.is_discrete() && service.is_discrete();
        Ok(Self {
            gap: arrivals.sampler()?,
            service: service.sampler()?,
            patience: patience.as_ref().map(Law::sampler).transpose()?,
            present: *present,
            servers: *servers,
            room: *room,
            has_ties,
        })
    }

    /// Of so many customers, visits each who is let in: its arrival time, and its wait and service if it were never to
    /// abandon. At a tie a departure comes before an arrival, and a start of service before an abandonment.
    fn follow(&self, random: &mut Random, customers: usize, mut visit: impl FnMut(usize, [f64; 3])) {
        // When each server that has been used is free, and when each who is present leaves and whether served. Times
        // are not negative, so their bits sort as they do.
        let (mut free, mut leaving) = (BinaryHeap::from([Reverse(0u64)]), BinaryHeap::<Reverse<(u64, bool)>>::new());
        let earliest =
            |times: &BinaryHeap<Reverse<u64>>| times.peek().map_or(f64::INFINITY, |time| f64::from_bits(time.0));
        let (mut now, tie) = (0.0, if self.has_ties { DISCRETE_TIE } else { TIE });
        for customer in 1..=customers {
            if customer.is_multiple_of(CHECK_EVERY) {
                job::checkpoint();
            }
            now += if customer <= self.present { 0.0 } else { (self.gap)(random) };
            while let Some(&Reverse((bits, is_served))) = leaving.peek()
                && f64::from_bits(bits) <= now * (1.0 + tie)
            {
                leaving.pop();
                // The sums of gaps and of services would drift apart by rounding, so a tie sets the one by the other.
                if self.has_ties && is_served && f64::from_bits(bits) >= now * (1.0 - tie) {
                    now = f64::from_bits(bits);
                }
            }
            if self.room == Some(leaving.len()) {
                continue;
            }
            if free.len() < self.servers && earliest(&free) > now {
                free.push(Reverse(0));
            }
            let (wait, service) = (earliest(&free) - now, (self.service)(random));
            let wait = if wait > now * tie { wait } else { 0.0 };
            let patience = self.patience.as_ref().filter(|_| wait > 0.0).map(|patience| patience(random));
            let abandons = patience.filter(|patience| patience + (now + wait) * tie < wait);
            let end = Reverse((now + abandons.unwrap_or(wait + service)).to_bits());
            if let Some(mut first) = free.peek_mut().filter(|_| abandons.is_none()) {
                *first = end;
            }
            if self.room.is_some() || self.has_ties {
                leaving.push(Reverse((end.0, abandons.is_none())));
            }
            visit(customer, [now, wait, service]);
        }
    }

    fn sojourns(&self, random: &mut Random, pair: [usize; 2]) -> [f64; 2] {
        let mut sojourns = [0.0; 2];
        self.follow(random, pair[0].max(pair[1]), |customer, [_, wait, service]| {
            for (wanted, sojourn) in pair.iter().zip(&mut sojourns) {
                if customer == *wanted {
                    *sojourn = wait + service;
                }
            }
        });
        sojourns
    }
}

/// One run of so many arrivals and those present at first: each one's arrival time, wait and service.
pub fn sample_path(queue: &Queue, arrivals: usize, seed: u64) -> Result<Vec<[f64; 3]>> {
    crate::support::Method::MonteCarlo.note();
    let (customers, mut rows) = (queue.present + arrivals, Vec::new());
    limits::MEMORY.check(1500.0 * customers as f64)?;
    SamplePath::new(queue)?.follow(&mut Random::seed_from_u64(seed), customers, |_, row| rows.push(row));
    Ok(rows)
}

pub fn draws(law: &Law, count: usize, seed: u64) -> Result<Vec<f64>> {
    crate::support::Method::MonteCarlo.note();
    limits::MEMORY.check(300.0 * count as f64)?;
    let (sampler, mut random) = (law.sampler()?, Random::seed_from_u64(seed));
    Ok((0..count).inspect(|_| job::checkpoint()).map(|_| sampler(&mut random)).collect())
}

impl Plan {
    /// Those of the n-th arrival, or the steady ones for `None`, given that it is let in and never abandons.
    pub fn sojourn_and_wait(self, queue: &Queue, n: Option<usize>) -> Result<[Sojourn; 2]> {
        if let Some(room) = queue.room.filter(|room| queue.present > *room) {
            return Err(invalid!("k is {}, but there can be at most {room} present", queue.present));
        }
        let path = SamplePath::new(queue)?;
        let Some(n) = n else { return self.steady_sojourn(queue, SamplePath { present: 0, ..path }) };
        let customers = queue.present + n;
        limits::ITEMS.check(queue.room.unwrap_or(queue.servers).min(customers) as f64)?;
        let batches = self.batches(customers as f64, <[Estimate; 2]>::default, |[times, waits], random| {
            path.follow(random, customers, |customer, [_, wait, service]| {
                if customer == customers {
                    *times = times.merge(Estimate::of(wait + service));
                    *waits = waits.merge(Estimate::of(wait));
                }
            });
        });
        let batches = batches.map_err(|error| match error.kind() {
            ErrorKind::Limit => error.help("the work is reps times (n + k), so make one of them smaller"),
            _ => error,
        })?;
        let [times, waits] = [0, 1].map(|index| Estimate::pooled(batches.iter().map(|batch| batch[index])));
        if times.count < 2.0 {
            let (count, all) = (times.count, self.replications);
            return Err(invalid!(
                "arrival {n} was admitted only {count} times in {all} replications, as the system was full"
            )
            .help("give a larger room, or more reps"));
        }
        Ok([times, waits].map(|times| Sojourn { mean: times, times }))
    }

    fn steady_sojourn(self, queue: &Queue, path: SamplePath) -> Result<[Sojourn; 2]> {
        let Queue { arrivals, service, servers, .. } = queue;
        let load = load(arrivals, service, *servers)?;
        let is_regular = load.is_one() && arrivals.constant().is_some() && service.constant().is_some();
        if queue.is_plain() && !is_regular {
            check_stable(&load)?;
        }
        // A phase-type patience ends any wait at last.
        if is_regular && !queue.has_no_line() && queue.patience.as_ref().and_then(Law::phase_type).is_none() {
            check_no_backlog(queue.present)?;
        }
        let relaxation = relaxation(arrivals, service, queue.is_plain().then_some(load.to_f64()?))?;
        self.long_run(relaxation, 1, &|random, customers, visit| {
            path.follow(random, customers, |customer, [_, wait, service]| visit(customer, wait, wait + service));
        })
    }

    /// The covariance of the sojourns of two customers, numbered from 1 with those present at time zero first.
    pub fn covariance(self, queue: &Queue, pair: [usize; 2]) -> Result<Estimate> {
        let (path, customers) = (SamplePath::new(queue)?, pair[0].max(pair[1]));
        limits::ITEMS.check(queue.servers.min(customers) as f64)?;
        // Each pass replays the same replications.
        let pass = |value: &(dyn Fn([f64; 2]) -> f64 + Sync)| {
            self.estimate(3.0 * customers as f64, |random| value(path.sojourns(random, pair)))
        };
        let (first, second) = (pass(&|[first, _]| first)?, pass(&|[_, second]| second)?);
        let unbiased = first.count / (first.count - 1.0);
        pass(&|[a, b]| (a - first.mean) * (b - second.mean) * unbiased)
    }

    /// The mean wait of `n` operations, whose kinds are drawn with the chances `shares`.
    pub fn runway(self, gaps: &Law, shares: &[Expr], holds: &[Vec<Expr>], n: usize) -> Result<Estimate> {
        let (gap, kinds) = (gaps.sampler()?, Lottery::new(shares.iter().zip(0usize..))?);
        let holds =
            holds.iter().map(|row| row.iter().map(Expr::to_f64).collect()).collect::<Result<Vec<Vec<f64>>>>()?;
        self.estimate(n as f64, |random| {
            let (mut leader, mut wait, mut total) = (*kinds.draw_one(random), 0.0f64, 0.0);
            for _ in 1..n {
                let follower = *kinds.draw_one(random);
                wait = (wait + holds[leader][follower] - gap(random)).max(0.0);
                (leader, total) = (follower, total + wait);
            }
            total / n as f64
        })
    }
}
