//! The time until a condition first holds.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rug::{Float, Rational};

use super::formula::value_at;
use super::{Constant, Process, StateFunction, Stop};
use crate::algebra::{Expr, Extended};
use crate::chain::{Absorbed, Arithmetic, Classes, Precision};
use crate::law::numeric::Timed;
use crate::law::{Curve, Distribution, ExpPolynomial, Form, Law, PhaseType, Quantile};
use crate::numeric::factorial;
use crate::support::{Fallback, Methods, Result, get_or_try, invalid, job, method, unsupported, wanted};

/// A passage with more states does not serve as a phase-type distribution.
const MOST_PHASES: usize = 2000;
/// Up to so many states, a formula comes about as quickly as a float.
const FORMULA_PHASES: usize = 300;
/// A passage is rare if its mean time holds this many events.
const RARE_EVENTS: f64 = 1e7;

#[derive(Clone)]
struct Passage {
    whole: Arc<Process>,
    stopped: Arc<Process>,
    stop: Stop,
    /// For each period, whether each state that has been looked at is a target.
    targets: Arc<Mutex<Vec<Vec<bool>>>>,
    /// With the methods that told.
    may_never_end: Arc<OnceLock<(bool, Methods)>>,
    /// Whether a small chain gives its distribution at an exact time as a formula.
    prefers_formula: bool,
}

impl Process {
    pub fn passage(self: &Arc<Self>, stop: Stop) -> Result<Law> {
        self.new_passage(stop, false)
    }

    pub fn passage_as_formula(self: &Arc<Self>, stop: Stop) -> Result<Law> {
        self.new_passage(stop, true)
    }

    fn new_passage(self: &Arc<Self>, stop: Stop, prefers_formula: bool) -> Result<Law> {
        let starts_there = self.start.iter().try_fold(true, |all, (state, _)| Ok(all && stop.is_target(state)?))?;
        if starts_there && !self.has_cut_start() {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        let targets = Arc::new(Mutex::new(vec![Vec::new(); self.rules.len()]));
        let stopped = self.stopped(&stop, &Expr::zero())?;
        Ok(Law::new(Passage {
            whole: self.clone(),
            stopped,
            stop,
            targets,
            may_never_end: Arc::default(),
            prefers_formula,
        }))
    }
}

impl Passage {
    fn at_once(&self) -> Result<Expr> {
        let part = |(state, probability): &(Vec<i64>, Expr)| {
            Ok(if self.stop.is_target(state)? { probability.clone() } else { Expr::zero() })
        };
        let listed: Expr = self.stopped.start.iter().map(part).sum::<Result<_>>()?;
        Ok(self.stopped.cut_from_start().map_or(listed.clone(), |cut| listed + cut))
    }

    /// The least time at which it can end: 0, or the start of the first period in which a target can be reached.
    fn least(&self) -> Result<Quantile> {
        let mut period_start = Expr::zero();
        for end in self.stopped.ends.iter().cloned().map(Expr::from) {
            if !self.in_floats()?.curve(Curve::Cdf, &end)?.enclose(53)?.hi.is_zero() {
                return Ok(Quantile::At(period_start));
            }
            period_start = end;
        }
        let never_ends = self.may_never_end()? && self.ending(true)?.enclose(53)?.hi.is_zero();
        Ok(if never_ends { Quantile::Infinite } else { Quantile::At(period_start) })
    }

    /// On a finite chain this needs no equations: only whether some class is closed and is no target.
    fn may_never_end(&self) -> Result<bool> {
        let find = || {
            if !self.stopped.is_finite()? {
                let found = self.stopped.absorption(&self.stop, 0, Arithmetic::Floats(Precision::first(10)))?;
                return Ok(found.escapes || !found.stuck.is_empty());
            }
            let solved = self.stopped.solved();
            let chain = &solved.chains[self.stopped.ends.len()];
            let classes = Classes::new(chain, &vec![true; chain.len()]);
            let mut ends = vec![false; classes.count];
            for state in 0..chain.len() {
                let (own, moves) = (classes.of_state[state], chain.moves(state));
                ends[own as usize] |= moves.iter().any(|step| classes.of_state[step.to as usize] != own)
                    || (moves.is_empty() && self.stop.is_target(&chain.state(state))?);
            }
            Ok(ends.contains(&false))
        };
        let traced = || {
            let (found, methods) = method::trace(find);
            found.map(|found| (found, methods.unproved()))
        };
        let (may_never_end, methods) = *get_or_try(&self.may_never_end, traced)?;
        if may_never_end {
            methods.note();
        }
        Ok(may_never_end)
    }

