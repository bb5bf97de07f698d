//! Arithmetic of profiles: a multiple of one, and the sum of two.

use std::sync::Arc;

use rug::Complete;

use super::{Object, Value};
use crate::algebra::Expr;
use crate::day::Profile;
use crate::numeric::bits_for;
use crate::support::{Result, invalid, job, limits};
use crate::syntax::Operator;

/// A profile, and its counts as they are shown.
fn parts(value: &Value) -> Option<(&Object, &Profile, Vec<Expr>)> {
    let (Value::Object(object), profile) = (value, value.inner::<Profile>()?) else { return None };
    let counts = object.arguments[0].as_list()?.iter().map(|count| count.as_number().cloned());
    Some((object, profile, counts.collect::<Option<_>>()?))
}

impl Value {
    /// Counts that are not negative, on the bins of `grid`. `shown` are its width and start, as they were given.
    pub fn profile(counts: Vec<Expr>, grid: &Profile, shown: [Self; 2], like: Option<&Object>) -> Result<Self> {
        let fraction = |count: &Expr| Ok(count.midpoint(bits_for(count.float_digits().unwrap_or(120)))?.max(0.into()));
        let profile = Profile { counts: counts.iter().map(fraction).collect::<Result<_>>()?, ..grid.clone() };
        if profile.counts.iter().any(|count| *count > 1e15) {
            return Err(invalid!("a count of this profile is past the limit of 1e15"));
        }
        let arguments = super::List::collect(std::iter::once(Self::list(counts)).chain(shown.map(Ok)))?;
        let origin = like.and_then(|object| object.origin);
        Ok(Self::Object(Arc::new(Object {
            constructor: "Profile",
            arguments,
            inner: Arc::new(profile),
            origin,
            methods: Default::default(),
        })))
    }

    /// `None` unless it is a multiple or a sum of profiles.
    pub(super) fn profile_arithmetic(&self, operator: Operator, other: &Self) -> Option<Result<Self>> {
        Some(match (operator, self.as_number(), other.as_number()) {
            (Operator::Multiply, Some(factor), _) => scaled(parts(other)?, factor),
            (Operator::Multiply, _, Some(factor)) => scaled(parts(self)?, factor),
            (Operator::Divide, _, Some(divisor)) => {
                let own = parts(self)?;
                Expr::one().checked_div(divisor).and_then(|factor| scaled(own, &factor))
            }
            (Operator::Add, ..) => sum([parts(self)?, parts(other)?]),
            _ => return None,
        })
    }
}

fn scaled((object, profile, counts): (&Object, &Profile, Vec<Expr>), factor: &Expr) -> Result<Value> {
    if factor.is_symbolic() || factor.sign()?.is_some_and(|sign| sign.is_lt()) {
        return Err(invalid!(
            "a profile can be scaled only by a number that is not negative, but got {}",
            factor.brief()
        ));
    }
    let shown = [1, 2].map(|index| object.arguments[index].clone());
    Value::profile(counts.iter().map(|count| count * factor).collect(), profile, shown, Some(object))
}

fn sum(mut both: [(&Object, &Profile, Vec<Expr>); 2]) -> Result<Value> {
    both.sort_by(|a, b| a.1.start.cmp(&b.1.start));
    let [(object, first, mut counts), (later, second, others)] = both;
    let lead = (&second.start - &first.start).complete() / &first.width;
    if first.width != second.width || !lead.is_integer() {
        let [a, b] = [first, second].map(|own| format!("{} wide from {}", own.width, own.start));
        return Err(invalid!("profiles add only on the same bins, but those of one are {a}, and of the other {b}"));
    }
    if let Some((own, other)) = object.origin.zip(later.origin).filter(|(own, other)| own.differs_from(other)) {
        job::warn(format!(
            "the profiles count from {own} and from {other}, and are added as one day; one origin= keeps the days apart"
        ));
    }
    limits::ITEMS.check(lead.to_f64())?;
    if lead != 0 || counts.len() != others.len() {
        job::warn("the profiles do not span the same time, so each counts as zero outside its own bins".into());
    }
    let lead = lead.to_f64() as usize;
    counts.resize(counts.len().max(lead + others.len()), Expr::zero());
    counts[lead..].iter_mut().zip(others).for_each(|(count, other)| *count = &*count + other);
    Value::profile(counts, first, [1, 2].map(|index| object.arguments[index].clone()), Some(object))
}
