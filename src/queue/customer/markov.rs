//! The M/M/s queue, with any room and abandonment: choosing the arithmetic and the route.
//!
//! Every probability depends on the rates through their ratios alone. With those written as `a : b : c`, the
//! recursions run on whole numbers (or polynomials) over a known denominator, and only what is shown is reduced.

use std::sync::Arc;

use rug::Integer;

use super::refusals::check_customers;
use super::seen::{Customer, Seen};
use super::walk::{Levels, Walk};
use super::{abandonment, reflection, splitting};
use crate::algebra::{Expr, Ring};
use crate::queue::Markov;
use crate::support::{Result, job, limits};

/// The rates in a unit that makes them elements of a ring: `a` for arrivals, `b` for one server, and `c` for the
/// abandonment of one who waits.
#[derive(Clone)]
pub struct Rates<R: Ring> {
    pub a: R,
    pub b: R,
    pub c: R,
    pub meaning: R::Meaning,
}

impl<R: Ring> Rates<R> {
    /// The rate of all events while `busy` servers work.
    pub fn total(&self, busy: usize) -> R {
        let mut total = self.b.scaled(busy);
        total.add_assign(&self.a);
        total
    }

    /// The rate at which the number present falls.
    pub fn leaving(&self, present: usize, servers: usize) -> R {
        let mut leaving = self.b.scaled(present.min(servers));
        if present > servers {
            leaving.add_assign(&self.c.scaled(present - servers));
        }
        leaving
    }
}

/// Runs `$body` with `$rates` in the cheapest ring that can hold the queue's ratio of rates.
macro_rules! in_ring {
    ($queue:expr, $customers:expr, |$rates:ident| $body:expr) => {{
        use $crate::algebra::{Dense, Expr, Ring};
        use $crate::queue::customer::markov::Rates;
        let ratio = (&$queue.arrival / &$queue.service).with_headroom($queue.headroom($customers));
        let impatience = $queue.impatience($customers);
        if let (Some(ratio), Some(impatience)) = (ratio.as_rational(), impatience.as_rational()) {
            let b = ratio.denom().clone().lcm(impatience.denom());
            let [a, c] = [ratio, impatience].map(|rate| (rate.clone() * &b).into_numer_denom().0);
            let $rates = Rates { a, b, c, meaning: () };
            $body
        } else if let Some(impatience) = impatience.as_rational().filter(|_| Dense::can_mean(&ratio)) {
            let [b, c] = [impatience.denom(), impatience.numer()].map(|rate| Dense::whole(rate.clone()));
            let $rates = Rates { a: Dense::variable(), b, c, meaning: ratio * Expr::from(impatience.denom().clone()) };
            $body
        } else {
            // Polynomials in the rates themselves need no common denominators on the way.
            let [a, b, c] = match impatience.is_symbolic() {
                true => [&$queue.arrival, &$queue.service, &$queue.patience]
                    .map(|rate| rate.with_headroom($queue.headroom($customers))),
                false => [ratio, Expr::one(), impatience],
            };
            let $rates = Rates { a, b, c, meaning: () };
            $body
        }
    }};
}
pub(super) use in_ring;

/// The law of the number in the system: `i` has chance `values[i] / (base^(top - i) Π others)`.
#[derive(Clone)]
pub struct Weights<R: Ring> {
    pub values: Vec<R>,
    pub base: R,
    pub top: usize,
    pub others: Vec<(R, usize)>,
    pub meaning: R::Meaning,
}

impl<R: Ring> Weights<R> {
    /// With one denominator for all, in factors.
    pub fn over(values: Vec<R>, others: Vec<(R, usize)>, rates: &Rates<R>) -> Self {
        Self { top: values.len(), values, base: R::whole(1), others, meaning: rates.meaning.clone() }
    }

    fn over_denominator(&self, value: R, base_power: usize) -> Expr {
        value.quotient(&[&[(self.base.clone(), base_power)], &self.others[..]].concat(), &self.meaning)
    }
}

impl<R: Ring> Seen for Weights<R> {
    fn expect(&self, f: &(dyn Fn(usize) -> Integer + Sync)) -> Result<Expr> {
        let mut sum = R::whole(0);
        for (count, value) in self.values.iter().enumerate().skip(1).rev() {
            job::checkpoint();
            sum.mul_assign(&self.base);
            sum.add_product(value, &R::whole(f(count)));
        }
        Ok(self.over_denominator(sum, self.top - 1))
    }

    fn probabilities(&self) -> Result<Vec<Expr>> {
        job::parallel(
            self.values.len() - 1,
            |i| Ok(self.over_denominator(self.values[i + 1].clone(), self.top - i - 1)),
        )
    }
}

