//! The M/M/s queue: choosing the arithmetic and the route.
//!
//! Every probability depends on the two rates through their ratio alone. With that ratio written as `a / b`, the
//! recursions run on whole numbers (or polynomials) over a known denominator, and only what is shown is reduced.

use std::sync::Arc;

use rug::Integer;

use super::routes::check_customers;
use super::seen::{Customer, Seen};
use super::walk::{Levels, Walk};
use super::{reflection, splitting};
use crate::algebra::{Expr, Ring};
use crate::queue::Markov;
use crate::support::{Result, job};

/// The rates in a unit that makes them elements of a ring: `a` for arrivals and `b` for one server.
#[derive(Clone)]
pub struct Rates<R: Ring> {
    pub a: R,
    pub b: R,
    pub meaning: R::Meaning,
}

impl<R: Ring> Rates<R> {
    /// The rate of all events while `busy` servers work.
    pub fn total(&self, busy: usize) -> R {
        let mut total = self.b.scaled(busy);
        total.add_assign(&self.a);
        total
    }
}

/// Runs `$body` with `$rates` in the cheapest ring that can hold the queue's ratio of rates.
macro_rules! in_ring {
    ($queue:expr, $customers:expr, |$rates:ident| $body:expr) => {{
        use $crate::algebra::{Dense, Expr, Ring};
        use $crate::queue::customer::markov::Rates;
        let ratio = (&$queue.arrival / &$queue.service).with_headroom($queue.headroom($customers));
        if let Some(ratio) = ratio.as_rational() {
            let $rates = Rates { a: ratio.numer().clone(), b: ratio.denom().clone(), meaning: () };
            $body
        } else if Dense::can_mean(&ratio) {
            let $rates = Rates { a: Dense::variable(), b: Dense::whole(1), meaning: ratio };
            $body
        } else {
            let $rates = Rates { a: ratio, b: Expr::one(), meaning: () };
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

/// From this many customers on, one-server moments go by binary splitting, and skip the list of probabilities.
const SPLITTING_FROM: usize = 500;

impl Markov {
    /// Extra bits for float rates: with several servers the density's coefficients cancel by a bit a customer.
    pub(super) fn headroom(&self, customers: usize) -> u32 {
        if self.servers == 1 { 64 } else { 64 + 2 * customers.min(1 << 20) as u32 }
    }

    fn wrap(&self, seen: Arc<dyn Seen>, n: usize) -> Customer {
        Customer {
            seen,
            service_rate: self.service.with_headroom(self.headroom(n + self.present)),
            servers: self.servers,
            most: n + self.present,
        }
    }

    pub fn customer(&self, n: usize) -> Result<Customer> {
        check_customers(n + self.present)?;
        if self.servers > 1 {
            return Ok(self.for_each(&[n], Ok)?.remove(0));
        }
        if let Some(ratio) = (&self.arrival / &self.service).as_rational()
            && n + self.present >= SPLITTING_FROM
        {
            let rates = Rates { a: ratio.numer().clone(), b: ratio.denom().clone(), meaning: () };
            return Ok(self.wrap(Arc::new(splitting::BySplitting::new(rates, n, self.present)?), n));
        }
        in_ring!(self, n, |rates| Ok(self.wrap(Arc::new(reflection::weights(&rates, n, self.present)?), n)))
    }

    /// Visits the listed arrivals, which are sorted, in one walk.
    pub(super) fn for_each<T: Send>(
        &self,
        arrivals: &[usize],
        visit: impl Fn(Customer) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let Some(&last) = arrivals.last() else { return Ok(Vec::new()) };

        // A few far rows of a one-server table are cheaper one by one.
        if self.servers == 1 && arrivals.len() * 20 < last {
            return job::parallel(arrivals.len(), |row| visit(self.customer(arrivals[row])?));
        }
        in_ring!(self, last + self.present, |rates| {
            let levels = Levels::new(rates, self.servers, last, self.present)?;
            let mut walk = Walk::new(&levels, self.present);
            let mut results = Vec::new();
            for batch in arrivals.chunks(8) {
                let customers: Vec<_> =
                    batch.iter().map(|&n| self.wrap(Arc::new(walk.advance_to(n, last)), n)).collect();
                results.extend(job::parallel(batch.len(), |i| visit(customers[i].clone()))?);
            }
            Ok(results)
        })
    }
}
