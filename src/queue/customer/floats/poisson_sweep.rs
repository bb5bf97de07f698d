//! M/M/s from one arrival to the next, on the number in the system just after an arrival.
//!
//! Going down the levels, `passing[i] = law[i] + passing[i + 1] · fall[i + 1]` is the chance of being at `i` at some
//! time in the gap, and `passing[i] · rise[i]` that the next arrival finds `i`. Each level waits for the one above, so
//! several arrivals go down together, each a level behind the last.

use crate::chain::{Budget, Precision, TruncatedLaw};
use crate::numeric::Real;
use crate::queue::Markov;
use crate::support::{Result, job};

const TOGETHER: usize = 6;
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

    fn step<const COUNT: usize>(&mut self) {
        let (law, servers) = (&self.law, self.fall.len() - 1);
        let mut passing: [T; COUNT] = std::array::from_fn(|_| law.whole(0));
        // From the top down.
        let mut next = Vec::with_capacity(law.chances.len() + 64);
        let (fall, rise) = (self.fall[servers].clone(), self.rise[servers].clone());
        let all_busy = servers.saturating_sub(law.first).min(law.chances.len());
        next.extend(law.chances[all_busy..].iter().rev().map(|chance| {
            let mut carried = chance.clone();
            for passing in &mut passing {
                *passing *= &fall;
                *passing += &carried;
                carried.clone_from(passing);
                carried *= &rise;
            }
            carried
        }));
        let mut position = (law.first + all_busy) as isize;
        let is_spent = |passing: &[T; COUNT]| passing.iter().all(|chance| law.is_negligible(chance));
        while position > 1 - COUNT as isize && (position > law.first as isize || !is_spent(&passing)) {
            position -= 1;
            let own = usize::try_from(position).ok().and_then(|level| law.chance(level));
            let mut carried = own.cloned().unwrap_or_else(|| law.whole(0));
            for (level, passing) in (position..).zip(&mut passing) {
                let Ok(level) = usize::try_from(level) else {
                    *passing = law.whole(0);
                    continue;
                };
                *passing *= self.chances(level + 1).0;
                *passing += &carried;
                carried.clone_from(passing);
                carried *= self.chances(level).1;
            }
            next.push(carried);
        }
        next.reverse();
        let dropped = if position > 1 - COUNT as isize { COUNT as f64 } else { 0.0 };
        let cost = Budget { roundings: (2 * EVENT_ROUNDINGS * COUNT) as f64, dropped };
        self.law.replace((position + COUNT as isize) as usize, next, cost);
        self.arrivals += COUNT;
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
            if n - self.arrivals >= TOGETHER {
                self.step::<TOGETHER>()
            } else {
                self.step::<1>()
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
