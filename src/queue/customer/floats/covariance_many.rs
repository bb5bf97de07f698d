//! Covariances in M/M/s in floats, by the backward table of [`crate::queue::customer::covariance`].
//!
//! Times are in units of one over `s` times the service rate. The table has positive terms only. The covariance is its
//! difference from a product of means, so far-apart customers take a higher precision.

use super::poisson_sweep::PoissonSweep;
use crate::algebra::Expr;
use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::numeric::vector::blend;
use crate::numeric::{Interval, Real};
use crate::queue::Markov;
use crate::queue::customer::covariance::{Entries, Pairs};
use crate::support::{Result, job, limits};

/// Given `i` in the system and some arrivals to come: the last one's mean wait, and for each number of departures
/// that a marked customer waits for, the mean of that wait times the time that the marked one has left.
struct Backward<T> {
    waits: Vec<T>,
    products: Vec<Vec<T>>,
    /// By the number of busy servers: the mean time to the next event, and the chance that it is another's departure.
    holding: Vec<T>,
    another_leaves: Vec<T>,
    servers: usize,
}

/// For each distance, `s (1 - (1 - 1/s)^distance)`: the mean number of gaps between departures that a service
/// shares with the wait of a customer so many places behind.
fn shared_gaps<T: Real>(servers: usize, count: usize, precision: Precision) -> Vec<T> {
    let wide = |value: usize| T::Wide::of(value as f64, precision.wide_bits());
    let (stays, mut sum) = (wide(servers - 1) / &wide(servers), wide(0));
    let next = |_| {
        let own = T::narrowed(&sum, precision.bits);
        sum = sum.clone() * &stays + &wide(1);
        own
    };
    (0..count).map(next).collect()
}

impl<T: Real> Backward<T> {
    fn new(queue: &Markov, levels: usize, shared: &[T], precision: Precision) -> Result<Self> {
        let (servers, bits) = (queue.servers, precision.bits);
        let whole = |value: usize| T::of(value as f64, bits);
        let (mut holding, mut another_leaves) = (Vec::new(), Vec::new());
        for busy in 0..=servers.min(levels) {
            let total = &queue.arrival / &queue.service + Expr::from(busy);
            holding.push((Expr::from(servers) / &total).to_real(bits)?);
            another_leaves.push((Expr::from(busy.saturating_sub(1)) / total).to_real(bits)?);
        }
        let row = |count: usize| {
            let behind = count.saturating_sub(servers);
            (0..=behind).map(|ahead| whole((ahead + servers) * behind + ahead) + &shared[behind - ahead]).collect()
        };
        let waits = (0..levels).map(|count| whole(count.saturating_sub(servers))).collect();
        Ok(Self { waits, products: (0..levels).map(row).collect(), holding, another_leaves, servers })
    }

    /// One more arrival is to come. A path that rises above the table counts for nothing.
    fn step(&mut self, sweep: &PoissonSweep<T>, zero: &T) {
        let levels = self.waits.len();
        for count in 0..levels {
            job::checkpoint();
            let ((fall, rise), busy) = (sweep.chances(count), count.min(self.servers));
            let mut wait = self.waits.get(count + 1).unwrap_or(zero).clone() * rise;
            let (lower, rest) = self.products.split_at_mut(count);
            let (own, higher) = rest.split_at_mut(1);
            if let Some(below) = lower.last() {
                wait.add_product(fall, &self.waits[count - 1]);
                let none = vec![zero.clone(); if higher.is_empty() { own[0].len() } else { 0 }];
                let above = higher.first().unwrap_or(&none);
                blend(&mut own[0][1..], (rise, &above[1..]), (fall, below), [None, None]);
                own[0][0] = above[0].clone() * rise;
                own[0][0].add_product(&self.another_leaves[busy], &below[0]);
                let spent = wait.clone() * &self.holding[busy];
                own[0].iter_mut().for_each(|product| *product += &spent);
            }
            self.waits[count] = wait;
        }
    }
}

struct Entering<T> {
    /// The law of the number in the system, and for one present at time zero, its place.
    law: TruncatedLaw<T>,
    place: Option<usize>,
    sojourn: Interval,
    wait: Interval,
}

