//! What the Python module needs to pickle and to compare values. It is no part of the public API.

use super::{Answer, Calculator, Error, ErrorKind};
use crate::algebra::damaged;
use crate::interpreter::to_stored;
use crate::support::job;
use crate::value::Value;

impl Answer {
    /// The text that [`Calculator::restore`] takes, unless the value holds a function.
    #[doc(hidden)]
    pub fn to_stored(&self) -> Result<Option<String>, Error> {
        match job::catch(|| to_stored(&self.value, self.digits)) {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
            stored => Ok(Some(stored?.to_string())),
        }
    }

    /// The built-in and the arguments that make it, if it is a distribution or a model.
    #[doc(hidden)]
    pub fn as_call(&self) -> Option<(&'static str, Vec<Self>)> {
        match &self.value {
            Value::Object(object) => {
                Some((object.constructor, object.arguments.iter().map(|value| self.wrap(value.clone())).collect()))
            }
            Value::Record(record) => {
                let call = record.call.as_ref()?;
                Some((call.function, call.arguments.iter().map(|(_, value)| self.wrap(value.clone())).collect()))
            }
            _ => None,
        }
    }
}

impl Calculator {
    /// The value that was stored.
    #[doc(hidden)]
    pub fn restore(&mut self, stored: &str) -> Result<Answer, Error> {
        let json: serde_json::Value = serde_json::from_str(stored).map_err(|_| damaged())?;
        self.compute(move |run| run.restore(&json))
    }
}
