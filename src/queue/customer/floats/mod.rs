//! The n-th customer in floats: which method a pair of laws takes, and the reruns that settle every digit.

mod ahead;
mod constant;
mod constant_wait;
mod covariance;
mod covariance_many;
mod discrete;
mod gap;
mod poisson_sweep;
mod service_chain;
mod wait;
mod warm_up;

use super::covariance::{Entries, Pairs};
use super::{Row, View, row_of};
use crate::algebra::Expr;
use crate::chain::{Precision, with_scalar};
use crate::law::{Law, PhaseType, Statistic};
use crate::queue::Queue;
use crate::support::{Error, ErrorKind, Fallback, Result, job, unsupported};

/// Past so many rounds of the servers, the lattice is much the quicker way to a steady wait with constant service.
const MOST_QUICK_ROUNDS: usize = 10_000;
/// The lattice has no more digits than this.
const LATTICE_DIGITS: u32 = 12;

/// Is given the law of each wanted arrival, in order.
type Visitor<'a> = dyn FnMut(Law) -> Result<()> + 'a;

/// The methods with a proved bound.
enum Method {
    PhaseService(PhaseType),
    /// Phase-type gaps, and the length of a service.
    ConstantService(PhaseType, Expr),
    Discrete(discrete::Pair),
}

fn is_too_large(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit
}

impl Queue {
    fn method(&self, view: View) -> Option<Method> {
        if let Some(service) = self.service.phase_type() {
            return Some(Method::PhaseService(service));
        }
        match (self.arrivals.phase_type(), self.service.constant()) {
            (Some(arrivals), Some(length)) if !length.is_zero() => Some(Method::ConstantService(arrivals, length)),
            _ if view == View::Seen => None,
            _ => discrete::Pair::of(self).map(Method::Discrete),
        }
    }

    fn walk(
        &self,
        method: &Method,
        wanted: &[usize],
        view: View,
        precision: Precision,
        visit: &mut Visitor,
    ) -> Result<()> {
        with_scalar!(precision, T => match method {
            Method::PhaseService(service) => ahead::walk::<T>(self, service, wanted, view, precision, visit),
            Method::ConstantService(arrivals, length) => {
                constant::walk::<T>(self, arrivals, length, wanted, view, precision, visit)
            }
            Method::Discrete(pair) => pair.walk::<T>(self, wanted, view, precision, visit),
        })
    }

    /// The proved answer; or where Lindley's recursion holds the lattice's, where there is no such method or it is past the limits.
    fn or_lattice<A>(&self, proved: Option<Result<A>>, lattice: impl FnOnce() -> Result<A>) -> Result<A> {
        match proved {
            None => lattice(),
            Some(Err(error)) if is_too_large(&error) && self.follows_lindley() && self.markov().is_none() => {
                lattice().unless_fatal().map_err(|_| error)
            }
            Some(answer) => answer,
        }
    }

    pub(super) fn float_customer(&self, n: usize, view: View, digits: u32) -> Result<Law> {
        if self.most_present(n) <= self.servers && view != View::Seen {
            return Ok(if view == View::Wait { Law::deterministic(&Expr::zero()) } else { self.service.clone() });
        }
        let proved = self.method(view).map(|method| {
            let system = self.clone();
            // Each customer costs some six roundings.
            let first = Precision::for_rounding(digits, 6.0 * (n + self.present) as f64);
            job::catch(|| {
                Law::rounded_correctly(first, move |precision| {
                    let mut found = None;
                    system.walk(&method, &[n], view, precision, &mut |law| {
                        found = Some(law);
                        Ok(())
                    })?;
                    Ok(found.expect("the walk visits each wanted arrival"))
                })
            })
        });
        self.or_lattice(proved, || Ok(self.lattice_laws(&[n], view, digits)?.remove(0)))
    }

    pub(super) fn float_steady(&self, view: View, digits: u32) -> Result<Law> {
        if self.has_no_line() && view != View::Seen {
            return self.float_customer(1, view, digits);
        }
        let (system, first) = (self.clone(), Precision::first(digits));
        let proved = match (self.arrivals.phase_type(), self.service.phase_type(), self.service.constant()) {
            _ if let Some(queue) = self.markov().filter(|_| !self.is_plain()) => Some(Law::rounded_correctly(
                first,
                move |precision| with_scalar!(precision, T => ahead::exponential_steady::<T>(&system, &queue, view, precision)),
            )),
            (Some(arrivals), Some(service), _) => Some(Law::refined(
                first,
                move |precision| with_scalar!(precision, T => ahead::steady::<T>(&system, &arrivals, &service, view, precision)),
            )),
            (Some(arrivals), _, Some(length)) if self.servers > 1 && !length.is_zero() => {
                let is_quick = constant::rounds_to_settle(self, &length, first)? <= MOST_QUICK_ROUNDS;
                (is_quick || digits > LATTICE_DIGITS || view == View::Seen).then(|| {
                    Law::refined(first, move |precision| {
                        with_scalar!(precision, T => constant::steady::<T>(&system, &arrivals, &length, view, precision))
                    })
                })
            }
            _ => None,
        };
        self.or_lattice(proved, || self.lattice_steady(view, digits))
    }

