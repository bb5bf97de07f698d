//! A user's function of the state. It is compiled for each shape of state, with the interpreter to fall back on.

use std::sync::{Arc, Mutex, PoisonError};

use super::along::Registers;
use super::codec::Variables;
use super::program::{Builder, Program, Register};
use super::trace::Tracer;
use super::traced::{Arithmetic, Number, Traced};
use crate::algebra::Expr;
use crate::chain::{Along, Obstacle, Quotient, Ray};
use crate::interpreter::{Detached, Run, call};
use crate::law::chain::{Condition, OfState, Reading, StateFunction};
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

/// For each shape: not tried yet, or what came of trying.
type ByShape<O> = Vec<Option<Option<Written<O>>>>;

struct Programs<O> {
    by_shape: ByShape<O>,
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

type ReadAlong<'f, O, R> = &'f dyn Fn(&mut Registers, &O) -> std::result::Result<R, Obstacle>;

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
        Arc::new(Reader { function: self.retyped(), name })
    }

    pub fn into_condition(self, name: &'static str) -> Condition {
        Arc::new(Test(Reader { function: self.retyped(), name }))
    }
}

/// The registers of a function's value.
struct Output {
    number: Number,
    is_truth: bool,
}

/// A function whose values are numbers or truths, and the argument that it was given as.
struct Reader {
    function: Function<Output>,
    name: &'static str,
}

/// One whose values must be truths.
struct Test(Reader);

impl Reader {
    fn finish(tracer: &mut Tracer, _: &[Traced], result: &Traced) -> Option<Output> {
        Some(match tracer.values.truth(result) {
            Some(holds) => Output { number: tracer.values.whole(holds), is_truth: true },
            None => Output { number: tracer.values.fraction(result)?, is_truth: false },
        })
    }

    fn wrong_value(&self, wanted: &str, value: &Value, state: &[i64]) -> Error {
        self.function.in_state(call::wrong(&format!("the value of {}", self.name), wanted, value), state)
    }
}

impl OfState<Reading> for Reader {
    fn at(&self, state: &[i64]) -> Result<Reading> {
        let read = |registers: &[i64], output: &mut Output| match (
            registers[output.number.numer],
            registers[output.number.denom],
        ) {
            (holds, _) if output.is_truth => Reading::Truth(holds != 0),
            (numer, denom) if numer % denom == 0 => Reading::Whole(numer / denom),
            (numer, denom) => Reading::Number(Expr::ratio(numer, denom)),
        };
        match self.function.call(state, &Self::finish, read)? {
            Compiled::Ran(reading) => Ok(reading),
            Compiled::Interpreted { result: Value::Bool(holds), .. } => Ok(Reading::Truth(holds)),
            Compiled::Interpreted { result: Value::Number(number, _), .. } => {
                super::slips::check_value(self.name, &number, &self.function.variables.names);
                Ok(number.as_integer().and_then(rug::Integer::to_i64).map_or(Reading::Number(number), Reading::Whole))
            }
            Compiled::Interpreted { result, .. } => Err(self.wrong_value("a number, or true or false", &result, state)),
        }
    }

    fn along(&self, ray: &Ray) -> Along<Quotient> {
        self.function.along(ray, &Self::finish, &|registers, output| registers.quotient(output.number))
    }
}

impl OfState<bool> for Test {
    fn at(&self, state: &[i64]) -> Result<bool> {
        match self.0.at(state)? {
            Reading::Truth(holds) => Ok(holds),
            other => Err(self.0.wrong_value("true or false", &other.number().into(), state)),
        }
    }

    fn along(&self, ray: &Ray) -> Along<Quotient> {
        self.0.along(ray)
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

    /// The program for the shape of a state, which is compiled when it is first needed.
    #[inline]
    fn program_for<'p>(
        &self,
        by_shape: &'p mut ByShape<O>,
        state: &[i64],
        finish: Finish<O>,
    ) -> Option<&'p mut Written<O>> {
        let shape = usize::try_from(*state.first()?).ok().filter(|shape| *shape < MOST_PROGRAMS)?;
        by_shape.resize_with(by_shape.len().max(shape + 1), || None);
        by_shape[shape].get_or_insert_with(|| self.compile(state, finish)).as_mut()
    }

    /// What `read` makes of the registers on the first stretch of a ray.
    pub fn along<R>(&self, ray: &Ray, finish: Finish<O>, read: ReadAlong<O, R>) -> Along<R> {
        let mut programs = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        let keeps_shape = ray.step.first() == Some(&0);
        let written = self
            .program_for(&mut programs.by_shape, &ray.state, finish)
            .filter(|_| keeps_shape)
            .ok_or(Obstacle::Opaque)?;
        let mut registers = Registers::new(&written.program, ray)?;
        if registers.is_set(written.fails)? {
            return Err(Obstacle::Opaque);
        }
        let value = read(&mut registers, &written.outputs)?;
        Ok(registers.stretch_of(value))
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
        if let Some(written) = self.program_for(&mut programs.by_shape, state, finish)
            && let Some(registers) = written.program.run(state).filter(|registers| registers[written.fails] == 0)
        {
            programs.compiled_calls += 1;
            return Ok(Compiled::Ran(read(registers, &mut written.outputs)));
        }
        programs.interpreted_calls += 1;
        drop(guard);
        let values = self.variables.decode(state)?;
        let arguments = self.places.iter().map(|place| values[*place].clone()).collect();
        let result = self.interpreter.apply(&self.value, arguments);
        Ok(Compiled::Interpreted { result: result.map_err(|error| self.in_state(error, state))?, state: values })
    }
}
