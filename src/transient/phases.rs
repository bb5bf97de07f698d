//! Phase-type laws on both sides, exactly.
//!
//! Within one gap the states form an acyclic graph, so one sweep from the top level down moves the law on by an
//! arrival. The wait is then itself phase-type: the time until one more departure than there are customers waiting.

use super::customer::View;
use crate::algebra::Expr;
use crate::law::{Form, Law, PhaseType};
use crate::markov::ServerPhases;
use crate::support::{Result, job, limits};

/// The chance of each pool state, for each number in the system.
pub type Levels = Vec<Vec<Expr>>;

pub struct PhaseQueue {
    pub arrivals: PhaseType,
    pub service: PhaseType,
    pub present: usize,
    servers: usize,
    pools: Vec<ServerPhases>,
}

fn add(sum: &mut Expr, term: Expr) {
    *sum = &*sum + term;
}

impl PhaseQueue {
    /// Refuses at once if `n` arrivals would be past the limits.
    pub fn new(arrivals: &PhaseType, service: &PhaseType, present: usize, servers: usize, n: usize) -> Result<Self> {
        crate::support::Method::PhaseSweep.note();
        let customers = n + present;
        limits::ITEMS.check(customers as f64)?;
        let (servers, phases) = (servers.min(customers), arrivals.len() + service.len());
        let states = ServerPhases::count(service.len().min(1000), servers, customers).to_f64() * arrivals.len() as f64;
        limits::STATES.check(states * service.len() as f64)?;
        let parameters = || [arrivals, service].into_iter().flat_map(PhaseType::parameters);
        let size = (customers * phases) as f64;
        let each = match () {
            () if parameters().any(Expr::is_symbolic) => 2e3 * size * size,
            () if parameters().all(Expr::is_exact) => 4e3 + 20.0 * size.powf(1.5),
            () => 4e3 + 100.0 * size,
        };
        limits::WORK.check(states * (n + 1) as f64 * each)?;
        let extra = (8 * customers * phases).min(30_000) as u32 + 128;
        let pools = (0..=servers).map(|busy| ServerPhases::new(busy, service.len())).collect();
        Ok(Self {
            arrivals: arrivals.with_headroom(extra),
            service: service.with_headroom(extra),
            present,
            servers,
            pools,
        })
    }

    fn pool(&self, number: usize) -> &ServerPhases {
        &self.pools[number.min(self.servers)]
    }

    /// One more customer joins, and starts service if a server is free.
    pub fn admit(&self, levels: &Levels) -> Levels {
        let raise = |(number, level): (usize, &Vec<Expr>)| {
            if number >= self.servers {
                return level.clone();
            }
            let mut raised = vec![Expr::zero(); self.pool(number + 1).states.len()];
            for (state, chance) in self.pool(number).states.iter().zip(level).filter(|(_, chance)| !chance.is_zero()) {
                self.service.entries().for_each(|(phase, share)| {
                    add(&mut raised[self.pool(number + 1).after(state, None, Some(phase))], chance * share)
                });
            }
            raised
        };
        std::iter::once(vec![Expr::zero()]).chain(levels.iter().enumerate().map(raise)).collect()
    }

    pub fn at_start(&self) -> Levels {
        (0..self.present).fold(vec![vec![Expr::one()]], |levels, _| self.admit(&levels))
    }

    /// The total service rate in a state, and each way out as `(level, state, rate)`.
    fn service_moves(&self, number: usize, state: &[u32]) -> (Expr, Vec<(usize, usize, Expr)>) {
        let (mut total, mut moves) = (Expr::zero(), Vec::new());
        for (phase, count) in state.iter().enumerate().filter(|(_, count)| **count > 0) {
            let rate = Expr::from(*count) * &self.service.rates[phase];
            let (exit, lower) = (self.service.exit(phase) * &rate, self.pool(number - 1));
            moves.extend(
                self.service.moves[phase].iter().map(|(to, chance)| {
                    (number, self.pool(number).after(state, Some(phase), Some(*to)), chance * &rate)
                }),
            );
            if number > self.servers {
                moves.extend(
                    self.service
                        .entries()
                        .map(|(to, chance)| (number - 1, lower.after(state, Some(phase), Some(to)), chance * &exit)),
                );
            } else {
                moves.push((number - 1, lower.after(state, Some(phase), None), exit));
            }
            total = total + rate;
        }
        moves.retain(|(.., rate)| !rate.is_zero());
        (total, moves)
    }

    /// From just after one arrival to just before the next.
    pub fn pass_gap(&self, levels: &Levels) -> Levels {
        let start = |chance: &Expr| self.arrivals.initial.iter().map(|share| share * chance).collect::<Vec<_>>();
        let mut passing: Vec<Vec<Vec<Expr>>> = levels.iter().map(|level| level.iter().map(start).collect()).collect();
        let mut found: Levels = levels.iter().map(|level| vec![Expr::zero(); level.len()]).collect();
        for number in (0..levels.len()).rev() {
            for (index, state) in self.pool(number).states.iter().enumerate() {
                job::checkpoint();
                let (busy, moves) = self.service_moves(number, state);
                for (phase, rate) in self.arrivals.rates.iter().enumerate() {
                    let time = &passing[number][index][phase] / (&busy + rate);
                    moves
                        .iter()
                        .for_each(|(level, target, rate)| add(&mut passing[*level][*target][phase], &time * rate));
                    let ended = time * rate;
                    self.arrivals.moves[phase]
                        .iter()
                        .for_each(|(to, chance)| add(&mut passing[number][index][*to], &ended * chance));
                    add(&mut found[number][index], ended * self.arrivals.exit(phase));
                }
            }
        }
        found
    }

    /// Visits what each of the first `last` arrivals finds.
    pub fn walk(&self, last: usize, mut visit: impl FnMut(usize, &Levels) -> Result<()>) -> Result<()> {
        let mut levels = self.at_start();
        for n in 1..=last {
            job::progress("arrivals", n - 1, last);
            let found = self.pass_gap(&levels);
            visit(n, &found)?;
            levels = self.admit(&found);
        }
        Ok(())
    }

    pub fn law(&self, found: &Levels, view: View) -> Law {
        let mass = |levels: &[Vec<Expr>]| levels.iter().flatten().cloned().sum::<Expr>();
        match view {
            View::Seen => Law::new(Form::from_masses(
                found.chunks(1).enumerate().map(|(number, level)| ((number + 1).into(), mass(level))),
            )),
            View::Sojourn => self.law(found, View::Wait).plus(&Law::new(self.service.clone())),
            View::Wait if found.len() <= self.servers => Law::deterministic(&Expr::zero()),
            View::Wait => {
                let (top, states) = (found.len() - 1, &self.pool(self.servers).states);
                let mut wait = PhaseType { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
                for (number, (state, chance)) in (self.servers..=top)
                    .rev()
                    .flat_map(|number| states.iter().zip(&found[number]).map(move |pair| (number, pair)))
                {
                    let (total, moves) = self.service_moves(number, state);
                    let waiting = moves.into_iter().filter(|(level, ..)| *level >= self.servers);
                    wait.moves.push(
                        waiting
                            .map(|(level, target, rate)| ((top - level) * states.len() + target, rate / &total))
                            .collect(),
                    );
                    wait.initial.push(chance.clone());
                    wait.rates.push(total);
                }
                // The phases' chances sum to that of waiting, so they take the weight one.
                Law::weighted(vec![
                    (mass(&found[..self.servers]), Law::deterministic(&Expr::zero())),
                    (Expr::one(), Law::new(wait)),
                ])
            }
        }
    }
}
