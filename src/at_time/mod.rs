//! The queue at a time: the number present, the wait of one who arrives then, and the time until a level is reached.

mod busy_period;
mod chain;
mod formula;
mod line;
mod number;
mod passage;
mod passage_law;
mod passage_time;
mod phase_passage;
mod phases;
mod reflection;
mod stationary;
mod survey;
mod unlimited;
mod wait;

pub use busy_period::busy_period;
pub use chain::{Chain, Pool, RateFunction, UNLIMITED};
pub use line::{Line, Shift, WaitInLine};
pub use unlimited::{Unlimited, limited_mean};

use crate::algebra::Expr;
use crate::law::{Law, PhaseType};
use crate::steady::{LongRun, Summary, time_average_number};
use crate::support::{Error, ErrorKind, Result, invalid, unsupported};
use crate::transient::{System, View};
use phases::PhaseQueue;

#[derive(Clone)]
pub struct Queue {
    pub arrivals: Law,
    pub service: Law,
    /// `None` is unlimited, in each of these.
    pub servers: Option<usize>,
    pub room: Option<usize>,
    /// An exponential law.
    pub patience: Option<Law>,
    pub population: Option<usize>,
}

/// The number present at time zero, who start their service then, and the digits that floats should have.
#[derive(Clone, Copy)]
pub struct Start {
    pub present: usize,
    pub digits: u32,
}

fn check_within(name: &str, number: usize, most: Option<usize>) -> Result<()> {
    match most {
        Some(most) if number > most => Err(invalid!("{name} is {number}, but there can be at most {most} present")),
        _ => Ok(()),
    }
}

fn check_numeric(time: &Expr) -> Result<()> {
    if time.is_symbolic() { Err(formula::has_none()) } else { Ok(()) }
}

impl Queue {
    fn laws(&self) -> impl Iterator<Item = &Law> {
        [&self.arrivals, &self.service].into_iter().chain(&self.patience)
    }

    fn is_symbolic(&self) -> Result<bool> {
        Ok(self.laws().map(Law::mean).collect::<Result<Vec<_>>>()?.iter().any(Expr::is_symbolic))
    }

    fn most(&self) -> Option<usize> {
        self.room.into_iter().chain(self.population).min()
    }

    /// Whether everyone who is let in is served at once.
    fn has_no_line(&self) -> bool {
        self.servers.is_none_or(|servers| self.most().is_some_and(|most| most <= servers))
    }

    /// The pool with these means, whatever the laws are.
    fn pool_of_means(&self) -> Result<Pool<Expr>> {
        let rate = |law: &Law| Expr::one().checked_div(&law.mean()?);
        Ok(Pool {
            arrival: rate(&self.arrivals)?,
            service: rate(&self.service)?,
            patience: self.patience.as_ref().map_or(Ok(Expr::zero()), rate)?,
            servers: self.servers.unwrap_or(UNLIMITED),
            room: self.room,
            population: self.population,
        })
    }

    fn pool(&self) -> Result<Option<Pool<Expr>>> {
        self.laws().all(|law| law.exponential_rate().is_some()).then(|| self.pool_of_means()).transpose()
    }

    /// A pool with the same steady number. Only the mean of service counts where nobody waits, and only the mean of
    /// the time away in a population.
    fn steady_pool(&self) -> Result<Option<Pool<Expr>>> {
        let arrivals_fit = self.population.is_some() || self.arrivals.exponential_rate().is_some();
        let service_fits = self.has_no_line() || self.service.exponential_rate().is_some();
        (arrivals_fit && service_fits).then(|| self.pool_of_means()).transpose()
    }

    fn phases(&self) -> Result<(PhaseType, PhaseType)> {
        if self.patience.is_some() || self.population.is_some() {
            return Err(unsupported!("patience and a population need exponential laws for X and Y")
                .help("Station(..., method=\"simulate\") takes any service and patience"));
        }
        self.arrivals.phase_type().zip(self.service.phase_type()).ok_or_else(not_for_these_laws)
    }

    fn phase_queue(&self, start: Start) -> Result<PhaseQueue> {
        let (arrivals, service) = self.phases()?;
        if self.is_symbolic()? {
            return Err(formula::has_none());
        }
        Ok(PhaseQueue { arrivals, service, servers: self.servers, room: self.room, start })
    }

    fn system(&self, servers: usize) -> System {
        System { arrivals: self.arrivals.clone(), service: self.service.clone(), present: 0, servers }
    }

    /// The servers, if there is nothing else to the queue.
    fn plain_servers(&self) -> Option<usize> {
        self.servers.filter(|_| self.most().is_none() && self.patience.is_none())
    }

    /// Answers for the exact laws that any floats stand for, to the digits that those have.
    fn on_twins(&self, start: Start, solve: impl FnOnce(&Self, Start) -> Result<Law>) -> Result<Law> {
        check_within("k", start.present, self.most())?;
        let Some(digits) = self.laws().filter_map(Law::float_digits).min() else { return solve(self, start) };
        if self.is_symbolic()? {
            return solve(self, start);
        }
        Ok(solve(&self.exact_twin(), Start { digits, ..start })?.rounded(digits))
    }

    fn exact_twin(&self) -> Self {
        Self {
            arrivals: self.arrivals.exact_twin(),
            service: self.service.exact_twin(),
            patience: self.patience.as_ref().map(Law::exact_twin),
            ..*self
        }
    }