    /// The probability that it ends, or that it never does. Neither is taken from the other, which would cost digits.
    fn ending(&self, ends: bool) -> Result<Expr> {
        self.stopped.by_either_route(&|arithmetic| {
            let found = self.stopped.absorption(&self.stop, 0, arithmetic)?;
            Ok(found.probability(if ends { &found.reached } else { &found.never }))
        })
    }

    fn raw_moment(&self, order: usize, arithmetic: Arithmetic) -> Result<Expr> {
        if self.stopped.ends.is_empty() {
            let found = self.stopped.absorption(&self.stop, order, arithmetic)?;
            return Ok(found.marked(found.times[order - 1].sum(|_| true) * Expr::from(factorial(order))));
        } else if order > 1 {
            return Err(unsupported!(
                "where the rules change over time, a passage time has a mean but no higher moments"
            )
            .help("it has PDF, CDF, SF and IDF"));
        }
        let one: StateFunction = Arc::new(Constant(Expr::one()));
        match self.stopped.reward(&self.stop, &one, arithmetic)? {
            Extended::Finite(mean) => Ok(mean),
            Extended::Infinite { .. } => Err(invalid!("this time has an infinite mean")),
        }
    }

    fn laplace(&self, s: &Expr) -> Result<Expr> {
        if s.sign()?.is_some_and(|sign| sign.is_lt()) {
            let phases = self.phase_type().ok_or_else(|| {
                unsupported!(
                    "below 0 this transform needs a small chain with exact rates, and a passage time that is finite \
                     with probability 1"
                )
            })?;
            return phases.into_law().curve(Curve::Laplace, s);
        }
        let exact = s.exact_twin().unwrap_or_else(|| s.clone());
        let discounted = self.whole.stopped(&self.stop, &exact)?;
        let value = discounted.by_either_route(&|arithmetic| {
            let found = discounted.absorption(&self.stop, 0, arithmetic)?;
            Ok(found.probability(&found.reached))
        })?;
        s.float_digits().map_or(Ok(value.clone()), |digits| value.rounded(digits))
    }

    /// The probability that it has ended, as a function of the time.
    fn formula(&self) -> Result<ExpPolynomial> {
        let ((chain, functions), mut ended) = (self.stopped.formulas()?, ExpPolynomial::default());
        for (state, function) in functions.iter().enumerate() {
            if self.stop.is_target(&chain.state(state))? {
                ended.add_scaled(function, &Expr::one(), &Expr::zero());
            }
        }
        Ok(ended)
    }

    fn formula_at(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let value = match (self.may_never_end()?, curve) {
            (true, Curve::Survival) => Expr::one() - self.formula_at(Curve::Cdf, at)?,
            (true, Curve::Cdf) => value_at(&self.formula()?, at) * at.step()?,
            (true, _) => Form::from_cdf(&self.formula()?).density.at(at)?,
            (false, _) => self.form()?.curve(curve, at)?,
        };
        self.stopped.digits.shown(value)
    }

    fn is_for_formula(&self, at: &Expr) -> Result<bool> {
        let is_wanted = self.prefers_formula && at.is_exact() && wanted::now().route == wanted::Route::Exact;
        Ok(is_wanted && self.phases()?.is_some_and(|phases| phases.len() <= FORMULA_PHASES && !phases.has_cycle()))
    }

