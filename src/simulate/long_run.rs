//! The steady sojourn, from independent long runs. Successive customers are correlated, but the runs' means are not,
//! so their spread gives the standard error.
//!
//! Pilot runs find a length over which the queue forgets its past. Each run discards that many customers before it
//! measures any. The pilots are discarded too, so that the rule which stops them cannot bias the estimate.

use rand::{RngExt, SeedableRng};

use super::{Estimate, Plan, STEPS_PER_CUSTOMER};
use crate::algebra::Expr;
use crate::law::{Law, Random, Statistic};
use crate::support::{Method, Result, job, limits};

/// With so many, two standard errors cover 94.6% by Student's t.
const RUNS: usize = 32;
const PILOTS: usize = 8;
/// The parts into which a run's measured customers are cut.
const BATCHES: usize = 4;
/// A batch is long enough once its mean wait varies as little as that of so many independent customers.
const INDEPENDENT_PER_BATCH: f64 = 10.0;
/// Waits that differ by less than this share of a sojourn differ by rounding alone.
const ROUNDING: f64 = 1e-6;
/// The first pilots last for so many relaxation times, and for no fewer customers than the next.
const RELAXATION_TIMES: f64 = 20.0;
const SHORTEST_RUN: f64 = 1000.0;
/// A run measures so many times what it discards. The means of shorter runs are skewed, and their error too small.
const MEASURED_PER_DISCARDED: f64 = 4.0;
/// The customers that are measured for each of the `reps`, at least.
const CUSTOMERS_PER_REPLICATION: f64 = 100.0;

/// Runs so many customers from empty, and visits the number, wait and sojourn of each who is let in.
pub type Run<'a> = dyn Fn(&mut Random, usize, &mut dyn FnMut(usize, f64, f64)) + Sync + 'a;

/// The estimate of a mean, and the spread of the single times that it rests on.
pub struct Sojourn {
    pub mean: Estimate,
    pub times: Estimate,
}

/// The mean of a time, and its squared coefficient of variation.
fn mean_and_variability(law: &Law) -> Result<[f64; 2]> {
    let (mean, variance) = (law.mean()?.to_f64()?, law.statistic(Statistic::Variance)?.to_f64()?);
    Ok([mean, if variance > 0.0 { variance / mean / mean } else { 0.0 }])
}

/// The relaxation time in customers: that of filling the servers, and `(ca² + cs²)/(1 - ρ)²` from the diffusion limit
/// for a line that only its `load` keeps short.
pub fn relaxation(arrivals: &Law, service: &Law, load: Option<f64>) -> Result<f64> {
    let ([gap, of_gaps], [mean, of_services]) = (mean_and_variability(arrivals)?, mean_and_variability(service)?);
    let variability = of_gaps + of_services;
    let of_line = load.filter(|_| variability > 0.0).map_or(0.0, |load| variability / (1.0 - load).powi(2));
    Ok(mean / gap * (1.0 + of_services) + of_line)
}

/// The fewest customers that the long run follows in all, for a relaxation time.
pub fn long_run_customers(relaxation: f64) -> f64 {
    RUNS as f64 * (1.0 + MEASURED_PER_DISCARDED) * RELAXATION_TIMES * relaxation
}

/// Constant times at a load of 1 leave no time to spare. One who is present at first is as an arrival at time zero.
pub fn check_no_backlog(present: usize) -> Result<()> {
    if present <= 1 {
        return Ok(());
    }
    Err(crate::support::invalid!(
        "at rho = 1 a backlog never clears, so the steady state depends on the initial number in the system"
    )
    .help("give a finite n, or leave out k"))
}

/// `λ E(S)/s`.
pub fn load(arrivals: &Law, service: &Law, servers: usize) -> Result<Expr> {
    service.mean()?.checked_div(&(arrivals.mean()? * Expr::from(servers))).map_err(|_| {
        crate::support::invalid!("the steady state needs a positive mean time between arrivals, but it is 0")
    })
}

struct Measured {
    waits: [Estimate; BATCHES],
    sojourns: Estimate,
}

fn measure(run: &Run, random: &mut Random, warm_up: usize, length: usize) -> Measured {
    // The ends are drawn, so that the runs of a queue that goes round a fixed cycle still show their error.
    let [warm_up, length] = [warm_up, length].map(|count| count + random.random_range(0..=count / 8));
    let mut measured = Measured { waits: Default::default(), sojourns: Estimate::default() };
    run(random, warm_up + length, &mut |customer, wait, sojourn| {
        if customer > warm_up {
            let batch = &mut measured.waits[(customer - warm_up - 1) * BATCHES / length];
            *batch = batch.merge(Estimate::of(wait));
            measured.sojourns = measured.sojourns.merge(Estimate::of(sojourn));
        }
    });
    measured
}

/// A drift spreads the batches' means just as a long memory does.
fn has_forgotten(pilots: &[Measured]) -> bool {
    let batches = || pilots.iter().flat_map(|pilot| pilot.waits);
    let (waits, means) = (Estimate::pooled(batches()), Estimate::pooled(batches().map(|own| Estimate::of(own.mean))));
    let rounding = (ROUNDING * pilots[0].sojourns.mean).powi(2);
    batches().all(|batch| batch.count >= INDEPENDENT_PER_BATCH)
        && means.spread() <= waits.spread() / INDEPENDENT_PER_BATCH + rounding
}

impl Plan {
    /// The sojourn and the wait. Each customer passes so many `stations`.
    pub(super) fn long_run(self, relaxation: f64, stations: usize, run: &Run) -> Result<[Sojourn; 2]> {
        Method::MonteCarlo.note();
        let asked = self.replications as f64 * CUSTOMERS_PER_REPLICATION / RUNS as f64;
        let measured = |warm_up: f64| asked.max(MEASURED_PER_DISCARDED * warm_up);
        let runs = |first: usize, count: usize, warm_up: f64, length: f64| {
            job::parallel(count, |index| {
                let mut random = Random::seed_from_u64(self.stream(first + index));
                Ok(measure(run, &mut random, warm_up as usize, length as usize))
            })
        };
        let mut length = (RELAXATION_TIMES * relaxation).max(SHORTEST_RUN);
        loop {
            let customers = RUNS as f64 * (length + measured(length));
            limits::WORK.check(customers * stations as f64 * STEPS_PER_CUSTOMER).map_err(|error| {
                let length = limits::rounded(length);
                error.help(format!(
                    "this queue needs a warm-up of {length} customers or more; a finite n follows one arrival"
                ))
            })?;
            if has_forgotten(&runs(RUNS, PILOTS, length, length)?) {
                break;
            }
            length *= 2.0;
        }
        let runs = runs(0, RUNS, length, measured(length))?;
        let over_runs = |times: fn(&Measured) -> Estimate| Sojourn {
            mean: Estimate::pooled(runs.iter().map(|run| Estimate::of(times(run).mean))),
            times: Estimate::pooled(runs.iter().map(times)),
        };
        Ok([over_runs(|run| run.sojourns), over_runs(|run| Estimate::pooled(run.waits))])
    }
}
