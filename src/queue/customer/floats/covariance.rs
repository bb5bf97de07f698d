//! Covariances at one server with phase-type service and any gaps, as sums of positive terms.
//!
//! Count work in exponential stages, and let `J` be those that customer `a` has before it leaves. One stage more then
//! delays customer `b` by one stage, unless the server falls idle in between. It does not if `J ≥ M`, where `M` is the
//! most by which the events in the gaps get ahead of the stages that arrive. So, in squared stages,
//!
//! ```text
//! Cov(T_a, T_b) = Σ_j P(M ≤ j) w_j,      w_j = j P(J = j) + Cov(J, 1{J > j}),
//! Cov(J, 1{J > j}) = P(J ≤ j) E(J - j)⁺ + P(J > j) E(j - J)⁺.
//! ```
//!
//! The first part of `w_j` comes from the lengths of the stages, and the second from their number.

use crate::chain::{Budget, Counts, Precision, TruncatedLaw};
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::numeric::vector::dot;
use crate::queue::Queue;
use crate::queue::customer::covariance::{Entries, Pairs};
use crate::support::{Result, job, limits};

fn weights<T: Real>(stages: &TruncatedLaw<T>) -> TruncatedLaw<T> {
    let size = stages.chances.len();
    let (mut above, mut excess) = (stages.zeros(size), stages.zeros(size));
    for index in (0..size - 1).rev() {
        above[index] = above[index + 1].clone() + &stages.chances[index + 1];
        excess[index] = excess[index + 1].clone() + &above[index];
    }
    let (mut up_to, mut shortfall) = (stages.whole(0), stages.whole(0));
    let mut weights = Vec::with_capacity(size);
    for (index, (count, chance)) in stages.states().enumerate() {
        shortfall += &up_to;
        up_to += chance;
        let mut weight = stages.whole(count) * chance;
        weight.add_product(&up_to, &excess[index]);
        weight.add_product(&above[index], &shortfall);
        weights.push(weight);
    }
    // A product of two sums over the law, one of them a running sum of running sums. Dropped mass moves each of the
    // five factors by at most itself times the reach, at each of as many places.
    let error = Budget {
        roundings: 2.0 * stages.error.roundings + 3.0 * size as f64 + 3.0,
        dropped: 5.0 * stages.error.dropped,
    };
    TruncatedLaw::new(stages.first, weights, error, stages.precision)
}

/// The distribution function of `M`, from its first state up to `end`.
fn distribution<T: Real>(most: &TruncatedLaw<T>, end: usize) -> TruncatedLaw<T> {
    let mut sum = most.whole(0);
    let running = (most.first..end.max(most.first + 1)).map(|count| {
        if let Some(chance) = most.chance(count) {
            sum += chance;
        }
        sum.clone()
    });
    let mut distribution = most.with(most.first, running.collect());
    distribution.error += Budget::roundings(most.chances.len());
    distribution
}

pub fn solve<T: Real>(system: &Queue, service: &PhaseType, pairs: Pairs, precision: Precision) -> Result<Entries> {
    crate::support::Method::ForwardBackward.note();
    let (last, present) = (pairs.last(), system.present);
    let (stages, rate) = service.stages::<T>(precision)?;
    let reach = last * stages.end();
    let events: Counts<T> = system.arrivals.poisson_events(&rate, reach, precision)?;
    let width = system.likely_size(last, precision)?.0 * (rate.to_f64() * system.service.mean()?.to_f64()?).max(1.0);
    let count = if let Pairs::UpTo(_) = pairs { (last * last) as f64 / 2.0 } else { 0.0 };
    precision.check_work(
        width * (count + 2.0 * (last * (events.probabilities.len() + stages.probabilities.len())) as f64),
    )?;
    limits::MEMORY.check(count * 500.0 + (2.0 * count).sqrt() * width * f64::from(precision.bits) / 4.0)?;

    // For each customer that is the first of a wanted pair.
    let (mut law, mut firsts) = (TruncatedLaw::certain(0, precision), Vec::new());
    let last_first = if let Pairs::One(first, _) = pairs { first } else { last };
    for customer in 1..=last_first {
        job::progress("customers", customer - 1, last_first);
        if customer > present {
            law.subtract(&events);
        }
        law.add(&stages);
        if pairs.has_first(customer) {
            firsts.push((customer, weights(&law)));
        }
    }
    let end = firsts.iter().map(|(_, weights)| weights.end()).max().unwrap_or(0);
    let unit = T::exact(&rate.square().recip(), precision.bits);
    let ceiling = (reach as f64).powi(2) * unit.to_f64();
    let entry = |weights: &TruncatedLaw<T>, delays: &TruncatedLaw<T>| {
        let from = weights.first.max(delays.first);
        let part = |law: &TruncatedLaw<T>| (from - law.first).min(law.chances.len());
        let sum = dot(&weights.chances[part(weights)..], &delays.chances[part(delays)..], precision.bits) * &unit;
        precision.number(weights.enclose(&sum, delays.error + Budget::roundings(2), ceiling))
    };

    // A customer's own stages all delay it, and those present at time zero behind it.
    let mut most = TruncatedLaw::certain(0, precision);
    let (always, mut entries) = (distribution(&most, end), Entries::new());
    for (a, weights) in &firsts {
        let variance = entry(weights, &always);
        entries.extend((*a..=present.max(*a)).filter(|b| pairs.includes(*a, *b)).map(|b| ((*a, b), variance.clone())));
    }
    for gaps in 1..=last - present.max(firsts[0].0) {
        job::progress("diagonals", gaps, last);
        most.subtract(&stages);
        most.add(&events);
        let is_wanted = |a: usize| pairs.includes(a, a.max(present) + gaps);
        let wanted: Vec<_> = firsts.iter().filter(|(a, _)| *a >= present && is_wanted(*a)).collect();
        if !wanted.is_empty() {
            let delays = distribution(&most, end);
            let pair = |index: usize| Ok(((wanted[index].0, wanted[index].0 + gaps), entry(&wanted[index].1, &delays)));
            entries.extend(job::parallel_if(wanted.len() > 50, wanted.len(), pair)?);
        }
        // Behind one who is present at time zero, the stages of the others then present are there already.
        let mut shielded = (present, most.clone());
        for (a, weights) in firsts.iter().rev().filter(|(a, _)| *a < present && is_wanted(*a)) {
            (*a..shielded.0).for_each(|_| shielded.1.subtract(&stages));
            shielded.0 = *a;
            entries.push(((*a, present + gaps), entry(weights, &distribution(&shielded.1, end))));
        }
    }
    Ok(entries)
}
