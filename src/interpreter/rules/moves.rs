//! A user's rules: a function from the state to its moves.

use std::sync::Arc;

use super::along::Registers;
use super::codec::Variables;
use super::function::{Compiled, Function};
use super::program::{Operation, Register};
use super::slips::Floors;
use super::trace::Tracer;
use super::traced::{Number, Traced};
use crate::algebra::Expr;
use crate::chain::{Along, FarMove, Ray, Rules, Successors};
use crate::interpreter::call;
use crate::law::chain::FloatDigits;
use crate::support::error::Place;
use crate::support::{Method, Result, invalid, limits};
use crate::syntax::{Name, Node, Operator};
use crate::value::Value;

/// Roughly the machine steps for one state, compiled and not.
const COMPILED_COST: f64 = 300.0;
const INTERPRETED_COST: f64 = 50_000.0;

/// What `Move` gives, where its condition holds.
pub struct Move {
    pub rate: Expr,
    pub changes: Vec<(Name, Value)>,
    pub place: Option<Place>,
}

/// The arguments of `Move`, as they are written.
pub struct MoveCall<'n> {
    pub rate: &'n Node,
    pub when: Option<&'n Node>,
    pub changes: Vec<(&'n Name, &'n Node)>,
}

impl<'n> MoveCall<'n> {
    pub fn new(arguments: impl Iterator<Item = &'n Node>) -> Result<Self> {
        let (mut rate, mut changes) = (None, Vec::<(&Name, &Node)>::new());
        for argument in arguments {
            match argument.as_binding(Operator::Equal) {
                Some((name, _)) if changes.iter().any(|(own, _)| *own == name) => {
                    return Err(invalid!("{name} is given twice in one Move"));
                }
                Some(change) => changes.push(change),
                None if rate.is_none() => rate = Some(argument),
                None => {
                    return Err(invalid!(
                        "after its rate, Move takes only name=value, as in Move(2, n=n + 1, when=n < 5)"
                    ));
                }
            }
        }
        let mut take =
            |name: &str| changes.iter().position(|(own, _)| ***own == *name).map(|place| changes.remove(place).1);
        let rate =
            rate.or_else(|| take("rate")).ok_or_else(|| invalid!("Move needs a rate, as in Move(2, n=n + 1)"))?;
        Ok(Self { rate, when: take("when"), changes })
    }
}

/// A move of a program: the registers of its condition, its rate and the next state.
struct CompiledMove {
    when: Register,
    rate: Number,
    next: Vec<Register>,
}

struct CompiledMoves {
    moves: Vec<CompiledMove>,
    /// The exact factors of the rates, each with a key that is its own among all the programs of these rules.
    factors: Vec<(u32, Expr)>,
    next: Vec<i64>,
}

pub struct UserRules {
    function: Function<CompiledMoves>,
    variables: Arc<Variables>,
    digits: FloatDigits,
    next_key: std::sync::atomic::AtomicU32,
    floors: Floors,
}

impl UserRules {
    pub fn new(function: Function<impl Sized>, digits: FloatDigits, start: &[i64]) -> Self {
        let variables = function.variables.clone();
        Self { variables, function: function.retyped(), digits, next_key: 0.into(), floors: Floors::new(start) }
    }

    fn compile(&self, tracer: &mut Tracer, state: &[Traced], result: &Traced) -> Option<CompiledMoves> {
        let mut moves = Vec::new();
        for own in tracer.values.moves(result)? {
            let compiled = tracer.provided(own.when, |tracer| {
                let values = &mut tracer.values;
                let zero = values.code.constant(0);
                let is_negative = values.code.apply(Operation::Less, own.rate.numer, zero);
                values.fail_if(is_negative);
                let (mut after, mut next) = (state.to_vec(), vec![zero]);
                for (name, value) in &own.changes {
                    after[self.variables.place(name).ok()?] = value.clone();
                }
                let shapes: Arc<[_]> =
                    after.iter().map(|value| values.store(value, &mut next)).collect::<Option<_>>()?;
                let mut known = self.variables.known();
                let keeps_kinds =
                    shapes.iter().zip(known.shapes.item(0).ok()?.iter()).all(|(new, old)| new.is_same_kind(old));
                if !keeps_kinds || next.len() as f64 > limits::STATE_VALUES.most {
                    return None;
                }
                next[0] = values.code.constant(known.shapes.number(shapes));
                Some(CompiledMove { when: own.when, rate: own.rate, next })
            });
            moves.extend(compiled);
        }
        let exact = |factor: &Expr| {
            let key = self.next_key.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            let factor = super::trace::attempt(|| {
                call::not_negative("rate", &factor.clone().into()).and_then(|own| self.digits.admit(&own))
            })?;
            (!factor.is_zero()).then_some((key, factor))
        };
        Some(CompiledMoves {
            moves,
            factors: tracer.values.factors.iter().map(exact).collect::<Option<_>>()?,
            next: Vec::new(),
        })
    }

