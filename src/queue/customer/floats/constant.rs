//! Phase-type gaps and a constant service `d`.
//!
//! Read backward from the customer, the wait exceeds `x` if for some `j` the last `j` gaps are shorter than
//! `j d - x`. A gap is a random number of exponential stages, so this says that more Poisson events than stages have
//! happened by one of the epochs `j d - x`. For `x = m d + u` the first epoch is `d - u` long, has `m + 1` gaps, and
//! only it depends on `u`. The most that the later epochs add follows Lindley's recursion on whole numbers. So each
//! `m` has one law, of the *deficit* of events that the first epoch must make up.
//!
//! At `s` servers a customer follows the one `s` before it, so an epoch has `s` gaps, or fewer near the start. The
//! customer `q` back is still there if the first epoch makes up its deficit, which gives the number seen.

use std::sync::Mutex;

use rug::Complete;

use super::constant_wait::ConstantWait;
use super::{View, Visitor};
use crate::algebra::Expr;
use crate::chain::{Budget, Counts, PoissonCache, Precision, TruncatedLaw};
use crate::law::{Curve, Law, PhaseType};
use crate::numeric::Real;
use crate::queue::Queue;
use crate::support::{Result, job, limits};

/// The steady state is taken from a customer whose wait differs from it with a probability so many bits below the
/// threshold.
const STEADY_MARGIN: u32 = 20;
/// Chernoff's bound is tried at the rates `θ d = 1, 3/2, 2, 3, 4, …`, so many up and as many down.
const CHERNOFF_RATES: i32 = 28;

/// The most that the epochs before each customer add.
struct Maxima<'a, T> {
    servers: usize,
    present: usize,
    /// Whether the customers of each server matter.
    is_needed: Vec<bool>,
    events: &'a Counts<T>,
    /// The stages of 1, 2, …, `s` gaps.
    stages: &'a [Counts<T>],
    precision: Precision,
}

impl<T: Real> Maxima<'_, T> {
    /// For the customers before `last`, numbered from 1 with those present first.
    fn walk(&self, last: usize, mut visit: impl FnMut(usize, &TruncatedLaw<T>)) {
        // From an empty start all the servers fare alike.
        let distinct = if self.present == 0 { 1 } else { self.servers };
        let mut laws = vec![TruncatedLaw::certain(0, self.precision); distinct];
        for customer in 1..last {
            job::progress("services", customer - 1, last - 1);
            let server = (customer - 1) % self.servers;
            if distinct > 1 && !self.is_needed[server] {
                continue;
            }
            let most = &mut laws[server % distinct];
            if customer > self.servers && server < distinct {
                most.add(self.events);
                if let Some(gaps) = customer.checked_sub(self.present + 1) {
                    most.subtract(&self.stages[gaps.min(self.servers - 1)]);
                }
            }
            visit(customer, most);
        }
    }
}

