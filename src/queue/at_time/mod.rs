//! The queue at a time: the number present, the wait of one who arrives then, and the time until a level is reached.

mod birth_death;
mod busy_period;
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

pub use birth_death::{BirthDeathChain, RateFunction};
pub use busy_period::busy_period;
pub use line::{Line, Shift, WaitInLine};
pub use stationary::Averages;
pub use unlimited::{Unlimited, limited_mean};

use crate::algebra::Expr;
use crate::law::{Law, PhaseType};
use crate::queue::customer::View;
use crate::queue::{Queue, UNLIMITED};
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

fn check_numeric(time: &Expr) -> Result<()> {
    if time.is_symbolic() { Err(formula::has_none()) } else { Ok(()) }
}

impl Queue {
    fn phases(&self) -> Result<(PhaseType, PhaseType)> {
        if self.patience.is_some() || self.population.is_some() {
            return Err(unsupported!("a patience or a finite population needs exponential distributions for X and Y"));
        }
        self.arrivals.phase_type().zip(self.service.phase_type()).ok_or_else(not_for_these_laws)
    }

    fn phase_queue(&self, start: Start) -> Result<PhaseQueue> {
        let (arrivals, service) = self.phases()?;
        if self.has_symbolic_mean()? {
            return Err(formula::has_none());
        }
        let servers = Some(self.servers).filter(|servers| *servers < UNLIMITED);
        Ok(PhaseQueue { arrivals, service, servers, room: self.room, start })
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
                None => check_numeric(time).and_then(|()| queue.phase_queue(start)?.number(Some(time))),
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
            None => queue.phase_queue(start)?.number(None),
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
                None => time.map_or(Ok(()), check_numeric).and_then(|()| queue.phase_queue(start)?.wait(time)),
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
            } else if level > start.present || queue.room.is_some() {
                let (arrivals, service) = queue.phases()?;
                return phase_passage::law(&arrivals, &service, queue.servers, queue.room, start.present, level);
            }
            match queue.arrivals.exponential_rate().filter(|_| queue.is_plain() && queue.servers == 1) {
                Some(rate) => busy_period(&rate, &queue.service, start.present - level, start.digits),
                None => Err(unsupported!("with these distributions, a passage to a lower level needs a finite room (system capacity), or M/G/1")
                    .help("give a capacity that is seldom reached, such as room=50")),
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
