//! A law times a number, plus another.

use super::built::{Ask, Atoms, Pointwise};
use super::{Curve, Distribution, Form, Law, Outline, PhaseType, Quantile, Sampler};
use crate::algebra::Expr;
use crate::numeric::binomial;
use crate::support::{Fallback, Result, unsupported};

/// The scale is not zero.
struct Affine {
    law: Law,
    scale: Expr,
    shift: Expr,
}

impl Affine {
    fn image(&self, value: &Expr) -> Expr {
        &self.scale * value + &self.shift
    }

    fn is_reversed(&self) -> Result<bool> {
        Ok(self.scale.order(&Expr::zero())?.is_lt())
    }

    fn only_stretches(&self) -> bool {
        self.shift.is_zero() && matches!(self.is_reversed(), Ok(false))
    }

    fn is_bounded_above(&self) -> Result<bool> {
        let density = &self.law.form()?.density;
        for piece in density.pieces() {
            if density.lasts(piece.rate)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The sign of its least value, if that is known.
    fn least_sign(&self) -> Option<std::cmp::Ordering> {
        let end = Expr::from(usize::from(self.is_reversed().ok()?));
        match self.law.quantile(&end).unless_fatal().ok()? {
            Quantile::At(value) | Quantile::Tied(value) => self.image(&value).sign().unless_fatal().ok()?,
            Quantile::Infinite => Some(std::cmp::Ordering::Less),
        }
    }

    fn keeps_sign(&self) -> bool {
        matches!((self.is_reversed(), self.shift.sign()), (Ok(false), Ok(Some(sign))) if sign.is_ge())
    }
}

impl Distribution for Affine {
    fn form(&self) -> Result<Form> {
        let own = self.law.form()?;
        if self.is_reversed()? && !self.is_bounded_above()? {
            return Err(unsupported!("a distribution with no lower bound has no closed form"));
        }
        let mut form = Form::from_masses(own.masses.iter().map(|(value, mass)| (self.image(value), mass.clone())));
        // Pieces that cancel past the last start can as well be taken away before each start, which reverses them.
        for piece in own.density.pieces() {
            let coefficients = piece.coefficients.iter().zip(1..).map(|(c, power)| c / self.scale.powi(power));
            form.density.add_piece(&self.image(piece.start), &(piece.rate / &self.scale), coefficients);
        }
        Ok(form)
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let term = |i: usize| {
            let factor =
                Expr::from(binomial(order, i)) * self.scale.powi(i as i64) * self.shift.powi((order - i) as i64);
            if factor.is_zero() { Ok(factor) } else { Ok(factor * self.law.moment(i)?) }
        };
        Some((0..=order).map(term).sum())
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        match curve {
            Curve::Laplace => {
                Some(self.law.curve(curve, &(at * &self.scale)).map(|own| own * (-at * &self.shift).exp()))
            }
            _ if matches!(self.is_reversed(), Ok(true)) && self.has_form() => None,
            _ => Some(self.value(curve, at, Law::curve)),
        }
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let mapped = |found| match found {
            Quantile::At(value) => Quantile::At(self.image(&value)),
            Quantile::Tied(value) => Quantile::Tied(self.image(&value)),
            Quantile::Infinite => Quantile::Infinite,
        };
        match self.is_reversed() {
            Ok(false) => Some(self.law.quantile(p).map(mapped)),
            // With one break there is no gap, across which the two tails would give different quantiles.
            Ok(true) if !p.is_zero() && self.law.breaks().unless_fatal().is_ok_and(|breaks| breaks.len() == 1) => {
                Some(self.law.quantile(&(Expr::one() - p)).map(mapped))
            }
            Ok(true) => None,
            Err(error) => Some(Err(error)),
        }
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let mut phases = self.only_stretches().then(|| self.law.phase_type())??;
        phases.rates.iter_mut().for_each(|rate| *rate = &*rate / &self.scale);
        Some(phases)
    }

    fn as_gamma(&self) -> Option<(Expr, Expr)> {
        let (rate, shape) = self.law.as_gamma().filter(|_| self.only_stretches())?;
        Some((rate / &self.scale, shape))
    }

    fn summands(&self) -> Option<Vec<(Law, usize)>> {
        let own = self.law.summands().or_else(|| (!self.shift.is_zero()).then(|| vec![(self.law.clone(), 1)]))?;
        let scaled = own.into_iter().map(|(law, count)| (law.affine(&self.scale, &Expr::zero()), count));
        Some(scaled.chain((!self.shift.is_zero()).then(|| (Law::deterministic(&self.shift), 1))).collect())
    }

    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        Some((self.law.clone(), self.scale.clone(), self.shift.clone()))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.law.sampler().and_then(|draw| {
            let (scale, shift) = (self.scale.to_f64()?, self.shift.to_f64()?);
            Ok(Box::new(move |random: &mut _| scale * draw(random) + shift) as Sampler)
        }))
    }

