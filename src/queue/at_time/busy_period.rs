//! The busy period of M/G/1: the time until the number present has fallen by one, or by several.
//!
//! Its generating function `B` and that of service satisfy `B(z) = S(z + λ (B(z) - 1))` (Kendall, 1951).

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rug::{Float, Rational};

use super::passage_law::warn_of_never;
use super::{BirthDeathChain, Start};
use crate::algebra::Expr;
use crate::law::numeric::Whole;
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::numeric::{Interval, factorial, positive_root};
use crate::queue::Markov;
use crate::support::{Error, Result, job, limits, unsupported};

/// A long sum is kept after every so many terms.
const TERMS_BETWEEN_SUMS: usize = 1024;

/// The time to serve `customers` and all who come meanwhile.
pub fn busy_period(rate: &Expr, service: &Law, customers: usize, digits: u32) -> Result<Law> {
    crate::support::Method::TransformSeries.note();
    if let Some(service) = service.exponential_rate() {
        return BirthDeathChain::Queue(Markov::plain(rate.clone(), service, 1, customers))
            .passage(0, Start { present: customers, digits });
    }
    let load = rate * service.mean()?;
    let never = match load.compare(&Expr::one())? {
        Some(Ordering::Greater) => Some(Expr::one() - (Expr::one() - escape(rate, service)?).powi(customers as i64)),
        Some(Ordering::Equal) => Some(Expr::zero()),
        _ => None,
    };
    never.iter().try_for_each(|chance| warn_of_never("the busy period never ends", chance))?;
    Ok(Law::new(BusyPeriod {
        rate: rate.clone(),
        service: service.clone(),
        load,
        customers,
        never,
        sums: Arc::default(),
    }))
}

/// The chance that one customer's busy period never ends: the positive root of `1 - e = E exp(-λ e S)`.
fn escape(rate: &Expr, service: &Law) -> Result<Expr> {
    let digits = (rate * service.mean()?).float_digits();
    let (rate, service) = (rate.clone(), service.clone());
    let excess = move |chance: &Float, bits: u32| {
        let chance = Expr::from(chance.to_rational().unwrap_or_default());
        (service.curve(Curve::Laplace, &(&rate * &chance))? + &chance - Expr::one()).checked_div(&chance)?.enclose(bits)
    };
    Expr::root_of(move |bits| positive_root(&excess, 0.5, bits), digits)
}

#[derive(Clone)]
struct BusyPeriod {
    rate: Expr,
    service: Law,
    load: Expr,
    customers: usize,
    never: Option<Expr>,
    /// By bits and number served: the probability of at most so many, and one over the factorial of the newcomers.
    sums: Arc<Mutex<Sums>>,
}

type Sums = BTreeMap<(u32, usize), [Interval; 2]>;

fn moments_only() -> Error {
    unsupported!("this busy period has only moments")
        .help("with exponential or constant service it has PDF, CDF and IDF too")
}

impl BusyPeriod {
    /// `E[B^j] / j!` for one customer, for each `j` up to the order.
    fn series(&self, order: usize) -> Result<Vec<Expr>> {
        limits::WORK.check(1e4 * (order as f64).powi(4))?;
        let mut own = vec![Expr::one()];
        // `powers[i][j]` is the coefficient of `z^j` in the power `i + 1` of `z + λ (B - 1)`.
        let mut powers = vec![vec![Expr::zero(); order + 1]; order];
        for j in 1..=order {
            let mut known = if j == 1 { self.service.mean()? } else { Expr::zero() };
            for i in 1..j {
                job::checkpoint();
                powers[i][j] = (1..j).map(|first| &powers[0][first] * &powers[i - 1][j - first]).sum();
                known = known + self.service.moment(i + 1)? / Expr::from(factorial(i + 1)) * &powers[i][j];
            }
            own.push(known / (Expr::one() - &self.load));
            powers[0][j] = &self.rate * &own[j] + Expr::from(usize::from(j == 1));
        }
        Ok(own)
    }

