//! The linear equations of a chain, behind its long run and all that happens until it leaves a set of states.
//!
//! Let `M` be minus the generator, cut down to a set of states that is left sooner or later from each of them. With
//! `b` the probability of starting in each, the solution of `x M = b` is the mean time spent in each.

mod direct;
mod dissection;
mod elimination;
mod enclosure;
mod fronts;
mod krylov;
mod lifting;
mod multifrontal;
mod pattern;

use std::sync::OnceLock;

use rug::Float;

use super::classes::Classes;
use super::measure::SPARE_BITS;
use super::{Budget, Chain, Measure, Move, Precision, TruncatedLaw};
use crate::algebra::Expr;
use crate::numeric::Double;
use crate::support::{Error, ErrorKind, Result, get_or_try, limits};
pub use direct::Elimination;
use elimination::Factors;
pub use elimination::Field;
use enclosure::{Approximate, Enclosure};
use krylov::Krylov;
use multifrontal::Multifrontal;
use pattern::Pattern;

/// Where a move out of the set leads.
const OUTSIDE: u32 = u32::MAX;
/// Elimination costs about the cube of the widest level of a breadth-first search. The square of that width is about
/// twice the states for two counters, and passes this many times the states for three that go up to 30.
const THIN_WIDTH: usize = 16;
/// So few states are eliminated whatever their shape.
const FEW_STATES: usize = 1500;
/// Enough for a bound or an estimate of an error.
const ROUGH_DIGITS: u32 = 2;

/// The moves within the set. Its states are numbered anew, class by class, so that `M` is block triangular.
struct System {
    /// The chain's number of each state.
    states: Vec<usize>,
    class_ends: Vec<usize>,
    row_ends: Vec<u32>,
    moves: Vec<Move>,
    /// Only those that the moves use.
    rates: Vec<Expr>,
}

impl System {
    fn new(chain: &Chain, inside: &[bool]) -> Self {
        let mut system = Self::ordered(chain.len(), inside, &|state| chain.moves(state));
        let mut rate_places = vec![None; chain.rates().len()];
        for step in &mut system.moves {
            step.rate = *rate_places[step.rate as usize].get_or_insert_with(|| {
                system.rates.push(chain.rate(step).clone());
                system.rates.len() as u32 - 1
            });
        }
        system
    }

    /// With no table of rates of its own: the moves keep their numbers in the caller's.
    fn ordered<'a>(size: usize, inside: &[bool], moves_of: &dyn Fn(usize) -> &'a [Move]) -> Self {
        let classes = Classes::of(size, inside, moves_of);
        let states = classes.in_order();
        let (mut class_ends, mut places) = (vec![0; classes.count], vec![OUTSIDE; size]);
        for (place, state) in states.iter().enumerate() {
            class_ends[classes.of_state[*state] as usize] = place + 1;
            places[*state] = place as u32;
        }
        let mut moves = Vec::with_capacity(states.iter().map(|state| moves_of(*state).len()).sum());
        let mut row_ends = Vec::with_capacity(states.len());
        for state in &states {
            let renumbered = |step: &Move| Move { to: *places.get(step.to as usize).unwrap_or(&OUTSIDE), ..*step };
            moves.extend(moves_of(*state).iter().map(renumbered));
            row_ends.push(moves.len() as u32);
        }
        Self { states, class_ends, row_ends, moves, rates: Vec::new() }
    }

    fn len(&self) -> usize {
        self.states.len()
    }

    #[inline]
    fn moves(&self, state: usize) -> &[Move] {
        let start = state.checked_sub(1).map_or(0, |before| self.row_ends[before]);
        &self.moves[start as usize..self.row_ends[state] as usize]
    }

    /// The moves of a state to the later classes, which begin at `class_end`.
    fn moves_beyond(&self, state: usize, class_end: usize) -> impl Iterator<Item = &Move> {
        self.moves(state).iter().filter(move |step| (class_end..self.len()).contains(&(step.to as usize)))
    }

    fn classes(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<usize>> {
        let start = |class: usize| class.checked_sub(1).map_or(0, |before| self.class_ends[before]);
        self.class_ends.iter().enumerate().map(move |(class, end)| start(class)..*end)
    }

    /// Whether elimination is likely to fill in little.
    fn is_thin(&self) -> bool {
        let mut seen = vec![false; self.len()];
        self.classes().filter(|class| class.len() > FEW_STATES).all(|class| {
            let (mut level, mut widest) = (vec![class.start], 0);
            while !level.is_empty() {
                widest = widest.max(level.len());
                let targets = level.iter().flat_map(|state| self.moves(*state)).map(|step| step.to as usize);
                level = targets.filter(|to| class.contains(to) && !std::mem::replace(&mut seen[*to], true)).collect();
            }
            widest * widest <= THIN_WIDTH * class.len()
        })
    }

    /// The sum of the rates out of each state.
    fn totals<S: elimination::Field>(&self, rates: &[S], zero: &S) -> Vec<S> {
        let total = |state: usize| {
            let mut total = zero.clone();
            self.moves(state).iter().for_each(|step| total.add(&rates[step.rate as usize]));
            total
        };
        (0..self.len()).map(total).collect()
    }

    fn rates_in_floats(&self, bits: u32) -> Result<Vec<Float>> {
        self.rates.iter().map(|rate| Ok(Float::with_val(bits, rate.enclose_tightly(bits + 16)?.middle()))).collect()
    }
}

