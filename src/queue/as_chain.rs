//! The questions that a queue puts to the general chain, where no special method takes its distributions and options.

use std::sync::Arc;

use super::as_rules::words;
use super::steady::Summary;
use super::{Queue, QueueRules, ServerPhases, UNLIMITED};
use crate::algebra::Expr;
use crate::chain::{Along, Polynomial, Quotient, Ray, Rules, Stretch, Successors};
use crate::law::chain::{FloatDigits, Handover, OfState, Process, Reading, Stop};
use crate::law::{Curve, Law};
use crate::support::{Result, limits};

pub struct QueueChain {
    queue: Queue,
    rules: Arc<QueueRules>,
    process: Arc<Process>,
}

/// The number in the system.
struct Present;

impl OfState<Reading> for Present {
    fn at(&self, state: &[i64]) -> Result<Reading> {
        Ok(Reading::Whole(state[0]))
    }

    fn along(&self, ray: &Ray) -> Along<Quotient> {
        let value = Quotient::whole(Polynomial::line(ray.state[0], ray.step[0]));
        Ok(Stretch { value, length: crate::chain::FOR_EVER })
    }
}

/// Whether just so many are in the system.
struct PresentIs(i64);

impl OfState<bool> for PresentIs {
    fn at(&self, state: &[i64]) -> Result<bool> {
        Ok(state[0] == self.0)
    }

    fn along(&self, ray: &Ray) -> Along<Quotient> {
        let (sign, length) = Polynomial::line(ray.state[0] - self.0, ray.step[0]).sign_and_length();
        Ok(Stretch { value: Quotient::whole(Polynomial::constant(i64::from(sign.is_eq()))), length })
    }
}

/// Those ahead of a tagged customer, as `[ahead, busy...]`. Nobody who comes later matters.
struct Ahead {
    rules: Arc<QueueRules>,
    /// Whether the tagged customer abandons too.
    is_impatient: bool,
}

/// The states of [`Ahead`] in which the wait has ended.
const SERVED: [i64; 1] = [-1];
const ABANDONED: [i64; 1] = [-2];

impl Ahead {
    fn state(&self, ahead: usize, busy: &[u32]) -> Vec<i64> {
        if ahead < self.rules.servers.count { SERVED.to_vec() } else { words(ahead, busy, &[]) }
    }
}

impl Rules for Ahead {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        if state == SERVED || state == ABANDONED {
            return Ok(());
        }
        let QueueRules { servers, patience, .. } = &*self.rules;
        let state = self.rules.state(state);
        let ahead = state.present;
        servers.phase_changes(&state.busy, &mut |busy, rate| moves.add(&self.state(ahead, &busy), &rate));
        servers.departures(ahead, &state.busy, &mut |busy, rate| moves.add(&self.state(ahead - 1, &busy), &rate));
        moves.add(&self.state(ahead - 1, &state.busy), &(patience * Expr::from(ahead - servers.count)));
        if self.is_impatient {
            moves.add(&ABANDONED, patience);
        }
        Ok(())
    }

    fn is_known_finite(&self) -> bool {
        true
    }
}

impl Queue {
    /// `None` unless the times are phase-type, and any patience is exponential.
    pub fn as_chain(&self) -> Result<Option<QueueChain>> {
        let Some(rules) = self.rules().map(Arc::new) else { return Ok(None) };
        let process =
            Process::new(vec![rules.clone()], Vec::new(), rules.start(self.present)?, FloatDigits::default())?;
        Ok(Some(QueueChain { queue: self.clone(), rules, process }))
    }
}

impl QueueChain {
    /// Refuses at once a queue in which the servers that are likely to be busy by a time have too many states.
    fn check_size(&self, time: Option<&Expr>) -> Result<()> {
        let Queue { arrivals, service, servers, population, .. } = &self.queue;
        if self.queue.has_symbolic_mean()? || time.is_some_and(Expr::is_symbolic) {
            return Ok(());
        }
        let span = service.mean()?.to_f64()?.min(time.map_or(Ok(f64::INFINITY), Expr::to_f64)?);
        let offered = span / arrivals.mean()?.to_f64()? * population.unwrap_or(1) as f64;
        let busy = (offered as usize).min(*servers).min(self.queue.most().unwrap_or(UNLIMITED));
        limits::STATES.check(ServerPhases::count(self.rules.servers.service.len(), busy, busy).to_f64())
    }

