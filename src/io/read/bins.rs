//! From rows with a time and a count to even bins.

use rug::{Complete, Rational};

use super::cell::is_missing;
use super::columns::Columns;
use super::sheet::Row;
use crate::day::Profile;
use crate::support::{Result, invalid, limits};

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

    /// `rows` has the time in each row, in any order.
    pub(super) fn profile(
        &self,
        mut rows: Vec<(Rational, &Row)>,
        [starts, column]: [usize; 2],
        Binning { width, gaps, repeats }: Binning,
    ) -> Result<Profile> {
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        let bins: Vec<_> = rows.chunk_by(|a, b| a.0 == b.0).collect();
        let smallest = bins.array_windows().map(|[a, b]| (&b[0].0 - &a[0].0).complete()).min();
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
            let (time, row) = &bin[0];
            let step = if at == 0 { width.clone() } else { (time - &bins[at - 1][0].0).complete() };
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
            if let (None, Some((_, row))) = (repeats, bin.get(1)) {
                return Err(
                    refusal(row, Rational::new()).help("repeats=\"add\" or repeats=\"mean\" joins the rows of a bin")
                );
            }
            // A row with no value is a gap only if its bin has no other.
            let mut rows: Vec<&Row> = bin.iter().map(|(_, row)| *row).collect();
            if gaps.is_some() && rows.iter().any(|row| !is_missing(row.cell(column))) {
                rows.retain(|row| !is_missing(row.cell(column)));
            } else if gaps.is_some() {
                rows.truncate(1);
            }
            let total = rows.iter().map(|row| self.count_at(row, column, gaps.as_ref())).sum::<Result<Rational>>()?;
            counts.push(if repeats == Some(Repeats::Mean) { total / rows.len() } else { total });
        }
        Ok(Profile { counts: counts.into(), start: rows[0].0.clone(), width })
    }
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
