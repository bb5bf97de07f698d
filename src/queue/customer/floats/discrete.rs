//! Two laws whose values are whole multiples of one unit, at one server: Lindley's recursion on those multiples.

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
        let (last, longest_gap, longest_service) = (wanted[wanted.len() - 1], gaps.end() - 1, services.end() - 1);
        let width = system.likely_size(last, precision)?.0 * (system.service.mean()?.to_f64()? / self.unit.to_f64());
        precision.check_work(
            (last + system.present) as f64 * width * (gaps.probabilities.len() + services.probabilities.len()) as f64,
        )?;
        let mut work = TruncatedLaw::certain(0, precision);
        (0..system.present).for_each(|_| work.add(&services));
        let (mut least, mut most) = (system.present * services.first, system.present * longest_service);
        let mut show = |law: &TruncatedLaw<T>, least: usize, most: usize| {
            let unit = self.unit.clone();
            visit(
                Count::new(law.clone(), Support::between(least, most))
                    .with_values(move |units| unit.clone() * units)
                    .into_law(),
            )
        };
        for n in 1..=last {
            job::progress("arrivals", n - 1, last);
            let is_wanted = wanted.binary_search(&n).is_ok();
            work.subtract(&gaps);
            least = least.saturating_sub(longest_gap);
            most = most.saturating_sub(gaps.first);
            if is_wanted && view == View::Wait {
                show(&work, least, most)?;
            }
            work.add(&services);
            least += services.first;
            most += longest_service;
            if is_wanted && view == View::Sojourn {
                show(&work, least, most)?;
            }
        }
        Ok(())
    }
}
