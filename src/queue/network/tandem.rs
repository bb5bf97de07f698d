//! The n-th arrival's time through single servers in a row.
//!
//! Nobody overtakes, so later arrivals do not matter. The time is that until the line is empty, with no more arrivals,
//! from its distribution just after that one.

use std::sync::Arc;

use crate::algebra::Expr;
use crate::chain::{Arithmetic, Chain, Measure, Precision, Rounds, Rules, Successors};
use crate::law::chain::{FloatDigits, Process, Stop, Weighted};
use crate::law::route::{Problem, Routes};
use crate::law::{Law, PhaseType};
use crate::numeric::binomial;
use crate::support::{Method, Result, limits, unsupported};

/// A state is the arrivals that have been counted, the phase of the gap, and each station's number and phase.
const COUNTED: usize = 0;
const GAP: usize = 1;
/// In place of a phase: the gap or the service has not begun; or the service is over, and the next station is full.
const NOT_BEGUN: i64 = -1;
const BLOCKED: i64 = -2;
/// Up to so many customers the exact route is as quick as floats.
const FEW_CUSTOMERS: usize = 10;

#[derive(Clone)]
pub struct Tandem {
    /// `None` if all come at once.
    pub gaps: Option<PhaseType>,
    pub services: Vec<PhaseType>,
    /// For each station, counting the one in service.
    pub rooms: Vec<Option<usize>>,
    pub present: Vec<usize>,
    pub n: usize,
    /// Those of the floats that these exact times stand for.
    pub float_digits: Option<u32>,
}

/// What a state in which someone has just arrived does next.
#[derive(Clone, Copy, PartialEq)]
enum Arrivals {
    GoOn,
    /// They are counted, and the chain stops at the n-th.
    Counted,
    Ended,
}

struct Line(Tandem, Arrivals);

fn number(station: usize) -> usize {
    GAP + 1 + 2 * station
}

fn phase(station: usize) -> usize {
    number(station) + 1
}

impl Tandem {
    /// What a state turns into at once: those who are done move on where there is room, and free servers begin.
    fn settled(&self, mut state: Vec<i64>, weight: Expr) -> Weighted<Vec<i64>> {
        for station in (0..self.services.len()).rev() {
            let next = station + 1;
            let is_full =
                self.rooms.get(next).is_some_and(|room| room.is_some_and(|room| state[number(next)] == room as i64));
            if state[phase(station)] == BLOCKED && !is_full {
                (state[number(station)], state[phase(station)]) = (state[number(station)] - 1, NOT_BEGUN);
                state.get_mut(number(next)).into_iter().for_each(|count| *count += 1);
            }
        }
        let begins = |station: &usize| state[number(*station)] > 0 && state[phase(*station)] == NOT_BEGUN;
        let Some(station) = (0..self.services.len()).find(begins) else { return vec![(state, weight)] };
        let begin = |(first, probability): (usize, &Expr)| {
            self.settled(with(&state, phase(station), first as i64), &weight * probability)
        };
        self.services[station].entries().flat_map(begin).collect()
    }

    fn customers(&self) -> usize {
        self.n + self.present.iter().sum::<usize>()
    }

    fn laws(&self) -> impl Iterator<Item = &PhaseType> {
        self.gaps.iter().chain(&self.services)
    }

    fn is_symbolic(&self) -> bool {
        self.laws().flat_map(PhaseType::parameters).any(Expr::is_symbolic)
    }

    /// Roughly the states with at most so many customers in the line.
    fn states(&self, customers: usize) -> f64 {
        let unlimited = self.rooms.iter().filter(|room| room.is_none_or(|room| room >= customers)).count();
        let rooms: f64 =
            self.rooms.iter().flatten().filter(|room| **room < customers).map(|room| *room as f64 + 1.5).product();
        let phases: f64 = self.laws().map(|law| law.len() as f64).product();
        let placings = |stations: usize| binomial(customers + stations, stations.min(customers)).to_f64();
        (placings(unlimited) * rooms).min(placings(self.services.len())) * phases
    }

    fn check_size(&self, arithmetic: Arithmetic) -> Result<()> {
        let (customers, stations) = (self.customers(), self.services.len() as f64);
        limits::ITEMS.check(customers as f64)?;
        let rounds = if self.gaps.is_some() { self.n as f64 } else { 1.0 };
        let Arithmetic::Floats(precision) = arithmetic else {
            // Each jump adds about a word to the numbers, and a formula has that many terms to the power of its symbols.
            let (states, words) = (self.states(customers), customers as f64 * (stations + 1.0));
            let each = if self.is_symbolic() { 300.0 * words * words } else { 20.0 + words / 4.0 };
            limits::MEMORY.check(states * (300.0 + 8.0 * words))?;
            return limits::EXACT_CHAIN_STEPS.check(states * rounds * each);
        };
        let mean = |law: &PhaseType| law.clone().into_law().mean()?.to_f64();
        let slowest = self.services.iter().map(mean).try_fold(0f64, |most, own| own.map(|own| most.max(own)))?;
        let load = self.gaps.as_ref().map_or(Ok(f64::INFINITY), |gaps| mean(gaps).map(|gap| slowest / gap))?;
        // In a stable line the probability of one more customer falls about as the load does.
        let steady = if load < 1.0 { f64::from(precision.depth) / -load.log2() } else { f64::INFINITY };
        let states = self.states(customers.min((steady + (customers - self.n) as f64) as usize));
        limits::NETWORK_STATES.check(states)?;
        precision.check_work(30.0 * stations * states * rounds)
    }

