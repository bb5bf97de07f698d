//! A user's function of the state. It is compiled for each shape of state, with the interpreter to fall back on.

use std::sync::{Arc, Mutex, PoisonError};

use super::codec::Variables;
use super::program::{Builder, Program, Register};
use super::trace::Tracer;
use super::traced::{Arithmetic, Number, Traced};
use crate::algebra::Expr;
use crate::interpreter::{Detached, Run, call};
use crate::law::chain::{Condition, Reading, StateFunction};
use crate::support::{Error, Result, method};
use crate::value::Value;

/// Lists that grow and shrink have many shapes, of which so many get a program.
const MOST_PROGRAMS: usize = 2000;
/// A function is written out up to so many nodes.
const MOST_NODES: usize = 200_000;

struct Written<O> {
    program: Program,
    fails: Register,
    outputs: O,
}

struct Programs<O> {
    /// By shape: not tried yet, or what came of trying.
    by_shape: Vec<Option<Option<Written<O>>>>,
    compiled_calls: usize,
    interpreted_calls: usize,
}

/// `O` says where a program leaves its results.
pub struct Function<O> {
    pub variables: Arc<Variables>,
    value: Value,
    /// The variable that each parameter names.
    places: Vec<usize>,
    interpreter: Detached,
    programs: Mutex<Programs<O>>,
}

pub enum Compiled<R> {
    Ran(R),
    Interpreted { state: Vec<Value>, result: Value },
}

type Finish<'f, O> = &'f dyn Fn(&mut Tracer, &[Traced], &Traced) -> Option<O>;

fn no_programs<O>() -> Mutex<Programs<O>> {
    Mutex::new(Programs { by_shape: Vec::new(), compiled_calls: 0, interpreted_calls: 0 })
}

impl Function<()> {
    /// A function with named parameters takes the variables of those names, and any other takes them all.
    pub fn new(run: &Run, value: Value, variables: &Arc<Variables>) -> Result<Self> {
        let places = match &value {
            Value::Function(closure) => {
                closure.lambda.parameters.iter().map(|name| variables.place(name)).collect::<Result<_>>()?
            }
            _ => (0..variables.names.len()).collect(),
        };
        Ok(Self {
            variables: variables.clone(),
            value,
            places,
            interpreter: run.detach(&variables.names),
            programs: no_programs(),
        })
    }

    /// For a function whose values are numbers or truths.
    pub fn into_reader(self, name: &'static str) -> StateFunction {
        let function = self.retyped::<(Number, bool)>();
        let finish = |tracer: &mut Tracer, _: &[Traced], result: &Traced| match tracer.values.truth(result) {
            Some(holds) => Some((tracer.values.whole(holds), true)),
            None => Some((tracer.values.fraction(result)?, false)),
        };
        let read = |registers: &[i64], (number, is_truth): &mut (Number, bool)| match (
            registers[number.numer],
            registers[number.denom],
        ) {
            (holds, _) if *is_truth => Reading::Truth(holds != 0),
            (numer, denom) if numer % denom == 0 => Reading::Whole(numer / denom),
            (numer, denom) => Reading::Number(Expr::ratio(numer, denom)),
        };
        Arc::new(move |state| match function.call(state, &finish, read)? {
            Compiled::Ran(reading) => Ok(reading),
            Compiled::Interpreted { result: Value::Bool(holds), .. } => Ok(Reading::Truth(holds)),
            Compiled::Interpreted { result: Value::Number(number, _), .. } => {
                super::slips::check_value(name, &number, &function.variables.names);
                Ok(number.as_integer().and_then(rug::Integer::to_i64).map_or(Reading::Number(number), Reading::Whole))
            }
            Compiled::Interpreted { result, .. } => Err(function
                .in_state(call::wrong(&format!("the value of {name}"), "a number, or true or false", &result), state)),
        })
    }

    pub fn into_condition(self, name: &'static str) -> Condition {
        let (variables, reader) = (self.variables.clone(), self.into_reader(name));
        Arc::new(move |state| match reader(state)? {
            Reading::Truth(holds) => Ok(holds),
            other => Err(call::wrong(&format!("the value of {name}"), "true or false", &other.number().into())
                .noting(&format!("in the state {}", variables.describe(state)))),
        })
    }
}

impl<O> Function<O> {
    pub fn retyped<P>(self) -> Function<P> {
        let Self { variables, value, places, interpreter, .. } = self;
        Function { variables, value, places, interpreter, programs: no_programs() }
    }

    pub fn in_state(&self, error: Error, state: &[i64]) -> Error {
        error.noting(&format!("in the state {}", self.variables.describe(state)))
    }

    pub fn is_mostly_compiled(&self) -> bool {
        let programs = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        programs.compiled_calls > programs.interpreted_calls
    }

    fn compile(&self, state: &[i64], finish: Finish<O>) -> Option<Written<O>> {
        let Value::Function(closure) = &self.value else { return None };
        let shapes = self.variables.known().shapes.item(state[0]).ok()?.clone();
        let write = |run: &mut Run| {
            let mut code = Builder::new(state.len());
            let (path, fails) = (code.constant(1), code.constant(0));
            let (mut values, mut next) =
                (Arithmetic { code, variables: &self.variables, factors: vec![Expr::one()], path, fails }, 1);
            let variables: Vec<Traced> = shapes.iter().map(|shape| values.variable(shape, &mut next)).collect();
            if next != state.len() {
                return None;
            }
            let mut tracer = Tracer { values, run, calls: 0, budget: MOST_NODES };
            let result = tracer.apply(closure, self.places.iter().map(|place| variables[*place].clone()).collect())?;
            closure.returned.add(method::noted().unproved());
            let outputs = finish(&mut tracer, &variables, &result)?;
            Some(Written { fails: tracer.values.fails, program: tracer.values.code.finish(), outputs })
        };
        let (written, methods) = method::trace(|| self.interpreter.with_run(write));
        methods.note();
        written
    }

    /// Gives `read` the registers of a program that `finish` has completed, or else runs the interpreter.
    pub fn call<R>(
        &self,
        state: &[i64],
        finish: Finish<O>,
        read: impl FnOnce(&[i64], &mut O) -> R,
    ) -> Result<Compiled<R>> {
        let mut guard = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        let programs = &mut *guard;
        if let Some(shape) =
            state.first().and_then(|shape| usize::try_from(*shape).ok()).filter(|shape| *shape < MOST_PROGRAMS)
        {
            programs.by_shape.resize_with(programs.by_shape.len().max(shape + 1), || None);
            if let Some(written) = programs.by_shape[shape].get_or_insert_with(|| self.compile(state, finish))
                && let Some(registers) = written.program.run(state).filter(|registers| registers[written.fails] == 0)
            {
                programs.compiled_calls += 1;
                return Ok(Compiled::Ran(read(registers, &mut written.outputs)));
            }
        }
        programs.interpreted_calls += 1;
        drop(guard);
        let values = self.variables.decode(state)?;
        let arguments = self.places.iter().map(|place| values[*place].clone()).collect();
        let result = self.interpreter.apply(&self.value, arguments);
        Ok(Compiled::Interpreted { result: result.map_err(|error| self.in_state(error, state))?, state: values })
    }
}
