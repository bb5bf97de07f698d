//! The rules of the servers as tables: the links into each number present, and the chain of a wait.

use super::rules::{Servers, Visit};
use super::server_phases::ServerPhases;
use crate::chain::{LevelChain, LevelLinks, LevelShape, Links, Moves, Precision, Rate};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::support::Result;

/// The moves that `rule` lists from each of the `sources`.
fn links<S>(sources: &ServerPhases, targets: &ServerPhases, rule: impl Fn(&[u32], &mut Visit<S>)) -> Links<S> {
    let mut links = Vec::new();
    for (source, busy) in (0..).zip(&sources.states) {
        rule(busy, &mut |next, weight| links.push((targets.index(&next) as u32, source, weight)));
    }
    links.sort_by_key(|(target, ..)| *target);
    links
}

impl<S: Rate> Servers<S> {
    /// The links into the states with so many present, which are in the order of [`ServerPhases`].
    pub fn level(&self, present: usize) -> LevelLinks<S> {
        let states = |present: usize| ServerPhases::new(present.min(self.count), self.service.len());
        let own = states(present);
        let admitted = |below: usize| links(&states(below), &own, |busy, visit| self.admissions(below, busy, visit));
        LevelLinks {
            totals: own.states.iter().map(|busy| self.total_rate(busy)).collect(),
            within: links(&own, &own, |busy, visit| self.phase_changes(busy, visit)),
            from_above: links(&states(present + 1), &own, |busy, visit| self.departures(present + 1, busy, visit)),
            from_below: present.checked_sub(1).map_or(Vec::new(), admitted),
        }
    }

    pub fn wait_chain(&self) -> WaitChain<S> {
        WaitChain { level: self.level(self.count), zero: self.one.multiple(0) }
    }
}

/// The servers while a customer waits: the wait ends at one more departure than there are others waiting ahead.
///
/// With `n` of those and the servers in their state `i` of `w`, the chain is in state `n w + (w - 1 - i)`. So unless
/// the service has a cycle, every move leads to a lower state.
pub struct WaitChain<S: Rate> {
    /// With all servers busy, and a departure followed by the next service.
    level: LevelLinks<S>,
    zero: S,
}

impl<S: Rate> WaitChain<S> {
    pub fn width(&self) -> usize {
        self.level.width()
    }

    pub fn state(&self, ahead: usize, servers: usize) -> usize {
        (ahead + 1) * self.width() - 1 - servers
    }

    pub fn total_rate(&self, state: usize) -> &S::Total {
        &self.level.totals[self.width() - 1 - state % self.width()]
    }

    /// The moves of the states with fewer than `places` ahead.
    pub fn moves(&self, places: usize) -> Vec<Moves<S>> {
        let mut chain = vec![Moves { to: Vec::new(), exit: self.zero.clone() }; places * self.width()];
        for ahead in 0..places {
            for (to, from, rate) in &self.level.within {
                chain[self.state(ahead, *from as usize)].to.push((self.state(ahead, *to as usize), rate.clone()));
            }
            for (to, from, rate) in &self.level.from_above {
                let own = &mut chain[self.state(ahead, *from as usize)];
                match ahead {
                    0 => own.exit = rate.clone() + &own.exit,
                    _ => own.to.push((self.state(ahead - 1, *to as usize), rate.clone())),
                }
            }
        }
        chain
    }
}

/// PH/PH/s for the level kernel: a level is a number present, and the clock is the time between arrivals.
pub fn level_chain<T: Real>(
    arrivals: &PhaseType,
    service: &PhaseType,
    servers: usize,
    room: Option<usize>,
    precision: Precision,
) -> Result<LevelChain<T>> {
    let (clock, rules) = (arrivals.in_floats(precision)?, Servers::<T>::in_floats(service, servers, precision)?);
    let shape = LevelShape {
        boundary: servers,
        top: room,
        unit_rate: rules.service.fastest_rate(),
        dimension: service.len() - 1,
    };
    Ok(LevelChain::new(clock, shape, move |present| rules.level(present), precision))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rug::Rational;

    use super::*;
    use crate::algebra::Expr;
    use crate::chain::{Arithmetic, Chain, LevelLaw, Measure};
    use crate::queue::QueueRules;

    /// Three phases with a cycle, or the first two with none.
    fn phase_type(rates: &[i64]) -> PhaseType {
        let share = |thousandths: i64| Expr::ratio(thousandths, 1000);
        let mut moves = vec![vec![(1, share(613))], vec![(2, share(271))], vec![(0, share(358))]];
        moves.truncate(rates.len());
        moves.iter_mut().for_each(|own| own.retain(|(to, _)| *to < rates.len()));
        let initial = [737, 263, 0][..rates.len()].iter().copied().map(share).collect();
        PhaseType { initial, rates: rates.iter().copied().map(share).collect(), moves }
    }

    #[test]
    fn the_level_kernel_agrees_with_the_sparse_kernel() {
        let (precision, time, present) = (Precision::first(10), Rational::from((173, 100)), 4);
        let (short, cyclic) = (phase_type(&[4137, 2909]), phase_type(&[1153, 3371, 787]));
        // The last has enough servers for the kernel to run its vectors along their states.
        for (arrivals, service, servers, room) in
            [(&short, &cyclic, 3, Some(6)), (&cyclic, &short, 2, None), (&short, &short, 17, Some(18))]
        {
            let mut levels = level_chain::<f64>(arrivals, service, servers, room, precision).unwrap();
            let mut law = LevelLaw::starting_with(&mut levels, present);
            let average = law.evolve(&mut levels, &time, 20);

            let rules = QueueRules::new(arrivals, service, servers, room);
            let start = rules.start(present).unwrap();
            let mut chain = Chain::new(Arc::new(rules));
            let start: Vec<_> = start.into_iter().map(|(state, weight)| (chain.add_state(&state), weight)).collect();
            let found =
                chain.evolve(&Measure::new(&start, Arithmetic::Floats(precision)).unwrap(), &time, true).unwrap();
            for (sparse, special) in [(found.end, law.numbers()), (found.average.unwrap(), average)] {
                let sums = sparse.sums(100, |state| Some(chain.state(state)[0] as usize));
                for (number, sum) in sums.iter().enumerate() {
                    let (own, other) = (sum.enclose(100).unwrap(), special.expect(|n| usize::from(n == number), 1.0));
                    assert!(own.lo <= other.hi && other.lo <= own.hi, "{servers} {number}: {own:?} misses {other:?}");
                    assert!(own.hull(&other).width() < 1e-11);
                }
            }
        }
    }

    #[test]
    fn unlimited_servers_hold_a_poisson_number() {
        let precision = Precision::first(10);
        let exponential =
            |rate: usize| PhaseType { initial: vec![Expr::one()], rates: vec![rate.into()], moves: vec![Vec::new()] };
        let mut chain = level_chain::<f64>(&exponential(20), &exponential(1), 1000, None, precision).unwrap();
        let mut law = LevelLaw::empty(&chain);
        // A reach that is too short makes it start again.
        law.evolve(&mut chain, &2.into(), 3);
        let mean = (1u32 - rug::Float::with_val(500, -2).exp()) * 20u32;
        let mut truth = (-mean.clone()).exp();
        for count in 0..90 {
            let range = law.numbers().expect(|number| usize::from(number == count), 1.0);
            assert!(range.lo <= truth && truth <= range.hi && (count != 17 || range.is_within(36)), "{count}");
            truth = truth * &mean / (count + 1);
        }
    }
}
