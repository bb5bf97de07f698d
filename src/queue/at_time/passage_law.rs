//! A birth-and-death chain's passage time as a random variable.

use std::cmp::Ordering;
use std::sync::OnceLock;

use super::passage::{Boundary, FirstPassage, Quantity, cannot_tell};
use super::survey::{Recurrence, if_defined, magnitude};
use super::{BirthDeathChain, Start, check_within, passage_time};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, PhaseType, Quantile};
use crate::numeric::factorial;
use crate::support::wanted::{self, Route};
use crate::support::{Fallback, Result, get_or_try, job, unsupported};

/// Where the second moment is more than so many times the squared mean, the mean is far above a typical time.
const SKEWED: u32 = 20;

/// Tells the user of a time that may be infinite.
pub fn warn_of_never(what: &str, chance: &Expr) -> Result<()> {
    if chance.is_zero() {
        return Ok(());
    }
    let is_short = chance.is_symbolic() || (chance.is_exact() && chance.bytes() < 200);
    let shown = if is_short { Some(chance.clone()) } else { if_defined(|| chance.evalf(6)) };
    let size = shown.map_or("that could not be found".into(), |shown| format!("of {}", shown.brief()));
    job::warn(format!("{what} with a probability {size}, which is the distribution's mass at infinity"));
    Ok(())
}

impl BirthDeathChain {
    /// The time until the number first reaches `level`.
    pub fn passage(&self, level: usize, start: Start) -> Result<Law> {
        check_within("k", start.present, self.most())?;
        check_within("level", level, self.most())?;
        if level == start.present {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        let passage = FirstPassage::new(self, start.present, level)?;
        let never = if passage.end == Boundary::Endless(Recurrence::Unknown) { None } else { passage.never()? };
        never.iter().try_for_each(|chance| warn_of_never(&format!("the number never reaches {level}"), chance))?;
        Ok(Law::new(PassageLaw { passage, never, digits: start.digits, in_floats: OnceLock::new() }))
    }
}

struct PassageLaw {
    passage: FirstPassage,
    never: Option<Expr>,
    digits: u32,
    in_floats: OnceLock<Law>,
}

impl PassageLaw {
    fn in_floats(&self) -> Result<&Law> {
        let straight_there =
            || Ok(magnitude(&self.passage.rates(self.passage.start)?[0])?.recip() * self.passage.start);
        get_or_try(&self.in_floats, || passage_time::law(&self.passage, straight_there()?, self.digits))
    }

    /// The same law as phases, if they are few.
    fn phases(&self) -> Result<Law> {
        let Boundary::Reflecting(size @ ..=30) = self.passage.end else {
            return Err(unsupported!("this passage time has no closed form")
                .help("it has moments and a transform, and with numbers throughout PDF, CDF, SF and IDF"));
        };
        let mut rows = vec![vec![Expr::zero(); size]; size];
        for (index, row) in rows.iter_mut().enumerate() {
            let [toward, away] = self.passage.rates(index + 1)?;
            row[index] = -(&toward + &away);
            row[..index].last_mut().into_iter().for_each(|entry| *entry = toward.clone());
            row.get_mut(index + 1).into_iter().for_each(|entry| *entry = away.clone());
        }
        let start: Vec<Expr> = (1..=size).map(|distance| usize::from(distance == self.passage.start).into()).collect();
        Law::from_subgenerator(&start, &rows)
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace && at.sign()?.is_some_and(Ordering::is_lt) && !at.is_symbolic() {
            return self.phases()?.curve(curve, at);
        } else if curve == Curve::Laplace && at.is_zero() && matches!(self.passage.end, Boundary::Endless(_)) {
            return Ok(Expr::one() - self.passage.never()?.unwrap_or_else(Expr::zero));
        } else if curve == Curve::Laplace {
            return self.passage.solve(Quantity::Transform(at.clone()));
        } else if at.is_symbolic() || self.passage.is_symbolic()? {
            return self.phases()?.curve(curve, at);
        } else if self.never.as_ref().is_some_and(Expr::is_one) {
            return Ok(usize::from(curve == Curve::Survival).into());
        } else if curve == Curve::Density && at.is_zero() {
            return if self.passage.start == 1 {
                self.passage.rates(1).map(|[toward, _]| toward)
            } else {
                Ok(Expr::zero())
            };
        }
        self.in_floats()?.curve(curve, at)
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        if let Some(never) = &self.never
            && (Expr::one() - p).order(never)?.is_le()
        {
            return Ok(Quantile::Infinite);
        }
        let has_moments = matches!(self.passage.end, Boundary::Reflecting(_) | Boundary::Endless(Recurrence::Positive));
        let moment =
            |order| wanted::on_route(Route::Floats, 0, || magnitude(&self.passage.solve(Quantity::Moments(order))?)).0;
        let moments = if has_moments { if_defined(|| Ok([moment(1)?, moment(2)?])) } else { None };
        match moments {
            Some([mean, half_second]) if half_second.clone() * 2u32 < mean.clone().square() * SKEWED => {
                passage_time::law(&self.passage, mean, self.digits)?.quantile(p)
            }
            _ => self.in_floats()?.quantile(p),
        }
    }
}

impl Distribution for PassageLaw {
    fn form(&self) -> Result<Form> {
        self.phases()?.form().cloned()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.passage.solve(Quantity::Moments(order)).map(|scaled| scaled * Expr::from(factorial(order))))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        self.phases().unless_fatal().ok()?.phase_type()
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok(vec![Expr::zero()]))
    }

    fn mass_at_infinity(&self) -> Option<Expr> {
        if self.passage.end == Boundary::Endless(Recurrence::Unknown) {
            job::abort(cannot_tell());
        }
        self.never.clone()
    }
}
