//! Random variables and their verbs.
//!
//! A [`Law`] is lazy: it holds a [`Distribution`] that knows its moments, and builds the whole density only when a
//! verb needs it.

mod affine;
mod built;
pub mod chain;
mod check;
mod combine;
mod continuous;
mod cyclic;
mod discrete;
mod endless;
mod exp_polynomial;
mod form;
mod gamma_sum;
mod inversion;
mod local_form;
pub mod numeric;
mod order;
mod outline;
mod pair;
mod phase_type;
mod quantile;
pub mod route;
mod sample;
mod skewed;
mod spread;
mod statistic;
mod sum;
pub mod table;
mod truncate;
mod twin;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use built::Atoms;
pub use check::{is_rounding, positive, probabilities};
pub use exp_polynomial::{ExpPolynomial, Piece};
pub use form::Form;
pub use outline::Outline;
pub use phase_type::PhaseType;
pub use quantile::excess;
pub use sample::{Lottery, Random, Sampler};
pub use statistic::Statistic;
pub use twin::Floats;

use crate::algebra::Expr;
use crate::support::{ErrorKind, Fallback, Methods, Result, invalid, limits, method, wanted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    /// The mass, for a discrete law.
    Density,
    Cdf,
    Survival,
    Laplace,
}

pub trait Distribution: Send + Sync {
    /// The closed form, or an error that says why there is none.
    fn form(&self) -> Result<Form>;

    /// The raw moment, for an order of at least one. `None` leaves it to the form, as for the next two.
    fn moment(&self, _order: usize) -> Option<Result<Expr>> {
        None
    }

    /// `None` leaves it to the raw moments.
    fn statistic(&self, _statistic: Statistic) -> Option<Result<Expr>> {
        None
    }

    fn curve(&self, _curve: Curve, _at: &Expr) -> Option<Result<Expr>> {
        None
    }

    fn quantile(&self, _p: &Expr) -> Option<Result<Quantile>> {
        None
    }

    fn phase_type(&self) -> Option<PhaseType> {
        None
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        self.phase_type().map(|phases| phases.walker())
    }

    /// Whether it is known to take separate values only.
    fn is_discrete(&self) -> bool {
        false
    }

    /// Whether its values are among 0, 1, 2, …, if it is discrete and has no closed form. Only counts are such, of the
    /// distributions that are not built from others.
    fn is_count(&self) -> bool {
        true
    }

    /// Whether it is known to take negative values, or to be built from a law that does.
    fn may_be_negative(&self) -> bool {
        false
    }

    /// Whether it is known to take none, whatever its symbols are.
    fn is_never_negative(&self) -> bool {
        !self.may_be_negative()
    }

    /// The points at which its distribution function may jump or have a corner, the ends of its range among them.
    /// `None` leaves it to the form.
    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        None
    }

    /// The values that have a chance of their own. `None` leaves it to the form.
    fn atoms(&self) -> Option<Result<Atoms>> {
        None
    }

    /// `None` leaves it to the moments and the form.
    fn outline(&self) -> Option<Result<Outline>> {
        None
    }

    /// The density, distribution or survival function at a number, where that is quicker than its closed form.
    fn quick_curve(&self, _curve: Curve, _at: &Expr) -> Option<Result<Expr>> {
        None
    }

    /// The rate and the shape, if it is a gamma law.
    fn as_gamma(&self) -> Option<(Expr, Expr)> {
        None
    }

    /// The independent laws that it is the sum of, each with its number of copies.
    fn summands(&self) -> Option<Vec<(Law, usize)>> {
        None
    }

    /// A distribution, a scale and a shift, if it is `scale × that + shift`.
    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        None
    }

    /// The chance that it is infinite, if its moments are. That may be zero.
    fn mass_at_infinity(&self) -> Option<Expr> {
        None
    }

    /// The probability that it is finite, where one less the other would lose digits.
    fn finite_mass(&self) -> Option<Result<Expr>> {
        None
    }

    /// Its parts, if it is a mixture over the number that an arrival sees.
    fn components(&self) -> Option<Result<Vec<Component>>> {
        None
    }
}

/// One part of a mixture over the number that an arrival makes in the system.
pub struct Component {
    pub seen: usize,
    pub probability: Expr,
    /// The law given that number is the sum of these Erlang times, as `(rate, stages)`; with none, it is `constant`.
    pub times: Vec<(Expr, usize)>,
    pub constant: usize,
}

#[derive(Clone)]
pub enum Quantile {
    At(Expr),
    /// The answer if the distribution function there is `p` exactly, which floats cannot tell from a near miss.
    Tied(Expr),
    Infinite,
}

#[derive(Clone)]
pub struct Law(Arc<Cached>);

