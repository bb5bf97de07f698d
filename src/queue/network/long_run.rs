//! A network's long run, from the product form (Jackson, 1957; Gordon and Newell, 1967).

use std::sync::Arc;

use rug::{Float, Integer};

use super::Network;
use super::buzen::{Weights, marginals, with_stations};
use super::total::Independent;
use crate::algebra::Expr;
use crate::chain::{Arithmetic, Budget, Chain, Classes, Field, Measure, Occupation, Precision, Successors};
use crate::law::route::Problem;
use crate::law::{Form, Law};
use crate::queue::{Queue, UNLIMITED};
use crate::support::{Method, Result, invalid, limits, unsupported};

/// Up to so many customers in all the stations the exact route is as quick as floats.
const FEW_STATES: usize = 200;
/// The convolution adds positive terms, so with this many more bits all its roundings come to less than one.
const SPARE_BITS: u32 = 64;

/// Each station's long-run `throughput`, `rho`, `L`, `Lq`, `W` and `Wq`.
pub type Figures = Vec<[Expr; 6]>;

/// The sums over a marginal of 1, the number busy and the number waiting.
type Sums = [Expr; 3];

impl Network {
    fn servers(&self) -> &[usize] {
        &self.periods[0].servers
    }

    /// The rate of visits to each station; in a closed network, only their proportions. A customer's route is itself a
    /// chain, in which each visit takes a unit of time on average.
    fn traffic(&self) -> Result<Vec<Expr>> {
        if self.periods.len() > 1 {
            return Err(invalid!("this network changes through the day, so it has no steady state")
                .help("InSystem(N, t) gives it at a time"));
        }
        if let Some(station) = self.servers().iter().position(|count| *count == 0) {
            return Err(invalid!("station {} has no server, so there is no steady state", station + 1));
        }
        Method::ProductForm.note();
        let (routing, exits) =
            (self.routing.clone(), Vec::from_iter((0..self.len()).map(|station| self.exit(station))));
        if let Some(station) = exits.iter().position(|exit| !exit.is_zero()).filter(|_| self.is_closed()) {
            let (number, sum) = (station + 1, (Expr::one() - &exits[station]).brief());
            return Err(invalid!(
                "nobody arrives, and the routing of station {number} sums to {sum}, so the network drains"
            )
            .help("in a closed network each row sums to 1"));
        }
        let outside = self.len();
        let mut chain = Chain::new(Arc::new(move |state: &[i64], moves: &mut Successors| {
            let ways = routing.get(state[0] as usize).into_iter().flatten().chain(exits.get(state[0] as usize));
            (0..).zip(ways).for_each(|(to, probability)| moves.add(&[to], probability));
            Ok(())
        }));
        (0..self.len()).for_each(|station| _ = chain.add_state(&[station as i64]));
        chain.explore_first(usize::MAX)?;
        let visits = if self.is_closed() {
            self.closed_visits(&mut chain)?
        } else {
            let entering: Vec<_> = self.periods[0].arrivals.iter().cloned().enumerate().collect();
            Occupation::new(&chain, &vec![true; outside]).solve(&Measure::new(&entering, Arithmetic::Exact)?)?
        };
        Ok((0..self.len()).map(|station| visits.weight(station)).collect())
    }

    fn closed_visits(&self, routes: &mut Chain) -> Result<Measure> {
        let start: Vec<_> = self.present.iter().map(|count| Expr::from(*count)).enumerate().collect();
        if self.present.iter().all(|count| *count == 0) {
            return Err(invalid!("this closed network has no customers")
                .help("k lists the number of customers at each station"));
        }
        let visits = routes.long_run(&Measure::new(&start, Arithmetic::Exact)?.normalised())?.probabilities;
        let (classes, visited) = (Classes::new(routes, &vec![true; self.len()]), visits.held());
        if let Some(apart) = visited.iter().find(|own| classes.of_state[**own] != classes.of_state[visited[0]]) {
            return Err(invalid!(
                "nobody goes between station {} and station {}, so these are two networks",
                visited[0] + 1,
                apart + 1
            ));
        }
        Ok(visits)
    }

