//! The route of Kaczynski, Leemis and Drew for one server: a sum over every ordering of arrivals and completions.
//!
//! It is a second opinion, so it shares nothing with the fast route, and for rational rates it runs on
//! `num-rational` and not on GMP. Given an ordering, the gaps between events are independent and exponential: at
//! rate λ + μ ("fast") while the server is busy and arrivals remain, and at rate μ ("slow") after the last arrival.

use std::collections::BTreeMap;
use std::ops::{Add, Div, Mul, Sub};

use num_rational::BigRational;

use crate::algebra::Expr;
use crate::queue::Markov;
use crate::support::limits::{self, Limit};
use crate::support::{Result, job, unsupported};

/// What an ordering has come to so far.
#[derive(Clone, Copy, Default)]
struct Path {
    entered: usize,
    completed: usize,
    /// Races won by an arrival, and by a completion.
    wins: [usize; 2],
    /// `[fast, slow]` gaps spent in the system by a, by b, and by both.
    gaps: [[u64; 2]; 3],
}

type Visitor<'a> = dyn FnMut(&Path, &[(bool, usize)]) + 'a;

struct Enumeration<'a> {
    total: usize,
    pair: [usize; 2],
    /// Each event so far: whether it is an arrival, and whose it is.
    events: Vec<(bool, usize)>,
    visit: &'a mut Visitor<'a>,
}

impl Enumeration<'_> {
    fn extend(&mut self, mut path: Path) {
        let (busy, expecting) = (path.entered > path.completed, path.entered < self.total);
        if !busy && !expecting {
            job::checkpoint();
            return (self.visit)(&path, &self.events);
        }
        let [a, b] = self.pair.map(|customer| path.completed < customer && customer <= path.entered);
        for (gaps, inside) in path.gaps.iter_mut().zip([a, b, a && b]) {
            gaps[usize::from(!expecting)] += u64::from(inside);
        }
        for (arrival, _) in [(true, expecting), (false, busy)].into_iter().filter(|(_, possible)| *possible) {
            let mut next = path;
            let count = if arrival { &mut next.entered } else { &mut next.completed };
            *count += 1;
            self.events.push((arrival, *count));
            next.wins[usize::from(!arrival)] += usize::from(busy && expecting);
            self.extend(next);
            self.events.pop();
        }
    }
}

/// Visits every ordering for `total` customers, `present` of them there at the start.
fn enumerate<'a>(
    total: usize,
    present: usize,
    pair: [usize; 2],
    limit: &Limit,
    visit: &'a mut Visitor<'a>,
) -> Result<()> {
    let (n, k) = ((total - present) as f64, present as f64);
    // The ballot number (k + 1)/(n + k + 1) C(2n + k, n).
    let count = (1..=(total - present).min(2000))
        .fold((k + 1.0) / (n + k + 1.0), |count, i| count * (n + k + i as f64) / i as f64);
    let advice = "Cov without method=\"catalan\" takes polynomial time";
    limit
        .check(count.round())
        .and_then(|()| limits::ORDERED_CUSTOMERS.check(total as f64))
        .map_err(|error| error.help(advice))?;
    Enumeration { total, pair, events: Vec::new(), visit }.extend(Path { entered: present, ..Path::default() });
    Ok(())
}

/// Sums over the orderings with the same chance, of the counts of gaps and of their products.
#[derive(Default)]
struct Tally {
    a: [u64; 2],
    b: [u64; 2],
    product: [[u64; 2]; 2],
}

fn covariance_from<T>(tallies: &BTreeMap<[usize; 2], Tally>, lambda: T, mu: T, whole: impl Fn(u64) -> T) -> T
where
    T: Clone + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    let total = lambda.clone() + mu.clone();
    let mean_gap = [whole(1) / total.clone(), whole(1) / mu.clone()];
    let chances = [lambda / total.clone(), mu / total];
    let time = |counts: [u64; 2]| whole(counts[0]) * mean_gap[0].clone() + whole(counts[1]) * mean_gap[1].clone();
    let (mut a, mut b, mut product) = (whole(0), whole(0), whole(0));
    for (wins, tally) in tallies {
        job::checkpoint();
        let races = chances.iter().zip(wins).flat_map(|(chance, count)| std::iter::repeat_n(chance.clone(), *count));
        let chance = races.fold(whole(1), Mul::mul);
        let both = time(tally.product[0]) * mean_gap[0].clone() + time(tally.product[1]) * mean_gap[1].clone();
        (a, b, product) =
            (a + chance.clone() * time(tally.a), b + chance.clone() * time(tally.b), product + chance * both);
    }
    product - a * b
}

impl Markov {
    pub fn covariance_by_orderings(&self, a: usize, b: usize) -> Result<Expr> {
        if self.servers > 1 {
            return Err(unsupported!("method=\"catalan\" is for one server, but s is {}", self.servers)
                .help("leave method out"));
        }
        let total = a.max(b);
        let mut tallies: BTreeMap<[usize; 2], Tally> = BTreeMap::new();
        enumerate(total, self.present.min(total), [a, b], &limits::ORDERINGS_SUMMED, &mut |path, _| {
            let ([in_a, in_b, shared], tally) = (path.gaps, tallies.entry(path.wins).or_default());
            for i in 0..2 {
                tally.a[i] += in_a[i];
                tally.b[i] += in_b[i];
                // A shared gap adds its variance, which is its mean squared.
                tally.product[i][i] += shared[i];
                (0..2).for_each(|j| tally.product[i][j] += in_a[i] * in_b[j]);
            }
        })?;
        let foreign = |rate: &Expr| rate.as_rational()?.to_string().parse::<BigRational>().ok();
        let (Some(lambda), Some(mu)) = (foreign(&self.arrival), foreign(&self.service)) else {
            return Ok(covariance_from(&tallies, self.arrival.clone(), self.service.clone(), |n| {
                Expr::from(n as usize)
            }));
        };
        let value = covariance_from(&tallies, lambda, mu, |n| BigRational::from_integer(n.into()));
        Ok(value.to_string().parse::<rug::Rational>().expect("a fraction prints as one").into())
    }

    /// Every ordering for `n` arrivals, with `a3` for the third customer's arrival and `c3` for its completion.
    pub fn orderings(&self, n: usize) -> Result<Vec<(String, Expr)>> {
        let total = &self.arrival + &self.service;
        let (arrival, completion) = (&self.arrival / &total, &self.service / &total);
        let (mut chances, mut rows) = (BTreeMap::new(), Vec::new());
        enumerate(n + self.present, self.present, [0, 0], &limits::ORDERINGS_LISTED, &mut |path, events| {
            let names: Vec<_> =
                events.iter().map(|(arrives, who)| format!("{}{who}", if *arrives { 'a' } else { 'c' })).collect();
            let chance = || arrival.powi(path.wins[0] as i64) * completion.powi(path.wins[1] as i64);
            rows.push((names.join(" "), chances.entry(path.wins).or_insert_with(chance).clone()));
        })?;
        Ok(rows)
    }
}
