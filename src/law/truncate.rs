//! A law given that it lies between two bounds, which are included.

use super::built::{Ask, Atoms, Pointwise};
use super::endless::ScaledCount;
use super::outline::pick;
use super::{Curve, Distribution, ExpPolynomial, Form, Law, Outline, Sampler};
use crate::algebra::Expr;
use crate::support::{Fallback, Result, invalid};

/// With less than this chance of a draw being kept, inversion is the quicker way to sample.
const FEWEST_KEPT: f64 = 1e-4;

struct Truncated {
    law: Law,
    from: Option<Expr>,
    to: Option<Expr>,
    /// The smaller tail at the lower bound, in which differences keep their digits.
    tail: Curve,
    /// That tail just before the lower bound, and at the upper.
    ends: [Expr; 2],
    kept: Expr,
}

impl Truncated {
    /// The chance between two values of the tail.
    fn between(tail: Curve, earlier: &Expr, later: &Expr) -> Expr {
        if tail == Curve::Cdf { later - earlier } else { earlier - later }
    }

    /// One between the bounds, and zero outside.
    fn indicator(&self, value: &Expr) -> Result<Expr> {
        let above = self.from.as_ref().map_or(Ok(Expr::one()), |from| value.step_from(from))?;
        Ok(above * self.to.as_ref().map_or(Ok(Expr::one()), |to| to.step_from(value))?)
    }

    fn starts_at_zero_or_later(&self) -> bool {
        self.from.as_ref().is_some_and(|from| matches!(from.sign(), Ok(Some(sign)) if sign.is_ge()))
    }
}

impl Distribution for Truncated {
    fn form(&self) -> Result<Form> {
        let density = &self.law.form()?.density;
        let from_on = |start: &Expr| {
            let mut step = ExpPolynomial::default();
            step.add_piece(start, &Expr::zero(), [Expr::one()]);
            density.product(&step)
        };
        let mut inside = self.from.as_ref().map_or_else(|| Ok(density.clone()), from_on)?;
        if let Some(to) = &self.to {
            inside.add_scaled(&from_on(to)?, &Expr::from(-1), &Expr::zero());
        }
        let mut form = Form::from_masses(self.atoms_of_parts()?);
        form.density.add_scaled(&inside, &self.kept.recip(), &Expr::zero());
        Ok(form)
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        if self.kept.to_f64().unless_fatal().is_ok_and(|kept| kept < FEWEST_KEPT)
            || self.law.is_discrete() && self.has_form()
        {
            return None;
        }
        Some(self.law.sampler().and_then(|draw| {
            let from = self.from.as_ref().map_or(Ok(f64::NEG_INFINITY), Expr::to_f64)?;
            let to = self.to.as_ref().map_or(Ok(f64::INFINITY), Expr::to_f64)?;
            Ok(Box::new(move |random: &mut _| {
                loop {
                    crate::support::job::checkpoint();
                    let value = draw(random);
                    if (from..=to).contains(&value) {
                        return value;
                    }
                }
            }) as Sampler)
        }))
    }

    fn is_discrete(&self) -> bool {
        let is_all = |atoms: Atoms| atoms.into_iter().map(|(_, mass)| mass).sum::<Expr>().is_one();
        self.law.is_discrete() || self.atoms_of_parts().unless_fatal().is_ok_and(is_all)
    }

    fn may_be_negative(&self) -> bool {
        !self.starts_at_zero_or_later() && self.law.may_be_negative()
    }

    fn is_never_negative(&self) -> bool {
        self.starts_at_zero_or_later() || self.law.is_never_negative()
    }
}

impl Pointwise for Truncated {
    fn has_form(&self) -> bool {
        self.law.has_form()
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let begun = self.from.as_ref().map_or(Ok(Expr::one()), |from| at.step_from(from))?;
        let ended = self.to.as_ref().map_or(Ok(Expr::zero()), |to| at.step_from(to))?;
        let (inside, outside) = match curve {
            Curve::Density => (self.indicator(at)?, Expr::zero()),
            Curve::Cdf => (&begun - &ended, ended),
            _ => (&begun - ended, Expr::one() - begun),
        };
        if inside.is_zero() {
            return Ok(outside);
        }
        let at_lower_bound = self.from.as_ref() == Some(at);
        let chance = match curve {
            Curve::Density => ask(&self.law, curve, at)?,
            Curve::Cdf if at_lower_bound => self.law.mass_at(at)?,
            Curve::Survival if at_lower_bound => &self.kept - self.law.mass_at(at)?,
            Curve::Survival if self.to.is_none() => ask(&self.law, curve, at)?,
            Curve::Cdf => Self::between(self.tail, &self.ends[0], &ask(&self.law, self.tail, at)?),
            _ => Self::between(self.tail, &ask(&self.law, self.tail, at)?, &self.ends[1]),
        };
        Ok(outside + inside * chance / &self.kept)
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        let mut breaks: Vec<Expr> = self.from.iter().chain(&self.to).cloned().collect();
        for point in self.law.breaks()? {
            if !self.indicator(&point)?.is_zero() {
                breaks.push(point);
            }
        }
        Ok(breaks)
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        let mut atoms = Vec::new();
        for (value, mass) in self.law.atoms()? {
            let mass = mass * self.indicator(&value)? / &self.kept;
            atoms.extend((!mass.is_zero()).then_some((value, mass)));
        }
        Ok(atoms)
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let mut outline = self.law.outline()?.resting_on(self.from.iter().chain(&self.to))?;
        outline.least = pick(&outline.least, &self.from, true, false)?;
        outline.most = pick(&outline.most, &self.to, false, false)?;
        for (side, bound) in [&self.from, &self.to].into_iter().enumerate() {
            if bound.is_some() {
                outline.decay[side] = f64::INFINITY;
            }
        }
        Ok(outline)
    }
}

impl Law {
    /// A bound that is `None` is infinite.
    pub fn truncated(&self, from: Option<Expr>, to: Option<Expr>) -> Result<Self> {
        if let (Some(a), Some(b)) = (&from, &to)
            && a.compare(b)?.is_some_and(|order| order.is_ge())
        {
            return Err(invalid!("a must be below b, but they are {} and {}", a.brief(), b.brief()));
        }
        let mut tail = Curve::Cdf;
        let mut before = Expr::zero();
        if let Some(from) = &from {
            let mass = if self.is_discrete() { self.curve(Curve::Density, from)? } else { self.mass_at(from)? };
            before = self.curve(tail, from)? - &mass;
            if !before.is_symbolic() && before.enclose(64)?.lo > 0.5 {
                tail = Curve::Survival;
                before = self.curve(tail, from)? + mass;
            }
        }
        let after = to.as_ref().map_or(Ok(usize::from(tail == Curve::Cdf).into()), |to| self.curve(tail, to))?;
        let kept = Truncated::between(tail, &before, &after);
        if kept.sign()?.is_some_and(|sign| sign.is_le()) {
            let name = |bound: &Option<Expr>, far: &str| bound.as_ref().map_or(far.into(), Expr::brief);
            return Err(invalid!(
                "the distribution has no probability from {} to {}",
                name(&from, "-infinity"),
                name(&to, "infinity")
            ));
        }
        if self.is_endless_count() {
            return self.truncated_count(from.as_ref(), to.as_ref(), kept);
        } else if let Some(scaled) = ScaledCount::of(self) {
            return scaled.truncated(from.as_ref(), to.as_ref(), kept);
        }
        Ok(Self::built(Truncated { law: self.clone(), from, to, tail, ends: [before, after], kept }))
    }
}
