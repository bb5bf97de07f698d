//! What a polynomial treats as a variable.

use std::cmp::Ordering;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::Expr;
use crate::numeric::{Approx, Interval};
use crate::support::Result;
use crate::support::method::{self, SharedMethods};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Pi,
    /// A float inside a formula. It keeps its error bounds there.
    Float(Arc<Approx>),
    Computed(Arc<Computed>),
    /// A name, taken as positive.
    Symbol(Arc<str>),
    Log(Expr),
}

impl Atom {
    pub fn is_symbolic(&self) -> bool {
        match self {
            Self::Symbol(_) => true,
            Self::Log(argument) => argument.is_symbolic(),
            _ => false,
        }
    }
}

type Encloser = dyn Fn(u32) -> Result<Interval> + Send + Sync;

/// A number with no closed form, such as a root, that can be computed to any precision on demand.
pub struct Computed {
    id: u64,
    enclose: Box<Encloser>,
    best: Mutex<Option<(u32, Interval)>>,
    /// Those that `best` came from.
    methods: SharedMethods,
}

impl Computed {
    pub fn new(enclose: Box<Encloser>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT_ID.fetch_add(1, Relaxed), enclose, best: Mutex::new(None), methods: SharedMethods::default() }
    }

    pub fn enclose(&self, bits: u32) -> Result<Interval> {
        let best = || self.best.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, range)) = best().as_ref().filter(|(known, _)| *known >= bits) {
            self.methods.get().note();
            return Ok(range.clone());
        }
        let (range, methods) = method::trace(|| (self.enclose)(bits));
        let range = range?;
        self.methods.add(methods);
        methods.note();
        *best() = Some((bits, range.clone()));
        Ok(range)
    }
}

impl fmt::Debug for Computed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Computed({})", self.id)
    }
}

impl Ord for Computed {
    fn cmp(&self, other: &Self) -> Ordering {
        self.id.cmp(&other.id)
    }
}

impl PartialOrd for Computed {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Computed {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Computed {}
