//! Phase-type laws on both sides, exactly.
//!
//! Within one gap the states form an acyclic graph, so one sweep from the top level down moves the law on by an
//! arrival. The wait is then itself phase-type: the time until one more departure than there are customers waiting.

use super::abandonment::add_abandonment;
use super::seen::View;
use crate::algebra::Expr;
use crate::chain::LevelLinks;
use crate::law::{Form, Law, PhaseType};
use crate::queue::{Queue, ServerPhases, Servers, WaitChain};
use crate::support::{Result, job, limits};

/// The probability of each state of the servers, for each number in the system.
pub type Levels = Vec<Vec<Expr>>;

pub struct ExactSweep {
    pub arrivals: PhaseType,
    pub service: PhaseType,
    pub present: usize,
    servers: usize,
    room: Option<usize>,
    /// The rate at which each who waits abandons.
    patience: Expr,
    /// Up to level `s + 1`, which all above are like.
    links: Vec<LevelLinks<Expr>>,
    waits: WaitChain<Expr>,
}

fn add(sum: &mut Expr, term: Expr) {
    *sum = &*sum + term;
}

impl ExactSweep {
    /// Refuses at once if `n` arrivals would be past the limits.
    pub fn new(arrivals: &PhaseType, service: &PhaseType, queue: &Queue, n: usize) -> Result<Self> {
        crate::support::Method::PhaseSweep.note();
        let Queue { present, servers, room, .. } = *queue;
        let patience = queue.abandonment_rate().unwrap_or_else(Expr::zero);
        let customers = n + present;
        limits::ITEMS.check(customers as f64)?;
        let (servers, phases) = (servers.min(customers), arrivals.len() + service.len());
        let states = ServerPhases::count(service.len().min(1000), servers, queue.most_present(n)).to_f64()
            * arrivals.len() as f64;
        limits::STATES.check(states * service.len() as f64)?;
        let parameters = || [arrivals, service].into_iter().flat_map(PhaseType::parameters).chain([&patience]);
        // With abandonment each level has denominators of its own.
        let size = (customers * phases * if patience.is_zero() { 1 } else { queue.most_present(n) }) as f64;
        // Machine steps for one state and arrival: the numbers grow with the customers, and formulas the faster.
        let each = match () {
            () if parameters().any(Expr::is_symbolic) => 2e3 * size * size,
            () if parameters().all(Expr::is_exact) => 4e3 + 20.0 * size.powf(1.5),
            () => 4e3 + 100.0 * size,
        };
        limits::WORK.check(states * (n + 1) as f64 * each)?;
        // Bits of headroom for floats, as the closed form of the wait cancels more with each phase in it.
        let extra = (8 * customers * phases).min(30_000) as u32 + 128;
        let (arrivals, service) = (arrivals.with_headroom(extra), service.with_headroom(extra));
        let rules = Servers::exact(&service, servers);
        let links = (0..=servers + 1).map(|number| rules.level(number)).collect();
        let patience = patience.with_headroom(extra);
        Ok(Self { arrivals, service, present, servers, room, patience, links, waits: rules.wait_chain() })
    }

    fn links_into(&self, number: usize) -> &LevelLinks<Expr> {
        &self.links[number.min(self.servers + 1)]
    }

    fn abandoning(&self, number: usize) -> Expr {
        if number > self.servers { Expr::from(number - self.servers) * &self.patience } else { Expr::zero() }
    }

    /// One more customer joins.
    pub fn admit(&self, levels: &Levels) -> Levels {
        let raise = |(number, level): (usize, &Vec<Expr>)| {
            if number >= self.servers {
                return level.clone();
            }
            let links = self.links_into(number + 1);
            let mut raised = vec![Expr::zero(); links.width()];
            for (to, from, share) in &links.from_below {
                add(&mut raised[*to as usize], &level[*from as usize] * share);
            }
            raised
        };
        std::iter::once(vec![Expr::zero()]).chain(levels.iter().enumerate().map(raise)).collect()
    }

