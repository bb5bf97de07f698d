//! What an arrival meets in the steady state when service is exponential: the number present has a geometric tail.

use std::cmp::Ordering;

use rug::Integer;
use rug::ops::Pow;

use super::weights::{Factor, Weights};
use super::{check_stable, power_difference};
use crate::algebra::Expr;
use crate::law::numeric::Whole;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::support::{Result, invalid, unsupported};

/// The chances of finding `0, 1, …, s - 1` present.
#[derive(Clone)]
enum Head {
    Listed(Vec<Expr>),
    /// Not listed, as thousands of long fractions are slow to reduce.
    Poisson {
        weights: Weights,
        empty: Expr,
    },
}

#[derive(Clone)]
pub struct ArrivalView {
    head: Head,
    servers: usize,
    /// The chance of finding every server busy.
    pub all_busy: Expr,
    /// From there on, each further customer multiplies the chance by this.
    ratio: Expr,
    service_rate: Expr,
}

impl ArrivalView {
    /// M/M/s, by Erlang's delay formula.
    pub fn poisson(arrival_rate: &Expr, service_rate: &Expr, servers: usize) -> Result<Self> {
        crate::support::Method::ErlangSums.note();
        let offered = arrival_rate / service_rate;
        let ratio = &offered / Expr::from(servers);
        check_stable(&ratio)?;
        let weights = Weights::erlang(&offered, servers);
        let tail = weights.at(servers)? / (Expr::one() - &ratio);
        let empty = (weights.sum(servers - 1, |_| 1.into())? + &tail).recip();
        let all_busy = tail * &empty;
        Ok(Self {
            head: Head::Poisson { weights, empty },
            servers,
            all_busy,
            ratio,
            service_rate: service_rate.clone(),
        })
    }

    /// From the head and, last, the whole tail, in any scale.
    pub(super) fn from_weights(weights: &[Expr], ratio: Expr, service_rate: &Expr) -> Self {
        let scale = weights.iter().cloned().sum::<Expr>().recip();
        let servers = weights.len() - 1;
        let head = Head::Listed(weights[..servers].iter().map(|weight| weight * &scale).collect());
        Self { head, servers, all_busy: &weights[servers] * scale, ratio, service_rate: service_rate.clone() }
    }

    /// The same queue as it is over time, and not as arrivals find it. `offered` is λ/μ.
    ///
    /// Arrivals that find `n - 1` balance the departures that leave `n - 1`.
    pub fn over_time(&self, offered: &Expr) -> Result<Self> {
        let mut chances = vec![Expr::zero()];
        for busy in 1..self.servers {
            chances.push(offered * self.finding(busy - 1)? / Expr::from(busy));
        }
        let all_busy = offered / Expr::from(self.servers) * (self.finding(self.servers - 1)? + &self.all_busy);
        chances[0] = Expr::one() - chances.iter().cloned().sum::<Expr>() - &all_busy;
        Ok(Self { head: Head::Listed(chances), all_busy, ..self.clone() })
    }

    /// The sum of `factor(k)` times the chance of finding `k`, over the numbers that leave a server free.
    fn head_sum(&self, factor: impl Factor) -> Result<Expr> {
        Ok(match &self.head {
            Head::Listed(chances) => chances.iter().enumerate().map(|(k, chance)| chance * Expr::from(factor(k))).sum(),
            Head::Poisson { weights, empty } => weights.sum(self.servers - 1, factor)? * empty,
        })
    }

    /// The chance of finding exactly so many present.
    pub fn finding(&self, present: usize) -> Result<Expr> {
        Ok(match (present.checked_sub(self.servers), &self.head) {
            (None, Head::Listed(chances)) => chances[present].clone(),
            (None, Head::Poisson { weights, empty }) => weights.at(present)? * empty,
            (Some(waiting), _) => &self.all_busy * (Expr::one() - &self.ratio) * self.ratio.powi(waiting as i64),
        })
    }

    pub fn wait(&self) -> Law {
        let rate = Expr::from(self.servers) * &self.service_rate * (Expr::one() - &self.ratio);
        Law::new(Form::erlang_mixture(&rate, &[Expr::one() - &self.all_busy, self.all_busy.clone()]))
    }

    pub fn sojourn(&self) -> Result<Law> {
        if self.servers == 1 {
            return Law::exponential(&self.service_rate * (Expr::one() - &self.ratio));
        }
        Ok(self.wait().plus(&Law::exponential(self.service_rate.clone())?))
    }
}

/// The number in the system, the arrival included. Neither tail is found by subtracting, where it may be small.
impl Whole for ArrivalView {
    fn range(&self) -> (usize, Option<usize>) {
        (1, None)
    }

    fn exactly(&self, number: usize) -> Result<Expr> {
        self.finding(number - 1)
    }

    fn at_most(&self, number: usize) -> Result<Expr> {
        if number >= self.servers {
            return Ok(Expr::one() - self.more_than(number)?);
        }
        self.head_sum(move |found| u8::from(found < number).into())
    }

    fn more_than(&self, number: usize) -> Result<Expr> {
        Ok(match number.checked_sub(self.servers) {
            None => self.head_sum(move |found| u8::from(found >= number).into())? + &self.all_busy,
            Some(waiting) => &self.all_busy * self.ratio.powi(waiting as i64),
        })
    }
}

impl Distribution for ArrivalView {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution has infinitely many values, and cannot be combined in closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let servers = self.servers;
        let head = self.head_sum(move |present| Integer::from(present + 1).pow(order as u32));
        let odds = &self.ratio / (Expr::one() - &self.ratio);
        let tail: Expr = (0..=order).map(|j| power_difference(servers + 1, order, j) * odds.powi(j as i64)).sum();
        Some(head.map(|head| head + tail * &self.all_busy))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(if curve == Curve::Laplace { self.laplace(at) } else { self.value(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

impl ArrivalView {
    fn laplace(&self, s: &Expr) -> Result<Expr> {
        let z = (-s).exp();
        let gap = Expr::one() - &self.ratio * &z;
        if matches!(gap.sign()?, Some(Ordering::Less | Ordering::Equal)) {
            return Err(invalid!("the transform is infinite there, as the tail falls only by {}", self.ratio.brief()));
        }
        let tail = self.finding(self.servers)? / gap;
        Ok((0..self.servers).rev().try_fold(tail, |sum, present| Ok(sum * &z + self.finding(present)?))? * z)
    }
}
