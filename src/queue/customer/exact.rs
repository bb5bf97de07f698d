//! Which exact method a pair of laws takes.

use super::covariance::{Entries, Pairs};
use super::phases::ExactSweep;
use super::{Row, View, row_of};
use crate::law::{Law, PhaseType, Statistic};
use crate::queue::Queue;
use crate::queue::steady::{ArrivalView, PoissonWait};
use crate::support::{Error, Fallback, Result, job, unsupported};

fn acyclic(law: &Law) -> Option<PhaseType> {
    law.phase_type().filter(|phases| !phases.has_cycle())
}

pub fn is_finite(law: &Law) -> bool {
    law.is_discrete() && law.form().unless_fatal().is_ok()
}

fn needs_numbers() -> Error {
    unsupported!("there is no exact method for this pair of distributions, so its symbols need values").for_want_of_values().help(
        "exact methods cover phase-type interarrival and service times, discrete interarrival times with exponential \
         service, and both discrete at one server",
    )
}

impl Queue {
    pub(super) fn exact_customer(&self, n: usize, view: View) -> Result<Law> {
        match self.markov() {
            Some(queue) => Ok(queue.customer(n)?.law(view)),
            None => Ok(self.exact_laws(&[n], view)?.remove(0)),
        }
    }

    /// The laws for the listed arrivals, which are sorted, from one walk.
    fn exact_laws(&self, wanted: &[usize], view: View) -> Result<Vec<Law>> {
        let Some(&last) = wanted.last() else { return Ok(Vec::new()) };
        if let (Some(arrivals), Some(service)) = (acyclic(&self.arrivals), acyclic(&self.service)) {
            let queue = ExactSweep::new(&arrivals, &service, self, last)?;
            let mut laws = Vec::new();
            queue.walk(last, |n, found| {
                if wanted.binary_search(&n).is_ok() {
                    laws.push(queue.law(found, view));
                }
                Ok(())
            })?;
            Ok(laws)
        } else if let (true, Some(rate)) = (is_finite(&self.arrivals), self.service.exponential_rate()) {
            self.walk_deaths(&rate, wanted, view)
        } else if is_finite(&self.arrivals) && is_finite(&self.service) && self.follows_lindley() {
            self.walk_lindley(wanted, view)
        } else {
            Err(needs_numbers())
        }
    }

    pub(super) fn exact_rows(&self, arrivals: &[usize], columns: &[Statistic]) -> Result<Vec<Row>> {
        if let Some(queue) = self.markov() {
            return queue.for_each(arrivals, |customer| row_of(&customer.law(View::Sojourn), columns));
        }
        let laws = self.exact_laws(arrivals, View::Sojourn)?;
        job::parallel(laws.len(), |index| row_of(&laws[index], columns))
    }

    /// The steady state by the formulas of Takács, or of Pollaczek and Khinchine.
    pub(super) fn exact_steady(&self, view: View, digits: u32) -> Result<Law> {
        if let Some(known) = self.steady_twin_digits()? {
            return Ok(self.exact_twin().exact_steady(view, digits)?.rounded(known));
        }
        if let Some(service_rate) = self.service.exponential_rate() {
            let arrival = ArrivalView::renewal(&self.arrivals, &service_rate, self.servers, digits)?;
            return match view {
                View::Sojourn => arrival.sojourn(),
                View::Wait => Ok(arrival.wait()),
                View::Seen => Ok(Law::new(arrival)),
            };
        }
        let Some(rate) = self.arrivals.exponential_rate().filter(|_| self.servers == 1) else {
            return Err(unsupported!(
                "the steady state has no formula for this pair of distributions, so its symbols need values"
            )
            .for_want_of_values()
            .help(
                "formulas are known for exponential service (G/M/s), and for Poisson arrivals at one server (M/G/1)",
            ));
        };
        let wait = PoissonWait::new(rate, &self.service)?;
        Ok(match view {
            View::Sojourn => wait.sojourn(),
            View::Wait => Law::new(wait),
            View::Seen => wait.seen(),
        })
    }

    /// The steady state with a room, and any patience.
    pub(super) fn exact_limited_steady(&self, view: View) -> Result<Law> {
        match self.markov().zip(self.room) {
            Some((queue, room)) => Ok(queue.steady_customer(room)?.law(view)),
            None => Err(unsupported!("this steady state has no formula, so its symbols need values").for_want_of_values().help(
                "with a room or a patience, the formula needs exponential times and a finite room (system capacity)",
            )),
        }
    }

    pub(super) fn exact_covariances(&self, pairs: Pairs) -> Result<Entries> {
        match (self.markov(), acyclic(&self.arrivals), acyclic(&self.service)) {
            (Some(queue), ..) => queue.covariances(pairs),
            (_, Some(arrivals), Some(service)) if self.servers == 1 => {
                let present = self.present.min(pairs.last());
                ExactSweep::new(&arrivals, &service, &Self { present, ..self.clone() }, pairs.last() - present)?
                    .covariances(pairs)
            }
            _ => Err(unsupported!(
                "an exact covariance needs exponential distributions, or phase-type distributions and one server"
            )
            .for_want_of_values()
            .help("with numbers for the symbols, any distributions at one server give floats")),
        }
    }
}
