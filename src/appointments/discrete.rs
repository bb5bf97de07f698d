//! Discrete service, with times in whole steps and probabilities in `f64`.
//!
//! The cost is piecewise linear, with corners where a sum of services equals a sum of gaps. So the best schedule solves
//! a linear program, and lies on the common step of the services and the close (Begen and Queyranne, 2011). It is found
//! by scaling: on a step that halves down to that one, with each service shared between the multiples beside it.

use super::general::ServiceTables;
use super::objective::Objective;
use super::slots::{Moves, TIE};
use crate::algebra::Expr;
use crate::numeric::dot;
use crate::queue::lattice::{Band, Convolver, Layers};
use crate::support::{ErrorKind, Result, limits::Limit};

/// The step, in units, for times that have no longer common one: 2⁻⁴⁰, of which `f64` counts 8,000 units exactly.
const FINEST_STEP: f64 = 1.0 / (1u64 << 40) as f64;
/// No time is longer, in steps, so that sums of them cannot overflow.
pub const MOST_STEPS: i64 = 1 << 52;
/// Probabilities below the rounding of an FFT are dropped, which counts that work as never running out.
const NEGLIGIBLE: f64 = 1e-17;
/// Nanoseconds for a product that is sorted or added in place, and for a point of an array or of an FFT.
const SORTED: f64 = 30.0;
const IN_PLACE: f64 = 1.5;
const ARRAY_POINT: f64 = 3.0;
const FFT_POINT: f64 = 30.0;
/// One convolution may take this long, which keeps its memory to some hundred megabytes.
const CONVOLUTION: Limit = Limit { what: "nanoseconds in a convolution", most: 2e8 };
/// A move costs many convolutions and a set few, so nearly the best set is sought.
const NEARLY_STEEPEST: f64 = 0.9;

/// Rising times in steps, with their probabilities.
type Masses = Vec<(i64, f64)>;

fn merged(mut masses: Masses) -> Masses {
    masses.sort_by_key(|(time, _)| *time);
    masses.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 += next.1;
        }
        next.0 == kept.0
    });
    masses.retain(|(_, mass)| *mass > NEGLIGIBLE);
    masses
}

pub struct Discrete {
    /// The step, as a time and in units, and whether every time is a multiple of it.
    pub exact_step: Expr,
    pub step: f64,
    is_common: bool,
    /// The work that each client brings, which is none for a no-show.
    arriving: Vec<Masses>,
    pub convolver: Convolver,
    budget: Limit,
}

impl Discrete {
    /// The step divides the `lengths` too. Work past the `budget`, in nanoseconds, is an error of kind `Limit`.
    pub fn new(laws: &ServiceTables, lengths: &[Expr], budget: f64) -> Result<Self> {
        let common = laws.span(lengths).filter(|span| span.to_f64() >= FINEST_STEP);
        let is_common = common.is_some();
        let exact_step = Expr::from(common.or(rug::Rational::from_f64(FINEST_STEP)).unwrap_or_default());
        let step = exact_step.to_f64()?;
        let arriving = |(kind, show): (&usize, &Expr)| {
            let (absent, show) = ((Expr::one() - show).to_f64()?, show.to_f64()?);
            let atoms = laws.tables[*kind].atoms.iter().map(|(time, mass)| (steps_in(*time, step), show * mass));
            Ok(merged(atoms.chain([(0, absent)]).collect()))
        };
        Ok(Self {
            exact_step: exact_step * &laws.unit,
            step,
            is_common,
            arriving: laws.clients.kinds.iter().zip(&laws.clients.shows).map(arriving).collect::<Result<_>>()?,
            convolver: Convolver::default(),
            budget: Limit { what: "nanoseconds of search", most: budget },
        })
    }

    pub fn afford(&self, work: f64) -> Result<()> {
        self.budget.check(work)
    }

    fn spend(&self, work: f64) -> Result<()> {
        self.convolver.count(work);
        self.afford(self.convolver.work())
    }