    fn add_interpreted(&self, value: &Value, state: &[Value], moves: &mut Successors) -> Result<()> {
        let Some(Move { rate, changes, place }) = value.inner() else {
            return match value {
                Value::Nothing => Ok(()),
                Value::List(items) => items.iter().try_for_each(|item| self.add_interpreted(item, state, moves)),
                _ => Err(call::wrong("each item that the rules give", "a Move", value)),
            };
        };
        let add = || {
            let mut after = state.to_vec();
            for (name, value) in changes {
                after[self.variables.place(name)?] = value.clone();
            }
            if !rate.is_zero() {
                moves.add(&self.variables.encode(&after)?, &self.digits.admit(rate)?);
            }
            Ok(())
        };
        crate::support::job::catch(add).map_err(|error| match place {
            Some(Place { source, span }) => error.at(source, span.clone()),
            None => error,
        })
    }

    /// Whether some move lowers the number at this `place`. The state is made up, so the rules need not accept it.
    fn can_fall(&self, state: &[i64], place: usize) -> bool {
        let mut moves = Successors::apart();
        let is_lower = |next: &Vec<i64>| next.get(place).is_some_and(|value| *value < state[place]);
        super::trace::attempt(|| self.moves(state, &mut moves)).is_some() && moves.targets().iter().any(is_lower)
    }
}

impl Rules for UserRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let add_compiled = |registers: &[i64], compiled: &mut CompiledMoves| {
            for CompiledMove { rate, next, .. } in compiled.moves.iter().filter(|own| registers[own.when] != 0) {
                compiled.next.clear();
                compiled.next.extend(next.iter().map(|place| registers[*place]));
                let (key, factor) = &compiled.factors[registers[rate.factor] as usize];
                moves.add_multiple(&compiled.next, (*key, factor), registers[rate.numer], registers[rate.denom]);
            }
        };
        match self.function.call(state, &|tracer, state, result| self.compile(tracer, state, result), add_compiled)? {
            Compiled::Ran(()) => Ok(()),
            Compiled::Interpreted { state: values, result } => {
                Method::InterpretedRules.note();
                self.add_interpreted(&result, &values, moves).map_err(|error| self.function.in_state(error, state))
            }
        }
    }

    fn moves_along(&self, ray: &Ray) -> Along<Vec<FarMove>> {
        let read = |registers: &mut Registers, compiled: &CompiledMoves| {
            let mut moves = Vec::new();
            for CompiledMove { when, rate, next } in &compiled.moves {
                if registers.is_set(*when)? && registers.is_set(rate.numer)? {
                    let factor = registers.polynomial(rate.factor)?.coefficient(0).to_usize_wrapping();
                    let to =
                        next.iter().map(|place| registers.polynomial(*place)).collect::<std::result::Result<_, _>>()?;
                    moves.push(FarMove {
                        to,
                        factor: compiled.factors[factor].1.clone(),
                        multiple: registers.quotient(*rate)?,
                    });
                }
            }
            Ok(moves)
        };
        self.function.along(ray, &|tracer, state, result| self.compile(tracer, state, result), &read)
    }

    fn notice_negative(&self, state: &[i64]) {
        self.floors.check(state, &self.variables, &|far, place| self.can_fall(far, place));
    }

    fn describe(&self, state: &[i64]) -> String {
        self.variables.describe(state)
    }

    fn cost(&self) -> f64 {
        if self.function.is_mostly_compiled() { COMPILED_COST } else { INTERPRETED_COST }
    }
}
