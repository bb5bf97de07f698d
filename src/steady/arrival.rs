//! What an arrival meets in the steady state when service is exponential: the number present has a geometric tail.

use std::cmp::Ordering;

use super::{check_stable, power_difference};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::support::{Result, invalid, job, limits, unsupported};

#[derive(Clone)]
pub struct ArrivalView {
    /// The chance of finding `0, 1, …, s - 1` present.
    head: Vec<Expr>,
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
        let mut weights = vec![Expr::one()];
        for present in 1..=servers {
            weights.push(&weights[present - 1] * &offered / Expr::from(present));
        }
        weights[servers] = &weights[servers] / (Expr::one() - &ratio);
        Ok(Self::from_weights(&weights, ratio, service_rate))
    }

    /// From the head and, last, the whole tail, in any scale.
    pub(super) fn from_weights(weights: &[Expr], ratio: Expr, service_rate: &Expr) -> Self {
        let scale = weights.iter().cloned().sum::<Expr>().recip();
        let (tail, head) = (&weights[weights.len() - 1], &weights[..weights.len() - 1]);
        let head = head.iter().map(|weight| weight * &scale).collect();
        Self { head, all_busy: tail * scale, ratio, service_rate: service_rate.clone() }
    }

    /// The chance of finding exactly so many present.
    pub fn finding(&self, present: usize) -> Expr {
        match present.checked_sub(self.head.len()) {
            None => self.head[present].clone(),
            Some(waiting) => &self.all_busy * (Expr::one() - &self.ratio) * self.ratio.powi(waiting as i64),
        }
    }

    fn finding_at_least(&self, present: usize) -> Expr {
        match present.checked_sub(self.head.len()) {
            None => self.head[present..].iter().cloned().sum::<Expr>() + &self.all_busy,
            Some(waiting) => &self.all_busy * self.ratio.powi(waiting as i64),
        }
    }

    pub fn wait(&self) -> Law {
        let rate = Expr::from(self.head.len()) * &self.service_rate * (Expr::one() - &self.ratio);
        Law::new(Form::erlang_mixture(&rate, &[Expr::one() - &self.all_busy, self.all_busy.clone()]))
    }

    pub fn sojourn(&self) -> Result<Law> {
        if self.head.len() == 1 {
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
        let servers = self.head.len();
        let power = |count: usize| Expr::from(count).powi(order as i64);
        let head: Expr = self.head.iter().enumerate().map(|(present, chance)| chance * power(present + 1)).sum();
        let odds = &self.ratio / (Expr::one() - &self.ratio);
        let tail: Expr = (0..=order).map(|j| power_difference(servers + 1, order, j) * odds.powi(j as i64)).sum();
        Some(Ok(head + tail * &self.all_busy))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(if curve == Curve::Laplace { self.laplace(at) } else { self.lattice_curve(curve, at) })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        if p.is_one() {
            return Some(Ok(Quantile::Infinite));
        }
        let reached = |count: usize| job::or_abort((Expr::one() - self.finding_at_least(count)).order(p)).is_ge();
        let (mut low, mut high) = (0, 1);
        while !reached(high) {
            (low, high) = (high, 2 * high);
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if reached(middle) { &mut high } else { &mut low }) = middle;
        }
        Some(Ok(Quantile::At(high.into())))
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
        let whole = at.equals(&floor.clone().into())?;
        let count = if floor < 0 { 0 } else { floor.to_u32().map_or(u32::MAX as usize, |count| count as usize) };
        limits::ROUNDS.check(count as f64)?;
        Ok(match curve {
            Curve::Density if whole && count > 0 => self.finding(count - 1),
            Curve::Density => Expr::zero(),
            Curve::Survival => self.finding_at_least(count),
            _ => Expr::one() - self.finding_at_least(count),
        })
    }

    fn laplace(&self, s: &Expr) -> Result<Expr> {
        let z = (-s).exp();
        let gap = Expr::one() - &self.ratio * &z;
        if matches!(gap.sign()?, Some(Ordering::Less | Ordering::Equal)) {
            return Err(invalid!("the transform is infinite there, as the tail falls only by {}", self.ratio.brief()));
        }
        let tail = self.finding(self.head.len()) / gap;
        Ok(self.head.iter().rev().fold(tail, |sum, chance| sum * &z + chance) * z)
    }
}