    /// The distribution just after the n-th arrival.
    fn found(&self, arithmetic: Arithmetic) -> Result<Weighted<Vec<i64>>> {
        self.check_size(arithmetic)?;
        let mut first = vec![0, NOT_BEGUN];
        self.present.iter().for_each(|count| first.extend([*count as i64, NOT_BEGUN]));
        if self.gaps.is_none() {
            first[number(0)] += self.n as i64;
            return Ok(self.settled(first, Expr::one()));
        }
        let has_cycle = self.laws().any(PhaseType::has_cycle);
        let mut chain =
            Chain::new(Arc::new(Line(self.clone(), if has_cycle { Arrivals::Counted } else { Arrivals::GoOn })));
        let start: Vec<_> =
            self.settled(first, Expr::one()).into_iter().map(|(state, own)| (chain.add_state(&state), own)).collect();
        let found = if has_cycle {
            chain.explore_first(usize::MAX)?;
            let stopped = chain.long_run(&Measure::new(&start, arithmetic)?)?.probabilities;
            stopped.held().into_iter().map(|state| (state, stopped.weight(state))).collect()
        } else {
            let jumps = self.customers() * (1 + self.laws().map(PhaseType::len).sum::<usize>());
            Rounds::new(&mut chain, &|state| state[GAP] == NOT_BEGUN).after(&start, self.n, jumps, arithmetic)?
        };
        Ok(found.into_iter().map(|(state, probability)| (chain.state(state), probability)).collect())
    }

    fn time(&self, arithmetic: Arithmetic) -> Result<Law> {
        if arithmetic == Arithmetic::Exact { Method::TandemSweep } else { Method::TandemFloats }.note();
        let rules: Arc<dyn Rules> = Arc::new(Line(self.clone(), Arrivals::Ended));
        let digits = FloatDigits::default();
        arithmetic.precision().into_iter().for_each(|precision| digits.limit_to(precision.digits));
        let process = Process::new(vec![rules], Vec::new(), self.found(arithmetic)?, digits)?;
        let is_empty = |state: &[i64]| Ok(state[number(0)..].iter().step_by(2).all(|count| *count == 0));
        process.passage_as_formula(Stop { target: Arc::new(is_empty), unless: None })
    }

    pub fn sojourn(self) -> Result<Law> {
        // What neither route can do is refused at once.
        if self.is_symbolic() || self.check_size(Arithmetic::Floats(Precision::first(10))).is_err() {
            self.check_size(Arithmetic::Exact).or_else(|error| match self.is_symbolic() {
                true => Err(error),
                false => self.check_size(Arithmetic::Floats(Precision::first(10))),
            })?;
        }
        Ok(Law::by_either_route(self))
    }
}

fn with(state: &[i64], place: usize, value: i64) -> Vec<i64> {
    let mut changed = state.to_vec();
    changed[place] = value;
    changed
}

impl Rules for Line {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let Self(tandem, arrivals) = self;
        let mut add = |next: Vec<i64>, rate: Expr| {
            tandem.settled(next, rate).iter().for_each(|(next, rate)| moves.add(next, rate))
        };
        if let Some(gaps) = tandem.gaps.as_ref().filter(|_| *arrivals != Arrivals::Ended) {
            let Ok(now) = usize::try_from(state[GAP]) else {
                // Only where the chain goes matters here, and not how long it takes, so probabilities serve as rates.
                let goes_on = *arrivals == Arrivals::GoOn || state[COUNTED] < tandem.n as i64;
                gaps.entries()
                    .filter(|_| goes_on)
                    .for_each(|(first, own)| add(with(state, GAP, first as i64), own.clone()));
                return Ok(());
            };
            gaps.flows(now).for_each(|(next, rate)| add(with(state, GAP, next as i64), rate));
            let mut arrived = with(state, GAP, NOT_BEGUN);
            arrived[number(0)] += 1;
            arrived[COUNTED] += i64::from(*arrivals == Arrivals::Counted);
            add(arrived, gaps.exit_rate(now));
        }
        for (station, service) in tandem.services.iter().enumerate() {
            if let Ok(now) = usize::try_from(state[phase(station)]) {
                service.flows(now).for_each(|(next, rate)| add(with(state, phase(station), next as i64), rate));
                add(with(state, phase(station), BLOCKED), service.exit_rate(now));
            }
        }
        Ok(())
    }

    fn is_known_finite(&self) -> bool {
        self.1 != Arrivals::GoOn
    }
}

impl Routes for Tandem {
    fn problem(&self) -> Result<Problem> {
        let is_large = !self.is_symbolic() && (self.customers() > FEW_CUSTOMERS || self.float_digits.is_some());
        Ok(Problem {
            float_digits: self.float_digits,
            is_large,
            has_exact_method: self.check_size(Arithmetic::Exact).is_ok(),
        })
    }

    fn exact(&self) -> Result<Law> {
        let exact = self.time(Arithmetic::Exact)?;
        Ok(self.float_digits.map_or(exact.clone(), |digits| exact.rounded(digits)))
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        if self.is_symbolic() {
            return Err(unsupported!("floats need a value for each symbol").for_want_of_values());
        }
        let tandem = self.clone();
        let first = Precision::for_rounding(digits, 10.0 * (self.customers() * (self.services.len() + 2)) as f64);
        Law::refined(first, move |precision| tandem.time(Arithmetic::Floats(precision)))
    }

    fn is_discrete(&self) -> bool {
        false
    }

    fn breaks(&self) -> Option<Vec<Expr>> {
        Some(vec![Expr::zero()])
    }
}
