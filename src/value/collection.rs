//! Lists and tables.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::{Closure, Marks, Origin, Size, Value};
use crate::support::{Methods, Result, excerpt, invalid, job, limits, memory, nearest};
use crate::syntax::{Name, Operator};

#[derive(Clone)]
pub struct List(Arc<Items>);

#[derive(Clone)]
struct Items {
    values: Vec<Value>,
    size: Size,
    /// Those of the values, when the list was made.
    methods: Methods,
    /// The functions in it at any depth, each once. Their methods may grow.
    functions: Vec<Arc<Closure>>,
    /// Those that decided which values it has, and so its length.
    chosen_by: Methods,
    /// For times that were read with dates.
    origin: Option<Origin>,
    /// Whether it was marked after it was made. Then it keeps no copy, so that copies form no chain.
    is_marked: bool,
    /// Its copy that rests on these methods, as a loop may pick the same list again and again.
    picked: OnceLock<(Methods, List)>,
}

/// The items that a list has room for at first, however many are announced, as making them may soon fail.
const FIRST_CAPACITY: usize = 1 << 20;

impl List {
    /// The items that a list of this length has room for. It doubles as it grows.
    pub fn capacity_for(length: usize) -> usize {
        if length <= FIRST_CAPACITY { length } else { length.next_power_of_two() }
    }

    /// Stops at the first error, or as soon as the list passes a limit.
    pub fn collect(items: impl IntoIterator<Item = Result<Value>>) -> Result<Self> {
        let items = items.into_iter();
        let mut kept = memory::with_capacity(items.size_hint().0.min(FIRST_CAPACITY))?;
        let mut size = Size { depth: 1, bytes: 48 };
        for item in items {
            job::checkpoint();
            let item = item?;
            let inner = item.size();
            size = Size { depth: size.depth.max(inner.depth + 1), bytes: size.bytes + inner.bytes };
            limits::ITEMS.check((kept.len() + 1) as f64)?;
            limits::MEMORY.check(size.bytes as f64)?;
            // What lies deeper is shared, and was counted when it was made.
            memory::push(&mut kept, item, if inner.depth == 0 { inner.bytes } else { 0 })?;
        }
        limits::NESTING.check(size.depth as f64)?;
        let mut functions = Vec::new();
        for item in &kept {
            match item {
                Value::List(list) | Value::Matrix(list) => functions.extend_from_slice(&list.0.functions),
                Value::Object(object) => functions.extend_from_slice(&object.arguments.0.functions),
                Value::Function(closure) => functions.push(closure.clone()),
                _ => {}
            }
        }
        functions.sort_unstable_by_key(Arc::as_ptr);
        functions.dedup_by_key(|closure| Arc::as_ptr(closure));
        let methods = kept.iter().map(Value::methods).collect();
        Ok(Self(Arc::new(Items {
            values: kept,
            size,
            methods,
            functions,
            chosen_by: Methods::NONE,
            origin: None,
            is_marked: false,
            picked: OnceLock::new(),
        })))
    }

    fn items_mut(&mut self) -> &mut Items {
        let items = Arc::make_mut(&mut self.0);
        items.picked.take();
        items
    }

    pub fn map(&self, change: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        Self::collect(self.iter().map(change))
    }

    pub fn size(&self) -> Size {
        self.0.size
    }

    pub fn methods(&self) -> Methods {
        self.0.chosen_by
            | self.0.methods
            | self.0.functions.iter().map(|closure| closure.returned.get()).collect::<Methods>()
    }

    pub fn chosen_by(&self) -> Methods {
        self.0.chosen_by
    }

    pub fn with_chosen_by(mut self, methods: Methods) -> Self {
        if methods != Methods::NONE {
            self.items_mut().chosen_by |= methods;
        }
        self
    }

    pub fn origin(&self) -> Option<Origin> {
        self.0.origin
    }