/// The equations of one set of states. It keeps its factors, for any number of starts.
pub struct Occupation {
    system: System,
    pattern: OnceLock<Pattern>,
    symbolic: OnceLock<Option<Factors<Expr>>>,
    /// The two quick solvers in machine floats, where they apply.
    krylov: OnceLock<Option<Krylov>>,
    factors: OnceLock<Option<Multifrontal>>,
}

impl Occupation {
    /// The states `inside` have been explored, and none of their classes is closed.
    pub fn new(chain: &Chain, inside: &[bool]) -> Self {
        let system = System::new(chain, inside);
        Self {
            system,
            pattern: OnceLock::new(),
            symbolic: OnceLock::new(),
            krylov: OnceLock::new(),
            factors: OnceLock::new(),
        }
    }

    /// The same, to be solved in MPFR alone if `is_needed`, as the weights of a deep valley underflow in machine floats.
    pub fn in_mpfr_if(self, is_needed: bool) -> Self {
        if is_needed {
            _ = self.factors.set(None);
            _ = self.krylov.set(None);
        }
        self
    }

    fn pattern(&self) -> Result<&Pattern> {
        get_or_try(&self.pattern, || Pattern::new(&self.system))
    }

    /// The mean time in each state inside, in the arithmetic of `start`. What starts outside is ignored.
    pub fn solve(&self, start: &Measure) -> Result<Measure> {
        let states = &self.system.states;
        let solution = match start {
            _ if states.is_empty() => return Measure::new(&[], start.arithmetic()),
            Measure::Exact { numerators, denominator } => {
                let start = states.iter().map(|state| numerators.get(*state).cloned().unwrap_or_else(Expr::zero));
                let (numerators, below) = self.exactly(start.collect())?;
                Measure::Exact { numerators, denominator: denominator * below }
            }
            Measure::Floats(law) => {
                let start = states.iter().map(|state| law.chance(*state).cloned().unwrap_or_else(|| law.whole(0)));
                let mut solution = self.in_floats(start.collect(), law.precision)?;
                solution.error.roundings += law.error.roundings;
                if law.error.dropped > 0.0 {
                    solution.error.dropped += law.error.dropped * self.longest_stay(law.precision)?;
                }
                Measure::Floats(solution)
            }
        };
        Ok(solution.renumbered(|place| Some(states[place])))
    }

    /// A bound on the mean time inside from any start: the sum of those times over all starts.
    fn longest_stay(&self, precision: Precision) -> Result<f64> {
        let rough = Precision::first(precision.digits.min(ROUGH_DIGITS));
        let times = self.in_floats(vec![Float::with_val(53, 1); self.system.len()], rough)?;
        Ok(Measure::Floats(times).sum(|_| true).enclose(53)?.hi.to_f64())
    }