    /// The number in the system at a time, or in the steady state for `None`.
    pub fn number(&self, time: Option<&Expr>, start: Start) -> Result<Law> {
        let Some(time) = time else { return self.steady_number(start) };
        self.on_twins(start, |queue, start| {
            if time.is_zero() {
                return Ok(Law::deterministic(&start.present.into()));
            }
            if let Some(rate) = queue.arrivals.exponential_rate().filter(|_| queue.servers.or(queue.most()).is_none()) {
                return Ok(Law::new(Unlimited::at(&rate, &queue.service, time, start)?));
            }
            match queue.pool()? {
                Some(pool) => Chain::Pool(pool).number(Some(time), start),
                None => check_numeric(time).and_then(|()| queue.phase_queue(start)?.number(Some(time))),
            }
        })
    }

    fn steady_number(&self, start: Start) -> Result<Law> {
        if let Some(servers) = self.plain_servers() {
            if self.arrivals.exponential_rate().is_some() {
                // Poisson arrivals see the averages over time.
                return Ok(self
                    .system(servers)
                    .steady(View::Seen, start.digits)?
                    .affine(&Expr::one(), &Expr::from(-1)));
            } else if let Some(law) = time_average_number(&self.arrivals, &self.service, servers, start.digits)? {
                return Ok(law);
            }
        }
        self.on_twins(start, |queue, start| match queue.steady_pool()? {
            Some(pool) if queue.servers.or(queue.most()).is_none() => {
                Ok(Law::new(Unlimited::poisson(pool.arrival / pool.service, start.digits)))
            }
            Some(pool) => Chain::Pool(pool).number(None, start),
            None => queue.phase_queue(start)?.number(None),
        })
    }

    /// The wait of one who arrives at a time, is let in, and never gives up.
    pub fn wait(&self, time: Option<&Expr>, start: Start) -> Result<Law> {
        if let (None, Some(servers)) = (time, self.plain_servers()) {
            return self.system(servers).steady(View::Wait, start.digits);
        }
        self.on_twins(start, |queue, start| {
            if time.is_some_and(Expr::is_zero) && queue.most() == Some(start.present) {
                return Err(invalid!("nobody is let in at time 0, as all the {} places are taken", start.present));
            } else if queue.has_no_line() {
                return Ok(Law::deterministic(&Expr::zero()));
            }
            match queue.pool()? {
                Some(pool) => wait::in_pool(&pool, time, start),
                None => time.map_or(Ok(()), check_numeric).and_then(|()| queue.phase_queue(start)?.wait(time)),
            }
        })
    }

    /// The time until the number first reaches `level`.
    pub fn passage(&self, level: usize, start: Start) -> Result<Law> {
        check_within("level", level, self.most())?;
        self.on_twins(start, |queue, start| {
            if let Some(pool) = queue.pool()? {
                return Chain::Pool(pool).passage(level, start);
            } else if level == start.present {
                return Ok(Law::deterministic(&Expr::zero()));
            } else if level > start.present || queue.room.is_some() {
                let (arrivals, service) = queue.phases()?;
                let servers = queue.servers.unwrap_or(UNLIMITED);
                return phase_passage::law(&arrivals, &service, servers, queue.room, start.present, level);
            }
            match (queue.arrivals.exponential_rate(), queue.plain_servers()) {
                (Some(rate), Some(1)) => busy_period(&rate, &queue.service, start.present - level, start.digits),
                _ => Err(unsupported!("with these laws, a passage to a lower level needs a finite room, or M/G/1")
                    .help("give a room that is seldom full, such as room=50")),
            }
        })
    }

    /// The long-run averages.
    pub fn summary(&self, digits: u32) -> Result<Summary> {
        if self.patience.is_none() && self.population.is_none() {
            let (arrivals, service) = (self.arrivals.clone(), self.service.clone());
            let queue = LongRun { arrivals, service, servers: self.servers, capacity: self.room };
            return match queue.summary(digits) {
                Err(error)
                    if error.kind() == ErrorKind::Unsupported
                        && self.plain_servers() == Some(1)
                        && !self.is_symbolic()? =>
                {
                    let idle = Expr::one() - self.service.mean()? / self.arrivals.mean()?;
                    queue.with_wait(Some(idle), self.system(1).steady(View::Wait, digits)?.mean()?)
                }
                summary => summary,
            };
        }
        // An endless sum is taken to any precision, which a float's bounds do not allow.
        let known = self.laws().filter_map(Law::float_digits).min().filter(|_| self.most().is_none());
        let twin = if known.is_some() && !self.is_symbolic()? { Some(self.exact_twin()) } else { None };
        let Some(pool) = twin.as_ref().unwrap_or(self).steady_pool()? else {
            return Err(unsupported!(
                "patience and a population need exponential service, and patience Poisson arrivals"
            ));
        };
        let summary = stationary::summary(&pool)?;
        match twin.and(known) {
            Some(known) => summary.rounded(known),
            None => Ok(summary),
        }
    }
}

fn not_for_these_laws() -> Error {
    unsupported!("the queue at a time needs exponential or phase-type laws, or Poisson arrivals and s=infinity").help(
        "FitCoxian(mean=…, variance=…) gives a phase-type law, and Station(..., method=\"simulate\") takes any service",
    )
}