    fn power_mean(&self, order: usize) -> Result<Expr> {
        // J. C. P. Miller's recurrence for the power of a series.
        let (one, mut all) = (self.series(order)?, vec![Expr::one()]);
        for j in 1..=order {
            let term = |i: usize| (Expr::from((self.customers + 1) * i) - Expr::from(j)) * &one[i] * &all[j - i];
            all.push((1..=j).map(term).sum::<Expr>() / Expr::from(j));
        }
        Ok(all.swap_remove(order) * Expr::from(factorial(order)))
    }

    fn length(&self) -> Result<Expr> {
        self.service.constant().filter(|length| !length.is_zero()).ok_or_else(moments_only)
    }

    fn enclose_at_most(&self, served: usize, bits: u32) -> Result<Interval> {
        let bits = bits + 64;
        limits::WORK.check(served as f64 * f64::from(bits) * 500.0)?;
        // A search for a quantile goes on from the nearest sum that it has already.
        let mut sums = self.sums.lock().unwrap_or_else(PoisonError::into_inner);
        let known = sums.range((bits, 0)..=(bits, served)).next_back().map(|((_, last), own)| (last + 1, own.clone()));
        let (first, [mut sum, mut over_factorial]) =
            known.unwrap_or_else(|| (self.customers, [0, 1].map(|value| Interval::point(bits, value))));
        let load = self.load.enclose(bits)?;
        for count in first..=served {
            job::checkpoint();
            let (newcomers, mean) = (count - self.customers, load.times(&count.into()));
            over_factorial = over_factorial.times(&Rational::from((1, newcomers.max(1))));
            let poisson = &(&mean.pow(newcomers as u32) * &(-&mean).exp()) * &over_factorial;
            sum = &sum + &poisson.times(&Rational::from((self.customers, count)));
            if count.is_multiple_of(TERMS_BETWEEN_SUMS) {
                sums.insert((bits, count), [sum.clone(), over_factorial.clone()]);
            }
        }
        Ok(sum)
    }
}

/// With constant service the number served has the law of Borel and Tanner.
impl Whole for BusyPeriod {
    fn range(&self) -> (usize, Option<usize>) {
        (self.customers, None)
    }

    fn exactly(&self, served: usize) -> Result<Expr> {
        limits::PHASES.check(served as f64)?;
        let (newcomers, mean) = (served - self.customers, &self.load * Expr::from(served));
        let share = Expr::from(self.customers) / Expr::from(served);
        Ok(share * mean.powi(newcomers as i64) / Expr::from(factorial(newcomers)) * (-mean).exp())
    }

    fn at_most(&self, served: usize) -> Result<Expr> {
        if self.load.is_symbolic() || served < self.customers + 10 {
            return (self.customers..=served).rev().map(|count| self.exactly(count)).sum();
        }
        let own = self.clone();
        Expr::root_of(move |bits| own.enclose_at_most(served, bits), self.load.float_digits())
    }

    fn more_than(&self, served: usize) -> Result<Expr> {
        Ok(Expr::one() - self.at_most(served)?)
    }
}

impl Distribution for BusyPeriod {
    fn form(&self) -> Result<Form> {
        Err(moments_only())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.power_mean(order))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        (curve != Curve::Laplace).then(|| self.value(curve, &(at / self.length()?)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let locate = || {
            let length = self.length()?;
            if let Some(never) = &self.never
                && (Expr::one() - p).order(never)?.is_le()
            {
                return Ok(Quantile::Infinite);
            }
            Ok(match self.locate(p)? {
                Quantile::At(served) => Quantile::At(served * length),
                Quantile::Tied(served) => Quantile::Tied(served * length),
                Quantile::Infinite => Quantile::Infinite,
            })
        };
        Some(locate())
    }

    fn is_discrete(&self) -> bool {
        self.service.is_discrete()
    }

    fn mass_at_infinity(&self) -> Option<Expr> {
        self.never.clone()
    }
}