struct Cached {
    distribution: Box<dyn Distribution>,
    /// Those that had run when it was made, and so those that made it.
    methods: Methods,
    form: OnceLock<(Form, Methods)>,
    moments: Mutex<BTreeMap<usize, (Expr, Methods)>>,
    discrete: OnceLock<bool>,
    twin: OnceLock<(Floats, Option<Law>)>,
    /// It answers the questions for which this law's floats are too wide.
    reserve: OnceLock<Law>,
}

impl Law {
    pub fn new(distribution: impl Distribution + 'static) -> Self {
        Self(Arc::new(Cached {
            distribution: Box::new(distribution),
            methods: method::noted(),
            form: OnceLock::new(),
            moments: Mutex::default(),
            discrete: OnceLock::new(),
            twin: OnceLock::new(),
            reserve: OnceLock::new(),
        }))
    }

    /// An answer and its methods. Each question has a trace of its own, so that a distribution that is made on the way
    /// keeps no method that has nothing to do with it.
    fn traced<T>(&self, question: impl FnOnce() -> Result<T>) -> Result<(T, Methods)> {
        let (answer, methods) = method::trace(|| {
            self.0.methods.note();
            question()
        });
        answer.map(|answer| (answer, methods))
    }

    fn ask<T>(&self, question: impl FnOnce() -> Result<T>) -> Result<T> {
        let (answer, methods) = self.traced(question)?;
        methods.note();
        Ok(answer)
    }

    pub fn form(&self) -> Result<&Form> {
        let (form, methods) = crate::support::get_or_try(&self.0.form, || self.traced(|| self.0.distribution.form()))?;
        methods.note();
        Ok(form)
    }

    pub fn phase_type(&self) -> Option<PhaseType> {
        self.0.distribution.phase_type()
    }

    pub fn is_discrete(&self) -> bool {
        if let Some(known) = self.0.discrete.get() {
            return *known;
        }
        // Floats leave a residue of density where the twin's terms cancel.
        let discrete = self.twin_or_self().0.distribution.is_discrete();
        *self.0.discrete.get_or_init(|| discrete)
    }

    /// Rising. Between them, and past the last, the distribution function is analytic.
    pub fn breaks(&self) -> Result<Vec<Expr>> {
        let of_form = || match self.phase_type() {
            Some(_) => Ok(vec![Expr::zero()]),
            None => Ok(self.form()?.starts().cloned().collect()),
        };
        let mut breaks: Vec<Expr> = self.ask(|| self.0.distribution.breaks().unwrap_or_else(of_form))?;
        breaks.sort_by(|a, b| crate::support::job::or_abort(a.order(b)));
        breaks.dedup();
        Ok(breaks)
    }

    /// The values that have a chance of their own, in no order.
    pub fn atoms(&self) -> Result<Atoms> {
        self.ask(|| {
            self.0.distribution.atoms().unwrap_or_else(|| match self.phase_type() {
                Some(_) => Ok(Vec::new()),
                None => Ok(self.form()?.masses.clone().into_iter().collect()),
            })
        })
    }

    pub fn outline(&self) -> Result<Outline> {
        self.ask(|| self.0.distribution.outline().unwrap_or_else(|| self.own_outline()))
    }

