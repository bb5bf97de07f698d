//! The kernel that takes any chain: uniformization on a window of states around the probability.
//!
//! The window is the states that hold probability and a halo around them (finite state projection: Munsky and Khammash,
//! 2006). What reaches its frontier is dropped and counted while it is negligible, and otherwise the window is made anew.

use rug::{Float, Rational};

use crate::chain::{Chain, Generator, Outgrown, Precision, TruncatedLaw, Weights, rate_above};
use crate::numeric::Real;
use crate::numeric::vector::{LANES, add_multiple, vectorised};
use crate::support::{Result, job, limits};

/// The halo has at least so many layers and states, and half as many states as hold probability, so that windows are
/// seldom made.
const HALO_LAYERS: usize = 2;
const HALO_STATES: usize = 256;
/// It takes in states that are this much faster than any that holds probability, at the cost of more steps.
const HALO_SPEED: f64 = 1.5;
/// States are sorted by the number of moves into them within runs of this length: long enough that a vector's rows are
/// alike, and short enough that neighbours stay near in memory.
const SORTED_RUN: usize = 512;
/// Negligible probabilities are cleared this often, before they become subnormal and slow.
const STEPS_BETWEEN_CLEARINGS: usize = 32;
const ABSENT: u32 = u32::MAX;

/// The chain's rates in a unit that brings them into the range of machine floats, converted as they are found.
pub struct Rates<T: Real> {
    /// The unit is `2^exponent`.
    exponent: Option<i32>,
    wide: Vec<T::Wide>,
    bits: u32,
}

impl<T: Real> Rates<T> {
    pub fn new(precision: Precision) -> Self {
        Self { exponent: None, wide: Vec::new(), bits: precision.wide_bits() }
    }

    /// Explores a state, and gives the sum of the rates out of it.
    fn total(&mut self, chain: &mut Chain, state: usize) -> Result<f64> {
        chain.explore(state)?;
        for rate in &chain.rates()[self.wide.len()..] {
            let rate: Float = rate.enclose_tightly(self.bits + 16)?.middle();
            let exponent = *self.exponent.get_or_insert(rate.get_exp().unwrap_or(0));
            self.wide.push(T::Wide::rounded(&(rate >> exponent), self.bits));
        }
        Ok(chain.moves(state).iter().map(|step| self.wide[step.rate as usize].to_f64()).sum())
    }
}

/// A step among the states of a window, in slices of `LANES` rows that are padded to one length.
struct Window<T> {
    /// The chain's number of each state: those that step, and then the frontier.
    states: Vec<usize>,
    inner: usize,
    slice_ends: Vec<usize>,
    sources: Vec<[u32; LANES]>,
    weights: Vec<[T; LANES]>,
    staying: Vec<[T; LANES]>,
}

vectorised! {
    fn step(next: &mut [T], law: &[T], window: &Window<T>) {
        let rows = next.as_chunks_mut::<LANES>().0.iter_mut().zip(law.as_chunks::<LANES>().0).zip(&window.staying);
        let mut start = 0;
        for (((next, own), staying), end) in rows.zip(&window.slice_ends) {
            let mut sums = own.clone();
            (0..LANES).for_each(|lane| sums[lane] *= &staying[lane]);
            for (sources, weights) in window.sources[start..*end].iter().zip(&window.weights[start..*end]) {
                for lane in 0..LANES {
                    // SAFETY: a source is a place in the window, and `law` has an entry for each.
                    sums[lane].add_product(&weights[lane], unsafe { law.get_unchecked(sources[lane] as usize) });
                }
            }
            (*next, start) = (sums, *end);
        }
    }
}

/// The law, and its two sums over the steps.
pub struct Sparse<'a, T: Real> {
    chain: &'a mut Chain,
    rates: &'a mut Rates<T>,
    /// Of events, in the unit of `rates`.
    event_rate: Rational,
    window: Window<T>,
    /// These are by place in the window.
    law: Vec<T>,
    next: Vec<T>,
    window_sums: [Vec<T>; 2],
    /// At the end and on average, from earlier windows, by the chain's numbers.
    sums: [Vec<T>; 2],
    zero: T,
    precision: Precision,
    most_sources: usize,
    steps: usize,
    is_stale: bool,
    /// The multiplications so far.
    pub work: f64,
    /// The rate of a state that was too fast for the events, if one was met.
    pub outgrown_by: f64,
}