/// For each wanted arrival.
fn waits<T: Real>(
    system: &Queue,
    arrivals: &PhaseType,
    length: &Expr,
    wanted: &[usize],
    view: View,
    precision: Precision,
) -> Result<Vec<ConstantWait<T>>> {
    crate::support::Method::ArrivalsPerService.note();
    let (last, service) = (wanted[wanted.len() - 1], length.to_rational(precision.bits + 64)?);
    let (present, servers) = (system.present, system.servers.min(last + system.present));
    let (stages, rate) = arrivals.stages::<T>(precision)?;
    let events = Counts::<T>::poisson(&(&service * &rate).complete(), precision);
    // A wait rests on every s-th customer back, and the number seen on each.
    let stride = if view == View::Seen { 1 } else { servers };
    let mut is_needed = vec![view == View::Seen; servers];
    wanted.iter().for_each(|n| is_needed[(n + present - 1) % servers] = true);
    let distinct = if present == 0 { 1 } else { is_needed.iter().filter(|is_needed| **is_needed).count() };
    let customers_wide = system.likely_size(last, precision)?.0;
    let width = customers_wide * (rate.to_f64() * system.arrivals.mean()?.to_f64()?).max(1.0);
    let steps = ((last + present - 1) / servers) as f64 * distinct as f64;
    let of_round = (stages.probabilities.len() as f64) * (servers as f64).sqrt();
    precision.check_work(2.0 * steps * width * (events.probabilities.len() as f64 + of_round))?;

    // The stages of 0, 1, 2, … gaps.
    let mut sums = vec![TruncatedLaw::certain(0, precision)];
    let add_gap = |sums: &mut Vec<TruncatedLaw<T>>| -> Result<()> {
        let mut next = sums[sums.len() - 1].clone();
        next.add(&stages);
        limits::MEMORY.check((sums.len() * next.chances.len()) as f64 * f64::from(precision.bits) / 4.0)?;
        sums.push(next);
        Ok(())
    };
    (0..servers.min(last)).try_for_each(|_| add_gap(&mut sums))?;
    let rounds: Vec<_> = std::iter::once(stages.clone()).chain(sums[2..].iter().map(Counts::of)).collect();
    let maxima = Maxima { servers, present, is_needed, events: &events, stages: &rounds, precision };
    let (mut reach, mut dropped) = (0, 0f64);
    maxima.walk(last + present, |_, most| {
        reach = reach.max(most.end() + events.end());
        dropped = dropped.max(most.error.dropped);
    });
    // They go on until no events can make them up.
    while sums.len() <= last && sums[sums.len() - 1].first <= reach {
        add_gap(&mut sums)?;
    }
    let longest = &sums[sums.len() - 1];
    let beyond = dropped + longest.error.dropped + events.error.dropped;
    let farthest = |n: usize| if longest.first > reach && sums.len() <= n { sums.len() - 1 } else { n + present - 1 };
    let kept: usize = wanted.iter().map(|n| farthest(*n) / stride).sum();
    limits::MEMORY.check(kept as f64 * (events.end() + 16) as f64 * f64::from(precision.bits) / 6.0)?;
    precision.check_work(kept as f64 * width * longest.chances.len() as f64 / 4.0)?;

    let mut deficits = vec![Vec::new(); wanted.len()];
    maxima.walk(last + present, |earlier, most| {
        let mut counts = None;
        for (n, own) in wanted.iter().zip(&mut deficits).skip(wanted.partition_point(|n| n + present <= earlier)) {
            let back = n + present - earlier;
            if back <= farthest(*n) && back % stride == 0 {
                let mut deficit = sums[back.min(*n)].clone();
                deficit.subtract(counts.get_or_insert_with(|| Counts::of(most)));
                own.push(deficit.grouped(|count| count.min(events.end() + 1), deficit.chances.len()));
            }
        }
    });
    let wait = |(n, mut deficits): (&usize, Vec<_>)| {
        deficits.reverse();
        let (length, service, rate) = (length.clone(), service.clone(), rate.clone());
        let (epochs, poisson) = ((n + present - 1) / stride, Mutex::new(PoissonCache::new(precision)));
        ConstantWait { length, service, rate, epochs, is_steady: false, deficits, beyond, poisson, precision }
    };
    Ok(wanted.iter().zip(deficits).map(wait).collect())
}

pub fn walk<T: Real>(
    system: &Queue,
    arrivals: &PhaseType,
    length: &Expr,
    wanted: &[usize],
    view: View,
    precision: Precision,
    visit: &mut Visitor,
) -> Result<()> {
    let waits = waits::<T>(system, arrivals, length, wanted, view, precision)?;
    waits.into_iter().try_for_each(|wait| visit(wait.into_law(view)?))
}

/// The rounds of the servers after which a stable queue that starts empty is as good as steady.
///
/// It differs only if, for some `i > J`, `(i - 1) s` gaps are shorter than `i d`. With `φ = exp(θ d) E[exp(-θ A)]^s`,
/// Chernoff's bound on that is `exp(θ d) φ^J / (1 - φ)`, at any rate `θ` for which `φ < 1`.
pub fn rounds_to_settle(system: &Queue, length: &Expr, precision: Precision) -> Result<usize> {
    let depth = f64::from(precision.depth + STEADY_MARGIN) * std::f64::consts::LN_2;
    let mut fewest = limits::ROUNDS.most;
    for exponent in -CHERNOFF_RATES..=CHERNOFF_RATES {
        let scaled =
            Expr::ratio(2 + i64::from(exponent.rem_euclid(2)), 2) * Expr::from(2).powi(exponent.div_euclid(2).into());
        let transform = system.arrivals.curve(Curve::Laplace, &(&scaled / length))?.to_f64()?;
        // The transform is rounded up, which only lengthens the walk.
        let transform = transform.max(f64::MIN_POSITIVE) * (1.0 + 4.0 * f64::EPSILON);
        let decay = -(scaled.to_f64()? + system.servers as f64 * transform.ln());
        if decay > 0.0 {
            fewest = fewest.min((depth + scaled.to_f64()? - (-(-decay).exp_m1()).ln()) / decay);
        }
    }
    Ok(fewest as usize + 1)
}

pub fn steady<T: Real>(
    system: &Queue,
    arrivals: &PhaseType,
    length: &Expr,
    view: View,
    precision: Precision,
) -> Result<Law> {
    let n = (rounds_to_settle(system, length, precision)? + 1).saturating_mul(system.servers);
    limits::ROUNDS.check(n as f64)?;
    let empty = Queue { present: 0, ..system.clone() };
    let mut wait = waits::<T>(&empty, arrivals, length, &[n], view, precision)?.remove(0);
    wait.deficits.iter_mut().for_each(|deficit| deficit.error += Budget::dropped(1.0));
    ConstantWait { is_steady: true, beyond: wait.beyond + 1.0, ..wait }.into_law(view)
}
