//! Two laws whose values are whole multiples of one unit: Lindley's recursion on those multiples. At several
//! servers the service is constant, so they take the customers in turn.

use std::collections::VecDeque;

use rug::{Complete, Rational};

use super::{View, Visitor};
use crate::algebra::Expr;
use crate::chain::{Counts, Precision, TruncatedLaw};
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::numeric::Real;
use crate::queue::Queue;
use crate::queue::customer::exact::is_finite;
use crate::support::{Fallback, Result, job};

/// A finer lattice than this is left to the general method.
const MOST_UNITS: usize = 20_000;

/// Rising multiples of the unit, with their chances.
type Masses = Vec<(usize, Expr)>;

pub struct Pair {
    unit: Rational,
    gaps: Masses,
    services: Masses,
}

/// The time until one server is free, and the ends of its range.
#[derive(Clone)]
struct Work<T> {
    law: TruncatedLaw<T>,
    least: usize,
    most: usize,
}

impl<T: Real> Work<T> {
    fn add(&mut self, service: &Counts<T>) {
        self.law.add(service);
        self.least += service.first;
        self.most += service.end() - 1;
    }

    fn subtract(&mut self, gap: &Counts<T>) {
        self.law.subtract(gap);
        self.least = self.least.saturating_sub(gap.end() - 1);
        self.most = self.most.saturating_sub(gap.first);
    }
}

fn counts<T: Real>(masses: &Masses, precision: Precision) -> Result<Counts<T>> {
    let (first, bits) = (masses[0].0, precision.wide_bits());
    let mut chances = vec![T::Wide::of(0.0, bits); masses[masses.len() - 1].0 + 1 - first];
    for (units, chance) in masses {
        chances[units - first] = chance.to_real(bits)?;
    }
    Ok(Counts::new(first, &chances, 0.0, precision))
}

impl Pair {
    pub fn of(system: &Queue) -> Option<Self> {
        let masses = |law: &Law| -> Option<Vec<(Rational, Expr)>> {
            let masses = &is_finite(law).then(|| law.form().unless_fatal().ok())??.masses;
            masses.iter().map(|(value, mass)| Some((value.as_rational()?.clone(), mass.clone()))).collect()
        };
        let (gaps, services) = (masses(&system.arrivals)?, masses(&system.service)?);
        let common = |unit: Rational, (value, _): &(Rational, Expr)| {
            Rational::from((
                unit.numer().gcd_ref(value.numer()).complete(),
                unit.denom().lcm_ref(value.denom()).complete(),
            ))
        };
        let unit = Some(gaps.iter().chain(&services).fold(Rational::new(), common)).filter(|unit| *unit > 0)?;
        let in_units = |masses: Vec<(Rational, Expr)>| -> Option<Masses> {
            let units = |value: Rational| (value / &unit).numer().to_usize().filter(|units| *units <= MOST_UNITS);
            masses.into_iter().map(|(value, mass)| Some((units(value)?, mass))).collect()
        };
        Some(Self { gaps: in_units(gaps)?, services: in_units(services)?, unit })
    }

    pub fn walk<T: Real>(
        &self,
        system: &Queue,
        wanted: &[usize],
        view: View,
        precision: Precision,
        visit: &mut Visitor,
    ) -> Result<()> {
        crate::support::Method::DiscreteConvolution.note();
        let (gaps, services) = (counts::<T>(&self.gaps, precision)?, counts::<T>(&self.services, precision)?);
        let last = wanted[wanted.len() - 1];
        let servers = system.servers.min(last + system.present);
        let width = system.likely_size(last, precision)?.0.max(servers as f64)
            * (system.service.mean()?.to_f64()? / self.unit.to_f64());
        precision.check_work(
            (last + system.present) as f64 * width * (gaps.probabilities.len() + services.probabilities.len()) as f64,
        )?;
        // The server whose turn it is comes first.
        let mut works =
            VecDeque::from(vec![Work { law: TruncatedLaw::certain(0, precision), least: 0, most: 0 }; servers]);
        for _ in 0..system.present {
            works[0].add(&services);
            works.rotate_left(1);
        }
        let mut show = |work: &Work<T>| {
            let (unit, support) = (self.unit.clone(), Support::between(work.least, work.most));
            visit(Count::new(work.law.clone(), support).with_values(move |units| unit.clone() * units).into_law())
        };
        for n in 1..=last {
            job::progress("arrivals", n - 1, last);
            let is_wanted = wanted.binary_search(&n).is_ok();
            works.iter_mut().for_each(|work| work.subtract(&gaps));
            if is_wanted && view == View::Wait {
                show(&works[0])?;
            }
            works[0].add(&services);
            if is_wanted && view == View::Sojourn {
                show(&works[0])?;
            }
            works.rotate_left(1);
        }
        Ok(())
    }
}
