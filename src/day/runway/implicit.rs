//! The diffusion off the unit mesh, or in its general form: what is asked of the stepper, and its answers.
//!
//! The error is estimated, not bounded.

use std::marker::PhantomData;
use std::sync::Arc;

use rug::{Float, Rational};

use super::stepper::{Scheme, Stepper, Tally};
use super::{Day, Diffusion};
use crate::algebra::Expr;
use crate::chain::{Budget, PoissonCache, Precision, TruncatedLaw, with_scalar};
use crate::day::departures::Balance;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::numeric::{Count, Support};
use crate::numeric::{Double, Interval, Real, bits_for};
use crate::support::{Result, limits};

struct Implicit<T> {
    scheme: Scheme,
    total: Interval,
    scalar: PhantomData<T>,
}

pub fn solve(setup: Diffusion, day: &Arc<Day>, digits: u32) -> Result<Arc<dyn Outcome>> {
    day.require_reopening()?;
    limits::DIFFUSION_DIGITS.check(f64::from(digits))?;
    let order = (digits as usize * 3 / 4).max(8);
    // Extrapolation magnifies rounding by about two bits for each order.
    let bits = match digits {
        ..=10 => 53,
        11..=18 => Double::BITS,
        _ => bits_for(digits) + 2 * order as u32,
    };
    let precision = Precision { bits, ..Precision::first(digits) };
    let tolerance = 0.1f64.powi(digits.max(6) as i32 + if digits <= 10 { 0 } else { 3 });
    precision.check_work(3e7 / setup.mesh.to_f64())?;
    let scheme = Scheme { setup, day: day.clone(), precision, order, tolerance };
    with_scalar!(precision, T => Ok(Arc::new(Implicit::<T> { total: all_waiting::<T>(&scheme)?, scheme, scalar: PhantomData })))
}

fn all_waiting<T: Real>(scheme: &Scheme) -> Result<Interval> {
    let Scheme { setup: Diffusion { mesh, .. }, day, precision, .. } = scheme;
    let (end, mut stepper) = (day.demand.end(), Stepper::<T>::new(scheme, Tally::Waiting)?);
    stepper.advance(&end)?;
    // Whoever is left is served as in the queue itself: the j-th in line waits for j exponential services.
    let remaining = |masses: &[T]| {
        let mut behind = vec![T::of(0.0, precision.bits); (masses.len() as f64 * mesh.to_f64()) as usize + 2];
        for (node, mass) in masses.iter().enumerate() {
            let (part, whole) = (mesh.clone() * node).fract_floor(rug::Integer::new());
            let whole = whole.to_usize().unwrap_or(0);
            if whole > 0 {
                behind[1..whole].iter_mut().for_each(|level| *level += mass);
                behind[whole].add_product(mass, &T::exact(&part, precision.bits));
            }
        }
        let behind = TruncatedLaw::new(0, behind, Budget::default(), *precision);
        behind.wait_behind_stages(&day.work, &end, 1, 0.0, &mut PoissonCache::new(*precision))
    };
    let mut total = (&stepper.tallied + &remaining(&stepper.masses)).widened(&remaining(&stepper.errors).hi);
    if let Some(frozen) = &stepper.frozen {
        total = &total + &(&stepper.in_service() - frozen).times(&day.wait(&end, &0.into())?);
    }
    // What the last nodes may have held back can wait as long as anyone.
    let reach = stepper.masses.len() as f64 * mesh.to_f64();
    let held_back = stepper.at_the_edge * reach * day.longest_wait(reach);
    Ok(total.widened(&Float::with_val(53, held_back)))
}

/// Masses on the mesh as whole numbers of flights: each is shared between the two nearest, which keeps the mean.
fn in_flights<T: Real>(masses: &[T], scheme: &Scheme) -> TruncatedLaw<T> {
    let (mesh, bits) = (&scheme.setup.mesh, scheme.precision.bits);
    let mut flights = vec![T::of(0.0, bits); (masses.len() as f64 * mesh.to_f64()) as usize + 2];
    for (node, mass) in masses.iter().enumerate() {
        let (part, whole) = (mesh.clone() * node).fract_floor(rug::Integer::new());
        let whole = whole.to_usize().unwrap_or(0);
        flights[whole + 1].add_product(mass, &T::exact(&part, bits));
        flights[whole].add_product(mass, &T::exact(&(1 - part), bits));
    }
    TruncatedLaw::new(0, flights, Budget::roundings(masses.len()), scheme.precision)
}

