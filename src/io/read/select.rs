//! Choosing rows, of a table or of a file as it is read.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jiff::civil::Date;
use rug::Rational;

use super::cell::{self, Mark, is_code, is_missing};
use super::columns::{Column, Columns, folded, plural};
use super::datetime::{self, Day, DayOrder, Moment, moment};
use super::labels::Labels;
use super::notation::plain;
use super::scan::Scan;
use super::sheet::{Row, Sheet};
use super::table::{Gathered, line_of, retain, spelt, typed};
use crate::support::{Result, excerpt, invalid, job};
use crate::value::{Lines, List, Record, Table, Value};

/// What a cell may be for its row to be kept.
pub enum Wanted {
    Missing,
    Text(String),
    /// Its name as it was given, and its days after Monday.
    Weekday(String, i8),
    /// A single value is a range from itself to itself.
    Numbers(Value, Value),
    Times(Time, Time),
}

/// A date, a time of day, or both.
type Time = (Option<Date>, Option<Rational>);

fn time_in(text: &str, day_first: Option<bool>) -> Result<Option<Time>> {
    let Ok(Some(Moment::Clock { day, minutes, .. })) = moment(text, Mark::POINT) else { return Ok(None) };
    let Some(day) = day else { return Ok(Some((None, minutes))) };
    let readings = [day.date(day_first.unwrap_or(true)), day.date(day_first.unwrap_or(false))];
    match readings {
        [Some(one), Some(other)] if one != other => Err(invalid!(
            "in the date {text} either the day or the month may come first: write it as {other}, or say dates=\"dmy\" or dates=\"mdy\""
        )),
        [one, other] => Ok(one.or(other).map(|date| (Some(date), minutes))),
    }
}

impl Wanted {
    pub fn value(value: &Value, day_first: Option<bool>) -> Result<Self> {
        Ok(match value {
            Value::Nothing => Self::Missing,
            // `Noon` alone is a name, as of a shift.
            Value::Text(text) => {
                match time_in(text, day_first)?.filter(|_| text.contains(|c: char| c.is_ascii_digit())) {
                    Some(time) => Self::Times(time.clone(), time),
                    None if let Some(day) = datetime::weekday(text) => Self::Weekday(text.to_string(), day),
                    None => Self::Text(text.to_string()),
                }
            }
            Value::Bool(value) => Self::Text(value.to_string()),
            Value::Range(range) => Self::Numbers(range.0.clone().into(), range.1.clone().into()),
            Value::Number(..) | Value::Infinity { .. } => Self::Numbers(value.clone(), value.clone()),
            _ => {
                return Err(invalid!(
                    "rows are chosen by numbers, texts, dates, lists and ranges, but got {}",
                    value.describe()
                ));
            }
        })
    }

    pub fn range(from: &Value, to: &Value, day_first: Option<bool>) -> Result<Self> {
        let bound = |value: &Value| match value {
            Value::Text(text) if let Some(time) = time_in(text, day_first)? => Ok(Self::Times(time.clone(), time)),
            _ => Self::value(value, day_first),
        };
        match (bound(from)?, bound(to)?) {
            (Self::Numbers(from, _), Self::Numbers(_, to)) => Ok(Self::Numbers(from, to)),
            (Self::Times(from, _), Self::Times(_, to)) if from.0.is_some() == to.0.is_some() => {
                Ok(Self::Times(from, to))
            }
            _ => Err(invalid!(
                "a range needs two numbers, dates or times, but got {} and {}",
                from.describe(),
                to.describe()
            )),
        }
    }

    /// Whether a cell differs from it only in letter case and punctuation.
    fn resembles(&self, text: &str) -> bool {
        matches!(self, Self::Text(wanted) | Self::Weekday(wanted, _) if wanted.contains(char::is_alphabetic) && folded(wanted) == folded(&plain(text)))
    }

