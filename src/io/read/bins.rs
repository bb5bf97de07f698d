//! From rows with a time and a count to even bins.

use rug::{Complete, Rational};

use super::cell::is_missing;
use super::columns::{Columns, plural};
use super::sheet::Row;
use crate::day::Profile;
use crate::support::{Result, invalid, job, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeats {
    Add,
    Mean,
}

#[derive(Clone)]
pub struct Binning {
    pub width: Option<Rational>,
    /// The count of a bin that has no row, or no value in its row.
    pub gaps: Option<Rational>,
    pub repeats: Option<Repeats>,
}

/// A row of counts, and where it belongs.
pub struct Entry<'a> {
    pub time: Rational,
    pub row: &'a Row,
    /// Which of the days that share the bins it is on, from 0, if the file tells.
    pub day: Option<usize>,
}

const GAPS_HELP: &str = "gaps=0 gives such a bin a count of 0";

impl Columns<'_> {
    pub(super) fn count_at(&self, row: &Row, index: usize, gaps: Option<&Rational>) -> Result<Rational> {
        let text = row.cell(index);
        let refusal =
            || self.sheet.bad_cell(row, text, format_args!("in {} is not a count of zero or more", self.name(index)));
        if is_missing(text) {
            return gaps.cloned().ok_or_else(|| refusal().help(GAPS_HELP));
        }
        self.number_at(row, index)?.filter(|count| *count >= 0).ok_or_else(refusal)
    }

    /// The sum of the counts in some rows of one bin, and how many counts it has.
    fn total(&self, entries: &[Entry], column: usize, gaps: Option<&Rational>) -> Result<(Rational, usize)> {
        // A row with no value is a gap only if there is no other.
        let mut rows: Vec<&Row> = entries.iter().map(|entry| entry.row).collect();
        if gaps.is_some() && rows.iter().any(|row| !is_missing(row.cell(column))) {
            rows.retain(|row| !is_missing(row.cell(column)));
        } else if gaps.is_some() {
            rows.truncate(1);
        }
        Ok((rows.iter().map(|row| self.count_at(row, column, gaps)).sum::<Result<Rational>>()?, rows.len()))
    }

    /// The mean count of a bin over all `days`, or without `gaps` over those on which it has a row.
    fn mean(&self, bin: &[Entry], days: usize, column: usize, gaps: Option<&Rational>) -> Result<Rational> {
        let mut sum = Rational::new();
        let mut present = 0;
        for day in by_day(bin) {
            let (total, rows) = self.total(day, column, gaps)?;
            sum += total / rows;
            present += 1;
        }
        Ok(match gaps {
            Some(gaps) => (sum + gaps.clone() * (days - present)) / days,
            None => sum / present,
        })
    }

    /// Warns where the mean of a bin may not be its count on an average day.
    fn warn_of_mean(&self, bins: &[&[Entry]], days: usize, starts: usize, has_gaps: bool) {
        let warn = |entry: &Entry, problem: String| {
            job::warn(self.sheet.bad_cell(entry.row, entry.row.cell(starts), problem).to_string())
        };
        if bins[0][0].day.is_none() {
            let most = bins.iter().map(|bin| bin.len()).max().unwrap_or(0);
            if let Some(bin) = bins.iter().find(|bin| bin.len() < most) {
                let rows = plural(bin.len(), "row");
                let problem = format!(
                    "has {rows} and another bin has {most}: with no dates to count the days by, each is the mean of its own rows"
                );
                warn(&bin[0], problem);
            }
            return;
        }
        if let Some(repeated) = bins.iter().flat_map(|bin| by_day(bin)).find_map(|day| day.get(1)) {
            let divided = if days > 1 { format!(", to be divided by the {days} days") } else { String::new() };
            let problem = format!(
                "has several rows on one day, which are averaged: if they are parts of one count, repeats=\"add\" gives the total{divided}"
            );
            warn(repeated, problem);
        }
        let Some(bin) = bins.iter().find(|bin| by_day(bin).count() < days) else { return };
        // A log of night shifts starts late on its first date, and ends early on its last.
        let first = bins.iter().position(|bin| bin[0].day == Some(0));
        let last = bins.iter().rposition(|bin| bin[bin.len() - 1].day == Some(days - 1));
        if !has_gaps {
            let present = by_day(bin).count();
            let problem = format!(
                "has a row on {present} of the {days} days, and its mean is over those: gaps=0 counts the others as 0"
            );
            warn(&bin[0], problem);
        } else if first > last && bins.iter().all(|bin| by_day(bin).count() == days - 1) {
            let problem = format!(
                "has a row on all but one of the {days} dates, as has each bin: if the days run past midnight, sort the rows by time"
            );
            warn(&bin[0], problem);
        }
    }

    /// The entries may come in any order.
    pub(super) fn profile(
        &self,
        mut entries: Vec<Entry>,
        [starts, column]: [usize; 2],
        Binning { width, gaps, repeats }: Binning,
    ) -> Result<Profile> {
        entries.sort_unstable_by(|a, b| (&a.time, a.day, a.row.line).cmp(&(&b.time, b.day, b.row.line)));
        let days = 1 + entries.iter().filter_map(|entry| entry.day).max().unwrap_or(0);
        let bins: Vec<_> = entries.chunk_by(|a, b| a.time == b.time).collect();
        let smallest = bins.array_windows().map(|[a, b]| (&b[0].time - &a[0].time).complete()).min();
        let width = width.or(smallest).ok_or_else(|| {
            invalid!("{} has one start time, so give the width of a bin, as in width=15", self.sheet.name)
        })?;
        let refusal = |row: &Row, step: Rational| {
            let problem =
                format!("starts {step} after the bin before it, but the width is {width}: give every bin one row");
            self.sheet.bad_cell(row, row.cell(starts), problem)
        };
        let mut counts = Vec::new();
        for (at, bin) in bins.iter().enumerate() {
            let Entry { time, row, .. } = &bin[0];
            let step = if at == 0 { width.clone() } else { (time - &bins[at - 1][0].time).complete() };
            let empty = step.clone() / &width - 1u32;
            match &gaps {
                _ if empty == 0 => {}
                _ if !empty.is_integer() => {
                    return Err(
                        refusal(row, step).help("width= gives the width, and starts= the column of start times")
                    );
                }
                None => return Err(refusal(row, step).help(GAPS_HELP)),
                Some(count) => {
                    limits::ITEMS.check(counts.len() as f64 + empty.to_f64())?;
                    counts.resize(counts.len() + empty.to_f64() as usize, count.clone());
                }
            }
            if let (None, Some(Entry { row, .. })) = (repeats, bin.get(1)) {
                return Err(
                    refusal(row, Rational::new()).help("repeats=\"add\" or repeats=\"mean\" joins the rows of a bin")
                );
            }
            counts.push(match repeats {
                Some(Repeats::Mean) => self.mean(bin, days, column, gaps.as_ref())?,
                _ => self.total(bin, column, gaps.as_ref())?.0,
            });
        }
        if repeats == Some(Repeats::Mean) {
            self.warn_of_mean(&bins, days, starts, gaps.is_some());
        }
        Ok(Profile { counts: counts.into(), start: entries[0].time.clone(), width })
    }
}

/// The entries of one bin, a day at a time.
fn by_day<'b, 'r>(bin: &'b [Entry<'r>]) -> impl Iterator<Item = &'b [Entry<'r>]> {
    bin.chunk_by(|a, b| a.day == b.day)
}

/// Adds a day to the times past midnight, if they rise but for one fall of over twelve hours, and span under a day.
pub fn unwrap_night(times: &mut [Rational]) {
    let Some(fall) = times.array_windows().position(|[a, b]| b < a) else { return };
    let (evening, morning) = times.split_at_mut(fall + 1);
    let is_night = evening[fall] < 1440 && (&evening[fall] - &morning[0]).complete() > 720;
    if is_night && morning.is_sorted() && morning[morning.len() - 1] < evening[0] {
        morning.iter_mut().for_each(|time| *time += 1440);
    }
}