    /// A station of an open network is an M/M/s queue. `None` if nobody comes.
    fn open_station(&self, station: usize, traffic: &Expr) -> Result<Option<Queue>> {
        let (rate, servers) = (&self.service_rates[station], self.servers()[station]);
        if traffic.is_zero() {
            return Ok(None);
        } else if servers < UNLIMITED
            && traffic.compare(&(rate * Expr::from(servers)))?.is_some_and(|order| order.is_ge())
        {
            let [traffic, most] =
                [traffic.clone(), rate * Expr::from(servers)].map(|own| self.digits.shown(own).map(|own| own.brief()));
            let (number, traffic, most) = (station + 1, traffic?, most?);
            return Err(invalid!(
                "station {number} is unstable: customers arrive at a rate of {traffic}, and it serves at most {most}"
            )
            .help("InSystem(N, t) gives the network at a time"));
        }
        Ok(Some(Queue { servers, ..Queue::new(Law::exponential(traffic.clone())?, Law::exponential(rate.clone())?) }))
    }

    pub fn figures(&self, digits: u32) -> Result<Figures> {
        let traffic = self.traffic()?;
        let waiting_in_open = |(station, traffic): (usize, &Expr)| {
            let wait = self
                .open_station(station, traffic)?
                .map_or(Ok(Expr::zero()), |queue| queue.summary(digits).map(|own| own.wait))?;
            Ok([traffic.clone(), wait * traffic])
        };
        let flows = match self.is_closed() {
            true => self.closed_flows(&traffic)?,
            false => traffic.iter().enumerate().map(waiting_in_open).collect::<Result<_>>()?,
        };
        let row = |(([throughput, waiting], rate), servers): (([Expr; 2], &Expr), &usize)| {
            let busy = &throughput / rate;
            let load = if *servers == UNLIMITED { Expr::zero() } else { &busy / Expr::from(*servers) };
            let wait = if waiting.is_zero() { Expr::zero() } else { waiting.checked_div(&throughput)? };
            let row = [throughput, load, busy + &waiting, waiting, &wait + rate.recip(), wait]
                .map(|own| self.digits.shown(own));
            Ok(row.into_iter().collect::<Result<Vec<_>>>()?.try_into().expect("it had six"))
        };
        flows.into_iter().zip(&self.service_rates).zip(self.servers()).map(row).collect()
    }

    /// Each station's throughput and mean number waiting.
    fn closed_flows(&self, visits: &[Expr]) -> Result<Vec<[Expr; 2]>> {
        let closed = Closed::new(self, visits, None);
        let sums = closed.by_either_route(&|closed, arithmetic| match arithmetic {
            Arithmetic::Exact => Ok(closed.sums(&Expr::clone, &Expr::clone)),
            Arithmetic::Floats(precision) => Ok(closed.sums(&to_float(precision), &from_float(precision))),
        })?;
        let pace = match closed.queueing.first().zip(sums.first()) {
            Some((station, [total, busy, _])) => busy / total * &self.service_rates[*station] / &visits[*station],
            None => {
                Expr::from(closed.customers)
                    / visits.iter().zip(&self.service_rates).map(|(own, rate)| own / rate).sum::<Expr>()
            }
        };
        let mut flows: Vec<[Expr; 2]> = visits.iter().map(|own| [own * &pace, Expr::zero()]).collect();
        closed
            .queueing
            .iter()
            .zip(sums)
            .for_each(|(station, [total, _, waiting])| flows[*station][1] = waiting / total);
        Ok(flows)
    }

