//! A station that is solved again, more finely, for any question that it cannot answer in full.

use std::sync::Arc;

use rug::{Complete, Rational};

use super::exact::Exact;
use super::period::Chained;
use super::{Bin, Levels, Losses, Report, Station};
use crate::chain::{Ladder, Precision, with_scalar};
use crate::day::refined::Refined;
use crate::support::{Result, limits};

/// A guess at the size of a day, from a fluid approximation.
pub(super) struct Size {
    events: f64,
    pub multiplications: f64,
    states_kept: f64,
}

pub(super) fn size(periods: &[Chained], present: usize, precision: Precision) -> Size {
    let (mut size, mut number) = (Size { events: 0.0, multiplications: 0.0, states_kept: 0.0 }, present as f64);
    let mut variance = 0f64;
    for Chained { period, pool } in periods {
        let Some(end) = &period.end else { break };
        let [arrival, service, patience] = [&pool.arrival, &pool.service, &pool.patience].map(Rational::to_f64);
        let (length, servers, before) = ((end - &period.start).complete().to_f64(), pool.servers as f64, number);
        let with_enough = arrival / service + (number - arrival / service) * (-length * service).exp();
        let memory = if patience > 0.0 { -(-length * patience).exp_m1() / patience } else { length };
        let with_all_busy = number + (arrival - servers * service - patience * (number - servers).max(0.0)) * memory;
        let most = pool.room.map_or(f64::INFINITY, |room| room as f64);
        number = with_enough.min(servers).max(with_all_busy).min(most);
        variance =
            if number > servers && patience == 0.0 { variance + 2.0 * arrival * length } else { number.max(before) };
        let reach = precision.reach(variance);
        let (top, width) = ((number.max(before) + reach).min(most), (2.0 * reach).min(most) + 30.0);
        let events = (arrival + top.min(servers) * service + (top - servers).max(0.0) * patience) * length;
        // A law that settles does so within about this many events.
        let events = if number > servers && patience == 0.0 {
            events
        } else {
            events.min(20_000.0 + width * width + 100.0 * before)
        };
        size.events += events + precision.reach(events);
        size.multiplications += 3.0 * (events + precision.reach(events)) * width;
        size.states_kept += 5.0 * width;
    }
    size
}

pub fn solve(station: Station, digits: u32) -> Result<Arc<dyn Report>> {
    crate::support::Method::StationUniformization.note();
    let (station, cheapest) = (Arc::new(station), Precision::first(digits));
    // Each event costs four roundings, of which a result shows the sum in its last digit.
    let first = Precision::for_rounding(
        digits,
        2.0 * size(&station.chained(cheapest)?, station.start.present(), cheapest).events,
    );
    let ladder = Ladder::new(first, move |precision| -> Result<Arc<dyn Report>> {
        let periods = station.chained(precision)?;
        let size = size(&periods, station.start.present(), precision);
        precision.check_work(size.multiplications)?;
        limits::MEMORY
            .check(size.states_kept * f64::from(precision.bits) / if precision.is_machine() { 6.0 } else { 2.0 })?;
        with_scalar!(precision, T => Ok(Arc::new(Exact::<T>::new(station.clone(), periods, precision)?)))
    });
    Ok(Arc::new(Refined::starting_at(ladder, first)?))
}

impl Report for Refined<dyn Report> {
    fn losses(&self) -> Result<Losses> {
        self.ask(|model| model.losses(), |losses| vec![&losses.waiting, &losses.abandoned, &losses.blocked])
    }

    fn bins(&self) -> Result<Vec<Bin>> {
        self.ask(|model| model.bins(), |_| Vec::new())
    }

    fn levels(&self) -> Result<Levels> {
        self.ask(|model| model.levels(), |levels| levels.overall.iter().collect())
    }
}
