//! Laws with floats for parameters, and their exact twins.
//!
//! Interval arithmetic loses digits where terms cancel, and cannot pass a removable point. The twin is the same law
//! with each float replaced by the simplest fraction within its bounds, and has neither trouble. It stands in only
//! for narrow floats: for a wide one, the digits that interval arithmetic loses may really be unknown.

use super::{Atoms, Curve, Distribution, Form, Law, PhaseType, Quantile, Sampler, Statistic};
use crate::algebra::{Expr, Spread, too_few_digits};
use crate::support::{ErrorKind, Fallback, Method, Result, Signal, job};

/// What is known of the floats among some parameters.
#[derive(Clone, Copy)]
pub struct Floats {
    /// The fewest digits known of any.
    digits: u32,
    narrow: bool,
    has_lost_digits: bool,
}

impl Floats {
    pub fn of(number: &Expr) -> Option<Self> {
        let digits = match number {
            Expr::Float(float) => float.known_digits().max(1),
            _ => number.float_digits()?,
        };
        Some(Self { digits, narrow: number.is_narrow(), has_lost_digits: number.has_lost_digits() })
    }

    pub fn has_lost_digits(self) -> bool {
        self.has_lost_digits
    }

    pub fn digits(self) -> u32 {
        self.digits
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            digits: self.digits.min(other.digits),
            narrow: self.narrow && other.narrow,
            has_lost_digits: self.has_lost_digits || other.has_lost_digits,
        }
    }
}

impl Law {
    /// Records that a new law was made from floats, and its twin if it has one.
    pub fn with_twin(self, floats: Floats, twin: Option<Self>) -> Self {
        self.0.twin.get_or_init(|| (floats, twin));
        self
    }

    pub fn floats(&self) -> Option<Floats> {
        self.0.twin.get().map(|(floats, _)| *floats)
    }

    /// The fewest digits known of any float that the law was made from.
    pub fn float_digits(&self) -> Option<u32> {
        self.floats().map(|floats| floats.digits)
    }

    /// The law on which a model is solved in place of this one. If one of its floats has lost digits there is none,
    /// and the job ends.
    pub fn exact_twin(&self) -> Self {
        if self.floats().is_some_and(|floats| floats.has_lost_digits) {
            job::abort(too_few_digits("a float parameter"));
        }
        self.twin_or_self()
    }

    /// The twin however wide the floats are, for its shape. It is the law itself if that has no floats, or no twin.
    pub fn twin_or_self(&self) -> Self {
        self.0.twin.get().and_then(|(_, twin)| twin.clone()).unwrap_or_else(|| self.clone())
    }

    /// The exact law that may answer for this one: itself if it has no floats, or the twin of narrow ones.
    pub fn stand_in(&self) -> Option<Self> {
        match self.0.twin.get() {
            None => Some(self.clone()),
            Some((floats, twin)) => twin.clone().filter(|_| floats.narrow),
        }
    }

    /// The law that gives this one's answers as floats, and has it for a twin.
    pub fn rounded(self, digits: u32) -> Self {
        Self::new(Rounded { exact: self.clone(), digits })
            .with_twin(Floats { digits, narrow: true, has_lost_digits: false }, Some(self))
    }

    /// The law that answers as the centre does, with its ends for bounds.
    pub fn spread(spread: Spread<Self>) -> Self {
        let (floats, has_lost_digits) = (spread.centre.floats(), spread.has_lost_digits);
        match floats {
            Some(floats) => Self::new(spread).with_twin(Floats { narrow: false, has_lost_digits, ..floats }, None),
            None => Self::new(spread),
        }
    }

    /// Records the same law with its floats treated another way: at their bounds, or as intervals.
    pub fn set_reserve(&self, reserve: &Self) {
        self.0.reserve.get_or_init(|| reserve.clone());
    }

    fn ask_with_reserve<T>(&self, ask: impl Fn(&Self) -> Result<T>) -> Result<T> {
        let Some(reserve) = self.0.reserve.get() else { return ask(self) };
        match job::catch(|| ask(self)).unless_fatal() {
            Err(error) if error.signals(Signal::NarrowFloats) => {
                Method::Widening.note();
                ask(reserve)
            }
            own => own,
        }
    }

    /// The answer to `ask`, from the twin if floats fail to give all its digits.
    pub(super) fn answer(&self, ask: impl Fn(&Self) -> Result<Expr>) -> Result<Expr> {
        let (Some(digits), Some(twin)) = (self.float_digits(), self.stand_in()) else {
            return self.ask_with_reserve(ask);
        };
        or_retry(|| ask(self), |own| !own.lacks_digits(), || ask(&twin)?.rounded(digits))
    }

