//! The law of what the replications showed. Each answer is an estimate, shown as far as its standard error allows.

use std::collections::BTreeMap;

use rug::{Float, Rational};

use super::{Estimate, estimated, figure};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::numeric::{Approx, Interval};
use crate::support::{Result, invalid};

pub struct Observed {
    /// Rising values, and how often each was seen.
    seen: Vec<(Rational, usize)>,
    replications: usize,
}

impl Observed {
    pub fn law(seen: impl IntoIterator<Item = (Rational, usize)>) -> Law {
        let mut counts = BTreeMap::new();
        for (value, count) in seen {
            *counts.entry(value).or_insert(0) += count;
        }
        Law::new(Self { replications: counts.values().sum(), seen: counts.into_iter().collect() })
    }

    /// To ten digits, so that times which differ by rounding alone count as one value.
    pub fn of_times(times: Vec<f64>) -> Law {
        let rounded =
            |time: f64| crate::numeric::parse_decimal(&format!("{time:.9e}")).ok().flatten().unwrap_or_default().0;
        Self::law(times.into_iter().map(|time| (rounded(time), 1)))
    }

    fn average(&self, f: impl Fn(f64) -> f64) -> Estimate {
        let repeated = self.seen.iter().map(|(value, count)| Estimate::repeated(f(value.to_f64()), *count));
        repeated.fold(Estimate::default(), Estimate::merge)
    }

    fn share(&self, count: usize) -> Expr {
        let all = self.replications as f64;
        if count == 0 {
            // What was never seen has a chance below 3/n, with 95% confidence.
            let range = Interval::between(53, &Float::new(53), &Float::with_val(53, 3.0 / all));
            return Expr::float(Approx { range, digits: 1 });
        }
        let share = count as f64 / all;
        estimated(share, ((share * (1.0 - share)).max(1.0 / all) / all).sqrt())
    }

    /// The value with so many replications at or below it.
    fn ranked(&self, rank: f64) -> &Rational {
        let mut below = 0;
        let reached = self.seen.iter().find(|(_, count)| {
            below += count;
            below as f64 >= rank
        });
        &reached.unwrap_or(&self.seen[self.seen.len() - 1]).0
    }

    /// A statistic, with the standard error of its influence function.
    fn summary(&self, statistic: Statistic) -> Result<Expr> {
        let mean = self.average(|x| x).mean;
        let spread = self.average(|x| (x - mean).powi(2)).mean.sqrt();
        if self.seen.len() == 1 {
            return match statistic {
                Statistic::Variance | Statistic::StdDev => Ok(figure(0.0, 2)),
                Statistic::CoefOfVar if mean != 0.0 => Ok(figure(0.0, 2)),
                _ => Err(invalid!("{statistic:?} is undefined, as every replication gave {mean}")),
            };
        }
        let standard = |f: &dyn Fn(f64) -> f64| self.average(|x| f((x - mean) / spread));
        let (skewness, kurtosis) = (standard(&|z| z.powi(3)).mean, standard(&|z| z.powi(4)).mean);
        let ratio = spread / mean;
        let (value, influence) = match statistic {
            Statistic::Mean => (mean, self.average(|x| x)),
            Statistic::Variance => (spread * spread, standard(&|z| spread * spread * z * z)),
            Statistic::StdDev => (spread, standard(&|z| spread * z * z / 2.0)),
            Statistic::CoefOfVar => (ratio, standard(&|z| ratio * (z * z / 2.0 - ratio * z))),
            Statistic::Skewness => (skewness, standard(&|z| z.powi(3) - 3.0 * z - 1.5 * skewness * z * z)),
            Statistic::Kurtosis => (kurtosis, standard(&|z| z.powi(4) - 4.0 * skewness * z - 2.0 * kurtosis * z * z)),
        };
        Ok(estimated(value, influence.error().max(value.abs() / self.replications as f64)))
    }

    fn locate(&self, p: f64) -> Quantile {
        let all = self.replications as f64;
        let margin = (all * p * (1.0 - p)).sqrt().max(1.0);
        let value = self.ranked(p * all);
        let error = (self.ranked(p * all + margin).to_f64() - self.ranked(p * all - margin).to_f64()) / 2.0;
        let is_count = self.seen.iter().all(|(value, _)| value.is_integer());
        Quantile::At(if is_count { value.clone().into() } else { estimated(value.to_f64(), error) })
    }
}

impl Distribution for Observed {
    fn form(&self) -> Result<Form> {
        Ok(Form::from_masses(self.seen.iter().map(|(value, count)| (value.clone().into(), self.share(*count)))))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(self.average(|x| x.powi(order as i32)).mean()))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        (statistic != Statistic::Mean).then(|| self.summary(statistic))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        if at.is_symbolic() {
            return None;
        }
        Some(at.to_rational(64).map(|at| {
            let counted = |test: fn(&Rational, &Rational) -> bool| {
                self.share(self.seen.iter().filter(|(value, _)| test(value, &at)).map(|(_, count)| count).sum())
            };
            match curve {
                Curve::Laplace => self.average(|x| (-at.to_f64() * x).exp()).mean(),
                _ if at < 0 => usize::from(curve == Curve::Survival).into(),
                Curve::Density => counted(Rational::eq),
                Curve::Cdf => counted(Rational::le),
                Curve::Survival => counted(Rational::gt),
            }
        }))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(p.to_f64().map(|p| self.locate(p)))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
