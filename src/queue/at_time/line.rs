//! The wait of one customer, followed by its place in the line while the staff may change.
//!
//! Place 1 is the head of the line, and place 0 is in service. Those ahead leave by service or by giving up, and
//! those behind do not matter.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::{Complete, Float, Rational};

use crate::algebra::Expr;
use crate::chain::{Absorbed, BirthDeath, Budget, Precision, Rates, TimeAverage, TruncatedLaw};
use crate::law::numeric::Timed;
use crate::law::{Curve, Distribution, Form, Quantile, excess};
use crate::numeric::{Interval, Real, binomial, rising};
use crate::support::{Result, unsupported};

/// A time in which the line moves at fixed rates. The first reaches back for ever, and the last goes on for ever.
pub struct Shift {
    pub start: Rational,
    /// The rate at which all the servers together finish.
    pub serving: Rational,
    pub patience: Rational,
    /// By how much everyone who waits moves back as it starts. It is negative when servers are added.
    pub setback: isize,
}

pub struct Line<'a, T: Real> {
    shifts: &'a [Shift],
    /// Whether the customer gives up as the others do, and so is lost to the law.
    gives_up: bool,
    chains: BTreeMap<usize, BirthDeath<T>>,
}

fn shift_at(shifts: &[Shift], time: &Rational) -> usize {
    shifts.partition_point(|shift| shift.start <= *time).saturating_sub(1)
}

impl<T: Real> TruncatedLaw<T> {
    /// The place of a newcomer, from the law of the number that it finds.
    pub fn places(&self, servers: usize) -> Self {
        self.grouped(|present| (present + 1).saturating_sub(servers), self.chances.len())
    }

    fn set_back(&mut self, setback: isize) {
        if setback < 0 {
            *self = self.grouped(|place| place.saturating_add_signed(setback), setback.unsigned_abs() + 1);
        } else if self.first > 0 {
            self.first += setback as usize;
        } else if self.chances.len() > 1 {
            self.chances.splice(1..1, self.zeros(setback as usize));
        }
    }
}

impl<'a, T: Real> Line<'a, T> {
    pub fn new(shifts: &'a [Shift], gives_up: bool) -> Self {
        Self { shifts, gives_up, chains: BTreeMap::new() }
    }

    fn chain(&mut self, index: usize, precision: Precision) -> &mut BirthDeath<T> {
        let (shift, gives_up, bits) = (&self.shifts[index], self.gives_up, precision.wide_bits());
        self.chains.entry(index).or_insert_with(|| {
            let [serving, patience] =
                [&shift.serving, &shift.patience].map(|rate| precision.wide_rate::<T::Wide>(rate));
            let rates = move |place: usize| {
                let whole = |count: usize| T::Wide::of(count as f64, bits);
                let Some(ahead) = place.checked_sub(1) else {
                    return Rates { up: whole(0), down: whole(0), lost: whole(0) };
                };
                let lost = if gives_up { patience.clone() } else { whole(0) };
                Rates { up: whole(0), down: whole(ahead) * &patience + &serving, lost }
            };
            BirthDeath::new(rates, true, precision)
        })
    }

    /// The fastest that the line moves between two times, with nobody further back than `farthest` at the first.
    pub fn fastest_rate(&self, from: &Rational, to: &Rational, mut farthest: f64) -> f64 {
        let mut fastest = 0f64;
        for (index, shift) in self.shifts[shift_at(self.shifts, from)..=shift_at(self.shifts, to)].iter().enumerate() {
            farthest += if index > 0 { shift.setback.max(0) as f64 } else { 0.0 };
            fastest = fastest.max(shift.serving.to_f64() + farthest * shift.patience.to_f64());
        }
        fastest
    }

    /// Moves the law of the place on from one time to another. A change at `to` is included.
    pub fn follow(&mut self, places: &mut TruncatedLaw<T>, from: &Rational, to: &Rational) -> Result<()> {
        let (shifts, last) = (self.shifts, shift_at(self.shifts, to));
        let mut now = from;
        for index in shift_at(shifts, from)..=last {
            if places.end() == 1 {
                break;
            }
            let until = if index < last { &shifts[index + 1].start } else { to };
            self.chain(index, places.precision).evolve(places, &(until - now).complete())?;
            if index < last {
                places.set_back(shifts[index + 1].setback);
            }
            now = until;
        }
        Ok(())
    }
}

/// The wait of one who never gives up.
pub struct WaitInLine<T> {
    pub places: TruncatedLaw<T>,
    /// What was dropped counts as no further back than this.
    pub ceiling: f64,
    pub may_be_zero: bool,
    /// The last must have servers.
    pub shifts: Arc<[Shift]>,
    pub arrival: Rational,
}

impl<T: Real> WaitInLine<T> {
    fn still_waiting(places: &TruncatedLaw<T>) -> Interval {
        places.expect(|place| usize::from(place > 0), 1.0)
    }

    fn later_shifts(&self) -> &[Shift] {
        &self.shifts[shift_at(&self.shifts, &self.arrival) + 1..]
    }

