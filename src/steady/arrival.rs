//! What an arrival meets in the steady state when service is exponential: the number present has a geometric tail.

use std::cmp::Ordering;

use rug::Integer;
use rug::ops::Pow;

use super::erlang::Weights;
use super::{check_stable, power_difference};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile, excess};
use crate::support::{Result, invalid, limits, unsupported};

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
        let offered = arrival_rate / service_rate;
        let ratio = &offered / Expr::from(servers);
        check_stable(&ratio)?;
        limits::MEMORY.check(8.0 * (servers as f64).powi(2))?;
        let weights = Weights { offered, servers };
        let tail = weights.at(servers) / (Expr::one() - &ratio);
        let empty = (weights.sum(servers - 1, |_| 1.into()) + &tail).recip();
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

    /// The sum of `factor(k)` times the chance of finding `k`, over the numbers that leave a server free.
    fn head_sum(&self, factor: impl Fn(usize) -> Integer) -> Expr {
        match &self.head {
            Head::Listed(chances) => chances.iter().enumerate().map(|(k, chance)| chance * Expr::from(factor(k))).sum(),
            Head::Poisson { weights, empty } => weights.sum(self.servers - 1, factor) * empty,
        }
    }

    /// The chance of finding exactly so many present.
    pub fn finding(&self, present: usize) -> Expr {
        match (present.checked_sub(self.servers), &self.head) {
            (None, Head::Listed(chances)) => chances[present].clone(),
            (None, Head::Poisson { weights, empty }) => weights.at(present) * empty,
            (Some(waiting), _) => &self.all_busy * (Expr::one() - &self.ratio) * self.ratio.powi(waiting as i64),
        }
    }

    /// The chance of finding fewer than `count`, or for `Survival` the rest. Neither end is found by subtracting.
    fn tail(&self, curve: Curve, count: usize) -> Expr {
        match (curve, count.checked_sub(self.servers)) {
            (Curve::Survival, None) => self.head_sum(|k| u8::from(k >= count).into()) + &self.all_busy,
            (Curve::Survival, Some(waiting)) => &self.all_busy * self.ratio.powi(waiting as i64),
            (_, None) => self.head_sum(|k| u8::from(k < count).into()),
            (_, Some(_)) => Expr::one() - self.tail(Curve::Survival, count),
        }
    }

    pub fn wait(&self) -> Law {
        let rate = Expr::from(self.servers) * &self.service_rate * (Expr::one() - &self.ratio);
        Law::new(Form::erlang_mixture(&rate, &[Expr::one() - &self.all_busy, self.all_busy.clone()]))
    }

    fn lattice_quantile(&self, p: &Expr) -> Result<Quantile> {
        if p.is_one() {
            return Ok(Quantile::Infinite);
        }
        if p.is_zero() {
            return Ok(Quantile::At(Expr::one()));
        }
        let excess_at = |count: usize| excess(p, |curve| Ok(self.tail(curve, count)));
        let is_reached = |count: usize| Ok(excess_at(count)?.order(&Expr::zero())?.is_ge());
        let (mut low, mut high) = (0, 1);
        while !is_reached(high)? {
            limits::ROUNDS.check(high as f64)?;
            (low, high) = (high, 2 * high);
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            if is_reached(middle)? { high = middle } else { low = middle }
        }
        Ok(Quantile::reached(high.into(), &excess_at(high)?))
    }

    pub fn sojourn(&self) -> Result<Law> {
        if self.servers == 1 {
            return Law::exponential(&self.service_rate * (Expr::one() - &self.ratio));
        }
        Ok(self.wait().plus(&Law::exponential(self.service_rate.clone())?))
    }
}

/// The number in the system, the arrival included.
impl Distribution for ArrivalView {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this law has infinitely many values, and cannot be combined in closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let servers = self.servers;
        let head = self.head_sum(|present| Integer::from(present + 1).pow(order as u32));
        let odds = &self.ratio / (Expr::one() - &self.ratio);
        let tail: Expr = (0..=order).map(|j| power_difference(servers + 1, order, j) * odds.powi(j as i64)).sum();
        Some(Ok(head + tail * &self.all_busy))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(if curve == Curve::Laplace { self.laplace(at) } else { self.lattice_curve(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.lattice_quantile(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

impl ArrivalView {
    fn lattice_curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if at.is_symbolic() {
            return Err(unsupported!(
                "this law lives on the whole numbers, so t must be a number, but is {}",
                at.brief()
            ));
        }
        let floor = at.floor()?;
        let whole = at.coincides(&floor.clone().into())?;
        let count = if floor < 0 { 0 } else { floor.to_u32().map_or(u32::MAX as usize, |count| count as usize) };
        limits::ROUNDS.check(count as f64)?;
        Ok(match curve {
            Curve::Density if whole && count > 0 => self.finding(count - 1),
            Curve::Density => Expr::zero(),
            _ => self.tail(curve, count),
        })
    }

    fn laplace(&self, s: &Expr) -> Result<Expr> {
        let z = (-s).exp();
        let gap = Expr::one() - &self.ratio * &z;
        if matches!(gap.sign()?, Some(Ordering::Less | Ordering::Equal)) {
            return Err(invalid!("the transform is infinite there, as the tail falls only by {}", self.ratio.brief()));
        }
        let tail = self.finding(self.servers) / gap;
        Ok((0..self.servers).rev().fold(tail, |sum, present| sum * &z + self.finding(present)) * z)
    }
}