    /// Numerators, and their denominator.
    fn exactly(&self, start: Vec<Expr>) -> Result<(Vec<Expr>, Expr)> {
        if !self.system.is_thin() {
            let size = limits::rounded(self.system.len() as f64);
            return Err(Error::new(ErrorKind::Limit, format!("too large: {size} states of many variables")));
        }
        let pattern = self.pattern()?;
        if let Some((numerators, denominator)) = lifting::solve(&self.system, pattern, &start)? {
            return Ok((numerators.into_iter().map(Expr::from).collect(), denominator.into()));
        }
        let factor = || {
            limits::SYMBOLIC_STEPS.check(pattern.work)?;
            Ok(Factors::new(&self.system, pattern, self.system.rates.clone(), Expr::zero()))
        };
        let factors = get_or_try(&self.symbolic, factor)?.as_ref().expect("a pivot is a sum of positive rates");
        Ok((factors.solve(&self.system, pattern, start), Expr::one()))
    }

    /// Roughly the mean times, with no bound, from weights by the chain's numbers.
    pub fn estimate(&self, start: Vec<Float>) -> Result<Measure> {
        let rough = Precision::first(ROUGH_DIGITS);
        let states = &self.system.states;
        if let Some(Some(factors)) = self.factors.get() {
            let start = states.iter().map(|state| start.get(*state).map_or(0.0, Float::to_f64)).collect();
            let times = factors.solve(&self.system, start);
            if times.iter().all(|time| time.is_finite()) {
                let mut weights = vec![Float::new(53); states.iter().max().map_or(1, |last| last + 1)];
                states.iter().zip(times).for_each(|(state, time)| weights[*state] += time);
                return Ok(Measure::Floats(TruncatedLaw::new(0, weights, Budget::default(), rough)));
            }
        }
        self.solve(&Measure::Floats(TruncatedLaw::new(0, start, Budget::default(), rough)))
    }

    /// The rates in machine floats, if they are within their range.
    fn machine_rates(&self) -> Result<Option<Vec<f64>>> {
        let rates: Vec<f64> = self.system.rates_in_floats(53)?.iter().map(Float::to_f64).collect();
        Ok(rates.iter().all(|rate| enclosure::MACHINE_RANGE.contains(rate)).then_some(rates))
    }

    fn krylov(&self) -> Result<Option<&dyn Approximate>> {
        let make = || Ok(self.machine_rates()?.map(|rates| Krylov::new(&self.system, rates)));
        Ok(get_or_try(&self.krylov, make)?.as_ref().map(|solver| solver as _))
    }

    fn factors(&self) -> Result<Option<&dyn Approximate>> {
        let make = || Ok(self.machine_rates()?.and_then(|rates| Multifrontal::new(&self.system, rates)));
        Ok(get_or_try(&self.factors, make)?.as_ref().map(|solver| solver as _))
    }

    /// A machine solution whose error has been bounded; or, where that fails, elimination in MPFR.
    fn in_floats(&self, start: Vec<Float>, precision: Precision) -> Result<TruncatedLaw<Float>> {
        // Iteration goes first only where elimination would fill in, and is no help where elimination has failed.
        let eliminates_first =
            matches!(self.factors.get(), Some(Some(_))) || (self.system.is_thin() && self.factors()?.is_some());
        for solver in [Self::krylov, Self::factors].into_iter().skip(usize::from(eliminates_first)) {
            let Some(solver) = solver(self)? else { continue };
            let enclosure = Enclosure { system: &self.system, solver, precision };
            let enclosed = if precision.bits == 53 {
                enclosure.solve::<Double>(&start, Double::BITS)?
            } else {
                enclosure.solve::<Float>(&start, precision.bits + SPARE_BITS)?
            };
            if let Some(solution) = enclosed {
                return Ok(solution);
            }
        }
        let bits = precision.bits + SPARE_BITS;
        let too_stiff = |error: Error| error.help("iteration cannot prove this answer, as the chain mixes too slowly");
        let pattern = self.pattern().map_err(too_stiff)?;
        Precision { bits, ..precision }.check_work(pattern.work).map_err(too_stiff)?;
        limits::MEMORY.check(pattern.entries() as f64 * f64::from(400 + bits) / 8.0).map_err(too_stiff)?;
        let factors = Factors::new(&self.system, pattern, self.system.rates_in_floats(bits)?, Float::new(bits));
        let start = start.iter().map(|weight| Float::with_val(bits, weight)).collect();
        let solution = factors.expect("a pivot is a sum of positive rates").solve(&self.system, pattern, start);
        // Elimination's count of roundings is within a few times its work, which the spare bits cover.
        Ok(TruncatedLaw::new(0, solution, Budget::roundings(1), precision))
    }
}