    /// The number at one station, or in all.
    pub fn steady_number(&self, station: Option<usize>, digits: u32) -> Result<Law> {
        let traffic = self.traffic()?;
        let exact = if !self.is_closed() {
            let queues = traffic
                .iter()
                .enumerate()
                .map(|(own, traffic)| self.open_station(own, traffic))
                .collect::<Result<Vec<_>>>()?;
            let asked = queues.iter().enumerate().filter(|(own, _)| station.is_none_or(|station| station == *own));
            let mut laws = asked
                .filter_map(|(_, queue)| Some(queue.as_ref()?.number(None, digits)))
                .collect::<Result<Vec<_>>>()?;
            if laws.len() > 1 {
                Law::by_either_route(Independent {
                    counts: laws,
                    is_symbolic: traffic.iter().chain(&self.service_rates).any(Expr::is_symbolic),
                })
            } else {
                laws.pop().unwrap_or_else(|| Law::deterministic(&Expr::zero()))
            }
        } else if let Some(station) = station.filter(|own| !traffic[*own].is_zero()) {
            let masses =
                Closed::new(self, &traffic, Some(station)).by_either_route(&|closed, arithmetic| match arithmetic {
                    Arithmetic::Exact => Ok(closed.marginal(station, &Expr::clone, &Expr::clone)),
                    Arithmetic::Floats(precision) => {
                        Ok(closed.marginal(station, &to_float(precision), &from_float(precision)))
                    }
                })?;
            let total: Expr = masses.iter().cloned().sum();
            Law::new(Form::from_masses(
                masses.into_iter().enumerate().map(|(count, mass)| (count.into(), mass / &total)),
            ))
        } else {
            return Ok(Law::deterministic(&station.map_or(self.present.iter().sum(), |_| 0usize).into()));
        };
        Ok(self.digits.get().map_or(exact.clone(), |digits| exact.rounded(digits)))
    }
}

fn to_float(precision: Precision) -> impl Fn(&Expr) -> Float {
    let bits = precision.wide_bits() + SPARE_BITS;
    move |exact| Float::with_val(bits, crate::support::job::or_abort(exact.enclose_tightly(bits + 16)).middle())
}

fn from_float(precision: Precision) -> impl Fn(&Float) -> Expr {
    let wide = Precision { bits: precision.wide_bits(), ..precision };
    move |float| {
        if float.is_zero() { Expr::zero() } else { wide.number(Budget::roundings(1).enclose(float, 0.0, wide)) }
    }
}

/// A closed network, ready for the convolution.
struct Closed<'a> {
    network: &'a Network,
    customers: usize,
    /// Scaled, if they are fractions, so that every weight is a whole number.
    demands: Vec<Expr>,
    /// The stations that have a marginal of their own: those where someone may wait, and one that is asked about.
    queueing: Vec<usize>,
}

impl<'a> Closed<'a> {
    fn new(network: &'a Network, visits: &[Expr], asked: Option<usize>) -> Self {
        let customers = network.present.iter().sum();
        let demands: Vec<Expr> =
            visits.iter().zip(&network.service_rates).map(|(visits, rate)| visits / rate).collect();
        let has_marginal =
            |own: &usize| !visits[*own].is_zero() && (network.servers()[*own] < customers || asked == Some(*own));
        let queueing: Vec<usize> = (0..network.len()).filter(has_marginal).collect();
        let each_server =
            |(demand, servers): (&Expr, &usize)| demand / Expr::from(if *servers < customers { *servers } else { 1 });
        let shares: Vec<Expr> = demands.iter().zip(network.servers()).map(each_server).collect();
        let fractions = || shares.iter().filter_map(Expr::as_rational);
        let above = fractions().fold(Integer::from(1), |common, own| common.lcm(own.denom()));
        let below = fractions().fold(Integer::new(), |common, own| common.gcd(own.numer())).max(1.into());
        let unit = Expr::from(above) / Expr::from(below);
        Self { network, customers, demands: demands.iter().map(|own| own * &unit).collect(), queueing }
    }

    fn servers(&self, station: usize) -> usize {
        self.network.servers()[station].min(self.customers)
    }