fn balance<T: Real>(scheme: &Scheme, negligible: f64) -> Result<Balance> {
    let (Scheme { day, precision, .. }, mut stepper) = (scheme, Stepper::<T>::new(scheme, Tally::TurnedAway)?);
    let laws = |stepper: &Stepper<T>| [&stepper.masses, &stepper.errors].map(|masses| in_flights(masses, scheme));
    let mean = |laws: &[TruncatedLaw<T>; 2], at_the_edge: f64| {
        let [mean, error] = laws.each_ref().map(|law| law.expect(|flights| flights, law.end() as f64));
        mean.widened(&(error.hi + at_the_edge * laws[0].end() as f64)).not_negative()
    };
    let number = |stepper: &Stepper<T>| precision.number(mean(&laws(stepper), stepper.at_the_edge));
    let mut balance = Balance { opening: number(&stepper), turned_away: Vec::new(), left: Vec::new() };
    for end in day.bin_ends() {
        stepper.advance(&end)?;
        balance.left.push(number(&stepper));
        balance.turned_away.push(precision.number(std::mem::replace(&mut stepper.tallied, precision.zero())));
    }
    balance.drained(day, laws(&stepper), |laws| mean(laws, stepper.at_the_edge), negligible)
}

impl<T: Real> Outcome for Implicit<T> {
    fn name(&self) -> &'static str {
        "Diffusion"
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.scheme.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.scheme.precision.number(self.total.clone()))
    }

    fn balance(&self, negligible: f64) -> Option<Result<Balance>> {
        Some(balance::<T>(&self.scheme, negligible))
    }

    fn density(&self, time: &Rational) -> Result<Vec<[Expr; 2]>> {
        let Scheme { setup: Diffusion { mesh, barrier, .. }, precision, tolerance, .. } = &self.scheme;
        if *mesh == 1 {
            return Err(self.lacks("density on the unit mesh", "a finer mesh, or InSystem"));
        }
        let mut stepper = Stepper::<T>::new(&self.scheme, Tally::Waiting)?;
        stepper.advance(time)?;
        let end = stepper.masses.iter().rposition(|mass| *mass > *tolerance).map_or(1, |last| last + 1);
        let row = |node: usize| {
            let hats = if node == 0 || *barrier == Some(node) { 2u32 } else { 1 };
            let mass = Interval::around(&stepper.masses[node].to_float(), &stepper.errors[node].to_float());
            [(mesh.clone() * node).into(), precision.number(mass.not_negative().times(&(mesh.clone().recip() * hats)))]
        };
        Ok((0..end).map(row).collect())
    }

    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        let Scheme { setup, precision, .. } = &self.scheme;
        let mut stepper = Stepper::<T>::new(&self.scheme, Tally::Waiting)?;
        for time in times {
            stepper.advance(time)?;
            let support = match setup.start.is_none() && *time <= self.scheme.day.demand.start {
                true => Support::between(0, 0),
                false => setup
                    .barrier
                    .map_or(Support::unbounded(0, 2.0 * stepper.masses.len() as f64), |last| Support::between(0, last)),
            };
            // The far tail is never resolved, so at least a threshold of it is unknown.
            let dropped = 1.0 + stepper.at_the_edge * 2f64.powi(precision.depth as i32);
            let law = TruncatedLaw::new(0, stepper.masses.clone(), Budget::dropped(dropped), *precision);
            let mesh = setup.mesh.clone();
            let count = Count::new(law, support).with_values(move |node| mesh.clone() * node);
            visit(count.with_errors(stepper.errors.clone()).into_law())?;
        }
        Ok(())
    }
}