impl<'a, T: Real> Sparse<'a, T> {
    /// Events come at least at `least_rate`, in the unit of `outgrown_by`.
    pub fn new(
        chain: &'a mut Chain,
        rates: &'a mut Rates<T>,
        start: &TruncatedLaw<T>,
        least_rate: f64,
    ) -> Result<Self> {
        let held: Vec<(usize, T)> =
            start.states().filter(|(_, own)| **own > 0.0).map(|(state, own)| (state, own.clone())).collect();
        let none = || Vec::new();
        let window = Window {
            states: Vec::new(),
            inner: 0,
            slice_ends: Vec::new(),
            sources: Vec::new(),
            weights: Vec::new(),
            staying: Vec::new(),
        };
        let mut kernel = Self {
            chain,
            rates,
            event_rate: Rational::new(),
            window,
            law: none(),
            next: none(),
            window_sums: [none(), none()],
            sums: [none(), none()],
            zero: start.whole(0),
            precision: start.precision,
            most_sources: 0,
            steps: 0,
            is_stale: false,
            work: 0.0,
            outgrown_by: 0.0,
        };
        let needed = kernel.fastest(&held)?;
        if needed > 0.0 {
            let (inner, fastest) = kernel.surround(&held, least_rate.max(HALO_SPEED * needed))?;
            kernel.event_rate = rate_above([fastest, least_rate]);
            kernel.enter(inner, held)?;
        }
        Ok(kernel)
    }

    /// Zero if the law can no longer change.
    pub fn event_rate(&self) -> Rational {
        self.event_rate.clone() << self.rates.exponent.unwrap_or(0)
    }

    /// The multiplications of one step.
    pub fn step_work(&self) -> f64 {
        (LANES * self.window.sources.len() + 2 * self.law.len()) as f64
    }

    fn fastest(&mut self, held: &[(usize, T)]) -> Result<f64> {
        held.iter().try_fold(0f64, |most, (state, _)| Ok(most.max(self.rates.total(self.chain, *state)?)))
    }

    /// The states that are held and their halo, which has none faster than `most_rate`; and the fastest rate of all.
    fn surround(&mut self, held: &[(usize, T)], most_rate: f64) -> Result<(Vec<usize>, f64)> {
        let mut layer: Vec<usize> = held.iter().map(|(state, _)| *state).collect();
        let mut seen = vec![false; self.chain.len()];
        layer.iter().for_each(|state| seen[*state] = true);
        let (mut inner, mut fastest, mut layers) = (Vec::new(), 0f64, 0);
        while !layer.is_empty() && (layers <= HALO_LAYERS || inner.len() < HALO_STATES + held.len() * 3 / 2) {
            for state in std::mem::take(&mut layer) {
                let total = self.rates.total(self.chain, state)?;
                if total <= most_rate {
                    fastest = fastest.max(total);
                    inner.push(state);
                    seen.resize(self.chain.len(), false);
                    let targets = self.chain.moves(state).iter().map(|step| step.to as usize);
                    layer.extend(targets.filter(|to| !std::mem::replace(&mut seen[*to], true)));
                }
            }
            layers += 1;
        }
        Ok((inner, fastest))
    }

