//! One gap between arrivals, on the law of the servers' state.
//!
//! A gap of phases takes one sweep down the states for each of its phases. Any other gap is a random number of steps
//! of the uniformized servers.

use std::rc::Rc;

use super::service_chain::ServiceChain;
use crate::chain::{
    Budget, Counts, Generator, Moves, Outgrown, Phases, Precision, TruncatedLaw, Uniformized, Weights, uniformize,
};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::numeric::vector::add_multiple;
use crate::queue::Queue;
use crate::support::{Result, limits};

/// For each kind of state, how far down each of its moves leads, with a weight.
type Falls<T> = Vec<Vec<(isize, T)>>;

fn falls<S, T>(chain: &[Moves<S>], weight: impl Fn(&S) -> T) -> Falls<T> {
    let of_state = |(state, moves): (isize, &Moves<S>)| {
        moves.to.iter().map(|(to, rate)| (state - *to as isize, weight(rate))).collect()
    };
    (0..).zip(chain).map(of_state).collect()
}

/// `row[index] += a * b`, in a row that grows as needed.
#[inline]
fn add_at<T: Real>(row: &mut Vec<T>, index: usize, a: &T, b: &T, zero: &T) {
    if index >= row.len() {
        row.resize(index + 1, zero.clone());
    }
    row[index].add_product(a, b);
}

fn add_row<T: Real>(sum: &mut Vec<T>, weight: &T, row: &[T], zero: &T) {
    sum.resize(sum.len().max(row.len()), zero.clone());
    add_multiple(sum, weight, row);
}

/// Takes a row that runs from `top` downward as the law's new entries.
fn replace_from_top<T: Real>(law: &mut TruncatedLaw<T>, top: usize, mut row: Vec<T>, cost: Budget) {
    row.reverse();
    law.replace(top + 1 - row.len(), row, cost);
}

struct PhaseGap<T: Real> {
    phases: Phases<T>,
    falls: Falls<T>,
    /// For each phase of the gap and kind of state, the mean time until either changes.
    holding: Vec<Vec<T>>,
}

impl<T: Real> PhaseGap<T> {
    fn new(arrivals: &PhaseType, chain: &ServiceChain<T>, precision: Precision) -> Result<Self> {
        limits::STATES.check(arrivals.len() as f64 * chain.moves.len() as f64)?;
        let phases = arrivals.in_floats::<T>(precision)?;
        let one = T::Wide::of(1.0, precision.wide_bits());
        let holding = |rate: &T::Wide| {
            chain.moves.iter().map(|own| T::narrowed(&(one.clone() / &(own.total() + rate)), precision.bits)).collect()
        };
        let holding = phases.rates.iter().map(holding).collect();
        Ok(Self { falls: falls(&chain.moves, |rate| T::narrowed(rate, precision.bits)), holding, phases })
    }

    /// Within a phase, the time spent in a state is what flows into it over the rate of leaving it.
    fn pass(&self, chain: &ServiceChain<T>, law: &mut TruncatedLaw<T>) {
        let (top, zero) = (law.end() - 1, law.whole(0));
        let start: Vec<T> = law.chances.iter().rev().cloned().collect();
        let mut inflow = vec![Vec::new(); self.phases.len()];
        let (mut found, mut dropped) = (Vec::new(), 0.0);
        let mut moves = self.phases.moves.iter().peekable();
        for phase in 0..self.phases.len() {
            let mut row = std::mem::take(&mut inflow[phase]);
            if self.phases.initial[phase] > 0.0 {
                add_row(&mut row, &self.phases.initial[phase], &start, &zero);
            }
            let mut index = 0;
            while index < row.len() {
                if law.is_negligible(&row[index]) {
                    dropped += f64::from(std::mem::replace(&mut row[index], zero.clone()) > 0.0);
                } else {
                    let kind = chain.kind(top - index);
                    row[index] *= &self.holding[phase][kind];
                    let time = row[index].clone();
                    for (fall, rate) in &self.falls[kind] {
                        add_at(&mut row, index + *fall as usize, &time, rate, &zero);
                    }
                }
                index += 1;
            }
            while let Some((_, next, rate)) = moves.next_if(|(from, ..)| *from == phase) {
                add_row(&mut inflow[*next], rate, &row, &zero);
            }
            if self.phases.exits[phase] > 0.0 {
                add_row(&mut found, &self.phases.exits[phase], &row, &zero);
            }
        }
        found.resize(found.len().max(1), zero);
        replace_from_top(law, top, found, Budget::dropped(dropped));
    }

    /// A path has at most one move for each phase of a gap or of a service. Each costs a holding time and a rate,
    /// their two products, and a sum over the ways into a state.
    fn roundings_of_move(&self, chain: &ServiceChain<T>) -> usize {
        let mut into = vec![1; self.phases.len() + 1];
        self.phases.moves.iter().for_each(|(_, next, _)| into[*next] += 1);
        into[self.phases.len()] = self.phases.exits.iter().filter(|rate| **rate > 0.0).count();
        4 + chain.in_degree + into.into_iter().max().unwrap_or(1)
    }
}

struct CountedGap<T> {
    events: Counts<T>,
    /// Staying is a fall of zero.
    steps: Falls<T>,
}

/// The uniformized servers, with the states in a row from `top` downward.
struct Steps<'a, T: Real> {
    chain: &'a ServiceChain<T>,
    steps: &'a Falls<T>,
    top: usize,
    /// The row is empty before this.
    highest: usize,
    row: Vec<T>,
    spare: Vec<T>,
    sum: Vec<T>,
    zero: T,
}