    fn admits(&self, text: &str, mark: Mark, day_first: bool) -> Result<bool> {
        Ok(match self {
            Self::Missing => is_missing(text),
            Self::Text(wanted) => {
                let is_truth = matches!(&**wanted, "true" | "false");
                text.strip_prefix('\'').unwrap_or(text) == wanted || (is_truth && text.eq_ignore_ascii_case(wanted))
            }
            Self::Weekday(name, wanted) => {
                let date = datetime::day(text).and_then(|day| day.date(day_first));
                text.trim_start_matches('\'') == name
                    || date.is_some_and(|date| date.weekday().to_monday_zero_offset() == *wanted)
            }
            Self::Numbers(..) if is_code(text) && text.contains(['e', 'E']) && text.len() > 4 => false,
            Self::Numbers(from, to) => match cell::any(text, mark)? {
                value @ (Value::Number(..) | Value::Infinity { .. }) if from.equals(to)? => value.equals(from)?,
                value @ (Value::Number(..) | Value::Infinity { .. }) => {
                    value.order(from)?.is_ge() && value.order(to)?.is_le()
                }
                _ => false,
            },
            Self::Times(from, to) => {
                let date = datetime::day(text).and_then(|day| day.date(day_first));
                let minutes = datetime::time_of_day(text);
                // Only the parts that a bound has are compared.
                let like = |bound: &Time| (bound.0.and(date), bound.1.as_ref().and(minutes.clone()));
                let is_comparable = if from.0.is_some() { date.is_some() } else { minutes.is_some() };
                is_comparable && like(from) >= *from && like(to) <= *to
            }
        })
    }
}

/// Says whether to keep a row, which it is given as a record.
pub type Predicate<'a> = &'a mut dyn FnMut(Value) -> Result<bool>;

pub struct Selection<'a> {
    /// For each column that is named, the cell must be one of those wanted.
    pub conditions: Vec<(String, Vec<Wanted>)>,
    pub predicate: Option<Predicate<'a>>,
    pub day_first: Option<bool>,
}

/// Whether a row is kept if days come before months, and if they come after. Only the whole file can tell which holds.
type Verdict = [bool; 2];

struct Filter<'a> {
    sheet: &'a Sheet,
    tests: Vec<Test>,
    order: DayOrder,
    /// The first kept row that depends on the order.
    doubtful: Option<(usize, Day)>,
    predicate: Option<Predicate<'a>>,
    names: Vec<String>,
    undecided: usize,
}

struct Test {
    column: usize,
    wanted: Vec<Wanted>,
    seen: HashMap<Box<str>, Verdict, foldhash::fast::RandomState>,
    is_ever_met: bool,
}

impl<'a> Filter<'a> {
    fn new<'p: 'a>(selection: Selection<'p>, head: &Columns<'a>) -> Result<Self> {
        let mut tests = Vec::new();
        for (name, wanted) in selection.conditions {
            tests.push(Test {
                column: head.find(&Column::Named(name))?,
                wanted,
                seen: HashMap::default(),
                is_ever_met: false,
            });
        }
        Ok(Self {
            sheet: head.sheet,
            tests,
            order: DayOrder::new(selection.day_first.or(super::headings::day_first(&head.names))),
            doubtful: None,
            predicate: selection.predicate.map(|predicate| predicate as Predicate<'a>),
            names: head.distinct_captions(),
            undecided: 0,
        })
    }

    fn verdict<'c>(&mut self, line: usize, cell: impl Fn(usize) -> &'c str) -> Result<Verdict> {
        let mut verdict = [true; 2];
        for test in &mut self.tests {
            let text = cell(test.column);
            let own = match test.seen.get(text) {
                Some(own) => *own,
                None => {
                    let mut own = [false; 2];
                    for wanted in &test.wanted {
                        for (admitted, day_first) in own.iter_mut().zip([true, false]) {
                            let result = wanted.admits(text, self.sheet.mark, day_first);
                            *admitted |= self.sheet.in_cell(&Row { line, cells: Vec::new() }, text, result)?;
                        }
                    }
                    if matches!(test.wanted.first(), Some(Wanted::Times(..) | Wanted::Weekday(..)))
                        && let Some(day) = datetime::day(text)
                    {
                        self.order.note(day);
                    }
                    if own == [false; 2] && test.wanted.iter().any(|wanted| wanted.resembles(text)) {
                        job::warn(format!(
                            "{}: the rows with \"{}\" are left out, as it is spelt differently",
                            self.sheet.name,
                            excerpt(text)
                        ));
                    }
                    // A column of unique values must not fill the memory.
                    if test.seen.len() < 100_000 {
                        test.seen.insert(text.into(), own);
                    }
                    test.is_ever_met |= own.contains(&true);
                    own
                }
            };
            verdict = [verdict[0] && own[0], verdict[1] && own[1]];
        }
        if verdict[0] != verdict[1] && self.doubtful.is_none() {
            self.doubtful = self.tests.iter().find_map(|test| datetime::day(cell(test.column))).map(|day| (line, day));
        }
        Ok(verdict)
    }

