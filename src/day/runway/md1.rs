//! M(t)/D(t)/1. On the work clock `N(w + 1) = max(N(w) - 1, 0) + arrivals` holds exactly.
//!
//! So each offset in `[0, 1)` has a chain of its own, and the total is an integral over the offset. The integrand
//! is smooth between the offsets at which a rate changes, where Gauss's rule converges faster than any power.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use super::Day;
use crate::algebra::Expr;
use crate::chain::{PoissonCache, Precision, TruncatedLaw, with_scalar};
use crate::day::refined::Refined;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::numeric::{Count, Support};
use crate::numeric::{Interval, Real, graded_edges, integrate};
use crate::support::{Result, get_or_try, job};

/// The first panel of an integral over the offset has at most this many arrivals in it.
const ARRIVALS_IN_PANEL: f64 = 16.0;

struct Md1<T> {
    day: Arc<Day>,
    precision: Precision,
    total: OnceLock<Interval>,
    scalar: PhantomData<T>,
}

/// The number in the system at the work points of one offset.
struct OffsetChain<'a, T> {
    day: &'a Day,
    work: Rational,
    arrived: Rational,
    /// Those present as the day opens, until the chain has passed that time.
    to_seat: usize,
    band: TruncatedLaw<T>,
    poisson: PoissonCache<T>,
    /// Whether it looks just before each point, and so before a closure there, and not just after.
    early: bool,
}

impl<'a, T: Real> OffsetChain<'a, T> {
    /// Starts at the last point before any demand.
    fn new(day: &'a Day, offset: &Rational, early: bool, precision: Precision) -> Self {
        let work = (day.work.at(day.start()) - offset).floor() + offset - 1u32;
        Self {
            day,
            work,
            arrived: Rational::new(),
            to_seat: day.present,
            band: TruncatedLaw::certain(0, precision),
            poisson: PoissonCache::new(precision),
            early,
        }
    }

    fn step_with(&mut self, time: Option<Rational>) {
        let arrived = time.as_ref().map_or_else(Rational::new, |time| self.day.arrivals.at(time));
        self.band.serve_one();
        if time.is_some_and(|time| time > *self.day.start() || (time == *self.day.start() && !self.early)) {
            self.band.first += std::mem::take(&mut self.to_seat);
        }
        self.band.add(&self.poisson.get(&(&arrived - &self.arrived).complete()));
        self.arrived = arrived;
    }

    /// Moves on one point, and gives its time. There is none before a server that starts closed has opened.
    fn step(&mut self) -> Option<Rational> {
        self.work += 1;
        let time = if self.early { self.day.work.reaches(&self.work) } else { self.day.work.passes(&self.work) };
        self.step_with(time.clone());
        time
    }

    fn advance(&mut self, to: &Rational) {
        let flights = self.day.arrivals.at(&self.day.demand.end());
        while self.work < *to && (self.arrived < flights || self.to_seat > 0 || self.band.end() > 1) {
            self.step();
        }
    }
}

pub fn solve(day: &Arc<Day>, digits: u32) -> Result<Arc<dyn Outcome>> {
    day.require_reopening()?;
    let day = day.clone();
    Refined::solve(Precision::first(digits), move |precision| {
        precision.check_work(epoch_work(&day, precision))?;
        let (day, total) = (day.clone(), OnceLock::new());
        with_scalar!(precision, T => Ok(Arc::new(Md1::<T> { day, precision, total, scalar: PhantomData })))
    })
}

/// The multiplications of one offset's chain.
fn epoch_work(day: &Day, precision: Precision) -> f64 {
    let epochs =
        day.work.between(day.start(), &day.demand.end()).to_f64() + day.demand.total().to_f64() + day.present as f64;
    epochs * (4e3 / precision.cost() + f64::from(precision.depth).powi(2) / 5.0)
}

