//! Stations in a row, and Jackson networks: two sets of rules for the general chain, and the product form.

mod buzen;
mod long_run;
mod tandem;
mod total;

use std::sync::Arc;

use rug::Rational;

pub use tandem::Tandem;

use super::UNLIMITED;
use crate::algebra::Expr;
use crate::chain::{Precision, Rules, Successors};
use crate::law::chain::{FloatDigits, Process};
use crate::numeric::binomial;
use crate::support::{Result, invalid, limits};

/// The traffic equations are iterated so often for an estimate of size.
const ROUGH_ROUNDS: usize = 50;

/// What may change from one period to the next.
#[derive(Clone, PartialEq)]
pub struct Period {
    /// The rate of arrivals from outside, at each station.
    pub arrivals: Vec<Expr>,
    pub servers: Vec<usize>,
}

/// Exponential stations, between which customers move at random. Its numbers are exact, or stand for `digits`.
pub struct Network {
    pub periods: Vec<Period>,
    /// When each period but the last ends.
    pub ends: Vec<Rational>,
    pub service_rates: Vec<Expr>,
    /// From each station, the probability of going to each.
    pub routing: Vec<Vec<Expr>>,
    pub present: Vec<usize>,
    pub digits: FloatDigits,
}

/// Where a served customer goes, or out, and the rate of that for one busy server.
type Departures = Vec<(Option<usize>, Expr)>;

/// A state is a leading 0, and then the number at each station.
struct NetworkRules {
    period: Period,
    /// For each station.
    departures: Arc<[Departures]>,
}

impl Rules for NetworkRules {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let (mut next, mut key) = (state.to_vec(), 0);
        let mut add = |from: Option<usize>, to: Option<usize>, rate: &Expr, times: i64| {
            key += 1;
            if times > 0 && !rate.is_zero() {
                next.copy_from_slice(state);
                from.into_iter().for_each(|station| next[station + 1] -= 1);
                to.into_iter().for_each(|station| next[station + 1] += 1);
                moves.add_multiple(&next, (key, rate), times, 1);
            }
        };
        for (station, (arrivals, servers)) in self.period.arrivals.iter().zip(&self.period.servers).enumerate() {
            add(None, Some(station), arrivals, 1);
            let busy = state[station + 1].min(*servers as i64);
            self.departures[station].iter().for_each(|(to, rate)| add(Some(station), *to, rate, busy));
        }
        Ok(())
    }

    fn describe(&self, state: &[i64]) -> String {
        format!("n = {:?}", &state[1..])
    }

    fn is_known_endless(&self) -> bool {
        self.period.arrivals.iter().any(|rate| !rate.is_zero())
    }
}

impl Network {
    pub fn len(&self) -> usize {
        self.service_rates.len()
    }

    fn is_closed(&self) -> bool {
        self.periods.iter().flat_map(|period| &period.arrivals).all(Expr::is_zero)
    }

    /// The probability of leaving after a station.
    fn exit(&self, station: usize) -> Expr {
        Expr::one() - self.routing[station].iter().cloned().sum::<Expr>()
    }

    /// Refuses a station that would gather every customer that gets there.
    pub fn check_exits(&self) -> Result<()> {
        let trap = if self.is_closed() {
            (0..self.len()).find(|own| self.len() > 1 && self.routing[*own][*own].is_one())
        } else {
            let mut leads_out: Vec<bool> = (0..self.len()).map(|station| !self.exit(station).is_zero()).collect();
            let joins = |leads_out: &[bool], own: usize| {
                !leads_out[own] && (0..self.len()).any(|to| leads_out[to] && !self.routing[own][to].is_zero())
            };
            while let Some(station) = (0..self.len()).find(|own| joins(&leads_out, *own)) {
                leads_out[station] = true;
            }
            // The last of them is the nearest to the cause, where the stations are numbered along the way.
            leads_out.iter().rposition(|leads_out| !leads_out)
        };
        trap.map_or(Ok(()), |station| {
            Err(invalid!(
                "nobody who gets to station {} can ever leave{}",
                station + 1,
                if self.is_closed() { " it" } else { " the network" }
            )
            .help(
                "routing[i, j] is the probability of going from i to j, and 1 minus the sum of row i is that of \
                 leaving",
            ))
        })
    }