    pub fn at_start(&self) -> Levels {
        (0..self.present).fold(vec![vec![Expr::one()]], |levels, _| self.admit(&levels))
    }

    /// From just after one arrival to just before the next. The mean time in a state is what flows into it, over the
    /// rate of leaving it.
    pub fn pass_gap(&self, levels: &Levels) -> Levels {
        let flow = |inflows: &mut [Expr], times: &[Expr], rate: &Expr| {
            inflows.iter_mut().zip(times).for_each(|(inflow, time)| add(inflow, time * rate));
        };
        let mut found: Levels = levels.iter().map(|level| vec![Expr::zero(); level.len()]).collect();
        // By state of the servers, and then by phase of the gap.
        let mut times_above: Vec<Vec<Expr>> = Vec::new();
        for (number, level) in levels.iter().enumerate().rev() {
            let links = self.links_into(number);
            let (mut within, mut from_above) = (links.within.iter().peekable(), links.from_above.iter().peekable());
            let (abandoning, abandoning_above) = (self.abandoning(number), self.abandoning(number + 1));
            let mut times: Vec<Vec<Expr>> = Vec::with_capacity(level.len());
            for (state, probability) in level.iter().enumerate() {
                job::checkpoint();
                let mut own: Vec<Expr> = self.arrivals.initial.iter().map(|share| share * probability).collect();
                for (links, sources) in [(&mut from_above, &times_above), (&mut within, &times)] {
                    while let Some((_, from, rate)) = links.next_if(|(to, ..)| *to as usize == state) {
                        sources.get(*from as usize).into_iter().for_each(|times| flow(&mut own, times, rate));
                    }
                }
                if let Some(times) = times_above.get(state).filter(|_| !abandoning_above.is_zero()) {
                    flow(&mut own, times, &abandoning_above);
                }
                for (phase, rate) in self.arrivals.rates.iter().enumerate() {
                    own[phase] = &own[phase] / (&links.totals[state] + rate + &abandoning);
                    let ended = &own[phase] * rate;
                    self.arrivals.moves[phase].iter().for_each(|(to, share)| add(&mut own[*to], &ended * share));
                    add(&mut found[number][state], ended * self.arrivals.exit(phase));
                }
                times.push(own);
            }
            times_above = times;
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
            if let Some(room) = self.room.filter(|room| levels.len() > room + 1) {
                let turned_away = levels.remove(room + 1);
                levels[room].iter_mut().zip(turned_away).for_each(|(sum, probability)| add(sum, probability));
            }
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
            View::Wait if let Some(room) = self.room.filter(|room| found.len() > *room) => {
                let admitted = mass(&found[..room]);
                let given = |level: &Vec<Expr>| level.iter().map(|probability| probability / &admitted).collect();
                self.law(&found[..room].iter().map(given).collect(), view)
            }
            View::Wait if found.len() <= self.servers => Law::deterministic(&Expr::zero()),
            View::Wait => {
                // Its phases are the states of the chain in reverse, so that every move leads to a later one.
                let mut chain = self.waits.moves(found.len() - self.servers);
                add_abandonment(&mut chain, 0, self.waits.width(), &self.patience);
                let initial = found[self.servers..].iter().rev().flatten().cloned().collect();
                let mut wait = PhaseType { initial, rates: Vec::new(), moves: Vec::new() };
                for (state, moves) in chain.iter().enumerate().rev() {
                    let total =
                        &(self.waits.total_rate(state) + self.abandoning(self.servers + state / self.waits.width()));
                    wait.moves.push(moves.to.iter().map(|(to, rate)| (chain.len() - 1 - to, rate / total)).collect());
                    wait.rates.push(total.clone());
                }
                // The phases' probabilities sum to that of waiting, so they take the weight one.
                Law::weighted(vec![
                    (mass(&found[..self.servers]), Law::deterministic(&Expr::zero())),
                    (Expr::one(), Law::new(wait)),
                ])
            }
        }
    }
}