    /// `W + S - gap`, as far as `reach`, by the quickest of three ways.
    fn lindley_sum(&self, work: &[(i64, f64)], service: &[(i64, f64)], gap: i64, reach: i64) -> Result<Masses> {
        let service = &service[..service.partition_point(|(time, _)| time - gap <= reach)];
        if work.is_empty() || service.is_empty() {
            return Ok(Vec::new());
        }
        let width = |masses: &[(i64, f64)]| (masses[masses.len() - 1].0 - masses[0].0 + 1) as usize;
        let (first, points) = (work[0].0 + service[0].0 - gap, width(work) + width(service));
        let count = (work.len() * service.len()) as f64;
        let [sorted, in_place, by_fft] =
            [SORTED * count, IN_PLACE * count + ARRAY_POINT * points as f64, FFT_POINT * points as f64];
        let least = sorted.min(in_place).min(by_fft);
        CONVOLUTION.check(least)?;
        self.spend(least)?;
        let products = service.iter().flat_map(|(s, p)| work.iter().map(move |(w, q)| (w + s - gap, p * q)));
        if least == sorted {
            return Ok(merged(products.filter(|(time, _)| *time <= reach).collect()));
        }
        let mut sums = vec![0.0; points];
        if least == in_place {
            products.for_each(|(time, mass)| sums[(time - first) as usize] += mass);
        } else {
            let [a, b] = [work, service].map(|masses| {
                let mut band = Band { first: 0, masses: vec![0.0; width(masses)] };
                masses.iter().for_each(|(time, mass)| band.masses[(time - masses[0].0) as usize] = *mass);
                band
            });
            sums = self.convolver.convolve(&a, &b, Layers::NONE)?.masses;
        }
        Ok((first..=reach).zip(sums).filter(|(_, mass)| *mass > NEGLIGIBLE).collect())
    }

    /// The mean idle time in each gap. Both are in units.
    pub fn idle_times(&self, gaps: &[f64]) -> Result<Vec<f64>> {
        let gaps: Vec<i64> = gaps.iter().map(|gap| steps_in(*gap, self.step)).collect();
        let (mut work, mut reach, mut idle) = (vec![(0, 1.0)], gaps.iter().sum::<i64>(), Vec::new());
        for (gap, service) in gaps.iter().zip(&self.arriving) {
            reach -= gap;
            work = self.lindley_sum(&work, service, *gap, reach)?;
            let run_out = ..work.partition_point(|(time, _)| *time <= 0);
            idle.push(self.step * work[run_out].iter().map(|(time, mass)| -*time as f64 * mass).sum::<f64>());
            let empty = work[run_out].iter().map(|(_, mass)| mass).sum();
            work.splice(run_out, [(0, empty)]);
        }
        Ok(idle)
    }

    /// From `times` in units, which may be some `distance` from the best. Gives the best in steps, and their error in
    /// units, which is zero if the common step was reached within the budget.
    pub fn best_times(&self, objective: &Objective, times: &[f64], distance: f64) -> Result<(Vec<i64>, f64)> {
        let coarsest = steps_in(distance, self.step).max(1).ilog2();
        let close = steps_in(objective.close, self.step);
        let mut best: Vec<i64> = times.iter().map(|time| steps_in(*time, self.step).min(close)).collect();
        let mut error = f64::INFINITY;
        for scale in (0..=coarsest).rev() {
            let spent = self.convolver.work();
            let next = match self.best_at_scale(objective, &best, close, scale) {
                Err(error) if error.kind() == ErrorKind::Limit && scale < coarsest => break,
                next => next?,
            };
            // Each service is off by less than a step, and a time rests on no more of them than there are clients.
            let moved = next.iter().zip(&best).map(|(a, b)| (a - b).abs()).max().unwrap_or(0);
            error = self.step * (moved as f64 + best.len() as f64 * f64::from(scale).exp2());
            best = next;
            if scale == 0 && self.is_common {
                return Ok((best, 0.0));
            } else if 2.0 * self.convolver.work() - spent > self.budget.most {
                break;
            }
        }
        Ok((best, error))
    }

