//! The long-run averages of a queue, by whichever formula fits it.

use super::weights::Weights;
use super::{ArrivalView, PoissonWait, check_stable, neuts};
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::queue::customer::View;
use crate::queue::{Queue, UNLIMITED};
use crate::support::wanted::{self, Route};
use crate::support::{ErrorKind, Result, invalid, unsupported};

pub struct Summary {
    /// λ/(sμ), or with a finite population the fraction of time that a server is busy.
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
    fn rounded(self, digits: u32) -> Result<Self> {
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

impl Queue {
    fn arrival_rate(&self) -> Result<Expr> {
        Expr::one()
            .checked_div(&self.arrivals.mean()?)
            .map_err(|_| invalid!("the mean time between arrivals must be positive, but is 0"))
    }

    fn load(&self) -> Result<Expr> {
        let offered = self.arrival_rate()? * self.service.mean()?;
        Ok(if self.servers == UNLIMITED { Expr::zero() } else { offered / Expr::from(self.servers) })
    }

    /// For a queue that turns nobody away.
    fn with_wait(&self, empty: Option<Expr>, wait: Expr) -> Result<Summary> {
        let (load, throughput, sojourn) = (self.load()?, self.arrival_rate()?, &wait + self.service.mean()?);
        Ok(Summary { load, empty, throughput, wait, sojourn, blocked: None, abandoned: None })
    }

    /// The long-run averages.
    pub fn summary(&self, digits: u32) -> Result<Summary> {
        if self.patience.is_some() || self.population.is_some() {
            return self.birth_death_summary();
        }
        let by_formula = match self.steady_twin_digits()? {
            Some(known) => {
                let exact = wanted::on_route(Route::Floats, 0, || self.exact_twin().solve(digits)).0;
                exact.and_then(|exact| exact.rounded(known))
            }
            None => self.solve(digits.min(self.steady_digits()?.unwrap_or(digits))),
        };
        let is_single = self.is_plain() && self.servers == 1;
        match by_formula {
            Err(error) if error.kind() == ErrorKind::Unsupported && is_single && !self.has_symbolic_mean()? => {
                self.with_wait(Some(Expr::one() - self.load()?), self.steady(View::Wait, digits)?.mean()?)
            }
            summary => summary,
        }
    }

    fn birth_death_summary(&self) -> Result<Summary> {
        // An endless sum is taken to any precision, which a float's bounds do not allow.
        let known = self.twin_digits()?.filter(|_| self.most().is_none());
        let queue = if known.is_some() { self.exact_twin() } else { self.clone() };
        let Some(markov) = queue.steady_markov()? else {
            return self.by_general_chain()?.ok_or_else(|| {
                unsupported!("a patience or a finite population needs exponential or phase-type distributions")
                    .help("FitCoxian(mean=…, variance=…) gives a phase-type distribution")
            });
        };
        let summary = markov.summary()?;
        match known {
            Some(known) => summary.rounded(known),
            None => Ok(summary),
        }
    }

    /// `None` unless both times are phase-type.
    fn by_general_chain(&self) -> Result<Option<Summary>> {
        let known = self.twin_digits()?;
        let Some(chain) = if known.is_some() { self.exact_twin() } else { self.clone() }.as_chain()? else {
            return Ok(None);
        };
        let summary = chain.summary()?;
        Ok(Some(match known {
            Some(known) => summary.rounded(known)?,
            None => summary,
        }))
    }

    fn solve(&self, digits: u32) -> Result<Summary> {
        let rate = self.arrival_rate()?;
        let offered = &rate * self.service.mean()?;
        let poisson = self.arrivals.exponential_rate().is_some();
        let load = self.load()?;
        let summary = |empty, wait| self.with_wait(empty, wait);
        let servers = match (self.servers, self.room) {
            (servers, Some(room)) => return self.finite(servers.min(room), room, digits),
            (UNLIMITED, None) => return summary(poisson.then(|| (-&offered).exp()), Expr::zero()),
            (servers, None) => servers,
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
        if servers > 1 && self.service.constant().is_some() && !self.has_symbolic_mean()? {
            if !poisson {
                return summary(None, self.steady(View::Wait, digits)?.mean()?);
            }
            let [empty, waiting] = super::crommelin::averages(&offered, servers)?;
            return summary(Some(empty), waiting / &rate);
        }
        self.by_phases(servers, digits)?.ok_or_else(|| {
            unsupported!("no exact steady state is known for these distributions")
                .help("Kingman(X, Y, s) approximates the mean wait")
        })
    }

    /// `None` unless both times are phase-type, without symbols.
    fn by_phases(&self, servers: usize, digits: u32) -> Result<Option<Summary>> {
        let (rate, mean_service) = (self.arrival_rate()?, self.service.mean()?);
        let load = &rate * &mean_service / Expr::from(servers);
        let (Some(arrivals), Some(service), false) =
            (self.arrivals.phase_type(), self.service.phase_type(), self.has_symbolic_mean()?)
        else {
            return Ok(None);
        };
        let [empty, waiting, busy, blocked] =
            neuts::averages([arrivals, service], servers, self.room, load.to_f64()?, digits)?;
        if self.room.is_none() {
            return self
                .with_wait(Some(if servers == 1 { Expr::one() - load } else { empty }), waiting / rate)
                .map(Some);
        }
        // Little's law, for the servers and for the line.
        let throughput = busy / mean_service;
        let summary = self.with_wait(Some(empty), waiting / &throughput)?;
        Ok(Some(Summary { load, throughput, blocked: Some(blocked), ..summary }))
    }

    /// With a limit on the number present. M/M/s is exact, and so is Erlang's loss system for any service.
    fn finite(&self, servers: usize, capacity: usize, digits: u32) -> Result<Summary> {
        if self.arrivals.exponential_rate().is_none()
            || (capacity > servers && self.service.exponential_rate().is_none())
        {
            let summary =
                if self.has_symbolic_mean()? { self.by_general_chain() } else { self.by_phases(servers, digits) };
            return summary?.ok_or_else(|| {
                unsupported!(
                    "a finite room (system capacity) needs phase-type times, unless it is the loss system M/G/s/s"
                )
                .help("FitCoxian(mean=…, variance=…) gives a phase-type distribution")
            });
        }
        let rate = &self.arrival_rate()?;
        let offered = &(rate * self.service.mean()?);
        let weights = Weights::erlang(offered, servers);
        let empty = weights.sum(capacity, |_| 1.into())?.recip();
        let waiting = weights.sum(capacity, move |present| present.saturating_sub(servers).into())?;
        let blocked = Some(weights.at(capacity)? * &empty);
        let throughput = rate * weights.sum(capacity - 1, |_| 1.into())? * &empty;
        let wait = if capacity == servers { Expr::zero() } else { waiting * &empty / &throughput };
        Ok(Summary { load: offered / Expr::from(servers), throughput, blocked, ..self.with_wait(Some(empty), wait)? })
    }

    /// Kingman's approximation to the mean wait, in the form of Allen and Cunneen for several servers.
    pub fn kingman(&self) -> Result<Expr> {
        let variability = |law: &Law| law.statistic(Statistic::Variance)?.checked_div(&law.mean()?.square());
        let markov = ArrivalView::poisson(
            &self.arrival_rate()?,
            &Expr::one().checked_div(&self.service.mean()?)?,
            self.servers,
        )?;
        Ok(markov.wait().mean()? * (variability(&self.arrivals)? + variability(&self.service)?) / Expr::from(2))
    }
}
