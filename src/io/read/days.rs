//! The days of a profile's rows: those that a mean is taken over, and dates that are themselves the bins.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use rug::{Complete, Rational};

use super::bare::BareNumbers;
use super::bins::{Binning, Entry};
use super::columns::Columns;
use super::datetime::{Stamp, day};
use super::headings::{is_one_of, names_day, names_other_day, subject};
use super::sheet::Row;
use super::times::{Choice, TimeOptions, Written};
use crate::day::Profile;
use crate::support::{Fallback, Result, job, memory};
use crate::value::Origin;

const MINUTES_IN_DAY: u32 = 1440;
const DAYS_IN_WEEK: u32 = 7;
const DAYS_IN_SHORTEST_MONTH: u32 = 28;

/// Numbers the distinct keys from 0, in the order in which they first come.
fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// The days of rows in order of time, from the number of each one's date. Night shifts, and hours that are named for
/// their ends, run through midnight and end earlier in the day than they began. Their days start with the first row.
fn days_of_dates(dates: Vec<usize>, stamps: &[Stamp]) -> Vec<usize> {
    let times: Vec<Rational> =
        dates.iter().zip(stamps).map(|(date, stamp)| stamp.minutes.clone() + date * MINUTES_IN_DAY as usize).collect();
    let steps = || times.array_windows().map(|[earlier, later]| (later - earlier).complete());
    let shortest = steps().filter(|step| *step > 0).min();
    let runs_through_midnight =
        steps().zip(dates.array_windows()).any(|(step, [a, b])| a != b && Some(&step) == shortest.as_ref());
    let (Some(first), Some(last)) = (stamps.first(), stamps.last()) else { return dates };
    // Two rows on two dates are two days, however near.
    let repeats_a_time = stamps[1..].iter().any(|stamp| stamp.minutes == first.minutes);
    if !times.is_sorted() || !runs_through_midnight || !repeats_a_time || last.minutes >= first.minutes {
        return dates;
    }
    numbered(dates.iter().zip(stamps).map(|(date, stamp)| date - usize::from(stamp.minutes < first.minutes)))
}

/// The minutes from one bin to the next, for dates that are these `steps` apart. `None` for months, which differ.
fn length_of_bin(steps: &[Rational], binning: &Binning) -> Option<Rational> {
    let divides_steps = |length: &Rational| steps.iter().all(|step| (step / length).complete().is_integer());
    let day = Rational::from(MINUTES_IN_DAY);
    let shortest = steps.iter().min()?;
    if let Some(width) = &binning.width
        && (width.clone() / &day).is_integer()
        && (divides_steps(width) || binning.repeats.is_some())
    {
        Some(width.clone())
    } else if steps.iter().all(|step| step == shortest) {
        Some(shortest.clone())
    } else if *shortest >= day.clone() * DAYS_IN_SHORTEST_MONTH {
        None
    } else {
        Some(day.clone() * DAYS_IN_WEEK).filter(divides_steps).or(Some(day))
    }
}

