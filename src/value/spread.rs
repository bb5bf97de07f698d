//! One value from the results of a call at several values of its uncertain floats.

use std::sync::Arc;

use super::{List, Object, Record, Table, Value};
use crate::algebra::Spread;
use crate::law::Law;
use crate::support::{Result, invalid};

impl Spread<Value> {
    /// The same part of each result.
    fn part<U: Clone>(&self, pick: impl Fn(&Value) -> Option<U>) -> Result<Spread<U>> {
        self.map(|value| pick(value).ok_or_else(|| invalid!("the results differ in shape")))
    }

    fn joined_items(&self, items: impl Fn(&Value) -> Option<&List>) -> Result<List> {
        let length = items(&self.centre).map_or(0, |own| own.len());
        let item =
            |index: usize| self.part(|value| Some(items(value).filter(|own| own.len() == length)?[index].clone()));
        List::collect((0..length).map(|index| item(index)?.joined()))
    }

    /// The centre, with each number in it widened by how far the ends move it.
    pub fn joined(&self) -> Result<Value> {
        Ok(match &self.centre {
            Value::Number(..) => self.part(|value| value.as_number().cloned())?.joined()?.into(),
            Value::List(_) => Value::List(self.joined_items(Value::as_list)?),
            Value::Matrix(_) => Value::Matrix(self.joined_items(Value::as_list)?),
            Value::Table(table) => {
                let column = |name| self.map(|table| table.field(name))?.joined_items(Value::as_list);
                let columns = table.names().map(|name| Ok((name.into(), column(name)?)));
                Table::new(columns.collect::<Result<_>>()?)?.into()
            }
            Value::Record(record) => self.joined_record(record).into(),
            Value::Object(object) => {
                let arguments = self
                    .joined_items(|value| if let Value::Object(own) = value { Some(&own.arguments) } else { None })?;
                let mut inner = object.inner.clone();
                if inner.is::<Law>() {
                    inner = Arc::new(Law::spread(self.part(|value| value.inner::<Law>().cloned())?));
                }
                Value::Object(Arc::new(Object { arguments, inner, ..**object }))
            }
            Value::Infinity { negative } => {
                self.part(|end| matches!(end, Value::Infinity { negative: own } if own == negative).then_some(()))?;
                self.centre.clone()
            }
            other => other.clone(),
        })
    }

    fn joined_record(&self, centre: &Record) -> Record {
        let spread = Arc::new(self.clone());
        let mut record = Record::new(centre.origin);
        (record.inner, record.spread) = (centre.inner.clone(), Some(spread.clone()));
        record.unlisted.clone_from(&centre.unlisted);
        for name in centre.names() {
            let (spread, own) = (spread.clone(), name.to_owned());
            // A `bound` is that of the method, and no function of the parameters.
            let compute = move || match &*own {
                "bound" => spread.centre.field(&own),
                _ => spread.map(|result| result.field(&own))?.joined(),
            };
            record = match centre.summary(name) {
                Some(summary) => record.with_lazy(name, summary, compute),
                None => record.with_deferred(name, compute),
            };
        }
        record
    }
}
