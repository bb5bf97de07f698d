//! The way into a model for a float that is not narrow: as a rate, a time, a count or a probability.
//!
//! A model is solved on exact numbers. So it is solved with each such float made narrow, first inside its bounds and
//! then at each of them, and the result is widened by how far it moves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Run;
use super::call::Call;
use crate::algebra::{Expr, Spread, too_few_digits};
use crate::numeric::bits_for;
use crate::support::{Fallback, Method, Result, job};
use crate::value::{List, Object, Value};

/// Each float that moves alone costs two more solutions. More than so many move together.
const MOST_ALONE: usize = 4;

/// The uncertainty in some values.
#[derive(Default)]
struct Sources {
    /// The floats that are not narrow, each with its rank in order of appearance.
    floats: BTreeMap<Expr, usize>,
    /// A result that was itself joined.
    result: Option<Arc<Spread<Value>>>,
    has_symbols: bool,
}

impl Sources {
    fn of(values: &[Value]) -> Self {
        let mut sources = Self::default();
        values.iter().for_each(|value| sources.add(value));
        sources
    }

    fn add(&mut self, value: &Value) {
        match value {
            Value::Number(number, _) => self.add_number(number),
            Value::Range(ends) => [&ends.0, &ends.1].into_iter().for_each(|end| self.add_number(end)),
            Value::List(items) | Value::Matrix(items) => items.iter().for_each(|item| self.add(item)),
            Value::Object(object) => object.arguments.iter().for_each(|item| self.add(item)),
            Value::Record(record) if record.spread.is_some() => self.result.clone_from(&record.spread),
            _ => {}
        }
    }

    fn add_number(&mut self, number: &Expr) {
        self.has_symbols |= number.is_symbolic();
        if matches!(number, Expr::Float(_)) && !number.is_narrow() {
            let rank = self.floats.len();
            self.floats.entry(number.clone()).or_insert(rank);
        }
    }

    fn is_empty(&self) -> bool {
        self.floats.is_empty() && self.result.is_none()
    }

    /// Whether a float is known to fewer digits than it should show, on the scale of the largest. The far tail of a
    /// computed profile is not.
    fn has_doubt_beside_largest(&self) -> bool {
        let floats =
            || self.floats.keys().filter_map(|x| if let Expr::Float(float) = x { Some((x, float)) } else { None });
        let largest = floats().map(|(_, float)| float.range.abs().hi.to_f64()).fold(0.0, f64::max);
        floats().any(|(number, float)| {
            number.has_lost_digits() && float.range.width().to_f64() * 10f64.powf(float.digits.into()) >= largest
        })
    }

    /// Each comes with its opposite.
    fn moves(&self) -> Vec<Move> {
        let of_result = (0..self.result.as_ref().map_or(0, |result| result.ends.len())).map(Move::Result);
        match self.floats.len() {
            count if count <= MOST_ALONE => of_result.chain((0..count).map(Move::Alone)).collect(),
            _ => of_result.chain([Move::Together, Move::Apart]).collect(),
        }
    }
}

#[derive(Clone, Copy)]
enum Move {
    None,
    /// The float of this rank.
    Alone(usize),
    Together,
    /// Neighbours in opposite directions, as a shift of all the times may change nothing.
    Apart,
    /// The move that gave this pair of a result's ends.
    Result(usize),
}

/// One choice of values for the uncertain floats.
struct Point<'a> {
    sources: &'a Sources,
    moved: Move,
    is_up: bool,
}