impl Columns<'_> {
    /// A number for the day of each row, if the file tells its days apart. `starts` has the time in each row.
    pub(super) fn day_numbers(&self, starts: &Written, counts: usize, rows: &[&Row]) -> Option<Vec<usize>> {
        Some(days_of_dates(self.date_numbers(starts, counts, rows)?, &starts.stamps))
    }

    /// The same for its date.
    fn date_numbers(&self, starts: &Written, counts: usize, rows: &[&Row]) -> Option<Vec<usize>> {
        if starts.stamps.iter().all(|stamp| stamp.day.is_some()) {
            return Some(numbered(starts.stamps.iter().map(|stamp| stamp.day)));
        }
        let may_tell_day =
            |index: &usize| ![starts.index, counts].contains(index) && !names_other_day(&self.name(*index));
        let is_unpaired = |index: &usize| subject(&self.name(*index)) != subject(&self.name(starts.index));
        if let Some(dates) = self.date_columns().into_iter().filter(may_tell_day).min_by_key(is_unpaired) {
            let days: Option<Vec<_>> = rows.iter().map(|row| day(row.cell(dates))).collect();
            return days.map(|days| numbered(days.into_iter()));
        }
        let is_label = |index: &usize| names_day(&self.name(*index)) || is_one_of(&self.name(*index), "year");
        let labels: Vec<usize> = (0..self.width).filter(may_tell_day).filter(is_label).collect();
        let days = numbered(rows.iter().map(|row| labels.iter().map(|index| row.cell(*index)).collect::<Vec<_>>()));
        // A label such as `Mon` stands for one day only if no time comes twice under it.
        let mut seen = HashSet::new();
        let are_days = days.iter().zip(&starts.stamps).all(|(day, stamp)| seen.insert((day, &stamp.minutes)));
        (are_days && !labels.is_empty()).then_some(days)
    }

    /// Whether the rows have dates that say when their counts fall.
    fn has_dates(&self, counts: usize, options: &TimeOptions) -> bool {
        let is_date = |index: &usize| *index != counts && !names_other_day(&self.name(*index));
        match options.date {
            Choice::Absent => false,
            Choice::Given(_) => true,
            Choice::Inferred => {
                self.date_columns().iter().any(is_date)
                    || ["year", "month", "day"].iter().all(|part| self.headed(part).is_some())
            }
        }
    }

    /// The profile of a file that has dates and no times, if each date is a bin. Otherwise each row is the next bin.
    ///
    /// A width of whole days is in minutes. Any other, such as 1 or 24, is the length of a bin in a unit of the
    /// user's.
    pub(super) fn profile_of_dates(
        &self,
        counts: usize,
        binning: &Binning,
        options: &TimeOptions,
    ) -> Result<Option<(Profile, Option<Origin>)>> {
        if !self.has_dates(counts, options) {
            return Ok(None);
        }
        let rows = self.body();
        memory::check_room(rows.len() * (size_of::<Stamp>() + size_of::<Entry>() + 2 * memory::FRACTION_BYTES))?;
        let stamps = rows.iter().map(|_| Stamp { day: None, minutes: Rational::new(), zone: None }).collect();
        let written = Written { index: counts, stamps, reading: Some(BareNumbers::Minutes) };
        let placed = match self.place(vec![written], &rows, options).unless_fatal() {
            Err(error) if binning.width.is_some() => {
                job::warn(format!("{error}; the dates are not used, and each row is the next bin"));
                return Ok(None);
            }
            placed => placed?,
        };
        let midnights = &placed.columns[0].1;
        let mut dates: Vec<(&Rational, &Row)> = midnights.iter().zip(rows.iter().copied()).collect();
        dates.sort_by_key(|(midnight, _)| *midnight);
        dates.dedup_by_key(|(midnight, _)| *midnight);
        let steps: Vec<Rational> = dates.array_windows().map(|[a, b]| (b.0 - a.0).complete()).collect();
        let Some(shortest) = steps.iter().min() else { return Ok(None) };
        let length = length_of_bin(&steps, binning);
        let width = binning.width.as_ref().or(length.as_ref());
        let is_in_minutes = length.is_some() && width == length.as_ref();
        let file = &self.sheet.name;

        // Months differ in length, but a step over a missing one is nearly twice the shortest.
        let usual_step = length.as_ref().unwrap_or(shortest);
        let after_gap = steps.iter().position(|step| step.clone() * 2u32 > usual_step.clone() * 3u32);
        let has_loose_repeats = dates.len() < rows.len() && !(is_in_minutes && binning.repeats.is_some());
        let fits_bins = length.is_some() && !has_loose_repeats;
        // Given a width, rows that do not fit the bins are taken in turn. Without one, a gap is an error below.
        let has_open_gap = after_gap.is_some() && binning.gaps.is_none() && binning.width.is_some();
        let (Some(length), Some(width), true) = (&length, width, fits_bins && !has_open_gap) else {
            if let Some(step) = after_gap.filter(|_| binning.width.is_some()) {
                let advice = if fits_bins { "gaps=0 gives them a count of 0, and " } else { "" };
                job::warn(format!(
                    "{file}, {}: the dates missing before this one get no bin; {advice}date=false ignores the dates",
                    self.sheet.place(dates[step + 1].1.line)
                ));
            }
            if has_loose_repeats && is_in_minutes && binning.width.is_some() {
                job::warn(format!("{file} has several rows for one date, and each is a bin; repeats= joins them"));
            }
            return Ok(None);
        };
        let first = dates[0].0;
        let start = if is_in_minutes { first.clone() } else { Rational::new() };
        let times = midnights.iter().map(|midnight| ((midnight - first).complete() / length).floor() * width + &start);
        let entries = times.zip(rows).map(|(time, row)| Entry { time, row, day: Some(0) }).collect();
        let shown = self.date_columns().first().copied().unwrap_or(counts);
        let profile =
            self.profile(entries, [shown, counts], Binning { width: Some(width.clone()), ..binning.clone() })?;
        Ok(Some((profile, if is_in_minutes { placed.origin } else { options.origin })))
    }
}