    fn in_floats(&self) -> Result<Law> {
        let digits = self.stopped.digits.get().unwrap_or(wanted::now().digits);
        let passage = self.clone();
        Law::refined(Precision::first(digits), move |precision| {
            Ok(Law::new(InFloats { passage: passage.clone(), precision }))
        })
    }

    /// A search from the time of one move would square the matrix again and again. As a phase-type distribution it
    /// starts from the mean, and its exponential decay is found once.
    fn rare_quantile(&self, p: &Expr) -> Result<Option<Quantile>> {
        let Some(phases) = self.phases()?.filter(|phases| phases.has_cycle() && p.as_rational().is_some()) else {
            return Ok(None);
        };
        let mean = self.raw_moment(1, Arithmetic::Floats(Precision::first(10)))?.to_f64()?;
        if mean * phases.fastest_rate()? < RARE_EVENTS || p.is_zero() || p.is_one() {
            return Ok(None);
        }
        Ok(job::catch(|| phases.without_formula().quantile(p)).unless_fatal().ok())
    }

    /// Symbols in far states show only once those have been explored.
    fn is_symbolic(&self) -> Result<bool> {
        self.stopped.solved().chains[0].explore_first(MOST_PHASES)?;
        Ok(self.stopped.is_symbolic())
    }

    fn phases(&self) -> Result<Option<PhaseType>> {
        self.is_symbolic()?;
        let is_small =
            self.stopped.solved().chains[0].is_complete() && self.stopped.solved().chains[0].len() <= MOST_PHASES;
        let is_plain = self.stopped.ends.is_empty() && self.stopped.digits.get().is_none();
        if !is_small || !is_plain || self.may_never_end()? || !self.at_once()?.is_zero() {
            return Ok(None);
        }
        let solved = &mut *self.stopped.solved();
        let (start, chain) = (self.stopped.start_in(solved, Arithmetic::Exact)?, &solved.chains[0]);
        let inside: Vec<bool> = (0..chain.len()).map(|state| !chain.moves(state).is_empty()).collect();
        let (states, mut places) = (Classes::new(chain, &inside).in_order(), vec![None; chain.len()]);
        states.iter().enumerate().for_each(|(place, state)| places[*state] = Some(place));
        let mut phases = PhaseType { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
        for state in states {
            let rate: Expr = chain.moves(state).iter().map(|step| chain.rate(step).clone()).sum();
            let moves = chain
                .moves(state)
                .iter()
                .filter_map(|step| Some((places[step.to as usize]?, chain.rate(step) / &rate)));
            phases.moves.push(moves.collect());
            phases.initial.push(start.weight(state));
            phases.rates.push(rate);
        }
        Ok(Some(phases))
    }
}

impl Distribution for Passage {
    fn form(&self) -> Result<Form> {
        match self.phases()? {
            Some(phases) if phases.len() <= 2 => phases.form(),
            _ if self.may_never_end()? => {
                Err(unsupported!("this time may be infinite, so it cannot be combined in closed form"))
            }
            _ => Ok(Form::from_cdf(&self.formula()?)),
        }
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.stopped.by_either_route(&|arithmetic| self.raw_moment(order, arithmetic)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.is_symbolic().and_then(|is_symbolic| match curve {
            Curve::Laplace => self.laplace(at),
            _ if is_symbolic || at.is_symbolic() => self.formula_at(curve, at),
            _ if self.is_for_formula(at)? => self.formula_at(curve, at),
            Curve::Cdf if at.is_zero() => self.at_once(),
            _ => self.in_floats()?.curve(curve, at),
        }))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let locate = || {
            if self.is_symbolic()? || p.is_symbolic() {
                return Law::new(self.form()?).quantile(p);
            } else if p.is_zero() {
                return self.least();
            }
            let at_once = self.at_once()?;
            if !at_once.is_undecided() && p.order(&at_once)?.is_le() {
                return Ok(Quantile::reached(Expr::zero(), &(at_once - p)));
            } else if self.may_never_end()? && p.order(&self.ending(true)?)?.is_ge() {
                return Ok(Quantile::Infinite);
            }
            self.rare_quantile(p)?.map_or_else(|| self.in_floats()?.quantile(p), Ok)
        };
        Some(locate())
    }

