//! How far an answer moves when the floats that it rests on move within their bounds.

use std::cmp::Ordering;

use rug::Float;

use super::{Expr, too_few_digits};
use crate::numeric::{Approx, Interval, bits_for};
use crate::support::{Fallback, Result, job};

/// The answers to one question at several values of its uncertain floats.
#[derive(Clone)]
pub struct Spread<T> {
    /// With every float inside its bounds.
    pub centre: T,
    /// With one float, or one group of them, at either bound.
    pub ends: Vec<[T; 2]>,
    /// The fewest digits of any of the floats.
    pub digits: u32,
    /// Whether one shows fewer digits than it should. If not, the centre may answer where the ends cannot.
    pub has_lost_digits: bool,
}

impl<T> Spread<T> {
    pub fn map<U: Clone>(&self, ask: impl Fn(&T) -> Result<U>) -> Result<Spread<U>> {
        let centre = ask(&self.centre)?;
        let at_end = |end: &T| match job::catch(|| ask(end)).unless_fatal() {
            Ok(answer) => Ok(answer),
            Err(_) => self.check_centre().map(|()| centre.clone()),
        };
        let ends = self.ends.iter().map(|[low, high]| Ok([at_end(low)?, at_end(high)?])).collect::<Result<_>>()?;
        Ok(Spread { centre, ends, digits: self.digits, has_lost_digits: self.has_lost_digits })
    }

    /// Refuses to let the centre answer alone, if it may not.
    pub fn check_centre(&self) -> Result<()> {
        if self.has_lost_digits { Err(too_few_digits("a float parameter")) } else { Ok(()) }
    }
}

impl Spread<Expr> {
    /// The centre, widened by the sum of the changes to each side. This is an estimate: it takes the answer to be
    /// monotone in each float over that float's bounds.
    pub fn joined(&self) -> Result<Expr> {
        let Self { centre, ends, .. } = self;
        if ends.iter().flatten().all(|end| end == centre) {
            return Ok(centre.clone());
        } else if centre.is_symbolic() {
            return self.check_centre().map(|()| centre.clone());
        }
        let digits = centre.float_digits().unwrap_or(self.digits);
        let bits = bits_for(digits);
        let range = centre.enclose_tightly(bits)?;
        let middle = Float::with_val(bits, range.middle());
        let (mut down, mut up) = (Float::new(bits), Float::new(bits));
        for pair in ends {
            let change = |end: &Expr| Ok(Float::with_val(bits, end.enclose_tightly(bits)?.middle()) - &middle);
            let [a, b]: [Result<Float>; 2] = pair.each_ref().map(change);
            let (a, b, zero) = (a?, b?, Float::new(bits));
            down += a.clone().min(&b).min(&zero);
            let rise = a.max(&b).max(&zero);
            // Large rises of a positive answer multiply: (1 + u)(1 + v) = 1 + u + v + uv.
            if range.sign() == Some(Ordering::Greater) {
                up += up.clone() * &rise / &middle;
            }
            up += rise;
        }
        Ok(Expr::float(Approx { range: &range + &Interval::between(bits, &down, &up), digits }))
    }
}