    /// The density, distribution or survival function at a number, for those who will only enclose it.
    pub fn quick_curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        self.ask(|| self.0.distribution.quick_curve(curve, at).unwrap_or_else(|| self.curve(curve, at)))
    }

    pub fn as_gamma(&self) -> Option<(Expr, Expr)> {
        self.0.distribution.as_gamma()
    }

    pub fn summands(&self) -> Option<Vec<(Self, usize)>> {
        self.0.distribution.summands()
    }

    pub fn is_never_negative(&self) -> bool {
        self.0.distribution.is_never_negative()
    }

    pub fn components(&self) -> Option<Result<Vec<Component>>> {
        self.ask(|| self.0.distribution.components().transpose()).transpose()
    }

    pub fn finite_mass(&self) -> Result<Expr> {
        let by_difference = || Ok(Expr::one() - self.mass_at_infinity().unwrap_or_else(Expr::zero));
        self.ask(|| self.0.distribution.finite_mass().unwrap_or_else(by_difference))
    }

    pub fn mass_at_infinity(&self) -> Option<Expr> {
        let mass = self.twin_or_self().0.distribution.mass_at_infinity()?;
        Some(self.float_digits().and_then(|digits| mass.rounded(digits).unless_fatal().ok()).unwrap_or(mass))
    }

    pub fn may_be_negative(&self) -> bool {
        self.0.distribution.may_be_negative()
    }

    /// The rate, if the law is exponential.
    pub fn exponential_rate(&self) -> Option<Expr> {
        let rates = self.phase_type()?.rates;
        (rates.len() == 1).then(|| rates[0].clone())
    }

    /// The value, if there is only one.
    pub fn constant(&self) -> Option<Expr> {
        let masses = &self.is_discrete().then(|| self.form().unless_fatal().ok())??.masses;
        masses.keys().next().filter(|_| masses.len() == 1).cloned()
    }

    pub fn moment(&self, order: usize) -> Result<Expr> {
        limits::MOMENT_ORDER.check(order as f64)?;
        let known = || self.0.moments.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((moment, methods)) =
            known().get(&order).cloned().or((order == 0).then(|| (Expr::one(), Methods::NONE)))
        {
            methods.note();
            return Ok(moment);
        }
        if self.mass_at_infinity().is_some() {
            return Err(invalid!("this time has an infinite mean, and so no finite moments"));
        }
        let own = |law: &Self| law.0.distribution.moment(order).unwrap_or_else(|| Ok(law.form()?.moment(order)));
        let (moment, methods) = self.traced(|| self.answer(own))?;
        methods.note();
        // A float from exact parameters has the digits, or took the route, that one question wanted.
        if !matches!(moment, Expr::Float(_)) || self.floats().is_some() {
            known().insert(order, (moment.clone(), methods));
        }
        Ok(moment)
    }

    pub fn mean(&self) -> Result<Expr> {
        self.moment(1)
    }

    pub fn statistic(&self, statistic: Statistic) -> Result<Expr> {
        self.ask(|| self.answer(|law| law.own_statistic(statistic)))
    }

    fn own_statistic(&self, statistic: Statistic) -> Result<Expr> {
        if let Some(own) = self.0.distribution.statistic(statistic) {
            return own;
        }
        // Moments about a point near the mean keep the digits of float masses from cancelling.
        if !matches!(statistic, Statistic::Mean | Statistic::CoefOfVar)
            && let mean @ Expr::Float(_) = self.mean()?
            && self.is_discrete()
            && let Ok(form) = self.form().unless_fatal()
        {
            let mut centred = Form::default();
            centred.add_scaled(form, &Expr::one(), &Expr::from(-(mean.midpoint(64)? * 1024u32).round() / 1024u32));
            let higher = (1..=statistic.order()).map(|order| centred.moment(order));
            return statistic.of(&std::iter::once(Expr::one()).chain(higher).collect::<Vec<_>>(), false);
        }
        let moments = (0..=statistic.order()).map(|order| self.moment(order)).collect::<Result<Vec<_>>>()?;
        statistic.of(&moments, self.is_never_negative())
    }

    pub fn curve(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let own =
            |law: &Self, at: &Expr| law.0.distribution.curve(curve, at).unwrap_or_else(|| law.form()?.curve(curve, at));
        self.ask(|| self.answer_at(at, own))
    }

    /// The smallest value at which the distribution function reaches `p`.
    pub fn quantile(&self, p: &Expr) -> Result<Quantile> {
        check::probability("p", p)?;
        let p = if (p - Expr::one()).is_zero() { &Expr::one() } else { p };
        let own = |law: &Self| law.0.distribution.quantile(p).unwrap_or_else(|| quantile::of_form(law.form()?, p));
        let found = self.ask(|| self.answer_quantile(p, own))?;
        if matches!(found, Quantile::Tied(_)) {
            wanted::at_tie();
        }
        Ok(found)
    }

    /// Checks the closed form. A law that has none is checked by its mass below and above the mean.
    pub fn is_valid(&self) -> Result<bool> {
        match self.form() {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let centre = self.mean()?;
                let (below, above) = (self.curve(Curve::Cdf, &centre)?, self.curve(Curve::Survival, &centre)?);
                (below + above).equals(&Expr::one())
            }
            form => form?.is_valid(),
        }
    }

    pub fn hazard(&self, at: &Expr) -> Result<Expr> {
        let density = self.curve(Curve::Density, at)?;
        let mut at_risk = self.curve(Curve::Survival, at)?;
        if self.is_discrete() {
            at_risk = at_risk + &density;
        }
        density.checked_div(&surviving(at_risk, at)?)
    }

    pub fn cumulative_hazard(&self, at: &Expr) -> Result<Expr> {
        self.answer_at(at, |law, at| Ok(-surviving(law.curve(Curve::Survival, at)?, at)?.ln()?))
    }
}

fn surviving(chance: Expr, at: &Expr) -> Result<Expr> {
    if chance.is_zero() {
        Err(invalid!("the hazard is undefined at {}, as the survival probability there is zero", at.brief()))
    } else {
        Ok(chance)
    }
}