impl<T: Real> Generator<T> for Steps<'_, T> {
    fn step_roundings(&self) -> usize {
        2 + self.chain.in_degree
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> std::result::Result<(), Outgrown> {
        if let Some(weight) = &weights[0].end {
            self.sum.resize(self.sum.len().max(self.row.len()), self.zero.clone());
            add_multiple(&mut self.sum[self.highest..], weight, &self.row[self.highest..]);
        }
        self.spare.resize(self.row.len(), self.zero.clone());
        for index in self.highest..self.row.len() {
            let chance = std::mem::replace(&mut self.row[index], self.zero.clone());
            // The row starts in a level that is empty, whose moves may lead out of it.
            if chance == 0.0 {
                continue;
            }
            for (fall, share) in &self.steps[self.chain.kind(self.top - index)] {
                add_at(&mut self.spare, index.wrapping_add_signed(*fall), &chance, share, &self.zero);
            }
        }
        std::mem::swap(&mut self.row, &mut self.spare);
        // With a cycle a move may lead up within its level.
        self.highest = self.highest.saturating_sub(self.chain.period - 1);
        Ok(())
    }

    fn trim(&mut self, least: &T) -> f64 {
        let mut cut = 0.0;
        while self.highest + 1 < self.row.len() && self.row[self.highest] < *least {
            cut += f64::from(std::mem::replace(&mut self.row[self.highest], self.zero.clone()) > 0.0);
            self.highest += 1;
        }
        while self.row.len() > self.highest + 1 && self.row.pop_if(|chance| *chance < *least).is_some() {
            cut += 1.0;
        }
        cut
    }
}

impl<T: Real> CountedGap<T> {
    fn new(
        system: &Queue,
        service: &PhaseType,
        chain: &ServiceChain<T>,
        customers: usize,
        precision: Precision,
    ) -> Result<Self> {
        let Uniformized { rate, steps } = Uniformized::<T>::new(&chain.moves, precision);
        // By Markov's inequality a service ends within twice its longest mean with a chance of a half. So after this
        // many events everyone has as good as gone, and more change nothing.
        let rounds =
            precision.poisson_ceiling(2.0 * customers as f64 / chain.servers as f64 + (customers as f64).log2());
        let most = (2.0 * rounds * (2.0 * service.longest_mean()? * rate.to_f64() + 1.0)).min(1e15) as usize;
        let mut events = system.arrivals.poisson_events(&rate, most, precision)?;
        events.error += Budget::dropped(2.0);
        Ok(Self { events, steps: falls(&steps, T::clone) })
    }

    fn pass(&self, chain: &ServiceChain<T>, law: &mut TruncatedLaw<T>) {
        let (top, zero) = (law.end() + chain.period - 2, law.whole(0));
        let mut row = law.zeros(chain.period - 1);
        row.extend(law.chances.iter().rev().cloned());
        let mut steps =
            Steps { chain, steps: &self.steps, top, highest: 0, row, spare: Vec::new(), sum: Vec::new(), zero };
        let Ok(costs) = uniformize(&mut steps, &self.events, None, law.precision) else {
            unreachable!("the rate of events allows for every state")
        };
        replace_from_top(law, top, steps.sum, costs.end);
    }
}

/// Carries the law of the servers' state across one gap.
pub struct Gap<T: Real> {
    chain: Rc<ServiceChain<T>>,
    kind: GapKind<T>,
    /// What one who is present at the start costs, and what an arrival does beyond the cost that a pass counts itself.
    pub roundings_of_present: usize,
    roundings_of_arrival: usize,
}

enum GapKind<T: Real> {
    Phases(PhaseGap<T>),
    Counted(CountedGap<T>),
}

impl<T: Real> Gap<T> {
    /// Refuses at once if passes over so many `states` in all would be past the limit.
    pub fn new(
        system: &Queue,
        service: &PhaseType,
        chain: Rc<ServiceChain<T>>,
        customers: usize,
        states: f64,
        precision: Precision,
    ) -> Result<Self> {
        let links = 1.0 + chain.moves[chain.moves.len() - 1].to.len() as f64;
        let phases = system.arrivals.phase_type().filter(|phases| !phases.has_cycle() && !service.has_cycle());
        let (kind, roundings_of_present, roundings_of_arrival) = if let Some(arrivals) = phases {
            precision.check_work(states * arrivals.len() as f64 * links * 4.0)?;
            let gap = PhaseGap::new(&arrivals, &chain, precision)?;
            let of_move = gap.roundings_of_move(&chain);
            (GapKind::Phases(gap), service.len() * of_move, (arrivals.len() + service.len()) * of_move + 2)
        } else {
            let gap = CountedGap::new(system, service, &chain, customers, precision)?;
            precision.check_work(states * gap.events.end() as f64 * links * 2.0)?;
            (GapKind::Counted(gap), 0, 0)
        };
        Ok(Self { chain, kind, roundings_of_present, roundings_of_arrival })
    }

    pub fn pass(&self, law: &mut TruncatedLaw<T>) {
        match &self.kind {
            GapKind::Phases(gap) => gap.pass(&self.chain, law),
            GapKind::Counted(gap) => gap.pass(&self.chain, law),
        }
        law.error += Budget::roundings(self.roundings_of_arrival);
    }
}
