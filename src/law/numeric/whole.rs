//! A law on the whole numbers that is known by its chances and its two tails.

use crate::algebra::Expr;
use crate::law::{Curve, Quantile, excess};
use crate::support::{Result, limits, unsupported};

pub trait Whole {
    /// The least value and the greatest, if there is one. The other questions are about values in between.
    fn range(&self) -> (usize, Option<usize>);
    fn exactly(&self, number: usize) -> Result<Expr>;
    fn at_most(&self, number: usize) -> Result<Expr>;
    fn more_than(&self, number: usize) -> Result<Expr>;

    /// The mass, distribution or survival function.
    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if at.is_symbolic() {
            return Err(unsupported!(
                "this distribution takes only whole numbers, so t must be a number, but is {}",
                at.brief()
            ));
        }
        let (floor, (least, most)) = (at.floor()?, self.range());
        if floor < least {
            return Ok(usize::from(curve == Curve::Survival).into());
        } else if most.is_some_and(|most| floor > most || (floor == most && curve != Curve::Density)) {
            return Ok(usize::from(curve == Curve::Cdf).into());
        }
        limits::ROUNDS.check(floor.to_f64())?;
        let number = floor.to_f64() as usize;
        match curve {
            Curve::Density if at.coincides(&number.into())? => self.exactly(number),
            Curve::Density => Ok(Expr::zero()),
            Curve::Cdf => self.at_most(number),
            _ => self.more_than(number),
        }
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        let (least, most) = self.range();
        if p.is_one() {
            return Ok(most.map_or(Quantile::Infinite, |most| Quantile::At(most.into())));
        } else if p.is_zero() {
            return Ok(Quantile::At(least.into()));
        }
        let excess_at = |number: usize| excess(p, |curve| self.value(curve, &number.into()));
        let is_reached = |number: usize| Ok(excess_at(number)?.order(&Expr::zero())?.is_ge());
        let (mut low, mut high) = (least, least);
        while !is_reached(high)? {
            (low, high) = (high + 1, least + 2 * (high - least) + 1);
        }
        while low < high {
            let middle = low.midpoint(high);
            if is_reached(middle)? {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Ok(Quantile::reached(high.into(), &excess_at(high)?))
    }
}
