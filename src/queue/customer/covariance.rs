//! Covariances of two sojourn times in M/M/s, in polynomial time.
//!
//! For `a < b`, `Cov(T_a, T_b) = Cov(T_a, W_b)`, as b's own service is independent of all before it. The forward
//! walk gives the law of the state as `a` arrives. One backward table, shared by the whole matrix, gives
//! `E[T_a W_b]` from each state with `r = b - a` arrivals to come. It is the transpose of the walk, so it uses the
//! same multipliers and stays in whole numbers. Times are in units of one over `s` times the service rate.
//!
//! With one server, weighting an Erlang time of `i` stages by its length makes it `i` times one of `i + 1` stages,
//! so the table of means is enough. With more, a state also holds how many departures `a` still waits for.

use rug::Integer;

use super::markov::{Rates, in_ring};
use super::seen::sojourn_moment;
use super::walk::{Levels, Walk};
use crate::algebra::{Expr, Ring};
use crate::queue::Markov;
use crate::support::{Result, job, limits};

/// Which pairs `(a, b)` with `a ≤ b` are wanted, of customers numbered from 1.
#[derive(Clone, Copy)]
pub enum Pairs {
    One(usize, usize),
    UpTo(usize),
}

impl Pairs {
    pub fn last(self) -> usize {
        let (Self::One(_, last) | Self::UpTo(last)) = self;
        last
    }

    pub fn includes(self, a: usize, b: usize) -> bool {
        match self {
            Self::One(first, last) => (a, b) == (first, last),
            Self::UpTo(last) => a <= b && b <= last,
        }
    }

    pub fn has_first(self, a: usize) -> bool {
        self.includes(a, self.last())
    }
}

pub type Entries = Vec<((usize, usize), Expr)>;

impl Markov {
    pub fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        crate::support::Method::BackwardTable.note();
        limits::ITEMS.check(pairs.last() as f64)?;
        // Those present beyond the last one asked about do not affect it.
        let queue = Self { present: self.present.min(pairs.last()), ..self.clone() };
        in_ring!(queue, 0, |rates| solve(&queue, rates, pairs))
    }
}

/// A customer as it enters. The three moments are over `c^(2 arrivals + k) L^arrivals`, which is `scale`.
struct Entering<R> {
    arrivals: usize,
    /// The weight of each number in the system, and the customer's own place in it. With one server the weight is
    /// times that place.
    states: Vec<(usize, usize, R)>,
    scale: R,
    sojourn: R,
    sojourn_squared: R,
    wait: R,
}

fn solve<R: Ring>(queue: &Markov, rates: Rates<R>, pairs: Pairs) -> Result<Entries> {
    let (last, present) = (pairs.last(), queue.present);
    check_size(&rates, queue, pairs)?;
    let levels = Levels::new(rates, queue.servers, last - present, present)?;
    let servers = levels.servers();
    let customers = walk_forward(&levels, present, pairs);
    let mut table = Backward::new(&levels, last);
    let extra = table.extra.clone();
    let unit = (Expr::from(servers) * &queue.service).powi(-2);
    let over = |value: R, a: &Entering<R>, b: &Entering<R>, more: usize| {
        let arrivals = a.arrivals + b.arrivals;
        let mut factors = levels.idle_factors(arrivals + more);
        factors.extend([(levels.base().clone(), 2 * (arrivals + present) + more), (R::whole(servers), more * last)]);
        value.quotient(&factors, &levels.rates.meaning) * &unit
    };
    let customer = |number: usize| customers[number - 1].as_ref().expect("walked for every wanted pair");

    let large = levels.base().power_size(((servers + 1) * last) as f64).1 * last as f64 > 1e3;
    let mut entries = Entries::new();
    for gap in 0..=last - present {
        job::progress("diagonals", gap, last - present + 1);
        let later = |a: usize| if gap == 0 { a..=a.max(present) } else { a.max(present) + gap..=a.max(present) + gap };
        let firsts = (1..=last).filter(|a| pairs.has_first(*a));
        let wanted: Vec<_> =
            firsts.flat_map(|a| later(a).map(move |b| (a, b))).filter(|(a, b)| pairs.includes(*a, *b)).collect();
        entries.extend(job::parallel_if(large, wanted.len(), |index| {
            let (a, b) = wanted[index];
            let (first, second) = (customer(a), customer(b));
            let value = if a == b {
                let mut value = first.sojourn_squared.times(&first.scale);
                value.sub_assign(&first.sojourn.times(&first.sojourn));
                over(value, first, first, 0)
            } else if gap == 0 {
                let (ahead, behind) = (a.saturating_sub(servers), b.saturating_sub(servers));
                Expr::from(shared_stages(ahead, behind, servers, last)) / Expr::from(servers).powi(last as i64) * &unit
            } else {
                let mut value = R::whole(0);
                first
                    .states
                    .iter()
                    .for_each(|(count, place, weight)| table.add_product(&mut value, weight, *count, *place));
                value.mul_assign(&first.scale);
                value.sub_assign(&first.sojourn.times(&extra).times(&second.wait));
                over(value, first, second, 1)
            };
            Ok(((a, b), value))
        })?);
        if matches!(pairs, Pairs::One(..)) && !entries.is_empty() {
            break;
        }
        table.step();
    }
    Ok(entries)
}

