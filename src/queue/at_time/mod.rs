//! The queue at a time: the number present, the wait of one who arrives then, and the time until a level is reached.

mod birth_death;
mod busy_period;
mod formula;
mod line;
mod number;
mod passage;
mod passage_law;
mod passage_time;
mod phases;
mod reflection;
mod stationary;
mod survey;
mod unlimited;
mod wait;

pub use birth_death::{BirthDeathChain, RateFunction};
pub use busy_period::busy_period;
pub use line::{Line, Shift, WaitInLine};
pub use stationary::Averages;
pub use unlimited::{Unlimited, limited_mean};

use crate::algebra::Expr;
use crate::law::Law;
use crate::queue::customer::View;
use crate::queue::{Queue, QueueChain, UNLIMITED};
use crate::support::{Error, Result, invalid, unsupported};
use phases::PhaseQueue;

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

impl Queue {
    /// The queue for the level kernel, which is quicker than the general chain, if that takes it at this time.
    fn phase_queue(&self, time: Option<&Expr>, start: Start) -> Result<Option<PhaseQueue>> {
        let (arrivals, service) =
            self.arrivals.phase_type().zip(self.service.phase_type()).ok_or_else(not_for_these_laws)?;
        let has_symbols = self.has_symbolic_mean()? || time.is_some_and(Expr::is_symbolic);
        if has_symbols && (time.is_some() || self.most().is_none()) {
            return Err(formula::has_none());
        } else if has_symbols || self.patience.is_some() || self.population.is_some() {
            return Ok(None);
        }
        let servers = Some(self.servers).filter(|servers| *servers < UNLIMITED);
        Ok(Some(PhaseQueue { arrivals, service, servers, room: self.room, start }))
    }

    fn general_chain(&self) -> Result<QueueChain> {
        self.as_chain()?.ok_or_else(not_for_these_laws)
    }

    fn number_with_phases(&self, time: Option<&Expr>, start: Start) -> Result<Law> {
        match self.phase_queue(time, start)? {
            Some(queue) => queue.number(time),
            None => self.general_chain()?.number(time),
        }
    }

    /// These methods take no intervals, so the twin answers for any floats, to the digits that those have.
    fn on_twin(&self, digits: u32, solve: impl FnOnce(&Self, Start) -> Result<Law>) -> Result<Law> {
        let present = self.present;
        check_within("k", present, self.most())?;
        match self.twin_digits()? {
            Some(digits) => Ok(solve(&self.exact_twin(), Start { present, digits })?.rounded(digits)),
            None => solve(self, Start { present, digits }),
        }
    }

    /// The number in the system at a time, or in the steady state for `None`.
    pub fn number(&self, time: Option<&Expr>, digits: u32) -> Result<Law> {
        let Some(time) = time else { return self.steady_number(digits) };
        self.on_twin(digits, |queue, start| {
            if time.is_zero() {
                return Ok(Law::deterministic(&start.present.into()));
            }
            if let Some(rate) = queue.arrivals.exponential_rate().filter(|_| queue.is_unlimited()) {
                return Ok(Law::new(Unlimited::at(&rate, &queue.service, time, start)?));
            }
            match queue.markov() {
                Some(markov) => BirthDeathChain::Queue(markov).number(Some(time), start),
                None => queue.number_with_phases(Some(time), start),
            }
        })
    }

    fn steady_number(&self, digits: u32) -> Result<Law> {
        if self.is_plain() {
            if self.arrivals.exponential_rate().is_some() {
                // Poisson arrivals see the averages over time.
                return Ok(self.steady(View::Seen, digits)?.affine(&Expr::one(), &Expr::from(-1)));
            } else if let Some(law) = self.time_average_number(digits)? {
                return Ok(law);
            }
        }
        self.on_twin(digits, |queue, start| match queue.steady_markov()? {
            Some(markov) if queue.is_unlimited() => {
                Ok(Law::new(Unlimited::poisson(markov.arrival / markov.service, start.digits)))
            }
            Some(markov) => BirthDeathChain::Queue(markov).number(None, start),
            None => queue.number_with_phases(None, start),
        })
    }

    /// The wait of one who arrives at a time, is let in, and never abandons.
    pub fn wait(&self, time: Option<&Expr>, digits: u32) -> Result<Law> {
        if time.is_none() && self.is_plain() {
            return self.steady(View::Wait, digits);
        }
        self.on_twin(digits, |queue, start| {
            if time.is_some_and(Expr::is_zero) && queue.most() == Some(start.present) {
                return Err(invalid!("nobody is admitted at time 0, as all the {} places are taken", start.present));
            } else if queue.has_no_line() {
                return Ok(Law::deterministic(&Expr::zero()));
            }
            match queue.markov() {
                Some(markov) => wait::law(&markov, time, start),
                None => match queue.phase_queue(time, start)? {
                    Some(queue) => queue.wait(time),
                    None => queue.general_chain()?.wait(time),
                },
            }
        })
    }

    /// The steady one of an exponential queue, without trying for a formula.
    pub fn steady_wait_in_floats(&self, digits: u32) -> Result<Law> {
        self.on_twin(digits, |queue, start| wait::refined(&queue.require_markov("patience")?, None, start))
    }

    /// The time until the number first reaches `level`.
    pub fn passage(&self, level: usize, digits: u32) -> Result<Law> {
        check_within("level", level, self.most())?;
        self.on_twin(digits, |queue, start| {
            if let Some(markov) = queue.markov() {
                return BirthDeathChain::Queue(markov).passage(level, start);
            } else if level == start.present {
                return Ok(Law::deterministic(&Expr::zero()));
            }
            let is_busy_period = level < start.present && queue.is_plain() && queue.servers == 1;
            match queue.arrivals.exponential_rate().filter(|_| is_busy_period) {
                Some(rate) => busy_period(&rate, &queue.service, start.present - level, start.digits),
                None => queue.general_chain()?.passage(level),
            }
        })
    }
}

fn not_for_these_laws() -> Error {
    unsupported!(
        "the queue at a time needs exponential or phase-type distributions, or Poisson arrivals and s=infinity"
    )
    .help("FitCoxian(mean=…, variance=…) gives a phase-type distribution")
}
