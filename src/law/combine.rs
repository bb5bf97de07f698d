//! New laws from independent old ones: mixtures, minima and maxima.

use super::built::{Ask, Atoms, Pointwise};
use super::endless::ScaledCount;
use super::outline::pick;
use super::sample::Lottery;
use super::{Curve, Distribution, Form, Law, Outline, PhaseType, Quantile, Sampler, check};
use crate::algebra::Expr;
use crate::support::{Fallback, Result, job, limits};

/// At least one law, each with its chance.
struct Mixture(Vec<(Expr, Law)>);

impl Mixture {
    fn laws(&self) -> impl Iterator<Item = &Law> {
        self.0.iter().map(|(_, law)| law)
    }
}

impl Distribution for Mixture {
    fn form(&self) -> Result<Form> {
        self.0.iter().try_fold(Form::default(), |mut sum, (weight, law)| {
            sum.add_scaled(law.form()?, weight, &Expr::zero());
            Ok(sum)
        })
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.0.iter().map(|(weight, law)| Ok(weight * law.moment(order)?)).sum())
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        // Beside a density, point masses have no part in the PDF.
        if self.is_discrete() {
            return Some(self.0.iter().map(|(weight, law)| Ok(weight * law.curve(curve, at)?)).sum());
        }
        Some(self.value(curve, at, Law::curve))
    }

    /// A wait is a mass at zero and a positive time, whose own quantile may be the quicker.
    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let [(Expr::Rational(at_once), first), (waits, time)] = &self.0[..] else { return None };
        let p = p.as_rational().filter(|p| *p > at_once)?;
        let waits = waits.as_rational().filter(|waits| (*waits).clone() + at_once == 1)?;
        let is_wait = first.constant().is_some_and(|value| value.is_zero()) && time.phase_type().is_some();
        is_wait.then(|| time.quantile(&Expr::from((p.clone() - at_once) / waits)))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let none = PhaseType { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
        self.0.iter().try_fold(none, |mut all, (weight, law)| {
            all.append(law.phase_type()?, weight);
            limits::PHASES.check(all.len() as f64).is_ok().then_some(all)
        })
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.laws().map(Law::sampler).collect::<Result<Vec<_>>>().and_then(|parts| {
            let lottery = Lottery::new(self.0.iter().map(|(weight, _)| weight).zip(parts))?;
            Ok(Box::new(move |random: &mut _| lottery.draw_one(random)(random)) as Sampler)
        }))
    }

    fn is_discrete(&self) -> bool {
        self.laws().all(Law::is_discrete)
    }

    fn may_be_negative(&self) -> bool {
        self.laws().any(Law::may_be_negative)
    }

    fn is_never_negative(&self) -> bool {
        self.laws().all(Law::is_never_negative)
    }
}

impl Pointwise for Mixture {
    fn has_form(&self) -> bool {
        self.laws().all(Law::has_form)
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        self.0.iter().map(|(weight, law)| Ok(weight * law.part_value(curve, at, ask)?)).sum()
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        Ok(self.laws().map(Law::breaks).collect::<Result<Vec<_>>>()?.concat())
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        let mut atoms = Vec::new();
        for (weight, law) in &self.0 {
            atoms.extend(law.atoms()?.into_iter().map(|(value, mass)| (value, mass * weight)));
        }
        Ok(atoms)
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let joined = self.laws().skip(1).try_fold(self.0[0].1.outline()?, |all, law| all.join(&law.outline()?))?;
        joined.resting_on(self.0.iter().map(|(weight, _)| weight))
    }
}

/// The smaller of two laws, or the larger.
struct Extreme {
    laws: [Law; 2],
    larger: bool,
}

impl Extreme {
    /// The tail that is the product of the two laws' own, and the other.
    fn tails(&self) -> [Curve; 2] {
        if self.larger { [Curve::Cdf, Curve::Survival] } else { [Curve::Survival, Curve::Cdf] }
    }
}

impl Distribution for Extreme {
    fn form(&self) -> Result<Form> {
        let (mut either, other) = (self.laws[0].form()?.cdf(), self.laws[1].form()?.cdf());
        let both = either.product(&other)?;
        if self.larger {
            return Ok(Form::from_cdf(&both));
        }
        either.add_scaled(&other, &Expr::one(), &Expr::zero());
        either.add_scaled(&both, &Expr::from(-1), &Expr::zero());
        Ok(Form::from_cdf(&either))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        (curve == self.tails()[0] && !at.is_symbolic()).then(|| self.value(curve, at, Law::curve))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let (x, y) = (self.laws[0].phase_type()?, self.laws[1].phase_type()?);
        limits::PHASES.check((x.len() + 1) as f64 * (y.len() + 1) as f64).ok()?;
        Some(x.beside(&y, self.larger))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        let choose = if self.larger { f64::max } else { f64::min };
        let both = self.laws[0].sampler().and_then(|x| Ok((x, self.laws[1].sampler()?)));
        Some(both.map(|(x, y)| Box::new(move |random: &mut _| choose(x(random), y(random))) as Sampler))
    }