impl Point<'_> {
    fn number(&self, number: &Expr) -> Result<Expr> {
        let (Some(&rank), Some(digits)) = (self.sources.floats.get(number), number.float_digits()) else {
            return Ok(number.clone());
        };
        let is_up = match self.moved {
            Move::Alone(moved) if moved == rank => Some(self.is_up),
            Move::Together => Some(self.is_up),
            Move::Apart => Some(self.is_up == (rank % 2 == 0)),
            _ => None,
        };
        let chosen = match (is_up, number.bounds(), number.simplest_fraction()) {
            // What may be zero is a rate, a count or a probability, and goes no lower.
            (Some(false), ..) if number.is_undecided() => Expr::zero(),
            (Some(is_up), Some([low, high]), _) => Expr::from(if is_up { high } else { low }),
            (.., Some(fraction)) => fraction,
            _ => Expr::from(number.midpoint(bits_for(digits))?),
        };
        chosen.evalf(digits)
    }

    /// Probabilities that summed to one still do.
    fn list(&self, run: &mut Run, items: &List) -> Result<List> {
        let moved = items.map(|item| self.value(run, item))?;
        let total = |items: &List| items.iter().map(|item| item.as_number().cloned()).sum::<Option<Expr>>();
        let is_one = |total: &Expr| total.bounds().is_some_and(|[low, high]| low <= 1 && high >= 1);
        match (total(items), total(&moved)) {
            (Some(before), Some(after)) if items.len() > 1 && is_one(&before) && !before.is_narrow() => {
                moved.map(|item| item.apply(crate::syntax::Operator::Divide, &after.clone().into()))
            }
            _ => Ok(moved),
        }
    }

    fn value(&self, run: &mut Run, value: &Value) -> Result<Value> {
        if Sources::of(std::slice::from_ref(value)).is_empty() {
            return Ok(value.clone());
        }
        Ok(match value {
            Value::Number(number, _) => self.number(number)?.into(),
            Value::Range(ends) => Value::Range(Arc::new((self.number(&ends.0)?, self.number(&ends.1)?))),
            Value::List(items) => Value::List(self.list(run, items)?),
            Value::Matrix(rows) => Value::Matrix(self.list(run, rows)?),
            Value::Object(object) => {
                let arguments = object.arguments.map(|argument| self.value(run, argument))?;
                match run.apply(&Value::Builtin(object.constructor), arguments.iter().cloned())? {
                    Value::Object(made) => {
                        let (arguments, inner) = (made.arguments.clone(), made.inner.clone());
                        Value::Object(Arc::new(Object { arguments, inner, origin: object.origin, ..*made }))
                    }
                    other => other,
                }
            }
            Value::Record(record) if let Some(spread) = &record.spread => match self.moved {
                Move::Result(pair) if pair < spread.ends.len() => spread.ends[pair][usize::from(self.is_up)].clone(),
                _ => spread.centre.clone(),
            },
            other => other.clone(),
        })
    }
}

/// The result of a model's call.
pub fn solve(c: &mut Call) -> Result<Value> {
    let sources = Sources::of(&c.values()?);
    let as_given = |c: &mut Call| c.run_with(|_, value| Ok(value.clone()));
    let is_many = sources.floats.len() > MOST_ALONE;
    let has_lost_digits = sources.result.as_ref().is_some_and(|result| result.has_lost_digits)
        || if is_many { sources.has_doubt_beside_largest() } else { sources.floats.keys().any(Expr::has_lost_digits) };
    // With symbols the model is solved in interval arithmetic.
    if sources.is_empty() || sources.has_symbols || (is_many && !has_lost_digits && sources.result.is_none()) {
        return as_given(c);
    }
    let is_unknown = |x: &&Expr| x.has_lost_digits() && matches!(x, Expr::Float(float) if float.known_digits() == 0);
    if let Some(unknown) = sources.floats.keys().find(is_unknown).filter(|_| !is_many) {
        return Err(too_few_digits(&format!("the float {unknown}")));
    }
    let mut at = |moved, is_up| {
        let point = Point { sources: &sources, moved, is_up };
        job::catch(|| c.run_with(|run, value| point.value(run, value))).unless_fatal()
    };
    let centre = at(Move::None, false)?;
    // The ends would repeat the centre's warnings with other digits.
    let warnings = job::take_warnings();
    let ends: Result<Vec<_>> =
        sources.moves().into_iter().map(|moved| Ok([at(moved, false)?, at(moved, true)?])).collect();
    job::take_warnings();
    warnings.into_iter().for_each(job::warn);
    let own_digits = sources.floats.keys().filter_map(Expr::float_digits);
    let digits = own_digits.chain(sources.result.as_ref().map(|result| result.digits)).min().unwrap_or(c.digits());
    match ends {
        Ok(ends) => {
            Method::Widening.note();
            Spread { centre, ends, digits, has_lost_digits }.joined()
        }
        Err(error) if has_lost_digits => {
            Err(too_few_digits("a float parameter").help(format!("within its bounds, {error}")))
        }
        Err(_) => as_given(c),
    }
}

/// A distribution's answer at a time or a probability. If that has lost digits, it takes in the answers at both bounds.
pub fn at_point(point: &Expr, ask: impl Fn(&Expr) -> Result<Value>) -> Result<Value> {
    let (true, Some(bounds), Some(digits)) = (point.has_lost_digits(), point.bounds(), point.float_digits()) else {
        return ask(point);
    };
    let attempt = |point: &Expr| job::catch(|| ask(point)).unless_fatal();
    let own = attempt(point);
    let [Ok(Value::Number(low, _)), Ok(Value::Number(high, _))] = bounds.map(|end| attempt(&end.into())) else {
        return own;
    };
    let inside = match own {
        Ok(Value::Number(inside, _)) => inside,
        // With no digit known, there may be a peak between the bounds.
        Err(_) if !point.is_undecided() => low.clone(),
        other => return other,
    };
    if inside.is_symbolic() || (inside == low && low == high) {
        return Ok(inside.into());
    }
    Method::Widening.note();
    let inside = inside.evalf(inside.float_digits().unwrap_or(digits))?;
    let all = inside.hull(&low).and_then(|both| both.hull(&high));
    all.map(Value::from).ok_or_else(|| too_few_digits(&format!("the float {point}")))
}