    pub(super) fn float_rows(&self, wanted: &[usize], columns: &[Statistic], digits: u32) -> Result<Vec<Row>> {
        let proved = self.method(View::Sojourn).map(|method| {
            let attempt = |precision: Precision| {
                let (mut rows, mut batch) = (Vec::new(), Vec::new());
                let mut work_off = |batch: Vec<Law>| -> Result<()> {
                    rows.extend(job::parallel(batch.len(), |index| row_of(&batch[index], columns))?);
                    Ok(())
                };
                self.walk(&method, wanted, View::Sojourn, precision, &mut |law| {
                    batch.push(law);
                    if batch.len() == 256 { work_off(std::mem::take(&mut batch)) } else { Ok(()) }
                })?;
                work_off(batch)?;
                Ok(rows)
            };
            let doubt = |rows: &Vec<Row>| rows.iter().flatten().flatten().find_map(Expr::range_if_unsettled);
            // Any one of the cells may lie near a rounding boundary, and the higher ones cancel.
            let roundings = 600.0 * (wanted[wanted.len() - 1] + self.present) as f64 * wanted.len() as f64;
            job::catch(|| Ok(Precision::for_rounding(digits, roundings).climb(attempt, doubt)?.0))
        });
        self.or_lattice(proved, || {
            let laws = self.lattice_laws(wanted, View::Sojourn, digits)?;
            laws.iter().map(|law| row_of(law, columns)).collect()
        })
    }

    pub(super) fn float_covariances(&self, pairs: Pairs, digits: u32) -> Result<Entries> {
        let climb = |attempt: &dyn Fn(Precision) -> Result<Entries>| {
            let count = if let Pairs::UpTo(last) = pairs { (last * last) as f64 } else { 1.0 };
            let first = Precision::for_rounding(digits, 300.0 * pairs.last() as f64 * count);
            // The last entries are of the customers farthest apart, and so the smallest.
            let doubt = |entries: &Entries| entries.iter().rev().find_map(|(_, value)| value.range_if_unsettled());
            job::catch(|| Ok(first.climb(attempt, doubt)?.0))
        };
        if self.servers > 1 {
            let Some(queue) = self.markov() else {
                return Err(unsupported!("with several servers a covariance needs exponential distributions"));
            };
            return climb(
                &|precision| with_scalar!(precision, T => covariance_many::solve::<T>(&queue, pairs, precision)),
            );
        }
        let proved = self.service.phase_type().map(|service| {
            climb(&|precision| with_scalar!(precision, T => covariance::solve::<T>(self, &service, pairs, precision)))
        });
        self.or_lattice(proved, || self.lattice_covariances(pairs, digits))
    }

    /// A guess at how many customers wide the law gets within `n` arrivals, and at how many it takes to settle.
    fn likely_size(&self, n: usize, precision: Precision) -> Result<(f64, f64)> {
        let variability = |law: &Law| {
            let mean = law.mean()?.to_f64()?;
            Ok(if mean > 0.0 { law.statistic(Statistic::Variance)?.to_f64()? / mean / mean } else { 0.0 })
        };
        let (servers, present) = (self.servers as f64, self.present as f64);
        let load = self.service.mean()?.to_f64()? / self.arrivals.mean()?.to_f64()? / servers;
        let variance = (variability(&self.arrivals)? + variability(&self.service)?).max(0.1);
        let spare = (1.0 - load).max(1e-9);
        let settling = (present + servers) / spare + 2.0 * f64::from(precision.depth) * variance / spare / spare;
        let spread = 2.0 * precision.reach(variance * settling.min(n as f64));
        let mut width = spread.min(self.most_present(n) as f64);
        if let Some(patience) = &self.patience {
            // The line is no longer than with no service at all, which is about Poisson.
            let waiting = patience.mean()?.to_f64()? / self.arrivals.mean()?.to_f64()?;
            width = width.min(servers + 2.0 * precision.reach(variance * waiting));
        }
        let diffusing = present + f64::from(precision.depth) * width * width;
        Ok((width, if self.is_plain() { settling } else { settling.min(diffusing) }))
    }
}