    fn is_discrete(&self) -> bool {
        if self.laws.iter().all(Law::is_discrete) {
            return true;
        } else if self.laws.iter().all(|law| law.phase_type().is_some()) {
            return false;
        }
        // The values that have a density may never be the smaller, or the larger.
        match self.has_form() {
            true => self.form().unless_fatal().is_ok_and(|form| form.density.is_empty()),
            false => self
                .atoms_of_parts()
                .unless_fatal()
                .is_ok_and(|atoms| atoms.into_iter().map(|atom| atom.1).sum::<Expr>().is_one()),
        }
    }

    fn may_be_negative(&self) -> bool {
        let [x, y] = self.laws.each_ref().map(Law::may_be_negative);
        if self.larger { x && y } else { x || y }
    }

    fn is_never_negative(&self) -> bool {
        let [x, y] = self.laws.each_ref().map(Law::is_never_negative);
        if self.larger { x || y } else { x && y }
    }
}

impl Pointwise for Extreme {
    fn has_form(&self) -> bool {
        self.laws.iter().all(Law::has_form)
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let ([x, y], [both, either]) = (&self.laws, self.tails());
        let of = |law: &Law, curve| law.part_value(curve, at, ask);
        if curve == both {
            return Ok(of(x, both)? * of(y, both)?);
        } else if curve != either {
            return Ok(of(x, curve)? * of(y, both)? + of(x, both)? * of(y, curve)?);
        }
        let other = of(y, either)?;
        Ok(if other.is_one() { other } else { of(x, either)? + of(x, both)? * other })
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        Ok([self.laws[0].breaks()?, self.laws[1].breaks()?].concat())
    }

    /// A mass of one law counts if the other is beaten there, and a tie counts for the first.
    fn atoms_of_parts(&self) -> Result<Atoms> {
        let ([x, y], beaten) = (&self.laws, self.tails()[0]);
        let mut atoms = Vec::new();
        for (own, other, with_ties) in [(x, y, true), (y, x, false)] {
            for (value, mass) in own.atoms()? {
                let ties = i32::from(with_ties) - i32::from(self.larger);
                let chance = other.curve(beaten, &value)? + Expr::from(ties) * other.mass_at(&value)?;
                atoms.push((value, mass * chance));
            }
        }
        Ok(atoms)
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let (x, y) = (self.laws[0].outline()?, self.laws[1].outline()?);
        let mut outline = x.join(&y)?;
        if self.larger {
            outline.least = pick(&x.least, &y.least, true, false)?;
        } else {
            outline.most = pick(&x.most, &y.most, false, false)?;
        }
        let thinned = usize::from(!self.larger);
        outline.decay[thinned] = x.decay[thinned] + y.decay[thinned];
        Ok(outline)
    }
}

impl Law {
    pub fn mixture(weights: &[Expr], laws: Vec<Self>) -> Result<Self> {
        let weights = check::probabilities("weights", weights, laws.len(), "laws")?;
        Ok(Self::weighted(weights.into_iter().zip(laws).collect()))
    }

    /// A mixture whose total mass is known to be one.
    pub fn weighted(mut parts: Vec<(Expr, Self)>) -> Self {
        parts.retain(|(weight, _)| !weight.is_zero());
        Self::built(Mixture(parts))
    }

    /// The smallest of at least one law, or the largest.
    pub fn extreme(laws: &[Self], larger: bool) -> Self {
        let (left, right) = laws.split_at(laws.len() / 2);
        if left.is_empty() {
            return right[0].clone();
        }
        let [x, y] = [left, right].map(|half| Self::extreme(half, larger));
        let on_scale_of = |(law, other): (&Self, &Self)| ScaledCount::of(law)?.extreme(other, larger);
        if let Some(extreme) = [(&x, &y), (&y, &x)].into_iter().find_map(on_scale_of) {
            return extreme;
        }
        let pointwise = Self::built(Extreme { laws: [x.clone(), y.clone()], larger });
        match [(&x, &y), (&y, &x)].into_iter().find(|(count, _)| count.is_endless_count()) {
            Some((count, other)) => job::or_abort(count.extreme_of_count(other, larger, pointwise)),
            None => pointwise,
        }
    }
}
