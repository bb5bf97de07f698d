//! Unlimited servers with Poisson arrivals: a Poisson number of newcomers, and a binomial number of those who were
//! there at the start.

use std::sync::OnceLock;

use super::Start;
use crate::algebra::Expr;
use crate::chain::{Counts, Precision, TruncatedLaw, with_scalar};
use crate::law::numeric::{Count, Support, Whole};
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::numeric::{Real, binomial, factorial};
use crate::queue::steady::power_difference;
use crate::support::{Result, get_or_try, limits, unsupported};

/// With a rational mean, the chances of up to this many are formulas.
const MOST_IN_FORMULA: usize = 100;

#[derive(Clone)]
pub struct Unlimited {
    mean: Expr,
    present: usize,
    /// The chances that one of those present is still there, and is gone.
    staying: Expr,
    gone: Expr,
    digits: u32,
    in_floats: OnceLock<Law>,
}

/// The mean of the smaller of a time and a law's draw.
pub fn limited_mean(law: &Law, time: &Expr) -> Result<Expr> {
    if let Some(rate) = law.exponential_rate() {
        return Ok((Expr::one() - (-&rate * time).exp()) / rate);
    } else if time.is_symbolic() {
        let below = law.form()?.cdf().integral().at(time)?;
        return Ok(time - below);
    }
    Law::extreme(&[law.clone(), Law::deterministic(time)], false).mean()
}

impl Unlimited {
    pub fn poisson(mean: Expr, digits: u32) -> Self {
        crate::support::Method::TransientFormula.note();
        Self { mean, present: 0, staying: Expr::zero(), gone: Expr::one(), digits, in_floats: OnceLock::new() }
    }

    /// With those who started their service a time `age` ago.
    pub fn with_present(self, present: usize, service: &Law, age: &Expr) -> Result<Self> {
        if present == 0 {
            return Ok(self);
        }
        let (staying, gone) = (service.curve(Curve::Survival, age)?, service.curve(Curve::Cdf, age)?);
        Ok(Self { present: if staying.is_zero() { 0 } else { present }, staying, gone, ..self })
    }

    pub fn at(rate: &Expr, service: &Law, time: &Expr, start: Start) -> Result<Self> {
        Self::poisson(rate * limited_mean(service, time)?, start.digits).with_present(start.present, service, time)
    }

    fn is_symbolic(&self) -> bool {
        self.mean.is_symbolic() || self.staying.is_symbolic()
    }

    fn solve<T: Real>(&self, precision: Precision) -> Result<Law> {
        let bits = precision.wide_bits();
        let mut law = TruncatedLaw::<T>::certain(self.present, precision);
        if self.present > 0 && !self.gone.is_zero() {
            limits::MEMORY.check(self.present as f64 * f64::from(bits))?;
            let odds: T::Wide = self.staying.checked_div(&self.gone)?.to_real(bits)?;
            let whole = |count: usize| T::Wide::of(count as f64, bits);
            let ratio = |count: usize| whole(self.present - count) * &odds / &whole(count + 1);
            law = TruncatedLaw::balanced(ratio, usize::MAX, precision).expect("there is no limit on its states");
        }
        let mean = self.mean.to_rational(bits)?.max(0.into());
        law.add(&Counts::poisson(&mean, precision));
        let (least, most) = self.range();
        let ceiling = self.present as f64 + precision.poisson_ceiling(mean.to_f64());
        Ok(Count::new(law, Support { least, most, ceiling }).into_law())
    }

    fn in_floats(&self) -> Result<&Law> {
        get_or_try(&self.in_floats, || {
            let own = self.clone();
            let digits =
                [&self.mean, &self.staying].into_iter().filter_map(Expr::float_digits).fold(self.digits, u32::min);
            Law::refined(
                Precision::first(digits),
                move |precision| with_scalar!(precision, T => own.solve::<T>(precision)),
            )
        })
    }
}

impl Whole for Unlimited {
    fn range(&self) -> (usize, Option<usize>) {
        (if self.gone.is_zero() { self.present } else { 0 }, self.mean.is_zero().then_some(self.present))
    }

    fn exactly(&self, number: usize) -> Result<Expr> {
        limits::MOMENT_ORDER.check(number as f64)?;
        let term = |old: usize| {
            let kept = self.staying.powi(old as i64) * self.gone.powi((self.present - old) as i64);
            let newcomers = self.mean.powi((number - old) as i64) / Expr::from(factorial(number - old));
            Expr::from(binomial(self.present, old)) * kept * newcomers
        };
        Ok((0..=number.min(self.present)).map(term).sum::<Expr>() * (-&self.mean).exp())
    }

    fn at_most(&self, number: usize) -> Result<Expr> {
        (0..=number).rev().map(|count| self.exactly(count)).sum()
    }

    fn more_than(&self, number: usize) -> Result<Expr> {
        Ok(Expr::one() - self.at_most(number)?)
    }
}

impl Distribution for Unlimited {
    fn form(&self) -> Result<Form> {
        if self.is_symbolic() {
            return Err(unsupported!(
                "this distribution has infinitely many values, and cannot be combined in closed form"
            ));
        }
        self.in_floats()?.form().cloned()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let binomial_moment = |j: usize| -> Expr {
            let term = |old: usize| {
                let newcomers = self.mean.powi((j - old) as i64) / Expr::from(factorial(j - old));
                Expr::from(binomial(self.present, old)) * self.staying.powi(old as i64) * newcomers
            };
            (0..=j.min(self.present)).map(term).sum()
        };
        Some(Ok((0..=order).map(|j| power_difference(0, order, j) * binomial_moment(j)).sum()))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        let variance = &self.mean + Expr::from(self.present) * &self.staying * &self.gone;
        match statistic {
            Statistic::Variance => Some(Ok(variance)),
            Statistic::StdDev => Some(variance.sqrt()),
            _ => None,
        }
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        if curve == Curve::Laplace {
            let z = (-at).exp();
            let of_present = (&self.gone + &self.staying * &z).powi(self.present as i64);
            return Some(Ok((&self.mean * (z - Expr::one())).exp() * of_present));
        }
        let is_short = self.present == 0
            && self.mean.as_rational().is_some()
            && at.as_rational().is_some_and(|at| *at <= MOST_IN_FORMULA);
        if is_short || self.is_symbolic() || at.is_symbolic() {
            return Some(self.value(curve, at));
        }
        Some(self.in_floats().and_then(|law| law.curve(curve, at)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.in_floats().and_then(|law| law.quantile(p)))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
