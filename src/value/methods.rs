//! The methods that a value rests on. Each number has its own, so an exact item of a list stays exact.

use std::sync::Arc;

use super::Value;
use crate::algebra::Expr;
use crate::support::method::{self, Kind};
use crate::support::{Methods, Result};

/// The fields and columns that repeat what a model was given. An exact number there owes nothing to its method.
const INPUTS: [&str; 8] = ["n", "customer", "start", "demand", "capacity", "flights", "offered", "rho"];

/// What is known of where a number came from.
#[derive(Clone, Copy, Default)]
pub struct Provenance {
    /// The power of ten of its last digit, if it was written as a decimal: `Verify` tells 0.2500 from 1/4.
    pub place: Option<i32>,
    pub methods: Methods,
}

/// What a call adds to each number of its result.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    /// The methods behind its arguments.
    given: Methods,
    /// Those that it ran.
    ran: Methods,
    is_input: bool,
    spares_arguments: bool,
}

impl Marks {
    pub fn new(given: Methods, ran: Methods) -> Self {
        Self { given, ran, ..Self::default() }
    }

    /// For an object whose arguments have their own methods already.
    pub fn sparing_arguments(self) -> Self {
        Self { spares_arguments: true, ..self }
    }

    pub(super) fn all(self) -> Methods {
        self.given | self.ran
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self::new(self.given | other.given, self.ran | other.ran)
    }

    /// For a field or a column.
    pub(super) fn of_part(self, name: &str) -> Self {
        Self { is_input: INPUTS.contains(&name), ..self }
    }
}

impl Value {
    /// A number that was written with its last digit at this power of ten.
    pub fn decimal(number: impl Into<Expr>, place: i32) -> Self {
        Self::Number(number.into(), Provenance { place: Some(place), methods: Methods::NONE })
    }

    /// All that any part of it rests on, but for what a record has yet to compute.
    pub fn methods(&self) -> Methods {
        match self {
            Self::Number(_, provenance) => provenance.methods,
            Self::List(list) | Self::Matrix(list) => list.methods(),
            Self::Table(table) => table.columns().iter().map(|(_, cells)| cells.methods()).collect(),
            Self::Record(record) => record.methods(),
            Self::Object(object) => object.methods | object.arguments.methods(),
            Self::Function(closure) => closure.returned.get(),
            _ => Methods::NONE,
        }
    }

    pub fn resting_on(self, methods: Methods) -> Self {
        match self {
            _ if methods == Methods::NONE => self,
            Self::List(list) => Self::List(list.resting_on(methods)),
            Self::Matrix(rows) => Self::Matrix(rows.resting_on(methods)),
            _ => self.marked(Marks::new(methods, Methods::NONE)),
        }
    }

    pub fn marked(mut self, marks: Marks) -> Self {
        if marks.all() != Methods::NONE {
            self.mark(marks);
        }
        self
    }

    pub(super) fn mark(&mut self, marks: Marks) {
        match self {
            Self::Number(number, provenance) => {
                provenance.methods |= if marks.is_input && number.is_exact() { marks.given } else { marks.all() };
            }
            Self::List(list) | Self::Matrix(list) => list.mark(marks),
            Self::Table(table) => Arc::make_mut(table).mark(marks),
            Self::Record(record) => Arc::make_mut(record).mark(marks),
            Self::Object(object) => {
                let object = Arc::make_mut(object);
                object.methods |= marks.all();
                if !marks.spares_arguments {
                    object.arguments.mark(marks.sparing_arguments());
                }
            }
            _ => {}
        }
    }

    /// What `make` gives, resting on `given` and on all that it ran.
    pub fn traced(given: Methods, make: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let (value, ran) = method::trace(make);
        Ok(value?.marked(Marks::new(given, ran)))
    }

    /// A function of a number. Any other value is left as it is.
    pub fn map_number(&self, f: &dyn Fn(&Expr) -> Result<Expr>) -> Result<Self> {
        let Self::Number(number, Provenance { methods, .. }) = self else { return Ok(self.clone()) };
        let error = if methods.kind() == Kind::Simulated { number.standard_error_of(f) } else { None };
        Self::traced(*methods, || Ok(f(number)?.with_standard_error(error).into()))
    }

    /// A function of two numbers. Their standard errors add, which covers any correlation between them.
    pub(super) fn of_numbers(
        [(a, of_a), (b, of_b)]: [(&Expr, Methods); 2],
        f: impl Fn(&Expr, &Expr) -> Result<Expr>,
    ) -> Result<Self> {
        let share = |number: &Expr, methods: Methods, f: &dyn Fn(&Expr) -> Result<Expr>| {
            if methods.kind() == Kind::Simulated { number.standard_error_of(f) } else { Some(0.0) }
        };
        let both = || Some(share(a, of_a, &|a| f(a, b))? + share(b, of_b, &|b| f(a, b))?);
        let error = if (of_a | of_b).kind() == Kind::Simulated { both() } else { None };
        Self::traced(of_a | of_b, || Ok(f(a, b)?.with_standard_error(error).into()))
    }
}