fn check_size<R: Ring>(rates: &Rates<R>, queue: &Markov, pairs: Pairs) -> Result<()> {
    let (count, servers) = (pairs.last() as f64, queue.servers.min(pairs.last()));
    let (words, steps) = rates.total(servers).power_size((servers + 1) as f64 * count);
    let cubic = count.powi(3) / 6.0;
    if servers > 1 {
        let gap = if let Pairs::One(a, b) = pairs { (b - a.max(queue.present)) as f64 } else { count / 3.0 };
        limits::MEMORY.check(4.0 * count * count * words)?;
        limits::WORK.check((gap + 1.0) * count * count * steps * servers as f64)?;
    }
    if let Pairs::UpTo(_) = pairs {
        limits::MEMORY.check(16.0 * count * count * (words + 8.0))?;
        limits::WORK.check(cubic * (steps * words / 6.0 + 50.0))?;
    }
    Ok(())
}

fn walk_forward<R: Ring>(levels: &Levels<R>, present: usize, pairs: Pairs) -> Vec<Option<Entering<R>>> {
    let (servers, base) = (levels.servers(), levels.base());
    let mut walk = Walk::new(levels, present);
    // Given each place: one, the mean wait, and the first two moments of the sojourn.
    let given: Vec<[R; 4]> = (0..=pairs.last())
        .map(|place| {
            let moment = |order| sojourn_moment(place, servers, order);
            [1.into(), place.saturating_sub(servers).into(), moment(1), moment(2)].map(|value: Integer| R::whole(value))
        })
        .collect();
    let mut entering = |number: usize| {
        let arrivals = number.saturating_sub(present);
        let values = walk.advance_to(arrivals, pairs.last() - present).values;
        let place = |count: usize| if arrivals == 0 { number } else { count };
        let [scale, wait, sojourn, sojourn_squared] = std::array::from_fn(|which| {
            values.iter().enumerate().rev().fold(R::whole(0), |mut sum, (count, value)| {
                sum.mul_assign(base);
                sum.add_product(value, &given[place(count)][which]);
                sum
            })
        });
        let possible = values.into_iter().enumerate().skip(if arrivals == 0 { present } else { 1 });
        let state = |(count, mut weight): (usize, R)| {
            if servers == 1 {
                weight.scale(&place(count).into());
            }
            (count, place(count), weight)
        };
        let states = possible.map(state).collect();
        Entering { arrivals, states, scale, sojourn, sojourn_squared, wait }
    };
    (1..=pairs.last())
        .map(|number| (pairs.has_first(number) || number == pairs.last()).then(|| entering(number)))
        .collect()
}