    /// A row is left out if the predicate fails on a value that it lacks.
    fn passes(&mut self, value: impl Fn(usize) -> Result<Value>) -> Result<bool> {
        let Some(predicate) = &mut self.predicate else { return Ok(true) };
        let met_missing = Arc::new(AtomicBool::new(false));
        let mut row = Record::new("Select");
        for (index, name) in self.names.iter().enumerate() {
            row = match value(index)? {
                Value::Nothing => {
                    let met_missing = met_missing.clone();
                    row.with_lazy(name, "missing", move || {
                        met_missing.store(true, Ordering::Relaxed);
                        Ok(Value::Nothing)
                    })
                }
                value => row.with(name, value),
            };
        }
        match predicate(row.into()) {
            Err(error) if error.kind() == crate::support::ErrorKind::Invalid && met_missing.load(Ordering::Relaxed) => {
                self.undecided += 1;
                Ok(false)
            }
            result => result,
        }
    }

    /// Which of the rows to keep, now that all have been seen.
    fn settle(self, verdicts: &[Verdict]) -> Result<Vec<bool>> {
        let file = &self.sheet.name;
        if self.undecided > 0 {
            job::warn(format!(
                "{file}: left out {} where the condition met a missing value",
                plural(self.undecided, "row")
            ));
        }
        for test in self.tests.iter().filter(|test| !test.is_ever_met) {
            if let Some(example) = test.seen.keys().max() {
                let name = &self.names[test.column];
                job::warn(format!("{file}: no row matches in {name}, which holds values such as {}", excerpt(example)));
            }
        }
        let day_first = match (self.order.day_first(), self.doubtful) {
            (None, Some((line, day))) => return Err(day.in_doubt(file, &self.sheet.place(line))),
            (day_first, _) => day_first.unwrap_or(true),
        };
        Ok(verdicts.iter().map(|verdict| verdict[usize::from(!day_first)]).collect())
    }
}

impl Selection<'_> {
    pub fn of_file(self, mut scan: Scan) -> Result<Table> {
        let head = scan.head.clone();
        let sheet = head.sheet;
        let labels_in = |index| sheet.labels(index, head.rows.iter().take(1000).map(|row| row.cell(index)), sheet.mark);
        let labels: Vec<Labels> = (0..head.width)
            .map(|index| if self.predicate.is_some() { labels_in(index) } else { Labels::default() })
            .collect();
        let mut filter = Filter::new(self, &head)?;
        let mut gathered = Gathered::new(head.width);
        let mut verdicts = Vec::new();
        scan.for_each_row(&mut |line, cells| {
            let cell = |index: usize| cells.get(index).copied().unwrap_or_default();
            let verdict = filter.verdict(line, cell)?;
            if verdict.contains(&true)
                && filter.passes(|index| typed(sheet, line, cell(index), labels[index], sheet.mark))?
            {
                verdicts.push(verdict);
                gathered.push(line, cells)?;
            }
            Ok(())
        })?;
        gathered.retain(&filter.settle(&verdicts)?);
        gathered.table(&head)
    }

    pub fn of_table(self, table: &Table, digits: u32) -> Result<Table> {
        let mut empty = table.map_columns(|_| List::collect([]))?;
        empty.lines = table.lines.clone();
        let heading = Sheet::of_table(&empty, digits)?;
        let mut filter = Filter::new(self, &heading.columns()?)?;
        let tested: Vec<usize> = filter.tests.iter().map(|test| test.column).collect();
        let mut texts = vec![String::new(); table.columns().len()];
        let mut verdicts = Vec::new();
        for row in 0..table.height() {
            job::checkpoint();
            let value = |index: usize| &table.columns()[index].1[row];
            for index in &tested {
                texts[*index] = spelt(value(*index), digits)?;
            }
            let verdict = filter.verdict(line_of(table, row), |index| &texts[index])?;
            let passes = verdict.contains(&true) && filter.passes(|index| Ok(value(index).clone()))?;
            verdicts.push(if passes { verdict } else { [false; 2] });
        }
        let kept = filter.settle(&verdicts)?;
        let mut selected = table.map_columns(|cells| {
            let chosen = cells.iter().zip(&kept).filter(|(_, kept)| **kept).map(|(cell, _)| Ok(cell.clone()));
            Ok(List::collect(chosen)?.with_origin(cells.origin()))
        })?;
        if let Some(lines) = &table.lines {
            let mut numbers = lines.numbers.clone();
            retain(&mut numbers, &kept);
            selected.lines = Some(Arc::new(Lines { name: lines.name.clone(), numbers }));
        }
        Ok(selected)
    }
}
