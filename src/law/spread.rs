//! A model's distribution whose parameters are uncertain: each answer is widened by how far they can move it.

use super::{Atoms, Curve, Distribution, Form, Law, PhaseType, Quantile, Sampler, Statistic};
use crate::algebra::{Expr, Spread, too_few_digits};
use crate::support::{Result, job, unsupported};

impl Spread<Law> {
    fn number(&self, ask: impl Fn(&Law) -> Result<Expr>) -> Option<Result<Expr>> {
        Some(self.map(ask).and_then(|answers| answers.joined()))
    }
}

impl Distribution for Spread<Law> {
    fn form(&self) -> Result<Form> {
        if self.has_lost_digits {
            return Err(unsupported!("there is no closed form, as a float parameter has too few known digits"));
        }
        self.centre.form().cloned()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        self.number(|law| law.moment(order))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        self.number(|law| law.statistic(statistic))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        self.number(|law| law.curve(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let value = |found: &Quantile| match found {
            Quantile::At(value) | Quantile::Tied(value) => Ok(value.clone()),
            Quantile::Infinite => Err(unsupported!("the quantile is infinite")),
        };
        Some(self.map(|law| law.quantile(p)).and_then(|found| match found.centre {
            Quantile::At(_) => found.map(value)?.joined().map(Quantile::At),
            Quantile::Tied(_) => found.map(value)?.joined().map(Quantile::Tied),
            Quantile::Infinite if found.ends.iter().flatten().all(|end| matches!(end, Quantile::Infinite)) => {
                Ok(Quantile::Infinite)
            }
            Quantile::Infinite => found.check_centre().map(|()| Quantile::Infinite),
        }))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        self.centre.phase_type().filter(|_| !self.has_lost_digits)
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.centre.sampler())
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.centre.breaks())
    }

    fn atoms(&self) -> Option<Result<Atoms>> {
        (!self.has_lost_digits).then(|| self.centre.atoms())
    }

    fn mass_at_infinity(&self) -> Option<Expr> {
        let is_finite = self.centre.mass_at_infinity().is_none();
        if self.ends.iter().flatten().any(|end| end.mass_at_infinity().is_none() != is_finite) {
            job::abort(too_few_digits("a float parameter").help("within its bounds, the mean is finite or infinite"));
        } else if is_finite {
            return None;
        }
        self.number(|law| Ok(law.mass_at_infinity().unwrap_or_else(Expr::zero))).map(job::or_abort)
    }

    fn is_discrete(&self) -> bool {
        self.centre.is_discrete()
    }

    fn is_count(&self) -> bool {
        self.centre.is_count()
    }

    fn may_be_negative(&self) -> bool {
        self.centre.may_be_negative()
    }
}
