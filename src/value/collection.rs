//! Lists and tables.

use std::ops::Deref;
use std::sync::Arc;

use super::{Size, Value};
use crate::support::{Result, excerpt, invalid, job, limits, nearest};
use crate::syntax::Name;

#[derive(Clone)]
pub struct List(Arc<(Vec<Value>, Size)>);

impl List {
    /// Stops at the first error, or as soon as the list passes a limit.
    pub fn collect(items: impl IntoIterator<Item = Result<Value>>) -> Result<Self> {
        let items = items.into_iter();
        let mut kept = Vec::with_capacity(items.size_hint().0.min(1 << 20));
        let mut size = Size { depth: 1, bytes: 48 };
        for item in items {
            job::checkpoint();
            let item = item?;
            let inner = item.size();
            size = Size { depth: size.depth.max(inner.depth + 1), bytes: size.bytes + inner.bytes };
            limits::ITEMS.check((kept.len() + 1) as f64)?;
            limits::MEMORY.check(size.bytes as f64)?;
            kept.push(item);
        }
        limits::NESTING.check(size.depth as f64)?;
        Ok(Self(Arc::new((kept, size))))
    }

    pub fn map(&self, change: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        Self::collect(self.iter().map(change))
    }

    pub fn size(&self) -> Size {
        self.0.1
    }
}

impl Deref for List {
    type Target = [Value];
    fn deref(&self) -> &[Value] {
        &self.0.0
    }
}

/// Named columns of one length. There is at least one.
pub struct Table {
    columns: Vec<(Name, List)>,
}

impl Table {
    pub fn new(columns: Vec<(Name, List)>) -> Result<Self> {
        let Some((first, cells)) = columns.first() else { return Err(invalid!("a table needs at least one column")) };
        let mut names = std::collections::HashSet::new();
        for (name, other) in &columns {
            if other.len() != cells.len() {
                return Err(invalid!(
                    "the columns differ in length: {first} has {} and {name} has {}",
                    cells.len(),
                    other.len()
                ));
            }
            if !names.insert(name) {
                return Err(invalid!("the table has two columns named {}", excerpt(name)));
            }
        }
        let table = Self { columns };
        limits::NESTING.check(table.size().depth as f64)?;
        limits::MEMORY.check(table.size().bytes as f64)?;
        Ok(table)
    }

    pub fn from_rows(names: &[&str], rows: Vec<Vec<Value>>) -> Result<Self> {
        let mut rows: Vec<_> = rows.into_iter().map(Vec::into_iter).collect();
        let column = |name: &&str| {
            Ok((Name::from(*name), List::collect(rows.iter_mut().map(|row| Ok(row.next().unwrap_or(Value::Nothing))))?))
        };
        Self::new(names.iter().map(column).collect::<Result<_>>()?)
    }

    pub fn columns(&self) -> &[(Name, List)] {
        &self.columns
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| &**name)
    }

    pub fn height(&self) -> usize {
        self.columns[0].1.len()
    }

    pub fn row(&self, index: usize) -> impl Iterator<Item = &Value> {
        self.columns.iter().map(move |(_, cells)| &cells[index])
    }

    pub fn column(&self, wanted: &str) -> Result<&List> {
        let found = self.columns.iter().find(|(name, _)| **name == *wanted);
        found.map(|(_, cells)| cells).ok_or_else(|| missing("the table has no column", wanted, self.names().collect()))
    }

    pub fn map_cells(&self, mut change: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        self.map_columns(|cells| cells.map(&mut change))
    }

    pub fn map_columns(&self, mut change: impl FnMut(&List) -> Result<List>) -> Result<Self> {
        Self::new(self.columns.iter().map(|(name, cells)| Ok((name.clone(), change(cells)?))).collect::<Result<_>>()?)
    }

    pub fn size(&self) -> Size {
        self.columns.iter().fold(Size::default(), |size, (_, cells)| Size {
            depth: size.depth.max(cells.size().depth + 1),
            bytes: size.bytes + cells.size().bytes,
        })
    }
}

pub(super) fn missing(problem: &str, wanted: &str, names: Vec<&str>) -> crate::support::Error {
    let error = invalid!("{problem} {}", excerpt(wanted));
    match nearest(wanted, names.iter().copied()) {
        Some(near) => error.help(format!("did you mean {near}?")),
        None => error.help(format!("it has {}", names.join(", "))),
    }
}
