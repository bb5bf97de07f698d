//! Lindley's recursion: on given data exactly, and on random draws.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;

use super::{Estimate, Plan};
use crate::algebra::Expr;
use crate::law::{Law, Lottery, Random, Sampler};
use crate::queue::Queue;
use crate::support::{Result, job, limits};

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
    present: usize,
    servers: usize,
}

impl SamplePath {
    fn new(queue: &Queue) -> Result<Self> {
        let Queue { arrivals, service, present, servers, .. } = queue;
        Ok(Self { gap: arrivals.sampler()?, service: service.sampler()?, present: *present, servers: *servers })
    }

    /// Visits each of so many customers' arrival time, wait and service.
    fn follow(&self, random: &mut Random, customers: usize, mut visit: impl FnMut(usize, [f64; 3])) {
        // Times are not negative, so their bits sort as they do.
        let mut free: BinaryHeap<Reverse<u64>> = vec![Reverse(0); self.servers.min(customers)].into();
        let mut now = 0.0;
        for customer in 1..=customers {
            now += if customer <= self.present { 0.0 } else { (self.gap)(random) };
            if let Some(mut first) = free.peek_mut() {
                let (wait, service) = ((f64::from_bits(first.0) - now).max(0.0), (self.service)(random));
                first.0 = (now + (wait + service)).to_bits();
                visit(customer, [now, wait, service]);
            }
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
    /// The sojourn of the n-th arrival.
    pub fn sojourn(self, queue: &Queue, n: usize) -> Result<Estimate> {
        let (path, customers) = (SamplePath::new(queue)?, queue.present + n);
        limits::ITEMS.check(queue.servers.min(customers) as f64)?;
        self.estimate(customers as f64, |random| path.sojourns(random, [customers; 2])[0])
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