/// `s^power` times the covariance of one customer's sojourn and a later one's wait, when both are in the system and
/// wait for `ahead` and `behind` departures: the mean number of gaps between departures that the two times share.
fn shared_stages(ahead: usize, behind: usize, servers: usize, power: usize) -> Integer {
    let (s, apart) = (Integer::from(servers), behind - ahead);
    s.power(power) * (ahead + servers) - s.power(power + 1 - apart) * Integer::from(servers - 1).power(apart)
}

/// Expectations given `i` in the system and `r` arrivals to come, times `c^(2r + i) L^r`.
struct Backward<'a, R: Ring> {
    levels: &'a Levels<R>,
    /// The last arrival's wait, for each `i`.
    waits: Vec<R>,
    /// That wait times the time a marked customer has left, for each `i` and each number of departures the marked
    /// one waits for. It has the further factor `extra`, and is empty with one server.
    products: Vec<Vec<R>>,
    extra: R,
    /// The mean time spent at each level up to `s`, times `extra`.
    holding: Vec<R>,
}

impl<'a, R: Ring> Backward<'a, R> {
    fn new(levels: &'a Levels<R>, last: usize) -> Self {
        let servers = levels.servers();
        let lift = Integer::from(servers).power(last);
        let totals_but = |skipped: usize| {
            let others = levels.totals.iter().enumerate().filter(|(index, _)| index + 1 != skipped);
            others.fold(R::whole(1), |product, (_, total)| product.times(total))
        };
        let holding = (0..=servers)
            .map(|level| totals_but(level).times(&levels.rates.b).scaled(lift.clone() * servers))
            .collect();
        let (all_totals, mut power) = (totals_but(0), R::whole(1));
        let (mut waits, mut products) = (Vec::new(), Vec::new());
        for count in 0..=last + 1 {
            job::checkpoint();
            let behind = count.saturating_sub(servers);
            waits.push(power.scaled(behind));
            if servers > 1 {
                let scale = power.times(&all_totals);
                let product =
                    |ahead| lift.clone() * (ahead + servers) * behind + shared_stages(ahead, behind, servers, last);
                products.push((0..=behind).map(|ahead| scale.scaled(product(ahead))).collect());
            }
            power.mul_assign(levels.base());
        }
        Self { levels, waits, products, extra: all_totals.scaled(lift), holding }
    }

    /// Adds `weight` times the product for a marked customer at `place` among `count`.
    fn add_product(&self, sum: &mut R, weight: &R, count: usize, place: usize) {
        match self.products.get(count) {
            Some(row) => sum.add_product(weight, &row[place.saturating_sub(self.levels.servers())]),
            None => sum.add_product(weight, &self.waits[count + 1]),
        }
    }

    fn step(&mut self) {
        let servers = self.levels.servers();
        self.waits.remove(0);
        self.products.drain(..self.products.len().min(1));
        for count in 0..self.waits.len() {
            job::checkpoint();
            let level = self.levels.at(count);
            let (lower, own) = self.waits.split_at_mut(count);
            own[0].mul_assign(&level.rise);
            lower.last().into_iter().for_each(|below| own[0].add_product(below, &level.fall));
            if servers == 1 {
                continue;
            }
            let spent = own[0].times(&self.holding[count.min(servers)]);
            let (lower, own) = self.products.split_at_mut(count);
            own[0].truncate(count.saturating_sub(servers) + 1);
            let another_leaves = level.fall_each.scaled(count.clamp(1, servers) - 1);
            for (ahead, value) in own[0].iter_mut().enumerate().filter(|_| count > 0) {
                value.mul_assign(&level.rise);
                value.add_assign(&spent);
                let fall = if ahead == 0 { &another_leaves } else { &level.fall };
                value.add_product(&lower[count - 1][ahead.saturating_sub(1)], fall);
            }
        }
        for count in 0..servers.min(self.waits.len()) {
            let keep = &self.levels.at(count).keep;
            self.waits[count].mul_assign(keep);
            self.products.get_mut(count).into_iter().flatten().for_each(|value| value.mul_assign(keep));
        }
    }
}
