//! The arrival from which a statistic stays near its steady value for good.
//!
//! A queue that starts empty rises to the steady state, and one that starts `k` above the steady state falls to it.
//! Ours lies between them, and so do its moments at every later arrival. For M/M/s all three are walked with error
//! bounds, and an arrival too close to call is settled exactly. For other laws there is no walk from above: with `k`
//! present, ours is taken to come no farther from the steady state once it is near.

use std::cmp::Ordering;

use super::poisson_sweep::PoissonSweep;
use crate::algebra::Expr;
use crate::chain::{Budget, Precision, TruncatedLaw, with_scalar};
use crate::law::{Law, Statistic};
use crate::numeric::vector::dot;
use crate::numeric::{Interval, Real, log2};
use crate::queue::customer::View;
use crate::queue::customer::seen::sojourn_moment;
use crate::queue::steady::ArrivalView;
use crate::queue::{Markov, Queue};
use crate::support::{Result, job, limits, unsupported};

/// The values of a statistic that count as settled.
struct Target {
    statistic: Statistic,
    ends: [Expr; 2],
    enclosed: [Interval; 2],
    precision: Precision,
}

impl Target {
    fn new(statistic: Statistic, steady: &Law, tolerance: &Expr, precision: Precision) -> Result<Self> {
        let value = steady.statistic(statistic)?;
        let margin = value.abs()? * tolerance;
        let ends = [&value - &margin, value + margin];
        let enclosed = [ends[0].enclose_tightly(precision.bits)?, ends[1].enclose_tightly(precision.bits)?];
        Ok(Self { statistic, ends, enclosed, precision })
    }

    /// Whether the statistic is settled, if these bounds on the raw moments decide it.
    fn judge(&self, moments: impl Iterator<Item = Interval>) -> Result<Option<bool>> {
        let moments: Vec<_> =
            std::iter::once(Expr::one()).chain(moments.map(|range| self.precision.number(range))).collect();
        let value = match job::catch(|| self.statistic.of(&moments, false)?.enclose(self.precision.bits)) {
            Err(error) if error.wants_digits() => return Ok(None),
            value => value?,
        };
        Ok(match ((&value - &self.enclosed[0]).sign(), (&self.enclosed[1] - &value).sign()) {
            (Some(Ordering::Greater), Some(Ordering::Greater)) => Some(true),
            (Some(Ordering::Less), _) | (_, Some(Ordering::Less)) => Some(false),
            _ => None,
        })
    }

    fn holds(&self, sojourn: &Law) -> Result<bool> {
        let value = sojourn.statistic(self.statistic)?;
        Ok(value.order(&self.ends[0])?.is_ge() && value.order(&self.ends[1])?.is_le())
    }

    /// Whether it is settled for all raw moments between these.
    fn holds_between(&self, low: &[Interval], high: &[Interval]) -> Result<bool> {
        Ok(self.judge(low.iter().zip(high).map(|(low, high)| low.hull(high)))? == Some(true))
    }
}

/// The raw moments of the sojourn from the law of the number seen, in units of one over the departure rate.
struct Moments<T> {
    /// `[order - 1][number]`.
    given: Vec<Vec<T>>,
    servers: usize,
}

impl<T: Real> Moments<T> {
    fn of(&mut self, law: &TruncatedLaw<T>, most: usize) -> Vec<Interval> {
        let moment = |(index, given): (usize, &mut Vec<T>)| {
            given.extend(
                (given.len()..law.end()).map(|count| law.exact(&sojourn_moment(count, self.servers, index + 1).into())),
            );
            let kept =
                law.enclose(&dot(&law.chances, &given[law.first..], law.precision.bits), Budget::roundings(1), 0.0);
            let ceiling = rug::Float::with_val(53, sojourn_moment(most, self.servers, index + 1));
            law.error.widen_by_dropped(&kept, &ceiling, law.precision)
        };
        self.given.iter_mut().enumerate().map(moment).collect()
    }
}

impl Markov {
    fn settles_at(&self, statistic: Statistic, tolerance: &Expr, precision: Precision) -> Result<usize> {
        // Every statistic scales with the unit of time, so take the departure rate as one.
        let load = &self.arrival / (Expr::from(self.servers) * &self.service);
        let queue = Self::plain(load.clone(), Expr::from(self.servers).recip(), self.servers, self.present);
        let steady = ArrivalView::poisson(&load, &queue.service, self.servers)?.sojourn()?;
        let target = Target::new(statistic, &steady, tolerance, precision)?;
        let (rho, start) = (load.to_f64()?.max(1e-9), (self.present + self.servers) as f64);
        let levels = start + 8.0 + f64::from(precision.depth) / -rho.log2();
        let approach = -(4.0 * rho / (1.0 + rho).powi(2)).log2();
        let arrivals = 4.0 * start / (1.0 - rho) + (-tolerance.to_f64()?.max(1e-300).log2()).max(1.0) / approach.abs();
        precision.check_work(15.0 * levels * arrivals)?;
        with_scalar!(precision, T => queue.search::<T>(&target, arrivals as usize))
    }

