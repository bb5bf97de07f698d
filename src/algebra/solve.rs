//! A root of any function in a range, verified by a change of sign across which the function is small.

use std::cmp::Ordering;

use rug::{Float, Rational};

use super::Expr;
use super::limit::Extended;
use crate::numeric::{Approx, Interval, bits_for, positive_root};
use crate::support::{Error, ErrorKind, Fallback, Result, invalid, job};

/// The even steps in which a range is searched, if its ends do not hold a root between them.
const STEPS: u32 = 32;
/// How many halvings from each end it is searched too.
const NEAR_ENDS: [u32; 8] = [6, 8, 10, 12, 16, 20, 26, 32];

struct Search<'a> {
    function: &'a mut dyn FnMut(&Expr) -> Result<Expr>,
    digits: u32,
    /// Why the function first had no value, and whether it ever had one.
    failure: Option<Error>,
    has_values: bool,
    /// The last change of sign that was not a root.
    false_root: Option<Approx>,
}

impl Search<'_> {
    fn value(&mut self, x: &Rational) -> Result<Expr> {
        job::catch(|| (self.function)(&x.clone().into()))
    }

    /// `None` for an error that only says that the function has no value somewhere.
    fn tolerated<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result.unless_fatal() {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => {
                self.failure.get_or_insert(error);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn sign(&mut self, x: &Rational) -> Result<Option<Ordering>> {
        let bits = 2 * bits_for(self.digits);
        let found = self.value(x).and_then(|value| value.enclose(bits));
        let range = self.tolerated(found)?;
        self.has_values |= range.is_some();
        Ok(range.and_then(|range| range.sign()))
    }

    /// The first root that the signs at these rising points show.
    fn among(&mut self, points: &[Rational]) -> Result<Option<Approx>> {
        let mut last: Option<(&Rational, Ordering)> = None;
        for point in points {
            let Some(sign) = self.sign(point)? else { continue };
            if sign.is_eq() {
                return Ok(Some(Approx::from_rational(point, self.digits)));
            }
            if let Some((before, _)) = last.replace((point, sign)).filter(|(_, before)| *before != sign) {
                let found = self.between(before, point, sign.is_gt());
                if let Some(root) = self.tolerated(found)?.flatten() {
                    return Ok(Some(root));
                }
            }
        }
        Ok(None)
    }

    fn between(&mut self, a: &Rational, b: &Rational, is_rising: bool) -> Result<Option<Approx>> {
        let (bits, digits) = (bits_for(self.digits), self.digits);
        let point = |odds: &Float| {
            let odds = odds.to_rational().unwrap_or_default();
            let exact = (odds.clone() * b + a) / (odds + 1u32);
            Float::with_val(bits + 32, &exact).to_rational().unwrap_or_default().clamp(a, b)
        };
        let rising = |odds: &Float, working| {
            let value = self.value(&point(odds))?.enclose(working)?;
            Ok(if is_rising { value } else { -&value })
        };
        let odds = positive_root(rising, 1.0, bits)?;
        let (low, high) = (point(&odds.lo), point(&odds.hi));
        let root = Approx { range: Interval::between(bits + 32, &low, &high), digits };
        if low == high {
            return Ok(Some(root));
        }
        // Towards a root the function shrinks. Towards a jump it does not, and towards a pole it grows.
        let reach = (high.clone() - &low) << 24u32;
        let farther = [(low.clone() - &reach).max(a.clone()), (reach + &high).min(b.clone())];
        let (near, far) = (self.size(&[low, high])?, self.size(&farther)?);
        if near.hi * 2u32 < far.lo {
            return Ok(Some(root));
        }
        self.false_root = Some(root);
        Ok(None)
    }

    fn size(&mut self, [a, b]: &[Rational; 2]) -> Result<Interval> {
        let bits = bits_for(self.digits);
        Ok(&self.value(a)?.enclose(4 * bits)?.abs() + &self.value(b)?.enclose(4 * bits)?.abs())
    }
}

/// Points all over a range, of which either end may be infinite.
fn grid(from: &Option<Rational>, to: &Option<Rational>) -> Vec<Rational> {
    let even = (1..STEPS).map(|step| Rational::from((step, STEPS - step)));
    let near_ends =
        NEAR_ENDS.iter().flat_map(|halvings| [Rational::from(1) >> *halvings, Rational::from(1) << *halvings]);
    let place = |odds: Rational| match (from, to) {
        (Some(a), Some(b)) => (odds.clone() * b + a) / (odds + 1u32),
        (Some(a), None) => odds + a,
        (None, Some(b)) => b - odds,
        (None, None) => odds.clone() - odds.recip(),
    };
    even.chain(near_ends).map(place).collect()
}

/// A root of `function` from one end to the other, as a float of `digits`, or of as many as its values support.
pub fn root_between(
    function: &mut dyn FnMut(&Expr) -> Result<Expr>,
    ends: [&Extended; 2],
    digits: u32,
) -> Result<Approx> {
    let [from, to] = ends.map(|end| end.finite().map(|end| end.to_rational(bits_for(digits) + 32)).transpose());
    let (from, to, [first, last]) = (from?, to?, ends.map(Extended::brief));
    if ends[0].compare(ends[1])? != Some(Ordering::Less) {
        return Err(invalid!("the range must go upwards, but is {first}..{last}"));
    }
    // No bracket may span zero, or a root near it would not get all its digits.
    let spans_zero = from.as_ref().is_none_or(|from| *from < 0) && to.as_ref().is_none_or(|to| *to > 0);
    let mut points: Vec<Rational> = from.iter().chain(&to).cloned().chain(spans_zero.then(Rational::new)).collect();
    let mut search = Search { function, digits, failure: None, has_values: false, false_root: None };
    for more in [Vec::new(), grid(&from, &to)] {
        points.extend(more);
        points.sort();
        if let Some(root) = search.among(&points)? {
            return Ok(root);
        }
    }
    Err(match (search.false_root, search.failure) {
        (Some(place), _) => invalid!("the sign changes at {place}, but that is a pole or a jump, and not a root"),
        (None, Some(failure)) if !search.has_values => failure,
        (None, Some(failure)) => {
            invalid!("no root was found from {first} to {last}, and at some point there: {failure}")
        }
        (None, None) => invalid!("no change of sign was found from {first} to {last}")
            .help("Plot shows where a root may be; one at which the sign does not change cannot be verified"),
    })
}