    /// The best on `2^scale` steps.
    fn best_at_scale(&self, objective: &Objective, start: &[i64], close: i64, scale: u32) -> Result<Vec<i64>> {
        let shared = |(time, mass): &(i64, f64)| {
            let (below, past) = (time >> scale, (time % (1 << scale)) as f64 / f64::from(scale).exp2());
            [(below, mass * (1.0 - past)), (below + 1, mass * past)]
        };
        let arriving: Vec<Masses> =
            self.arriving.iter().map(|own| merged(own.iter().flat_map(shared).collect())).collect();
        let (last_slot, steepest) = (close >> scale, objective.steepest());
        let (mut slots, mut known) = (start.iter().map(|time| time >> scale).collect(), None::<(Vec<i64>, _)>);
        // A slight price on time settles ties for the earliest schedule.
        let tilt = TIE * steepest;
        let moves =
            Moves { stride: 1, last_slot, penalty: 2.0 * steepest, tolerance: tilt / 2.0, share: NEARLY_STEEPEST };
        moves.descend(&mut slots, |from, to| {
            let periods = match known.take() {
                Some((own, periods)) if own == from => periods,
                _ => self.busy_periods(objective, &arriving, &[from, &[last_slot]].concat())?,
            };
            self.spend(from.len().pow(2) as f64)?;
            // To move a set earlier is to move the rest and the close later, and then all earlier, which saves `weight`.
            let shift: i64 = to.iter().zip(from).map(|(to, from)| to - from).sum();
            let later: Vec<bool> =
                to.iter().zip(from).map(|(to, from)| to - from == i64::from(shift >= 0)).chain([shift < 0]).collect();
            let change = periods.change(&later) - if shift < 0 { objective.weight } else { 0.0 };
            known = Some((from.to_vec(), periods));
            Ok(change + tilt * shift as f64)
        })?;
        Ok(slots.iter().map(|slot| slot << scale).collect())
    }

    /// `times` end with the close.
    fn busy_periods(&self, objective: &Objective, arriving: &[Masses], times: &[i64]) -> Result<BusyPeriods> {
        let last = objective.work_prices.len();
        let price_from = |client: usize| objective.work_prices.get(client.max(1) - 1).copied().unwrap_or(0.0);
        let wait_prices: Vec<f64> = (0..=last).map(|client| price_from(client) - price_from(client + 1)).collect();
        let (mut starts, mut prices, mut touches) = (vec![0.0; last + 1], Vec::new(), vec![Vec::new(); last + 1]);
        starts[0] = 1.0;
        for first in 0..=last {
            let (mut work, mut busy, mut price) = (vec![(0, 1.0)], 1.0, 0.0);
            for client in first..=last {
                if client > first {
                    let (gap, reach) = (times[client] - times[client - 1], times[last] - times[client]);
                    work = self.lindley_sum(&work, &arriving[client - 1], gap, reach)?;
                    let ended: Masses = work.drain(..work.partition_point(|(time, _)| *time <= 0)).collect();
                    let ends: f64 = ended.iter().map(|(_, mass)| mass).sum();
                    touches[client].push(ended.last().filter(|(time, _)| *time == 0).map_or(0.0, |(_, mass)| *mass));
                    starts[client] += starts[first] * ends;
                    busy -= ends;
                }
                price += busy * (wait_prices[client] + f64::from(client == objective.inner_gaps) * objective.weight);
            }
            prices.push(price);
        }
        Ok(BusyPeriods { starts, prices, touches, wait_prices })
    }
}

fn steps_in(time: f64, step: f64) -> i64 {
    ((time / step).round() as i64).min(MOST_STEPS)
}

/// What the cost of moving appointments by one step depends on. A period starts with each client who does not wait,
/// and the close counts as a last client.
struct BusyPeriods {
    /// The probability that each client starts one, and the price of delaying all of it.
    starts: Vec<f64>,
    prices: Vec<f64>,
    /// `touches[j][i]` is the probability that one from client `i` ends just as client `j` is due.
    touches: Vec<Vec<f64>>,
    wait_prices: Vec<f64>,
}

impl BusyPeriods {
    /// A period is delayed if its first client is `later`, or if it touches one that is delayed.
    fn change(&self, later: &[bool]) -> f64 {
        let (mut delayed, mut saved) = (Vec::new(), 0.0);
        for (client, touches) in self.touches.iter().enumerate() {
            delayed.push(if later[client] { self.starts[client] } else { dot(touches, &delayed) });
            saved += f64::from(later[client]) * self.wait_prices[client];
        }
        dot(&delayed, &self.prices) - saved
    }
}
