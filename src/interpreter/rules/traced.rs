//! Values that depend on the state, as registers of a program, and the language's operations on them.
//!
//! An operation gives `None` where it has no compiled form. Where the interpreter would raise an error, it adds the
//! condition to `fails`, and the interpreter takes any state for which that holds.

use super::codec::{Shape, Variables};
use super::moves::Move;
use super::program::{Builder, Operation, Register};
use crate::algebra::Expr;
use crate::syntax::{Name, Operator};
use crate::value::Value;

/// A fraction whose parts are within this size leaves room for a few products.
const SMALL_BITS: u32 = 40;
/// A list that is indexed by the state costs a step for each item.
const MOST_CHOICES: usize = 2000;
const HIGHEST_POWER: i64 = 8;

/// `numer / denom` times the constant whose place in the table of factors is `factor`. The denominator is positive.
#[derive(Clone, Copy)]
pub struct Number {
    pub numer: Register,
    pub denom: Register,
    pub factor: Register,
}

#[derive(Clone)]
pub struct TracedMove {
    pub when: Register,
    pub rate: Number,
    pub changes: Vec<(Name, Traced)>,
}

#[derive(Clone)]
pub enum Traced {
    Known(Value),
    Number(Number),
    Truth(Register),
    Text(Register),
    List(Vec<Traced>),
    Moves(Vec<TracedMove>),
}

impl Traced {
    /// A value of the same kind.
    pub fn example(&self) -> Value {
        match self {
            Self::Known(value) => value.clone(),
            Self::Number(_) => 0.into(),
            Self::Truth(_) => false.into(),
            Self::Text(_) => Value::Text("".into()),
            Self::List(items) => Value::list(items.iter().map(Self::example)).unwrap_or(Value::Nothing),
            Self::Moves(_) => Value::Nothing,
        }
    }
}

pub struct Arithmetic<'a> {
    pub code: Builder,
    pub variables: &'a Variables,
    /// Symbols, irrational numbers and floats. The first is 1.
    pub factors: Vec<Expr>,
    /// The condition under which the interpreter would get to the present place.
    pub path: Register,
    pub fails: Register,
}