    /// The number in the system at a time, or in the steady state for `None`.
    pub fn number(&self, time: Option<&Expr>) -> Result<Law> {
        self.check_size(time)?;
        self.process.law_at(time.cloned(), Arc::new(Present))
    }

    /// The time until the number in the system first reaches `level`.
    pub fn passage(&self, level: usize) -> Result<Law> {
        let passage = self.process.passage(Stop { target: Arc::new(PresentIs(level as i64)), unless: None })?;
        // A small one is a phase-type distribution, which has closed forms and serves as a time in other models.
        passage.phase_type().map_or(Ok(passage), |phases| phases.into_checked_law())
    }

    /// The time until service starts, for one who arrives at a time and is let in. It is infinite if he `is_impatient`,
    /// and abandons.
    fn time_to_service(&self, time: Option<&Expr>, is_impatient: bool) -> Result<Law> {
        self.check_size(time)?;
        let ahead = Arc::new(Ahead { rules: self.rules.clone(), is_impatient });
        // At time zero the state of the servers does not depend on the clocks, of which none may be able to ring yet.
        let is_at_start = time.is_some_and(Expr::is_zero);
        let entry = {
            let ahead = ahead.clone();
            move |state: &[i64]| {
                let state = ahead.rules.state(state);
                let rate = if is_at_start { Expr::one() } else { ahead.rules.arrival_rate(&state) };
                let is_admitted = !rate.is_zero() && !ahead.rules.is_full(state.present);
                is_admitted.then(|| (ahead.state(state.present, &state.busy), rate))
            }
        };
        Ok(Law::by_either_route(Handover {
            from: self.process.clone(),
            time: time.cloned(),
            entry: Arc::new(entry),
            heaviest: self.rules.highest_arrival_rate(),
            rules: ahead,
            stop: Stop { target: Arc::new(PresentIs(SERVED[0])), unless: None },
        }))
    }

    /// The wait of one who arrives at a time, is let in, and never abandons.
    pub fn wait(&self, time: Option<&Expr>) -> Result<Law> {
        self.time_to_service(time, false)
    }

    /// In the steady state, the share of those let in whose service starts within a time.
    pub fn served_within(&self, within: &Expr) -> Result<Expr> {
        self.time_to_service(None, true)?.curve(Curve::Cdf, within)
    }

    /// The steady mean of a function of the number present and of the rate of arrivals.
    fn steady_mean(&self, function: impl Fn(usize, Expr) -> Expr + Send + Sync + 'static) -> Result<Expr> {
        let rules = self.rules.clone();
        let read = move |state: &[i64]| {
            let state = rules.state(state);
            Ok(Reading::Number(function(state.present, rules.arrival_rate(&state))))
        };
        self.process.law_at(None, Arc::new(read))?.mean()
    }

    /// Each figure is a sum of its own, as one that is small would lose its digits in a difference of the others.
    pub fn summary(&self) -> Result<Summary> {
        self.check_size(None)?;
        let Queue { servers, room, population, .. } = self.queue;
        let only_if = |holds: bool, value: Expr| if holds { value } else { Expr::zero() };
        let mean_service = self.queue.service.mean()?;
        let offered = match population {
            Some(_) => self.steady_mean(|_, rate| rate)?,
            None => self.queue.arrivals.mean()?.recip(),
        };
        let throughput = match room {
            Some(room) => self.steady_mean(move |present, rate| only_if(present < room, rate))?,
            None => offered.clone(),
        };
        let blocked =
            |room: usize| Ok(self.steady_mean(move |present, rate| only_if(present == room, rate))? / &offered);
        let waiting = match self.queue.has_no_line() {
            true => Expr::zero(),
            false => self.steady_mean(move |present, _| present.saturating_sub(servers).into())?,
        };
        let busy = self.steady_mean(move |present, _| present.min(servers).into())?;
        // A finite source has no arrival rate of its own, so its load is the utilization.
        let erlangs = if population.is_some() { busy.clone() } else { &offered * mean_service };
        Ok(Summary {
            load: only_if(servers < UNLIMITED, erlangs / Expr::from(servers)),
            empty: Some(self.number(None)?.curve(Curve::Cdf, &Expr::zero())?),
            // Little's law, for the line and for the whole system.
            wait: &waiting / &throughput,
            sojourn: (busy + &waiting) / &throughput,
            blocked: room.map(blocked).transpose()?,
            abandoned: self.queue.patience.is_some().then(|| waiting * &self.rules.patience / &offered),
            throughput,
        })
    }
}