    fn phase_type(&self) -> Option<PhaseType> {
        job::catch(|| self.phases()).unless_fatal().ok().flatten()
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok(std::iter::once(Expr::zero()).chain(self.stopped.ends.iter().cloned().map(Expr::from)).collect()))
    }

    fn atoms(&self) -> Option<Result<crate::law::Atoms>> {
        Some(self.at_once().map(|mass| Vec::from_iter((!mass.is_zero()).then(|| (Expr::zero(), mass)))))
    }

    fn mass_at_infinity(&self) -> Option<Expr> {
        job::or_abort(self.may_never_end().and_then(|may| may.then(|| self.ending(false)).transpose()))
    }

    fn finite_mass(&self) -> Option<Result<Expr>> {
        self.may_never_end().and_then(|may| may.then(|| self.ending(true)).transpose()).transpose()
    }
}

struct InFloats {
    passage: Passage,
    precision: Precision,
}

impl Timed for InFloats {
    fn precision(&self) -> Precision {
        self.precision
    }

    fn at(&self, time: &Rational) -> Result<Absorbed> {
        let Passage { stopped, stop, targets, .. } = &self.passage;
        let solved = &mut *stopped.solved();
        let now = stopped.at(solved, time, self.precision)?;
        let (held, weights) = (now.probabilities.held(), &stopped.digits.blurred(now.probabilities)?);
        held.iter().try_for_each(|state| solved.chains[now.period].explore(*state).map(drop))?;
        let targets = &mut targets.lock().unwrap_or_else(PoisonError::into_inner)[now.period];
        let mut look_at_new_states = |chain: &crate::chain::Chain| {
            (targets.len()..chain.len())
                .try_for_each(|state| stop.is_target(&chain.state(state)).map(|own| targets.push(own)))?;
            Ok(targets.contains(&true))
        };
        // If no target has been seen, there may be none, and the probability is a true zero.
        let is_out_of_reach = !look_at_new_states(&solved.chains[now.period])?
            && stopped.has_all_states(solved, now.period)?
            && !look_at_new_states(&solved.chains[now.period])?;
        let (chain, bits) = (&solved.chains[now.period], self.precision.bits + 32);
        if is_out_of_reach {
            let zero = self.precision.zero();
            return Ok(Absorbed { density: zero.clone(), by_then: zero, later: self.precision.exact(&1.into()) });
        }
        let mut inside = vec![false; chain.len()];
        held.iter().for_each(|state| inside[*state] = true);
        let fastest = chain.rates().iter().map(|rate| rate.midpoint(53)).collect::<Result<Vec<_>>>()?.into_iter().max();
        let widest = held.iter().map(|state| chain.moves(*state).len()).max().unwrap_or(0) + 1;
        let unseen = weights.dropped() * Expr::from(fastest.unwrap_or_default() * widest);
        let density = chain.flows(weights, &inside, 1, |to| targets[to].then_some(0)).remove(0) + unseen;
        let parts = weights.sums(2, |state| Some(usize::from(targets[state])));
        Ok(Absorbed {
            density: density.enclose(bits)?,
            by_then: parts[1].enclose(bits)?,
            later: parts[0].enclose(bits)?,
        })
    }

    fn may_be_zero(&self) -> bool {
        !job::or_abort(self.passage.at_once()).is_zero()
    }

    /// The time of one move, from which the search goes up, each step going on from the last.
    fn scale(&self) -> Result<Float> {
        let first = self.passage.stopped.solved().chains[0].rates().first().cloned();
        Ok(first.unwrap_or_else(Expr::one).recip().enclose(53)?.hi)
    }

    fn root_bits(&self) -> u32 {
        self.precision.bits.min(self.precision.digits * 10 / 3 + 10)
    }
}

impl Distribution for InFloats {
    fn form(&self) -> Result<Form> {
        self.passage.form()
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }
}