    pub fn with_origin(mut self, origin: Option<Origin>) -> Self {
        if origin.is_some() {
            self.items_mut().origin = origin;
        }
        self
    }

    /// The same times, counted from another origin. Unless both are known, the list stays as it is.
    pub fn counted_from(&self, origin: Option<Origin>) -> Result<Self> {
        let lead = self.origin().zip(origin).map_or(Ok(0), |(own, other)| own.minutes_after(&other))?;
        if lead == 0 {
            return Ok(self.clone());
        }
        let lead = Value::from(rug::Integer::from(lead));
        Ok(self.map(|time| time.apply(Operator::Add, &lead))?.with_origin(origin))
    }

    pub(super) fn resting_on(&self, methods: Methods) -> Self {
        let copy = || {
            let mut copy = self.clone();
            copy.mark(Marks::new(methods, Methods::NONE));
            copy
        };
        match (!self.0.is_marked).then(|| self.0.picked.get_or_init(|| (methods, copy()))) {
            Some((own, picked)) if *own == methods => picked.clone(),
            _ => copy(),
        }
    }

    pub(super) fn mark(&mut self, marks: Marks) {
        let items = self.items_mut();
        items.is_marked = true;
        items.values.iter_mut().for_each(|value| value.mark(marks));
        items.methods = items.values.iter().map(Value::methods).collect();
    }
}

impl Deref for List {
    type Target = [Value];
    fn deref(&self) -> &[Value] {
        &self.0.values
    }
}

/// Named columns of one length. There is at least one.
#[derive(Clone)]
pub struct Table {
    columns: Vec<(Name, List)>,
    /// Where its rows were read, for messages. A table that is made from this one does not inherit it.
    pub lines: Option<Arc<Lines>>,
}

/// The line of each row of a table in the file that it came from.
pub struct Lines {
    /// What a message calls the table.
    pub name: String,
    pub numbers: Vec<usize>,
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
        let table = Self { columns, lines: None };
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
        let found = found.or_else(|| place_by_alias(self.names(), wanted).map(|index| &self.columns[index]));
        found.map(|(_, cells)| cells).ok_or_else(|| missing("the table has no column", wanted, self.names().collect()))
    }

    pub fn map_cells(&self, mut change: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        self.map_columns(|cells| cells.map(&mut change))
    }

    pub fn map_columns(&self, mut change: impl FnMut(&List) -> Result<List>) -> Result<Self> {
        Self::new(self.columns.iter().map(|(name, cells)| Ok((name.clone(), change(cells)?))).collect::<Result<_>>()?)
    }

    pub(super) fn mark(&mut self, marks: Marks) {
        self.columns.iter_mut().for_each(|(name, cells)| cells.mark(marks.of_part(name)));
    }

    pub fn size(&self) -> Size {
        self.columns.iter().fold(Size::default(), |size, (_, cells)| Size {
            depth: size.depth.max(cells.size().depth + 1),
            bytes: size.bytes + cells.size().bytes,
        })
    }
}

/// The place of the only name that differs just in letter case, or else the second for `column2`.
pub(super) fn place_by_alias<'a>(names: impl Iterator<Item = &'a str>, wanted: &str) -> Option<usize> {
    let wanted = wanted.to_lowercase();
    let names: Vec<String> = names.map(str::to_lowercase).collect();
    let mut places = (0..names.len()).filter(|place| names[*place] == wanted);
    match places.next() {
        Some(place) => places.next().is_none().then_some(place),
        None => wanted.strip_prefix("column")?.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < names.len()),
    }
}

pub(super) fn missing(problem: &str, wanted: &str, names: Vec<&str>) -> crate::support::Error {
    let error = invalid!("{problem} {}", excerpt(wanted));
    match nearest(wanted, names.iter().copied()) {
        Some(near) => error.help(format!("did you mean {near}?")),
        None => error.help(format!("it has {}", names.join(", "))),
    }
}