    /// The integral of `order · w^(order - 1)` times the chance of waiting longer than `w`.
    fn power_mean(&self, order: usize) -> Result<Interval> {
        let precision = self.places.precision;
        let (mut line, mut places) = (Line::new(&self.shifts, false), self.places.clone());
        let (mut now, mut sum) = (self.arrival.clone(), precision.zero());
        for next in self.later_shifts() {
            while now < next.start && places.end() > 1 {
                // Short pieces, so that the work ends with the wait.
                let rate = line.fastest_rate(&now, &now, places.end() as f64).max(1e-300);
                let piece = Float::with_val(12, 200.0 / rate).to_rational().unwrap_or_default();
                let length = piece.min((&next.start - &now).complete());
                let end = (&now + &length).complete();
                let longest = (&end - &self.arrival).complete();
                let average = TimeAverage::new(2.0 * rate * length.to_f64() + order as f64, precision);
                let (start, mut values) = (now.clone(), Vec::new());
                for share in &average.points {
                    let time = (share * &length).complete() + &start;
                    line.follow(&mut places, &now, &time)?;
                    let wait = precision.exact(&((&time - &self.arrival).complete() / &longest));
                    values.push(&Self::still_waiting(&places) * &wait.pow(order as u32 - 1));
                    now = time;
                }
                line.follow(&mut places, &now, &end)?;
                now = end;
                let scale = precision.exact(&longest).pow(order as u32 - 1).times(&(length * order));
                sum = &sum + &(&average.of(&values) * &scale);
            }
        }
        Ok(&sum + &self.in_last_shift(&places, &(now - &self.arrival), order))
    }

    /// The rest of that integral, for one who has waited `so_far`, by the moments of the time left from each place.
    fn in_last_shift(&self, places: &TruncatedLaw<T>, so_far: &Rational, order: usize) -> Interval {
        let (precision, last) = (places.precision, &self.shifts[self.shifts.len() - 1]);
        // The unit of time is the mean time between services, so that no power leaves the range of the scalar.
        let (serving, patience) = (places.whole(1), places.exact(&(&last.patience / &last.serving).complete()));
        let unit = precision.exact(&last.serving).recip();
        let mut moments = vec![places.whole(1); places.end()];
        let mut sum = precision.zero();
        for power in 1..=order {
            moments[0] = places.whole(0);
            for place in 1..places.end() {
                let rate = places.whole(place - 1) * &patience + &serving;
                moments[place] = moments[place].clone() * &places.whole(power) / &rate + &moments[place - 1];
            }
            let value = crate::numeric::vector::dot(&places.chances, &moments[places.first..], precision.bits);
            if !value.to_float().is_finite() {
                return Interval::everything(53).not_negative();
            }
            let moment =
                &places.enclose(&value, Budget::roundings(places.end() + 6 * power), 0.0) * &unit.pow(power as u32);
            let weight = precision.exact(so_far).pow((order - power) as u32).times(&binomial(order, power).into());
            sum = &sum + &(&moment * &weight);
        }
        // At worst, one who was dropped waits for the last shift, and then for a service of each who may be ahead.
        let ahead = self.later_shifts().iter().map(|shift| shift.setback.max(0) as usize).sum::<usize>()
            + self.ceiling as usize;
        let for_shift = precision.exact(&(&last.start - &self.arrival).complete().max(0.into())).pow(order as u32);
        let for_services = unit.pow(order as u32).times(&rising(ahead + 2 * order, order).into());
        places.error.widen_by_dropped(&sum, &((&for_shift + &for_services).hi << order as u32), precision)
    }

    /// A quantile at which the distribution function jumps, as servers are added.
    fn at_a_jump(&self, p: &Expr) -> Result<Option<Expr>> {
        for shift in self.later_shifts().iter().filter(|shift| shift.setback < 0) {
            let wait = (&shift.start - &self.arrival).complete();
            let just_before = wait.clone() - (wait.clone() >> self.places.precision.wide_bits());
            let excess_at =
                |wait: &Rational| excess(p, |curve| self.value(curve, &wait.clone().into()))?.order(&Expr::zero());
            if excess_at(&wait)?.is_ge() {
                return Ok(excess_at(&just_before)?.is_lt().then(|| wait.into()));
            }
        }
        Ok(None)
    }
}

impl<T: Real> Timed for WaitInLine<T> {
    fn precision(&self) -> Precision {
        self.places.precision
    }

    fn at(&self, wait: &Rational) -> Result<Absorbed> {
        let (mut places, time) = (self.places.clone(), (&self.arrival + wait).complete());
        Line::new(&self.shifts, false).follow(&mut places, &self.arrival, &time)?;
        let chance = |wanted: usize| places.expect(|place| usize::from(place == wanted), 1.0);
        let density = chance(1).times(&self.shifts[shift_at(&self.shifts, &time)].serving);
        Ok(Absorbed { density, by_then: chance(0), later: Self::still_waiting(&places) })
    }

    fn may_be_zero(&self) -> bool {
        self.may_be_zero
    }

    fn scale(&self) -> Result<Float> {
        let serving = self.shifts.iter().map(|shift| &shift.serving).max().cloned().unwrap_or_default();
        Ok(Float::with_val(53, self.places.sum(|place| place).to_f64().max(1.0)) / serving)
    }
}

impl<T: Real> Distribution for WaitInLine<T> {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this wait is known in floats only, and has no closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.power_mean(order).map(|range| self.places.precision.number(range)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        // Nobody starts while there are no servers.
        let is_closed = self.shifts[shift_at(&self.shifts, &self.arrival)].serving == 0;
        let opening = self.later_shifts().iter().find(|shift| shift.serving > 0).filter(|_| is_closed);
        let is_before = |opening: &Shift| {
            at.order(&(&opening.start - &self.arrival).complete().into()).is_ok_and(|side| side.is_lt())
        };
        if curve != Curve::Laplace && opening.is_some_and(is_before) {
            return Some(Ok(usize::from(curve == Curve::Survival).into()));
        }
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        if p.is_zero() || p.is_one() {
            return Some(self.locate(p));
        }
        Some(self.at_a_jump(p).and_then(|jump| jump.map_or_else(|| self.locate(p), |wait| Ok(Quantile::At(wait)))))
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        let changes = self.later_shifts().iter().map(|shift| (&shift.start - &self.arrival).complete().into());
        Some(Ok(std::iter::once(Expr::zero()).chain(changes).collect()))
    }
}
