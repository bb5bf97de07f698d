//! The standard error of a simulated figure.
//!
//! A float's bounds are those of its rounding, as the figure is what the seed gives. Few floats have a standard error,
//! so it is kept in a table beside them, and the others pay nothing for it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use rug::Rational;

use super::Expr;
use crate::numeric::Approx;
use crate::support::{Fallback, Result, job};

/// By the address of the float, which the weak pointer keeps from being given to another.
type Table = HashMap<usize, (Weak<Approx>, f64)>;

static KNOWN: LazyLock<Mutex<Table>> = LazyLock::new(Mutex::default);

impl Expr {
    /// Records it, if this is a float.
    pub fn with_standard_error(self, error: Option<f64>) -> Self {
        if let (Self::Float(float), Some(error)) = (&self, error.filter(|error| error.is_finite())) {
            let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
            if known.len() == known.capacity() {
                known.retain(|_, (float, _)| float.strong_count() > 0);
                let alive = known.len();
                known.reserve(alive);
            }
            known.entry(Arc::as_ptr(float).addr()).or_insert((Arc::downgrade(float), error));
        }
        self
    }

    pub fn standard_error(&self) -> Option<f64> {
        let Self::Float(float) = self else { return None };
        Some(KNOWN.lock().unwrap_or_else(PoisonError::into_inner).get(&Arc::as_ptr(float).addr())?.1)
    }

    /// The standard error of f(x), by the delta method: |f(x + s) - f(x - s)| / 2.
    pub fn standard_error_of(&self, f: &dyn Fn(&Self) -> Result<Self>) -> Option<f64> {
        let step = Self::from(Rational::from_f64(self.standard_error()?)?);
        let change = job::catch(|| (f(&(self + &step))? - f(&(self - &step))?).to_f64());
        Some(change.unless_fatal().ok()?.abs() / 2.0)
    }
}