    pub fn process(&self) -> Result<Arc<Process>> {
        let departures_of = |(station, rate): (usize, &Expr)| {
            let ways = (0..self.len())
                .map(Some)
                .zip(self.routing[station].iter().cloned())
                .chain([(None, self.exit(station))]);
            ways.filter(|(_, probability)| !probability.is_zero())
                .map(|(to, probability)| (to, probability * rate))
                .collect()
        };
        let departures: Arc<[_]> = self.service_rates.iter().enumerate().map(departures_of).collect();
        let rules_of =
            |period: &Period| Arc::new(NetworkRules { period: period.clone(), departures: departures.clone() }) as _;
        let start = std::iter::once(0).chain(self.present.iter().map(|count| *count as i64)).collect();
        Process::new(
            self.periods.iter().map(rules_of).collect(),
            self.ends.clone(),
            vec![(start, Expr::one())],
            self.digits.clone(),
        )
    }

    /// Refuses a network that has too many likely states by a time, or at all for `None`.
    ///
    /// The number at a station is at least as spread as a Poisson count with the mean that it would have with unlimited
    /// servers, or with its backlog, and the likely states fill at least the corner of the box that those spreads make.
    pub fn check_size(&self, time: Option<&Expr>) -> Result<()> {
        let arrivals = self.periods.iter().flat_map(|period| &period.arrivals);
        if arrivals.chain(&self.service_rates).chain(self.routing.iter().flatten()).chain(time).any(Expr::is_symbolic) {
            return Ok(());
        }
        let (time, customers) = (time.map_or(Ok(f64::INFINITY), Expr::to_f64)?, self.present.iter().sum::<usize>());
        let floats = |values: &[Expr]| values.iter().map(Expr::to_f64).collect::<Result<Vec<_>>>();
        let (rates, routing) =
            (floats(&self.service_rates)?, self.routing.iter().map(|row| floats(row)).collect::<Result<Vec<_>>>()?);
        let mut entering = vec![0f64; self.len()];
        for (_, period) in
            std::iter::once(&Rational::new()).chain(&self.ends).zip(&self.periods).filter(|(start, _)| **start < time)
        {
            entering.iter_mut().zip(floats(&period.arrivals)?).for_each(|(most, own)| *most = most.max(own));
        }
        let mut means = vec![0f64; self.len()];
        for _ in 0..ROUGH_ROUNDS {
            let outflow = |from: usize| {
                rates[from]
                    * (means[from] + self.present[from] as f64).min(self.periods[0].servers[from].min(UNLIMITED) as f64)
            };
            let inflow =
                |to: usize| entering[to] + (0..self.len()).map(|from| outflow(from) * routing[from][to]).sum::<f64>();
            let most = if self.is_closed() { customers as f64 } else { f64::INFINITY };
            let backlog = |own: usize| match &self.periods[..] {
                [only] if !self.is_closed() => (inflow(own) - rates[own] * only.servers[own] as f64) * time,
                _ => 0.0,
            };
            let mean = |own: usize| (inflow(own) * time.min(rates[own].recip())).max(backlog(own)).min(most);
            means = (0..self.len()).map(mean).collect();
        }
        let precision = Precision::first(10);
        let spreads = means
            .iter()
            .filter(|mean| **mean > 1e-3)
            .map(|mean| mean.min(precision.reach(*mean)) + precision.reach(*mean));
        let likely: f64 = spreads.zip(1..).map(|(spread, rank)| (spread / f64::from(rank)).max(1.0)).product();
        let all = binomial(customers + self.len() - 1, (self.len() - 1).min(customers)).to_f64();
        let states = match self.is_closed() {
            true if time.is_infinite() => all,
            true => likely.min(all),
            false => likely,
        };
        limits::NETWORK_STATES
            .check(states)
            .map_err(|error| error.help("SteadyState(N) and InSystem(N, infinity) have no such limit"))
    }
}