    fn search<T: Real>(&self, target: &Target, expected: usize) -> Result<usize> {
        let sweep = || PoissonSweep::<T>::new(self, usize::MAX, target.precision);
        let mut ours = sweep()?;
        let mut lower = sweep()?.starting_from(TruncatedLaw::certain(0, target.precision));
        let mut above =
            ours.steady(limits::ITEMS.most as usize).ok_or_else(|| unsupported!("the utilization is too near 1"))?;
        above.first += self.present;
        let highest = 2 * above.end();
        let mut upper = sweep()?.starting_from(above);
        let mut moments = Moments { given: vec![Vec::new(); target.statistic.order()], servers: self.servers };
        let mut first = 1;
        for n in 1.. {
            let last = expected.max(2 * n);
            limits::WORK.check((n * highest) as f64)?;
            let is_inside = match target.judge(moments.of(ours.advance_to(n, last)?, highest + n).into_iter())? {
                Some(is_inside) => is_inside,
                None => target.holds(&self.customer(n)?.law(View::Sojourn))?,
            };
            if !is_inside {
                first = n + 1;
            } else if n % 24 == 0 {
                let low = moments.of(lower.advance_to(n, last)?, highest + n);
                if target.holds_between(&low, &moments.of(upper.advance_to(n, last)?, highest + n))? {
                    break;
                }
            }
        }
        Ok(first)
    }
}

impl Queue {
    pub fn settles_at(&self, statistic: Statistic, tolerance: &Expr) -> Result<usize> {
        self.require_plain("SettlesAt")?;
        crate::support::Method::Bracketing.note();
        let markov = self.markov();
        let load = self.service.mean()?.checked_div(&self.arrivals.mean()?)?;
        if let Some(symbol) = load.symbols().first().or(tolerance.symbols().first()) {
            return Err(unsupported!("the answer is a whole number, so the symbol {symbol} needs a value"));
        }
        let tolerance_bits = log2(&tolerance.to_rational(64)?.recip().ceil().into_numer_denom().0);
        let precision = Precision::first(6 + (tolerance_bits * std::f64::consts::LOG10_2) as u32);
        if let Some(queue) = markov {
            return queue.settles_at(statistic, tolerance, precision);
        }
        self.exact_twin().settles_by_doubling(statistic, tolerance, precision)
    }

    fn sojourns(&self, wanted: &[usize], precision: Precision, visit: &mut super::Visitor) -> Result<()> {
        match self.method(View::Sojourn) {
            Some(method) => self.walk(&method, wanted, View::Sojourn, precision, visit),
            None => self.lattice_laws(wanted, View::Sojourn, precision.digits)?.into_iter().try_for_each(visit),
        }
    }

    fn settles_by_doubling(&self, statistic: Statistic, tolerance: &Expr, precision: Precision) -> Result<usize> {
        let steady = self.steady(View::Sojourn, precision.digits)?;
        let target = Target::new(statistic, &steady, tolerance, precision)?;
        let moments = |law: &Law| -> Result<Vec<Interval>> {
            (1..=statistic.order()).map(|order| law.moment(order)?.enclose_tightly(precision.bits)).collect()
        };
        let in_the_end = moments(&steady)?;
        let mut horizon = 32 + 2 * self.present;
        loop {
            let (mut n, mut first, mut own) = (0, 1, Vec::new());
            self.sojourns(&(1..=horizon).collect::<Vec<_>>(), precision, &mut |law| {
                n += 1;
                own = moments(&law)?;
                match target.judge(own.iter().cloned())? {
                    Some(true) => {}
                    Some(false) => first = n + 1,
                    None => {
                        job::warn(format!("arrival {n} is too near the tolerance to tell, and is taken as within it"))
                    }
                }
                Ok(())
            })?;
            let mut from_empty = own.clone();
            if self.present > 0 {
                crate::support::Method::AssumedSettling.note();
                Self { present: 0, ..self.clone() }.sojourns(&[horizon], precision, &mut |law| {
                    from_empty = moments(&law)?;
                    Ok(())
                })?;
            }
            let highest: Vec<Interval> = own.iter().zip(&in_the_end).map(|(own, steady)| own.hull(steady)).collect();
            if 2 * first <= horizon && target.holds_between(&from_empty, &highest)? {
                return Ok(first);
            }
            horizon *= 2;
            limits::PHASES
                .check(horizon as f64)
                .map_err(|_| unsupported!("the queue has not settled within the limit of 100,000 arrivals"))?;
        }
    }
}