impl Arithmetic<'_> {
    pub fn fail_if(&mut self, condition: Register) {
        let reached = self.code.apply(Operation::And, self.path, condition);
        self.fails = self.code.apply(Operation::Or, self.fails, reached);
    }

    pub fn whole(&mut self, numer: Register) -> Number {
        Number { numer, denom: self.code.constant(1), factor: self.code.constant(0) }
    }

    fn factor(&mut self, factor: Expr) -> Register {
        let place = self.factors.iter().position(|known| *known == factor).unwrap_or_else(|| {
            self.factors.push(factor);
            self.factors.len() - 1
        });
        self.code.constant(place as i64)
    }

    /// A known value in the form that the others have.
    pub fn lifted(&mut self, value: &Traced) -> Option<Traced> {
        let Traced::Known(known) = value else { return Some(value.clone()) };
        Some(match known {
            Value::Bool(holds) => Traced::Truth(self.code.constant(i64::from(*holds))),
            Value::Text(text) => Traced::Text(self.code.constant(self.variables.known().texts.number(text.clone()))),
            Value::List(items) => Traced::List(items.iter().cloned().map(Traced::Known).collect()),
            Value::Number(Expr::Rational(small), _)
                if crate::numeric::rational_bits(small) <= f64::from(SMALL_BITS) =>
            {
                let [numer, denom] =
                    [small.numer(), small.denom()].map(|part| self.code.constant(part.to_i64_wrapping()));
                Traced::Number(Number { numer, denom, factor: self.code.constant(0) })
            }
            Value::Number(other, _) => {
                let one = self.code.constant(1);
                Traced::Number(Number { numer: one, denom: one, factor: self.factor(other.clone()) })
            }
            _ => return None,
        })
    }

    pub fn number(&mut self, value: &Traced) -> Option<Number> {
        if let Traced::Number(number) = self.lifted(value)? { Some(number) } else { None }
    }

    pub fn fraction(&mut self, value: &Traced) -> Option<Number> {
        self.number(value).filter(|number| self.code.value(number.factor) == Some(0))
    }

    pub fn integer(&mut self, value: &Traced) -> Option<Register> {
        let Number { numer, denom, .. } = self.fraction(value)?;
        if self.code.value(denom) != Some(1) {
            let remainder = self.code.apply(Operation::Remainder, numer, denom);
            let is_whole = self.code.not(remainder);
            let is_not = self.code.not(is_whole);
            self.fail_if(is_not);
        }
        Some(self.code.apply(Operation::FloorDivide, numer, denom))
    }

    pub fn truth(&mut self, value: &Traced) -> Option<Register> {
        if let Traced::Truth(holds) = self.lifted(value)? { Some(holds) } else { None }
    }

    pub fn items(&mut self, value: &Traced) -> Option<Vec<Traced>> {
        match value {
            Traced::List(items) => Some(items.clone()),
            Traced::Known(known @ (Value::List(_) | Value::Matrix(_) | Value::Range(_))) => {
                Some(known.items().ok().filter(|items| items.len() <= MOST_CHOICES)?.map(Traced::Known).collect())
            }
            _ => None,
        }
    }

    /// The moves in a value that may be nested.
    pub fn moves(&mut self, value: &Traced) -> Option<Vec<TracedMove>> {
        match value {
            Traced::Moves(moves) => Some(moves.clone()),
            Traced::Known(Value::Nothing) => Some(Vec::new()),
            Traced::Known(known) if let Some(Move { rate, changes, .. }) = known.inner() => {
                let changes =
                    changes.iter().map(|(name, value)| (name.clone(), Traced::Known(value.clone()))).collect();
                let rate = self.number(&Traced::Known(rate.clone().into()))?;
                Some(vec![TracedMove { when: self.code.constant(1), rate, changes }])
            }
            _ => self
                .items(value)?
                .iter()
                .map(|item| self.moves(item))
                .collect::<Option<Vec<_>>>()
                .map(|all| all.concat()),
        }
    }

    pub fn choose(&mut self, condition: Register, yes: &Traced, no: &Traced) -> Option<Traced> {
        match self.code.value(condition) {
            Some(holds) => Some(if holds != 0 { yes } else { no }.clone()),
            None => self.choose_moves(condition, yes, no).or_else(|| self.choose_value(condition, yes, no)),
        }
    }

    fn choose_moves(&mut self, condition: Register, yes: &Traced, no: &Traced) -> Option<Traced> {
        let (sides, mut moves) =
            ([(condition, self.moves(yes)?), (self.code.not(condition), self.moves(no)?)], Vec::new());
        for (side, own) in sides {
            moves.extend(
                own.into_iter().map(|own| TracedMove { when: self.code.apply(Operation::And, side, own.when), ..own }),
            );
        }
        // Two empty lists stay a list.
        (!moves.is_empty()).then_some(Traced::Moves(moves))
    }

    fn choose_value(&mut self, condition: Register, yes: &Traced, no: &Traced) -> Option<Traced> {
        let (yes, no) = (self.lifted(yes)?, self.lifted(no)?);
        let mut pick = |yes, no| self.code.choose(condition, yes, no);
        Some(match (yes, no) {
            (Traced::Truth(a), Traced::Truth(b)) => Traced::Truth(pick(a, b)),
            (Traced::Text(a), Traced::Text(b)) => Traced::Text(pick(a, b)),
            (Traced::Number(a), Traced::Number(b)) => Traced::Number(Number {
                numer: pick(a.numer, b.numer),
                denom: pick(a.denom, b.denom),
                factor: pick(a.factor, b.factor),
            }),
            (Traced::List(a), Traced::List(b)) if a.len() == b.len() => {
                Traced::List(a.iter().zip(&b).map(|(a, b)| self.choose(condition, a, b)).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    /// The two numerators over a common denominator, and that.
    fn aligned(&mut self, a: &Traced, b: &Traced) -> Option<[Register; 3]> {
        let (a, b) = (self.fraction(a)?, self.fraction(b)?);
        if a.denom == b.denom {
            return Some([a.numer, b.numer, a.denom]);
        }
        Some(
            [(a.numer, b.denom), (b.numer, a.denom), (a.denom, b.denom)]
                .map(|(x, y)| self.code.apply(Operation::Multiply, x, y)),
        )
    }

    /// -1, 0 or 1 for minus infinity, a fraction and infinity, if one of the two is infinite: a room may well be.
    fn ranks_beside_infinity(&mut self, a: &Traced, b: &Traced) -> Option<[i64; 2]> {
        let mut rank = |value: &Traced| match value {
            Traced::Known(Value::Infinity { negative }) => Some(if *negative { -1 } else { 1 }),
            _ => self.fraction(value).map(|_| 0),
        };
        Some([rank(a)?, rank(b)?]).filter(|ranks| *ranks != [0, 0])
    }

    pub fn less(&mut self, a: &Traced, b: &Traced) -> Option<Register> {
        if let Some([a, b]) = self.ranks_beside_infinity(a, b) {
            return Some(self.code.constant(i64::from(a < b)));
        }
        self.aligned(a, b).map(|[a, b, _]| self.code.apply(Operation::Less, a, b))
    }

    fn equal(&mut self, a: &Traced, b: &Traced) -> Option<Register> {
        if let Some([a, b]) = self.ranks_beside_infinity(a, b) {
            return Some(self.code.constant(i64::from(a == b)));
        }
        Some(match (self.lifted(a)?, self.lifted(b)?) {
            (Traced::Number(_), Traced::Number(_)) => {
                self.aligned(a, b).map(|[a, b, _]| self.code.apply(Operation::Equal, a, b))?
            }
            (Traced::Truth(a), Traced::Truth(b)) | (Traced::Text(a), Traced::Text(b)) => {
                self.code.apply(Operation::Equal, a, b)
            }
            (Traced::List(a), Traced::List(b)) if a.len() == b.len() => {
                let always = self.code.constant(1);
                a.iter().zip(&b).try_fold(always, |all, (a, b)| {
                    self.equal(a, b).map(|own| self.code.apply(Operation::And, all, own))
                })?
            }
            (Traced::Moves(_), _) | (_, Traced::Moves(_)) => return None,
            _ => self.code.constant(0),
        })
    }

    fn product(&mut self, a: Number, b: Number) -> Option<Number> {
        let factor = match (self.code.value(a.factor), self.code.value(b.factor)) {
            (Some(0), _) => b.factor,
            (_, Some(0)) => a.factor,
            (Some(a), Some(b)) => self.factor(&self.factors[a as usize] * &self.factors[b as usize]),
            _ => return None,
        };
        let [numer, denom] =
            [(a.numer, b.numer), (a.denom, b.denom)].map(|(x, y)| self.code.apply(Operation::Multiply, x, y));
        Some(Number { numer, denom, factor })
    }

    fn reciprocal(&mut self, number: Number) -> Option<Number> {
        let own = self.factors[self.code.value(number.factor)? as usize].clone();
        let factor = self.factor(Expr::one().checked_div(&own).ok()?);
        let [zero, one, minus_one] = [0, 1, -1].map(|value| self.code.constant(value));
        let (is_zero, is_negative) =
            (self.code.not(number.numer), self.code.apply(Operation::Less, number.numer, zero));
        self.fail_if(is_zero);
        let sign = self.code.choose(is_negative, minus_one, one);
        let [numer, denom] = [number.denom, number.numer].map(|part| self.code.apply(Operation::Multiply, part, sign));
        Some(Number { numer, denom, factor })
    }

    fn arithmetic(&mut self, operator: Operator, a: &Traced, b: &Traced) -> Option<Traced> {
        let pairs: Vec<(Traced, Traced)> = match (self.lifted(a)?, self.lifted(b)?) {
            (Traced::List(a), Traced::List(b)) if a.len() == b.len() => a.into_iter().zip(b).collect(),
            (Traced::List(a), b @ Traced::Number(_)) => a.into_iter().map(|a| (a, b.clone())).collect(),
            (a @ Traced::Number(_), Traced::List(b)) => b.into_iter().map(|b| (a.clone(), b)).collect(),
            (Traced::Number(x), Traced::Number(y)) => {
                return Some(Traced::Number(match operator {
                    Operator::Multiply => self.product(x, y)?,
                    Operator::Divide => self.reciprocal(y).and_then(|y| self.product(x, y))?,
                    Operator::Power => {
                        let power = self.integer(b).and_then(|power| self.code.value(power));
                        (1..power.filter(|power| (1..=HIGHEST_POWER).contains(power))?)
                            .try_fold(x, |own, _| self.product(own, x))?
                    }
                    _ => {
                        let [a, b, denom] = self.aligned(a, b)?;
                        let operation = if operator == Operator::Add { Operation::Add } else { Operation::Subtract };
                        Number { numer: self.code.apply(operation, a, b), denom, factor: x.factor }
                    }
                }));
            }
            _ => return None,
        };
        pairs.iter().map(|(a, b)| self.apply(operator, a, b)).collect::<Option<_>>().map(Traced::List)
    }

    /// Any operator but `and` and `or`, which do not always look at their right side.
    pub fn apply(&mut self, operator: Operator, a: &Traced, b: &Traced) -> Option<Traced> {
        if let (Traced::Known(a), Traced::Known(b)) = (a, b) {
            return super::trace::attempt(|| a.apply(operator, b)).map(Traced::Known);
        }
        let (holds, is_negated) = match operator {
            Operator::Equal | Operator::Unequal => (self.equal(a, b)?, operator == Operator::Unequal),
            Operator::Less | Operator::AtLeast => (self.less(a, b)?, operator == Operator::AtLeast),
            Operator::Greater | Operator::AtMost => (self.less(b, a)?, operator == Operator::AtMost),
            Operator::In => {
                let (never, items) = (self.code.constant(0), self.items(b)?);
                (
                    items.iter().try_fold(never, |any, item| {
                        self.equal(a, item).map(|own| self.code.apply(Operation::Or, any, own))
                    })?,
                    false,
                )
            }
            Operator::And | Operator::Or | Operator::Range => return None,
            _ => return self.arithmetic(operator, a, b),
        };
        Some(Traced::Truth(if is_negated { self.code.not(holds) } else { holds }))
    }

    /// For each of so many items, whether `index` names it. An index from the end is left to the interpreter.
    pub fn matches(&mut self, index: &Traced, count: usize) -> Option<Vec<Register>> {
        let index = self.integer(index)?;
        let [first, last] = [1, count as i64].map(|place| self.code.constant(place));
        for (low, high) in [(index, first), (last, index)] {
            let is_outside = self.code.apply(Operation::Less, low, high);
            self.fail_if(is_outside);
        }
        let places: Vec<_> = (1..=count as i64).map(|place| self.code.constant(place)).collect();
        Some(places.into_iter().map(|place| self.code.apply(Operation::Equal, index, place)).collect())
    }

    pub fn index(&mut self, list: &Traced, index: &Traced) -> Option<Traced> {
        let items = self.items(list).filter(|_| !matches!(list, Traced::Known(Value::Range(_))))?;
        if let Traced::Known(index) = index {
            let item = |place: &Value| items.get(place.as_number()?.as_integer()?.to_usize()?).cloned();
            let places = super::trace::attempt(|| Value::list(0..items.len())?.index(std::slice::from_ref(index)))?;
            return match places.as_list() {
                Some(places) => places.iter().map(item).collect::<Option<_>>().map(Traced::List),
                None => item(&places),
            };
        }
        let matches = self.matches(index, items.len())?;
        items
            .iter()
            .zip(matches)
            .skip(1)
            .try_fold(items.first()?.clone(), |others, (item, is)| self.choose(is, item, &others))
    }

    /// The value of one variable, whose numbers start at the register `next`.
    pub fn variable(&mut self, shape: &Shape, next: &mut Register) -> Traced {
        if let Shape::List(items) = shape {
            return Traced::List(items.iter().map(|item| self.variable(item, next)).collect());
        }
        *next += 1;
        match shape {
            Shape::Whole => Traced::Number(self.whole(*next - 1)),
            Shape::Truth => Traced::Truth(*next - 1),
            _ => Traced::Text(*next - 1),
        }
    }

    /// The reverse: adds the registers of a value to `words`.
    pub fn store(&mut self, value: &Traced, words: &mut Vec<Register>) -> Option<Shape> {
        let (shape, word) = match self.lifted(value)? {
            Traced::List(items) => {
                return items.iter().map(|item| self.store(item, words)).collect::<Option<_>>().map(Shape::List);
            }
            Traced::Truth(word) => (Shape::Truth, word),
            Traced::Text(word) => (Shape::Text, word),
            number => (Shape::Whole, self.integer(&number)?),
        };
        words.push(word);
        Some(shape)
    }
}