/// Poisson arrivals find the steady distribution: `i` has the weight `a^i` times the rates of leaving all levels above it.
fn steady_weights<R: Ring>(rates: &Rates<R>, servers: usize, room: usize) -> Result<Weights<R>> {
    crate::support::Method::ProductForm.note();
    let mut fastest = rates.leaving(room, servers);
    fastest.add_assign(&rates.a);
    let (words, steps) = fastest.power_size(room as f64);
    limits::MEMORY.check(8.0 * words * room as f64)?;
    limits::WORK.check(steps * words.sqrt() * 20.0 * room as f64)?;
    let mut values = vec![R::whole(1); room + 2];
    for found in (0..room).rev() {
        values[found + 1] = values[found + 2].times(&rates.leaving(found + 1, servers));
    }
    values[0] = R::whole(0);
    let (mut power, mut total) = (R::whole(1), R::whole(0));
    for value in &mut values[1..] {
        job::checkpoint();
        value.mul_assign(&power);
        total.add_assign(value);
        power.mul_assign(&rates.a);
    }
    Ok(Weights::over(values, vec![(total, 1)], rates))
}

/// From this many customers on, one-server moments go by binary splitting, and skip the list of probabilities.
const SPLITTING_FROM: usize = 500;

impl Markov {
    /// Extra bits for float rates: with several servers the density's coefficients cancel by a bit a customer.
    /// With abandonment they cancel by `log2(sμ/θ)` bits for each place in the line, which is taken as up to 30.
    pub(super) fn headroom(&self, customers: usize) -> u32 {
        let levels = customers.min(self.room.unwrap_or(usize::MAX)).min(1 << 20) as u32;
        64 + levels * (2 * u32::from(self.servers > 1) + 30 * u32::from(!self.patience.is_zero()))
    }

    /// `θ/μ`.
    pub(super) fn impatience(&self, customers: usize) -> Expr {
        if self.patience.is_zero() {
            return Expr::zero();
        }
        (&self.patience / &self.service).with_headroom(self.headroom(customers))
    }

    fn wrap(&self, seen: Arc<dyn Seen>, n: usize) -> Customer {
        Customer {
            seen,
            service_rate: self.service.with_headroom(self.headroom(n + self.present)),
            impatience: self.impatience(n + self.present),
            servers: self.servers,
            most: n + self.present,
            room: self.room,
        }
    }

    pub fn customer(&self, n: usize) -> Result<Customer> {
        check_customers(n + self.present)?;
        if self.servers > 1 || !self.is_plain() {
            return Ok(self.for_each(&[n], Ok)?.remove(0));
        }
        if let Some(ratio) = (&self.arrival / &self.service).as_rational()
            && n + self.present >= SPLITTING_FROM
        {
            let rates = Rates { a: ratio.numer().clone(), b: ratio.denom().clone(), c: Integer::new(), meaning: () };
            return Ok(self.wrap(Arc::new(splitting::BySplitting::new(rates, n, self.present)?), n));
        }
        in_ring!(self, n, |rates| Ok(self.wrap(Arc::new(reflection::weights(&rates, n, self.present)?), n)))
    }

    /// An arrival in the steady state, with this room.
    pub(super) fn steady_customer(&self, room: usize) -> Result<Customer> {
        limits::EXACT_SUM_STATES.check(room as f64)?;
        in_ring!(self, room, |rates| Ok(self.wrap(Arc::new(steady_weights(&rates, self.servers, room)?), room + 1)))
    }

    /// Visits the listed arrivals, which are sorted, in one walk.
    pub(super) fn for_each<T: Send>(
        &self,
        arrivals: &[usize],
        visit: impl Fn(Customer) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let Some(&last) = arrivals.last() else { return Ok(Vec::new()) };

        // A few far rows of a one-server table are cheaper one by one.
        if self.servers == 1 && self.is_plain() && arrivals.len() * 20 < last {
            return job::parallel(arrivals.len(), |row| visit(self.customer(arrivals[row])?));
        }
        let in_batches = |advance_to: &mut dyn FnMut(usize) -> Arc<dyn Seen>| -> Result<Vec<T>> {
            let mut results = Vec::new();
            for batch in arrivals.chunks(8) {
                let customers: Vec<_> = batch.iter().map(|&n| self.wrap(advance_to(n), n)).collect();
                results.extend(job::parallel(batch.len(), |i| visit(customers[i].clone()))?);
            }
            Ok(results)
        };
        in_ring!(self, last + self.present, |rates| {
            if self.patience.is_zero() {
                let levels = Levels::with_room(rates, self.servers, last, self.present, self.room)?;
                let mut walk = Walk::new(&levels, self.present);
                in_batches(&mut |n| Arc::new(walk.advance_to(n, last)))
            } else {
                let mut walk = abandonment::Walk::new(rates, self, last)?;
                in_batches(&mut |n| Arc::new(walk.advance_to(n, last)))
            }
        })
    }
}