pub fn solve<T: Real>(queue: &Markov, pairs: Pairs, precision: Precision) -> Result<Entries> {
    crate::support::Method::ForwardBackward.note();
    let (last, present) = (pairs.last(), queue.present);
    let queue = &Markov { servers: queue.servers.min(last), ..queue.clone() };
    let (servers, most) = (queue.servers, (last + queue.servers) as f64);
    let mut sweep = PoissonSweep::<T>::new(queue, last, precision)?;
    let (mut customers, mut levels, mut dropped) = (Vec::new(), present + 1, 0.0);
    for number in 1..=last {
        let law = if number <= present {
            &TruncatedLaw::certain(present, precision)
        } else {
            sweep.advance_to(number - present, last)?
        };
        (levels, dropped) = (levels.max(law.end()), law.error.dropped);
        precision
            .check_work((levels as f64).powi(2) / 2.0 * (last - number) as f64 * f64::from(pairs.has_first(number)))?;
        customers.push((pairs.has_first(number) || number == last).then(|| {
            let place = (number <= present).then_some(number);
            let wait = law.expect(|count| place.unwrap_or(count).saturating_sub(servers), most);
            Entering { law: law.clone(), place, sojourn: &wait + &precision.exact(&servers.into()), wait }
        }));
    }
    let count = if let Pairs::UpTo(_) = pairs { (last * last) as f64 / 2.0 } else { 0.0 };
    limits::MEMORY.check(count * 500.0 + (levels as f64).powi(2) * f64::from(precision.bits) / 4.0)?;
    let customer = |number: usize| customers[number - 1].as_ref().expect("walked for every wanted pair");
    let shared = shared_gaps::<T>(servers, levels, precision);
    let unit = (Expr::from(servers) * &queue.service).powi(-2).enclose_tightly(precision.bits + 32)?;
    let number = |value: Interval| precision.number(&value * &unit);
    let mut table = Backward::new(queue, levels, &shared, precision)?;

    let mut entries = Entries::new();
    for a in (1..=last).filter(|a| pairs.has_first(*a)) {
        let Entering { law, place, wait, .. } = customer(a);
        let ahead = |count: usize| place.unwrap_or(count).saturating_sub(servers);
        if pairs.includes(a, a) {
            let square = law.expect(|count| ahead(count) * (ahead(count) + 1), most * most);
            entries.push(((a, a), number(&(&square - &wait.pow(2)) + &precision.exact(&(servers * servers).into()))));
        }
        for b in (a + 1..=present).filter(|b| pairs.includes(a, *b)) {
            let together = law.whole(ahead(a)) + &shared[b.saturating_sub(servers) - ahead(a)];
            entries.push(((a, b), number(Budget::roundings(2).enclose(&together, 0.0, precision))));
        }
    }
    let first = (1..=last).find(|a| pairs.has_first(*a)).unwrap_or(last);
    for gaps in 1..=last - present.max(first) {
        job::progress("diagonals", gaps, last);
        table.step(&sweep, &T::of(0.0, precision.bits));
        // A path has `gaps` arrivals and no more departures than customers. Each costs a chance, a product and two
        // sums. The table ends where the forward walk dropped its paths.
        let cost = Budget { roundings: (4 * (2 * gaps + levels) + 4) as f64, dropped };
        for (a, b) in (first..=last).map(|a| (a, a.max(present) + gaps)).filter(|(a, b)| pairs.includes(*a, *b)) {
            if b <= servers {
                entries.push(((a, b), precision.number(precision.zero())));
                continue;
            }
            let Entering { law, place, sojourn, .. } = customer(a);
            let mut sum = law.whole(0);
            for (count, chance) in law.states() {
                sum.add_product(chance, &table.products[count][place.unwrap_or(count).saturating_sub(servers)]);
            }
            entries
                .push(((a, b), number(&law.enclose(&sum, cost, 2.0 * most * most) - &(sojourn * &customer(b).wait))));
        }
    }
    Ok(entries)
}
