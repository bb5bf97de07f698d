//! A running count against time, exactly: work done for a capacity, flights so far for a demand.

use rug::{Complete, Rational};

use super::Profile;

/// From `start` to the next segment's start the count rises from `count` at `rate`.
pub struct Segment {
    pub start: Rational,
    pub count: Rational,
    pub rate: Rational,
}

/// Invariant: there is a segment. The first reaches back for ever, and the last goes on for ever.
pub struct Clock(Vec<Segment>);

impl Clock {
    fn of_counts<'a>(counts: impl Iterator<Item = &'a Rational>, mut start: Rational, width: &Rational) -> Self {
        let (mut segments, mut count, mut previous) = (Vec::new(), Rational::new(), None);
        for own in counts {
            if previous.replace(own) != Some(own) {
                segments.push(Segment { start: start.clone(), count: count.clone(), rate: (own / width).complete() });
            }
            start += width;
            count += own;
        }
        Self(segments)
    }

    pub fn of_capacity(profile: &Profile) -> Self {
        Self::of_counts(profile.counts.iter(), profile.start.clone(), &profile.width)
    }

    pub fn of_demand(profile: &Profile) -> Self {
        let none = [Rational::new()];
        Self::of_counts(
            none.iter().chain(&*profile.counts).chain(&none),
            (&profile.start - &profile.width).complete(),
            &profile.width,
        )
    }

    pub fn segments(&self) -> &[Segment] {
        &self.0
    }

    fn index_at(&self, time: &Rational) -> usize {
        self.0[1..].partition_point(|segment| segment.start <= *time)
    }

    /// The rate from this instant on.
    pub fn rate(&self, time: &Rational) -> &Rational {
        &self.0[self.index_at(time)].rate
    }

    /// The rate, if it is above zero and does not change after this instant.
    pub fn last_rate(&self, time: &Rational) -> Option<&Rational> {
        let last = self.0.last()?;
        (last.rate.is_positive() && (self.0.len() == 1 || last.start <= *time)).then_some(&last.rate)
    }

    pub fn at(&self, time: &Rational) -> Rational {
        let segment = &self.0[self.index_at(time)];
        (time - &segment.start).complete() * &segment.rate + &segment.count
    }

    pub fn between(&self, from: &Rational, to: &Rational) -> Rational {
        let index = self.index_at(from);
        if from <= to && self.0.get(index + 1).is_none_or(|next| *to < next.start) {
            (to - from).complete() * &self.0[index].rate
        } else {
            self.at(to) - self.at(from)
        }
    }

    fn solve(&self, after: usize, count: &Rational) -> Option<Rational> {
        let segment = &self.0[after.saturating_sub(1)];
        (segment.rate > 0).then(|| (count - &segment.count).complete() / &segment.rate + &segment.start)
    }

    /// The instant after which the count is above `count`: a pause at that count is waited out.
    pub fn passes(&self, count: &Rational) -> Option<Rational> {
        self.solve(self.0.partition_point(|segment| segment.count <= *count), count)
    }

    /// The first instant at which the count is `count`.
    pub fn reaches(&self, count: &Rational) -> Option<Rational> {
        self.solve(self.0.partition_point(|segment| segment.count < *count), count)
    }

    /// The instants strictly between two others at which the rate changes.
    pub fn changes<'a>(&'a self, from: &Rational, to: &'a Rational) -> impl Iterator<Item = &'a Rational> + use<'a> {
        self.0[self.index_at(from) + 1..].iter().map(|segment| &segment.start).take_while(move |start| *start < to)
    }

    /// Each stretch from `time` on, as its rate and its length; the last has none.
    pub fn ahead<'a>(&'a self, time: &'a Rational) -> impl Iterator<Item = (&'a Rational, Option<Rational>)> {
        let first = self.index_at(time);
        (first..self.0.len()).map(move |index| {
            let from = if index == first { time } else { &self.0[index].start };
            (&self.0[index].rate, self.0.get(index + 1).map(|next| (&next.start - from).complete()))
        })
    }
}
