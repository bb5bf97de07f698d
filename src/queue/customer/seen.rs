//! From the number an arrival sees to its wait and sojourn, when service is exponential.
//!
//! One that makes `i` in the system waits for `i - s` departures, each at `s` times the service rate. With a room
//! `K`, one that is turned away makes `K + 1`, and the times are those of one that is let in.

use std::sync::Arc;

use rug::Integer;

use crate::algebra::Expr;
use crate::law::{Component, Distribution, Form, Law};
use crate::numeric::rising;
use crate::support::{Result, job};

/// The law of the number in the system at an arrival, itself included.
pub trait Seen: Send + Sync {
    fn expect(&self, f: &(dyn Fn(usize) -> Integer + Sync)) -> Result<Expr>;
    /// The chances of `1, 2, …`.
    fn probabilities(&self) -> Result<Vec<Expr>>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Sojourn,
    Wait,
    Seen,
}

#[derive(Clone)]
pub struct Customer {
    pub seen: Arc<dyn Seen>,
    pub service_rate: Expr,
    /// `θ/μ`, which is zero where nobody abandons.
    pub impatience: Expr,
    pub servers: usize,
    /// The most that it could make in the system, with no limit on the room.
    pub most: usize,
    pub room: Option<usize>,
}

impl Customer {
    pub fn law(self, view: View) -> Law {
        Law::new(Viewed(self, view))
    }

    fn departure_rate(&self) -> Expr {
        Expr::from(self.servers) * &self.service_rate
    }

    pub(super) fn most_admitted(&self) -> usize {
        self.room.map_or(self.most, |room| room.min(self.most))
    }

    /// `E[f(seen); let in]`.
    pub(super) fn sum_admitted(&self, f: &(dyn Fn(usize) -> Integer + Sync)) -> Result<Expr> {
        self.seen.expect(&|count| if count <= self.most_admitted() { f(count) } else { Integer::new() })
    }

    /// The probability that it is let in.
    pub(super) fn admitted(&self) -> Result<Expr> {
        if self.most_admitted() == self.most { Ok(Expr::one()) } else { self.sum_admitted(&|_| 1.into()) }
    }

    /// The probabilities that it is let in and `(seen - skipped)⁺` is 0, 1, ….
    pub(super) fn by_stages(&self, skipped: usize) -> Result<Vec<Expr>> {
        let mut probabilities = self.seen.probabilities()?;
        probabilities.truncate(self.most_admitted());
        let none: Expr = probabilities.drain(..skipped.min(probabilities.len())).sum();
        probabilities.insert(0, none);
        Ok(probabilities)
    }

    /// The same given that it is let in.
    fn given_admitted(&self, skipped: usize) -> Result<Vec<Expr>> {
        let (probabilities, admitted) = (self.by_stages(skipped)?, self.admitted()?);
        if admitted.is_one() {
            return Ok(probabilities);
        }
        job::parallel(probabilities.len(), |stages| probabilities[stages].checked_div(&admitted))
    }

    /// A moment of a time, from its value for each number seen in units of one over the departure rate.
    fn time_moment(&self, order: usize, given: impl Fn(usize) -> Integer + Sync) -> Result<Expr> {
        Ok(self.sum_admitted(&given)?.checked_div(&self.admitted()?)? / self.departure_rate().powi(order as i64))
    }

    /// The Erlang times, as `(rate, stages)`, that an arrival goes through if it makes `seen` in the system.
    fn times(&self, seen: usize, view: View) -> Vec<(Expr, usize)> {
        let wait = (self.departure_rate(), seen.saturating_sub(self.servers));
        let mut times = match view {
            View::Seen => Vec::new(),
            _ if wait.1 > 1 && !self.impatience.is_zero() => {
                let rates = Self { most: seen, ..self.clone() }.place_rates().into_iter().rev();
                let own = (view == View::Sojourn).then(Expr::one);
                rates.chain(own).map(|rate| (rate * &self.service_rate, 1)).collect()
            }
            View::Wait => vec![wait],
            View::Sojourn if self.servers == 1 => vec![(self.service_rate.clone(), seen)],
            View::Sojourn => vec![wait, (self.service_rate.clone(), 1)],
        };
        times.retain(|(_, stages)| *stages > 0);
        times
    }

    /// The law of the time for `i - skipped` departures.
    fn stages_form(&self, skipped: usize) -> Result<Form> {
        Ok(Form::erlang_mixture(&self.departure_rate(), &self.given_admitted(skipped)?))
    }

    fn wait_form(&self) -> Result<Form> {
        if self.impatience.is_zero() { self.stages_form(self.servers) } else { self.wait_with_abandonment() }
    }
}

/// A moment of the sojourn of an arrival that makes `count` in the system, in units of one over the departure rate.
pub fn sojourn_moment(count: usize, servers: usize, order: usize) -> Integer {
    let stages = count.saturating_sub(servers);
    // An exponential service adds r times its mean times the moment of one order less.
    let (mut wait, mut sojourn) = (Integer::from(1), Integer::from(1));
    for r in 1..=order {
        wait *= stages + r - 1;
        sojourn = sojourn * r * servers + &wait;
    }
    sojourn
}

struct Viewed(Customer, View);

impl Distribution for Viewed {
    fn form(&self) -> Result<Form> {
        let Self(customer, view) = self;
        match view {
            View::Seen => Ok(Form::from_masses((1usize..).map(Expr::from).zip(customer.seen.probabilities()?))),
            View::Wait => customer.wait_form(),
            View::Sojourn if customer.servers == 1 && customer.impatience.is_zero() => customer.stages_form(0),
            View::Sojourn => customer.wait_form()?.convolve(&Form::exponential(&customer.service_rate)),
        }
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let Self(customer, view) = self;
        Some(match view {
            View::Seen => customer.seen.expect(&|count| rug::ops::Pow::pow(Integer::from(count), order as u32)),
            _ if !customer.impatience.is_zero() => customer.moment_with_abandonment(order, *view),
            View::Wait => customer.time_moment(order, |count| rising(count.saturating_sub(customer.servers), order)),
            View::Sojourn => customer.time_moment(order, |count| sojourn_moment(count, customer.servers, order)),
        })
    }

    fn is_discrete(&self) -> bool {
        let Self(customer, view) = self;
        *view == View::Seen || (*view == View::Wait && customer.most_admitted() <= customer.servers)
    }

    fn components(&self) -> Option<Result<Vec<Component>>> {
        let Self(customer, view) = self;
        let component = |(probability, seen)| {
            let constant = if *view == View::Seen { seen } else { 0 };
            Component { seen, probability, times: customer.times(seen, *view), constant }
        };
        let probabilities = match view {
            View::Seen => customer.seen.probabilities(),
            _ => customer.given_admitted(0).map(|mut probabilities| probabilities.split_off(1)),
        };
        Some(probabilities.map(|chances| chances.into_iter().zip(1..).map(component).collect()))
    }
}
