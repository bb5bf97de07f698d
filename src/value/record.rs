//! A result with named fields, some of which are computed only when they are asked for.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::collection::{missing, place_by_alias};
use super::{Marks, Size, Value};
use crate::algebra::Spread;
use crate::support::{Methods, Result, job, method};
use crate::syntax::Name;

type Compute = Arc<dyn Fn() -> Result<Value> + Send + Sync>;

#[derive(Clone)]
struct Field {
    name: Name,
    value: OnceLock<Value>,
    compute: Option<Compute>,
    /// What it is, in words, if it is not to be computed just to show the record.
    summary: Option<&'static str>,
}

/// The call of a built-in that makes a result again.
pub struct MadeBy {
    pub function: &'static str,
    pub arguments: Vec<(Option<&'static str>, Value)>,
    pub digits: u32,
}

#[derive(Clone)]
pub struct Record {
    /// The function that made it.
    pub origin: &'static str,
    pub inner: Option<Arc<dyn Any + Send + Sync>>,
    /// The results that it was joined from, if its call had uncertain floats.
    pub spread: Option<Arc<Spread<Value>>>,
    /// Kept if it has more to give than the fields that it shows.
    pub call: Option<Arc<MadeBy>>,
    /// For the fields that are yet to be computed.
    pub marks: Marks,
    fields: Vec<Field>,
    /// Read by name, but neither shown nor written with the others.
    pub(super) unlisted: Vec<(Name, Value)>,
}

impl Record {
    pub fn new(origin: &'static str) -> Self {
        Self {
            origin,
            inner: None,
            spread: None,
            call: None,
            marks: Marks::default(),
            fields: Vec::new(),
            unlisted: Vec::new(),
        }
    }

    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.fields.push(Field { name: name.into(), value: value.into().into(), compute: None, summary: None });
        self
    }

    pub fn with_unlisted(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.unlisted.push((name.into(), value.into()));
        self
    }

    /// A field that is computed when it is asked for or shown.
    pub fn with_deferred(mut self, name: &str, compute: impl Fn() -> Result<Value> + Send + Sync + 'static) -> Self {
        self.fields.push(Field {
            name: name.into(),
            value: OnceLock::new(),
            compute: Some(Arc::new(compute)),
            summary: None,
        });
        self
    }

    /// A field that is computed only when it is asked for.
    pub fn with_lazy(
        mut self,
        name: &str,
        summary: &'static str,
        compute: impl Fn() -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        self.fields.push(Field {
            name: name.into(),
            value: OnceLock::new(),
            compute: Some(Arc::new(compute)),
            summary: Some(summary),
        });
        self
    }

    /// The words that stand for a field computed on demand, so that showing the record does not compute it.
    pub fn summary(&self, name: &str) -> Option<&'static str> {
        self.fields.iter().find(|field| *field.name == *name)?.summary
    }

    /// Whether it keeps a model, or has fields that are unlisted or computed on demand.
    pub fn has_more_than_it_shows(&self) -> bool {
        self.inner.is_some()
            || self.spread.is_some()
            || !self.unlisted.is_empty()
            || self.fields.iter().any(|field| field.summary.is_some())
    }

    /// The fields that are shown with the record.
    pub fn ready(&self) -> impl Iterator<Item = (&str, &Value)> {
        let shown = self.fields.iter().filter(|field| field.summary.is_none());
        shown.map(|field| (&*field.name, job::or_abort(self.get(&field.name))))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| &*field.name)
    }

    pub fn get(&self, wanted: &str) -> Result<&Value> {
        if let Some((_, value)) = self.unlisted.iter().find(|(name, _)| **name == *wanted) {
            value.methods().note();
            return Ok(value);
        }
        let is_row = matches!(self.origin, "Table" | "Select");
        let column = || place_by_alias(self.names(), wanted).filter(|_| is_row).map(|index| &self.fields[index]);
        let Some(field) = self.fields.iter().find(|field| *field.name == *wanted).or_else(column) else {
            return Err(missing(
                &format!("this result of {} has no field", self.origin),
                wanted,
                self.names().collect(),
            ));
        };
        if let (None, Some(compute)) = (field.value.get(), &field.compute) {
            let (value, ran) = method::trace(|| compute());
            let _ = field.value.set(value?.marked(self.marks.and(Marks::new(Methods::NONE, ran)).of_part(wanted)));
        }
        let value = field.value.get_or_init(|| Value::Nothing);
        value.methods().note();
        Ok(value)
    }

    /// They do not depend on which fields have been asked for.
    pub(super) fn methods(&self) -> Methods {
        let given = self.fields.iter().filter(|field| field.compute.is_none()).filter_map(|field| field.value.get());
        self.marks.all() | given.map(Value::methods).collect()
    }

    pub(super) fn mark(&mut self, marks: Marks) {
        self.marks = self.marks.and(marks);
        self.unlisted.iter_mut().for_each(|(name, value)| value.mark(marks.of_part(name)));
        for Field { name, value, .. } in &mut self.fields {
            if let Some(value) = value.get_mut() {
                value.mark(marks.of_part(name));
            }
        }
    }

    pub fn fields(&self) -> Result<Vec<(&str, &Value)>> {
        self.names().map(|name| Ok((name, self.get(name)?))).collect()
    }

    pub fn map(&self, mut change: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        let unlisted = self.unlisted.iter().map(|(name, value)| Ok((name.clone(), change(value)?)));
        let empty = Self {
            unlisted: unlisted.collect::<Result<_>>()?,
            inner: self.inner.clone(),
            spread: self.spread.clone(),
            marks: self.marks,
            ..Self::new(self.origin)
        };
        self.fields()?.into_iter().try_fold(empty, |record, (name, value)| Ok(record.with(name, change(value)?)))
    }

    pub fn size(&self) -> Size {
        self.fields.iter().filter_map(|field| field.value.get()).map(Value::size).fold(
            Size::default(),
            |size, inner| Size { depth: size.depth.max(inner.depth + 1), bytes: size.bytes + inner.bytes },
        )
    }
}