    /// The same at a point. If a float there costs digits, the answers at its two exact bounds enclose the answer.
    pub(super) fn answer_at(&self, at: &Expr, ask: impl Fn(&Self, &Expr) -> Result<Expr>) -> Result<Expr> {
        let (Expr::Float(float), false, Some(twin)) = (at, at.lacks_digits(), self.stand_in()) else {
            return self.answer(|law| ask(law, at));
        };
        let digits = float.digits.min(self.float_digits().unwrap_or(u32::MAX));
        let between_bounds = || {
            let Some([low, high]) = at.bounds() else { return ask(self, at) };
            let low = ask(&twin, &low.into())?.rounded(digits)?;
            let high = ask(&twin, &high.into())?.rounded(digits)?;
            let both = low.hull(&high).unwrap_or(low);
            // Bounds on both sides of a jump say less than the float did.
            if both.lacks_digits() { ask(self, at) } else { Ok(both) }
        };
        or_retry(|| ask(self, at), |own| !own.lacks_digits(), between_bounds)
    }

    pub(super) fn answer_quantile(&self, p: &Expr, ask: impl Fn(&Self) -> Result<Quantile>) -> Result<Quantile> {
        let (Some(digits), Some(twin)) = (self.float_digits(), self.stand_in()) else {
            return self.ask_with_reserve(ask);
        };
        // Where a density ends rests on terms that cancel exactly.
        let is_end = (p.is_zero() || p.is_one()) && !self.is_discrete();
        let is_good = |own: &Quantile| !is_end && matches!(own, Quantile::At(value) if !value.lacks_digits());
        or_retry(|| ask(self), is_good, || rounded_quantile(&twin, ask(&twin)?, digits))
    }
}

/// The first result if it is good, and otherwise the second if there is one.
pub(super) fn or_retry<T>(
    first: impl FnOnce() -> Result<T>,
    is_good: impl FnOnce(&T) -> bool,
    second: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let own = job::catch(first).unless_fatal();
    let is_final = match &own {
        Ok(value) => is_good(value),
        Err(error) => !matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit),
    };
    if is_final {
        return own;
    }
    job::catch(second).unless_fatal().or(own)
}

fn rounded_quantile(exact: &Law, quantile: Quantile, digits: u32) -> Result<Quantile> {
    match quantile {
        Quantile::At(count) if count.as_integer().is_some() && exact.is_discrete() => Ok(Quantile::At(count)),
        Quantile::At(value) => value.rounded(digits).map(Quantile::At),
        other => Ok(other),
    }
}

struct Rounded {
    exact: Law,
    digits: u32,
}

impl Distribution for Rounded {
    fn form(&self) -> Result<Form> {
        let exact = self.exact.form()?;
        let round = |number: &Expr| number.rounded(self.digits);
        let mut form = Form::default();
        for (value, mass) in &exact.masses {
            form.add_mass(round(value)?, round(mass)?);
        }
        for piece in exact.density.pieces() {
            let coefficients = piece.coefficients.iter().map(round).collect::<Result<Vec<_>>>()?;
            form.density.add_piece(&round(piece.start)?, &round(piece.rate)?, coefficients);
        }
        Ok(form)
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.exact.moment(order).and_then(|moment| moment.rounded(self.digits)))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(self.exact.statistic(statistic).and_then(|value| value.rounded(self.digits)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.exact.curve(curve, at).and_then(|value| value.rounded(self.digits)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.exact.quantile(p).and_then(|quantile| rounded_quantile(&self.exact, quantile, self.digits)))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let phases = self.exact.phase_type()?;
        let rates =
            phases.rates.iter().map(|rate| rate.rounded(self.digits).unless_fatal().ok()).collect::<Option<_>>()?;
        Some(PhaseType { rates, ..phases })
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.exact.breaks())
    }

    fn atoms(&self) -> Option<Result<Atoms>> {
        let round = |(value, mass): (Expr, Expr)| Ok((value, mass.rounded(self.digits)?));
        Some(self.exact.atoms().and_then(|atoms| atoms.into_iter().map(round).collect()))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.exact.sampler())
    }

    fn is_discrete(&self) -> bool {
        self.exact.is_discrete()
    }

    fn is_count(&self) -> bool {
        self.exact.is_count()
    }

    fn may_be_negative(&self) -> bool {
        self.exact.may_be_negative()
    }

    fn is_never_negative(&self) -> bool {
        self.exact.is_never_negative()
    }
}