impl<T: Real> Md1<T> {
    fn all_waiting(&self) -> Result<Interval> {
        let (day, precision) = (&*self.day, self.precision);
        if day.is_empty() {
            return Ok(precision.zero());
        }
        let (start, end) = (day.start(), day.demand.end());
        let most = day.most_flights(precision);
        let horizon = day.work.passes(&(day.work.at(&end) + most as usize)).ok_or_else(Day::never_opens)?;
        let breaks = day.breaks(start, &horizon);
        let mut offsets: Vec<Rational> =
            breaks.iter().map(|time| day.work.at(time).rem_floor()).chain([0.into(), 1.into()]).collect();
        offsets.sort();
        offsets.dedup();
        // Where the server is all but closed, many arrive in a sliver of the offset, and the integrand is as steep.
        let open = breaks.iter().filter(|time| *day.work.rate(time) > 0);
        let steepest =
            open.map(|time| (day.arrivals.rate(time) / day.work.rate(time)).complete().to_f64()).fold(0.0, f64::max);
        let graded = |[from, to]: &[Rational; 2]| graded_edges(from, to, ARRIVALS_IN_PANEL / steepest);
        let mut offsets: Vec<Rational> = offsets.array_windows().flat_map(graded).collect();
        offsets.dedup();
        precision.check_work(epoch_work(day, precision) * offsets.len() as f64 * 24.0)?;

        let at_offsets =
            |offsets: &[Rational]| job::parallel(offsets.len(), |node| Ok(self.open_waiting(&offsets[node], most)));
        let pieces = job::parallel(offsets.len() - 1, |i| {
            integrate(&offsets[i], &offsets[i + 1], self.precision.digits, at_offsets)
        })?;
        let mut total = pieces.iter().fold(self.precision.zero(), |sum, piece| &sum + piece);

        // Through a closure, those that had not started before it wait, and so does every arrival.
        let mut chains: BTreeMap<Rational, OffsetChain<T>> = BTreeMap::new();
        for [from, to] in breaks.array_windows().filter(|[from, _]| *day.work.rate(from) == 0) {
            let work = day.work.at(from);
            let chain = chains
                .entry(work.clone().rem_floor())
                .or_insert_with_key(|offset| OffsetChain::new(day, offset, true, precision));
            chain.advance(&work);
            let closing = day.work.reaches(&work).map_or_else(Rational::new, |time| day.arrivals.at(&time));
            let newcomers = (day.arrivals.at(from) + day.arrivals.at(to)) / 2u32 - closing + chain.to_seat;
            let waiting = &chain.band.expect(|count| count.saturating_sub(1), most) + &self.precision.exact(&newcomers);
            total = &total + &waiting.times(&(to - from).complete());
        }
        Ok(total)
    }

    /// The waiting while the server is open, for each unit of offset.
    fn open_waiting(&self, offset: &Rational, most: f64) -> Interval {
        let flights = self.day.demand.total();
        let mut chain = OffsetChain::<T>::new(&self.day, offset, false, self.precision);
        let mut sum = self.precision.zero();
        while chain.arrived < flights || chain.to_seat > 0 || chain.band.end() > 2 {
            if let Some(time) = chain.step() {
                let waiting = chain.band.expect(|count| count.saturating_sub(1), most);
                sum = &sum + &waiting.times(&self.day.work.rate(&time).recip_ref().complete());
            }
        }
        sum
    }
}

impl<T: Real> Outcome for Md1<T> {
    fn name(&self) -> &'static str {
        "MEk1 with k = infinity"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.precision.number(get_or_try(&self.total, || self.all_waiting())?.clone()))
    }

    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        let (day, precision) = (&*self.day, self.precision);
        let mut chains = BTreeMap::<Rational, OffsetChain<T>>::new();
        for time in times {
            let work = day.work.at(time);
            let offset = work.clone().rem_floor();
            let chain =
                chains.entry(offset).or_insert_with_key(|offset| OffsetChain::new(day, offset, false, precision));
            chain.advance(&(work - 1u32));
            // The last step ends at the time itself, which may lie inside a closure, so the chain does not keep it.
            let (before, arrived, to_seat) = (chain.band.clone(), chain.arrived.clone(), chain.to_seat);
            chain.step_with(Some(time.clone()));
            let law = std::mem::replace(&mut chain.band, before);
            chain.to_seat = to_seat;
            let support = match std::mem::replace(&mut chain.arrived, arrived) > 0 {
                true => Support::unbounded(0, day.most_flights(precision)),
                false => Support::between(law.first, law.first),
            };
            visit(Count::new(law, support).into_law())?;
        }
        Ok(())
    }
}
