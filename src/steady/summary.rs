//! The long-run averages of a queue, by whichever formula fits it.

use super::weights::Weights;
use super::{ArrivalView, PoissonWait, check_stable, exact_twins, float_digits};
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::support::wanted::{self, Route};
use crate::support::{Result, invalid, unsupported};

pub struct LongRun {
    pub arrivals: Law,
    pub service: Law,
    /// `None` is unlimited, here and for the capacity.
    pub servers: Option<usize>,
    pub capacity: Option<usize>,
}

pub struct Summary {
    pub load: Expr,
    /// The share of time with nobody present, where it is known.
    pub empty: Option<Expr>,
    /// The rate of arrivals that get in.
    pub throughput: Expr,
    pub wait: Expr,
    pub sojourn: Expr,
    /// Shares of all arrivals.
    pub blocked: Option<Expr>,
    pub abandoned: Option<Expr>,
}

impl Summary {
    /// That of exact twins, in floats of the digits that their floats had.
    pub fn rounded(self, digits: u32) -> Result<Self> {
        let round = |figure: Expr| figure.rounded(digits);
        Ok(Self {
            load: round(self.load)?,
            empty: self.empty.map(round).transpose()?,
            throughput: round(self.throughput)?,
            wait: round(self.wait)?,
            sojourn: round(self.sojourn)?,
            blocked: self.blocked.map(round).transpose()?,
            abandoned: self.abandoned.map(round).transpose()?,
        })
    }
}

impl LongRun {
    fn arrival_rate(&self) -> Result<Expr> {
        Expr::one()
            .checked_div(&self.arrivals.mean()?)
            .map_err(|_| invalid!("the mean time between arrivals must be positive, but is 0"))
    }

    fn load(&self) -> Result<Expr> {
        let offered = self.arrival_rate()? * self.service.mean()?;
        Ok(self.servers.map_or_else(Expr::zero, |servers| offered / Expr::from(servers)))
    }

    /// For a queue that turns nobody away.
    pub fn with_wait(&self, empty: Option<Expr>, wait: Expr) -> Result<Summary> {
        let (load, throughput, sojourn) = (self.load()?, self.arrival_rate()?, &wait + self.service.mean()?);
        Ok(Summary { load, empty, throughput, wait, sojourn, blocked: None, abandoned: None })
    }

    pub fn summary(&self, digits: u32) -> Result<Summary> {
        let crowded = self.servers.filter(|_| self.capacity.is_none());
        let Some((arrivals, service, known)) = exact_twins(&self.arrivals, &self.service, crowded)? else {
            let known = float_digits(&self.arrivals, &self.service, crowded)?;
            return self.solve(digits.min(known.unwrap_or(digits)));
        };
        let exact = wanted::on_route(Route::Floats, 0, || Self { arrivals, service, ..*self }.solve(digits)).0?;
        exact.rounded(known)
    }

    fn solve(&self, digits: u32) -> Result<Summary> {
        let rate = self.arrival_rate()?;
        let offered = &rate * self.service.mean()?;
        let poisson = self.arrivals.exponential_rate().is_some();
        let load = self.load()?;
        let summary = |empty, wait| self.with_wait(empty, wait);
        let servers = match (self.servers, self.capacity) {
            (servers, Some(capacity)) => return self.finite(servers.unwrap_or(capacity), capacity, &rate, &offered),
            (None, None) => return summary(poisson.then(|| (-&offered).exp()), Expr::zero()),
            (Some(servers), None) => servers,
        };
        let regular = self.arrivals.constant().is_some() && self.service.constant().is_some();
        if !(regular && load.is_one()) {
            check_stable(&load)?;
        }
        let idle = Expr::one() - &offered;
        if regular {
            return summary(Some(&idle * idle.step()?), Expr::zero());
        }
        if let Some(service_rate) = self.service.exponential_rate() {
            let view = ArrivalView::renewal(&self.arrivals, &service_rate, servers, digits)?;
            let empty = if poisson { view.finding(0)? } else { view.over_time(&offered)?.finding(0)? };
            return summary(Some(if servers == 1 { idle } else { empty }), view.wait().mean()?);
        }
        if poisson && servers == 1 {
            return summary(Some(idle), Law::new(PoissonWait::new(rate.clone(), &self.service)?).mean()?);
        }
        if let (Some(arrivals), Some(service), false) =
            (self.arrivals.phase_type(), self.service.phase_type(), load.is_symbolic())
        {
            let [empty, waiting] =
                super::neuts::empty_and_waiting(&arrivals, &service, servers, load.to_f64()?, digits)?;
            return summary(Some(if servers == 1 { idle } else { empty }), waiting / &rate);
        }
        Err(unsupported!("no exact steady state is known for these laws: use Kingman or Simulate")
            .help("Kingman(X, Y, s) approximates the mean wait"))
    }

    /// M/M/s with a limit on the number present, and Erlang's loss system for any service.
    fn finite(&self, servers: usize, capacity: usize, rate: &Expr, offered: &Expr) -> Result<Summary> {
        if self.arrivals.exponential_rate().is_none()
            || (capacity > servers && self.service.exponential_rate().is_none())
        {
            return Err(unsupported!(
                "a finite capacity needs exponential arrivals, and exponential service too if anyone may wait"
            ));
        }
        let weights = Weights::erlang(offered, servers);
        let empty = weights.sum(capacity, |_| 1.into())?.recip();
        let waiting = weights.sum(capacity, move |present| present.saturating_sub(servers).into())?;
        let blocked = Some(weights.at(capacity)? * &empty);
        let throughput = rate * weights.sum(capacity - 1, |_| 1.into())? * &empty;
        let wait = if capacity == servers { Expr::zero() } else { waiting * &empty / &throughput };
        Ok(Summary { load: offered / Expr::from(servers), throughput, blocked, ..self.with_wait(Some(empty), wait)? })
    }

    /// Kingman's approximation to the mean wait, in the form of Allen and Cunneen for several servers.
    pub fn kingman(&self, servers: usize) -> Result<Expr> {
        let variability = |law: &Law| law.statistic(Statistic::Variance)?.checked_div(&law.mean()?.square());
        let markov =
            ArrivalView::poisson(&self.arrival_rate()?, &Expr::one().checked_div(&self.service.mean()?)?, servers)?;
        Ok(markov.wait().mean()? * (variability(&self.arrivals)? + variability(&self.service)?) / Expr::from(2))
    }
}