    fn is_discrete(&self) -> bool {
        self.law.is_discrete()
    }

    fn may_be_negative(&self) -> bool {
        if self.keeps_sign() && !self.law.may_be_negative() {
            return false;
        }
        self.least_sign().map_or_else(|| self.law.may_be_negative(), std::cmp::Ordering::is_lt)
    }

    fn is_never_negative(&self) -> bool {
        (self.keeps_sign() && self.law.is_never_negative()) || self.least_sign().is_some_and(std::cmp::Ordering::is_ge)
    }
}

impl Pointwise for Affine {
    fn is_count_of_parts(&self) -> bool {
        let is_whole = self.scale.as_integer().is_some_and(|scale| *scale > 0) && self.shift.as_integer().is_some();
        is_whole && self.law.is_count() && self.is_never_negative()
    }

    fn has_form(&self) -> bool {
        self.law.has_form() && !matches!((self.is_reversed(), self.is_bounded_above()), (Ok(true), Ok(false)))
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let (law, point, is_reversed) = (&self.law, (at - &self.shift) / &self.scale, self.is_reversed()?);
        let mass = || if law.is_discrete() { ask(law, Curve::Density, &point) } else { law.mass_at(&point) };
        match curve {
            Curve::Density if !law.is_discrete() => Ok(ask(law, curve, &point)? / self.scale.abs()?),
            Curve::Cdf if is_reversed => Ok(ask(law, Curve::Survival, &point)? + mass()?),
            Curve::Survival if is_reversed => Ok(ask(law, Curve::Cdf, &point)? - mass()?),
            _ => ask(law, curve, &point),
        }
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        Ok(self.law.breaks()?.iter().map(|point| self.image(point)).collect())
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        Ok(self.law.atoms()?.into_iter().map(|(value, mass)| (self.image(&value), mass)).collect())
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let mut outline = self.law.outline()?.resting_on([&self.scale, &self.shift])?;
        let (scale, shift) = (self.scale.to_f64()?, self.shift.to_f64()?);
        outline.marks.iter_mut().for_each(|mark| *mark = scale * *mark + shift);
        outline.decay = outline.decay.map(|rate| rate / scale.abs());
        [outline.least, outline.most] = [&outline.least, &outline.most].map(|end| Some(self.image(end.as_ref()?)));
        if self.is_reversed()? {
            std::mem::swap(&mut outline.least, &mut outline.most);
            outline.decay.reverse();
        }
        Ok(outline)
    }
}

impl Law {
    /// `scale * self + shift`.
    pub fn affine(&self, scale: &Expr, shift: &Expr) -> Self {
        if scale.is_zero()
            || (matches!(scale, Expr::Float(_)) && matches!(scale.sign(), Ok(Some(sign)) if sign.is_eq()))
        {
            return Self::deterministic(shift);
        }
        Self::built(Affine { law: self.clone(), scale: scale.clone(), shift: shift.clone() })
    }
}
