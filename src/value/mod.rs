//! What an expression evaluates to. Values are immutable and cheap to clone.

mod affine;
mod collection;
mod components;
mod methods;
mod operators;
mod origin;
mod profile;
mod record;
mod spread;

use std::any::Any;
use std::sync::Arc;

pub use collection::{Lines, List, Table};
pub use components::{component_law, component_table};
pub use methods::{Marks, Provenance};
pub use operators::position;
pub use origin::Origin;
pub use record::{MadeBy, Record};

use crate::algebra::Expr;
use crate::law::Law;
use crate::support::method::SharedMethods;
use crate::support::{Methods, Result, Source, excerpt, limits};
use crate::syntax::{Lambda, Name};

#[derive(Clone)]
pub enum Value {
    /// The result of a statement that has none, and an empty cell.
    Nothing,
    Bool(bool),
    Number(Expr, Provenance),
    Infinity {
        negative: bool,
    },
    Text(Arc<str>),
    List(List),
    /// A list of rows of one length. It differs from a list only in how it prints.
    Matrix(List),
    Range(Arc<(Expr, Expr)>),
    Table(Arc<Table>),
    Record(Arc<Record>),
    Object(Arc<Object>),
    Function(Arc<Closure>),
    Builtin(&'static str),
    Foreign(Arc<ForeignFunction>),
}

/// A function of the program that embeds the library. It is given its arguments, and `Digits`.
pub type ForeignFunction = dyn Fn(Vec<Value>, u32) -> Result<Value> + Send + Sync;

/// A law or other model input, with the call that makes it. It prints as that call.
#[derive(Clone)]
pub struct Object {
    pub constructor: &'static str,
    pub arguments: List,
    pub inner: Arc<dyn Any + Send + Sync>,
    /// For a profile or schedule that was read with dates.
    pub origin: Option<Origin>,
    /// Those that went into it, besides the methods of its arguments.
    pub methods: Methods,
}

pub struct Closure {
    pub lambda: Arc<Lambda>,
    pub source: Arc<Source>,
    pub scope: Scope,
    /// The methods behind what it has given to models, which keep those values and do not ask again.
    pub returned: SharedMethods,
}

/// The parameters and indices in force, innermost first.
#[derive(Clone, Default)]
pub struct Scope(Option<Arc<(Name, Value, Scope, usize)>>);

impl Scope {
    pub fn with(&self, name: &Name, value: Value) -> Self {
        let depth = self.depth().max(value.size().depth) + 1;
        limits::EVALUATION_DEPTH.enforce(depth as f64);
        Self(Some(Arc::new((name.clone(), value, self.clone(), depth))))
    }

    pub fn get(&self, wanted: &str) -> Option<&Value> {
        let (name, value, outer, _) = self.0.as_deref()?;
        if **name == *wanted { Some(value) } else { outer.get(wanted) }
    }

    fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |binding| binding.3)
    }
}

/// How deep and how large a value is, counting shared parts each time, as printing it would.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub depth: usize,
    pub bytes: usize,
}

impl Value {
    pub const INFINITY: Self = Self::Infinity { negative: false };

    pub fn list<T: Into<Self>>(items: impl IntoIterator<Item = T>) -> Result<Self> {
        List::collect(items.into_iter().map(|item| Ok(item.into()))).map(Self::List)
    }

    pub fn matrix<T: Into<Self>>(rows: Vec<Vec<T>>) -> Result<Self> {
        List::collect(rows.into_iter().map(Self::list)).map(Self::Matrix)
    }

    pub fn object(constructor: &'static str, arguments: Vec<Self>, inner: impl Any + Send + Sync) -> Result<Self> {
        let arguments = List::collect(arguments.into_iter().map(Ok))?;
        Ok(Self::Object(Arc::new(Object {
            constructor,
            arguments,
            inner: Arc::new(inner),
            origin: None,
            methods: Methods::NONE,
        })))
    }

    pub fn as_number(&self) -> Option<&Expr> {
        if let Self::Number(number, _) = self { Some(number) } else { None }
    }