    /// Makes the window of these `inner` states, and puts the law into it.
    fn enter(&mut self, mut states: Vec<usize>, held: Vec<(usize, T)>) -> Result<()> {
        let (chain, inner, bits) = (&*self.chain, states.len(), self.precision.bits);
        let mut in_degrees = vec![0u32; chain.len()];
        states.sort_unstable();
        states.iter().flat_map(|state| chain.moves(*state)).for_each(|step| in_degrees[step.to as usize] += 1);
        let mut places = vec![ABSENT; chain.len()];
        states.iter().for_each(|state| places[*state] = 0);
        states.extend((0..chain.len()).filter(|state| in_degrees[*state] > 0 && places[*state] == ABSENT));
        states[..inner].chunks_mut(SORTED_RUN).for_each(|run| run.sort_by_key(|state| in_degrees[*state]));
        states.iter().enumerate().for_each(|(place, state)| places[*state] = place as u32);

        let (mut slice_ends, mut free) = (Vec::new(), Vec::new());
        for slice in states.chunks(LANES) {
            let (start, longest) =
                (slice_ends.last().copied().unwrap_or(0), slice.iter().map(|own| in_degrees[*own]).max());
            self.most_sources = self.most_sources.max(longest.unwrap_or(0) as usize);
            slice_ends.push(start + longest.unwrap_or(0) as usize);
            free.extend([start; LANES]);
        }
        let (length, zeros) = (slice_ends.last().copied().unwrap_or(0), std::array::from_fn(|_| self.zero.clone()));
        let scalar_bytes = if self.precision.is_machine() { size_of::<T>() } else { 48 + bits as usize / 8 };
        limits::MEMORY.check(((LANES * length + 7 * states.len()) * (4 + scalar_bytes)) as f64)?;
        let (mut sources, mut weights) = (vec![[0; LANES]; length], vec![zeros.clone(); length]);
        let mut staying = vec![zeros; slice_ends.len()];
        let one = T::Wide::of(1.0, self.rates.bits);
        let mean_gap = T::Wide::exact(&self.event_rate.clone().recip(), self.rates.bits);
        for (place, state) in states[..inner].iter().enumerate() {
            let mut stays = one.clone();
            for step in chain.moves(*state) {
                let (to, weight) =
                    (places[step.to as usize] as usize, mean_gap.clone() * &self.rates.wide[step.rate as usize]);
                sources[free[to]][to % LANES] = place as u32;
                weights[free[to]][to % LANES] = T::narrowed(&weight, bits);
                free[to] += 1;
                stays -= &weight;
            }
            staying[place / LANES][place % LANES] = T::narrowed(&stays, bits);
        }
        self.next = vec![self.zero.clone(); LANES * staying.len()];
        self.law = self.next.clone();
        held.into_iter().for_each(|(state, own)| self.law[places[state] as usize] = own);
        self.window = Window { states, inner, slice_ends, sources, weights, staying };
        Ok(())
    }

    /// Adds the window's sums to those of the whole run.
    fn bank(&mut self) {
        for (sum, own) in self.sums.iter_mut().zip(&mut self.window_sums).filter(|(_, own)| !own.is_empty()) {
            sum.resize(self.chain.len(), self.zero.clone());
            self.window.states.iter().zip(std::mem::take(own)).for_each(|(state, own)| sum[*state] += &own);
        }
    }

    /// Makes the window anew, unless a state that holds probability is too fast.
    fn follow(&mut self) -> Result<bool> {
        self.bank();
        let states = self.window.states.iter().copied();
        let held: Vec<_> = states.zip(std::mem::take(&mut self.law)).filter(|(_, own)| *own > 0.0).collect();
        // The events keep their margin over every state.
        let (needed, most_rate) = (self.fastest(&held)?, self.event_rate.to_f64() / 1.0005);
        if needed > most_rate {
            self.outgrown_by = needed;
            return Ok(false);
        }
        let (inner, _) = self.surround(&held, most_rate)?;
        self.enter(inner, held).map(|()| true)
    }

    /// The sums at the end and on average, by the chain's numbers.
    pub fn finish(mut self) -> [Vec<T>; 2] {
        self.bank();
        self.sums
    }
}

impl<T: Real> Generator<T> for Sparse<'_, T> {
    /// Its weight, the product, and a sum for each move into the state.
    fn step_roundings(&self) -> usize {
        2 + self.most_sources
    }

    fn advance(&mut self, weights: &[Weights<T>]) -> std::result::Result<(), Outgrown> {
        if std::mem::take(&mut self.is_stale) && !job::or_abort(self.follow()) {
            return Err(Outgrown);
        }
        for Weights { end, average } in weights {
            for (weight, sum) in [end, average].into_iter().zip(&mut self.window_sums) {
                if let Some(weight) = weight {
                    sum.resize(self.law.len(), self.zero.clone());
                    add_multiple(sum, weight, &self.law);
                }
            }
            step(&mut self.next, &self.law, &self.window);
            std::mem::swap(&mut self.law, &mut self.next);
            self.steps += 1;
            self.work += self.step_work();
        }
        job::or_abort(self.precision.check_work(self.work));
        Ok(())
    }

    fn trim(&mut self, least: &T) -> f64 {
        self.is_stale = self.law[self.window.inner..].iter().any(|own| own >= least);
        let clears_all = self.is_stale || self.steps.is_multiple_of(STEPS_BETWEEN_CLEARINGS);
        let (mut cleared, mut held) = (self.zero.clone(), 0);
        for own in &mut self.law[if clears_all { 0 } else { self.window.inner }..] {
            if *own < *least {
                cleared += own;
                own.clone_from(&self.zero);
            } else {
                held += 1;
            }
        }
        // A window is also made anew once most of it is idle.
        self.is_stale |= clears_all && self.window.inner > 16 * HALO_STATES + 8 * held;
        (cleared / least).to_f64()
    }
}