    fn by_either_route<A>(&self, solve: &dyn Fn(&Self, Arithmetic) -> Result<A>) -> Result<A> {
        let (customers, stations) = (self.customers as f64, self.queueing.len() as f64);
        let servers: f64 = self.queueing.iter().map(|own| self.servers(*own) as f64 + 2.0).sum();
        let steps = customers * (servers * (stations + 1.0).log2() + 4.0 * stations + 4.0);
        let is_symbolic = self.demands.iter().any(Expr::is_symbolic);
        let exact = || {
            let bytes = customers * (self.demands.iter().map(Expr::bytes).max().unwrap_or(0) as f64 - 46.0);
            limits::EXACT_CHAIN_STEPS
                .check(steps * if is_symbolic { 100.0 * bytes } else { 200.0 + bytes.powf(1.3) / 8.0 })?;
            solve(self, Arithmetic::Exact)
        };
        let floats = |digits| {
            if is_symbolic {
                return Err(unsupported!("floats need a value for each symbol").for_want_of_values());
            }
            let precision = Precision::first(digits);
            Precision { bits: precision.wide_bits() + SPARE_BITS, ..precision }.check_work(steps)?;
            limits::MEMORY.check(1000.0 * customers)?;
            Method::Intervals.note();
            solve(self, Arithmetic::Floats(precision))
        };
        let is_large = !is_symbolic && self.customers * self.network.len() > FEW_STATES;
        Problem { float_digits: self.network.digits.get(), is_large, has_exact_method: true }.choose(&exact, &floats)
    }

    /// The weights of the queueing stations, and the convolution of those of the rest, which act as one.
    fn weights<S: Field>(&self, scalar: &dyn Fn(&Expr) -> S) -> (Vec<Weights<S>>, Vec<S>) {
        // `s! D^k / k!`, as the product of `D^k` and `s! / k!`.
        let of_station = |demand: &Expr, servers: usize| {
            let (own, mut first) = (scalar(demand), vec![scalar(&Expr::one()); servers + 1]);
            (0..servers).rev().for_each(|count| first[count] = first[count + 1].times(&scalar(&(count + 1).into())));
            let powers = std::iter::successors(Some(first[servers].clone()), |power| Some(power.times(&own)));
            let first = powers.zip(&first).map(|(power, factor)| power.times(factor)).collect();
            Weights { first, ratio: scalar(&(demand / Expr::from(servers))) }
        };
        let others =
            (0..self.demands.len()).filter(|own| !self.queueing.contains(own)).map(|own| self.demands[own].clone());
        let rest = match others.sum::<Expr>() {
            none if none.is_zero() => {
                (0..=self.customers).map(|count| scalar(&usize::from(count == 0).into())).collect()
            }
            demand => of_station(&demand, self.customers).first,
        };
        (self.queueing.iter().map(|own| of_station(&self.demands[*own], self.servers(*own))).collect(), rest)
    }

    fn sums<S: Field>(&self, scalar: &dyn Fn(&Expr) -> S, back: &dyn Fn(&S) -> Expr) -> Vec<Sums> {
        let ((stations, rest), mut sums) = (self.weights(scalar), Vec::new());
        let counts: Vec<S> = (0..=self.customers).map(|count| scalar(&count.into())).collect();
        marginals(&stations, &rest, &counts[0], &mut |marginal| {
            let servers = self.servers(self.queueing[sums.len()]);
            let mut own = [(); 3].map(|()| counts[0].clone());
            for (count, weight) in marginal.iter().enumerate() {
                let factors = [1, count.min(servers), count.saturating_sub(servers)];
                own.iter_mut().zip(factors).for_each(|(sum, factor)| sum.add_times(weight, &counts[factor]));
            }
            sums.push(own.each_ref().map(back));
        });
        sums
    }

    fn marginal<S: Field>(&self, station: usize, scalar: &dyn Fn(&Expr) -> S, back: &dyn Fn(&S) -> Expr) -> Vec<Expr> {
        let ((mut stations, rest), zero, mut masses) = (self.weights(scalar), scalar(&Expr::zero()), Vec::new());
        let own = stations.remove(self.queueing.partition_point(|other| *other < station));
        marginals(&[own], &with_stations(&rest, &stations, &zero), &zero, &mut |found| {
            masses = found.iter().map(back).collect()
        });
        masses
    }
}
