//! M/M/s from one arrival to the next, on the number in the system just after an arrival.
//!
//! Going down the levels, `passing[i] = law[i] + passing[i + 1] · fall[i + 1]` is the chance of being at `i` at some
//! time in the gap, and `passing[i] · rise[i]` that the next arrival finds `i`. Each level waits for the one above, so
//! many arrivals go down together, each two levels behind the last.

use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::numeric::Real;
use crate::numeric::vector::blend;
use crate::queue::Markov;
use crate::support::{Result, job};

/// Fewer arrivals than this go one by one.
const FEWEST_TOGETHER: usize = 16;
/// An arrival or a departure each costs its chance, a product and a sum; and a path has a departure at most for each
/// customer.
const EVENT_ROUNDINGS: usize = 3;
/// So many arrivals pass between looks at whether the law has settled.
pub const BETWEEN_LOOKS: usize = 600;

pub struct PoissonSweep<T: Real> {
    /// For each number of busy servers, the chances that a departure, or an arrival, comes first.
    fall: Vec<T>,
    rise: Vec<T>,
    /// The offered load, if the queue is stable.
    offered: Option<T::Wide>,
    law: TruncatedLaw<T>,
    arrivals: usize,
    is_settled: bool,
}

impl<T: Real> PoissonSweep<T> {
    pub fn new(queue: &Markov, customers: usize, precision: Precision) -> Result<Self> {
        let bits = precision.wide_bits();
        let offered: T::Wide = (&queue.arrival / &queue.service).to_real(bits)?;
        let (mut fall, mut rise) = (Vec::new(), Vec::new());
        for busy in (0..=queue.servers.min(customers)).map(|busy| T::Wide::of(busy as f64, bits)) {
            let total = busy.clone() + &offered;
            fall.push(T::narrowed(&(busy / &total), precision.bits));
            rise.push(T::narrowed(&(offered.clone() / &total), precision.bits));
        }
        let mut law = TruncatedLaw::certain(queue.present, precision);
        law.error += Budget::roundings(EVENT_ROUNDINGS * queue.present);
        let is_stable = queue.servers <= customers && offered < queue.servers as f64 * (1.0 - 1e-6);
        Ok(Self { fall, rise, offered: is_stable.then_some(offered), law, arrivals: 0, is_settled: false })
    }

    /// The chances of a departure and of an arrival at a level.
    pub fn chances(&self, level: usize) -> (&T, &T) {
        let busy = level.min(self.fall.len() - 1);
        (&self.fall[busy], &self.rise[busy])
    }

    fn step(&mut self) {
        let (law, servers) = (&self.law, self.fall.len() - 1);
        // From the top down.
        let (mut next, mut passing, mut level) = (Vec::with_capacity(law.chances.len() + 64), law.whole(0), law.end());
        while level > 0 && (level > law.first || !law.is_negligible(&passing)) {
            passing *= &self.fall[level.min(servers)];
            level -= 1;
            if let Some(probability) = law.chance(level) {
                passing += probability;
            }
            next.push(passing.clone() * &self.rise[level.min(servers)]);
        }
        next.reverse();
        let cost = Budget { roundings: (2 * EVENT_ROUNDINGS) as f64, dropped: f64::from(level > 0) };
        self.law.replace(level + 1, next, cost);
        self.arrivals += 1;
    }

    /// The same for many arrivals at once. In each round, `passing[a]` is that of the gap after `a` arrivals, at the
    /// level `2a` above that of the first gap. It rests on the last round alone, so a round runs in vectors.
    fn steps(&mut self, count: usize) {
        let (law, servers, zero) = (&self.law, self.fall.len() - 1, self.law.whole(0));
        let (mut passing, mut spare) = (law.zeros(count), law.zeros(count));
        // The gaps that hold probability, and the level of the first gap, which goes on below zero for the later ones.
        let (mut live, mut base) = (0..1, law.end() as isize - 1);
        passing[0].clone_from(&law.chances[law.chances.len() - 1]);
        let (mut next, mut lowest, mut dropped) = (Vec::new(), law.end(), 0.0);
        while !live.is_empty() {
            let level = |gap: usize, base: isize| (base + 2 * gap as isize) as usize;
            // What passes the last live gap begins the next one, or is the result.
            let onward = passing[live.end - 1].clone() * self.chances(level(live.end - 1, base)).1;
            let mut end = live.end;
            if live.end == count {
                lowest = level(count - 1, base) + 1;
                next.push(onward);
            } else if law.is_negligible(&onward) {
                dropped += 1.0;
            } else {
                spare[end] = onward;
                end += 1;
            }
            base -= 1;
            // From this gap on, a move comes from a level where all the servers are busy.
            let all_busy = ((servers as isize + 2 - base).max(0) as usize / 2).clamp(live.start + 1, live.end);
            let [rise, fall] = [&self.rise[servers], &self.fall[servers]];
            let (earlier, own) = (&passing[all_busy - 1..], &passing[all_busy..]);
            blend(&mut spare[all_busy..live.end], (rise, earlier), (fall, own), [None, None]);
            for gap in live.start + 1..all_busy {
                spare[gap].clone_from(&passing[gap]);
                spare[gap] *= self.chances(level(gap, base) + 1).0;
                spare[gap].add_product(self.chances(level(gap, base) - 1).1, &passing[gap - 1]);
            }
            // The first live gap has only the start to draw on. It ends at level zero, or once it is spent.
            let above = level(live.start, base + 1);
            spare[live.start] = passing[live.start].clone() * self.chances(above).0;
            let is_fed = live.start == 0 && above > law.first;
            spare[live.start] += if is_fed { &law.chances[above - 1 - law.first] } else { &zero };
            let is_spent = !is_fed && law.is_negligible(&spare[live.start]);
            dropped += f64::from(is_spent && above > 0);
            live = live.start + usize::from(is_spent)..end;
            std::mem::swap(&mut passing, &mut spare);
        }
        next.reverse();
        next.resize(next.len().max(1), zero);
        self.law.replace(lowest, next, Budget { roundings: (2 * EVENT_ROUNDINGS * count) as f64, dropped });
        self.arrivals += count;
    }

    pub fn starting_from(self, mut law: TruncatedLaw<T>) -> Self {
        law.error += Budget::roundings(EVENT_ROUNDINGS * law.end());
        Self { law, ..self }
    }

    /// The steady law of the number just after an arrival, if it has at most so many states.
    pub fn steady(&self, most: usize) -> Option<TruncatedLaw<T>> {
        let (offered, precision) = (self.offered.as_ref()?, self.law.precision);
        let busy = |level: usize| T::Wide::of(level.min(self.fall.len() - 1) as f64, precision.wide_bits());
        let mut steady = TruncatedLaw::<T>::balanced(|level| offered.clone() / &busy(level + 1), most, precision)?;
        steady.first += 1;
        Some(steady)
    }

    /// The law just after arrival `n`, on the way to arrival `last`.
    pub fn advance_to(&mut self, n: usize, last: usize) -> Result<&TruncatedLaw<T>> {
        while self.arrivals < n && !self.is_settled {
            job::progress("arrivals", self.arrivals, last);
            let looks = self.arrivals / BETWEEN_LOOKS;
            match (n - self.arrivals).min(BETWEEN_LOOKS) {
                count @ FEWEST_TOGETHER.. => self.steps(count),
                _ => self.step(),
            }
            if self.arrivals / BETWEEN_LOOKS > looks
                && let Some(steady) = self.steady(2 * self.law.end() + 100)
            {
                self.is_settled = self.law.settle_on(&steady);
            }
        }
        Ok(&self.law)
    }
}