    pub fn is_function(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Builtin(_) | Self::Foreign(_))
    }

    pub fn as_list(&self) -> Option<&List> {
        if let Self::List(list) | Self::Matrix(list) = self { Some(list) } else { None }
    }

    /// The rows, if this is a matrix or a list of lists of one length.
    pub fn as_rows(&self) -> Option<Vec<&List>> {
        let rows = self.as_list()?.iter().map(Self::as_list).collect::<Option<Vec<_>>>()?;
        let width = rows.first()?.len();
        (width > 0 && rows.iter().all(|row| row.len() == width)).then_some(rows)
    }

    /// The library value inside an object or behind a record.
    pub fn inner<T: Any>(&self) -> Option<&T> {
        match self {
            Self::Object(object) => object.inner.downcast_ref(),
            Self::Record(record) => record.inner.as_ref()?.downcast_ref(),
            _ => None,
        }
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Number(number, _) => Size { depth: 0, bytes: number.bytes() },
            Self::Text(text) => Size { depth: 0, bytes: 48 + text.len() },
            Self::List(list) | Self::Matrix(list) => list.size(),
            Self::Object(object) => object.arguments.size(),
            Self::Table(table) => table.size(),
            Self::Record(record) => record.size(),
            Self::Function(closure) => Size { depth: closure.scope.depth(), bytes: 64 },
            _ => Size { depth: 0, bytes: 48 },
        }
    }

    /// What it is, for a message.
    pub fn describe(&self) -> String {
        match self {
            Self::Nothing => "nothing".into(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number, _) if number.as_symbol().is_some() => {
                format!("the symbol {number}, which has no value")
            }
            Self::Number(number, _) => number.brief(),
            Self::Infinity { negative } => if *negative { "-infinity" } else { "infinity" }.into(),
            Self::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Self::List(list) => format!("a list of length {}", list.len()),
            Self::Matrix(_) => "a matrix".into(),
            Self::Range(range) => format!("the range {}..{}", range.0.brief(), range.1.brief()),
            Self::Table(_) => "a table".into(),
            Self::Record(record) => format!("a result of {}", record.origin),
            Self::Object(object) if self.inner::<Law>().is_some() => {
                format!("the random variable {}(…)", object.constructor)
            }
            Self::Object(object) => format!("a {}", object.constructor),
            Self::Function(_) | Self::Foreign(_) => "a function".into(),
            Self::Builtin(name) => format!("the function {name}"),
        }
    }

    /// Applies `change` to every value inside lists, matrices, tables and records, or else to the value itself.
    pub fn map_leaves(&self, change: &mut dyn FnMut(&Self) -> Result<Self>) -> Result<Self> {
        match self {
            Self::List(list) => list.map(|item| item.map_leaves(change)).map(Self::List),
            Self::Matrix(list) => list.map(|item| item.map_leaves(change)).map(Self::Matrix),
            Self::Table(table) => table.map_cells(|cell| cell.map_leaves(change)).map(Self::from),
            Self::Record(record) => record.map(|field| field.map_leaves(change)).map(Self::from),
            _ => change(self),
        }
    }

    /// As floats. Inside a table or record, whole numbers such as row indices and counts stay whole.
    pub fn evalf(&self, digits: u32) -> Result<Self> {
        let is_whole = |value: &Self| value.as_number().is_none_or(|number| number.as_integer().is_some());
        match self {
            Self::Number(..) => self.map_number(&|number| number.evalf(digits)),
            Self::Table(table) => {
                let convert = |(name, cells): &(Name, List)| match cells.iter().all(is_whole) {
                    true => Ok((name.clone(), cells.clone())),
                    false => Ok((name.clone(), cells.map(|cell| cell.evalf(digits))?.with_origin(cells.origin()))),
                };
                Ok(Table::new(table.columns().iter().map(convert).collect::<Result<_>>()?)?.into())
            }
            Self::Record(record) => {
                let is_count = |field: &Self| field.as_number().is_some() && is_whole(field);
                record
                    .map(|field| if is_count(field) { Ok(field.clone()) } else { field.evalf(digits) })
                    .map(Self::from)
            }
            Self::List(list) => Ok(Self::List(list.map(|item| item.evalf(digits))?.with_origin(list.origin()))),
            Self::Matrix(list) => list.map(|item| item.evalf(digits)).map(Self::Matrix),
            _ => Ok(self.clone()),
        }
    }
}

macro_rules! value_from {
    ($($type:ty => $make:expr),* $(,)?) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )*};
}
value_from! {
    bool => Value::Bool,
    Expr => |number| Value::Number(number, Provenance::default()),
    usize => |count| Value::from(Expr::from(count)),
    rug::Integer => |whole| Value::from(Expr::from(whole)),
    rug::Rational => |exact| Value::from(Expr::from(exact)),
    &str => |text: &str| Value::Text(text.into()),
    String => |text: String| Value::Text(text.into()),
    Table => |table| Value::Table(Arc::new(table)),
    Record => |record| Value::Record(Arc::new(record)),
}
